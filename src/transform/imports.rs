//! `owl:imports`: a graph gets the triples of the ontologies that it imports, and of those that they import.
//!
//! This is a pass and no part of loading, since a later input may be the ontology that an earlier one imports.

use super::View;
use crate::budget::Budget;
use crate::builtin;
use crate::collections::{HashMap, HashSet, IndexMap};
use crate::error::{Diagnostic, Error, Result};
use crate::program::{Atom, Origin, Topic};
use crate::store::{Access, CATALOG, Facts, Quad, Referenced, document_name, is_same_document};
use crate::syntax::{self, Format, Source};
use crate::term::{Term, Triple, vocab};
use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const ACCEPTED: &str =
    "text/turtle, application/rdf+xml, application/ld+json;q=0.8, application/n-triples;q=0.8, */*;q=0.1";

struct Import {
    target: Term,
    /// The graph that gets the triples.
    graph: Term,
    /// The input that asks for them.
    source: u32,
    /// Its folder, and then those of the files through which it was imported. Each may have a catalog.
    folders: Vec<PathBuf>,
}

/// The part of the data that is one ontology: what an input, or any input, has in one graph.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Home {
    source: Option<u32>,
    graph: Term,
}

struct Importer<'v, 'a> {
    view: &'v mut View<'a>,
    access: &'v Access,
    pending: VecDeque<Import>,
    /// The IRIs by which the ontologies so far call themselves.
    known: HashMap<String, Vec<Home>>,
    /// The triples of each graph, by the input that states them. Two inputs may state the same.
    contents: HashMap<Term, IndexMap<u32, Vec<Triple>>>,
    /// Each home or file that a graph has taken in, which ends a cycle.
    copied: HashSet<(Home, Term)>,
    files: HashSet<(PathBuf, Term)>,
}

/// The IRI that the quad gives to an ontology, if it gives one.
fn ontology_name([subject, predicate, object, _]: Quad) -> Option<Term> {
    match (predicate, object) {
        (vocab::RDF_TYPE, vocab::ONTOLOGY) | (vocab::IMPORTS, _) => Some(subject),
        (vocab::VERSION_IRI, _) => Some(object),
        _ => None,
    }
}

/// Ontologies are often served without an extension, and `.owl` is also used for Turtle.
fn format_of(document: &Referenced) -> Format {
    let text = document.text.trim_start();
    let is_xml = text.starts_with("<?xml") || text.starts_with("<!") || text.starts_with("<rdf:RDF");
    match Format::from_path(&document.iri) {
        _ if is_xml => Format::RdfXml,
        Some(format @ (Format::TriG | Format::NQuads | Format::JsonLd)) => format,
        _ if text.starts_with('{') => Format::JsonLd,
        _ => Format::Turtle,
    }
}

/// The file's path from the working folder, if it lies under that.
fn short_name(path: &Path) -> String {
    let here = std::env::current_dir().and_then(|folder| folder.canonicalize()).unwrap_or_default();
    path.strip_prefix(here).unwrap_or(path).display().to_string()
}

impl Importer<'_, '_> {
    fn note_name(&mut self, name: Term, home: Home) {
        self.known.entry(document_name(self.view.terms.text(name)).to_owned()).or_default().push(home);
    }

    /// Notes a quad of one input, and what it says about ontologies. `folders` are those of the files that import that.
    fn note(&mut self, quad @ [subject, predicate, object, graph]: Quad, source: u32, folders: &[PathBuf]) {
        self.contents.entry(graph).or_default().entry(source).or_default().push([subject, predicate, object]);
        if let Some(name) = ontology_name(quad) {
            self.note_name(name, Home { source: Some(source), graph });
        }
        if predicate == vocab::IMPORTS
            && self.view.terms.is_iri(object)
            && (self.view.graphs.is_in_default(graph) || self.view.reasons_in_graphs)
        {
            let folders = self.folder_of(source).into_iter().chain(folders.iter().cloned()).collect();
            self.pending.push_back(Import { target: object, graph, source, folders });
        }
    }

    fn folder_of(&self, source: u32) -> Option<PathBuf> {
        Some(self.access.path_of_input(self.view.names.sources.get(source)?)?.parent()?.to_owned())
    }

    fn add(&mut self, quad: Quad, source: u32, folders: &[PathBuf]) {
        self.view.added.push(quad);
        Arc::make_mut(&mut self.view.program).imported.entry(quad).or_insert(source);
        self.note(quad, source, folders);
    }

    /// Where the inputs, or the imports so far, have the ontology. A place in the importing graph comes first.
    fn home_of(&self, import: &Import) -> Option<Home> {
        let wanted = self.view.terms.text(import.target);
        let named = self.known.get(document_name(wanted)).into_iter().flatten();
        let by_name = named.copied().min_by_key(|home| home.graph != import.graph);
        let by_graph =
            self.contents.contains_key(&import.target).then_some(Home { source: None, graph: import.target });
        by_name.or(by_graph).or_else(|| self.input_at(wanted))
    }

    fn input_at(&self, iri: &str) -> Option<Home> {
        let sources = &self.view.names.sources;
        let name = self.access.input_at(iri)?;
        let source = (0..sources.next_number()).find(|&number| sources.get(number) == Some(name))?;
        Some(Home { source: Some(source), graph: Term::NONE })
    }

