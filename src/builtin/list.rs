//! `list:`, for lists as sequences.

use super::{Builtin, CELLS, Call, EITHER, FIRST, Input, Modes, SECOND, SHAPE, math};
use crate::budget::with_stack;
use crate::collections::IndexSet;
use crate::error::{Diagnostic, Result};
use crate::term::vocab::{self, OX};
use crate::term::{Term, Terms};

pub(crate) const LIST: &str = "http://www.w3.org/2000/10/swap/list#";
/// Joins known lists, or cuts a known list into a known number of parts.
const APPEND: Modes = &[&[Input::Argument(0)], &[Input::Cells(0), Input::Argument(1)]];
const OBJECT_CELLS: Modes = &[&[Input::Cells(1)]];
const EITHER_CELLS: Modes = &[&[Input::Cells(0)], &[Input::Cells(1)]];
/// A cell is taken apart, or made from one of its parts.
pub(super) const CELL: Modes = &[&[Input::Shape(0)], &[Input::MemberOfObject(0)], &[Input::MemberOfObject(1)]];

pub(super) const BUILTINS: &[Builtin] = &[
    Builtin::new(LIST, "first", FIRST, |call| part_of_cell(call, 0)).partly(SHAPE),
    Builtin::new(LIST, "rest", FIRST, |call| part_of_cell(call, 1)).partly(SHAPE),
    Builtin::new(LIST, "firstRest", EITHER, first_rest).unifying(CELL),
    Builtin::new(LIST, "last", FIRST, |call| call.function(|terms, list| terms.members(list)?.pop())).partly(CELLS),
    Builtin::new(LIST, "length", FIRST, length).partly(CELLS),
    Builtin::new(LIST, "isList", FIRST, |call| call.give(1, Term::boolean(call.members().is_some()))).partly(CELLS),
    Builtin::new(LIST, "member", FIRST, |call| each_member(call, 0)).many().partly(CELLS),
    Builtin::new(LIST, "in", SECOND, |call| each_member(call, 1)).many().partly(OBJECT_CELLS),
    Builtin::new(LIST, "iterate", FIRST, iterate).many().partly(CELLS),
    Builtin::new(LIST, "memberAt", &[&[Input::FirstMember]], member_at).many().partly(CELLS),
    Builtin::new(LIST, "select", FIRST, select).many().partly(CELLS),
    Builtin::new(LIST, "permutation", FIRST, permutations).many().partly(CELLS),
    Builtin::new(LIST, "append", APPEND, append).many().unifying(&[&[Input::ShapeOfFirst]]),
    Builtin::new(LIST, "remove", FIRST, |call| rearrange(call, remove)),
    Builtin::new(LIST, "removeAt", FIRST, |call| rearrange(call, remove_at)),
    Builtin::new(LIST, "reverse", EITHER, reverse).partly(EITHER_CELLS),
    Builtin::new(LIST, "sort", FIRST, |call| rearrange(call, |terms, members| Some(sorted(terms, members)))),
    Builtin::new(OX, "inOrder", FIRST, |call| rearrange(call, in_order)),
];

pub(super) fn sorted(terms: &Terms, mut members: Vec<Term>) -> Vec<Term> {
    members.sort_by(|&a, &b| terms.compare(a, b));
    members
}

/// The values of some pairs `(position value)`, by position.
fn in_order(terms: &Terms, pairs: Vec<Term>) -> Option<Vec<Term>> {
    let mut pairs = pairs.into_iter().map(|pair| terms.members(pair)).collect::<Option<Vec<_>>>()?;
    pairs.sort_by_key(|pair| pair.first().and_then(|position| position.as_small_integer()));
    pairs.into_iter().map(|pair| pair.get(1).copied()).collect()
}

/// Answers with the list that `change` makes of the subject's members.
pub(super) fn rearrange(call: &mut Call<'_>, change: fn(&Terms, Vec<Term>) -> Option<Vec<Term>>) -> Result<()> {
    call.function(|terms, list| Some(terms.list(&change(terms, terms.members(list)?)?)))
}

fn part_of_cell(call: &mut Call<'_>, part: usize) -> Result<()> {
    call.function(|terms, list| Some(terms.arguments_of(list, vocab::LIST)?[part]))
}

fn may_be_list(terms: &Terms, term: Term) -> bool {
    term == vocab::RDF_NIL || term.as_variable().is_some() || terms.arguments_of(term, vocab::LIST).is_some()
}

