//! Looks for a finite model, in the manner of MACE and Paradox (Claessen and Sörensson, "New techniques that improve
//! MACE-style finite model finding", 2003).
//!
//! Each clause is *flattened* until all its arguments are variables: `p(f(X))` becomes `f(X) != Y | p(Y)`. For a domain
//! of some size, each entry in the table of a symbol is then a propositional variable, and each instance of a flat clause
//! a propositional clause. If the solver refutes those, the next size is tried.

use super::prepare::{Preprocessed, Role};
use super::sat::{self, Lit, Solver};
use crate::budget::{Budget, with_stack};
use crate::collections::{HashMap, IndexSet};
use crate::error::Result;
use crate::logic::{Clause, Signed, theory, variable_count};
use crate::term::{Term, Terms, vocab};

/// A problem with more stored facts and clauses than this is left to the other strategies.
const MAX_CLAUSES: usize = 5000;
/// For one size.
const MAX_INSTANCES: u64 = 2_000_000;
/// What one turn may spend. Instances are saved up until they are enough for the next size.
const INSTANCES_PER_TURN: u64 = 15_000;
const CONFLICTS_PER_TURN: u32 = 200;

/// A symbol, with the number of its arguments. `$sort` counts as one predicate for each sort.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Symbol {
    name: Term,
    arity: usize,
    is_function: bool,
    is_sort: bool,
}

impl Symbol {
    fn of(terms: &Terms, term: Term, is_function: bool) -> (Self, &[Term]) {
        let (name, arguments) = match terms.parts(term) {
            (vocab::SORT, arguments @ &[_, sort]) if !is_function => (sort, &arguments[..1]),
            parts => parts,
        };
        (Self { name, arity: arguments.len(), is_function, is_sort: name != terms.parts(term).0 }, arguments)
    }

    /// A function's table has a column for its value.
    fn columns(self) -> u32 {
        self.arity as u32 + u32::from(self.is_function)
    }
}

/// A literal whose arguments are variables, by number.
struct Flat {
    positive: bool,
    /// By its position among the symbols. `None` for an equation of two variables.
    symbol: Option<usize>,
    variables: Vec<usize>,
}

struct FlatClause {
    literals: Vec<Flat>,
    variables: usize,
}

struct Flattener<'a> {
    terms: &'a Terms,
    symbols: &'a mut IndexSet<Symbol>,
    /// The variable that stands for each subterm so far.
    named: HashMap<Term, usize>,
    clause: FlatClause,
}

impl Flattener<'_> {
    /// Adds the literal for an atom, or with a `value` for "the term has that value".
    fn add(&mut self, positive: bool, term: Term, value: Option<usize>) {
        let (symbol, arguments) = Symbol::of(self.terms, term, value.is_some());
        let mut variables: Vec<usize> =
            arguments.iter().map(|&argument| with_stack(|| self.variable(argument))).collect();
        variables.extend(value);
        self.clause.literals.push(Flat { positive, symbol: Some(self.symbols.insert_full(symbol).0), variables });
    }

    fn variable(&mut self, term: Term) -> usize {
        if let Some(known) = term.as_variable().map(|number| number as usize).or(self.named.get(&term).copied()) {
            return known;
        }
        let new = self.clause.variables;
        self.clause.variables += 1;
        self.named.insert(term, new);
        self.add(false, term, Some(new));
        new
    }

    fn literal(&mut self, Signed { positive, atom }: Signed) {
        let Some(&[one, other]) = self.terms.arguments_of(atom, vocab::EQUAL) else {
            return self.add(positive, atom, None);
        };
        let [side, value] = if one.as_variable().is_some() { [other, one] } else { [one, other] };
        let value = self.variable(value);
        match side.as_variable() {
            Some(number) => {
                self.clause.literals.push(Flat { positive, symbol: None, variables: vec![number as usize, value] })
            }
            None => self.add(positive, side, Some(value)),
        }
    }
}

/// Steps `values` to the next tuple over a domain of this size. `false` after the last.
fn advance(values: &mut [u32], size: u32) -> bool {
    values.iter_mut().any(|value| {
        *value = (*value + 1) % size;
        *value != 0
    })
}

/// The propositional problem for one size.
struct Tables {
    size: u32,
    /// The first propositional variable of each symbol.
    starts: Vec<u32>,
    solver: Solver,
}

