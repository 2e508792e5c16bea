//! The library as a caller sees it, and the shipped programs against Rust's own arithmetic.

use crate::support::{PREFIXES, ask, clause, for_all, load, program};
use oxhorn::oxigraph::io::RdfFormat;
use oxhorn::oxigraph::model::{Literal, NamedNode};
use oxhorn::oxigraph::sparql::CancellationToken;
use oxhorn::oxigraph::store::Store;
use oxhorn::{Error, Format, Input, KnowledgeBase, Limit, Limits, QueryOptions, Question, Slots};
use proptest::prelude::*;

fn control(head: &str, body: &[&str]) -> String {
    let sides =
        (1..).zip(body).map(|(n, goal)| format!(" ; VAL:right_side [ VAL:priority {n} ; VAL:child [ {goal} ] ]"));
    format!("[] VAL:type VAL:control ; VAL:left_side [ {head} ]{} .\n", sides.collect::<String>())
}

fn endless() -> KnowledgeBase {
    let nat = clause("nat", &["X"]);
    let next = control(&clause("nat", &["Y"]), &[&nat, &clause("cons", &["s", "X", "Y"])]);
    load(Format::Turtle, &format!("{PREFIXES} [] {} . {next}", clause("nat", &["nil"])))
}

#[test]
fn a_recursion_a_million_calls_deep_finishes() {
    let facts: String =
        (0..1000).map(|n| format!("[] {} .\n", clause("next", &[n.to_string(), (n + 1).to_string()]))).collect();
    let down = |head: [&str; 2], step: [&str; 2], call: [&str; 2]| {
        control(&clause("down", &head), &[&clause("next", &step), &clause("down", &call), &clause("next", &["0", "1"])])
    };
    let rules = down(["A", "B"], ["C", "B"], ["A", "C"]) + &down(["A", "0"], ["C", "A"], ["C", "1000"]);
    let kb = load(Format::Turtle, &format!("{PREFIXES}{facts}{rules} [] {} .", clause("down", &["0", "0"])));
    assert_eq!(ask(&kb, "down(1000, 1000)."), [""]);
}

#[test]
fn answers_are_searched_for_only_as_they_are_read() {
    let kb = endless();
    let first = kb.query(Question::goals("nat(N).")).unwrap().into_solutions().take(3);
    assert_eq!(first.map(|solution| kb.show(&solution.unwrap()["N"])).collect::<Vec<_>>(), ["nil", "[s]", "[s, s]"]);
}

#[test]
fn cancelling_ends_a_search_after_the_answers_so_far() {
    let (kb, token) = (endless(), CancellationToken::new());
    let options = QueryOptions::new().with_limits(Limits::new().with_cancellation(token.clone()));
    let mut solutions = kb.query_with(Question::goals("nat(N)."), &options).unwrap().into_solutions();
    assert!(solutions.next().unwrap().is_ok());
    token.cancel();
    assert!(matches!(solutions.last(), Some(Err(Error::Limit(cut))) if cut.limit() == Limit::Cancellation));
}

#[test]
fn a_callers_store_is_read_written_and_followed() {
    let store = Store::new().unwrap();
    let fact = |name| format!("{PREFIXES} [] {} .", clause("metal", &[name]));
    store.load_from_slice(RdfFormat::Turtle, &fact("copper")).unwrap();
    let mut kb = KnowledgeBase::from_store(store.clone()).unwrap();
    kb.load(Input::text(Format::Turtle, fact("tin"))).unwrap();
    assert_eq!((ask(&kb, "metal(M)."), store.len().unwrap()), (vec!["copper".into(), "tin".into()], 4));
    store.update("DELETE WHERE { ?s ?p <http://value.org/copper> ; ?q ?o }").unwrap();
    kb.refresh().unwrap();
    assert_eq!(ask(&kb, "metal(M)."), ["tin"]);
}

#[test]
fn a_failed_load_adds_nothing() {
    let mut kb = KnowledgeBase::new();
    let error = kb.load(Input::text(Format::Turtle, "<a:a> <a:b> <a:c> .\n<a:a> oops .").with_name("f")).unwrap_err();
    assert!(matches!(error, Error::Input(at) if (at.file(), at.line(), at.column()) == (Some("f"), Some(2), Some(7))));
    assert!(kb.store().unwrap().is_empty().unwrap());
}

