//! Files as people save them, and text as oxhorn writes it.

use crate::support::ask;
use oxhorn::oxigraph::model::{Literal, Term};
use oxhorn::oxigraph::sparql::results::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};
use oxhorn::{Format, Input, KnowledgeBase, Question};
use std::io::Read;
use std::process::{Command, Stdio};

/// Each says that `urn:a` is named "café au lait". `~` is a space between tokens.
const SAMPLES: &[(&str, &str)] = &[
    ("ttl", "@prefix~:~<urn:>~.\n:a~:name~'café au lait'~.\n"),
    ("nt", "<urn:a>~<urn:name>~\"café au lait\"~.\n"),
    ("nq", "<urn:a>~<urn:name>~\"café au lait\"~.\n"),
    ("trig", "{\n~<urn:a>~<urn:name>~\"café au lait\"~}\n"),
    (
        "rdf",
        "<r:RDF~xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#'>\n~<r:Description~r:about='urn:a'>\n~<name~xmlns='urn:'>café au lait</name></r:Description></r:RDF>\n",
    ),
    ("jsonld", "{\"@id\":~\"urn:a\",\n~\"urn:name\":~\"café au lait\"}\n"),
    ("n3", "{}~=>~{~<urn:a>~<urn:name>\n'café au lait'~}~.\n"),
    ("vada", "p(\"café au lait\").\nname(<urn:a>,~X)~:-~p(X).\n"),
    ("json", "[[\"$arc\",~\"urn:a\",\n~\"urn:name\",~\"#:café au lait\"]]\n"),
    ("p", "fof(a,~axiom,\n~$arc('urn:a',~'urn:name',~\"café au lait\")).\n"),
];

/// Vadalog says it with a predicate of its own.
const NAMED: &str = "{ <urn:a> <urn:name> ?o } UNION { [] VAL:operation VAL:name ; VAL:variable_y ?o }";

fn savings(sample: &str) -> Vec<Vec<u8>> {
    let text = sample.replace('~', " ");
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.chars().map(|c| c as u8).collect(),
        sample.replace('~', "\u{a0}").into(),
        sample.replace('~', "\u{3000}").into(),
        marked.into(),
        text.into(),
    ]
}

#[test]
fn every_format_reads_the_same_however_it_was_saved() {
    let folder = tempfile::tempdir().unwrap();
    for (extension, sample) in SAMPLES {
        let path = folder.path().join(format!("été à deux.{}", extension.to_uppercase()));
        for (bytes, question) in
            savings(sample).into_iter().zip(savings(&format!("ASK~{{\n{NAMED}~FILTER(?o~=~'café au lait')~}}\n")))
        {
            std::fs::write(&path, &bytes).unwrap();
            let mut kb = KnowledgeBase::new();
            if bytes.contains(&0xe9) && !bytes.contains(&0) {
                assert!(kb.load(&path).unwrap_err().to_string().contains("--encoding"));
            }
            kb.load(Input::path(&path).with_encoding("windows-1252").unwrap())
                .unwrap_or_else(|error| panic!("{error}"));
            let question =
                Question::from_input(Input::text(Format::N3, question).with_encoding("latin1").unwrap()).unwrap();
            assert_eq!(kb.query(question).unwrap().into_solutions().count(), 1, "{}", String::from_utf8_lossy(&bytes));
        }
    }
}

#[test]
fn a_wrong_extension_works_or_names_the_right_format() {
    let folder = tempfile::tempdir().unwrap();
    for ((right, sample), (wrong, _)) in SAMPLES.iter().flat_map(|own| SAMPLES.iter().map(move |other| (own, other))) {
        let (mut kb, path) = (KnowledgeBase::new(), folder.path().join(format!("sample.{wrong}")));
        std::fs::write(&path, sample.replace('~', " ")).unwrap();
        let message = kb
            .load(&path)
            .and_then(|()| kb.check())
            .map_or_else(|error| error.to_string(), |warnings| warnings.iter().map(ToString::to_string).collect());
        if !message.is_empty() {
            let named = message.rsplit_once("--from ").unwrap_or_else(|| panic!("{right} as {wrong}: {message}")).1;
            kb = KnowledgeBase::new();
            kb.load(Input::path(&path).with_format(named.parse().unwrap())).unwrap();
        }
        assert_eq!(ask(&kb, &format!("SELECT ?o {{ {NAMED} }}")), ["\"café au lait\""], "{right} as {wrong}");
    }
}

