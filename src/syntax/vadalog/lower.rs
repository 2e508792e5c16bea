//! From a parsed rule to atoms and goals. An aggregate is a goal too, which `transform` expands.

use super::graphs::GraphCall;
use super::parse::{Node, Shape};
use crate::budget::with_stack;
use crate::builtin::LIST;
use crate::builtin::aggregate::{self, Function};
use crate::builtin::expression::{self, TESTS, functions};
use crate::collections::{HashMap, HashSet};
use crate::error::{Diagnostic, nearest};
use crate::program::{Atom, Bound, Fact, Literal, Origin, Rule, Subquery, Timing, Translated, Variables};
use crate::syntax::scanner::Parsed;
use crate::term::{Term, Terms, View, vocab};
use std::sync::Arc;

/// The rule being lowered.
#[derive(Default)]
struct Draft {
    heads: Vec<Atom>,
    body: Vec<Literal>,
    variables: Variables,
}

#[derive(Clone, Copy)]
struct Predicate {
    operation: Term,
    arity: usize,
}

pub(super) struct Lowering<'a, 't> {
    text: &'a str,
    pub terms: &'t mut Terms,
    /// The predicates that the file gives facts, rules or input.
    defined: HashSet<String>,
    predicates: HashMap<String, Predicate>,
    draft: Draft,
    /// Where each variable first stands.
    places: HashMap<u32, usize>,
}

/// Whether a goal with this name is a function, unless the file defines it.
fn is_test(name: &str) -> bool {
    name.contains(':') || TESTS.split_whitespace().any(|known| known == name)
}

impl<'a, 't> Lowering<'a, 't> {
    pub fn new(text: &'a str, terms: &'t mut Terms, defined: HashSet<String>) -> Self {
        Self {
            text,
            terms,
            defined,
            predicates: HashMap::default(),
            draft: Draft::default(),
            places: HashMap::default(),
        }
    }

    /// The number of arguments of a predicate that the rules so far have used.
    pub fn arity(&self, name: &str) -> Option<usize> {
        self.predicates.get(name).map(|predicate| predicate.arity)
    }

