//! Random formulas against truth tables, and through both syntaxes.

use crate::support::{ask, for_all, load};
use oxhorn::{Format, Input, Limits, QueryOptions, Status};
use proptest::prelude::*;
use proptest::sample::select;
use std::time::Duration;

/// A formula over the two individuals `a` and `b`.
#[derive(Clone, Debug)]
enum Formula {
    /// `p` or `q`.
    Proposition(usize),
    /// `r` or `s`, of `a`, `b`, `X` or `Y`.
    Property {
        predicate: usize,
        argument: usize,
    },
    Not(Box<Formula>),
    Quantified {
        universal: bool,
        variable: usize,
        body: Box<Formula>,
    },
    /// Bit `2 * left + right` of `truths` is the connective's value.
    Binary {
        sign: &'static str,
        truths: usize,
        sides: Box<[Formula; 2]>,
    },
}

const CONNECTIVES: &[(&str, usize)] =
    &[("&", 8), ("|", 14), ("=>", 11), ("<=", 13), ("<=>", 9), ("<~>", 6), ("~|", 1), ("~&", 7)];

/// `p`, `q`, `r(a)`, `r(b)`, `s(a)`, `s(b)`, then `X` and `Y`.
const BITS: usize = 8;

fn table(value: impl Fn(usize) -> bool) -> Vec<bool> {
    (0..1 << BITS).map(value).collect()
}

fn formula(depth: usize, quantifies: bool) -> BoxedStrategy<Formula> {
    let property = (0..2_usize, prop_oneof![1 => 0..2_usize, 3 => 2..4_usize])
        .prop_map(|(predicate, argument)| Formula::Property { predicate, argument });
    if depth == 0 {
        return prop_oneof![(0..2_usize).prop_map(Formula::Proposition), property].boxed();
    }
    let part = formula(depth - 1, quantifies);
    let negation = part.clone().prop_map(|body| Formula::Not(body.into()));
    let binary = (select(CONNECTIVES), [part.clone(), part.clone()])
        .prop_map(|((sign, truths), sides)| Formula::Binary { sign, truths, sides: sides.into() });
    if !quantifies {
        return prop_oneof![1 => property, 1 => negation, 7 => binary].boxed();
    }
    let quantified = (any::<bool>(), 2..4_usize, part).prop_map(|(universal, variable, body)| Formula::Quantified {
        universal,
        variable,
        body: body.into(),
    });
    prop_oneof![1 => property, 1 => negation, 2 => quantified, 5 => binary].boxed()
}

/// The text of a formula, and its value for each table of the atoms and each value of `X` and `Y`.
/// A variable that is not `bound` is written as an individual, so that any part of a formula is a closed one too.
fn meaning(formula: &Formula, bound: &[usize]) -> (String, Vec<bool>) {
    let bit = |row: usize, position: usize| row >> position & 1 == 1;
    match *formula {
        Formula::Proposition(position) => (["p", "q"][position].to_owned(), table(|row| bit(row, position))),
        Formula::Property { predicate, argument } => {
            let argument = if bound.contains(&argument) { argument } else { argument % 2 };
            let individual = |row| if argument < 2 { argument } else { usize::from(bit(row, 4 + argument)) };
            (
                format!("{}({})", ["r", "s"][predicate], ["a", "b", "X", "Y"][argument]),
                table(|row| bit(row, 2 + 2 * predicate + individual(row))),
            )
        }
        Formula::Not(ref body) => {
            let (text, values) = meaning(body, bound);
            (format!("~ ({text})"), table(|row| !values[row]))
        }
        Formula::Quantified { universal, variable, ref body } => {
            let (text, values) = meaning(body, &[bound, &[variable]].concat());
            let cases = |row: usize| [values[row], values[row ^ 1 << (4 + variable)]];
            (
                format!("{} [{}] : ({text})", if universal { '!' } else { '?' }, ["X", "Y"][variable - 2]),
                table(|row| cases(row).contains(&!universal) != universal),
            )
        }
        Formula::Binary { sign, truths, ref sides } => {
            let (left, a) = meaning(&sides[0], bound);
            let (right, b) = meaning(&sides[1], bound);
            (
                format!("(({left}) {sign} ({right}))"),
                table(|row| bit(truths, 2 * usize::from(a[row]) + usize::from(b[row]))),
            )
        }
    }
}

