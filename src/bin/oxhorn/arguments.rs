//! The command line.

use crate::note;
use crate::output::Style;
use anyhow::{Context, Result};
use clap::{Args, Parser, Subcommand, ValueEnum};
use oxhorn::{Entailment, Format, Input, KnowledgeBase, Limits, QueryOptions};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// Answers SPARQL from RDF and the rules beside it, goal first.
#[derive(Parser)]
#[command(version, after_help = "Exit codes: 0 finished, 1 bad input, 2 bad usage, 3 cut by a limit.")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Answer one question
    #[command(
        after_help = "Examples:\n  oxhorn query programs/family.ttl -q queries/grandparents.rq\n  oxhorn query programs/family.ttl -e 'grandparent(X, noor).'"
    )]
    Query(Query),
    /// Answer what the files ask: Vadalog outputs, JSON-LD-LOGIC questions, or N3's derived triples
    Run(Run),
    /// Prove a first-order conjecture, and print its SZS status
    Prove(Prove),
    /// Check a JSON proof step by step
    #[command(override_usage = "oxhorn verify [OPTIONS] FILE PROOF")]
    Verify(Verify),
    /// Write the inputs in another syntax
    Convert(Convert),
    /// Report errors, likely mistakes and violated constraints
    Check(Check),
    /// Ask questions one after another
    Repl(Repl),
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("question").required(true))]
pub struct Query {
    #[command(flatten)]
    pub inputs: Inputs,
    /// A file with the question
    #[arg(short = 'q', long = "query", value_name = "FILE", group = "question")]
    pub file: Option<PathBuf>,
    /// The question itself: SPARQL, or goals such as 'parent(X, Y).'
    #[arg(short = 'e', long = "expression", value_name = "TEXT", group = "question")]
    pub text: Option<String>,
    /// How to print the answers [default: table, or ttl for a graph]
    #[arg(long, value_enum)]
    pub format: Option<Style>,
    /// Stop after N answers
    #[arg(long, value_name = "N")]
    pub limit: Option<usize>,
    #[command(flatten)]
    pub why: Why,
    #[command(flatten)]
    pub reasoning: Reasoning,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum RunStyle {
    #[value(alias = "n3")]
    Text,
    Json,
    Csv,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub inputs: Inputs,
    /// text is the language of the files themselves
    #[arg(long, value_enum, default_value = "text")]
    pub format: RunStyle,
    /// Print the input too
    #[arg(long, help_heading = "N3", conflicts_with_all = ["filter", "strings"])]
    pub all: bool,
    /// Apply the rules one time
    #[arg(long, help_heading = "N3", conflicts_with_all = ["filter", "why"])]
    pub once: bool,
    /// Print only what these rules conclude
    #[arg(long, value_name = "RULES", help_heading = "N3", conflicts_with = "why")]
    pub filter: Vec<PathBuf>,
    /// Print the objects of log:outputString
    #[arg(long, help_heading = "N3")]
    pub strings: bool,
    #[command(flatten)]
    pub why: Why,
    #[command(flatten)]
    pub reasoning: Reasoning,
}

#[derive(Args)]
pub struct Convert {
    #[command(flatten)]
    pub inputs: Inputs,
    /// ttl, trig, n3, tptp or json-ld-logic
    #[arg(long, value_name = "FORMAT")]
    pub to: Format,
    /// Write formulas as their clauses
    #[arg(long)]
    pub clausify: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum ProofStyle {
    #[value(alias = "tptp")]
    Tstp,
    Json,
}

#[derive(Args)]
pub struct Prove {
    #[command(flatten)]
    pub inputs: Inputs,
    /// Print each proof
    #[arg(long)]
    pub proof: bool,
    /// Look for N distinct answers
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub answers: usize,
    /// json is JSON-LD-LOGIC's proof object, and always has the proofs
    #[arg(long, value_enum, default_value = "tstp")]
    pub format: ProofStyle,
    /// Run strategies on N threads [default: one for each core, up to 8]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
}

#[derive(Args)]
#[command(mut_arg("paths", |paths| paths.num_args(2..).value_name("FILE").help("The problem's files, then the JSON proof")))]
pub struct Verify {
    #[command(flatten)]
    pub inputs: Inputs,
}

#[derive(Args)]
#[command(mut_arg("paths", |paths| paths.required(false)))]
pub struct Repl {
    #[command(flatten)]
    pub inputs: Inputs,
    #[command(flatten)]
    pub reasoning: Reasoning,
}

#[derive(Args)]
pub struct Reasoning {
    /// Add the rules of rdfs or owl-rl
    #[arg(long, value_name = "REGIME", conflicts_with = "no_rules")]
    pub entail: Option<Entailment>,
    /// Answer from the stored triples alone, as plain SPARQL
    #[arg(long)]
    pub no_rules: bool,
    /// Show the order chosen for each call pattern, and what is tabled
    #[arg(long)]
    pub plan: bool,
    /// Show each call, exit, redo and failure of a goal
    #[arg(long)]
    pub trace: bool,
    /// Show each operation's calls, answers and time
    #[arg(long)]
    pub profile: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum WhyStyle {
    Text,
    Json,
    Dot,
}

#[derive(Args)]
pub struct Why {
    /// Print a proof of each answer in its place, or why there is none
    #[arg(long, value_enum, value_name = "STYLE", num_args = 0..=1, require_equals = true, default_missing_value = "text")]
    pub why: Option<WhyStyle>,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub inputs: Inputs,
    /// Check the constraints under rdfs or owl-rl [default: owl-rl if the data uses OWL]
    #[arg(long, value_name = "REGIME")]
    pub entail: Option<Entailment>,
}

#[derive(Args)]
pub struct Inputs {
    /// Files or folders; - is standard input
    #[arg(value_name = "INPUT", required = true)]
    pub paths: Vec<PathBuf>,
    /// The inputs' format, whatever their extensions [default for standard input: ttl]
    #[arg(long, value_name = "FORMAT")]
    from: Option<Format>,
    /// Let rules read files under DIR, besides those under the inputs' folders
    #[arg(long, value_name = "DIR")]
    allow_read: Vec<PathBuf>,
    /// Let rules read from the network
    #[arg(long)]
    allow_net: bool,
    /// Stop after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Limits")]
    timeout: Option<Duration>,
    /// Cut each branch that uses more than N facts and rules
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_depth: Option<u64>,
    /// Stop a search that holds more than this, such as 500M or 2G [default: a quarter of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Limits")]
    max_memory: Option<usize>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.trim_end_matches('s').parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("expected a number of seconds, such as 10 or 0.5")
}

fn size(text: &str) -> Result<usize, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_lowercase();
    let power =
        ["", "k", "m", "g", "t"].iter().position(|&known| known == unit.trim_end_matches("ib").trim_end_matches('b'));
    let number = number.trim().parse::<f64>().ok().filter(|number| *number > 0.0);
    number
        .zip(power)
        .map(|(number, power)| (number * 1024_f64.powi(power as i32)) as usize)
        .ok_or("expected a size, such as 500M or 2G")
}

impl Inputs {
    /// The limits, with the clock starting now.
    pub fn limits(&self) -> Limits {
        let limits = Limits::new().with_start(Instant::now());
        let limits = self.timeout.into_iter().fold(limits, Limits::with_timeout);
        let limits = self.max_depth.into_iter().fold(limits, Limits::with_max_depth);
        self.max_memory.into_iter().fold(limits, Limits::with_max_memory)
    }

