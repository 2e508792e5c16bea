//! Prints answers. Whatever ends a search, what was printed is a well-formed document.

use crate::Usage;
use crate::arguments::WhyStyle;
use crate::escape::{Escape, Escaped};
use crate::formulas::Formulas;
use crate::table::Table;
use anyhow::Result;
use clap::ValueEnum;
use oxhorn::oxigraph::io::{JsonLdProfileSet, RdfFormat, RdfSerializer};
use oxhorn::oxigraph::model::{Term, Triple};
use oxhorn::oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use oxhorn::{Answers, Error, Explanation, KnowledgeBase, Solutions};
use std::io::{self, BufWriter, Write};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Style {
    Table,
    Json,
    Xml,
    Csv,
    Tsv,
    #[value(alias = "turtle")]
    Ttl,
    #[value(alias = "ntriples")]
    Nt,
    #[value(alias = "nquads")]
    Nq,
    Trig,
    #[value(alias = "rdfxml")]
    Rdf,
    Jsonld,
}

impl Style {
    fn for_results(self) -> Option<QueryResultsFormat> {
        match self {
            Self::Json => Some(QueryResultsFormat::Json),
            Self::Xml => Some(QueryResultsFormat::Xml),
            Self::Csv => Some(QueryResultsFormat::Csv),
            Self::Tsv => Some(QueryResultsFormat::Tsv),
            _ => None,
        }
    }

    fn for_graph(self) -> Option<RdfFormat> {
        match self {
            Self::Ttl => Some(RdfFormat::Turtle),
            Self::Nt => Some(RdfFormat::NTriples),
            Self::Nq => Some(RdfFormat::NQuads),
            Self::Trig => Some(RdfFormat::TriG),
            Self::Rdf | Self::Xml => Some(RdfFormat::RdfXml),
            Self::Jsonld | Self::Json => Some(RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }),
            Self::Table | Self::Csv | Self::Tsv => None,
        }
    }
}

/// How a search ended. An error here is held back until the document has been closed.
type Ended = Result<(), Error>;

/// Writes the items up to the first error, and gives that.
fn write_each<T>(
    items: impl Iterator<Item = Result<T, Error>>,
    mut write: impl FnMut(T) -> io::Result<()>,
) -> io::Result<Ended> {
    for item in items {
        match item {
            Ok(item) => write(item)?,
            Err(error) => return Ok(Err(error)),
        }
    }
    Ok(Ok(()))
}

pub fn show(knowledge_base: &KnowledgeBase, term: &Term, is_prolog: bool) -> String {
    if is_prolog { knowledge_base.show_as_prolog(term) } else { knowledge_base.show(term) }
}

fn table(knowledge_base: &KnowledgeBase, solutions: Solutions<'_>, out: impl Write) -> io::Result<Ended> {
    let header = solutions.variables().iter().map(|variable| variable.as_str().to_owned()).collect();
    let mut table = Table::new(header, out);
    let is_prolog = solutions.is_prolog();
    let cell =
        |value: &Option<Term>| value.as_ref().map(|term| show(knowledge_base, term, is_prolog)).unwrap_or_default();
    let ended = write_each(solutions, |solution| table.push(solution.values().iter().map(cell).collect()))?;
    table.finish()?;
    Ok(ended)
}

/// Triples looked at to choose the prefixes to declare.
const PREFIX_SAMPLE: usize = 1000;
/// Fewer are looked at once they take this many bytes.
const PREFIX_SAMPLE_BYTES: usize = 4 << 20;

fn graph(
    knowledge_base: &KnowledgeBase,
    mut triples: impl Iterator<Item = Result<Triple, Error>>,
    format: RdfFormat,
    out: impl Write,
) -> Result<Ended> {
    // Prefixes must be declared first, but the triples stream and may have no end.
    let mut sample = Vec::new();
    let mut text = String::new();
    while sample.len() < PREFIX_SAMPLE
        && text.len() < PREFIX_SAMPLE_BYTES
        && let Some(triple) = triples.next()
    {
        text.extend(triple.iter().map(Triple::to_string));
        sample.push(triple);
    }
    let mut serializer = RdfSerializer::from_format(format);
    for (name, iri) in knowledge_base.prefixes().filter(|(_, iri)| text.contains(iri)) {
        serializer = serializer.with_prefix(name, iri)?;
    }
    let mut writer = serializer.for_writer(out);
    let ended = write_each(sample.into_iter().chain(triples), |triple| writer.serialize_triple(&triple))?;
    writer.finish()?;
    Ok(ended)
}

pub fn print(
    knowledge_base: &KnowledgeBase,
    answers: Answers<'_>,
    style: Option<Style>,
    formulas: Formulas,
) -> Result<()> {
    write(knowledge_base, answers, style, BufWriter::new(io::stdout().lock()), Escape::at_terminal(), formulas)
}

/// `plain` and `formulas` are for CSV.
pub fn write(
    knowledge_base: &KnowledgeBase,
    answers: Answers<'_>,
    style: Option<Style>,
    out: impl Write,
    plain: Escape,
    mut formulas: Formulas,
) -> Result<()> {
    let style = style.unwrap_or(if matches!(answers, Answers::Graph(_)) { Style::Ttl } else { Style::Table });
    let escape = match style {
        Style::Csv => plain,
        Style::Xml | Style::Rdf => Escape::Xml,
        _ => Escape::Backslash,
    };
    let mut out = Escaped::new(out, escape).going_to(plain);
    let ended = match (answers, style.for_graph(), style.for_results().map(QueryResultsSerializer::from_format)) {
        (Answers::Graph(triples), Some(format), _) => graph(knowledge_base, triples, format, &mut out)?,
        (Answers::Boolean(holds), _, Some(serializer)) => {
            let out = serializer.serialize_boolean_to_writer(&mut out, holds)?;
            out.write_all(if matches!(style, Style::Csv | Style::Tsv) { b"\n" } else { b"" })?;
            Ok(())
        }
        (answers, _, Some(serializer)) => {
            let solutions = answers.into_solutions();
            let mut writer = serializer.serialize_solutions_to_writer(&mut out, solutions.variables().to_vec())?;
            let ended = write_each(solutions, |solution| {
                if style == Style::Csv && formulas.concerns(&solution) {
                    writer.serialize(formulas.apply(&solution).iter().map(|(variable, term)| (variable, term)))
                } else {
                    writer.serialize(&solution)
                }
            })?;
            writer.finish()?;
            ended
        }
        (_, Some(_), None) => {
            let message = "this --format is for CONSTRUCT and DESCRIBE; use table, json, xml, csv or tsv";
            return Err(Usage(message.to_owned()).into());
        }
        (Answers::Boolean(holds), ..) => Ok(writeln!(out, "{holds}")?),
        (answers, ..) => table(knowledge_base, answers.into_solutions(), &mut out)?,
    };
    // These serializers end without a line break.
    if matches!(style, Style::Json | Style::Xml | Style::Rdf | Style::Jsonld) {
        writeln!(out)?;
    }
    out.flush()?;
    Ok(ended?)
}

/// Fails after printing if a limit cut the search.
pub fn explain(explanation: &Explanation, style: WhyStyle) -> Result<()> {
    let text = match style {
        WhyStyle::Text => explanation.to_string(),
        WhyStyle::Json => explanation.to_json(),
        WhyStyle::Dot => explanation.to_dot(),
    };
    crate::escape::print(&text)?;
    explanation.cut().map_or(Ok(()), |cut| Err(Error::from(cut.clone()).into()))
}
