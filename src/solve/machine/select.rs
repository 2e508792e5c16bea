//! How the machine picks among the clauses of a predicate. The words are those of [`steps::index`](crate::solve::steps).

use super::Machine;
use super::environment::Slots;
use crate::builtin::prolog::Type;
use crate::solve::Session;
use crate::solve::code::Address;
use crate::solve::steps::{CandidateId, Key, Operand, PredicateId, Span, Step, StepId, Steps, Switch};
use crate::term::unify::Value;
use crate::term::{Relation, Term, Terms, ground_columns};
use smallvec::SmallVec;

/// How hard to look at a clause before it counts as a match.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Look {
    AtHead,
    /// Its leading goals must have facts too. That pays where it saves a choice point.
    WithFacts,
}

/// Whether two resolved values are known to differ, by their outermost symbols.
#[inline(always)]
fn differ(terms: &Terms, a: Value, b: Value) -> bool {
    if a.term() == b.term() || a.as_cell().is_some() || b.as_cell().is_some() {
        return false;
    }
    // A wide number may be in the dictionary too.
    (a.term().is_ground() && b.term().is_ground())
        || (!a.is_wide_number() && !b.is_wide_number() && Key::of(terms, a) != Key::of(terms, b))
}

impl Switch {
    /// Where to go for a resolved value.
    #[inline(always)]
    fn target(&self, steps: &Steps<'_>, terms: &Terms, value: Value) -> StepId {
        if value.as_cell().is_some() {
            return self.unbound;
        }
        let cases = self.cases.of(&steps.cases);
        if let Some(case) = cases.iter().find(|case| case.term == value.term()) {
            return case.target;
        }
        // A small integer is its own key.
        if self.hashed.is_none() && value.term().as_small_integer().is_some() {
            return self.other;
        }
        let key = Key::of(terms, value);
        let found = match &self.hashed {
            Some(hashed) => hashed.get(&key).copied(),
            None => cases.iter().find(|case| case.key == key).map(|case| case.target),
        };
        found.unwrap_or(self.other)
    }
}

impl<'p> Machine<'p> {
    /// Calls a predicate with the current goal.
    pub(super) fn enter_predicate(&mut self, session: &mut Session<'p>, predicate: PredicateId) -> bool {
        self.push_step_frame(self.goal_start, self.at.next, self.at.frame);
        self.start_predicate(session, predicate)
    }

    /// Goes to the first step of a predicate, whose arguments are in the current frame.
    #[inline(never)]
    pub(super) fn start_predicate(&mut self, session: &mut Session<'p>, predicate: PredicateId) -> bool {
        self.at.next = Address::of_step(session.compiler().entry(predicate));
        true
    }

    /// Runs the switches and the choice from `next` on, and gives the first step of a clause.
    #[inline(always)]
    pub(super) fn select(&mut self, steps: &Steps<'p>, terms: &Terms, mut next: StepId) -> StepId {
        loop {
            match steps.all[next.0 as usize] {
                Step::Switch { slot, terms: [first, second], targets, position } => {
                    let value = self.bindings.resolve(self.stack.values[(self.at.base + slot) as usize]);
                    next = match value.term() {
                        term if term == first => targets[0],
                        term if term == second => targets[1],
                        _ => steps.switches[position as usize].target(steps, terms, value),
                    };
                }
                Step::Choose { chain, arity } => return self.choose(steps, terms, chain, arity),
                _ => return next,
            }
        }
    }

    /// The first clause of the chain that may match. Leaves a choice point only if a later one may too.
    #[inline(never)]
    fn choose(&mut self, steps: &Steps<'p>, terms: &Terms, chain: CandidateId, arity: u32) -> StepId {
        let arguments = self.slots_from(self.at.base as usize);
        let mut position = chain.0 as usize;
        let mut first = &steps.candidates[position];
        while !first.is_last && !arguments.passes(steps, terms, first.checks, Look::AtHead, arity) {
            position += 1;
            first = &steps.candidates[position];
        }
        let mut later = first;
        while !later.is_last {
            position += 1;
            later = &steps.candidates[position];
            if first.has_neck_cut || arguments.passes(steps, terms, later.checks, Look::WithFacts, arity) {
                self.push_branch(Address::of_step(later.retry), arity);
                break;
            }
        }
        first.entry
    }
}

impl Slots<'_> {
    /// Whether no check rules the clause out, for the arguments in the first slots.
    #[inline(always)]
    pub(super) fn passes(self, steps: &Steps<'_>, terms: &Terms, checks: Span, look: Look, arity: u32) -> bool {
        for check in checks.of(&steps.checks) {
            let fails = match *check {
                Step::Match { slot, skeleton, .. } | Step::MatchPair { slot, skeleton, .. } => {
                    differ(terms, self.resolved(slot), Value::ground(skeleton))
                }
                Step::UnifyConstant { slot, constant } => differ(terms, self.resolved(slot), constant),
                Step::Unify { slot, other } | Step::UnifyChecked { slot, other } => {
                    differ(terms, self.resolved(slot), self.resolved(other))
                }
                // The head may still bind a variable.
                Step::Test { accepted, slot, .. } => {
                    let found = Type::of(terms, self.resolved(slot));
                    found != Type::VARIABLE && !accepted.includes(found)
                }
                Step::CompareTerms { accepted, left, right, .. } => {
                    let [left, right] = [self.resolved(left).term(), self.resolved(right).term()];
                    accepted.ignores_order()
                        && left.is_ground()
                        && right.is_ground()
                        && (left != right) != accepted.is_inequality()
                }
                Step::CompareNumbers { accepted, left, right, .. } => {
                    match self.compare_integers(steps, left, right) {
                        Some(order) => !accepted.has(order),
                        // It may raise an error, which no later check may hide.
                        None => return true,
                    }
                }
                Step::Scan { facts, operands, .. } => {
                    look == Look::WithFacts && !self.has_facts(facts, operands.of(&steps.operands), arity)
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
    #[inline(never)]
    fn has_facts(self, facts: &Relation, operands: &[Operand], arity: u32) -> bool {
        let term = |operand: &Operand| match *operand {
            Operand::Constant(constant) => constant.term(),
            Operand::Slot(slot) if slot < arity => self.resolved(slot).term(),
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
