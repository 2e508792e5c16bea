//! What a run gives.

use super::starts_like_formula;
use crate::budget::Cut;
use crate::builtin::expression::is_null;
use crate::error::{Diagnostic, Error};
use crate::explain::Explanation;
use crate::json::{Json, Layout};
use crate::syntax::logic::{write_json, write_tptp};
use crate::syntax::vadalog::Binding;
use crate::syntax::vadalog::write::{self, Nulls};
use crate::term::{Prefixes, Style, Term, Terms};
use oxigraph::model as ox;
use std::io;
use std::path::Path;

/// The language in which an output's values are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Notation {
    Triples,
    Logic,
    Vadalog,
    Prolog,
}

/// The rows of one output.
pub(super) struct Table {
    pub name: String,
    pub notation: Notation,
    pub rows: Vec<Vec<Term>>,
    /// The CSV file that it goes to, if its path is not empty.
    pub binding: Binding,
    /// For a Prolog query, the name of each column's variable.
    pub variables: Vec<String>,
}

impl Table {
    pub fn new(name: String, notation: Notation, rows: Vec<Vec<Term>>) -> Self {
        Self { name, notation, rows, binding: Binding::default(), variables: Vec::new() }
    }
}

/// What [`KnowledgeBase::run`](crate::KnowledgeBase::run) found.
pub struct Outputs {
    pub(super) terms: Terms,
    pub(super) prefixes: Prefixes,
    pub(super) tables: Vec<Table>,
    /// The derived triples as N3, or the output strings.
    pub(super) text: String,
    pub(super) violations: Vec<Diagnostic>,
    pub(super) cut: Option<Cut>,
    pub(super) escapes_formulas: bool,
    pub(super) explanation: Option<Explanation>,
}

impl Outputs {
    /// Each output's name and rows. A question is `$ans`, unless there are several, a Prolog query has its text for a
    /// name, and derived triples are `arc`.
    pub fn relations(&self) -> impl Iterator<Item = (&str, Vec<Vec<ox::Term>>)> {
        self.tables.iter().map(move |table| {
            let export = |&term: &Term| self.terms.export_with(term, table.notation == Notation::Prolog);
            (&*table.name, table.rows.iter().map(|row| row.iter().map(export).collect()).collect())
        })
    }

    fn as_prolog(&self, term: Term) -> String {
        self.prefixes.spell(Style::Prolog, &self.terms, term, &|_| "_".to_owned())
    }

    /// A query and its answers, as a Prolog top level shows them.
    fn query_text(&self, table: &Table) -> String {
        let mut text = format!("{}\n", table.name);
        for row in &table.rows {
            let bindings = table.variables.iter().zip(row).map(|(name, &value)| (name, self.as_prolog(value)));
            let bound: Vec<String> = bindings
                .filter(|(name, value)| *name != value)
                .map(|(name, value)| format!("{name} = {value}"))
                .collect();
            text += &format!("{}.\n", if bound.is_empty() { "true".to_owned() } else { bound.join(", ") });
        }
        if table.rows.is_empty() && self.cut.is_none() { text + "false.\n" } else { text }
    }

    /// The proof of each row, if the options asked for it.
    pub fn explanation(&self) -> Option<&Explanation> {
        self.explanation.as_ref()
    }

    /// What violates the program's constraints.
    pub fn violations(&self) -> &[Diagnostic] {
        &self.violations
    }

    /// The limit that ended the run early. What was found until then holds.
    pub fn cut(&self) -> Option<&Cut> {
        self.cut.as_ref()
    }

    /// The outputs in the language of the files that ask for them.
    pub fn to_text(&self) -> String {
        let mut text = String::new();
        let mut nulls = Nulls::default();
        // The triples are in `self.text` already.
        for table in self.tables.iter().filter(|table| table.notation != Notation::Triples) {
            if table.notation == Notation::Prolog {
                text += &self.query_text(table);
                continue;
            }
            let mut value = |&term: &Term| match table.notation {
                Notation::Logic => write_tptp::term(&self.terms, term),
                _ => write::value(&self.terms, term, &mut nulls),
            };
            for row in &table.rows {
                let values = row.iter().map(&mut value).collect::<Vec<_>>().join(", ");
                text +=
                    &if row.is_empty() { format!("{}.\n", table.name) } else { format!("{}({values}).\n", table.name) };
            }
        }
        text + &self.text
    }

