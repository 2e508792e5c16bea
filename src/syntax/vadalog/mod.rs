//! Vadalog.

mod aggregates;
mod annotations;
mod lower;
mod parse;
mod table;
pub(crate) mod write;

pub(crate) use annotations::{Output, Post};
pub(crate) use table::Binding;

use super::{Document, Source, screen, text};
use crate::budget::Budget;
use crate::collections::HashSet;
use crate::error::{Diagnostic, Result};
use crate::program::{Atom, Fact, Origin};
use crate::term::{Term, Terms, vocab};
use annotations::Annotations;
use lower::Lowering;
use parse::{Parser, Shape, Statement};
use std::path::Path;

/// Whether the goal is an assignment or a condition, whose first argument gives its second.
fn is_computed(atom: &Atom) -> bool {
    matches!(atom.operation, vocab::COMPUTE | vocab::TEST | vocab::RAISE | vocab::EQUAL_TO)
}

pub(super) fn parse(source: &Source<'_>, terms: &mut Terms, budget: &Budget) -> Result<Document> {
    let (mut parser, mut annotations, mut rules) =
        (Parser::new(source.text, terms), Annotations::default(), Vec::new());
    let (folder, mut defined) = (source.path.and_then(Path::parent).unwrap_or(Path::new("")), HashSet::default());
    parser.prefixes = source.prefixes;
    while !parser.scanner.at_end() {
        budget.check()?;
        let (offset, origin) =
            (parser.scanner.offset(), Origin { source: source.number, line: parser.scanner.line(), node: Term::NONE });
        match parser.statement()? {
            Statement::Annotation(name, arguments) => {
                annotations
                    .add(parser.terms, name, &arguments, folder, origin)
                    .map_err(|message| parser.scanner.error_at(offset, message))?;
            }
            Statement::Rule { heads, body } => {
                defined.extend(heads.iter().filter_map(|head| {
                    if let Shape::Call(name, _) | Shape::Word(name) = head.shape { Some(name) } else { None }
                }));
                rules.push((heads, body, origin));
            }
        }
    }
    let defined = defined.into_iter().map(str::to_owned).chain(annotations.inputs.iter().cloned()).collect();
    let (predicates, draft, places) = Default::default();
    let mut lowering = Lowering { text: source.text, terms, defined, predicates, draft, places };
    let (mut document, mut drafts, mut facts) = (Document::default(), Vec::new(), Vec::new());
    for (heads, body, origin) in rules {
        budget.check()?;
        match lowering.rule(&heads, &body, origin)? {
            draft
                if draft.body.is_empty()
                    && draft.aggregates.is_empty()
                    && draft.heads[0].operation != vocab::VIOLATION =>
            {
                facts.extend(draft.heads.into_iter().map(|atom| Fact { origin, atom }));
            }
            draft => drafts.push(draft),
        }
    }
    for (name, own) in &annotations.predicates {
        let (is_bound, error) = (!own.binding.path.as_os_str().is_empty(), |message| {
            Diagnostic::new(message).on_line(own.origin.line as usize)
        });
        if annotations.outputs.contains(name) {
            let binding = if annotations.inputs.contains(name) { Binding::default() } else { own.binding.clone() };
            document.outputs.push(Output { binding, ..own.clone() });
        } else if !own.post.is_empty() {
            return Err(error(format!("{name} has a @post but is no @output")).into());
        }
        if is_bound && (annotations.inputs.contains(name) || !annotations.outputs.contains(name)) {
            let (file, operation) =
                (own.binding.path.display().to_string(), lowering.terms.iri(&vocab::symbol_iri(name)));
            let text = text::read(&own.binding.path, source.encoding)
                .and_then(|text| screen::digits(&text).map(|()| text))
                .map_err(|cause| if cause.file().is_some() { cause } else { error(cause.message().to_owned()) })?;
            document.included.push(file.clone());
            let (number, width) =
                (source.number + document.included.len() as u32, lowering.predicates.get(name).map(|known| known.1));
            let add = |terms: &mut Terms, row: &[Term], line| {
                facts.push(Fact {
                    origin: Origin { source: number, line, node: Term::NONE },
                    atom: Atom::positional(terms, operation, row),
                });
            };
            own.binding.read(lowering.terms, &text, width, add).map_err(|cause| cause.in_file(&file))?;
            budget.check()?;
        }
    }
    let mut seen = HashSet::default();
    facts.retain(|fact| seen.insert(fact.atom.clone()));
    document.translated.rules = aggregates::expand(terms, drafts, &mut facts);
    document.translated.facts = facts;
    Ok(document)
}
