//! What questions share until the knowledge base changes: the program as read, and a database for each view of it.

use super::convert::program_graph;
use super::{KnowledgeBase, QueryOptions, lint};
use crate::assemble::{Assembly, Entailment, closure};
use crate::budget::Budget;
use crate::builtin::{self, World};
use crate::collections::IndexSet;
use crate::error::{Diagnostic, Result};
use crate::program::Program;
use crate::solve::{Database, Hooks};
use crate::store::Graphs;
use crate::term::{Terms, vocab};
use oxigraph::model::NamedNode;
use spargebra::Query;
use spargebra::algebra::QueryDataset;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// What decides which facts and rules a question sees.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct View {
    dataset: Option<QueryDataset>,
    /// Whether the question names `urn:oxhorn:program`.
    program: bool,
    rules: bool,
    pub inert: bool,
    entailment: Option<Entailment>,
}

impl View {
    pub fn new(options: &QueryOptions) -> Self {
        Self {
            dataset: None,
            program: false,
            rules: !options.without_rules,
            inert: false,
            entailment: options.entailment,
        }
    }

    pub fn for_query(options: &QueryOptions, query: &Query, terms: &Terms) -> Self {
        let program = query.to_string().contains(terms.text(vocab::PROGRAM));
        Self { dataset: query.dataset().cloned(), program, ..Self::new(options) }
    }

    fn graphs(&self, terms: &mut Terms) -> Graphs {
        let mut import = |names: &[NamedNode]| {
            names.iter().map(|name| terms.import(name.into())).collect::<IndexSet<_>>().into_iter().collect()
        };
        match &self.dataset {
            Some(own) => {
                Graphs { default: import(&own.default), named: own.named.as_deref().map(import), program: self.program }
            }
            None => Graphs { program: self.program, ..Graphs::default() },
        }
    }
}

/// The views whose indexes are kept.
const MAX_VIEWS: usize = 4;

pub(super) struct Read {
    /// The loaded terms, and those that reading made.
    pub terms: Arc<Terms>,
    pub written: Arc<Program>,
    /// That, with its nulls bounded.
    pub program: Arc<Program>,
}

#[derive(Default)]
pub(super) struct Prepared {
    read: OnceLock<Result<Read, Diagnostic>>,
    /// The one used last comes last.
    databases: Mutex<Vec<(View, Arc<Database>)>>,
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
            program.add(&self.translated);
            program.check_stratification(&terms, &self.names)?;
            program.warnings.extend(lint::unknown_builtins(&terms, &self.names, &program, self.facts.quads()));
            let written = Arc::new(program);
            let mut program = Arc::clone(&written);
            if written.rules().any(|rule| rule.nulls) {
                Arc::make_mut(&mut program)
                    .bound_nulls(&mut terms, &self.names, |terms, name| builtin::find(terms, name).is_some())?;
            }
            Ok(Read { terms: terms.into(), written, program })
        });
        read.as_ref().map_err(|error| error.clone().into())
    }

    pub(super) fn database(&self, view: View, budget: &Budget, hooks: &Hooks) -> Result<Arc<Database>> {
        let databases = || self.prepared.databases.lock().unwrap_or_else(PoisonError::into_inner);
        let known = databases().iter().find(|own| own.0 == view).map(|own| Arc::clone(&own.1));
        let database = known.map_or_else(|| self.assemble(&view, budget, hooks).map(Arc::new), Ok)?;
        let mut databases = databases();
        databases.retain(|own| own.0 != view);
        databases.push((view, Arc::clone(&database)));
        if databases.len() > MAX_VIEWS {
            databases.remove(0);
        }
        Ok(database)
    }

    fn assemble(&self, view: &View, budget: &Budget, hooks: &Hooks) -> Result<Database> {
        let (terms, program) = if view.rules {
            self.program().map(|read| (&read.terms, Arc::clone(&read.program)))?
        } else {
            (&self.terms, Arc::default())
        };
        let (mut terms, quads) = (Terms::over(terms), self.facts.quads());
        let more_quads =
            if view.program { program_graph(&mut terms, &self.names, &self.translated, quads)? } else { Vec::new() };
        let (names, graphs) = (Arc::clone(&self.names), &view.graphs(&mut terms));
        let world = World {
            functions: self.functions.clone(),
            documents: Arc::new(self.access.clone()),
            conclude: closure::conclude,
            depth: 0,
        };
        let assembly = Assembly {
            terms,
            names,
            program,
            world,
            quads,
            more_quads,
            external: self.facts.external.clone(),
            graphs,
            entailment: view.entailment,
            inert: view.inert,
        };
        assembly.finish(budget, hooks)
    }
}
