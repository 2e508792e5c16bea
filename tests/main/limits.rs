//! Each stated limit refuses what is past it, and takes what is just under it, on a thread's ordinary stack.

use crate::support::{PREFIXES, ask, load};
use flate2::write::GzEncoder;
use oxhorn::{Format, Input, KnowledgeBase, QueryOptions, Question, RunOptions};
use std::io::Write;

/// A name, the largest size that works, a size far past it, part of the refusal, and the input of a size.
pub struct Case(pub &'static str, pub usize, pub usize, pub &'static str, pub fn(usize) -> (Format, String, String));

fn nested(open: &str, inner: &str, close: &str, depth: usize) -> String {
    format!("{}{inner}{}", open.repeat(depth), close.repeat(depth))
}

fn data(format: Format, text: String) -> (Format, String, String) {
    (format, text, "ASK { OPTIONAL { ?s ?p ?o } }".to_owned())
}

fn question(text: String) -> (Format, String, String) {
    (Format::Turtle, format!("{PREFIXES}:a :p :a ."), text)
}

fn n3(text: String) -> (Format, String, String) {
    data(
        Format::N3,
        format!(
            "{PREFIXES}@prefix math: <http://www.w3.org/2000/10/swap/math#> . @prefix string: <http://www.w3.org/2000/10/swap/string#> . {text}"
        ),
    )
}

fn xml(entities: &str, content: &str) -> (Format, String, String) {
    data(
        Format::RdfXml,
        format!(
            r#"<!DOCTYPE rdf:RDF [ {entities} ]><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="urn:x:"><A>{content}</A></rdf:RDF>"#
        ),
    )
}

fn doubled(first: &str, step: &str, times: usize) -> (Format, String, String) {
    let steps = (0..times).map(|n| format!("BIND({} AS ?v{}) ", step.replace('x', &format!("?v{n}")), n + 1));
    question(format!("ASK {{ BIND({first} AS ?v0) {} }}", steps.collect::<String>()))
}

const NESTS: &str = "nests more than";
const MILLION: usize = 1_000_000;

