//! Prolog's atoms and floats, as the RDF terms that the other languages write in the same way.

use super::{Number, Term, Terms, View, vocab};
use percent_encoding::percent_decode_str;
use std::borrow::Cow;

/// The sizes of the floats that are `xsd:decimal`s, as `4.5` is in Turtle. The others would take too many digits.
const DECIMAL_RANGE: std::ops::Range<f64> = 1e-9..1e18;

/// Whether the character is one of those that make up atoms such as `=..`.
pub(crate) fn is_symbol_character(c: char) -> bool {
    "+-*/\\^<>=~:.?@#&$".contains(c) || matches!(c, '\u{2190}'..='\u{22ff}' | '¬' | '±' | '×' | '÷')
}

pub(crate) fn starts_variable(c: char) -> bool {
    c == '_' || c.is_uppercase()
}

impl Terms {
    /// The atom with this name. `true` and `false` are the Booleans.
    pub fn atom(&mut self, name: &str) -> Term {
        match name {
            "true" => vocab::TRUE,
            "false" => vocab::FALSE,
            "[|]" => vocab::LIST,
            _ => self.iri(&vocab::symbol_iri(name)),
        }
    }

    /// The inverse of [`Self::atom`]. A blank node is an atom too, and has its label for a name.
    pub fn atom_name(&self, term: Term) -> Option<Cow<'_, str>> {
        Some(match self.view(term) {
            _ if term == vocab::RDF_NIL => "[]".into(),
            _ if term == vocab::LIST => "[|]".into(),
            View::Iri(iri) => match iri.strip_prefix(vocab::VAL) {
                Some(symbol) if !symbol.contains('%') => symbol.into(),
                Some(symbol) => percent_decode_str(symbol).decode_utf8().unwrap_or(iri.into()),
                None => iri.into(),
            },
            View::Blank(label) => format!("_:{label}").into(),
            View::Literal(name, _) if matches!(term, vocab::TRUE | vocab::FALSE) => name.into(),
            _ => return None,
        })
    }

    /// The name and the arguments of an atom or a compound term.
    pub fn named_parts(&self, term: Term) -> Option<(Cow<'_, str>, &[Term])> {
        let (functor, arguments) = self.parts(term);
        Some((self.atom_name(functor)?, arguments))
    }

    /// The compound term, or without arguments the atom, of this name.
    pub fn named(&mut self, name: &str, arguments: &[Term]) -> Term {
        let functor = self.atom(name);
        self.apply(functor, arguments)
    }

    /// The one term that Prolog has for a float.
    pub fn float(&mut self, value: f64) -> Term {
        let (text, datatype) = float_literal(value);
        self.intern(View::Literal(&text, datatype))
    }

    /// Whether [`Self::float`] gives `term` for this value.
    pub fn is_float(&self, term: Term, value: f64) -> bool {
        let View::Literal(held, held_type @ (vocab::DECIMAL | vocab::DOUBLE)) = self.view(term) else { return false };
        let (text, datatype) = float_literal(value);
        held == text && held_type == datatype
    }

    /// The value of a decimal or of a floating-point number.
    pub fn as_float(&self, term: Term) -> Option<f64> {
        match self.view(term) {
            View::Literal(text, vocab::DECIMAL | vocab::DOUBLE | vocab::FLOAT) => text.parse().ok(),
            _ => None,
        }
    }
}

fn float_literal(value: f64) -> (String, Term) {
    let is_decimal = value.to_bits() == 0 || DECIMAL_RANGE.contains(&value.abs());
    (Number::Double(value).to_string(), if is_decimal { vocab::DECIMAL } else { vocab::DOUBLE })
}
