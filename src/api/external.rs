//! Knowledge bases over triples that stay where they are.

use super::{Input, KnowledgeBase};
use crate::budget::{Budget, Limits};

use crate::error::{Diagnostic, Error, Result};

use crate::store::{
    Backend, Catalogue, Endpoint, External, Quad, Remote, drop_repeated_clauses, is_rdf, program_graph, to_oxigraph,
};
use crate::syntax::Format;
use crate::syntax::vadalog::Output;
use crate::term::{Term, Terms, vocab};
use oxigraph::store::Store;
use std::sync::Arc;

/// With more new quads than this, Oxigraph's bulk loader beats a transaction. Both are atomic.
const BULK: usize = 100_000;

impl KnowledgeBase {
    /// Reads the rules of `store`, and looks its triples up as goals need them. This suits a store on disk.
    ///
    /// Changes stay in memory until [`Self::commit`]. The store must not change while a question runs.
    ///
    /// ```
    /// use oxhorn::oxigraph::store::Store;
    /// use oxhorn::{Answers, Format, Input, KnowledgeBase};
    ///
    /// let store = Store::new()?;
    /// let mut kb = KnowledgeBase::attach(store.clone())?;
    /// kb.load(Input::text(Format::N3, "@prefix : <urn:x:> . :tin a :Metal . { ?x a :Metal } => { ?x a :Conductor } ."))?;
    /// kb.commit()?;
    /// assert!(matches!(KnowledgeBase::attach(store)?.query("ASK { :tin a :Conductor }")?, Answers::Boolean(true)));
    /// # Ok::<(), oxhorn::Error>(())
    /// ```
    pub fn attach(store: Store) -> Result<Self, Error> {
        Self::over(Backend::Store(store), "<store>", &Limits::new())
    }

    /// Reads the rules that `endpoint` has, within `limits`, and asks it for triples as goals need them.
    pub fn connect(endpoint: Endpoint, limits: &Limits) -> Result<Self, Error> {
        let name = endpoint.name().to_owned();
        Self::over(Backend::Remote(Remote::new(endpoint).into()), &name, limits)
    }

    fn over(backend: Backend, name: &str, limits: &Limits) -> Result<Self> {
        let mut kb = Self::new();
        // The labels of new blank nodes must differ from those that earlier runs stored.
        Arc::make_mut(&mut kb.terms).scope = format!("x{:016x}", fastrand::u64(..));
        let source = kb.source(name);
        kb.facts.external = Some(External { backend, source, hidden: Arc::default() });
        kb.read_stored_program(&Budget::new(limits))?;
        Ok(kb)
    }

    /// Loads the external rules and prefixes, in place of the rules that were read before.
    pub(super) fn read_stored_program(&mut self, budget: &Budget) -> Result<()> {
        let Some(mut external) = self.facts.external.clone() else { return Ok(()) };
        if let Backend::Remote(remote) = &mut external.backend {
            // A new connection has nothing cached from the last one.
            *remote = Remote::new(remote.endpoint.clone()).into();
        }
        self.open_terms();
        let terms = Arc::make_mut(&mut self.terms);
        let names = Arc::make_mut(&mut self.names);
        let catalogue = Catalogue::read(&external, terms, budget)?;
        let stored = catalogue.program(&external, terms, budget)?.into_iter().map(|quad| (quad, external.source));
        let loaded: Vec<_> = self.facts.iter().filter(|&(_, source)| source != external.source).collect();
        self.facts.replace(stored.chain(loaded));
        super::prolog::learn(names, terms, &self.translated, &self.facts.quads());
        for (name, iri) in &catalogue.prefixes {
            names.prefixes.declare(name, iri);
        }
        let mut outputs = Vec::new();
        if let Some(annotations) = catalogue.outputs {
            let mut input = Input::text(Format::Vadalog, terms.text(annotations)).with_name("<store>");
            input.each_file(|input, file| {
                outputs =
                    input.parse(&file, external.source, &names.prefixes, &self.world.access, terms, budget)?.outputs;
                Ok::<(), Error>(())
            })?;
        }
        self.add_outputs(outputs);
        self.facts.external = Some(external);
        Ok(())
    }

