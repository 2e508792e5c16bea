//! What a knowledge base holds, as text for people.

use super::KnowledgeBase;
use crate::collections::{HashSet, IndexSet};
use crate::error::Error;
use crate::program::{Atom, Kind, Rule};
use crate::term::{Term, vocab};
use std::sync::Arc;

/// The facts that a listing shows.
const MAX_LISTED: usize = 20;

impl KnowledgeBase {
    /// The names of the operations, predicates and classes, as a goal or a query would write them.
    pub fn vocabulary(&self) -> Result<Vec<String>, Error> {
        let read = self.program()?;
        let heads: Vec<&Atom> =
            read.written.rules().chain(&read.written.clauses).flat_map(|rule| &rule.heads).collect();
        let triples = heads
            .iter()
            .filter_map(|head| head.as_triple().copied())
            .chain(self.facts.quads().iter().map(|&[s, p, o, _]| [s, p, o]));
        let named = triples.map(|[_, predicate, object]| if predicate == vocab::RDF_TYPE { object } else { predicate });
        let all: IndexSet<Term> = read
            .written
            .operations
            .keys()
            .copied()
            .chain(heads.iter().map(|head| head.operation))
            .chain(named)
            .collect();
        let is_own = |term: &Term| {
            read.terms.as_iri(*term).is_some_and(|iri| !iri.starts_with(vocab::OX) && !iri.starts_with(vocab::SLOT))
                && *term > vocab::FUNCTION
        };
        Ok(all.into_iter().filter(is_own).map(|term| self.names.prefixes.show(&read.terms, term)).collect())
    }

    /// The facts and rules of the operation, predicate or class `name`, as text for people.
    pub fn listing(&self, name: &str) -> Result<String, Error> {
        let read = self.program()?;
        let (terms, names, program) = (&*read.terms, &*self.names, &*read.written);
        let is_about = |atom: &Atom| {
            names
                .operation(terms, atom)
                .strip_prefix("VAL:")
                .map_or_else(|| names.operation(terms, atom) == name, |own| own == name.trim_start_matches("VAL:"))
        };
        let triples = self.facts.quads().iter().map(|&[s, p, o, _]| Atom::triple([s, p, o]));
        let facts =
            program.operations.values().flat_map(|own| own.facts.iter()).map(|fact| fact.atom.clone()).chain(triples);
        let mut facts =
            facts.filter(is_about).map(|fact| format!("{}.\n", names.atom(terms, &fact, &|_| String::new())));
        let mut text: String = facts.by_ref().take(MAX_LISTED).collect();
        text.extend(Some(facts.count()).filter(|&more| more > 0).map(|more| format!("% {more} more facts\n")));
        text.extend(self.rules_about(|rule| rule.heads.iter().any(is_about))?.map(|rule| rule + "\n"));
        Ok(text)
    }

    /// Each control, rule and clause on one line, with its place.
    pub fn rules(&self) -> Result<impl Iterator<Item = String>, Error> {
        self.rules_about(|_| true)
    }

    fn rules_about(&self, wanted: impl Fn(&Rule) -> bool) -> Result<impl Iterator<Item = String>, Error> {
        let (read, mut seen) = (self.program()?, HashSet::default());
        let (terms, names, program) = (&*read.terms, &*self.names, &*read.written);
        let rules = program.controls().chain(program.rules()).chain(&program.clauses);
        Ok(rules.filter(move |rule| wanted(rule) && seen.insert(Arc::as_ptr(rule))).map(|rule| {
            let heads: Vec<String> =
                rule.heads.iter().map(|head| names.atom(terms, head, &|own| rule.variable_name(terms, own))).collect();
            let goals: Vec<String> = rule
                .body
                .iter()
                .filter(|own| !own.is_internal(terms))
                .map(|own| names.literal(terms, rule, own))
                .collect();
            let (joint, neck) =
                (if rule.kind == Kind::Plain { ", " } else { " or " }, if goals.is_empty() { "" } else { " :- " });
            format!(
                "{}{neck}{}.  % {}",
                heads.join(joint),
                goals.join(", "),
                names.place(rule.origin).unwrap_or_default()
            )
        }))
    }
}
