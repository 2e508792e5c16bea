//! Proofs that use the rules of a regime, or rules that other rules have made.
//!
//! A helper operation tells a reader nothing, so its premises stand in its place. A made rule is shown by the triples
//! that it was made from. Those were settled before the question, so a derived one is proved apart, with only the rules
//! that had been made by then. That is also why no such proof can go in a circle.

use super::axioms::only_spells;
use super::firings::Use;
use super::why::{plain, show};
use super::{Explainer, StepKind};
use crate::budget::with_stack;
use crate::collections::{HashMap, HashSet};
use crate::engine::Query;
use crate::error::Result;
use crate::program::{Atom, Literal, Rule, Sources, is_helper};
use crate::solve::{Database, Hooks, Order, Session};
use crate::term::{Term, vocab};
use std::sync::Arc;

/// What has been worked out about the rounds in which rules were made.
#[derive(Default)]
pub(super) struct Rounds {
    /// With the rules that were there before each round.
    databases: HashMap<u64, Arc<Database>>,
    /// The step that proves a triple before a round.
    steps: HashMap<(Atom, u64), usize>,
}

/// Something that a step rests on.
enum Premise {
    Literal(Literal),
    /// The making of the rule with this node.
    Making(Term),
}

/// Has the session prove the literals, so that its record holds their proofs.
pub(super) fn is_proved(session: &mut Session<'_>, literals: Vec<Literal>) -> Result<bool> {
    let question = Rule::question(&session.terms, literals);
    let mut values = vec![Term::NONE; question.variables.len()];
    let mut query = Query::new(session, question, Order::Planned);
    query.open(session, &[])?;
    query.next(session, &mut values)
}

/// The node by which the program knows how the rule was made, if another rule made it.
pub(super) fn making_of(session: &Session<'_>, rule: &Rule) -> Option<Term> {
    Some(rule.origin.node).filter(|node| session.database.program.grounds.contains_key(node))
}

impl Explainer<'_> {
    /// What a helper's goal rests on.
    fn premises_of_helper(&mut self, session: &mut Session<'_>, goal: &Atom) -> Vec<Premise> {
        if let Some(&node) = session.database.program.made_facts.get(goal) {
            return vec![Premise::Making(node)];
        }
        let found = session
            .record
            .as_deref()
            .and_then(|record| Some((record, self.firings.first(&mut session.terms, record, goal)?)));
        let Some((record, Use { firing, values })) = found else {
            // A stated triple, as a SHACL rule sees it before the others have run.
            return Vec::from_iter(goal.unstaged(&session.terms).map(|triple| Premise::Literal(Literal::Call(triple))));
        };
        let rule = &record.firings[firing].rule;
        let making = making_of(session, rule).map(Premise::Making);
        let body = rule.body.iter().map(|literal| Premise::Literal(literal.instance(&mut session.terms, &values)));
        making.into_iter().chain(body).collect()
    }

    /// The steps for a rule's premises, and first for its `making`. With `hides_spelling`, the triples that only spell
    /// a class expression are left out.
    pub(super) fn premises(
        &mut self,
        session: &mut Session<'_>,
        making: Option<Term>,
        literals: &[Literal],
        hides_spelling: bool,
    ) -> Result<Vec<usize>> {
        let mut pending: Vec<Premise> =
            literals.iter().rev().cloned().map(Premise::Literal).chain(making.map(Premise::Making)).collect();
        let mut opened = HashSet::default();
        let mut steps = Vec::new();
        while let Some(premise) = pending.pop() {
            match premise {
                Premise::Making(node) => steps.extend(self.grounds(session, node)?),
                Premise::Literal(literal) if literal.is_internal(&session.terms) => {}
                Premise::Literal(Literal::Call(goal)) if is_helper(&session.terms, goal.operation) => {
                    session.step()?;
                    if opened.insert(goal.clone()) {
                        pending.extend(self.premises_of_helper(session, &goal).into_iter().rev());
                    }
                }
                Premise::Literal(Literal::Call(goal)) if hides_spelling && only_spells(session, &goal) => {}
                Premise::Literal(literal) => steps.push(self.step(session, &literal)?),
            }
        }
        let mut seen = HashSet::default();
        steps.retain(|&step| seen.insert(step));
        Ok(steps)
    }

    /// The steps for the triples on which a rule was made.
    fn grounds(&mut self, session: &mut Session<'_>, node: Term) -> Result<Vec<usize>> {
        let grounds = &session.database.program.grounds[&node];
        let hides_spelling = Sources::is_regime(grounds.maker.origin.source);
        let mut steps = Vec::new();
        for goal in grounds.maker.calls().filter(|goal| matches!(goal.operation, vocab::ARC | vocab::NARC)) {
            let goal = goal.instance(&mut session.terms, &grounds.values);
            let goal = plain(session, &goal);
            if hides_spelling && only_spells(session, &goal) {
                continue;
            }
            steps.push(match session.is_fact(&goal)? {
                true => self.step(session, &Literal::Call(goal))?,
                false => with_stack(|| self.derived_before(session, goal, grounds.round))?,
            });
        }
        Ok(steps)
    }

    fn derived_before(&mut self, session: &Session<'_>, goal: Atom, round: u64) -> Result<usize> {
        let key = (goal.clone(), round);
        if let Some(&known) = self.rounds.steps.get(&key) {
            return Ok(known);
        }
        let database =
            self.rounds.databases.entry(round).or_insert_with(|| Arc::new(session.database.before_round(round)));
        let database = Arc::clone(database);
        let mut earlier = Session::new(&database, session.budget.clone(), Hooks::default());
        earlier.record = Some(Box::default());
        let literal = Literal::Call(goal);
        // Under a negation, what held in that round may have needed a rule that was withdrawn later.
        let step = if is_proved(&mut earlier, vec![literal.clone()])? {
            self.apart(|explainer| {
                let step = explainer.step(&mut earlier, &literal)?;
                explainer.complete(&mut earlier).map(|()| step)
            })?
        } else {
            self.add(session, StepKind::Hint, show(session, &literal), &literal, "derived when the rule was made")
        };
        self.rounds.steps.insert(key, step);
        Ok(step)
    }
}
