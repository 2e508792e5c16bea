//! Collects ground instances of the clauses that tableaux use, and refutes them together.
//!
//! A tableau forgets its failed branches, so it is poor at case analysis. The instances from all of them may contradict
//! each other long before one tableau closes (Rawson and Reger, "Eliminating models during model elimination", 2021).

use super::matrix::{Class, Matrix};
use super::prepare::{Preprocessed, Role};
use super::sat::{self, Lit, Solver};
use super::{Derivation, Inference, Step};
use crate::collections::{HashMap, HashSet, IndexSet};
use crate::logic::{Clause, Signed};
use crate::term::unify::{Bindings, Value};
use crate::term::{Term, Terms, vocab};
use smallvec::SmallVec;

/// An atom with more symbols than this is left out.
const MAX_SIZE: u32 = 64;
const CONFLICTS_PER_TURN: u32 = 300;

pub(super) struct Grounder {
    /// Stands for every variable that is still free.
    constant: Term,
    /// By the solver's number for each.
    atoms: IndexSet<Term>,
    /// The hashes of the instances so far. A collision only loses an instance.
    seen: HashSet<u64>,
    solver: Solver,
    /// The step that each given clause is an instance of. The others are stored facts.
    origins: HashMap<u32, usize>,
    /// The number of clauses when a model was last found.
    satisfied: usize,
    /// Whether every clause of the matrix has been added as it is.
    whole: bool,
}

impl Grounder {
    pub fn new(terms: &mut Terms, prepared: &Preprocessed) -> Self {
        let mut clauses = prepared.active.clone();
        // A constant of the conjecture is the likeliest to matter.
        clauses.sort_by_key(|&(_, role)| role != Role::Goal);
        let literals = clauses.iter().flat_map(|&(step, _)| prepared.clause(step));
        let arguments = literals.flat_map(|literal| terms.arguments(literal.atom)).copied();
        let constant = terms.subterms(arguments).find(|&term| term.is_ground() && terms.arguments(term).is_empty());
        Self {
            constant: constant.unwrap_or(vocab::NIL),
            atoms: IndexSet::default(),
            seen: HashSet::default(),
            solver: Solver::default(),
            origins: HashMap::default(),
            satisfied: 0,
            whole: false,
        }
    }

    pub fn bytes(&self) -> usize {
        self.solver.bytes() + 24 * (self.atoms.capacity() + self.origins.capacity()) + 9 * self.seen.capacity()
    }

    /// Mixes into `hash` what [`Self::ground`] would give, without building it. Each symbol uses up one of `room`.
    fn hash(&self, terms: &Terms, bindings: &Bindings, value: Value, hash: &mut u64, room: &mut u32) {
        let value = bindings.resolve(value);
        let (symbol, arguments) =
            if value.term().is_open() { terms.parts(value.term()) } else { (value.term(), &[][..]) };
        *hash = crate::term::hash_tuple(*hash, &[if symbol.is_ground() { symbol } else { self.constant }]);
        *room = room.saturating_sub(1);
        for &argument in arguments {
            if *room > 0 {
                self.hash(terms, bindings, value.with(argument), hash, room);
            }
        }
    }

    /// The value with the constant in place of each free variable.
    fn ground(&self, terms: &mut Terms, bindings: &Bindings, value: Value) -> Term {
        let value = bindings.resolve(value);
        if !value.term().is_open() {
            return if value.term().is_ground() { value.term() } else { self.constant };
        }
        let (symbol, arguments) = terms.parts(value.term());
        let mut arguments: SmallVec<[Term; 4]> = arguments.into();
        for argument in &mut arguments {
            *argument = self.ground(terms, bindings, value.with(*argument));
        }
        terms.compound(symbol, &arguments)
    }