impl Tables {
    fn entry(&self, symbol: usize, values: impl IntoIterator<Item = u32>) -> u32 {
        self.starts[symbol] + values.into_iter().fold(0, |index, value| index * self.size + value)
    }

    fn add_instance(&mut self, clause: &FlatClause, values: &[u32], literals: &mut Vec<Lit>) {
        literals.clear();
        for Flat { positive, symbol, variables } in &clause.literals {
            match symbol {
                Some(symbol) => {
                    let entry = self.entry(*symbol, variables.iter().map(|&variable| values[variable]));
                    literals.push(sat::literal(entry, *positive));
                }
                None if (values[variables[0]] == values[variables[1]]) == *positive => return,
                None => {}
            }
        }
        // Sorting puts a literal beside its copies and its complement.
        literals.sort_unstable();
        literals.dedup();
        if !literals.windows(2).any(|neighbours| sat::negated(neighbours[0]) == neighbours[1]) {
            self.solver.add(literals);
        }
    }

    /// Says that a function has one value for each tuple, and that it is less than `bound`.
    fn add_function(&mut self, symbol: usize, arity: usize, bound: u32) {
        let mut arguments = vec![0; arity];
        loop {
            let entries: Vec<u32> =
                (0..self.size).map(|value| self.entry(symbol, arguments.iter().copied().chain([value]))).collect();
            let allowed = entries.iter().take(bound as usize);
            self.solver.add(&mut Vec::from_iter(allowed.map(|&entry| sat::literal(entry, true))));
            for (position, &one) in entries.iter().enumerate() {
                for &other in &entries[..position] {
                    self.solver.add(&mut [other, one].map(|entry| sat::literal(entry, false)));
                }
            }
            if !advance(&mut arguments, self.size) {
                return;
            }
        }
    }
}

pub(super) struct Finder {
    /// As the problem has them, to check a model against.
    clauses: Vec<Clause>,
    flat: Vec<FlatClause>,
    symbols: IndexSet<Symbol>,
    size: u32,
    /// Absent until enough has been saved up for it.
    tables: Option<Tables>,
    savings: u64,
}

impl Finder {
    /// `None` unless the clauses and facts say all that the problem means.
    pub fn new(terms: &mut Terms, prepared: &Preprocessed) -> Option<Self> {
        let problem = &prepared.problem;
        let size = prepared.active.len() + problem.facts.values().map(|facts| facts.len()).sum::<usize>();
        if prepared.has_theory || problem.dropped.is_some() || !problem.oracles.is_empty() || size > MAX_CLAUSES {
            return None;
        }
        // Equality is identity here, and needs no axioms.
        let own = prepared.active.iter().filter(|(_, role)| matches!(role, Role::Axiom | Role::Goal));
        let mut clauses: Vec<Clause> = own.map(|&(step, _)| prepared.clause(step).clone()).collect();
        let mut stored: Vec<_> = problem.facts.iter().collect();
        stored.sort_by_key(|(predicate, _)| **predicate);
        for (&(symbol, arity), facts) in stored {
            let rows = facts.matching(0, &[]).chunks_exact(facts.stride());
            clauses.extend(rows.map(|row| vec![Signed { positive: true, atom: terms.apply(symbol, &row[..arity]) }]));
        }
        // A value means more than a constant does: it has a sort, and differs from the other values.
        let atoms = clauses.iter().flatten().map(|literal| literal.atom);
        let is_special = |term| {
            let has_open_sort = terms
                .arguments_of(term, vocab::SORT)
                .is_some_and(|parts| parts.last().is_some_and(|sort| !sort.is_ground()));
            has_open_sort || (term.as_variable().is_none() && (terms.is_literal(term) || theory::is_value(terms, term)))
        };
        if terms.subterms(atoms).any(is_special) {
            return None;
        }
        let mut symbols = IndexSet::default();
        let flatten = |clause: &Clause| {
            let empty = FlatClause { literals: Vec::new(), variables: variable_count(terms, clause) };
            let mut flattener = Flattener { terms, symbols: &mut symbols, named: HashMap::default(), clause: empty };
            clause.iter().for_each(|&literal| flattener.literal(literal));
            flattener.clause
        };
        let flat = clauses.iter().map(flatten).collect();
        Some(Self { clauses, flat, symbols, size: 1, tables: None, savings: 0 })
    }

    pub fn bytes(&self) -> usize {
        self.tables.as_ref().map_or(0, |tables| tables.solver.bytes())
    }

