//! Atoms, literals and rules.

use super::plan::Bound;
use crate::term::{Term, Terms, vocab};
use smallvec::SmallVec;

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

    pub fn triple(triple: [Term; 3]) -> Self {
        Self { operation: vocab::ARC, slots: vocab::TRIPLE_SLOTS, arguments: SmallVec::from_slice(&triple) }
    }

    pub fn quad(quad: [Term; 4]) -> Self {
        Self { operation: vocab::NARC, slots: vocab::QUAD_SLOTS, arguments: SmallVec::from_buf(quad) }
    }

    pub fn as_triple(&self) -> Option<&[Term; 3]> {
        self.arguments.first_chunk().filter(|_| self.operation == vocab::ARC && self.slots == vocab::TRIPLE_SLOTS)
    }

    pub fn value(&self, terms: &Terms, slot: Term) -> Option<Term> {
        terms.arguments(self.slots).iter().position(|&own| own == slot).map(|position| self.arguments[position])
    }

    /// Whether the two could unify, judged by their constants.
    pub fn may_match(&self, other: &Self, terms: &Terms) -> bool {
        let agree = |a: Term, b: Term| a == b || !a.is_ground() || !b.is_ground();
        let mut values = terms.arguments(self.slots).iter().zip(&self.arguments);
        self.operation == other.operation
            && values.all(|(&slot, &value)| other.value(terms, slot).is_some_and(|theirs| agree(value, theirs)))
    }
}

/// One condition of a rule's body.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub(crate) enum Literal {
    Call(Atom),
    /// Holds when `body` has no solution. `inputs` are the variables that it shares with the rule around it.
    Not {
        body: Vec<Literal>,
        inputs: Vec<u32>,
    },
}

impl Literal {
    /// [`Rule::new`] works out the inputs.
    pub fn not(body: Vec<Self>) -> Self {
        Self::Not { body, inputs: Vec::new() }
    }

    /// The terms whose variables have values once the literal holds.
    pub fn outputs(&self) -> &[Term] {
        match self {
            Self::Call(atom) => &atom.arguments,
            Self::Not { .. } => &[],
        }
    }

    /// Visits each atom inside, with whether all its answers are needed before the literal can hold.
    pub fn each_atom<'a>(&'a self, closed: bool, visit: &mut impl FnMut(&'a Atom, bool)) {
        match self {
            Self::Call(atom) => visit(atom, closed),
            Self::Not { body, .. } => body.iter().for_each(|literal| literal.each_atom(true, visit)),
        }
    }
}

/// Where a rule was written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin {
    pub source: u32,
    /// From 1; 0 where the syntax does not tell.
    pub line: u32,
    /// The node that names the rule, if one does.
    pub node: Term,
}

impl Origin {
    pub const NOWHERE: Self = Self { source: u32::MAX, line: 0, node: Term::NONE };
}

/// The names of a rule's variables, by number.
#[derive(Clone, Default, Debug)]
pub(crate) struct Variables(SmallVec<[Term; 4]>);

impl FromIterator<Term> for Variables {
    fn from_iter<I: IntoIterator<Item = Term>>(names: I) -> Self {
        Self(names.into_iter().collect())
    }
}

impl Variables {
    /// The variable with this name, which is new if the name is.
    pub fn named(&mut self, name: Term) -> Term {
        let number = self.0.iter().position(|&known| known == name).unwrap_or_else(|| {
            self.0.push(name);
            self.0.len() - 1
        });
        Term::variable(number as u32)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub heads: SmallVec<[Atom; 1]>,
    /// In the order of execution for a control; in no order that matters for a declarative rule.
    pub body: Box<[Literal]>,
    pub variables: Variables,
    /// The head's slots that a call must have bound: those with a `SOME` variable.
    pub required: Box<[Term]>,
    /// The variables that stand for a new node in each conclusion.
    pub existentials: Box<[u32]>,
    pub origin: Origin,
}

impl Rule {
    pub fn new(
        terms: &Terms,
        heads: SmallVec<[Atom; 1]>,
        mut body: Vec<Literal>,
        variables: Variables,
        origin: Origin,
    ) -> Self {
        if body.iter().any(|literal| !matches!(literal, Literal::Call(_))) {
            let mut outside = Bound::default();
            outside.add(terms, heads.iter().flat_map(|head| &head.arguments));
            find_inputs(terms, &mut body, outside);
        }
        Self { heads, body: body.into(), variables, required: Box::default(), existentials: Box::default(), origin }
    }

    /// `?x`, as messages show it.
    pub fn variable_name(&self, terms: &Terms, number: u32) -> String {
        format!("?{}", terms.text(self.variables.0[number as usize]))
    }

    /// The heads, with each existential variable replaced by a Skolem term.
    ///
    /// Its arguments are the heads' other variables, so the same conclusion always has the same new node. Its name
    /// comes from the rule's content, so the node is the same whatever else is loaded.
    pub fn skolemised_heads(&self, terms: &mut Terms) -> SmallVec<[Atom; 1]> {
        let mut frontier = Vec::new();
        for &argument in self.heads.iter().flat_map(|head| &head.arguments) {
            terms.each_variable(argument, &mut |number| {
                if !self.existentials.contains(&number) && !frontier.contains(&Term::variable(number)) {
                    frontier.push(Term::variable(number));
                }
            });
        }
        let mut content = 0_u64;
        let mut digest = |atom: &Atom, _| {
            let parts = std::iter::once(&atom.operation).chain(&atom.arguments);
            content = parts.fold(content, |sum, &term| {
                (sum.rotate_left(23) ^ terms.fingerprint(term)).wrapping_mul(0x100_0000_01b3)
            });
        };
        self.heads.iter().for_each(|head| digest(head, false));
        self.body.iter().for_each(|literal| literal.each_atom(false, &mut digest));
        let mut heads = self.heads.clone();
        for argument in heads.iter_mut().flat_map(|head| &mut head.arguments) {
            *argument = terms.rewrite(*argument, &mut |terms, term| match term.as_variable() {
                Some(number) if self.existentials.contains(&number) => {
                    let name = terms.string(&format!("{content:x}.{number}"));
                    Some(terms.compound(vocab::SKOLEM, &[&[name][..], &frontier].concat()))
                }
                _ => (!term.is_open()).then_some(term),
            });
        }
        heads
    }
}

/// A variable that stands only inside negations is local to each of them.
fn find_inputs(terms: &Terms, body: &mut [Literal], mut outside: Bound) {
    outside.add(terms, body.iter().flat_map(Literal::outputs));
    for literal in body {
        let mut inside = Bound::default();
        literal.each_atom(false, &mut |atom, _| inside.add(terms, &atom.arguments));
        if let Literal::Not { body, inputs } = literal {
            *inputs = inside.iter().filter(|&variable| outside.has(variable)).collect();
            find_inputs(terms, body, outside.clone());
        }
    }
}
