//! Triples that are not loaded, but looked up: in an Oxigraph store, or at an endpoint.

use super::remote::Remote;
use super::{Quad, from_oxigraph};
use crate::budget::Budget;
use crate::collections::{HashSet, IndexSet};
use crate::error::Result;
use crate::term::{Term, Terms, View, vocab};
use oxigraph::model::{self as ox, GraphNameRef, NamedOrBlankNodeRef};
use oxigraph::store::{StorageError, Store};
use std::sync::Arc;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Pattern {
    /// Subject, predicate, object and graph, where they are given.
    pub terms: [Option<ox::Term>; 4],
    /// Whether it is about the named graphs, and not the default one.
    pub named: bool,
}

fn as_node(term: &ox::Term) -> Option<NamedOrBlankNodeRef<'_>> {
    match term {
        ox::Term::NamedNode(node) => Some(node.into()),
        ox::Term::BlankNode(node) => Some(node.into()),
        ox::Term::Literal(_) | ox::Term::Triple(_) => None,
    }
}

/// Whether the term is a blank node, or a triple term with one in it.
pub(super) fn holds_blank(term: &ox::Term) -> bool {
    match term {
        ox::Term::Triple(triple) => triple.subject.is_blank_node() || holds_blank(&triple.object),
        term => term.is_blank_node(),
    }
}

impl Pattern {
    /// [`Term::NONE`] stands for any term. `None` if RDF has no such quad.
    pub fn new(terms: &Terms, key: Quad, named: bool) -> Option<Self> {
        let given = |term: Term| (!term.is_none()).then(|| terms.export_whole(term));
        let [subject, predicate, _, graph] = &key.map(given);
        let is_rdf = [subject, graph].into_iter().flatten().all(|term| as_node(term).is_some())
            && predicate.iter().all(ox::Term::is_named_node);
        is_rdf.then(|| Self { terms: key.map(given), named })
    }

    pub(super) fn has_blank(&self) -> bool {
        self.terms.iter().flatten().any(holds_blank)
    }

    pub(super) fn in_store(&self, store: &Store) -> impl Iterator<Item = Result<ox::Quad, StorageError>> {
        let [subject, predicate, object, graph] = self.terms.each_ref().map(Option::as_ref);
        let predicate = if let Some(ox::Term::NamedNode(node)) = predicate { Some(node.into()) } else { None };
        let graph = if self.named { graph.and_then(as_node).map(Into::into) } else { Some(GraphNameRef::DefaultGraph) };
        store
            .quads_for_pattern(subject.and_then(as_node), predicate, object.map(Into::into), graph)
            .filter(|quad| quad.as_ref().map_or(true, |quad| quad.graph_name.is_default_graph() != self.named))
    }
}

#[derive(Clone)]
pub(crate) enum Backend {
    Store(Store),
    Remote(Arc<Remote>),
}

#[derive(Clone)]
pub(crate) struct External {
    pub backend: Backend,
    /// Its number among the inputs.
    pub source: u32,
    /// What has been retracted, and not yet committed.
    pub hidden: Arc<HashSet<ox::Quad>>,
}

impl External {
    pub fn is_remote(&self) -> bool {
        matches!(self.backend, Backend::Remote(_))
    }

    pub(super) fn shows(&self, quad: &ox::Quad) -> bool {
        self.hidden.is_empty() || !self.hidden.contains(quad)
    }

    /// The quads that match some of `keys`, which all give the same places, and perhaps others.
    pub fn read(
        &self,
        terms: &mut Terms,
        keys: impl IntoIterator<Item = Quad>,
        named: bool,
        budget: &Budget,
    ) -> Result<Vec<Quad>> {
        let patterns: Vec<Pattern> = keys.into_iter().filter_map(|key| Pattern::new(terms, key, named)).collect();
        let mut quads = Vec::new();
        let mut charge = budget.charge();
        let before = terms.bytes();
        let mut visit = |quad: ox::Quad| {
            quads.extend(self.shows(&quad).then(|| from_oxigraph(terms, &quad)));
            if quads.len() % 1024 == 0 {
                charge.set(terms.bytes() - before + size_of_val(&quads[..]));
                budget.check()?;
            }
            Ok(())
        };
        match &self.backend {
            Backend::Store(store) => {
                patterns.iter().flat_map(|pattern| pattern.in_store(store)).try_for_each(|quad| visit(quad?))?
            }
            Backend::Remote(remote) => remote.read(&patterns, budget, &mut visit)?,
        }
        Ok(quads)
    }

    /// As [`Self::read`], in the default graph and the named ones.
    pub fn read_everywhere(&self, terms: &mut Terms, triples: &[[Term; 3]], budget: &Budget) -> Result<Vec<Quad>> {
        let keys = || triples.iter().map(|&[subject, predicate, object]| [subject, predicate, object, Term::NONE]);
        Ok([self.read(terms, keys(), false, budget)?, self.read(terms, keys(), true, budget)?].concat())
    }

    /// Every quad that mentions a cell of a list. An update may have put part of a cell among the `loaded` quads.
    pub fn read_lists(&self, terms: &mut Terms, loaded: &[Quad], budget: &Budget) -> Result<Vec<Quad>> {
        const ANY: Term = Term::NONE;
        let firsts = self.read_everywhere(terms, &[[ANY, vocab::FIRST, ANY]], budget)?;
        let cells: IndexSet<Term> = firsts
            .iter()
            .chain(loaded)
            .filter(|quad| quad[1] == vocab::FIRST)
            .map(|quad| quad[0])
            .filter(|&term| matches!(terms.view(term), View::Blank(_)))
            .collect();
        let (about, holding): (Vec<_>, Vec<_>) = cells.iter().map(|&cell| ([cell, ANY, ANY], [ANY, ANY, cell])).unzip();
        Ok([self.read_everywhere(terms, &about, budget)?, self.read_everywhere(terms, &holding, budget)?].concat())
    }

    /// Up to `most` matches, and whether those are all.
    pub(super) fn sample(&self, pattern: &Pattern, most: usize, budget: &Budget) -> Result<(Vec<ox::Quad>, bool)> {
        match &self.backend {
            Backend::Remote(remote) => remote.sample(pattern, most, budget),
            Backend::Store(store) => {
                let quads = pattern.in_store(store).take(most).collect::<Result<Vec<_>, _>>()?;
                let is_all = quads.len() < most;
                Ok((quads, is_all))
            }
        }
    }

    pub fn graphs(&self, budget: &Budget) -> Result<Vec<ox::Term>> {
        match &self.backend {
            Backend::Store(store) => store.named_graphs().map(|name| Ok(name?.into())).collect(),
            Backend::Remote(remote) => remote.graphs(budget),
        }
    }
}
