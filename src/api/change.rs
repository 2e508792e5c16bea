//! The one way in which a knowledge base changes. Its store, its quads and what is prepared for questions go together.

use super::KnowledgeBase;
use crate::budget::{Budget, Limits};
use crate::collections::{HashSet, pending_limit};
use crate::error::{Diagnostic, Error, Result};
use crate::program::Translated;
use crate::store::{Change, Quad, exported, from_oxigraph, to_oxigraph};
use crate::term::{Copier, Term, Terms, vocab};
use oxigraph::model::QuadRef;
use std::sync::Arc;

/// About what a quad takes in the store and the indexes, beside its text.
const QUAD_BYTES: usize = 256;
/// What has been deleted is freed once it comes to this, and to this share of what is there.
const MIN_GARBAGE: usize = 128 << 10;
const GARBAGE_SHARE: usize = 16;

/// What a change is asked to do. Deletions come first.
#[derive(Default)]
pub(super) struct Edit {
    pub deleted: HashSet<Quad>,
    /// Each input's quads, after its number.
    pub inserted: Vec<(u32, Vec<Quad>)>,
    /// The rules and facts of other languages that go. The caller takes them off the list itself.
    pub gone: Translated,
    /// Those that come.
    pub new: Translated,
}

/// What is known about the memory that deleted quads still hold.
#[derive(Clone, Default)]
pub(super) struct Ledger {
    /// Knowledge bases that have the same one give each term the same id.
    pub numbering: Arc<()>,
    /// How many of the first terms keep their ids for ever. Collecting garbage numbers terms anew, and rewrites only
    /// the quads. So whatever adds a rule or a formula pins all the terms that there are by then.
    pub pinned: usize,
    /// An estimate, in bytes.
    pub garbage: usize,
}

