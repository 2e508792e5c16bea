//! Built-ins about terms as such.

use super::{BOTH, Builtin, Call, EITHER, EITHER_SHAPE, FIRST, Input, Modes, NEITHER, SECOND, exists, math, text};
use crate::error::Result;
use crate::logic::simplify::Rewriter;
use crate::term::vocab::{self, LOG, OX};
use crate::term::{Term, Terms, View, split_iri};
use oxigraph::model::{Literal, NamedNodeRef};

pub(super) const BUILTINS: &[Builtin] = &[
    Builtin::new(LOG, "equalTo", EITHER, |call| call.give(0, call.arguments[1])).unifying(EITHER_SHAPE),
    Builtin::new(LOG, "notEqualTo", BOTH, |call| call.holds(call.arguments[0] != call.arguments[1])),
    Builtin::new(LOG, "rawType", FIRST, |call| call.function(raw_type)),
    Builtin::new(LOG, "dtlit", FIRST, |call| both_ways(call, typed_literal, text_and_datatype)).or_else(SECOND),
    Builtin::new(LOG, "langlit", FIRST, |call| both_ways(call, tagged_literal, text_and_language)).or_else(SECOND),
    Builtin::new(LOG, "uri", EITHER, uri),
    Builtin::new(LOG, "rawUri", EITHER, uri),
    Builtin::new(LOG, "racine", FIRST, |call| call.function(racine)),
    Builtin::new(LOG, "namespace", FIRST, |call| part_of_iri(call, |iri| split_iri(iri).0)),
    Builtin::new(LOG, "localName", FIRST, |call| part_of_iri(call, |iri| split_iri(iri).1)),
    Builtin::new(LOG, "skolem", FIRST, |call| call.function(skolem)),
    Builtin::new(LOG, "isomorphic", BOTH, |call| call.holds(call.arguments[0] == call.arguments[1])),
    Builtin::new(LOG, "isBuiltin", FIRST, |call| {
        call.function(|terms, name| Some(Term::boolean(exists(terms, name) || vocab::N3_FORMS.contains(&name))))
    }),
    Builtin::new(LOG, "repeat", FIRST, repeat).many(),
    Builtin::new(OX, "equal", NEITHER, |call| call.give(0, call.arguments[1])),
    Builtin::new(OX, "evaluate", FIRST, |call| {
        call.function(|terms, term| Rewriter::default().normalise(terms, term, 0))
    }),
    Builtin::new(OX, "shallow", FIRST, |call| call.holds(is_shallow(call.terms, call.arguments[0]))),
    Builtin {
        arity: 1,
        ..Builtin::new(OX, "free", NEITHER, |call| call.holds(call.arguments[0].as_variable().is_some()))
    },
    Builtin { arity: 1, ..Builtin::new(OX, "given", NEITHER, |call| call.holds(call.arguments[0].is_ground())) },
    Builtin { arity: 4, ..Builtin::new(OX, "tripleParts", WHOLE_OR_PARTS, triple_parts) },
];

const WHOLE_OR_PARTS: Modes = &[&[Input::Argument(0)], &[Input::Argument(1), Input::Argument(2), Input::Argument(3)]];

/// Relates a triple term to its subject, predicate and object.
fn triple_parts(call: &mut Call<'_>) -> Result<()> {
    let &[whole, subject, predicate, object] = call.arguments else { return Ok(()) };
    if !whole.is_ground() {
        return call.terms.triple_term([subject, predicate, object]).map_or(Ok(()), |whole| call.give(0, whole));
    }
    if let Some([subject, predicate, object]) = call.terms.as_triple(whole) {
        call.answers.extend([Term::NONE, subject, predicate, object]);
    }
    Ok(())
}

fn uri(call: &mut Call<'_>) -> Result<()> {
    both_ways(call, |terms, node| terms.as_iri(node).map(str::to_owned).map(|iri| terms.string(&iri)), iri)
}

pub(super) fn skolem(terms: &mut Terms, term: Term) -> Option<Term> {
    Some(terms.iri(&format!("{OX}skolem:{}", terms.label(term))))
}

