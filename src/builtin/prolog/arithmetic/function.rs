//! The arithmetic functions.

use super::Numeric;
use crate::error::Diagnostic;
use crate::term::{MAX_BITS, MAX_DIGITS, float_text};
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{FromPrimitive, One, Signed, ToPrimitive, Zero};
use std::cmp::Ordering;
use std::f64::consts;

type Computed = Result<Numeric, Diagnostic>;

#[derive(Clone, Copy)]
pub(crate) enum Function {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// `//`, which rounds towards zero.
    Quotient,
    /// `div`, which rounds down.
    FloorQuotient,
    Modulo,
    Remainder,
    Minimum,
    Maximum,
    ShiftLeft,
    ShiftRight,
    And,
    Or,
    Xor,
    Gcd,
    Power,
    Identity,
    Negate,
    Absolute,
    Sign,
    Complement,
    Successor,
    HighestBit,
    /// Makes an integer of a float. It has its position in [`ROUNDINGS`], as the next two have theirs.
    Round(u8),
    OfFloats(u8),
    Constant(u8),
}

type Rounding = fn(f64) -> f64;
const ROUNDINGS: [(&str, Rounding); 6] = [
    ("integer", f64::round),
    ("round", f64::round),
    ("truncate", f64::trunc),
    ("trunc", f64::trunc),
    ("floor", f64::floor),
    ("ceiling", f64::ceil),
];