    fn error(&self, offset: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self.text, offset)
    }

    fn values(&mut self, nodes: &[Node<'_>]) -> Parsed<Vec<Term>> {
        nodes.iter().map(|node| self.value(node)).collect()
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
        let counts = matches!(function, Function::Count | Function::MaxCount);
        // Every variant of the median that a second argument names is served by the exact one.
        let rest = if function == Function::Median && rest.len() == 2 { &rest[..1] } else { rest };
        if contributors.is_some()
            && matches!(function, Function::Min | Function::Max | Function::Average | Function::Median)
        {
            return Err(self.error(node.offset, format!("{name} takes no contributors")));
        }
        if rest.len() != 1 && !counts {
            return Err(self.error(node.offset, format!("{name} takes one expression")));
        }
        let contributors = contributors.map(|nodes| self.values(nodes)).transpose()?;
        let contributors = contributors.map_or(vocab::FALSE, |values| self.terms.compound(vocab::TUPLE, &values));
        let values = self.values(rest)?;
        let value = if counts { vocab::TRUE } else { values[0] };
        let name = self.terms.string(name);
        let result = self.draft.variables.fresh();
        self.call(vocab::AGGREGATE, &[name, contributors, value, result]);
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
            Shape::Parameter(name) => Err(self.error(node.offset, format!("the value of a @param cannot use {name}"))),
            Shape::Operator("<>", _) => {
                Err(self.error(node.offset, "contributors stand only at the end of an aggregate"))
            }
            Shape::Operator("=", operands) => self.apply("equal", operands),
            Shape::Operator(name, operands) => self.apply(name, operands),
            Shape::Call(name, arguments) => self.function_call(node, name, arguments),
        }
    }

    fn function_call(&mut self, node: &Node<'_>, name: &str, arguments: &[Node<'_>]) -> Parsed<Term> {
        if let Some(function) = Function::named(name) {
            return self.aggregate(node, name, function, arguments);
        }
        match (name, arguments) {
            ("collections:explode", [whole]) => {
                let whole = self.expression(whole)?;
                let member = self.draft.variables.fresh();
                self.evaluate(vocab::EXPLODE, whole, member);
                return Ok(member);
            }
            ("date:current_date" | "date:current_timestamp" | "current_date" | "current_timestamp", []) => {
                return Ok(self.now(if name.ends_with("date") { "as_date" } else { "as_timestamp" }));
            }
            ("collections:transform" | "collections:filter", _) => {
                return Err(self.error(node.offset, format!("{name} takes Spark SQL, which oxhorn does not run")));
            }
            _ => {}
        }
        match functions().find(|known| known.0 == name) {
            Some((_, arities)) if arities.contains(&arguments.len()) => self.apply(name, arguments),
            Some((_, arities)) => {
                let wanted = arguments.len().clamp(*arities.start(), *arities.end());
                Err(self.error(node.offset, format!("{name} takes {wanted} arguments, not {}", arguments.len())))
            }
            None => {
                let names = functions().map(|known| known.0).chain(aggregate::NAMES.map(|known| known.0));
                let help = format!("the nearest name is {}", nearest(name, names).unwrap_or_default());
                Err(self.error(node.offset, format!("{name} is not a function")).with_help(help))
            }
        }
    }

    /// An expression that casts the time of the question.
    fn now(&mut self, cast: &str) -> Term {
        let time = self.draft.variables.fresh();
        let arguments = [self.terms.string(""), time];
        let clock = self.terms.iri(&format!("{}time#localTime", vocab::SWAP));
        self.call(clock, &arguments);
        let cast = self.terms.iri(&format!("{}{cast}", vocab::VADALOG));
        self.terms.compound(cast, &[time])
    }

    /// Adds the goals that give `result` the expression's value. `operation` is `ox:compute` or `ox:test`.
    fn evaluate(&mut self, operation: Term, expression: Term, result: Term) {
        self.call(operation, &[expression, result]);
        // To test plain values for equality cannot go wrong, so it needs no goal to raise an error.
        let operator = self.terms.text(self.terms.parts(expression).0).strip_prefix(vocab::VADALOG);
        let only_compares = matches!(operator, Some("equal" | "unequal"));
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
    fn predicate(&mut self, name: &str, arity: usize, offset: usize) -> Parsed<Term> {
        if !self.predicates.contains_key(name) {
            // Another file may define these too, which `transform::arcs` then puts right.
            let operation = match (name, arity) {
                ("arc", 3) if !self.defined.contains(name) => vocab::ARC,
                ("narc", 4) if !self.defined.contains(name) => vocab::NARC,
                _ => self.terms.iri(&vocab::symbol_iri(name)),
            };
            self.predicates.insert(name.to_owned(), Predicate { operation, arity });
        }
        let known = self.predicates[name];
        if known.arity != arity {
            return Err(self.error(offset, format!("{name} has {arity} arguments here, and {} elsewhere", known.arity)));
        }
        Ok(known.operation)
    }

    /// The IRI that `value` spells, if it is a string. Vadalog itself has only those to name a resource with.
    fn spelled_iri(&mut self, value: Term) -> Option<Term> {
        let View::Literal(text, vocab::STRING) = self.terms.view(value) else { return None };
        let iri = oxiri::Iri::parse(text.to_owned()).ok()?;
        Some(self.terms.iri(iri.as_str()))
    }

    /// The goals that match an atom. The object of an arc may be the IRI that a string spells, or that very string.
    fn goals(&mut self, mut atom: Atom) -> Vec<Literal> {
        let is_arc = matches!(atom.operation, vocab::ARC | vocab::NARC);
        let Some(iri) = is_arc.then(|| self.spelled_iri(atom.arguments[2])).flatten() else {
            return vec![Literal::Call(atom)];
        };
        let object = self.draft.variables.fresh();
        let either = self.terms.list(&[iri, std::mem::replace(&mut atom.arguments[2], object)]);
        let is_in = self.terms.iri(&format!("{LIST}in"));
        vec![Literal::Call(Atom::positional(self.terms, is_in, &[object, either])), Literal::Call(atom)]
    }

    fn atom(&mut self, node: &Node<'_>) -> Parsed<Option<Atom>> {
        let (name, arguments) = match &node.shape {
            Shape::Word(name) => (*name, &[][..]),
            Shape::Call(name, arguments) => (*name, &arguments[..]),
            _ => return Ok(None),
        };
        if !self.defined.contains(name) && is_test(name) {
            return Ok(None);
        }
        let operation = self.predicate(name, arguments.len(), node.offset)?;
        let mut values = self.values(arguments)?;
        if matches!(operation, vocab::ARC | vocab::NARC) {
            for position in 0..values.len() {
                // Only an object can be a string, and not even that if it is a class.
                if position != 2 || values[1] == vocab::RDF_TYPE {
                    values[position] = self.spelled_iri(values[position]).unwrap_or(values[position]);
                }
            }
        }
        Ok(Some(Atom::positional(self.terms, operation, &values)))
    }

    fn literal(&mut self, node: &Node<'_>) -> Parsed<()> {
        if let Shape::Operator("not", inner) = &node.shape
            && let Some(atom) = self.atom(&inner[0])?
        {
            let goals = self.goals(atom);
            self.draft.body.push(Literal::Not(Subquery::new(goals, Timing::Stratified)));
        } else if let Shape::Operator("=", sides) = &node.shape
            && let Some(side) = sides.iter().position(|side| matches!(side.shape, Shape::Variable(_)))
        {
            let variable = self.expression(&sides[side])?;
            let value = self.expression(&sides[1 - side])?;
            if self.is_expression(value) {
                self.evaluate(vocab::COMPUTE, value, variable)
            } else {
                self.call(vocab::EQUAL_TO, &[value, variable])
            }
        } else if let Some(atom) = self.atom(node)? {
            let goals = self.goals(atom);
            self.draft.body.extend(goals);
        } else {
            let tested = if let Shape::Operator("not", inner) = &node.shape { &inner[0] } else { node };
            if let Shape::Operator("skolem", _) = tested.shape {
                return Err(self.error(node.offset, "a graph function must be the whole body of its rule"));
            }
            let test = self.expression(node)?;
            let result = self.draft.variables.fresh();
            self.evaluate(vocab::TEST, test, result);
        }
        Ok(())
    }

    /// The variables that the body can give a value.
    fn bound(&self) -> Bound {
        let mut bound = Bound::default();
        // The assignments may be written in any order, so each round may find one more.
        for _ in &self.draft.body {
            for goal in self.draft.body.iter().filter_map(Literal::as_call) {
                let has_value = |&term: &Term| bound.covers(self.terms, term);
                let given = match goal.operation {
                    vocab::AGGREGATE => &goal.arguments[3..],
                    vocab::EQUAL_TO if goal.arguments.iter().any(has_value) => &goal.arguments[..],
                    _ if goal.is_computed() && !has_value(&goal.arguments[0]) => &[],
                    _ => &goal.arguments[..],
                };
                bound.add(self.terms, given);
            }
        }
        bound
    }

    /// Gives the existential variables, and refuses any other that the body cannot give a value.
    fn check_safety(&self, offset: usize) -> Parsed<Box<[u32]>> {
        let Draft { heads, body, .. } = &self.draft;
        let bound = self.bound();
        let subqueries = body.iter().filter_map(Literal::subquery);
        let negated = Bound::of(self.terms, subqueries.flat_map(|query| &query.body).flat_map(Literal::outputs));
        let concluded = Bound::of(self.terms, heads.iter().flat_map(|head| &head.arguments));
        let unbound = body.iter().flat_map(Literal::outputs).find_map(|&term| bound.missing(self.terms, term));
        let existentials: Box<[u32]> = concluded.iter().filter(|&variable| !bound.has(variable)).collect();
        let is_fact = body.is_empty();
        let equations = heads.iter().filter(|head| head.operation == vocab::EQUATE);
        let equated = Bound::of(self.terms, equations.flat_map(|head| &head.arguments));
        let misplaced =
            existentials.iter().copied().find(|&variable| is_fact || negated.has(variable) || equated.has(variable));
        let Some(variable) = unbound.or(misplaced) else { return Ok(existentials) };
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

    /// Makes the body of a rule whose whole body is a graph function. `operands` are its name and its arguments.
    fn graph_function(
        &mut self,
        node: &Node<'_>,
        operands: &[Node<'_>],
        origin: Origin,
        translated: &mut Translated,
    ) -> Parsed<()> {
        let text = |node: &Node<'_>| match node.shape {
            Shape::Constant(term) if self.terms.is_literal(term) => Some(self.terms.text(term).to_owned()),
            Shape::Word(word) => Some(word.to_owned()),
            _ => None,
        };
        let texts: Vec<String> = operands.iter().map_while(text).collect();
        let options = texts.get(2).map_or("", String::as_str);
        let call = GraphCall::new(&texts[0], options).map_err(|message| self.error(node.offset, message))?;
        if texts.len() != operands.len() || !(2..=3).contains(&texts.len()) {
            return Err(self.error(
                node.offset,
                format!("#{} takes a predicate's name, and perhaps a string of options", texts[0]),
            ));
        }
        let arguments = self.draft.heads[0].arguments.clone();
        if arguments.len() != call.width {
            let message = format!("#{} gives {} columns, and the head has {}", texts[0], call.width, arguments.len());
            return Err(self.error(node.offset, message));
        }
        let input = self.predicate(&texts[1], call.input_width, operands[1].offset)?;
        let (results, rules) = call.rules(self.terms, input, origin)?;
        // The same call twice needs its rules once.
        if !translated.rules.iter().any(|rule| rule.heads[0].operation == results) {
            translated.rules.extend(rules.into_iter().map(Arc::new));
        }
        self.call(results, &arguments);
        Ok(())
    }

    /// Adds one statement, as a rule or as facts.
    pub fn add(
        &mut self,
        heads: &[Node<'_>],
        body: &[Node<'_>],
        origin: Origin,
        translated: &mut Translated,
    ) -> Parsed<()> {
        self.places.clear();
        for head in heads {
            let atom = match &head.shape {
                Shape::Operator("=", sides) if !body.is_empty() => {
                    let sides = self.values(sides)?;
                    Some(Atom::positional(self.terms, vocab::EQUATE, &sides))
                }
                Shape::Constant(vocab::FALSE) => Some(Atom::positional(self.terms, vocab::VIOLATION, &[])),
                _ => self.atom(head)?,
            };
            let atom = atom.ok_or_else(|| self.error(head.offset, "a head is an atom, an equation or #F"))?;
            self.draft.heads.push(atom);
        }
        match body {
            [node @ Node { shape: Shape::Operator("skolem", operands), .. }] => {
                self.graph_function(node, operands, origin, translated)?
            }
            _ => body.iter().try_for_each(|literal| self.literal(literal))?,
        }
        let existentials = self.check_safety(heads[0].offset)?;
        let Draft { heads, body, variables } = std::mem::take(&mut self.draft);
        if body.is_empty() && heads[0].operation != vocab::VIOLATION {
            translated.facts.extend(heads.into_iter().map(|atom| Fact { origin, atom }));
        } else {
            let rule = Rule::new(self.terms, heads.into(), body, variables, origin);
            translated.rules.push(Arc::new(Rule {
                nulls: !existentials.is_empty(),
                is_vadalog: true,
                existentials,
                ..rule
            }));
        }
        Ok(())
    }
}
