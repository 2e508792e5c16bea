//! The goals whose answers depend on a clause that is not Horn.

use super::{Atom, Program, Rule};
use crate::collections::{HashMap, HashSet};
use crate::term::{Term, vocab};

/// An operation, then for a triple its predicate and class. [`Term::NONE`] stands for any.
type Topic = [Term; 3];

fn topic(atom: &Atom) -> Topic {
    let constant = |term: Term| if term.is_ground() { term } else { Term::NONE };
    match atom.as_triple() {
        Some(&[_, vocab::RDF_TYPE, class]) => [vocab::ARC, vocab::RDF_TYPE, constant(class)],
        Some(&[_, predicate, _]) => [vocab::ARC, constant(predicate), Term::NONE],
        None => [atom.operation, Term::NONE, Term::NONE],
    }
}

fn generalisations([operation, predicate, class]: Topic) -> [Topic; 3] {
    [[operation, predicate, class], [operation, predicate, Term::NONE], [operation, Term::NONE, Term::NONE]]
}

#[derive(Clone, Default)]
pub(crate) struct Open {
    /// With an equation, any goal may have more answers.
    pub everything: bool,
    concluded: HashSet<Topic>,
    /// The generalisations of those.
    covering: HashSet<Topic>,
}

impl Open {
    pub fn is_empty(&self) -> bool {
        !self.everything && self.concluded.is_empty()
    }

    pub fn has(&self, goal: &Atom) -> bool {
        let topic = topic(goal);
        self.everything
            || self.covering.contains(&topic)
            || generalisations(topic).iter().any(|wider| self.concluded.contains(wider))
    }

    /// `seeds`, and whatever the program's rules conclude from them.
    pub fn new<'a>(program: &Program, seeds: impl Iterator<Item = &'a Atom>) -> Self {
        let mut pending: Vec<Topic> = seeds.map(topic).collect();
        let mut open = Self { everything: pending.iter().any(|topic| topic[0] == vocab::EQUAL), ..Self::default() };
        if pending.is_empty() || open.everything {
            return open;
        }
        // Each rule stands under its goals' topics, and under their generalisations for a wide conclusion to find.
        let mut readers: HashMap<(Topic, bool), Vec<&Rule>> = HashMap::default();
        for rule in program.rules().chain(program.controls()) {
            for own in rule.goals().into_iter().map(topic) {
                let keys = generalisations(own).map(|wider| (wider, true)).into_iter().chain([(own, false)]);
                keys.for_each(|key| readers.entry(key).or_default().push(rule));
            }
        }
        while let Some(next) = pending.pop() {
            open.concluded.insert(next);
            open.covering.extend(generalisations(next));
            for key in generalisations(next).map(|wider| (wider, false)).into_iter().chain([(next, true)]) {
                pending
                    .extend(readers.remove(&key).into_iter().flatten().flat_map(|rule| rule.heads.iter().map(topic)));
            }
        }
        open
    }
}
