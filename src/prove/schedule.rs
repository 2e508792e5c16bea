//! Strategies, and the order in which they get their turns.
//!
//! Each strategy keeps its tableau between turns. Those that restrict backtracking come first and are replaced by a
//! reshuffled copy when they run out; the complete one is never replaced, so it finds any proof in the end.

use super::ground::Grounder;
use super::matrix::Matrix;
use super::prepare::Prepared;
use super::tableau::{Host, Outcome, Tableau};
use super::{DEFAULT_PATIENCE, Problem, Step};
use crate::budget::{Budget, Cut};
use crate::error::{Error, Result};
use crate::logic::simplify::MAX_STEPS;
use crate::logic::{Clause, Signed, variable_count};
use crate::term::{Term, Terms, vocab};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Backtracking {
    Full,
    /// Once a goal is refuted, only its first step may be changed.
    FirstStep,
    /// The first refutation of a goal stands.
    Never,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Start {
    /// The clauses of the conjecture, which is enough if the axioms are consistent.
    Goal,
    Negative,
}

/// The order of the literals in a clause.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Arrangement {
    Written,
    Reversed,
    FewestConnections,
    Largest,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Strategy {
    pub backtracking: Backtracking,
    pub start: Start,
    pub arrangement: Arrangement,
    /// Tolerance and depth of the relevance filter.
    pub relevance: Option<(f32, u32)>,
    pub congruence: bool,
    pub short_first: bool,
    /// Whether the limit counts all extensions, not those on one path.
    pub by_size: bool,
    /// 0 for none. A problem with interpreted symbols is always evaluated.
    pub rewrite_steps: u32,
    pub grounds: bool,
    /// Shuffles clauses and literals, unless 0.
    pub seed: u64,
}

pub(super) const COMPLETE: Strategy = Strategy {
    backtracking: Backtracking::Full,
    start: Start::Negative,
    arrangement: Arrangement::Written,
    relevance: None,
    congruence: true,
    short_first: true,
    by_size: false,
    rewrite_steps: MAX_STEPS,
    grounds: false,
    seed: 0,
};

impl Strategy {
    pub fn is_complete(&self) -> bool {
        self.backtracking == Backtracking::Full
            && self.relevance.is_none()
            && self.congruence
            && self.seed == 0
            && !self.grounds
    }

    pub fn tableau(self, prepared: &Prepared) -> Tableau {
        let rewrites = prepared.has_theory || (self.rewrite_steps > 0 && !prepared.rewriter.is_empty());
        let rewrite_steps = if prepared.has_theory { self.rewrite_steps } else { self.rewrite_steps.min(200) };
        Tableau::new(Self { rewrite_steps, ..self }, rewrites.then(|| prepared.rewriter.clone()))
    }
}

fn portfolio() -> Vec<Strategy> {
    use Arrangement::{FewestConnections, Largest, Reversed};
    use Backtracking::{FirstStep, Full, Never};
    let plain = Strategy { start: Start::Goal, rewrite_steps: 0, backtracking: FirstStep, ..COMPLETE };
    let grounding = Strategy { grounds: true, ..plain };
    let rewriting = Strategy { rewrite_steps: MAX_STEPS, short_first: false, ..plain };
    // With two threads, one takes the even places and keeps all the ground instances.
    vec![
        Strategy { arrangement: Largest, relevance: Some((2.0, 3)), ..grounding },
        Strategy { arrangement: FewestConnections, ..plain },
        grounding,
        Strategy { arrangement: FewestConnections, relevance: Some((3.0, 2)), congruence: false, ..rewriting },
        Strategy { backtracking: Full, start: Start::Negative, ..grounding },
        Strategy { arrangement: Reversed, ..plain },
        Strategy { arrangement: Largest, relevance: Some((3.0, 2)), short_first: false, by_size: true, ..grounding },
        Strategy { backtracking: Never, arrangement: Largest, seed: 1, ..plain },
        Strategy { start: Start::Negative, arrangement: Reversed, relevance: Some((1.5, 2)), ..grounding },
        COMPLETE,
        Strategy { backtracking: Never, arrangement: Largest, relevance: Some((2.0, 3)), seed: 1, ..grounding },
        Strategy { by_size: true, ..rewriting },
    ]
}

/// Goals tried between two looks at the budget.
pub(super) const STEPS: u32 = 1024;
/// Looks at the budget in one turn.
const TURN: u32 = 16;

pub(crate) struct Request {
    pub answers: usize,
    pub threads: usize,
    pub only_definite: bool,
}

/// Why the search ended.
pub(crate) enum Ending {
    Enough,
    /// There is no other proof.
    Exhausted,
    /// No strategy finds another, which shows nothing, for this reason.
    GaveUp(String),
    Cut(Cut),
}

pub(crate) struct Report {
    /// Has the terms of the proofs.
    pub terms: Terms,
    pub proofs: Vec<Vec<Step>>,
    pub ending: Ending,
}

impl Host for Terms {
    fn terms(&mut self) -> &mut Terms {
        self
    }

    fn ask(&mut self, _: Term) -> Result<Rc<[Term]>> {
        unreachable!("only a delegated question has oracles")
    }
}

struct Attempt {
    strategy: Strategy,
    matrix: Matrix,
    tableau: Tableau,
}

struct Runner<'a> {
    prepared: &'a Prepared,
    request: &'a Request,
    budget: Budget,
    stop: &'a AtomicBool,
    terms: Terms,
    /// `$ans` with a variable for each argument, if the problem has answers.
    answer: Option<Term>,
    /// Shared by the strategies that ground.
    grounder: Option<Grounder>,
    proofs: Vec<Vec<Step>>,
}

