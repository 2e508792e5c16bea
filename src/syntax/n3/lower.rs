//! From an N3 statement to a rule.
//!
//! A variable belongs to the rule if it stands where the premise can bind it, or in the conclusion outside any inner
//! graph. The others stay quoted, for the rules that this rule makes or reasons about.

use super::forms::{Alternative, Mentions, canonical, variables_in};
use crate::budget::with_stack;
use crate::collections::{HashMap, HashSet};
use crate::program::{Atom, Bound, Literal, Origin, Rule, Subquery, Timing, Variables};
use crate::term::{Term, Terms, Triple, View, vocab};
use smallvec::SmallVec;

/// Tells the predicates that code answers.
pub(crate) type IsBuiltin = fn(&Terms, Term) -> bool;

type Triples = SmallVec<[Triple; 2]>;

/// The rule of a statement, and then those of its [choices](super::forms).
pub(crate) type Rules = SmallVec<[Rule; 1]>;

pub(super) struct Lowering<'t> {
    pub terms: &'t mut Terms,
    is_builtin: IsBuiltin,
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

/// Where a triple names the graph that it looks in.
fn scope_position(predicate: Term) -> Option<usize> {
    match predicate {
        vocab::INCLUDES | vocab::NOT_INCLUDES | vocab::CALL_WITH_DISJUNCTION => Some(0),
        vocab::COLLECT_ALL_IN | vocab::FINDALL_IN | vocab::FOR_ALL_IN | vocab::IF_THEN_ELSE_IN => Some(2),
        _ => None,
    }
}

