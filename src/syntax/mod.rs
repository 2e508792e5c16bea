//! One submodule for each language: text to triples and rules, and back.

mod format;
pub(crate) mod goals;
pub(crate) mod logic;
pub(crate) mod n3;
mod rdf;
mod scanner;
pub(crate) mod sparql;
pub(crate) mod text;
pub(crate) mod vadalog;

pub use format::Format;

use crate::budget::Budget;
use crate::error::Result;
use crate::logic::Statement;
use crate::program::Translated;
use crate::program::write::set_apart;
use crate::term::{Prefixes, Term, Terms};
use std::path::Path;

/// One input, decoded.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub name: &'a str,
    /// Its position among the inputs.
    pub number: u32,
    pub text: &'a str,
    pub path: Option<&'a Path>,
    pub base_iri: Option<&'a str>,
    /// Those that it may use undeclared.
    pub prefixes: Option<&'a Prefixes>,
    pub is_builtin: n3::IsBuiltin,
}

impl<'a> Source<'a> {
    /// Text that is no input of its own.
    pub fn new(name: &'a str, text: &'a str, is_builtin: n3::IsBuiltin) -> Self {
        Self { name, number: u32::MAX, text, path: None, base_iri: None, prefixes: None, is_builtin }
    }
}

/// What one input says.
#[derive(Default)]
pub(crate) struct Document {
    /// Subject, predicate, object and graph, which is [`Term::NONE`] for the default graph.
    pub quads: Vec<[Term; 4]>,
    pub translated: Translated,
    pub statements: Vec<Statement>,
    pub outputs: Vec<vadalog::Output>,
    /// The files that it includes, whose numbers follow its own.
    pub included: Vec<String>,
    pub prefixes: Vec<(String, String)>,
}

pub(crate) fn parse(format: Format, source: &Source<'_>, terms: &mut Terms, budget: &Budget) -> Result<Document> {
    let parsed = match format.as_rdf() {
        Some(format) => rdf::parse(format, source, terms, budget),
        None if format == Format::N3 => n3::parse(source, terms, budget),
        None if format == Format::Vadalog => vadalog::parse(source, terms, budget),
        None => logic::parse(format, source, terms, budget),
    };
    let mut document = parsed.map_err(|error| error.in_file(source.name))?;
    set_apart(terms, &mut document.quads);
    Ok(document)
}
