//! Random modal formulas against a search through all the models of up to three worlds.

use crate::support::{for_all, load};
use oxhorn::{Format, Limits, QueryOptions, Status};
use proptest::prelude::*;
use proptest::sample::select;
use std::time::Duration;

const WORLDS: usize = 3;

#[derive(Clone, Debug)]
enum Formula {
    Letter(usize),
    Not(Box<Formula>),
    Necessary(Box<Formula>),
    Implies(Box<Formula>, Box<Formula>),
}

/// Bit `WORLDS * u + v` tells whether `u` sees `v`.
fn sees(relation: usize, u: usize, v: usize) -> bool {
    relation >> (WORLDS * u + v) & 1 == 1
}

impl Formula {
    fn text(&self) -> String {
        match self {
            Self::Letter(letter) => format!("p{letter}"),
            Self::Not(inner) => format!("~ ({})", inner.text()),
            Self::Necessary(inner) => format!("[.] ({})", inner.text()),
            Self::Implies(premise, conclusion) => format!("(({}) => ({}))", premise.text(), conclusion.text()),
        }
    }

    fn holds(&self, relation: usize, valuation: usize, world: usize) -> bool {
        let at = |formula: &Self, world| formula.holds(relation, valuation, world);
        match self {
            Self::Letter(letter) => sees(valuation, *letter, world),
            Self::Not(inner) => !at(inner, world),
            Self::Necessary(inner) => (0..WORLDS).all(|other| !sees(relation, world, other) || at(inner, other)),
            Self::Implies(premise, conclusion) => !at(premise, world) || at(conclusion, world),
        }
    }
}

/// Two boxes at most, so that three worlds are enough to refute one that is not valid.
fn formula() -> impl Strategy<Value = Formula> {
    let grown = (0..2_usize).prop_map(Formula::Letter).prop_recursive(4, 8, 2, |inner| {
        prop_oneof![
            inner.clone().prop_map(|inner| Formula::Not(inner.into())),
            inner.clone().prop_map(|inner| Formula::Necessary(inner.into())),
            (inner.clone(), inner).prop_map(|(one, other)| Formula::Implies(one.into(), other.into())),
        ]
    });
    let implication = (grown.clone(), grown).prop_map(|(one, other)| Formula::Implies(one.into(), other.into()));
    implication.prop_filter("too many boxes", |formula| (1..=2).contains(&formula.text().matches("[.]").count()))
}

fn is_frame_of(system: &str, relation: usize) -> bool {
    let sees = |u, v| sees(relation, u, v);
    let always = |holds: &dyn Fn(usize, usize, usize) -> bool| {
        (0..WORLDS.pow(3)).all(|n| holds(n % WORLDS, n / WORLDS % WORLDS, n / WORLDS / WORLDS))
    };
    let is_reflexive = always(&|u, _, _| sees(u, u));
    match system {
        "K" => true,
        "M" => is_reflexive,
        "S4" => is_reflexive && always(&|u, v, w| !(sees(u, v) && sees(v, w)) || sees(u, w)),
        _ => is_reflexive && always(&|u, v, w| !(sees(u, v) && sees(u, w)) || sees(v, w)),
    }
}

#[test]
fn a_modal_formula_is_a_theorem_unless_a_small_model_refutes_it() {
    let verdicts = for_all(150, (formula(), select(vec!["K", "M", "S4", "S5"])), |(formula, system)| {
        let text = format!(
            "tff(s, logic, $modal == [$domains == $constant, $designation == $rigid, $terms == $global, \
             $modalities == $modal_system_{system}]). tff(c, conjecture, {}).",
            formula.text()
        );
        let mut frames = (0..1 << (WORLDS * WORLDS)).filter(|&relation| is_frame_of(system, relation));
        let is_valid =
            frames.all(|relation| (0..1 << (2 * WORLDS)).all(|valuation| formula.holds(relation, valuation, 0)));
        let options =
            QueryOptions::new().with_threads(1).with_limits(Limits::new().with_timeout(Duration::from_secs(60)));
        let status = load(Format::Tptp, &text).prove(&options).unwrap().status();
        assert_eq!(status, if is_valid { Status::Theorem } else { Status::CounterSatisfiable }, "{text}");
        is_valid
    });
    assert!(verdicts.contains(&true) && verdicts.contains(&false));
}
