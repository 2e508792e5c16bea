//! Controls that are Prolog clauses: those of the type `ox:prolog`.

use super::{Reader, Result};
use crate::program::{Literal, Rule};
use crate::term::{Term, vocab};
use std::sync::Arc;

impl Reader<'_> {
    pub(super) fn is_prolog(&self, node: Term) -> bool {
        self.description.is_a(node, vocab::PROLOG)
    }

    /// A clause that was stored twice has several, of which the first counts.
    fn least_number(&self, node: Term, property: Term) -> u64 {
        let values = self.description.values(node, property);
        values.filter_map(|value| self.spelling(value).parse().ok()).min().unwrap_or(0)
    }

    pub(super) fn read_prolog_clauses(&mut self) -> Result<()> {
        for &node in self.description.nodes.keys() {
            let Some((rule, sides)) = self.is_prolog(node).then(|| self.rule(node)).transpose()?.flatten() else {
                continue;
            };
            let mut goals = Vec::new();
            for (side, literal) in sides.into_iter().zip(rule.body) {
                let Literal::Call(goal) = literal else {
                    return Err(self.fault("is a Prolog clause, which has no ox:not or ox:collect"));
                };
                goals.push((self.least_number(side, vocab::PRIORITY), goal));
            }
            goals.sort_by_key(|&(priority, _)| priority);
            let goals = goals.into_iter().map(|(_, goal)| goal).collect();
            let mut rule = Rule::prolog(self.terms, rule.heads.into_iter().next(), goals, rule.variables, rule.origin);
            if let Some(clause) = &mut rule.prolog {
                clause.position = self.least_number(node, vocab::PRIORITY);
                clause.repeat = self.least_number(node, vocab::REPEAT) as u32;
            }
            self.program.add_rule(&Arc::new(rule));
        }
        Ok(())
    }
}
