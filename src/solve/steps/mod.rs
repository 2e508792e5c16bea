//! The compiled form of the clauses that run in their author's order: Prolog's, and RdfProlog's controls.
//!
//! The steps follow the WAM (Warren, "An abstract Prolog instruction set", 1983), with three departures.
//!
//! - There are no registers. A call's arguments are the first *slots* of the callee's frame, and the clause's other
//!   variables have the next ones. So a choice point saves no argument: it only keeps the frame from being reused.
//! - A slot never is an unbound variable; it refers to a cell that is. So there are no unsafe variables.
//! - One step matches or builds a whole compound term, but for the compound terms inside it. It names the functor by a
//!   *skeleton*, the term `f(_0, …, _n)`.
//!
//! ```text
//! append([X|Xs], Ys, [X|Zs]) :- append(Xs, Ys, Zs).
//!
//!     MatchPair slot 0 with [new 3 | new 4]
//!     MatchPair slot 2 with [slot 3 | new 5]
//!     LastCall append(slot 4, slot 1, slot 5)
//! ```
//!
//! | File | Job |
//! |---|---|
//! | `link` | Finds out what answers a goal, and compiles a predicate when it is first called |
//! | `clause` | A head, and the terms of goals |
//! | `body` | Goals and control constructs |
//! | `index` | Which clauses to try for a call |
//! | `held` | Makes a clause note its goals, for a proof |
//! | `structural` | Finds the declarative rules that need no table, and so can be steps too |

mod body;
mod clause;
mod held;
mod index;
mod link;
mod structural;

pub(super) use index::{Candidate, CandidateId, Case, Key, Switch};
pub(super) use link::{Links, is_compilable};
pub(super) use structural::may_consume;

use super::code::CalleeId;
use super::observe::{GoalId, Port};
use crate::budget::reserved;
use crate::builtin::Builtin;
use crate::builtin::prolog::arithmetic::Function;
use crate::builtin::prolog::{Accepted, Primitive, Type};
use crate::error::Diagnostic;
use crate::program::Rule;
use crate::term::unify::Value;
use crate::term::{Relation, Term};
use std::sync::Arc;

/// A position in a frame.
pub(super) type Slot = u32;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct StepId(pub u32);

impl StepId {
    /// The first step of all, where a test goes that has no other branch.
    pub const FAIL: Self = Self(0);
    /// The entry of a predicate that has not been called yet.
    pub const UNCOMPILED: Self = Self(u32::MAX);
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct PredicateId(pub u32);

/// Some neighbours in one of the lists of [`Steps`].
#[derive(Clone, Copy, Default)]
pub(super) struct Span {
    start: u32,
    end: u32,
}

impl Span {
    fn appended<T>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Self {
        let start = list.len() as u32;
        list.extend(items);
        Self { start, end: list.len() as u32 }
    }

    #[inline]
    pub fn of<T>(self, list: &[T]) -> &[T] {
        &list[self.start as usize..self.end as usize]
    }
}

/// An argument of a goal or of a compound term.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operand {
    Constant(Value),
    Slot(Slot),
    /// A variable's first occurrence, which fills its slot.
    New(Slot),
}

