//! From an N3 statement to a rule.
//!
//! A variable belongs to the rule if it stands where the premise can bind it, or in the conclusion outside any inner
//! graph. The others stay quoted, for the rules that this rule makes or reasons about.

use super::forms::{Alternative, Mentions, variables_in};
use super::premise::places;
use crate::collections::HashSet;
use crate::program::{Atom, Bound, Literal, Origin, Rule, Subquery, Timing, Variables};
use crate::term::{Term, Terms, Triple, View, vocab};
use smallvec::SmallVec;

/// Tells the predicates that code answers.
pub(crate) type IsBuiltin = fn(&Terms, Term) -> bool;

pub(super) type Triples = SmallVec<[Triple; 2]>;

/// The rule of a statement, and then those of its [choices](super::forms).
pub(crate) type Rules = SmallVec<[Rule; 1]>;

pub(super) struct Lowering<'t> {
    pub terms: &'t mut Terms,
    pub is_builtin: IsBuiltin,
    pub variables: Variables,
    /// The literals of the innermost conjunction.
    pub body: Vec<Literal>,
    pub alternatives: Vec<Alternative>,
    pub mentions: Mentions,
}

/// What a statement at the top of a document is for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Forward,
    Backward,
    /// Its conclusions are printed, and do not hold.
    Query,
}

