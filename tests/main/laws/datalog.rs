//! Datalog of any shape: a constant or a variable may stand in any place, also twice in one goal.
//!
//! With random plans these programs are handed from the tables to bottom-up evaluation at a random point.

use super::bottom_up::{Model, Premise, Rule, Triple, model};
use super::case::{Case, Statement, names};
use oxhorn::Format;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Negation,
    VariablePredicates,
}

const NODES: &[&str] = &[":a1", ":b1", ":c1", ":d1", ":e1"];
const TERMS: &[&str] = &["?x", "?x", "?x", "?y", "?y", "?y", "?z", "?z", "?w", ":a1", ":b1"];
/// The predicates and classes of each stage. The second stage may negate the first.
const NAMES: [&[&str]; 2] = [&[":p1", ":q1", ":q1", "a :A1", "a :B1"], &[":r1", ":s1", "a :C1"]];
const TYPE: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>";

fn triples(terms: &'static [&str], names: Vec<&'static str>) -> impl Strategy<Value = Triple> {
    (select(terms), select(names), select(terms)).prop_map(|(subject, name, object)| {
        let triple = name.strip_prefix("a ").map_or([subject, name, object], |class| [subject, TYPE, class]);
        triple.map(str::to_owned)
    })
}

fn rules(kind: Kind, stage: usize) -> impl Strategy<Value = Rule> {
    let wide = if kind == Kind::VariablePredicates { &["?v", "?z", "a ?v", "a ?y"][..] } else { &[] };
    let premises = vec(triples(TERMS, [&NAMES[..=stage].concat(), wide].concat()), 1..4);
    let negated = vec(triples(TERMS, NAMES[0].to_vec()), if stage > 0 && kind == Kind::Negation { 0..3 } else { 0..1 });
    (premises, negated, triples(TERMS, [NAMES[stage], wide].concat()), any::<Index>()).prop_map(
        move |(premises, negated, head, pick)| {
            // A variable that no premise binds gives way to some term that does stand there.
            let present: Vec<&String> = premises.iter().flatten().collect();
            let ends: Vec<&String> = premises.iter().flat_map(|[subject, _, object]| [subject, object]).collect();
            let mut head = head.map(|term| {
                if term.starts_with('?') && !present.contains(&&term) { (*pick.get(&ends)).clone() } else { term }
            });
            if kind == Kind::Negation && head[1] == TYPE && head[2].starts_with('?') {
                head[2] = ":C1".to_owned();
            }
            let negation =
                (!negated.is_empty()).then(|| Premise::Not(negated.into_iter().map(Premise::Triple).collect()));
            // Nothing is negated beside variable predicates, so there all rules run together.
            let stage = if kind == Kind::Negation { stage } else { 0 };
            Rule {
                stage,
                premises: premises.into_iter().map(Premise::Triple).chain(negation).collect(),
                conclusions: vec![head],
            }
        },
    )
}

fn short(term: &str) -> &str {
    if term == TYPE { "22-rdf-syntax-ns#type" } else { &term[1..] }
}

/// Asks for a pattern, with the values of its variables as the oracle has them.
fn expect(case: &mut Case, holds: &Model, pattern: [&str; 3]) {
    let fits =
        |triple: &&Triple| pattern.iter().zip(*triple).all(|(term, value)| term.starts_with('?') || term == value);
    let row = |triple: &Triple| {
        let values = pattern.iter().zip(triple).filter(|(term, _)| term.starts_with('?'));
        Vec::from_iter(values.map(|(_, value)| short(value))).join(" ")
    };
    let variables = Vec::from_iter(pattern.into_iter().filter(|term| term.starts_with('?'))).join(" ");
    let form = if variables.is_empty() { "ASK".to_owned() } else { format!("SELECT {variables}") };
    case.expect(format!("{form} {{ {} }}", pattern.join(" ")), holds.iter().filter(fits).map(row));
}

pub fn cases(kind: Kind) -> impl Strategy<Value = Case> {
    let ends: &[&str] = if kind == Kind::Negation { NODES } else { &[":a1", ":b1", ":c1", ":p1", ":q1", ":A1"] };
    let facts = vec(triples(ends, NAMES[0].to_vec()), 4..14);
    (facts, vec(rules(kind, 0), 1..4), vec(rules(kind, 1), 1..5)).prop_map(|(facts, lower, upper)| {
        let facts: Model = facts.into_iter().collect();
        let rules = [lower, upper].concat();
        let holds = model(&facts, &rules);
        let mut case =
            Case { is_telling: holds.len() > facts.len() + 2, names: names("q1 r1 a1 b1"), ..Case::default() };
        case.statements.extend(facts.iter().map(|fact| Statement::fact(Format::N3, fact.join(" "))));
        case.statements.extend(rules.iter().map(Rule::statement));
        for predicate in [":q1", ":r1", ":s1"] {
            for [subject, object] in [["?s", "?o"], [":a1", "?o"], ["?s", ":b1"], [":a1", ":b1"]] {
                expect(&mut case, &holds, [subject, predicate, object]);
            }
        }
        for pattern in [["?s", TYPE, ":C1"], ["?s", TYPE, "?o"], [":a1", "?p", "?o"], ["?s", "?p", "?o"]] {
            expect(&mut case, &holds, pattern);
        }
        case
    })
}
