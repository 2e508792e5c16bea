//! Tells which language a text is meant in, from its tokens. Strings and comments never count.

use super::logic::json::{Json, Value};
use super::scanner::is_word_part;
use super::screen::opaque_length;

const SPARQL_KEYWORDS: [&str; 6] = ["select", "ask", "construct", "describe", "prefix", "base"];

/// The length of the comment at the start of `text`, in the style of SPARQL or of Prolog.
fn comment_length(text: &str) -> Option<usize> {
    if text.starts_with(['#', '%']) {
        return Some(text.find(['\n', '\r']).unwrap_or(text.len()));
    }
    Some(text.strip_prefix("/*")?.find("*/")? + "/**/".len())
}

/// The length of the word or prefixed name at the start of `text`.
fn name_length(text: &str) -> usize {
    let mut has_prefix = false;
    for (offset, c) in text.char_indices() {
        has_prefix |= c == ':';
        // In a prefixed name, `%20` is an escape and starts no comment.
        let is_escape = || {
            c == '%'
                && text.as_bytes().get(offset + 1..offset + 3).is_some_and(|hex| hex.iter().all(u8::is_ascii_hexdigit))
        };
        if !(is_word_part(c) || c == ':' || (has_prefix && (c == '-' || is_escape()))) {
            return offset;
        }
    }
    text.len()
}

/// Each name, string, IRI and sign of SPARQL, goals or TPTP.
fn tokens(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        loop {
            rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
            let Some(length) = comment_length(rest) else { break };
            rest = &rest[length..];
        }
        let first = rest.chars().next()?;
        let length = match opaque_length(rest) {
            Some(length) => length,
            // A string or a comment that is never closed takes the rest.
            None if matches!(first, '"' | '\'') || rest.starts_with("/*") => rest.len(),
            None => name_length(rest).max(first.len_utf8()),
        };
        let (token, after) = rest.split_at(length);
        rest = after;
        Some(token)
    })
}

/// Whether a question is SPARQL, and not goals.
pub(crate) fn is_sparql(text: &str) -> bool {
    let mut start = tokens(text);
    let first = start.next().unwrap_or("");
    let second = start.next();
    // SPARQL needs no space in `PREFIX:<…>`.
    let word = first.strip_suffix(':').unwrap_or(first);
    // A goal may start with a variable called `Base` or `Prefix`.
    let is_keyword =
        SPARQL_KEYWORDS.iter().any(|keyword| keyword.eq_ignore_ascii_case(word)) && !matches!(second, Some("=" | "is"));
    if tokens(text).any(|token| token == "{") {
        // Goals may have braces too, but no `?x` in them. The parser that fits the start gives the better message.
        let is_goal =
            first.starts_with(char::is_lowercase) && second == Some("(") && !tokens(text).any(|token| token == "?");
        let is_misspelt = first.starts_with(char::is_alphabetic)
            && second
                .is_some_and(|second| matches!(second, "?" | "*" | "{") || second.starts_with(char::is_alphabetic));
        if is_keyword { !is_goal } else { is_misspelt || first == "{" }
    } else {
        // An operation may be called `base` or `select`, but not `SELECT`.
        let starts_goal = first.starts_with(char::is_lowercase) && matches!(second, None | Some("(" | "," | "."));
        is_keyword && !starts_goal
    }
}

/// Whether some statement starts as a TPTP formula does.
pub(super) fn has_tptp_formula(text: &str) -> bool {
    // The last two tokens. The text starts as if a statement had just ended.
    let mut before = ["", "."];
    tokens(text).any(|token| {
        let opens_formula = matches!((before, token), ([".", "cnf" | "fof" | "tff" | "tcf"], "("));
        before = [before[1], token];
        opens_formula
    })
}

/// Whether a JSON text has a key of JSON-LD-LOGIC's own, or a context that gives one another name.
pub(super) fn has_logic_key(text: &str) -> bool {
    const KEYS: [&str; 2] = ["@logic", "@question"];
    // Most texts are spared a second parse: without an escape, a key is spelled as it is.
    if !KEYS.iter().any(|key| text.contains(key)) && !text.contains("\\u00") {
        return false;
    }
    let Ok(document) = Json::parse(text) else { return false };
    let mut pending = vec![(&document, false)];
    while let Some((json, in_context)) = pending.pop() {
        match &json.value {
            Value::String(name) if in_context && KEYS.contains(&name.as_str()) => return true,
            Value::Object(members) if members.iter().any(|(key, _)| KEYS.contains(&key.as_str())) => return true,
            Value::Object(members) => {
                pending.extend(members.iter().map(|(key, value)| (value, in_context || key == "@context")));
            }
            Value::List(items) => pending.extend(items.iter().map(|item| (item, in_context))),
            _ => {}
        }
    }
    false
}
