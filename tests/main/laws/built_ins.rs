//! A rule that applies one built-in, asked with and without its result.
//!
//! Given the result, a planner may run the built-in the other way. That must lose no input and invent none.

use super::case::{Case, Statement, names, number};
use oxhorn::Format;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

/// A premise that gets `?out` from `?in`, and its table: each input with its result, or with `""` if it has none.
/// Results that are doubles are rounded, and marked with `~`.
type BuiltIn = (&'static str, &'static [(&'static str, &'static str)]);

const NEGATIONS: &[(&str, &str)] = &[("0", "0"), ("2", "-2"), ("-2", "2"), ("0.5", "-0.5")];

const BUILT_INS: &[BuiltIn] = &[
    ("?in math:negation ?out", NEGATIONS),
    ("?out math:negation ?in", NEGATIONS),
    ("(?in 2) math:sum ?out", &[("0", "2"), ("-2", "0"), ("0.5", "2.5")]),
    ("(2 ?in) math:difference ?out", &[("0", "2"), ("3", "-1"), ("0.5", "1.5")]),
    ("(?in 0) math:product ?out", &[("0", "0"), ("3", "0"), ("-1", "0")]),
    ("?in math:absoluteValue ?out", &[("2", "2"), ("-2", "2"), ("0", "0")]),
    ("(?in 2) math:exponentiation ?out", &[("3", "9"), ("-3", "9"), ("1", "1")]),
    ("(2 ?in) math:exponentiation ?out", &[("0", "1"), ("3", "8"), ("29", "536870912")]),
    ("(1 ?in) math:exponentiation ?out", &[("0", "1"), ("3", "1")]),
    ("?in math:cos ?out", &[("0", "~1"), ("1", "~0.540302"), ("-1", "~0.540302")]),
    ("?in math:sin ?out", &[("1", "~0.841471"), ("3", "~0.14112")]),
    // No number has the arc sine 3.
    ("?out math:asin ?in", &[("1", "~0.841471"), ("3", "")]),
    (
        "?in time:inSeconds ?out",
        &[
            (r#""1970-01-01T00:00:30Z""#, "30"),
            (r#""1970-01-01T00:00:30Z"^^xsd:dateTime"#, "30"),
            (r#""1970-01-01T02:00:30+02:00"^^xsd:dateTime"#, "30"),
            (r#""1970-01-02T00:00:00Z"^^xsd:dateTime"#, "86400"),
        ],
    ),
    ("?out time:inSeconds ?in", &[("30", r#""1970-01-01T00:00:30Z""#), ("86400", r#""1970-01-02T00:00:00Z""#)]),
    ("?in log:uri ?out", &[(":c0", r#""http://example.org/c0""#), (":c1", r#""http://example.org/c1""#)]),
    ("?out log:uri ?in", &[(r#""http://example.org/c0""#, ":c0"), (r#""http://example.org/c1""#, ":c1")]),
    ("(?in xsd:integer) log:dtlit ?out", &[(r#""2""#, "2"), (r#""-7""#, "-7")]),
    ("(?out xsd:integer) log:dtlit ?in", &[("2", r#""2""#), ("2.5", "")]),
    ("?in log:equalTo ?out", &[("2", "2"), (":c0", ":c0")]),
    ("(?in 1) list:memberAt ?out", &[("(1 2)", "2"), ("(2 2 3)", "2"), ("(2)", "")]),
    ("((1) (?out)) list:append ?in", &[("(1 2)", "2"), ("(1 1)", "1"), ("(2 2)", "")]),
];

fn show(result: &str) -> String {
    let bare = result.trim_matches(['~', '"', ':']);
    bare.parse().map_or_else(|_| bare.to_owned(), number)
}

pub fn cases() -> impl Strategy<Value = Case> {
    // A planner weighs a derived premise differently from a stored one, so both are tried.
    (select(BUILT_INS), vec(any::<Index>(), 1..8), any::<bool>()).prop_map(|((premise, table), inputs, is_derived)| {
        let mut case = Case { names: names("gives has stored c0 c1 e0 e1"), ..Case::default() };
        let mut results = Vec::new();
        for (position, choice) in inputs.iter().enumerate() {
            let &(input, result) = choice.get(table);
            let predicate = if is_derived { ":stored" } else { ":has" };
            case.statements.push(Statement::fact(Format::N3, format!(":e{position} {predicate} {input}")));
            if !result.is_empty() {
                results.push((format!("e{position}"), result));
            }
        }
        if is_derived {
            case.statements.push(Statement::rule(Format::N3, "?e :has ?in", &["?e :stored ?in"]));
        }
        case.statements.push(Statement::rule(Format::N3, "?e :gives ?out", &["?e :has ?in", premise]));

        let giving =
            |wanted| results.iter().filter(move |&&(_, result)| result == wanted).map(|(name, _)| name.clone());
        for &(_, result) in table.iter().filter(|(_, result)| !result.is_empty() && !result.starts_with('~')) {
            case.expect(format!("SELECT ?e {{ ?e :gives {result} }}"), giving(result));
        }
        // Here the engine passes the result on by itself, so this works for doubles too.
        let alike = results.iter().flat_map(|(a, result)| giving(result).map(move |b| format!("{a} {b}")));
        case.expect("SELECT ?a ?b { ?a :gives ?out . ?b :gives ?out }", alike);
        let all = results.iter().map(|(name, result)| format!("{name} {}", show(result)));
        case.expect("SELECT ?e ?out { ?e :gives ?out }", all);
        case.is_telling = results.len() > 1;
        case
    })
}
