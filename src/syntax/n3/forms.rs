//! The built-ins that take premises as arguments: conditions, alternatives and `list:map`.
//!
//! A rule's body is a conjunction, so each set of alternatives becomes a *choice*: an operation of its own, with a rule
//! for each. `({ ?a :p ?x } true { ?x log:equalTo 0 }) log:ifThenElseIn []` becomes:
//!
//! ```text
//! … :- choice(a, x).
//! choice(a, x) :- a :p x.
//! choice(a, x) :- not { a :p _ }, x = 0.
//! ```

use super::lower::Lowering;
use crate::budget::with_stack;
use crate::collections::{HashMap, HashSet, IndexSet};
use crate::program::{Atom, Literal};
use crate::term::{Term, Terms, Triple, View, vocab};

/// One of the rules of a choice.
pub(super) struct Alternative {
    pub head: Atom,
    pub body: Vec<Literal>,
}

/// What a rule's text says about its variables. Each is a universal as it is written.
pub(super) struct Mentions {
    /// The rule's statement.
    pub statement: Triple,
    /// The parts of it that can give a variable a value: the premise, and the conclusion of a backward rule.
    pub sources: Vec<Term>,
    /// Those that have a value before the triple under way, if the premise is read from top to bottom.
    pub earlier: HashSet<Term>,
}

/// The triple in the terms of `log:`, if it is another way to say one of those forms.
pub(super) fn canonical(terms: &mut Terms, triple @ [subject, predicate, object]: Triple) -> Triple {
    // Any number is a scope that stands for all that holds.
    let everywhere = Term::ordinal(1);
    let conditional = |terms: &mut Terms, parts: [Term; 3]| [terms.list(&parts), vocab::IF_THEN_ELSE_IN, everywhere];
    // EYE's own forms have a list of documents for their scope, and do not look at it.
    let scope = if terms.is_graph(subject) && subject != vocab::TRUE { subject } else { everywhere };
    match predicate {
        vocab::FINDALL => [object, vocab::COLLECT_ALL_IN, scope],
        vocab::EYE_CALL => [scope, vocab::INCLUDES, object],
        vocab::EYE_FAIL => [scope, vocab::NOT_INCLUDES, object],
        vocab::EYE_OPTIONAL => conditional(terms, [object, vocab::TRUE, vocab::TRUE]),
        vocab::INCLUDES_NOT_BIND => {
            let absent = terms.template(&[[subject, vocab::NOT_INCLUDES, object]]);
            [everywhere, vocab::NOT_INCLUDES, absent]
        }
        vocab::LOG_CALL => conditional(terms, [subject, object, vocab::FALSE]),
        vocab::CALL_WITH_OPTIONAL => {
            let optional = conditional(terms, [object, vocab::TRUE, vocab::TRUE]);
            let optional = terms.template(&[optional]);
            conditional(terms, [subject, optional, vocab::FALSE])
        }
        vocab::CALL_NOT_BIND => {
            let both = terms.template(&[[subject, vocab::LOG_CALL, object]]);
            canonical(terms, [everywhere, vocab::INCLUDES_NOT_BIND, both])
        }
        vocab::TRACE | vocab::EYE_TRACE => [everywhere, vocab::INCLUDES, vocab::TRUE],
        _ => triple,
    }
}

/// How often each universal, and each variable that stands for a blank node, is in `parts`, at any depth.
pub(super) fn variables_in(terms: &Terms, parts: &[Term]) -> HashMap<Term, usize> {
    let mut counts = HashMap::default();
    let mut pending = parts.to_vec();
    while let Some(term) = pending.pop() {
        match terms.view(term) {
            View::Variable(_) | View::Compound(vocab::UNIVERSAL, _) => *counts.entry(term).or_default() += 1,
            View::Compound(_, arguments) => pending.extend(arguments),
            _ => {}
        }
    }
    counts
}

