//! Keeps control characters in data from driving a terminal.

use std::io::{self, BufWriter, IsTerminal, Write};

/// How a control character is written. In JSON, TSV and Turtle, one can only stand inside a string.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Escape {
    Backslash,
    Xml,
    /// For text that has no escapes, and goes to no terminal.
    Verbatim,
}

impl Escape {
    /// For CSV and plain text on standard output.
    pub fn at_terminal() -> Self {
        if io::stdout().is_terminal() { Self::Backslash } else { Self::Verbatim }
    }
}

/// Each write must hold whole characters.
pub struct Escaped<W>(pub W, pub Escape);

impl<W: Write> Write for Escaped<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_control = |place: &usize| match bytes[*place..] {
            [b'\n' | b'\t', ..] => false,
            [b'\r', b'\n', ..] => self.1 == Escape::Xml,
            [..0x20 | 0x7f, ..] | [0xc2, 0x80..0xa0, ..] => true,
            _ => false,
        };
        let (code, length) = match (0..bytes.len()).take_while(|_| self.1 != Escape::Verbatim).find(is_control) {
            Some(0) if bytes[0] == 0xc2 => (bytes[1], 2),
            Some(0) => (bytes[0], 1),
            end => {
                let plain = &bytes[..end.unwrap_or(bytes.len())];
                return self.0.write_all(plain).map(|()| plain.len());
            }
        };
        if self.1 == Escape::Xml { write!(self.0, "&#{code};") } else { write!(self.0, "\\u{code:04X}") }
            .map(|()| length)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Writes text to standard output.
pub fn print(text: &str) -> io::Result<()> {
    let mut out = Escaped(BufWriter::new(io::stdout().lock()), Escape::at_terminal());
    out.write_all(text.as_bytes()).and_then(|()| out.flush())
}
