//! The facts that are stored or have been derived, by predicate, with the indexes that joins have asked for.

use super::index::{GroupId, Index, Layout};
use super::meter::{Halt, Meter, cost};
use crate::collections::HashMap;
use crate::solve::code::{CalleeId, Code};
use crate::solve::procedure::Row;
use crate::term::{Relation, Term, Word, bit};
use smallvec::SmallVec;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct PredicateId(u32);

#[derive(Clone, Copy)]
pub(super) struct IndexId(u32);

/// An atom whose arguments are the columns of a predicate.
#[derive(Clone)]
pub(super) struct Pattern {
    pub predicate: PredicateId,
    pub arguments: Row,
}

/// A procedure's facts, or those of its triples that have one predicate.
struct Predicate<'p> {
    stored: &'p Relation,
    /// That of the triples, or [`Term::NONE`].
    name: Term,
    width: usize,
    size: usize,
    /// The index with all columns that rules add to. Without one, there are only the stored facts.
    primary: Option<IndexId>,
    secondary: SmallVec<[IndexId; 4]>,
}

impl<'p> Predicate<'p> {
    fn stored_rows(&self) -> std::slice::ChunksExact<'p, Term> {
        let mask = if self.name.is_none() { 0 } else { bit(1) };
        self.stored.matching(mask, &[Term::NONE, self.name]).chunks_exact(self.stored.stride())
    }
}

#[derive(Default)]
pub(super) struct Model<'p> {
    /// Whether all triples are one predicate, as a variable in the middle needs. Otherwise each name has its own, so
    /// that a fact goes only into the indexes that are asked of its name.
    pub has_one_triple_predicate: bool,
    predicates: Vec<Predicate<'p>>,
    ids: HashMap<(CalleeId, Term), PredicateId>,
    indexes: Vec<Index>,
    bytes: usize,
}

impl std::ops::Index<IndexId> for Model<'_> {
    type Output = Index;

    #[inline]
    fn index(&self, id: IndexId) -> &Index {
        &self.indexes[id.0 as usize]
    }
}

impl<'p> Model<'p> {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn pattern(&mut self, code: &Code<'p>, callee: CalleeId, arguments: &[Term]) -> Pattern {
        let (name, arguments): (Term, Row) = match *arguments {
            [subject, name, object] if code[callee].is_triple() && !self.has_one_triple_predicate => {
                (name, [subject, object][..].into())
            }
            // As in a relation, a row without columns is padded to one.
            [] => (Term::NONE, [Term::NONE][..].into()),
            _ => (Term::NONE, arguments.into()),
        };
        let predicate = *self.ids.entry((callee, name)).or_insert_with(|| {
            let stored = &*code[callee].procedure.facts;
            let mut predicate =
                Predicate { stored, name, width: arguments.len(), size: 0, primary: None, secondary: SmallVec::new() };
            predicate.size = predicate.stored_rows().len();
            self.predicates.push(predicate);
            PredicateId(self.predicates.len() as u32 - 1)
        });
        Pattern { predicate, arguments }
    }

    /// About how many facts it has so far.
    pub fn size(&self, id: PredicateId) -> usize {
        self.predicates[id.0 as usize].size
    }

    pub fn primary(&self, id: PredicateId) -> Option<IndexId> {
        self.predicates[id.0 as usize].primary
    }

    /// The primary index for a rule with this head. The first rule's first variable gets the sets.
    pub fn primary_for(&mut self, head: &Pattern, meter: &mut Meter) -> Result<IndexId, Halt> {
        if let Some(primary) = self.primary(head.predicate) {
            return Ok(primary);
        }
        let set_column = head.arguments.iter().position(|term| term.as_variable().is_some()).unwrap_or(0);
        let primary = self.index(head.predicate, Layout::whole(head.arguments.len(), set_column), meter)?;
        let predicate = &mut self.predicates[head.predicate.0 as usize];
        predicate.secondary.retain(|index| index.0 != primary.0);
        predicate.primary = Some(primary);
        Ok(primary)
    }

    /// Builds the index if it is new. From then on it follows the facts that are added.
    pub fn index(&mut self, id: PredicateId, layout: Layout, meter: &mut Meter) -> Result<IndexId, Halt> {
        let predicate = &self.predicates[id.0 as usize];
        if let Some(&known) =
            predicate.primary.iter().chain(&predicate.secondary).find(|&&index| self[index].layout == layout)
        {
            return Ok(known);
        }
        meter.afford(predicate.size * cost::INSERTION)?;
        let mut index = Index::new(layout);
        match predicate.primary.map(|primary| &self[primary]) {
            Some(primary) => {
                primary.groups().for_each(|(key, set)| _ = index.insert_group(primary.layout, key, set.words()))
            }
            None if predicate.name.is_none() => predicate.stored_rows().for_each(|row| index.insert_row(row)),
            None => predicate.stored_rows().for_each(|triple| index.insert_row(&[triple[0], triple[2]])),
        }
        let new = IndexId(self.indexes.len() as u32);
        self.bytes += index.bytes();
        self.indexes.push(index);
        self.predicates[id.0 as usize].secondary.push(new);
        Ok(new)
    }

    /// Adds facts to a group of the primary index, and leaves in `words` only those that are new.
    pub fn add(&mut self, id: PredicateId, key: &[Term], words: &mut Vec<Word>, meter: &mut Meter) -> GroupId {
        let predicate = &mut self.predicates[id.0 as usize];
        let primary = &mut self.indexes[predicate.primary.expect("a rule's head has a primary index").0 as usize];
        let mut insertions = 1 + words.len();
        self.bytes -= primary.bytes();
        let group = primary.group(key);
        words.retain_mut(|word| {
            word.bits = primary.insert(group, *word);
            predicate.size += word.bits.count_ones() as usize;
            word.bits != 0
        });
        self.bytes += primary.bytes();

        let whole = Layout::whole(predicate.width, primary.layout.set_column);
        for id in predicate.secondary.iter().filter(|_| !words.is_empty()) {
            let index = &mut self.indexes[id.0 as usize];
            self.bytes -= index.bytes();
            insertions += index.insert_group(whole, key, words.iter().copied());
            self.bytes += index.bytes();
        }
        meter.owe(insertions * cost::INSERTION);
        group
    }
}
