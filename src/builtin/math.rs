//! `math:`. A string that spells a number counts as that number, and a date or a duration as its seconds.

use super::prolog::arithmetic::Function;
use super::{BOTH, Builtin, Call, FIRST, Input, Modes, SECOND, time};
use crate::error::{Diagnostic, Result};
use crate::term::{MAX_BITS, MAX_DIGITS, Number, Term, Terms, View, bit, vocab};
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};
use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::collections::VecDeque;

pub(super) const MATH: &str = "http://www.w3.org/2000/10/swap/math#";
/// The base and the result, from which the exponent follows.
const LOGARITHM: Modes = &[&[Input::FirstMember, Input::Argument(1)]];

/// How far, relative to its size, a double may be from itself after a function and its inverse.
const ROUNDING: f64 = 1e-9;

/// EYE has no decimals but doubles. Exact ones can double their length in each step of an iteration, so in its programs
/// a decimal becomes a double once its denominator has this many bits, which is about 30 places.
const LONG_DECIMAL: u64 = 100;

pub(super) const BUILTINS: &[Builtin] = &[
    Builtin::new(MATH, "equalTo", BOTH, |call| compare(call, |order| order == Some(Equal)))
        .comparing([false, true, false]),
    Builtin::new(MATH, "notEqualTo", BOTH, |call| compare(call, |order| order != Some(Equal)))
        .comparing([true, false, true]),
    Builtin::new(MATH, "lessThan", BOTH, |call| compare(call, |order| order == Some(Less)))
        .comparing([true, false, false]),
    Builtin::new(MATH, "notLessThan", BOTH, |call| compare(call, |order| order != Some(Less)))
        .comparing([false, true, true]),
    Builtin::new(MATH, "greaterThan", BOTH, |call| compare(call, |order| order == Some(Greater)))
        .comparing([false, false, true]),
    Builtin::new(MATH, "notGreaterThan", BOTH, |call| compare(call, |order| order != Some(Greater)))
        .comparing([true, true, false]),
    Builtin::new(MATH, "sum", FIRST, |call| of_list(call, |all| Some(sum(all)))).computing(Function::Add),
    Builtin::new(MATH, "product", FIRST, product).computing(Function::Multiply),
    Builtin::new(MATH, "difference", FIRST, |call| of_pair(call, |a, b| Some(a.subtract(b))))
        .computing(Function::Subtract),
    Builtin::new(MATH, "quotient", FIRST, |call| of_pair(call, quotient)).computing(Function::Divide),
    Builtin::new(MATH, "integerQuotient", FIRST, |call| of_pair(call, |a, b| whole(&a.floor_divide(b)?)))
        .computing(Function::FloorQuotient),
    Builtin::new(MATH, "remainder", FIRST, |call| {
        of_pair(call, if call.cache.computes_like_eye { any_remainder } else { remainder })
    })
    .computing(Function::Modulo),
    Builtin::new(MATH, "exponentiation", FIRST, exponentiation).or_else(LOGARITHM),
    Builtin::new(MATH, "atan2", FIRST, |call| of_pair(call, |a, b| Some(Number::Double(a.to_f64().atan2(b.to_f64()))))),
    Builtin::new(MATH, "max", FIRST, greatest),
    Builtin::new(MATH, "min", FIRST, least),
    Builtin::new(MATH, "logarithm", FIRST, |call| of_pair(call, logarithm)),
    Builtin::new(MATH, "roundedTo", FIRST, |call| of_pair(call, rounded_to)),
    Builtin::new(MATH, "memberCount", FIRST, super::list::length),
    Builtin::new(MATH, "absoluteValue", FIRST, |call| of_one(call, 0, |a| Some(a.abs()))),
    Builtin::new(MATH, "rounded", FIRST, |call| {
        let is_integer = call.cache.computes_like_eye;
        of_one(call, 0, |a| if is_integer { whole(&a.round()) } else { Some(a.round()) })
    }),
    Builtin::new(MATH, "floor", FIRST, |call| of_one(call, 0, |a| whole(&a.floor()))),
    Builtin::new(MATH, "ceiling", FIRST, |call| of_one(call, 0, |a| whole(&a.ceil()))),
    Builtin::new(MATH, "negation", FIRST, negation).or_else(SECOND),
    Builtin::new(MATH, "degrees", FIRST, |call| real(call, f64::to_degrees, f64::to_radians)).or_else(SECOND),
    Builtin::new(MATH, "radians", FIRST, |call| real(call, f64::to_radians, f64::to_degrees)).or_else(SECOND),
    Builtin::new(MATH, "asinh", FIRST, |call| real(call, f64::asinh, f64::sinh)).or_else(SECOND),
    Builtin::new(MATH, "acosh", FIRST, |call| real(call, f64::acosh, f64::cosh)).or_else(SECOND),
    Builtin::new(MATH, "atanh", FIRST, |call| real(call, f64::atanh, f64::tanh)).or_else(SECOND),
    Builtin::new(MATH, "sin", FIRST, |call| real(call, f64::sin, f64::asin)).or_else(SECOND),
    Builtin::new(MATH, "cos", FIRST, |call| real(call, f64::cos, f64::acos)).or_else(SECOND),
    Builtin::new(MATH, "tan", FIRST, |call| real(call, f64::tan, f64::atan)).or_else(SECOND),
    Builtin::new(MATH, "asin", FIRST, |call| real(call, f64::asin, f64::sin)).or_else(SECOND),
    Builtin::new(MATH, "acos", FIRST, |call| real(call, f64::acos, f64::cos)).or_else(SECOND),
    Builtin::new(MATH, "atan", FIRST, |call| real(call, f64::atan, f64::tan)).or_else(SECOND),
    Builtin::new(MATH, "sinh", FIRST, |call| real(call, f64::sinh, f64::asinh)).or_else(SECOND),
    Builtin::new(MATH, "cosh", FIRST, |call| real(call, f64::cosh, f64::acosh)).or_else(SECOND),
    Builtin::new(MATH, "tanh", FIRST, |call| real(call, f64::tanh, f64::atanh)).or_else(SECOND),
];

