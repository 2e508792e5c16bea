//! Frees the cells that nothing refers to, where no backtracking comes to free them.
//!
//! The collector marks what is reachable, and slides it together. Cells keep their order, so a choice point's mark still
//! divides the older ones from the newer, and a cell's new place is the number of marked cells before it.
//!
//! A cell says by itself what it holds. So a stale root is safe, though it keeps alive all that it reaches.

use super::{Bindings, Mark, Value};
use crate::term::{Term, Terms};
use std::ops::Range;

/// The cells that are alive, and once they are all known, where each goes.
pub(crate) struct Survivors {
    /// A bit for each cell.
    marked: Vec<u64>,
    /// For each word of `marked`, the number of bits that are set in those before it.
    ranks: Vec<u32>,
    pending: Vec<Range<u32>>,
    /// The last term whose variables were counted, and their number. Most neighbours have the same functor.
    counted: (Term, u32),
}

impl Survivors {
    /// The cells that a value refers to.
    #[inline]
    fn cells_of(&mut self, terms: &Terms, value: Value) -> Option<Range<u32>> {
        if let Some(cell) = value.as_cell() {
            return Some(cell..cell.saturating_add(1));
        }
        if !value.term().is_open() {
            return None;
        }
        if self.counted.0 != value.term() {
            self.counted = (value.term(), terms.variable_count(value.term()));
        }
        Some(value.base()..value.base().saturating_add(self.counted.1))
    }

    #[inline]
    fn has(&self, cell: u32) -> bool {
        self.marked[cell as usize / 64] >> (cell % 64) & 1 == 1
    }

    /// The new place of a cell that survives. For any other, that of the next one that does.
    #[inline]
    pub fn place(&self, cell: u32) -> u32 {
        let word = cell as usize / 64;
        self.ranks[word] + (self.marked[word] & ((1 << (cell % 64)) - 1)).count_ones()
    }

    /// A value that was kept, as it reads after the cells have moved.
    #[inline]
    pub fn moved(&self, value: Value) -> Value {
        match value.as_cell() {
            Some(cell) => Value::cell(self.place(cell)),
            None if value.term().is_open() => Value::open(value.term(), self.place(value.base())),
            None => value,
        }
    }
}

impl Bindings {
    /// Starts a collection, in which nothing is kept yet.
    pub fn start_collection(&self) -> Survivors {
        let marked = vec![0; self.cells.len() / 64 + 1];
        Survivors { marked, ranks: Vec::new(), pending: Vec::new(), counted: (Term::NONE, 0) }
    }

    /// Keeps all that `root` reaches. A root that refers past the last cell is stale, and is cleared.
    pub fn keep_value(&self, terms: &Terms, survivors: &mut Survivors, root: &mut Value) {
        match survivors.cells_of(terms, *root) {
            Some(cells) if cells.end as usize > self.cells.len() => *root = Value::NONE,
            Some(cells) => self.keep_cells(terms, survivors, cells),
            None => {}
        }
    }

    /// Keeps these cells, and all that they reach.
    pub fn keep_cells(&self, terms: &Terms, survivors: &mut Survivors, cells: Range<u32>) {
        survivors.pending.push(cells);
        while let Some(cells) = survivors.pending.pop() {
            // Backwards, so that a list's tail waits while its member is marked, and few ranges wait at a time.
            for cell in cells.rev() {
                if !survivors.has(cell) {
                    survivors.marked[cell as usize / 64] |= 1 << (cell % 64);
                    if let Some(inner) = survivors.cells_of(terms, self.cells[cell as usize]) {
                        survivors.pending.push(inner);
                    }
                }
            }
        }
    }

    /// Drops the cells that were not kept. `marks` are those that may be restored, oldest first.
    ///
    /// The caller must then replace each root by what [`Survivors::moved`] makes of it.
    pub fn compact<'m>(&mut self, survivors: &mut Survivors, marks: impl Iterator<Item = &'m mut Mark>) {
        let mut count = 0;
        for word in &survivors.marked {
            survivors.ranks.push(count);
            count += word.count_ones();
        }
        let mut next = 0;
        for (number, mut word) in survivors.marked.iter().copied().enumerate() {
            while word != 0 {
                self.cells[next] = survivors.moved(self.cells[64 * number + word.trailing_zeros() as usize]);
                next += 1;
                word &= word - 1;
            }
        }
        self.cells.truncate(next);
        self.compact_trail(survivors, marks);
        self.kept = survivors.place(self.kept);
        self.forget_newest();
    }

    /// An entry is needed only for a cell that is older than the last mark before it. A cut leaves others behind.
    fn compact_trail<'m>(&mut self, survivors: &Survivors, marks: impl Iterator<Item = &'m mut Mark>) {
        let old = std::mem::take(&mut self.trail);
        let mut previous = Mark::default();
        let mut copy_since = |previous: Mark, end: usize| {
            let entries = old[previous.trail as usize..end].iter();
            let needed = entries.filter(|&&cell| cell < previous.cells && survivors.has(cell));
            self.trail.extend(needed.map(|&cell| survivors.place(cell)));
            self.trail.len() as u32
        };
        for mark in marks {
            let trail = copy_since(previous, mark.trail as usize);
            previous = std::mem::replace(mark, Mark { cells: survivors.place(mark.cells), trail });
        }
        copy_since(previous, old.len());
    }
}
