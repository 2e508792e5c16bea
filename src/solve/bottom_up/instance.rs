//! A clause, narrowed to the predicate and the class that are asked of it.
//!
//! `{ ?a owl:sameAs ?b . ?a ?p ?o } => { ?b ?p ?o }` answers every goal and reads every triple, which would make each
//! question depend on all rules. Its instance for one predicate reads only that predicate.

use crate::builtin;
use crate::collections::IndexSet;
use crate::program::{Atom, Rule};
use crate::solve::Session;
use crate::solve::code::{CalleeId, Code};
use crate::solve::procedure::{Body, Clause, Row};
use crate::term::{Term, ground_columns, vocab};
use smallvec::{SmallVec, smallvec};

/// A premise with more facts than this gives no instances.
const MAX_INSTANCES: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Binding {
    variable: Term,
    value: Term,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Instance {
    pub callee: CalleeId,
    /// That of the clause.
    number: u32,
    /// For a variable in the middle of the head.
    predicate: Binding,
    /// For one that is the head's class.
    class: Binding,
    /// For one that is a goal's predicate or class.
    in_goal: Binding,
}

const UNUSED: Binding = Binding { variable: Term::NONE, value: Term::NONE };

/// The variable that stands for a triple's predicate, or else for its class.
fn wildcard(triple: &[Term]) -> Option<Term> {
    let name = if triple[1] == vocab::RDF_TYPE { triple[2] } else { triple[1] };
    name.as_variable().map(|_| name)
}

impl Instance {
    pub fn clause<'p>(self, code: &Code<'p>) -> &'p Clause {
        &code[self.callee].procedure.clauses[self.number as usize]
    }

    /// Only for a clause of a cone.
    pub fn rule<'p>(self, code: &Code<'p>) -> &'p Rule {
        let Body::Planned(rule) = &self.clause(code).body else { unreachable!("a cone has only declarative rules") };
        rule
    }

    fn bindings(self) -> [Binding; 3] {
        [self.predicate, self.class, self.in_goal]
    }

    /// The number of its clause, unless it is narrower than that.
    pub fn as_whole_clause(self) -> Option<Term> {
        (self.bindings() == [UNUSED; 3]).then(|| Term::ordinal(self.number as usize))
    }

    #[inline]
    pub fn apply(&self, arguments: &[Term]) -> Row {
        let mut row = Row::from_slice(arguments);
        for binding in self.bindings().iter().filter(|binding| !binding.variable.is_none()) {
            row.iter_mut().filter(|term| **term == binding.variable).for_each(|term| *term = binding.value);
        }
        row
    }

    /// Instances of a clause that give all its answers to `goal`, which has a constant or [`Term::NONE`] in each place.
    pub fn answering(session: &Session<'_>, callee: CalleeId, number: u32, goal: &[Term]) -> SmallVec<[Self; 1]> {
        let mut instance = Self { callee, number, predicate: UNUSED, class: UNUSED, in_goal: UNUSED };
        let clause = instance.clause(&session.code);
        let Body::Planned(rule) = &clause.body else { return smallvec![instance] };
        let is_triple = session.code[callee].is_triple();
        let is_wide = (is_triple && wildcard(&clause.head).is_some())
            || rule.calls().filter_map(Atom::as_triple).any(|triple| wildcard(triple).is_some());
        // Only goals are narrowed, so a test would miss the values.
        let has_tests = || {
            rule.body.iter().any(|literal| {
                literal.as_call().is_none_or(|goal| builtin::find(&session.terms, goal.operation).is_some())
            })
        };
        if !is_wide || has_tests() {
            return smallvec![instance];
        }
        for column in [1, 2].into_iter().filter(|&column| is_triple && !goal[column].is_none()) {
            let term = instance.apply(&clause.head)[column];
            let binding = if column == 1 { &mut instance.predicate } else { &mut instance.class };
            match term {
                variable if variable.as_variable().is_some() => *binding = Binding { variable, value: goal[column] },
                // The predicate's variable stands for the class too.
                term if term.is_ground() && term != goal[column] => return SmallVec::new(),
                _ => {}
            }
        }
        let mut wildcards =
            rule.calls().filter_map(Atom::as_triple).filter_map(|triple| wildcard(&instance.apply(triple)));
        let Some((variable, values)) =
            wildcards.find_map(|variable| Some((variable, instance.stored_values(session, variable)?)))
        else {
            return smallvec![instance];
        };
        values.into_iter().map(|value| Self { in_goal: Binding { variable, value }, ..instance }).collect()
    }

    /// All values that the variable can have, if a premise that only a few facts answer tells them.
    fn stored_values(self, session: &Session<'_>, variable: Term) -> Option<IndexSet<Term>> {
        self.rule(&session.code).calls().find_map(|premise| {
            let arguments = self.apply(&premise.arguments);
            let column = arguments.iter().position(|&term| term == variable)?;
            let procedure = session.database.procedure(premise.operation, session.terms.arguments(premise.slots));
            let facts = procedure.has_only_facts(&arguments).then_some(&procedure.facts)?;
            let rows = facts.matching(ground_columns(&arguments), &arguments).chunks_exact(facts.stride());
            (rows.len() <= MAX_INSTANCES).then(|| rows.map(|row| row[column]).collect())
        })
    }
}
