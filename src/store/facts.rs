//! The loaded triples as term ids, in document order.
//!
//! The Oxigraph store keeps no order, which RdfProlog needs, so the order is kept here. Most quads lie in one flat
//! vector that copies share. Later changes lie beside it in persistent maps, until they are many enough to be folded in.

use super::{External, Quad};
use crate::collections::{HashSet, pending_limit};
use crate::term::hash_tuple;
use hashbrown::HashTable;
use im::ordmap::DiffItem as MapDifference;
use im::ordset::DiffItem as SetDifference;
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

/// Quads that were there and have gone, and then quads that were not there and have come.
#[derive(Default)]
pub(crate) struct Change {
    pub deleted: Vec<Quad>,
    pub inserted: Vec<Quad>,
}

impl Change {
    pub fn quads(&self) -> impl Iterator<Item = &Quad> {
        self.deleted.iter().chain(&self.inserted)
    }
}

/// Where an input's quads start.
#[derive(Clone, Copy)]
struct Run {
    start: usize,
    source: u32,
}

#[derive(Clone, Default)]
struct Base {
    /// A quad that was loaded twice may stand twice.
    quads: Vec<Quad>,
    runs: Vec<Run>,
    /// The first position of each quad. A question over files never needs it.
    positions: OnceLock<HashTable<u32>>,
}

impl Base {
    fn source_of(&self, quad: &Quad) -> Option<u32> {
        let hash = |quad: &Quad| hash_tuple(0, quad);
        let at = |position: &u32| &self.quads[*position as usize];
        let positions = self.positions.get_or_init(|| {
            let mut positions = HashTable::with_capacity(self.quads.len());
            for (position, quad) in (0..).zip(&self.quads) {
                positions.entry(hash(quad), |known| at(known) == quad, |known| hash(at(known))).or_insert(position);
            }
            positions
        });
        let position = *positions.find(hash(quad), |known| at(known) == quad)? as usize;
        Some(self.runs[self.runs.partition_point(|run| run.start <= position) - 1].source)
    }

    fn iter(&self) -> impl Iterator<Item = (Quad, u32)> {
        self.runs.iter().enumerate().flat_map(|(number, run)| {
            let end = self.runs.get(number + 1).map_or(self.quads.len(), |next| next.start);
            self.quads[run.start..end].iter().map(move |&quad| (quad, run.source))
        })
    }
}

/// When a quad was added, and by which input.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Arrival {
    number: u64,
    source: u32,
}

#[derive(Clone, Default)]
pub(crate) struct Facts {
    base: Arc<Base>,
    /// Those of the base that have gone. One that has come back is also among the added.
    removed: im::OrdSet<Quad>,
    added: im::OrdMap<Quad, Arrival>,
    arrivals: u64,
    /// Where more triples are looked up. Its rules are among the quads, and the other quads are not committed yet.
    pub external: Option<External>,
}

impl Facts {
    /// The number of quads, or somewhat more.
    pub fn size(&self) -> usize {
        self.base.quads.len() + self.added.len()
    }

    /// Whether some copy has the same base, so that to append to that is to copy it.
    pub fn is_shared(&self) -> bool {
        Arc::strong_count(&self.base) > 1
    }

    /// The number of the first input that has the quad.
    pub fn source_of(&self, quad: &Quad) -> Option<u32> {
        let in_base = || self.base.source_of(quad).filter(|_| !self.removed.contains(quad));
        self.added.get(quad).map(|arrival| arrival.source).or_else(in_base)
    }

    pub fn contains(&self, quad: &Quad) -> bool {
        self.source_of(quad).is_some()
    }

    /// In document order, each with the number of its input.
    pub fn iter(&self) -> impl Iterator<Item = (Quad, u32)> {
        let removed: HashSet<Quad> = self.removed.iter().copied().collect();
        let mut added: Vec<(Arrival, Quad)> = self.added.iter().map(|(&quad, &arrival)| (arrival, quad)).collect();
        added.sort_unstable();
        let kept = self.base.iter().filter(move |(quad, _)| removed.is_empty() || !removed.contains(quad));
        kept.chain(added.into_iter().map(|(arrival, quad)| (quad, arrival.source)))
    }

