//! Complete tables that outlive their question.
//!
//! One shelf serves a database and all that are made from it by changes to mere data. Each change gives the topics of
//! its triples a new random *stamp*. A table's *version* is the sum of the stamps of the topics that it may read, so it
//! is the same in two databases just when no change between them bears on it. A table is reused only at its own version.
//! That needs no lock across a change, and lets a question on an old snapshot run beside one on the new.
//!
//! A session puts nothing on the shelf if its answers might have come out otherwise: see [`Session::is_repeatable`].

use super::code::Callee;
use super::tabling::{Producer, TableId};
use super::{Database, Session};
use crate::collections::{HashMap, PersistentMap};
use crate::program::{Atom, Dependencies, Program, Topic, Topics, Wildcards};
use crate::term::{Copier, Term, Terms};
use foldhash::quality::FixedState;
use std::hash::{BuildHasher, Hasher};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError, RwLock};

/// The tables kept of one question beside those that it read itself. To keep one costs about as much as to fill it.
const MAX_INNER_TABLES: usize = 4096;
/// The topics for which one question works out a version, which takes a walk over the rules.
const MAX_TOPICS: usize = 32;
/// The topics whose premises are remembered.
const MAX_REMEMBERED: usize = 1024;

struct Shelved {
    version: u64,
    /// Those of its terms that the shelf's first database lacks, as a layer over that one's.
    terms: Option<Box<Terms>>,
    /// The operation, the slots and the arguments.
    subgoal: Box<[Term]>,
    /// End to end.
    answers: Box<[Term]>,
    len: u32,
    /// By the shelf's clock.
    last_used: AtomicU64,
}

impl Shelved {
    fn bytes(&self) -> usize {
        let terms = self.terms.as_ref().map_or(0, |terms| size_of::<Terms>() + terms.bytes());
        2 * size_of::<Self>() + size_of_val(&*self.subgoal) + size_of_val(&*self.answers) + terms
    }
}

#[derive(Default)]
struct Contents {
    /// By the [`content_hash`] of their subgoals.
    tables: HashMap<u64, Arc<Shelved>>,
    bytes: usize,
}

impl Contents {
    fn insert(&mut self, hash: u64, table: Shelved) {
        self.bytes += table.bytes();
        self.bytes -= self.tables.insert(hash, table.into()).map_or(0, |stale| stale.bytes());
    }

    /// Drops the tables that were used longest ago. It frees more than it must, so that it is not needed often.
    fn shrink_to(&mut self, allowance: usize) {
        if self.bytes <= allowance {
            return;
        }
        let mut by_age: Vec<(u64, u64)> =
            self.tables.iter().map(|(&hash, table)| (table.last_used.load(Ordering::Relaxed), hash)).collect();
        by_age.sort_unstable();
        for (_, hash) in by_age {
            if self.bytes <= allowance - allowance / 8 {
                break;
            }
            self.bytes -= self.tables.remove(&hash).map_or(0, |table| table.bytes());
        }
    }
}

struct Shared {
    /// The terms that every database of the shelf has.
    terms: Arc<Terms>,
    contents: RwLock<Contents>,
    clock: AtomicU64,
    /// What a goal about each topic may read through the rules. A key may hold an id of one question's own, which
    /// another gives to a different term. That is harmless: no rule names either, so both have the same premises.
    premises: Mutex<HashMap<Topic, Arc<Topics>>>,
}

/// The shelf as one database sees it.
#[derive(Clone)]
pub(super) struct Shelf {
    shared: Arc<Shared>,
    stamps: PersistentMap<Topic, u64>,
}

impl Shelf {
    pub fn new(terms: &Arc<Terms>) -> Self {
        let shared = Shared {
            terms: Arc::clone(terms),
            contents: RwLock::default(),
            clock: AtomicU64::new(0),
            premises: Mutex::default(),
        };
        Self { shared: shared.into(), stamps: PersistentMap::default() }
    }

    /// The shelf of the database in which these facts have come or gone.
    pub fn changed(&self, facts: &[Atom]) -> Self {
        let mut shelf = self.clone();
        // The crate's own generator is seeded by whoever likes, and equal stamps would pass stale tables.
        let mut random = fastrand::Rng::with_seed(std::hash::RandomState::new().hash_one(0));
        shelf.stamps.extend(facts.iter().map(|fact| (Topic::of(fact), random.u64(..))));
        shelf
    }

    fn premises(&self, program: &Program, topic: Topic) -> Arc<Topics> {
        let remembered = || self.shared.premises.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = remembered().get(&topic) {
            return Arc::clone(known);
        }
        let premises = Arc::new(Dependencies::new(program, Wildcards::MatchAnything).premises_of_goals(&[topic]));
        let mut remembered = remembered();
        if remembered.len() == MAX_REMEMBERED {
            remembered.clear();
        }
        remembered.insert(topic, Arc::clone(&premises));
        premises
    }

    fn version(&self, program: &Program, topic: Topic) -> u64 {
        if self.stamps.is_empty() {
            return 0;
        }
        let premises = self.premises(program, topic);
        let relevant =
            self.stamps.iter().filter(|&(&changed, _)| topic.overlaps(changed) || premises.overlaps(changed));
        relevant.fold(0, |sum, (_, &stamp)| sum.wrapping_add(stamp))
    }
}

/// A session's use of the shelf.
pub(super) struct Reuse {
    /// The bytes that the shelf may hold once the session has added to it.
    allowance: usize,
    /// Whether the shelf had any table when the session began.
    may_find: bool,
    versions: HashMap<Topic, u64>,
}

