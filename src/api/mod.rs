//! The public types, which `lib.rs` exports.

mod answers;
mod convert;
mod input;
mod knowledge_base;
mod prepared;
mod question;

pub use answers::{Answers, Solutions, Triples};
pub use input::Input;
pub use knowledge_base::KnowledgeBase;
pub use question::{QueryOptions, Question};
