//! The N3 manifests. Graphs are compared after `oxttl`'s parser has read what we write.

use crate::manifest::{Manifest, Outcome, isomorphic, judge, local, path, text};
use oxhorn::oxigraph::model::{Dataset, Literal, NamedNode, Quad, Term};
use oxhorn::{Format, Input, KnowledgeBase};
use oxttl::n3::{N3Parser, N3Term};
use std::path::Path;

/// Where the expected results take the suite to be.
const HOME: &str = "https://w3c.github.io/N3/tests/N3Tests/";

fn name(file: &Path) -> String {
    file.to_str().unwrap().split("N3Tests/").nth(1).unwrap().to_owned()
}

fn load(file: &Path, base: &Path) -> Outcome<KnowledgeBase> {
    let mut kb = KnowledgeBase::new();
    kb.load(Input::path(file).with_format(Format::N3).with_base_iri(format!("{HOME}{}", name(base))))?;
    Ok(kb)
}

/// N3 allows any term anywhere, so each triple becomes a node with three properties.
fn dataset(n3: &str) -> Outcome<Dataset> {
    let mut dataset = Dataset::new();
    for quad in N3Parser::new().lenient().for_slice(n3) {
        let (quad, node) = (quad?, oxhorn::oxigraph::model::BlankNode::default());
        for (place, term) in [("s", quad.subject), ("p", quad.predicate), ("o", quad.object)] {
            let term: Term = match term {
                N3Term::NamedNode(node) => node.into(),
                N3Term::BlankNode(node) => node.into(),
                N3Term::Literal(literal) => literal.into(),
                N3Term::Variable(variable) => {
                    Literal::new_typed_literal(variable.as_str(), NamedNode::new("urn:variable")?).into()
                }
            };
            dataset.insert(&Quad::new(
                node.clone(),
                NamedNode::new(format!("urn:{place}"))?,
                term,
                quad.graph_name.clone(),
            ));
        }
    }
    Ok(dataset)
}

fn same(found: &str, expected: &Path, base: &Path) -> Outcome {
    isomorphic(dataset(found)?, dataset(&load(expected, base)?.convert(Format::N3)?)?)
}

fn each_test(name: &str, run: impl Fn(&Manifest, &Term, &Path) -> Outcome) -> Vec<(String, Outcome)> {
    let manifest = Manifest::suite(name);
    let tests = manifest.all("action", true).into_iter().filter(|test| !manifest.is(test, "approval", "Rejected"));
    let action = |test: &Term| path(&manifest.value(test, "action").unwrap());
    tests.map(|test| (self::name(&action(&test)), run(&manifest, &test, &action(&test)))).collect()
}

#[test]
#[ignore = "needs OXHORN_SUITES"]
fn parser() {
    let results = each_test("w3c-n3/N3Tests/manifest-parser.ttl", |manifest, test, file| {
        match local(text(&manifest.value(test, "type").unwrap())) {
            "TestN3NegativeSyntax" => load(file, file).err().map(drop).ok_or("it was accepted".into()),
            "TestN3Eval" => {
                same(&load(file, file)?.convert(Format::N3)?, &path(&manifest.value(test, "result").unwrap()), file)
            }
            _ => load(file, file).map(drop),
        }
    });
    judge(
        "N3 parser",
        results,
        &[("cwm_syntax/numbers.n3", "one expected predicate is a file: IRI on its author's disk")],
    );
}
