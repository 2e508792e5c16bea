//! Goals with a few arguments, none a compound term with variables, which is what most steps are.
//!
//! Such a goal stays in registers, and goes on the machine's stack only if it leaves a choice point. That halves the
//! time of a step. Any other goal takes the general way, with the same outcome.

use super::Machine;
use super::choice::Alternative;
use crate::solve::Session;
use crate::solve::code::{CalleeId, Instruction};
use crate::solve::procedure::{Body, Clause, Procedure};
use crate::term::unify::Value;
use crate::term::{Mask, Relation, Term, bit};

const MAX_WIDTH: usize = 4;

/// The head of a control that has only constants and variables.
pub(in crate::solve) struct NarrowHead {
    arguments: [Term; MAX_WIDTH],
    required: Mask,
    variables: usize,
}

impl NarrowHead {
    pub fn of(clause: &Clause) -> Option<Self> {
        let Body::Ordered(rule) = &clause.body else { return None };
        let mut arguments = [Term::NONE; MAX_WIDTH];
        arguments.get_mut(..clause.head.len())?.copy_from_slice(&clause.head);
        let required = clause.required.iter().fold(0, |mask, &column| mask | bit(column as usize));
        let is_narrow = clause.pattern.is_none() && !arguments.iter().any(|term| term.is_open());
        is_narrow.then_some(Self { arguments, required, variables: rule.variables.len() })
    }

    /// It uses `&` and `|`, since branches would be hard to predict here.
    #[inline]
    fn admits<const N: usize>(&self, goal: &NarrowGoal<N>) -> bool {
        let clashes = |(&term, &given): (&Term, &Term)| (term != given) & term.is_ground() & given.is_ground();
        let lacks_required = self.required & !goal.ground_columns != 0;
        !self.arguments.iter().zip(&goal.key).fold(lacks_required, |any, pair| any | clashes(pair))
    }
}

struct NarrowGoal<const N: usize> {
    values: [Value; N],
    key: [Term; N],
    ground_columns: Mask,
}

impl<'p> Machine<'p> {
    #[inline(always)]
    fn narrow_goal<const N: usize>(&self, operands: [Term; N]) -> Option<NarrowGoal<N>> {
        let mut goal = NarrowGoal { values: [Value::ground(Term::NONE); N], key: operands, ground_columns: 0 };
        for (column, term) in operands.into_iter().enumerate() {
            let value = self.bindings.resolve(self.in_frame(term));
            if value.term.is_open() {
                return None;
            }
            goal.values[column] = value;
            goal.key[column] = value.term;
            goal.ground_columns |= Mask::from(value.term.is_ground()) << column;
        }
        Some(goal)
    }

    /// Puts the goal on the stack after all, for a choice point.
    #[inline(always)]
    fn spill<const N: usize>(&mut self, goal: &NarrowGoal<N>) {
        self.clear_goal();
        self.arguments.extend(goal.values);
    }

    /// As [`Self::scan`], unless the goal is not narrow.
    #[inline(always)]
    pub(super) fn scan_narrow(
        &mut self,
        session: &mut Session<'p>,
        instruction: Instruction<'p>,
        facts: &'p Relation,
    ) -> Option<bool> {
        Some(match *session.code.operands(instruction) {
            [a] => self.scan_goal(session, facts, self.narrow_goal([a])?),
            [a, b] => self.scan_goal(session, facts, self.narrow_goal([a, b])?),
            [a, b, c] => self.scan_goal(session, facts, self.narrow_goal([a, b, c])?),
            _ => return None,
        })
    }

    #[inline(always)]
    fn scan_goal<const N: usize>(
        &mut self,
        session: &mut Session<'p>,
        facts: &'p Relation,
        goal: NarrowGoal<N>,
    ) -> bool {
        let rows = facts.matching_narrow(goal.ground_columns, goal.key);
        let Ok(only_row) = <[Term; N]>::try_from(rows) else {
            if rows.is_empty() {
                return false;
            }
            self.spill(&goal);
            return self.take_rows(session, rows, N);
        };
        let mut pairs = goal.values.into_iter().zip(only_row);
        pairs.all(|(value, term)| value.term.is_ground() || self.bindings.unify_ground(&session.terms, value, term))
            && self.descend(session, 1)
    }

    /// As [`Self::call`], unless the goal or some head is not narrow.
    #[inline(always)]
    pub(super) fn call_narrow(
        &mut self,
        session: &mut Session<'p>,
        instruction: Instruction<'p>,
        callee: CalleeId,
        procedure: &'p Procedure,
    ) -> Option<bool> {
        let heads = procedure.narrow_heads.as_deref()?;
        Some(match *session.code.operands(instruction) {
            [a] => self.call_goal(session, callee, heads, self.narrow_goal([a])?),
            [a, b] => self.call_goal(session, callee, heads, self.narrow_goal([a, b])?),
            [a, b, c] => self.call_goal(session, callee, heads, self.narrow_goal([a, b, c])?),
            [a, b, c, d] => self.call_goal(session, callee, heads, self.narrow_goal([a, b, c, d])?),
            _ => return None,
        })
    }

    #[inline(always)]
    fn call_goal<const N: usize>(
        &mut self,
        session: &mut Session<'p>,
        callee: CalleeId,
        heads: &[NarrowHead],
        goal: NarrowGoal<N>,
    ) -> bool {
        let mut candidates = (0..).zip(heads).filter(|(_, head)| head.admits(&goal));
        let Some((first, head)) = candidates.next() else { return false };
        if let Some((number, _)) =
            candidates.find(|&(number, _)| session.control(callee, number).may_succeed(&goal.key))
        {
            self.spill(&goal);
            self.push_choice(Alternative::Clause { callee, number });
        }
        let base = self.bindings.allocate(head.variables);
        for (term, argument) in head.arguments.into_iter().zip(goal.values) {
            if !self.bindings.unify_new(&session.terms, Value { term, base }, argument) {
                return false;
            }
        }
        let entry = session.control(callee, first).entry;
        self.enter(session, entry, base, head.variables)
    }
}
