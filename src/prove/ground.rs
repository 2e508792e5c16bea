//! Collects ground instances of the clauses that tableaux use, and refutes them together.
//!
//! A tableau forgets its failed branches, so it is poor at case analysis. The instances from all of them may contradict
//! each other long before one tableau closes (Rawson and Reger, "Eliminating models during model elimination", 2021).

use super::matrix::{Class, Matrix};
use super::prepare::{Prepared, Role};
use super::sat::{Lit, Solver};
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
    pub fn new(terms: &mut Terms, prepared: &Prepared) -> Self {
        let mut clauses = prepared.active.clone();
        clauses.sort_by_key(|own| own.1 != Role::Goal);
        let arguments = clauses
            .iter()
            .flat_map(|own| prepared.clause(own.0))
            .flat_map(|literal| terms.arguments(literal.atom))
            .copied();
        let constant = terms.subterms(arguments).find(|&term| term.is_ground() && terms.arguments(term).is_empty());
        let (atoms, seen, solver, origins) = Default::default();
        Self { constant: constant.unwrap_or(vocab::NIL), atoms, seen, solver, origins, satisfied: 0, whole: false }
    }

    pub fn bytes(&self) -> usize {
        self.solver.bytes() + 24 * (self.atoms.capacity() + self.origins.capacity()) + 9 * self.seen.capacity()
    }

    fn hash(&self, terms: &Terms, bindings: &Bindings, value: Value, hash: &mut u64, room: &mut u32) {
        let value = bindings.resolve(value);
        let (symbol, arguments) = if value.term.is_open() { terms.parts(value.term) } else { (value.term, &[][..]) };
        *hash = crate::term::hash_tuple(*hash, &[if symbol.is_ground() { symbol } else { self.constant }]);
        *room = room.saturating_sub(1);
        for &argument in arguments {
            if *room > 0 {
                self.hash(terms, bindings, value.with(argument), hash, room);
            }
        }
    }

    fn ground(&self, terms: &mut Terms, bindings: &Bindings, value: Value) -> Term {
        let value = bindings.resolve(value);
        if !value.term.is_open() {
            return if value.term.is_ground() { value.term } else { self.constant };
        }
        let (symbol, arguments) = terms.parts(value.term);
        let mut arguments: SmallVec<[Term; 4]> = arguments.into();
        arguments.iter_mut().for_each(|argument| *argument = self.ground(terms, bindings, value.with(*argument)));
        terms.compound(symbol, &arguments)
    }

    /// Adds the instance of a clause whose variables start at `base`.
    pub fn add(&mut self, matrix: &Matrix, terms: &mut Terms, bindings: &Bindings, clause: u32, base: u32) {
        let entry = &matrix.clauses[clause as usize];
        let (mut hash, mut room) = (entry.step as u64, MAX_SIZE);
        (base..base + entry.variables)
            .for_each(|cell| self.hash(terms, bindings, Value::cell(cell), &mut hash, &mut room));
        if room == 0 || !self.seen.insert(hash) {
            return;
        }
        let mut literals: SmallVec<[Lit; 8]> = SmallVec::new();
        for literal in matrix.literals_of(clause) {
            let atom = crate::budget::with_stack(|| self.ground(terms, bindings, Value { term: literal.atom, base }));
            let (number, key) = (self.atoms.insert_full(atom).0 as u32, terms.arguments(atom));
            literals.push(2 * number + u32::from(literal.is_positive()));
            let facts = matrix.facts[literal.key as usize].as_ref();
            if facts.is_some_and(|facts| facts.find(key).is_some()) && self.seen.insert(!u64::from(number)) {
                self.solver.add(&mut [2 * number + 1]);
            }
        }
        literals.sort_unstable();
        literals.dedup();
        if !literals.windows(2).any(|pair| pair[0] ^ 1 == pair[1]) {
            self.origins.insert(self.solver.add(&mut literals), entry.step);
        }
    }

    /// Adds the clauses that have no variables.
    pub fn seed(&mut self, matrix: &Matrix, terms: &mut Terms) {
        let is_ground = |&clause: &u32| matrix.clauses[clause as usize].variables == 0;
        (0..matrix.clauses.len() as u32)
            .filter(is_ground)
            .for_each(|clause| self.add(matrix, terms, &Bindings::default(), clause, 0));
        self.whole = (0..matrix.clauses.len() as u32).all(|clause| is_ground(&clause))
            && matrix.literals.iter().all(|own| own.class == Class::Plain);
    }

    /// Gives the solver a turn, once enough is new since its last model.
    pub fn is_refuted(&mut self) -> bool {
        let clauses = self.solver.clauses.len();
        if clauses > self.satisfied + self.satisfied / 8 && self.solver.solve(CONFLICTS_PER_TURN) == Some(true) {
            self.satisfied = self.solver.clauses.len();
        }
        self.solver.refutation.is_some()
    }

    /// For a matrix without variables, one turn towards a decision: whether it is satisfiable.
    pub fn decide(&mut self) -> Option<Option<bool>> {
        self.whole.then(|| self.solver.solve(CONFLICTS_PER_TURN))
    }

    pub fn proof(&self, given: &[Step]) -> Vec<Step> {
        let mut needed = vec![false; self.solver.clauses.len()];
        self.solver.refutation.into_iter().for_each(|last| needed[last as usize] = true);
        for id in (0..needed.len()).rev() {
            if needed[id] {
                self.solver.clauses[id].sources.iter().for_each(|&source| needed[source as usize] = true);
            }
        }
        let (mut derivation, mut steps, mut last) = (Derivation { given, added: Vec::new() }, HashMap::default(), 0);
        for (id, record) in (0..).zip(&self.solver.clauses).filter(|(id, _)| needed[*id as usize]) {
            let literal = |&own: &Lit| Signed { positive: own & 1 == 1, atom: self.atoms[own as usize / 2] };
            let clause: Clause = self.solver.clause(id).iter().map(literal).collect();
            last = match self.origins.get(&id) {
                Some(&step) if given[step].clause.iter().all(|own| own.atom.is_ground()) => step,
                Some(&step) => derivation.add(Inference::Resolution, vec![step], clause),
                None if record.sources.is_empty() => {
                    derivation.add(Inference::Input(String::new()), Vec::new(), clause)
                }
                None => derivation.add(
                    Inference::Resolution,
                    record.sources.iter().map(|source| steps[source]).collect(),
                    clause,
                ),
            };
            steps.insert(id, last);
        }
        derivation.proof(last)
    }
}
