//! How the machine reads tables, and how the worker's machine runs generators and consumers.
//!
//! The two machines differ at an incomplete table. That of a question waits while the worker fills it. The worker's
//! cannot wait for itself: it copies its derivation into a consumer, and backtracks.
//!
//! That will not do under a Prolog cut, condition or negation, since backtracking there means that the goal has failed.
//! So in that case the whole machine is set aside, with its choice points, until the table is complete.

use super::Machine;
use super::choice::Alternative;
use super::select::Look;
use crate::error::Result;
use crate::solve::Session;
use crate::solve::bottom_up::Found;
use crate::solve::code::{Address, CalleeId, Instruction, Op, SubqueryId};
use crate::solve::tabling::{Continuation, Forest, Producer, SavedFrame, TableId};
use crate::term::Term;
use crate::term::unify::{Renaming, Value};
use std::ops::Range;

/// The answers from which it pays to set up a [`TableRun`].
const MIN_RUN: u32 = 16;

/// Solutions of a question that are read straight from a table, without the machine.
pub(in crate::solve) struct TableRun {
    table: TableId,
    numbers: Range<u32>,
    /// For each variable of the question, its value, or as a variable the column of the answer that has it.
    template: Vec<Term>,
}

impl TableRun {
    #[inline]
    pub fn next(&mut self, forest: &Forest, values: &mut [Term]) -> bool {
        let Some(number) = self.numbers.next() else { return false };
        let answer = forest[self.table].answer(number);
        for (value, &term) in values.iter_mut().zip(&self.template) {
            *value = term.as_variable().map_or(term, |column| answer[column as usize]);
        }
        true
    }
}

impl<'p> Machine<'p> {
    /// Solves the current goal, whose answers are a set. It gets a table only where one can matter.
    #[inline]
    pub(super) fn call_declarative(&mut self, session: &mut Session<'p>, callee: CalleeId) -> Result<bool> {
        let may_consume = session.code[callee].procedure.may_consume;
        match may_consume.then(|| session.compiler().structural_predicate(callee, self.key_columns)).flatten() {
            Some(predicate) => Ok(self.enter_predicate(session, predicate)),
            None => self.call_tabled(session, callee),
        }
    }

    /// Solves the current goal from its table, unless its answers are at hand without one.
    fn call_tabled(&mut self, session: &mut Session<'p>, callee: CalleeId) -> Result<bool> {
        let facts = &session.code[callee].procedure.facts;
        // No rule can add to a ground goal that is a fact.
        if !self.key.contains(&Term::NONE) && facts.find(&self.key).is_some() {
            return Ok(self.descend(session, 1));
        }
        if let Some(holds) = self.call_model(session, callee) {
            return Ok(holds);
        }
        // Without a rule for these arguments, triples need no table to be a set.
        if facts.is_distinct() && self.next_clause(session, callee, 0, Look::AtHead).is_none() {
            return Ok(self.scan(session, facts));
        }
        self.call_table(session, callee)
    }

