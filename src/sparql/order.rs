//! `ORDER BY`.

use super::expression::Expression;
use super::{Context, Operator, Plan, Row};
use crate::budget::Charge;
use crate::error::Result;
use crate::term::{SortKey, Term};
use std::cmp::Ordering;

pub(super) struct OrderBy<'p> {
    pub inner: Plan<'p>,
    /// Each with whether it descends.
    pub keys: Vec<(Expression<'p>, bool)>,
    /// The last solution first.
    pub sorted: Option<Vec<(Vec<SortKey>, Row)>>,
    pub charge: Charge,
}

impl<'p> OrderBy<'p> {
    fn sort(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<Vec<(Vec<SortKey>, Row)>> {
        let mut rows = Vec::new();
        self.charge.set(0);
        while self.inner.next(context, row)? {
            let mut keys = Vec::with_capacity(self.keys.len());
            for (expression, _) in &mut self.keys {
                let value = expression.evaluate(context, row)?.unwrap_or(Term::NONE);
                keys.push(context.session.terms.sort_key(value));
            }
            self.charge.add(96 + size_of_val(&*keys) + size_of_val(&**row));
            rows.push((keys, row.clone()));
        }
        context.session.ensure_exhaustive()?;
        rows.sort_by(|(a, _), (b, _)| {
            let mut orders = a.iter().zip(b).zip(&self.keys).map(|((a, b), (_, descends))| {
                let order = a.compare(b, &context.session.terms);
                if *descends { order.reverse() } else { order }
            });
            orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
        });
        rows.reverse();
        Ok(rows)
    }
}

impl<'p> Operator<'p> for OrderBy<'p> {
    fn open(&mut self, context: &mut Context<'p>, input: &Row) -> Result<()> {
        self.sorted = None;
        self.inner.open(context, input)
    }

    fn next(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<bool> {
        if self.sorted.is_none() {
            self.sorted = Some(self.sort(context, row)?);
        }
        Ok(self.sorted.as_mut().and_then(Vec::pop).map(|next| *row = next.1).is_some())
    }
}
