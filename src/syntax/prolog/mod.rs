//! Prolog: programs, questions, and the library that comes with oxhorn.

mod directive;
mod grammar;
mod parse;
pub(crate) mod question;
mod token;
pub(crate) mod write;

use super::{Document, Source};
use crate::budget::{Budget, Limits};
use crate::collections::HashMap;
use crate::error::{Diagnostic, Result};
use crate::program::goal::{Construct, conjuncts};
use crate::program::{Atom, Library, Origin, Rule, Sources, Variables};
use crate::term::{Operator, Prefixes, Term, Terms, vocab};
use grammar::Grammar;
use parse::Parser;
use std::borrow::Cow;
use std::sync::{Arc, LazyLock};
use token::Dialect;

/// A file that is being read.
struct Reading<'a, 't> {
    parser: Parser<'a, 't>,
    file: &'a str,
    /// That of the present clause.
    origin: Origin,
    document: Document,
    /// How many clauses so far have had each digest.
    counts: HashMap<u64, u32>,
}

/// The goals of a body, or why one is none.
fn goals(terms: &mut Terms, body: Term) -> Result<Vec<Atom>, String> {
    let written = if body == vocab::TRUE { Vec::new() } else { conjuncts(terms, body) };
    let goal = |goal| Atom::from_goal(terms, goal).ok_or("a number or a string cannot be a goal".to_owned());
    written.into_iter().map(goal).collect()
}

/// The error for `prefix:name` where an IRI is meant. Were the prefix known, that would have been read as one.
fn undeclared_prefix(terms: &Terms, term: Term) -> Option<Diagnostic> {
    let (functor, &[prefix, _]) = terms.named_parts(term)? else { return None };
    let prefix = terms.atom_name(prefix).filter(|_| functor == ":")?;
    Some(Diagnostic::new(format!("the prefix {prefix}: is not declared")))
}

impl Reading<'_, '_> {
    fn sentence(&mut self, sentence: Term, mut variables: Variables) -> Result<(), String> {
        let terms = &mut *self.parser.terms;
        let (name, arguments) = terms.named_parts(sentence).unwrap_or_default();
        let (head, body) = match (&*name, arguments) {
            (":-", &[directive]) => return self.directives(directive),
            // Old programs write their declarations as queries.
            ("?-", &[query]) if matches!(terms.named_parts(query), Some((name, [_, _, _])) if name == "op") => {
                return self.directives(query);
            }
            ("?-", &[query]) => (vocab::QUERY, query),
            (":-", &[head, body]) => (head, body),
            ("-->", &[head, body]) => Grammar { terms, variables: &mut variables }.clause(head, body)?,
            ("=>", [_, _]) => return Err("rules with => are not provided; write :- and a cut".to_owned()),
            _ => (sentence, vocab::TRUE),
        };
        self.clause(head, body, variables)
    }

    fn clause(&mut self, head: Term, body: Term, variables: Variables) -> Result<(), String> {
        let terms = &mut *self.parser.terms;
        if Construct::of(terms, head).is_some() || matches!(terms.parts(head), (vocab::SAME, [_, _])) {
            return Err("a clause cannot define = or a control construct; is a `:-` or a full stop missing?".to_owned());
        }
        if let Some(error) = undeclared_prefix(terms, head) {
            return Err(format!("{}, and there are no modules", error.message()));
        }
        let head = head.as_variable().is_none().then(|| Atom::from_goal(terms, head)).flatten();
        let head = head.ok_or("the head of a clause must be an atom or a compound term")?;
        if terms.atom_name(head.operation).is_some_and(|name| name == "term_expansion" || name == "goal_expansion") {
            let warning = Diagnostic::new("clauses and goals are not expanded, so this is an ordinary predicate");
            self.document.translated.warnings.push(warning.in_file(self.file).on_line(self.origin.line as usize));
        }
        let goals = goals(terms, body)?;
        let mut rule = Rule::prolog(terms, Some(head), goals, variables, self.origin);
        let triples =
            rule.heads.iter().chain(rule.goals()).filter(|atom| matches!(atom.operation, vocab::ARC | vocab::NARC));
        if let Some(error) = triples.flat_map(|atom| &atom.arguments).find_map(|&term| undeclared_prefix(terms, term)) {
            return Err(format!("{}; use rdf_register_prefix/2, or load a file that has it", error.message()));
        }
        if let Some(triple) = rule.as_prolog_fact().filter(|fact| matches!(fact.operation, vocab::ARC | vocab::NARC)) {
            let mut quad = [Term::NONE; 4];
            quad[..triple.arguments.len()].copy_from_slice(&triple.arguments);
            self.document.quads.push(quad);
            return Ok(());
        }
        let count = self.counts.entry(rule.digest(terms)).or_default();
        let rules = &mut self.document.translated.rules;
        if let Some(clause) = &mut rule.prolog {
            clause.position = rules.len() as u64 + 1;
            clause.repeat = *count;
        }
        *count += 1;
        rules.push(Arc::new(rule));
        Ok(())
    }

