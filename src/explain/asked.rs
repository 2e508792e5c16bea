//! Explains the answers to what the files themselves ask.

use super::{Explainer, Failure, Ground};
use crate::engine::asked::Event;
use crate::error::Result;
use crate::program::{Atom, Literal, Rule};
use crate::solve::{Order, Session};
use crate::term::Term;

impl Explainer<'_> {
    fn no_solution(&mut self, session: &mut Session<'_>, question: Rule) -> Result<()> {
        self.no_answer(session, &[Failure { question, order: Order::Planned }])
    }

    /// Explains each row of an operation, or why `goal` has none.
    pub fn rows<'r>(
        &mut self,
        session: &mut Session<'_>,
        goal: &Atom,
        rows: impl ExactSizeIterator<Item = &'r [Term]>,
    ) -> Result<()> {
        if rows.len() == 0 {
            return self.no_solution(session, Rule::question(&session.terms, vec![Literal::Call(goal.clone())]));
        }
        for row in rows {
            let answer = Literal::Call(Atom { arguments: row.into(), ..*goal });
            self.answer(session, None, &[Ground::Goals(vec![answer])])?;
        }
        Ok(())
    }

    pub fn event(&mut self, session: &mut Session<'_>, event: Event<'_>) -> Result<()> {
        match event {
            Event::Solved { question, values, proof } => {
                let terms = &mut session.terms;
                let head = question.heads.first().map(|head| head.instance(terms, values));
                let label = head.map_or("true".to_owned(), |head| {
                    session.database.names.atom(terms, &head, &|variable| format!("_{variable}"))
                });
                let goals =
                    || Ground::Goals(question.body.iter().map(|literal| literal.instance(terms, values)).collect());
                let ground = proof.map_or_else(goals, Ground::Proof);
                self.answer(session, Some(label), &[ground])
            }
            Event::Proved(proof) => self.answer(session, None, &[Ground::Proof(proof)]),
            Event::Failed(question) => self.no_solution(session, question.clone()),
        }
    }
}
