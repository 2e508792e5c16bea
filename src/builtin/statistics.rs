//! EYE's statistics, on lists of numbers.

use super::math::{self, of_list, of_one};
use super::{Builtin, Call, FIRST};
use crate::error::Result;
use crate::term::Number;
use crate::term::vocab::EYE;

pub(super) const BUILTINS: &[Builtin] = &[
    Builtin::new(EYE, "avg", FIRST, |call| {
        of_list(call, |all| math::quotient(&math::sum(all), &(all.len() as i64).into()))
    }),
    Builtin::new(EYE, "std", FIRST, |call| of_sample(call, |sample| covariance(sample, sample).sqrt())),
    Builtin::new(EYE, "rms", FIRST, |call| {
        of_sample(call, |sample| mean(&Vec::from_iter(sample.iter().map(|value| value * value))).sqrt())
    }),
    Builtin::new(EYE, "cov", FIRST, |call| of_samples(call, covariance)),
    Builtin::new(EYE, "pcc", FIRST, |call| {
        of_samples(call, |one, other| covariance(one, other) / (covariance(one, one) * covariance(other, other)).sqrt())
    }),
    Builtin::new(EYE, "sigmoid", FIRST, |call| of_one(call, 0, |x| finite(1.0 / (1.0 + (-x.to_f64()).exp())))),
    Builtin::new(EYE, "binaryEntropy", FIRST, |call| of_one(call, 0, |chance| finite(entropy(chance.to_f64())))),
];

fn finite(value: f64) -> Option<Number> {
    value.is_finite().then_some(Number::Double(value))
}

fn doubles(numbers: &[Number]) -> Vec<f64> {
    numbers.iter().map(Number::to_f64).collect()
}

fn of_sample(call: &mut Call<'_>, measure: fn(&[f64]) -> f64) -> Result<()> {
    of_list(call, |all| finite(measure(&doubles(all))))
}

/// The subject has two lists of one length.
fn of_samples(call: &mut Call<'_>, measure: fn(&[f64], &[f64]) -> f64) -> Result<()> {
    let Some(&[one, other]) = call.members().as_deref() else { return Ok(()) };
    let samples = math::numbers(call, one).zip(math::numbers(call, other));
    let samples = samples.filter(|(one, other)| one.len() == other.len());
    math::give(call, 1, samples.and_then(|(one, other)| finite(measure(&doubles(&one), &doubles(&other)))))
}

fn mean(sample: &[f64]) -> f64 {
    sample.iter().sum::<f64>() / sample.len() as f64
}

/// Of samples, so with one degree of freedom less than there are values.
fn covariance(one: &[f64], other: &[f64]) -> f64 {
    let [one_mean, other_mean] = [one, other].map(mean);
    let products = one.iter().zip(other).map(|(x, y)| (x - one_mean) * (y - other_mean));
    products.sum::<f64>() / one.len().saturating_sub(1) as f64
}

/// In bits, of an event that has this chance.
fn entropy(chance: f64) -> f64 {
    [chance, 1.0 - chance].into_iter().map(|share| if share == 0.0 { 0.0 } else { -share * share.log2() }).sum()
}
