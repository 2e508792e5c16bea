//! OWL's class expressions as their authors write them.
//!
//! In RDF a restriction is a blank node with a few triples, and a list is a chain of more. A proof shows each in place,
//! as Turtle would, and leaves out the triples that only spell it.

use crate::program::Atom;
use crate::solve::Session;
use crate::term::{Term, View, vocab};

/// The properties in `owl:` that make up an expression, in the order in which they are shown.
const PARTS: [&str; 12] = [
    "onProperty",
    "someValuesFrom",
    "allValuesFrom",
    "hasValue",
    "maxCardinality",
    "maxQualifiedCardinality",
    "onClass",
    "intersectionOf",
    "unionOf",
    "complementOf",
    "oneOf",
    "inverseOf",
];

/// The blank nodes and members that one statement spells out. It also ends an expression that contains itself.
const ROOM: usize = 40;

struct Speller<'s, 'p> {
    session: &'s Session<'p>,
    graph: Option<Term>,
    room: usize,
}

impl<'s, 'p> Speller<'s, 'p> {
    /// `None` if the atom is no triple and no quad.
    fn new(session: &'s Session<'p>, atom: &Atom) -> Option<(Self, [Term; 3])> {
        let triple = *atom.arguments.first_chunk().filter(|_| matches!(atom.operation, vocab::ARC | vocab::NARC))?;
        Some((Self { session, graph: atom.arguments.get(3).copied(), room: ROOM }, triple))
    }

    /// Each loaded predicate and object of a blank node.
    fn properties(&self, node: Term) -> Vec<[Term; 2]> {
        if !matches!(self.session.terms.view(node), View::Blank(_)) {
            return Vec::new();
        }
        let dataset = &self.session.database.dataset;
        let (relation, given) = if self.graph.is_some() { (&dataset.quads, 0b1001) } else { (&dataset.triples, 0b1) };
        let key = [node, Term::NONE, Term::NONE, self.graph.unwrap_or(Term::NONE)];
        relation
            .matching(given, &key[..relation.stride()])
            .chunks_exact(relation.stride())
            .map(|row| [row[1], row[2]])
            .collect()
    }

    fn rank(&self, predicate: Term) -> Option<usize> {
        let name = self.session.terms.as_iri(predicate)?.strip_prefix(vocab::OWL)?;
        PARTS.iter().position(|&part| part == name)
    }

    /// The first member and the rest, whether the list is stored cells or one term.
    fn cell(&self, list: Term) -> Option<[Term; 2]> {
        if let Some(&[first, rest]) = self.session.terms.arguments_of(list, vocab::LIST) {
            return Some([first, rest]);
        }
        let properties = self.properties(list);
        let [first, rest] = [vocab::FIRST, vocab::REST].map(|link| properties.iter().find(|pair| pair[0] == link));
        Some([first?[1], rest?[1]])
    }

    fn plain(&self, term: Term) -> String {
        self.session.database.names.prefixes.show(&self.session.terms, term)
    }

    fn list(&mut self, mut list: Term) -> String {
        let mut members = Vec::new();
        while let Some([first, rest]) = self.cell(list) {
            if self.room == 0 {
                members.push("…".to_owned());
                break;
            }
            self.room -= 1;
            members.push(self.term(first));
            list = rest;
        }
        format!("({})", members.join(" "))
    }

    fn object(&mut self, predicate: Term, object: Term) -> String {
        let takes_list = self.session.terms.text(predicate).starts_with(vocab::OWL);
        if takes_list && self.cell(object).is_some() { self.list(object) } else { self.term(object) }
    }

    fn term(&mut self, term: Term) -> String {
        let mut parts = self.properties(term);
        parts.retain(|pair| self.rank(pair[0]).is_some());
        if parts.is_empty() || self.room == 0 {
            return self.plain(term);
        }
        self.room -= 1;
        parts.sort_by_key(|pair| self.rank(pair[0]));
        let parts: Vec<String> = parts
            .into_iter()
            .map(|[predicate, object]| format!("{} {}", self.plain(predicate), self.object(predicate, object)))
            .collect();
        format!("[ {} ]", parts.join(" ; "))
    }
}

/// The triple or quad with its class expressions in place. `None` for any other atom, and for one that has none.
pub(super) fn spelled_out(session: &Session<'_>, atom: &Atom, variable: &dyn Fn(u32) -> String) -> Option<String> {
    let (mut speller, [subject, predicate, object]) = Speller::new(session, atom)?;
    let names = &session.database.names;
    let show = |term: Term| names.prefixes.show_with(&session.terms, term, variable);
    // An expression that a triple only spells would be said twice.
    let subject =
        if subject.is_ground() && !only_spells(session, atom) { speller.term(subject) } else { show(subject) };
    let verb = match predicate {
        vocab::RDF_TYPE => "a".to_owned(),
        _ if predicate.is_ground() => speller.term(predicate),
        _ => show(predicate),
    };
    let object =
        if object.is_ground() && predicate.is_ground() { speller.object(predicate, object) } else { show(object) };
    let triple = format!("{subject} {verb} {object}");
    (speller.room < ROOM)
        .then(|| speller.graph.map_or_else(|| triple.clone(), |graph| format!("GRAPH {} {{ {triple} }}", show(graph))))
}

/// Whether the goal only tells two cells of a list apart.
fn compares_cells(session: &Session<'_>, atom: &Atom) -> bool {
    let speller = Speller { session, graph: None, room: ROOM };
    let is_cell = |&node: &Term| speller.properties(node).iter().any(|pair| pair[0] == vocab::FIRST);
    session.terms.text(atom.operation).strip_prefix(vocab::SWAP) == Some("log#notEqualTo")
        && atom.arguments.iter().all(is_cell)
}

/// Whether the goal is about the parts of a list, or of an expression that has no name.
pub(super) fn only_spells(session: &Session<'_>, atom: &Atom) -> bool {
    let Some((speller, [subject, predicate, _])) = Speller::new(session, atom) else {
        return compares_cells(session, atom);
    };
    let is_class_part = speller.rank(predicate).is_some() && !speller.properties(subject).is_empty();
    matches!(predicate, vocab::FIRST | vocab::REST) || is_class_part
}
