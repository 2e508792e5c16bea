//! One total order of terms, which extends SPARQL's.
//!
//! Unbound values come first, then blank nodes, lists, IRIs, other compound terms, numbers, instants, other literals
//! and triple terms. Lists compare member by member. Other compound terms compare by arity, then functor, then arguments.

use super::{Number, Term, Terms, View, vocab};
use crate::collections::HashSet;
use oxsdatatypes::{Date, DateTime, Decimal, TimezoneOffset};
use smallvec::{SmallVec, smallvec};
use std::cmp::Ordering;

/// A term, with its value read once.
pub(crate) struct SortKey {
    term: Term,
    value: Value,
}

enum Value {
    Unbound,
    /// Also a node that a rule invented.
    Blank,
    EmptyList,
    /// A list's first cell.
    List,
    Iri,
    Compound,
    Number(Box<Number>),
    /// Seconds from 1970. A time without a zone is taken as UTC.
    Instant(Decimal),
    Text,
    Triple,
}

impl Value {
    fn rank(&self) -> u8 {
        match self {
            Self::Unbound => 0,
            Self::Blank => 1,
            Self::EmptyList => 2,
            Self::List => 3,
            Self::Iri => 4,
            Self::Compound => 5,
            Self::Number(_) => 6,
            Self::Instant(_) => 7,
            Self::Text => 8,
            Self::Triple => 9,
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

    /// The key for SPARQL, where `rdf:nil` is an IRI like any other, and so follows the lists that have members.
    pub fn sort_key(&self, term: Term) -> SortKey {
        let value = match (!term.is_none()).then(|| self.view(term)) {
            None | Some(View::Variable(_)) => Value::Unbound,
            Some(View::Blank(_)) => Value::Blank,
            Some(View::Iri(_)) => Value::Iri,
            Some(View::Compound(vocab::SKOLEM, _)) => Value::Blank,
            Some(View::Compound(vocab::LIST, _)) => Value::List,
            Some(View::Compound(vocab::TRIPLE, _)) => Value::Triple,
            Some(View::Compound(..)) => Value::Compound,
            _ => self
                .as_number(term)
                .map(|number| Value::Number(number.into()))
                .or(self.as_instant(term).map(Value::Instant))
                .unwrap_or(Value::Text),
        };
        SortKey { term, value }
    }

    /// The key for rules and for the parts of a term, where `rdf:nil` is the least list.
    fn value_key(&self, term: Term) -> SortKey {
        if term == vocab::RDF_NIL { SortKey { term, value: Value::EmptyList } } else { self.sort_key(term) }
    }

    pub fn compare(&self, a: Term, b: Term) -> Ordering {
        match a.as_small_integer().zip(b.as_small_integer()) {
            Some((a, b)) => a.cmp(&b),
            None => self.value_key(a).compare(&self.value_key(b), self),
        }
    }

    /// Compares two compound terms by the leftmost parts that differ in value.
    fn compare_parts(&self, a: Term, b: Term) -> Ordering {
        let mut pending: SmallVec<[(Term, Term); 8]> = smallvec![(a, b)];
        // Equal terms have one id, so the walk goes straight down to the difference, unless different terms tie, as
        // 1 and 1.0 do. Only after a tie can it meet a shared pair again, so only then are pairs remembered.
        let mut has_tied = false;
        let mut visited = HashSet::default();
        while let Some((a, b)) = pending.pop() {
            if a == b || (has_tied && !visited.insert((a, b))) {
                continue;
            }
            match self.value_key(a).compare_outermost(&self.value_key(b), self) {
                Some(Ordering::Equal) => has_tied = true,
                Some(order) => return order,
                None => {
                    let (a_functor, a_arguments) = self.parts(a);
                    let (b_functor, b_arguments) = self.parts(b);
                    pending.extend(a_arguments.iter().copied().zip(b_arguments.iter().copied()).rev());
                    pending.push((a_functor, b_functor));
                }
            }
        }
        // All parts tie. The two still get a fixed order, so that a set of them has one spelling.
        self.fingerprint(a).cmp(&self.fingerprint(b))
    }
}

impl SortKey {
    pub fn compare(&self, other: &Self, terms: &Terms) -> Ordering {
        self.compare_outermost(other, terms).unwrap_or_else(|| terms.compare_parts(self.term, other.term))
    }

    /// `None` for two compound terms of one kind and arity, whose parts must decide.
    fn compare_outermost(&self, other: &Self, terms: &Terms) -> Option<Ordering> {
        let spelling = |term| match terms.view(term) {
            View::Literal(text, kind) | View::Tagged(text, kind) => (text, terms.text(kind), 0),
            _ => (terms.text(term), "", terms.fingerprint(term)),
        };
        let arity = |term| terms.arguments(term).len();
        match (&self.value, &other.value) {
            _ if self.term == other.term => Some(Ordering::Equal),
            (a, b) if a.rank() != b.rank() => Some(a.rank().cmp(&b.rank())),
            (Value::Unbound, _) => Some(Ordering::Equal),
            (Value::Number(a), Value::Number(b)) => Some(a.sort_order(b)),
            (Value::Instant(a), Value::Instant(b)) => Some(a.cmp(b)),
            (Value::List | Value::Compound | Value::Triple, _) => {
                Some(arity(self.term).cmp(&arity(other.term))).filter(|order| order.is_ne())
            }
            _ => Some(spelling(self.term).cmp(&spelling(other.term))),
        }
    }
}
