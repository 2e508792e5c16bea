//! Tells whether a table already has an answer, which recursive rules ask more often than anything else.
//!
//! Narrow answers are held in the set itself, so a test reads one cache line. Pairs are grouped by one of their
//! terms: derivations come in runs that share it, and so stay within one small set. Left recursion keeps the first
//! term and right recursion the second, so the set changes sides when the other would have served better.

use crate::budget::reserved;
use crate::collections::HashMap;
use crate::term::{Term, hash_tuple, mix};
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use smallvec::{SmallVec, smallvec};

/// Open addressing with linear probing, at most half full once it is on the heap.
pub(super) struct TermSet {
    slots: SmallVec<[Term; 4]>,
    room: u32,
}

impl TermSet {
    fn new(size: usize) -> Self {
        Self { slots: smallvec![Term::NONE; size], room: if size == 4 { 3 } else { size as u32 / 2 } }
    }

    #[inline(always)]
    fn insert(&mut self, term: Term, bytes: &mut usize) -> bool {
        let slots = &mut self.slots[..];
        let mut place = (mix(0, term) >> 32) as usize;
        loop {
            let slot = &mut slots[place & (slots.len() - 1)];
            if *slot == term {
                return false;
            }
            if slot.is_none() {
                if self.room == 0 {
                    return self.grow(term, bytes);
                }
                (*slot, self.room) = (term, self.room - 1);
                return true;
            }
            place += 1;
        }
    }

    #[cold]
    fn grow(&mut self, term: Term, bytes: &mut usize) -> bool {
        let size = self.slots.len() * if self.slots.len() < 256 { 4 } else { 2 };
        let old = std::mem::replace(self, Self::new(size));
        *bytes += (size - old.slots.len()) * size_of::<Term>();
        old.slots.iter().filter(|held| !held.is_none()).for_each(|&held| _ = self.insert(held, bytes));
        self.insert(term, bytes)
    }
}

pub(super) struct Seen {
    /// For answers of one or two terms. A single term belongs to the group of [`Term::NONE`].
    groups: Vec<TermSet>,
    numbers: HashMap<Term, u32>,
    last: (Term, u32),
    /// Whether pairs are grouped by their second term.
    swapped: bool,
    /// The other term at the last change of group, and how often it stayed the same.
    other: (Term, usize),
    /// For wider answers, their numbers.
    rows: HashTable<u32>,
    group_bytes: usize,
}

impl Seen {
    pub fn new() -> Self {
        Self {
            groups: vec![TermSet::new(4)],
            numbers: HashMap::default(),
            last: (Term::NONE, 0),
            swapped: false,
            other: (Term::NONE, 0),
            rows: HashTable::new(),
            group_bytes: 0,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + reserved(&self.groups)
            + self.numbers.capacity() * 10
            + self.rows.capacity() * 6
            + self.group_bytes
    }

    /// Whether `answer` is new. `earlier` are the answers before it, end to end.
    #[inline(always)]
    pub fn insert(&mut self, answer: &[Term], earlier: &[Term]) -> bool {
        match *answer {
            [only] => self.groups[0].insert(only, &mut self.group_bytes),
            [first, second] => {
                let (key, other) = if self.swapped { (second, first) } else { (first, second) };
                if self.last.0 != key {
                    self.other = (other, self.other.1 + usize::from(self.other.0 == other));
                    if self.other.1 > earlier.len() + 1024 {
                        return self.swap(answer, earlier);
                    }
                    self.turn_to(key);
                }
                self.groups[self.last.1 as usize].insert(other, &mut self.group_bytes)
            }
            _ => self.insert_wide(answer, earlier),
        }
    }

    #[cold]
    fn swap(&mut self, answer: &[Term], earlier: &[Term]) -> bool {
        *self = Self { swapped: !self.swapped, ..Self::new() };
        earlier.chunks_exact(2).for_each(|pair| _ = self.insert(pair, earlier));
        self.other.1 = 0;
        self.insert(answer, earlier)
    }

    fn turn_to(&mut self, first: Term) {
        let number = self.numbers.entry(first).or_insert_with(|| {
            self.groups.push(TermSet::new(4));
            self.groups.len() as u32 - 1
        });
        self.last = (first, *number);
    }

    fn insert_wide(&mut self, answer: &[Term], earlier: &[Term]) -> bool {
        let row = |&number: &u32| &earlier[number as usize * answer.len()..][..answer.len()];
        let next = self.rows.len() as u32;
        match self.rows.entry(
            hash_tuple(0, answer),
            |number| row(number) == answer,
            |number| hash_tuple(0, row(number)),
        ) {
            Entry::Occupied(_) => false,
            Entry::Vacant(entry) => {
                entry.insert(next);
                true
            }
        }
    }
}
