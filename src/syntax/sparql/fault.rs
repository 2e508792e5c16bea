//! Says where a text stops being SPARQL, and what could have stood there.
//!
//! The parser's own message does neither. It tries a keyword by taking that many characters, so its place is past the
//! fault, and it lists the longest keywords that it tried. So beginnings of the text are parsed again: one that fails
//! only at its very end could still go on.

use crate::error::{Diagnostic, nearest};
use crate::syntax::screen::{opaque_length, pieces};
use crate::term::Prefixes;

/// Longer than any keyword.
const PADDING: &str = "                                ";

/// What may come next, in words and as an example. Those of a group are named only if no earlier group fits.
const CONTINUATIONS: [&[(&str, &str)]; 3] = [
    &[("`SELECT`, `ASK`, `CONSTRUCT` or `DESCRIBE`", "DESCRIBE"), ("`INSERT`, `DELETE` or another update", "CLEAR")],
    &[("an expression", "ABS("), ("a variable", "?v"), ("an IRI", "<a:b>"), ("a literal", "'a'"), ("`AS`", "AS")],
    &[
        ("`{`", "{"),
        ("`(`", "("),
        ("`.`", "."),
        ("`)`", ")"),
        ("`]`", "]"),
        ("`}`", "}"),
        ("`BY`", "BY"),
        ("a number", "1"),
    ],
];

/// The parser's message for a text, or `None` if that is valid.
pub(super) type Complaint<'a> = &'a dyn Fn(&str) -> Option<String>;

/// The first prefixed name whose prefix nothing declares. The parser itself only says that it expected something else.
pub(super) fn undeclared_prefix(text: &str, prefixes: &Prefixes) -> Option<Diagnostic> {
    let mut offset = 0;
    // `_:` starts a blank node, and needs no declaration.
    let mut declared = vec!["_"];
    let mut previous = "";
    while let Some(c) = text[offset..].chars().next() {
        let rest = &text[offset..];
        let word = &rest[..rest.find(|c: char| !c.is_alphanumeric() && !"_-:?$".contains(c)).unwrap_or(rest.len())];
        match word.split_once(':').map(|(prefix, _)| prefix).filter(|name| !name.starts_with(['?', '$'])) {
            Some(name) if previous.eq_ignore_ascii_case("prefix") => declared.push(name),
            Some(name) if !declared.contains(&name) && prefixes.namespace(name).is_none() => {
                let known = nearest(name, prefixes.iter().map(|(prefix, _)| prefix))?;
                let help = format!("declare it with PREFIX {name}: <...>; the nearest known prefix is {known}:");
                return Some(
                    Diagnostic::new(format!("the prefix {name}: is not declared")).at(text, offset).with_help(help),
                );
            }
            _ => {}
        }
        if !word.is_empty() {
            previous = word;
        }
        offset += match opaque_length(rest) {
            Some(length) => length,
            // A string that is never closed is the likelier fault.
            None if matches!(c, '"' | '\'') => return None,
            None => word.len().max(c.len_utf8()),
        };
    }
    None
}

/// The offset and the rest of a message that starts `error at LINE:COLUMN: `.
fn split<'m>(message: &'m str, text: &str) -> Option<(usize, &'m str)> {
    let (place, expected) = message.strip_prefix("error at ")?.split_once(": ")?;
    let (line, column) = place.split_once(':')?;
    let lines_before = line.parse::<usize>().ok()? - 1;
    let chars_before = column.parse::<usize>().ok()? - 1;
    let line_start: usize = text.split_inclusive('\n').take(lines_before).map(str::len).sum();
    Some((line_start + text[line_start..].chars().take(chars_before).map(char::len_utf8).sum::<usize>(), expected))
}

/// A rule beyond the grammar that the text breaks. The parser lists that among the things that it expected.
fn broken_rule(message: &str) -> Option<String> {
    let choices = message.split_once("expected ")?.1.trim_start_matches("one of ");
    let is_sentence = |choice: &&str| choice.starts_with(char::is_alphabetic) && choice.split(' ').count() > 3;
    let sentence = choices.split(", ").find(is_sentence)?;
    Some(sentence.replacen("The ", "the ", 1))
}

