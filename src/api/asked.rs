//! Answers Vadalog's `@output`s and JSON-LD-LOGIC's `@question`s.

use super::outputs::{Notation, Table};
use crate::assemble::closure;
use crate::budget::{Cut, Limit};
use crate::collections::{IndexMap, IndexSet};
use crate::error::Result;
use crate::explain::{Explainer, Failure, Ground};
use crate::logic::rules::horn;
use crate::program::{Atom, Kind, Literal, Rule};
use crate::prove::{self, Ending, Engine, Problem, Request};
use crate::solve::{Order, Session};
use crate::syntax::vadalog::{Output, Post};
use crate::term::{Term, vocab};
use std::sync::Arc;

/// Present if the answers are to be explained.
pub(super) type Why<'a> = Option<Explainer<'a>>;

/// Explains each row of an operation, or why `goal` has none.
pub(super) fn explain_rows<'r>(
    session: &mut Session<'_>,
    why: &mut Why<'_>,
    goal: &Atom,
    rows: impl Iterator<Item = &'r [Term]>,
) -> Result<()> {
    let (Some(explainer), mut rows) = (why, rows.peekable()) else { return Ok(()) };
    if rows.peek().is_none() {
        let question = Rule::question(&session.terms, vec![Literal::Call(goal.clone())]);
        return explainer.no_answer(session, "no answer", &[Failure { question, order: Order::Planned }]);
    }
    rows.try_for_each(|row| {
        explainer.answer(session, None, &[Ground::Goals(vec![Literal::Call(Atom { arguments: row.into(), ..*goal })])])
    })
}

/// The definite answers to the clauses of one question.
fn answer(
    session: &mut Session<'_>,
    why: &mut Why<'_>,
    clauses: &[&Arc<Rule>],
    rows: &mut IndexSet<Vec<Term>>,
) -> Result<()> {
    let is_plain =
        |clause: &&Arc<Rule>| clause.heads.iter().all(|head| head.operation == vocab::ANS) && clause.heads.len() <= 1;
    if clauses.iter().all(is_plain) && clauses.len() == 1 {
        let clause = clauses[0];
        let is_open = clause.goals().iter().any(|goal| session.database.program.open.has(goal));
        let rule = horn(&mut session.terms, clause).filter(|_| !is_open).unwrap_or_else(|| Arc::clone(clause));
        let (mut engine, mut values) =
            (Engine::new(session, Rule::clone(&rule), Order::Planned), vec![Term::NONE; rule.variables.len()]);
        engine.open(session, [])?;
        // The prover's answer must be definite in every variable, so it is asked here only if all are shown.
        let shown = rule.heads.first().map_or(0, |head| head.arguments.len());
        if !is_open || shown == values.len() {
            while !rows.contains(&Vec::new()) && engine.next(session, &mut values)? {
                let head = rule.heads.first().map(|head| head.instance(&mut session.terms, &values));
                if rows.insert(head.iter().flat_map(|head| head.arguments.clone()).collect())
                    && let Some(explainer) = why
                {
                    let goals = rule.body.iter().map(|own| own.instance(&mut session.terms, &values)).collect();
                    let label = head.map_or("true".to_owned(), |head| {
                        session.database.names.atom(&session.terms, &head, &|own| format!("_{own}"))
                    });
                    let ground = engine.proof(session).map_or(Ground::Goals(goals), Ground::Proof);
                    explainer.answer(session, Some(label), &[ground])?;
                }
            }
            let failure = [Failure { question: Rule::clone(&rule), order: Order::Planned }];
            return why
                .iter_mut()
                .filter(|_| rows.is_empty())
                .try_for_each(|explainer| explainer.no_answer(session, "no answer", &failure));
        }
    }
    let mut terms = session.terms.clone();
    let problem =
        Problem::new(session.database, &mut terms, |own| clauses.iter().any(|&clause| std::ptr::eq(&**clause, own)));
    let report = prove::prove(
        problem,
        terms,
        &session.budget,
        &Request { answers: usize::MAX, threads: 1, only_definite: true },
    )?;
    // The prover's terms are a layer over a copy of the session's, which has not grown since.
    session.terms = report.terms.collapse();
    for proof in &report.proofs {
        let answer = proof.last().and_then(|last| last.clause.first());
        rows.insert(answer.map_or(Vec::new(), |literal| session.terms.arguments(literal.atom).to_vec()));
        if let Some(explainer) = why {
            let ground = Ground::Proof(prove::explained(&mut session.terms, proof));
            explainer.answer(session, None, &[ground])?;
        }
    }
    match report.ending {
        Ending::Cut(cut) => Err(cut.into()),
        Ending::GaveUp(reason) => Err(Cut::new(Limit::Search, reason).into()),
        Ending::Enough | Ending::Exhausted => Ok(()),
    }
}

