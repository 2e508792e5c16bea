//! `string:` and `crypto:`. An IRI or any literal counts as its text.

use super::{BOTH, Builtin, Call, FIRST, math, text};
use crate::error::{Diagnostic, Result};
use crate::term::{MAX_TEXT, Number, Term, Terms};
use num_bigint::BigInt;
use num_traits::Signed;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use regex::Regex;
use sha2::Digest;
use std::rc::Rc;
use std::sync::LazyLock;

pub(super) const STRING: &str = "http://www.w3.org/2000/10/swap/string#";
pub(super) const CRYPTO: &str = "http://www.w3.org/2000/10/swap/crypto#";
const UNRESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
const IN_FRAGMENT: &AsciiSet = &UNRESERVED.remove(b'/');
const IN_URI: &AsciiSet =
    &UNRESERVED.remove(b'#').remove(b'!').remove(b'~').remove(b'*').remove(b'\'').remove(b'(').remove(b')');

pub(super) const BUILTINS: &[Builtin] = &[
    Builtin::new(STRING, "contains", BOTH, |call| test(call, |a, b| a.contains(b))),
    Builtin::new(STRING, "containsIgnoringCase", BOTH, |call| {
        test(call, |a, b| a.to_lowercase().contains(&b.to_lowercase()))
    }),
    Builtin::new(STRING, "containsRoughly", BOTH, |call| test(call, |a, b| roughly(a).contains(&roughly(b)))),
    Builtin::new(STRING, "startsWith", BOTH, |call| test(call, |a, b| a.starts_with(b))),
    Builtin::new(STRING, "endsWith", BOTH, |call| test(call, |a, b| a.ends_with(b))),
    Builtin::new(STRING, "equalIgnoringCase", BOTH, |call| test(call, |a, b| a.to_lowercase() == b.to_lowercase())),
    Builtin::new(STRING, "notEqualIgnoringCase", BOTH, |call| test(call, |a, b| a.to_lowercase() != b.to_lowercase())),
    Builtin::new(STRING, "lessThan", BOTH, |call| test(call, |a, b| a < b)),
    Builtin::new(STRING, "notLessThan", BOTH, |call| test(call, |a, b| a >= b)),
    Builtin::new(STRING, "greaterThan", BOTH, |call| test(call, |a, b| a > b)),
    Builtin::new(STRING, "notGreaterThan", BOTH, |call| test(call, |a, b| a <= b)),
    Builtin::new(STRING, "matches", BOTH, |call| matches(call, true)),
    Builtin::new(STRING, "notMatches", BOTH, |call| matches(call, false)),
    Builtin::new(STRING, "concatenation", FIRST, concatenation),
    Builtin::new(STRING, "format", FIRST, |call| answer(call, texts(call).and_then(|texts| format(&texts)))),
    Builtin::new(STRING, "replace", FIRST, replace),
    Builtin::new(STRING, "scrape", FIRST, scrape),
    Builtin::new(STRING, "length", FIRST, |call| {
        math::give(call, 1, text(call.terms, call.arguments[0]).map(|text| (text.chars().count() as i64).into()))
    }),
    Builtin::new(STRING, "lowerCase", FIRST, |call| map(call, str::to_lowercase)),
    Builtin::new(STRING, "upperCase", FIRST, |call| map(call, str::to_uppercase)),
    Builtin::new(STRING, "encodeForURI", FIRST, |call| map(call, |text| utf8_percent_encode(text, IN_URI).to_string())),
    Builtin::new(STRING, "encodeForFragID", FIRST, |call| {
        map(call, |text| utf8_percent_encode(text, IN_FRAGMENT).to_string())
    }),
    Builtin::new(CRYPTO, "md5", FIRST, |call| map(call, digest::<md5::Md5>)),
    Builtin::new(CRYPTO, "sha", FIRST, |call| map(call, digest::<sha1::Sha1>)),
    Builtin::new(CRYPTO, "sha256", FIRST, |call| map(call, digest::<sha2::Sha256>)),
    Builtin::new(CRYPTO, "sha512", FIRST, |call| map(call, digest::<sha2::Sha512>)),
];

