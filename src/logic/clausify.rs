//! The one clausifier, after Nonnengart and Weidenbach, "Computing small clause normal forms", 2001.
//!
//! It names subformulas that would multiply into many clauses, pushes negations and quantifiers inwards, Skolemises and
//! distributes. New symbols are blank nodes, so no two files share one.
//!
//! Sorts are dropped where that is sound, and become `$sort` guards on a variable that stands alone in a positive
//! equation or under an interpreted symbol (Claessen and others, "Sort it out with monotonicity", 2011).

mod normal;

use super::{Clause, Connective, Declaration, Formula, Signed, Statement, renumbered, theory};
use crate::budget::{Budget, Cut, with_stack};
use crate::collections::{HashSet, IndexSet};
use crate::program::Bound;
use crate::term::{Term, Terms, View, vocab};
use normal::{Normal, Shape};

/// A disjunction or equivalence that would give more clauses than this has operands named.
const MAX_PRODUCT: u64 = 24;

/// One thing for a formula's negation, and one for the formula.
#[derive(Clone, Copy)]
struct ByPolarity<T> {
    negative: T,
    positive: T,
}

impl<T> ByPolarity<T> {
    /// `make` is told whether the polarity is positive.
    fn from_fn(mut make: impl FnMut(bool) -> T) -> Self {
        Self { negative: make(false), positive: make(true) }
    }

    fn get(&self, positive: bool) -> &T {
        if positive { &self.positive } else { &self.negative }
    }

    /// The same for the formula if `positive`, or else for its negation.
    fn signed(self, positive: bool) -> Self {
        if positive { self } else { Self { negative: self.positive, positive: self.negative } }
    }
}

/// The polarities in which a subformula occurs. Under an equivalence it has both.
type Wanted = ByPolarity<bool>;
/// The normal forms of a formula's negation and of the formula, as far as they are wanted.
type Sides = ByPolarity<Option<Normal>>;

impl Sides {
    fn present(&self) -> impl Iterator<Item = &Normal> {
        self.negative.iter().chain(&self.positive)
    }
}

struct Skolem {
    term: Term,
    sort: Term,
}

struct Clausifier<'a> {
    terms: &'a mut Terms,
    budget: &'a Budget,
    /// The last number given to a new symbol.
    symbols: u32,
    /// Of the subformulas that have been named.
    definitions: Vec<Normal>,
    /// Of the statement's variables.
    sorts: Vec<Term>,
    /// What each of the statement's variables stands for.
    values: Vec<Term>,
    /// The sorts of the variables of the clauses being made.
    fresh: Vec<Term>,
    /// Those of the present statement.
    skolems: Vec<Skolem>,
    /// The sorts that some guard tests, which therefore need axioms.
    guarded: HashSet<Term>,
}

/// The clauses of the disjunction of two sets of clauses.
fn product(left: &[Clause], right: &[Clause]) -> Vec<Clause> {
    left.iter().flat_map(|first| right.iter().map(move |second| [&first[..], second].concat())).collect()
}

