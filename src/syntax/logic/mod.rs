//! TPTP and JSON-LD-LOGIC. A file of either may include one of the other.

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
use crate::logic::{Statement, rules};
use crate::term::Terms;
use std::path::{Path, PathBuf};

/// The most files that one problem may include, counting repeats.
const MAX_INCLUDES: usize = 10_000;

struct Reader<'a> {
    terms: &'a mut Terms,
    budget: &'a Budget,
    statements: Vec<Statement>,
    /// The files being read, outermost first, each with its real path.
    chain: Vec<(String, Option<PathBuf>)>,
    /// The number of the input, which those of the included files follow.
    first: u32,
    included: Vec<String>,
}

impl Reader<'_> {
    fn read(&mut self, format: Format, source: &Source<'_>) -> Result<()> {
        self.chain.push((source.name.to_owned(), source.path.and_then(|path| path.canonicalize().ok())));
        let read = if format == Format::Tptp { tptp::read(self, source) } else { json_logic::read(self, source) };
        self.chain.pop();
        read.map_err(|error| error.in_file(source.name))
    }

    /// Looks beside the including file, then under `$TPTP`. `here` places an error at the directive.
    fn include(
        &mut self,
        name: &str,
        from: &Source<'_>,
        format: Format,
        here: impl Fn(String) -> Diagnostic,
    ) -> Result<()> {
        let chain = self.chain.iter().map(|link| &*link.0).chain([name]).collect::<Vec<_>>().join(" includes ");
        let folders = [from.path.and_then(Path::parent).unwrap_or(Path::new("")).to_owned()].into_iter();
        let Some(path) = folders
            .chain(std::env::var_os("TPTP").map(PathBuf::from))
            .map(|folder| folder.join(name))
            .find(|path| path.is_file())
        else {
            return Err(here(format!("{chain}, which is neither beside that file nor under $TPTP")).into());
        };
        if self.chain.iter().any(|link| link.1.is_some() && link.1 == path.canonicalize().ok()) {
            return Err(here(format!("the includes go in a circle: {chain}")).into());
        }
        if self.included.len() == MAX_INCLUDES {
            return Err(here(format!("more than {MAX_INCLUDES} files are included: {chain}")).into());
        }
        let (name, text) = (path.display().to_string(), text::read(&path, from.encoding)?);
        super::screen::digits(&text).map_err(|error| error.in_file(&name))?;
        self.included.push(name.clone());
        let source = Source {
            name: &name,
            number: self.first + self.included.len() as u32,
            text: &text,
            path: Some(&path),
            ..*from
        };
        self.read(
            Format::from_path(&path).filter(|own| matches!(own, Format::Tptp | Format::JsonLdLogic)).unwrap_or(format),
            &source,
        )
    }
}

pub(super) fn parse(format: Format, source: &Source<'_>, terms: &mut Terms, budget: &Budget) -> Result<Document> {
    let mut reader =
        Reader { terms, budget, statements: Vec::new(), chain: Vec::new(), first: source.number, included: Vec::new() };
    reader.read(format, source)?;
    let Reader { mut statements, included, .. } = reader;
    sorts::check(terms, &mut statements).map_err(|(origin, message)| {
        let file =
            (origin.source - source.number).checked_sub(1).map_or(source.name, |position| &included[position as usize]);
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
