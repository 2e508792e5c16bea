//! Facts as groups: for the values of some columns, the set of the values of one other.

use crate::budget::reserved;
use crate::term::{Bitmap, Mask, Term, Word, columns, hash_tuple};
use hashbrown::HashTable;

/// The position of a group in its index.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct GroupId(u32);

/// Which columns an index has. It leaves out any others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Layout {
    pub key_columns: Mask,
    pub set_column: usize,
}

impl Layout {
    /// The layout that has every one of `width` columns.
    pub fn whole(width: usize, set_column: usize) -> Self {
        Self { key_columns: ((1 << width) - 1) & !(1 << set_column), set_column }
    }

    #[inline]
    pub fn key_of(self, row: &[Term]) -> impl Iterator<Item = Term> {
        columns(self.key_columns).map(|column| row[column])
    }
}

pub(super) struct Index {
    pub layout: Layout,
    key_width: usize,
    /// End to end, by group.
    keys: Vec<Term>,
    sets: Vec<Bitmap>,
    by_key: HashTable<GroupId>,
    set_bytes: usize,
}

/// Keys are so short that a loop beats a call to the C library.
#[inline(always)]
fn is_same(a: &[Term], b: &[Term]) -> bool {
    a.iter().zip(b).all(|(a, b)| a == b)
}

impl Index {
    pub fn new(layout: Layout) -> Self {
        let key_width = layout.key_columns.count_ones() as usize;
        Self { layout, key_width, keys: Vec::new(), sets: Vec::new(), by_key: HashTable::new(), set_bytes: 0 }
    }

    pub fn bytes(&self) -> usize {
        reserved(&self.keys) + reserved(&self.sets) + self.by_key.capacity() * 6 + self.set_bytes
    }

    #[inline]
    pub fn key(&self, group: GroupId) -> &[Term] {
        &self.keys[group.0 as usize * self.key_width..][..self.key_width]
    }

    #[inline(always)]
    pub fn get(&self, key: &[Term]) -> Option<&Bitmap> {
        let group = self.by_key.find(hash_tuple(0, key), |&group| is_same(self.key(group), key))?;
        Some(&self.sets[group.0 as usize])
    }

    /// The group of a key, which is new if the key is.
    #[inline]
    pub fn group(&mut self, key: &[Term]) -> GroupId {
        let key_of = |group: &GroupId| &self.keys[group.0 as usize * key.len()..][..key.len()];
        let entry = self.by_key.entry(
            hash_tuple(0, key),
            |group| is_same(key_of(group), key),
            |group| hash_tuple(0, key_of(group)),
        );
        let next = GroupId(self.sets.len() as u32);
        let group = *entry.or_insert(next).get();
        if group == next {
            self.keys.extend_from_slice(key);
            self.sets.push(Bitmap::default());
        }
        group
    }

    /// Adds members to a group, and gives the bits of those that are new.
    #[inline]
    pub fn insert(&mut self, group: GroupId, word: Word) -> u32 {
        let set = &mut self.sets[group.0 as usize];
        let before = set.bytes();
        let new = set.insert(word);
        self.set_bytes += set.bytes() - before;
        new
    }

    #[inline]
    pub fn insert_row(&mut self, row: &[Term]) {
        let mut key = [Term::NONE; super::MAX_WIDTH];
        key.iter_mut().zip(self.layout.key_of(row)).for_each(|(held, term)| *held = term);
        let group = self.group(&key[..self.key_width]);
        self.insert(group, Word::of(row[self.layout.set_column]));
    }

    /// Adds the facts of one group of an index that has the `whole` layout. Gives the number of insertions.
    pub fn insert_group(&mut self, whole: Layout, key: &[Term], words: impl Iterator<Item = Word>) -> usize {
        let mut row = [Term::NONE; super::MAX_WIDTH];
        columns(whole.key_columns).zip(key).for_each(|(column, &term)| row[column] = term);
        if self.layout.key_columns >> whole.set_column & 1 == 1 {
            let insert = |member| {
                row[whole.set_column] = member;
                self.insert_row(&row);
            };
            return words.flat_map(Word::terms).map(insert).count();
        }
        if self.layout.set_column != whole.set_column {
            // The members are left out, so they all give the same fact.
            self.insert_row(&row);
            return 1;
        }
        let mut key = [Term::NONE; super::MAX_WIDTH];
        key.iter_mut().zip(self.layout.key_of(&row)).for_each(|(held, term)| *held = term);
        let group = self.group(&key[..self.key_width]);
        words.map(|word| self.insert(group, word)).count()
    }

    pub fn groups(&self) -> impl Iterator<Item = (&[Term], &Bitmap)> {
        (0..).map(|group| self.key(GroupId(group))).zip(&self.sets).take(self.sets.len())
    }
}
