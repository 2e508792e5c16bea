//! Random programs of many kinds, each with the answers that a simple oracle gives it.
//!
//! Every kind is tested twice: as it is written, and restated in ways that must not change an answer.
//! To add a kind, write a strategy for its [`Case`](case::Case)s and add a line below.

mod aggregates;
mod bottom_up;
mod built_ins;
mod case;
mod datalog;
mod disjunctions;
mod n3;
mod restatement;
mod wide;

use crate::support::for_all;
use case::Case;
use proptest::prelude::*;
use restatement::{Restatement, restatement};

/// Random programs that derive nothing would pass on any engine, so a fifth of them have to be telling.
fn check(count: u32, cases: impl Strategy<Value = Case>, restatements: impl Strategy<Value = Restatement>) {
    let outcomes = for_all(count, (cases, restatements), |(case, restatement)| case.check(&restatement));
    let telling = outcomes.iter().filter(|&&is_telling| is_telling).count();
    assert!(5 * telling >= outcomes.len(), "only {telling} of {count} cases were telling");
}

macro_rules! kinds {
    ($($name:ident: $count:literal of $cases:expr;)*) => {$(
        mod $name {
            use super::*;

            #[test]
            fn as_written() {
                check($count, $cases, Just(Restatement::default()));
            }

            #[test]
            fn restated() {
                check(2 * $count, $cases, restatement());
            }
        }
    )*};
}

kinds! {
    collections: 100 of n3::cases(&[n3::Feature::Collections]);
    collections_in_negation: 100 of n3::cases(&[n3::Feature::Collections, n3::Feature::NegatedCollections]);
    collections_of_members: 100 of n3::cases(&[n3::Feature::Collections, n3::Feature::Lists]);
    defaults: 100 of n3::cases(&[n3::Feature::Defaults]);
    new_nodes: 100 of n3::cases(&[n3::Feature::NewNodes]);
    schema_rules: 100 of n3::cases(&[n3::Feature::Schemas, n3::Feature::Collections]);
    negated_variable_predicates: 100 of n3::cases(&[n3::Feature::NegatedVariablePredicates, n3::Feature::NewNodes]);
    all_of_n3_together: 100 of n3::cases(n3::Feature::ALL);
    datalog_with_negation: 150 of datalog::cases(datalog::Kind::Negation);
    datalog_with_variable_predicates: 150 of datalog::cases(datalog::Kind::VariablePredicates);
    built_ins_in_both_directions: 100 of built_ins::cases();
    aggregates_outside_recursion: 150 of aggregates::outside_recursion();
    aggregates_of_parts: 100 of aggregates::of_parts();
    sums_that_admit_members: 100 of aggregates::votes();
    shortest_distances: 50 of aggregates::distances();
    disjunctions_in_questions: 60 of disjunctions::cases(disjunctions::Reader::Goals);
    disjunctions_under_not_exists: 60 of disjunctions::cases(disjunctions::Reader::NotExists);
    disjunctions_on_paths: 60 of disjunctions::cases(disjunctions::Reader::Paths);
    disjunctions_in_constraints: 60 of disjunctions::cases(disjunctions::Reader::Constraint);
    disjunctions_under_negating_rules: 60 of disjunctions::cases(disjunctions::Reader::NegatingRule);
    wide_vadalog: 20 of wide::cases(wide::Language::Vadalog);
    wide_horn_clauses: 20 of wide::cases(wide::Language::Horn);
    wide_disjunctions: 10 of wide::cases(wide::Language::Disjunctive);
}
