//! The values of literals, and the datatypes that they belong to, as OWL 2 has them.
//!
//! Integers and decimals are one kind of value, so `4` and `4.0` are the same. Doubles and floats are a kind each.

use super::{BOTH, Builtin, Call, FIRST};
use crate::error::Result;
use crate::term::vocab::{self, OX};
use crate::term::{Number, Term, Terms, View};
use num_rational::BigRational;
use oxsdatatypes::{Date, DateTime, DayTimeDuration, Duration, GYear, GYearMonth, Time, YearMonthDuration};
use regex::Regex;
use std::str::FromStr;
use std::sync::LazyLock;

pub(super) const BUILTINS: &[Builtin] = &[
    Builtin::new(OX, "isNode", BOTH, |call| test(call, |terms, one, other| terms.is_node(one) && terms.is_node(other))),
    Builtin::new(OX, "inDatatype", BOTH, |call| {
        test(call, |terms, value, datatype| is_in(terms, value, datatype) == Some(true))
    }),
    Builtin::new(OX, "outsideDatatype", BOTH, |call| {
        test(call, |terms, value, datatype| is_in(terms, value, datatype) == Some(false))
    }),
    Builtin::new(OX, "hasDatatype", BOTH, |call| test(call, has_datatype)),
    Builtin::new(OX, "differentValue", BOTH, |call| test(call, differ)),
    Builtin::new(OX, "spelling", FIRST, |call| {
        spellings(call.terms, call.arguments[0]).into_iter().try_for_each(|spelling| call.give(1, spelling))
    })
    .many(),
    Builtin::new(OX, "plainSpelling", FIRST, |call| call.function(plain_spelling)),
];

fn test(call: &mut Call<'_>, holds: fn(&Terms, Term, Term) -> bool) -> Result<()> {
    call.holds(holds(call.terms, call.arguments[0], call.arguments[1]))
}

/// The kinds of integer, each with its least and greatest value.
const INTEGERS: [(&str, Option<i128>, Option<i128>); 13] = [
    ("integer", None, None),
    ("nonNegativeInteger", Some(0), None),
    ("positiveInteger", Some(1), None),
    ("nonPositiveInteger", None, Some(0)),
    ("negativeInteger", None, Some(-1)),
    ("long", Some(i64::MIN as i128), Some(i64::MAX as i128)),
    ("int", Some(i32::MIN as i128), Some(i32::MAX as i128)),
    ("short", Some(i16::MIN as i128), Some(i16::MAX as i128)),
    ("byte", Some(i8::MIN as i128), Some(i8::MAX as i128)),
    ("unsignedLong", Some(0), Some(u64::MAX as i128)),
    ("unsignedInt", Some(0), Some(u32::MAX as i128)),
    ("unsignedShort", Some(0), Some(u16::MAX as i128)),
    ("unsignedByte", Some(0), Some(u8::MAX as i128)),
];

/// The kinds of string, each with the form of its values.
static STRINGS: LazyLock<[(&str, Regex); 7]> = LazyLock::new(|| {
    let forms = [
        ("string", r"(?s).*"),
        ("normalizedString", r"[^\r\n\t]*"),
        ("token", r"([^\r\n\t ]+( [^\r\n\t ]+)*)?"),
        ("language", r"[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*"),
        ("NMTOKEN", r"[\w.:·-]+"),
        ("Name", r"[\p{L}_:][\w.:·-]*"),
        ("NCName", r"[\p{L}_][\w.·-]*"),
    ];
    forms.map(|(name, form)| (name, Regex::new(&format!("^(?:{form})$")).expect("it is valid")))
});

type IsWellFormed = fn(&str) -> bool;

