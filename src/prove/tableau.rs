//! The search for a closed tableau, depth first under a limit on the length of paths.
//!
//! Branches, lemmas and the log only grow while the search goes forward, so a choice point restores them by length.
//! This file has the state and the loop; `rules` has the ways to refute one goal.

mod rules;

use super::ground::Grounder;
use super::matrix::{Class, Literal, Matrix};
use super::schedule::{Backtracking, Strategy};
use crate::budget::reserved;
use crate::collections::IndexSet;
use crate::error::Result;
use crate::logic::simplify::Rewriter;
use crate::term::unify::{Bindings, Mark, Renaming, Value};
use crate::term::{Term, Terms};
use rules::Alternative;
use std::rc::Rc;

/// In place of the number of a clause, a literal or a key.
pub(super) const NOWHERE: u32 = u32::MAX;
/// The branch of the start clause.
const ROOT: u32 = 0;
/// The end of every chain of lemmas.
const NO_LEMMA: u32 = 0;

/// What a search needs from around it.
pub(super) trait Host {
    fn terms(&mut self) -> &mut Terms;
    /// The instances of an oracle's atom that hold.
    fn ask(&mut self, goal: Term) -> Result<Rc<[Term]>>;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    Closed,
    /// The ground instances met so far contradict each other.
    Refuted,
    Exhausted,
    Paused,
}

/// A literal of a branch.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub branch: u32,
    /// A position in [`Matrix::literals`].
    pub literal: u32,
    /// The newest lemma that holds here, as a position in [`Tableau::lemmas`].
    newest_lemma: u32,
}

/// A literal to refute.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub literal: Literal,
    /// Its atom, with the variables of its branch.
    pub atom: Value,
}

/// A goal's atom before and after rewriting.
#[derive(Clone, Copy)]
pub(super) struct Rewriting {
    pub before: Term,
    pub after: Term,
}

impl Rewriting {
    const NONE: Self = Self { before: Term::NONE, after: Term::NONE };
}

/// One use of a clause.
#[derive(Clone, Copy)]
pub(super) struct Branch {
    /// [`NOWHERE`] where the one literal is its parent's goal, rewritten.
    pub clause: u32,
    pub rewriting: Rewriting,
    /// The first cell of its variables.
    pub base: u32,
    /// Where its literals end in [`Matrix::literals`].
    end: u32,
    /// The literal that it was entered by, which is therefore no goal.
    connected: u32,
    /// The place of the goal that it refutes.
    pub parent: Place,
    /// That goal's atom and key, copied here because every walk along the path compares them.
    parent_atom: Value,
    parent_key: u32,
    /// The extensions on its path.
    depth: u32,
    /// The number of choice points, and the bindings, just before it was opened.
    older_choices: u32,
    mark: Mark,
}

/// How a goal was refuted.
#[derive(Clone, Copy)]
pub(super) enum Closure {
    /// By reduction, or as an answer: the literal stays in the branch's conclusion.
    Kept,
    Fact,
    /// The goal, as it then was, comes out false.
    Evaluated(Term),
    /// By a branch, just closed or as a lemma.
    By(u32),
}

/// A choice point: a goal, what to try on it next, and the state to restore first.
struct Choice {
    at: Place,
    alternative: Alternative,
    mark: Mark,
    branch_count: u32,
    log_length: u32,
    lemma_count: u32,
}

pub(super) struct Tableau {
    strategy: Strategy,
    pub bindings: Bindings,
    pub branches: Vec<Branch>,
    /// The goals refuted so far, in order. The proof is read from this.
    pub log: Vec<(Place, Closure)>,
    /// Closed branches. Each leads to the lemmas before it through its parent's place.
    lemmas: Vec<u32>,
    choices: Vec<Choice>,
    /// The present goal.
    at: Place,
    /// False while the search is backtracking.
    forward: bool,
    /// A position in [`Matrix::starts`].
    next_start: usize,
    /// The bound of iterative deepening.
    limit: u32,
    /// Whether the limit has cut a path in this pass.
    limited: bool,
    pub rewriter: Option<Rewriter>,
    pub grounder: Option<Grounder>,
    /// With a value for the `$ans` atom, which may have variables, all answer literals must be that one atom.
    pub answer: Option<Term>,
    /// The definite answers not to look for again.
    pub known: IndexSet<Term>,
    inferences: u64,
}

