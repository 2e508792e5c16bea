//! Copying a knowledge base, and taking facts and rules out.

use super::{Input, KnowledgeBase};
use crate::budget::{Budget, Limits};
use crate::collections::{HashMap, HashSet};
use crate::engine::Prepared;
use crate::error::Error;
use crate::logic::rules::{Stored, prune};
use crate::program::{Atom, Translated};
use crate::store::{Quad, mirror, program_graph};
use crate::term::{Term, Terms, View, vocab};
use std::sync::Arc;

/// Takes out of `unwanted` the cells of each list that a quad which stays still leads to. N3 gives equal lists the same
/// cells.
fn spare_shared_lists(unwanted: &mut HashSet<Quad>, stored: &[Quad], terms: &Terms) {
    let mut cells: HashMap<Term, Vec<Quad>> = HashMap::default();
    for &quad @ [subject, predicate, ..] in unwanted.iter() {
        if matches!(predicate, vocab::FIRST | vocab::REST) && matches!(terms.view(subject), View::Blank(_)) {
            cells.entry(subject).or_default().push(quad);
        }
    }
    let staying = stored.iter().filter(|quad| !cells.is_empty() && !unwanted.contains(*quad));
    let mut reached: Vec<Term> = staying.flatten().copied().filter(|term| cells.contains_key(term)).collect();
    while let Some(cell) = reached.pop() {
        for quad in cells.remove(&cell).into_iter().flatten() {
            unwanted.remove(&quad);
            reached.push(quad[2]);
        }
    }
}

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
        let mut quads = HashSet::default();
        let mut stated = Translated::default();
        let budget = Budget::new(&Limits::default());
        // What is prepared shares the terms, so `make_mut` would have to copy them.
        self.prepared = Prepared::default();
        input.into().each_file(|input, file| {
            let mut document =
                input.parse(&file, u32::MAX, &self.names.prefixes, Arc::make_mut(&mut self.terms), &budget)?;
            quads.extend(document.quads);
            stated.append(&mut document.translated);
            Ok::<(), Error>(())
        })?;

        spare_shared_lists(&mut quads, self.facts.quads(), &self.terms);

        // A fact that was written in RdfProlog is there as the triples about its node.
        let atoms: HashSet<&Atom> = stated.facts.iter().map(|fact| &fact.atom).collect();
        let fact_nodes = self.nodes_of_facts(&atoms);
        let describes_fact = |&[subject, predicate, ..]: &Quad| {
            fact_nodes.contains(&subject) && self.terms.text(predicate).starts_with(vocab::VAL)
        };
        let fact_quads: HashSet<Quad> = self.facts.quads().iter().copied().filter(describes_fact).collect();

        // The facts and rules of other languages are there as they were translated.
        let rule_digests: HashSet<u64> = stated.rules.iter().map(|rule| rule.digest(&self.terms)).collect();
        let mut kept = Translated::default();
        let mut gone = Translated::default();
        (gone.facts, kept.facts) = self.translated.facts.iter().cloned().partition(|fact| atoms.contains(&fact.atom));
        (gone.rules, kept.rules) =
            self.translated.rules.iter().cloned().partition(|rule| rule_digests.contains(&rule.digest(&self.terms)));

        let mirrored = mirror(&self.terms, &self.names, &gone, &Vec::from_iter(quads.iter().copied()))?;
        let unwanted = quads.union(&fact_quads).copied().collect();
        let removed_quads = self.facts.remove(&self.terms, &unwanted, mirrored)?;
        self.prepared = Prepared::default();
        // The formulas are kept as written, for `convert`, which would otherwise bring back what is gone.
        prune(Arc::make_mut(&mut self.terms), &mut self.statements, |terms, stored| match stored {
            Stored::Quad(quad) => quads.contains(quad),
            Stored::Fact(fact) => atoms.contains(&fact.atom),
            Stored::Rule(rule) => rule_digests.contains(&rule.digest(terms)),
        });
        let stored_rules = self.retract_stored_rules(stated)?;
        self.translated = kept;
        self.prepared = Prepared::default();

        // A fact counts once, however many triples describe it.
        let triples = removed_quads - fact_quads.len();
        Ok(triples + fact_nodes.len() + gone.facts.len() + gone.rules.len() + stored_rules)
    }

    /// The nodes of the RdfProlog facts that say one of `atoms`. A program that cannot be read has none.
    fn nodes_of_facts(&self, atoms: &HashSet<&Atom>) -> HashSet<Term> {
        let read = match self.program() {
            Ok(read) if !atoms.is_empty() => read,
            _ => return HashSet::default(),
        };
        // Reading the program makes terms of its own, so atoms are compared by content.
        let digests: HashSet<u64> = atoms.iter().map(|atom| atom.digest(&self.terms)).collect();
        let facts = read.written.operations.values().flat_map(|operation| operation.facts.iter());
        facts
            .filter(|fact| !fact.origin.node.is_none() && digests.contains(&fact.atom.digest(&read.terms)))
            .map(|fact| fact.origin.node)
            .collect()
    }

    /// A rule that came from a store is there as its triples. Takes out those of `stated`, and counts the rules.
    fn retract_stored_rules(&mut self, stated: Translated) -> Result<usize, Error> {
        let rules = Translated { facts: Vec::new(), ..stated };
        let written = program_graph(Arc::make_mut(&mut self.terms), &self.names, &rules, &[]).unwrap_or_default();
        let count = written.iter().filter(|quad| quad[1] == vocab::TYPE && self.facts.quads().contains(quad)).count();
        if count > 0 {
            self.facts.remove(&self.terms, &written.into_iter().collect(), Vec::new())?;
        }
        Ok(count)
    }
}
