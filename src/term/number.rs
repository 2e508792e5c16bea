//! XSD numbers, with unbounded integers and exact decimals.

use super::{Term, vocab};
use num_bigint::BigInt;
use num_integer::Integer as _;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};
use std::cmp::Ordering;
use std::fmt;

/// The size of one number, whether read or computed. Reading one takes time that grows with the square of its length.
pub(crate) const MAX_DIGITS: usize = 100_000;
pub(crate) const MAX_BITS: u64 = MAX_DIGITS as u64 * 3322 / 1000;

/// Places kept of a decimal quotient that does not end: as many as Oxigraph keeps.
const QUOTIENT_PLACES: u32 = 18;
/// A quotient under one part in this many keeps [`QUOTIENT_PLACES`] significant digits instead. Counting places would
/// leave it fewer digits than a double has, and in the end none.
const SMALL_QUOTIENT: u32 = 1000;

/// The variants are in the order in which XPath promotes them.
#[derive(Clone, Debug)]
pub(crate) enum Number {
    Integer(BigInt),
    /// Always has a finite decimal expansion.
    Decimal(BigRational),
    Float(f32),
    Double(f64),
}

impl From<i64> for Number {
    fn from(value: i64) -> Self {
        Self::Integer(value.into())
    }
}

fn ten_to(power: u32) -> BigInt {
    BigInt::from(10).pow(power)
}

/// The places that the decimal expansion of `value` has, if it ends.
pub(crate) fn places(value: &BigRational) -> Option<u32> {
    let twos = value.denom().trailing_zeros().unwrap_or(0);
    let mut rest = value.denom() >> twos;
    let mut fives = 0;
    while rest.is_multiple_of(&5.into()) {
        rest /= 5;
        fives += 1;
    }
    rest.is_one().then(|| fives.max(twos as u32))
}

/// The places to keep of a quotient that does not end.
fn places_to_keep(quotient: &BigRational) -> u32 {
    let numerator = quotient.numer().abs();
    let denominator = quotient.denom();
    if &numerator * SMALL_QUOTIENT >= *denominator {
        return QUOTIENT_PLACES;
    }
    // The lengths in bits give nearly all the zeros after the point, and never too many: log10(2) > 0.30102.
    let mut zeros = (denominator.bits().saturating_sub(numerator.bits() + 1) * 30_102 / 100_000) as u32;
    let mut shifted = numerator * ten_to(zeros + 1);
    while shifted < *denominator {
        shifted *= 10;
        zeros += 1;
    }
    zeros + QUOTIENT_PLACES
}

fn parse_integer(text: &str) -> Option<BigInt> {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    (!digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())).then(|| text.parse().ok())?
}

fn parse_float<F: std::str::FromStr>(text: &str) -> Option<F> {
    let is_word = text.ends_with(|c: char| c.is_ascii_alphabetic());
    (!is_word || matches!(text, "INF" | "+INF" | "-INF" | "NaN")).then(|| text.parse().ok())?
}

impl Number {
    pub fn parse(text: &str, datatype: Term) -> Option<Self> {
        match datatype {
            vocab::INTEGER => parse_integer(text).map(Self::Integer),
            vocab::DECIMAL => {
                let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
                let digits =
                    parse_integer(&format!("{whole}{fraction}")).filter(|_| !fraction.starts_with(['+', '-']))?;
                Some(Self::Decimal(BigRational::new(digits, ten_to(fraction.len() as u32))))
            }
            vocab::FLOAT => parse_float(text).map(Self::Float),
            vocab::DOUBLE => parse_float(text).map(Self::Double),
            _ => None,
        }
    }

    /// Reads a number whose type is told by its spelling, as in Turtle.
    pub fn parse_plain(text: &str) -> Option<Self> {
        [vocab::INTEGER, vocab::DECIMAL, vocab::DOUBLE].into_iter().find_map(|datatype| Self::parse(text, datatype))
    }

    /// `value` itself if its digits end, and otherwise cut towards zero.
    pub fn decimal(value: BigRational) -> Self {
        if places(&value).is_some() {
            return Self::Decimal(value);
        }
        let scale = ten_to(places_to_keep(&value));
        Self::Decimal(BigRational::new((value * &scale).to_integer(), scale))
    }

    pub fn datatype(&self) -> Term {
        match self {
            Self::Integer(_) => vocab::INTEGER,
            Self::Decimal(_) => vocab::DECIMAL,
            Self::Float(_) => vocab::FLOAT,
            Self::Double(_) => vocab::DOUBLE,
        }
    }

    pub fn as_i64(&self) -> Option<i64> {
        if let Self::Integer(value) = self { value.to_i64() } else { None }
    }

    pub fn to_f64(&self) -> f64 {
        match self {
            Self::Integer(value) => value.to_f64().unwrap_or(f64::NAN),
            Self::Decimal(value) => value.to_f64().unwrap_or(f64::NAN),
            Self::Float(value) => f64::from(*value),
            Self::Double(value) => *value,
        }
    }

    /// The value of an integer or a decimal.
    pub fn exact(&self) -> Option<BigRational> {
        match self {
            Self::Integer(value) => Some(value.clone().into()),
            Self::Decimal(value) => Some(value.clone()),
            Self::Float(_) | Self::Double(_) => None,
        }
    }

