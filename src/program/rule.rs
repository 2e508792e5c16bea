//! Literals and rules.

use super::{Atom, Bound, PrologClause};
use crate::term::{Term, Terms, starts_variable, vocab};
use foldhash::quality::FixedState;
use smallvec::SmallVec;
use std::hash::{BuildHasher, Hasher};

/// The goals of one body that is planned. Planning takes time that grows with the square of their number.
pub(crate) const MAX_GOALS: usize = 2000;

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

/// What happens when a subquery depends on a conclusion that waits for it.
///
/// The numbers go into the labels of new nodes, so they must stay as they are.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) enum Timing {
    /// It sees what holds so far, one rule at a time: the test of the restricted chase.
    Chase = 0,
    /// It sees what holds so far, as do all the others that wait with it.
    Layered = 1,
    /// That must not happen: the program is refused if it does. This is the timing of an ordinary negation.
    Stratified = 2,
    /// The question fails if the same values lead back to it. Its rule may be recursive all the same.
    Acyclic = 3,
    /// As `Layered`, for one that has such a subquery inside it. It sees what holds once those have been decided.
    Enclosing = 4,
}

impl Subquery {
    pub fn new(body: Vec<Literal>, timing: Timing) -> Box<Self> {
        Box::new(Self { body, inputs: Vec::new(), timing })
    }
}

impl Literal {
    pub fn as_call(&self) -> Option<&Atom> {
        if let Self::Call(atom) = self { Some(atom) } else { None }
    }

    pub fn subquery(&self) -> Option<&Subquery> {
        match self {
            Self::Call(_) => None,
            Self::Not(query) | Self::Collect { query, .. } => Some(query),
        }
    }

