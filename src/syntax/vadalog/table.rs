//! CSV files, as `@bind` and `@mapping` describe them.
//!
//! A file as people save it gives the same rows as the clean one. Where it could be read in two ways, that is an error.

use super::parse::date;
use super::records::{Record, check_quotes, records, unpadded};
use crate::builtin::expression::Type;
use crate::collections::HashMap;
use crate::error::Diagnostic;
use crate::term::{Number, Term, Terms, vocab};
use std::path::PathBuf;

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// The rows of titles and notes that may stand above a header.
const MAX_TITLE_ROWS: usize = 50;

/// The file of a predicate, and how to read or write it.
#[derive(Clone, Default)]
pub(crate) struct Binding {
    /// Empty while there is no `@bind`.
    pub path: PathBuf,
    pub headers: Option<bool>,
    pub delimiter: Option<u8>,
    null_mark: Option<String>,
    /// By the position of the argument.
    pub columns: HashMap<usize, Column>,
}

/// What a `@mapping` or a `@model` says about one argument.
#[derive(Clone)]
pub(crate) struct Column {
    pub name: String,
    pub kind: Type,
}

/// Where a file has its values.
struct Layout {
    /// The rows before the first of data.
    skipped: usize,
    /// The column of each argument.
    columns: Vec<usize>,
    /// How many columns the file has.
    width: usize,
    /// Whether a header has the mapped names.
    is_named: bool,
}

impl Layout {
    fn check(&self, record: &Record) -> Result<(), Diagnostic> {
        if record.cells.len() >= self.width && record.filled_width() <= self.width {
            return Ok(());
        }
        let message =
            format!("row {} has {} columns, where {} are expected", record.line, record.cells.len(), self.width);
        let help = "if the separator is another, give it as \"csv delimiter=';'\"";
        Err(Diagnostic::new(message).on_line(record.line).with_help(help))
    }
}

/// Names match in any case, and with spaces or underscores.
fn is_same_name(one: &str, other: &str) -> bool {
    let plain = |name: &str| name.trim().to_lowercase().replace(['_', '\u{a0}'], " ");
    plain(one) == plain(other)
}

/// `1,5`, as much of the world writes it. `1,500` could be either, and stays an error.
fn with_decimal_point(text: &str) -> String {
    match text.split_once(',') {
        Some((whole, fraction)) if fraction.len() != 3 || whole.trim_start_matches('-') == "0" => {
            format!("{whole}.{fraction}")
        }
        _ => text.to_owned(),
    }
}

