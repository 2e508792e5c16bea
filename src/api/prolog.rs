//! What Prolog needs to know of a knowledge base, and what a knowledge base learns from Prolog.

use super::{Input, KnowledgeBase};
use crate::budget::{Budget, Limits};
use crate::builtin;
use crate::builtin::prolog::{is_provided, refusal};
use crate::collections::{HashMap, HashSet};
use crate::error::Error;
use crate::program::{Atom, Indicator, Names, Program, Translated};
use crate::store::Quad;
use crate::syntax::Format;
use crate::syntax::prolog::question::{Owner, Vocabulary};
use crate::syntax::prolog::{declared_operator, library};
use crate::term::{Style, Term, Terms, View, vocab};
use std::cell::RefCell;
use std::sync::Arc;

pub(super) struct Known<'a> {
    knowledge_base: &'a KnowledgeBase,
    program: &'a Program,
    /// The program's.
    terms: &'a Terms,
    /// Each of these takes a look at all facts and rules.
    mentioned: RefCell<HashMap<Term, bool>>,
}

impl<'a> Known<'a> {
    pub fn new(knowledge_base: &'a KnowledgeBase, program: &'a Program, terms: &'a Terms) -> Self {
        Self { knowledge_base, program, terms, mentioned: RefCell::default() }
    }

    /// A term stays in the dictionary for a while after its last use has gone, so that alone does not tell.
    fn has(&self, wanted: Term) -> bool {
        let KnowledgeBase { facts, translated, .. } = self.knowledge_base;
        let is_in = |&term: &Term| match self.terms.arguments(term) {
            [] => term == wanted,
            _ => self.terms.subterms([term]).any(|part| self.terms.parts(part).0 == wanted),
        };
        *self.mentioned.borrow_mut().entry(wanted).or_insert_with(|| {
            let rules = translated.rules.iter().filter(|rule| !rule.is_prolog());
            let atoms = rules.flat_map(|rule| rule.heads.iter().chain(rule.goals()));
            atoms
                .chain(translated.facts.iter().map(|fact| &fact.atom))
                .any(|atom| atom.operation == wanted || atom.arguments.iter().any(is_in))
                || facts.iter().any(|(quad, _)| quad.iter().any(|term| !term.is_none() && is_in(term)))
        })
    }
}

impl Vocabulary for Known<'_> {
    fn owner(&self, terms: &Terms, goal: &Atom) -> Owner {
        let is_positional = goal.is_positional(terms);
        let arity = goal.arguments.len();
        let is_builtin = |name: &str| is_provided(library, name, arity) || refusal(name, arity).is_some();
        if is_positional && self.program.prolog.predicates.contains(&Indicator::of(goal)) {
            Owner::Prolog
        } else if self.program.defines(terms, goal) {
            Owner::Other
        } else if is_positional
            && (terms.atom_name(goal.operation).is_some_and(|name| is_builtin(&name))
                || builtin::find(terms, goal.operation).is_some())
        {
            Owner::Builtin
        } else {
            Owner::Nobody
        }
    }

    fn mentions(&self, iri: &str) -> bool {
        self.terms.find(View::Iri(iri)).is_some_and(|term| self.has(term))
    }

    fn takes_cells(&self, operation: Term) -> bool {
        let is_list = |&term: &Term| matches!(self.terms.parts(term).0, vocab::LIST | vocab::RDF_NIL);
        let mut heads = self.program.operations.get(&operation).into_iter().flat_map(|operation| operation.heads());
        (operation == vocab::CONS || self.has(vocab::CONS) || self.has(vocab::NIL))
            && !heads.any(|head| head.arguments.iter().any(is_list))
    }

    fn has_prolog(&self) -> bool {
        !self.program.prolog.is_empty()
    }
}

