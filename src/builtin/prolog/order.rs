//! The standard order of terms, and the sorts.

use super::arithmetic::Numeric;
use super::heap::NIL;
use super::{Heap, Primitive, Type};
use crate::collections::HashSet;
use crate::error::Result;
use crate::term::unify::{Bindings, LONG_WALK, Value};
use crate::term::{Term, Terms, vocab};
use smallvec::SmallVec;
use std::cmp::Ordering;

pub(super) const PRIMITIVES: &[Primitive] = &[
    Primitive::new("compare", 3, compare),
    Primitive::new("sort", 2, |heap, goal| sort(heap, Sorting { is_set: true, ..Sorting::default() }, goal)),
    Primitive::new("msort", 2, |heap, goal| sort(heap, Sorting::default(), goal)),
    Primitive::new("keysort", 2, |heap, goal| {
        sort(heap, Sorting { key: 1, of_pairs: true, ..Sorting::default() }, goal)
    }),
    Primitive::new("sort", 4, sort_on),
];

/// Different terms are never equal here, so their IRIs and datatypes decide what their names leave open.
fn compare_names(terms: &Terms, a: Term, b: Term) -> Ordering {
    // Most atoms are symbols without an escape, whose IRIs are in the order of their names.
    let plain =
        |term| terms.as_iri(term)?.strip_prefix(vocab::VAL).filter(|name| name.bytes().all(|byte| byte != b'%'));
    if let Some((a, b)) = plain(a).zip(plain(b)) {
        return a.cmp(b);
    }
    let name = |term| terms.atom_name(term).unwrap_or(terms.text(term).into());
    if a == b {
        Ordering::Equal
    } else {
        name(a).cmp(&name(b)).then_with(|| terms.fingerprint(a).cmp(&terms.fingerprint(b)))
    }
}

/// The order of two resolved values, where that is known without a look at their arguments.
#[inline(always)]
fn compare_outermost(terms: &Terms, a: Value, b: Value) -> Option<Ordering> {
    match a.as_integer().zip(b.as_integer()) {
        _ if a == b => Some(Ordering::Equal),
        Some((a, b)) => Some(a.cmp(&b)),
        None if a.term() == b.term() && a.term().is_open() => None,
        None => compare_by_type(terms, a, b),
    }
}

fn compare_by_type(terms: &Terms, a: Value, b: Value) -> Option<Ordering> {
    match (Type::of(terms, a), Type::of(terms, b)) {
        (Type::COMPOUND, Type::COMPOUND) => {
            let (f, left) = terms.parts(a.term());
            let (g, right) = terms.parts(b.term());
            Some(left.len().cmp(&right.len()).then_with(|| compare_names(terms, f, g))).filter(|order| order.is_ne())
        }
        (Type::VARIABLE, Type::VARIABLE) => Some(a.as_cell().cmp(&b.as_cell())),
        (left, right) if Type::NUMBER.includes(left) && Type::NUMBER.includes(right) => {
            let by_value = Numeric::of(terms, a).zip(Numeric::of(terms, b)).map(|(a, b)| a.sort_order(&b));
            // RDF has other floats than Prolog's own, such as 4.5e0 beside 4.5.
            let foreign = |value: Value| {
                let is_foreign = |&float: &f64| !terms.is_float(value.term(), float);
                Some(value.term())
                    .filter(|term| term.is_ground())
                    .and_then(|term| terms.as_float(term))
                    .filter(is_foreign)
                    .map(|_| terms.fingerprint(value.term()))
            };
            Some(by_value?.then(left.cmp(&right)).then_with(|| foreign(a).cmp(&foreign(b))))
        }
        (left, right) => Some(left.cmp(&right).then_with(|| compare_names(terms, a.term(), b.term()))),
    }
}

/// Variables, numbers, strings, atoms, and then compound terms by arity, name and arguments.
#[inline]
pub(crate) fn standard_order(terms: &Terms, bindings: &Bindings, a: Value, b: Value) -> Ordering {
    compare_outermost(terms, a, b).unwrap_or_else(|| compare_arguments(terms, bindings, a, b))
}

