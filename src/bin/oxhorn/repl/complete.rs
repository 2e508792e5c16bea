//! Completes commands, prefixes, names and paths.

use oxhorn::KnowledgeBase;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::{Context, Helper, highlight, hint, validate};

#[derive(Default)]
pub struct Completions(Vec<String>);

impl Completions {
    pub fn of(knowledge_base: &KnowledgeBase) -> Self {
        let prefixes = knowledge_base.prefixes().filter(|own| !own.0.is_empty()).map(|(name, _)| format!("{name}:"));
        Self(prefixes.chain(knowledge_base.vocabulary().unwrap_or_default()).collect())
    }
}

impl Completer for Completions {
    type Candidate = Pair;

    fn complete(&self, line: &str, position: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<Pair>)> {
        if line.starts_with(":load ") || line.starts_with(":save ") {
            return FilenameCompleter::new().complete_path(line, position);
        }
        let start = line[..position].trim_end_matches(|c: char| c.is_alphanumeric() || "_-:".contains(c)).len();
        let commands = super::HELP
            .lines()
            .filter(|own| start == 0 && own.starts_with(':'))
            .filter_map(|own| own.split(' ').next());
        let words =
            commands.chain(self.0.iter().map(String::as_str)).filter(|word| word.starts_with(&line[start..position]));
        Ok((start, words.map(|word| Pair { display: word.to_owned(), replacement: word.to_owned() }).collect()))
    }
}

impl hint::Hinter for Completions {
    type Hint = String;
}

impl highlight::Highlighter for Completions {}

impl validate::Validator for Completions {}

impl Helper for Completions {}