    /// Whether lowering added it, so that it would tell a reader nothing.
    pub fn is_internal(&self, terms: &Terms) -> bool {
        match self {
            Self::Call(atom) => {
                matches!(atom.operation, vocab::RAISE | vocab::SHALLOW | vocab::FREE | vocab::QUOTE | vocab::GOALS)
                    || matches!(atom.operation, vocab::NAMED_GRAPH | vocab::DATATYPE | vocab::FITS | vocab::SPELLING)
                    || atom.operation == vocab::GIVEN
            }
            Self::Not(query) => match &query.body[..] {
                // The test that chooses between two ways to an aggregate.
                [Self::Call(guard)] if terms.arguments_of(guard.operation, vocab::PART).is_some() => true,
                _ => query.timing == Timing::Chase,
            },
            Self::Collect { .. } => false,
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

    /// The literal with each variable replaced by its value. [`Rule::new`] must work out its inputs again.
    pub fn instance(&self, terms: &mut Terms, values: &[Term]) -> Self {
        let mut inner = |query: &Subquery| {
            Subquery::new(query.body.iter().map(|literal| literal.instance(terms, values)).collect(), query.timing)
        };
        match self {
            Self::Call(atom) => Self::Call(atom.instance(terms, values)),
            Self::Not(query) => Self::Not(inner(query)),
            Self::Collect { query, template, result } => Self::Collect {
                query: inner(query),
                template: terms.instance(*template, values),
                result: terms.instance(*result, values),
            },
        }
    }

    /// Visits each atom inside, to change it.
    pub fn each_atom_mut(&mut self, visit: &mut impl FnMut(&mut Atom)) {
        match self {
            Self::Call(atom) => visit(atom),
            Self::Not(query) | Self::Collect { query, .. } => {
                query.body.iter_mut().for_each(|inner| inner.each_atom_mut(visit))
            }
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

    /// The same place, for a rule that has no node of its own but is known as `name`.
    pub fn named(self, terms: &mut Terms, name: &str) -> Self {
        let name = terms.string(name);
        Self { node: terms.compound(vocab::NAME, &[name]), ..self }
    }

    /// What it was [`named`](Self::named).
    pub fn name(self, terms: &Terms) -> Option<&str> {
        let node = Some(self.node).filter(|node| !node.is_none())?;
        Some(terms.text(*terms.arguments_of(node, vocab::NAME)?.first()?))
    }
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
        self.0.push(Term::ordinal(self.len()));
        Term::variable(self.len() as u32 - 1)
    }

    /// Whether an answer to a question shows this variable.
    pub fn is_shown(&self, terms: &Terms, number: u32) -> bool {
        let name = terms.text(self.name(number as usize));
        // A variable without a name is stored as `v-1`, `v-2`…
        !name.is_empty() && !name.starts_with('_') && !name.starts_with("v-")
    }

    pub fn name(&self, number: usize) -> Term {
        self.0[number]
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

/// Tells a rule from all others, for as long as it stays where it is.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct RuleId(usize);

#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub kind: Kind,
    pub heads: SmallVec<[Atom; 1]>,
    /// In the order of execution for a control; in no order that matters for a declarative rule.
    pub body: Box<[Literal]>,
    /// Where each literal was written, if that is not the order of the body: N3 keeps its graphs sorted.
    pub written: Box<[u32]>,
    pub variables: Variables,
    /// The head's slots that a call must have bound: those with a `SOME` variable.
    pub required: Box<[Term]>,
    /// The variables that stand for a new node in each conclusion.
    pub existentials: Box<[u32]>,
    /// Whether those are marked nulls, of which a warded program needs only finitely many.
    pub nulls: bool,
    /// Its goals then leave no argument out, and `arc` means RDF only if the program does not define it.
    pub is_vadalog: bool,
    /// Whether it was written with N3's `<=`. It proves the same, but EYE prints none of its conclusions.
    pub is_backward: bool,
    pub prolog: Option<Box<PrologClause>>,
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
        Self::without_subqueries(heads, body, variables, origin)
    }

    fn without_subqueries(
        heads: SmallVec<[Atom; 1]>,
        body: Vec<Literal>,
        variables: Variables,
        origin: Origin,
    ) -> Self {
        Self {
            kind: Kind::Plain,
            heads,
            body: body.into(),
            written: Box::default(),
            variables,
            required: Box::default(),
            existentials: Box::default(),
            nulls: false,
            is_vadalog: false,
            is_backward: false,
            prolog: None,
            origin,
        }
    }

    /// A ground atom as a rule without a body.
    pub fn fact(atom: Atom, origin: Origin) -> Self {
        Self::without_subqueries([atom].into(), Vec::new(), Variables::default(), origin)
    }

    /// Goals without a head, whose variables have no names.
    pub fn question(terms: &Terms, body: Vec<Literal>) -> Self {
        let mut variables = Bound::default();
        for literal in &body {
            variables.add(terms, literal.outputs());
            literal.add_inner_variables(terms, &mut variables);
        }
        let count = variables.iter().last().map_or(0, |highest| highest as usize + 1);
        Self::new(terms, SmallVec::new(), body, (0..count).map(Term::ordinal).collect(), Origin::NOWHERE)
    }

    pub fn id(&self) -> RuleId {
        RuleId(std::ptr::from_ref(self).addr())
    }

    /// The same rule with other heads and another body, over the same variables.
    pub fn rebuilt(&self, terms: &Terms, heads: SmallVec<[Atom; 1]>, body: Vec<Literal>) -> Self {
        let plain = Self::new(terms, heads, body, self.variables.clone(), self.origin);
        let written = if plain.body.len() == self.body.len() { self.written.clone() } else { Box::default() };
        Self {
            kind: self.kind,
            written,
            required: self.required.clone(),
            existentials: self.existentials.clone(),
            nulls: self.nulls,
            is_vadalog: self.is_vadalog,
            is_backward: self.is_backward,
            prolog: self.prolog.clone(),
            ..plain
        }
    }

    pub fn has_head(&self, operation: Term) -> bool {
        self.heads.iter().any(|head| head.operation == operation)
    }

    /// The atoms of the body that stand in no subquery.
    pub fn calls(&self) -> impl Iterator<Item = &Atom> {
        self.body.iter().filter_map(Literal::as_call)
    }

    /// `?x`, or in Prolog `X`, as messages show it.
    pub fn variable_name(&self, terms: &Terms, number: u32) -> String {
        match terms.text(self.variables.0[number as usize]) {
            name if self.is_prolog() && name.starts_with(starts_variable) => name.to_owned(),
            _ if self.is_prolog() => "_".to_owned(),
            "" => format!("_:v{number}"),
            name => format!("?{name}"),
        }
    }

    /// The rule, but inventing its new nodes whether or not others would do. Logically that says the same.
    pub fn oblivious(&self) -> Self {
        let is_kept =
            |&position: &usize| self.body[position].subquery().is_none_or(|query| query.timing != Timing::Chase);
        let kept = || (0..self.body.len()).filter(is_kept);
        let body = kept().map(|position| self.body[position].clone()).collect();
        let written = kept().filter_map(|position| self.written.get(position).copied()).collect();
        Self { body, written, ..self.clone() }
    }

    /// The N3 statement that the rule was lowered from.
    pub fn statement(&self, terms: &Terms) -> Option<[Term; 3]> {
        terms.arguments_of(Some(self.origin.node).filter(|node| !node.is_none())?, vocab::ARC)?.try_into().ok()
    }

    /// The atoms of the body, at any depth.
    #[inline]
    pub fn goals(&self) -> SmallVec<[&Atom; 8]> {
        let mut atoms = SmallVec::new();
        for literal in &self.body {
            match literal {
                Literal::Call(atom) => atoms.push(atom),
                _ => literal.each_atom(&mut |atom| atoms.push(atom)),
            }
        }
        if let Some(clause) = &self.prolog {
            atoms.extend(&clause.inner_goals);
        }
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
