//! The entry point of the library.

use super::answers::Running;
use super::{Answers, Input, QueryOptions, Question};
use crate::budget::{Budget, Limits, with_room};
use crate::builtin::{Functions, Slots};
use crate::engine::{Loaded, Prepared, Programs, Viewpoint};
use crate::error::{Diagnostic, Error};
use crate::explain::{Explainer, Explanation};
use crate::logic::Statement;
use crate::program::{Names, Translated};
use crate::solve::Session;
use crate::solve::{Database, Hooks};
use crate::sparql::{Evaluation, names_iri};
use crate::store::mirror;
use crate::store::{Access, Backend, Facts};
use crate::syntax;
use crate::term::Terms;
use crate::term::vocab;
use oxigraph::model::{self as ox, NamedNode, TermRef};
use oxigraph::store::Store;
use spargebra::Query;
use std::path::Path;
use std::sync::Arc;

/// Facts and rules, ready for questions. Any number of threads may ask at once.
#[derive(Default)]
pub struct KnowledgeBase {
    pub(super) terms: Arc<Terms>,
    pub(super) names: Arc<Names>,
    pub(super) facts: Facts,
    pub(super) translated: Translated,
    /// The formulas behind the first-order clauses.
    pub(super) statements: Vec<Statement>,
    pub(super) outputs: Vec<syntax::vadalog::Output>,
    pub(super) functions: Functions,
    pub(super) access: Access,
    pub(super) prepared: Prepared,
}

