//! From a parsed rule to atoms and goals, with its aggregates still set apart.

use super::parse::{Node, Shape};
use crate::budget::with_stack;
use crate::builtin::aggregate::Function;
use crate::builtin::expression::{self, FUNCTIONS};
use crate::collections::{HashMap, HashSet};
use crate::error::{Diagnostic, nearest};
use crate::program::plan::Bound;
use crate::program::{Atom, Literal, Origin, Subquery, Timing, Variables};
use crate::syntax::scanner::Parsed;
use crate::term::{Term, Terms, View, vocab};

pub(super) struct Aggregate {
    pub function: Function,
    pub name: String,
    pub value: Term,
    pub contributors: Option<Vec<Term>>,
    pub result: Term,
}

#[derive(Default)]
pub(super) struct Draft {
    pub heads: Vec<Atom>,
    pub body: Vec<Literal>,
    pub aggregates: Vec<Aggregate>,
    pub variables: Variables,
    pub existentials: Vec<u32>,
    pub origin: Option<Origin>,
}

pub(super) struct Lowering<'a, 't> {
    pub text: &'a str,
    pub terms: &'t mut Terms,
    /// The predicates that the file gives facts, rules or input.
    pub defined: HashSet<String>,
    /// Each predicate's operation and number of arguments.
    pub predicates: HashMap<String, (Term, usize)>,
    pub draft: Draft,
    /// Where each variable first stands.
    pub places: HashMap<u32, usize>,
}

/// The functions that are written by name.
fn functions() -> impl Iterator<Item = &'static str> {
    FUNCTIONS.iter().map(|own| own.0).skip_while(|&name| name != "if")
}

