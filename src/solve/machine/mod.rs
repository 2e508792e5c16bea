//! The SLD machine: depth-first search with frames, choice points and a trail, all on the heap.
//!
//! Between two steps the machine is at an instruction, going forward, or has failed and is about to retry its newest
//! choice point. Each step says which: it gives `true` to go forward. A step that leaves a choice point and gives
//! `false` has its first alternative taken by the retry.
//!
//! It runs two kinds of code, which call each other freely. The *instructions* of a planned rule read the rule's own
//! terms, against a frame of cells. The *steps* of an ordered clause build and match terms themselves, in a frame of
//! slots. A frame is freed on exit unless a choice point needs it. Cells are freed by backtracking, or collected.
//!
//! A Prolog clause hands its frame to its last goal, so a loop runs in constant space. An RdfProlog control does not:
//! it cannot count, so a loop there that uses up the memory is endless, and is reported as such.
//!
//! | File | Job |
//! |---|---|
//! | `goal` | Loading a goal's arguments, and matching it with facts. `narrow` does the same faster, for small goals |
//! | `call` | Picking and entering the clauses of any procedure |
//! | `step` | The inner loop for steps, with their `environment`, `select` for their clauses, `structure`, `arithmetic`, `meta` for `call/1`, and `task` |
//! | `choice` | Leaving, retrying and cutting choice points |
//! | `tabled` | Reading tables, and the worker's generators and consumers |
//! | `nested` | Running a generator on top of its caller |
//! | `foreign` | Built-ins, the caller's functions, external triples and `cons` |
//! | `observed` | Tracing, and recording firings |
//! | `garbage` | Collecting cells |

mod arithmetic;
mod call;
mod choice;
mod environment;
mod foreign;
mod garbage;
mod goal;
mod meta;
mod narrow;
mod nested;
mod observed;
mod select;
mod stack;
mod step;
mod structure;
mod tabled;
mod task;

pub(super) use tabled::TableRun;

use super::Session;
use super::code::{Address, Op};
use super::tabling::TableId;
use crate::budget::{Budget, Charge, Limit, reserved};
use crate::error::Result;
use crate::program::Bound;
use crate::term::unify::{Bindings, Renaming, Stash, Value};
use crate::term::{Mask, Term, Terms};
use choice::Choice;
use nested::{Generator, Nesting};
use stack::Stack;

/// Cells, frames and choice points are numbered in 32 bits, and the last also as small integers.
const MAX_CELLS: usize = 1 << 29;
/// The frames looked at for one that has a name worth giving in a message.
const MAX_FRAMES_SEARCHED: usize = 64;

/// Why [`Machine::run`] returned.
#[derive(PartialEq, Eq)]
pub(super) enum Stop {
    Solution,
    Exhausted,
    /// The worker's machine gives the question a chance to use the answers so far.
    Paused,
    /// The worker's machine cannot go on until this table is complete.
    Blocked(TableId),
}

/// A position on the stack of frames. The first frame is the question's, or the generator's.
#[derive(Clone, Copy, Default)]
struct FrameId(u32);

/// One use of a rule.
#[derive(Clone, Copy)]
struct Frame {
    return_to: Address,
    caller: FrameId,
    /// For instructions, variable `n` is the cell `base + n`. For steps, slot `n` is at `base + n` on the stack.
    base: u32,
    /// 0 for a frame of steps.
    cells: u32,
    /// Where its part of the stack ends. Steps know that by themselves, and set this only when they leave their loop.
    top: u32,
    /// The number of choice points at the call, which a cut leaves: the WAM's B0.
    cut: u32,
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
    /// The slots of frames and the arguments of each goal with a choice point, then from `goal_start` on those of the
    /// current goal.
    stack: Stack,
    goal_start: usize,
    /// The current goal's ground arguments, with [`Term::NONE`] for the others.
    key: Vec<Term>,
    key_columns: Mask,
    at: Position,
    /// Whether the next [`Self::run`] starts by going forward, and not by backtracking.
    goes_forward: bool,
    generator: Generator,
    nesting: Nesting,
    /// Where the search began.
    entry: Address,
    /// Set by a step that [blocks](Stop::Blocked) the machine.
    awaited: Option<TableId>,
    bags: Vec<Stash>,
    /// The number of cells at which they are next collected.
    next_collection: usize,
    charge: Charge,
}

