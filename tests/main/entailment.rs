//! Entailment where it meets the rest of the library: changes, attached stores, named graphs and the network.

use crate::support::{for_all, load};
use oxhorn::oxigraph::io::RdfFormat;
use oxhorn::oxigraph::model::{NamedNode, Term};
use oxhorn::oxigraph::store::Store;
use oxhorn::{Entailment, Format, Input, KnowledgeBase, QueryOptions, StepKind};
use oxhttp::model::{Body, Response};
use proptest::prelude::*;

const PREFIXES: &str = "PREFIX : <http://example.org/> PREFIX sh: <http://www.w3.org/ns/shacl#>
    PREFIX owl: <http://www.w3.org/2002/07/owl#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
    PREFIX swrl: <http://www.w3.org/2003/11/swrl#>\n";

/// The local names in each solution, sorted.
fn answers(kb: &KnowledgeBase, question: &str, options: &QueryOptions) -> Vec<String> {
    let solutions = kb.query_with(format!("{PREFIXES}{question}"), options).unwrap().into_solutions();
    let name = |term: &Term| term.to_string().trim_end_matches('>').rsplit(['/', '#']).next().unwrap().to_owned();
    let mut rows: Vec<String> =
        solutions.map(|row| row.unwrap().values().iter().flatten().map(name).collect::<Vec<_>>().join(" ")).collect();
    rows.sort();
    rows
}

fn under(entailment: Entailment) -> QueryOptions {
    QueryOptions::new().with_entailment(entailment)
}

fn attached(trig: &str) -> KnowledgeBase {
    let store = Store::new().unwrap();
    store.load_from_slice(RdfFormat::TriG, &format!("{PREFIXES}{trig}")).unwrap();
    KnowledgeBase::attach(store).unwrap()
}

const SHAPES: &str = r#":Shape sh:targetClass :Tool ;
    sh:rule [ sh:order 1 ; sh:construct "PREFIX : <http://example.org/> CONSTRUCT { $this :in :box } { FILTER NOT EXISTS { $this :in ?any } }" ] ,
        [ sh:order 2 ; sh:subject sh:this ; sh:predicate :in ; sh:object :rack ; sh:condition :Sharp ] .
    :Sharp sh:property [ sh:path (:edge :state) ; sh:hasValue :keen ] .
    :Saw rdfs:subClassOf :Tool . :saw a :Saw ; :edge [ :state :keen ] . :mallet a :Tool ; :in :shed ."#;

#[test]
fn stored_rules_mean_what_loaded_ones_do() {
    let swrl = ":x a swrl:Variable . [] swrl:body ([ swrl:classPredicate :Tool ; swrl:argument1 :x ]) ;
        swrl:head ([ swrl:classPredicate :Useful ; swrl:argument1 :x ]) .";
    let text = format!("{SHAPES} {swrl} :g {{ {SHAPES} }}");
    for kb in [load(Format::TriG, &format!("{PREFIXES}{text}")), attached(&text)] {
        let places = ["mallet shed", "saw box", "saw rack"];
        assert_eq!(answers(&kb, "SELECT * { ?x :in ?y }", &under(Entailment::Shacl)), places);
        assert_eq!(answers(&kb, "SELECT * { GRAPH :g { ?x :in ?y } }", &under(Entailment::Shacl)), places);
        assert_eq!(answers(&kb, "SELECT * { ?x a :Useful }", &under(Entailment::Swrl)), ["mallet", "saw"]);
    }
    let kb = attached(":one { :Saw rdfs:subClassOf :Tool } :two { :saw a :Saw }");
    assert_eq!(answers(&kb, "SELECT * { ?x a :Tool }", &under(Entailment::Rdfs).with_union_graph()), ["saw"]);
}

#[test]
fn shapes_follow_a_change() {
    let mut kb = load(Format::Turtle, &format!("{PREFIXES}{SHAPES}"));
    let changes: [(&str, &[&str]); 6] = [
        ("INSERT DATA { :adze a :Axe }", &["saw"]),
        ("INSERT DATA { :Axe rdfs:subClassOf :Tool }", &["adze", "saw"]),
        ("INSERT DATA { :saw :in :van }", &["adze"]),
        ("INSERT DATA { :Shape sh:targetNode :pin }", &["adze", "pin"]),
        ("INSERT DATA { :Shape a rdfs:Class . :rod a :Shape }", &["adze", "pin", "rod"]),
        ("INSERT DATA { :Shape sh:deactivated true }", &[]),
    ];
    for (update, boxed) in changes {
        kb.update(format!("{PREFIXES}{update}"), &QueryOptions::new()).unwrap();
        assert_eq!(answers(&kb, "SELECT * { ?x :in :box }", &under(Entailment::Shacl)), boxed, "{update}");
    }
}

