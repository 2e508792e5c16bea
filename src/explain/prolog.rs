//! The goals of Prolog's clauses, as the premises of a proof.

use super::Ground;
use super::why::MAX_MEMBERS;
use crate::builtin::prolog::is_provided;
use crate::engine::Asked;
use crate::error::Result;
use crate::program::goal::{conjuncts, with_arguments};
use crate::program::{Atom, Literal, Origin, Rule};
use crate::solve::Session;
use crate::syntax::prolog::library;
use crate::term::{Term, vocab};

/// The name of the goal, if it is one of Prolog's built-ins.
pub(super) fn builtin_name(session: &Session<'_>, goal: &Atom) -> Option<String> {
    let name = session.terms.atom_name(goal.operation)?;
    let is_builtin =
        !session.database.program.defines(&session.terms, goal) && is_provided(library, &name, goal.arguments.len());
    is_builtin.then(|| name.into_owned())
}

/// The premises for a recorded list of goals that held. One that only calls another stands for that.
pub(super) fn premises(session: &mut Session<'_>, held: Term) -> Vec<Literal> {
    let mut pending = session.terms.members(held).unwrap_or_default();
    pending.reverse();
    let mut premises = Vec::new();
    while let Some(goal) = pending.pop() {
        let Some(atom) = Atom::from_goal(&mut session.terms, goal) else { continue };
        let terms = &session.terms;
        let is_callable = atom.arguments.first().is_some_and(|&closure| terms.named_parts(closure).is_some());
        match (builtin_name(session, &atom).as_deref(), &atom.arguments[..]) {
            (Some("call" | "once"), [closure, more @ ..]) if is_callable => {
                let called = with_arguments(&mut session.terms, *closure, more);
                pending.extend(conjuncts(&session.terms, called).into_iter().rev());
            }
            (Some("phrase"), &[nonterminal, list, ref rest @ ..]) if is_callable => {
                let called = with_arguments(
                    &mut session.terms,
                    nonterminal,
                    &[list, rest.first().copied().unwrap_or(vocab::RDF_NIL)],
                );
                let called = Atom::from_goal(&mut session.terms, called)
                    .filter(|called| session.database.program.defines(&session.terms, called));
                premises.push(Literal::Call(called.unwrap_or(atom)));
            }
            (Some("!" | "true"), []) => {}
            _ => premises.push(Literal::Call(atom)),
        }
    }
    premises
}

/// The goals that held in the first solutions of the `goal` that a built-in such as `findall/3` has gathered.
pub(super) fn gathered(session: &mut Session<'_>, mut goal: Term) -> Result<Vec<Literal>> {
    while let Some((name, &[_, inner])) = session.terms.named_parts(goal)
        && name == "^"
    {
        goal = inner;
    }
    let terms = &mut session.terms;
    let variables = (0..terms.variable_count(goal) as usize).map(Term::ordinal).collect();
    let goals = conjuncts(terms, goal).into_iter().filter_map(|goal| Atom::from_goal(terms, goal)).collect();
    let question = Rule::prolog(terms, None, goals, variables, Origin::NOWHERE);
    let mut asked = Asked::new(session, question);
    asked.open(session)?;
    let mut all = Vec::new();
    for _ in 0..MAX_MEMBERS {
        let held = asked.next(session)?.and_then(|_| session.record.as_ref()?.held);
        let Some(held) = held else { break };
        all.extend(premises(session, held));
    }
    Ok(all)
}

impl Ground {
    /// What the last solution of the goals rests on.
    pub fn of_solution<'p>(session: &mut Session<'p>, goals: &mut Asked<'p>) -> Self {
        if let Some(held) =
            session.record.as_ref().and_then(|record| record.held).filter(|_| goals.question.is_prolog())
        {
            return Self::Goals(premises(session, held));
        }
        goals.query.proof(session).map_or_else(
            || {
                Self::Goals(
                    goals.question.body.iter().map(|goal| goal.instance(&mut session.terms, &goals.values)).collect(),
                )
            },
            Self::Proof,
        )
    }
}
