//! SPARQL's functions and aggregates, for questions and for the rules that are written with them.

mod accumulator;
mod delegate;
mod evaluate;
mod function;
mod names;

pub(crate) use accumulator::Accumulator;
pub(crate) use evaluate::is_cast;
pub(super) use evaluate::{BUILTINS, Compiled, value_of};
pub(crate) use function::{Function, connect, truth};
pub(crate) use names::name_and_operands;