    /// About the number of propositional clauses for the present size.
    fn cost(&self) -> u64 {
        let tuples = |columns: u32| u64::from(self.size).saturating_pow(columns);
        let instances = self.flat.iter().map(|clause| tuples(clause.variables as u32));
        instances.chain(self.symbols.iter().map(|symbol| tuples(symbol.columns() + 1))).fold(0, u64::saturating_add)
    }

    fn tables(&self, budget: &Budget) -> Result<Tables> {
        let mut next = 0;
        let start = |symbol: &Symbol| {
            let end = next + self.size.pow(symbol.columns());
            std::mem::replace(&mut next, end)
        };
        let mut tables =
            Tables { size: self.size, starts: self.symbols.iter().map(start).collect(), solver: Solver::default() };
        // The individuals can be renamed so that the first constant is the first of them, and so on.
        let mut constants = 0;
        for (position, symbol) in self.symbols.iter().enumerate().filter(|(_, symbol)| symbol.is_function) {
            budget.check()?;
            constants += u32::from(symbol.arity == 0);
            tables.add_function(position, symbol.arity, if symbol.arity == 0 { constants } else { self.size });
        }
        let mut literals = Vec::new();
        for clause in &self.flat {
            let mut values = vec![0; clause.variables];
            for count in 0_u32.. {
                if count.is_multiple_of(1024) {
                    budget.check()?;
                }
                tables.add_instance(clause, &values, &mut literals);
                if !advance(&mut values, self.size) {
                    break;
                }
            }
        }
        Ok(tables)
    }

    fn is_true(&self, terms: &Terms, tables: &Tables, atom: Term, values: &[u32]) -> Option<bool> {
        let (symbol, arguments) = Symbol::of(terms, atom, false);
        let arguments = arguments.iter().map(|&argument| with_stack(|| self.value(terms, tables, argument, values)));
        let arguments: Vec<u32> = arguments.collect::<Option<_>>()?;
        Some(tables.solver.is_true(tables.entry(self.symbols.get_index_of(&symbol)?, arguments)))
    }

    fn value(&self, terms: &Terms, tables: &Tables, term: Term, values: &[u32]) -> Option<u32> {
        if let Some(number) = term.as_variable() {
            return Some(values[number as usize]);
        }
        let (symbol, arguments) = Symbol::of(terms, term, true);
        let arguments = arguments.iter().map(|&argument| with_stack(|| self.value(terms, tables, argument, values)));
        let first = tables.entry(
            self.symbols.get_index_of(&symbol)?,
            arguments.collect::<Option<Vec<u32>>>()?.into_iter().chain([0]),
        );
        (0..self.size).find(|value| tables.solver.is_true(first + value))
    }

    /// Evaluates the clauses as they were before flattening, in the solver's model.
    fn is_model(&self, terms: &Terms, tables: &Tables, budget: &Budget) -> Result<bool> {
        for clause in &self.clauses {
            let mut values = vec![0; variable_count(terms, clause)];
            loop {
                budget.check()?;
                let truth = |atom| match terms.arguments_of(atom, vocab::EQUAL) {
                    Some(&[one, other]) => {
                        Some(self.value(terms, tables, one, &values)? == self.value(terms, tables, other, &values)?)
                    }
                    _ => self.is_true(terms, tables, atom, &values),
                };
                if !clause.iter().any(|literal| truth(literal.atom) == Some(literal.positive)) {
                    return Ok(false);
                }
                if !advance(&mut values, self.size) {
                    break;
                }
            }
        }
        Ok(true)
    }

    /// Works for one turn. Tells whether that found a model.
    pub fn turn(&mut self, terms: &Terms, budget: &Budget) -> Result<bool> {
        self.savings += INSTANCES_PER_TURN;
        loop {
            let mut tables = match self.tables.take() {
                Some(tables) => tables,
                None if self.cost() > self.savings.min(MAX_INSTANCES) => return Ok(false),
                None => {
                    // A size is never free, or a problem without symbols would go through them all.
                    self.savings = self.savings.saturating_sub(self.cost().max(1000));
                    self.tables(budget)?
                }
            };
            match tables.solver.solve(CONFLICTS_PER_TURN) {
                Some(true) if self.is_model(terms, &tables, budget)? => return Ok(true),
                Some(_) => self.size += 1,
                None => {
                    self.tables = Some(tables);
                    return Ok(false);
                }
            }
            if self.savings == 0 {
                return Ok(false);
            }
        }
    }
}
