//! The command line.

use crate::inputs::Inputs;
use crate::note;
use crate::output::Style;
use anyhow::Result;
use clap::{Args, Parser, Subcommand, ValueEnum};
use oxhorn::{Entailment, Format, KnowledgeBase, Limits, QueryOptions};
use std::net::SocketAddr;
use std::path::PathBuf;

/// Answers SPARQL from RDF and the rules beside it, goal first.
#[derive(Parser)]
#[command(
    version,
    after_help = "\
Examples:
  oxhorn query data.ttl rules.n3 -e 'SELECT ?who { ?who a :Ancestor }' --why
  oxhorn repl data.ttl rules.n3

Exit codes: 0 finished, 1 bad input, 2 bad usage, 3 cut by a limit."
)]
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
    /// Answer what the files ask: Prolog queries, Vadalog outputs, JSON-LD-LOGIC questions, or N3's derived triples
    #[command(
        after_help = "Examples:\n  oxhorn run programs/companies.vada --format json\n  oxhorn run data.ttl rules.n3 --all"
    )]
    Run(Run),
    /// Prove a first-order conjecture, and print its SZS status
    #[command(after_help = "Example:\n  oxhorn prove programs/knights.p --proof --timeout 10")]
    Prove(Prove),
    /// Check a JSON proof step by step
    #[command(override_usage = "oxhorn verify [OPTIONS] FILE PROOF")]
    #[command(
        after_help = "Examples:\n  oxhorn prove problem.p --format json > proof.json\n  oxhorn verify problem.p proof.json"
    )]
    Verify(Verify),
    /// Write the inputs in another syntax
    #[command(after_help = "Example:\n  oxhorn convert rules.n3 --to ttl")]
    Convert(Convert),
    /// Report errors, likely mistakes and violated constraints
    #[command(after_help = "Example:\n  oxhorn check data.ttl rules.n3")]
    Check(Check),
    /// Ask questions one after another
    #[command(after_help = "Example:\n  oxhorn repl programs/family.ttl")]
    Repl(Repl),
    /// Answer SPARQL over HTTP, with a page to ask from
    #[command(after_help = "Examples:\n  oxhorn serve programs/family.ttl\n  oxhorn serve --store db --allow-update")]
    Serve(Serve),
    /// Add facts and rules to a store on disk, all or nothing
    #[command(after_help = "Example:\n  oxhorn load --store db data.nt.gz rules.n3")]
    Load(Load),
    /// Print a shell's completions
    #[command(after_help = "Example:\n  oxhorn completions bash > ~/.local/share/bash-completion/completions/oxhorn")]
    Completions { shell: clap_complete::Shell },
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
    /// In CSV, put a quote before text that a spreadsheet would take for a formula
    #[arg(long)]
    pub escape_formulas: bool,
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
    /// In CSV, put a quote before text that a spreadsheet would take for a formula
    #[arg(long)]
    pub escape_formulas: bool,
    /// Print the input too
    #[arg(long, help_heading = "N3", conflicts_with_all = ["filter", "strings"])]
    pub all: bool,
    /// Print what EYE would: the queries' results, or else what the => rules conclude
    #[arg(long, help_heading = "N3")]
    pub like_eye: bool,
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
    /// ttl, trig, n3, prolog, tptp or json-ld-logic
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
}

#[derive(Args)]
#[command(mut_arg("paths", |paths| paths.num_args(2..).value_name("FILE").help("The problem's files, then the JSON proof")))]
pub struct Verify {
    #[command(flatten)]
    pub inputs: Inputs,
}

#[derive(Args)]
#[command(mut_arg("paths", |paths| paths.required_unless_present(clap::builder::Resettable::Reset)))]
pub struct Repl {
    #[command(flatten)]
    pub inputs: Inputs,
    #[command(flatten)]
    pub reasoning: Reasoning,
}

#[derive(Args)]
#[command(mut_arg("timeout", |arg| arg.help("Stop each request after this long [default: 30]")))]
#[command(mut_arg("max_memory", |arg| arg.help("Stop each request that holds more than this [default: 512M]")))]
pub struct Serve {
    #[command(flatten)]
    pub inputs: Inputs,
    /// The address to listen on
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:7878", value_parser = address)]
    pub bind: SocketAddr,
    /// Take SPARQL updates at /update
    #[arg(long, conflicts_with = "endpoint")]
    pub allow_update: bool,
    #[command(flatten)]
    pub reasoning: Reasoning,
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    text.replace("localhost", "127.0.0.1").parse().or(Err("expected an address and a port, such as 127.0.0.1:7878"))
}

#[derive(Args)]
#[command(mut_arg("store", |arg| arg.required(true).help("The store, which is made if it is not there")))]
#[command(mut_arg("paths", |arg| arg.required_unless_present(clap::builder::Resettable::Reset).required(true)))]
#[command(mut_arg("endpoint", |arg| arg.hide(true)))]
pub struct Load {
    #[command(flatten)]
    pub inputs: Inputs,
}

#[derive(Args)]
pub struct Reasoning {
    /// Add the rules of rdfs, owl-rl, shacl or swrl; may be repeated
    #[arg(long, value_name = "REGIME", value_delimiter = ',', conflicts_with = "no_rules")]
    pub entail: Vec<Entailment>,
    /// Take the union of all graphs as the default graph
    #[arg(long)]
    pub union_graph: bool,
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
    /// Check the constraints under rdfs, owl-rl, shacl or swrl; may be repeated [default: owl-rl if the data uses OWL]
    #[arg(long, value_name = "REGIME", value_delimiter = ',')]
    pub entail: Vec<Entailment>,
    /// Take the union of all graphs as the default graph
    #[arg(long)]
    pub union_graph: bool,
}

/// The options that every command has which reasons.
pub fn query_options(limits: Limits, entail: &[Entailment], union_graph: bool) -> QueryOptions {
    let options = QueryOptions::new()
        .with_limits(limits)
        .with_entailments(entail.iter().copied())
        .on_warning(|warning| note(format_args!("warning: {warning}")));
    if union_graph { options.with_union_graph() } else { options }
}

impl Reasoning {
    pub fn load(&self, inputs: &Inputs, limits: &Limits) -> Result<KnowledgeBase> {
        if self.no_rules { inputs.load_unchecked(limits) } else { inputs.load(limits) }
    }

    pub fn options(&self, limits: Limits) -> QueryOptions {
        let mut options = query_options(limits, &self.entail, self.union_graph);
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