    /// A copy with all external triples loaded, if there are any.
    pub(super) fn in_memory(&self, budget: &Budget) -> Result<Option<Self>> {
        let Some(external) = &self.facts.external else { return Ok(None) };
        let mut copy = self.snapshot();
        copy.prepared = Arc::default();
        copy.open_terms();
        let all = external.read_everywhere(Arc::make_mut(&mut copy.terms), &[[Term::NONE; 3]], budget)?;
        let more = all.into_iter().filter(|quad| quad[3] != vocab::STORE && !self.facts.contains(quad));
        copy.facts.replace(self.facts.iter().chain(more.map(|quad| (quad, external.source))));
        copy.facts.external = None;
        Ok(Some(copy))
    }

    /// Writes what was loaded, retracted and updated to the [attached](Self::attach) store: all of it, or nothing.
    ///
    /// Malformed rules are an error. Without an attached store or endpoint, that check is all that it does.
    pub fn commit(&mut self) -> Result<(), Error> {
        self.commit_with(|_, _| {})
    }

    /// As [`Self::commit`], telling `progress` now and then how many of how many quads are written.
    pub fn commit_with(&mut self, progress: impl Fn(usize, usize)) -> Result<(), Error> {
        self.check()?;
        let (store, external) = match &self.facts.external {
            Some(external @ External { backend: Backend::Store(store), .. }) => (store, external),
            Some(_) => return Err(Diagnostic::new("oxhorn does not write to an endpoint").into()),
            None => return Ok(()),
        };
        let budget = Budget::new(&Limits::new());
        let mut terms = Terms::over(&self.terms);
        let from_store = |wanted: bool| {
            self.facts.iter().filter(move |&(_, source)| (source == external.source) == wanted).map(|(quad, _)| quad)
        };
        let unwritten: Vec<Quad> = from_store(false).collect();
        let mut quads = unwritten.clone();
        drop_repeated_clauses(&terms, &Vec::from_iter(from_store(true)), &mut quads);
        // A quad that RDF forbids is stored with the rules, as RdfProlog.
        let mut rules = program_graph(&mut terms, &self.names, &self.translated, &quads)?;
        quads.retain(|quad| is_rdf(&terms, quad));
        if quads.iter().any(|&[.., graph]| graph == vocab::STORE) {
            return Err(Diagnostic::new("the graph <urn:oxhorn:store> is oxhorn's own, and takes no data").into());
        }
        quads.append(&mut rules);
        let catalogue = Catalogue::read(external, &mut terms, &budget)?;
        let annotations: String = self.outputs.iter().map(Output::annotations).collect();
        let outputs = (!annotations.is_empty()).then(|| terms.string(&annotations));
        let as_quad = |annotations| [vocab::STORE, vocab::OUTPUTS, annotations, vocab::STORE];
        let outdated = catalogue
            .outputs
            .filter(|&stored| Some(stored) != outputs)
            .and_then(|stored| to_oxigraph(&terms, as_quad(stored)));
        quads.extend(outputs.map(as_quad));
        quads.extend(catalogue.entries(&mut terms, quads.iter(), &self.names.prefixes));
        let exported = quads.iter().enumerate().filter_map(|(written, &quad)| {
            if written % 4096 == 0 {
                progress(written, quads.len());
            }
            to_oxigraph(&terms, quad)
        });
        // The bulk loader can only add.
        if external.hidden.is_empty() && outdated.is_none() && quads.len() > BULK {
            let mut loader = store.bulk_loader().with_max_memory_size_in_megabytes(1000);
            loader.load_quads(exported)?;
            loader.commit()?;
        } else {
            let mut transaction = store.start_transaction()?;
            external.hidden.iter().chain(&outdated).for_each(|quad| transaction.remove(quad));
            exported.for_each(|quad| transaction.insert(&quad));
            transaction.commit()?;
        }
        progress(quads.len(), quads.len());
        drop(terms);

        // The store has it all now, so start over as if it had just been attached.
        self.facts.external = Some(External { hidden: Arc::default(), ..external.clone() });
        self.note_garbage(unwritten.iter());
        self.facts.replace([]);
        self.translated = Arc::default();
        self.statements = Arc::default();
        self.ledger.pinned = 0;
        self.prepared = Arc::default();
        self.collect_garbage()?;
        self.read_stored_program(&budget)
    }
}
