//! Writes triples as N3, or as Turtle, which is part of it.

use super::token::is_name_part;
use crate::collections::{HashMap, HashSet, IndexMap};
use crate::term::{Prefixes, Term, Terms, Triple, View, vocab};

/// Deeper blank nodes get labels, and deeper terms are written as IRIs.
const MAX_DEPTH: usize = 100;
/// A description that is no longer than this stays on one line.
const SHORT: usize = 100;

pub(crate) struct Writer<'a> {
    terms: &'a Terms,
    prefixes: &'a Prefixes,
    /// Whether lists, graphs and variables may be written as such.
    n3: bool,
    used_prefixes: HashSet<String>,
    /// The blank nodes that stand in more than one graph.
    shared: HashSet<Term>,
}

/// What is said about a subject.
struct Property {
    predicate: Term,
    object: Term,
}

/// A cell of an RDF list.
struct Cell {
    node: Term,
    member: Term,
}

/// A count of uses that keeps a blank node from being written in place.
const MANY: usize = 2;

/// The triples of one graph that are still to be written.
struct Pending {
    /// By subject. Writing a subject's properties empties its list.
    properties: IndexMap<Term, Vec<Property>>,
    /// How often each term stands anywhere but as a subject.
    uses: HashMap<Term, usize>,
}

fn indent(text: &str) -> String {
    text.replace('\n', "\n    ")
}

impl<'a> Writer<'a> {
    pub fn new(terms: &'a Terms, prefixes: &'a Prefixes, n3: bool) -> Self {
        Self { terms, prefixes, n3, used_prefixes: HashSet::default(), shared: HashSet::default() }
    }

    /// Finds the terms that need a label: the names of graphs, and what stands in several graphs or inside a term.
    fn find_shared(&mut self, graphs: &[(Term, Vec<Triple>)]) {
        // The first graph in which each term stands.
        let mut homes = HashMap::default();
        for (name, triples) in graphs {
            self.shared.insert(*name);
            let mut inner: Vec<Term> = Vec::new();
            for &term in triples.as_flattened() {
                let home = *homes.entry(term).or_insert(*name);
                if home != *name {
                    self.shared.insert(term);
                }
                let is_spelled_out = matches!(self.terms.parts(term).0, vocab::GRAPH | vocab::LIST | vocab::TRIPLE);
                if !self.n3 || is_spelled_out {
                    inner.extend(self.terms.arguments(term));
                }
            }
            while let Some(term) = inner.pop() {
                if self.shared.insert(term) {
                    inner.extend(self.terms.arguments(term));
                }
            }
        }
    }

    /// A whole document. Each of `graphs` is a name, or [`Term::NONE`] for the default graph, and its triples.
    pub fn document(mut self, graphs: &[(Term, Vec<Triple>)]) -> String {
        self.find_shared(graphs);
        let mut body = String::new();
        for (name, triples) in graphs.iter().filter(|(_, triples)| !triples.is_empty()) {
            let statements = self.statements(triples, 0).join(" .\n");
            body += &match name.is_none() {
                true => format!("{statements} .\n"),
                false => format!("\n{} {{\n    {} .\n}}\n", self.atom(*name), indent(&statements)),
            };
        }
        // Only now is it known which prefixes need declaring.
        let used = self.prefixes.iter().filter(|(name, _)| self.used_prefixes.contains(*name));
        let head: String = used.map(|(name, iri)| format!("@prefix {name}: <{iri}> .\n")).collect();
        if head.is_empty() { body } else { format!("{head}\n{body}") }
    }

    /// Whether `term` is a blank node that may do without its label.
    fn is_blank(&self, term: Term) -> bool {
        match self.terms.view(term) {
            View::Blank(_) => !self.shared.contains(&term),
            View::Compound(vocab::SKOLEM, _) => self.n3 && !self.shared.contains(&term),
            _ => self.terms.as_local(term).is_some(),
        }
    }

