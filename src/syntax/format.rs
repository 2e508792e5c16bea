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
}

/// Each format's extensions, and its other names.
const NAMES: &[(Format, &[&str], &[&str])] = &[
    (Format::Turtle, &["ttl"], &["turtle"]),
    (Format::NTriples, &["nt"], &["ntriples", "n-triples"]),
    (Format::NQuads, &["nq"], &["nquads", "n-quads"]),
    (Format::TriG, &["trig"], &[]),
    (Format::RdfXml, &["rdf", "owl"], &["xml", "rdfxml", "rdf-xml"]),
    (Format::JsonLd, &["jsonld"], &["json-ld"]),
    (Format::N3, &["n3"], &["notation3"]),
    (Format::Vadalog, &["vada"], &["vadalog"]),
    (Format::JsonLdLogic, &["json", "js"], &["json-ld-logic"]),
    (Format::Tptp, &["p", "ax", "tptp"], &[]),
];

impl Format {
    /// The format that a file's extension names, in either case and before any `.gz`.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        let name = path.as_ref().file_name()?.to_string_lossy().to_lowercase();
        let (_, extension) = name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?;
        NAMES.iter().find(|(_, extensions, _)| extensions.contains(&extension)).map(|entry| entry.0)
    }

    /// Each with its usual extension.
    pub(super) fn all() -> impl Iterator<Item = (Self, &'static str)> {
        NAMES.iter().map(|entry| (entry.0, entry.1[0]))
    }

    /// `ttl, nt, …`, for messages.
    pub(crate) fn list() -> String {
        Self::all().map(|own| own.1).collect::<Vec<_>>().join(", ")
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
        let entry =
            NAMES.iter().find(|(_, extensions, names)| extensions.contains(&&*lower) || names.contains(&&*lower));
        entry.map(|entry| entry.0).ok_or_else(|| Diagnostic::new(format!("{name} is not one of {}", Self::list())))
    }
}
