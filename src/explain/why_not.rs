//! Finds how far each rule got. The search is bounded, and shows the nearest attempts first.

use super::why::{plain, title};
use super::{Explainer, Failure, StepKind};
use crate::builtin;
use crate::collections::HashSet;
use crate::error::{Error, Result};
use crate::program::{Action, Atom, Literal, Rule};
use crate::solve::{Order, Search, Session};
use crate::term::unify::{Bindings, Renaming, Value};
use crate::term::{Term, Terms, bit};
use std::collections::VecDeque;
use std::time::Duration;

const MAX_GOALS: usize = 30;
const MAX_RULES_TRIED: usize = 50;
const MAX_RULES_SHOWN: usize = 5;
/// The stored rows looked at for one near miss.
const MAX_ROWS: usize = 200_000;
const PATIENCE: Duration = Duration::from_secs(5);

/// The goals of a body that held, and the next one.
struct Progress {
    held: Vec<Literal>,
    failed: Option<(Literal, String)>,
    share: f64,
}

fn progress(session: &mut Session<'_>, rule: &Rule, order: Order) -> Result<Progress> {
    let body = if order == Order::Written { rule.body.to_vec() } else { session.planned(rule) };
    let (mut best, mut length): (Vec<Term>, _) = ((0..rule.variables.len() as u32).map(Term::variable).collect(), 0);
    while length < body.len() {
        let (mut search, mut values) =
            (Search::new(session, Rule { body: body[..=length].into(), ..rule.clone() }, Order::Written), best.clone());
        if !search.open(session, []).and_then(|()| search.next(session, &mut values))? {
            break;
        }
        // Variables that are still free keep their names.
        (0..)
            .zip(values)
            .for_each(|(own, value)| best[own as usize] = if value.is_ground() { value } else { Term::variable(own) });
        length += 1;
    }
    let mut instances: Vec<Literal> =
        body.iter().take(length + 1).map(|literal| literal.instance(&mut session.terms, &best)).collect();
    let failed = instances
        .split_off(length)
        .pop()
        .map(|literal| (session.database.names.literal(&session.terms, rule, &literal), literal));
    Ok(Progress {
        held: instances,
        failed: failed.map(|(text, literal)| (literal, text)),
        share: length as f64 / body.len().max(1) as f64,
    })
}

/// The rule as it applies to `goal` through `head`, if the two unify.
fn applied(terms: &mut Terms, rule: &Rule, head: &Atom, goal: &Atom) -> Option<Rule> {
    let mut bindings = Bindings::default();
    bindings.allocate(rule.variables.len());
    let base =
        bindings.allocate(goal.arguments.iter().map(|&own| terms.variable_count(own)).max().unwrap_or(0) as usize);
    for (&slot, &term) in terms.arguments(goal.slots).iter().zip(&goal.arguments) {
        bindings.unify(terms, Value { term: head.value(terms, slot)?, base: 0 }, Value { term, base }).then_some(())?;
    }
    let mut renaming = Renaming::new();
    let values: Vec<Term> = (0..base).map(|cell| bindings.freeze(terms, Value::cell(cell), &mut renaming)).collect();
    let names = renaming
        .iter()
        .map(|&cell| if cell < base { rule.variables.name(cell as usize) } else { Term::ordinal(cell as usize) })
        .collect();
    let (heads, body) =
        ([head.instance(terms, &values)].into(), rule.body.iter().map(|own| own.instance(terms, &values)).collect());
    Some(Rule::new(terms, heads, body, names, rule.origin))
}

/// What is left of a term without its namespace, type and case.
fn gist(terms: &Terms, term: Term) -> String {
    match term.as_small_integer() {
        Some(number) => number.to_string(),
        None if terms.as_iri(term).is_some() => {
            terms.text(term).rsplit(['#', '/', ':']).next().unwrap_or("").to_lowercase()
        }
        None => terms.text(term).trim().to_lowercase(),
    }
}

