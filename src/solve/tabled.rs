//! How the machine reads tables, and how the worker starts, sets aside and takes up derivations.

use super::Session;
use super::code::{Address, LinkId};
use super::machine::{Alternative, Machine};
use super::schedule::Continuation;
use super::table::{Source, Stage, TableId};
use crate::error::Result;
use crate::term::unify::{Renaming, Value};
use crate::term::{Term, Terms};
use std::ops::Range;

impl<'p> Machine<'p> {
    pub(super) fn call_tabled(&mut self, session: &mut Session<'p>, link: LinkId) -> Result<bool> {
        let procedure = session.code.links[link as usize].procedure;
        let is_ground = !self.key.contains(&Term::NONE);
        if is_ground && !procedure.facts.matching(self.mask, &self.key).is_empty() && self.key.len() < 64 {
            return Ok(self.descend(session, 1));
        }
        // Without a rule for these arguments, triples need no table to be a set.
        if procedure.facts.is_distinct() && self.next_clause(session, link, 0, false).is_none() {
            return Ok(self.scan(session, &procedure.facts));
        }
        let mut renaming = Renaming::new();
        for (column, &argument) in self.arguments[self.start..].iter().enumerate() {
            self.key[column] = self.bindings.freeze(&mut session.terms, argument, &mut renaming);
        }
        let id = session.tables.find_or_add(Source::Procedure(link), &self.key, renaming.len() as u32, self.at.depth);
        let table = &session.tables[id];
        let end = (table.stage == Stage::Complete).then_some(table.len);
        if let (Some(owner), None) = (self.owner, end) {
            let continuation = self.capture(&mut session.terms, renaming);
            session.suspend(owner, id, continuation);
        } else if end != Some(0) {
            self.arguments.truncate(self.start);
            self.arguments.extend(renaming.into_iter().map(Value::cell));
            self.push_choice(Alternative::Answers { table: id, next: 0, end });
        }
        Ok(false)
    }

    /// The complete table of the instruction just begun. If it is not complete yet, the worker sets its derivation
    /// aside, to run the instruction again when it is.
    pub(super) fn nested_table(
        &mut self,
        session: &mut Session<'p>,
        first: Address,
        width: u32,
    ) -> Result<Option<TableId>> {
        let address = self.at.next - 1;
        let id = session.tables.find_or_add(Source::Nested(first), &self.key, width, self.at.depth);
        match self.owner {
            _ if session.tables[id].stage == Stage::Complete => {}
            None => _ = session.await_answer(id, u32::MAX)?,
            Some(owner) => {
                let continuation = Continuation { next: address, ..self.capture(&mut session.terms, Renaming::new()) };
                session.suspend(owner, id, continuation);
                return Ok(None);
            }
        }
        Ok(Some(id))
    }

    /// Whether a negation holds, or a collection's `result` is the list in the complete table.
    pub(super) fn conclude(&mut self, session: &mut Session<'p>, id: TableId, result: Term) -> bool {
        let (table, terms) = (&session.tables[id], &mut session.terms);
        if result.is_none() {
            return table.len == 0;
        }
        let members: Vec<Term> = (0..table.len).map(|number| terms.quote_variables(table.answer(number)[0])).collect();
        let list = Value::ground(terms.list(&members));
        self.bindings.unify(terms, Value { term: result, base: self.at.base }, list)
    }

    /// Binds the goal's variables, which are the current arguments.
    #[inline]
    pub(super) fn take_answer(&mut self, session: &mut Session<'p>, id: TableId, number: u32) -> bool {
        let (table, terms) = (&session.tables[id], &session.terms);
        let answer = table.answer(number);
        let base =
            self.bindings.allocate(answer.iter().map(|&term| terms.variable_count(term)).max().unwrap_or(0) as usize);
        let mut pairs = self.arguments[self.start..].iter().zip(answer);
        let steps = table.steps(number);
        pairs.all(|(&variable, &term)| self.bindings.unify(terms, variable, Value { term, base }))
            && self.descend(session, steps)
    }

    fn capture(&self, terms: &mut Terms, mut renaming: Renaming) -> Continuation {
        let mut continuation = Continuation { next: self.at.next, depth: self.at.depth, ..Continuation::default() };
        let callers = |&number: &u32| (number > 0).then(|| self.frames[number as usize].parent);
        for frame in std::iter::successors(Some(self.at.frame), callers).map(|number| self.frames[number as usize]) {
            continuation.frames.push((frame.back, frame.size));
            let cells = (frame.base..frame.base + frame.size).map(Value::cell);
            continuation.cells.extend(cells.map(|cell| self.bindings.freeze(terms, cell, &mut renaming)));
        }
        continuation.variables = renaming.len() as u32;
        continuation
    }

    pub(super) fn resume(&mut self, owner: TableId, continuation: &Continuation) {
        self.reset(continuation.next, continuation.depth, Some(owner));
        self.bindings.allocate(continuation.variables as usize);
        let mut cells = &continuation.cells[..];
        for &(back, size) in continuation.frames.iter().rev() {
            let own;
            (cells, own) = cells.split_at(cells.len() - size as usize);
            let base = self.bindings.allocate(own.len());
            (base..).zip(own).for_each(|(cell, &term)| self.bindings.initialise(cell, Value { term, base: 0 }));
            self.push_frame(back, base, own.len());
        }
    }

    /// Gives some answers of a table, in turn, to the derivation just resumed.
    pub(super) fn read_answers(&mut self, table: TableId, width: u32, answers: Range<u32>) {
        self.arguments.extend((0..width).map(Value::cell));
        if !answers.is_empty() {
            self.push_choice(Alternative::Answers { table, next: answers.start, end: Some(answers.end) });
        }
        self.forward = false;
    }

    /// Starts on the facts and clauses of a new table.
    pub(super) fn generate(&mut self, session: &mut Session<'p>, id: TableId) -> Result<()> {
        let table = &session.tables[id];
        match table.source {
            Source::Procedure(link) => {
                self.reset(session.code.answer(table.width), table.depth, Some(id));
                self.bindings.allocate(table.width as usize);
                self.push_frame(0, 0, table.width as usize);
                self.clear_goal();
                table
                    .goal
                    .iter()
                    .enumerate()
                    .for_each(|(column, &term)| self.push_argument(column, Value { term, base: 0 }));
                self.forward = self.call(session, link)?;
            }
            Source::Nested(address) => {
                let size = session.code.rule_at(address).map_or(0, |rule| rule.variables.len());
                self.reset(address + 1, table.depth, Some(id));
                self.bindings.allocate(size);
                self.push_frame(0, 0, size);
                for (input, &term) in session.code.operands(session.code.at(address)).iter().zip(&table.goal) {
                    self.bindings.initialise(input.as_variable().expect("inputs are variables"), Value::ground(term));
                }
            }
        }
        Ok(())
    }
}
