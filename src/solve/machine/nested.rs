//! Runs a new table's generator at once, on top of its caller, as SLG resolution with local scheduling does.
//!
//! The table is complete when the machine backtracks out of it. The caller then reads it as it reads facts, and is never
//! copied off the machine. That serves most recursion over numbers or acyclic data.
//!
//! Depth first is not fair, as the queue of tasks is, and on a cycle it makes answers go a long way round. So a small
//! question does not nest at all. And once a nested generator must wait for a table, or they have taken too long, all are
//! *broken off* and queued. Nothing nests then until the tables have doubled.

use super::choice::Alternative;
use super::{FrameId, Machine};
use crate::error::Result;
use crate::solve::Session;
use crate::solve::code::CalleeId;
use crate::solve::tabling::TableId;

/// The tables that a question has before it nests.
const FEW_TABLES: usize = 1 << 11;
/// The steps below one caller that is itself not nested.
const MAX_STEPS: u64 = 1 << 16;

/// The generator that the machine is running.
#[derive(Clone, Copy, Default)]
pub(super) struct Generator {
    /// The table that it fills. The machine of a question has none.
    pub owner: Option<TableId>,
    /// Its first frame.
    pub root: FrameId,
    /// The choice points that belong to its callers. The last of them ends it.
    pub older_choices: u32,
}

#[derive(Default)]
pub(super) struct Nesting {
    /// The generators that wait for a nested one, outermost first.
    callers: Vec<Generator>,
    /// When the outermost was left, in steps.
    start: u64,
    /// The tables from which on nesting is tried again.
    resumes_at: usize,
}

impl Nesting {
    pub fn clear(&mut self) {
        self.callers.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.callers.is_empty()
    }
}

impl<'p> Machine<'p> {
    /// Whether the worker's machine should run the table's generator now.
    #[inline]
    pub(super) fn should_nest(&self, session: &Session<'p>, table: TableId) -> bool {
        // Tests take random numbers, to nest in small programs too.
        let least = session.database.plan_seed.map_or(FEW_TABLES, |seed| (seed >> 3) as usize % 16);
        let tables = session.forest.len();
        // A cut may set the whole machine aside, and the tables of its callers would then seem to have no work left.
        let may_block = || !session.database.program.findings.precedence.from_prolog.is_empty();
        // One answer completes such a table, which may spare all the tables that it has asked for.
        let may_end_early =
            || self.nesting.is_empty() && self.owner().is_none_or(|owner| session.forest[owner].width() == 0);
        tables >= least.max(self.nesting.resumes_at)
            && !session.forest[table].has_started()
            && !may_end_early()
            && !may_block()
            && session.is_unobserved()
    }

    /// Whether the nested generators have taken too long.
    pub(super) fn has_nested_too_long(&self, session: &Session<'p>) -> bool {
        !self.nesting.is_empty() && session.steps_taken() - self.nesting.start > MAX_STEPS
    }

    /// Queues all nested generators, to run again from their start. Always fails.
    #[cold]
    pub(super) fn break_off(&mut self, session: &mut Session<'p>) -> bool {
        self.nesting.resumes_at = 2 * session.forest.len();
        let inner = self.nesting.callers.split_off(1);
        let nested = || inner.iter().chain([&self.generator]);
        nested().filter_map(|generator| generator.owner).for_each(|table| session.forest.restart(table));
        // The outermost ends at its choice point as always, and its caller then waits for its table.
        self.generator = inner.first().copied().unwrap_or(self.generator);
        self.choices.truncate(self.generator.older_choices as usize);
        false
    }

    /// Leaves a choice point that will call the current goal again, and starts the generator of its table.
    pub(super) fn nest(&mut self, session: &mut Session<'p>, callee: CalleeId, table: TableId) -> Result<bool> {
        if self.nesting.is_empty() {
            self.nesting.start = session.steps_taken();
        }
        self.push_choice(Alternative::Nested(callee));
        self.nesting.callers.push(self.generator);
        self.generator = Generator {
            owner: Some(table),
            root: FrameId(self.frames.len() as u32),
            older_choices: self.choices.len() as u32,
        };
        session.forest.start(table);
        self.at.next = session.code.answer(session.forest[table].width());
        self.call_subgoal(session, callee, table)
    }

    /// The nested generator has no choice left, and its caller's goal is the current one again.
    pub(super) fn unnest(&mut self, session: &mut Session<'p>, callee: CalleeId) -> Result<bool> {
        let caller = self.nesting.callers.pop().expect("its choice point has a caller");
        let table = std::mem::replace(&mut self.generator, caller).owner.expect("a generator has a table");
        session.forest.end_generator(table);
        self.restore_key();
        self.call_table(session, callee)
    }
}
