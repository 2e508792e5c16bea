//! How much work bottom-up evaluation gets, and on what.
//!
//! | Word | Meaning |
//! |---|---|
//! | turn | The worker stops after so many steps, and this side spends its credit |
//! | credit | The work that it may do: that of the worker, times its share |
//! | share | 1 as a rule, so that a question takes at most twice as long as the better way. More where tables save little |
//! | price | The credit that it waits for, after a turn that was too short for even one step |

use super::cone::{Cone, Done, Extent};
use super::job::{Job, Workplace};
use super::meter::{Halt, Meter, cost};
use super::model::Model;
use super::{State, extent_of};
use crate::budget::Cut;
use crate::collections::HashSet;
use crate::program::{Atom, Bound, Rule};
use crate::solve::Session;
use crate::solve::tabling::TableId;
use crate::term::vocab;

/// The worker's steps before the first turn, and between two. They take about a millisecond.
const STEPS_PER_TURN: u64 = 1 << 14;
/// The share while it works on what a table asks for in full, and so would have to derive anyway.
const WHOLE_SHARE: usize = 32;
/// The share for a question that [is broad](is_broad), though its rules may still ask for little.
const BROAD_SHARE: usize = 3;
/// The model waits while it has more memory than this, beside as much as the tables and some for each stored triple.
const FREE_BYTES: usize = 64 << 20;
const BYTES_PER_STORED_TRIPLE: usize = 128;
/// A job is dropped after so many turns in a row at which the tables were busy with something else.
const MAX_IDLE_TURNS: u32 = 16;
/// The extents of a component that are looked at for its share.
const EXTENTS_SAMPLED: usize = 64;

#[derive(Default)]
pub(super) struct Account {
    credit: usize,
    price: usize,
    /// All credit so far.
    pub earned: usize,
    idle_turns: u32,
    /// Those for which some table has been seen to ask in full.
    asked_whole: HashSet<Extent>,
    /// Those whose cones are not Datalog.
    refused: HashSet<Extent>,
}

/// Whether a question names no value but predicates and classes.
pub(in crate::solve) fn is_broad(question: &Rule, given: &Bound) -> bool {
    let names_value = |goal: &Atom| match goal.as_triple() {
        Some(&[subject, vocab::RDF_TYPE, _]) => subject.is_ground(),
        Some(&[subject, _, object]) => subject.is_ground() || (object.is_ground() && object != vocab::RDF_NIL),
        None => goal.arguments.iter().any(|term| term.is_ground() && *term != vocab::RDF_NIL),
    };
    given.is_empty() && !question.calls().any(names_value)
}

impl<'p> State<'p> {
    /// Whether the tables need all of what comes next, on the way to a `wanted` extent that they need all of.
    fn is_next_asked_whole(&self, wanted: Extent) -> bool {
        let Account { asked_whole, refused, .. } = &self.account;
        // To find a cone, or to work out a class, takes no more memory than the rules or the nodes do.
        let is_safe = |extent: &Extent| extent.is_class() || extent.is_within(asked_whole);
        let is_job_safe =
            |job: &Job<'_>| job.extents().is_empty() || job.extents().iter().take(EXTENTS_SAMPLED).any(is_safe);
        asked_whole.contains(&wanted) && !refused.contains(&wanted) && self.job.as_ref().is_none_or(is_job_safe)
    }

    /// Starts on the first of the `goals` that has Datalog rules left to run.
    fn find_job(&mut self, session: &mut Session<'p>, goals: &[Extent], meter: &mut Meter) -> Result<(), Halt> {
        for &goal in goals {
            if goal.is_within(&self.done.extents) || self.account.refused.contains(&goal) {
                continue;
            }
            let mut cone = Cone::new(session, goal, &self.done, meter)?;
            if cone.as_ref().is_some_and(|cone| cone.has_variable_predicate) && !self.model.has_one_triple_predicate {
                if !self.done.extents.is_empty() {
                    cone = Cone::new(session, goal, &Done::default(), meter)?;
                }
                self.done = Done::default();
                self.model = Model::new(&session.budget, true);
            }
            self.job = cone.map(|cone| Job::new(cone, &session.budget));
            if self.job.is_some() {
                break;
            }
            self.account.refused.insert(goal);
        }
        Ok(())
    }

