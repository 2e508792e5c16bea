//! Questions that are goals, such as `grandfather(taro, Y).`
//!
//! They are Prolog, with a shorthand for the operations of the other languages: named slots, `3` for `VAL:3`, and lists
//! for `cons` cells. A question that only joins and negates such goals is the SPARQL that it stands for.

use super::parse::Parser;
use super::token::Dialect;
use super::undeclared_prefix;
use crate::budget::with_stack;
use crate::collections::HashMap;
use crate::error::Diagnostic;
use crate::program::goal::{Construct, conjunction, conjuncts, map_goals};
use crate::program::{Atom, Bound, Origin, Rule, Variables, slot_for_position};
use crate::syntax::scanner::Parsed;
use crate::term::{Number, Prefixes, Term, Terms, View, vocab};
use oxigraph::model::{BlankNode, NamedNode, Variable};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};
use std::borrow::Cow;

/// Who answers a goal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Owner {
    /// A predicate of the program's Prolog part.
    Prolog,
    /// One of Prolog's built-ins, or of its library.
    Builtin,
    /// An operation of another language.
    Other,
    Nobody,
}

/// What reading a question needs to know of the program.
pub(crate) trait Vocabulary {
    fn owner(&self, terms: &Terms, goal: &Atom) -> Owner;

    /// Whether a fact or a rule has this IRI.
    fn mentions(&self, iri: &str) -> bool;

    /// Whether a list in a goal of this operation stands for `cons` cells.
    fn takes_cells(&self, operation: Term) -> bool;

    fn has_prolog(&self) -> bool;
}

pub(crate) enum Goals {
    Sparql(Box<Query>),
    /// A rule without a head.
    Rule(Box<Rule>),
}

struct Shorthand<'a> {
    vocabulary: &'a dyn Vocabulary,
    spellings: HashMap<Term, &'a str>,
    variables: Variables,
    /// That of the present goal.
    operation: Term,
    /// The goals that build the present goal's lists.
    before: Vec<Term>,
    /// The goals that take apart those of its lists that have variables, from the inside out.
    after: Vec<Term>,
    /// Whether every goal so far is another language's.
    is_plain: bool,
}

/// The slot that an argument names, as in `who = X`, and its value.
fn named_slot(terms: &Terms, variables: &Variables, argument: Term) -> Option<(String, Term)> {
    let (functor, &[name, value]) = terms.named_parts(argument)? else { return None };
    let name = match terms.view(name) {
        View::Variable(number) => terms.text(variables.name(number as usize)).to_owned(),
        View::SmallInteger(number) => number.to_string(),
        _ => terms.atom_name(name)?.into_owned(),
    };
    (functor == "=").then(|| (format!("{}{name}", vocab::SLOT), value))
}

