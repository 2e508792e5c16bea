//! Random warded programs against a naive chase, and shortest paths against Floyd and Warshall.

use crate::support::{ask, for_all, load};
use oxhorn::Format;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use std::collections::{BTreeMap, BTreeSet};

/// A predicate and two arguments. In a fact, those under `CONSTANTS` are constants and the others nulls.
type Atom = [usize; 3];

const CONSTANTS: usize = 3;
const PREDICATES: usize = 4;
/// Variables from this one on stand only in heads.
const EXISTENTIAL: usize = 4;

#[derive(Debug)]
struct Rule {
    heads: Vec<Atom>,
    body: Vec<Atom>,
}

fn rule() -> impl Strategy<Value = Rule> {
    let body = vec([0..PREDICATES, 0..EXISTENTIAL, 0..EXISTENTIAL], 1..4);
    let heads = vec((0..PREDICATES, any::<[Index; 2]>()), 1..3);
    (body, heads).prop_map(|(body, heads)| {
        let choices: Vec<usize> = body.iter().flat_map(|atom| [atom[1], atom[2]]).chain([EXISTENTIAL]).collect();
        let heads = heads.iter().map(|&(predicate, [a, b])| [predicate, *a.get(&choices), *b.get(&choices)]).collect();
        Rule { heads, body }
    })
}

fn matches(body: &[Atom], facts: &BTreeSet<Atom>, values: [usize; 5], found: &mut Vec<[usize; 5]>) {
    let Some((&[predicate, a, b], rest)) = body.split_first() else { return found.push(values) };
    for fact in facts.range([predicate, 0, 0]..[predicate + 1, 0, 0]) {
        let mut values = values;
        if [(a, fact[1]), (b, fact[2])]
            .into_iter()
            .all(|(variable, value)| [usize::MAX, value].contains(&std::mem::replace(&mut values[variable], value)))
        {
            matches(rest, facts, values, found);
        }
    }
}

/// The Skolem chase, and whether it ended before it grew too large.
fn chase(rules: &[Rule], mut facts: BTreeSet<Atom>) -> (BTreeSet<Atom>, bool) {
    let (mut nulls, mut size) = (BTreeMap::new(), 0);
    while std::mem::replace(&mut size, facts.len()) != facts.len() && facts.len() < 60 {
        for (number, rule) in rules.iter().enumerate() {
            let mut found = Vec::new();
            matches(&rule.body, &facts, [usize::MAX; 5], &mut found);
            for mut values in found.into_iter().take(if facts.len() < 60 { usize::MAX } else { 0 }) {
                let (frontier, next): (Vec<usize>, _) = (
                    rule.heads.iter().flat_map(|head| [values[head[1]], values[head[2]]]).collect(),
                    CONSTANTS + nulls.len(),
                );
                values[EXISTENTIAL] = *nulls.entry((number, frontier)).or_insert(next);
                facts.extend(rule.heads.iter().map(|&[predicate, a, b]| [predicate, values[a], values[b]]));
            }
        }
    }
    let ended = facts.len() < 60;
    (facts, ended)
}

#[test]
fn warded_programs_end_with_the_answers_of_the_chase() {
    let facts = vec([0..PREDICATES, 0..CONSTANTS, 0..CONSTANTS], 1..7).prop_map(BTreeSet::from_iter);
    let endings = for_all(1500, (facts, vec(rule(), 1..6)), |(facts, rules)| {
        let atoms =
            |atoms: &[Atom]| atoms.iter().map(|[p, a, b]| format!("p{p}(V{a}, V{b})")).collect::<Vec<_>>().join(", ");
        let mut text: String = facts.iter().map(|[p, a, b]| format!("p{p}({a}, {b}).\n")).collect();
        text.extend(rules.iter().map(|rule| format!("{} :- {}.\n", atoms(&rule.heads), atoms(&rule.body))));
        let kb = load(Format::Vadalog, &text);
        if !kb.check().unwrap().is_empty() {
            return None;
        }
        let (model, ended) = chase(&rules, facts);
        for predicate in 0..PREDICATES {
            let found: BTreeSet<String> =
                ask(&kb, &format!("p{predicate}(A, B).")).into_iter().filter(|row| !row.contains('_')).collect();
            let certain = model
                .iter()
                .filter(|fact| fact[0] == predicate && fact[1].max(fact[2]) < CONSTANTS)
                .map(|fact| format!("{} {}", fact[1], fact[2]))
                .collect();
            assert!(
                if ended { found == certain } else { found.is_superset(&certain) },
                "p{predicate}: {found:?} against {certain:?}\n{text}"
            );
        }
        Some(ended)
    });
    let finite = endings.iter().filter(|&&ended| ended == Some(true)).count();
    let endless = endings.iter().filter(|&&ended| ended == Some(false)).count();
    assert!(finite > 500 && endless > 30, "only {finite} finite and {endless} endless programs were warded");
}

#[test]
fn mmin_finds_shortest_paths_on_graphs_with_cycles() {
    for_all(40, vec((0..8_usize, 0..8_usize, 0..20_u32), 1..32), |edges| {
        let mut distances = [[u32::MAX; 8]; 8];
        let mut text = "path(X, Y, D) :- edge(X, Y, D).
            path(X, Z, D) :- path(X, Y, A), path(Y, Z, B), D = mmin(A + B)."
            .to_owned();
        for (from, to, length) in edges {
            distances[from][to] = distances[from][to].min(length);
            text += &format!("{}({from}, {to}, {length}).", if length % 5 == 0 { "path" } else { "edge" });
        }
        let pairs = || (0..8).flat_map(|from| (0..8).map(move |to| (from, to)));
        for (via, (from, to)) in (0..8).flat_map(|via| pairs().map(move |pair| (via, pair))) {
            distances[from][to] = distances[from][to].min(distances[from][via].saturating_add(distances[via][to]));
        }
        let expected: Vec<String> = pairs()
            .filter(|&(from, to)| distances[from][to] < u32::MAX)
            .map(|(from, to)| format!("{from} {to} {}", distances[from][to]))
            .collect();
        let mut found = ask(&load(Format::Vadalog, &text), "path(X, Y, D).");
        found.sort();
        assert_eq!(found, expected, "{text}");
    });
}
