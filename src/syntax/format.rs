//! The input formats, by name and by extension.

use crate::error::Diagnostic;
use oxigraph::io::{JsonLdProfileSet, RdfFormat};
use std::path::Path;
use std::str::FromStr;

/// A syntax that oxhorn reads. RdfProlog programs are RDF, so any RDF format can hold one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Turtle: `.ttl`.
    Turtle,
    /// N-Triples: `.nt`.
    NTriples,
    /// N-Quads: `.nq`.
    NQuads,
    /// TriG: `.trig`.
    TriG,
    /// RDF/XML: `.rdf`, `.owl`.
    RdfXml,
    /// JSON-LD: `.jsonld`.
    JsonLd,
    /// Notation3: `.n3`.
    N3,
    /// JSON-LD-LOGIC: `.json`, `.js`.
    JsonLdLogic,
    /// TPTP: `.p`, `.ax`, `.tptp`.
    Tptp,
    /// Vadalog: `.vada`.
    Vadalog,
    /// Prolog: `.pl`, `.pro`, `.prolog`.
    Prolog,
}

/// What a format is called.
struct Names {
    format: Format,
    /// The usual one comes first.
    extensions: &'static [&'static str],
    aliases: &'static [&'static str],
}

/// In the order in which formats are tried on a text that does not parse.
const NAMES: &[Names] = &[
    Names { format: Format::Turtle, extensions: &["ttl"], aliases: &["turtle"] },
    Names { format: Format::NTriples, extensions: &["nt"], aliases: &["ntriples", "n-triples"] },
    Names { format: Format::NQuads, extensions: &["nq"], aliases: &["nquads", "n-quads"] },
    Names { format: Format::TriG, extensions: &["trig"], aliases: &[] },
    Names { format: Format::RdfXml, extensions: &["rdf", "owl"], aliases: &["xml", "rdfxml", "rdf-xml"] },
    Names { format: Format::JsonLd, extensions: &["jsonld"], aliases: &["json-ld"] },
    Names { format: Format::N3, extensions: &["n3"], aliases: &["notation3"] },
    Names { format: Format::Vadalog, extensions: &["vada"], aliases: &["vadalog"] },
    Names { format: Format::JsonLdLogic, extensions: &["json", "js"], aliases: &["json-ld-logic"] },
    Names { format: Format::Tptp, extensions: &["p", "ax", "tptp"], aliases: &[] },
    Names { format: Format::Prolog, extensions: &["pl", "pro", "prolog"], aliases: &[] },
];

impl Format {
    /// The format that a file's extension names, in either case and before any `.gz`.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        let name = path.as_ref().file_name()?.to_string_lossy().to_lowercase();
        let (_, extension) = name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?;
        NAMES.iter().find(|names| names.extensions.contains(&extension)).map(|names| names.format)
    }

    /// Each with its usual extension.
    pub(super) fn all() -> impl Iterator<Item = (Self, &'static str)> {
        NAMES.iter().map(|names| (names.format, names.extensions[0]))
    }

    /// `ttl, nt, …`, for messages.
    pub(crate) fn list() -> String {
        Self::all().map(|(_, extension)| extension).collect::<Vec<_>>().join(", ")
    }

    pub(crate) fn as_rdf(self) -> Option<RdfFormat> {
        Some(match self {
            Self::Turtle => RdfFormat::Turtle,
            Self::NTriples => RdfFormat::NTriples,
            Self::NQuads => RdfFormat::NQuads,
            Self::TriG => RdfFormat::TriG,
            Self::RdfXml => RdfFormat::RdfXml,
            Self::JsonLd => RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() },
            _ => return None,
        })
    }
}

/// Takes an extension, such as `ttl`, or a name, such as `turtle`.
impl FromStr for Format {
    type Err = Diagnostic;

    fn from_str(name: &str) -> Result<Self, Diagnostic> {
        let lower = name.trim_start_matches('.').to_lowercase();
        let found = NAMES.iter().find(|names| names.extensions.contains(&&*lower) || names.aliases.contains(&&*lower));
        found.map(|names| names.format).ok_or_else(|| Diagnostic::new(format!("{name} is not one of {}", Self::list())))
    }
}
