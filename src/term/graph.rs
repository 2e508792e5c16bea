//! Quoted graphs as terms: `ox:graph(ox:arc(s, p, o), …)`, or `true` for the empty one.
//!
//! A graph's own blank nodes are `ox:blank(0)`, `ox:blank(1)`… They are numbered in a [canonical order](canonical),
//! and the triples are sorted, so that two graphs that differ only in order and labels are one term.

mod canonical;

use super::{Term, Terms, Triple, View, vocab};
use crate::collections::{HashSet, IndexSet};
use canonical::{Shape, Token, canonical_order};
use smallvec::SmallVec;

impl Terms {
    /// Blank node `number` of the graph in which it stands.
    pub fn local(&mut self, number: usize) -> Term {
        self.compound(vocab::LOCAL, &[Term::ordinal(number)])
    }

    pub fn as_local(&self, term: Term) -> Option<u32> {
        self.arguments_of(term, vocab::LOCAL)?.first()?.as_small_integer().map(i32::unsigned_abs)
    }

    pub fn is_graph(&self, term: Term) -> bool {
        term == vocab::TRUE || self.arguments_of(term, vocab::GRAPH).is_some()
    }

    /// The triples of a graph, with its blank nodes as they stand in it.
    pub fn triples(&self, graph: Term) -> Option<SmallVec<[Triple; 2]>> {
        let arcs = if graph == vocab::TRUE { &[] } else { self.arguments_of(graph, vocab::GRAPH)? };
        let mut triples = SmallVec::new();
        for &arc in arcs {
            triples.push(self.arguments_of(arc, vocab::ARC)?.try_into().ok()?);
        }
        Some(triples)
    }

    /// The triples of a graph, with each of its blank nodes as a node that no other graph has.
    pub fn opened(&mut self, graph: Term) -> Option<Vec<Triple>> {
        let name = self.string(&self.label(graph));
        let node =
            &mut |terms: &mut Self, number| terms.compound(vocab::SKOLEM, &[name, Term::ordinal(number as usize)]);
        Some(self.triples(graph)?.into_iter().map(|triple| self.map_locals(triple, node)).collect())
    }

    /// Whether the blank nodes inside the term belong to the graph around it, as those of a list do.
    fn is_transparent(&self, term: Term) -> bool {
        matches!(self.view(term), View::Compound(vocab::LIST | vocab::TRIPLE, _))
    }

    /// Replaces the blank nodes of a triple's own graph, and not those of graphs inside it.
    pub fn map_locals(&mut self, triple: Triple, replace: &mut impl FnMut(&mut Self, u32) -> Term) -> Triple {
        triple.map(|term| {
            self.rewrite(term, &mut |terms, term| match terms.as_local(term) {
                Some(number) => Some(replace(terms, number)),
                None => (!terms.is_transparent(term)).then_some(term),
            })
        })
    }

    /// A triple's terms, and the parts of its lists and triple terms, in prefix order. Those two count as their functors.
    pub fn leaves(&self, terms: &[Term]) -> impl Iterator<Item = Term> + use<'_> {
        let mut pending: SmallVec<[Term; 8]> = terms.iter().rev().copied().collect();
        std::iter::from_fn(move || {
            let term = pending.pop()?;
            if !self.is_transparent(term) {
                return Some(term);
            }
            let (functor, parts) = self.parts(term);
            pending.extend(parts.iter().rev().copied());
            Some(functor)
        })
    }

    /// The triples as they stand, which may hold variables.
    pub fn template(&mut self, triples: &[Triple]) -> Term {
        let arcs: SmallVec<[Term; 4]> = triples.iter().map(|triple| self.compound(vocab::ARC, triple)).collect();
        if arcs.is_empty() { vocab::TRUE } else { self.compound(vocab::GRAPH, &arcs) }
    }

    /// The one term for this set of triples.
    pub fn graph(&mut self, triples: &[Triple]) -> Term {
        let triples = self.with_canonical_labels(triples);
        self.sorted_graph(triples)
    }

    /// The triples in the order given, with their blank nodes numbered as they are in the graph.
    pub fn with_canonical_labels(&mut self, triples: &[Triple]) -> SmallVec<[Triple; 4]> {
        let mut triples: SmallVec<[Triple; 4]> = triples.into();
        if self.has_local(triples.as_flattened()) {
            let mut seen = HashSet::default();
            triples.retain(|triple| seen.insert(*triple));
            self.number_locals(&mut triples);
        }
        triples
    }

    /// The graph of triples that have their canonical labels.
    pub fn sorted_graph(&mut self, mut triples: SmallVec<[Triple; 4]>) -> Term {
        if triples.len() > 1 {
            triples.sort_by_cached_key(|triple| triple.map(|term| self.fingerprint(term)));
            triples.dedup();
        }
        self.template(&triples)
    }

    /// The graph of `triples`, in which the nodes that are `own` become its blank nodes.
    pub fn close_graph(&mut self, triples: &mut Vec<Triple>, is_own: impl Fn(&Self, Term) -> bool) -> Term {
        self.absorb_lists(triples, &is_own);
        let mut nodes = IndexSet::default();
        for term in triples.as_flattened_mut() {
            *term = self.rewrite(*term, &mut |terms, term| match is_own(terms, term) {
                true => Some(terms.local(nodes.insert_full(term).0)),
                false => (!terms.is_transparent(term)).then_some(term),
            });
        }
        self.graph(triples)
    }

    /// Whether one of `terms`, or a member of a list in them, is a blank node of the graph.
    fn has_local(&self, terms: &[Term]) -> bool {
        let mut pending: SmallVec<[Term; 12]> = terms.into();
        // Lists may share their cells, so each is visited once.
        let mut cells = HashSet::default();
        while let Some(term) = pending.pop() {
            match self.parts(term) {
                (vocab::LIST | vocab::TRIPLE, parts) if cells.insert(term) => pending.extend_from_slice(parts),
                (vocab::LOCAL, _) if self.as_local(term).is_some() => return true,
                _ => {}
            }
        }
        false
    }

    fn number_locals(&mut self, triples: &mut [Triple]) {
        let mut locals = IndexSet::default();
        let mut token = |term| match self.as_local(term) {
            Some(local) => Token::Node(locals.insert_full(local).0),
            None => Token::Fixed(self.fingerprint(term)),
        };
        let shapes: Vec<Shape> = triples.iter().map(|triple| self.leaves(triple).map(&mut token).collect()).collect();
        let ordered: IndexSet<u32> =
            canonical_order(shapes, locals.len()).into_iter().map(|node| locals[node]).collect();
        for triple in triples {
            *triple =
                self.map_locals(*triple, &mut |terms, local| terms.local(ordered.get_index_of(&local).unwrap_or(0)));
        }
    }
}
