//! Which clauses to try for a call, so that it leaves a choice point only if a later clause may match too.
//!
//! A *switch* picks a *chain* of clauses by the outermost symbol of one argument. Each *candidate* in the chain has
//! *checks*: its first steps, as far as they can be judged on the call's arguments without binding anything. Those are
//! the other symbols of its head, and its leading comparisons, type tests and look-ups of facts.

use super::{Expression, Operand, PredicateId, Slot, Span, Step, StepId, Steps};
use crate::collections::{HashMap, IndexMap};
use crate::term::unify::Value;
use crate::term::{Term, Terms};

/// With more cases than this, a switch hashes.
const FEW_CASES: usize = 12;
/// The arguments that may have a switch, one after the other as long as they are unbound.
const MAX_SWITCHES: usize = 3;
/// A clause with a variable stands in each chain of a switch. That may make them this many times as long as all clauses.
const MAX_GROWTH: usize = 16;
/// The look-ups among the checks of one clause.
const MAX_SCANS: usize = 2;

#[derive(Clone, Copy)]
pub(in crate::solve) struct CandidateId(pub u32);

#[derive(Clone, Copy)]
pub(in crate::solve) struct Candidate {
    pub entry: StepId,
    /// The slots of its frame.
    pub size: u32,
    pub checks: Span,
    /// Whether it cuts before it calls anything, so that a choice point for it costs little and soon goes.
    pub commits: bool,
    /// Whether it ends its chain.
    pub is_last: bool,
}

impl Candidate {
    /// The first of all: the chain that has no clause.
    pub const NONE: Self =
        Self { entry: StepId::FAIL, size: 0, checks: Span { start: 0, end: 0 }, commits: false, is_last: true };
}

/// An outermost symbol.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::solve) struct Key {
    name: Term,
    arity: u32,
}

impl Key {
    /// That of a resolved value that is no variable.
    #[inline]
    pub fn of(terms: &Terms, value: Value) -> Self {
        let (name, arguments) = terms.parts(value.term);
        Self { name, arity: arguments.len() as u32 }
    }

    /// That of a clause's constant. A number that has two forms, in a value and in the dictionary, has none.
    pub fn of_constant(terms: &Terms, constant: Value) -> Option<Self> {
        (!constant.is_wide_number()).then(|| Self::of(terms, constant))
    }
}

#[derive(Clone, Copy)]
pub(in crate::solve) struct Case {
    /// The constant or the skeleton, by which most values are recognised without the dictionary.
    pub term: Term,
    pub key: Key,
    pub chain: CandidateId,
}

pub(in crate::solve) struct Switch {
    pub slot: Slot,
    /// None, if they are hashed.
    pub cases: Span,
    pub hashed: Option<Box<HashMap<Key, CandidateId>>>,
    /// For a symbol that no clause has.
    pub other: CandidateId,
    pub unbound: PredicateId,
}

pub(in crate::solve) enum Selection {
    /// The predicate has not been called yet.
    Uncompiled,
    /// The first argument is the goal.
    Call,
    Chain(CandidateId),
    Switch(Switch),
}

/// The symbol that a check asks of an argument.
#[derive(Clone, Copy)]
struct Demand {
    slot: Slot,
    term: Term,
    key: Key,
}

fn demand(terms: &Terms, check: &Step<'_>) -> Option<Demand> {
    match *check {
        Step::Match { slot, skeleton, .. } => {
            Some(Demand { slot, term: skeleton, key: Key::of(terms, Value::ground(skeleton)) })
        }
        Step::Unify { slot, other: Operand::Constant(constant) } => {
            Some(Demand { slot, term: constant.term, key: Key::of_constant(terms, constant)? })
        }
        _ => None,
    }
}

