//! Look-ups of facts with a few arguments, none a compound term with variables, which is what most are.
//!
//! Such a goal stays in registers, and goes on the machine's stack only if it leaves a choice point. That halves the
//! time of a step. Any other goal takes the general way, with the same outcome.

use super::Machine;
use crate::solve::Session;
use crate::solve::code::{Address, Instruction};
use crate::solve::steps::{Operand, StepId};
use crate::term::unify::Value;
use crate::term::{Mask, Relation, Term, Terms};

struct NarrowGoal<const N: usize> {
    values: [Value; N],
    key: [Term; N],
    ground_columns: Mask,
}

impl<const N: usize> NarrowGoal<N> {
    /// `None` unless each resolved value is a variable or is in the dictionary.
    #[inline(always)]
    fn new(values: [Value; N]) -> Option<Self> {
        let mut goal = Self { values, key: values.map(|value| value.term()), ground_columns: 0 };
        for (column, value) in values.into_iter().enumerate() {
            if !value.term().is_ground() && value.as_cell().is_none() {
                return None;
            }
            goal.ground_columns |= Mask::from(value.term().is_ground()) << column;
        }
        Some(goal)
    }
}

impl<'p> Machine<'p> {
    /// As [`Self::scan`], unless the goal is not narrow.
    #[inline(always)]
    pub(super) fn scan_narrow(
        &mut self,
        session: &mut Session<'p>,
        instruction: Instruction<'p>,
        facts: &'p Relation,
    ) -> Option<bool> {
        match *session.code.operands(instruction) {
            [a] => self.scan_terms(session, facts, [a]),
            [a, b] => self.scan_terms(session, facts, [a, b]),
            [a, b, c] => self.scan_terms(session, facts, [a, b, c]),
            _ => None,
        }
    }

    #[inline(always)]
    fn scan_terms<const N: usize>(
        &mut self,
        session: &mut Session<'p>,
        facts: &'p Relation,
        terms: [Term; N],
    ) -> Option<bool> {
        let mut values = [Value::NONE; N];
        for (value, term) in values.iter_mut().zip(terms) {
            *value = self.bindings.resolve(self.in_frame(term));
        }
        let goal = NarrowGoal::new(values)?;
        let rows = facts.matching_narrow(goal.ground_columns, goal.key);
        let Ok(only_row) = <[Term; N]>::try_from(rows) else {
            if rows.is_empty() {
                return Some(false);
            }
            // The goal goes on the stack after all, for a choice point.
            self.clear_goal();
            self.stack.extend(goal.values);
            return Some(self.take_rows(&session.terms, rows, N) && self.descend(session, 1));
        };
        let mut pairs = goal.values.into_iter().zip(only_row);
        let holds = pairs
            .all(|(value, term)| value.term().is_ground() || self.bindings.unify_ground(&session.terms, value, term));
        Some(holds && self.descend(session, 1))
    }

    /// The step that looks up facts, unless its goal is not narrow. The derivation goes on at `next`.
    #[inline(always)]
    pub(super) fn scan_step(
        &mut self,
        terms: &Terms,
        facts: &'p Relation,
        operands: &[Operand],
        size: u32,
        next: StepId,
    ) -> Option<bool> {
        self.at.next = Address::of_step(next);
        match operands {
            [a] => self.scan_operands(terms, facts, std::array::from_ref(a), size),
            [_, _] => self.scan_operands::<2>(terms, facts, operands.try_into().ok()?, size),
            [_, _, _] => self.scan_operands::<3>(terms, facts, operands.try_into().ok()?, size),
            _ => None,
        }
    }

    #[inline(never)]
    fn scan_operands<const N: usize>(
        &mut self,
        terms: &Terms,
        facts: &'p Relation,
        operands: &[Operand; N],
        size: u32,
    ) -> Option<bool> {
        let mut frame = self.environment();
        // A new variable gets no cell, if one fact gives it its value.
        let mut values = [Value::cell(0); N];
        for (value, &operand) in values.iter_mut().zip(operands) {
            match operand {
                Operand::Slot(slot) => *value = frame.resolved(slot),
                Operand::Constant(constant) => *value = constant,
                Operand::New(_) => {}
            }
        }
        let goal = NarrowGoal::new(values)?;
        let rows = facts.matching_narrow(goal.ground_columns, goal.key);
        let Ok(only_row) = <[Term; N]>::try_from(rows) else {
            return Some(!rows.is_empty() && self.take_rows_for(terms, rows, operands, size));
        };
        for column in 0..N {
            match operands[column] {
                Operand::New(slot) => frame.fill(slot, Value::ground(only_row[column])),
                Operand::Slot(_) if !goal.key[column].is_ground() => {
                    let holds = frame.bindings.unify_ground(terms, values[column], only_row[column]);
                    if !holds {
                        return Some(false);
                    }
                }
                _ => {}
            }
        }
        Some(true)
    }

    #[inline(never)]
    fn take_rows_for(&mut self, terms: &Terms, rows: &'p [Term], operands: &[Operand], size: u32) -> bool {
        self.settle_frame(size);
        self.clear_goal();
        for &operand in operands {
            let value = self.environment().operand(operand);
            self.stack.push(self.bindings.resolve(value));
        }
        self.take_rows(terms, rows, operands.len())
    }
}
