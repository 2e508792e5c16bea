//! When the machine collects its cells, and from which roots.

use super::Machine;
use crate::solve::Session;
use crate::solve::steps::{Provenance, Steps};
use crate::term::unify::Value;

/// Fewer cells than this are never collected. They fit in a processor's cache.
pub(super) const FIRST_COLLECTION: usize = 1 << 15;
/// Before the next collection as many cells may be added as are alive. While those are few, and there is room, this
/// many times more may be, up to `FEW_CELLS`.
const SLACK: usize = 6;
const FEW_CELLS: usize = 1 << 22;

impl Machine<'_> {
    /// Empties the slots that no later step reads, in each caller that no choice point can come back to.
    fn clear_dead_slots(&mut self, steps: &Steps<'_>) {
        let protected = self.choices.last().map_or(0, |choice| choice.frame_count);
        let mut callee = self.at.frame;
        while callee.0 > 0 && self.frames[callee.0 as usize].caller.0 >= protected {
            let frame = self.frames[callee.0 as usize];
            callee = frame.caller;
            let Some(call) = frame.return_to.preceding().as_step() else { continue };
            // A message about a called goal shows its slots.
            let clause = steps.clause(call).filter(|clause| clause.provenance != Provenance::Called);
            let Some((clause, site)) = clause.zip(steps.site(call)) else { continue };
            let slots = &mut self.stack.values[self.frames[frame.caller.0 as usize].base as usize..];
            for (slot, value) in (0..clause.size).zip(slots) {
                if !value.term().is_ground() && !site.live.contains(&slot) {
                    *value = Value::NONE;
                }
            }
        }
    }

    /// Must be called between two steps, when no goal is loaded but those of choice points.
    pub(super) fn collect_garbage_if_due(&mut self, session: &Session<'_>) {
        if self.bindings.len() < self.next_collection || self.frames.is_empty() {
            return;
        }
        let terms = &session.terms;
        let steps = &session.code.steps;
        self.clear_dead_slots(steps);
        let running = self.at.next.as_step().and_then(|step| steps.clause(step));
        let end = running.map_or(0, |clause| self.at.base + clause.size);
        let end = self.floor().max((end as usize).min(self.stack.values.len()));
        let roots = &mut self.stack.values[..end];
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
        let slack = (SLACK * seen).min(FEW_CELLS);
        let slack = if session.budget.has_room_for(8 * slack * size_of::<Value>()) { slack } else { 0 };
        self.next_collection = self.bindings.len() + FIRST_COLLECTION.max(seen + slack);
    }
}
