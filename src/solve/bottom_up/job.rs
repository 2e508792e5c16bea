//! Works out a cone, one strongly connected component after the other, by semi-naive evaluation.
//!
//! Each rule of a component first runs on all facts. If the component is recursive, the facts that are new then wait in
//! a queue, by group. Each group *triggers* the goals that it may answer, so a rule costs nothing until it can fire.
//!
//! The work comes in small steps. One that runs out of credit changes nothing, and can be taken again.

use super::MAX_VARIABLES;
use super::cone::{Component, Cone, Done, Extent};
use super::index::GroupId;
use super::instance::Instance;
use super::join::{Join, Output, Values};
use super::meter::{Halt, Meter, cost};
use super::model::{IndexId, Model, Pattern, PredicateId};
use super::plan::{Conjunction, Delta, Plan, Planner};
use crate::budget::{Budget, Charge};
use crate::collections::HashMap;
use crate::solve::Session;
use crate::solve::procedure::Row;
use crate::term::{Bitmap, Mask, Term, Word, bit, columns, hash_tuple};
use smallvec::SmallVec;
use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use std::rc::Rc;

const FEW_TRIGGERS: usize = 16;

/// A rule's plan, and where its conclusions go.
struct Derivation<'p> {
    plan: Plan<'p>,
    head: PredicateId,
    primary: IndexId,
}

/// A goal of a recursive component's rule.
struct Trigger<'p> {
    clause: Instance,
    /// Its position among the rule's goals.
    position: usize,
    goal: Pattern,
    /// Made when the goal is first triggered.
    derivation: Option<Rc<Derivation<'p>>>,
}

#[derive(Default)]
struct Triggers<'p> {
    all: Vec<Trigger<'p>>,
    /// For each predicate, the sets of columns in which its goals have constants.
    shapes: HashMap<PredicateId, SmallVec<[Mask; 2]>>,
    /// By predicate, those columns and a hash of the constants. The plan compares the constants themselves.
    by_constants: HashMap<(PredicateId, Mask, u64), SmallVec<[u32; 2]>>,
}

fn hash_of_columns(row: &[Term], mask: Mask) -> u64 {
    hash_tuple(0, &columns(mask).map(|column| row[column]).collect::<Row>())
}

impl Triggers<'_> {
    /// Keeps its room only if that is small, since a map takes time in step with its room to be cleared.
    fn clear(&mut self) {
        if self.all.len() > FEW_TRIGGERS {
            *self = Self::default();
        }
        self.all.clear();
        self.shapes.clear();
        self.by_constants.clear();
    }

    fn add(&mut self, clause: Instance, position: usize, goal: Pattern) {
        let constants: Mask =
            (0..goal.arguments.len()).filter(|&column| goal.arguments[column].as_variable().is_none()).map(bit).sum();
        let shapes = self.shapes.entry(goal.predicate).or_default();
        shapes.extend((!shapes.contains(&constants)).then_some(constants));
        let key = (goal.predicate, constants, hash_of_columns(&goal.arguments, constants));
        self.by_constants.entry(key).or_default().push(self.all.len() as u32);
        self.all.push(Trigger { clause, position, goal, derivation: None });
    }

    /// Adds to `found` the goals that some fact of the group may answer.
    fn find(&self, model: &Model<'_>, group: &NewFacts, found: &mut Vec<u32>) {
        let set_column = model[group.primary].layout.set_column;
        let mut row = group.key.clone();
        row.insert(set_column, Term::NONE);
        for &constants in self.shapes.get(&group.predicate).into_iter().flatten() {
            // The members matter only to goals that have a constant in their place.
            let members = if constants & bit(set_column) == 0 { 1 } else { usize::MAX };
            for member in group.members.terms().take(members) {
                row[set_column] = member;
                found.extend(
                    self.by_constants
                        .get(&(group.predicate, constants, hash_of_columns(&row, constants)))
                        .into_iter()
                        .flatten(),
                );
            }
        }
    }
}

/// The facts of one group that have triggered nothing yet.
struct NewFacts {
    predicate: PredicateId,
    primary: IndexId,
    key: Row,
    members: Bitmap,
}

