//! A program and its facts, ready for any number of questions at once.

use super::procedure::{Procedure, Slots};
use crate::builtin::{self, World};
use crate::collections::{HashMap, Memo};
use crate::error::Diagnostic;
use crate::program::{Atom, Bound, Dependencies, Names, Origin, Program, Rule, RuleId, Topic, Topics, Wildcards};
use crate::store::Dataset;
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
    pub(super) world: World,
    /// For each operation, a procedure for each list of slots that some goal has used.
    procedures: HashMap<Term, Memo<Slots, Procedure>>,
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
        Self {
            procedures: operations.map(|operation| (operation, Memo::default())).collect(),
            terms: Arc::new(terms),
            names,
            program,
            dataset,
            plan_seed: None,
            world,
            undefined: Procedure::default(),
            skolemised,
            needing_inputs: OnceLock::new(),
            has_general_answers: OnceLock::new(),
        }
    }

    pub fn defines(&self, operation: Term) -> bool {
        self.procedures.contains_key(&operation)
    }

    pub(super) fn procedure(&self, operation: Term, slots: &[Term]) -> &Procedure {
        let Some(procedures) = self.procedures.get(&operation) else { return &self.undefined };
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
        self.skolemised.get(&rule.id()).unwrap_or(&rule.heads)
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
        let topics = self.needing_inputs.get_or_init(|| {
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
        *self.has_general_answers.get_or_init(|| has_general_facts() || written.any(|rule| is_general(rule)))
    }

    /// The warning for a goal that no fact and no clause can answer, if that is likely to be a mistake.
    pub(super) fn undefined(&self, terms: &Terms, goal: &Atom) -> Option<Diagnostic> {
        let Some(operation) = self.program.operations.get(&goal.operation) else {
            let is_known = self.defines(goal.operation) || terms.text(goal.operation).starts_with(vocab::OX);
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
