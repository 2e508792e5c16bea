//! Random recursive programs with negation against a naive bottom-up evaluator.

use crate::support::{PREFIXES, Shuffle, ask, for_all, load, shuffle};
use oxhorn::{Format, KnowledgeBase, RunOptions};
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::Index;
use std::collections::BTreeSet;

/// A predicate and two arguments. Arguments under `CONSTANTS` are constants, and the others variables.
pub type Atom = [usize; 3];

pub const CONSTANTS: usize = 4;
pub const VARIABLES: usize = 3;
pub const PREDICATES: usize = 6;
/// Stands only in one negation.
const LOCAL: usize = CONSTANTS + VARIABLES;

#[derive(Clone, Debug)]
pub struct Rule {
    pub heads: Vec<Atom>,
    /// Each with whether it is negated.
    pub body: Vec<(bool, Atom)>,
    /// Whether it is written with `<=`.
    pub backward: bool,
}

#[derive(Clone, Debug)]
pub struct Program {
    pub facts: BTreeSet<Atom>,
    pub rules: Vec<Rule>,
}

fn stratum(predicate: usize) -> usize {
    predicate / 2
}

/// The digits of `choice` are the values of the variables.
pub fn instance([predicate, a, b]: Atom, choice: usize, local: usize) -> Atom {
    let value = |term: usize| match term {
        LOCAL => local,
        CONSTANTS.. => choice / CONSTANTS.pow((term - CONSTANTS) as u32) % CONSTANTS,
        _ => term,
    };
    [predicate, value(a), value(b)]
}

/// Mostly of the low predicates, which leaves the high ones to the rules.
pub fn fact() -> impl Strategy<Value = Atom> {
    (0..PREDICATES, 0..PREDICATES, 0..CONSTANTS, 0..CONSTANTS).prop_map(|(p, q, a, b)| [p.min(q), a, b])
}

/// A rule reads its stratum and those below, and negates only those below.
pub fn rule() -> impl Strategy<Value = Rule> {
    let argument = || prop_oneof![1 => 0..CONSTANTS, 7 => CONSTANTS..LOCAL];
    let goals = vec((any::<Index>(), argument(), argument()), 1..4);
    let head = || (0..2_usize, any::<[Index; 2]>());
    let heads = (head(), option::weighted(0.2, head()));
    let negation = option::of((any::<[Index; 3]>(), prop::bool::weighted(0.33)));
    (0..3_usize, goals, heads, negation, any::<bool>()).prop_map(
        |(level, goals, (first, second), negation, backward)| {
            let mut body: Vec<_> = goals.iter().map(|&(p, a, b)| (false, [p.index(2 * level + 2), a, b])).collect();
            let safe: Vec<usize> = goals.iter().flat_map(|&(_, a, b)| [a, b]).collect();
            let heads = [first].into_iter().chain(second);
            let heads = heads.map(|(p, [a, b])| [2 * level + p, *a.get(&safe), *b.get(&safe)]).collect();
            if let Some(([p, a, b], has_local)) = negation.filter(|_| level > 0) {
                body.push((true, [p.index(2 * level), *a.get(&safe), if has_local { LOCAL } else { *b.get(&safe) }]));
            }
            Rule { heads, body, backward }
        },
    )
}

pub fn program() -> impl Strategy<Value = Program> {
    (vec(fact(), 1..30), vec(rule(), 0..15))
        .prop_map(|(facts, rules)| Program { facts: facts.into_iter().collect(), rules })
}

impl Program {
    /// Tries every value for every variable, stratum by stratum, until nothing changes.
    pub fn model(&self) -> BTreeSet<Atom> {
        let mut model = self.facts.clone();
        for level in 0..3 {
            let mut size = 0;
            while std::mem::replace(&mut size, model.len()) != model.len() {
                for rule in self.rules.iter().filter(|rule| stratum(rule.heads[0][0]) == level) {
                    for choice in 0..CONSTANTS.pow(VARIABLES as u32) {
                        let holds = |atom| (0..CONSTANTS).any(|local| model.contains(&instance(atom, choice, local)));
                        if rule.body.iter().all(|&(negated, atom)| holds(atom) != negated) {
                            model.extend(rule.heads.iter().map(|&head| instance(head, choice, 0)));
                        }
                    }
                }
            }
        }
        model
    }

    /// With statements and premises shuffled.
    pub fn n3(&self, order: &Shuffle) -> String {
        let mut lines: Vec<String> = self.facts.iter().map(|&fact| format!("{} .", triple(fact))).collect();
        for mut rule in self.rules.iter().cloned() {
            order.apply(lines.len(), &mut rule.body);
            lines.push(rule.n3(rule.backward));
        }
        order.apply(0, &mut lines);
        format!("{PREFIXES}{}\n", lines.join("\n"))
    }
}

