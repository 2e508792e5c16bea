//! The search for a closed tableau, depth first under a limit on the length of paths.
//!
//! Branches, lemmas and the log only grow while the search goes forward, so a choice point restores them by length.

use super::ground::Grounder;
use super::matrix::{Class, INDEXED, Literal, Matrix, symbol};
use super::schedule::{Backtracking, Strategy};
use super::theory::guesses;
use crate::budget::reserved;
use crate::collections::IndexSet;
use crate::error::Result;
use crate::logic::simplify::Rewriter;
use crate::term::unify::{Bindings, Mark, Renaming, Value};
use crate::term::{Term, Terms, bit};
use smallvec::SmallVec;
use std::rc::Rc;

pub(super) const NOWHERE: u32 = u32::MAX;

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

/// A literal of a branch, and the newest lemma that holds there.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub branch: u32,
    pub literal: u32,
    lemmas: u32,
}

/// One use of a clause.
#[derive(Clone, Copy)]
pub(super) struct Branch {
    /// [`NOWHERE`] where the one literal is its parent's goal, rewritten.
    pub clause: u32,
    /// That goal before and after.
    pub rewritten: (Term, Term),
    pub base: u32,
    end: u32,
    connected: u32,
    /// The goal that it refutes, and the key of that goal.
    pub parent: Place,
    goal: (Value, u32),
    depth: u32,
    choices: u32,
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

#[derive(Clone, Copy)]
enum Alternative {
    Rewrite,
    Reduce(u32),
    Fact(u32),
    Extend(u32),
    Guess(u32),
}

struct Choice {
    at: Place,
    alternative: Alternative,
    mark: Mark,
    lengths: [u32; 3],
}

pub(super) struct Tableau {
    strategy: Strategy,
    pub bindings: Bindings,
    pub branches: Vec<Branch>,
    pub log: Vec<(Place, Closure)>,
    /// Closed branches. Entry 0 is the end of every chain of them.
    lemmas: Vec<u32>,
    choices: Vec<Choice>,
    at: Place,
    forward: bool,
    next_start: usize,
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
        let (bindings, branches, log, lemmas, choices, at, known) = Default::default();
        let (forward, next_start, limit, limited, grounder, answer, inferences) = (false, 0, 1, false, None, None, 0);
        Self {
            strategy,
            bindings,
            branches,
            log,
            lemmas,
            choices,
            at,
            forward,
            next_start,
            limit,
            limited,
            rewriter,
            grounder,
            answer,
            known,
            inferences,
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
    pub fn goal(&self, matrix: &Matrix, at: Place) -> (Literal, Value) {
        let (literal, branch) = (matrix.literals[at.literal as usize], &self.branches[at.branch as usize]);
        (
            literal,
            Value { term: if branch.clause == NOWHERE { branch.rewritten.1 } else { literal.atom }, base: branch.base },
        )
    }

    /// The answer so far. Its variables are the first cells.
    pub fn answer(&self, terms: &mut Terms) -> Option<Term> {
        Some(self.bindings.freeze(terms, Value { term: self.answer?, base: 0 }, &mut Renaming::new()))
    }

    /// Begins with the next start clause, under a higher limit once each has had its turn.
    fn start(&mut self, matrix: &Matrix, terms: &Terms) -> bool {
        if self.next_start == matrix.starts.len() {
            if !std::mem::take(&mut self.limited) {
                return false;
            }
            (self.next_start, self.limit) = (0, self.limit + 1 + self.limit / 16);
        }
        let clause = matrix.starts[self.next_start];
        let entry = &matrix.clauses[clause as usize];
        self.next_start += 1;
        self.bindings.clear();
        self.bindings.allocate(self.answer.map_or(0, |answer| terms.variable_count(answer)) as usize);
        let (base, mark) = (self.bindings.allocate(entry.variables as usize), self.bindings.mark());
        let (parent, goal, end) = (Place::default(), (Value::ground(Term::NONE), NOWHERE), entry.literals.end);
        self.branches = vec![Branch {
            clause,
            rewritten: (Term::NONE, Term::NONE),
            base,
            end,
            connected: NOWHERE,
            parent,
            goal,
            depth: 0,
            choices: 0,
            mark,
        }];
        self.log.clear();
        self.lemmas = vec![0];
        self.at = Place { literal: entry.literals.start, ..parent };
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
                self.bindings.undo(choice.mark);
                self.branches.truncate(choice.lengths[0] as usize);
                self.log.truncate(choice.lengths[1] as usize);
                self.lemmas.truncate(choice.lengths[2] as usize);
                self.at = choice.at;
                self.forward = !self.repeats_answer(host.terms()) && self.attempt(matrix, host, choice.alternative)?;
                continue;
            }
            let branch = &self.branches[self.at.branch as usize];
            self.at.literal += u32::from(self.at.literal == branch.connected);
            if self.at.literal < branch.end {
                self.forward = self.enter(matrix, host)?;
            } else if self.at.branch != 0 {
                self.close_branch(matrix, host.terms());
            } else {
                self.forward = false;
                return Ok(Outcome::Closed);
            }
        }
        Ok(if self.grounder.as_mut().is_some_and(Grounder::is_refuted) { Outcome::Refuted } else { Outcome::Paused })
    }