impl Explainer<'_> {
    fn below(&mut self, parent: usize, kind: StepKind, statement: String, reason: impl Into<String>) -> usize {
        let step = self.explanation.add(kind, statement, reason);
        self.explanation.steps[parent].premises.push(step);
        step
    }

    fn near_misses(&mut self, session: &mut Session<'_>, goal: &Atom, step: usize) {
        let (database, terms, names) = (session.database, &session.terms, &session.database.names);
        let facts = database.facts(goal.operation, terms.arguments(goal.slots));
        let given = || (0..goal.arguments.len()).filter(|&column| goal.arguments[column].is_ground());
        for column in given() {
            let (wanted, rows) = (
                goal.arguments[column],
                facts.matching(given().filter(|&other| other != column).map(bit).sum(), &goal.arguments),
            );
            let meant = gist(terms, wanted);
            let is_near =
                |row: &&[Term]| row[column] != wanted && !meant.is_empty() && gist(terms, row[column]) == meant;
            if let Some(row) = rows.chunks_exact(facts.stride()).take(MAX_ROWS).find(is_near) {
                let (fact, show) = (Atom { arguments: row.into(), ..*goal }, |term| names.node(terms, term));
                let reason =
                    format!("near miss: this fact has {} where the goal has {}", show(row[column]), show(wanted));
                let hint = self.below(step, StepKind::Hint, names.atom(terms, &fact, &|_| String::new()), reason);
                self.explanation.steps[hint].place = self.stated(session, &fact).and_then(|origin| names.place(origin));
            }
        }
        if !database.defines(goal.operation) {
            let warning = database.program.undefined(terms, names, goal.operation, crate::program::Origin::NOWHERE);
            self.below(step, StepKind::Hint, warning.message().to_owned(), warning.help().unwrap_or_default());
        }
    }

    /// Adds the goals that held under `parent`, and gives the step of the goal that failed, if that can be followed.
    fn add_progress(
        &mut self,
        session: &mut Session<'_>,
        parent: usize,
        progress: Progress,
    ) -> Result<Option<(usize, Atom)>> {
        for literal in progress.held.iter().filter(|own| !own.is_internal()) {
            let step = self.step(session, literal)?;
            self.explanation.steps[parent].premises.push(step);
        }
        let Some((literal, text)) = progress.failed else { return Ok(None) };
        let step = self.below(parent, StepKind::Failed, text, "does not hold");
        match &literal {
            Literal::Call(atom) if builtin::find(&session.terms, atom.operation).is_none() => {
                return Ok(Some((step, plain(session, atom))));
            }
            Literal::Not(query) => {
                let question = Rule::question(&session.terms, query.body.clone());
                let witness = self::progress(session, &question, Order::Planned)?;
                self.add_progress(session, step, Progress { failed: None, ..witness })?;
                "fails, because these hold".clone_into(&mut self.explanation.steps[step].reason);
            }
            _ => {}
        }
        Ok(None)
    }

    /// A `SOME` variable of `rule` that `goal` leaves without a value.
    fn refusal(session: &Session<'_>, rule: &Rule, goal: &Atom) -> Option<String> {
        let slot = rule
            .required
            .iter()
            .find(|&&slot| goal.value(&session.terms, slot).is_none_or(|value| value.as_variable().is_some()))?;
        Some(format!("SOME needs a value for {}", session.database.names.node(&session.terms, *slot)))
    }

    fn try_rules(
        &mut self,
        session: &mut Session<'_>,
        step: usize,
        goal: &Atom,
        queue: &mut VecDeque<(usize, Atom)>,
    ) -> Result<()> {
        let (database, mut attempts, mut refusals) = (session.database, Vec::new(), Vec::new());
        let operation = database.program.operations.get(&goal.operation);
        let mut candidates: Vec<(&Rule, &Atom, Order)> = Vec::new();
        for usage in operation.iter().flat_map(|own| &own.uses) {
            let pattern = usage.pattern.as_deref();
            if pattern.is_some_and(|own| applied(&mut session.terms, own, &own.heads[0], goal).is_none()) {
                continue;
            }
            match (pattern.and_then(|own| Some((own, Self::refusal(session, own, goal)?))), &usage.action) {
                (Some((own, refusal)), _) => refusals.push((
                    format!("the pattern of {}", database.names.node(&session.terms, own.origin.node)),
                    own,
                    refusal,
                )),
                (None, Action::Control(control)) => candidates.push((control, &control.heads[0], Order::Written)),
                (None, Action::Function(_)) => {}
            }
        }
        let declarative = operation.iter().flat_map(|own| &own.rules).filter(|own| own.0.origin.source != u32::MAX);
        candidates.extend(
            declarative.map(|(rule, position)| (&**rule, &database.heads(rule)[*position as usize], Order::Planned)),
        );
        for (rule, head, order) in candidates
            .into_iter()
            .filter(|own| goal.may_match(own.1, &session.terms))
            .take(MAX_RULES_TRIED)
            .collect::<Vec<_>>()
        {
            match (applied(&mut session.terms, rule, head, goal), Self::refusal(session, rule, goal)) {
                (Some(_), Some(refusal)) => refusals.push((title(session, rule), rule, refusal)),
                (Some(own), None) => attempts.push((progress(session, &own, order)?, rule)),
                (None, _) => {}
            }
        }
        attempts.sort_by(|a, b| b.0.share.total_cmp(&a.0.share));
        let ending = if attempts.is_empty() && refusals.is_empty() { ", and no rule can conclude it" } else { "" };
        self.explanation.steps[step].reason = format!("has no fact{ending}");
        self.near_misses(session, goal, step);
        refusals.dedup_by(|a, b| a.0 == b.0);
        for (statement, rule, refusal) in refusals.into_iter().take(MAX_RULES_SHOWN) {
            let hint = self.below(step, StepKind::Hint, statement, refusal);
            self.explanation.steps[hint].place = database.names.place(rule.origin);
        }
        let more = attempts.len().saturating_sub(MAX_RULES_SHOWN);
        for (progress, rule) in attempts.into_iter().take(MAX_RULES_SHOWN) {
            let count = |literals: &[Literal]| literals.iter().filter(|own| !own.is_internal()).count();
            let attempt = self.below(
                step,
                StepKind::Attempt,
                title(session, rule),
                format!("{} of {} goals hold", count(&progress.held), count(&rule.body)),
            );
            self.explanation.steps[attempt].place = database.names.place(rule.origin);
            queue.extend(self.add_progress(session, attempt, progress)?);
        }
        if more > 0 {
            self.below(step, StepKind::Hint, format!("{more} more rules got no further"), "");
        }
        Ok(())
    }

    fn follow(&mut self, session: &mut Session<'_>, root: usize, failures: &[Failure]) -> Result<()> {
        let (mut queue, mut seen) = (VecDeque::new(), HashSet::default());
        for Failure { question, order } in failures {
            let progress = progress(session, question, *order)?;
            queue.extend(self.add_progress(session, root, progress)?);
        }
        while let Some((step, goal)) = queue.pop_front() {
            let shape = Atom {
                arguments: goal.arguments.iter().map(|&own| if own.is_ground() { own } else { Term::NONE }).collect(),
                ..goal
            };
            if session.database.program.open.has(&goal) {
                "has no definite proof".clone_into(&mut self.explanation.steps[step].reason);
            } else if seen.len() < MAX_GOALS && seen.insert(shape) {
                self.try_rules(session, step, &goal, &mut queue)?;
            } else {
                self.explanation.steps[step].reason.push_str(if seen.len() < MAX_GOALS {
                    ", as above"
                } else {
                    "; ask about it for more"
                });
            }
        }
        self.complete(session)
    }

    /// Adds a tree for a question without answers. Without `failures`, its patterns all matched.
    pub fn no_answer(&mut self, session: &mut Session<'_>, label: &str, failures: &[Failure]) -> Result<()> {
        let reason = if failures.is_empty() {
            "the patterns match, but a filter, path or join removes every solution"
        } else {
            ""
        };
        let root = self.explanation.add(StepKind::Failed, label.to_owned(), reason);
        self.explanation.roots.push(root);
        let outer = session.budget.clone();
        session.budget = outer.with_default_timeout(PATIENCE);
        match self.follow(session, root, failures) {
            Err(Error::Limit(cut)) => {
                _ = self.below(root, StepKind::Hint, "the search for reasons stopped".to_owned(), cut.to_string())
            }
            Err(Error::Input(cause)) => {
                _ = self.below(root, StepKind::Hint, "the search for reasons stopped".to_owned(), cause.message())
            }
            outcome => outcome?,
        }
        session.budget = outer;
        Ok(())
    }
}
