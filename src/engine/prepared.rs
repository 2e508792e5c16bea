//! What questions share until the knowledge base changes: its program, and a database for each viewpoint.

use super::assemble::assemble;
use super::closure;
use crate::budget::Budget;
use crate::builtin::{Functions, World};
use crate::collections::IndexSet;
use crate::error::{Diagnostic, Result};
use crate::program::{Names, Program, Translated};
use crate::solve::{Database, Hooks};
use crate::store::{Access, Facts, Graphs, program_graph};
use crate::term::{Term, Terms};
use crate::transform::{self, Entailment, View, lint};
use oxigraph::model::NamedNode;
use spargebra::algebra::QueryDataset;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// The viewpoints whose indexes are kept.
const MAX_KEPT: usize = 4;

/// What a knowledge base holds.
#[derive(Clone, Copy)]
pub(crate) struct Loaded<'a> {
    pub terms: &'a Arc<Terms>,
    pub names: &'a Arc<Names>,
    pub facts: &'a Facts,
    pub translated: &'a Translated,
    pub functions: &'a Functions,
    pub access: &'a Access,
}

/// What decides which facts and rules a question sees.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Viewpoint {
    pub dataset: Option<QueryDataset>,
    /// Whether the question names `urn:oxhorn:program`.
    pub sees_program_graph: bool,
    pub without_rules: bool,
    /// Whether the rules that conclude triples are left out, for a caller who applies them once.
    pub is_inert: bool,
    pub entailment: Option<Entailment>,
    pub plan_seed: Option<u64>,
}

impl Viewpoint {
    fn graphs(&self, terms: &mut Terms) -> Graphs {
        let mut import = |names: &[NamedNode]| {
            let distinct: IndexSet<Term> = names.iter().map(|name| terms.import(name.into())).collect();
            Vec::from_iter(distinct)
        };
        let program = self.sees_program_graph;
        match &self.dataset {
            Some(dataset) => {
                Graphs { default: import(&dataset.default), named: dataset.named.as_deref().map(import), program }
            }
            None => Graphs { program, ..Graphs::default() },
        }
    }
}

/// The program of all the inputs together.
pub(crate) struct Programs {
    /// The loaded terms, and those that reading made.
    pub terms: Arc<Terms>,
    pub written: Arc<Program>,
    pub transformed: Arc<Program>,
}

impl Programs {
    fn read(loaded: Loaded<'_>) -> Result<Self, Diagnostic> {
        let mut terms = Terms::over(loaded.terms);
        let triples =
            loaded.facts.iter().map(|([subject, predicate, object, _], source)| ([subject, predicate, object], source));
        let mut program = Program::read(&mut terms, loaded.names, triples)?;
        program.add(loaded.translated);
        program.warnings.extend(lint::unknown_builtins(&terms, loaded.names, &program, loaded.facts.quads()));
        let written = Arc::new(program);
        let mut transformed = Arc::clone(&written);
        transform::whole_program(&mut terms, loaded.names, &mut transformed)?;
        Ok(Self { terms: terms.into(), written, transformed })
    }
}

struct Kept {
    viewpoint: Viewpoint,
    database: Arc<Database>,
}

#[derive(Default)]
pub(crate) struct Prepared {
    programs: OnceLock<Result<Programs, Diagnostic>>,
    /// The one used last comes last.
    kept: Mutex<Vec<Kept>>,
}

impl Prepared {
    pub fn programs(&self, loaded: Loaded<'_>) -> Result<&Programs> {
        self.programs.get_or_init(|| Programs::read(loaded)).as_ref().map_err(|error| error.clone().into())
    }

    fn kept(&self) -> MutexGuard<'_, Vec<Kept>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn database(
        &self,
        loaded: Loaded<'_>,
        viewpoint: Viewpoint,
        budget: &Budget,
        hooks: &Hooks,
    ) -> Result<Arc<Database>> {
        // The lock is not held while a database is built, so one slow question does not hold up the others.
        let known = self.kept().iter().find(|kept| kept.viewpoint == viewpoint).map(|kept| Arc::clone(&kept.database));
        let database = known.map_or_else(|| self.build(loaded, &viewpoint, budget, hooks).map(Arc::new), Ok)?;
        let mut all = self.kept();
        all.retain(|kept| kept.viewpoint != viewpoint);
        all.push(Kept { viewpoint, database: Arc::clone(&database) });
        if all.len() > MAX_KEPT {
            all.remove(0);
        }
        Ok(database)
    }

    fn build(&self, loaded: Loaded<'_>, viewpoint: &Viewpoint, budget: &Budget, hooks: &Hooks) -> Result<Database> {
        let programs = if viewpoint.without_rules { None } else { Some(self.programs(loaded)?) };
        let terms = Terms::over(programs.map_or(loaded.terms, |programs| &programs.terms));
        let program = programs.map(|programs| Arc::clone(&programs.transformed)).unwrap_or_default();
        let mut view = View::new(terms, Arc::clone(loaded.names), program, loaded.facts.quads());
        if viewpoint.sees_program_graph {
            view.added = program_graph(&mut view.terms, loaded.names, loaded.translated, view.loaded)?;
        }
        view.graphs = viewpoint.graphs(&mut view.terms);
        view.external = loaded.facts.external.clone();
        view.entailment = viewpoint.entailment;
        let documents = Arc::new(loaded.access.clone());
        let world = World { functions: loaded.functions.clone(), documents, conclude: closure::conclude, depth: 0 };
        let mut database = assemble(view, world, viewpoint.is_inert, budget, hooks)?;
        database.plan_seed = viewpoint.plan_seed;
        Ok(database)
    }
}
