//! Taking facts and rules out, and looking at what is there.

use super::convert::mirror;
use super::prepared::Prepared;
use super::{Input, KnowledgeBase};
use crate::collections::{HashSet, IndexSet};
use crate::error::Error;
use crate::program::{Atom, Rule, Translated};
use crate::term::{Term, vocab};
use std::sync::Arc;

/// The facts that a listing shows.
const MAX_LISTED: usize = 20;

impl KnowledgeBase {
    /// A copy that changes on its own. It has no tie to this one's Oxigraph store.
    pub fn snapshot(&self) -> Self {
        Self {
            terms: Arc::clone(&self.terms),
            names: Arc::clone(&self.names),
            facts: self.facts.detached(),
            translated: self.translated.clone(),
            statements: self.statements.clone(),
            outputs: self.outputs.clone(),
            functions: self.functions.clone(),
            access: self.access.clone(),
            prepared: Prepared::default(),
        }
    }

    /// Takes out the triples, facts and rules that `input` states, and gives how many were there.
    ///
    /// A fact goes whichever language it was written in. A rule must be written as it was, and a blank node matches
    /// nothing.
    pub fn retract(&mut self, input: impl Into<Input>) -> Result<usize, Error> {
        let (mut quads, mut stated, budget) =
            (HashSet::default(), Translated::default(), crate::budget::Budget::new(&Default::default()));
        self.prepared = Prepared::default();
        input.into().each_file(|input, file| {
            let mut document =
                input.parse(&file, u32::MAX, &self.names.prefixes, Arc::make_mut(&mut self.terms), &budget)?;
            quads.extend(document.quads);
            stated.append(&mut document.translated);
            Ok::<(), Error>(())
        })?;
        let atoms: HashSet<&Atom> = stated.facts.iter().map(|fact| &fact.atom).collect();
        let mut nodes = HashSet::default();
        if let Some(read) = self.program().ok().filter(|_| !atoms.is_empty()) {
            let facts = read
                .written
                .operations
                .values()
                .flat_map(|own| own.facts.iter())
                .filter(|fact| !fact.origin.node.is_none());
            let digests: HashSet<u64> = atoms.iter().map(|atom| atom.digest(&self.terms)).collect();
            nodes.extend(
                facts.filter(|fact| digests.contains(&fact.atom.digest(&read.terms))).map(|fact| fact.origin.node),
            );
        }
        let is_of_fact =
            |quad: &&[Term; 4]| nodes.contains(&quad[0]) && self.terms.text(quad[1]).starts_with(vocab::VAL);
        let described: HashSet<_> = self.facts.quads().iter().filter(is_of_fact).copied().collect();
        let rules: HashSet<u64> = stated.rules.iter().map(|rule| rule.digest(&self.terms)).collect();
        let (mut kept, mut gone) = (Translated::default(), Translated::default());
        (gone.facts, kept.facts) = self.translated.facts.iter().cloned().partition(|fact| atoms.contains(&fact.atom));
        (gone.rules, kept.rules) =
            self.translated.rules.iter().cloned().partition(|rule| rules.contains(&rule.digest(&self.terms)));
        let mirrored = mirror(&self.terms, &self.names, &gone, &Vec::from_iter(quads.iter().copied()))?;
        let triples = self.facts.remove(&self.terms, &quads.union(&described).copied().collect(), mirrored)?;
        (self.translated, self.prepared) = (kept, Prepared::default());
        Ok(triples - described.len() + nodes.len() + gone.facts.len() + gone.rules.len())
    }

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
        let mut seen = HashSet::default();
        for rule in program
            .controls()
            .chain(program.rules())
            .chain(&program.clauses)
            .filter(|rule| rule.heads.iter().any(is_about) && seen.insert(Arc::as_ptr(rule)))
        {
            let heads: Vec<String> = rule
                .heads
                .iter()
                .map(|head| names.atom(terms, head, &|own| Rule::variable_name(rule, terms, own)))
                .collect();
            let goals: Vec<String> =
                rule.body.iter().filter(|own| !own.is_internal()).map(|own| names.literal(terms, rule, own)).collect();
            let (joint, neck) = (
                if rule.kind == crate::program::Kind::Plain { ", " } else { " or " },
                if goals.is_empty() { "" } else { " :- " },
            );
            text += &format!(
                "{}{neck}{}.  % {}\n",
                heads.join(joint),
                goals.join(", "),
                names.place(rule.origin).unwrap_or_default()
            );
        }
        Ok(text)
    }
}
