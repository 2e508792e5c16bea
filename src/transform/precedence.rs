//! Finds the premises whose place in a plan could change the answers: see [`Precedence`].

use crate::builtin;
use crate::collections::HashSet;
use crate::program::{Atom, Component, Dependencies, Literal, Precedence, Program, Rule, Topic, Topics, Wildcards};
use crate::term::Terms;
use std::sync::Arc;

/// Whether the rule may conclude or ask about a value that stood nowhere before.
///
/// Nulls do not count, since a warded program needs only finitely many.
fn builds_values(terms: &Terms, rule: &Rule) -> bool {
    let builds = |atom: &Atom| match builtin::find(terms, atom.operation) {
        Some(builtin) => builtin.builds_values(),
        None => atom.arguments.iter().any(|argument| argument.is_open()),
    };
    (!rule.existentials.is_empty() && !rule.nulls) || rule.heads.iter().chain(rule.calls()).any(builds)
}

/// What comes from a recursive rule that builds values.
fn generative(terms: &Terms, program: &Program) -> Topics {
    if !program.rules().any(|rule| builds_values(terms, rule)) {
        return Topics::default();
    }
    let dependencies = Dependencies::new(program, Wildcards::MatchEachOther);
    let components = dependencies.components();
    dependencies.consequences(|position, rule| {
        let is_recursive = |goal| components.of_goal(Topic::of(goal)) == Some(components.of_rule(position));
        rule.calls().any(is_recursive) && builds_values(terms, rule)
    })
}

fn from_prolog(program: &Program) -> Topics {
    if !program.rules().chain(program.controls()).any(|rule| rule.is_prolog()) {
        return Topics::default();
    }
    Dependencies::new(program, Wildcards::MatchEachOther).consequences(|_, rule| rule.is_prolog())
}

/// Adds the rules and goals of each component in which a subquery leads back to its rule.
fn add_loops(program: &Program, precedence: &mut Precedence) {
    if !program.rules().flat_map(|rule| &rule.body).any(|literal| literal.subquery().is_some()) {
        return;
    }
    let dependencies = Dependencies::new(program, Wildcards::MatchAnything);
    let components = dependencies.components();
    let rules = || dependencies.rules.iter().enumerate().map(|(position, &rule)| (rule, components.of_rule(position)));
    let mut loops: HashSet<Component> = HashSet::default();
    for (rule, component) in rules() {
        for literal in rule.body.iter().filter(|literal| !matches!(literal, Literal::Call(_))) {
            literal.each_atom(&mut |goal| {
                loops.extend(components.of_goal(Topic::of(goal)).filter(|&found| found == component))
            });
        }
    }
    for (rule, component) in rules().filter(|(_, component)| loops.contains(component)) {
        precedence.looping_rules.insert(rule.id(), component);
        let inside =
            rule.goals().into_iter().map(Topic::of).filter(|&topic| components.of_goal(topic) == Some(component));
        precedence.looping_goals.extend(inside.map(|topic| (topic, component)));
    }
}

pub(super) fn find(terms: &Terms, program: &mut Arc<Program>) {
    let mut precedence = Precedence {
        generative: generative(terms, program),
        from_prolog: from_prolog(program),
        ..Precedence::default()
    };
    add_loops(program, &mut precedence);
    if !precedence.generative.is_empty() || !precedence.from_prolog.is_empty() || !precedence.looping_rules.is_empty() {
        Arc::make_mut(program).findings.precedence = precedence;
    }
}