    fn repeats_answer(&self, terms: &mut Terms) -> bool {
        !self.known.is_empty() && self.answer(terms).is_some_and(|answer| self.known.contains(&answer))
    }

    #[inline]
    fn close(&mut self, closure: Closure) -> bool {
        self.log.push((self.at, closure));
        self.at.literal += 1;
        true
    }

    fn close_branch(&mut self, matrix: &Matrix, terms: &mut Terms) {
        let (number, branch) = (self.at.branch, self.branches[self.at.branch as usize]);
        self.ground_path(matrix, terms);
        // A refutation that bound nothing is as good as any other.
        match self.strategy.backtracking {
            Backtracking::Full if self.bindings.has_bound_since(branch.mark) => {}
            Backtracking::FirstStep if self.bindings.has_bound_since(branch.mark) => {
                self.choices.truncate(branch.choices as usize + 1)
            }
            _ => self.choices.truncate(branch.choices as usize),
        }
        self.lemmas.push(number);
        self.at = branch.parent;
        self.close(Closure::By(number));
        self.at.lemmas = self.lemmas.len() as u32 - 1;
    }

    /// Gives the clauses on the path, as they now stand, to the propositional solver.
    #[inline]
    fn ground_path(&mut self, matrix: &Matrix, terms: &mut Terms) {
        let Some(grounder) = &mut self.grounder else { return };
        let numbers = std::iter::successors(Some(self.at.branch), |&own| {
            (own != 0).then(|| self.branches[own as usize].parent.branch)
        });
        for branch in numbers.map(|number| &self.branches[number as usize]).filter(|branch| branch.clause != NOWHERE) {
            grounder.add(matrix, terms, &self.bindings, branch.clause, branch.base);
        }
    }

    fn enter(&mut self, matrix: &Matrix, host: &mut impl Host) -> Result<bool> {
        let (terms, (literal, goal)) = (host.terms(), self.goal(matrix, self.at));
        if literal.class == Class::Answer {
            let agrees = self.answer.is_none_or(|term| self.bindings.unify(terms, goal, Value { term, base: 0 }));
            return Ok(agrees && self.close(Closure::Kept));
        }
        if self.repeats_answer(terms) {
            return Ok(false);
        }
        // Regularity: no goal still to come in this clause may repeat one on the path.
        let (own, mut number) = (&self.branches[self.at.branch as usize], self.at.branch);
        while number != 0 {
            let ancestor = &self.branches[number as usize];
            for position in
                (self.at.literal..own.end).filter(|&position| matrix.literals[position as usize].key == ancestor.goal.1)
            {
                if position != own.connected
                    && self.bindings.identical(
                        terms,
                        ancestor.goal.0,
                        self.goal(matrix, Place { literal: position, ..self.at }).1,
                    )
                {
                    return Ok(false);
                }
            }
            number = ancestor.parent.branch;
        }
        let mut lemma = self.at.lemmas;
        while lemma != 0 {
            let number = self.lemmas[lemma as usize];
            let closed = &self.branches[number as usize];
            if closed.goal.1 == literal.key && self.bindings.identical(terms, closed.goal.0, goal) {
                return Ok(self.close(Closure::By(number)));
            }
            lemma = closed.parent.lemmas;
        }
        let rewrites = self.rewriter.is_some() && own.clause != NOWHERE;
        self.attempt(matrix, host, if rewrites { Alternative::Rewrite } else { Alternative::Reduce(self.at.branch) })
    }

