//! SHACL's paths, read as SPARQL's.

use super::Shapes;
use crate::term::{Term, Terms, vocab};
use crate::transform::draft::Drafted;
use crate::transform::stated::local_name;
use oxigraph::model::NamedNode;
use spargebra::algebra::PropertyPathExpression as Path;

type Link = fn(Box<Path>, Box<Path>) -> Path;

impl Shapes<'_> {
    pub(super) fn path(&self, terms: &Terms, node: Term) -> Drafted<Path> {
        if let Some(iri) = terms.as_iri(node) {
            return Ok(Path::NamedNode(NamedNode::new_unchecked(iri)));
        }
        let around = |inner, wrap: fn(Box<Path>) -> Path| Ok(wrap(self.nested(|| self.path(terms, inner))?.into()));
        let read = |[predicate, object]: [Term; 2]| match local_name(terms, predicate, vocab::SH) {
            _ if predicate == vocab::FIRST => Some(self.chain(terms, node, Path::Sequence)),
            Some("alternativePath") => Some(self.chain(terms, object, Path::Alternative)),
            Some("inversePath") => Some(around(object, Path::Reverse)),
            Some("zeroOrMorePath") => Some(around(object, Path::ZeroOrMore)),
            Some("oneOrMorePath") => Some(around(object, Path::OneOrMore)),
            Some("zeroOrOnePath") => Some(around(object, Path::ZeroOrOne)),
            _ => None,
        };
        let path = self.stated.properties(node).find_map(read);
        path.unwrap_or_else(|| Err(format!("{} is no SHACL path", self.stated.show(terms, node))))
    }

    fn chain(&self, terms: &Terms, list: Term, link: Link) -> Drafted<Path> {
        let paths = self.stated.list(terms, list)?.into_iter().map(|member| self.nested(|| self.path(terms, member)));
        let paths = paths.collect::<Drafted<Vec<Path>>>()?;
        paths
            .into_iter()
            .reduce(|left, right| link(left.into(), right.into()))
            .ok_or("a path in it is empty".to_owned())
    }
}
