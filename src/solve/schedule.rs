//! Fills tables, and finds out when they are complete.
//!
//! This is SLG resolution (Chen and Warren, "Tabled evaluation with delaying for general logic programs", 1996) for
//! stratified programs, with two departures. A derivation that meets an incomplete table is copied off the stacks, as
//! in tabling by delimited control (Desouter and others, 2015). And work waits in one first-in, first-out queue, which
//! is fair to every table and runs only while a question needs another answer.
//!
//! A table is complete when neither it nor any table that it draws on has work left. A negation waits for that.

use super::Session;
use super::code::Address;
use super::join::Join;
use super::machine::{Machine, Stop};
use super::table::{Source, Stage, TableId};
use crate::budget::reserved;
use crate::collections::IndexSet;
use crate::error::Result;
use crate::term::Term;
use smallvec::SmallVec;
use std::collections::VecDeque;

/// The rest of a derivation, as frozen terms. Its first variables are those of the goal that it waits at.
#[derive(Default)]
pub(super) struct Continuation {
    pub next: Address,
    pub depth: u64,
    pub variables: u32,
    /// Each frame's return address and number of cells, innermost first.
    pub frames: SmallVec<[(Address, u32); 2]>,
    pub cells: SmallVec<[Term; 8]>,
}

impl Continuation {
    fn spilled_bytes(&self) -> usize {
        if self.cells.spilled() || self.frames.spilled() {
            4 * self.cells.capacity() + 8 * self.frames.capacity()
        } else {
            0
        }
    }
}

struct Suspension {
    /// The table that the derivation would add to.
    owner: TableId,
    awaited: TableId,
    /// The answers of `awaited` that it has been given. One that waits for completion counts that as its one answer.
    seen: u32,
    continuation: Continuation,
}

#[derive(Clone, Copy)]
enum Task {
    Generate(TableId),
    Resume(u32),
}

#[derive(Default)]
pub(super) struct Schedule {
    queue: VecDeque<Task>,
    suspensions: Vec<Suspension>,
    /// The nested tables that some derivation waits to see complete, oldest first.
    awaited: Vec<TableId>,
    /// Whether the worker is in the middle of a task.
    busy: bool,
    checks: u32,
    /// The tasks still to run before the next look for complete tables.
    credit: usize,
    spilled_bytes: usize,
}

/// Tasks run between two looks for complete tables, for each step that the last look took.
const TASKS_PER_CHECK: usize = 4;

/// The answers from which it pays to set up a [`Join`].
const BULK: usize = 3;

impl Schedule {
    pub fn bytes(&self) -> usize {
        reserved(&self.suspensions) + self.queue.capacity() * size_of::<Task>() + self.spilled_bytes
    }
}

impl<'p> Session<'p> {
    fn activate(&mut self, table: TableId) {
        if self.tables[table].stage == Stage::Dormant {
            self.tables[table].stage = Stage::Queued;
            self.schedule.queue.push_back(Task::Generate(table));
            if self.batches() {
                self.expect_fetch(table);
            }
        }
    }

    /// Sets a derivation for `owner` aside: until each answer of a procedure's table, or until a nested one is complete.
    pub(super) fn suspend(&mut self, owner: TableId, awaited: TableId, continuation: Continuation) {
        let id = self.schedule.suspensions.len() as u32;
        self.schedule.spilled_bytes += continuation.spilled_bytes();
        self.schedule.suspensions.push(Suspension { owner, awaited, seen: 0, continuation });
        self.tables[owner].feeders.push(id);
        self.activate(awaited);
        let table = &mut self.tables[awaited];
        match table.source {
            Source::Procedure(_) if table.len > 0 => return self.schedule.queue.push_back(Task::Resume(id)),
            Source::Nested(_) if table.sleepers.is_empty() => self.schedule.awaited.push(awaited),
            _ => {}
        }
        table.sleepers.push(id);
    }

    #[inline]
    pub(super) fn add_answer(&mut self, id: TableId, answer: &[Term], depth: u64) {
        if !self.tables.insert(id, answer, self.max_depth.map(|_| depth)) {
            return;
        }
        if answer.is_empty() { self.complete(id) } else { self.wake_readers(id) }
    }

    #[inline]
    pub(super) fn wake_readers(&mut self, id: TableId) {
        let table = &mut self.tables[id];
        if !table.sleepers.is_empty() && matches!(table.source, Source::Procedure(_)) {
            self.schedule.queue.extend(table.sleepers.drain(..).map(Task::Resume));
        }
    }

    pub(super) fn complete(&mut self, id: TableId) {
        self.tables.complete(id);
        let table = &mut self.tables[id];
        let (schedule, waits) = (&mut self.schedule, matches!(table.source, Source::Nested(_)));
        let behind = |&id: &u32| waits || schedule.suspensions[id as usize].seen < table.len;
        schedule.queue.extend(std::mem::take(&mut table.sleepers).into_iter().filter(behind).map(Task::Resume));
        for feeder in std::mem::take(&mut table.feeders) {
            schedule.spilled_bytes -=
                std::mem::take(&mut schedule.suspensions[feeder as usize].continuation).spilled_bytes();
        }
    }

