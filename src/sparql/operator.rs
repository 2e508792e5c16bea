//! The operators that pass solutions on one at a time.

use super::expression::Expression;
use super::{Context, Operator, Place, Plan, Row, Slot};
use crate::budget::Charge;
use crate::collections::HashSet;
use crate::error::Result;
use crate::term::Term;
use smallvec::SmallVec;

pub(super) type Tuple = SmallVec<[Term; 4]>;

pub(super) fn project(row: &[Term], slots: &[Slot]) -> Tuple {
    slots.iter().map(|&slot| row[slot]).collect()
}

/// About what a hash table needs for one tuple.
pub(super) fn tuple_bytes(width: usize) -> usize {
    2 * size_of::<Tuple>() + if width > 4 { 4 * width } else { 0 }
}

/// Hides from a pattern the input's values that it must not see, and joins with them afterwards.
pub(super) struct Scoped<'p> {
    pub inner: Plan<'p>,
    pub visible: Vec<Slot>,
    pub input: Row,
}

impl<'p> Operator<'p> for Scoped<'p> {
    fn open(&mut self, context: &mut Context<'p>, input: &Row) -> Result<()> {
        // `self.input` first serves as the masked row, which saves an allocation for each opening.
        self.input.clear();
        self.input.resize(input.len(), Term::NONE);
        for &slot in &self.visible {
            self.input[slot] = input[slot];
        }
        self.inner.open(context, &self.input)?;
        self.input.clone_from(input);
        Ok(())
    }

    fn next(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<bool> {
        while self.inner.next(context, row)? {
            if self.input.iter().enumerate().all(|(slot, &value)| Place::Variable(slot).bind(row, value)) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Each operand runs with the solution of those before it.
pub(super) struct Join<'p> {
    pub operands: Vec<Plan<'p>>,
    pub current: usize,
}

impl<'p> Operator<'p> for Join<'p> {
    fn open(&mut self, context: &mut Context<'p>, input: &Row) -> Result<()> {
        self.current = 0;
        self.operands[0].open(context, input)
    }

    fn next(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<bool> {
        loop {
            context.session.step()?;
            match self.operands[self.current].next(context, row)? {
                true if self.current + 1 == self.operands.len() => return Ok(true),
                true => {
                    self.current += 1;
                    self.operands[self.current].open(context, row)?;
                }
                false if self.current == 0 => return Ok(false),
                false => self.current -= 1,
            }
        }
    }
}

pub(super) struct Union<'p> {
    pub operands: Vec<Plan<'p>>,
    pub current: usize,
    pub input: Row,
}

impl<'p> Operator<'p> for Union<'p> {
    fn open(&mut self, context: &mut Context<'p>, input: &Row) -> Result<()> {
        self.current = 0;
        self.input.clone_from(input);
        self.operands[0].open(context, input)
    }

    fn next(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<bool> {
        while !self.operands[self.current].next(context, row)? {
            if self.current + 1 == self.operands.len() {
                return Ok(false);
            }
            self.current += 1;
            self.operands[self.current].open(context, &self.input)?;
        }
        Ok(true)
    }
}

/// The right side of `OPTIONAL`: its solutions, or else the input.
pub(super) struct Optional<'p> {
    pub inner: Plan<'p>,
    pub condition: Option<Expression<'p>>,
    pub input: Row,
    pub matched: bool,
}

impl<'p> Operator<'p> for Optional<'p> {
    fn open(&mut self, context: &mut Context<'p>, input: &Row) -> Result<()> {
        self.matched = false;
        self.input.clone_from(input);
        self.inner.open(context, input)
    }

    fn next(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<bool> {
        while self.inner.next(context, row)? {
            if self.condition.as_mut().map_or(Ok(true), |condition| condition.holds(context, row))? {
                self.matched = true;
                return Ok(true);
            }
        }
        if std::mem::replace(&mut self.matched, true) {
            return Ok(false);
        }
        // That nothing matched is known only if no limit cut the search.
        context.session.ensure_exhaustive()?;
        row.clone_from(&self.input);
        Ok(true)
    }
}

