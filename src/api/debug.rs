//! `Debug` for the public types that hold too much to print, or hold closures.

use super::{KnowledgeBase, Outputs, Solutions, Verdict};
use std::fmt::{Debug, Formatter, Result};

impl Debug for KnowledgeBase {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.debug_struct("KnowledgeBase")
            .field("inputs", &self.names.sources.next_number())
            .field("quads", &self.facts.iter().count())
            .field("translated_facts", &self.translated.facts.len())
            .field("translated_rules", &self.translated.rules.len())
            .finish_non_exhaustive()
    }
}

impl Debug for Solutions<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.debug_struct("Solutions").field("variables", &self.variables()).finish_non_exhaustive()
    }
}

impl Debug for Outputs {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let names: Vec<&str> = self.tables.iter().map(|table| &*table.name).collect();
        f.debug_struct("Outputs")
            .field("names", &names)
            .field("violations", &self.violations)
            .field("cut", &self.cut)
            .finish_non_exhaustive()
    }
}

impl Debug for Verdict {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.debug_struct("Verdict")
            .field("status", &self.status)
            .field("proofs", &self.proofs.len())
            .field("cut", &self.cut)
            .finish_non_exhaustive()
    }
}
