//! The clauses that one strategy uses, in its order, indexed by their literals.

use super::prepare::{Prepared, Role};
use super::problem::{Predicate, predicate};
use super::schedule::{Arrangement, Start, Strategy};
use crate::collections::{HashMap, HashSet, IndexSet};
use crate::logic::rules::is_computed;
use crate::logic::{Signed, theory, variable_count};
use crate::term::{Relation, Term, Terms, View, vocab};
use fastrand::Rng;
use std::ops::Range;
use std::sync::Arc;

/// The arguments whose outermost symbols the index holds.
pub(super) const INDEXED: usize = 4;

/// In the order in which the goals of a clause are tried.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Class {
    Answer,
    Oracle,
    Plain,
    /// Needs values from the plain goals.
    WaitingOracle,
    Computed,
}

#[derive(Clone, Copy)]
pub(super) struct Literal {
    pub atom: Term,
    /// Twice the predicate's number, and one more if it is positive.
    pub key: u32,
    pub class: Class,
}

impl Literal {
    pub fn is_positive(self) -> bool {
        self.key & 1 == 1
    }
}

pub(super) struct Entry {
    pub literals: Range<u32>,
    pub variables: u32,
    pub step: usize,
}

/// A clause, entered by one of its literals.
#[derive(Clone, Copy)]
pub(super) struct Contrapositive {
    pub symbols: [Term; INDEXED],
    pub clause: u32,
    pub literal: u32,
}

#[derive(Default)]
pub(super) struct Matrix {
    pub literals: Vec<Literal>,
    pub clauses: Vec<Entry>,
    /// By the key of the goal that they refute.
    pub index: Vec<Vec<Contrapositive>>,
    pub facts: Vec<Option<Arc<Relation>>>,
    pub starts: Vec<u32>,
}

/// The outermost symbol, or [`Term::NONE`] for a variable.
#[inline]
pub(super) fn symbol(terms: &Terms, term: Term) -> Term {
    if term.as_variable().is_some() { Term::NONE } else { terms.parts(term).0 }
}

fn symbols(terms: &Terms, clause: &[Signed]) -> IndexSet<Term> {
    let all = terms.subterms(clause.iter().map(|literal| literal.atom)).map(|term| symbol(terms, term));
    all.filter(|&own| !own.is_none() && own != vocab::EQUAL).collect()
}

/// SInE (Hoder and Voronkov, 2011): a symbol brings in the axioms in which it is among the rarest, `depth` times over.
fn relevant(terms: &Terms, prepared: &Prepared, tolerance: f32, depth: u32) -> HashSet<usize> {
    let inputs = prepared.active.iter().filter(|(_, role)| matches!(role, Role::Axiom | Role::Goal));
    let clauses: Vec<_> = inputs.map(|&(step, role)| (step, role, symbols(terms, prepared.clause(step)))).collect();
    let (mut counts, mut triggered) = (HashMap::<Term, u32>::default(), HashMap::<Term, Vec<usize>>::default());
    clauses.iter().flat_map(|clause| &clause.2).for_each(|&own| *counts.entry(own).or_default() += 1);
    for (position, (_, _, own)) in clauses.iter().enumerate() {
        // A Skolem symbol is always rare, and no other formula has it.
        let named = || own.iter().filter(|&&own| !matches!(terms.view(own), View::Blank(_)));
        let rarest = named().map(|own| counts[own]).min().unwrap_or(0) as f32;
        own.iter()
            .filter(|&own| counts[own] as f32 <= tolerance * rarest || rarest == 0.0)
            .for_each(|&own| triggered.entry(own).or_default().push(position));
    }
    let mut fresh: Vec<usize> = (0..clauses.len())
        .filter(|&position| clauses[position].1 == Role::Goal || clauses[position].2.is_empty())
        .collect();
    let mut chosen: HashSet<usize> = fresh.iter().map(|&position| clauses[position].0).collect();
    for _ in 0..depth {
        let reached = fresh
            .iter()
            .flat_map(|&position| &clauses[position].2)
            .flat_map(|own| triggered.remove(own).unwrap_or_default());
        fresh = reached.filter(|&position| chosen.insert(clauses[position].0)).collect();
    }
    chosen
}

fn select(terms: &Terms, prepared: &Prepared, strategy: &Strategy) -> Vec<(usize, Role)> {
    let mut chosen = prepared.active.clone();
    if let Some((tolerance, depth)) = strategy.relevance.filter(|_| chosen.iter().any(|own| own.1 == Role::Goal)) {
        let relevant = relevant(terms, prepared, tolerance, depth);
        let used: HashSet<Term> = relevant.iter().flat_map(|&step| symbols(terms, prepared.clause(step))).collect();
        chosen.retain(|(step, role)| {
            if let Role::Congruence(own) = role {
                used.contains(own)
            } else {
                *role == Role::Equality || relevant.contains(step)
            }
        });
    }
    if !strategy.is_complete() {
        // No proof needs equals replaced under a Skolem symbol or a defined predicate.
        chosen.retain(|(_, role)| !matches!(role, Role::Congruence(own) if !strategy.congruence || matches!(terms.view(*own), View::Blank(_))));
    }
    chosen
}

