//! `is/2` and the comparisons. Integers have no bound, and every other number counts as a float.

mod function;

pub(crate) use function::Function;

use super::Heap;
use crate::budget::with_stack;
use crate::error::{Diagnostic, Result};
use crate::term::unify::{Descent, Value};
use crate::term::{Number, Terms, View, vocab};
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};
use std::cmp::Ordering;

#[derive(Clone)]
pub(crate) enum Numeric {
    Integer(i64),
    /// One that is no [`Self::Integer`].
    Big(BigInt),
    Float(f64),
}

impl From<BigInt> for Numeric {
    fn from(integer: BigInt) -> Self {
        integer.to_i64().map_or(Self::Big(integer), Self::Integer)
    }
}

impl From<Number> for Numeric {
    fn from(number: Number) -> Self {
        if let Number::Integer(integer) = number { integer.into() } else { Self::Float(number.to_f64()) }
    }
}

impl Numeric {
    /// The number that a resolved value is.
    #[inline]
    pub fn of(terms: &Terms, value: Value) -> Option<Self> {
        if let Some(number) = value.as_integer().map(Self::Integer).or(value.as_float().map(Self::Float)) {
            return Some(number);
        }
        match terms.view(Some(value.term()).filter(|term| term.is_ground())?) {
            View::Literal(text, vocab::INTEGER) => {
                text.parse().ok().map(Self::Integer).or_else(|| terms.as_number(value.term()).map(Self::from))
            }
            _ => terms.as_float(value.term()).map(Self::Float),
        }
    }

    pub fn into_value(self, terms: &mut Terms) -> Value {
        match self {
            Self::Integer(integer) => Value::integer(integer).unwrap_or_else(|| Value::ground(terms.integer(integer))),
            Self::Float(float) => Value::float(float).unwrap_or_else(|| Value::ground(terms.float(float))),
            Self::Big(integer) => Value::ground(terms.number(&Number::Integer(integer))),
        }
    }

    fn to_f64(&self) -> f64 {
        match self {
            Self::Integer(integer) => *integer as f64,
            Self::Big(integer) => integer.to_f64().unwrap_or(f64::NAN),
            Self::Float(float) => *float,
        }
    }

    fn to_big(&self) -> Option<BigInt> {
        match self {
            Self::Integer(integer) => Some((*integer).into()),
            Self::Big(integer) => Some(integer.clone()),
            Self::Float(_) => None,
        }
    }

    pub(super) fn is_negative(&self) -> bool {
        if let Self::Big(integer) = self { integer.is_negative() } else { self.to_f64() < 0.0 }
    }

    /// By value. NaN compares with nothing.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Integer(a), Self::Integer(b)) => Some(a.cmp(b)),
            (Self::Float(_), _) | (_, Self::Float(_)) => self.to_f64().partial_cmp(&other.to_f64()),
            _ => Some(self.to_big().cmp(&other.to_big())),
        }
    }

    /// A total order, in which no integer is rounded.
    pub(super) fn sort_order(&self, other: &Self) -> Ordering {
        let as_number = |number: &Self| number.to_big().map_or(Number::Double(number.to_f64()), Number::Integer);
        match (self, other) {
            (Self::Float(a), Self::Float(b)) if a == b => a.total_cmp(b),
            _ => self
                .compare(other)
                .filter(|order| order.is_ne())
                .unwrap_or_else(|| as_number(self).sort_order(&as_number(other))),
        }
    }
}

impl Heap<'_> {
    /// The value of a term as an arithmetic expression.
    #[inline]
    pub fn evaluate(&mut self, expression: Value) -> Result<Numeric> {
        self.evaluate_at(expression, Descent::START)
    }

    #[inline]
    fn evaluate_at(&mut self, expression: Value, descent: Descent) -> Result<Numeric> {
        let value = self.bindings.resolve(expression);
        Numeric::of(self.terms, value).map_or_else(|| with_stack(|| self.evaluate_function(value, descent)), Ok)
    }

    fn evaluate_function(&mut self, expression: Value, descent: Descent) -> Result<Numeric> {
        self.spend(1)?;
        let Some(descent) = descent.enter(expression).filter(|_| expression.as_cell().is_none()) else {
            return Err(self.mismatch("a number", expression));
        };
        let arguments = self.arguments(expression);
        let name = self.terms.atom_name(self.terms.parts(expression.term()).0);
        let Some(function) = name.as_ref().and_then(|name| Function::find(name, arguments.len())) else {
            return match (name.as_deref(), &arguments[..], self.terms.text(expression.term()).parse::<char>()) {
                (Some("[|]"), &[only, end], _) if end.term() == vocab::RDF_NIL => self.evaluate_at(only, descent),
                (None, [], Ok(character)) => Ok(Numeric::Integer(u32::from(character).into())),
                (Some(name), [_, ..], _) => {
                    Err(Diagnostic::new(format!("type error: {name}/{} is no arithmetic function", arguments.len()))
                        .into())
                }
                _ => Err(self.mismatch("a number", expression)),
            };
        };
        let mut operand = |position: usize| match arguments.get(position) {
            Some(&argument) => self.evaluate_at(argument, descent),
            None => Ok(Numeric::Integer(0)),
        };
        let operands = [operand(0)?, operand(1)?];
        self.apply(function, &operands)
    }

    /// A function with fewer than two arguments ignores the others.
    pub fn apply(&mut self, function: Function, [first, second]: &[Numeric; 2]) -> Result<Numeric> {
        let result = function.apply(first, second)?;
        if let Numeric::Big(integer) = &result {
            self.spend(integer.bits() as usize / 64)?;
        }
        Ok(result)
    }
}