    /// A table is read by backtracking, so this mostly gives `false`: it leaves a choice point, whose retry takes the
    /// first answer and sets the worker going if there is none yet.
    pub(super) fn call_table(&mut self, session: &mut Session<'p>, callee: CalleeId) -> Result<bool> {
        // Freezing numbers the goal's free cells, which turns every variant of it into the same subgoal.
        let mut free_cells = Renaming::new();
        for (frozen, &argument) in self.key.iter_mut().zip(&self.stack[self.goal_start..]) {
            *frozen = self.bindings.freeze(&mut session.terms, argument, &mut free_cells);
        }
        let id = session.forest.table(
            Producer::Procedure(callee),
            &self.key,
            free_cells.len() as u32,
            self.limited_depth(session),
        );
        if self.generator.owner.is_some()
            && self.should_nest(session, id)
            && !session.recall(id)
            && !session.complete_from_model(id)?
        {
            return self.nest(session, callee, id);
        }
        let table = &session.forest[id];
        let mut end = table.is_complete().then_some(table.len());
        if let Some(owner) = self.generator.owner {
            if end.is_none() && session.code.steps.prunes && self.is_pruning(session) {
                self.awaited = Some(id);
            } else if end.is_none() && !self.nesting.is_empty() {
                return Ok(self.break_off(session));
            } else if end.is_none() {
                let continuation = self.capture(session, free_cells);
                return Ok(Self::suspend(session, owner, id, continuation));
            }
            if let Some(cause) = session.forest.omission(id).cloned() {
                session.forest.note_omission(owner, cause);
            }
        } else if session.forest.omission(id).is_some() {
            // The retry then asks for one answer more, which is where an omission is judged.
            end = None;
        }
        // Likewise for a limit that may have hidden answers.
        end = end.filter(|_| session.is_exhaustive());
        if end != Some(0) {
            // An answer has a value for each free cell, so those become the goal's arguments.
            self.stack.end_at(self.goal_start);
            self.stack.extend(free_cells.into_iter().map(Value::cell));
            self.push_choice(Alternative::Answers { table: id, next: 0, end });
        }
        Ok(false)
    }

    /// Solves the current goal from what has been [worked out bottom up](crate::solve::bottom_up), if that is at hand.
    #[inline]
    fn call_model(&mut self, session: &mut Session<'p>, callee: CalleeId) -> Option<bool> {
        let mut free = self.goal().iter().copied().filter(|argument| !argument.term().is_ground());
        let variable = free.next();
        if variable.is_some_and(|variable| variable.as_cell().is_none()) || free.next().is_some() {
            return None;
        }
        match session.bottom_up.look_up(&session.code, callee, &self.key, &session.budget)? {
            Found::Holds(holds) => Some(holds),
            Found::Values(values) => {
                self.stack.end_at(self.goal_start);
                self.stack.extend(variable);
                let next = self.stack.len() as u32;
                self.stack.extend(values.terms().map(Value::ground));
                self.push_choice(Alternative::Computed { next, width: 1 });
                Some(false)
            }
        }
    }

    /// Binds the subgoal's variables, which are the current arguments.
    #[inline]
    pub(super) fn take_answer(&mut self, session: &mut Session<'p>, id: TableId, number: u32) -> bool {
        let table = &session.forest[id];
        let terms = &session.terms;
        let answer = table.answer(number);
        let steps = table.steps(number);
        let base =
            self.bindings.allocate(answer.iter().map(|&term| terms.variable_count(term)).max().unwrap_or(0) as usize);
        let mut pairs = self.stack[self.goal_start..].iter().zip(answer);
        pairs.all(|(&variable, &term)| self.bindings.unify(terms, variable, Value::new(term, base)))
            && self.descend(session, steps)
    }

    /// Decides a negation or, if there is a `result`, a collection. Its inputs are the current goal.
    ///
    /// Both need a complete table. That of a negation has no columns, so its first answer completes it.
    pub(super) fn call_subquery(
        &mut self,
        session: &mut Session<'p>,
        subquery: SubqueryId,
        after: Address,
        result: Term,
    ) -> Result<bool> {
        let id = session.forest.table(
            Producer::Subquery(subquery),
            &self.key,
            session.code[subquery].width,
            self.limited_depth(session),
        );
        match self.generator.owner {
            _ if session.forest[id].is_complete() => {}
            None => session.await_completion(id)?,
            Some(_) if session.code.steps.prunes && self.is_pruning(session) => {
                // A choice point runs this instruction again, once the table is complete.
                self.awaited = Some(id);
                self.at.next = self.at.next.preceding();
                self.push_choice(Alternative::Branch);
                return Ok(false);
            }
            Some(_) if !self.nesting.is_empty() => return Ok(self.break_off(session)),
            Some(owner) => {
                // The consumer runs this instruction again, once the table is complete.
                let continuation =
                    Continuation { next: self.at.next.preceding(), ..self.capture(session, Renaming::new()) };
                return Ok(Self::suspend(session, owner, id, continuation));
            }
        }
        self.at.next = after;
        if let Some(cause) = session.forest.omission(id) {
            return Err(cause.clone().into());
        }
        // If a limit cut some branch, the table may lack answers.
        if !self.is_conclusive(session) {
            return Ok(false);
        }
        let table = &session.forest[id];
        if result.is_none() {
            return Ok(table.len() == 0);
        }
        let terms = &mut session.terms;
        let members: Vec<Term> =
            (0..table.len()).map(|number| terms.quote_variables(table.answer(number)[0])).collect();
        let list = Value::ground(terms.list(&members));
        Ok(self.bindings.unify(terms, self.in_frame(result), list))
    }