impl Lowering<'_, '_> {
    pub fn error(&self, offset: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self.text, offset)
    }

    fn call(&mut self, operation: Term, arguments: &[Term]) {
        self.draft.body.push(Literal::Call(Atom::positional(self.terms, operation, arguments)));
    }

    fn apply(&mut self, name: &str, arguments: &[Node<'_>]) -> Parsed<Term> {
        let arguments: Vec<Term> =
            arguments.iter().map(|argument| with_stack(|| self.expression(argument))).collect::<Parsed<_>>()?;
        let is_plain = !arguments.iter().any(|&argument| self.is_expression(argument));
        Ok(match name {
            "list" if is_plain => self.terms.list(&arguments),
            "set" if is_plain && arguments.iter().all(|argument| argument.is_ground()) => {
                expression::set(self.terms, arguments)
            }
            _ => {
                let functor = self.terms.iri(&format!("{}{name}", vocab::VADALOG));
                self.terms.compound(functor, &arguments)
            }
        })
    }

    fn is_expression(&self, term: Term) -> bool {
        matches!(self.terms.view(term), View::Compound(functor, _) if self.terms.text(functor).starts_with(vocab::VADALOG))
    }

    fn aggregate(&mut self, node: &Node<'_>, name: &str, function: Function, arguments: &[Node<'_>]) -> Parsed<Term> {
        let (contributors, rest) = match arguments.split_last() {
            Some((Node { shape: Shape::Operator("<>", contributors), .. }, rest)) => (Some(contributors), rest),
            _ => (None, arguments),
        };
        if contributors.is_some() && matches!(function, Function::Min | Function::Max | Function::Average) {
            return Err(self.error(node.offset, format!("{name} takes no contributors")));
        }
        if rest.len() != 1 && function != Function::Count {
            return Err(self.error(node.offset, format!("{name} takes one expression")));
        }
        let contributors =
            contributors.map(|all| all.iter().map(|own| self.value(own)).collect::<Parsed<_>>()).transpose()?;
        let values: Vec<Term> = rest.iter().map(|own| self.value(own)).collect::<Parsed<_>>()?;
        let (value, result) =
            (if function == Function::Count { vocab::TRUE } else { values[0] }, self.draft.variables.fresh());
        self.draft.aggregates.push(Aggregate { function, name: name.to_owned(), value, contributors, result });
        Ok(result)
    }

    fn expression(&mut self, node: &Node<'_>) -> Parsed<Term> {
        match &node.shape {
            Shape::Constant(term) => Ok(*term),
            Shape::Word(word) => Ok(self.terms.iri(&vocab::symbol_iri(word))),
            Shape::Variable(name) => {
                let variable = if name.starts_with('_') {
                    self.draft.variables.fresh()
                } else {
                    self.draft.variables.named(self.terms.string(name))
                };
                self.places.entry(variable.position()).or_insert(node.offset);
                Ok(variable)
            }
            Shape::Operator("<>", _) => {
                Err(self.error(node.offset, "contributors stand only at the end of an aggregate"))
            }
            Shape::Operator("=", operands) => self.apply("equal", operands),
            Shape::Operator(name, operands) => self.apply(name, operands),
            Shape::Call(name, arguments) => match (
                Function::named(name),
                FUNCTIONS.iter().find(|own| own.0 == *name && functions().any(|known| known == *name)),
            ) {
                (Some(function), _) => self.aggregate(node, name, function, arguments),
                (_, Some(own)) if own.1.contains(&arguments.len()) => self.apply(name, arguments),
                (_, Some(own)) => Err(self
                    .error(node.offset, format!("{name} takes {} arguments, not {}", own.1.start(), arguments.len()))),
                _ => {
                    let known =
                        nearest(name, functions().chain(["msum", "mprod", "mcount", "munion", "mmin", "mmax", "mavg"]))
                            .unwrap_or_default();
                    Err(self
                        .error(node.offset, format!("{name} is not a function"))
                        .with_help(format!("the nearest name is {known}")))
                }
            },
        }
    }

    /// Adds the goals that give `result` the expression's value. `operation` is `ox:compute` or `ox:test`.
    fn evaluate(&mut self, operation: Term, expression: Term, result: Term) {
        self.call(operation, &[expression, result]);
        let only_compares = FUNCTIONS[..6]
            .iter()
            .any(|own| self.terms.text(self.terms.parts(expression).0).strip_prefix(vocab::VADALOG) == Some(own.0));
        if !only_compares || self.terms.arguments(expression).iter().any(|&inner| self.is_expression(inner)) {
            self.call(vocab::RAISE, &[result]);
        }
    }

    /// A term with no expression in it.
    fn value(&mut self, node: &Node<'_>) -> Parsed<Term> {
        let term = self.expression(node)?;
        if !self.is_expression(term) {
            return Ok(term);
        }
        let result = self.draft.variables.fresh();
        self.evaluate(vocab::COMPUTE, term, result);
        Ok(result)
    }

    /// The operation of a predicate that is used with `arity` arguments.
    pub fn predicate(&mut self, name: &str, arity: usize, offset: usize) -> Parsed<Term> {
        if !self.predicates.contains_key(name) {
            let known = match name {
                "arc" if !self.defined.contains(name) => (vocab::ARC, 3),
                "narc" if !self.defined.contains(name) => (vocab::NARC, 4),
                _ => (self.terms.iri(&vocab::symbol_iri(name)), arity),
            };
            self.predicates.insert(name.to_owned(), known);
        }
        match self.predicates[name] {
            (operation, own) if own == arity => Ok(operation),
            (_, own) => Err(self.error(offset, format!("{name} has {arity} arguments here, and {own} elsewhere"))),
        }
    }

    fn atom(&mut self, node: &Node<'_>) -> Parsed<Option<Atom>> {
        let (name, arguments) = match &node.shape {
            Shape::Word(name) => (*name, &[][..]),
            Shape::Call(name, arguments) => (*name, &arguments[..]),
            _ => return Ok(None),
        };
        if !self.defined.contains(name) && (name.contains(':') || functions().any(|known| known == name)) {
            return Ok(None);
        }
        let operation = self.predicate(name, arguments.len(), node.offset)?;
        let mut values: Vec<Term> = arguments.iter().map(|argument| self.value(argument)).collect::<Parsed<_>>()?;
        // Vadalog itself has only strings to name a resource with.
        for (position, value) in values.iter_mut().enumerate().filter(|_| matches!(operation, vocab::ARC | vocab::NARC))
        {
            if let View::Literal(text, vocab::STRING) = self.terms.view(*value)
                && oxiri::Iri::parse(text).is_ok()
                && (position != 2 || text.contains("://") || text.starts_with("urn:"))
            {
                let iri = text.to_owned();
                *value = self.terms.iri(&iri);
            }
        }
        Ok(Some(Atom::positional(self.terms, operation, &values)))
    }

    fn literal(&mut self, node: &Node<'_>) -> Parsed<()> {
        if let Shape::Operator("not", inner) = &node.shape
            && let Some(atom) = self.atom(&inner[0])?
        {
            self.draft.body.push(Literal::Not(Subquery::new(vec![Literal::Call(atom)], Timing::Stratified)));
        } else if let Shape::Operator("=", sides) = &node.shape
            && let Some(side) = sides.iter().position(|own| matches!(own.shape, Shape::Variable(_)))
        {
            let (variable, value) = (self.expression(&sides[side])?, self.expression(&sides[1 - side])?);
            if self.is_expression(value) {
                self.evaluate(vocab::COMPUTE, value, variable)
            } else {
                self.call(vocab::EQUAL_TO, &[value, variable])
            }
        } else if let Some(atom) = self.atom(node)? {
            self.draft.body.push(Literal::Call(atom));
        } else {
            let (test, result) = (self.expression(node)?, self.draft.variables.fresh());
            self.evaluate(vocab::TEST, test, result);
        }
        Ok(())
    }

    /// Finds the existential variables, and refuses any other that the body cannot give a value.
    fn check_safety(&mut self, offset: usize) -> Parsed<()> {
        let (terms, draft, mut bound) = (&*self.terms, &self.draft, Bound::default());
        let atoms = || {
            draft.body.iter().filter_map(|literal| if let Literal::Call(atom) = literal { Some(atom) } else { None })
        };
        bound.add(terms, draft.aggregates.iter().map(|own| &own.result));
        for _ in 0..=draft.body.len() {
            for atom in atoms() {
                let inputs = if atom.operation == vocab::EQUAL_TO {
                    &atom.arguments[..]
                } else {
                    &atom.arguments[..atom.arguments.len().min(1)]
                };
                if !super::is_computed(atom) || inputs.iter().any(|&input| bound.covers(terms, input)) {
                    bound.add(terms, &atom.arguments);
                }
            }
        }
        let (mut negated, mut concluded) = (Bound::default(), Bound::default());
        draft
            .body
            .iter()
            .filter(|literal| literal.subquery().is_some())
            .for_each(|literal| literal.each_atom(&mut |atom| negated.add(terms, &atom.arguments)));
        concluded.add(terms, draft.heads.iter().flat_map(|head| &head.arguments));
        let aggregated = draft.aggregates.iter().flat_map(|own| own.contributors.iter().flatten().chain([&own.value]));
        let unbound =
            atoms().flat_map(|atom| &atom.arguments).chain(aggregated).find_map(|&term| bound.missing(terms, term));
        let existentials: Vec<u32> = concluded.iter().filter(|&variable| !bound.has(variable)).collect();
        let is_fact = draft.body.is_empty() && draft.aggregates.is_empty();
        let Some(variable) = unbound.or(existentials.iter().copied().find(|&own| is_fact || negated.has(own))) else {
            self.draft.existentials = existentials;
            return Ok(());
        };
        let place = self.places.get(&variable).copied().unwrap_or(offset);
        let name = self.text[place..].split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or("_");
        Err(match is_fact {
            true => self
                .error(place, format!("a fact cannot have the variable {name}"))
                .with_help("a string is written in double quotes"),
            false if negated.has(variable) => {
                self.error(place, format!("this negation is unsafe: no positive atom gives {name} a value"))
            }
            false => self.error(place, format!("no atom or assignment gives {name} a value")),
        })
    }

    pub fn rule(&mut self, heads: &[Node<'_>], body: &[Node<'_>], origin: Origin) -> Parsed<Draft> {
        self.places.clear();
        for head in heads {
            let atom = match head.shape {
                Shape::Constant(vocab::FALSE) => Some(Atom::positional(self.terms, vocab::VIOLATION, &[])),
                _ => self.atom(head)?,
            };
            let atom = atom.ok_or_else(|| self.error(head.offset, "a head is an atom, or #F"))?;
            self.draft.heads.push(atom);
        }
        body.iter().try_for_each(|literal| self.literal(literal))?;
        self.check_safety(heads[0].offset)?;
        Ok(Draft { origin: Some(origin), ..std::mem::take(&mut self.draft) })
    }
}
