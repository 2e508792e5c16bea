//! Asking a knowledge base, for answers or for their proofs.

use super::answers::Running;
use super::prolog::Known;
use super::{Answers, KnowledgeBase, QueryOptions, Question};
use crate::budget::{Budget, with_room};
use crate::engine::Viewpoint;
use crate::error::{Error, Result};
use crate::explain::{Explainer, Explanation};
use crate::program::Program;
use crate::solve::Session;
use crate::sparql::{Evaluation, has_graph_pattern, names_iri};
use crate::syntax::prolog::question::Goals;
use crate::term::{Terms, vocab};
use oxigraph::model as ox;
use spargebra::Query;

impl KnowledgeBase {
    /// Answers a question with the default options.
    pub fn query(&self, question: impl Into<Question>) -> Result<Answers<'_>, Error> {
        self.query_with(question, &QueryOptions::new())
    }

    /// Answers a question.
    pub fn query_with(&self, question: impl Into<Question>, options: &QueryOptions) -> Result<Answers<'_>, Error> {
        let question = question.into();
        let stack = question.stack();
        with_room(stack, || Answers::new(self.start_question(&question, options, false)?, options, stack))
    }

    pub(super) fn start_question(&self, question: &Question, options: &QueryOptions, records: bool) -> Result<Running> {
        if question.is_sparql {
            return self.start(&question.parse_sparql(&self.names.prefixes)?, options, records);
        }
        let none = Program::default();
        let (program, below) = match options.without_rules {
            true => (&none, &self.terms),
            false => self.program().map(|read| (&*read.written, &read.terms))?,
        };
        let known = Known::new(self, program, below);
        let parse = |terms: &mut Terms| question.parse_goals(&self.names.prefixes, terms, &known);
        let mut running = match parse(&mut Terms::over(below))? {
            Goals::Sparql(query) => self.start(&query, options, records)?,
            // The question picks the database, and its terms must lie over that. So it is read again.
            Goals::Rule(rule) => {
                let reads_lists = rule.goals().iter().any(|goal| matches!(goal.operation, vocab::ARC | vocab::NARC));
                let reads_graphs = rule.goals().iter().any(|goal| goal.operation == vocab::NARC);
                let viewpoint =
                    Viewpoint { dataset: question.dataset.clone(), reads_lists, ..options.viewpoint(reads_graphs) };
                self.start_with(viewpoint, options, records, |mut session| match parse(&mut session.terms)? {
                    Goals::Rule(rule) => Ok(Evaluation::of_goals(session, *rule)),
                    Goals::Sparql(query) => Evaluation::new(session, &query, !options.without_rules),
                })?
            }
        };
        running.with_dependent_mut(|_, evaluation| evaluation.spells_lists = true);
        Ok(running)
    }

    pub(super) fn start(&self, query: &Query, options: &QueryOptions, records: bool) -> Result<Running> {
        let sees_program_graph = names_iri(query, self.terms.text(vocab::PROGRAM));
        let viewpoint = Viewpoint {
            dataset: query.dataset().cloned(),
            sees_program_graph,
            ..options.viewpoint(has_graph_pattern(query))
        };
        self.start_with(viewpoint, options, records, |session| Evaluation::new(session, query, !options.without_rules))
    }

    fn start_with(
        &self,
        viewpoint: Viewpoint,
        options: &QueryOptions,
        records: bool,
        evaluation: impl for<'p> FnOnce(Session<'p>) -> Result<Evaluation<'p>>,
    ) -> Result<Running> {
        let budget = Budget::new(&options.limits);
        let database = self.database(viewpoint, &budget, &options.hooks)?;
        Running::try_new(database, |database| {
            let mut session = Session::new(database, budget, options.hooks.clone());
            session.record = records.then(Box::default);
            session.share_tables(options.table_allowance());
            if options.max_answers.is_some() {
                session.expect_to_stop_early();
            }
            evaluation(session)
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
            self.start_question(question, options, true)?
                .with_dependent_mut(|_, evaluation| evaluation.explain(&mut explainer, limit, only))
        });
        match outcome {
            Err(Error::Limit(cut)) => explainer.explanation.cut = Some(cut),
            outcome => outcome?,
        }
        if explainer.explanation.has_no_answer() {
            with_room(question.stack(), || self.suggest_remedy(question, options, &mut explainer.explanation));
        }
        Ok(explainer.finish())
    }
}
