//! Vadalog's equality rules, which conclude `ox:equate(a, b)`.
//!
//! Values that are equal have one *representative*, and no other of them stands in any row. So wherever a rule makes a
//! null, it takes that null's representative instead. `engine::merges` finds the facts `ox:merged(null, representative)`.

use crate::collections::{HashMap, HashSet};
use crate::program::{
    Atom, Dependencies, Fact, Literal, Origin, Program, Rule, Subquery, Timing, Topic, Variables, Wildcards,
};
use crate::term::{Term, Terms, vocab};
use std::sync::Arc;

pub(super) fn is_equality_rule(rule: &Rule) -> bool {
    rule.has_head(vocab::EQUATE)
}

/// Whether a merge could take back a match of the rule's body.
fn is_fragile(terms: &Terms, rule: &Rule) -> bool {
    let tests = rule.calls().filter(|goal| goal.operation == vocab::TEST);
    let mut parts = terms.subterms(tests.map(|test| test.arguments[0])).map(|part| terms.text(terms.parts(part).0));
    rule.body.iter().any(|literal| literal.subquery().is_some())
        || parts.any(|name| matches!(name.strip_prefix(vocab::VADALOG), Some("unequal" | "notIn" | "not" | "is_null")))
}

/// The equality rules in two groups. Those of the second rest on a negation or an aggregate, and wait for the first.
pub(crate) fn equality_rules(terms: &Terms, program: &Program) -> [Vec<Arc<Rule>>; 2] {
    let fragile = Dependencies::new(program, Wildcards::MatchAnything).consequences(|_, rule| is_fragile(terms, rule));
    let is_firm =
        |rule: &Arc<Rule>| !is_fragile(terms, rule) && !rule.calls().any(|goal| fragile.overlaps(Topic::of(goal)));
    let (firm, others) = program.rules().filter(|rule| is_equality_rule(rule)).cloned().partition(is_firm);
    [firm, others]
}

/// The two ways in which a null has a representative: it has merged, or it stands for itself. Both run in either direction.
fn ways(terms: &mut Terms, [null, representative]: [Term; 2], variables: &mut Variables) -> [Vec<Literal>; 2] {
    let mut goal = |operation, other| Literal::Call(Atom::positional(terms, operation, &[null, other]));
    let is_alone = Literal::Not(Subquery::new(vec![goal(vocab::MERGED, variables.fresh())], Timing::Stratified));
    [vec![goal(vocab::MERGED, representative)], vec![is_alone, goal(vocab::EQUAL_TO, representative)]]
}

/// The rules of `operation(null, representative)`.
fn add_representatives(terms: &mut Terms, program: &mut Program, operation: Term) {
    let mut variables = Variables::default();
    let pair = ["null", "representative"].map(|name| variables.named(terms.string(name)));
    for body in ways(terms, pair, &mut variables) {
        let head = Atom::positional(terms, operation, &pair);
        program.add_rule(&Arc::new(Rule::new(terms, [head].into(), body, variables.clone(), Origin::NOWHERE)));
    }
}

/// If the rule makes nulls, a copy of it for each of the [`ways`] of one of them. Any others are left to `operation`,
/// which costs a table for each null but does not multiply the copies.
fn represented(terms: &mut Terms, rule: &Rule, operation: Term) -> Option<[Arc<Rule>; 2]> {
    let mut variables = rule.variables.clone();
    let mut body = rule.body.to_vec();
    let mut nulls: Vec<[Term; 2]> = Vec::new();
    let skolem = terms.iri(&format!("{}skolem", vocab::VADALOG));
    for literal in &mut body {
        if let Literal::Call(Atom { operation: vocab::COMPUTE, arguments, .. }) = literal
            && terms.arguments_of(arguments[0], skolem).is_some()
        {
            let null = variables.fresh();
            nulls.push([null, std::mem::replace(&mut arguments[1], null)]);
        }
    }
    if rule.nulls {
        for (head, skolemised) in rule.heads.iter().zip(rule.skolemised_heads(terms)) {
            let mut values = vec![Term::NONE; rule.variables.len()];
            let mut pairs = head.arguments.iter().zip(&skolemised.arguments);
            pairs.all(|(&written, &made)| terms.matches(written, made, &mut values));
            nulls.extend(rule.existentials.iter().map(|&new| [values[new as usize], Term::variable(new)]));
        }
    }
    let mut seen = HashSet::default();
    nulls.retain(|&pair| !pair[0].is_none() && seen.insert(pair));
    let ways = ways(terms, nulls.pop()?, &mut variables);
    body.extend(nulls.iter().map(|pair| Literal::Call(Atom::positional(terms, operation, pair))));
    Some(ways.map(|way| {
        let copy = Rule::new(terms, rule.heads.clone(), [&body[..], &way].concat(), variables.clone(), rule.origin);
        Arc::new(Rule { is_vadalog: rule.is_vadalog, ..copy })
    }))
}

/// The program in which each null gives way to its representative.
pub(crate) fn with_merges(terms: &mut Terms, written: &Program, merges: &[(Term, Term, Origin)]) -> Program {
    let mut program = written.clone();
    let role = terms.string("representative");
    let operation = terms.compound(vocab::HELPER, &[role]);
    let mut rules = Vec::new();
    for rule in written.rules() {
        rules.extend(represented(terms, rule, operation).map_or_else(|| vec![Arc::clone(rule)], Vec::from));
    }
    program.set_rules(&rules);
    add_representatives(terms, &mut program, operation);

    // The nulls of a CSV file stand in facts.
    let representatives: HashMap<Term, Term> = merges.iter().map(|&(null, value, _)| (null, value)).collect();
    for operation in program.operations.values_mut() {
        if operation.facts.iter().any(|fact| fact.atom.arguments.iter().any(|term| representatives.contains_key(term)))
        {
            let facts = Arc::make_mut(&mut operation.facts);
            for term in facts.iter_mut().flat_map(|fact| &mut fact.atom.arguments) {
                *term = representatives.get(term).copied().unwrap_or(*term);
            }
            let mut seen = HashSet::default();
            facts.retain(|fact| seen.insert(fact.atom.clone()));
        }
    }
    for &(null, value, origin) in merges {
        program.add_fact(Fact { origin, atom: Atom::positional(terms, vocab::MERGED, &[null, value]) });
    }
    program
}