    /// One JSON object, with a list of rows for each output. A null is `{"null": n}`.
    pub fn to_json(&self) -> String {
        let mut nulls = Nulls::default();
        let mut outputs = Vec::new();
        for table in &self.tables {
            let mut value = |&term: &Term| match table.notation {
                Notation::Logic => write_json::term(&self.terms, term),
                Notation::Prolog if !self.terms.is_literal(term) => Json::String(self.as_prolog(term)),
                _ => write::json(&self.terms, term, &mut nulls),
            };
            // Each row becomes text at once, which takes less memory than its tree.
            let rows = table.rows.iter().map(|row| Json::list(row.iter().map(&mut value)).laid_out(Layout::Spaced));
            outputs.push((table.name.clone(), Json::list(rows).laid_out(Layout::Lines { indent: 2 })));
        }
        Json::Object(outputs).to_text(Layout::Lines { indent: 1 }) + "\n"
    }

    fn is_formula(&self, term: Term) -> bool {
        self.terms.is_literal(term)
            && self.terms.as_number(term).is_none()
            && starts_like_formula(self.terms.text(term))
    }

    /// The first text that a spreadsheet would take for a formula: in any output, or with `only_bound` in those that
    /// [`Self::write_files`] writes.
    pub fn formula(&self, only_bound: bool) -> Option<&str> {
        let tables = self.tables.iter().filter(|table| !only_bound || !table.binding.path.as_os_str().is_empty());
        let mut cells = tables.flat_map(|table| table.rows.iter().flatten());
        cells.find(|&&term| self.is_formula(term)).map(|&term| self.terms.text(term))
    }

    /// Makes [`Self::to_csv`] and [`Self::write_files`] put a quote before each such text.
    pub fn escape_formulas(&mut self) {
        self.escapes_formulas = true;
    }

    fn cell(&self, term: Term, nulls: &mut Nulls) -> String {
        let quote = if self.escapes_formulas && self.is_formula(term) { "'" } else { "" };
        format!("{quote}{}", write::cell(&self.terms, term, nulls))
    }

    /// The rows as CSV, without a header. With several outputs, each row starts with its output's name.
    pub fn to_csv(&self) -> String {
        // Outputs may differ in width.
        let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
        let mut nulls = Nulls::default();
        for table in &self.tables {
            for row in &table.rows {
                let name = (self.tables.len() > 1).then(|| table.name.clone());
                let cells = row.iter().map(|&term| match table.notation {
                    Notation::Prolog if !self.terms.is_literal(term) => self.as_prolog(term),
                    _ => self.cell(term, &mut nulls),
                });
                writer.write_record(name.into_iter().chain(cells)).expect("a vector takes any row");
            }
        }
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
    }

    /// Writes a temporary file beside the target and renames it, so that a reader never sees half a file.
    fn write_file(&self, Table { rows, binding, .. }: &Table) -> io::Result<()> {
        // A link stays, and the file that it points to is replaced.
        let path = binding.path.canonicalize().unwrap_or_else(|_| binding.path.clone());
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        let mut file = tempfile::Builder::new().make_in(folder, |name| std::fs::File::create_new(name))?;
        if let Ok(old) = path.metadata() {
            file.as_file().set_permissions(old.permissions())?;
        }
        let mut writer =
            csv::WriterBuilder::new().delimiter(binding.delimiter.unwrap_or(b',')).from_writer(file.as_file_mut());
        if binding.headers == Some(true) {
            let name = |position: usize| match binding.columns.get(&position) {
                Some(column) => column.name.clone(),
                None => format!("column{}", position + 1),
            };
            let width = rows.first().map_or(binding.columns.len(), Vec::len);
            writer.write_record((0..width).map(name))?;
        }
        let cell = |&term: &Term| {
            if is_null(&self.terms, term) {
                binding.null_mark().to_owned()
            } else {
                self.cell(term, &mut Nulls::default())
            }
        };
        rows.iter().try_for_each(|row| writer.write_record(row.iter().map(cell)))?;
        writer.into_inner().map_err(csv::IntoInnerError::into_error)?.sync_all()?;
        Ok(file.persist(path).map(drop)?)
    }

    /// Writes each output that is bound to a CSV file. A file is replaced whole, and not at all after a cut run.
    pub fn write_files(&self) -> Result<(), Error> {
        if self.cut.is_some() {
            return Ok(());
        }
        for table in self.tables.iter().filter(|table| !table.binding.path.as_os_str().is_empty()) {
            self.write_file(table)
                .map_err(|cause| Diagnostic::new(format!("cannot write {}: {cause}", table.binding.path.display())))?;
        }
        Ok(())
    }
}
