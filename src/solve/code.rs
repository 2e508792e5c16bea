//! The instructions that one question runs. A body is compiled when it is first entered.

use super::observe::{GoalId, Port};
use super::procedure::Procedure;
use super::steps::{Candidate, Links, PredicateId, StepId, Steps};
use crate::budget::reserved;
use crate::builtin::{Builtin, OnIntegers};
use crate::collections::HashMap;
use crate::error::Diagnostic;
use crate::program::{Bound, Rule, Timing};
use crate::term::{Relation, Term, vocab};
use std::ops::{Index, IndexMut};
use std::sync::Arc;

/// The place of an instruction, or with its top bit that of a step.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Address(u32);

impl Address {
    const STEP: u32 = 1 << 31;

    #[inline]
    pub fn of_step(step: StepId) -> Self {
        Self(step.0 | Self::STEP)
    }

    #[inline]
    pub fn as_step(self) -> Option<StepId> {
        (self.0 >= Self::STEP).then_some(StepId(self.0 & !Self::STEP))
    }

    #[inline]
    pub fn following(self) -> Self {
        Self(self.0 + 1)
    }

    #[inline]
    pub fn preceding(self) -> Self {
        Self(self.0.saturating_sub(1))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct CalleeId(pub u32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct SubqueryId(pub u32);

#[derive(Clone, Copy)]
pub(super) enum Op<'p> {
    /// A goal that only facts can answer.
    Scan(&'p Relation),
    /// A goal solved depth first.
    Call(CalleeId, &'p Procedure),
    /// A goal whose clauses are all steps.
    Enter(PredicateId),
    /// A goal answered from its table.
    Table(CalleeId),
    /// A built-in. `is_inverse` is as [`plan::is_inverse`](super::plan::is_inverse) tells.
    Compute {
        builtin: &'static Builtin,
        is_inverse: bool,
    },
    /// Stands before an [`Op::Compute`], and does its work instead if the first two operands are integers.
    Shortcut(OnIntegers),
    /// Binds the last argument to the node of a fact that states the others, or to `ox:noNode`.
    Subject(&'p Relation),
    /// Negation as failure, of goals that need no table: goes on at `after` if the code that follows never reaches
    /// its [`Op::Refute`].
    Unless {
        after: Address,
    },
    Refute,
    /// Waits for the subquery's complete table, and goes on at `after`: if the table is empty, or where there is a
    /// `result`, with that as the list of its first column.
    Subquery {
        id: SubqueryId,
        after: Address,
        result: Term,
    },
    /// Notes a firing, for its proof.
    Record,
    Port(Port, GoalId),
    /// The end of a body.
    Exit,
    /// Adds the arguments to the table being filled.
    Answer,
    /// The end of a question.
    Yield,
}

#[derive(Clone, Copy)]
pub(super) struct Instruction<'p> {
    pub op: Op<'p>,
    /// The range of its operands.
    start: u32,
    end: u32,
}

/// The code of an ordered clause, in a procedure that is not all steps.
#[derive(Clone, Copy)]
pub(super) enum Control {
    Interpreted(Address),
    Steps(Candidate),
}

/// A procedure that the question has reached, with the code of its controls.
pub(super) struct Callee<'p> {
    pub operation: Term,
    pub slots: Term,
    pub procedure: &'p Procedure,
    /// By clause number.
    pub controls: Vec<Option<Control>>,
}

impl Callee<'_> {
    #[inline]
    pub fn is_triple(&self) -> bool {
        self.operation == vocab::ARC && self.slots == vocab::TRIPLE_SLOTS
    }

    #[inline]
    pub fn control(&self, clause: u32) -> Option<Control> {
        *self.controls.get(clause as usize)?
    }
}

/// Goals that fill a table for each tuple of their inputs. All plans of a rule share it, and so its tables.
pub(super) struct CompiledSubquery {
    pub rule: Arc<Rule>,
    pub entry: Address,
    /// The variables of the rule that a table's subgoal gives values to.
    pub inputs: Vec<u32>,
    /// The number of terms in an answer.
    pub width: u32,
    pub timing: Timing,
    /// Whether each derivation counts, as in a control, and not each distinct answer.
    pub is_bag: bool,
}

/// A declarative clause, and the variables that its caller gives.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct PlanKey {
    pub callee: CalleeId,
    pub clause: u32,
    pub given: Bound,
}

struct BodyStart {
    start: Address,
    rule: Arc<Rule>,
}

#[derive(Default)]
pub(super) struct Code<'p> {
    instructions: Vec<Instruction<'p>>,
    operands: Vec<Term>,
    bodies: Vec<BodyStart>,
    pub steps: Steps<'p>,
    pub links: Links,
    callees: Vec<Callee<'p>>,
    /// By operation and slots.
    callee_ids: HashMap<[Term; 2], CalleeId>,
    subqueries: Vec<CompiledSubquery>,
    /// By where the subquery lies in its rule, which `bodies` keeps alive.
    pub subquery_ids: HashMap<usize, SubqueryId>,
    /// The code of each plan, or why the clause cannot run with so few values.
    pub plans: HashMap<PlanKey, Result<Address, Diagnostic>>,
    /// The last rule planned that leaves a variable of its head without a value, and that variable.
    pub unbound_head: Option<(&'p Rule, u32)>,
    /// Whether it calls RdfProlog's `cons`, whose answers include the cells that the session has made so far.
    pub may_make_cells: bool,
    /// An [`Op::Answer`] for each number of variables in a subgoal.
    answers: Vec<Address>,
}

impl<'p> Code<'p> {
    pub fn bytes(&self) -> usize {
        reserved(&self.instructions)
            + reserved(&self.operands)
            + reserved(&self.bodies)
            + self.plans.capacity() * 56
            + self.steps.bytes()
    }