/// Whether `general` says all that `other` does.
fn covers(terms: &Terms, general: &[Signed], other: &[Signed]) -> bool {
    let mut values = vec![Term::NONE; variable_count(terms, general)];
    let is_instance = |own: &Signed| {
        other
            .iter()
            .any(|theirs| own == theirs || (general.len() == 1 && terms.matches(own.atom, theirs.atom, &mut values)))
    };
    general.iter().all(is_instance)
}

impl Runner<'_> {
    fn begin(&self, strategy: Strategy, definite: bool) -> Attempt {
        let mut tableau = strategy.tableau(self.prepared);
        tableau.answer = self.answer.filter(|_| definite || self.request.only_definite);
        Attempt { strategy, matrix: Matrix::new(&self.terms, self.prepared, &strategy), tableau }
    }

    /// Keeps the proof if its answer is new, and tells whether that is enough.
    fn keep(&mut self, proof: Vec<Step>) -> bool {
        let last = |proof: &[Step]| -> Clause { proof.last().map(|step| step.clause.clone()).unwrap_or_default() };
        let answer = last(&proof);
        if !self.proofs.iter().any(|known| covers(&self.terms, &last(known), &answer)) {
            self.proofs.retain(|known| !covers(&self.terms, &answer, &last(known)));
            self.proofs.push(proof);
        }
        answer.is_empty() || self.proofs.len() >= self.request.answers
    }

    fn exhausted(&self) -> Ending {
        match &self.prepared.problem.dropped {
            Some(rule) => Ending::GaveUp(format!("{rule} is no first-order clause, and was left out")),
            None if self.prepared.has_theory && self.proofs.is_empty() => {
                Ending::GaveUp("interpreted symbols are evaluated, but not reasoned about".to_owned())
            }
            None => Ending::Exhausted,
        }
    }

    /// One turn. Gives the tableau's outcome, where `Closed` means that there are enough proofs.
    fn turn(&mut self, attempt: &mut Attempt) -> Result<Outcome> {
        for _ in 0..TURN {
            self.budget.check()?;
            match attempt.tableau.run(&attempt.matrix, &mut self.terms, STEPS)? {
                Outcome::Closed => {
                    let proof = attempt.tableau.proof(&attempt.matrix, &mut self.terms, &self.prepared.steps);
                    attempt.tableau.known.extend(attempt.tableau.answer(&mut self.terms));
                    if self.keep(proof) {
                        return Ok(Outcome::Closed);
                    }
                }
                Outcome::Paused if !self.stop.load(Ordering::Relaxed) => {}
                outcome => return Ok(outcome),
            }
        }
        Ok(Outcome::Paused)
    }

    /// Decides a problem without variables.
    fn decide(&mut self) -> Result<Option<Ending>> {
        let mut grounder = Grounder::new(&mut self.terms, self.prepared);
        grounder.seed(&Matrix::new(&self.terms, self.prepared, &COMPLETE), &mut self.terms);
        let mut charge = self.budget.charge();
        while let Some(satisfiable) = grounder.decide() {
            charge.set(grounder.bytes());
            match satisfiable {
                Some(true) => return Ok(Some(self.exhausted())),
                Some(false) => return Ok(self.keep(grounder.proof(&self.prepared.steps)).then_some(Ending::Enough)),
                None => self.budget.check()?,
            }
        }
        self.grounder = Some(grounder);
        Ok(None)
    }

    /// Gives the strategies turns, for some number of rounds. Each is paired with whether it wants definite answers.
    fn run(&mut self, strategies: &[(Strategy, bool)], rounds: u64) -> Result<Option<Ending>> {
        let mut attempts: Vec<Option<Attempt>> = strategies.iter().map(|_| None).collect();
        let mut charge = self.budget.charge();
        if self.grounder.is_none()
            && self.answer.is_none()
            && let Some(ending) = self.decide()?
        {
            return Ok(Some(ending));
        }
        for round in 1..=rounds {
            for (slot, &(strategy, definite)) in attempts.iter_mut().zip(strategies) {
                let seed =
                    if round == 1 || strategy.is_complete() { strategy.seed } else { round << 8 | strategy.seed };
                let attempt = slot.get_or_insert_with(|| self.begin(Strategy { seed, ..strategy }, definite));
                attempt.tableau.grounder = self.grounder.take_if(|_| attempt.strategy.grounds);
                let outcome = self.turn(attempt)?;
                self.grounder = attempt.tableau.grounder.take().or(self.grounder.take());
                match (outcome, &self.grounder) {
                    (Outcome::Closed, _) => return Ok(Some(Ending::Enough)),
                    (Outcome::Refuted, Some(grounder)) => {
                        self.proofs.push(grounder.proof(&self.prepared.steps));
                        return Ok(Some(Ending::Enough));
                    }
                    (Outcome::Exhausted, _)
                        if strategy.is_complete() && strategy.start == Start::Negative && !definite =>
                    {
                        return Ok(Some(self.exhausted()));
                    }
                    (Outcome::Exhausted, _) if !strategy.is_complete() => *slot = None,
                    _ if self.stop.load(Ordering::Relaxed) => return Ok(None),
                    _ => {}
                }
            }
            let tableaux: usize = attempts.iter().flatten().map(|attempt| attempt.tableau.bytes()).sum();
            charge.set(self.terms.bytes() + tableaux + self.grounder.as_ref().map_or(0, Grounder::bytes));
        }
        Ok(None)
    }

    fn report(mut self, ended: Result<Option<Ending>>) -> Result<Option<Report>> {
        let ending = match ended {
            Err(Error::Limit(cut)) => Some(Ending::Cut(cut)),
            ended => ended?,
        };
        self.stop.fetch_or(ending.is_some(), Ordering::Relaxed);
        self.proofs.truncate(self.request.answers);
        Ok(ending.map(|ending| Report { terms: self.terms, proofs: self.proofs, ending }))
    }
}