    /// Adds the instance of a clause whose variables start at `base`.
    pub fn add(&mut self, matrix: &Matrix, terms: &mut Terms, bindings: &Bindings, clause: u32, base: u32) {
        let entry = &matrix.clauses[clause as usize];
        // Most instances have been met before, and the values of the variables are enough to tell.
        let mut hash = entry.step as u64;
        let mut room = MAX_SIZE;
        for cell in base..base + entry.variables {
            self.hash(terms, bindings, Value::cell(cell), &mut hash, &mut room);
        }
        if room == 0 || !self.seen.insert(hash) {
            return;
        }
        let mut literals: SmallVec<[Lit; 8]> = SmallVec::new();
        for literal in matrix.literals_of(clause) {
            let atom = crate::budget::with_stack(|| self.ground(terms, bindings, Value::new(literal.atom, base)));
            let (position, _) = self.atoms.insert_full(atom);
            let variable = position as u32;
            literals.push(sat::literal(variable, literal.is_positive()));
            // Stored facts are too many to add, so each comes in with the first instance that denies it.
            let facts = matrix.facts[literal.key as usize].as_ref();
            let is_fact = facts.is_some_and(|facts| facts.find(terms.arguments(atom)).is_some());
            if is_fact && self.seen.insert(!u64::from(variable)) {
                self.solver.add(&mut [sat::literal(variable, true)]);
            }
        }
        // Sorting puts a literal beside its copies and its complement.
        literals.sort_unstable();
        literals.dedup();
        let is_tautology = literals.windows(2).any(|neighbours| sat::negated(neighbours[0]) == neighbours[1]);
        if !is_tautology {
            let id = self.solver.add(&mut literals);
            self.origins.insert(id, entry.step);
        }
    }

    /// Adds the clauses that have no variables.
    pub fn seed(&mut self, matrix: &Matrix, terms: &mut Terms) {
        for (clause, entry) in (0..).zip(&matrix.clauses) {
            if entry.variables == 0 {
                self.add(matrix, terms, &Bindings::default(), clause, 0);
            }
        }
        self.whole = matrix.clauses.iter().all(|entry| entry.variables == 0)
            && matrix.literals.iter().all(|literal| literal.class == Class::Plain);
    }

    /// Gives the solver a turn, once enough is new since its last model.
    pub fn is_refuted(&mut self) -> bool {
        let clauses = self.solver.clauses.len();
        if clauses > self.satisfied + self.satisfied / 8 && self.solve() == Some(true) {
            self.satisfied = self.solver.clauses.len();
        }
        self.solver.refutation.is_some()
    }

    /// Whether a model of the instances is one of the matrix, so that the solver alone decides the problem.
    pub fn has_whole_matrix(&self) -> bool {
        self.whole
    }

    /// Whether the instances are satisfiable, if one turn of the solver can tell.
    pub fn solve(&mut self) -> Option<bool> {
        self.solver.solve(CONFLICTS_PER_TURN)
    }

    /// For each of the solver's clauses, whether the refutation rests on it.
    fn needed_clauses(&self) -> Vec<bool> {
        let mut needed = vec![false; self.solver.clauses.len()];
        if let Some(empty) = self.solver.refutation {
            needed[empty as usize] = true;
        }
        // A clause comes after its sources, so one pass backwards reaches them all.
        for id in (0..needed.len()).rev() {
            if needed[id] {
                for &source in &self.solver.clauses[id].sources {
                    needed[source as usize] = true;
                }
            }
        }
        needed
    }

    fn signed(&self, literal: Lit) -> Signed {
        Signed { positive: sat::is_positive(literal), atom: self.atoms[sat::variable_of(literal)] }
    }

    pub fn proof(&self, given: &[Step]) -> Vec<Step> {
        let needed = self.needed_clauses();
        let mut derivation = Derivation { given, added: Vec::new() };
        let mut step_of = HashMap::default();
        let mut last = 0;
        for (id, record) in (0..).zip(&self.solver.clauses).filter(|(id, _)| needed[*id as usize]) {
            let clause: Clause = self.solver.clause(id).iter().map(|&literal| self.signed(literal)).collect();
            last = match self.origins.get(&id) {
                // A ground clause is its only instance.
                Some(&step) if given[step].clause.iter().all(|literal| literal.atom.is_ground()) => step,
                Some(&step) => derivation.add(Inference::Resolution, vec![step], clause),
                // Neither an instance nor derived: a stored fact.
                None if record.sources.is_empty() => {
                    derivation.add(Inference::Input(String::new()), Vec::new(), clause)
                }
                None => {
                    let sources = record.sources.iter().map(|source| step_of[source]).collect();
                    derivation.add(Inference::Resolution, sources, clause)
                }
            };
            step_of.insert(id, last);
        }
        derivation.proof(last)
    }
}