impl<'p> Machine<'p> {
    pub fn new(budget: &Budget) -> Self {
        Self {
            bindings: Bindings::default(),
            frames: Vec::new(),
            choices: Vec::new(),
            stack: Stack::default(),
            goal_start: 0,
            key: Vec::new(),
            key_columns: 0,
            at: Position::default(),
            goes_forward: false,
            generator: Generator::default(),
            nesting: Nesting::default(),
            entry: Address::default(),
            awaited: None,
            bags: Vec::new(),
            next_collection: garbage::FIRST_COLLECTION,
            charge: budget.charge(),
        }
    }

    /// The table that it is filling.
    pub fn owner(&self) -> Option<TableId> {
        self.generator.owner
    }

    /// Whether the rest of its task can add to no table.
    pub fn is_needless(&self, session: &Session<'p>) -> bool {
        self.nesting.is_empty() && self.owner().is_some_and(|owner| session.forest[owner].is_complete())
    }

    /// Starts a question that has `variables` variables, with a ground term or [`Term::NONE`] for the first ones.
    pub fn ask(&mut self, entry: Address, variables: usize, values: &[Term]) {
        self.reset(entry, 0, None);
        self.push_first_frame(variables);
        for (cell, &value) in (0..).zip(values).filter(|(_, value)| !value.is_none()) {
            self.bindings.initialise(cell, Value::ground(value));
        }
    }

    /// The values of the question's variables, after [`Stop::Solution`]. Those that are `hidden` get none.
    #[inline]
    pub fn read_solution(&self, terms: &mut Terms, values: &mut [Term], hidden: &Bound) {
        let mut renaming = Renaming::new();
        for (variable, value) in (0..).zip(values) {
            let cell = Value::cell(self.frames[0].base + variable);
            *value = if hidden.has(variable) { Term::NONE } else { self.bindings.freeze(terms, cell, &mut renaming) };
        }
    }

