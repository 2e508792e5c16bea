//! Facts that have variables inside their quoted graphs, such as `:road :leads ({ ?car :at :a } { ?car :at :b })`.
//!
//! Such a fact holds as it is written, and also for any values of its variables. It stays a fact, for a goal that asks
//! what its graphs are. A goal that brings one of those graphs along is answered by a rule, which finds the values.

use super::View;
use crate::builtin;
use crate::collections::HashMap;
use crate::program::{Atom, Literal, Origin, Rule};
use crate::syntax::n3;
use crate::term::{Term, Terms, Triple, vocab};
use std::sync::Arc;

/// Whether the term is a graph with variables, and with no rule that they could belong to.
pub(super) fn is_template(terms: &Terms, term: Term) -> bool {
    let is_universal = |part| terms.arguments_of(part, vocab::UNIVERSAL).is_some();
    terms.arguments_of(term, vocab::GRAPH).is_some()
        && terms.subterms([term]).any(is_universal)
        && !terms.subterms([term]).any(|part| matches!(part, vocab::IMPLIES | vocab::IS_IMPLIED_BY))
}

/// One rule for each of the fact's graphs, which applies when the goal gives that graph.
fn rules_of(terms: &mut Terms, fact: Triple, origin: Origin) -> Vec<Rule> {
    let statement = [terms.template(&[fact]), vocab::IS_IMPLIED_BY, vocab::TRUE];
    let Some(rule) = n3::lower(terms, statement, &[], origin, builtin::exists).pop() else { return Vec::new() };
    let in_head: Vec<Term> = terms.leaves(&rule.heads[0].arguments).collect();
    let graphs = rule.calls().map(|quotation| quotation.arguments[0]).filter(|graph| in_head.contains(graph));
    let guarded = |graph| {
        let is_given = Literal::Call(Atom::positional(terms, vocab::GIVEN, &[graph]));
        Rule { origin, ..rule.rebuilt(terms, rule.heads.clone(), [&[is_given], &rule.body[..]].concat()) }
    };
    graphs.map(guarded).collect()
}

pub(super) fn add_rules(view: &mut View<'_>) {
    let has_template = |terms: &Terms, parts: &[Term]| terms.leaves(parts).any(|term| is_template(terms, term));
    if !view.quads().any(|quad| is_template(&view.terms, quad[0]) || is_template(&view.terms, quad[2])) {
        return;
    }
    let lists: HashMap<Term, Term> = view.lists();
    let is_cell = |predicate| matches!(predicate, vocab::FIRST | vocab::REST);
    let quads: Vec<_> = view.quads().filter(|quad| view.graphs.is_in_default(quad[3]) && !is_cell(quad[1])).collect();
    for quad @ [subject, predicate, object, _] in quads {
        let fact = [subject, predicate, object].map(|term| lists.get(&term).copied().unwrap_or(term));
        if has_template(&view.terms, &fact) && !matches!(predicate, vocab::IMPLIES | vocab::IS_IMPLIED_BY) {
            let origin = Origin { source: view.source_of(&quad), ..Origin::NOWHERE };
            for rule in rules_of(&mut view.terms, fact, origin) {
                Arc::make_mut(&mut view.program).add_rule(&Arc::new(rule));
            }
        }
    }
}
