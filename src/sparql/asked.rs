//! A question that is goals which SPARQL cannot say, as the one operator of its evaluation.

use super::{Context, Operator, Row};
use crate::engine::Asked;
use crate::error::Result;
use crate::explain::Ground;
use crate::term::{Term, vocab};

/// A row has the variables that are shown.
impl<'p> Operator<'p> for Asked<'p> {
    fn open(&mut self, context: &mut Context<'p>, _: &Row) -> Result<()> {
        Self::open(self, &mut context.session)
    }

    fn next(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<bool> {
        let session = &mut context.session;
        let Some(values) = Self::next(self, session)? else { return Ok(false) };
        *row = values;
        if !row.iter().all(|&value| session.terms.arguments_of(value, vocab::UNBOUND).is_none()) {
            // A variable that is just itself has no value.
            for (value, name) in row.iter_mut().zip(self.names(&session.terms)) {
                let is_itself = session
                    .terms
                    .arguments_of(*value, vocab::UNBOUND)
                    .is_some_and(|held| session.terms.text(held[0]) == name);
                *value = if is_itself { Term::NONE } else { *value };
            }
        }
        if session.record.is_some() {
            context.evidence.solution = Some(Ground::of_solution(session, self));
        }
        Ok(true)
    }
}
