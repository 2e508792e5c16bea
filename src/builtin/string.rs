//! `string:` and `crypto:`. An IRI or any literal counts as its text.

use super::{BOTH, Builtin, Call, FIRST, math, printf, text};
use crate::error::{Diagnostic, Result};
use crate::term::{MAX_TEXT, Number, Term, Terms};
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
    Builtin::new(STRING, "notContainsRoughly", BOTH, |call| test(call, |a, b| !roughly(a).contains(&roughly(b)))),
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
    Builtin::new(STRING, "format", FIRST, |call| answer(call, texts(call).and_then(|texts| printf::format(&texts)))),
    Builtin::new(STRING, "join", FIRST, join),
    Builtin::new(STRING, "charAt", FIRST, |call| answer(call, texts(call).and_then(|texts| character_at(&texts)))),
    Builtin::new(STRING, "setCharAt", FIRST, |call| answer(call, texts(call).and_then(|texts| with_character(&texts)))),
    Builtin::new(STRING, "substring", FIRST, |call| answer(call, texts(call).and_then(|texts| substring(&texts)))),
    Builtin::new(STRING, "replaceAll", FIRST, replace_all),
    Builtin::new(STRING, "scrapeAll", FIRST, |call| {
        find(call, |regex, text| Some(regex.captures_iter(text).flat_map(groups).collect()))
    }),
    Builtin::new(STRING, "search", FIRST, |call| find(call, |regex, text| Some(groups(regex.captures(text)?)))),
    Builtin::new(STRING, "capitalize", FIRST, |call| map(call, capitalised)),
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

pub(super) fn digest<D: Digest>(text: &str) -> String {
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

pub(super) fn answer(call: &mut Call<'_>, result: Option<String>) -> Result<()> {
    call.function(|terms, _| Some(terms.string(&result?)))
}

pub(super) fn map(call: &mut Call<'_>, change: fn(&str) -> String) -> Result<()> {
    answer(call, text(call.terms, call.arguments[0]).map(|subject| change(&subject)))
}

/// The texts of the subject's members, if all have one.
pub(super) fn texts(call: &Call<'_>) -> Option<Vec<String>> {
    texts_of(call.terms, call.arguments[0])
}

fn texts_of(terms: &Terms, list: Term) -> Option<Vec<String>> {
    terms.members(list)?.into_iter().map(|member| Some(text(terms, member)?.into_owned())).collect()
}

fn capitalised(text: &str) -> String {
    let mut characters = text.chars();
    characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect()
}

/// A position outside any text is `usize::MAX`.
fn position(number: &str) -> Option<usize> {
    let number = math::whole(&Number::parse_plain(number)?)?.as_i64();
    Some(number.and_then(|number| usize::try_from(number).ok()).unwrap_or(usize::MAX))
}

/// `(text position)`, from 0. Outside the text there is the empty string.
fn character_at(operands: &[String]) -> Option<String> {
    let [text, number] = operands else { return None };
    Some(text.chars().nth(position(number)?).into_iter().collect())
}

/// `(text position character)`. A position outside the text changes nothing.
fn with_character(operands: &[String]) -> Option<String> {
    let [text, number, new] = operands else { return None };
    let wanted = position(number)?;
    let replace = |(position, old)| if position == wanted { new.chars().next() } else { Some(old) };
    Some(text.chars().enumerate().filter_map(replace).collect())
}

/// `(text start length)`, from 1. Without a length it goes to the end.
fn substring(operands: &[String]) -> Option<String> {
    let (text, start, length) = match operands {
        [text, start] => (text, start.parse::<i64>().ok()?, i64::MAX),
        [text, start, length] => (text, start.parse().ok()?, length.parse().ok()?),
        _ => return None,
    };
    let kept = start..start.saturating_add(length);
    Some((1..).zip(text.chars()).filter(|(position, _)| kept.contains(position)).map(|pair| pair.1).collect())
}

/// `(parts separator) string:join text`.
fn join(call: &mut Call<'_>) -> Result<()> {
    let Some(&[parts, separator]) = call.members().as_deref() else { return Ok(()) };
    let Some((parts, separator)) = texts_of(call.terms, parts).zip(text(call.terms, separator)) else { return Ok(()) };
    within_length(parts.iter().map(|part| part.len() + separator.len()).sum())?;
    let joined = parts.join(&separator);
    answer(call, Some(joined))
}

fn concatenation(call: &mut Call<'_>) -> Result<()> {
    // Measured before anything is copied.
    let members = call.members().unwrap_or_default();
    within_length(members.iter().filter_map(|&member| text(call.terms, member)).map(|part| part.len()).sum())?;
    answer(call, texts(call).map(|texts| texts.concat()))
}

pub(super) fn compile(pattern: &str) -> Result<Regex, Diagnostic> {
    Regex::new(pattern).map_err(|cause| {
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
        call.cache.patterns.insert(pattern, compile(&text(call.terms, pattern).unwrap_or_default())?.into());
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
    let result = replaced(call, &texts[0], pattern, &texts[2])?;
    answer(call, Some(result))
}

/// `(text patterns replacements) string:replaceAll result`, one pattern after another.
fn replace_all(call: &mut Call<'_>) -> Result<()> {
    let Some(&[original, patterns, replacements]) = call.members().as_deref() else { return Ok(()) };
    let lists = call.terms.members(patterns).zip(texts_of(call.terms, replacements));
    let Some((patterns, replacements)) = lists.filter(|lists| lists.0.len() == lists.1.len()) else { return Ok(()) };
    let Some(mut result) = text(call.terms, original).map(String::from) else { return Ok(()) };
    for (pattern, replacement) in patterns.into_iter().zip(replacements) {
        result = replaced(call, &result, pattern, &replacement)?;
    }
    answer(call, Some(result))
}

fn replaced(call: &mut Call<'_>, original: &str, pattern: Term, replacement: &str) -> Result<String> {
    let regex = regex(call, pattern)?;
    // Each `$` may bring in as much as the whole match.
    let references = replacement.matches('$').count();
    let most = |found: regex::Match<'_>| replacement.len().saturating_add(references.saturating_mul(found.len()));
    within_length(regex.find_iter(original).map(most).fold(0, usize::saturating_add))?;
    Ok(regex.replace_all(original, |groups: &regex::Captures<'_>| expand(replacement, groups)).into_owned())
}

fn groups(found: regex::Captures<'_>) -> Vec<&str> {
    found.iter().skip(1).flatten().map(|group| group.as_str()).collect()
}

/// Answers with the list of what `search` finds for `(text pattern)`.
fn find(call: &mut Call<'_>, search: for<'t> fn(&Regex, &'t str) -> Option<Vec<&'t str>>) -> Result<()> {
    let Some(&[_, pattern]) = call.members().as_deref() else { return Ok(()) };
    let Some(texts) = texts(call) else { return Ok(()) };
    let Some(found) = search(&*regex(call, pattern)?, &texts[0]) else { return Ok(()) };
    let found: Vec<Term> = found.into_iter().map(|part| call.terms.string(part)).collect();
    call.function(|terms, _| Some(terms.list(&found)))
}

/// `(text pattern) string:scrape group`, for the first group of the first match.
fn scrape(call: &mut Call<'_>) -> Result<()> {
    let Some(&[_, pattern]) = call.members().as_deref() else { return Ok(()) };
    let Some(texts) = texts(call) else { return Ok(()) };
    let group = regex(call, pattern)?.captures(&texts[0]).and_then(|groups| Some(groups.get(1)?.as_str().to_owned()));
    answer(call, group)
}
