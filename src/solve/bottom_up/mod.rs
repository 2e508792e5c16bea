//! Works out whole predicates, a set at a time, where that is quicker than to fill a table for each subgoal.
//!
//! Tables derive only what a question needs, but take long over each fact. Bottom-up evaluation derives all facts of a
//! predicate, but very quickly. Which is sooner done cannot be told in advance, so the two take turns. If this side
//! finishes first, the tables that are left are completed from its *model*.
//!
//! It takes only Datalog with stratified negation and tests, where both ways have the same answers and end. Other rules
//! keep their tables, and their Datalog premises may still come from here.
//!
//! | File | Job |
//! |---|---|
//! | `turns`, `meter` | Who gets how much of the work, and its count |
//! | `cone` | Finds the rules that a goal depends on, and orders them |
//! | `instance` | Narrows a rule with a variable predicate to the goal that it answers |
//! | `job` | Runs the rules to their fixpoint |
//! | `plan`, `join` | One rule's body |
//! | `model`, `index` | The facts |
//! | `answers` | Answers goals and completes tables from those |

mod answers;
mod cone;
mod index;
mod instance;
mod job;
mod join;
mod meter;
mod model;
mod plan;
mod turns;

pub(super) use answers::Found;
pub(super) use turns::is_broad;

use super::Session;
use super::code::CalleeId;
use super::tabling::{Producer, TableId};
use crate::budget::{Cut, Limit};
use cone::{Done, Extent};
use job::Job;
use meter::Halt;
use model::Model;
use turns::Account;

/// A goal with more arguments, or a rule with more variables, is left to the tables.
const MAX_WIDTH: usize = 16;
const MAX_VARIABLES: usize = 64;

struct State<'p> {
    model: Model<'p>,
    done: Done,
    job: Option<Job<'p>>,
    account: Account,
}

/// A session's use of bottom-up evaluation.
#[derive(Default)]
pub(super) struct BottomUp<'p> {
    /// Absent before the first turn, and while it is at work.
    state: Option<Box<State<'p>>>,
    /// The steps that the worker has taken since the last turn.
    steps: u64,
    has_given_up: bool,
    /// Of the search that is running.
    pub is_question_broad: bool,
    /// Whether the question may stop reading before the end, so that even a table for a whole predicate need not fill.
    may_stop_early: bool,
}

impl<'p> BottomUp<'p> {
    /// Counts steps of the worker.
    #[inline]
    pub fn earn(&mut self, steps: u64) {
        self.steps += steps;
    }

    /// Frees its memory for good. Tells whether it had any.
    pub fn give_up(&mut self) -> bool {
        self.has_given_up = true;
        self.state.take().is_some()
    }

    /// Takes back the state after some work. Fails only at a limit that the tables would meet too.
    fn put_back(&mut self, state: Box<State<'p>>, outcome: Result<(), Halt>) -> Result<(), Cut> {
        self.state = Some(state);
        let Err(halt @ (Halt::Limit(_) | Halt::Fault)) = outcome else { return Ok(()) };
        self.give_up();
        match halt {
            Halt::Limit(cut) if cut.limit() != Limit::Memory => Err(cut),
            // The tables may get by with less memory, or without meeting the fault.
            _ => Ok(()),
        }
    }
}

/// What a table asks about, unless it is a subquery or has a compound term with a variable.
fn extent_of(session: &Session<'_>, table: TableId) -> Option<(CalleeId, Extent)> {
    let subgoal = session.forest[table].subgoal();
    let Producer::Procedure(callee) = subgoal.producer else { return None };
    let is_flat = !subgoal.arguments.iter().any(|term| term.is_open());
    is_flat.then(|| (callee, Extent::of(&session.code, callee, &subgoal.arguments)))
}
