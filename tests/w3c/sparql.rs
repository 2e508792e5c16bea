//! SPARQL query evaluation and RDFS entailment.

use crate::manifest::{Manifest, Outcome, iri, isomorphic, judge, local, parse, path, text};
use oxhorn::oxigraph::model::{BlankNode, Dataset, GraphName, Literal, NamedNode, Quad, Term, Triple};
use oxhorn::oxigraph::sparql::results::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};
use oxhorn::oxigraph::sparql::{QueryResults, QuerySolution, SparqlEvaluator};
use oxhorn::oxigraph::store::Store;
use oxhorn::{Answers, Entailment, Format, Input, KnowledgeBase, QueryOptions, Question};
use std::fs;
use std::path::{Path, PathBuf};

enum Results {
    Boolean(bool),
    Rows(Vec<Vec<(String, Term)>>),
    Graph(Vec<Triple>),
}

fn rows<E: std::error::Error + 'static>(solutions: impl Iterator<Item = Result<QuerySolution, E>>) -> Outcome<Results> {
    let row = |solution: QuerySolution| {
        solution.iter().map(|(name, value)| (name.as_str().to_owned(), value.clone())).collect()
    };
    Ok(Results::Rows(solutions.map(|solution| solution.map(row)).collect::<Result<_, _>>()?))
}

impl Results {
    fn read(path: &Path) -> Outcome<Self> {
        if let Some(format) = QueryResultsFormat::from_extension(path.extension().unwrap().to_str().unwrap()) {
            return match QueryResultsParser::from_format(format).for_slice(&fs::read(path)?)? {
                SliceQueryResultsParserOutput::Boolean(holds) => Ok(Self::Boolean(holds)),
                SliceQueryResultsParserOutput::Solutions(solutions) => rows(solutions),
            };
        }
        let graph = Manifest::read(path);
        if let Some(holds) = graph.all("boolean", false).first() {
            return Ok(Self::Boolean(text(holds) == "true"));
        }
        if !graph.all("type", false).iter().any(|class| local(text(class)) == "ResultSet") {
            return Ok(Self::Graph(graph.0.iter().map(Triple::from).collect()));
        }
        let mut solutions = graph.all("solution", false);
        solutions
            .sort_by_key(|solution| graph.value(solution, "index").map(|index| text(&index).parse::<u32>().unwrap()));
        let binding = |node: &Term| {
            (text(&graph.value(node, "variable").unwrap()).to_owned(), graph.value(node, "value").unwrap())
        };
        Ok(Self::Rows(
            solutions.iter().map(|solution| graph.values(solution, "binding").iter().map(binding).collect()).collect(),
        ))
    }

    /// As triples, with literals in the form that a store gives them.
    fn to_dataset(&self, ordered: bool, distinct: bool) -> Outcome<Dataset> {
        let (store, name) = (Store::new()?, |name: &str| NamedNode::new_unchecked(format!("urn:{name}")));
        let add = |triple: Triple| store.insert(&triple.in_graph(GraphName::DefaultGraph)).unwrap();
        match self {
            Self::Boolean(holds) => add(Triple::new(name("it"), name("is"), Literal::from(*holds))),
            Self::Graph(triples) => triples.iter().cloned().for_each(add),
            Self::Rows(rows) => {
                let is_repeat = |i: usize| {
                    rows[..i]
                        .iter()
                        .any(|row| row.len() == rows[i].len() && row.iter().all(|pair| rows[i].contains(pair)))
                };
                for (position, row) in
                    rows.iter().enumerate().filter(|(position, _)| !distinct || !is_repeat(*position))
                {
                    let node = BlankNode::default();
                    add(Triple::new(
                        node.clone(),
                        name("-position"),
                        Literal::from(if ordered { position as i64 } else { 0 }),
                    ));
                    row.iter()
                        .for_each(|(variable, value)| add(Triple::new(node.clone(), name(variable), value.clone())));
                }
            }
        }
        Ok(store.iter().collect::<Result<_, _>>()?)
    }
}

struct Case {
    name: String,
    query: PathBuf,
    /// Each file, and whether it is a named graph.
    data: Vec<(PathBuf, bool)>,
    result: PathBuf,
    lax: bool,
}

impl Case {
    fn new(manifest: &Manifest, test: &Term) -> Option<Self> {
        let action = manifest.value(test, "action").filter(|_| manifest.is(test, "type", "QueryEvaluationTest"))?;
        let query = path(&manifest.value(&action, "query")?);
        let files =
            |property, named| manifest.values(&action, property).into_iter().map(move |file| (path(&file), named));
        let mut data: Vec<_> = files("data", false).chain(files("graphData", true)).collect();
        for line in fs::read_to_string(&query).unwrap().lines().filter(|line| line.trim_start().starts_with("FROM")) {
            let file = (query.with_file_name(line.split(['<', '>']).nth(1)?), true);
            data.extend((!data.contains(&file)).then_some(file));
        }
        let (result, lax) =
            (path(&manifest.value(test, "result")?), manifest.is(test, "resultCardinality", "LaxCardinality"));
        Some(Self { name: text(test).to_owned(), query, data, result, lax })
    }

