//! Triples that are looked up: in an attached store, and at endpoints that behave well and badly.

use crate::declarative::{compare, goals, program, triple};
use crate::support::{PREFIXES, ask, for_all, load, shuffle};
use oxhorn::oxigraph::io::RdfFormat;
use oxhorn::oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use oxhorn::oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxhorn::oxigraph::store::Store;
use oxhorn::{Endpoint, Entailment, Error, Format, Input, KnowledgeBase, Limits, QueryOptions, RunOptions};
use oxhttp::model::{Body, Response};
use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

fn stored(format: Format, text: &str) -> Store {
    let store = Store::new().unwrap();
    let mut kb = KnowledgeBase::attach(store.clone()).unwrap();
    kb.load(Input::text(format, text)).unwrap();
    kb.commit().unwrap();
    store
}

fn plain(turtle: &str) -> Store {
    let store = Store::new().unwrap();
    store.load_from_slice(RdfFormat::TriG, &format!("{PREFIXES}{turtle}")).unwrap();
    store
}

/// An endpoint that labels blank nodes anew in each response.
#[derive(Default)]
struct Mock {
    requests: AtomicUsize,
    cap: Option<usize>,
    /// The next requests that get status 503, and those whose answer breaks off.
    refusals: AtomicUsize,
    breaks: AtomicUsize,
    authorization: Option<&'static str>,
}

