//! Rewrites terms with oriented equations, innermost first, and evaluates what is interpreted.

use super::{Clause, Signed, head_symbol, renumbered, theory, variable_count};
use crate::budget::with_stack;
use crate::collections::{HashMap, HashSet, IndexSet};
use crate::program::Bound;
use crate::term::{Term, Terms, vocab};
use smallvec::SmallVec;
use std::time::Instant;

/// Steps between two looks at the clock.
const STEPS_PER_CHECK: u32 = 1024;

/// The most steps that one term may take.
pub(crate) const MAX_STEPS: u32 = 200_000;

#[derive(Clone)]
struct Equation {
    left: Term,
    right: Term,
    /// Literals that must come out false.
    conditions: Clause,
    variables: usize,
    id: usize,
}

#[derive(Clone, Default)]
pub(crate) struct Rewriter {
    /// By the left side's outermost symbol.
    equations: HashMap<Term, Vec<Equation>>,
    /// The normal form of each term met so far.
    normal: HashMap<Term, Term>,
    /// Those left for the present term.
    steps: u32,
    /// Those taken for all terms, until the caller counts them as its own work.
    pub spent: u64,
    /// From then on no steps are left. One term may take so many that its caller could not keep a time limit.
    pub deadline: Option<Instant>,
    /// The ids of the equations that have been applied.
    pub used: IndexSet<usize>,
}

/// Whether `left = right`, a literal of `clause`, can be used from left to right.
fn can_rewrite(terms: &Terms, left: Term, right: Term, clause: &[Signed]) -> bool {
    let mut bound = Bound::default();
    bound.add(terms, [&left]);
    let loops = |inner| terms.matches(left, inner, &mut vec![Term::NONE; variable_count(terms, clause)]);
    left.as_variable().is_none()
        && !theory::is_value(terms, left)
        && !theory::is_function(head_symbol(terms, left))
// Matching the left side must give every variable a value.
        && clause.iter().all(|literal| bound.covers(terms, literal.atom))
// Without a condition to stop it, a rule must not apply to its own result.
        && (clause.len() > 1 || !terms.subterms([right]).any(loops))
}

impl Rewriter {
    pub fn is_empty(&self) -> bool {
        self.equations.is_empty()
    }

    /// Takes the clause as a rule if it is an equation under conditions that can be computed, or states a sort.
    pub fn add(&mut self, terms: &Terms, clause: &[Signed], id: usize) {
        let computes = |literal: &Signed| {
            let predicate = literal.predicate(terms);
            theory::is_predicate(predicate) || matches!(predicate, vocab::SORT | vocab::EQUAL)
        };
        if !clause.iter().all(computes) {
            return;
        }
        // From the end, since a conclusion is usually written after its conditions.
        for (position, literal) in clause.iter().enumerate().rev().filter(|(_, literal)| literal.positive) {
            let orientations = match terms.parts(literal.atom) {
                (vocab::EQUAL, &[a, b]) => [(a, b), (b, a)],
                (vocab::SORT, _) => [(literal.atom, vocab::TRUE); 2],
                _ => continue,
            };
            if let Some((left, right)) =
                orientations.into_iter().find(|&(left, right)| can_rewrite(terms, left, right, clause))
            {
                let conditions = [&clause[..position], &clause[position + 1..]].concat();
                let equation = Equation { left, right, conditions, variables: variable_count(terms, clause), id };
                self.equations.entry(head_symbol(terms, left)).or_default().push(equation);
                // What was in normal form may no longer be.
                self.normal.clear();
                return;
            }
        }
    }

    /// Forgets what was worked out, so that [`Self::used`] tells what the next terms need.
    pub fn reset(&mut self) {
        self.normal = HashMap::default();
        self.used = IndexSet::default();
    }

    /// `None` if it takes more than `steps`.
    pub fn normalise(&mut self, terms: &mut Terms, term: Term, steps: u32) -> Option<Term> {
        self.steps = steps;
        let normal_form = self.reduce(terms, term);
        self.spent += u64::from(steps - self.steps);
        normal_form
    }

