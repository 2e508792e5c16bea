//! What can be loaded.

use crate::budget::Budget;
use crate::builtin;
use crate::error::{Diagnostic, Error};
use crate::store::Access;
use crate::syntax::{self, Document, Format, Source, text};
use crate::term::{Prefixes, Terms};
use oxigraph::model::NamedNode;
use std::path::{Path, PathBuf};

/// A file, a folder or some text to [load](crate::KnowledgeBase::load). A path converts to one by itself.
#[derive(Clone, Debug)]
#[must_use]
pub struct Input {
    content: Content,
    format: Option<Format>,
    encoding: text::Legacy,
    name: Option<String>,
    base_iri: Option<String>,
    knows_prefixes: bool,
    graph: Option<NamedNode>,
}

#[derive(Clone, Debug)]
enum Content {
    Path(PathBuf),
    Bytes(Vec<u8>),
}

/// One file of an input, read.
pub(super) struct File {
    pub name: String,
    pub format: Format,
    pub text: String,
    pub path: Option<PathBuf>,
}

/// Adds the files of known formats under `folder`, by name. Hidden ones are left out.
///
/// `parents` are the real paths of the folders being listed, by which a link that leads in a circle is noticed.
fn list_files(folder: &Path, parents: &mut Vec<PathBuf>, files: &mut Vec<PathBuf>) -> Result<(), Diagnostic> {
    let unreadable = |cause| Diagnostic::new(format!("cannot read the folder {}: {cause}", folder.display()));
    let real = folder.canonicalize().map_err(unreadable)?;
    if parents.contains(&real) {
        return Ok(());
    }
    let entries = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(unreadable)?;
    paths.retain(|path| path.file_name().is_some_and(|name| !name.as_encoded_bytes().starts_with(b".")));
    paths.sort();
    parents.push(real);
    for path in paths {
        if path.is_dir() {
            list_files(&path, parents, files)?;
        } else if Format::from_path(&path).is_some() {
            files.push(path);
        }
    }
    parents.pop();
    Ok(())
}

impl Input {
    fn new(content: Content, format: Option<Format>) -> Self {
        Self { content, format, encoding: None, name: None, base_iri: None, knows_prefixes: false, graph: None }
    }

