//! Entailment inside named graphs.
//!
//! Each rule of a regime gets a copy whose triples are quads. The copy has one graph for all its goals and heads, so
//! nothing passes from one graph to another. Its helpers get that graph as a further argument.

use super::View;
use crate::budget::Budget;
use crate::collections::IndexSet;
use crate::error::Result;
use crate::program::{Atom, Fact, Literal, Origin, Rule, Topic, is_helper};
use crate::term::{Term, Terms, vocab};
use std::sync::Arc;

/// Makes the atom one about `graph`, unless it is a built-in or concludes a rule. Tells whether it did.
pub(super) fn move_into(terms: &mut Terms, atom: &mut Atom, graph: Term) -> bool {
    *atom = match atom.as_triple() {
        Some([_, vocab::IMPLIES, conclusion]) if !conclusion.is_ground() || terms.is_graph(*conclusion) => {
            return false;
        }
        Some(&[subject, predicate, object]) => Atom::quad([subject, predicate, object, graph]),
        None if is_helper(terms, atom.operation) => {
            let operation = terms.compound(vocab::HELPER, &[atom.operation]);
            Atom::positional(terms, operation, &[&atom.arguments[..], &[graph]].concat())
        }
        None => return false,
    };
    true
}

/// The rule as it applies in `graph`, which is a name, or a variable of the rule.
pub(crate) fn in_graph(terms: &mut Terms, rule: &Rule, graph: Term) -> Rule {
    let mut heads = rule.heads.clone();
    let mut body = rule.body.to_vec();
    heads.iter_mut().for_each(|head| _ = move_into(terms, head, graph));
    let mut gives_graph = graph.is_ground();
    for literal in &mut body {
        literal.each_atom_mut(&mut |goal| gives_graph |= move_into(terms, goal, graph));
    }
    if !gives_graph {
        body.push(Literal::Call(Atom::positional(terms, vocab::NAMED_GRAPH, &[graph])));
    }
    rule.rebuilt(terms, heads, body)
}

/// The rule as it applies in each named graph. [`graph_variable`] finds its variable for that.
pub(super) fn in_each_graph(terms: &mut Terms, rule: &Rule) -> Rule {
    let mut rule = rule.clone();
    let graph = rule.variables.named(vocab::NAMED_GRAPH);
    in_graph(terms, &rule, graph)
}

pub(crate) fn graph_variable(rule: &Rule) -> Option<u32> {
    rule.variables.find(vocab::NAMED_GRAPH)?.as_variable()
}

/// Decides whether the view reasons in named graphs, and if so states which there are.
pub(super) fn find_graphs(view: &mut View<'_>, budget: &Budget) -> Result<()> {
    let mut goals = view.program.rules().chain(view.program.controls()).flat_map(|rule| rule.goals());
    view.reasons_in_graphs =
        !view.entailments.is_empty() && (view.reasons_in_graphs || goals.any(|goal| goal.operation == vocab::NARC));
    drop(goals);
    if !view.reasons_in_graphs {
        return Ok(());
    }
    view.footing.add_topics([Topic::of(&Atom::quad([Term::NONE; 4]))]);
    let mut names: IndexSet<Term> = view.quads().map(|[.., graph]| graph).collect();
    if let Some(external) = &view.external {
        names.extend(external.graphs(budget)?.iter().map(|name| view.terms.import(name.as_ref())));
    }
    names.retain(|&name| view.graphs.has_named(name));
    view.reasons_in_graphs = !names.is_empty() || view.program.operations.contains_key(&vocab::NARC);
    for name in names {
        let atom = Atom::positional(&mut view.terms, vocab::NAMED_GRAPH, &[name]);
        Arc::make_mut(&mut view.program).add_fact(Fact { origin: Origin::NOWHERE, atom });
    }
    Ok(())
}
