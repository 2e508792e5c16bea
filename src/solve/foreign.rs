//! Goals that code answers: built-ins, the caller's functions, external triples and `cons`.

use super::Session;
use super::machine::{Alternative, Machine};
use super::procedure::{Procedure, ground_columns};
use crate::builtin::{Builtin, Call, Slots};
use crate::error::{Diagnostic, Error, Result};
use crate::term::unify::{Renaming, Value};
use crate::term::{Term, vocab};
use smallvec::SmallVec;

type Row = SmallVec<[Term; 4]>;

impl<'p> Machine<'p> {
    fn frozen_goal(&self, session: &mut Session<'p>) -> (Row, Renaming) {
        let mut renaming = Renaming::new();
        let freeze = |&argument| self.bindings.freeze(&mut session.terms, argument, &mut renaming);
        (self.arguments[self.start..].iter().map(freeze).collect(), renaming)
    }

    /// Unifies the goal with each row in turn. [`Term::NONE`] leaves an argument as it is, and a variable is one of
    /// `renaming`. Rows without columns are padded to one.
    fn offer(&mut self, session: &Session<'p>, rows: &[Term], renaming: &Renaming) -> bool {
        let (next, width) = (self.arguments.len(), self.arguments.len() - self.start);
        let variables = rows.iter().map(|&term| session.terms.variable_count(term)).max().unwrap_or(0);
        let base = self.bindings.allocate(variables as usize);
        (base..base + variables)
            .zip(renaming)
            .for_each(|(cell, &original)| self.bindings.initialise(cell, Value::cell(original)));
        if rows.len() == width.max(1) {
            let mut pairs = self.arguments[self.start..].iter().zip(rows);
            return pairs.all(|(&argument, &term)| {
                term.is_none() || self.bindings.unify(&session.terms, argument, Value { term, base })
            });
        }
        if !rows.is_empty() {
            self.arguments.extend(rows.iter().map(|&term| Value { term, base }));
            self.push_choice(Alternative::Computed { next: next as u32, width: width as u32 });
        }
        false
    }

    pub(super) fn compute(&mut self, session: &mut Session<'p>, builtin: &Builtin) -> Result<bool> {
        let (arguments, renaming) = self.frozen_goal(session);
        let address = self.at.next - 1;
        if builtin.waits_for(&session.terms, &arguments, |term| (!term.is_ground()).then_some(0)).is_some() {
            let (terms, operands) = (&session.terms, session.code.operands(session.code.at(address)));
            let is_free =
                |variable| self.bindings.find_free(terms, Value::cell(self.at.base + variable), |_| true).is_some();
            let first_free = |term| {
                let mut free = None;
                terms.each_variable(term, &mut |variable| {
                    free = free.or(Some(variable).filter(|&variable| is_free(variable)))
                });
                free
            };
            let variable = builtin.waits_for(terms, operands, first_free).unwrap_or(0);
            return Err(session.unbound_input(address, Term::variable(variable)).into());
        }
        let (written, world) =
            (ground_columns(session.code.operands(session.code.at(address))), &session.database.world);
        let Session { terms, budget, cache, .. } = session;
        let mut call = Call { terms, budget, world, cache, arguments: &arguments, written, answers: Vec::new() };
        let rows = match (builtin.run)(&mut call) {
            Ok(()) => call.answers,
            Err(Error::Input(error)) => return Err(session.in_rule_at(address, error).into()),
            Err(error) => return Err(error),
        };
        // One call may double a string, so a big one does not wait for the next look at the budget.
        if rows.iter().any(|&term| !term.is_none() && session.terms.text(term).len() > 1 << 16) {
            session.check()?;
        }
        Ok(self.offer(session, &rows, &renaming))
    }

