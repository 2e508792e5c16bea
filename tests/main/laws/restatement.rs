//! Other ways to state and run the same program. None of them may change an answer.

use super::case::{Case, File, Question, Statement};
use crate::support::{Shuffle, shuffle};
use oxhorn::{Format, QueryOptions};
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use std::collections::HashMap;
use std::fmt;

/// Words of RdfProlog's vocabulary, and names that a translation of the predicate `p` might make up for itself.
const AWKWARD_NAMES: &[&str] = &[
    "cons",
    "pattern",
    "use",
    "type",
    "rule",
    "control",
    "priority",
    "child",
    "p-so-far",
    "p-msum",
    "p-mmin",
    "is-member",
];

/// Each part shrinks to `None`, so the smallest failing case shows which of them is at fault.
#[derive(Clone, Debug, Default)]
pub struct Restatement {
    /// The file of each statement, repeated as often as it takes.
    split: Option<Vec<usize>>,
    order: Option<Shuffle>,
    twice: Option<()>,
    /// The order in which the awkward names are handed out.
    renaming: Option<Shuffle>,
    plan_seed: Option<u64>,
}

pub fn restatement() -> impl Strategy<Value = Restatement> {
    let split = option::of(vec(0..3_usize, 2..12));
    let twice = option::weighted(0.3, Just(()));
    (split, option::of(shuffle()), twice, option::of(shuffle()), option::of(any::<u64>().no_shrink()))
        .prop_map(|(split, order, twice, renaming, plan_seed)| Restatement { split, order, twice, renaming, plan_seed })
}

impl Restatement {
    pub fn plan(&self, options: QueryOptions) -> QueryOptions {
        match self.plan_seed {
            Some(seed) => options.with_random_plans(seed),
            None => options,
        }
    }

    /// Without a split, there is one file for each language.
    pub fn files(&self, statements: &[Statement]) -> Vec<File> {
        let order = self.order.clone().unwrap_or_default();
        let mut statements = statements.to_vec();
        for (position, statement) in statements.iter_mut().enumerate() {
            order.apply(position, &mut statement.premises);
        }
        if self.twice.is_some() {
            statements.extend_from_within(..);
        }
        order.apply(0, &mut statements);

        let mut files: Vec<(usize, File)> = Vec::new();
        for (position, statement) in statements.iter().enumerate() {
            let part = self.split.as_ref().map_or(0, |parts| parts[position % parts.len()]);
            let line = statement.text(position);
            match files.iter_mut().find(|(other, file)| *other == part && file.format == statement.format) {
                Some((_, file)) => file.lines.push(line),
                None => files.push((part, File { format: statement.format, lines: vec![line] })),
            }
        }
        files.into_iter().map(|(_, file)| file).collect()
    }

    /// Renames in the program, the questions and the answers alike.
    pub fn rename(&self, case: &Case) -> Case {
        let mut renamed = case.clone();
        let Some(order) = &self.renaming else { return renamed };
        let new_names = new_names(case, order);
        for statement in &mut renamed.statements {
            let quotes = statement.format == Format::Tptp;
            for text in statement.premises.iter_mut().chain([&mut statement.conclusion]) {
                *text = replace_words(text, &new_names, quotes);
            }
        }
        for (question, rows) in &mut renamed.questions {
            match question {
                Question::Text(text) => *text = replace_words(text, &new_names, false),
                Question::Follows(text) => *text = replace_words(text, &new_names, true),
                Question::IsViolated => {}
            }
            for row in rows {
                *row = replace_words(row, &new_names, false);
            }
        }
        renamed
    }
}

/// The first name becomes `p`. The others get awkward ones for as long as those last.
fn new_names<'a>(case: &'a Case, order: &Shuffle) -> HashMap<&'a str, &'static str> {
    // Vadalog and goals cannot spell a name with a hyphen.
    let vadalog = case.statements.iter().filter(|statement| statement.format == Format::Vadalog);
    let goals = case.questions.iter().filter_map(|(question, _)| match question {
        Question::Text(text) if text.ends_with('.') => Some(text.clone()),
        _ => None,
    });
    let plain_texts: Vec<String> = vadalog.map(|statement| statement.text(0)).chain(goals).collect();
    let must_be_plain = |name: &str| plain_texts.iter().any(|text| words(text).any(|word| word == name));

    let mut unused = AWKWARD_NAMES.to_vec();
    order.apply(0, &mut unused);
    let mut others: Vec<&str> = case.names[1..].iter().map(String::as_str).collect();
    order.apply(1, &mut others);
    let mut new_names = HashMap::from([(case.names[0].as_str(), "p")]);
    for name in others {
        let is_plain = must_be_plain(name);
        if let Some(position) = unused.iter().position(|new_name| !(is_plain && new_name.contains('-'))) {
            new_names.insert(name, unused.remove(position));
        }
    }
    new_names
}

/// The words of a text, and each character between them.
fn words(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let first = text.chars().next()?;
        let end = text.find(|character: char| !character.is_alphanumeric()).unwrap_or(text.len());
        let (word, rest) = text.split_at(end.max(first.len_utf8()));
        text = rest;
        Some(word)
    })
}

fn replace_words(text: &str, new_names: &HashMap<&str, &str>, quotes: bool) -> String {
    let replace = |word: &str| match new_names.get(word) {
        Some(name) if quotes => format!("'{name}'"),
        Some(&name) => name.to_owned(),
        None => word.to_owned(),
    };
    words(text).map(replace).collect()
}

impl fmt::Display for Restatement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = [
            self.split.as_ref().map(|_| "split".to_owned()),
            self.order.as_ref().map(|_| "shuffled".to_owned()),
            self.twice.map(|()| "stated twice".to_owned()),
            self.renaming.as_ref().map(|_| "renamed".to_owned()),
            self.plan_seed.map(|seed| format!("with the random plans of seed {seed}")),
        ];
        let parts: Vec<String> = parts.into_iter().flatten().collect();
        write!(f, "the program, {}:", if parts.is_empty() { "as written".to_owned() } else { parts.join(", ") })
    }
}
