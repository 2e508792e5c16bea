//! Works out whole predicates, a set at a time, where that is quicker than to fill a table for each subgoal.
//!
//! Tables derive only what a question needs, but take long over each fact. Bottom-up evaluation derives all facts of a
//! predicate, but very quickly. Which is sooner done cannot be told in advance, so the two take *turns*: the tables
//! start, and the work that they do earns this module its credit. If it finishes first, the tables that are left are
//! completed from its *model*. So a question takes at most about twice as long as the better of the two ways.
//!
//! It takes only Datalog with stratified negation and tests, where both ways have the same answers and end. Other rules
//! keep their tables, and their Datalog premises may still come from here.
//!
//! | File | Job |
//! |---|---|
//! | `cone` | Finds the rules that a goal depends on, and orders them |
//! | `instance` | Narrows a rule with a variable predicate to the goal that it answers |
//! | `job` | Runs them to their fixpoint |
//! | `plan`, `join` | One rule's body |
//! | `model`, `index` | The facts |
//! | `meter` | Counts the work |

mod cone;
mod index;
mod instance;
mod job;
mod join;
mod meter;
mod model;
mod plan;

use super::Session;
use super::code::{CalleeId, Code};
use super::procedure::Row;
use super::tabling::{Producer, TableId};
use crate::budget::{Budget, Charge, Cut, Limit};
use crate::collections::HashSet;
use crate::program::{Atom, Bound, Rule};
use crate::term::{Bitmap, Term, vocab};
use cone::{Cone, Done, Extent};
use index::{Index, Layout};
use job::{Job, Workplace};
use join::{Join, Output};
use meter::{Halt, Meter, cost};
use model::Model;
use plan::{Conjunction, Planner};

/// A goal with more arguments, or a rule with more variables, is left to the tables.
const MAX_WIDTH: usize = 16;
const MAX_VARIABLES: usize = 64;

/// The machine's steps before the first turn, and between two. They take about a millisecond.
const STEPS_PER_TURN: u64 = 1 << 14;
/// How many times as much credit a question earns if it asks for a whole predicate, where tables save little.
const WHOLE_PREDICATE_SHARE: usize = 32;
/// The same if it [is broad](is_broad), though it may still ask for little.
const BROAD_QUESTION_SHARE: usize = 4;
/// The model waits while it has more memory than this, beside its share of that of the tables and the stored triples.
const FREE_BYTES: usize = 64 << 20;
const BYTES_PER_STORED_TRIPLE: usize = 128;
/// More answers than these words hold get a table, so that a goal which needs only one does not copy them all.
const FEW_WORDS: usize = 32;
/// A job is dropped after so many turns in a row at which the tables were busy with something else.
const MAX_IDLE_TURNS: u32 = 16;

#[derive(Default)]
struct State<'p> {
    model: Model<'p>,
    done: Done,
    job: Option<Job<'p>>,
    idle_turns: u32,
    /// The goals whose cones are not Datalog.
    refused: HashSet<Extent>,
    credit: usize,
    /// The credit that the next step takes at least, as far as is known.
    price: usize,
    charge: Charge,
}

/// What the model says of a goal.
pub(super) enum Found<'a> {
    Holds(bool),
    /// Those of its one free argument.
    Values(&'a Bitmap),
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
}

/// Whether a question names no value but predicates and classes.
pub(super) fn is_broad(question: &Rule, given: &Bound) -> bool {
    let names_value = |goal: &Atom| match goal.as_triple() {
        Some(&[subject, vocab::RDF_TYPE, _]) => subject.is_ground(),
        Some(&[subject, _, object]) => subject.is_ground() || (object.is_ground() && object != vocab::RDF_NIL),
        None => goal.arguments.iter().any(|term| term.is_ground() && *term != vocab::RDF_NIL),
    };
    given.is_empty() && !question.calls().any(names_value)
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

    /// Answers a goal without a table, if the model can. At most one argument may be [`Term::NONE`].
    #[inline]
    pub fn look_up(
        &mut self,
        code: &Code<'p>,
        callee: CalleeId,
        arguments: &[Term],
        budget: &Budget,
    ) -> Option<Found<'_>> {
        let State { model, done, charge, job, .. } = &mut **self.state.as_mut()?;
        let is_done = !done.extents.is_empty() && Extent::of(code, callee, arguments).is_within(&done.extents);
        let goal = is_done.then(|| model.pattern(code, callee, arguments))?;
        let primary = model.primary(goal.predicate)?;
        let free = goal.arguments.iter().position(|term| term.is_none()).filter(|_| !arguments.is_empty());
        let layout = free.map_or(model[primary].layout, |column| Layout::whole(goal.arguments.len(), column));
        let index = model.index(goal.predicate, layout, &mut Meter::new(budget, usize::MAX)).ok()?;
        charge.set(model.bytes() + job.as_ref().map_or(0, Job::bytes));
        let set = model[index].get(&layout.key_of(&goal.arguments).collect::<Row>());
        match (set, free) {
            (None, _) => Some(Found::Holds(false)),
            (Some(set), None) => Some(Found::Holds(set.contains(goal.arguments[layout.set_column]))),
            (Some(set), Some(_)) => (set.word_count() <= FEW_WORDS).then_some(Found::Values(set)),
        }
    }
}

