//! Keeps a program that is loaded into a store again from being stated twice.
//!
//! Blank nodes are new in each load, so the store cannot tell. But RdfProlog's are mere brackets: a fact, or a part of
//! a rule, is a tree of them that nothing else refers to. Such trees are compared by content.

use super::Quad;
use crate::budget::with_stack;
use crate::collections::{HashMap, HashSet};
use crate::program::describes_programs;
use crate::term::{Term, Terms, View};
use foldhash::quality::FixedState;
use std::hash::BuildHasher;

/// A blank node that stands alone, or a quad that hangs one under a named node.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Root {
    Node(Term),
    Link(Quad),
}

struct Trees<'a> {
    terms: &'a Terms,
    quads: &'a [Quad],
    /// The quads about each blank node.
    properties: HashMap<Term, HashSet<Quad>>,
    /// How often each blank node is an object or a graph.
    mentions: HashMap<Term, usize>,
}

fn is_blank(terms: &Terms, term: Term) -> bool {
    !term.is_none() && matches!(terms.view(term), View::Blank(_))
}

impl<'a> Trees<'a> {
    fn new(terms: &'a Terms, quads: &'a [Quad]) -> Self {
        let mut trees = Self { terms, quads, properties: HashMap::default(), mentions: HashMap::default() };
        for &quad @ [subject, _, object, graph] in quads {
            if is_blank(terms, subject) && !trees.properties.entry(subject).or_default().insert(quad) {
                continue;
            }
            [object, graph]
                .into_iter()
                .filter(|&term| is_blank(terms, term))
                .for_each(|node| *trees.mentions.entry(node).or_default() += 1);
        }
        trees
    }

    fn roots(&self) -> HashSet<Root> {
        let root = |&quad @ [subject, _, object, _]: &Quad| match is_blank(self.terms, subject) {
            true => (!self.mentions.contains_key(&subject)).then_some(Root::Node(subject)),
            false => is_blank(self.terms, object).then_some(Root::Link(quad)),
        };
        self.quads.iter().filter(|quad| describes_programs(self.terms, quad[1])).filter_map(root).collect()
    }

    /// A hash of what the tree says, or `None` if it shares a node. Its quads are added to `members`.
    fn content(&self, root: Root, members: &mut Vec<Quad>) -> Option<u64> {
        match root {
            Root::Node(node) => self.node_content(node, members),
            Root::Link(quad) => Some(self.quad_content(quad, members)? ^ self.terms.fingerprint(quad[0])),
        }
    }

    fn node_content(&self, node: Term, members: &mut Vec<Quad>) -> Option<u64> {
        let mut quads = self.properties.get(&node).into_iter().flatten();
        quads.try_fold(0_u64, |sum, &quad| Some(sum.wrapping_add(self.quad_content(quad, members)?)))
    }

    /// A node that is mentioned once cannot lie on a cycle below a root, so this ends.
    fn quad_content(&self, quad @ [_, predicate, object, graph]: Quad, members: &mut Vec<Quad>) -> Option<u64> {
        members.push(quad);
        let value = match self.mentions.get(&object) {
            None => self.terms.fingerprint(object),
            Some(1) => with_stack(|| self.node_content(object, members))?,
            Some(_) => return None,
        };
        Some(FixedState::default().hash_one((predicate, value, graph)))
    }
}

/// Takes out of the `new` quads each fact, and each part of a rule, that the `stored` program has already.
pub(crate) fn drop_repeated_clauses(terms: &Terms, stored: &[Quad], new: &mut Vec<Quad>) {
    if stored.is_empty() {
        return;
    }
    let known = Trees::new(terms, stored);
    let known: HashSet<u64> =
        known.roots().into_iter().filter_map(|root| known.content(root, &mut Vec::new())).collect();
    let trees = Trees::new(terms, new);
    let mut repeated = HashSet::default();
    for root in trees.roots() {
        let mut members = Vec::new();
        if trees.content(root, &mut members).is_some_and(|content| known.contains(&content)) {
            repeated.extend(members);
        }
    }
    // An update may have put back a node of the store itself.
    stored.iter().for_each(|quad| _ = repeated.remove(quad));
    new.retain(|quad| !repeated.contains(quad));
}
