//! A program and its facts, ready for any number of questions at once.

use super::procedure::{Procedure, Slots};
use crate::builtin::{self, World};
use crate::collections::{HashMap, Memo};
use crate::program::plan::Bound;
use crate::program::{Atom, Literal, Names, Program, Rule};
use crate::store::Dataset;
use crate::term::{Term, Terms, vocab};
use smallvec::SmallVec;
use std::sync::{Arc, OnceLock};

pub(crate) struct Database {
    pub terms: Arc<Terms>,
    pub names: Arc<Names>,
    pub program: Arc<Program>,
    pub dataset: Arc<Dataset>,
    pub(super) world: World,
    procedures: HashMap<Term, Memo<Slots, Procedure>>,
    undefined: Procedure,
    /// The heads of the rules that invent nodes, by the rule's address.
    skolemised: HashMap<usize, SmallVec<[Atom; 1]>>,
    has_inputs: OnceLock<bool>,
}

fn address(rule: &Rule) -> usize {
    std::ptr::from_ref(rule).addr()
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
        let skolemised = inventive.map(|rule| (address(rule), rule.skolemised_heads(&mut terms))).collect();
        let operations = program.operations.keys().copied().chain([vocab::ARC, vocab::NARC, vocab::CONS]);
        Self {
            procedures: operations.map(|operation| (operation, Memo::default())).collect(),
            terms: Arc::new(terms),
            names,
            program,
            dataset,
            world,
            undefined: Procedure::default(),
            skolemised,
            has_inputs: OnceLock::new(),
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
    pub fn facts(&self, operation: Term, slots: &[Term]) -> &crate::term::Relation {
        &self.procedure(operation, slots).facts
    }

    /// The rule's heads as the solver concludes them.
    pub fn heads<'a>(&'a self, rule: &'a Rule) -> &'a [Atom] {
        if rule.existentials.is_empty() {
            return &rule.heads;
        }
        self.skolemised.get(&address(rule)).unwrap_or(&rule.heads)
    }

    /// Whether some declarative rule may need a value from its caller.
    pub(super) fn has_inputs(&self) -> bool {
        let needs_input = |rule: &Rule| {
            let mut bound = Bound::default();
            for literal in &rule.body {
                match literal {
                    Literal::Call(atom) if builtin::find(&self.terms, atom.operation).is_none() => {
                        bound.add(&self.terms, &atom.arguments);
                    }
                    _ => return true,
                }
            }
            self.heads(rule).iter().flat_map(|head| &head.arguments).any(|&term| !bound.covers(&self.terms, term))
        };
        *self.has_inputs.get_or_init(|| self.program.rules().any(|rule| needs_input(rule)))
    }
}
