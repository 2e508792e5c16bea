//! `list:`, for lists as sets and bags.

use super::list::{LIST, rearrange};
use super::{BOTH, Builtin, Call, FIRST};
use crate::collections::{HashSet, IndexSet};
use crate::error::Result;
use crate::term::{Term, Terms};

pub(super) const BUILTINS: &[Builtin] = &[
    Builtin::new(LIST, "unique", FIRST, distinct),
    Builtin::new(LIST, "removeDuplicates", FIRST, distinct),
    Builtin::new(LIST, "notMember", BOTH, |call| {
        call.holds(call.members().is_some_and(|members| !members.contains(&call.arguments[1])))
    }),
    Builtin::new(LIST, "intersection", FIRST, |call| rearrange(call, intersection)),
    Builtin::new(LIST, "setEqualTo", BOTH, |call| compare_sets(call, true)),
    Builtin::new(LIST, "setNotEqualTo", BOTH, |call| compare_sets(call, false)),
    Builtin::new(LIST, "multisetEqualTo", BOTH, |call| compare_bags(call, true)),
    Builtin::new(LIST, "multisetNotEqualTo", BOTH, |call| compare_bags(call, false)),
];

/// Each member where it first stands.
pub(super) fn distinct(call: &mut Call<'_>) -> Result<()> {
    rearrange(call, |_, members| Some(IndexSet::from_iter(members).into_iter().collect()))
}

/// Those members of the first list that all the others have.
pub(super) fn intersection(terms: &Terms, lists: Vec<Term>) -> Option<Vec<Term>> {
    let (&first, others) = lists.split_first()?;
    let mut common = terms.members(first)?;
    for &other in others {
        let other = HashSet::from_iter(terms.members(other)?);
        common.retain(|member| other.contains(member));
    }
    Some(common)
}

/// Holds if the equality of the subject's and the object's `normal` forms is as `wanted`.
fn compare<T: PartialEq>(call: &mut Call<'_>, wanted: bool, normal: fn(Vec<Term>) -> T) -> Result<()> {
    let [one, other] = [0, 1].map(|position| call.terms.members(call.arguments[position]).map(normal));
    call.holds(one.zip(other).is_some_and(|(one, other)| (one == other) == wanted))
}

fn compare_sets(call: &mut Call<'_>, wanted: bool) -> Result<()> {
    compare(call, wanted, HashSet::from_iter)
}

pub(super) fn compare_bags(call: &mut Call<'_>, wanted: bool) -> Result<()> {
    compare(call, wanted, |mut members| {
        members.sort_unstable();
        members
    })
}
