//! The derivations that wait on tables.
//!
//! A table has two lists of them: those that wait on it, and those that add to it. Most lists are very short and there
//! may be millions, so their links are in the consumers themselves.

use super::TableId;
use crate::budget::reserved;
use crate::solve::code::Address;
use crate::term::Term;
use smallvec::SmallVec;
use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};

/// One frame of a [`Continuation`].
#[derive(Clone, Copy)]
pub(in crate::solve) struct SavedFrame {
    pub return_to: Address,
    pub cells: u32,
}

/// The rest of a derivation, as frozen terms. Its first variables are those of the subgoal that it waits at.
#[derive(Default)]
pub(in crate::solve) struct Continuation {
    pub next: Address,
    pub depth: u64,
    pub variables: u32,
    /// Innermost first.
    pub frames: SmallVec<[SavedFrame; 2]>,
    /// The values of the frames' cells, end to end.
    pub cells: SmallVec<[Term; 8]>,
}

impl Continuation {
    fn heap_bytes(&self) -> usize {
        let is_on_heap = self.cells.spilled() || self.frames.spilled();
        if is_on_heap { 4 * self.cells.capacity() + 8 * self.frames.capacity() } else { 0 }
    }
}

/// From 1.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::solve) struct ConsumerId(NonZeroU32);

pub(super) struct Consumer {
    pub owner: TableId,
    /// The table that it waits on.
    pub source: TableId,
    /// The answers of `source` that it has been given. After a subquery, being resumed counts as the one answer.
    pub seen: u32,
    next_idle: Option<ConsumerId>,
    /// The one that its owner had before.
    pub previous_owned: Option<ConsumerId>,
    pub continuation: Continuation,
}

/// Some consumers of one table, oldest first.
#[derive(Clone, Copy, Default)]
pub(super) struct IdleList {
    first: Option<ConsumerId>,
    last: Option<ConsumerId>,
}

impl IdleList {
    #[inline]
    pub fn is_empty(self) -> bool {
        self.first.is_none()
    }
}

#[derive(Default)]
pub(super) struct Consumers {
    all: Vec<Consumer>,
    heap_bytes: usize,
}

impl Consumers {
    pub fn bytes(&self) -> usize {
        reserved(&self.all) + self.heap_bytes
    }

    /// Adds one, which becomes the `last_owned` of its owner.
    #[inline]
    pub fn add(
        &mut self,
        owner: TableId,
        source: TableId,
        continuation: Continuation,
        last_owned: &mut Option<ConsumerId>,
    ) -> ConsumerId {
        let id = ConsumerId(NonZeroU32::MIN.saturating_add(self.all.len() as u32));
        self.heap_bytes += continuation.heap_bytes();
        self.all.push(Consumer {
            owner,
            source,
            seen: 0,
            next_idle: None,
            previous_owned: last_owned.replace(id),
            continuation,
        });
        id
    }

    /// Frees the continuations of a table's own consumers.
    pub fn release(&mut self, mut last_owned: Option<ConsumerId>) {
        while let Some(id) = last_owned {
            last_owned = self[id].previous_owned;
            if self[id].continuation.heap_bytes() > 0 {
                self.heap_bytes -= std::mem::take(&mut self[id].continuation).heap_bytes();
            }
        }
    }

    /// A table's own consumers, newest first.
    pub fn owned(&self, last_owned: Option<ConsumerId>) -> impl Iterator<Item = &Consumer> {
        std::iter::successors(last_owned.map(|id| &self[id]), |consumer| Some(&self[consumer.previous_owned?]))
    }

    #[inline]
    pub fn append(&mut self, list: &mut IdleList, id: ConsumerId) {
        self[id].next_idle = None;
        match list.last.replace(id) {
            Some(last) => self[last].next_idle = Some(id),
            None => list.first = Some(id),
        }
    }

    #[inline]
    pub fn members(&self, list: IdleList) -> impl Iterator<Item = ConsumerId> {
        // The last link is not followed, which saves a visit to memory where the list has one member.
        std::iter::successors(list.first, move |&id| if Some(id) == list.last { None } else { self[id].next_idle })
    }
}

impl Index<ConsumerId> for Consumers {
    type Output = Consumer;

    #[inline]
    fn index(&self, id: ConsumerId) -> &Consumer {
        &self.all[id.0.get() as usize - 1]
    }
}

impl IndexMut<ConsumerId> for Consumers {
    #[inline]
    fn index_mut(&mut self, id: ConsumerId) -> &mut Consumer {
        &mut self.all[id.0.get() as usize - 1]
    }
}
