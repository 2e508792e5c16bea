//! RDF 1.2's triple terms. Each is the compound term `ox:triple(subject, predicate, object)`.

use super::{Term, Terms, Triple, vocab};
use oxigraph::model as ox;

/// How deep triple terms may stand inside each other. Oxigraph recurses on them.
pub(crate) const MAX_TRIPLE_NESTING: usize = 100;

impl Terms {
    /// The parts of a triple term.
    pub fn as_triple(&self, term: Term) -> Option<Triple> {
        self.arguments_of(term, vocab::TRIPLE)?.try_into().ok()
    }

    /// Whether RDF allows the term as a subject.
    pub fn is_node(&self, term: Term) -> bool {
        !self.is_literal(term) && self.as_triple(term).is_none()
    }

    /// Whether RDF allows a triple with these parts.
    pub fn is_rdf_triple(&self, [subject, predicate, object]: Triple) -> bool {
        !subject.is_none()
            && !predicate.is_none()
            && !object.is_none()
            && self.is_node(subject)
            && self.is_iri(predicate)
    }

    /// The triple term with these parts, if RDF allows it.
    pub fn triple_term(&mut self, parts: Triple) -> Option<Term> {
        self.is_rdf_triple(parts).then(|| self.compound(vocab::TRIPLE, &parts))
    }

    /// A triple term as Oxigraph's, with `export` for its parts. `None` for any other term, and for one that Oxigraph
    /// cannot hold.
    pub(super) fn export_triple(&self, term: Term, export: fn(&Self, Term) -> ox::Term) -> Option<ox::Term> {
        let parts = self.as_triple(term).filter(|&parts| self.is_rdf_triple(parts))?;
        let mut nested = std::iter::successors(Some(parts), |&[_, _, object]| self.as_triple(object));
        if nested.nth(MAX_TRIPLE_NESTING).is_some() {
            return None;
        }
        let [subject, predicate, object] = parts.map(|part| export(self, part));
        Some(ox::Triple::from_terms(subject, predicate, object).ok()?.into())
    }
}