/// The last long results. A number is kept as its digits, and an iteration would read them again in its next step.
#[derive(Default)]
pub(super) struct LongNumbers(VecDeque<(Term, Number)>);

impl LongNumbers {
    const KEPT: usize = 16;
    const DIGITS: usize = 18;

    fn note(&mut self, terms: &Terms, term: Term, number: Number) {
        if terms.text(term).len() > Self::DIGITS {
            self.0.truncate(Self::KEPT - 1);
            self.0.push_front((term, number));
        }
    }

    fn get(&self, term: Term) -> Option<Number> {
        self.0.iter().find(|known| known.0 == term).map(|known| known.1.clone())
    }
}

pub(super) fn number(terms: &Terms, term: Term) -> Option<Number> {
    match terms.view(term) {
        View::Literal(text, vocab::STRING) => Number::parse_plain(text.trim()),
        _ => terms.as_number(term),
    }
}

fn quantity(terms: &Terms, term: Term) -> Option<Number> {
    number(terms, term).or_else(|| time::seconds(terms, term))
}

pub(super) fn sum(all: &[Number]) -> Number {
    all.iter().fold(0.into(), |sum, next| next.add(&sum))
}

/// Answers with the member whose number is furthest towards one `end`. A date stays a date.
fn extreme(call: &mut Call<'_>, end: Ordering) -> Result<()> {
    let members = call.members().unwrap_or_default();
    let all = numbers(call, call.arguments[0]).unwrap_or_default().into_iter().zip(members);
    match all.reduce(|best, next| if next.0.sort_order(&best.0).then(Greater) == end { next } else { best }) {
        Some((_, member)) if number(call.terms, member).is_none() => call.give(1, member),
        best => give(call, 1, best.map(|best| best.0)),
    }
}

pub(super) fn greatest(call: &mut Call<'_>) -> Result<()> {
    extreme(call, Greater)
}

pub(super) fn least(call: &mut Call<'_>) -> Result<()> {
    extreme(call, Less)
}

fn logarithm(power: &Number, base: &Number) -> Option<Number> {
    Some(power.to_f64().log(base.to_f64())).filter(|value| value.is_finite()).map(Number::Double)
}

fn rounded_to(number: &Number, places: &Number) -> Option<Number> {
    let scale = power(&10.into(), places).ok()??;
    number.multiply(&scale).round().divide(&scale)
}

