//! Atoms.

use super::Position;
use crate::term::{Term, Terms, vocab};
use foldhash::quality::FixedState;
use smallvec::SmallVec;
use std::hash::{BuildHasher, Hasher};

/// An operation with values for some of its slots. A triple is the operation `ox:arc` with slots `x y z`.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub(crate) struct Atom {
    pub operation: Term,
    /// The slots' IRIs as one compound term, in the order of [`Atom::new`].
    pub slots: Term,
    pub arguments: SmallVec<[Term; 4]>,
}

/// The slot that a positional argument fills, from position 0.
pub(crate) fn slot_for_position(position: usize) -> String {
    match ["x", "y", "z"].get(position) {
        Some(name) => format!("{}{name}", vocab::SLOT),
        None => format!("{}{}", vocab::SLOT, position + 1),
    }
}

/// Whether the operation is one that a regime's rules use among themselves. Proofs show its premises in its place.
pub(crate) fn is_helper(terms: &Terms, operation: Term) -> bool {
    terms.arguments_of(operation, vocab::HELPER).is_some()
        || [vocab::ENTAILMENT, vocab::CHOICE, vocab::GRAPH_FUNCTION]
            .iter()
            .any(|namespace| terms.text(operation).starts_with(namespace))
}

impl Atom {
    /// Sorts the slots: `x`, `y`, `z`, then numbers, then names, then the engine's own.
    pub fn new(terms: &mut Terms, operation: Term, values: &mut [(Term, Term)]) -> Self {
        values.sort_by_key(|&(slot, _)| match terms.text(slot).strip_prefix(vocab::SLOT) {
            Some(name @ ("x" | "y" | "z")) => (0, 0, name),
            Some(name) => name.parse().map_or((2, 0, name), |number: u64| (1, number, name)),
            None => (3, 0, ""),
        });
        let (slots, arguments): (SmallVec<[Term; 4]>, _) = values.iter().copied().unzip();
        Self { operation, slots: terms.compound(vocab::SLOTS, &slots), arguments }
    }

    pub fn positional(terms: &mut Terms, operation: Term, arguments: &[Term]) -> Self {
        let mut slots = SmallVec::from_buf([vocab::X, vocab::Y, vocab::Z, vocab::FOURTH]);
        slots.truncate(arguments.len());
        slots.extend((4..arguments.len()).map(|position| terms.iri(&slot_for_position(position))));
        Self { operation, slots: terms.compound(vocab::SLOTS, &slots), arguments: arguments.into() }
    }

    pub fn triple(triple: [Term; 3]) -> Self {
        Self { operation: vocab::ARC, slots: vocab::TRIPLE_SLOTS, arguments: SmallVec::from_slice(&triple) }
    }

    pub fn quad(quad: [Term; 4]) -> Self {
        Self { operation: vocab::NARC, slots: vocab::QUAD_SLOTS, arguments: SmallVec::from_buf(quad) }
    }

    /// A triple if the quad is in the default graph.
    pub fn stating(quad @ [subject, predicate, object, graph]: [Term; 4]) -> Self {
        if graph.is_none() { Self::triple([subject, predicate, object]) } else { Self::quad(quad) }
    }

    pub fn is_positional(&self, terms: &Terms) -> bool {
        let is_at =
            |(position, &slot): (usize, &Term)| match [vocab::X, vocab::Y, vocab::Z, vocab::FOURTH].get(position) {
                Some(&known) => slot == known,
                None => terms.text(slot) == slot_for_position(position),
            };
        terms.arguments(self.slots).iter().enumerate().all(is_at)
    }

    pub fn as_triple(&self) -> Option<&[Term; 3]> {
        self.arguments.first_chunk().filter(|_| self.operation == vocab::ARC && self.slots == vocab::TRIPLE_SLOTS)
    }

    /// The triple or quad that the atom stands for, if it is about a stage of the SHACL rules' order.
    pub fn unstaged(&self, terms: &Terms) -> Option<Self> {
        let origins = std::iter::successors(Some(self.operation), |&operation| {
            terms.arguments_of(operation, vocab::HELPER)?.first().copied()
        });
        origins.skip(1).last().filter(|&origin| origin == vocab::ARC)?;
        Some(Self::stating(std::array::from_fn(|place| self.arguments.get(place).copied().unwrap_or(Term::NONE))))
    }

    pub fn value(&self, terms: &Terms, slot: Term) -> Option<Term> {
        terms.arguments(self.slots).iter().position(|&held| held == slot).map(|position| self.arguments[position])
    }

    /// Whether it is one of Vadalog's assignments or conditions, whose first argument gives its second.
    pub fn is_computed(&self) -> bool {
        matches!(self.operation, vocab::COMPUTE | vocab::EXPLODE | vocab::TEST | vocab::RAISE | vocab::EQUAL_TO)
    }

    /// Each argument, with its position.
    pub fn places<'a>(&'a self, terms: &'a Terms) -> impl Iterator<Item = (Position, Term)> + 'a {
        let positions = terms.arguments(self.slots).iter().map(|&slot| Position { operation: self.operation, slot });
        positions.zip(self.arguments.iter().copied())
    }

    /// The atom with only its constants, and [`Term::NONE`] for each other argument.
    pub fn shape(&self) -> Self {
        Self {
            arguments: self.arguments.iter().map(|&term| if term.is_ground() { term } else { Term::NONE }).collect(),
            ..*self
        }
    }

    pub fn digest(&self, terms: &Terms) -> u64 {
        let mut hasher = FixedState::default().build_hasher();
        [self.operation, self.slots]
            .iter()
            .chain(&self.arguments)
            .for_each(|&term| hasher.write_u64(terms.fingerprint(term)));
        hasher.finish()
    }

    /// The atom with each variable replaced by its value.
    pub fn instance(&self, terms: &mut Terms, values: &[Term]) -> Self {
        Self { arguments: self.arguments.iter().map(|&term| terms.instance(term, values)).collect(), ..*self }
    }

    /// Whether the two could unify, judged by their constants.
    pub fn may_match(&self, other: &Self, terms: &Terms) -> bool {
        let agree = |a: Term, b: Term| a == b || !a.is_ground() || !b.is_ground();
        let mut values = terms.arguments(self.slots).iter().zip(&self.arguments);
        self.operation == other.operation
            && values.all(|(&slot, &value)| other.value(terms, slot).is_some_and(|theirs| agree(value, theirs)))
    }
}
