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

/// The slots that a [`TermSet`] has without going to the heap.
const INLINE_SLOTS: usize = 4;
/// Changing sides reads every answer again, so the other side must have been better this much more often than that.
const MIN_GAIN: usize = 1024;

/// Open addressing with linear probing, at most half full once it is on the heap.
struct TermSet {
    slots: SmallVec<[Term; INLINE_SLOTS]>,
    /// The terms that it takes before it must grow.
    room: u32,
}

impl TermSet {
    fn new(size: usize) -> Self {
        let room = if size == INLINE_SLOTS { size - 1 } else { size / 2 };
        Self { slots: smallvec![Term::NONE; size], room: room as u32 }
    }

    /// Whether `term` is new. What the set grows by is added to `bytes`.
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
                    return self.grow_and_insert(term, bytes);
                }
                *slot = term;
                self.room -= 1;
                return true;
            }
            place += 1;
        }
    }

    #[cold]
    fn grow_and_insert(&mut self, term: Term, bytes: &mut usize) -> bool {
        let size = self.slots.len() * if self.slots.len() < 256 { 4 } else { 2 };
        let old = std::mem::replace(self, Self::new(size));
        *bytes += (size - old.slots.len()) * size_of::<Term>();
        old.slots.iter().filter(|held| !held.is_none()).for_each(|&held| _ = self.insert(held, bytes));
        self.insert(term, bytes)
    }
}

pub(super) struct AnswerSet {
    /// For answers of one or two terms. A single term belongs to the first group.
    groups: Vec<TermSet>,
    group_numbers: HashMap<Term, u32>,
    /// The key of the last pair, and its group.
    current_key: Term,
    current_group: u32,
    is_keyed_on_second: bool,
    /// The other term of the pair that last changed the group.
    last_other: Term,
    /// The changes of group that keying on the other term would have saved.
    needless_changes: usize,
    /// For wider answers, their numbers in the table.
    wide: HashTable<u32>,
    group_bytes: usize,
}

impl AnswerSet {
    pub fn new() -> Self {
        Self {
            groups: vec![TermSet::new(INLINE_SLOTS)],
            group_numbers: HashMap::default(),
            current_key: Term::NONE,
            current_group: 0,
            is_keyed_on_second: false,
            last_other: Term::NONE,
            needless_changes: 0,
            wide: HashTable::new(),
            group_bytes: 0,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + reserved(&self.groups)
            + self.group_numbers.capacity() * 10
            + self.wide.capacity() * 6
            + self.group_bytes
    }

    /// Whether `answer` is new. `earlier` are the answers before it, end to end.
    #[inline(always)]
    pub fn insert(&mut self, answer: &[Term], earlier: &[Term]) -> bool {
        match *answer {
            [only] => self.groups[0].insert(only, &mut self.group_bytes),
            [first, second] => {
                let (key, other) = if self.is_keyed_on_second { (second, first) } else { (first, second) };
                if self.current_key != key {
                    self.needless_changes += usize::from(std::mem::replace(&mut self.last_other, other) == other);
                    if self.needless_changes > earlier.len() + MIN_GAIN {
                        return self.change_sides_and_insert(answer, earlier);
                    }
                    self.change_group(key);
                }
                self.groups[self.current_group as usize].insert(other, &mut self.group_bytes)
            }
            _ => self.insert_wide(answer, earlier),
        }
    }

    #[cold]
    fn change_sides_and_insert(&mut self, answer: &[Term], earlier: &[Term]) -> bool {
        *self = Self { is_keyed_on_second: !self.is_keyed_on_second, ..Self::new() };
        earlier.chunks_exact(2).for_each(|pair| _ = self.insert(pair, earlier));
        self.needless_changes = 0;
        self.insert(answer, earlier)
    }

    fn change_group(&mut self, key: Term) {
        self.current_key = key;
        self.current_group = *self.group_numbers.entry(key).or_insert_with(|| {
            self.groups.push(TermSet::new(INLINE_SLOTS));
            self.groups.len() as u32 - 1
        });
    }

    fn insert_wide(&mut self, answer: &[Term], earlier: &[Term]) -> bool {
        let numbered = |&number: &u32| &earlier[number as usize * answer.len()..][..answer.len()];
        let next = self.wide.len() as u32;
        let rehash = |number: &u32| hash_tuple(0, numbered(number));
        match self.wide.entry(hash_tuple(0, answer), |number| numbered(number) == answer, rehash) {
            Entry::Occupied(_) => false,
            Entry::Vacant(entry) => {
                entry.insert(next);
                true
            }
        }
    }
}
