//! The SLD machine: depth-first search with frames, choice points and a trail, all on the heap.
//!
//! Between two steps the machine is at an instruction, going forward, or has failed and is about to retry its newest
//! choice point. Each step says which: it gives `true` to go forward. A step that leaves a choice point and gives
//! `false` has its first alternative taken by the retry.
//!
//! A frame is freed on exit unless a choice point needs it. There is no last-call optimisation: endless recursion
//! should reach the memory limit and be reported, not spin.
//!
//! | File | Steps |
//! |---|---|
//! | `goal` | Loading a goal's arguments, and matching it with facts |
//! | `call` | Picking and entering clauses. `narrow` does the same faster, for small goals |
//! | `choice` | Leaving and retrying choice points |
//! | `tabled` | Reading tables, and the worker's generators and consumers |
//! | `foreign` | Built-ins, the caller's functions, external triples and `cons` |
//! | `observed` | Tracing, and recording firings |

mod call;
mod choice;
mod foreign;
mod goal;
mod narrow;
mod observed;
mod tabled;

pub(super) use narrow::NarrowHead;
pub(super) use tabled::TableRun;

use super::Session;
use super::code::{Address, Op};
use super::tabling::TableId;
use crate::budget::{Budget, Charge, Limit, reserved};
use crate::error::Result;
use crate::term::unify::{Bindings, Renaming, Value};
use crate::term::{Mask, Term, Terms};
use choice::Choice;

/// Cells and frames are numbered in 32 bits.
const MAX_CELLS: usize = 1 << 31;

/// Why [`Machine::run`] returned.
#[derive(PartialEq, Eq)]
pub(super) enum Stop {
    Solution,
    Exhausted,
    /// The worker's machine gives the question a chance to use the answers so far.
    Paused,
}

/// A position on the stack of frames. The first frame is the question's, or the generator's.
#[derive(Clone, Copy, Default)]
struct FrameId(u32);

/// One use of a rule.
#[derive(Clone, Copy)]
struct Frame {
    return_to: Address,
    caller: FrameId,
    /// Its variable `n` is the cell `base + n`.
    base: u32,
    cells: u32,
}

/// Where a derivation stands.
#[derive(Clone, Copy, Default)]
struct Position {
    next: Address,
    frame: FrameId,
    /// That of the frame, kept here since every step needs it.
    base: u32,
    /// The facts and rules used so far.
    depth: u64,
}

pub(super) struct Machine<'p> {
    bindings: Bindings,
    frames: Vec<Frame>,
    choices: Vec<Choice<'p>>,
    /// The arguments of each goal with a choice point, then from `goal_start` on those of the current goal.
    arguments: Vec<Value>,
    goal_start: usize,
    /// The current goal's ground arguments, with [`Term::NONE`] for the others.
    key: Vec<Term>,
    key_columns: Mask,
    at: Position,
    /// Whether the next [`Self::run`] starts by going forward, and not by backtracking.
    goes_forward: bool,
    /// The table that the worker is filling. The machine of a question has none.
    owner: Option<TableId>,
    charge: Charge,
}

impl<'p> Machine<'p> {
    pub fn new(budget: &Budget) -> Self {
        Self {
            bindings: Bindings::default(),
            frames: Vec::new(),
            choices: Vec::new(),
            arguments: Vec::new(),
            goal_start: 0,
            key: Vec::new(),
            key_columns: 0,
            at: Position::default(),
            goes_forward: false,
            owner: None,
            charge: budget.charge(),
        }
    }

    /// Starts a question that has `variables` variables, with a ground term or [`Term::NONE`] for the first ones.
    pub fn ask(&mut self, entry: Address, variables: usize, values: &[Term]) {
        self.reset(entry, 0, None);
        self.push_first_frame(variables);
        for (cell, &value) in (0..).zip(values).filter(|(_, value)| !value.is_none()) {
            self.bindings.initialise(cell, Value::ground(value));
        }
    }

    /// The values of the question's variables, after [`Stop::Solution`].
    #[inline]
    pub fn read_solution(&self, terms: &mut Terms, values: &mut [Term]) {
        let mut renaming = Renaming::new();
        for (cell, value) in (0..).zip(values) {
            *value = self.bindings.freeze(terms, Value::cell(cell), &mut renaming);
        }
    }

