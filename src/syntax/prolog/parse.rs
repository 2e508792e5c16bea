//! Reads Prolog terms, by operator precedence.
//!
//! Operators that wait for their right operand are kept in a list, so only brackets take stack.

use super::token::{Dialect, Kind, Token, scanner};
use crate::budget::with_stack;
use crate::collections::{HashMap, IndexSet};
use crate::program::Variables;
use crate::syntax::scanner::{Parsed, Scanner};
use crate::term::{Fixity, MAX_PRIORITY, Number, Operator, Term, Terms, is_symbol_character, vocab};
use oxigraph::model::{Literal, NamedNode};

/// What `"text"` stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DoubleQuotes {
    String,
    Codes,
    Characters,
    Atom,
}

/// What ends a term, beside a closing bracket and the full stop.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    Nothing,
    /// As for an argument.
    Comma,
    /// As for a list's member.
    CommaOrBar,
}

#[derive(Clone, Copy)]
struct Operand {
    term: Term,
    priority: u16,
}

/// An operator that waits for its right operand.
struct Waiting {
    left: Option<Term>,
    name: Term,
    operator: Operator,
}

pub(super) struct Parser<'a, 't> {
    pub scanner: Scanner<'a>,
    pub terms: &'t mut Terms,
    pub dialect: Dialect<'a>,
    pub double_quotes: DoubleQuotes,
    /// The names of the present clause's variables, by number. An anonymous one has its number for a name.
    variables: IndexSet<Term>,
    /// For a question, how each number was written.
    pub spellings: HashMap<Term, &'a str>,
    /// Making an IRI of a name takes longer than looking it up.
    atoms: HashMap<&'a str, Term>,
}

impl<'a, 't> Parser<'a, 't> {
    pub fn new(text: &'a str, terms: &'t mut Terms, dialect: Dialect<'a>) -> Self {
        Self {
            scanner: scanner(text),
            terms,
            dialect,
            double_quotes: DoubleQuotes::String,
            variables: IndexSet::default(),
            spellings: HashMap::default(),
            atoms: HashMap::default(),
        }
    }

    /// A term with its full stop, which the last one of a question may lack.
    pub fn sentence(&mut self) -> Parsed<(Term, Variables)> {
        let term = self.term(Ending::Nothing)?;
        match self.dialect.peek(&self.scanner, false)?.kind {
            Kind::End => _ = self.scanner.advance(1),
            _ if self.dialect.has_shorthand && self.scanner.at_end() => {}
            _ => return Err(self.scanner.expected("an operator or a final `.`")),
        }
        Ok((term, self.variables.drain(..).collect()))
    }

    fn atom(&mut self, name: &'a str) -> Term {
        *self.atoms.entry(name).or_insert_with(|| self.terms.atom(name))
    }

    fn operator(&self, name: &str, fixity: Fixity) -> Option<Operator> {
        let declared = self.dialect.prefixes.operators.find(name, fixity);
        // In `not-a` it is an atom, as in any Prolog.
        let is_joined =
            || self.scanner.rest().strip_prefix("not").is_some_and(|after| after.starts_with(is_symbol_character));
        let is_negation = self.dialect.has_shorthand && name == "not" && fixity == Fixity::Prefix && !is_joined();
        declared.or_else(|| Operator::new(900, "fy").filter(|_| is_negation))
    }

    /// Whether a `(` follows the token at once, which makes it a functor.
    fn opens_arguments(scanner: &Scanner<'_>, token: &Token<'_>) -> bool {
        scanner.rest()[token.length..].starts_with('(')
    }

    /// Whether a term starts after `token`. If none does, a prefix operator is a mere atom, as in `f(-)` or `- = a`.
    fn has_operand(&self, token: &Token<'_>) -> Parsed<bool> {
        let mut ahead = self.scanner.clone();
        ahead.advance(token.length);
        let next = self.dialect.peek(&ahead, true)?;
        Ok(match next.kind {
            Kind::Name(name) => {
                self.operator(name, Fixity::Infix).is_none()
                    || self.operator(name, Fixity::Prefix).is_some()
                    || Self::opens_arguments(&ahead, &next)
            }
            Kind::Punctuation(c) => matches!(c, '(' | '[' | '{'),
            Kind::End | Kind::Other => false,
            _ => true,
        })
    }

