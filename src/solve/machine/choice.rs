//! Choice points, and negation as failure, which is made of them.

use super::{Machine, Position};
use crate::error::Result;
use crate::solve::Session;
use crate::solve::code::{Address, CalleeId};
use crate::solve::observe::{GoalId, Port};
use crate::solve::steps::CandidateId;
use crate::solve::tabling::TableId;
use crate::term::Term;
use crate::term::unify::Mark;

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
    /// The rest of a chain of clauses, for the arguments in the frame. It is checked if its first clause has passed.
    Candidate {
        chain: CandidateId,
        is_checked: bool,
    },
    /// The goal has not been tried at all.
    Solve(CalleeId),
    /// Another branch of a Prolog body.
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
            goal_end: self.arguments.len() as u32,
        });
    }

    /// As [`Self::push_choice`] among steps, where there is no current goal. The retry goes on at `next`.
    #[inline(always)]
    pub(super) fn push_step_choice(&mut self, alternative: Alternative<'p>, next: Address) {
        let end = self.floor() as u32;
        self.choices.push(Choice {
            alternative,
            at: Position { next, ..self.at },
            mark: self.bindings.mark(),
            frame_count: self.frames.len() as u32,
            goal_start: end,
            goal_end: end,
        });
    }

    #[inline(always)]
    fn pop_choice(&mut self) {
        self.cut(self.choices.len() as u32 - 1);
    }

    /// Leaves only the oldest `count` choice points.
    #[inline(always)]
    pub(super) fn cut(&mut self, count: u32) -> bool {
        self.choices.truncate(count as usize);
        self.bindings.keep(self.choices.last().map_or_else(Mark::default, |choice| choice.mark));
        true
    }

    /// Drops the choice point that has `count` older ones.
    pub(super) fn soft_cut(&mut self, count: u32) -> bool {
        match self.choices.get_mut(count as usize..) {
            Some([_]) => self.pop_choice(),
            Some([choice, ..]) => choice.alternative = Alternative::Dropped,
            _ => {}
        }
        true
    }

    /// Returns to the newest choice point and takes its next alternative. The last one removes the choice point.
    #[inline(always)]
    pub(super) fn retry(&mut self, session: &mut Session<'p>) -> Result<bool> {
        let choice = self.choices.last_mut().expect("the caller has checked");
        self.bindings.undo(choice.mark);
        self.frames.truncate(choice.frame_count as usize);
        self.arguments.end_at(choice.goal_end as usize);
        self.at = choice.at;
        self.goal_start = choice.goal_start as usize;
        match &mut choice.alternative {
            Alternative::Rows { rest, stride } => {
                let (row, later) = rest.split_at(*stride as usize);
                *rest = later;
                if later.is_empty() {
                    self.pop_choice();
                }
                Ok(self.take_row(session, row))
            }
            &mut Alternative::Candidate { chain, is_checked } => {
                // The clause that failed had made the frame larger than its arguments.
                self.frames[self.at.frame.0 as usize].top = choice.goal_end;
                self.pop_choice();
                self.at.next = Address::of_step(self.enter_chain(session, chain, is_checked));
                Ok(true)
            }
            Alternative::Branch => {
                self.pop_choice();
                Ok(true)
            }
            _ => self.retry_goal(session),
        }
    }

    /// The alternatives that take longer anyway.
    fn retry_goal(&mut self, session: &mut Session<'p>) -> Result<bool> {
        let choice = self.choices.last_mut().expect("the caller has checked");
        match &mut choice.alternative {
            Alternative::Rows { .. } | Alternative::Candidate { .. } | Alternative::Branch | Alternative::Dropped => {
                self.pop_choice();
                Ok(false)
            }
            &mut Alternative::Solve(callee) => {
                self.pop_choice();
                self.solve(session, callee)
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
                    let value = self.arguments[row + column];
                    value.term.is_none()
                        || self.bindings.unify(&session.terms, self.arguments[self.goal_start + column], value)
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