/// An [`Operand`] that is no constant, in half the room.
#[derive(Clone, Copy)]
pub(super) struct Variable {
    pub slot: Slot,
    pub is_new: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Move {
    pub from: Slot,
    pub to: Slot,
}

#[derive(Clone, Copy)]
pub(super) enum Expression {
    Integer(i32),
    /// It may hold any term, which is then evaluated.
    Slot(Slot),
    /// A position among the applications.
    Application(u32),
}

/// A function of one argument ignores the second.
#[derive(Clone, Copy)]
pub(super) struct Application {
    pub function: Function,
    pub first: Expression,
    pub second: Expression,
}

/// A step that needs the stack past its frame has the frame's `size`.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(super) enum Step<'p> {
    /// Goes by the outermost symbol of an argument. The first two cases of the switch at `position` are at hand here.
    Switch {
        slot: Slot,
        terms: [Term; 2],
        targets: [StepId; 2],
        position: u32,
    },
    /// Goes to the first clause of a chain that may match, and leaves a choice point only if a later one may too.
    Choose {
        chain: CandidateId,
        arity: u32,
    },
    /// Counts a clause against the depth limit, if there is one.
    Descend,
    Set {
        slot: Slot,
        value: Operand,
    },
    Unify {
        slot: Slot,
        other: Slot,
    },
    UnifyConstant {
        slot: Slot,
        constant: Value,
    },
    /// With the occurs check.
    UnifyChecked {
        slot: Slot,
        other: Slot,
    },
    /// Takes the slot's term apart, or if that is a variable builds a term for it.
    Match {
        slot: Slot,
        skeleton: Term,
        operands: Span,
    },
    /// The same for two variables, as most cells of lists have.
    MatchPair {
        slot: Slot,
        skeleton: Term,
        first: Variable,
        second: Variable,
    },
    Build {
        slot: Slot,
        skeleton: Term,
        operands: Span,
    },
    /// Fills the slot with an argument of a term, if the position is one that it has.
    Argument {
        slot: Slot,
        position: Slot,
        term: Slot,
        otherwise: StepId,
    },
    Evaluate {
        slot: Slot,
        application: Application,
    },
    /// The same for `from + by`, as most loops have.
    Offset {
        slot: Slot,
        from: Slot,
        by: i32,
    },
    CompareNumbers {
        accepted: Accepted,
        left: Expression,
        right: Expression,
        otherwise: StepId,
    },
    CompareTerms {
        accepted: Accepted,
        left: Slot,
        right: Slot,
        otherwise: StepId,
    },
    Test {
        accepted: Type,
        slot: Slot,
        otherwise: StepId,
    },
    /// A goal that only facts answer.
    Scan {
        size: u32,
        operands: Span,
        facts: &'p Relation,
    },
    Primitive {
        operands: Span,
        primitive: &'static Primitive,
    },
    /// `task` is a position among the tasks.
    Task {
        task: u32,
        operands: Span,
        size: u32,
    },
    Call {
        predicate: PredicateId,
        operands: Span,
        size: u32,
    },
    /// Hands the frame over, after the `moves` that put the operands in its first slots. If a choice point needs the
    /// frame, the callee gets a new one.
    LastCall {
        predicate: PredicateId,
        operands: Span,
        size: u32,
        moves: Span,
    },
    Exit,
    /// Leaves a choice point for another branch.
    Try {
        otherwise: StepId,
        size: u32,
    },
    Jump(StepId),
    Fail,
    /// Drops the choice points that were left since the clause was called.
    Cut,
    /// Notes the number of choice points.
    Mark(Slot),
    /// Drops those that were left since the mark.
    CutTo(Slot),
    /// Drops only the first of them.
    SoftCut(Slot),
}

/// What is rare enough to be done outside the machine's inner loop. The operands become the current goal.
#[derive(Clone)]
pub(super) enum Task {
    /// A goal that has a table, or clauses that are not all steps.
    Solve(CalleeId),
    /// `call/1` and upwards. It may be the clause's last goal, and then gets its frame.
    Call {
        is_last: bool,
    },
    Compute(&'static Builtin),
    /// A goal that nothing answers.
    Refuse(Diagnostic),
    /// The next goal may have answers that only the prover could find.
    MissProver,
    /// Notes a firing. The operands are the rule's variables, and in Prolog then the list of the goals that held.
    Record(Arc<Rule>),
    /// The one operand is the list of the question's goals that held.
    RecordQuestion,
    Port(Port, GoalId),
}

/// What is known about the step of a goal, and needed only now and then.
pub(super) struct Site {
    step: StepId,
    pub goal: Term,
    /// The slots that later steps read, which a suspended derivation must keep.
    pub live: Box<[Slot]>,
    /// Whether the goal's success or failure prunes something: it stands before a cut, or in a condition or a negation.
    pub is_pruning: bool,
}

/// Where a compiled clause comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Provenance {
    Program,
    Question,
    Library,
    /// It was made for a goal given to `call/1`. Its variables are its arguments.
    Called,
}

