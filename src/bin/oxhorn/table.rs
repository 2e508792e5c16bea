//! An aligned table.

use std::io::{self, Write};
use unicode_width::UnicodeWidthStr;

/// Rows held back to find the columns' widths. Later rows stream, since answers may have no end.
const HELD_ROWS: usize = 1000;
/// Fewer are held if they would take more than this many characters, with their padding.
const HELD_CHARACTERS: usize = 4 << 20;

pub struct Table<W> {
    out: W,
    widths: Vec<usize>,
    /// The header and the rows so far, until they are written.
    held: Vec<Vec<String>>,
}

impl<W: Write> Table<W> {
    pub fn new(header: Vec<String>, out: W) -> Self {
        Self { out, widths: header.iter().map(|name| name.width()).collect(), held: vec![header] }
    }

    pub fn push(&mut self, row: Vec<String>) -> io::Result<()> {
        if self.held.is_empty() {
            return self.write(&row);
        }
        for (width, cell) in self.widths.iter_mut().zip(&row) {
            *width = cell.width().max(*width);
        }
        self.held.push(row);
        let characters = self.held.len() * self.widths.iter().sum::<usize>();
        if self.held.len() > HELD_ROWS || characters > HELD_CHARACTERS { self.finish() } else { Ok(()) }
    }

    /// Writes what is held, with a rule under the header. The widths are fixed from then on.
    pub fn finish(&mut self) -> io::Result<()> {
        let mut rows = std::mem::take(&mut self.held);
        if !rows.is_empty() {
            rows.insert(1, self.widths.iter().map(|&width| "-".repeat(width)).collect());
        }
        rows.iter().try_for_each(|row| self.write(row))
    }

    fn write(&mut self, row: &[String]) -> io::Result<()> {
        let mut line = String::new();
        for (cell, width) in row.iter().zip(&self.widths) {
            // A streamed cell may be wider than its column.
            let padding = width.saturating_sub(cell.width()) + 2;
            line += cell;
            line += &" ".repeat(padding);
        }
        writeln!(self.out, "{}", line.trim_end())
    }
}
