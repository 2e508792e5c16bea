//! Prolog's tokens, and those that oxhorn adds for RDF terms.

use crate::syntax::scanner::{Comments, Parsed, Scanner, is_word_part};
use crate::term::{Number, Prefixes, is_symbol_character, read_escape, read_numeral, starts_variable};
use std::borrow::Cow;

pub(super) enum Kind<'a> {
    /// An atom that may be an operator.
    Name(&'a str),
    Quoted(String),
    /// Written in angle brackets, or with a prefix.
    Iri(String),
    Variable(&'a str),
    Number(Number),
    Text(String),
    BackQuoted(String),
    /// A bracket, a comma or a bar.
    Punctuation(char),
    /// The full stop.
    End,
    /// Nothing is left, or what is there starts no token.
    Other,
}

pub(super) struct Token<'a> {
    pub kind: Kind<'a>,
    pub length: usize,
}

/// The prefixes and the extra spellings that a text may use.
pub(super) struct Dialect<'a> {
    pub prefixes: Cow<'a, Prefixes>,
    /// Whether the text is a question. That may have `?x`, `3rd`, `p()`, `not p`, and Turtle's prefixed names.
    pub has_shorthand: bool,
}

pub(super) fn scanner(text: &str) -> Scanner<'_> {
    let mut scanner = Scanner::new(text, Comments { line: "%", block: true });
    if text.starts_with("#!") {
        scanner.advance(text.find('\n').unwrap_or(text.len()));
    }
    scanner
}

fn word_length(text: &str) -> usize {
    text.find(|c| !is_word_part(c)).unwrap_or(text.len())
}

/// What stands between two `quote`s, from `start` bytes past the scanner's place. Gives it, and where it ends.
fn quoted(scanner: &Scanner<'_>, start: usize, quote: char) -> Parsed<(String, usize)> {
    let rest = scanner.rest();
    let mut value = String::new();
    let mut end = start + 1;
    loop {
        let ahead = &rest[end..];
        end += match ahead.chars().next() {
            None => return Err(scanner.error("this quote is never closed")),
            Some('\n' | '\r') => return Err(scanner.error("this quote is not closed on its line")),
            Some(c) if c == quote && !ahead[1..].starts_with(quote) => return Ok((value, end + 1)),
            Some(c) if c == quote => {
                value.push(quote);
                2
            }
            // These go on with the next line.
            Some('\\') if ahead[1..].starts_with("\r\n") => 3,
            Some('\\') if ahead[1..].starts_with(['\n', '\r']) => 2,
            Some('\\') if ahead[1..].starts_with('c') => ahead.len() - ahead[2..].trim_start().len(),
            Some('\\') => {
                let invalid = || scanner.error_at(scanner.offset() + end, "this escape is not valid");
                let (c, length) =
                    read_escape(ahead).or_else(|| crate::syntax::scanner::unescape(ahead)).ok_or_else(invalid)?;
                value.push(c);
                length
            }
            Some(c) => {
                value.push(c);
                c.len_utf8()
            }
        };
    }
}

/// The absolute IRI in angle brackets at the start of `text`.
fn bracketed_iri(text: &str) -> Option<&str> {
    let inside = text.strip_prefix('<')?;
    let end = inside.find(|c: char| c <= ' ' || "<>\"{}|^`".contains(c))?;
    let iri = &inside[..end];
    (inside[end..].starts_with('>') && iri.starts_with(|c: char| c.is_ascii_alphabetic()) && iri.contains(':'))
        .then_some(iri)
}

impl Dialect<'_> {
    /// The prefixed name ahead, if its prefix is known. That prefix has `length` bytes.
    fn prefixed_name<'a>(&self, scanner: &Scanner<'a>, length: usize) -> Parsed<Option<Token<'a>>> {
        let rest = scanner.rest();
        let Some(local) = rest[length..].strip_prefix(':') else { return Ok(None) };
        let Some(namespace) = self.prefixes.namespace(&rest[..length]) else { return Ok(None) };
        let (local, end) = if local.starts_with('\'') {
            quoted(scanner, length + 1, '\'')?
        } else {
            let is_in_name = |c: char| is_word_part(c) || (self.has_shorthand && matches!(c, '-' | '.'));
            let local = local[..local.find(|c| !is_in_name(c)).unwrap_or(local.len())].trim_end_matches('.');
            // Alone, `ex:` is its namespace only where it cannot be the operator, as in `ex:-1` or `ex:[]`.
            let is_alone = self.has_shorthand && length > 0 && rest[length + 1..].starts_with([',', ')', ']']);
            if !local.starts_with(is_word_part) && !is_alone {
                return Ok(None);
            }
            (local.to_owned(), length + 1 + local.len())
        };
        Ok(Some(Token { kind: Kind::Iri(format!("{namespace}{local}")), length: end }))
    }

    /// The tokens that are no operators here only because a term must come next.
    fn operand<'a>(&self, scanner: &Scanner<'a>) -> Parsed<Option<Token<'a>>> {
        let rest = scanner.rest();
        if let Some(iri) = bracketed_iri(rest) {
            return Ok(Some(Token { kind: Kind::Iri(iri.to_owned()), length: iri.len() + 2 }));
        }
        if let Some((number, length)) = rest.strip_prefix('-').and_then(read_numeral) {
            return Ok(Some(Token { kind: Kind::Number(number.negate()), length: length + 1 }));
        }
        if let Some(name) = rest.strip_prefix('?').filter(|name| self.has_shorthand && name.starts_with(is_word_part)) {
            let length = word_length(name);
            return Ok(Some(Token { kind: Kind::Variable(&name[..length]), length: length + 1 }));
        }
        self.prefixed_name(scanner, word_length(rest))
    }

    /// The token at the scanner's place, which stays where it is.
    pub fn peek<'a>(&self, scanner: &Scanner<'a>, expects_operand: bool) -> Parsed<Token<'a>> {
        if let Some(token) = expects_operand.then(|| self.operand(scanner)).transpose()?.flatten() {
            return Ok(token);
        }
        let rest = scanner.rest();
        let word = &rest[..word_length(rest)];
        let (kind, length) = match rest.chars().next() {
            Some('0'..='9') => match read_numeral(rest) {
                Some((_, length)) if self.has_shorthand && length < word.len() => (Kind::Name(word), word.len()),
                Some((number, length)) => (Kind::Number(number), length),
                None => (Kind::Other, 0),
            },
            Some(c) if starts_variable(c) => (Kind::Variable(word), word.len()),
            Some(c) if is_word_part(c) => (Kind::Name(word), word.len()),
            Some(quote @ ('\'' | '"' | '`')) => {
                let (text, length) = quoted(scanner, 0, quote)?;
                let kind = match quote {
                    '\'' => Kind::Quoted(text),
                    '"' => Kind::Text(text),
                    _ => Kind::BackQuoted(text),
                };
                (kind, length)
            }
            Some(c @ ('(' | ')' | '[' | ']' | '{' | '}' | ',' | '|')) => (Kind::Punctuation(c), 1),
            Some('!' | ';') => (Kind::Name(&rest[..1]), 1),
            Some('.') if rest[1..].chars().next().is_none_or(|next| next.is_whitespace() || next == '%') => {
                (Kind::End, 1)
            }
            Some(c) if is_symbol_character(c) && !rest.starts_with("/*") => {
                let length = rest.find(|c| !is_symbol_character(c)).unwrap_or(rest.len());
                (Kind::Name(&rest[..length]), length)
            }
            _ => (Kind::Other, 0),
        };
        Ok(Token { kind, length })
    }
}
