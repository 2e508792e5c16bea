//! Random formulas against truth tables, and through both syntaxes.

use crate::support::{ask, load};
use fastrand::Rng;
use oxhorn::{Format, Input, Limits, QueryOptions, Status};
use std::time::Duration;

/// The text of a formula over two individuals, and its value for each table of the atoms and each value of `X` and `Y`.
type Formula = (String, Vec<bool>);

/// `p`, `q`, `r(a)`, `r(b)`, `s(a)`, `s(b)`, then `X` and `Y`.
const BITS: usize = 8;

fn table(value: impl Fn(usize) -> bool) -> Vec<bool> {
    (0..1 << BITS).map(value).collect()
}

fn formula(rng: &mut Rng, depth: usize, bound: &[usize], quantifies: bool) -> Formula {
    let bit = |row: usize, position: usize| row >> position & 1 == 1;
    match if depth == 0 { rng.u8(..2) } else { rng.u8(1..10) } {
        0 => {
            let position = rng.usize(..2);
            (["p", "q"][position].to_owned(), table(|row| bit(row, position)))
        }
        1 => {
            let (predicate, argument) = (rng.usize(..2), *rng.choice(&[&[0, 1], bound, bound].concat()).unwrap());
            let individual = |row| if argument < 2 { argument } else { usize::from(bit(row, 4 + argument)) };
            (
                format!("{}({})", ["r", "s"][predicate], ["a", "b", "X", "Y"][argument]),
                table(|row| bit(row, 2 + 2 * predicate + individual(row))),
            )
        }
        2 => {
            let (text, values) = formula(rng, depth - 1, bound, quantifies);
            (format!("~ ({text})"), table(|row| !values[row]))
        }
        3 | 4 if quantifies => {
            let (variable, universal) = (rng.usize(2..4), rng.bool());
            let (text, values) = formula(rng, depth - 1, &[bound, &[variable]].concat(), quantifies);
            let cases = |row: usize| [values[row], values[row ^ 1 << (4 + variable)]];
            (
                format!("{} [{}] : ({text})", if universal { '!' } else { '?' }, ["X", "Y"][variable - 2]),
                table(|row| cases(row).contains(&!universal) != universal),
            )
        }
        _ => {
            let (sign, truths) = rng
                .choice([("&", 8), ("|", 14), ("=>", 11), ("<=", 13), ("<=>", 9), ("<~>", 6), ("~|", 1), ("~&", 7)])
                .unwrap();
            let [(left, a), (right, b)] = [(); 2].map(|()| formula(rng, depth - 1, bound, quantifies));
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
    let mut theorems = 0;
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let [(axiom, given), (conjecture, wanted)] = [5, 2].map(|depth| formula(rng, depth, &[], false));
        let (text, follows) = (
            format!("fof(a, axiom, {axiom}). fof(c, conjecture, {conjecture})."),
            given.iter().zip(&wanted).all(|(a, c)| !a || *c),
        );
        assert_eq!(
            status(Format::Tptp, &text, Duration::MAX),
            if follows { Status::Theorem } else { Status::CounterSatisfiable },
            "{text}"
        );
        theorems += usize::from(follows);
    }
    assert!(theorems > 30, "only {theorems} were theorems");
}

#[test]
fn no_formula_with_a_small_countermodel_is_a_theorem() {
    let mut theorems = 0;
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let [(axiom, given), (conjecture, wanted)] = [4, 3].map(|depth| formula(rng, depth, &[], true));
        let text = format!("fof(a, axiom, {axiom}). fof(c, conjecture, {conjecture}).");
        if status(Format::Tptp, &text, Duration::from_millis(20)) == Status::Theorem {
            assert!(given.iter().zip(&wanted).all(|(a, c)| !a || *c), "{text}");
            theorems += 1;
        }
        let itself = format!("fof(a, axiom, {conjecture}). fof(c, conjecture, {conjecture}).");
        assert_eq!(status(Format::Tptp, &itself, Duration::MAX), Status::Theorem, "{itself}");
    }
    assert!(theorems > 10, "only {theorems} were theorems");
}

#[test]
fn formulas_survive_the_way_through_json() {
    let odd =
        r#"fof('it\'s', hypothesis, ! [X] : (and(X, 'X', "a\"b", -3/4, 2.50, 'é ~') | '-p' | X != '#:x' | $true))."#;
    let random = (0..200).map(|seed| format!("fof(f, axiom, {}).", formula(&mut Rng::with_seed(seed), 4, &[], true).0));
    for text in random.chain([odd.to_owned()]) {
        let kb = load(Format::Tptp, &text);
        let json = kb.convert(Format::JsonLdLogic).unwrap();
        assert_eq!(
            load(Format::JsonLdLogic, &json).convert(Format::Tptp).unwrap(),
            kb.convert(Format::Tptp).unwrap(),
            "{json}"
        );
    }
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
