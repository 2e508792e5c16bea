//! The facts that are stored or have been derived, by predicate, with the indexes that joins have asked for.

use super::index::{GroupId, Index, Layout};
use super::meter::{Halt, Meter, cost};
use crate::budget::{Budget, Charge};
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

pub(super) struct Model<'p> {
    /// Whether all triples are one predicate, as a variable in the middle needs. Otherwise each name has its own, so
    /// that a fact goes only into the indexes that are asked of its name.
    pub has_one_triple_predicate: bool,
    predicates: Vec<Predicate<'p>>,
    ids: HashMap<(CalleeId, Term), PredicateId>,
    indexes: Vec<Index>,
    bytes: usize,
    charge: Charge,
}

impl std::ops::Index<IndexId> for Model<'_> {
    type Output = Index;

    #[inline]
    fn index(&self, id: IndexId) -> &Index {
        &self.indexes[id.0 as usize]
    }
}

impl<'p> Model<'p> {
    pub fn new(budget: &Budget, has_one_triple_predicate: bool) -> Self {
        Self {
            has_one_triple_predicate,
            predicates: Vec::new(),
            ids: HashMap::default(),
            indexes: Vec::new(),
            bytes: 0,
            charge: budget.charge(),
        }
    }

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

    /// About the work that a new index takes. Unless it is keyed on the primary's members, it is made a word at a time.
    pub fn price(&self, id: PredicateId, layout: Layout) -> usize {
        let primary = self.primary(id).map(|primary| &self[primary]);
        let by_words = primary.filter(|primary| layout.key_columns & bit(primary.layout.set_column) == 0);
        cost::INSERTION * by_words.map_or(self.size(id), |primary| self.size(id).min(primary.bytes() / 16))
    }

    /// Builds the index if it is new. From then on it follows the facts that are added.
    pub fn index(&mut self, id: PredicateId, layout: Layout, meter: &mut Meter) -> Result<IndexId, Halt> {
        let predicate = &self.predicates[id.0 as usize];
        if let Some(&known) =
            predicate.primary.iter().chain(&predicate.secondary).find(|&&index| self[index].layout == layout)
        {
            return Ok(known);
        }
        meter.afford(self.price(id, layout))?;
        let mut index = Index::new(layout);
        let mut count = |index: &Index, insertions: usize| {
            meter.scratch.set(index.bytes());
            meter.overdraw(insertions * cost::INSERTION)
        };
        if let Some(primary) = predicate.primary.map(|primary| &self[primary]) {
            for (key, set) in primary.groups() {
                let insertions = index.insert_group(primary.layout, key, set.words());
                count(&index, insertions)?;
            }
        } else {
            for row in predicate.stored_rows() {
                if predicate.name.is_none() {
                    index.insert_row(row)
                } else {
                    index.insert_row(&[row[0], row[2]])
                }
                count(&index, 1)?;
            }
        }
        meter.scratch.set(0);
        let new = IndexId(self.indexes.len() as u32);
        self.bytes += index.bytes();
        self.charge.set(self.bytes);
        self.indexes.push(index);
        self.predicates[id.0 as usize].secondary.push(new);
        Ok(new)
    }

    /// Adds facts to a group of the primary index, and leaves in `words` only those that are new.
    pub fn add(
        &mut self,
        id: PredicateId,
        key: &[Term],
        words: &mut Vec<Word>,
        meter: &mut Meter,
    ) -> Result<GroupId, Halt> {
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
        self.charge.set(self.bytes);
        meter.overdraw(insertions * cost::INSERTION)?;
        Ok(group)
    }
}
