//! What several tests share.

use oxhorn::{Format, Input, KnowledgeBase, Question};

pub const PREFIXES: &str = "@prefix VAL: <http://value.org/> . @prefix VAR: <http://variable.org/> .
    @prefix SOME: <http://some.org/> . @prefix ox: <urn:oxhorn:> . @prefix : <http://example.org/> .
    @prefix log: <http://www.w3.org/2000/10/swap/log#> .\n";

pub fn load(format: Format, text: &str) -> KnowledgeBase {
    let mut kb = KnowledgeBase::new();
    kb.load(Input::text(format, text)).unwrap_or_else(|error| panic!("{error}\n{text}"));
    kb
}

pub fn program(name: &str) -> KnowledgeBase {
    let mut kb = KnowledgeBase::new();
    kb.load(format!("{}/programs/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    kb
}

/// Each solution as its values with spaces between, `_` for an unbound one.
pub fn ask(kb: &KnowledgeBase, question: &str) -> Vec<String> {
    let answers = kb.query(Question::detect(question)).unwrap_or_else(|error| panic!("{error}\n{question}"));
    let row = |solution: Result<oxhorn::oxigraph::sparql::QuerySolution, _>| {
        let solution = solution.unwrap_or_else(|error| panic!("{error}\n{question}"));
        let values = solution.values().iter().map(|value| value.as_ref().map_or("_".to_owned(), |term| kb.show(term)));
        values.collect::<Vec<_>>().join(" ")
    };
    answers.into_solutions().map(row).collect()
}

/// The properties of a clause. A capital starts a variable, and `+` a `SOME` variable.
pub fn clause(operation: &str, arguments: &[impl AsRef<str>]) -> String {
    let slots = arguments.iter().zip(["x", "y", "z"]).map(|(argument, slot)| match argument.as_ref() {
        name if name.starts_with('+') => format!(" ; VAL:variable_{slot} SOME:{}", &name[1..]),
        name if name.starts_with(char::is_uppercase) => format!(" ; VAL:variable_{slot} VAR:{name}"),
        name => format!(" ; VAL:variable_{slot} VAL:{name}"),
    });
    format!("VAL:operation VAL:{operation}{}", slots.collect::<String>())
}
