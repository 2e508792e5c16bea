//! Random N3 programs with recursion, negation and a choice of further features.
//!
//! The digit in a predicate's name is its level. A rule reads its level and those below. It negates and collects only
//! those below, so every program is stratified, apart from the two exceptions that N3 allows.
//!
//! | Predicate | Relates a thing to |
//! |---|---|
//! | `link0`, `near0` | A thing |
//! | `size0` | A number |
//! | `items` | A list of numbers, which is never derived |
//! | `colour1` | A thing, which may be a default |
//! | `badge0`, `owns0` | A node, which may be new. One that is owned `marks0` a thing |
//! | `apart` | `true`, if some other thing has no predicate at all that leads to it |

use super::bottom_up::{Measure, Model, NEW_NODE, Premise, Rule, model, triple};
use super::case::{Case, Statement, names};
use oxhorn::Format;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::strategy::Union;

#[derive(Clone, Copy, PartialEq)]
pub enum Feature {
    Collections,
    NegatedCollections,
    /// `list:member`, on lists that may repeat a member.
    Lists,
    Defaults,
    NewNodes,
    /// Rules with variable predicates, which facts about predicates put to work.
    Schemas,
    NegatedVariablePredicates,
}

use Feature::*;

impl Feature {
    pub const ALL: &[Self] =
        &[Collections, NegatedCollections, Lists, Defaults, NewNodes, Schemas, NegatedVariablePredicates];
}

type Features = &'static [Feature];

const LEVELS: usize = 3;
const THINGS: &[&str] = &[":c0", ":c1", ":c2"];

/// Within a level, colours are derived, then defaults fill the gaps, and then the other rules run.
#[derive(Clone, Copy)]
enum Phase {
    Colours = 0,
    Defaults = 1,
    Others = 2,
}

fn stage(level: usize, phase: Phase) -> usize {
    3 * level + phase as usize
}

/// Reads triples with ` . ` between them.
fn pattern(text: &str) -> Vec<Premise> {
    text.split(" . ").map(|text| Premise::Triple(triple(text))).collect()
}

fn thing() -> impl Strategy<Value = &'static str> {
    select(THINGS)
}

/// One of the predicates between things, of at most this level.
fn relation(level: usize) -> impl Strategy<Value = String> {
    (select(&["link", "near"][..]), 0..=level, 0..=level).prop_map(|(name, a, b)| format!(":{name}{}", a.min(b)))
}

fn list() -> impl Strategy<Value = String> {
    vec(select(&["1", "2", "-1"][..]), 0..5).prop_map(|members| format!("({})", members.join(" ")))
}

fn fact(features: Features) -> impl Strategy<Value = String> {
    let relation = (thing(), relation(LEVELS - 1), thing()).prop_map(|(a, p, b)| format!("{a} {p} {b}"));
    let mut kinds = vec![(6, relation.boxed())];
    if features.contains(&Collections) {
        kinds.push((2, (thing(), -1..3).prop_map(|(a, size)| format!("{a} :size0 {size}")).boxed()));
    }
    if features.contains(&Lists) {
        kinds.push((2, (thing(), list()).prop_map(|(a, list)| format!("{a} :items {list}")).boxed()));
    }
    for (feature, name) in [(Defaults, "colour"), (NewNodes, "badge"), (NewNodes, "owns"), (NewNodes, "marks")] {
        if features.contains(&feature) {
            let fact = (thing(), 0..LEVELS, thing()).prop_map(move |(a, level, b)| format!("{a} :{name}{level} {b}"));
            kinds.push((1, fact.boxed()));
        }
    }
    if features.contains(&Schemas) {
        kinds.push((1, schema_fact().boxed()));
    }
    Union::new_weighted(kinds)
}

/// None of these leads down a level, so the program stays stratified.
fn schema_fact() -> impl Strategy<Value = String> {
    let name = || select(&["link", "near"][..]);
    (name(), name(), 0..LEVELS, 0..LEVELS, 0..3).prop_map(|(p, q, a, b, kind)| match kind {
        0 => format!(":{p}{} :within :{q}{}", a.min(b), a.max(b)),
        1 => format!(":{p}{} :inverse :{q}{}", a.min(b), a.max(b)),
        _ => format!(":{p}{a} :is :transitive"),
    })
}

fn schema_rule() -> impl Strategy<Value = Rule> {
    const RULES: &[(&str, &str)] = &[
        ("?p :within ?q . ?s ?p ?o", "?s ?q ?o"),
        ("?p :inverse ?q . ?s ?p ?o", "?o ?q ?s"),
        ("?p :is :transitive . ?s ?p ?m . ?m ?p ?o", "?s ?p ?o"),
    ];
    select(RULES).prop_map(|(premises, conclusion)| Rule {
        stage: 0,
        premises: pattern(premises),
        conclusions: vec![triple(conclusion)],
    })
}

