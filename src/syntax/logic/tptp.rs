//! TPTP's CNF, FOF and monomorphic TFF.

mod modal;

use super::Reader;
use crate::budget::with_stack;
use crate::error::{Diagnostic, Result};
use crate::logic::symbol::{Exact, Symbols, is_extension};
use crate::logic::{CONNECTIVES, Connective, Declaration, Formula, Statement, Variable, theory};
use crate::program::Origin;
use crate::syntax::scanner::{Comments, Parsed, Scanner};
use crate::syntax::{Format, Source};
use crate::term::{Term, vocab};

const ROLES: &str = "axiom hypothesis definition assumption lemma theorem corollary conjecture negated_conjecture \
    question plain type unknown";
const EXTENDED: &str = "the extended typed form (TXF)";
const POLYMORPHIC: &str = "polymorphic (TF1)";

pub(super) fn is_role(name: &str) -> bool {
    ROLES.split_whitespace().any(|role| role == name)
}

/// A type such as `(a * b) > c`, or a part of one.
struct Mapping {
    arguments: Vec<Term>,
    /// `None` until a `>` has been read.
    result: Option<Term>,
}

struct Parser<'a, 'r, 't> {
    scanner: Scanner<'a>,
    reader: &'r mut Reader<'t>,
    symbols: Symbols,
    /// The keyword of the present statement: `cnf`, `fof`, `tff` or `include`.
    language: &'a str,
    /// All variables of the present statement, by number.
    variables: Vec<Variable>,
    /// The variables in scope, innermost last.
    scope: Vec<u32>,
    /// In a modal problem, the world that the formula under way speaks of.
    world: Term,
}

