//! The triples that describe SHACL's and SWRL's rules, as a graph to walk.

use super::View;
use crate::collections::{HashSet, IndexMap};
use crate::error::Diagnostic;
use crate::program::{Names, Origin};
use crate::term::{Term, Terms, View as Kind, vocab};
use std::sync::Arc;

/// A triple, seen from its subject.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Property {
    predicate: Term,
    object: Term,
}

/// The stated triples of one graph that may be part of a rule, in the order of the inputs.
pub(super) struct Stated {
    /// `None` for the default graph.
    pub graph: Option<Term>,
    names: Arc<Names>,
    /// By subject, each with the number of its input.
    properties: IndexMap<Term, Vec<(Property, u32)>>,
}

/// Whether the term is the IRI of `name` in `namespace`.
pub(super) fn is_named(terms: &Terms, term: Term, namespace: &str, name: &str) -> bool {
    local_name(terms, term, namespace) == Some(name)
}

pub(super) fn local_name<'t>(terms: &'t Terms, term: Term, namespace: &str) -> Option<&'t str> {
    terms.as_iri(term)?.strip_prefix(namespace)
}

impl Stated {
    /// One for the default graph, and one for each named graph that the view reasons in, if it has a `marker` triple.
    ///
    /// Each has the triples that `is_wanted` accepts, and all those about blank nodes.
    pub fn read(view: &View<'_>, marker: Term, is_wanted: impl Fn(&Terms, [Term; 3]) -> bool) -> Vec<Self> {
        let scopes = |graph: Term| {
            let default = view.graphs.is_in_default(graph).then_some(None);
            let named = (view.reasons_in_graphs && view.graphs.has_named(graph)).then_some(Some(graph));
            default.into_iter().chain(named)
        };
        let mut graphs: IndexMap<Option<Term>, Self> = IndexMap::default();
        for graph in view.quads().filter(|quad| quad[1] == marker).flat_map(|quad| scopes(quad[3])) {
            let new = || Self { graph, names: Arc::clone(&view.names), properties: IndexMap::default() };
            graphs.entry(graph).or_insert_with(new);
        }
        if graphs.is_empty() {
            return Vec::new();
        }
        let mut seen = HashSet::default();
        for ([subject, predicate, object, graph], source) in view.quads_with_sources() {
            let triple = [subject, predicate, object];
            if !matches!(view.terms.view(subject), Kind::Blank(_)) && !is_wanted(&view.terms, triple) {
                continue;
            }
            for scope in scopes(graph) {
                if let Some(stated) = graphs.get_mut(&scope)
                    && seen.insert((scope, triple))
                {
                    stated.properties.entry(subject).or_default().push((Property { predicate, object }, source));
                }
            }
        }
        graphs.into_values().collect()
    }

    /// Each predicate and object of `subject`.
    pub fn properties(&self, subject: Term) -> impl Iterator<Item = [Term; 2]> {
        let properties = self.properties.get(&subject).into_iter().flatten();
        properties.map(|(property, _)| [property.predicate, property.object])
    }

    pub fn objects(&self, subject: Term, predicate: Term) -> impl Iterator<Item = Term> {
        self.properties(subject).filter(move |pair| pair[0] == predicate).map(|pair| pair[1])
    }

    pub fn object(&self, subject: Term, predicate: Term) -> Option<Term> {
        self.objects(subject, predicate).next()
    }

    /// The subject and object of each triple with this predicate.
    pub fn pairs(&self, predicate: Term) -> impl Iterator<Item = [Term; 2]> {
        self.properties.keys().flat_map(move |&subject| self.objects(subject, predicate).map(move |object| [subject, object]))
    }

    /// The members of an RDF list. `None` if it is broken or goes in a circle.
    pub fn members(&self, mut cell: Term) -> Option<Vec<Term>> {
        let mut members = Vec::new();
        while cell != vocab::RDF_NIL {
            members.push(self.object(cell, vocab::FIRST).filter(|_| members.len() < self.properties.len())?);
            cell = self.object(cell, vocab::REST)?;
        }
        Some(members)
    }

    /// Where `node` is described. `name` is what proofs call the rule.
    pub fn origin(&self, terms: &mut Terms, node: Term, name: &str) -> Origin {
        let source = self.properties.get(&node).map_or(Origin::NOWHERE.source, |properties| properties[0].1);
        Origin { source, ..Origin::NOWHERE }.named(terms, name)
    }

    pub fn show(&self, terms: &Terms, term: Term) -> String {
        self.names.node(terms, term)
    }

    /// The error for a rule that cannot be translated.
    pub fn refusal(&self, terms: &Terms, language: &str, origin: Origin, cause: &str) -> Diagnostic {
        let name = origin.name(terms).unwrap_or_default();
        self.names.about(origin, format!("the {language} rule {name} cannot be run: {cause}"))
    }
}