impl Lowering<'_> {
    /// The literals that `add` adds.
    fn apart(&mut self, add: impl FnOnce(&mut Self)) -> Vec<Literal> {
        let outer = std::mem::take(&mut self.body);
        with_stack(|| add(self));
        std::mem::replace(&mut self.body, outer)
    }

    /// The variables that `parts` share with the rest of the rule, each as written and as the rule has it.
    fn shared(&mut self, parts: &[Term]) -> Vec<(Term, Term)> {
        let everywhere = variables_in(self.terms, &self.mentions.statement);
        let inside = variables_in(self.terms, parts);
        // In a fixed order, which the map does not have.
        let in_order: IndexSet<Term> = self.terms.subterms(parts.iter().copied()).collect();
        let is_shared =
            |written: &Term| inside.get(written).is_some_and(|count| everywhere.get(written) != Some(count));
        let pairs = in_order.into_iter().filter(is_shared).map(|written| (written, self.substitute(written)));
        pairs.filter(|pair| pair.1.as_variable().is_some()).collect()
    }

    /// Adds a goal that holds where one of the `bodies` does.
    fn choose(&mut self, shared: &[(Term, Term)], mut bodies: Vec<Vec<Literal>>) {
        if bodies.len() == 1 {
            self.body.append(&mut bodies[0]);
            return;
        }
        let statement = self.terms.compound(vocab::ARC, &self.mentions.statement);
        let name = format!("{}{}-{}", vocab::CHOICE, self.terms.label(statement), self.alternatives.len());
        let operation = self.terms.iri(&name);
        let goal = Atom::positional(self.terms, operation, &Vec::from_iter(shared.iter().map(|pair| pair.1)));
        self.alternatives.extend(bodies.into_iter().map(|body| Alternative { head: goal.clone(), body }));
        self.body.push(Literal::Call(goal));
    }

    /// `log:callWithDisjunction`.
    pub(super) fn any_of(&mut self, scope: Option<Term>, patterns: &[Term]) {
        let shared = self.shared(patterns);
        let bodies = patterns.iter().map(|&pattern| self.apart(|inner| inner.look(scope, pattern, true))).collect();
        self.choose(&shared, bodies);
    }

    /// `log:ifThenElseIn`. Each solution of the condition counts.
    pub(super) fn conditional(&mut self, scope: Option<Term>, parts @ [condition, then, otherwise]: [Term; 3]) {
        let shared = self.shared(&parts);
        let mut bodies = Vec::new();
        if then != vocab::FALSE || otherwise == vocab::FALSE {
            bodies.push(self.apart(|inner| {
                inner.look(scope, condition, true);
                let earlier = inner.mentions.earlier.clone();
                inner.mentions.earlier.extend(variables_in(inner.terms, &[condition]).into_keys());
                inner.look(scope, then, true);
                inner.mentions.earlier = earlier;
            }));
        }
        if otherwise != vocab::FALSE {
            let outputs = self.outputs(parts);
            bodies.push(self.apart(|inner| {
                let failure = Literal::Not(inner.subquery(|inner| inner.look(scope, condition, true)));
                let mut values: Vec<Term> = (0..inner.variables.len() as u32).map(Term::variable).collect();
                outputs.into_iter().for_each(|output| values[output as usize] = inner.variables.fresh());
                inner.body.push(failure.instance(inner.terms, &values));
                inner.look(scope, otherwise, true);
            }));
        }
        self.choose(&shared, bodies);
    }

    /// The variables that a condition gives their values. It fails if it has no solution for any value of those, and
    /// waits for the others.
    fn outputs(&mut self, parts @ [condition, then, otherwise]: [Term; 3]) -> Vec<u32> {
        let in_sources = variables_in(self.terms, &self.mentions.sources);
        let inside = variables_in(self.terms, &parts);
        let is_optional = otherwise == vocab::TRUE && then != vocab::FALSE;
        let in_otherwise = variables_in(self.terms, &[otherwise]);
        let mut outputs = Vec::new();
        for written in self.terms.subterms([condition]).collect::<Vec<_>>() {
            let is_shared = in_sources.get(&written) != inside.get(&written);
            let is_output = !self.mentions.earlier.contains(&written)
                && (is_optional || !is_shared || in_otherwise.contains_key(&written));
            if is_output && self.terms.arguments_of(written, vocab::UNIVERSAL).is_some() {
                outputs.extend(self.substitute(written).as_variable());
            }
        }
        outputs
    }

    /// `(list predicate) list:map values`: all the objects that each member has, in the order of the members.
    pub(super) fn map(&mut self, operands: Term, values: Term, inside: Option<Term>) {
        let [position, member, value, pairs] = [(); 4].map(|()| self.variables.fresh());
        let [list, predicate] = match self.terms.members(operands).as_deref() {
            Some(&[list, predicate]) => [list, predicate],
            _ => {
                let parts = [(); 2].map(|()| self.variables.fresh());
                let arguments = [self.term(operands), self.terms.list(&parts)];
                self.call(vocab::EQUAL_TO, &arguments);
                parts
            }
        };
        let list = self.term(list);
        let query = self.subquery(|inner| {
            let entry = inner.terms.list(&[position, member]);
            inner.call(vocab::ITERATE, &[list, entry]);
            inner.condition([member, predicate, value], &[], inside);
        });
        // The collection would be empty, and not absent, for what is no list.
        let is_list = self.terms.iri(&format!("{}list#isList", vocab::SWAP));
        self.call(is_list, &[list, vocab::TRUE]);
        let template = self.terms.list(&[position, value]);
        self.body.push(Literal::Collect { query, template, result: pairs });
        let values = self.term(values);
        self.call(vocab::IN_ORDER, &[pairs, values]);
    }
}
