//! Compound terms as IRIs, so that they can stand anywhere in a triple and be read back.
//!
//! `cons(1, nil)` is `urn:oxhorn:term:cons(1,nil)`. The table of atoms is in `docs/rdfprolog.md`.

use super::{Term, Terms, View, vocab};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use std::fmt::Write;

const PREFIX: &str = "urn:oxhorn:term:";
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'_').remove(b'.').remove(b'-').remove(b':').remove(b'/');
/// A mark, and the namespace that it abbreviates.
const NAMESPACES: [(&str, &str); 4] = [("$", vocab::VAR), ("!", vocab::OX), ("", vocab::VAL), ("'", "")];

impl Terms {
    pub fn encode(&self, term: Term) -> String {
        let mut text = PREFIX.to_owned();
        let mut pending = vec![Ok(term)];
        while let Some(next) = pending.pop() {
            match next.map(|term| self.view(term)) {
                Err(punctuation) => text.push(punctuation),
                Ok(View::Compound(functor, arguments)) => {
                    pending.push(Err(')'));
                    pending.extend(arguments.iter().rev().flat_map(|&argument| [Err(','), Ok(argument)]).skip(1));
                    pending.extend([Err('('), Ok(functor)]);
                }
                Ok(atom) => self.encode_atom(atom, &mut text),
            }
        }
        text
    }

    fn encode_atom(&self, atom: View<'_>, text: &mut String) {
        let escape = |part| utf8_percent_encode(part, ESCAPED);
        let written = match atom {
            View::Iri(iri) => NAMESPACES
                .iter()
                .find_map(|(mark, namespace)| {
                    Some((mark, iri.strip_prefix(namespace).filter(|rest| !rest.is_empty())?))
                })
                .map_or(Ok(()), |(mark, local)| write!(text, "{mark}{}", escape(local))),
            View::Blank(label) => write!(text, "*{}", escape(label)),
            View::SmallInteger(value) => write!(text, "+{value}"),
            View::Literal(value, vocab::STRING) => write!(text, "={}", escape(value)),
            View::Literal(value, datatype) => write!(text, "={};{}", escape(value), escape(self.text(datatype))),
            View::Tagged(value, language) => write!(text, "={}@{}", escape(value), self.text(language)),
            View::Variable(number) => write!(text, "$_{number}"),
            View::Compound(..) => unreachable!("not an atom"),
        };
        written.expect("a string takes any text");
    }

    /// The compound term that `iri` spells, if it spells one.
    pub(super) fn decode(&mut self, iri: &str, blank: &mut impl FnMut(&mut Self, &str) -> Term) -> Option<Term> {
        let body = iri.strip_prefix(PREFIX).filter(|body| body.ends_with(')'))?;
        let mut built = Vec::new();
        let mut functors = Vec::new();
        for piece in body.split_inclusive(['(', ',', ')']) {
            let (atom, punctuation) = piece.split_at(piece.len() - 1);
            if !atom.is_empty() {
                built.push(self.decode_atom(atom, blank)?);
            }
            match punctuation {
                "(" => functors.push((built.pop()?, built.len())),
                ")" => {
                    let (functor, start) = functors.pop()?;
                    let compound = self.compound(functor, built.get(start..)?);
                    built.truncate(start);
                    built.push(compound);
                }
                _ => {}
            }
        }
        built.pop().filter(|_| built.is_empty() && functors.is_empty())
    }

    fn decode_atom(&mut self, atom: &str, blank: &mut impl FnMut(&mut Self, &str) -> Term) -> Option<Term> {
        let plain = |part| percent_decode_str(part).decode_utf8().ok();
        let iri = |terms: &mut Self, iri: &str| oxigraph::model::NamedNodeRef::new(iri).ok().map(|_| terms.iri(iri));
        match atom.split_at_checked(1)? {
            ("*", label) => {
                let label = plain(label).filter(|label| oxigraph::model::BlankNodeRef::new(label).is_ok())?;
                Some(blank(self, &label))
            }
            ("+", digits) => Some(self.integer(digits.parse().ok()?)),
            ("=", literal) => Some(if let Some((value, datatype)) = literal.split_once(';') {
                let datatype = iri(self, &plain(datatype)?)?;
                self.literal(&plain(value)?, datatype)
            } else if let Some((value, language)) = literal.split_once('@') {
                self.tagged(&plain(value)?, language)
            } else {
                self.string(&plain(literal)?)
            }),
            (first, rest) => {
                let marked = NAMESPACES.iter().find(|(mark, _)| *mark == first);
                let (namespace, local) = marked.map_or((vocab::VAL, atom), |(_, namespace)| (namespace, rest));
                iri(self, &format!("{namespace}{}", plain(local)?))
            }
        }
    }
}
