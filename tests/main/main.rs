//! The tests that `cargo test` runs, as one binary so that they link once.

mod builtins;
mod declarative;
mod entailment;
mod equalities;
mod explain;
mod external;
mod first_order;
mod laws;
mod library;
mod limits;
mod live;
mod modal;
mod ordered;
mod server;
mod support;
mod terminal;
mod text;
mod transcripts;
mod warded;
