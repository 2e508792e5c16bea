//! The stored triples as one question sees them.

use super::external::{Backend, External, Pattern};
use super::{Change, Quad, from_oxigraph};
use crate::budget::Budget;
use crate::collections::{HashMap, HashSet, IndexSet};
use crate::error::Result;
use crate::program::Atom;
use crate::term::{Mask, Relation, Term, Terms, vocab};
use oxigraph::model::{self as ox, GraphNameRef, TermRef};
use std::sync::{Arc, Mutex, PoisonError};

/// The external quads that one estimate looks at, and the number assumed where there are more.
const SAMPLE: usize = 512;
pub(crate) const MANY: u64 = 100_000;
const MAX_ESTIMATES: usize = 4096;

/// Which graphs a question reads.
#[derive(Clone)]
pub(crate) struct Graphs {
    /// Those merged into its default graph.
    pub default: Vec<Term>,
    /// `None` for all.
    pub named: Option<Vec<Term>>,
    /// Whether `urn:oxhorn:program` is among them, which it is only for a question that names it.
    pub program: bool,
    /// Whether the named graphs are merged into its default graph too.
    pub is_union: bool,
}

impl Default for Graphs {
    fn default() -> Self {
        Self { default: vec![Term::NONE], named: None, program: false, is_union: false }
    }
}

impl Graphs {
    pub fn is_in_default(&self, graph: Term) -> bool {
        self.default.contains(&graph) || (self.is_union && graph != vocab::PROGRAM && self.has_named(graph))
    }

    pub fn has_named(&self, graph: Term) -> bool {
        !graph.is_none()
            && graph != vocab::STORE
            && (self.program || graph != vocab::PROGRAM)
            && self.named.as_ref().is_none_or(|named| named.contains(&graph))
    }
}

pub(crate) struct Dataset {
    pub triples: Arc<Relation>,
    /// Those of the named graphs.
    pub quads: Arc<Relation>,
    /// How many of those each graph has.
    sizes: im::OrdMap<Term, usize>,
    /// The quads that the passes added, which stay whatever happens to the loaded ones.
    fixed: Arc<HashSet<Quad>>,
    /// What is looked up besides.
    pub external: Option<External>,
    graphs: Graphs,
    /// The term of each list's cell.
    lists: Arc<HashMap<Term, Term>>,
    /// The matches of a pattern for each further set of given places.
    estimates: Mutex<HashMap<Pattern, [u64; 16]>>,
}

fn fan_outs(quads: &[ox::Quad], is_all: bool) -> [u64; 16] {
    std::array::from_fn(|given| {
        fn part(quad: &ox::Quad, place: usize) -> (Option<TermRef<'_>>, Option<GraphNameRef<'_>>) {
            let triple = [quad.subject.as_ref().into(), quad.predicate.as_ref().into(), quad.object.as_ref()];
            (triple.get(place).copied(), (place == 3).then(|| quad.graph_name.as_ref()))
        }
        let keys: HashSet<_> = quads
            .iter()
            .map(|quad| [0, 1, 2, 3].map(|place| (given >> place & 1 == 1).then(|| part(quad, place))))
            .collect();
        if keys.len() <= 1 && !is_all { MANY } else { quads.len().div_ceil(keys.len().max(1)) as u64 }
    })
}

impl Dataset {
    pub fn new(
        loaded: &[Quad],
        fixed: &[Quad],
        graphs: &Graphs,
        lists: HashMap<Term, Term>,
        external: Option<External>,
    ) -> Self {
        let quads = loaded.iter().chain(fixed).copied().map(|quad| {
            if lists.is_empty() { quad } else { quad.map(|term| lists.get(&term).copied().unwrap_or(term)) }
        });
        let in_default = quads.clone().filter(|quad| graphs.is_in_default(quad[3]));
        let named = Relation::distinct(quads.filter(|quad| graphs.has_named(quad[3])));
        let mut sizes = im::OrdMap::new();
        for run in named.matching(0, &[]).as_chunks::<4>().0.chunk_by(|a, b| a[3] == b[3]) {
            *sizes.entry(run[0][3]).or_default() += run.len();
        }
        Self {
            triples: Relation::distinct(in_default.map(|[subject, predicate, object, _]| [subject, predicate, object]))
                .into(),
            quads: named.into(),
            sizes,
            fixed: Arc::new(fixed.iter().copied().collect()),
            external,
            graphs: graphs.clone(),
            lists: lists.into(),
            estimates: Mutex::default(),
        }
    }

    /// The dataset after a change to the loaded quads, and the rows that differ.
    ///
    /// `None` where several quads may stand behind one row, which only a new dataset can tell.
    pub fn changed(&self, change: &Change) -> Option<(Self, Vec<Atom>)> {
        let is_merged =
            |quad: &Quad| (self.graphs.is_union || self.graphs.default.len() > 1) && self.graphs.is_in_default(quad[3]);
        let is_folded = |quad: &Quad| quad.iter().any(|term| self.lists.contains_key(term));
        if self.external.is_some() || change.quads().any(|quad| is_merged(quad) || is_folded(quad)) {
            return None;
        }
        let among = |is_seen: &dyn Fn(Term) -> bool| {
            let seen = |quads: &[Quad]| {
                quads.iter().copied().filter(|quad| is_seen(quad[3]) && !self.fixed.contains(quad)).collect()
            };
            Change { deleted: seen(&change.deleted), inserted: seen(&change.inserted) }
        };
        let default = among(&|graph| self.graphs.default.contains(&graph));
        let named = among(&|graph| self.graphs.has_named(graph));

        let mut sizes = self.sizes.clone();
        named.inserted.iter().for_each(|quad| *sizes.entry(quad[3]).or_default() += 1);
        for &[.., graph] in &named.deleted {
            sizes = sizes.alter(|size| size.map(|size| size - 1).filter(|&size| size > 0), graph);
        }
        let dataset = Self {
            triples: self.triples.changed(&default.deleted, &default.inserted),
            quads: self.quads.changed(&named.deleted, &named.inserted),
            sizes,
            fixed: Arc::clone(&self.fixed),
            external: None,
            graphs: self.graphs.clone(),
            lists: Arc::clone(&self.lists),
            estimates: Mutex::default(),
        };
        let triples =
            default.quads().map(|&[subject, predicate, object, _]| Atom::triple([subject, predicate, object]));
        Some((dataset, triples.chain(named.quads().copied().map(Atom::quad)).collect()))
    }

