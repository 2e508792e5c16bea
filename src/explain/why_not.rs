//! Finds how far each rule got. The search is bounded, and shows the nearest attempts first.

use super::why::{place, plain, show_with, title};
use super::{Explainer, Failure, StepKind, prolog};
use crate::builtin;
use crate::collections::{HashSet, IndexSet};
use crate::engine::Query;
use crate::error::{Error, Result};
use crate::program::{Action, Atom, Literal, Origin, Rule, Sources, is_helper};
use crate::solve::{Order, Session};
use crate::term::unify::{Bindings, Renaming, Value};
use crate::term::{Term, Terms, bit, split_iri, vocab};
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
    /// The literal, and how it reads with the rule's names for its variables.
    failed: Option<(Literal, String)>,
    /// The part of the body that held, from 0 to 1.
    share: f64,
}

/// A goal that failed, and the step under which to say why.
struct Lead {
    step: usize,
    goal: Atom,
}

/// A rule or control that may conclude a goal.
struct Candidate<'p> {
    rule: &'p Rule,
    head: &'p Atom,
    order: Order,
}

/// A rule or pattern that does not take a goal, since the goal lacks an input.
struct Refusal {
    title: String,
    origin: Origin,
    reason: String,
}

/// Asks ever longer beginnings of the body, until one has no solution.
fn progress(session: &mut Session<'_>, rule: &Rule, order: Order) -> Result<Progress> {
    let body = if order == Order::Written || rule.is_prolog() { rule.body.to_vec() } else { session.planned(rule) };
    let mut best: Vec<Term> = (0..rule.variables.len() as u32).map(Term::variable).collect();
    let mut length = 0;
    while length < body.len() {
        let beginning = Rule { body: body[..=length].into(), written: Box::default(), ..rule.clone() };
        let mut query = Query::new(session, beginning, Order::Written);
        let mut values = best.clone();
        query.open(session, &[])?;
        if !query.next(session, &mut values)? {
            break;
        }
        // Variables that are still free keep their names.
        best = (0..)
            .zip(values)
            .map(|(number, value)| if value.is_ground() { value } else { Term::variable(number) })
            .collect();
        length += 1;
    }
    let mut instance = |literal: &Literal| literal.instance(&mut session.terms, &best);
    let held = body[..length].iter().map(&mut instance).collect();
    let failed = body.get(length).map(instance).map(|literal| {
        let text = show_with(session, &literal, &|number| rule.variable_name(&session.terms, number));
        (literal, text)
    });
    Ok(Progress { held, failed, share: length as f64 / body.len().max(1) as f64 })
}

/// The rule as it applies to `goal` through `head`, if the two unify.
fn applied(terms: &mut Terms, rule: &Rule, head: &Atom, goal: &Atom) -> Option<Rule> {
    let mut bindings = Bindings::default();
    bindings.allocate(rule.variables.len());
    let base =
        bindings.allocate(goal.arguments.iter().map(|&term| terms.variable_count(term)).max().unwrap_or(0) as usize);
    for (&slot, &term) in terms.arguments(goal.slots).iter().zip(&goal.arguments) {
        bindings.unify(terms, Value::new(head.value(terms, slot)?, 0), Value::new(term, base)).then_some(())?;
    }
    let mut renaming = Renaming::new();
    let values: Vec<Term> = (0..base).map(|cell| bindings.freeze(terms, Value::cell(cell), &mut renaming)).collect();
    let names = renaming
        .iter()
        .map(|&cell| if cell < base { rule.variables.name(cell as usize) } else { Term::ordinal(cell as usize) })
        .collect();
    let heads = [head.instance(terms, &values)].into();
    let body = rule.body.iter().map(|literal| literal.instance(terms, &values)).collect();
    Some(Rule {
        written: rule.written.clone(),
        prolog: rule.prolog.as_ref().map(|_| Box::default()),
        ..Rule::new(terms, heads, body, names, rule.origin)
    })
}

