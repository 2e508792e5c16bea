//! Whether a goal gives every rule below it the inputs that the rule needs.
//!
//! A rule such as `{ ?x :twice ?y } <= { (?x 2) math:product ?y }` is a function of its caller's values. A goal that
//! may reach it waits until the other goals have bound what they can.

use super::Planner;
use crate::budget::with_stack;
use crate::builtin;
use crate::collections::HashMap;
use crate::program::{Atom, Bound, Literal};
use crate::solve::procedure::{Body, Clause};
use crate::term::{Mask, bit, vocab};

/// The answer for each [shape](Atom::shape) of goal, and set of given columns, that has been looked at.
#[derive(Default)]
pub(in crate::solve) struct Readiness(HashMap<(Atom, Mask), bool>);

/// A mask cannot tell of a column past its width, so that is given the benefit of the doubt.
fn is_given(given: Mask, column: usize) -> bool {
    given & bit(column) == bit(column)
}

fn has_variable_predicate(atom: &Atom) -> bool {
    atom.as_triple().is_some_and(|[_, predicate, _]| !predicate.is_ground())
}

impl Planner<'_> {
    pub(super) fn is_ready(&mut self, atom: &Atom, given: Mask) -> bool {
        if atom.operation == vocab::CONS && self.database.program.makes_cells() {
            return (is_given(given, 0) && is_given(given, 1)) || is_given(given, 2);
        }
        let procedure = self.database.procedure(atom.operation, self.terms.arguments(atom.slots));
        let admits = |clause: &Clause| clause.required.iter().all(|&column| is_given(given, column as usize));
        if procedure.ordered {
            return procedure.candidates(&atom.arguments).any(admits);
        }
        if !self.database.may_need_inputs(atom) {
            return true;
        }
        let key = (atom.shape(), given);
        if let Some(&known) = self.readiness.0.get(&key) {
            return known;
        }
        // This is a greatest fixed point: a goal that is met again on the way is taken to be ready.
        self.readiness.0.insert(key.clone(), true);
        // A schema rule gives its goal a predicate from the data. It should not wait in case that is `rdf:first`.
        let has_chosen_predicate = has_variable_predicate(atom) && is_given(given, 1);
        let mut clauses =
            procedure.candidates(&atom.arguments).filter(|clause| !has_chosen_predicate || admits(clause));
        let is_ready = clauses.all(|clause| admits(clause) && with_stack(|| self.can_run(clause, given)));
        self.readiness.0.insert(key, is_ready);
        is_ready
    }

    /// Whether some order gives each literal of the clause its inputs, and each variable of its head a value.
    fn can_run(&mut self, clause: &Clause, given: Mask) -> bool {
        let (Body::Planned(rule) | Body::Ordered(rule)) = &clause.body else { return true };
        let given_terms = clause.head.iter().enumerate().filter(|&(column, _)| is_given(given, column));
        let mut bound = Bound::of(self.terms, given_terms.map(|(_, term)| term));
        let mut waiting: Vec<&Literal> = rule.body.iter().collect();
        while let Some(position) = waiting.iter().position(|literal| self.has_inputs(literal, &bound)) {
            bound.add(self.terms, waiting.remove(position).outputs());
        }
        waiting.is_empty() && clause.head.iter().all(|&term| bound.covers(self.terms, term))
    }

    fn has_inputs(&mut self, literal: &Literal, bound: &Bound) -> bool {
        let Literal::Call(atom) = literal else { return self.waits_for(literal, bound).is_none() };
        match builtin::find(self.terms, atom.operation) {
            Some(builtin) => builtin.is_exact(self.terms, &atom.arguments, |term| bound.missing(self.terms, term)),
            // Such a goal may reach any rule, so it would hold back every goal of the program.
            None if has_variable_predicate(atom) => true,
            None => self.is_ready(atom, self.given_columns(atom, bound)),
        }
    }
}
