//! What the passes over the whole program find out for the planner and the engine.

use super::{Atom, Component, Literal, Rule, RuleId, Topic, Topics};
use crate::collections::{HashMap, HashSet};
use crate::term::Term;

/// The goals whose answers may depend on a clause that is not Horn, so that the resolver alone would miss some.
#[derive(Clone, Default)]
pub(crate) struct Open {
    /// With an equation, any goal may have more answers.
    pub everything: bool,
    pub topics: Topics,
}

impl Open {
    pub fn has(&self, goal: &Atom) -> bool {
        self.everything || (!self.topics.is_empty() && self.topics.overlaps(Topic::of(goal)))
    }
}

/// The premises whose place in a plan could change the answers. The planner does not place them by cost.
#[derive(Clone, Default)]
pub(crate) struct Precedence {
    /// What comes from a recursion that builds new values, and so may have no end without its guards.
    pub generative: Topics,
    /// What comes from a Prolog clause, whose answers may depend on which arguments have values.
    pub from_prolog: Topics,
    /// The rules and goals on a cycle through a negation or a collection, each with its component.
    pub looping_rules: HashMap<RuleId, Component>,
    pub looping_goals: HashMap<Topic, Component>,
}

impl Precedence {
    pub fn is_generative(&self, literal: &Literal) -> bool {
        matches!(literal, Literal::Call(atom) if !self.generative.is_empty() && self.generative.contains(Topic::of(atom)))
    }

    pub fn reaches_prolog(&self, goal: &Atom) -> bool {
        !self.from_prolog.is_empty() && self.from_prolog.contains(Topic::of(goal))
    }

    /// Whether `literal` may lead back to `rule`, on a cycle that has a negation or a collection.
    pub fn is_looping(&self, rule: &Rule, literal: &Literal) -> bool {
        let Some(component) = self.looping_rules.get(&rule.id()) else { return false };
        let mut is_looping = false;
        literal.each_atom(&mut |atom| is_looping |= self.looping_goals.get(&Topic::of(atom)) == Some(component));
        is_looping
    }
}

/// One slot of an operation.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Position {
    pub operation: Term,
    pub slot: Term,
}

#[derive(Clone, Default)]
pub(crate) struct Findings {
    /// What the clauses that the resolver cannot run may conclude.
    pub undecided: Vec<Atom>,
    pub open: Open,
    pub precedence: Precedence,
    /// The positions that would hold endlessly many nulls, and hold only their first two generations.
    pub truncated: HashSet<Position>,
}
