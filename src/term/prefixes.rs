//! Short names for terms.

use super::{Term, Terms, View, vocab};
use crate::collections::HashSet;
use lasso::{Key, Rodeo};
use std::fmt::Write;

/// Once a term in a message or a proof has taken this many bytes, the parts that it repeats are shown as `…`. A term
/// that shares its parts could otherwise be exponentially long.
const SHOWN_IN_FULL: usize = 16 << 10;
/// An atom up to this length is always shown.
const SHORT_ATOM: usize = 200;

/// The prefixes that questions may use undeclared, and that output abbreviates with.
#[derive(Clone, Debug)]
pub(crate) struct Prefixes {
    names: Rodeo,
    /// By the key of its name, which counts up from the first that was declared.
    namespaces: Vec<String>,
}

impl Default for Prefixes {
    fn default() -> Self {
        let standard = [
            ("VAL", vocab::VAL),
            ("VAR", vocab::VAR),
            ("SOME", vocab::SOME),
            ("rdf", vocab::RDF),
            ("rdfs", vocab::RDFS),
            ("owl", vocab::OWL),
            ("xsd", vocab::XSD),
        ];
        let mut prefixes = Self { names: Rodeo::new(), namespaces: Vec::new() };
        standard.into_iter().for_each(|(name, iri)| prefixes.declare(name, iri));
        prefixes
    }
}

fn is_local_name(name: &str) -> bool {
    !name.starts_with(['-', '.'])
        && !name.ends_with('.')
        && name.chars().all(|c| c.is_alphanumeric() && (c.is_ascii() || c >= 'À') || matches!(c, '_' | '-' | '.'))
}

/// `text` between double quotes, with nothing in it that a terminal would act on.
fn quote(text: &str, out: &mut String) {
    out.push('"');
    for c in text.chars() {
        match c {
            '"' | '\\' | '\n' | '\r' | '\t' => out.extend(c.escape_default()),
            _ if c.is_control() => out.push_str(&format!("\\u{:04X}", u32::from(c))),
            _ => out.push(c),
        }
    }
    out.push('"');
}

