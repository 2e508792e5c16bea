//! What a question gives.

use super::QueryOptions;
use crate::budget::{Budget, Limits, with_room};
use crate::error::Error;
use crate::measure::{Measure, Spelling};
use crate::solve::Database;
use crate::sparql::{Evaluation, Form};
use oxigraph::model::{Term, Triple, Variable};
use oxigraph::sparql::QuerySolution;
use std::marker::PhantomData;
use std::sync::Arc;

/// The result of a question. Solutions and triples are searched for as they are read.
#[derive(Debug)]
#[non_exhaustive]
pub enum Answers<'a> {
    /// Of `SELECT`, or of goals with variables.
    Solutions(Solutions<'a>),
    /// Of `ASK`, or of goals without variables.
    Boolean(bool),
    /// Of `CONSTRUCT` or `DESCRIBE`.
    Graph(Triples<'a>),
}

self_cell::self_cell! {
    /// An evaluation that keeps its database alive.
    pub(super) struct Running {
        owner: Arc<Database>,
        #[not_covariant]
        dependent: Evaluation,
    }
}

impl<'a> Answers<'a> {
    pub(super) fn new(mut running: Running, options: &QueryOptions, stack: usize) -> Result<Self, Error> {
        let form = running.with_dependent(|_, evaluation| evaluation.form);
        let is_prolog = running.with_dependent(|_, evaluation| evaluation.is_prolog);
        let variables = running.with_dependent(|_, evaluation| evaluation.variables.clone().into());
        if form == Form::Ask {
            return running.with_dependent_mut(|_, evaluation| {
                let holds = evaluation.next()?.is_some();
                // Only a search that left nothing out may say no.
                if !holds {
                    evaluation.ensure_exhaustive()?;
                }
                Ok(Self::Boolean(holds))
            });
        }
        let solutions = Solutions {
            variables,
            is_prolog,
            running: Some(running),
            remaining: options.max_answers.unwrap_or(usize::MAX),
            budget: Budget::new(&options.limits),
            stack,
            source: PhantomData,
        };
        Ok(if form == Form::Graph { Self::Graph(Triples(solutions)) } else { Self::Solutions(solutions) })
    }

    /// Any result as solutions: a graph binds `subject`, `predicate` and `object`, and yes is one empty solution.
    pub fn into_solutions(self) -> Solutions<'a> {
        match self {
            Self::Solutions(solutions) | Self::Graph(Triples(solutions)) => solutions,
            Self::Boolean(holds) => Solutions {
                variables: Arc::default(),
                is_prolog: false,
                running: None,
                remaining: holds.into(),
                budget: Budget::new(&Limits::new()),
                stack: 0,
                source: PhantomData,
            },
        }
    }
}

/// Solutions, one at a time. An error is the last item; after [`Error::Limit`], those before it hold.
pub struct Solutions<'a> {
    variables: Arc<[Variable]>,
    is_prolog: bool,
    /// `None` once the search has ended, and for a Boolean.
    running: Option<Running>,
    /// How many more may be given.
    remaining: usize,
    /// For spelling out the terms of a row.
    budget: Budget,
    /// The bytes of stack that it may take to run the evaluation, or to drop it.
    stack: usize,
    /// The knowledge base must not change under the search.
    source: PhantomData<&'a ()>,
}

impl Solutions<'_> {
    /// The variables, in the question's order.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// Whether the question called Prolog, so that its values are best [shown as Prolog](crate::KnowledgeBase::show_as_prolog).
    pub fn is_prolog(&self) -> bool {
        self.is_prolog
    }

    fn next_row(&mut self) -> Option<Result<Vec<Option<Term>>, Error>> {
        let wanted = self.remaining > 0;
        self.remaining -= usize::from(wanted);
        // Without a search, only the empty solution of a yes can remain.
        let Some(running) = &mut self.running else { return wanted.then(|| Ok(Vec::new())) };
        let row = running.with_dependent_mut(|_, evaluation| {
            let next = if wanted { with_room(self.stack, || evaluation.next())? } else { None };
            let Some(row) = next else { return evaluation.ensure_exhaustive().map(|()| None) };
            // A term that shares its parts can be far larger when written out.
            let spelling = if evaluation.spells_lists { Spelling::Whole } else { Spelling::Exported };
            Measure::new(evaluation.terms()).afford(&self.budget, &row, spelling)?;
            Ok(Some(evaluation.export(&row)))
        });
        if !matches!(row, Ok(Some(_))) {
            // Nothing follows the end, or an error.
            with_room(self.stack, || self.running = None);
            self.remaining = 0;
        }
        row.transpose()
    }
}

impl Drop for Solutions<'_> {
    fn drop(&mut self) {
        with_room(self.stack, || self.running = None);
    }
}

impl Iterator for Solutions<'_> {
    type Item = Result<QuerySolution, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.next_row()?.map(|row| (Arc::clone(&self.variables), row).into()))
    }
}

/// The triples of a graph, each once. Errors are as for [`Solutions`].
#[derive(Debug)]
pub struct Triples<'a>(Solutions<'a>);

impl Iterator for Triples<'_> {
    type Item = Result<Triple, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let Self(solutions) = self;
        Some(solutions.next_row()?.map(|row| to_triple(row).expect("only RDF triples reach a graph")))
    }
}

fn to_triple(row: Vec<Option<Term>>) -> Option<Triple> {
    let mut terms = row.into_iter().flatten();
    Triple::from_terms(terms.next()?, terms.next()?, terms.next()?).ok()
}
