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

fn evaluate(terms: &mut Terms, expression: Term) -> Value {
    let View::Compound(functor, arguments) = terms.view(expression) else { return Ok(expression) };
    let Some(name) = terms.text(functor).strip_prefix(vocab::VADALOG) else {
        return if let (vocab::ERROR, &[message]) = (functor, arguments) {
            Err(Fault::Error(terms.text(message).to_owned()))
        } else {
            Ok(expression)
        };
    };
    let known = FUNCTIONS.iter().find(|own| own.0 == name && own.1.contains(&arguments.len()));
    let (name, _, function) =
        known.ok_or_else(|| Fault::Error(format!("{name} is no function of {} arguments", arguments.len())))?;
    let mut arguments: smallvec::SmallVec<[Term; 4]> = arguments.into();
    // These evaluate their own arguments, and only those that they need.
    for argument in arguments.iter_mut().filter(|_| !matches!(*name, "if" | "and" | "or")) {
        *argument = with_stack(|| evaluate(terms, *argument))?;
    }
    with_stack(|| function(terms, &arguments))
}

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

fn words(terms: &Terms, term: Term) -> Value<String> {
    let double = terms.as_number(term).filter(|own| own.exact().is_none()).map(|own| format!("{:?}", own.to_f64()));
    double.or_else(|| Some(text(terms, term)?.into_owned())).ok_or_else(|| wrong(terms, term, "a string"))
}

fn truth(terms: &mut Terms, test: Term) -> Value<bool> {
    match evaluate(terms, test)? {
        value @ (vocab::TRUE | vocab::FALSE) => Ok(value == vocab::TRUE),
        value => Err(wrong(terms, value, "#T or #F")),
    }
}

pub(crate) fn collection(terms: &Terms, term: Term) -> Option<Vec<Term>> {
    terms.members(term).or_else(|| Some(terms.arguments_of(term, vocab::SET)?.to_vec()))
}

fn members(terms: &Terms, term: Term) -> Value<Vec<Term>> {
    collection(terms, term).ok_or_else(|| wrong(terms, term, "a list or a set"))
}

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

fn compare(terms: &Terms, pair: &[Term], accept: fn(Ordering) -> bool) -> Value {
    Ok(Term::boolean(order(terms, pair[0], pair[1]).is_some_and(accept)))
}

fn holds(terms: &Terms, collection: Term, member: Term) -> Value<bool> {
    Ok(members(terms, collection)?.iter().any(|&own| equal(terms, own, member)))
}

fn numeric(terms: &mut Terms, arguments: &[Term], compute: impl FnOnce(&[Number]) -> Value<Number>) -> Value {
    let numbers: smallvec::SmallVec<[Number; 2]> =
        arguments.iter().map(|&own| number(terms, own)).collect::<Value<_>>()?;
    Ok(terms.number(&compute(&numbers)?))
}

fn real(terms: &mut Terms, arguments: &[Term], name: &str, compute: fn(f64) -> f64) -> Value {
    let undefined = |of: &Number| Fault::Error(format!("math:{name} of {of} is not defined"));
    numeric(terms, arguments, |n| {
        Some(compute(n[0].to_f64()))
            .filter(|value| value.is_finite())
            .map(Number::Double)
            .ok_or_else(|| undefined(&n[0]))
    })
}

fn whole(number: Number) -> Value<Number> {
    math::whole(&number).ok_or_else(|| Fault::Error(format!("{number} is no integer")))
}

fn divide(pair: &[Number]) -> Value<Number> {
    match (&pair[0], &pair[1]) {
        (Number::Integer(a), Number::Integer(b)) if !b.is_zero() => Ok(Number::Integer(a / b)),
        (a, b) => a
            .divide(b)
            .filter(|_| b.compare(&0.into()) != Some(Ordering::Equal))
            .ok_or_else(|| Fault::Error("division by zero".to_owned())),
    }
}

fn textual(terms: &mut Terms, arguments: &[Term], compute: impl FnOnce(&mut Terms, &[String]) -> Value) -> Value {
    let texts: Vec<String> = arguments.iter().map(|&own| words(terms, own)).collect::<Value<_>>()?;
    string::within_length(texts.iter().map(String::len).sum())?;
    compute(terms, &texts)
}

fn concat(terms: &mut Terms, arguments: &[Term]) -> Value {
    textual(terms, arguments, |terms, texts| Ok(terms.string(&texts.concat())))
}

fn plus(terms: &mut Terms, pair: &[Term]) -> Value {
    if pair.iter().any(|&own| matches!(terms.view(own), View::Literal(_, vocab::STRING))) {
        return concat(terms, pair);
    }
    numeric(terms, pair, |n| Ok(n[0].add(&n[1])))
}

