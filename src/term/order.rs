//! One total order of terms, which extends SPARQL's.

use super::{Number, Term, Terms, View, vocab};
use oxsdatatypes::{Date, DateTime, Decimal, TimezoneOffset};
use std::cmp::Ordering;

/// A term, with its value read once.
pub(crate) struct SortKey {
    term: Term,
    value: Value,
}

/// In order.
enum Value {
    Unbound,
    Blank,
    Iri,
    Compound,
    Number(Box<Number>),
    /// Seconds from 1970. A time without a zone is taken as UTC.
    Instant(Decimal),
    Text,
}

impl Value {
    fn rank(&self) -> u8 {
        match self {
            Self::Unbound => 0,
            Self::Blank => 1,
            Self::Iri => 2,
            Self::Compound => 3,
            Self::Number(_) => 4,
            Self::Instant(_) => 5,
            Self::Text => 6,
        }
    }
}

impl Terms {
    /// The seconds from 1970 to an `xsd:dateTime` or `xsd:date`.
    pub fn as_instant(&self, term: Term) -> Option<Decimal> {
        let instant: DateTime = match self.view(term) {
            View::Literal(text, vocab::DATE_TIME) => text.parse().ok()?,
            View::Literal(text, vocab::DATE) => text.parse::<Date>().ok()?.try_into().ok()?,
            _ => return None,
        };
        let epoch: DateTime = "1970-01-01T00:00:00Z".parse().ok()?;
        Some(instant.adjust(Some(TimezoneOffset::UTC))?.checked_sub(epoch)?.as_seconds())
    }

    pub fn sort_key(&self, term: Term) -> SortKey {
        let value = match (!term.is_none()).then(|| self.view(term)) {
            None | Some(View::Variable(_)) => Value::Unbound,
            Some(View::Blank(_)) => Value::Blank,
            Some(View::Iri(_)) => Value::Iri,
            Some(View::Compound(..)) if self.is_anonymous(term) => Value::Blank,
            Some(View::Compound(..)) => Value::Compound,
            _ => self
                .as_number(term)
                .map(|number| Value::Number(number.into()))
                .or(self.as_instant(term).map(Value::Instant))
                .unwrap_or(Value::Text),
        };
        SortKey { term, value }
    }

    pub fn compare(&self, a: Term, b: Term) -> Ordering {
        match a.as_small_integer().zip(b.as_small_integer()) {
            Some((a, b)) => a.cmp(&b),
            None => self.sort_key(a).compare(&self.sort_key(b), self),
        }
    }
}

impl SortKey {
    pub fn compare(&self, other: &Self, terms: &Terms) -> Ordering {
        let spelling = |term| match terms.view(term) {
            View::Literal(text, kind) | View::Tagged(text, kind) => (text, terms.text(kind), 0),
            _ => (terms.text(term), "", terms.fingerprint(term)),
        };
        match (&self.value, &other.value) {
            _ if self.term == other.term => Ordering::Equal,
            (a, b) if a.rank() != b.rank() => a.rank().cmp(&b.rank()),
            (Value::Unbound, _) => Ordering::Equal,
            (Value::Number(a), Value::Number(b)) => a.sort_order(b),
            (Value::Instant(a), Value::Instant(b)) => a.cmp(b),
            _ => spelling(self.term).cmp(&spelling(other.term)),
        }
    }
}