impl<'p> State<'p> {
    /// Starts on the first of the `goals` that has Datalog rules left to run.
    fn find_job(&mut self, session: &mut Session<'p>, goals: &[Extent], meter: &mut Meter) -> Result<(), Halt> {
        for &goal in goals {
            if goal.is_within(&self.done.extents) || self.refused.contains(&goal) {
                continue;
            }
            let mut cone = Cone::new(session, goal, &self.done, meter)?;
            if cone.as_ref().is_some_and(|cone| cone.has_variable_predicate) && !self.model.has_one_triple_predicate {
                if !self.done.extents.is_empty() {
                    cone = Cone::new(session, goal, &Done::default(), meter)?;
                }
                self.done = Done::default();
                self.model = Model::default();
                self.model.has_one_triple_predicate = true;
            }
            self.job = cone.map(Job::new);
            if self.job.is_some() {
                break;
            }
            self.refused.insert(goal);
        }
        Ok(())
    }

    /// Works on the `goals` until the credit is used up or a job is finished.
    fn work(&mut self, session: &mut Session<'p>, goals: &[Extent], meter: &mut Meter) -> Result<(), Halt> {
        let is_useful = |job: &Job<'_>| goals.iter().any(|&goal| job.cone.includes(goal));
        self.idle_turns = if self.job.as_ref().is_none_or(is_useful) { 0 } else { self.idle_turns + 1 };
        if self.job.is_none() || self.idle_turns > MAX_IDLE_TURNS {
            self.job = None;
            self.find_job(session, goals, meter)?;
            self.price = 0;
        }
        let Some(job) = &mut self.job else { return Ok(()) };
        let mut place = Workplace { session, model: &mut self.model, done: &mut self.done, meter };
        while job.step(&mut place)? {
            self.price = 0;
            self.charge.set(place.model.bytes() + job.bytes());
        }
        self.job = None;
        Ok(())
    }

    /// The model's answers to a subgoal that its table lacks, as rows of the subgoal's variables.
    fn complete(&mut self, session: &mut Session<'p>, table: TableId, callee: CalleeId) -> Result<(), Halt> {
        let arguments = session.forest[table].subgoal().arguments.clone();
        let width = session.forest[table].width() as usize;
        let goal = self.model.pattern(&session.code, callee, &arguments);
        let in_sets = self.model.primary(goal.predicate).map_or(0, |primary| self.model[primary].layout.set_column);
        let set_column = goal.arguments[in_sets].as_variable().map_or(0, |number| number as usize);
        // An answer without values is padded to one.
        let head: Row =
            if width == 0 { [Term::NONE][..].into() } else { (0..width as u32).map(Term::variable).collect() };
        let layout = Layout::whole(head.len(), set_column);

        let mut known = Index::new(layout);
        let so_far = &session.forest[table];
        (0..so_far.len()).for_each(|number| known.insert_row(so_far.answer(number)));
        let meter = &mut Meter::new(&session.budget, usize::MAX);
        let plan = Planner { session, model: &mut self.model, meter }.plan(
            &Conjunction::of_goal(goal),
            &head,
            layout,
            None,
        )?;
        let mut output = Output::default();
        let values = &mut [Term::NONE; MAX_VARIABLES];
        Join {
            session,
            model: &self.model,
            meter,
            values,
            seed: &Bitmap::default(),
            known: &known,
            output: &mut output,
        }
        .run(&plan, false)?;

        let count: usize = output.runs().flat_map(|(_, words)| words).map(|word| word.bits.count_ones() as usize).sum();
        // A few bits may stand for more answers than there is memory for.
        meter.scratch.set(count.saturating_mul(width * size_of::<Term>()));
        session.budget.check().map_err(Halt::Limit)?;
        let count = u32::try_from(count).ok().filter(|&count| count < 1 << 31);
        let count = count.ok_or_else(|| Halt::Limit(session.budget.cut(Limit::Memory)))?;
        session.forest.complete_adding(table, count, |answers| {
            for (key, words) in output.runs().filter(|_| width > 0) {
                let mut row = Row::from_slice(key);
                row.insert(set_column, Term::NONE);
                for member in words.iter().flat_map(|word| word.terms()) {
                    row[set_column] = member;
                    row.iter().for_each(|&term| answers.push(term));
                }
            }
        });
        self.charge.set(self.model.bytes() + self.job.as_ref().map_or(0, Job::bytes));
        Ok(())
    }
}