    /// Both numbers at the floating type that they promote to, and whether that is `xsd:double`.
    fn floating(&self, other: &Self) -> (f64, f64, bool) {
        let double = matches!(self, Self::Double(_)) || matches!(other, Self::Double(_));
        let promote = |number: &Self| if double { number.to_f64() } else { f64::from(number.to_f64() as f32) };
        (promote(self), promote(other), double)
    }

    fn inexact(&self, other: &Self, operation: fn(f64, f64) -> f64) -> Self {
        match self.floating(other) {
            (a, b, true) => Self::Double(operation(a, b)),
            (a, b, false) => Self::Float(operation(a, b) as f32),
        }
    }

    fn combine(
        &self,
        other: &Self,
        integers: fn(&BigInt, &BigInt) -> BigInt,
        decimals: fn(BigRational, BigRational) -> BigRational,
        floats: fn(f64, f64) -> f64,
    ) -> Self {
        if let (Self::Integer(a), Self::Integer(b)) = (self, other) {
            return Self::Integer(integers(a, b));
        }
        match self.exact().zip(other.exact()) {
            Some((a, b)) => Self::Decimal(decimals(a, b)),
            None => self.inexact(other, floats),
        }
    }

    pub fn add(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a + b, |a, b| a + b, |a, b| a + b)
    }

    pub fn subtract(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a - b, |a, b| a - b, |a, b| a - b)
    }

    pub fn multiply(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a * b, |a, b| a * b, |a, b| a * b)
    }

    /// Integers divide to a decimal. An exact zero divides nothing.
    pub fn divide(&self, other: &Self) -> Option<Self> {
        match self.exact().zip(other.exact()) {
            Some((a, b)) => (!b.is_zero()).then(|| Self::decimal(a / b)),
            None => Some(self.inexact(other, |a, b| a / b)),
        }
    }

    /// The quotient rounded down. Of integers and decimals it is exact, because no digit is cut before rounding.
    pub fn floor_divide(&self, other: &Self) -> Option<Self> {
        match self.exact().zip(other.exact()) {
            Some((a, b)) => (!b.is_zero()).then(|| Self::Integer((a / b).floor().to_integer())),
            None => Some(self.inexact(other, |a, b| a / b).floor()),
        }
    }

    pub fn negate(&self) -> Self {
        self.multiply(&Self::from(-1))
    }

    fn map(&self, exact: fn(&BigRational) -> BigRational, inexact: fn(f64) -> f64) -> Self {
        match self {
            Self::Integer(value) => Self::Integer(exact(&value.clone().into()).to_integer()),
            Self::Decimal(value) => Self::Decimal(exact(value)),
            Self::Float(value) => Self::Float(inexact(f64::from(*value)) as f32),
            Self::Double(value) => Self::Double(inexact(*value)),
        }
    }

    pub fn abs(&self) -> Self {
        self.map(Signed::abs, f64::abs)
    }

    pub fn floor(&self) -> Self {
        self.map(BigRational::floor, f64::floor)
    }

    pub fn ceil(&self) -> Self {
        self.map(BigRational::ceil, f64::ceil)
    }

    /// A half goes up, as in XPath.
    pub fn round(&self) -> Self {
        let exact = |value: &BigRational| (value + BigRational::new(1.into(), 2.into())).floor();
        self.map(exact, |value| if value.fract() == -0.5 { value.ceil() } else { value.round() })
    }

    /// By value, after promotion. NaN compares with nothing.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        if let (Self::Integer(a), Self::Integer(b)) = (self, other) {
            return Some(a.cmp(b));
        }
        match self.exact().zip(other.exact()) {
            Some((a, b)) => Some(a.cmp(&b)),
            None => {
                let (a, b, _) = self.floating(other);
                a.partial_cmp(&b)
            }
        }
    }

    /// A total order for sorting, which rounding under promotion would not give. NaN comes last.
    pub fn sort_order(&self, other: &Self) -> Ordering {
        if let (Self::Integer(a), Self::Integer(b)) = (self, other) {
            return a.cmp(b);
        }
        let rank = |number: &Self| match number.to_f64() {
            value if value.is_nan() => f64::NAN,
            value => value + 0.0,
        };
        let value = |number: &Self| number.exact().or_else(|| BigRational::from_float(number.to_f64()));
        rank(self).total_cmp(&rank(other)).then_with(|| value(self).cmp(&value(other)))
    }
}

/// The canonical lexical form, as Oxigraph writes it.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(value) => value.fmt(f),
            Self::Decimal(value) if value.is_integer() => value.numer().fmt(f),
            Self::Decimal(value) => {
                let places = places(value).unwrap_or(QUOTIENT_PLACES);
                let digits = (value.abs() * ten_to(places)).to_integer().to_string();
                let digits = "0".repeat((places as usize + 1).saturating_sub(digits.len())) + &digits;
                let (whole, fraction) = digits.split_at(digits.len() - places as usize);
                write!(f, "{}{whole}.{fraction}", if value.is_negative() { "-" } else { "" })
            }
            Self::Float(_) | Self::Double(_) if self.to_f64().is_infinite() => {
                f.write_str(if self.to_f64() > 0.0 { "INF" } else { "-INF" })
            }
            Self::Float(value) => value.fmt(f),
            Self::Double(value) => value.fmt(f),
        }
    }
}
