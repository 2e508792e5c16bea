//! What is cleaned and bounded before a parser sees a text, above all one that is not ours.

use super::scanner::MAX_NESTING;
use crate::collections::HashMap;
use crate::error::Diagnostic;
use crate::term::MAX_DIGITS;
use std::borrow::Cow;

/// What an XML document's entities may add to ten times its own length.
const MAX_EXPANSION: usize = 16 << 20;

pub(super) const TOO_DEEP: &str = "this nests more than";

/// The length of the string, IRI or comment at the start of `text`, inside which nothing is a token.
pub(super) fn opaque_length(text: &str) -> Option<usize> {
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

/// Each string, IRI, comment and other character of Turtle, SPARQL or JSON, with its offset.
pub(super) fn pieces(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut offset = 0;
    std::iter::from_fn(move || {
        let rest = &text[offset..];
        let first = rest.chars().next()?;
        // The parser will stop at a string that is never closed.
        let length =
            opaque_length(rest).unwrap_or(if matches!(first, '"' | '\'') { rest.len() } else { first.len_utf8() });
        offset += length;
        Some((offset - length, &rest[..length]))
    })
}

fn is_odd_space(c: char) -> bool {
    !c.is_ascii() && (c.is_whitespace() || c == '\u{feff}')
}

/// With no-break and ideographic spaces between tokens as plain ones.
pub(super) fn plain_spaces(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || !text.contains(is_odd_space) {
        return text.into();
    }
    pieces(text).map(|(_, piece)| if piece.starts_with(is_odd_space) { " " } else { piece }).collect()
}

/// The same for XML: inside tags, and in the indentation between them.
pub(super) fn plain_xml_spaces(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || !text.contains(is_odd_space) {
        return text.into();
    }
    let mut plain = String::with_capacity(text.len());
    let mut rest = text;
    while !rest.is_empty() {
        let (mut quote, content) = (None, rest.find('<').unwrap_or(rest.len()));
        let is_indentation = rest[..content].contains('\n') && rest[..content].trim().is_empty();
        plain.extend(rest[..content].chars().map(|c| if is_indentation && is_odd_space(c) { ' ' } else { c }));
        rest = &rest[content..];
        let verbatim = [("<![CDATA[", "]]>"), ("<!--", "-->")].into_iter().find(|own| rest.starts_with(own.0));
        if let Some(end) = verbatim.map(|(_, close)| rest.find(close).unwrap_or(rest.len())) {
            plain += &rest[..end];
            rest = &rest[end..];
            continue;
        }
        let mut tag = rest.chars();
        for c in tag.by_ref() {
            quote = if quote == Some(c) { None } else { quote.or(matches!(c, '"' | '\'').then_some(c)) };
            plain.push(if quote.is_none() && is_odd_space(c) { ' ' } else { c });
            if quote.is_none() && c == '>' {
                break;
            }
        }
        rest = tag.as_str();
    }
    plain.into()
}

pub(crate) fn digits(text: &str) -> Result<(), Diagnostic> {
    let bytes = text.as_bytes();
    for probe in (0..bytes.len()).step_by(MAX_DIGITS) {
        let start = probe - bytes[..probe].iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
        if bytes[start..].iter().take_while(|byte| byte.is_ascii_digit()).nth(MAX_DIGITS).is_some() {
            return Err(Diagnostic::new(format!("this number has more than {MAX_DIGITS} digits")).at(text, start));
        }
    }
    Ok(())
}

pub(super) fn too_deep(text: &str, offset: usize, most: usize) -> Diagnostic {
    Diagnostic::new(format!("{TOO_DEEP} {most} deep")).at(text, offset)
}

pub(super) fn brackets(text: &str, most: usize) -> Result<(), Diagnostic> {
    let mut depth = 0_usize;
    for (offset, piece) in pieces(text) {
        match piece {
            "{" | "(" | "[" if depth == most => return Err(too_deep(text, offset, most)),
            "{" | "(" | "[" => depth += 1,
            "}" | ")" | "]" => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

/// Bounds the nesting of elements, and what entities expand to.
pub(super) fn xml(text: &str) -> Result<(), Diagnostic> {
    let (mut depth, mut sizes, mut total) = (0_usize, HashMap::<&str, usize>::default(), 0_usize);
    let (mut declaring, mut ignored) = (None, 0);
    for (offset, mark) in text.match_indices(['<', '>', '&']) {
        let rest = &text[offset + 1..];
        match (mark, rest.as_bytes().first()) {
            _ if offset < ignored => {}
            ("&", _) => {
                let name = &rest[..rest.find(|c: char| c == ';' || c == '&' || c.is_whitespace()).unwrap_or(0)];
                let size = sizes.get(name).copied().unwrap_or(0);
                declaring.into_iter().for_each(|own| *sizes.entry(own).or_default() += size);
                total += size;
                if total > MAX_EXPANSION + 10 * text.len() {
                    return Err(Diagnostic::new(format!(
                        "the entities expand to more than {} MiB and ten times the file",
                        MAX_EXPANSION >> 20
                    ))
                    .at(text, offset));
                }
            }
            ("<", _) if rest.starts_with("!ENTITY") => {
                let declaration = &rest[7..rest[7..].find('<').map_or(rest.len(), |end| end + 7)];
                declaring = declaration.split_whitespace().find(|word| *word != "%");
                sizes.extend(declaring.map(|name| (name, declaration.len())));
            }
            ("<", _) if rest.starts_with("![CDATA[") => ignored = offset + rest.find("]]>").unwrap_or(rest.len()),
            ("<", _) if depth > 0 && rest.starts_with("!--") => {
                ignored = offset + rest.find("-->").unwrap_or(rest.len())
            }
            ("<", Some(b'!' | b'?')) => {}
            ("<", Some(b'/')) => depth = depth.saturating_sub(1),
            ("<", _) if depth == MAX_NESTING => return Err(too_deep(text, offset, MAX_NESTING)),
            ("<", _) => (depth, declaring) = (depth + 1, None),
            _ => depth = depth.saturating_sub(text[..offset].ends_with('/').into()),
        }
    }
    Ok(())
}