    /// Groups the distinct `triples` by subject, and counts the uses of their terms.
    fn pending(&self, triples: &[Triple]) -> Pending {
        let mut pending = Pending { properties: IndexMap::default(), uses: HashMap::default() };
        let mut seen = HashSet::default();
        for &[subject, predicate, object] in triples.iter().filter(|&&triple| seen.insert(triple)) {
            pending.properties.entry(subject).or_default().push(Property { predicate, object });
            *pending.uses.entry(object).or_default() += 1;
            // Only an object is written in place.
            for leaf in self.terms.leaves(&[subject, predicate, object]) {
                let is_elsewhere = leaf == predicate || (leaf != subject && leaf != object);
                if is_elsewhere && self.is_blank(leaf) {
                    *pending.uses.entry(leaf).or_default() += MANY;
                }
            }
            for term in [subject, object] {
                if self.terms.arguments_of(term, vocab::LIST).is_some() {
                    self.terms.leaves(&[term]).for_each(|leaf| *pending.uses.entry(leaf).or_default() += MANY);
                }
            }
        }
        pending
    }

    /// The statements of one graph, without their final dots.
    fn statements(&mut self, triples: &[Triple], depth: usize) -> Vec<String> {
        let mut pending = self.pending(triples);
        let mut statements = Vec::new();
        // The second round takes the blank nodes that only a cycle or too deep a nest leads to.
        for is_second_round in [false, true] {
            for position in 0..pending.properties.len() {
                let (&subject, properties) = pending.properties.get_index(position).expect("none is removed");
                let uses = pending.uses.get(&subject).copied().unwrap_or(0);
                // A blank node that is used once waits to be written in that place.
                if properties.is_empty() || (!is_second_round && uses == 1 && self.is_blank(subject)) {
                    continue;
                }
                let name =
                    if uses == 0 && self.is_blank(subject) { "[]".to_owned() } else { self.term(subject, depth) };
                pending.uses.insert(subject, MANY);
                if self.terms.is_graph(subject) {
                    // Each rule is a statement of its own, even where several share a premise.
                    for Property { predicate, object } in std::mem::take(&mut pending.properties[position]) {
                        let verb = self.verb(predicate, depth);
                        let object = self.object(&mut pending, object, depth);
                        statements.push(format!("{name} {verb} {object}"));
                    }
                } else {
                    statements.push(format!("{name} {}", indent(&self.properties(&mut pending, subject, depth))));
                }
            }
        }
        statements
    }

    fn verb(&mut self, predicate: Term, depth: usize) -> String {
        match predicate {
            vocab::RDF_TYPE => "a".to_owned(),
            vocab::IMPLIES if self.n3 => "=>".to_owned(),
            vocab::IS_IMPLIED_BY if self.n3 => "<=".to_owned(),
            _ => self.term(predicate, depth),
        }
    }

    /// Takes the properties of `subject` out of `pending`, as `p a, b ; q c`.
    fn properties(&mut self, pending: &mut Pending, subject: Term, depth: usize) -> String {
        let mut objects: IndexMap<Term, Vec<String>> = IndexMap::default();
        let properties = pending.properties.get_mut(&subject).map(std::mem::take).unwrap_or_default();
        for Property { predicate, object } in properties {
            let object = self.object(pending, object, depth);
            objects.entry(predicate).or_default().push(object);
        }
        let join = |parts: &[String], mark: &str, lead: &str| {
            let is_short = parts.iter().map(String::len).sum::<usize>() <= SHORT;
            parts.join(&format!("{mark}{}", if is_short { " " } else { lead }))
        };
        let lines: Vec<String> = objects
            .iter()
            .map(|(&verb, objects)| format!("{} {}", self.verb(verb, depth), join(objects, ",", "\n    ")))
            .collect();
        join(&lines, " ;", "\n")
    }