impl Reuse {
    /// `None` once the session has asked about too many topics.
    fn version(&mut self, database: &Database, goal: &Atom) -> Option<u64> {
        let topic = Topic::of(goal);
        if self.versions.len() == MAX_TOPICS && !database.shelf.stamps.is_empty() && !self.versions.contains_key(&topic)
        {
            return None;
        }
        Some(*self.versions.entry(topic).or_insert_with(|| database.shelf.version(&database.program, topic)))
    }
}

fn parts(goal: &Atom) -> impl Iterator<Item = Term> {
    [goal.operation, goal.slots].into_iter().chain(goal.arguments.iter().copied())
}

/// The same for the same subgoal in any session.
fn content_hash(terms: &Terms, goal: &Atom) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    parts(goal).for_each(|term| hasher.write_u64(terms.fingerprint(term)));
    hasher.finish()
}

impl Session<'_> {
    /// Lets the session take tables from the shelf, and leave its own there while the shelf stays within `allowance`.
    ///
    /// That is not done where the search itself is to be seen or counted, nor for triples that others may change.
    pub fn share_tables(&mut self, allowance: usize) {
        if allowance > 0 && self.is_unobserved() {
            let contents = self.database.shelf.shared.contents.read().unwrap_or_else(PoisonError::into_inner);
            self.reuse = Some(Reuse { allowance, may_find: !contents.tables.is_empty(), versions: HashMap::default() });
        }
    }

    /// Whether another session would get the same complete tables, and could do without the warnings of this one.
    fn is_repeatable(&self) -> bool {
        let is_volatile = self.is_volatile
            || self.terms.has_met_cycle
            || self.code.may_make_cells
            || self.builtin_cache.has_read_the_world();
        self.is_exhaustive() && !is_volatile && !self.reporter.has_warned()
    }

    /// The goal of a procedure's table.
    pub(super) fn goal_of(&self, table: TableId) -> Option<Atom> {
        let subgoal = self.forest[table].subgoal();
        let Producer::Procedure(callee) = subgoal.producer else { return None };
        let Callee { operation, slots, .. } = self.code[callee];
        Some(Atom { operation, slots, arguments: subgoal.arguments.clone() })
    }

    /// Completes a new table from the shelf, if that has it.
    #[inline]
    pub(super) fn recall(&mut self, table: TableId) -> bool {
        self.reuse.as_ref().is_some_and(|reuse| reuse.may_find) && self.take_from_shelf(table).is_some()
    }

    fn take_from_shelf(&mut self, table: TableId) -> Option<()> {
        let goal = self.goal_of(table)?;
        let shared = &*self.database.shelf.shared;
        let hash = content_hash(&self.terms, &goal);
        let shelved = Arc::clone(shared.contents.read().unwrap_or_else(PoisonError::into_inner).tables.get(&hash)?);
        if self.reuse.as_mut()?.version(self.database, &goal)? != shelved.version {
            return None;
        }
        let mut copier = Copier::new(shelved.terms.as_deref().unwrap_or(&shared.terms), shared.terms.len());
        let mut copy = |&term: &Term| copier.copy(term, &mut self.terms);
        if !shelved.subgoal.iter().map(&mut copy).eq(parts(&goal)) {
            return None;
        }
        shelved.last_used.store(shared.clock.fetch_add(1, Ordering::Relaxed), Ordering::Relaxed);
        self.forest.complete_with(table, shelved.answers.iter().map(copy).collect(), shelved.len);
        Some(())
    }

    fn shelved(&self, table: TableId, goal: &Atom, version: u64) -> Shelved {
        let shared = &*self.database.shelf.shared;
        let table = &self.forest[table];
        let mut terms = Terms::over(&shared.terms);
        let mut copier = Copier::new(&self.terms, shared.terms.len());
        let mut copy = |term: Term| copier.copy(term, &mut terms);
        Shelved {
            version,
            subgoal: parts(goal).map(&mut copy).collect(),
            answers: table.answers(0..table.len()).iter().copied().map(copy).collect(),
            len: table.len(),
            terms: (terms.len() > shared.terms.len()).then(|| terms.into()),
            last_used: shared.clock.fetch_add(1, Ordering::Relaxed).into(),
        }
    }

    /// Puts the session's complete tables on the shelf. Those that the question read itself come first.
    fn shelve_tables(&mut self) {
        let Some(mut reuse) = self.reuse.take().filter(|_| self.is_repeatable()) else { return };
        let mut room = reuse.allowance - reuse.allowance / 8;
        let mut shelved = Vec::new();
        for table in self.forest.worth_keeping(true).chain(self.forest.worth_keeping(false).take(MAX_INNER_TABLES)) {
            let Some(goal) = self.goal_of(table).filter(|_| self.forest[table].answer_bytes() < room) else { continue };
            let Some(version) = reuse.version(self.database, &goal) else { continue };
            let table = self.shelved(table, &goal, version);
            let Some(left) = room.checked_sub(table.bytes()) else { break };
            room = left;
            shelved.push((content_hash(&self.terms, &goal), table));
        }
        if !shelved.is_empty() {
            let mut contents = self.database.shelf.shared.contents.write().unwrap_or_else(PoisonError::into_inner);
            shelved.into_iter().for_each(|(hash, table)| contents.insert(hash, table));
            contents.shrink_to(reuse.allowance);
        }
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.shelve_tables();
        }
    }
}
