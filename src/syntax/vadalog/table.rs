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
    let (mut quoted, mut inside, mut last) = (false, false, '\n');
    let mut is_kept = |&c: &char| {
        let starts_cell = !inside && (last == '\n' || last == char::from(delimiter));
        if starts_cell && c == ' ' && last != '\n' {
            return false;
        }
        quoted = if starts_cell { c == '"' } else { quoted };
        (inside, last) = (inside ^ (quoted && c == '"'), c);
        true
    };
    text.chars().filter(&mut is_kept).collect()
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

    /// The column of each mapped position, if `header` has all their names.
    fn places(&self, header: &csv::StringRecord) -> Option<HashMap<usize, usize>> {
        let place = |(&position, (name, _)): (&usize, &(String, String))| {
            let mut columns = [position].into_iter().chain(0..header.len());
            Some((position, columns.find(|&column| header.get(column).map(str::trim) == Some(name))?))
        };
        (!self.columns.is_empty()).then(|| self.columns.iter().map(place).collect()).flatten()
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
        let fits = |&delimiter: &u8| {
            records(&text, delimiter).next().is_some_and(|first| {
                width.map_or(first.len() > 1, |width| first.len() == width) || self.places(&first).is_some()
            })
        };
        let delimiter =
            self.delimiter.or(declared).or_else(|| [b',', b';', b'\t'].into_iter().find(fits)).unwrap_or(b',');
        let text = unpadded(text, delimiter);
        let (mut is_first, mut row, mut line, mut counted) = (true, Vec::new(), 1, 0);
        // Where the header names a column for every argument: those columns, and how many it has.
        let mut named: Option<(Vec<usize>, usize)> = None;
        for record in records(&text, delimiter) {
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
            let places = is_first.then(|| self.places(&record)).flatten();
            if std::mem::take(&mut is_first) && self.headers.unwrap_or(places.is_some()) {
                let Some(places) = places else { continue };
                let all = (0..width.unwrap_or(record.len())).map(|own| places.get(&own).copied());
                named = all.collect::<Option<_>>().map(|columns| {
                    (columns, (0..record.len()).rfind(|&own| !record[own].is_empty()).map_or(0, |last| last + 1))
                });
                if let Some((own, column)) = places.iter().filter(|own| named.is_none() && own.0 != own.1).min() {
                    let message = format!(
                        "{} is column {} here, and is mapped to position {own}",
                        self.columns[own].0,
                        column + 1
                    );
                    return Err(error(message).with_help("map every position by its name, or reorder the columns"));
                }
                continue;
            }
            let width = *width.get_or_insert(named.as_ref().map_or(record.len(), |own| own.0.len()));
            let cells = named.as_ref().map_or(width, |own| own.1);
            if record.len() < cells || record.iter().skip(cells).any(|cell| !cell.is_empty()) {
                return Err(error(format!("row {line} has {} columns, where {cells} are expected", record.len()))
                    .with_help("if the separator is another, give it as \"csv delimiter=';'\""));
            }
            row.clear();
            for position in 0..width {
                let column = named.as_ref().map_or(position, |own| own.0[position]);
                let cell = &record[column];
                let wrong = |kind| {
                    error(format!(
                        "row {line}, column {} ({}): {cell:.60?} is not of type {kind}",
                        column + 1,
                        self.columns[&position].0
                    ))
                };
                row.push(self.cell(terms, position, cell).map_err(wrong)?);
            }
            visit(terms, &row, line as u32);
        }
        Ok(())
    }
}