    /// Takes the infix or postfix operator ahead, if it binds `left` tighter than the operator that is `waiting` does.
    fn take_operator(
        &mut self,
        left: Operand,
        waiting: Option<Operator>,
        ending: Ending,
    ) -> Parsed<Option<(Term, Operator)>> {
        let token = self.dialect.peek(&self.scanner, false)?;
        let name = match &token.kind {
            Kind::Name(name) => name,
            Kind::Quoted(name) if name != "," && name != "|" => name.as_str(),
            Kind::Punctuation(',') if ending == Ending::Nothing => ",",
            Kind::Punctuation('|') if ending != Ending::CommaOrBar => "|",
            _ => return Ok(None),
        };
        // Where `xfy` meets `yfx` at one priority, either could have the operand. SWI-Prolog gives it to the first.
        let binds_tighter =
            |next: &Operator| waiting.is_none_or(|last| next.priority <= last.right && next.left < last.priority);
        let fits = |operator: &Operator| binds_tighter(operator) && left.priority <= operator.left;
        let infix = self.operator(name, Fixity::Infix).filter(fits);
        let found = match self.operator(name, Fixity::Postfix).filter(fits) {
            Some(postfix) if infix.is_none() || !self.has_operand(&token)? => Some(postfix),
            _ => infix,
        };
        let Some(operator) = found else { return Ok(None) };
        let written = self.scanner.advance(token.length);
        Ok(Some((if written == name { self.atom(written) } else { self.terms.atom(name) }, operator)))
    }

    fn term(&mut self, ending: Ending) -> Parsed<Term> {
        let mut waiting: Vec<Waiting> = Vec::new();
        let limit = |waiting: &[Waiting]| waiting.last().map_or(MAX_PRIORITY, |last| last.operator.right);
        loop {
            let token = self.dialect.peek(&self.scanner, true)?;
            if let Kind::Name(name) = token.kind
                && !Self::opens_arguments(&self.scanner, &token)
                && let Some(operator) = self.operator(name, Fixity::Prefix)
                && self.has_operand(&token)?
            {
                if operator.priority > limit(&waiting) {
                    return Err(self.clash());
                }
                self.scanner.advance(token.length);
                waiting.push(Waiting { left: None, name: self.atom(name), operator });
                continue;
            }
            let mut operand = Operand { term: self.primary(token)?, priority: 0 };
            // The operand goes to the next operator if that binds it tighter, and otherwise to the last one waiting.
            loop {
                if let Some((name, operator)) =
                    self.take_operator(operand, waiting.last().map(|last| last.operator), ending)?
                {
                    if operator.fixity == Fixity::Infix {
                        waiting.push(Waiting { left: Some(operand.term), name, operator });
                        break;
                    }
                    operand = Operand { term: self.terms.compound(name, &[operand.term]), priority: operator.priority };
                } else if let Some(Waiting { left, name, operator }) = waiting.pop() {
                    let term = match left {
                        Some(left) => self.terms.compound(name, &[left, operand.term]),
                        None => self.terms.compound(name, &[operand.term]),
                    };
                    operand = Operand { term, priority: operator.priority };
                } else {
                    return match self.dialect.peek(&self.scanner, false)?.kind {
                        Kind::Name(name) if self.operator(name, Fixity::Infix).is_some() => Err(self.clash()),
                        _ => Ok(operand.term),
                    };
                }
            }
        }
    }

    fn clash(&self) -> crate::error::Diagnostic {
        self.scanner
            .error("the priority of this operator clashes with that of the one before")
            .with_help("add parentheses")
    }

    /// A term inside brackets.
    fn nested(&mut self, ending: Ending) -> Parsed<Term> {
        self.scanner.enter()?;
        let term = with_stack(|| self.term(ending));
        self.scanner.leave();
        term
    }

    fn separated(&mut self, ending: Ending) -> Parsed<Vec<Term>> {
        let mut items = vec![self.nested(ending)?];
        while self.scanner.eat(",") {
            items.push(self.nested(ending)?);
        }
        Ok(items)
    }

    /// Takes a closing bracket, and tells whether arguments follow it at once.
    fn close(&mut self, bracket: &str, expected: &str) -> Parsed<bool> {
        let has_arguments = self.scanner.rest().strip_prefix(bracket).is_some_and(|after| after.starts_with('('));
        self.scanner.expect(bracket).map_err(|_| self.scanner.expected(expected))?;
        Ok(has_arguments)
    }

    /// `functor` with the arguments that follow, if it `has_arguments`.
    fn applied(&mut self, functor: Term, has_arguments: bool) -> Parsed<Term> {
        if !has_arguments {
            return Ok(functor);
        }
        self.scanner.advance(1);
        let is_empty = self.dialect.has_shorthand && self.scanner.rest().starts_with(')');
        let arguments = if is_empty { Vec::new() } else { self.separated(Ending::Comma)? };
        self.close(")", "`,` or `)`")?;
        Ok(self.terms.apply(functor, &arguments))
    }

