//! The first-order prover: model elimination (Loveland, 1968) as a connection tableau, in the manner of leanCoP (Otten,
//! "Restricting backtracking in connection calculi", 2010).
//!
//! | Word | Meaning |
//! |---|---|
//! | problem | The program as clauses, and its stored facts |
//! | matrix | The clauses that one strategy uses, ordered and indexed by their literals |
//! | goal | A literal to refute. Its *path* is the goals that led to it |
//! | reduction | Refutes a goal with its complement on the path |
//! | extension | Refutes a goal with a clause, whose other literals become goals |
//!
//! `check` reads proofs, and shares no search code with the rest.

pub(crate) mod check;
mod delegate;
mod extract;
mod ground;
mod matrix;
mod model;
mod prepare;
mod problem;
mod sat;
mod schedule;
mod tableau;
mod theory;

pub(crate) use delegate::{Delegation, Inferred, InferredLiteral, explained};
pub(crate) use problem::Problem;
pub(crate) use schedule::{Ending, Request, prove};

use crate::collections::IndexSet;
use crate::logic::Clause;
use std::time::Duration;

/// How long a search for all answers goes on when no timeout is set, since it may have no end.
const DEFAULT_PATIENCE: Duration = Duration::from_secs(10);

#[derive(Clone, PartialEq, Eq, Debug)]
pub(crate) enum Inference {
    /// From the formula with this name. A stored fact has none yet.
    Input(String),
    /// The first source, resolved with each of the others; or an instance of that.
    Resolution,
    /// One use of an equation in the first source on the second.
    Paramodulation,
    /// By evaluation, the laws of equality, and rewriting with the sources.
    Simplification,
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub inference: Inference,
    /// Earlier steps, by position.
    pub sources: Vec<usize>,
    pub clause: Clause,
}

/// Steps after those of the problem itself.
struct Derivation<'a> {
    given: &'a [Step],
    added: Vec<Step>,
}

impl Derivation<'_> {
    fn add(&mut self, inference: Inference, sources: Vec<usize>, clause: Clause) -> usize {
        self.added.push(Step { inference, sources, clause });
        self.given.len() + self.added.len() - 1
    }

    fn step(&self, position: usize) -> &Step {
        self.given.get(position).unwrap_or_else(|| &self.added[position - self.given.len()])
    }

    /// The steps that `last` rests on, each after its sources.
    fn proof(&self, last: usize) -> Vec<Step> {
        let mut order = IndexSet::default();
        // Each step with the position of its next source to visit.
        let mut pending = vec![(last, 0)];
        while let Some((position, next)) = pending.pop() {
            match self.step(position).sources.get(next) {
                _ if order.contains(&position) => {}
                Some(&source) => pending.extend([(position, next + 1), (source, 0)]),
                None => _ = order.insert(position),
            }
        }
        let renumber = |step: &Step| Step {
            sources: step.sources.iter().filter_map(|source| order.get_index_of(source)).collect(),
            ..step.clone()
        };
        order.iter().map(|&position| renumber(self.step(position))).collect()
    }
}
