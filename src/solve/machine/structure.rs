//! The steps that build compound terms and take them apart.
//!
//! They are the unifier's work, specialised for a term that is known when the clause is compiled. Whatever is not known
//! then goes to the unifier itself.

use super::environment::Environment;
use crate::solve::steps::{Operand, Slot, Variable};
use crate::term::unify::Value;
use crate::term::{Term, Terms};

impl Variable {
    #[inline(always)]
    fn operand(self) -> Operand {
        if self.is_new { Operand::New(self.slot) } else { Operand::Slot(self.slot) }
    }
}

impl Environment<'_> {
    #[inline(always)]
    pub(super) fn build(&mut self, skeleton: Term, operands: &[Operand]) -> Value {
        let base = self.bindings.len() as u32;
        for (cell, &operand) in (base..).zip(operands) {
            let value = self.cell_for(operand, cell);
            self.bindings.push(value);
        }
        Value::open(skeleton, base)
    }

    /// What an argument's cell starts with. A new variable is that very cell.
    #[inline(always)]
    fn cell_for(&mut self, operand: Operand, cell: u32) -> Value {
        match operand {
            Operand::Slot(slot) => self.slot(slot),
            Operand::Constant(constant) => constant,
            Operand::New(slot) => {
                self.fill(slot, Value::cell(cell));
                Value::cell(cell)
            }
        }
    }

    #[inline(always)]
    pub(super) fn match_constant(&mut self, terms: &Terms, value: Value, constant: Value) -> bool {
        let value = self.bindings.resolve(value);
        match value.as_cell() {
            _ if value == constant => true,
            Some(cell) => {
                self.bindings.set(cell, constant);
                true
            }
            None => self.bindings.unify_unchecked(terms, value, constant),
        }
    }

    #[inline(always)]
    fn match_argument(&mut self, terms: &Terms, operand: Operand, argument: Value) -> bool {
        match operand {
            Operand::New(slot) => {
                self.fill(slot, argument);
                true
            }
            Operand::Slot(slot) => self.bindings.unify_unchecked(terms, self.slot(slot), argument),
            Operand::Constant(constant) => self.match_constant(terms, argument, constant),
        }
    }

    #[inline(always)]
    pub(super) fn match_term(&mut self, terms: &Terms, slot: Slot, skeleton: Term, operands: &[Operand]) -> bool {
        let value = self.resolved(slot);
        if value.term() == skeleton {
            let mut cells = (value.base()..).zip(operands);
            return cells.all(|(cell, &operand)| self.match_argument(terms, operand, self.bindings.get(cell)));
        }
        let Some(cell) = value.as_cell() else { return self.reborrow().match_shared(terms, value, skeleton, operands) };
        let term = self.build(skeleton, operands);
        self.bindings.set(cell, term);
        true
    }

    #[inline(always)]
    pub(super) fn match_pair(
        &mut self,
        terms: &Terms,
        slot: Slot,
        skeleton: Term,
        [first, second]: [Variable; 2],
    ) -> bool {
        let value = self.resolved(slot);
        if value.term() == skeleton {
            return self.match_argument(terms, first.operand(), self.bindings.get(value.base()))
                && self.match_argument(terms, second.operand(), self.bindings.get(value.base() + 1));
        }
        let Some(cell) = value.as_cell() else {
            return self.reborrow().match_shared(terms, value, skeleton, &[first.operand(), second.operand()]);
        };
        let base = self.bindings.len() as u32;
        for (cell, variable) in [(base, first), (base + 1, second)] {
            let value = self.cell_for(variable.operand(), cell);
            self.bindings.push(value);
        }
        self.bindings.set(cell, Value::open(skeleton, base));
        true
    }

    /// For a term whose arguments are in the dictionary, and not in cells of their own.
    #[inline(never)]
    fn match_shared(mut self, terms: &Terms, value: Value, skeleton: Term, operands: &[Operand]) -> bool {
        let Some((functor, arguments)) = terms.as_compound(value.term()) else { return false };
        let mut pairs = arguments.iter().zip(operands);
        arguments.len() == operands.len()
            && functor == terms.parts(skeleton).0
            && pairs.all(|(&argument, &operand)| self.match_argument(terms, operand, value.with(argument)))
    }

    /// The argument of the term in one slot, at the position in another.
    #[inline(always)]
    pub(super) fn argument(&self, terms: &Terms, position: Slot, term: Slot) -> Option<Value> {
        let position = usize::try_from(self.resolved(position).as_integer()? - 1).ok()?;
        let term = self.resolved(term);
        Some(term.with(*terms.arguments(term.term()).get(position)?))
    }
}
