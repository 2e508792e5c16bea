//! The entry point of the library.

use super::change::{Edit, Ledger};
use super::{Input, prolog};
use crate::budget::{Budget, Limits};
use crate::builtin::{Functions, Hosted, HostedBuiltins, Slots, Value};
use crate::collections::{HashSet, IndexSet};
use crate::engine::{Loaded, Prepared, Programs, Viewpoint};
use crate::error::{Diagnostic, Error};
use crate::logic::Statement;
use crate::program::{Names, Translated};
use crate::solve::{Database, Hooks};
use crate::store::{Access, Backend, Facts, Home, Quad, exported, from_oxigraph, mirror, to_oxigraph};
use crate::syntax::vadalog::Output;
use crate::term::{Style, Terms, vocab};
use oxigraph::model::{NamedNode, TermRef};
use oxigraph::store::Store;
use std::path::Path;
use std::sync::Arc;

/// Facts and rules, ready for questions. Any number of threads may ask at once.
#[derive(Default)]
pub struct KnowledgeBase {
    pub(super) terms: Arc<Terms>,
    pub(super) names: Arc<Names>,
    pub(super) facts: Facts,
    pub(super) translated: Arc<Translated>,
    /// The formulas behind the first-order clauses.
    pub(super) statements: Arc<Vec<Statement>>,
    pub(super) outputs: Arc<Vec<Output>>,
    pub(super) world: Arc<World>,
    pub(super) ledger: Ledger,
    pub(super) home: Home,
    /// Shared with each copy, until either changes.
    pub(super) prepared: Arc<Prepared>,
}

/// What rules may reach outside the knowledge base.
#[derive(Clone, Default)]
pub(super) struct World {
    functions: Functions,
    builtins: HostedBuiltins,
    pub access: Access,
}

impl KnowledgeBase {
    /// An empty knowledge base, with a store of its own in memory.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads the facts and rules of `store`. What is loaded later is written to it too.
    pub fn from_store(store: Store) -> Result<Self, Error> {
        let mut knowledge_base = Self { home: Home::lent(store), ..Self::default() };
        knowledge_base.refresh()?;
        Ok(knowledge_base)
    }

    /// The Oxigraph store with every loaded triple, and with the rules of other languages as RdfProlog triples in the
    /// graph `urn:oxhorn:program`. After changing it, call [`Self::refresh`].
    ///
    /// An [attached](Self::attach) store has only what was committed, and an endpoint has no store.
    pub fn store(&self) -> Result<&Store, Error> {
        match self.facts.external.as_ref().map(|external| &external.backend) {
            Some(Backend::Store(store)) => Ok(store),
            Some(Backend::Remote(_)) => {
                Err(Diagnostic::new("the facts of an endpoint are in no Oxigraph store").into())
            }
            None => {
                self.home.note_lent();
                self.filled_store()
            }
        }
    }

    fn filled_store(&self) -> Result<&Store, Error> {
        if let Some(store) = self.home.filled() {
            return Ok(store);
        }
        let quads = self.facts.quads();
        self.home.fill(|| exported(&self.terms, &self.names, &self.translated, &quads))
    }

    /// Writes all that is loaded to the knowledge base's own Oxigraph store. Each later change is a transaction of that.
    ///
    /// [`Self::store`] does so too, but a store that it has given out can never be replaced by a smaller one. Oxigraph
    /// keeps in memory all that a store ever held.
    pub fn fill_store(&mut self) -> Result<(), Error> {
        if self.facts.external.is_some() { Ok(()) } else { self.filled_store().map(drop) }
    }

