//! SPARQL, read by `spargebra`.

mod fault;

use super::screen;
use crate::collections::IndexSet;
use crate::error::Diagnostic;
use crate::term::Prefixes;
use spargebra::algebra::GraphPattern;
use spargebra::{Query, SparqlParser, SparqlSyntaxError};

/// `spargebra` and the evaluator recurse on brackets, and on chains of operators and patterns.
const MAX_NESTING: usize = 256;
const MAX_PARTS: usize = 10_000;
/// The stack that one bracket or operator may take.
const STACK_PER_PART: usize = 32 << 10;

/// The offsets of the operators and opening brackets, without those among `VALUES` and `DATA`.
fn parts(text: &str) -> impl Iterator<Item = usize> {
    // Data is flat, so it may be of any length.
    let mut in_data = false;
    let mut depth = 0_usize;
    screen::pieces(text).filter_map(move |(offset, piece)| {
        let is_in_name = |c: char| c.is_alphanumeric() || "_:?$-".contains(c);
        let starts = |word: &str| {
            text[offset..].get(..word.len()).is_some_and(|ahead| ahead.eq_ignore_ascii_case(word))
                && !text[offset + word.len()..].starts_with(|c| is_in_name(c) && c != '?' && c != '$')
        };
        match piece {
            "V" | "v" | "D" | "d" if !in_data => {
                // The keyword, and not the end of a name or a language tag.
                in_data = (starts("values") || starts("data"))
                    && !text[..offset].ends_with(|c| is_in_name(c) || c == '@' || c == '.')
            }
            "{" if in_data => depth += 1,
            "}" if in_data => {
                depth = depth.saturating_sub(1);
                in_data = depth > 0;
            }
            "{" | "(" | "[" | "!" | "|" | "&" | "+" | "-" | "*" | "/" | "^" if !in_data => return Some(offset),
            _ => {}
        }
        None
    })
}

/// `spargebra` reads twice what `!` or one of these encloses, so nesting them takes exponential time.
const READ_TWICE: [&str; 4] = ["regex", "replace", "substr", "group_concat"];
/// The characters that may be read, beyond eight times each.
const MAX_REREAD: usize = 1 << 21;

/// Refuses a text that would be read too many times over.
fn check_rereading(text: &str) -> Result<(), Diagnostic> {
    // How often the text is read at the top, and inside each open bracket.
    let mut times = vec![1_usize];
    let mut is_negated = false;
    let mut total = 0_usize;
    for (offset, piece) in screen::pieces(text) {
        let now = times[times.len() - 1];
        match piece {
            "(" | "{" => {
                let before = text[..offset].trim_end().as_bytes();
                let is_named = |name: &&str| {
                    before[before.len().saturating_sub(name.len())..].eq_ignore_ascii_case(name.as_bytes())
                };
                let doublings = u8::from(is_negated) + u8::from(READ_TWICE.iter().any(is_named));
                times.push(now << doublings);
                is_negated = false;
            }
            ")" | "}" if times.len() > 1 => _ = times.pop(),
            "!" => is_negated = true,
            // `!=` and `!?x` enclose nothing.
            "=" | "?" | "$" => is_negated = false,
            _ => {}
        }
        total += now * piece.len();
        if total > MAX_REREAD + 8 * text.len() {
            let error = Diagnostic::new("this nests `!`, REGEX, REPLACE or SUBSTR too deeply").at(text, offset);
            return Err(error.with_help("give an inner part a name with BIND"));
        }
    }
    Ok(())
}

/// The stack that reading and answering `text` may take.
pub(crate) fn stack(text: &str) -> usize {
    (8 + parts(text).take(MAX_PARTS).count()) * STACK_PER_PART
}

/// Screens `text`, and then reads it with `read`, as a query or as an update.
pub(crate) fn parse<T>(
    text: &str,
    base_iri: Option<&str>,
    prefixes: &Prefixes,
    read: fn(SparqlParser, &str) -> Result<T, SparqlSyntaxError>,
) -> Result<T, Diagnostic> {
    let text = screen::plain_spaces(text);
    // Most questions are too short to pass these limits, and are spared the look.
    if text.len() > MAX_NESTING {
        screen::brackets(&text, MAX_NESTING)?;
        screen::triple_terms(&text)?;
    }
    check_rereading(&text)?;
    if text.len() > MAX_PARTS
        && let Some(offset) = parts(&text).nth(MAX_PARTS)
    {
        let error = Diagnostic::new(format!("this has more than {MAX_PARTS} operators and brackets")).at(&text, offset);
        return Err(error.with_help("a long list of alternatives fits in VALUES"));
    }
    let mut parser = SparqlParser::new();
    if let Some(base) = base_iri {
        parser = parser
            .with_base_iri(base)
            .map_err(|cause| Diagnostic::new(format!("the base IRI <{base}> is invalid: {cause}")))?;
    }
    // To declare a prefix takes as long as to parse a line. An escape could spell any.
    for (name, iri) in prefixes.iter().filter(|(name, _)| text.contains(name) || text.contains('\\')) {
        // A prefix whose IRI the parser refuses is left out.
        parser = parser.clone().with_prefix(name, iri).unwrap_or(parser);
    }
    read(parser.clone(), &text).map_err(|error| {
        let complaint = |text: &str| read(parser.clone(), text).err().map(|error| error.to_string());
        fault::undeclared_prefix(&text, prefixes)
            .unwrap_or_else(|| fault::describe(&error.to_string(), &text, &complaint))
    })
}

/// The names of the variables, in the order in which `text` first has them.
fn written_variables(text: &str) -> IndexSet<&str> {
    let is_in_name = |c: char| c.is_ascii_alphanumeric() || c == '_' || (!c.is_ascii() && !c.is_whitespace());
    let marks = screen::pieces(text).filter(|&(_, piece)| matches!(piece, "?" | "$"));
    marks.filter_map(|(offset, _)| text[offset + 1..].split(|c| !is_in_name(c)).next()).collect()
}

/// Reads a query. `SELECT *` lists the variables as the text first has them, where `spargebra` sorts them by name.
pub(crate) fn parse_query(parser: SparqlParser, text: &str) -> Result<Query, SparqlSyntaxError> {
    let mut query = parser.parse_query(text)?;
    // None of these signs can stand before the outermost selection, and each kind of selection starts with one.
    let selection = screen::pieces(text).map(|(_, piece)| piece).find(|&piece| matches!(piece, "*" | "?" | "$" | "("));
    if let (Query::Select { pattern, .. }, Some("*")) = (&mut query, selection) {
        let mut pattern = pattern;
        while let GraphPattern::Slice { inner, .. }
        | GraphPattern::Distinct { inner }
        | GraphPattern::Reduced { inner } = pattern
        {
            pattern = inner;
        }
        if let GraphPattern::Project { variables, .. } = pattern {
            let written = written_variables(text);
            variables.sort_by_key(|variable| written.get_index_of(variable.as_str()).unwrap_or(usize::MAX));
        }
    }
    Ok(query)
}
