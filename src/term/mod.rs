//! Terms as 32-bit values.
//!
//! IRIs, blank nodes, literals and compound terms are interned in [`Terms`], so two of them are equal exactly when
//! their ids are. Small integers and variables need no entry. A variable is a number, local to the rule, call or
//! answer in which it stands; a compound term that holds one is *open*.

mod atom;
mod bitmap;
mod dictionary;
mod encoding;
mod graph;
mod list;
mod number;
mod numeral;
mod operators;
mod order;
mod prefixes;
mod rdf;
mod relation;
mod show;
mod triple;
pub(crate) mod unify;
pub(crate) mod vocab;

pub(crate) use atom::{is_symbol_character, starts_variable};
pub(crate) use dictionary::{Copier, MAX_TEXT, Terms, View};
pub(crate) use number::{MAX_BITS, MAX_DIGITS, Number, places};
pub(crate) use numeral::{float_text, read_escape, read_numeral};
pub(crate) use operators::{Fixity, MAX_PRIORITY, Operator, Operators};
pub(crate) use order::SortKey;
pub(crate) use prefixes::{Prefixes, split_iri};
pub(crate) use relation::{Mask, MemberPlace, Relation, bit, columns, ground_columns};

pub(crate) use bitmap::{Bitmap, Word};
pub(crate) use show::Style;
pub(crate) use triple::MAX_TRIPLE_NESTING;

pub(crate) type Triple = [Term; 3];

/// The two top bits tell the kind; the top one alone tells whether a variable occurs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub(crate) struct Term(u32);

const PAYLOAD: u32 = (1 << 30) - 1;
const INTEGER: u32 = 1 << 30;
const VARIABLE: u32 = 2 << 30;
/// Variables use a quarter of their tag's room. [`unify::Value`] has the rest, for numbers.
const VARIABLE_NUMBER: u32 = (1 << 28) - 1;
const OPEN: u32 = 3 << 30;

impl Term {
    /// No term: an unbound cell, a free position of a key.
    pub const NONE: Self = Self(u32::MAX);

    /// The first in the order of ids, where [`Self::NONE`] is the last.
    const LEAST: Self = Self(0);

    pub const fn variable(number: u32) -> Self {
        Self(VARIABLE | number)
    }

    #[inline]
    pub fn as_variable(self) -> Option<u32> {
        (self.0 & !VARIABLE_NUMBER == VARIABLE).then_some(self.0 & VARIABLE_NUMBER)
    }

    pub fn boolean(value: bool) -> Self {
        if value { vocab::TRUE } else { vocab::FALSE }
    }

    #[inline]
    pub fn small_integer(value: i64) -> Option<Self> {
        (-(1 << 29)..1 << 29).contains(&value).then_some(Self(INTEGER | (value as u32 & PAYLOAD)))
    }

    #[inline]
    pub fn as_small_integer(self) -> Option<i32> {
        (self.0 & !PAYLOAD == INTEGER).then_some(((self.0 << 2) as i32) >> 2)
    }

    #[inline]
    pub fn is_ground(self) -> bool {
        self.0 < VARIABLE
    }

    #[inline]
    pub fn is_interned(self) -> bool {
        self.0 < INTEGER || self.0 >= OPEN
    }

    /// A compound term with a variable in it.
    #[inline]
    pub fn is_open(self) -> bool {
        self.0 >= OPEN && self != Self::NONE
    }

    #[inline]
    pub fn is_none(self) -> bool {
        self == Self::NONE
    }

    /// Any number under 2^29 as a term, for a column that holds positions rather than values.
    pub fn ordinal(position: usize) -> Self {
        Self(INTEGER | position as u32)
    }

    #[inline]
    pub fn position(self) -> u32 {
        self.0 & PAYLOAD
    }
}

/// One step of the hash that tuples of terms use. Its high bits are the good ones.
#[inline]
pub(crate) fn mix(hash: u64, term: Term) -> u64 {
    (hash.rotate_left(26) ^ u64::from(term.0)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// A hash of a tuple whose every bit is good.
#[inline]
pub(crate) fn hash_tuple(seed: u64, tuple: &[Term]) -> u64 {
    let hash = tuple.iter().fold(seed, |hash, &term| mix(hash, term));
    hash ^ (hash >> 32)
}