impl KnowledgeBase {
    /// Adds a quad, and tells whether it is new.
    ///
    /// A blank node is the one that has the same label in answers. Rules written as triples are not checked here.
    ///
    /// ```
    /// use oxhorn::oxigraph::model::{GraphNameRef, NamedNodeRef, QuadRef};
    /// use oxhorn::{Answers, Format, Input, KnowledgeBase};
    ///
    /// let mut kb = KnowledgeBase::new();
    /// kb.load(Input::text(Format::N3, "{ ?a <urn:meets> ?b } => { ?b <urn:meets> ?a } ."))?;
    /// let [ann, meets, bo] = ["urn:ann", "urn:meets", "urn:bo"].map(NamedNodeRef::new_unchecked);
    /// assert!(kb.insert(QuadRef::new(ann, meets, bo, GraphNameRef::DefaultGraph))?);
    /// assert!(matches!(kb.query("ASK { <urn:bo> <urn:meets> <urn:ann> }")?, Answers::Boolean(true)));
    /// # Ok::<(), oxhorn::Error>(())
    /// ```
    pub fn insert<'a>(&mut self, quad: impl Into<QuadRef<'a>>) -> Result<bool, Error> {
        let quad = self.import(quad.into())?;
        if self.facts.contains(&quad) || !self.found_outside(&HashSet::from_iter([quad]))?.is_empty() {
            return Ok(false);
        }
        let source = self.source("<inserted>");
        self.apply(Edit { inserted: vec![(source, vec![quad])], ..Edit::default() })?;
        Ok(true)
    }

    /// Takes out a stored quad, and tells whether it was there. What rules derive cannot be removed.
    pub fn remove<'a>(&mut self, quad: impl Into<QuadRef<'a>>) -> Result<bool, Error> {
        let quad = self.import(quad.into())?;
        let count = self.apply(Edit { deleted: HashSet::from_iter([quad]), ..Edit::default() })?;
        self.collect_garbage()?;
        Ok(count > 0)
    }

    fn import(&mut self, quad: QuadRef<'_>) -> Result<Quad> {
        self.open_terms();
        let quad = from_oxigraph(Arc::make_mut(&mut self.terms), quad);
        self.check_writable(&quad)?;
        Ok(quad)
    }

    pub(super) fn check_writable(&self, &[.., graph]: &Quad) -> Result<()> {
        if graph == vocab::STORE || (graph == vocab::PROGRAM && !self.translated.rules.is_empty()) {
            let message = "an update cannot change <urn:oxhorn:store>, nor <urn:oxhorn:program> while it shows the rules of files";
            return Err(Diagnostic::new(message).into());
        }
        Ok(())
    }

    /// The number of an input that is no file. A run of changes of one kind counts as one input.
    pub(super) fn source(&mut self, name: &str) -> u32 {
        let last = self.names.sources.next_number().checked_sub(1);
        let same = last.filter(|&last| self.names.sources.get(last) == Some(name));
        same.unwrap_or_else(|| Arc::make_mut(&mut self.names).sources.add(name))
    }

    /// Must come before terms are added, with no question in between.
    pub(super) fn open_terms(&mut self) {
        self.prepared = Arc::new(self.prepared.detached(&mut self.terms));
        Terms::reopen(&mut self.terms);
    }

    /// Those of `quads` that an attached store or an endpoint has.
    fn found_outside(&self, quads: &HashSet<Quad>) -> Result<Vec<Quad>> {
        let Some(external) = &self.facts.external else { return Ok(Vec::new()) };
        let budget = Budget::new(&Limits::new());
        let mut terms = Terms::over(&self.terms);
        let mut found = Vec::new();
        for named in [false, true] {
            let keys = quads.iter().copied().filter(|quad| quad[3].is_none() != named);
            found.extend(
                external.read(&mut terms, keys, named, &budget)?.into_iter().filter(|quad| quads.contains(quad)),
            );
        }
        Ok(found)
    }

    /// Makes all of a change, or on an error none. Gives how many of the quads to delete were there.
    pub(super) fn apply(&mut self, Edit { deleted, inserted, gone, mut new }: Edit) -> Result<usize> {
        self.prepared = Arc::new(self.prepared.detached(&mut self.terms));
        let outside = self.found_outside(&deleted)?;
        if self.home.filled().is_some() {
            let deleted: Vec<Quad> = deleted.iter().copied().collect();
            let inserted: Vec<Quad> = inserted.iter().flat_map(|(_, quads)| quads).copied().collect();
            let Self { terms, names, .. } = &*self;
            self.home.write(exported(terms, names, &gone, &deleted)?, exported(terms, names, &new, &inserted)?)?;
        }

        // Nothing fails from here on.
        let only_outside = outside.iter().filter(|quad| !self.facts.contains(quad)).count();
        if let Some(external) = self.facts.external.as_mut().filter(|_| !outside.is_empty()) {
            Arc::make_mut(&mut external.hidden)
                .extend(outside.iter().filter_map(|&quad| to_oxigraph(&self.terms, quad)));
        }
        self.note_garbage(deleted.iter());
        let mut change = Change { deleted: self.facts.remove(&deleted), inserted: Vec::new() };

        // Quads are added one by one only where that saves something: a copy of the others, or their indexes.
        let count: usize = inserted.iter().map(|(_, quads)| quads.len()).sum();
        let is_in_use = count == 1 || self.facts.is_shared() || !self.prepared.is_empty();
        let is_followed = count == 0 || (is_in_use && count <= pending_limit(self.facts.size()));
        for (source, quads) in inserted {
            if is_followed {
                change.inserted.extend(quads.into_iter().filter(|&quad| self.facts.insert(source, quad)));
            } else {
                self.facts.append(source, quads);
            }
        }
        let keeps_program = is_followed && gone.is_empty() && new.is_empty();
        if !new.is_empty() {
            Arc::make_mut(&mut self.translated).append(&mut new);
            self.ledger.pinned = self.terms.len();
        }
        self.prepared =
            if keeps_program { self.prepared.changed(self.loaded(), &change).into() } else { Arc::default() };
        Ok(change.deleted.len() + only_outside)
    }

    /// Counts quads that may have been the last to use their terms.
    pub(super) fn note_garbage<'a>(&mut self, quads: impl Iterator<Item = &'a Quad>) {
        let text = |&term: &Term| if term.is_none() { 0 } else { self.terms.text(term).len() };
        self.ledger.garbage += quads.map(|quad| QUAD_BYTES + quad.iter().map(text).sum::<usize>()).sum::<usize>();
    }

    /// Frees the terms of deleted quads, once they are enough to pay for numbering the others anew.
    pub(super) fn collect_garbage(&mut self) -> Result<()> {
        let held = self.terms.size() + QUAD_BYTES * self.facts.size();
        if self.ledger.garbage < MIN_GARBAGE.max(held / GARBAGE_SHARE) {
            return Ok(());
        }
        self.prepared = Arc::default();
        let mut terms = self.terms.prefix(self.ledger.pinned);
        let mut copier = Copier::new(&self.terms, terms.len());
        let before = self.facts.clone();
        self.facts
            .replace(before.iter().map(|(quad, source)| (quad.map(|term| copier.copy(term, &mut terms)), source)));
        self.terms = terms.into();
        self.ledger = Ledger { pinned: self.ledger.pinned, ..Ledger::default() };
        if self.home.discard() { self.fill_store() } else { Ok(()) }
    }
}
