//! Writes JSON-LD-LOGIC.

use super::json::quote;
use super::json_logic::is_reserved;
use super::write_tptp::variable_names;
use crate::budget::with_stack;
use crate::logic::rules::variable_name;
use crate::logic::symbol::{self, Exact};
use crate::logic::{Formula, Signed, Statement};
use crate::term::{Term, Terms, View, vocab};

struct Writer<'a> {
    terms: &'a Terms,
    /// Each variable as it is written; past these, free ones.
    names: Vec<String>,
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(","))
}

impl Writer<'_> {
    /// A name that would be read as something else is written as its whole IRI.
    fn symbol(&self, symbol: Term) -> String {
        match symbol::name(self.terms, symbol) {
            _ if symbol == vocab::EQUAL => "=".to_owned(),
            name if is_reserved(&name) || self.names.contains(&name) => self.terms.text(symbol).to_owned(),
            name => name,
        }
    }

    fn application(&self, prefix: &str, term: Term) -> String {
        let (symbol, arguments) = self.terms.parts(term);
        let arguments = arguments.iter().map(|&argument| with_stack(|| self.term(argument)));
        list([quote(&format!("{prefix}{}", self.symbol(symbol)))].into_iter().chain(arguments))
    }

    fn term(&self, term: Term) -> String {
        match (self.terms.view(term), Exact::of(self.terms, term)) {
            (_, Some(number)) => number.spelling().unwrap_or_else(|| {
                list([
                    quote(&self.symbol(number.sort)),
                    number.value.numer().to_string(),
                    number.value.denom().to_string(),
                ])
            }),
            (View::Variable(number), _) => quote(
                &self.names.get(number as usize).cloned().unwrap_or_else(|| format!("?:{}", variable_name(number))),
            ),
            (View::Literal(text, vocab::STRING), _) => quote(&format!("#:{text}")),
            (View::Literal(text @ ("true" | "false"), vocab::BOOLEAN), _) => text.to_owned(),
            (View::Literal(text, datatype), _) => {
                format!(r#"{{"@value":{},"@type":{}}}"#, quote(text), quote(self.terms.text(datatype)))
            }
            (View::Tagged(text, language), _) => {
                format!(r#"{{"@value":{},"@language":{}}}"#, quote(text), quote(self.terms.text(language)))
            }
            (View::Compound(..), _) => self.application("", term),
            _ => quote(&self.symbol(term)),
        }
    }

    fn atom(&self, positive: bool, atom: Term) -> String {
        match self.terms.arguments_of(atom, vocab::EQUAL) {
            Some(&[left, right]) => list([self.term(left), quote(if positive { "=" } else { "!=" }), self.term(right)]),
            _ => self.application(if positive { "" } else { "~" }, atom),
        }
    }

    fn formula(&self, formula: &Formula) -> String {
        with_stack(|| match formula {
            Formula::Truth(value) => value.to_string(),
            Formula::Atom(atom) => self.atom(true, *atom),
            Formula::Not(body) => match **body {
                Formula::Atom(atom) => self.atom(false, atom),
                _ => list([quote("~"), self.formula(body)]),
            },
            Formula::Joined(connective, operands) => {
                list(operands.iter().flat_map(|operand| [quote(connective.sign()), self.formula(operand)]).skip(1))
            }
            Formula::Quantified { universal, variables, body } => {
                let names = list(variables.iter().map(|&number| quote(&self.names[number as usize])));
                list([quote(if *universal { "forall" } else { "exists" }), names, self.formula(body)])
            }
        })
    }
}

pub(crate) fn term(terms: &Terms, term: Term) -> String {
    Writer { terms, names: Vec::new() }.term(term)
}

/// As a proof has it.
pub(crate) fn clause(terms: &Terms, clause: &[Signed]) -> String {
    let writer = Writer { terms, names: Vec::new() };
    let literals =
        clause.iter().map(|literal| writer.application(if literal.positive { "" } else { "-" }, literal.atom));
    if clause.is_empty() { "false".to_owned() } else { list(literals) }
}

pub(crate) fn annotated(name: &str, role: &str, logic: &str) -> String {
    format!(r#"{{"@name":{}, "@role":{}, "@logic":{logic}}}"#, quote(name), quote(role))
}

pub(crate) fn statement(terms: &Terms, statement: &Statement) -> String {
    let mut writer = Writer { terms, names: variable_names(statement) };
    let Some((asked, question)) = statement.question() else {
        return annotated(&statement.name, &statement.role, &writer.formula(&statement.formula));
    };
    asked.iter().for_each(|&number| writer.names[number as usize].insert_str(0, "?:"));
    format!(r#"{{"@name":{}, "@question":{}}}"#, quote(&statement.name), writer.formula(question))
}
