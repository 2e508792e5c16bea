//! Names in a failed goal that nothing else has, and the names that were probably meant.

use crate::collections::{HashSet, IndexSet};
use crate::error::nearest;
use crate::program::Atom;
use crate::solve::Session;
use crate::term::{Term, Terms, split_iri, vocab};

/// A name is taken for a misspelling of another if it is at least this similar, from 0 to 1.
const SIMILAR: f64 = 0.7;

pub(super) struct Slip {
    pub statement: String,
    pub advice: String,
}

/// What a term is to the triple that it stands in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Predicate,
    Class,
    Node,
}

fn roles(&[subject, predicate, object]: &[Term; 3]) -> [(Term, Role); 3] {
    [
        (predicate, Role::Predicate),
        (object, if predicate == vocab::RDF_TYPE { Role::Class } else { Role::Node }),
        (subject, Role::Node),
    ]
}

/// The IRIs that the loaded triples, or the heads of the rules, have in this role. Any IRI of a triple may be a node.
fn known(session: &Session<'_>, role: Role) -> IndexSet<Term> {
    let database = session.database;
    let triples = database.dataset.triples.matching(0, &[]).as_chunks::<3>().0.iter();
    let quads = database.dataset.quads.matching(0, &[]).as_chunks::<4>().0.iter().filter_map(|quad| quad.first_chunk());
    let heads = database
        .program
        .operations
        .get(&vocab::ARC)
        .into_iter()
        .flat_map(|operation| operation.heads())
        .filter_map(Atom::as_triple);
    let terms = triples.chain(quads).chain(heads).flat_map(roles).filter(|&(_, own)| own == role || role == Role::Node);
    terms.map(|(term, _)| term).filter(|&term| session.terms.is_iri(term)).collect()
}

fn slip(session: &Session<'_>, written: Term, role: Role, everything: &IndexSet<Term>) -> Option<Slip> {
    let terms: &Terms = &session.terms;
    let (namespace, name) = split_iri(terms.as_iri(written).filter(|_| !everything.contains(&written))?);
    let mut iris = everything.iter().map(|&term| terms.text(term));
    if let Some(meant) = iris.find(|&iri| !name.is_empty() && split_iri(iri).1 == name) {
        let statement = format!("nothing mentions <{namespace}{name}>, but the data has <{meant}>");
        return Some(Slip { statement, advice: "the namespace differs; check what the prefix stands for".to_owned() });
    }
    let kind = match role {
        Role::Predicate => "predicate",
        Role::Class => "class",
        Role::Node => return None,
    };
    let candidates = known(session, role);
    let name = name.to_lowercase();
    let local = |&term: &Term| split_iri(terms.text(term)).1.to_lowercase();
    let closest = nearest(&name, candidates.iter().map(local))
        .filter(|other| strsim::normalized_damerau_levenshtein(&name, other) >= SIMILAR)?;
    let meant = *candidates.iter().find(|&term| local(term) == closest)?;
    let [written, meant] = [written, meant].map(|term| session.database.names.node(terms, term));
    Some(Slip { statement: format!("nothing mentions {written}"), advice: format!("the nearest {kind} is {meant}") })
}

/// Finds each slip once.
#[derive(Default)]
pub(super) struct Slips {
    /// The IRIs that stand anywhere, once they have been needed.
    everything: Option<IndexSet<Term>>,
    judged: HashSet<Term>,
}

impl Slips {
    /// The first new slip in a goal about a triple. Over a store that is not loaded, it is not known what nothing mentions.
    pub fn find(&mut self, session: &Session<'_>, goal: &Atom) -> Option<Slip> {
        let is_known =
            session.database.dataset.external.is_none() && matches!(goal.operation, vocab::ARC | vocab::NARC);
        let triple = goal.arguments.first_chunk().filter(|_| is_known)?;
        let everything = self.everything.get_or_insert_with(|| known(session, Role::Node));
        let mut new = roles(triple).into_iter().filter(|&(term, _)| term.is_ground() && self.judged.insert(term));
        new.find_map(|(term, role)| slip(session, term, role, everything))
    }
}