    /// The cells of the list at `node`, if nothing else refers to them or is said about them.
    fn collection(&self, pending: &Pending, mut node: Term) -> Option<Vec<Cell>> {
        let mut cells = Vec::new();
        while node != vocab::RDF_NIL {
            let properties =
                pending.properties.get(&node).filter(|_| self.is_blank(node) && pending.uses[&node] == 1)?;
            if properties.len() != 2 {
                return None;
            }
            let value_of = |wanted| Some(properties.iter().find(|property| property.predicate == wanted)?.object);
            cells.push(Cell { node, member: value_of(vocab::FIRST)? });
            node = value_of(vocab::REST)?;
        }
        Some(cells)
    }

    /// A blank node that is used only here is written in place, as `(…)` or `[…]`.
    fn object(&mut self, pending: &mut Pending, object: Term, depth: usize) -> String {
        if depth >= MAX_DEPTH || !self.is_blank(object) || pending.uses[&object] != 1 {
            return self.term(object, depth);
        }
        if let Some(cells) = self.collection(pending, object) {
            cells.iter().for_each(|cell| pending.properties[&cell.node].clear());
            let members: Vec<String> = cells.iter().map(|cell| self.object(pending, cell.member, depth + 1)).collect();
            return format!("({})", members.join(" "));
        }
        match self.properties(pending, object, depth + 1) {
            text if text.is_empty() => "[]".to_owned(),
            text if text.contains('\n') => format!("[\n    {}\n]", indent(&text)),
            text => format!("[ {text} ]"),
        }
    }

    /// A quoted graph, as `{ … }`.
    fn graph(&mut self, triples: &mut [Triple], depth: usize) -> String {
        // Sorted by spelling. An inner graph may be large, so it is not spelled out for that.
        let order = |term| self.prefixes.show(self.terms, if self.terms.is_graph(term) { vocab::GRAPH } else { term });
        triples.sort_by_cached_key(|triple| triple.map(order));
        let lines = self.statements(triples, depth + 1);
        if lines.iter().map(String::len).sum::<usize>() <= SHORT {
            format!("{{ {} }}", lines.join(" . "))
        } else {
            format!("{{\n    {}\n}}", indent(&lines.join(" .\n")))
        }
    }

    fn term(&mut self, term: Term, depth: usize) -> String {
        let is_allowed = |&parts: &Triple| (self.n3 || self.terms.is_rdf_triple(parts)) && depth < 2 * MAX_DEPTH;
        if let Some(parts) = self.terms.as_triple(term).filter(is_allowed) {
            return format!("<<( {} )>>", parts.map(|part| self.term(part, depth + 1)).join(" "));
        }
        if !self.n3 || depth >= 2 * MAX_DEPTH {
            return self.atom(term);
        }
        match (self.terms.view(term), self.terms.members(term), self.terms.triples(term)) {
            (_, Some(members), _) => {
                let members: Vec<String> = members.iter().map(|&member| self.term(member, depth + 1)).collect();
                format!("({})", members.join(" "))
            }
            (View::Compound(..), _, Some(mut triples)) => self.graph(&mut triples, depth),
            (View::Compound(vocab::UNIVERSAL, &[name]), ..) if self.terms.text(name).chars().all(is_name_part) => {
                format!("?{}", self.terms.text(name))
            }
            (View::Compound(vocab::SKOLEM, _), ..) => format!("_:{}", self.terms.label(term)),
            _ => self.terms.as_local(term).map_or_else(|| self.atom(term), |number| format!("_:n{number}")),
        }
    }

    /// A term as Turtle spells it. Notes the prefix that it uses.
    fn atom(&mut self, term: Term) -> String {
        let mut text = String::new();
        self.prefixes.write_atom(self.terms, term, &mut text);
        // Of a literal, only the datatype after the last quote can have a prefix.
        let name = text.rsplit('"').next().unwrap_or("").trim_start_matches('^');
        let prefix = name.split_once(':').map(|(prefix, _)| prefix).filter(|_| !name.starts_with('<'));
        if let Some(prefix) = prefix.filter(|&prefix| !self.used_prefixes.contains(prefix)) {
            self.used_prefixes.insert(prefix.to_owned());
        }
        text
    }
}
