//! What is cleaned and bounded before a parser sees a text, above all one that is not ours.

use super::scanner::MAX_NESTING;
use crate::collections::HashMap;
use crate::error::Diagnostic;
use crate::term::{MAX_DIGITS, MAX_TRIPLE_NESTING};
use regex::{Captures, Regex};
use std::borrow::Cow;
use std::sync::LazyLock;

/// What an XML document's entities may add to ten times its own length.
const MAX_EXPANSION: usize = 16 << 20;

pub(super) const TOO_DEEP: &str = "this nests more than";

/// The length of the string, IRI or comment at the start of `text`, inside which nothing is a token.
pub(super) fn opaque_length(text: &str) -> Option<usize> {
    if !matches!(text.as_bytes().first()?, b'#' | b'<' | b'\\' | b'"' | b'\'') {
        return None;
    }
    if text.starts_with('#') {
        return Some(text.find(['\n', '\r']).unwrap_or(text.len()));
    }
    // A `<` opens an IRI only if a `>` comes before anything that an IRI cannot hold.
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
        length += c.len_utf8();
        if c == '\\' {
            length += rest.next()?.len_utf8();
        }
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

/// Copies the tag at the start of `text`, with plain spaces outside its quotes. Gives what follows it.
fn copy_tag<'a>(text: &'a str, plain: &mut String) -> &'a str {
    let mut open_quote = None;
    let mut chars = text.chars();
    for c in chars.by_ref() {
        match open_quote {
            Some(quote) if quote == c => open_quote = None,
            None if matches!(c, '"' | '\'') => open_quote = Some(c),
            _ => {}
        }
        plain.push(if open_quote.is_none() && is_odd_space(c) { ' ' } else { c });
        if open_quote.is_none() && c == '>' {
            break;
        }
    }
    chars.as_str()
}

/// [`plain_spaces`] for XML: inside tags, and in the indentation between them.
pub(super) fn plain_xml_spaces(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || !text.contains(is_odd_space) {
        return text.into();
    }
    let mut plain = String::with_capacity(text.len());
    let mut rest = text;
    while !rest.is_empty() {
        let (content, markup) = rest.split_at(rest.find('<').unwrap_or(rest.len()));
        let is_indentation = content.contains('\n') && content.trim().is_empty();
        plain.extend(content.chars().map(|c| if is_indentation && is_odd_space(c) { ' ' } else { c }));
        let verbatim = [("<![CDATA[", "]]>"), ("<!--", "-->")].into_iter().find(|&(open, _)| markup.starts_with(open));
        rest = match verbatim {
            Some((_, close)) => {
                let (inside, after) = markup.split_at(markup.find(close).unwrap_or(markup.len()));
                plain += inside;
                after
            }
            None => copy_tag(markup, &mut plain),
        };
    }
    plain.into()
}

