//! The clauses that one strategy uses, in its order, indexed by their literals.

use super::prepare::{Preprocessed, Role};
use super::problem::{Predicate, predicate};
use super::schedule::{Arrangement, Relevance, Start, Strategy};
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

    /// The key of the same predicate with the other sign.
    #[inline]
    pub fn complement_key(self) -> u32 {
        self.key ^ 1
    }
}

/// A clause of the matrix.
pub(super) struct Entry {
    /// Positions in [`Matrix::literals`].
    pub literals: Range<u32>,
    /// How many it has.
    pub variables: u32,
    /// The step of the prepared problem that states it.
    pub step: usize,
}

/// A clause, entered by one of its literals.
#[derive(Clone, Copy)]
pub(super) struct Contrapositive {
    /// The outermost [`symbol`] of each of that literal's first arguments.
    pub symbols: [Term; INDEXED],
    pub clause: u32,
    pub literal: u32,
}

impl Contrapositive {
    /// A quick test that spares most failing unifications.
    #[inline]
    pub fn may_unify(&self, goal_symbols: [Term; INDEXED]) -> bool {
        self.symbols.iter().zip(goal_symbols).all(|(&a, b)| a == b || a.is_none() || b.is_none())
    }
}

#[derive(Default)]
pub(super) struct Matrix {
    pub literals: Vec<Literal>,
    pub clauses: Vec<Entry>,
    /// By the key of the goal that they refute.
    pub index: Vec<Vec<Contrapositive>>,
    /// The stored facts, indexed in the same way.
    pub facts: Vec<Option<Arc<Relation>>>,
    /// The clauses that a tableau may start with, the most promising first.
    pub starts: Vec<u32>,
}

/// The outermost symbol, or [`Term::NONE`] for a variable.
#[inline]
pub(super) fn symbol(terms: &Terms, term: Term) -> Term {
    if term.as_variable().is_some() { Term::NONE } else { terms.parts(term).0 }
}

/// The symbols of a clause, but for equality, which says nothing about its subject.
fn symbols(terms: &Terms, clause: &[Signed]) -> IndexSet<Term> {
    let subterms = terms.subterms(clause.iter().map(|literal| literal.atom));
    subterms.map(|term| symbol(terms, term)).filter(|&symbol| !symbol.is_none() && symbol != vocab::EQUAL).collect()
}

/// Whether clausifying made the symbol up: a Skolem function or a defined predicate.
fn is_introduced(terms: &Terms, symbol: Term) -> bool {
    matches!(terms.view(symbol), View::Blank(_))
}

/// Whether a clause comes from the problem, and not from the laws of equality.
fn is_input(role: Role) -> bool {
    matches!(role, Role::Axiom | Role::Goal)
}

fn has_goal(clauses: &[(usize, Role)]) -> bool {
    clauses.iter().any(|&(_, role)| role == Role::Goal)
}

/// A clause as the relevance filter sees it.
struct Input {
    step: usize,
    role: Role,
    symbols: IndexSet<Term>,
}

/// For each symbol, the positions of the inputs in which it is within `tolerance` of the rarest.
fn triggers(terms: &Terms, inputs: &[Input], tolerance: f32) -> HashMap<Term, Vec<usize>> {
    let mut occurrences = HashMap::<Term, u32>::default();
    for &symbol in inputs.iter().flat_map(|input| &input.symbols) {
        *occurrences.entry(symbol).or_default() += 1;
    }
    let mut triggers = HashMap::<Term, Vec<usize>>::default();
    for (position, input) in inputs.iter().enumerate() {
        // A Skolem symbol is always rare, and no other formula has it.
        let named = input.symbols.iter().filter(|&&symbol| !is_introduced(terms, symbol));
        let rarest = named.map(|symbol| occurrences[symbol]).min().unwrap_or(0) as f32;
        for &symbol in &input.symbols {
            if occurrences[&symbol] as f32 <= tolerance * rarest || rarest == 0.0 {
                triggers.entry(symbol).or_default().push(position);
            }
        }
    }
    triggers
}