    /// Works on the `goals` until the credit is used up or a job is finished.
    fn work(&mut self, session: &mut Session<'p>, goals: &[Extent], meter: &mut Meter) -> Result<(), Halt> {
        let is_useful = self.job.as_ref().is_none_or(|job| goals.iter().any(|&goal| job.cone.includes(goal)));
        self.account.idle_turns = if is_useful { 0 } else { self.account.idle_turns + 1 };
        if self.job.is_none() || self.account.idle_turns > MAX_IDLE_TURNS {
            self.job = None;
            self.find_job(session, goals, meter)?;
            self.account.price = 0;
        }
        let Some(job) = &mut self.job else { return Ok(()) };
        let mut place = Workplace { session, model: &mut self.model, done: &mut self.done, meter };
        while job.step(&mut place)? {
            self.account.price = 0;
        }
        self.job = None;
        Ok(())
    }

    fn take_turn(&mut self, session: &mut Session<'p>, steps: usize, tables: [TableId; 2]) -> Result<(), Halt> {
        let goals = tables.map(|table| {
            let (_, extent) = extent_of(session, table)?;
            self.account
                .asked_whole
                .extend(extent.is_all_asked(&session.forest[table].subgoal().arguments).then_some(extent));
            Some(extent)
        });
        let reads_all = !session.bottom_up.may_stop_early;
        let is_whole = reads_all && goals[0].is_some_and(|wanted| self.is_next_asked_whole(wanted));
        let share = match (is_whole, reads_all && session.bottom_up.is_question_broad) {
            (true, _) => WHOLE_SHARE,
            (false, true) => BROAD_SHARE,
            (false, false) => 1,
        };
        let room =
            FREE_BYTES + session.forest.bytes() + BYTES_PER_STORED_TRIPLE * session.database.dataset.triples.len();
        let earned = steps * cost::TABLED_STEP * if is_whole || self.model.bytes() <= room { share } else { 0 };
        self.account.credit += earned;
        self.account.earned += earned.max(steps * cost::TABLED_STEP);
        if self.account.credit <= self.account.price {
            return Ok(());
        }
        let mut meter = Meter::new(&session.budget, self.account.credit);
        // That stays unless some step is finished.
        self.account.price = 2 * self.account.credit;
        let outcome = self.work(session, &Vec::from_iter(goals.into_iter().flatten()), &mut meter);
        self.account.credit = if outcome.is_ok() { 0 } else { self.account.credit.saturating_sub(meter.spent()) };
        outcome
    }
}

impl Session<'_> {
    /// Says that only the first answers may be wanted, as under `LIMIT`. That changes only how the work is shared.
    pub fn expect_to_stop_early(&mut self) {
        self.bottom_up.may_stop_early = true;
    }

    #[inline]
    pub(in crate::solve) fn is_bottom_up_turn(&self) -> bool {
        // Tests take random numbers, to hand over at any point.
        self.bottom_up.steps >= self.database.plan_seed.map_or(STEPS_PER_TURN, |seed| 1 << (seed % 8))
    }

    /// Spends the credit that the worker has earned: on the `wanted` table, or else on the one that it is `busy` with.
    /// Completes both, if the model then has their answers.
    #[cold]
    pub(in crate::solve) fn take_bottom_up_turn(&mut self, wanted: TableId, busy: TableId) -> Result<(), Cut> {
        let steps = std::mem::take(&mut self.bottom_up.steps) as usize;
        if self.bottom_up.has_given_up || !self.is_unobserved() {
            return Ok(());
        }
        let fresh = || State {
            model: Model::new(&self.budget, false),
            done: Done::default(),
            job: None,
            account: Account::default(),
        };
        let mut state = self.bottom_up.state.take().unwrap_or_else(|| fresh().into());
        let outcome = state.take_turn(self, steps, [wanted, busy]);
        let mut outcome = self.bottom_up.put_back(state, outcome);
        // Once the wanted table is complete, the other may be of no use, and large.
        for table in [wanted, busy] {
            if outcome.is_ok() && !self.forest[wanted].is_complete() {
                outcome = self.complete_from_model(table).map(drop);
            }
        }
        outcome.map_err(|cut| cut.during(self.describe_table(busy)))
    }
}
