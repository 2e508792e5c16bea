//! A program and its facts, ready for any number of questions at once.

use super::procedure::{Procedure, Slots};
use super::shelf::Shelf;
use crate::builtin::{self, World};
use crate::collections::{HashMap, Memo};
use crate::error::Diagnostic;
use crate::program::{
    Atom, Bound, Dependencies, Footing, Names, Origin, Program, Rule, RuleId, Topic, Topics, Wildcards, is_helper,
};
use crate::store::{Change, Dataset};
use crate::term::{Relation, Term, Terms, vocab};
use smallvec::SmallVec;
use std::sync::{Arc, OnceLock};

pub(crate) struct Database {
    pub terms: Arc<Terms>,
    pub names: Arc<Names>,
    pub program: Arc<Program>,
    pub dataset: Arc<Dataset>,
    /// Replaces the planner's guesses by random numbers, to test that no answer depends on them.
    pub plan_seed: Option<u64>,
    pub footing: Arc<Footing>,
    pub(super) world: World,
    pub(super) shelf: Shelf,
    /// The procedures of `ox:arc` and `ox:narc`, which are the only ones that read the dataset.
    triple_procedures: Procedures,
    quad_procedures: Procedures,
    derived: Arc<Derived>,
}

/// An operation's procedure for each list of slots that some goal has used.
type Procedures = Memo<Slots, Procedure>;

/// What follows from the program alone, and so is shared by the databases that differ only in their triples.
struct Derived {
    procedures: HashMap<Term, Procedures>,
    undefined: Procedure,
    /// The heads of the rules that invent nodes.
    skolemised: HashMap<RuleId, SmallVec<[Atom; 1]>>,
    /// What depends on a rule that may need a value from its caller.
    needing_inputs: OnceLock<Topics>,
    has_general_answers: OnceLock<bool>,
}

impl Database {
    pub fn new(
        mut terms: Terms,
        names: Arc<Names>,
        program: Arc<Program>,
        dataset: Arc<Dataset>,
        world: World,
    ) -> Self {
        let inventive = program.rules().filter(|rule| !rule.existentials.is_empty());
        let skolemised = inventive.map(|rule| (rule.id(), rule.skolemised_heads(&mut terms))).collect();
        let operations = program.operations.keys().copied().chain([vocab::ARC, vocab::NARC, vocab::CONS]);
        let derived = Derived {
            procedures: operations.map(|operation| (operation, Memo::default())).collect(),
            undefined: Procedure::default(),
            skolemised,
            needing_inputs: OnceLock::new(),
            has_general_answers: OnceLock::new(),
        };
        let terms = Arc::new(terms);
        Self {
            shelf: Shelf::new(&terms),
            terms,
            names,
            program,
            dataset,
            plan_seed: None,
            footing: Arc::default(),
            world,
            triple_procedures: Memo::default(),
            quad_procedures: Memo::default(),
            derived: derived.into(),
        }
    }

    /// The database after a change to mere data, unless that takes a new one. `terms` must extend those of this one.
    pub fn changed(&self, terms: &Arc<Terms>, names: &Arc<Names>, change: &Change) -> Option<Self> {
        let (dataset, facts) = self.dataset.changed(change)?;
        if facts.iter().any(|fact| self.footing.overlaps(Topic::of(fact))) {
            return None;
        }
        // A procedure that reads the relation as it stands keeps its clauses and their index.
        let carried = |procedures: &Procedures, old: &Arc<Relation>, new: &Arc<Relation>| {
            let carried = Procedures::default();
            for (slots, procedure) in procedures.iter().filter(|(_, procedure)| Arc::ptr_eq(&procedure.facts, old)) {
                carried.insert(slots.clone(), procedure.with_facts(new));
            }
            carried
        };
        let mut names = Arc::clone(names);
        if !self.names.sources.imports.is_empty() {
            Arc::make_mut(&mut names).sources.imports.clone_from(&self.names.sources.imports);
        }
        Some(Self {
            terms: Arc::clone(terms),
            names,
            program: Arc::clone(&self.program),
            plan_seed: self.plan_seed,
            footing: Arc::clone(&self.footing),
            world: self.world.clone(),
            shelf: self.shelf.changed(&facts),
            triple_procedures: carried(&self.triple_procedures, &self.dataset.triples, &dataset.triples),
            quad_procedures: carried(&self.quad_procedures, &self.dataset.quads, &dataset.quads),
            derived: Arc::clone(&self.derived),
            dataset: dataset.into(),
        })
    }

