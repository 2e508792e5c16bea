//! Property paths, walked from whichever end is bound.
//!
//! SPARQL counts each way through a sequence or an alternative, and there may be exponentially many. So those are
//! followed depth first, one at a time. A repetition gives each node once, so inside it whole sets of nodes move
//! together. All that is held counts against the memory limit.

use super::goals::Goals;
use super::{Context, Operator, Place, Row};
use crate::budget::{Charge, reserved};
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
        let goals = Goals::new(
            session,
            &[[0, 1, 2].map(Place::Variable)],
            &[],
            named.then_some(Place::Variable(3)),
            false,
            &name,
        );
        Self { goals: goals.starting_anywhere(), graph: Term::NONE }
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
        while self.goals.next(context, &mut row)? && visit(&row) {
            context.session.step()?;
        }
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

/// A set of nodes that counts against the memory limit.
#[derive(Default)]
struct Nodes {
    members: IndexSet<Term>,
    charge: Charge,
}

impl Nodes {
    /// A member with its hash, its place in the table, and its copy in a list of starts.
    const BYTES_EACH: usize = 30;

    fn new(context: &Context<'_>) -> Self {
        Self { members: IndexSet::default(), charge: context.session.budget.charge() }
    }

    fn insert(&mut self, node: Term) {
        self.members.insert(node);
        self.charge.set(self.members.capacity() * Self::BYTES_EACH);
    }
}

/// One triple along `predicate`, or if that is none along any but the `excluded`.
#[derive(Clone)]
struct Step {
    predicate: Term,
    excluded: Vec<Term>,
    forward: bool,
}

impl Step {
    /// Visits the far end of each triple that leads away from `start`.
    fn each_end<'p>(
        &self,
        context: &mut Context<'p>,
        triples: &mut Triples<'p>,
        start: Term,
        mut visit: impl FnMut(Term),
    ) -> Result<()> {
        let pattern =
            if self.forward { [start, self.predicate, Term::NONE] } else { [Term::NONE, self.predicate, start] };
        context.session.step()?;
        triples.each(context, pattern, |triple| {
            if !self.excluded.contains(&triple[1]) {
                visit(triple[if self.forward { 2 } else { 0 }]);
            }
            true
        })
    }
}

/// A path with its reversals moved down to the single steps.
#[derive(Clone)]
enum Walk {
    Step(Step),
    Sequence(Box<[Self; 2]>),
    Alternative(Box<[Self; 2]>),
    Repeat(Repeat),
}

/// `walk?`, `walk+` or `walk*`.
#[derive(Clone)]
struct Repeat {
    walk: Box<Walk>,
    /// Whether it may be taken no times.
    zero: bool,
    /// Whether it may be taken more than once.
    more: bool,
}

impl Repeat {
    /// The nodes that it leads to from any of `starts`, breadth first.
    fn closure<'p>(&self, context: &mut Context<'p>, triples: &mut Triples<'p>, starts: &[Term]) -> Result<Nodes> {
        let mut seen = Nodes::new(context);
        if self.zero {
            starts.iter().for_each(|&start| seen.insert(start));
        }
        let mut expanded = seen.members.len();
        self.walk.reach(context, triples, starts, &mut seen)?;
        while self.more && expanded < seen.members.len() {
            let frontier: Vec<Term> = seen.members[expanded..].iter().copied().collect();
            expanded = seen.members.len();
            self.walk.reach(context, triples, &frontier, &mut seen)?;
        }
        Ok(seen)
    }
}

impl Walk {
    fn new(terms: &mut Terms, path: &Algebra, forward: bool) -> Self {
        let mut inner = |path| Self::new(terms, path, forward);
        match path {
            Algebra::Sequence(a, b) => {
                Self::Sequence(if forward { [inner(a), inner(b)] } else { [inner(b), inner(a)] }.into())
            }
            Algebra::Alternative(a, b) => Self::Alternative([inner(a), inner(b)].into()),
            Algebra::ZeroOrMore(path) => Self::Repeat(Repeat { walk: inner(path).into(), zero: true, more: true }),
            Algebra::OneOrMore(path) => Self::Repeat(Repeat { walk: inner(path).into(), zero: false, more: true }),
            Algebra::ZeroOrOne(path) => Self::Repeat(Repeat { walk: inner(path).into(), zero: true, more: false }),
            Algebra::Reverse(path) => Self::new(terms, path, !forward),
            Algebra::NamedNode(node) => {
                Self::Step(Step { predicate: terms.import(node.into()), excluded: Vec::new(), forward })
            }
            Algebra::NegatedPropertySet(nodes) => Self::Step(Step {
                predicate: Term::NONE,
                excluded: nodes.iter().map(|node| terms.import(node.into())).collect(),
                forward,
            }),
        }
    }

