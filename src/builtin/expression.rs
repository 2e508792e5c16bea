//! Vadalog's operators and functions. An expression is a term whose functors are in `urn:oxhorn:vadalog:`.
//!
//! A failure such as division by zero is a value, `ox:error(message)`, until `ox:raise` ends the rule with it. So a
//! condition that guards against the failure works wherever it stands in the body.

use super::list::sorted;
use super::time::Moment;
use super::{Builtin, Call, FIRST, math, string, text};
use crate::budget::with_stack;
use crate::collections::HashSet;
use crate::error::{Diagnostic, Result};
use crate::term::vocab::{self, OX};
use crate::term::{Number, Prefixes, Term, Terms, View};
use chrono::TimeDelta;
use num_traits::Zero;
use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::RangeInclusive;

pub(super) const BUILTINS: &[Builtin] = &[
    Builtin::new(OX, "compute", FIRST, |call| call.function(outcome)),
    Builtin::new(OX, "test", FIRST, |call| {
        call.function(|terms, test| {
            outcome(terms, test).filter(|&value| value == vocab::TRUE || is_error(terms, value))
        })
    }),
    Builtin { arity: 1, last: true, ..Builtin::new(OX, "raise", FIRST, raise) },
];

/// Why an expression has no value.
pub(crate) enum Fault {
    /// It needs the value of a null.
    Unknown,
    Error(String),
}

impl From<Diagnostic> for Fault {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error.message().to_owned())
    }
}

pub(super) type Value<T = Term> = Result<T, Fault>;
type Function = fn(&mut Terms, &[Term]) -> Value;

fn is_error(terms: &Terms, term: Term) -> bool {
    terms.arguments_of(term, vocab::ERROR).is_some()
}

pub(crate) fn is_null(terms: &Terms, term: Term) -> bool {
    matches!(terms.view(term), View::Blank(_) | View::Compound(vocab::SKOLEM, _))
}

/// The value of `expression` or its `ox:error`, and nothing where a null leaves it unknown.
fn outcome(terms: &mut Terms, expression: Term) -> Option<Term> {
    match evaluate(terms, expression) {
        Err(Fault::Error(message)) => {
            let message = terms.string(&message);
            Some(terms.compound(vocab::ERROR, &[message]))
        }
        value => value.ok(),
    }
}

fn raise(call: &mut Call<'_>) -> Result<()> {
    match call.terms.arguments_of(call.arguments[0], vocab::ERROR) {
        Some(&[message]) => Err(Diagnostic::new(call.terms.text(message)).into()),
        _ => call.holds(true),
    }
}

/// Any term that is no expression is its own value. An `ox:error` from an earlier goal fails again.
fn evaluate(terms: &mut Terms, expression: Term) -> Value {
    let View::Compound(functor, arguments) = terms.view(expression) else { return Ok(expression) };
    let Some(name) = terms.text(functor).strip_prefix(vocab::VADALOG) else {
        return if let (vocab::ERROR, &[message]) = (functor, arguments) {
            Err(Fault::Error(terms.text(message).to_owned()))
        } else {
            Ok(expression)
        };
    };
    let known = FUNCTIONS.iter().find(|(known, arities, _)| *known == name && arities.contains(&arguments.len()));
    let (name, _, function) =
        known.ok_or_else(|| Fault::Error(format!("{name} is no function of {} arguments", arguments.len())))?;
    let mut arguments: smallvec::SmallVec<[Term; 4]> = arguments.into();
    // These evaluate their own arguments, and only those that they need.
    if !matches!(*name, "if" | "and" | "or") {
        for argument in &mut arguments {
            *argument = with_stack(|| evaluate(terms, *argument))?;
        }
    }
    with_stack(|| function(terms, &arguments))
}

/// The fault of an argument that is not what is `wanted`. A null might be, so it is no error.
fn wrong(terms: &Terms, term: Term, wanted: &str) -> Fault {
    if is_null(terms, term) {
        Fault::Unknown
    } else {
        Fault::Error(format!("{} is not {wanted}", Prefixes::default().show(terms, term)))
    }
}

