//! Reads entries, from a terminal with editing and history, or from a pipe.

use super::complete::Completions;
use super::entry;
use crate::inputs::Inputs;
use anyhow::Result;
use oxhorn::{Format, Input, KnowledgeBase};
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{
    Cmd, CompletionType, ConditionalEventHandler, Config, Editor, Event, EventContext, EventHandler, KeyCode, KeyEvent,
    Modifiers, RepeatCount,
};
use std::io::{self, BufRead, IsTerminal, Read};
use std::iter::Peekable;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

/// While an answer is shown: the key pressed so far.
type Reply = Arc<Mutex<Option<String>>>;

/// Makes a single key the reply to an answer.
struct Keys {
    reply: Reply,
}

impl ConditionalEventHandler for Keys {
    fn handle(&self, event: &Event, _: RepeatCount, _: bool, _: &EventContext<'_>) -> Option<Cmd> {
        let mut reply = self.reply.lock().ok()?;
        // While no answer is shown there is no reply, and the key keeps its usual meaning.
        *reply.as_mut()? = match event.get(0)? {
            KeyEvent(KeyCode::Char(';' | ' ' | 'n'), Modifiers::NONE) => ";".to_owned(),
            KeyEvent(KeyCode::Char('a'), Modifiers::NONE) => "a".to_owned(),
            _ => String::new(),
        };
        Some(Cmd::AcceptLine)
    }
}

pub enum Console {
    Terminal { editor: Box<Editor<Completions, DefaultHistory>>, reply: Reply },
    Pipe(Lines),
}

type Lines = Peekable<io::Split<Box<dyn BufRead>>>;

/// Whether the query before `lines` goes on with a modifier such as `LIMIT`. Comment lines before that are dropped.
fn modifier_follows(lines: &mut Lines) -> bool {
    let passes = |line: &io::Result<Vec<u8>>, test: fn(&str) -> bool| {
        line.as_ref().is_ok_and(|line| test(&String::from_utf8_lossy(line)))
    };
    let is_comment = |line: &str| !line.trim().is_empty() && entry::is_blank(line);
    while lines.next_if(|line| passes(line, is_comment)).is_some() {}
    lines.peek().is_some_and(|line| passes(line, entry::is_modifier))
}

fn history_file() -> Option<PathBuf> {
    std::env::var_os("OXHORN_HISTORY")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".oxhorn_history")))
}

impl Console {
    pub fn new() -> Result<Self> {
        if !io::stdin().is_terminal() {
            let mut pipe: Box<dyn BufRead> = Box::new(io::stdin().lock());
            // UTF-16 cannot be split into lines before it is decoded.
            if matches!(pipe.fill_buf()?, [0xff | 0xfe | 0, ..] | [_, 0, ..]) {
                let mut bytes = Vec::new();
                pipe.read_to_end(&mut bytes)?;
                pipe = Box::new(io::Cursor::new(Input::text(Format::N3, bytes).with_name("<stdin>").into_text()?));
            }
            return Ok(Self::Pipe(pipe.split(b'\n').peekable()));
        }
        let mut editor = Editor::with_config(Config::builder().completion_type(CompletionType::List).build())?;
        let reply = Reply::default();
        editor.bind_sequence(Event::Any, EventHandler::Conditional(Box::new(Keys { reply: Arc::clone(&reply) })));
        // History is a convenience: a missing or read-only file stops nothing.
        if let Some(file) = history_file() {
            _ = editor.load_history(&file);
        }
        Ok(Self::Terminal { editor: editor.into(), reply })
    }

    /// Takes the names to complete from `knowledge_base`.
    pub fn learn(&mut self, knowledge_base: &KnowledgeBase) {
        if let Self::Terminal { editor, .. } = self {
            editor.set_helper(Some(Completions::of(knowledge_base)));
        }
    }

    pub fn is_terminal(&self) -> bool {
        matches!(self, Self::Terminal { .. })
    }

    /// Shows an answer, and gives `;`, `a` or nothing.
    pub fn wait(&mut self, answer: &str) -> Result<String> {
        let Self::Terminal { editor, reply } = self else { return Ok("a".to_owned()) };
        *reply.lock().unwrap_or_else(PoisonError::into_inner) = Some(String::new());
        let line = editor.readline(&format!("{answer} "));
        let key = reply.lock().unwrap_or_else(PoisonError::into_inner).take().unwrap_or_default();
        match line {
            // A terminal without single keys gives a line.
            Ok(line) => Ok(key + line.trim()),
            Err(ReadlineError::Interrupted | ReadlineError::Eof) => Ok(String::new()),
            Err(error) => Err(error.into()),
        }
    }

    /// The next command or question, which may span lines. At a terminal an empty line ends it too.
    pub fn entry(&mut self, inputs: &Inputs) -> Result<Option<String>> {
        let mut text = String::new();
        loop {
            let line = match self {
                Self::Pipe(lines) => {
                    let decode = |line| {
                        anyhow::Ok(inputs.decoded(Input::text(Format::N3, line).with_name("<stdin>"))?.into_text()?)
                    };
                    lines.next().transpose()?.map(decode).transpose()?
                }
                Self::Terminal { editor, .. } => match editor.readline(if text.is_empty() { "?- " } else { "|  " }) {
                    // Ctrl-C drops what has been typed.
                    Err(ReadlineError::Interrupted) => {
                        text.clear();
                        continue;
                    }
                    Err(ReadlineError::Eof) => None,
                    line => Some(line?),
                },
            };
            let Some(line) = line else { return Ok(Some(text).filter(|text| !text.is_empty())) };
            text = text + &line + "\n";
            if entry::is_blank(&text) {
                text.clear();
                continue;
            }
            match self {
                Self::Pipe(lines) if entry::is_complete(&text) => {
                    let goes_on = entry::has_pattern(&text) && modifier_follows(lines);
                    if !goes_on {
                        return Ok(Some(text));
                    }
                }
                Self::Terminal { editor, .. } if entry::is_complete(&text) || line.trim().is_empty() => {
                    editor.add_history_entry(text.trim_end())?;
                    if let Some(file) = history_file() {
                        _ = editor.append_history(&file);
                    }
                    return Ok(Some(text));
                }
                _ => {}
            }
        }
    }
}
