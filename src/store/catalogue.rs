//! What oxhorn keeps in a store beside the data: the graph `urn:oxhorn:store`, as `docs/stores.md` gives it.

use super::{External, Quad};
use crate::budget::Budget;
use crate::collections::{HashMap, IndexSet};
use crate::error::{Diagnostic, Result};
use crate::term::{Prefixes, Term, Terms, vocab};

const FORMAT_VERSION: i32 = 1;

/// Every node of a program has one of these.
const PROPERTIES: [Term; 14] = {
    use vocab::*;
    [
        OPERATION, TYPE, LEFT_SIDE, RIGHT_SIDE, CHILD, PRIORITY, RULE, CONTROL, PATTERN, USE, FUNCTION, NOT, COLLECT,
        CLAUSE,
    ]
};
/// The properties whose several values have an order.
const SEQUENCES: [Term; 4] = [vocab::RIGHT_SIDE, vocab::USE, vocab::ALSO, vocab::OR];

#[derive(Default)]
pub(crate) struct Catalogue {
    /// By node, and by `ox:position` or `ox:mention`.
    ranks: HashMap<[Term; 2], i64>,
    /// Each name with its namespace.
    pub prefixes: Vec<(String, String)>,
    /// Vadalog's `@output` and `@post` annotations, as a string.
    pub outputs: Option<Term>,
}

impl Catalogue {
    pub fn read(external: &External, terms: &mut Terms, budget: &Budget) -> Result<Self> {
        let mut catalogue = Self::default();
        for [node, property, value, _] in
            external.read(terms, [[Term::NONE, Term::NONE, Term::NONE, vocab::STORE]], true, budget)?
        {
            match (property, terms.as_number(value).and_then(|number| number.as_i64())) {
                (vocab::VERSION, version) if version != Some(FORMAT_VERSION.into()) => {
                    let version = version.map_or(terms.text(value).to_owned(), |number| number.to_string());
                    let message = format!(
                        "the store has format version {version}, and this oxhorn reads version {FORMAT_VERSION}"
                    );
                    return Err(Diagnostic::new(message).with_help("install a newer oxhorn").into());
                }
                (vocab::PREFIX, _) => {
                    catalogue.prefixes.push((terms.text(value).to_owned(), terms.text(node).to_owned()))
                }
                (vocab::OUTPUTS, _) => catalogue.outputs = Some(value),
                (vocab::POSITION | vocab::MENTION, Some(rank)) => _ = catalogue.ranks.insert([node, property], rank),
                _ => {}
            }
        }
        catalogue.prefixes.sort();
        Ok(catalogue)
    }

    /// The triples of the stored rules and RdfProlog facts, in the order in which they were loaded.
    pub fn program(&self, external: &External, terms: &mut Terms, budget: &Budget) -> Result<Vec<Quad>> {
        let marked =
            external.read_everywhere(terms, &PROPERTIES.map(|property| [Term::NONE, property, Term::NONE]), budget)?;
        let nodes: IndexSet<[Term; 3]> = marked.iter().map(|quad| [quad[0], Term::NONE, Term::NONE]).collect();
        let mut quads = external.read_everywhere(terms, &Vec::from_iter(nodes), budget)?;
        quads.retain(|quad| quad[3] != vocab::STORE);
        let rank = |node, property| self.ranks.get(&[node, property]).copied().unwrap_or(i64::MAX);
        // What another program has stored has no rank, and goes by name, so that every run agrees.
        let by_name =
            |a: &Quad, b: &Quad| (0..3).map(|place| terms.compare(a[place], b[place])).find(|order| order.is_ne());
        quads.sort_by(|a, b| {
            let order =
                rank(a[0], vocab::POSITION).cmp(&rank(b[0], vocab::POSITION)).then_with(|| terms.compare(a[0], b[0]));
            order
                .then_with(|| rank(a[2], vocab::MENTION).cmp(&rank(b[2], vocab::MENTION)))
                .then_with(|| by_name(a, b).unwrap_or(order))
        });
        Ok(quads)
    }

    /// What to store with `quads`, so that they come back in their order.
    pub fn entries<'a>(
        mut self,
        terms: &mut Terms,
        quads: impl Iterator<Item = &'a Quad>,
        prefixes: &Prefixes,
    ) -> Vec<Quad> {
        let mut entries = vec![[vocab::STORE, vocab::VERSION, terms.integer(FORMAT_VERSION.into()), vocab::STORE]];
        let mut last = self.ranks.values().copied().max().unwrap_or(0);
        for &[subject, property, object, _] in quads {
            let is_ours = PROPERTIES.contains(&property) || terms.text(property).starts_with(vocab::SLOT);
            let keys = [
                is_ours.then_some([subject, vocab::POSITION]),
                SEQUENCES.contains(&property).then_some([object, vocab::MENTION]),
            ];
            for key in keys.into_iter().flatten() {
                self.ranks.entry(key).or_insert_with(|| {
                    last += 1;
                    entries.push([key[0], key[1], terms.integer(last), vocab::STORE]);
                    last
                });
            }
        }
        let standard = Prefixes::default();
        for (name, iri) in prefixes.iter().filter(|&(name, _)| {
            standard.namespace(name).is_none() && self.prefixes.iter().all(|(known, _)| known != name)
        }) {
            entries.push([terms.iri(iri), vocab::PREFIX, terms.string(name), vocab::STORE]);
        }
        entries
    }
}
