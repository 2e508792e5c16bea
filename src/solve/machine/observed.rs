//! The steps that only a traced or explained question has.

use super::Machine;
use super::choice::Alternative;
use crate::program::{Atom, Rule};
use crate::solve::Session;
use crate::solve::observe::{Firing, GoalId, Port};
use crate::term::Term;
use crate::term::unify::{Renaming, Value};
use std::sync::Arc;

/// Deeper goals are not indented further.
const MAX_INDENT: usize = 30;

impl<'p> Machine<'p> {
    /// Notes what the body that is about to exit has concluded.
    #[cold]
    pub(super) fn record_firing(&mut self, session: &mut Session<'p>) -> bool {
        let Some(rule) = session.code.rule_at(self.at.next).cloned() else { return true };
        self.clear_goal();
        let base = self.at.base;
        self.stack.extend((base..base + rule.variables.len() as u32).map(Value::cell));
        self.record_goal(session, Some(&rule))
    }

    /// Notes a firing whose values are the current goal. Without a `rule` it is that of a Prolog question.
    #[cold]
    pub(super) fn record_goal(&mut self, session: &mut Session<'p>, rule: Option<&Arc<Rule>>) -> bool {
        let Some(record) = &mut session.record else { return true };
        let terms = &mut session.terms;
        let mut renaming = Renaming::new();
        let values: Vec<Term> =
            self.goal().iter().map(|&value| self.bindings.freeze(terms, value, &mut renaming)).collect();
        let Some(rule) = rule else {
            record.held = values.first().copied();
            return true;
        };
        let conclusions = session.database.heads(rule).iter().map(|head| head.instance(terms, &values)).collect();
        record.add(Firing { rule: Arc::clone(rule), values }, conclusions);
        true
    }

    /// The current goal is the traced one.
    #[cold]
    pub(super) fn pass_port(&mut self, session: &mut Session<'p>, port: Port, goal: GoalId) -> bool {
        let Some(tracer) = &mut session.reporter.tracer else { return true };
        tracer.pass(port, goal, |atom| {
            let mut renaming = Renaming::new();
            let freeze = |&value: &Value| self.bindings.freeze(&mut session.terms, value, &mut renaming);
            let instance = Atom { arguments: self.goal().iter().map(freeze).collect(), ..*atom };
            let text = session.database.names.atom(&session.terms, &instance, &|number| format!("_{number}"));
            // The question's frames come last. In Prolog it has two: its instruction's and its steps'.
            let is_prolog =
                self.generator.owner.is_none() && session.code.rule_at(self.entry).is_some_and(|rule| rule.is_prolog());
            (text, self.call_chain().take(MAX_INDENT).count().saturating_sub(1 + usize::from(is_prolog)))
        });
        if let Some(opposite) = port.opposite() {
            self.push_choice(Alternative::Port(opposite, goal));
        }
        true
    }
}
