//! Compiles a clause's head, and the terms in its goals.

use super::link::ClauseSource;
use super::{
    Application, Candidate, CompiledClause, Expression, Move, Operand, Slot, Span, Step, StepId, Steps, Variable,
};
use crate::budget::with_stack;
use crate::builtin::prolog::Type;
use crate::builtin::prolog::arithmetic::Function;
use crate::solve::compile::Compiler;
use crate::term::Term;
use crate::term::unify::Value;
use std::collections::VecDeque;
use std::sync::Arc;

/// A deeper part of an expression is built as a term, and evaluated as any term is.
const MAX_EXPRESSION_DEPTH: usize = 32;

pub(super) struct ClauseCompiler<'c, 's, 'p> {
    pub compiler: &'c mut Compiler<'s, 'p>,
    pub source: &'c ClauseSource,
    /// By variable: its slot, if it has one at this point of the clause.
    pub slots: Vec<Option<Slot>>,
    /// The slots in use. No slot is used for two things, since backtracking may come back to the first.
    size: u32,
}

impl Operand {
    fn as_variable(&self) -> Option<Variable> {
        match *self {
            Self::Constant(_) => None,
            Self::Slot(slot) => Some(Variable { slot, is_new: false }),
            Self::New(slot) => Some(Variable { slot, is_new: true }),
        }
    }
}

impl Compiler<'_, '_> {
    pub(super) fn compile_steps(&mut self, source: &ClauseSource) -> Candidate {
        let entry = self.code.steps.end();
        if self.budget.max_depth().is_some() {
            self.code.steps.emit(Step::Descend);
        }
        let arity = source.head.len() as u32;
        let mut clause = ClauseCompiler { compiler: self, source, slots: Vec::new(), size: arity };
        clause.compile();
        let size = clause.size;
        self.code.steps.close(CompiledClause {
            entry,
            size,
            rule: Arc::clone(&source.rule),
            provenance: source.provenance,
        });
        self.code.steps.candidate(entry, arity)
    }
}