impl Tableau {
    pub fn new(strategy: Strategy, rewriter: Option<Rewriter>) -> Self {
        Self {
            strategy,
            bindings: Bindings::default(),
            branches: Vec::new(),
            log: Vec::new(),
            lemmas: Vec::new(),
            choices: Vec::new(),
            at: Place::default(),
            forward: false,
            next_start: 0,
            limit: 1,
            limited: false,
            rewriter,
            grounder: None,
            answer: None,
            known: IndexSet::default(),
            inferences: 0,
        }
    }

    pub fn bytes(&self) -> usize {
        let grounder = self.grounder.as_ref().map_or(0, Grounder::bytes);
        self.bindings.bytes()
            + reserved(&self.branches)
            + reserved(&self.log)
            + reserved(&self.choices)
            + self.known.len() * 24
            + grounder
    }

    #[inline]
    pub fn goal(&self, matrix: &Matrix, at: Place) -> Goal {
        let literal = matrix.literals[at.literal as usize];
        let branch = &self.branches[at.branch as usize];
        let term = if branch.clause == NOWHERE { branch.rewriting.after } else { literal.atom };
        Goal { literal, atom: Value::new(term, branch.base) }
    }

    /// The answer so far. Its variables are the first cells.
    pub fn answer(&self, terms: &mut Terms) -> Option<Term> {
        Some(self.bindings.freeze(terms, Value::new(self.answer?, 0), &mut Renaming::new()))
    }

    /// Begins with the next start clause, under a higher limit once each has had its turn.
    fn start(&mut self, matrix: &Matrix, terms: &Terms) -> bool {
        if self.next_start == matrix.starts.len() {
            // If the limit cut nothing, a higher one would only repeat this pass.
            if !std::mem::take(&mut self.limited) {
                return false;
            }
            self.next_start = 0;
            self.limit += 1 + self.limit / 16;
        }
        let clause = matrix.starts[self.next_start];
        let entry = &matrix.clauses[clause as usize];
        self.next_start += 1;

        self.bindings.clear();
        let answer_variables = self.answer.map_or(0, |answer| terms.variable_count(answer));
        self.bindings.allocate(answer_variables as usize);
        let base = self.bindings.allocate(entry.variables as usize);
        self.branches = vec![Branch {
            clause,
            rewriting: Rewriting::NONE,
            base,
            end: entry.literals.end,
            connected: NOWHERE,
            parent: Place::default(),
            parent_atom: Value::ground(Term::NONE),
            parent_key: NOWHERE,
            depth: 0,
            older_choices: 0,
            mark: self.bindings.mark(),
        }];
        self.log.clear();
        // A placeholder, so that no lemma has the position `NO_LEMMA`.
        self.lemmas = vec![ROOT];
        self.at = Place { branch: ROOT, literal: entry.literals.start, newest_lemma: NO_LEMMA };
        true
    }

    /// Goes on until the tableau closes, no tableau is left, or about `steps` goals have been tried.
    pub fn run(&mut self, matrix: &Matrix, host: &mut impl Host, steps: u32) -> Result<Outcome> {
        let end = self.inferences + u64::from(steps);
        while self.inferences < end {
            self.inferences += 1;
            if !self.forward {
                let Some(choice) = self.choices.pop() else {
                    self.forward = self.start(matrix, host.terms());
                    if !self.forward {
                        return Ok(Outcome::Exhausted);
                    }
                    continue;
                };
                self.restore(&choice);
                self.forward = !self.repeats_answer(host.terms()) && self.attempt(matrix, host, choice.alternative)?;
                continue;
            }
            let branch = &self.branches[self.at.branch as usize];
            // The connected literal is no goal, so step over it.
            self.at.literal += u32::from(self.at.literal == branch.connected);
            if self.at.literal < branch.end {
                self.forward = self.enter(matrix, host)?;
            } else if self.at.branch != ROOT {
                self.close_branch(matrix, host.terms());
            } else {
                // The next call backtracks into another proof.
                self.forward = false;
                return Ok(Outcome::Closed);
            }
        }
        let is_refuted = self.grounder.as_mut().is_some_and(Grounder::is_refuted);
        Ok(if is_refuted { Outcome::Refuted } else { Outcome::Paused })
    }

    #[inline]
    fn push_choice(&mut self, alternative: Alternative, mark: Mark) {
        self.choices.push(Choice {
            at: self.at,
            alternative,
            mark,
            branch_count: self.branches.len() as u32,
            log_length: self.log.len() as u32,
            lemma_count: self.lemmas.len() as u32,
        });
    }

