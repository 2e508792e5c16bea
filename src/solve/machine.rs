//! The SLD machine: depth-first search with frames, choice points and a trail, all on the heap.
//!
//! Between two steps the machine is at an instruction, going forward, or has failed and is about to retry its newest
//! choice point. A frame is freed on exit unless a choice point needs it. There is no last-call optimisation: endless
//! recursion should reach the memory limit and be reported, not spin.

use super::Session;
use super::code::{Address, Instruction, LinkId, Op};
use super::observe::Port;
use super::table::{Stage, TableId};
use crate::budget::{Budget, Charge, Limit, reserved};
use crate::error::Result;
use crate::term::unify::{Bindings, Mark, Renaming, Value};
use crate::term::{Mask, Relation, Term, Terms, bit, vocab};
use std::ops::Range;

/// Why [`Machine::run`] returned.
#[derive(PartialEq, Eq)]
pub(super) enum Stop {
    Solution,
    Exhausted,
    /// The worker gives its caller a chance to use the answers so far.
    Paused,
}

/// One use of a rule.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub back: Address,
    pub parent: u32,
    pub base: u32,
    pub size: u32,
}

/// What is left to try for a goal.
#[derive(Clone, Copy)]
pub(super) enum Alternative<'p> {
    Rows {
        rest: &'p [Term],
        stride: u32,
    },
    Clause {
        link: LinkId,
        number: u32,
    },
    /// Without an `end`, the table is filled as its answers are needed.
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
    /// A negated body has failed.
    Negation,
    Port(Port, u32),
}

/// Where a derivation stands.
#[derive(Clone, Copy, Default)]
pub(super) struct Position {
    pub next: Address,
    pub frame: u32,
    pub base: u32,
    pub depth: u64,
}

pub(super) struct Choice<'p> {
    alternative: Alternative<'p>,
    at: Position,
    mark: Mark,
    frames: u32,
    /// The range of the goal's arguments.
    start: u32,
    end: u32,
}

pub(super) struct Machine<'p> {
    pub bindings: Bindings,
    pub frames: Vec<Frame>,
    choices: Vec<Choice<'p>>,
    /// The arguments of each goal with a choice point, then from `start` on those of the current goal.
    pub arguments: Vec<Value>,
    pub start: usize,
    /// The current goal's ground arguments, with [`Term::NONE`] for the others, and their columns.
    pub key: Vec<Term>,
    pub mask: Mask,
    pub at: Position,
    pub forward: bool,
    /// The table that the worker is filling. The machine of a question has none.
    pub owner: Option<TableId>,
    charge: Charge,
}

/// Solutions that are read straight from a table.
#[derive(Default)]
pub(super) struct Run {
    pub table: TableId,
    pub numbers: Range<u32>,
    /// For each variable of the question, its value, or the answer's column as a variable.
    pub template: Vec<Term>,
}

const MIN_RUN: u32 = 16;

/// Cells and frames are numbered in 32 bits.
const MAX_CELLS: usize = 1 << 31;

impl<'p> Machine<'p> {
    pub fn new(budget: &Budget) -> Self {
        Self {
            bindings: Bindings::default(),
            frames: Vec::new(),
            choices: Vec::new(),
            arguments: Vec::new(),
            start: 0,
            key: Vec::new(),
            mask: 0,
            at: Position::default(),
            forward: false,
            owner: None,
            charge: budget.charge(),
        }
    }

    /// Drops the search and sets `at` to the start of a new one.
    pub fn reset(&mut self, next: Address, depth: u64, owner: Option<TableId>) {
        self.bindings.clear();
        self.frames.clear();
        self.choices.clear();
        self.arguments.clear();
        (self.at, self.start, self.forward, self.owner) = (Position { next, frame: 0, base: 0, depth }, 0, true, owner);
    }

    /// Makes the cells from `base` on the current frame, which returns to `back`.
    #[inline]
    pub fn push_frame(&mut self, back: Address, base: u32, size: usize) {
        self.frames.push(Frame { back, parent: self.at.frame, base, size: size as u32 });
        (self.at.frame, self.at.base) = (self.frames.len() as u32 - 1, base);
    }

