//! Vadalog's lists, sets and structs.

use super::{ANY, Fault, Table, Value, collection, equal, holds, integer, is_null, members, set, words, wrong};
use crate::builtin::list::sorted;
use crate::collections::{HashSet, IndexSet};
use crate::term::{Term, Terms, vocab};
use std::collections::BTreeMap;

fn distinct(members: Vec<Term>) -> Vec<Term> {
    IndexSet::from_iter(members).into_iter().collect()
}

/// A collection of the same kind as `model`.
fn like(terms: &mut Terms, model: Term, members: Vec<Term>) -> Term {
    if terms.arguments_of(model, vocab::SET).is_some() { set(terms, members) } else { terms.list(&members) }
}

fn add_member(terms: &mut Terms, collection: Term, member: Term) -> Value {
    let mut all = members(terms, collection)?;
    all.push(member);
    Ok(like(terms, collection, all))
}

/// A `right` that is no collection counts as one member.
fn union(terms: &mut Terms, left: Term, right: Term) -> Value {
    let mut all = members(terms, left)?;
    all.extend(collection(terms, right).unwrap_or(vec![right]));
    Ok(like(terms, left, distinct(all)))
}

/// The members of `left` that are `inside` `right`, or else those that are not.
fn filtered(terms: &mut Terms, left: Term, right: Term, inside: bool) -> Value {
    let others: HashSet<Term> = members(terms, right)?.into_iter().collect();
    let kept = members(terms, left)?.into_iter().filter(|member| others.contains(member) == inside).collect();
    Ok(like(terms, left, distinct(kept)))
}

/// Positions count from 1.
fn member_at(terms: &Terms, collection: Term, position: Term) -> Value {
    let all = members(terms, collection)?;
    let position = integer(terms, position)?;
    let member = usize::try_from(position).ok().and_then(|position| all.get(position.checked_sub(1)?));
    member.copied().ok_or_else(|| Fault::Error(format!("a collection of {} has no member {position}", all.len())))
}

/// A collection of the same kind, with what `change` makes of the members.
fn changed(terms: &mut Terms, whole: Term, change: impl FnOnce(&Terms, Vec<Term>) -> Vec<Term>) -> Value {
    let members = change(terms, members(terms, whole)?);
    Ok(like(terms, whole, members))
}

fn without(terms: &mut Terms, whole: Term, is_unwanted: impl Fn(&Terms, Term) -> bool) -> Value {
    changed(terms, whole, |terms, all| all.into_iter().filter(|&member| !is_unwanted(terms, member)).collect())
}

fn sort(terms: &mut Terms, arguments: &[Term]) -> Value {
    let mut all = sorted(terms, members(terms, arguments[0])?);
    if let Some(&direction) = arguments.get(1) {
        match &*words(terms, direction)?.to_lowercase() {
            "asc" => {}
            "desc" => all.reverse(),
            _ => return Err(wrong(terms, direction, r#""asc" or "desc""#)),
        }
    }
    Ok(terms.list(&all))
}

/// `start` counts from 1, or from the end if it is negative.
fn slice(terms: &mut Terms, whole: Term, start: i64, length: Term) -> Value {
    let length = usize::try_from(integer(terms, length)?).map_err(|_| wrong(terms, length, "a length"))?;
    if start == 0 {
        return Err(Fault::Error("the members of a collection count from 1".to_owned()));
    }
    changed(terms, whole, |_, all| {
        let skipped = if start > 0 { Some(start as usize - 1) } else { all.len().checked_add_signed(start as isize) };
        all.into_iter().skip(skipped.unwrap_or(usize::MAX)).take(length).collect()
    })
}

fn contains_all(terms: &mut Terms, arguments: &[Term]) -> Value {
    let has_each = |so_far: bool, wanted| Ok::<_, Fault>(so_far && holds(terms, arguments[0], wanted)?);
    members(terms, arguments[1])?.into_iter().try_fold(true, has_each).map(Term::boolean)
}

/// Each key and its value in turn, by key, so that equal structs are one term.
fn structure(terms: &mut Terms, arguments: &[Term]) -> Value {
    let (pairs, []) = arguments.as_chunks() else {
        return Err(Fault::Error("struct takes a value for each key".to_owned()));
    };
    let fields =
        pairs.iter().map(|&[key, value]| Ok((words(terms, key)?, value))).collect::<Value<BTreeMap<_, _>>>()?;
    let parts: Vec<Term> = fields.into_iter().flat_map(|(key, value)| [terms.string(&key), value]).collect();
    Ok(terms.compound(vocab::STRUCT, &parts))
}

fn field(terms: &mut Terms, arguments: &[Term]) -> Value {
    let key = words(terms, arguments[0])?;
    let parts =
        terms.arguments_of(arguments[1], vocab::STRUCT).ok_or_else(|| wrong(terms, arguments[1], "a struct"))?;
    let found = parts.chunks_exact(2).find(|pair| terms.text(pair[0]) == key);
    found.map(|pair| pair[1]).ok_or_else(|| Fault::Error(format!("the struct has no field {key:?}")))
}

pub(super) const FUNCTIONS: Table = &[
    ("collections:size", 1..=1, |terms, args| Ok(terms.integer(members(terms, args[0])?.len() as i64))),
    ("collections:contains", 2..=2, |terms, args| holds(terms, args[0], args[1]).map(Term::boolean)),
    ("collections:add", 2..=2, |terms, args| add_member(terms, args[0], args[1])),
    ("collections:union", 2..=2, |terms, args| union(terms, args[0], args[1])),
    ("collections:intersection", 2..=2, |terms, args| filtered(terms, args[0], args[1], true)),
    ("collections:difference", 2..=2, |terms, args| filtered(terms, args[0], args[1], false)),
    ("collections:sort", 1..=2, sort),
    ("collections:get", 2..=2, |terms, args| member_at(terms, args[0], args[1])),
    ("collections:is_empty", 1..=1, |terms, args| Ok(Term::boolean(members(terms, args[0])?.is_empty()))),
    ("collections:contains_all", 2..=2, contains_all),
    ("collections:remove", 2..=2, |terms, args| without(terms, args[0], |terms, member| equal(terms, member, args[1]))),
    ("collections:remove_nulls", 1..=1, |terms, args| without(terms, args[0], is_null)),
    ("collections:distinct", 1..=1, |terms, args| changed(terms, args[0], |_, all| distinct(all))),
    ("collections:flatten", 1..=1, |terms, args| {
        let opened = |terms: &Terms, member| collection(terms, member).unwrap_or(vec![member]);
        changed(terms, args[0], |terms, all| all.into_iter().flat_map(|member| opened(terms, member)).collect())
    }),
    ("collections:slice", 3..=3, |terms, args| slice(terms, args[0], integer(terms, args[1])?, args[2])),
    ("collections:sub_array", 2..=2, |terms, args| slice(terms, args[0], 1, args[1])),
    ("struct", 2..=ANY, structure),
    ("struct:get", 2..=2, field),
];
