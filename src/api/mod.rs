//! The public types, which `lib.rs` exports.

mod answers;
mod check;
mod convert;
mod edit;
mod external;
mod formulas;
mod input;
mod knowledge_base;

mod listing;
mod outputs;

mod prove;
mod question;
mod run;
mod update;
mod verdict;

pub use answers::{Answers, Solutions, Triples};
pub use input::Input;
pub use knowledge_base::KnowledgeBase;
pub use outputs::Outputs;
pub use question::{QueryOptions, Question};
pub use run::RunOptions;
pub use verdict::{Status, Verdict};
