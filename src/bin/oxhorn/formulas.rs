//! Text in CSV that a spreadsheet would run as a formula.

use crate::note;
use oxhorn::oxigraph::model::{Literal, Term, Variable};
use oxhorn::oxigraph::sparql::QuerySolution;
use oxhorn::starts_like_formula;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Formulas {
    /// For a program that reads the CSV.
    Keep,
    Warn,
    Escape,
}

pub fn warn(text: &str) {
    note(format_args!(
        "warning: a spreadsheet would take {text:.40?} for a formula\n  = help: --escape-formulas keeps such cells text"
    ));
}

fn formula(term: &Term) -> Option<&str> {
    let Term::Literal(literal) = term else { return None };
    Some(literal.value()).filter(|text| starts_like_formula(text))
}

impl Formulas {
    /// The values of a solution as they are to be written. One warning is enough.
    pub fn apply(&mut self, solution: &QuerySolution) -> Vec<(Variable, Term)> {
        let mut cell = |term: &Term| match (*self, formula(term)) {
            (Self::Escape, Some(text)) => Literal::from(format!("'{text}")).into(),
            (Self::Warn, Some(text)) => {
                warn(text);
                *self = Self::Keep;
                term.clone()
            }
            _ => term.clone(),
        };
        solution.iter().map(|(variable, term)| (variable.clone(), cell(term))).collect()
    }

    /// Whether a solution must go through [`Self::apply`].
    pub fn concerns(self, solution: &QuerySolution) -> bool {
        self != Self::Keep && solution.iter().any(|(_, term)| formula(term).is_some())
    }
}