    /// Whether some triples are at an endpoint, so that goals are worth collecting into batches.
    #[inline]
    pub fn is_remote(&self) -> bool {
        self.external.as_ref().is_some_and(External::is_remote)
    }

    /// The stored graphs from which a triple of its default graph may come.
    pub fn homes_of(&self, [subject, predicate, object]: [Term; 3]) -> Vec<Term> {
        let named = if self.graphs.is_union {
            self.quads.matching(0b111, &[subject, predicate, object, Term::NONE])
        } else {
            &[]
        };
        self.graphs.default.iter().copied().chain(named.as_chunks::<4>().0.iter().map(|quad| quad[3])).collect()
    }

    /// Whether the question's `FROM NAMED`, if it has one, lets it see this graph.
    pub fn admits_graph(&self, graph: Term) -> bool {
        self.graphs.named.as_ref().is_none_or(|named| named.contains(&graph))
    }

    pub fn graph_names(&self, terms: &mut Terms, budget: &Budget) -> Result<IndexSet<Term>> {
        let external = self.external.as_ref().map_or(Ok(Vec::new()), |external| external.graphs(budget))?;
        let external =
            external.iter().map(|name| terms.import(name.as_ref())).filter(|&name| self.graphs.has_named(name));
        Ok(self.sizes.keys().copied().chain(external).collect())
    }

    /// The graphs of the store that a goal reads, each with whether it is named. None of those stands for all.
    fn homes(&self, named: bool) -> Vec<(Term, bool)> {
        if named {
            vec![(Term::NONE, true)]
        } else {
            let chosen = self.graphs.default.iter().map(|&graph| (graph, !graph.is_none()));
            chosen.chain(self.graphs.is_union.then_some((Term::NONE, true))).collect()
        }
    }

    /// Rows of four columns; the last is empty unless `named`.
    fn relation(&self, quads: Vec<Quad>, named: bool) -> Relation {
        let seen = quads
            .into_iter()
            .filter(|quad| if named { self.graphs.has_named(quad[3]) } else { self.graphs.is_in_default(quad[3]) });
        let seen = seen.map(|[s, p, o, graph]| [s, p, o, if named { graph } else { Term::NONE }]);
        Relation::distinct(seen.map(|quad| quad.map(|term| self.lists.get(&term).copied().unwrap_or(term))))
    }

    /// The external quads that match `keys`, which all give the same places, and perhaps others.
    pub fn look_up(&self, terms: &mut Terms, keys: &[Quad], named: bool, budget: &Budget) -> Result<Relation> {
        let mut quads = Vec::new();
        for (external, (home, is_named)) in self.external.iter().cycle().zip(self.homes(named)) {
            let keys = keys.iter().map(|&[s, p, o, graph]| [s, p, o, if named { graph } else { home }]);
            quads.append(&mut external.read(terms, keys, is_named, budget)?);
        }
        Ok(self.relation(quads, named))
    }

    /// As [`Self::look_up`] at an endpoint, unless `most` quads or more match.
    pub fn look_up_few(
        &self,
        terms: &mut Terms,
        [s, p, o, graph]: Quad,
        named: bool,
        most: usize,
        budget: &Budget,
    ) -> Result<Option<Relation>> {
        let Some(external @ External { backend: Backend::Remote(remote), .. }) = &self.external else {
            return Ok(None);
        };
        let mut quads = Vec::new();
        for (home, is_named) in self.homes(named) {
            let Some(pattern) = Pattern::new(terms, [s, p, o, if named { graph } else { home }], is_named) else {
                continue;
            };
            let (found, true) = remote.sample(&pattern, most, budget)? else { return Ok(None) };
            quads.extend(
                remote
                    .settle(&[&pattern], found, budget)?
                    .iter()
                    .filter(|quad| external.shows(quad))
                    .map(|quad| from_oxigraph(terms, quad)),
            );
        }
        Ok(Some(self.relation(quads, named)))
    }

    /// About how many external quads match `key` once the places in `given` have values too.
    pub fn estimate(&self, terms: &Terms, [s, p, o, graph]: Quad, named: bool, given: Mask, budget: &Budget) -> u64 {
        let estimates = || self.estimates.lock().unwrap_or_else(PoisonError::into_inner);
        let estimate = |(external, (home, is_named)): (&External, _)| {
            let pattern = Pattern::new(terms, [s, p, o, if named { graph } else { home }], is_named)?;
            let known = estimates().get(&pattern).copied();
            // A failure costs only a worse plan here. The look-up itself reports it.
            let Some(found) = known.or_else(|| {
                external.sample(&pattern, SAMPLE, budget).ok().map(|(sample, is_all)| fan_outs(&sample, is_all))
            }) else {
                return Some(MANY);
            };
            let mut estimates = estimates();
            if estimates.len() == MAX_ESTIMATES {
                estimates.clear();
            }
            estimates.insert(pattern, found);
            Some(found[given as usize & 15])
        };
        self.external.iter().cycle().zip(self.homes(named)).filter_map(estimate).sum()
    }
}