fn digest<D: Digest>(text: &str) -> String {
    D::digest(text).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// In lower case, and with single spaces.
fn roughly(text: &str) -> String {
    text.to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ")
}

fn test(call: &mut Call<'_>, accept: impl FnOnce(&str, &str) -> bool) -> Result<()> {
    let subject = text(call.terms, call.arguments[0]);
    let object = text(call.terms, call.arguments[1]);
    call.holds(subject.zip(object).is_some_and(|(subject, object)| accept(&subject, &object)))
}

pub(crate) fn within_length(length: usize) -> Result<(), Diagnostic> {
    if length <= MAX_TEXT {
        Ok(())
    } else {
        Err(Diagnostic::new(format!("a string would be longer than {} MiB", MAX_TEXT >> 20)))
    }
}

fn answer(call: &mut Call<'_>, result: Option<String>) -> Result<()> {
    call.function(|terms, _| Some(terms.string(&result?)))
}

fn map(call: &mut Call<'_>, change: fn(&str) -> String) -> Result<()> {
    answer(call, text(call.terms, call.arguments[0]).map(|subject| change(&subject)))
}

/// The texts of the subject's members, if all have one.
fn texts(call: &Call<'_>) -> Option<Vec<String>> {
    call.members()?.into_iter().map(|member| Some(text(call.terms, member)?.into_owned())).collect()
}

fn concatenation(call: &mut Call<'_>) -> Result<()> {
    // Measured before anything is copied.
    let members = call.members().unwrap_or_default();
    within_length(members.iter().filter_map(|&member| text(call.terms, member)).map(|part| part.len()).sum())?;
    answer(call, texts(call).map(|texts| texts.concat()))
}

fn compile(terms: &Terms, pattern: Term) -> Result<Regex, Diagnostic> {
    let pattern = text(terms, pattern).unwrap_or_default();
    Regex::new(&pattern).map_err(|cause| {
        let cause = cause.to_string();
        // The crate's message draws the pattern first, and ends with the reason.
        let reason = cause.rsplit("error: ").next().unwrap_or("");
        Diagnostic::new(format!("the regular expression {pattern:.80?} cannot be used: {reason}"))
    })
}

pub(super) fn regex(call: &mut Call<'_>, pattern: Term) -> Result<Rc<Regex>> {
    if !call.cache.patterns.contains_key(&pattern) {
        // Patterns may come from the data, and each holds memory.
        if call.cache.patterns.len() > 256 {
            call.cache.patterns.clear();
        }
        call.cache.patterns.insert(pattern, compile(call.terms, pattern)?.into());
    }
    Ok(Rc::clone(&call.cache.patterns[&pattern]))
}

fn matches(call: &mut Call<'_>, wanted: bool) -> Result<()> {
    let regex = regex(call, call.arguments[1])?;
    test(call, |subject, _| regex.is_match(subject) == wanted)
}

/// `replacement` for one match. `$1` is a group, and `\$` a dollar sign.
fn expand(replacement: &str, groups: &regex::Captures<'_>) -> String {
    static REFERENCE: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\\([$\\])|\$(\d)").expect("it is valid"));
    let value = |reference: &regex::Captures<'_>| {
        let escaped = reference.get(1);
        let group = reference.get(2).and_then(|digit| groups.get(digit.as_str().parse().ok()?));
        escaped.or(group).map_or(String::new(), |found| found.as_str().to_owned())
    };
    REFERENCE.replace_all(replacement, value).into_owned()
}

/// `(text pattern replacement) string:replace result`.
fn replace(call: &mut Call<'_>) -> Result<()> {
    let Some(&[_, pattern, _]) = call.members().as_deref() else { return Ok(()) };
    let Some(texts) = texts(call) else { return Ok(()) };
    let original = &texts[0];
    let replacement = &texts[2];
    let regex = regex(call, pattern)?;
    // Each `$` may bring in as much as the whole match.
    let references = replacement.matches('$').count();
    let most = |found: regex::Match<'_>| replacement.len().saturating_add(references.saturating_mul(found.len()));
    within_length(regex.find_iter(original).map(most).fold(0, usize::saturating_add))?;
    let replaced = regex.replace_all(original, |groups: &regex::Captures<'_>| expand(replacement, groups));
    answer(call, Some(replaced.into_owned()))
}

/// `(text pattern) string:scrape group`, for the first group of the first match.
fn scrape(call: &mut Call<'_>) -> Result<()> {
    let Some(&[_, pattern]) = call.members().as_deref() else { return Ok(()) };
    let Some(texts) = texts(call) else { return Ok(()) };
    let group = regex(call, pattern)?.captures(&texts[0]).and_then(|groups| Some(groups.get(1)?.as_str().to_owned()));
    answer(call, group)
}

/// The number with so many decimal `places`. An exact one is rounded exactly, halves away from zero.
fn fixed_point(number: &Number, places: usize) -> String {
    let Some(exact) = number.exact() else { return format!("{:.places$}", number.to_f64()) };
    let sign = if exact.is_negative() { "-" } else { "" };
    let scaled = (exact.abs() * BigInt::from(10).pow(places as u32)).round().to_integer();
    let digits = format!("{:0>width$}", scaled.to_string(), width = places + 1);
    let (whole, fraction) = digits.split_at(digits.len() - places);
    format!("{sign}{whole}{}{fraction}", if places > 0 { "." } else { "" })
}

/// `value` as the `printf` conversion `letter` writes it, if it is of the right kind.
fn convert(value: &str, letter: &str, precision: Option<usize>) -> Option<String> {
    let number = Number::parse_plain(value);
    Some(match letter {
        "d" | "i" => math::whole(&number?)?.to_string(),
        "x" => format!("{:x}", number?.as_i64()?),
        // Other reasoners round the nearest double, and so do we, wherever that has all the digits.
        "f" if value.len() <= f64::DIGITS as usize => format!("{:.*}", precision.unwrap_or(6), number?.to_f64()),
        "f" => fixed_point(&number?, precision.unwrap_or(6)),
        "e" => format!("{:.*e}", precision.unwrap_or(6), number?.to_f64()),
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

/// C's `printf`, for `%s %d %i %f %e %x` with `-`, `0`, a width and a precision.
fn format(texts: &[String]) -> Option<String> {
    static FIELD: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"%([-0]?)(\d{0,4})(?:\.(\d{1,4}))?([%sdifex])").expect("it is valid"));
    let (template, values) = texts.split_first()?;
    let mut values = values.iter();
    let mut fill = |field: &regex::Captures<'_>| -> Option<String> {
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
