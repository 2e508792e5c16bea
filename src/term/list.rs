//! RDF lists as terms: `rdf:nil`, or a cell `rdf:List(first, rest)`.

use super::{Term, Terms, Triple, vocab};
use crate::collections::{HashMap, HashSet};

impl Terms {
    pub fn list(&mut self, members: &[Term]) -> Term {
        members.iter().rev().fold(vocab::RDF_NIL, |rest, &first| self.compound(vocab::LIST, &[first, rest]))
    }

    /// The members of a list that ends in `rdf:nil`.
    pub fn members(&self, mut list: Term) -> Option<Vec<Term>> {
        let mut members = Vec::new();
        while let Some(&[first, rest]) = self.arguments_of(list, vocab::LIST) {
            members.push(first);
            list = rest;
        }
        (list == vocab::RDF_NIL).then_some(members)
    }

    /// The list that each cell stands for, of the well-formed lists that start at `roots` or lie inside them.
    ///
    /// A cell is a node that `is_blank`, with one `rdf:first` and one `rdf:rest`.
    pub fn fold_lists(
        &mut self,
        triples: impl Iterator<Item = Triple>,
        roots: impl Iterator<Item = Term>,
        is_blank: impl Fn(&Self, Term) -> bool,
    ) -> HashMap<Term, Term> {
        let mut cells = HashMap::<Term, [Term; 2]>::default();
        let mut forked = Vec::new();
        for [cell, link, value] in triples {
            if matches!(link, vocab::FIRST | vocab::REST) && is_blank(self, cell) {
                let held = &mut cells.entry(cell).or_insert([Term::NONE; 2])[usize::from(link == vocab::REST)];
                forked.extend((!held.is_none() && *held != value).then_some(cell));
                *held = value;
            }
        }
        forked.iter().for_each(|cell| _ = cells.remove(cell));
        cells.retain(|_, parts| !parts.contains(&Term::NONE));
        let mut lists = HashMap::default();
        let mut pending = Vec::new();
        for root in roots {
            // A cell leaves `cells` on the way down, so one that is met again in a cycle stays a plain node.
            pending.extend(cells.remove_entry(&root));
            while let Some(&(cell, parts)) = pending.last() {
                if let Some(inner) = parts.iter().find_map(|part| cells.remove_entry(part)) {
                    pending.push(inner);
                    continue;
                }
                pending.pop();
                let [first, rest] = parts.map(|part| lists.get(&part).copied().unwrap_or(part));
                if rest == vocab::RDF_NIL || self.arguments_of(rest, vocab::LIST).is_some() {
                    lists.insert(cell, self.compound(vocab::LIST, &[first, rest]));
                }
            }
        }
        lists
    }

    /// Replaces each list that other triples refer to by its term, and drops the triples of its cells.
    pub fn absorb_lists(&mut self, triples: &mut Vec<Triple>, is_blank: impl Fn(&Self, Term) -> bool) {
        let is_link = |triple: &Triple| matches!(triple[1], vocab::FIRST | vocab::REST);
        if !triples.iter().any(is_link) {
            return;
        }
        let roots: Vec<Term> =
            triples.iter().filter(|triple| !is_link(triple)).flat_map(|triple| self.leaves(triple)).collect();
        let lists = self.fold_lists(triples.iter().copied(), roots.into_iter(), is_blank);
        triples.retain(|triple| !(is_link(triple) && lists.contains_key(&triple[0])));
        for term in triples.as_flattened_mut() {
            *term = self.rewrite(*term, &mut |terms, term| {
                lists.get(&term).copied().or(terms.arguments_of(term, vocab::LIST).is_none().then_some(term))
            });
        }
    }

    /// The `rdf:first` and `rdf:rest` triples of the lists in `term`, but for the cells already `seen`.
    pub fn cell_triples(&self, term: Term, seen: &mut HashSet<Term>, triples: &mut Vec<Triple>) {
        let mut next = Some(term);
        let mut pending = Vec::new();
        while let Some(cell) = next {
            if let Some(&[first, rest]) = self.arguments_of(cell, vocab::LIST).filter(|_| seen.insert(cell)) {
                triples.extend([[cell, vocab::FIRST, first], [cell, vocab::REST, rest]]);
                pending.extend([rest, first]);
            }
            next = pending.pop();
        }
    }
}