    pub fn run(&mut self, session: &mut Session<'p>) -> Result<Stop> {
        let mut holds = self.forward;
        loop {
            if session.burn() {
                self.account(session)?;
                if self.owner.is_some() {
                    self.forward = holds;
                    return Ok(Stop::Paused);
                }
            }
            if !holds {
                if self.choices.is_empty() {
                    self.forward = false;
                    return Ok(Stop::Exhausted);
                }
                holds = self.retry(session)?;
                continue;
            }
            let instruction = session.code.at(self.at.next);
            self.at.next += 1;
            holds = match instruction.op {
                Op::Scan(facts) => self.scan_narrow(session, instruction, facts).unwrap_or_else(|| {
                    self.load(session, instruction, true);
                    self.scan(session, facts)
                }),
                Op::Call(link, procedure) => match self.call_narrow(session, instruction, link, procedure) {
                    Some(holds) => holds,
                    None => {
                        self.load(session, instruction, !procedure.facts.is_empty());
                        self.call(session, link)?
                    }
                },
                Op::Table(link) => {
                    self.load(session, instruction, true);
                    self.call_tabled(session, link)?
                }
                Op::Compute(builtin) => {
                    self.load(session, instruction, false);
                    self.compute(session, builtin)?
                }
                Op::Subject(facts) => {
                    self.load(session, instruction, true);
                    let node = facts.matching(self.mask, &self.key).get(facts.stride() - 1).copied();
                    let subject = self.arguments[self.arguments.len() - 1];
                    self.bindings.unify(&session.terms, subject, Value::ground(node.unwrap_or(vocab::NO_NODE)))
                }
                Op::Unless { after } => {
                    self.load_inputs(session, instruction)?;
                    let body = std::mem::replace(&mut self.at.next, after);
                    self.push_choice(Alternative::Negation);
                    self.at.next = body;
                    true
                }
                Op::Refute => {
                    let negation =
                        self.choices.iter().rposition(|choice| matches!(choice.alternative, Alternative::Negation));
                    self.choices.truncate(negation.expect("a refutation follows its negation") + 1);
                    self.bindings.undo(self.choices[self.choices.len() - 1].mark);
                    self.pop_choice();
                    false
                }
                Op::Nested { first, after, result, width, .. } => {
                    self.load_inputs(session, instruction)?;
                    let table =
                        self.nested_table(session, first, width.into())?.filter(|_| session.shortfall.is_none());
                    self.at.next = after;
                    table.is_some_and(|table| self.conclude(session, table, result))
                }
                Op::Record => {
                    self.record(session, self.at.next);
                    true
                }
                Op::Port(port, goal) => {
                    self.pass(session, port, goal);
                    true
                }
                Op::Exit => {
                    let frame = self.frames[self.at.frame as usize];
                    self.frames
                        .truncate(self.at.frame.max(self.choices.last().map_or(0, |choice| choice.frames)) as usize);
                    self.bindings.release(frame.base);
                    (self.at.next, self.at.frame, self.at.base) =
                        (frame.back, frame.parent, self.frames[frame.parent as usize].base);
                    true
                }
                Op::Answer => {
                    let (owner, mut renaming) = (self.owner.expect("only the worker fills tables"), Renaming::new());
                    self.key.clear();
                    for &term in session.code.operands(instruction) {
                        self.key.push(self.bindings.freeze(
                            &mut session.terms,
                            Value { term, base: self.at.base },
                            &mut renaming,
                        ));
                    }
                    session.add_answer(owner, &self.key, self.at.depth);
                    if session.tables[owner].stage == Stage::Complete {
                        self.choices.clear();
                    }
                    false
                }
                Op::Yield => {
                    self.forward = false;
                    return Ok(Stop::Solution);
                }
            };
        }
    }

