//! The bags in which `findall/3` and its kin gather solutions across backtracking.

use super::{Heap, Primitive};
use crate::error::Result;
use crate::term::unify::{Stash, Value};

pub(super) const PRIMITIVES: &[Primitive] = &[
    Primitive::new("$open_bag", 0, |heap, _| {
        heap.bags.push(Stash::default());
        Ok(true)
    }),
    Primitive::new("$add_to_bag", 1, add),
    Primitive::new("$take_from_bag", 1, take),
    Primitive::new("$close_bag", 2, close),
];

fn add(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let Some(bag) = heap.bags.last_mut() else { return Ok(false) };
    let before = bag.size();
    heap.bindings.stash(heap.terms, goal[0], bag);
    heap.work += (bag.size() - before) / 4;
    Ok(true)
}

/// Takes out the last member, which must be atomic. That is how a total is kept in constant space.
fn take(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let last = heap.bags.last_mut().and_then(|bag| bag.terms.pop());
    last.map_or(Ok(false), |last| heap.unify(goal[0], last))
}

/// `'$close_bag'(List, Tail)`
fn close(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let members = heap.bindings.unstash(heap.bags.pop().unwrap_or_default());
    let list = heap.list(&members, goal[1]);
    heap.unify(goal[0], list)
}