pub(super) fn questions(session: &mut Session<'_>, why: &mut Why<'_>, tables: &mut Vec<Table>) -> Result<()> {
    let program = &session.database.program;
    let mut questions: IndexMap<(Term, u32), Vec<&Arc<Rule>>> = IndexMap::default();
    for clause in program
        .clauses
        .iter()
        .filter(|clause| clause.kind != Kind::Axiom || clause.heads.iter().any(|head| head.operation == vocab::ANS))
    {
        let asks = clause.heads.iter().any(|head| head.operation == vocab::ANS);
        let key = if asks || clause.kind == Kind::Conjecture {
            (clause.origin.node, clause.origin.source)
        } else {
            (vocab::ANS, 0)
        };
        questions.entry(key).or_default().push(clause);
    }
    for clauses in questions.values() {
        let (name, mut rows) = (
            if questions.len() == 1 { "$ans" } else { session.terms.text(clauses[0].origin.node) }.to_owned(),
            IndexSet::default(),
        );
        let outcome = answer(session, why, clauses, &mut rows);
        tables.push(Table::new(name, Notation::Logic, rows.into_iter().collect()));
        outcome?;
    }
    Ok(())
}

pub(super) fn output(
    session: &mut Session<'_>,
    why: &mut Why<'_>,
    output: &Output,
    tables: &mut Vec<Table>,
) -> Result<()> {
    let (database, operation) = (session.database, session.terms.iri(&vocab::symbol_iri(&output.name)));
    let operation = if output.name == "arc" && !database.defines(operation) { vocab::ARC } else { operation };
    let concluded =
        database.program.clauses.iter().flat_map(|clause| &clause.heads).filter(|head| head.operation == operation);
    let head = database.program.operations.get(&operation).and_then(|own| own.heads().next()).or({ concluded }.next());
    let mut goal = head.cloned().unwrap_or_else(|| {
        if operation == vocab::ARC {
            Atom::triple([Term::NONE; 3])
        } else {
            Atom::positional(&mut session.terms, operation, &[])
        }
    });
    goal.arguments = (0..goal.arguments.len() as u32).map(Term::variable).collect();
    if let Some(post) = output.post.iter().find(|post| head.is_some() && post.width() > goal.arguments.len()) {
        let message =
            format!("a @post names position {} of {}, which has {}", post.width(), output.name, goal.arguments.len());
        return Err(database.names.about(output.origin, message).into());
    }
    let mut rows = IndexSet::default();
    let outcome = closure::each_answer(session, goal.clone(), |_, row| {
        rows.insert(row.to_vec());
        Ok(())
    });
    // The least of some of the rows may not be the least of all.
    let is_whole = outcome.is_ok() && session.ensure_exhaustive().is_ok();
    let mut rows: Vec<Vec<Term>> =
        rows.into_iter().filter(|_| is_whole || !output.post.iter().any(Post::selects)).collect();
    output.post.iter().for_each(|post| post.apply(&session.terms, &mut rows));
    if is_whole {
        explain_rows(session, why, &goal, rows.iter().map(Vec::as_slice))?;
    }
    if tables.iter().all(|table| table.name != output.name) {
        tables.push(Table {
            name: output.name.clone(),
            notation: Notation::Vadalog,
            rows,
            binding: output.binding.clone(),
        });
    }
    outcome
}
