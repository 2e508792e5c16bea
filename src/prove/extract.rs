//! A closed tableau as a resolution proof.
//!
//! From the leaves up, each branch concludes the literal that it was entered by, and those below it that reduction or
//! an answer closed. That is its clause resolved with the conclusions of its branches.

use super::matrix::Matrix;
use super::tableau::{Closure, NOWHERE, Tableau};
use super::{Derivation, Inference, Step};
use crate::logic::simplify::{MAX_STEPS, Rewriter};
use crate::logic::{Clause, Signed, renumbered};
use crate::term::Terms;
use crate::term::unify::Renaming;

/// What is known of a branch so far: the steps that refute its goals, and the literals that stay.
#[derive(Clone, Default)]
struct Partial {
    sources: Vec<usize>,
    kept: Clause,
    step: Option<usize>,
}

/// A step for a clause that rewriting its first literal shows to be true.
fn by_rewriting(
    derivation: &mut Derivation<'_>,
    terms: &mut Terms,
    rewriter: &mut Option<Rewriter>,
    clause: Clause,
) -> usize {
    let mut sources = Vec::new();
    if let Some(rewriter) = rewriter {
        rewriter.reset();
        clause.iter().for_each(|literal| _ = rewriter.normalise(terms, literal.atom, MAX_STEPS));
        sources.extend(&rewriter.used);
        sources.sort_unstable();
    }
    derivation.add(Inference::Simplification, sources, clause)
}

impl Tableau {
    pub fn proof(&mut self, matrix: &Matrix, terms: &mut Terms, given: &[Step]) -> Vec<Step> {
        let (mut derivation, mut renaming) = (Derivation { given, added: Vec::new() }, Renaming::new());
        let mut partials = vec![Partial::default(); self.branches.len()];
        let conclude =
            |derivation: &mut Derivation<'_>, terms: &mut Terms, first, partial: &Partial, entry: Option<Signed>| {
                if partial.sources.is_empty()
                    && derivation.step(first).clause.len() == partial.kept.len() + usize::from(entry.is_some())
                {
                    return first;
                }
                let clause = renumbered(terms, &[&partial.kept, entry.as_slice()].concat());
                derivation.add(Inference::Resolution, [&[first], &partial.sources[..]].concat(), clause)
            };
        for position in 0..self.log.len() {
            let (at, closure) = self.log[position];
            let (literal, value) = self.goal(matrix, at);
            let goal =
                Signed { positive: literal.is_positive(), atom: self.bindings.freeze(terms, value, &mut renaming) };
            let (source, kept) = match closure {
                Closure::Kept => (None, vec![goal]),
                Closure::Fact => (
                    Some(derivation.add(Inference::Input(String::new()), Vec::new(), vec![goal.negated()])),
                    Vec::new(),
                ),
                Closure::Evaluated(atom) => (
                    Some(by_rewriting(
                        &mut derivation,
                        terms,
                        &mut self.rewriter,
                        vec![Signed { atom, ..goal.negated() }],
                    )),
                    Vec::new(),
                ),
                Closure::By(number) => {
                    let (branch, partial) = (self.branches[number as usize], &mut partials[number as usize]);
                    if partial.step.is_none() {
                        let (before, after) = branch.rewritten;
                        let first = if branch.clause == NOWHERE {
                            let clause =
                                vec![Signed { atom: before, ..goal.negated() }, Signed { atom: after, ..goal }];
                            by_rewriting(&mut derivation, terms, &mut self.rewriter, clause)
                        } else {
                            matrix.clauses[branch.clause as usize].step
                        };
                        partial.kept.retain(|&own| own != goal.negated());
                        partial.step = Some(conclude(&mut derivation, terms, first, partial, Some(goal.negated())));
                    }
                    (partial.step, partial.kept.clone())
                }
            };
            let own = &mut partials[at.branch as usize];
            own.sources.extend(source);
            kept.into_iter().for_each(|literal| own.kept.extend((!own.kept.contains(&literal)).then_some(literal)));
        }
        let first = matrix.clauses[self.branches[0].clause as usize].step;
        let last = conclude(&mut derivation, terms, first, &partials[0], None);
        derivation.proof(last)
    }
}
