//! Vadalog's `math:`.

use super::{ANY, Fault, Table, Value, divide, integer, number, numeric, whole};
use crate::builtin::math;
use crate::logic::symbol::Exact;
use crate::term::{Number, Term, Terms};
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::ToPrimitive;

/// A function of one double, which is defined where it is finite.
fn real(terms: &mut Terms, arguments: &[Term], name: &str, compute: fn(f64) -> f64) -> Value {
    numeric(terms, arguments, |numbers| match compute(numbers[0].to_f64()) {
        value if value.is_finite() => Ok(Number::Double(value)),
        _ => Err(Fault::Error(format!("math:{name} of {} is not defined", numbers[0]))),
    })
}

/// What `divide` leaves over, which has the sign of the dividend.
fn modulo(operands: &[Number]) -> Value<Number> {
    let quotient = whole(divide(operands)?)?;
    Ok(operands[0].subtract(&quotient.multiply(&operands[1])))
}

fn power(base: &Number, exponent: &Number) -> Value<Number> {
    math::power(base, exponent)?.ok_or_else(|| Fault::Error(format!("{base} to the power {exponent} is not defined")))
}

/// To an integer, or to so many places. A double counts as the decimal that it is written as.
fn rounded(terms: &mut Terms, arguments: &[Term], halves_to_even: bool) -> Value {
    let value = number(terms, arguments[0])?;
    let Some(places) =
        arguments.get(1).map(|&places| integer(terms, places)).transpose()?.or(halves_to_even.then_some(0))
    else {
        return Ok(terms.number(&whole(value.round())?));
    };
    let term = terms.number(&value);
    let Some(exact) = Exact::of(terms, term) else { return Ok(term) };
    // A double has no digit further from the point.
    let scale = BigRational::from_integer(10.into()).pow(places.clamp(-400, 400) as i32);
    let scaled = exact.value * &scale;
    let mut nearest = scaled.round();
    if halves_to_even && *scaled.denom() == 2.into() && nearest.numer().is_odd() {
        nearest = scaled.trunc();
    }
    let result = nearest / scale;
    Ok(terms.number(&match value {
        Number::Integer(_) => Number::Integer(result.to_integer()),
        _ if arguments.len() == 1 => Number::Integer(result.to_integer()),
        _ => Number::Double(result.to_f64().unwrap_or(f64::NAN)),
    }))
}

pub(super) const FUNCTIONS: Table = &[
    ("math:mod", 2..=2, |terms, args| numeric(terms, args, modulo)),
    ("math:abs", 1..=1, |terms, args| numeric(terms, args, |numbers| Ok(numbers[0].abs()))),
    ("math:sqrt", 1..=1, |terms, args| real(terms, args, "sqrt", f64::sqrt)),
    ("math:exp", 1..=1, |terms, args| real(terms, args, "exp", f64::exp)),
    ("math:log", 1..=1, |terms, args| real(terms, args, "log", f64::ln)),
    ("math:pow", 2..=2, |terms, args| numeric(terms, args, |numbers| power(&numbers[0], &numbers[1]))),
    ("math:round", 1..=2, |terms, args| rounded(terms, args, false)),
    ("math:bround", 1..=2, |terms, args| rounded(terms, args, true)),
    ("math:log10", 1..=1, |terms, args| real(terms, args, "log10", f64::log10)),
    ("math:sin", 1..=1, |terms, args| real(terms, args, "sin", f64::sin)),
    ("math:cos", 1..=1, |terms, args| real(terms, args, "cos", f64::cos)),
    ("math:tan", 1..=1, |terms, args| real(terms, args, "tan", f64::tan)),
    ("math:PI", 0..=0, |terms, _| Ok(terms.number(&Number::Double(std::f64::consts::PI)))),
    ("math:E", 0..=0, |terms, _| Ok(terms.number(&Number::Double(std::f64::consts::E)))),
    ("math:floor", 1..=1, |terms, args| numeric(terms, args, |numbers| whole(numbers[0].floor()))),
    ("math:ceil", 1..=1, |terms, args| numeric(terms, args, |numbers| whole(numbers[0].ceil()))),
    ("math:min", 1..=ANY, |terms, args| {
        numeric(terms, args, |numbers| numbers.iter().cloned().min_by(Number::sort_order).ok_or(Fault::Unknown))
    }),
    ("math:max", 1..=ANY, |terms, args| {
        numeric(terms, args, |numbers| numbers.iter().cloned().max_by(Number::sort_order).ok_or(Fault::Unknown))
    }),
];
