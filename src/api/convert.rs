//! The knowledge base in another syntax.

use super::KnowledgeBase;
use crate::budget::{Budget, Limits};
use crate::collections::{IndexMap, IndexSet};
use crate::error::{Diagnostic, Error, Result};
use crate::measure::{Measure, Spelling};
use crate::program::Translated;
use crate::store::{is_rdf, program_graph};
use crate::syntax::{Format, n3};
use crate::term::{Term, Terms, Triple, View, vocab};

impl KnowledgeBase {
    /// Writes the facts and rules as one document, which loads again with the same answers.
    ///
    /// In Turtle and TriG, rules are RdfProlog triples. What `format` cannot say is an error that names it.
    pub fn convert(&self, format: Format) -> Result<String, Error> {
        self.convert_with(format, &Limits::new())
    }

    /// As [`Self::convert`]. Terms that are too large to write within `limits` are an error.
    pub fn convert_with(&self, format: Format, limits: &Limits) -> Result<String, Error> {
        self.write(format, false, &Budget::new(limits))
    }

    /// As [`Self::convert`], with formulas as their clauses.
    pub fn clausify(&self, format: Format) -> Result<String, Error> {
        self.clausify_with(format, &Limits::new())
    }

    /// As [`Self::convert_with`], with formulas as their clauses.
    pub fn clausify_with(&self, format: Format, limits: &Limits) -> Result<String, Error> {
        self.write(format, true, &Budget::new(limits))
    }

    fn write(&self, format: Format, clausify: bool, budget: &Budget) -> Result<String> {
        if let Some(loaded) = self.in_memory(budget)? {
            return loaded.write(format, clausify, budget);
        }
        match format {
            Format::Turtle | Format::TriG | Format::N3 => {
                self.to_triples(format, Terms::over(&self.terms), Vec::new(), budget)
            }
            Format::Tptp | Format::JsonLdLogic => {
                budget.afford_writing(
                    Measure::new(&self.terms).bytes(self.facts.quads().as_flattened(), Spelling::Whole),
                )?;
                self.to_formulas(format, clausify)
            }
            Format::Prolog => self.to_prolog(budget),
            _ => {
                Err(Diagnostic::new("a program can be written as ttl, trig, n3, prolog, tptp or json-ld-logic").into())
            }
        }
    }

    /// `terms` has the loaded terms and those of `more`, which go only into N3.
    pub(super) fn to_triples(
        &self,
        format: Format,
        mut terms: Terms,
        more: Vec<Triple>,
        budget: &Budget,
    ) -> Result<String> {
        let quads = &*self.facts.quads();
        let n3 = format == Format::N3;
        let mut rest = Translated::clone(&self.translated);
        let statements = rest.rules.extract_if(.., |rule| n3 && rule.statement(&terms).is_some());
        // The rules of a premise's alternatives share its statement.
        let statements: IndexSet<Triple> = statements.filter_map(|rule| rule.statement(&terms)).collect();
        let program = program_graph(&mut terms, &self.names, &rest, if n3 { &[] } else { quads })?;
        let mut graphs: IndexMap<Term, Vec<Triple>> = [(Term::NONE, Vec::new())].into_iter().collect();
        for &[subject, predicate, object, graph] in
            quads.iter().filter(|quad| n3 || is_rdf(&terms, quad)).chain(&program)
        {
            graphs
                .entry(if graph == vocab::PROGRAM { Term::NONE } else { graph })
                .or_default()
                .push([subject, predicate, object]);
        }
        if let Some((&name, _)) = graphs.get_index(1).filter(|_| format != Format::TriG) {
            let error = Diagnostic::new(format!("only TriG can say the named graph {}", self.names.node(&terms, name)));
            return Err(error.with_help("convert to trig").into());
        }
        let afford = |terms: &Terms, graphs: &IndexMap<Term, Vec<Triple>>| {
            let all: Vec<Term> = graphs.values().flatten().flatten().copied().collect();
            budget.afford_writing(Measure::new(terms).bytes(&all, if n3 { Spelling::Lists } else { Spelling::Whole }))
        };
        if n3 {
            graphs[0].extend(statements.into_iter().chain(more));
            // Absorbing walks the lists that there are, and makes new ones, which may share their cells.
            afford(&terms, &graphs)?;
            terms.absorb_lists(&mut graphs[0], |terms, term| matches!(terms.view(term), View::Blank(_)));
        }
        afford(&terms, &graphs)?;
        let mut prefixes = self.names.prefixes.clone();
        prefixes.declare("ox", vocab::OX);
        Ok(n3::write::Writer::new(&terms, &prefixes, n3).document(&Vec::from_iter(graphs)))
    }
}
