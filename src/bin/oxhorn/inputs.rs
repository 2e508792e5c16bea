//! The arguments that say what to load, and within which limits.

use crate::{Usage, disk, note, progress};
use anyhow::{Context, Result};
use clap::Args;
use oxhorn::{Endpoint, Format, Input, KnowledgeBase, Limits};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

#[derive(Args)]
pub struct Inputs {
    /// Files or folders; - is standard input
    #[arg(value_name = "INPUT", required_unless_present_any = ["store", "endpoint"])]
    pub paths: Vec<PathBuf>,
    /// The inputs' format, whatever their extensions [default for standard input: ttl]
    #[arg(long, value_name = "FORMAT")]
    from: Option<Format>,
    /// The inputs' encoding where they are not UTF-8 or UTF-16, such as windows-1252 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Take facts and rules from this Oxigraph store on disk too
    #[arg(long, value_name = "DIR", conflicts_with = "endpoint")]
    pub store: Option<PathBuf>,
    /// Take them from this SPARQL endpoint too. Credentials: $OXHORN_TOKEN, or $OXHORN_USER and $OXHORN_PASSWORD
    #[arg(long, value_name = "URL")]
    pub endpoint: Option<String>,
    /// Let rules, imports and contexts read files under DIR, besides those under the inputs' folders
    #[arg(long, value_name = "DIR")]
    pub allow_read: Vec<PathBuf>,
    /// Let rules, imports and contexts read from the network
    #[arg(long)]
    pub allow_net: bool,
    /// Stop after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Limits")]
    pub timeout: Option<Duration>,
    /// Cut each branch that uses more than N facts and rules
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_depth: Option<u64>,
    /// Stop a search that holds more than this, such as 500M or 2G [default: a quarter of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Limits")]
    pub max_memory: Option<usize>,
    /// Use at most N threads [default: one for each core, up to 8]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    threads: Option<usize>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.trim_end_matches('s').parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("expected a number of seconds, such as 10 or 0.5")
}

fn size(text: &str) -> Result<usize, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_lowercase();
    // `G`, `GB` and `GiB` all mean a power of 1024.
    let letter = unit.trim_end_matches("ib").trim_end_matches('b');
    let power = ["", "k", "m", "g", "t"].iter().position(|&known| known == letter);
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => Ok((number * 1024_f64.powi(power as i32)) as usize),
        _ => Err("expected a size, such as 500M or 2G"),
    }
}

impl Inputs {
    /// The limits, with the clock starting now.
    pub fn limits(&self) -> Limits {
        let limits = Limits::new().with_start(Instant::now());
        let limits = self.timeout.into_iter().fold(limits, Limits::with_timeout);
        let limits = self.max_depth.into_iter().fold(limits, Limits::with_max_depth);
        let limits = self.threads.into_iter().fold(limits, Limits::with_threads);
        self.max_memory.into_iter().fold(limits, Limits::with_max_memory)
    }

    pub fn input(&self, path: &Path) -> Result<Input> {
        let input = if path == Path::new("-") {
            Input::text(self.from.unwrap_or(Format::Turtle), standard_input()?).with_name("<stdin>")
        } else {
            self.from.into_iter().fold(Input::path(path), Input::with_format)
        };
        self.decoded(input)
    }

    /// `input`, to be read in the `--encoding`.
    pub fn decoded(&self, input: Input) -> Result<Input> {
        let Some(name) = &self.encoding else { return Ok(input) };
        Ok(input.with_encoding(name).map_err(|cause| Usage(cause.to_string()))?)
    }

    /// The knowledge base that the inputs are added to: a store, an endpoint, or an empty one.
    fn open(&self, limits: &Limits, writes: bool) -> Result<KnowledgeBase> {
        let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        Ok(match (&self.store, &self.endpoint) {
            (Some(folder), _) => KnowledgeBase::attach(disk::open(folder, writes)?)?,
            (_, Some(url)) => {
                let endpoint = Endpoint::new(url).map_err(|cause| Usage(cause.to_string()))?;
                let endpoint = match (variable("OXHORN_TOKEN"), variable("OXHORN_USER")) {
                    (Some(token), _) => endpoint.with_token(&token),
                    (_, Some(user)) => endpoint.with_password(&user, &variable("OXHORN_PASSWORD").unwrap_or_default()),
                    _ => endpoint,
                };
                KnowledgeBase::connect(self.timeout.into_iter().fold(endpoint, Endpoint::with_timeout), limits)?
            }
            _ => KnowledgeBase::new(),
        })
    }

    /// Loads every input, without reading its rules. With `writes`, a store on disk can be committed to.
    pub fn read(&self, limits: &Limits, writes: bool) -> Result<KnowledgeBase> {
        let mut knowledge_base = self.open(limits, writes)?;
        self.allow_read.iter().try_for_each(|folder| knowledge_base.allow_read(folder))?;
        if self.allow_net {
            knowledge_base.allow_net();
        }
        // Prolog may use the prefixes of the other inputs.
        let mut paths = Vec::from_iter(&self.paths);
        paths.sort_by_key(|path| Format::from_path(path) == Some(Format::Prolog));
        for path in paths {
            let input = self.input(path)?;
            let _spinner = progress::Spinner::start(format!("reading {}", path.display()));
            knowledge_base.load_with(input, limits)?;
        }
        Ok(knowledge_base)
    }

    pub fn load_unchecked(&self, limits: &Limits) -> Result<KnowledgeBase> {
        self.read(limits, false)
    }

    /// Loads every input, and prints the warnings about its rules.
    pub fn load(&self, limits: &Limits) -> Result<KnowledgeBase> {
        checked(self.load_unchecked(limits)?)
    }
}

pub fn checked(knowledge_base: KnowledgeBase) -> Result<KnowledgeBase> {
    knowledge_base.check()?.iter().for_each(|warning| note(format_args!("warning: {warning}")));
    Ok(knowledge_base)
}

fn standard_input() -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes).context("cannot read standard input")?;
    Ok(bytes)
}