impl Lowering<'_> {
    /// Makes variables of the universals in `term`; with `deep`, also of those in its graphs.
    pub fn declare(&mut self, term: Term, deep: bool) {
        let mut pending: SmallVec<[Term; 8]> = SmallVec::from_slice(&[term]);
        while let Some(term) = pending.pop() {
            match self.terms.view(term) {
                View::Compound(vocab::UNIVERSAL, &[name]) => _ = self.variables.named(name),
                View::Compound(vocab::LOCAL, _) if self.terms.as_local(term).is_none() => {
                    _ = self.variables.named(term)
                }
                View::Compound(functor, arguments) if deep || functor != vocab::GRAPH => {
                    pending.extend(arguments.iter().rev().copied())
                }
                _ => {}
            }
        }
    }

    /// The caller of a backward rule binds its conclusion, so the variables in the graphs there are the rule's own.
    /// Those of a rule in it are not.
    fn declare_conclusion(&mut self, conclusion: Term, purpose: Purpose) {
        for triple in self.terms.triples(conclusion).unwrap_or_else(|| [[conclusion; 3]][..].into()) {
            let is_deep = purpose == Purpose::Backward && !matches!(triple[1], vocab::IMPLIES | vocab::IS_IMPLIED_BY);
            for term in triple {
                if self.terms.arguments_of(term, vocab::LOCAL).is_none() {
                    self.declare(term, is_deep);
                }
            }
            if purpose == Purpose::Backward {
                self.mentions.earlier.extend(variables_in(self.terms, &triple[..1]).into_keys());
                self.mentions.given.extend(variables_in(self.terms, &triple).into_keys());
            }
        }
    }

    pub fn call(&mut self, operation: Term, arguments: &[Term]) {
        self.body.push(Literal::Call(Atom::positional(self.terms, operation, arguments)));
    }

    /// `term` with the rule's variables in place. Each graph in it that has some is left as a template.
    pub fn substitute(&mut self, term: Term) -> Term {
        self.terms.rewrite(term, &mut |terms, term| match terms.view(term) {
            View::Compound(vocab::UNIVERSAL, &[name]) => Some(self.variables.find(name).unwrap_or(term)),
            View::Compound(vocab::LOCAL, _) => Some(self.variables.find(term).unwrap_or(term)),
            _ => None,
        })
    }

    /// Replaces each template by a variable that `ox:quote` relates to it: a graph has no one order to unify in.
    fn extract(&mut self, term: Term) -> Term {
        let mut templates = Vec::new();
        let mut replace = |terms: &mut Terms, term: Term, templates: &mut Vec<_>| {
            terms.rewrite(term, &mut |terms, term| match term.is_open() {
                true if terms.is_graph(term) => {
                    templates.push((self.variables.fresh(), term));
                    templates.last().map(|pair| pair.0)
                }
                open => (!open).then_some(term),
            })
        };
        let term = replace(self.terms, term, &mut templates);
        while let Some((variable, template)) = templates.pop() {
            let arcs = self.terms.arguments(template).to_vec();
            let arcs: Vec<Term> = arcs.into_iter().map(|arc| replace(self.terms, arc, &mut templates)).collect();
            let template = self.terms.compound(vocab::GRAPH, &arcs);
            self.body.push(Literal::Call(Atom::positional(self.terms, vocab::QUOTE, &[variable, template])));
        }
        term
    }

    pub fn term(&mut self, term: Term) -> Term {
        let term = self.substitute(term);
        if term.is_open() { self.extract(term) } else { term }
    }

    /// The triples of `graph`, with a new variable for each of its blank nodes.
    pub fn open(&mut self, mut triples: Triples) -> Triples {
        let mut blanks: SmallVec<[Term; 4]> = SmallVec::new();
        for triple in &mut triples {
            *triple = self.terms.map_locals(*triple, &mut |_, local| {
                blanks.extend((blanks.len()..=local as usize).map(|_| self.variables.fresh()));
                blanks[local as usize]
            });
        }
        triples
    }

    /// Takes out the triples that describe a blank node as an RdfProlog clause. Gives each clause, after the triple that
    /// names its operation.
    pub fn clauses(&mut self, triples: &mut Triples) -> Vec<(Triple, Atom)> {
        let mut atoms = Vec::new();
        for naming @ [node, _, operation] in
            triples.iter().copied().filter(|triple| triple[1] == vocab::OPERATION).collect::<Vec<_>>()
        {
            let is_slot = |triple: &&Triple| triple[0] == node && self.terms.text(triple[1]).starts_with(vocab::SLOT);
            let mut values: Vec<_> = triples.iter().filter(is_slot).map(|triple| (triple[1], triple[2])).collect();
            let uses = self.terms.leaves(triples.as_flattened()).filter(|&term| term == node).count();
            let repeats = (1..values.len()).any(|i| values[..i].iter().any(|pair| pair.0 == values[i].0));
            if node.as_variable().is_some()
                && self.terms.as_iri(operation).is_some()
                && uses == values.len() + 1
                && !repeats
            {
                triples.retain(|triple| triple[0] != node);
                values.iter_mut().for_each(|pair| pair.1 = self.term(pair.1));
                atoms.push((naming, Atom::new(self.terms, operation, &mut values)));
            }
        }
        atoms
    }

    pub fn atom(&mut self, triple: Triple) -> Atom {
        let triple = triple.map(|term| self.term(term));
        match (triple[1] == vocab::HOLDS && triple[0].is_ground()).then(|| self.terms.members(triple[2])).flatten() {
            Some(arguments) => Atom::positional(self.terms, triple[0], &arguments),
            None => Atom::triple(triple),
        }
    }

    /// The heads, and the variables in them that stand for new nodes.
    fn conclusion(&mut self, conclusion: Term) -> (SmallVec<[Atom; 1]>, Box<[u32]>) {
        let start = self.variables.len() as u32;
        let Some(triples) = self.terms.triples(conclusion) else {
            if conclusion == vocab::FALSE {
                return ([Atom::positional(self.terms, vocab::VIOLATION, &[])].into(), Box::default());
            }
            let triple = [(); 3].map(|()| self.variables.fresh());
            let arguments = [self.term(conclusion), self.terms.template(&[triple])];
            self.call(vocab::INCLUDES, &arguments);
            return ([Atom::triple(triple)].into(), Box::default());
        };
        for term in self.terms.leaves(triples.as_flattened()).collect::<SmallVec<[Term; 8]>>() {
            if self.terms.arguments_of(term, vocab::LOCAL).is_some() {
                self.declare(term, false);
            }
        }
        let mut triples = self.open(triples);
        let new = start..self.variables.len() as u32;
        let mut heads: SmallVec<[Atom; 1]> = self.clauses(&mut triples).into_iter().map(|(_, clause)| clause).collect();
        heads.extend(triples.into_iter().map(|triple| self.atom(triple)));
        let mut used = Bound::default();
        if !new.is_empty() {
            used.add(self.terms, heads.iter().flat_map(|head| &head.arguments));
        }
        (heads, new.filter(|&variable| used.has(variable)).collect())
    }

    /// Makes the rule invent its new nodes only where no others will do.
    fn unless_satisfied(&mut self, heads: &[Atom], existentials: &[u32]) {
        let mut values: Vec<Term> = (0..self.variables.len() as u32).map(Term::variable).collect();
        let mut bound: Bound = existentials.iter().copied().collect();
        bound.add(self.terms, self.body.iter().flat_map(Literal::outputs));
        if heads.iter().flat_map(|head| &head.arguments).all(|&term| bound.covers(self.terms, term)) {
            existentials.iter().for_each(|&variable| values[variable as usize] = self.variables.fresh());
            let goals = heads.iter().map(|head| Literal::Call(head.instance(self.terms, &values))).collect();
            self.body.push(Literal::Not(Subquery::new(goals, Timing::Chase)));
        }
    }
}