/// For two compound terms with the same functor.
fn compare_arguments(terms: &Terms, bindings: &Bindings, a: Value, b: Value) -> Ordering {
    // The pairs whose later arguments are still to be compared, each with the position of the next.
    let mut pending: SmallVec<[(Value, Value, usize); 8]> = SmallVec::new();
    let mut next = Some((a, b, 0));
    let mut steps = 0;
    let mut seen = None;
    while let Some((a, b, start)) = next.take().or_else(|| pending.pop()) {
        bindings.count_walk(1);
        let left = terms.arguments(a.term());
        let right = if a.term() == b.term() { left } else { terms.arguments(b.term()) };
        for position in start..left.len() {
            let x = bindings.resolve(a.with(left[position]));
            let y = bindings.resolve(b.with(right[position]));
            steps += 1;
            match compare_outermost(terms, x, y) {
                Some(Ordering::Equal) => {}
                Some(order) => return order,
                None if steps > LONG_WALK && !seen.get_or_insert_with(HashSet::default).insert((x, y)) => {}
                None => {
                    if position + 1 < left.len() {
                        pending.push((a, b, position + 1));
                    }
                    next = Some((x, y, 0));
                    break;
                }
            }
        }
    }
    Ordering::Equal
}

fn compare(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let sign = match standard_order(heap.terms, heap.bindings, goal[1], goal[2]) {
        Ordering::Less => vocab::BELOW,
        Ordering::Equal => vocab::SAME,
        Ordering::Greater => vocab::ABOVE,
    };
    heap.unify(goal[0], Value::ground(sign))
}

#[derive(Clone, Copy, Default)]
struct Sorting {
    /// The argument to sort by, from 1, or 0 for the whole member.
    key: usize,
    /// Whether each member must be `Key-Value`.
    of_pairs: bool,
    is_descending: bool,
    /// Whether only the first of the members with one key stays.
    is_set: bool,
}

#[derive(Clone, Copy)]
struct Keyed {
    key: Value,
    member: Value,
}

/// A stable sort. Cyclic terms have no total order, and the standard library's sort may panic without one.
fn merge_sort(items: &mut [Keyed], front: &mut Vec<Keyed>, order: &impl Fn(&Keyed, &Keyed) -> Ordering) {
    let middle = items.len() / 2;
    if middle == 0 {
        return;
    }
    merge_sort(&mut items[..middle], front, order);
    merge_sort(&mut items[middle..], front, order);
    if order(&items[middle - 1], &items[middle]).is_le() {
        return;
    }
    front.clear();
    front.extend_from_slice(&items[..middle]);
    let mut back = middle;
    let mut merged = 0;
    for item in front.iter() {
        while back < items.len() && order(&items[back], item).is_lt() {
            items[merged] = items[back];
            merged += 1;
            back += 1;
        }
        items[merged] = *item;
        merged += 1;
    }
}

/// The list and its result are the two of `goal`. Members with the same key keep their order.
fn sort(heap: &mut Heap<'_>, sorting: Sorting, goal: &[Value]) -> Result<bool> {
    let mut keyed = Vec::new();
    for member in heap.members(goal[0])? {
        let key = match (sorting.key, heap.terms.parts(member.term())) {
            (0, _) => member,
            (_, (functor, arguments)) if sorting.of_pairs && (functor != vocab::DASH || arguments.len() != 2) => {
                return Err(heap.mismatch("a pair", member));
            }
            (key, (_, arguments)) if key <= arguments.len() => heap.bindings.resolve(member.with(arguments[key - 1])),
            (key, _) => return Err(heap.mismatch(&format!("a compound term with an argument {key}"), member)),
        };
        keyed.push(Keyed { key, member });
    }
    let order = |a: &Keyed, b: &Keyed| standard_order(heap.terms, heap.bindings, a.key, b.key);
    merge_sort(&mut keyed, &mut Vec::new(), &|a, b| if sorting.is_descending { order(b, a) } else { order(a, b) });
    if sorting.is_set {
        keyed.dedup_by(|a, b| order(a, b).is_eq());
    }
    let sorted = heap.list(&Vec::from_iter(keyed.iter().map(|keyed| keyed.member)), NIL);
    heap.unify(goal[1], sorted)
}

/// `sort(Key, Order, List, Sorted)`
fn sort_on(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let key = heap.count(goal[0])?;
    let order = if goal[1].term().is_ground() { heap.terms.atom_name(goal[1].term()) } else { None };
    let (is_descending, is_set) = match order.as_deref() {
        Some("@<") => (false, true),
        Some("@=<") => (false, false),
        Some("@>") => (true, true),
        Some("@>=") => (true, false),
        _ => return Err(heap.mismatch("one of @<, @=<, @> and @>=", goal[1])),
    };
    sort(heap, Sorting { key, of_pairs: false, is_descending, is_set }, &goal[2..])
}
