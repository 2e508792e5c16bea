//! CSV files, as `@bind` and `@mapping` describe them.

use super::parse::date;
use crate::collections::HashMap;
use crate::error::Diagnostic;
use crate::term::{Number, Term, Terms, vocab};
use std::path::PathBuf;

pub(super) const TYPES: [&str; 5] = ["string", "int", "double", "boolean", "date"];
/// Put after the text. An unclosed quote swallows it.
const END: &str = "\u{1}end";

/// The file of a predicate, and how to read or write it.
#[derive(Clone, Default)]
pub(crate) struct Binding {
    /// Empty while there is no `@bind`.
    pub path: PathBuf,
    pub headers: Option<bool>,
    pub delimiter: Option<u8>,
    /// By the position of the argument.
    pub columns: HashMap<usize, Column>,
}

/// What a `@mapping` says about one argument.
#[derive(Clone)]
pub(crate) struct Column {
    pub name: String,
    /// One of [`TYPES`].
    pub kind: String,
}

/// A header that names a column for every argument. The file may then have other columns, in any order.
struct Header {
    /// The column of each argument.
    columns: Vec<usize>,
    /// How many columns the file has, without unnamed ones at the end.
    width: usize,
}

/// The rows of `text` that are not blank.
fn records(text: &str, delimiter: u8) -> impl Iterator<Item = csv::StringRecord> {
    let reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    reader.into_records().flatten().filter(|record| record.iter().any(|cell| !cell.trim().is_empty()))
}

