//! Finds what violates the constraints.

use super::{Query, closure};
use crate::collections::IndexSet;
use crate::error::{Diagnostic, Error, Result};
use crate::logic::rules::horn;
use crate::program::{Kind, Names, Rule};
use crate::solve::{Order, Session};
use crate::term::{Term, Terms, vocab};
use crate::transform::has_negative_cycle;
use std::sync::Arc;

/// The violations reported for one constraint.
const MAX_VIOLATIONS: usize = 20;

/// Which first-order clauses without a conclusion count as constraints.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Denials {
    All,
    /// Not those that need the prover: to test them is to ask whether a theory is consistent, which may have no end.
    /// One that lacks an input is passed over too, with a warning.
    Decidable,
}

pub(crate) struct Violation {
    pub rule: Arc<Rule>,
    /// Of the rule's variables. It is empty for the note that there are more violations.
    pub values: Vec<Term>,
    pub report: Diagnostic,
}

/// The goals of a violated constraint, one a line.
fn describe(terms: &Terms, names: &Names, rule: &Rule, values: &[Term]) -> String {
    let value = |variable: u32| match values[variable as usize] {
        value if value.is_ground() => names.prefixes.show(terms, value),
        _ => rule.variable_name(terms, variable),
    };
    let goals = rule.body.iter().filter(|literal| !literal.is_internal(terms));
    let mut lines: Vec<String> =
        goals.map(|literal| format!("\n  {}", names.literal_with(terms, literal, &value))).collect();
    lines.sort();
    lines.concat()
}

fn add_violations(
    session: &mut Session<'_>,
    rule: &Arc<Rule>,
    denials: Denials,
    found: &mut Vec<Violation>,
) -> Result<()> {
    let names = &session.database.names;
    let mut query = Query::new(session, Rule::clone(rule), Order::Planned);
    match query.open(session, &[]) {
        Err(Error::Input(cause)) if denials == Denials::Decidable => {
            session.warn(cause.with_help("the constraint is not checked"));
            return Ok(());
        }
        outcome => outcome?,
    }
    let mut values = vec![Term::NONE; rule.variables.len()];
    let mut seen = IndexSet::default();
    while seen.len() <= MAX_VIOLATIONS && query.next(session, &mut values)? {
        let goals = describe(&session.terms, names, rule, &values);
        let name = rule.origin.name(&session.terms).map(|name| format!("the rule {name}"));
        let (message, values) = match seen.len() {
            MAX_VIOLATIONS => {
                (format!("{} has more violations", name.as_deref().unwrap_or("this constraint")), Vec::new())
            }
            _ => (format!("{} is violated by{goals}", name.as_deref().unwrap_or("a constraint")), values.clone()),
        };
        if seen.insert(goals) {
            found.push(Violation { rule: Arc::clone(rule), values, report: names.about(rule.origin, message) });
        }
    }
    Ok(())
}

/// Adds what violates each constraint.
pub(crate) fn violations(session: &mut Session<'_>, denials: Denials, found: &mut Vec<Violation>) -> Result<()> {
    let program = &session.database.program;
    let mut constraints: Vec<Arc<Rule>> = Vec::new();
    for clause in program.clauses.iter().filter(|clause| clause.kind == Kind::Axiom && clause.heads.is_empty()) {
        if !clause.calls().any(|goal| program.findings.open.has(goal)) {
            constraints.extend(horn(&mut session.terms, clause));
        } else if denials == Denials::All {
            constraints.push(Arc::clone(clause));
        }
    }
    let written = program.operations.get(&vocab::VIOLATION).into_iter().flat_map(|operation| &operation.rules);
    constraints.extend(written.map(|(rule, _)| Arc::clone(rule)));
    constraints.iter().try_for_each(|rule| add_violations(session, rule, denials, found))
}

/// Fails if the facts lead from a negation back to itself.
pub(crate) fn check_negations(session: &mut Session<'_>) -> Result<()> {
    let program = &session.database.program;
    if !has_negative_cycle(&session.terms, program) {
        return Ok(());
    }
    session.browse();
    // Backward rules that build values may have no end of conclusions.
    let is_finite = program.findings.precedence.generative.is_empty();
    let derive = if is_finite { closure::derive } else { closure::derive_forward };
    derive(session, &mut IndexSet::default())
}
