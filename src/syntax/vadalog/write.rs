//! Writes values as Vadalog and as JSON.

use crate::budget::with_stack;
use crate::builtin::expression::{collection, is_null};
use crate::collections::IndexSet;
use crate::json::{Json, quote};
use crate::logic::symbol;
use crate::term::{Term, Terms, View, vocab};

/// The nulls so far, in the order of their numbers.
pub(crate) type Nulls = IndexSet<Term>;

fn null_number(term: Term, nulls: &mut Nulls) -> usize {
    let (index, _is_new) = nulls.insert_full(term);
    index + 1
}

/// The digits of a finite number, which both languages write alike.
fn digits(terms: &Terms, term: Term) -> Option<String> {
    match terms.as_number(term)? {
        number if number.exact().is_some() => Some(number.to_string()),
        // `Debug` keeps the `.0` that tells a double from an integer.
        number => number.to_f64().is_finite().then(|| format!("{:?}", number.to_f64())),
    }
}

/// As Vadalog writes it. Nulls are `z1`, `z2` and so on.
pub(crate) fn value(terms: &Terms, term: Term, nulls: &mut Nulls) -> String {
    if is_null(terms, term) {
        return format!("z{}", null_number(term, nulls));
    }
    if let Some(members) = collection(terms, term) {
        let members: Vec<String> =
            members.into_iter().map(|member| with_stack(|| value(terms, member, nulls))).collect();
        let members = members.join(", ");
        let is_set = terms.arguments_of(term, vocab::SET).is_some();
        return if is_set { format!("{{{members}}}") } else { format!("[{members}]") };
    }
    if let Some(parts) = terms.arguments_of(term, vocab::STRUCT) {
        let parts: Vec<String> = parts.iter().map(|&part| with_stack(|| value(terms, part, nulls))).collect();
        return format!("struct({})", parts.join(", "));
    }
    digits(terms, term).unwrap_or_else(|| match terms.view(term) {
        View::Literal("true", vocab::BOOLEAN) => "#T".to_owned(),
        View::Literal("false", vocab::BOOLEAN) => "#F".to_owned(),
        View::Literal(text, vocab::DATE | vocab::DATE_TIME) if terms.as_instant(term).is_some() => {
            text.replace('T', " ")
        }
        View::Literal(text, _) | View::Tagged(text, _) => quote(text),
        _ => {
            let name = symbol::name(terms, term);
            let is_word = name.starts_with(char::is_lowercase) && name.chars().all(|c| c.is_alphanumeric() || c == '_');
            if is_word { name } else { terms.export_whole(term).to_string() }
        }
    })
}

/// As a JSON value. What JSON has no type for becomes a string.
pub(crate) fn json(terms: &Terms, term: Term, nulls: &mut Nulls) -> Json {
    if is_null(terms, term) {
        return Json::object([("null", Json::number(null_number(term, nulls)))]);
    }
    if let Some(members) = collection(terms, term) {
        return with_stack(|| Json::list(members.into_iter().map(|member| json(terms, member, nulls))));
    }
    if let Some(parts) = terms.arguments_of(term, vocab::STRUCT) {
        let field = |pair: &[Term]| (terms.text(pair[0]).to_owned(), with_stack(|| json(terms, pair[1], nulls)));
        return Json::Object(parts.chunks_exact(2).map(field).collect());
    }
    if let Some(digits) = digits(terms, term) {
        return Json::number(digits);
    }
    match terms.view(term) {
        View::Literal(text @ ("true" | "false"), vocab::BOOLEAN) => Json::Boolean(text == "true"),
        View::Literal(text, vocab::DATE | vocab::DATE_TIME) => Json::string(text.replace('T', " ")),
        View::Literal(text, _) | View::Tagged(text, _) => Json::string(text),
        _ => Json::string(symbol::name(terms, term)),
    }
}

/// As a CSV cell.
pub(crate) fn cell(terms: &Terms, term: Term, nulls: &mut Nulls) -> String {
    match terms.view(term) {
        View::Literal(text, vocab::STRING | vocab::BOOLEAN) | View::Tagged(text, _) => text.to_owned(),
        View::Iri(_) if term != vocab::RDF_NIL => symbol::name(terms, term),
        _ => value(terms, term, nulls),
    }
}
