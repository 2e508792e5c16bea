//! The steps that only a traced or explained question has.

use super::Machine;
use super::choice::Alternative;
use crate::program::Atom;
use crate::solve::Session;
use crate::solve::observe::{Firing, GoalId, Port};
use crate::term::Term;
use crate::term::unify::Renaming;
use std::sync::Arc;

/// Deeper goals are not indented further.
const MAX_INDENT: usize = 30;

impl<'p> Machine<'p> {
    /// Notes what the body that is about to exit has concluded.
    #[cold]
    pub(super) fn record_firing(&mut self, session: &mut Session<'p>) -> bool {
        let (Some(record), Some(rule)) = (&mut session.record, session.code.rule_at(self.at.next)) else { return true };
        let terms = &mut session.terms;
        let mut renaming = Renaming::new();
        let variables = (0..rule.variables.len() as u32).map(|number| self.in_frame(Term::variable(number)));
        let values: Vec<Term> =
            variables.map(|variable| self.bindings.freeze(terms, variable, &mut renaming)).collect();
        let conclusions = session.database.heads(rule).iter().map(|head| head.instance(terms, &values)).collect();
        record.add(Firing { rule: Arc::clone(rule), values }, conclusions);
        true
    }

    #[cold]
    pub(super) fn pass_port(&mut self, session: &mut Session<'p>, port: Port, goal: GoalId) -> bool {
        let Some(tracer) = &mut session.reporter.tracer else { return true };
        tracer.pass(port, goal, |atom| {
            let mut renaming = Renaming::new();
            let freeze = |&term: &Term| self.bindings.freeze(&mut session.terms, self.in_frame(term), &mut renaming);
            let instance = Atom { arguments: atom.arguments.iter().map(freeze).collect(), ..*atom };
            let text = session.database.names.atom(&session.terms, &instance, &|number| format!("_{number}"));
            (text, self.call_chain().take(MAX_INDENT).count() - 1)
        });
        if let Some(opposite) = port.opposite() {
            self.clear_goal();
            self.push_choice(Alternative::Port(opposite, goal));
        }
        true
    }
}
