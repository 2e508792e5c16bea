//! A conjunction of goals, on whichever of the resolver and the prover it needs.

use crate::budget::{Cut, Limit};
use crate::error::{Error, Result};
use crate::program::{Atom, Literal, Rule};
use crate::prove::{Delegation, Inferred};
use crate::solve::{Order, Search, Session};
use crate::term::{Term, vocab};
use crate::transform::{asks_past_the_last_null, truncated_join};

pub(crate) enum Query<'p> {
    Resolver(Box<Search<'p>>),
    Prover {
        question: Box<Rule>,
        /// Built when the question is first asked, which may be never.
        delegation: Option<Box<Delegation>>,
    },
}

impl<'p> Query<'p> {
    /// The body of `question` has the goals. The prover gets them if a clause that is not Horn bears on any.
    pub fn new(session: &mut Session<'p>, mut question: Rule, order: Order) -> Self {
        let program = &session.database.program;
        if question.heads.is_empty() {
            let warning = truncated_join(&session.terms, &session.database.names, program, &question);
            warning.into_iter().for_each(|warning| session.warn(warning));
        }
        // Prolog is no logic to the prover. The resolver notes where that leaves answers out.
        if question.is_prolog() || !question.goals().iter().any(|goal| program.findings.open.has(goal)) {
            return Self::Resolver(Search::new(session, question, order).into());
        }
        // The prover reads triples as they are, without the cells of derived lists.
        for literal in &mut question.body {
            if let Literal::Call(goal @ Atom { operation: vocab::SHOWN, .. }) = literal {
                goal.operation = vocab::ARC;
            }
        }
        Self::Prover { question: question.into(), delegation: None }
    }

    /// An open query for the body of a rule that has no caller. `None`, with a warning, if no order lets its goals run.
    pub fn unless_stuck(session: &mut Session<'p>, rule: &Rule) -> Result<Option<Self>> {
        let mut query = Self::new(session, rule.clone(), Order::Planned);
        match query.open(session, &[]) {
            Err(Error::Input(cause)) => {
                session.warn(cause.with_help("the rule never fires"));
                Ok(None)
            }
            outcome => outcome.map(|()| Some(query)),
        }
    }

    /// Starts again, with a ground term or [`Term::NONE`] for each of the first variables.
    pub fn open(&mut self, session: &mut Session<'p>, values: &[Term]) -> Result<()> {
        match self {
            Self::Resolver(search) => {
                let program = &session.database.program;
                if !program.findings.truncated.is_empty()
                    && asks_past_the_last_null(&session.terms, program, search.question(), values)
                {
                    session.mark_incomplete(Cut::new(
                        Limit::Search,
                        "the question needs nulls past the second generation".to_owned(),
                    ));
                }
                search.open(session, values)
            }
            Self::Prover { question, delegation } => {
                let delegation = match delegation {
                    Some(delegation) => delegation,
                    None => delegation.insert(Delegation::new(session, question)?.into()),
                };
                delegation.open(session, question.variables.len(), values);
                Ok(())
            }
        }
    }

    /// Looks for the next solution, and writes the value of each variable to `values`.
    #[inline]
    pub fn next(&mut self, session: &mut Session<'p>, values: &mut [Term]) -> Result<bool> {
        match self {
            Self::Resolver(search) => search.next(session, values),
            Self::Prover { delegation: Some(delegation), .. } => delegation.next(session, values),
            Self::Prover { delegation: None, .. } => Ok(false),
        }
    }

    /// The proof of the last solution, if the prover found it. The resolver's proofs are in the session's record.
    pub fn proof(&mut self, session: &mut Session<'p>) -> Option<Vec<Inferred>> {
        let Self::Prover { delegation: Some(delegation), .. } = self else { return None };
        Some(delegation.proof(&mut session.terms))
    }
}

/// Visits the values of the rule's variables for each solution of its body. `given` is as for [`Query::open`].
pub(crate) fn each_solution<'p>(
    session: &mut Session<'p>,
    rule: &Rule,
    given: &[Term],
    mut visit: impl FnMut(&mut Session<'p>, &mut [Term]) -> Result<()>,
) -> Result<()> {
    let mut query = Query::new(session, rule.clone(), Order::Planned);
    let mut values = vec![Term::NONE; rule.variables.len()];
    query.open(session, given)?;
    while query.next(session, &mut values)? {
        visit(session, &mut values)?;
    }
    Ok(())
}

/// Visits each answer of the operation that `goal` names, for a caller who keeps them. Free variables are quoted.
pub(crate) fn each_row<'p>(
    session: &mut Session<'p>,
    goal: &Atom,
    mut visit: impl FnMut(&mut Session<'p>, &[Term]) -> Result<()>,
) -> Result<()> {
    let general = Atom { arguments: (0..goal.arguments.len() as u32).map(Term::variable).collect(), ..*goal };
    let question = Rule::question(&session.terms, vec![Literal::Call(general)]);
    let mut charge = session.budget.charge();
    each_solution(session, &question, &[], |session, row| {
        row.iter_mut().for_each(|value| *value = session.terms.quote_variables(*value));
        charge.add(16 * row.len());
        visit(session, row)
    })
}
