//! Answers a question with the prover where the resolver alone would miss answers.
//!
//! The prover gets only the clauses that bear on open goals. It hands each other goal back to the resolver, as an
//! [`Oracle`].

use super::matrix::Matrix;
use super::prepare::Preprocessed;
use super::problem::Oracle;
use super::schedule::{COMPLETE, STEPS, Start, Strategy};
use super::tableau::{Host, Outcome, Tableau};
use super::{DEFAULT_PATIENCE, Inference, Problem, Step};
use crate::budget::{Budget, Charge, Cut, Limit};
use crate::collections::HashMap;
use crate::error::{Error, Result};
use crate::logic::Signed;
use crate::logic::rules::to_atom;
use crate::program::{Atom, Literal, Rule};
use crate::solve::{Order, Search, Session};
use crate::term::{Term, Terms, vocab};
use std::rc::Rc;

const STRATEGY: Strategy = Strategy { start: Start::Goal, ..COMPLETE };

/// One question on the prover.
pub(crate) struct Delegation {
    prepared: Preprocessed,
    matrix: Matrix,
    tableau: Tableau,
    /// What the resolver has answered, by goal.
    answers: HashMap<Term, Rc<[Term]>>,
    budget: Budget,
    charge: Charge,
}

struct OracleHost<'a, 'p> {
    session: &'a mut Session<'p>,
    oracles: &'a HashMap<Term, Oracle>,
    answers: &'a mut HashMap<Term, Rc<[Term]>>,
}

impl OracleHost<'_, '_> {
    fn instances(&mut self, goal: Term) -> Result<Vec<Term>> {
        let (symbol, arguments) = self.session.terms.parts(goal);
        let Oracle { question, variables, .. } = &self.oracles[&symbol];
        let mut values = vec![Term::NONE; question.variables.len()];
        for (&variable, &argument) in variables.iter().zip(arguments).filter(|(_, argument)| argument.is_ground()) {
            values[variable as usize] = argument;
        }
        let mut search = Search::new(self.session, question.clone(), Order::Planned);
        let mut instances = Vec::new();
        match search.open(self.session, &values) {
            // The goal lacks an input on this branch. Others may still give answers.
            Err(Error::Input(cause)) => {
                self.session.mark_incomplete(Cut::new(Limit::Search, cause.message().to_owned()))
            }
            opened => {
                opened?;
                while search.next(self.session, &mut values)? {
                    let arguments: Vec<Term> = variables.iter().map(|&variable| values[variable as usize]).collect();
                    instances.push(self.session.terms.apply(symbol, &arguments));
                }
            }
        }
        Ok(instances)
    }
}

impl Host for OracleHost<'_, '_> {
    fn terms(&mut self) -> &mut Terms {
        &mut self.session.terms
    }

    fn ask(&mut self, goal: Term) -> Result<Rc<[Term]>> {
        if let Some(known) = self.answers.get(&goal) {
            return Ok(Rc::clone(known));
        }
        let instances = self.instances(goal)?;
        Ok(Rc::clone(self.answers.entry(goal).or_insert(instances.into())))
    }
}

#[derive(Clone)]
pub(crate) struct InferredLiteral {
    pub positive: bool,
    pub literal: Literal,
}

/// A step of the prover, with its literals as the resolver has them.
#[derive(Clone)]
pub(crate) struct Inferred {
    pub literals: Vec<InferredLiteral>,
    /// The formula that it comes from, or an empty name for a fact.
    pub input: Option<String>,
    pub sources: Vec<usize>,
}

/// The resolver's literal for one of the prover's atoms.
fn to_literal(terms: &mut Terms, atom: Term, oracles: &HashMap<Term, Oracle>) -> Literal {
    let (symbol, arguments) = terms.parts(atom);
    if let Some(Oracle { question, variables, .. }) = oracles.get(&symbol) {
        let mut values: Vec<Term> = (0..question.variables.len() as u32).map(Term::variable).collect();
        variables.iter().zip(arguments).for_each(|(&variable, &argument)| values[variable as usize] = argument);
        return question.body[0].instance(terms, &values);
    }
    Literal::Call(match terms.parts(symbol) {
        (vocab::SLOTS | vocab::GOALS, &[operation, slots]) => Atom { operation, slots, arguments: arguments.into() },
        _ => to_atom(terms, atom),
    })
}

