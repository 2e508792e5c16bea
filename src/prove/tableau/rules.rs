//! The inference rules: the ways to refute one goal.
//!
//! A rule that applies closes the goal or opens a branch below it. One that does not leaves the bindings at `mark`.

use super::{Branch, Closure, Goal, Host, NOWHERE, Place, ROOT, Rewriting, Tableau};
use crate::error::Result;
use crate::prove::matrix::{Class, INDEXED, Matrix, symbol};
use crate::prove::schedule::Backtracking;
use crate::prove::theory::guesses;
use crate::term::unify::{Mark, Renaming, Value};
use crate::term::{Term, Terms, bit};
use smallvec::SmallVec;

/// A rule, and where to resume it. They are tried from top to bottom.
#[derive(Clone, Copy)]
pub(super) enum Alternative {
    Rewrite,
    /// With the goal that this branch refutes, and then those nearer the root.
    Reduce(u32),
    /// With the stored facts or the oracle's answers, from this one on.
    Fact(u32),
    /// With the contrapositives, from this one on.
    Extend(u32),
    /// With this one of the [`guesses`].
    Guess(u32),
}

impl Tableau {
    /// Tries the ways to refute the present goal, from `alternative` on, until one applies.
    pub(super) fn attempt(
        &mut self,
        matrix: &Matrix,
        host: &mut impl Host,
        mut alternative: Alternative,
    ) -> Result<bool> {
        let goal = self.goal(matrix, self.at);
        let mark = self.bindings.mark();
        let backtracking = self.strategy.backtracking;
        loop {
            let terms = host.terms();
            alternative = match alternative {
                Alternative::Rewrite => {
                    if self.rewrite(terms, goal, mark) {
                        return Ok(true);
                    }
                    Alternative::Reduce(self.at.branch)
                }
                Alternative::Reduce(ROOT) => Alternative::Fact(0),
                Alternative::Reduce(number) => {
                    let ancestor = &self.branches[number as usize];
                    let next = Alternative::Reduce(ancestor.parent.branch);
                    if ancestor.parent_key == goal.literal.complement_key() {
                        if self.bindings.unify(terms, ancestor.parent_atom, goal.atom) {
                            self.ground_path(matrix, terms);
                            self.close_by(Closure::Kept, next, mark, backtracking == Backtracking::Full);
                            return Ok(true);
                        }
                        self.bindings.undo(mark);
                    }
                    next
                }
                Alternative::Fact(from) => {
                    let found = match goal.literal.class {
                        Class::Oracle | Class::WaitingOracle => self.unify_with_oracle(host, goal, from, mark)?,
                        _ => self.unify_with_fact(matrix, terms, goal, from, mark),
                    };
                    if let Some(number) = found {
                        let next = Alternative::Fact(number + 1);
                        self.close_by(Closure::Fact, next, mark, backtracking != Backtracking::Never);
                        return Ok(true);
                    }
                    Alternative::Extend(0)
                }
                Alternative::Extend(from) => {
                    if self.extend(matrix, terms, goal, from, mark) {
                        return Ok(true);
                    }
                    Alternative::Guess(0)
                }
                Alternative::Guess(number) => {
                    if !self.guess(terms, goal, number, mark) {
                        return Ok(false);
                    }
                    // The goal has one variable less, so it starts over, under a mark that keeps the guess.
                    return self.attempt(matrix, host, Alternative::Rewrite);
                }
            };
        }
    }

    /// Closes the goal in one step, leaving `next` to try only if that bound something.
    fn close_by(&mut self, closure: Closure, next: Alternative, mark: Mark, may_retry: bool) {
        if may_retry && self.bindings.has_bound_since(mark) {
            self.push_choice(next, mark);
        }
        self.close(closure);
    }

    /// A branch below the present goal, which as yet has no clause.
    #[inline]
    fn branch_below(&self, goal: Goal, base: u32, mark: Mark) -> Branch {
        Branch {
            clause: NOWHERE,
            rewriting: Rewriting::NONE,
            base,
            end: self.at.literal + 1,
            connected: NOWHERE,
            parent: self.at,
            parent_atom: goal.atom,
            parent_key: goal.literal.key,
            depth: self.branches[self.at.branch as usize].depth,
            older_choices: self.choices.len() as u32,
            mark,
        }
    }

    /// Goes down into a new branch, leaving `next` to try on the present goal.
    fn open(&mut self, branch: Branch, first_literal: u32, next: Alternative) {
        self.push_choice(next, branch.mark);
        self.branches.push(branch);
        self.at = Place { branch: self.branches.len() as u32 - 1, literal: first_literal, ..self.at };
    }

    /// Closes a goal that evaluates to false, or opens a branch for its normal form.
    #[inline]
    fn rewrite(&mut self, terms: &mut Terms, goal: Goal, mark: Mark) -> bool {
        let mut renaming = Renaming::new();
        let before = self.bindings.freeze(terms, goal.atom, &mut renaming);
        let rewriter = self.rewriter.as_mut().expect("only then is it tried");
        // Rewriting may have no end, so it is deepened along with the paths.
        let allowed_steps = self.strategy.rewrite_steps.min(16 << self.limit.min(20));
        let normal_form = rewriter.normalise(terms, before, allowed_steps);
        self.inferences += std::mem::take(&mut rewriter.spent);
        self.limited |= normal_form.is_none() && allowed_steps < self.strategy.rewrite_steps;

        let after = normal_form.unwrap_or(before);
        if after == Term::boolean(!goal.literal.is_positive()) {
            self.close(Closure::Evaluated(before));
            return true;
        }
        if after == before || after == Term::boolean(goal.literal.is_positive()) {
            return false;
        }
        // Freezing renumbered the goal's free variables. The new cells lead back to them.
        let base = self.bindings.allocate(renaming.len());
        for (cell, original) in (base..).zip(renaming) {
            self.bindings.initialise(cell, Value::cell(original));
        }
        let branch = Branch { rewriting: Rewriting { before, after }, ..self.branch_below(goal, base, mark) };
        self.open(branch, self.at.literal, Alternative::Reduce(self.at.branch));
        true
    }

