//! The tests that `cargo test` runs, as one binary so that they link once.

mod declarative;
mod first_order;
mod library;
mod ordered;
mod support;
mod transcripts;
