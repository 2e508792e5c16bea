//! Answers goals from triples that are not loaded, and keeps what it read until the question ends.
//!
//! Every such goal is tabled, so many wait in the queue at once, and one request to an endpoint serves all that give
//! the same places. Where goals come one by one instead, the whole predicate is read once it is likely to cost less
//! than the requests made for it so far.

use super::Session;
use super::procedure::{Procedure, ground_columns};
use super::table::{Source, TableId};
use crate::collections::{HashMap, IndexSet};
use crate::error::Result;
use crate::program::Atom;
use crate::store::{External, Quad};
use crate::term::{Mask, Relation, Term, bit, vocab};
use std::rc::Rc;

const PLACES: [Term; 4] = [vocab::X, vocab::Y, vocab::Z, vocab::FOURTH];
/// The rows that take as long to read as one request takes.
const ROWS_PER_REQUEST: usize = 256;
const FIRST_WIDENING: usize = 16;

#[derive(Default)]
pub(super) struct Fetched {
    /// By whether the goal is about the named graphs, and its key.
    known: HashMap<(bool, Quad), Rc<Relation>>,
    /// The keys of the queued tables.
    wanted: HashMap<(bool, Mask), Vec<Quad>>,
    /// By predicate.
    requests: HashMap<Term, usize>,
    pub bytes: usize,
}

/// A goal's subject, predicate, object and graph, with [`Term::NONE`] where it has no ground one.
pub(super) fn key(slots: &[Term], arguments: &[Term]) -> Quad {
    PLACES.map(|place| {
        slots.iter().zip(arguments).find(|own| *own.0 == place && own.1.is_ground()).map_or(Term::NONE, |own| *own.1)
    })
}

impl Fetched {
    /// What was read for this key, or for a more general one.
    fn find(&self, named: bool, key: Quad) -> Option<&Rc<Relation>> {
        let given = ground_columns(&key);
        let general =
            |kept: Mask| std::array::from_fn(|place| if kept & bit(place) == 0 { Term::NONE } else { key[place] });
        (0..=given).rev().filter(|kept| kept & !given == 0).find_map(|kept| self.known.get(&(named, general(kept))))
    }

    fn add(&mut self, named: bool, keys: &[Quad], relation: Relation) {
        self.bytes += 48 * (keys.len() + relation.len()) + 256;
        let relation = Rc::new(relation);
        self.known.extend(keys.iter().map(|&key| ((named, key), Rc::clone(&relation))));
    }
}

impl Session<'_> {
    /// Whether goals are worth collecting into batches.
    #[inline]
    pub(super) fn batches(&self) -> bool {
        self.database.dataset.external.as_ref().is_some_and(External::is_remote)
    }

    #[cold]
    pub(super) fn expect_fetch(&mut self, id: TableId) {
        let Source::Procedure(link) = self.tables[id].source else { return };
        let link = &self.code.links[link as usize];
        if matches!(link.operation, vocab::ARC | vocab::NARC) {
            let key = key(&link.procedure.slots, &self.tables[id].goal);
            self.fetched.wanted.entry((link.operation == vocab::NARC, ground_columns(&key))).or_default().push(key);
        }
    }

    fn fetch(&mut self, named: bool, key: Quad) -> Result<Rc<Relation>> {
        let (dataset, whole) = (&self.database.dataset, [Term::NONE, key[1], Term::NONE, Term::NONE]);
        if self.batches() && self.fetched.find(named, key).is_none() {
            let requests = *self.fetched.requests.entry(key[1]).and_modify(|count| *count += 1).or_insert(1);
            if requests >= FIRST_WIDENING && requests.is_power_of_two() {
                let relation =
                    dataset.look_up_few(&mut self.terms, whole, named, requests * ROWS_PER_REQUEST, &self.budget)?;
                relation.into_iter().for_each(|relation| self.fetched.add(named, &[whole], relation));
            }
        }
        if self.fetched.find(named, key).is_none() {
            let wanted = self.fetched.wanted.remove(&(named, ground_columns(&key))).unwrap_or_default();
            let keys: IndexSet<Quad> =
                [key].into_iter().chain(wanted).filter(|&own| self.fetched.find(named, own).is_none()).collect();
            let keys = Vec::from_iter(keys);
            self.fetched.add(named, &keys, dataset.look_up(&mut self.terms, &keys, named, &self.budget)?);
            self.check()?;
        }
        Ok(Rc::clone(self.fetched.find(named, key).expect("it was just read")))
    }

    /// The external quads that match a goal, as rows over the procedure's slots.
    pub(super) fn external_rows(
        &mut self,
        procedure: &Procedure,
        named: bool,
        arguments: &[Term],
    ) -> Result<Vec<Term>> {
        let (key, mut rows) = (key(&procedure.slots, arguments), Vec::new());
        for quad in self.fetch(named, key)?.matching(ground_columns(&key), &key).chunks_exact(4) {
            let value =
                |slot: &Term| PLACES.iter().position(|place| place == slot).map_or(Term::NONE, |place| quad[place]);
            rows.extend(procedure.slots.iter().map(value).chain(procedure.slots.is_empty().then_some(Term::NONE)));
        }
        Ok(rows)
    }

    /// Whether the atom is ground, and a fact.
    pub fn is_stored(&mut self, atom: &Atom) -> Result<bool> {
        let (slots, all) = (self.terms.arguments(atom.slots), (0..atom.arguments.len()).map(bit).sum());
        if !atom.arguments.iter().all(|own| own.is_ground()) {
            return Ok(false);
        }
        if !self.database.facts(atom.operation, slots).matching(all, &atom.arguments).is_empty() {
            return Ok(true);
        }
        let key = key(slots, &atom.arguments);
        Ok(self.database.dataset.external.is_some()
            && matches!(atom.operation, vocab::ARC | vocab::NARC)
            && !self.fetch(atom.operation == vocab::NARC, key)?.matching(ground_columns(&key), &key).is_empty())
    }
}