/// Whether the negation only says that the rule's own conclusion is a default: "no colour yet, so grey".
fn guards_a_default(query: &Subquery, heads: &[Atom]) -> bool {
    let [Literal::Call(goal)] = &query.body[..] else { return false };
    let is_local = |term: &Term| term.as_variable().is_some_and(|variable| !query.inputs.contains(&variable));
    let covers = |head: &Atom| goal.arguments.iter().zip(&head.arguments).all(|(a, b)| a == b || is_local(a));
    goal.arguments.iter().any(is_local) && heads.iter().any(|head| head.operation == goal.operation && covers(head))
}

/// A term of a rule that needs no lowering but for its variables: one without blank nodes, lists and graphs.
fn plain_term(terms: &Terms, term: Term, variables: &mut Variables) -> Option<Term> {
    match terms.parts(term) {
        (_, []) => Some(term),
        (vocab::UNIVERSAL, &[name]) => Some(variables.named(name)),
        _ => None,
    }
}

/// A short cut for the rules that come in hundreds of thousands: plain triples on both sides.
fn plain_rule(
    terms: &Terms,
    premise: &[Triple],
    conclusion: &[Triple],
    origin: Origin,
    is_builtin: IsBuiltin,
) -> Option<Rule> {
    let mut variables = Variables::default();
    let mut body = Vec::with_capacity(premise.len());
    let mut heads = SmallVec::new();
    let mut atom = |mut triple: Triple| {
        let is_special = matches!(triple[1], vocab::OPERATION | vocab::HOLDS)
            || [vocab::SWAP, vocab::EYE].iter().any(|namespace| terms.text(triple[1]).starts_with(namespace));
        if is_special || is_builtin(terms, triple[1]) {
            return None;
        }
        for term in &mut triple {
            *term = plain_term(terms, *term, &mut variables)?;
        }
        Some(Atom::triple(triple))
    };
    for &triple in premise {
        body.push(Literal::Call(atom(triple)?));
    }
    for &triple in conclusion {
        heads.push(atom(triple)?);
    }
    Some(Rule::new(terms, heads, body, variables, origin))
}

