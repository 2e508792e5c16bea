//! Answers goals from triples that are not loaded, and keeps what it read until the question ends.
//!
//! Every such goal is tabled, so many wait in the queue at once, and one request to an endpoint serves all that give
//! the same places. Where goals come one by one instead, the whole predicate is read once it is likely to cost less
//! than the requests made for it so far.

use crate::budget::Budget;
use crate::collections::{HashMap, IndexSet};
use crate::error::Result;
use crate::store::{Dataset, Quad};
use crate::term::{Mask, Relation, Term, Terms, bit, ground_columns, vocab};
use std::rc::Rc;

/// The slots of a quad.
const PLACES: [Term; 4] = [vocab::X, vocab::Y, vocab::Z, vocab::FOURTH];
/// The rows that take as long to read as one request takes.
const ROWS_PER_REQUEST: usize = 256;
/// The requests for one predicate after which reading all of it is first tried.
const FIRST_WIDENING: usize = 16;

/// In each of these maps, the flag tells the named graphs from the default one.
#[derive(Default)]
pub(super) struct Fetched {
    known: HashMap<(bool, Quad), Rc<Relation>>,
    /// The keys of the queued tables, by the places that they give.
    expected: HashMap<(bool, Mask), Vec<Quad>>,
    /// By predicate.
    requests: HashMap<Term, usize>,
    bytes: usize,
}

/// A goal's subject, predicate, object and graph, with [`Term::NONE`] where it has no ground one.
pub(super) fn key(slots: &[Term], arguments: &[Term]) -> Quad {
    let value = |place| slots.iter().position(|&slot| slot == place).map(|column| arguments[column]);
    PLACES.map(|place| value(place).filter(|value| value.is_ground()).unwrap_or(Term::NONE))
}

impl Fetched {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Notes a goal that will soon be asked.
    #[cold]
    pub fn expect(&mut self, named: bool, slots: &[Term], arguments: &[Term]) {
        let key = key(slots, arguments);
        self.expected.entry((named, ground_columns(&key))).or_default().push(key);
    }

    /// The external quads that match a goal, as rows over its slots. A row without columns is padded to one.
    pub fn rows(
        &mut self,
        dataset: &Dataset,
        terms: &mut Terms,
        budget: &Budget,
        named: bool,
        slots: &[Term],
        arguments: &[Term],
    ) -> Result<Vec<Term>> {
        let key = key(slots, arguments);
        if dataset.is_remote() && self.find(named, key).is_none() {
            self.try_whole_predicate(dataset, terms, budget, named, key[1])?;
        }
        if self.find(named, key).is_none() {
            let expected = self.expected.remove(&(named, ground_columns(&key))).unwrap_or_default();
            let missing: IndexSet<Quad> =
                [key].into_iter().chain(expected).filter(|&key| self.find(named, key).is_none()).collect();
            let missing = Vec::from_iter(missing);
            self.add(named, &missing, dataset.look_up(terms, &missing, named, budget)?);
        }
        let mut rows = Vec::new();
        let quads = self.find(named, key).expect("it was just read").matching(ground_columns(&key), &key);
        for quad in quads.chunks_exact(PLACES.len()) {
            let value =
                |slot: &Term| PLACES.iter().position(|place| place == slot).map_or(Term::NONE, |place| quad[place]);
            rows.extend(slots.iter().map(value).chain(slots.is_empty().then_some(Term::NONE)));
        }
        Ok(rows)
    }

    /// Counts a request, and each time their number has doubled, reads the predicate if it has few enough triples.
    fn try_whole_predicate(
        &mut self,
        dataset: &Dataset,
        terms: &mut Terms,
        budget: &Budget,
        named: bool,
        predicate: Term,
    ) -> Result<()> {
        let requests = *self.requests.entry(predicate).and_modify(|count| *count += 1).or_insert(1);
        if requests >= FIRST_WIDENING && requests.is_power_of_two() {
            let whole = [Term::NONE, predicate, Term::NONE, Term::NONE];
            if let Some(relation) = dataset.look_up_few(terms, whole, named, requests * ROWS_PER_REQUEST, budget)? {
                self.add(named, &[whole], relation);
            }
        }
        Ok(())
    }

    /// What was read for this key, or for one that gives only some of its places.
    fn find(&self, named: bool, key: Quad) -> Option<&Rc<Relation>> {
        let given = ground_columns(&key);
        let subsets = (0..=given).rev().filter(|kept| kept & !given == 0);
        let mut keys = subsets
            .map(|kept| std::array::from_fn(|place| if kept & bit(place) == 0 { Term::NONE } else { key[place] }));
        keys.find_map(|key| self.known.get(&(named, key)))
    }

    fn add(&mut self, named: bool, keys: &[Quad], relation: Relation) {
        self.bytes += 48 * (keys.len() + relation.len()) + 256;
        let relation = Rc::new(relation);
        self.known.extend(keys.iter().map(|&key| ((named, key), Rc::clone(&relation))));
    }
}
