//! The order in which strategies get their turns.
//!
//! Each strategy keeps its tableau between turns. Those that restrict backtracking come first and are replaced by a
//! reshuffled copy when they run out; the complete one is never replaced, so it finds any proof in the end.

mod strategy;

pub(super) use strategy::{Arrangement, Backtracking, COMPLETE, Relevance, Start, Strategy};

use super::ground::Grounder;
use super::matrix::Matrix;
use super::model::Finder;
use super::prepare::Preprocessed;
use super::tableau::{Host, Outcome, Tableau};
use super::{DEFAULT_PATIENCE, Problem, Step};
use crate::budget::{Budget, Cut};
use crate::error::{Error, Result};
use crate::logic::{Signed, variable_count};
use crate::term::{Term, Terms, vocab};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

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

/// A place in the schedule.
#[derive(Clone, Copy)]
struct Task {
    strategy: Strategy,
    /// Whether it looks only for definite answers, whatever the request allows.
    definite: bool,
}

/// A search under way.
struct Attempt {
    strategy: Strategy,
    matrix: Matrix,
    tableau: Tableau,
}

/// One thread's share of the search.
struct Runner<'a> {
    prepared: &'a Preprocessed,
    request: &'a Request,
    budget: Budget,
    /// Set by the first thread to have a report.
    stop: &'a AtomicBool,
    terms: Terms,
    /// `$ans` with a variable for each argument, if the problem has answers.
    answer: Option<Term>,
    /// Shared by the strategies that ground.
    grounder: Option<Grounder>,
    /// One thread has it.
    finder: Option<Finder>,
    proofs: Vec<Vec<Step>>,
}

/// Whether `general` says all that `other` does.
fn covers(terms: &Terms, general: &[Signed], other: &[Signed]) -> bool {
    let mut values = vec![Term::NONE; variable_count(terms, general)];
    // Matching cannot backtrack, so only a single answer is compared with instances.
    let is_unit = general.len() == 1;
    general.iter().all(|literal| {
        other.iter().any(|candidate| {
            literal == candidate || (is_unit && terms.matches(literal.atom, candidate.atom, &mut values))
        })
    })
}

/// The last clause of a proof: its answer, or the empty clause.
fn conclusion(proof: &[Step]) -> &[Signed] {
    proof.last().map_or(&[], |step| &step.clause)
}

