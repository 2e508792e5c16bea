//! Solutions that are kept: `VALUES`, and subqueries that would otherwise run again for each row.

use super::operator::{Tuple, project};
use super::{Context, Operator, Place, Plan, Row, Slot};
use crate::budget::Charge;
use crate::collections::HashMap;
use crate::error::Result;
use crate::term::{Mask, Relation, Term, bit, columns};
use std::rc::Rc;

/// Rows over some slots, indexed on the columns that are bound in all of them.
pub(super) struct Rows {
    relation: Relation,
    /// The columns that no row leaves unbound.
    complete: Mask,
}

impl Rows {
    pub fn new(width: usize) -> Self {
        Self { relation: Relation::new(width), complete: (0..width).map(bit).sum() }
    }

    pub fn push(&mut self, row: &[Term]) {
        let unbound: Mask = (0..row.len()).filter(|&column| row[column].is_none()).map(bit).sum();
        self.complete &= !unbound;
        self.relation.push(row);
    }
}

pub(super) struct Values {
    slots: Vec<Slot>,
    rows: Rc<Rows>,
    input: Row,
    /// The input's values for `slots`.
    key: Tuple,
    /// How many terms of the matching rows have been read.
    position: usize,
}

impl Values {
    pub fn new(slots: Vec<Slot>, rows: Rows) -> Self {
        Self { slots, rows: rows.into(), input: Row::new(), key: Tuple::new(), position: 0 }
    }
}

impl<'p> Operator<'p> for Values {
    fn open(&mut self, _: &mut Context<'p>, input: &Row) -> Result<()> {
        self.input.clone_from(input);
        self.key = project(input, &self.slots);
        self.position = 0;
        Ok(())
    }

    fn next(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<bool> {
        // An unbound value agrees with any other, so only the complete columns can be looked up.
        let mask = columns(self.rows.complete).filter(|&column| !self.key[column].is_none()).map(bit).sum();
        let matching = self.rows.relation.matching(mask, &self.key);
        let stride = self.rows.relation.stride();
        for values in matching[self.position..].chunks_exact(stride) {
            context.session.step()?;
            self.position += stride;
            row.clone_from(&self.input);
            if self.slots.iter().zip(values).all(|(&slot, &value)| Place::Variable(slot).bind(row, value)) {
                context.solutions += 1;
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Runs a pattern once for each tuple of the values that it may see.
pub(super) struct Cached<'p> {
    inner: Plan<'p>,
    visible: Vec<Slot>,
    known: HashMap<Tuple, Rc<Rows>>,
    /// Joins the kept rows with the whole input.
    values: Values,
    charge: Charge,
}

impl<'p> Cached<'p> {
    pub fn new(inner: Plan<'p>, visible: Vec<Slot>, outputs: Vec<Slot>, charge: Charge) -> Self {
        Self { inner, visible, known: HashMap::default(), values: Values::new(outputs, Rows::new(0)), charge }
    }

    fn run(&mut self, context: &mut Context<'p>, input: &Row) -> Result<Rows> {
        let mut row = vec![Term::NONE; input.len()];
        for &slot in &self.visible {
            row[slot] = input[slot];
        }
        let mut rows = Rows::new(self.values.slots.len());
        self.inner.open(context, &row)?;
        while self.inner.next(context, &mut row)? {
            rows.push(&project(&row, &self.values.slots));
            self.charge.add(8 * rows.relation.stride());
        }
        self.charge.add(256);
        Ok(rows)
    }
}

impl<'p> Operator<'p> for Cached<'p> {
    fn open(&mut self, context: &mut Context<'p>, input: &Row) -> Result<()> {
        let key = project(input, &self.visible);
        if !self.known.contains_key(&key) {
            let rows = self.run(context, input)?;
            self.known.insert(key.clone(), rows.into());
        }
        self.values.rows = Rc::clone(&self.known[&key]);
        self.values.open(context, input)
    }

    fn next(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<bool> {
        self.values.next(context, row)
    }
}