pub(super) struct CompiledClause {
    entry: StepId,
    /// The slots of its frame.
    pub size: u32,
    pub rule: Arc<Rule>,
    pub provenance: Provenance,
}

pub(super) struct Steps<'p> {
    pub all: Vec<Step<'p>>,
    pub operands: Vec<Operand>,
    pub applications: Vec<Application>,
    pub tasks: Vec<Task>,
    pub moves: Vec<Move>,
    /// By predicate.
    pub entries: Vec<StepId>,
    pub switches: Vec<Switch>,
    /// No frame has more slots.
    pub greatest_size: u32,
    pub cases: Vec<Case>,
    pub candidates: Vec<Candidate>,
    /// Copies of the steps that can rule a clause out before it is entered.
    pub checks: Vec<Step<'p>>,
    /// Whether any site is pruning. Most programs have none, and then no call chain need be searched for one.
    pub prunes: bool,
    sites: Vec<Site>,
    clauses: Vec<CompiledClause>,
}

impl Default for Steps<'_> {
    fn default() -> Self {
        Self {
            all: vec![Step::Fail],
            operands: Vec::new(),
            applications: Vec::new(),
            tasks: Vec::new(),
            moves: Vec::new(),
            entries: Vec::new(),
            switches: Vec::new(),
            greatest_size: 0,
            cases: Vec::new(),
            candidates: Vec::new(),
            checks: Vec::new(),
            prunes: false,
            sites: Vec::new(),
            clauses: Vec::new(),
        }
    }
}

impl<'p> Steps<'p> {
    pub fn bytes(&self) -> usize {
        reserved(&self.all)
            + reserved(&self.operands)
            + reserved(&self.candidates)
            + reserved(&self.checks)
            + reserved(&self.applications)
            + reserved(&self.tasks)
            + reserved(&self.moves)
            + reserved(&self.switches)
            + reserved(&self.cases)
            + reserved(&self.sites)
            + reserved(&self.clauses)
    }

    /// Where the next step will go.
    fn end(&self) -> StepId {
        StepId(self.all.len() as u32)
    }

    fn emit(&mut self, step: Step<'p>) -> StepId {
        self.all.push(step);
        StepId(self.all.len() as u32 - 1)
    }

    /// Makes a step that branches go to where the next step will be.
    fn land(&mut self, branch: StepId) {
        let end = self.end();
        match &mut self.all[branch.0 as usize] {
            Step::CompareNumbers { otherwise, .. }
            | Step::CompareTerms { otherwise, .. }
            | Step::Test { otherwise, .. }
            | Step::Argument { otherwise, .. }
            | Step::Try { otherwise, .. }
            | Step::Jump(otherwise) => *otherwise = end,
            _ => {}
        }
    }

    /// Ends the clause that starts at `entry`, now that its size is known.
    fn close(&mut self, clause: CompiledClause) {
        for step in &mut self.all[clause.entry.0 as usize..] {
            if let Step::Scan { size, .. }
            | Step::Task { size, .. }
            | Step::Call { size, .. }
            | Step::LastCall { size, .. }
            | Step::Try { size, .. } = step
            {
                *size = clause.size;
            }
        }
        self.greatest_size = self.greatest_size.max(clause.size);
        self.clauses.push(clause);
    }

    pub fn site(&self, step: StepId) -> Option<&Site> {
        Some(&self.sites[self.sites.binary_search_by_key(&step, |site| site.step).ok()?])
    }

    /// The clause that has the step.
    pub fn clause(&self, step: StepId) -> Option<&CompiledClause> {
        self.clauses[..self.clauses.partition_point(|clause| clause.entry <= step)].last()
    }
}
