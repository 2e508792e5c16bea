//! Rust closures as `VAL:function`s.

use crate::collections::HashMap;
use oxigraph::model::Term;
use std::collections::BTreeMap;
use std::error::Error;
use std::sync::Arc;

pub(crate) type Function = dyn Fn(&Slots) -> Result<Vec<Slots>, Box<dyn Error + Send + Sync>> + Send + Sync;

/// By IRI.
pub(crate) type Functions = HashMap<String, Arc<Function>>;

/// Values for the slots of a goal, by the name that follows `VAL:variable_`.
///
/// A [function](crate::KnowledgeBase::register_function) gets the slots that are bound, and returns one `Slots` for
/// each of its answers.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Slots(BTreeMap<String, Term>);

impl Slots {
    /// No values. As an answer, it says that the goal holds as it stands.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds or replaces a value.
    #[must_use]
    pub fn with(mut self, slot: impl Into<String>, value: impl Into<Term>) -> Self {
        self.0.insert(slot.into(), value.into());
        self
    }

    /// The value of `slot`, if it is bound.
    pub fn get(&self, slot: &str) -> Option<&Term> {
        self.0.get(slot)
    }

    /// The bound slots, by name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Term)> {
        self.0.iter().map(|(slot, value)| (slot.as_str(), value))
    }
}
