//! N3's names and literals.

use super::parse::Parser;
use crate::syntax::scanner::{Parsed, unescape};
use crate::term::{Term, vocab};
use oxigraph::model::NamedNodeRef;

pub(super) fn is_name_start(c: char) -> bool {
    matches!(c, 'A'..='Z' | 'a'..='z' | '\u{c0}'..='\u{d6}' | '\u{d8}'..='\u{f6}' | '\u{f8}'..='\u{2ff}'
        | '\u{370}'..='\u{37d}' | '\u{37f}'..='\u{1fff}' | '\u{200c}'..='\u{200d}' | '\u{2070}'..='\u{218f}'
        | '\u{2c00}'..='\u{2fef}' | '\u{3001}'..='\u{d7ff}' | '\u{f900}'..='\u{fdcf}' | '\u{fdf0}'..='\u{fffd}'
        | '\u{10000}'..='\u{effff}')
}

pub(super) fn is_name_part(c: char) -> bool {
    is_name_start(c) || matches!(c, '_' | '-' | '0'..='9' | '\u{b7}' | '\u{300}'..='\u{36f}' | '\u{203f}'..='\u{2040}')
}

/// The name at the start of `text`, which may have dots inside it.
pub(super) fn name(text: &str) -> &str {
    text[..text.find(|c| !is_name_part(c) && c != '.').unwrap_or(text.len())].trim_end_matches('.')
}

/// The word at the start of `text`, without dots.
pub(super) fn word(text: &str) -> &str {
    &text[..text.find(|c| !is_name_part(c)).unwrap_or(text.len())]
}

/// Adds the local name at the start of `text` to `iri`, and gives its length.
fn local_name(text: &str, iri: &mut String) -> usize {
    // Most names are plain ASCII, which is copied at once.
    let mut length = text.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_').count();
    iri.push_str(&text[..length]);
    // A name does not end in a dot. These are the lengths of `text` and of `iri` before any dots at the end.
    let mut text_end = length;
    let mut iri_end = iri.len();
    while let Some(c) = text[length..].chars().next() {
        let after = &text.as_bytes()[length + c.len_utf8()..];
        match (c, after) {
            ('\\', [escaped, ..]) if b"_~.-!$&'()*+,;=/?#@%".contains(escaped) => {
                iri.push(char::from(*escaped));
                length += 1;
            }
            ('%', [a, b, ..]) if a.is_ascii_hexdigit() && b.is_ascii_hexdigit() => iri.push(c),
            ('.' | '-', _) if length == 0 => break,
            _ if is_name_part(c) || matches!(c, ':' | '.') => iri.push(c),
            _ => break,
        }
        length += c.len_utf8();
        if c != '.' {
            text_end = length;
            iri_end = iri.len();
        }
    }
    iri.truncate(iri_end);
    text_end
}

