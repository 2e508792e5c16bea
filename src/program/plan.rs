//! Orders the body of a declarative rule for one binding pattern.
//!
//! The planner is greedy: it takes the cheapest literal that can run with the variables bound so far. Binding more
//! never stops a literal from running, so it finds an order whenever there is one.

use super::Literal;
use crate::term::{Term, Terms};
use smallvec::SmallVec;

/// How soon a literal should run. Tiers compare first, then the rows expected.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub(crate) enum Cost {
    /// Reads stored facts or computes, and gives at most about one row.
    Immediate(u64),
    /// Follows a variable that is already bound.
    Connected(u64),
    /// Is the call being planned: its table is shared instead of a new one per binding being made.
    SameCall,
    /// Starts from nothing.
    Unconnected(u64),
    /// Is an ordered operation, which may only end when its inputs are bound.
    Ordered,
    /// Would reach a rule that lacks an input.
    Unready,
    /// Must see only the solutions of all the rest.
    Last,
}

/// Which variables have values at some point of a body.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Bound(SmallVec<[u64; 2]>);

impl FromIterator<u32> for Bound {
    fn from_iter<I: IntoIterator<Item = u32>>(variables: I) -> Self {
        let mut bound = Self::default();
        variables.into_iter().for_each(|variable| bound.insert(variable));
        bound
    }
}

impl Bound {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has(&self, variable: u32) -> bool {
        self.0.get(variable as usize / 64).is_some_and(|word| word >> (variable % 64) & 1 == 1)
    }

    pub fn iter(&self) -> impl Iterator<Item = u32> {
        (0..64 * self.0.len() as u32).filter(|&variable| self.has(variable))
    }

    pub fn insert(&mut self, variable: u32) {
        let word = variable as usize / 64;
        self.0.resize(self.0.len().max(word + 1), 0);
        self.0[word] |= 1 << (variable % 64);
    }

    /// Adds the variables of `arguments`.
    pub fn add<'a>(&mut self, terms: &Terms, arguments: impl IntoIterator<Item = &'a Term>) {
        arguments.into_iter().for_each(|&argument| terms.each_variable(argument, &mut |number| self.insert(number)));
    }

    /// The first variable of `term` without a value.
    pub fn missing(&self, terms: &Terms, term: Term) -> Option<u32> {
        let mut missing = None;
        terms.each_variable(term, &mut |number| missing = missing.or(Some(number).filter(|&number| !self.has(number))));
        missing
    }

    pub fn covers(&self, terms: &Terms, term: Term) -> bool {
        self.missing(terms, term).is_none()
    }
}

/// A literal that no order lets run, and a variable that it waits for.
pub(crate) struct Stuck<'a> {
    pub literal: &'a Literal,
    pub variable: u32,
}

/// The literals in the order to run them. `cost` gives for each its cost, or a variable that it must wait for.
pub(crate) fn order<'a>(
    terms: &Terms,
    body: &'a [Literal],
    bound: &mut Bound,
    mut cost: impl FnMut(&Literal, &Bound) -> Result<Cost, u32>,
) -> Result<Vec<&'a Literal>, Stuck<'a>> {
    let mut waiting: Vec<&Literal> = body.iter().collect();
    let mut ordered = Vec::with_capacity(body.len());
    while !waiting.is_empty() {
        let costs = waiting.iter().enumerate().map(|(position, literal)| (cost(literal, bound), position));
        match costs.min().expect("some literal is waiting") {
            (Ok(_), position) => {
                let literal = waiting.remove(position);
                bound.add(terms, literal.outputs());
                ordered.push(literal);
            }
            (Err(variable), position) => return Err(Stuck { literal: waiting[position], variable }),
        }
    }
    Ok(ordered)
}
