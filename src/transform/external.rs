//! The few external triples that must be at hand before the first goal.

use super::view::is_about_triples;
use super::{Entailment, View, library};
use crate::budget::Budget;
use crate::collections::HashSet;
use crate::error::{Error, Result};
use crate::program::Kind;
use crate::store::{External, Quad};
use crate::term::{Term, Terms, vocab};

const ANY: Term = Term::NONE;

/// The search for `rdf:_n` ends at a block of this many that the data does not use.
const MEMBERSHIP_GAP: usize = 200;

pub(super) fn read_what_must_be_loaded(view: &mut View<'_>, budget: &Budget) -> Result<()> {
    let Some(external) = view.external.clone() else { return Ok(()) };
    let has_conjecture = view.program.clauses.iter().any(|clause| clause.kind != Kind::Axiom);
    // The prover indexes its unit clauses itself.
    if has_conjecture || !view.program.findings.undecided.is_empty() {
        view.added.extend(external.read_everywhere(&mut view.terms, &[[ANY; 3]], budget)?);
        view.external = None;
        return Ok(());
    }
    view.added.extend(external.read_everywhere(&mut view.terms, &[[ANY, vocab::RDF_TYPE, vocab::TRUTH]], budget)?);
    if view.folds_lists {
        read_lists(view, &external, budget)?;
    }
    if view.entailments.has(Entailment::Shacl) {
        read_rules(view, &external, vocab::SH_RULE, budget)?;
    }
    if view.entailments.has(Entailment::Swrl) {
        read_rules(view, &external, vocab::SWRL_HEAD, budget)?;
    }
    // The imports, and the rules to warn of. For a plain question, an endpoint is spared these requests.
    if view.access.is_some() && !(external.is_remote() && view.entailments.is_empty()) {
        let markers =
            [vocab::IMPORTS, vocab::VERSION_IRI, vocab::SH_RULE, vocab::SWRL_HEAD].map(|marker| [ANY, marker, ANY]);
        view.added.extend(external.read_everywhere(&mut view.terms, &markers, budget)?);
        if view.quads().any(|quad| quad[1] == vocab::IMPORTS) {
            view.added.extend(external.read_everywhere(
                &mut view.terms,
                &[[ANY, vocab::RDF_TYPE, vocab::ONTOLOGY]],
                budget,
            )?);
        }
    }
    if view.entailments.has(Entailment::Rdfs) {
        view.added.extend(membership_examples(&mut view.terms, &external, budget)?);
    }
    Ok(())
}

/// A list is one term to a rule, so whatever mentions its cells must be loaded.
fn read_lists(view: &mut View<'_>, external: &External, budget: &Budget) -> Result<()> {
    match external.read_lists(&mut view.terms, view.loaded, budget) {
        Ok(quads) => view.added.extend(quads),
        // Then no blank node can be read, so a question that meets a stored list fails by itself.
        Err(Error::Endpoint(cause)) if cause.is_unsupported() => {
            let mut rules = view.program.rules().chain(view.program.controls());
            if rules.any(|rule| is_about_triples(rule) && library::makes_lists(&view.terms, rule)) {
                return Err(Error::Endpoint(cause));
            }
        }
        Err(error) => return Err(error),
    }
    Ok(())
}

/// Reads what is said about the subjects of `marker`, and about every node that leads on from there.
fn read_rules(view: &mut View<'_>, external: &External, marker: Term, budget: &Budget) -> Result<()> {
    // The inputs may hold rules about stored shapes, and a function is named only in the text of a query.
    let starts = [
        marker,
        vocab::SH_PARAMETER,
        view.terms.iri(&format!("{}select", vocab::SH)),
        view.terms.iri(&format!("{}ask", vocab::SH)),
    ];
    let mut found =
        external.read_everywhere(&mut view.terms, &starts.map(|predicate| [ANY, predicate, ANY]), budget)?;
    let mut pending: Vec<Term> =
        view.quads().chain(found.clone()).filter(|quad| starts.contains(&quad[1])).map(|quad| quad[0]).collect();
    let mut seen = HashSet::default();
    while !pending.is_empty() {
        let patterns: Vec<[Term; 3]> =
            pending.drain(..).filter(|&node| seen.insert(node)).map(|node| [node, ANY, ANY]).collect();
        let quads = external.read_everywhere(&mut view.terms, &patterns, budget)?;
        let terms = &view.terms;
        let leads_on = |&&[subject, predicate, ..]: &&Quad| {
            !terms.is_iri(subject)
                || matches!(predicate, vocab::FIRST | vocab::REST | vocab::IMPORTS)
                || [vocab::SH, vocab::SWRL].iter().any(|namespace| terms.text(predicate).starts_with(namespace))
        };
        pending.extend(quads.iter().filter(leads_on).map(|quad| quad[2]).filter(|&object| terms.is_node(object)));
        found.extend(quads);
    }
    if marker == vocab::SH_RULE {
        found.extend(external.read_everywhere(&mut view.terms, &[[ANY, vocab::SUBCLASS, ANY]], budget)?);
    }
    view.added.extend(found);
    Ok(())
}

/// One triple for each of `rdf:_1`, `rdf:_2`… that a graph has, which is enough to declare it.
fn membership_examples(terms: &mut Terms, external: &External, budget: &Budget) -> Result<Vec<Quad>> {
    let mut examples = Vec::new();
    for start in (1..).step_by(MEMBERSHIP_GAP) {
        let pattern = |number| [ANY, terms.iri(&format!("{}_{number}", vocab::RDF)), ANY];
        let patterns: Vec<_> = (start..start + MEMBERSHIP_GAP).map(pattern).collect();
        let found = external.read_everywhere(terms, &patterns, budget)?;
        if found.is_empty() {
            break;
        }
        let mut seen = HashSet::default();
        examples.extend(found.into_iter().filter(|quad| seen.insert([quad[1], quad[3]])));
    }
    Ok(examples)
}
