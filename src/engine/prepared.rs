//! What questions share: the program, and a database for each viewpoint. A change to mere data carries them over.
//!
//! Reading the program and building a database make terms, in layers over the loaded ones. A change makes terms too, and
//! no id may be given twice. So those layers form one *chain*, and the knowledge base goes on from its top. A database
//! that is not on the chain does not outlast a change.

use super::assemble::assemble;
use super::closure;
use crate::budget::Budget;
use crate::builtin::{Functions, HostedBuiltins, World};
use crate::collections::{IndexSet, pending_limit};
use crate::error::{Diagnostic, Result};
use crate::program::{Names, Program, Translated};
use crate::solve::{Database, Hooks};
use crate::store::{Access, Change, Facts, Graphs, program_graph};
use crate::syntax::prolog;
use crate::term::{Term, Terms};
use crate::transform::{self, Entailments, View, lint};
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
    pub builtins: &'a HostedBuiltins,
    pub access: &'a Access,
}

/// What decides which facts and rules a question sees.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Viewpoint {
    pub dataset: Option<QueryDataset>,
    /// Whether the question names `urn:oxhorn:program`.
    pub sees_program_graph: bool,
    /// Whether the question takes RDF lists as terms, as a rule about triples does.
    pub reads_lists: bool,
    pub without_rules: bool,
    /// Whether the rules that conclude triples are left out, for a caller who applies them once.
    pub is_inert: bool,
    pub entailments: Entailments,
    /// Whether the question may look into named graphs for what is entailed there.
    pub reasons_in_graphs: bool,
    pub has_union_graph: bool,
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
            Some(dataset) => Graphs {
                default: import(&dataset.default),
                named: dataset.named.as_deref().map(import),
                program,
                is_union: false,
            },
            None => Graphs { program, is_union: self.has_union_graph, ..Graphs::default() },
        }
    }
}

/// The program of all the inputs together.
#[derive(Clone)]
pub(crate) struct Programs {
    /// The loaded terms, and those that reading made.
    pub terms: Arc<Terms>,
    pub written: Arc<Program>,
    pub transformed: Arc<Program>,
}

impl Programs {
    fn read(loaded: Loaded<'_>, below: &Arc<Terms>) -> Result<Self, Diagnostic> {
        let mut terms = Terms::over(below);
        let triples =
            loaded.facts.iter().map(|([subject, predicate, object, _], source)| ([subject, predicate, object], source));
        let mut program = Program::read(&mut terms, loaded.names, triples)?;
        program.add(loaded.translated);
        program.place_prolog(&terms);
        program.warnings.extend(lint::late_prefixes(&terms, loaded.names, &program));
        program.warnings.extend(lint::unknown_builtins(
            &terms,
            loaded.names,
            &program,
            &loaded.facts.quads(),
            loaded.builtins,
        ));
        let written = Arc::new(program);
        let mut transformed = Arc::clone(&written);
        transform::whole_program(&mut terms, loaded.names, &mut transformed)?;
        Ok(Self { terms: terms.into(), written, transformed })
    }
}

#[derive(Clone)]
struct Kept {
    viewpoint: Viewpoint,
    database: Arc<Database>,
    is_on_chain: bool,
}

#[derive(Default)]
struct State {
    /// The top of the chain, unless that is the loaded terms.
    top: Option<Arc<Terms>>,
    /// The one used last comes last.
    kept: Vec<Kept>,
}

#[derive(Default)]
pub(crate) struct Prepared {
    programs: OnceLock<Result<Programs, Diagnostic>>,
    state: Mutex<State>,
}

