//! `string:format`, after C's `printf`.

use super::math;
use crate::term::Number;
use num_bigint::BigInt;
use num_traits::Signed;
use regex::Regex;
use std::sync::LazyLock;

/// The number with so many decimal `places`. An exact one is rounded exactly, halves away from zero.
fn fixed_point(number: &Number, places: usize) -> String {
    let Some(exact) = number.exact() else { return format!("{:.places$}", number.to_f64()) };
    let sign = if exact.is_negative() { "-" } else { "" };
    let scaled = (exact.abs() * BigInt::from(10).pow(places as u32)).round().to_integer();
    let digits = format!("{:0>width$}", scaled.to_string(), width = places + 1);
    let (whole, fraction) = digits.split_at(digits.len() - places);
    format!("{sign}{whole}{}{fraction}", if places > 0 { "." } else { "" })
}

/// As in `1.50e+03`.
fn scientific(value: f64, places: usize) -> String {
    let written = format!("{value:.places$e}");
    match written.split_once('e').and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?))) {
        Some((digits, exponent)) => format!("{digits}e{exponent:+03}"),
        None => written,
    }
}

/// With so many significant `digits`, in the shorter of the two notations, and without zeros at the end.
fn general(value: f64, digits: usize) -> String {
    let trimmed = |text: &str| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }.to_owned()
    };
    let written = scientific(value, digits - 1);
    let Some((mantissa, suffix)) = written.split_once('e') else { return written };
    match suffix.parse::<isize>().unwrap_or(0) {
        exponent if (-4..digits as isize).contains(&exponent) => {
            trimmed(&format!("{value:.*}", (digits as isize - 1 - exponent) as usize))
        }
        _ => format!("{}e{suffix}", trimmed(mantissa)),
    }
}

/// `value` as the `printf` conversion `letter` writes it, if it is of the right kind.
fn convert(value: &str, letter: &str, precision: Option<usize>) -> Option<String> {
    let number = Number::parse_plain(value);
    Some(match letter {
        "c" => number.map_or(value.chars().next(), |code| char::from_u32(code.as_i64()?.try_into().ok()?))?.to_string(),
        "g" => general(number?.to_f64(), precision.unwrap_or(6).max(1)),
        "E" | "F" | "G" | "X" => convert(value, &letter.to_lowercase(), precision)?.to_uppercase(),
        "d" | "i" | "u" => math::whole(&number?)?.to_string(),
        "x" => format!("{:x}", number?.as_i64()?),
        // Other reasoners round the nearest double, and so do we, wherever that has all the digits.
        "f" if value.len() <= f64::DIGITS as usize => format!("{:.*}", precision.unwrap_or(6), number?.to_f64()),
        "f" => fixed_point(&number?, precision.unwrap_or(6)),
        "e" => scientific(number?.to_f64(), precision.unwrap_or(6)),
        _ => value.chars().take(precision.unwrap_or(usize::MAX)).collect(),
    })
}

fn pad(text: &str, flag: &str, width: usize) -> String {
    match (flag, text.strip_prefix('-')) {
        ("-", _) => format!("{text:<width$}"),
        // The zeros go after the sign.
        ("0", Some(digits)) => format!("-{digits:0>0$}", width.saturating_sub(1)),
        ("0", None) => format!("{text:0>width$}"),
        _ => format!("{text:>width$}"),
    }
}

/// C's `printf`, for `%s %c %d %i %u %f %e %g %x` with `-`, `0`, a width and a precision.
pub(super) fn format(texts: &[String]) -> Option<String> {
    static FIELD: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"%([-0]?)(\d{0,4})(?:\.(\d{1,4}))?([%scdiufegxFEGX])").expect("it is valid"));
    let (template, values) = texts.split_first()?;
    // Text such as `a%2Fb` or `100%cotton` is taken for a field only if there are values to spare.
    let is_rare = |field: &regex::Captures<'_>| !"%sdifex".contains(&field[4]);
    let common = FIELD.captures_iter(template).filter(|field| !is_rare(field) && &field[4] != "%").count();
    let has_rare_fields = values.len() > common;
    let mut values = values.iter();
    let mut fill = |field: &regex::Captures<'_>| -> Option<String> {
        if is_rare(field) && !has_rare_fields {
            return Some(field[0].to_owned());
        }
        let flag = &field[1];
        let width = field[2].parse().unwrap_or(0);
        let precision = field.get(3).and_then(|digits| digits.as_str().parse().ok());
        let letter = &field[4];
        let value = if letter == "%" { "%" } else { values.next()? };
        Some(pad(&convert(value, letter, precision)?, flag, width))
    };
    // A field without a fitting value leaves the goal without an answer.
    let mut is_complete = true;
    let filled = FIELD.replace_all(template, |field: &regex::Captures<'_>| {
        fill(field).unwrap_or_else(|| {
            is_complete = false;
            String::new()
        })
    });
    is_complete.then(|| filled.into_owned())
}