/// SInE (Hoder and Voronkov, 2011): a symbol brings in the axioms in which it is among the rarest, `depth` times over.
fn relevant_steps(terms: &Terms, prepared: &Preprocessed, relevance: Relevance) -> HashSet<usize> {
    let inputs: Vec<Input> = prepared
        .active
        .iter()
        .filter(|&&(_, role)| is_input(role))
        .map(|&(step, role)| Input { step, role, symbols: symbols(terms, prepared.clause(step)) })
        .collect();
    let mut triggers = triggers(terms, &inputs, relevance.tolerance);
    // Nothing could trigger a clause without symbols, so it is in from the start.
    let is_seed = |input: &Input| input.role == Role::Goal || input.symbols.is_empty();
    let mut frontier: Vec<usize> = (0..inputs.len()).filter(|&position| is_seed(&inputs[position])).collect();
    let mut chosen: HashSet<usize> = frontier.iter().map(|&position| inputs[position].step).collect();
    for _ in 0..relevance.depth {
        let reached_symbols = frontier.iter().flat_map(|&position| &inputs[position].symbols);
        let triggered = reached_symbols.flat_map(|symbol| triggers.remove(symbol).unwrap_or_default());
        frontier = triggered.filter(|&position| chosen.insert(inputs[position].step)).collect();
    }
    chosen
}

/// The steps whose clauses the strategy uses, each with its role.
fn select(terms: &Terms, prepared: &Preprocessed, strategy: &Strategy) -> Vec<(usize, Role)> {
    let mut chosen = prepared.active.clone();
    if let Some(relevance) = strategy.relevance
        && has_goal(&chosen)
    {
        let relevant = relevant_steps(terms, prepared, relevance);
        let used: HashSet<Term> = relevant.iter().flat_map(|&step| symbols(terms, prepared.clause(step))).collect();
        chosen.retain(|(step, role)| match role {
            Role::Congruence(symbol) => used.contains(symbol),
            Role::Equality => true,
            Role::Axiom | Role::Goal => relevant.contains(step),
        });
    }
    if !strategy.is_complete() {
        // No proof needs equals replaced under a Skolem symbol or a defined predicate.
        chosen.retain(|&(_, role)| match role {
            Role::Congruence(symbol) => strategy.congruence && !is_introduced(terms, symbol),
            _ => true,
        });
    }
    chosen
}

fn class(terms: &Terms, prepared: &Preprocessed, literal: Signed) -> Class {
    let (predicate, _) = terms.parts(literal.atom);
    let is_interpreted = || prepared.has_theory && (predicate == vocab::EQUAL || theory::is_predicate(predicate));
    match prepared.problem.oracles.get(&predicate) {
        Some(oracle) if oracle.waits => Class::WaitingOracle,
        Some(_) => Class::Oracle,
        None if literal.is_answer(terms) => Class::Answer,
        None if predicate == vocab::SORT => Class::Computed,
        None if is_interpreted() && (literal.positive || is_computed(terms, literal.atom)) => Class::Computed,
        None => Class::Plain,
    }
}

impl Matrix {
    pub fn literals_of(&self, clause: u32) -> &[Literal] {
        let range = &self.clauses[clause as usize].literals;
        &self.literals[range.start as usize..range.end as usize]
    }