/// A name, an arity, and the function, which ignores a second argument that it does not have.
type OfFloats = (&'static str, usize, fn(f64, f64) -> f64);
const OF_FLOATS: [OfFloats; 24] = [
    ("float", 1, |x, _| x),
    ("float_integer_part", 1, |x, _| x.trunc()),
    ("float_fractional_part", 1, |x, _| x.fract()),
    ("sqrt", 1, |x, _| x.sqrt()),
    ("exp", 1, |x, _| x.exp()),
    ("log", 1, |x, _| x.ln()),
    ("log2", 1, |x, _| x.log2()),
    ("log10", 1, |x, _| x.log10()),
    ("log", 2, |base, x| x.ln() / base.ln()),
    ("sin", 1, |x, _| x.sin()),
    ("cos", 1, |x, _| x.cos()),
    ("tan", 1, |x, _| x.tan()),
    ("asin", 1, |x, _| x.asin()),
    ("acos", 1, |x, _| x.acos()),
    ("atan", 1, |x, _| x.atan()),
    ("atan", 2, f64::atan2),
    ("atan2", 2, f64::atan2),
    ("sinh", 1, |x, _| x.sinh()),
    ("cosh", 1, |x, _| x.cosh()),
    ("tanh", 1, |x, _| x.tanh()),
    ("asinh", 1, |x, _| x.asinh()),
    ("acosh", 1, |x, _| x.acosh()),
    ("atanh", 1, |x, _| x.atanh()),
    ("copysign", 2, f64::copysign),
];

const CONSTANTS: [(&str, Numeric); 8] = [
    ("pi", Numeric::Float(consts::PI)),
    ("e", Numeric::Float(consts::E)),
    ("inf", Numeric::Float(f64::INFINITY)),
    ("infinite", Numeric::Float(f64::INFINITY)),
    ("nan", Numeric::Float(f64::NAN)),
    ("epsilon", Numeric::Float(f64::EPSILON)),
    ("max_integer", Numeric::Integer(i64::MAX)),
    ("min_integer", Numeric::Integer(i64::MIN)),
];

fn error(cause: &str) -> Diagnostic {
    Diagnostic::new(format!("arithmetic error: {cause}"))
}

fn within_size(bits: u64) -> Result<(), Diagnostic> {
    if bits <= MAX_BITS {
        Ok(())
    } else {
        Err(Diagnostic::new(format!("a number would have more than {MAX_DIGITS} digits")))
    }
}

/// A float result. It may be infinite or NaN only if an operand was.
fn float(result: f64, first: &Numeric, second: &Numeric) -> Computed {
    let has =
        |test: fn(f64) -> bool| [first, second].iter().any(|operand| matches!(operand, Numeric::Float(x) if test(*x)));
    match result {
        _ if result.is_nan() && !has(f64::is_nan) => Err(error("the result is undefined")),
        _ if result.is_infinite() && !has(f64::is_infinite) => Err(error("the result is too large for a float")),
        _ => Ok(Numeric::Float(result)),
    }
}

fn shifted_left(integer: BigInt, places: &BigInt) -> Computed {
    let count = places.abs().to_u64().unwrap_or(u64::MAX);
    if places.is_negative() || integer.is_zero() {
        let bits = integer.bits();
        return Ok((integer >> count.min(bits + 1)).into());
    }
    within_size(integer.bits().saturating_add(count))?;
    Ok((integer << count).into())
}

fn power(base: BigInt, exponent: &BigInt) -> Computed {
    if base.is_zero() && exponent.is_negative() {
        return Err(error("division by zero"));
    }
    // For 0, 1 and -1 only the exponent's parity matters, and whether it is 0.
    if base.abs() <= BigInt::one() {
        return Ok(base.pow(if exponent.is_zero() { 0 } else { 2 - u32::from(exponent.is_odd()) }).into());
    }
    if exponent.is_negative() {
        return Ok(Numeric::Float(Numeric::from(base).to_f64().powf(Numeric::from(exponent.clone()).to_f64())));
    }
    let times = exponent.to_u32().unwrap_or(u32::MAX);
    within_size((base.bits() - 1).saturating_mul(times.into()))?;
    let result = base.pow(times);
    within_size(result.bits())?;
    Ok(result.into())
}

impl Function {
    pub fn find(name: &str, arity: usize) -> Option<Self> {
        Some(match (name, arity) {
            ("+" | "plus", 2) => Self::Add,
            ("-", 2) => Self::Subtract,
            ("*", 2) => Self::Multiply,
            ("/", 2) => Self::Divide,
            ("//", 2) => Self::Quotient,
            ("div", 2) => Self::FloorQuotient,
            ("mod", 2) => Self::Modulo,
            ("rem", 2) => Self::Remainder,
            ("min", 2) => Self::Minimum,
            ("max", 2) => Self::Maximum,
            ("<<", 2) => Self::ShiftLeft,
            (">>", 2) => Self::ShiftRight,
            ("/\\", 2) => Self::And,
            ("\\/", 2) => Self::Or,
            ("xor", 2) => Self::Xor,
            ("gcd", 2) => Self::Gcd,
            ("**" | "^", 2) => Self::Power,
            ("+", 1) => Self::Identity,
            ("-", 1) => Self::Negate,
            ("abs", 1) => Self::Absolute,
            ("sign", 1) => Self::Sign,
            ("\\", 1) => Self::Complement,
            ("succ", 1) => Self::Successor,
            ("msb", 1) => Self::HighestBit,
            (_, 0) => Self::Constant(CONSTANTS.iter().position(|constant| constant.0 == name)? as u8),
            _ => match ROUNDINGS.iter().position(|rounding| rounding.0 == name && arity == 1) {
                Some(position) => Self::Round(position as u8),
                None => Self::OfFloats(OF_FLOATS.iter().position(|known| (known.0, known.1) == (name, arity))? as u8),
            },
        })
    }

    /// The result for two integers, where it is an integer of 64 bits and easily had. That is nearly always.
    #[inline(always)]
    pub fn of_integers(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Divide => (a.checked_rem(b)? == 0).then(|| a / b),
            Self::Quotient => a.checked_div(b),
            Self::FloorQuotient if b > 0 => Some(a.div_euclid(b)),
            Self::Modulo if b > 0 => Some(a.rem_euclid(b)),
            Self::Remainder => a.checked_rem(b),
            Self::Minimum => Some(a.min(b)),
            Self::Maximum => Some(a.max(b)),
            Self::ShiftLeft if (0..63).contains(&b) => a.checked_mul(1 << b),
            Self::ShiftRight if (0..64).contains(&b) => Some(a >> b),
            Self::And => Some(a & b),
            Self::Or => Some(a | b),
            Self::Xor => Some(a ^ b),
            Self::Power => a.checked_pow(b.try_into().ok()?),
            Self::Identity | Self::Round(_) => Some(a),
            Self::Negate => a.checked_neg(),
            Self::Absolute => a.checked_abs(),
            Self::Sign => Some(a.signum()),
            Self::Complement => Some(!a),
            _ => None,
        }
    }

    /// The result where an argument is a float, if it is a finite float and easily had.
    #[inline(always)]
    pub fn of_finite_floats(self, a: f64, b: f64) -> Option<f64> {
        let result = match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Identity => a,
            Self::Negate => -a,
            Self::Absolute => a.abs(),
            Self::OfFloats(position) => OF_FLOATS[usize::from(position)].2(a, b),
            _ => return None,
        };
        result.is_finite().then_some(result)
    }

    pub(super) fn apply(self, first: &Numeric, second: &Numeric) -> Computed {
        if let (&Numeric::Integer(a), &Numeric::Integer(b)) = (first, second)
            && let Some(result) = self.of_integers(a, b)
        {
            return Ok(Numeric::Integer(result));
        }
        let is_float = |number: &Numeric| matches!(number, Numeric::Float(_));
        match self {
            Self::Constant(position) => Ok(CONSTANTS[usize::from(position)].1.clone()),
            Self::Identity => Ok(first.clone()),
            Self::OfFloats(position) => {
                float(OF_FLOATS[usize::from(position)].2(first.to_f64(), second.to_f64()), first, second)
            }
            Self::Minimum | Self::Maximum => {
                let wanted = if matches!(self, Self::Minimum) { Ordering::Less } else { Ordering::Greater };
                // Of two equal numbers the float is taken, and NaN before any.
                let takes_first = match first.compare(second) {
                    Some(Ordering::Equal) => is_float(first),
                    Some(order) => order == wanted,
                    None => first.to_f64().is_nan(),
                };
                Ok(if takes_first { first } else { second }.clone())
            }
            _ if is_float(first) || is_float(second) => self.of_floats(first, second),
            _ => self.of_big_integers(first.to_big().unwrap_or_default(), second.to_big().unwrap_or_default()),
        }
    }

    fn of_floats(self, first: &Numeric, second: &Numeric) -> Computed {
        let a = first.to_f64();
        let b = second.to_f64();
        let result = match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide if b == 0.0 && a != 0.0 => return Err(error("division by zero")),
            Self::Divide => a / b,
            Self::Power => a.powf(b),
            Self::Negate => -a,
            Self::Absolute => a.abs(),
            Self::Sign if a == 0.0 => 0.0,
            Self::Sign => a.signum(),
            Self::Round(position) => {
                let rounded = BigInt::from_f64(ROUNDINGS[usize::from(position)].1(a));
                return rounded.map(Numeric::from).ok_or_else(|| error("the result is undefined"));
            }
            _ => {
                let culprit = float_text(if matches!(first, Numeric::Float(_)) { a } else { b });
                return Err(Diagnostic::new(format!("type error: expected an integer, found {culprit}")));
            }
        };
        float(result, first, second)
    }

    fn of_big_integers(self, a: BigInt, b: BigInt) -> Computed {
        Ok(Numeric::from(match self {
            Self::Divide | Self::Quotient | Self::FloorQuotient | Self::Modulo | Self::Remainder if b.is_zero() => {
                return Err(error("division by zero"));
            }
            Self::Divide if !a.is_multiple_of(&b) => {
                let quotient = BigRational::new_raw(a, b).to_f64().unwrap_or(f64::NAN);
                return float(quotient, &Numeric::Integer(0), &Numeric::Integer(0));
            }
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => within_size(a.bits() + b.bits()).map(|()| a * b)?,
            Self::Divide | Self::Quotient => a / b,
            Self::FloorQuotient => a.div_floor(&b),
            Self::Modulo => a.mod_floor(&b),
            Self::Remainder => a % b,
            Self::ShiftLeft => return shifted_left(a, &b),
            Self::ShiftRight => return shifted_left(a, &-b),
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::Gcd => a.gcd(&b),
            Self::Power => return power(a, &b),
            Self::Negate => -a,
            Self::Absolute => a.abs(),
            Self::Sign => a.signum(),
            Self::Complement => !a,
            Self::Successor => a + 1,
            Self::HighestBit if a.is_positive() => (a.bits() - 1).into(),
            Self::HighestBit => return Err(error("the result is undefined")),
            Self::Round(_) | Self::Identity => a,
            Self::Minimum | Self::Maximum | Self::OfFloats(_) | Self::Constant(_) => unreachable!("`apply` has these"),
        }))
    }
}
