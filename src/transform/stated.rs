//! The triples that describe SHACL's and SWRL's rules, as a graph to walk.

use super::draft::Drafted;
use super::graphs::in_graph;
use super::{Entailment, View};
use crate::collections::{HashMap, HashSet, IndexMap};
use crate::error::Diagnostic;
use crate::program::{Names, Origin, Rule};
use crate::term::{Term, Terms, View as Kind, vocab};
use std::sync::Arc;

/// The stated triples of one graph that may be part of a rule, in the order of the inputs.
#[derive(Default)]
pub(super) struct Stated {
    /// `None` for the default graph.
    pub graph: Option<Term>,
    names: Arc<Names>,
    /// Each predicate and object, by subject.
    properties: IndexMap<Term, Vec<[Term; 2]>>,
    /// Each subject and object, by predicate.
    pairs: HashMap<Term, Vec<[Term; 2]>>,
    subclasses: HashMap<Term, Vec<Term>>,
    /// The input that has each rule's marker, by the marker's subject.
    sources: HashMap<Term, u32>,
}

/// Whether the term is the IRI of `name` in `namespace`.
pub(super) fn is_named(terms: &Terms, term: Term, namespace: &str, name: &str) -> bool {
    local_name(terms, term, namespace) == Some(name)
}

pub(super) fn local_name<'t>(terms: &'t Terms, term: Term, namespace: &str) -> Option<&'t str> {
    terms.as_iri(term)?.strip_prefix(namespace)
}

/// Rules of a vocabulary that the question does not ask for are data. That is seldom what the user means.
pub(super) fn warn_of_idle_rules(view: &mut View<'_>) {
    for (entailment, language, marker) in
        [(Entailment::Shacl, "SHACL", vocab::SH_RULE), (Entailment::Swrl, "SWRL", vocab::SWRL_HEAD)]
    {
        let Some(quad) = view.access.and_then(|_| view.quads().find(|quad| quad[1] == marker)) else { continue };
        let origin = Origin { source: view.source_of(&quad), ..Origin::NOWHERE };
        let is_seen = |graph| view.graphs.is_in_default(graph) || view.reasons_in_graphs;
        let (message, help) = if !view.entailments.has(entailment) {
            (format!("the inputs hold {language} rules, which are not run"), format!("--entail {entailment} runs them"))
        } else if !view.quads().any(|quad| quad[1] == marker && is_seen(quad[3])) {
            (
                format!("the {language} rules are in a named graph, and apply only there"),
                "--union-graph applies them to all graphs".to_owned(),
            )
        } else {
            continue;
        };
        view.warn(view.names.about(origin, message).with_help(help));
    }
}

impl Stated {
    /// One for the default graph, and one for each named graph that the view reasons in, if it has a `marker` triple.
    ///
    /// Each has the triples that `is_wanted` accepts, and all those about blank nodes and about a marker's subject.
    pub fn read(view: &View<'_>, marker: Term, is_wanted: impl Fn(&Terms, [Term; 3]) -> bool) -> Vec<Self> {
        let scopes = |graph: Term| {
            let default = view.graphs.is_in_default(graph).then_some(None);
            let named = (view.reasons_in_graphs && view.graphs.has_named(graph)).then_some(Some(graph));
            default.into_iter().chain(named)
        };
        let mut graphs: IndexMap<Option<Term>, Self> = IndexMap::default();
        for quad in view.quads().filter(|quad| quad[1] == marker) {
            for graph in scopes(quad[3]) {
                let new = || Self { graph, names: Arc::clone(&view.names), ..Self::default() };
                graphs.entry(graph).or_insert_with(new).sources.entry(quad[0]).or_insert_with(|| view.source_of(&quad));
            }
        }
        if graphs.is_empty() {
            return Vec::new();
        }
        let marked: HashSet<Term> = graphs.values().flat_map(|stated| stated.sources.keys().copied()).collect();
        let mut seen = HashSet::default();
        for [subject, predicate, object, graph] in view.quads() {
            let triple = [subject, predicate, object];
            let is_blank = matches!(view.terms.view(subject), Kind::Blank(_));
            if !is_blank && !marked.contains(&subject) && !is_wanted(&view.terms, triple) {
                continue;
            }
            for scope in scopes(graph) {
                if let Some(stated) = graphs.get_mut(&scope)
                    && seen.insert((scope, triple))
                {
                    stated.properties.entry(subject).or_default().push([predicate, object]);
                    stated.pairs.entry(predicate).or_default().push([subject, object]);
                    if predicate == vocab::SUBCLASS {
                        stated.subclasses.entry(object).or_default().push(subject);
                    }
                }
            }
        }
        graphs.into_values().collect()
    }

    /// Each predicate and object of `subject`.
    pub fn properties(&self, subject: Term) -> impl Iterator<Item = [Term; 2]> {
        self.properties.get(&subject).into_iter().flatten().copied()
    }

    /// Those directly below `class`.
    pub fn subclasses(&self, class: Term) -> impl Iterator<Item = Term> {
        self.subclasses.get(&class).into_iter().flatten().copied()
    }

    pub fn objects(&self, subject: Term, predicate: Term) -> impl Iterator<Item = Term> {
        self.properties(subject).filter(move |pair| pair[0] == predicate).map(|pair| pair[1])
    }

    pub fn object(&self, subject: Term, predicate: Term) -> Option<Term> {
        self.objects(subject, predicate).next()
    }

    /// The subject and object of each triple with this predicate.
    pub fn pairs(&self, predicate: Term) -> impl Iterator<Item = [Term; 2]> {
        self.pairs.get(&predicate).into_iter().flatten().copied()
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

    /// The members of what must be a list.
    pub fn list(&self, terms: &Terms, node: Term) -> Drafted<Vec<Term>> {
        self.members(node).ok_or_else(|| format!("{} should be a list", self.show(terms, node)))
    }

    /// Adds translated rules to the program, where they apply to this graph.
    pub fn add_rules(&self, view: &mut View<'_>, rules: impl IntoIterator<Item = Rule>) {
        for rule in rules {
            let rule = self.graph.map_or_else(|| rule.clone(), |graph| in_graph(&mut view.terms, &rule, graph));
            Arc::make_mut(&mut view.program).add_rule(&Arc::new(rule));
        }
    }

    /// Where `node` has its marker. `name` is what proofs call the rule.
    pub fn origin(&self, terms: &mut Terms, node: Term, name: &str) -> Origin {
        let source = self.sources[&node];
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
