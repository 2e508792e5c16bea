//! The rows and cells of a CSV text, whatever they mean.

use crate::error::Diagnostic;
use std::borrow::Cow;

pub(super) struct Record {
    pub cells: csv::StringRecord,
    pub line: usize,
}

impl Record {
    /// Spreadsheets pad rows with empty cells.
    pub fn filled_width(&self) -> usize {
        (0..self.cells.len()).rfind(|&column| !self.cells[column].trim().is_empty()).map_or(0, |last| last + 1)
    }
}

/// The rows that are not blank.
pub(super) fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Record> {
    let reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    let mut line = 1;
    let mut counted_to = 0;
    let numbered = move |cells: csv::StringRecord| {
        // The reader puts a record's start before the line breaks that lead up to it.
        let start = cells.position().map_or(0, |position| position.byte() as usize);
        let start = text.len() - text[start..].trim_start_matches(['\r', '\n']).len();
        line += text[counted_to..start].matches('\n').count();
        counted_to = start;
        Record { cells, line }
    };
    reader.into_records().flatten().map(numbered).filter(|record| record.filled_width() > 0)
}

/// The reader would pass over both of these faults, and garble the cell.
pub(super) fn check_quotes(text: &str, delimiter: u8) -> Result<(), Diagnostic> {
    let bytes = text.as_bytes();
    let is_border = |byte: Option<&u8>| byte.is_none_or(|&byte| byte == delimiter || matches!(byte, b'\n' | b'\r'));
    let line_of = |offset: usize| text[..offset].matches('\n').count() + 1;
    let mut quotes = text.match_indices('"').map(|(offset, _)| offset);
    while let Some(start) = quotes.find(|&offset| offset == 0 || is_border(bytes.get(offset - 1))) {
        let end = loop {
            match quotes.next() {
                Some(offset) if bytes.get(offset + 1) == Some(&b'"') => _ = quotes.next(),
                Some(offset) => break offset,
                None => {
                    let line = line_of(start);
                    return Err(Diagnostic::new(format!("row {line} opens a quote that is never closed")).on_line(line));
                }
            }
        };
        if !is_border(bytes[end + 1..].iter().find(|&&byte| byte != b' ')) {
            let line = line_of(end);
            let error = Diagnostic::new(format!("row {line} has text after a closing quote")).on_line(line);
            return Err(error.with_help(r#"a quote inside a cell is written "", and not \""#));
        }
    }
    Ok(())
}

/// Without the space after each separator, if the first row has one after all of them.
pub(super) fn unpadded(text: &str, delimiter: u8) -> Cow<'_, str> {
    let is_padded = |first: csv::StringRecord| first.iter().skip(1).all(|cell| cell.starts_with(' '));
    if !records(text, delimiter).map(|record| record.cells).find(|cells| cells.len() > 1).is_some_and(is_padded) {
        return text.into();
    }
    // A quote counts only where a cell starts, or inside a cell that started with one.
    let mut cell_is_quoted = false;
    let mut in_quotes = false;
    let mut last = '\n';
    let mut is_kept = |&c: &char| {
        let starts_cell = !in_quotes && (last == '\n' || last == char::from(delimiter));
        if starts_cell && c == ' ' && last != '\n' {
            return false;
        }
        if starts_cell {
            cell_is_quoted = c == '"';
        }
        in_quotes ^= cell_is_quoted && c == '"';
        last = c;
        true
    };
    text.chars().filter(&mut is_kept).collect()
}
