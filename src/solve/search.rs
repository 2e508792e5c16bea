//! One conjunction of goals, asked any number of times with different values.
//!
//! A search is an iterator over a machine of its own: `open` starts it, and each `next` backtracks into it. The goals
//! are compiled once for each set of variables that the caller gives. Tables belong to the session, so all its searches
//! share them.

use super::code::{Address, SubqueryId};
use super::machine::{Machine, Stop, TableRun};
use super::tabling::{Producer, TableId};
use super::{Order, Session, bottom_up, omission};
use crate::budget::Charge;
use crate::collections::HashSet;
use crate::error::{Diagnostic, Result};
use crate::program::{Bound, Rule};
use crate::term::Term;
use std::sync::Arc;

/// Where the compiled goals start.
#[derive(Clone, Copy)]
enum Entry {
    /// The search's own machine runs the goals.
    Direct(Address),
    /// The worker runs them, so that many of their calls wait at once and go to an endpoint in one request.
    Batched(SubqueryId),
}

/// Where the next solution comes from.
enum Source {
    Machine,
    /// The last goal's table has the next solutions as they stand, and the machine goes on after them.
    Run(TableRun),
    Table {
        id: TableId,
        next: u32,
    },
}

/// The solutions so far, where a general answer and a special one could give the same solution twice.
struct Seen {
    solutions: HashSet<Box<[Term]>>,
    charge: Charge,
}

pub(crate) struct Search<'p> {
    /// The goals, as a rule without a head.
    question: Arc<Rule>,
    order: Order,
    /// By the variables that the caller gives.
    entries: Vec<(Bound, Entry)>,
    machine: Machine<'p>,
    source: Source,
    seen: Option<Seen>,
    /// The variables whose values nobody wants. They may be cyclic, or take long to intern.
    hidden: Bound,
    /// Whether it has been opened with some predicate free.
    browses: bool,
    is_broad: bool,
}

impl<'p> Search<'p> {
    pub fn new(session: &Session<'p>, question: Rule, order: Order) -> Self {
        let operations = &session.database.program.operations;
        let is_set =
            question.calls().all(|goal| operations.get(&goal.operation).is_none_or(|operation| !operation.ordered));
        let is_hidden = |&variable: &u32| {
            question.is_prolog() && question.heads.is_empty() && !question.variables.is_shown(&session.terms, variable)
        };
        let hidden = (0..question.variables.len() as u32).filter(is_hidden).collect();
        let may_repeat =
            is_set && !question.is_prolog() && question.body.len() > 1 && session.database.has_general_answers();
        Self {
            order: if question.is_prolog() { Order::Written } else { order },
            question: Arc::new(question),
            hidden,
            entries: Vec::new(),
            machine: Machine::new(&session.budget),
            source: Source::Machine,
            browses: false,
            is_broad: false,
            seen: may_repeat.then(|| Seen { solutions: HashSet::default(), charge: session.budget.charge() }),
        }
    }

    pub fn question(&self) -> &Rule {
        &self.question
    }

    /// Starts again, with a ground term or [`Term::NONE`] for each of the first variables.
    pub fn open(&mut self, session: &mut Session<'p>, values: &[Term]) -> Result<()> {
        let given: Bound =
            (0..).zip(values).filter(|(_, value)| !value.is_none()).map(|(variable, _)| variable).collect();
        if let Some(seen) = &mut self.seen {
            seen.solutions = HashSet::default();
            seen.charge.set(0);
        }
        self.source = match self.entry_for(session, given)? {
            Entry::Direct(entry) => {
                self.machine.ask(entry, self.question.variables.len(), values);
                Source::Machine
            }
            Entry::Batched(subquery) => {
                let inputs: Vec<Term> = values.iter().copied().filter(|value| !value.is_none()).collect();
                let width = self.question.variables.len() as u32;
                Source::Table {
                    id: session.forest.table(
                        Producer::Subquery(subquery),
                        &inputs,
                        width,
                        session.max_depth.map(|_| 0),
                    ),
                    next: 0,
                }
            }
        };
        Ok(())
    }

    fn entry_for(&mut self, session: &mut Session<'p>, given: Bound) -> Result<Entry> {
        if let Some(&(_, entry)) =
            self.entries.iter().find(|(known, _)| *known == given || self.order == Order::Written)
        {
            return Ok(entry);
        }
        self.browses |= session.browsing.always || omission::browses(&session.terms, &self.question, &given);
        session.browsing.ever |= self.browses;
        self.is_broad = bottom_up::is_broad(&self.question, &given);

        let is_batched =
            session.database.dataset.is_remote() && self.order == Order::Planned && self.question.body.len() > 1;
        let entry = match is_batched {
            true => Entry::Batched(session.compiler().compile_tabled_question(&self.question, &given)?),
            false => Entry::Direct(session.compiler().compile_question(&self.question, self.order, &given)?),
        };
        self.entries.push((given, entry));
        Ok(entry)
    }

    /// Looks for the next solution, and writes the value of each variable to `values`.
    #[inline]
    pub fn next(&mut self, session: &mut Session<'p>, values: &mut [Term]) -> Result<bool> {
        session.browsing.now = self.browses;
        session.bottom_up.is_question_broad = self.is_broad;
        while self.derive(session, values)? {
            let Some(seen) = &mut self.seen else { return Ok(true) };
            if seen.solutions.insert((&*values).into()) {
                seen.charge.add(32 + size_of_val(values));
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[inline]
    fn derive(&mut self, session: &mut Session<'p>, values: &mut [Term]) -> Result<bool> {
        match &mut self.source {
            Source::Table { id, next } => {
                let exists = session.await_answer(*id, *next)?;
                if exists {
                    values.copy_from_slice(session.forest[*id].answer(*next));
                    *next += 1;
                }
                return Ok(exists);
            }
            Source::Run(run) => {
                if run.next(&session.forest, values) {
                    session.step()?;
                    return Ok(true);
                }
            }
            Source::Machine => {}
        }
        let is_solution = self.machine.run(session)? == Stop::Solution;
        if is_solution {
            self.machine.read_solution(&mut session.terms, values, &self.hidden);
        }
        if session.terms.has_met_cycle {
            let error = Diagnostic::new("a cyclic term cannot be an answer, be in a table, or be written");
            return Err(error
                .with_help("a variable that starts with _ is not shown; unify_with_occurs_check/2 makes no cycle")
                .into());
        }
        if !is_solution {
            return Ok(false);
        }
        // A proof is read from the machine's own bindings, which a run would skip.
        if session.record.is_none()
            && self.hidden.is_empty()
            && let Some(run) = self.machine.take_run(session)
        {
            self.source = Source::Run(run);
        }
        Ok(true)
    }
}
