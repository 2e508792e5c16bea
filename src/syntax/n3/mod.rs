//! Notation3.

mod forms;
mod lower;
mod parse;
mod premise;
mod token;
pub(crate) mod write;

pub(crate) use lower::{IsBuiltin, Rules, as_query, lower};

use super::{Document, Source};
use crate::budget::Budget;
use crate::collections::HashSet;
use crate::error::Result;
use crate::program::Origin;
use crate::term::{Term, Terms, vocab};
use parse::Parser;

/// Lists among the facts become RDF lists, whose cells are named after their content.
pub(super) fn parse(source: &Source<'_>, terms: &mut Terms, budget: &Budget) -> Result<Document> {
    let mut document = Document::default();
    let mut parser = Parser::new(source, terms, false)?;
    let mut seen = HashSet::default();
    let mut triples = Vec::new();
    parser.document(budget, |parser, line| {
        let terms = &mut *parser.terms;
        let origin = Origin { source: source.number, line, node: Term::NONE };
        for statement @ [subject, predicate, object] in parser.triples.drain(..) {
            let premise = if predicate == vocab::IS_IMPLIED_BY { object } else { subject };
            let written = parser.written.get(&premise).map_or(&[][..], |triples| triples);
            let rules = lower(terms, statement, written, origin, source.is_builtin);
            if !rules.is_empty() {
                document.translated.rules.extend(rules.into_iter().map(Into::into));
                continue;
            }
            triples.push(statement);
            statement.iter().for_each(|&term| terms.cell_triples(term, &mut seen, &mut triples));
            let mut node = |term| {
                if terms.arguments_of(term, vocab::LIST).is_some() { terms.blank(&terms.label(term)) } else { term }
            };
            document.quads.extend(triples.drain(..).map(|[s, p, o]| [node(s), node(p), node(o), Term::NONE]));
        }
    })?;
    document.prefixes.extend(parser.prefixes);
    document.prefixes.extend(parser.uses_default_prefix.map(|namespace| (String::new(), namespace)));
    Ok(document)
}

/// The whole document as a quoted graph.
pub(crate) fn parse_graph(source: &Source<'_>, terms: &mut Terms, budget: &Budget) -> Result<Term> {
    let mut parser = Parser::new(source, terms, true)?;
    parser.document(budget, |_, _| {})?;
    Ok(parser.close())
}