/// The status, after checking any proof.
fn status(format: Format, text: &str, patience: Duration) -> Status {
    let (kb, options) = (load(format, text), QueryOptions::new().with_threads(1));
    let verdict = kb.prove(&options.clone().with_limits(Limits::new().with_timeout(patience))).unwrap();
    if matches!(verdict.status(), Status::Theorem | Status::Unsatisfiable) {
        kb.verify(Input::text(Format::JsonLdLogic, verdict.to_json()), &options)
            .unwrap_or_else(|error| panic!("{error}\n{text}"));
    }
    verdict.status()
}

#[test]
fn propositional_formulas_agree_with_truth_tables() {
    let outcomes = for_all(600, (formula(5, false), formula(2, false)), |(axiom, conjecture)| {
        let (axiom, given) = meaning(&axiom, &[]);
        let (conjecture, wanted) = meaning(&conjecture, &[]);
        let text = format!("fof(a, axiom, {axiom}). fof(c, conjecture, {conjecture}).");
        let follows = given.iter().zip(&wanted).all(|(a, c)| !a || *c);
        assert_eq!(
            status(Format::Tptp, &text, Duration::MAX),
            if follows { Status::Theorem } else { Status::CounterSatisfiable },
            "{text}"
        );
        usize::from(follows)
    });
    let theorems: usize = outcomes.iter().sum();
    assert!(theorems > 30, "only {theorems} were theorems");
}

#[test]
fn no_formula_with_a_small_countermodel_is_a_theorem() {
    let outcomes = for_all(300, (formula(4, true), formula(3, true)), |(axiom, conjecture)| {
        let (axiom, given) = meaning(&axiom, &[]);
        let (conjecture, wanted) = meaning(&conjecture, &[]);
        let text = format!("fof(a, axiom, {axiom}). fof(c, conjecture, {conjecture}).");
        let is_theorem = status(Format::Tptp, &text, Duration::from_millis(20)) == Status::Theorem;
        assert!(!is_theorem || given.iter().zip(&wanted).all(|(a, c)| !a || *c), "{text}");
        let itself = format!("fof(a, axiom, {conjecture}). fof(c, conjecture, {conjecture}).");
        assert_eq!(status(Format::Tptp, &itself, Duration::MAX), Status::Theorem, "{itself}");
        usize::from(is_theorem)
    });
    let theorems: usize = outcomes.iter().sum();
    assert!(theorems > 10, "only {theorems} were theorems");
}

#[test]
fn formulas_survive_the_way_through_json() {
    let survives = |text: &str| {
        let kb = load(Format::Tptp, text);
        let json = kb.convert(Format::JsonLdLogic).unwrap();
        assert_eq!(
            load(Format::JsonLdLogic, &json).convert(Format::Tptp).unwrap(),
            kb.convert(Format::Tptp).unwrap(),
            "{json}"
        );
    };
    for_all(200, formula(4, true), |formula| survives(&format!("fof(f, axiom, {}).", meaning(&formula, &[]).0)));
    survives(
        r#"fof('it\'s', hypothesis, ! [X] : (and(X, 'X', "a\"b", -3/4, 2.50, 'é ~') | '-p' | X != '#:x' | $true))."#,
    );
}

#[test]
fn a_disjunctive_rule_does_not_look_at_unrelated_triples() {
    let mut kb = crate::support::program("grandparents.json");
    kb.load(Input::text(
        Format::NTriples,
        (0..20_000).map(|n| format!("<a:{n}> <a:next> <a:{}> .\n", n + 1)).collect::<String>(),
    ))
    .unwrap();
    kb.load(Input::text(Format::JsonLdLogic, r#"[["if", {"@id": "?:X", "a:pet": "?:Y"}, "then", {"@id": "?:Y", "a:is": "cat"}, {"@id": "?:Y", "a:is": "dog"}],
        [{"@id": "?:Y", "a:is": "?:K"}, "=>", {"@id": "?:Y", "a:eats": "meat"}], {"@id": "a:7", "a:pet": "rex"}]"#)).unwrap();
    assert_eq!(
        ask(&kb, "SELECT ?pet ?next { ?pet <a:eats> VAL:meat . ?owner <a:pet> ?pet ; <a:next> ?next }"),
        ["rex <a:8>"]
    );
}
