//! `oxhorn repl`.

mod console;
mod entry;

use crate::arguments::Repl;
use crate::{Usage, note, output, report};
use anyhow::{Result, bail};
use console::Console;
use oxhorn::oxigraph::sparql::{CancellationToken, QuerySolution};
use oxhorn::{Answers, KnowledgeBase, Limits, Question, Solutions};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

const HELP: &str = "\
grandparent(X, noor).    ask goals; end them with a full stop
SELECT ... { ... }       ask SPARQL; it runs when its braces close
:load PATH               add a file or a folder
:reload                  read all inputs again
:help                    show this
:quit                    leave, as Ctrl-D does
After an answer, ; asks for the next, a for all, and Enter stops. Ctrl-C stops a question.";

struct Session {
    arguments: Repl,
    knowledge_base: KnowledgeBase,
    console: Console,
    /// That of the work in hand, which Ctrl-C cancels.
    token: Arc<Mutex<CancellationToken>>,
}

fn show(knowledge_base: &KnowledgeBase, solution: &QuerySolution) -> String {
    let bindings: Vec<String> = solution
        .iter()
        .map(|(variable, value)| format!("{} = {}", variable.as_str(), knowledge_base.show(value)))
        .collect();
    if bindings.is_empty() { "true".to_owned() } else { bindings.join(", ") }
}

impl Session {
    fn limits(&self) -> Limits {
        let token = CancellationToken::new();
        *self.token.lock().unwrap_or_else(PoisonError::into_inner) = token.clone();
        self.arguments.inputs.limits().with_cancellation(token)
    }

    /// Keeps what was loaded before unless everything loads.
    fn reload(&mut self) -> Result<()> {
        self.knowledge_base = self.arguments.reasoning.load(&self.arguments.inputs, &self.limits())?;
        Ok(())
    }

    fn load(&mut self, text: &str) -> Result<()> {
        let whole = PathBuf::from(text.trim_matches(['"', '\'']));
        let before = self.arguments.inputs.paths.clone();
        let paths = if whole.exists() { vec![whole] } else { text.split_whitespace().map(PathBuf::from).collect() };
        self.arguments.inputs.paths.extend(paths.into_iter().filter(|path| !before.contains(path)));
        self.reload().inspect_err(|_| self.arguments.inputs.paths = before)
    }

    /// Tells whether to go on.
    fn command(&mut self, line: &str) -> Result<bool> {
        let (name, argument) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        match (name.trim_end_matches('.'), argument.trim()) {
            (":quit" | ":q" | ":exit" | "halt", _) => return Ok(false),
            (":help" | ":h" | ":?", _) => writeln!(io::stdout(), "{HELP}")?,
            (":reload", _) => self.reload()?,
            (":load", "" | "-") => bail!(":load needs a file or a folder"),
            (":load", path) => self.load(path)?,
            _ => bail!("{name} is not a command; :help lists them"),
        }
        Ok(true)
    }

    fn ask(&mut self, text: &str) -> Result<()> {
        let options = self.arguments.reasoning.options(self.limits());
        match self.knowledge_base.query_with(Question::detect(text), &options)? {
            Answers::Solutions(solutions) => step(&self.knowledge_base, &mut self.console, solutions),
            Answers::Boolean(holds) => Ok(writeln!(io::stdout(), "{holds}.")?),
            answers => output::print(&self.knowledge_base, answers, None),
        }
    }
}

/// Prints solutions for as long as the user asks for more.
fn step(knowledge_base: &KnowledgeBase, console: &mut Console, solutions: Solutions<'_>) -> Result<()> {
    let (mut all, mut last) = (!console.is_terminal(), "false.");
    for solution in solutions {
        let text = show(knowledge_base, &solution?);
        if all {
            writeln!(io::stdout(), "{text}")?;
            last = "";
            continue;
        }
        last = "no more answers.";
        match console.wait(&text)?.as_str() {
            ";" => {}
            "a" => (all, last) = (true, ""),
            _ => return Ok(()),
        }
    }
    if !last.is_empty() {
        writeln!(io::stdout(), "{last}")?;
    }
    Ok(())
}

pub fn run(arguments: Repl) -> Result<()> {
    if arguments.inputs.paths.iter().any(|path| path.as_os_str() == "-") {
        return Err(
            Usage("the REPL reads its questions from standard input, so - cannot be an input".to_owned()).into()
        );
    }
    let mut session =
        Session { arguments, knowledge_base: KnowledgeBase::new(), console: Console::new()?, token: Arc::default() };
    session.reload()?;
    if session.console.is_terminal() {
        let token = Arc::clone(&session.token);
        ctrlc::set_handler(move || token.lock().unwrap_or_else(PoisonError::into_inner).cancel())?;
        note(concat!("oxhorn ", env!("CARGO_PKG_VERSION"), ". Type :help for help."));
    }
    while let Some(text) = session.console.entry()? {
        let outcome =
            if entry::is_command(&text) { session.command(text.trim()) } else { session.ask(&text).map(|()| true) };
        if !outcome.unwrap_or_else(|error| report(&error) != 0) {
            break;
        }
    }
    Ok(())
}
