//! `time:`. A date may be a string, and may stop after its year, month or day. Without a zone it is in UTC.

use super::{Builtin, Call, FIRST, NEITHER, SECOND, math, text};
use crate::error::Result;
use crate::term::{Number, Term, Terms, View, vocab};
use chrono::{DateTime, Datelike, FixedOffset, NaiveDate, SecondsFormat, Utc};
use oxsdatatypes::{Decimal, Duration};
use regex::Regex;
use std::fmt::Write;
use std::sync::LazyLock;

pub(super) const TIME: &str = "http://www.w3.org/2000/10/swap/time#";

pub(super) const BUILTINS: &[Builtin] = &[
    Builtin::new(TIME, "year", FIRST, |call| part(call, |moment| Some(moment.year))),
    Builtin::new(TIME, "month", FIRST, |call| part(call, |moment| moment.month)),
    Builtin::new(TIME, "day", FIRST, |call| part(call, |moment| moment.day)),
    Builtin::new(TIME, "hour", FIRST, |call| part(call, |moment| moment.hour)),
    Builtin::new(TIME, "minute", FIRST, |call| part(call, |moment| moment.minute)),
    Builtin::new(TIME, "second", FIRST, |call| part(call, |moment| moment.second)),
    Builtin::new(TIME, "dayOfWeek", FIRST, |call| {
        part(call, |moment| Some(moment.instant.weekday().num_days_from_sunday().into()))
    }),
    Builtin::new(TIME, "timeZone", FIRST, |call| {
        call.function(|terms, date| Some(terms.string(&Moment::of(terms, date)?.offset?)))
    }),
    Builtin::new(TIME, "inSeconds", FIRST, in_seconds).or_else(SECOND),
    Builtin::new(TIME, "gmTime", FIRST, |call| now(call, false)).or_else(NEITHER),
    Builtin::new(TIME, "localTime", FIRST, |call| now(call, true)).or_else(NEITHER),
];

/// A twelfth of the Gregorian calendar's mean year, which is what EYE takes a month for.
const SECONDS_PER_MONTH: i64 = 2_629_746;

/// The length of a duration, or the time from 1970 to a date.
pub(super) fn seconds(terms: &Terms, term: Term) -> Option<Number> {
    let exact = |seconds: Decimal| Number::parse_plain(&seconds.to_string());
    let View::Literal(text, datatype) = terms.view(term) else { return None };
    if !matches!(terms.text(datatype).strip_prefix(vocab::XSD)?, "duration" | "dayTimeDuration" | "yearMonthDuration") {
        return exact(terms.as_instant(term)?);
    }
    let duration: Duration = text.parse().ok()?;
    let parts = [
        (duration.years(), 12 * SECONDS_PER_MONTH),
        (duration.months(), SECONDS_PER_MONTH),
        (duration.days(), 86_400),
        (duration.hours(), 3600),
        (duration.minutes(), 60),
    ];
    let parts = parts.map(|(count, unit)| Number::from(count).multiply(&unit.into()));
    Some(math::sum(&parts).add(&exact(duration.seconds())?))
}

/// A date, with its parts as far as they are written.
pub(super) struct Moment {
    year: i64,
    month: Option<i64>,
    day: Option<i64>,
    pub hour: Option<i64>,
    minute: Option<i64>,
    second: Option<i64>,
    /// As in `+09:00`. A `Z` gives none.
    offset: Option<String>,
    /// The fraction of a second and the zone, as written.
    pub tail: String,
    /// The start of the period that the parts describe.
    pub instant: DateTime<FixedOffset>,
}

impl Moment {
    pub fn of(terms: &Terms, date: Term) -> Option<Self> {
        static FORM: LazyLock<Regex> = LazyLock::new(|| {
            let form = concat!(
                r"^(-?\d{4,6})(?:-(\d\d)(?:-(\d\d)",
                r"(?:[T ](\d\d):(\d\d)(?::(\d\d)(\.\d+)?)?)?)?)?",
                r"(Z|[+-]\d\d:\d\d)?$",
            );
            Regex::new(form).expect("it is valid")
        });
        let text = text(terms, date)?;
        let groups = FORM.captures(&text)?;
        let group = |number: usize| groups.get(number)?.as_str().parse::<i64>().ok();
        let year = group(1)?;
        let month = group(2);
        let day = group(3);
        let hour = group(4);
        let minute = group(5);
        let second = group(6);
        let offset = groups.get(8).map(|zone| zone.as_str().to_owned()).filter(|zone| zone != "Z");
        let tail = [7, 8].into_iter().filter_map(|number| groups.get(number)).map(|part| part.as_str()).collect();

        let or = |part: Option<i64>, default| part.map_or(default, |value| value as u32);
        let date = NaiveDate::from_ymd_opt(year as i32, or(month, 1), or(day, 1))?;
        let local = date.and_hms_opt(or(hour, 0), or(minute, 0), or(second, 0))?;
        let zone: FixedOffset = offset.as_deref().unwrap_or("+00:00").parse().ok()?;
        let instant = local.and_local_timezone(zone).single()?;
        Some(Self { year, month, day, hour, minute, second, offset, tail, instant })
    }
}

fn part(call: &mut Call<'_>, take: fn(&Moment) -> Option<i64>) -> Result<()> {
    math::give(call, 1, Moment::of(call.terms, call.arguments[0]).and_then(|moment| take(&moment)).map(Into::into))
}

fn in_seconds(call: &mut Call<'_>) -> Result<()> {
    if call.arguments[0].is_ground() {
        return part(call, |moment| Some(moment.instant.timestamp()));
    }
    let seconds = math::number(call.terms, call.arguments[1]).and_then(|number| math::whole(&number)?.as_i64());
    // No date has a fraction of a second for its answer.
    let seconds = seconds.filter(|&seconds| math::is_given(call, 1, &seconds.into()));
    let Some(instant) = seconds.and_then(|seconds| DateTime::from_timestamp(seconds, 0)) else { return Ok(()) };
    let date = call.terms.string(&instant.to_rfc3339_opts(SecondsFormat::Secs, true));
    call.give(0, date)
}

/// The time when the question first asked: as `strftime` writes the subject, or without a format as an `xsd:dateTime`.
fn now(call: &mut Call<'_>, local: bool) -> Result<()> {
    let now = *call.cache.now.get_or_insert_with(chrono::Local::now);
    let now = if local { now.fixed_offset() } else { now.with_timezone(&Utc).fixed_offset() };
    call.function(|terms, format| {
        match text(terms, format).filter(|text| !text.is_empty() && terms.is_literal(format)) {
            Some(format) => {
                // `to_string` would panic on a faulty format.
                let mut written = String::new();
                write!(written, "{}", now.format(&format)).ok()?;
                Some(terms.string(&written))
            }
            None => Some(terms.literal(&now.to_rfc3339_opts(SecondsFormat::Secs, true), vocab::DATE_TIME)),
        }
    })
}