impl Mock {
    fn start(self, store: Store) -> (Arc<Self>, Endpoint) {
        let (mock, address) =
            (Arc::new(self), std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap());
        let own = Arc::clone(&mock);
        let server = oxhttp::Server::new(move |request| {
            let number = own.requests.fetch_add(1, Relaxed);
            let take = |count: &AtomicUsize| count.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok();
            let given = request.headers().get("authorization").map(|value| value.to_str().unwrap().to_owned());
            if given.as_deref() != own.authorization || take(&own.refusals) {
                let status = if given.as_deref() == own.authorization { 503 } else { 401 };
                return Response::builder()
                    .status(status)
                    .header("Retry-After", "0")
                    .body(Body::from(format!("{given:?}")))
                    .unwrap();
            }
            let mut form = Vec::new();
            request.body_mut().read_to_end(&mut form).unwrap();
            let query = form_urlencoded::parse(&form).next().unwrap().1;
            let QueryResults::Solutions(rows) =
                SparqlEvaluator::new().parse_query(&query).unwrap().on_store(&store).execute().unwrap()
            else {
                panic!()
            };
            let mut writer = QueryResultsSerializer::from_format(QueryResultsFormat::Json)
                .serialize_solutions_to_writer(Vec::new(), rows.variables().to_vec())
                .unwrap();
            rows.take(own.cap.unwrap_or(usize::MAX)).for_each(|row| writer.serialize(&row.unwrap()).unwrap());
            let mut body = String::from_utf8(writer.finish().unwrap())
                .unwrap()
                .replace(r#""bnode","value":""#, &format!(r#""bnode","value":"r{number}"#));
            body.truncate(body.len() - if take(&own.breaks) { 4 } else { 0 });
            Response::builder().header("Content-Type", "application/sparql-results+json").body(body.into()).unwrap()
        });
        server.bind(address).spawn().unwrap();
        (mock, Endpoint::new(format!("http://{address}/query")).unwrap())
    }
}

fn connect(endpoint: Endpoint, rules: &str) -> KnowledgeBase {
    let mut kb = KnowledgeBase::connect(endpoint, &Limits::new()).unwrap();
    kb.load(Input::text(Format::N3, format!("{PREFIXES}{rules}"))).unwrap();
    kb
}

fn failure(kb: &KnowledgeBase, question: &str) -> String {
    let outcome = kb.query(question).and_then(|answers| answers.into_solutions().collect::<Result<Vec<_>, _>>());
    let Err(Error::Endpoint(cause)) = outcome else { panic!("{outcome:?}") };
    cause.to_string()
}

#[test]
fn stored_programs_match_bottom_up_evaluation() {
    for_all(60, (program(), shuffle(), goals()), |(program, order, goals)| {
        let text = program.n3(&order);
        let model = program.model();
        let kb = KnowledgeBase::attach(stored(Format::N3, &text)).unwrap();
        compare(&kb, &model, goals, &text);
        let derived: Vec<String> = model.difference(&program.facts).map(|&atom| triple(atom)).collect();
        let printed = load(Format::N3, &kb.run(&RunOptions::default()).unwrap().to_text());
        assert_eq!(ask(&printed, "SELECT ?s ?p ?o { ?s ?p ?o } ORDER BY ?p ?s ?o"), derived, "{text}");
    });
}

#[test]
fn remote_programs_match_bottom_up_evaluation() {
    for_all(12, (program(), shuffle(), goals()), |(program, order, goals)| {
        let text = program.n3(&order);
        let (_, endpoint) = Mock::default().start(stored(Format::N3, &text));
        compare(&connect(endpoint, ""), &program.model(), goals, &text);
    });
}

#[test]
fn stored_rules_keep_their_order_over_several_loads() {
    let files = ["family.ttl", "ferry.ttl", "arithmetic.ttl"]
        .map(|name| format!("{}/programs/{name}", env!("CARGO_MANIFEST_DIR")));
    let (store, mut loaded) = (Store::new().unwrap(), KnowledgeBase::new());
    for file in &files {
        let mut kb = KnowledgeBase::attach(store.clone()).unwrap();
        kb.load(file).unwrap();
        kb.commit().unwrap();
        loaded.load(file).unwrap();
    }
    for kb in [KnowledgeBase::attach(store.clone()).unwrap(), connect(Mock::default().start(store).1, "")] {
        for question in ["grandparent(X, Y).", "parent(X, Y).", "multiply(7, N, 56)."] {
            assert_eq!(ask(&kb, question), ask(&loaded, question));
        }
    }
}

#[test]
fn the_first_format_opens_and_a_newer_one_is_refused() {
    let store = Store::new().unwrap();
    store.load_from_slice(RdfFormat::TriG, include_str!("../stores/version-1.trig")).unwrap();
    let kb = KnowledgeBase::attach(store).unwrap();
    assert_eq!(ask(&kb, "metal(X)."), ["zinc", "iron", "tin"]);
    assert_eq!(ask(&kb, "SELECT ?x { ?x a ex:Conductor }"), ["ex:gold"]);
    let newer = KnowledgeBase::attach(plain("ox:store { ox:store ox:formatVersion 2 }")).err().unwrap();
    assert!(newer.to_string().contains("format version 2"), "{newer}");
}

#[test]
fn lists_graphs_entailment_and_the_prover_see_external_triples() {
    let data = r#"@prefix owl: <http://www.w3.org/2002/07/owl#> .
        :a :parts (1 2) ; :has [ :size 3 ] ; a :A, :B . :g { :a :in :g } :h { :b :in :h }
        :C owl:equivalentClass [ owl:intersectionOf (:A :B) ] ."#;
    let rules = "{ ?x :parts (1 ?y) } => { ?x :second ?y } . { ?x :has ?y . ?y :size ?n } => { ?x :holds ?n } .";
    let mut attached = KnowledgeBase::attach(plain(data)).unwrap();
    attached.load(Input::text(Format::N3, format!("{PREFIXES}{rules}"))).unwrap();
    for mut kb in [attached, connect(Mock::default().start(plain(data)).1, rules)] {
        assert_eq!(ask(&kb, "SELECT ?y ?n { :a :second ?y ; :holds ?n }"), ["2 3"]);
        assert_eq!(
            ask(&kb, "SELECT ?g ?s { GRAPH ?g { ?s :in [] OPTIONAL { ?s :no ?t } } } ORDER BY ?g"),
            [":g :a", ":h :b"]
        );
        assert_eq!(ask(&kb, "SELECT ?s FROM :h { ?s :in ?o }"), [":b"]);
        let why =
            kb.explain("ASK { :a a :C }", &QueryOptions::new().with_entailment(Entailment::OwlRl)).unwrap().to_string();
        assert!(why.starts_with("true") && why.contains(":a a :B  [fact, "), "{why}");
        let cases = "fof(a, axiom, ![X]: ($arc(X, 'http://example.org/size', 3) => (p(yes) | q(yes)))). fof(b, axiom, q(yes) => p(yes)).";
        kb.load(Input::text(Format::Tptp, cases)).unwrap();
        assert_eq!(ask(&kb, "p(X)."), ["yes"]);
    }
}

#[test]
fn updates_reach_an_attached_store_only_when_committed() {
    let store = plain(":a :p :b, :c . :g { :a :p :d }");
    let mut kb = KnowledgeBase::attach(store.clone()).unwrap();
    kb.load(Input::text(Format::N3, format!("{PREFIXES}{{ ?x :p ?y }} => {{ ?y :q ?x }} ."))).unwrap();
    let update = "DELETE DATA { :a :p :b }; INSERT { ?y :r ?x } WHERE { ?y :q ?x }; CLEAR GRAPH :g";
    let (mut next, all) = (
        kb.updated(update, &QueryOptions::new()).unwrap(),
        "SELECT ?s ?p ?o { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } } ORDER BY ?p",
    );
    assert_eq!((ask(&kb, all).len(), store.len().unwrap()), (5, 3));
    assert_eq!(ask(&next, all), [":a :p :c", ":c :q :a", ":c :r :a"]);
    next.commit().unwrap();
    let mut reopened = KnowledgeBase::attach(store).unwrap();
    assert_eq!(ask(&reopened, all), ask(&next, all));
    assert_eq!(
        reopened.retract(Input::text(Format::N3, "{ ?x :p ?y } => { ?y :q ?x } .").with_known_prefixes()).unwrap(),
        1
    );
    assert_eq!(ask(&reopened, all), [":a :p :c", ":c :r :a"]);
}

fn tree(nodes: usize) -> Store {
    plain(&(2..=nodes).map(|node| format!(":n{} :edge :n{node} .\n", node / 2)).collect::<String>())
}

const REACH: &str = "{ ?x :edge ?y } => { ?x :reach ?y } . { ?x :reach ?y . ?y :edge ?z } => { ?x :reach ?z } .";
const COUNT: &str = "SELECT (COUNT(*) AS ?n) { :n1 :reach ?y }";

#[test]
fn goals_go_out_in_batches_and_are_cached_for_one_question() {
    let store = tree(1023);
    let (mock, endpoint) = Mock::default().start(store.clone());
    let kb = connect(endpoint, REACH);
    for question in [COUNT, "SELECT (COUNT(?y) AS ?n) { ?x :edge ?y OPTIONAL { ?w :edge ?x } }"] {
        mock.requests.store(0, Relaxed);
        assert_eq!(ask(&kb, question), ["1022"]);
        assert!(mock.requests.load(Relaxed) < 25, "{:?} requests for {question}", mock.requests);
    }
    store.load_from_slice(RdfFormat::Turtle, &format!("{PREFIXES}:n9 :edge :new .")).unwrap();
    assert_eq!(ask(&kb, COUNT), ["1023"]);
}

#[test]
fn a_cap_on_results_loses_nothing() {
    let capped = || Mock { cap: Some(7), ..Mock::default() };
    assert_eq!(ask(&connect(capped().start(tree(100)).1, REACH), COUNT), ["99"]);
    let kb = connect(capped().start(plain(&":a :p [] . ".repeat(8))).1, "");
    assert!(failure(&kb, "SELECT * { :a :p ?o }").contains("must come in one response"));
}

#[test]
fn passing_failures_are_retried_and_lasting_ones_are_errors() {
    let (mock, endpoint) = Mock::default().start(tree(7));
    let (kb, question) = (connect(endpoint, ""), "SELECT ?y { :n1 :edge ?y } ORDER BY ?y");
    ask(&kb, question);
    mock.refusals.store(1, Relaxed);
    mock.breaks.store(1, Relaxed);
    assert_eq!(ask(&kb, question), [":n2", ":n3"]);
    mock.refusals.store(usize::MAX, Relaxed);
    assert!(failure(&kb, "ASK { FILTER NOT EXISTS { :n1 :edge ?y } }").contains("503"));
}

#[test]
fn a_silent_endpoint_meets_the_timeout() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = Endpoint::new(format!("http://{}/", listener.local_addr().unwrap())).unwrap();
    let outcome = KnowledgeBase::connect(endpoint, &Limits::new().with_timeout(std::time::Duration::from_millis(100)));
    assert!(matches!(outcome.err(), Some(Error::Limit(_))));
}

