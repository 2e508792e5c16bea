//! Answers goals, and completes tables, from the extents that have been worked out.
//!
//! That may take a new index, which can be far larger than the bitmaps that it is made from. So it is built only once
//! the tables have done as much work. Until then they answer the goal themselves.

use super::cone::Extent;
use super::index::{Index, Layout};
use super::join::{Join, Output};
use super::meter::{Halt, Meter};
use super::plan::{Conjunction, Planner};
use super::{BottomUp, MAX_VARIABLES, State, extent_of};
use crate::budget::{Budget, Cut, Limit};
use crate::solve::Session;
use crate::solve::code::{CalleeId, Code};
use crate::solve::procedure::Row;
use crate::solve::tabling::TableId;
use crate::term::{Bitmap, Term};

/// More answers than these words hold get a table, so that a goal which needs only one does not copy them all.
const FEW_WORDS: usize = 32;
/// A table numbers its answers in 32 bits.
const MAX_ANSWERS: usize = 1 << 31;

/// What the model says of a goal.
pub(in crate::solve) enum Found<'a> {
    Holds(bool),
    /// The values of its one free argument.
    Values(&'a Bitmap),
}

impl<'p> BottomUp<'p> {
    /// Answers a goal without a table, if the model can. At most one argument may be [`Term::NONE`].
    #[inline]
    pub fn look_up(
        &mut self,
        code: &Code<'p>,
        callee: CalleeId,
        arguments: &[Term],
        budget: &Budget,
    ) -> Option<Found<'_>> {
        let State { model, done, account, .. } = &mut **self.state.as_mut()?;
        let is_done = !done.extents.is_empty() && Extent::of(code, callee, arguments).is_within(&done.extents);
        let goal = is_done.then(|| model.pattern(code, callee, arguments))?;
        let primary = model.primary(goal.predicate)?;
        let free = goal.arguments.iter().position(|term| term.is_none()).filter(|_| !arguments.is_empty());
        let layout = free.map_or(model[primary].layout, |column| Layout::whole(goal.arguments.len(), column));
        let Ok(index) = model.index(goal.predicate, layout, &mut Meter::new(budget, account.earned)) else {
            // If a limit ended that, it is not tried again soon.
            account.earned = account.earned.min(model.price(goal.predicate, layout) / 2);
            return None;
        };
        match (model[index].get(&layout.key_of(&goal.arguments).collect::<Row>()), free) {
            (None, _) => Some(Found::Holds(false)),
            (Some(set), None) => Some(Found::Holds(set.contains(goal.arguments[layout.set_column]))),
            (Some(set), Some(_)) => (set.word_count() <= FEW_WORDS).then_some(Found::Values(set)),
        }
    }
}

impl<'p> State<'p> {
    /// The model's answers to a table's subgoal that the table lacks, and the column of their sets.
    fn missing_answers(
        &mut self,
        session: &mut Session<'p>,
        table: TableId,
        callee: CalleeId,
    ) -> Result<(Output, usize), Halt> {
        let so_far = &session.forest[table];
        let goal = self.model.pattern(&session.code, callee, &so_far.subgoal().arguments);
        let in_sets = self.model.primary(goal.predicate).map_or(0, |primary| self.model[primary].layout.set_column);
        let set_column = goal.arguments[in_sets].as_variable().map_or(0, |number| number as usize);
        // An answer without values is padded to one.
        let head: Row = if so_far.width() == 0 {
            [Term::NONE][..].into()
        } else {
            (0..so_far.width()).map(Term::variable).collect()
        };
        let layout = Layout::whole(head.len(), set_column);
        let meter = &mut Meter::new(&session.budget, self.account.earned);
        let plan = Planner { session, model: &mut self.model, meter }.plan(
            &Conjunction::of_goal(goal),
            &head,
            layout,
            None,
        )?;

        let mut known = Index::new(layout);
        let so_far = &session.forest[table];
        (0..so_far.len()).for_each(|number| known.insert_row(so_far.answer(number)));
        let mut output = Output::default();
        let meter = &mut Meter::new(&session.budget, usize::MAX);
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
        .run(&plan, None)?;
        Ok((output, set_column))
    }

    fn complete(&mut self, session: &mut Session<'p>, table: TableId, callee: CalleeId) -> Result<(), Halt> {
        let (output, set_column) = self.missing_answers(session, table, callee)?;
        let width = session.forest[table].width() as usize;
        let count: usize = output.runs().flat_map(|(_, words)| words).map(|word| word.bits.count_ones() as usize).sum();
        // A few bits may stand for more answers than there is memory for.
        if count >= MAX_ANSWERS || !session.budget.has_room_for(count * width * size_of::<Term>()) {
            return Err(Halt::Limit(session.budget.cut(Limit::Memory)));
        }
        session.forest.complete_adding(table, count as u32, |answers| {
            for (key, words) in output.runs().filter(|_| width > 0) {
                let mut row = Row::from_slice(key);
                row.insert(set_column, Term::NONE);
                let row = &mut row[..];
                for member in words.iter().flat_map(|word| word.terms()) {
                    row[set_column] = member;
                    row.iter().for_each(|&term| answers.push(term));
                }
            }
        });
        Ok(())
    }
}

impl Session<'_> {
    /// Completes a table from the model, if that has all its answers. Tells whether the table is complete now.
    #[inline]
    pub(in crate::solve) fn complete_from_model(&mut self, table: TableId) -> Result<bool, Cut> {
        let Some(state) = &self.bottom_up.state else { return Ok(false) };
        let is_covered = |&(_, extent): &(CalleeId, Extent)| extent.is_within(&state.done.extents);
        if !state.done.extents.is_empty()
            && !self.forest[table].is_complete()
            && let Some((callee, _)) = extent_of(self, table).filter(is_covered)
            && let Some(mut state) = self.bottom_up.state.take()
        {
            let outcome = state.complete(self, table, callee);
            self.bottom_up.put_back(state, outcome)?;
        }
        Ok(self.forest[table].is_complete())
    }
}
