//! Tables: for each subgoal, the set of its answers.
//!
//! An answer holds only the values of the subgoal's variables ("substitution factoring": Ramakrishnan and others,
//! "Efficient access mechanisms for tabled logic programs", 1999).

use super::answer_set::AnswerSet;
use super::consumer::{ConsumerId, IdleList};
use crate::budget::reserved;
use crate::solve::code::{CalleeId, SubqueryId};
use crate::term::{Term, hash_tuple};
use hashbrown::HashTable;
use smallvec::SmallVec;
use std::ops::{Index, IndexMut, Range};

/// With more answers than this, a table gets an [`AnswerSet`].
const FEW_ANSWERS: u32 = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::solve) struct TableId(pub(super) u32);

/// What a table's generator runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::solve) enum Producer {
    Procedure(CalleeId),
    Subquery(SubqueryId),
    /// Nothing. The table is a subquery without answers that depends on one other table, for a machine to wait on.
    Completion,
}

pub(in crate::solve) struct Subgoal {
    pub producer: Producer,
    /// Their variables are numbered in order of appearance, so variants are equal.
    pub arguments: SmallVec<[Term; 4]>,
}

/// What a table keeps under a depth limit.
struct Depths {
    first_caller: u64,
    /// The steps that each answer took.
    steps: Vec<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    /// Its generator has not run, and is not queued: nothing needs it yet, or any more.
    Unscheduled,
    Scheduled,
    /// Its generator has started.
    Evaluating,
    Complete,
}

pub(in crate::solve) type Answers = SmallVec<[Term; 4]>;

pub(in crate::solve) struct Table {
    subgoal: Subgoal,
    pub(super) status: Status,
    /// The terms in one answer.
    width: u32,
    len: u32,
    /// End to end, in the order in which they were found.
    answers: Answers,
    depths: Option<Box<Depths>>,
    set: Option<Box<AnswerSet>>,
    is_ground: bool,
    pub(super) is_bag: bool,
    /// Whether its answers came from an earlier question.
    pub(super) is_recalled: bool,
    /// The consumers of this table that are not queued.
    pub(super) idle_consumers: IdleList,
    /// The newest of the consumers whose derivations add to this table.
    pub(super) last_owned: Option<ConsumerId>,
    /// Whether a question itself reads it.
    pub(super) is_asked: bool,
    /// Whether it is on the list of subqueries to complete.
    pub(super) is_awaited: bool,
    pub(super) last_walk: u32,
}

impl Table {
    fn new(subgoal: Subgoal, width: u32, depth: Option<u64>) -> Self {
        Self {
            subgoal,
            status: Status::Unscheduled,
            width,
            len: 0,
            answers: SmallVec::new(),
            depths: depth.map(|first_caller| Box::new(Depths { first_caller, steps: Vec::new() })),
            set: None,
            is_ground: true,
            is_bag: false,
            is_recalled: false,
            idle_consumers: IdleList::default(),
            last_owned: None,
            is_asked: false,
            is_awaited: false,
            last_walk: 0,
        }
    }

    pub fn subgoal(&self) -> &Subgoal {
        &self.subgoal
    }

    #[inline]
    pub fn width(&self) -> u32 {
        self.width
    }

    /// The number of answers so far.
    #[inline]
    pub fn len(&self) -> u32 {
        self.len
    }

    #[inline]
    pub fn is_complete(&self) -> bool {
        self.status == Status::Complete
    }

    /// Whether its generator has started, or is not needed since the table is complete.
    #[inline]
    pub fn has_started(&self) -> bool {
        matches!(self.status, Status::Evaluating | Status::Complete)
    }

    /// Whether no answer has a variable.
    pub fn is_ground(&self) -> bool {
        self.is_ground
    }

    #[inline]
    pub(super) fn is_subquery(&self) -> bool {
        !matches!(self.subgoal.producer, Producer::Procedure(_))
    }

    /// What a consumer must have seen to be up to date: each answer, or for a subquery the one complete table.
    #[inline]
    pub(super) fn deliveries(&self) -> u32 {
        if self.is_subquery() { 1 } else { self.len }
    }

    #[inline]
    pub fn answer(&self, number: u32) -> &[Term] {
        &self.answers[number as usize * self.width as usize..][..self.width as usize]
    }

    pub fn answers(&self, numbers: Range<u32>) -> &[Term] {
        &self.answers[numbers.start as usize * self.width as usize..numbers.end as usize * self.width as usize]
    }

    /// What an answer counts against the depth limit.
    #[inline]
    pub fn steps(&self, number: u32) -> u64 {
        self.depths.as_ref().and_then(|depths| depths.steps.get(number as usize).copied()).unwrap_or(0)
    }

    /// That of the first caller, under a depth limit.
    pub fn depth(&self) -> u64 {
        self.depths.as_ref().map_or(0, |depths| depths.first_caller)
    }

    pub fn answer_bytes(&self) -> usize {
        self.answers.len() * size_of::<Term>()
    }