fn inferred(terms: &mut Terms, steps: &[Step], oracles: &HashMap<Term, Oracle>) -> Vec<Inferred> {
    let mut literal =
        |&Signed { positive, atom }: &Signed| InferredLiteral { positive, literal: to_literal(terms, atom, oracles) };
    let step = |step: &Step| {
        let input = if let Inference::Input(name) = &step.inference { Some(name.clone()) } else { None };
        Inferred { literals: step.clause.iter().map(&mut literal).collect(), input, sources: step.sources.clone() }
    };
    steps.iter().map(step).collect()
}

/// A proof, for an explanation.
pub(crate) fn explained(terms: &mut Terms, steps: &[Step]) -> Vec<Inferred> {
    inferred(terms, steps, &HashMap::default())
}

impl Delegation {
    pub fn new(session: &mut Session<'_>, question: &Rule) -> Result<Self> {
        let problem = Problem::for_question(session.database, &mut session.terms, question);
        let prepared = Preprocessed::new(&mut session.terms, &session.budget, problem)?;
        let mut matrix = Matrix::new(&session.terms, &prepared, &STRATEGY);
        // Without its own clause, which is then one that cannot be refuted, the question has nowhere to start.
        matrix.starts.retain(|&clause| {
            prepared
                .clause(matrix.clauses[clause as usize].step)
                .iter()
                .any(|literal| literal.is_answer(&session.terms))
        });
        let tableau = STRATEGY.tableau(&prepared);
        let budget = session.budget.with_default_timeout(DEFAULT_PATIENCE);
        Ok(Self { prepared, matrix, tableau, answers: HashMap::default(), charge: budget.charge(), budget })
    }

    /// Starts again, with a ground term or [`Term::NONE`] for each of the question's first variables.
    pub fn open(&mut self, session: &mut Session<'_>, variable_count: usize, values: &[Term]) {
        let mut free = (0..).map(Term::variable);
        let given = |position: usize| values.get(position).copied().filter(|value| !value.is_none());
        let wanted: Vec<Term> =
            (0..variable_count).filter_map(|position| given(position).or_else(|| free.next())).collect();
        self.tableau = STRATEGY.tableau(&self.prepared);
        self.tableau.answer = Some(session.terms.apply(vocab::ANS, &wanted));
    }

    /// Looks for the next definite answer. Each comes once.
    pub fn next(&mut self, session: &mut Session<'_>, values: &mut [Term]) -> Result<bool> {
        // A question without variables has one answer at most.
        while !self.tableau.answer.is_some_and(|wanted| self.tableau.known.contains(&wanted)) {
            self.charge.set(self.tableau.bytes() + 64 * self.answers.len());
            let checked = session.check().and_then(|()| self.budget.check());
            checked.map_err(|cut| cut.during(Some("a first-order question".to_owned())))?;

            let mut host = OracleHost { session, oracles: &self.prepared.problem.oracles, answers: &mut self.answers };
            match self.tableau.run(&self.matrix, &mut host, STEPS)? {
                Outcome::Closed => {
                    let answer = self.tableau.answer(&mut session.terms);
                    if let Some(answer) = answer.filter(|&answer| self.tableau.known.insert(answer)) {
                        values.iter_mut().zip(session.terms.arguments(answer)).for_each(|(value, &term)| *value = term);
                        return Ok(true);
                    }
                }
                Outcome::Exhausted => {
                    if let Some(reason) = self.why_incomplete() {
                        session.mark_incomplete(Cut::new(Limit::Search, reason));
                    }
                    break;
                }
                _ => {}
            }
        }
        Ok(false)
    }

    /// Why a search that has ended may still have missed an answer.
    fn why_incomplete(&self) -> Option<String> {
        match &self.prepared.problem.dropped {
            Some(rule) => Some(format!("{rule} depends on a clause that is not Horn, and was left out")),
            None if self.prepared.has_theory => {
                Some("the prover knows only some of the laws of numbers and other values".to_owned())
            }
            None => None,
        }
    }

    /// The proof of the last answer.
    pub fn proof(&mut self, terms: &mut Terms) -> Vec<Inferred> {
        let steps = self.tableau.proof(&self.matrix, terms, &self.prepared.steps);
        inferred(terms, &steps, &self.prepared.problem.oracles)
    }
}