    fn bracketed(&mut self, open: char) -> Parsed<Term> {
        match open {
            '[' if self.scanner.rest().starts_with(']') => {
                let has_arguments = self.close("]", "`]`")?;
                self.applied(vocab::RDF_NIL, has_arguments)
            }
            '[' => {
                let members = self.separated(Ending::CommaOrBar)?;
                let has_tail = self.scanner.eat("|");
                let tail = if has_tail { self.nested(Ending::CommaOrBar)? } else { vocab::RDF_NIL };
                self.close("]", if has_tail { "`]`" } else { "`,`, `|` or `]`" })?;
                Ok(members.into_iter().rev().fold(tail, |rest, first| self.terms.compound(vocab::LIST, &[first, rest])))
            }
            '{' => {
                let braces = self.atom("{}");
                let inside =
                    if self.scanner.rest().starts_with('}') { None } else { Some(self.nested(Ending::Nothing)?) };
                let has_arguments = self.close("}", "an operator or `}`")?;
                match inside {
                    Some(inside) => Ok(self.terms.compound(braces, &[inside])),
                    None => self.applied(braces, has_arguments),
                }
            }
            _ => {
                let inside = self.nested(Ending::Nothing)?;
                self.close(")", "an operator or `)`")?;
                Ok(inside)
            }
        }
    }

    /// A term that has no operator outside brackets.
    fn primary(&mut self, token: Token<'a>) -> Parsed<Term> {
        if matches!(token.kind, Kind::End | Kind::Other | Kind::Punctuation(')' | ']' | '}' | ',' | '|')) {
            return Err(self.scanner.expected("a term"));
        }
        let start = self.scanner.offset();
        let has_arguments = Self::opens_arguments(&self.scanner, &token);
        let after = &self.scanner.rest()[token.length..];
        let written = self.scanner.advance(token.length);
        let functor = match token.kind {
            Kind::Name(name) => self.atom(name),
            Kind::Quoted(name) => self.terms.atom(&name),
            Kind::Iri(iri) => {
                let invalid = |cause| self.scanner.error_at(start, format!("<{iri}> is not a valid IRI: {cause}"));
                self.terms.import(NamedNode::new(&iri).map_err(invalid)?.as_ref().into())
            }
            Kind::Variable(name) => {
                let name = if name == "_" { Term::ordinal(self.variables.len()) } else { self.terms.string(name) };
                return Ok(Term::variable(self.variables.insert_full(name).0 as u32));
            }
            Kind::Number(number) => return Ok(self.number(&number, written)),
            Kind::Text(text) => return self.text(text, after),
            Kind::BackQuoted(text) => return Ok(codes(self.terms, &text)),
            Kind::Punctuation(open) => return self.bracketed(open),
            Kind::End | Kind::Other => unreachable!("these were refused above"),
        };
        self.applied(functor, has_arguments)
    }

    fn number(&mut self, number: &Number, written: &'a str) -> Term {
        let term =
            if let &Number::Double(value) = number { self.terms.float(value) } else { self.terms.number(number) };
        if self.dialect.has_shorthand {
            self.spellings.insert(term, written);
        }
        term
    }

    /// A string, with the datatype or the language that comes right `after` it.
    fn text(&mut self, text: String, after: &str) -> Parsed<Term> {
        let starts = |sign: &str| after.starts_with(sign) && self.operator(sign, Fixity::Infix).is_none();
        let literal = if starts("^^") {
            self.scanner.advance(2);
            let token = self.dialect.peek(&self.scanner, true)?;
            let Kind::Iri(iri) = token.kind else { return Err(self.scanner.expected("a datatype")) };
            let datatype = NamedNode::new(iri).map_err(|cause| self.scanner.error(cause.to_string()))?;
            self.scanner.advance(token.length);
            Literal::new_typed_literal(text, datatype)
        } else if starts("@") && after[1..].starts_with(|c: char| c.is_ascii_alphabetic()) {
            let length = after[1..].find(|c: char| !c.is_ascii_alphanumeric() && c != '-').unwrap_or(after.len() - 1);
            let tagged = Literal::new_language_tagged_literal(text, &after[1..=length]);
            let tagged = tagged.map_err(|cause| self.scanner.error(cause.to_string()))?;
            self.scanner.advance(length + 1);
            tagged
        } else {
            return Ok(match self.double_quotes {
                DoubleQuotes::String => self.terms.string(&text),
                DoubleQuotes::Codes => codes(self.terms, &text),
                DoubleQuotes::Atom => self.terms.atom(&text),
                DoubleQuotes::Characters => {
                    let characters: Vec<Term> = text.chars().map(|c| self.terms.atom(&c.to_string())).collect();
                    self.terms.list(&characters)
                }
            });
        };
        Ok(self.terms.import(literal.as_ref().into()))
    }
}

/// The list of a text's code points.
pub(super) fn codes(terms: &mut Terms, text: &str) -> Term {
    terms.list(&Vec::from_iter(text.chars().map(|c| Term::ordinal(c as usize))))
}