#[test]
fn credentials_are_sent_and_never_shown() {
    let (_, endpoint) = Mock { authorization: Some("Basic YW5uOnNlc2FtZQ=="), ..Mock::default() }.start(tree(3));
    assert_eq!(ask(&connect(endpoint.clone().with_password("ann", "sesame"), REACH), COUNT), ["2"]);
    let error = KnowledgeBase::connect(endpoint.with_token("hush"), &Limits::new()).err().unwrap().to_string();
    assert!(error.contains("401") && !error.contains("hush"), "{error}");
    assert!(!Endpoint::new("http://ann:hush@127.0.0.1/").err().unwrap().to_string().contains("hush"));
}

#[test]
fn equal_lists_are_one_term_wherever_they_are_stored() {
    let store = plain(":a :l (1 2) . :b :l (1 2) . :c :l (1 3) .");
    let rule = format!("{PREFIXES}{{ :a :l ?l . ?y :l ?l }} => {{ :a :same ?y }} .");
    for mut kb in [KnowledgeBase::attach(store.clone()).unwrap(), connect(Mock::default().start(store).1, "")] {
        kb.load(Input::text(Format::N3, rule.clone())).unwrap();
        assert_eq!(ask(&kb, "SELECT ?y { :a :same ?y } ORDER BY ?y"), [":a", ":b"]);
    }
}

