//! What happens to a rule that lacks an input.
//!
//! `{ ?x :over 10 } <= { ?x math:greaterThan 10 }` cannot list its answers. As a rule it is an error to reach it
//! without `?x`. But a question that *browses*, such as `?s ?p ?o`, reaches every rule, and should not fail for that.
//! There the rule is left out with a warning, in one of two ways:
//!
//! - A goal whose predicate is free ranges over the rules that can be listed. Its table is whole by that definition.
//! - A goal that names the predicate means this rule too. Its table has an *omission*, as has each table that depends
//!   on it. To negate or collect such a table is an error, and so is to read it to its end without browsing.
//!
//! Tables outlive the search that made them, so the reader decides, and not the search that met the rule.
//!
//! A limit that hides answers is another matter: it makes the whole session incomplete.

use super::Session;
use super::code::Address;
use super::tabling::TableId;
use crate::error::Diagnostic;
use crate::program::{Bound, Rule};
use crate::term::{Terms, vocab};

#[derive(Default)]
pub(super) struct Browsing {
    /// Whether the search that is running browses.
    pub now: bool,
    /// Whether any has. Until then no table can have a reader that accepts an omission, so the error comes at once.
    pub ever: bool,
    /// Whether every search counts as one that browses.
    pub always: bool,
}

/// Whether a goal of the question leaves its predicate to be found.
pub(super) fn browses(terms: &Terms, question: &Rule, given: &Bound) -> bool {
    let triples = question.calls().filter(|goal| matches!(goal.operation, vocab::ARC | vocab::SHOWN));
    triples.filter_map(|goal| goal.arguments.get(1)).any(|&predicate| !given.covers(terms, predicate))
}

impl Session<'_> {
    /// For a session that is after all that follows, whatever its questions look like.
    pub fn browse(&mut self) {
        self.browsing.always = true;
    }

    /// Leaves a rule out of the table `owner`, or fails with the `cause` if that is not allowed.
    pub(super) fn leave_out(
        &mut self,
        owner: Option<TableId>,
        has_free_predicate: bool,
        cause: Diagnostic,
    ) -> Result<(), Diagnostic> {
        match owner {
            _ if has_free_predicate => {}
            Some(owner) if self.browsing.ever => self.forest.note_omission(owner, cause.clone()),
            _ => return Err(cause),
        }
        self.warn(cause.with_help("the rule's conclusions are left out of this answer"));
        Ok(())
    }

    /// As [`Self::leave_out`], for a goal at `address` whose plan gave it a term with unknown parts.
    pub(super) fn leave_out_goal(
        &mut self,
        owner: Option<TableId>,
        address: Address,
        cause: Diagnostic,
    ) -> Result<(), Diagnostic> {
        match self.code.rule_at(address) {
            Some(rule) if rule.is_backward || self.browsing.always && rule.statement(&self.terms).is_some() => {
                self.leave_out(owner, false, cause)
            }
            _ => Err(cause),
        }
    }

    /// Fails if the running search must not take the answers of this complete table for all that there are.
    pub(super) fn accept_end(&self, table: TableId) -> Result<(), Diagnostic> {
        self.forest.omission(table).filter(|_| !self.browsing.now).map_or(Ok(()), |cause| Err(cause.clone()))
    }
}