    /// Extension: opens a branch for the first contrapositive, from number `from` on, that connects with the goal.
    #[inline]
    fn extend(&mut self, matrix: &Matrix, terms: &mut Terms, goal: Goal, from: u32, mark: Mark) -> bool {
        let mut symbols = [Term::NONE; INDEXED];
        for (outermost, &argument) in symbols.iter_mut().zip(terms.arguments(goal.atom.term())) {
            *outermost = symbol(terms, self.bindings.resolve(goal.atom.with(argument)).term());
        }
        let depth = self.branches[self.at.branch as usize].depth;
        let size = if self.strategy.by_size { self.branches.len() as u32 - 1 } else { depth };
        let candidates = &matrix.index[goal.literal.key as usize][from as usize..];
        for (number, candidate) in (from..).zip(candidates) {
            if !candidate.may_unify(symbols) {
                continue;
            }
            let entry = &matrix.clauses[candidate.clause as usize];
            // A unit clause adds no goal, and regularity keeps paths of ground clauses finite.
            let is_allowed =
                size < self.limit || entry.literals.len() == 1 || (entry.variables == 0 && self.grounder.is_none());
            // Past the limit, unifying only serves to learn that the limit cuts something.
            if !is_allowed && self.limited {
                continue;
            }
            let base = self.bindings.allocate(entry.variables as usize);
            let partner = Value::new(matrix.literals[candidate.literal as usize].atom, base);
            if self.bindings.unify(terms, partner, goal.atom) {
                if is_allowed {
                    let branch = Branch {
                        clause: candidate.clause,
                        end: entry.literals.end,
                        connected: candidate.literal,
                        depth: depth + 1,
                        ..self.branch_below(goal, base, mark)
                    };
                    self.open(branch, entry.literals.start, Alternative::Extend(number + 1));
                    self.ground_path(matrix, terms);
                    return true;
                }
                self.limited = true;
            }
            self.bindings.undo(mark);
        }
        false
    }

    /// Binds the first variable of an arithmetic goal to guess number `number`, if there are that many.
    #[inline]
    fn guess(&mut self, terms: &mut Terms, goal: Goal, number: u32, mark: Mark) -> bool {
        let Some(rewriter) = self.rewriter.as_mut().filter(|_| goal.literal.class == Class::Computed) else {
            return false;
        };
        let mut renaming = Renaming::new();
        let atom = self.bindings.freeze(terms, goal.atom, &mut renaming);
        let guesses = guesses(terms, rewriter, atom);
        // Guessing may rewrite for as long as a thousand other inferences take.
        self.inferences += std::mem::take(&mut rewriter.spent);
        let Some(&value) = guesses.get(number as usize) else { return false };
        self.bindings.unify(terms, Value::cell(renaming[0]), Value::ground(value));
        self.push_choice(Alternative::Guess(number + 1), mark);
        true
    }

    /// Unifies the goal with the first of its oracle's answers, from number `from` on, that it can be.
    #[inline]
    fn unify_with_oracle(&mut self, host: &mut impl Host, goal: Goal, from: u32, mark: Mark) -> Result<Option<u32>> {
        let question = self.bindings.freeze(host.terms(), goal.atom, &mut Renaming::new());
        let answers = host.ask(question)?;
        for (number, &term) in (0..).zip(answers.iter()).skip(from as usize) {
            let base = self.bindings.allocate(host.terms().variable_count(term) as usize);
            if self.bindings.unify(host.terms(), Value::new(term, base), goal.atom) {
                return Ok(Some(number));
            }
            self.bindings.undo(mark);
        }
        Ok(None)
    }

    /// Unifies the goal with the first stored fact, from number `from` on, that it can be.
    #[inline]
    fn unify_with_fact(
        &mut self,
        matrix: &Matrix,
        terms: &mut Terms,
        goal: Goal,
        from: u32,
        mark: Mark,
    ) -> Option<u32> {
        let facts = matrix.facts[goal.literal.key as usize].as_ref()?;
        let arguments: SmallVec<[Term; 4]> = terms.arguments(goal.atom.term()).into();
        let key: SmallVec<[Term; 4]> = arguments
            .iter()
            .map(|&argument| self.bindings.freeze(terms, goal.atom.with(argument), &mut Renaming::new()))
            .collect();
        // The index settles the ground arguments, and unification the others.
        let ground_columns = (0..key.len()).filter(|&column| key[column].is_ground()).map(bit).sum();
        let matching = facts.matching(ground_columns, &key);
        let untried = matching[from as usize * facts.stride()..].chunks_exact(facts.stride());
        for (number, row) in (from..).zip(untried) {
            let mut columns = arguments.iter().zip(row);
            if columns
                .all(|(&argument, &term)| self.bindings.unify(terms, goal.atom.with(argument), Value::ground(term)))
            {
                self.ground_path(matrix, terms);
                return Some(number);
            }
            self.bindings.undo(mark);
        }
        None
    }
}
