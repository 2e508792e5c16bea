//! What questions share until the knowledge base changes: the program as read, and a database for each view of it.

use super::convert::program_graph;
use super::lint;
use super::{KnowledgeBase, QueryOptions};
use crate::assemble::{Assembly, Entailment, closure};
use crate::budget::Budget;
use crate::builtin::{self, World};
use crate::collections::Memo;
use crate::error::{Diagnostic, Result};
use crate::program::Program;
use crate::solve::{Database, Hooks};
use crate::store::Graphs;
use crate::term::{self, Terms, vocab};
use oxigraph::model::NamedNode;
use spargebra::Query;
use std::sync::{Arc, OnceLock};

/// What decides which facts and rules a question sees.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct View {
    graphs: Graphs,
    rules: bool,
    pub inert: bool,
    entailment: Option<Entailment>,
}

impl View {
    pub fn new(options: &QueryOptions) -> Self {
        Self { graphs: Graphs::default(), rules: !options.without_rules, inert: false, entailment: options.entailment }
    }

    pub fn for_query(options: &QueryOptions, query: &Query, terms: &Terms) -> Self {
        let known =
            |names: &[NamedNode]| names.iter().filter_map(|name| terms.find(term::View::Iri(name.as_str()))).collect();
        let mut graphs =
            Graphs { program: query.to_string().contains(terms.text(vocab::PROGRAM)), ..Graphs::default() };
        if let Some(dataset) = query.dataset() {
            (graphs.default, graphs.named) = (known(&dataset.default), dataset.named.as_deref().map(known));
        }
        Self { graphs, ..Self::new(options) }
    }
}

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

    pub(super) fn database(&self, view: View, budget: &Budget, hooks: &Hooks) -> Result<&Database> {
        if let Some(database) = self.prepared.databases.get(&view) {
            return Ok(database);
        }
        let (terms, program) = if view.rules {
            self.program().map(|read| (&read.terms, Arc::clone(&read.program)))?
        } else {
            (&self.terms, Arc::default())
        };
        let (mut terms, quads) = (Terms::over(terms), self.facts.quads());
        let more_quads = if view.graphs.program {
            program_graph(&mut terms, &self.names, &self.translated, quads)?
        } else {
            Vec::new()
        };
        let names = Arc::clone(&self.names);
        let world = World {
            functions: self.functions.clone(),
            access: self.access.clone(),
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
            graphs: &view.graphs,
            entailment: view.entailment,
            inert: view.inert,
        };
        let database = assembly.finish(budget, hooks)?;
        Ok(self.prepared.databases.insert(view, database))
    }
}
