//! How the machine picks and enters clauses.

use super::Session;
use super::code::{Address, LinkId};
use super::machine::{Alternative, Machine};
use super::procedure::{Body, Clause};
use crate::error::Result;
use crate::program::plan::Bound;
use crate::term::unify::Value;
use crate::term::{Term, Terms, View, vocab};

/// Whether two terms, one of them open, differ in their outermost symbol.
fn clash(terms: &Terms, a: Term, b: Term) -> bool {
    match (terms.view(a), terms.view(b)) {
        (View::Variable(_), _) | (_, View::Variable(_)) => false,
        (View::Compound(f, left), View::Compound(g, right)) => f != g || left.len() != right.len(),
        _ => true,
    }
}

impl<'p> Machine<'p> {
    /// Solves the current goal from the procedure's facts, then its clauses.
    #[inline]
    pub(super) fn call(&mut self, session: &mut Session<'p>, link: LinkId) -> Result<bool> {
        let procedure = session.code.links[link as usize].procedure;
        if procedure.facts.is_empty() || procedure.facts.matching(self.mask, &self.key).is_empty() {
            return self
                .next_clause(session, link, 0, false)
                .map_or(Ok(false), |number| self.try_clause(session, link, number));
        }
        if let Some(number) = self.next_clause(session, link, 0, true) {
            self.push_choice(Alternative::Clause { link, number });
        }
        Ok(self.scan(session, &procedure.facts))
    }

    /// The first clause from number `from` on that may match. With `look_ahead`, its leading goals must have facts too.
    #[inline]
    pub(super) fn next_clause(
        &self,
        session: &mut Session<'p>,
        link: LinkId,
        mut from: u32,
        look_ahead: bool,
    ) -> Option<u32> {
        let procedure = session.code.links[link as usize].procedure;
        loop {
            let number = procedure.candidate(from, self.mask, &self.key)?;
            let clause = &procedure.clauses[number as usize];
            let passes = self.admits(&session.terms, clause)
                && match &clause.body {
                    Body::Ordered(_) if look_ahead => {
                        session.control(link, number, procedure).guards.iter().all(|guard| guard.passes(&self.key))
                    }
                    Body::Cons if look_ahead => self.may_be_made_cell(session, procedure),
                    _ => true,
                };
            if passes {
                return Some(number);
            }
            from = number + 1;
        }
    }

    #[inline]
    fn admits(&self, terms: &Terms, clause: &Clause) -> bool {
        let arguments = &self.arguments[self.start..];
        let fits = |(&own, given): (&Term, &Value)| {
            !(own.is_open() || given.term.is_open()) || own.is_none() || !clash(terms, own, given.term)
        };
        let agrees = |(own, given): (&Term, &Term)| own == given || !own.is_ground() || !given.is_ground();
        clause.required.iter().all(|&column| arguments[column as usize].as_cell().is_none())
            && clause.head.iter().zip(arguments).all(fits)
            && clause.pattern.as_ref().is_none_or(|pattern| pattern.0.iter().zip(&self.key).all(agrees))
    }

    /// Enters a clause, leaving a choice point only if a later one may match too.
    pub(super) fn try_clause(&mut self, session: &mut Session<'p>, link: LinkId, number: u32) -> Result<bool> {
        if let Some(number) = self.next_clause(session, link, number + 1, true) {
            self.push_choice(Alternative::Clause { link, number });
        }
        let procedure = session.code.links[link as usize].procedure;
        let clause = &procedure.clauses[number as usize];
        if clause
            .pattern
            .as_ref()
            .is_some_and(|pattern| self.unify_head(&session.terms, &pattern.0, pattern.1).is_none())
        {
            return Ok(false);
        }
        let size = if let Body::Ordered(rule) | Body::Planned(rule) = &clause.body { rule.variables.len() } else { 0 };
        let Some(base) = self.unify_head(&session.terms, &clause.head, size) else { return Ok(false) };
        let entry = match &clause.body {
            Body::Ordered(_) => session.control(link, number, procedure).entry,
            Body::Planned(_) => {
                let has_value = |&variable: &u32| self.bindings.resolve(Value::cell(base + variable)).term.is_ground();
                let bound: Bound = (0..size as u32).filter(has_value).collect();
                let browses =
                    session.code.links[link as usize].operation == vocab::ARC && self.key.get(1) == Some(&Term::NONE);
                let Some(entry) = session.plan(link, number, bound, browses)? else { return Ok(false) };
                entry
            }
            Body::Function(name) => return self.call_function(session, procedure, *name),
            Body::Cons => return Ok(self.cons(session, procedure)),
            &Body::External { named } => return self.look_up(session, procedure, named),
        };
        Ok(self.enter(session, entry, base, size))
    }

    /// Starts the body at `entry`, with the `size` cells from `base` on.
    #[inline]
    pub(super) fn enter(&mut self, session: &mut Session<'p>, entry: Address, base: u32, size: usize) -> bool {
        self.push_frame(self.at.next, base, size);
        self.at.next = entry + 1;
        let within_depth = self.descend(session, 1);
        self.at.next = entry;
        within_depth
    }

    /// Gives `head` its `size` new cells and unifies it with the goal.
    #[inline]
    fn unify_head(&mut self, terms: &Terms, head: &[Term], size: usize) -> Option<u32> {
        let base = self.bindings.allocate(size);
        let mut pairs = head.iter().zip(&self.arguments[self.start..]);
        pairs
            .all(|(&term, &argument)| term.is_none() || self.bindings.unify_new(terms, Value { term, base }, argument))
            .then_some(base)
    }
}