const AWKWARD: &str = " \"q\" 'a' \\ \n \r \r\n \t \u{1b}[31m \u{7} \u{7f} \u{9b} <&> é,;\n";

fn output(arguments: &[&str]) -> String {
    let file = tempfile::Builder::new().suffix(".nt").tempfile().unwrap();
    std::fs::write(&file, format!("<urn:a> <urn:p> {} .", Literal::from(AWKWARD))).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_oxhorn")).args(arguments).arg(file.path()).output().unwrap();
    assert!(output.status.success(), "{arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(
        arguments.contains(&"csv") || !text.contains(|c: char| c.is_control() && !"\n\t".contains(c)),
        "{arguments:?}: {text:?}"
    );
    text
}

#[test]
fn awkward_text_reads_back_the_same_from_every_output() {
    let (select, awkward) = ("SELECT ?o { ?s ?p ?o }", Term::from(Literal::from(AWKWARD)));
    for style in ["json", "xml", "tsv"] {
        let text = output(&["query", "-e", select, "--format", style]);
        let parsed = QueryResultsParser::from_format(QueryResultsFormat::from_extension(style).unwrap())
            .for_slice(&text)
            .unwrap();
        let SliceQueryResultsParserOutput::Solutions(mut rows) = parsed else { panic!("{text}") };
        assert_eq!(rows.next().unwrap().unwrap()["o"], awkward, "{text}");
    }
    let text = output(&["query", "-e", select, "--format", "csv"]);
    assert_eq!(&csv::Reader::from_reader(text.as_bytes()).records().next().unwrap().unwrap()[0], AWKWARD);
    let graphs = ["ttl", "nt", "nq", "trig", "rdf", "jsonld"]
        .map(|style| (style, output(&["query", "-e", "CONSTRUCT WHERE { ?s ?p ?o }", "--format", style])));
    for (style, text) in graphs
        .into_iter()
        .chain(["ttl", "n3", "tptp", "json-ld-logic"].map(|style| (style, output(&["convert", "--to", style]))))
    {
        let kb = crate::support::load(style.parse().unwrap(), &text);
        assert_eq!(kb.query(select).unwrap().into_solutions().next().unwrap().unwrap()["o"], awkward, "{text}");
    }
    for style in ["--format=table", "--why", "--why=json", "--why=dot"] {
        assert!(output(&["query", "-e", select, style]).contains("[31m"));
    }
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let file = tempfile::Builder::new().suffix(".vada").tempfile().unwrap();
    std::fs::write(&file, "n(0). n(Y) :- n(X), X < 100000, Y = X + 1. @output(\"n\").").unwrap();
    for arguments in [
        &["query", "-e", "n(X)."][..],
        &["query", "-e", "n(X).", "--format", "xml"],
        &["query", "-e", "n(X).", "--format", "json"],
        &["run"],
    ] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_oxhorn"));
        let mut child =
            command.args(arguments).arg(file.path()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let ended = child.wait_with_output().unwrap();
        assert!(ended.status.success() && ended.stderr.is_empty(), "{arguments:?}: {ended:?}");
    }
}

#[test]
fn line_ends_in_a_literal_are_the_editors_only_where_the_format_or_the_whole_file_says_so() {
    let xml = "<r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#'>\n<r:Description><r:value>a\r\nb</r:value></r:Description></r:RDF>";
    for (format, text, expected) in [
        (Format::Turtle, "<urn:a> <urn:p> '''a\r\nb''' .\r\n", "a\nb"),
        (Format::Turtle, "<urn:a> <urn:p> '''a\rb''' .\r", "a\nb"),
        (Format::Turtle, "<urn:a> <urn:p> '''a\r\nb''' .\n", "a\r\nb"),
        (Format::RdfXml, xml, "a\nb"),
    ] {
        assert_eq!(ask(&crate::support::load(format, text), "SELECT ?o { ?s ?p ?o }"), [format!("{expected:?}")]);
    }
}