    #[inline]
    fn restore(&mut self, choice: &Choice) {
        self.bindings.undo(choice.mark);
        self.branches.truncate(choice.branch_count as usize);
        self.log.truncate(choice.log_length as usize);
        self.lemmas.truncate(choice.lemma_count as usize);
        self.at = choice.at;
    }

    fn repeats_answer(&self, terms: &mut Terms) -> bool {
        !self.known.is_empty() && self.answer(terms).is_some_and(|answer| self.known.contains(&answer))
    }

    /// Records how the present goal was refuted, and moves to the next literal of its clause.
    #[inline]
    fn close(&mut self, closure: Closure) {
        self.log.push((self.at, closure));
        self.at.literal += 1;
    }

    /// Returns from a branch whose goals are all refuted. Its parent's goal becomes a lemma for the goals after that.
    fn close_branch(&mut self, matrix: &Matrix, terms: &mut Terms) {
        let number = self.at.branch;
        let branch = self.branches[number as usize];
        self.ground_path(matrix, terms);
        // A refutation that bound nothing is as good as any other, so no strategy looks for a second.
        match self.strategy.backtracking {
            Backtracking::Full if self.bindings.has_bound_since(branch.mark) => {}
            Backtracking::FirstStep if self.bindings.has_bound_since(branch.mark) => {
                // The one more is the choice point that opening the branch pushed.
                self.choices.truncate(branch.older_choices as usize + 1)
            }
            _ => self.choices.truncate(branch.older_choices as usize),
        }
        self.lemmas.push(number);
        self.at = branch.parent;
        self.close(Closure::By(number));
        self.at.newest_lemma = self.lemmas.len() as u32 - 1;
    }

    /// Gives the clauses on the path, as they now stand, to the propositional solver.
    #[inline]
    fn ground_path(&mut self, matrix: &Matrix, terms: &mut Terms) {
        let Some(grounder) = &mut self.grounder else { return };
        let mut number = self.at.branch;
        loop {
            let branch = &self.branches[number as usize];
            if branch.clause != NOWHERE {
                grounder.add(matrix, terms, &self.bindings, branch.clause, branch.base);
            }
            if number == ROOT {
                return;
            }
            number = branch.parent.branch;
        }
    }

    /// Takes up the present goal for the first time, and tells whether the search goes forward.
    fn enter(&mut self, matrix: &Matrix, host: &mut impl Host) -> Result<bool> {
        let terms = host.terms();
        let goal = self.goal(matrix, self.at);
        if goal.literal.class == Class::Answer {
            let agrees = self.answer.is_none_or(|term| self.bindings.unify(terms, goal.atom, Value::new(term, 0)));
            if agrees {
                self.close(Closure::Kept);
            }
            return Ok(agrees);
        }
        if self.repeats_answer(terms) || !self.is_regular(matrix, terms) {
            return Ok(false);
        }
        // A lemma binds nothing, so no other refutation could do better.
        if let Some(number) = self.find_lemma(terms, goal) {
            self.close(Closure::By(number));
            return Ok(true);
        }
        // A goal that rewriting made is already in normal form.
        let rewrites = self.rewriter.is_some() && self.branches[self.at.branch as usize].clause != NOWHERE;
        let first = if rewrites { Alternative::Rewrite } else { Alternative::Reduce(self.at.branch) };
        self.attempt(matrix, host, first)
    }

    /// Regularity: no goal still to come in the present clause may repeat one on the path.
    #[inline]
    fn is_regular(&self, matrix: &Matrix, terms: &Terms) -> bool {
        let branch = &self.branches[self.at.branch as usize];
        let mut number = self.at.branch;
        while number != ROOT {
            let ancestor = &self.branches[number as usize];
            for literal in self.at.literal..branch.end {
                if matrix.literals[literal as usize].key == ancestor.parent_key && literal != branch.connected {
                    let goal = self.goal(matrix, Place { literal, ..self.at });
                    if self.bindings.identical(terms, ancestor.parent_atom, goal.atom) {
                        return false;
                    }
                }
            }
            number = ancestor.parent.branch;
        }
        true
    }

    /// A closed branch that refuted this very goal, and holds at the present place.
    #[inline]
    fn find_lemma(&self, terms: &Terms, goal: Goal) -> Option<u32> {
        let mut lemma = self.at.newest_lemma;
        while lemma != NO_LEMMA {
            let number = self.lemmas[lemma as usize];
            let closed = &self.branches[number as usize];
            if closed.parent_key == goal.literal.key && self.bindings.identical(terms, closed.parent_atom, goal.atom) {
                return Some(number);
            }
            lemma = closed.parent.newest_lemma;
        }
        None
    }
}
