//! `GROUP BY` and the aggregates.

use super::expression::Expression;
use super::operator::{Tuple, project, tuple_bytes};
use super::{Context, Operator, Place, Plan, Row, Slot};
use crate::budget::Charge;
use crate::builtin::sparql::Accumulator;
use crate::collections::{HashSet, IndexMap};
use crate::error::Result;
use crate::term::vocab;
use spargebra::algebra::AggregateFunction;

pub(super) struct Aggregate<'p> {
    pub slot: Slot,
    pub function: AggregateFunction,
    /// `None` for `COUNT(*)`.
    pub expression: Option<Expression<'p>>,
    pub distinct: bool,
}

/// One aggregate of one group.
#[derive(Default)]
struct Tally {
    accumulator: Accumulator,
    /// For `DISTINCT`. Boxed, since there may be very many groups without it.
    seen: Option<Box<HashSet<Tuple>>>,
}

type Groups = IndexMap<Tuple, Vec<Tally>>;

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
        let new_group = || (0..count).map(|_| Tally::default()).collect::<Vec<_>>();
        let mut groups = Groups::default();
        // Without `GROUP BY` there is one group, even for no solutions.
        if self.keys.is_empty() {
            groups.insert(Tuple::new(), new_group());
        }
        self.charge.set(0);
        while self.inner.next(context, row)? {
            let tallies = if self.keys.is_empty() {
                &mut groups[0]
            } else {
                groups.entry(project(row, &self.keys)).or_insert_with(|| {
                    self.charge.add(64 + tuple_bytes(self.keys.len()) + count * size_of::<Tally>());
                    new_group()
                })
            };
            for (aggregate, Tally { accumulator, seen }) in self.aggregates.iter_mut().zip(tallies) {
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
                    if !seen.get_or_insert_default().insert(tuple) {
                        continue;
                    }
                    self.charge.add(bytes);
                }
                self.charge.add(accumulator.add(&aggregate.function, value, &context.session.terms));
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
        let Some((key, tallies)) = self.groups.as_mut().and_then(Iterator::next) else { return Ok(false) };
        row.clone_from(&self.input);
        for (&slot, value) in self.keys.iter().zip(key) {
            Place::Variable(slot).bind(row, value);
        }
        for (aggregate, Tally { accumulator, .. }) in self.aggregates.iter().zip(tallies) {
            row[aggregate.slot] = accumulator.finish(&aggregate.function, &mut context.session.terms);
        }
        context.solutions += 1;
        Ok(true)
    }
}
