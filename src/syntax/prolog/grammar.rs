//! Grammar rules as clauses. Each nonterminal gets two more arguments: the list before it, and the list after.

use super::parse::codes;
use crate::budget::with_stack;
use crate::program::Variables;
use crate::program::goal::{conjunction, with_arguments};
use crate::term::{Term, Terms, View, vocab};

pub(super) struct Grammar<'a> {
    pub terms: &'a mut Terms,
    pub variables: &'a mut Variables,
}

impl Grammar<'_> {
    /// The head and the body of the clause for `head --> body`.
    pub fn clause(&mut self, head: Term, body: Term) -> Result<(Term, Term), &'static str> {
        let before = self.variables.fresh();
        let after = self.variables.fresh();
        let (nonterminal, body) = match self.terms.arguments_of(head, vocab::COMMA) {
            // What follows the comma is put back on the list.
            Some(&[nonterminal, pushed]) => {
                let middle = self.variables.fresh();
                let goals = [self.body(body, before, middle)?, self.body(pushed, after, middle)?];
                (nonterminal, conjunction(self.terms, &goals))
            }
            _ => (head, self.body(body, before, after)?),
        };
        if self.terms.named_parts(nonterminal).is_none() || self.terms.members(nonterminal).is_some() {
            return Err("the head of a grammar rule must be a nonterminal");
        }
        Ok((with_arguments(self.terms, nonterminal, &[before, after]), body))
    }

    /// `goal`, which takes nothing from the list.
    fn taking_nothing(&mut self, goal: Term, before: Term, after: Term) -> Term {
        let same = self.terms.named("=", &[before, after]);
        conjunction(self.terms, &[goal, same])
    }

    fn part(&mut self, part: Term, before: Term, after: Term) -> Result<Term, &'static str> {
        with_stack(|| self.body(part, before, after))
    }

    fn body(&mut self, body: Term, before: Term, after: Term) -> Result<Term, &'static str> {
        let body = match self.terms.view(body) {
            View::Variable(_) => return Ok(self.terms.named("phrase", &[body, before, after])),
            View::Literal(text, vocab::STRING) => {
                let text = text.to_owned();
                codes(self.terms, &text)
            }
            _ => body,
        };
        if let Some(terminals) = self.terms.members(body) {
            let list =
                terminals.into_iter().rev().fold(after, |rest, first| self.terms.compound(vocab::LIST, &[first, rest]));
            return Ok(self.terms.named("=", &[before, list]));
        }
        let functor = self.terms.parts(body).0;
        let (name, arguments) =
            self.terms.named_parts(body).ok_or("a number cannot stand in a grammar rule but in a list")?;
        let name = name.into_owned();
        Ok(match (name.as_str(), &arguments.to_vec()[..]) {
            ("[|]", [_, _]) => return Err("a list of terminals must be whole"),
            ("," | "->" | "*->", &[first, second]) => {
                let middle = self.variables.fresh();
                let parts = [self.part(first, before, middle)?, self.part(second, middle, after)?];
                self.terms.compound(functor, &parts)
            }
            (";" | "|", &[first, second]) => {
                let parts = [self.part(first, before, after)?, self.part(second, before, after)?];
                self.terms.compound(vocab::SEMICOLON, &parts)
            }
            ("\\+", &[negated]) => {
                let unused = self.variables.fresh();
                let inner = self.part(negated, before, unused)?;
                let negation = self.terms.compound(functor, &[inner]);
                self.taking_nothing(negation, before, after)
            }
            ("{}", &[goal]) => self.taking_nothing(goal, before, after),
            ("{}", []) => self.terms.named("=", &[before, after]),
            ("!", []) => self.taking_nothing(body, before, after),
            _ => with_arguments(self.terms, body, &[before, after]),
        })
    }
}
