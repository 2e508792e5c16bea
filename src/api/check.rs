//! Looking for mistakes, in the rules and in the data.

use super::{KnowledgeBase, QueryOptions};
use crate::budget::Budget;
use crate::collections::HashSet;
use crate::engine::constraints::{Denials, check_negations, violations};
use crate::error::{Diagnostic, Error};
use crate::explain;
use crate::solve::Session;
use crate::term::vocab;
use crate::transform::{Entailment, lint};

impl KnowledgeBase {
    /// Reads the rules without running them: an error for a malformed one, and otherwise the warnings.
    pub fn check(&self) -> Result<Vec<Diagnostic>, Error> {
        Ok(self.program()?.transformed.warnings.clone())
    }

    /// The warnings of [`Self::check`], and those about style: operations that nothing defines, variables that stand
    /// once, controls that cannot be reached, and left recursion among controls.
    pub fn lint(&self) -> Result<Vec<Diagnostic>, Error> {
        let programs = self.program()?;
        let mut warnings = self.check()?;
        warnings.extend(lint::style(&programs.terms, &self.names, &programs.written));
        let mut seen = HashSet::default();
        warnings.retain(|warning| seen.insert(warning.to_string()));
        Ok(warnings)
    }

    /// What violates the constraints. Where the data uses OWL and `options` name no entailment, that includes the
    /// inconsistencies of OWL 2 RL. It is an error if the facts make a negation depend on itself.
    pub fn violations(&self, options: &QueryOptions) -> Result<Vec<Diagnostic>, Error> {
        let viewpoint = match options.entailments.is_empty() && self.may_use(vocab::OWL, |term| term != vocab::SAME_AS)
        {
            true => options.clone().with_entailment(Entailment::OwlRl).viewpoint(true),
            false => options.viewpoint(true),
        };
        let budget = Budget::new(&options.limits);
        let database = self.database(viewpoint, &budget, &options.hooks)?;
        let mut session = Session::new(&database, budget, options.hooks.clone());
        check_negations(&mut session)?;
        let mut found = Vec::new();
        violations(&mut session, Denials::All, &mut found)?;
        session.ensure_exhaustive()?;
        explain::reports(&session, &self.facts, found)
    }
}