    fn check(&self, found: Results) -> Outcome {
        let query = fs::read_to_string(&self.query)?.to_lowercase();
        let ordered = query.rsplit('}').next().unwrap().contains("order by");
        isomorphic(found.to_dataset(ordered, self.lax)?, Results::read(&self.result)?.to_dataset(ordered, self.lax)?)
    }

    fn by_oxigraph(&self) -> Outcome {
        let store = Store::new()?;
        for (file, named) in &self.data {
            let graph_name = if *named { NamedNode::new(iri(file))?.into() } else { GraphName::DefaultGraph };
            let own = |term: Term| {
                if term.is_blank_node() {
                    BlankNode::new_unchecked(format!("{}{}", text(&term), local(&iri(file)))).into()
                } else {
                    term
                }
            };
            for quad in parse(file)? {
                let triple = Triple::from_terms(own(quad.subject.into()), quad.predicate, own(quad.object))?;
                store.insert(&Quad::new(triple.subject, triple.predicate, triple.object, graph_name.clone()))?;
            }
        }
        let query =
            SparqlEvaluator::new().with_base_iri(iri(&self.query))?.parse_query(&fs::read_to_string(&self.query)?)?;
        self.check(match query.on_store(&store).execute()? {
            QueryResults::Boolean(holds) => Results::Boolean(holds),
            QueryResults::Solutions(solutions) => rows(solutions)?,
            QueryResults::Graph(triples) => Results::Graph(triples.collect::<Result<_, _>>()?),
        })
    }

    fn by_oxhorn(&self, rules: &str, options: &QueryOptions) -> Outcome {
        let mut kb = KnowledgeBase::new();
        for (file, named) in &self.data {
            kb.load(if *named { Input::path(file).with_graph(NamedNode::new(iri(file))?) } else { Input::path(file) })?;
        }
        kb.load(Input::text(Format::N3, rules))?;
        self.check(match kb.query_with(Question::from_file(&self.query)?, options)? {
            Answers::Boolean(holds) => Results::Boolean(holds),
            Answers::Graph(triples) => Results::Graph(triples.collect::<Result<_, _>>()?),
            answers => rows(answers.into_solutions())?,
        })
    }
}

fn cases(manifest: &Manifest, wanted: &dyn Fn(&Manifest, &Term) -> bool) -> Vec<Case> {
    let listed = |property| manifest.all(property, false).into_iter().flat_map(|list| manifest.members(&list));
    let included = listed("include")
        .map(|file| path(&file))
        .filter(|file| file.exists())
        .flat_map(|file| cases(&Manifest::read(&file), wanted));
    listed("entries")
        .filter(|test| wanted(manifest, test))
        .filter_map(|test| Case::new(manifest, &test))
        .chain(included)
        .collect()
}

/// The second has a variable predicate, so every goal meets it.
const UNRELATED_RULES: &str = "{ ?x <urn:a> ?y } => { ?y <urn:b> [] } . { ?x ?p ?y } <= { ?p <urn:c> ?x, ?y } .";

#[test]
#[ignore = "needs OXHORN_SUITES"]
fn query_evaluation() {
    let manifests = ["w3c-sparql/sparql10/manifest-evaluation.ttl", "w3c-sparql/sparql11/manifest-sparql11-query.ttl"];
    let cases: Vec<Case> = manifests.iter().flat_map(|name| cases(&Manifest::suite(name), &|_, _| true)).collect();
    let run =
        |case: &Case| ["", UNRELATED_RULES].iter().try_for_each(|rules| case.by_oxhorn(rules, &QueryOptions::new()));
    let both_fail = cases.iter().filter(|case| case.by_oxigraph().is_err() && run(case).is_err());
    let exclusions: Vec<_> = both_fail.map(|case| (&*case.name, "Oxigraph fails it too")).collect();
    judge("SPARQL", cases.iter().map(|case| (case.name.clone(), run(case))).collect(), &exclusions);
}

#[test]
#[ignore = "needs OXHORN_SUITES"]
fn rdfs_entailment() {
    let for_rdfs = |manifest: &Manifest, test: &Term| {
        manifest.is(&manifest.value(test, "action").unwrap(), "entailmentRegime", "RDFS")
    };
    let options = QueryOptions::new().with_entailment(Entailment::Rdfs);
    let cases = cases(&Manifest::suite("w3c-sparql/sparql11/entailment/manifest.ttl"), &for_rdfs);
    judge("RDFS", cases.iter().map(|case| (case.name.clone(), case.by_oxhorn("", &options))).collect(), &[]);
}
