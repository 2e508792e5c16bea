//! Completes commands, prefixes, names and paths.

use oxhorn::KnowledgeBase;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::{Context, Helper, highlight, hint, validate};

#[derive(Default)]
pub struct Completions {
    /// The prefixes, with their colons, and the names that the knowledge base has.
    names: Vec<String>,
}

impl Completions {
    pub fn of(knowledge_base: &KnowledgeBase) -> Self {
        let prefixes =
            knowledge_base.prefixes().filter(|(name, _)| !name.is_empty()).map(|(name, _)| format!("{name}:"));
        Self { names: prefixes.chain(knowledge_base.vocabulary().unwrap_or_default()).collect() }
    }
}

impl Completer for Completions {
    type Candidate = Pair;

    fn complete(&self, line: &str, position: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<Pair>)> {
        if line.starts_with(":load ") || line.starts_with(":save ") {
            return FilenameCompleter::new().complete_path(line, position);
        }
        let start = line[..position].trim_end_matches(|c: char| c.is_alphanumeric() || "_-:".contains(c)).len();
        let typed = &line[start..position];
        // The help lists every command, and a command can only start a line.
        let usages = super::HELP.lines().filter(|usage| start == 0 && usage.starts_with(':'));
        let commands = usages.filter_map(|usage| usage.split(' ').next());
        let words = commands.chain(self.names.iter().map(String::as_str)).filter(|word| word.starts_with(typed));
        Ok((start, words.map(|word| Pair { display: word.to_owned(), replacement: word.to_owned() }).collect()))
    }
}

impl hint::Hinter for Completions {
    type Hint = String;
}

impl highlight::Highlighter for Completions {}

impl validate::Validator for Completions {}

impl Helper for Completions {}
