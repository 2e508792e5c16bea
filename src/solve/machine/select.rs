//! How the machine picks among the clauses of a predicate. The words are those of [`steps::index`](crate::solve::steps).

use super::Machine;
use super::choice::Alternative;
use crate::builtin::prolog::Type;
use crate::error::Result;
use crate::solve::Session;
use crate::solve::code::Address;
use crate::solve::steps::{
    Candidate, CandidateId, Key, Operand, PredicateId, Selection, Slot, Span, Step, StepId, Steps, Switch,
};
use crate::term::unify::Value;
use crate::term::{Relation, Term, Terms, ground_columns};
use smallvec::SmallVec;

/// How hard to look at a clause before it counts as a match.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Look {
    AtHead,
    /// Its leading goals must have facts too. That pays where it saves a choice point.
    Ahead,
}

/// Whether two resolved values are known to differ, by their outermost symbols.
#[inline(always)]
fn differ(terms: &Terms, a: Value, b: Value) -> bool {
    if a.term == b.term || a.as_cell().is_some() || b.as_cell().is_some() {
        return false;
    }
    // A wide number may be in the dictionary too.
    (a.term.is_ground() && b.term.is_ground())
        || (!a.is_wide_number() && !b.is_wide_number() && Key::of(terms, a) != Key::of(terms, b))
}

impl Switch {
    #[inline(always)]
    fn chain(&self, steps: &Steps<'_>, terms: &Terms, value: Value) -> CandidateId {
        let cases = self.cases.of(&steps.cases);
        if let Some(case) = cases.iter().find(|case| case.term == value.term) {
            return case.chain;
        }
        let key = Key::of(terms, value);
        let found = match &self.hashed {
            Some(hashed) => hashed.get(&key).copied(),
            None => cases.iter().find(|case| case.key == key).map(|case| case.chain),
        };
        found.unwrap_or(self.other)
    }
}

impl<'p> Machine<'p> {
    /// Calls a predicate with the current goal.
    pub(super) fn enter_predicate(&mut self, session: &mut Session<'p>, predicate: PredicateId) -> Result<bool> {
        let site = self.at.next.preceding();
        self.push_step_frame(self.goal_start, self.goal().len(), self.at.next, self.at.frame);
        self.at.next = Address::of_step(self.select(session, predicate, site)?);
        Ok(true)
    }

    /// The first step of the clause to run, for the arguments in the current frame. The call was made at `site`.
    #[inline(always)]
    pub(super) fn select(
        &mut self,
        session: &mut Session<'p>,
        mut predicate: PredicateId,
        site: Address,
    ) -> Result<StepId> {
        let chain = loop {
            let steps = &session.code.steps;
            match &steps.selections[predicate.0 as usize] {
                &Selection::Chain(chain) => break chain,
                Selection::Switch(switch) => {
                    let value = self.resolved(switch.slot);
                    if value.as_cell().is_none() {
                        break switch.chain(steps, &session.terms, value);
                    }
                    predicate = switch.unbound;
                }
                Selection::Uncompiled => session.compiler().compile_predicate(predicate),
                Selection::Call => {
                    predicate = self.unwrap_call(session).map_err(|error| self.fault(session, site, error))?
                }
            }
        };
        Ok(self.enter_chain(session, chain, false))
    }

    /// Enters the first clause of the chain that may match, and leaves a choice point only if a later one may too.
    #[inline(always)]
    pub(super) fn enter_chain(&mut self, session: &mut Session<'p>, chain: CandidateId, is_retry: bool) -> StepId {
        let mut candidate = session.code.steps.candidates[chain.0 as usize];
        if !candidate.is_last {
            candidate = self.choose(session, chain, is_retry);
        }
        self.enter_candidate(session, candidate)
    }

