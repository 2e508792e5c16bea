//! The facts and rules that one kind of question sees, while they are being put together.

use super::Entailments;
use crate::collections::HashMap;
use crate::error::Diagnostic;
use crate::program::{Atom, Footing, Names, Origin, Program, Rule};
use crate::store::{Access, Dataset, External, Facts, Graphs, Quad};
use crate::term::{self, Term, Terms, vocab};
use std::sync::Arc;

pub(crate) struct View<'a> {
    /// A layer of its own.
    pub terms: Terms,
    pub names: Arc<Names>,
    pub program: Arc<Program>,
    pub loaded: &'a [Quad],
    /// Tells which input each of those came from.
    pub facts: Option<&'a Facts>,
    /// The quads that the passes add.
    pub added: Vec<Quad>,
    pub external: Option<External>,
    pub graphs: Graphs,
    pub entailments: Entailments,
    /// Whether the entailments apply inside the named graphs too. That is worth its cost only if a goal may look there.
    pub reasons_in_graphs: bool,
    /// What the passes have read of the data.
    pub footing: Footing,
    /// Where imports may be read. `None` for a view of the stored triples alone.
    pub access: Option<&'a Access>,
    pub warnings: Vec<Diagnostic>,
    /// Whether each RDF list becomes the one term that a rule would write for it.
    pub folds_lists: bool,
}

pub(super) fn is_about_triples(rule: &Rule) -> bool {
    let is_arc = |atom: &Atom| matches!(atom.operation, vocab::ARC | vocab::NARC | vocab::ANSWER);
    rule.heads.iter().any(is_arc) || rule.goals().into_iter().any(is_arc)
}

/// Whether the rule concludes an implication, or the triples of some quoted graph, which may have one.
pub(crate) fn makes_rules(rule: &Rule) -> bool {
    rule.heads.iter().filter_map(Atom::as_triple).any(|&[_, predicate, _]| match predicate {
        vocab::IMPLIES | vocab::IS_IMPLIED_BY | vocab::LOG_QUERY | vocab::IMPLIES_ANSWER => true,
        _ => !predicate.is_ground() && rule.goals().iter().any(|goal| goal.operation == vocab::INCLUDES),
    })
}

impl<'a> View<'a> {
    /// All of the program, over the default graph and every named one.
    pub fn new(terms: Terms, names: Arc<Names>, program: Arc<Program>, loaded: &'a [Quad]) -> Self {
        Self {
            terms,
            names,
            program,
            loaded,
            facts: None,
            access: None,
            warnings: Vec::new(),
            added: Vec::new(),
            external: None,
            graphs: Graphs::default(),
            entailments: Entailments::default(),
            reasons_in_graphs: false,
            footing: Footing::default(),
            folds_lists: false,
        }
    }

    pub fn quads(&self) -> impl Iterator<Item = Quad> + Clone {
        self.loaded.iter().chain(&self.added).copied()
    }

    /// The number of the input that has the quad.
    pub(super) fn source_of(&self, quad: &Quad) -> u32 {
        let external = self.facts.and_then(|facts| facts.external.as_ref()).map(|external| external.source);
        let loaded = self.facts.and_then(|facts| facts.source_of(quad));
        loaded.or(self.program.imported.get(quad).copied()).or(external).unwrap_or(Origin::NOWHERE.source)
    }

    pub(super) fn warn(&mut self, warning: Diagnostic) {
        if self.warnings.iter().all(|known| known.to_string() != warning.to_string()) {
            self.warnings.push(warning);
        }
    }

    /// Where triples that should be in the question's default graph go.
    pub(super) fn default_graph(&self) -> Term {
        self.graphs.default.first().copied().unwrap_or(Term::NONE)
    }

    pub(super) fn has_rules_about_triples(&self) -> bool {
        self.program.rules().chain(self.program.controls()).any(|rule| is_about_triples(rule))
    }

    /// Facts of `ox:arc` and `ox:narc` are stored triples like any other.
    pub(super) fn take_stated_arcs(&mut self) {
        for (name, slots) in [(vocab::ARC, vocab::TRIPLE_SLOTS), (vocab::NARC, vocab::QUAD_SLOTS)] {
            let Some(operation) = self.program.operations.get(&name) else { continue };
            if operation.facts.is_empty() || !operation.general_facts.is_empty() {
                continue;
            }
            let facts = Arc::make_mut(&mut Arc::make_mut(&mut self.program).operations[&name].facts);
            for fact in facts.extract_if(.., |fact| fact.atom.slots == slots) {
                self.added
                    .push(std::array::from_fn(|place| fact.atom.arguments.get(place).copied().unwrap_or(Term::NONE)));
            }
        }
    }

    /// N3's rules are triples too, for a rule that asks for them by name.
    pub(super) fn add_rules_as_triples(&mut self) {
        let is_implication =
            |goal: &Atom| matches!(goal.as_triple(), Some([_, vocab::IMPLIES | vocab::IS_IMPLIED_BY, _]));
        if self.program.rules().any(|rule| rule.goals().into_iter().any(is_implication)) {
            let holds = |rule: &&Arc<Rule>| !rule.has_head(vocab::ANSWER);
            let statements = self.program.rules().filter(holds).filter_map(|rule| rule.statement(&self.terms));
            self.added.extend(statements.map(|[subject, predicate, object]| [subject, predicate, object, Term::NONE]));
        }
    }

    /// The term for each cell of the RDF lists among the quads.
    pub(super) fn lists(&mut self) -> HashMap<Term, Term> {
        let quads = self.loaded.iter().chain(&self.added).copied();
        let triples = quads.clone().map(|[subject, predicate, object, _]| [subject, predicate, object]);
        let cells = quads.filter(|quad| quad[1] == vocab::FIRST).map(|quad| quad[0]);
        let is_blank = |terms: &Terms, node| {
            matches!(terms.view(node), term::View::Blank(_) | term::View::Compound(vocab::SKOLEM, _))
        };
        self.terms.fold_lists(triples, cells, is_blank)
    }

    /// Indexes the quads.
    pub fn dataset(&mut self) -> Dataset {
        let lists = if self.folds_lists { self.lists() } else { HashMap::default() };
        Dataset::new(self.loaded, &self.added, &self.graphs, lists, self.external.clone())
    }
}
