//! The built-ins in EYE's own namespace, for lists and strings. Many are older names of those in `list:`.

use super::list::{self, CELL, rearrange, sorted};
use super::string::{answer, map, texts};
use super::{Builtin, Call, EITHER, FIRST, SECOND, graph_sets, list_sets, math, term, text};
use crate::budget::with_stack;
use crate::error::Result;
use crate::term::vocab::{self, EYE};
use crate::term::{Term, Terms};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const IN_FORM: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~').remove(b' ');

pub(super) const BUILTINS: &[Builtin] = &[
    Builtin::new(EYE, "firstRest", EITHER, list::first_rest).unifying(CELL),
    Builtin::new(EYE, "reverse", EITHER, list::reverse),
    Builtin::new(EYE, "distinct", FIRST, list_sets::distinct),
    Builtin::new(EYE, "sort", FIRST, |call| rearrange(call, sorted_set)),
    Builtin::new(EYE, "max", FIRST, math::greatest),
    Builtin::new(EYE, "min", FIRST, math::least),
    Builtin::new(EYE, "length", FIRST, |call| {
        if call.members().is_some() { list::length(call) } else { graph_sets::length(call) }
    }),
    Builtin::new(EYE, "multisetEqualTo", super::BOTH, |call| list_sets::compare_bags(call, true)),
    Builtin::new(EYE, "multisetNotEqualTo", super::BOTH, |call| list_sets::compare_bags(call, false)),
    Builtin::new(EYE, "transpose", FIRST, |call| call.function(transpose)),
    Builtin::new(EYE, "cartesianProduct", FIRST, cartesian_product),
    Builtin::new(EYE, "skolem", FIRST, |call| call.function(term::skolem)),
    Builtin::new(EYE, "tuple", SECOND, |call| {
        let name = call.terms.string("tuple");
        let node = call.terms.compound(vocab::SKOLEM, &[name, call.arguments[1]]);
        call.give(0, node)
    }),
    Builtin::new(EYE, "numeral", FIRST, |call| math::give(call, 1, math::number(call.terms, call.arguments[0]))),
    Builtin::new(EYE, "format", FIRST, |call| answer(call, texts(call).and_then(|texts| format(&texts)))),
    Builtin::new(EYE, "stringReverse", FIRST, |call| map(call, |text| text.chars().rev().collect())),
    Builtin::new(EYE, "stringSplit", FIRST, split),
    Builtin::new(EYE, "wwwFormEncode", FIRST, form_encoding).or_else(SECOND),
];

fn sorted_set(terms: &Terms, members: Vec<Term>) -> Option<Vec<Term>> {
    let mut members = sorted(terms, members);
    members.dedup();
    Some(members)
}

fn rows(terms: &Terms, table: Term) -> Option<Vec<Vec<Term>>> {
    terms.members(table)?.into_iter().map(|row| terms.members(row)).collect()
}

fn transpose(terms: &mut Terms, table: Term) -> Option<Term> {
    let rows = rows(terms, table)?;
    let width = rows.first().map_or(0, Vec::len);
    rows.iter().all(|row| row.len() == width).then_some(())?;
    let column = |position: usize| terms.list(&Vec::from_iter(rows.iter().map(|row| row[position])));
    let columns: Vec<Term> = (0..width).map(column).collect();
    Some(terms.list(&columns))
}

/// Adds each list that goes on from `start` with one member of each of the `factors`.
fn add_tuples(call: &mut Call<'_>, start: &mut Vec<Term>, factors: &[Vec<Term>], tuples: &mut Vec<Term>) -> Result<()> {
    let Some((factor, others)) = factors.split_first() else {
        tuples.push(call.terms.list(start));
        return call.check_size(tuples.len());
    };
    for &member in factor {
        start.push(member);
        with_stack(|| add_tuples(call, start, others, tuples))?;
        start.pop();
    }
    Ok(())
}

fn cartesian_product(call: &mut Call<'_>) -> Result<()> {
    let Some(factors) = rows(call.terms, call.arguments[0]) else { return Ok(()) };
    let mut tuples = Vec::new();
    if factors.iter().all(|factor| !factor.is_empty()) {
        add_tuples(call, &mut Vec::new(), &factors, &mut tuples)?;
    }
    call.function(|terms, _| Some(terms.list(&tuples)))
}

/// Prolog's `format`, for `~w`, `~a`, `~d`, `~n` and `~~`.
fn format(texts: &[String]) -> Option<String> {
    let (template, values) = texts.split_first()?;
    let mut values = values.iter();
    let mut characters = template.chars();
    let mut filled = String::new();
    while let Some(character) = characters.next() {
        match (character == '~').then(|| characters.next()) {
            None | Some(Some('~')) => filled.push(character),
            Some(Some('n')) => filled.push('\n'),
            Some(Some('w' | 'a' | 'd')) => filled += values.next()?,
            Some(_) => return None,
        }
    }
    Some(filled)
}

/// `(text separators) e:stringSplit parts`. Each character of the second is a separator. Without any, the parts are characters.
fn split(call: &mut Call<'_>) -> Result<()> {
    let Some([whole, separators]) = texts(call).and_then(|texts| <[String; 2]>::try_from(texts).ok()) else {
        return Ok(());
    };
    let parts = whole.split(|character| separators.contains(character));
    let parts: Vec<&str> = if separators.is_empty() { whole.split("").collect() } else { parts.collect() };
    let parts: Vec<Term> =
        parts.into_iter().filter(|part| !part.is_empty()).map(|part| call.terms.string(part)).collect();
    call.function(|terms, _| Some(terms.list(&parts)))
}

fn form_encoding(call: &mut Call<'_>) -> Result<()> {
    if call.arguments[0].is_ground() {
        return map(call, |text| utf8_percent_encode(text, IN_FORM).to_string().replace(' ', "+"));
    }
    let Some(encoded) = text(call.terms, call.arguments[1]).map(|text| text.replace('+', " ")) else { return Ok(()) };
    let decoded = call.terms.string(&percent_decode_str(&encoded).decode_utf8_lossy());
    call.give(0, decoded)
}