/// Names a `SOME` variable of `rule` that `goal` leaves without a value.
fn missing_input(session: &Session<'_>, rule: &Rule, goal: &Atom) -> Option<String> {
    let is_free = |&&slot: &&Term| goal.value(&session.terms, slot).is_none_or(|value| value.as_variable().is_some());
    let slot = rule.required.iter().find(is_free)?;
    Some(format!("SOME needs a value for {}", session.database.names.node(&session.terms, *slot)))
}

/// The rules and controls that may conclude `goal`. The applications that refuse it go to `refusals`.
fn candidates<'p>(session: &mut Session<'p>, goal: &Atom, refusals: &mut Vec<Refusal>) -> Vec<Candidate<'p>> {
    let database = session.database;
    let Some(operation) = database.program.operations.get(&goal.operation) else { return Vec::new() };
    let mut candidates = Vec::new();
    for usage in &operation.uses {
        if let Some(pattern) = &usage.pattern {
            if applied(&mut session.terms, pattern, &pattern.heads[0], goal).is_none() {
                continue;
            }
            if let Some(reason) = missing_input(session, pattern, goal) {
                let title = format!("the pattern of {}", database.names.node(&session.terms, pattern.origin.node));
                refusals.push(Refusal { title, origin: pattern.origin, reason });
                continue;
            }
        }
        if let Action::Control(control) = &usage.action {
            candidates.push(Candidate { rule: control, head: &control.heads[0], order: Order::Written });
        }
    }
    // The engine's own rules would tell a reader nothing.
    for (rule, position) in operation.rules.iter().filter(|(rule, _)| rule.origin.source != Origin::NOWHERE.source) {
        candidates.push(Candidate { rule, head: &database.heads(rule)[*position as usize], order: Order::Planned });
    }
    let namesakes = database.program.namesakes(&session.terms, goal.operation, session.terms.arguments(goal.slots));
    candidates.retain(|candidate| {
        goal.may_match(candidate.head, &session.terms) && !namesakes.contains(&candidate.head.slots)
    });
    candidates.truncate(MAX_RULES_TRIED);
    candidates
}

/// Whether the goal asks for the total of a group, as `transform::aggregates` does. The total is its last argument.
fn is_total(terms: &Terms, goal: &Atom) -> bool {
    matches!(terms.arguments_of(goal.operation, vocab::PART), Some(&[_, role]) if terms.text(role) == "total")
}

/// What is left of a term without its namespace, type and case.
fn gist(terms: &Terms, term: Term) -> String {
    match term.as_small_integer() {
        Some(number) => number.to_string(),
        None if terms.as_iri(term).is_some() => split_iri(terms.text(term)).1.to_lowercase(),
        None => terms.text(term).trim().to_lowercase(),
    }
}

