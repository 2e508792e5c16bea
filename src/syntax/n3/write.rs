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

/// The triples of one graph that are still to be written.
struct Pending {
    properties: IndexMap<Term, Vec<(Term, Term)>>,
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

    /// A whole document. Each of `graphs` is a name, or [`Term::NONE`] for the default graph, and its triples.
    pub fn document(mut self, graphs: &[(Term, Vec<Triple>)]) -> String {
        let mut homes = HashMap::default();
        for (name, triples) in graphs {
            self.shared.insert(*name);
            let mut inner: Vec<Term> = Vec::new();
            for &term in triples.as_flattened() {
                self.shared.extend((*homes.entry(term).or_insert(*name) != *name).then_some(term));
                if !self.n3 || self.terms.is_graph(term) || self.terms.arguments_of(term, vocab::LIST).is_some() {
                    inner.extend(self.terms.arguments(term));
                }
            }
            while let Some(term) = inner.pop() {
                if self.shared.insert(term) {
                    inner.extend(self.terms.arguments(term));
                }
            }
        }
        let mut body = String::new();
        for (name, triples) in graphs.iter().filter(|graph| !graph.1.is_empty()) {
            let statements = self.statements(triples, 0).join(" .\n");
            body += &match name.is_none() {
                true => format!("{statements} .\n"),
                false => format!("\n{} {{\n    {} .\n}}\n", self.atom(*name), indent(&statements)),
            };
        }
        let used = self.prefixes.iter().filter(|(name, _)| self.used_prefixes.contains(*name));
        let head: String = used.map(|(name, iri)| format!("@prefix {name}: <{iri}> .\n")).collect();
        if head.is_empty() { body } else { format!("{head}\n{body}") }
    }

    fn is_blank(&self, term: Term) -> bool {
        match self.terms.view(term) {
            View::Blank(_) => !self.shared.contains(&term),
            View::Compound(vocab::SKOLEM, _) => self.n3 && !self.shared.contains(&term),
            _ => self.terms.as_local(term).is_some(),
        }
    }

    fn statements(&mut self, triples: &[Triple], depth: usize) -> Vec<String> {
        let mut pending = Pending { properties: IndexMap::default(), uses: HashMap::default() };
        let mut seen = HashSet::default();
        for &[subject, predicate, object] in triples.iter().filter(|&&triple| seen.insert(triple)) {
            pending.properties.entry(subject).or_default().push((predicate, object));
            *pending.uses.entry(object).or_default() += 1;
            // Only an object is written in place.
            let others = self
                .terms
                .leaves(&[subject, predicate, object])
                .filter(|&leaf| leaf == predicate || (leaf != subject && leaf != object));
            others.filter(|&leaf| self.is_blank(leaf)).for_each(|leaf| *pending.uses.entry(leaf).or_default() += 2);
            for list in
                [subject, object].into_iter().filter(|&term| self.terms.arguments_of(term, vocab::LIST).is_some())
            {
                self.terms.leaves(&[list]).for_each(|leaf| *pending.uses.entry(leaf).or_default() += 2);
            }
        }
        let mut statements = Vec::new();
        // The second round takes the blank nodes that only a cycle or too deep a nest leads to.
        for all in [false, true] {
            for position in 0..pending.properties.len() {
                let (&subject, properties) = pending.properties.get_index(position).expect("none is removed");
                let uses = pending.uses.get(&subject).copied().unwrap_or(0);
                if properties.is_empty() || (!all && uses == 1 && self.is_blank(subject)) {
                    continue;
                }
                let name =
                    if uses == 0 && self.is_blank(subject) { "[]".to_owned() } else { self.term(subject, depth) };
                pending.uses.insert(subject, 2);
                if self.terms.is_graph(subject) {
                    for (predicate, object) in std::mem::take(&mut pending.properties[position]) {
                        statements.push(format!(
                            "{name} {} {}",
                            self.verb(predicate, depth),
                            self.object(&mut pending, object, depth)
                        ));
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

    fn properties(&mut self, pending: &mut Pending, subject: Term, depth: usize) -> String {
        let mut objects: IndexMap<Term, Vec<String>> = IndexMap::default();
        for (predicate, object) in pending.properties.get_mut(&subject).map(std::mem::take).unwrap_or_default() {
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

    /// The cells and members of a list that nothing else refers to.
    fn collection(&self, pending: &Pending, mut cell: Term) -> Option<Vec<(Term, Term)>> {
        let mut cells = Vec::new();
        while cell != vocab::RDF_NIL {
            let properties =
                pending.properties.get(&cell).filter(|_| self.is_blank(cell) && pending.uses[&cell] == 1)?;
            let (&[(vocab::FIRST, first), (vocab::REST, rest)] | &[(vocab::REST, rest), (vocab::FIRST, first)]) =
                &properties[..]
            else {
                return None;
            };
            cells.push((cell, first));
            cell = rest;
        }
        Some(cells)
    }

    fn object(&mut self, pending: &mut Pending, object: Term, depth: usize) -> String {
        if depth >= MAX_DEPTH || !self.is_blank(object) || pending.uses[&object] != 1 {
            return self.term(object, depth);
        }
        if let Some(cells) = self.collection(pending, object) {
            cells.iter().for_each(|(cell, _)| pending.properties[cell].clear());
            let members: Vec<String> = cells.iter().map(|cell| self.object(pending, cell.1, depth + 1)).collect();
            return format!("({})", members.join(" "));
        }
        match self.properties(pending, object, depth + 1) {
            text if text.is_empty() => "[]".to_owned(),
            text if text.contains('\n') => format!("[\n    {}\n]", indent(&text)),
            text => format!("[ {text} ]"),
        }
    }

    fn term(&mut self, term: Term, depth: usize) -> String {
        if !self.n3 || depth >= 2 * MAX_DEPTH {
            return self.atom(term);
        }
        match (self.terms.view(term), self.terms.members(term), self.terms.triples(term)) {
            (_, Some(members), _) => {
                format!(
                    "({})",
                    members.iter().map(|&member| self.term(member, depth + 1)).collect::<Vec<_>>().join(" ")
                )
            }
            (View::Compound(..), _, Some(mut triples)) => {
                let order =
                    |term| self.prefixes.show(self.terms, if self.terms.is_graph(term) { vocab::GRAPH } else { term });
                triples.sort_by_cached_key(|triple| triple.map(order));
                match self.statements(&triples, depth + 1) {
                    lines if lines.iter().map(String::len).sum::<usize>() <= SHORT => {
                        format!("{{ {} }}", lines.join(" . "))
                    }
                    lines => format!("{{\n    {}\n}}", indent(&lines.join(" .\n"))),
                }
            }
            (View::Compound(vocab::UNIVERSAL, &[name]), ..) if self.terms.text(name).chars().all(is_name_part) => {
                format!("?{}", self.terms.text(name))
            }
            (View::Compound(vocab::SKOLEM, _), ..) => format!("_:{}", self.terms.label(term)),
            _ => self.terms.as_local(term).map_or_else(|| self.atom(term), |number| format!("_:n{number}")),
        }
    }

    fn atom(&mut self, term: Term) -> String {
        let mut text = String::new();
        self.prefixes.write_atom(self.terms, term, &mut text);
        let name = text.rsplit('"').next().unwrap_or("").trim_start_matches('^');
        if let Some((prefix, _)) =
            name.split_once(':').filter(|(prefix, _)| !self.used_prefixes.contains(*prefix) && !name.starts_with('<'))
        {
            self.used_prefixes.insert(prefix.to_owned());
        }
        text
    }
}