fn class(terms: &Terms, prepared: &Prepared, literal: Signed) -> Class {
    match (terms.parts(literal.atom).0, prepared.problem.oracles.get(&terms.parts(literal.atom).0)) {
        (_, Some(oracle)) if oracle.waits => Class::WaitingOracle,
        (_, Some(_)) => Class::Oracle,
        _ if literal.is_answer(terms) => Class::Answer,
        (vocab::SORT, _) => Class::Computed,
        (symbol, _) if prepared.has_theory && (symbol == vocab::EQUAL || theory::is_predicate(symbol)) => {
            if literal.positive || is_computed(terms, literal.atom) { Class::Computed } else { Class::Plain }
        }
        _ => Class::Plain,
    }
}

impl Matrix {
    pub fn literals_of(&self, clause: u32) -> &[Literal] {
        let range = &self.clauses[clause as usize].literals;
        &self.literals[range.start as usize..range.end as usize]
    }

    pub fn new(terms: &Terms, prepared: &Prepared, strategy: &Strategy) -> Self {
        let (mut chosen, mut rng) = (select(terms, prepared, strategy), Rng::with_seed(strategy.seed));
        if strategy.seed != 0 {
            rng.shuffle(&mut chosen);
        }
        let is_equality = |role| !matches!(role, Role::Axiom | Role::Goal);
        chosen.sort_by_key(|&(step, role)| {
            let length = prepared.clause(step).len();
            (
                length > 1,
                is_equality(role),
                if strategy.short_first { length } else { 0 },
                role != Role::Goal && strategy.seed == 0,
            )
        });
        let (mut matrix, mut predicates) = (Self::default(), IndexSet::<Predicate>::default());
        for &(step, _) in &chosen {
            let start = matrix.literals.len() as u32;
            matrix.literals.extend(prepared.clause(step).iter().map(|&literal| {
                let key =
                    2 * predicates.insert_full(predicate(terms, literal.atom)).0 as u32 + u32::from(literal.positive);
                Literal { atom: literal.atom, key, class: class(terms, prepared, literal) }
            }));
            let variables = variable_count(terms, prepared.clause(step)) as u32;
            matrix.clauses.push(Entry { literals: start..matrix.literals.len() as u32, variables, step });
        }
        matrix.facts = predicates.iter().flat_map(|own| [prepared.problem.facts.get(own).cloned(), None]).collect();
        matrix.arrange(terms, strategy, &mut rng, &chosen);
        matrix.index = vec![Vec::new(); 2 * predicates.len()];
        for (clause, entry) in (0..).zip(&matrix.clauses) {
            for literal in entry.literals.clone() {
                let Literal { atom, key, .. } = matrix.literals[literal as usize];
                let symbols = std::array::from_fn(|position| {
                    terms.arguments(atom).get(position).map_or(Term::NONE, |&own| symbol(terms, own))
                });
                matrix.index[key as usize ^ 1].push(Contrapositive { symbols, clause, literal });
            }
        }
        let has_goal = chosen.iter().any(|own| own.1 == Role::Goal);
        let is_negative = |clause| {
            matrix
                .literals_of(clause)
                .iter()
                .all(|own| !own.is_positive() || matches!(own.class, Class::Answer | Class::Computed))
        };
        let starts = |&clause: &u32| match (strategy.start, chosen[clause as usize].1) {
            (_, role) if is_equality(role) => false,
            (Start::Goal, role) if has_goal => role == Role::Goal,
            _ => is_negative(clause),
        };
        let mut starts: Vec<u32> = (0..matrix.clauses.len() as u32).filter(starts).collect();
        starts.sort_by_key(|&clause| (chosen[clause as usize].1 != Role::Goal, !is_negative(clause)));
        Self { starts, ..matrix }
    }

    /// Orders the literals of each clause.
    fn arrange(&mut self, terms: &Terms, strategy: &Strategy, rng: &mut Rng, chosen: &[(usize, Role)]) {
        let mut connections = vec![0_usize; self.facts.len()];
        self.literals.iter().for_each(|literal| connections[literal.key as usize ^ 1] += 1);
        for (entry, (_, role)) in self.clauses.iter().zip(chosen) {
            let literals = &mut self.literals[entry.literals.start as usize..entry.literals.end as usize];
            if matches!(role, Role::Axiom | Role::Goal) {
                if strategy.seed != 0 {
                    rng.shuffle(literals);
                }
                match strategy.arrangement {
                    Arrangement::Written => {}
                    Arrangement::Reversed => literals.reverse(),
                    Arrangement::FewestConnections => literals.sort_by_key(|literal| connections[literal.key as usize]),
                    Arrangement::Largest => {
                        literals.sort_by_cached_key(|literal| std::cmp::Reverse(terms.subterms([literal.atom]).count()))
                    }
                }
                literals.sort_by_key(|literal| literal.class);
            } else if strategy.arrangement != Arrangement::Written && matches!(role, Role::Congruence(_)) {
                literals.reverse();
            }
        }
    }
}
