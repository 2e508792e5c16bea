//! Reads manifests, and keeps the score.

use oxhorn::oxigraph::io::{RdfFormat, RdfParser};
use oxhorn::oxigraph::model::dataset::CanonicalizationAlgorithm;
use oxhorn::oxigraph::model::{Dataset, Graph, NamedOrBlankNodeRef, Quad, Term, Triple};
use std::path::{Path, PathBuf};

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

pub fn iri(path: &Path) -> String {
    format!("file://{}", path.display())
}

pub fn path(term: &Term) -> PathBuf {
    text(term).strip_prefix("file://").unwrap().into()
}

pub fn text(term: &Term) -> &str {
    match term {
        Term::NamedNode(node) => node.as_str(),
        Term::BlankNode(node) => node.as_str(),
        Term::Literal(literal) => literal.value(),
        Term::Triple(_) => "",
    }
}

pub fn local(iri: &str) -> &str {
    iri.rsplit(['#', '/']).next().unwrap()
}

pub fn parse(path: &Path) -> Outcome<Vec<Quad>> {
    let format = RdfFormat::from_extension(path.extension().unwrap().to_str().unwrap()).ok_or("not RDF")?;
    Ok(RdfParser::from_format(format)
        .with_base_iri(iri(path))?
        .for_slice(&std::fs::read(path)?)
        .collect::<Result<_, _>>()?)
}

pub fn isomorphic(mut found: Dataset, mut expected: Dataset) -> Outcome {
    found.canonicalize(CanonicalizationAlgorithm::Unstable);
    expected.canonicalize(CanonicalizationAlgorithm::Unstable);
    let only = |a: &Dataset, b: &Dataset| {
        a.iter().filter(|&quad| !b.contains(quad)).take(4).map(|quad| format!("\n    {quad}")).collect::<String>()
    };
    if found == expected {
        Ok(())
    } else {
        Err(format!("\n  extra:{}\n  missing:{}", only(&found, &expected), only(&expected, &found)).into())
    }
}

/// A graph read by the local names of its properties.
pub struct Manifest(pub Graph);

impl Manifest {
    pub fn read(path: &Path) -> Self {
        Self(parse(path).unwrap().into_iter().map(Triple::from).collect())
    }

    pub fn suite(name: &str) -> Self {
        let suites = std::env::var("OXHORN_SUITES").expect("OXHORN_SUITES names the folder of the suites");
        Self::read(&Path::new(&suites).join(name).canonicalize().unwrap())
    }

    pub fn values(&self, node: &Term, property: &str) -> Vec<Term> {
        let subject: NamedOrBlankNodeRef<'_> = match node {
            Term::NamedNode(node) => node.into(),
            Term::BlankNode(node) => node.into(),
            Term::Literal(_) | Term::Triple(_) => return Vec::new(),
        };
        let own = self.0.triples_for_subject(subject).filter(|triple| local(triple.predicate.as_str()) == property);
        own.map(|triple| triple.object.into_owned()).collect()
    }

    pub fn value(&self, node: &Term, property: &str) -> Option<Term> {
        self.values(node, property).pop()
    }

    pub fn is(&self, node: &Term, property: &str, name: &str) -> bool {
        self.values(node, property)
            .iter()
            .flat_map(|value| self.members(value))
            .any(|value| local(text(&value)) == name)
    }

    /// Of a list; anything else is its own one member.
    pub fn members(&self, list: &Term) -> Vec<Term> {
        let cells = std::iter::successors(Some(list.clone()), |cell| self.value(cell, "rest"));
        if list.is_blank_node() {
            cells.filter_map(|cell| self.value(&cell, "first")).collect()
        } else {
            vec![list.clone()]
        }
    }

    /// The subjects or objects of a property, sorted.
    pub fn all(&self, property: &str, subjects: bool) -> Vec<Term> {
        let triples = self.0.iter().filter(|triple| local(triple.predicate.as_str()) == property);
        let mut found: Vec<Term> =
            triples.map(|triple| if subjects { triple.subject.into() } else { triple.object.into() }).collect();
        found.sort_by_key(Term::to_string);
        found.dedup();
        found
    }
}

/// Fails on a test that fails without being excluded, and on an exclusion that is not needed.
pub fn judge(suite: &str, results: Vec<(String, Outcome)>, exclusions: &[(&str, &str)]) {
    let (total, mut faults) = (results.len(), Vec::new());
    println!("{suite}: {} of {total} pass", results.iter().filter(|result| result.1.is_ok()).count());
    for (name, outcome) in results {
        match (outcome, exclusions.iter().find(|exclusion| name.ends_with(exclusion.0))) {
            (Err(_), Some((_, reason))) => println!("  excluded {name}: {reason}"),
            (Err(error), None) => faults.push(format!("{name}: {error}")),
            (Ok(()), Some(_)) => faults.push(format!("{name} passes, but is excluded")),
            (Ok(()), None) => {}
        }
    }
    assert!(total > 0 && faults.is_empty(), "{}", faults.join("\n"));
}
