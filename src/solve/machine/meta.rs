//! `call/1` and upwards: goals that are only known when they are reached.
//!
//! A control construct is compiled like a clause, once for each *shape*: the construct with a new variable for every
//! argument of the goals in it. Those arguments are then passed as to any predicate.

use super::Machine;
use crate::budget::with_stack;
use crate::builtin::prolog::{Heap, Type};
use crate::error::{Diagnostic, Result};
use crate::program::goal::Construct;
use crate::program::{Indicator, MAX_GOALS};
use crate::solve::Session;
use crate::term::unify::Value;
use crate::term::{Term, vocab};
use smallvec::SmallVec;

type Arguments = SmallVec<[Value; 8]>;

struct Shaping<'a, 'h> {
    heap: &'a mut Heap<'h>,
    /// The value for each variable of the shape.
    parameters: Arguments,
    goals: usize,
}

impl Shaping<'_, '_> {
    fn parameter(&mut self, value: Value) -> Term {
        self.parameters.push(value);
        Term::variable(self.parameters.len() as u32 - 1)
    }

    fn goal(&mut self, goal: Value) -> Result<Term> {
        self.goals += 1;
        // The count takes in the constructs. It also ends the walk over one that is cyclic.
        if self.goals > 2 * MAX_GOALS {
            return Err(Diagnostic::new(format!("a term that is called has more than {MAX_GOALS} goals")).into());
        }
        let goal = self.heap.bindings.resolve(goal);
        if goal.as_cell().is_some() {
            let parameter = self.parameter(goal);
            return Ok(self.heap.terms.compound(vocab::CALL, &[parameter]));
        }
        let (functor, arguments) = self.heap.terms.parts(goal.term());
        if !Type::CALLABLE.includes(Type::of(self.heap.terms, goal)) {
            return Err(self.heap.mismatch("a goal", goal));
        }
        let arguments: Arguments = arguments.iter().map(|&argument| goal.with(argument)).collect();
        with_stack(|| self.applied(functor, &arguments))
    }

    fn applied(&mut self, functor: Term, arguments: &[Value]) -> Result<Term> {
        self.heap.spend(1)?;
        let is_construct =
            self.heap.terms.atom_name(functor).is_some_and(|name| Construct::has_functor(&name, arguments.len()));
        let mut shapes: SmallVec<[Term; 8]> = SmallVec::new();
        for (position, &argument) in arguments.iter().enumerate() {
            let resolved = self.heap.bindings.resolve(argument);
            shapes.push(match functor {
                _ if is_construct => self.goal(resolved)?,
                // The operation and the slots of a goal with named slots.
                vocab::GOAL if position < 2 && resolved.term().is_ground() => resolved.term(),
                _ => self.parameter(resolved),
            });
        }
        Ok(self.heap.terms.apply(functor, &shapes))
    }
}

impl<'p> Machine<'p> {
    /// The current goal is a closure, and then more arguments for it. If it `is_last`, it may take over the frame.
    pub(super) fn call_closure(&mut self, session: &mut Session<'p>, is_last: bool) -> Result<bool> {
        // What it may call cannot be told from the rules' text.
        session.is_volatile = true;
        let closure = self.bindings.resolve(self.goal()[0]);
        if !Type::CALLABLE.includes(Type::of(&session.terms, closure)) {
            return Err(self.heap(session).0.mismatch("a goal", closure));
        }
        let (functor, given) = session.terms.parts(closure.term());
        let mut arguments = Arguments::new();
        given.iter().for_each(|&argument| arguments.push(closure.with(argument)));
        self.goal()[1..].iter().for_each(|&argument| arguments.push(argument));

        let indicator = Indicator { name: functor, arity: arguments.len() };
        let has_shape = |session: &Session<'_>| {
            functor == vocab::GOAL
                || session.terms.atom_name(functor).is_some_and(|name| Construct::has_functor(&name, indicator.arity))
        };
        let predicate = match session.code.links.called.get(&indicator) {
            Some(&known) => known,
            None if !has_shape(session) => session.compiler().called_predicate(indicator),
            None => {
                let mut shaping = Shaping { heap: &mut self.heap(session).0, parameters: Arguments::new(), goals: 0 };
                let shape = shaping.applied(functor, &arguments)?;
                arguments = shaping.parameters;
                session.spend(arguments.len() as u32);
                session.compiler().shape_predicate(shape)
            }
        };
        let frame = *self.frame();
        match is_last {
            true if !self.is_frame_protected() => {}
            true => self.push_step_frame(self.goal_start, frame.return_to, frame.caller),
            false => self.push_step_frame(self.goal_start, self.at.next, self.at.frame),
        }
        self.stack.end_at(self.at.base as usize);
        self.stack.extend(arguments.iter().copied());
        Ok(self.start_predicate(session, predicate))
    }
}
