//! The rules that a goal depends on, in an order in which they can run bottom up.

use super::instance::Instance;
use super::meter::{Halt, Meter, cost};
use super::{MAX_VARIABLES, MAX_WIDTH, plan};
use crate::builtin;
use crate::collections::{HashSet, IndexSet, components};
use crate::program::{Atom, Literal, Rule};
use crate::solve::Session;
use crate::solve::code::{CalleeId, Code};
use crate::solve::procedure::{Body, Clause, Row};
use crate::term::{Term, Terms, vocab};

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

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Extent(Extent),
    Clause(Instance),
}

/// What has been worked out in full.
#[derive(Default)]
pub(super) struct Done {
    pub extents: HashSet<Extent>,
    pub clauses: HashSet<Instance>,
}

pub(super) struct Cone {
    pub nodes: IndexSet<Node>,
    /// The number of each node's strongly connected component. What a node depends on has no lower one.
    pub components: Vec<usize>,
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

impl Cone {
    /// What is left to work out for `goal`. `None` if some rule is not Datalog, or a negation stands on a cycle.
    pub fn new(session: &mut Session<'_>, goal: Extent, done: &Done, meter: &mut Meter) -> Result<Option<Self>, Halt> {
        let mut nodes = IndexSet::from_iter([Node::Extent(goal)]);
        let mut successors: Vec<Vec<usize>> = Vec::new();
        let mut negations = Vec::new();
        let mut has_variable_predicate = false;
        while let Some(&node) = nodes.get_index(successors.len()) {
            let mut next = Vec::new();
            match node {
                Node::Extent(extent) => {
                    has_variable_predicate |= extent.is_of_any_triple(&session.code);
                    let procedure = session.code[extent.callee].procedure;
                    if procedure.slots.len() > MAX_WIDTH {
                        return Ok(None);
                    }
                    let goal = extent.most_general_goal(&session.code);
                    for number in procedure.candidate_numbers(&goal) {
                        meter.spend(cost::RULE_FOUND)?;
                        let instances = Instance::answering(session, extent.callee, number, &goal);
                        let new = instances.into_iter().filter(|instance| !done.clauses.contains(instance));
                        next.extend(new.map(|instance| nodes.insert_full(Node::Clause(instance)).0));
                    }
                }
                Node::Clause(id) => {
                    let clause = id.clause(&session.code);
                    let Body::Planned(rule) = &clause.body else { return Ok(None) };
                    if !is_flat(&session.terms, clause, rule) {
                        return Ok(None);
                    }
                    has_variable_predicate |=
                        Extent::of(&session.code, id.callee, &id.apply(&clause.head)).is_of_any_triple(&session.code);
                    for literal in &rule.body {
                        literal.each_atom(&mut |atom| {
                            let Some(extent) =
                                premise(session, id, atom).filter(|extent| !extent.is_within(&done.extents))
                            else {
                                return;
                            };
                            let position = nodes.insert_full(Node::Extent(extent)).0;
                            next.push(position);
                            negations
                                .extend(matches!(literal, Literal::Not(_)).then_some([successors.len(), position]));
                        });
                    }
                }
            }
            successors.push(next);
        }
        let components = components(&successors);
        let is_stratified = negations.iter().all(|&[rule, negated]| components[rule] != components[negated]);
        Ok(is_stratified.then_some(Self { nodes, components, has_variable_predicate }))
    }
}

/// What a goal reads, unless it is a built-in.
fn premise(session: &mut Session<'_>, instance: Instance, goal: &Atom) -> Option<Extent> {
    let callee = builtin::find(&session.terms, goal.operation).is_none().then(|| session.compiler().callee(goal))?;
    Some(Extent::of(&session.code, callee, &instance.apply(&goal.arguments)))
}