/// Looks for proofs with distinct answers. `terms` has the problem's terms.
pub(crate) fn prove(problem: Problem, mut terms: Terms, budget: &Budget, request: &Request) -> Result<Report> {
    let prepared = &Prepared::new(&mut terms, budget, problem)?;
    let literals = || prepared.active.iter().flat_map(|own| prepared.clause(own.0));
    let arity =
        literals().find(|literal| literal.is_answer(&terms)).map(|literal| terms.arguments(literal.atom).len() as u32);
    let answer = arity.map(|arity| terms.apply(vocab::ANS, &(0..arity).map(Term::variable).collect::<Vec<_>>()));
    let (terms, stop) = (&Arc::new(terms), &AtomicBool::new(false));
    let runner = |budget| Runner {
        prepared,
        request,
        budget,
        stop,
        terms: Terms::over(terms),
        answer,
        grounder: None,
        proofs: Vec::new(),
    };
    let mut strategies: Vec<(Strategy, bool)> = portfolio().into_iter().map(|strategy| (strategy, false)).collect();
    if answer.is_some() {
        strategies.insert(0, (Strategy { start: Start::Goal, ..COMPLETE }, true));
    } else if prepared.has_theory {
        strategies.insert(0, (Strategy { start: Start::Goal, ..COMPLETE }, false));
    }
    let enumerates = (answer.is_some() && request.answers > 1) || request.only_definite;
    let mut first = runner(if enumerates { budget.with_default_timeout(DEFAULT_PATIENCE) } else { budget.clone() });
    // One round on one thread gives easy problems the same proof on every run.
    let ended = first.run(&strategies, if enumerates || request.threads <= 1 { u64::MAX } else { 1 });
    if let Some(report) = first.report(ended)? {
        return Ok(report);
    }
    let limits = &budget.shared_by(request.threads);
    let reports: Vec<_> = std::thread::scope(|scope| {
        let share = |thread: usize| -> Vec<(Strategy, bool)> {
            let own = (thread..strategies.len().max(request.threads)).step_by(request.threads);
            own.map(|position| (strategies[position % strategies.len()], (position / strategies.len()) as u64))
                .map(|((strategy, definite), lap)| (Strategy { seed: strategy.seed + 16 * lap, ..strategy }, definite))
                .collect()
        };
        let work = move |share: Vec<_>| {
            let mut runner = runner(Budget::new(limits));
            let ended = runner.run(&share, u64::MAX);
            runner.report(ended)
        };
        let threads: Vec<_> = (0..request.threads).map(share).map(|share| scope.spawn(move || work(share))).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    let reports = reports.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten();
    Ok(reports
        .min_by_key(|report| matches!(report.ending, Ending::Cut(_)))
        .expect("a thread stops the others only with a report"))
}
