//! Guesses what a literal would cost, from the facts at hand. A wrong guess costs time, and never an answer.

use super::{Planner, is_same_call};
use crate::builtin;
use crate::program::{Atom, Bound, Literal, Rule};
use crate::solve::fetch;
use crate::solve::procedure::{Body, Procedure};
use crate::store::MANY;
use crate::term::{Mask, ground_columns, hash_tuple, vocab};

/// The answers assumed of a derived goal with some argument given, beyond the stored ones.
const DERIVED_FAN_OUT: u64 = 20;
/// The stored rows looked at for one estimate.
const SAMPLES: usize = 8;

/// How a literal finds its rows. A lower number is cheaper, however many rows there are.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Access {
    /// It reads stored facts or computes, and gives at most about one row.
    #[default]
    Immediate = 0,
    /// It follows a variable that is already bound.
    Connected = 1,
    /// It is the call being planned, so it shares that table and makes no new one for each binding.
    SameCall = 2,
    /// It starts from nothing.
    Unconnected = 3,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cost {
    access: Access,
    rows: u64,
}

impl Access {
    fn of(self, rows: u64) -> Cost {
        Cost { access: self, rows }
    }
}

/// The loaded rows that one call of `atom` is expected to match.
fn loaded_rows(procedure: &Procedure, atom: &Atom, given: Mask) -> u64 {
    let constants = ground_columns(&atom.arguments);
    let facts = procedure.facts.for_estimates(constants, &atom.arguments);
    let rows = facts.matching(constants, &atom.arguments).chunks_exact(facts.stride());
    if given == constants || rows.len() == 0 {
        return rows.len() as u64;
    }
    if given.count_ones() as usize == atom.arguments.len() {
        return 1;
    }
    // The values that the call will give are not known yet, so some stored rows stand in for them.
    let step = rows.len().div_ceil(SAMPLES);
    let samples = rows.step_by(step);
    let count = samples.len();
    samples.map(|row| facts.matching(given, row).len() / facts.stride()).sum::<usize>().div_ceil(count) as u64
}

impl Planner<'_> {
    /// A cost that goes by the text alone, for the goals of a collection: their order is that of its list.
    pub(super) fn cost_by_text(&self, literal: &Literal, bound: &Bound) -> Cost {
        let Literal::Call(atom) = literal else { return Access::Connected.of(0) };
        let free = atom.arguments.iter().filter(|&&term| !bound.covers(self.terms, term)).count() as u64;
        match builtin::find(self.terms, atom.operation) {
            Some(builtin) if !builtin.many || free == 0 => Access::Immediate.of(0),
            // A list's members should come in the list's order.
            Some(_) => Access::Connected.of(0),
            None if self.is_connected(atom, bound) => Access::Connected.of(free),
            None => Access::Unconnected.of(free),
        }
    }

    pub(super) fn cost(&self, rule: &Rule, literal: &Literal, bound: &Bound) -> Cost {
        if let Some(seed) = self.database.plan_seed {
            let progress = bound.iter().count() as u64;
            return Access::Immediate.of(hash_tuple(seed.wrapping_add(progress), literal.outputs()));
        }
        let Literal::Call(atom) = literal else { return Access::Connected.of(1) };
        let is_ground = self.is_ground(atom, bound);
        if let Some(builtin) = builtin::find(self.terms, atom.operation) {
            return if builtin.many && !is_ground {
                Access::Connected.of(DERIVED_FAN_OUT)
            } else {
                Access::Immediate.of(1)
            };
        }
        let procedure = self.database.procedure(atom.operation, self.terms.arguments(atom.slots));
        let given = self.given_columns(atom, bound);
        let stored = loaded_rows(procedure, atom, given) + self.external_rows(procedure, atom, given);
        if procedure.has_only_facts(&atom.arguments) {
            return match stored {
                0 | 1 => Access::Immediate.of(stored),
                _ if given != ground_columns(&atom.arguments) => Access::Connected.of(stored),
                _ => Access::Unconnected.of(stored),
            };
        }
        if is_ground {
            Access::Connected.of(1)
        } else if self.is_connected(atom, bound) {
            Access::Connected.of(stored + DERIVED_FAN_OUT)
        } else if is_same_call(rule, literal, bound) {
            Access::SameCall.of(0)
        } else {
            Access::Unconnected.of(stored + DERIVED_FAN_OUT + self.derived_rows(procedure, atom))
        }
    }

    fn external_rows(&self, procedure: &Procedure, atom: &Atom, given: Mask) -> u64 {
        // The clause that looks them up is among the first two, so the other rules need not be read.
        if !procedure.candidates(&atom.arguments).take(2).any(|clause| matches!(clause.body, Body::External { .. })) {
            return 0;
        }
        let key = fetch::key(&procedure.slots, &atom.arguments);
        self.database.dataset.estimate(self.terms, key, atom.operation == vocab::NARC, given, self.budget)
    }

    /// The rows assumed of a derived goal that has only its constants to go by.
    fn derived_rows(&self, procedure: &Procedure, atom: &Atom) -> u64 {
        // A predicate or a class names a whole relation, where any other constant picks from one.
        let is_selective = match atom.as_triple() {
            Some([subject, predicate, object]) => {
                subject.is_ground() || (object.is_ground() && *predicate != vocab::RDF_TYPE)
            }
            None => atom.arguments.iter().any(|argument| argument.is_ground()),
        };
        let dataset = &self.database.dataset;
        let everything =
            (dataset.triples.len() + procedure.facts.len()) as u64 + dataset.external.as_ref().map_or(0, |_| MANY);
        if is_selective { 0 } else { everything }
    }
}
