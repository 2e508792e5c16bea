//! Turns rules with Vadalog's aggregates into plain ones.
//!
//! The part of a body before an aggregate concludes *contributions* to a *site*. The rest of the rule reads each
//! group's total from the site. There are three ways to get a total, which `site` calls [`Totals`]:
//!
//! - Outside recursion, all contributions are collected at once.
//! - Where a recursion can only gain as a total moves on, each contribution gives a *running* total. `trend` tells
//!   whether that is so. If such a total can reach a conclusion, the recursion runs on copies of its predicates, and
//!   the originals are derived from the final totals.
//! - In any other recursion each group is collected on its own, which fails if the data has a cycle through it.
//!
//! Running totals may be right only for some data, such as sums without negative terms. Then the program has both
//! ways, and a test of the data chooses.

mod pool;
mod recursion;
mod site;
mod trend;

use crate::builtin::aggregate::Function;
use crate::collections::HashSet;
use crate::error::Diagnostic;
use crate::program::{Atom, Bound, Literal, Names, Program, Rule};
use crate::term::{Term, Terms, vocab};
use pool::Pools;
use site::Totals;
use std::sync::Arc;

/// The parts of a goal `ox:aggregate(name, contributors, value, result)`.
#[derive(Clone, Copy)]
struct Aggregate {
    function: Function,
    name: Term,
    /// A tuple. Without one, each match of the body counts.
    contributors: Option<Term>,
    value: Term,
    result: Term,
}

impl Aggregate {
    fn of(terms: &Terms, goal: &Atom) -> Option<Self> {
        let (vocab::AGGREGATE, &[name, contributors, value, result]) = (goal.operation, &goal.arguments[..]) else {
            return None;
        };
        let contributors = terms.arguments_of(contributors, vocab::TUPLE).map(|_| contributors);
        Some(Self { function: Function::named(terms.text(name))?, name, contributors, value, result })
    }
}

/// A rule, divided at its aggregates. A rule without any has all of its body `before` them.
#[derive(Clone)]
struct Divided {
    rule: Arc<Rule>,
    aggregates: Vec<Aggregate>,
    /// The aggregates' results, and the variables that are computed from them.
    results: Bound,
    before: Vec<Literal>,
    after: Vec<Literal>,
}

fn mentions(terms: &Terms, literal: &Literal, variables: &Bound) -> bool {
    let mut found = false;
    literal.each_atom(&mut |atom| found |= variables.meets(terms, &atom.arguments));
    found
}

impl Divided {
    fn new(terms: &Terms, rule: &Arc<Rule>) -> Self {
        let aggregates: Vec<Aggregate> = rule.calls().filter_map(|goal| Aggregate::of(terms, goal)).collect();
        let mut results = Bound::of(terms, aggregates.iter().map(|aggregate| &aggregate.result));
        // The assignments may be written in any order, so each round may find one more.
        for _ in &rule.body {
            for goal in rule.calls().filter(|goal| goal.is_computed() && goal.arguments.len() == 2) {
                if results.meets(terms, &goal.arguments[..1]) {
                    results.add(terms, &goal.arguments[1..]);
                }
            }
        }
        let others = rule.body.iter().filter(|literal| !is_aggregate(literal)).cloned();
        let (after, before) = others.partition(|literal| mentions(terms, literal, &results));
        Self { rule: Arc::clone(rule), aggregates, results, before, after }
    }

    fn check(&self, terms: &Terms, names: &Names) -> Result<(), Diagnostic> {
        let takes_result = |aggregate: &Aggregate| {
            self.results.meets(terms, &[aggregate.value, aggregate.contributors.unwrap_or(vocab::TRUE)])
        };
        let complaint =
            if self.aggregates.len() != self.rule.body.iter().filter(|literal| is_aggregate(literal)).count() {
                "has an ox:aggregate that names no aggregate"
            } else if self.aggregates.iter().any(takes_result) {
                "aggregates the value of one of its own aggregates; give each a rule of its own"
            } else {
                return Ok(());
            };
        Err(names.about(self.rule.origin, format!("{} {complaint}", names.rule(terms, &self.rule))))
    }
}

fn is_aggregate(literal: &Literal) -> bool {
    literal.as_call().is_some_and(|goal| goal.operation == vocab::AGGREGATE)
}

fn has_aggregate(rule: &Rule) -> bool {
    rule.body.iter().any(is_aggregate)
}

/// An operation that plays some role for `whole`. It is no IRI, so no program can have the same name.
fn part(terms: &mut Terms, whole: Term, role: &str) -> Term {
    let role = terms.string(role);
    terms.compound(vocab::PART, &[whole, role])
}

struct Expansion<'a> {
    terms: &'a mut Terms,
    program: &'a mut Program,
    pools: Pools,
    /// The declarative rules as they stand, some of them still with aggregates.
    rules: Vec<Arc<Rule>>,
    /// The operations of totals that have their rules already.
    totalled: HashSet<Term>,
}

impl Expansion<'_> {
    /// Takes out the rules that have an aggregate and are `wanted`.
    fn take(&mut self, wanted: impl Fn(&Rule) -> bool) -> Vec<Divided> {
        let taken = self.rules.extract_if(.., |rule| has_aggregate(rule) && wanted(rule));
        taken.map(|rule| Divided::new(self.terms, &rule)).collect()
    }
}

pub(super) fn expand(terms: &mut Terms, names: &Names, program: &mut Arc<Program>) -> Result<(), Diagnostic> {
    if !program.rules().any(|rule| has_aggregate(rule)) {
        return Ok(());
    }
    let program = Arc::make_mut(program);
    program
        .rules()
        .filter(|rule| has_aggregate(rule))
        .try_for_each(|rule| Divided::new(terms, rule).check(terms, names))?;
    let pools = pool::find(terms, program);
    pool::add_other_values(terms, program, &pools);
    let recursions = recursion::find(program, &pools);
    for rule in
        program.rules().filter(|rule| recursions.iter().any(|recursion| recursion.aggregating.contains(&rule.id())))
    {
        let mut aggregates = rule.calls().filter_map(|goal| Aggregate::of(terms, goal));
        if let Some(found) = aggregates.find(|found| matches!(found.function, Function::Median | Function::MaxCount)) {
            let message = format!("{} uses {} inside a recursion", names.rule(terms, rule), terms.text(found.name));
            return Err(names.about(rule.origin, message));
        }
    }
    let rules = program.rules().cloned().collect();
    let mut expansion = Expansion { terms, program, pools, rules, totalled: HashSet::default() };

    // These come first, since a recursion that runs on copies needs plain rules to copy.
    for divided in expansion.take(|rule| !recursions.iter().any(|recursion| recursion.aggregating.contains(&rule.id())))
    {
        expansion.add_on_originals(&divided, Totals::AtOnce, &Bound::default());
    }
    recursions.iter().for_each(|recursion| expansion.add_recursion(recursion));
    expansion.program.set_rules(&expansion.rules);
    Ok(())
}
