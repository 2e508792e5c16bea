//! One conjunction of goals, asked any number of times with different values.

use super::code::{Address, Op};
use super::machine::{Machine, Run, Stop};
use super::table::{Source, TableId};
use super::{Order, Session};
use crate::error::Result;
use crate::program::Rule;
use crate::program::plan::Bound;
use crate::term::Term;
use crate::term::unify::{Renaming, Value};
use std::sync::Arc;

pub(crate) struct Search<'p> {
    /// The goals, as a rule without a head.
    question: Arc<Rule>,
    order: Order,
    plans: Vec<(Bound, Address)>,
    machine: Machine<'p>,
    run: Run,
    /// Where the goals should go to an endpoint in batches, the worker solves them: its table, and the answers read.
    table: Option<(TableId, u32)>,
}

impl<'p> Search<'p> {
    pub fn new(session: &Session<'p>, question: Rule, order: Order) -> Self {
        Self {
            question: Arc::new(question),
            order,
            plans: Vec::new(),
            machine: Machine::new(&session.budget),
            run: Run::default(),
            table: None,
        }
    }

    /// Starts again, with a ground term or [`Term::NONE`] for each of the first variables.
    pub fn open(&mut self, session: &mut Session<'p>, values: impl IntoIterator<Item = Term>) -> Result<()> {
        let (size, mut bound) = (self.question.variables.len(), Bound::default());
        self.machine.reset(0, 0, None);
        self.run.numbers = 0..0;
        self.machine.bindings.allocate(size);
        self.machine.push_frame(0, 0, size);
        for (variable, value) in (0..).zip(values).filter(|(_, value)| !value.is_none()) {
            self.machine.bindings.initialise(variable, Value::ground(value));
            bound.insert(variable);
        }
        let is_tabled = session.batches() && self.order == Order::Planned && self.question.body.len() > 1;
        self.machine.at.next = match self.plans.iter().find(|plan| plan.0 == bound || self.order == Order::Written) {
            Some(plan) => plan.1,
            None => {
                let entry = session.compile(
                    &self.question,
                    self.order,
                    &mut bound.clone(),
                    if is_tabled { Op::Answer } else { Op::Yield },
                )?;
                self.plans.push((bound.clone(), entry));
                entry
            }
        };
        if is_tabled {
            let given: Vec<Term> =
                bound.iter().map(|own| self.machine.bindings.resolve(Value::cell(own)).term).collect();
            self.table =
                Some((session.tables.find_or_add(Source::Nested(self.machine.at.next), &given, size as u32, 0), 0));
        }
        Ok(())
    }

    /// Looks for the next solution, and writes the values of the first variables to `values`.
    #[inline]
    pub fn next(&mut self, session: &mut Session<'p>, values: &mut [Term]) -> Result<bool> {
        if let Some((table, read)) = &mut self.table {
            let exists = session.await_answer(*table, *read)?;
            if exists {
                values.iter_mut().zip(session.tables[*table].answer(*read)).for_each(|(value, &term)| *value = term);
                *read += 1;
            }
            return Ok(exists);
        }
        if let Some(number) = self.run.numbers.next() {
            session.step()?;
            let answer = session.tables[self.run.table].answer(number);
            for (value, &term) in values.iter_mut().zip(&self.run.template) {
                *value = term.as_variable().map_or(term, |column| answer[column as usize]);
            }
            return Ok(true);
        }
        if self.machine.run(session)? != Stop::Solution {
            return Ok(false);
        }
        let mut renaming = Renaming::new();
        for (variable, value) in (0..).zip(values) {
            *value = self.machine.bindings.freeze(&mut session.terms, Value::cell(variable), &mut renaming);
        }
        // A proof is read from the machine's own bindings.
        if session.record.is_none()
            && let Some(run) = self.machine.take_run(session)
        {
            self.run = run;
        }
        Ok(true)
    }
}

impl Session<'_> {
    /// Solves the body of `rule`, and visits the values of its variables in each solution.
    pub fn each_firing(&mut self, rule: &Rule, mut visit: impl FnMut(&mut Self, &[Term]) -> Result<()>) -> Result<()> {
        let mut search = Search::new(self, rule.clone(), Order::Planned);
        let mut values = vec![Term::NONE; rule.variables.len()];
        search.open(self, [])?;
        while search.next(self, &mut values)? {
            visit(self, &values)?;
        }
        Ok(())
    }
}
