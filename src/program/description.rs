//! The triples that describe a program, grouped by subject.

use crate::collections::{HashMap, HashSet, IndexMap};
use crate::term::{Term, Terms, View, vocab};
use smallvec::SmallVec;

pub(super) struct Node {
    /// The input in which the node first stands.
    pub source: u32,
    /// In document order, each once.
    pub properties: SmallVec<[(Term, Term); 4]>,
}

/// The nodes that have a property in `VAL:` or `urn:oxhorn:`, in document order.
pub(super) struct Description {
    pub nodes: IndexMap<Term, Node>,
    /// The clauses that are part of a rule or pattern, and so no facts.
    pub parts: HashSet<Term>,
}

/// How deep the blank nodes of one rule nest before a cycle is assumed.
pub(super) const MAX_NESTING: usize = 64;

/// RdfProlog's own properties, other than slots.
fn is_keyword(predicate: Term) -> bool {
    use vocab::{CHILD, CONTROL, FUNCTION, ID, LEFT_SIDE, OPERATION, PATTERN, PRIORITY, RIGHT_SIDE, RULE, TYPE, USE};
    [OPERATION, TYPE, LEFT_SIDE, RIGHT_SIDE, CHILD, ID, PRIORITY, RULE, CONTROL, PATTERN, USE, FUNCTION]
        .contains(&predicate)
}

/// Whether the reader of programs looks at the triples with this predicate.
pub(crate) fn describes_programs(terms: &Terms, predicate: Term) -> bool {
    is_keyword(predicate)
        || terms.as_iri(predicate).is_some_and(|iri| iri.starts_with(vocab::SLOT) || iri.starts_with(vocab::OX))
}

/// Whether a triple alone makes its subject a rule, a control or an application, or claims that it is a fact.
pub(crate) fn starts_a_rule(predicate: Term, object: Term) -> bool {
    match predicate {
        vocab::LEFT_SIDE | vocab::RIGHT_SIDE | vocab::RULE | vocab::PATTERN | vocab::USE => true,
        vocab::TYPE => matches!(object, vocab::FACT | vocab::RULE | vocab::CONTROL | vocab::APPLICATION),
        _ => false,
    }
}

impl Description {
    /// `triples` come with the number of their input.
    pub fn new(terms: &Terms, triples: impl Iterator<Item = ([Term; 3], u32)>) -> Self {
        let mut relevant = HashMap::default();
        let mut description = Self { nodes: IndexMap::default(), parts: HashSet::default() };
        for ([subject, predicate, object], source) in triples {
            if !*relevant.entry(predicate).or_insert_with(|| describes_programs(terms, predicate)) {
                continue;
            }
            if matches!(predicate, vocab::LEFT_SIDE | vocab::CHILD | vocab::PATTERN | vocab::ALSO | vocab::OR) {
                description.parts.insert(object);
            }
            let node = description.nodes.entry(subject).or_insert_with(|| Node { source, properties: SmallVec::new() });
            node.properties.push((predicate, object));
        }
        for node in description.nodes.values_mut() {
            let properties = &mut node.properties;
            if properties.len() > 8 || (1..properties.len()).any(|i| properties[..i].contains(&properties[i])) {
                let mut seen = HashSet::default();
                properties.retain(|property| seen.insert(*property));
            }
        }
        description
    }

    pub fn properties(&self, node: Term) -> &[(Term, Term)] {
        self.nodes.get(&node).map_or(&[], |node| &node.properties)
    }

    pub fn values(&self, node: Term, property: Term) -> impl Iterator<Item = Term> {
        self.properties(node).iter().filter(move |pair| pair.0 == property).map(|pair| pair.1)
    }

    pub fn has(&self, node: Term, property: Term) -> bool {
        self.values(node, property).next().is_some()
    }

    pub fn is_a(&self, node: Term, kind: Term) -> bool {
        self.properties(node).contains(&(vocab::TYPE, kind))
    }

    /// The values of `property`, without the repeats that come from the node standing in `copies` files.
    ///
    /// Each file gives its blank nodes new names, so copies are told by their content.
    pub fn merged_values(&self, terms: &mut Terms, node: Term, property: Term, copies: usize) -> Vec<Term> {
        let values: Vec<Term> = self.values(node, property).collect();
        if copies <= 1 {
            return values;
        }
        let contents: Vec<Term> =
            values.iter().map(|&value| self.content(terms, value, &mut HashMap::default(), 0)).collect();
        let count = |among: &[Term], content: Term| among.iter().filter(|&&other| other == content).count();
        let keep = |i: usize| count(&contents[..i], contents[i]) < count(&contents, contents[i]).div_ceil(copies);
        values.iter().enumerate().filter(|&(i, _)| keep(i)).map(|(_, &value)| value).collect()
    }

    /// A term that two blank nodes share when they say the same.
    fn content(&self, terms: &mut Terms, node: Term, known: &mut HashMap<Term, Term>, depth: usize) -> Term {
        if depth > MAX_NESTING || !matches!(terms.view(node), View::Blank(_)) {
            return node;
        }
        if let Some(&content) = known.get(&node) {
            return content;
        }
        known.insert(node, node);
        let mut pairs: Vec<[Term; 2]> = self
            .properties(node)
            .iter()
            .map(|&(property, value)| [property, self.content(terms, value, known, depth + 1)])
            .collect();
        pairs.sort_unstable();
        let content = terms.compound(vocab::NODE, pairs.as_flattened());
        known.insert(node, content);
        content
    }
}
