//! The values that are in no cell: the slots of frames, and the arguments of goals.
//!
//! ```text
//! | callers' slots | the frame's slots | kept for choice points | the current goal | room
//!                  base                top                      goal_start         end
//! ```
//!
//! The *floor* is where a new goal or frame may start: past the frame's top, and past what choice points keep.

use crate::budget::reserved;
use crate::term::unify::Value;
use std::ops::{Deref, DerefMut};

/// It reads as the values up to the end of the current goal. Steps have no such goal, and use `values` directly.
///
/// The values never become fewer, so a frame takes no time to set up. Its slots hold junk until they are filled.
#[derive(Default)]
pub(super) struct Stack {
    pub values: Vec<Value>,
    end: usize,
    /// How many values there are at least from the base of each frame on, so that any clause fits there.
    headroom: usize,
}

impl Stack {
    pub fn bytes(&self) -> usize {
        reserved(&self.values)
    }

    /// Makes sure that there are so many values.
    #[inline(always)]
    pub fn make_room(&mut self, count: usize) {
        if count > self.values.len() {
            self.grow(count);
        }
    }

    /// Makes sure that a frame can start at `base`.
    #[inline(always)]
    pub fn make_room_at(&mut self, base: usize) {
        self.make_room(base + self.headroom);
    }

    /// Follows the size of the largest frame, which grows as clauses are compiled.
    #[inline]
    pub fn fit_frames(&mut self, size: usize) {
        if size > self.headroom {
            self.headroom = 2 * size;
            self.grow(self.values.len() + self.headroom);
        }
    }

    #[cold]
    fn grow(&mut self, count: usize) {
        self.values.resize(count + count / 8 + 16, Value::NONE);
    }

    /// `end` must be within the room that has been made.
    #[inline]
    pub fn end_at(&mut self, end: usize) {
        self.end = end;
    }

    #[inline]
    pub fn push(&mut self, value: Value) {
        self.make_room(self.end + 1);
        self.values[self.end] = value;
        self.end += 1;
    }

    #[inline]
    pub fn extend(&mut self, values: impl IntoIterator<Item = Value>) {
        values.into_iter().for_each(|value| self.push(value));
    }
}

impl Deref for Stack {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        &self.values[..self.end]
    }
}

impl DerefMut for Stack {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Value] {
        &mut self.values[..self.end]
    }
}