/// The words, names, strings and signs of the text, each with its offset.
fn tokens(text: &str) -> Vec<(usize, &str)> {
    let is_in_word = |piece: &str| piece.chars().all(|c| c.is_alphanumeric() || "_:?$-".contains(c));
    let mut tokens: Vec<(usize, &str)> = Vec::new();
    for (offset, piece) in pieces(text).filter(|(_, piece)| !piece.trim().is_empty() && !piece.starts_with('#')) {
        match tokens.last_mut() {
            Some((start, word))
                if *start + word.len() == offset
                    && is_in_word(piece)
                    && word.ends_with(|c: char| is_in_word(c.encode_utf8(&mut [0; 4]))) =>
            {
                *word = &text[*start..offset + piece.len()];
            }
            _ => tokens.push((offset, piece)),
        }
    }
    tokens
}

/// `one, two or three`.
fn either(names: &[&str]) -> String {
    match names {
        [others @ .., last] if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        _ => names.concat(),
    }
}

/// `message` is the parser's for `text`.
pub(super) fn describe(message: &str, text: &str, complaint: Complaint<'_>) -> Diagnostic {
    let Some((reported, _)) = split(message, text) else { return Diagnostic::new(message) };
    // The line break ends a comment.
    let padded = |beginning: &str| format!("{beginning}\n{PADDING}");
    let could_go_on = |beginning: &str| {
        let text = padded(beginning);
        complaint(&text).is_none_or(|message| split(&message, &text).is_some_and(|(offset, _)| offset == text.len()))
    };
    let mut candidates = tokens(text);
    candidates.push((text.len(), ""));
    candidates.retain(|&(offset, _)| offset <= reported);
    let found = candidates.iter().rev().take(PADDING.len()).find(|&&(offset, _)| could_go_on(&text[..offset]));
    let Some(&(offset, token)) = found else { return Diagnostic::new("this is not valid SPARQL").at(text, reported) };
    let before = text[..offset].trim_end();

    let fitting = |group: &[(&'static str, &str)]| -> Vec<&str> {
        group
            .iter()
            .filter(|(_, example)| could_go_on(&format!("{}\n{example}", &text[..offset])))
            .map(|pair| pair.0)
            .collect()
    };
    let [starts, mut terms, signs] = CONTINUATIONS.map(fitting);
    if terms.first() == Some(&"an expression") {
        terms.retain(|&name| matches!(name, "an expression" | "`AS`"));
    }
    // Where a term could stand, the signs that start one would only make the list long.
    let signs = signs.into_iter().filter(|&name| terms.is_empty() || !matches!(name, "`(`" | "a number"));
    let expected = if starts.is_empty() { terms.iter().copied().chain(signs).collect() } else { starts };
    let rule =
        [offset + token.len(), offset].into_iter().find_map(|end| broken_rule(&complaint(&padded(&text[..end]))?));
    let message = match (token, rule) {
        (_, Some(rule)) => return Diagnostic::new(rule).at(text, before.len()),
        _ if token.starts_with(['"', '\'']) && opaque_length(token).is_none() => {
            "this string is never closed".to_owned()
        }
        _ if token.len() > 1
            && token.starts_with('<')
            && oxiri::Iri::parse(token.trim_matches(['<', '>'])).is_err() =>
        {
            format!("{token} is no valid absolute IRI")
        }
        _ if token.starts_with("_:") && expected.contains(&"a variable") => {
            format!("the blank node {token} stands in two groups of patterns, or where none is allowed")
        }
        _ if complaint(before).is_none() => format!("expected the end of the text, found `{token:.40}`"),
        _ if expected.is_empty() => "this is not valid SPARQL".to_owned(),
        ("", _) => {
            return Diagnostic::new(format!("expected {}, found the end of the text", either(&expected)))
                .at(text, before.len());
        }
        _ => format!("expected {}, found `{token:.40}`", either(&expected)),
    };
    Diagnostic::new(message).at(text, offset)
}
