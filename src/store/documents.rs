//! The documents that rules and inputs may refer to, and the parsers that built-ins are handed.

use super::{http, xml_catalog};
use crate::budget::Budget;
use crate::builtin::Documents;
use crate::error::{Diagnostic, Result};
use crate::syntax::{self, Format, ReadContext, Source, n3, text};
use crate::term::{Prefixes, Term, Terms, Triple, View};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

/// What a rule asks a server for.
const ACCEPTED: &str = "text/n3, text/turtle, application/rdf+xml;q=0.5, */*;q=0.1";

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Access {
    /// Real paths, under which files may be read.
    pub folders: Vec<PathBuf>,
    pub net: bool,
    aliases: Vec<Alias>,
    /// The real path of each input file, by the name that messages give it.
    inputs: im::OrdMap<String, PathBuf>,
    /// The base of the first input, for text that has none of its own.
    base_iri: Option<String>,
}

/// An input that was given a base IRI makes its neighbours readable under IRIs that start the same way.
#[derive(Clone, PartialEq)]
struct Alias {
    iri: String,
    folder: PathBuf,
}

/// A document that an input refers to.
pub(crate) struct Referenced {
    /// Where it was read from.
    pub iri: String,
    /// `None` for one from the network.
    pub path: Option<PathBuf>,
    pub text: String,
}

impl Access {
    pub fn path_of_input(&self, name: &str) -> Option<&Path> {
        self.inputs.get(name).map(PathBuf::as_path)
    }

    /// The file that an IRI names, if it is one of the inputs.
    pub fn input_at(&self, iri: &str) -> Option<&str> {
        let real = self.path(iri)?.canonicalize().ok()?;
        self.inputs.iter().find(|(_, path)| **path == real).map(|(name, _)| name.as_str())
    }

    /// Reads the ontology or the context at `iri`, for a document in the first of the `folders`. The others are those
    /// of the documents that led to it. `None` if that would take the network, and the network is not allowed.
    ///
    /// A catalog beside the document is the user's own word on where a copy is, so that copy may lie anywhere.
    pub fn follow(
        &self,
        iri: &str,
        folders: &[PathBuf],
        accept: &str,
        budget: &Budget,
    ) -> Result<Option<Referenced>, Diagnostic> {
        let copy = folders.iter().find_map(|folder| xml_catalog::look_up(folder, iri).transpose()).transpose()?;
        let is_catalogued = copy.is_some();
        let iri = copy.unwrap_or_else(|| iri.split('#').next().unwrap_or(iri).to_owned());
        let path = self.path(&iri);
        let is_beside = |path: &Path| {
            folders.first().zip(path.canonicalize().ok()).is_some_and(|(folder, real)| real.starts_with(folder))
        };
        let text = match &path {
            Some(path) if is_catalogued || is_beside(path) => text::read(path, None)?,
            Some(path) => self.read_file(path)?,
            None if self.net => text::decode(http::get(&iri, accept, budget)?, None)?,
            None => return Ok(None),
        };
        Ok(Some(Referenced { iri, path: path.and_then(|path| path.canonicalize().ok()), text }))
    }

    /// Reads the JSON-LD contexts that a document in `folder` names.
    pub fn contexts(&self, folder: Option<&Path>, budget: &Budget) -> ReadContext {
        let access = self.clone();
        let folder = folder.map(Path::to_owned);
        let limits = budget.shared_by(1);
        Arc::new(move |iri| {
            let found = access.follow(
                iri,
                folder.as_slice(),
                "application/ld+json, application/json;q=0.9",
                &Budget::new(&limits),
            )?;
            let help = format!("give --allow-net, or name a local copy in a {} beside the file", xml_catalog::CATALOG);
            Ok(found.ok_or_else(|| Diagnostic::new("reading from the network is not allowed").with_help(help))?.text)
        })
    }

    pub fn add_input(&mut self, file: Option<&Path>, base_iri: Option<&str>) {
        self.base_iri = self.base_iri.take().or(base_iri.map(str::to_owned));
        let Some(mut path) = file.and_then(|file| file.canonicalize().ok()) else { return };
        self.inputs.extend(file.map(|file| (file.display().to_string(), path.clone())));
        let new_folder = path.parent().filter(|folder| !self.folders.iter().any(|known| known == folder));
        self.folders.extend(new_folder.map(Path::to_owned));

        // The alias is what is left of both once their common ending is taken off.
        let Some(mut iri) = base_iri.filter(|iri| !iri.starts_with("file:")) else { return };
        while let Some((start, last)) = iri.rsplit_once('/')
            && path.file_name().is_some_and(|name| name == last)
        {
            iri = start;
            path.pop();
        }
        self.aliases.extend(path.is_dir().then(|| Alias { iri: format!("{iri}/"), folder: path }));
    }

    fn path(&self, iri: &str) -> Option<PathBuf> {
        let decode = |rest: &str| percent_encoding::percent_decode_str(rest).decode_utf8_lossy().into_owned();
        let aliased =
            self.aliases.iter().find_map(|alias| Some(alias.folder.join(decode(iri.strip_prefix(&alias.iri)?))));
        let local = iri.strip_prefix("file://").or(iri.strip_prefix("file:"));
        let local = local.map(|rest| if cfg!(windows) { rest.trim_start_matches('/') } else { rest });
        aliased.or(local.map(|rest| decode(rest).into()))
    }

    fn read_file(&self, path: &Path) -> Result<String, Diagnostic> {
        // Links are followed first. A missing file is judged by its name, so the error tells nothing about other folders.
        let by_name = || path.components().all(|part| part != Component::ParentDir).then(|| path.to_owned());
        let real = path.canonicalize().ok().or_else(by_name);
        let Some(real) = real.filter(|real| self.folders.iter().any(|folder| real.starts_with(folder))) else {
            let message = format!("reading {} is not allowed: it is outside the inputs' folders", path.display());
            return Err(Diagnostic::new(message).with_help("--allow-read DIR allows another folder"));
        };
        text::read(&real, None)
    }
}

impl Documents for Access {
    fn read(&self, iri: &str, budget: &Budget) -> Result<String> {
        match self.path(iri) {
            Some(path) => Ok(self.read_file(&path)?),
            None if self.net => Ok(text::decode(http::get(iri, ACCEPTED, budget)?, None)?),
            None => {
                let refusal = Diagnostic::new(format!("reading <{iri}> is not allowed"));
                Err(refusal.with_help("--allow-net allows reading from the network").into())
            }
        }
    }

    fn parse(&self, terms: &mut Terms, text: &str, iri: Option<&str>, budget: &Budget) -> Result<Term> {
        let format = match iri {
            Some(_) if text.starts_with("<?xml") => Format::RdfXml,
            _ => iri.and_then(Format::from_path).unwrap_or(Format::N3),
        };
        let name = iri.unwrap_or("<string>");
        let source =
            Source { base_iri: iri.or(self.base_iri.as_deref()), ..Source::new(name, text, crate::builtin::exists) };
        if format.as_rdf().is_none() {
            return n3::parse_graph(&source, terms, budget).map_err(|error| error.in_file(name));
        }
        let quads = syntax::parse(format, &source, terms, budget)?.quads;
        let mut triples =
            quads.into_iter().map(|[subject, predicate, object, _]| [subject, predicate, object]).collect();
        Ok(terms.close_graph(&mut triples, |terms, term| matches!(terms.view(term), View::Blank(_))))
    }

    fn write_n3(&self, terms: &Terms, triples: Vec<Triple>) -> String {
        n3::write::Writer::new(terms, &Prefixes::default(), true).document(&[(Term::NONE, triples)])
    }
}