impl Explainer<'_> {
    fn below(&mut self, parent: usize, kind: StepKind, statement: String, reason: impl Into<String>) -> usize {
        let step = self.explanation.add(kind, statement, reason);
        self.explanation.steps[parent].premises.push(step);
        step
    }

    /// Adds the facts that differ from `goal` in one value, and there only by namespace, type or case.
    fn near_misses(&mut self, session: &mut Session<'_>, goal: &Atom, step: usize) {
        let database = session.database;
        let terms = &session.terms;
        let names = &database.names;
        let facts = database.facts(goal.operation, terms.arguments(goal.slots));
        let given = || (0..goal.arguments.len()).filter(|&column| goal.arguments[column].is_ground());
        for column in given() {
            let wanted = goal.arguments[column];
            let others = given().filter(|&other| other != column).fold(0, |mask, other| mask | bit(other));
            let rows = facts.matching(others, &goal.arguments);
            let meant = gist(terms, wanted);
            let is_near =
                |row: &&[Term]| row[column] != wanted && !meant.is_empty() && gist(terms, row[column]) == meant;
            if let Some(row) = rows.chunks_exact(facts.stride()).take(MAX_ROWS).find(is_near) {
                let fact = Atom { arguments: row.into(), ..*goal };
                let show = |term| names.node(terms, term);
                let reason =
                    format!("near miss: this fact has {} where the goal has {}", show(row[column]), show(wanted));
                let hint = self.below(step, StepKind::Hint, names.atom(terms, &fact, &|_| String::new()), reason);
                self.explanation.steps[hint].place = self.stated(session, &fact).and_then(|origin| names.place(origin));
            }
        }
        // A near miss says more than the slip that is in it.
        if self.explanation.steps[step].premises.is_empty()
            && let Some(slip) = self.slips.find(session, goal)
        {
            self.below(step, StepKind::Hint, slip.statement, slip.advice);
        }
        if !database.defines(goal.operation) {
            let warning = database.program.undefined(terms, names, goal.operation, Origin::NOWHERE);
            self.below(step, StepKind::Hint, warning.message().to_owned(), warning.help().unwrap_or_default());
        }
    }

    /// Adds the goals that held under `parent`, and gives the step of the goal that failed, if that can be followed.
    fn add_progress(&mut self, session: &mut Session<'_>, parent: usize, progress: Progress) -> Result<Option<Lead>> {
        let held = self.all(session, &progress.held)?;
        self.explanation.steps[parent].premises.extend(held);
        let Some((literal, text)) = progress.failed else { return Ok(None) };
        let step = self.add(session, StepKind::Failed, text, &literal, "does not hold");
        self.explanation.steps[parent].premises.push(step);
        match &literal {
            Literal::Call(atom) if prolog::builtin_name(session, atom).is_some() => {}
            Literal::Call(atom) if builtin::find(&session.terms, atom.operation).is_none() => {
                return Ok(Some(Lead { step, goal: plain(session, atom) }));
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

    /// Adds how far each rule got with a goal, and queues the goals at which they stopped.
    fn try_rules(
        &mut self,
        session: &mut Session<'_>,
        Lead { step, goal }: &Lead,
        queue: &mut VecDeque<Lead>,
    ) -> Result<()> {
        let step = *step;
        let database = session.database;
        let mut attempts = Vec::new();
        let mut refusals = Vec::new();
        for Candidate { rule, head, order } in candidates(session, goal, &mut refusals) {
            let Some(instance) = applied(&mut session.terms, rule, head, goal) else { continue };
            match missing_input(session, rule, goal) {
                Some(reason) => refusals.push(Refusal { title: title(session, rule), origin: rule.origin, reason }),
                None => attempts.push((progress(session, &instance, order)?, rule)),
            }
        }
        // The rules for equality could conclude any triple, and are worth a word only if they got somewhere.
        let is_about_anything = |rule: &Rule| {
            Sources::is_regime(rule.origin.source)
                && rule.heads[0].shape().arguments.iter().take(3).all(|term| term.is_none())
        };
        attempts.retain(|(progress, rule)| !progress.held.is_empty() || !is_about_anything(rule));
        attempts.sort_by(|(a, _), (b, _)| b.share.total_cmp(&a.share));
        let ending = if attempts.is_empty() && refusals.is_empty() { ", and no rule can conclude it" } else { "" };
        self.explanation.steps[step].reason = format!("has no fact{ending}");
        if is_helper(&session.terms, goal.operation) {
            self.inner_steps.push(step);
        } else {
            self.near_misses(session, goal, step);
        }
        refusals.dedup_by(|a, b| a.title == b.title);
        for Refusal { title, origin, reason } in refusals.into_iter().take(MAX_RULES_SHOWN) {
            let hint = self.below(step, StepKind::Hint, title, reason);
            self.explanation.steps[hint].place = database.names.place(origin);
        }
        let more = attempts.len().saturating_sub(MAX_RULES_SHOWN);
        for (progress, rule) in attempts.into_iter().take(MAX_RULES_SHOWN) {
            let count =
                |literals: &[Literal]| literals.iter().filter(|literal| !literal.is_internal(&session.terms)).count();
            let reason = match rule.is_prolog() && progress.failed.is_none() {
                true => "would hold, but a cut in an earlier clause drops it".to_owned(),
                false => format!("{} of {} goals hold", count(&progress.held), count(&rule.body)),
            };
            let attempt = self.below(step, StepKind::Attempt, title(session, rule), reason);
            self.explanation.steps[attempt].place = place(session, rule.origin);
            queue.extend(self.add_progress(session, attempt, progress)?);
        }
        if more > 0 {
            self.below(step, StepKind::Hint, format!("{more} more rules got no further"), "");
        }
        Ok(())
    }

    /// Shows the total that an aggregate has in place of the one wanted, and not the rules that work it out.
    fn true_total(&mut self, session: &mut Session<'_>, Lead { step, goal }: &Lead) -> Result<()> {
        let free =
            Term::variable(goal.arguments.iter().map(|&term| session.terms.variable_count(term)).max().unwrap_or(0));
        let mut any_total = goal.clone();
        any_total.arguments.last_mut().into_iter().for_each(|total| *total = free);
        let question = Rule::question(&session.terms, vec![Literal::Call(any_total)]);
        let found = progress(session, &question, Order::Planned)?;
        let reason = if found.held.is_empty() { "nothing contributes to this group" } else { "has another value" };
        reason.clone_into(&mut self.explanation.steps[*step].reason);
        self.add_progress(session, *step, Progress { failed: None, ..found }).map(drop)
    }

    /// Goes breadth first from the question, so that the limits cut off the farthest reasons.
    fn follow(&mut self, session: &mut Session<'_>, root: usize, failures: &[Failure]) -> Result<()> {
        let mut queue = VecDeque::new();
        for Failure { question, order } in failures {
            let progress = progress(session, question, *order)?;
            // A pattern that failed only for the values that another gave it is no reason by itself.
            if progress.failed.is_some() {
                queue.extend(self.add_progress(session, root, progress)?);
            }
        }
        if self.explanation.steps[root].premises.is_empty() {
            let reason = "the patterns match, but a filter, path or join removes every solution";
            reason.clone_into(&mut self.explanation.steps[root].reason);
        }

        let mut seen = HashSet::default();
        while let Some(lead) = queue.pop_front() {
            let reason = &mut self.explanation.steps[lead.step].reason;
            if session.database.program.findings.open.has(&lead.goal) {
                "has no definite proof".clone_into(reason);
            } else if is_total(&session.terms, &lead.goal) {
                self.true_total(session, &lead)?;
            } else if seen.len() >= MAX_GOALS {
                reason.push_str("; ask about it for more");
            } else if seen.insert(lead.goal.shape()) {
                self.try_rules(session, &lead, &mut queue)?;
            } else {
                reason.push_str(", as above");
            }
        }
        self.complete(session)
    }

    /// Puts what the rules of a failed helper got to in its place, as a proof does with one that holds.
    fn splice_helpers(&mut self, root: usize) {
        let inner: HashSet<usize> = self.inner_steps.drain(..).collect();
        let steps = &mut self.explanation.steps;
        // A step comes after the one that it is under, so inner ones are done first.
        for parent in (root..steps.len()).rev() {
            let spliced = |&premise: &usize| match &steps[premise].premises[..] {
                attempts @ [_, ..] if inner.contains(&premise) => {
                    attempts.iter().flat_map(|&attempt| steps[attempt].premises.clone()).collect()
                }
                _ => vec![premise],
            };
            let premises: IndexSet<usize> = steps[parent].premises.iter().flat_map(spliced).collect();
            steps[parent].premises = premises.into_iter().collect();
        }
    }

    /// Adds a tree for a question without answers. Without `failures`, its patterns all matched.
    pub fn no_answer(&mut self, session: &mut Session<'_>, failures: &[Failure]) -> Result<()> {
        let root = self.explanation.add(StepKind::Failed, "no answer".to_owned(), "");
        self.explanation.roots.push(root);
        let outer = session.budget.clone();
        session.budget = outer.with_default_timeout(PATIENCE);
        let outcome = self.follow(session, root, failures);
        session.budget = outer;
        self.splice_helpers(root);
        let cause = match outcome {
            Err(Error::Limit(cut)) => cut.to_string(),
            Err(Error::Input(cause)) => cause.message().to_owned(),
            outcome => return outcome,
        };
        self.below(root, StepKind::Hint, "the search for reasons stopped".to_owned(), cause);
        Ok(())
    }
}
