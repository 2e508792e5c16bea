//! What a question gives.

use crate::error::Error;
use crate::sparql::{Evaluation, Form};
use oxigraph::model::{Term, Triple, Variable};
use oxigraph::sparql::QuerySolution;
use std::sync::Arc;

/// The result of a question. Solutions and triples are searched for as they are read.
#[non_exhaustive]
pub enum Answers<'a> {
    /// Of `SELECT`, or of goals with variables.
    Solutions(Solutions<'a>),
    /// Of `ASK`, or of goals without variables.
    Boolean(bool),
    /// Of `CONSTRUCT` or `DESCRIBE`.
    Graph(Triples<'a>),
}

impl<'a> Answers<'a> {
    pub(super) fn new(mut evaluation: Evaluation<'a>, limit: Option<usize>) -> Result<Self, Error> {
        let form = evaluation.form;
        if form == Form::Ask {
            return Ok(Self::Boolean(evaluation.next()?.is_some() || evaluation.ensure_exhaustive().map(|()| false)?));
        }
        let variables = evaluation.variables.clone().into();
        let solutions =
            Solutions { variables, evaluation: Some(Box::new(evaluation)), remaining: limit.unwrap_or(usize::MAX) };
        Ok(if form == Form::Graph { Self::Graph(Triples(solutions)) } else { Self::Solutions(solutions) })
    }

    /// Any result as solutions: a graph binds `subject`, `predicate` and `object`, and yes is one empty solution.
    pub fn into_solutions(self) -> Solutions<'a> {
        match self {
            Self::Solutions(solutions) | Self::Graph(Triples(solutions)) => solutions,
            Self::Boolean(holds) => Solutions { variables: Arc::default(), evaluation: None, remaining: holds.into() },
        }
    }
}

/// Solutions, one at a time. An error is the last item; after [`Error::Limit`], those before it hold.
pub struct Solutions<'a> {
    variables: Arc<[Variable]>,
    evaluation: Option<Box<Evaluation<'a>>>,
    remaining: usize,
}

impl Solutions<'_> {
    /// The variables, in the question's order.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn next_row(&mut self) -> Option<Result<Vec<Option<Term>>, Error>> {
        let wanted = self.remaining > 0;
        self.remaining -= usize::from(wanted);
        let Some(evaluation) = &mut self.evaluation else { return wanted.then(|| Ok(Vec::new())) };
        let end = match if wanted { evaluation.next() } else { Ok(None) } {
            Ok(Some(row)) => {
                return Some(Ok(row
                    .into_iter()
                    .map(|term| (!term.is_none()).then(|| evaluation.terms().export(term)))
                    .collect()));
            }
            Ok(None) => evaluation.ensure_exhaustive(),
            Err(error) => Err(error),
        };
        (self.evaluation, self.remaining) = (None, 0);
        end.err().map(Err)
    }
}

impl Iterator for Solutions<'_> {
    type Item = Result<QuerySolution, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.next_row()?.map(|row| (Arc::clone(&self.variables), row).into()))
    }
}

/// The triples of a graph, each once. Errors are as for [`Solutions`].
pub struct Triples<'a>(Solutions<'a>);

impl Iterator for Triples<'_> {
    type Item = Result<Triple, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.0.next_row()?.map(|row| {
            let mut terms = row.into_iter().flatten();
            let triple = terms
                .next()
                .zip(terms.next())
                .zip(terms.next())
                .and_then(|((s, p), o)| Triple::from_terms(s, p, o).ok());
            triple.expect("only RDF triples reach a graph")
        }))
    }
}