impl Rule {
    pub fn n3(&self, backward: bool) -> String {
        let literal = |&(negated, atom): &(bool, Atom)| {
            if negated { format!("[] log:notIncludes {{ {} }}", triple(atom)) } else { triple(atom) }
        };
        let body = self.body.iter().map(literal).collect::<Vec<_>>().join(" . ");
        let heads = self.heads.iter().map(|&head| triple(head)).collect::<Vec<_>>().join(" . ");
        if backward { format!("{{ {heads} }} <= {{ {body} }} .") } else { format!("{{ {body} }} => {{ {heads} }} .") }
    }
}

pub fn triple([predicate, a, b]: Atom) -> String {
    let term = |term: usize| if term < CONSTANTS { format!(":c{term}") } else { format!("?v{term}") };
    format!("{} :p{predicate} {}", term(a), term(b))
}

/// The values that each of the questions of [`compare`] may give.
pub fn goals() -> impl Strategy<Value = [Atom; 10]> {
    prop::array::uniform(fact())
}

/// Asks with each of the three places given, free, or tied to another.
pub fn compare(kb: &KnowledgeBase, model: &BTreeSet<Atom>, goals: [Atom; 10], text: &str) {
    for (pattern, given) in goals.into_iter().enumerate() {
        let is_given = |place: usize| pattern < 8 && pattern >> place & 1 == 1 || (place == 0 && pattern == 9);
        let names = |atom: Atom| [format!(":p{}", atom[0]), format!(":c{}", atom[1]), format!(":c{}", atom[2])];
        let variables = ["?p", "?s", if pattern < 8 { "?o" } else { "?s" }];
        let [p, s, o] = [0, 1, 2]
            .map(|place| if is_given(place) { names(given)[place].clone() } else { variables[place].to_owned() });
        let question = format!("SELECT ({p} AS ?a) ({s} AS ?b) ({o} AS ?c) {{ {s} {p} {o} }}");
        let fits = |atom: &&Atom| {
            (0..3).all(|place| !is_given(place) || atom[place] == given[place]) && (pattern < 8 || atom[1] == atom[2])
        };
        let mut found = ask(kb, &question);
        found.sort();
        assert_eq!(
            found,
            model.iter().filter(fits).map(|&atom| names(atom).join(" ")).collect::<Vec<_>>(),
            "{question}\n{text}"
        );
    }
}

#[test]
fn answers_match_bottom_up_evaluation_in_any_order_and_after_a_round_trip() {
    let derived = for_all(300, (program(), [shuffle(), shuffle()], goals()), |(program, orders, goals)| {
        let model = program.model();
        for order in &orders {
            let text = program.n3(order);
            let kb = load(Format::N3, &text);
            compare(&kb, &model, goals, &text);
            let turtle = kb.convert(Format::Turtle).unwrap();
            compare(&load(Format::Turtle, &turtle), &model, goals, &turtle);
        }
        model.len() - program.facts.len()
    });
    let derived: usize = derived.iter().sum();
    assert!(derived > 1000, "only {derived} triples were derived");
}

#[test]
fn rules_reach_the_store_and_come_back_from_it() {
    for_all(5, (program(), shuffle()), |(program, order)| {
        let text = program.n3(&order);
        let mut kb = load(Format::N3, &text);
        let copy = KnowledgeBase::from_store(kb.store().unwrap().clone()).unwrap();
        kb.refresh().unwrap();
        let rules = "SELECT (COUNT(*) AS ?n) { GRAPH <urn:oxhorn:program> { ?rule VAL:left_side ?head } }";
        for kb in [&kb, &copy] {
            assert_eq!(ask(kb, rules), [program.rules.len().to_string()], "{text}");
            assert_eq!(ask(kb, "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }"), [program.model().len().to_string()], "{text}");
        }
    });
}

#[test]
fn run_and_query_agree_in_both_directions_of_the_arrow() {
    for_all(150, (program(), shuffle(), goals()), |(mut program, order, goals)| {
        let model = program.model();
        let derived: Vec<String> = model.difference(&program.facts).map(|&atom| triple(atom)).collect();
        for backward in [true, false] {
            program.rules.iter_mut().for_each(|rule| rule.backward = backward);
            let text = program.n3(&order);
            let kb = load(Format::N3, &text);
            let printed = load(Format::N3, &kb.run(&RunOptions::default()).unwrap().to_text());
            assert_eq!(ask(&printed, "SELECT ?s ?p ?o { ?s ?p ?o } ORDER BY ?p ?s ?o"), derived, "{text}");
            compare(&kb, &model, goals, &text);
        }
    });
}
