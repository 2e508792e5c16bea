//! The facts: an Oxigraph store, its triples as term ids in document order, and the indexes that the solver reads.

mod catalogue;
mod dataset;
mod documents;
mod endpoint;
mod external;
mod http;

mod mirror;
mod remote;

pub(crate) use catalogue::Catalogue;
pub(crate) use dataset::{Dataset, Graphs, MANY};
pub(crate) use documents::Access;
pub use endpoint::Endpoint;
pub(crate) use external::{Backend, External};

pub(crate) use mirror::{mirror, program_graph};
pub(crate) use remote::Remote;

use crate::budget::{Budget, Limits};
use crate::collections::{HashSet, IndexSet};
use crate::error::Result;
use crate::term::{Term, Terms, View};
use oxigraph::model::{self as ox, GraphName, NamedNode, NamedOrBlankNode};
use oxigraph::store::Store;
use std::sync::{Arc, OnceLock};

/// Subject, predicate, object and graph. The default graph is [`Term::NONE`].
pub(crate) type Quad = [Term; 4];

/// The loaded triples.
///
/// The Oxigraph store keeps no order, which RdfProlog needs, and takes several times longer to fill than a file takes
/// to parse. So the triples are kept as ids too, and a store that nobody else holds is filled when first asked for.
#[derive(Default)]
pub(crate) struct Facts {
    quads: Vec<Quad>,
    /// Where each input's quads start, and its number.
    starts: Vec<(usize, u32)>,
    store: OnceLock<Store>,
    /// Where more triples are looked up. Its rules are among the quads, and the other quads are not committed yet.
    pub external: Option<External>,
}

fn from_oxigraph(terms: &mut Terms, quad: &ox::Quad) -> Quad {
    let graph = match &quad.graph_name {
        GraphName::DefaultGraph => Term::NONE,
        GraphName::NamedNode(node) => terms.import(node.into()),
        GraphName::BlankNode(node) => terms.import(node.into()),
    };
    let parts = [quad.subject.as_ref().into(), quad.predicate.as_ref().into(), quad.object.as_ref()];
    let [subject, predicate, object] = parts.map(|part| terms.import(part));
    [subject, predicate, object, graph]
}

pub(crate) fn to_oxigraph(terms: &Terms, [subject, predicate, object, graph]: Quad) -> Option<ox::Quad> {
    let node = |term| NamedOrBlankNode::try_from(terms.export_whole(term)).ok();
    let graph = if graph.is_none() { GraphName::DefaultGraph } else { node(graph)?.into() };
    let predicate = NamedNode::try_from(terms.export_whole(predicate)).ok()?;
    Some(ox::Quad::new(node(subject)?, predicate, terms.export_whole(object), graph))
}

/// Whether RDF allows the quad.
pub(crate) fn is_rdf(terms: &Terms, quad: &Quad) -> bool {
    !terms.is_literal(quad[0]) && !terms.is_literal(quad[1]) && !matches!(terms.view(quad[1]), View::Blank(_))
}

/// The triples of `urn:oxhorn:program` that say what is no triple itself.
pub(crate) type Mirror<'a> = &'a dyn Fn(&[Quad]) -> Result<Vec<ox::Quad>>;

fn write(store: &Store, terms: &Terms, quads: &[Quad], mirror: Mirror<'_>) -> Result<()> {
    Ok(store.extend(quads.iter().filter_map(|&quad| to_oxigraph(terms, quad)).chain(mirror(quads)?))?)
}

impl Facts {
    /// Empty until [`Self::refresh`].
    pub fn over(store: Store) -> Self {
        Self { store: store.into(), ..Self::default() }
    }

    pub fn store(&self, terms: &Terms, mirror: Mirror<'_>) -> Result<&Store> {
        if let Some(store) = self.store.get() {
            return Ok(store);
        }
        let store = Store::new()?;
        write(&store, terms, &self.quads, mirror)?;
        Ok(self.store.get_or_init(|| store))
    }

