//! Makes a collection count a list's member as often as the list has it.
//!
//! A declarative collection has one entry for each distinct solution of its goals. So `list:member` becomes
//! `list:iterate` there, whose solutions differ in the member's position.

use crate::builtin::LIST;
use crate::collections::HashMap;
use crate::program::{Atom, Literal, Program, Rule, Variables};
use crate::term::Terms;
use std::sync::Arc;

/// `list:iterate` in place of `goal`, if that is `list:member` or `list:in`.
fn with_position(terms: &mut Terms, goal: &Atom, variables: &mut Variables) -> Option<Atom> {
    let (list, member) = match (terms.as_iri(goal.operation)?.strip_prefix(LIST)?, &goal.arguments[..]) {
        ("member", &[list, member]) | ("in", &[member, list]) => (list, member),
        _ => return None,
    };
    let pair = terms.list(&[variables.fresh(), member]);
    let iterate = terms.iri(&format!("{LIST}iterate"));
    Some(Atom::positional(terms, iterate, &[list, pair]))
}

fn rewrite(terms: &mut Terms, body: &mut [Literal], is_collected: bool, variables: &mut Variables) {
    for literal in body {
        match literal {
            Literal::Collect { query, .. } => rewrite(terms, &mut query.body, true, variables),
            Literal::Not(query) => rewrite(terms, &mut query.body, false, variables),
            Literal::Call(goal) if is_collected => {
                if let Some(iteration) = with_position(terms, goal, variables) {
                    *goal = iteration;
                }
            }
            Literal::Call(_) => {}
        }
    }
}

/// The rewritten rule, if anything in it has to change.
pub(crate) fn counting_repeats(terms: &mut Terms, rule: &Rule) -> Option<Rule> {
    rule.body.iter().find_map(Literal::subquery)?;
    let mut rewritten = rule.clone();
    rewrite(terms, &mut rewritten.body, false, &mut rewritten.variables);
    (rewritten.variables.len() > rule.variables.len()).then_some(rewritten)
}

pub(super) fn count_repeats(terms: &mut Terms, program: &mut Arc<Program>) {
    let rules = program.rules().chain(program.controls());
    let replacements: HashMap<_, _> =
        rules.filter_map(|rule| Some((rule.id(), Arc::new(counting_repeats(terms, rule)?)))).collect();
    if !replacements.is_empty() {
        Arc::make_mut(program).replace_rules(&replacements);
    }
}
