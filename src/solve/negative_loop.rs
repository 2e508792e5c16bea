//! What happens when all work is done, and subqueries still wait for each other.
//!
//! SLG resolution would delay the negations here, for the well-founded semantics. We go by their [`Timing`] instead:
//! some may be decided on the answers so far, and a loop of the others is an error.

use super::Session;
use super::code::CompiledSubquery;
use super::tabling::{Producer, TableId};
use crate::error::Diagnostic;
use crate::program::{Literal, Timing};

/// When a subquery on a loop is decided. Those of the lowest rank are decided first, together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    round: u8,
    /// From the rule's content, so that reordering a file cannot change the result.
    rule: u64,
}

fn subquery<'s>(session: &'s Session<'_>, table: TableId) -> Option<&'s CompiledSubquery> {
    let Producer::Subquery(id) = session.forest[table].subgoal().producer else { return None };
    Some(&session.code[id])
}

/// `None` for a table that must never be decided early.
fn rank(session: &Session<'_>, table: TableId) -> Option<Rank> {
    let subquery = subquery(session, table)?;
    match subquery.timing {
        // One rule at a time, since the nodes that one invents may satisfy the next.
        Timing::Chase => Some(Rank { round: 0, rule: subquery.rule.digest(&session.terms) }),
        Timing::Layered => Some(Rank { round: 1, rule: 0 }),
        Timing::Enclosing => Some(Rank { round: 2, rule: 0 }),
        Timing::Stratified if session.decides_in_layers => Some(Rank { round: 1, rule: 0 }),
        Timing::Stratified | Timing::Acyclic => None,
    }
}

/// Lets the work on `wanted` go on, by completing some subqueries of each loop that waits for no other.
pub(super) fn resolve(session: &mut Session<'_>, wanted: TableId) -> Result<(), Diagnostic> {
    session.is_volatile = true;
    for tables in session.forest.negative_loops(wanted) {
        let ranks: Vec<Option<Rank>> = tables.iter().map(|&table| rank(session, table)).collect();
        let Some(lowest) = ranks.iter().copied().flatten().min() else { return Err(refusal(session, &tables)) };
        for (table, rank) in tables.into_iter().zip(ranks) {
            if rank == Some(lowest) {
                session.forest.complete(table);
            }
        }
    }
    Ok(())
}

fn refusal(session: &Session<'_>, tables: &[TableId]) -> Diagnostic {
    let names = &session.database.names;
    let terms = &session.terms;
    let found = tables.iter().find_map(|&table| Some((table, subquery(session, table)?)));
    let mut goals: Vec<String> = tables.iter().filter_map(|&table| session.describe_table(table)).collect();
    goals.sort();
    goals.dedup();
    let Some((table, CompiledSubquery { rule, timing, .. })) = found else {
        let message = format!(
            "negation through recursion: on these facts, a cut, a condition, a negation or a findall needs all answers \
             of a goal that depends on its outcome,\n  through {}",
            goals.join(", ")
        );
        return Diagnostic::new(message)
            .with_help("under a table, a clause can only prune by what is settled without it");
    };
    if *timing == Timing::Acyclic {
        let group: Vec<String> =
            session.forest[table].subgoal().arguments.iter().map(|&term| names.prefixes.show(terms, term)).collect();
        let message = format!(
            "aggregation through recursion: on these facts, the aggregate for ({}) depends on its own value",
            group.join(", ")
        );
        let help = "on cyclic data a total may only move one way, and the recursion may only gain by that: \
                    msum of values that are not negative and tested with >, say, or mmin of a sum";
        return names.about(rule.origin, message).with_help(help);
    }
    let show = |literal: &Literal| literal.subquery().map(|_| names.literal(terms, rule, literal));
    let subqueries: Vec<String> = rule.body.iter().filter_map(show).collect();
    let message = format!(
        "negation through recursion: {} needs {},\n  which on these facts depends on that rule, through {}",
        names.rule(terms, rule),
        subqueries.join(" and "),
        goals.join(", ")
    );
    names.about(rule.origin, message).with_help("a rule can only negate or collect what is settled without that rule")
}
