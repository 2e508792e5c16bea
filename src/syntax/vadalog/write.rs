//! Writes values as Vadalog and as JSON.

use crate::budget::with_stack;
use crate::builtin::expression::{collection, is_null};
use crate::collections::IndexSet;
use crate::logic::symbol;
use crate::syntax::logic::json::quote;
use crate::term::{Term, Terms, View, vocab};

/// The nulls so far, in the order of their numbers.
pub(crate) type Nulls = IndexSet<Term>;

fn write(terms: &Terms, term: Term, nulls: &mut Nulls, json: bool) -> String {
    if is_null(terms, term) {
        let number = nulls.insert_full(term).0 + 1;
        return if json { format!(r#"{{"null": {number}}}"#) } else { format!("z{number}") };
    }
    if let Some(members) = collection(terms, term) {
        let members = members
            .into_iter()
            .map(|member| with_stack(|| write(terms, member, nulls, json)))
            .collect::<Vec<_>>()
            .join(", ");
        return if json || terms.members(term).is_some() { format!("[{members}]") } else { format!("{{{members}}}") };
    }
    match (terms.view(term), terms.as_number(term)) {
        (_, Some(number)) if number.exact().is_some() => number.to_string(),
        (_, Some(number)) if number.to_f64().is_finite() => format!("{:?}", number.to_f64()),
        (View::Literal(text @ ("true" | "false"), vocab::BOOLEAN), _) if json => text.to_owned(),
        (View::Literal(text @ ("true" | "false"), vocab::BOOLEAN), _) => format!("#{}", text[..1].to_uppercase()),
        (View::Literal(text, vocab::DATE | vocab::DATE_TIME), _) if json => quote(&text.replace('T', " ")),
        (View::Literal(text, vocab::DATE | vocab::DATE_TIME), _) if terms.as_instant(term).is_some() => {
            text.replace('T', " ")
        }
        (View::Literal(text, _) | View::Tagged(text, _), _) => quote(text),
        _ => match symbol::name(terms, term) {
            name if json => quote(&name),
            name if name.starts_with(char::is_lowercase) && name.chars().all(|c| c.is_alphanumeric() || c == '_') => {
                name
            }
            _ => terms.export_whole(term).to_string(),
        },
    }
}

pub(crate) fn value(terms: &Terms, term: Term, nulls: &mut Nulls) -> String {
    write(terms, term, nulls, false)
}

pub(crate) fn json(terms: &Terms, term: Term, nulls: &mut Nulls) -> String {
    write(terms, term, nulls, true)
}

/// As a CSV cell.
pub(crate) fn cell(terms: &Terms, term: Term, nulls: &mut Nulls) -> String {
    match terms.view(term) {
        View::Literal(text, vocab::STRING | vocab::BOOLEAN) | View::Tagged(text, _) => text.to_owned(),
        View::Iri(_) if term != vocab::RDF_NIL => symbol::name(terms, term),
        _ => value(terms, term, nulls),
    }
}