/// Rounds towards zero, to an integer. Infinity and NaN have none.
pub(super) fn whole(number: &Number) -> Option<Number> {
    let exact = number.exact().or_else(|| num_rational::BigRational::from_float(number.to_f64()))?;
    Some(Number::Integer(exact.to_integer()))
}

/// A number that the rule itself spells is compared by value. A variable must be the very term, or the answer would
/// depend on which goal gave it its value.
pub(super) fn give(call: &mut Call<'_>, position: usize, result: Option<Number>) -> Result<()> {
    let Some(mut result) = result else { return Ok(()) };
    if call.cache.computes_like_eye && matches!(&result, Number::Decimal(value) if value.denom().bits() > LONG_DECIMAL)
    {
        result = Number::Double(result.to_f64());
    }
    if call.written & bit(position) != 0 {
        let is_equal = is_given(call, position, &result);
        return call.holds(is_equal);
    }
    let term = call.terms.number(&result);
    call.cache.long_numbers.note(call.terms, term, result);
    call.give(position, term)
}

/// Whether [`give`] would accept `result` for an argument that has a value.
pub(super) fn is_given(call: &mut Call<'_>, position: usize, result: &Number) -> bool {
    let given = call.arguments[position];
    if call.written & bit(position) == 0 {
        return call.terms.number(result) == given;
    }
    number(call.terms, given).is_some_and(|given| given.compare(result) == Some(Equal))
}

fn negation(call: &mut Call<'_>) -> Result<()> {
    if call.arguments[0].is_ground() {
        return of_one(call, 0, |subject| Some(subject.negate()));
    }
    let object = number(call.terms, call.arguments[1]).filter(|object| is_given(call, 1, object));
    give(call, 0, object.map(|object| object.negate()))
}

fn compare(call: &mut Call<'_>, accept: fn(Option<Ordering>) -> bool) -> Result<()> {
    let terms = &*call.terms;
    let a = call.arguments[0];
    let b = call.arguments[1];
    // The outer `None` is for terms that cannot be compared at all, and the inner one for NaN.
    let small = a.as_small_integer().zip(b.as_small_integer()).map(|(a, b)| Some(a.cmp(&b)));
    let order = small.or_else(|| Some(quantity(terms, a)?.compare(&quantity(terms, b)?)));
    call.holds(order.is_some_and(accept))
}

pub(super) fn numbers(call: &Call<'_>, list: Term) -> Option<Vec<Number>> {
    let value = |member| call.cache.long_numbers.get(member).or_else(|| quantity(call.terms, member));
    call.terms.members(list)?.into_iter().map(value).collect()
}

pub(super) fn of_list(call: &mut Call<'_>, compute: impl FnOnce(&[Number]) -> Option<Number>) -> Result<()> {
    give(call, 1, numbers(call, call.arguments[0]).and_then(|all| compute(&all)))
}

pub(super) fn of_pair(call: &mut Call<'_>, compute: fn(&Number, &Number) -> Option<Number>) -> Result<()> {
    of_list(call, |all| if let [a, b] = all { compute(a, b) } else { None })
}

/// Gives the other argument what `compute` makes of the argument at position `input`.
pub(super) fn of_one(call: &mut Call<'_>, input: usize, compute: impl FnOnce(&Number) -> Option<Number>) -> Result<()> {
    give(call, 1 - input, quantity(call.terms, call.arguments[input]).and_then(|operand| compute(&operand)))
}

/// A function of doubles, which runs `back` from the object when the subject is unknown.
fn real(call: &mut Call<'_>, forward: fn(f64) -> f64, back: fn(f64) -> f64) -> Result<()> {
    let inverse = |object: &Number| {
        let object = object.to_f64();
        let subject = back(object);
        // `back` is an inverse only within the range of `forward`: the sine of 3 exists, but 3 is no arc sine.
        let returned = forward(subject);
        let is_inverse = returned == object || (returned - object).abs() <= ROUNDING * object.abs().max(1.0);
        is_inverse.then_some(Number::Double(subject))
    };
    if !call.arguments[0].is_ground() {
        return of_one(call, 1, inverse);
    }
    // What the inverse gives must also pass as a test, whatever the rounding.
    let object = number(call.terms, call.arguments[1]).filter(|_| call.written & bit(1) != 0);
    if object.and_then(|object| inverse(&object)).is_some_and(|subject| is_given(call, 0, &subject)) {
        return call.holds(true);
    }
    of_one(call, 0, |subject| Some(forward(subject.to_f64())).filter(|value| !value.is_nan()).map(Number::Double))
}

