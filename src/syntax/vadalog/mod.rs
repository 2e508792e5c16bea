//! Vadalog.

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
use crate::program::{Atom, Fact, Origin, Translated};
use crate::term::{Term, Terms, vocab};
use annotations::Annotations;
use lower::Lowering;
use parse::{Node, Parser, Shape, Statement};
use smallvec::SmallVec;
use std::path::Path;

/// The predicates that the heads of `rules` and the `@input`s name.
fn defined<'a>(rules: &[Written<'a>], annotations: &Annotations) -> HashSet<String> {
    let name = |head: &Node<'a>| match head.shape {
        Shape::Call(name, _) | Shape::Word(name) => Some(name),
        _ => None,
    };
    let mut names: HashSet<&str> = HashSet::default();
    for rule in rules {
        match rule {
            Written::Fact { name, .. } => _ = names.insert(name),
            Written::Rule { heads, .. } => names.extend(heads.iter().filter_map(name)),
        }
    }
    names.into_iter().map(str::to_owned).chain(annotations.inputs.iter().cloned()).collect()
}

/// A statement that waits until all predicates are known.
enum Written<'a> {
    Rule {
        heads: Vec<Node<'a>>,
        body: Vec<Node<'a>>,
        line: u32,
    },
    /// One atom of constants. There may be millions, and as nodes they would take seven times the memory.
    Fact {
        name: &'a str,
        arguments: SmallVec<[Term; 4]>,
        offset: usize,
        line: u32,
    },
}

impl<'a> Written<'a> {
    fn new(heads: Vec<Node<'a>>, body: Vec<Node<'a>>, line: u32) -> Self {
        let constant = |node: &Node<'_>| if let Shape::Constant(term) = node.shape { Some(term) } else { None };
        if let ([Node { offset, shape: Shape::Call(name, arguments) }], []) = (&heads[..], &body[..])
            && let Some(arguments) = arguments.iter().map(constant).collect()
        {
            return Self::Fact { name, arguments, offset: *offset, line };
        }
        Self::Rule { heads, body, line }
    }

    fn lower(
        self,
        lowering: &mut Lowering<'_, '_>,
        source: u32,
        translated: &mut Translated,
    ) -> Result<(), Diagnostic> {
        let origin = |line| Origin { source, line, node: Term::NONE };
        match self {
            Self::Rule { heads, body, line } => lowering.add(&heads, &body, origin(line), translated),
            Self::Fact { name, arguments, offset, line } => {
                let arguments =
                    arguments.into_iter().map(|term| Node { offset, shape: Shape::Constant(term) }).collect();
                lowering.add(&[Node { offset, shape: Shape::Call(name, arguments) }], &[], origin(line), translated)
            }
        }
    }
}

/// Adds the rows of the CSV file that `predicate` is bound to.
fn read_table(
    source: &Source<'_>,
    lowering: &mut Lowering<'_, '_>,
    predicate: &Output,
    document: &mut Document,
) -> Result<()> {
    let Output { name, origin, binding, .. } = predicate;
    let placed = |cause: Diagnostic| match cause.file() {
        Some(_) => cause,
        None => Diagnostic::new(cause.message()).on_line(origin.line as usize),
    };
    let text = text::read(&binding.path, source.encoding)
        .and_then(|text| screen::digits(&text).map(|()| text))
        .map_err(placed)?;
    let file = binding.path.display().to_string();
    document.included.push(file.clone());
    let number = source.number + document.included.len() as u32;
    let operation = lowering.terms.iri(&vocab::symbol_iri(name));
    let width = lowering.arity(name);
    let add = |terms: &mut Terms, row: &[Term], line| {
        let origin = Origin { source: number, line, node: Term::NONE };
        document.translated.facts.push(Fact { origin, atom: Atom::positional(terms, operation, row) });
    };
    Ok(binding.read(lowering.terms, &text, width, add).map_err(|cause| cause.in_file(&file))?)
}

pub(super) fn parse(source: &Source<'_>, terms: &mut Terms, budget: &Budget) -> Result<Document> {
    let folder = source.path.and_then(Path::parent).unwrap_or(Path::new(""));
    let mut parser = Parser::new(source.text, terms);
    parser.prefixes = source.prefixes;
    let mut annotations = Annotations::default();
    let mut rules = Vec::new();
    while !parser.scanner.at_end() {
        budget.check()?;
        let offset = parser.scanner.offset();
        let origin = Origin { source: source.number, line: parser.scanner.line(), node: Term::NONE };
        match parser.statement()? {
            Statement::Annotation(name, arguments) => annotations
                .add(parser.terms, name, &arguments, folder, origin)
                .map_err(|message| parser.scanner.error_at(offset, message))?,
            Statement::Rule { heads, body } => rules.push(Written::new(heads, body, origin.line)),
        }
    }

    let mut lowering = Lowering::new(source.text, terms, defined(&rules, &annotations));
    let mut document = Document::default();
    for rule in rules {
        budget.check()?;
        rule.lower(&mut lowering, source.number, &mut document.translated)?;
    }
    for (name, predicate) in &annotations.predicates {
        let is_input = annotations.inputs.contains(name);
        let is_output = annotations.outputs.contains(name);
        if !predicate.binding.path.as_os_str().is_empty() && (is_input || !is_output) {
            read_table(source, &mut lowering, predicate, &mut document)?;
            budget.check()?;
        }
        if is_output || !predicate.post.is_empty() {
            let binding = if is_output && !is_input { predicate.binding.clone() } else { Binding::default() };
            document.outputs.push(Output { binding, is_output, arity: lowering.arity(name), ..predicate.clone() });
        }
    }
    Ok(document)
}
