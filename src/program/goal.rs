//! Prolog's goals. They are terms, so a clause keeps its control constructs as the arguments of ordinary atoms.

use super::Atom;
use crate::budget::with_stack;
use crate::term::{Term, Terms, View, vocab};

/// A goal that is made of other goals, or a cut.
#[derive(Clone, Copy)]
pub(crate) enum Construct {
    And(Term, Term),
    Or(Term, Term),
    /// With `*->` it is soft: each solution of the condition counts.
    If {
        condition: Term,
        then: Term,
        otherwise: Term,
        is_soft: bool,
    },
    Not(Term),
    Cut,
}

impl Construct {
    pub fn of(terms: &Terms, goal: Term) -> Option<Self> {
        let conditional = |goal: Term, otherwise: Term| match terms.named_parts(goal)? {
            (name, &[condition, then]) if name == "->" || name == "*->" => {
                Some(Self::If { condition, then, otherwise, is_soft: name == "*->" })
            }
            _ => None,
        };
        let (name, arguments) = terms.named_parts(goal)?;
        match (&*name, arguments) {
            (",", &[first, second]) => Some(Self::And(first, second)),
            (";" | "|", &[first, second]) => conditional(first, second).or(Some(Self::Or(first, second))),
            ("\\+", &[negated]) => Some(Self::Not(negated)),
            ("!", []) => Some(Self::Cut),
            _ => conditional(goal, vocab::FALSE),
        }
    }

    /// Whether the arguments of a term with this functor are goals of the same body.
    pub fn has_functor(name: &str, arity: usize) -> bool {
        matches!((name, arity), ("," | ";" | "|" | "->" | "*->", 2) | ("\\+", 1))
    }
}

/// An argument that a built-in calls, after adding so many arguments to it.
#[derive(Clone, Copy)]
struct Closure {
    position: usize,
    added: usize,
}

/// The arguments that a control construct or a built-in calls.
fn closures(name: &str, arity: usize) -> Vec<Closure> {
    let first = |added| vec![Closure { position: 0, added }];
    let goal_at = |position| Closure { position, added: 0 };
    match (name, arity) {
        _ if Construct::has_functor(name, arity) => (0..arity).map(goal_at).collect(),
        ("once" | "ignore" | "not", 1) | ("forall", 2) => (0..arity).map(goal_at).collect(),
        ("findall", 3 | 4) | ("bagof" | "setof" | "aggregate_all", 3) | ("^", 2) => vec![goal_at(1)],
        ("call", 1..) | ("maplist", 2..) | ("foldl", 4..) => first(arity - 1),
        ("include" | "exclude", 3) | ("partition", 4) => first(1),
        ("phrase", 2 | 3) | ("convlist" | "map_list_to_pairs", 3) => first(2),
        ("predsort", 3) | ("scanl", 4) => first(3),
        (">>", 2..) => vec![goal_at(1)],
        _ => Vec::new(),
    }
}

/// The goals of a conjunction, however it is bracketed.
pub(crate) fn conjuncts(terms: &Terms, body: Term) -> Vec<Term> {
    let mut goals = Vec::new();
    let mut pending = vec![body];
    while let Some(goal) = pending.pop() {
        match terms.arguments_of(goal, vocab::COMMA) {
            Some(&[first, second]) => pending.extend([second, first]),
            _ => goals.push(goal),
        }
    }
    goals
}

/// The inverse of [`conjuncts`]. That of no goals is `true`.
pub(crate) fn conjunction(terms: &mut Terms, goals: &[Term]) -> Term {
    goals.iter().copied().rev().reduce(|rest, goal| terms.compound(vocab::COMMA, &[goal, rest])).unwrap_or(vocab::TRUE)
}

/// `body` with each goal replaced, at any depth. `is_own` tells which goals are the program's, whatever their name.
pub(crate) fn map_goals<E>(
    terms: &mut Terms,
    body: Term,
    is_own: &impl Fn(&mut Terms, Term) -> bool,
    replace: &mut impl FnMut(&mut Terms, Term) -> Result<Term, E>,
) -> Result<Term, E> {
    let mut inner =
        terms.named_parts(body).map(|(name, arguments)| closures(&name, arguments.len())).unwrap_or_default();
    inner.retain(|closure| closure.added == 0);
    if inner.is_empty() || is_own(terms, body) {
        return replace(terms, body);
    }
    let mut arguments = terms.arguments(body).to_vec();
    for Closure { position, .. } in inner {
        arguments[position] = with_stack(|| map_goals(terms, arguments[position], is_own, replace))?;
    }
    Ok(terms.compound(terms.parts(body).0, &arguments))
}

/// The goals inside `goals`, as far as the text shows them. `unknown` stands for the arguments that a closure gets.
pub(super) fn inner_goals(terms: &mut Terms, goals: &[Term], mut unknown: impl FnMut() -> Term) -> Vec<Atom> {
    let mut found = Vec::new();
    let mut pending = goals.to_vec();
    while let Some(goal) = pending.pop() {
        let Some((name, arguments)) = terms.named_parts(goal) else { continue };
        let arguments = arguments.to_vec();
        for Closure { position, added } in closures(&name, arguments.len()) {
            if terms.named_parts(arguments[position]).is_some() {
                let more: Vec<Term> = (0..added).map(|_| unknown()).collect();
                let inner = with_arguments(terms, arguments[position], &more);
                pending.push(inner);
                found.extend(Atom::from_goal(terms, inner).filter(|_| Construct::of(terms, inner).is_none()));
            }
        }
    }
    found
}

/// A closure with more arguments.
pub(crate) fn with_arguments(terms: &mut Terms, closure: Term, more: &[Term]) -> Term {
    let (functor, arguments) = terms.parts(closure);
    let arguments = [arguments, more].concat();
    terms.apply(functor, &arguments)
}

impl Atom {
    /// `None` for a number or another literal. A variable is called, and `rdf/3` is a triple.
    pub fn from_goal(terms: &mut Terms, goal: Term) -> Option<Self> {
        let (functor, arguments) = terms.parts(goal);
        let arguments = arguments.to_vec();
        Some(match (functor, &arguments[..]) {
            _ if matches!(terms.view(goal), View::Variable(_)) => Self::positional(terms, vocab::CALL, &[goal]),
            (vocab::RDF_GOAL, &[subject, predicate, object]) => Self::triple([subject, predicate, object]),
            (vocab::RDF_GOAL, &[subject, predicate, object, graph]) => Self::quad([subject, predicate, object, graph]),
            (vocab::GOAL, &[operation, slots, ref values @ ..]) if terms.arguments(slots).len() == values.len() => {
                Self { operation, slots, arguments: values.into() }
            }
            _ if terms.atom_name(functor).is_none() => return None,
            _ => Self::positional(terms, functor, &arguments),
        })
    }

    /// The inverse of [`Self::from_goal`]. Prolog has no named slots, so an atom with those becomes `ox:goal(…)`.
    pub fn to_goal(&self, terms: &mut Terms) -> Term {
        match (self.operation, self.slots) {
            (vocab::ARC, vocab::TRIPLE_SLOTS) | (vocab::NARC, vocab::QUAD_SLOTS) => {
                terms.compound(vocab::RDF_GOAL, &self.arguments)
            }
            (operation, _)
                if operation != vocab::RDF_GOAL
                    && self.is_positional(terms)
                    && terms.atom_name(operation).is_some() =>
            {
                terms.apply(self.operation, &self.arguments)
            }
            _ => terms.compound(vocab::GOAL, &[&[self.operation, self.slots], &self.arguments[..]].concat()),
        }
    }
}