    #[inline]
    fn push_choice(&mut self, alternative: Alternative, mark: Mark) {
        let lengths = [self.branches.len(), self.log.len(), self.lemmas.len()].map(|length| length as u32);
        self.choices.push(Choice { at: self.at, alternative, mark, lengths });
    }

    /// Closes the goal in one step, leaving `next` to try only if that bound something.
    fn close_by(&mut self, closure: Closure, next: Alternative, mark: Mark, restricted: bool) -> bool {
        if !restricted && self.bindings.has_bound_since(mark) {
            self.push_choice(next, mark);
        }
        self.close(closure)
    }

    fn open(&mut self, branch: Branch, first: u32, next: Alternative) -> bool {
        self.push_choice(next, branch.mark);
        self.branches.push(branch);
        self.at = Place { branch: self.branches.len() as u32 - 1, literal: first, lemmas: self.at.lemmas };
        true
    }

    /// Tries the ways to refute the present goal, from `alternative` on, until one applies.
    fn attempt(&mut self, matrix: &Matrix, host: &mut impl Host, mut alternative: Alternative) -> Result<bool> {
        let ((literal, goal), mark) = (self.goal(matrix, self.at), self.bindings.mark());
        let depth = self.branches[self.at.branch as usize].depth;
        let (parent, choices, backtracking) = (self.at, self.choices.len() as u32, self.strategy.backtracking);
        let (end, connected) = (self.at.literal + 1, NOWHERE);
        let below = Branch {
            clause: NOWHERE,
            rewritten: (Term::NONE, Term::NONE),
            base: 0,
            end,
            connected,
            parent,
            goal: (goal, literal.key),
            depth,
            choices,
            mark,
        };
        loop {
            let terms = host.terms();
            alternative = match alternative {
                Alternative::Rewrite => {
                    let mut renaming = Renaming::new();
                    let before = self.bindings.freeze(terms, goal, &mut renaming);
                    let rewriter = self.rewriter.as_mut().expect("only then is it tried");
                    // Rewriting may have no end, so it is deepened along with the paths.
                    let steps = self.strategy.rewrite_steps.min(16 << self.limit.min(20));
                    let after = rewriter.normalise(terms, before, steps);
                    self.inferences += u64::from(steps - rewriter.steps);
                    self.limited |= after.is_none() && steps < self.strategy.rewrite_steps;
                    match after.unwrap_or(before) {
                        value if value == Term::boolean(!literal.is_positive()) => {
                            return Ok(self.close(Closure::Evaluated(before)));
                        }
                        value if value == before || value == Term::boolean(literal.is_positive()) => {
                            Alternative::Reduce(self.at.branch)
                        }
                        rewritten => {
                            let base = self.bindings.allocate(renaming.len());
                            (base..)
                                .zip(renaming)
                                .for_each(|(cell, old)| self.bindings.initialise(cell, Value::cell(old)));
                            let branch = Branch { rewritten: (before, rewritten), base, ..below };
                            return Ok(self.open(branch, self.at.literal, Alternative::Reduce(self.at.branch)));
                        }
                    }
                }
                Alternative::Reduce(0) => Alternative::Fact(0),
                Alternative::Reduce(number) => {
                    let ancestor = &self.branches[number as usize];
                    let next = Alternative::Reduce(ancestor.parent.branch);
                    if ancestor.goal.1 == literal.key ^ 1 {
                        if self.bindings.unify(terms, ancestor.goal.0, goal) {
                            self.ground_path(matrix, terms);
                            return Ok(self.close_by(Closure::Kept, next, mark, backtracking != Backtracking::Full));
                        }
                        self.bindings.undo(mark);
                    }
                    next
                }
                Alternative::Fact(from) => match self.fact(matrix, host, (literal, goal), from, mark)? {
                    Some(row) => {
                        return Ok(self.close_by(
                            Closure::Fact,
                            Alternative::Fact(row + 1),
                            mark,
                            backtracking == Backtracking::Never,
                        ));
                    }
                    None => Alternative::Extend(0),
                },
                Alternative::Extend(from) => {
                    let mut symbols = [Term::NONE; INDEXED];
                    for (own, &argument) in symbols.iter_mut().zip(terms.arguments(goal.term)) {
                        *own = symbol(terms, self.bindings.resolve(goal.with(argument)).term);
                    }
                    let size = if self.strategy.by_size { self.branches.len() as u32 - 1 } else { depth };
                    for (number, candidate) in (from..).zip(&matrix.index[literal.key as usize][from as usize..]) {
                        if !candidate.symbols.iter().zip(symbols).all(|(&a, b)| a == b || a.is_none() || b.is_none()) {
                            continue;
                        }
                        let entry = &matrix.clauses[candidate.clause as usize];
                        let is_allowed = size < self.limit
                            || entry.literals.len() == 1
                            || (entry.variables == 0 && self.grounder.is_none());
                        if !is_allowed && self.limited {
                            continue;
                        }
                        let base = self.bindings.allocate(entry.variables as usize);
                        if self.bindings.unify(
                            terms,
                            Value { term: matrix.literals[candidate.literal as usize].atom, base },
                            goal,
                        ) {
                            if is_allowed {
                                let (clause, end, connected) =
                                    (candidate.clause, entry.literals.end, candidate.literal);
                                let branch = Branch { clause, base, end, connected, depth: depth + 1, ..below };
                                self.open(branch, entry.literals.start, Alternative::Extend(number + 1));
                                self.ground_path(matrix, terms);
                                return Ok(true);
                            }
                            self.limited = true;
                        }
                        self.bindings.undo(mark);
                    }
                    Alternative::Guess(0)
                }
                Alternative::Guess(number) => {
                    let Some(rewriter) = self.rewriter.as_mut().filter(|_| literal.class == Class::Computed) else {
                        return Ok(false);
                    };
                    let mut renaming = Renaming::new();
                    let atom = self.bindings.freeze(terms, goal, &mut renaming);
                    let Some(&value) = guesses(terms, rewriter, atom).get(number as usize) else { return Ok(false) };
                    self.bindings.unify(terms, Value::cell(renaming[0]), Value::ground(value));
                    self.push_choice(Alternative::Guess(number + 1), mark);
                    return self.attempt(matrix, host, Alternative::Rewrite);
                }
            };
        }
    }

