//! What a cell or a slot holds.

use crate::term::{INTEGER, Number, Term, Terms, VARIABLE, View, vocab};
use std::cmp::Ordering;

/// A term whose variable `n` is the cell `base + n`; or a number that has no entry in the dictionary.
///
/// | Kind | Told by |
/// |---|---|
/// | A variable | [`Self::as_cell`] |
/// | A term of the dictionary, without variables | `term().is_ground()` |
/// | A compound term whose variables are cells, bound or not | `term().is_open()` |
/// | A wide number | [`Self::is_wide_number`] |
///
/// A wide number may be in the dictionary too, so there different words do not prove different values.
///
/// A term that the machine builds is the [skeleton](Terms::skeleton) of its functor, so its arguments are the cells from
/// `base` on. That makes structure copying, as in the WAM, a special case of structure sharing.
///
/// The term is the upper half of one word, and the base the lower. A variable is always `_0` with its cell for a base,
/// and a ground term has the base 0, so two variables or two ground terms are the same exactly when their words are.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) struct Value(u64);

/// The top four bits of an integer of up to 60 bits, which fills the rest of the word.
const WIDE_INTEGER: u64 = 0b1001;
/// The top three bits of a float. It has all its digits, but only eight bits of its exponent.
const FLOAT: u64 = 0b101;
/// Takes the exponents from 2^-126 to 2^128 to those eight bits, once the sign has been rotated to the other end.
const EXPONENT_OFFSET: u64 = 896 << 53;

impl Value {
    /// No value.
    pub const NONE: Self = Self::ground(Term::NONE);

    #[inline]
    pub fn new(term: Term, base: u32) -> Self {
        match term.as_variable() {
            Some(number) => Self::cell(base + number),
            None if term.is_ground() => Self::ground(term),
            None => Self::open(term, base),
        }
    }

    #[inline]
    pub const fn ground(term: Term) -> Self {
        Self::open(term, 0)
    }

    /// As [`Self::new`], for a term that is known to be open.
    #[inline]
    pub const fn open(term: Term, base: u32) -> Self {
        Self((term.0 as u64) << 32 | base as u64)
    }

    #[inline]
    pub const fn cell(cell: u32) -> Self {
        Self::open(Term::variable(0), cell)
    }

    #[inline]
    pub fn term(self) -> Term {
        Term((self.0 >> 32) as u32)
    }

    #[inline]
    pub fn base(self) -> u32 {
        self.0 as u32
    }

    #[inline]
    pub fn as_cell(self) -> Option<u32> {
        (self.term() == Term::variable(0)).then_some(self.base())
    }

    /// An argument of this compound term.
    #[inline]
    pub fn with(self, term: Term) -> Self {
        Self::new(term, self.base())
    }

    /// `None` if the integer needs an entry.
    #[inline]
    pub fn integer(value: i64) -> Option<Self> {
        if let Some(small) = Term::small_integer(value) {
            return Some(Self::ground(small));
        }
        (value << 4 >> 4 == value).then_some(Self(WIDE_INTEGER << 60 | (value << 4) as u64 >> 4))
    }

    /// The inverse of [`Self::integer`].
    #[inline]
    pub fn as_integer(self) -> Option<i64> {
        match self.term().as_small_integer() {
            Some(small) => Some(small.into()),
            None => (self.0 >> 60 == WIDE_INTEGER).then_some((self.0 << 4) as i64 >> 4),
        }
    }

    /// The order of two values, if both are [integers](Self::as_integer).
    #[inline(always)]
    pub fn compare_integers(self, other: Self) -> Option<Ordering> {
        const SMALL: u64 = Value::ground(Term(INTEGER)).0;
        // One test tells that both are small. Without their tags, the words are then in the order of the numbers.
        if ((self.0 ^ SMALL) | (other.0 ^ SMALL)) >> 62 == 0 {
            return Some(((self.0 << 2) as i64).cmp(&((other.0 << 2) as i64)));
        }
        Some(self.as_integer()?.cmp(&other.as_integer()?))
    }

    /// `None` if the float needs an entry.
    pub fn float(value: f64) -> Option<Self> {
        let rotated = value.to_bits().rotate_left(1);
        let payload = match rotated.checked_sub(EXPONENT_OFFSET) {
            _ if rotated == 0 => 0,
            Some(payload) if (1..256).contains(&(payload >> 53)) => payload,
            _ => return None,
        };
        Some(Self(FLOAT << 61 | payload))
    }

    /// The inverse of [`Self::float`].
    #[inline]
    pub fn as_float(self) -> Option<f64> {
        let payload = self.0 << 3 >> 3;
        let rotated = if payload == 0 { 0 } else { payload + EXPONENT_OFFSET };
        (self.0 >> 61 == FLOAT).then(|| f64::from_bits(rotated.rotate_right(1)))
    }

    /// Whether it is a number that is no [`Term`], and so must be interned before it leaves the machine.
    #[inline]
    pub fn is_wide_number(self) -> bool {
        self.term().0 >> 30 == VARIABLE >> 30 && self.term().as_variable().is_none()
    }

    /// A ground term, in the form in which arithmetic reads it fastest.
    pub fn of_constant(terms: &Terms, term: Term) -> Self {
        let number = match terms.view(term) {
            View::Literal(text, vocab::INTEGER) => text.parse().ok().and_then(Self::integer),
            _ => terms.as_float(term).filter(|&value| terms.is_float(term, value)).and_then(Self::float),
        };
        number.unwrap_or(Self::ground(term))
    }

    /// The term of a value that is neither a variable nor open.
    pub fn to_constant(self, terms: &mut Terms) -> Term {
        match (self.as_integer(), self.as_float()) {
            (Some(integer), _) => terms.integer(integer),
            (_, Some(float)) => terms.float(float),
            _ => self.term(),
        }
    }

    /// Whether it is a wide number, and `other` is that number from the dictionary.
    pub fn is_interned_as(self, terms: &Terms, other: Self) -> bool {
        self.is_wide_number()
            && other.term().is_ground()
            && match self.as_float() {
                Some(float) => terms.is_float(other.term(), float),
                None => terms.as_number(other.term()).as_ref().and_then(Number::as_i64) == self.as_integer(),
            }
    }
}