    /// Adds the instruction's operands to the table being filled, and backtracks for more.
    #[inline]
    pub(super) fn give_answer(&mut self, session: &mut Session<'p>, instruction: Instruction<'p>) -> bool {
        let owner = self.generator.owner.expect("only the worker fills tables");
        let mut renaming = Renaming::new();
        self.key.clear();
        for &term in session.code.operands(instruction) {
            self.key.push(self.bindings.freeze(&mut session.terms, self.in_frame(term), &mut renaming));
        }
        // It may have been completed from the model meanwhile.
        if !session.forest[owner].is_complete() {
            session.forest.add_answer(owner, &self.key, self.limited_depth(session));
        }
        if session.forest[owner].is_complete() {
            self.choices.truncate(self.generator.older_choices as usize);
        }
        false
    }

    /// The depth, if it is limited. Otherwise no table keeps it.
    #[inline]
    fn limited_depth(&self, session: &Session<'p>) -> Option<u64> {
        session.max_depth.map(|_| self.at.depth)
    }

    /// Always fails, since the derivation goes on elsewhere.
    fn suspend(session: &mut Session<'p>, owner: TableId, source: TableId, continuation: Continuation) -> bool {
        if session.forest.suspend(owner, source, continuation) {
            session.announce(source);
        }
        false
    }

    /// Copies the frames off the stack. `renaming` starts with the free cells of the subgoal that is waited for.
    fn capture(&self, session: &mut Session<'p>, mut renaming: Renaming) -> Continuation {
        let mut continuation = Continuation { next: self.at.next, depth: self.at.depth, ..Continuation::default() };
        let mut freeze = |value| self.bindings.freeze(&mut session.terms, value, &mut renaming);
        // Where each frame will go on tells whether it has cells or slots.
        let mut resumed_at = self.at.next;
        for frame in self.call_chain() {
            let start = continuation.cells.len();
            if let Some(call) = resumed_at.preceding().as_step() {
                continuation.cells.resize(
                    start + session.code.steps.clause(call).map_or(0, |clause| clause.size) as usize,
                    Term::NONE,
                );
                for &slot in session.code.steps.site(call).iter().flat_map(|site| &site.live) {
                    continuation.cells[start + slot as usize] = freeze(self.stack.values[(frame.base + slot) as usize]);
                }
            } else {
                continuation.cells.extend((frame.base..frame.base + frame.cells).map(Value::cell).map(&mut freeze));
            }
            let cells = (continuation.cells.len() - start) as u32;
            continuation.frames.push(SavedFrame { return_to: frame.return_to, cells });
            resumed_at = frame.return_to;
        }
        continuation.variables = renaming.len() as u32;
        continuation
    }

    /// Rebuilds the frames of a consumer. The continuation's variable `n` becomes cell `n`.
    pub fn resume(&mut self, owner: TableId, continuation: &Continuation) {
        self.reset(continuation.next, continuation.depth, Some(owner));
        self.bindings.allocate(continuation.variables as usize);
        let mut remaining = &continuation.cells[..];
        for (position, frame) in continuation.frames.iter().enumerate().rev() {
            let (inner, values) = remaining.split_at(remaining.len() - frame.cells as usize);
            let resumed_at =
                position.checked_sub(1).map_or(continuation.next, |callee| continuation.frames[callee].return_to);
            if resumed_at.as_step().is_some() {
                let base = self.stack.len();
                self.stack.extend(values.iter().map(|&term| Value::new(term, 0)));
                self.push_step_frame(base, frame.return_to, self.at.frame);
                self.settle_frame(frame.cells);
            } else {
                let base = self.bindings.allocate(values.len());
                (base..).zip(values).for_each(|(cell, &term)| self.bindings.initialise(cell, Value::new(term, 0)));
                self.push_frame(frame.return_to, base, values.len());
            }
            remaining = inner;
        }
        self.goal_start = self.stack.len();
    }