    /// Adds the quads of some inputs, each with its number: all of them, or on an error none.
    pub fn add(&mut self, terms: &Terms, inputs: Vec<(u32, Vec<Quad>)>, mirror: Mirror<'_>) -> Result<()> {
        if let Some(store) = self.store.get() {
            write(store, terms, &inputs.iter().flat_map(|input| &input.1).copied().collect::<Vec<_>>(), mirror)?;
        }
        for (source, mut quads) in inputs {
            self.starts.push((self.quads.len(), source));
            self.quads.append(&mut quads);
        }
        Ok(())
    }

    /// Catches up with changes made to the store itself. Triples that stay keep their order; new ones belong to
    /// `source`, unless they are `mirrored`.
    pub fn refresh(&mut self, terms: &mut Terms, source: u32, mirrored: &HashSet<ox::Quad>) -> Result<()> {
        let Some(store) = self.store.get() else { return Ok(()) };
        let mut stored = IndexSet::default();
        for quad in store {
            let quad = quad?;
            stored.extend((!mirrored.contains(&quad)).then(|| from_oxigraph(terms, &quad)));
        }
        let stays = |quad: &Quad| stored.contains(quad) || to_oxigraph(terms, *quad).is_none();
        let mut kept: Vec<(Quad, u32)> = self.iter().filter(|(quad, _)| stays(quad)).collect();
        let known: HashSet<Quad> = self.quads.iter().copied().collect();
        // The in-memory store lists its newest triple first.
        kept.extend(stored.iter().rev().filter(|quad| !known.contains(*quad)).map(|&quad| (quad, source)));
        self.replace(kept);
        Ok(())
    }

    /// The same triples, without the store.
    pub fn detached(&self) -> Self {
        Self {
            quads: self.quads.clone(),
            starts: self.starts.clone(),
            store: OnceLock::new(),
            external: self.external.clone(),
        }
    }

    /// Gives the number of `unwanted` quads that were there. `mirrored` go from the store with them.
    pub fn remove(&mut self, terms: &Arc<Terms>, unwanted: &HashSet<Quad>, mirrored: Vec<ox::Quad>) -> Result<usize> {
        if let Some(store) = self.store.get() {
            let mut transaction = store.start_transaction()?;
            unwanted
                .iter()
                .filter_map(|&quad| to_oxigraph(terms, quad))
                .chain(mirrored)
                .for_each(|quad| transaction.remove(&quad));
            transaction.commit()?;
        }
        let mut found: HashSet<Quad> = self.quads.iter().filter(|quad| unwanted.contains(*quad)).copied().collect();
        if let Some(external) = &mut self.external {
            let budget = Budget::new(&Limits::new());
            let mut terms = Terms::over(terms);
            for named in [false, true] {
                let keys = unwanted.iter().copied().filter(|quad| quad[3].is_none() != named);
                let stored: Vec<Quad> = external
                    .read(&mut terms, keys, named, &budget)?
                    .into_iter()
                    .filter(|quad| unwanted.contains(quad))
                    .collect();
                Arc::make_mut(&mut external.hidden).extend(stored.iter().filter_map(|&quad| to_oxigraph(&terms, quad)));
                found.extend(stored);
            }
        }
        self.replace(self.iter().filter(|(quad, _)| !unwanted.contains(quad)).collect());
        Ok(found.len())
    }

    pub fn replace(&mut self, kept: Vec<(Quad, u32)>) {
        self.quads.clear();
        self.starts.clear();
        for run in kept.chunk_by(|a, b| a.1 == b.1) {
            self.starts.push((self.quads.len(), run[0].1));
            self.quads.extend(run.iter().map(|pair| pair.0));
        }
    }

    pub fn filled_store(&self) -> Option<&Store> {
        self.store.get()
    }

    pub fn quads(&self) -> &[Quad] {
        &self.quads
    }

    /// In document order, each with the number of its input. A quad that was loaded twice comes twice.
    pub fn iter(&self) -> impl Iterator<Item = (Quad, u32)> {
        self.starts.iter().enumerate().flat_map(|(i, &(start, source))| {
            let end = self.starts.get(i + 1).map_or(self.quads.len(), |next| next.0);
            self.quads[start..end].iter().map(move |&quad| (quad, source))
        })
    }
}
