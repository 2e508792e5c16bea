//! Terms as text: for answers, for messages, and for Prolog's own conversions.
//!
//! A term may be deeper than the stack, so what is still to be written is kept in a list.

use super::operators::{ARGUMENT_PRIORITY, Fixity, MAX_PRIORITY, Operator};
use super::prefixes::{quote_with, unicode_escape};
use super::{Prefixes, Term, Terms, View, float_text, is_symbol_character, starts_variable, vocab};
use crate::collections::HashSet;
use std::borrow::Cow;

/// Once a term in a message or a proof has taken this many bytes, the parts that it repeats are shown as `…`. A term
/// that shares its parts could otherwise be exponentially long.
const SHOWN_IN_FULL: usize = 16 << 10;
/// An atom up to this length is always shown.
const SHORT_ATOM: usize = 200;

/// How a term is spelled.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub(crate) enum Style {
    /// As the goals of a program without Prolog: `VAL:3` is `3`, `cons` cells are in brackets, and RDF lists are N3's.
    #[default]
    Rdf,
    /// So that Prolog reads it back.
    Prolog,
    /// As Prolog's `writeq/1`: with no space after a comma.
    Compact,
}

/// Where a term stands.
#[derive(Clone, Copy)]
enum Place {
    /// An argument or a member, where an operator's name needs no parentheses.
    Argument,
    /// Beside an operator that admits terms up to this priority.
    Operand(u16),
    Alone,
}

enum Piece<'a> {
    Term(Term, Place),
    /// Gets a space before it if it would otherwise run together with the last.
    Token(Cow<'a, str>),
    /// A token that gets a space after it too, if it needs one before it.
    Infix(String),
    Verbatim(&'static str),
}

struct Writer<'a> {
    terms: &'a Terms,
    prefixes: &'a Prefixes,
    style: Style,
    variable: &'a dyn Fn(u32) -> String,
    text: String,
    /// The next comes last.
    pending: Vec<Piece<'a>>,
    /// Whether the last token was a prefix operator, which a `(` would turn into a functor.
    follows_prefix: bool,
    /// Whether a number gets its datatype where the numeral alone would read back as another term.
    is_exact: bool,
}

impl Prefixes {
    /// The term as a person would type it in a goal: `john`, `ex:john`, `"text"`, `5`, `[1, 2]`.
    pub fn show(&self, terms: &Terms, term: Term) -> String {
        self.show_with(terms, term, &|number| format!("_{number}"))
    }

    /// As [`Self::show`], with `variable` naming the variables.
    pub fn show_with(&self, terms: &Terms, term: Term, variable: &dyn Fn(u32) -> String) -> String {
        self.show_in(self.style, terms, term, variable)
    }

    /// As [`Self::show_with`], in a style of the caller's choice.
    pub fn show_in(&self, style: Style, terms: &Terms, term: Term, variable: &dyn Fn(u32) -> String) -> String {
        Writer::new(terms, self, style, variable).write(term, Place::Alone, SHOWN_IN_FULL)
    }

    /// As [`Self::show_in`] for Prolog, for a term that has not been made.
    pub fn show_parts(
        &self,
        terms: &Terms,
        functor: Term,
        arguments: &[Term],
        variable: &dyn Fn(u32) -> String,
    ) -> String {
        let mut writer = Writer::new(terms, self, Style::Prolog, variable);
        writer.compound(functor, arguments, Place::Alone);
        writer.finish(SHOWN_IN_FULL)
    }

    /// The term in full, however long that is.
    pub fn spell(&self, style: Style, terms: &Terms, term: Term, variable: &dyn Fn(u32) -> String) -> String {
        Writer::new(terms, self, style, variable).write(term, Place::Alone, usize::MAX)
    }

    /// As [`Self::show_in`] for Prolog, with the parentheses that the term needs between commas.
    pub fn show_argument(&self, terms: &Terms, term: Term, variable: &dyn Fn(u32) -> String) -> String {
        Writer::new(terms, self, Style::Prolog, variable).write(term, Place::Argument, SHOWN_IN_FULL)
    }

    /// As [`Self::spell`] for a Prolog file, with the parentheses that the term needs beside a comma.
    pub fn spell_goal(&self, terms: &Terms, goal: Term, variable: &dyn Fn(u32) -> String) -> String {
        let writer = Writer { is_exact: true, ..Writer::new(terms, self, Style::Prolog, variable) };
        writer.write(goal, Place::Operand(ARGUMENT_PRIORITY), usize::MAX)
    }
}

