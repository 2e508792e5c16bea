//! What `sh:order` changes.
//!
//! Rules without negation reach the same fixpoint in any order. A negation is decided once all that it depends on is
//! known, which is also what happens when those rules come first. Order matters only for a rule that negates what a
//! *later* rule concludes: run in order, it fires before that rule can stop it.
//!
//! Such a rule gets an *early* copy, which sees only the stated triples and what the rules before it conclude.

use crate::budget::Budget;
use crate::collections::{HashSet, IndexSet};
use crate::error::Result;
use crate::program::{Atom, Fact, Origin, Rule, Sources, Topic};
use crate::store::Quad;
use crate::term::{Number, Term, Terms, vocab};
use crate::transform::graphs::move_into;
use crate::transform::stated::{Stated, local_name};
use crate::transform::{Entailment, Entailments, View};
use std::sync::Arc;

/// The `sh:order` of a shape, and that of its rule.
pub(super) struct Order {
    pub shape: Number,
    pub rule: Number,
}

impl Order {
    fn is_before(&self, other: &Self) -> bool {
        self.shape.sort_order(&other.shape).then(self.rule.sort_order(&other.rule)).is_lt()
    }
}

/// One SHACL rule, translated.
pub(super) struct Ordered {
    pub order: Order,
    pub rules: Vec<Rule>,
}

fn is_triple(atom: &&Atom) -> bool {
    atom.as_triple().is_some()
}

impl Ordered {
    fn concludes(&self, terms: &Terms, goal: &Atom) -> bool {
        self.rules.iter().flat_map(|rule| &rule.heads).any(|head| goal.may_match(head, terms))
    }

    fn triple_goals(&self) -> Vec<&Atom> {
        self.rules.iter().flat_map(Rule::goals).filter(is_triple).collect()
    }

    /// The triple goals under its negations and collections.
    fn negated_goals(&self) -> Vec<&Atom> {
        let mut goals = Vec::new();
        for literal in self.rules.iter().flat_map(|rule| &rule.body).filter(|literal| literal.subquery().is_some()) {
            literal.each_atom(&mut |goal| goals.push(goal));
        }
        let mut opened = HashSet::from_iter([vocab::ARC]);
        let mut visited = 0;
        while let Some(operation) = goals.get(visited).map(|goal| goal.operation) {
            if opened.insert(operation) {
                goals.extend(
                    self.rules.iter().filter(|rule| rule.heads[0].operation == operation).flat_map(Rule::goals),
                );
            }
            visited += 1;
        }
        goals.into_iter().filter(is_triple).collect()
    }
}

/// The positions of the rules that `goals` depend on, among those that `admits` accepts.
fn reached<'a>(
    terms: &Terms,
    all: &'a [Ordered],
    mut goals: Vec<&'a Atom>,
    admits: impl Fn(&Ordered) -> bool,
) -> IndexSet<usize> {
    let mut reached = IndexSet::default();
    while let Some(goal) = goals.pop() {
        for (position, other) in all.iter().enumerate() {
            if !reached.contains(&position) && admits(other) && other.concludes(terms, goal) {
                reached.insert(position);
                goals.extend(other.triple_goals());
            }
        }
    }
    reached
}

/// What holds just before one rule first runs.
struct Stage<'a> {
    all: &'a [Ordered],
    /// Stands for `ox:arc` in it.
    operation: Term,
    /// The goals that it answers, as far as they have been met.
    goal_patterns: IndexSet<Atom>,
}