    /// Whether a question that reads `graph` reads the triples of `home` anyway.
    fn is_part_of(&self, home: Home, graph: Term) -> bool {
        let are_merged = [home.graph, graph].iter().all(|&graph| self.view.graphs.is_in_default(graph));
        home.graph == graph || (are_merged && !self.view.reasons_in_graphs)
    }

    fn copy(&mut self, home: Home, import: &Import) {
        // Without entailment the graphs of a dataset stay as they were loaded.
        if self.view.entailments.is_empty() {
            return;
        }
        if self.is_part_of(home, import.graph) || !self.copied.insert((home, import.graph)) {
            return;
        }
        let everything = [Atom::triple([Term::NONE; 3]), Atom::quad([Term::NONE; 4])];
        self.view.footing.add_topics(everything.iter().map(Topic::of));
        let inputs = self.contents.get(&home.graph).into_iter().flatten();
        let own = inputs.filter(|&(&source, _)| home.source.is_none_or(|own| own == source));
        let own: Vec<(u32, Vec<Triple>)> = own.map(|(&source, triples)| (source, triples.clone())).collect();
        for (source, triples) in own {
            for [subject, predicate, object] in triples {
                self.add([subject, predicate, object, import.graph], source, &import.folders);
            }
        }
    }

    fn read(&mut self, import: &Import, document: &Referenced, budget: &Budget) -> Result<()> {
        if let Some(home) = self.input_at(&document.iri) {
            self.copy(home, import);
            return Ok(());
        }
        if document.path.as_ref().is_some_and(|path| !self.files.insert((path.clone(), import.graph))) {
            return Ok(());
        }
        let name = document.path.as_deref().map_or_else(|| document.iri.clone(), short_name);
        let folder = document.path.as_deref().and_then(Path::parent);
        let contexts = self.access.contexts(folder, budget);
        let source = Source {
            base_iri: Some(&document.iri),
            contexts: Some(&contexts),
            ..Source::new(&name, &document.text, builtin::exists)
        };
        let parsed = syntax::parse(format_of(document), &source, &mut self.view.terms, budget)?;
        let names = Arc::make_mut(&mut self.view.names);
        let source = names.sources.add_import(&name);
        // A document from the network has no say over local files.
        let folders = folder.map_or_else(Vec::new, |folder| [&[folder.to_owned()], &import.folders[..]].concat());
        for [subject, predicate, object, _] in parsed.quads {
            self.add([subject, predicate, object, import.graph], source, &folders);
        }
        self.note_name(import.target, Home { source: Some(source), graph: import.graph });
        Ok(())
    }

    fn resolve(&mut self, import: &Import, budget: &Budget) -> Result<()> {
        if let Some(home) = self.home_of(import) {
            self.copy(home, import);
            return Ok(());
        }
        let iri = self.view.terms.text(import.target).to_owned();
        // What these vocabularies mean is built in.
        if [vocab::RDF, vocab::RDFS, vocab::OWL, vocab::SH, vocab::SWRL]
            .iter()
            .any(|known| is_same_document(known, &iri))
        {
            return Ok(());
        }
        let origin = Origin { source: import.source, ..Origin::NOWHERE };
        let missing = self.view.names.about(origin, format!("the import <{iri}> is left out"));
        let warning = match self.access.follow(&iri, &import.folders, ACCEPTED, budget) {
            Ok(Some(document)) => match self.read(import, &document, budget) {
                // A server may answer with a page for people. A file of the user's that does not parse is an error.
                Err(Error::Input(cause)) if document.path.is_none() => {
                    missing.with_help(format!("its text is no RDF: {}", cause.message()))
                }
                outcome => return outcome,
            },
            Ok(None) => {
                missing.with_help(format!("give its file as an input, name that in {CATALOG}, or give --allow-net"))
            }
            Err(cause) => missing.with_help(explained(&cause)),
        };
        self.view.warn(warning);
        Ok(())
    }
}

fn explained(cause: &Diagnostic) -> String {
    let place = cause.file().map(|file| format!("{file}: ")).unwrap_or_default();
    cause
        .help()
        .map_or_else(|| format!("{place}{}", cause.message()), |help| format!("{place}{}; {help}", cause.message()))
}

pub(super) fn add_imports(view: &mut View<'_>, budget: &Budget) -> Result<()> {
    let Some(access) = view.access.filter(|_| view.quads().any(|quad| quad[1] == vocab::IMPORTS)) else {
        return Ok(());
    };
    // The inputs' own list has a quad once for each input that states it.
    let stated = view.facts.into_iter().flat_map(Facts::iter);
    let added: Vec<(Quad, u32)> = view.added.iter().map(|quad| (*quad, view.source_of(quad))).collect();
    let mut importer = Importer {
        view,
        access,
        pending: VecDeque::new(),
        known: HashMap::default(),
        contents: HashMap::default(),
        copied: HashSet::default(),
        files: HashSet::default(),
    };
    for (quad, source) in stated.chain(added) {
        importer.note(quad, source, &[]);
    }
    let mut tried = HashSet::default();
    while let Some(import) = importer.pending.pop_front() {
        budget.check()?;
        if tried.insert([import.target, import.graph]) {
            importer.resolve(&import, budget)?;
        }
    }
    Ok(())
}
