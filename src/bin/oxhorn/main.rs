//! The `oxhorn` command.

mod allocator;
mod arguments;
mod disk;
mod escape;
mod formulas;
mod inputs;
mod output;
mod progress;
mod prove;
mod query;
mod repl;
mod run;
mod serve;
mod table;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
use escape::{Escape, Escaped};
use oxhorn::{Error, Limit};
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

/// SPARQL's parser recurses on long queries. Only the pages that are used count as memory.
const STACK_SIZE: usize = 512 << 20;

/// A combination of arguments that makes no sense.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

/// Writes to standard error, which may be closed. At a terminal, a leading label has colour.
fn note(message: impl std::fmt::Display) {
    let mut safe = Escaped::new(Vec::new(), Escape::Backslash);
    _ = write!(safe, "{message}");
    let text = String::from_utf8_lossy(&safe.out);
    let has_colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let labels = [("error:", 31), ("warning:", 33), ("incomplete:", 33)];
    _ = match labels.into_iter().find(|&(label, _)| has_colour && text.starts_with(label)) {
        Some((label, colour)) => writeln!(io::stderr(), "\x1b[1;{colour}m{label}\x1b[0m{}", &text[label.len()..]),
        None => writeln!(io::stderr(), "{text}"),
    };
}

/// Tells the user what went wrong, and gives the exit code for it.
fn report(error: &anyhow::Error) -> u8 {
    // A reader such as `head` has all that it wants.
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        return 0;
    }
    let Some(Error::Limit(cut)) = error.downcast_ref() else {
        note(format_args!("error: {error:#}"));
        return if error.is::<Usage>() { 2 } else { 1 };
    };
    let flag = match cut.limit() {
        Limit::Time => "; --timeout raises it",
        Limit::Memory => "; --max-memory raises it",
        Limit::Depth => "; --max-depth raises it",
        _ => "",
    };
    note(format_args!("incomplete: {cut}{flag}"));
    3
}

fn run() -> anyhow::Result<()> {
    match Arguments::parse().command {
        Command::Query(arguments) => query::query(&arguments),
        Command::Convert(arguments) => {
            let limits = arguments.inputs.limits();
            let kb = arguments.inputs.load(&limits)?;
            let text = if arguments.clausify {
                kb.clausify_with(arguments.to, &limits)?
            } else {
                kb.convert_with(arguments.to, &limits)?
            };
            Ok(crate::escape::print(&text)?)
        }
        Command::Prove(arguments) => prove::prove(&arguments),
        Command::Verify(arguments) => prove::verify(arguments),
        Command::Run(arguments) => run::run(&arguments),
        Command::Check(arguments) => run::check(&arguments),
        Command::Repl(arguments) => repl::run(arguments),
        Command::Serve(arguments) => serve::run(arguments),
        Command::Load(arguments) => disk::load(&arguments.inputs),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "oxhorn", &mut script);
            Ok(io::stdout().write_all(&script)?)
        }
    }
}

fn main() -> ExitCode {
    // The worker ends the process itself. To take its thread down first is a part of a short run that can be measured.
    let run_and_exit = || std::process::exit(status().into());
    match std::thread::Builder::new().stack_size(STACK_SIZE).spawn(run_and_exit).map(std::thread::JoinHandle::join) {
        Ok(Err(panic)) => std::panic::resume_unwind(panic),
        // The system refuses so large a stack, and most work needs none.
        _ => status().into(),
    }
}

fn status() -> u8 {
    run().map_or_else(|error| report(&error), |()| 0)
}
