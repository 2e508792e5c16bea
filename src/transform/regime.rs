//! The built-in rule files.
//!
//! Each regime has two. The first makes rules from the ontology. The second closes the ontology itself, and is added
//! afterwards: its conclusions would only make rules that follow from those already made, and quadratically many.

use super::graphs::in_each_graph;
use super::{Entailment, View, makes_rules};
use crate::budget::Budget;
use crate::builtin;
use crate::collections::IndexSet;
use crate::error::Result;
use crate::program::{Atom, Fact, Origin, Program, Rule, Sources, Translated};
use crate::syntax::{self, Document, Format, Source};
use crate::term::{Term, Terms, vocab};
use std::sync::Arc;

macro_rules! files {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../programs/", $name)))),*] };
}

/// Whether the rule could turn the closure of the ontology into something that the first file needs.
fn concludes_schema(terms: &Terms, rule: &Rule) -> bool {
    let is_schema = |term| {
        term != vocab::SAME_AS && [vocab::RDFS, vocab::OWL].iter().any(|space| terms.text(term).starts_with(space))
    };
    let mut triples = rule.heads.iter().filter(|head| matches!(head.operation, vocab::ARC | vocab::NARC));
    makes_rules(rule) || triples.any(|head| head.arguments.iter().skip(1).take(2).any(|&term| is_schema(term)))
}

/// What is left to do for a regime once its rules have been made.
#[derive(Default)]
pub(crate) struct Regime {
    late: Translated,
}

impl Regime {
    /// What the built-in makers conclude is not part of the regime, so no goal should reach them.
    pub fn take_out_makers(program: &mut Arc<Program>) {
        if !program.rules().any(|rule| Sources::is_regime(rule.origin.source)) {
            return;
        }
        let is_own_maker = |rule: &Rule| Sources::is_regime(rule.origin.source) && makes_rules(rule);
        for operation in Arc::make_mut(program).operations.values_mut() {
            operation.rules.retain(|(rule, _)| !is_own_maker(rule));
        }
    }

    pub fn complete(self, program: &mut Arc<Program>) {
        if !self.late.is_empty() {
            Arc::make_mut(program).add(&self.late);
        }
    }
}

fn parse(terms: &mut Terms, (name, text): (&str, &str), budget: &Budget) -> Result<Document> {
    let source = Source { number: Sources::built_in(name), ..Source::new(name, text, builtin::exists) };
    syntax::parse(Format::N3, &source, terms, budget)
}

/// Gives each rule the name that a statement `?next :is "name"` before it has.
fn named_rules(terms: &mut Terms, rules: &[Arc<Rule>]) -> Vec<Rule> {
    let is = terms.iri(&format!("{}is", vocab::ENTAILMENT));
    let mut name = None;
    let mut named = Vec::new();
    for rule in rules {
        match rule.heads[0].as_triple() {
            Some(&[_, predicate, text]) if predicate == is => name = Some(terms.text(text).to_owned()),
            _ => {
                let origin = name.take().map_or(rule.origin, |name| rule.origin.named(terms, &name));
                named.push(Rule { origin, ..Rule::clone(rule) });
            }
        }
    }
    named
}

/// Adds the axioms of a regime's file, and gives its rules.
fn read(view: &mut View<'_>, file: (&str, &str), budget: &Budget) -> Result<Translated> {
    let document = parse(&mut view.terms, file, budget)?;
    let mut rules = named_rules(&mut view.terms, &document.translated.rules);
    let axioms: Vec<[Term; 3]> =
        document.quads.iter().map(|&[subject, predicate, object, _]| [subject, predicate, object]).collect();
    if view.reasons_in_graphs {
        let origin = Origin { source: Sources::built_in(file.0), ..Origin::NOWHERE }.named(&mut view.terms, "axiom");
        let facts: Vec<Rule> = axioms.iter().map(|&triple| Rule::fact(Atom::triple(triple), origin)).collect();
        let copies: Vec<Rule> = rules.iter().chain(&facts).map(|rule| in_each_graph(&mut view.terms, rule)).collect();
        rules.extend(copies);
    }
    let graph = view.default_graph();
    view.added.extend(axioms.into_iter().map(|[subject, predicate, object]| [subject, predicate, object, graph]));
    Ok(Translated { rules: rules.into_iter().map(Arc::new).collect(), ..Translated::default() })
}

/// A graph that is a `log:Truth` holds.
pub(super) fn add_truth(view: &mut View<'_>, budget: &Budget) -> Result<()> {
    let is_concluded =
        view.program.rules().flat_map(|rule| &rule.heads).any(|head| head.arguments.contains(&vocab::TRUTH));
    if is_concluded || view.quads().any(|[_, _, object, _]| object == vocab::TRUTH) {
        let text = format!("{{ ?graph a <{}Truth> }} => ?graph .", vocab::LOG);
        let rule = parse(&mut view.terms, ("log:Truth", &text), budget)?.translated;
        Arc::make_mut(&mut view.program).add(&rule);
    }
    Ok(())
}

/// There are endlessly many of `rdf:_1`, `rdf:_2`…, so only those in the data are declared.
fn declare_membership_properties(view: &mut View<'_>) {
    let class = view.terms.iri(&format!("{}ContainerMembershipProperty", vocab::RDFS));
    let number = |term| view.terms.as_iri(term)?.strip_prefix(vocab::RDF)?.strip_prefix('_')?.parse::<u64>().ok();
    let mut declarations = IndexSet::default();
    for [subject, predicate, object, graph] in view.quads() {
        for property in [subject, predicate, object].into_iter().filter(|&term| number(term).is_some()) {
            let named = (view.reasons_in_graphs && view.graphs.has_named(graph)).then_some(graph);
            let graphs = named.into_iter().chain([view.default_graph()]);
            declarations.extend(graphs.map(|graph| [property, vocab::RDF_TYPE, class, graph]));
        }
    }
    view.added.extend(declarations);
}

fn declare_datatypes(view: &mut View<'_>) {
    for iri in builtin::known_datatypes() {
        let datatype = view.terms.iri(&iri);
        let atom = Atom::positional(&mut view.terms, vocab::DATATYPE, &[datatype]);
        Arc::make_mut(&mut view.program).add_fact(Fact { origin: Origin::NOWHERE, atom });
    }
}

pub(super) fn add_regime(view: &mut View<'_>, budget: &Budget) -> Result<Regime> {
    let mut files = Vec::new();
    if view.entailments.has(Entailment::Rdfs) {
        declare_membership_properties(view);
        files.push(files!("rdfs.n3", "rdfs-schema.n3"));
    }
    if view.entailments.has(Entailment::OwlRl) || view.entailments.has(Entailment::Swrl) {
        declare_datatypes(view);
        files.push(files!("owl-rl.n3", "owl-rl-schema.n3"));
    }
    if files.is_empty() {
        return Ok(Regime::default());
    }
    let mut early = Translated::default();
    let mut late = Translated::default();
    for [first, second] in files {
        early.append(&mut read(view, first, budget)?);
        late.append(&mut read(view, second, budget)?);
    }
    if view.entailments.has(Entailment::Swrl) {
        let [file] = files!("swrl.n3");
        early.append(&mut read(view, file, budget)?);
    }
    if view.program.rules().any(|rule| concludes_schema(&view.terms, rule)) {
        early.append(&mut late);
    }
    Arc::make_mut(&mut view.program).add(&early);
    Ok(Regime { late })
}
