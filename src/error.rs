//! The one diagnostic type, and the errors that carry it.

use crate::budget::Cut;
use oxigraph::store::StorageError;
use std::fmt;
use unicode_width::UnicodeWidthStr;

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
    /// The line's text before and from the column.
    excerpt: Option<(String, String)>,
    help: Option<String>,
    unsupported: bool,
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
        self.0.excerpt = Some((
            before[start..].chars().skip(column.saturating_sub(EXCERPT_REACH)).map(shown).collect(),
            after.chars().take_while(|c| !matches!(c, '\n' | '\r')).take(EXCERPT_REACH).map(shown).collect(),
        ));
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

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let details = &*self.0;
        // Messages quote their input, which must not drive the terminal.
        for c in details.message.chars() {
            if c.is_control() && c != '\n' { write!(f, "{}", c.escape_default())? } else { write!(f, "{c}")? }
        }
        if let Some(file) = &details.file {
            write!(f, "\n --> {file}")?;
            for number in [details.line, details.column].into_iter().flatten() {
                write!(f, ":{number}")?;
            }
        }
        if let Some((before, after)) = &details.excerpt {
            write!(f, "\n  | {before}{after}\n  | {}^", " ".repeat(before.width()))?;
        }
        if let Some(help) = &details.help {
            write!(f, "\n  = help: {help}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Diagnostic {}

/// The candidate that `name` most likely misspells.
pub(crate) fn nearest<T: AsRef<str>>(name: &str, candidates: impl IntoIterator<Item = T>) -> Option<T> {
    candidates.into_iter().min_by_key(|candidate| strsim::damerau_levenshtein(name, candidate.as_ref()))
}
