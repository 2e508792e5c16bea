//! Takes terms out of the cells: into the dictionary, or into a stash that backtracking leaves alone.

use super::{Bindings, SHORT_WALK, Value};
use crate::budget::reserved;
use crate::collections::HashMap;
use crate::term::{Term, Terms, View, vocab};
use smallvec::SmallVec;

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

/// As [`renamed`], with an `index` of the renaming once that is too long to search.
fn renamed_among_many(cell: u32, renaming: &mut Renaming, index: &mut Option<HashMap<u32, u32>>) -> Term {
    if renaming.len() < SHORT_WALK {
        return renamed(cell, renaming);
    }
    let index = index.get_or_insert_with(|| renaming.iter().copied().zip(0..).collect());
    Term::variable(*index.entry(cell).or_insert_with(|| {
        renaming.push(cell);
        renaming.len() as u32 - 1
    }))
}

/// Copies of terms, whose cells are numbered from 0.
#[derive(Default)]
pub(crate) struct Stash {
    cells: Vec<Value>,
    pub terms: Vec<Value>,
}

impl Stash {
    pub fn bytes(&self) -> usize {
        reserved(&self.cells) + reserved(&self.terms)
    }

    /// The cells that its terms take.
    pub fn size(&self) -> usize {
        self.cells.len()
    }
}

/// A run of cells that is still to be copied.
struct Block {
    from: u32,
    to: u32,
    len: u32,
}

impl Bindings {
    /// `value` as a term of its own, with its free cells numbered in order of appearance.
    ///
    /// A cyclic term has none. That is noted in `terms`, for the caller to report.
    #[inline]
    pub fn freeze(&self, terms: &mut Terms, value: Value, renaming: &mut Renaming) -> Term {
        let value = self.resolve(value);
        match value.as_cell() {
            _ if value.term().is_ground() => value.term(),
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
        let mut index = None;
        loop {
            if let Some(cell) = next.as_cell() {
                built.push(renamed_among_many(cell, renaming, &mut index));
            } else if !next.term().is_open() {
                built.push(next.to_constant(terms));
            } else if let Some(&term) = done.as_ref().and_then(|done| done.get(&next)) {
                built.push(term);
            } else if parents.len().checked_ilog2().is_some_and(|power| parents[(1 << power) - 1].0 == next) {
                // The way down into a cycle repeats itself, so one earlier step is enough to compare with (Brent).
                terms.has_met_cycle = true;
                return vocab::ERROR;
            } else {
                parents.push((next, built.len()));
            }
            // Close each parent that has all its arguments, until one has another to visit.
            loop {
                let Some(&(parent, start)) = parents.last() else { return built[0] };
                let View::Compound(functor, arguments) = terms.view(parent.term()) else { unreachable!("it is open") };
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

    /// Adds a copy of `value`, with new variables, to the stash.
    pub fn stash(&self, terms: &Terms, value: Value, stash: &mut Stash) {
        // Copies are remembered only once the term is long, or has more cells than there are and so repeats some.
        let unshared_end = stash.cells.len() + self.len().min(super::LONG_WALK);
        let mut copies: Option<HashMap<Value, Value>> = None;
        let mut pending: SmallVec<[Block; 8]> = SmallVec::new();
        let mut copy = |value: Value, cells: &mut Vec<Value>, pending: &mut SmallVec<[Block; 8]>| {
            let value = self.resolve(value);
            let to = cells.len() as u32;
            if let Some(cell) = value.as_cell() {
                return *copies.get_or_insert_default().entry(Value::cell(cell)).or_insert_with(|| {
                    cells.push(Value::cell(to));
                    Value::cell(to)
                });
            }
            if !value.term().is_open() {
                return value;
            }
            let copy = Value::open(value.term(), to);
            if cells.len() > unshared_end {
                let known = *copies.get_or_insert_default().entry(value).or_insert(copy);
                if known != copy {
                    return known;
                }
            }
            let len = terms.variable_count(value.term());
            cells.resize(cells.len() + len as usize, Value::NONE);
            pending.push(Block { from: value.base(), to, len });
            copy
        };
        stash.terms.push(copy(value, &mut stash.cells, &mut pending));
        while let Some(Block { from, to, len }) = pending.pop() {
            for offset in 0..len {
                stash.cells[(to + offset) as usize] = copy(Value::cell(from + offset), &mut stash.cells, &mut pending);
            }
        }
    }

    /// Brings the stashed terms back.
    pub fn unstash(&mut self, mut stash: Stash) -> Vec<Value> {
        let offset = self.cells.len() as u32;
        for value in stash.cells.iter_mut().chain(&mut stash.terms) {
            if value.term().is_open() || value.term().as_variable().is_some() {
                *value = Value::open(value.term(), value.base() + offset);
            }
        }
        self.cells.append(&mut stash.cells);
        stash.terms
    }
}