/// Premises that give `?x` and `?y` each a thing. New nodes are looked at, but never passed on.
fn goals(features: Features, level: usize) -> impl Strategy<Value = Vec<Premise>> {
    let mut shapes = vec!["?x P ?y", "?y P ?x", "?x P ?z . ?z Q ?y", "?x P ?y . ?y Q ?z", "?x P ?y . ?x Q :c0"];
    if features.contains(&Defaults) {
        shapes.extend(["?x :colourL ?y", "?x P ?z . ?z :colourL ?y"]);
    }
    if features.contains(&NewNodes) {
        shapes.extend(["?x :ownsL ?z . ?z :marksL ?y", "?x P ?y . ?y :badgeL ?z"]);
    }
    fill(shapes, level).prop_map(|text| pattern(&text))
}

/// Picks a shape, and puts in relations for `P` and `Q` and a level for `L`.
fn fill(shapes: Vec<&'static str>, level: usize) -> impl Strategy<Value = String> {
    (select(shapes), relation(level), relation(level), 0..=level)
        .prop_map(|(shape, p, q, level)| shape.replace('P', &p).replace('Q', &q).replace('L', &level.to_string()))
}

/// What a negation or a collection looks at, with a measure that suits the values of `?i` in it.
/// The `tag` goes after `?i` and `?j`, which keeps them local to one part of a rule.
fn inner(features: Features, level: usize, tag: &'static str) -> BoxedStrategy<(Vec<Premise>, Measure)> {
    let local = move |text: &str| pattern(&text.replace("?i", &format!("?i{tag}")).replace("?j", &format!("?j{tag}")));
    let mut shapes = vec!["?x P ?i", "?i P ?y", "?x P ?i . ?i Q ?j", "?x P ?i . ?i Q ?y"];
    if features.contains(&Defaults) {
        shapes.push("?x :colourL ?i");
    }
    if features.contains(&NewNodes) {
        shapes.extend(["?x :badgeL ?i", "?x :ownsL ?i . ?i :marksL ?y"]);
    }
    let things = fill(shapes, level).prop_map(move |text| (local(&text), Measure::Count));
    let nested_negation = (relation(level), relation(level)).prop_map(move |(p, q)| {
        let negation = Premise::Not(local(&format!("?i {q} ?y")));
        ([local(&format!("?x {p} ?i")), vec![negation]].concat(), Measure::Count)
    });
    let measure = || select(&[Measure::Count, Measure::Sum][..]);
    let mut kinds = vec![(4, things.boxed()), (1, nested_negation.boxed())];
    if features.contains(&Collections) {
        let sizes = fill(vec!["?x :sizeL ?i", "?x P ?j . ?j :sizeL ?i"], level).prop_map(move |text| local(&text));
        kinds.push((3, (sizes, measure()).boxed()));
    }
    if features.contains(&Lists) {
        let member = move |list| vec![Premise::Member { list, member: format!("?i{tag}") }];
        let stored = [local("?x :items ?j"), member(format!("?j{tag}"))].concat();
        kinds.push((4, (prop_oneof![list().prop_map(member), Just(stored)], measure()).boxed()));
    }
    Union::new_weighted(kinds).boxed()
}

fn collect(tag: &str, (pattern, measure): (Vec<Premise>, Measure), result: String) -> Premise {
    Premise::Collect { template: format!("?i{tag}"), pattern, measure, result }
}

/// A test of `?x` and `?y` against what is settled below `level`.
fn condition(features: Features, level: usize, tag: &'static str) -> BoxedStrategy<Option<Premise>> {
    let Some(below) = level.checked_sub(1) else { return Just(None).boxed() };
    let inner = inner(features, below, tag);
    let comes_to = (inner.clone(), 0..3_i32).prop_map(move |(inner, total)| collect(tag, inner, total.to_string()));
    let mut kinds = vec![
        relation(below).prop_map(|p| Premise::Not(pattern(&format!("?y {p} ?x")))).boxed(),
        inner.prop_map(|(pattern, _)| Premise::Not(pattern)).boxed(),
    ];
    if features.contains(&Collections) {
        kinds.push(comes_to.clone().boxed());
    }
    if features.contains(&NegatedCollections) {
        let negated = comes_to.prop_map(|collection| Premise::Not(vec![collection])).boxed();
        kinds.extend([negated.clone(), negated]);
    }
    option::weighted(0.4, Union::new(kinds)).boxed()
}

/// Goals up to the level `reads`, and conditions for a rule of `level`.
fn premises(features: Features, reads: usize, level: usize) -> BoxedStrategy<Vec<Premise>> {
    (goals(features, reads), condition(features, level, "A"), condition(features, level, "B"))
        .prop_map(|(goals, first, second)| goals.into_iter().chain(first).chain(second).collect())
        .boxed()
}

