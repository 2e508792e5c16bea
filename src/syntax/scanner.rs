//! What our own parsers share: a position in the text, tokens that every language has, and errors that point.

use crate::error::Diagnostic;

pub(super) type Parsed<T> = Result<T, Diagnostic>;

/// How deep brackets may nest.
pub(crate) const MAX_NESTING: usize = 2000;

/// How a language writes comments.
#[derive(Clone, Copy)]
pub(super) struct Comments {
    /// Starts a comment that runs to the end of the line.
    pub line: &'static str,
    /// Whether `/* */` is a comment.
    pub block: bool,
}

/// Always stands at the start of a token, or at the end of the text.
#[derive(Clone)]
pub(super) struct Scanner<'a> {
    text: &'a str,
    offset: usize,
    comments: Comments,
    nesting: usize,
    /// How far lines have been counted.
    counted: Counted,
}

/// An offset, and its line.
#[derive(Clone, Copy)]
struct Counted {
    offset: usize,
    line: u32,
}

impl Counted {
    const START: Self = Self { offset: 0, line: 1 };
}

pub(super) fn is_word_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str, comments: Comments) -> Self {
        let mut scanner = Self { text, offset: 0, comments, nesting: 0, counted: Counted::START };
        scanner.advance(0);
        scanner
    }

    #[inline]
    pub fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    pub fn offset(&self) -> usize {
        self.offset
    }

    #[inline]
    pub fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    pub fn at_end(&self) -> bool {
        self.offset == self.text.len()
    }

    /// The line of the present token. Counting goes on from the last call.
    pub fn line(&mut self) -> u32 {
        let from = if self.counted.offset <= self.offset { self.counted } else { Counted::START };
        let breaks = self.text.as_bytes()[from.offset..self.offset].iter().filter(|&&byte| byte == b'\n').count();
        self.counted = Counted { offset: self.offset, line: from.line + breaks as u32 };
        self.counted.line
    }

    /// Takes `length` bytes as a token, and moves to the next one.
    #[inline]
    pub fn advance(&mut self, length: usize) -> &'a str {
        let token = &self.rest()[..length];
        self.offset += length;
        let bytes = self.text.as_bytes();
        // Plain spaces are passed here. Only a byte that may start a comment or another space takes the slow path.
        while let Some(b' ' | b'\n') = bytes.get(self.offset) {
            self.offset += 1;
        }
        if let Some(..b' ' | b'#' | b'%' | b'/' | 0x80..) = bytes.get(self.offset) {
            self.skip_space();
        }
        token
    }

    /// Passes comments and the rarer spaces.
    fn skip_space(&mut self) {
        loop {
            let rest = self.rest();
            self.offset += match rest.as_bytes().first() {
                Some(b' ' | b'\n' | b'\t' | b'\r' | 0x0c) => 1,
                Some(b'/') if self.comments.block && rest.starts_with("/*") => match rest[2..].find("*/") {
                    Some(end) => end + 4,
                    // The comment stays as the next token, for `expected` to report.
                    None => return,
                },
                Some(&byte) if byte == self.comments.line.as_bytes()[0] && rest.starts_with(self.comments.line) => {
                    rest.find(['\n', '\r']).unwrap_or(rest.len())
                }
                Some(0x80..) => match self.peek().filter(|&c| c.is_whitespace() || c == '\u{feff}') {
                    Some(space) => space.len_utf8(),
                    None => return,
                },
                _ => return,
            };
        }
    }

    #[inline]
    pub fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token);
        if found {
            self.advance(token.len());
        }
        found
    }

    /// The letters, digits and underscores ahead.
    pub fn peek_word(&self) -> &'a str {
        let rest = self.rest();
        &rest[..rest.find(|c| !is_word_part(c)).unwrap_or(rest.len())]
    }

    pub fn word(&mut self) -> &'a str {
        self.advance(self.peek_word().len())
    }

    pub fn expect(&mut self, token: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    pub fn error_at(&self, offset: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self.text, offset)
    }

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        self.error_at(self.offset, message)
    }

    /// An error that says `what` should stand here, and what does.
    pub fn expected(&self, what: &str) -> Diagnostic {
        match (self.peek(), self.peek_word()) {
            (None, _) => {
                self.error_at(self.text.trim_end().len(), format!("expected {what}, found the end of the text"))
            }
            _ if self.comments.block && self.rest().starts_with("/*") => self.error("this comment is never closed"),
            (Some(c), "") => self.error(format!("expected {what}, found `{c}`")),
            (_, word) => self.error(format!("expected {what}, found `{}`", word.chars().take(40).collect::<String>())),
        }
    }

    /// Goes one level deeper, until [`Self::leave`].
    pub fn enter(&mut self) -> Parsed<()> {
        self.nesting += 1;
        if self.nesting > MAX_NESTING {
            Err(self.error(format!("{} {MAX_NESTING} deep", super::screen::TOO_DEEP)))
        } else {
            Ok(())
        }
    }

    pub fn leave(&mut self) {
        self.nesting -= 1;
    }

    /// The number ahead, in Turtle's spelling: a sign, digits, a fraction, an exponent.
    pub fn peek_number(&self) -> Option<&'a str> {
        let bytes = self.rest().as_bytes();
        // Each of these gives the offset at which its part ends, if it starts at `from`.
        let digits =
            |from: usize| from + bytes[from.min(bytes.len())..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        let signed = |from: usize| from + usize::from(matches!(bytes.get(from), Some(b'+' | b'-')));
        let exponent = |from: usize| {
            let start = signed(from + 1);
            Some(digits(start)).filter(|&end| matches!(bytes.get(from), Some(b'e' | b'E')) && end > start)
        };
        let start = signed(0);
        let whole_end = digits(start);
        // The point of `1.` ends a statement. Those of `1.5` and `1.e3` belong to the number.
        let has_point = bytes.get(whole_end) == Some(&b'.')
            && (digits(whole_end + 1) > whole_end + 1 || (whole_end > start && exponent(whole_end + 1).is_some()));
        let end = if has_point { digits(whole_end + 1) } else { whole_end };
        (end > start).then(|| &self.rest()[..exponent(end).unwrap_or(end)])
    }

    /// Reads a string that opens and closes with `quote`, with the backslash escapes of Turtle and JSON. Gives its
    /// value and its length in the text, and stays where it is.
    pub fn peek_quoted(&self, quote: &str) -> Parsed<(String, usize)> {
        let rest = self.rest();
        let mut value = String::new();
        let mut length = quote.len();
        loop {
            // Most of a string is copied as it stands.
            let is_plain = |&byte: &u8| !matches!(byte, b'\\' | b'\n' | b'\r') && byte != quote.as_bytes()[0];
            let plain = rest[length..].bytes().take_while(is_plain).count();
            value.push_str(&rest[length..length + plain]);
            length += plain;
            match rest[length..].chars().next() {
                _ if rest[length..].starts_with(quote) => return Ok((value, length + quote.len())),
                None => return Err(self.error("this string is never closed")),
                Some('\n' | '\r') if quote.len() == 1 => {
                    return Err(self.error("this string is not closed on its line"));
                }
                Some('\\') => {
                    let escape = unescape(&rest[length..]);
                    let (c, taken) =
                        escape.ok_or_else(|| self.error_at(self.offset + length, "this escape is not valid"))?;
                    value.push(c);
                    length += taken;
                }
                Some(c) => {
                    value.push(c);
                    length += c.len_utf8();
                }
            }
        }
    }

    pub fn quoted(&mut self, quote: &str) -> Parsed<String> {
        let (value, length) = self.peek_quoted(quote)?;
        self.advance(length);
        Ok(value)
    }
}

/// The character that the escape at the start of `text` stands for, and the escape's length.
pub(super) fn unescape(text: &str) -> Option<(char, usize)> {
    let hex = |range| {
        let digits: &str = text.get(range)?;
        // `from_str_radix` would take a sign.
        if digits.starts_with('+') { None } else { u32::from_str_radix(digits, 16).ok() }
    };
    Some(match text.as_bytes().get(1)? {
        b'u' => match hex(2..6)? {
            // JSON writes a character beyond U+FFFF as a surrogate pair.
            high @ 0xd800..0xdc00 if text.get(6..8) == Some("\\u") => {
                (char::decode_utf16([high as u16, hex(8..12)? as u16]).next()?.ok()?, 12)
            }
            code => (char::from_u32(code)?, 6),
        },
        b'U' => (char::from_u32(hex(2..10)?)?, 10),
        b'n' => ('\n', 2),
        b'r' => ('\r', 2),
        b't' => ('\t', 2),
        b'b' => ('\u{8}', 2),
        b'f' => ('\u{c}', 2),
        &byte @ (b'"' | b'\'' | b'\\' | b'/') => (byte.into(), 2),
        _ => return None,
    })
}
