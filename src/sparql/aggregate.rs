//! `GROUP BY` and the aggregates.

use super::expression::Expression;
use super::operator::{Tuple, project, tuple_bytes};
use super::{Context, Operator, Place, Plan, Row, Slot};
use crate::budget::Charge;
use crate::collections::{HashSet, IndexMap};
use crate::error::Result;
use crate::term::{Number, Term, Terms, View, vocab};
use spargebra::algebra::AggregateFunction;

pub(super) struct Aggregate<'p> {
    pub slot: Slot,
    pub function: AggregateFunction,
    /// `None` for `COUNT(*)`.
    pub expression: Option<Expression<'p>>,
    pub distinct: bool,
}

/// What an aggregate has made of its values so far.
enum Total {
    Nothing,
    /// A type error, which no later value mends.
    Failed,
    Sum(Number),
    Term(Term),
    Text(String),
}

/// One aggregate of one group.
struct Accumulator {
    count: i64,
    total: Total,
    /// For `DISTINCT`. Boxed, since there may be very many groups without it.
    seen: Option<Box<HashSet<Tuple>>>,
}

impl Accumulator {
    /// Gives the bytes that it has grown by.
    fn add(&mut self, function: &AggregateFunction, value: Option<Term>, terms: &Terms) -> usize {
        use AggregateFunction::{Avg, Count, GroupConcat, Max, Min, Sample, Sum};
        self.count += i64::from(value.is_some());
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

    fn finish(self, function: &AggregateFunction, terms: &mut Terms) -> Term {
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

type Groups = IndexMap<Tuple, Vec<Accumulator>>;

pub(super) struct Group<'p> {
    inner: Plan<'p>,
    keys: Vec<Slot>,
    /// What `COUNT(DISTINCT *)` compares.
    in_scope: Vec<Slot>,
    aggregates: Vec<Aggregate<'p>>,
    input: Row,
    groups: Option<<Groups as IntoIterator>::IntoIter>,
    charge: Charge,
}

impl<'p> Group<'p> {
    pub fn new(
        inner: Plan<'p>,
        keys: Vec<Slot>,
        in_scope: Vec<Slot>,
        aggregates: Vec<Aggregate<'p>>,
        charge: Charge,
    ) -> Self {
        Self { inner, keys, in_scope, aggregates, input: Row::new(), groups: None, charge }
    }

    fn collect(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<Groups> {
        let count = self.aggregates.len();
        let new_group =
            || (0..count).map(|_| Accumulator { count: 0, total: Total::Nothing, seen: None }).collect::<Vec<_>>();
        let mut groups = Groups::default();
        // Without `GROUP BY` there is one group, even for no solutions.
        if self.keys.is_empty() {
            groups.insert(Tuple::new(), new_group());
        }
        self.charge.set(0);
        while self.inner.next(context, row)? {
            let accumulators = if self.keys.is_empty() {
                &mut groups[0]
            } else {
                groups.entry(project(row, &self.keys)).or_insert_with(|| {
                    self.charge.add(64 + tuple_bytes(self.keys.len()) + count * size_of::<Accumulator>());
                    new_group()
                })
            };
            for (aggregate, accumulator) in self.aggregates.iter_mut().zip(accumulators) {
                let value = match &mut aggregate.expression {
                    Some(expression) => expression.evaluate(context, row)?,
                    // `COUNT(*)` counts every row, so any value will do.
                    None => Some(vocab::TRUE),
                };
                if aggregate.distinct {
                    let tuple = if aggregate.expression.is_some() {
                        value.into_iter().collect()
                    } else {
                        project(row, &self.in_scope)
                    };
                    let bytes = tuple_bytes(tuple.len());
                    if !accumulator.seen.get_or_insert_default().insert(tuple) {
                        continue;
                    }
                    self.charge.add(bytes);
                }
                match aggregate.function {
                    AggregateFunction::Count => accumulator.count += i64::from(value.is_some()),
                    _ => self.charge.add(accumulator.add(&aggregate.function, value, &context.session.terms)),
                }
            }
        }
        // A total over some of the solutions would be wrong, not merely incomplete.
        context.session.ensure_exhaustive()?;
        Ok(groups)
    }
}

impl<'p> Operator<'p> for Group<'p> {
    fn open(&mut self, context: &mut Context<'p>, input: &Row) -> Result<()> {
        self.groups = None;
        self.input.clone_from(input);
        self.inner.open(context, input)
    }

    fn next(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<bool> {
        if self.groups.is_none() {
            self.groups = Some(self.collect(context, row)?.into_iter());
        }
        let Some((key, accumulators)) = self.groups.as_mut().and_then(Iterator::next) else { return Ok(false) };
        row.clone_from(&self.input);
        for (&slot, value) in self.keys.iter().zip(key) {
            Place::Variable(slot).bind(row, value);
        }
        for (aggregate, accumulator) in self.aggregates.iter().zip(accumulators) {
            row[aggregate.slot] = accumulator.finish(&aggregate.function, &mut context.session.terms);
        }
        context.solutions += 1;
        Ok(true)
    }
}

/// `MIN` and `MAX` follow `ORDER BY`.
fn order(terms: &Terms, a: Term, b: Term) -> std::cmp::Ordering {
    match a.as_small_integer().zip(b.as_small_integer()) {
        Some((a, b)) => a.cmp(&b),
        None => terms.sort_key(a).compare(&terms.sort_key(b), terms),
    }
}
