//! Changes that are made together or not at all, and states to go back to.

use super::{Answers, Input, KnowledgeBase, QueryOptions, Question};
use crate::budget::Limits;
use crate::collections::HashSet;
use crate::error::{Diagnostic, Error, Result};
use crate::program::Translated;
use crate::store::{Change, exported};
use oxigraph::model::{self as ox, QuadRef};
use std::sync::Arc;

/// Changes that take effect together when it is [committed](Self::commit), and not at all if it is dropped.
///
/// Its own questions see its changes. Each method does what that of [`KnowledgeBase`] does.
///
/// ```
/// use oxhorn::{Answers, KnowledgeBase, QueryOptions};
///
/// let mut kb = KnowledgeBase::new();
/// let mut transaction = kb.start_transaction();
/// transaction.update("INSERT DATA { <urn:a> <urn:owes> 5 }", &QueryOptions::new())?;
/// assert!(matches!(transaction.query("ASK { ?who <urn:owes> 5 }")?, Answers::Boolean(true)));
/// drop(transaction);
/// assert!(matches!(kb.query("ASK { ?who <urn:owes> 5 }")?, Answers::Boolean(false)));
/// # Ok::<(), oxhorn::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "a transaction does nothing unless it is committed"]
pub struct Transaction<'a> {
    target: &'a mut KnowledgeBase,
    draft: KnowledgeBase,
}

/// A state to [go back to](KnowledgeBase::restore). It holds no index, and shares with later states all that stays.
#[derive(Debug)]
pub struct Checkpoint(KnowledgeBase);

impl Transaction<'_> {
    /// See [`KnowledgeBase::insert`].
    pub fn insert<'q>(&mut self, quad: impl Into<QuadRef<'q>>) -> Result<bool, Error> {
        self.draft.insert(quad)
    }

    /// See [`KnowledgeBase::remove`].
    pub fn remove<'q>(&mut self, quad: impl Into<QuadRef<'q>>) -> Result<bool, Error> {
        self.draft.remove(quad)
    }

    /// See [`KnowledgeBase::load`].
    pub fn load(&mut self, input: impl Into<Input>) -> Result<(), Error> {
        self.draft.load(input)
    }

    /// See [`KnowledgeBase::load_with`].
    pub fn load_with(&mut self, input: impl Into<Input>, limits: &Limits) -> Result<(), Error> {
        self.draft.load_with(input, limits)
    }

    /// See [`KnowledgeBase::retract`].
    pub fn retract(&mut self, input: impl Into<Input>) -> Result<usize, Error> {
        self.draft.retract(input)
    }

    /// See [`KnowledgeBase::update`].
    pub fn update(&mut self, update: impl Into<Question>, options: &QueryOptions) -> Result<(), Error> {
        self.draft.update(update, options)
    }

    /// See [`KnowledgeBase::check`]. Committing does not check the rules.
    pub fn check(&self) -> Result<Vec<Diagnostic>, Error> {
        self.draft.check()
    }

    /// See [`KnowledgeBase::query`].
    pub fn query(&self, question: impl Into<Question>) -> Result<Answers<'_>, Error> {
        self.draft.query(question)
    }

    /// See [`KnowledgeBase::query_with`].
    pub fn query_with(&self, question: impl Into<Question>, options: &QueryOptions) -> Result<Answers<'_>, Error> {
        self.draft.query_with(question, options)
    }

    /// Makes the changes, as one transaction of the knowledge base's store.
    ///
    /// An [attached](KnowledgeBase::attach) store gets them with the next [`KnowledgeBase::commit`].
    pub fn commit(self) -> Result<(), Error> {
        self.target.adopt(self.draft)
    }
}

impl KnowledgeBase {
    /// Starts a set of changes that are made together or not at all.
    pub fn start_transaction(&mut self) -> Transaction<'_> {
        Transaction { draft: self.copy(), target: self }
    }

    /// The present state, to [go back to](Self::restore).
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint(Self { prepared: Arc::default(), ..self.copy() })
    }

    /// Goes back to a checkpoint, as one change. What was [committed](Self::commit) to an attached store stays there.
    pub fn restore(&mut self, Checkpoint(earlier): &Checkpoint) -> Result<(), Error> {
        let mut next = earlier.snapshot();
        let change = self.change_to(earlier);
        if let Some(change) = &change {
            // The present terms include the earlier ones, so what is prepared over them can follow the change.
            self.prepared = Arc::new(self.prepared.detached(&mut self.terms));
            next.terms = Arc::clone(&self.terms);
            next.ledger = self.ledger.clone();
            next.ledger.pinned = next.ledger.pinned.max(earlier.ledger.pinned);
            next.note_garbage(change.deleted.iter());
            let has_same_rules =
                Arc::ptr_eq(&self.translated, &next.translated) && Arc::ptr_eq(&self.world, &next.world);
            // An index that follows a change puts new rows last, which is not where a restored triple belongs.
            let can_follow = has_same_rules && self.facts.extends(&earlier.facts);
            next.prepared =
                if can_follow { self.prepared.changed(next.loaded(), change).into() } else { Arc::default() };
        } else {
            next.prepared = Arc::default();
        }
        self.replace_with(next, change.as_ref())
    }

    /// Takes on the changes that were made to a [copy](Self::copy).
    pub(super) fn adopt(&mut self, draft: Self) -> Result<()> {
        let change = self.home.filled().and_then(|_| self.change_to(&draft));
        self.replace_with(draft, change.as_ref())
    }

    /// How the quads of `other` differ, if it gives terms the same ids.
    fn change_to(&self, other: &Self) -> Option<Change> {
        Arc::ptr_eq(&self.ledger.numbering, &other.ledger.numbering).then(|| self.facts.change_to(&other.facts))
    }

    /// Takes on the state of `next`, and brings the store in line. With a `change`, its terms include the present ones.
    fn replace_with(&mut self, mut next: Self, change: Option<&Change>) -> Result<()> {
        let refills = change.is_none() && self.home.discard();
        if self.home.filled().is_some() {
            let none = Translated::default();
            let has_same_rules = change.is_some() && Arc::ptr_eq(&self.translated, &next.translated);
            let stored = |state: &Self, quads: &[_]| -> Result<HashSet<ox::Quad>> {
                Ok(exported(&state.terms, &state.names, if has_same_rules { &none } else { &state.translated }, quads)?
                    .collect())
            };
            let before = stored(self, &change.map_or_else(|| self.facts.quads(), |change| change.deleted[..].into()))?;
            let after = stored(&next, &change.map_or_else(|| next.facts.quads(), |change| change.inserted[..].into()))?;
            self.home.write(before.difference(&after).cloned(), after.difference(&before).cloned())?;
        }
        next.home = std::mem::take(&mut self.home);
        *self = next;
        if refills { self.fill_store() } else { Ok(()) }
    }
}
