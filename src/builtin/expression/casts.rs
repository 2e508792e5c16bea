//! Vadalog's types, as casts, `@mapping` and `@model` name them.

use super::{Fault, Table, Value, dates, is_null, members, number, strings, whole, wrong};
use crate::error::Diagnostic;
use crate::term::{Number, Term, Terms};

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Type {
    String,
    Integer,
    Double,
    Boolean,
    Date,
    Timestamp,
    List(Box<Type>),
}

/// The first name of each type is the one that messages use.
pub(crate) const TYPE_NAMES: [(&str, Type); 9] = [
    ("string", Type::String),
    ("int", Type::Integer),
    ("integer", Type::Integer),
    ("long", Type::Integer),
    ("double", Type::Double),
    ("float", Type::Double),
    ("boolean", Type::Boolean),
    ("date", Type::Date),
    ("timestamp", Type::Timestamp),
];

impl Type {
    pub fn named(name: &str) -> Option<Self> {
        TYPE_NAMES.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, kind)| kind)
    }

    pub fn name(&self) -> String {
        match self {
            Self::List(member) => format!("[{}]", member.name()),
            _ => TYPE_NAMES.iter().filter(|(_, kind)| kind == self).map(|&(name, _)| name).take(1).collect(),
        }
    }

    /// The value as one of this type. A null stays as it is.
    pub fn cast(&self, terms: &mut Terms, value: Term) -> Result<Term, Diagnostic> {
        match self.convert(terms, value) {
            Ok(converted) => Ok(converted),
            Err(Fault::Unknown) => Ok(value),
            Err(Fault::Error(message)) => Err(Diagnostic::new(message)),
        }
    }

    fn convert(&self, terms: &mut Terms, value: Term) -> Value {
        Ok(match self {
            Self::String => strings::concat(terms, &[value])?,
            Self::Integer => terms.number(&whole(number(terms, value)?)?),
            Self::Double => terms.number(&Number::Double(number(terms, value)?.to_f64())),
            Self::Boolean => match (&*terms.text(value).trim().to_lowercase(), number(terms, value)) {
                ("true" | "#t", _) if terms.is_literal(value) => Term::boolean(true),
                ("false" | "#f", _) if terms.is_literal(value) => Term::boolean(false),
                (_, Ok(number)) => Term::boolean(number.to_f64() != 0.0),
                _ => return Err(wrong(terms, value, "true or false")),
            },
            Self::Date => dates::day(terms, dates::moment(terms, value)?.instant.naive_local()),
            Self::Timestamp => dates::timestamp(terms, dates::moment(terms, value)?.instant.naive_local()),
            Self::List(kind) => {
                let all = members(terms, value)?.into_iter();
                let convert = |member| if is_null(terms, member) { Ok(member) } else { kind.convert(terms, member) };
                let all = all.map(convert).collect::<Value<Vec<Term>>>()?;
                terms.list(&all)
            }
        })
    }
}

pub(super) const FUNCTIONS: Table = &[
    ("as_string", 1..=1, |terms, args| Type::String.convert(terms, args[0])),
    ("as_int", 1..=1, |terms, args| Type::Integer.convert(terms, args[0])),
    ("as_long", 1..=1, |terms, args| Type::Integer.convert(terms, args[0])),
    ("as_double", 1..=1, |terms, args| Type::Double.convert(terms, args[0])),
    ("as_float", 1..=1, |terms, args| Type::Double.convert(terms, args[0])),
    ("as_boolean", 1..=1, |terms, args| Type::Boolean.convert(terms, args[0])),
    ("as_date", 1..=1, |terms, args| Type::Date.convert(terms, args[0])),
    ("as_timestamp", 1..=1, |terms, args| Type::Timestamp.convert(terms, args[0])),
];
