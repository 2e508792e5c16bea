//! What all strategies share: the problem's clauses simplified, and the axioms of equality.

use super::problem::{Predicate, Problem, predicate};
use super::{Inference, Step};
use crate::budget::{Budget, Cut};
use crate::collections::{HashSet, IndexSet};
use crate::logic::simplify::Rewriter;
use crate::logic::{Clause, Signed, renumbered, theory, variable_count};
use crate::term::{Term, Terms, View, vocab};
use std::iter::repeat;
use std::time::{Duration, Instant};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Axiom,
    Goal,
    /// Reflexivity, symmetry or transitivity.
    Equality,
    /// That equals may replace each other under this symbol.
    Congruence(Term),
}

pub(super) struct Preprocessed {
    pub problem: Problem,
    pub steps: Vec<Step>,
    /// The steps whose clauses the search uses.
    pub active: Vec<(usize, Role)>,
    pub rewriter: Rewriter,
    /// Whether some symbol means more than the clauses say, so that a failed search shows nothing.
    pub has_theory: bool,
}

fn is_builtin_predicate(symbol: Term) -> bool {
    theory::is_predicate(symbol) || matches!(symbol, vocab::EQUAL | vocab::SORT)
}

/// `p($sum(X, 1))` as `p(Y) | Y != $sum(X, 1)`, which a goal `p(5)` can unify with.
fn abstracted(terms: &mut Terms, clause: &[Signed]) -> Clause {
    let mut next = variable_count(terms, clause) as u32..;
    let mut conditions = Clause::new();
    let mut clause = clause.to_vec();
    for literal in &mut clause {
        if literal.positive && !is_builtin_predicate(terms.parts(literal.atom).0) {
            literal.atom = terms.rewrite(literal.atom, &mut |terms, term| {
                let variable = theory::is_function(terms.parts(term).0).then(|| next.next().map(Term::variable))??;
                conditions.push(Signed { positive: false, atom: terms.compound(vocab::EQUAL, &[variable, term]) });
                Some(variable)
            });
        }
    }
    renumbered(terms, &[clause, conditions].concat())
}

impl Preprocessed {
    pub fn clause(&self, step: usize) -> &Clause {
        &self.steps[step].clause
    }

    fn add(&mut self, inference: Inference, sources: Vec<usize>, clause: Clause) -> usize {
        self.steps.push(Step { inference, sources, clause });
        self.steps.len() - 1
    }

    fn simplified(&mut self, step: usize, clause: Clause) -> usize {
        if clause == *self.clause(step) { step } else { self.add(Inference::Simplification, vec![step], clause) }
    }

    pub fn new(terms: &mut Terms, budget: &Budget, mut problem: Problem) -> Result<Self, Cut> {
        let inputs = std::mem::take(&mut problem.inputs);
        let mut prepared =
            Self { problem, steps: Vec::new(), active: Vec::new(), rewriter: Rewriter::default(), has_theory: false };
        // Without equations, it only evaluates.
        let mut evaluator = Rewriter::default();
        let mut seen = HashSet::default();
        for input in inputs {
            budget.check()?;
            let clause = renumbered(terms, &input.clause);
            let Some(simpler) = evaluator.simplify(terms, &clause).filter(|simpler| seen.insert(simpler.clone()))
            else {
                continue;
            };
            let step = prepared.add(Inference::Input(input.name), Vec::new(), clause);
            let simpler = abstracted(terms, &simpler);
            let step = prepared.simplified(step, simpler);
            prepared.active.push((step, if input.is_goal { Role::Goal } else { Role::Axiom }));
        }
        prepared.drop_pure_clauses(terms, budget)?;
        for &(step, _) in &prepared.active {
            prepared.rewriter.add(terms, &prepared.steps[step].clause, step);
        }
        prepared.rewriter.deadline = Instant::now().checked_add(budget.time_left(Duration::MAX));
        prepared.add_equality(terms);
        prepared.add_differences(terms);
        Ok(prepared)
    }

    fn literals(&self) -> impl Iterator<Item = Signed> {
        self.active.iter().flat_map(|&(step, _)| self.clause(step)).copied()
    }

    /// A clause with a literal that nothing can refute is in no proof.
    fn drop_pure_clauses(&mut self, terms: &Terms, budget: &Budget) -> Result<(), Cut> {
        // Each round may free only one more clause, so the rounds are few.
        for _ in 0..20 {
            budget.check()?;
            let present: HashSet<_> =
                self.literals().map(|literal| (literal.positive, predicate(terms, literal.atom))).collect();
            let is_refutable = |literal: &Signed| {
                let predicate @ (symbol, _) = predicate(terms, literal.atom);
                let is_stored =
                    || self.problem.facts.contains_key(&predicate) || self.problem.oracles.contains_key(&symbol);
                present.contains(&(!literal.positive, predicate))
                    || is_builtin_predicate(symbol)
                    || literal.is_answer(terms)
                    || (!literal.positive && is_stored())
            };
            let before = self.active.len();
            self.active.retain(|&(step, _)| self.steps[step].clause.iter().all(is_refutable));
            if self.active.len() == before {
                break;
            }
        }
        Ok(())
    }

