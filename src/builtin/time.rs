//! `time:`. A date may be a string, and may stop after its year, month or day. Without a zone it is in UTC.

use super::{Builtin, Call, FIRST, NEITHER, SECOND, math, text};
use crate::error::Result;
use crate::term::{Term, Terms, vocab};
use chrono::{DateTime, Datelike, FixedOffset, NaiveDate, SecondsFormat, Utc};
use regex::Regex;
use std::fmt::Write;
use std::sync::LazyLock;

pub(super) const TIME: &str = "http://www.w3.org/2000/10/swap/time#";

pub(super) const BUILTINS: &[Builtin] = &[
    Builtin::new(TIME, "year", FIRST, |call| part(call, |own| own.fields[0])),
    Builtin::new(TIME, "month", FIRST, |call| part(call, |own| own.fields[1])),
    Builtin::new(TIME, "day", FIRST, |call| part(call, |own| own.fields[2])),
    Builtin::new(TIME, "hour", FIRST, |call| part(call, |own| own.fields[3])),
    Builtin::new(TIME, "minute", FIRST, |call| part(call, |own| own.fields[4])),
    Builtin::new(TIME, "second", FIRST, |call| part(call, |own| own.fields[5])),
    Builtin::new(TIME, "dayOfWeek", FIRST, |call| {
        part(call, |own| Some(own.instant.weekday().num_days_from_sunday().into()))
    }),
    Builtin::new(TIME, "timeZone", FIRST, |call| {
        call.function(|terms, date| Some(terms.string(&Moment::of(terms, date)?.offset?)))
    }),
    Builtin::new(TIME, "inSeconds", FIRST, in_seconds).or_else(SECOND),
    Builtin::new(TIME, "gmTime", FIRST, |call| now(call, false)).or_else(NEITHER),
    Builtin::new(TIME, "localTime", FIRST, |call| now(call, true)).or_else(NEITHER),
];

pub(super) struct Moment {
    /// Year, month, day, hour, minute and second, as far as they are written.
    pub fields: [Option<i64>; 6],
    offset: Option<String>,
    pub instant: DateTime<FixedOffset>,
}

impl Moment {
    pub fn of(terms: &Terms, date: Term) -> Option<Self> {
        static FORM: LazyLock<Regex> = LazyLock::new(|| {
            let form = r"^(-?\d{4,6})(?:-(\d\d)(?:-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.\d+)?)?)?)?)?(?:Z|([+-]\d\d:\d\d))?$";
            Regex::new(form).expect("it is valid")
        });
        let text = text(terms, date)?;
        let groups = FORM.captures(&text)?;
        let fields: [Option<i64>; 6] = std::array::from_fn(|position| groups.get(position + 1)?.as_str().parse().ok());
        let field = |position: usize, default| fields[position].map_or(default, |value| value as u32);
        let offset = groups.get(7).map(|own| own.as_str().to_owned());
        let local = NaiveDate::from_ymd_opt(fields[0]? as i32, field(1, 1), field(2, 1))?.and_hms_opt(
            field(3, 0),
            field(4, 0),
            field(5, 0),
        )?;
        let instant =
            local.and_local_timezone(offset.as_deref().unwrap_or("+00:00").parse::<FixedOffset>().ok()?).single()?;
        Some(Self { fields, offset, instant })
    }
}

fn part(call: &mut Call<'_>, take: fn(&Moment) -> Option<i64>) -> Result<()> {
    math::give(call, 1, Moment::of(call.terms, call.arguments[0]).and_then(|own| take(&own)).map(Into::into))
}

fn in_seconds(call: &mut Call<'_>) -> Result<()> {
    if call.arguments[0].is_ground() {
        return part(call, |own| Some(own.instant.timestamp()));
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
    call.function(|terms, format| match text(terms, format).filter(|own| !own.is_empty() && terms.is_literal(format)) {
        Some(format) => {
            let mut written = String::new();
            write!(written, "{}", now.format(&format)).ok()?;
            Some(terms.string(&written))
        }
        None => Some(terms.literal(&now.to_rfc3339_opts(SecondsFormat::Secs, true), vocab::DATE_TIME)),
    })
}