impl Parser<'_, '_, '_> {
    fn unsupported(&self, what: &str) -> Diagnostic {
        self.scanner.error(format!("this is {what}, and oxhorn has only CNF, FOF and monomorphic TFF")).unsupported()
    }

    /// Runs `parse` one level deeper, with the depth bounded and enough stack.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.scanner.enter()?;
        let parsed = with_stack(|| parse(self));
        self.scanner.leave();
        parsed
    }

    /// One or more items, up to and with `close`.
    fn separated<T>(&mut self, separator: &str, close: &str, item: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![self.nested(&item)?];
        while self.scanner.eat(separator) {
            items.push(self.nested(&item)?);
        }
        if self.scanner.eat(close) {
            Ok(items)
        } else {
            Err(self.scanner.expected(&format!("`{separator}` or `{close}`")))
        }
    }

    /// A word, with any `$` before it, or a name in single quotes.
    fn name(&mut self, what: &str) -> Parsed<String> {
        let rest = self.scanner.rest();
        if rest.starts_with('\'') {
            return self.scanner.quoted("'");
        }
        let word = rest.trim_start_matches('$');
        match word.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(word.len()) {
            0 => Err(self.scanner.expected(what)),
            length => Ok(self.scanner.advance(rest.len() - word.len() + length).to_owned()),
        }
    }

    fn symbol(&mut self, what: &str) -> Parsed<Term> {
        let start = self.scanner.offset();
        let is_defined = self.scanner.rest().starts_with('$');
        if ["$ite", "$let"].iter().any(|word| self.scanner.rest().starts_with(word)) {
            return Err(self.unsupported(EXTENDED));
        }
        let name = self.name(what)?;
        // Quotes make `'$sum'` a plain symbol. Our extensions are the exception, since we write them in quotes.
        if !is_defined && name.starts_with('$') && !is_extension(self.reader.terms, &name) {
            return Ok(self.reader.terms.iri(&vocab::symbol_iri(&name)));
        }
        let symbol = self.symbols.term(self.reader.terms, &name);
        // The fixed vocabulary comes before `TRUE`, and lacks only three `$` symbols. Those with `$$` are free for use.
        let is_known =
            symbol <= vocab::TRUE || name.starts_with("$$") || matches!(&*name, "$true" | "$false" | "$distinct");
        if is_defined && !is_known {
            let message = format!("{name} is not a symbol that oxhorn knows");
            return Err(self.scanner.error_at(start, message).unsupported());
        }
        Ok(symbol)
    }

    fn sort(&mut self) -> Parsed<Term> {
        match self.scanner.peek() {
            Some('[') => return Err(self.unsupported(EXTENDED)),
            Some('!' | 'A'..='Z') => return Err(self.unsupported(POLYMORPHIC)),
            _ => {}
        }
        let sort = self.symbol("a type")?;
        if self.scanner.peek() == Some('(') { Err(self.unsupported(POLYMORPHIC)) } else { Ok(sort) }
    }

    fn mapping(&mut self) -> Parsed<Mapping> {
        let mut arguments = Vec::new();
        let mut result = None;
        while arguments.is_empty() || (result.is_none() && self.scanner.eat("*")) {
            if self.scanner.eat("(") {
                let inner = self.nested(Self::mapping)?;
                self.scanner.expect(")")?;
                // The brackets may enclose the arguments, or the whole type.
                arguments.extend(inner.arguments);
                result = inner.result;
            } else {
                arguments.push(self.sort()?);
            }
        }
        if result.is_none() && self.scanner.eat(">") {
            result = Some(self.sort()?);
        }
        Ok(Mapping { arguments, result })
    }

    /// `symbol: type`, in any number of brackets.
    fn declaration(&mut self) -> Parsed<Declaration> {
        if self.scanner.eat("(") {
            let declaration = self.nested(Self::declaration)?;
            return self.scanner.expect(")").map(|()| declaration);
        }
        let symbol = self.symbol("a symbol to declare")?;
        self.scanner.expect(":")?;
        let Mapping { arguments, result } = self.mapping()?;
        match (&arguments[..], result) {
            // Without a `>`, the one sort is that of a constant.
            (&[result], None) => Ok(Declaration { symbol, arguments: Vec::new(), result }),
            (_, None) => Err(self.scanner.expected("`>`")),
            _ if arguments.contains(&vocab::TYPE_OF_TYPES) => Err(self.unsupported(POLYMORPHIC)),
            _ if arguments.contains(&vocab::PROPOSITION) => Err(self.unsupported(EXTENDED)),
            (_, Some(result)) => Ok(Declaration { symbol, arguments, result }),
        }
    }

    /// Brings a new variable into scope, and gives its number.
    fn declare(&mut self, name: &str, sort: Term) -> u32 {
        self.scope.push(self.variables.len() as u32);
        self.variables.push(Variable { name: name.to_owned(), sort });
        self.variables.len() as u32 - 1
    }

    /// One variable of a quantifier, with its sort in TFF.
    fn binder(&mut self) -> Parsed<u32> {
        if !self.scanner.rest().starts_with(char::is_uppercase) {
            return Err(self.scanner.expected("a variable"));
        }
        let name = self.scanner.word();
        let has_sort = self.language == "tff" && self.scanner.eat(":");
        let sort = if has_sort { self.sort()? } else { vocab::INDIVIDUAL };
        match sort {
            vocab::PROPOSITION => Err(self.unsupported(EXTENDED)),
            vocab::TYPE_OF_TYPES => Err(self.unsupported(POLYMORPHIC)),
            sort => Ok(self.declare(name, sort)),
        }
    }

    /// The number that starts with `digits`, which a denominator may follow.
    fn number(&mut self, digits: &str) -> Parsed<Term> {
        let rest = self.scanner.rest();
        let after_slash = rest[digits.len()..].strip_prefix('/').unwrap_or("");
        let text = match after_slash.bytes().take_while(u8::is_ascii_digit).count() {
            0 => &rest[..digits.len()],
            denominator => &rest[..digits.len() + 1 + denominator],
        };
        let number = Exact::parse(text)
            .ok_or_else(|| self.scanner.error("this number has a zero denominator or too large an exponent"))?;
        self.scanner.advance(text.len());
        Ok(number.term(self.reader.terms))
    }

    fn variable(&mut self) -> Parsed<Term> {
        let name = self.scanner.peek_word();
        let known = self.scope.iter().rev().copied().find(|&number| self.variables[number as usize].name == name);
        // Only a clause may have free variables.
        if known.is_none() && self.language != "cnf" {
            return Err(self.scanner.error(format!("no quantifier binds the variable {name}")));
        }
        self.scanner.word();
        Ok(Term::variable(known.unwrap_or_else(|| self.declare(name, vocab::INDIVIDUAL))))
    }

    /// A symbol, with its arguments if it has any.
    fn application(&mut self) -> Parsed<Term> {
        let start = self.scanner.offset();
        let symbol = self.symbol("a term or a formula")?;
        let arguments = if self.scanner.eat("(") { self.separated(",", ")", Self::term)? } else { Vec::new() };
        if let Some(arity) = theory::arity(symbol).filter(|&arity| arity != arguments.len()) {
            let message = format!("this symbol takes {arity} arguments, not {}", arguments.len());
            return Err(self.scanner.error_at(start, message));
        }
        Ok(self.reader.terms.apply(symbol, &arguments))
    }

    fn term(&mut self) -> Parsed<Term> {
        if let Some(digits) = self.scanner.peek_number() {
            return self.number(digits);
        }
        match self.scanner.peek() {
            Some('"') => self.scanner.quoted("\"").map(|text| self.reader.terms.string(&text)),
            // A formula or a tuple where a term belongs.
            Some('(' | '[' | '!' | '?' | '~') if self.language == "tff" => Err(self.unsupported(EXTENDED)),
            Some(first) if first.is_uppercase() => self.variable(),
            _ => self.application(),
        }
    }

    fn equation(&mut self, a: Term, b: Term) -> Formula {
        let equation = self.reader.terms.compound(vocab::EQUAL, &[a, b]);
        self.atom(equation)
    }

    /// An atom or an equation. Both start like a term.
    fn atomic(&mut self) -> Parsed<Formula> {
        let start = self.scanner.offset();
        let term = self.term()?;
        let negated = self.scanner.eat("!=");
        if negated || (!self.scanner.rest().starts_with("=>") && self.scanner.eat("=")) {
            let other = self.term()?;
            return Ok(self.equation(term, other).signed(!negated));
        }
        let terms = &*self.reader.terms;
        let (symbol, arguments) = terms.parts(term);
        if term.as_variable().is_some() || terms.is_literal(term) || theory::is_function(symbol) {
            return Err(self.scanner.error_at(start, "expected a formula, found a term"));
        }
        Ok(match (terms.text(symbol).strip_prefix(vocab::TPTP), arguments.to_vec()) {
            (Some("true"), _) => Formula::Truth(true),
            (Some("false"), _) => Formula::Truth(false),
            (Some("distinct"), all) => {
                let pairs = (1..all.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
                let inequations = pairs.map(|(i, j)| self.equation(all[i], all[j]).signed(false));
                Formula::joined(Connective::And, inequations.collect())
            }
            _ => self.atom(term),
        })
    }

    /// A formula with no binary connective outside brackets.
    fn unit(&mut self) -> Parsed<Formula> {
        if let Some(formula) = self.modality()? {
            return Ok(formula);
        }
        if self.scanner.rest().starts_with("!>") {
            return Err(self.unsupported(POLYMORPHIC));
        }
        let universal = self.scanner.eat("!");
        if universal || self.scanner.eat("?") {
            let outer = self.scope.len();
            self.scanner.expect("[")?;
            let variables = self.separated(",", "]", Self::binder)?;
            self.scanner.expect(":")?;
            let body = self.nested(Self::unit)?;
            // Not `truncate`: free variables that the body met stay in scope.
            self.scope.drain(outer..outer + variables.len());
            Ok(self.quantifier(universal, variables, body))
        } else if self.scanner.eat("~") {
            Ok(self.nested(Self::unit)?.signed(false))
        } else if self.scanner.eat("(") {
            let formula = self.nested(Self::formula)?;
            self.scanner.expect(")")?;
            // Only TXF has equations between formulas.
            let is_compared = self.scanner.rest().starts_with("!=") || self.scanner.rest().starts_with("= ");
            if is_compared && self.language == "tff" { Err(self.unsupported(EXTENDED)) } else { Ok(formula) }
        } else {
            self.atomic()
        }
    }

    fn connective(&self) -> Option<Connective> {
        CONNECTIVES.iter().find(|(sign, _)| self.scanner.rest().starts_with(sign)).map(|&(_, connective)| connective)
    }

    fn formula(&mut self) -> Parsed<Formula> {
        let first = self.unit()?;
        let Some(connective) = self.connective() else { return Ok(first) };
        let mut operands = vec![first];
        while let Some(next) = self.connective() {
            // TPTP gives binary connectives no precedence.
            if next != connective || (operands.len() > 1 && !connective.is_associative()) {
                let message = format!("`{}` after `{}` needs brackets", next.sign(), connective.sign());
                return Err(self.scanner.error(message));
            }
            self.scanner.advance(next.sign().len());
            operands.push(self.unit()?);
        }
        Ok(Formula::Joined(connective, operands))
    }

    /// Skips to the bracket that closes the annotated formula.
    fn skip_annotations(&mut self) -> Parsed<()> {
        let mut depth = 0;
        while let Some(c) = self.scanner.peek().filter(|&c| depth > 0 || !matches!(c, ')' | ']')) {
            depth += i64::from(matches!(c, '(' | '[')) - i64::from(matches!(c, ')' | ']'));
            match c {
                '\'' | '"' => _ = self.scanner.quoted(&c.to_string())?,
                _ => _ = self.scanner.advance(c.len_utf8()),
            }
        }
        Ok(())
    }

    /// `name, role, formula`, and any annotations.
    fn annotated(&mut self, origin: Origin) -> Parsed<Option<Statement>> {
        let name = self.name("the formula's name")?;
        self.scanner.expect(",")?;
        let role = self.scanner.peek_word();
        if role == "interpretation" {
            return Err(self.unsupported("an interpretation"));
        }
        if !is_role(role) && role != "logic" {
            return Err(self.scanner.expected("a role, such as axiom or conjecture"));
        }
        self.scanner.word();
        let subrole = if self.scanner.eat("-") { self.name("a subrole")? } else { String::new() };
        self.scanner.expect(",")?;
        if role == "logic" {
            return self.specification().map(|()| None);
        }
        let declaration = if role == "type" { Some(self.declaration()?) } else { None };
        let formula = match role {
            "type" => Formula::Truth(true),
            _ if self.reader.logic.is_none() => self.formula()?,
            _ if self.language == "cnf" || role == "question" => {
                return Err(self.unsupported("a clause or a question in a modal problem"));
            }
            _ => {
                let is_global =
                    subrole == "$global" || (subrole != "$local" && !matches!(role, "hypothesis" | "conjecture"));
                self.reader.has_global_conjecture |= is_global && role == "conjecture";
                self.modal_formula(is_global)?
            }
        };
        if self.scanner.eat(",") {
            self.skip_annotations()?;
        }
        // What is still in scope are the free variables of a clause.
        let formula = formula.quantified(true, std::mem::take(&mut self.scope));
        let statement = Statement::new(name, role, formula, std::mem::take(&mut self.variables), origin);
        Ok(Some(Statement { declaration, typed: self.language == "tff", ..statement }))
    }

    /// The inside of the `include(…)` at `start`.
    fn include(&mut self, source: &Source<'_>, start: usize) -> Result<()> {
        let file = self.name("a file name in single quotes")?;
        let first = self.reader.statements.len();
        let mut selection = Vec::new();
        if self.scanner.eat(",") && !self.scanner.eat("*") {
            self.scanner.expect("[")?;
            selection = self.separated(",", "]", |parser| parser.name("a formula's name"))?;
        }
        self.reader.include(&file, source, Format::Tptp, |message| self.scanner.error_at(start, message))?;
        let mut included = self.reader.statements.split_off(first);
        if let Some(name) = selection.iter().find(|&name| included.iter().all(|statement| statement.name != *name)) {
            return Err(self.scanner.error_at(start, format!("{file} has no formula named {name}")).into());
        }
        // The selected formulas may need any of the declarations.
        included.retain(|statement| {
            selection.is_empty() || statement.declaration.is_some() || selection.contains(&statement.name)
        });
        self.reader.statements.append(&mut included);
        Ok(())
    }
}

