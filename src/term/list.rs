//! RDF lists as terms: `rdf:nil`, or a cell `rdf:List(first, rest)`.

use super::{Term, Terms, vocab};

impl Terms {
    pub fn list(&mut self, members: &[Term]) -> Term {
        members.iter().rev().fold(vocab::RDF_NIL, |rest, &first| self.compound(vocab::LIST, &[first, rest]))
    }

    /// The members of a list that ends in `rdf:nil`.
    pub fn members(&self, mut list: Term) -> Option<Vec<Term>> {
        let mut members = Vec::new();
        while let Some(&[first, rest]) = self.arguments_of(list, vocab::LIST) {
            members.push(first);
            list = rest;
        }
        (list == vocab::RDF_NIL).then_some(members)
    }
}
