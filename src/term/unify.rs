//! The one unifier, with its variable cells and trail.
//!
//! Terms are shared, never copied (Boyer and Moore, "The sharing of structure in theorem-proving programs", 1972): a
//! [`Value`] is a term of some rule together with the place where that use of the rule keeps its variables. The occurs
//! check is always made, except where the variable is too new to occur.

use super::{Term, Terms, View};
use crate::budget::reserved;
use crate::collections::{HashMap, HashSet};
use smallvec::SmallVec;

/// A term whose variable `n` is the cell `base + n`.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) struct Value {
    pub term: Term,
    pub base: u32,
}

impl Value {
    const FREE: Self = Self::ground(Term::NONE);

    #[inline]
    pub const fn ground(term: Term) -> Self {
        Self { term, base: 0 }
    }

    #[inline]
    pub const fn cell(cell: u32) -> Self {
        Self { term: Term::variable(0), base: cell }
    }

    #[inline]
    pub fn as_cell(self) -> Option<u32> {
        self.term.as_variable().map(|number| self.base + number)
    }

    #[inline]
    pub fn with(self, term: Term) -> Self {
        Self { term, base: self.base }
    }
}

/// The free cells that [`Bindings::freeze`] has met. The one at position `n` became variable `n`.
pub(crate) type Renaming = SmallVec<[u32; 8]>;

/// The variable that stands for a free cell.
#[inline]
fn renamed(cell: u32, renaming: &mut Renaming) -> Term {
    let number = renaming.iter().position(|&known| known == cell).unwrap_or_else(|| {
        renaming.push(cell);
        renaming.len() - 1
    });
    Term::variable(number as u32)
}

/// A state to return to.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mark {
    cells: u32,
    trail: u32,
    pinned: u32,
}

#[derive(Default)]
pub(crate) struct Bindings {
    cells: Vec<Value>,
    trail: Vec<u32>,
    /// Cells from here on vanish on backtracking, so binding them leaves no trail.
    kept: u32,
    /// No cell refers to a later one at or past this. Of two free cells, the later is bound to the earlier.
    pinned: u32,
    /// The base of the latest allocation.
    newest: u32,
    pending: Vec<(Value, Value)>,
}

/// Steps of a walk after which it starts to remember where it has been, since sharing can make a small term huge.
const SHORT_WALK: usize = 64;

impl Bindings {
    pub fn clear(&mut self) {
        self.cells.clear();
        self.trail.clear();
        self.kept = 0;
        self.pinned = 0;
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn bytes(&self) -> usize {
        reserved(&self.cells) + reserved(&self.trail)
    }

    /// Adds `count` free cells and gives their base.
    #[inline]
    pub fn allocate(&mut self, count: usize) -> u32 {
        self.newest = self.cells.len() as u32;
        self.cells.resize(self.cells.len() + count, Value::FREE);
        self.newest
    }

    /// Gives a value to a cell that was just allocated. Any variable in it must be older.
    #[inline]
    pub fn initialise(&mut self, cell: u32, value: Value) {
        self.cells[cell as usize] = value;
    }

    /// Frees the cells from `base` on, but for those that backtracking or an older cell may still need.
    #[inline]
    pub fn release(&mut self, base: u32) {
        self.cells.truncate(base.max(self.kept).max(self.pinned) as usize);
    }

    /// The present state, which stays restorable until an older one is [kept](Self::keep).
    #[inline]
    pub fn mark(&mut self) -> Mark {
        self.kept = self.cells.len() as u32;
        Mark { cells: self.kept, trail: self.trail.len() as u32, pinned: self.pinned }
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
            self.cells[cell as usize] = Value::FREE;
        }
        self.cells.truncate(mark.cells as usize);
        self.pinned = mark.pinned;
    }

    /// Follows bindings to a free variable or to a term that is no variable.
    #[inline]
    pub fn resolve(&self, mut value: Value) -> Value {
        while let Some(cell) = value.as_cell() {
            let held = self.cells[cell as usize];
            if held.term.is_none() {
                break;
            }
            value = held;
        }
        value
    }

    #[inline]
    fn set(&mut self, cell: u32, value: Value) {
        self.cells[cell as usize] = value;
        if cell < self.kept {
            self.trail.push(cell);
        }
    }

    /// Binds a free cell to a resolved value.
    #[inline(always)]
    fn bind(&mut self, terms: &Terms, cell: u32, value: Value) -> bool {
        match value.as_cell() {
            Some(other) if other == cell => {}
            Some(other) => self.set(cell.max(other), Value::cell(cell.min(other))),
            None if value.term.is_ground() => self.set(cell, value),
            None => return self.bind_open(terms, cell, value),
        }
        true
    }