    /// The database as it was when the rules of this round were about to be made.
    pub fn before_round(&self, round: u64) -> Self {
        let program = Arc::new(self.program.before_round(round));
        Self::new(
            Terms::over(&self.terms),
            Arc::clone(&self.names),
            program,
            Arc::clone(&self.dataset),
            self.world.clone(),
        )
    }

    pub fn defines(&self, operation: Term) -> bool {
        self.derived.procedures.contains_key(&operation)
    }

    pub(super) fn procedure(&self, operation: Term, slots: &[Term]) -> &Procedure {
        let procedures = match operation {
            vocab::ARC => Some(&self.triple_procedures),
            vocab::NARC => Some(&self.quad_procedures),
            _ => self.derived.procedures.get(&operation),
        };
        let Some(procedures) = procedures else { return &self.derived.undefined };
        procedures.get_or_insert_with(slots.into(), || Procedure::new(self, operation, slots))
    }

    /// The stored facts, as a goal with these slots sees them.
    pub fn facts(&self, operation: Term, slots: &[Term]) -> &Relation {
        &self.procedure(operation, slots).facts
    }

    /// The rule's heads as the solver concludes them.
    pub fn heads<'a>(&'a self, rule: &'a Rule) -> &'a [Atom] {
        if rule.existentials.is_empty() {
            return &rule.heads;
        }
        self.derived.skolemised.get(&rule.id()).unwrap_or(&rule.heads)
    }

    /// Whether `goals` give a value to every variable of the rule's heads.
    fn binds_heads<'a>(&self, rule: &Rule, goals: impl Iterator<Item = &'a [Term]>) -> bool {
        let bound = Bound::of(&self.terms, goals.flatten());
        self.heads(rule).iter().flat_map(|head| &head.arguments).all(|&term| bound.covers(&self.terms, term))
    }

    /// Whether the goal may reach a rule that needs a value from its caller.
    pub(super) fn may_need_inputs(&self, goal: &Atom) -> bool {
        let needs_input = |rule: &Rule| {
            let is_plain = |atom: &Atom| builtin::find(&self.terms, atom.operation).is_none();
            let has_only_plain_goals = rule.body.iter().all(|literal| literal.as_call().is_some_and(is_plain));
            !has_only_plain_goals || !self.binds_heads(rule, rule.calls().map(|atom| &atom.arguments[..]))
        };
        let topics = self.derived.needing_inputs.get_or_init(|| {
            if !self.program.rules().any(|rule| needs_input(rule)) {
                return Topics::default();
            }
            Dependencies::new(&self.program, Wildcards::MatchAnything).consequences(|_, rule| needs_input(rule))
        });
        !topics.is_empty() && topics.overlaps(Topic::of(goal))
    }

    /// Whether a declarative answer may have a variable in it, and so overlap another answer.
    pub(super) fn has_general_answers(&self) -> bool {
        let is_general = |rule: &Rule| {
            let binding =
                rule.body.iter().filter(|literal| literal.as_call().is_none_or(|atom| atom.operation != vocab::EQUAL));
            !self.binds_heads(rule, binding.map(|literal| literal.outputs()))
        };
        let has_general_facts =
            || self.program.operations.values().any(|operation| !operation.general_facts.is_empty());
        // The engine's own rules for lists have the list from their caller.
        let mut written = self.program.rules().filter(|rule| rule.required.is_empty());
        *self.derived.has_general_answers.get_or_init(|| has_general_facts() || written.any(|rule| is_general(rule)))
    }

    /// The warning for a goal that no fact and no clause can answer, if that is likely to be a mistake.
    pub(super) fn undefined(&self, terms: &Terms, goal: &Atom) -> Option<Diagnostic> {
        let Some(operation) = self.program.operations.get(&goal.operation) else {
            let is_ours = terms.text(goal.operation).starts_with(vocab::OX) || is_helper(terms, goal.operation);
            let is_known = self.defines(goal.operation) || is_ours;
            return (!is_known).then(|| self.program.undefined(terms, &self.names, goal.operation, Origin::NOWHERE));
        };
        let example = operation.heads().next()?;
        let is_unknown = |&slot: &Term| {
            slot != vocab::STATED
                && terms.text(slot).starts_with(vocab::SLOT)
                && operation.heads().all(|head| head.value(terms, slot).is_none())
        };
        let slot = terms.arguments(goal.slots).iter().copied().find(is_unknown)?;
        let name = |term| self.names.node(terms, term);
        let known: Vec<String> = terms.arguments(example.slots).iter().map(|&slot| name(slot)).collect();
        let warning =
            Diagnostic::new(format!("no fact or rule of {} has the slot {}", name(goal.operation), name(slot)));
        Some(warning.with_help(format!("its slots are {}", known.join(", "))))
    }
}
