//! What the files themselves ask: Vadalog's `@output`s and JSON-LD-LOGIC's `@question`s.

use super::{Query, each_row};
use crate::budget::{Cut, Limit};
use crate::collections::{IndexMap, IndexSet};
use crate::error::Result;
use crate::logic::rules::horn;
use crate::program::{Atom, Kind, Program, Rule};
use crate::prove::{self, Ending, Inferred, Problem, Request};
use crate::solve::{Order, Session};
use crate::syntax::vadalog::{Output, Post};
use crate::term::{Term, vocab};
use std::sync::Arc;

pub(crate) type Rows = IndexSet<Vec<Term>>;

/// What happens to a question, for a caller who explains it.
pub(crate) enum Event<'a> {
    /// The goals of `question` hold with these values, by `proof` if the prover found them.
    Solved {
        question: &'a Rule,
        values: &'a [Term],
        proof: Option<Vec<Inferred>>,
    },
    Proved(Vec<Inferred>),
    Failed(&'a Rule),
}

/// Told of each event, if the session records proofs.
pub(crate) type Listener<'a, 'p> = &'a mut dyn FnMut(&mut Session<'p>, Event<'_>) -> Result<()>;

fn has_answer(clause: &Rule) -> bool {
    clause.has_head(vocab::ANS)
}

/// The clauses of each question. Negated conjectures are all one question.
pub(crate) fn questions(program: &Program) -> Vec<Vec<&Arc<Rule>>> {
    let mut by_formula: IndexMap<_, Vec<&Arc<Rule>>> = IndexMap::default();
    for clause in program.clauses.iter().filter(|clause| clause.kind != Kind::Axiom || has_answer(clause)) {
        let stands_alone = has_answer(clause) || clause.kind == Kind::Conjecture;
        by_formula.entry(stands_alone.then_some((clause.origin.node, clause.origin.source))).or_default().push(clause);
    }
    by_formula.into_values().collect()
}

/// The question as a conjunction of goals, if a [`Query`] gives the right answers to that.
fn as_goals(session: &mut Session<'_>, clauses: &[&Arc<Rule>]) -> Option<Arc<Rule>> {
    let &[clause] = clauses else { return None };
    let shown = match &clause.heads[..] {
        [] => 0,
        [head] if head.operation == vocab::ANS => head.arguments.len(),
        _ => return None,
    };
    if clause.calls().any(|goal| session.database.program.findings.open.has(goal)) {
        // A query wants a definite value for every variable, where the question needs one only for those it shows.
        return (shown == clause.variables.len()).then(|| Arc::clone(clause));
    }
    Some(horn(&mut session.terms, clause).unwrap_or_else(|| Arc::clone(clause)))
}

fn solve<'p>(session: &mut Session<'p>, question: &Rule, rows: &mut Rows, listener: Listener<'_, 'p>) -> Result<()> {
    let mut query = Query::new(session, question.clone(), Order::Planned);
    let mut values = vec![Term::NONE; question.variables.len()];
    query.open(session, &[])?;
    // The empty row says yes, to which nothing can be added.
    while !rows.contains(&Vec::new()) && query.next(session, &mut values)? {
        let row = question.heads.iter().flat_map(|head| head.instance(&mut session.terms, &values).arguments).collect();
        if rows.insert(row) && session.record.is_some() {
            let proof = query.proof(session);
            listener(session, Event::Solved { question, values: &values, proof })?;
        }
    }
    if rows.is_empty() && session.ensure_exhaustive().is_ok() {
        listener(session, Event::Failed(question))
    } else {
        Ok(())
    }
}

