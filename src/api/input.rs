//! What can be loaded.

use crate::error::Diagnostic;
use crate::syntax::{Format, text};
use oxigraph::model::NamedNode;
use std::path::{Path, PathBuf};

/// A file, a folder or some text to [load](crate::KnowledgeBase::load). A path converts to one by itself.
#[derive(Clone, Debug)]
#[must_use]
pub struct Input {
    content: Content,
    format: Option<Format>,
    name: Option<String>,
    pub(super) base_iri: Option<String>,
    pub(super) graph: Option<NamedNode>,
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
fn list(folder: &Path, parents: &mut Vec<PathBuf>, files: &mut Vec<PathBuf>) -> Result<(), Diagnostic> {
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
            list(&path, parents, files)?;
        } else if Format::from_path(&path).is_some() {
            files.push(path);
        }
    }
    parents.pop();
    Ok(())
}

impl Input {
    fn new(content: Content, format: Option<Format>) -> Self {
        Self { content, format, name: None, base_iri: None, graph: None }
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

    /// Reads one file at a time.
    pub(super) fn each_file<E: From<Diagnostic>>(
        &mut self,
        mut visit: impl FnMut(&Self, File) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut paths = Vec::new();
        match &mut self.content {
            Content::Bytes(bytes) => {
                let name = self.name.clone().unwrap_or_else(|| "<text>".to_owned());
                let text = text::decode(std::mem::take(bytes)).map_err(|error| error.in_file(&name))?;
                return visit(self, File { name, format: self.format.unwrap_or(Format::Turtle), text, path: None });
            }
            Content::Path(folder) if folder.is_dir() => {
                list(folder, &mut Vec::new(), &mut paths)?;
                if paths.is_empty() {
                    let error =
                        Diagnostic::new(format!("the folder {} has no file of a known format", folder.display()));
                    return Err(error.with_help(format!("the extensions are {}", Format::list())).into());
                }
            }
            Content::Path(path) => paths.push(path.clone()),
        }
        for path in paths {
            let (name, text) = (path.display().to_string(), text::read(&path)?);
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
