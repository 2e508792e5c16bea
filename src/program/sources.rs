//! The names of the inputs, by the number that an [`Origin`](super::Origin) gives.

use lasso::{Rodeo, Spur};
use std::sync::Arc;

/// The engine's own files. They have the highest numbers, which no later input can take. The regimes come last.
const BUILT_IN: [&str; 7] =
    ["library.pl", "log:Truth", "rdfs.n3", "rdfs-schema.n3", "owl-rl.n3", "owl-rl-schema.n3", "swrl.n3"];
const FIRST_BUILT_IN: u32 = u32::MAX - BUILT_IN.len() as u32;

/// Imported ontologies are numbered apart from the inputs, since a database with them may outlast further loads.
const FIRST_IMPORT: u32 = 1 << 31;

/// Every load is an input of its own, so a live knowledge base has very many, with few names. Copies share both.
#[derive(Clone, Default)]
pub(crate) struct Sources {
    names: Arc<Rodeo>,
    inputs: im::Vector<Spur>,
    pub imports: Vec<String>,
}

impl Sources {
    /// The number of one of the engine's own files.
    pub fn built_in(name: &str) -> u32 {
        FIRST_BUILT_IN + BUILT_IN.iter().position(|&known| known == name).expect("the file is listed") as u32
    }

    /// Whether it is a file with the rules of an entailment regime.
    pub fn is_regime(number: u32) -> bool {
        (Self::built_in("rdfs.n3")..u32::MAX).contains(&number)
    }

    /// The number that the next input gets.
    pub fn next_number(&self) -> u32 {
        self.inputs.len() as u32
    }

    pub fn add(&mut self, name: &str) -> u32 {
        let key = self.names.get(name).unwrap_or_else(|| Arc::make_mut(&mut self.names).get_or_intern(name));
        self.inputs.push_back(key);
        self.next_number() - 1
    }

    pub fn add_import(&mut self, name: &str) -> u32 {
        self.imports.push(name.to_owned());
        FIRST_IMPORT + self.imports.len() as u32 - 1
    }

    pub fn get(&self, number: u32) -> Option<&str> {
        match number {
            FIRST_BUILT_IN.. => BUILT_IN.get((number - FIRST_BUILT_IN) as usize).copied(),
            FIRST_IMPORT.. => self.imports.get((number - FIRST_IMPORT) as usize).map(String::as_str),
            _ => self.inputs.get(number as usize).map(|key| self.names.resolve(key)),
        }
    }
}
