//! Answers a question with the prover where the resolver alone would miss answers.

use super::matrix::Matrix;
use super::prepare::Prepared;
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

/// A conjunction of goals, on whichever engine it needs.
pub(crate) enum Engine<'p> {
    Resolver(Box<Search<'p>>),
    /// The matrix is built when the question is first asked.
    Prover(Box<Rule>, Option<Box<Delegation>>),
}

pub(crate) struct Delegation {
    prepared: Prepared,
    matrix: Matrix,
    tableau: Tableau,
    answers: HashMap<Term, Rc<[Term]>>,
    budget: Budget,
    charge: Charge,
}

struct Resolver<'a, 'p> {
    session: &'a mut Session<'p>,
    oracles: &'a HashMap<Term, Oracle>,
    answers: &'a mut HashMap<Term, Rc<[Term]>>,
}

impl Host for Resolver<'_, '_> {
    fn terms(&mut self) -> &mut Terms {
        &mut self.session.terms
    }

    fn ask(&mut self, goal: Term) -> Result<Rc<[Term]>> {
        if let Some(known) = self.answers.get(&goal) {
            return Ok(Rc::clone(known));
        }
        let (symbol, arguments) = self.session.terms.parts(goal);
        let Oracle { question, variables, .. } = &self.oracles[&symbol];
        let mut values = vec![Term::NONE; question.variables.len()];
        variables
            .iter()
            .zip(arguments)
            .filter(|pair| pair.1.is_ground())
            .for_each(|(&variable, &value)| values[variable as usize] = value);
        let (mut search, mut found) = (Search::new(self.session, question.clone(), Order::Planned), Vec::new());
        match search.open(self.session, values.iter().copied()) {
            Err(Error::Input(cause)) => {
                self.session.mark_incomplete(Cut::new(Limit::Search, cause.message().to_owned()))
            }
            opened => {
                opened?;
                while search.next(self.session, &mut values)? {
                    let arguments: Vec<Term> = variables.iter().map(|&variable| values[variable as usize]).collect();
                    found.push(self.session.terms.apply(symbol, &arguments));
                }
            }
        }
        Ok(Rc::clone(self.answers.entry(goal).or_insert(found.into())))
    }
}

/// A step of the prover, with its literals as the resolver has them.
#[derive(Clone)]
pub(crate) struct Inferred {
    pub literals: Vec<(bool, Literal)>,
    /// The formula that it comes from, or an empty name for a fact.
    pub input: Option<String>,
    pub sources: Vec<usize>,
}

