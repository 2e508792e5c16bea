//! Rewrites a Prolog body so that it makes a list of its goals that held, which a proof shows as the premises.
//!
//! The values of the variables alone would not tell which branch was taken. The list is threaded through the body as a
//! grammar rule's is.

use crate::budget::with_stack;
use crate::program::goal::Construct;
use crate::term::{Term, Terms, vocab};

pub(super) struct Held<'a> {
    terms: &'a mut Terms,
    next_variable: u32,
}

impl<'a> Held<'a> {
    /// The new body, and the variable for the list. Variables from `first_unused` on are free to take.
    pub fn noting(terms: &'a mut Terms, body: Term, first_unused: u32) -> (Term, Term) {
        let mut held = Self { terms, next_variable: first_unused };
        let list = held.variable();
        (held.body(body, list, vocab::RDF_NIL), list)
    }

    fn variable(&mut self) -> Term {
        self.next_variable += 1;
        Term::variable(self.next_variable - 1)
    }

    /// `first`, and then `list = rest`.
    fn and_unify(&mut self, first: Term, list: Term, rest: Term) -> Term {
        let unification = self.terms.compound(vocab::NOTE, &[list, rest]);
        self.terms.compound(vocab::COMMA, &[first, unification])
    }

    /// `goal`, which makes `list` its goals that held, followed by `rest`.
    fn body(&mut self, goal: Term, list: Term, rest: Term) -> Term {
        with_stack(|| match Construct::of(self.terms, goal) {
            Some(Construct::And(first, second)) => {
                let middle = self.variable();
                let goals = [self.body(first, list, middle), self.body(second, middle, rest)];
                self.terms.compound(vocab::COMMA, &goals)
            }
            Some(Construct::Or(either, or)) => {
                let goals = [self.body(either, list, rest), self.body(or, list, rest)];
                self.terms.compound(vocab::SEMICOLON, &goals)
            }
            Some(Construct::If { condition, then, otherwise, is_soft }) => {
                let middle = self.variable();
                let parts = [self.body(condition, list, middle), self.body(then, middle, rest)];
                let guarded = self.terms.named(if is_soft { "*->" } else { "->" }, &parts);
                // The other branch rests on the condition's failure.
                let negation = self.terms.named("\\+", &[condition]);
                let failed = self.terms.compound(vocab::LIST, &[negation, middle]);
                let noted = self.and_unify(vocab::TRUE, list, failed);
                let otherwise = self.body(otherwise, middle, rest);
                let otherwise = self.terms.compound(vocab::COMMA, &[noted, otherwise]);
                self.terms.compound(vocab::SEMICOLON, &[guarded, otherwise])
            }
            Some(Construct::Cut) => self.and_unify(goal, list, rest),
            None if goal == vocab::TRUE => self.and_unify(goal, list, rest),
            Some(Construct::Not(_)) | None => {
                let noted = self.terms.compound(vocab::LIST, &[goal, rest]);
                self.and_unify(goal, list, noted)
            }
        })
    }
}