impl Prepared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_empty(&self) -> bool {
        self.programs.get().is_none() && self.state().kept.is_empty()
    }

    pub fn programs(&self, loaded: Loaded<'_>) -> Result<&Programs> {
        let programs = self.programs.get().unwrap_or_else(|| {
            // The program must be on the chain, so nothing else may extend that meanwhile.
            let mut state = self.state();
            self.programs.get_or_init(|| {
                let programs = Programs::read(loaded, state.top.as_ref().unwrap_or(loaded.terms))?;
                state.top = Some(Arc::clone(&programs.terms));
                Ok(programs)
            })
        });
        programs.as_ref().map_err(|error| error.clone().into())
    }

    /// Moves `terms`, which are the loaded ones, to the top of the chain. Gives what stays valid as they grow from there.
    pub fn detached(&self, terms: &mut Arc<Terms>) -> Self {
        let state = self.state();
        if let Some(top) = &state.top {
            *terms = Arc::clone(top);
        }
        let kept = state.kept.iter().filter(|kept| kept.is_on_chain).cloned().collect();
        Self { programs: self.programs.clone(), state: Mutex::new(State { top: None, kept }) }
    }

    /// What is still good once `change` has been made to the quads, and nothing else. It must be [detached](Self::detached).
    pub fn changed(&self, loaded: Loaded<'_>, change: &Change) -> Self {
        let is_small = change.quads().count() <= pending_limit(loaded.facts.size());
        let is_mere_data = || change.quads().all(|&quad| transform::is_mere_data(loaded.terms, quad));
        if !is_small || loaded.facts.external.is_some() || !is_mere_data() {
            return Self::default();
        }
        let mut programs = self.programs.clone();
        if let Some(Ok(programs)) = programs.get_mut() {
            programs.terms = Arc::clone(loaded.terms);
        }
        let carried = |kept: &Kept| {
            let database = kept.database.changed(loaded.terms, loaded.names, change)?;
            Some(Kept { database: database.into(), ..kept.clone() })
        };
        // The graph of the program has the quads that RDF forbids, so it may change too.
        let kept =
            self.state().kept.iter().filter(|kept| !kept.viewpoint.sees_program_graph).filter_map(carried).collect();
        Self { programs, state: Mutex::new(State { top: None, kept }) }
    }

    pub fn database(
        &self,
        loaded: Loaded<'_>,
        viewpoint: Viewpoint,
        budget: &Budget,
        hooks: &Hooks,
    ) -> Result<Arc<Database>> {
        {
            let kept = &mut self.state().kept;
            if let Some(position) = kept.iter().position(|kept| kept.viewpoint == viewpoint) {
                let database = Arc::clone(&kept[position].database);
                kept[position..].rotate_left(1);
                return Ok(database);
            }
        }
        let programs = if viewpoint.without_rules { None } else { Some(self.programs(loaded)?) };
        let below = Arc::clone(self.state().top.as_ref().unwrap_or(loaded.terms));
        let mut terms = Terms::over(&below);
        let graphs = viewpoint.graphs(&mut terms);
        // What a question brings along must not stay for good.
        let may_join_chain = terms.len() == below.len() && !viewpoint.sees_program_graph;

        // The lock is not held while a database is built, so one slow question does not hold up the others.
        let program = programs.map(|programs| Arc::clone(&programs.transformed)).unwrap_or_default();
        let quads = loaded.facts.quads();
        let view = View { graphs, ..View::new(terms, Arc::clone(loaded.names), program, &quads) };
        let database = Arc::new(Self::build(loaded, view, &viewpoint, budget, hooks)?);

        let mut state = self.state();
        let adds_terms = database.terms.len() > below.len();
        let extends_chain =
            adds_terms && may_join_chain && Arc::ptr_eq(&below, state.top.as_ref().unwrap_or(loaded.terms));
        if extends_chain {
            state.top = Some(Arc::clone(&database.terms));
        }
        state.kept.retain(|kept| kept.viewpoint != viewpoint);
        state.kept.push(Kept { viewpoint, database: Arc::clone(&database), is_on_chain: extends_chain || !adds_terms });
        if state.kept.len() > MAX_KEPT {
            state.kept.remove(0);
        }
        Ok(database)
    }

    fn build<'a>(
        loaded: Loaded<'a>,
        mut view: View<'a>,
        viewpoint: &Viewpoint,
        budget: &Budget,
        hooks: &Hooks,
    ) -> Result<Database> {
        if viewpoint.sees_program_graph {
            view.added = program_graph(&mut view.terms, loaded.names, loaded.translated, view.loaded)?;
        }
        view.external = loaded.facts.external.clone();
        view.facts = Some(loaded.facts);
        view.access = (!viewpoint.without_rules).then_some(loaded.access);
        view.entailments = viewpoint.entailments;
        view.reasons_in_graphs = viewpoint.reasons_in_graphs;
        view.folds_lists = viewpoint.reads_lists;
        let documents = Arc::new(loaded.access.clone());
        let world = World {
            functions: loaded.functions.clone(),
            builtins: loaded.builtins.clone(),
            documents,
            conclude: closure::conclude,
            depth: 0,
            read_term: prolog::read_term,
            library: prolog::library,
        };
        let mut database = assemble(view, world, viewpoint.is_inert, budget, hooks)?;
        database.plan_seed = viewpoint.plan_seed;
        Ok(database)
    }
}
