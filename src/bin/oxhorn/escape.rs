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
pub struct Escaped<W> {
    pub out: W,
    escape: Escape,
}

impl<W> Escaped<W> {
    pub fn new(out: W, escape: Escape) -> Self {
        Self { out, escape }
    }
}

impl<W: Write> Write for Escaped<W> {
    /// Writes either the text up to the first control character, or that character. The caller comes back for the rest.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_control = |place: &usize| match bytes[*place..] {
            [b'\n' | b'\t', ..] => false,
            // CSV ends its lines so, but an XML parser would drop the CR.
            [b'\r', b'\n', ..] => self.escape == Escape::Xml,
            // C0 and DEL, or C1 in UTF-8.
            [..0x20 | 0x7f, ..] | [0xc2, 0x80..0xa0, ..] => true,
            _ => false,
        };
        let first_control = if self.escape == Escape::Verbatim { None } else { (0..bytes.len()).find(is_control) };
        if first_control != Some(0) {
            let plain = &bytes[..first_control.unwrap_or(bytes.len())];
            self.out.write_all(plain)?;
            return Ok(plain.len());
        }
        // In either length, the last byte is the code point.
        let length = if bytes[0] == 0xc2 { 2 } else { 1 };
        let code = bytes[length - 1];
        match self.escape {
            Escape::Xml => write!(self.out, "&#{code};")?,
            _ => write!(self.out, "\\u{code:04X}")?,
        }
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Writes text to standard output.
pub fn print(text: &str) -> io::Result<()> {
    let mut out = Escaped::new(BufWriter::new(io::stdout().lock()), Escape::at_terminal());
    out.write_all(text.as_bytes()).and_then(|()| out.flush())
}
