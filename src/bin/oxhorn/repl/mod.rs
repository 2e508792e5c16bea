//! `oxhorn repl`.

mod complete;
mod console;
mod entry;

use crate::arguments::{Repl, WhyStyle};
use crate::{Usage, note, output, report};
use anyhow::{Context, Result, bail};
use console::Console;
use oxhorn::oxigraph::sparql::{CancellationToken, QuerySolution};
use oxhorn::{Answers, Checkpoint, Diagnostic, Format, Input, KnowledgeBase, Limits, Question, Solutions, Transaction};
use std::collections::VecDeque;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

const HELP: &str = "\
grandparent(X, noor).    ask goals; end them with a full stop
SELECT ... { ... }       ask SPARQL; it runs when its braces close
:why [QUESTION]          prove each answer to this or the last question, or say why there is none
:assert STATEMENTS       add facts or rules, in N3 or in Prolog: p(a). q(X) :- p(X).
:retract STATEMENTS      take them out
:undo                    take back the last change
:rules NAME              list the facts and rules of an operation, predicate or class
:plan [QUESTION]         show the order of goals, for this question or from now on
:time [QUESTION]         show how long it takes, likewise
:load PATH               add a file or a folder
:reload                  read all inputs again, without what was asserted
:save FILE               write everything, in a format that `convert` writes
:help                    show this
:quit                    leave, as Ctrl-D does
After an answer, ; asks for the next, a for all, and Enter stops. Ctrl-C stops a question. Tab completes.";

/// The changes that can be taken back.
const MAX_UNDO: usize = 100;

/// What `:undo` goes back to.
struct Earlier {
    checkpoint: Checkpoint,
    /// The inputs that it was loaded from.
    paths: Vec<PathBuf>,
}

struct Session {
    arguments: Repl,
    knowledge_base: KnowledgeBase,
    console: Console,
    /// Newest last.
    past: VecDeque<Earlier>,
    last_question: Option<String>,
    timed: bool,
    /// That of the work in hand, which Ctrl-C cancels.
    token: Arc<Mutex<CancellationToken>>,
}

fn show(knowledge_base: &KnowledgeBase, solution: &QuerySolution, is_prolog: bool) -> String {
    let bindings: Vec<String> = solution
        .iter()
        .map(|(variable, value)| format!("{} = {}", variable.as_str(), output::show(knowledge_base, value, is_prolog)))
        .collect();
    if bindings.is_empty() { "true".to_owned() } else { bindings.join(", ") }
}

fn warn_of_new(warnings: &[Diagnostic], known: &[Diagnostic]) {
    warnings
        .iter()
        .filter(|warning| !known.contains(warning))
        .for_each(|warning| note(format_args!("warning: {warning}")));
}

/// A clause that both Prolog and Vadalog can say may have been loaded as either.
fn retracts_otherwise(transaction: &mut Transaction<'_>, tried: Format, input: impl Fn(Format) -> Input) -> bool {
    let other = if tried == Format::Prolog { Format::Vadalog } else { Format::Prolog };
    tried != Format::N3 && transaction.retract(input(other)).is_ok_and(|count| count > 0)
}

impl Session {
    /// The limits for the next piece of work, with a new token: one that was cancelled stays so.
    fn limits(&self) -> Limits {
        let token = CancellationToken::new();
        *self.token.lock().unwrap_or_else(PoisonError::into_inner) = token.clone();
        self.arguments.inputs.limits().with_cancellation(token)
    }

    /// The warnings about the rules as they stand, or `None` if the rules are not used.
    fn warnings(&self) -> Option<Vec<Diagnostic>> {
        (!self.arguments.reasoning.no_rules).then(|| self.knowledge_base.check().unwrap_or_default())
    }

    fn earlier(&self) -> Earlier {
        Earlier { checkpoint: self.knowledge_base.checkpoint(), paths: self.arguments.inputs.paths.clone() }
    }

    /// Notes that a change has been made, which led away from `earlier`.
    fn remember(&mut self, earlier: Earlier) {
        self.past.push_back(earlier);
        self.past.drain(..self.past.len().saturating_sub(MAX_UNDO));
        self.console.learn(&self.knowledge_base);
    }