    /// Completes `root` and all that it draws on, if none of them has work left.
    fn try_complete(&mut self, root: TableId) -> bool {
        self.schedule.checks += 1;
        let visit = self.schedule.checks;
        let mut reached = vec![root];
        self.tables[root].visit = visit;
        let mut position = 0;
        while let Some(&id) = reached.get(position) {
            position += 1;
            if matches!(self.tables[id].stage, Stage::Dormant | Stage::Queued) {
                return false;
            }
            // The newest feeder is the likeliest to have work left.
            for feeder in (0..self.tables[id].feeders.len()).rev() {
                self.schedule.credit += TASKS_PER_CHECK;
                let Suspension { awaited, seen, .. } =
                    self.schedule.suspensions[self.tables[id].feeders[feeder] as usize];
                let table = &mut self.tables[awaited];
                if seen < if let Source::Nested(_) = table.source { 1 } else { table.len } {
                    return false;
                }
                if table.stage != Stage::Complete && std::mem::replace(&mut table.visit, visit) != visit {
                    reached.push(awaited);
                }
            }
        }
        reached.into_iter().for_each(|id| self.complete(id));
        true
    }

    /// Completes some of the tables that negations wait for, newest first, and tells whether it found any.
    fn complete_awaited(&mut self) -> bool {
        let mut progress = false;
        for position in (0..self.schedule.awaited.len()).rev() {
            let id = self.schedule.awaited[position];
            self.schedule.credit += 1;
            if self.tables[id].stage == Stage::Complete {
                self.schedule.awaited.swap_remove(position);
            } else if self.try_complete(id) {
                self.schedule.awaited.swap_remove(position);
                progress = true;
            } else if progress {
                break;
            }
        }
        progress
    }

    /// Works until the table has more than `seen` answers, and tells whether it does; if not, it is complete.
    pub(super) fn await_answer(&mut self, id: TableId, seen: u32) -> Result<bool> {
        self.tables[id].asked = true;
        self.activate(id);
        let mut worker = self.worker.take().unwrap_or_else(|| Box::new(Machine::new(&self.budget)));
        while self.tables[id].len <= seen && self.tables[id].stage != Stage::Complete {
            if self.schedule.busy {
                self.schedule.busy = worker.run(self)? == Stop::Paused;
                continue;
            }
            // Work that nothing needs any more may have no end, so an empty queue is not the only time to look.
            if self.schedule.credit == 0 || self.schedule.queue.is_empty() {
                self.schedule.credit = 1024;
                if self.try_complete(id) {
                    break;
                }
                if !self.complete_awaited() && self.schedule.queue.is_empty() {
                    self.break_deadlock()?;
                }
            }
            self.schedule.credit -= 1;
            match self.schedule.queue.pop_front() {
                Some(Task::Generate(table)) if self.is_wanted(table) => {
                    self.tables[table].stage = Stage::Running;
                    worker.generate(self, table)?;
                    self.schedule.busy = true;
                }
                Some(Task::Generate(table)) => self.tables[table].stage = Stage::Dormant,
                Some(Task::Resume(number)) => self.resume(&mut worker, number)?,
                None => {}
            }
        }
        self.worker = Some(worker);
        Ok(self.tables[id].len > seen)
    }

    fn resume(&mut self, worker: &mut Machine<'p>, number: u32) -> Result<()> {
        let suspension = &mut self.schedule.suspensions[number as usize];
        let (owner, awaited) = (suspension.owner, suspension.awaited);
        if self.tables[owner].stage == Stage::Complete {
            return Ok(());
        }
        let table = &mut self.tables[awaited];
        if let Source::Nested(_) = table.source {
            suspension.seen = 1;
            worker.resume(owner, &suspension.continuation);
        } else {
            let answers = std::mem::replace(&mut suspension.seen, table.len)..table.len;
            table.sleepers.extend((table.stage != Stage::Complete).then_some(number));
            let in_bulk = answers.len() >= BULK && table.ground && self.max_depth.is_none();
            if let Some(join) = in_bulk.then(|| Join::new(&self.code, &suspension.continuation, table.width)).flatten()
            {
                return Ok(self.join(join, awaited, answers, owner)?);
            }
            worker.resume(owner, &suspension.continuation);
            worker.read_answers(awaited, table.width, answers);
        }
        self.schedule.busy = true;
        Ok(())
    }

    /// A goal without variables is complete at its first answer, which leaves its other subgoals without a reader.
    fn is_wanted(&self, id: TableId) -> bool {
        let is_live =
            |&sleeper: &u32| self.tables[self.schedule.suspensions[sleeper as usize].owner].stage != Stage::Complete;
        self.tables[id].asked || self.tables[id].sleepers.iter().any(is_live)
    }

    /// The incomplete tables that negations wait for, then those that they draw on, and who draws on whom.
    pub(super) fn waiting_tables(&self) -> (IndexSet<TableId>, Vec<Vec<usize>>) {
        let is_open = |id: &TableId| self.tables[*id].stage != Stage::Complete;
        let mut tables: IndexSet<TableId> = self.schedule.awaited.iter().copied().filter(is_open).collect();
        let mut successors = Vec::new();
        while let Some(&id) = tables.get_index(successors.len()) {
            let awaited =
                self.tables[id].feeders.iter().map(|&feeder| self.schedule.suspensions[feeder as usize].awaited);
            successors.push(awaited.filter(is_open).map(|id| tables.insert_full(id).0).collect());
        }
        (tables, successors)
    }
}