    fn add_axiom(&mut self, role: Role, conditions: &[Term], conclusion: Term) {
        let literals = conditions
            .iter()
            .map(|&atom| Signed { positive: false, atom })
            .chain([Signed { positive: true, atom: conclusion }]);
        let step = self.add(Inference::Simplification, Vec::new(), literals.collect());
        self.active.push((step, role));
    }

    /// States that the problem's distinct values differ, so that a proof can start from that.
    fn add_differences(&mut self, terms: &mut Terms) {
        let values = std::mem::take(&mut self.problem.distinct);
        self.has_theory |= !values.is_empty();
        for (position, &first) in values.iter().enumerate() {
            for &second in &values[..position] {
                let clause = vec![Signed { positive: false, atom: terms.compound(vocab::EQUAL, &[first, second]) }];
                // Two spellings of one number do not differ.
                if Rewriter::default().simplify(terms, &clause).is_none() {
                    let step = self.add(Inference::Simplification, Vec::new(), clause);
                    self.active.push((step, Role::Axiom));
                }
            }
        }
    }

    /// Adds the axioms of equality that the clauses need, and notes whether they have interpreted symbols.
    fn add_equality(&mut self, terms: &mut Terms) {
        let is_equation = |literal: &Signed| terms.parts(literal.atom).0 == vocab::EQUAL;
        let has_equality = self.literals().any(|literal| is_equation(&literal));
        let has_equations = self.literals().any(|literal| literal.positive && is_equation(&literal));
        let predicates: IndexSet<Predicate> = self.literals().map(|literal| predicate(terms, literal.atom)).collect();
        let stored =
            predicates.iter().filter(|_| has_equations).filter_map(|predicate| self.problem.facts.get(predicate));
        let stored = stored.flat_map(|facts| facts.matching(0, &[])).filter(|term| !term.is_none());
        let arguments = self.literals().flat_map(|literal| terms.arguments(literal.atom)).chain(stored);
        let inner: Vec<Term> = terms.subterms(arguments.copied()).filter(|term| term.as_variable().is_none()).collect();
        let functions: IndexSet<Predicate> = inner.iter().map(|&term| predicate(terms, term)).collect();
        let is_interpreted = |symbol| {
            matches!(symbol, vocab::INT | vocab::RAT | vocab::REAL)
                || theory::arity(symbol).is_some()
                || terms.text(symbol).starts_with("urn:oxhorn:tptp:$")
        };
        let is_value =
            |term| theory::is_value(terms, term) || matches!(terms.view(term), View::Literal(..) | View::Tagged(..));
        self.has_theory = predicates.iter().chain(&functions).any(|&(symbol, _)| is_interpreted(symbol))
            || (has_equations && inner.iter().any(|&term| is_value(term)));
        let equal = |terms: &mut Terms, a, b| terms.compound(vocab::EQUAL, &[Term::variable(a), Term::variable(b)]);
        if has_equality {
            self.add_axiom(Role::Equality, &[], equal(terms, 0, 0));
        }
        if !has_equations {
            return;
        }
        self.add_axiom(Role::Equality, &[equal(terms, 0, 1)], equal(terms, 1, 0));
        self.add_axiom(Role::Equality, &[equal(terms, 0, 1), equal(terms, 1, 2)], equal(terms, 0, 2));
        for (&(symbol, arity), is_function) in
            predicates.iter().zip(repeat(false)).chain(functions.iter().zip(repeat(true)))
        {
            if arity == 0 || matches!(symbol, vocab::EQUAL | vocab::ANS) || self.problem.oracles.contains_key(&symbol) {
                continue;
            }
            let mut conditions: Vec<Term> =
                (0..arity as u32).map(|position| equal(terms, 2 * position, 2 * position + 1)).collect();
            let [before, after] = [0, 1].map(|side| {
                terms.apply(
                    symbol,
                    &(0..arity as u32).map(|position| Term::variable(2 * position + side)).collect::<Vec<_>>(),
                )
            });
            conditions.extend((!is_function).then_some(before));
            self.add_axiom(
                Role::Congruence(symbol),
                &conditions,
                if is_function { terms.compound(vocab::EQUAL, &[before, after]) } else { after },
            );
        }
    }
}
