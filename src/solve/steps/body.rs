//! Compiles a clause's goals and control constructs.
//!
//! ```text
//! ( If -> Then ; Else )      ( Either ; Or )       A condition of mere tests needs no choice point.
//!
//!     Mark m                     Try or                Test, or else go to else
//!     Try else                   Either                Then
//!     If                         Jump end              Jump end
//!     CutTo m                or: Or              else: Else
//!     Then                  end:                  end:
//!     Jump end
//! else: Else
//! end:
//! ```

use super::clause::ClauseCompiler;
use super::held::Held;
use super::link::Target;
use super::{Operand, Provenance, Site, Slot, Span, Step, StepId, Task};
use crate::budget::with_stack;
use crate::builtin::prolog::Inline;
use crate::error::Diagnostic;
use crate::program::goal::{Construct, conjunction, conjuncts};
use crate::program::{Atom, Bound};
use crate::solve::observe::Port;
use crate::term::{Term, Terms, vocab};
use std::sync::Arc;

/// What surrounds a goal.
#[derive(Clone, Default)]
struct Context {
    /// The variables of what runs after it.
    later: Bound,
    /// Whether the clause ends with it.
    is_last: bool,
    /// As for a [`Site`].
    is_pruning: bool,
    /// Inside a condition, a cut goes back only to this mark.
    cut_mark: Option<Slot>,
}

/// Whether the goal has a cut that reaches beyond it.
fn has_cut(terms: &Terms, goal: Term) -> bool {
    let mut pending = vec![goal];
    while let Some(goal) = pending.pop() {
        match Construct::of(terms, goal) {
            Some(Construct::Cut) => return true,
            Some(Construct::And(a, b) | Construct::Or(a, b) | Construct::If { then: a, otherwise: b, .. }) => {
                pending.extend([a, b])
            }
            Some(Construct::Not(_)) | None => {}
        }
    }
    false
}

impl<'p> ClauseCompiler<'_, '_, 'p> {
    pub fn compile(&mut self) {
        let rule = &self.source.rule;
        let terms = &mut *self.compiler.terms;
        let mut goals: Vec<Term> = rule.calls().map(|goal| goal.to_goal(terms)).collect();
        let mut recorded = Vec::new();
        let records = self.compiler.records_firings
            && matches!(self.source.provenance, Provenance::Program | Provenance::Question);
        if records && self.source.provenance == Provenance::Program {
            recorded.extend((0..rule.variables.len() as u32).map(Term::variable));
        }
        if records && rule.is_prolog() {
            let body = conjunction(terms, &goals);
            let (body, list) = Held::noting(terms, body, rule.variables.len() as u32);
            goals = conjuncts(terms, body);
            recorded.push(list);
        }
        let later = Bound::of(terms, &recorded);
        self.count_variables(self.source.head.iter().chain(&goals).chain(&recorded).copied());
        self.head();
        self.sequence(&goals, &Context { later, is_last: !records, ..Context::default() });
        if records {
            let is_question = self.source.provenance == Provenance::Question;
            let operands = self.operands(&recorded);
            self.task(if is_question { Task::RecordQuestion } else { Task::Record(Arc::clone(rule)) }, operands);
            self.emit(Step::Exit);
        }
    }

    /// Ends the clause, if nothing follows.
    fn finish(&mut self, context: &Context) {
        if context.is_last {
            self.emit(Step::Exit);
        }
    }

    fn sequence(&mut self, goals: &[Term], context: &Context) {
        let is_prolog = self.source.rule.is_prolog();
        let mut contexts = vec![context.clone()];
        for goal in goals.iter().skip(1).rev() {
            let mut before = Context { is_last: false, ..contexts[contexts.len() - 1].clone() };
            before.later.add(self.compiler.terms, [goal]);
            before.is_pruning |= is_prolog && has_cut(self.compiler.terms, *goal);
            contexts.push(before);
        }
        for (position, (&goal, context)) in goals.iter().zip(contexts.iter().rev()).enumerate() {
            if is_prolog {
                self.body(goal, context);
                continue;
            }
            let atom = self.source.rule.body[position].as_call().expect("a rule with subqueries is not compiled");
            let target = match self.source.targets.get(position) {
                Some(&predicate) => Target::Predicate(predicate),
                None => self.compiler.operation_target(atom),
            };
            self.goal(goal, atom, target, context);
        }
        if goals.is_empty() {
            self.finish(context);
        }
    }

    /// Any goal of Prolog's.
    fn body(&mut self, goal: Term, context: &Context) {
        with_stack(|| match Construct::of(self.compiler.terms, goal) {
            None => self.simple_goal(goal, context),
            Some(Construct::And(..)) => self.sequence(&conjuncts(self.compiler.terms, goal), context),
            Some(Construct::Cut) => {
                self.emit(context.cut_mark.map_or(Step::Cut, Step::CutTo));
                self.finish(context);
            }
            Some(Construct::Or(either, or)) => self.branches(goal, or, context, |clause| {
                let choice = clause.emit(Step::Try { otherwise: StepId::FAIL, size: 0 });
                clause.body(either, context);
                vec![choice]
            }),
            Some(Construct::If { condition, then, otherwise, is_soft }) => {
                self.branches(goal, otherwise, context, |clause| clause.guarded(condition, then, is_soft, context));
            }
            Some(Construct::Not(negated)) => {
                self.branches(goal, vocab::TRUE, context, |clause| {
                    clause.guarded(negated, vocab::FALSE, false, context)
                });
            }
        });
    }

