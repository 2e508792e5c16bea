//! Property paths, walked from whichever end is bound.

use super::goals::Goals;
use super::{Context, Operator, Place, Row};
use crate::collections::IndexSet;
use crate::error::Result;
use crate::solve::Session;
use crate::term::{Term, Terms};
use spargebra::algebra::PropertyPathExpression as Algebra;

/// Reads the triples of one graph.
pub(super) struct Triples<'p> {
    goals: Goals<'p>,
    /// [`Term::NONE`] for the default graph.
    pub graph: Term,
}

impl<'p> Triples<'p> {
    pub fn new(session: &mut Session<'p>, named: bool) -> Self {
        let name = |slot: usize| ["subject", "predicate", "object", "graph"][slot].to_owned();
        let goals =
            Goals::new(session, &[[0, 1, 2].map(Place::Variable)], named.then_some(Place::Variable(3)), false, &name);
        Self { goals, graph: Term::NONE }
    }

    /// Visits the matches of `pattern`, with their graph, for as long as `visit` says true.
    pub fn each(
        &mut self,
        context: &mut Context<'p>,
        pattern: [Term; 3],
        mut visit: impl FnMut(&[Term]) -> bool,
    ) -> Result<()> {
        let mut row = [&pattern[..], &[self.graph]].concat();
        self.goals.open(context, &row)?;
        while self.goals.next(context, &mut row)? && visit(&row) {}
        Ok(())
    }

    fn has_node(&mut self, context: &mut Context<'p>, node: Term) -> Result<bool> {
        let mut found = false;
        for pattern in [[node, Term::NONE, Term::NONE], [Term::NONE, Term::NONE, node]] {
            if !found {
                self.each(context, pattern, |_| !std::mem::replace(&mut found, true))?;
            }
        }
        Ok(found)
    }
}

/// A path with its reversals moved down to the single steps.
pub(super) enum Walk {
    /// Along `predicate`, or if that is none along any but the `excluded`.
    Step {
        predicate: Term,
        excluded: Vec<Term>,
        forward: bool,
    },
    Sequence(Box<[Self; 2]>),
    Alternative(Box<[Self; 2]>),
    Repeat {
        walk: Box<Self>,
        zero: bool,
        more: bool,
    },
}

impl Walk {
    pub fn new(terms: &mut Terms, path: &Algebra, forward: bool) -> Self {
        let mut inner = |path| Self::new(terms, path, forward);
        match path {
            Algebra::Sequence(a, b) => {
                Self::Sequence(if forward { [inner(a), inner(b)] } else { [inner(b), inner(a)] }.into())
            }
            Algebra::Alternative(a, b) => Self::Alternative([inner(a), inner(b)].into()),
            Algebra::ZeroOrMore(path) => Self::Repeat { walk: inner(path).into(), zero: true, more: true },
            Algebra::OneOrMore(path) => Self::Repeat { walk: inner(path).into(), zero: false, more: true },
            Algebra::ZeroOrOne(path) => Self::Repeat { walk: inner(path).into(), zero: true, more: false },
            Algebra::Reverse(path) => Self::new(terms, path, !forward),
            Algebra::NamedNode(node) => {
                Self::Step { predicate: terms.import(node.into()), excluded: Vec::new(), forward }
            }
            Algebra::NegatedPropertySet(nodes) => Self::Step {
                predicate: Term::NONE,
                excluded: nodes.iter().map(|node| terms.import(node.into())).collect(),
                forward,
            },
        }
    }

    fn may_be_empty(&self) -> bool {
        match self {
            Self::Step { .. } => false,
            Self::Sequence(parts) => parts.iter().all(Self::may_be_empty),
            Self::Alternative(parts) => parts.iter().any(Self::may_be_empty),
            Self::Repeat { walk, zero, .. } => *zero || walk.may_be_empty(),
        }
    }

