//! Modal and temporal logics in first-order logic, by their relational semantics (the *standard translation*).
//!
//! Each predicate gets a first argument, the world in which it holds. `[.] p` in the world `W` becomes
//! `! [V] : (sees(W, V) => p(V))`, and what a logic says about its worlds becomes axioms about `sees`. A problem has a
//! model exactly if its translation has one.

use super::{Connective, Declaration, Formula, theory};
use crate::budget::with_stack;
use crate::collections::{IndexMap, IndexSet};
use crate::term::{Term, Terms, vocab};

/// The namespace of the symbols that the translation adds.
pub(crate) const MODAL: &str = "urn:oxhorn:modal:";

/// How the things that exist change from a world to one that it sees.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Domain {
    Constant,
    Varying,
    Cumulative,
    Decreasing,
}

/// A property of a logic, which may be another for some types, symbols or indexes.
pub(crate) struct Setting<K, T> {
    pub default: T,
    pub exceptions: Vec<(K, T)>,
}

impl<K: PartialEq, T> Setting<K, T> {
    pub fn of(&self, key: &K) -> &T {
        self.exceptions.iter().find(|exception| exception.0 == *key).map_or(&self.default, |exception| &exception.1)
    }
}

/// A condition on the relation between worlds, in TPTP's syntax, with `r` for the relation and `w` for the type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Condition {
    pub text: &'static str,
    /// Whether it is about the converse relation, as for the past.
    pub is_converse: bool,
}

pub(crate) struct Logic {
    pub domains: Setting<Term, Domain>,
    /// Whether a function may name different things in different worlds.
    pub is_flexible: Setting<Term, bool>,
    /// Whether a function names something that exists in the world at hand.
    pub is_local: Setting<Term, bool>,
    pub frames: Setting<String, Vec<Condition>>,
    /// The index of each modality so far. That of one without an index is empty.
    pub indexes: IndexSet<String>,
    /// The symbols so far, each with the type that TPTP gives one that is not declared.
    pub used: IndexMap<Term, Declaration>,
}

/// One of the symbols that the translation adds.
pub(crate) fn symbol(terms: &mut Terms, name: &str) -> Term {
    terms.iri(&format!("{MODAL}{name}"))
}

fn is_interpreted(terms: &Terms, symbol: Term) -> bool {
    terms.is_literal(symbol) || matches!(symbol, vocab::EQUAL | vocab::ANS) || theory::arity(symbol).is_some()
}

impl Logic {
    fn has_world(&self, declaration: &Declaration) -> bool {
        match declaration.result {
            vocab::TYPE_OF_TYPES => false,
            vocab::PROPOSITION => true,
            _ => *self.is_flexible.of(&declaration.symbol),
        }
    }

    /// The symbol's type in the translation.
    pub fn declaration(&self, terms: &mut Terms, mut declaration: Declaration) -> Declaration {
        if self.has_world(&declaration) {
            declaration.arguments.insert(0, symbol(terms, "world"));
        }
        declaration
    }

    /// A term in `world`, or an atom if `result` is `$o`.
    pub fn term(&mut self, terms: &mut Terms, term: Term, result: Term, world: Term) -> Term {
        if term.as_variable().is_some() {
            return term;
        }
        let (functor, written) = terms.parts(term);
        let written = written.to_vec();
        let inner = |&argument: &Term| with_stack(|| self.term(terms, argument, vocab::INDIVIDUAL, world));
        let mut arguments: Vec<Term> = written.iter().map(inner).collect();
        if !is_interpreted(terms, functor) {
            let implied = Declaration { symbol: functor, arguments: vec![vocab::INDIVIDUAL; written.len()], result };
            arguments.splice(..0, self.has_world(&implied).then_some(world));
            self.used.entry(functor).or_insert(implied);
        }
        terms.apply(functor, &arguments)
    }

    /// The predicate that tells which things of a type exist in a world. `None` if all do, as numbers always do.
    pub fn existence(&self, terms: &mut Terms, sort: Term) -> Option<Term> {
        let varies =
            !matches!(sort, vocab::INT | vocab::RAT | vocab::REAL) && *self.domains.of(&sort) != Domain::Constant;
        varies.then(|| symbol(terms, &format!("exists_{}", terms.label(sort))))
    }

    /// The atom for "`from` sees `to`".
    pub fn sees(&mut self, terms: &mut Terms, index: &str, from: Term, to: Term) -> Formula {
        let (number, _) = self.indexes.insert_full(index.to_owned());
        let relation = symbol(terms, &format!("sees_{number}"));
        Formula::Atom(terms.compound(relation, &[from, to]))
    }
}

/// A quantifier that ranges only over the values for which the `guards` hold.
pub(crate) fn guarded(universal: bool, variables: Vec<u32>, guards: Vec<Formula>, body: Formula) -> Formula {
    if guards.is_empty() {
        return body.quantified(universal, variables);
    }
    let connective = if universal { Connective::Implies } else { Connective::And };
    Formula::Joined(connective, vec![Formula::joined(Connective::And, guards), body]).quantified(universal, variables)
}
