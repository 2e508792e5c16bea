//! The inner loop, which runs [steps](crate::solve::steps). What is rare is left to the machine's outer loop.

use super::{Frame, FrameId, Machine};
use crate::builtin::prolog::{Type, standard_order};
use crate::error::Result;
use crate::solve::Session;
use crate::solve::code::Address;
use crate::solve::steps::{Move, Operand, Slot, Step, StepId};
use crate::term::Term;
use crate::term::unify::Value;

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
            Operand::New(slot) => {
                let variable = self.bindings.fresh();
                self.fill(slot, variable);
                variable
            }
        }
    }

    /// Runs steps from `next` on, and backtracks among them. Ends like one step of the machine: where an instruction
    /// comes next, where the budget is due, or in a failure.
    #[inline(never)]
    pub(super) fn run_steps(&mut self, session: &mut Session<'p>, mut next: StepId) -> Result<bool> {
        self.arguments.fit_frames(session.code.steps.greatest_size as usize);
        // Each step goes on with `continue`. One that comes to the end of the `match` has failed.
        macro_rules! go_on_if {
            ($holds:expr) => {
                if $holds {
                    continue;
                }
            };
        }
        loop {
            let here = next;
            next = StepId(here.0 + 1);
            let steps = &session.code.steps;
            let terms = &session.terms;
            match steps.all[here.0 as usize] {
                Step::Switch { slot, terms: [first, second], targets, position } => {
                    let value = self.resolved(slot);
                    next = match value.term() {
                        term if term == first => targets[0],
                        term if term == second => targets[1],
                        _ => steps.switches[position as usize].target(steps, terms, value),
                    };
                    continue;
                }
                Step::Choose { chain, arity } => {
                    next = self.choose(steps, terms, chain, arity);
                    continue;
                }
                Step::Descend => {
                    // A message about the limit names the rule of the next step.
                    self.at.next = Address::of_step(here);
                    go_on_if!(self.descend(session, 1));
                }
                Step::Set { slot, value } => {
                    let value = self.operand(value);
                    self.fill(slot, value);
                    continue;
                }
                Step::Unify { slot, other } => {
                    go_on_if!(self.bindings.unify_unchecked(terms, self.slot(slot), self.slot(other)))
                }
                Step::UnifyConstant { slot, constant } => {
                    go_on_if!(self.match_constant(terms, self.slot(slot), constant))
                }
                Step::UnifyChecked { slot, other } => {
                    self.bindings.forget_newest();
                    go_on_if!(self.bindings.unify(terms, self.slot(slot), self.slot(other)));
                }
                Step::Match { slot, skeleton, operands } => {
                    go_on_if!(self.match_term(terms, slot, skeleton, operands.of(&steps.operands)))
                }
                Step::MatchPair { slot, skeleton, first, second } => {
                    go_on_if!(self.match_pair(terms, slot, skeleton, [first, second]))
                }
                Step::Build { slot, skeleton, operands } => {
                    let term = self.build(skeleton, operands.of(&steps.operands));
                    self.fill(slot, term);
                    continue;
                }
                Step::Argument { slot, position, term, otherwise } => {
                    match self.argument(terms, position, term) {
                        Some(argument) => self.fill(slot, argument),
                        None => next = otherwise,
                    }
                    continue;
                }
                Step::Evaluate { slot, application } => {
                    let value = self.evaluate(session, application, here)?;
                    self.fill(slot, value);
                    continue;
                }
                Step::Offset { slot, from, by } => {
                    let value = self.offset(session, from, by, here)?;
                    self.fill(slot, value);
                    continue;
                }
                Step::CompareNumbers { accepted, left, right, otherwise } => {
                    go_on_if!(self.compare_numbers(session, accepted, [left, right], here)?);
                    next = otherwise;
                    continue;
                }
                Step::CompareTerms { accepted, left, right, otherwise } => {
                    let [left, right] = [self.resolved(left), self.resolved(right)];
                    go_on_if!(match accepted.ignores_order() && left.term().is_ground() && right.term().is_ground() {
                        true => (left != right) == accepted.is_inequality(),
                        false => accepted.has(standard_order(terms, &self.bindings, left, right)),
                    });
                    next = otherwise;
                    continue;
                }
                Step::Test { accepted, slot, otherwise } => {
                    go_on_if!(accepted.includes(Type::of(terms, self.resolved(slot))));
                    next = otherwise;
                    continue;
                }
                Step::Scan { facts, operands, size } => go_on_if!(self.scan_step(session, facts, operands, size, next)),
                Step::Primitive { primitive, operands } => {
                    go_on_if!(self.run_primitive(session, primitive, operands, here)?)
                }
                Step::Task { task, operands, size } => return self.run_task(session, task, operands, size, here),
                Step::Call { predicate, operands, size } => {
                    self.push_call(operands.of(&steps.operands), size, Address::of_step(next), self.at.frame);
                    next = steps.entries[predicate.0 as usize];
                    go_on_if!(next != StepId::UNCOMPILED && !session.spend(1));
                    return Ok(self.start_predicate(session, predicate));
                }
                Step::LastCall { predicate, operands, size, moves } => {
                    let frame = self.frame();
                    if self.choices.len() > frame.cut as usize {
                        self.push_call(operands.of(&steps.operands), size, frame.return_to, frame.caller);
                    } else {
                        self.shift(moves.of(&steps.moves));
                    }
                    next = steps.entries[predicate.0 as usize];
                    go_on_if!(next != StepId::UNCOMPILED && !session.spend(1));
                    return Ok(self.start_predicate(session, predicate));
                }
                Step::Exit => {
                    self.exit();
                    let Some(step) = self.at.next.as_step() else { return Ok(true) };
                    next = step;
                    continue;
                }
                Step::Try { otherwise, size } => {
                    self.push_branch(Address::of_step(otherwise), size);
                    continue;
                }
                Step::Jump(target) => {
                    next = target;
                    continue;
                }
                Step::Fail => {}
                Step::Cut => go_on_if!(self.cut(self.frame().cut)),
                Step::Mark(slot) => {
                    self.fill(slot, Value::ground(Term::ordinal(self.choices.len())));
                    continue;
                }
                Step::CutTo(slot) => go_on_if!(self.cut(self.slot(slot).term().position())),
                Step::SoftCut(slot) => go_on_if!(self.soft_cut(self.slot(slot).term().position())),
            }
            if !self.retry_quickly(session) {
                return Ok(false);
            }
            let Some(step) = self.at.next.as_step() else { return Ok(true) };
            next = step;
        }
    }

    /// Where the stack is free, past the current frame of this `size` and past all that a choice point keeps.
    #[inline(always)]
    pub(super) fn floor_past(&self, size: u32) -> u32 {
        (self.at.base + size).max(self.choices.last().map_or(0, |choice| choice.goal_end))
    }

    /// Makes a frame for a call with these operands, from one of this `size`.
    #[inline(always)]
    fn push_call(&mut self, operands: &[Operand], size: u32, return_to: Address, caller: FrameId) {
        let base = self.floor_past(size) as usize;
        self.arguments.make_room(base + operands.len());
        for (position, &operand) in (base..).zip(operands) {
            self.arguments.values[position] = self.operand(operand);
        }
        self.push_step_frame(base, return_to, caller);
    }

    /// Makes the values from `base` on the arguments of a new frame, which is then the current one.
    #[inline(always)]
    pub(super) fn push_step_frame(&mut self, base: usize, return_to: Address, caller: FrameId) {
        self.arguments.make_room_at(base);
        let base = base as u32;
        self.at.frame = FrameId(self.frames.len() as u32);
        self.at.base = base;
        self.frames.push(Frame { return_to, caller, base, cells: 0, top: base, cut: self.choices.len() as u32 });
    }

    #[inline(always)]
    fn shift(&mut self, moves: &[Move]) {
        let slots = &mut self.arguments.values[self.at.base as usize..];
        for &Move { from, to } in moves {
            slots[to as usize] = slots[from as usize];
        }
    }

    /// Must come before the current frame, which has this `size`, is seen by anything but steps.
    #[inline(always)]
    pub(super) fn settle_frame(&mut self, size: u32) {
        self.frames[self.at.frame.0 as usize].top = self.at.base + size;
    }
}