/// Takes on the operators that facts or triples declare, and Prolog's way to show terms if they have a clause.
pub(super) fn learn(names: &mut Names, terms: &Terms, translated: &Translated, quads: &[Quad]) {
    let mut declarations: Vec<Vec<Term>> = translated
        .facts
        .iter()
        .filter(|fact| fact.atom.operation == vocab::OP)
        .map(|fact| fact.atom.arguments.to_vec())
        .collect();
    let mut has_clause = translated.rules.iter().any(|rule| rule.is_prolog());
    for &[node, predicate, object, _] in quads {
        has_clause |= predicate == vocab::TYPE && object == vocab::PROLOG;
        if predicate == vocab::OPERATION && object == vocab::OP {
            let value = |slot| quads.iter().find(|quad| quad[0] == node && quad[1] == slot).map(|quad| quad[2]);
            declarations.push([vocab::X, vocab::Y, vocab::Z].into_iter().filter_map(value).collect());
        }
    }
    if has_clause || !declarations.is_empty() {
        names.prefixes.style = Style::Prolog;
    }
    for (name, operator) in declarations.iter().filter_map(|arguments| declared_operator(terms, arguments)) {
        names.prefixes.operators.declare(&name, operator);
    }
}

impl KnowledgeBase {
    /// Drops the new clauses that are loaded already, and puts the others after all that are there.
    pub(super) fn append_clauses(&self, new: &mut Translated) {
        if !new.rules.iter().any(|rule| rule.is_prolog()) {
            return;
        }
        let loaded = self.translated.rules.iter();
        let mut seen: HashSet<_> = loaded.clone().filter_map(|rule| rule.prolog_identity(&self.terms)).collect();
        new.rules.retain(|rule| rule.prolog_identity(&self.terms).is_none_or(|identity| seen.insert(identity)));

        let stored = self.facts.iter().filter(|(quad, _)| quad[1] == vocab::PRIORITY && quad[3] == vocab::PROGRAM);
        let priorities = stored.filter_map(|(quad, _)| u64::try_from(quad[2].as_small_integer()?).ok());
        let last = loaded.filter_map(|rule| Some(rule.prolog.as_ref()?.position)).chain(priorities).max().unwrap_or(0);
        for (position, clause) in
            (last + 1..).zip(new.rules.iter_mut().filter_map(|rule| Arc::make_mut(rule).prolog.as_mut()))
        {
            clause.position = position;
        }
    }

    /// The language in which to [load](Self::load) clauses that a person has typed, such as `q(X) :- p(X).`
    ///
    /// That is [`Format::Vadalog`] for what Vadalog can say, so that such rules are declarative and end on cycles. It
    /// is [`Format::Prolog`] for all else, and for a clause that adds to a Prolog predicate or calls a built-in.
    pub fn format_of_clauses(&self, text: &str) -> Format {
        let Ok(read) = self.program() else { return Format::Prolog };
        let known = Known::new(self, &read.written, &read.terms);
        let mut terms = Terms::over(&read.terms);
        let mut stated = Translated::default();
        let outcome = Input::text(Format::Vadalog, text).with_known_prefixes().each_file(|input, file| {
            stated = input
                .parse(
                    &file,
                    u32::MAX,
                    &self.names.prefixes,
                    &self.world.access,
                    &mut terms,
                    &Budget::new(&Limits::new()),
                )?
                .translated;
            Ok::<(), Error>(())
        });
        let heads: Vec<&Atom> = stated
            .rules
            .iter()
            .flat_map(|rule| &rule.heads)
            .chain(stated.facts.iter().map(|fact| &fact.atom))
            .collect();
        let needs_prolog = |goal: &Atom| {
            builtin::find(&terms, goal.operation).is_none()
                && known.owner(&terms, goal) == Owner::Builtin
                && heads.iter().all(|head| head.operation != goal.operation)
        };
        let is_prolog = outcome.is_err()
            || heads.iter().any(|head| known.owner(&terms, head) == Owner::Prolog)
            || stated.rules.iter().flat_map(|rule| rule.goals()).any(needs_prolog);
        if is_prolog { Format::Prolog } else { Format::Vadalog }
    }
}
