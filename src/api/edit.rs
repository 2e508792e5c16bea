//! Copying a knowledge base, and taking facts and rules out.

use super::change::Edit;
use super::{Input, KnowledgeBase};
use crate::budget::{Budget, Limits};
use crate::collections::{HashMap, HashSet};

use crate::error::Error;
use crate::logic::rules::{Stored, prune};
use crate::program::{Atom, Rule, Translated};
use crate::store::{Facts, Home, Quad, program_graph};
use crate::term::{Term, Terms, View, vocab};
use std::sync::Arc;

/// Takes out of `unwanted` the cells of each list that a quad which stays still leads to. N3 gives equal lists the same
/// cells.
fn spare_shared_lists(unwanted: &mut HashSet<Quad>, stored: &Facts, terms: &Terms) {
    let mut cells: HashMap<Term, Vec<Quad>> = HashMap::default();
    for &quad @ [subject, predicate, ..] in unwanted.iter() {
        if matches!(predicate, vocab::FIRST | vocab::REST) && matches!(terms.view(subject), View::Blank(_)) {
            cells.entry(subject).or_default().push(quad);
        }
    }
    if cells.is_empty() {
        return;
    }
    let staying = stored.iter().map(|(quad, _)| quad).filter(|quad| !unwanted.contains(quad));
    let mut reached: Vec<Term> = staying.flatten().filter(|term| cells.contains_key(term)).collect();
    while let Some(cell) = reached.pop() {
        for quad in cells.remove(&cell).into_iter().flatten() {
            unwanted.remove(&quad);
            reached.push(quad[2]);
        }
    }
}

impl KnowledgeBase {
    /// A copy that changes on its own. It shares an [attached](Self::attach) store, and no other.
    ///
    /// This takes constant time. The two share their facts, indexes and tables for as far as they stay the same.
    pub fn snapshot(&self) -> Self {
        let mut snapshot = self.copy();
        // Both may now give the next id to a term of their own.
        snapshot.ledger.numbering = Arc::default();
        snapshot
    }

