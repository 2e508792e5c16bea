//! How long terms are when written, found without writing them.
//!
//! Terms share their parts, so forty of them can stand for a tree with 2^40 leaves. No syntax of ours shows sharing,
//! so whatever writes answers measures them first and asks the [budget](Budget::afford_writing).

use crate::budget::{Budget, Cut};
use crate::collections::HashMap;
use crate::term::{Term, Terms, View, vocab};

/// A term under this size is not counted: writing it takes about as long as finding it did.
const SMALL: u64 = 1 << 10;
/// The punctuation and the digits that go with any term.
const OVERHEAD: u64 = 8;
/// The label of a blank node that stands for a term.
const LABEL: u64 = 20;
/// The N3 writer may spell lists that nest deeper than this as IRIs.
const MAX_LIST_NESTING: u32 = 100;

/// How compound terms are written.
#[derive(Clone, Copy)]
pub(crate) enum Spelling {
    /// Each with its functor and all its arguments, as in an IRI or a formula.
    Whole,
    /// As [`Terms::export`] does: whole, unless it is anonymous.
    Exported,
    /// As N3 and Vadalog do: lists by their members, invented nodes by a label, and others whole.
    Lists,
}

/// Estimates in bytes, which saturate.
#[derive(Clone, Copy)]
struct Size {
    whole: u64,
    with_lists: u64,
    /// How deep lists nest in it, if it is a list that ends in `rdf:nil`.
    nesting: Option<u32>,
}

/// Measures terms, in time that follows the number of their distinct parts.
pub(crate) struct Measure<'a> {
    terms: &'a Terms,
    compounds: HashMap<Term, Size>,
}

impl<'a> Measure<'a> {
    pub fn new(terms: &'a Terms) -> Self {
        Self { terms, compounds: HashMap::default() }
    }

    /// About how many bytes the large compound terms among `row` take.
    pub fn bytes(&mut self, row: &[Term], spelling: Spelling) -> u64 {
        let mut total = 0_u64;
        for &term in row {
            if term.is_none() || self.terms.arguments(term).is_empty() {
                continue;
            }
            let bytes = match spelling {
                Spelling::Exported if self.terms.is_anonymous(term) => LABEL,
                Spelling::Whole | Spelling::Exported => self.size(term).whole,
                Spelling::Lists => self.size(term).with_lists,
            };
            if bytes >= SMALL {
                total = total.saturating_add(bytes);
            }
        }
        total
    }

    /// Fails if `budget` cannot afford to write `row`.
    pub fn afford(&mut self, budget: &Budget, row: &[Term], spelling: Spelling) -> Result<(), Cut> {
        match self.bytes(row, spelling) {
            0 => Ok(()),
            // The search counts a row as one step whatever its size, so the clock is read here.
            bytes => budget.afford_writing(bytes).and_then(|()| budget.check()),
        }
    }

    fn size(&mut self, term: Term) -> Size {
        // A compound term stays on the stack until its parts are known.
        let mut pending = vec![term];
        while let Some(&next) = pending.last() {
            if self.known(next).is_some() {
                pending.pop();
                continue;
            }
            let (functor, arguments) = self.terms.parts(next);
            let waiting = pending.len();
            pending.extend(arguments.iter().chain([&functor]).filter(|&&part| self.known(part).is_none()));
            if pending.len() == waiting {
                self.compounds.insert(next, self.of_compound(functor, arguments));
            }
        }
        self.measured(term)
    }

    /// The size of an atom, or of a compound term that has been measured.
    fn known(&self, term: Term) -> Option<Size> {
        let text = match self.terms.view(term) {
            View::Compound(..) => return self.compounds.get(&term).copied(),
            View::Literal(text, kind) | View::Tagged(text, kind) if kind != vocab::STRING => {
                text.len() + self.terms.text(kind).len()
            }
            _ => self.terms.text(term).len(),
        };
        let whole = text as u64 + OVERHEAD;
        Some(match term {
            vocab::RDF_NIL => Size { whole, with_lists: 0, nesting: Some(0) },
            _ => Size { whole, with_lists: whole, nesting: None },
        })
    }

    fn measured(&self, term: Term) -> Size {
        self.known(term).expect("parts are measured first")
    }

    fn of_compound(&self, functor: Term, arguments: &[Term]) -> Size {
        let parts = arguments.iter().chain([&functor]);
        let whole = parts.fold(0_u64, |sum, &part| sum.saturating_add(self.measured(part).whole));
        let opaque = Size { whole, with_lists: whole, nesting: None };
        match (functor, arguments) {
            (vocab::SKOLEM, _) => Size { with_lists: LABEL, ..opaque },
            (vocab::LIST, &[first, rest]) => {
                let first = self.measured(first);
                let rest = self.measured(rest);
                let Some(rest_nesting) = rest.nesting else { return opaque };
                let nesting = rest_nesting.max(first.nesting.unwrap_or(0) + 1);
                let members = first.with_lists.saturating_add(rest.with_lists).saturating_add(OVERHEAD);
                let with_lists = if nesting > MAX_LIST_NESTING { whole } else { members };
                Size { whole, with_lists, nesting: Some(nesting) }
            }
            _ => opaque,
        }
    }
}