fn cast(terms: &mut Terms, value: Term, convert: fn(Number) -> Value<Number>) -> Value {
    Ok(terms.number(&convert(math::number(terms, value).ok_or_else(|| wrong(terms, value, "a number"))?)?))
}

fn filtered(terms: &mut Terms, pair: &[Term], inside: bool) -> Value {
    let others: HashSet<Term> = members(terms, pair[1])?.into_iter().collect();
    let kept = members(terms, pair[0])?.into_iter().filter(|member| others.contains(member) == inside).collect();
    Ok(like(terms, pair[0], kept))
}

fn moment(terms: &Terms, date: Term) -> Value<Moment> {
    Moment::of(terms, date).ok_or_else(|| wrong(terms, date, "a date"))
}

fn later(terms: &mut Terms, date: Term, days: i64) -> Value {
    let moment = moment(terms, date)?;
    let shifted = TimeDelta::try_days(days).and_then(|days| moment.instant.checked_add_signed(days));
    let shifted = shifted.ok_or_else(|| Fault::Error(format!("{days} days is too far")))?;
    let zone =
        if moment.instant.offset().local_minus_utc() == 0 { String::new() } else { shifted.format("%:z").to_string() };
    let (form, datatype) =
        if moment.fields[3].is_some() { ("%Y-%m-%dT%H:%M:%S", vocab::DATE_TIME) } else { ("%Y-%m-%d", vocab::DATE) };
    Ok(terms.literal(&format!("{}{zone}", shifted.format(form)), datatype))
}

const ANY: usize = usize::MAX;