impl Prefixes {
    /// The first declaration of a name stands, so that a later file cannot change what a question means.
    pub fn declare(&mut self, name: &str, iri: &str) {
        if self.names.get_or_intern(name).into_usize() == self.namespaces.len() {
            self.namespaces.push(iri.to_owned());
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.names.strings().zip(self.namespaces.iter().map(String::as_str))
    }

    pub fn namespace(&self, name: &str) -> Option<&str> {
        Some(&self.namespaces[self.names.get(name)?.into_usize()])
    }

    /// A prefixed name, or the IRI in angle brackets.
    pub fn shorten(&self, iri: &str) -> String {
        self.iter()
            .filter_map(|(name, namespace)| {
                Some((name, iri.strip_prefix(namespace).filter(|rest| is_local_name(rest))?))
            })
            .min_by_key(|(_, local)| local.len())
            .map_or_else(|| format!("<{iri}>"), |(name, local)| format!("{name}:{local}"))
    }

    /// The term as a person would type it in a goal: `john`, `ex:john`, `"text"`, `5`, `[1, 2]`.
    pub fn show(&self, terms: &Terms, term: Term) -> String {
        self.show_with(terms, term, &|number| format!("_{number}"))
    }

    /// As [`Self::show`], but never abridged.
    pub fn show_whole(&self, terms: &Terms, term: Term) -> String {
        self.show_abridged(terms, term, &|number| format!("_{number}"), usize::MAX)
    }

    /// As [`Self::show`], with `variable` naming the variables.
    pub fn show_with(&self, terms: &Terms, term: Term, variable: &dyn Fn(u32) -> String) -> String {
        self.show_abridged(terms, term, variable, SHOWN_IN_FULL)
    }

    fn show_abridged(&self, terms: &Terms, term: Term, variable: &dyn Fn(u32) -> String, in_full: usize) -> String {
        let mut out = String::new();
        let mut shown = HashSet::default();
        let mut pending = vec![Ok(term)];
        while let Some(next) = pending.pop() {
            let term = match next {
                Ok(term) => term,
                Err(punctuation) => {
                    out.push_str(punctuation);
                    continue;
                }
            };
            let may_be_long = || !terms.arguments(term).is_empty() || terms.text(term).len() > SHORT_ATOM;
            if out.len() > in_full && may_be_long() && !shown.insert(term) {
                out.push('…');
                continue;
            }
            let separated =
                |items: &[Term]| items.iter().rev().flat_map(|&item| [Err(", "), Ok(item)]).skip(1).collect::<Vec<_>>();
            match terms.view(term) {
                View::Variable(number) => out.push_str(&variable(number)),
                View::Compound(vocab::SKOLEM, _) => {
                    write!(out, "{}", terms.export(term)).expect("a string takes any text")
                }
                View::Compound(vocab::UNIVERSAL, &[name]) => out.extend(["?", terms.text(name)]),
                View::Compound(vocab::LOCAL, &[name]) => pending.extend([Ok(name), Err("_:b")]),
                View::Compound(vocab::GRAPH, arcs) => {
                    pending.push(Err("}"));
                    for (position, &arc) in arcs.iter().rev().enumerate() {
                        pending.extend((position > 0).then_some(Err(". ")));
                        pending.extend(terms.arguments(arc).iter().rev().flat_map(|&part| [Err(" "), Ok(part)]));
                    }
                    out.push_str("{ ");
                }
                View::Compound(vocab::LIST, _) if terms.members(term).is_some() => {
                    pending.push(Err(")"));
                    let members = terms.members(term).unwrap_or_default();
                    pending.extend(members.iter().rev().flat_map(|&member| [Err(" "), Ok(member)]).skip(1));
                    out.push('(');
                }
                View::Compound(vocab::CONS, [_, _]) => {
                    let mut items = Vec::new();
                    let mut tail = term;
                    while let Some(&[first, rest]) = terms.arguments_of(tail, vocab::CONS) {
                        items.push(first);
                        tail = rest;
                    }
                    out.push('[');
                    pending.push(Err("]"));
                    if tail != vocab::NIL {
                        pending.extend([Ok(tail), Err(" | ")]);
                    }
                    pending.extend(separated(&items));
                }
                View::Compound(functor, &[left, right]) if sign(terms, functor).is_some() => {
                    let operand = |term| match sign(terms, terms.parts(term).0) {
                        Some(_) => vec![Err(")"), Ok(term), Err("(")],
                        None => vec![Ok(term)],
                    };
                    pending.extend(
                        [operand(right), sign(terms, functor).map(Err).into_iter().collect(), operand(left)].concat(),
                    );
                }
                View::Compound(functor, arguments) => {
                    pending.push(Err(")"));
                    pending.extend(separated(arguments));
                    pending.extend([Err("("), Ok(functor)]);
                }
                View::Iri(iri) if iri.starts_with(vocab::VADALOG) => out.push_str(&iri[vocab::VADALOG.len()..]),
                View::Iri(iri) if iri.starts_with(vocab::TPTP) => out.extend(["$", &iri[vocab::TPTP.len()..]]),
                View::Iri(iri) => match iri.strip_prefix(vocab::VAL) {
                    Some(symbol) if is_symbol(symbol) => out.push_str(symbol),
                    _ => out.push_str(&self.shorten(iri)),
                },
                _ => self.write_atom(terms, term, &mut out),
            }
        }
        out
    }

    /// Writes an IRI, blank node or literal as Turtle.
    pub fn write_atom(&self, terms: &Terms, term: Term, out: &mut String) {
        match terms.view(term) {
            View::Iri(iri) => out.push_str(&self.shorten(iri)),
            View::SmallInteger(value) => out.push_str(&value.to_string()),
            View::Literal(text, vocab::STRING) => quote(text, out),
            View::Literal(text @ ("true" | "false"), vocab::BOOLEAN) => out.push_str(text),
            View::Literal(text, datatype) => match terms.as_number(term) {
                Some(_) if datatype == vocab::INTEGER => out.push_str(text),
                Some(_) if datatype == vocab::DECIMAL => out.extend([text, if text.contains('.') { "" } else { ".0" }]),
                Some(number) if datatype == vocab::DOUBLE && number.to_f64().is_finite() => {
                    let digits = format!("{:?}", number.to_f64());
                    out.extend([digits.as_str(), if digits.contains('e') { "" } else { "e0" }]);
                }
                _ => {
                    quote(text, out);
                    out.extend(["^^", &self.shorten(terms.text(datatype))]);
                }
            },
            View::Tagged(text, language) => {
                quote(text, out);
                out.extend(["@", terms.text(language)]);
            }
            View::Blank(_) | View::Compound(..) | View::Variable(_) => {
                out.push_str(&terms.export_whole(term).to_string())
            }
        }
    }
}

/// How an operator stands between its operands.
fn sign(terms: &Terms, functor: Term) -> Option<&'static str> {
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

/// Whether a name in `VAL:` reads back as itself without the prefix.
fn is_symbol(name: &str) -> bool {
    name.starts_with(|c: char| c.is_alphanumeric() && !c.is_uppercase())
        && name.chars().all(|c| c.is_alphanumeric() || c == '_')
        && !matches!(name, "true" | "false")
}
