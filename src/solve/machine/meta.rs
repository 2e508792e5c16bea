//! `call/1` and upwards: goals that are only known when they are reached.
//!
//! A control construct is compiled like a clause, once for each *shape*: the construct with a new variable for every
//! argument of the goals in it. Those arguments are then passed as to any predicate.

use super::Machine;
use crate::budget::with_stack;
use crate::builtin::prolog::{Heap, Type};
use crate::error::Result;
use crate::program::Indicator;
use crate::program::goal::Construct;
use crate::solve::Session;
use crate::solve::steps::PredicateId;
use crate::term::unify::Value;
use crate::term::{Term, vocab};
use smallvec::SmallVec;

type Arguments = SmallVec<[Value; 8]>;

struct Shaping<'a, 'h> {
    heap: &'a mut Heap<'h>,
    /// The value for each variable of the shape.
    parameters: Arguments,
}

impl Shaping<'_, '_> {
    fn parameter(&mut self, value: Value) -> Term {
        self.parameters.push(value);
        Term::variable(self.parameters.len() as u32 - 1)
    }

    fn goal(&mut self, goal: Value, depth: usize) -> Result<Term> {
        let goal = self.heap.bindings.resolve(goal);
        if goal.as_cell().is_some() {
            let parameter = self.parameter(goal);
            return Ok(self.heap.terms.compound(vocab::CALL, &[parameter]));
        }
        let (functor, arguments) = self.heap.terms.parts(goal.term);
        // Only a construct that is cyclic, or that shares its parts, can have more goals than there are terms.
        if !Type::CALLABLE.includes(Type::of(self.heap.terms, goal)) || depth > self.heap.greatest_depth() {
            return Err(self.heap.mismatch("a goal", goal));
        }
        let arguments: Arguments = arguments.iter().map(|&argument| goal.with(argument)).collect();
        with_stack(|| self.applied(functor, &arguments, depth + 1))
    }

    fn applied(&mut self, functor: Term, arguments: &[Value], depth: usize) -> Result<Term> {
        self.heap.spend(1)?;
        let is_construct =
            self.heap.terms.atom_name(functor).is_some_and(|name| Construct::has_functor(&name, arguments.len()));
        let mut shapes: SmallVec<[Term; 8]> = SmallVec::new();
        for (position, &argument) in arguments.iter().enumerate() {
            let resolved = self.heap.bindings.resolve(argument);
            shapes.push(match functor {
                _ if is_construct => self.goal(resolved, depth)?,
                // The operation and the slots of a goal with named slots.
                vocab::GOAL if position < 2 && resolved.term.is_ground() => resolved.term,
                _ => self.parameter(resolved),
            });
        }
        Ok(self.heap.terms.apply(functor, &shapes))
    }
}

impl<'p> Machine<'p> {
    /// The current frame has a closure, and then more arguments for it. Replaces them by the arguments of the
    /// predicate that runs the goal, and gives that.
    #[inline(never)]
    pub(super) fn unwrap_call(&mut self, session: &mut Session<'p>) -> Result<PredicateId> {
        // What it may call cannot be told from the rules' text.
        session.is_volatile = true;
        let closure = self.resolved(0);
        if !Type::CALLABLE.includes(Type::of(&session.terms, closure)) {
            return Err(self.heap(session).mismatch("a goal", closure));
        }
        let (functor, given) = session.terms.parts(closure.term);
        let mut arguments: Arguments = given.iter().map(|&argument| closure.with(argument)).collect();
        arguments.extend((1..self.frame().top - self.at.base).map(|slot| self.slot(slot)));

        let indicator = Indicator { name: functor, arity: arguments.len() };
        let has_shape = |session: &Session<'_>| {
            functor == vocab::GOAL
                || session.terms.atom_name(functor).is_some_and(|name| Construct::has_functor(&name, indicator.arity))
        };
        let predicate = match session.code.links.called.get(&indicator) {
            Some(&known) => known,
            None if !has_shape(session) => session.compiler().called_predicate(indicator),
            None => {
                let mut shaping = Shaping { heap: &mut self.heap(session), parameters: Arguments::new() };
                let shape = shaping.applied(functor, &arguments, 0)?;
                arguments = shaping.parameters;
                session.spend(arguments.len());
                session.compiler().shape_predicate(shape)
            }
        };
        let base = self.at.base as usize;
        self.arguments.make_room(base + arguments.len());
        self.arguments.values[base..][..arguments.len()].copy_from_slice(&arguments);
        self.frames[self.at.frame.0 as usize].top = (base + arguments.len()) as u32;
        Ok(predicate)
    }

    fn heap<'a>(&'a mut self, session: &'a mut Session<'p>) -> Heap<'a> {
        Heap {
            terms: &mut session.terms,
            bindings: &mut self.bindings,
            bags: &mut self.bags,
            world: &session.database.world,
            prefixes: &session.database.names.prefixes,
            budget: &session.budget,
            work: 0,
        }
    }
}
