//! The interner.
//!
//! Most compound terms are made from a term that was itself just made. So each entry has room for one compound term of
//! which it is the newest argument, and only the others go into the hash table, where a visit misses the cache.

mod layers;

pub(crate) use layers::Copier;

use super::{OPEN, PAYLOAD, Term, hash_tuple, vocab};
use crate::budget::reserved;
use crate::collections::{HashMap, HashSet};
use foldhash::quality::FixedState;
use hashbrown::HashTable;
use smallvec::SmallVec;
use std::hash::{BuildHasher, Hasher};
use std::ops::Range;
use std::sync::Arc;

/// The bytes of one literal or IRI, whether read or computed.
pub(crate) const MAX_TEXT: usize = 32 << 20;

const RECENT_SKELETONS: usize = 256;

/// What a term is made of.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum View<'a> {
    Iri(&'a str),
    Blank(&'a str),
    /// Its text and datatype.
    Literal(&'a str, Term),
    /// Its text and language, the latter as a string term.
    Tagged(&'a str, Term),
    SmallInteger(i32),
    /// Its functor, which is ground, and its arguments.
    Compound(Term, &'a [Term]),
    Variable(u32),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Iri,
    Blank,
    Literal,
    Tagged,
    Compound,
}

#[derive(Clone)]
struct Entry {
    fingerprint: u64,
    /// Where its text or its arguments start, in 48 bits.
    start_low: u32,
    start_high: u16,
    kind: Kind,
    length: u32,
    /// The datatype, language or functor.
    head: Term,
    /// One more than the highest variable inside.
    variables: u32,
    /// The first compound term of this layer whose newest argument this is.
    parent: Term,
}

impl Entry {
    #[inline]
    fn range(&self) -> Range<usize> {
        let start = (u64::from(self.start_high) << 32 | u64::from(self.start_low)) as usize;
        start..start + self.length as usize
    }
}

/// The id of a compound term's newest interned argument.
#[inline]
fn newest_argument(view: View<'_>) -> Option<u32> {
    let View::Compound(_, arguments) = view else { return None };
    arguments.iter().filter(|term| term.is_interned()).map(|term| term.0 & PAYLOAD).max()
}

/// One layer of interned terms.
///
/// A question adds its own layer over the loaded data's, so questions run side by side without locks and leave
/// nothing behind.
#[derive(Clone)]
pub(crate) struct Terms {
    below: Option<Arc<Terms>>,
    first: u32,
    /// Ends the labels of new blank nodes, to keep them apart from those in a store that is not loaded.
    pub scope: String,
    /// The last term whose text is longer than [`MAX_TEXT`].
    pub overlong: Option<Term>,
    /// Whether a cyclic term was to be interned, which is impossible. Something else stands in its place.
    pub has_met_cycle: bool,
    /// Some that were asked for lately, by a hash of functor and arity. `functor/3` asks for the same few very often.
    skeletons: Vec<Term>,
    entries: Vec<Entry>,
    text: String,
    arguments: Vec<Term>,
    /// Each term with half its fingerprint, so that growing the table reads no entry.
    table: HashTable<(Term, u32)>,
}

fn spread(half: u32) -> u64 {
    u64::from(half) << 32 | u64::from(half)
}

impl Default for Terms {
    fn default() -> Self {
        let mut terms = Self::layer(None, 0);
        for (namespace, local) in vocab::KNOWN {
            terms.iri(&format!("{namespace}{local}"));
        }
        terms.compound(vocab::SLOTS, &[vocab::X, vocab::Y, vocab::Z]);
        terms.compound(vocab::SLOTS, &[vocab::X, vocab::Y, vocab::Z, vocab::FOURTH]);
        terms.intern(View::Literal("false", vocab::BOOLEAN));
        terms.intern(View::Literal("true", vocab::BOOLEAN));
        terms.skeleton(vocab::LIST, 2);
        terms
    }
}

impl Terms {
    fn layer(below: Option<Arc<Self>>, first: u32) -> Self {
        let scope = below.as_ref().map(|below| below.scope.clone()).unwrap_or_default();
        Self {
            below,
            first,
            scope,
            overlong: None,
            has_met_cycle: false,
            skeletons: Vec::new(),
            entries: Vec::new(),
            text: String::new(),
            arguments: Vec::new(),
            table: HashTable::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.first as usize + self.entries.len()
    }

    /// Those without variables.
    pub fn all(&self) -> impl Iterator<Item = Term> {
        (0..self.len() as u32).map(Term).filter(|&term| self.entry(term).1.variables == 0)
    }

    /// Makes room for the terms of a text of this length. Pages cost nothing until they are used, while growing by
    /// steps would leave as much again behind.
    pub fn expect_text(&mut self, length: usize) {
        let length = length.min(64 << 20);
        _ = (
            self.entries.try_reserve(length / 8),
            self.arguments.try_reserve(length / 4),
            self.text.try_reserve(length),
        );
    }

    /// Whether ids are about to run out.
    pub fn is_nearly_full(&self) -> bool {
        self.len() > PAYLOAD as usize / 2
    }

    /// The bytes of this layer.
    pub fn bytes(&self) -> usize {
        reserved(&self.entries) + self.text.capacity() + reserved(&self.arguments) + self.table.capacity() * 9
    }

    #[inline]
    fn entry(&self, term: Term) -> (&Self, &Entry) {
        let id = term.0 & PAYLOAD;
        let mut layer = self;
        while let Some(below) = layer.below.as_deref().filter(|_| id < layer.first) {
            layer = below;
        }
        (layer, &layer.entries[(id - layer.first) as usize])
    }

    #[inline]
    pub fn view(&self, term: Term) -> View<'_> {
        if let Some(number) = term.as_variable() {
            return View::Variable(number);
        }
        if let Some(value) = term.as_small_integer() {
            return View::SmallInteger(value);
        }
        let (layer, entry) = self.entry(term);
        let range = entry.range();
        match entry.kind {
            Kind::Iri => View::Iri(&layer.text[range]),
            Kind::Blank => View::Blank(&layer.text[range]),
            Kind::Literal => View::Literal(&layer.text[range], entry.head),
            Kind::Tagged => View::Tagged(&layer.text[range], entry.head),
            Kind::Compound => View::Compound(entry.head, &layer.arguments[range]),
        }
    }

    /// A hash of the term's content, and so the same on every run.
    #[inline]
    pub fn fingerprint(&self, term: Term) -> u64 {
        if term.is_interned() { self.entry(term).1.fingerprint } else { u64::from(term.0) }
    }

    fn hash(&self, view: View<'_>) -> u64 {
        let mut hasher = FixedState::default().build_hasher();
        match view {
            View::Iri(text) => hasher.write(text.as_bytes()),
            View::Blank(text) => {
                hasher.write(text.as_bytes());
                hasher.write_u8(1);
            }
            View::Literal(text, head) | View::Tagged(text, head) => {
                hasher.write(text.as_bytes());
                hasher.write_u64(self.fingerprint(head));
            }
            View::Compound(functor, arguments) => {
                hasher.write_u64(self.fingerprint(functor));
                arguments.iter().for_each(|&argument| hasher.write_u64(self.fingerprint(argument)));
            }
            View::SmallInteger(_) | View::Variable(_) => unreachable!("these have no entry"),
        }
        hasher.finish()
    }

    fn find_hashed(&self, view: View<'_>, hash: u64, newest: Option<u32>) -> Option<Term> {
        let half = hash as u32;
        for layer in std::iter::successors(Some(self), |layer| layer.below.as_deref()) {
            let holder = newest.and_then(|id| id.checked_sub(layer.first));
            match holder.map(|position| layer.entries[position as usize].parent) {
                Some(Term::NONE) => return None,
                Some(parent) if layer.view(parent) == view => return Some(parent),
                _ => {}
            }
            let found = layer.table.find(spread(half), |&(term, other)| other == half && layer.view(term) == view);
            if found.is_some() || holder.is_some() {
                return found.map(|entry| entry.0);
            }
        }
        None
    }

    pub fn find(&self, view: View<'_>) -> Option<Term> {
        self.find_hashed(view, self.hash(view), newest_argument(view))
    }

    pub(super) fn intern(&mut self, view: View<'_>) -> Term {
        let fingerprint = self.hash(view);
        let newest = newest_argument(view);
        if let Some(term) = self.find_hashed(view, fingerprint, newest) {
            return term;
        }
        let (kind, head, text, arguments) = match view {
            View::Iri(text) => (Kind::Iri, Term::NONE, text, &[][..]),
            View::Blank(text) => (Kind::Blank, Term::NONE, text, &[][..]),
            View::Literal(text, datatype) => (Kind::Literal, datatype, text, &[][..]),
            View::Tagged(text, language) => (Kind::Tagged, language, text, &[][..]),
            View::Compound(functor, arguments) => (Kind::Compound, functor, "", arguments),
            View::SmallInteger(_) | View::Variable(_) => unreachable!("these have no entry"),
        };
        let start = if let Kind::Compound = kind { self.arguments.len() } else { self.text.len() };
        let variables = arguments.iter().map(|&argument| self.variable_count(argument)).max().unwrap_or(0);
        let term = Term(self.len() as u32 | if variables == 0 { 0 } else { OPEN });
        self.overlong = if text.len() > MAX_TEXT { Some(term) } else { self.overlong };
        self.text.push_str(text);
        self.arguments.extend_from_slice(arguments);
        let length = (text.len() + arguments.len()) as u32;
        let start_low = start as u32;
        let start_high = (start as u64 >> 32) as u16;
        self.entries.push(Entry {
            fingerprint,
            start_low,
            start_high,
            kind,
            length,
            head,
            variables,
            parent: Term::NONE,
        });
        let holder =
            newest.and_then(|id| id.checked_sub(self.first)).map(|position| &mut self.entries[position as usize]);
        match holder.filter(|entry| entry.parent.is_none()) {
            Some(holder) => holder.parent = term,
            None => {
                let half = fingerprint as u32;
                self.table.insert_unique(spread(half), (term, half), |entry| spread(entry.1));
            }
        }
        term
    }

    pub fn iri(&mut self, iri: &str) -> Term {
        self.intern(View::Iri(iri))
    }

    pub fn blank(&mut self, label: &str) -> Term {
        self.intern(View::Blank(label))
    }

    /// A blank node that no loaded term equals. The same inputs get the same labels.
    pub fn fresh_blank(&mut self) -> Term {
        let mut labels = (self.len()..).map(|number| format!("b{number}{}", self.scope));
        let label = labels.find(|label| self.find(View::Blank(label)).is_none());
        self.blank(&label.expect("the range has no end"))
    }

    /// A new blank node, labelled `label` if that is free.
    pub fn blank_like(&mut self, label: &str) -> Term {
        let label = format!("{label}{}", self.scope);
        let mut labels = [label.clone()].into_iter().chain((2..).map(|number| format!("{label}_{number}")));
        let label = labels.find(|label| self.find(View::Blank(label)).is_none());
        self.blank(&label.expect("the range has no end"))
    }

    /// `functor(arguments)`, or without arguments the functor itself.
    pub fn apply(&mut self, functor: Term, arguments: &[Term]) -> Term {
        if arguments.is_empty() { functor } else { self.compound(functor, arguments) }
    }

    /// The most general term with this functor: `f(_0, _1)`.
    #[inline]
    pub fn skeleton(&mut self, functor: Term, arity: usize) -> Term {
        let place = (hash_tuple(arity as u64, &[functor]) % RECENT_SKELETONS as u64) as usize;
        if let Some(&known) = self.skeletons.get(place)
            && matches!(self.parts(known), (name, arguments) if name == functor && arguments.len() == arity)
        {
            return known;
        }
        let variables: SmallVec<[Term; 8]> = (0..arity as u32).map(Term::variable).collect();
        let skeleton = self.apply(functor, &variables);
        self.skeletons.resize(RECENT_SKELETONS, vocab::RDF_NIL);
        self.skeletons[place] = skeleton;
        skeleton
    }

    /// Whether the term is an IRI, which takes less time than its view.
    #[inline]
    pub fn is_iri(&self, term: Term) -> bool {
        term.is_interned() && self.entry(term).1.kind == Kind::Iri
    }

    /// The inverse of [`Self::apply`].
    #[inline]
    pub fn parts(&self, term: Term) -> (Term, &[Term]) {
        self.as_compound(term).unwrap_or((term, &[]))
    }

    #[inline]
    pub fn as_compound(&self, term: Term) -> Option<(Term, &[Term])> {
        let (layer, entry) = term.is_interned().then(|| self.entry(term))?;
        (entry.kind == Kind::Compound).then(|| (entry.head, &layer.arguments[entry.range()]))
    }

    /// Each distinct term inside `terms`, outermost and leftmost first.
    pub fn subterms(&self, terms: impl IntoIterator<Item = Term>) -> impl Iterator<Item = Term> {
        let mut pending = Vec::from_iter(terms);
        let mut seen = HashSet::default();
        pending.reverse();
        std::iter::from_fn(move || {
            let term = std::iter::from_fn(|| pending.pop()).find(|&term| seen.insert(term))?;
            pending.extend(self.arguments(term).iter().rev());
            Some(term)
        })
    }

    /// Extends `values` so that `pattern` becomes `term`, whose own variables stay as they are.
    pub fn matches(&self, pattern: Term, term: Term, values: &mut [Term]) -> bool {
        let mut pending: SmallVec<[(Term, Term); 8]> = SmallVec::from_slice(&[(pattern, term)]);
        while let Some((pattern, term)) = pending.pop() {
            let (f, left) = self.parts(pattern);
            let (g, right) = self.parts(term);
            match pattern.as_variable().map(|number| &mut values[number as usize]) {
                Some(value) if value.is_none() || *value == term => *value = term,
                None if pattern.is_ground() && pattern == term => {}
                None if pattern.is_open() && f == g && left.len() == right.len() => {
                    pending.extend(left.iter().copied().zip(right.iter().copied()))
                }
                _ => return false,
            }
        }
        true
    }

    pub fn string(&mut self, text: &str) -> Term {
        self.intern(View::Literal(text, vocab::STRING))
    }

    pub fn compound(&mut self, functor: Term, arguments: &[Term]) -> Term {
        self.intern(View::Compound(functor, arguments))
    }

    pub fn as_iri(&self, term: Term) -> Option<&str> {
        if let View::Iri(iri) = self.view(term) { Some(iri) } else { None }
    }

    /// The arguments of a compound term with this functor.
    #[inline]
    pub fn arguments_of(&self, term: Term, functor: Term) -> Option<&[Term]> {
        self.as_compound(term).filter(|&(found, _)| found == functor).map(|(_, arguments)| arguments)
    }

    /// The arguments of a compound term; other terms have none.
    #[inline]
    pub fn arguments(&self, term: Term) -> &[Term] {
        self.parts(term).1
    }

    #[inline]
    pub fn is_literal(&self, term: Term) -> bool {
        term.as_small_integer().is_some()
            || (term.is_ground() && matches!(self.entry(term).1.kind, Kind::Literal | Kind::Tagged))
    }

    /// One more than the highest variable in `term`.
    #[inline]
    pub fn variable_count(&self, term: Term) -> u32 {
        match term.as_variable() {
            Some(number) => number + 1,
            None if term.is_open() => self.entry(term).1.variables,
            None => 0,
        }
    }

    /// Visits the variables of `term` from left to right, some perhaps more than once.
    pub fn each_variable(&self, term: Term, visit: &mut impl FnMut(u32)) {
        if !term.is_open() {
            return term.as_variable().into_iter().for_each(visit);
        }
        let mut seen = HashSet::default();
        let mut pending: SmallVec<[Term; 8]> = SmallVec::from_slice(&[term]);
        while let Some(term) = pending.pop() {
            match term.as_variable() {
                Some(number) => visit(number),
                None if term.is_open() && seen.insert(term) => {
                    pending.extend(self.arguments(term).iter().rev().copied())
                }
                None => {}
            }
        }
    }

    /// `term` with each variable `n` replaced by `values[n]`.
    pub fn instance(&mut self, term: Term, values: &[Term]) -> Term {
        self.rewrite(term, &mut |_, term| match term.as_variable() {
            Some(number) => Some(values[number as usize]),
            None => term.is_ground().then_some(term),
        })
    }

    /// `term` with each variable as a ground term that only stands for one.
    pub fn quote_variables(&mut self, term: Term) -> Term {
        self.rewrite(term, &mut |terms, term| match term.as_variable() {
            Some(number) => {
                let name = terms.string(&format!("_{number}"));
                Some(terms.compound(vocab::UNIVERSAL, &[name]))
            }
            None => term.is_ground().then_some(term),
        })
    }

    /// Rebuilds `term` with each subterm for which `replace` gives a value replaced, outermost and leftmost first.
    pub fn rewrite(&mut self, term: Term, replace: &mut impl FnMut(&mut Self, Term) -> Option<Term>) -> Term {
        if self.arguments(term).is_empty() {
            return replace(self, term).unwrap_or(term);
        }
        let mut done = HashMap::default();
        let mut parents: Vec<(Term, usize)> = Vec::new();
        let mut built: SmallVec<[Term; 8]> = SmallVec::new();
        let mut next = term;
        loop {
            match done.get(&next).copied().or_else(|| replace(self, next)) {
                Some(replaced) => built.push(replaced),
                None if self.arguments(next).is_empty() => built.push(next),
                None => parents.push((next, built.len())),
            }
            loop {
                let Some(&(parent, start)) = parents.last() else { return built[0] };
                let View::Compound(functor, arguments) = self.view(parent) else {
                    unreachable!("parents are compound")
                };
                if let Some(&argument) = arguments.get(built.len() - start) {
                    next = argument;
                    break;
                }
                let rebuilt = self.compound(functor, &built[start..]);
                built.truncate(start);
                built.push(rebuilt);
                parents.pop();
                if !parents.is_empty() {
                    done.insert(parent, rebuilt);
                }
            }
        }
    }
}
