//! The types of Prolog's terms, and the tests for them.

use super::heap::unbound;
use super::{Heap, Primitive};
use crate::error::{Diagnostic, Error, Result};
use crate::term::unify::Value;
use crate::term::{Terms, View, vocab};

pub(super) const PRIMITIVES: &[Primitive] = &[
    Primitive::new("is_list", 1, |heap, goal| {
        Ok(heap.walk_list(goal[0], drop).is_ok_and(|end| end.term() == vocab::RDF_NIL))
    }),
    Primitive::new("ground", 1, |heap, goal| Ok(heap.bindings.find_free(heap.terms, goal[0], |_| true).is_none())),
    Primitive::new("$evaluable", 1, |heap, goal| match heap.evaluate(goal[0]) {
        Err(Error::Input(_)) => Ok(false),
        outcome => outcome.map(|_| Type::of(heap.terms, goal[0]) != Type::STRING),
    }),
    Primitive::new("$instantiation_error", 0, |_, _| Err(unbound())),
    Primitive::new("$type_error", 2, |heap, goal| {
        let expected = heap.terms.text(goal[0].term()).to_owned();
        Err(heap.mismatch(&expected, goal[1]))
    }),
    Primitive::new("$error", 2, error),
];

/// `'$error'(Message, Culprit)`
fn error(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let culprit = heap.show(goal[1]);
    Err(Diagnostic::new(format!("{} {culprit}", heap.terms.text(goal[0].term()))).into())
}

/// A set of the basic types. Those are in the standard order of terms.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Type(u8);

impl Type {
    pub const VARIABLE: Self = Self(1);
    pub(super) const FLOAT: Self = Self(2);
    pub(super) const INTEGER: Self = Self(4);
    /// Any literal but a number or a Boolean.
    pub(super) const STRING: Self = Self(8);
    /// `[]`, which is atomic and no atom.
    pub(super) const NIL: Self = Self(16);
    pub(super) const ATOM: Self = Self(32);
    pub const COMPOUND: Self = Self(64);
    pub(super) const NUMBER: Self = Self(Self::FLOAT.0 | Self::INTEGER.0);
    pub(super) const ATOMIC: Self = Self(!(Self::VARIABLE.0 | Self::COMPOUND.0));
    pub const NONVAR: Self = Self(!Self::VARIABLE.0);
    pub const CALLABLE: Self = Self(Self::ATOM.0 | Self::COMPOUND.0);

    pub(super) const TESTS: [(&str, Self); 10] = [
        ("var", Self::VARIABLE),
        ("nonvar", Self::NONVAR),
        ("atom", Self::ATOM),
        ("number", Self::NUMBER),
        ("integer", Self::INTEGER),
        ("float", Self::FLOAT),
        ("string", Self::STRING),
        ("atomic", Self::ATOMIC),
        ("compound", Self::COMPOUND),
        ("callable", Self::CALLABLE),
    ];

    pub(super) fn of_test(name: &str) -> Option<Self> {
        Self::TESTS.iter().find(|&&(test, _)| test == name).map(|&(_, accepted)| accepted)
    }

    /// The basic type of a resolved value.
    #[inline]
    pub fn of(terms: &Terms, value: Value) -> Self {
        match value.term() {
            _ if value.as_cell().is_some() => Self::VARIABLE,
            term if term.is_open() => Self::COMPOUND,
            _ if value.as_integer().is_some() => Self::INTEGER,
            _ if value.is_wide_number() => Self::FLOAT,
            vocab::RDF_NIL => Self::NIL,
            vocab::TRUE | vocab::FALSE => Self::ATOM,
            term if terms.is_iri(term) => Self::ATOM,
            term if terms.as_compound(term).is_some() => Self::COMPOUND,
            term => match terms.view(term) {
                View::Blank(_) => Self::ATOM,
                View::Literal(_, vocab::INTEGER) if terms.as_number(term).is_some() => Self::INTEGER,
                _ if terms.as_float(term).is_some() => Self::FLOAT,
                _ => Self::STRING,
            },
        }
    }

    #[inline]
    pub fn includes(self, basic: Self) -> bool {
        self.0 & basic.0 != 0
    }
}
