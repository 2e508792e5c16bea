//! SPARQL, read by `spargebra`.

use crate::error::{Diagnostic, nearest};
use crate::term::Prefixes;
use spargebra::{Query, SparqlParser};

/// How deep brackets may nest. `spargebra` recurses on the caller's stack.
const MAX_NESTING: usize = 256;

/// The length of the string, IRI or comment at the start of `text`, inside which nothing is a token.
fn opaque_length(text: &str) -> Option<usize> {
    if text.starts_with('#') {
        return Some(text.find(['\n', '\r']).unwrap_or(text.len()));
    }
    if let Some(inside) = text.strip_prefix('<') {
        let end = inside.find(|c: char| c <= ' ' || "<>\"{}|^`".contains(c))?;
        return inside[end..].starts_with('>').then_some(end + 2);
    }
    if let Some(escaped) = text.strip_prefix('\\') {
        return Some(1 + escaped.chars().next()?.len_utf8());
    }
    let quote = ["\"\"\"", "'''", "\"", "'"].into_iter().find(|quote| text.starts_with(quote))?;
    let mut length = quote.len();
    while !text[length..].starts_with(quote) {
        let mut rest = text[length..].chars();
        let c = rest.next()?;
        length += c.len_utf8() + if c == '\\' { rest.next()?.len_utf8() } else { 0 };
    }
    Some(length + quote.len())
}

/// Turns no-break and ideographic spaces between tokens into plain ones, and bounds the parser's recursion.
fn prepare(text: &str) -> Result<String, Diagnostic> {
    let (mut prepared, mut offset, mut nesting) = (String::with_capacity(text.len()), 0, 0_usize);
    while let Some(c) = text[offset..].chars().next() {
        let length = opaque_length(&text[offset..]).unwrap_or(c.len_utf8());
        match c {
            '{' | '(' | '[' if nesting == MAX_NESTING => {
                return Err(Diagnostic::new(format!("this nests more than {MAX_NESTING} deep")).at(text, offset));
            }
            '{' | '(' | '[' => nesting += 1,
            '}' | ')' | ']' => nesting = nesting.saturating_sub(1),
            _ => {}
        }
        prepared.push_str(if !c.is_ascii() && (c.is_whitespace() || c == '\u{feff}') {
            " "
        } else {
            &text[offset..offset + length]
        });
        offset += length;
    }
    Ok(prepared)
}

/// The first prefixed name whose prefix nothing declares. The parser itself only says that it expected something else.
fn undeclared_prefix(text: &str, prefixes: &Prefixes) -> Option<Diagnostic> {
    let (mut offset, mut declared, mut previous) = (0, vec!["_"], "");
    while let Some(c) = text[offset..].chars().next() {
        let rest = &text[offset..];
        let word = &rest[..rest.find(|c: char| !c.is_alphanumeric() && !"_-:?$".contains(c)).unwrap_or(rest.len())];
        match word.split_once(':').map(|parts| parts.0).filter(|name| !name.starts_with(['?', '$'])) {
            Some(name) if previous.eq_ignore_ascii_case("prefix") => declared.push(name),
            Some(name) if !declared.contains(&name) && prefixes.namespace(name).is_none() => {
                let known = nearest(name, prefixes.iter().map(|prefix| prefix.0))?;
                let help = format!("declare it with PREFIX {name}: <...>; the nearest known prefix is {known}:");
                return Some(
                    Diagnostic::new(format!("the prefix {name}: is not declared")).at(text, offset).with_help(help),
                );
            }
            _ => {}
        }
        previous = if word.is_empty() { previous } else { word };
        offset += opaque_length(rest).unwrap_or(word.len().max(c.len_utf8()));
    }
    None
}

/// The parser's message, which starts `error at LINE:COLUMN: `, as a diagnostic.
fn describe(message: &str, text: &str) -> Option<Diagnostic> {
    let (place, expected) = message.strip_prefix("error at ")?.split_once(": ")?;
    let (line, column) = place.split_once(':')?;
    let start: usize = text.split_inclusive('\n').take(line.parse::<usize>().ok()? - 1).map(str::len).sum();
    let offset =
        start + text[start..].chars().take(column.parse::<usize>().ok()? - 1).map(char::len_utf8).sum::<usize>();
    // Character classes tell a reader nothing.
    let choices = expected.trim_start_matches("expected ").trim_start_matches("one of ");
    let choices: Vec<&str> = choices
        .split(", ")
        .filter(|choice| !choice.contains(['[', '\n']) || choice.starts_with('"'))
        .take(12)
        .collect();
    let message = if choices.is_empty() || choices == ["OPTIONAL"] {
        "this is not valid SPARQL".to_owned()
    } else {
        format!("this is not valid SPARQL: expected {}", choices.join(", "))
    };
    Some(Diagnostic::new(message).at(text, offset))
}

pub(crate) fn parse(text: &str, base_iri: Option<&str>, prefixes: &Prefixes) -> Result<Query, Diagnostic> {
    let text = prepare(text)?;
    let mut parser = SparqlParser::new();
    if let Some(base) = base_iri {
        parser = parser
            .with_base_iri(base)
            .map_err(|cause| Diagnostic::new(format!("the base IRI <{base}> is invalid: {cause}")))?;
    }
    for (name, iri) in prefixes.iter() {
        parser = parser.clone().with_prefix(name, iri).unwrap_or(parser);
    }
    parser.parse_query(&text).map_err(|error| {
        let message = error.to_string();
        undeclared_prefix(&text, prefixes)
            .or_else(|| describe(&message, &text))
            .unwrap_or_else(|| Diagnostic::new(message))
    })
}