impl Clausifier<'_> {
    /// A new symbol, applied to `arguments`.
    fn symbol(&mut self, stem: &str, arguments: &[Term]) -> Term {
        loop {
            self.symbols += 1;
            let label = format!("{stem}{}{}", self.symbols, self.terms.scope);
            if self.terms.find(View::Blank(&label)).is_none() {
                let symbol = self.terms.blank(&label);
                return self.terms.apply(symbol, arguments);
            }
        }
    }

    /// Replaces a subformula by a new atom, and defines that in the directions that are needed.
    fn name(&mut self, sides: &mut Sides) {
        let free: Bound = sides.present().flat_map(|side| side.free().iter()).collect();
        let atom = self.symbol("def", &free.iter().map(Term::variable).collect::<Vec<_>>());
        for (side, positive) in [(&mut sides.negative, false), (&mut sides.positive, true)] {
            let Some(side) = side else { continue };
            let literal = Signed { positive, atom };
            let body = std::mem::replace(side, Normal::literal(self.terms, literal));
            self.definitions.push(Normal::joined(false, [Normal::literal(self.terms, literal.negated()), body]));
        }
    }

    /// A conjunction or a disjunction.
    fn junction(&mut self, and: bool, mut operands: Vec<Sides>, wanted: Wanted) -> Sides {
        // Clauses multiply in the polarity that is a disjunction.
        let count = |sides: &Sides| sides.get(!and).as_ref().map_or(1, Normal::clause_count);
        // The smallest operands stay in place, and the others are named.
        let mut smallest_first = Vec::from_iter(0..operands.len());
        smallest_first.sort_by_key(|&position| count(&operands[position]));
        let mut product = 1_u64;
        for position in smallest_first {
            let with_operand = product.saturating_mul(count(&operands[position]));
            if product > 1 && with_operand > MAX_PRODUCT {
                self.name(&mut operands[position]);
            } else {
                product = with_operand;
            }
        }
        Sides::from_fn(|positive| {
            let parts = operands.iter().filter_map(|sides| sides.get(positive).clone());
            // De Morgan: negation swaps the connective.
            wanted.get(positive).then(|| Normal::joined(and == positive, parts))
        })
    }

    fn equivalence(&mut self, operands: &[Formula]) -> Sides {
        let both = Wanted { negative: true, positive: true };
        let mut a = self.normal(&operands[0], both);
        let mut b = self.normal(&operands[1], both);
        let size = |sides: &Sides| sides.present().map(Normal::clause_count).fold(0, u64::saturating_add);
        while size(&a).saturating_mul(size(&b)) > 2 * MAX_PRODUCT {
            self.name(if size(&a) > size(&b) { &mut a } else { &mut b });
        }
        let either = |a: &Option<Normal>, b: &Option<Normal>| Normal::joined(false, a.iter().chain(b).cloned());
        // Each polarity is written as a conjunction, which distributes into fewer clauses.
        Sides {
            negative: Some(Normal::joined(true, [either(&a.negative, &b.negative), either(&a.positive, &b.positive)])),
            positive: Some(Normal::joined(true, [either(&a.negative, &b.positive), either(&a.positive, &b.negative)])),
        }
    }

    /// As [`Self::normal`], for the formula or its negation.
    fn signed(&mut self, formula: &Formula, positive: bool, wanted: Wanted) -> Sides {
        self.normal(formula, wanted.signed(positive)).signed(positive)
    }

    /// Both polarities come from one pass, so that nested equivalences do not take exponential time.
    fn normal(&mut self, formula: &Formula, wanted: Wanted) -> Sides {
        use Connective::{And, If, Iff, Implies, Nand, Nor, Xor};
        let sides = with_stack(|| match formula {
            Formula::Truth(value) => Sides::from_fn(|positive| Some(Normal::joined(*value == positive, []))),
            Formula::Atom(atom) => {
                Sides::from_fn(|positive| Some(Normal::literal(self.terms, Signed { positive, atom: *atom })))
            }
            Formula::Not(body) => self.signed(body, false, wanted),
            Formula::Quantified { universal, variables, body } => {
                let body = self.normal(body, wanted);
                let close = |side: Normal, universal| {
                    variables.iter().rev().fold(side, |side, &variable| side.quantified(universal, variable))
                };
                Sides {
                    negative: body.negative.map(|side| close(side, !universal)),
                    positive: body.positive.map(|side| close(side, *universal)),
                }
            }
            Formula::Joined(connective @ (Iff | Xor), operands) => {
                self.equivalence(operands).signed(*connective == Iff)
            }
            // Every other connective is `&` or `|`, with some operands negated.
            Formula::Joined(connective, operands) => {
                let mut normalised = Vec::with_capacity(operands.len());
                for (position, operand) in operands.iter().enumerate() {
                    let is_negated = matches!((connective, position), (Implies, 0) | (If, 1) | (Nor | Nand, _));
                    normalised.push(self.signed(operand, !is_negated, wanted));
                }
                self.junction(matches!(connective, And | Nor), normalised, wanted)
            }
        });
        Sides {
            negative: sides.negative.filter(|_| wanted.negative),
            positive: sides.positive.filter(|_| wanted.positive),
        }
    }

    /// Lets a variable of the statement stand for a new variable of the clauses.
    fn bind(&mut self, variable: u32) {
        self.values[variable as usize] = Term::variable(self.fresh.len() as u32);
        self.fresh.push(self.sorts[variable as usize]);
    }

    /// Lets the variable that `formula` quantifies stand for a Skolem term, over only the variables that it depends on.
    fn skolemise(&mut self, formula: &Normal, variable: u32) {
        let mut outer = Bound::default();
        outer.add(self.terms, formula.free().iter().map(|free| &self.values[free as usize]));
        let term = self.symbol("sk", &outer.iter().map(Term::variable).collect::<Vec<_>>());
        self.skolems.push(Skolem { term, sort: self.sorts[variable as usize] });
        self.values[variable as usize] = term;
    }

    /// Drops the quantifiers, and distributes disjunction over conjunction.
    fn distribute(&mut self, formula: &Normal) -> Result<Vec<Clause>, Cut> {
        with_stack(|| match formula.shape() {
            Shape::Literal(literal) => {
                Ok(vec![vec![Signed { atom: self.terms.instance(literal.atom, &self.values), ..*literal }]])
            }
            Shape::Quantified { universal, variable, body } => {
                if *universal {
                    self.bind(*variable);
                } else {
                    self.skolemise(formula, *variable);
                }
                self.distribute(body)
            }
            Shape::Joined { and, operands } => {
                self.budget.check()?;
                let mut clauses = if *and { Vec::new() } else { vec![Vec::new()] };
                for operand in operands {
                    match &self.distribute(operand)?[..] {
                        more if *and => clauses.extend_from_slice(more),
                        // In place, or a long disjunction would be copied once for each literal.
                        [only] => clauses.iter_mut().for_each(|clause| clause.extend(only)),
                        more => clauses = product(&clauses, more),
                    }
                }
                Ok(clauses)
            }
        })
    }

    /// Adds the condition that a variable has its sort, wherever dropping the sort would be unsound.
    fn guard(&mut self, clause: &mut Clause) {
        let mut exposed = IndexSet::default();
        for literal in &*clause {
            for (symbol, arguments) in self.terms.subterms([literal.atom]).map(|term| self.terms.parts(term)) {
                if theory::arity(symbol).is_some() || (symbol == vocab::EQUAL && literal.positive) {
                    exposed.extend(arguments.iter().filter_map(|argument| argument.as_variable()));
                }
            }
        }
        for variable in exposed {
            let sort = self.fresh[variable as usize];
            self.guarded.insert(sort);
            clause.push(self.has_sort(Term::variable(variable), sort).negated());
        }
    }

    fn has_sort(&mut self, term: Term, sort: Term) -> Signed {
        Signed { positive: true, atom: self.terms.compound(vocab::SORT, &[term, sort]) }
    }

    /// The clauses of `formula` or of its negation, each with the literal `extra`.
    fn clauses(
        &mut self,
        statement: &Statement,
        formula: &Formula,
        positive: bool,
        extra: Option<Term>,
    ) -> Result<Vec<Clause>, Cut> {
        self.sorts = statement.variables.iter().map(|variable| variable.sort).collect();
        self.values = vec![Term::NONE; self.sorts.len()];
        let extra = extra.map(|atom| Normal::literal(self.terms, Signed { positive: true, atom }));
        let main = self.signed(formula, positive, Wanted { negative: false, positive: true }).positive;
        let main = Normal::joined(false, main.into_iter().chain(extra));
        let definitions = std::mem::take(&mut self.definitions);
        let mut clauses = Vec::new();
        for part in [main].into_iter().chain(definitions) {
            self.fresh.clear();
            // The variables of a definition or a question are free, and count as universal.
            for variable in part.free().iter() {
                self.bind(variable);
            }
            for mut clause in self.distribute(&part)? {
                let mut seen = HashSet::default();
                clause.retain(|&literal| seen.insert(literal));
                if statement.typed {
                    self.guard(&mut clause);
                }
                let is_tautology = clause.iter().any(|literal| seen.contains(&literal.negated()));
                if !is_tautology {
                    clauses.push(renumbered(self.terms, &clause));
                }
            }
        }
        Ok(clauses)
    }

    /// That each sort has a member, and what each function's values are.
    fn sort_axioms(&mut self, Declaration { symbol, arguments, result }: &Declaration) -> Option<Clause> {
        let variables: Vec<Term> = (0..arguments.len() as u32).map(Term::variable).collect();
        let (term, sort) = match *result {
            vocab::TYPE_OF_TYPES if self.guarded.contains(symbol) => (self.symbol("sk", &[]), *symbol),
            sort if self.guarded.contains(&sort) => (self.terms.apply(*symbol, &variables), sort),
            _ => return None,
        };
        let mut clause = vec![self.has_sort(term, sort)];
        if theory::is_function(*symbol) {
            clause.extend(
                variables.iter().zip(arguments).map(|(&variable, &sort)| self.has_sort(variable, sort).negated()),
            );
        }
        Some(clause)
    }
}

