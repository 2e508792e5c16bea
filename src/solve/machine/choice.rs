//! Choice points, and negation as failure, which is made of them.

use super::{Machine, Position};
use crate::error::Result;
use crate::solve::Session;
use crate::solve::code::{Address, CalleeId};
use crate::solve::observe::{GoalId, Port};
use crate::solve::tabling::TableId;
use crate::term::unify::Mark;
use crate::term::{Term, Terms};

/// What is left to try for a goal.
#[derive(Clone, Copy)]
pub(super) enum Alternative<'p> {
    /// Stored facts, end to end.
    Rows {
        rest: &'p [Term],
        stride: u32,
    },
    Clause {
        callee: CalleeId,
        number: u32,
    },
    /// A table's answers from number `next` on. Without an `end`, the table is filled as they are needed.
    Answers {
        table: TableId,
        next: u32,
        end: Option<u32>,
    },
    /// Rows that code gave. They follow the goal's arguments on the stack, from `next` on.
    Computed {
        next: u32,
        width: u32,
    },

    /// The goal has not been tried at all.
    Solve(CalleeId),
    /// The generator of the goal's table is running [above](super::nested) it. The goal is still to be called.
    Nested(CalleeId),
    /// Other code, at the choice point's own position: a later clause's steps, or another branch of a body.
    Branch,
    /// One that a soft cut has dropped, under others that stay.
    Dropped,
    /// The goals under a negation have failed, so it holds.
    Negation,
    Port(Port, GoalId),
}

pub(super) struct Choice<'p> {
    pub alternative: Alternative<'p>,
    pub at: Position,
    pub mark: Mark,
    /// The frames that existed, and must be kept.
    pub frame_count: u32,
    /// The range of the goal's arguments. All of the stack up to their end must be kept.
    pub goal_start: u32,
    pub goal_end: u32,
}

impl<'p> Machine<'p> {
    #[inline]
    pub(super) fn push_choice(&mut self, alternative: Alternative<'p>) {
        self.choices.push(Choice {
            alternative,
            at: self.at,
            mark: self.bindings.mark(),
            frame_count: self.frames.len() as u32,
            goal_start: self.goal_start as u32,
            goal_end: self.stack.len() as u32,
        });
    }

    /// Leaves a choice point for the steps at `next`, which need the first `size` slots of the frame.
    #[inline(always)]
    pub(super) fn push_branch(&mut self, next: Address, size: u32) {
        let end = self.floor_past(size);
        self.choices.push(Choice {
            alternative: Alternative::Branch,
            at: Position { next, ..self.at },
            mark: self.bindings.mark(),
            frame_count: self.frames.len() as u32,
            goal_start: end,
            goal_end: end,
        });
    }

    #[inline(always)]
    fn pop_choice(&mut self) {
        self.choices.pop();
        self.bindings.keep(self.choices.last().map_or_else(Mark::default, |choice| choice.mark));
    }

    /// Leaves only the oldest `count` choice points.
    #[inline(always)]
    pub(super) fn cut(&mut self, count: u32) {
        if self.choices.len() > count as usize {
            self.choices.truncate(count as usize);
            let (mark, frames) =
                self.choices.last().map_or((Mark::default(), 0), |choice| (choice.mark, choice.frame_count));
            self.bindings.keep(mark);
            self.frames.truncate(frames.max(self.at.frame.0 + 1) as usize);
        }
    }

    /// Drops the choice point that has `count` older ones.
    pub(super) fn soft_cut(&mut self, count: u32) {
        match self.choices.get_mut(count as usize..) {
            Some([_]) => self.pop_choice(),
            Some([choice, ..]) => choice.alternative = Alternative::Dropped,
            _ => {}
        }
    }

    /// Returns to the newest choice point.
    #[inline(always)]
    fn restore(&mut self) {
        let Some(choice) = self.choices.last() else { return };
        self.bindings.undo(choice.mark);
        self.frames.truncate(choice.frame_count as usize);
        self.at = choice.at;
    }

    /// Takes the next row of the newest choice point, which has been restored.
    #[inline(always)]
    fn retry_rows(&mut self, terms: &Terms) -> bool {
        let Some(Choice { alternative: Alternative::Rows { rest, stride }, goal_start, goal_end, .. }) =
            self.choices.last_mut()
        else {
            return false;
        };
        self.goal_start = *goal_start as usize;
        self.stack.end_at(*goal_end as usize);
        let (row, later) = rest.split_at(*stride as usize);
        *rest = later;
        if later.is_empty() {
            self.pop_choice();
        }
        self.take_row(terms, row)
    }

