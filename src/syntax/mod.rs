//! One submodule for each language: text to triples and rules, and back.

mod context;
mod format;
pub(crate) mod guess;
mod lines;
pub(crate) mod logic;
pub(crate) mod n3;
pub(crate) mod prolog;
mod rdf;
mod scanner;
pub(crate) mod screen;
pub(crate) mod sparql;
pub(crate) mod text;
pub(crate) mod vadalog;

pub(crate) use context::ReadContext;
pub use format::Format;

use crate::budget::{Budget, with_room};
use crate::error::{Diagnostic, Error, Result};
use crate::logic::Statement;
use crate::program::Translated;
use crate::program::write::set_apart;
use crate::term::{MAX_TEXT, Prefixes, Term, Terms};
use std::path::Path;

/// One input, decoded.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub name: &'a str,
    /// Its position among the inputs.
    pub number: u32,
    pub text: &'a str,
    pub path: Option<&'a Path>,
    /// For the files that it includes.
    pub encoding: text::Legacy,
    pub base_iri: Option<&'a str>,
    /// Those that it may use undeclared.
    pub prefixes: Option<&'a Prefixes>,
    pub is_builtin: n3::IsBuiltin,
    /// For JSON-LD.
    pub contexts: Option<&'a ReadContext>,
}

impl<'a> Source<'a> {
    /// Text that is no input of its own.
    pub fn new(name: &'a str, text: &'a str, is_builtin: n3::IsBuiltin) -> Self {
        Self {
            name,
            number: u32::MAX,
            text,
            path: None,
            encoding: None,
            base_iri: None,
            prefixes: None,
            is_builtin,
            contexts: None,
        }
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

impl Document {
    fn has_program(&self) -> bool {
        !self.translated.rules.is_empty() || !self.translated.facts.is_empty()
    }
}

/// A longer text that does not parse is not tried in other formats.
const MAX_GUESSED: usize = 4 << 20;

fn read(format: Format, source: &Source<'_>, terms: &mut Terms, budget: &Budget) -> Result<Document> {
    match format.as_rdf() {
        Some(rdf_format) if format == Format::JsonLd => {
            with_room(rdf::JSON_LD_STACK, || rdf::parse(rdf_format, source, terms, budget))
        }
        Some(format) => rdf::parse(format, source, terms, budget),
        None if format == Format::N3 => n3::parse(source, terms, budget),
        None if format == Format::Vadalog => vadalog::parse(source, terms, budget),
        None if format == Format::Prolog => prolog::parse(source, terms, budget),
        None => logic::parse(format, source, terms, budget),
    }
}

fn says_something(format: Format, source: &Source<'_>, budget: &Budget) -> bool {
    read(format, source, &mut Terms::default(), budget)
        .is_ok_and(|document| !document.quads.is_empty() || document.has_program())
}

/// Adds to a syntax error the format in which the text does parse.
fn with_guess(error: Error, tried: Format, source: &Source<'_>, budget: &Budget) -> Error {
    let Error::Input(cause) = error else { return error };
    let is_here = cause.file().is_none_or(|file| file == source.name);
    let is_syntax = !cause.is_unsupported() && !cause.message().starts_with(screen::TOO_DEEP);
    // Vadalog would take a faulty TPTP formula as a fact.
    let is_tptp = || tried == Format::Tptp && guess::has_tptp_formula(source.text);
    // It would take many a faulty Prolog clause too, but a Vadalog program has annotations.
    let is_meant = || is_tptp() || (tried == Format::Prolog && !source.text.contains('@'));
    let is_worth_it = is_here && is_syntax && source.text.len() <= MAX_GUESSED && !is_meant();
    // Prolog takes nearly any text with brackets and full stops, so that proves nothing.
    let is_likely = |format| format != tried && format != Format::Prolog;
    let parses = |format| is_likely(format) && says_something(format, source, budget);
    match Format::all().filter(|_| is_worth_it).find(|&(other, ..)| parses(other)) {
        Some((_, name)) => {
            let help = cause.help().map_or(String::new(), |hint| format!("{hint}; or "))
                + &format!("if the text is meant as {name}, which it parses as, give --from {name}");
            cause.with_help(help).into()
        }
        None => cause.into(),
    }
}

/// JSON-LD and JSON-LD-LOGIC each take texts of the other, with another meaning. Warns where that seems to be the case.
pub(crate) fn doubt(format: Format, source: &Source<'_>, document: &Document, budget: &Budget) -> Option<Diagnostic> {
    let has_logic = || document.has_program() || guess::has_logic_key(source.text);
    let (other, message, help) = match format {
        Format::JsonLdLogic if !has_logic() => (
            Format::JsonLd,
            "this has no logic, and is read as JSON-LD-LOGIC, where strings are symbols",
            "for plain JSON-LD, name it .jsonld or give --from jsonld",
        ),
        Format::JsonLd if document.quads.is_empty() || has_logic() => (
            Format::JsonLdLogic,
            "this is read as JSON-LD, which leaves out logic and whatever has no IRI",
            "for JSON-LD-LOGIC, name it .json or give --from json",
        ),
        _ => return None,
    };
    says_something(other, source, budget).then(|| Diagnostic::new(message).in_file(source.name).with_help(help))
}

pub(crate) fn parse(format: Format, source: &Source<'_>, terms: &mut Terms, budget: &Budget) -> Result<Document> {
    screen::digits(source.text).map_err(|error| error.in_file(source.name))?;
    terms.overlong = None;
    terms.expect_text(source.text.len());
    let parsed = read(format, source, terms, budget).map_err(|error| with_guess(error, format, source, budget));
    let mut document = parsed.map_err(|error| error.in_file(source.name))?;
    if let Some(term) = terms.overlong {
        let start: String = terms.text(term).chars().take(20).collect();
        let error =
            Diagnostic::new(format!("a literal or IRI is longer than {} MiB", MAX_TEXT >> 20)).in_file(source.name);
        return Err(source
            .text
            .find(&start)
            .into_iter()
            .fold(error, |error, offset| error.at(source.text, offset))
            .into());
    }
    set_apart(terms, &mut document.quads);
    Ok(document)
}