    /// Makes the changes of `work` if the rules can then be read, and otherwise none.
    fn change(&mut self, work: impl FnOnce(&mut Transaction<'_>) -> Result<()>) -> Result<()> {
        let known = self.warnings();
        let earlier = self.earlier();
        let mut transaction = self.knowledge_base.start_transaction();
        work(&mut transaction)?;
        if let Some(known) = known {
            warn_of_new(&transaction.check()?, &known);
        }
        transaction.commit()?;
        self.remember(earlier);
        Ok(())
    }

    fn reload(&mut self) -> Result<()> {
        let mut next = self.arguments.inputs.load_unchecked(&self.limits())?;
        if let Some(known) = self.warnings() {
            warn_of_new(&next.check()?, &known);
        }
        let earlier = self.earlier();
        next.fill_store()?;
        self.knowledge_base = next;
        self.remember(earlier);
        Ok(())
    }

    fn load(&mut self, text: &str) -> Result<()> {
        let whole = PathBuf::from(text.trim_matches(['"', '\'']));
        // Spaces separate paths, unless the whole text names a file.
        let added = if whole.exists() { vec![whole] } else { text.split_whitespace().map(PathBuf::from).collect() };
        let mut paths = self.arguments.inputs.paths.clone();
        let mut inputs = Vec::new();
        for path in added {
            if paths.contains(&path) {
                bail!("{} is already loaded; :reload reads it again", path.display());
            }
            inputs.push(self.arguments.inputs.input(&path)?);
            paths.push(path);
        }
        let limits = self.limits();
        self.change(|transaction| {
            Ok(inputs.into_iter().try_for_each(|input| transaction.load_with(input, &limits))?)
        })?;
        self.arguments.inputs.paths = paths;
        Ok(())
    }

    /// `:assert` if it `adds`, and otherwise `:retract`.
    fn edit(&mut self, text: &str, adds: bool) -> Result<()> {
        let text = entry::with_full_stop(text);
        let input = |format| Input::text(format, text.as_str()).with_name("<asserted>").with_known_prefixes();
        let loads = |format| self.knowledge_base.snapshot().load(input(format)).is_ok();
        // Prolog with an operator, such as `wren likes seeds.`, may not look like a clause.
        let is_clause = entry::is_clause(&text) || (!loads(Format::N3) && loads(Format::Prolog));
        let format = if is_clause { self.knowledge_base.format_of_clauses(&text) } else { Format::N3 };
        self.change(|transaction| {
            if adds {
                transaction.load(input(format))?;
            } else if transaction.retract(input(format))? == 0 && !retracts_otherwise(transaction, format, input) {
                bail!("there is no such fact or rule");
            }
            Ok(())
        })
    }

    fn undo(&mut self) -> Result<()> {
        let earlier = self.past.pop_back().context("there is nothing to undo")?;
        self.knowledge_base.restore(&earlier.checkpoint)?;
        self.arguments.inputs.paths = earlier.paths;
        self.console.learn(&self.knowledge_base);
        Ok(())
    }

    fn save(&self, path: &Path) -> Result<()> {
        let format = Format::from_path(path).context("the file's extension must name a format, such as .n3 or .ttl")?;
        let text = self.knowledge_base.convert_with(format, &self.limits())?;
        // Renamed once it is whole, so that a failure leaves the old file as it was.
        let unfinished = path.with_extension(format!("{}.part", std::process::id()));
        std::fs::write(&unfinished, text)
            .and_then(|()| std::fs::rename(&unfinished, path))
            .with_context(|| format!("cannot write {}", path.display()))
    }

    fn why(&mut self, text: &str) -> Result<()> {
        let text = if text.is_empty() { self.last_question.as_deref().context(":why needs a question")? } else { text };
        let options = self.arguments.reasoning.options(self.limits());
        output::explain(&self.knowledge_base.explain(Question::detect(text), &options)?, WhyStyle::Text)
    }

    /// Switches a setting for good, or turns it on for one question.
    fn with_setting(&mut self, setting: fn(&mut Self) -> &mut bool, question: &str) -> Result<()> {
        let before = *setting(self);
        *setting(self) = !before || !question.is_empty();
        if question.is_empty() {
            return Ok(writeln!(io::stdout(), "{}", if before { "off" } else { "on" })?);
        }
        let outcome = self.ask(question);
        *setting(self) = before;
        outcome
    }

    /// Tells whether to go on.
    fn command(&mut self, line: &str) -> Result<bool> {
        let (name, argument) = entry::split_command(line);
        match (name, argument) {
            (":quit" | ":q" | ":exit" | "halt", _) => return Ok(false),
            (":help" | ":h" | ":?", _) => writeln!(io::stdout(), "{HELP}")?,
            (":reload", _) => self.reload()?,
            (":undo", _) => self.undo()?,
            (":why", question) => self.why(question)?,
            (":plan", question) => self.with_setting(|session| &mut session.arguments.reasoning.plan, question)?,
            (":time", question) => self.with_setting(|session| &mut session.timed, question)?,
            (":load" | ":save" | ":assert" | ":retract" | ":rules", "" | "-") => {
                bail!("{name} needs an argument; :help shows which")
            }
            (":load", path) => self.load(path)?,
            (":save", path) => self.save(Path::new(path.trim_matches(['"', '\''])))?,
            (":assert" | ":retract", text) => self.edit(text, name == ":assert")?,
            (":rules", name) => match self.knowledge_base.listing(name.trim_end_matches('.'))? {
                text if text.is_empty() => bail!("no fact or rule is about {name}"),
                text => write!(io::stdout(), "{text}")?,
            },
            _ => bail!("{name} is not a command; :help lists them"),
        }
        Ok(true)
    }

    fn ask(&mut self, text: &str) -> Result<()> {
        let options = self.arguments.reasoning.options(self.limits());
        let start = Instant::now();
        self.last_question = Some(text.to_owned());
        match self.knowledge_base.query_with(Question::detect(text), &options)? {
            // Waiting for a key would count as time.
            Answers::Solutions(solutions) => step(&self.knowledge_base, &mut self.console, solutions, self.timed)?,
            Answers::Boolean(holds) => writeln!(io::stdout(), "{holds}.")?,
            answers => output::print(&self.knowledge_base, answers, None, crate::formulas::Formulas::Keep)?,
        }
        if self.timed {
            note(format_args!("time: {:.3} s", start.elapsed().as_secs_f64()));
        }
        Ok(())
    }
}

/// Prints solutions for as long as the user asks for more.
fn step(knowledge_base: &KnowledgeBase, console: &mut Console, solutions: Solutions<'_>, all: bool) -> Result<()> {
    let mut all = all || !console.is_terminal();
    // What is said when the solutions run out. Whoever takes all of them needs no such line.
    let mut closing = Some("false.");
    let is_prolog = solutions.is_prolog();
    for solution in solutions {
        let text = show(knowledge_base, &solution?, is_prolog);
        if all {
            writeln!(io::stdout(), "{text}")?;
        } else {
            match console.wait(&text)?.as_str() {
                ";" => {}
                "a" => all = true,
                _ => return Ok(()),
            }
        }
        closing = (!all).then_some("no more answers.");
    }
    if let Some(closing) = closing {
        writeln!(io::stdout(), "{closing}")?;
    }
    Ok(())
}

pub fn run(arguments: Repl) -> Result<()> {
    if arguments.inputs.paths.iter().any(|path| path.as_os_str() == "-") {
        let message = "the REPL reads its questions from standard input, so - cannot be an input";
        return Err(Usage(message.to_owned()).into());
    }
    crate::allocator::give_back_soon();
    let mut session = Session {
        arguments,
        knowledge_base: KnowledgeBase::default(),
        console: Console::new()?,
        past: VecDeque::new(),
        last_question: None,
        timed: false,
        token: Arc::default(),
    };
    session.reload()?;
    // The first load is no change to take back.
    session.past.clear();
    if session.console.is_terminal() {
        let token = Arc::clone(&session.token);
        ctrlc::set_handler(move || token.lock().unwrap_or_else(PoisonError::into_inner).cancel())?;
        note(concat!("oxhorn ", env!("CARGO_PKG_VERSION"), ". Type :help for help."));
    }
    while let Some(text) = session.console.entry(&session.arguments.inputs)? {
        let outcome =
            if entry::is_command(&text) { session.command(text.trim()) } else { session.ask(&text).map(|()| true) };
        // Of the errors, only a closed output has the code 0, and only that ends the session.
        let goes_on = outcome.unwrap_or_else(|error| report(&error) != 0);
        if !goes_on {
            break;
        }
    }
    Ok(())
}
