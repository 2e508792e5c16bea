//! The instructions that one question runs. A body is compiled when it is first entered.

use super::observe::Port;
use super::procedure::{Procedure, ground_columns};
use crate::budget::reserved;
use crate::builtin::Builtin;
use crate::collections::HashMap;
use crate::program::plan::Bound;
use crate::program::{Rule, Timing};
use crate::term::{Relation, Term};
use smallvec::SmallVec;
use std::sync::Arc;

pub(super) type Address = u32;
/// A position in [`Code::links`].
pub(super) type LinkId = u32;

#[derive(Clone, Copy)]
pub(super) enum Op<'p> {
    /// A goal that only facts can answer.
    Scan(&'p Relation),
    /// A goal solved depth first.
    Call(LinkId, &'p Procedure),
    /// A goal answered from its table.
    Table(LinkId),
    Compute(&'static Builtin),
    /// Binds the last argument to the node of a fact that states the others, or to `ox:noNode`.
    Subject(&'p Relation),
    /// Goes on at `after` if the code that follows never reaches its [`Op::Refute`].
    Unless {
        after: Address,
    },
    Refute,
    /// The code that follows fills a table, one for each tuple of arguments. Once that is complete, goes on at `after`:
    /// if it is empty, or where there is a `result`, with that as the list of its first column.
    Nested {
        /// The first instruction made for this subquery. All plans of a rule share its tables.
        first: Address,
        after: Address,
        result: Term,
        width: u16,
        timing: Timing,
    },
    /// Notes a firing, for its proof.
    Record,
    Port(Port, u32),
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
    start: u32,
    end: u32,
}

/// A leading goal of a control that only facts answer. Its variable `n` is the call's argument `n`.
pub(super) struct Guard<'p> {
    pub facts: &'p Relation,
    pub arguments: SmallVec<[Term; 4]>,
}

impl Guard<'_> {
    /// Whether some fact agrees with the ground ones among the arguments of `call`.
    #[inline]
    pub fn passes(&self, call: &[Term]) -> bool {
        let in_call = |&term: &Term| term.as_variable().map_or(term, |column| call[column as usize]);
        if let [a, b] = &self.arguments[..] {
            let key = [in_call(a), in_call(b)];
            return !self.facts.matching_narrow(ground_columns(&key), key).is_empty();
        }
        let key: SmallVec<[Term; 4]> = self.arguments.iter().map(in_call).collect();
        !self.facts.matching(ground_columns(&key), &key).is_empty()
    }
}

pub(super) struct Control<'p> {
    pub entry: Address,
    pub guards: Vec<Guard<'p>>,
}

/// A procedure that the question has reached.
pub(super) struct Link<'p> {
    pub operation: Term,
    pub slots: Term,
    pub procedure: &'p Procedure,
    /// By clause number.
    pub controls: Vec<Option<Control<'p>>>,
}

#[derive(Default)]
pub(super) struct Code<'p> {
    instructions: Vec<Instruction<'p>>,
    operands: Vec<Term>,
    /// Where each compiled body starts.
    bodies: Vec<(Address, Arc<Rule>)>,
    pub links: Vec<Link<'p>>,
    /// By operation and slots.
    pub link_ids: HashMap<[Term; 2], LinkId>,
    /// By procedure, clause and the variables that the call binds. `None` for a clause that is left out.
    pub plans: HashMap<(LinkId, u32, Bound), Option<Address>>,
    /// By the address of the subquery in its rule.
    pub subqueries: HashMap<usize, Address>,
    /// By the number of variables in the table's goal.
    answers: Vec<Address>,
}

impl<'p> Code<'p> {
    pub fn bytes(&self) -> usize {
        reserved(&self.instructions) + reserved(&self.operands) + reserved(&self.bodies) + self.plans.capacity() * 48
    }

    #[inline]
    pub fn at(&self, address: Address) -> Instruction<'p> {
        self.instructions[address as usize]
    }

    #[inline]
    pub fn operands(&self, instruction: Instruction<'p>) -> &[Term] {
        &self.operands[instruction.start as usize..instruction.end as usize]
    }

    pub fn end(&self) -> Address {
        self.instructions.len() as Address
    }

    pub fn begin(&mut self, rule: &Arc<Rule>) -> Address {
        self.bodies.push((self.end(), Arc::clone(rule)));
        self.end()
    }

    pub fn emit(&mut self, op: Op<'p>, operands: impl IntoIterator<Item = Term>) -> Address {
        let start = self.operands.len() as u32;
        self.operands.extend(operands);
        self.instructions.push(Instruction { op, start, end: self.operands.len() as u32 });
        self.end() - 1
    }

    pub fn patch(&mut self, address: Address, op: Op<'p>) {
        self.instructions[address as usize].op = op;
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
        let following = self.bodies.partition_point(|body| body.0 <= address);
        self.bodies[..following].last().map(|body| &body.1).filter(|_| !self.answers.contains(&address))
    }
}