/// The premise and the conclusion, if the statement is a rule.
fn read_rule(terms: &mut Terms, statement: Triple) -> Option<(Term, Term, Purpose)> {
    let is_universal = |term| terms.arguments_of(term, vocab::UNIVERSAL).is_some();
    let rule = match statement {
        [premise, vocab::IMPLIES, conclusion] => Some((premise, conclusion, Purpose::Forward)),
        [conclusion, vocab::IS_IMPLIED_BY, premise] => Some((premise, conclusion, Purpose::Backward)),
        [premise, vocab::LOG_QUERY | vocab::IMPLIES_ANSWER, conclusion] => Some((premise, conclusion, Purpose::Query)),
        _ => None,
    };
    let is_well_formed = |&(premise, conclusion, _): &(Term, Term, Purpose)| {
        terms.is_graph(premise)
            && (terms.is_graph(conclusion) || conclusion == vocab::FALSE || is_universal(conclusion))
    };
    match rule.filter(is_well_formed) {
        // A fact with a variable is a rule without a premise.
        None if terms.leaves(&statement).any(is_universal) => {
            Some((vocab::TRUE, terms.template(&[statement]), Purpose::Backward))
        }
        rule => rule,
    }
}

/// The rule as a query: its conclusions are answers to print, each with new nodes of its own.
pub(crate) fn as_query(rule: &Rule) -> Rule {
    let mut query = rule.oblivious();
    query.heads.iter_mut().filter(|head| head.as_triple().is_some()).for_each(|head| head.operation = vocab::ANSWER);
    query
}

/// The rules that a statement at the top of a document makes. A fact makes none.
///
/// `written` has the triples of its premise in the order of the text, or none if that is not known.
pub(crate) fn lower(
    terms: &mut Terms,
    statement: Triple,
    written: &[Triple],
    origin: Origin,
    is_builtin: IsBuiltin,
) -> Rules {
    let Some((premise, conclusion, purpose)) = read_rule(terms, statement) else { return Rules::new() };
    let sources = if purpose == Purpose::Backward { &[premise, conclusion][..] } else { &[premise] };
    let Some(premise) = terms.triples(premise) else { return Rules::new() };
    let origin = Origin { node: terms.compound(vocab::ARC, &statement), ..origin };
    let plain = terms.triples(conclusion).and_then(|heads| plain_rule(terms, &premise, &heads, origin, is_builtin));
    let mut rules = match plain {
        Some(rule) if premise.len() > 1 => [Rule { written: places(&premise, written).into(), ..rule }].into(),
        Some(rule) => [rule].into(),
        None => {
            let lowering = Lowering {
                terms,
                is_builtin,
                variables: Variables::default(),
                body: Vec::with_capacity(premise.len()),
                alternatives: Vec::new(),
                mentions: Mentions {
                    statement,
                    sources: sources.into(),
                    earlier: HashSet::default(),
                    given: HashSet::default(),
                },
            };
            lowering.rules(premise, written, conclusion, purpose, origin)
        }
    };
    rules[0].is_backward = purpose == Purpose::Backward;
    if purpose == Purpose::Query {
        rules[0] = as_query(&rules[0]);
    }
    rules
}

impl Lowering<'_> {
    fn rules(
        mut self,
        premise: Triples,
        written: &[Triple],
        conclusion: Term,
        purpose: Purpose,
        origin: Origin,
    ) -> Rules {
        self.declare_premise(&premise);
        self.declare_conclusion(conclusion, purpose);
        let mut places = self.outermost_premise(premise, written);
        let (heads, existentials) = self.conclusion(conclusion);
        if !existentials.is_empty() {
            self.unless_satisfied(&heads, &existentials);
        }
        // What the conclusion added comes after all of the premise.
        places.resize(self.body.len(), written.len() as u32);
        let Self { terms, variables, body, alternatives, .. } = self;
        let mut rule =
            Rule { existentials, written: places.into(), ..Rule::new(terms, heads, body, variables.clone(), origin) };
        for literal in &mut rule.body {
            if let Literal::Not(query) = literal
                && query.timing == Timing::Stratified
                && guards_a_default(query, &rule.heads)
            {
                query.timing = Timing::Layered;
            }
        }
        let of_choice = |Alternative { head, body }| Rule::new(terms, [head].into(), body, variables.clone(), origin);
        [rule].into_iter().chain(alternatives.into_iter().map(of_choice)).collect()
    }
}