    pub fn run(&mut self, session: &mut Session<'p>) -> Result<Stop> {
        let mut holds = self.goes_forward;
        loop {
            if session.tick() {
                self.check_budget(session)?;
                if self.generator.owner.is_some() {
                    self.goes_forward = if self.has_nested_too_long(session) { self.break_off(session) } else { holds };
                    return Ok(Stop::Paused);
                }
            }
            if !holds {
                self.goes_forward = false;
                if let Some(table) = self.awaited.take() {
                    self.charge_memory();
                    return Ok(Stop::Blocked(table));
                }
                if self.choices.is_empty() {
                    return Ok(Stop::Exhausted);
                }
                holds = self.retry(session)?;
                continue;
            }
            if let Some(step) = self.at.next.as_step() {
                holds = self.run_steps(session, step)?;
                self.bindings.forget_newest();
                continue;
            }
            let instruction = session.code.at(self.at.next);
            self.at.next = self.at.next.following();
            holds = match instruction.op {
                Op::Scan(facts) => self.scan_narrow(session, instruction, facts).unwrap_or_else(|| {
                    self.load_key(session, instruction);
                    self.scan(session, facts)
                }),
                Op::Call(callee, procedure) => {
                    self.load(session, instruction, goal::is_worth_interning(&procedure.facts));
                    self.call(session, callee)?
                }
                Op::Enter(predicate) => {
                    self.load(session, instruction, false);
                    self.enter_predicate(session, predicate)
                }
                Op::Table(callee) => {
                    self.load_key(session, instruction);
                    self.call_declarative(session, callee)?
                }
                Op::Compute { builtin, is_inverse } => {
                    self.load(session, instruction, false);
                    self.compute(session, builtin, is_inverse)?
                }
                Op::Shortcut(shortcut) => {
                    self.shortcut(&session.terms, shortcut, session.code.operands(instruction)).is_none_or(|holds| {
                        self.at.next = self.at.next.following();
                        holds
                    })
                }
                Op::Subject(facts) => {
                    self.load_key(session, instruction);
                    self.bind_subject(&session.terms, facts)
                }
                Op::Unless { after } => self.load_inputs(session, instruction)? && self.begin_negation(after),
                Op::Refute => self.refute_negation(),
                Op::Subquery { id, after, result } => {
                    self.load_inputs(session, instruction)? && self.call_subquery(session, id, after, result)?
                }
                Op::Record => self.record_firing(session),
                Op::Port(port, goal) => {
                    self.load(session, instruction, false);
                    self.pass_port(session, port, goal)
                }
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
        self.bags.clear();
        self.stack.end_at(0);
        self.entry = next;
        self.goal_start = 0;
        self.at = Position { next, depth, ..Position::default() };
        self.goes_forward = true;
        self.generator = Generator { owner, ..Generator::default() };
        self.nesting.clear();
    }

    fn push_first_frame(&mut self, cells: usize) {
        let base = self.bindings.allocate(cells);
        self.push_frame(Address::default(), base, cells);
    }

    /// Makes the cells from `base` on the current frame.
    #[inline]
    fn push_frame(&mut self, return_to: Address, base: u32, cells: usize) {
        let top = self.frames.get(self.at.frame.0 as usize).map_or(0, |caller| caller.top);
        self.frames.push(Frame { return_to, caller: self.at.frame, base, cells: cells as u32, top, cut: 0 });
        self.at.frame = FrameId(self.frames.len() as u32 - 1);
        self.at.base = base;
    }

    #[inline(always)]
    fn frame(&self) -> &Frame {
        &self.frames[self.at.frame.0 as usize]
    }

    /// Where the stack is free: past the current frame, and past all that a choice point keeps.
    #[inline(always)]
    fn floor(&self) -> usize {
        self.frame().top.max(self.choices.last().map_or(0, |choice| choice.goal_end)) as usize
    }

    /// Returns from the current frame, and frees it unless a choice point may come back to it.
    #[inline(always)]
    fn exit(&mut self) -> bool {
        let frame = *self.frame();
        let protected = self.choices.last().map_or(0, |choice| choice.frame_count);
        self.frames.truncate(self.at.frame.0.max(protected) as usize);
        self.at.next = frame.return_to;
        self.at.frame = frame.caller;
        self.at.base = self.frames[frame.caller.0 as usize].base;
        true
    }

    /// The current frame, then its callers as far as the generator's or the question's.
    fn call_chain(&self) -> impl Iterator<Item = &Frame> {
        let caller = |id: &FrameId| (id.0 > self.generator.root.0).then(|| self.frames[id.0 as usize].caller);
        let current = Some(self.at.frame).filter(|id| (id.0 as usize) < self.frames.len());
        std::iter::successors(current, caller).map(|id| &self.frames[id.0 as usize])
    }

    /// A term of the rule that is running.
    #[inline]
    fn in_frame(&self, term: Term) -> Value {
        Value::new(term, self.at.base)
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
    fn cut_by_depth(&mut self, session: &mut Session<'p>) {
        if session.is_exhaustive() {
            session.mark_incomplete(session.budget.cut(Limit::Depth).during(self.activity(session)));
        }
        self.stop_if_pruning(session);
    }

    fn charge_memory(&mut self) {
        let bags: usize = self.bags.iter().map(Stash::bytes).sum();
        self.charge
            .set(self.bindings.bytes() + reserved(&self.frames) + reserved(&self.choices) + self.stack.bytes() + bags);
    }

    #[cold]
    fn check_budget(&mut self, session: &mut Session<'p>) -> Result<()> {
        self.collect_garbage_if_due(session);
        self.charge_memory();
        let sizes = [self.bindings.len(), self.frames.len(), self.choices.len(), self.stack.values.len()];
        let overflows = sizes.into_iter().any(|size| size >= MAX_CELLS);
        let checked = if overflows { Err(session.budget.cut(Limit::Memory)) } else { session.check() };
        Ok(checked.map_err(|cut| cut.during(self.activity(session)))?)
    }

    /// The operation being solved, for a message.
    fn activity(&self, session: &Session<'p>) -> Option<String> {
        let callers = self.call_chain().take(MAX_FRAMES_SEARCHED).map(|frame| frame.return_to.preceding());
        // A clause that has just been entered has no step before the next.
        let here = if self.at.next.as_step().is_some() { self.at.next } else { self.at.next.preceding() };
        let rules = [here].into_iter().chain(callers).filter_map(|address| session.code.rule_at(address));
        match rules.filter(|rule| !rule.is_from_library()).find_map(|rule| rule.heads.first()) {
            Some(head) => Some(session.database.names.operation(&session.terms, head)),
            None => session.describe_table(self.generator.owner.or_else(|| self.table_being_read())?),
        }
    }
}
