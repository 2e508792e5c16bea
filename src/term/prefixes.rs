//! Short names for terms.

use super::{Operators, Style, Term, Terms, View, vocab};
use lasso::{Key, Rodeo};

/// The prefixes that questions may use undeclared, and that output abbreviates with.
#[derive(Clone, Debug)]
pub(crate) struct Prefixes {
    names: Rodeo,
    /// By the key of its name, which counts up from the first that was declared.
    namespaces: Vec<String>,
    /// Prolog's, which questions and output use in the same way.
    pub operators: Operators,
    /// How messages show terms. That is Prolog's way once there is a Prolog program.
    pub style: Style,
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
        let mut prefixes = Self {
            names: Rodeo::new(),
            namespaces: Vec::new(),
            operators: Operators::default(),
            style: Style::default(),
        };
        standard.into_iter().for_each(|(name, iri)| prefixes.declare(name, iri));
        prefixes
    }
}

fn is_local_name(name: &str) -> bool {
    !name.starts_with(['-', '.'])
        && !name.ends_with('.')
        && name.chars().all(|c| c.is_alphanumeric() && (c.is_ascii() || c >= 'À') || matches!(c, '_' | '-' | '.'))
}

/// `text` between two of `mark`, with nothing in it that a terminal would act on.
fn quote(text: &str, mark: char, out: &mut String) {
    quote_with(text, mark, unicode_escape, out);
}

pub(super) fn unicode_escape(control: char) -> String {
    format!("\\u{:04X}", u32::from(control))
}

/// As [`quote`], with an `escape` for the rarer control characters.
pub(super) fn quote_with(text: &str, mark: char, escape: impl Fn(char) -> String, out: &mut String) {
    out.push(mark);
    for c in text.chars() {
        match c {
            _ if matches!(c, '\\' | '\n' | '\r' | '\t') || c == mark => out.extend(c.escape_default()),
            _ if c.is_control() => out.push_str(&escape(c)),
            _ => out.push(c),
        }
    }
    out.push(mark);
}

impl Prefixes {
    /// The first declaration of a name stands, so that a later file cannot change what a question means.
    pub fn declare(&mut self, name: &str, iri: &str) {
        if self.names.get_or_intern(name).into_usize() == self.namespaces.len() {
            self.namespaces.push(iri.to_owned());
        }
    }

    /// For a file, whose own declaration counts whatever the others say.
    pub fn redeclare(&mut self, name: &str, iri: &str) {
        self.declare(name, iri);
        iri.clone_into(&mut self.namespaces[self.names.get_or_intern(name).into_usize()]);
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

    /// Writes an IRI, blank node or literal as Turtle.
    pub fn write_atom(&self, terms: &Terms, term: Term, out: &mut String) {
        match terms.view(term) {
            View::Iri(iri) => out.push_str(&self.shorten(iri)),
            View::SmallInteger(value) => out.push_str(&value.to_string()),
            View::Literal(text, vocab::STRING) => quote(text, '"', out),
            View::Literal(text @ ("true" | "false"), vocab::BOOLEAN) => out.push_str(text),
            View::Literal(text, datatype) => match terms.as_number(term) {
                Some(_) if datatype == vocab::INTEGER => out.push_str(text),
                Some(_) if datatype == vocab::DECIMAL => out.extend([text, if text.contains('.') { "" } else { ".0" }]),
                Some(number) if datatype == vocab::DOUBLE && number.to_f64().is_finite() => {
                    let digits = format!("{:?}", number.to_f64());
                    out.extend([digits.as_str(), if digits.contains('e') { "" } else { "e0" }]);
                }
                _ => self.write_typed(terms, term, out),
            },
            View::Tagged(text, language) => {
                quote(text, '"', out);
                out.extend(["@", terms.text(language)]);
            }
            View::Blank(_) | View::Compound(..) | View::Variable(_) => {
                out.push_str(&terms.export_whole(term).to_string())
            }
        }
    }

    /// A literal of the dictionary, with its datatype.
    pub(super) fn write_typed(&self, terms: &Terms, literal: Term, out: &mut String) {
        if let View::Literal(text, datatype) = terms.view(literal) {
            quote(text, '"', out);
            out.extend(["^^", &self.shorten(terms.text(datatype))]);
        }
    }
}

/// An IRI's namespace and its local name.
pub(crate) fn split_iri(iri: &str) -> (&str, &str) {
    iri.split_at(iri.rfind(['#', '/', ':']).map_or(0, |end| end + 1))
}
