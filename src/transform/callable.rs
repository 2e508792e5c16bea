//! Rules that let a triple reach a built-in that reading its rule could not see.
//!
//! That is so for the caller's closures, which may be registered after the rules are loaded, and for a built-in that a
//! variable predicate gets as its value. Such a rule needs the predicate given, so `?s ?p ?o` passes over it.

use super::View;
use crate::builtin::{self, Hosted, HostedBuiltins};
use crate::collections::IndexSet;
use crate::program::{Atom, Literal, Origin, Rule};
use crate::term::{Term, vocab};
use std::sync::Arc;

/// Adds `subject predicate object :- operation(subject, object, …)`.
fn add_rule(view: &mut View<'_>, predicate: Term, operation: Term, more: &[Term], required: &[Term]) {
    let terms = &mut view.terms;
    let [subject, object] = [0, 1].map(Term::variable);
    let goal = Atom::positional(terms, operation, &[&[subject, object], more].concat());
    let variables = ["subject", "object"].into_iter().map(|name| terms.string(name)).collect();
    let head = Atom::triple([subject, predicate, object]);
    let rule = Rule::new(terms, [head].into(), vec![Literal::Call(goal)], variables, Origin::NOWHERE);
    Arc::make_mut(&mut view.program).add_rule(&Arc::new(Rule { required: required.into(), is_backward: true, ..rule }));
}

/// The built-ins that stand somewhere as a value.
fn mentioned_builtins(view: &View<'_>) -> IndexSet<Term> {
    let in_facts = view.quads().flat_map(|[subject, _, object, _]| [subject, object]);
    let atoms = view.program.rules().flat_map(|rule| rule.heads.iter().chain(rule.goals()));
    let values =
        atoms.flat_map(|atom| atom.as_triple().map_or(atom.arguments.to_vec(), |triple| vec![triple[0], triple[2]]));
    let in_rules: Vec<Term> = view.terms.leaves(&Vec::from_iter(values)).collect();
    in_facts.chain(in_rules).filter(|&term| builtin::exists(&view.terms, term)).collect()
}

pub(crate) fn add_callable_builtins(view: &mut View<'_>, hosted: &HostedBuiltins) {
    let has_variable_predicate = |goal: &&Atom| goal.as_triple().is_some_and(|triple| !triple[1].is_ground());
    if view.program.rules().any(|rule| rule.goals().iter().any(has_variable_predicate)) {
        for builtin in mentioned_builtins(view) {
            // An ontology may describe a built-in as a property, and then ask for all its triples.
            add_rule(view, builtin, builtin, &[], &[vocab::X, vocab::Y]);
        }
    }
    for (iri, closure) in hosted {
        let predicate = view.terms.iri(iri);
        let operation = if let Hosted::Test(_) = closure { vocab::HOSTED_TEST } else { vocab::HOSTED };
        add_rule(view, predicate, operation, &[predicate], &[vocab::Y]);
    }
}