impl Steps<'_> {
    fn reads_only_arguments(&self, expression: Expression, arity: u32) -> bool {
        match expression {
            Expression::Integer(_) => true,
            Expression::Slot(slot) => slot < arity,
            Expression::Application(position) => {
                let application = self.applications[position as usize];
                [application.first, application.second]
                    .into_iter()
                    .all(|operand| self.reads_only_arguments(operand, arity))
            }
        }
    }

    /// The clause that was compiled last, with its checks.
    pub(super) fn candidate(&mut self, entry: StepId, arity: u32, size: u32) -> Candidate {
        let mut checks = Vec::new();
        let mut scans = 0;
        let mut commits = false;
        // Whether a step that may raise an error has been passed over. A later check must not hide that error.
        let mut may_have_raised = false;
        for &step in &self.all[entry.0 as usize..] {
            let is_check = match step {
                Step::Match { slot, .. } | Step::Unify { slot, other: Operand::Constant(_) } => slot < arity,
                Step::Unify { slot, other: Operand::Slot(other) } | Step::UnifyChecked { slot, other } => {
                    slot.max(other) < arity
                }
                Step::Test { slot, otherwise: StepId::FAIL, .. } => slot < arity,
                Step::CompareTerms { left, right, otherwise: StepId::FAIL, .. } => left.max(right) < arity,
                Step::CompareNumbers { left, right, otherwise: StepId::FAIL, .. } => {
                    may_have_raised |=
                        !self.reads_only_arguments(left, arity) || !self.reads_only_arguments(right, arity);
                    true
                }
                Step::Evaluate { .. } => {
                    may_have_raised = true;
                    false
                }
                Step::Scan { .. } => {
                    scans += 1;
                    scans <= MAX_SCANS
                }
                Step::Set { .. } | Step::Build { .. } => false,
                _ => {
                    commits = matches!(step, Step::Cut);
                    break;
                }
            };
            checks.extend((is_check && !may_have_raised).then_some(step));
        }
        Candidate { entry, size, checks: Span::appended(&mut self.checks, checks), commits, is_last: true }
    }

    fn add_chain(&mut self, candidates: impl IntoIterator<Item = Candidate>) -> CandidateId {
        let chain = Span::appended(
            &mut self.candidates,
            candidates.into_iter().map(|candidate| Candidate { is_last: false, ..candidate }),
        );
        if chain.is_empty() {
            return CandidateId(0);
        }
        self.candidates[chain.end as usize - 1].is_last = true;
        CandidateId(chain.start)
    }

    /// What the clause asks of an argument, if that is known before any check that may raise an error.
    fn demand_on(&self, terms: &Terms, candidate: &Candidate, slot: Slot) -> Option<Demand> {
        let checks =
            candidate.checks.of(&self.checks).iter().take_while(|check| !matches!(check, Step::CompareNumbers { .. }));
        checks.filter_map(|check| demand(terms, check)).find(|demand| demand.slot == slot)
    }

    /// The clause without its check of a symbol that the switch has seen already.
    fn past_switch(&mut self, terms: &Terms, candidate: Candidate, slot: Slot) -> Candidate {
        let mut checks = candidate.checks.of(&self.checks).to_vec();
        let seen = checks.iter().position(|check| demand(terms, check).is_some_and(|demand| demand.slot == slot));
        // A constant's arguments are still to be compared.
        if let Some(position) = seen.filter(|&position| !matches!(checks[position], Step::Unify { other: Operand::Constant(constant), .. } if !terms.arguments(constant.term).is_empty())) {
            checks.remove(position);
        }
        Candidate { checks: Span::appended(&mut self.checks, checks), ..candidate }
    }

    /// `None` if the argument tells no clauses apart, or its chains would be too long.
    fn switch(
        &mut self,
        terms: &Terms,
        clauses: &[Candidate],
        slot: Slot,
        unbound: impl FnOnce(&mut Self) -> PredicateId,
    ) -> Option<Switch> {
        let demands: Vec<Option<Demand>> = clauses.iter().map(|clause| self.demand_on(terms, clause, slot)).collect();
        let mut chains: IndexMap<Key, (Term, Vec<Candidate>)> =
            demands.iter().flatten().map(|demand| (demand.key, (demand.term, Vec::new()))).collect();
        let general = demands.iter().filter(|demand| demand.is_none()).count();
        if chains.is_empty() || chains.len() * general > MAX_GROWTH * clauses.len() {
            return None;
        }
        let mut other = Vec::new();
        for (&clause, demand) in clauses.iter().zip(demands) {
            match demand {
                Some(demand) => chains[&demand.key].1.push(self.past_switch(terms, clause, slot)),
                None => {
                    chains.values_mut().map(|(_, chain)| chain).chain([&mut other]).for_each(|chain| chain.push(clause))
                }
            }
        }
        let mut cases: Vec<Case> =
            chains.into_iter().map(|(key, (term, chain))| Case { term, key, chain: self.add_chain(chain) }).collect();
        let hashed =
            (cases.len() > FEW_CASES).then(|| Box::new(cases.drain(..).map(|case| (case.key, case.chain)).collect()));
        Some(Switch {
            slot,
            cases: Span::appended(&mut self.cases, cases),
            hashed,
            other: self.add_chain(other),
            unbound: unbound(self),
        })
    }

    /// How to pick among `clauses`, by the arguments in `slots`.
    pub(super) fn selection(
        &mut self,
        terms: &Terms,
        clauses: &[Candidate],
        slots: std::ops::Range<Slot>,
        switches: usize,
    ) -> Selection {
        for slot in slots.clone().filter(|_| clauses.len() > 1 && switches < MAX_SWITCHES) {
            let unbound = |steps: &mut Self| {
                let next = steps.selection(terms, clauses, slot + 1..slots.end, switches + 1);
                steps.selections.push(next);
                PredicateId(steps.selections.len() as u32 - 1)
            };
            if let Some(switch) = self.switch(terms, clauses, slot, unbound) {
                return Selection::Switch(switch);
            }
        }
        Selection::Chain(self.add_chain(clauses.iter().copied()))
    }
}
