//! What the patterns of a query matched, kept only when its answers are to be explained.

use super::{Place, Slot};
use crate::explain::{Failure, Ground};
use crate::program::Rule;
use crate::prove::Inferred;
use crate::solve::Order;
use crate::term::{Term, Terms};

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
    pub solutions: Vec<(Vec<Term>, Option<Vec<Inferred>>)>,
}

#[derive(Default)]
pub(super) struct Evidence {
    pub patterns: Vec<Matched>,
    pub paths: Vec<[Place; 2]>,
}

impl Evidence {
    pub fn grounds(&self, terms: &mut Terms, row: &[Term]) -> Vec<Ground> {
        let mut grounds = Vec::new();
        for pattern in &self.patterns {
            let agrees = |(&slot, &value): (&Slot, &Term)| {
                row[slot] == value
                    || (row[slot].is_none()
                        && (pattern.is_hidden || !value.is_ground() || value == crate::term::vocab::NO_NODE))
            };
            // A row mostly comes from the newest solution.
            let mut found: Vec<_> = pattern
                .solutions
                .iter()
                .rev()
                .filter(|own| pattern.slots.iter().zip(&own.0).all(agrees))
                .take(if pattern.is_hidden { MAX_SOLUTIONS } else { 1 })
                .collect();
            found.reverse();
            grounds.extend(found.into_iter().map(|(values, proof)| match proof {
                Some(proof) => Ground::Proof(proof.clone()),
                None => {
                    Ground::Goals(pattern.question.body.iter().map(|literal| literal.instance(terms, values)).collect())
                }
            }));
        }
        let ends = self.paths.iter().map(|ends| ends.map(|place| place.value(row)));
        grounds.extend(ends.filter(|ends| !ends.contains(&Term::NONE)).map(Ground::Path));
        grounds
    }

    /// The patterns that were asked, and never matched.
    pub fn failures(&self, terms: &mut Terms) -> Vec<Failure> {
        let failure = |pattern: &Matched| {
            let given = (0..).zip(pattern.input.as_ref().filter(|_| pattern.solutions.is_empty())?);
            let values: Vec<Term> =
                given.map(|(own, &value)| if value.is_none() { Term::variable(own) } else { value }).collect();
            let body = pattern.question.body.iter().map(|literal| literal.instance(terms, &values)).collect();
            Some(Failure { question: Rule { body, ..pattern.question.clone() }, order: pattern.order })
        };
        self.patterns.iter().filter_map(failure).collect()
    }
}
