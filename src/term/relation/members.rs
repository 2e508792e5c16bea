//! An index on one member of the lists in a column. N3 writes a relation of many places as `(a b c) :p d`, and a goal
//! often knows only some of those.

use super::{Mask, Relation, columns};
use crate::collections::HashMap;
use crate::term::{Term, Terms, mix, vocab};

/// Where the member stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct MemberPlace {
    pub column: usize,
    pub position: usize,
}

/// The rows by the hash of their key and their member.
pub(super) type MemberIndex = HashMap<u64, Vec<Term>>;

fn hash(mask: Mask, key: &[Term], member: Term) -> u64 {
    columns(mask).fold(mix(0, member), |hash, column| mix(hash, key[column]))
}

fn member_at(terms: &Terms, mut list: Term, position: usize) -> Option<Term> {
    for _ in 0..position {
        list = terms.arguments_of(list, vocab::LIST)?[1];
    }
    Some(terms.arguments_of(list, vocab::LIST)?[0])
}

impl Relation {
    /// As [`Self::matching`], without most of the rows that lack this member.
    pub fn with_member(&self, terms: &Terms, mask: Mask, key: &[Term], place: MemberPlace, member: Term) -> &[Term] {
        // A change should not cost a new index.
        if self.patch.is_some() {
            return self.matching(mask, key);
        }
        let build = || {
            let mut index = MemberIndex::default();
            for row in self.rows.chunks_exact(self.stride) {
                if let Some(member) = member_at(terms, row[place.column], place.position) {
                    index.entry(hash(mask, row, member)).or_default().extend_from_slice(row);
                }
            }
            self.member_indexes.insert((mask, place), index)
        };
        let index = self.member_indexes.get(&(mask, place)).unwrap_or_else(build);
        index.get(&hash(mask, key, member)).map_or(&[], |rows| rows)
    }
}
