//! The few external triples that must be at hand before the first goal.

use super::{Assembly, Entailment, is_about_triples, library};
use crate::budget::Budget;
use crate::collections::IndexSet;
use crate::error::Result;
use crate::program::Kind;
use crate::term::{Term, View, vocab};

const ANY: Term = Term::NONE;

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
        if self
            .program
            .rules()
            .chain(self.program.controls())
            .any(|rule| is_about_triples(rule) && library::makes_lists(terms, rule))
        {
            let firsts = external.read_everywhere(terms, &[[ANY, vocab::FIRST, ANY]], budget)?;
            let cells: IndexSet<Term> =
                firsts.iter().map(|quad| quad[0]).filter(|&own| matches!(terms.view(own), View::Blank(_))).collect();
            for pattern in [|cell| [cell, ANY, ANY], |cell| [ANY, ANY, cell]] {
                self.more_quads.append(&mut external.read_everywhere(
                    terms,
                    &cells.iter().copied().map(pattern).collect::<Vec<_>>(),
                    budget,
                )?);
            }
        }
        // One triple is enough to show that the data has `rdf:_1`, `rdf:_2`…
        for number in (1..).take_while(|_| self.entailment == Some(Entailment::Rdfs)) {
            let property = terms.iri(&format!("{}_{number}", vocab::RDF));
            let Some(&quad) = external.read_everywhere(terms, &[[ANY, property, ANY]], budget)?.first() else { break };
            self.more_quads.push(quad);
        }
        Ok(())
    }
}
