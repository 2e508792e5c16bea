//! Fills tables, for as long as a question needs another answer.
//!
//! The forest says what to do next, and the worker does it: on its own machine, or as a join where that is possible.
//! So a question's machine never suspends, and keeps Prolog's order for the ordered goals around a tabled one.

use super::join::Join;
use super::machine::{Machine, Stop};
use super::tabling::{ConsumerId, Next, Producer, Resumption, TableId};
use super::{Session, negative_loop};
use crate::collections::HashMap;
use crate::error::Result;
use crate::term::vocab;

/// The answers from which it pays to set up a [`Join`].
const MIN_BATCH: usize = 3;
/// To start a task takes as long as this many steps of the machine, and a step as long as this many rows of a join.
const STEPS_PER_TASK: u64 = 12;
const ROWS_PER_STEP: usize = 4;

pub(super) struct Worker<'p> {
    machine: Machine<'p>,
    /// Whether the machine is in the middle of a task.
    is_busy: bool,
    /// The machines that wait for a table to be complete.
    blocked: HashMap<ConsumerId, Machine<'p>>,
}

impl<'p> Worker<'p> {
    /// Works until the table has more than `seen` answers, or is complete.
    fn fill(&mut self, session: &mut Session<'p>, wanted: TableId, seen: u32) -> Result<()> {
        while session.forest[wanted].len() <= seen && !session.forest[wanted].is_complete() {
            let owner = self.machine.owner().unwrap_or(wanted);
            if session.is_bottom_up_turn() {
                session.take_bottom_up_turn(wanted, owner)?;
                continue;
            }
            if self.is_busy && !self.machine.is_needless(session) {
                let steps_before = session.steps_taken();
                let stop = self.machine.run(session)?;
                session.bottom_up.earn(session.steps_taken() - steps_before + STEPS_PER_TASK);
                self.is_busy = stop == Stop::Paused;
                if let (Stop::Blocked(table), Some(owner)) = (stop, self.machine.owner()) {
                    let machine = std::mem::replace(&mut self.machine, Machine::new(&session.budget));
                    self.blocked.insert(session.forest.await_table(owner, table), machine);
                    session.announce(table);
                }
                continue;
            }
            self.is_busy = false;
            let next = session.forest.next(wanted);
            if Self::complete_without_work(session, &next)? {
                session.step()?;
                continue;
            }
            match next {
                Next::Generate(table) => {
                    self.machine.generate(session, table)?;
                    self.is_busy = true;
                }
                Next::Resume(resumption) => self.resume(session, resumption, wanted)?,
                Next::NegativeLoop => {
                    negative_loop::resolve(session, wanted)?;
                    session.step()?;
                }
                Next::Nothing => {}
            }
        }
        Ok(())
    }

    /// Completes the table that a task is for, from an earlier question or from the model. Tells whether it could.
    #[inline]
    fn complete_without_work(session: &mut Session<'p>, task: &Next) -> Result<bool> {
        Ok(match *task {
            Next::Generate(table) => session.recall(table) || session.complete_from_model(table)?,
            Next::Resume(Resumption { owner, .. }) => session.complete_from_model(owner)?,
            Next::NegativeLoop | Next::Nothing => false,
        })
    }

    fn resume(&mut self, session: &mut Session<'p>, resumption: Resumption, wanted: TableId) -> Result<()> {
        let Resumption { consumer, owner, source, answers } = resumption;
        let continuation = session.forest.continuation(consumer);
        if continuation.frames.is_empty() {
            if let Some(machine) = self.blocked.remove(&consumer) {
                self.machine = machine;
                self.is_busy = true;
            }
            return Ok(());
        }
        let Some(answers) = answers else {
            self.machine.resume(owner, continuation);
            self.is_busy = true;
            return Ok(());
        };
        let table = &session.forest[source];
        let is_batch = answers.len() >= MIN_BATCH && table.is_ground() && session.max_depth.is_none();
        let Some(mut join) = is_batch.then(|| Join::new(&session.code, continuation, table.width())).flatten() else {
            self.machine.resume(owner, continuation);
            self.machine.feed(source, table.width(), answers);
            self.is_busy = true;
            return Ok(());
        };
        // The answers are copied because the join may add to the very table that they come from.
        let batch = table.answers(answers).to_vec();
        let mut progress = join.start(&batch);
        while !progress.is_done() && !session.forest[owner].is_complete() {
            let mut rows = 0;
            session.forest.add_ground_answers(owner, |table| rows = join.run(&mut progress, table));
            session.bottom_up.earn(STEPS_PER_TASK + (rows / ROWS_PER_STEP) as u64);
            if session.is_bottom_up_turn() {
                session.take_bottom_up_turn(wanted, owner)?;
                // This batch cannot be put aside, so its table is the one way to end it.
                session.complete_from_model(owner)?;
            }
            session.check().map_err(|cut| cut.during(session.describe_table(owner)))?;
        }
        Ok(())
    }
}

impl Session<'_> {
    /// Works until the table has more than `seen` answers, and tells whether it does. If not, it is complete.
    pub(super) fn await_answer(&mut self, table: TableId, seen: u32) -> Result<bool> {
        // The worker's own machine reads complete tables through this too.
        if self.forest[table].is_complete() {
            self.forest.demand(table);
        } else {
            self.work(table, seen)?;
        }
        let has_more = self.forest[table].len() > seen;
        if !has_more {
            self.accept_end(table)?;
        }
        Ok(has_more)
    }

    pub(super) fn await_completion(&mut self, table: TableId) -> Result<()> {
        self.work(table, u32::MAX)
    }

    /// Queues the table's generator if that has not run, and lets the worker [fill](Worker::fill) the table.
    fn work(&mut self, table: TableId, seen: u32) -> Result<()> {
        if self.forest.demand(table) {
            self.announce(table);
        }
        let idle =
            || Box::new(Worker { machine: Machine::new(&self.budget), is_busy: false, blocked: HashMap::default() });
        let mut worker = self.worker.take().unwrap_or_else(idle);
        if let Err(error) = worker.fill(self, table, seen) {
            // The task that failed is lost, so its table would pass for complete with answers missing.
            self.forest = Default::default();
            return Err(error);
        }
        self.worker = Some(worker);
        Ok(())
    }

    /// Tells of a table that was just queued, so that the next request to an endpoint can ask for its triples too.
    #[inline]
    pub(super) fn announce(&mut self, table: TableId) {
        if !self.database.dataset.is_remote() {
            return;
        }
        let subgoal = self.forest[table].subgoal();
        let Producer::Procedure(callee) = subgoal.producer else { return };
        let callee = &self.code[callee];
        if matches!(callee.operation, vocab::ARC | vocab::NARC) {
            self.fetched.expect(callee.operation == vocab::NARC, &callee.procedure.slots, &subgoal.arguments);
        }
    }
}
