//! Vadalog.

mod annotations;
mod doubts;
mod graphs;
mod lower;
mod model;
mod parameters;
mod parse;
mod records;
mod table;
pub(crate) mod write;

pub(crate) use annotations::{Output, Post};
pub(crate) use table::Binding;

use super::{Document, Source, screen, text};
use crate::budget::Budget;
use crate::builtin::expression::spelled_number;
use crate::collections::HashSet;
use crate::error::{Diagnostic, Result};
use crate::program::{Atom, Fact, Origin, Rule, Translated};
use crate::term::{Term, Terms, vocab};
use annotations::Annotations;
use lower::Lowering;
use parameters::Parameters;
use parse::{Node, Parser, Shape, Statement};
use smallvec::SmallVec;
use std::path::Path;
use std::sync::Arc;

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
    names
        .into_iter()
        .map(str::to_owned)
        .chain(annotations.inputs.iter().chain(annotations.bindings.keys()).cloned())
        .collect()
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

/// Adds the rows of a CSV file that `predicate` is bound to. Its columns of numbers without a type go to `doubtful`.
fn read_table(
    source: &Source<'_>,
    lowering: &mut Lowering<'_, '_>,
    (predicate, binding): (&Output, &Binding),
    document: &mut Document,
    doubtful: &mut doubts::Columns,
) -> Result<()> {
    let Output { name, origin, .. } = predicate;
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
    let mut numeric: Option<Vec<usize>> = None;
    let add = |terms: &mut Terms, row: &[Term], line| {
        let untyped = || (0..row.len()).filter(|position| !binding.columns.contains_key(position)).collect();
        let may_be_number =
            |cell| spelled_number(terms, cell).is_some() || !terms.is_literal(cell) || terms.text(cell).is_empty();
        numeric.get_or_insert_with(untyped).retain(|&position| may_be_number(row[position]));
        let origin = Origin { source: number, line, node: Term::NONE };
        document.translated.facts.push(Fact { origin, atom: Atom::positional(terms, operation, row) });
    };
    binding.read(lowering.terms, &text, width, add).map_err(|cause| cause.in_file(&file))?;
    let described = |position: usize| ((operation, position), format!("column {} of {name}", position + 1));
    doubtful.extend(numeric.into_iter().flatten().map(described));
    Ok(())
}

/// The rules of a text that is part of oxhorn.
fn library_rules(
    text: &'static str,
    terms: &mut Terms,
    parameters: Parameters<'static>,
) -> Result<Vec<Arc<Rule>>, Diagnostic> {
    let mut parser = Parser::new(text, terms);
    let mut rules = Vec::new();
    while !parser.scanner.at_end() {
        if let Statement::Rule { heads, mut body } = parser.statement()? {
            parameters.fill(parser.terms, text, &mut body)?;
            rules.push(Written::new(heads, body, 0));
        }
    }
    let mut lowering = Lowering::new(text, terms, defined(&rules, &Annotations::default()));
    let mut translated = Translated::default();
    rules.into_iter().try_for_each(|rule| rule.lower(&mut lowering, Origin::NOWHERE.source, &mut translated))?;
    Ok(translated.rules)
}

/// All the statements, with the values of the parameters in their places.
fn statements<'a>(source: &Source<'a>, terms: &mut Terms, budget: &Budget) -> Result<(Vec<Written<'a>>, Annotations)> {
    let mut parser = Parser::new(source.text, terms);
    parser.prefixes = source.prefixes;
    let mut parameters = Parameters::default();
    let has_parameters = source.text.contains("${");
    let mut pending = Vec::new();
    let mut rules = Vec::new();
    while !parser.scanner.at_end() {
        budget.check()?;
        let offset = parser.scanner.offset();
        let origin = Origin { source: source.number, line: parser.scanner.line(), node: Term::NONE };
        match parser.statement()? {
            Statement::Annotation("param", arguments) => {
                let [Node { shape: Shape::Constant(name), .. }, value] = &arguments[..] else {
                    return Err(parser.scanner.error_at(offset, r#"expected @param("name", value)"#).into());
                };
                parameters.0.insert(parser.terms.text(*name).to_owned(), value.shape.clone());
            }
            Statement::Annotation(name, arguments) => pending.push((name, arguments, offset, origin)),
            Statement::Rule { heads, body } if has_parameters => {
                rules.push(Written::Rule { heads, body, line: origin.line })
            }
            Statement::Rule { heads, body } => rules.push(Written::new(heads, body, origin.line)),
        }
    }
    for rule in &mut rules {
        if let Written::Rule { heads, body, .. } = rule {
            [heads, body].into_iter().try_for_each(|nodes| parameters.fill(terms, source.text, nodes))?;
        }
    }
    let folder = source.path.and_then(Path::parent).unwrap_or(Path::new(""));
    let mut annotations = Annotations::default();
    for (name, mut arguments, offset, origin) in pending {
        parameters.fill(terms, source.text, &mut arguments)?;
        let placed = |message| Diagnostic::new(message).at(source.text, offset);
        annotations.add(terms, name, &arguments, folder, origin).map_err(placed)?;
    }
    annotations.finish()?;
    Ok((rules, annotations))
}

pub(super) fn parse(source: &Source<'_>, terms: &mut Terms, budget: &Budget) -> Result<Document> {
    let (rules, annotations) = statements(source, terms, budget)?;
    let mut lowering = Lowering::new(source.text, terms, defined(&rules, &annotations));
    let mut document = Document::default();
    for rule in rules {
        budget.check()?;
        rule.lower(&mut lowering, source.number, &mut document.translated)?;
    }
    let mut doubtful = doubts::Columns::default();
    for (name, predicate) in &annotations.predicates {
        let is_output = annotations.outputs.contains(name);
        // The file of an output is written, unless that is an input too.
        let is_read = annotations.inputs.contains(name) || !is_output;
        let bindings = annotations.bindings.get(name).map_or(&[][..], Vec::as_slice);
        for binding in bindings.iter().filter(|_| is_read) {
            read_table(source, &mut lowering, (predicate, binding), &mut document, &mut doubtful)?;
            budget.check()?;
        }
        let binding = match bindings {
            [only] if !is_read => only.clone(),
            [_, _, ..] if !is_read => {
                let error = Diagnostic::new(format!("the output {name} is bound to several files"));
                return Err(error.on_line(predicate.origin.line as usize).into());
            }
            _ => Binding::default(),
        };
        if is_output || !predicate.post.is_empty() {
            document.outputs.push(Output { binding, is_output, arity: lowering.arity(name), ..predicate.clone() });
        }
    }
    let warnings = doubts::numbers_as_text(terms, source.name, &document.translated.rules, doubtful);
    document.translated.warnings.extend(warnings);
    Ok(document)
}
