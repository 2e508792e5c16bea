//! Rules that make rules.
//!
//! Each round asks what the makers conclude under the rules of the last round, until that stays the same. A round
//! starts from nothing, so a rule made on the strength of a negation is withdrawn if the negation fails later.

use super::Assembly;
use crate::budget::{Budget, Cut, Limit};
use crate::builtin;
use crate::collections::{HashSet, IndexMap};
use crate::error::{Diagnostic, Result};
use crate::program::{Fact, Literal, Origin, Program, Rule};
use crate::solve::{Hooks, Session};
use crate::store::Dataset;
use crate::syntax::n3;
use crate::term::{Term, Terms, Triple, vocab};
use std::sync::Arc;

/// The rounds allowed without a depth limit.
const MAX_ROUNDS: u64 = 1000;

pub(super) fn is_maker(rule: &Rule) -> bool {
    rule.heads.iter().filter_map(|head| head.as_triple()).any(|triple| match triple[1] {
        vocab::IMPLIES | vocab::IS_IMPLIED_BY => true,
        predicate => !predicate.is_ground() && rule.goals().iter().any(|goal| goal.operation == vocab::INCLUDES),
    })
}

fn statements(session: &mut Session<'_>) -> Result<IndexMap<Triple, (Origin, Vec<Literal>)>> {
    let (database, mut found) = (session.database, IndexMap::default());
    for maker in database.program.rules().filter(|rule| is_maker(rule)) {
        session.each_firing(maker, |session, values| {
            for head in database.heads(maker) {
                let triple = head.instance(&mut session.terms, values).as_triple().copied();
                if let Some(triple @ [_, vocab::IMPLIES | vocab::IS_IMPLIED_BY, _]) = triple {
                    let statement = found.entry(triple.map(|term| session.terms.quote_variables(term)));
                    statement.or_insert_with(|| {
                        (
                            maker.origin,
                            maker.body.iter().map(|goal| goal.instance(&mut session.terms, values)).collect(),
                        )
                    });
                }
            }
            Ok(())
        })?;
    }
    session.ensure_exhaustive()?;
    Ok(found)
}

fn add(terms: &mut Terms, program: &mut Program, statement: Triple, (origin, grounds): (Origin, Vec<Literal>)) {
    let Some(rule) = n3::lower(terms, statement, origin, builtin::exists) else { return };
    if rule.variables.len() == 0 && rule.body.is_empty() && rule.heads.iter().all(|head| head.as_triple().is_none()) {
        let origin = Origin { node: Term::NONE, ..origin };
        rule.heads.into_iter().for_each(|atom| program.add_fact(Fact { origin, atom }));
    } else {
        program.grounds.insert(rule.origin.node, grounds);
        program.add_rule(&Arc::new(rule));
    }
}

impl Assembly<'_> {
    pub(super) fn with_made_rules(
        &mut self,
        dataset: &Arc<Dataset>,
        budget: &Budget,
        hooks: &Hooks,
    ) -> Result<Arc<Program>> {
        let mut program = Arc::clone(&self.program);
        let Some(maker) = self.program.rules().find(|rule| is_maker(rule)) else { return Ok(program) };
        let (mut charge, mut last, mut history) = (budget.charge(), IndexMap::default(), HashSet::default());
        let rounds = budget.max_depth().unwrap_or(MAX_ROUNDS);
        for _ in 0..rounds {
            let database = self.database(Arc::clone(&program), dataset);
            let mut session =
                Session::new(&database, budget.clone(), Hooks { warning: hooks.warning.clone(), ..Hooks::default() });
            let made = statements(&mut session)?;
            if made.len() == last.len() && made.keys().all(|statement| last.contains_key(statement)) {
                return Ok(program);
            }
            self.terms = session.terms.collapse();
            let content = |statement: &Triple| {
                self.terms
                    .fingerprint(statement[0])
                    .rotate_left(17)
                    .wrapping_mul(self.terms.fingerprint(statement[2]) | 1)
            };
            if !history.insert(made.keys().map(content).fold(0, u64::wrapping_add)) {
                let message = "negation through recursion: a rule is made only while what it concludes does not hold";
                let origin =
                    last.iter().chain(&made).find(|(key, _)| last.contains_key(*key) != made.contains_key(*key));
                return Err(origin
                    .map_or(Diagnostic::new(message), |(_, own)| self.names.about(own.0, message.to_owned()))
                    .into());
            }
            let mut next = Program::clone(&self.program);
            made.iter().for_each(|(&statement, cause)| add(&mut self.terms, &mut next, statement, cause.clone()));
            next.check_stratification(&self.terms, &self.names)?;
            charge.set(self.terms.bytes() + made.len() * 2 * size_of::<Rule>());
            budget.check()?;
            (program, last) = (Arc::new(next), made);
        }
        let cut = Cut::new(Limit::Depth, format!("rules were still making new rules after {rounds} rounds"));
        Err(cut.during(self.names.place(maker.origin)).into())
    }
}
