//! The built-in rule files.
//!
//! Each regime has two. The first makes rules from the ontology. The second closes the ontology itself, and is added
//! afterwards: its conclusions would only make rules that follow from those already made, and quadratically many.

use super::{View, makes_rules};
use crate::budget::Budget;
use crate::builtin;
use crate::collections::IndexSet;
use crate::error::{Diagnostic, Result};
use crate::program::{Atom, Program, Rule, Sources, Translated};
use crate::syntax::{self, Format, Source};
use crate::term::{Term, Terms, vocab};
use std::str::FromStr;
use std::sync::Arc;

/// A standard set of rules to reason with, beside the loaded ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Entailment {
    /// RDF Schema.
    Rdfs,
    /// The OWL 2 RL profile.
    OwlRl,
}

/// Takes `rdfs` or `owl-rl`.
impl FromStr for Entailment {
    type Err = Diagnostic;

    fn from_str(name: &str) -> Result<Self, Diagnostic> {
        match &*name.to_lowercase() {
            "rdfs" => Ok(Self::Rdfs),
            "owl-rl" => Ok(Self::OwlRl),
            _ => Err(Diagnostic::new(format!("{name} is not rdfs or owl-rl"))),
        }
    }
}

macro_rules! files {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../programs/", $name)))),*] };
}

/// Whether the rule could turn the closure of the ontology into something that the first file needs.
fn concludes_schema(terms: &Terms, rule: &Rule) -> bool {
    let is_schema = |term| {
        term != vocab::SAME_AS && [vocab::RDFS, vocab::OWL].iter().any(|space| terms.text(term).starts_with(space))
    };
    let mut triples = rule.heads.iter().filter_map(Atom::as_triple);
    makes_rules(rule) || triples.any(|&[_, predicate, object]| is_schema(predicate) || is_schema(object))
}

/// What is left to do for a regime once its rules have been made.
#[derive(Default)]
pub(crate) struct Regime {
    /// The number of its first file among the sources.
    first_source: Option<u32>,
    late: Translated,
}

impl Regime {
    /// What the built-in makers conclude is not part of the regime, so no goal should reach them.
    pub fn take_out_makers(&self, program: &mut Arc<Program>) {
        let Some(first_source) = self.first_source else { return };
        let is_own_maker = |rule: &Rule| rule.origin.source >= first_source && makes_rules(rule);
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

/// Adds the facts of a built-in file, and gives its rules.
fn read(view: &mut View<'_>, (name, text): (&str, &str), budget: &Budget) -> Result<Translated> {
    let source = Source { number: Sources::built_in(name), ..Source::new(name, text, builtin::exists) };
    let document = syntax::parse(Format::N3, &source, &mut view.terms, budget)?;
    let graph = view.default_graph();
    view.added
        .extend(document.quads.iter().map(|&[subject, predicate, object, _]| [subject, predicate, object, graph]));
    Ok(document.translated)
}

/// A graph that is a `log:Truth` holds.
pub(super) fn add_truth(view: &mut View<'_>, budget: &Budget) -> Result<()> {
    let is_concluded =
        view.program.rules().flat_map(|rule| &rule.heads).any(|head| head.arguments.contains(&vocab::TRUTH));
    if is_concluded || view.quads().any(|[_, _, object, _]| object == vocab::TRUTH) {
        let rule = read(view, ("log:Truth", &format!("{{ ?graph a <{}Truth> }} => ?graph .", vocab::LOG)), budget)?;
        Arc::make_mut(&mut view.program).add(&rule);
    }
    Ok(())
}

/// There are endlessly many of `rdf:_1`, `rdf:_2`…, so only those in the data are declared.
fn declare_membership_properties(view: &mut View<'_>) {
    let class = view.terms.iri(&format!("{}ContainerMembershipProperty", vocab::RDFS));
    let number = |term| view.terms.as_iri(term)?.strip_prefix(vocab::RDF)?.strip_prefix('_')?.parse::<u64>().ok();
    let mentioned = view.quads().flat_map(|[subject, predicate, object, _]| [subject, predicate, object]);
    let used: IndexSet<Term> = mentioned.filter(|&term| number(term).is_some()).collect();
    let graph = view.default_graph();
    view.added.extend(used.into_iter().map(|property| [property, vocab::RDF_TYPE, class, graph]));
}

pub(super) fn add_regime(view: &mut View<'_>, budget: &Budget) -> Result<Regime> {
    let [early @ (first_name, _), late] = match view.entailment {
        None => return Ok(Regime::default()),
        Some(Entailment::Rdfs) => {
            declare_membership_properties(view);
            files!("rdfs.n3", "rdfs-schema.n3")
        }
        Some(Entailment::OwlRl) => files!("owl-rl.n3", "owl-rl-schema.n3"),
    };
    let mut early = read(view, early, budget)?;
    let mut late = read(view, late, budget)?;
    if view.program.rules().any(|rule| concludes_schema(&view.terms, rule)) {
        early.append(&mut late);
    }
    Arc::make_mut(&mut view.program).add(&early);
    Ok(Regime { first_source: Some(Sources::built_in(first_name)), late })
}