    fn bind_open(&mut self, terms: &Terms, cell: u32, value: Value) -> bool {
        let end = value.base + terms.variable_count(value.term);
        let too_new = cell >= self.newest && end.max(self.pinned) <= self.newest;
        if !too_new && self.find_free(terms, value, |free| free == cell).is_some() {
            return false;
        }
        if end > cell {
            self.pinned = self.pinned.max(end);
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
            if next.term.is_open() && (steps < SHORT_WALK || seen.get_or_insert_with(HashSet::default).insert(next)) {
                let inside = terms.arguments(next.term).iter().rev().filter(|term| !term.is_ground());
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
            let (f, left) = terms.parts(a.term);
            let (g, right) = terms.parts(b.term);
            if f != g || left.len() != right.len() {
                return false;
            }
            for (&x, &y) in left.iter().zip(right) {
                let x = self.resolve(a.with(x));
                let y = self.resolve(b.with(y));
                let same = match (x.as_cell(), y.as_cell()) {
                    (None, None) if x.term.is_ground() && y.term.is_ground() => x.term == y.term,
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
        let a = self.resolve(a);
        let b = self.resolve(b);
        self.unify_flat(terms, a, b).unwrap_or_else(|| self.unify_compounds(terms, a, b))
    }

    #[inline(always)]
    pub fn unify_ground(&mut self, terms: &Terms, value: Value, term: Term) -> bool {
        match value.as_cell() {
            Some(cell) if self.cells[cell as usize].term.is_none() => {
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
            Some(cell) if cell.term.is_none() && (argument.term.is_ground() || argument.as_cell().is_some()) => {
                *cell = argument;
                true
            }
            _ => head.term == argument.term && head.term.is_ground() || self.unify(terms, head, argument),
        }
    }

    /// The outcome for two resolved values, unless it depends on their arguments.
    #[inline]
    fn unify_flat(&mut self, terms: &Terms, a: Value, b: Value) -> Option<bool> {
        match (a.as_cell(), b.as_cell()) {
            (Some(cell), _) => Some(self.bind(terms, cell, b)),
            (_, Some(cell)) => Some(self.bind(terms, cell, a)),
            _ if a.term.is_ground() && b.term.is_ground() => Some(a.term == b.term),
            _ => (a == b).then_some(true),
        }
    }

    fn unify_compounds(&mut self, terms: &Terms, mut a: Value, mut b: Value) -> bool {
        self.pending.clear();
        let mut steps = 0;
        let mut seen = None;
        loop {
            let (View::Compound(f, left), View::Compound(g, right)) = (terms.view(a.term), terms.view(b.term)) else {
                return false;
            };
            if f != g || left.len() != right.len() {
                return false;
            }
            steps += 1;
            if steps < SHORT_WALK || seen.get_or_insert_with(HashSet::default).insert((a, b)) {
                for (&x, &y) in left.iter().zip(right) {
                    let x = self.resolve(a.with(x));
                    let y = self.resolve(b.with(y));
                    match self.unify_flat(terms, x, y) {
                        Some(true) => {}
                        Some(false) => return false,
                        None => self.pending.push((x, y)),
                    }
                }
            }
            let Some(next) = self.pending.pop() else { return true };
            (a, b) = next;
        }
    }

    /// `value` as a term of its own, with its free cells numbered in order of appearance.
    #[inline]
    pub fn freeze(&self, terms: &mut Terms, value: Value, renaming: &mut Renaming) -> Term {
        let value = self.resolve(value);
        match value.as_cell() {
            _ if value.term.is_ground() => value.term,
            Some(cell) => renamed(cell, renaming),
            None => self.freeze_compound(terms, value, renaming),
        }
    }

    /// Walks the term in postfix order, without recursion.
    fn freeze_compound(&self, terms: &mut Terms, mut next: Value, renaming: &mut Renaming) -> Term {
        // The terms that have been entered, each with the place in `built` where its arguments start.
        let mut parents: SmallVec<[(Value, usize); 8]> = SmallVec::new();
        let mut built: SmallVec<[Term; 16]> = SmallVec::new();
        let mut steps = 0;
        let mut done: Option<HashMap<Value, Term>> = None;
        loop {
            if let Some(cell) = next.as_cell() {
                built.push(renamed(cell, renaming));
            } else if next.term.is_ground() {
                built.push(next.term);
            } else if let Some(&term) = done.as_ref().and_then(|done| done.get(&next)) {
                built.push(term);
            } else {
                parents.push((next, built.len()));
            }
            // Close each parent that has all its arguments, until one has another to visit.
            loop {
                let Some(&(parent, start)) = parents.last() else { return built[0] };
                let View::Compound(functor, arguments) = terms.view(parent.term) else { unreachable!("it is open") };
                if let Some(&argument) = arguments.get(built.len() - start) {
                    next = self.resolve(parent.with(argument));
                    break;
                }
                let frozen = terms.compound(functor, &built[start..]);
                built.truncate(start);
                built.push(frozen);
                parents.pop();
                steps += 1;
                if steps > SHORT_WALK {
                    done.get_or_insert_default().insert(parent, frozen);
                }
            }
        }
    }
}
