//! The built-in rule files.
//!
//! Each regime has two. The first makes rules from the ontology. The second closes the ontology itself, and is added
//! afterwards: its conclusions would only make rules that follow from those already made, and quadratically many.

use super::{Assembly, made};
use crate::budget::Budget;
use crate::builtin;
use crate::collections::IndexSet;
use crate::error::{Diagnostic, Result};
use crate::program::{Rule, Translated};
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
    made::is_maker(rule)
        || rule
            .heads
            .iter()
            .filter_map(|head| head.as_triple())
            .any(|triple| is_schema(triple[1]) || is_schema(triple[2]))
}

impl Assembly<'_> {
    fn read(&mut self, (name, text): (&str, &str), budget: &Budget) -> Result<Translated> {
        let sources = &mut Arc::make_mut(&mut self.names).sources;
        let source = Source { number: sources.len() as u32, ..Source::new(name, text, builtin::exists) };
        sources.push(name.to_owned());
        let document = syntax::parse(Format::N3, &source, &mut self.terms, budget)?;
        let graph = self.graphs.default.first().copied().unwrap_or(Term::NONE);
        self.more_quads.extend(document.quads.iter().map(|&[s, p, o, _]| [s, p, o, graph]));
        Ok(document.translated)
    }

    /// A graph that is a `log:Truth` holds.
    pub(super) fn add_truth(&mut self, budget: &Budget) -> Result<()> {
        let concludes = |rule: &Arc<Rule>| rule.heads.iter().any(|head| head.arguments.contains(&vocab::TRUTH));
        if self.quads.iter().chain(&self.more_quads).any(|quad| quad[2] == vocab::TRUTH)
            || self.program.rules().any(concludes)
        {
            let rule =
                self.read(("log:Truth", &format!("{{ ?graph a <{}Truth> }} => ?graph .", vocab::LOG)), budget)?;
            Arc::make_mut(&mut self.program).add(&rule);
        }
        Ok(())
    }

    /// There are endlessly many of `rdf:_1`, `rdf:_2`…, so only those in the data are declared.
    fn declare_membership_properties(&mut self) {
        let class = self.terms.iri(&format!("{}ContainerMembershipProperty", vocab::RDFS));
        let number = |term| self.terms.as_iri(term)?.strip_prefix(vocab::RDF)?.strip_prefix('_')?.parse::<u64>().ok();
        let used: IndexSet<Term> = self
            .quads
            .iter()
            .chain(&self.more_quads)
            .flat_map(|quad| &quad[..3])
            .copied()
            .filter(|&term| number(term).is_some())
            .collect();
        let graph = self.graphs.default.first().copied().unwrap_or(Term::NONE);
        self.more_quads.extend(used.into_iter().map(|property| [property, vocab::RDF_TYPE, class, graph]));
    }

    /// Adds the regime's rules, and gives those that can wait until rules have been made.
    pub(super) fn add_entailment(&mut self, budget: &Budget) -> Result<Translated> {
        let [early, late] = match self.entailment {
            None => return Ok(Translated::default()),
            Some(Entailment::Rdfs) => {
                self.declare_membership_properties();
                files!("rdfs.n3", "rdfs-schema.n3")
            }
            Some(Entailment::OwlRl) => files!("owl-rl.n3", "owl-rl-schema.n3"),
        };
        let (mut early, mut late) = (self.read(early, budget)?, self.read(late, budget)?);
        if self.program.rules().any(|rule| concludes_schema(&self.terms, rule)) {
            early.append(&mut late);
        }
        Arc::make_mut(&mut self.program).add(&early);
        Ok(late)
    }
}