/// The datatypes that share no value with another.
const PRIMITIVES: [(&str, IsWellFormed); 12] = [
    ("boolean", |text| matches!(text, "true" | "false")),
    ("double", |text| Number::parse(text, vocab::DOUBLE).is_some()),
    ("float", |text| Number::parse(text, vocab::FLOAT).is_some()),
    ("dateTime", |text| text.parse::<DateTime>().is_ok()),
    ("date", |text| text.parse::<Date>().is_ok()),
    ("time", |text| text.parse::<Time>().is_ok()),
    ("gYear", |text| text.parse::<GYear>().is_ok()),
    ("gYearMonth", |text| text.parse::<GYearMonth>().is_ok()),
    ("duration", |text| text.parse::<Duration>().is_ok()),
    ("anyURI", |_| true),
    ("hexBinary", |text| text.len().is_multiple_of(2) && text.bytes().all(|byte| byte.is_ascii_hexdigit())),
    ("base64Binary", |text| text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+/= \r\n".contains(&byte))),
];

/// The IRIs of the datatypes whose values oxhorn knows.
pub(crate) fn known_datatypes() -> impl Iterator<Item = String> {
    let families = INTEGERS.iter().map(|kind| kind.0).chain(STRINGS.iter().map(|kind| kind.0));
    let names = families.chain(PRIMITIVES.iter().map(|kind| kind.0)).chain([
        "decimal",
        "dateTimeStamp",
        "dayTimeDuration",
        "yearMonthDuration",
    ]);
    let others = [(vocab::RDFS, "Literal"), (vocab::RDF, "PlainLiteral"), (vocab::RDF, "langString")];
    names.map(|name| (vocab::XSD, name)).chain(others).map(|(namespace, name)| format!("{namespace}{name}"))
}

#[derive(PartialEq)]
enum Value<'t> {
    Exact(BigRational),
    String(&'t str),
    Tagged(&'t str, Term),
    /// Of one of the [`PRIMITIVES`], by that datatype's name, with its text. Two texts may spell one value.
    Primitive(&'t str, &'t str),
    /// Its text spells no value of its datatype.
    IllFormed,
}

fn xsd_name(terms: &Terms, datatype: Term) -> Option<&str> {
    terms.as_iri(datatype)?.strip_prefix(vocab::XSD)
}

/// `None` for what is no literal, and for a literal of a datatype that oxhorn does not know.
fn value(terms: &Terms, literal: Term) -> Option<Value<'_>> {
    if let Some(exact) =
        terms.as_number(literal).filter(|number| matches!(number.datatype(), vocab::INTEGER | vocab::DECIMAL))
    {
        return exact.exact().map(Value::Exact);
    }
    let (text, name) = match terms.view(literal) {
        View::Tagged(text, language) => return Some(Value::Tagged(text, language)),
        View::Literal(text, vocab::STRING) => return Some(Value::String(text)),
        View::Literal(text, datatype) => (text, xsd_name(terms, datatype)?),
        _ => return None,
    };
    let name = match name {
        "dateTimeStamp" => "dateTime",
        "dayTimeDuration" | "yearMonthDuration" => "duration",
        name => name,
    };
    if let Some((_, form)) = STRINGS.iter().find(|kind| kind.0 == name) {
        return Some(if form.is_match(text) { Value::String(text) } else { Value::IllFormed });
    }
    match PRIMITIVES.iter().find(|kind| kind.0 == name) {
        Some((_, is_well_formed)) if is_well_formed(text) => Some(Value::Primitive(name, text)),
        Some(_) => Some(Value::IllFormed),
        // Loading leaves one alone that has more than 64 bits.
        None if INTEGERS.iter().any(|kind| kind.0 == name) => {
            let number = Number::parse(text, vocab::INTEGER).and_then(|number| number.exact());
            Some(number.filter(|number| fits_integer_kind(number, name)).map_or(Value::IllFormed, Value::Exact))
        }
        None => (name == "decimal").then_some(Value::IllFormed),
    }
}

fn fits_integer_kind(number: &BigRational, name: &str) -> bool {
    let whole = number.to_integer();
    let is_within = |&(_, least, most): &(&str, Option<i128>, Option<i128>)| {
        least.is_none_or(|least| whole >= least.into()) && most.is_none_or(|most| whole <= most.into())
    };
    number.is_integer() && INTEGERS.iter().find(|kind| kind.0 == name).is_some_and(is_within)
}

fn written_datatype(terms: &Terms, literal: Term) -> Option<Term> {
    match terms.view(literal) {
        View::SmallInteger(_) => Some(vocab::INTEGER),
        View::Literal(_, datatype) => Some(datatype),
        _ => None,
    }
}

/// Whether the value of a literal belongs to a datatype. `None` if that is not known.
fn is_in(terms: &Terms, literal: Term, datatype: Term) -> Option<bool> {
    let iri = terms.as_iri(datatype).filter(|_| terms.is_literal(literal))?;
    if iri.strip_prefix(vocab::RDFS) == Some("Literal") {
        return Some(true);
    }
    let Some(value) = value(terms, literal) else {
        return (written_datatype(terms, literal) == Some(datatype)).then_some(true);
    };
    match iri.strip_prefix(vocab::RDF) {
        Some("PlainLiteral") => return Some(matches!(value, Value::String(_) | Value::Tagged(..))),
        Some(name @ ("langString" | "dirLangString")) => {
            let has_direction = |tag| terms.text(tag).contains("--");
            return Some(matches!(value, Value::Tagged(_, tag) if has_direction(tag) == (name == "dirLangString")));
        }
        _ => {}
    }
    let name = xsd_name(terms, datatype)?;
    if INTEGERS.iter().any(|kind| kind.0 == name) {
        return Some(matches!(value, Value::Exact(number) if fits_integer_kind(&number, name)));
    }
    if let Some((_, form)) = STRINGS.iter().find(|kind| kind.0 == name) {
        return Some(matches!(value, Value::String(text) if form.is_match(text)));
    }
    match (name, value) {
        ("decimal", value) => Some(matches!(value, Value::Exact(_))),
        ("dateTimeStamp", Value::Primitive("dateTime", text)) => {
            Some(text.parse::<DateTime>().ok()?.timezone_offset().is_some())
        }
        ("dayTimeDuration", Value::Primitive("duration", text)) => {
            Some(DayTimeDuration::try_from(text.parse::<Duration>().ok()?).is_ok())
        }
        ("yearMonthDuration", Value::Primitive("duration", text)) => {
            Some(YearMonthDuration::try_from(text.parse::<Duration>().ok()?).is_ok())
        }
        ("dateTimeStamp" | "dayTimeDuration" | "yearMonthDuration", _) => Some(false),
        (_, value) if PRIMITIVES.iter().any(|kind| kind.0 == name) => {
            Some(matches!(value, Value::Primitive(own, _) if own == name))
        }
        _ => (written_datatype(terms, literal) == Some(datatype)).then_some(true),
    }
}

/// SHACL's `sh:datatype`. A literal has lost its kind of integer in loading, so any that its value fits will do.
fn has_datatype(terms: &Terms, literal: Term, datatype: Term) -> bool {
    let is_written_so = match (written_datatype(terms, literal), xsd_name(terms, datatype)) {
        (Some(vocab::INTEGER), Some(name)) => INTEGERS.iter().any(|kind| kind.0 == name),
        (Some(vocab::DATE_TIME), Some("dateTimeStamp")) => true,
        (Some(written), _) => written == datatype,
        (None, _) => terms
            .text(datatype)
            .strip_prefix(vocab::RDF)
            .is_some_and(|name| matches!(name, "langString" | "dirLangString")),
    };
    is_written_so && is_in(terms, literal, datatype) == Some(true)
}

/// Whether two well-formed texts of one of the [`PRIMITIVES`] mean the same.
fn spell_one_value(kind: &str, one: &str, other: &str) -> bool {
    fn equal<T: FromStr + PartialEq>(one: &str, other: &str) -> bool {
        one.parse::<T>().ok() == other.parse().ok()
    }
    match kind {
        "dateTime" => equal::<DateTime>(one, other),
        "date" => equal::<Date>(one, other),
        "time" => equal::<Time>(one, other),
        "duration" => equal::<Duration>(one, other),
        "hexBinary" => one.eq_ignore_ascii_case(other),
        "base64Binary" => one.split_whitespace().collect::<String>() == other.split_whitespace().collect::<String>(),
        _ => one == other,
    }
}

/// Whether two literals are known to have different values. One instant in two time zones counts as one value.
fn differ(terms: &Terms, one: Term, other: Term) -> bool {
    match value(terms, one).zip(value(terms, other)) {
        None | Some((Value::IllFormed, _) | (_, Value::IllFormed)) => false,
        Some((Value::Primitive(kind, one), Value::Primitive(other_kind, other))) if kind == other_kind => {
            !spell_one_value(kind, one, other)
        }
        Some((one, other)) => one != other,
    }
}

/// The literal as an integer or a plain string, if it is not written so and could be.
fn plain_spelling(terms: &mut Terms, literal: Term) -> Option<Term> {
    written_datatype(terms, literal).filter(|&datatype| !matches!(datatype, vocab::INTEGER | vocab::STRING))?;
    match value(terms, literal)? {
        Value::Exact(number) if number.is_integer() => Some(terms.number(&Number::Integer(number.to_integer()))),
        Value::String(text) => {
            let text = text.to_owned();
            Some(terms.string(&text))
        }
        _ => None,
    }
}

/// The term, and the other literals that have its value.
fn spellings(terms: &mut Terms, term: Term) -> Vec<Term> {
    match value(terms, term) {
        Some(Value::Exact(number)) if number.is_integer() => {
            vec![terms.number(&Number::Integer(number.to_integer())), terms.number(&Number::Decimal(number))]
        }
        Some(Value::String(text)) => {
            let text = text.to_owned();
            let kinds = STRINGS.iter().filter(|(_, form)| form.is_match(&text));
            let spell = |(name, _): &(&str, Regex)| {
                let datatype = terms.iri(&format!("{}{name}", vocab::XSD));
                terms.literal(&text, datatype)
            };
            kinds.map(spell).collect()
        }
        _ => vec![term],
    }
}
