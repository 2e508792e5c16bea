//! Goals that code answers: one registry for every language.
//!
//! A built-in is an operation named by an IRI. It states its modes, the sets of inputs with which it can run, so that
//! the planner holds it back until one of them is bound.

mod function;
mod graph;
mod term;

pub(crate) use function::Functions;
pub use function::Slots;

use crate::budget::Budget;
use crate::collections::HashMap;
use crate::error::Result;
use crate::store::Relation;
use crate::term::{Term, Terms};
use std::rc::Rc;
use std::sync::LazyLock;

/// What must be ground for a mode.
#[derive(Clone, Copy)]
pub(crate) enum Input {
    Argument(usize),
}

pub(crate) type Modes = &'static [&'static [Input]];

pub(crate) struct Builtin {
    pub namespace: &'static str,
    pub name: &'static str,
    pub arity: usize,
    pub modes: Modes,
    /// Whether one call may have several answers.
    pub many: bool,
    pub run: fn(&mut Call<'_>) -> Result<()>,
}

const FIRST: Modes = &[&[Input::Argument(0)]];
const EITHER: Modes = &[&[Input::Argument(0)], &[Input::Argument(1)]];
const BOTH: Modes = &[&[Input::Argument(0), Input::Argument(1)]];

static REGISTRY: LazyLock<HashMap<String, &Builtin>> = LazyLock::new(|| {
    let all = [graph::BUILTINS, term::BUILTINS].into_iter().flatten();
    all.map(|builtin| (format!("{}{}", builtin.namespace, builtin.name), builtin)).collect()
});

pub(crate) fn find(terms: &Terms, operation: Term) -> Option<&'static Builtin> {
    if operation == crate::term::vocab::ARC {
        return None;
    }
    REGISTRY.get(terms.as_iri(operation)?).copied()
}

pub(crate) fn exists(terms: &Terms, predicate: Term) -> bool {
    terms.as_iri(predicate).is_some_and(|iri| iri.starts_with(crate::term::vocab::SWAP) && REGISTRY.contains_key(iri))
}

impl Builtin {
    pub fn takes(&self, arguments: usize) -> bool {
        self.arity == arguments
    }

    /// A variable that the first mode lacks, if no mode has all its inputs. `missing` finds one in a term.
    pub fn waits_for(&self, _terms: &Terms, arguments: &[Term], missing: impl Fn(Term) -> Option<u32>) -> Option<u32> {
        let lacks = |mode: &&[Input]| {
            mode.iter().find_map(|&input| match input {
                Input::Argument(position) => missing(*arguments.get(position)?),
            })
        };
        self.modes.iter().map(lacks).reduce(|first, other| other.and(first))?
    }
}

/// What built-ins keep for the length of a question.
#[derive(Default)]
pub(crate) struct Cache {
    /// Each graph's triples, with those of its lists' cells.
    graphs: HashMap<Term, Rc<Relation>>,
}

/// One call of a built-in. Its arguments may hold variables, and so may its answers.
pub(crate) struct Call<'a> {
    pub terms: &'a mut Terms,
    pub budget: &'a Budget,
    pub arguments: &'a [Term],
    cache: &'a mut Cache,
    answers: Vec<Term>,
}

impl<'a> Call<'a> {
    pub fn new(terms: &'a mut Terms, budget: &'a Budget, cache: &'a mut Cache, arguments: &'a [Term]) -> Self {
        Self { terms, budget, arguments, cache, answers: Vec::new() }
    }

    /// One row for each answer, with [`Term::NONE`] for an argument that stays as it is.
    pub fn into_answers(self) -> Vec<Term> {
        self.answers
    }

    /// Answers with a value for one argument.
    fn give(&mut self, position: usize, value: Term) -> Result<()> {
        self.answers.extend((0..self.arguments.len()).map(|own| if own == position { value } else { Term::NONE }));
        Ok(self.budget.check()?)
    }

    /// Answers that the goal holds as it stands, if it does.
    fn holds(&mut self, holds: bool) -> Result<()> {
        self.answers.extend(self.arguments.iter().filter(|_| holds).map(|_| Term::NONE));
        Ok(())
    }
}