/// Without the space after each separator, if the first row has one after all of them.
fn unpadded(text: String, delimiter: u8) -> String {
    let is_padded =
        |first: csv::StringRecord| first.len() > 1 && first.iter().skip(1).all(|cell| cell.starts_with(' '));
    if !records(&text, delimiter).next().is_some_and(is_padded) {
        return text;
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

fn boolean(text: &str) -> Option<Term> {
    let is = |spelling: &str| spelling.eq_ignore_ascii_case(text);
    if is("true") || is("#t") {
        Some(Term::boolean(true))
    } else if is("false") || is("#f") {
        Some(Term::boolean(false))
    } else {
        None
    }
}

impl Binding {
    /// Reads what follows `csv`.
    pub(super) fn set_options(&mut self, mut options: &str) -> Result<(), String> {
        while let Some((key, rest)) = options.split_once('=') {
            let rest = rest.trim_start_matches(' ');
            let quoted = rest.strip_prefix('\'').and_then(|inside| inside.split_once('\''));
            let bare = rest.split_at(rest.find([',', ' ']).unwrap_or(rest.len()));
            let (value, after) = quoted.unwrap_or(bare);
            match (key.trim_matches([',', ' ']), value) {
                ("useHeaders", "true" | "false") => self.headers = Some(value == "true"),
                ("delimiter", "\\t") => self.delimiter = Some(b'\t'),
                ("delimiter", _) if value.len() == 1 => self.delimiter = value.bytes().next(),
                (key, _) => {
                    return Err(format!(
                        "{key}={value} is not useHeaders=true, useHeaders=false or a delimiter of one character"
                    ));
                }
            }
            options = after;
        }
        match options.trim() {
            "" => Ok(()),
            rest => Err(format!("the option {rest} has no value")),
        }
    }

    /// The value of the argument at `position`, or else the type that `text` fails to have.
    fn cell(&self, terms: &mut Terms, position: usize, text: &str) -> Result<Term, &str> {
        let kind = self.columns.get(&position).map_or("string", |column| &column.kind);
        let trimmed = text.trim();
        let number = |terms: &mut Terms, datatype| Number::parse(trimmed, datatype).map(|number| terms.number(&number));
        let value = match kind {
            // The mark of a null, in a column of any type.
            _ if text == "\\N" => Some(terms.fresh_blank()),
            "int" => number(terms, vocab::INTEGER),
            "double" => number(terms, vocab::DOUBLE),
            "boolean" => boolean(trimmed),
            "date" => {
                date(terms, trimmed).filter(|found| found.length == trimmed.len()).and_then(|found| found.literal)
            }
            _ => Some(terms.string(text)),
        };
        value.ok_or(kind)
    }

    /// The column of each mapped position, if `header` has all their names.
    fn places(&self, header: &csv::StringRecord) -> Option<HashMap<usize, usize>> {
        if self.columns.is_empty() {
            return None;
        }
        let place = |(&position, Column { name, .. }): (&usize, &Column)| {
            // Of several columns with one name, that at the position itself wins.
            let mut candidates = [position].into_iter().chain(0..header.len());
            let column = candidates.find(|&column| header.get(column).map(str::trim) == Some(name))?;
            Some((position, column))
        };
        self.columns.iter().map(place).collect()
    }

    /// The first of the usual delimiters under which the first row has the right width, or the mapped names.
    fn guess_delimiter(&self, text: &str, width: Option<usize>) -> u8 {
        let fits = |&delimiter: &u8| {
            let Some(first) = records(text, delimiter).next() else { return false };
            width.map_or(first.len() > 1, |width| first.len() == width) || self.places(&first).is_some()
        };
        [b',', b';', b'\t'].into_iter().find(fits).unwrap_or(b',')
    }

    /// Reads a header whose mapped names are at `places`. Gives `None` if the arguments go by position.
    fn header(
        &self,
        record: &csv::StringRecord,
        places: &HashMap<usize, usize>,
        width: Option<usize>,
    ) -> Result<Option<Header>, Diagnostic> {
        let positions = 0..width.unwrap_or(record.len());
        if let Some(columns) = positions.map(|position| places.get(&position).copied()).collect() {
            let last_named = (0..record.len()).rfind(|&column| !record[column].is_empty());
            return Ok(Some(Header { columns, width: last_named.map_or(0, |last| last + 1) }));
        }
        // Some arguments have no name, so those that have one must be in their places.
        let misplaced = places.iter().filter(|(position, column)| position != column).min();
        let Some((position, column)) = misplaced else { return Ok(None) };
        let name = &self.columns[position].name;
        let message = format!("{name} is column {} here, and is mapped to position {position}", column + 1);
        Err(Diagnostic::new(message).with_help("map every position by its name, or reorder the columns"))
    }

    /// Visits each row with its line. `width` is the predicate's number of arguments, if the program tells.
    pub(super) fn read(
        &self,
        terms: &mut Terms,
        text: &str,
        mut width: Option<usize>,
        mut visit: impl FnMut(&mut Terms, &[Term], u32),
    ) -> Result<(), Diagnostic> {
        // Excel may name the delimiter on a first line. Its line break stays, so that line numbers hold.
        let declared = text.strip_prefix("sep=").and_then(|rest| rest.bytes().next());
        let body = if declared.is_some() { &text[text.find('\n').unwrap_or(text.len())..] } else { text };
        let text = format!("{body}\n{END}");
        let delimiter = self.delimiter.or(declared).unwrap_or_else(|| self.guess_delimiter(&text, width));
        let text = unpadded(text, delimiter);

        let mut header: Option<Header> = None;
        let mut row = Vec::new();
        let mut line = 1;
        let mut counted_to = 0;
        for (index, record) in records(&text, delimiter).enumerate() {
            // The reader puts a record's start before the line breaks that lead up to it.
            let start = record.position().map_or(0, |position| position.byte() as usize);
            let start = text.len() - text[start..].trim_start_matches(['\r', '\n']).len();
            line += text[counted_to..start].matches('\n').count();
            counted_to = start;
            let error = |message: String| Diagnostic::new(message).on_line(line);
            match record.iter().next_back() {
                Some(END) => break,
                Some(last) if last.ends_with(END) => {
                    return Err(error(format!("row {line} opens a quote that is never closed")));
                }
                _ => {}
            }
            if index == 0 {
                let places = self.places(&record);
                // Unless `useHeaders` tells, the first row is a header if it has the mapped names.
                if self.headers.unwrap_or(places.is_some()) {
                    if let Some(places) = places {
                        header = self.header(&record, &places, width).map_err(|cause| cause.on_line(line))?;
                    }
                    continue;
                }
            }
            let width = *width.get_or_insert(header.as_ref().map_or(record.len(), |header| header.columns.len()));
            let cells = header.as_ref().map_or(width, |header| header.width);
            // Spreadsheets pad rows with empty cells, which do not count.
            if record.len() < cells || record.iter().skip(cells).any(|cell| !cell.is_empty()) {
                return Err(error(format!("row {line} has {} columns, where {cells} are expected", record.len()))
                    .with_help("if the separator is another, give it as \"csv delimiter=';'\""));
            }
            row.clear();
            for position in 0..width {
                let column = header.as_ref().map_or(position, |header| header.columns[position]);
                let cell = &record[column];
                let wrong = |kind| {
                    let name = &self.columns[&position].name;
                    error(format!("row {line}, column {} ({name}): {cell:.60?} is not of type {kind}", column + 1))
                };
                row.push(self.cell(terms, position, cell).map_err(wrong)?);
            }
            visit(terms, &row, line as u32);
        }
        Ok(())
    }
}
