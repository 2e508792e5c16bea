//! What a run changes in the rules: it adds the filters, whose conclusions are printed and do not hold, and it may read
//! some rules as EYE does.

use super::{Input, KnowledgeBase};
use crate::budget::Budget;
use crate::error::{Diagnostic, Error, Result};
use crate::program::{Atom, Bound, Literal, Rule};
use crate::syntax::{Format, n3};
use crate::term::{Terms, vocab};
use std::sync::Arc;

/// The variables that only the conclusion of a forward N3 rule has.
fn unmentioned(terms: &Terms, rule: &Rule) -> Vec<u32> {
    if rule.is_backward || rule.body.is_empty() || rule.statement(terms).is_none() {
        return Vec::new();
    }
    let in_premise = Bound::of(terms, rule.body.iter().flat_map(Literal::outputs));
    let triples = rule.heads.iter().filter_map(Atom::as_triple);
    let is_new = |&variable: &u32| !in_premise.has(variable) && !rule.existentials.contains(&variable);
    Bound::of(terms, triples.flatten()).iter().filter(is_new).collect()
}

impl KnowledgeBase {
    /// A copy in which a variable that a forward rule's premise lacks is a new node, as in EYE. `None` if there is none.
    pub(super) fn with_new_nodes(&self) -> Option<Self> {
        self.translated.rules.iter().find(|rule| !unmentioned(&self.terms, rule).is_empty())?;
        let mut copy = Self { prepared: Arc::default(), ..self.snapshot() };
        for rule in &mut Arc::make_mut(&mut copy.translated).rules {
            let new = unmentioned(&self.terms, rule);
            if !new.is_empty() {
                *rule =
                    Rule { existentials: [&rule.existentials[..], &new].concat().into(), ..Rule::clone(rule) }.into();
            }
        }
        Some(copy)
    }

    /// A copy that has the rules of the `filters` as queries.
    ///
    /// EYE also uses such a file's facts and `<=` rules in its proofs, so `like_eye` keeps those too.
    pub(super) fn with_filters(&self, filters: &[Input], like_eye: bool, budget: &Budget) -> Result<Self> {
        let mut copy = self.snapshot();
        copy.prepared = Arc::default();
        copy.open_terms();
        if !like_eye {
            Arc::make_mut(&mut copy.translated).rules.retain(|rule| !rule.has_head(vocab::ANSWER));
        }
        let names = Arc::make_mut(&mut copy.names);
        let terms = Arc::make_mut(&mut copy.terms);
        for filter in filters {
            filter.clone().with_format(Format::N3).each_file(|input, file| {
                let number = names.sources.add(&file.name);
                let mut document = input.parse(&file, number, &names.prefixes, &self.world.access, terms, budget)?;
                if document.translated.rules.is_empty() {
                    return Err(Diagnostic::new("this filter has no rule").in_file(&file.name).into());
                }
                document.prefixes.iter().for_each(|(name, iri)| names.prefixes.declare(name, iri));
                let rules = &mut document.translated.rules;
                rules.retain(|rule| like_eye || !rule.has_head(vocab::VIOLATION));
                let supporting: Vec<_> = rules.iter().filter(|rule| like_eye && rule.is_backward).cloned().collect();
                rules.iter_mut().for_each(|rule| *rule = n3::as_query(rule).into());
                rules.extend(supporting);
                Arc::make_mut(&mut copy.translated).append(&mut document.translated);
                if like_eye {
                    copy.facts.append(number, document.quads);
                }
                Ok::<(), Error>(())
            })?;
        }
        Ok(copy)
    }
}
