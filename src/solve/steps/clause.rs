//! Compiles a clause's head, and the terms in its goals.

use super::link::ClauseSource;
use super::{Application, Candidate, CompiledClause, Expression, Operand, Provenance, Slot, Span, Step, StepId, Steps};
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
    /// By variable: how often it stands in the clause.
    occurrences: Vec<u32>,
    /// The slots in use. No slot is used for two things, since backtracking may come back to the first.
    size: u32,
}

impl<'p> Compiler<'_, 'p> {
    pub(super) fn compile_steps(&mut self, source: &ClauseSource) -> Candidate {
        let entry = self.code.steps.end();
        self.code.steps.clauses.push(CompiledClause {
            entry,
            rule: Arc::clone(&source.rule),
            provenance: source.provenance,
        });
        let arity = source.head.len() as u32;
        let mut clause =
            ClauseCompiler { compiler: self, source, slots: Vec::new(), occurrences: Vec::new(), size: arity };
        clause.compile();
        let size = clause.size;
        self.code.steps.candidate(entry, arity, size)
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

    /// Whether its goals are traced or recorded. The library's are not.
    pub fn is_observed(&self) -> bool {
        self.source.provenance != Provenance::Library
            && (self.compiler.reporter.tracer.is_some() || self.compiler.records_firings)
    }

    /// Makes room for the variables of these terms, and counts their occurrences.
    pub fn count_variables(&mut self, terms: impl IntoIterator<Item = Term>) {
        let mut pending = Vec::from_iter(terms);
        while let Some(term) = pending.pop() {
            if let Some(number) = term.as_variable() {
                self.occurrences.resize(self.occurrences.len().max(number as usize + 1), 0);
                // An observer reads each variable once more.
                self.occurrences[number as usize] += 1 + u32::from(self.is_observed());
            }
            pending.extend(self.compiler.terms.arguments(term).iter().filter(|argument| !argument.is_ground()));
        }
        self.slots.resize(self.occurrences.len(), None);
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
            None if self.occurrences[number as usize] == 1 => Operand::Void,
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
                _ if !term.is_open() => {
                    let other = self.flat_operand(term);
                    self.emit(Step::Unify { slot, other });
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
                    let operands = Span::appended(&mut self.steps().operands, operands);
                    self.emit(Step::Match { slot, skeleton, operands });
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

    /// A slot that holds the term.
    pub fn slot_for(&mut self, term: Term) -> Slot {
        if let Some(slot) = self.known(term) {
            return slot;
        }
        let slot = self.new_slot();
        if let Some(number) = term.as_variable() {
            self.slots[number as usize] = Some(slot);
            self.emit(Step::Set { slot, value: Operand::Void });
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
