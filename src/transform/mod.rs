//! Passes over the whole program. They run once every input is loaded, so no file can change what they decide.
//!
//! This file has them in order. [`whole_program`] runs once for a knowledge base. [`for_view`] runs for each way of
//! looking at it, such as with an entailment regime. Then the engine adds the rules that rules make, and [`finish`]
//! works out what the resolver must know about the result.
//!
//! A pass that finds nothing to do leaves the shared program uncopied.

mod aggregates;
mod arcs;
mod callable;
mod clauses;
mod collections;
mod draft;
mod entailment;
mod equalities;
mod external;
mod graphs;
mod imports;
mod library;
pub(crate) mod lint;
mod nulls;
mod precedence;
mod regime;
mod shacl;
mod stated;
mod strata;
mod swrl;
mod templates;
mod view;

pub(crate) use callable::add_callable_builtins;
pub(crate) use collections::counting_repeats;
pub use entailment::Entailment;
pub(crate) use entailment::Entailments;
pub(crate) use equalities::{equality_rules, with_merges};
pub(crate) use graphs::{graph_variable, in_graph};
pub(crate) use library::add_needed_rules;
pub(crate) use nulls::{asks_past_the_last_null, truncated_join};
pub(crate) use regime::Regime;
pub(crate) use strata::{check_stratification, has_negative_cycle};
pub(crate) use view::{View, makes_rules};

use crate::budget::Budget;
use crate::builtin;
use crate::error::{Diagnostic, Result};
use crate::program::{Names, Program, describes_programs};
use crate::store::Quad;
use crate::term::{Term, Terms, vocab};
use std::sync::Arc;

pub(crate) fn whole_program(terms: &mut Terms, names: &Names, program: &mut Arc<Program>) -> Result<(), Diagnostic> {
    // First, so that the other passes see the rules of every language.
    clauses::add_horn_clauses(terms, program);
    arcs::prefer_defined(terms, program);
    aggregates::expand(terms, names, program)?;
    collections::count_repeats(terms, program);
    check_stratification(terms, names, program)?;
    nulls::bound(terms, names, program)
}

/// Gives the part of the entailment regime that is to be added after the rules have been made.
pub(crate) fn for_view(view: &mut View<'_>, budget: &Budget) -> Result<Regime> {
    view.take_stated_arcs();
    view.add_rules_as_triples();
    // Before the built-in rules come, which need no list as a term.
    view.folds_lists |= view.has_rules_about_triples();
    if view.has_rules_about_triples() {
        templates::add_rules(view);
    }
    external::read_what_must_be_loaded(view, budget)?;
    graphs::find_graphs(view, budget)?;
    imports::add_imports(view, budget)?;
    regime::add_truth(view, budget)?;
    stated::warn_of_idle_rules(view);
    if view.entailments.has(Entailment::Shacl) {
        shacl::add_rules(view, budget)?;
    }
    if view.entailments.has(Entailment::Swrl) {
        swrl::add_rules(view)?;
    }
    regime::add_regime(view, budget)
}

/// Whether the quad is mere data: no pass, and no reader of programs, would do otherwise for its being there.
///
/// A pass that looks at the quads must be covered here, or a change to a live knowledge base would not reach it.
pub(crate) fn is_mere_data(terms: &Terms, [subject, predicate, object, graph]: Quad) -> bool {
    let is_read_as_value = |term: Term| {
        let is_membership =
            terms.as_iri(term).and_then(|iri| iri.strip_prefix(vocab::RDF)).is_some_and(|name| name.starts_with('_'));
        is_membership
            || builtin::exists(terms, term)
            || templates::is_template(terms, term)
            || matches!(term, vocab::TRUTH | vocab::IMPLIES | vocab::IS_IMPLIED_BY)
    };
    let may_be_builtin = terms.as_iri(predicate).and_then(builtin::neighbourhood).is_some();
    let telling = terms.text(if predicate == vocab::RDF_TYPE { object } else { predicate });
    !(matches!(predicate, vocab::FIRST | vocab::REST | vocab::IMPORTS | vocab::VERSION_IRI)
        || object == vocab::ONTOLOGY
        || [vocab::SH, vocab::SWRL].iter().any(|namespace| telling.starts_with(namespace))
        || matches!(graph, vocab::PROGRAM | vocab::STORE)
        || describes_programs(terms, predicate)
        || may_be_builtin
        || [subject, predicate, object].into_iter().any(is_read_as_value))
}

/// No rule may be added after this.
pub(crate) fn finish(terms: &Terms, program: &mut Arc<Program>) {
    clauses::find_open_goals(program);
    precedence::find(terms, program);
}
