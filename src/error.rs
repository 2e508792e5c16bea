//! The one diagnostic type, and the errors that carry it.

use crate::budget::Cut;
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use oxigraph::store::StorageError;
use std::fmt;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why loading or answering stopped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, a rule or a question is at fault.
    #[error(transparent)]
    Input(#[from] Diagnostic),
    /// A limit cut the search: the answers before this error hold, but there may be more.
    #[error(transparent)]
    Limit(#[from] Cut),
    /// The Oxigraph store failed.
    #[error(transparent)]
    Store(Box<StorageError>),
    /// A SPARQL endpoint failed, or could not give all that was asked.
    #[error(transparent)]
    Endpoint(Diagnostic),
}

impl Error {
    /// Names the file of a diagnostic that has none.
    pub(crate) fn in_file(self, file: &str) -> Self {
        match self {
            Self::Input(diagnostic) if diagnostic.file().is_none() => diagnostic.in_file(file).into(),
            error => error,
        }
    }
}

impl From<StorageError> for Error {
    fn from(error: StorageError) -> Self {
        Self::Store(Box::new(error))
    }
}

/// An error or a warning about some input, with its place where that is known.
///
/// `Display` prints the cause, the place, the line itself and a hint.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Details {
    message: String,
    file: Option<String>,
    line: Option<usize>,
    column: Option<usize>,
    excerpt: Option<Excerpt>,
    help: Option<String>,
    unsupported: bool,
}

/// The part of a line around the column.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Excerpt {
    text: String,
    /// The byte of `text` at the column.
    offset: usize,
}

/// Characters of a long line that are shown on each side of the column.
const EXCERPT_REACH: usize = 100;

impl Diagnostic {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), ..Details::default() }))
    }

    pub(crate) fn in_file(mut self, file: &str) -> Self {
        self.0.file = Some(file.to_owned());
        self
    }

    pub(crate) fn on_line(mut self, line: usize) -> Self {
        self.0.line = Some(line);
        self
    }

    /// Points at the byte `offset` of `text`.
    pub(crate) fn at(mut self, text: &str, offset: usize) -> Self {
        let offset = (0..=offset.min(text.len())).rfind(|&i| text.is_char_boundary(i)).unwrap_or(0);
        let (before, after) = text.split_at(offset);
        let start = before.rfind(['\n', '\r']).map_or(0, |i| i + 1);
        let column = before[start..].chars().count();
        let lone_returns = before.matches('\r').count() - before.matches("\r\n").count();
        let shown = |c: char| if c.is_control() { ' ' } else { c };
        self.0.line = Some(before.matches('\n').count() + lone_returns + 1);
        self.0.column = Some(column + 1);
        let mut text: String = before[start..].chars().skip(column.saturating_sub(EXCERPT_REACH)).map(shown).collect();
        let offset = text.len();
        text.extend(after.chars().take_while(|c| !matches!(c, '\n' | '\r')).take(EXCERPT_REACH).map(shown));
        self.0.excerpt = Some(Excerpt { text, offset });
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    pub(crate) fn unsupported(mut self) -> Self {
        self.0.unsupported = true;
        self
    }

    /// Whether the input may well be valid, but is in a logic that oxhorn does not have.
    pub fn is_unsupported(&self) -> bool {
        self.0.unsupported
    }

    /// The cause, without its place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The file or other input at fault.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line, from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// The column in characters, from 1.
    pub fn column(&self) -> Option<usize> {
        self.0.column
    }

    /// A suggested fix.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }
}

/// Messages quote their input, which must not drive the terminal.
fn escape_controls(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() && c != '\n' { escaped.extend(c.escape_default()) } else { escaped.push(c) }
    }
    escaped
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let details = &*self.0;
        // The message is no title of the report, because the caller puts `error: ` or `warning: ` before it.
        f.write_str(&escape_controls(&details.message))?;
        // The renderer would count the column in the shortened line, and knows no place without an excerpt.
        let line = details.line.unwrap_or(1);
        if let Some(file) = &details.file {
            let gutter = if details.excerpt.is_some() { line.to_string().len() } else { 1 };
            write!(f, "\n{:gutter$}--> {}", "", escape_controls(file))?;
            details.line.iter().chain(&details.column).try_for_each(|number| write!(f, ":{number}"))?;
        }
        let help = details.help.as_deref().map(escape_controls);
        let Some(Excerpt { text, offset }) = &details.excerpt else {
            return help.map_or(Ok(()), |help| write!(f, "\n  = help: {help}"));
        };
        let snippet = Snippet::source(text).line_start(line).annotation(AnnotationKind::Primary.span(*offset..*offset));
        let report =
            Group::with_level(Level::ERROR).element(snippet).elements(help.map(|help| Level::HELP.message(help)));
        // The excerpt is short already, so the renderer is given room for all of it, even in wide characters.
        write!(f, "\n{}", Renderer::plain().term_width(5 * EXCERPT_REACH).render(&[report]))
    }
}

impl std::error::Error for Diagnostic {}

/// The candidate that `name` most likely misspells.
pub(crate) fn nearest<T: AsRef<str>>(name: &str, candidates: impl IntoIterator<Item = T>) -> Option<T> {
    candidates.into_iter().min_by_key(|candidate| strsim::damerau_levenshtein(name, candidate.as_ref()))
}