/// What one row must pass, or gains.
pub(super) enum Test<'p> {
    Filter(Expression<'p>),
    /// Gives the place the expression's value, or checks that it has it.
    Bind(Place, Expression<'p>),
    Minus(Minus<'p>),
}

/// The right side of `MINUS`.
pub(super) struct Minus<'p> {
    pub right: Plan<'p>,
    /// The variables that both sides may bind.
    pub shared: Vec<Slot>,
    /// Those of them that the right side always binds.
    pub certain: Vec<Slot>,
}

impl<'p> Minus<'p> {
    /// Whether no solution of the right side shares a variable with `input` and agrees with it.
    ///
    /// `row` comes as a copy of `input`, and is one again if that is kept.
    fn keeps(&mut self, context: &mut Context<'p>, input: &Row, row: &mut Row) -> Result<bool> {
        let is_bound = |slot: &Slot| !input[*slot].is_none();
        if !self.shared.iter().any(is_bound) {
            return Ok(true);
        }
        // A value that is passed in comes back whether or not the right side binds it. That is harmless only where
        // the two are sure to share a variable.
        if !self.certain.iter().any(is_bound) {
            for &slot in &self.shared {
                row[slot] = Term::NONE;
            }
        }
        self.right.open(context, row)?;
        while self.right.next(context, row)? {
            let in_both = || self.shared.iter().copied().filter(|slot| is_bound(slot) && !row[*slot].is_none());
            if in_both().next().is_some() && in_both().all(|slot| row[slot] == input[slot]) {
                return Ok(false);
            }
        }
        context.session.ensure_exhaustive()?;
        row.clone_from(input);
        Ok(true)
    }
}

/// Its input, if that passes a test.
pub(super) struct Step<'p> {
    pub test: Test<'p>,
    pub input: Row,
    pub done: bool,
}

impl<'p> Operator<'p> for Step<'p> {
    fn open(&mut self, _: &mut Context<'p>, input: &Row) -> Result<()> {
        self.done = false;
        self.input.clone_from(input);
        Ok(())
    }

    fn next(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<bool> {
        if std::mem::replace(&mut self.done, true) {
            return Ok(false);
        }
        row.clone_from(&self.input);
        match &mut self.test {
            Test::Filter(condition) => condition.holds(context, row),
            Test::Bind(place, expression) => {
                // After a type error the row goes on without the value.
                Ok(expression.evaluate(context, row)?.is_none_or(|value| place.bind(row, value)))
            }
            Test::Minus(minus) => minus.keeps(context, &self.input, row),
        }
    }
}

pub(super) struct Distinct<'p> {
    pub inner: Plan<'p>,
    pub slots: Vec<Slot>,
    pub seen: HashSet<Tuple>,
    pub charge: Charge,
}

impl<'p> Operator<'p> for Distinct<'p> {
    fn open(&mut self, context: &mut Context<'p>, input: &Row) -> Result<()> {
        self.seen = HashSet::default();
        self.inner.open(context, input)
    }

    fn next(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<bool> {
        while self.inner.next(context, row)? {
            if self.seen.insert(project(row, &self.slots)) {
                self.charge.set(self.seen.len() * tuple_bytes(self.slots.len()));
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// `OFFSET` and `LIMIT`: the solutions from number `start` up to, but without, number `end`.
pub(super) struct Slice<'p> {
    pub inner: Plan<'p>,
    pub start: usize,
    pub end: usize,
    pub position: usize,
}

impl<'p> Operator<'p> for Slice<'p> {
    fn open(&mut self, context: &mut Context<'p>, input: &Row) -> Result<()> {
        self.position = 0;
        self.inner.open(context, input)
    }

    fn next(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<bool> {
        while self.position < self.end && self.start < self.end && self.inner.next(context, row)? {
            self.position += 1;
            if self.position > self.start {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
