//! What an atom is about. Dependencies between rules are worked out on topics, not on atoms.

use super::Atom;
use crate::collections::HashSet;
use crate::term::{Term, vocab};

/// An operation, and for a triple its predicate and class. [`Term::NONE`] stands for any.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Topic {
    operation: Term,
    predicate: Term,
    class: Term,
}

impl Topic {
    pub fn of(atom: &Atom) -> Self {
        let constant = |term: Term| if term.is_ground() { term } else { Term::NONE };
        let whole = Self { operation: atom.operation, predicate: Term::NONE, class: Term::NONE };
        match atom.as_triple() {
            Some(&[_, vocab::RDF_TYPE, class]) => Self { predicate: vocab::RDF_TYPE, class: constant(class), ..whole },
            Some(&[_, predicate, _]) => Self { predicate: constant(predicate), ..whole },
            None => whole,
        }
    }

    /// Whether it is that of a triple with a variable for its predicate or class.
    pub fn is_wide(self) -> bool {
        self.operation == vocab::ARC
            && (self.predicate.is_none() || (self.predicate == vocab::RDF_TYPE && self.class.is_none()))
    }

    /// Whether an atom could be about both.
    pub fn overlaps(self, other: Self) -> bool {
        self.widenings().contains(&other) || other.widenings().contains(&self)
    }

    /// The topics that include this one: itself, any class, and any predicate.
    pub fn widenings(self) -> [Self; 3] {
        [self, Self { class: Term::NONE, ..self }, Self { predicate: Term::NONE, class: Term::NONE, ..self }]
    }
}

#[derive(Clone, Default)]
pub(crate) struct Topics {
    members: HashSet<Topic>,
    /// The widenings of the members.
    widened: HashSet<Topic>,
}

impl Topics {
    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    pub fn insert(&mut self, topic: Topic) {
        self.members.insert(topic);
        self.widened.extend(topic.widenings());
    }

    pub fn merge(&mut self, other: Self) {
        self.members.extend(other.members);
        self.widened.extend(other.widened);
    }

    pub fn contains(&self, topic: Topic) -> bool {
        self.members.contains(&topic)
    }

    /// Whether an atom could be about both `topic` and some member.
    pub fn overlaps(&self, topic: Topic) -> bool {
        self.widened.contains(&topic) || topic.widenings().iter().any(|wider| self.members.contains(wider))
    }
}

impl FromIterator<Topic> for Topics {
    fn from_iter<I: IntoIterator<Item = Topic>>(topics: I) -> Self {
        let mut set = Self::default();
        topics.into_iter().for_each(|topic| set.insert(topic));
        set
    }
}