const CASES: &[Case] = &[
    Case("N3 graphs", 2000, MILLION, NESTS, |n| n3(format!(":a :p {} .", nested("{ :a :p ", "1", " }", n)))),
    Case("N3 lists", 2000, MILLION, NESTS, |n| n3(format!(":a :p {} .", nested("(", "1", ")", n)))),
    Case("Vadalog", 1990, MILLION, NESTS, |n| {
        data(Format::Vadalog, format!("p(1). q(Y) :- p(X), Y = {}.", nested("(", "X", ")", n)))
    }),
    Case("TPTP", 1990, MILLION, NESTS, |n| {
        data(Format::Tptp, format!("fof(a, axiom, p({})).", nested("f(", "a", ")", n)))
    }),
    Case("JSON-LD-LOGIC", 1998, MILLION, NESTS, |n| {
        data(Format::JsonLdLogic, format!(r#"[["p", {}]]"#, nested(r#"["f", "#, "1", "]", n)))
    }),
    Case("JSON-LD", 256, MILLION, NESTS, |n| data(Format::JsonLd, nested(r#"{"urn:p": "#, "1", "}", n))),
    Case("RDF/XML", 999, MILLION, NESTS, |n| xml("", &nested("<p><A>", "", "</A></p>", n))),
    Case("goals", 1990, MILLION, NESTS, |n| question(format!("not p({}).", nested("[", "a", "]", n)))),
    Case("SPARQL braces", 256, MILLION, NESTS, |n| question(format!("ASK {}", nested("{", "", "}", n)))),
    Case("SPARQL parentheses", 255, MILLION, NESTS, |n| {
        question(format!("ASK {{ FILTER {} }}", nested("(", "true", ")", n)))
    }),
    Case("SPARQL negations", 16, 100, "too deeply", |n| {
        question(format!("ASK {{ FILTER({}) }}", nested("!(", "true", ")", n)))
    }),
    Case("SPARQL replacements", 15, 100, "too deeply", |n| {
        question(format!("ASK {{ FILTER({}) }}", nested("REPLACE(", "'a'", ", 'a', 'b')", n)))
    }),
    Case("SPARQL sums", 9998, MILLION, "operators", |n| question(format!("ASK {{ FILTER(1{}) }}", " + 1".repeat(n)))),
    Case("SPARQL options", 9999, MILLION, "operators", |n| {
        question(format!("ASK {{ {} }}", "OPTIONAL { ?s ?p ?o } ".repeat(n)))
    }),
    Case("SPARQL paths", 9999, MILLION, "operators", |n| question(format!("ASK {{ :a :p{} :a }}", "|:p".repeat(n)))),
    Case("SPARQL triples", 2000, 100_000, "2000 triples", |n| {
        question(format!("ASK {{ {} }}", ":a :p ?o . ".repeat(n)))
    }),
    Case("a rule's goals", 2000, 4000, "2000 goals", |n| {
        (Format::Vadalog, format!("p(1). q(X) :- p(X){}.", ", p(X)".repeat(n - 1)), "q(1).".to_owned())
    }),
    Case("digits", 100_000, 100 * MILLION, "digits", |n| n3(format!(":a :p {} .", "7".repeat(n)))),
    Case("computed digits", 16, 60, "digits", |n| doubled("10", "x * x", n)),
    Case("a power", 99_000, MILLION * MILLION, "digits", |n| {
        (
            Format::N3,
            n3(format!("{{ (2 {n}) math:exponentiation ?x }} => {{ :a :p ?x }} .")).1,
            "ASK { :a :p ?x }".to_owned(),
        )
    }),
    Case("a literal", 32 << 20, 33 << 20, "32 MiB", |n| {
        data(Format::NTriples, format!("<urn:a> <urn:p> \"{}\" .", "x".repeat(n)))
    }),
    Case("a computed string", 25, 60, "32 MiB", |n| doubled("'a'", "CONCAT(x, x)", n)),
    Case("a regular expression", 10, 1000, "regular expression", |n| {
        question(format!("ASK {{ FILTER(!REGEX('a', '(a{{1000}}){{{n}}}')) }}"))
    }),
    Case("one in a rule", 10, 1000, "regular expression", |n| {
        (
            Format::N3,
            n3(format!("{{ 'a' string:notMatches '(a{{1000}}){{{n}}}' }} => {{ :a :p 1 }} .")).1,
            "ASK { :a :p 1 }".to_owned(),
        )
    }),
    Case("XML entities", 17, 60, "entities expand", |n| {
        let entities = (0..n).map(|own| format!(r#"<!ENTITY e{} "&e{own};&e{own};">"#, own + 1)).collect::<String>();
        xml(&format!(r#"<!ENTITY e0 "ha"> {entities}"#), &format!("<p>&e{n};</p>"))
    }),
];

fn attempt((format, text, question): (Format, String, String)) -> Result<usize, String> {
    let mut kb = KnowledgeBase::new();
    let answers = kb.load(Input::text(format, text)).and_then(|()| kb.query(Question::detect(question)));
    answers.map(|own| own.into_solutions().count()).map_err(|error| error.to_string())
}

#[test]
fn limits_refuse_what_is_past_them_and_take_what_is_under() {
    let mut faults = Vec::new();
    for Case(name, under, past, refusal, input) in CASES {
        // `benches/limits.py` times the binary on the same inputs.
        if let Some(folder) = std::env::var_os("OXHORN_LIMIT_INPUTS").map(std::path::PathBuf::from) {
            let ((format, text, question), path) = (input(*past), folder.join(name.replace('/', "-")));
            std::fs::write(path.with_extension(format!("{format:?}").replace("JsonLdLogic", "json")), text).unwrap();
            std::fs::write(path.with_extension("rq"), question).unwrap();
            std::fs::write(path.with_extension("refusal"), refusal).unwrap();
        }

        match (attempt(input(*under)), attempt(input(*past))) {
            (Ok(1), Err(error)) if error.contains(refusal) && error.len() < 1000 => {}
            outcomes => faults.push(format!("{name}: {:.1000}", format!("{outcomes:?}"))),
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn compressed_data_may_not_grow_without_bound() {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(&vec![b' '; 1 << 20]).unwrap();
    let member = encoder.finish().unwrap();
    assert_eq!(Input::text(Format::Turtle, member.repeat(256)).into_text().unwrap().len(), 256 << 20);
    let error = Input::text(Format::Turtle, member.repeat(10_000)).into_text().unwrap_err();
    assert!(error.to_string().contains("unpacks to more than"), "{error}");
}

#[test]
fn clauses_grow_in_step_with_their_formula() {
    let equivalences = (0..500).fold("p".to_owned(), |inner, n| format!("(p{n} <=> {inner})"));
    let cases = (0..500).map(|n| format!("(a{n} & b{n})")).collect::<Vec<_>>().join(" | ");
    let kb = load(Format::Tptp, &format!("fof(a, axiom, {equivalences}). fof(b, axiom, {cases})."));
    assert!(kb.clausify(Format::Tptp).unwrap().lines().count() < 10_000);
}

#[test]
fn long_lists_and_deep_terms_need_no_stack() {
    let (_, text, _) = n3(format!(
        ":a :list ({}) . :a :nest (0 :end) .
        {{ :a :nest (?n ?t) . ?n math:lessThan 50000 . (?n 1) math:sum ?m }} => {{ :a :nest (?m (?t)) }} .
        {{ :a :nest (50000 ?t) . :a :list ?l }} => {{ :a :deep ?t, ?l }} .",
        "1 ".repeat(50_000)
    ));
    let kb = load(Format::N3, &text);
    assert_eq!(ask(&kb, "SELECT DISTINCT ?t { :a :deep ?t } ORDER BY ?t").len(), 2);
    let filter = Input::text(Format::N3, format!("{PREFIXES}{{ :a :deep ?t }} => {{ :a :deep ?t }} ."));
    let outputs = kb.run(&RunOptions::new(QueryOptions::new()).with_filter(filter)).unwrap();
    assert!([outputs.to_text(), outputs.to_json(), outputs.to_csv()].iter().all(|text| text.len() > 200_000));
    assert_eq!(
        ask(
            &load(Format::Turtle, &format!("{PREFIXES}:a :p {} .", nested("[ :p ", "1", "]", 100_000))),
            "SELECT (COUNT(*) AS ?n) { ?s :p ?o }"
        ),
        ["100001"]
    );
}
