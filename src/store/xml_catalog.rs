//! The file `catalog-v001.xml`, in which Protégé and other editors say where the local copy of a document is.
//!
//! It is an OASIS XML catalog. Its `uri` and `rewriteURI` entries are read.

use crate::error::Diagnostic;
use crate::syntax::text;
use oxiri::Iri;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use std::path::Path;

pub(crate) const CATALOG: &str = "catalog-v001.xml";

/// Whether two IRIs name one document. People write an ontology's IRI with and without its last `#` or `/`.
pub(crate) fn is_same_document(one: &str, other: &str) -> bool {
    document_name(one) == document_name(other)
}

/// What is the same in all the IRIs of one document.
pub(crate) fn document_name(iri: &str) -> &str {
    iri.trim_end_matches(['#', '/'])
}

fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    Some(element.try_get_attribute(name).ok()??.unescape_value().ok()?.into_owned())
}

/// Editors write a file's name as it is, with spaces and backslashes.
fn resolved(base: &Iri<String>, reference: &str) -> Iri<String> {
    base.resolve_unchecked(&reference.replace('\\', "/").replace(' ', "%20"))
}

/// The IRI that the catalog in `folder` gives for `wanted`, if there is a catalog and it has that entry.
pub(super) fn look_up(folder: &Path, wanted: &str) -> Result<Option<String>, Diagnostic> {
    let path = folder.join(CATALOG);
    let Some(own_iri) = text::file_iri(&path).filter(|_| path.is_file()) else { return Ok(None) };
    let text = text::read(&path, None)?;
    let mut reader = Reader::from_str(&text);
    // One for each open element, since any may have an `xml:base`.
    let mut bases = vec![Iri::parse_unchecked(own_iri)];
    let mut rewritten = None;
    loop {
        let event = reader.read_event().map_err(|cause| {
            Diagnostic::new(cause.to_string())
                .at(&text, reader.error_position() as usize)
                .in_file(&path.display().to_string())
        })?;
        let element = match &event {
            Event::Start(element) | Event::Empty(element) => element,
            Event::End(_) if bases.len() > 1 => {
                bases.pop();
                continue;
            }
            Event::Eof => return Ok(rewritten),
            _ => continue,
        };
        let base = resolved(&bases[bases.len() - 1], &attribute(element, "xml:base").unwrap_or_default());
        let pair = |from, to| attribute(element, from).zip(attribute(element, to));
        if let Some((_, copy)) = pair("name", "uri").filter(|(name, _)| is_same_document(name, wanted)) {
            return Ok(Some(resolved(&base, &copy).into_inner()));
        }
        if let Some((start, replacement)) = pair("uriStartString", "rewritePrefix")
            && let Some(rest) = wanted.strip_prefix(&start)
        {
            rewritten.get_or_insert_with(|| resolved(&base, &(replacement + rest)).into_inner());
        }
        bases.extend(matches!(event, Event::Start(_)).then_some(base));
    }
}
