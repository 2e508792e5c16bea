//! From the triples of a premise to goals. A triple with a *scope*, such as `log:notIncludes`, has premises inside it.

use super::forms::{canonical, variables_in};
use super::lower::{Lowering, Triples};
use crate::budget::with_stack;
use crate::collections::HashMap;
use crate::program::{Literal, Subquery, Timing};
use crate::term::{Term, Triple, View, vocab};

/// Where a triple names the graph that it looks in.
fn scope_position(predicate: Term) -> Option<usize> {
    match predicate {
        vocab::INCLUDES | vocab::NOT_INCLUDES | vocab::CALL_WITH_DISJUNCTION => Some(0),
        vocab::COLLECT_ALL_IN | vocab::FINDALL_IN | vocab::FOR_ALL_IN | vocab::IF_THEN_ELSE_IN => Some(2),
        _ => None,
    }
}

/// Whether the triple has premises inside it.
fn has_premises(triple: &Triple) -> bool {
    scope_position(triple[1]).is_some()
}

/// The place of each of the `sorted` triples among the `written` ones. Without those, none comes before another.
pub(super) fn places(sorted: &[Triple], written: &[Triple]) -> Vec<u32> {
    let place_of: HashMap<&Triple, u32> = written.iter().zip(0..).collect();
    sorted.iter().map(|triple| place_of.get(triple).copied().unwrap_or(0)).collect()
}

impl Lowering<'_> {
    pub fn declare_premise(&mut self, premise: &[Triple]) {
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
    pub fn outermost_premise(&mut self, sorted: Triples, written: &[Triple]) -> Vec<u32> {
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
}
