//! Atoms, literals and rules.

use super::plan::Bound;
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

    pub fn value(&self, terms: &Terms, slot: Term) -> Option<Term> {
        terms.arguments(self.slots).iter().position(|&own| own == slot).map(|position| self.arguments[position])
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

/// One condition of a rule's body.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub(crate) enum Literal {
    Call(Atom),
    /// Holds when the subquery has no solution.
    Not(Box<Subquery>),
    /// `result` is the list that has an instance of `template` for each solution.
    Collect {
        query: Box<Subquery>,
        template: Term,
        result: Term,
    },
}

/// Goals whose solutions are all needed before a literal can hold.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub(crate) struct Subquery {
    pub body: Vec<Literal>,
    /// The variables that it shares with the rule around it. [`Rule::new`] works them out.
    pub inputs: Vec<u32>,
    pub timing: Timing,
}

/// What happens when a subquery depends on a conclusion that waits for it. The earlier kinds give way first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub(crate) enum Timing {
    /// It sees what holds so far, one rule at a time: the test of the restricted chase.
    Chase,
    /// It sees what holds so far, as do all the others that wait with it.
    Layered,
    /// The program is refused.
    Stratified,
}

impl Subquery {
    pub fn new(body: Vec<Literal>, timing: Timing) -> Box<Self> {
        Box::new(Self { body, inputs: Vec::new(), timing })
    }
}

impl Literal {
    pub fn subquery(&self) -> Option<&Subquery> {
        match self {
            Self::Call(_) => None,
            Self::Not(query) | Self::Collect { query, .. } => Some(query),
        }
    }

    /// The terms whose variables have values once the literal holds.
    pub fn outputs(&self) -> &[Term] {
        match self {
            Self::Call(atom) => &atom.arguments,
            Self::Not(_) => &[],
            Self::Collect { result, .. } => std::slice::from_ref(result),
        }
    }

    /// Visits each atom inside.
    pub fn each_atom<'a>(&'a self, visit: &mut impl FnMut(&'a Atom)) {
        match self {
            Self::Call(atom) => visit(atom),
            Self::Not(query) | Self::Collect { query, .. } => {
                query.body.iter().for_each(|inner| inner.each_atom(visit))
            }
        }
    }

    /// Adds the variables of the literal's subquery and template.
    fn add_inner_variables(&self, terms: &Terms, variables: &mut Bound) {
        if let Self::Collect { template, .. } = self {
            variables.add(terms, [template]);
        }
        for inner in self.subquery().iter().flat_map(|query| &query.body) {
            variables.add(terms, inner.outputs());
            inner.add_inner_variables(terms, variables);
        }
    }
}

/// Where a rule was written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin {
    pub source: u32,
    /// From 1; 0 where the syntax does not tell.
    pub line: u32,
    /// The node that names the rule, if one does; for N3, the statement itself; for a clause, its name.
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

    pub fn find(&self, name: Term) -> Option<Term> {
        self.0.iter().position(|&known| known == name).map(|number| Term::variable(number as u32))
    }

    /// A new variable without a name.
    pub fn fresh(&mut self) -> Term {
        self.named(Term::ordinal(self.len()))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }
}

/// A plain rule concludes all its heads. The other kinds are first-order clauses: one of the heads holds.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Kind {
    Plain,
    Axiom,
    NegatedConjecture,
    /// Comes from a conjecture or a question, by negating it.
    Conjecture,
}

/// The value of `ox:clause` for each kind of clause.
pub(super) const CLAUSE_KINDS: [(Kind, Term); 3] = [
    (Kind::Axiom, vocab::AXIOM),
    (Kind::NegatedConjecture, vocab::NEGATED_CONJECTURE),
    (Kind::Conjecture, vocab::CONJECTURE),
];

#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub kind: Kind,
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
        Self {
            kind: Kind::Plain,
            heads,
            body: body.into(),
            variables,
            required: Box::default(),
            existentials: Box::default(),
            origin,
        }
    }

    /// `?x`, as messages show it.
    pub fn variable_name(&self, terms: &Terms, number: u32) -> String {
        match terms.text(self.variables.0[number as usize]) {
            "" => format!("_:v{number}"),
            name => format!("?{name}"),
        }
    }

    /// The rule, but inventing its new nodes whether or not others would do. Logically that says the same.
    pub fn oblivious(&self) -> Self {
        let is_kept = |literal: &&Literal| literal.subquery().is_none_or(|query| query.timing != Timing::Chase);
        Self { body: self.body.iter().filter(is_kept).cloned().collect(), ..self.clone() }
    }

    /// The N3 statement that the rule was lowered from.
    pub fn statement(&self, terms: &Terms) -> Option<[Term; 3]> {
        terms.arguments_of(Some(self.origin.node).filter(|node| !node.is_none())?, vocab::ARC)?.try_into().ok()
    }

    /// The atoms of the body, at any depth.
    pub fn goals(&self) -> SmallVec<[&Atom; 8]> {
        let mut atoms = SmallVec::new();
        self.body.iter().for_each(|literal| literal.each_atom(&mut |atom| atoms.push(atom)));
        atoms
    }

    /// A hash of what the rule says, which is the same on every run.
    pub fn digest(&self, terms: &Terms) -> u64 {
        let mut hasher = FixedState::default().build_hasher();
        self.heads.iter().for_each(|head| hasher.write_u64(head.digest(terms)));
        let mut pending: Vec<&[Literal]> = vec![&self.body];
        while let Some(body) = pending.pop() {
            hasher.write_usize(body.len());
            for literal in body {
                match literal {
                    Literal::Call(atom) => hasher.write_u64(atom.digest(terms)),
                    Literal::Not(query) => hasher.write_u8(query.timing as u8),
                    Literal::Collect { template, result, .. } => {
                        [template, result].into_iter().for_each(|&term| hasher.write_u64(terms.fingerprint(term)));
                    }
                }
                pending.extend(literal.subquery().map(|query| &query.body[..]));
            }
        }
        hasher.write_u8(self.kind as u8);
        self.existentials.iter().for_each(|&variable| hasher.write_u32(variable));
        hasher.finish()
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
        let content = self.digest(terms);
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

/// A variable that stands only inside subqueries is local to each of them.
fn find_inputs(terms: &Terms, body: &mut [Literal], mut outside: Bound) {
    outside.add(terms, body.iter().flat_map(Literal::outputs));
    for literal in body {
        let mut inside = Bound::default();
        literal.add_inner_variables(terms, &mut inside);
        if let Literal::Not(query) | Literal::Collect { query, .. } = literal {
            query.inputs = inside.iter().filter(|&variable| outside.has(variable)).collect();
            find_inputs(terms, &mut query.body, outside.clone());
        }
    }
}