fn rule_of_level(features: Features, level: usize) -> BoxedStrategy<Rule> {
    let rule = move |phase, premises, conclusions: &str| {
        let conclusions = conclusions.replace('L', &level.to_string()).replace("[]", NEW_NODE);
        Rule { stage: stage(level, phase), premises, conclusions: conclusions.split(" . ").map(triple).collect() }
    };
    let concluding = |conclusions: &'static [&str]| {
        (premises(features, level, level), select(conclusions))
            .prop_map(move |(premises, conclusions)| rule(Phase::Others, premises, conclusions))
            .boxed()
    };
    let mut kinds = vec![concluding(&["?x :linkL ?y", "?x :nearL ?y", "?x :nearL :c1", "?x :linkL ?y . ?y :nearL ?x"])];
    if features.contains(&NewNodes) {
        kinds.push(concluding(&["?x :badgeL []", "?x :ownsL [] . [] :marksL ?y"]));
    }
    if level > 0 && features.contains(&Collections) {
        let sizes = (premises(features, level, level), inner(features, level - 1, "C"));
        let sizes = sizes.prop_map(move |(mut premises, inner)| {
            premises.push(collect("C", inner, "?n".to_owned()));
            rule(Phase::Others, premises, "?x :sizeL ?n")
        });
        kinds.push(sizes.boxed());
    }
    if level > 0 && features.contains(&Defaults) {
        let from_below = premises(features, level - 1, level);
        let colours = from_below.clone().prop_map(move |premises| rule(Phase::Colours, premises, "?x :colourL ?y"));
        let defaults = (from_below, thing()).prop_map(move |(mut premises, colour)| {
            premises.push(Premise::Not(pattern(&format!("?x :colour{level} ?any"))));
            rule(Phase::Defaults, premises, &format!("?x :colourL {colour}"))
        });
        kinds.extend([colours.boxed(), defaults.boxed()]);
    }
    Union::new(kinds).boxed()
}

/// The negation sees what all other rules derive, so this comes last.
fn apart_rule(features: Features) -> impl Strategy<Value = Rule> {
    goals(features, LEVELS - 1).prop_map(|mut premises| {
        premises.push(Premise::Not(pattern("?y ?any ?x")));
        Rule { stage: stage(LEVELS, Phase::Others), premises, conclusions: vec![triple("?x :apart true")] }
    })
}

fn rule(features: Features) -> impl Strategy<Value = Rule> {
    let mut kinds: Vec<_> = (0..LEVELS).map(|level| (2 + level as u32, rule_of_level(features, level))).collect();
    if features.contains(&Schemas) {
        kinds.push((3, schema_rule().boxed()));
    }
    if features.contains(&NegatedVariablePredicates) {
        kinds.push((2, apart_rule(features).boxed()));
    }
    Union::new_weighted(kinds)
}

/// Asks for the triples that have the terms of `sample` in the places that are `given`.
fn expect_triples(case: &mut Case, model: &Model, sample: &[String; 3], given: [bool; 3]) {
    // A new node has no name to ask for.
    let is_given = |place: usize| given[place] && !sample[place].starts_with('_');
    let [s, p, o] = [0, 1, 2].map(|place| if is_given(place) { &sample[place] } else { ["?s", "?p", "?o"][place] });
    // SPARQL sees a list as cells, which the oracle does not have.
    let no_lists = format!("FILTER({p} NOT IN (:items, rdf:first, rdf:rest))");
    let question = format!("SELECT ({s} AS ?a) ({p} AS ?b) ({o} AS ?c) {{ {s} {p} {o} {no_lists} }}");
    let matches = model.iter().filter(|fact| (0..3).all(|place| !is_given(place) || fact[place] == sample[place]));
    let show = |term: &String| if term.starts_with('_') { "_".to_owned() } else { term.replace(':', "") };
    case.expect(question, matches.map(|fact| fact.each_ref().map(show).join(" ")));
}

pub fn cases(features: Features) -> impl Strategy<Value = Case> {
    let questions = vec((any::<Index>(), any::<[bool; 3]>()), 0..5);
    (vec(fact(features), 0..24), vec(rule(features), 0..12), questions).prop_map(|(facts, rules, questions)| {
        let facts: Model = facts.iter().map(|fact| triple(fact)).collect();
        let plain_rules: Vec<Rule> = rules.iter().filter(|rule| rule.is_plain()).cloned().collect();
        let plain_model = model(&facts, &plain_rules);
        let mut model = model(&facts, &rules);
        let is_telling = model != plain_model;
        model.retain(|[_, predicate, _]| predicate != ":items");
        let derived: Vec<_> = model.difference(&facts).cloned().collect();

        let mut case = Case {
            names: names("link0 near0 link1 near1 link2 size1 colour1 badge1 inverse c0 c1 c2"),
            is_telling,
            ..Case::default()
        };
        case.statements.extend(facts.iter().map(|fact| Statement::fact(Format::N3, fact.join(" "))));
        case.statements.extend(rules.iter().map(Rule::statement));
        // The narrow questions come first, before the general one can fill any table for them.
        for (sample, given) in questions.into_iter().filter(|_| !derived.is_empty()) {
            expect_triples(&mut case, &model, sample.get(&derived), given);
        }
        expect_triples(&mut case, &model, &triple("?s ?p ?o"), [false; 3]);
        case
    })
}