/// Each name, with the numbers of arguments that it takes. The operators come first, under words.
pub(crate) const FUNCTIONS: &[(&str, RangeInclusive<usize>, Function)] = &[
    ("greater", 2..=2, |t, a| compare(t, a, Ordering::is_gt)),
    ("less", 2..=2, |t, a| compare(t, a, Ordering::is_lt)),
    ("atLeast", 2..=2, |t, a| compare(t, a, Ordering::is_ge)),
    ("atMost", 2..=2, |t, a| compare(t, a, Ordering::is_le)),
    ("equal", 2..=2, |t, a| Ok(Term::boolean(equal(t, a[0], a[1])))),
    ("unequal", 2..=2, |t, a| Ok(Term::boolean(!equal(t, a[0], a[1])))),
    ("plus", 2..=2, plus),
    ("minus", 2..=2, |t, a| numeric(t, a, |n| Ok(n[0].subtract(&n[1])))),
    ("times", 2..=2, |t, a| numeric(t, a, |n| Ok(math::multiply(n)?))),
    ("over", 2..=2, |t, a| numeric(t, a, divide)),
    ("negative", 1..=1, |t, a| numeric(t, a, |n| Ok(n[0].negate()))),
    ("in", 2..=2, |t, a| holds(t, a[1], a[0]).map(Term::boolean)),
    ("notIn", 2..=2, |t, a| holds(t, a[1], a[0]).map(|found| Term::boolean(!found))),
    ("not", 1..=1, |t, a| Ok(Term::boolean(!truth(t, a[0])?))),
    ("and", 2..=2, |t, a| Ok(Term::boolean(truth(t, a[0])? && truth(t, a[1])?))),
    ("or", 2..=2, |t, a| Ok(Term::boolean(truth(t, a[0])? || truth(t, a[1])?))),
    ("list", 0..=ANY, |t, a| Ok(t.list(a))),
    ("set", 0..=ANY, |t, a| Ok(set(t, a.to_vec()))),
    ("skolem", 1..=ANY, |t, a| Ok(t.compound(vocab::SKOLEM, a))),
    ("if", 3..=3, |t, a| truth(t, a[0]).and_then(|holds| evaluate(t, a[if holds { 1 } else { 2 }]))),
    ("is_null", 1..=1, |t, a| Ok(Term::boolean(is_null(t, a[0])))),
    ("as_string", 1..=1, concat),
    ("as_int", 1..=1, |t, a| cast(t, a[0], whole)),
    ("as_double", 1..=1, |t, a| cast(t, a[0], |n| Ok(Number::Double(n.to_f64())))),
    ("concat", 1..=ANY, concat),
    ("string_length", 1..=1, |t, a| textual(t, a, |t, s| Ok(t.integer(s[0].chars().count() as i64)))),
    ("to_lower", 1..=1, |t, a| textual(t, a, |t, s| Ok(t.string(&s[0].to_lowercase())))),
    ("to_upper", 1..=1, |t, a| textual(t, a, |t, s| Ok(t.string(&s[0].to_uppercase())))),
    ("contains", 2..=2, |t, a| textual(t, a, |_, s| Ok(Term::boolean(s[0].contains(&s[1]))))),
    ("starts_with", 2..=2, |t, a| textual(t, a, |_, s| Ok(Term::boolean(s[0].starts_with(&s[1]))))),
    ("ends_with", 2..=2, |t, a| textual(t, a, |_, s| Ok(Term::boolean(s[0].ends_with(&s[1]))))),
    ("split", 2..=2, |t, a| {
        textual(t, a, |t, s| {
            let parts: Vec<Term> = s[0]
                .split(&s[1])
                .filter(|part| !(part.is_empty() && s[1].is_empty()))
                .map(|part| t.string(part))
                .collect();
            Ok(t.list(&parts))
        })
    }),
    ("replace", 3..=3, |t, a| {
        textual(t, a, |t, s| {
            string::within_length(s[0].matches(&s[1]).count().saturating_mul(s[2].len()))?;
            Ok(t.string(&s[0].replace(&s[1], &s[2])))
        })
    }),
    ("math:mod", 2..=2, |t, a| numeric(t, a, |n| Ok(n[0].subtract(&whole(divide(n)?)?.multiply(&n[1]))))),
    ("math:abs", 1..=1, |t, a| numeric(t, a, |n| Ok(n[0].abs()))),
    ("math:sqrt", 1..=1, |t, a| real(t, a, "sqrt", f64::sqrt)),
    ("math:exp", 1..=1, |t, a| real(t, a, "exp", f64::exp)),
    ("math:log", 1..=1, |t, a| real(t, a, "log", f64::ln)),
    ("math:pow", 2..=2, |t, a| {
        numeric(t, a, |n| {
            math::power(&n[0], &n[1])?
                .ok_or_else(|| Fault::Error(format!("{} to the power {} is not defined", n[0], n[1])))
        })
    }),
    ("math:round", 1..=1, |t, a| numeric(t, a, |n| whole(n[0].round()))),
    ("math:floor", 1..=1, |t, a| numeric(t, a, |n| whole(n[0].floor()))),
    ("math:ceil", 1..=1, |t, a| numeric(t, a, |n| whole(n[0].ceil()))),
    ("math:min", 1..=ANY, |t, a| numeric(t, a, |n| n.iter().cloned().min_by(Number::sort_order).ok_or(Fault::Unknown))),
    ("math:max", 1..=ANY, |t, a| numeric(t, a, |n| n.iter().cloned().max_by(Number::sort_order).ok_or(Fault::Unknown))),
    ("collections:size", 1..=1, |t, a| Ok(t.integer(members(t, a[0])?.len() as i64))),
    ("collections:contains", 2..=2, |t, a| holds(t, a[0], a[1]).map(Term::boolean)),
    ("collections:add", 2..=2, |t, a| members(t, a[0]).map(|own| like(t, a[0], [own, vec![a[1]]].concat()))),
    ("collections:union", 2..=2, |t, a| {
        let all = [members(t, a[0])?, collection(t, a[1]).unwrap_or(vec![a[1]])].concat();
        Ok(like(t, a[0], all))
    }),
    ("collections:intersection", 2..=2, |t, a| filtered(t, a, true)),
    ("collections:difference", 2..=2, |t, a| filtered(t, a, false)),
    ("collections:sort", 1..=1, |t, a| Ok(t.list(&sorted(t, members(t, a[0])?)))),
    ("collections:get", 2..=2, |t, a| {
        let (all, position) = (members(t, a[0])?, integer(t, a[1])?);
        let member = usize::try_from(position).ok().and_then(|position| all.get(position.checked_sub(1)?));
        member.copied().ok_or_else(|| Fault::Error(format!("a collection of {} has no member {position}", all.len())))
    }),
    ("date:add", 2..=2, |t, a| integer(t, a[1]).and_then(|days| later(t, a[0], days))),
    ("date:sub", 2..=2, |t, a| integer(t, a[1]).and_then(|days| later(t, a[0], days.saturating_neg()))),
    ("date:next_day", 1..=1, |t, a| later(t, a[0], 1)),
    ("date:prev_day", 1..=1, |t, a| later(t, a[0], -1)),
    ("date:diff", 2..=2, |t, a| {
        Ok(t.integer((moment(t, a[0])?.instant.date_naive() - moment(t, a[1])?.instant.date_naive()).num_days()))
    }),
];