    fn pending(&self) -> usize {
        self.removed.len() + self.added.len()
    }

    /// In document order. After a change, this takes time in step with their number.
    pub fn quads(&self) -> Cow<'_, [Quad]> {
        if self.pending() == 0 { Cow::Borrowed(&self.base.quads) } else { self.iter().map(|(quad, _)| quad).collect() }
    }

    /// Starts over with these quads, each with the number of its input.
    pub fn replace(&mut self, quads: impl IntoIterator<Item = (Quad, u32)>) {
        let mut base = Base::default();
        for (quad, source) in quads {
            if base.runs.last().is_none_or(|run| run.source != source) {
                base.runs.push(Run { start: base.quads.len(), source });
            }
            base.quads.push(quad);
        }
        *self = Self { base: base.into(), external: self.external.take(), ..Self::default() };
    }

    fn fold(&mut self) {
        let unfolded = self.clone();
        self.replace(unfolded.iter());
    }

    fn fold_if_due(&mut self) {
        if self.pending() > pending_limit(self.base.quads.len()) {
            self.fold();
        }
    }

    /// Adds many quads at once, without looking whether they are there.
    pub fn append(&mut self, source: u32, mut quads: Vec<Quad>) {
        if self.pending() > 0 {
            self.fold();
        }
        let base = Arc::make_mut(&mut self.base);
        base.positions.take();
        base.runs.push(Run { start: base.quads.len(), source });
        base.quads.append(&mut quads);
    }

    /// Tells whether the quad is new.
    pub fn insert(&mut self, source: u32, quad: Quad) -> bool {
        let is_new = !self.contains(&quad);
        if is_new {
            self.added.insert(quad, Arrival { number: self.arrivals, source });
            self.arrivals += 1;
            self.fold_if_due();
        }
        is_new
    }

    /// Gives those of the `unwanted` quads that were there.
    pub fn remove(&mut self, unwanted: &HashSet<Quad>) -> Vec<Quad> {
        let found: Vec<Quad> = unwanted.iter().copied().filter(|quad| self.contains(quad)).collect();
        if found.len() > pending_limit(self.size()) {
            let before = self.clone();
            self.replace(before.iter().filter(|(quad, _)| !unwanted.contains(quad)));
            return found;
        }
        for quad in &found {
            if self.added.remove(quad).is_none() {
                self.removed.insert(*quad);
            }
        }
        self.fold_if_due();
        found
    }

    /// Whether it is known that deletions alone lead to `other`, so that the quads which stay keep their order.
    pub fn extends(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.base, &other.base)
            && self.removed.diff(&other.removed).all(|difference| matches!(difference, SetDifference::Add(_)))
            && self.added.diff(&other.added).all(|difference| matches!(difference, MapDifference::Remove(..)))
    }

    /// What must be done to get `other`, whose terms have the same ids. With the same base, that costs what differs.
    pub fn change_to(&self, other: &Self) -> Change {
        let candidates: HashSet<Quad> = if Arc::ptr_eq(&self.base, &other.base) {
            let added = self.added.diff(&other.added).map(|difference| match difference {
                MapDifference::Add(quad, _)
                | MapDifference::Remove(quad, _)
                | MapDifference::Update { old: (quad, _), .. } => quad,
            });
            let removed =
                self.removed.diff(&other.removed).map(|(SetDifference::Add(quad) | SetDifference::Remove(quad))| quad);
            added.chain(removed).copied().collect()
        } else {
            let only_in = |one: &Self, another: &Self| {
                Vec::from_iter(one.iter().map(|(quad, _)| quad).filter(|quad| !another.contains(quad)))
            };
            only_in(self, other).into_iter().chain(only_in(other, self)).collect()
        };
        let mut differing: Vec<Quad> =
            candidates.into_iter().filter(|quad| self.contains(quad) != other.contains(quad)).collect();
        // The set's order differs between runs, and would show in the order of answers.
        differing.sort_unstable();
        let (deleted, inserted) = differing.into_iter().partition(|quad| self.contains(quad));
        Change { deleted, inserted }
    }
}
