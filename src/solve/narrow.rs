//! Goals with a few arguments, none a compound term with variables, which is what most steps are.
//!
//! Such a goal stays in registers, and goes on the machine's stack only if it leaves a choice point. That halves the
//! time of a step. Any other goal takes the general way, with the same outcome.

use super::Session;
use super::code::{Instruction, LinkId};
use super::machine::{Alternative, Machine};
use super::procedure::{Body, Clause, Procedure};
use crate::term::unify::Value;
use crate::term::{Mask, Relation, Term, bit};

const WIDTH: usize = 4;

/// The head of a control that has only constants and variables.
pub(super) struct Head {
    arguments: [Term; WIDTH],
    required: Mask,
    variables: usize,
}

impl Head {
    pub fn of(clause: &Clause) -> Option<Self> {
        let Body::Ordered(rule) = &clause.body else { return None };
        let mut arguments = [Term::NONE; WIDTH];
        arguments.get_mut(..clause.head.len())?.copy_from_slice(&clause.head);
        let required = clause.required.iter().fold(0, |mask, &column| mask | bit(column as usize));
        (clause.pattern.is_none() && !arguments.iter().any(|term| term.is_open())).then_some(Self {
            arguments,
            required,
            variables: rule.variables.len(),
        })
    }

    #[inline]
    fn admits<const N: usize>(&self, goal: &Goal<N>) -> bool {
        let clashes = |(&own, &given): (&Term, &Term)| (own != given) & own.is_ground() & given.is_ground();
        !self.arguments.iter().zip(&goal.key).fold(self.required & !goal.mask != 0, |any, pair| any | clashes(pair))
    }
}

struct Goal<const N: usize> {
    values: [Value; N],
    key: [Term; N],
    /// The ground columns.
    mask: Mask,
}

impl<'p> Machine<'p> {
    #[inline(always)]
    fn goal<const N: usize>(&self, operands: [Term; N]) -> Option<Goal<N>> {
        let mut goal = Goal { values: [Value::ground(Term::NONE); N], key: operands, mask: 0 };
        for (column, term) in operands.into_iter().enumerate() {
            let value = self.bindings.resolve(Value { term, base: self.at.base });
            if value.term.is_open() {
                return None;
            }
            (goal.values[column], goal.key[column]) = (value, value.term);
            goal.mask |= Mask::from(value.term.is_ground()) << column;
        }
        Some(goal)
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
            [a] => self.scan_goal(session, facts, self.goal([a])?),
            [a, b] => self.scan_goal(session, facts, self.goal([a, b])?),
            [a, b, c] => self.scan_goal(session, facts, self.goal([a, b, c])?),
            _ => return None,
        })
    }

    #[inline(always)]
    fn scan_goal<const N: usize>(&mut self, session: &mut Session<'p>, facts: &'p Relation, goal: Goal<N>) -> bool {
        let rows = facts.matching_narrow(goal.mask, goal.key);
        let Ok(row) = <[Term; N]>::try_from(rows) else {
            return !rows.is_empty() && {
                self.clear_goal();
                self.arguments.extend(goal.values);
                self.take_rows(session, rows, N)
            };
        };
        let mut pairs = goal.values.into_iter().zip(row);
        pairs.all(|(value, term)| value.term.is_ground() || self.bindings.unify_ground(&session.terms, value, term))
            && self.descend(session, 1)
    }

    /// As [`Self::call`], unless the goal or some head is not narrow.
    #[inline(always)]
    pub(super) fn call_narrow(
        &mut self,
        session: &mut Session<'p>,
        instruction: Instruction<'p>,
        link: LinkId,
        procedure: &'p Procedure,
    ) -> Option<bool> {
        let callee = (link, procedure, procedure.narrow.as_deref()?);
        Some(match *session.code.operands(instruction) {
            [a] => self.call_goal(session, callee, self.goal([a])?),
            [a, b] => self.call_goal(session, callee, self.goal([a, b])?),
            [a, b, c] => self.call_goal(session, callee, self.goal([a, b, c])?),
            [a, b, c, d] => self.call_goal(session, callee, self.goal([a, b, c, d])?),
            _ => return None,
        })
    }

    #[inline(always)]
    fn call_goal<const N: usize>(
        &mut self,
        session: &mut Session<'p>,
        (link, procedure, heads): (LinkId, &'p Procedure, &[Head]),
        goal: Goal<N>,
    ) -> bool {
        let mut candidates = (0..).zip(heads).filter(|(_, head)| head.admits(&goal));
        let Some((first, head)) = candidates.next() else { return false };
        let next = candidates.find(|&(number, _)| {
            session.control(link, number, procedure).guards.iter().all(|guard| guard.passes(&goal.key))
        });
        if let Some((number, _)) = next {
            self.clear_goal();
            self.arguments.extend(goal.values);
            self.push_choice(Alternative::Clause { link, number });
        }
        let base = self.bindings.allocate(head.variables);
        for (term, argument) in head.arguments.into_iter().zip(goal.values) {
            if !self.bindings.unify_new(&session.terms, Value { term, base }, argument) {
                return false;
            }
        }
        let entry = session.control(link, first, procedure).entry;
        self.enter(session, entry, base, head.variables)
    }
}
