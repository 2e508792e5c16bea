//! SPARQL over stored and derived triples alike.
//!
//! `spargebra` gives the algebra, and `spareval` evaluates its functions. The operators between are ours, because a
//! goal needs its whole basic graph pattern and the bindings known so far, and because a cut search must stop `MINUS`
//! or an aggregate from concluding anything.
//!
//! Every operator gives the solutions of its pattern that agree with an input row, merged with that row.

mod aggregate;
mod asked;
mod compile;
mod evidence;
mod expression;
mod form;
mod goals;
mod mentions;
mod operator;
mod order;
mod path;
mod stored;

pub(crate) use form::{Evaluation, Form};
pub(crate) use mentions::{has_graph_pattern, names_iri};

use crate::error::Result;
use crate::solve::Session;
use crate::term::Term;

/// A value for each variable of the query, or [`Term::NONE`].
type Row = Vec<Term>;
/// A variable's position in a [`Row`].
type Slot = usize;

/// A constant or a variable of a pattern.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Constant(Term),
    Variable(Slot),
}

impl Place {
    fn value(self, row: &[Term]) -> Term {
        match self {
            Self::Constant(term) => term,
            Self::Variable(slot) => row[slot],
        }
    }

    /// Whether `row` has, or can be given, this value here.
    fn bind(self, row: &mut [Term], value: Term) -> bool {
        match self {
            Self::Variable(slot) if row[slot].is_none() => {
                row[slot] = value;
                true
            }
            _ => value.is_none() || self.value(row) == value,
        }
    }
}

/// A triple term that is written with variables in it. It has a slot of its own.
#[derive(Clone, Copy)]
struct TripleTerm {
    whole: Slot,
    parts: [Place; 3],
}

struct Context<'p> {
    session: Session<'p>,
    /// Counts solutions, since `BNODE("a")` is one node within a solution and another in the next.
    solutions: i64,
    blank_nodes: i64,
    evidence: evidence::Evidence,
    /// The variables that `VALUES` or `BIND` give a value.
    given: Vec<Slot>,
}

impl<'p> Context<'p> {
    fn new(session: Session<'p>) -> Self {
        Self { session, solutions: 0, blank_nodes: 0, evidence: Default::default(), given: Vec::new() }
    }
}

trait Operator<'p> {
    fn open(&mut self, context: &mut Context<'p>, input: &Row) -> Result<()>;

    /// Overwrites `row` with the next solution, if there is one.
    fn next(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<bool>;
}

type Plan<'p> = Box<dyn Operator<'p> + 'p>;
