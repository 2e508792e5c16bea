//! Compiled arithmetic. Integers of 64 bits take a short way, and all else the general one, with the same outcome.

use super::Machine;
use crate::builtin::prolog::arithmetic::Numeric;
use crate::builtin::prolog::{Accepted, Heap};
use crate::error::Result;
use crate::solve::Session;
use crate::solve::code::Address;
use crate::solve::steps::{Application, Expression, StepId, Steps};
use crate::term::unify::Value;

/// `slots` are those of the frame.
fn general_value(
    heap: &mut Heap<'_>,
    applications: &[Application],
    slots: &[Value],
    expression: Expression,
) -> Result<Numeric> {
    match expression {
        Expression::Integer(integer) => Ok(Numeric::Integer(integer.into())),
        Expression::Slot(slot) => heap.evaluate(slots[slot as usize]),
        Expression::Application(position) => {
            let Application { function, first, second } = applications[position as usize];
            let operands =
                [general_value(heap, applications, slots, first)?, general_value(heap, applications, slots, second)?];
            heap.apply(function, &operands)
        }
    }
}

impl<'p> Machine<'p> {
    /// The value, if it and all its parts are integers of 64 bits.
    #[inline(always)]
    pub(super) fn integer(&self, steps: &Steps<'p>, expression: Expression) -> Option<i64> {
        match expression {
            Expression::Integer(integer) => Some(integer.into()),
            Expression::Slot(slot) => self.resolved(slot).as_integer(),
            Expression::Application(position) => self.applied(steps, position),
        }
    }

    fn applied(&self, steps: &Steps<'p>, position: u32) -> Option<i64> {
        let Application { function, first, second } = steps.applications[position as usize];
        function.of_integers(self.integer(steps, first)?, self.integer(steps, second)?)
    }

    #[inline(never)]
    fn number(&mut self, session: &mut Session<'p>, expression: Expression, step: StepId) -> Result<Numeric> {
        self.with_heap(session, Address::of_step(step), |heap, steps, slots| {
            general_value(heap, &steps.applications, slots, expression)
        })
    }

    #[inline(always)]
    pub(super) fn evaluate(
        &mut self,
        session: &mut Session<'p>,
        expression: Expression,
        step: StepId,
    ) -> Result<Value> {
        match self.integer(&session.code.steps, expression).and_then(Value::integer) {
            Some(value) => Ok(value),
            None => Ok(self.number(session, expression, step)?.into_value(&mut session.terms)),
        }
    }

    #[inline(always)]
    pub(super) fn compare_numbers(
        &mut self,
        session: &mut Session<'p>,
        accepted: Accepted,
        [left, right]: [Expression; 2],
        step: StepId,
    ) -> Result<bool> {
        let steps = &session.code.steps;
        if let (Some(left), Some(right)) = (self.integer(steps, left), self.integer(steps, right)) {
            return Ok(accepted.has(left.cmp(&right)));
        }
        let order = self.number(session, left, step)?.compare(&self.number(session, right, step)?);
        Ok(order.map_or(accepted.is_inequality(), |order| accepted.has(order)))
    }
}
