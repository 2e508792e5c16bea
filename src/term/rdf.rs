//! To and from Oxigraph's terms.

use super::{Number, Term, Terms, View, vocab};
use oxigraph::model::{self as ox, BaseDirection, BlankNode, Literal, LiteralRef, NamedNode, TermRef};
use spareval::ExpressionTerm;

fn parts(triple: &ox::Triple) -> [TermRef<'_>; 3] {
    [triple.subject.as_ref().into(), triple.predicate.as_ref().into(), triple.object.as_ref()]
}

/// The dictionary keeps a string's direction in its tag, as Turtle writes it: `ar--rtl`.
fn tagged_literal(text: &str, tag: &str) -> Literal {
    let directed =
        |language, direction| Literal::new_directional_language_tagged_literal_unchecked(text, language, direction);
    match tag.split_once("--") {
        Some((language, "ltr")) => directed(language, BaseDirection::Ltr),
        Some((language, "rtl")) => directed(language, BaseDirection::Rtl),
        _ => Literal::new_language_tagged_literal_unchecked(text, tag),
    }
}

impl Terms {
    /// Interns an RDF term. Literals take the canonical form that the Oxigraph store gives them.
    pub fn import(&mut self, term: TermRef<'_>) -> Term {
        self.import_with(term, &mut Self::blank)
    }

    /// As [`Self::import`], with `blank` naming each blank node.
    pub fn import_with(&mut self, term: TermRef<'_>, blank: &mut impl FnMut(&mut Self, &str) -> Term) -> Term {
        match term {
            TermRef::NamedNode(node) => self.decode(node.as_str(), blank).unwrap_or_else(|| self.iri(node.as_str())),
            TermRef::BlankNode(node) => blank(self, node.as_str()),
            TermRef::Literal(literal) => self.import_literal(literal),
            TermRef::Triple(triple) => {
                let parts = parts(triple).map(|part| self.import_with(part, blank));
                self.compound(vocab::TRIPLE, &parts)
            }
        }
    }

    /// Interns an RDF term just as it is written, for a dictionary that only hands terms on.
    pub fn import_verbatim(&mut self, term: TermRef<'_>) -> Term {
        match term {
            TermRef::NamedNode(node) => self.iri(node.as_str()),
            TermRef::BlankNode(node) => self.blank(node.as_str()),
            TermRef::Triple(triple) => {
                let parts = parts(triple).map(|part| self.import_verbatim(part));
                self.compound(vocab::TRIPLE, &parts)
            }
            TermRef::Literal(literal) if literal.language().is_some() => self.import_literal(literal),
            TermRef::Literal(literal) => {
                let datatype = self.iri(literal.datatype().as_str());
                self.intern(View::Literal(literal.value(), datatype))
            }
        }
    }

    fn import_literal(&mut self, literal: LiteralRef<'_>) -> Term {
        match literal.language() {
            Some(language) => match literal.direction() {
                Some(direction) => self.tagged(literal.value(), &format!("{language}--{direction}")),
                None => self.tagged(literal.value(), language),
            },
            None if literal.datatype() == ox::vocab::xsd::STRING => self.string(literal.value()),
            None => {
                let datatype = self.iri(literal.datatype().as_str());
                self.literal(literal.value(), datatype)
            }
        }
    }

    pub fn tagged(&mut self, text: &str, language: &str) -> Term {
        let language = self.string(&language.to_ascii_lowercase());
        self.intern(View::Tagged(text, language))
    }

