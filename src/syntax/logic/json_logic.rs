//! JSON-LD-LOGIC's terms, formulas and documents.

use super::Reader;
use super::json::{Json, Value};
use super::objects::Context;
use crate::budget::with_stack;
use crate::error::{Diagnostic, Result};
use crate::logic::symbol::{Exact, Symbols};
use crate::logic::{CONNECTIVES, Clause, Connective, Formula, Signed, Statement, Variable, theory};
use crate::program::Origin;
use crate::syntax::scanner::{MAX_NESTING, Parsed};
use crate::syntax::{Format, Source};
use crate::term::{Term, Terms, vocab};

/// The signs that stand for interpreted symbols.
const OPERATORS: [(&str, Term); 5] =
    [("+", vocab::SUM), ("-", vocab::DIFFERENCE), ("*", vocab::PRODUCT), ("/", vocab::QUOTIENT), ("=", vocab::EQUAL)];

pub(super) fn connective(sign: &str) -> Option<Connective> {
    let words = [("and", Connective::And), ("or", Connective::Or)];
    CONNECTIVES.iter().chain(&words).find_map(|&(spelling, connective)| (spelling == sign).then_some(connective))
}

/// Whether the string means something other than a symbol somewhere.
pub(super) fn is_reserved(name: &str) -> bool {
    connective(name).is_some()
        || matches!(name, "not" | "if" | "then" | "forall" | "exists" | "=" | "!=" | "@" | "+" | "*" | "/")
        || ["-", "~", "?:", "#:"].iter().any(|prefix| name.starts_with(prefix))
}

/// What reading one file keeps.
#[derive(Default)]
pub(super) struct State {
    pub symbols: Symbols,
    pub context: Context,
    /// The named graph that objects are in.
    pub graph: Option<Term>,
    /// How many nodes have been made for objects without an `@id`.
    pub nodes: usize,
    /// All variables of the present statement, by number.
    variables: Vec<Variable>,
    /// Those of the enclosing quantifiers, innermost last.
    bound: Vec<u32>,
    /// Those written `?:X` that no quantifier binds.
    free: Vec<u32>,
    /// The variables that stand for `null` in the present atom.
    nulls: Vec<u32>,
}

pub(super) struct Parser<'a> {
    pub text: &'a str,
    pub terms: &'a mut Terms,
    pub state: &'a mut State,
}

