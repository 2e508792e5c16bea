//! Tables: for each goal up to the names of its variables, the set of its answers.
//!
//! An answer holds only the values of the goal's variables ("substitution factoring": Ramakrishnan and others,
//! "Efficient access mechanisms for tabled logic programs", 1999).

use super::code::{Address, LinkId};
use super::seen::Seen;
use crate::budget::reserved;
use crate::term::{Term, hash_tuple};
use hashbrown::HashTable;
use smallvec::SmallVec;
use std::ops::{Index, IndexMut, Range};

pub(super) type TableId = u32;

/// What fills a table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Procedure(LinkId),
    /// The code that follows the instruction at this address.
    Nested(Address),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    /// Its clauses have not been tried, and nothing is waiting for them to be.
    Dormant,
    Queued,
    Running,
    Complete,
}

/// With more answers than this, a table gets a hash index.
const FEW_ANSWERS: u32 = 8;

pub(super) struct Table {
    pub source: Source,
    pub goal: SmallVec<[Term; 4]>,
    pub stage: Stage,
    /// The depth of the first caller.
    pub depth: u64,
    pub width: u32,
    pub len: u32,
    answers: SmallVec<[Term; 4]>,
    /// The steps that each answer took, kept only under a depth limit.
    steps: Vec<u64>,
    seen: Option<Box<Seen>>,
    /// Whether no answer has a variable.
    pub ground: bool,
    /// The suspensions to wake on the next answer, or for a nested table on completion.
    pub sleepers: SmallVec<[u32; 2]>,
    /// The suspensions that may add answers here.
    pub feeders: SmallVec<[u32; 2]>,
    /// Whether a question itself reads it.
    pub asked: bool,
    /// The last completion check that came by.
    pub visit: u32,
}

impl Table {
    #[inline]
    pub fn answer(&self, number: u32) -> &[Term] {
        &self.answers[number as usize * self.width as usize..][..self.width as usize]
    }

    #[inline]
    pub fn steps(&self, number: u32) -> u64 {
        self.steps.get(number as usize).copied().unwrap_or(0)
    }

    pub fn answers(&self, numbers: Range<u32>) -> &[Term] {
        &self.answers[numbers.start as usize * self.width as usize..numbers.end as usize * self.width as usize]
    }

    fn bytes(&self) -> usize {
        self.answers.capacity() * size_of::<Term>()
            + reserved(&self.steps)
            + self.seen.as_ref().map_or(0, |seen| seen.bytes())
    }

    /// Whether the answer is new.
    #[inline(always)]
    pub fn insert(&mut self, answer: &[Term]) -> bool {
        let is_new = match &mut self.seen {
            Some(seen) => seen.insert(answer, &self.answers),
            None => self.insert_among_few(answer),
        };
        if is_new {
            answer.iter().for_each(|&term| self.answers.push(term));
            self.len += 1;
        }
        is_new
    }

    #[inline(never)]
    fn insert_among_few(&mut self, answer: &[Term]) -> bool {
        if self.len < FEW_ANSWERS {
            return (0..self.len).all(|number| self.answer(number) != answer);
        }
        let mut seen = Box::new(Seen::new());
        (0..self.len).for_each(|number| _ = seen.insert(self.answer(number), &self.answers));
        self.seen.insert(seen).insert(answer, &self.answers)
    }
}

#[derive(Default)]
pub(super) struct Tables {
    tables: Vec<Table>,
    /// Each table with half its hash, so that growing reads no table.
    by_goal: HashTable<(TableId, u32)>,
    answer_bytes: usize,
}

impl Tables {
    pub fn bytes(&self) -> usize {
        reserved(&self.tables) + self.by_goal.capacity() * 9 + self.answer_bytes
    }

    /// The table of `goal`, which is frozen and has `width` variables.
    pub fn find_or_add(&mut self, source: Source, goal: &[Term], width: u32, depth: u64) -> TableId {
        let (Source::Procedure(seed) | Source::Nested(seed)) = source;
        let spread = |half: u32| u64::from(half) << 32 | u64::from(half);
        let half = hash_tuple(seed.into(), goal) as u32;
        let (tables, bytes) = (&mut self.tables, &mut self.answer_bytes);
        let is_it = |&(id, own): &(TableId, u32)| {
            own == half && tables[id as usize].source == source && *tables[id as usize].goal == *goal
        };
        let entry = self.by_goal.entry(spread(half), is_it, |entry| spread(entry.1)).or_insert_with(|| {
            tables.push(Table {
                source,
                goal: goal.into(),
                stage: Stage::Dormant,
                depth,
                width,
                len: 0,
                answers: SmallVec::new(),
                steps: Vec::new(),
                seen: None,
                ground: true,
                sleepers: SmallVec::new(),
                feeders: SmallVec::new(),
                asked: false,
                visit: 0,
            });
            *bytes += tables[tables.len() - 1].bytes();
            (tables.len() as TableId - 1, half)
        });
        entry.get().0
    }

    /// Changes a table, and keeps count of its memory.
    #[inline]
    pub fn change<T>(&mut self, id: TableId, change: impl FnOnce(&mut Table) -> T) -> T {
        let table = &mut self.tables[id as usize];
        self.answer_bytes -= table.bytes();
        let outcome = change(table);
        self.answer_bytes += table.bytes();
        outcome
    }

    /// Whether the answer is new. `depth` is given under a depth limit.
    #[inline]
    pub fn insert(&mut self, id: TableId, answer: &[Term], depth: Option<u64>) -> bool {
        self.change(id, |table| {
            let is_new = table.insert(answer);
            table.ground &= answer.iter().all(|term| term.is_ground());
            table.steps.extend(depth.filter(|_| is_new).map(|depth| depth - table.depth));
            is_new
        })
    }

    pub fn complete(&mut self, id: TableId) {
        self.change(id, |table| (table.stage, table.seen) = (Stage::Complete, None));
    }
}

impl Index<TableId> for Tables {
    type Output = Table;

    #[inline]
    fn index(&self, id: TableId) -> &Table {
        &self.tables[id as usize]
    }
}

impl IndexMut<TableId> for Tables {
    #[inline]
    fn index_mut(&mut self, id: TableId) -> &mut Table {
        &mut self.tables[id as usize]
    }
}