    /// A file, or each file of a known format under a folder, by name. Formats go by extension.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self::new(Content::Path(path.into()), None)
    }

    /// Text, or the bytes of a file, which may be UTF-16 or compressed with gzip.
    pub fn text(format: Format, text: impl Into<Vec<u8>>) -> Self {
        Self::new(Content::Bytes(text.into()), Some(format))
    }

    /// Overrides the extension.
    pub fn with_format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Reads what is not Unicode in this encoding, such as `windows-1252` or `shift_jis`. Included files follow.
    pub fn with_encoding(mut self, name: &str) -> Result<Self, Diagnostic> {
        // Two common names that the standard lacks.
        let label = name.to_lowercase().replace("cp932", "shift_jis").replace("latin-1", "latin1");
        let unknown = || {
            Diagnostic::new(format!("{name} is not an encoding that oxhorn knows"))
                .with_help("it knows those of the WHATWG Encoding Standard")
        };
        self.encoding = Some(encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(unknown)?);
        Ok(self)
    }

    /// The text of a single file, unpacked and decoded.
    pub fn into_text(mut self) -> Result<String, Error> {
        let (_name, text, _base_iri) = self.take_text()?;
        Ok(text)
    }

    /// The name, the text and the base IRI of a single file.
    pub(super) fn take_text(&mut self) -> Result<(String, String, Option<String>), Diagnostic> {
        Ok(match &mut self.content {
            Content::Path(path) => {
                let name = path.display().to_string();
                let text = text::read(path, self.encoding)?;
                (name, text, self.base_iri.clone().or(text::file_iri(path)))
            }
            Content::Bytes(bytes) => {
                let name = self.name.clone().unwrap_or_else(|| "<text>".to_owned());
                let text = text::decode(std::mem::take(bytes), self.encoding).map_err(|error| error.in_file(&name))?;
                (name, text, self.base_iri.clone())
            }
        })
    }

    /// What messages call a text.
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Resolves relative IRIs against `iri`, and not against the file's own location.
    pub fn with_base_iri(mut self, iri: impl Into<String>) -> Self {
        self.base_iri = Some(iri.into());
        self
    }

    /// Puts the triples of the input's default graph into a named graph.
    pub fn with_graph(mut self, graph: NamedNode) -> Self {
        self.graph = Some(graph);
        self
    }

    /// Lets N3 and Vadalog text use the loaded prefixes undeclared, as a question and Prolog always may.
    pub fn with_known_prefixes(mut self) -> Self {
        self.knows_prefixes = true;
        self
    }

    pub(super) fn base_iri(&self, file: &File) -> Option<String> {
        self.base_iri.clone().or_else(|| text::file_iri(file.path.as_ref()?))
    }

    /// `number` is the file's place among the inputs.
    pub(super) fn parse(
        &self,
        file: &File,
        number: u32,
        prefixes: &Prefixes,
        access: &Access,
        terms: &mut Terms,
        budget: &Budget,
    ) -> Result<Document, Error> {
        let base_iri = self.base_iri(file);
        let folder = access.path_of_input(&file.name).and_then(Path::parent);
        let contexts = (file.format == Format::JsonLd).then(|| access.contexts(folder, budget));
        let source = Source {
            contexts: contexts.as_ref(),
            number,
            path: file.path.as_deref(),
            encoding: self.encoding,
            base_iri: base_iri.as_deref(),
            prefixes: (self.knows_prefixes || file.format == Format::Prolog).then_some(prefixes),
            ..Source::new(&file.name, &file.text, builtin::exists)
        };
        let mut document = syntax::parse(file.format, &source, terms, budget)?;
        // An extension may mislead, but a format that was asked for is not questioned.
        if self.format.is_none() {
            document.translated.warnings.extend(syntax::doubt(file.format, &source, &document, budget));
        }
        if let Some(name) = &self.graph {
            let name = terms.import(name.into());
            for [.., graph] in &mut document.quads {
                if graph.is_none() {
                    *graph = name;
                }
            }
        }
        Ok(document)
    }

    /// Reads one file at a time.
    pub(super) fn each_file<E: From<Diagnostic>>(
        &mut self,
        mut visit: impl FnMut(&Self, File) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut paths = Vec::new();
        match &self.content {
            Content::Bytes(_) => {
                let (name, text, _) = self.take_text()?;
                return visit(self, File { name, format: self.format.unwrap_or(Format::Turtle), text, path: None });
            }
            Content::Path(folder) if folder.is_dir() => {
                list_files(folder, &mut Vec::new(), &mut paths)?;
                // Prolog may use the prefixes of the other files.
                paths.sort_by_key(|path| Format::from_path(path) == Some(Format::Prolog));
                if paths.is_empty() {
                    let error =
                        Diagnostic::new(format!("the folder {} has no file of a known format", folder.display()));
                    return Err(error.with_help(format!("the extensions are {}", Format::list())).into());
                }
            }
            Content::Path(path) => paths.push(path.clone()),
        }
        for path in paths {
            let name = path.display().to_string();
            let text = text::read(&path, self.encoding)?;
            let format = self.format.or(Format::from_path(&path)).ok_or_else(|| {
                Diagnostic::new(format!("the extension of {name} names no format"))
                    .with_help(format!("give --from one of {}", Format::list()))
            })?;
            visit(self, File { name, format, text, path: Some(path) })?;
        }
        Ok(())
    }
}

impl<P: AsRef<Path>> From<P> for Input {
    fn from(path: P) -> Self {
        Self::path(path.as_ref())
    }
}
