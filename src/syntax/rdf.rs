//! The RDF formats, read by Oxigraph's parsers.

use super::context::Contexts;
use super::{Document, Source, lines, screen};
use crate::budget::Budget;
use crate::collections::HashMap;
use crate::error::{Diagnostic, Result};
use crate::term::{Term, Terms};
use oxigraph::io::{RdfFormat, RdfParseError, RdfParser, RdfSyntaxError};
use oxigraph::model::{GraphName, Quad, TermRef};
use std::borrow::Cow;
use std::cell::Cell;
use std::io::Read;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// The JSON-LD parser recurses, and reads each level again for every level around it.
pub(super) const MAX_JSON_LD_NESTING: usize = 256;
pub(super) const JSON_LD_STACK: usize = MAX_JSON_LD_NESTING * (128 << 10);

/// Hands out text a tag at a time and counts it, because the RDF/XML parser's errors have no position.
struct Counted<'a> {
    text: &'a [u8],
    read: &'a Cell<usize>,
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let rest = &self.text[self.read.get()..];
        let rest = &rest[..rest.len().min(buffer.len())];
        let length = rest.iter().position(|&byte| byte == b'>').map_or(rest.len(), |end| end + 1);
        buffer[..length].copy_from_slice(&rest[..length]);
        self.read.set(self.read.get() + length);
        Ok(length)
    }
}

fn describe(error: &RdfSyntaxError, text: &str) -> Diagnostic {
    let message = error.to_string();
    let Some(location) = error.location() else { return Diagnostic::new(message) };
    // The diagnostic shows the place itself.
    let cause = match message.split_once(": ") {
        Some((place, cause)) if place.starts_with("Parser error") => cause,
        _ => &message,
    };
    Diagnostic::new(cause).at(text, location.start.offset as usize)
}

/// The offset at the end of the XML declaration, whose encoding no longer applies to decoded text.
fn after_declaration(text: &str) -> usize {
    text.starts_with("<?xml ").then(|| text.find("?>")).flatten().map_or(0, |end| end + 2)
}

/// The text as the parser should see it, if it is within the bounds on nesting and expansion.
fn screened(format: RdfFormat, text: &str) -> Result<Cow<'_, str>> {
    let text = if format == RdfFormat::RdfXml {
        let text = match screen::double_quoted_entities(text) {
            Cow::Borrowed(text) => screen::plain_xml_spaces(text),
            Cow::Owned(text) => screen::plain_xml_spaces(&text).into_owned().into(),
        };
        // XML reads every line end as LF, and Oxigraph's parser does not.
        match text {
            text if text.contains('\r') => text.replace("\r\n", "\n").replace('\r', "\n").into(),
            text => text,
        }
    } else {
        screen::plain_spaces(text)
    };
    match format {
        RdfFormat::RdfXml => screen::xml(&text)?,
        RdfFormat::JsonLd { .. } => screen::brackets(&text, MAX_JSON_LD_NESTING)?,
        _ => screen::triple_terms(&text)?,
    }
    Ok(text)
}

/// The blank node that each label stands for. A label holds only within its document.
#[derive(Default)]
pub(super) struct Labels(HashMap<String, Term>);

impl Labels {
    pub fn import(&mut self, terms: &mut Terms, term: TermRef<'_>) -> Term {
        terms.import_with(term, &mut |terms, label| match self.0.get(label) {
            Some(&node) => node,
            None => *self.0.entry(label.to_owned()).or_insert(terms.fresh_blank()),
        })
    }
}

pub(super) fn import_quad(quad: &Quad, mut import: impl FnMut(TermRef<'_>) -> Term) -> [Term; 4] {
    let [subject, predicate, object] =
        [quad.subject.as_ref().into(), quad.predicate.as_ref().into(), quad.object.as_ref()].map(&mut import);
    let graph = match &quad.graph_name {
        GraphName::DefaultGraph => Term::NONE,
        GraphName::NamedNode(node) => import(node.into()),
        GraphName::BlankNode(node) => import(node.into()),
    };
    [subject, predicate, object, graph]
}

pub(super) fn parse(format: RdfFormat, source: &Source<'_>, terms: &mut Terms, budget: &Budget) -> Result<Document> {
    let text = screened(format, source.text)?;
    let source = Source { text: &text, ..*source };
    let mut parser = RdfParser::from_format(format);
    if let Some(base) = source.base_iri {
        parser = parser
            .with_base_iri(base)
            .map_err(|cause| Diagnostic::new(format!("the base IRI <{base}> is invalid: {cause}")))?;
    }
    if matches!(format, RdfFormat::NTriples | RdfFormat::NQuads)
        && source.text.len() >= lines::MIN_PIECE
        && let Some(quads) = lines::read(format, source.text, terms, budget)
    {
        return Ok(Document { quads, ..Document::default() });
    }
    let mut document = Document::default();
    let mut labels = Labels::default();
    let mut add = |quad: Quad| {
        document.quads.push(import_quad(&quad, |term| labels.import(terms, term)));
        if document.quads.len() % 4096 == 0 { budget.check() } else { Ok(()) }
    };
    let owned_prefix = |(name, iri): (&str, &str)| (name.to_owned(), iri.to_owned());
    let mut prefixes: Vec<_>;
    if format == RdfFormat::RdfXml {
        let read = Cell::new(after_declaration(source.text));
        let mut quads = parser.for_reader(Counted { text: source.text.as_bytes(), read: &read });
        prefixes = Vec::new();
        while let Some(quad) = quads.next() {
            let here =
                |error: RdfParseError| Diagnostic::new(error.to_string()).at(source.text, read.get().saturating_sub(1));
            add(quad.map_err(here)?)?;
            // XML's prefixes end with their element, so they are taken while it is open.
            if prefixes.is_empty() {
                prefixes.extend(quads.prefixes().map(owned_prefix));
            }
        }
    } else {
        let contexts = Arc::new(Contexts::new(source.contexts.cloned()));
        let shared = AssertUnwindSafe(Arc::clone(&contexts));
        let mut quads = parser.for_slice(source.text).with_document_loader(move |iri| {
            let whole = &shared;
            whole.load(iri).ok_or_else(|| "the context cannot be read".into())
        });
        for quad in &mut quads {
            add(quad.map_err(|error| contexts.failure(source.text).unwrap_or_else(|| describe(&error, source.text)))?)?;
        }
        prefixes = quads.prefixes().map(owned_prefix).collect();
    }
    prefixes.sort();
    Ok(Document { prefixes, ..document })
}
