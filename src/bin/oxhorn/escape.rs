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
    hides_direction_marks: bool,
}

impl<W> Escaped<W> {
    pub fn new(out: W, escape: Escape) -> Self {
        Self { out, escape, hides_direction_marks: false }
    }

    /// For text that goes where `destination` is for.
    pub fn going_to(self, destination: Escape) -> Self {
        Self { hides_direction_marks: destination != Escape::Verbatim, ..self }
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
            // The marks that turn the direction of text, and so can make it read as something else.
            [0xe2, 0x80, 0x8e | 0x8f | 0xaa..=0xae, ..] | [0xe2, 0x81, 0xa6..=0xa9, ..] => self.hides_direction_marks,
            _ => false,
        };
        let first_control = if self.escape == Escape::Verbatim { None } else { (0..bytes.len()).find(is_control) };
        if first_control != Some(0) {
            let plain = &bytes[..first_control.unwrap_or(bytes.len())];
            self.out.write_all(plain)?;
            return Ok(plain.len());
        }
        let character = String::from_utf8_lossy(&bytes[..bytes.len().min(3)]).chars().next().unwrap_or_default();
        let length = character.len_utf8();
        let code = u32::from(character);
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
    let mut out =
        Escaped::new(BufWriter::new(io::stdout().lock()), Escape::at_terminal()).going_to(Escape::at_terminal());
    out.write_all(text.as_bytes()).and_then(|()| out.flush())
}
