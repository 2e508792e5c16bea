//! Symbols and numbers, as TPTP and JSON-LD-LOGIC name them.

use super::theory;
use crate::collections::HashMap;
use crate::term::{Number, Term, Terms, View, places, vocab};
use num_bigint::BigInt;
use num_rational::BigRational;

/// The `$` symbols that are terms of other languages too.
const SHARED: [(&str, Term); 4] =
    [("$arc", vocab::ARC), ("$narc", vocab::NARC), ("$list", vocab::LIST), ("$nil", vocab::RDF_NIL)];
/// The largest power of ten that a real may be written with.
const MAX_EXPONENT: u32 = 100_000;

/// Reads the names of one file.
#[derive(Default)]
pub(crate) struct Symbols {
    known: HashMap<String, Term>,
    /// Whether `_:x` is the node that already has that label, as in a proof, and not a new one.
    pub keeps_labels: bool,
}

impl Symbols {
    pub fn term(&mut self, terms: &mut Terms, name: &str) -> Term {
        if let Some(&term) = self.known.get(name) {
            return term;
        }
        let is_word =
            |rest: &&str| rest.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$'));
        let term = match (name.strip_prefix("_:"), name.strip_prefix('$').filter(is_word)) {
            (Some(label), _) if self.keeps_labels => terms.blank(label),
            (Some(""), _) => terms.fresh_blank(),
            (Some(label), _) => terms.blank_like(&label.replace(|c: char| !c.is_ascii_alphanumeric(), "_")),
            (_, Some(word)) => match SHARED.iter().find(|&&(shared, _)| shared == name) {
                Some(&(_, term)) => term,
                None => terms.iri(&format!("{}{word}", vocab::TPTP)),
            },
            _ => terms.import(oxigraph::model::NamedNodeRef::new_unchecked(&vocab::symbol_iri(name)).into()),
        };
        *self.known.entry(name.to_owned()).or_insert(term)
    }
}

/// Whether TPTP itself defines the symbol.
pub(crate) fn is_standard(symbol: Term) -> bool {
    (vocab::INDIVIDUAL..=vocab::TYPE_OF_TYPES).contains(&symbol)
        || (vocab::LESS..=vocab::IS_RAT).contains(&symbol)
        || (theory::is_function(symbol) && symbol < vocab::FIRST_OF)
}

/// Whether `name` is a `$` symbol that oxhorn has and TPTP lacks, such as `$ans` or `$arc`.
pub(crate) fn is_extension(terms: &Terms, name: &str) -> bool {
    let Some(word) = name.strip_prefix('$') else { return false };
    // The vocabulary has the lowest ids, and `true` is the last of it.
    let known = terms.find(View::Iri(&format!("{}{word}", vocab::TPTP))).filter(|&symbol| symbol < vocab::TRUE);
    known.is_some_and(|symbol| !is_standard(symbol)) || SHARED.iter().any(|&(shared, _)| shared == name)
}

/// The name of an IRI or a blank node.
pub(crate) fn name(terms: &Terms, symbol: Term) -> String {
    if let Some(&(name, _)) = SHARED.iter().find(|&&(_, term)| term == symbol) {
        return name.to_owned();
    }
    let iri = match terms.view(symbol) {
        View::Blank(label) => return format!("_:{label}"),
        View::Iri(iri) => iri,
        _ => return terms.encode(symbol),
    };
    let plain =
        iri.strip_prefix(vocab::VAL).and_then(|local| percent_encoding::percent_decode_str(local).decode_utf8().ok());
    // The short name will do only if reading it gives this IRI again.
    let reads_back = |name: &str| {
        !name.is_empty() && !name.starts_with('$') && !name.starts_with("_:") && vocab::symbol_iri(name) == iri
    };
    match plain.filter(|name| reads_back(name)) {
        Some(name) => name.into_owned(),
        None => iri.strip_prefix(vocab::TPTP).map_or_else(|| iri.to_owned(), |word| format!("${word}")),
    }
}

/// A number of sort `$int`, `$rat` or `$real`.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Exact {
    pub sort: Term,
    pub value: BigRational,
}

impl Exact {
    /// Reads `7`, `7/2`, `3.5` or `35e-1`.
    pub fn parse(text: &str) -> Option<Self> {
        if let Ok(integer) = text.parse::<i64>() {
            return Some(Self { sort: vocab::INT, value: BigRational::from_integer(integer.into()) });
        }
        if let Some((numerator, denominator)) = text.split_once('/') {
            let denominator = denominator.parse::<BigInt>().ok().filter(|value| *value > BigInt::ZERO)?;
            return Some(Self { sort: vocab::RAT, value: BigRational::new(numerator.parse().ok()?, denominator) });
        }
        let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let exponent = exponent.parse::<i32>().ok().filter(|exponent| exponent.unsigned_abs() <= MAX_EXPONENT)?;
        let value = Number::parse(digits, vocab::DECIMAL)?.exact()? * BigRational::from(BigInt::from(10)).pow(exponent);
        Some(Self { sort: if text.contains(['.', 'e', 'E']) { vocab::REAL } else { vocab::INT }, value })
    }

    pub fn of(terms: &Terms, term: Term) -> Option<Self> {
        match terms.view(term) {
            View::Literal(text, vocab::RATIONAL) => Self::parse(text).map(|number| Self { sort: vocab::RAT, ..number }),
            View::Literal(text, vocab::FRACTION) => {
                Self::parse(text).map(|number| Self { sort: vocab::REAL, ..number })
            }
            _ => terms.as_number(term).and_then(|number| {
                let sort = if number.datatype() == vocab::INTEGER { vocab::INT } else { vocab::REAL };
                // A double stands for the shortest decimal that reads back as it.
                let value = match number.exact() {
                    Some(value) => value,
                    None => Self::parse(&number.to_string())?.value,
                };
                Some(Self { sort, value })
            }),
        }
    }

    fn fraction(&self) -> String {
        format!("{}/{}", self.value.numer(), self.value.denom())
    }

    /// An `xsd:integer`, an `owl:rational`, or for a real an `xsd:decimal` if its digits end.
    pub fn term(self, terms: &mut Terms) -> Term {
        match self.sort {
            vocab::INT => terms.number(&Number::Integer(self.value.floor().to_integer())),
            vocab::REAL if places(&self.value).is_some() => terms.number(&Number::Decimal(self.value)),
            sort => terms.literal(&self.fraction(), if sort == vocab::RAT { vocab::RATIONAL } else { vocab::FRACTION }),
        }
    }

    /// In digits, unless it takes a fraction.
    pub fn spelling(&self) -> Option<String> {
        match self.sort {
            vocab::INT => Some(self.value.to_string()),
            vocab::REAL if self.value.is_integer() => Some(format!("{}.0", self.value)),
            vocab::REAL => places(&self.value).map(|_| Number::Decimal(self.value.clone()).to_string()),
            _ => None,
        }
    }
}