/// Roughly what an exact number adds to the size of a product. That is nothing for 0, 1 and -1.
fn bits(number: &Number) -> u64 {
    number.exact().map_or(0, |value| (value.numer().bits() + value.denom().bits()).saturating_sub(2))
}

fn within_size(bits: u64) -> Result<(), Diagnostic> {
    if bits <= MAX_BITS {
        Ok(())
    } else {
        Err(Diagnostic::new(format!("a number would have more than {MAX_DIGITS} digits")))
    }
}

pub(super) fn multiply(factors: &[Number]) -> Result<Number, Diagnostic> {
    within_size(factors.iter().map(bits).sum())?;
    Ok(factors.iter().fold(1.into(), |product, next| next.multiply(&product)))
}

fn product(call: &mut Call<'_>) -> Result<()> {
    give(call, 1, numbers(call, call.arguments[0]).map(|factors| multiply(&factors)).transpose()?)
}

/// Integers that divide evenly give an integer.
pub(super) fn quotient(a: &Number, b: &Number) -> Option<Number> {
    match (a, b, a.divide(b)?) {
        (Number::Integer(_), Number::Integer(_), Number::Decimal(value)) if value.is_integer() => {
            Some(Number::Integer(value.to_integer()))
        }
        (.., value) => Some(value),
    }
}

/// Of integers, with the divisor's sign.
fn remainder(a: &Number, b: &Number) -> Option<Number> {
    let (Number::Integer(a), Number::Integer(b)) = (a, b) else { return None };
    (!b.is_zero()).then(|| Number::Integer(a.mod_floor(b)))
}

fn any_remainder(a: &Number, b: &Number) -> Option<Number> {
    remainder(a, b).or_else(|| Some(a.subtract(&b.multiply(&a.floor_divide(b)?))))
}

/// Exact for an exact base and an integer exponent. `None` where it is not defined.
pub(super) fn power(base: &Number, exponent: &Number) -> Result<Option<Number>, Diagnostic> {
    let (Some(value), Number::Integer(times)) = (base.exact(), exponent) else {
        return Ok(Some(base.to_f64().powf(exponent.to_f64())).filter(|value| !value.is_nan()).map(Number::Double));
    };
    within_size(bits(base).saturating_mul(times.abs().to_u64().unwrap_or(u64::MAX)))?;
    // Only 0, 1 and -1 get here with a huge exponent, and for them only its sign and parity matter.
    let times = times.to_i32().unwrap_or(2 * times.signum().to_i32().unwrap_or(1) + i32::from(times.is_odd()));
    Ok((times >= 0 || !value.is_zero()).then(|| match base {
        Number::Integer(_) if times >= 0 => Number::Integer(value.pow(times).to_integer()),
        _ => Number::decimal(value.pow(times)),
    }))
}

fn exponentiation(call: &mut Call<'_>) -> Result<()> {
    let Some(&[base, exponent]) = call.members().as_deref() else { return Ok(()) };
    match [base, exponent, call.arguments[1]].map(|term| number(call.terms, term)) {
        [Some(base), Some(exponent), _] => give(call, 1, power(&base, &exponent)?),
        [Some(base_value), None, Some(result)] if !exponent.is_ground() => {
            let approximate = result.to_f64().log(base_value.to_f64());
            // An integer is preferred, if its power is exactly the result.
            let nearest = Number::from(approximate.round() as i64);
            let nearest_power = power(&base_value, &nearest).ok().flatten();
            let is_exact = nearest_power.is_some_and(|power| power.compare(&result) == Some(Equal));
            // Every power of 0 is 0 or 1, although the logarithm to the base 0 is computed as 0.
            let has_logarithm = approximate.is_finite() && (is_exact || base_value.to_f64() > 0.0);
            let exponent = call.terms.number(&if is_exact { nearest } else { Number::Double(approximate) });
            let subject = call.terms.list(&[base, exponent]);
            if has_logarithm { call.give(0, subject) } else { Ok(()) }
        }
        _ => Ok(()),
    }
}
