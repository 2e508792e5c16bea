//! A closed tableau as a resolution proof.
//!
//! From the leaves up, each branch concludes the literal that it was entered by, and those below it that reduction or
//! an answer closed. That is its clause resolved with the conclusions of its branches.

use super::matrix::Matrix;
use super::tableau::{Branch, Closure, Goal, NOWHERE, Rewriting, Tableau};
use super::{Derivation, Inference, Step};
use crate::logic::simplify::{MAX_STEPS, Rewriter};
use crate::logic::{Clause, Signed, renumbered};
use crate::term::Terms;
use crate::term::unify::Renaming;

/// What is known of a branch so far.
#[derive(Clone, Default)]
struct Partial {
    /// The steps that refute its goals.
    sources: Vec<usize>,
    /// The literals that stay in its conclusion.
    kept: Clause,
    /// The step of its conclusion, once that is written.
    step: Option<usize>,
}

/// Writes the steps of one proof.
struct Extractor<'a> {
    derivation: Derivation<'a>,
    matrix: &'a Matrix,
    terms: &'a mut Terms,
}

impl Extractor<'_> {
    /// A step for a clause that rewriting its literals shows to be true.
    fn by_rewriting(&mut self, rewriter: &mut Option<Rewriter>, clause: Clause) -> usize {
        let mut sources = Vec::new();
        if let Some(rewriter) = rewriter {
            // The search does not note which equations each goal used, so the rewriting is done again.
            rewriter.reset();
            // A proof that was found in time is written out whole.
            let deadline = rewriter.deadline.take();
            for literal in &clause {
                rewriter.normalise(self.terms, literal.atom, MAX_STEPS);
            }
            rewriter.deadline = deadline;
            sources.extend(&rewriter.used);
            sources.sort_unstable();
        }
        self.derivation.add(Inference::Simplification, sources, clause)
    }

    /// The step of the clause that `branch` uses to refute `goal`.
    fn premise(&mut self, rewriter: &mut Option<Rewriter>, branch: &Branch, goal: Signed) -> usize {
        if branch.clause != NOWHERE {
            return self.matrix.clauses[branch.clause as usize].step;
        }
        // The goal implies its normal form.
        let Rewriting { before, after } = branch.rewriting;
        self.by_rewriting(rewriter, vec![Signed { atom: before, ..goal.negated() }, Signed { atom: after, ..goal }])
    }

    /// Resolves a branch's clause with the refutations of its goals. Only the root has no `connected` literal.
    fn conclude(&mut self, premise: usize, partial: &Partial, connected: Option<Signed>) -> usize {
        let length = partial.kept.len() + usize::from(connected.is_some());
        // Nothing was resolved away or merged, so the clause itself will do.
        if partial.sources.is_empty() && self.derivation.step(premise).clause.len() == length {
            return premise;
        }
        let clause = renumbered(self.terms, &[&partial.kept, connected.as_slice()].concat());
        let sources = [&[premise], &partial.sources[..]].concat();
        self.derivation.add(Inference::Resolution, sources, clause)
    }
}

impl Tableau {
    pub fn proof(&mut self, matrix: &Matrix, terms: &mut Terms, given: &[Step]) -> Vec<Step> {
        let mut extractor = Extractor { derivation: Derivation { given, added: Vec::new() }, matrix, terms };
        // One renaming for all goals, so that a variable is the same in every branch.
        let mut renaming = Renaming::new();
        let mut partials = vec![Partial::default(); self.branches.len()];
        // The log has the goals of a branch before the goal that the branch refutes.
        for &(at, closure) in &self.log {
            let Goal { literal, atom } = self.goal(matrix, at);
            let atom = self.bindings.freeze(extractor.terms, atom, &mut renaming);
            let goal = Signed { positive: literal.is_positive(), atom };
            let (source, kept) = match closure {
                Closure::Kept => (None, vec![goal]),
                Closure::Fact => {
                    let fact = vec![goal.negated()];
                    (Some(extractor.derivation.add(Inference::Input(String::new()), Vec::new(), fact)), Vec::new())
                }
                Closure::Evaluated(atom) => {
                    let truth = vec![Signed { atom, ..goal.negated() }];
                    (Some(extractor.by_rewriting(&mut self.rewriter, truth)), Vec::new())
                }
                Closure::By(number) => {
                    let below = &mut partials[number as usize];
                    // A lemma was concluded when its branch first closed.
                    if below.step.is_none() {
                        let premise = extractor.premise(&mut self.rewriter, &self.branches[number as usize], goal);
                        // Reductions against this goal merge with the connected literal.
                        below.kept.retain(|&literal| literal != goal.negated());
                        below.step = Some(extractor.conclude(premise, below, Some(goal.negated())));
                    }
                    (below.step, below.kept.clone())
                }
            };
            let partial = &mut partials[at.branch as usize];
            partial.sources.extend(source);
            for literal in kept {
                if !partial.kept.contains(&literal) {
                    partial.kept.push(literal);
                }
            }
        }
        let start = matrix.clauses[self.branches[0].clause as usize].step;
        let last = extractor.conclude(start, &partials[0], None);
        extractor.derivation.proof(last)
    }
}