    fn may_be_empty(&self) -> bool {
        match self {
            Self::Step(_) => false,
            Self::Sequence(parts) => parts.iter().all(Self::may_be_empty),
            Self::Alternative(parts) => parts.iter().any(Self::may_be_empty),
            Self::Repeat(Repeat { walk, zero, .. }) => *zero || walk.may_be_empty(),
        }
    }

    /// Adds the nodes from which a walk of at least one step may start.
    fn starts<'p>(&self, context: &mut Context<'p>, triples: &mut Triples<'p>, nodes: &mut Nodes) -> Result<()> {
        match self {
            Self::Step(Step { predicate, forward, .. }) => {
                triples.each(context, [Term::NONE, *predicate, Term::NONE], |triple| {
                    nodes.insert(triple[if *forward { 0 } else { 2 }]);
                    true
                })
            }
            Self::Sequence(parts) if !parts[0].may_be_empty() => parts[0].starts(context, triples, nodes),
            Self::Sequence(parts) | Self::Alternative(parts) => {
                parts.iter().try_for_each(|part| part.starts(context, triples, nodes))
            }
            Self::Repeat(Repeat { walk, .. }) => walk.starts(context, triples, nodes),
        }
    }

    /// Adds the nodes at which a walk from any of `starts` ends.
    fn reach<'p>(
        &self,
        context: &mut Context<'p>,
        triples: &mut Triples<'p>,
        starts: &[Term],
        ends: &mut Nodes,
    ) -> Result<()> {
        match self {
            Self::Step(step) => {
                starts.iter().try_for_each(|&start| step.each_end(context, triples, start, |end| ends.insert(end)))
            }
            Self::Sequence(parts) => {
                let mut middles = Nodes::new(context);
                parts[0].reach(context, triples, starts, &mut middles)?;
                parts[1].reach(context, triples, &Vec::from_iter(middles.members.iter().copied()), ends)
            }
            Self::Alternative(parts) => parts.iter().try_for_each(|part| part.reach(context, triples, starts, ends)),
            Self::Repeat(repeat) => {
                let seen = repeat.closure(context, triples, starts)?;
                seen.members.iter().for_each(|&node| ends.insert(node));
                Ok(())
            }
        }
    }
}

/// A position in [`Route::stages`].
type StageId = usize;

/// What is left to do at some point of a walk.
enum Stage {
    Arrived,
    Step { step: Step, then: StageId },
    Repeat { repeat: Repeat, then: StageId },
    Either([StageId; 2]),
}

/// A walk as stages that each name the next, so that a node and a stage are all the state of one way through it.
struct Route {
    walk: Walk,
    stages: Vec<Stage>,
    first: StageId,
}

impl Route {
    fn new(walk: Walk) -> Self {
        let mut stages = vec![Stage::Arrived];
        let first = Self::add(&mut stages, &walk, 0);
        Self { walk, stages, first }
    }

    /// Adds the stages that take `walk` and go on with `then`, and gives the first.
    fn add(stages: &mut Vec<Stage>, walk: &Walk, then: StageId) -> StageId {
        let stage = match walk {
            Walk::Sequence(parts) => {
                let second = Self::add(stages, &parts[1], then);
                return Self::add(stages, &parts[0], second);
            }
            Walk::Alternative(parts) => Stage::Either(parts.each_ref().map(|part| Self::add(stages, part, then))),
            Walk::Step(step) => Stage::Step { step: step.clone(), then },
            Walk::Repeat(repeat) => Stage::Repeat { repeat: repeat.clone(), then },
        };
        stages.push(stage);
        stages.len() - 1
    }
}

