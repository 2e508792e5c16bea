//! Finds out which tables are complete.
//!
//! A table *depends* on the sources of the consumers that it owns. Where SLG completes a strongly connected component
//! when the stack unwinds to its leader, a queue has no such moment. So now and then we walk the dependencies of the
//! tables that someone waits to see complete, and complete all that we reached if none has work left.

use super::consumer::Consumer;
use super::table::{Status, TableId};
use super::{Forest, Task};
use crate::collections::{HashMap, IndexSet, components};
use crate::error::Diagnostic;

/// The tasks run between two walks: this many, and some more for each step that the last walk took. So walking costs a
/// bounded share of the time.
const MIN_TASKS_BETWEEN_WALKS: usize = 1024;
const TASKS_PER_STEP: usize = 4;

#[derive(Default)]
pub(super) struct State {
    /// The subqueries that some consumer waits to see complete, oldest first.
    awaited: Vec<TableId>,
    tasks_until_walk: usize,
    /// Counts the walks, so that a table can tell whether this one has reached it.
    walk: u32,
    /// Why a table lacks answers: it, or one that it depends on, had a clause left out.
    pub omissions: HashMap<TableId, Diagnostic>,
}

impl State {
    /// Counts one task, and tells whether it is time for a walk.
    #[inline]
    pub fn is_due(&mut self) -> bool {
        self.tasks_until_walk = self.tasks_until_walk.saturating_sub(1);
        self.tasks_until_walk == 0
    }
}

impl Forest {
    pub(super) fn await_completion(&mut self, subquery: TableId) {
        if !std::mem::replace(&mut self.tables[subquery].is_awaited, true) {
            self.completion.awaited.push(subquery);
        }
    }

    /// Takes the table's answers to be all that it has.
    pub fn complete(&mut self, id: TableId) {
        self.tables.change(id, |table| table.close());
        let table = &mut self.tables[id];
        let deliveries = table.deliveries();
        let idle = self.consumers.members(std::mem::take(&mut table.idle_consumers));
        self.queue.extend(idle.filter(|&consumer| self.consumers[consumer].seen < deliveries).map(Task::Resume));
        self.consumers.release(table.last_owned.take());
    }

    /// Completes `wanted`, or else some awaited subqueries. Tells whether it completed anything.
    pub(super) fn complete_what_is_done(&mut self, wanted: TableId) -> bool {
        self.completion.tasks_until_walk = MIN_TASKS_BETWEEN_WALKS;
        if self.try_complete(wanted) {
            return true;
        }
        let mut found_some = false;
        // The newest subqueries are those that the older ones wait for.
        for position in (0..self.completion.awaited.len()).rev() {
            let id = self.completion.awaited[position];
            self.completion.tasks_until_walk += 1;
            let is_settled = matches!(self.tables[id].status, Status::Complete | Status::Unscheduled);
            if is_settled || self.try_complete(id) {
                self.completion.awaited.swap_remove(position);
                self.tables[id].is_awaited = false;
                found_some |= !is_settled;
            } else if found_some {
                break;
            }
        }
        found_some
    }

    /// Completes `root` and all that it depends on, if none of them has work left.
    fn try_complete(&mut self, root: TableId) -> bool {
        self.completion.walk += 1;
        let walk = self.completion.walk;
        self.tables[root].last_walk = walk;
        let mut reached = vec![root];
        let mut visited = 0;
        while let Some(&id) = reached.get(visited) {
            visited += 1;
            if self.tables[id].status != Status::Evaluating {
                return false;
            }
            // The newest consumer is the likeliest to have work left.
            for &Consumer { source, seen, .. } in self.consumers.owned(self.tables[id].last_owned) {
                self.completion.tasks_until_walk += TASKS_PER_STEP;
                let table = &mut self.tables[source];
                if seen < table.deliveries() {
                    return false;
                }
                if !table.is_complete() && std::mem::replace(&mut table.last_walk, walk) != walk {
                    reached.push(source);
                }
            }
        }
        self.spread_omissions(&reached);
        reached.into_iter().for_each(|id| self.complete(id));
        true
    }

    /// Oldest first.
    fn sources(&self, id: TableId) -> impl Iterator<Item = TableId> {
        let newest_first: Vec<TableId> =
            self.consumers.owned(self.tables[id].last_owned).map(|consumer| consumer.source).collect();
        newest_first.into_iter().rev()
    }

    /// A table that depends on one with a clause left out lacks answers too.
    fn spread_omissions(&mut self, tables: &[TableId]) {
        let mut has_changed = !self.completion.omissions.is_empty();
        while std::mem::take(&mut has_changed) {
            for &id in tables.iter().rev() {
                let inherited = self.sources(id).find_map(|source| self.omission(source));
                if let Some(cause) = inherited.filter(|_| self.omission(id).is_none()).cloned() {
                    self.note_omission(id, cause);
                    has_changed = true;
                }
            }
        }
    }

    /// The loops of incomplete tables that hold up `wanted`: those that have a subquery, and wait for no other loop.
    pub fn negative_loops(&self, wanted: TableId) -> Vec<Vec<TableId>> {
        let mut tables = IndexSet::from_iter([wanted]);
        let mut successors: Vec<Vec<usize>> = Vec::new();
        while let Some(&id) = tables.get_index(successors.len()) {
            let incomplete = self.sources(id).filter(|&source| !self.tables[source].is_complete());
            successors.push(incomplete.map(|source| tables.insert_full(source).0).collect());
        }
        let component = components(&successors);

        // Each component comes after all that it depends on.
        let mut nodes: Vec<usize> = (0..tables.len()).collect();
        nodes.sort_by_key(|&node| std::cmp::Reverse(component[node]));
        let mut is_held_up = vec![false; tables.len()];
        let mut loops = Vec::new();
        for members in nodes.chunk_by(|&a, &b| component[a] == component[b]) {
            let waits = members.iter().flat_map(|&node| &successors[node]).any(|&next| is_held_up[component[next]]);
            let has_subquery = members.iter().any(|&node| self.tables[tables[node]].is_subquery());
            is_held_up[component[members[0]]] = waits || has_subquery;
            if has_subquery && !waits {
                loops.push(members.iter().map(|&node| tables[node]).collect());
            }
        }
        loops
    }
}