    pub fn input(&self, path: &Path) -> Result<Input> {
        if path != Path::new("-") {
            return Ok(self.from.into_iter().fold(Input::path(path), Input::with_format));
        }
        let mut bytes = Vec::new();
        std::io::stdin().read_to_end(&mut bytes).context("cannot read standard input")?;
        Ok(Input::text(self.from.unwrap_or(Format::Turtle), bytes).with_name("<stdin>"))
    }

    /// Loads every input, without reading its rules.
    pub fn load_unchecked(&self, limits: &Limits) -> Result<KnowledgeBase> {
        let mut knowledge_base = KnowledgeBase::new();
        self.allow_read.iter().try_for_each(|folder| knowledge_base.allow_read(folder))?;
        if self.allow_net {
            knowledge_base.allow_net();
        }
        for path in &self.paths {
            knowledge_base.load_with(self.input(path)?, limits)?;
        }
        Ok(knowledge_base)
    }

    /// Loads every input, and prints the warnings about its rules.
    pub fn load(&self, limits: &Limits) -> Result<KnowledgeBase> {
        let knowledge_base = self.load_unchecked(limits)?;
        knowledge_base.check()?.iter().for_each(|warning| note(format_args!("warning: {warning}")));
        Ok(knowledge_base)
    }
}

impl Reasoning {
    pub fn load(&self, inputs: &Inputs, limits: &Limits) -> Result<KnowledgeBase> {
        if self.no_rules { inputs.load_unchecked(limits) } else { inputs.load(limits) }
    }

    pub fn options(&self, limits: Limits) -> QueryOptions {
        let mut options =
            QueryOptions::new().with_limits(limits).on_warning(|warning| note(format_args!("warning: {warning}")));
        options = self.entail.into_iter().fold(options, QueryOptions::with_entailment);
        if self.no_rules {
            options = options.without_rules();
        }
        if self.trace {
            options = options.on_trace(|line| note(line));
        }
        if self.profile {
            options = options.on_profile(|table| note(table));
        }
        if self.plan {
            options = options.on_plan(|plan| note(format_args!("plan: {plan}")));
        }
        options
    }
}
