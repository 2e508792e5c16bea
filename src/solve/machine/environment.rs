//! The current frame as a step sees it: its slots, and the cells that they refer to.
//!
//! These borrow the two from the machine, so that the inner loop can hold them in the processor's registers. A function
//! that is not inlined takes them by value, since a reference to them would force them back into memory.

use super::Machine;
use crate::builtin::prolog::{Accepted, standard_order};
use crate::solve::steps::{Move, Operand, Slot};
use crate::term::Terms;
use crate::term::unify::{Bindings, Value};

pub(super) struct Environment<'a> {
    slots: &'a mut [Value],
    pub bindings: &'a mut Bindings,
}

/// An [`Environment`] for tests, which change nothing.
#[derive(Clone, Copy)]
pub(super) struct Slots<'a> {
    values: &'a [Value],
    bindings: &'a Bindings,
}

impl Machine<'_> {
    #[inline(always)]
    pub(super) fn environment(&mut self) -> Environment<'_> {
        Environment { slots: &mut self.stack.values[self.at.base as usize..], bindings: &mut self.bindings }
    }

    /// The values on the stack from `base` on.
    #[inline(always)]
    pub(super) fn slots_from(&self, base: usize) -> Slots<'_> {
        Slots { values: &self.stack.values[base..], bindings: &self.bindings }
    }
}

impl Environment<'_> {
    #[inline(always)]
    pub fn read(&self) -> Slots<'_> {
        Slots { values: self.slots, bindings: self.bindings }
    }

    #[inline(always)]
    pub fn reborrow(&mut self) -> Environment<'_> {
        Environment { slots: self.slots, bindings: self.bindings }
    }

    #[inline(always)]
    pub fn slot(&self, slot: Slot) -> Value {
        self.slots[slot as usize]
    }

    #[inline(always)]
    pub fn resolved(&self, slot: Slot) -> Value {
        self.read().resolved(slot)
    }

    #[inline(always)]
    pub fn fill(&mut self, slot: Slot, value: Value) {
        self.slots[slot as usize] = value;
    }

    #[inline(always)]
    pub fn operand(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Slot(slot) => self.slot(slot),
            Operand::Constant(constant) => constant,
            Operand::New(slot) => {
                let variable = self.bindings.fresh();
                self.fill(slot, variable);
                variable
            }
        }
    }

    #[inline(always)]
    pub fn shift(&mut self, moves: &[Move]) {
        for &Move { from, to } in moves {
            self.fill(to, self.slot(from));
        }
    }
}

impl Slots<'_> {
    #[inline(always)]
    pub fn resolved(self, slot: Slot) -> Value {
        self.bindings.resolve(self.values[slot as usize])
    }

    #[inline(always)]
    pub fn compare_terms(self, terms: &Terms, accepted: Accepted, left: Slot, right: Slot) -> bool {
        let [left, right] = [self.resolved(left), self.resolved(right)];
        match accepted.ignores_order() && left.term().is_ground() && right.term().is_ground() {
            true => (left != right) == accepted.is_inequality(),
            false => accepted.has(standard_order(terms, self.bindings, left, right)),
        }
    }
}