/// A way through a [`Route`] that has come as far as `node`.
struct Branch {
    node: Term,
    stage: StageId,
}

/// The branches that are still to be followed, the next one last.
struct Branches {
    stack: Vec<Branch>,
    charge: Charge,
}

impl Branches {
    fn push(&mut self, node: Term, stage: StageId) {
        self.stack.push(Branch { node, stage });
        self.charge.set(reserved(&self.stack));
    }

    /// Follows branches until one arrives, and gives its node.
    fn next_end<'p>(
        &mut self,
        context: &mut Context<'p>,
        triples: &mut Triples<'p>,
        route: &Route,
    ) -> Result<Option<Term>> {
        while let Some(Branch { node, stage }) = self.stack.pop() {
            context.session.step()?;
            let older = self.stack.len();
            match &route.stages[stage] {
                Stage::Arrived => return Ok(Some(node)),
                Stage::Step { step, then } => step.each_end(context, triples, node, |end| self.push(end, *then))?,
                Stage::Repeat { repeat, then } => {
                    repeat.closure(context, triples, &[node])?.members.iter().for_each(|&end| self.push(end, *then));
                }
                Stage::Either(stages) => stages.iter().for_each(|&stage| self.push(node, stage)),
            }
            // The new branches are to be followed in the order in which they were found.
            self.stack[older..].reverse();
        }
        Ok(None)
    }
}

pub(super) struct Path<'p> {
    /// Subject and object.
    places: [Place; 2],
    /// From each of them.
    routes: [Route; 2],
    graph: Option<Place>,
    triples: Triples<'p>,
    input: Row,
    /// The end that the walks start from.
    side: usize,
    /// The nodes that are still to be started from, the next one last.
    starts: Nodes,
    start: Term,
    branches: Branches,
}

impl<'p> Path<'p> {
    pub fn new(session: &mut Session<'p>, places: [Place; 2], path: &Algebra, graph: Option<Place>) -> Self {
        Self {
            places,
            routes: [true, false].map(|forward| Route::new(Walk::new(&mut session.terms, path, forward))),
            graph,
            triples: Triples::new(session, graph.is_some()),
            input: Row::new(),
            side: 0,
            starts: Nodes::default(),
            start: Term::NONE,
            branches: Branches { stack: Vec::new(), charge: session.budget.charge() },
        }
    }
}

impl<'p> Operator<'p> for Path<'p> {
    fn open(&mut self, context: &mut Context<'p>, input: &Row) -> Result<()> {
        self.input.clone_from(input);
        self.triples.graph = self.graph.map_or(Term::NONE, |graph| graph.value(input));
        let [subject, object] = self.places.map(|place| place.value(input));
        self.side = usize::from(subject.is_none() && !object.is_none());
        self.branches.stack.clear();
        self.starts = Nodes::new(context);
        let start = [subject, object][self.side];
        let walk = &self.routes[self.side].walk;
        if !start.is_none() {
            // A walk of no steps between two variables stays on the graph's own nodes.
            let unchecked = !walk.may_be_empty() || self.places.iter().any(|place| matches!(place, Place::Constant(_)));
            if unchecked || self.triples.has_node(context, start)? {
                self.starts.insert(start);
            }
        } else if walk.may_be_empty() {
            self.triples.each(context, [Term::NONE; 3], |triple| {
                self.starts.insert(triple[0]);
                self.starts.insert(triple[2]);
                true
            })?;
        } else {
            walk.starts(context, &mut self.triples, &mut self.starts)?;
        }
        self.starts.members.reverse();
        Ok(())
    }

    fn next(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<bool> {
        let route = &self.routes[self.side];
        loop {
            while let Some(end) = self.branches.next_end(context, &mut self.triples, route)? {
                row.clone_from(&self.input);
                if self.places[self.side].bind(row, self.start) && self.places[1 - self.side].bind(row, end) {
                    context.solutions += 1;
                    return Ok(true);
                }
            }
            let Some(start) = self.starts.members.pop() else { return Ok(false) };
            self.start = start;
            self.branches.push(start, route.first);
        }
    }
}