impl Parser<'_> {
    pub fn error(&self, json: &Json<'_>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self.text, json.offset)
    }

    fn declare(&mut self, name: &str) -> u32 {
        self.state.variables.push(Variable { name: name.to_owned(), sort: vocab::INDIVIDUAL });
        self.state.variables.len() as u32 - 1
    }

    /// The variable that `name` stands for, if it is bound or starts with `?:`.
    pub fn variable(&mut self, name: &str) -> Option<Term> {
        let state = &*self.state;
        let mut in_scope = state.bound.iter().rev().chain(&state.free).copied();
        let known = in_scope.find(|&number| state.variables[number as usize].name == name);
        if known.is_none() && name.starts_with("?:") {
            let number = self.declare(name);
            self.state.free.push(number);
            return Some(Term::variable(number));
        }
        known.map(Term::variable)
    }

    /// What a JSON string stands for: a variable, a string if it starts with `#:`, or else a symbol.
    pub fn name(&mut self, name: &str) -> Term {
        match (self.variable(name), name.strip_prefix("#:")) {
            (Some(variable), _) => variable,
            (_, Some(text)) => self.terms.string(text),
            _ => self.state.symbols.term(self.terms, name),
        }
    }

    fn application<'j>(
        &mut self,
        json: &Json<'_>,
        name: &str,
        arguments: impl IntoIterator<Item = &'j Json<'j>>,
    ) -> Parsed<Term> {
        let symbol = match OPERATORS.iter().find(|&&(sign, _)| sign == name) {
            Some(&(_, operator)) => operator,
            None => self.name(name),
        };
        let arguments: Vec<Term> = arguments.into_iter().map(|argument| self.term(argument)).collect::<Parsed<_>>()?;
        if !symbol.is_ground() || self.terms.is_literal(symbol) {
            return Err(self.error(json, format!("expected a predicate or function symbol, found {name}")));
        }
        let arity = theory::arity(symbol).or(matches!(symbol, vocab::EQUAL | vocab::LIST).then_some(2));
        if let Some(arity) = arity.filter(|&arity| arity != arguments.len()) {
            return Err(self.error(json, format!("{name} takes {arity} arguments, not {}", arguments.len())));
        }
        let number = |term| Exact::of(self.terms, term).map(|number| number.value);
        Ok(match arguments[..] {
            // JSON has no fractions, so they are written as in `["$rat", 1, 3]`.
            [numerator, denominator] if matches!(symbol, vocab::RAT | vocab::REAL) => {
                let fraction = number(numerator).zip(number(denominator).filter(|value| *value != Default::default()));
                let (numerator, denominator) =
                    fraction.ok_or_else(|| self.error(json, "expected a numerator and a denominator"))?;
                Exact { sort: symbol, value: numerator / denominator }.term(self.terms)
            }
            _ => self.terms.apply(symbol, &arguments),
        })
    }

    /// A member of a `@list`, where an inner JSON list is a list too.
    fn member(&mut self, json: &Json<'_>) -> Parsed<Term> {
        let Some(items) = json.as_list() else { return self.term(json) };
        let members: Vec<Term> = items.iter().map(|item| with_stack(|| self.member(item))).collect::<Parsed<_>>()?;
        Ok(self.terms.list(&members))
    }

    pub fn term(&mut self, json: &Json<'_>) -> Parsed<Term> {
        with_stack(|| match &json.value {
            Value::Null => {
                // Each `null` is some value of its own. `atom` adds the quantifier.
                let number = self.declare("Null");
                self.state.nulls.push(number);
                Ok(Term::variable(number))
            }
            Value::Boolean(value) => Ok(Term::boolean(*value)),
            Value::Number(digits) => {
                Ok(Exact::parse(digits).ok_or_else(|| self.error(json, "this exponent is too large"))?.term(self.terms))
            }
            Value::String(name) => Ok(self.name(name)),
            Value::Object(_) => match (json.get("@list"), json.get("@value")) {
                (Some(list), _) if list.as_list().is_some() => self.member(list),
                (_, Some(value)) => self.literal(json, value),
                _ => Err(self.error(json, "expected a term, found an object without @list or @value")),
            },
            Value::List(items) => match (&items[..], items.get(1).and_then(Json::as_str)) {
                ([], _) => Ok(vocab::RDF_NIL),
                ([a, _, b], Some(sign @ ("+" | "-" | "*" | "/"))) => self.application(json, sign, [a, b]),
                ([first, rest @ ..], _) => {
                    let name = first.as_str().ok_or_else(|| self.error(first, "expected a function symbol"))?;
                    self.application(json, name, rest)
                }
            },
        })
    }

    /// An atom, inside a quantifier for each `null` that was read since the last one.
    pub fn atom(&mut self, atom: Term) -> Formula {
        Formula::Atom(atom).quantified(false, std::mem::take(&mut self.state.nulls))
    }

    /// An atom, which is negated if `name` is `!=` or starts with `~` or `-`.
    fn literal_formula<'j>(
        &mut self,
        json: &Json<'_>,
        name: &str,
        arguments: impl IntoIterator<Item = &'j Json<'j>>,
    ) -> Parsed<Formula> {
        let negated =
            if name == "!=" { Some("=") } else { name.strip_prefix(['~', '-']).filter(|rest| !rest.is_empty()) };
        let atom = self.application(json, negated.unwrap_or(name), arguments)?;
        let (symbol, _) = self.terms.parts(atom);
        if theory::is_function(symbol) {
            return Err(self.error(json, "expected a formula, found a term"));
        }
        Ok(self.atom(atom).signed(negated.is_none()))
    }

    /// `items` joined by `connective`. One that is not associative groups to the left.
    fn all<'j>(&mut self, connective: Connective, items: impl IntoIterator<Item = &'j Json<'j>>) -> Parsed<Formula> {
        let operands: Vec<Formula> = items.into_iter().map(|item| self.formula(item)).collect::<Parsed<_>>()?;
        if connective.is_associative() {
            return Ok(Formula::joined(connective, operands));
        }
        let nested = operands.into_iter().reduce(|left, right| Formula::Joined(connective, vec![left, right]));
        Ok(nested.unwrap_or(Formula::Truth(true)))
    }

    /// `[a, "&", b, "&", c]`, whose `first` connective has been seen.
    fn infix(&mut self, json: &Json<'_>, items: &[Json<'_>], first: Connective) -> Parsed<Formula> {
        let mut signs = items.iter().skip(1).step_by(2);
        if let Some(other) = signs.find(|item| item.as_str().and_then(connective) != Some(first)) {
            return Err(self.error(other, format!("expected \"{}\": one list has one connective", first.sign())));
        }
        if items.len().is_multiple_of(2) {
            return Err(self.error(json, "expected a formula after the last connective"));
        }
        // Such a list looks flat, but each operand nests one level deeper.
        if !first.is_associative() && items.len() > MAX_NESTING {
            return Err(self.error(json, format!("{} {} deep", crate::syntax::screen::TOO_DEEP, MAX_NESTING / 2)));
        }
        self.all(first, items.iter().step_by(2))
    }

    fn quantified(&mut self, universal: bool, names: &Json<'_>, body: &Json<'_>) -> Parsed<Formula> {
        let mut variables = Vec::new();
        for json in names.as_list().ok_or_else(|| self.error(names, "expected a list of variables"))? {
            let name = json.as_str().filter(|name| name.starts_with(char::is_uppercase) || name.starts_with("?:"));
            let name = name.ok_or_else(|| self.error(json, "expected a variable that starts with a capital"))?;
            variables.push(self.declare(name));
        }
        self.state.bound.extend(&variables);
        let body = self.formula(body)?;
        self.state.bound.truncate(self.state.bound.len() - variables.len());
        Ok(body.quantified(universal, variables))
    }

    /// `["if", conditions…, "then", alternatives…]`.
    fn conditional(&mut self, json: &Json<'_>, items: &[Json<'_>]) -> Parsed<Formula> {
        let then = items.iter().position(|item| item.as_str() == Some("then"));
        let then = then.ok_or_else(|| self.error(json, "expected \"then\" after \"if\""))?;
        let premise = self.all(Connective::And, &items[1..then])?;
        let conclusion = self.all(Connective::Or, &items[then + 1..])?;
        Ok(Formula::Joined(Connective::Implies, vec![premise, conclusion]))
    }

    /// A list as a formula. Its first two items tell which kind.
    fn list(&mut self, json: &Json<'_>, items: &[Json<'_>]) -> Parsed<Formula> {
        let first = items.first().and_then(Json::as_str);
        let second = items.get(1).and_then(Json::as_str);
        if let Some(connective) = second.and_then(connective) {
            return self.infix(json, items, connective);
        }
        match (first, second, items) {
            (_, Some("@"), _) => {
                Err(self.error(json, "application is higher-order, and oxhorn is first-order").unsupported())
            }
            (_, Some(sign @ ("=" | "!=")), [a, _, b]) => self.literal_formula(json, sign, [a, b]),
            (Some("~" | "-" | "not"), _, [_, body]) => Ok(self.formula(body)?.signed(false)),
            (Some("~" | "-" | "not"), ..) => Err(self.error(json, "expected one formula after the negation")),
            (Some(word @ ("forall" | "exists")), _, [_, names, body]) => self.quantified(word == "forall", names, body),
            (Some(word @ ("forall" | "exists")), ..) => {
                Err(self.error(json, format!("expected [\"{word}\", [variables], formula]")))
            }
            (Some("if"), ..) => self.conditional(json, items),
            (Some(sign), ..) => match connective(sign) {
                Some(connective) if connective.is_associative() => self.all(connective, &items[1..]),
                Some(_) => Err(self.error(json, format!("expected a formula before \"{sign}\""))),
                None => self.literal_formula(json, sign, &items[1..]),
            },
            (None, _, [only]) => self.formula(only),
            _ => Err(self.error(json, "expected a predicate first, or a connective second")),
        }
    }

    pub fn formula(&mut self, json: &Json<'_>) -> Parsed<Formula> {
        with_stack(|| match &json.value {
            Value::Boolean(value) => Ok(Formula::Truth(*value)),
            Value::String(name) => self.literal_formula(json, name, []),
            Value::List(items) => self.list(json, items),
            Value::Object(_) => self.object(json).map(|described| described.formula),
            Value::Null | Value::Number(_) => Err(self.error(json, "expected a formula")),
        })
    }

    /// At the top, a list of formulas without a connective is a clause.
    pub fn top_formula(&mut self, json: &Json<'_>) -> Parsed<Formula> {
        let is_operator = |item: &Json<'_>| {
            item.as_str().is_some_and(|sign| connective(sign).is_some() || matches!(sign, "=" | "!=" | "@"))
        };
        let is_clause = |items: &[Json<'_>]| {
            let starts_with_symbol = items.first().and_then(Json::as_str).is_some();
            !starts_with_symbol && !items.iter().any(is_operator)
        };
        match json.as_list() {
            Some(items) if is_clause(items) => self.all(Connective::Or, items),
            _ => self.formula(json),
        }
    }

    /// Closes `formula` over its free variables, and starts afresh for the next statement.
    fn statement(&mut self, name: &str, role: &str, formula: Formula, origin: Origin) -> Statement {
        let free = std::mem::take(&mut self.state.free);
        let mut variables = std::mem::take(&mut self.state.variables);
        for variable in &mut variables {
            variable.name = variable.name.trim_start_matches("?:").to_owned();
        }
        let formula = match role {
            // A question keeps its quantifier even when that is empty, since it lists what is asked for.
            "question" => Formula::Quantified { universal: false, variables: free, body: Box::new(formula) },
            _ => formula.quantified(role != "conjecture", free),
        };
        Statement::new(name.to_owned(), role, formula, variables, origin)
    }

    fn string_at<'j>(&self, json: &'j Json<'_>, key: &str) -> Parsed<Option<&'j str>> {
        json.get(key)
            .map(|value| value.as_str().ok_or_else(|| self.error(value, format!("expected a string for {key}"))))
            .transpose()
    }

    /// The statements of one element of the document.
    fn element(
        &mut self,
        json: &Json<'_>,
        default_name: &str,
        origin: Origin,
        statements: &mut Vec<Statement>,
    ) -> Parsed<()> {
        let name = self.string_at(json, "@name")?.unwrap_or(default_name);
        let role = self.string_at(json, "@role")?.unwrap_or("axiom");
        if !super::tptp::is_role(role) || role == "type" {
            return Err(
                self.error(json.get("@role").unwrap_or(json), "expected a role, such as \"axiom\" or \"conjecture\"")
            );
        }
        let formula = self.top_formula(json)?;
        // An object with only an `@include` or a `@question` states nothing.
        let is_empty_object = matches!((&formula, &json.value), (Formula::Truth(true), Value::Object(_)));
        if json.get("@logic").is_some() || !is_empty_object {
            statements.push(self.statement(name, role, formula, origin));
        }
        if let Some(question) = json.get("@question") {
            let formula = self.in_context(json, |parser| parser.formula(question))?;
            statements.push(self.statement(name, "question", formula, origin));
        }
        Ok(())
    }
}

