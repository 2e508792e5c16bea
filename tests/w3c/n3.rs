//! The N3 manifests. Graphs are compared after `oxttl`'s parser has read what we write.

use crate::manifest::{Manifest, Outcome, isomorphic, judge, local, path, text};
use oxhorn::oxigraph::model::{Dataset, Literal, NamedNode, Quad, Term};
use oxhorn::{Format, Input, KnowledgeBase, RunOptions};
use oxttl::n3::{N3Parser, N3Quad, N3Term};
use std::path::Path;

/// Where the expected results take the suite to be.
const HOME: &str = "https://w3c.github.io/N3/tests/N3Tests/";

fn name(file: &Path) -> String {
    file.to_str().unwrap().split("N3Tests/").nth(1).unwrap().to_owned()
}

fn load(file: &Path, base: &Path) -> Outcome<KnowledgeBase> {
    let mut kb = KnowledgeBase::new();
    kb.allow_read(file.ancestors().find(|folder| folder.ends_with("N3Tests")).unwrap())?;
    kb.load(Input::path(file).with_format(Format::N3).with_base_iri(format!("{HOME}{}", name(base))))?;
    Ok(kb)
}

/// N3 allows any term anywhere, so each triple becomes a node with three properties.
fn dataset(n3: &str, plain: bool) -> Outcome<Dataset> {
    let (mut dataset, quads) =
        (Dataset::new(), N3Parser::new().lenient().for_slice(n3).collect::<Result<Vec<_>, _>>()?);
    let is_plain = |term: &N3Term| match term {
        N3Term::BlankNode(node) => quads.iter().all(|quad| quad.graph_name != node.clone().into()),
        term => !matches!(term, N3Term::Variable(_)),
    };
    let counts = |quad: &&N3Quad| {
        !plain || (quad.graph_name.is_default_graph() && is_plain(&quad.subject) && is_plain(&quad.object))
    };
    for quad in quads.iter().filter(counts).cloned() {
        let node = oxhorn::oxigraph::model::BlankNode::default();
        for (place, term) in [("s", quad.subject), ("p", quad.predicate), ("o", quad.object)] {
            let term: Term = match term {
                N3Term::NamedNode(node) => node.into(),
                N3Term::BlankNode(node) => node.into(),
                N3Term::Literal(literal) => literal.into(),
                N3Term::Triple(_) => return Err("the suite has no triple terms".into()),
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

/// With `plain`, only the triples without graphs or variables count.
fn same(found: &str, expected: &Path, base: &Path, plain: bool) -> Outcome {
    let mut again = KnowledgeBase::new();
    again.load(Input::text(Format::N3, found))?;
    let [found, expected] = [again, load(expected, base)?].map(|kb| dataset(&kb.convert(Format::N3)?, plain));
    isomorphic(found?, expected?)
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
            "TestN3Eval" => same(
                &load(file, file)?.convert(Format::N3)?,
                &path(&manifest.value(test, "result").unwrap()),
                file,
                false,
            ),
            _ => load(file, file).map(drop),
        }
    });
    judge(
        "N3 parser",
        results,
        &[("cwm_syntax/numbers.n3", "one expected predicate is a file: IRI on its author's disk")],
    );
}

#[test]
#[ignore = "needs OXHORN_SUITES"]
fn reasoner() {
    let results = each_test("w3c-n3/N3Tests/manifest-reasoner.ttl", |manifest, test, file| {
        let has =
            |option| manifest.value(test, "options").is_some_and(|options| manifest.value(&options, option).is_some());
        let mut options = RunOptions::default();
        if has("rules") && !has("think") {
            options = options.once();
        }
        let expected = path(&manifest.value(test, "result").unwrap());
        if has("strings") {
            let (found, expected) =
                (load(file, file)?.run(&options.strings())?.to_text(), std::fs::read_to_string(expected)?);
            return if found == expected { Ok(()) } else { Err(found.into()) };
        }
        let options = if has("conclusions") { options } else { options.with_input() };
        same(&load(file, file)?.run(&options)?.to_text(), &expected, file, has("data"))
    });
    let exclusions = [
        ("cwm_includes/conclusion.n3", "the expected file uses rdfs: undeclared"),
        ("cwm_includes/conclusion-simple.n3", "the expected file uses log: undeclared"),
        ("cwm_includes/t10.n3", "the expected file lacks a full stop"),
        ("cwm_includes/t11.n3", "the expected file lacks an input triple that cwm purges"),
        ("cwm_string/roughly.n3", "the expected conclusions have the input's own triples too"),
        ("cwm_string/uriEncode.n3", "the expected conclusions have the input's own triples too"),
        ("cwm_unify/unify1.n3", "the expected file has `a` where the rule concludes :a"),
    ];
    judge("N3 reasoner", results, &exclusions);
}
