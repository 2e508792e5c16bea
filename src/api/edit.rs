//! Copying a knowledge base, and taking facts and rules out.

use super::{Input, KnowledgeBase};
use crate::collections::HashSet;
use crate::engine::Prepared;
use crate::error::Error;
use crate::logic::rules::{Stored, prune};
use crate::program::{Atom, Translated};
use crate::store::{mirror, program_graph};
use crate::term::{Term, vocab};
use std::sync::Arc;

impl KnowledgeBase {
    /// A copy that changes on its own. It shares an [attached](Self::attach) store, and no other.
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
        self.prepared = Prepared::default();
        // The formulas are kept as written, for `convert`, which would otherwise bring back what is gone.
        prune(Arc::make_mut(&mut self.terms), &mut self.statements, |terms, stored| match stored {
            Stored::Quad(quad) => quads.contains(quad),
            Stored::Fact(fact) => atoms.contains(&fact.atom),
            Stored::Rule(rule) => rules.contains(&rule.digest(terms)),
        });
        // A rule that came from a store is there as its triples.
        let written = program_graph(
            Arc::make_mut(&mut self.terms),
            &self.names,
            &Translated { facts: Vec::new(), ..stated },
            &[],
        )
        .unwrap_or_default();
        let stored = written.iter().filter(|quad| quad[1] == vocab::TYPE && self.facts.quads().contains(quad)).count();
        if stored > 0 {
            self.facts.remove(&self.terms, &written.into_iter().collect(), Vec::new())?;
        }
        (self.translated, self.prepared) = (kept, Prepared::default());
        Ok(triples - described.len() + nodes.len() + gone.facts.len() + gone.rules.len() + stored)
    }
}
