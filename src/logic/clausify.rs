//! The one clausifier, after Nonnengart and Weidenbach, "Computing small clause normal forms", 2001.
//!
//! It names subformulas that would multiply into many clauses, pushes negations and quantifiers inwards, Skolemises and
//! distributes. New symbols are blank nodes, so no two files share one.
//!
//! Sorts are dropped where that is sound, and become `$sort` guards on a variable that stands alone in a positive
//! equation or under an interpreted symbol (Claessen and others, "Sort it out with monotonicity", 2011).

use super::{Clause, Connective, Declaration, Formula, Signed, Statement, renumbered, theory};
use crate::budget::{Budget, Cut, with_stack};
use crate::collections::{HashSet, IndexSet};
use crate::program::Bound;
use crate::term::{Term, Terms, View, vocab};
use std::rc::Rc;

/// A disjunction or equivalence that would give more clauses than this has operands named.
const MAX_PRODUCT: u64 = 24;

/// A formula in negation normal form.
#[derive(Clone)]
struct Normal(Rc<(Shape, Bound, u64)>);

enum Shape {
    Literal(Signed),
    /// A conjunction, or else a disjunction.
    Joined(bool, Vec<Normal>),
    Quantified(bool, u32, Normal),
}

impl Normal {
    fn free(&self) -> &Bound {
        &self.0.1
    }

    fn clauses(&self) -> u64 {
        self.0.2
    }

    fn literal(terms: &Terms, literal: Signed) -> Self {
        let mut free = Bound::default();
        free.add(terms, [&literal.atom]);
        Self(Rc::new((Shape::Literal(literal), free, 1)))
    }

    fn joined(and: bool, operands: impl IntoIterator<Item = Self>) -> Self {
        let mut flat = Vec::new();
        for operand in operands {
            match &operand.0.0 {
                Shape::Joined(own, inner) if *own == and => flat.extend(inner.iter().cloned()),
                Shape::Joined(_, inner) if inner.is_empty() => return operand,
                _ => flat.push(operand),
            }
        }
        if flat.len() == 1 {
            return flat.remove(0);
        }
        let counts = flat.iter().map(Self::clauses);
        let clauses = if and { counts.fold(0, u64::saturating_add) } else { counts.fold(1, u64::saturating_mul) };
        let free = flat.iter().flat_map(|operand| operand.free().iter()).collect();
        Self(Rc::new((Shape::Joined(and, flat), free, clauses)))
    }

    /// Gives the quantifier the least scope.
    fn quantified(self, universal: bool, variable: u32) -> Self {
        let inside = |operand: &Self| with_stack(|| operand.clone().quantified(universal, variable));
        match &self.0.0 {
            _ if !self.free().has(variable) => return self,
            Shape::Joined(and, operands) if *and == universal => {
                return Self::joined(*and, operands.iter().map(inside));
            }
            Shape::Joined(and, operands) => {
                let (with, mut without): (Vec<_>, Vec<_>) =
                    operands.iter().cloned().partition(|operand| operand.free().has(variable));
                if let Some(place) =
                    operands.iter().position(|operand| operand.free().has(variable)).filter(|_| !without.is_empty())
                {
                    without.insert(place, inside(&Self::joined(*and, with)));
                    return Self::joined(*and, without);
                }
            }
            _ => {}
        }
        let (free, clauses) = (self.free().iter().filter(|&own| own != variable).collect(), self.clauses());
        Self(Rc::new((Shape::Quantified(universal, variable, self), free, clauses)))
    }
}

/// The normal forms of a formula's negation and of the formula, as far as they are wanted.
type Sides = [Option<Normal>; 2];

struct Clausifier<'a> {
    terms: &'a mut Terms,
    budget: &'a Budget,
    /// The last number given to a new symbol.
    symbols: u32,
    definitions: Vec<Normal>,
    /// Of the statement's variables.
    sorts: Vec<Term>,
    /// What each of the statement's variables stands for.
    values: Vec<Term>,
    /// The sorts of the variables of the clauses being made.
    fresh: Vec<Term>,
    /// Each Skolem term with its sort.
    skolems: Vec<(Term, Term)>,
    guarded: HashSet<Term>,
}

