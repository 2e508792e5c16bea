//! When the machine collects its cells, and from which roots.

use super::Machine;
use crate::solve::Session;

/// Fewer cells than this are never collected. They fit in a processor's cache.
pub(super) const FIRST_COLLECTION: usize = 1 << 15;
/// Up to this many live cells, twice as many may be added before the next collection, and from then on as many.
const FEW_CELLS: usize = 1 << 22;

impl Machine<'_> {
    /// Must be called between two steps, when no goal is loaded but those of choice points.
    pub(super) fn collect_garbage_if_due(&mut self, session: &Session<'_>) {
        if self.bindings.len() < self.next_collection || self.frames.is_empty() {
            return;
        }
        let terms = &session.terms;
        // The current frame may be one of steps, which is no larger than this. Junk past its end does no harm.
        let end = self.frame().top + session.code.steps.greatest_size;
        let end = self.floor().max((end as usize).min(self.arguments.values.len()));
        let roots = &mut self.arguments.values[..end];
        let mut survivors = self.bindings.start_collection();
        roots.iter_mut().for_each(|root| self.bindings.keep_value(terms, &mut survivors, root));
        for frame in self.frames.iter().filter(|frame| frame.cells > 0) {
            self.bindings.keep_cells(terms, &mut survivors, frame.base..frame.base + frame.cells);
        }

        self.bindings.compact(&mut survivors, self.choices.iter_mut().map(|choice| &mut choice.mark));
        roots.iter_mut().for_each(|root| *root = survivors.moved(*root));
        self.frames
            .iter_mut()
            .filter(|frame| frame.cells > 0)
            .for_each(|frame| frame.base = survivors.place(frame.base));
        for position in self.choices.iter_mut().map(|choice| &mut choice.at).chain([&mut self.at]) {
            position.base = self.frames[position.frame.0 as usize].base;
        }

        // A collection takes time in step with what it looks at, so this adds a constant to the cost of each cell.
        let seen = self.bindings.len() + end + self.frames.len() + self.choices.len();
        self.next_collection = self.bindings.len() + FIRST_COLLECTION.max(seen + seen.min(FEW_CELLS));
    }
}
