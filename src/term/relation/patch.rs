//! A relation as a few changes to another, so that a change to the facts rebuilds no index.
//!
//! Most look-ups meet no changed row, and are answered by the old relation's index. The others get their rows merged,
//! once for each version of the relation.

use super::{Mask, Relation, columns};
use crate::collections::{HashSet, PersistentMap, pending_limit};
use crate::term::Term;
use elsa::sync::FrozenMap;
use std::sync::Arc;

/// A triple or a quad, padded with [`Term::NONE`].
type Row = [Term; 4];

/// With this many rows for a key, the old relation is as good as the new one for estimates.
const MANY_ROWS: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Field {
    column: usize,
    value: Term,
}

/// How a row differs from the old relation.
#[derive(Clone, Copy)]
enum Status {
    /// Added rows follow the old ones, in the order of their numbers.
    Added(u64),
    Removed,
    /// An old row that was removed and has come back, so that it now stands among the added.
    Moved(u64),
}

pub(super) struct Patch {
    base: Arc<Relation>,
    /// Each changed row, once under each of its fields.
    edits: im::OrdMap<(Field, Row), Status>,
    /// How many changed rows have each field.
    counts: PersistentMap<Field, usize>,
    len: usize,
    next_number: u64,
    /// The rows for each key that has been looked up, unless no change bears on it. Free columns are [`Term::NONE`].
    merged: FrozenMap<Row, Box<Option<Vec<Term>>>>,
}

fn padded(terms: &[Term]) -> Row {
    std::array::from_fn(|column| terms.get(column).copied().unwrap_or(Term::NONE))
}

impl Patch {
    fn over(relation: &Arc<Relation>) -> Self {
        let merged = FrozenMap::new();
        match relation.patch.as_deref() {
            Some(patch) => Self {
                base: Arc::clone(&patch.base),
                edits: patch.edits.clone(),
                counts: patch.counts.clone(),
                merged,
                ..*patch
            },
            None => Self {
                base: Arc::clone(relation),
                edits: im::OrdMap::new(),
                counts: PersistentMap::default(),
                len: relation.len(),
                next_number: 0,
                merged,
            },
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Gives the row the status that `next` works out from its present one. `None` is that of an unchanged row.
    fn edit(&mut self, row: &[Term], next: impl Fn(Option<Status>) -> Option<Status>) {
        for (column, &value) in row.iter().enumerate() {
            let field = Field { column, value };
            let key = (field, padded(row));
            let before = self.edits.remove(&key);
            let after = next(before);
            self.edits.extend(after.map(|status| (key, status)));
            let others = self.counts.get(&field).copied().unwrap_or(0) - usize::from(before.is_some());
            match others + usize::from(after.is_some()) {
                0 => self.counts.remove(&field),
                count => self.counts.insert(field, count),
            };
        }
    }

    #[inline(never)]
    pub fn matching(&self, mask: Mask, key: &[Term]) -> &[Term] {
        let old = self.base.matching(mask, key);
        let mut pattern = [Term::NONE; 4];
        let mut rarest: Option<(usize, Field)> = None;
        for column in columns(mask) {
            let field = Field { column, value: key[column] };
            let Some(&count) = self.counts.get(&field) else { return old };
            rarest = Some(rarest.map_or((count, field), |known| known.min((count, field))));
            pattern[column] = field.value;
        }
        let merge = || self.merged.insert(pattern, Box::new(self.merge(old, pattern, rarest.map(|(_, field)| field))));
        self.merged.get(&pattern).unwrap_or_else(merge).as_deref().unwrap_or(old)
    }

    /// The `old` rows that match `pattern`, with the changes made. `field` is one of the pattern's, if it has any.
    fn merge(&self, old: &[Term], pattern: Row, field: Option<Field>) -> Option<Vec<Term>> {
        let least = Field { column: 0, value: Term::LEAST };
        let greatest = Field { column: 0, value: Term::NONE };
        let range = (field.unwrap_or(least), [Term::LEAST; 4])..=(field.unwrap_or(greatest), [Term::NONE; 4]);
        let mut added = Vec::new();
        let mut removed = HashSet::default();
        for (&(_, row), &edit) in self.edits.range(range) {
            match edit {
                _ if !pattern.iter().zip(row).all(|(&wanted, held)| wanted.is_none() || wanted == held) => {}
                Status::Added(number) => added.push((number, row)),
                Status::Removed => _ = removed.insert(row),
                Status::Moved(number) => {
                    removed.insert(row);
                    added.push((number, row));
                }
            }
        }
        if added.is_empty() && removed.is_empty() {
            return None;
        }
        added.sort_unstable();
        let width = self.base.stride;
        let mut rows = Vec::with_capacity(old.len() + added.len() * width);
        old.chunks_exact(width)
            .filter(|row| !removed.contains(&padded(row)))
            .for_each(|row| rows.extend_from_slice(row));
        added.iter().for_each(|(_, row)| rows.extend_from_slice(&row[..width]));
        Some(rows)
    }
}

impl Relation {
    /// This set of triples or quads without the rows `removed`, which it must have, and then with those `added`, which
    /// it must lack.
    pub fn changed(self: &Arc<Self>, removed: &[Row], added: &[Row]) -> Arc<Self> {
        if removed.is_empty() && added.is_empty() {
            return Arc::clone(self);
        }
        let mut patch = Patch::over(self);
        for row in removed {
            patch.edit(&row[..self.stride], |status| {
                (!matches!(status, Some(Status::Added(_)))).then_some(Status::Removed)
            });
        }
        for row in added {
            let number = patch.next_number;
            patch.edit(&row[..self.stride], |status| {
                Some(if status.is_some() { Status::Moved(number) } else { Status::Added(number) })
            });
            patch.next_number += 1;
        }
        patch.len = patch.len + added.len() - removed.len();
        let empty = Self::new(self.stride);
        Arc::new(match patch.edits.len() / self.stride {
            count if count > pending_limit(patch.base.len()) => Self { rows: patch.matching(0, &[]).to_vec(), ..empty },
            _ => Self { patch: Some(patch.into()), ..empty },
        })
    }

    /// A relation with about the same rows for this key, which gives them without merging many.
    pub fn for_estimates(&self, mask: Mask, key: &[Term]) -> &Self {
        let base = self.patch.as_ref().map(|patch| &*patch.base);
        base.filter(|base| base.matching(mask, key).len() >= MANY_ROWS * self.stride).unwrap_or(self)
    }
}