    #[cold]
    fn account(&mut self, session: &mut Session<'p>) -> Result<()> {
        self.charge
            .set(self.bindings.bytes() + reserved(&self.frames) + reserved(&self.choices) + reserved(&self.arguments));
        let overflows = self.bindings.len().max(self.frames.len()).max(self.arguments.len()) > MAX_CELLS;
        let checked = if overflows { Err(session.budget.cut(Limit::Memory)) } else { session.check() };
        Ok(checked.map_err(|cut| cut.during(self.activity(session)))?)
    }

    /// The operation being solved, for a message.
    fn activity(&self, session: &Session<'p>) -> Option<String> {
        let callers = std::iter::successors(self.frames.get(self.at.frame as usize), |frame| {
            self.frames.get(frame.parent as usize)
        });
        let mut addresses = [self.at.next].into_iter().chain(callers.take(2).map(|frame| frame.back));
        let head = addresses.find_map(|address| session.code.rule_at(address.saturating_sub(1))?.heads.first());
        match head {
            Some(head) => Some(session.database.names.operation(&session.terms, head)),
            None => session.describe_table(self.owner?),
        }
    }

    /// Makes the instruction's operands the current goal. With `for_index`, compound terms that are ground by now are
    /// interned, so that they can serve as keys.
    #[inline]
    fn load(&mut self, session: &mut Session<'p>, instruction: Instruction<'p>, for_index: bool) {
        self.clear_goal();
        for (column, &term) in session.code.operands(instruction).iter().enumerate() {
            let mut value = self.bindings.resolve(Value { term, base: self.at.base });
            if for_index && value.term.is_open() {
                value = self.settle(&mut session.terms, value);
            }
            self.push_argument(column, value);
        }
    }

    #[inline]
    pub fn clear_goal(&mut self) {
        self.start = self.choices.last().map_or(0, |choice| choice.end as usize);
        self.arguments.truncate(self.start);
        self.key.clear();
        self.mask = 0;
    }

    #[inline]
    pub fn push_argument(&mut self, column: usize, value: Value) {
        self.arguments.push(value);
        self.push_key(column, value.term);
    }

    #[inline]
    fn push_key(&mut self, column: usize, term: Term) {
        self.key.push(if term.is_ground() { term } else { Term::NONE });
        self.mask |= if term.is_ground() { bit(column) } else { 0 };
    }

    #[cold]
    fn settle(&self, terms: &mut Terms, value: Value) -> Value {
        if self.bindings.find_free(terms, value, |_| true).is_some() {
            return value;
        }
        Value::ground(self.bindings.freeze(terms, value, &mut Renaming::new()))
    }

    /// Loads the variables that a negation shares with its rule, which must have values.
    fn load_inputs(&mut self, session: &mut Session<'p>, instruction: Instruction<'p>) -> Result<()> {
        self.load(session, instruction, true);
        match self.key.iter().position(|term| term.is_none()) {
            Some(column) => {
                Err(session.unbound_input(self.at.next - 1, session.code.operands(instruction)[column]).into())
            }
            None => Ok(()),
        }
    }

    #[inline]
    pub fn push_choice(&mut self, alternative: Alternative<'p>) {
        let (frames, start, end) = (self.frames.len() as u32, self.start as u32, self.arguments.len() as u32);
        self.choices.push(Choice { alternative, at: self.at, mark: self.bindings.mark(), frames, start, end });
    }

    #[inline]
    fn pop_choice(&mut self) {
        self.choices.pop();
        self.bindings.keep(self.choices.last().map_or_else(Mark::default, |choice| choice.mark));
    }