fn refute<'p>(
    session: &mut Session<'p>,
    clauses: &[&Arc<Rule>],
    rows: &mut Rows,
    listener: Listener<'_, 'p>,
) -> Result<()> {
    let mut terms = session.terms.clone();
    let problem =
        Problem::new(session.database, &mut terms, |goal| clauses.iter().any(|clause| clause.id() == goal.id()));
    let request = Request { answers: usize::MAX, threads: 1, only_definite: true };
    let report = prove::prove(problem, terms, &session.budget, &request)?;
    // The prover's terms are a layer over a copy of the session's, which has not grown since.
    session.terms = report.terms.collapse();
    for proof in &report.proofs {
        let answer = proof.last().and_then(|last| last.clause.first());
        rows.insert(answer.map_or(Vec::new(), |literal| session.terms.arguments(literal.atom).to_vec()));
        if session.record.is_some() {
            let steps = prove::explained(&mut session.terms, proof);
            listener(session, Event::Proved(steps))?;
        }
    }
    match report.ending {
        Ending::Cut(cut) => Err(cut.into()),
        Ending::GaveUp(reason) => Err(Cut::new(Limit::Search, reason).into()),
        Ending::Enough | Ending::Exhausted => Ok(()),
    }
}

/// Adds the definite answers to the clauses of one question.
pub(crate) fn answer<'p>(
    session: &mut Session<'p>,
    clauses: &[&Arc<Rule>],
    rows: &mut Rows,
    listener: Listener<'_, 'p>,
) -> Result<()> {
    match as_goals(session, clauses) {
        Some(question) => solve(session, &question, rows, listener),
        None => refute(session, clauses, rows, listener),
    }
}

/// The most general goal for an `@output`. Where its file does not use the predicate, the other inputs give the slots.
pub(crate) fn output_goal(session: &mut Session<'_>, output: &Output) -> Result<Atom> {
    let database = session.database;
    let operation = session.terms.iri(&vocab::symbol_iri(&output.name));
    let defined = database.program.operations.get(&operation).into_iter().flat_map(|operation| operation.heads());
    let concluded =
        database.program.clauses.iter().flat_map(|clause| &clause.heads).filter(|head| head.operation == operation);
    let variables = |count: usize| (0..count as u32).map(Term::variable);
    let goal = match (output.arity, defined.chain(concluded).next()) {
        (_, None) if output.name == "arc" => Atom::triple([0, 1, 2].map(Term::variable)),
        (Some(arity), _) => Atom::positional(&mut session.terms, operation, &Vec::from_iter(variables(arity))),
        (None, Some(head)) => Atom { arguments: variables(head.arguments.len()).collect(), ..*head },
        (None, None) => return Ok(Atom::positional(&mut session.terms, operation, &[])),
    };
    let arity = goal.arguments.len();
    if !output.model.is_empty() && output.model.len() != arity {
        let message =
            format!("the @model of {} has {} columns, and its rows have {arity}", output.name, output.model.len());
        return Err(database.names.about(output.origin, message).into());
    }
    match output.post.iter().find(|post| post.width() > arity) {
        Some(post) => {
            let message = format!("a @post names position {} of {}, which has {arity}", post.width(), output.name);
            Err(database.names.about(output.origin, message).into())
        }
        None => Ok(goal),
    }
}

/// Fills `rows` with the answers to `goal`, after the `@post`s. On an error they are those that still hold.
pub(crate) fn output_rows(
    session: &mut Session<'_>,
    output: &Output,
    goal: &Atom,
    rows: &mut Vec<Vec<Term>>,
) -> Result<()> {
    let mut distinct = Rows::default();
    let outcome = each_row(session, goal, |session, row| {
        let mut row = row.to_vec();
        for (value, column) in row.iter_mut().zip(&output.model) {
            *value = column.kind.cast(&mut session.terms, *value).map_err(|cause| {
                let message =
                    format!("{}, which the @model of {} wants for {}", cause.message(), output.name, column.name);
                session.database.names.about(output.origin, message)
            })?;
        }
        distinct.insert(row);
        Ok(())
    });
    // The least of some of the rows may not be the least of all.
    let is_whole = outcome.is_ok() && session.ensure_exhaustive().is_ok();
    if is_whole || !output.post.iter().any(Post::selects) {
        rows.extend(distinct);
    }
    output.post.iter().for_each(|post| post.apply(&session.terms, rows));
    outcome
}