    pub fn run(&mut self, session: &mut Session<'p>) -> Result<Stop> {
        let mut holds = self.goes_forward;
        loop {
            if session.tick() {
                self.check_budget(session)?;
                if self.owner.is_some() {
                    self.goes_forward = holds;
                    return Ok(Stop::Paused);
                }
            }
            if !holds {
                if self.choices.is_empty() {
                    self.goes_forward = false;
                    return Ok(Stop::Exhausted);
                }
                holds = self.retry(session)?;
                continue;
            }
            let instruction = session.code.at(self.at.next);
            self.at.next = self.at.next.following();
            holds = match instruction.op {
                Op::Scan(facts) => self.scan_narrow(session, instruction, facts).unwrap_or_else(|| {
                    self.load_key(session, instruction);
                    self.scan(session, facts)
                }),
                Op::Call(callee, procedure) => match self.call_narrow(session, instruction, callee, procedure) {
                    Some(holds) => holds,
                    None => {
                        self.load(session, instruction, !procedure.facts.is_empty());
                        self.call(session, callee)?
                    }
                },
                Op::Table(callee) => {
                    self.load_key(session, instruction);
                    self.call_tabled(session, callee)
                }
                Op::Compute { builtin, is_inverse } => {
                    self.load(session, instruction, false);
                    self.compute(session, builtin, is_inverse)?
                }
                Op::Subject(facts) => {
                    self.load_key(session, instruction);
                    self.bind_subject(&session.terms, facts)
                }
                Op::Unless { after } => {
                    self.load_inputs(session, instruction)?;
                    self.begin_negation(after)
                }
                Op::Refute => self.refute_negation(),
                Op::Subquery { id, after, result } => {
                    self.load_inputs(session, instruction)?;
                    self.call_subquery(session, id, after, result)?
                }
                Op::Record => self.record_firing(session),
                Op::Port(port, goal) => self.pass_port(session, port, goal),
                Op::Exit => self.exit(),
                Op::Answer => self.give_answer(session, instruction),
                Op::Yield => {
                    self.goes_forward = false;
                    return Ok(Stop::Solution);
                }
            };
        }
    }

    /// Drops the search, and sets the machine at the start of a new one.
    fn reset(&mut self, next: Address, depth: u64, owner: Option<TableId>) {
        self.bindings.clear();
        self.frames.clear();
        self.choices.clear();
        self.arguments.clear();
        self.goal_start = 0;
        self.at = Position { next, depth, ..Position::default() };
        self.goes_forward = true;
        self.owner = owner;
    }

    fn push_first_frame(&mut self, cells: usize) {
        let base = self.bindings.allocate(cells);
        self.push_frame(Address::default(), base, cells);
    }

    /// Makes the cells from `base` on the current frame.
    #[inline]
    fn push_frame(&mut self, return_to: Address, base: u32, cells: usize) {
        self.frames.push(Frame { return_to, caller: self.at.frame, base, cells: cells as u32 });
        self.at.frame = FrameId(self.frames.len() as u32 - 1);
        self.at.base = base;
    }

    /// Returns from the current frame, and frees it unless a choice point may come back to it.
    #[inline]
    fn exit(&mut self) -> bool {
        let frame = self.frames[self.at.frame.0 as usize];
        let protected = self.choices.last().map_or(0, |choice| choice.frame_count);
        self.frames.truncate(self.at.frame.0.max(protected) as usize);
        self.bindings.release(frame.base);
        self.at.next = frame.return_to;
        self.at.frame = frame.caller;
        self.at.base = self.frames[frame.caller.0 as usize].base;
        true
    }

    /// The current frame, then its callers.
    fn call_chain(&self) -> impl Iterator<Item = &Frame> {
        let caller = |id: &FrameId| (id.0 > 0).then(|| self.frames[id.0 as usize].caller);
        let current = Some(self.at.frame).filter(|id| (id.0 as usize) < self.frames.len());
        std::iter::successors(current, caller).map(|id| &self.frames[id.0 as usize])
    }

    /// A term of the rule that is running.
    #[inline]
    fn in_frame(&self, term: Term) -> Value {
        Value { term, base: self.at.base }
    }

    /// Counts `steps` more uses of facts and rules, unless the depth limit forbids them.
    #[inline]
    fn descend(&mut self, session: &mut Session<'p>, steps: u64) -> bool {
        self.at.depth += steps;
        if session.max_depth.is_some_and(|limit| self.at.depth > limit) {
            self.cut_by_depth(session);
            return false;
        }
        true
    }

    #[cold]
    fn cut_by_depth(&self, session: &mut Session<'p>) {
        if session.is_exhaustive() {
            session.mark_incomplete(session.budget.cut(Limit::Depth).during(self.activity(session)));
        }
    }

    #[cold]
    fn check_budget(&mut self, session: &mut Session<'p>) -> Result<()> {
        self.charge
            .set(self.bindings.bytes() + reserved(&self.frames) + reserved(&self.choices) + reserved(&self.arguments));
        let overflows = self.bindings.len().max(self.frames.len()).max(self.arguments.len()) > MAX_CELLS;
        let checked = if overflows { Err(session.budget.cut(Limit::Memory)) } else { session.check() };
        Ok(checked.map_err(|cut| cut.during(self.activity(session)))?)
    }

    /// The operation being solved, for a message.
    fn activity(&self, session: &Session<'p>) -> Option<String> {
        let mut addresses = [self.at.next].into_iter().chain(self.call_chain().take(2).map(|frame| frame.return_to));
        match addresses.find_map(|address| session.code.rule_at(address.preceding())?.heads.first()) {
            Some(head) => Some(session.database.names.operation(&session.terms, head)),
            None => session.describe_table(self.owner?),
        }
    }
}