    /// Gives some answers of a table, in turn, to the consumer just resumed.
    pub fn feed(&mut self, table: TableId, width: u32, answers: Range<u32>) {
        self.stack.extend((0..width).map(Value::cell));
        if !answers.is_empty() {
            self.push_choice(Alternative::Answers { table, next: answers.start, end: Some(answers.end) });
        }
        self.goes_forward = false;
    }

    /// Starts the generator of a new table.
    pub fn generate(&mut self, session: &mut Session<'p>, id: TableId) -> Result<()> {
        let table = &session.forest[id];
        let subgoal = table.subgoal();
        match subgoal.producer {
            Producer::Procedure(callee) => {
                self.reset(session.code.answer(table.width()), table.depth(), Some(id));
                self.goes_forward = self.call_subgoal(session, callee, id)?;
            }
            // A subquery's code is part of its rule's, so it runs in a frame of that rule with only the inputs bound.
            Producer::Subquery(subquery) => {
                let subquery = &session.code[subquery];
                self.reset(subquery.entry, table.depth(), Some(id));
                self.push_first_frame(subquery.rule.variables.len());
                for (&input, &term) in subquery.inputs.iter().zip(&subgoal.arguments) {
                    self.bindings.initialise(input, Value::ground(term));
                }
                if subquery.is_bag {
                    session.forest.keep_duplicates(id);
                }
            }
            Producer::Completion => unreachable!("it has no generator"),
        }
        Ok(())
    }

    /// Calls a table's subgoal from a new frame that holds its variables. The next instruction must add those.
    pub(super) fn call_subgoal(&mut self, session: &mut Session<'p>, callee: CalleeId, id: TableId) -> Result<bool> {
        let table = &session.forest[id];
        self.push_first_frame(table.width() as usize);
        self.clear_goal();
        for (column, &term) in table.subgoal().arguments.iter().enumerate() {
            self.push_argument(column, self.in_frame(term));
        }
        self.call(session, callee)
    }

    /// Where the solutions ahead are just a table's further answers: takes them over, and undoes the present one.
    ///
    /// The last answer is left to the machine, so that its choice point ends in the usual way.
    pub fn take_run(&mut self, session: &Session<'p>) -> Option<TableRun> {
        let choice = self.choices.last_mut()?;
        let Alternative::Answers { table: id, next, .. } = &mut choice.alternative else { return None };
        let table = &session.forest[*id];
        let is_last_goal =
            choice.at.next.as_step().is_none() && matches!(session.code.at(choice.at.next).op, Op::Yield);
        if !is_last_goal || !table.is_ground() || table.len() < *next + MIN_RUN || session.max_depth.is_some() {
            return None;
        }
        let columns = &self.stack[choice.goal_start as usize..choice.goal_end as usize];
        self.bindings.undo(choice.mark);
        let place = |cell| match self.bindings.resolve(Value::cell(cell)) {
            value if value.term().is_ground() => Some(value.term()),
            value if value.as_cell().is_none() => None,
            value => {
                Some(Term::variable(columns.iter().position(|column| column.as_cell() == value.as_cell())? as u32))
            }
        };
        let first = self.frames[0];
        let template = (first.base..first.base + first.cells).map(place).collect::<Option<_>>()?;
        let last = table.len() - 1;
        Some(TableRun { table: *id, numbers: std::mem::replace(next, last)..last, template })
    }
}
