//! From what was loaded to a [`Database`]: lists become terms, and the rules that rules make are added.

mod clauses;
pub(crate) mod closure;
mod entailment;
mod external;
mod library;
mod made;

pub use entailment::Entailment;

use crate::budget::Budget;
use crate::builtin::World;
use crate::collections::HashMap;
use crate::error::Result;
use crate::program::{Names, Origin, Program, Rule};
use crate::solve::{Database, Hooks};
use crate::store::{Dataset, External, Graphs, Quad};
use crate::term::{Term, Terms, View, vocab};
use std::sync::Arc;

pub(crate) struct Assembly<'a> {
    /// A layer of its own.
    pub terms: Terms,
    pub names: Arc<Names>,
    pub program: Arc<Program>,
    pub world: World,
    pub quads: &'a [Quad],
    pub more_quads: Vec<Quad>,
    pub external: Option<External>,
    pub graphs: &'a Graphs,
    pub entailment: Option<Entailment>,
    /// Whether the rules that conclude triples are left out, for a caller who applies them once.
    pub inert: bool,
}

fn is_about_triples(rule: &Rule) -> bool {
    let is_arc = |atom: &crate::program::Atom| matches!(atom.operation, vocab::ARC | vocab::NARC);
    rule.heads.iter().any(is_arc) || rule.goals().into_iter().any(is_arc)
}

impl Assembly<'_> {
    /// Facts of `ox:arc` and `ox:narc` are stored triples like any other.
    fn take_stated_arcs(&mut self) {
        for (name, slots) in [(vocab::ARC, vocab::TRIPLE_SLOTS), (vocab::NARC, vocab::QUAD_SLOTS)] {
            let operation = self.program.operations.get(&name);
            if operation.is_some_and(|operation| !operation.facts.is_empty() && operation.general_facts.is_empty()) {
                let facts = Arc::make_mut(&mut Arc::make_mut(&mut self.program).operations[&name].facts);
                for fact in facts.extract_if(.., |fact| fact.atom.slots == slots) {
                    self.more_quads
                        .push([0, 1, 2, 3].map(|i| fact.atom.arguments.get(i).copied().unwrap_or(Term::NONE)));
                }
            }
        }
    }

    /// N3's rules are triples too, for a rule that asks for them by name.
    fn add_rules_as_triples(&mut self) {
        let asks = |rule: &Arc<Rule>| {
            rule.goals()
                .iter()
                .any(|goal| matches!(goal.as_triple(), Some([_, vocab::IMPLIES | vocab::IS_IMPLIED_BY, _])))
        };
        if self.program.rules().any(asks) {
            let statements = self.program.rules().filter_map(|rule| rule.statement(&self.terms));
            self.more_quads
                .extend(statements.map(|[subject, predicate, object]| [subject, predicate, object, Term::NONE]));
        }
    }

    /// With `fold`, each RDF list is the one term that a rule would write for it.
    fn dataset(&mut self, fold: bool) -> Dataset {
        let quads = self.quads.iter().chain(&self.more_quads).copied();
        let mut lists = HashMap::default();
        if fold {
            let cells = quads.clone().filter(|quad| quad[1] == vocab::FIRST).map(|quad| quad[0]);
            let is_blank =
                |terms: &Terms, term| matches!(terms.view(term), View::Blank(_) | View::Compound(vocab::SKOLEM, _));
            lists = self.terms.fold_lists(quads.clone().map(|[s, p, o, _]| [s, p, o]), cells, is_blank);
        }
        Dataset::new(quads, self.graphs, lists, self.external.clone())
    }

    fn database(&self, mut program: Arc<Program>, dataset: &Arc<Dataset>) -> Database {
        let mut terms = self.terms.clone();
        library::add_needed_rules(&mut terms, &mut program);
        Database::new(terms, Arc::clone(&self.names), program, Arc::clone(dataset), self.world.clone())
    }

    pub fn finish(mut self, budget: &Budget, hooks: &Hooks) -> Result<Database> {
        self.take_stated_arcs();
        self.add_rules_as_triples();
        let undecided = self.add_horn_clauses();
        let fold = self.program.rules().chain(self.program.controls()).any(|rule| is_about_triples(rule));
        self.read_external(!undecided.is_empty(), budget)?;
        self.add_truth(budget)?;
        let own_sources = self.names.sources.len() as u32;
        let late = self.add_entailment(budget)?;
        let dataset = Arc::new(self.dataset(fold));
        if self.inert {
            library::add_needed_rules(&mut self.terms, &mut self.program);
            let arcs = Arc::make_mut(&mut self.program).operations.entry(vocab::ARC).or_default();
            arcs.rules.retain(|(rule, _)| rule.origin.source == Origin::NOWHERE.source);
            return Ok(Database::new(self.terms, self.names, self.program, dataset, self.world));
        }
        let mut program = self.with_made_rules(&dataset, budget, hooks)?;
        if self.entailment.is_some() {
            // The built-in makers have done their work, and what they conclude is not part of the regime.
            let program = Arc::make_mut(&mut program);
            let is_spent = |rule: &Rule| rule.origin.source >= own_sources && made::is_maker(rule);
            program.operations.values_mut().for_each(|operation| operation.rules.retain(|(rule, _)| !is_spent(rule)));
            program.add(&late);
        }
        clauses::mark_open(&mut program, &undecided);
        Ok(self.database(program, &dataset))
    }
}
