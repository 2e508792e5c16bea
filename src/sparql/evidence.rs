//! What the patterns of a query matched, kept only when its answers are to be explained.

use super::{Place, Slot};
use crate::explain::{Failure, Ground};
use crate::program::{Literal, Rule};
use crate::prove::Inferred;
use crate::solve::Order;
use crate::term::{Term, Terms, vocab};

/// The most solutions of one pattern that are shown for an aggregate.
const MAX_SOLUTIONS: usize = 20;

pub(super) struct Matched {
    pub question: Rule,
    pub order: Order,
    /// The slot of each of the question's variables.
    pub slots: Vec<Slot>,
    /// Whether an aggregate or `EXISTS` takes its variables out of the row.
    pub is_hidden: bool,
    /// The values that it was first asked with.
    pub input: Option<Vec<Term>>,
    /// The values of the question's variables, each with its proof if the prover found it.
    pub solutions: Vec<(Vec<Term>, Option<Vec<Inferred>>)>,
}

#[derive(Default)]
pub(super) struct Evidence {
    pub patterns: Vec<Matched>,
    /// The two ends of each property path.
    pub paths: Vec<[Place; 2]>,
    /// For a question that is goals alone: those, and what their last solution rests on.
    pub question: Option<Rule>,
    pub solution: Option<Ground>,
}

impl Matched {
    /// Whether the solution with these values can have led to `row`.
    fn agrees(&self, values: &[Term], row: &[Term]) -> bool {
        let may_be_unbound = |value: Term| self.is_hidden || !value.is_ground() || value == vocab::NO_NODE;
        self.slots
            .iter()
            .zip(values)
            .all(|(&slot, &value)| row[slot] == value || (row[slot].is_none() && may_be_unbound(value)))
    }

    fn goals(&self, terms: &mut Terms, values: &[Term]) -> Vec<Literal> {
        self.question.body.iter().map(|literal| literal.instance(terms, values)).collect()
    }

    /// The question as it was first asked, if it never matched.
    fn failure(&self, terms: &mut Terms) -> Option<Failure> {
        let input = self.input.as_ref().filter(|_| self.solutions.is_empty())?;
        let values: Vec<Term> = (0..)
            .zip(input)
            .map(|(number, &value)| if value.is_none() { Term::variable(number) } else { value })
            .collect();
        let question = Rule { body: self.goals(terms, &values).into(), ..self.question.clone() };
        Some(Failure { question, order: self.order })
    }
}

impl Evidence {
    /// What the answer in `row` rests on.
    pub fn grounds(&mut self, terms: &mut Terms, row: &[Term]) -> Vec<Ground> {
        let mut grounds = Vec::from_iter(self.solution.take());
        for pattern in &self.patterns {
            let wanted = if pattern.is_hidden { MAX_SOLUTIONS } else { 1 };
            // A row mostly comes from the newest solution.
            let newest_first = pattern.solutions.iter().rev();
            let found: Vec<_> = newest_first.filter(|(values, _)| pattern.agrees(values, row)).take(wanted).collect();
            for (values, proof) in found.into_iter().rev() {
                grounds.push(match proof {
                    Some(proof) => Ground::Proof(proof.clone()),
                    None => Ground::Goals(pattern.goals(terms, values)),
                });
            }
        }
        let ends = self.paths.iter().map(|ends| ends.map(|place| place.value(row)));
        grounds.extend(ends.filter(|ends| !ends.contains(&Term::NONE)).map(Ground::Path));
        grounds
    }

    /// The patterns that were asked, and never matched.
    pub fn failures(&self, terms: &mut Terms) -> Vec<Failure> {
        let goals = self.question.clone().map(|question| Failure { question, order: Order::Written });
        self.patterns.iter().filter_map(|pattern| pattern.failure(terms)).chain(goals).collect()
    }
}