impl Stage<'_> {
    fn staged(&mut self, terms: &mut Terms, atom: &mut Atom) {
        if terms.arguments_of(atom.operation, vocab::HELPER).is_some() {
            atom.operation = terms.compound(vocab::HELPER, &[atom.operation, self.operation]);
        } else if is_triple(&&*atom) && self.all.iter().any(|rule| rule.concludes(terms, atom)) {
            self.goal_patterns.insert(atom.shape());
            atom.operation = self.operation;
        }
    }

    /// A copy of the rule whose goals and helpers are about this stage. The triples that it concludes hold for good.
    fn reading(&mut self, terms: &mut Terms, rule: &Rule) -> Rule {
        let mut copy = rule.clone();
        copy.body.iter_mut().for_each(|literal| literal.each_atom_mut(&mut |goal| self.staged(terms, goal)));
        copy.heads.iter_mut().filter(|head| head.as_triple().is_none()).for_each(|head| self.staged(terms, head));
        copy
    }

    /// A copy of the rule that also concludes only within this stage.
    fn within(&mut self, terms: &mut Terms, rule: &Rule) -> Rule {
        let mut copy = self.reading(terms, rule);
        copy.heads.iter_mut().filter(|head| head.as_triple().is_some()).for_each(|head| self.staged(terms, head));
        copy
    }

    /// Makes the stated triples that its goals may match facts of the stage.
    fn add_facts(&self, view: &mut View<'_>, graph: Option<Term>, budget: &Budget) -> Result<()> {
        let patterns: Vec<[Term; 3]> = self.goal_patterns.iter().filter_map(Atom::as_triple).copied().collect();
        let mut quads: Vec<_> = view.quads().collect();
        if let Some(external) = view.external.clone() {
            for &pattern in &patterns {
                quads.extend(external.read_everywhere(&mut view.terms, &[pattern], budget)?);
            }
        }
        view.footing.add_topics(self.goal_patterns.iter().map(Topic::of));
        let program = Arc::make_mut(&mut view.program);
        for [subject, predicate, object, home] in quads {
            let triple = [subject, predicate, object];
            let matches =
                |pattern: &[Term; 3]| (0..3).all(|place| pattern[place].is_none() || pattern[place] == triple[place]);
            if graph.map_or_else(|| view.graphs.is_in_default(home), |graph| graph == home)
                && patterns.iter().any(matches)
            {
                let mut atom = Atom { operation: self.operation, ..Atom::triple(triple) };
                if let Some(graph) = graph {
                    move_into(&mut view.terms, &mut atom, graph);
                }
                program.add_fact(Fact { origin: Origin::NOWHERE, atom });
            }
        }
        Ok(())
    }
}

/// Whether a rule that is not SHACL's may conclude the goal.
fn has_other_source(view: &View<'_>, goal: &Atom) -> bool {
    let Some(&[_, vocab::RDF_TYPE, key] | &[_, key, _]) = goal.as_triple() else { return false };
    let terms = &view.terms;
    // RDFS and OWL conclude only what the ontology speaks of.
    let is_axiom = |[subject, predicate, object, _]: Quad| {
        let is_owl = terms.text(predicate).starts_with(vocab::OWL);
        let is_link = is_owl || terms.text(predicate).starts_with(vocab::RDFS);
        let is_trait = predicate == vocab::RDF_TYPE
            && matches!(local_name(terms, object, vocab::OWL), Some("SymmetricProperty" | "TransitiveProperty"));
        (object == key && is_link) || (subject == key && (is_owl || is_trait))
    };
    let has_ontology = view.entailments != Entailments::default().with(Entailment::Shacl);
    let mut written = view.program.rules().filter(|rule| !Sources::is_regime(rule.origin.source));
    (has_ontology && view.quads().any(is_axiom))
        || written.any(|rule| rule.heads.iter().any(|head| goal.may_match(head, terms)))
}

/// A stage has only what is stated and what SHACL rules conclude, so its negations may miss something.
fn warn_of_other_sources(view: &mut View<'_>, own: &Ordered, all: &[Ordered]) {
    let is_staged = |goal: &Atom| all.iter().any(|rule| rule.concludes(&view.terms, goal));
    let Some(goal) = own.negated_goals().into_iter().find(|goal| is_staged(goal) && has_other_source(view, goal))
    else {
        return;
    };
    let origin = own.rules[0].origin;
    let name = origin.name(&view.terms).unwrap_or_default();
    let topic = view.names.operation(&view.terms, goal);
    let message = format!(
        "the SHACL rule {name} runs before others by sh:order, and then does not see the {topic} that only rules of \
         another kind conclude"
    );
    view.warn(view.names.about(origin, message).with_help("without sh:order it waits for all rules"));
}

/// The early copies of the rules that need one, and what those call.
pub(super) fn early_rules(view: &mut View<'_>, stated: &Stated, all: &[Ordered], budget: &Budget) -> Result<Vec<Rule>> {
    let mut rules = Vec::new();
    for (position, own) in all.iter().enumerate() {
        budget.check()?;
        let terms = &mut view.terms;
        let is_later = |&other: &usize| own.order.is_before(&all[other].order);
        if !all.iter().any(|other| own.order.is_before(&other.order))
            || !reached(terms, all, own.negated_goals(), |_| true).iter().any(is_later)
        {
            continue;
        }
        let graph = stated.graph.unwrap_or(vocab::NIL);
        let operation = terms.compound(vocab::HELPER, &[vocab::ARC, graph, Term::ordinal(position)]);
        let mut stage = Stage { all, operation, goal_patterns: IndexSet::default() };
        rules.extend(own.rules.iter().map(|rule| stage.reading(terms, rule)));
        for earlier in reached(terms, all, own.triple_goals(), |other| other.order.is_before(&own.order)) {
            rules.extend(all[earlier].rules.iter().map(|rule| stage.within(terms, rule)));
        }
        stage.add_facts(view, stated.graph, budget)?;
        warn_of_other_sources(view, own, all);
    }
    Ok(rules)
}