fn part_of_iri(call: &mut Call<'_>, take: fn(&str) -> &str) -> Result<()> {
    call.function(|terms, node| {
        let part = take(terms.as_iri(node)?).to_owned();
        Some(terms.string(&part))
    })
}

/// Gives the object each integer from 0 up to the subject, which is left out.
fn repeat(call: &mut Call<'_>) -> Result<()> {
    let [count, wanted] = [0, 1].map(|position| math::number(call.terms, call.arguments[position])?.as_i64());
    let range = 0..count.unwrap_or(0);
    if call.arguments[1].is_ground() {
        return call
            .holds(call.terms.as_number(call.arguments[1]).and(wanted).is_some_and(|number| range.contains(&number)));
    }
    range.into_iter().try_for_each(|number| {
        let number = call.terms.integer(number);
        call.give(1, number)
    })
}

type Conversion = fn(&mut Terms, Term) -> Option<Term>;

/// Converts the subject `forward` if it is known, and otherwise the object `back`.
fn both_ways(call: &mut Call<'_>, forward: Conversion, back: Conversion) -> Result<()> {
    if call.arguments[0].is_ground() {
        return call.function(forward);
    }
    // The way back may accept more than the way forward gives.
    let object = call.arguments[1];
    let subject = back(call.terms, object).filter(|&subject| forward(call.terms, subject) == Some(object));
    subject.map_or(Ok(()), |subject| call.give(0, subject))
}

fn raw_type(terms: &mut Terms, term: Term) -> Option<Term> {
    Some(terms.iri(&match term {
        _ if terms.is_literal(term) => format!("{LOG}Literal"),
        _ if terms.is_graph(term) => format!("{LOG}Formula"),
        _ if terms.members(term).is_some() => format!("{}List", vocab::RDF),
        _ => format!("{LOG}Other"),
    }))
}

fn typed_literal(terms: &mut Terms, list: Term) -> Option<Term> {
    let [value, datatype] = terms.members(list)?[..] else { return None };
    terms.as_iri(datatype)?;
    let text = text(terms, value)?.into_owned();
    Some(terms.literal(&text, datatype))
}

fn text_and_datatype(terms: &mut Terms, literal: Term) -> Option<Term> {
    let literal = Literal::try_from(terms.export(literal)).ok().filter(|literal| literal.language().is_none())?;
    let text = terms.string(literal.value());
    let datatype = terms.iri(literal.datatype().as_str());
    Some(terms.list(&[text, datatype]))
}

fn tagged_literal(terms: &mut Terms, list: Term) -> Option<Term> {
    let [value, language] = terms.members(list)?[..] else { return None };
    let literal = Literal::new_language_tagged_literal(text(terms, value)?, text(terms, language)?).ok()?;
    Some(terms.import(literal.as_ref().into()))
}

fn text_and_language(terms: &mut Terms, literal: Term) -> Option<Term> {
    let View::Tagged(value, language) = terms.view(literal) else { return None };
    let value = value.to_owned();
    let text = terms.string(&value);
    Some(terms.list(&[text, language]))
}

fn iri(terms: &mut Terms, string: Term) -> Option<Term> {
    let text = text(terms, string).filter(|_| terms.is_literal(string))?.into_owned();
    Some(terms.import(NamedNodeRef::new(&text).ok()?.into()))
}

/// An IRI without its fragment. Any other term stays as it is.
fn racine(terms: &mut Terms, term: Term) -> Option<Term> {
    let document = terms.as_iri(term).and_then(|iri| iri.split_once('#')).map(|(document, _)| document.to_owned());
    Some(document.map_or(term, |document| terms.iri(&document)))
}

/// Whether the term is no null that was invented for another null.
pub(crate) fn is_shallow(terms: &Terms, term: Term) -> bool {
    let Some(arguments) = terms.arguments_of(term, vocab::SKOLEM) else { return true };
    arguments.iter().all(|&argument| terms.arguments_of(argument, vocab::SKOLEM).is_none())
}
