//! A program, some questions and their right answers; and how the engine is held to them.

use super::restatement::Restatement;
use oxhorn::oxigraph::model::Term;
use oxhorn::{Error, Format, Input, KnowledgeBase, Limits, QueryOptions, Status};
use std::time::Duration;

const N3_PREFIXES: &str = "@prefix : <http://example.org/> . @prefix VAL: <http://value.org/> .
    @prefix log: <http://www.w3.org/2000/10/swap/log#> . @prefix list: <http://www.w3.org/2000/10/swap/list#> .
    @prefix math: <http://www.w3.org/2000/10/swap/math#> . @prefix time: <http://www.w3.org/2000/10/swap/time#> .
    @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .\n";

/// A fact or a rule. Its premises are kept apart so that they can be shuffled.
#[derive(Clone, Debug)]
pub struct Statement {
    pub format: Format,
    pub conclusion: String,
    pub premises: Vec<String>,
}

impl Statement {
    pub fn fact(format: Format, conclusion: impl Into<String>) -> Self {
        Self { format, conclusion: conclusion.into(), premises: Vec::new() }
    }

    pub fn rule(format: Format, conclusion: impl Into<String>, premises: &[impl AsRef<str>]) -> Self {
        let premises = premises.iter().map(|premise| premise.as_ref().to_owned()).collect();
        Self { format, conclusion: conclusion.into(), premises }
    }

    /// `number` names a TPTP clause.
    pub fn text(&self, number: usize) -> String {
        let Self { conclusion, premises, .. } = self;
        match self.format {
            Format::N3 if premises.is_empty() => format!("{conclusion} ."),
            Format::N3 => format!("{{ {} }} => {{ {conclusion} }} .", premises.join(" . ")),
            Format::Vadalog if premises.is_empty() => format!("{conclusion}."),
            Format::Vadalog => format!("{conclusion} :- {}.", premises.join(", ")),
            Format::Tptp => {
                let negated: String = premises.iter().map(|premise| format!("~ {premise} | ")).collect();
                format!("cnf(clause_{number}, axiom, {negated}{conclusion}).")
            }
            _ => conclusion.clone(),
        }
    }
}

/// One input. Its statements are all of its format.
pub struct File {
    pub format: Format,
    pub lines: Vec<String>,
}

impl File {
    fn input(&self) -> Input {
        let text = match self.format {
            Format::N3 => N3_PREFIXES.to_owned() + &self.lines.join("\n"),
            Format::JsonLdLogic => format!("[{}]", self.lines.join(",\n")),
            _ => self.lines.join("\n"),
        };
        Input::text(self.format, text + "\n")
    }
}

#[derive(Clone, Debug)]
pub enum Question {
    /// Goals if it ends with a full stop, and otherwise SPARQL.
    Text(String),
    /// Whether a constraint is violated.
    IsViolated,
    /// Whether `prove` finds this TPTP conjecture to be a theorem.
    Follows(String),
}

#[derive(Clone, Debug, Default)]
pub struct Case {
    pub statements: Vec<Statement>,
    /// Each with its rows, in any order, written as [`show`] writes them. Yes is one empty row.
    pub questions: Vec<(Question, Vec<String>)>,
    /// The predicates and constants that may be renamed, with the one that matters most first.
    pub names: Vec<String>,
    /// Whether the engine may answer that it could not finish, as the prover may.
    pub may_be_cut: bool,
    /// Whether the answers depend on what the case is there to test.
    pub is_telling: bool,
}

impl Case {
    pub fn expect(&mut self, question: impl Into<String>, rows: impl IntoIterator<Item = String>) {
        self.questions.push((Question::Text(question.into()), rows.into_iter().collect()));
    }

    pub fn expect_yes_if(&mut self, question: Question, holds: bool) {
        self.questions.push((question, Vec::from_iter(holds.then(String::new))));
    }

