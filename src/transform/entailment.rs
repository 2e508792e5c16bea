//! Which standard rules a question is answered with.

use crate::error::Diagnostic;
use std::fmt;
use std::str::FromStr;

/// A standard set of rules to reason with, beside the loaded ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Entailment {
    /// RDF Schema.
    Rdfs,
    /// The OWL 2 RL profile.
    OwlRl,
    /// The SHACL rules that the inputs hold.
    Shacl,
    /// The SWRL rules that the inputs hold, together with OWL 2 RL.
    Swrl,
}

const NAMES: [(Entailment, &str); 4] = [
    (Entailment::Rdfs, "rdfs"),
    (Entailment::OwlRl, "owl-rl"),
    (Entailment::Shacl, "shacl"),
    (Entailment::Swrl, "swrl"),
];

/// Takes `rdfs`, `owl-rl`, `shacl` or `swrl`.
impl FromStr for Entailment {
    type Err = Diagnostic;

    fn from_str(name: &str) -> Result<Self, Diagnostic> {
        let found = NAMES.into_iter().find(|(_, known)| known.eq_ignore_ascii_case(name));
        found
            .map(|(entailment, _)| entailment)
            .ok_or_else(|| Diagnostic::new(format!("{name} is not rdfs, owl-rl, shacl or swrl")))
    }
}

/// The name that [`FromStr`] takes.
impl fmt::Display for Entailment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        NAMES.into_iter().filter(|(entailment, _)| entailment == self).try_for_each(|(_, name)| f.write_str(name))
    }
}

/// A set of regimes, with a bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Entailments(u8);

impl Entailments {
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn has(self, entailment: Entailment) -> bool {
        self.0 >> entailment as u8 & 1 == 1
    }

    pub fn with(self, entailment: Entailment) -> Self {
        Self(self.0 | 1 << entailment as u8)
    }
}