pub(super) fn number(terms: &Terms, term: Term) -> Value<Number> {
    terms.as_number(term).ok_or_else(|| wrong(terms, term, "a number"))
}

fn integer(terms: &Terms, term: Term) -> Value<i64> {
    number(terms, term)?.as_i64().ok_or_else(|| wrong(terms, term, "an integer"))
}

/// A value as text. A double keeps its `.0`, as in the output.
fn words(terms: &Terms, term: Term) -> Value<String> {
    if let Some(double) = terms.as_number(term).filter(|number| number.exact().is_none()) {
        return Ok(format!("{:?}", double.to_f64()));
    }
    text(terms, term).map(Cow::into_owned).ok_or_else(|| wrong(terms, term, "a string"))
}

fn truth(terms: &mut Terms, test: Term) -> Value<bool> {
    match evaluate(terms, test)? {
        value @ (vocab::TRUE | vocab::FALSE) => Ok(value == vocab::TRUE),
        value => Err(wrong(terms, value, "#T or #F")),
    }
}

/// The members of a list or a set.
pub(crate) fn collection(terms: &Terms, term: Term) -> Option<Vec<Term>> {
    terms.members(term).or_else(|| Some(terms.arguments_of(term, vocab::SET)?.to_vec()))
}

fn members(terms: &Terms, term: Term) -> Value<Vec<Term>> {
    collection(terms, term).ok_or_else(|| wrong(terms, term, "a list or a set"))
}

/// Sorted and without repeats, so that equal sets are the same term.
pub(crate) fn set(terms: &mut Terms, members: Vec<Term>) -> Term {
    let mut seen = HashSet::default();
    let members = sorted(terms, members.into_iter().filter(|&member| seen.insert(member)).collect());
    terms.compound(vocab::SET, &members)
}

/// A collection of the same kind as `model`.
fn like(terms: &mut Terms, model: Term, members: Vec<Term>) -> Term {
    if terms.arguments_of(model, vocab::SET).is_some() { set(terms, members) } else { terms.list(&members) }
}

/// Numbers and dates by value, and texts by code point. An IRI counts as its text. Others are only equal or not.
fn order(terms: &Terms, a: Term, b: Term) -> Option<Ordering> {
    if let Some((a, b)) = a.as_small_integer().zip(b.as_small_integer()) {
        return Some(a.cmp(&b));
    }
    let is_text = |term| matches!(terms.view(term), View::Iri(_) | View::Literal(_, vocab::STRING));
    match (terms.as_number(a), terms.as_number(b)) {
        (Some(a), Some(b)) => a.compare(&b),
        _ if is_text(a) && is_text(b) => Some(terms.text(a).cmp(terms.text(b))),
        _ => terms.as_instant(a).zip(terms.as_instant(b)).map(|(a, b)| a.cmp(&b)),
    }
}

fn equal(terms: &Terms, a: Term, b: Term) -> bool {
    a == b || order(terms, a, b) == Some(Ordering::Equal)
}

fn compare(terms: &Terms, operands: &[Term], accept: fn(Ordering) -> bool) -> Value {
    Ok(Term::boolean(order(terms, operands[0], operands[1]).is_some_and(accept)))
}

fn holds(terms: &Terms, collection: Term, wanted: Term) -> Value<bool> {
    Ok(members(terms, collection)?.iter().any(|&member| equal(terms, member, wanted)))
}

/// Applies `compute` to the arguments as numbers.
fn numeric(terms: &mut Terms, arguments: &[Term], compute: impl FnOnce(&[Number]) -> Value<Number>) -> Value {
    let numbers: smallvec::SmallVec<[Number; 2]> =
        arguments.iter().map(|&argument| number(terms, argument)).collect::<Value<_>>()?;
    Ok(terms.number(&compute(&numbers)?))
}

/// A function of one double, which is defined where it is finite.
fn real(terms: &mut Terms, arguments: &[Term], name: &str, compute: fn(f64) -> f64) -> Value {
    numeric(terms, arguments, |numbers| match compute(numbers[0].to_f64()) {
        value if value.is_finite() => Ok(Number::Double(value)),
        _ => Err(Fault::Error(format!("math:{name} of {} is not defined", numbers[0]))),
    })
}