    /// Panics on a wrong answer. Returns whether the case was telling and some question was answered in full.
    pub fn check(&self, restatement: &Restatement) -> bool {
        let case = restatement.rename(self);
        let files = restatement.files(&case.statements);
        // Caught so that the program is shown even if it is the engine that panics.
        let outcome = std::panic::catch_unwind(|| case.compare(&files, restatement));
        let any_complete = outcome.unwrap_or_else(|_| {
            let listing = files.iter().map(|file| format!("\n-- {:?}\n{}", file.format, file.lines.join("\n")));
            panic!("{restatement}{}", listing.collect::<String>())
        });
        case.is_telling && any_complete
    }

    fn compare(&self, files: &[File], restatement: &Restatement) -> bool {
        let mut kb = KnowledgeBase::new();
        for file in files {
            kb.load(file.input()).unwrap_or_else(|error| panic!("{error}"));
        }
        // Only a case that may be cut gets a short time, so that a busy machine cannot fail a test.
        let timeout = Duration::from_millis(if self.may_be_cut { 50 } else { 5000 });
        let options = QueryOptions::new().with_threads(1).with_limits(Limits::new().with_timeout(timeout));
        let options = restatement.plan(options);

        let mut any_complete = false;
        for (question, expected) in &self.questions {
            let mut found = Vec::new();
            let is_complete = match answer(&kb, question, &options, &mut found) {
                Ok(is_complete) => is_complete,
                Err(Error::Limit(_)) if self.may_be_cut => false,
                Err(error) => panic!("{question:?}\n{error}"),
            };
            let wrong = without(&found, expected);
            let missing = if is_complete { without(expected, &found) } else { Vec::new() };
            assert!(wrong.is_empty() && missing.is_empty(), "{question:?}\nwrong: {wrong:?}, missing: {missing:?}");
            any_complete |= is_complete;
        }
        any_complete
    }
}

/// Returns whether the `rows` are all that there are. After an error, they are those that came before it.
fn answer(
    kb: &KnowledgeBase,
    question: &Question,
    options: &QueryOptions,
    rows: &mut Vec<String>,
) -> Result<bool, Error> {
    match question {
        Question::Text(text) => {
            let question = if text.ends_with('.') {
                oxhorn::Question::goals(text)
            } else {
                oxhorn::Question::sparql(format!("PREFIX : <http://example.org/> {text}"))
            };
            for solution in kb.query_with(question, options)?.into_solutions() {
                let values: Vec<String> = solution?.values().iter().map(|value| show(value.as_ref())).collect();
                rows.push(values.join(" "));
            }
        }
        Question::IsViolated => rows.extend(kb.violations(options)?.first().map(|_| String::new())),
        Question::Follows(conjecture) => {
            let mut problem = kb.snapshot();
            problem.load(Input::text(Format::Tptp, format!("fof(goal, conjecture, {conjecture}).")))?;
            match problem.prove(options)?.status() {
                Status::Theorem => rows.push(String::new()),
                Status::CounterSatisfiable => {}
                _ => return Ok(false),
            }
        }
    }
    Ok(true)
}

/// An IRI without its namespace, a literal without its type, and `_` for any blank node.
fn show(value: Option<&Term>) -> String {
    match value {
        Some(Term::NamedNode(iri)) => iri.as_str().rsplit('/').next().unwrap().to_owned(),
        Some(Term::Literal(literal)) => literal.value().parse().map_or_else(|_| literal.value().to_owned(), number),
        Some(_) => "_".to_owned(),
        None => "unbound".to_owned(),
    }
}

/// To six places, so that an oracle may compute with floats.
pub fn number(value: f64) -> String {
    // Adding zero turns -0 into 0.
    ((value * 1e6).round() / 1e6 + 0.0).to_string()
}

/// A row that comes twice has to be taken away twice.
fn without<'a>(rows: &'a [String], others: &[String]) -> Vec<&'a String> {
    let mut left: Vec<&String> = rows.iter().collect();
    for other in others {
        if let Some(position) = left.iter().position(|&row| row == other) {
            left.remove(position);
        }
    }
    left
}

/// The names in a text, as [`Case::names`] holds them.
pub fn names(text: &str) -> Vec<String> {
    text.split_whitespace().map(str::to_owned).collect()
}