    /// Adds the nodes from which a walk of at least one step may start.
    fn starts<'p>(
        &self,
        context: &mut Context<'p>,
        triples: &mut Triples<'p>,
        nodes: &mut IndexSet<Term>,
    ) -> Result<()> {
        match self {
            Self::Step { predicate, forward, .. } => {
                triples.each(context, [Term::NONE, *predicate, Term::NONE], |triple| {
                    nodes.insert(triple[if *forward { 0 } else { 2 }]);
                    true
                })
            }
            Self::Sequence(parts) if !parts[0].may_be_empty() => parts[0].starts(context, triples, nodes),
            Self::Sequence(parts) | Self::Alternative(parts) => {
                parts.iter().try_for_each(|part| part.starts(context, triples, nodes))
            }
            Self::Repeat { walk, .. } => walk.starts(context, triples, nodes),
        }
    }

    /// Adds the ends of the walks from `start`, as often as SPARQL counts them.
    fn ends<'p>(
        &self,
        context: &mut Context<'p>,
        triples: &mut Triples<'p>,
        start: Term,
        ends: &mut Vec<Term>,
    ) -> Result<()> {
        let mut reached = Vec::new();
        match self {
            Self::Step { predicate, excluded, forward } => {
                let pattern = if *forward { [start, *predicate, Term::NONE] } else { [Term::NONE, *predicate, start] };
                triples.each(context, pattern, |triple| {
                    ends.extend((!excluded.contains(&triple[1])).then_some(triple[if *forward { 2 } else { 0 }]));
                    true
                })
            }
            Self::Sequence(parts) => {
                parts[0].ends(context, triples, start, &mut reached)?;
                reached.into_iter().try_for_each(|middle| parts[1].ends(context, triples, middle, ends))
            }
            Self::Alternative(parts) => parts.iter().try_for_each(|part| part.ends(context, triples, start, ends)),
            Self::Repeat { walk, zero, more } => {
                let mut seen: IndexSet<Term> = zero.then_some(start).into_iter().collect();
                let mut expanded = seen.len();
                walk.ends(context, triples, start, &mut reached)?;
                seen.extend(reached.drain(..));
                while let Some(&next) = seen.get_index(expanded).filter(|_| *more) {
                    expanded += 1;
                    walk.ends(context, triples, next, &mut reached)?;
                    seen.extend(reached.drain(..));
                }
                ends.extend(seen);
                Ok(())
            }
        }
    }
}

pub(super) struct Path<'p> {
    /// Subject and object.
    places: [Place; 2],
    /// From each of them.
    walks: [Walk; 2],
    graph: Option<Place>,
    triples: Triples<'p>,
    input: Row,
    /// The end that the walks start from.
    side: usize,
    starts: indexmap::set::IntoIter<Term>,
    start: Term,
    ends: std::vec::IntoIter<Term>,
}

impl<'p> Path<'p> {
    pub fn new(session: &mut Session<'p>, places: [Place; 2], path: &Algebra, graph: Option<Place>) -> Self {
        let walks = [true, false].map(|forward| Walk::new(&mut session.terms, path, forward));
        let (triples, starts, ends) = (Triples::new(session, graph.is_some()), Default::default(), Default::default());
        Self { places, walks, graph, triples, input: Row::new(), side: 0, starts, start: Term::NONE, ends }
    }
}

impl<'p> Operator<'p> for Path<'p> {
    fn open(&mut self, context: &mut Context<'p>, input: &Row) -> Result<()> {
        self.input.clone_from(input);
        self.triples.graph = self.graph.map_or(Term::NONE, |graph| graph.value(input));
        let [subject, object] = self.places.map(|place| place.value(input));
        self.side = usize::from(subject.is_none() && !object.is_none());
        let (start, walk) = ([subject, object][self.side], &self.walks[self.side]);
        let mut starts = IndexSet::default();
        if !start.is_none() {
            // A walk of no steps between two variables stays on the graph's own nodes.
            let unchecked = !walk.may_be_empty() || self.places.iter().any(|place| matches!(place, Place::Constant(_)));
            starts.extend((unchecked || self.triples.has_node(context, start)?).then_some(start));
        } else if walk.may_be_empty() {
            self.triples.each(context, [Term::NONE; 3], |triple| {
                starts.extend([triple[0], triple[2]]);
                true
            })?;
        } else {
            walk.starts(context, &mut self.triples, &mut starts)?;
        }
        (self.starts, self.ends) = (starts.into_iter(), Default::default());
        Ok(())
    }

    fn next(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<bool> {
        loop {
            for end in &mut self.ends {
                context.session.step()?;
                row.clone_from(&self.input);
                if self.places[self.side].bind(row, self.start) && self.places[1 - self.side].bind(row, end) {
                    context.solutions += 1;
                    return Ok(true);
                }
            }
            let Some(start) = self.starts.next() else { return Ok(false) };
            let mut ends = Vec::new();
            self.walks[self.side].ends(context, &mut self.triples, start, &mut ends)?;
            (self.start, self.ends) = (start, ends.into_iter());
        }
    }
}