/// The groups with new facts, first in, first out. A group gathers more of them while it waits.
#[derive(Default)]
struct Queue {
    order: VecDeque<(PredicateId, GroupId)>,
    members: HashMap<(PredicateId, GroupId), Bitmap>,
}

impl Queue {
    fn push(&mut self, predicate: PredicateId, group: GroupId, words: &[Word]) {
        let members = match self.members.entry((predicate, group)) {
            Entry::Occupied(waiting) => waiting.into_mut(),
            Entry::Vacant(free) => {
                self.order.push_back((predicate, group));
                free.insert(Bitmap::default())
            }
        };
        words.iter().for_each(|&word| _ = members.insert(word));
    }

    fn pop(&mut self, model: &Model<'_>) -> Option<NewFacts> {
        let (predicate, group) = self.order.pop_front()?;
        let primary = model.primary(predicate)?;
        let members = self.members.remove(&(predicate, group))?;
        Some(NewFacts { predicate, primary, key: model[primary].key(group).into(), members })
    }
}

/// What a job needs for a step.
pub(super) struct Workplace<'a, 'p> {
    pub session: &'a mut Session<'p>,
    pub model: &'a mut Model<'p>,
    pub done: &'a mut Done,
    pub meter: &'a mut Meter,
}

pub(super) struct Job<'p> {
    pub cone: Cone,
    /// The one that is being worked out.
    component: Component,
    /// How many of its clauses have been started.
    started: usize,
    /// The clause that is running on all facts, with the values that are left for its first level.
    running: Option<(Rc<Derivation<'p>>, Vec<Word>)>,
    triggers: Triggers<'p>,
    queue: Queue,
    /// The group that was last taken from the queue, and the triggers that it has still to fire.
    triggering: Option<NewFacts>,
    triggered: Vec<u32>,
    values: Values,
    output: Output,
    words: Vec<Word>,
    charge: Charge,
}

impl<'p> Job<'p> {
    pub fn new(cone: Cone, budget: &Budget) -> Self {
        Self {
            cone,
            component: Component::default(),
            started: 0,
            running: None,
            triggers: Triggers::default(),
            queue: Queue::default(),
            triggering: None,
            triggered: Vec::new(),
            values: [Term::NONE; MAX_VARIABLES],
            output: Output::default(),
            words: Vec::new(),
            charge: budget.charge(),
        }
    }

    /// Those that it is working on.
    pub fn extents(&self) -> &[Extent] {
        &self.component.extents
    }

    /// Tells whether there was a step left to take.
    pub fn step(&mut self, place: &mut Workplace<'_, 'p>) -> Result<bool, Halt> {
        self.charge.set(self.cone.bytes() + self.triggers.all.len() * 128 + self.queue.members.capacity() * 48);
        place.meter.spend(cost::PROBE)?;
        if let Some((derivation, first_values)) = &self.running {
            let Some(&word) = first_values.last() else {
                self.running = None;
                return Ok(true);
            };
            self.derive(place, &Rc::clone(derivation), &Bitmap::default(), Some(&word.into()))?;
            if let Some((_, first_values)) = &mut self.running {
                first_values.pop();
            }
        } else if let Some(&clause) = self.component.clauses.get(self.started) {
            self.start_clause(place, clause)?;
            self.started += 1;
        } else if let Some(&trigger) = self.triggered.last() {
            let group = self.triggering.take().expect("only a group triggers");
            let outcome = self.fire(place, trigger, &group);
            self.triggering = Some(group);
            outcome?;
            self.triggered.pop();
        } else if let Some(group) = self.queue.pop(place.model) {
            self.triggers.find(place.model, &group, &mut self.triggered);
            self.triggering = Some(group);
        } else {
            return Ok(self.next_component(place));
        }
        Ok(true)
    }

