//! Finds the option with which a question that has no answer would have one.

use super::{KnowledgeBase, QueryOptions, Question};
use crate::budget::Budget;
use crate::explain::Explanation;
use crate::solve::Hooks;
use crate::term::{Term, vocab};
use crate::transform::Entailment;
use std::time::Duration;

/// For all the tries together.
const PATIENCE: Duration = Duration::from_secs(5);

/// The namespace whose use suggests each regime.
const VOCABULARIES: [(Entailment, &str); 4] = [
    (Entailment::Rdfs, vocab::RDFS),
    (Entailment::OwlRl, vocab::OWL),
    (Entailment::Shacl, vocab::SH),
    (Entailment::Swrl, vocab::SWRL),
];

#[derive(Clone, Copy)]
struct Remedy {
    merges_graphs: bool,
    entailment: Option<Entailment>,
}

impl Remedy {
    fn applied(self, options: &QueryOptions) -> QueryOptions {
        let mut options = options.clone();
        options.has_union_graph |= self.merges_graphs;
        options.entailments =
            self.entailment.into_iter().fold(options.entailments, |set, entailment| set.with(entailment));
        options
    }

    /// What it would change, and how to ask for it.
    fn hint(self) -> (&'static str, String) {
        match (self.merges_graphs, self.entailment) {
            (_, None) => {
                ("the data for an answer is in a named graph", "give --union-graph, or ask with GRAPH".to_owned())
            }
            (false, Some(entailment)) => ("an answer follows by entailment", format!("give --entail {entailment}")),
            (true, Some(entailment)) => (
                "an answer follows by entailment, from data in a named graph",
                format!("give --union-graph --entail {entailment}"),
            ),
        }
    }
}

impl KnowledgeBase {
    /// Whether a predicate or an object is in this namespace. Triples that are not loaded may use any.
    pub(super) fn may_use(&self, namespace: &str, is_telling: impl Fn(Term) -> bool) -> bool {
        let is_in =
            |&term: &Term| self.terms.as_iri(term).is_some_and(|iri| iri.starts_with(namespace)) && is_telling(term);
        self.facts.external.is_some() || self.facts.quads().iter().flat_map(|quad| &quad[1..3]).any(is_in)
    }

    /// Those worth a try, the least first.
    fn remedies(&self, options: &QueryOptions) -> Vec<Remedy> {
        let quads = self.facts.quads();
        // An import may bring in the axioms.
        let imports = quads.iter().any(|quad| quad[1] == vocab::IMPORTS);
        let is_useful = |&(entailment, namespace): &(Entailment, &str)| {
            !options.entailments.has(entailment) && (imports || self.may_use(namespace, |_| true))
        };
        let regimes: Vec<_> =
            VOCABULARIES.into_iter().filter(is_useful).map(|(entailment, _)| Some(entailment)).collect();
        let alone = regimes.iter().map(|&entailment| Remedy { merges_graphs: false, entailment });
        let has_graphs = self.facts.external.is_some() || quads.iter().any(|quad| !quad[3].is_none());
        if !has_graphs || options.has_union_graph {
            return alone.collect();
        }
        let merged = |&entailment| Remedy { merges_graphs: true, entailment };
        [merged(&None)].into_iter().chain(alone).chain(regimes.iter().map(merged)).collect()
    }

    /// Asks again with other options, and adds a hint for the first that gives an answer.
    pub(super) fn suggest_remedy(&self, question: &Question, options: &QueryOptions, explanation: &mut Explanation) {
        // Each try builds its own indexes, which would take many requests to an endpoint.
        if options.without_rules || self.facts.external.as_ref().is_some_and(|external| external.is_remote()) {
            return;
        }
        let limits = Budget::new(&options.limits).with_default_timeout(PATIENCE).shared_by(1);
        let mut quiet = options.clone().with_limits(limits).with_max_answers(1);
        quiet.hooks = Hooks::default();
        let has_answer = |remedy: &Remedy| {
            let running = self.start_question(question, &remedy.applied(&quiet), false);
            matches!(
                running.and_then(|mut running| running.with_dependent_mut(|_, evaluation| evaluation.next())),
                Ok(Some(_))
            )
        };
        if let Some((statement, advice)) = self.remedies(options).into_iter().find(has_answer).map(Remedy::hint) {
            explanation.add_remedy(statement, advice);
        }
    }
}