    /// Catches up with changes made directly to the store, or to an endpoint's rules, ontology and blank nodes.
    pub fn refresh(&mut self) -> Result<(), Error> {
        self.prepared = Arc::default();
        self.open_terms();
        self.read_stored_program(&Budget::new(&Limits::new()))?;
        let Some(store) = self.home.filled().cloned() else { return Ok(()) };
        let known: HashSet<Quad> = self.facts.iter().map(|(quad, _)| quad).collect();
        let mut mirrored = HashSet::from_iter(mirror(&self.terms, &self.names, &self.translated, &self.facts.quads())?);
        // Once the caller edits them, the triples are the rules.
        if !mirrored.iter().try_fold(true, |whole, quad| store.contains(quad).map(|found| whole && found))? {
            self.translated = Arc::default();
            self.statements = Arc::default();
            mirrored.clear();
        }
        let source = self.source("<store>");
        let terms = Arc::make_mut(&mut self.terms);
        let mut stored = IndexSet::default();
        for quad in &store {
            let quad = quad?;
            stored.extend((!mirrored.contains(&quad)).then(|| from_oxigraph(terms, &quad)));
        }
        // Triples that stay keep their order. The store in memory lists its newest first.
        let before = self.facts.clone();
        let kept = before.iter().filter(|(quad, _)| stored.contains(quad) || to_oxigraph(terms, *quad).is_none());
        let new = stored.iter().rev().filter(|quad| !known.contains(*quad)).map(|&quad| (quad, source));
        self.facts.replace(kept.chain(new));
        prolog::learn(Arc::make_mut(&mut self.names), terms, &self.translated, &self.facts.quads());
        Ok(())
    }

    /// Adds all of an input, or on an error nothing.
    ///
    /// Only syntax is checked here, since a rule may refer to one that is loaded later. [`Self::check`] and the next
    /// question find malformed rules.
    pub fn load(&mut self, input: impl Into<Input>) -> Result<(), Error> {
        self.load_with(input, &Limits::new())
    }

    /// As [`Self::load`], within a timeout or until a cancellation.
    pub fn load_with(&mut self, input: impl Into<Input>, limits: &Limits) -> Result<(), Error> {
        self.open_terms();
        // All is gathered beside the knowledge base, which changes only once every file has been read.
        let mut names = Names::clone(&self.names);
        let mut access = self.world.access.clone();
        let budget = Budget::new(limits);
        let terms = Arc::make_mut(&mut self.terms);
        let mut edit = Edit::default();
        let mut statements = Vec::new();
        let mut outputs = Vec::new();
        input.into().each_file(|input, file| {
            let number = names.sources.add(&file.name);
            access.add_input(file.path.as_deref(), input.base_iri(&file).as_deref());
            let mut document = input.parse(&file, number, &names.prefixes, &access, terms, &budget)?;
            prolog::learn(&mut names, terms, &document.translated, &document.quads);
            edit.inserted.push((number, document.quads));
            edit.new.append(&mut document.translated);
            document.prefixes.iter().for_each(|(name, iri)| names.prefixes.declare(name, iri));
            statements.append(&mut document.statements);
            outputs.append(&mut document.outputs);
            document.included.iter().for_each(|name| _ = names.sources.add(name));
            Ok::<(), Error>(budget.check()?)
        })?;

        self.append_clauses(&mut edit.new);
        let earlier_names = std::mem::replace(&mut self.names, names.into());
        self.apply(edit).inspect_err(|_| self.names = earlier_names)?;
        if !statements.is_empty() {
            Arc::make_mut(&mut self.statements).append(&mut statements);
            self.ledger.pinned = self.terms.len();
        }
        self.add_outputs(outputs);
        if access != self.world.access {
            self.change_world().access = access;
        }
        Ok(())
    }

    pub(super) fn add_outputs(&mut self, outputs: Vec<Output>) {
        for output in outputs {
            let all = Arc::make_mut(&mut self.outputs);
            match all.iter_mut().find(|known| known.name == output.name) {
                Some(known) => known.merge(&output),
                None => all.push(output),
            }
        }
    }

    fn change_world(&mut self) -> &mut World {
        self.prepared = Arc::default();
        Arc::make_mut(&mut self.world)
    }

    /// Makes `function` the code of the `VAL:function` named `name`.
    ///
    /// It gets the goal's bound slots, and returns values for other slots, once for each answer.
    pub fn register_function(
        &mut self,
        name: NamedNode,
        function: impl Fn(&Slots) -> Result<Vec<Slots>, Box<dyn std::error::Error + Send + Sync>> + Send + Sync + 'static,
    ) {
        self.change_world().functions.insert(name.into_string(), Arc::new(function));
    }