#[test]
fn stored_containers_may_have_gaps() {
    let kb = KnowledgeBase::attach(plain("<urn:a> <http://www.w3.org/1999/02/22-rdf-syntax-ns#_5> <urn:b> .")).unwrap();
    let answers =
        kb.query_with("ASK { <urn:a> rdfs:member <urn:b> }", &QueryOptions::new().with_entailment(Entailment::Rdfs));
    assert_eq!(answers.unwrap().into_solutions().count(), 1);
}

#[test]
fn updates_change_the_cells_of_lists_that_rules_see_whole() {
    let rule = "{ ?x :l ?l . ?l <http://www.w3.org/2000/10/swap/math#sum> ?s } => { ?x :s ?s } .";
    let (data, options) = (":a :l (1 2) . :b :l (4 8) . :c :l (4 8) .", QueryOptions::new());
    for mut kb in [load(Format::Turtle, &format!("{PREFIXES}{data}")), KnowledgeBase::attach(plain(data)).unwrap()] {
        kb.load(Input::text(Format::N3, format!("{PREFIXES}{rule}"))).unwrap();
        let sums = |update: &str| {
            ask(&kb.updated(update, &options).unwrap(), "SELECT ?x ?s { ?x :s ?s } ORDER BY ?x").join(", ")
        };
        assert_eq!(sums("DELETE WHERE { :b :l ?l }"), ":a 3, :c 12");
        assert_eq!(sums("DELETE { :a :l ?l } INSERT { :a :l (5 6) } WHERE { :a :l ?l }"), ":a 11, :b 12, :c 12");
        assert_eq!(
            sums("DELETE { ?c rdf:first 2 } INSERT { ?c rdf:first 10 } WHERE { ?c rdf:first 2 }"),
            ":a 11, :b 12, :c 12"
        );
        assert_eq!(sums("INSERT { :d :l ?l } WHERE { :a :l ?l }"), ":a 3, :b 12, :c 12, :d 3");
        let refusal = kb.updated("DELETE { ?l rdf:first 4 } WHERE { :b :l ?l }", &options).err().unwrap();
        assert!(refusal.to_string().contains("stored more than once"), "{refusal}");
    }
}
