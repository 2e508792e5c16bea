//! Vadalog's `date:`.

use super::{Fault, Table, Value, integer, words, wrong};
use crate::builtin::time::Moment;
use crate::term::{Term, Terms, vocab};
use chrono::format::{Parsed, StrftimeItems};
use chrono::{NaiveDateTime, TimeDelta};

pub(super) fn moment(terms: &Terms, date: Term) -> Value<Moment> {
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

pub(super) fn day(terms: &mut Terms, time: NaiveDateTime) -> Term {
    terms.literal(&time.format("%Y-%m-%d").to_string(), vocab::DATE)
}

pub(super) fn timestamp(terms: &mut Terms, time: NaiveDateTime) -> Term {
    terms.literal(&time.format("%Y-%m-%dT%H:%M:%S").to_string(), vocab::DATE_TIME)
}

/// Java's pattern letters as those of `strftime`. A run comes before the shorter ones.
const LETTERS: [(&str, &str); 17] = [
    ("yyyy", "%Y"),
    ("yy", "%y"),
    ("MMMM", "%B"),
    ("MMM", "%b"),
    ("MM", "%m"),
    ("M", "%-m"),
    ("dd", "%d"),
    ("d", "%-d"),
    ("EEEE", "%A"),
    ("EEE", "%a"),
    ("HH", "%H"),
    ("H", "%-H"),
    ("hh", "%I"),
    ("mm", "%M"),
    ("ss", "%S"),
    ("SSS", "%3f"),
    ("a", "%p"),
];

/// Text between single quotes stands for itself.
fn strftime_format(pattern: &str) -> Value<String> {
    let mut format = String::new();
    for (number, mut part) in pattern.split('\'').enumerate() {
        while let Some(first) = part.chars().next() {
            let (length, spelled) = match LETTERS.iter().find(|(run, _)| part.starts_with(run)) {
                _ if number % 2 == 1 || !first.is_ascii_alphabetic() => {
                    (first.len_utf8(), first.to_string().replace('%', "%%"))
                }
                Some(&(run, spelled)) => (run.len(), spelled.to_owned()),
                None => {
                    return Err(Fault::Error(format!(
                        "the letter {first} of the pattern {pattern:?} is not supported"
                    )));
                }
            };
            format += &spelled;
            part = &part[length..];
        }
    }
    Ok(format)
}

fn parse(text: &str, format: &str) -> Option<NaiveDateTime> {
    let mut parsed = Parsed::new();
    chrono::format::parse(&mut parsed, text, StrftimeItems::new(format)).ok()?;
    // What the pattern leaves out is the start of the period. A part that is set already stays.
    _ = (parsed.set_month(1), parsed.set_day(1), parsed.set_minute(0));
    if parsed.hour_mod_12().is_none() {
        _ = parsed.set_hour(0);
    }
    Some(parsed.to_naive_date().ok()?.and_time(parsed.to_naive_time().ok()?))
}

fn to_timestamp(terms: &mut Terms, arguments: &[Term]) -> Value {
    let pattern = words(terms, arguments[1])?;
    let time = parse(&words(terms, arguments[0])?, &strftime_format(&pattern)?);
    let time = time.ok_or_else(|| wrong(terms, arguments[0], &format!("a date of the form {pattern}")))?;
    Ok(timestamp(terms, time))
}

fn format(terms: &mut Terms, arguments: &[Term]) -> Value {
    let format = strftime_format(&words(terms, arguments[1])?)?;
    Ok(terms.string(&moment(terms, arguments[0])?.instant.format(&format).to_string()))
}

pub(super) const FUNCTIONS: Table = &[
    ("date:add", 2..=2, |terms, args| integer(terms, args[1]).and_then(|days| later(terms, args[0], days))),
    ("date:sub", 2..=2, |terms, args| {
        integer(terms, args[1]).and_then(|days| later(terms, args[0], days.saturating_neg()))
    }),
    ("date:next_day", 1..=1, |terms, args| later(terms, args[0], 1)),
    ("date:prev_day", 1..=1, |terms, args| later(terms, args[0], -1)),
    ("date:diff", 2..=2, |terms, args| days_between(terms, args[0], args[1])),
    ("date:to_timestamp", 2..=2, to_timestamp),
    ("date:format", 2..=2, format),
];
