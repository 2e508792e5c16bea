//! The few external triples that must be at hand before the first goal.

use super::{Assembly, Entailment, is_about_triples, library};
use crate::budget::Budget;
use crate::collections::HashSet;
use crate::error::{Error, Result};
use crate::program::Kind;
use crate::term::{Term, vocab};

const ANY: Term = Term::NONE;
/// The search for `rdf:_n` ends at a block of this many that the data does not use.
const MEMBERSHIP_GAP: usize = 200;

impl Assembly<'_> {
    pub(super) fn read_external(&mut self, needs_prover: bool, budget: &Budget) -> Result<()> {
        let (Some(external), terms) = (&self.external, &mut self.terms) else { return Ok(()) };
        // The prover indexes its unit clauses itself.
        if needs_prover || self.program.clauses.iter().any(|clause| clause.kind != Kind::Axiom) {
            self.more_quads.append(&mut external.read_everywhere(terms, &[[ANY; 3]], budget)?);
            self.external = None;
            return Ok(());
        }
        self.more_quads.append(&mut external.read_everywhere(
            terms,
            &[[ANY, vocab::RDF_TYPE, vocab::TRUTH]],
            budget,
        )?);
        // A list is one term to a rule, so whatever mentions its cells must be loaded.
        let rules = || self.program.rules().chain(self.program.controls()).filter(|rule| is_about_triples(rule));
        match rules().next().map(|_| external.read_lists(terms, self.quads, budget)) {
            Some(Err(Error::Endpoint(cause)))
                if cause.is_unsupported() && !rules().any(|rule| library::makes_lists(terms, rule)) =>
            {
                // Then no blank node can be read, so a question that meets a list fails by itself.
            }
            Some(quads) => self.more_quads.append(&mut quads?),
            None => {}
        }
        // One triple is enough to show that the data has `rdf:_1`, `rdf:_2`…
        for start in (1..).step_by(MEMBERSHIP_GAP).take_while(|_| self.entailment == Some(Entailment::Rdfs)) {
            let pattern = |number| [ANY, terms.iri(&format!("{}_{number}", vocab::RDF)), ANY];
            let patterns: Vec<_> = (start..start + MEMBERSHIP_GAP).map(pattern).collect();
            let (found, mut seen) = (external.read_everywhere(terms, &patterns, budget)?, HashSet::default());
            if found.is_empty() {
                break;
            }
            self.more_quads.extend(found.into_iter().filter(|quad| seen.insert(quad[1])));
        }
        Ok(())
    }
}