/// `list list:firstRest (first rest)`.
pub(super) fn first_rest(call: &mut Call<'_>) -> Result<()> {
    let &[list, pair] = call.arguments else { return Ok(()) };
    let parts = match (call.terms.arguments_of(list, vocab::LIST), call.terms.members(pair).as_deref()) {
        (Some(&[first, rest]), _) | (None, Some(&[first, rest])) => [first, rest],
        _ => [0, 1].map(|number| call.new_variable(number)),
    };
    if !may_be_list(call.terms, parts[1]) {
        return Ok(());
    }
    let cell = call.terms.compound(vocab::LIST, &parts);
    let pair = call.terms.list(&parts);
    call.give_both(cell, pair)
}

fn remove(terms: &Terms, operands: Vec<Term>) -> Option<Vec<Term>> {
    let [list, unwanted] = operands[..] else { return None };
    Some(terms.members(list)?.into_iter().filter(|&member| member != unwanted).collect())
}

fn remove_at(terms: &Terms, operands: Vec<Term>) -> Option<Vec<Term>> {
    let [list, position] = operands[..] else { return None };
    let mut members = terms.members(list)?;
    members.remove(usize::try_from(position.as_small_integer()?).ok().filter(|&position| position < members.len())?);
    Some(members)
}

pub(super) fn reverse(call: &mut Call<'_>) -> Result<()> {
    let known = (0..2).find_map(|position| Some((position, call.terms.members(call.arguments[position])?)));
    let Some((position, mut members)) = known else { return Ok(()) };
    members.reverse();
    let reversed = call.terms.list(&members);
    call.give(1 - position, reversed)
}

pub(super) fn length(call: &mut Call<'_>) -> Result<()> {
    math::give(call, 1, call.members().map(|members| (members.len() as i64).into()))
}

/// Gives the other argument each distinct member of the argument at position `list`.
fn each_member(call: &mut Call<'_>, list: usize) -> Result<()> {
    let members = call.terms.members(call.arguments[list]).unwrap_or_default();
    let wanted = call.arguments[1 - list];
    if wanted.is_ground() && call.arguments[list].is_ground() {
        return call.holds(members.contains(&wanted));
    }
    IndexSet::from_iter(members).into_iter().try_for_each(|member| call.give(1 - list, member))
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
            let subject = call.terms.list(&[list, Term::ordinal(position)]);
            call.give_both(subject, member)?;
        }
    }
    Ok(())
}

/// `list list:select (member others)`.
fn select(call: &mut Call<'_>) -> Result<()> {
    let members = call.members().unwrap_or_default();
    // Equal neighbours leave the same others.
    for position in (0..members.len()).filter(|&position| position == 0 || members[position - 1] != members[position]) {
        call.budget.check()?;
        let others = call.terms.list(&[&members[..position], &members[position + 1..]].concat());
        let pair = call.terms.list(&[members[position], others]);
        call.give(1, pair)?;
    }
    Ok(())
}

fn permutations(call: &mut Call<'_>) -> Result<()> {
    let Some(members) = call.members() else { return Ok(()) };
    if call.arguments.iter().all(|argument| argument.is_ground()) {
        return super::list_sets::compare_bags(call, true);
    }
    permute(call, &mut Vec::new(), &members)
}

/// Answers with each distinct list that goes on from `start` with all the `others`.
fn permute(call: &mut Call<'_>, start: &mut Vec<Term>, others: &[Term]) -> Result<()> {
    if others.is_empty() {
        let list = call.terms.list(start);
        return call.give(1, list);
    }
    for position in (0..others.len()).filter(|&position| !others[..position].contains(&others[position])) {
        start.push(others[position]);
        with_stack(|| permute(call, start, &[&others[..position], &others[position + 1..]].concat()))?;
        start.pop();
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

/// The last part is shared, not copied, so it may be unknown.
pub(super) fn joined(terms: &mut Terms, parts: &[Term]) -> Option<Term> {
    let Some((&last, earlier)) = parts.split_last() else { return Some(vocab::RDF_NIL) };
    let members = earlier.iter().map(|&part| terms.members(part)).collect::<Option<Vec<_>>>()?.concat();
    may_be_list(terms, last)
        .then(|| members.into_iter().rev().fold(last, |rest, first| terms.compound(vocab::LIST, &[first, rest])))
}

fn append(call: &mut Call<'_>) -> Result<()> {
    let is_known = call.arguments[0].is_ground();
    let parts = call.members();
    if let Some((parts, whole)) = parts.as_ref().filter(|_| !is_known).zip(call.terms.members(call.arguments[1])) {
        return split(call, parts, &whole, &mut Vec::new());
    }
    match parts.and_then(|parts| joined(call.terms, &parts)) {
        Some(whole) => call.give(1, whole),
        None if is_known => Ok(()),
        None => Err(Diagnostic::new("list:append needs the whole list, or each part but the last").into()),
    }
}