impl Lowering<'_> {
    /// Makes variables of the universals in `term`; with `deep`, also of those in its graphs.
    fn declare(&mut self, term: Term, deep: bool) {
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

    fn declare_premise(&mut self, premise: &[Triple]) {
        for &triple in premise {
            let [subject, predicate, object] = canonical(self.terms, triple);
            match scope_position(predicate) {
                Some(position) => {
                    let (scope, patterns) = if position == 0 { (subject, object) } else { (object, subject) };
                    if self.terms.arguments_of(scope, vocab::UNIVERSAL).is_none() {
                        self.declare(scope, false);
                    }
                    for part in self.terms.members(patterns).unwrap_or(vec![patterns]) {
                        match self
                            .terms
                            .triples(part)
                            .filter(|_| self.terms.arguments_of(scope, vocab::GRAPH).is_none())
                        {
                            Some(triples) => with_stack(|| self.declare_premise(&triples)),
                            None => self.declare(part, true),
                        }
                    }
                }
                None => {
                    self.declare(
                        subject,
                        predicate == vocab::EQUAL_TO
                            || !(predicate == vocab::SUPPORTS || (self.is_builtin)(self.terms, predicate)),
                    );
                    self.declare(predicate, true);
                    self.declare(object, true);
                }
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
    fn open(&mut self, mut triples: Triples) -> Triples {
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
    fn clauses(&mut self, triples: &mut Triples) -> Vec<(Triple, Atom)> {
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

    fn atom(&mut self, triple: Triple) -> Atom {
        let triple = triple.map(|term| self.term(term));
        match (triple[1] == vocab::HOLDS && triple[0].is_ground()).then(|| self.terms.members(triple[2])).flatten() {
            Some(arguments) => Atom::positional(self.terms, triple[0], &arguments),
            None => Atom::triple(triple),
        }
    }

    pub fn subquery(&mut self, fill: impl FnOnce(&mut Self)) -> Box<Subquery> {
        let outer = std::mem::take(&mut self.body);
        with_stack(|| fill(self));
        let mut browses = false;
        for literal in &self.body {
            literal.each_atom(&mut |atom| {
                browses |=
                    atom.operation == vocab::ALL || atom.as_triple().is_some_and(|triple| !triple[1].is_ground());
            });
        }
        Subquery::new(
            std::mem::replace(&mut self.body, outer),
            if browses { Timing::Layered } else { Timing::Stratified },
        )
    }

    /// Asks for `pattern` in the graph `scope`, or without one among all that holds. With `compute`, the pattern's
    /// built-ins are run, not looked for.
    pub fn look(&mut self, scope: Option<Term>, pattern: Term, compute: bool) {
        match (scope, self.terms.triples(pattern)) {
            (None, Some(triples)) => with_stack(|| self.premise(triples, None)),
            (Some(_), Some(triples)) if compute => self.premise(triples, scope),
            (Some(scope), Some(triples)) => {
                let triples: Vec<Triple> =
                    triples.into_iter().map(|triple| triple.map(|term| self.term(term))).collect();
                let template = self.terms.template(&triples);
                self.call(vocab::INCLUDES, &[scope, template]);
            }
            (_, None) => {
                let pattern = self.term(pattern);
                let goals = self.variables.fresh();
                // `ox:goals` also makes the pattern wait for its value.
                self.call(vocab::GOALS, &[pattern, goals]);
                match scope {
                    Some(scope) => self.call(vocab::INCLUDES, &[scope, pattern]),
                    None => self.call(vocab::ALL, &[goals]),
                }
            }
        }
    }

    /// `None` for a scope that nothing binds, and for a number, which other reasoners use for a layer.
    fn scope(&mut self, term: Term, triples: &[Triple]) -> Option<Term> {
        let as_scope =
            triples.iter().filter(|triple| scope_position(triple[1]).is_some_and(|at| triple[at] == term)).count();
        let is_unbound = match self.terms.view(term) {
            View::Variable(_) => {
                self.terms.leaves(triples.as_flattened()).filter(|&leaf| leaf == term).count() == as_scope
            }
            View::Compound(vocab::UNIVERSAL, &[name]) => self.variables.find(name).is_none(),
            view => matches!(view, View::SmallInteger(_)),
        };
        (!is_unbound).then(|| self.term(term))
    }

    /// Adds the literals of a rule's own premise, and gives the place of each among the `written` triples.
    fn outermost_premise(&mut self, sorted: Triples, written: &[Triple]) -> Vec<u32> {
        let places = places(&sorted, written);
        let mut triples = self.open_premise(sorted);
        let place_of: HashMap<Triple, u32> = triples.iter().copied().zip(places).collect();
        let clauses = self.clauses(&mut triples);
        // The literals so far build the graphs among the clauses' values.
        let mut places = vec![0; self.body.len()];
        for (naming, clause) in clauses {
            self.body.push(Literal::Call(clause));
            places.push(place_of[&naming]);
        }
        for triple in &triples {
            if has_premises(triple) {
                // Where the order is not known, all have the same place.
                let is_earlier = |other: &&Triple| *other != triple && place_of[*other] <= place_of[triple];
                self.condition_after(
                    *triple,
                    &Vec::from_iter(triples.iter().filter(is_earlier).copied()),
                    &triples,
                    None,
                );
            } else {
                self.condition(*triple, &triples, None);
            }
            places.resize(self.body.len(), place_of[triple]);
        }
        places
    }

    /// Adds the literals that ask for `triples`, in the graph `inside` or among all that holds.
    fn premise(&mut self, triples: Triples, inside: Option<Term>) {
        let mut triples = self.open_premise(triples);
        if inside.is_none() {
            let clauses = self.clauses(&mut triples);
            self.body.extend(clauses.into_iter().map(|(_, clause)| Literal::Call(clause)));
        }
        for &triple in &triples {
            if has_premises(&triple) {
                // An inner graph keeps no order, and it is the plain triples that bind variables.
                let plain = Vec::from_iter(triples.iter().filter(|other| !has_premises(other)).copied());
                self.condition_after(triple, &plain, &triples, inside);
            } else {
                self.condition(triple, &triples, inside);
            }
        }
    }

    fn open_premise(&mut self, triples: Triples) -> Triples {
        self.open(triples).into_iter().map(|triple| canonical(self.terms, triple)).collect()
    }

    /// As [`Self::condition`], where the variables of the `earlier` triples have their values.
    fn condition_after(&mut self, triple: Triple, earlier: &[Triple], triples: &[Triple], inside: Option<Term>) {
        let outer = self.mentions.earlier.clone();
        for &[subject, predicate, object] in earlier {
            // What stands inside a collection or a negation gets no value from it.
            let given = match (predicate, self.terms.members(subject).as_deref()) {
                (vocab::COLLECT_ALL_IN | vocab::FINDALL_IN, Some(&[_, _, result])) => vec![result],
                (vocab::NOT_INCLUDES | vocab::FOR_ALL_IN, _) => Vec::new(),
                _ => vec![subject, predicate, object],
            };
            self.mentions.earlier.extend(variables_in(self.terms, &given).into_keys());
        }
        self.condition(triple, triples, inside);
        self.mentions.earlier = outer;
    }

    /// Adds the literals for one of the `triples` of a premise.
    pub fn condition(
        &mut self,
        triple @ [subject, predicate, object]: Triple,
        triples: &[Triple],
        inside: Option<Term>,
    ) {
        let scope = scope_position(predicate).and_then(|position| self.scope(triple[position], triples).or(inside));
        let parts = scope_position(predicate).and_then(|_| self.terms.members(subject)).unwrap_or_default();
        match (predicate, &parts[..]) {
            (vocab::INCLUDES, _) => self.look(scope, object, false),
            (vocab::SAYS | vocab::SUPPORTS, _) => {
                let arguments = [self.term(subject), self.variables.fresh()];
                self.call(if predicate == vocab::SAYS { vocab::SEMANTICS } else { vocab::CONCLUSION }, &arguments);
                self.look(Some(arguments[1]), object, false);
            }
            (vocab::NOT_INCLUDES, _) => {
                let query = self.subquery(|inner| inner.look(scope, object, false));
                self.body.push(Literal::Not(query));
            }
            (vocab::COLLECT_ALL_IN | vocab::FINDALL_IN, &[written, pattern, result]) => {
                let mut template = written;
                let query = self.subquery(|inner| {
                    inner.look(scope, pattern, true);
                    template = inner.term(template);
                });
                let result = self.term(result);
                let mut collection = Literal::Collect { query, template, result };
                // A pattern that is a variable gets its value from outside.
                if predicate == vocab::FINDALL_IN && self.terms.is_graph(pattern) {
                    collection = self.in_written_order(&collection, [written, pattern]);
                }
                self.body.push(collection);
            }
            (vocab::FOR_ALL_IN, &[condition, consequence]) => {
                let query = self.subquery(|inner| {
                    inner.look(scope, condition, true);
                    let query = inner.subquery(|inner| inner.look(scope, consequence, true));
                    inner.body.push(Literal::Not(query));
                });
                self.body.push(Literal::Not(query));
            }
            (vocab::IF_THEN_ELSE_IN, &[condition, then, otherwise]) => {
                self.conditional(scope, [condition, then, otherwise])
            }
            (vocab::CALL_WITH_DISJUNCTION, _) if self.terms.members(object).is_some() => self
                .any_of(scope.filter(|&scope| scope != vocab::TRUE), &self.terms.members(object).unwrap_or_default()),
            // As it was written, for the warning that it cannot be read.
            (vocab::FINDALL_IN, _) => self.condition([object, vocab::FINDALL, subject], triples, inside),
            (vocab::MAP, _) => self.map(subject, object, inside),
            _ if (self.is_builtin)(self.terms, predicate) => {
                let arguments = [subject, object].map(|term| self.term(term));
                self.call(predicate, &arguments);
            }
            _ => match inside {
                Some(graph) => {
                    let template = self.terms.template(&[triple]);
                    self.look(Some(graph), template, false);
                }
                None => {
                    let atom = self.atom(triple);
                    self.body.push(Literal::Call(atom));
                }
            },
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

/// Whether the triple has premises inside it.
fn has_premises(triple: &Triple) -> bool {
    scope_position(triple[1]).is_some()
}

/// The place of each of the `sorted` triples among the `written` ones. Without those, none comes before another.
fn places(sorted: &[Triple], written: &[Triple]) -> Vec<u32> {
    let place_of: HashMap<&Triple, u32> = written.iter().zip(0..).collect();
    sorted.iter().map(|triple| place_of.get(triple).copied().unwrap_or(0)).collect()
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
