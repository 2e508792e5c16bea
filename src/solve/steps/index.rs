//! Which clauses to try for a call, so that it leaves a choice point only if a later clause may match too.
//!
//! A *switch* picks a *chain* of clauses by the outermost symbol of one argument. Each *candidate* in the chain has
//! *checks*: its first steps, as far as they can be judged on the call's arguments without binding anything. Those are
//! the other symbols of its head, and its leading comparisons, type tests and look-ups of facts.

use super::{Expression, Operand, Slot, Span, Step, StepId, Steps};
use crate::collections::{HashMap, IndexMap};
use crate::term::unify::Value;
use crate::term::{Term, Terms};
use std::ops::Range;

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
    /// Where a choice point for it and the rest of its chain goes on.
    pub retry: StepId,
    pub checks: Span,
    /// Whether it cuts before it calls anything, so that a choice point for it costs little and soon goes.
    pub has_neck_cut: bool,
    /// Whether it ends its chain: no clause follows, or it is sure to cut them.
    pub is_last: bool,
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
        let (name, arguments) = terms.parts(value.term());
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
    pub target: StepId,
}

pub(in crate::solve) struct Switch {
    /// Empty if they are hashed.
    pub cases: Span,
    pub hashed: Option<Box<HashMap<Key, StepId>>>,
    /// For a symbol that no clause has.
    pub other: StepId,
    pub unbound: StepId,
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
        Step::Match { slot, skeleton, .. } | Step::MatchPair { slot, skeleton, .. } => {
            Some(Demand { slot, term: skeleton, key: Key::of(terms, Value::ground(skeleton)) })
        }
        Step::UnifyConstant { slot, constant } => {
            Some(Demand { slot, term: constant.term(), key: Key::of_constant(terms, constant)? })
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
    pub(super) fn candidate(&mut self, entry: StepId, arity: u32) -> Candidate {
        let mut checks = Vec::new();
        let mut scans = 0;
        let mut has_neck_cut = false;
        // Whether a step that may raise an error has been passed over. A later check must not hide that error.
        let mut may_have_raised = false;
        for &step in &self.all[entry.0 as usize..] {
            let is_check = match step {
                Step::Match { slot, .. } | Step::MatchPair { slot, .. } | Step::UnifyConstant { slot, .. } => {
                    slot < arity
                }
                Step::Unify { slot, other } | Step::UnifyChecked { slot, other } => slot.max(other) < arity,
                Step::Test { slot, otherwise: StepId::FAIL, .. } => slot < arity,
                Step::CompareTerms { left, right, otherwise: StepId::FAIL, .. } => left.max(right) < arity,
                Step::CompareNumbers { left, right, otherwise: StepId::FAIL, .. } => {
                    may_have_raised |=
                        !self.reads_only_arguments(left, arity) || !self.reads_only_arguments(right, arity);
                    true
                }
                Step::Evaluate { .. } | Step::Offset { .. } => {
                    may_have_raised = true;
                    false
                }
                Step::Scan { .. } => {
                    scans += 1;
                    scans <= MAX_SCANS
                }
                Step::Descend | Step::Set { .. } | Step::Build { .. } => false,
                _ => {
                    has_neck_cut = matches!(step, Step::Cut);
                    break;
                }
            };
            checks.extend((is_check && !may_have_raised).then_some(step));
        }
        Candidate {
            entry,
            retry: entry,
            checks: Span::appended(&mut self.checks, checks),
            has_neck_cut,
            is_last: false,
        }
    }

    /// Whether the clause comes to a cut without fail, once a switch has seen the symbol in `slot`.
    fn is_sure_to_cut(&self, terms: &Terms, entry: StepId, switched: Slot) -> bool {
        let is_new = |operand: &Operand| matches!(operand, Operand::New(_));
        let [first, Step::Cut, ..] = self.all[entry.0 as usize..] else {
            return matches!(self.all[entry.0 as usize], Step::Cut);
        };
        match first {
            Step::Match { slot, operands, .. } => slot == switched && operands.of(&self.operands).iter().all(is_new),
            Step::MatchPair { slot, first, second, .. } => slot == switched && first.is_new && second.is_new,
            Step::UnifyConstant { slot, constant } => slot == switched && terms.arguments(constant.term()).is_empty(),
            step => matches!(step, Step::Cut),
        }
    }

    /// Gives the step that starts the chain.
    fn add_chain(&mut self, chain: &[Candidate], arity: u32) -> StepId {
        let length = chain.iter().position(|candidate| candidate.is_last).map_or(chain.len(), |position| position + 1);
        let Some((&last, others)) = chain[..length].split_last() else { return StepId::FAIL };
        let start = if others.is_empty() { last.entry } else { self.end() };
        for &candidate in others {
            let retry = self.emit(Step::Choose { chain: CandidateId(self.candidates.len() as u32), arity });
            self.candidates.push(Candidate { retry, ..candidate });
        }
        self.candidates.push(Candidate { is_last: true, ..last });
        start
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
        let has_arguments = |check| matches!(check, Step::UnifyConstant { constant, .. } if !terms.arguments(constant.term()).is_empty());
        if let Some(position) = seen.filter(|&position| !has_arguments(checks[position])) {
            checks.remove(position);
        }
        let is_last = self.is_sure_to_cut(terms, candidate.entry, slot);
        Candidate { checks: Span::appended(&mut self.checks, checks), is_last, ..candidate }
    }

    /// `None` if the argument tells no clauses apart, or its chains would be too long.
    fn switch(&mut self, terms: &Terms, clauses: &[Candidate], slots: Range<Slot>, switches: usize) -> Option<StepId> {
        let Range { start: slot, end: arity } = slots;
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
        let mut cases: Vec<Case> = chains
            .into_iter()
            .map(|(key, (term, chain))| Case { term, key, target: self.add_chain(&chain, arity) })
            .collect();
        let first = [cases[0], cases[cases.len().min(2) - 1]];
        let hashed =
            (cases.len() > FEW_CASES).then(|| Box::new(cases.drain(..).map(|case| (case.key, case.target)).collect()));
        let cases = Span::appended(&mut self.cases, cases);
        let other = self.add_chain(&other, arity);
        let unbound = self.selection(terms, clauses, slot + 1..arity, switches + 1);
        self.switches.push(Switch { cases, hashed, other, unbound });
        let position = self.switches.len() as u32 - 1;
        Some(self.emit(Step::Switch {
            slot,
            terms: first.map(|case| case.term),
            targets: first.map(|case| case.target),
            position,
        }))
    }

    /// The step that picks among `clauses`, by the arguments in `slots`, after so many `switches` on earlier ones.
    pub(super) fn selection(
        &mut self,
        terms: &Terms,
        clauses: &[Candidate],
        slots: Range<Slot>,
        switches: usize,
    ) -> StepId {
        let arity = slots.end;
        let mut tried = slots.filter(|_| clauses.len() > 1 && switches < MAX_SWITCHES);
        let switch = tried.find_map(|slot| self.switch(terms, clauses, slot..arity, switches));
        switch.unwrap_or_else(|| self.add_chain(clauses, arity))
    }
}