    /// Unifies the goal with the first stored fact or oracle's answer, from number `from` on, that it can be.
    #[inline]
    fn fact(
        &mut self,
        matrix: &Matrix,
        host: &mut impl Host,
        (literal, goal): (Literal, Value),
        from: u32,
        mark: Mark,
    ) -> Result<Option<u32>> {
        if matches!(literal.class, Class::Oracle | Class::WaitingOracle) {
            let frozen = self.bindings.freeze(host.terms(), goal, &mut Renaming::new());
            for (number, &term) in (0..).zip(host.ask(frozen)?.iter()).skip(from as usize) {
                let base = self.bindings.allocate(host.terms().variable_count(term) as usize);
                if self.bindings.unify(host.terms(), Value { term, base }, goal) {
                    return Ok(Some(number));
                }
                self.bindings.undo(mark);
            }
        } else if let Some(facts) = &matrix.facts[literal.key as usize] {
            let terms = host.terms();
            let arguments: SmallVec<[Term; 4]> = terms.arguments(goal.term).into();
            let key: SmallVec<[Term; 4]> = arguments
                .iter()
                .map(|&own| self.bindings.freeze(terms, goal.with(own), &mut Renaming::new()))
                .collect();
            let rows = facts.matching((0..key.len()).filter(|&column| key[column].is_ground()).map(bit).sum(), &key);
            for (number, row) in (from..).zip(rows[from as usize * facts.stride()..].chunks_exact(facts.stride())) {
                if arguments
                    .iter()
                    .zip(row)
                    .all(|(&own, &term)| self.bindings.unify(terms, goal.with(own), Value::ground(term)))
                {
                    self.ground_path(matrix, terms);
                    return Ok(Some(number));
                }
                self.bindings.undo(mark);
            }
        }
        Ok(None)
    }
}