    /// Returns to the newest choice point and takes its next alternative.
    #[inline]
    fn retry(&mut self, session: &mut Session<'p>) -> Result<bool> {
        let choice = self.choices.last_mut().expect("the caller has checked");
        self.bindings.undo(choice.mark);
        self.frames.truncate(choice.frames as usize);
        self.arguments.truncate(choice.end as usize);
        (self.at, self.start) = (choice.at, choice.start as usize);
        match &mut choice.alternative {
            Alternative::Rows { rest, stride } => {
                let row;
                (row, *rest) = rest.split_at(*stride as usize);
                if rest.is_empty() {
                    self.pop_choice();
                }
                Ok(self.take_row(session, row))
            }
            &mut Alternative::Clause { link, number } => {
                self.pop_choice();
                self.key.clear();
                self.mask = 0;
                for column in 0..self.arguments.len() - self.start {
                    self.push_key(column, self.arguments[self.start + column].term);
                }
                self.try_clause(session, link, number)
            }
            Alternative::Answers { table, next, end } => {
                let (table, number, end) = (*table, *next, *end);
                *next += 1;
                let exists =
                    number < session.tables[table].len || (end.is_none() && session.await_answer(table, number)?);
                if !exists || end == Some(number + 1) {
                    self.pop_choice();
                }
                Ok(exists && self.take_answer(session, table, number))
            }
            Alternative::Computed { next, width } => {
                let (row, width) = (*next as usize, *width as usize);
                *next += width.max(1) as u32;
                if *next == choice.end {
                    self.pop_choice();
                }
                Ok((0..width).all(|column| {
                    let (argument, value) = (self.arguments[self.start + column], self.arguments[row + column]);
                    value.term.is_none() || self.bindings.unify(&session.terms, argument, value)
                }))
            }
            &mut Alternative::Port(port, goal) => {
                self.pop_choice();
                self.pass(session, port, goal);
                Ok(false)
            }
            Alternative::Negation => {
                self.pop_choice();
                Ok(session.shortfall.is_none())
            }
        }
    }

    /// Where the solutions ahead are just a table's further answers: takes them over, but for the last, and undoes the
    /// present one.
    pub fn take_run(&mut self, session: &Session<'p>) -> Option<Run> {
        let choice = self.choices.last_mut()?;
        let Alternative::Answers { table, next, .. } = &mut choice.alternative else { return None };
        let (own, is_last_goal) = (&session.tables[*table], matches!(session.code.at(choice.at.next).op, Op::Yield));
        if !is_last_goal || !own.ground || own.len < *next + MIN_RUN || session.max_depth.is_some() {
            return None;
        }
        let columns = &self.arguments[choice.start as usize..choice.end as usize];
        self.bindings.undo(choice.mark);
        let place = |cell| match self.bindings.resolve(Value::cell(cell)) {
            value if value.term.is_ground() => Some(value.term),
            value => Some(Term::variable(columns.iter().position(|own| own.as_cell() == value.as_cell())? as u32)),
        };
        let template = (0..self.frames[0].size).map(place).collect::<Option<_>>()?;
        Some(Run { table: *table, numbers: std::mem::replace(next, own.len - 1)..own.len - 1, template })
    }

    #[inline]
    pub fn scan(&mut self, session: &mut Session<'p>, facts: &'p Relation) -> bool {
        self.take_rows(session, facts.matching(self.mask, &self.key), facts.stride())
    }

    #[inline]
    pub fn take_rows(&mut self, session: &mut Session<'p>, rows: &'p [Term], stride: usize) -> bool {
        let Some((row, rest)) = rows.split_at_checked(stride) else { return false };
        if !rest.is_empty() {
            self.push_choice(Alternative::Rows { rest, stride: stride as u32 });
        }
        self.take_row(session, row)
    }

    #[inline]
    fn take_row(&mut self, session: &mut Session<'p>, row: &[Term]) -> bool {
        let mut pairs = self.arguments[self.start..].iter().zip(row);
        pairs.all(|(&argument, &term)| {
            argument.term == term || self.bindings.unify_ground(&session.terms, argument, term)
        }) && self.descend(session, 1)
    }

    /// Counts `steps` more uses of facts and rules, unless the depth limit forbids them.
    #[inline]
    pub fn descend(&mut self, session: &mut Session<'p>, steps: u64) -> bool {
        self.at.depth += steps;
        if session.max_depth.is_some_and(|limit| self.at.depth > limit) {
            self.cut_by_depth(session);
            return false;
        }
        true
    }

    #[cold]
    fn cut_by_depth(&self, session: &mut Session<'p>) {
        if session.shortfall.is_none() {
            session.shortfall = Some(session.budget.cut(Limit::Depth).during(self.activity(session)));
        }
    }
}
