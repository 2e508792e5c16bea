//! Finds the calls to declarative rules that need no table, such as `append` with its first list given.
//!
//! A table makes answers a set, ends cycles and saves repeated work. None of that can matter for a call if:
//!
//! - one of its ground arguments has another outermost symbol in each clause, so at most one clause applies;
//! - a clause calls its own procedure at most once, with a proper part of that argument;
//! - its other goals, in some order, are calls of this kind too; and
//! - all its arguments are ground when it is done, which is what the goals after it count on.
//!
//! Such a call has at most one derivation, and runs as plain resolution, without interning any term on its way.

use super::link::ClauseSource;
use super::{Key, PredicateId, Provenance};
use crate::budget::with_stack;
use crate::builtin;
use crate::collections::HashSet;
use crate::program::{Atom, Bound, Literal, Origin, Rule};
use crate::solve::code::CalleeId;
use crate::solve::compile::Compiler;
use crate::solve::procedure::{Body, Clause, Procedure};
use crate::term::unify::Value;
use crate::term::{Mask, Term, bit, columns};
use std::sync::Arc;

/// A procedure with more facts and rules than this is not looked at.
const MAX_CLAUSES: usize = 64;

fn is_small_and_declarative(procedure: &Procedure) -> bool {
    procedure.facts.len() + procedure.clauses.len() <= MAX_CLAUSES
        && procedure.slots.len() <= Mask::BITS as usize
        && procedure.clauses.iter().all(|clause| matches!(clause.body, Body::Planned(_)) && clause.required.is_empty())
}

/// Whether it is worth asking [`Compiler::structural_predicate`]: some head takes a term apart.
pub(in crate::solve) fn may_consume(procedure: &Procedure) -> bool {
    is_small_and_declarative(procedure)
        && procedure.clauses.iter().flat_map(|clause| &clause.head).any(|term| term.is_open())
}

/// A call that is being looked at.
#[derive(Clone, Copy)]
struct Descent {
    callee: CalleeId,
    given: Mask,
    /// The argument that picks the clause, and gets smaller.
    column: usize,
    predicate: PredicateId,
}

impl Compiler<'_, '_> {
    /// What answers a call without a table, if its arguments in `given` are ground.
    pub fn structural_predicate(&mut self, callee: CalleeId, given: Mask) -> Option<PredicateId> {
        if let Some(&known) = self.code.links.structural.get(&(callee, given)) {
            return known;
        }
        // This also refuses a recursion through other procedures.
        self.code.links.structural.insert((callee, given), None);
        let procedure = self.code[callee].procedure;
        if !is_small_and_declarative(procedure) {
            return None;
        }
        let predicate = self.reserve_predicate();
        let clauses = columns(given)
            .find_map(|column| self.structural_clauses(procedure, Descent { callee, given, column, predicate }))?;
        self.code.links.structural.insert((callee, given), Some(predicate));
        Some(self.define_predicate(predicate, clauses))
    }

    fn structural_clauses(&mut self, procedure: &Procedure, descent: Descent) -> Option<Vec<ClauseSource>> {
        let facts = procedure.facts.matching(0, &[]).chunks_exact(procedure.facts.stride());
        let heads: Vec<&[Term]> =
            facts.clone().chain(procedure.clauses.iter().map(|clause| &clause.head[..])).collect();
        let mut keys = HashSet::default();
        let is_distinct = |head: &&[Term]| {
            let term = head[descent.column];
            term.as_variable().is_none() && keys.insert(Key::of(self.terms, Value::ground(term)))
        };
        if heads.len() > 1 && !heads.iter().all(is_distinct) {
            return None;
        }
        let callee = &self.code[descent.callee];
        let fact = |row: &[Term]| {
            let rule = Rule::fact(
                Atom { operation: callee.operation, slots: callee.slots, arguments: row.into() },
                Origin::NOWHERE,
            );
            ClauseSource::new(rule.into(), row.into(), Provenance::Library)
        };
        let mut clauses: Vec<ClauseSource> = facts.map(fact).collect();
        for clause in procedure.clauses.iter() {
            clauses.push(self.structural_clause(clause, descent)?);
        }
        Some(clauses)
    }

    /// The clause with its goals in an order in which each needs no table.
    fn structural_clause(&mut self, clause: &Clause, descent: Descent) -> Option<ClauseSource> {
        let Body::Planned(rule) = &clause.body else { return None };
        let is_plain = |literal: &Literal| {
            literal.as_call().is_some_and(|goal| builtin::find(self.terms, goal.operation).is_none())
        };
        if !rule.existentials.is_empty() || !rule.body.iter().all(is_plain) {
            return None;
        }
        let consumed = clause.head[descent.column];
        let mut smaller = if consumed.is_open() { Bound::of(self.terms, [&consumed]) } else { Bound::default() };
        let mut bound = Bound::of(self.terms, columns(descent.given).map(|column| &clause.head[column]));
        let mut waiting: Vec<&Atom> = rule.calls().collect();
        let mut body = Vec::new();
        let mut targets = Vec::new();
        while !waiting.is_empty() {
            let mut target_of = |(position, goal): (usize, &&Atom)| {
                let is_given = |&column: &usize| bound.covers(self.terms, goal.arguments[column]);
                let given = (0..goal.arguments.len()).filter(is_given).fold(0, |mask, column| mask | bit(column));
                let callee = self.callee(goal);
                if callee != descent.callee {
                    return Some((position, with_stack(|| self.structural_predicate(callee, given))?));
                }
                let descends =
                    goal.arguments[descent.column].as_variable().is_some_and(|variable| smaller.has(variable));
                (descends && given & descent.given == descent.given).then_some((position, descent.predicate))
            };
            let (position, target) = waiting.iter().enumerate().find_map(&mut target_of)?;
            if target == descent.predicate {
                smaller = Bound::default();
            }
            let goal = waiting.remove(position);
            bound.add(self.terms, &goal.arguments);
            body.push(Literal::Call(goal.clone()));
            targets.push(target);
        }
        let ordered = Arc::new(rule.rebuilt(self.terms, rule.heads.clone(), body));
        let source = ClauseSource { targets, ..ClauseSource::new(ordered, clause.head.clone(), Provenance::Program) };
        clause.head.iter().all(|&term| bound.covers(self.terms, term)).then_some(source)
    }
}