fn is_word_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Whether Prolog reads the name as an atom without quotes.
fn is_plain_atom(name: &str) -> bool {
    let is_word =
        name.starts_with(|c: char| c.is_alphabetic() && !starts_variable(c)) && name.chars().all(is_word_part);
    let is_symbol = !name.is_empty() && name.chars().all(is_symbol_character) && name != "." && !name.starts_with("/*");
    (is_word && !matches!(name, "true" | "false")) || is_symbol || matches!(name, "!" | ";" | "{}")
}

/// How one of Vadalog's or SPARQL's operators stands between its operands.
fn infix_sign(terms: &Terms, functor: Term) -> Option<&'static str> {
    if let Some(name) = terms.text(functor).strip_prefix(vocab::SPARQL) {
        return [" + ", " - ", " * ", " / ", " < ", " > ", " <= ", " >= ", " = ", " && ", " || "]
            .into_iter()
            .find(|sign| sign.trim() == name);
    }
    let signs = [
        ("plus", " + "),
        ("minus", " - "),
        ("times", " * "),
        ("over", " / "),
        ("less", " < "),
        ("greater", " > "),
        ("atMost", " <= "),
        ("atLeast", " >= "),
        ("equal", " == "),
        ("unequal", " != "),
        ("in", " in "),
        ("notIn", " !in "),
        ("and", " && "),
        ("or", " || "),
    ];
    let name = terms.text(functor).strip_prefix(vocab::VADALOG)?;
    signs.into_iter().find(|&(word, _)| word == name).map(|(_, sign)| sign)
}

impl<'a> Writer<'a> {
    fn new(terms: &'a Terms, prefixes: &'a Prefixes, style: Style, variable: &'a dyn Fn(u32) -> String) -> Self {
        Self {
            terms,
            prefixes,
            style,
            variable,
            text: String::new(),
            pending: Vec::new(),
            follows_prefix: false,
            is_exact: false,
        }
    }

    fn write(mut self, term: Term, place: Place, in_full: usize) -> String {
        self.pending.push(Piece::Term(term, place));
        self.finish(in_full)
    }

    /// Past `in_full` bytes, repeated parts are left out.
    fn finish(mut self, in_full: usize) -> String {
        let mut shown = HashSet::default();
        while let Some(piece) = self.pending.pop() {
            match piece {
                Piece::Verbatim(text) => self.verbatim(text),
                Piece::Token(token) => self.token(&token),
                Piece::Infix(name) if self.runs_together(&name) => self.verbatim(&format!(" {name} ")),
                Piece::Infix(name) => self.verbatim(&name),
                Piece::Term(term, place) => {
                    let may_be_long =
                        || !self.terms.arguments(term).is_empty() || self.terms.text(term).len() > SHORT_ATOM;
                    if self.text.len() > in_full && may_be_long() && !shown.insert(term) {
                        self.verbatim("…");
                    } else {
                        self.term(term, place);
                    }
                }
            }
        }
        self.text
    }

    fn verbatim(&mut self, text: &str) {
        self.follows_prefix = false;
        self.text.push_str(text);
    }

    /// Whether the token would be misread right after the text so far.
    fn runs_together(&self, token: &str) -> bool {
        let Some((last, first)) = self.text.chars().next_back().zip(token.chars().next()) else { return false };
        let is_after_minus =
            || self.text.strip_suffix('-').is_some_and(|before| !before.ends_with(is_symbol_character));
        (is_word_part(last) && is_word_part(first))
            || (last.is_ascii_digit() && first == '\'')
            || (is_symbol_character(last) && is_symbol_character(first))
            || (last == first && matches!(first, '\'' | '"'))
            || (self.follows_prefix && (matches!(first, '(' | '{') || (first.is_ascii_digit() && is_after_minus())))
    }

    fn token(&mut self, token: &str) {
        self.verbatim(if self.runs_together(token) { " " } else { "" });
        self.verbatim(token);
    }

    /// Makes these the next pieces.
    fn then(&mut self, pieces: impl IntoIterator<Item = Piece<'a>>) {
        let start = self.pending.len();
        self.pending.extend(pieces);
        self.pending[start..].reverse();
    }

    fn then_each(&mut self, items: &[Term], separator: &'static str) {
        self.then(
            items.iter().flat_map(|&item| [Piece::Verbatim(separator), Piece::Term(item, Place::Argument)]).skip(1),
        );
    }

    /// Writes `open`, and `close` after the pieces that are added next.
    fn enclose(&mut self, open: &str, close: &'static str) {
        self.token(open);
        self.pending.push(Piece::Verbatim(close));
    }

