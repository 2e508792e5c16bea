//! Vadalog's operators and functions. An expression is a term whose functors are in `urn:oxhorn:vadalog:`.
//!
//! A failure such as division by zero is a value, `ox:error(message)`, until `ox:raise` ends the rule with it. So a
//! condition that guards against the failure works wherever it stands in the body.

mod casts;
mod collections;
mod dates;
mod numbers;
mod strings;

pub(crate) use casts::{TYPE_NAMES, Type};

use super::list::sorted;
use super::{Builtin, Call, FIRST, math, text};
use crate::budget::with_stack;
use crate::collections::HashSet;
use crate::error::{Diagnostic, Result};
use crate::term::vocab::{self, OX};
use crate::term::{Number, Prefixes, Term, Terms, View};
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
    Builtin::new(OX, "explode", FIRST, explode).many(),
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

/// Each function's name, with the numbers of arguments that it takes.
type Table = &'static [(&'static str, RangeInclusive<usize>, Function)];

/// All but the operators, which are written with signs.
const LIBRARIES: [Table; 6] =
    [LOGIC, casts::FUNCTIONS, strings::FUNCTIONS, numbers::FUNCTIONS, collections::FUNCTIONS, dates::FUNCTIONS];

/// The functions that give `#T` or `#F`, and so may stand where an atom does.
pub(crate) const TESTS: &str = "if and or not xor nand nor xnor implies iff between _between between_ _between_ is_null \
    is_not_null as_boolean contains starts_with ends_with is_empty contains_any rlike";

/// The functions that are written by name, with their numbers of arguments.
pub(crate) fn functions() -> impl Iterator<Item = (&'static str, RangeInclusive<usize>)> {
    LIBRARIES.into_iter().flatten().map(|(name, arities, _)| (*name, arities.clone()))
}

/// Gives each member of the expression's value.
fn explode(call: &mut Call<'_>) -> Result<()> {
    let whole = evaluate(call.terms, call.arguments[0]);
    match whole.and_then(|whole| members(call.terms, whole)) {
        Ok(all) => all.into_iter().try_for_each(|member| call.give(1, member)),
        Err(fault) => call.function(|terms, _| as_term(terms, Err(fault))),
    }
}

fn is_error(terms: &Terms, term: Term) -> bool {
    terms.arguments_of(term, vocab::ERROR).is_some()
}

pub(crate) fn is_null(terms: &Terms, term: Term) -> bool {
    matches!(terms.view(term), View::Blank(_) | View::Compound(vocab::SKOLEM, _))
}

/// The value of `expression` or its `ox:error`, and nothing where a null leaves it unknown.
fn outcome(terms: &mut Terms, expression: Term) -> Option<Term> {
    let value = evaluate(terms, expression);
    as_term(terms, value)
}

