//! From a program and its facts to a [`Database`].
//!
//! The passes for the view come first, and fix the facts. Rules that make rules must then be asked, on a database that
//! lacks what they make, so several databases may be built over the same [`Surroundings`].

use super::{made, merges};
use crate::budget::Budget;
use crate::builtin::World;
use crate::error::Result;
use crate::program::{Footing, Names, Origin, Program};
use crate::solve::{Database, Hooks};
use crate::store::Dataset;
use crate::term::{Terms, vocab};
use crate::transform::{self, View};
use std::sync::Arc;

/// All of a database but its program.
pub(super) struct Surroundings {
    pub terms: Terms,
    pub names: Arc<Names>,
    pub footing: Footing,
    dataset: Arc<Dataset>,
    world: World,
}

impl Surroundings {
    pub fn database(&self, program: Arc<Program>) -> Database {
        let mut terms = self.terms.clone();
        let mut program = program;
        transform::add_needed_rules(&mut terms, &mut program);
        self.finished(terms, program)
    }

    fn finished(&self, terms: Terms, mut program: Arc<Program>) -> Database {
        transform::finish(&terms, &mut program);
        Database::new(terms, Arc::clone(&self.names), program, Arc::clone(&self.dataset), self.world.clone())
    }

    /// Leaves out the written rules that conclude triples.
    fn inert_database(&self, mut program: Arc<Program>) -> Database {
        let mut terms = self.terms.clone();
        transform::add_needed_rules(&mut terms, &mut program);
        let triples = Arc::make_mut(&mut program).operations.entry(vocab::ARC).or_default();
        triples.rules.retain(|(rule, _)| rule.origin.source == Origin::NOWHERE.source);
        self.finished(terms, program)
    }
}

/// With `is_inert`, no triple is derived: that is for a caller who applies each rule once.
pub(super) fn assemble(
    mut view: View<'_>,
    world: World,
    is_inert: bool,
    budget: &Budget,
    hooks: &Hooks,
) -> Result<Database> {
    transform::add_callable_builtins(&mut view, &world.builtins);
    let regime = transform::for_view(&mut view, budget)?;
    for warning in &view.warnings {
        hooks.warning.iter().for_each(|report| report(warning));
    }
    let dataset = Arc::new(view.dataset());
    let makers = made::makers(&view);
    let mut surroundings = Surroundings { terms: view.terms, names: view.names, footing: view.footing, dataset, world };
    if is_inert {
        return Ok(surroundings.inert_database(view.program));
    }
    let mut program = made::with_made_rules(&mut surroundings, view.program, &makers, budget, hooks)?;
    regime.complete(&mut program);
    let mut program = merges::with_equalities(&mut surroundings, program, budget, hooks)?;
    // No database comes after this one, so it takes the terms themselves.
    let mut terms = surroundings.terms.take();
    transform::add_needed_rules(&mut terms, &mut program);
    let mut database = surroundings.finished(terms, program);
    database.footing = surroundings.footing.into();
    Ok(database)
}
