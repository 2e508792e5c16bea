//! Lets `spareval` evaluate one function or comparison, compiled once for all rows.
//!
//! Its one entry for a bare expression compiles on every call, regular expressions included. So the expression is
//! wrapped in a query over an endless dataset, and each solution pulled from that is one call.

use crate::error::Diagnostic;
use oxigraph::model::{Literal, NamedNode, Term, Variable};
use oxiri::Iri;
use spareval::{InternalQuad, QueryEvaluator, QueryResults, QuerySolutionIter, QueryableDataset};
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::TriplePattern;
use std::convert::Infallible;
use std::sync::{Arc, Mutex, PoisonError};

const ARGUMENT: &str = "urn:oxhorn:argument";

/// A dataset in which every pattern matches without end.
struct Endless;

impl<'a> QueryableDataset<'a> for Endless {
    type InternalTerm = Option<Term>;
    type Error = Infallible;

    fn internal_quads_for_pattern(
        &self,
        _: Option<&Option<Term>>,
        _: Option<&Option<Term>>,
        _: Option<&Option<Term>>,
        _: Option<Option<&Option<Term>>>,
    ) -> impl Iterator<Item = Result<InternalQuad<Option<Term>>, Infallible>> + use<'a> {
        std::iter::repeat_with(|| Ok(InternalQuad { subject: None, predicate: None, object: None, graph_name: None }))
    }

    fn internalize_term(&self, term: Term) -> Result<Option<Term>, Infallible> {
        Ok(Some(term))
    }

    fn externalize_term(&self, term: Option<Term>) -> Result<Term, Infallible> {
        Ok(term.unwrap_or_else(|| Literal::from(false).into()))
    }
}

/// `SELECT ?result { ?s ?p ?o BIND(expression AS ?result) }`
fn query_for(expression: Expression, base_iri: Option<Iri<String>>) -> Query {
    let [subject, predicate, object, result] = ["s", "p", "o", "result"].map(Variable::new_unchecked);
    let patterns = vec![TriplePattern { subject: subject.into(), predicate: predicate.into(), object: object.into() }];
    let inner =
        GraphPattern::Extend { inner: GraphPattern::Bgp { patterns }.into(), variable: result.clone(), expression };
    Query::Select {
        dataset: None,
        pattern: GraphPattern::Project { inner: inner.into(), variables: vec![result] },
        base_iri,
    }
}

pub(super) struct Delegate {
    /// Those of the present call. The query reads them through the function [`ARGUMENT`].
    arguments: Arc<Mutex<Vec<Term>>>,
    calls: QuerySolutionIter<'static>,
}

impl Delegate {
    /// What stands in a delegated expression for the argument at `position`.
    pub fn argument(position: usize) -> Expression {
        Expression::FunctionCall(
            Function::Custom(NamedNode::new_unchecked(ARGUMENT)),
            vec![Literal::from(position as i64).into()],
        )
    }

    pub fn new(expression: Expression, base_iri: Option<Iri<String>>) -> Result<Self, Diagnostic> {
        let arguments: Arc<Mutex<Vec<Term>>> = Arc::default();
        let shared = Arc::clone(&arguments);
        let evaluator = QueryEvaluator::new().without_optimizations().with_custom_function(
            NamedNode::new_unchecked(ARGUMENT),
            move |position| {
                let [Term::Literal(position)] = position else { return None };
                shared.lock().ok()?.get(position.value().parse::<usize>().ok()?).cloned()
            },
        );
        let query = query_for(expression, base_iri);
        match evaluator.prepare(&query).execute(Endless).map_err(|error| Diagnostic::new(error.to_string()))? {
            QueryResults::Solutions(calls) => Ok(Self { arguments, calls }),
            _ => unreachable!("the query is a SELECT"),
        }
    }

    /// `None` for SPARQL's type error.
    pub fn call(&mut self, arguments: Vec<Term>) -> Option<Term> {
        *self.arguments.lock().unwrap_or_else(PoisonError::into_inner) = arguments;
        self.calls.next()?.ok()?.get(0).cloned()
    }
}
