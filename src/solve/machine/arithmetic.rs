//! Compiled arithmetic. Integers of 64 bits take the shortest way, finite floats the next, and all else the general
//! one, with the same outcome.

use super::Machine;
use crate::builtin::prolog::arithmetic::{Function, Numeric};
use crate::builtin::prolog::{Accepted, Heap};
use crate::error::Result;
use crate::solve::Session;
use crate::solve::code::Address;
use crate::solve::steps::{Application, Expression, Slot, StepId, Steps};
use crate::term::unify::Value;

/// A number that needs no allocation.
#[derive(Clone, Copy)]
enum Scalar {
    Integer(i64),
    Float(f64),
}

impl Scalar {
    #[inline(always)]
    fn to_f64(self) -> f64 {
        match self {
            Self::Integer(integer) => integer as f64,
            Self::Float(float) => float,
        }
    }
}

/// `slots` are those of the frame.
fn general_value(heap: &mut Heap<'_>, steps: &Steps<'_>, slots: &[Value], expression: Expression) -> Result<Numeric> {
    match expression {
        Expression::Integer(integer) => Ok(Numeric::Integer(integer.into())),
        Expression::Slot(slot) => heap.evaluate(slots[slot as usize]),
        Expression::Application(position) => general_result(heap, steps, slots, steps.applications[position as usize]),
    }
}

fn general_result(
    heap: &mut Heap<'_>,
    steps: &Steps<'_>,
    slots: &[Value],
    application: Application,
) -> Result<Numeric> {
    let first = general_value(heap, steps, slots, application.first)?;
    let second = general_value(heap, steps, slots, application.second)?;
    heap.apply(application.function, &[first, second])
}

impl<'p> Machine<'p> {
    /// The value, if it and all its parts are integers of 64 bits.
    #[inline(always)]
    pub(super) fn integer(&self, steps: &Steps<'p>, expression: Expression) -> Option<i64> {
        match expression {
            Expression::Integer(integer) => Some(integer.into()),
            Expression::Slot(slot) => self.resolved(slot).as_integer(),
            Expression::Application(position) => self.inner_integer(steps, position),
        }
    }

    #[inline(always)]
    fn integer_result(&self, steps: &Steps<'p>, application: Application) -> Option<i64> {
        application
            .function
            .of_integers(self.integer(steps, application.first)?, self.integer(steps, application.second)?)
    }

    #[inline(never)]
    fn inner_integer(&self, steps: &Steps<'p>, position: u32) -> Option<i64> {
        self.integer_result(steps, steps.applications[position as usize])
    }

    #[inline(always)]
    fn scalar(&self, steps: &Steps<'p>, expression: Expression) -> Option<Scalar> {
        match expression {
            Expression::Integer(integer) => Some(Scalar::Integer(integer.into())),
            Expression::Slot(slot) => {
                let value = self.resolved(slot);
                value.as_float().map(Scalar::Float).or_else(|| value.as_integer().map(Scalar::Integer))
            }
            Expression::Application(position) => self.scalar_result(steps, &steps.applications[position as usize]),
        }
    }

    #[inline(never)]
    fn scalar_result(&self, steps: &Steps<'p>, application: &Application) -> Option<Scalar> {
        let function = application.function;
        match (self.scalar(steps, application.first)?, self.scalar(steps, application.second)?) {
            (Scalar::Integer(a), Scalar::Integer(b)) => function.of_integers(a, b).map(Scalar::Integer),
            (a, b) => function.of_finite_floats(a.to_f64(), b.to_f64()).map(Scalar::Float),
        }
    }

    #[inline(always)]
    pub(super) fn evaluate(
        &mut self,
        session: &mut Session<'p>,
        application: Application,
        step: StepId,
    ) -> Result<Value> {
        match self.integer_result(&session.code.steps, application).and_then(Value::integer) {
            Some(value) => Ok(value),
            None => self.evaluate_slowly(session, application, step),
        }
    }

    #[inline(always)]
    pub(super) fn offset(&mut self, session: &mut Session<'p>, from: Slot, by: i32, step: StepId) -> Result<Value> {
        // An integer in a value has only 60 bits, so the sum cannot overflow.
        if let Some(value) = self.resolved(from).as_integer().and_then(|from| Value::integer(from + i64::from(by))) {
            return Ok(value);
        }
        let sum =
            Application { function: Function::Add, first: Expression::Slot(from), second: Expression::Integer(by) };
        self.evaluate_slowly(session, sum, step)
    }

    #[inline(never)]
    fn evaluate_slowly(&mut self, session: &mut Session<'p>, application: Application, step: StepId) -> Result<Value> {
        if let Some(Scalar::Float(float)) = self.scalar_result(&session.code.steps, &application)
            && let Some(value) = Value::float(float)
        {
            return Ok(value);
        }
        self.with_heap(session, Address::of_step(step), |heap, steps, slots| {
            Ok(general_result(heap, steps, slots, application)?.into_value(heap.terms))
        })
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
        if let Some(a) = self.integer(steps, left)
            && let Some(b) = self.integer(steps, right)
        {
            return Ok(accepted.has(a.cmp(&b)));
        }
        self.compare_slowly(session, accepted, [left, right], step)
    }

    #[inline(never)]
    fn compare_slowly(
        &mut self,
        session: &mut Session<'p>,
        accepted: Accepted,
        [left, right]: [Expression; 2],
        step: StepId,
    ) -> Result<bool> {
        let steps = &session.code.steps;
        let order = match self.scalar(steps, left).zip(self.scalar(steps, right)) {
            Some((Scalar::Integer(a), Scalar::Integer(b))) => Some(a.cmp(&b)),
            Some((a, b)) => a.to_f64().partial_cmp(&b.to_f64()),
            None => self.with_heap(session, Address::of_step(step), |heap, steps, slots| {
                Ok(general_value(heap, steps, slots, left)?.compare(&general_value(heap, steps, slots, right)?))
            })?,
        };
        Ok(order.map_or(accepted.is_inequality(), |order| accepted.has(order)))
    }
}