impl<'p> Session<'p> {
    /// The steps between two turns. Tests take random numbers, to hand over at any point.
    fn steps_per_turn(&self) -> u64 {
        self.database.plan_seed.map_or(STEPS_PER_TURN, |seed| 1 << (seed % 8))
    }

    #[inline]
    pub(super) fn is_bottom_up_turn(&self) -> bool {
        self.bottom_up.steps >= self.steps_per_turn()
    }

    /// What a table asks about, unless it has a compound term with a variable or is a subquery.
    fn extent_of(&self, table: TableId) -> Option<(CalleeId, Extent)> {
        let subgoal = self.forest[table].subgoal();
        let Producer::Procedure(callee) = subgoal.producer else { return None };
        let is_flat = !subgoal.arguments.iter().any(|term| term.is_open());
        is_flat.then(|| (callee, Extent::of(&self.code, callee, &subgoal.arguments)))
    }

    /// Spends the credit that the worker has earned, on the `wanted` table or else on the one that it is `busy` with.
    #[cold]
    pub(super) fn take_bottom_up_turn(&mut self, wanted: TableId, busy: TableId) -> Result<(), Cut> {
        let steps = std::mem::take(&mut self.bottom_up.steps) as usize;
        if self.bottom_up.has_given_up || !self.is_unobserved() {
            return Ok(());
        }
        let fresh = || Box::new(State { charge: self.budget.charge(), ..State::default() });
        let mut state = self.bottom_up.state.take().unwrap_or_else(fresh);
        let [asked, met] = [wanted, busy].map(|table| self.extent_of(table).map(|(_, extent)| extent));
        let is_whole = asked.is_some_and(|extent| {
            extent.is_all_asked(&self.forest[wanted].subgoal().arguments) && !state.refused.contains(&extent)
        });
        let share = match (is_whole, self.bottom_up.is_question_broad) {
            (true, _) => WHOLE_PREDICATE_SHARE,
            (false, true) => BROAD_QUESTION_SHARE,
            (false, false) => 1,
        };
        state.credit += steps * cost::TABLED_STEP * share;

        let room =
            FREE_BYTES + share * self.forest.bytes() + BYTES_PER_STORED_TRIPLE * self.database.dataset.triples.len();
        let mut outcome = Ok(());
        if state.model.bytes() > room {
            state.credit = 0;
        } else if state.credit > state.price {
            let mut meter = Meter::new(&self.budget, state.credit);
            // Unless some step is finished, this much was not enough for one.
            state.price = 2 * state.credit;
            outcome = state.work(self, &Vec::from_iter(asked.into_iter().chain(met)), &mut meter);
            state.credit = if outcome.is_ok() { 0 } else { state.credit.saturating_sub(meter.spent()) };
        }
        self.put_back(state, outcome)
    }

    fn put_back(&mut self, state: Box<State<'p>>, outcome: Result<(), Halt>) -> Result<(), Cut> {
        self.bottom_up.state = Some(state);
        match outcome {
            Ok(()) | Err(Halt::OutOfCredit) => {}
            Err(Halt::Limit(cut)) if cut.limit() != Limit::Memory => return Err(cut),
            // The tables may get by with less memory, or without meeting the fault.
            Err(Halt::Limit(_) | Halt::Fault) => _ = self.bottom_up.give_up(),
        }
        Ok(())
    }

    /// Completes a table from the model, if that has all its answers. Tells whether the table is complete now.
    #[inline]
    pub(super) fn complete_from_model(&mut self, table: TableId) -> Result<bool, Cut> {
        let Some(state) = &self.bottom_up.state else { return Ok(false) };
        let is_covered = |&(_, extent): &(CalleeId, Extent)| extent.is_within(&state.done.extents);
        if !state.done.extents.is_empty()
            && !self.forest[table].is_complete()
            && let Some((callee, _)) = self.extent_of(table).filter(is_covered)
            && let Some(mut state) = self.bottom_up.state.take()
        {
            let outcome = state.complete(self, table, callee);
            self.put_back(state, outcome)?;
        }
        Ok(self.forest[table].is_complete())
    }
}
