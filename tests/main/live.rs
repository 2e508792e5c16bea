//! A knowledge base that keeps changing, beside one that is built afresh at each step.

use crate::support::{PREFIXES, ask, for_all, load};
use oxhorn::oxigraph::model::{GraphName, Literal, NamedNode, Quad, Term};
use oxhorn::oxigraph::store::Store;
use oxhorn::{Checkpoint, Entailment, Error, Format, Input, KnowledgeBase, Limits, QueryOptions, Question, RunOptions};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const RULES: &[(Format, &str)] = &[
    (Format::N3, "{ ?x :link ?y } => { ?x :reach ?y } ."),
    (Format::N3, "{ ?x :reach ?y . ?y :link ?z } => { ?x :reach ?z } ."),
    (Format::N3, "{ ?x :near ?y . ?y :far ?z } => { ?x :far ?z } . { ?x :near ?y } => { ?x :far ?y } ."),
    (Format::N3, "{ ?x :far ?y . [] log:notIncludes { ?x :reach ?y } } => { ?x :only ?y } ."),
    (
        Format::N3,
        "{ ?x a :n0 . (?y { ?x :reach ?y } ?all) log:collectAllIn [] . ?all list:length ?n } => { ?x :count ?n } .",
    ),
    (Format::N3, "{ ?x :link ?y } => { ?x :pair (?y [ :of ?x ]) } ."),
    (Format::N3, "{ ?x :near :n1 } => { { ?y :link ?x } => { ?y a :n2 } } ."),
    (Format::N3, "{ ?p :like ?q . ?s ?p ?o } => { ?s ?q ?o } . :near :like :link ."),
    (Format::Vadalog, r#"degree(X, N) :- arc(X, "http://example.org/reach", Y), N = mcount(Y)."#),
    (Format::Vadalog, r#"placed(X, G) :- narc(X, _, _, G)."#),
    (Format::Vadalog, "degree(1, 1)."),
];

const QUESTIONS: &[&str] = &[
    "SELECT * { ?x :reach ?y }",
    "SELECT * { :n0 :reach ?y }",
    "SELECT * { :n4 :far ?y . ?y :reach ?z }",
    "SELECT * { ?x :only ?y }",
    "SELECT * { ?x :count ?n }",
    "SELECT * { ?x a ?class }",
    "SELECT ?x ?y { ?x :pair (?y []) }",
    "SELECT (COUNT(*) AS ?n) { ?x :link+ ?y FILTER NOT EXISTS { ?y :far ?x } }",
    "SELECT * { GRAPH ?g { ?x ?p ?y FILTER(true) } }",
    "SELECT * FROM :g { ?x :reach ?y }",
    "SELECT ?p ?y { :n1 ?p ?y FILTER(isIRI(?y)) }",
    "ASK { :n1 :reach :n2 }",
    "degree(X, N).",
    "placed(X, G).",
];

const PREDICATES: [&str; 5] = [
    "http://example.org/link",
    "http://example.org/link",
    "http://example.org/near",
    "http://www.w3.org/1999/02/22-rdf-syntax-ns#type",
    "http://www.w3.org/2000/01/rdf-schema#subClassOf",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Fact {
    subject: u8,
    predicate: &'static str,
    object: u8,
    is_named: bool,
}

fn node(name: impl std::fmt::Display) -> NamedNode {
    NamedNode::new(format!("http://example.org/{name}")).unwrap()
}

impl Fact {
    fn quad(self) -> Quad {
        let [subject, object] = [self.subject, self.object].map(|number| node(format!("n{number}")));
        let graph = if self.is_named { node("g").into() } else { GraphName::DefaultGraph };
        Quad::new(subject, NamedNode::new(self.predicate).unwrap(), object, graph)
    }

    fn pattern(self) -> String {
        let triple = format!(":n{} <{}> :n{} .", self.subject, self.predicate, self.object);
        if self.is_named { format!("GRAPH :g {{ {triple} }}") } else { triple }
    }
}

#[derive(Clone, Debug)]
enum Step {
    /// Adds the fact, or takes it out if it is there.
    Toggle(Fact),
    Replace(Fact, Fact),
    Load(Fact),
    ToggleRule(usize),
    Transaction {
        facts: Vec<Fact>,
        commits: bool,
    },
    /// Enough comes and goes to fold the changes in, and to collect the garbage.
    Churn,
    Remember,
    GoBack(Index),
    /// Goes on with a snapshot, and leaves the original to be asked again at the end.
    Fork,
    Ask {
        questions: Vec<Index>,
        with_rdfs: bool,
    },
}

fn step() -> impl Strategy<Value = Step> {
    let fact = || {
        (0..5_u8, prop::sample::select(&PREDICATES[..]), 0..5_u8, prop::bool::weighted(0.2))
            .prop_map(|(subject, predicate, object, is_named)| Fact { subject, predicate, object, is_named })
    };
    prop_oneof![
        30 => fact().prop_map(Step::Toggle),
        8 => (fact(), fact()).prop_map(|(old, new)| Step::Replace(old, new)),
        8 => fact().prop_map(Step::Load),
        4 => (0..RULES.len()).prop_map(Step::ToggleRule),
        8 => (vec(fact(), 0..4), any::<bool>()).prop_map(|(facts, commits)| Step::Transaction { facts, commits }),
        1 => Just(Step::Churn),
        5 => Just(Step::Remember),
        5 => any::<Index>().prop_map(Step::GoBack),
        2 => Just(Step::Fork),
        40 => (vec(any::<Index>(), 1..6), prop::bool::weighted(0.2)).prop_map(|(questions, with_rdfs)| Step::Ask { questions, with_rdfs }),
    ]
}

/// What a knowledge base should hold.
#[derive(Clone, Default)]
struct Model {
    facts: BTreeSet<Fact>,
    rules: BTreeSet<usize>,
}

fn toggle<T: Ord>(set: &mut BTreeSet<T>, member: T) -> bool {
    !set.remove(&member) && set.insert(member)
}

fn input(format: Format, text: &str) -> Input {
    let prefixes = format!("{PREFIXES} @prefix list: <http://www.w3.org/2000/10/swap/list#> .");
    Input::text(format, if format == Format::Vadalog { text.to_owned() } else { prefixes + text })
}

impl Model {
    fn afresh(&self) -> KnowledgeBase {
        let mut kb = KnowledgeBase::new();
        kb.load(input(Format::TriG, &self.facts.iter().map(|fact| fact.pattern() + "\n").collect::<String>())).unwrap();
        self.rules.iter().for_each(|&rule| kb.load(input(RULES[rule].0, RULES[rule].1)).unwrap());
        kb
    }
}

/// The sorted rows, or `None` for a program that is refused.
fn rows(kb: &KnowledgeBase, question: &str, options: &QueryOptions) -> Option<Vec<String>> {
    let solutions =
        kb.query_with(Question::detect(question), options).and_then(|answers| answers.into_solutions().collect());
    let solutions: Vec<_> = match solutions {
        Err(Error::Input(_)) => return None,
        solutions => solutions.unwrap(),
    };
    let mut rows: Vec<String> = solutions.iter().map(|solution| format!("{:?}", solution.values())).collect();
    rows.sort();
    Some(rows)
}

/// Asks from two threads at once. Gives the number of rows.
fn compare(kb: &KnowledgeBase, model: &Model, questions: &[&str], options: &QueryOptions) -> usize {
    let fresh = model.afresh();
    let plain = options.clone().with_table_allowance(0);
    let expected: Vec<_> = questions.iter().map(|question| rows(&fresh, question, &plain)).collect();
    let all = |kb: &KnowledgeBase| {
        // A question that stops early, or is cut, must leave nothing half done behind.
        rows(kb, questions[0], &options.clone().with_max_answers(1));
        let shallow = options.clone().with_limits(Limits::new().with_max_depth(2));
        _ = kb.query_with(Question::detect(questions[0]), &shallow).map(|answers| answers.into_solutions().count());
        questions.iter().map(|question| rows(kb, question, options)).collect::<Vec<_>>()
    };
    let (here, there) = std::thread::scope(|scope| {
        let there = scope.spawn(|| all(&kb.snapshot()));
        (all(kb), there.join().unwrap())
    });
    assert_eq!(here, expected, "{questions:?}");
    assert_eq!(there, expected, "{questions:?}");

    if let Some(rows) = &expected[0] {
        let why = kb.explain(Question::detect(questions[0]), options).unwrap();
        let is_proof = |root: &&usize| why.steps()[**root].kind() == oxhorn::StepKind::Answer;
        assert_eq!(why.roots().iter().filter(is_proof).count(), rows.len(), "{why}");
        let mut facts = why.steps().iter().filter(|step| step.kind() == oxhorn::StepKind::Fact);
        assert!(facts.all(|fact| fact.place().is_some() || fact.statement().contains("rdf")), "{why}");
    }
    expected.iter().flatten().map(Vec::len).sum()
}

fn contents(store: &Store) -> BTreeSet<String> {
    store.iter().map(|quad| quad.unwrap().to_string()).collect()
}

struct Live {
    kb: KnowledgeBase,
    model: Model,
    past: Vec<(Checkpoint, Model)>,
    forks: Vec<(KnowledgeBase, Model)>,
}

impl Live {
    fn take(&mut self, step: Step) -> usize {
        let Self { kb, model, past, forks } = self;
        let options = QueryOptions::new();
        match step {
            Step::Toggle(fact) if toggle(&mut model.facts, fact) => assert!(kb.insert(&fact.quad()).unwrap()),
            Step::Toggle(fact) => assert!(kb.remove(&fact.quad()).unwrap()),
            Step::Replace(old, new) => {
                kb.update(
                    format!("DELETE DATA {{ {} }}; INSERT DATA {{ {} }}", old.pattern(), new.pattern()),
                    &options,
                )
                .unwrap();
                model.facts.remove(&old);
                model.facts.insert(new);
            }
            Step::Load(fact) => {
                kb.load(input(Format::TriG, &fact.pattern())).unwrap();
                model.facts.insert(fact);
            }
            Step::ToggleRule(rule) if toggle(&mut model.rules, rule) => {
                kb.load(input(RULES[rule].0, RULES[rule].1)).unwrap()
            }
            Step::ToggleRule(rule) => assert!(kb.retract(input(RULES[rule].0, RULES[rule].1)).unwrap() > 0),
            Step::Transaction { facts, commits } => {
                let mut changed = model.clone();
                let mut transaction = kb.start_transaction();
                for fact in facts {
                    let adds = toggle(&mut changed.facts, fact);
                    assert!(
                        if adds { transaction.insert(&fact.quad()) } else { transaction.remove(&fact.quad()) }.unwrap()
                    );
                    // This leaves tables behind, which must not be taken for those of the knowledge base.
                    _ = transaction.query(QUESTIONS[0]).map(|answers| answers.into_solutions().count());
                }
                if commits {
                    transaction.commit().unwrap();
                    *model = changed;
                }
            }
            Step::Churn => {
                let junk = |number| {
                    Quad::new(
                        node("junk"),
                        node("junk"),
                        Literal::from(format!("{number:2000}")),
                        GraphName::DefaultGraph,
                    )
                };
                (0..300).for_each(|number| assert!(kb.insert(&junk(number)).unwrap()));
                (0..300).for_each(|number| assert!(kb.remove(&junk(number)).unwrap()));
            }
            Step::Remember => past.push((kb.checkpoint(), model.clone())),
            Step::GoBack(_) if past.is_empty() => {}
            Step::GoBack(choice) => {
                let (checkpoint, earlier) = choice.get(past);
                kb.restore(checkpoint).unwrap();
                *model = earlier.clone();
            }
            Step::Fork => {
                let mut snapshot = kb.snapshot();
                snapshot.fill_store().unwrap();
                forks.push((std::mem::replace(kb, snapshot), model.clone()));
            }
            Step::Ask { questions, with_rdfs } => {
                let questions: Vec<&str> = questions.iter().map(|choice| *choice.get(QUESTIONS)).collect();
                return compare(
                    kb,
                    model,
                    &questions,
                    &if with_rdfs { options.with_entailment(Entailment::Rdfs) } else { options },
                );
            }
        }
        0
    }
}

#[test]
fn changes_never_leave_a_stale_answer() {
    let rules = prop::collection::btree_set(0..RULES.len(), 3..10);
    let rows = for_all(120, (rules, any::<bool>(), vec(step(), 0..60)), |(rules, lends_store, steps)| {
        let model = Model { rules, ..Model::default() };
        let mut live = Live { kb: model.afresh(), model, past: Vec::new(), forks: Vec::new() };
        if lends_store { live.kb.store().map(drop) } else { live.kb.fill_store() }.unwrap();
        let rows: usize = steps.into_iter().map(|step| live.take(step)).sum();
        for (kb, model) in live.forks.into_iter().chain([(live.kb, live.model)]) {
            compare(&kb, &model, QUESTIONS, &QueryOptions::new());
            assert_eq!(contents(kb.store().unwrap()), contents(model.afresh().store().unwrap()));
        }
        rows
    });
    assert!(rows.iter().filter(|&&rows| rows > 20).count() > rows.len() / 3, "{rows:?}");
}

/// A search that fills no table fits in far less memory than one that does.
fn fits_without_work(kb: &KnowledgeBase, options: QueryOptions) -> bool {
    let options = options.with_limits(Limits::new().with_max_memory(100_000));
    kb.query_with("SELECT ?y { :n0 :reach ?y }", &options).unwrap().into_solutions().all(|solution| solution.is_ok())
}

#[test]
fn a_table_lasts_until_a_change_bears_on_it() {
    let chain: String = (0..300).map(|number| format!(":n{number} :link :n{} .", number + 1)).collect();
    let rules = "{ ?x :link ?y } => { ?x :reach ?y } . { ?x :link ?y . ?y :reach ?z } => { ?x :reach ?z } .";
    let mut kb = load(Format::N3, &format!("{PREFIXES}{chain}{rules}"));
    assert!(!fits_without_work(&kb, QueryOptions::new()));
    assert_eq!(ask(&kb, "SELECT ?y { :n0 :reach ?y }").len(), 300);
    assert!(fits_without_work(&kb, QueryOptions::new()));
    assert!(!fits_without_work(&kb, QueryOptions::new().with_table_allowance(0)));

    kb.update("INSERT DATA { :n0 :label 'first' }", &QueryOptions::new()).unwrap();
    assert!(fits_without_work(&kb, QueryOptions::new()));
    kb.update("INSERT DATA { :n300 :link :end }", &QueryOptions::new()).unwrap();
    assert!(!fits_without_work(&kb, QueryOptions::new()));
    assert_eq!(ask(&kb, "SELECT ?y { :n0 :reach ?y }").len(), 301);
}

#[test]
fn a_triple_that_comes_back_has_the_place_that_a_new_index_gives_it() {
    let mut kb = load(Format::Turtle, &format!("{PREFIXES} :a :has 1, 2, 3 ."));
    let order = |kb: &KnowledgeBase| ask(kb, "SELECT ?n { :a :has ?n }").join(" ");
    let update = |kb: &mut KnowledgeBase, text: &str| kb.update(text, &QueryOptions::new()).unwrap();
    assert_eq!(order(&kb), "1 2 3");
    let start = kb.checkpoint();
    update(&mut kb, "DELETE DATA { :a :has 1 }");
    update(&mut kb, "INSERT DATA { :a :has 1 }");
    assert_eq!(order(&kb), "2 3 1");
    kb.restore(&start).unwrap();
    assert_eq!(order(&kb), "1 2 3");
    update(&mut kb, "DELETE DATA { :a :has 2 }");
    assert_eq!(order(&kb), "1 3");
    kb.restore(&start).unwrap();
    assert_eq!(order(&kb), "1 2 3");
}

#[test]
fn what_rests_on_a_function_is_worked_out_each_time() {
    let application =
        "[] VAL:pattern [ VAL:operation VAL:tick ; VAL:variable_x VAR:x ] ; VAL:use [ VAL:function :tick ] .";
    let mut kb = load(Format::Turtle, &format!("{PREFIXES}{application}"));
    kb.load(Input::text(Format::Vadalog, "now(X) :- tick(X).")).unwrap();
    let ticks = Arc::new(AtomicUsize::new(0));
    kb.register_function(node("tick"), move |_| {
        let tick = Term::from(Literal::from(ticks.fetch_add(1, Relaxed) as i64));
        Ok(vec![oxhorn::Slots::new().with("x", tick)])
    });
    assert_eq!([ask(&kb, "now(X)."), ask(&kb, "now(X).")], [["0"], ["1"]]);
}

#[test]
fn a_failed_update_changes_nothing() {
    let mut kb = load(Format::N3, &format!("{PREFIXES}:a :p :b ."));
    let before = contents(kb.store().unwrap());
    assert!(kb.update("DELETE DATA { :a :p :b }; LOAD <urn:elsewhere>", &QueryOptions::new()).is_err());
    assert_eq!(ask(&kb, "SELECT ?o { :a :p ?o }"), [":b"]);
    assert_eq!(contents(kb.store().unwrap()), before);
}

fn commit(store: &Store, change: impl FnOnce(&mut KnowledgeBase) -> Result<(), Error>) -> KnowledgeBase {
    let mut kb = KnowledgeBase::attach(store.clone()).unwrap();
    change(&mut kb).unwrap();
    kb.commit().unwrap();
    KnowledgeBase::attach(store.clone()).unwrap()
}

#[test]
fn a_program_that_is_stored_twice_is_stated_once() {
    let store = Store::new().unwrap();
    let family = concat!(env!("CARGO_MANIFEST_DIR"), "/programs/family.ttl");
    let once = ask(&commit(&store, |kb| kb.load(family)), "grandparent(X, Y).");
    let size = store.len().unwrap();
    assert_eq!(ask(&commit(&store, |kb| kb.load(family)), "grandparent(X, Y)."), once);
    assert_eq!(store.len().unwrap(), size);

    // These facts look alike, but each load links them through a node of its own.
    let linked = "[] VAL:operation VAL:p ; VAL:variable_x _:n . [] VAL:operation VAL:q ; VAL:variable_x _:n .";
    commit(&store, |kb| kb.load(input(Format::Turtle, linked)));
    assert_eq!(ask(&commit(&store, |kb| kb.load(input(Format::Turtle, linked))), "p(X), q(X).").len(), 2);
}

#[test]
fn a_stored_vadalog_program_keeps_its_outputs() {
    let store = Store::new().unwrap();
    let program =
        r#"n(1). n(3). n(2). top(X) :- n(X). @output("top"). @post("top", "orderby(-1)"). @post("top", "limit(2)")."#;
    let run = |kb: KnowledgeBase| kb.run(&RunOptions::default()).unwrap().to_text();
    for _ in 0..2 {
        assert_eq!(run(commit(&store, |kb| kb.load(input(Format::Vadalog, program)))), "top(3).\ntop(2).\n");
    }
    let more = r#"one(1). @output("one")."#;
    assert_eq!(run(commit(&store, |kb| kb.load(input(Format::Vadalog, more)))), "top(3).\ntop(2).\none(1).\n");
}

#[test]
fn clearing_takes_the_rules_too() {
    for (update, takes_rules) in [("CLEAR ALL", true), ("DROP DEFAULT", true), ("CLEAR NAMED", false)] {
        let fill = |kb: &mut KnowledgeBase| {
            kb.load(input(Format::N3, RULES[0].1))?;
            kb.load(input(Format::Vadalog, r#"fact(1). @output("fact")."#))
        };
        let clear = |kb: &mut KnowledgeBase| {
            kb.update(format!("{update}; INSERT DATA {{ :a :link :b }}"), &QueryOptions::new())
        };
        let mut in_memory = KnowledgeBase::new();
        fill(&mut in_memory).unwrap();
        in_memory.fill_store().unwrap();
        clear(&mut in_memory).unwrap();
        assert_eq!(in_memory.store().unwrap().len().unwrap() == 1, takes_rules);
        let store = Store::new().unwrap();
        commit(&store, fill);
        for kb in [in_memory, commit(&store, clear)] {
            assert_eq!(ask(&kb, "ASK { :a :reach :b }").is_empty(), takes_rules, "{update}");
            assert_eq!(kb.run(&RunOptions::default()).unwrap().to_text().contains("fact(1)"), !takes_rules, "{update}");
        }
    }
}

#[test]
fn debug_shows_no_credentials() {
    let endpoint = oxhorn::Endpoint::new("http://example.org/query?key=hidden").unwrap().with_token("hidden");
    let shown = format!("{endpoint:?}");
    assert!(shown.contains("example.org") && !shown.contains("hidden"), "{shown}");
}