#[test]
fn a_closure_answers_and_its_failure_is_an_error() {
    let pattern = clause("twice", &["+X", "Y"]);
    let mut kb =
        load(Format::Turtle, &format!("{PREFIXES} [] VAL:pattern [ {pattern} ] ; VAL:use [ VAL:function :f ] ."));
    let first_error = |kb: &KnowledgeBase, goal| {
        kb.query(Question::goals(goal)).unwrap().into_solutions().next().unwrap().unwrap_err().to_string()
    };
    assert!(first_error(&kb, "twice(4, Y).").contains("the function :f is not registered"));
    kb.register_function(NamedNode::new("http://example.org/f").unwrap(), |slots| {
        let number: i64 = Literal::try_from(slots.get("x").unwrap().clone())?.value().parse()?;
        Ok(vec![Slots::new().with("y", Literal::from(2 * number))])
    });
    assert_eq!(ask(&kb, "twice(4, Y), twice(Y, Z)."), ["8 16"]);
    assert!(ask(&kb, "twice(4, 9).").is_empty());
    assert!(first_error(&kb, "twice(\"four\", Y).").contains("the function :f failed: invalid digit"));
}

#[test]
fn symbolic_arithmetic_answers_in_every_direction_that_has_one_answer() {
    type Holds = fn(u32, u32, u32) -> bool;
    let kb = program("arithmetic.ttl");
    let operations: [(&str, Holds); 4] = [
        ("add", |x, y, z| x + y == z),
        ("subtract", |x, y, z| x == y + z),
        ("multiply", |x, y, z| x * y == z),
        ("divide", |x, y, z| y > 0 && x == y * z),
    ];
    for (name, holds) in operations {
        for (a, b, free) in (0..7).flat_map(|a| (0..7).flat_map(move |b| (0..3).map(move |free| (a, b, free)))) {
            let with = |value| [[value, a, b], [a, value, b], [a, b, value]][free];
            let mut expected: Vec<u32> = (0..=100).filter(|&n| holds(with(n)[0], with(n)[1], with(n)[2])).collect();
            let goal = |arguments: [u32; 3]| {
                format!("{name}{arguments:?}.").replace('[', "(").replace(']', ")").replace("999", "N")
            };
            assert_eq!(ask(&kb, &goal(with(2))).len(), usize::from(expected.contains(&2)), "{}", goal(with(2)));
            if expected.len() > 1 {
                expected.clear();
            }
            assert_eq!(
                ask(&kb, &goal(with(999))),
                expected.iter().map(u32::to_string).collect::<Vec<_>>(),
                "{}",
                goal(with(999))
            );
        }
    }
}

#[test]
fn list_numbers_agree_with_machine_arithmetic() {
    let kb = program("list-numbers.ttl");
    let list =
        |number: u128| format!("[{}]", number.to_string().chars().map(String::from).collect::<Vec<_>>().join(", "));
    // The shift makes short numbers as likely as long ones.
    let number = || (any::<u64>(), 0..64).prop_map(|(bits, shift)| u128::from(bits >> shift) / 2);
    for_all(60, (number(), number()), |(x, y)| {
        let answer = |name, results| ask(&kb, &format!("list_{name}({}, {}, {results}).", list(x), list(y)));
        assert_eq!(answer("add", "Z"), [list(x + y)]);
        assert_eq!(answer("subtract", "Z"), Vec::from_iter(x.checked_sub(y).map(list)));
        assert_eq!(answer("multiply", "Z"), [list(x * y)]);
        assert_eq!(
            answer("divide", "Q, R"),
            Vec::from_iter(x.checked_div(y).map(|q| format!("{} {}", list(q), list(x % y))))
        );
    });
}

#[test]
fn triple_terms_are_updated_and_stored_as_oxigraph_has_them() {
    let mut kb = load(Format::Turtle, &format!("{PREFIXES} :ann :knows :bob, :cat ."));
    kb.update("INSERT { :log :saw <<( ?s :knows ?o )>> } WHERE { ?s :knows ?o }", &QueryOptions::new()).unwrap();
    kb.update("DELETE WHERE { :log :saw <<( ?s ?p :cat )>> }", &QueryOptions::new()).unwrap();
    let store = kb.store().unwrap().clone();
    assert_eq!(store.iter().filter(|quad| quad.as_ref().unwrap().object.is_triple()).count(), 1);
    let attached = KnowledgeBase::attach(store).unwrap();
    assert_eq!(ask(&attached, "SELECT ?o { ?log ?saw <<( ?s ?p ?o )>> }"), ["<http://example.org/bob>"]);
}
