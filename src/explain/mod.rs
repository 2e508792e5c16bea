//! Why an answer holds, and why there is none.

mod asked;
mod axioms;
mod firings;
mod made;
mod prolog;
mod render;
mod slips;
mod violation;
mod why;
mod why_not;

pub(crate) use violation::reports;
pub(crate) use why::{Explainer, exported};

use crate::budget::Cut;
use crate::program::{Literal, Rule};
use crate::prove::Inferred;
use crate::solve::Order;
use crate::term::Term;
use oxigraph::model as ox;

/// What a [`Step`] says about its statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StepKind {
    /// It is an answer, because of its premises.
    Answer,
    /// It is stored.
    Fact,
    /// A rule concludes it from the premises.
    Rule,
    /// Code says that it holds.
    BuiltIn,
    /// It is a negation, whose goals have no solution.
    Negation,
    /// It is a collection or an aggregate over the premises.
    Aggregate,
    /// It is a clause of a first-order proof.
    Clause,
    /// It has no solution. The premises say what was tried.
    Failed,
    /// A rule could have concluded it. The premises are the goals that held, then the one that failed.
    Attempt,
    /// It is a remark, such as a near miss.
    Hint,
}

/// One node of an [`Explanation`].
#[derive(Clone, Debug)]
pub struct Step {
    kind: StepKind,
    statement: String,
    operation: Option<ox::Term>,
    terms: Vec<Option<ox::Term>>,
    reason: String,
    place: Option<String>,
    premises: Vec<usize>,
}

impl Step {
    /// What it says about its statement.
    pub fn kind(&self) -> StepKind {
        self.kind
    }

    /// A goal or conclusion, as a person would write it.
    pub fn statement(&self) -> &str {
        &self.statement
    }

    /// The name of the operation that its statement is about. A triple or a quad has none.
    pub fn operation(&self) -> Option<&ox::Term> {
        self.operation.as_ref()
    }

    /// The terms of its statement, as an answer would give them: subject, predicate, object and any graph, or the
    /// arguments of its [operation](Self::operation), or the values of an answer.
    ///
    /// A term is `None` where it is or holds a variable, or would take more than 64 kB. A step that is no single goal,
    /// such as a negation or a clause, has no terms.
    pub fn terms(&self) -> &[Option<ox::Term>] {
        &self.terms
    }

    /// A few words on how it holds or fails, with the rule's name if it has one.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// The file of its fact or rule, and the line where the syntax tells.
    pub fn place(&self) -> Option<&str> {
        self.place.as_deref()
    }

    /// Positions in [`Explanation::steps`].
    pub fn premises(&self) -> &[usize] {
        &self.premises
    }
}

/// A proof for each answer, or the reasons why there is none.
///
/// Proofs share their steps, and no step rests on itself. `Display` prints trees.
#[derive(Clone, Debug, Default)]
pub struct Explanation {
    steps: Vec<Step>,
    roots: Vec<usize>,
    pub(crate) cut: Option<Cut>,
}

impl Explanation {
    /// Every step, once.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The position of each answer's step, or of each failed goal's.
    pub fn roots(&self) -> &[usize] {
        &self.roots
    }

    /// The limit that ended the search for answers.
    pub fn cut(&self) -> Option<&Cut> {
        self.cut.as_ref()
    }

    fn add(&mut self, kind: StepKind, statement: String, reason: impl Into<String>) -> usize {
        let reason = reason.into();
        self.steps.push(Step {
            kind,
            statement,
            operation: None,
            terms: Vec::new(),
            reason,
            place: None,
            premises: Vec::new(),
        });
        self.steps.len() - 1
    }

    /// Gives the newest root the values of its answer.
    pub(crate) fn note_answer(&mut self, values: Vec<Option<ox::Term>>) {
        if let Some(&root) = self.roots.last() {
            self.steps[root].terms = values;
        }
    }

    pub(crate) fn has_no_answer(&self) -> bool {
        self.cut.is_none() && self.roots.first().is_some_and(|&root| self.steps[root].kind == StepKind::Failed)
    }

    /// Says, before all other reasons why there is no answer, what would give one.
    pub(crate) fn add_remedy(&mut self, statement: &str, advice: String) {
        let hint = self.add(StepKind::Hint, statement.to_owned(), advice);
        self.steps[self.roots[0]].premises.insert(0, hint);
    }
}

/// What an answer rests on.
pub(crate) enum Ground {
    Goals(Vec<Literal>),
    Proof(Vec<Inferred>),
    /// A connection that a property path found.
    Path([Term; 2]),
}

/// Goals that had no solution.
pub(crate) struct Failure {
    pub question: Rule,
    pub order: Order,
}