/// `None` if `text` spells no value of the type.
fn typed(terms: &mut Terms, kind: &Type, text: &str) -> Option<Term> {
    let trimmed = text.trim();
    match kind {
        Type::String => Some(terms.string(text)),
        // A column with gaps is often saved as doubles.
        Type::Integer => {
            Some(terms.number(&Number::parse(trimmed.strip_suffix(".0").unwrap_or(trimmed), vocab::INTEGER)?))
        }
        Type::Double => Some(terms.number(&Number::parse(&with_decimal_point(trimmed), vocab::DOUBLE)?)),
        Type::Boolean => match &*trimmed.to_lowercase() {
            "true" | "#t" => Some(vocab::TRUE),
            "false" | "#f" => Some(vocab::FALSE),
            _ => None,
        },
        Type::Date => {
            let found =
                date(terms, &trimmed.replace('/', "-")).filter(|found| found.length == trimmed.len())?.literal?;
            // A spreadsheet adds midnight to a day.
            if trimmed.ends_with("00:00:00") { kind.cast(terms, found).ok() } else { Some(found) }
        }
        Type::Timestamp => {
            let found = typed(terms, &Type::Date, trimmed)?;
            kind.cast(terms, found).ok()
        }
        Type::List(member) => {
            let members =
                trimmed.strip_prefix('[')?.strip_suffix(']')?.split(',').filter(|part| !part.trim().is_empty());
            let members = members.map(|part| typed(terms, member, part.trim().trim_matches(['"', '\''])));
            let members = members.collect::<Option<Vec<Term>>>()?;
            Some(terms.list(&members))
        }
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
                ("nullString", _) => self.null_mark = Some(value.to_owned()),
                // The reader needs none of these.
                ("multiline" | "coalesce" | "recordSeparator" | "quoteMode", _) => {}
                (key, _) => {
                    return Err(format!(
                        "{key}={value} is not useHeaders=true, useHeaders=false, a nullString or a delimiter of one character"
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

    /// The cell that stands for a null.
    pub fn null_mark(&self) -> &str {
        self.null_mark.as_deref().unwrap_or("\\N")
    }

    /// The column of each mapped position whose name `header` has.
    fn places(&self, header: &csv::StringRecord) -> HashMap<usize, usize> {
        let place = |(&position, Column { name, .. }): (&usize, &Column)| {
            // Of several columns with one name, that at the position itself wins, and then one in the same case.
            let candidates = || [position].into_iter().chain(0..header.len()).filter(|&column| column < header.len());
            let exact = candidates().find(|&column| header[column].trim() == name);
            Some((position, exact.or_else(|| candidates().find(|&column| is_same_name(&header[column], name)))?))
        };
        self.columns.iter().filter_map(place).collect()
    }

    /// `arity` is the predicate's number of arguments, if the program tells.
    fn layout(&self, text: &str, delimiter: u8, arity: Option<usize>) -> Result<Layout, Diagnostic> {
        let top: Vec<Record> = records(text, delimiter).take(MAX_TITLE_ROWS).collect();
        let by_position = |skipped: usize, is_named| {
            let width = arity.or(top.get(skipped).map(|record| record.cells.len())).unwrap_or(0);
            Layout { skipped, columns: (0..width).collect(), width, is_named }
        };
        let has_names =
            |record: &Record| !self.columns.is_empty() && self.places(&record.cells).len() == self.columns.len();
        let is_title = |record: &Record| record.filled_width() == 1 && arity != Some(1);
        // One name may well be a value too, so it makes a header only below rows that are too narrow to be data.
        let is_below_titles = |&row: &usize| {
            self.columns.len() > 1 || top[..row].iter().all(|above| above.filled_width() < top[row].filled_width())
        };
        let named = top.iter().position(has_names).filter(is_below_titles);
        let header = match self.headers {
            Some(false) => None,
            Some(true) => named.or((!top.is_empty()).then_some(0)),
            // Unless `useHeaders` tells, a row with the mapped names is a header if there is no data above it.
            None => named.filter(|&row| top[..row].iter().all(is_title)),
        };
        let Some(row) = header else { return Ok(by_position(0, false)) };
        let header = &top[row];
        if named.is_none() && is_title(header) && top.get(1).is_some_and(|next| next.filled_width() > 1) {
            let error = Diagnostic::new("the first row has one cell, and looks like a title and no header")
                .on_line(header.line);
            return Err(error.with_help("name the columns with @mapping, or take the title out"));
        }
        let places = self.places(&header.cells);
        let positions = 0..arity.unwrap_or(header.filled_width());
        if let Some(columns) = positions.map(|position| places.get(&position).copied()).collect() {
            return Ok(Layout { skipped: row + 1, columns, width: header.filled_width(), is_named: true });
        }
        // Some arguments have no name, so those that have one must be in their places.
        let misplaced = places.iter().filter(|(position, column)| position != column).min();
        let Some((position, column)) = misplaced else { return Ok(by_position(row + 1, named.is_some())) };
        let name = &self.columns[position].name;
        let message = format!("{name} is column {} here, and is mapped to position {position}", column + 1);
        Err(Diagnostic::new(message)
            .on_line(header.line)
            .with_help("map every position by its name, or reorder the columns"))
    }

    /// The one of the usual delimiters that fits every row.
    fn guess_delimiter(&self, text: &str, arity: Option<usize>) -> Result<u8, Diagnostic> {
        let candidates: Vec<u8> =
            DELIMITERS.into_iter().filter(|delimiter| text.as_bytes().contains(delimiter)).collect();
        if arity == Some(1) && self.columns.is_empty() {
            return Ok(b',');
        }
        let mut fitting = Vec::new();
        // If none fits, the error should be about the one that reads the most rows. This is that number, and it.
        let mut furthest = (0, b',');
        for delimiter in candidates.iter().copied() {
            let text = unpadded(text, delimiter);
            let layout = match self.layout(&text, delimiter, arity) {
                Ok(layout) if layout.is_named => return Ok(delimiter),
                Ok(layout) if layout.width < 2 => continue,
                Ok(layout) if candidates.len() > 1 => layout,
                Ok(_) => return Ok(delimiter),
                Err(_) => {
                    furthest = std::cmp::max_by_key((1, delimiter), furthest, |pair| pair.0);
                    continue;
                }
            };
            // A header counts too, if it is the first row.
            match records(&text, delimiter).position(|record| layout.check(&record).is_err()) {
                None if check_quotes(&text, delimiter).is_ok() => fitting.push(delimiter),
                rows => {
                    furthest = std::cmp::max_by_key((rows.unwrap_or(usize::MAX), delimiter), furthest, |pair| pair.0)
                }
            }
        }
        let &[one, other, ..] = &fitting[..] else { return Ok(fitting.first().copied().unwrap_or(furthest.1)) };
        let [one, other] = [one, other].map(char::from);
        Err(Diagnostic::new(format!("both {one:?} and {other:?} could be the separator"))
            .on_line(1)
            .with_help(format!("say which, as in \"csv delimiter={other:?}\"")))
    }

    fn cell(&self, terms: &mut Terms, position: usize, column: usize, record: &Record) -> Result<Term, Diagnostic> {
        let text = &record.cells[column];
        match self.columns.get(&position) {
            _ if text == self.null_mark() => Ok(terms.fresh_blank()),
            None => Ok(terms.string(text)),
            Some(Column { kind, .. }) if *kind != Type::String && text.trim().is_empty() => Ok(terms.fresh_blank()),
            Some(Column { name, kind }) => typed(terms, kind, text).ok_or_else(|| {
                let place = format!("row {}, column {} ({name})", record.line, column + 1);
                let error = Diagnostic::new(format!("{place}: {text:.60?} is not of type {}", kind.name()))
                    .on_line(record.line);
                match kind {
                    Type::Date | Type::Timestamp => {
                        error.with_help("write it as 2020-01-31, or read it as a string for date:to_timestamp")
                    }
                    _ => error,
                }
            }),
        }
    }

    /// Visits each row with its line. `arity` is the predicate's number of arguments, if the program tells.
    pub(super) fn read(
        &self,
        terms: &mut Terms,
        text: &str,
        arity: Option<usize>,
        mut visit: impl FnMut(&mut Terms, &[Term], u32),
    ) -> Result<(), Diagnostic> {
        // Excel may name the delimiter on a first line. Its line break stays, so that line numbers hold.
        let declared = text.strip_prefix("sep=").and_then(|rest| rest.bytes().next());
        let text = if declared.is_some() { &text[text.find('\n').unwrap_or(text.len())..] } else { text };
        let delimiter = self.delimiter.or(declared).map_or_else(|| self.guess_delimiter(text, arity), Ok)?;
        let text = unpadded(text, delimiter);
        check_quotes(&text, delimiter)?;
        let layout = self.layout(&text, delimiter, arity)?;
        let mut row = Vec::new();
        for record in records(&text, delimiter).skip(layout.skipped) {
            layout.check(&record)?;
            row.clear();
            for (position, &column) in layout.columns.iter().enumerate() {
                row.push(self.cell(terms, position, column, &record)?);
            }
            visit(terms, &row, record.line as u32);
        }
        Ok(())
    }
}