impl<'p> ClauseCompiler<'_, '_, 'p> {
    pub fn steps(&mut self) -> &mut Steps<'p> {
        &mut self.compiler.code.steps
    }

    pub fn emit(&mut self, step: Step<'p>) -> StepId {
        self.steps().emit(step)
    }

    pub fn new_slot(&mut self) -> Slot {
        self.size += 1;
        self.size - 1
    }

    /// Makes room for the variables of these terms.
    pub fn count_variables(&mut self, terms: impl Iterator<Item = Term>) {
        let count = terms.map(|term| self.compiler.terms.variable_count(term)).max().unwrap_or(0);
        self.slots.resize(count as usize, None);
    }

    pub fn head(&mut self) {
        for &slot in &self.source.required {
            self.emit(Step::Test { accepted: Type::NONVAR, slot, otherwise: StepId::FAIL });
        }
        // An argument that is a variable needs no step, whatever stands before it.
        let (variables, others): (Vec<_>, Vec<_>) =
            (0..).zip(self.source.head.iter().copied()).partition(|(_, term)| term.as_variable().is_some());
        let mut repeated = Vec::new();
        for (slot, variable) in variables {
            match self.known(variable) {
                Some(_) => repeated.push((slot, variable)),
                None => self.unify(slot, variable),
            }
        }
        others.into_iter().chain(repeated).for_each(|(slot, term)| self.unify(slot, term));
    }

    /// The slot of a variable that has one.
    pub fn known(&self, term: Term) -> Option<Slot> {
        self.slots[term.as_variable()? as usize]
    }

    /// The operand for a term that is not open.
    fn flat_operand(&mut self, term: Term) -> Operand {
        let Some(number) = term.as_variable() else {
            return Operand::Constant(Value::of_constant(self.compiler.terms, term));
        };
        match self.slots[number as usize] {
            Some(slot) => Operand::Slot(slot),
            None => {
                let slot = self.new_slot();
                self.slots[number as usize] = Some(slot);
                Operand::New(slot)
            }
        }
    }

    fn skeleton(&mut self, term: Term) -> (Term, Vec<Term>) {
        let (functor, arguments) = self.compiler.terms.parts(term);
        let arguments = arguments.to_vec();
        (self.compiler.terms.skeleton(functor, arguments.len()), arguments)
    }

    /// Unifies what a slot holds with a term of the clause.
    pub fn unify(&mut self, slot: Slot, term: Term) {
        // Outside Prolog the occurs check is made. Only a variable that stands a second time can need it.
        let checks = !self.source.rule.is_prolog();
        let mut pending = VecDeque::from([(slot, term)]);
        while let Some((slot, term)) = pending.pop_front() {
            match (term.as_variable(), self.known(term)) {
                (Some(number), None) => self.slots[number as usize] = Some(slot),
                (_, Some(other)) if checks => _ = self.emit(Step::UnifyChecked { slot, other }),
                (_, Some(other)) => _ = self.emit(Step::Unify { slot, other }),
                _ if term.is_ground() => {
                    let constant = Value::of_constant(self.compiler.terms, term);
                    self.emit(Step::UnifyConstant { slot, constant });
                }
                _ => {
                    let (skeleton, arguments) = self.skeleton(term);
                    let mut operands = Vec::new();
                    for argument in arguments {
                        operands.push(if argument.is_open() || (checks && self.known(argument).is_some()) {
                            let inner = self.new_slot();
                            pending.push_back((inner, argument));
                            Operand::New(inner)
                        } else {
                            self.flat_operand(argument)
                        });
                    }
                    let step = match operands.iter().map(Operand::as_variable).collect::<Vec<_>>()[..] {
                        [Some(first), Some(second)] if first.slot != second.slot => {
                            Step::MatchPair { slot, skeleton, first, second }
                        }
                        _ => Step::Match {
                            slot,
                            skeleton,
                            operands: Span::appended(&mut self.steps().operands, operands),
                        },
                    };
                    self.emit(step);
                }
            }
        }
    }

    /// The operands for these terms. The open ones are built first, each in a slot of its own.
    pub fn operands(&mut self, terms: &[Term]) -> Span {
        let built: Vec<Option<Slot>> =
            terms.iter().map(|&term| term.is_open().then(|| with_stack(|| self.slot_for(term)))).collect();
        let operand =
            |(&term, built): (&Term, Option<Slot>)| built.map_or_else(|| self.flat_operand(term), Operand::Slot);
        let operands: Vec<Operand> = terms.iter().zip(built).map(operand).collect();
        Span::appended(&mut self.steps().operands, operands)
    }

    /// The operands of a last call, and the moves that put them in the first slots.
    pub fn last_operands(&mut self, terms: &[Term]) -> (Span, Span) {
        let sources: Vec<Slot> = terms.iter().map(|&term| self.slot_for(term)).collect();
        self.size = self.size.max(sources.len() as u32);
        let mut waiting: Vec<Move> =
            (0..).zip(&sources).map(|(to, &from)| Move { from, to }).filter(|next| next.from != next.to).collect();
        let mut moves = Vec::new();
        while !waiting.is_empty() {
            if let Some(free) = waiting.iter().position(|next| waiting.iter().all(|other| other.from != next.to)) {
                moves.push(waiting.remove(free));
                continue;
            }
            // The moves go round in a cycle, so one value is put aside.
            let aside = Move { from: waiting[0].to, to: self.new_slot() };
            waiting.iter_mut().filter(|next| next.from == aside.from).for_each(|next| next.from = aside.to);
            moves.push(aside);
        }
        let steps = self.steps();
        (
            Span::appended(&mut steps.operands, sources.into_iter().map(Operand::Slot)),
            Span::appended(&mut steps.moves, moves),
        )
    }

    /// A slot that holds the term.
    pub fn slot_for(&mut self, term: Term) -> Slot {
        if let Some(slot) = self.known(term) {
            return slot;
        }
        let slot = self.new_slot();
        if let Some(number) = term.as_variable() {
            self.slots[number as usize] = Some(slot);
            self.emit(Step::Set { slot, value: Operand::New(slot) });
        } else if term.is_ground() {
            let value = self.flat_operand(term);
            self.emit(Step::Set { slot, value });
        } else {
            let (skeleton, arguments) = self.skeleton(term);
            let operands = self.operands(&arguments);
            self.emit(Step::Build { slot, skeleton, operands });
        }
        slot
    }

    /// A new slot with the value of an arithmetic expression. The last step emitted is the one that computes it.
    pub fn evaluated(&mut self, term: Term) -> Slot {
        let application = match self.expression(term) {
            Expression::Application(position) => self.steps().applications[position as usize],
            first => Application { function: Function::Identity, first, second: Expression::Integer(0) },
        };
        let slot = self.new_slot();
        self.emit(match (application.function, application.first, application.second) {
            (Function::Add, Expression::Slot(from), Expression::Integer(by)) => Step::Offset { slot, from, by },
            (Function::Subtract, Expression::Slot(from), Expression::Integer(by @ 1..)) => {
                Step::Offset { slot, from, by: -by }
            }
            _ => Step::Evaluate { slot, application },
        });
        slot
    }

    pub fn expression(&mut self, term: Term) -> Expression {
        self.expression_at(term, 0)
    }

    fn expression_at(&mut self, term: Term, depth: usize) -> Expression {
        let terms = &*self.compiler.terms;
        let constant = term.is_ground().then(|| Value::of_constant(terms, term));
        if let Some(integer) = constant.and_then(|constant| constant.as_integer()?.try_into().ok()) {
            return Expression::Integer(integer);
        }
        let parts =
            terms.named_parts(term).filter(|(_, arguments)| !arguments.is_empty() && depth < MAX_EXPRESSION_DEPTH);
        let found =
            parts.and_then(|(name, arguments)| Some((Function::find(&name, arguments.len())?, arguments.to_vec())));
        let Some((function, arguments)) = found else { return Expression::Slot(self.slot_for(term)) };
        let first = self.expression_at(arguments[0], depth + 1);
        let second = arguments.get(1).map_or(Expression::Integer(0), |&second| self.expression_at(second, depth + 1));
        self.steps().applications.push(Application { function, first, second });
        Expression::Application(self.steps().applications.len() as u32 - 1)
    }
}