    /// Gives an empty table `len` ground answers from an earlier question.
    pub(super) fn recall(&mut self, answers: Vec<Term>, len: u32) {
        self.answers = answers.into();
        self.len = len;
        self.is_recalled = true;
    }

    /// As [`Forest::complete_adding`](super::Forest::complete_adding). The table takes no answer after these.
    pub(super) fn append(&mut self, count: u32, add: impl FnOnce(&mut Answers)) {
        self.set = None;
        self.answers.reserve_exact(count as usize * self.width as usize);
        add(&mut self.answers);
        self.len += count;
    }

    fn bytes(&self) -> usize {
        self.answers.capacity() * size_of::<Term>()
            + self.depths.as_ref().map_or(0, |depths| size_of::<Depths>() + reserved(&depths.steps))
            + self.set.as_ref().map_or(0, |set| set.bytes())
    }

    /// As [`Self::insert`], for any answer. `depth` is given under a depth limit.
    #[inline]
    pub(super) fn add(&mut self, answer: &[Term], depth: Option<u64>) -> bool {
        let is_new = self.insert(answer);
        self.is_ground &= answer.iter().all(|term| term.is_ground());
        if let Some((depths, depth)) = self.depths.as_mut().zip(depth).filter(|_| is_new) {
            depths.steps.push(depth - depths.first_caller);
        }
        is_new
    }

    /// Adds a ground answer, and tells whether it is new.
    #[inline(always)]
    pub fn insert(&mut self, answer: &[Term]) -> bool {
        let is_new = match &mut self.set {
            Some(set) => set.insert(answer, &self.answers),
            None => self.is_new_among_few(answer),
        };
        if is_new {
            answer.iter().for_each(|&term| self.answers.push(term));
            self.len += 1;
        }
        is_new
    }

    #[inline(never)]
    fn is_new_among_few(&mut self, answer: &[Term]) -> bool {
        if self.is_bag {
            return true;
        }
        if self.len < FEW_ANSWERS {
            return (0..self.len).all(|number| self.answer(number) != answer);
        }
        let mut set = Box::new(AnswerSet::new());
        (0..self.len).for_each(|number| _ = set.insert(self.answer(number), &self.answers));
        self.set.insert(set).insert(answer, &self.answers)
    }

    pub(super) fn close(&mut self) {
        self.status = Status::Complete;
        self.set = None;
    }
}

/// Has half of the subgoal's hash, so that growing the index reads no table.
struct IndexEntry {
    id: TableId,
    half_hash: u32,
}

fn whole_hash(half: u32) -> u64 {
    u64::from(half) << 32 | u64::from(half)
}

#[derive(Default)]
pub(super) struct Tables {
    tables: Vec<Table>,
    by_subgoal: HashTable<IndexEntry>,
    answer_bytes: usize,
}

impl Tables {
    pub fn bytes(&self) -> usize {
        reserved(&self.tables) + self.by_subgoal.capacity() * 9 + self.answer_bytes
    }

    pub fn len(&self) -> usize {
        self.tables.len()
    }

    /// Oldest first.
    pub fn iter(&self) -> impl Iterator<Item = (TableId, &Table)> {
        (0..).map(TableId).zip(&self.tables)
    }

    pub fn find_or_add(&mut self, producer: Producer, arguments: &[Term], width: u32, depth: Option<u64>) -> TableId {
        let seed = match producer {
            Producer::Procedure(CalleeId(seed)) | Producer::Subquery(SubqueryId(seed)) => seed,
            Producer::Completion => 0,
        };
        let half_hash = hash_tuple(seed.into(), arguments) as u32;
        let is_variant = |entry: &IndexEntry| {
            let subgoal = || &self.tables[entry.id.0 as usize].subgoal;
            entry.half_hash == half_hash && subgoal().producer == producer && *subgoal().arguments == *arguments
        };
        let entry = self.by_subgoal.entry(whole_hash(half_hash), is_variant, |entry| whole_hash(entry.half_hash));
        let entry = entry.or_insert_with(|| {
            let table = Table::new(Subgoal { producer, arguments: arguments.into() }, width, depth);
            self.answer_bytes += table.bytes();
            self.tables.push(table);
            IndexEntry { id: TableId(self.tables.len() as u32 - 1), half_hash }
        });
        entry.get().id
    }

    /// Changes a table's answers, and keeps count of their memory.
    #[inline]
    pub fn change<T>(&mut self, id: TableId, change: impl FnOnce(&mut Table) -> T) -> T {
        let table = &mut self.tables[id.0 as usize];
        self.answer_bytes -= table.bytes();
        let outcome = change(table);
        self.answer_bytes += table.bytes();
        outcome
    }
}

impl Index<TableId> for Tables {
    type Output = Table;

    #[inline]
    fn index(&self, id: TableId) -> &Table {
        &self.tables[id.0 as usize]
    }
}

impl IndexMut<TableId> for Tables {
    #[inline]
    fn index_mut(&mut self, id: TableId) -> &mut Table {
        &mut self.tables[id.0 as usize]
    }
}
