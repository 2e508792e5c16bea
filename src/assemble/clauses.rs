//! Gives the Horn clauses to the resolver, and finds the goals that need the prover.

use super::Assembly;
use crate::collections::HashMap;
use crate::logic::rules::horn;
use crate::logic::theory;
use crate::program::{Atom, Kind, Open, Program};
use crate::term::vocab;
use std::sync::Arc;

impl Assembly<'_> {
    /// Gives the conclusions of the clauses that the resolver cannot run.
    pub(super) fn add_horn_clauses(&mut self) -> Vec<Atom> {
        let axioms: Vec<_> = self.program.clauses.iter().filter(|clause| clause.kind == Kind::Axiom).cloned().collect();
        let is_theory = |atom: &Atom| theory::is_predicate(atom.operation);
        // `$less(a, 3)` as an axiom makes a comparison more than a test.
        let states_theory = axioms.iter().any(|clause| {
            clause.heads.iter().all(is_theory)
                && (!clause.heads.is_empty() || clause.goals().into_iter().all(is_theory))
        });
        let mut seeds = Vec::new();
        for clause in &axioms {
            let uses_theory = states_theory && clause.heads.iter().chain(clause.goals()).any(is_theory);
            match horn(&mut self.terms, clause).filter(|_| !uses_theory) {
                Some(rule) => Arc::make_mut(&mut self.program).add_to_operations(&rule),
                None => seeds.extend(clause.heads.iter().cloned()),
            }
        }
        // To the resolver `p(X)` matches `p(a, b)` as well; to logic they are two predicates.
        let mut widest = HashMap::default();
        for goal in
            self.program.clauses.iter().flat_map(|clause| clause.goals()).filter(|goal| goal.operation != vocab::ARC)
        {
            let heads =
                self.program.operations.get(&goal.operation).into_iter().flat_map(|operation| operation.heads());
            let width = || heads.filter(|head| head.is_positional(&self.terms)).map(|head| head.arguments.len()).max();
            if *widest.entry(goal.operation).or_insert_with(width) > Some(goal.arguments.len()) {
                seeds.push(goal.clone());
            }
        }
        seeds
    }
}

pub(super) fn mark_open(program: &mut Arc<Program>, seeds: &[Atom]) {
    if !seeds.is_empty() {
        Arc::make_mut(program).open = Open::new(program, seeds.iter());
    }
}
