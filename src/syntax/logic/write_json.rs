//! Writes JSON-LD-LOGIC.

use super::json_logic::is_reserved;
use super::write_tptp::variable_names;
use crate::budget::with_stack;
use crate::json::{Json, Layout};
use crate::logic::rules::variable_name;
use crate::logic::symbol::{self, Exact};
use crate::logic::{Formula, Signed, Statement};
use crate::term::{Term, Terms, View, vocab};

struct Writer<'a> {
    terms: &'a Terms,
    /// Each variable as it is written; past these, free ones.
    names: Vec<String>,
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

    /// `[symbol, arguments…]`, with a negation sign or nothing as the symbol's `prefix`.
    fn application(&self, prefix: &str, term: Term) -> Json {
        let (symbol, arguments) = self.terms.parts(term);
        let symbol = Json::string(format!("{prefix}{}", self.symbol(symbol)));
        with_stack(|| Json::list([symbol].into_iter().chain(arguments.iter().map(|&argument| self.term(argument)))))
    }

    /// A number without a spelling of its own is written as in `["$rat", 1, 3]`.
    fn number(&self, number: &Exact) -> Json {
        if let Some(digits) = number.spelling() {
            return Json::number(digits);
        }
        let sort = Json::string(self.symbol(number.sort));
        Json::list([sort, Json::number(number.value.numer()), Json::number(number.value.denom())])
    }

    fn term(&self, term: Term) -> Json {
        if let Some(number) = Exact::of(self.terms, term) {
            return self.number(&number);
        }
        let literal = |text: &str, key, kind| {
            Json::object([("@value", Json::string(text)), (key, Json::string(self.terms.text(kind)))])
        };
        match self.terms.view(term) {
            View::Variable(number) => match self.names.get(number as usize) {
                Some(name) => Json::string(name),
                None => Json::string(format!("?:{}", variable_name(number))),
            },
            View::Literal(text, vocab::STRING) => Json::string(format!("#:{text}")),
            View::Literal(text @ ("true" | "false"), vocab::BOOLEAN) => Json::Boolean(text == "true"),
            View::Literal(text, datatype) => literal(text, "@type", datatype),
            View::Tagged(text, language) => literal(text, "@language", language),
            View::Compound(..) => self.application("", term),
            _ => Json::string(self.symbol(term)),
        }
    }

    fn atom(&self, positive: bool, atom: Term) -> Json {
        match self.terms.arguments_of(atom, vocab::EQUAL) {
            Some(&[left, right]) => {
                Json::list([self.term(left), Json::string(if positive { "=" } else { "!=" }), self.term(right)])
            }
            _ => self.application(if positive { "" } else { "~" }, atom),
        }
    }

    fn formula(&self, formula: &Formula) -> Json {
        with_stack(|| match formula {
            Formula::Truth(value) => Json::Boolean(*value),
            Formula::Atom(atom) => self.atom(true, *atom),
            Formula::Not(body) => match **body {
                Formula::Atom(atom) => self.atom(false, atom),
                _ => Json::list([Json::string("~"), self.formula(body)]),
            },
            Formula::Joined(connective, operands) => {
                let with_signs =
                    operands.iter().flat_map(|operand| [Json::string(connective.sign()), self.formula(operand)]);
                Json::list(with_signs.skip(1))
            }
            Formula::Quantified { universal, variables, body } => {
                let names = Json::list(variables.iter().map(|&number| Json::string(&self.names[number as usize])));
                Json::list([Json::string(if *universal { "forall" } else { "exists" }), names, self.formula(body)])
            }
        })
    }
}

pub(crate) fn term(terms: &Terms, term: Term) -> Json {
    Writer { terms, names: Vec::new() }.term(term).laid_out(Layout::Compact)
}

/// As a proof has it.
pub(crate) fn clause(terms: &Terms, clause: &[Signed]) -> Json {
    let writer = Writer { terms, names: Vec::new() };
    let literals =
        clause.iter().map(|literal| writer.application(if literal.positive { "" } else { "-" }, literal.atom));
    if clause.is_empty() { Json::Boolean(false) } else { Json::list(literals).laid_out(Layout::Compact) }
}

/// One line of a document.
pub(crate) fn annotated(name: &str, role: &str, logic: &Json) -> String {
    let members =
        [("@name", Json::string(name)), ("@role", Json::string(role)), ("@logic", logic.laid_out(Layout::Compact))];
    Json::object(members).to_text(Layout::Spaced)
}

/// One line of a document.
pub(crate) fn statement(terms: &Terms, statement: &Statement) -> String {
    let mut writer = Writer { terms, names: variable_names(statement) };
    let Some((asked, question)) = statement.question() else {
        return annotated(&statement.name, &statement.role, &writer.formula(&statement.formula));
    };
    // A question asks for its free variables.
    for &number in asked {
        writer.names[number as usize].insert_str(0, "?:");
    }
    let question = writer.formula(question).laid_out(Layout::Compact);
    Json::object([("@name", Json::string(&statement.name)), ("@question", question)]).to_text(Layout::Spaced)
}