    #[inline(always)]
    fn choose(&mut self, session: &Session<'p>, chain: CandidateId, is_retry: bool) -> Candidate {
        let steps = &session.code.steps;
        let passes =
            |position: usize, look| self.passes(steps, &session.terms, steps.candidates[position].checks, look);
        let mut first = chain.0 as usize;
        while !is_retry && !steps.candidates[first].is_last && !passes(first, Look::AtHead) {
            first += 1;
        }
        let candidate = steps.candidates[first];
        let mut second = first;
        while !steps.candidates[second].is_last {
            second += 1;
            if candidate.commits || passes(second, Look::Ahead) {
                let alternative =
                    Alternative::Candidate { chain: CandidateId(second as u32), is_checked: !candidate.commits };
                self.push_step_choice(alternative, Address::default());
                break;
            }
        }
        candidate
    }

    /// Gives the current frame the clause's size.
    #[inline(always)]
    pub(super) fn enter_candidate(&mut self, session: &mut Session<'p>, candidate: Candidate) -> StepId {
        let top = self.at.base + candidate.size;
        self.arguments.make_room(top as usize);
        self.frames[self.at.frame.0 as usize].top = top;
        self.at.depth += 1;
        if session.max_depth.is_some_and(|limit| self.at.depth > limit) && candidate.entry != StepId::FAIL {
            // A message about the limit names the rule of the next step.
            self.at.next = Address::of_step(candidate.entry);
            self.cut_by_depth(session);
            return StepId::FAIL;
        }
        candidate.entry
    }

    /// Whether no check rules the clause out, for the arguments in the current frame.
    #[inline(always)]
    pub(super) fn passes(&self, steps: &Steps<'p>, terms: &Terms, checks: Span, look: Look) -> bool {
        for check in checks.of(&steps.checks) {
            let fails = match *check {
                Step::Match { slot, skeleton, .. } => differ(terms, self.resolved(slot), Value::ground(skeleton)),
                Step::Unify { slot, other: Operand::Constant(constant) } => {
                    differ(terms, self.resolved(slot), constant)
                }
                Step::Unify { slot, other: Operand::Slot(other) } | Step::UnifyChecked { slot, other } => {
                    differ(terms, self.resolved(slot), self.resolved(other))
                }
                // The head may still bind a variable.
                Step::Test { accepted, slot, .. } => {
                    let found = Type::of(terms, self.resolved(slot));
                    found != Type::VARIABLE && !accepted.includes(found)
                }
                Step::CompareTerms { accepted, left, right, .. } => {
                    let [left, right] = [self.resolved(left).term, self.resolved(right).term];
                    accepted.ignores_order()
                        && left.is_ground()
                        && right.is_ground()
                        && (left != right) != accepted.is_inequality()
                }
                Step::CompareNumbers { accepted, left, right, .. } => {
                    match self.integer(steps, left).zip(self.integer(steps, right)) {
                        Some((left, right)) => !accepted.has(left.cmp(&right)),
                        // It may raise an error, which no later check may hide.
                        None => return true,
                    }
                }
                Step::Scan { facts, operands } => {
                    look == Look::Ahead && !self.has_facts(facts, operands.of(&steps.operands))
                }
                _ => false,
            };
            if fails {
                return false;
            }
        }
        true
    }

    /// Whether some fact agrees with the goal, as far as the call's arguments give its values.
    fn has_facts(&self, facts: &Relation, operands: &[Operand]) -> bool {
        let arity: Slot = self.frame().top - self.at.base;
        let term = |operand: &Operand| match *operand {
            Operand::Constant(constant) => constant.term,
            Operand::Slot(slot) if slot < arity => self.resolved(slot).term,
            _ => Term::NONE,
        };
        if let [first, second] = operands {
            let key = [term(first), term(second)];
            return !facts.matching_narrow(ground_columns(&key), key).is_empty();
        }
        let key: SmallVec<[Term; 4]> = operands.iter().map(term).collect();
        !facts.matching(ground_columns(&key), &key).is_empty()
    }
}