    #[inline]
    pub fn at(&self, address: Address) -> Instruction<'p> {
        self.instructions[address.0 as usize]
    }

    /// The instructions from `address` to the last one emitted.
    pub fn starting_at(&self, address: Address) -> &[Instruction<'p>] {
        &self.instructions[address.0 as usize..]
    }

    #[inline]
    pub fn operands(&self, instruction: Instruction<'p>) -> &[Term] {
        &self.operands[instruction.start as usize..instruction.end as usize]
    }

    /// The operands of the instruction at `address`. A step has none that are terms.
    pub fn written_operands(&self, address: Address) -> &[Term] {
        if address.as_step().is_some() { &[] } else { self.operands(self.at(address)) }
    }

    /// Where the next instruction will go.
    pub fn end(&self) -> Address {
        Address(self.instructions.len() as u32)
    }

    /// Starts the body of `rule`.
    pub fn begin(&mut self, rule: &Arc<Rule>) -> Address {
        self.bodies.push(BodyStart { start: self.end(), rule: Arc::clone(rule) });
        self.end()
    }

    pub fn emit(&mut self, op: Op<'p>, operands: impl IntoIterator<Item = Term>) -> Address {
        let address = self.end();
        let start = self.operands.len() as u32;
        self.operands.extend(operands);
        self.instructions.push(Instruction { op, start, end: self.operands.len() as u32 });
        address
    }

    /// An instruction whose operation is still to be [patched](Self::patch) in.
    pub fn reserve(&mut self, operands: impl IntoIterator<Item = Term>) -> Address {
        self.emit(Op::Exit, operands)
    }

    pub fn patch(&mut self, address: Address, op: Op<'p>) {
        self.instructions[address.0 as usize].op = op;
    }

    pub fn find_callee(&self, operation: Term, slots: Term) -> Option<CalleeId> {
        self.callee_ids.get(&[operation, slots]).copied()
    }

    pub fn add_callee(&mut self, operation: Term, slots: Term, procedure: &'p Procedure) -> CalleeId {
        let id = CalleeId(self.callees.len() as u32);
        self.callees.push(Callee { operation, slots, procedure, controls: Vec::new() });
        self.callee_ids.insert([operation, slots], id);
        id
    }

    pub fn add_subquery(&mut self, subquery: CompiledSubquery) -> SubqueryId {
        self.subqueries.push(subquery);
        SubqueryId(self.subqueries.len() as u32 - 1)
    }

    /// Code that adds the first `width` variables of the frame to the table being filled.
    pub fn answer(&mut self, width: u32) -> Address {
        while self.answers.len() <= width as usize {
            let address = self.emit(Op::Answer, (0..self.answers.len() as u32).map(Term::variable));
            self.answers.push(address);
        }
        self.answers[width as usize]
    }

    /// The rule whose body holds `address`.
    pub fn rule_at(&self, address: Address) -> Option<&Arc<Rule>> {
        if let Some(step) = address.as_step() {
            return self.steps.clause(step).map(|clause| &clause.rule);
        }
        let following = self.bodies.partition_point(|body| body.start <= address);
        self.bodies[..following].last().map(|body| &body.rule).filter(|_| !self.answers.contains(&address))
    }
}

impl<'p> Index<CalleeId> for Code<'p> {
    type Output = Callee<'p>;

    #[inline]
    fn index(&self, id: CalleeId) -> &Callee<'p> {
        &self.callees[id.0 as usize]
    }
}

impl IndexMut<CalleeId> for Code<'_> {
    fn index_mut(&mut self, id: CalleeId) -> &mut Self::Output {
        &mut self.callees[id.0 as usize]
    }
}

impl Index<SubqueryId> for Code<'_> {
    type Output = CompiledSubquery;

    #[inline]
    fn index(&self, id: SubqueryId) -> &CompiledSubquery {
        &self.subqueries[id.0 as usize]
    }
}
