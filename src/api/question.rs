//! What can be asked, and how.

use super::Input;
use crate::budget::Limits;
use crate::engine::Viewpoint;
use crate::error::{Diagnostic, Error};
use crate::solve::Hooks;
use crate::syntax::prolog::question::{self, Goals, Vocabulary};
use crate::syntax::{guess, screen, sparql};
use crate::term::{Prefixes, Terms};
use crate::transform::{Entailment, Entailments};
use oxigraph::model::NamedNode;
use spargebra::algebra::QueryDataset;
use spargebra::{GraphUpdateOperation, Query, SparqlParser, Update};
use std::path::Path;
use std::sync::Arc;

/// A question, not yet parsed. A string converts to a SPARQL one by itself.
#[derive(Clone, Debug)]
#[must_use]
pub struct Question {
    text: String,
    pub(super) is_sparql: bool,
    name: String,
    base_iri: Option<String>,
    pub(super) dataset: Option<QueryDataset>,
}

impl Question {
    /// A SPARQL query. It may use, undeclared, `VAL: VAR: SOME: rdf: rdfs: owl: xsd:` and the loaded files' prefixes.
    pub fn sparql(text: impl Into<String>) -> Self {
        Self { text: text.into(), is_sparql: true, name: "<question>".to_owned(), base_iri: None, dataset: None }
    }

    /// Prolog goals, such as `father(taro, X), father(X, Y).` Without variables, the answer is a boolean.
    pub fn goals(text: impl Into<String>) -> Self {
        Self { is_sparql: false, ..Self::sparql(text) }
    }

    /// SPARQL if the text starts with one of its keywords, and goals otherwise. Strings and comments do not count.
    pub fn detect(text: impl Into<String>) -> Self {
        let text = text.into();
        Self { is_sparql: guess::is_sparql(&text), ..Self::sparql(text) }
    }

    /// Reads a file, and [detects](Self::detect) its language.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_input(Input::path(path.as_ref()))
    }

    /// As [`Self::from_file`], with the input's encoding, name and base IRI. Its format is ignored.
    pub fn from_input(mut input: Input) -> Result<Self, Error> {
        let (name, text, base_iri) = input.take_text()?;
        Ok(Self { name, base_iri, ..Self::detect(text) })
    }

    /// The stack that reading and answering it may take.
    pub(super) fn stack(&self) -> usize {
        sparql::stack(&self.text)
    }

    /// Resolves the question's relative IRIs against `iri`.
    pub fn with_base_iri(mut self, iri: impl Into<String>) -> Self {
        self.base_iri = Some(iri.into());
        self
    }

    /// Reads these graphs as the default graph and as the named ones, whatever `FROM` and `USING` say.
    pub fn with_dataset(mut self, default: Vec<NamedNode>, named: Vec<NamedNode>) -> Self {
        self.dataset = Some(QueryDataset { default, named: Some(named) });
        self
    }

    pub(super) fn parse_sparql(&self, prefixes: &Prefixes) -> Result<Query, Diagnostic> {
        let parsed = screen::digits(&self.text)
            .and_then(|()| sparql::parse(&self.text, self.base_iri.as_deref(), prefixes, sparql::parse_query));
        Ok(self.over_dataset(parsed.map_err(|error| error.in_file(&self.name))?))
    }

    pub(super) fn parse_goals(
        &self,
        prefixes: &Prefixes,
        terms: &mut Terms,
        vocabulary: &dyn Vocabulary,
    ) -> Result<Goals, Diagnostic> {
        let parsed = screen::digits(&self.text).and_then(|()| question::parse(&self.text, prefixes, terms, vocabulary));
        Ok(match parsed.map_err(|error| error.in_file(&self.name))? {
            Goals::Sparql(query) => Goals::Sparql(self.over_dataset(*query).into()),
            rule => rule,
        })
    }

    fn over_dataset(&self, mut query: Query) -> Query {
        let (Query::Select { dataset, .. }
        | Query::Ask { dataset, .. }
        | Query::Construct { dataset, .. }
        | Query::Describe { dataset, .. }) = &mut query;
        *dataset = self.dataset.clone().or(dataset.take());
        query
    }

    pub(super) fn parse_update(&self, prefixes: &Prefixes) -> Result<Update, Diagnostic> {
        let parsed = screen::digits(&self.text)
            .and_then(|()| sparql::parse(&self.text, self.base_iri.as_deref(), prefixes, SparqlParser::parse_update));
        let mut update = parsed.map_err(|error| error.in_file(&self.name))?;
        for operation in &mut update.operations {
            if let GraphUpdateOperation::DeleteInsert { using, .. } = operation {
                *using = self.dataset.clone().or(using.take());
            }
        }
        Ok(update)
    }
}