    /// A copy that goes on with the same numbering of terms. Only one of the two may change.
    pub(super) fn copy(&self) -> Self {
        Self {
            terms: Arc::clone(&self.terms),
            names: Arc::clone(&self.names),
            facts: self.facts.clone(),
            translated: Arc::clone(&self.translated),
            statements: Arc::clone(&self.statements),
            outputs: Arc::clone(&self.outputs),
            world: Arc::clone(&self.world),
            ledger: self.ledger.clone(),
            home: Home::default(),
            prepared: Arc::clone(&self.prepared),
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
        self.open_terms();
        input.into().each_file(|input, file| {
            let mut document = input.parse(
                &file,
                u32::MAX,
                &self.names.prefixes,
                &self.world.access,
                Arc::make_mut(&mut self.terms),
                &budget,
            )?;
            quads.extend(document.quads);
            stated.append(&mut document.translated);
            Ok::<(), Error>(())
        })?;

        spare_shared_lists(&mut quads, &self.facts, &self.terms);

        // A fact that was written in RdfProlog is there as the triples about its node.
        let prolog_facts = stated.rules.iter().filter_map(|rule| rule.as_prolog_fact());
        let atoms: HashSet<&Atom> = stated.facts.iter().map(|fact| &fact.atom).chain(prolog_facts).collect();
        let fact_nodes = self.nodes_of_facts(&atoms);
        let describes_fact = |&[subject, predicate, ..]: &Quad| {
            fact_nodes.contains(&subject)
                && (predicate == vocab::REPEAT || self.terms.text(predicate).starts_with(vocab::VAL))
        };
        let mut parts = HashSet::default();
        if !fact_nodes.is_empty() {
            parts.extend(self.facts.iter().map(|(quad, _)| quad).filter(describes_fact));
            // One from Prolog is a control, whose head would pass for a fact if it stayed.
            let heads: HashSet<Term> =
                parts.iter().filter(|quad| quad[1] == vocab::LEFT_SIDE).map(|quad| quad[2]).collect();
            parts.extend(self.facts.iter().map(|(quad, _)| quad).filter(|quad| heads.contains(&quad[0])));
        }
        let stored_rules = self.find_stored_rules(&stated, &mut parts);

        // The facts and rules of other languages are there as they were translated.
        let as_clauses = stated.facts.iter().map(|fact| Rule::fact(fact.atom.clone(), fact.origin).digest(&self.terms));
        let rule_digests: HashSet<u64> =
            stated.rules.iter().map(|rule| rule.digest(&self.terms)).chain(as_clauses).collect();
        let mut kept = Translated::default();
        let mut gone = Translated::default();
        if !stated.is_empty() {
            (gone.facts, kept.facts) =
                self.translated.facts.iter().cloned().partition(|fact| atoms.contains(&fact.atom));
            (gone.rules, kept.rules) = self
                .translated
                .rules
                .iter()
                .cloned()
                .partition(|rule| rule_digests.contains(&rule.digest(&self.terms)));
        }
        let translated = gone.facts.len() + gone.rules.len();

        let removed = self.apply(Edit { deleted: quads.union(&parts).copied().collect(), gone, ..Edit::default() })?;
        if translated > 0 {
            self.translated = kept.into();
        }
        // The formulas are kept as written, for `convert`, which would otherwise bring back what is gone.
        if !self.statements.is_empty() {
            self.open_terms();
            let is_gone = |terms: &Terms, stored: &Stored| match stored {
                Stored::Quad(quad) => quads.contains(quad),
                Stored::Fact(fact) => atoms.contains(&fact.atom),
                Stored::Rule(rule) => rule_digests.contains(&rule.digest(terms)),
            };
            if prune(Arc::make_mut(&mut self.terms), Arc::make_mut(&mut self.statements), is_gone) {
                self.ledger.pinned = self.terms.len();
            }
        }
        self.collect_garbage()?;
        // A fact or a rule counts once, however many triples describe it.
        Ok(removed - parts.len() + fact_nodes.len() + stored_rules + translated)
    }

    /// The nodes of the RdfProlog facts that say one of `atoms`. A program that cannot be read has none.
    fn nodes_of_facts(&self, atoms: &HashSet<&Atom>) -> HashSet<Term> {
        let Some(Ok(read)) = (!atoms.is_empty()).then(|| self.program()) else { return HashSet::default() };
        // Reading the program makes terms of its own, so atoms are compared by content.
        let digests: HashSet<u64> = atoms.iter().map(|atom| atom.digest(&self.terms)).collect();
        let facts = read.written.operations.values().flat_map(|operation| operation.facts.iter());
        facts
            .filter(|fact| !fact.origin.node.is_none() && digests.contains(&fact.atom.digest(&read.terms)))
            .map(|fact| fact.origin.node)
            .collect()
    }

    /// A rule that came from a store is there as its triples. Adds those of `stated` to `parts`, and counts the rules.
    fn find_stored_rules(&mut self, stated: &Translated, parts: &mut HashSet<Quad>) -> usize {
        self.open_terms();
        let rules = stated.rules.iter().filter(|rule| rule.as_prolog_fact().is_none()).cloned().collect();
        let rules = Translated { rules, ..Translated::default() };
        let mut written = program_graph(Arc::make_mut(&mut self.terms), &self.names, &rules, &[]).unwrap_or_default();
        written.retain(|quad| self.facts.contains(quad));
        parts.extend(&written);
        // A Prolog clause was stored with its place among the others, which its text does not tell.
        let clauses: HashSet<Term> =
            written.iter().filter(|quad| quad[1..3] == [vocab::TYPE, vocab::PROLOG]).map(|quad| quad[0]).collect();
        if !clauses.is_empty() {
            parts.extend(self.facts.iter().map(|(quad, _)| quad).filter(|quad| clauses.contains(&quad[0])));
        }
        written.iter().filter(|quad| quad[1..3] == [vocab::TYPE, vocab::TRANSLATED]).count()
    }
}
