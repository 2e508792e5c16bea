//! The inner loop, which runs [steps](crate::solve::steps). What is rare is left to the machine's outer loop.

use super::{Frame, FrameId, Machine};
use crate::builtin::prolog::Type;
use crate::error::Result;
use crate::solve::Session;
use crate::solve::code::Address;
use crate::solve::steps::{Operand, PredicateId, Step, StepId, Steps};
use crate::term::unify::Value;
use crate::term::{Term, Terms};

/// Why the inner loop stopped.
enum Pause {
    /// An instruction comes next.
    Forward,
    Failed,
    /// This step needs the session. If it is a call, its frame is there already.
    Rare(StepId),
}

/// Counts a step, unless the budget is due. It is due sooner for each term that has been `walked`.
#[inline(always)]
fn take_step(steps_left: &mut u32, walked: u32) -> bool {
    let is_left = *steps_left - 1 > walked;
    if is_left {
        *steps_left -= 1;
    }
    is_left
}

/// Whether the derivation goes on after a test. If that does not hold and there is another branch, it comes `next`.
#[inline(always)]
fn branch(holds: bool, otherwise: StepId, next: &mut StepId) -> bool {
    if !holds {
        *next = otherwise;
    }
    holds || otherwise != StepId::FAIL
}

impl<'p> Machine<'p> {
    /// Runs steps from `next` on, and backtracks among them. Ends like one step of the machine: where an instruction
    /// comes next, where the budget is due, or in a failure.
    #[inline(never)]
    pub(super) fn run_steps(&mut self, session: &mut Session<'p>, mut next: StepId) -> Result<bool> {
        loop {
            self.stack.fit_frames(session.code.steps.greatest_size as usize);
            let pause = self.spin(
                &session.code.steps,
                &session.terms,
                &mut session.steps_left,
                session.max_depth.is_none(),
                next,
            );
            // The step that made it pause counts too, since a loop may have no other.
            session.spend(self.bindings.take_walked().saturating_add(1));
            let holds = match pause {
                Pause::Forward => return Ok(true),
                Pause::Failed => return Ok(false),
                Pause::Rare(step) => self.run_rare_step(session, step)?,
            };
            match self.at.next.as_step() {
                Some(step) if holds && session.steps_left > 1 => next = step,
                _ => return Ok(holds),
            }
        }
    }

