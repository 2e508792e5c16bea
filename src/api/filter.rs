//! `--filter`: rules whose conclusions are printed, and do not hold.

use super::{Input, KnowledgeBase};
use crate::budget::Budget;
use crate::error::{Diagnostic, Error, Result};
use crate::syntax::{Format, n3};
use std::sync::Arc;

impl KnowledgeBase {
    /// A copy that has the rules of the `filters` as queries.
    ///
    /// EYE also uses such a file's facts and `<=` rules in its proofs, so `like_eye` keeps those too. `like_eye` therefore keeps its facts and `<=` rules.
    pub(super) fn with_filters(&self, filters: &[Input], like_eye: bool, budget: &Budget) -> Result<Self> {
        let mut copy = self.snapshot();
        copy.prepared = Arc::default();
        copy.open_terms();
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
