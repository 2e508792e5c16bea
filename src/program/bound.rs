//! Sets of a rule's variables.

use crate::term::{Term, Terms};
use smallvec::SmallVec;

/// Which variables have values at some point of a body, or any other set of them.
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
    /// The variables of `arguments`.
    pub fn of<'a>(terms: &Terms, arguments: impl IntoIterator<Item = &'a Term>) -> Self {
        let mut variables = Self::default();
        variables.add(terms, arguments);
        variables
    }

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

    /// Whether some variable of `arguments` is in the set.
    pub fn meets(&self, terms: &Terms, arguments: &[Term]) -> bool {
        let mut meets = false;
        arguments.iter().for_each(|&term| terms.each_variable(term, &mut |number| meets |= self.has(number)));
        meets
    }
}