impl<S: AsRef<str>> From<S> for Question {
    fn from(text: S) -> Self {
        Self::sparql(text.as_ref())
    }
}

/// How a question is answered.
///
/// ```
/// use oxhorn::{Limits, QueryOptions};
/// let options = QueryOptions::new().with_limits(Limits::new().with_max_depth(30)).on_warning(|warning| eprintln!("{warning}"));
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct QueryOptions {
    pub(super) limits: Limits,
    pub(super) max_answers: Option<usize>,
    threads: Option<usize>,
    pub(super) without_rules: bool,
    pub(super) entailments: Entailments,
    pub(super) has_union_graph: bool,
    plan_seed: Option<u64>,
    table_allowance: Option<usize>,
    pub(super) hooks: Hooks,
}

impl QueryOptions {
    /// With all rules, and the default [`Limits`].
    pub fn new() -> Self {
        Self::default()
    }

    /// Limits time, memory and depth.
    pub fn with_limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Stops after this many solutions or triples.
    pub fn with_max_answers(mut self, count: usize) -> Self {
        self.max_answers = Some(count);
        self
    }

    /// Lets the prover use this many threads. By default it uses those of the [`Limits`].
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads.clamp(1, 256));
        self
    }

    pub(super) fn threads(&self) -> usize {
        self.threads.unwrap_or_else(|| self.limits.threads())
    }

    /// Reasons under this regime, in the place of any given before.
    pub fn with_entailment(self, entailment: Entailment) -> Self {
        self.with_entailments([entailment])
    }

    /// Reasons under all these regimes together, in the place of any given before.
    pub fn with_entailments(mut self, entailments: impl IntoIterator<Item = Entailment>) -> Self {
        self.entailments = entailments.into_iter().fold(Entailments::default(), Entailments::with);
        self
    }

    /// Merges the named graphs into the default graph, unless the question has a `FROM`.
    pub fn with_union_graph(mut self) -> Self {
        self.has_union_graph = true;
        self
    }

    /// Answers from the stored triples alone, as plain SPARQL.
    pub fn without_rules(mut self) -> Self {
        self.without_rules = true;
        self
    }

    /// Lets the complete tables that are kept for later questions take this many bytes. The default is 256 MiB.
    ///
    /// With 0 the question neither keeps tables nor reuses any.
    pub fn with_table_allowance(mut self, bytes: usize) -> Self {
        self.table_allowance = Some(bytes);
        self
    }

    pub(super) fn table_allowance(&self) -> usize {
        self.table_allowance.unwrap_or(256 << 20)
    }

    /// Orders the goals of declarative rules at random, wherever the order is only a matter of cost.
    ///
    /// This is for testing: the answers must be the same for every seed.
    pub fn with_random_plans(mut self, seed: u64) -> Self {
        self.plan_seed = Some(seed);
        self
    }

    /// For a question that `reads_graphs`, or only the default graph.
    pub(super) fn viewpoint(&self, reads_graphs: bool) -> Viewpoint {
        let Self { without_rules, entailments, has_union_graph, plan_seed, .. } = *self;
        // Without entailment, both kinds of question share their indexes.
        let reasons_in_graphs = reads_graphs && !entailments.is_empty();
        Viewpoint { without_rules, entailments, reasons_in_graphs, has_union_graph, plan_seed, ..Viewpoint::default() }
    }

    /// Calls `report` with each likely mistake that the question meets, such as an operation that nothing defines.
    pub fn on_warning(mut self, report: impl Fn(&Diagnostic) + Send + Sync + 'static) -> Self {
        self.hooks.warning = Some(Arc::new(report));
        self
    }

    /// Calls `report` with a line for each call, exit, redo and failure of a goal.
    pub fn on_trace(mut self, report: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.hooks.trace = Some(Arc::new(report));
        self
    }

    /// Calls `report` when the question ends, with a table of each operation's calls, answers and own time.
    pub fn on_profile(mut self, report: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.hooks.profile = Some(Arc::new(report));
        self
    }

    /// Calls `report` with the order chosen for each rule and call pattern, as text for people.
    pub fn on_plan(mut self, report: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.hooks.plan = Some(Arc::new(report));
        self
    }
}
