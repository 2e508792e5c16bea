//! The rules that a goal depends on, in an order in which they can run bottom up.

use super::instance::Instance;
use super::meter::{Halt, Meter, cost};
use super::{MAX_VARIABLES, MAX_WIDTH, plan};
use crate::budget::reserved;
use crate::builtin;
use crate::collections::{HashMap, HashSet, IndexSet, components_by_edges};
use crate::program::{Atom, Literal, Rule};
use crate::solve::Session;
use crate::solve::code::{CalleeId, Code};
use crate::solve::procedure::{Body, Clause, Row};
use crate::term::{Bitmap, Term, Terms, Word, vocab};
use std::ops::Range;

/// All facts of a procedure, or all triples with a predicate and a class. [`Term::NONE`] stands for any.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Extent {
    callee: CalleeId,
    predicate: Term,
    class: Term,
}

impl Extent {
    /// The least that has all answers of a goal.
    pub fn of(code: &Code<'_>, callee: CalleeId, arguments: &[Term]) -> Self {
        let constant = |term: Term| if term.is_ground() { term } else { Term::NONE };
        let [predicate, class] = match *arguments {
            _ if !code[callee].is_triple() => [Term::NONE; 2],
            [_, vocab::RDF_TYPE, class] => [vocab::RDF_TYPE, constant(class)],
            _ => [constant(arguments[1]), Term::NONE],
        };
        Self { callee, predicate, class }
    }

    /// Whether a goal with these arguments asks for all of it.
    pub fn is_all_asked(self, arguments: &[Term]) -> bool {
        let constants = [self.predicate, self.class].iter().filter(|term| !term.is_none()).count();
        arguments.iter().filter(|term| term.as_variable().is_none()).count() == constants
    }

    /// Those that include it: itself, any class, and any predicate.
    pub fn widenings(self) -> [Self; 3] {
        let any_class = Self { class: Term::NONE, ..self };
        [self, any_class, Self { predicate: Term::NONE, ..any_class }]
    }

    pub fn is_within(self, extents: &HashSet<Self>) -> bool {
        !extents.is_empty() && self.widenings().iter().any(|extent| extents.contains(extent))
    }

    pub fn is_class(self) -> bool {
        !self.class.is_none()
    }

    fn is_of_any_triple(self, code: &Code<'_>) -> bool {
        code[self.callee].is_triple() && self.predicate.is_none()
    }

    fn most_general_goal(self, code: &Code<'_>) -> Row {
        match code[self.callee].is_triple() {
            true => [Term::NONE, self.predicate, self.class][..].into(),
            false => code[self.callee].procedure.slots.iter().map(|_| Term::NONE).collect(),
        }
    }
}

/// What has been worked out in full.
#[derive(Default)]
pub(super) struct Done {
    pub extents: HashSet<Extent>,
    /// By number. A clause for one class is also one for any class, and need not run again for that.
    clauses: HashMap<CalleeId, Bitmap>,
}

impl Done {
    pub fn has(&self, instance: Instance) -> bool {
        let has = |number| self.clauses.get(&instance.callee).is_some_and(|numbers| numbers.contains(number));
        instance.as_whole_clause().is_some_and(has)
    }

    pub fn add(&mut self, instance: Instance) {
        if let Some(number) = instance.as_whole_clause() {
            self.clauses.entry(instance.callee).or_default().insert(Word::of(number));
        }
    }
}

/// The extents and clauses of a strongly connected component.
#[derive(Default)]
pub(super) struct Component {
    pub extents: Vec<Extent>,
    pub clauses: Vec<Instance>,
    pub is_recursive: bool,
}

/// An extent's place in a cone.
#[derive(Clone)]
struct Node {
    extent: u32,
    /// What it depends on has no lower one.
    component: u32,
    clauses: Range<u32>,
    reads_itself: bool,
}

pub(super) struct Cone {
    extents: IndexSet<Extent>,
    clauses: Vec<Instance>,
    /// Those that are left, in reverse order of evaluation.
    nodes: Vec<Node>,
    pub has_variable_predicate: bool,
}

/// Whether a clause is Datalog: its arguments are constants and variables, and stored or derived facts bind those.
fn is_flat(terms: &Terms, clause: &Clause, rule: &Rule) -> bool {
    let is_narrow = |arguments: &[Term]| arguments.len() <= MAX_WIDTH && !arguments.iter().any(|term| term.is_open());
    let is_flat_goal = |goal: &&Atom| builtin::find(terms, goal.operation).is_some() || is_narrow(&goal.arguments);
    clause.required.is_empty()
        && rule.variables.len() <= MAX_VARIABLES
        && is_narrow(&clause.head)
        && rule.goals().iter().all(is_flat_goal)
        && plan::is_safe(terms, &rule.body, &clause.head)
}