    /// Retries the newest choice point, if it is a branch, or if it has rows that need not be counted.
    #[inline(always)]
    pub(super) fn retry_quickly(&mut self, terms: &Terms, has_no_depth_limit: bool) -> Option<bool> {
        match self.choices.last()?.alternative {
            Alternative::Branch => {
                self.restore();
                self.pop_choice();
                Some(true)
            }
            Alternative::Rows { .. } if has_no_depth_limit => {
                self.restore();
                Some(self.retry_rows(terms))
            }
            _ => None,
        }
    }

    /// Returns to the newest choice point and takes its next alternative. The last one removes the choice point.
    #[inline]
    pub(super) fn retry(&mut self, session: &mut Session<'p>) -> Result<bool> {
        self.restore();
        let choice = self.choices.last_mut().expect("the caller has checked");
        self.stack.end_at(choice.goal_end as usize);
        self.goal_start = choice.goal_start as usize;
        match &mut choice.alternative {
            Alternative::Rows { .. } => Ok(self.retry_rows(&session.terms) && self.descend(session, 1)),
            Alternative::Branch => {
                self.pop_choice();
                Ok(true)
            }
            Alternative::Dropped => {
                self.pop_choice();
                Ok(false)
            }
            &mut Alternative::Solve(callee) => {
                self.pop_choice();
                self.solve(session, callee)
            }
            &mut Alternative::Nested(callee) => {
                self.pop_choice();
                self.unnest(session, callee)
            }
            &mut Alternative::Clause { callee, number } => {
                self.pop_choice();
                self.restore_key();
                self.try_clause(session, callee, number)
            }
            &mut Alternative::Answers { table, ref mut next, end } => {
                let number = *next;
                *next += 1;
                let exists =
                    number < session.forest[table].len() || (end.is_none() && session.await_answer(table, number)?);
                if !exists || end == Some(number + 1) {
                    self.pop_choice();
                }
                if !exists && !session.is_exhaustive() {
                    self.stop_if_pruning(session);
                }
                Ok(exists && self.take_answer(session, table, number))
            }
            &mut Alternative::Computed { ref mut next, width } => {
                let row = *next as usize;
                // A row without columns is padded to one.
                *next += width.max(1);
                if *next == choice.goal_end {
                    self.pop_choice();
                }
                Ok((0..width as usize).all(|column| {
                    let value = self.stack[row + column];
                    value.term().is_none()
                        || self.bindings.unify(&session.terms, self.stack[self.goal_start + column], value)
                }))
            }
            &mut Alternative::Port(port, goal) => {
                self.pop_choice();
                self.pass_port(session, port, goal);
                Ok(false)
            }
            Alternative::Negation => {
                self.pop_choice();
                // If a limit cut some branch, the failure proves nothing.
                Ok(self.is_conclusive(session))
            }
        }
    }

    /// The table of the newest choice point, if it has one.
    pub(super) fn table_being_read(&self) -> Option<TableId> {
        if let Alternative::Answers { table, .. } = self.choices.last()?.alternative { Some(table) } else { None }
    }

    /// Whether the lack of an answer proves anything.
    #[inline]
    pub(super) fn is_conclusive(&mut self, session: &Session<'p>) -> bool {
        if !session.is_exhaustive() {
            self.stop_if_pruning(session);
        }
        session.is_exhaustive()
    }

    /// Runs the negated goals that follow. Should they fail, a choice point takes the derivation on at `after`.
    pub(super) fn begin_negation(&mut self, after: Address) -> bool {
        let goals = std::mem::replace(&mut self.at.next, after);
        self.push_choice(Alternative::Negation);
        self.at.next = goals;
        true
    }

    /// The negated goals have a solution: drops their choice points with the negation's own, and fails.
    pub(super) fn refute_negation(&mut self) -> bool {
        let negation = self.choices.iter().rposition(|choice| matches!(choice.alternative, Alternative::Negation));
        let negation = negation.expect("a refutation follows its negation");
        self.choices.truncate(negation + 1);
        self.bindings.undo(self.choices[negation].mark);
        self.pop_choice();
        false
    }
}