fn whole(number: Number) -> Value<Number> {
    math::whole(&number).ok_or_else(|| Fault::Error(format!("{number} is no integer")))
}

/// Integers divide to an integer, towards zero. Division by zero is an error for doubles too.
fn divide(operands: &[Number]) -> Value<Number> {
    match (&operands[0], &operands[1]) {
        (Number::Integer(a), Number::Integer(b)) if !b.is_zero() => Ok(Number::Integer(a / b)),
        (a, b) => {
            let quotient = a.divide(b).filter(|_| b.compare(&0.into()) != Some(Ordering::Equal));
            quotient.ok_or_else(|| Fault::Error("division by zero".to_owned()))
        }
    }
}

/// What `divide` leaves over, which has the sign of the dividend.
fn modulo(operands: &[Number]) -> Value<Number> {
    let quotient = whole(divide(operands)?)?;
    Ok(operands[0].subtract(&quotient.multiply(&operands[1])))
}

fn power(base: &Number, exponent: &Number) -> Value<Number> {
    math::power(base, exponent)?.ok_or_else(|| Fault::Error(format!("{base} to the power {exponent} is not defined")))
}

/// Applies `compute` to the arguments as texts.
fn textual(terms: &mut Terms, arguments: &[Term], compute: impl FnOnce(&mut Terms, &[String]) -> Value) -> Value {
    let texts: Vec<String> = arguments.iter().map(|&argument| words(terms, argument)).collect::<Value<_>>()?;
    string::within_length(texts.iter().map(String::len).sum())?;
    compute(terms, &texts)
}

fn concat(terms: &mut Terms, arguments: &[Term]) -> Value {
    textual(terms, arguments, |terms, texts| Ok(terms.string(&texts.concat())))
}

/// An empty separator splits into characters.
fn split(terms: &mut Terms, text: &str, separator: &str) -> Value {
    let parts = text.split(separator).filter(|part| !(part.is_empty() && separator.is_empty()));
    let parts: Vec<Term> = parts.map(|part| terms.string(part)).collect();
    Ok(terms.list(&parts))
}

fn replace(terms: &mut Terms, text: &str, old: &str, new: &str) -> Value {
    string::within_length(text.matches(old).count().saturating_mul(new.len()))?;
    Ok(terms.string(&text.replace(old, new)))
}

/// Concatenates if either operand is a string, and adds otherwise.
fn plus(terms: &mut Terms, operands: &[Term]) -> Value {
    if operands.iter().any(|&operand| matches!(terms.view(operand), View::Literal(_, vocab::STRING))) {
        return concat(terms, operands);
    }
    numeric(terms, operands, |numbers| Ok(numbers[0].add(&numbers[1])))
}

/// Unlike arithmetic, a cast takes a string that spells a number.
fn cast(terms: &mut Terms, value: Term, convert: fn(Number) -> Value<Number>) -> Value {
    let number = math::number(terms, value).ok_or_else(|| wrong(terms, value, "a number"))?;
    Ok(terms.number(&convert(number)?))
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
    Ok(like(terms, left, all))
}

/// The members of `left` that are `inside` `right`, or else those that are not.
fn filtered(terms: &mut Terms, left: Term, right: Term, inside: bool) -> Value {
    let others: HashSet<Term> = members(terms, right)?.into_iter().collect();
    let kept = members(terms, left)?.into_iter().filter(|member| others.contains(member) == inside).collect();
    Ok(like(terms, left, kept))
}

/// Positions count from 1.
fn member_at(terms: &Terms, collection: Term, position: Term) -> Value {
    let all = members(terms, collection)?;
    let position = integer(terms, position)?;
    let member = usize::try_from(position).ok().and_then(|position| all.get(position.checked_sub(1)?));
    member.copied().ok_or_else(|| Fault::Error(format!("a collection of {} has no member {position}", all.len())))
}