/// The state of the search for a cone.
#[derive(Default)]
struct Walk {
    extents: IndexSet<Extent>,
    clauses: Vec<Instance>,
    /// From an extent to one that its clauses read, by their positions.
    edges: Vec<(u32, u32)>,
    negations: Vec<(u32, u32)>,
    has_variable_predicate: bool,
}

impl Walk {
    /// Adds a clause of the extent at `position`, and what that reads. Tells whether it is Datalog.
    fn add(&mut self, session: &mut Session<'_>, position: u32, instance: Instance, done: &Done) -> bool {
        let clause = instance.clause(&session.code);
        let Body::Planned(rule) = &clause.body else { return false };
        if !is_flat(&session.terms, clause, rule) {
            return false;
        }
        let head = Extent::of(&session.code, instance.callee, &instance.apply(&clause.head));
        self.has_variable_predicate |= head.is_of_any_triple(&session.code);
        self.clauses.push(instance);
        for literal in &rule.body {
            literal.each_atom(&mut |goal| {
                if let Some(extent) = premise(session, instance, goal).filter(|extent| !extent.is_within(&done.extents))
                {
                    let edge = (position, self.extents.insert_full(extent).0 as u32);
                    self.edges.push(edge);
                    self.negations.extend(matches!(literal, Literal::Not(_)).then_some(edge));
                }
            });
        }
        true
    }
}

impl Cone {
    /// What is left to work out for `goal`. `None` if some rule is not Datalog, or a negation stands on a cycle.
    pub fn new(session: &mut Session<'_>, goal: Extent, done: &Done, meter: &mut Meter) -> Result<Option<Self>, Halt> {
        let mut walk = Walk { extents: IndexSet::from_iter([goal]), ..Walk::default() };
        let mut nodes = Vec::new();
        while let Some(&extent) = walk.extents.get_index(nodes.len()) {
            let position = nodes.len() as u32;
            let [first_clause, first_edge] = [walk.clauses.len(), walk.edges.len()];
            let procedure = session.code[extent.callee].procedure;
            if procedure.slots.len() > MAX_WIDTH {
                return Ok(None);
            }
            walk.has_variable_predicate |= extent.is_of_any_triple(&session.code);
            let goal = extent.most_general_goal(&session.code);
            for number in procedure.candidate_numbers(&goal) {
                meter.spend(cost::RULE_FOUND)?;
                for instance in Instance::answering(session, extent.callee, number, &goal) {
                    if !done.has(instance) && !walk.add(session, position, instance, done) {
                        return Ok(None);
                    }
                }
            }
            let reads_itself = walk.edges[first_edge..].contains(&(position, position));
            nodes.push(Node {
                extent: position,
                component: 0,
                clauses: first_clause as u32..walk.clauses.len() as u32,
                reads_itself,
            });
        }

        let numbers = components_by_edges(nodes.len(), walk.edges);
        if walk.negations.iter().any(|&(reader, negated)| numbers[reader as usize] == numbers[negated as usize]) {
            return Ok(None);
        }
        nodes.iter_mut().zip(numbers).for_each(|(node, number)| node.component = number as u32);
        nodes.sort_by_key(|node| node.component);
        Ok(Some(Self {
            extents: walk.extents,
            clauses: walk.clauses,
            nodes,
            has_variable_predicate: walk.has_variable_predicate,
        }))
    }

    pub fn bytes(&self) -> usize {
        self.extents.capacity() * 32 + reserved(&self.clauses) + reserved(&self.nodes)
    }

    pub fn includes(&self, extent: Extent) -> bool {
        extent.widenings().iter().any(|wider| self.extents.contains(wider))
    }

    /// Moves the next component to `component`, which is empty. Tells whether there was one.
    pub fn take_component(&mut self, done: &Done, component: &mut Component) -> bool {
        let Some(number) = self.nodes.last().map(|node| node.component) else { return false };
        component.is_recursive = false;
        while let Some(node) = self.nodes.pop_if(|node| node.component == number) {
            component.is_recursive |= node.reads_itself || !component.extents.is_empty();
            component.extents.push(self.extents[node.extent as usize]);
            let clauses = &self.clauses[node.clauses.start as usize..node.clauses.end as usize];
            component.clauses.extend(clauses.iter().filter(|&&clause| !done.has(clause)));
        }
        if component.extents.len() > 1 {
            component.clauses = IndexSet::from_iter(component.clauses.drain(..)).into_iter().collect();
        }
        true
    }
}

/// What a goal reads, unless it is a built-in.
fn premise(session: &mut Session<'_>, instance: Instance, goal: &Atom) -> Option<Extent> {
    let callee = builtin::find(&session.terms, goal.operation).is_none().then(|| session.compiler().callee(goal))?;
    Some(Extent::of(&session.code, callee, &instance.apply(&goal.arguments)))
}
