//! Compiled arithmetic. Integers of 64 bits take the shortest way, finite floats the next, and all else the general
//! one, with the same outcome.

use super::Machine;
use super::environment::Slots;
use crate::builtin::OnIntegers;
use crate::builtin::prolog::arithmetic::Numeric;
use crate::builtin::prolog::{Accepted, Heap};
use crate::error::Result;
use crate::solve::Session;
use crate::solve::code::Address;
use crate::solve::steps::{Application, Expression, StepId, Steps};
use crate::term::unify::Value;
use crate::term::{Term, Terms};
use std::cmp::Ordering;

/// A number that needs no allocation.
#[derive(Clone, Copy)]
enum Scalar {
    Integer(i64),
    Float(f64),
}

impl Scalar {
    #[inline(always)]
    fn as_float(self) -> Option<f64> {
        if let Self::Float(float) = self { Some(float) } else { None }
    }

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

impl Slots<'_> {
    /// The value, if it and all its parts are integers of 64 bits.
    #[inline(always)]
    pub(super) fn integer(self, steps: &Steps<'_>, expression: Expression) -> Option<i64> {
        match expression {
            Expression::Integer(integer) => Some(integer.into()),
            Expression::Slot(slot) => self.resolved(slot).as_integer(),
            Expression::Application(position) => self.inner_integer(steps, position),
        }
    }

    #[inline(always)]
    fn integer_result(self, steps: &Steps<'_>, application: Application) -> Option<i64> {
        application
            .function
            .of_integers(self.integer(steps, application.first)?, self.integer(steps, application.second)?)
    }

    #[inline(never)]
    fn inner_integer(self, steps: &Steps<'_>, position: u32) -> Option<i64> {
        self.integer_result(steps, steps.applications[position as usize])
    }

    #[inline(always)]
    fn scalar(self, steps: &Steps<'_>, expression: Expression) -> Option<Scalar> {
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
    fn scalar_result(self, steps: &Steps<'_>, application: &Application) -> Option<Scalar> {
        let function = application.function;
        match (self.scalar(steps, application.first)?, self.scalar(steps, application.second)?) {
            (Scalar::Integer(a), Scalar::Integer(b)) => function.of_integers(a, b).map(Scalar::Integer),
            (a, b) => function.of_finite_floats(a.to_f64(), b.to_f64()).map(Scalar::Float),
        }
    }

    /// The value, unless it takes [`Machine::evaluate_generally`].
    #[inline(always)]
    pub(super) fn evaluate(self, steps: &Steps<'_>, application: &Application) -> Option<Value> {
        match self.integer_result(steps, *application) {
            Some(integer) => Value::integer(integer),
            None => Value::float(self.scalar_result(steps, application)?.as_float()?),
        }
    }

    /// The order of the two values, unless it takes [`Machine::compare_generally`].
    #[inline(always)]
    pub(super) fn compare_numbers(self, steps: &Steps<'_>, left: Expression, right: Expression) -> Option<Ordering> {
        self.compare_integers(steps, left, right).or_else(|| self.compare_scalars(steps, left, right))
    }

    #[inline(always)]
    pub(super) fn compare_integers(self, steps: &Steps<'_>, left: Expression, right: Expression) -> Option<Ordering> {
        match (left, right) {
            (Expression::Slot(left), Expression::Slot(right)) => {
                self.resolved(left).compare_integers(self.resolved(right))
            }
            _ => Some(self.integer(steps, left)?.cmp(&self.integer(steps, right)?)),
        }
    }

    #[inline(never)]
    fn compare_scalars(self, steps: &Steps<'_>, left: Expression, right: Expression) -> Option<Ordering> {
        match (self.scalar(steps, left)?, self.scalar(steps, right)?) {
            (Scalar::Integer(a), Scalar::Integer(b)) => Some(a.cmp(&b)),
            (a, b) => a.to_f64().partial_cmp(&b.to_f64()),
        }
    }
}

impl<'p> Machine<'p> {
    pub(super) fn evaluate_generally(
        &mut self,
        session: &mut Session<'p>,
        application: Application,
        step: StepId,
    ) -> Result<Value> {
        self.with_heap(session, Address::of_step(step), |heap, steps, slots| {
            Ok(general_result(heap, steps, slots, application)?.into_value(heap.terms))
        })
    }

    pub(super) fn compare_generally(
        &mut self,
        session: &mut Session<'p>,
        accepted: Accepted,
        [left, right]: [Expression; 2],
        step: StepId,
    ) -> Result<bool> {
        let order = self.with_heap(session, Address::of_step(step), |heap, steps, slots| {
            Ok(general_value(heap, steps, slots, left)?.compare(&general_value(heap, steps, slots, right)?))
        })?;
        Ok(order.map_or(accepted.is_inequality(), |order| accepted.has(order)))
    }

    /// Whether a built-in of the other languages holds, if its [shortcut](crate::solve::code::Op::Shortcut) can tell.
    #[inline]
    pub(super) fn shortcut(&mut self, terms: &Terms, shortcut: OnIntegers, operands: &[Term]) -> Option<bool> {
        let integer = |term: Term| match Numeric::of(terms, self.bindings.resolve(self.in_frame(term)))? {
            Numeric::Integer(integer) => Some(integer),
            _ => None,
        };
        let [first, second] = [integer(operands[0])?, integer(operands[1])?];
        let function = match shortcut {
            OnIntegers::Comparison(accepted) => return Some(accepted.has(first.cmp(&second))),
            OnIntegers::Function(function) => function,
        };
        let result = Value::integer(function.of_integers(first, second)?)?;
        let object = self.bindings.resolve(self.in_frame(operands[2]));
        // Another kind of number may be equal in value, which only the built-in knows.
        (object.as_cell().is_some() || object.as_integer().is_some())
            .then(|| self.bindings.unify_unchecked(terms, object, result))
    }
}
