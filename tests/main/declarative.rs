//! Random recursive programs with negation against a naive bottom-up evaluator.

use crate::support::{PREFIXES, ask, load};
use fastrand::Rng;
use oxhorn::{Format, KnowledgeBase, RunOptions};
use std::collections::BTreeSet;

/// A predicate and two arguments. Arguments under `CONSTANTS` are constants, and the others variables.
pub type Atom = [usize; 3];

pub const CONSTANTS: usize = 4;
pub const VARIABLES: usize = 3;
pub const PREDICATES: usize = 6;
/// Stands only in one negation.
const LOCAL: usize = CONSTANTS + VARIABLES;

#[derive(Clone)]
pub struct Rule {
    pub heads: Vec<Atom>,
    /// Each with whether it is negated.
    pub body: Vec<(bool, Atom)>,
}

#[derive(Clone)]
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

pub fn random_fact(rng: &mut Rng) -> Atom {
    [rng.usize(..PREDICATES).min(rng.usize(..PREDICATES)), rng.usize(..CONSTANTS), rng.usize(..CONSTANTS)]
}

pub fn random_rule(rng: &mut Rng) -> Rule {
    let level = rng.usize(..3);
    let argument = |rng: &mut Rng| if rng.u8(..8) == 0 { rng.usize(..CONSTANTS) } else { rng.usize(CONSTANTS..LOCAL) };
    let mut body: Vec<_> =
        (0..rng.usize(1..4)).map(|_| (false, [rng.usize(..2 * level + 2), argument(rng), argument(rng)])).collect();
    let safe: Vec<usize> = body.iter().flat_map(|(_, atom)| [atom[1], atom[2]]).collect();
    let pick = |rng: &mut Rng| *rng.choice(&safe).unwrap();
    let heads = (0..1 + rng.usize(..5) / 4).map(|_| [2 * level + rng.usize(..2), pick(rng), pick(rng)]).collect();
    if level > 0 && rng.bool() {
        body.push((true, [rng.usize(..2 * level), pick(rng), if rng.u8(..3) == 0 { LOCAL } else { pick(rng) }]));
    }
    Rule { heads, body }
}

impl Program {
    pub fn random(rng: &mut Rng) -> Self {
        Self {
            facts: (0..rng.usize(6..24)).map(|_| random_fact(rng)).collect(),
            rules: (0..rng.usize(3..12)).map(|_| random_rule(rng)).collect(),
        }
    }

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

    /// With rules and premises shuffled, each rule written in a direction that `backward` picks.
    pub fn n3(&self, rng: &mut Rng, backward: fn(&mut Rng) -> bool) -> String {
        let mut lines: Vec<String> = self.facts.iter().map(|&fact| format!("{} .", triple(fact))).collect();
        for mut rule in self.rules.iter().cloned() {
            rng.shuffle(&mut rule.body);
            lines.push(rule.n3(backward(rng)));
        }
        rng.shuffle(&mut lines);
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

/// Asks with each of the three places given, free, or tied to another.
pub fn compare(kb: &KnowledgeBase, model: &BTreeSet<Atom>, rng: &mut Rng, text: &str) {
    for pattern in 0..10 {
        let given = random_fact(rng);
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
    let mut derived = 0;
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let program = Program::random(rng);
        let model = program.model();
        derived += model.len() - program.facts.len();
        for _ in 0..2 {
            let text = program.n3(rng, Rng::bool);
            let kb = load(Format::N3, &text);
            compare(&kb, &model, rng, &text);
            let turtle = kb.convert(Format::Turtle).unwrap();
            compare(&load(Format::Turtle, &turtle), &model, rng, &turtle);
        }
    }
    assert!(derived > 1000, "only {derived} triples were derived");
}

#[test]
fn rules_reach_the_store_and_come_back_from_it() {
    let rng = &mut Rng::with_seed(7);
    let program = Program::random(rng);
    let mut kb = load(Format::N3, &program.n3(rng, Rng::bool));
    let copy = KnowledgeBase::from_store(kb.store().unwrap().clone()).unwrap();
    kb.refresh().unwrap();
    let rules = "SELECT (COUNT(*) AS ?n) { GRAPH <urn:oxhorn:program> { ?rule VAL:left_side ?head } }";
    for kb in [&kb, &copy] {
        assert_eq!(ask(kb, rules), [program.rules.len().to_string()]);
        assert_eq!(ask(kb, "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }"), [program.model().len().to_string()]);
    }
}

#[test]
fn run_and_query_agree_in_both_directions_of_the_arrow() {
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let program = Program::random(rng);
        let derived: Vec<String> = program.model().difference(&program.facts).map(|&atom| triple(atom)).collect();
        for backward in [(|_| true) as fn(&mut Rng) -> bool, |_| false] {
            let text = program.n3(rng, backward);
            let kb = load(Format::N3, &text);
            let printed = load(Format::N3, &kb.run(&RunOptions::default()).unwrap().to_text());
            assert_eq!(ask(&printed, "SELECT ?s ?p ?o { ?s ?p ?o } ORDER BY ?p ?s ?o"), derived, "{text}");
            compare(&kb, &program.model(), rng, &text);
        }
    }
}