fn moment(terms: &Terms, date: Term) -> Value<Moment> {
    Moment::of(terms, date).ok_or_else(|| wrong(terms, date, "a date"))
}

/// `date` moved by `days`. It keeps its time of day and its zone.
fn later(terms: &mut Terms, date: Term, days: i64) -> Value {
    let moment = moment(terms, date)?;
    let shifted = TimeDelta::try_days(days).and_then(|days| moment.instant.checked_add_signed(days));
    let shifted = shifted.ok_or_else(|| Fault::Error(format!("{days} days is too far")))?;
    let has_time = moment.hour.is_some();
    let form = if has_time { "%Y-%m-%dT%H:%M:%S" } else { "%Y-%m-%d" };
    let datatype = if has_time { vocab::DATE_TIME } else { vocab::DATE };
    Ok(terms.literal(&format!("{}{}", shifted.format(form), moment.tail), datatype))
}

fn days_between(terms: &mut Terms, end: Term, start: Term) -> Value {
    let end = moment(terms, end)?.instant.date_naive();
    let start = moment(terms, start)?.instant.date_naive();
    Ok(terms.integer((end - start).num_days()))
}

/// No upper bound on the number of arguments.
const ANY: usize = usize::MAX;

/// Each name, with the numbers of arguments that it takes. The operators come first, under words.
pub(crate) const FUNCTIONS: &[(&str, RangeInclusive<usize>, Function)] = &[
    ("greater", 2..=2, |terms, args| compare(terms, args, Ordering::is_gt)),
    ("less", 2..=2, |terms, args| compare(terms, args, Ordering::is_lt)),
    ("atLeast", 2..=2, |terms, args| compare(terms, args, Ordering::is_ge)),
    ("atMost", 2..=2, |terms, args| compare(terms, args, Ordering::is_le)),
    ("equal", 2..=2, |terms, args| Ok(Term::boolean(equal(terms, args[0], args[1])))),
    ("unequal", 2..=2, |terms, args| Ok(Term::boolean(!equal(terms, args[0], args[1])))),
    ("plus", 2..=2, plus),
    ("minus", 2..=2, |terms, args| numeric(terms, args, |numbers| Ok(numbers[0].subtract(&numbers[1])))),
    ("times", 2..=2, |terms, args| numeric(terms, args, |numbers| Ok(math::multiply(numbers)?))),
    ("over", 2..=2, |terms, args| numeric(terms, args, divide)),
    ("negative", 1..=1, |terms, args| numeric(terms, args, |numbers| Ok(numbers[0].negate()))),
    ("in", 2..=2, |terms, args| holds(terms, args[1], args[0]).map(Term::boolean)),
    ("notIn", 2..=2, |terms, args| holds(terms, args[1], args[0]).map(|found| Term::boolean(!found))),
    ("not", 1..=1, |terms, args| Ok(Term::boolean(!truth(terms, args[0])?))),
    ("and", 2..=2, |terms, args| Ok(Term::boolean(truth(terms, args[0])? && truth(terms, args[1])?))),
    ("or", 2..=2, |terms, args| Ok(Term::boolean(truth(terms, args[0])? || truth(terms, args[1])?))),
    ("list", 0..=ANY, |terms, args| Ok(terms.list(args))),
    ("set", 0..=ANY, |terms, args| Ok(set(terms, args.to_vec()))),
    ("skolem", 1..=ANY, |terms, args| Ok(terms.compound(vocab::SKOLEM, args))),
    ("if", 3..=3, |terms, args| {
        truth(terms, args[0]).and_then(|holds| evaluate(terms, args[if holds { 1 } else { 2 }]))
    }),
    ("is_null", 1..=1, |terms, args| Ok(Term::boolean(is_null(terms, args[0])))),
    ("as_string", 1..=1, concat),
    ("as_int", 1..=1, |terms, args| cast(terms, args[0], whole)),
    ("as_double", 1..=1, |terms, args| cast(terms, args[0], |number| Ok(Number::Double(number.to_f64())))),
    ("concat", 1..=ANY, concat),
    ("string_length", 1..=1, |terms, args| {
        textual(terms, args, |terms, texts| Ok(terms.integer(texts[0].chars().count() as i64)))
    }),
    ("to_lower", 1..=1, |terms, args| textual(terms, args, |terms, texts| Ok(terms.string(&texts[0].to_lowercase())))),
    ("to_upper", 1..=1, |terms, args| textual(terms, args, |terms, texts| Ok(terms.string(&texts[0].to_uppercase())))),
    ("contains", 2..=2, |terms, args| textual(terms, args, |_, texts| Ok(Term::boolean(texts[0].contains(&texts[1]))))),
    ("starts_with", 2..=2, |terms, args| {
        textual(terms, args, |_, texts| Ok(Term::boolean(texts[0].starts_with(&texts[1]))))
    }),
    ("ends_with", 2..=2, |terms, args| {
        textual(terms, args, |_, texts| Ok(Term::boolean(texts[0].ends_with(&texts[1]))))
    }),
    ("split", 2..=2, |terms, args| textual(terms, args, |terms, texts| split(terms, &texts[0], &texts[1]))),
    ("replace", 3..=3, |terms, args| {
        textual(terms, args, |terms, texts| replace(terms, &texts[0], &texts[1], &texts[2]))
    }),
    ("math:mod", 2..=2, |terms, args| numeric(terms, args, modulo)),
    ("math:abs", 1..=1, |terms, args| numeric(terms, args, |numbers| Ok(numbers[0].abs()))),
    ("math:sqrt", 1..=1, |terms, args| real(terms, args, "sqrt", f64::sqrt)),
    ("math:exp", 1..=1, |terms, args| real(terms, args, "exp", f64::exp)),
    ("math:log", 1..=1, |terms, args| real(terms, args, "log", f64::ln)),
    ("math:pow", 2..=2, |terms, args| numeric(terms, args, |numbers| power(&numbers[0], &numbers[1]))),
    ("math:round", 1..=1, |terms, args| numeric(terms, args, |numbers| whole(numbers[0].round()))),
    ("math:floor", 1..=1, |terms, args| numeric(terms, args, |numbers| whole(numbers[0].floor()))),
    ("math:ceil", 1..=1, |terms, args| numeric(terms, args, |numbers| whole(numbers[0].ceil()))),
    ("math:min", 1..=ANY, |terms, args| {
        numeric(terms, args, |numbers| numbers.iter().cloned().min_by(Number::sort_order).ok_or(Fault::Unknown))
    }),
    ("math:max", 1..=ANY, |terms, args| {
        numeric(terms, args, |numbers| numbers.iter().cloned().max_by(Number::sort_order).ok_or(Fault::Unknown))
    }),
    ("collections:size", 1..=1, |terms, args| Ok(terms.integer(members(terms, args[0])?.len() as i64))),
    ("collections:contains", 2..=2, |terms, args| holds(terms, args[0], args[1]).map(Term::boolean)),
    ("collections:add", 2..=2, |terms, args| add_member(terms, args[0], args[1])),
    ("collections:union", 2..=2, |terms, args| union(terms, args[0], args[1])),
    ("collections:intersection", 2..=2, |terms, args| filtered(terms, args[0], args[1], true)),
    ("collections:difference", 2..=2, |terms, args| filtered(terms, args[0], args[1], false)),
    ("collections:sort", 1..=1, |terms, args| Ok(terms.list(&sorted(terms, members(terms, args[0])?)))),
    ("collections:get", 2..=2, |terms, args| member_at(terms, args[0], args[1])),
    ("date:add", 2..=2, |terms, args| integer(terms, args[1]).and_then(|days| later(terms, args[0], days))),
    ("date:sub", 2..=2, |terms, args| {
        integer(terms, args[1]).and_then(|days| later(terms, args[0], days.saturating_neg()))
    }),
    ("date:next_day", 1..=1, |terms, args| later(terms, args[0], 1)),
    ("date:prev_day", 1..=1, |terms, args| later(terms, args[0], -1)),
    ("date:diff", 2..=2, |terms, args| days_between(terms, args[0], args[1])),
];
