//! Flat rows of ground terms, indexed on demand by whichever columns a goal has bound.

mod members;
mod patch;

pub(crate) use members::MemberPlace;

use super::{Term, mix};
use crate::collections::{HashSet, Memo};
use members::MemberIndex;
use patch::Patch;

/// The columns that an index is keyed on. Those past the 64th are never in one, so an index only narrows a search:
/// its rows must still be unified with the goal, or come from [`Relation::find`].
pub(crate) type Mask = u64;

#[inline]
pub(crate) fn bit(column: usize) -> Mask {
    if column < Mask::BITS as usize { 1 << column } else { 0 }
}

#[inline]
pub(crate) fn columns(mut mask: Mask) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let column = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        column
    })
}

#[inline]
pub(crate) fn ground_columns(arguments: &[Term]) -> Mask {
    arguments
        .iter()
        .enumerate()
        .fold(0, |mask, (column, term)| if term.is_ground() { mask | bit(column) } else { mask })
}

pub(crate) struct Relation {
    /// The length of a row. Rows without columns are padded to one, so that they can be counted.
    stride: usize,
    rows: Vec<Term>,
    /// Whether it is known that no row stands twice.
    distinct: bool,
    indexes: Memo<Mask, Index>,
    member_indexes: Memo<(Mask, MemberPlace), MemberIndex>,
    /// With one, `rows` is empty, and the rows are those of another relation but for some changes.
    patch: Option<Box<Patch>>,
}

impl Default for Relation {
    fn default() -> Self {
        Self::new(0)
    }
}

impl Relation {
    pub fn new(width: usize) -> Self {
        Self {
            stride: width.max(1),
            rows: Vec::new(),
            distinct: true,
            indexes: Memo::default(),
            member_indexes: Memo::default(),
            patch: None,
        }
    }

    /// The first occurrence of each row.
    pub fn distinct<const WIDTH: usize>(rows: impl Iterator<Item = [Term; WIDTH]>) -> Self {
        let mut rows: Vec<_> = rows.collect();
        let mut seen = HashSet::with_capacity_and_hasher(rows.len(), Default::default());
        rows.retain(|row| seen.insert(*row));
        Self { rows: rows.into_flattened(), ..Self::new(WIDTH) }
    }

    /// Only for a relation that nothing has read yet.
    pub fn push(&mut self, row: &[Term]) {
        self.distinct = self.rows.is_empty();
        self.rows.extend_from_slice(if row.is_empty() { &[Term::NONE] } else { row });
    }

    #[inline]
    pub fn stride(&self) -> usize {
        self.stride
    }

    pub fn is_distinct(&self) -> bool {
        self.distinct
    }

    pub fn len(&self) -> usize {
        self.patch.as_ref().map_or(self.rows.len() / self.stride, |patch| patch.len())
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty() && self.patch.as_ref().is_none_or(|patch| patch.len() == 0)
    }

    /// The rows that agree with `key` in the columns of `mask`, in their order of insertion.
    #[inline]
    pub fn matching(&self, mask: Mask, key: &[Term]) -> &[Term] {
        if mask == 0 || self.rows.is_empty() {
            return self.patch.as_ref().map_or(&self.rows, |patch| patch.matching(mask, key));
        }
        let index = self.indexes.get(&mask).unwrap_or_else(|| self.build_index(mask));
        let (start, end) = index.buckets[index.probe(&index.rows, columns(mask), key)];
        &index.rows[start as usize..end as usize]
    }

    /// The first row that agrees with every ground term of `key`, however wide that is.
    #[inline]
    pub fn find(&self, key: &[Term]) -> Option<&[Term]> {
        let agrees = |row: &&[Term]| {
            let mut unindexed = key.iter().zip(*row).skip(Mask::BITS as usize);
            unindexed.all(|(wanted, held)| wanted == held || !wanted.is_ground())
        };
        self.matching(ground_columns(key), key).chunks_exact(self.stride).find(agrees)
    }

    /// As [`Self::matching`] for whole rows of a known width, which unrolls the loops.
    #[inline(always)]
    pub fn matching_narrow<const N: usize>(&self, mask: Mask, key: [Term; N]) -> &[Term] {
        if mask == 0 || self.rows.is_empty() {
            // Only this copy has its address taken, so the key can stay in registers.
            return self.patch.as_ref().map_or(&self.rows, |patch| patch.matching(mask, &{ key }));
        }
        let index = self.indexes.get(&mask).unwrap_or_else(|| self.build_index(mask));
        let (start, end) =
            index.buckets[index.probe(&index.rows, (0..N).filter(|column| mask >> column & 1 == 1), &key)];
        &index.rows[start as usize..end as usize]
    }

    #[cold]
    fn build_index(&self, mask: Mask) -> &Index {
        self.indexes.insert(mask, Index::new(self, mask))
    }
}

/// A copy of the rows in which those with one key stand together, under a hash table with linear probing.
struct Index {
    rows: Vec<Term>,
    /// Ranges of `rows`. One that ends at 0 is free.
    buckets: Vec<(u32, u32)>,
    shift: u32,
}

impl Index {
    fn new(relation: &Relation, mask: Mask) -> Self {
        let rows = &relation.rows;
        let stride = relation.stride;
        let size = (2 * rows.len() / stride).max(2).next_power_of_two();
        let mut index =
            Self { rows: Vec::new(), buckets: vec![(0, 0); size], shift: u64::BITS - size.trailing_zeros() };
        // At first a bucket holds the place of its first row in the relation, and its length.
        let mut homes = Vec::with_capacity(rows.len() / stride);
        let mut used = Vec::new();
        for (number, row) in rows.chunks_exact(stride).enumerate() {
            let home = index.probe(rows, columns(mask), row);
            if index.buckets[home].1 == 0 {
                index.buckets[home].0 = (number * stride) as u32;
                used.push(home as u32);
            }
            index.buckets[home].1 += stride as u32;
            homes.push(home as u32);
        }
        let mut start = 0;
        for home in used {
            start += std::mem::replace(&mut index.buckets[home as usize], (start, start)).1;
        }
        index.rows = vec![Term::NONE; rows.len()];
        for (row, home) in rows.chunks_exact(stride).zip(homes) {
            let end = &mut index.buckets[home as usize].1;
            index.rows[*end as usize..][..stride].copy_from_slice(row);
            *end += stride as u32;
        }
        index
    }

    /// The bucket of `key`, or the free one where it belongs.
    #[inline(always)]
    fn probe(&self, rows: &[Term], columns: impl Iterator<Item = usize> + Clone, key: &[Term]) -> usize {
        let mut place = (columns.clone().fold(0, |hash, column| mix(hash, key[column])) >> self.shift) as usize;
        loop {
            let (start, end) = self.buckets[place];
            if end == 0 || columns.clone().all(|column| rows[start as usize + column] == key[column]) {
                return place;
            }
            place = (place + 1) & (self.buckets.len() - 1);
        }
    }
}
