//! The inner loop, which runs [steps](crate::solve::steps). What is rare is left to the machine's outer loop.

use super::{Frame, FrameId, Machine};
use crate::builtin::prolog::{Accepted, Type, standard_order};
use crate::error::Result;
use crate::solve::Session;
use crate::solve::code::Address;
use crate::solve::steps::{Move, Operand, PredicateId, Slot, Step, StepId, Steps};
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

/// Counts a step, unless the budget is due.
#[inline(always)]
fn take_step(steps_left: &mut u32) -> bool {
    let is_left = *steps_left > 1;
    if is_left {
        *steps_left -= 1;
    }
    is_left
}

/// The outcome of a test. If it does not hold and there is another branch, that comes `next`.
#[inline(always)]
fn branch(holds: bool, otherwise: StepId, next: &mut StepId) -> bool {
    if !holds {
        *next = otherwise;
    }
    holds || otherwise != StepId::FAIL
}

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
        loop {
            self.arguments.fit_frames(session.code.steps.greatest_size as usize);
            let pause = self.spin(
                &session.code.steps,
                &session.terms,
                &mut session.steps_left,
                session.max_depth.is_none(),
                next,
            );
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
        is_unlimited: bool,
        mut next: StepId,
    ) -> Pause {
        let all = &steps.all[..];
        loop {
            let here = next;
            next = StepId(here.0 + 1);
            let holds = match all[here.0 as usize] {
                Step::Switch { .. } | Step::Choose { .. } => {
                    next = self.select(steps, terms, here);
                    continue;
                }
                Step::Set { slot, value } => {
                    let value = self.operand(value);
                    self.fill(slot, value);
                    continue;
                }
                Step::Unify { slot, other } => self.bindings.unify_unchecked(terms, self.slot(slot), self.slot(other)),
                Step::UnifyConstant { slot, constant } => self.match_constant(terms, self.slot(slot), constant),
                Step::UnifyChecked { slot, other } => {
                    self.bindings.forget_newest();
                    self.bindings.unify(terms, self.slot(slot), self.slot(other))
                }
                Step::Match { slot, skeleton, operands } => {
                    self.match_term(terms, slot, skeleton, operands.of(&steps.operands))
                }
                Step::MatchPair { slot, skeleton, first, second } => {
                    self.match_pair(terms, slot, skeleton, [first, second])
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
                Step::Evaluate { slot, ref application } => {
                    let Some(value) = self.evaluate(steps, application) else { return Pause::Rare(here) };
                    self.fill(slot, value);
                    continue;
                }
                Step::Offset { slot, from, by } => {
                    // An integer in a value has only 60 bits, so the sum cannot overflow.
                    let sum = self.resolved(from).as_integer().and_then(|from| Value::integer(from + i64::from(by)));
                    let Some(value) = sum else { return Pause::Rare(here) };
                    self.fill(slot, value);
                    continue;
                }
                Step::CompareNumbers { accepted, left, right, otherwise } => {
                    let Some(order) = self.compare_numbers(steps, left, right) else { return Pause::Rare(here) };
                    branch(accepted.has(order), otherwise, &mut next)
                }
                Step::CompareTerms { accepted, left, right, otherwise } => {
                    branch(self.compare_terms(terms, accepted, left, right), otherwise, &mut next)
                }
                Step::Test { accepted, slot, otherwise } => {
                    branch(accepted.includes(Type::of(terms, self.resolved(slot))), otherwise, &mut next)
                }
                Step::Scan { facts, operands, size } => {
                    match self.scan_step(terms, facts, operands.of(&steps.operands), size, next) {
                        Some(holds) => holds,
                        None => return Pause::Rare(here),
                    }
                }
                Step::Primitive { .. } | Step::Task { .. } | Step::Descend => return Pause::Rare(here),
                Step::Call { predicate, operands, size } => {
                    self.push_call(operands.of(&steps.operands), size, Address::of_step(next), self.at.frame);
                    let Some(entry) = self.begin(steps, terms, predicate, steps_left) else { return Pause::Rare(here) };
                    next = entry;
                    continue;
                }
                Step::LastCall { predicate, operands, size, moves } => {
                    let frame = self.frame();
                    if self.choices.len() > frame.cut as usize {
                        self.push_call(operands.of(&steps.operands), size, frame.return_to, frame.caller);
                    } else {
                        self.shift(moves.of(&steps.moves));
                    }
                    let Some(entry) = self.begin(steps, terms, predicate, steps_left) else { return Pause::Rare(here) };
                    next = entry;
                    continue;
                }
                Step::Exit => {
                    self.exit();
                    let Some(step) = self.at.next.as_step() else { return Pause::Forward };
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
                Step::Fail => false,
                Step::Cut => self.cut(self.frame().cut),
                Step::Mark(slot) => {
                    self.fill(slot, Value::ground(Term::ordinal(self.choices.len())));
                    continue;
                }
                Step::CutTo(slot) => self.cut(self.slot(slot).term().position()),
                Step::SoftCut(slot) => self.soft_cut(self.slot(slot).term().position()),
            };
            if holds {
                continue;
            }
            loop {
                match take_step(steps_left).then(|| self.retry_quickly(terms, is_unlimited)).flatten() {
                    Some(true) => break,
                    Some(false) => {}
                    None => return Pause::Failed,
                }
            }
            let Some(step) = self.at.next.as_step() else { return Pause::Forward };
            next = step;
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
        (entry != StepId::UNCOMPILED && take_step(steps_left)).then(|| self.select(steps, terms, entry))
    }

    #[inline(always)]
    fn compare_terms(&self, terms: &Terms, accepted: Accepted, left: Slot, right: Slot) -> bool {
        let [left, right] = [self.resolved(left), self.resolved(right)];
        match accepted.ignores_order() && left.term().is_ground() && right.term().is_ground() {
            true => (left != right) == accepted.is_inequality(),
            false => accepted.has(standard_order(terms, &self.bindings, left, right)),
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
