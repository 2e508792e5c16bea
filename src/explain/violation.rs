//! An inconsistency, with its proof.

use super::made::is_proved;
use super::{Explainer, StepKind};
use crate::budget::Budget;
use crate::collections::HashSet;
use crate::engine::constraints::Violation;
use crate::error::{Diagnostic, Error, Result};
use crate::program::{Literal, Sources};
use crate::solve::{Hooks, Session};
use crate::store::Facts;
use crate::term::Term;
use std::time::Duration;

/// For all the proofs together. A search that records its steps can be far slower than the one that found the violations.
const PATIENCE: Duration = Duration::from_secs(10);

/// The goals of a violation that `found` found, in the terms of `session`.
fn goals(found: &Session<'_>, violation: &Violation, session: &mut Session<'_>) -> Vec<Literal> {
    let carry = |(number, &value): (u32, &Term)| match value.is_ground() {
        true => session.terms.import(found.terms.export_whole(value).as_ref()),
        false => Term::variable(number),
    };
    let values: Vec<Term> = (0..).zip(&violation.values).map(carry).collect();
    violation.rule.body.iter().map(|literal| literal.instance(&mut session.terms, &values)).collect()
}

/// Gives the report, and the statements of the facts that it rests on.
fn proved(
    session: &mut Session<'_>,
    facts: &Facts,
    name: &str,
    goals: &[Literal],
) -> Result<(Diagnostic, Vec<String>)> {
    let mut explainer = Explainer::new(facts);
    is_proved(session, goals.to_vec())?;
    let premises = explainer.premises(session, None, goals, true)?;
    explainer.complete(session)?;
    let mut explanation = explainer.explanation;
    let root = explanation.add(StepKind::Answer, format!("the data is inconsistent: it violates the rule {name}"), "");
    explanation.steps[root].premises = premises;
    explanation.roots.push(root);

    let stated = || explanation.steps.iter().filter(|step| step.kind == StepKind::Fact);
    let report = Diagnostic::new(explanation.to_string().trim_end());
    let report = stated().find_map(|step| step.place.as_deref()).into_iter().fold(report, Diagnostic::in_file);
    let mut statements: Vec<String> = stated().map(|step| step.statement.clone()).collect();
    statements.sort();
    Ok((report, statements))
}

/// A report for each violation. The user has not written a regime's constraints, so those come with their proofs.
pub(crate) fn reports(found: &Session<'_>, facts: &Facts, violations: Vec<Violation>) -> Result<Vec<Diagnostic>> {
    let budget: Budget = found.budget.with_default_timeout(PATIENCE);
    let mut session = Session::new(found.database, budget, Hooks::default());
    session.record = Some(Box::default());
    let mut has_time = true;
    let mut seen = HashSet::default();
    let mut reports = Vec::new();
    for violation in violations {
        let origin = violation.rule.origin;
        let name = origin
            .name(&found.terms)
            .filter(|_| Sources::is_regime(origin.source) && has_time && !violation.values.is_empty());
        let Some(name) = name else {
            reports.push(violation.report);
            continue;
        };
        let goals = goals(found, &violation, &mut session);
        match proved(&mut session, facts, name, &goals) {
            // The same facts may violate a rule in two ways, such as 3 = 4 and 4 = 3.
            Ok((report, statements)) => reports.extend(seen.insert((name, statements)).then_some(report)),
            Err(Error::Limit(_)) => {
                has_time = false;
                reports.push(violation.report);
            }
            Err(error) => return Err(error),
        }
    }
    Ok(reports)
}
