//! Runs the W3C suites from their manifests:
//! `OXHORN_SUITES=../shared/suites cargo test --release --test w3c -- --ignored`.

mod manifest;
mod n3;
mod sparql;
