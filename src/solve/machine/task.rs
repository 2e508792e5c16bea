//! The steps that need more than the inner loop has: primitives, tasks, and the errors that they raise.

use super::Machine;
use super::goal::is_worth_interning;
use crate::budget::{Cut, Limit};
use crate::builtin::prolog::arithmetic::Function;
use crate::builtin::prolog::{Heap, MAX_ARITY, Primitive};
use crate::error::{Diagnostic, Error, Result};
use crate::solve::Session;
use crate::solve::code::{Address, CalleeId};
use crate::solve::steps::{Application, Expression, Provenance, Slot, Span, Step, StepId, Steps, Task};
use crate::term::Style;
use crate::term::unify::{Renaming, Value};
use std::sync::Arc;

impl<'p> Machine<'p> {
    /// The cells as a primitive sees them, the steps, and the slots of the current frame, which is one of steps.
    #[inline(always)]
    pub(super) fn heap<'a>(&'a mut self, session: &'a mut Session<'p>) -> (Heap<'a>, &'a Steps<'p>, &'a [Value]) {
        let heap = Heap {
            terms: &mut session.terms,
            bindings: &mut self.bindings,
            bags: &mut self.bags,
            world: &session.database.world,
            prefixes: &session.database.names.prefixes,
            budget: &session.budget,
            work: 0,
        };
        (heap, &session.code.steps, &self.stack.values[self.at.base as usize..])
    }

    /// Lets `work` use the cells, with the slots of the current frame at hand. An error is placed at `site`.
    #[inline(always)]
    pub(super) fn with_heap<T>(
        &mut self,
        session: &mut Session<'p>,
        site: Address,
        work: impl FnOnce(&mut Heap<'_>, &Steps<'p>, &[Value]) -> Result<T>,
    ) -> Result<T> {
        let (mut heap, steps, slots) = self.heap(session);
        let outcome = work(&mut heap, steps, slots);
        let work = heap.work;
        session.spend(work.try_into().unwrap_or(u32::MAX));
        outcome.map_err(|error| self.fault(session, site, error))
    }

    /// Runs a step that the inner loop has left, and tells whether it holds. If so, the machine's position is set.
    #[inline(always)]
    pub(super) fn run_rare_step(&mut self, session: &mut Session<'p>, step: StepId) -> Result<bool> {
        let next = StepId(step.0 + 1);
        self.at.next = Address::of_step(next);
        match session.code.steps.all[step.0 as usize] {
            Step::Primitive { primitive, operands } => self.run_primitive(session, primitive, operands, step),
            Step::Task { task, operands, size } => self.run_task(session, task, operands, size, step),
            Step::Call { predicate, .. } | Step::LastCall { predicate, .. } => {
                Ok(self.start_predicate(session, predicate))
            }
            Step::Evaluate { slot, application } => self.fill_with_value(session, slot, application, step),
            Step::Offset { slot, from, by } => {
                let sum = Application {
                    function: Function::Add,
                    first: Expression::Slot(from),
                    second: Expression::Integer(by),
                };
                self.fill_with_value(session, slot, sum, step)
            }
            Step::CompareNumbers { accepted, left, right, otherwise } => {
                if !self.compare_generally(session, accepted, [left, right], step)? {
                    self.at.next = Address::of_step(otherwise);
                }
                Ok(true)
            }
            Step::Scan { facts, operands, size } => {
                self.load_operands(&session.code.steps, operands, size, next);
                self.key_goal(&mut session.terms, is_worth_interning(facts));
                Ok(self.scan(session, facts))
            }
            Step::Descend => Ok(self.descend(session, 1)),
            _ => unreachable!("the inner loop runs all other steps"),
        }
    }

    fn fill_with_value(
        &mut self,
        session: &mut Session<'p>,
        slot: Slot,
        application: Application,
        step: StepId,
    ) -> Result<bool> {
        let value = self.evaluate_generally(session, application, step)?;
        self.environment().fill(slot, value);
        Ok(true)
    }

    #[inline(always)]
    fn run_primitive(
        &mut self,
        session: &mut Session<'p>,
        primitive: &Primitive,
        operands: Span,
        step: StepId,
    ) -> Result<bool> {
        let mut goal = [Value::NONE; MAX_ARITY];
        let mut frame = self.environment();
        for (value, &operand) in goal.iter_mut().zip(operands.of(&session.code.steps.operands)) {
            let unresolved = frame.operand(operand);
            *value = frame.bindings.resolve(unresolved);
        }
        self.with_heap(session, Address::of_step(step), |heap, _, _| (primitive.run)(heap, &goal[..primitive.arity]))
    }

    /// Makes a step's operands the current goal. The derivation will go on at `next`.
    pub(super) fn load_operands(&mut self, steps: &Steps<'p>, operands: Span, size: u32, next: StepId) {
        self.settle_frame(size);
        self.at.next = Address::of_step(next);
        self.clear_goal();
        for &operand in operands.of(&steps.operands) {
            let value = self.environment().operand(operand);
            self.stack.push(value);
        }
        // Instructions may run next, and they make the occurs check.
        self.bindings.forget_newest();
    }

    #[inline(never)]
    pub(super) fn run_task(
        &mut self,
        session: &mut Session<'p>,
        task: u32,
        operands: Span,
        size: u32,
        step: StepId,
    ) -> Result<bool> {
        self.load_operands(&session.code.steps, operands, size, StepId(step.0 + 1));
        match session.code.steps.tasks[task as usize] {
            Task::Solve(callee) => self.solve(session, callee),
            Task::Call { is_last } => {
                self.call_closure(session, is_last).map_err(|error| self.fault(session, Address::of_step(step), error))
            }
            Task::Compute(builtin) => self.compute(session, builtin, false),
            Task::Refuse(ref error) => {
                let error = error.clone().into();
                Err(self.fault(session, Address::of_step(step), error))
            }
            Task::MissProver => Ok(self.miss_prover(session)),
            Task::Record(ref rule) => {
                let rule = Arc::clone(rule);
                Ok(self.record_goal(session, Some(&rule)))
            }
            Task::RecordQuestion => Ok(self.record_goal(session, None)),
            Task::Port(port, goal) => Ok(self.pass_port(session, port, goal)),
        }
    }

    /// Notes that the next goal may lack answers, and tells whether the derivation may go on.
    pub(super) fn miss_prover(&mut self, session: &mut Session<'p>) -> bool {
        let message = "a goal depends on a clause that is not Horn, where the prover cannot be asked";
        session.mark_incomplete(Cut::new(Limit::Search, message.to_owned()));
        !self.stop_if_pruning(session)
    }

    /// Solves the current goal, whatever kinds of clause its procedure has.
    pub(super) fn solve(&mut self, session: &mut Session<'p>, callee: CalleeId) -> Result<bool> {
        let procedure = session.code[callee].procedure;
        self.key_goal(&mut session.terms, procedure.tabled || is_worth_interning(&procedure.facts));
        if procedure.tabled { self.call_declarative(session, callee) } else { self.call(session, callee) }
    }

    /// Whether a cut, a condition or a negation hangs on the outcome of the current goal.
    pub(super) fn is_pruning(&self, session: &Session<'p>) -> bool {
        let addresses = [self.at.next].into_iter().chain(self.call_chain().map(|frame| frame.return_to));
        let mut sites = addresses.filter_map(|address| session.code.steps.site(address.preceding().as_step()?));
        sites.any(|site| site.is_pruning)
    }

    /// For a goal that may lack answers. To prune by it could give a wrong one, so the search then ends here.
    #[cold]
    pub(super) fn stop_if_pruning(&mut self, session: &Session<'p>) -> bool {
        let is_pruning = self.is_pruning(session);
        if is_pruning {
            self.choices.clear();
        }
        is_pruning
    }

    /// Adds to an error the goal at `site` and its place. Inside the library, those are the goal that called it.
    #[cold]
    pub(super) fn fault(&self, session: &mut Session<'p>, site: Address, error: Error) -> Error {
        let error = match error {
            Error::Input(error) => error,
            Error::Limit(cut) => return cut.during(self.activity(session)).into(),
            error => return error,
        };
        let names = &session.database.names;
        let callers =
            self.call_chain().map(|frame| (frame.return_to.preceding(), self.frames[frame.caller.0 as usize]));
        let mut goal = None;
        for (address, frame) in [(site, *self.frame())].into_iter().chain(callers) {
            let steps = &session.code.steps;
            let Some((site, clause)) = address.as_step().and_then(|step| steps.site(step).zip(steps.clause(step)))
            else {
                continue;
            };
            match clause.provenance {
                Provenance::Library => {}
                // Its variables have no names, and their values are the goal's arguments.
                Provenance::Called if goal.is_none() => {
                    let slots = &self.stack.values[frame.base as usize..];
                    let count = session.terms.variable_count(site.goal) as usize;
                    let mut renaming = Renaming::new();
                    let freeze = |&value: &Value| self.bindings.freeze(&mut session.terms, value, &mut renaming);
                    let values: Option<Vec<_>> = slots.get(..count).map(|values| values.iter().map(freeze).collect());
                    goal = values.map(|values| {
                        let instance = session.terms.instance(site.goal, &values);
                        names.prefixes.show_in(Style::Prolog, &session.terms, instance, &|_| "_".to_owned())
                    });
                }
                Provenance::Called => {}
                Provenance::Program | Provenance::Question => {
                    let terms = &session.terms;
                    let rule = &clause.rule;
                    let name = |number: u32| match (number as usize) < rule.variables.len() {
                        true => rule.variable_name(terms, number),
                        false => "_".to_owned(),
                    };
                    let goal = goal.unwrap_or_else(|| names.prefixes.show_in(Style::Prolog, terms, site.goal, &name));
                    let message = format!("{},\n  in the goal {goal} of {}", error.message(), names.rule(terms, rule));
                    return error
                        .help()
                        .into_iter()
                        .fold(names.about(rule.origin, message), Diagnostic::with_help)
                        .into();
                }
            }
        }
        let message =
            format!("{}{}", error.message(), goal.map_or(String::new(), |goal| format!(",\n  in the goal {goal}")));
        error.help().into_iter().fold(Diagnostic::new(message), Diagnostic::with_help).into()
    }
}
