//! Aggregates inside recursion.

use super::site::Totals;
use super::trend::{Monotony, Reading};
use super::{Divided, Expansion, Pools, has_aggregate, mentions, part};
use crate::builtin;
use crate::collections::{HashSet, IndexMap, IndexSet};
use crate::program::{
    Atom, Bound, Component, Dependencies, Fact, Literal, Operation, Program, Rule, RuleId, Subquery, Timing, Topic,
    Wildcards,
};
use crate::term::{Term, vocab};
use std::sync::Arc;

/// Operations that depend on each other through an aggregate.
#[derive(Default)]
pub(super) struct Recursion {
    operations: IndexSet<Term>,
    /// Its rules with an aggregate, and the others of their pools.
    pub aggregating: HashSet<RuleId>,
}

/// Each comes after those that it depends on.
pub(super) fn find(program: &Program, pools: &Pools) -> Vec<Recursion> {
    let dependencies = Dependencies::new(program, Wildcards::MatchAnything);
    let components = dependencies.components();
    let rules = || dependencies.rules.iter().enumerate().map(|(position, &rule)| (rule, components.of_rule(position)));
    let is_inside = |goal: &Atom, component| components.of_goal(Topic::of(goal)) == Some(component);
    let mut recursions: IndexMap<Component, Recursion> = IndexMap::default();
    for (rule, component) in rules().filter(|(rule, _)| has_aggregate(rule)) {
        if rule.calls().any(|goal| is_inside(goal, component)) {
            let operation = rule.heads[0].operation;
            let pooled = program.operations[&operation].rules.iter().filter(|_| pools.contains_key(&operation));
            let recursion = recursions.entry(component).or_default();
            recursion.aggregating.extend(pooled.map(|(other, _)| other.id()).chain([rule.id()]));
        }
    }
    for (rule, component) in rules() {
        if let Some(recursion) = recursions.get_mut(&component) {
            let inside = rule.goals().into_iter().filter(|goal| is_inside(goal, component));
            recursion.operations.extend(inside.map(|goal| goal.operation));
        }
    }
    recursions.sort_by(|a, _, b, _| b.cmp(a));
    recursions.into_values().collect()
}

/// The name of each operation of a recursion in one copy of it.
struct Copy(IndexMap<Term, Term>);

impl Copy {
    fn name(&self, operation: Term) -> Term {
        self.0.get(&operation).copied().unwrap_or(operation)
    }

    fn atom(&self, atom: &Atom) -> Atom {
        Atom { operation: self.name(atom.operation), ..atom.clone() }
    }

    /// A negation goes on reading the originals, so that the check of strata finds it if it is recursive.
    fn body(&self, body: &[Literal]) -> Vec<Literal> {
        body.iter()
            .map(|literal| literal.as_call().map_or_else(|| literal.clone(), |goal| Literal::Call(self.atom(goal))))
            .collect()
    }
}

