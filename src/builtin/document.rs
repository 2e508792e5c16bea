//! Built-ins that read documents, and what they are allowed to read.

use super::{Builtin, Call, FIRST, exists};
use crate::error::{Diagnostic, Error, Result};
use crate::syntax::{self, Format, Source, n3, text};
use crate::term::vocab::{self, LOG};
use crate::term::{Prefixes, Term, View};
use std::path::{Component, Path, PathBuf};

pub(super) const BUILTINS: &[Builtin] =
    &[
        Builtin::new(LOG, "content", FIRST, content),
        Builtin::new(LOG, "semantics", FIRST, semantics),
        Builtin::new(LOG, "semanticsOrError", FIRST, |call| match semantics(call) {
            Err(Error::Input(cause)) => call.function(|terms, _| Some(terms.string(cause.message()))),
            outcome => outcome,
        }),
        Builtin::new(LOG, "parsedAsN3", FIRST, parsed),
        Builtin::new(LOG, "n3String", FIRST, |call| {
            call.function(|terms, graph| {
                let triples = terms.triples(graph)?.to_vec();
                Some(terms.string(
                    &n3::write::Writer::new(terms, &Prefixes::default(), true).document(&[(Term::NONE, triples)]),
                ))
            })
        }),
    ];

#[derive(Clone, Default)]
pub(crate) struct Access {
    /// Real paths, under which files may be read.
    pub folders: Vec<PathBuf>,
    pub net: bool,
    /// For an input that was given a base IRI: a start of that IRI, and the folder that it stands for.
    aliases: Vec<(String, PathBuf)>,
    /// The base of the first input, for text that has none of its own.
    base_iri: Option<String>,
}

impl Access {
    pub fn add_input(&mut self, file: Option<&Path>, base_iri: Option<&str>) {
        self.base_iri = self.base_iri.take().or(base_iri.map(str::to_owned));
        let Some(mut path) = file.and_then(|file| file.canonicalize().ok()) else { return };
        self.folders.extend(
            path.parent().filter(|folder| !self.folders.iter().any(|known| known == folder)).map(Path::to_owned),
        );
        let Some(mut iri) = base_iri.filter(|iri| !iri.starts_with("file:")) else { return };
        while let Some((start, _)) =
            iri.rsplit_once('/').filter(|parts| path.file_name().is_some_and(|name| name == parts.1))
        {
            iri = start;
            path.pop();
        }
        self.aliases.extend(path.is_dir().then(|| (format!("{iri}/"), path)));
    }

    fn path(&self, iri: &str) -> Option<PathBuf> {
        let decode = |rest: &str| percent_encoding::percent_decode_str(rest).decode_utf8_lossy().into_owned();
        let aliased =
            self.aliases.iter().find_map(|(start, folder)| Some(folder.join(decode(iri.strip_prefix(start)?))));
        let local = iri
            .strip_prefix("file://")
            .or(iri.strip_prefix("file:"))
            .map(|rest| if cfg!(windows) { rest.trim_start_matches('/') } else { rest });
        aliased.or(local.map(|rest| decode(rest).into()))
    }

    fn read(&self, iri: &str, budget: &crate::budget::Budget) -> Result<String, Diagnostic> {
        let Some(path) = self.path(iri) else {
            if !self.net {
                return Err(Diagnostic::new(format!("reading <{iri}> is not allowed"))
                    .with_help("--allow-net allows reading from the network"));
            }
            return text::decode(crate::store::http::get(iri, budget)?, None);
        };
        // Links are followed first. A missing file is judged by its name, so the error tells nothing about other folders.
        let real = path
            .canonicalize()
            .ok()
            .or_else(|| path.components().all(|part| part != Component::ParentDir).then(|| path.clone()));
        match real.filter(|real| self.folders.iter().any(|folder| real.starts_with(folder))) {
            Some(real) => text::read(&real, None),
            None => Err(Diagnostic::new(format!(
                "reading {} is not allowed: it is outside the inputs' folders",
                path.display()
            ))
            .with_help("--allow-read DIR allows another folder")),
        }
    }
}

fn subject_iri(call: &Call<'_>) -> Option<String> {
    call.terms.as_iri(call.arguments[0])?.split('#').next().map(str::to_owned)
}

fn content(call: &mut Call<'_>) -> Result<()> {
    let text = subject_iri(call).map(|iri| call.world.access.read(&iri, call.budget)).transpose()?;
    call.function(|terms, _| Some(terms.string(&text?)))
}

fn parse(call: &mut Call<'_>, format: Format, name: &str, text: &str, base_iri: Option<&str>) -> Result<Term> {
    let source = Source { base_iri, ..Source::new(name, text, exists) };
    if format.as_rdf().is_none() {
        return n3::parse_graph(&source, call.terms, call.budget).map_err(|error| error.in_file(name));
    }
    let quads = syntax::parse(format, &source, call.terms, call.budget)?.quads;
    let mut triples = quads.into_iter().map(|[s, p, o, _]| [s, p, o]).collect();
    Ok(call.terms.close_graph(&mut triples, |terms, term| matches!(terms.view(term), View::Blank(_))))
}

fn semantics(call: &mut Call<'_>) -> Result<()> {
    let (key, Some(iri)) = ([vocab::SEMANTICS, call.arguments[0]], subject_iri(call)) else { return Ok(()) };
    if !call.cache.objects.contains_key(&key) {
        let text = call.world.access.read(&iri, call.budget)?;
        let format =
            if text.starts_with("<?xml") { Format::RdfXml } else { Format::from_path(&iri).unwrap_or(Format::N3) };
        let graph = parse(call, format, &iri, &text, Some(&iri))?;
        call.cache.objects.insert(key, graph);
    }
    call.give(1, call.cache.objects[&key])
}

fn parsed(call: &mut Call<'_>) -> Result<()> {
    let View::Literal(text, vocab::STRING) = call.terms.view(call.arguments[0]) else { return Ok(()) };
    let (text, world) = (text.to_owned(), call.world);
    let graph = parse(call, Format::N3, "<string>", &text, world.access.base_iri.as_deref())?;
    call.give(1, graph)
}
