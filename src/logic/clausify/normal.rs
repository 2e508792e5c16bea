//! Formulas in negation normal form, with each quantifier as far inside as it can go.

use super::Bound;
use crate::budget::with_stack;
use crate::logic::Signed;
use crate::term::Terms;
use std::rc::Rc;

/// Shared, because an equivalence uses each operand twice.
#[derive(Clone)]
pub(super) struct Normal(Rc<Node>);

struct Node {
    shape: Shape,
    free: Bound,
    /// How many clauses distributing it would give.
    clause_count: u64,
}

pub(super) enum Shape {
    Literal(Signed),
    /// A conjunction, or else a disjunction. Without operands, these are truth and falsity.
    Joined {
        and: bool,
        operands: Vec<Normal>,
    },
    Quantified {
        universal: bool,
        variable: u32,
        body: Normal,
    },
}

impl Normal {
    pub fn shape(&self) -> &Shape {
        &self.0.shape
    }

    pub fn free(&self) -> &Bound {
        &self.0.free
    }

    pub fn clause_count(&self) -> u64 {
        self.0.clause_count
    }

    pub fn literal(terms: &Terms, literal: Signed) -> Self {
        let mut free = Bound::default();
        free.add(terms, [&literal.atom]);
        Self(Rc::new(Node { shape: Shape::Literal(literal), free, clause_count: 1 }))
    }

    pub fn joined(and: bool, operands: impl IntoIterator<Item = Self>) -> Self {
        let mut flat = Vec::new();
        for operand in operands {
            match operand.shape() {
                Shape::Joined { and: inner_and, operands: inner } if *inner_and == and => {
                    flat.extend(inner.iter().cloned())
                }
                // Falsity settles a conjunction, and truth a disjunction.
                Shape::Joined { operands: inner, .. } if inner.is_empty() => return operand,
                _ => flat.push(operand),
            }
        }
        if flat.len() == 1 {
            return flat.remove(0);
        }
        let counts = flat.iter().map(Self::clause_count);
        let clause_count = if and { counts.fold(0, u64::saturating_add) } else { counts.fold(1, u64::saturating_mul) };
        let free = flat.iter().flat_map(|operand| operand.free().iter()).collect();
        Self(Rc::new(Node { shape: Shape::Joined { and, operands: flat }, free, clause_count }))
    }

    /// Miniscoping: gives the quantifier the least scope, so that Skolem terms get the fewest arguments.
    pub fn quantified(self, universal: bool, variable: u32) -> Self {
        let mentions = |formula: &Self| formula.free().has(variable);
        let quantify = |operand: &Self| with_stack(|| operand.clone().quantified(universal, variable));
        if !mentions(&self) {
            return self;
        }
        if let &Shape::Joined { and, ref operands } = self.shape() {
            // "For all" distributes over a conjunction, and "there is" over a disjunction.
            if and == universal {
                return Self::joined(and, operands.iter().map(quantify));
            }
            // Otherwise it can only leave out the operands that lack the variable.
            let (inside, mut outside): (Vec<_>, Vec<_>) = operands.iter().cloned().partition(mentions);
            if !outside.is_empty()
                && let Some(place) = operands.iter().position(mentions)
            {
                outside.insert(place, quantify(&Self::joined(and, inside)));
                return Self::joined(and, outside);
            }
        }
        let free = self.free().iter().filter(|&other| other != variable).collect();
        let clause_count = self.clause_count();
        Self(Rc::new(Node { shape: Shape::Quantified { universal, variable, body: self }, free, clause_count }))
    }
}