impl Expansion<'_> {
    /// Starts a copy of the recursion, with its facts.
    fn copy(&mut self, recursion: &Recursion, role: &str) -> Copy {
        let copy = Copy(
            recursion.operations.iter().map(|&operation| (operation, part(self.terms, operation, role))).collect(),
        );
        for (original, &name) in &copy.0 {
            let renamed = |fact: &Fact| Fact { atom: copy.atom(&fact.atom), origin: fact.origin };
            let facts = Arc::new(self.program.operations[original].facts.iter().map(renamed).collect());
            self.program.operations.insert(name, Operation { facts, ..Operation::default() });
        }
        copy
    }

    /// Adds the rule to a copy, with `totals` in the place of its aggregates.
    fn add_to_copy(&mut self, copy: &Copy, divided: &Divided, mut totals: Vec<Literal>) {
        let rule = &divided.rule;
        let heads =
            rule.heads.iter().filter(|head| copy.0.contains_key(&head.operation)).map(|head| copy.atom(head)).collect();
        totals.extend(copy.body(&if divided.aggregates.is_empty() {
            divided.before.clone()
        } else {
            self.rest(divided)
        }));
        self.rules.push(Arc::new(rule.rebuilt(self.terms, heads, totals)));
    }

    /// Whether rules and facts alone define each operation, so that renaming those copies all of it.
    fn can_copy(&self, recursion: &Recursion) -> bool {
        recursion.operations.iter().all(|name| {
            let is_plain = |operation: &Operation| operation.uses.is_empty() && operation.general_facts.is_empty();
            !matches!(*name, vocab::ARC | vocab::NARC) && self.program.operations.get(name).is_some_and(is_plain)
        })
    }

    pub(super) fn add_recursion(&mut self, recursion: &Recursion) {
        let aggregating = self.take(|rule| recursion.aggregating.contains(&rule.id()));
        let is_member =
            |rule: &&Arc<Rule>| rule.heads.iter().any(|head| recursion.operations.contains(&head.operation));
        let plain = self.rules.iter().filter(is_member).map(|rule| Divided::new(self.terms, rule));
        let members: Vec<Divided> = aggregating.iter().cloned().chain(plain).collect();
        let monotony = Monotony::of(self.terms, &recursion.operations, &members);
        match monotony.filter(|monotony| self.can_copy(recursion) || monotony.is_plain()) {
            Some(monotony) => self.add_monotone(recursion, &members, &monotony),
            None => {
                let totals = Totals::ByGroup { when: None };
                aggregating.iter().for_each(|divided| self.add_on_originals(divided, totals, &Bound::default()));
            }
        }
    }

    fn add_monotone(&mut self, recursion: &Recursion, members: &[Divided], monotony: &Monotony) {
        let members: Vec<(&Divided, &Reading)> = members.iter().zip(&monotony.readings).collect();
        let has_doubts = monotony.readings.iter().any(|reading| !reading.doubts.is_empty());
        let unsound = has_doubts.then(|| part(self.terms, recursion.operations[0], "not-monotone"));
        // Without a copy the question guides the recursion, which is far cheaper.
        let needs_copy = monotony.concludes_running_totals || !self.add_early_doubts(recursion, &members, unsound);
        let so_far = if needs_copy { self.copy(recursion, "so-far") } else { Copy(IndexMap::default()) };
        for &(divided, reading) in &members {
            let owner = so_far.name(divided.rule.heads[0].operation);
            let sites = self.add_contributions(divided, owner, &so_far.body(&divided.before), &reading.unsettled);
            let running = self.total_goals(&sites, Totals::Running);
            if needs_copy {
                unsound.into_iter().for_each(|unsound| self.add_doubts(&so_far, divided, reading, &running, unsound));
                self.add_to_copy(&so_far, divided, running.clone());
            }
            if !sites.is_empty() {
                let guard = unsound.map(|unsound| vec![self.goal(unsound, &[])]);
                let mut goals =
                    Vec::from_iter(guard.map(|goals| Literal::Not(Subquery::new(goals, Timing::Stratified))));
                goals.extend(if needs_copy { self.total_goals(&sites, Totals::AtOnce) } else { running });
                self.add_conclusion(divided, goals);
            }
        }
        if unsound.is_some() {
            self.add_fallback(recursion, &members, unsound);
        }
    }

    /// The totals by group, on a copy of their own, so that the usual way has no collection on its cycles.
    fn add_fallback(&mut self, recursion: &Recursion, members: &[(&Divided, &Reading)], when: Option<Term>) {
        let exact = self.copy(recursion, "by-group");
        for &(divided, reading) in members {
            let owner = part(self.terms, divided.rule.heads[0].operation, "by-group");
            let sites = self.add_contributions(divided, owner, &exact.body(&divided.before), &reading.unsettled);
            let totals = self.total_goals(&sites, Totals::ByGroup { when });
            self.add_to_copy(&exact, divided, totals.clone());
            if !sites.is_empty() {
                self.add_conclusion(divided, totals);
            }
        }
    }

    /// Adds `unsound :- goals, doubt`.
    fn add_doubt(&mut self, rule: &Rule, unsound: Term, mut goals: Vec<Literal>, doubt: Term) {
        let mut model = rule.clone();
        goals.push(self.goal(vocab::TEST, &[doubt, model.variables.fresh()]));
        self.add_helper(&model, unsound, &[], goals);
    }

    /// Tests each doubt on one goal from outside the recursion. Adds nothing unless all can be tested so.
    fn add_early_doubts(
        &mut self,
        recursion: &Recursion,
        members: &[(&Divided, &Reading)],
        unsound: Option<Term>,
    ) -> bool {
        let Some(unsound) = unsound else { return true };
        let mut tests = Vec::new();
        for &(divided, reading) in members {
            for &doubt in &reading.doubts {
                let is_outside = |goal: &&Atom| {
                    !recursion.operations.contains(&goal.operation)
                        && builtin::find(self.terms, goal.operation).is_none()
                };
                let mut outside = divided.before.iter().filter_map(Literal::as_call).filter(is_outside);
                let Some(goal) = outside.find(|goal| Bound::of(self.terms, &goal.arguments).covers(self.terms, doubt))
                else {
                    return false;
                };
                tests.push((&divided.rule, goal, doubt));
            }
        }
        for (rule, goal, doubt) in tests {
            self.add_doubt(rule, unsound, vec![Literal::Call(goal.clone())], doubt);
        }
        true
    }

    /// Tests each doubt on all that the rule meets while the totals run.
    fn add_doubts(&mut self, so_far: &Copy, divided: &Divided, reading: &Reading, running: &[Literal], unsound: Term) {
        // A test of a running total must not hide the very values that are in doubt.
        let is_kept = |literal: &&Literal| match literal.as_call().map(|goal| goal.operation) {
            Some(vocab::RAISE) => false,
            Some(vocab::TEST) => !mentions(self.terms, literal, &reading.unsettled),
            _ => true,
        };
        let before: Vec<Literal> = divided.before.iter().filter(is_kept).cloned().collect();
        let after: Vec<Literal> = running.iter().chain(divided.after.iter().filter(is_kept)).cloned().collect();
        for &doubt in &reading.doubts {
            let after = if divided.results.meets(self.terms, &[doubt]) { &after[..] } else { &[] };
            self.add_doubt(&divided.rule, unsound, so_far.body(&[&before[..], after].concat()), doubt);
        }
    }
}