    /// Old programs write `:- mode p(+, -).`, although `mode` is no operator.
    fn skip_mode_declaration(&mut self) -> Result<bool> {
        let mut ahead = self.parser.scanner.clone();
        if !(ahead.eat(":-") && ahead.word() == "mode" && !ahead.rest().starts_with('(')) {
            return Ok(false);
        }
        self.parser.scanner = ahead;
        self.parser.sentence()?;
        Ok(true)
    }
}

pub(super) fn parse(source: &Source<'_>, terms: &mut Terms, budget: &Budget) -> Result<Document> {
    let prefixes = source.prefixes.map_or_else(Cow::default, Cow::Borrowed);
    let parser = Parser::new(source.text, terms, Dialect { prefixes, has_shorthand: false });
    let origin = Origin { source: source.number, ..Origin::NOWHERE };
    let mut reading =
        Reading { parser, file: source.name, origin, document: Document::default(), counts: HashMap::default() };
    while !reading.parser.scanner.at_end() {
        budget.check()?;
        if reading.skip_mode_declaration()? {
            continue;
        }
        let start = reading.parser.scanner.offset();
        reading.origin.line = reading.parser.scanner.line();
        let (sentence, variables) = reading.parser.sentence()?;
        if reading.parser.terms.atom_name(sentence).is_some_and(|name| name == "end_of_file") {
            break;
        }
        reading.sentence(sentence, variables).map_err(|message| reading.parser.scanner.error_at(start, message))?;
    }
    Ok(reading.document)
}

/// The one term that `text` spells, with the names of its variables.
pub(crate) fn read_term(terms: &mut Terms, prefixes: &Prefixes, text: &str) -> Result<(Term, Variables), Diagnostic> {
    super::screen::digits(text)?;
    let text = format!("{text}\n.");
    let mut parser = Parser::new(&text, terms, Dialect { prefixes: Cow::Borrowed(prefixes), has_shorthand: false });
    let read = parser.sentence()?;
    // The text may have had a full stop of its own.
    parser.scanner.eat(".");
    if parser.scanner.at_end() { Ok(read) } else { Err(parser.scanner.expected("the end of the text")) }
}

/// The operator that a fact of `ox:op` declares, with its name.
pub(crate) fn declared_operator(terms: &Terms, arguments: &[Term]) -> Option<(String, Operator)> {
    let &[priority, kind, name] = arguments else { return None };
    let operator = Operator::new(priority.as_small_integer()?.try_into().ok()?, &terms.atom_name(kind)?)?;
    Some((terms.atom_name(name)?.into_owned(), operator))
}

/// The predicates that are written in Prolog. They are read when a question first needs one.
pub(crate) fn library() -> &'static Library {
    const TEXT: &str = concat!(
        include_str!("../../../programs/library/control.pl"),
        include_str!("../../../programs/library/solutions.pl"),
        include_str!("../../../programs/library/text.pl"),
        include_str!("../../../programs/library/lists.pl"),
        include_str!("../../../programs/library/apply.pl"),
    );
    static LIBRARY: LazyLock<Library> = LazyLock::new(|| {
        let mut terms = Terms::default();
        let source =
            Source { number: Sources::built_in(Library::FILE), ..Source::new(Library::FILE, TEXT, |_, _| false) };
        let document = parse(&source, &mut terms, &Budget::new(&Limits::new())).expect("the library is Prolog");
        Library::new(terms, document.translated.rules)
    });
    &LIBRARY
}
