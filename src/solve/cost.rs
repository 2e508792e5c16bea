//! Tells the planner what each literal would cost, from the facts and rules at hand.

use super::Database;
use super::procedure::{Body, Clause, Procedure, ground_columns};
use crate::budget::Budget;
use crate::builtin;
use crate::collections::HashMap;
use crate::program::plan::{self, Bound, Cost, Stuck};
use crate::program::{Atom, Literal, Rule};
use crate::store::MANY;
use crate::term::{Mask, Term, Terms, bit, vocab};

/// The answers assumed of a derived goal with some argument given, beyond the stored ones.
const DERIVED_FAN_OUT: u64 = 20;
/// The stored rows looked at for one estimate.
const SAMPLES: usize = 8;
/// How many rules deep the search for one that lacks an input goes.
const READINESS_DEPTH: usize = 24;

/// Whether each goal, with its variables blanked and these columns bound, gives every rule below it its inputs.
pub(super) type Readiness = HashMap<(Atom, Mask), bool>;

pub(super) struct Planner<'a> {
    pub database: &'a Database,
    pub terms: &'a Terms,
    pub readiness: &'a mut Readiness,
    pub budget: &'a Budget,
}

/// The stored rows that one call of `atom` is expected to match.
fn stored_rows(procedure: &Procedure, atom: &Atom, given: Mask) -> u64 {
    let (facts, constants) = (&procedure.facts, ground_columns(&atom.arguments));
    let (rows, stride) = (facts.matching(constants, &atom.arguments), facts.stride());
    if given == constants || rows.is_empty() {
        return (rows.len() / stride) as u64;
    }
    if given.count_ones() as usize == atom.arguments.len() {
        return 1;
    }
    let samples = rows.chunks_exact(stride).step_by((rows.len() / stride).div_ceil(SAMPLES));
    let count = samples.len();
    samples.map(|row| facts.matching(given, row).len() / stride).sum::<usize>().div_ceil(count) as u64
}

fn blanked(atom: &Atom) -> Atom {
    let arguments = atom.arguments.iter().map(|&term| if term.is_ground() { term } else { Term::NONE }).collect();
    Atom { arguments, ..*atom }
}