fn inferred(terms: &mut Terms, steps: &[Step], oracles: &HashMap<Term, Oracle>) -> Vec<Inferred> {
    let mut literal = |own: &Signed| match oracles.get(&terms.parts(own.atom).0) {
        Some(Oracle { question, variables, .. }) => {
            let mut values: Vec<Term> = (0..question.variables.len() as u32).map(Term::variable).collect();
            variables
                .iter()
                .zip(terms.arguments(own.atom))
                .for_each(|(&variable, &value)| values[variable as usize] = value);
            (own.positive, question.body[0].instance(terms, &values))
        }
        None => {
            let (symbol, arguments) = terms.parts(own.atom);
            let named = if let &[operation, slots] = terms.arguments(symbol) {
                Some(Atom { operation, slots, arguments: arguments.into() })
            } else {
                None
            };
            (own.positive, Literal::Call(named.unwrap_or_else(|| to_atom(terms, own.atom))))
        }
    };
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
    fn new(session: &mut Session<'_>, question: &Rule) -> Result<Self> {
        let problem = Problem::for_question(session.database, &mut session.terms, question);
        let prepared = Prepared::new(&mut session.terms, &session.budget, problem)?;
        let mut matrix = Matrix::new(&session.terms, &prepared, &STRATEGY);
        // Without its own clause, which is then one that cannot be refuted, the question has nowhere to start.
        matrix.starts.retain(|&clause| {
            prepared.clause(matrix.clauses[clause as usize].step).iter().any(|own| own.is_answer(&session.terms))
        });
        let (tableau, budget) = (STRATEGY.tableau(&prepared), session.budget.with_default_timeout(DEFAULT_PATIENCE));
        Ok(Self { prepared, matrix, tableau, answers: HashMap::default(), charge: budget.charge(), budget })
    }

    fn next(&mut self, session: &mut Session<'_>, values: &mut [Term]) -> Result<bool> {
        loop {
            self.charge.set(self.tableau.bytes() + 64 * self.answers.len());
            session
                .check()
                .and_then(|()| self.budget.check())
                .map_err(|cut| cut.during(Some("a first-order question".to_owned())))?;
            let mut host = Resolver { session, oracles: &self.prepared.problem.oracles, answers: &mut self.answers };
            match self.tableau.run(&self.matrix, &mut host, STEPS)? {
                Outcome::Closed => {
                    if let Some(answer) =
                        self.tableau.answer(&mut session.terms).filter(|&answer| self.tableau.known.insert(answer))
                    {
                        values.iter_mut().zip(session.terms.arguments(answer)).for_each(|(value, &term)| *value = term);
                        return Ok(true);
                    }
                }
                Outcome::Exhausted => {
                    if let Some(rule) = &self.prepared.problem.dropped {
                        session.mark_incomplete(Cut::new(
                            Limit::Search,
                            format!("{rule} depends on a clause that is not Horn, and was left out"),
                        ));
                    }
                    return Ok(false);
                }
                _ => {}
            }
            if self.tableau.answer.is_some_and(|wanted| self.tableau.known.contains(&wanted)) {
                return Ok(false);
            }
        }
    }
}

impl<'p> Engine<'p> {
    pub fn new(session: &Session<'p>, mut question: Rule, order: Order) -> Self {
        let open = &session.database.program.open;
        if open.is_empty() || !question.goals().iter().any(|goal| open.has(goal)) {
            return Self::Resolver(Search::new(session, question, order).into());
        }
        for literal in &mut question.body {
            if let Literal::Call(atom) = literal
                && atom.operation == vocab::SHOWN
            {
                atom.operation = vocab::ARC;
            }
        }
        Self::Prover(question.into(), None)
    }

    /// The proof of the last solution, if the prover found it.
    pub fn proof(&mut self, session: &mut Session<'p>) -> Option<Vec<Inferred>> {
        let Self::Prover(_, Some(own)) = self else { return None };
        let steps = own.tableau.proof(&own.matrix, &mut session.terms, &own.prepared.steps);
        Some(inferred(&mut session.terms, &steps, &own.prepared.problem.oracles))
    }

    /// As [`Search::open`].
    pub fn open(&mut self, session: &mut Session<'p>, values: impl IntoIterator<Item = Term>) -> Result<()> {
        let (question, delegation) = match self {
            Self::Resolver(search) => return search.open(session, values),
            Self::Prover(question, Some(delegation)) => (question, delegation),
            Self::Prover(question, none) => {
                let delegation = none.insert(Delegation::new(session, question)?.into());
                (question, delegation)
            }
        };
        let (mut free, values) = ((0..).map(Term::variable), values.into_iter().chain(std::iter::repeat(Term::NONE)));
        let wanted: Vec<Term> = values
            .take(question.variables.len())
            .filter_map(|value| if value.is_none() { free.next() } else { Some(value) })
            .collect();
        delegation.tableau = STRATEGY.tableau(&delegation.prepared);
        delegation.tableau.answer = Some(session.terms.apply(vocab::ANS, &wanted));
        Ok(())
    }

    /// As [`Search::next`]. The prover gives each definite answer once.
    #[inline]
    pub fn next(&mut self, session: &mut Session<'p>, values: &mut [Term]) -> Result<bool> {
        match self {
            Self::Resolver(search) => search.next(session, values),
            Self::Prover(_, delegation) => {
                delegation.as_mut().map_or(Ok(false), |delegation| delegation.next(session, values))
            }
        }
    }
}
