//! SPARQL's aggregates, a value at a time.

use crate::term::{Number, Term, Terms, View};
use spargebra::algebra::AggregateFunction;

/// What an aggregate has made of its values so far.
#[derive(Default)]
enum Total {
    #[default]
    Nothing,
    /// A type error, which no later value mends.
    Failed,
    Sum(Number),
    Term(Term),
    Text(String),
}

/// One aggregate of one group.
#[derive(Default)]
pub(crate) struct Accumulator {
    count: i64,
    total: Total,
}

impl Accumulator {
    /// Gives the bytes that it has grown by.
    #[inline]
    pub fn add(&mut self, function: &AggregateFunction, value: Option<Term>, terms: &Terms) -> usize {
        use AggregateFunction::{Avg, Count, GroupConcat, Max, Min, Sample, Sum};
        self.count += i64::from(value.is_some());
        if matches!(function, Count) {
            return 0;
        }
        let mut grown = 0;
        // The total is moved out to be reused, so an early return leaves it failed.
        self.total = match (function, std::mem::replace(&mut self.total, Total::Failed), value) {
            // These three fail on a type error. The others skip it.
            (Sum | Avg | GroupConcat { .. }, _, None) | (_, Total::Failed, _) => Total::Failed,
            (Sum | Avg, total, Some(value)) => match (total, terms.as_number(value)) {
                (Total::Sum(sum), Some(number)) => Total::Sum(sum.add(&number)),
                (_, number) => number.map_or(Total::Failed, Total::Sum),
            },
            (Min, Total::Term(least), Some(value)) if order(terms, value, least).is_lt() => Total::Term(value),
            (Max, Total::Term(most), Some(value)) if order(terms, value, most).is_gt() => Total::Term(value),
            (Min | Max | Sample, Total::Nothing, Some(value)) => Total::Term(value),
            (GroupConcat { separator }, total, Some(value)) => {
                let text = match terms.view(value) {
                    View::SmallInteger(number) => number.to_string(),
                    View::Iri(text) | View::Literal(text, _) | View::Tagged(text, _) => text.to_owned(),
                    _ => return 0,
                };
                grown = 2 * text.len() + 2;
                Total::Text(if let Total::Text(before) = total {
                    before + separator.as_deref().unwrap_or(" ") + &text
                } else {
                    text
                })
            }
            (Count | Min | Max | Sample | AggregateFunction::Custom(_), total, _) => total,
        };
        grown
    }

    /// [`Term::NONE`] for a type error.
    pub fn finish(self, function: &AggregateFunction, terms: &mut Terms) -> Term {
        match (function, self.total) {
            (AggregateFunction::Count, _) | (AggregateFunction::Sum | AggregateFunction::Avg, Total::Nothing) => {
                terms.integer(self.count)
            }
            (AggregateFunction::Avg, Total::Sum(sum)) => {
                sum.divide(&self.count.into()).map_or(Term::NONE, |mean| terms.number(&mean))
            }
            (AggregateFunction::GroupConcat { .. }, Total::Nothing) => terms.string(""),
            (_, Total::Sum(sum)) => terms.number(&sum),
            (_, Total::Term(term)) => term,
            (_, Total::Text(text)) => terms.string(&text),
            (_, Total::Nothing | Total::Failed) => Term::NONE,
        }
    }
}

/// `MIN` and `MAX` follow `ORDER BY`.
fn order(terms: &Terms, a: Term, b: Term) -> std::cmp::Ordering {
    match a.as_small_integer().zip(b.as_small_integer()) {
        Some((a, b)) => a.cmp(&b),
        None => terms.sort_key(a).compare(&terms.sort_key(b), terms),
    }
}
