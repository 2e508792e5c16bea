//! CSV files, as `@bind` and `@mapping` describe them.

use super::parse::date;
use crate::collections::HashMap;
use crate::error::Diagnostic;
use crate::term::{Number, Term, Terms, vocab};
use std::path::PathBuf;

pub(super) const TYPES: [&str; 5] = ["string", "int", "double", "boolean", "date"];
/// Put after the text. An unclosed quote swallows it.
const END: &str = "\u{1}end";

#[derive(Clone, Default)]
pub(crate) struct Binding {
    pub path: PathBuf,
    pub headers: Option<bool>,
    pub delimiter: Option<u8>,
    /// Each position's name and type.
    pub columns: HashMap<usize, (String, String)>,
}

impl Binding {
    /// Reads what follows `csv`.
    pub(super) fn set_options(&mut self, mut options: &str) -> Result<(), String> {
        while let Some((key, rest)) = options.split_once('=') {
            let rest = rest.trim_start_matches(' ');
            let quoted = rest.strip_prefix('\'').and_then(|inside| inside.split_once('\''));
            let (value, after) = quoted.unwrap_or(rest.split_at(rest.find([',', ' ']).unwrap_or(rest.len())));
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
        Some(options.trim())
            .filter(|rest| !rest.is_empty())
            .map_or(Ok(()), |rest| Err(format!("the option {rest} has no value")))
    }

    fn cell(&self, terms: &mut Terms, column: usize, text: &str) -> Result<Term, &str> {
        let (kind, trimmed) = (self.columns.get(&column).map_or("string", |own| &own.1), text.trim());
        let number = |terms: &mut Terms, datatype| Number::parse(trimmed, datatype).map(|number| terms.number(&number));
        let value = match kind {
            _ if text == "\\N" => Some(terms.fresh_blank()),
            "int" => number(terms, vocab::INTEGER),
            "double" => number(terms, vocab::DOUBLE),
            "boolean" => ["false", "true", "#f", "#t"]
                .iter()
                .position(|own| own.eq_ignore_ascii_case(trimmed))
                .map(|own| Term::boolean(own % 2 == 1)),
            "date" => date(terms, trimmed).filter(|found| found.0 == trimmed.len()).and_then(|found| found.1),
            _ => Some(terms.string(text)),
        };
        value.ok_or(kind)
    }

    /// Visits each row with its line. `width` is the predicate's number of arguments, if the program tells.
    pub(super) fn read(
        &self,
        terms: &mut Terms,
        text: &str,
        mut width: Option<usize>,
        mut visit: impl FnMut(&mut Terms, &[Term], u32),
    ) -> Result<(), Diagnostic> {
        let declared = text.strip_prefix("sep=").and_then(|rest| rest.bytes().next());
        let text = format!(
            "{}\n{END}",
            if declared.is_some() { &text[text.find('\n').unwrap_or(text.len())..] } else { text }
        );
        let records = |delimiter| {
            csv::ReaderBuilder::new()
                .has_headers(false)
                .flexible(true)
                .delimiter(delimiter)
                .from_reader(text.as_bytes())
                .into_records()
                .flatten()
        };
        let is_filled = |record: &csv::StringRecord| record.iter().any(|cell| !cell.trim().is_empty());
        let fits = |&delimiter: &u8| {
            records(delimiter)
                .find(is_filled)
                .is_some_and(|first| width.map_or(first.len() > 1, |width| first.len() == width))
        };
        let delimiter =
            self.delimiter.or(declared).or_else(|| [b',', b';', b'\t'].into_iter().find(fits)).unwrap_or(b',');
        let (mut is_first, mut row, mut line, mut counted) = (true, Vec::new(), 1, 0);
        for record in records(delimiter).filter(is_filled) {
            let start = record.position().map_or(0, |position| position.byte() as usize);
            let start = text.len() - text[start..].trim_start_matches(['\r', '\n']).len();
            line += text[std::mem::replace(&mut counted, start)..start].matches('\n').count();
            let error = |message: String| Diagnostic::new(message).on_line(line);
            match record.iter().next_back() {
                Some(END) => break,
                Some(last) if last.ends_with(END) => {
                    return Err(error(format!("row {line} opens a quote that is never closed")));
                }
                _ => {}
            }
            let names_columns = || {
                !self.columns.is_empty()
                    && self.columns.iter().all(|(&column, own)| record.get(column).map(str::trim) == Some(&own.0))
            };
            if std::mem::take(&mut is_first) && self.headers.unwrap_or_else(names_columns) {
                continue;
            }
            let width = *width.get_or_insert(record.len());
            if record.len() < width || record.iter().skip(width).any(|cell| !cell.is_empty()) {
                return Err(error(format!("row {line} has {} columns, where {width} are expected", record.len()))
                    .with_help("if the separator is another, give it as \"csv delimiter=';'\""));
            }
            row.clear();
            for (column, cell) in record.iter().enumerate().take(width) {
                let wrong = |kind| {
                    error(format!(
                        "row {line}, column {} ({}): {cell:.60?} is not of type {kind}",
                        column + 1,
                        self.columns[&column].0
                    ))
                };
                row.push(self.cell(terms, column, cell).map_err(wrong)?);
            }
            visit(terms, &row, line as u32);
        }
        Ok(())
    }
}
