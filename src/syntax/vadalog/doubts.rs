//! Warns where a CSV column of numbers, which has no type and so is text, meets a function that sees it as text.

use crate::collections::HashMap;
use crate::error::Diagnostic;
use crate::program::{Atom, Rule};
use crate::term::{Term, Terms, vocab};
use std::sync::Arc;

/// For each operation and position that such a column reaches, what messages call the column.
pub(super) type Columns = HashMap<(Term, usize), String>;

fn variables(rule: &Rule, columns: &Columns) -> HashMap<Term, String> {
    let of_goal = |goal: &Atom| {
        let name = |(position, &term): (usize, &Term)| Some((term, columns.get(&(goal.operation, position))?.clone()));
        Vec::from_iter(goal.arguments.iter().enumerate().filter_map(name))
    };
    rule.calls().flat_map(of_goal).filter(|(term, _)| term.as_variable().is_some()).collect()
}

/// Each function of the goal that does not read text as a number, with an operand of it.
fn textual_uses(terms: &Terms, goal: &Atom) -> Vec<(String, Term)> {
    if let (vocab::AGGREGATE, &[name, _, value, _]) = (goal.operation, &goal.arguments[..]) {
        let name = terms.text(name);
        return Vec::from_iter(matches!(name, "mmin" | "mmax" | "min" | "max").then(|| (name.to_owned(), value)));
    }
    let sums = terms.subterms(goal.arguments.iter().copied()).filter_map(|term| terms.as_compound(term));
    let sums = sums.filter(|&(functor, _)| terms.text(functor).strip_prefix(vocab::VADALOG) == Some("plus"));
    // Beside a string that is written out, `+` is meant to join.
    let sums = sums.filter(|(_, operands)| {
        operands.iter().all(|&term| !terms.is_literal(term) || terms.as_number(term).is_some())
    });
    sums.flat_map(|(_, operands)| operands.iter().map(|&operand| ("+".to_owned(), operand))).collect()
}

pub(super) fn numbers_as_text(terms: &Terms, file: &str, rules: &[Arc<Rule>], mut columns: Columns) -> Vec<Diagnostic> {
    let mut known = 0;
    while std::mem::replace(&mut known, columns.len()) != columns.len() {
        for rule in rules {
            let variables = variables(rule, &columns);
            for head in &rule.heads {
                for (position, column) in
                    head.arguments.iter().enumerate().filter_map(|(at, term)| Some((at, variables.get(term)?)))
                {
                    columns.entry((head.operation, position)).or_insert_with(|| column.clone());
                }
            }
        }
    }
    let warning = |rule: &Arc<Rule>| {
        let variables = variables(rule, &columns);
        let mut uses = rule.calls().flat_map(|goal| textual_uses(terms, goal));
        let (function, column) = uses.find_map(|(function, operand)| Some((function, variables.get(&operand)?)))?;
        let warning =
            Diagnostic::new(format!("{function} takes the numbers in {column} as text, since that has no type"));
        Some(
            warning
                .in_file(file)
                .on_line(rule.origin.line as usize)
                .with_help("give it one with @mapping, or use as_double"),
        )
    };
    rules.iter().filter(|_| !columns.is_empty()).filter_map(warning).collect()
}