    /// The literal in its canonical form.
    pub fn literal(&mut self, text: &str, datatype: Term) -> Term {
        if let Some(value) = (datatype == vocab::INTEGER).then(|| text.parse().ok()).flatten() {
            return self.integer(value);
        }
        if matches!(datatype, vocab::INTEGER | vocab::DECIMAL) {
            // Oxigraph's own are bounded; within its bounds the two forms agree.
            return match Number::parse(text, datatype) {
                Some(number) => self.number(&number),
                None => self.intern(View::Literal(text, datatype)),
            };
        }
        let Some(iri) = self.as_iri(datatype).filter(|iri| datatype != vocab::STRING && iri.starts_with(vocab::XSD))
        else {
            return self.intern(View::Literal(text, datatype));
        };
        let written = Literal::new_typed_literal(text, NamedNode::new_unchecked(iri));
        match ExpressionTerm::from(ox::Term::from(written)) {
            ExpressionTerm::IntegerLiteral(value) => self.integer(value.into()),
            value => {
                let ox::Term::Literal(canonical) = value.into() else { unreachable!("a literal stays one") };
                let datatype = self.iri(canonical.datatype().as_str());
                self.intern(View::Literal(canonical.value(), datatype))
            }
        }
    }

    pub fn integer(&mut self, value: i64) -> Term {
        Term::small_integer(value).unwrap_or_else(|| self.intern(View::Literal(&value.to_string(), vocab::INTEGER)))
    }

    pub fn number(&mut self, number: &Number) -> Term {
        match number.as_i64() {
            Some(value) if number.datatype() == vocab::INTEGER => self.integer(value),
            _ => self.intern(View::Literal(&number.to_string(), number.datatype())),
        }
    }

    pub fn as_number(&self, term: Term) -> Option<Number> {
        match self.view(term) {
            View::SmallInteger(value) => Some(Number::from(i64::from(value))),
            View::Literal(text, datatype) => Number::parse(text, datatype),
            _ => None,
        }
    }

    /// Whether the term is a list's cell or a node that a rule invented, which RDF has as blank nodes.
    pub fn is_anonymous(&self, term: Term) -> bool {
        matches!(self.view(term), View::Compound(vocab::SKOLEM | vocab::LIST, _))
    }

    /// The label of the blank node that stands for an [anonymous](Self::is_anonymous) term.
    pub fn label(&self, term: Term) -> String {
        format!("e{:016x}", self.fingerprint(term))
    }

    /// The term as an answer shows it.
    pub fn export(&self, term: Term) -> ox::Term {
        if self.is_anonymous(term) {
            return BlankNode::new_unchecked(self.label(term)).into();
        }
        self.export_triple(term, Self::export).unwrap_or_else(|| self.export_whole(term))
    }

    /// As [`Self::export`], but if it `spells_lists` a list is whole, and not the blank node of its first cell.
    pub fn export_with(&self, term: Term, spells_lists: bool) -> ox::Term {
        if spells_lists && self.arguments_of(term, vocab::LIST).is_some() {
            self.export_whole(term)
        } else {
            self.export(term)
        }
    }

    /// The term in a form that [`Self::import`] reads back as the same term.
    pub fn export_whole(&self, term: Term) -> ox::Term {
        match self.view(term) {
            View::Iri(iri) => NamedNode::new_unchecked(iri).into(),
            View::Blank(label) => BlankNode::new_unchecked(label).into(),
            View::SmallInteger(value) => Literal::from(i64::from(value)).into(),
            View::Literal(text, datatype) => {
                Literal::new_typed_literal(text, NamedNode::new_unchecked(self.text(datatype))).into()
            }
            View::Tagged(text, tag) => tagged_literal(text, self.text(tag)).into(),
            View::Compound(..) | View::Variable(_) => self
                .export_triple(term, Self::export_whole)
                .unwrap_or_else(|| NamedNode::new_unchecked(self.encode(term)).into()),
        }
    }

    /// The IRI, label or lexical form of an interned atom.
    pub fn text(&self, term: Term) -> &str {
        match self.view(term) {
            View::Iri(text) | View::Blank(text) | View::Literal(text, _) | View::Tagged(text, _) => text,
            View::SmallInteger(_) | View::Compound(..) | View::Variable(_) => "",
        }
    }
}
