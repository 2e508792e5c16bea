//! The inner loop, which runs [steps](crate::solve::steps).

use super::choice::Alternative;
use super::{Frame, FrameId, Machine};
use crate::builtin::prolog::{Type, standard_order};
use crate::error::Result;
use crate::solve::Session;
use crate::solve::code::Address;
use crate::solve::steps::{Operand, Slot, Step, StepId};
use crate::term::unify::Value;
use crate::term::{Term, Terms};

impl<'p> Machine<'p> {
    #[inline(always)]
    pub(super) fn slot(&self, slot: Slot) -> Value {
        self.arguments.values[(self.at.base + slot) as usize]
    }

    #[inline(always)]
    pub(super) fn resolved(&self, slot: Slot) -> Value {
        self.bindings.resolve(self.slot(slot))
    }

    #[inline(always)]
    pub(super) fn fill(&mut self, slot: Slot, value: Value) {
        self.arguments.values[(self.at.base + slot) as usize] = value;
    }

    #[inline(always)]
    pub(super) fn operand(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Slot(slot) => self.slot(slot),
            Operand::Constant(constant) => constant,
            Operand::Void => self.bindings.fresh(),
            Operand::New(slot) => {
                let variable = self.bindings.fresh();
                self.fill(slot, variable);
                variable
            }
        }
    }

    /// Runs steps from `next` on, and backtracks among them. Ends like one step of the machine: where an instruction
    /// comes next, where the budget is due, or in a failure.
    pub(super) fn run_steps(&mut self, session: &mut Session<'p>, mut next: StepId) -> Result<bool> {
        loop {
            let here = next;
            next = StepId(here.0 + 1);
            let steps = &session.code.steps;
            let terms = &session.terms;
            let mut branch = |holds: bool, otherwise: StepId| {
                next = if holds { next } else { otherwise };
                true
            };
            let holds = match steps.all[here.0 as usize] {
                Step::Set { slot, value } => {
                    let value = self.operand(value);
                    self.fill(slot, value);
                    true
                }
                Step::Unify { slot, other } => {
                    let other = self.operand(other);
                    self.bindings.unify_unchecked(terms, self.slot(slot), other)
                }
                Step::UnifyChecked { slot, other } => {
                    self.bindings.forget_newest();
                    self.bindings.unify(terms, self.slot(slot), self.slot(other))
                }
                Step::Match { slot, skeleton, operands } => {
                    self.match_term(terms, slot, skeleton, operands.of(&steps.operands))
                }
                Step::Build { slot, skeleton, operands } => {
                    let term = self.build(skeleton, operands.of(&steps.operands));
                    self.fill(slot, term);
                    true
                }
                Step::Evaluate { slot, expression } => {
                    let value = self.evaluate(session, expression, here)?;
                    self.fill(slot, value);
                    true
                }
                Step::CompareNumbers { accepted, left, right, otherwise } => {
                    branch(self.compare_numbers(session, accepted, [left, right], here)?, otherwise)
                }
                Step::CompareTerms { accepted, left, right, otherwise } => {
                    let [left, right] = [self.resolved(left), self.resolved(right)];
                    let holds = match accepted.ignores_order() && left.term.is_ground() && right.term.is_ground() {
                        true => (left.term != right.term) == accepted.is_inequality(),
                        false => accepted.has(standard_order(terms, &self.bindings, left, right)),
                    };
                    branch(holds, otherwise)
                }
                Step::Test { accepted, slot, otherwise } => {
                    branch(accepted.includes(Type::of(terms, self.resolved(slot))), otherwise)
                }
                Step::Scan { facts, operands } => self.scan_step(session, facts, operands, next),
                Step::Primitive { primitive, operands } => self.run_primitive(session, primitive, operands, here)?,
                Step::Task { task, operands } => return self.run_task(session, task, operands, here),
                Step::Call { predicate, operands } | Step::LastCall { predicate, operands, .. } => {
                    let operands = operands.of(&steps.operands);
                    match steps.all[here.0 as usize] {
                        Step::LastCall { is_in_place, .. } => self.hand_over(operands, is_in_place),
                        _ => self.push_call(operands, Address::of_step(next), self.at.frame),
                    }
                    next = self.select(session, predicate, Address::of_step(here))?;
                    if session.spend(1) {
                        self.at.next = Address::of_step(next);
                        return Ok(true);
                    }
                    true
                }
                Step::Exit => {
                    self.exit();
                    let Some(step) = self.at.next.as_step() else { return Ok(true) };
                    next = step;
                    true
                }
                Step::Try { otherwise } => {
                    self.push_step_choice(Alternative::Branch, Address::of_step(otherwise));
                    true
                }
                Step::Jump(target) => branch(false, target),
                Step::Fail => false,
                Step::Cut => self.cut(self.frame().cut),
                Step::Mark(slot) => {
                    self.fill(slot, Value::ground(Term::ordinal(self.choices.len())));
                    true
                }
                Step::CutTo(slot) => self.cut(self.slot(slot).term.position()),
                Step::SoftCut(slot) => self.soft_cut(self.slot(slot).term.position()),
            };
            if !holds {
                if !self.backtrack(session)? {
                    return Ok(false);
                }
                let Some(step) = self.at.next.as_step() else { return Ok(true) };
                next = step;
            }
        }
    }

    /// Retries until an alternative holds. Gives up early when the budget is due.
    #[inline(always)]
    fn backtrack(&mut self, session: &mut Session<'p>) -> Result<bool> {
        while !self.choices.is_empty() && self.awaited.is_none() && !session.spend(1) {
            if self.retry(session)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[inline(always)]
    fn build(&mut self, skeleton: Term, operands: &[Operand]) -> Value {
        let base = self.bindings.len() as u32;
        for &operand in operands {
            match operand {
                Operand::Slot(slot) => self.bindings.push(self.slot(slot)),
                Operand::Constant(constant) => self.bindings.push(constant),
                // The argument's own cell is the new variable.
                Operand::New(_) | Operand::Void => _ = self.operand(operand),
            }
        }
        Value { term: skeleton, base }
    }

    #[inline(always)]
    fn match_argument(&mut self, terms: &Terms, operand: Operand, argument: Value) -> bool {
        match operand {
            Operand::New(slot) => {
                self.fill(slot, argument);
                true
            }
            Operand::Void => true,
            Operand::Slot(slot) => self.bindings.unify_unchecked(terms, self.slot(slot), argument),
            Operand::Constant(constant) => self.bindings.unify_unchecked(terms, constant, argument),
        }
    }

    #[inline(always)]
    fn match_term(&mut self, terms: &Terms, slot: Slot, skeleton: Term, operands: &[Operand]) -> bool {
        let value = self.resolved(slot);
        if value.term == skeleton {
            let mut cells = (value.base..).zip(operands);
            return cells.all(|(cell, &operand)| self.match_argument(terms, operand, self.bindings.get(cell)));
        }
        let Some(cell) = value.as_cell() else { return self.match_shared(terms, value, skeleton, operands) };
        let term = self.build(skeleton, operands);
        self.bindings.set(cell, term);
        true
    }

    /// For a term whose arguments are in the dictionary, and not in cells of their own.
    #[inline(never)]
    fn match_shared(&mut self, terms: &Terms, value: Value, skeleton: Term, operands: &[Operand]) -> bool {
        let Some((functor, arguments)) = terms.as_compound(value.term) else { return false };
        arguments.len() == operands.len()
            && functor == terms.parts(skeleton).0
            && arguments
                .iter()
                .zip(operands)
                .all(|(&argument, &operand)| self.match_argument(terms, operand, value.with(argument)))
    }

    /// Puts the operands on the stack from `start` on.
    #[inline(always)]
    pub(super) fn place(&mut self, start: usize, operands: &[Operand]) {
        self.arguments.make_room(start + operands.len());
        for (position, &operand) in (start..).zip(operands) {
            self.arguments.values[position] = self.operand(operand);
        }
    }

    /// Makes a frame for a call with these operands.
    #[inline(always)]
    fn push_call(&mut self, operands: &[Operand], return_to: Address, caller: FrameId) {
        let base = self.floor();
        self.place(base, operands);
        self.push_step_frame(base, operands.len(), return_to, caller);
    }

    /// Makes the values from `base` on the arguments of a new frame, which is then the current one.
    #[inline(always)]
    pub(super) fn push_step_frame(&mut self, base: usize, arity: usize, return_to: Address, caller: FrameId) {
        let cut = self.choices.len() as u32;
        self.at.frame = FrameId(self.frames.len() as u32);
        self.at.base = base as u32;
        self.frames.push(Frame { return_to, caller, base: base as u32, cells: 0, top: (base + arity) as u32, cut });
    }

    /// Last-call optimisation: the callee gets the current frame, and so returns to that frame's caller.
    #[inline(always)]
    fn hand_over(&mut self, operands: &[Operand], is_in_place: bool) {
        let current = self.at.frame.0 as usize;
        if self.choices.last().is_some_and(|choice| choice.frame_count as usize > current) {
            let Frame { return_to, caller, .. } = *self.frame();
            return self.push_call(operands, return_to, caller);
        }
        let base = self.at.base as usize;
        if is_in_place {
            self.place(base, operands);
        } else {
            let aside = self.frame().top as usize;
            self.place(aside, operands);
            for offset in 0..operands.len() {
                self.arguments.values[base + offset] = self.arguments.values[aside + offset];
            }
        }
        self.frames.truncate(current + 1);
        let frame = &mut self.frames[current];
        frame.top = (base + operands.len()) as u32;
        frame.cut = self.choices.len() as u32;
    }
}
