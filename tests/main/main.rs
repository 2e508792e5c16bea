//! The tests that `cargo test` runs, as one binary so that they link once.

mod declarative;
mod explain;
mod first_order;
mod library;
mod ordered;
mod support;
mod terminal;
mod transcripts;
mod warded;