impl KnowledgeBase {
    /// An empty knowledge base, with a store of its own in memory.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads the facts and rules of `store`. What is loaded later is written to it too.
    pub fn from_store(store: Store) -> Result<Self, Error> {
        let mut knowledge_base = Self { facts: Facts::over(store), ..Self::default() };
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
            None => self.facts.store(&self.terms, &|quads| mirror(&self.terms, &self.names, &self.translated, quads)),
        }
    }

    /// Catches up with changes made directly to the store, or to an endpoint's rules, ontology and blank nodes.
    pub fn refresh(&mut self) -> Result<(), Error> {
        const NAME: &str = "<store>";
        self.prepared = Prepared::default();
        self.read_stored_program(&Budget::new(&Limits::new()))?;
        let Some(store) = self.facts.filled_store() else { return Ok(()) };
        let mut mirrored = mirror(&self.terms, &self.names, &self.translated, self.facts.quads())?;
        // Once the caller edits them, the triples are the rules.
        if !mirrored.iter().try_fold(true, |whole, quad| store.contains(quad).map(|found| whole && found))? {
            (self.translated, self.statements, mirrored) = Default::default();
        }
        let source = Arc::make_mut(&mut self.names).source(NAME);
        self.facts.refresh(Arc::make_mut(&mut self.terms), source, &mirrored.into_iter().collect())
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
        self.prepared = Prepared::default();
        // All is gathered beside the knowledge base, which changes only once every file has been read.
        let mut names = Names::clone(&self.names);
        let mut access = self.access.clone();
        let budget = Budget::new(limits);
        let terms = Arc::make_mut(&mut self.terms);
        let mut quads = Vec::new();
        let mut translated = Translated::default();
        let mut statements = Vec::new();
        let mut outputs = Vec::new();
        input.into().each_file(|input, file| {
            let number = names.sources.len() as u32;
            let mut document = input.parse(&file, number, &names.prefixes, terms, &budget)?;
            access.add_input(file.path.as_deref(), input.base_iri(&file).as_deref());
            quads.push((number, document.quads));
            translated.append(&mut document.translated);
            document.prefixes.iter().for_each(|(name, iri)| names.prefixes.declare(name, iri));
            statements.append(&mut document.statements);
            outputs.append(&mut document.outputs);
            names.sources.extend([file.name].into_iter().chain(document.included));
            Ok::<(), Error>(budget.check()?)
        })?;
        self.facts.add(&self.terms, quads, &|quads| mirror(&self.terms, &names, &translated, quads))?;
        self.translated.append(&mut translated);
        self.statements.append(&mut statements);
        for output in outputs {
            match self.outputs.iter_mut().find(|known| known.name == output.name) {
                Some(known) => known.merge(&output),
                None => self.outputs.push(output),
            }
        }
        self.names = names.into();
        self.access = access;
        Ok(())
    }

    /// Makes `function` the code of the `VAL:function` named `name`.
    ///
    /// It gets the goal's bound slots, and returns values for other slots, once for each answer.
    pub fn register_function(
        &mut self,
        name: NamedNode,
        function: impl Fn(&Slots) -> Result<Vec<Slots>, Box<dyn std::error::Error + Send + Sync>> + Send + Sync + 'static,
    ) {
        self.prepared = Prepared::default();
        self.functions.insert(name.into_string(), Arc::new(function));
    }

    /// Lets `log:semantics` and `log:content` read files under `folder`, as they may under the inputs' own folders.
    pub fn allow_read(&mut self, folder: impl AsRef<Path>) -> Result<(), Error> {
        let folder = folder.as_ref();
        let real = folder
            .canonicalize()
            .map_err(|cause| Diagnostic::new(format!("cannot read the folder {}: {cause}", folder.display())))?;
        self.prepared = Prepared::default();
        self.access.folders.push(real);
        Ok(())
    }

    /// Lets `log:semantics` and `log:content` read from the network.
    pub fn allow_net(&mut self) {
        self.prepared = Prepared::default();
        self.access.net = true;
    }

    /// Lets no rule read a file or the network, not even beside the inputs loaded so far.
    pub fn deny_reading(&mut self) {
        self.prepared = Prepared::default();
        self.access.folders.clear();
        self.access.net = false;
    }

    fn loaded(&self) -> Loaded<'_> {
        let Self { terms, names, facts, translated, functions, access, .. } = self;
        Loaded { terms, names, facts, translated, functions, access }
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

    /// Answers a question with the default options.
    pub fn query(&self, question: impl Into<Question>) -> Result<Answers<'_>, Error> {
        self.query_with(question, &QueryOptions::new())
    }

    /// Answers a question.
    pub fn query_with(&self, question: impl Into<Question>, options: &QueryOptions) -> Result<Answers<'_>, Error> {
        let question = question.into();
        let stack = question.stack();
        with_room(stack, || {
            let query = question.parse(&self.names.prefixes, &self.terms)?;
            Answers::new(self.start(&query, options, false)?, options, stack)
        })
    }

    pub(super) fn start(&self, query: &Query, options: &QueryOptions, records: bool) -> Result<Running, Error> {
        let budget = Budget::new(&options.limits);
        let sees_program_graph = names_iri(query, self.terms.text(vocab::PROGRAM));
        let viewpoint = Viewpoint { dataset: query.dataset().cloned(), sees_program_graph, ..options.viewpoint() };
        let database = self.database(viewpoint, &budget, &options.hooks)?;
        Running::try_new(database, |database| {
            let mut session = Session::new(database, budget, options.hooks.clone());
            session.record = records.then(Box::default);
            Evaluation::new(session, query, !options.without_rules)
        })
    }

    /// A proof of each answer to a question; or if there is none, how far each rule got.
    ///
    /// A limit that ends the search is no error here: it shows in the explanation.
    ///
    /// ```
    /// use oxhorn::{Format, Input, KnowledgeBase, QueryOptions, Question, StepKind};
    ///
    /// let mut kb = KnowledgeBase::new();
    /// kb.load(Input::text(Format::Vadalog, "metal(tin). conducts(X) :- metal(X)."))?;
    /// let why = kb.explain(Question::goals("conducts(tin)."), &QueryOptions::new())?;
    /// assert!(why.steps().iter().any(|step| step.kind() == StepKind::Fact && step.statement() == "metal(tin)"));
    /// # Ok::<(), oxhorn::Error>(())
    /// ```
    pub fn explain(&self, question: impl Into<Question>, options: &QueryOptions) -> Result<Explanation, Error> {
        self.proofs(&question.into(), options, options.max_answers.unwrap_or(usize::MAX), None)
    }

    /// A proof of one answer, given as a value for each of the question's variables. It has no roots if that is no answer.
    pub fn explain_answer(
        &self,
        question: impl Into<Question>,
        answer: &[Option<ox::Term>],
        options: &QueryOptions,
    ) -> Result<Explanation, Error> {
        self.proofs(&question.into(), options, 1, Some(answer))
    }

    fn proofs(
        &self,
        question: &Question,
        options: &QueryOptions,
        limit: usize,
        only: Option<&[Option<ox::Term>]>,
    ) -> Result<Explanation, Error> {
        let mut explainer = Explainer::new(&self.facts);
        let outcome = with_room(question.stack(), || {
            let query = question.parse(&self.names.prefixes, &self.terms)?;
            self.start(&query, options, true)?
                .with_dependent_mut(|_, evaluation| evaluation.explain(&mut explainer, limit, only))
        });
        match outcome {
            Err(Error::Limit(cut)) => explainer.explanation.cut = Some(cut),
            outcome => outcome?,
        }
        Ok(explainer.explanation)
    }

    /// A term as a person would type it in a goal: `john`, `ex:john`, `"text"`, `5`, `[1, 2]`.
    pub fn show<'a>(&self, term: impl Into<TermRef<'a>>) -> String {
        let mut terms = Terms::over(&self.terms);
        let term = terms.import(term.into());
        self.names.prefixes.show_whole(&terms, term)
    }

    /// The prefixes that questions may use undeclared, each with its namespace.
    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.names.prefixes.iter()
    }
}
