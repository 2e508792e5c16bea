//! The one unifier, with its variable cells and trail.
//!
//! Structure is shared (Boyer and Moore, "The sharing of structure in theorem-proving programs", 1972): a [`Value`] is
//! a term of some rule together with the place where that use of the rule keeps its variables. Prolog's steps copy
//! structure, as the WAM does, into values of the same form.
//!
//! [`Bindings::unify`] makes the occurs check, except where the variable is too new to occur. Prolog does without it,
//! so the cells may hold cyclic terms, and every walk over them must end all the same.

mod copy;
mod garbage;
mod value;

pub(crate) use copy::{Renaming, Stash};
pub(crate) use value::Value;

use super::{Term, Terms};
use crate::budget::reserved;
use crate::collections::HashSet;
use smallvec::SmallVec;
use std::cell::Cell;

/// A state to return to.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mark {
    cells: u32,
    trail: u32,
}

#[derive(Default)]
pub(crate) struct Bindings {
    /// A free cell holds the variable that it is.
    cells: Vec<Value>,
    trail: Vec<u32>,
    /// Cells from here on vanish on backtracking, so binding them leaves no trail.
    kept: u32,
    /// No cell below this refers to one at or above it, so binding a newer cell to an older term needs no occurs check.
    /// Whoever binds without that check does not keep this up, and must call [`Self::forget_newest`].
    newest: u32,
    pending: Vec<(Value, Value)>,
    /// The compound terms that walks have looked into, until that work is counted against the budget.
    walked: Cell<u32>,
}

/// Finds a cycle on a way down into a term, in constant space (Brent, "An improved Monte Carlo factorization
/// algorithm", 1980).
#[derive(Clone, Copy)]
pub(crate) struct Descent {
    depth: usize,
    /// The term at the last depth that was a power of two.
    landmark: Value,
}

impl Descent {
    pub const START: Self = Self { depth: 0, landmark: Value::NONE };

    /// Goes down into a resolved value, unless the way has led back to it.
    #[inline]
    pub fn enter(self, value: Value) -> Option<Self> {
        let depth = self.depth + 1;
        let landmark = if depth.is_power_of_two() { value } else { self.landmark };
        (value != self.landmark).then_some(Self { depth, landmark })
    }
}

/// Steps of a walk after which it starts to remember where it has been, since sharing can make a small term huge.
const SHORT_WALK: usize = 64;
/// The same for Prolog, where long lists are far more common than shared parts and cycles.
pub(crate) const LONG_WALK: usize = 1 << 16;