fn statement() -> impl Strategy<Value = String> {
    let forms = [
        ":iX a :CY",
        ":iX :pY :iZ",
        ":iX :pY :iZ",
        ":CX rdfs:subClassOf :CY",
        ":pX rdfs:domain :CY",
        ":pX owl:inverseOf :pY",
        ":pX a owl:TransitiveProperty",
        ":pX a owl:FunctionalProperty",
        ":pX owl:propertyChainAxiom (:pY :pZ)",
        ":CX owl:hasKey (:pY)",
        ":CX owl:intersectionOf (:CY :CZ)",
        ":CX owl:onProperty :pY ; owl:someValuesFrom :CZ",
    ];
    (prop::sample::select(forms.to_vec()), [0_u8..3, 0..3, 0..3]).prop_map(|(form, numbers): (&str, [u8; 3])| {
        ["X", "Y", "Z"]
            .iter()
            .zip(numbers)
            .fold(format!("{form} .\n"), |text, (name, number)| text.replace(name, &number.to_string()))
    })
}

#[test]
fn a_named_graph_entails_what_it_would_by_itself() {
    let graph = || prop::collection::vec(statement(), 4..12).prop_map(|statements| statements.concat());
    let question = "?s ?p ?o FILTER(STRSTARTS(STR(?s), 'http://example.org/i') && isIRI(?o))";
    let sizes = for_all(30, [graph(), graph(), graph()], |[default, one, other]| {
        let together = load(Format::TriG, &format!("{PREFIXES}{default} :one {{ {one} }} :other {{ {other} }}"));
        let alone = load(Format::Turtle, &format!("{PREFIXES}{one}"));
        let options = under(Entailment::OwlRl);
        let expected = answers(&alone, &format!("SELECT * {{ {question} }}"), &options);
        assert_eq!(answers(&together, &format!("SELECT * {{ GRAPH :one {{ {question} }} }}"), &options), expected);
        expected.len()
    });
    assert!(sizes.iter().sum::<usize>() > 20);
}

#[test]
fn a_step_gives_its_terms() {
    let kb = load(Format::Turtle, &format!("{PREFIXES} :Saw rdfs:subClassOf :Tool . :saw a :Saw ."));
    let why = kb.explain("SELECT ?x { ?x a :Tool }", &under(Entailment::Rdfs)).unwrap();
    let node = |iri: &str| Some(Term::from(NamedNode::new(iri).unwrap()));
    let saw = node("http://example.org/saw");
    assert_eq!(why.steps()[why.roots()[0]].terms(), std::slice::from_ref(&saw));
    let step = why.steps().iter().find(|step| step.kind() == StepKind::Rule).unwrap();
    let expected = [saw, node("http://www.w3.org/1999/02/22-rdf-syntax-ns#type"), node("http://example.org/Tool")];
    assert_eq!((step.operation(), step.terms(), step.reason()), (None, &expected[..], "rule rdfs9"));
}

#[test]
fn imports_and_contexts_come_from_the_network_only_if_that_is_allowed() {
    let address = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let server = oxhttp::Server::new(|request| {
        let response = Response::builder();
        let (response, text) = match request.uri().path() {
            "/tools" => (response, format!("{PREFIXES} <> owl:imports <things> . :Saw rdfs:subClassOf :Tool .")),
            "/things" => (response, format!("{PREFIXES} <> owl:imports <tools> . :Tool rdfs:subClassOf :Thing .")),
            "/terms.json" => (response, r#"{ "@context": { "@vocab": "http://example.org/" } }"#.to_owned()),
            _ => {
                let link = r#"</terms.json>; rel="alternate"; type="application/ld+json""#;
                (response.header("Content-Type", "text/html").header("Link", link), "<html></html>".to_owned())
            }
        };
        response.body(Body::from(text)).unwrap()
    });
    let _running = server.bind(address).spawn().unwrap();

    let mut kb =
        load(Format::Turtle, &format!("{PREFIXES} :mine owl:imports <http://{address}/tools> . :old a :Saw ."));
    let document = format!(r#"{{ "@context": "http://{address}/", "@id": "http://example.org/new", "@type": "Saw" }}"#);
    let things = |kb: &KnowledgeBase| answers(kb, "SELECT * { ?x a :Thing }", &under(Entailment::Rdfs));
    assert!(things(&kb).is_empty());
    assert!(kb.load(Input::text(Format::JsonLd, &*document)).unwrap_err().to_string().contains("--allow-net"));
    kb.allow_net();
    kb.load(Input::text(Format::JsonLd, document)).unwrap();
    assert_eq!(things(&kb), ["new", "old"]);
}
