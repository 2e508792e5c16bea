//! Prolog's built-ins, as far as they are not written in Prolog under `programs/library`.
//!
//! Each has at most one answer. Those whose name starts with `$` serve the library, and no program sees them.

pub(crate) mod arithmetic;
mod heap;
mod order;
mod solutions;
mod structure;
mod text;
mod types;

pub(crate) use heap::Heap;
pub(crate) use order::standard_order;
pub(crate) use types::Type;

use crate::error::Result;
use crate::program::Library;
use crate::program::goal::Construct;
use crate::term::unify::Value;
use std::cmp::Ordering;

/// The most arguments that a primitive has.
pub(crate) const MAX_ARITY: usize = 5;

/// Gets its arguments resolved, and tells whether the goal holds.
type Code = fn(&mut Heap<'_>, &[Value]) -> Result<bool>;

pub(crate) struct Primitive {
    pub name: &'static str,
    pub arity: usize,
    pub run: Code,
}

impl Primitive {
    const fn new(name: &'static str, arity: usize, run: Code) -> Self {
        Self { name, arity, run }
    }
}

pub(super) fn primitives() -> impl Iterator<Item = &'static Primitive> {
    [order::PRIMITIVES, solutions::PRIMITIVES, structure::PRIMITIVES, text::PRIMITIVES, types::PRIMITIVES]
        .into_iter()
        .flatten()
}

/// The outcomes that a comparison accepts. Of the fourth, with NaN, only `=\=` does.
#[derive(Clone, Copy)]
pub(crate) struct Accepted(u8);

impl Accepted {
    const LESS: u8 = 1;
    const EQUAL: u8 = 2;
    const GREATER: u8 = 4;

    #[inline]
    pub fn has(self, order: Ordering) -> bool {
        self.0 >> (order as i8 + 1) & 1 == 1
    }

    pub const fn of(less: bool, equal: bool, greater: bool) -> Self {
        Self(less as u8 * Self::LESS + equal as u8 * Self::EQUAL + greater as u8 * Self::GREATER)
    }

    /// Whether it is `=\=` or `\==`.
    pub fn is_inequality(self) -> bool {
        self.0 == Self::LESS | Self::GREATER
    }

    /// Whether it only asks if the two are the same.
    pub fn ignores_order(self) -> bool {
        self.is_inequality() || self.0 == Self::EQUAL
    }
}

/// The built-ins that become steps of the machine, and are no calls.
#[derive(Clone, Copy)]
pub(crate) enum Inline {
    True,
    Fail,
    Unify,
    Is,
    CompareNumbers(Accepted),
    CompareTerms(Accepted),
    Type(Type),
    /// `arg/3`, as far as its position is known. The library has the rest.
    Argument,
    /// `call/1` and upwards.
    Call,
}

impl Inline {
    pub fn find(name: &str, arity: usize) -> Option<Self> {
        let accepted = |signs: [&str; 6]| {
            let [less, equal, greater] = [Accepted::LESS, Accepted::EQUAL, Accepted::GREATER];
            let outcomes = [less, less | equal, equal, less | greater, greater | equal, greater];
            signs.iter().position(|&sign| sign == name).map(|position| Accepted(outcomes[position]))
        };
        match (name, arity) {
            ("true" | "otherwise", 0) => Some(Self::True),
            ("fail" | "false", 0) => Some(Self::Fail),
            ("call", 1..) => Some(Self::Call),
            ("=", 2) => Some(Self::Unify),
            ("is", 2) => Some(Self::Is),
            ("arg", 3) => Some(Self::Argument),
            (_, 1) => Type::of_test(name).map(Self::Type),
            (_, 2) => accepted(["<", "=<", "=:=", "=\\=", ">=", ">"])
                .map(Self::CompareNumbers)
                .or_else(|| accepted(["@<", "@=<", "==", "\\==", "@>=", "@>"]).map(Self::CompareTerms)),
            _ => None,
        }
    }
}

/// Why a predicate that other Prologs have is not here.
pub(crate) fn refusal(name: &str, arity: usize) -> Option<&'static str> {
    match (name, arity) {
        ("assert" | "asserta" | "assertz" | "retract" | "retractall" | "abolish" | "erase" | "consult", 1 | 2)
        | ("recorda" | "recordz" | "recorded" | "flag" | "op", 2 | 3)
        | ("nb_setval" | "b_setval" | "nb_getval" | "b_getval" | "setarg" | "nb_setarg", 2 | 3)
        | ("abolish_all_tables", 0) => Some("a question changes nothing"),
        ("write" | "writeln" | "print" | "writeq" | "write_canonical" | "write_term" | "display", 1..=3)
        | ("format" | "portray_clause" | "print_message" | "put" | "put_char" | "tab", 1..=3)
        | ("read" | "read_term" | "get" | "get0" | "get_char" | "peek_char", 1..=3)
        | ("open" | "close" | "see" | "tell", 1..=4)
        | ("nl" | "seen" | "told" | "halt" | "flush_output", 0 | 1) => {
            Some("there are no streams; ask for the value instead")
        }
        ("catch" | "setup_call_cleanup", 3) | ("call_cleanup", 2) | ("throw", 1) => Some("there are no exceptions"),
        ("clause", 2) | ("current_op", 3) | ("current_predicate", 1 | 2) => Some("a program cannot read itself"),
        ("statistics", 0 | 2) | ("get_time" | "time", 1) => {
            Some("there is no clock; --profile shows where the time goes")
        }
        ("dif" | "freeze" | "when", 2) => Some("no goal is delayed; test with \\== once both sides have values"),
        ("tnot", 1) => Some("\\+ waits for a table by itself"),
        _ => None,
    }
}

/// Whether a program that does not define this predicate may call it.
pub(crate) fn is_provided(library: fn() -> &'static Library, name: &str, arity: usize) -> bool {
    Construct::has_functor(name, arity)
        || (name, arity) == ("!", 0)
        || Inline::find(name, arity).is_some()
        || (!name.starts_with('$') && (super::find_primitive(name, arity).is_some() || library().has(name, arity)))
}

/// The names and arities that a misspelt one may be meant for.
pub(crate) fn provided(library: &Library) -> impl Iterator<Item = (&str, usize)> {
    let primitives = primitives().map(|primitive| (primitive.name, primitive.arity));
    let tests = Type::TESTS.iter().map(|&(name, _)| (name, 1));
    primitives.chain(tests).chain(library.predicates()).filter(|(name, _)| !name.starts_with('$'))
}