    /// Makes `function` an N3 built-in, for rules and for SPARQL. It gets the subject, and returns each object.
    ///
    /// A goal waits until its subject has a value. One of oxhorn's own built-ins cannot be replaced.
    ///
    /// ```
    /// use oxhorn::oxigraph::model::{Literal, NamedNode};
    /// use oxhorn::{Format, Input, KnowledgeBase, RunOptions, Value};
    ///
    /// let mut knowledge_base = KnowledgeBase::new();
    /// knowledge_base.register_builtin(NamedNode::new("urn:word")?, |subject| {
    ///     let text = subject.as_literal().ok_or("it needs a text")?.value();
    ///     Ok(text.split(' ').map(|word| Value::from(Literal::from(word))).collect())
    /// });
    /// let rules = r#"{ "red wine" <urn:word> ?word } => { <urn:menu> <urn:has> ?word } ."#;
    /// knowledge_base.load(Input::text(Format::N3, rules))?;
    /// assert!(knowledge_base.run(&RunOptions::default())?.to_text().contains(r#""wine""#));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn register_builtin(
        &mut self,
        name: NamedNode,
        function: impl Fn(&Value) -> Result<Vec<Value>, Box<dyn std::error::Error + Send + Sync>> + Send + Sync + 'static,
    ) {
        self.change_world().builtins.insert(name.into_string(), Hosted::Function(Arc::new(function)));
    }

    /// As [`Self::register_builtin`], for a built-in that tests its subject and its object, and waits for both.
    pub fn register_builtin_test(
        &mut self,
        name: NamedNode,
        test: impl Fn(&Value, &Value) -> Result<bool, Box<dyn std::error::Error + Send + Sync>> + Send + Sync + 'static,
    ) {
        self.change_world().builtins.insert(name.into_string(), Hosted::Test(Arc::new(test)));
    }

    /// Lets rules, imports and JSON-LD contexts read files under `folder`, as they may under the inputs' own folders.
    pub fn allow_read(&mut self, folder: impl AsRef<Path>) -> Result<(), Error> {
        let folder = folder.as_ref();
        let real = folder
            .canonicalize()
            .map_err(|cause| Diagnostic::new(format!("cannot read the folder {}: {cause}", folder.display())))?;
        self.change_world().access.folders.push(real);
        Ok(())
    }

    /// Lets rules, imports and JSON-LD contexts read from the network.
    pub fn allow_net(&mut self) {
        self.change_world().access.net = true;
    }

    /// Lets no rule read a file or the network, not even beside the inputs loaded so far. What those inputs
    /// import from their own folders, or through a catalog, is still read.
    pub fn deny_reading(&mut self) {
        let access = &mut self.change_world().access;
        access.folders.clear();
        access.net = false;
    }

    pub(super) fn loaded(&self) -> Loaded<'_> {
        let Self { terms, names, facts, translated, world, .. } = self;
        Loaded {
            terms,
            names,
            facts,
            translated,
            functions: &world.functions,
            builtins: &world.builtins,
            access: &world.access,
        }
    }

    pub(super) fn program(&self) -> Result<&Programs, Error> {
        self.prepared.programs(self.loaded())
    }

    pub(super) fn database(
        &self,
        viewpoint: Viewpoint,
        budget: &Budget,
        hooks: &Hooks,
    ) -> Result<Arc<Database>, Error> {
        self.prepared.database(self.loaded(), viewpoint, budget, hooks)
    }

    /// A term as a person would type it in a goal: `john`, `ex:john`, `"text"`, `5`, `[1, 2]`.
    pub fn show<'a>(&self, term: impl Into<TermRef<'a>>) -> String {
        self.spell(self.names.prefixes.style, term.into())
    }

    /// A term as Prolog writes it. Once a Prolog program is loaded, [`Self::show`] does the same.
    pub fn show_as_prolog<'a>(&self, term: impl Into<TermRef<'a>>) -> String {
        self.spell(Style::Prolog, term.into())
    }

    fn spell(&self, style: Style, term: TermRef<'_>) -> String {
        let mut terms = Terms::over(&self.terms);
        let term = terms.import(term);
        // Only a goal's answer holds a list as one term, and a goal writes it in brackets.
        let style = if terms.arguments_of(term, vocab::LIST).is_some() { Style::Prolog } else { style };
        self.names.prefixes.spell(style, &terms, term, &|number| format!("_{number}"))
    }

    /// The prefixes that questions may use undeclared, each with its namespace.
    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.names.prefixes.iter()
    }
}
