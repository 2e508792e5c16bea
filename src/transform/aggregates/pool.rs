//! Rules that put the same aggregate at the same position of a predicate, and so share their groups.

use super::{Divided, has_aggregate, part};
use crate::builtin::aggregate::Function;
use crate::collections::IndexMap;
use crate::program::{Atom, Fact, Literal, Origin, Program, Rule};
use crate::term::{Term, Terms, vocab};
use std::sync::Arc;

#[derive(Clone, Copy)]
pub(super) struct Pool {
    slots: Term,
    /// Which argument has the value. The others are the group.
    pub column: usize,
    function: Function,
    name: Term,
    origin: Origin,
}

/// By operation.
pub(super) type Pools = IndexMap<Term, Pool>;

/// The pool that the rule would belong to: it must put its one aggregate into its one head, and do nothing else with it.
fn pool_of(terms: &Terms, divided: &Divided) -> Option<Pool> {
    let Divided { rule, results, after, .. } = divided;
    let ([head], [aggregate]) = (&rule.heads[..], &divided.aggregates[..]) else { return None };
    let columns: Vec<usize> =
        (0..head.arguments.len()).filter(|&column| results.meets(terms, &[head.arguments[column]])).collect();
    let [column] = columns[..] else { return None };
    let is_only_named =
        after.iter().all(|literal| literal.as_call().is_some_and(|goal| goal.operation == vocab::EQUAL_TO));
    let is_plain = is_only_named && rule.existentials.is_empty() && head.arguments[column].as_variable().is_some();
    is_plain.then_some(Pool {
        slots: head.slots,
        column,
        function: aggregate.function,
        name: aggregate.name,
        origin: rule.origin,
    })
}

/// The pools of the predicates whose aggregating rules all agree on one.
pub(super) fn find(terms: &Terms, program: &Program) -> Pools {
    let mut found: IndexMap<Term, Option<Pool>> = IndexMap::default();
    let identity = |pool: &Pool| (pool.slots, pool.column, pool.function);
    for rule in program.rules().filter(|rule| has_aggregate(rule)) {
        let pool = pool_of(terms, &Divided::new(terms, rule));
        for head in &rule.heads {
            let agreed = found.entry(head.operation).or_insert(pool);
            *agreed = agreed.filter(|agreed| pool.as_ref().map(identity) == Some(identity(agreed)));
        }
    }
    found.into_iter().filter_map(|(operation, pool)| Some((operation, pool?))).collect()
}

/// A predicate's least or greatest value is taken over its facts and its plain rules too.
///
/// Those now conclude `p-given`, and one more rule of the pool reads that.
pub(super) fn add_other_values(terms: &mut Terms, program: &mut Program, pools: &Pools) {
    let mut rules: Vec<Arc<Rule>> = program.rules().cloned().collect();
    for (&operation, pool) in pools.iter().filter(|(_, pool)| matches!(pool.function, Function::Min | Function::Max)) {
        let given = part(terms, operation, "given");
        let is_member = |atom: &Atom| atom.operation == operation && atom.slots == pool.slots;
        let renamed =
            |atom: &Atom| if is_member(atom) { Atom { operation: given, ..atom.clone() } } else { atom.clone() };
        let with_renamed_heads =
            |rule: &Rule| Arc::new(Rule { heads: rule.heads.iter().map(renamed).collect(), ..rule.clone() });

        let original = &mut program.operations[&operation];
        let facts: Vec<Fact> =
            Arc::make_mut(&mut original.facts).extract_if(.., |fact| is_member(&fact.atom)).collect();
        let general: Vec<Arc<Rule>> = original.general_facts.extract_if(.., |fact| is_member(&fact.heads[0])).collect();
        let mut has_others = !facts.is_empty();
        facts.iter().for_each(|fact| program.add_fact(Fact { atom: renamed(&fact.atom), origin: fact.origin }));
        program.operations.entry(given).or_default().general_facts =
            general.iter().map(|fact| with_renamed_heads(fact)).collect();
        for rule in rules.iter_mut().filter(|rule| !has_aggregate(rule) && rule.heads.iter().any(is_member)) {
            *rule = with_renamed_heads(rule);
            has_others = true;
        }
        rules.extend(has_others.then(|| Arc::new(reading_rule(terms, operation, given, pool))));
    }
    program.set_rules(&rules);
}

/// `p(G, M) :- p-given(G, V), M = mmin(V)`.
fn reading_rule(terms: &mut Terms, operation: Term, given: Term, pool: &Pool) -> Rule {
    let width = terms.arguments(pool.slots).len();
    let goal = Atom { operation: given, slots: pool.slots, arguments: (0..width as u32).map(Term::variable).collect() };
    let result = Term::variable(width as u32);
    let aggregate =
        Atom::positional(terms, vocab::AGGREGATE, &[pool.name, vocab::FALSE, goal.arguments[pool.column], result]);
    let mut head = Atom { operation, ..goal.clone() };
    head.arguments[pool.column] = result;
    let body = vec![Literal::Call(goal), Literal::Call(aggregate)];
    Rule::new(terms, [head].into(), body, (0..=width).map(Term::ordinal).collect(), pool.origin)
}