impl Clausifier<'_> {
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
        let free: Bound = sides.iter().flatten().flat_map(|side| side.free().iter()).collect();
        let atom = self.symbol("def", &free.iter().map(Term::variable).collect::<Vec<_>>());
        for (side, positive) in sides.iter_mut().zip([false, true]) {
            let Some(side) = side else { continue };
            let literal = Signed { positive, atom };
            let body = std::mem::replace(side, Normal::literal(self.terms, literal));
            self.definitions.push(Normal::joined(false, [Normal::literal(self.terms, literal.negated()), body]));
        }
    }

    fn junction(&mut self, and: bool, mut operands: Vec<Sides>, wanted: [bool; 2]) -> Sides {
        let count = |sides: &Sides| sides[usize::from(!and)].as_ref().map_or(1, Normal::clauses);
        let mut order = Vec::from_iter(0..operands.len());
        order.sort_by_key(|&position| count(&operands[position]));
        let mut product = 1_u64;
        for position in order {
            let own = count(&operands[position]);
            if product > 1 && product.saturating_mul(own) > MAX_PRODUCT {
                self.name(&mut operands[position]);
            } else {
                product = product.saturating_mul(own);
            }
        }
        let side =
            |side: usize| Normal::joined(and == (side == 1), operands.iter().filter_map(|sides| sides[side].clone()));
        [0, 1].map(|position| wanted[position].then(|| side(position)))
    }

    fn equivalence(&mut self, operands: &[Formula]) -> Sides {
        let [mut a, mut b] = [0, 1].map(|position| self.normal(&operands[position], [true; 2]));
        let size = |sides: &Sides| sides.iter().flatten().map(Normal::clauses).fold(0, u64::saturating_add);
        while size(&a).saturating_mul(size(&b)) > 2 * MAX_PRODUCT {
            self.name(if size(&a) > size(&b) { &mut a } else { &mut b });
        }
        let either = |x: usize, y: usize| Normal::joined(false, [&a[x], &b[y]].into_iter().flatten().cloned());
        [[either(0, 0), either(1, 1)], [either(0, 1), either(1, 0)]].map(|halves| Some(Normal::joined(true, halves)))
    }

    fn signed(&mut self, formula: &Formula, positive: bool, [no, yes]: [bool; 2]) -> Sides {
        let [negation, itself] = self.normal(formula, if positive { [no, yes] } else { [yes, no] });
        if positive { [negation, itself] } else { [itself, negation] }
    }

    fn normal(&mut self, formula: &Formula, wanted: [bool; 2]) -> Sides {
        use Connective::{And, If, Iff, Implies, Nand, Nor, Xor};
        let sides = with_stack(|| match formula {
            Formula::Truth(value) => [!value, *value].map(|value| Some(Normal::joined(value, []))),
            Formula::Atom(atom) => {
                [false, true].map(|positive| Some(Normal::literal(self.terms, Signed { positive, atom: *atom })))
            }
            Formula::Not(body) => self.signed(body, false, wanted),
            Formula::Quantified { universal, variables, body } => {
                let [negation, itself] = self.normal(body, wanted);
                let close = |side: Option<Normal>, universal| {
                    side.map(|side| {
                        variables.iter().rev().fold(side, |side, &variable| side.quantified(universal, variable))
                    })
                };
                [close(negation, !universal), close(itself, *universal)]
            }
            Formula::Joined(connective @ (Iff | Xor), operands) => {
                let [negation, itself] = self.equivalence(operands);
                if *connective == Iff { [negation, itself] } else { [itself, negation] }
            }
            Formula::Joined(connective, operands) => {
                let is_positive =
                    |position| !matches!((connective, position), (Implies, 0) | (If, 1) | (Nor | Nand, _));
                let operands = operands
                    .iter()
                    .enumerate()
                    .map(|(position, operand)| self.signed(operand, is_positive(position), wanted));
                let operands = operands.collect();
                self.junction(matches!(connective, And | Nor), operands, wanted)
            }
        });
        let [negation, itself] = sides;
        [negation.filter(|_| wanted[0]), itself.filter(|_| wanted[1])]
    }

    fn bind(&mut self, variable: u32) {
        self.values[variable as usize] = Term::variable(self.fresh.len() as u32);
        self.fresh.push(self.sorts[variable as usize]);
    }

    fn distribute(&mut self, formula: &Normal) -> Result<Vec<Clause>, Cut> {
        with_stack(|| match &formula.0.0 {
            Shape::Literal(literal) => {
                Ok(vec![vec![Signed { atom: self.terms.instance(literal.atom, &self.values), ..*literal }]])
            }
            Shape::Quantified(true, variable, body) => {
                self.bind(*variable);
                self.distribute(body)
            }
            Shape::Quantified(false, variable, body) => {
                let mut outer = Bound::default();
                outer.add(self.terms, formula.free().iter().map(|free| &self.values[free as usize]));
                let skolem = self.symbol("sk", &outer.iter().map(Term::variable).collect::<Vec<_>>());
                self.skolems.push((skolem, self.sorts[*variable as usize]));
                self.values[*variable as usize] = skolem;
                self.distribute(body)
            }
            Shape::Joined(and, operands) => {
                self.budget.check()?;
                let mut clauses = if *and { Vec::new() } else { vec![Vec::new()] };
                for operand in operands {
                    match &self.distribute(operand)?[..] {
                        more if *and => clauses.extend_from_slice(more),
                        [only] => clauses.iter_mut().for_each(|clause| clause.extend(only)),
                        more => {
                            clauses = clauses
                                .iter()
                                .flat_map(|clause| more.iter().map(move |own| [&clause[..], own].concat()))
                                .collect()
                        }
                    }
                }
                Ok(clauses)
            }
        })
    }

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
        let [_, main] = self.signed(formula, positive, [false, true]);
        let mut clauses = Vec::new();
        for part in [Normal::joined(false, main.into_iter().chain(extra))]
            .into_iter()
            .chain(std::mem::take(&mut self.definitions))
        {
            self.fresh.clear();
            part.free().iter().for_each(|variable| self.bind(variable));
            for mut clause in self.distribute(&part)? {
                let mut seen = HashSet::default();
                clause.retain(|&literal| seen.insert(literal));
                if statement.typed {
                    self.guard(&mut clause);
                }
                if !clause.iter().any(|literal| seen.contains(&literal.negated())) {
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
    let (definitions, sorts, values, fresh, skolems, guarded) = Default::default();
    let mut clausifier = Clausifier { terms, budget, symbols: 0, definitions, sorts, values, fresh, skolems, guarded };
    let several = statements.iter().filter(|statement| statement.role == "conjecture").count() > 1;
    let (mut conjectures, mut skolems) = (Clause::new(), Vec::new());
    for statement in &mut *statements {
        budget.check()?;
        statement.clauses = if let Some((asked, question)) = statement.question() {
            let answer =
                clausifier.terms.apply(vocab::ANS, &asked.iter().copied().map(Term::variable).collect::<Vec<_>>());
            clausifier.clauses(statement, question, false, Some(answer).filter(|_| !asked.is_empty()))?
        } else {
            let name = (several && statement.role == "conjecture").then(|| clausifier.symbol("def", &[]));
            conjectures.extend(name.map(|atom| Signed { positive: false, atom }));
            clausifier.clauses(statement, &statement.formula, statement.role != "conjecture", name)?
        };
        skolems.push(std::mem::take(&mut clausifier.skolems));
    }
    if let Some(last) = statements.iter_mut().rfind(|statement| several && statement.role == "conjecture") {
        last.clauses.push(conjectures);
    }
    for (statement, skolems) in statements.iter_mut().zip(skolems) {
        statement
            .clauses
            .extend(statement.declaration.as_ref().and_then(|declaration| clausifier.sort_axioms(declaration)));
        for (term, sort) in skolems {
            if clausifier.guarded.contains(&sort) {
                let literal = clausifier.has_sort(term, sort);
                statement.clauses.push(renumbered(clausifier.terms, &[literal]));
            }
        }
    }
    Ok(())
}
