//! What questions share until the knowledge base changes: the program as read, and a database for each view of it.

use super::{KnowledgeBase, QueryOptions};
use crate::collections::Memo;
use crate::error::{Diagnostic, Result};
use crate::program::Program;
use crate::solve::Database;
use crate::store::{Dataset, Graphs};
use crate::term::{self, Terms};
use oxigraph::model::NamedNode;
use spargebra::Query;
use std::sync::{Arc, OnceLock};

/// What decides which facts and rules a question sees.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct View {
    graphs: Graphs,
    rules: bool,
}

impl View {
    pub fn new(options: &QueryOptions, query: &Query, terms: &Terms) -> Self {
        let known =
            |names: &[NamedNode]| names.iter().filter_map(|name| terms.find(term::View::Iri(name.as_str()))).collect();
        let graphs = query
            .dataset()
            .map(|dataset| Graphs { default: known(&dataset.default), named: dataset.named.as_deref().map(known) });
        Self { graphs: graphs.unwrap_or_default(), rules: !options.without_rules }
    }
}

pub(super) struct Read {
    /// The loaded terms, and those that reading made.
    pub terms: Arc<Terms>,
    pub program: Arc<Program>,
}

#[derive(Default)]
pub(super) struct Prepared {
    read: OnceLock<Result<Read, Diagnostic>>,
    databases: Memo<View, Database>,
}

impl KnowledgeBase {
    pub(super) fn program(&self) -> Result<&Read> {
        let read = self.prepared.read.get_or_init(|| {
            let mut terms = Terms::over(&self.terms);
            let triples = self
                .facts
                .iter()
                .map(|([subject, predicate, object, _], source)| ([subject, predicate, object], source));
            let mut program = Program::read(&mut terms, &self.names, triples)?;
            self.rules.iter().for_each(|rule| program.add_rule(rule));
            program.check_stratification(&terms, &self.names)?;
            Ok(Read { terms: terms.into(), program: program.into() })
        });
        read.as_ref().map_err(|error| error.clone().into())
    }

    pub(super) fn database(&self, view: View) -> Result<&Database> {
        if let Some(database) = self.prepared.databases.get(&view) {
            return Ok(database);
        }
        let (terms, program) = if view.rules {
            self.program().map(|read| (&read.terms, Arc::clone(&read.program)))?
        } else {
            (&self.terms, Arc::default())
        };
        let dataset = Dataset::new(self.facts.quads().iter().copied(), &view.graphs);
        let database =
            Database::new(Terms::over(terms), Arc::clone(&self.names), program, dataset.into(), self.functions.clone());
        Ok(self.prepared.databases.insert(view, database))
    }
}
