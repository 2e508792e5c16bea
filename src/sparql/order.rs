//! `ORDER BY`.

use super::expression::Expression;
use super::{Context, Operator, Plan, Row};
use crate::budget::Charge;
use crate::error::Result;
use crate::term::{SortKey, Term, Terms};
use std::cmp::Ordering;

pub(super) struct OrderCondition<'p> {
    pub expression: Expression<'p>,
    pub descends: bool,
}

pub(super) struct KeyedRow {
    /// One for each condition, worked out once so that comparing is cheap.
    keys: Vec<SortKey>,
    row: Row,
}

pub(super) struct OrderBy<'p> {
    pub inner: Plan<'p>,
    pub conditions: Vec<OrderCondition<'p>>,
    /// The last solution first, so that the next can be popped.
    pub sorted: Option<Vec<KeyedRow>>,
    pub charge: Charge,
}

impl<'p> OrderBy<'p> {
    fn compare(&self, a: &KeyedRow, b: &KeyedRow, terms: &Terms) -> Ordering {
        for ((a, b), condition) in a.keys.iter().zip(&b.keys).zip(&self.conditions) {
            let order = a.compare(b, terms);
            if order.is_ne() {
                return if condition.descends { order.reverse() } else { order };
            }
        }
        Ordering::Equal
    }

    fn sort(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<Vec<KeyedRow>> {
        let mut rows = Vec::new();
        self.charge.set(0);
        while self.inner.next(context, row)? {
            let mut keys = Vec::with_capacity(self.conditions.len());
            for condition in &mut self.conditions {
                let value = condition.expression.evaluate(context, row)?.unwrap_or(Term::NONE);
                keys.push(context.session.terms.sort_key(value));
            }
            self.charge.add(96 + size_of_val(&*keys) + size_of_val(&**row));
            rows.push(KeyedRow { keys, row: row.clone() });
        }
        // A row that a limit hid might have come first.
        context.session.ensure_exhaustive()?;
        rows.sort_by(|a, b| self.compare(a, b, &context.session.terms));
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
        let Some(next) = self.sorted.as_mut().and_then(Vec::pop) else { return Ok(false) };
        *row = next.row;
        Ok(true)
    }
}
