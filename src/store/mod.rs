//! The facts: an Oxigraph store, its triples as term ids in document order, and the indexes that the solver reads.

mod catalogue;
mod dataset;
mod documents;
mod endpoint;
mod external;
mod facts;
mod home;
mod http;
mod mirror;
mod remote;
mod repeats;
mod xml_catalog;

pub(crate) use catalogue::Catalogue;
pub(crate) use dataset::{Dataset, Graphs, MANY};
pub(crate) use documents::{Access, Referenced};
pub use endpoint::Endpoint;
pub(crate) use external::{Backend, External};
pub(crate) use facts::{Change, Facts};
pub(crate) use home::Home;
pub(crate) use mirror::{exported, mirror, program_graph};
pub(crate) use remote::Remote;
pub(crate) use repeats::drop_repeated_clauses;
pub(crate) use xml_catalog::{CATALOG, document_name, is_same_document};

use crate::term::{Term, Terms, View};
use oxigraph::model::{self as ox, GraphName, GraphNameRef, NamedNode, NamedOrBlankNode};

/// Subject, predicate, object and graph. The default graph is [`Term::NONE`].
pub(crate) type Quad = [Term; 4];

pub(crate) fn from_oxigraph<'a>(terms: &mut Terms, quad: impl Into<ox::QuadRef<'a>>) -> Quad {
    let quad = quad.into();
    let graph = match quad.graph_name {
        GraphNameRef::DefaultGraph => Term::NONE,
        GraphNameRef::NamedNode(node) => terms.import(node.into()),
        GraphNameRef::BlankNode(node) => terms.import(node.into()),
    };
    let parts = [quad.subject.into(), quad.predicate.into(), quad.object];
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
    terms.is_node(quad[0]) && terms.is_node(quad[1]) && !matches!(terms.view(quad[1]), View::Blank(_))
}