    pub(super) fn call_function(
        &mut self,
        session: &mut Session<'p>,
        procedure: &Procedure,
        name: Term,
    ) -> Result<bool> {
        let (arguments, renaming) = self.frozen_goal(session);
        let (database, terms) = (session.database, &mut session.terms);
        let Some(function) = database.world.functions.get(terms.text(name)) else {
            let error = Diagnostic::new(format!("the function {} is not registered", database.names.node(terms, name)));
            return Err(error
                .with_help("a function is a Rust closure, given to KnowledgeBase::register_function")
                .into());
        };
        let slots: Vec<Option<&str>> =
            procedure.slots.iter().map(|&slot| database.terms.text(slot).strip_prefix(vocab::SLOT)).collect();
        let given = slots
            .iter()
            .zip(&arguments)
            .filter_map(|(slot, &value)| Some(((*slot)?, value)).filter(|_| value.is_ground()));
        let given = given.fold(Slots::new(), |given, (slot, value)| given.with(slot, terms.export_whole(value)));
        let answers = function(&given).map_err(|cause| {
            Diagnostic::new(format!("the function {} failed: {cause}", database.names.node(terms, name)))
        })?;
        let mut rows = Vec::new();
        for answer in answers {
            rows.extend(slots.iter().map(|slot| {
                slot.and_then(|slot| answer.get(slot)).map_or(Term::NONE, |value| terms.import(value.as_ref()))
            }));
            rows.extend(slots.is_empty().then_some(Term::NONE));
        }
        Ok(self.descend(session, 1) && self.offer(session, &rows, &renaming))
    }

    pub(super) fn look_up(&mut self, session: &mut Session<'p>, procedure: &Procedure, named: bool) -> Result<bool> {
        let rows = session.external_rows(procedure, named, &self.key)?;
        Ok(!rows.is_empty() && self.descend(session, 1) && self.offer(session, &rows, &Renaming::new()))
    }

    /// The goal's `x`, `y` and `z` where they are ground.
    fn cell_parts(procedure: &Procedure, goal: &[Term]) -> [Option<Term>; 3] {
        [vocab::X, vocab::Y, vocab::Z].map(|slot| {
            procedure.slots.iter().zip(goal).find(|(own, value)| **own == slot && value.is_ground()).map(|pair| *pair.1)
        })
    }

    /// Whether a goal that a declared cell answers could have a made cell as another answer.
    pub(super) fn may_be_made_cell(&self, session: &Session<'p>, procedure: &Procedure) -> bool {
        match Self::cell_parts(procedure, &self.key) {
            [_, _, Some(cell)] => session.terms.arguments_of(cell, vocab::CONS).is_some(),
            [Some(first), Some(rest), None] => !is_declared(session, first, rest),
            _ => true,
        }
    }

    /// A made cell is the term `cons(x, y)`, so the same parts always give the same cell.
    pub(super) fn cons(&mut self, session: &mut Session<'p>, procedure: &Procedure) -> bool {
        let (goal, renaming) = self.frozen_goal(session);
        let cells: Row = match Self::cell_parts(procedure, &goal) {
            [_, _, Some(cell)] => Row::from_slice(&[cell]),
            [Some(first), Some(rest), None] if is_declared(session, first, rest) => Row::new(),
            [Some(first), Some(rest), None] => {
                let cell = session.terms.compound(vocab::CONS, &[first, rest]);
                session.made_cells.insert(cell);
                Row::from_slice(&[cell])
            }
            _ => session.made_cells.iter().copied().collect(),
        };
        let mut rows = Row::new();
        for cell in cells {
            let Some(&[first, rest]) = session.terms.arguments_of(cell, vocab::CONS) else { continue };
            let part = |&slot: &Term| {
                [(vocab::X, first), (vocab::Y, rest), (vocab::Z, cell)]
                    .iter()
                    .find(|pair| pair.0 == slot)
                    .map_or(Term::NONE, |pair| pair.1)
            };
            rows.extend(procedure.slots.iter().map(part).chain(procedure.slots.is_empty().then_some(Term::NONE)));
        }
        !rows.is_empty() && self.descend(session, 1) && self.offer(session, &rows, &renaming)
    }
}

fn is_declared(session: &Session<'_>, first: Term, rest: Term) -> bool {
    let declared = &session.database.procedure(vocab::CONS, &[vocab::X, vocab::Y, vocab::Z]).facts;
    !declared.matching(0b011, &[first, rest]).is_empty()
}