impl Planner<'_> {
    /// Orders `body`, which is part of `rule`, and adds what it binds to `bound`.
    pub fn order<'r>(
        &mut self,
        rule: &Rule,
        body: &'r [Literal],
        bound: &mut Bound,
    ) -> Result<Vec<&'r Literal>, Stuck<'r>> {
        let alone = body.len() == 1;
        plan::order(self.terms, body, bound, |literal, bound| match self.waits_for(literal, bound) {
            Some(variable) => Err(variable),
            None if alone => Ok(Cost::Immediate(0)),
            None => Ok(self.cost(rule, literal, bound)),
        })
    }

    fn waits_for(&self, literal: &Literal, bound: &Bound) -> Option<u32> {
        match literal {
            Literal::Not(query) | Literal::Collect { query, .. } => {
                query.inputs.iter().copied().find(|&input| !bound.has(input))
            }
            Literal::Call(atom) => {
                builtin::find(self.terms, atom.operation)?
                    .waits_for(self.terms, &atom.arguments, |term| bound.missing(self.terms, term))
            }
        }
    }

    fn given(&self, atom: &Atom, bound: &Bound) -> Mask {
        let columns = (0..atom.arguments.len()).filter(|&column| bound.covers(self.terms, atom.arguments[column]));
        columns.fold(0, |mask, column| mask | bit(column))
    }

    /// Whether a compound argument has some of its variables bound.
    fn is_partly_given(&self, atom: &Atom, bound: &Bound) -> bool {
        let mut inside = Bound::default();
        inside.add(self.terms, atom.arguments.iter().filter(|term| term.is_open()));
        inside.iter().any(|variable| bound.has(variable))
    }

    fn cost(&mut self, rule: &Rule, literal: &Literal, bound: &Bound) -> Cost {
        let Literal::Call(atom) = literal else { return Cost::Connected(1) };
        let given = self.given(atom, bound);
        let complete = atom.arguments.iter().all(|&term| bound.covers(self.terms, term));
        if let Some(builtin) = builtin::find(self.terms, atom.operation) {
            return match builtin {
                _ if builtin.last => Cost::Last,
                _ if builtin.many && !complete => Cost::Connected(DERIVED_FAN_OUT),
                _ => Cost::Immediate(1),
            };
        }
        let procedure = self.database.procedure(atom.operation, self.terms.arguments(atom.slots));
        let constants = ground_columns(&atom.arguments);
        let (dataset, mut stored) = (&self.database.dataset, stored_rows(procedure, atom, given));
        if procedure.candidates(&atom.arguments).take(2).any(|clause| matches!(clause.body, Body::External { .. })) {
            let key = super::fetch::key(&procedure.slots, &atom.arguments);
            stored += dataset.estimate(self.terms, key, atom.operation == vocab::NARC, given, self.budget);
        }
        if procedure.is_stored(&atom.arguments) {
            return match stored {
                0 | 1 => Cost::Immediate(stored),
                _ if given != constants => Cost::Connected(stored),
                _ => Cost::Unconnected(stored),
            };
        }
        // A predicate or a class names a whole relation, where any other constant picks from one.
        let selective = match atom.as_triple() {
            Some([subject, predicate, object]) => {
                subject.is_ground() || (object.is_ground() && *predicate != vocab::RDF_TYPE)
            }
            None => constants != 0,
        };
        if !self.is_ready(atom, given, 0) {
            Cost::Unready
        } else if procedure.ordered {
            Cost::Ordered
        } else if complete {
            Cost::Connected(1)
        } else if given != constants || self.is_partly_given(atom, bound) {
            Cost::Connected(stored + DERIVED_FAN_OUT)
        } else if bound.is_empty() && rule.heads.iter().any(|head| blanked(head) == blanked(atom)) {
            Cost::SameCall
        } else if selective {
            Cost::Unconnected(stored + DERIVED_FAN_OUT)
        } else {
            Cost::Unconnected(
                stored
                    + DERIVED_FAN_OUT
                    + dataset.triples.len() as u64
                    + dataset.external.as_ref().map_or(0, |_| MANY)
                    + procedure.facts.len() as u64,
            )
        }
    }

    /// A greatest fixed point: a goal met again on the way is taken to be ready. It only ever sets a preference.
    fn is_ready(&mut self, atom: &Atom, given: Mask, depth: usize) -> bool {
        let procedure = self.database.procedure(atom.operation, self.terms.arguments(atom.slots));
        let admits = |clause: &Clause| clause.required.iter().all(|&column| given & bit(column as usize) != 0);
        if atom.operation == vocab::CONS {
            return given & 0b011 == 0b011 || given & 0b100 != 0;
        }
        if procedure.ordered {
            return procedure.candidates(&atom.arguments).any(admits);
        }
        if depth > READINESS_DEPTH || !self.database.has_inputs() {
            return true;
        }
        let key = (blanked(atom), given);
        if let Some(&known) = self.readiness.get(&key) {
            return known;
        }
        self.readiness.insert(key.clone(), true);
        let ready =
            procedure.candidates(&atom.arguments).all(|clause| admits(clause) && self.can_run(clause, given, depth));
        self.readiness.insert(key, ready);
        ready
    }

    fn can_run(&mut self, clause: &Clause, given: Mask, depth: usize) -> bool {
        let (Body::Planned(rule) | Body::Ordered(rule)) = &clause.body else { return true };
        let (terms, mut bound) = (self.terms, Bound::default());
        bound.add(
            terms,
            clause.head.iter().enumerate().filter(|(column, _)| given & bit(*column) != 0).map(|pair| pair.1),
        );
        let ordered = plan::order(terms, &rule.body, &mut bound, |literal, bound| {
            match (self.waits_for(literal, bound), literal) {
                (Some(variable), _) => Err(variable),
                (_, Literal::Call(atom)) if !self.is_ready(atom, self.given(atom, bound), depth + 1) => Err(0),
                _ => Ok(Cost::Immediate(0)),
            }
        });
        ordered.is_ok() && clause.head.iter().all(|&term| bound.covers(terms, term))
    }
}