impl<'a> Parser<'a, '_> {
    /// The prefix ahead, without its colon.
    pub(super) fn peek_prefix(&self) -> Option<&'a str> {
        let rest = self.scanner.rest();
        let prefix = if rest.starts_with(is_name_start) { name(rest) } else { "" };
        rest[prefix.len()..].starts_with(':').then_some(prefix)
    }

    /// Whether `<` starts an IRI here, as opposed to `<=` or `<-`.
    pub(super) fn at_iri(&self) -> bool {
        let inside = self.scanner.rest().strip_prefix('<');
        inside.and_then(|inside| inside.chars().find(|&c| c <= ' ' || "<>\"{}|^`".contains(c))) == Some('>')
    }

    /// Reads `<…>`, and resolves it.
    pub(super) fn iri_reference(&mut self) -> Parsed<String> {
        let start = self.scanner.offset();
        let rest = self.scanner.rest();
        if !rest.starts_with('<') {
            return Err(self.scanner.expected("an IRI in angle brackets"));
        }
        let mut iri = String::new();
        let mut length = 1;
        loop {
            let (c, taken) = match rest[length..].chars().next() {
                Some('>') => break,
                Some('\\') if rest[length + 1..].starts_with(['u', 'U']) => {
                    unescape(&rest[length..]).unwrap_or(('\\', 1))
                }
                Some(c) => (c, c.len_utf8()),
                None => return Err(self.scanner.error("this IRI is never closed")),
            };
            if c <= ' ' || "<>\"{}|^`\\".contains(c) {
                return Err(self.scanner.error_at(start + length, format!("an IRI cannot hold {c:?}")));
            }
            iri.push(c);
            length += taken;
        }
        self.scanner.advance(length + 1);
        let resolved = self.base.resolve(&iri).map(oxiri::Iri::into_inner);
        resolved.map_err(|cause| self.scanner.error_at(start, format!("<{iri}> is not a valid IRI: {cause}")))
    }

    /// Starts the buffer afresh with the namespace of `prefix`.
    fn start_in(&mut self, prefix: &str) -> Parsed<()> {
        self.buffer.clear();
        // Bytewise, since a vectorised comparison of empty strings reads an unmapped address, which is slow.
        let is_prefix = |name: &String| name.len() == prefix.len() && name.bytes().eq(prefix.bytes());
        // A prefix is often the same as the last, which saves hashing it.
        if !self.prefixes.get_index(self.last_prefix).is_some_and(|(name, _)| is_prefix(name)) {
            self.last_prefix = self.prefixes.get_index_of(prefix).unwrap_or(usize::MAX);
        }
        match self.prefixes.get_index(self.last_prefix) {
            Some((_, namespace)) => self.buffer.push_str(namespace),
            // In N3, an undeclared `:` stands for `<#>`.
            None if prefix.is_empty() => {
                self.buffer.extend([self.base.as_str().split('#').next().unwrap_or(""), "#"]);
                self.uses_default_prefix.get_or_insert_with(|| self.buffer.clone());
            }
            None => {
                let error = self.scanner.error(format!("the prefix {prefix}: is not declared"));
                return Err(error.with_help(format!("add @prefix {prefix}: <...> .")));
            }
        }
        Ok(())
    }

    /// An IRI, a prefixed name, or after `@keywords` a bare word.
    pub(super) fn iri(&mut self) -> Parsed<Option<Term>> {
        let rest = self.scanner.rest();
        if rest.starts_with('<') {
            self.buffer = self.iri_reference()?;
        } else if let Some(prefix) = self.peek_prefix() {
            self.start_in(prefix)?;
            let length = local_name(&rest[prefix.len() + 1..], &mut self.buffer);
            self.scanner.advance(prefix.len() + 1 + length);
        } else if rest.starts_with(|c| is_name_start(c) || c == '_')
            && !rest.starts_with("_:")
            && !self.is_keyword(word(rest))
        {
            self.start_in("")?;
            self.buffer.push_str(self.scanner.advance(word(rest).len()));
        } else {
            return Ok(None);
        }
        Ok(Some(self.terms.import(NamedNodeRef::new_unchecked(&self.buffer).into())))
    }

    /// The name after `?`.
    pub(super) fn variable(&mut self) -> Parsed<Term> {
        self.buffer.clear();
        let length = local_name(&self.scanner.rest()[1..], &mut self.buffer);
        if length == 0 {
            return Err(self.scanner.error("a variable needs a name after `?`"));
        }
        Ok(*self.variables.entry(self.scanner.advance(1 + length)).or_insert_with(|| {
            let name = self.terms.string(&self.buffer);
            self.terms.compound(vocab::UNIVERSAL, &[name])
        }))
    }

    pub(super) fn number(&mut self, text: &str) -> Term {
        self.scanner.advance(text.len());
        let datatype = match text {
            _ if text.contains(['e', 'E']) => vocab::DOUBLE,
            _ if text.contains('.') => vocab::DECIMAL,
            _ => vocab::INTEGER,
        };
        self.terms.literal(text, datatype)
    }

    /// A quoted literal, with its language tag or datatype.
    pub(super) fn string(&mut self) -> Parsed<Term> {
        let rest = self.scanner.rest();
        let quote = if rest.starts_with("\"\"\"") || rest.starts_with("'''") { &rest[..3] } else { &rest[..1] };
        let (text, length) = self.scanner.peek_quoted(quote)?;
        if let Some(language) = rest[length..].strip_prefix('@').map(word) {
            let is_part = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_alphanumeric());
            let undirected = language.strip_suffix("--ltr").or(language.strip_suffix("--rtl")).unwrap_or(language);
            if !undirected.split('-').all(is_part) || !language.starts_with(char::is_alphabetic) {
                return Err(self.scanner.error_at(self.scanner.offset() + length, "this is not a language tag"));
            }
            self.scanner.advance(length + 1 + language.len());
            return Ok(self.terms.tagged(&text, language));
        }
        self.scanner.advance(length);
        if !self.scanner.eat("^^") {
            return Ok(self.terms.string(&text));
        }
        let datatype = self.iri()?.filter(|&iri| self.terms.as_iri(iri).is_some());
        Ok(self.terms.literal(&text, datatype.ok_or_else(|| self.scanner.expected("a datatype"))?))
    }
}
