//! The contexts that a JSON-LD document names by their address.

use super::rdf::MAX_JSON_LD_NESTING;
use super::screen;
use crate::collections::HashMap;
use crate::error::Diagnostic;
use oxigraph::io::{JsonLdProfileSet, LoadedDocument, RdfFormat};
use std::sync::{Arc, Mutex, PoisonError};

/// Gives the text at an address.
pub(crate) type ReadContext = Arc<dyn Fn(&str) -> Result<String, Diagnostic> + Send + Sync>;

/// Reads each context once, and keeps the cause of a failure, which the parser would bury in its own message.
pub(super) struct Contexts {
    read: Option<ReadContext>,
    known: Mutex<HashMap<String, Result<String, Diagnostic>>>,
}

impl Contexts {
    pub fn new(read: Option<ReadContext>) -> Self {
        Self { read, known: Mutex::default() }
    }

    fn text_at(&self, iri: &str) -> Result<String, Diagnostic> {
        let refusal = || Diagnostic::new("only an input may name its context by an address");
        let text = self.read.as_ref().ok_or_else(refusal)?(iri)?;
        screen::brackets(&text, MAX_JSON_LD_NESTING)?;
        Ok(text)
    }

    pub fn load(&self, iri: &str) -> Option<LoadedDocument> {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let text = known.entry(iri.to_owned()).or_insert_with(|| self.text_at(iri)).as_ref().ok()?;
        let format = RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() };
        Some(LoadedDocument { url: iri.to_owned(), content: text.clone().into_bytes(), format })
    }

    /// The error for a context of `document` that could not be read, if there was one.
    pub fn failure(&self, document: &str) -> Option<Diagnostic> {
        let known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let (iri, cause) = known.iter().find_map(|(iri, text)| Some((iri, text.as_ref().err()?)))?;
        let error = Diagnostic::new(format!("the context <{iri}> is not at hand: {}", cause.message()));
        let place = document.find(iri).or_else(|| document.find("\"@context\""));
        let error = place.into_iter().fold(error, |error, offset| error.at(document, offset));
        Some(cause.help().into_iter().fold(error, Diagnostic::with_help))
    }
}