/// Fills in each statement's clauses. A conjecture is negated; several are proved together.
pub(crate) fn clausify(terms: &mut Terms, budget: &Budget, statements: &mut [Statement]) -> Result<(), Cut> {
    let mut clausifier = Clausifier {
        terms,
        budget,
        symbols: 0,
        definitions: Vec::new(),
        sorts: Vec::new(),
        values: Vec::new(),
        fresh: Vec::new(),
        skolems: Vec::new(),
        guarded: HashSet::default(),
    };
    let is_conjecture = |statement: &Statement| statement.role == "conjecture";
    // Of several conjectures, each implies a new atom, and one more clause denies that all of those hold.
    let several = statements.iter().filter(|statement| is_conjecture(statement)).count() > 1;
    let mut some_conjecture_fails = Clause::new();
    let mut skolems_by_statement = Vec::new();
    for statement in &mut *statements {
        budget.check()?;
        statement.clauses = if let Some((asked, question)) = statement.question() {
            let variables: Vec<Term> = asked.iter().copied().map(Term::variable).collect();
            let answer = clausifier.terms.apply(vocab::ANS, &variables);
            clausifier.clauses(statement, question, false, (!asked.is_empty()).then_some(answer))?
        } else {
            let name = (several && is_conjecture(statement)).then(|| clausifier.symbol("def", &[]));
            some_conjecture_fails.extend(name.map(|atom| Signed { positive: false, atom }));
            clausifier.clauses(statement, &statement.formula, !is_conjecture(statement), name)?
        };
        skolems_by_statement.push(std::mem::take(&mut clausifier.skolems));
    }
    if several && let Some(last) = statements.iter_mut().rfind(|statement| is_conjecture(statement)) {
        last.clauses.push(some_conjecture_fails);
    }
    // Only now is it known which sorts are guarded anywhere.
    for (statement, skolems) in statements.iter_mut().zip(skolems_by_statement) {
        if let Some(declaration) = &statement.declaration {
            statement.clauses.extend(clausifier.sort_axioms(declaration));
        }
        for Skolem { term, sort } in skolems {
            if clausifier.guarded.contains(&sort) {
                let literal = clausifier.has_sort(term, sort);
                statement.clauses.push(renumbered(clausifier.terms, &[literal]));
            }
        }
    }
    Ok(())
}