    pub fn new(terms: &Terms, prepared: &Preprocessed, strategy: &Strategy) -> Self {
        let mut chosen = select(terms, prepared, strategy);
        let mut rng = Rng::with_seed(strategy.seed);
        let shuffles = strategy.seed != 0;
        if shuffles {
            rng.shuffle(&mut chosen);
        }
        // Units come first, since they close a goal at once. The laws of equality, which fit most goals, come last.
        chosen.sort_by_key(|&(step, role)| {
            let length = prepared.clause(step).len();
            let length_rank = if strategy.short_first { length } else { 0 };
            let yields_to_goals = role != Role::Goal && !shuffles;
            (length > 1, !is_input(role), length_rank, yields_to_goals)
        });

        let mut matrix = Self::default();
        let mut predicates = IndexSet::<Predicate>::default();
        for &(step, _) in &chosen {
            matrix.add_clause(terms, prepared, step, &mut predicates);
        }
        // A stored fact is positive, so it refutes only the goals with the even key.
        matrix.facts =
            predicates.iter().flat_map(|predicate| [prepared.problem.facts.get(predicate).cloned(), None]).collect();
        matrix.arrange(terms, strategy, &mut rng, &chosen);
        matrix.index = matrix.contrapositives(terms, 2 * predicates.len());
        matrix.starts = matrix.start_clauses(strategy.start, &chosen);
        matrix
    }

    fn add_clause(
        &mut self,
        terms: &Terms,
        prepared: &Preprocessed,
        step: usize,
        predicates: &mut IndexSet<Predicate>,
    ) {
        let clause = prepared.clause(step);
        let start = self.literals.len() as u32;
        self.literals.extend(clause.iter().map(|&literal| {
            let (number, _) = predicates.insert_full(predicate(terms, literal.atom));
            let key = 2 * number as u32 + u32::from(literal.positive);
            Literal { atom: literal.atom, key, class: class(terms, prepared, literal) }
        }));
        let variables = variable_count(terms, clause) as u32;
        self.clauses.push(Entry { literals: start..self.literals.len() as u32, variables, step });
    }

    fn contrapositives(&self, terms: &Terms, key_count: usize) -> Vec<Vec<Contrapositive>> {
        let mut index = vec![Vec::new(); key_count];
        for (clause, entry) in (0..).zip(&self.clauses) {
            for position in entry.literals.clone() {
                let literal = self.literals[position as usize];
                let arguments = terms.arguments(literal.atom);
                let symbols = std::array::from_fn(|column| {
                    arguments.get(column).map_or(Term::NONE, |&argument| symbol(terms, argument))
                });
                index[literal.complement_key() as usize].push(Contrapositive { symbols, clause, literal: position });
            }
        }
        index
    }

    fn start_clauses(&self, start: Start, chosen: &[(usize, Role)]) -> Vec<u32> {
        let role_of = |clause: u32| {
            let (_, role) = chosen[clause as usize];
            role
        };
        // Every refutation uses a negative clause. Literals that need no clause to close them do not count.
        let is_negative = |clause| {
            let mut positive = self.literals_of(clause).iter().filter(|literal| literal.is_positive());
            positive.all(|literal| matches!(literal.class, Class::Answer | Class::Computed))
        };
        let only_goals = start == Start::Goal && has_goal(chosen);
        let may_start = |&clause: &u32| match role_of(clause) {
            role if only_goals => role == Role::Goal,
            role => is_input(role) && is_negative(clause),
        };
        let mut starts: Vec<u32> = (0..self.clauses.len() as u32).filter(may_start).collect();
        starts.sort_by_key(|&clause| (role_of(clause) != Role::Goal, !is_negative(clause)));
        starts
    }

    /// Orders the literals of each clause.
    fn arrange(&mut self, terms: &Terms, strategy: &Strategy, rng: &mut Rng, chosen: &[(usize, Role)]) {
        let mut connections = vec![0_usize; self.facts.len()];
        for literal in &self.literals {
            connections[literal.complement_key() as usize] += 1;
        }
        for (entry, &(_, role)) in self.clauses.iter().zip(chosen) {
            let literals = &mut self.literals[entry.literals.start as usize..entry.literals.end as usize];
            if is_input(role) {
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
                // The sort is stable, so the arrangement holds within each class.
                literals.sort_by_key(|literal| literal.class);
            } else if strategy.arrangement != Arrangement::Written && matches!(role, Role::Congruence(_)) {
                literals.reverse();
            }
        }
    }
}
