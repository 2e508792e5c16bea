//! Finds what violates the constraints.

use crate::collections::IndexSet;
use crate::error::{Diagnostic, Result};
use crate::logic::rules::horn;
use crate::program::{Kind, Rule};
use crate::solve::{Order, Search, Session};
use crate::term::{Term, vocab};
use std::sync::Arc;

/// The violations reported for one constraint.
const MAX_VIOLATIONS: usize = 20;

/// Adds what violates each constraint.
pub(super) fn violations(session: &mut Session<'_>, found: &mut Vec<Diagnostic>) -> Result<()> {
    let (program, names) = (&session.database.program, &session.database.names);
    let denials = program.clauses.iter().filter(|clause| clause.kind == Kind::Axiom && clause.heads.is_empty());
    let mut constraints: Vec<Arc<Rule>> = denials.filter_map(|clause| horn(&mut session.terms, clause)).collect();
    constraints.extend(
        program
            .operations
            .get(&vocab::VIOLATION)
            .into_iter()
            .flat_map(|own| &own.rules)
            .map(|(rule, _)| Arc::clone(rule)),
    );
    for rule in constraints {
        let (mut search, mut values) =
            (Search::new(session, Rule::clone(&rule), Order::Planned), vec![Term::NONE; rule.variables.len()]);
        search.open(session, [])?;
        let mut seen = IndexSet::default();
        while seen.len() <= MAX_VIOLATIONS && search.next(session, &mut values)? {
            let terms = &session.terms;
            let value = |number: u32| match values[number as usize] {
                value if value.is_ground() => names.prefixes.show(terms, value),
                _ => rule.variable_name(terms, number),
            };
            let mut facts: Vec<String> = rule
                .body
                .iter()
                .filter(|own| !own.is_internal())
                .map(|literal| format!("\n  {}", names.literal_with(terms, literal, &value)))
                .collect();
            facts.sort();
            seen.insert(facts.concat());
        }
        found.extend(seen.iter().enumerate().map(|(position, facts)| {
            names.about(
                rule.origin,
                if position < MAX_VIOLATIONS {
                    format!("a constraint is violated by{facts}")
                } else {
                    "this constraint has more violations".to_owned()
                },
            )
        }));
    }
    Ok(())
}