    /// The steps that change nothing in the session. Calls and retries count against `steps_left`.
    #[inline(never)]
    fn spin(
        &mut self,
        steps: &Steps<'p>,
        terms: &Terms,
        steps_left: &mut u32,
        has_no_depth_limit: bool,
        mut next: StepId,
    ) -> Pause {
        let all = &steps.all[..];
        // Borrowed anew after each step that may change the frame.
        let mut frame = self.environment();
        loop {
            let here = next;
            next = StepId(here.0 + 1);
            let holds = match all[here.0 as usize] {
                Step::Switch { .. } | Step::Choose { .. } => {
                    next = self.select(steps, terms, here);
                    frame = self.environment();
                    continue;
                }
                Step::Set { slot, value } => {
                    let value = frame.operand(value);
                    frame.fill(slot, value);
                    continue;
                }
                Step::Unify { slot, other } => {
                    frame.bindings.unify_unchecked(terms, frame.slot(slot), frame.slot(other))
                }
                Step::UnifyConstant { slot, constant } => frame.match_constant(terms, frame.slot(slot), constant),
                Step::UnifyChecked { slot, other } => {
                    frame.bindings.forget_newest();
                    frame.bindings.unify(terms, frame.slot(slot), frame.slot(other))
                }
                Step::Match { slot, skeleton, operands } => {
                    frame.match_term(terms, slot, skeleton, operands.of(&steps.operands))
                }
                Step::MatchPair { slot, skeleton, first, second } => {
                    frame.match_pair(terms, slot, skeleton, [first, second])
                }
                Step::Build { slot, skeleton, operands } => {
                    let term = frame.build(skeleton, operands.of(&steps.operands));
                    frame.fill(slot, term);
                    continue;
                }
                Step::Argument { slot, position, term, otherwise } => {
                    match frame.argument(terms, position, term) {
                        Some(argument) => frame.fill(slot, argument),
                        None => next = otherwise,
                    }
                    continue;
                }
                Step::Evaluate { slot, ref application } => {
                    let Some(value) = frame.read().evaluate(steps, application) else { return Pause::Rare(here) };
                    frame.fill(slot, value);
                    continue;
                }
                Step::Offset { slot, from, by } => {
                    // An integer in a value has only 60 bits, so the sum cannot overflow.
                    let sum = frame.resolved(from).as_integer().and_then(|from| Value::integer(from + i64::from(by)));
                    let Some(value) = sum else { return Pause::Rare(here) };
                    frame.fill(slot, value);
                    continue;
                }
                Step::CompareNumbers { accepted, left, right, otherwise } => {
                    let Some(order) = frame.read().compare_numbers(steps, left, right) else {
                        return Pause::Rare(here);
                    };
                    branch(accepted.has(order), otherwise, &mut next)
                }
                Step::CompareTerms { accepted, left, right, otherwise } => {
                    branch(frame.read().compare_terms(terms, accepted, left, right), otherwise, &mut next)
                }
                Step::Test { accepted, slot, otherwise } => {
                    branch(accepted.includes(Type::of(terms, frame.resolved(slot))), otherwise, &mut next)
                }
                Step::Scan { facts, operands, size } => {
                    let Some(holds) = self.scan_step(terms, facts, operands.of(&steps.operands), size, next) else {
                        return Pause::Rare(here);
                    };
                    frame = self.environment();
                    holds
                }
                Step::Primitive { .. } | Step::Task { .. } | Step::Descend => return Pause::Rare(here),
                Step::Call { predicate, operands, size } => {
                    self.push_call(operands.of(&steps.operands), size, Address::of_step(next), self.at.frame);
                    let Some(entry) = self.begin(steps, terms, predicate, steps_left) else { return Pause::Rare(here) };
                    next = entry;
                    frame = self.environment();
                    continue;
                }
                Step::LastCall { predicate, operands, size, moves } => {
                    if self.is_frame_protected() {
                        let Frame { return_to, caller, .. } = *self.frame();
                        self.push_call(operands.of(&steps.operands), size, return_to, caller);
                    } else {
                        self.environment().shift(moves.of(&steps.moves));
                    }
                    let Some(entry) = self.begin(steps, terms, predicate, steps_left) else { return Pause::Rare(here) };
                    next = entry;
                    frame = self.environment();
                    continue;
                }
                Step::Exit => {
                    self.exit();
                    let Some(step) = self.at.next.as_step() else { return Pause::Forward };
                    next = step;
                    frame = self.environment();
                    continue;
                }
                Step::Try { otherwise, size } => {
                    self.push_branch(Address::of_step(otherwise), size);
                    frame = self.environment();
                    continue;
                }
                Step::Jump(target) => {
                    next = target;
                    continue;
                }
                Step::Fail => false,
                Step::Cut => {
                    self.cut(self.frame().cut);
                    frame = self.environment();
                    continue;
                }
                Step::Mark(slot) => {
                    let count = Term::ordinal(self.choices.len());
                    frame = self.environment();
                    frame.fill(slot, Value::ground(count));
                    continue;
                }
                Step::CutTo(slot) => {
                    let count = frame.slot(slot).term().position();
                    self.cut(count);
                    frame = self.environment();
                    continue;
                }
                Step::SoftCut(slot) => {
                    let count = frame.slot(slot).term().position();
                    self.soft_cut(count);
                    frame = self.environment();
                    continue;
                }
            };
            if holds {
                continue;
            }
            loop {
                match take_step(steps_left, self.bindings.walked())
                    .then(|| self.retry_quickly(terms, has_no_depth_limit))
                    .flatten()
                {
                    Some(true) => break,
                    Some(false) => {}
                    None => return Pause::Failed,
                }
            }
            let Some(step) = self.at.next.as_step() else { return Pause::Forward };
            next = step;
            frame = self.environment();
        }
    }

    /// The first step of the clause to run for a call, unless the predicate must be compiled or the budget is due.
    #[inline(always)]
    fn begin(
        &mut self,
        steps: &Steps<'p>,
        terms: &Terms,
        predicate: PredicateId,
        steps_left: &mut u32,
    ) -> Option<StepId> {
        let entry = steps.entries[predicate.0 as usize];
        (entry != StepId::UNCOMPILED && take_step(steps_left, self.bindings.walked()))
            .then(|| self.select(steps, terms, entry))
    }

    /// Whether a choice point may come back to the current frame, so that its last goal cannot have it.
    #[inline(always)]
    pub(super) fn is_frame_protected(&self) -> bool {
        self.choices.len() > self.frame().cut as usize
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
        self.stack.make_room(base + operands.len());
        let first = base as u32 - self.at.base;
        let mut frame = self.environment();
        for (slot, &operand) in (first..).zip(operands) {
            let value = frame.operand(operand);
            frame.fill(slot, value);
        }
        self.push_step_frame(base, return_to, caller);
    }

    /// Makes the values from `base` on the arguments of a new frame, which is then the current one.
    #[inline(always)]
    pub(super) fn push_step_frame(&mut self, base: usize, return_to: Address, caller: FrameId) {
        self.stack.make_room_at(base);
        let base = base as u32;
        self.at.frame = FrameId(self.frames.len() as u32);
        self.at.base = base;
        self.frames.push(Frame { return_to, caller, base, cells: 0, top: base, cut: self.choices.len() as u32 });
    }

    /// Must come before the current frame, which has this `size`, is seen by anything but steps.
    #[inline(always)]
    pub(super) fn settle_frame(&mut self, size: u32) {
        self.frames[self.at.frame.0 as usize].top = self.at.base + size;
    }
}
