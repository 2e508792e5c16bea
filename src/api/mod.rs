//! The public types, which `lib.rs` exports.

mod answers;
mod ask;
mod change;
mod check;
mod convert;
mod debug;
mod edit;
mod external;
mod filter;
mod formulas;
mod input;
mod knowledge_base;
mod listing;
mod outputs;
mod prolog;
mod prove;
mod question;
mod remedy;
mod run;
mod spreadsheet;
mod to_prolog;
mod transaction;
mod update;
mod verdict;

pub use answers::{Answers, Solutions, Triples};
pub use input::Input;
pub use knowledge_base::KnowledgeBase;
pub use outputs::Outputs;
pub use question::{QueryOptions, Question};
pub use run::RunOptions;
pub use spreadsheet::starts_like_formula;
pub use transaction::{Checkpoint, Transaction};
pub use verdict::{Status, Verdict};
