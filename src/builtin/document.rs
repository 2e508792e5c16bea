//! Built-ins that read and write documents. They know no syntax: [`Documents`] does that for them.

use super::{Builtin, Call, FIRST};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::term::vocab::{self, LOG};
use crate::term::{Term, Terms, Triple, View};

pub(crate) trait Documents: Send + Sync {
    /// The text at `iri`, if rules are allowed to read it.
    fn read(&self, iri: &str, budget: &Budget) -> Result<String>;

    /// A text as a quoted graph. One without an `iri` is N3.
    fn parse(&self, terms: &mut Terms, text: &str, iri: Option<&str>, budget: &Budget) -> Result<Term>;

    fn write_n3(&self, terms: &Terms, triples: Vec<Triple>) -> String;
}

pub(super) const BUILTINS: &[Builtin] = &[
    Builtin::new(LOG, "content", FIRST, content),
    Builtin::new(LOG, "semantics", FIRST, semantics),
    Builtin::new(LOG, "semanticsOrError", FIRST, semantics_or_error),
    Builtin::new(LOG, "parsedAsN3", FIRST, parsed_as_n3),
    Builtin::new(LOG, "n3String", FIRST, n3_string),
];

/// The subject, without its fragment.
fn document_iri(call: &Call<'_>) -> Option<String> {
    call.terms.as_iri(call.arguments[0])?.split('#').next().map(str::to_owned)
}

fn content(call: &mut Call<'_>) -> Result<()> {
    let text = document_iri(call).map(|iri| call.world.documents.read(&iri, call.budget)).transpose()?;
    call.function(|terms, _| Some(terms.string(&text?)))
}

/// A document is read once for each question, so that every goal sees the same graph and blank nodes.
fn semantics(call: &mut Call<'_>) -> Result<()> {
    let Some(iri) = document_iri(call) else { return Ok(()) };
    let key = [vocab::SEMANTICS, call.arguments[0]];
    if !call.cache.objects.contains_key(&key) {
        let text = call.world.documents.read(&iri, call.budget)?;
        let graph = call.world.documents.parse(call.terms, &text, Some(&iri), call.budget)?;
        call.cache.objects.insert(key, graph);
    }
    call.give(1, call.cache.objects[&key])
}

fn semantics_or_error(call: &mut Call<'_>) -> Result<()> {
    match semantics(call) {
        Err(Error::Input(cause)) => call.function(|terms, _| Some(terms.string(cause.message()))),
        outcome => outcome,
    }
}

fn parsed_as_n3(call: &mut Call<'_>) -> Result<()> {
    let View::Literal(text, vocab::STRING) = call.terms.view(call.arguments[0]) else { return Ok(()) };
    let text = text.to_owned();
    let graph = call.world.documents.parse(call.terms, &text, None, call.budget)?;
    call.give(1, graph)
}

fn n3_string(call: &mut Call<'_>) -> Result<()> {
    let documents = &call.world.documents;
    call.function(|terms, graph| {
        let text = documents.write_n3(terms, terms.triples(graph)?.to_vec());
        Some(terms.string(&text))
    })
}