/// With the values of the entities in double quotes, which are the only ones that Oxigraph's parser takes.
pub(super) fn double_quoted_entities(text: &str) -> Cow<'_, str> {
    static DECLARATION: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(<!ENTITY\s+[^\s'\x22]+\s+)'([^']*)'").expect("it is valid"));
    // Only in the document type is that a declaration, and not part of a literal.
    let Some(length) = internal_subset_end(text) else { return text.into() };
    let (prolog, body) = text.split_at(length);
    let requoted = |parts: &Captures<'_>| format!("{}\"{}\"", &parts[1], parts[2].replace('"', "&quot;"));
    match DECLARATION.replace_all(prolog, requoted) {
        Cow::Borrowed(_) => text.into(),
        Cow::Owned(prolog) => (prolog + body).into(),
    }
}

/// Where the first element starts, in a document that has a document type before it.
fn internal_subset_end(text: &str) -> Option<usize> {
    let mut offset = 0;
    loop {
        offset += text[offset..].find('<')?;
        let markup = &text[offset..];
        if !markup.starts_with("<!") && !markup.starts_with("<?") {
            return text[..offset].contains("<!DOCTYPE").then_some(offset);
        }
        offset += if markup.starts_with("<!--") { markup.find("-->")? } else { 1 };
    }
}

/// Refuses a run of more than [`MAX_DIGITS`] digits.
pub(crate) fn digits(text: &str) -> Result<(), Diagnostic> {
    let bytes = text.as_bytes();
    // A run that is too long covers one of these offsets, so most bytes are never looked at.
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

/// Refuses brackets that nest more than `most` deep.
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

/// Refuses triple terms and reified triples that nest too deep.
pub(super) fn triple_terms(text: &str) -> Result<(), Diagnostic> {
    // Few texts have that many, and the others are spared the slow walk.
    if text.matches("<<").nth(MAX_TRIPLE_NESTING).is_none() {
        return Ok(());
    }
    let mut depth = 0_usize;
    let mut signs = pieces(text);
    while let Some((offset, _)) = signs.next() {
        match text.as_bytes()[offset..] {
            [b'<', b'<', ..] if depth == MAX_TRIPLE_NESTING => return Err(too_deep(text, offset, MAX_TRIPLE_NESTING)),
            [b'<', b'<', ..] => depth += 1,
            [b'>', b'>', ..] => depth = depth.saturating_sub(1),
            _ => continue,
        }
        signs.next();
    }
    Ok(())
}

/// Whether the tag that `rest` continues ends in `/>`, outside its attributes' values.
fn closes_itself(rest: &str) -> bool {
    let mut quote = None;
    for (offset, c) in rest.char_indices().take_while(|&(_, c)| c != '<') {
        match (c, quote) {
            ('>', None) => return rest[..offset].ends_with('/'),
            ('"' | '\'', None) => quote = Some(c),
            _ if quote == Some(c) => quote = None,
            _ => {}
        }
    }
    false
}

/// Protégé also saves `.owl` files in syntaxes that are no RDF.
fn refuse_other_owl(text: &str) -> Result<(), Diagnostic> {
    let mut lines = text.lines().map(str::trim_start).filter(|line| !line.is_empty() && !line.starts_with("<?xml"));
    let first = lines.next().unwrap_or_default();
    let syntax = match first.split(['(', ' ', '>']).next() {
        Some("<Ontology") if text.contains("ontologyIRI=") || text.contains("<Declaration>") => "OWL/XML",
        Some("Prefix" | "Ontology") => "OWL's functional syntax",
        Some("Prefix:" | "Ontology:") => "Manchester syntax",
        Some("@prefix" | "@base" | "PREFIX") => {
            return Err(Diagnostic::new("this is Turtle, not RDF/XML").with_help("give the file the extension .ttl"));
        }
        _ => return Ok(()),
    };
    Err(Diagnostic::new(format!("this is {syntax}, which is no RDF")).with_help("save it as RDF/XML or Turtle"))
}

/// Bounds the nesting of elements, and what entities expand to.
pub(super) fn xml(text: &str) -> Result<(), Diagnostic> {
    refuse_other_owl(text)?;
    let mut depth = 0_usize;
    // An upper bound on each entity's text, and the sum of those over all references so far.
    let mut sizes = HashMap::<&str, usize>::default();
    let mut total = 0_usize;
    // The entity whose declaration is being read.
    let mut declaring = None;
    // The end of the last comment or CDATA section.
    let mut ignored_to = 0;
    for (offset, mark) in text.match_indices(['<', '&']) {
        let rest = &text[offset + 1..];
        match (mark, rest.as_bytes().first()) {
            _ if offset < ignored_to => {}
            ("&", _) => {
                let name = &rest[..rest.find(|c: char| c == ';' || c == '&' || c.is_whitespace()).unwrap_or(0)];
                let size = sizes.get(name).copied().unwrap_or(0);
                if let Some(entity) = declaring {
                    *sizes.entry(entity).or_default() += size;
                }
                total += size;
                if total > MAX_EXPANSION + 10 * text.len() {
                    let message =
                        format!("the entities expand to more than {} MiB and ten times the file", MAX_EXPANSION >> 20);
                    return Err(Diagnostic::new(message).at(text, offset));
                }
            }
            ("<", _) if rest.starts_with("!ENTITY") => {
                let after = &rest["!ENTITY".len()..];
                let declaration = &after[..after.find('<').unwrap_or(after.len())];
                declaring = declaration.split_whitespace().find(|word| *word != "%");
                sizes.extend(declaring.map(|name| (name, declaration.len())));
            }
            ("<", _) if rest.starts_with("![CDATA[") => ignored_to = offset + rest.find("]]>").unwrap_or(rest.len()),
            ("<", _) if depth > 0 && rest.starts_with("!--") => {
                ignored_to = offset + rest.find("-->").unwrap_or(rest.len())
            }
            ("<", Some(b'!' | b'?')) => {}
            ("<", Some(b'/')) => depth = depth.saturating_sub(1),
            ("<", _) if depth == MAX_NESTING => return Err(too_deep(text, offset, MAX_NESTING)),
            _ => {
                depth += usize::from(!closes_itself(rest));
                declaring = None;
            }
        }
    }
    Ok(())
}
