//! What a run gives.

use crate::budget::Cut;
use crate::collections::IndexSet;
use crate::error::Diagnostic;
use crate::logic::symbol::{self, Exact};
use crate::syntax::logic::json::quote;
use crate::syntax::logic::{write_json, write_tptp};
use crate::term::{Prefixes, Term, Terms, View, vocab};
use oxigraph::model as ox;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Notation {
    Triples,
    Logic,
}

pub(super) struct Table {
    pub name: String,
    pub notation: Notation,
    pub rows: Vec<Vec<Term>>,
}

impl Table {
    pub fn logical(name: String, rows: Vec<Vec<Term>>) -> Self {
        Self { name, notation: Notation::Logic, rows }
    }

    pub fn triples(rows: Vec<Vec<Term>>) -> Self {
        Self { name: "arc".to_owned(), notation: Notation::Triples, rows }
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
}

impl Outputs {
    /// Each output's name and rows. A question is `$ans`, unless there are several, and derived triples are `arc`.
    pub fn relations(&self) -> impl Iterator<Item = (&str, Vec<Vec<ox::Term>>)> {
        let row = |row: &Vec<Term>| row.iter().map(|&term| self.terms.export(term)).collect();
        self.tables.iter().map(move |table| (&*table.name, table.rows.iter().map(row).collect()))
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
        for table in self.tables.iter().filter(|table| table.notation != Notation::Triples) {
            for row in &table.rows {
                let values: Vec<String> = row.iter().map(|&term| write_tptp::term(&self.terms, term)).collect();
                text += &if row.is_empty() {
                    format!("{}.\n", table.name)
                } else {
                    format!("{}({}).\n", table.name, values.join(", "))
                };
            }
        }
        text + &self.text
    }

    fn json_value(&self, term: Term, notation: Notation, nulls: &mut IndexSet<Term>) -> String {
        match self.terms.view(term) {
            _ if notation == Notation::Logic => write_json::term(&self.terms, term),
            View::Compound(vocab::SKOLEM, _) | View::Blank(_) => {
                format!(r#"{{"null": {}}}"#, nulls.insert_full(term).0 + 1)
            }
            _ => Exact::of(&self.terms, term)
                .and_then(|number| number.spelling())
                .unwrap_or_else(|| quote(&self.plain(term))),
        }
    }

    /// One JSON object, with a list of rows for each output.
    pub fn to_json(&self) -> String {
        let mut nulls = IndexSet::default();
        let mut table = |table: &Table| {
            let mut row = |row: &Vec<Term>| {
                format!(
                    "\n  [{}]",
                    row.iter()
                        .map(|&term| self.json_value(term, table.notation, &mut nulls))
                        .collect::<Vec<_>>()
                        .join(", ")
                )
            };
            format!("{}: [{}]", quote(&table.name), table.rows.iter().map(&mut row).collect::<Vec<_>>().join(","))
        };
        format!("{{{}}}\n", self.tables.iter().map(&mut table).collect::<Vec<_>>().join(",\n "))
    }

    fn plain(&self, term: Term) -> String {
        match self.terms.view(term) {
            View::Literal(text, _) | View::Tagged(text, _) => text.to_owned(),
            View::Iri(_) => symbol::name(&self.terms, term),
            _ => self.prefixes.show(&self.terms, term),
        }
    }

    /// The rows as CSV, without a header. With several outputs, each row starts with its output's name.
    pub fn to_csv(&self) -> String {
        let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
        for table in &self.tables {
            let name = (self.tables.len() > 1).then(|| table.name.clone());
            table.rows.iter().for_each(|row| {
                _ = writer.write_record(name.clone().into_iter().chain(row.iter().map(|&term| self.plain(term))))
            });
        }
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
    }
}