pub(super) fn read(reader: &mut Reader<'_>, source: &Source<'_>) -> Result<()> {
    let scanner = Scanner::new(source.text, Comments { line: "%", block: true });
    let mut parser = Parser {
        scanner,
        reader,
        symbols: Symbols::default(),
        language: "",
        variables: Vec::new(),
        scope: Vec::new(),
        world: Term::NONE,
    };
    while !parser.scanner.at_end() {
        parser.reader.budget.check()?;
        let start = parser.scanner.offset();
        let origin = Origin { source: source.number, line: parser.scanner.line(), node: Term::NONE };
        parser.language = match parser.scanner.peek_word() {
            "tcf" => "tff",
            word @ ("cnf" | "fof" | "tff" | "include") => word,
            "thf" => return Err(parser.unsupported("higher-order (THF)").into()),
            "tpi" => return Err(parser.unsupported("a process instruction (TPI)").into()),
            _ => return Err(parser.scanner.expected("`fof`, `cnf`, `tff` or `include`").into()),
        };
        parser.scanner.word();
        parser.scanner.expect("(")?;
        if parser.language == "include" {
            parser.include(source, start)?;
        } else {
            let statement = parser.annotated(origin)?;
            parser.reader.statements.extend(statement);
        }
        parser.scanner.expect(")")?;
        parser.scanner.expect(".")?;
    }
    Ok(())
}