    /// `first` emits one branch of `whole`, and gives its steps that lead to the `second`.
    fn branches(&mut self, whole: Term, second: Term, context: &Context, first: impl FnOnce(&mut Self) -> Vec<StepId>) {
        // A variable that outlives the branches must have the same slot after either.
        for variable in Bound::of(self.compiler.terms, [&whole]).iter().filter(|&variable| context.later.has(variable))
        {
            self.slot_for(Term::variable(variable));
        }
        let before = self.slots.clone();
        let exits = first(self);
        let jump = (!context.is_last).then(|| self.emit(Step::Jump(StepId::FAIL)));
        exits.into_iter().for_each(|exit| self.steps().land(exit));
        self.slots.clone_from(&before);
        self.body(second, context);
        jump.into_iter().for_each(|jump| self.steps().land(jump));
        self.slots = before;
    }

    /// Emits `condition -> then`, and gives the steps that lead on if the condition fails.
    fn guarded(&mut self, condition: Term, then: Term, is_soft: bool, context: &Context) -> Vec<StepId> {
        let mut inner = Context { later: context.later.clone(), is_last: false, is_pruning: true, cut_mark: None };
        inner.later.add(self.compiler.terms, [&then]);
        let start = self.steps().end();
        if self.is_mere_test(condition) {
            self.body(condition, &inner);
            let tests = (start.0..self.steps().end().0).map(StepId).collect();
            self.body(then, context);
            return tests;
        }
        let mark = self.new_slot();
        self.emit(Step::Mark(mark));
        let choice = self.emit(Step::Try { otherwise: StepId::FAIL, size: 0 });
        if has_cut(self.compiler.terms, condition) {
            let cut_mark = self.new_slot();
            self.emit(Step::Mark(cut_mark));
            inner.cut_mark = Some(cut_mark);
        }
        self.body(condition, &inner);
        self.emit(if is_soft { Step::SoftCut(mark) } else { Step::CutTo(mark) });
        self.body(then, context);
        vec![choice]
    }

    /// Whether the goals bind nothing and leave no choice point.
    fn is_mere_test(&mut self, goals: Term) -> bool {
        let goals = conjuncts(self.compiler.terms, goals);
        let is_traced = self.compiler.reporter.tracer.is_some();
        let is_test = |goal| {
            let Some(atom) = Atom::from_goal(self.compiler.terms, goal) else { return false };
            let inline = self.compiler.inline(&atom, self.source.provenance);
            matches!(inline, Some(Inline::CompareNumbers(_) | Inline::CompareTerms(_) | Inline::Type(_)))
        };
        !is_traced && goals.into_iter().all(is_test)
    }

    /// A goal of Prolog's that is no control construct.
    fn simple_goal(&mut self, goal: Term, context: &Context) {
        let (atom, target) = match Atom::from_goal(self.compiler.terms, goal) {
            Some(atom) => {
                let target = self.compiler.prolog_target(&atom, self.source.provenance);
                (atom, target)
            }
            None => {
                let refusal = Diagnostic::new("type error: a number or a string cannot be a goal");
                (Atom::positional(self.compiler.terms, vocab::CALL, &[goal]), Target::Task(Task::Refuse(refusal)))
            }
        };
        if !matches!(target, Target::Inline(_)) && self.compiler.needs_prover(&atom) {
            self.task(Task::MissProver, Span::default());
            self.site(goal, context);
        }
        self.goal(goal, &atom, target, context);
    }

    /// Emits the goal, between its ports if it is traced.
    fn goal(&mut self, goal: Term, atom: &Atom, target: Target<'p>, context: &Context) {
        let is_shown = self.source.provenance != Provenance::Library
            && atom.operation != vocab::NOTE
            && !matches!(target, Target::Inline(Inline::True | Inline::Call));
        let Some(traced) = is_shown.then(|| self.compiler.traced_goal(&self.source.rule, atom)).flatten() else {
            return self.call(goal, atom, target, context);
        };
        let mut inner = Context { is_last: false, ..context.clone() };
        inner.later.add(self.compiler.terms, &atom.arguments);
        let operands = self.operands(&atom.arguments);
        self.task(Task::Port(Port::Call, traced), operands);
        self.call(goal, atom, target, &inner);
        let operands = self.operands(&atom.arguments);
        self.task(Task::Port(Port::Exit, traced), operands);
        self.finish(context);
    }