impl Runner<'_> {
    fn begin(&self, strategy: Strategy, definite: bool) -> Attempt {
        let mut tableau = strategy.tableau(self.prepared);
        tableau.answer = self.answer.filter(|_| definite || self.request.only_definite);
        Attempt { strategy, matrix: Matrix::new(&self.terms, self.prepared, &strategy), tableau }
    }

    /// Keeps the proof if its answer is new, and tells whether that is enough.
    fn keep(&mut self, proof: Vec<Step>) -> bool {
        let answer = conclusion(&proof);
        // The empty clause covers every answer, so none could follow it.
        let is_contradiction = answer.is_empty();
        if !self.proofs.iter().any(|known| covers(&self.terms, conclusion(known), answer)) {
            self.proofs.retain(|known| !covers(&self.terms, answer, conclusion(known)));
            self.proofs.push(proof);
        }
        is_contradiction || self.proofs.len() >= self.request.answers
    }

    /// What it shows that a complete search has run out.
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

    /// Decides a problem without variables. For any other, it only sets up the grounder.
    fn decide(&mut self) -> Result<Option<Ending>> {
        let mut grounder = Grounder::new(&mut self.terms, self.prepared);
        grounder.seed(&Matrix::new(&self.terms, self.prepared, &COMPLETE), &mut self.terms);
        let mut charge = self.budget.charge();
        while grounder.has_whole_matrix() {
            let satisfiable = grounder.solve();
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

    /// Gives the strategies turns, for some number of rounds.
    fn run(&mut self, tasks: &[Task], rounds: u64) -> Result<Option<Ending>> {
        let mut attempts: Vec<Option<Attempt>> = tasks.iter().map(|_| None).collect();
        let mut charge = self.budget.charge();
        if self.grounder.is_none()
            && self.answer.is_none()
            && let Some(ending) = self.decide()?
        {
            return Ok(Some(ending));
        }
        for round in 1..=rounds {
            for (slot, &Task { strategy, definite }) in attempts.iter_mut().zip(tasks) {
                // A strategy that has run out starts again, shuffled by the number of the round.
                let seed =
                    if round == 1 || strategy.is_complete() { strategy.seed } else { round << 8 | strategy.seed };
                let attempt = slot.get_or_insert_with(|| self.begin(Strategy { seed, ..strategy }, definite));
                // The tableau borrows the grounder for its turn.
                attempt.tableau.grounder = self.grounder.take_if(|_| attempt.strategy.grounds);
                let outcome = self.turn(attempt)?;
                self.grounder = attempt.tableau.grounder.take().or(self.grounder.take());
                let finds_every_proof = strategy.is_complete() && strategy.start == Start::Negative && !definite;
                match (outcome, &self.grounder) {
                    (Outcome::Closed, _) => return Ok(Some(Ending::Enough)),
                    (Outcome::Refuted, Some(grounder)) => {
                        self.proofs.push(grounder.proof(&self.prepared.steps));
                        return Ok(Some(Ending::Enough));
                    }
                    (Outcome::Exhausted, _) if finds_every_proof => return Ok(Some(self.exhausted())),
                    (Outcome::Exhausted, _) if !strategy.is_complete() => *slot = None,
                    _ if self.stop.load(Ordering::Relaxed) => return Ok(None),
                    _ => {}
                }
            }
            if let Some(finder) = &mut self.finder
                && finder.turn(&self.terms, &self.budget)?
            {
                return Ok(Some(self.exhausted()));
            }
            let finder = self.finder.as_ref().map_or(0, Finder::bytes);
            let tableaux: usize = attempts.iter().flatten().map(|attempt| attempt.tableau.bytes()).sum();
            charge.set(self.terms.bytes() + tableaux + finder + self.grounder.as_ref().map_or(0, Grounder::bytes));
        }
        Ok(None)
    }

    /// `None` if the search is not over, or another thread ended it.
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

/// `$ans` with a variable for each argument, if the problem has answers.
fn answer_pattern(terms: &mut Terms, prepared: &Preprocessed) -> Option<Term> {
    let mut literals = prepared.active.iter().flat_map(|&(step, _)| prepared.clause(step));
    let answer = literals.find(|literal| literal.is_answer(terms))?;
    let arity = terms.arguments(answer.atom).len() as u32;
    let variables: Vec<Term> = (0..arity).map(Term::variable).collect();
    Some(terms.apply(vocab::ANS, &variables))
}

fn schedule(prepared: &Preprocessed, has_answers: bool) -> Vec<Task> {
    let mut tasks: Vec<Task> =
        strategy::portfolio().into_iter().map(|strategy| Task { strategy, definite: false }).collect();
    // Going first lets a definite answer be found before a disjunctive one.
    if has_answers || prepared.has_theory {
        tasks.insert(0, Task { strategy: Strategy { start: Start::Goal, ..COMPLETE }, definite: has_answers });
    }
    tasks
}

/// The tasks of one thread, dealt out in turn. Threads beyond the number of tasks get reshuffled copies.
fn share(tasks: &[Task], thread: usize, threads: usize) -> Vec<Task> {
    let task_at = |position: usize| {
        let mut task = tasks[position % tasks.len()];
        let lap = (position / tasks.len()) as u64;
        task.strategy.seed += 16 * lap;
        task
    };
    (thread..tasks.len().max(threads)).step_by(threads).map(task_at).collect()
}

/// Looks for proofs with distinct answers. `terms` has the problem's terms.
pub(crate) fn prove(problem: Problem, mut terms: Terms, budget: &Budget, request: &Request) -> Result<Report> {
    let prepared = &Preprocessed::new(&mut terms, budget, problem)?;
    let answer = answer_pattern(&mut terms, prepared);
    // A model shows that there is no proof, and says nothing about further answers.
    let finder = if answer.is_none() { Finder::new(&mut terms, prepared) } else { None };
    let terms = &Arc::new(terms);
    let stop = &AtomicBool::new(false);
    let new_runner = |budget, finder| Runner {
        finder,
        prepared,
        request,
        budget,
        stop,
        terms: Terms::over(terms),
        answer,
        grounder: None,
        proofs: Vec::new(),
    };
    let tasks = schedule(prepared, answer.is_some());

    // Answers are compared with each other, so one thread finds them all.
    let enumerates = (answer.is_some() && request.answers > 1) || request.only_definite;
    let mut first =
        new_runner(if enumerates { budget.with_default_timeout(DEFAULT_PATIENCE) } else { budget.clone() }, finder);
    // One round on one thread gives easy problems the same proof on every run.
    let rounds = if enumerates || request.threads <= 1 { u64::MAX } else { 1 };
    let ended = first.run(&tasks, rounds);
    let mut finder = first.finder.take();
    if let Some(report) = first.report(ended)? {
        return Ok(report);
    }

    let limits = &budget.shared_by(request.threads);
    let work = move |tasks: Vec<Task>, finder| {
        let mut runner = new_runner(Budget::new(limits), finder);
        let ended = runner.run(&tasks, u64::MAX);
        runner.report(ended)
    };
    let results: Vec<_> = std::thread::scope(|scope| {
        let shares = (0..request.threads).map(|thread| share(&tasks, thread, request.threads));
        let shares = shares.map(|tasks| (tasks, finder.take()));
        let handles: Vec<_> = shares.map(|(tasks, finder)| scope.spawn(move || work(tasks, finder))).collect();
        handles
            .into_iter()
            .map(|handle| handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    let reports = results.into_iter().collect::<Result<Vec<_>>>()?;
    // A thread that met a limit counts only if none finished.
    let best = reports.into_iter().flatten().min_by_key(|report| matches!(report.ending, Ending::Cut(_)));
    Ok(best.expect("a thread stops the others only with a report"))
}