    /// Tells whether there is one.
    fn next_component(&mut self, place: &mut Workplace<'_, 'p>) -> bool {
        place.done.extents.extend(self.component.extents.drain(..));
        self.component.clauses.drain(..).for_each(|clause| place.done.add(clause));
        self.started = 0;
        if !self.triggers.all.is_empty() {
            self.triggers.clear();
        }
        if !self.cone.take_component(place.done, &mut self.component) {
            return false;
        }
        for &clause in self.component.clauses.iter().filter(|_| self.component.is_recursive) {
            let body =
                Conjunction::new(place.session, place.model, &clause.rule(&place.session.code).body, Some(clause));
            body.goals.into_iter().enumerate().for_each(|(position, goal)| self.triggers.add(clause, position, goal));
            place.meter.owe(cost::RULE_FOUND);
        }
        true
    }

    fn derivation(
        place: &mut Workplace<'_, 'p>,
        clause: Instance,
        delta: Option<Delta>,
    ) -> Result<Derivation<'p>, Halt> {
        let Workplace { session, model, meter, .. } = place;
        meter.spend(cost::RULE_PLANNED)?;
        let head = model.pattern(&session.code, clause.callee, &clause.apply(&clause.clause(&session.code).head));
        let primary = model.primary_for(&head, meter)?;
        let layout = model[primary].layout;
        let body = Conjunction::new(session, model, &clause.rule(&session.code).body, Some(clause));
        let plan = Planner { session, model, meter }.plan(&body, &head.arguments, layout, delta)?;
        Ok(Derivation { plan, head: head.predicate, primary })
    }

    fn start_clause(&mut self, place: &mut Workplace<'_, 'p>, clause: Instance) -> Result<(), Halt> {
        let derivation = Self::derivation(place, clause, None)?;
        let no_seed = Bitmap::default();
        if derivation.plan.head_levels == 0 || derivation.plan.body.levels.len() == 1 {
            return self.derive(place, &derivation, &no_seed, None);
        }
        let first_values = self.join(place, &derivation, &no_seed).first_values(&derivation.plan)?;
        self.running = Some((derivation.into(), first_values));
        Ok(())
    }

    fn fire(&mut self, place: &mut Workplace<'_, 'p>, trigger: u32, group: &NewFacts) -> Result<(), Halt> {
        let trigger = &mut self.triggers.all[trigger as usize];
        let layout = place.model[group.primary].layout;
        // A hash may mislead, and a variable may stand twice. So all are given their values first, and then compared.
        let pairs = || layout.key_of(&trigger.goal.arguments).zip(group.key.iter().copied());
        for (term, value) in pairs() {
            if let Some(number) = term.as_variable() {
                self.values[number as usize] = value;
            }
        }
        if pairs().any(|(term, value)| term.as_variable().map_or(term, |number| self.values[number as usize]) != value)
        {
            return Ok(());
        }
        let derivation = match &trigger.derivation {
            Some(known) => known,
            None => {
                let derivation =
                    Self::derivation(place, trigger.clause, Some(Delta { goal: trigger.position, layout }))?;
                trigger.derivation.insert(derivation.into())
            }
        };
        let derivation = Rc::clone(derivation);
        self.derive(place, &derivation, &group.members, None)
    }

    fn join<'a>(
        &'a mut self,
        place: &'a mut Workplace<'_, 'p>,
        derivation: &Derivation<'p>,
        seed: &'a Bitmap,
    ) -> Join<'a, 'p> {
        self.output.clear();
        let model = &*place.model;
        Join {
            session: place.session,
            model,
            meter: place.meter,
            values: &mut self.values,
            seed,
            known: &model[derivation.primary],
            output: &mut self.output,
        }
    }

    /// Runs a join, and adds what it derives to the model.
    fn derive(
        &mut self,
        place: &mut Workplace<'_, 'p>,
        derivation: &Derivation<'p>,
        seed: &Bitmap,
        first_values: Option<&Bitmap>,
    ) -> Result<(), Halt> {
        self.join(place, derivation, seed).run(&derivation.plan, first_values)?;
        let may_trigger = self.triggers.shapes.contains_key(&derivation.head);
        for (key, words) in self.output.runs() {
            self.words.clear();
            self.words.extend_from_slice(words);
            let group = place.model.add(derivation.head, key, &mut self.words, place.meter)?;
            if may_trigger && !self.words.is_empty() {
                self.queue.push(derivation.head, group, &self.words);
            }
        }
        Ok(())
    }
}
