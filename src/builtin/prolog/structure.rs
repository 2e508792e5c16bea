//! Taking terms apart, and making them.

use super::heap::NIL;
use super::{Heap, Primitive, Type};
use crate::collections::{HashSet, IndexSet};
use crate::error::Result;
use crate::term::Term;
use crate::term::unify::{Stash, Value};

pub(super) const PRIMITIVES: &[Primitive] = &[
    Primitive::new("functor", 3, functor),
    Primitive::new("$arg", 3, arg),
    Primitive::new("=..", 2, univ),
    Primitive::new("copy_term", 2, copy_term),
    Primitive::new("term_variables", 2, term_variables),
    Primitive::new("unify_with_occurs_check", 2, |heap, goal| {
        heap.bindings.forget_newest();
        Ok(heap.bindings.unify(heap.terms, goal[0], goal[1]))
    }),
    Primitive::new("$skip_list", 3, skip_list),
    Primitive::new("$fresh_list", 2, fresh_list),
];

/// The name and the arity. An atomic term is its own name.
fn name_and_arity(heap: &Heap<'_>, value: Value) -> (Value, usize) {
    heap.terms.as_compound(value.term()).map_or((value, 0), |(name, arguments)| (Value::ground(name), arguments.len()))
}

/// `name` as the functor of a term with so many arguments. Without any, it may be a number or a string too.
fn as_functor(heap: &mut Heap<'_>, name: Value, arity: usize) -> Result<Term> {
    match Type::of(heap.terms, name) {
        Type::ATOM | Type::NIL => Ok(name.term()),
        other if arity == 0 && Type::ATOMIC.includes(other) => Ok(name.to_constant(heap.terms)),
        _ => Err(heap.mismatch("an atom", name)),
    }
}

fn functor(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    if goal[0].as_cell().is_none() {
        let (name, arity) = name_and_arity(heap, goal[0]);
        return Ok(heap.unify(goal[1], name)? && heap.unify(goal[2], Value::ground(Term::ordinal(arity)))?);
    }
    let arity = heap.count(goal[2])?;
    let name = as_functor(heap, goal[1], arity)?;
    heap.afford(arity)?;
    let term = Value::new(heap.terms.skeleton(name, arity), heap.bindings.allocate(arity));
    heap.unify(goal[0], term)
}

/// `arg/3` for a position that is known.
fn arg(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let position = heap.integer(goal[0])?;
    let Some((_, arguments)) = heap.terms.as_compound(goal[1].term()) else {
        return Err(heap.mismatch("a compound term", goal[1]));
    };
    let argument = usize::try_from(position).ok().and_then(|position| arguments.get(position.checked_sub(1)?).copied());
    argument.map_or(Ok(false), |argument| heap.unify(goal[2], goal[1].with(argument)))
}

fn univ(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    if goal[0].as_cell().is_none() {
        let mut members = heap.arguments(goal[0]);
        members.insert(0, name_and_arity(heap, goal[0]).0);
        let list = heap.list(&members, NIL);
        return heap.unify(goal[1], list);
    }
    let members = heap.members(goal[1])?;
    let Some((&name, arguments)) = members.split_first() else {
        return Err(heap.mismatch("a list that starts with a name", goal[1]));
    };
    let name = as_functor(heap, name, arguments.len())?;
    let term = heap.compound(name, arguments);
    heap.unify(goal[0], term)
}

fn copy_term(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let mut stash = Stash::default();
    heap.bindings.stash(heap.terms, goal[0], &mut stash);
    heap.work += stash.size() / 4;
    let copies = heap.bindings.unstash(stash);
    heap.unify(goal[1], copies[0])
}

fn term_variables(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let mut cells = IndexSet::default();
    let mut seen = HashSet::default();
    let mut pending = vec![goal[0]];
    while let Some(value) = pending.pop() {
        cells.extend(value.as_cell());
        if value.term().is_open() && seen.insert(value) {
            pending.extend(heap.arguments(value).into_iter().rev());
        }
    }
    heap.work += seen.len();
    let list = heap.list(&Vec::from_iter(cells.into_iter().map(Value::cell)), NIL);
    heap.unify(goal[1], list)
}

/// `'$skip_list'(List, Count, End)`: the list has so many cells before something else.
fn skip_list(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let mut count = 0;
    let end = heap.walk_list(goal[0], |_| count += 1)?;
    let count = heap.number(count);
    Ok(heap.unify(goal[1], count)? && heap.unify(goal[2], end)?)
}

/// `'$fresh_list'(Count, List)`: the list has so many new variables.
fn fresh_list(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let count = heap.count(goal[0])?;
    heap.afford(count.saturating_mul(3))?;
    // Each member is the cell that the list has for it.
    let start = heap.bindings.len();
    let list = heap.list(&Vec::from_iter((0..count).map(|position| Value::cell((start + 2 * position) as u32))), NIL);
    heap.unify(goal[1], list)
}