impl Shorthand<'_> {
    /// A list as `cons` goals, since a program may declare cells of its own.
    fn cells(&mut self, terms: &mut Terms, mut list: Term) -> Parsed<Term> {
        // One with unknown parts cannot be built first. It is matched against what the goal gives.
        let is_open = !list.is_ground();
        let mut members = Vec::new();
        while let Some(&[first, rest]) = terms.arguments_of(list, vocab::LIST) {
            members.push(self.value(terms, first)?);
            list = rest;
        }
        let mut tail = self.value(terms, list)?;
        for member in members.into_iter().rev() {
            let cell = self.variables.fresh();
            let goals = if is_open { &mut self.after } else { &mut self.before };
            goals.push(terms.compound(vocab::CONS, &[member, tail, cell]));
            tail = cell;
        }
        Ok(tail)
    }

    /// An argument, as a program of another language would have it.
    fn value(&mut self, terms: &mut Terms, term: Term) -> Parsed<Term> {
        if let Some(&written) = self.spellings.get(&term) {
            // Programs that count with symbols write 3 as VAL:3.
            let symbol = format!("{}{written}", vocab::VAL);
            if self.vocabulary.mentions(&symbol) {
                return Ok(terms.iri(&symbol));
            }
            return Ok(Number::parse_plain(written).map_or(term, |number| terms.number(&number)));
        }
        match terms.parts(term) {
            (vocab::RDF_NIL, []) if self.vocabulary.takes_cells(self.operation) => Ok(vocab::NIL),
            (vocab::LIST, [_, _]) if self.vocabulary.takes_cells(self.operation) => {
                with_stack(|| self.cells(terms, term))
            }
            _ => undeclared_prefix(terms, term).map_or(Ok(term), Err),
        }
    }

    /// The goal with each argument in the slot of its position, or in the one that it names.
    fn with_slots(&self, terms: &mut Terms, goal: Term) -> Parsed<Atom> {
        let mut values: Vec<(Term, Term)> = Vec::new();
        for (position, argument) in terms.arguments(goal).to_vec().into_iter().enumerate() {
            let (iri, value) =
                named_slot(terms, &self.variables, argument).unwrap_or((slot_for_position(position), argument));
            let slot = terms.iri(&iri);
            if values.iter().any(|&(known, _)| known == slot) {
                return Err(Diagnostic::new(format!("the slot {} is given twice", &iri[vocab::SLOT.len()..])));
            }
            values.push((slot, value));
        }
        Ok(Atom::new(terms, terms.parts(goal).0, &mut values))
    }

    /// The goal in plain Prolog, with the goals for its lists around it.
    fn expand(&mut self, terms: &mut Terms, goal: Term) -> Parsed<Term> {
        let mut positional =
            Atom::from_goal(terms, goal).ok_or_else(|| Diagnostic::new("a number or a string cannot be a goal"))?;
        // Another language may have a predicate of its own that is called `rdf`.
        let as_named = Atom { operation: vocab::RDF_GOAL, ..positional.clone() };
        if terms.parts(goal).0 == vocab::RDF_GOAL && self.vocabulary.owner(terms, &as_named) == Owner::Other {
            positional = as_named;
        }
        let owner = self.vocabulary.owner(terms, &positional);
        let is_arc = terms.named_parts(goal).is_some_and(|(name, arguments)| name == "arc" && arguments.len() == 3);
        let mut atom = match owner {
            Owner::Prolog => positional,
            _ if is_arc => Atom { operation: vocab::ARC, ..positional },
            Owner::Builtin => positional,
            _ if matches!(positional.operation, vocab::ARC | vocab::NARC) => positional,
            _ => self.with_slots(terms, goal)?,
        };
        let is_rdf = matches!(atom.operation, vocab::ARC | vocab::NARC);
        let is_prolog = match owner {
            Owner::Prolog => true,
            _ if is_rdf => !is_arc,
            Owner::Builtin => true,
            // Prolog's message names the arity, which is the likeliest mistake there.
            Owner::Nobody | Owner::Other => {
                self.vocabulary.has_prolog() && self.vocabulary.owner(terms, &atom) == Owner::Nobody
            }
        };
        if is_prolog {
            self.is_plain = false;
            let unknown =
                atom.arguments.iter().filter(|_| is_rdf).find_map(|&argument| undeclared_prefix(terms, argument));
            return unknown.map_or(Ok(goal), Err);
        }
        self.operation = atom.operation;
        for argument in &mut atom.arguments {
            *argument = self.value(terms, *argument)?;
        }
        let goal = atom.to_goal(terms);
        let goals: Vec<Term> = self.before.drain(..).chain([goal]).chain(self.after.drain(..).rev()).collect();
        Ok(conjunction(terms, &goals))
    }
}

/// The goal under `\+` or `not`.
fn negated(terms: &Terms, goal: Term) -> Option<Term> {
    match terms.named_parts(goal)? {
        (name, &[inner]) if name == "\\+" || name == "not" => Some(inner),
        _ => None,
    }
}

/// Turns goals into SPARQL, where that can say them.
struct Translation<'a> {
    terms: &'a mut Terms,
    variables: &'a Variables,
}

