//! Reads a long text in N-Triples or N-Quads quickly: in pieces, side by side. In a piece without escapes, each term
//! is checked only once.
//!
//! It tells nothing of errors. A text that it doubts is read again in the plain way, which names the fault.

use super::rdf::Labels;
use crate::budget::{Budget, Limits};
use crate::term::{Term, Terms, View};
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::vocab::rdf;
use oxigraph::model::{Literal, NamedNodeRef, TermRef};

/// A shorter text is not worth a thread, nor a second way to read it.
pub(super) const MIN_PIECE: usize = 256 << 10;

/// Some lines, over a dictionary of their own in which blank nodes keep their labels.
struct Piece {
    terms: Terms,
    quads: Vec<[Term; 4]>,
}

/// About equal parts, each of whole lines.
fn split(mut text: &str, count: usize) -> Vec<&str> {
    let length = text.len() / count;
    let mut pieces = Vec::new();
    while let Some(end) = text.as_bytes().iter().skip(length).position(|&byte| byte == b'\n') {
        let (piece, rest) = text.split_at(length + end + 1);
        pieces.push(piece);
        text = rest;
    }
    pieces.push(text);
    pieces
}

/// Whether the strict parser would have taken a term that the lenient one gave, from a text without escapes.
fn is_valid(terms: &Terms, term: Term) -> bool {
    let is_one_line = |text: &str| !text.contains(['\n', '\r']);
    match terms.view(term) {
        View::Iri(iri) => NamedNodeRef::new(iri).is_ok(),
        View::Literal(text, datatype) => is_one_line(text) && terms.text(datatype) != rdf::LANG_STRING.as_str(),
        View::Tagged(text, language) => {
            is_one_line(text) && Literal::new_language_tagged_literal("", terms.text(language)).is_ok()
        }
        _ => true,
    }
}

fn read_piece(format: RdfFormat, text: &str, limits: &Limits) -> Option<Piece> {
    let budget = Budget::new(limits);
    // To check an IRI takes longer than all else. With escapes, though, a term does not show how it was written.
    let is_lenient = !text.contains('\\');
    let parser = if is_lenient { RdfParser::from_format(format).lenient() } else { RdfParser::from_format(format) };
    let mut terms = Terms::default();
    let mut quads = Vec::new();
    for quad in parser.for_slice(text) {
        // Literals get their canonical form only in the knowledge base's dictionary, once for each.
        quads.push(super::rdf::import_quad(&quad.ok()?, |term: TermRef<'_>| terms.import_verbatim(term)));
        if quads.len() % 4096 == 0 {
            budget.check().ok()?;
        }
    }
    (!is_lenient || terms.all().all(|term| is_valid(&terms, term))).then_some(Piece { terms, quads })
}

/// The same quads and the same new terms, in the same order, on any number of threads.
pub(super) fn read(format: RdfFormat, text: &str, terms: &mut Terms, budget: &Budget) -> Option<Vec<[Term; 4]>> {
    let threads = budget.threads().min(text.len() / MIN_PIECE).max(1);
    let limits = &budget.shared_by(threads);
    let texts = split(text, threads);
    let pieces: Vec<Piece> = std::thread::scope(|scope| {
        let spawn = |&text| std::thread::Builder::new().spawn_scoped(scope, move || read_piece(format, text, limits));
        let others: Vec<_> = texts[1..].iter().map(spawn).collect();
        let first = read_piece(format, texts[0], limits);
        [first].into_iter().chain(others.into_iter().map(|thread| thread.ok()?.join().ok()?)).collect::<Option<_>>()
    })?;

    let mut labels = Labels::default();
    let mut quads = Vec::with_capacity(pieces.iter().map(|piece| piece.quads.len()).sum());
    for piece in pieces {
        let mut imported = vec![Term::NONE; piece.terms.len()];
        let mut import = |term: Term| {
            let Some(known) = imported.get_mut(term.position() as usize) else { return Term::NONE };
            if known.is_none() {
                *known = labels.import(terms, piece.terms.export_whole(term).as_ref());
            }
            *known
        };
        quads.extend(piece.quads.iter().map(|quad| quad.map(&mut import)));
    }
    Some(quads)
}
