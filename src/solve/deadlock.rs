//! What happens when all work is done and negations still wait for each other.

use super::Session;
use super::code::Op;
use super::table::{Source, TableId};
use crate::collections::components;
use crate::error::Diagnostic;
use crate::program::{Rule, Timing};

impl Session<'_> {
    /// The rule and timing of a subquery's table.
    fn subquery_of(&self, id: TableId) -> Option<(&Rule, Timing)> {
        let Source::Nested(address) = self.tables[id].source else { return None };
        let Op::Nested { timing, .. } = self.code.at(address).op else { return None };
        Some((self.code.rule_at(address)?, timing))
    }

    /// The subqueries with the least of these give way together. It does not depend on the order of the rules.
    fn turn(&self, id: TableId) -> Option<(Timing, u64)> {
        let (rule, timing) = self.subquery_of(id)?;
        Some((timing, if timing == Timing::Chase { rule.digest(&self.terms) } else { 0 }))
    }

    /// In each cycle that waits for no other, ends the subqueries that may go by what holds so far.
    pub(super) fn break_deadlock(&mut self) -> Result<(), Diagnostic> {
        let (tables, successors) = self.waiting_tables();
        let component = components(&successors);
        let mut nodes = Vec::from_iter(0..tables.len());
        nodes.sort_by_key(|&node| std::cmp::Reverse(component[node]));
        let mut unsettled = vec![false; tables.len()];
        for cycle in nodes.chunk_by(|&a, &b| component[a] == component[b]) {
            let waits = cycle.iter().flat_map(|&node| &successors[node]).any(|&next| unsettled[component[next]]);
            let ids: Vec<TableId> = cycle.iter().map(|&node| tables[node]).collect();
            let first = ids.iter().filter_map(|&id| self.turn(id)).min();
            unsettled[component[cycle[0]]] = waits || first.is_some();
            match first.filter(|_| !waits) {
                Some((Timing::Stratified, _)) => return Err(self.negative_cycle(&ids)),
                Some(_) => ids.into_iter().for_each(|id| {
                    if self.turn(id) == first {
                        self.complete(id);
                    }
                }),
                None => {}
            }
        }
        Ok(())
    }

    fn negative_cycle(&self, cycle: &[TableId]) -> Diagnostic {
        let (names, terms) = (&self.database.names, &self.terms);
        let (rule, _) = cycle.iter().find_map(|&id| self.subquery_of(id)).expect("a subquery is in the cycle");
        let closed = rule.body.iter().filter(|literal| literal.subquery().is_some());
        let closed: Vec<String> = closed.map(|literal| names.literal(terms, rule, literal)).collect();
        let mut goals: Vec<String> = cycle.iter().filter_map(|&id| self.describe_table(id)).collect();
        goals.sort();
        goals.dedup();
        let message = format!(
            "negation through recursion: {} needs {},\n  which on these facts depends on that rule, through {}",
            names.rule(terms, rule),
            closed.join(" and "),
            goals.join(", ")
        );
        names
            .about(rule.origin, message)
            .with_help("a rule can only negate or collect what is settled without that rule")
    }
}