impl Translation<'_> {
    fn variable(&self, number: u32) -> Variable {
        match self.terms.text(self.variables.name(number as usize)) {
            // The hyphen keeps it apart from those in the text.
            "" => Variable::new_unchecked(format!("hidden-{number}")),
            name => Variable::new_unchecked(name),
        }
    }

    fn term(&self, term: Term) -> Option<TermPattern> {
        match term.as_variable() {
            Some(number) => Some(self.variable(number).into()),
            None => term.is_ground().then(|| self.terms.export_whole(term).into()),
        }
    }

    /// The triple itself, or a goal as RdfProlog writes it: a blank node with the operation and the slots.
    fn triples(&mut self, goal: Term) -> Option<Vec<TriplePattern>> {
        let atom = self.plain_goal(goal)?;
        if let Some(&[subject, predicate, object]) = atom.as_triple() {
            let predicate: NamedNodePattern = match self.term(predicate)? {
                TermPattern::NamedNode(node) => node.into(),
                TermPattern::Variable(variable) => variable.into(),
                _ => return None,
            };
            return Some(vec![TriplePattern { subject: self.term(subject)?, predicate, object: self.term(object)? }]);
        }
        let subject = TermPattern::from(BlankNode::default());
        let slots = self.terms.arguments(atom.slots).iter().copied().zip(atom.arguments);
        let triple = |(predicate, object)| {
            let predicate = NamedNode::new_unchecked(self.terms.text(predicate)).into();
            Some(TriplePattern { subject: subject.clone(), predicate, object: self.term(object)? })
        };
        [(vocab::OPERATION, atom.operation)].into_iter().chain(slots).map(triple).collect()
    }

    fn plain_goal(&mut self, goal: Term) -> Option<Atom> {
        Atom::from_goal(self.terms, goal).filter(|_| Construct::of(self.terms, goal).is_none())
    }

    fn pattern(&mut self, goals: &[Term]) -> Option<GraphPattern> {
        let triples: Vec<_> = goals.iter().map(|&goal| self.triples(goal)).collect::<Option<_>>()?;
        Some(GraphPattern::Bgp { patterns: triples.concat() })
    }

    /// A `SELECT` of the named variables, or an `ASK` if there is none. Negations come last, and bind nothing.
    fn query(&mut self, goals: &[Term]) -> Option<Query> {
        let (negative, positive): (Vec<Term>, Vec<Term>) =
            goals.iter().partition(|&&goal| negated(self.terms, goal).is_some());
        let mut pattern = self.pattern(&positive)?;
        for goal in negative {
            let inner = self.pattern(&conjuncts(self.terms, negated(self.terms, goal)?))?;
            pattern = GraphPattern::Filter {
                expr: Expression::Not(Expression::Exists(inner.into()).into()),
                inner: pattern.into(),
            };
        }
        let bound = Bound::of(self.terms, &positive);
        let shown = bound.iter().filter(|&number| self.variables.is_shown(self.terms, number));
        let variables: Vec<Variable> = shown.map(|number| self.variable(number)).collect();
        Some(if variables.is_empty() {
            Query::Ask { dataset: None, pattern, base_iri: None }
        } else {
            Query::Select {
                dataset: None,
                pattern: GraphPattern::Project { inner: pattern.into(), variables },
                base_iri: None,
            }
        })
    }
}

pub(crate) fn parse(text: &str, prefixes: &Prefixes, terms: &mut Terms, vocabulary: &dyn Vocabulary) -> Parsed<Goals> {
    let mut parser = Parser::new(text, terms, Dialect { prefixes: Cow::Borrowed(prefixes), has_shorthand: true });
    parser.scanner.eat("?-");
    let (body, variables) = parser.sentence()?;
    if !parser.scanner.at_end() {
        return Err(parser.scanner.expected("the end of the question"));
    }
    let spellings = parser.spellings;
    let mut shorthand = Shorthand {
        vocabulary,
        spellings,
        variables,
        operation: Term::NONE,
        before: Vec::new(),
        after: Vec::new(),
        is_plain: true,
    };
    let is_plain_form = |goal: Term| {
        let inner = negated(terms, goal).map_or(vec![goal], |inner| conjuncts(terms, inner));
        inner.into_iter().all(|goal| terms.named_parts(goal).is_some())
    };
    shorthand.is_plain = conjuncts(terms, body).into_iter().all(is_plain_form);
    let calls_builtin = std::cell::Cell::new(false);
    let is_own = |terms: &mut Terms, goal: Term| {
        let owner = Atom::from_goal(terms, goal).map(|goal| vocabulary.owner(terms, &goal));
        let is_connective = terms.arguments_of(goal, vocab::COMMA).is_some() || negated(terms, goal).is_some();
        calls_builtin.set(calls_builtin.get() || (owner == Some(Owner::Builtin) && !is_connective));
        owner != Some(Owner::Builtin)
    };
    let body = map_goals(terms, body, &is_own, &mut |terms, goal| shorthand.expand(terms, goal))?;

    let Shorthand { variables, is_plain, .. } = shorthand;
    let is_plain = is_plain && !calls_builtin.get();
    let goals = conjuncts(terms, body);
    if let Some(query) = is_plain.then(|| Translation { terms, variables: &variables }.query(&goals)).flatten() {
        return Ok(Goals::Sparql(query.into()));
    }
    let atoms = super::goals(terms, body).map_err(Diagnostic::new)?;
    let mut rule = Rule::prolog(terms, None, atoms, variables, Origin::NOWHERE);
    // The prover can take a mere conjunction.
    if is_plain && goals.iter().all(|&goal| negated(terms, goal).is_none()) {
        rule.prolog = None;
    }
    Ok(Goals::Rule(rule.into()))
}
