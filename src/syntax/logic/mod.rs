//! TPTP and JSON-LD-LOGIC. A file of either may include one of the other.

mod frames;
pub(crate) mod json;
pub(crate) mod json_logic;
mod objects;
mod sorts;
mod tptp;
pub(crate) mod write_json;
pub(crate) mod write_tptp;

use super::{Document, Format, Source, text};
use crate::budget::Budget;
use crate::error::{Diagnostic, Result};
use crate::logic::clausify::clausify;
use crate::logic::modal::Logic;
use crate::logic::{Declaration, Formula, Statement, rules};
use crate::program::Origin;
use crate::term::{Terms, vocab};
use std::path::{Path, PathBuf};

/// The most files that one problem may include, counting repeats.
const MAX_INCLUDES: usize = 10_000;

/// A file that is being read.
struct OpenFile {
    name: String,
    /// Without links, so that a circle of includes is noticed.
    real_path: Option<PathBuf>,
}

/// Collects the statements of an input and of all that it includes.
struct Reader<'a> {
    terms: &'a mut Terms,
    budget: &'a Budget,
    statements: Vec<Statement>,
    /// The files being read, outermost first.
    chain: Vec<OpenFile>,
    /// The number of the input, which those of the included files follow.
    first: u32,
    included: Vec<String>,
    /// That of a modal or temporal problem.
    logic: Option<Logic>,
    has_global_conjecture: bool,
}

impl Reader<'_> {
    fn read(&mut self, format: Format, source: &Source<'_>) -> Result<()> {
        let real_path = source.path.and_then(|path| path.canonicalize().ok());
        self.chain.push(OpenFile { name: source.name.to_owned(), real_path });
        let read = if format == Format::Tptp { tptp::read(self, source) } else { json_logic::read(self, source) };
        self.chain.pop();
        read.map_err(|error| error.in_file(source.name))
    }

    /// Gives the symbols of a modal problem their types in the translation, and adds the axioms about its worlds.
    fn add_worlds(&mut self, source: &Source<'_>) -> Result<()> {
        let Some(logic) = self.logic.take() else { return Ok(()) };
        let mut symbols: Vec<Declaration> =
            self.statements.iter().filter_map(|statement| statement.declaration.clone()).collect();
        let origin = Origin { source: source.number, ..Origin::NOWHERE };
        for implied in logic.used.values() {
            if symbols.iter().all(|declared| declared.symbol != implied.symbol) {
                symbols.push(implied.clone());
                let statement = Statement::new("types".to_owned(), "type", Formula::Truth(true), Vec::new(), origin);
                self.statements.push(Statement { declaration: Some(implied.clone()), typed: true, ..statement });
            }
        }
        for statement in &mut self.statements {
            statement.declaration = statement.declaration.take().map(|written| logic.declaration(self.terms, written));
        }
        let text = frames::statements(&logic, self.terms, &symbols, self.has_global_conjecture);
        let written = self.statements.len();
        tptp::read(self, &Source { text: &text, ..*source })?;
        self.statements[written..].iter_mut().for_each(|statement| statement.origin = origin);
        // Other provers want each type before its uses.
        self.statements.sort_by_key(|statement| {
            statement.declaration.as_ref().map_or(2, |declaration| u8::from(declaration.result != vocab::TYPE_OF_TYPES))
        });
        Ok(())
    }

    /// Looks beside the including file, then under `$TPTP`. `here` places an error at the directive.
    fn include(
        &mut self,
        name: &str,
        from: &Source<'_>,
        format: Format,
        here: impl Fn(String) -> Diagnostic,
    ) -> Result<()> {
        let chain = self.chain.iter().map(|file| &*file.name).chain([name]).collect::<Vec<_>>().join(" includes ");
        let beside = from.path.and_then(Path::parent).unwrap_or(Path::new("")).to_owned();
        let library = std::env::var_os("TPTP").map(PathBuf::from);
        let mut candidates = [beside].into_iter().chain(library).map(|folder| folder.join(name));
        let Some(path) = candidates.find(|path| path.is_file()) else {
            return Err(here(format!("{chain}, which is neither beside that file nor under $TPTP")).into());
        };
        if self.chain.iter().any(|file| file.real_path.is_some() && file.real_path == path.canonicalize().ok()) {
            return Err(here(format!("the includes go in a circle: {chain}")).into());
        }
        if self.included.len() == MAX_INCLUDES {
            return Err(here(format!("more than {MAX_INCLUDES} files are included: {chain}")).into());
        }
        let name = path.display().to_string();
        let text = text::read(&path, from.encoding)?;
        super::screen::digits(&text).map_err(|error| error.in_file(&name))?;
        self.included.push(name.clone());
        let source = Source {
            name: &name,
            number: self.first + self.included.len() as u32,
            text: &text,
            path: Some(&path),
            ..*from
        };
        // Unless its extension names one of the two languages, it is in that of the including file.
        let by_extension = Format::from_path(&path).filter(|named| matches!(named, Format::Tptp | Format::JsonLdLogic));
        self.read(by_extension.unwrap_or(format), &source)
    }
}

pub(super) fn parse(format: Format, source: &Source<'_>, terms: &mut Terms, budget: &Budget) -> Result<Document> {
    let mut reader = Reader {
        terms,
        budget,
        statements: Vec::new(),
        chain: Vec::new(),
        first: source.number,
        included: Vec::new(),
        logic: None,
        has_global_conjecture: false,
    };
    reader.read(format, source)?;
    reader.add_worlds(source)?;
    let Reader { mut statements, included, .. } = reader;
    sorts::check(terms, &mut statements).map_err(|sorts::TypeError { origin, message }| {
        let file = match origin.source - source.number {
            0 => source.name,
            number => &included[number as usize - 1],
        };
        Diagnostic::new(message).in_file(file).on_line(origin.line as usize)
    })?;
    clausify(terms, budget, &mut statements)?;
    let mut document = Document { included, ..Document::default() };
    for statement in &statements {
        budget.check()?;
        rules::store(terms, statement, &mut document.translated, &mut document.quads);
    }
    Ok(Document { statements, ..document })
}
