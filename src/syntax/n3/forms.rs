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
use crate::builtin;
use crate::collections::{HashMap, HashSet, IndexSet};
use crate::program::{Atom, Bound, Literal};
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
    /// Those in the conclusion of a backward rule, which its caller may give.
    pub given: HashSet<Term>,
}

/// The triple in the terms of `log:`, if it is another way to say one of those forms.
pub(super) fn canonical(terms: &mut Terms, triple @ [subject, predicate, object]: Triple) -> Triple {
    // Any number is a scope that stands for all that holds.
    let everywhere = Term::ordinal(1);
    let conditional = |terms: &mut Terms, parts: [Term; 3]| [terms.list(&parts), vocab::IF_THEN_ELSE_IN, everywhere];
    // EYE's own forms have a list of documents for their scope, and do not look at it.
    let scope = if terms.is_graph(subject) && subject != vocab::TRUE { subject } else { everywhere };
    match predicate {
        vocab::FINDALL => [object, vocab::FINDALL_IN, scope],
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

fn is_optional([_, then, otherwise]: [Term; 3]) -> bool {
    otherwise == vocab::TRUE && then != vocab::FALSE
}

impl Lowering<'_> {
    /// The literals that `add` adds.
    fn apart(&mut self, add: impl FnOnce(&mut Self)) -> Vec<Literal> {
        let outer = std::mem::take(&mut self.body);
        with_stack(|| add(self));
        std::mem::replace(&mut self.body, outer)
    }

    /// The variables that `parts` share with the rest of the rule, each as written and as the rule has it.
    fn shared(&mut self, scope: Option<Term>, parts: &[Term]) -> Vec<(Term, Term)> {
        let everywhere = variables_in(self.terms, &self.mentions.statement);
        let inside = variables_in(self.terms, parts);
        // In a fixed order, which the map does not have.
        let in_order: IndexSet<Term> = self.terms.subterms(parts.iter().copied()).collect();
        let is_shared =
            |written: &Term| inside.get(written).is_some_and(|count| everywhere.get(written) != Some(count));
        let pairs = in_order.into_iter().filter(is_shared).map(|written| (written, self.substitute(written)));
        let pairs = pairs.chain(scope.map(|graph| (graph, graph)));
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
        let shared = self.shared(scope, patterns);
        let bodies = patterns.iter().map(|&pattern| self.apart(|inner| inner.look(scope, pattern, true))).collect();
        self.choose(&shared, bodies);
    }

    /// `log:ifThenElseIn`. Each solution of the condition counts.
    pub(super) fn conditional(&mut self, scope: Option<Term>, parts @ [condition, then, otherwise]: [Term; 3]) {
        let shared = self.shared(scope, &parts);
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
            bodies.push(self.apart(|inner| {
                let failure = Literal::Not(inner.subquery(|inner| inner.look(scope, condition, true)));
                let outputs = inner.outputs(parts, &failure);
                let failure = inner.with_locals(&failure, &outputs);
                inner.body.push(failure);
                inner.look(scope, otherwise, true);
                if is_optional(parts) {
                    // A variable without a value would make the conclusion hold of everything.
                    let name = inner.terms.string("absent");
                    let absent = inner.terms.compound(vocab::SKOLEM, &[name]);
                    let shown = outputs.into_iter().filter(|output| shared.iter().any(|pair| pair.1 == *output));
                    shown.for_each(|output| inner.call(vocab::EQUAL_TO, &[absent, output]));
                }
            }));
        }
        self.choose(&shared, bodies);
    }

    /// The literal with variables of its own in place of the `locals`.
    fn with_locals(&mut self, literal: &Literal, locals: &[Term]) -> Literal {
        let mut values: Vec<Term> = (0..self.variables.len() as u32).map(Term::variable).collect();
        locals.iter().for_each(|local| values[local.position() as usize] = self.variables.fresh());
        match *literal {
            Literal::Collect { result, .. } => match literal.instance(self.terms, &values) {
                Literal::Collect { query, template, .. } => Literal::Collect { query, template, result },
                other => other,
            },
            _ => literal.instance(self.terms, &values),
        }
    }

    /// `e:findall` reads a premise from top to bottom: a variable that has no value yet is the collection's own.
    pub(super) fn in_written_order(&mut self, collection: &Literal, written: [Term; 2]) -> Literal {
        let is_own = |&part: &Term| {
            self.terms.arguments_of(part, vocab::UNIVERSAL).is_some()
                && !self.mentions.earlier.contains(&part)
                && !self.mentions.given.contains(&part)
        };
        let own: Vec<Term> = self.terms.subterms(written).filter(is_own).collect();
        let own: Vec<Term> = own.into_iter().map(|part| self.substitute(part)).collect();
        self.with_locals(collection, &Vec::from_iter(own.into_iter().filter(|term| term.as_variable().is_some())))
    }

    /// The variables that a condition gives their values. The condition fails if it has no solution for any value of
    /// those, and waits for its other variables.
    ///
    /// | In `({ ?a :p ?x } then else)`, `?x` | is |
    /// |---|---|
    /// | stands in an earlier triple, or no goal of the condition can bind it | an input |
    /// | stands in `else` too, as for a default, or `else` is `true`, as for an option | an output |
    /// | stands elsewhere in the rule, which may bind it | an input |
    /// | stands nowhere else | an output |
    fn outputs(&mut self, parts @ [condition, _, otherwise]: [Term; 3], goals: &Literal) -> Vec<Term> {
        let [in_sources, inside, in_otherwise] =
            [&self.mentions.sources[..], &parts, &[otherwise]].map(|parts| variables_in(self.terms, parts));
        let mut bindable = Bound::default();
        goals.each_atom(&mut |goal| {
            let code = builtin::find(self.terms, goal.operation);
            bindable.add(self.terms, code.map_or(&goal.arguments[..], |code| code.outputs(&goal.arguments)));
        });
        let is_output = |&written: &Term| {
            let is_shared = in_sources.get(&written) != inside.get(&written);
            self.terms.arguments_of(written, vocab::UNIVERSAL).is_some()
                && !self.mentions.earlier.contains(&written)
                && (is_optional(parts) || !is_shared || in_otherwise.contains_key(&written))
        };
        let outputs: Vec<Term> = self.terms.subterms([condition]).filter(is_output).collect();
        let outputs = outputs.into_iter().map(|written| self.substitute(written));
        outputs.filter(|term| term.as_variable().is_some_and(|variable| bindable.has(variable))).collect()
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
