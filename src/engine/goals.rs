//! A question that is goals, with its answers as a Prolog top level gives them.

use super::Query;
use crate::error::Result;
use crate::program::Rule;
use crate::solve::{Order, Session};
use crate::term::{Term, Terms, vocab};

pub(crate) struct Asked<'p> {
    pub question: Rule,
    pub query: Query<'p>,
    /// The variables that the answers show.
    shown: Vec<u32>,
    /// Of all variables, in the last solution.
    pub values: Vec<Term>,
}

impl<'p> Asked<'p> {
    /// `question` has no head.
    pub fn new(session: &mut Session<'p>, question: Rule) -> Self {
        let variables = 0..question.variables.len() as u32;
        Self {
            shown: variables.filter(|&variable| question.variables.is_shown(&session.terms, variable)).collect(),
            values: vec![Term::NONE; question.variables.len()],
            query: Query::new(session, question.clone(), Order::Written),
            question,
        }
    }

    /// Those of the variables that are shown.
    pub fn names(&self, terms: &Terms) -> Vec<String> {
        self.shown
            .iter()
            .map(|&variable| terms.text(self.question.variables.name(variable as usize)).to_owned())
            .collect()
    }

    pub fn open(&mut self, session: &mut Session<'p>) -> Result<()> {
        self.query.open(session, &[])
    }

    /// The shown values of the next solution. What is unbound in them is `ox:unbound(name)`: with the name of the
    /// question's first variable that it is, or else with a number.
    pub fn next(&mut self, session: &mut Session<'p>) -> Result<Option<Vec<Term>>> {
        if !self.query.next(session, &mut self.values)? {
            return Ok(None);
        }
        let terms = &mut session.terms;
        let row: Vec<Term> = self.shown.iter().map(|&variable| self.values[variable as usize]).collect();
        let count = row.iter().map(|&value| terms.variable_count(value)).max().unwrap_or(0);
        let mut unbound = Vec::new();
        for number in 0..count {
            let name = match row.iter().position(|&value| value == Term::variable(number)) {
                Some(column) => self.question.variables.name(self.shown[column] as usize),
                None => terms.string(&format!("_{number}")),
            };
            unbound.push(terms.compound(vocab::UNBOUND, &[name]));
        }
        Ok(Some(row.into_iter().map(|value| terms.instance(value, &unbound)).collect()))
    }
}
