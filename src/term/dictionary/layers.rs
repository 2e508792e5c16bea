//! Putting layers of terms over each other, and merging them.
//!
//! A layer that others lie on never changes. So a knowledge base that has been shared grows by a new layer for each
//! change, and small layers are merged as in a log-structured tree. Merging keeps every id.

use super::{Entry, Terms, View};
use crate::collections::HashMap;
use crate::term::{PAYLOAD, Term};
use smallvec::SmallVec;
use std::sync::Arc;

/// A layer is merged into the one below, unless that is this many times as large.
const GROWTH: usize = 8;

impl Term {
    /// Whether it means the same in all dictionaries that share their first `shared` terms.
    #[inline]
    pub fn is_among_first(self, shared: usize) -> bool {
        !self.is_interned() || self.is_none() || ((self.0 & PAYLOAD) as usize) < shared
    }
}

impl Terms {
    pub fn over(below: &Arc<Self>) -> Self {
        Self::layer(Some(Arc::clone(below)), below.len() as u32)
    }

    /// Moves the terms out, and leaves none.
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::layer(None, 0))
    }

    /// Lets `work` put layers of its own over this one for a while.
    pub fn lend<T>(&mut self, work: impl FnOnce(&Arc<Self>) -> T) -> T {
        let lent = Arc::new(self.take());
        let outcome = work(&lent);
        *self = Arc::unwrap_or_clone(lent);
        outcome
    }

    /// This layer and the one below it as one layer.
    pub fn collapse(&self) -> Self {
        let mut merged = self.below.as_deref().cloned().unwrap_or_default();
        merged.extend_from(self, self.len());
        merged
    }

    /// The first `len` terms, as one layer.
    pub fn prefix(&self, len: usize) -> Self {
        let mut prefix = Self { scope: self.scope.clone(), ..Self::default() };
        prefix.extend_from(self, len);
        prefix
    }

    /// Adds the terms of `longer` that follow those of this dictionary, up to `len`.
    fn extend_from(&mut self, longer: &Self, len: usize) {
        (self.len()..len).for_each(|id| _ = self.intern(longer.view(Term(id as u32))));
    }

    /// The bytes that this layer uses, without its spare room.
    fn layer_size(&self) -> usize {
        size_of_val::<[Entry]>(&self.entries) + self.text.len() + size_of_val::<[Term]>(&self.arguments)
    }

    /// The bytes that all layers use.
    pub fn size(&self) -> usize {
        std::iter::successors(Some(self), |layer| layer.below.as_deref()).map(Self::layer_size).sum()
    }

    /// Makes `terms` a layer that nothing else holds, so that it can take more terms without being copied.
    pub fn reopen(terms: &mut Arc<Self>) {
        while let Some(below) = &terms.below {
            if terms.entries.is_empty() {
                *terms = Arc::clone(below);
            } else if below.layer_size() < GROWTH * terms.layer_size() {
                *terms = Arc::new(terms.collapse());
            } else {
                break;
            }
        }
        if Arc::get_mut(terms).is_none() {
            *terms = Arc::new(Self::over(terms));
        }
    }
}

/// Brings terms over from another dictionary.
pub(crate) struct Copier<'a> {
    from: &'a Terms,
    /// How many terms the two dictionaries have in common.
    shared: usize,
    copies: HashMap<Term, Term>,
}

impl<'a> Copier<'a> {
    pub fn new(from: &'a Terms, shared: usize) -> Self {
        Self { from, shared, copies: HashMap::default() }
    }

    fn known(&self, term: Term) -> Option<Term> {
        if term.is_among_first(self.shared) { Some(term) } else { self.copies.get(&term).copied() }
    }

    #[inline]
    pub fn copy(&mut self, term: Term, to: &mut Terms) -> Term {
        self.known(term).unwrap_or_else(|| self.copy_new(term, to))
    }

    /// A term stays on the stack until all its parts have been copied.
    fn copy_new(&mut self, term: Term, to: &mut Terms) -> Term {
        let mut pending: SmallVec<[Term; 8]> = SmallVec::from_slice(&[term]);
        while let Some(&next) = pending.last() {
            let waiting = pending.len();
            let mut part = |part: Term| {
                self.known(part).unwrap_or_else(|| {
                    pending.push(part);
                    part
                })
            };
            let arguments: SmallVec<[Term; 8]> =
                self.from.arguments(next).iter().map(|&argument| part(argument)).collect();
            let view = match self.from.view(next) {
                View::Literal(text, datatype) => View::Literal(text, part(datatype)),
                View::Tagged(text, language) => View::Tagged(text, part(language)),
                View::Compound(functor, _) => View::Compound(part(functor), &arguments),
                view => view,
            };
            if pending.len() == waiting {
                self.copies.insert(next, to.intern(view));
                pending.pop();
            }
        }
        self.copies[&term]
    }
}