fn as_term(terms: &mut Terms, value: Value) -> Option<Term> {
    match value {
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
    let known = OPERATORS
        .iter()
        .chain(LIBRARIES.into_iter().flatten())
        .find(|(known, arities, _)| *known == name && arities.contains(&arguments.len()));
    let (name, _, function) =
        known.ok_or_else(|| Fault::Error(format!("{name} is no function of {} arguments", arguments.len())))?;
    let mut arguments: smallvec::SmallVec<[Term; 4]> = arguments.into();
    // These evaluate their own arguments, and only those that they need.
    if !matches!(*name, "if" | "and" | "or" | "nullManagement:ifnull" | "nullManagement:coalesce") {
        for argument in &mut arguments {
            *argument = with_stack(|| evaluate(terms, *argument))?;
        }
    }
    with_stack(|| function(terms, &arguments))
}

/// The fault of an argument that is not what is `wanted`. A null might be, so it is no error.
fn wrong(terms: &Terms, term: Term, wanted: &str) -> Fault {
    if is_null(terms, term) { Fault::Unknown } else { Fault::Error(format!("{} is not {wanted}", shown(terms, term))) }
}

fn shown(terms: &Terms, term: Term) -> String {
    match terms.as_number(term) {
        Some(_) => words(terms, term).unwrap_or_default(),
        None if terms.is_iri(term) && term != vocab::RDF_NIL => crate::logic::symbol::name(terms, term),
        None => Prefixes::default().show(terms, term),
    }
}

/// Text that spells a number is that number, since a CSV column without a type is text.
pub(super) fn number(terms: &Terms, term: Term) -> Value<Number> {
    spelled_number(terms, term).ok_or_else(|| wrong(terms, term, "a number"))
}

pub(crate) fn spelled_number(terms: &Terms, term: Term) -> Option<Number> {
    match math::number(terms, term)? {
        // Vadalog has no decimals of its own.
        number @ Number::Decimal(_) if terms.as_number(term).is_none() => Some(Number::Double(number.to_f64())),
        number => Some(number),
    }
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

/// Numbers and dates by value, and texts by code point. An IRI counts as its text. Others are only equal or not.
fn order(terms: &Terms, a: Term, b: Term) -> Option<Ordering> {
    if let Some((a, b)) = a.as_small_integer().zip(b.as_small_integer()) {
        return Some(a.cmp(&b));
    }
    let is_text = |term| matches!(terms.view(term), View::Iri(_) | View::Literal(_, vocab::STRING));
    match (terms.as_number(a), terms.as_number(b)) {
        (Some(a), Some(b)) => a.compare(&b),
        (Some(_), None) | (None, Some(_)) => spelled_number(terms, a)?.compare(&spelled_number(terms, b)?),
        _ if is_text(a) && is_text(b) => Some(terms.text(a).cmp(terms.text(b))),
        _ => terms.as_instant(a).zip(terms.as_instant(b)).map(|(a, b)| a.cmp(&b)),
    }
}

fn equal(terms: &Terms, a: Term, b: Term) -> bool {
    a == b || order(terms, a, b) == Some(Ordering::Equal)
}

fn is_ordered(terms: &Terms, a: Term, b: Term, accept: fn(Ordering) -> bool) -> Value<bool> {
    match order(terms, a, b) {
        Some(order) => Ok(accept(order)),
        // A null, and NaN, are in no order with anything.
        None if [a, b].iter().any(|&term| is_null(terms, term)) => Ok(false),
        None if [a, b].iter().all(|&term| terms.as_number(term).is_some()) => Ok(false),
        None => Err(Fault::Error(format!("{} and {} cannot be put in order", shown(terms, a), shown(terms, b)))),
    }
}

fn compare(terms: &Terms, operands: &[Term], accept: fn(Ordering) -> bool) -> Value {
    is_ordered(terms, operands[0], operands[1], accept).map(Term::boolean)
}

/// `above` and `below` accept the order of a value with the two ends.
fn between(terms: &Terms, arguments: &[Term], above: fn(Ordering) -> bool, below: fn(Ordering) -> bool) -> Value {
    let is_above = is_ordered(terms, arguments[0], arguments[1], above)?;
    Ok(Term::boolean(is_above && is_ordered(terms, arguments[0], arguments[2], below)?))
}

/// `decisive` if one of the tests gives that, and the later ones are then not evaluated.
fn connect(terms: &mut Terms, tests: &[Term], decisive: bool) -> Value {
    for &test in tests {
        if truth(terms, test)? == decisive {
            return Ok(Term::boolean(decisive));
        }
    }
    Ok(Term::boolean(!decisive))
}

fn gate(terms: &mut Terms, tests: &[Term], combine: fn(bool, bool) -> bool) -> Value {
    Ok(Term::boolean(combine(truth(terms, tests[0])?, truth(terms, tests[1])?)))
}

/// `None` for a null, and for an expression that needs the value of one.
fn known_value(terms: &mut Terms, expression: Term) -> Value<Option<Term>> {
    match evaluate(terms, expression) {
        Err(Fault::Unknown) => Ok(None),
        value => value.map(|value| Some(value).filter(|&value| !is_null(terms, value))),
    }
}

fn coalesce(terms: &mut Terms, choices: &[Term]) -> Value {
    for &choice in &choices[..choices.len() - 1] {
        if let Some(value) = known_value(terms, choice)? {
            return Ok(value);
        }
    }
    evaluate(terms, choices[choices.len() - 1])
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

/// Concatenates if either operand is a string, and adds otherwise.
fn plus(terms: &mut Terms, operands: &[Term]) -> Value {
    if operands.iter().any(|&operand| matches!(terms.view(operand), View::Literal(_, vocab::STRING))) {
        return strings::concat(terms, operands);
    }
    numeric(terms, operands, |numbers| Ok(numbers[0].add(&numbers[1])))
}

/// No upper bound on the number of arguments.
const ANY: usize = usize::MAX;

/// Each under a word.
const OPERATORS: Table = &[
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
    ("list", 0..=ANY, |terms, args| Ok(terms.list(args))),
    ("set", 0..=ANY, |terms, args| Ok(set(terms, args.to_vec()))),
    ("skolem", 1..=ANY, |terms, args| Ok(terms.compound(vocab::SKOLEM, args))),
];

const LOGIC: Table = &[
    ("not", 1..=1, |terms, args| Ok(Term::boolean(!truth(terms, args[0])?))),
    ("and", 1..=ANY, |terms, args| connect(terms, args, false)),
    ("or", 1..=ANY, |terms, args| connect(terms, args, true)),
    ("xor", 2..=2, |terms, args| gate(terms, args, |a, b| a != b)),
    ("nand", 2..=2, |terms, args| gate(terms, args, |a, b| !(a && b))),
    ("nor", 2..=2, |terms, args| gate(terms, args, |a, b| !(a || b))),
    ("xnor", 2..=2, |terms, args| gate(terms, args, |a, b| a == b)),
    ("iff", 2..=2, |terms, args| gate(terms, args, |a, b| a == b)),
    ("implies", 2..=2, |terms, args| gate(terms, args, |a, b| !a || b)),
    ("between", 3..=3, |terms, args| between(terms, args, Ordering::is_gt, Ordering::is_lt)),
    ("_between", 3..=3, |terms, args| between(terms, args, Ordering::is_ge, Ordering::is_lt)),
    ("between_", 3..=3, |terms, args| between(terms, args, Ordering::is_gt, Ordering::is_le)),
    ("_between_", 3..=3, |terms, args| between(terms, args, Ordering::is_ge, Ordering::is_le)),
    ("is_not_null", 1..=1, |terms, args| Ok(Term::boolean(!is_null(terms, args[0])))),
    ("nullManagement:coalesce", 1..=ANY, coalesce),
    ("nullManagement:ifnull", 3..=3, |terms, args| {
        known_value(terms, args[0]).and_then(|value| evaluate(terms, args[if value.is_none() { 1 } else { 2 }]))
    }),
    ("if", 3..=3, |terms, args| {
        truth(terms, args[0]).and_then(|holds| evaluate(terms, args[if holds { 1 } else { 2 }]))
    }),
    ("is_null", 1..=1, |terms, args| Ok(Term::boolean(is_null(terms, args[0])))),
];
