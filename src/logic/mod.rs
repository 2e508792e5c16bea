//! First-order formulas and clauses. An atom is a term here: its predicate is the functor.

pub(crate) mod clausify;
pub(crate) mod modal;
pub(crate) mod rules;
pub(crate) mod simplify;
pub(crate) mod symbol;
pub(crate) mod theory;

use crate::program::{Kind, Origin};
use crate::term::{Term, Terms, vocab};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Connective {
    And,
    Or,
    Iff,
    Implies,
    If,
    Xor,
    Nor,
    Nand,
}

/// How both languages write each connective. None comes after one that starts it.
pub(crate) const CONNECTIVES: [(&str, Connective); 8] = [
    ("&", Connective::And),
    ("|", Connective::Or),
    ("<=>", Connective::Iff),
    ("=>", Connective::Implies),
    ("<=", Connective::If),
    ("<~>", Connective::Xor),
    ("~|", Connective::Nor),
    ("~&", Connective::Nand),
];

impl Connective {
    pub fn sign(self) -> &'static str {
        // The table is in the order of the enum.
        let (sign, _) = CONNECTIVES[self as usize];
        sign
    }

    pub fn is_associative(self) -> bool {
        matches!(self, Self::And | Self::Or)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Formula {
    Truth(bool),
    Atom(Term),
    Not(Box<Formula>),
    /// Two operands, or more if the connective is associative.
    Joined(Connective, Vec<Formula>),
    /// Each binder has variables of its own.
    Quantified {
        universal: bool,
        variables: Vec<u32>,
        body: Box<Formula>,
    },
}

impl Formula {
    pub fn signed(self, positive: bool) -> Self {
        if positive { self } else { Self::Not(Box::new(self)) }
    }

    pub fn joined(connective: Connective, mut operands: Vec<Self>) -> Self {
        match operands.len() {
            0 => Self::Truth(connective == Connective::And),
            1 => operands.remove(0),
            _ => Self::Joined(connective, operands),
        }
    }

    pub fn quantified(self, universal: bool, variables: Vec<u32>) -> Self {
        if variables.is_empty() { self } else { Self::Quantified { universal, variables, body: Box::new(self) } }
    }

    pub fn from_clause(clause: &[Signed]) -> Self {
        let literals = clause.iter().map(|literal| Self::Atom(literal.atom).signed(literal.positive));
        Self::joined(Connective::Or, literals.collect())
    }

    pub fn atoms(&self) -> Vec<Term> {
        let mut atoms = Vec::new();
        let mut pending = vec![self];
        while let Some(formula) = pending.pop() {
            match formula {
                Self::Truth(_) => {}
                Self::Atom(atom) => atoms.push(*atom),
                Self::Not(body) | Self::Quantified { body, .. } => pending.push(body),
                Self::Joined(_, operands) => pending.extend(operands.iter().rev()),
            }
        }
        atoms
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub name: String,
    pub sort: Term,
}

/// A symbol's type. A sort is declared with the result `$tType`.
#[derive(Clone, PartialEq, Eq, Debug)]
pub(crate) struct Declaration {
    pub symbol: Term,
    pub arguments: Vec<Term>,
    pub result: Term,
}

/// One annotated formula of a problem.
#[derive(Clone, Debug)]
pub(crate) struct Statement {
    pub name: String,
    /// As TPTP names it. The outermost quantifier of a `question` holds the variables that it asks for.
    pub role: String,
    /// Without free variables.
    pub formula: Formula,
    pub variables: Vec<Variable>,
    pub declaration: Option<Declaration>,
    /// Whether its language has sorts.
    pub typed: bool,
    pub origin: Origin,
    pub clauses: Vec<Clause>,
}

impl Statement {
    pub fn new(name: String, role: &str, formula: Formula, variables: Vec<Variable>, origin: Origin) -> Self {
        Self {
            name,
            role: role.to_owned(),
            formula,
            variables,
            declaration: None,
            typed: false,
            origin,
            clauses: Vec::new(),
        }
    }

    pub fn kind(&self) -> Kind {
        match &*self.role {
            "conjecture" | "question" => Kind::Conjecture,
            "negated_conjecture" => Kind::NegatedConjecture,
            _ => Kind::Axiom,
        }
    }

    /// The variables that a question asks for, and what it asks.
    pub fn question(&self) -> Option<(&[u32], &Formula)> {
        match &self.formula {
            _ if self.role != "question" => None,
            Formula::Quantified { universal: false, variables, body } => Some((variables, body)),
            formula => Some((&[], formula)),
        }
    }
}

/// A literal of a clause.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub(crate) struct Signed {
    pub positive: bool,
    pub atom: Term,
}

impl Signed {
    pub fn negated(self) -> Self {
        Self { positive: !self.positive, ..self }
    }

    pub fn predicate(self, terms: &Terms) -> Term {
        head_symbol(terms, self.atom)
    }

    pub fn is_answer(self, terms: &Terms) -> bool {
        self.positive && self.predicate(terms) == vocab::ANS
    }
}

/// The functor of a compound term, or else the term itself.
#[inline]
fn head_symbol(terms: &Terms, term: Term) -> Term {
    let (symbol, _) = terms.parts(term);
    symbol
}

/// A disjunction, for all values of its variables.
pub(crate) type Clause = Vec<Signed>;

pub(crate) fn variable_count(terms: &Terms, clause: &[Signed]) -> usize {
    clause.iter().map(|literal| terms.variable_count(literal.atom)).max().unwrap_or(0) as usize
}

/// The clause with its variables numbered in order of appearance.
pub(crate) fn renumbered(terms: &mut Terms, clause: &[Signed]) -> Clause {
    let mut values = vec![Term::NONE; variable_count(terms, clause)];
    let mut next = 0;
    for literal in clause {
        terms.each_variable(literal.atom, &mut |number| {
            if values[number as usize].is_none() {
                values[number as usize] = Term::variable(next);
                next += 1;
            }
        });
    }
    clause.iter().map(|literal| Signed { atom: terms.instance(literal.atom, &values), ..*literal }).collect()
}