    fn reduce(&mut self, terms: &mut Terms, start: Term) -> Option<Term> {
        let mut term = start;
        loop {
            if let Some(&normal) = self.normal.get(&term) {
                return Some(*self.normal.entry(start).or_insert(normal));
            }
            let (symbol, arguments) = terms.parts(term);
            let arguments: SmallVec<[Term; 4]> = arguments.into();
            let arguments = arguments.into_iter().map(|argument| with_stack(|| self.reduce(terms, argument)));
            let arguments: SmallVec<[Term; 4]> = arguments.collect::<Option<_>>()?;
            let reduced = terms.apply(symbol, &arguments);
            term = match theory::apply(terms, symbol, &arguments) {
                Some(value) => value,
                None => self.rewrite(terms, symbol, reduced)?,
            };
            // No step applied. The next pass finds this entry, and ends.
            if term == reduced {
                self.normal.insert(term, term);
            }
        }
    }

    /// One step at the root, or the term itself.
    fn rewrite(&mut self, terms: &mut Terms, symbol: Term, term: Term) -> Option<Term> {
        for number in 0..self.equations.get(&symbol).map_or(0, Vec::len) {
            let equation = &self.equations[&symbol][number];
            let mut values = vec![Term::NONE; equation.variables];
            if !terms.matches(equation.left, term, &mut values) {
                continue;
            }
            if self.steps % STEPS_PER_CHECK == STEPS_PER_CHECK - 1
                && self.deadline.is_some_and(|deadline| Instant::now() > deadline)
            {
                self.steps = 0;
            }
            self.steps = self.steps.checked_sub(1)?;
            // Copied, because deciding the conditions needs the whole rewriter.
            let Equation { right, conditions, id, .. } = equation.clone();
            let mut applies = true;
            for condition in conditions {
                let atom = terms.instance(condition.atom, &values);
                applies = applies && with_stack(|| self.reduce(terms, atom))? == Term::boolean(!condition.positive);
            }
            let result = terms.instance(right, &values);
            if applies && result != term {
                self.used.insert(id);
                return Some(result);
            }
        }
        Some(term)
    }

    /// An equivalent clause without `X != t`, false literals or repeats; `None` if it is true.
    pub fn simplify(&mut self, terms: &mut Terms, clause: &[Signed]) -> Option<Clause> {
        let mut clause = clause.to_vec();
        // Equality resolution: `X != t | C` says the same as `C` with `t` for `X`.
        while let Some(Assignment { position, variable, value }) = assignment(terms, &clause) {
            let mut values: Vec<Term> = (0..variable_count(terms, &clause) as u32).map(Term::variable).collect();
            values[variable as usize] = value;
            clause.remove(position);
            for literal in &mut clause {
                literal.atom = terms.instance(literal.atom, &values);
            }
        }
        for literal in &mut clause {
            literal.atom = self.normalise(terms, literal.atom, MAX_STEPS).unwrap_or(literal.atom);
        }
        let mut seen = HashSet::default();
        clause.retain(|&literal| literal.atom != Term::boolean(!literal.positive) && seen.insert(literal));
        let is_true =
            |literal: &Signed| literal.atom == Term::boolean(literal.positive) || seen.contains(&literal.negated());
        (!clause.iter().any(is_true)).then(|| renumbered(terms, &clause))
    }
}

/// A literal `variable != value`, where the value does not contain the variable.
struct Assignment {
    /// In its clause.
    position: usize,
    variable: u32,
    value: Term,
}

fn assignment(terms: &Terms, clause: &[Signed]) -> Option<Assignment> {
    for (position, literal) in clause.iter().enumerate().filter(|(_, literal)| !literal.positive) {
        let Some(&[a, b]) = terms.arguments_of(literal.atom, vocab::EQUAL) else { continue };
        for (side, value) in [(a, b), (b, a)] {
            if let Some(variable) = side.as_variable()
                && terms.subterms([value]).all(|inner| inner != side)
            {
                return Some(Assignment { position, variable, value });
            }
        }
    }
    None
}
