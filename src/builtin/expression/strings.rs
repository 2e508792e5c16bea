//! Vadalog's functions on text. Positions count characters.

use super::{ANY, Fault, Table, Value, integer, members, words};
use crate::builtin::string::{self, digest};
use crate::term::{Term, Terms};

/// Applies `compute` to the arguments as texts.
fn textual(terms: &mut Terms, arguments: &[Term], compute: impl FnOnce(&mut Terms, &[String]) -> Value) -> Value {
    let texts: Vec<String> = arguments.iter().map(|&argument| words(terms, argument)).collect::<Value<_>>()?;
    string::within_length(texts.iter().map(String::len).sum())?;
    compute(terms, &texts)
}

pub(super) fn concat(terms: &mut Terms, arguments: &[Term]) -> Value {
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

/// From 1. It stops at the end of the text.
fn substring(terms: &mut Terms, arguments: &[Term]) -> Value {
    let start = integer(terms, arguments[1])?.max(1);
    let length = arguments.get(2).map_or(Ok(i64::MAX), |&length| integer(terms, length))?.max(0);
    let part: String = words(terms, arguments[0])?.chars().skip(start as usize - 1).take(length as usize).collect();
    Ok(terms.string(&part))
}

fn joined(terms: &mut Terms, separator: Term, parts: &[Term]) -> Value {
    let separator = words(terms, separator)?;
    string::within_length(separator.len().saturating_mul(parts.len()))?;
    textual(terms, parts, |terms, texts| Ok(terms.string(&texts.join(&separator))))
}

fn contains_any(terms: &mut Terms, arguments: &[Term]) -> Value {
    let whole = words(terms, arguments[0])?;
    textual(terms, &members(terms, arguments[1])?, |_, parts| {
        Ok(Term::boolean(parts.iter().any(|part| whole.contains(part))))
    })
}

fn matches(terms: &mut Terms, arguments: &[Term]) -> Value {
    thread_local! {
        /// A rule mostly tries one pattern on many rows.
        static LAST: std::cell::RefCell<Option<regex::Regex>> = const { std::cell::RefCell::new(None) };
    }
    let [text, pattern] = [words(terms, arguments[0])?, words(terms, arguments[1])?];
    LAST.with_borrow_mut(|last| {
        let regex = match last.take().filter(|known| known.as_str() == pattern) {
            Some(known) => known,
            None => string::compile(&pattern)?,
        };
        Ok(Term::boolean(last.insert(regex).is_match(&text)))
    })
}

fn hashed(terms: &mut Terms, value: Term, hash: fn(&str) -> String) -> Value {
    Ok(terms.string(&hash(&words(terms, value)?)))
}

fn sha2(terms: &mut Terms, arguments: &[Term]) -> Value {
    let hash = match integer(terms, arguments[1])? {
        224 => digest::<sha2::Sha224>,
        0 | 256 => digest::<sha2::Sha256>,
        384 => digest::<sha2::Sha384>,
        512 => digest::<sha2::Sha512>,
        bits => return Err(Fault::Error(format!("hash:sha2 has 224, 256, 384 or 512 bits, not {bits}"))),
    };
    hashed(terms, arguments[0], hash)
}

pub(super) const FUNCTIONS: Table = &[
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
    ("substring", 2..=3, substring),
    ("index_of", 2..=2, |terms, args| {
        let position =
            |texts: &[String]| texts[0].find(&texts[1]).map_or(-1, |end| texts[0][..end].chars().count() as i64);
        textual(terms, args, |terms, texts| Ok(terms.integer(position(texts))))
    }),
    ("concat_ws", 1..=ANY, |terms, args| joined(terms, args[0], &args[1..])),
    ("join", 2..=2, |terms, args| joined(terms, args[1], &members(terms, args[0])?)),
    ("strip", 1..=1, |terms, args| textual(terms, args, |terms, texts| Ok(terms.string(texts[0].trim())))),
    ("is_empty", 1..=1, |terms, args| textual(terms, args, |_, texts| Ok(Term::boolean(texts[0].trim().is_empty())))),
    ("contains_any", 2..=2, contains_any),
    ("rlike", 2..=2, matches),
    ("hash:md5", 1..=1, |terms, args| hashed(terms, args[0], digest::<md5::Md5>)),
    ("hash:sha1", 1..=1, |terms, args| hashed(terms, args[0], digest::<sha1::Sha1>)),
    ("hash:sha2", 2..=2, sha2),
];
