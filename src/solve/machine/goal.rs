//! The current goal: loading its arguments, and matching it with stored facts.

use super::Machine;
use super::choice::Alternative;
use crate::error::Result;
use crate::solve::Session;
use crate::solve::code::Instruction;
use crate::term::unify::{Renaming, Value};
use crate::term::{MemberPlace, Relation, Term, Terms, bit, vocab};

/// Whether there are so many facts that a goal's compound terms should be interned, for an index to be keyed on them.
pub(super) fn is_worth_interning(facts: &Relation) -> bool {
    facts.len() > 16
}

/// Up to this many rows are tried one by one, and not looked up by a list's member.
const FEW_ROWS: usize = 16;
/// How far into a list such a member may stand. Each position has an index of its own.
const INDEXED_MEMBERS: usize = 8;

impl<'p> Machine<'p> {
    #[inline]
    pub(super) fn goal(&self) -> &[Value] {
        &self.stack[self.goal_start..]
    }

    /// Makes the instruction's operands the current goal.
    ///
    /// With `interns`, compound terms that are ground by now are interned, so that an index can be keyed on them.
    #[inline]
    pub(super) fn load(&mut self, session: &mut Session<'p>, instruction: Instruction<'p>, interns: bool) {
        self.clear_goal();
        for (column, &term) in session.code.operands(instruction).iter().enumerate() {
            let mut value = self.bindings.resolve(self.in_frame(term));
            if interns && !value.term().is_ground() && value.as_cell().is_none() {
                value = self.intern_if_ground(&mut session.terms, value);
            }
            self.push_argument(column, value);
        }
    }

    /// Does the rest of [`Self::load`], for a goal that is on the stack.
    pub(super) fn key_goal(&mut self, terms: &mut Terms, interns: bool) {
        for position in self.goal_start..self.stack.len() {
            let value = self.bindings.resolve(self.stack[position]);
            let may_be_ground = interns && !value.term().is_ground() && value.as_cell().is_none();
            self.stack[position] = if may_be_ground { self.intern_if_ground(terms, value) } else { value };
        }
        self.restore_key();
    }

    /// Loads a goal that will be looked up in an index or a table.
    #[inline]
    pub(super) fn load_key(&mut self, session: &mut Session<'p>, instruction: Instruction<'p>) {
        self.load(session, instruction, true);
    }

    /// Loads the variables that a subquery shares with its rule, which must have values. Gives `false` if one lacks that,
    /// and the rule is left out.
    pub(super) fn load_inputs(&mut self, session: &mut Session<'p>, instruction: Instruction<'p>) -> Result<bool> {
        self.load_key(session, instruction);
        let Some(column) = self.key.iter().position(|term| term.is_none()) else { return Ok(true) };
        let address = self.at.next.preceding();
        let cause = session.unbound_input(address, session.code.operands(instruction)[column]);
        session.leave_out_goal(self.generator.owner, address, cause)?;
        Ok(false)
    }

    /// Drops the last goal's arguments, unless a choice point still needs them.
    #[inline]
    pub(super) fn clear_goal(&mut self) {
        self.goal_start = self.floor();
        self.stack.end_at(self.goal_start);
        self.key.clear();
        self.key_columns = 0;
    }

    #[inline]
    pub(super) fn push_argument(&mut self, column: usize, value: Value) {
        self.stack.push(value);
        self.push_key(column, value.term());
    }

    #[inline]
    fn push_key(&mut self, column: usize, term: Term) {
        self.key.push(if term.is_ground() { term } else { Term::NONE });
        self.key_columns |= if term.is_ground() { bit(column) } else { 0 };
    }

    /// A choice point keeps only its goal's arguments, so their key is worked out again.
    #[inline]
    pub(super) fn restore_key(&mut self) {
        self.key.clear();
        self.key_columns = 0;
        for column in 0..self.goal().len() {
            self.push_key(column, self.goal()[column].term());
        }
    }

    #[cold]
    fn intern_if_ground(&self, terms: &mut Terms, value: Value) -> Value {
        if self.bindings.find_free(terms, value, |_| true).is_some() {
            return value;
        }
        Value::ground(self.bindings.freeze(terms, value, &mut Renaming::new()))
    }

    #[inline]
    pub(super) fn scan(&mut self, session: &mut Session<'p>, facts: &'p Relation) -> bool {
        let mut rows = facts.matching(self.key_columns, &self.key);
        if rows.len() > FEW_ROWS * facts.stride()
            && let Some((place, member)) = self.known_member(&session.terms)
        {
            rows = facts.with_member(&session.terms, self.key_columns, &self.key, place, member);
        }
        self.take_rows(&session.terms, rows, facts.stride()) && self.descend(session, 1)
    }

    /// The first member with a value, in a list of the goal that also has members without.
    fn known_member(&self, terms: &Terms) -> Option<(MemberPlace, Term)> {
        for (column, &argument) in self.goal().iter().enumerate().filter(|(_, argument)| argument.term().is_open()) {
            let mut list = argument;
            for position in 0..INDEXED_MEMBERS {
                if !list.term().is_interned() {
                    break;
                }
                let Some(&[first, rest]) = terms.arguments_of(list.term(), vocab::LIST) else { break };
                let member = self.bindings.resolve(list.with(first)).term();
                if member.is_ground() {
                    return Some((MemberPlace { column, position }, member));
                }
                list = self.bindings.resolve(list.with(rest));
            }
        }
        None
    }

    /// Unifies the goal with the first of `rows`, and leaves a choice point for the others.
    #[inline]
    pub(super) fn take_rows(&mut self, terms: &Terms, rows: &'p [Term], stride: usize) -> bool {
        let Some((row, rest)) = rows.split_at_checked(stride) else { return false };
        if !rest.is_empty() {
            self.push_choice(Alternative::Rows { rest, stride: stride as u32 });
        }
        self.take_row(terms, row)
    }

    #[inline(always)]
    pub(super) fn take_row(&mut self, terms: &Terms, row: &[Term]) -> bool {
        let mut pairs = self.stack[self.goal_start..].iter().zip(row);
        pairs.all(|(&argument, &term)| argument.term() == term || self.bindings.unify_ground(terms, argument, term))
    }

    /// Binds the goal's last argument to the node of the first fact that states the others.
    pub(super) fn bind_subject(&mut self, terms: &Terms, facts: &Relation) -> bool {
        let node = facts.find(&self.key).and_then(|row| row.last().copied()).unwrap_or(vocab::NO_NODE);
        let subject = self.stack[self.stack.len() - 1];
        self.bindings.unify(terms, subject, Value::ground(node))
    }
}