    fn comma(&self) -> &'static str {
        if self.style == Style::Compact { "," } else { ", " }
    }

    fn term(&mut self, term: Term, place: Place) {
        let terms = self.terms;
        let is_rdf = self.style == Style::Rdf;
        match terms.view(term) {
            View::Variable(number) => self.token(&(self.variable)(number)),
            View::Compound(vocab::SKOLEM, _) => self.token(&terms.export(term).to_string()),
            View::Compound(vocab::UNBOUND, &[name]) => self.token(terms.text(name)),
            View::Compound(vocab::UNIVERSAL, &[name]) => self.token(&format!("?{}", terms.text(name))),
            View::Compound(vocab::LOCAL, &[number]) => self.token(&format!("_:b{}", number.position())),
            View::Compound(vocab::GRAPH, arcs) => self.graph(arcs),
            View::Compound(vocab::TRIPLE, parts @ [_, _, _]) if !self.is_exact => {
                self.enclose("<<( ", " )>>");
                self.then_each(parts, " ");
            }
            View::Compound(vocab::LIST, [_, _]) if !is_rdf => self.list(term, vocab::LIST, vocab::RDF_NIL),
            View::Compound(vocab::CONS, [_, _]) if is_rdf => self.list(term, vocab::CONS, vocab::NIL),
            View::Compound(vocab::LIST, _) if terms.members(term).is_some() => {
                self.enclose("(", ")");
                self.then_each(&terms.members(term).unwrap_or_default(), " ");
            }
            View::Compound(functor, arguments) => self.compound(functor, arguments, place),
            _ => {
                if matches!(place, Place::Operand(_))
                    && self.symbol(term).is_some_and(|name| name == "." || self.prefixes.operators.is_operator(&name))
                {
                    self.enclose("(", ")");
                }
                self.token(&self.atomic(term));
            }
        }
    }

    fn graph(&mut self, arcs: &[Term]) {
        self.enclose("{ ", "}");
        for (position, &arc) in arcs.iter().rev().enumerate() {
            self.pending.push(Piece::Verbatim(if position > 0 { " . " } else { " " }));
            self.then_each(self.terms.arguments(arc), " ");
        }
    }

    /// A chain of `cell`s, in brackets.
    fn list(&mut self, mut tail: Term, cell: Term, end: Term) {
        let mut members = Vec::new();
        while let Some(&[first, rest]) = self.terms.arguments_of(tail, cell) {
            members.push(first);
            tail = rest;
        }
        self.enclose("[", "]");
        if tail != end {
            let bar = if self.style == Style::Rdf { " | " } else { "|" };
            self.then([Piece::Verbatim(bar), Piece::Term(tail, Place::Argument)]);
        }
        self.then_each(&members, self.comma());
    }

    /// The name of a symbol in `VAL:`.
    fn symbol(&self, term: Term) -> Option<Cow<'a, str>> {
        self.terms.as_iri(term).filter(|iri| iri.starts_with(vocab::VAL))?;
        self.terms.atom_name(term)
    }

    fn compound(&mut self, functor: Term, arguments: &[Term], place: Place) {
        if let (Some(sign), &[left, right]) = (infix_sign(self.terms, functor), arguments) {
            let operand = |term| match infix_sign(self.terms, self.terms.parts(term).0) {
                Some(_) => vec![Piece::Verbatim("("), Piece::Term(term, Place::Alone), Piece::Verbatim(")")],
                None => vec![Piece::Term(term, Place::Alone)],
            };
            let pieces = [operand(left), vec![Piece::Verbatim(sign)], operand(right)];
            return self.then(pieces.into_iter().flatten());
        }
        let name = self.symbol(functor).filter(|_| self.style != Style::Rdf);
        let find = |fixity| self.prefixes.operators.find(name.as_ref()?, fixity);
        let operator = match arguments {
            [_] => find(Fixity::Prefix).or_else(|| find(Fixity::Postfix)),
            [_, _] => find(Fixity::Infix),
            _ => None,
        };
        match (operator, arguments) {
            (Some(operator), _) => self.operation(functor, operator, arguments, place),
            (None, &[inside]) if name.as_deref() == Some("{}") => {
                self.enclose("{", "}");
                self.then([Piece::Term(inside, Place::Alone)]);
            }
            (None, _) => {
                self.pending.push(Piece::Verbatim(")"));
                self.then_each(arguments, self.comma());
                self.then([Piece::Term(functor, Place::Alone), Piece::Verbatim("(")]);
            }
        }
    }

    fn operation(&mut self, functor: Term, operator: Operator, operands: &[Term], place: Place) {
        let admitted = match place {
            Place::Argument => ARGUMENT_PRIORITY,
            Place::Operand(priority) => priority,
            Place::Alone => MAX_PRIORITY,
        };
        if operator.priority > admitted {
            self.enclose("(", ")");
        }
        let name = self.atomic(functor);
        let left = Piece::Term(operands[0], Place::Operand(operator.left));
        let right = Piece::Term(operands[operands.len() - 1], Place::Operand(operator.right));
        match (operator.fixity, name.as_str()) {
            (Fixity::Prefix, _) => {
                self.token(&name);
                self.follows_prefix = true;
                self.then([right]);
            }
            (Fixity::Postfix, _) => self.then([left, Piece::Token(name.into())]),
            (Fixity::Infix, "','") => self.then([left, Piece::Verbatim(self.comma()), right]),
            (Fixity::Infix, "'|'") => {
                self.then([left, Piece::Verbatim(if self.style == Style::Compact { "|" } else { "| " }), right])
            }
            // Written together, the two would read as a prefixed name.
            (Fixity::Infix, ":")
                if self.symbol(operands[0]).is_some_and(|name| self.prefixes.namespace(&name).is_some()) =>
            {
                self.then([left, Piece::Verbatim(" : "), right]);
            }
            (Fixity::Infix, _) => self.then([left, Piece::Infix(name), right]),
        }
    }

    fn atomic(&self, term: Term) -> String {
        let mut text = String::new();
        match self.terms.view(term) {
            View::Iri(iri) if iri.starts_with(vocab::VADALOG) => text.push_str(&iri[vocab::VADALOG.len()..]),
            View::Iri(iri) if iri.starts_with(vocab::SPARQL) => match &iri[vocab::SPARQL.len()..] {
                cast if cast.len() > 2 && cast.starts_with('<') => {
                    return self.prefixes.shorten(cast.trim_matches(['<', '>']));
                }
                name => text.push_str(name),
            },
            View::Iri(_) if term == vocab::UNBOUND => text.push_str("UNDEF"),
            View::Iri(iri) if iri.starts_with(vocab::TPTP) => text.extend(["$", &iri[vocab::TPTP.len()..]]),
            View::Iri(iri) if self.style == Style::Rdf => return self.rdf_name(iri),
            View::Iri(iri) => return self.prolog_name(term, iri),
            View::Literal(string, vocab::STRING) if self.style != Style::Rdf => self.quote(string, '"', &mut text),
            _ => match self.terms.as_float(term).filter(|&value| self.terms.is_float(term, value)) {
                Some(value) if self.style != Style::Rdf => return float_text(value),
                None if self.is_exact && self.is_foreign_number(term) => {
                    self.prefixes.write_typed(self.terms, term, &mut text)
                }
                _ => self.prefixes.write_atom(self.terms, term, &mut text),
            },
        }
        text
    }

    /// Whether a literal that is none of Prolog's floats is none of its integers either, as `4.5e0` and `007` are.
    fn is_foreign_number(&self, term: Term) -> bool {
        match self.terms.view(term) {
            View::Literal(text, vocab::INTEGER) => text.starts_with(['+', '0']) || text.starts_with("-0"),
            View::Literal(_, datatype) => matches!(datatype, vocab::DECIMAL | vocab::DOUBLE),
            _ => false,
        }
    }

    /// With Prolog's escapes for control characters.
    fn quote(&self, text: &str, mark: char, out: &mut String) {
        let escape = |control: char| match (control, self.style) {
            ('\u{7}', _) => "\\a".to_owned(),
            ('\u{8}', _) => "\\b".to_owned(),
            ('\u{b}', _) => "\\v".to_owned(),
            ('\u{c}', _) => "\\f".to_owned(),
            (_, Style::Compact) => format!("\\x{:X}\\", u32::from(control)),
            _ => unicode_escape(control),
        };
        quote_with(text, mark, escape, out);
    }

    fn rdf_name(&self, iri: &str) -> String {
        // Those that read back as themselves without the prefix.
        let is_symbol = |name: &&str| {
            name.starts_with(|c: char| !starts_variable(c))
                && name.chars().all(is_word_part)
                && !matches!(*name, "true" | "false")
        };
        iri.strip_prefix(vocab::VAL).filter(is_symbol).map_or_else(|| self.prefixes.shorten(iri), str::to_owned)
    }

    fn prolog_name(&self, term: Term, iri: &str) -> String {
        let mut text = String::new();
        // Some IRIs in `VAL:` are the symbol of no name, such as `VAL:true`.
        let is_symbol = |name: &Cow<'_, str>| !matches!(&**name, "true" | "false") && vocab::symbol_iri(name) == iri;
        match self.symbol(term).filter(is_symbol) {
            _ if term == vocab::RDF_NIL => text.push_str("[]"),
            Some(name) if is_plain_atom(&name) => text.push_str(&name),
            Some(name) => self.quote(&name, '\'', &mut text),
            None => match self.prefixes.shorten(iri).split_once(':') {
                Some((prefix, local))
                    if !prefix.starts_with('<') && !local.is_empty() && local.chars().all(is_word_part) =>
                {
                    text.extend([prefix, ":", local]);
                }
                _ => text.extend(["<", iri, ">"]),
            },
        }
        text
    }
}
