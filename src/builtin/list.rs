//! `list:`.

use super::{Builtin, Call, FIRST, Input, Modes, SECOND, math};
use crate::budget::with_stack;
use crate::collections::IndexSet;
use crate::error::Result;
use crate::term::{Term, Terms};

pub(crate) const LIST: &str = "http://www.w3.org/2000/10/swap/list#";
/// Joins known lists, or cuts a known list into a known number of parts.
const APPEND: Modes = &[&[Input::Argument(0)], &[Input::Cells, Input::Argument(1)]];

pub(super) const BUILTINS: &[Builtin] = &[
    Builtin::new(LIST, "first", FIRST, |call| call.function(|terms, list| terms.members(list)?.first().copied())),
    Builtin::new(LIST, "last", FIRST, |call| call.function(|terms, list| terms.members(list)?.pop())),
    Builtin::new(LIST, "rest", FIRST, |call| rearrange(call, |_, members| Some(members.get(1..)?.to_vec()))),
    Builtin::new(LIST, "length", FIRST, length),
    Builtin::new(LIST, "member", FIRST, |call| each_member(call, 0)).many(),
    Builtin::new(LIST, "in", SECOND, |call| each_member(call, 1)).many(),
    Builtin::new(LIST, "iterate", FIRST, iterate).many(),
    Builtin::new(LIST, "memberAt", &[&[Input::FirstMember]], member_at).many(),
    Builtin::new(LIST, "append", APPEND, append).many(),
    Builtin::new(LIST, "remove", FIRST, |call| rearrange(call, remove)),
    Builtin::new(LIST, "reverse", FIRST, |call| {
        rearrange(call, |_, members| Some(members.into_iter().rev().collect()))
    }),
    Builtin::new(LIST, "sort", FIRST, |call| rearrange(call, |terms, members| Some(sorted(terms, members)))),
    Builtin::new(LIST, "unique", FIRST, |call| {
        rearrange(call, |_, members| Some(IndexSet::from_iter(members).into_iter().collect()))
    }),
];

pub(super) fn sorted(terms: &Terms, mut members: Vec<Term>) -> Vec<Term> {
    members.sort_by(|&a, &b| terms.compare(a, b));
    members
}

/// Answers with the list that `change` makes of the subject's members.
fn rearrange(call: &mut Call<'_>, change: fn(&Terms, Vec<Term>) -> Option<Vec<Term>>) -> Result<()> {
    call.function(|terms, list| Some(terms.list(&change(terms, terms.members(list)?)?)))
}

fn remove(terms: &Terms, operands: Vec<Term>) -> Option<Vec<Term>> {
    let [list, unwanted] = operands[..] else { return None };
    Some(terms.members(list)?.into_iter().filter(|&member| member != unwanted).collect())
}

pub(super) fn length(call: &mut Call<'_>) -> Result<()> {
    math::give(call, 1, call.members().map(|members| (members.len() as i64).into()))
}

/// Gives the other argument each distinct member of the argument at position `list`.
fn each_member(call: &mut Call<'_>, list: usize) -> Result<()> {
    let members = IndexSet::from_iter(call.terms.members(call.arguments[list]).unwrap_or_default());
    members.into_iter().try_for_each(|member| call.give(1 - list, member))
}

fn iterate(call: &mut Call<'_>) -> Result<()> {
    for (position, member) in call.members().unwrap_or_default().into_iter().enumerate() {
        let entry = call.terms.list(&[Term::ordinal(position), member]);
        call.give(1, entry)?;
    }
    Ok(())
}

/// `(list position) list:memberAt member`. An answer binds both arguments, since the position may be unknown.
fn member_at(call: &mut Call<'_>) -> Result<()> {
    let Some(&[list, wanted]) = call.members().as_deref() else { return Ok(()) };
    for (position, member) in call.terms.members(list).unwrap_or_default().into_iter().enumerate() {
        if !wanted.is_ground() || wanted == Term::ordinal(position) {
            call.answers.extend([call.terms.list(&[list, Term::ordinal(position)]), member]);
        }
    }
    Ok(())
}

/// Answers with each way to cut `whole` into lists for the rest of `parts`, after those `chosen`.
fn split(call: &mut Call<'_>, parts: &[Term], whole: &[Term], chosen: &mut Vec<Term>) -> Result<()> {
    call.budget.check()?;
    let Some(&part) = parts.get(chosen.len()) else {
        let subject = call.terms.list(chosen);
        return if whole.is_empty() { call.give(0, subject) } else { Ok(()) };
    };
    // A part that is a list has its length, and the last part must take all that is left.
    let is_last = chosen.len() + 1 == parts.len();
    let fixed = call.terms.members(part).map(|members| members.len()).or(is_last.then_some(whole.len()));
    for length in (0..=whole.len()).filter(|&length| fixed.is_none_or(|fixed| fixed == length)) {
        chosen.push(call.terms.list(&whole[..length]));
        with_stack(|| split(call, parts, &whole[length..], chosen))?;
        chosen.pop();
    }
    Ok(())
}

fn append(call: &mut Call<'_>) -> Result<()> {
    match (call.members(), call.terms.members(call.arguments[1])) {
        (Some(parts), Some(whole)) if !call.arguments[0].is_ground() => split(call, &parts, &whole, &mut Vec::new()),
        _ => rearrange(call, |terms, parts| {
            Some(parts.into_iter().map(|part| terms.members(part)).collect::<Option<Vec<_>>>()?.concat())
        }),
    }
}