    fn call(&mut self, goal: Term, atom: &Atom, target: Target<'p>, context: &Context) {
        let arguments = &atom.arguments[..];
        // Between a program and the library the frame stays, so that an error can name the program's goal.
        let may_hand_over = self.source.rule.is_prolog()
            && (self.source.provenance == Provenance::Library || !matches!(target, Target::Library(_)));
        let step = match target {
            Target::Inline(Inline::Call) => {
                let is_last = context.is_last && may_hand_over;
                return self.call(goal, atom, Target::Task(Task::Call { is_last }), context);
            }
            Target::Inline(Inline::Argument) => return self.argument(goal, atom, context),
            Target::Inline(inline) => {
                self.inline(goal, inline, arguments, context);
                return self.finish(context);
            }
            Target::Predicate(predicate) | Target::Library(predicate) => {
                if context.is_last && may_hand_over {
                    let (operands, moves) = self.last_operands(arguments);
                    self.emit(Step::LastCall { predicate, operands, moves, size: 0 });
                    return self.site(goal, context);
                }
                Step::Call { predicate, operands: self.operands(arguments), size: 0 }
            }
            Target::Scan(facts) => {
                // A scan reads all its operands before it fills a slot.
                for (position, &argument) in arguments.iter().enumerate() {
                    if argument.as_variable().is_some() && arguments[..position].contains(&argument) {
                        self.slot_for(argument);
                    }
                }
                Step::Scan { facts, operands: self.operands(arguments), size: 0 }
            }
            Target::Primitive(primitive) => Step::Primitive { primitive, operands: self.operands(arguments) },
            Target::Task(task) => {
                self.steps().tasks.push(task);
                Step::Task { task: self.steps().tasks.len() as u32 - 1, operands: self.operands(arguments), size: 0 }
            }
        };
        self.emit(step);
        self.site(goal, context);
        self.finish(context);
    }

    /// `arg/3`: one step, and where that does not apply the library's predicate.
    fn argument(&mut self, goal: Term, atom: &Atom, context: &Context) {
        let [position, term] = [atom.arguments[0], atom.arguments[1]].map(|term| self.slot_for(term));
        // A new variable gets the same slot either way.
        let new = atom.arguments[2].as_variable().filter(|_| self.known(atom.arguments[2]).is_none());
        let result = if new.is_some() { None } else { Some(self.slot_for(atom.arguments[2])) };
        let slot = self.new_slot();
        let step = self.emit(Step::Argument { slot, position, term, otherwise: StepId::FAIL });
        result.into_iter().for_each(|other| _ = self.emit(Step::Unify { slot, other }));
        let jump = self.emit(Step::Jump(StepId::FAIL));
        self.steps().land(step);
        if let Some(variable) = new {
            self.slots[variable as usize] = Some(slot);
            self.emit(Step::Set { slot, value: Operand::New(slot) });
        }
        let general = self.compiler.library_target(atom, "arg");
        self.call(goal, atom, general, &Context { is_last: false, ..context.clone() });
        self.steps().land(jump);
        self.finish(context);
    }

    fn inline(&mut self, goal: Term, inline: Inline, arguments: &[Term], context: &Context) {
        let otherwise = StepId::FAIL;
        match (inline, arguments) {
            (Inline::Fail, _) => _ = self.emit(Step::Fail),
            (Inline::Unify, &[left, right]) => {
                // The side that is there already is matched against the other. Failing that, a term is built.
                let left_is_pattern =
                    self.known(left).is_none() && (self.known(right).is_some() || left.as_variable().is_some());
                let (present, pattern) = if left_is_pattern { (right, left) } else { (left, right) };
                let slot = self.slot_for(present);
                self.unify(slot, pattern);
            }
            (Inline::Is, &[result, expression]) => {
                let slot = self.evaluated(expression);
                self.site(goal, context);
                self.unify(slot, result);
            }
            (Inline::CompareNumbers(accepted), &[left, right]) => {
                let [left, right] = [left, right].map(|term| self.expression(term));
                self.emit(Step::CompareNumbers { accepted, left, right, otherwise });
                self.site(goal, context);
            }
            (Inline::CompareTerms(accepted), &[left, right]) => {
                let [left, right] = [left, right].map(|term| self.slot_for(term));
                self.emit(Step::CompareTerms { accepted, left, right, otherwise });
            }
            (Inline::Type(accepted), &[term]) => {
                let slot = self.slot_for(term);
                self.emit(Step::Test { accepted, slot, otherwise });
            }
            _ => {}
        }
    }

    fn task(&mut self, task: Task, operands: Span) {
        self.steps().tasks.push(task);
        let task = self.steps().tasks.len() as u32 - 1;
        self.emit(Step::Task { task, operands, size: 0 });
    }

    /// Notes that the last step is that of `goal`.
    fn site(&mut self, goal: Term, context: &Context) {
        let step = StepId(self.steps().end().0 - 1);
        let may_wait = matches!(self.steps().all.last(), Some(Step::Call { .. } | Step::Task { .. }));
        let later = context.later.iter().filter_map(|variable| self.slots[variable as usize]);
        let live = if may_wait { later.collect() } else { Box::default() };
        self.steps().prunes |= context.is_pruning;
        self.steps().sites.push(Site { step, goal, live, is_pruning: context.is_pruning });
    }
}