impl Bindings {
    pub fn clear(&mut self) {
        self.cells.clear();
        self.trail.clear();
        self.kept = 0;
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn bytes(&self) -> usize {
        reserved(&self.cells) + reserved(&self.trail)
    }

    #[inline]
    pub fn walked(&self) -> u32 {
        self.walked.get()
    }

    #[inline]
    pub fn count_walk(&self, terms: usize) {
        self.walked.set(self.walked.get().saturating_add(terms.try_into().unwrap_or(u32::MAX)));
    }

    #[inline]
    pub fn take_walked(&self) -> u32 {
        self.walked.take()
    }

    /// Adds `count` free cells and gives their base.
    #[inline]
    pub fn allocate(&mut self, count: usize) -> u32 {
        self.newest = self.cells.len() as u32;
        self.cells.extend((self.newest..self.newest + count as u32).map(Value::cell));
        self.newest
    }

    /// Gives a value to a cell that was just allocated. Any variable in it must be older.
    #[inline]
    pub fn initialise(&mut self, cell: u32, value: Value) {
        self.cells[cell as usize] = value;
    }

    /// Adds one cell.
    #[inline]
    pub fn push(&mut self, value: Value) {
        self.cells.push(value);
    }

    /// Adds a free cell, and gives the variable that it is.
    #[inline]
    pub fn fresh(&mut self) -> Value {
        let variable = Value::cell(self.cells.len() as u32);
        self.cells.push(variable);
        variable
    }

    /// The value of a cell, which may be a variable that is bound.
    #[inline]
    pub fn get(&self, cell: u32) -> Value {
        self.cells[cell as usize]
    }

    /// Must come between binding without the occurs check and unifying with it, unless an allocation does.
    #[inline]
    pub fn forget_newest(&mut self) {
        self.newest = u32::MAX;
    }

    /// The present state, which stays restorable until an older one is [kept](Self::keep).
    #[inline]
    pub fn mark(&mut self) -> Mark {
        self.kept = self.cells.len() as u32;
        Mark { cells: self.kept, trail: self.trail.len() as u32 }
    }

    /// Says that `mark` is the newest state that may be restored.
    #[inline]
    pub fn keep(&mut self, mark: Mark) {
        self.kept = mark.cells;
    }

    #[inline]
    pub fn undo(&mut self, mark: Mark) {
        while self.trail.len() > mark.trail as usize {
            let cell = self.trail.pop().expect("the trail is longer than the mark");
            self.cells[cell as usize] = Value::cell(cell);
        }
        self.cells.truncate(mark.cells as usize);
    }

    /// Follows bindings to a free variable or to a term that is no variable.
    #[inline]
    pub fn resolve(&self, mut value: Value) -> Value {
        while let Some(cell) = value.as_cell() {
            let held = self.cells[cell as usize];
            if held == value {
                break;
            }
            value = held;
        }
        value
    }

    /// Binds a free cell to a value that is no variable, without the occurs check.
    #[inline]
    pub fn set(&mut self, cell: u32, value: Value) {
        self.cells[cell as usize] = value;
        if cell < self.kept {
            self.trail.push(cell);
        }
    }

    /// Binds a free cell to a resolved value.
    #[inline(always)]
    fn bind<const CHECKS: bool>(&mut self, terms: &Terms, cell: u32, value: Value) -> bool {
        match value.as_cell() {
            Some(other) if other == cell => {}
            Some(other) => self.set(cell.max(other), Value::cell(cell.min(other))),
            None if CHECKS && value.term().is_open() => return self.bind_open(terms, cell, value),
            None => self.set(cell, value),
        }
        true
    }

    fn bind_open(&mut self, terms: &Terms, cell: u32, value: Value) -> bool {
        let end = value.base() + terms.variable_count(value.term());
        let too_new = cell >= self.newest && end <= self.newest;
        if !too_new && self.find_free(terms, value, |free| free == cell).is_some() {
            return false;
        }
        if cell < self.newest && end > self.newest {
            self.forget_newest();
        }
        self.set(cell, value);
        true
    }

    /// Some free cell inside `value` that `wanted` accepts.
    pub fn find_free(&self, terms: &Terms, value: Value, mut wanted: impl FnMut(u32) -> bool) -> Option<u32> {
        let mut pending: SmallVec<[Value; 16]> = SmallVec::from_slice(&[value]);
        let mut steps = 0;
        let mut seen = None;
        while let Some(next) = pending.pop() {
            let next = self.resolve(next);
            if let Some(cell) = next.as_cell().filter(|&cell| wanted(cell)) {
                return Some(cell);
            }
            steps += 1;
            self.count_walk(1);
            if next.term().is_open() && (steps < SHORT_WALK || seen.get_or_insert_with(HashSet::default).insert(next)) {
                let inside = terms.arguments(next.term()).iter().rev().filter(|term| !term.is_ground());
                pending.extend(inside.map(|&term| next.with(term)));
            }
        }
        None
    }

    /// Whether a cell older than `mark` has been bound since.
    pub fn has_bound_since(&self, mark: Mark) -> bool {
        self.trail[mark.trail as usize..].iter().any(|&cell| cell < mark.cells)
    }

    /// Whether two terms that are no variables are the same without binding anything. Terms too large to tell quickly
    /// count as different.
    pub fn identical(&self, terms: &Terms, a: Value, b: Value) -> bool {
        let mut pending: SmallVec<[(Value, Value); 16]> = SmallVec::from_slice(&[(a, b)]);
        for _ in 0..16 * SHORT_WALK {
            let Some((a, b)) = pending.pop() else { return true };
            let (f, left) = terms.parts(a.term());
            let (g, right) = terms.parts(b.term());
            if f != g || left.len() != right.len() {
                return false;
            }
            for (&x, &y) in left.iter().zip(right) {
                let x = self.resolve(a.with(x));
                let y = self.resolve(b.with(y));
                let same = match (x.as_cell(), y.as_cell()) {
                    (None, None) if x.term().is_ground() && y.term().is_ground() => x.term() == y.term(),
                    (None, None) => {
                        pending.extend((x != y).then_some((x, y)));
                        true
                    }
                    (one, other) => one == other,
                };
                if !same {
                    return false;
                }
            }
        }
        false
    }

    /// On failure some bindings may have been made; the caller undoes them.
    #[inline]
    pub fn unify(&mut self, terms: &Terms, a: Value, b: Value) -> bool {
        self.unify_with::<true>(terms, a, b)
    }

    /// As [`Self::unify`], without the occurs check.
    #[inline(always)]
    pub fn unify_unchecked(&mut self, terms: &Terms, a: Value, b: Value) -> bool {
        self.unify_with::<false>(terms, a, b)
    }

    #[inline(always)]
    fn unify_with<const CHECKS: bool>(&mut self, terms: &Terms, a: Value, b: Value) -> bool {
        let a = self.resolve(a);
        let b = self.resolve(b);
        self.unify_flat::<CHECKS>(terms, a, b).unwrap_or_else(|| self.unify_compounds::<CHECKS>(terms, a, b))
    }

    #[inline(always)]
    pub fn unify_ground(&mut self, terms: &Terms, value: Value, term: Term) -> bool {
        match value.as_cell() {
            Some(cell) if self.cells[cell as usize] == value => {
                self.set(cell, Value::ground(term));
                true
            }
            _ => self.unify(terms, value, Value::ground(term)),
        }
    }

    /// As [`Self::unify`], for a term of a head whose cells were just allocated, and an argument that is older.
    #[inline(always)]
    pub fn unify_new(&mut self, terms: &Terms, head: Value, argument: Value) -> bool {
        // An earlier argument may have bound it.
        let argument = self.resolve(argument);
        match head.as_cell().map(|cell| &mut self.cells[cell as usize]) {
            Some(cell) if *cell == head && (argument.term().is_ground() || argument.as_cell().is_some()) => {
                *cell = argument;
                true
            }
            _ => head.term() == argument.term() && head.term().is_ground() || self.unify(terms, head, argument),
        }
    }

    /// The outcome for two resolved values, unless it takes a look at the dictionary.
    #[inline(always)]
    fn unify_flat<const CHECKS: bool>(&mut self, terms: &Terms, a: Value, b: Value) -> Option<bool> {
        match (a.as_cell(), b.as_cell()) {
            (Some(cell), _) => Some(self.bind::<CHECKS>(terms, cell, b)),
            (_, Some(cell)) => Some(self.bind::<CHECKS>(terms, cell, a)),
            _ if a == b => Some(true),
            _ => (a.term().is_ground() && b.term().is_ground()).then_some(false),
        }
    }

    #[inline(never)]
    fn unify_compounds<const CHECKS: bool>(&mut self, terms: &Terms, a: Value, b: Value) -> bool {
        self.pending.clear();
        let mut steps_left = if CHECKS { SHORT_WALK } else { LONG_WALK };
        let mut seen = None;
        let mut next = Some((a, b));
        while let Some((a, b)) = next.take().or_else(|| self.pending.pop()) {
            let first = terms.as_compound(a.term());
            let second = if a.term() == b.term() { first } else { terms.as_compound(b.term()) };
            let Some(((f, left), (g, right))) = first.zip(second) else {
                if a.is_interned_as(terms, b) || b.is_interned_as(terms, a) {
                    continue;
                }
                return false;
            };
            if f != g || left.len() != right.len() {
                return false;
            }
            self.count_walk(1);
            steps_left = steps_left.saturating_sub(1);
            if steps_left == 0 && !seen.get_or_insert_with(HashSet::default).insert((a, b)) {
                continue;
            }
            for (&x, &y) in left.iter().zip(right) {
                let x = self.resolve(a.with(x));
                let y = self.resolve(b.with(y));
                match self.unify_flat::<CHECKS>(terms, x, y) {
                    Some(true) => {}
                    Some(false) => return false,
                    None => self.pending.push((x, y)),
                }
            }
        }
        true
    }
}