/// A clause of a proof: `false`, or a list of literals.
pub(crate) fn clause(text: &str, terms: &mut Terms, json: &Json<'_>) -> Parsed<Clause> {
    let mut state = State::default();
    state.symbols.keeps_labels = true;
    let mut parser = Parser { text, terms, state: &mut state };
    let items = if let Value::Boolean(false) = json.value { Some(&[][..]) } else { json.as_list() };
    let mut clause = Clause::new();
    for item in items.ok_or_else(|| parser.error(json, "expected a list of literals, or false"))? {
        clause.push(match parser.formula(item)? {
            Formula::Atom(atom) => Signed { positive: true, atom },
            Formula::Not(body) if matches!(*body, Formula::Atom(_)) => {
                Signed { positive: false, atom: body.atoms()[0] }
            }
            _ => return Err(parser.error(item, "expected a literal")),
        });
    }
    Ok(clause)
}

pub(super) fn read(reader: &mut Reader<'_>, source: &Source<'_>) -> Result<()> {
    let document = Json::parse(source.text)?;
    let mut state = State::default();
    // The outermost list holds the statements, unless a keyword near its start makes it one formula.
    let is_formula = |items: &&[Json<'_>]| {
        items.iter().take(2).filter_map(Json::as_str).any(|word| is_reserved(word) && !word.starts_with(['-', '~']))
    };
    let elements = document.as_list().filter(|items| !is_formula(items)).unwrap_or(std::slice::from_ref(&document));
    let mut line = 1;
    let mut counted_to = 0;
    for (number, json) in (1..).zip(elements) {
        reader.budget.check()?;
        line += source.text[counted_to..json.offset].matches('\n').count() as u32;
        counted_to = json.offset;
        let mut parser = Parser { text: source.text, terms: reader.terms, state: &mut state };
        let origin = Origin { source: source.number, line, node: Term::NONE };
        let include = parser.string_at(json, "@include")?;
        let name = format!("frm_{number}");
        match (&json.value, json.get("@graph").and_then(Json::as_list)) {
            // A graph that only shares a context is a document of its own, whose elements may have roles.
            (Value::Object(members), Some(inner))
                if members.iter().all(|(key, _)| matches!(&**key, "@graph" | "@context")) =>
            {
                parser.in_context(json, |parser| {
                    inner.iter().try_for_each(|json| parser.element(json, &name, origin, &mut reader.statements))
                })?;
            }
            _ => parser.element(json, &name, origin, &mut reader.statements)?,
        }
        if let Some(file) = include {
            reader.include(file, source, Format::JsonLdLogic, |message| {
                Diagnostic::new(message).at(source.text, json.offset)
            })?;
        }
    }
    Ok(())
}
