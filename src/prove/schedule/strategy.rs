//! The settings of one search, and the portfolio of them.

use crate::logic::simplify::MAX_STEPS;
use crate::prove::prepare::Preprocessed;
use crate::prove::tableau::Tableau;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(in crate::prove) enum Backtracking {
    Full,
    /// Once a goal is refuted, only its first step may be changed.
    FirstStep,
    /// The first refutation of a goal stands.
    Never,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(in crate::prove) enum Start {
    /// The clauses of the conjecture, which is enough if the axioms are consistent.
    Goal,
    /// The clauses without a positive literal, which is always enough.
    Negative,
}

/// The order of the literals in a clause.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(in crate::prove) enum Arrangement {
    Written,
    Reversed,
    FewestConnections,
    Largest,
}

/// The settings of the relevance filter. Higher ones keep more axioms.
#[derive(Clone, Copy, Debug)]
pub(in crate::prove) struct Relevance {
    /// How many times as common as a clause's rarest symbol another may be, and still bring the clause in.
    pub tolerance: f32,
    /// How many steps from the conjecture an axiom may be.
    pub depth: u32,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::prove) struct Strategy {
    pub backtracking: Backtracking,
    pub start: Start,
    pub arrangement: Arrangement,
    pub relevance: Option<Relevance>,
    /// Whether it has the clauses that let equals replace each other.
    pub congruence: bool,
    /// Whether shorter clauses are tried first.
    pub short_first: bool,
    /// Whether the limit counts all extensions, not those on one path.
    pub by_size: bool,
    /// 0 for none. A problem with interpreted symbols is always evaluated.
    pub rewrite_steps: u32,
    /// Whether it gives ground instances to the propositional solver.
    pub grounds: bool,
    /// Shuffles clauses and literals, unless 0.
    pub seed: u64,
}

pub(in crate::prove) const COMPLETE: Strategy = Strategy {
    backtracking: Backtracking::Full,
    start: Start::Negative,
    arrangement: Arrangement::Written,
    relevance: None,
    congruence: true,
    short_first: true,
    by_size: false,
    rewrite_steps: MAX_STEPS,
    grounds: false,
    seed: 0,
};

impl Strategy {
    pub fn is_complete(&self) -> bool {
        self.backtracking == Backtracking::Full
            && self.relevance.is_none()
            && self.congruence
            && self.seed == 0
            && !self.grounds
    }

    pub fn tableau(self, prepared: &Preprocessed) -> Tableau {
        let rewrites = prepared.has_theory || (self.rewrite_steps > 0 && !prepared.rewriter.is_empty());
        let rewrite_steps = if prepared.has_theory { self.rewrite_steps } else { self.rewrite_steps.min(200) };
        Tableau::new(Self { rewrite_steps, ..self }, rewrites.then(|| prepared.rewriter.clone()))
    }
}

pub(super) fn portfolio() -> Vec<Strategy> {
    use Arrangement::{FewestConnections, Largest, Reversed};
    use Backtracking::{FirstStep, Full, Never};
    let sine = |tolerance, depth| Some(Relevance { tolerance, depth });
    let plain = Strategy { start: Start::Goal, rewrite_steps: 0, backtracking: FirstStep, ..COMPLETE };
    let grounding = Strategy { grounds: true, ..plain };
    let rewriting = Strategy { rewrite_steps: MAX_STEPS, short_first: false, ..plain };
    // With two threads, one takes the even places and keeps all the ground instances.
    vec![
        Strategy { arrangement: Largest, relevance: sine(2.0, 3), ..grounding },
        Strategy { arrangement: FewestConnections, ..plain },
        grounding,
        Strategy { arrangement: FewestConnections, relevance: sine(3.0, 2), congruence: false, ..rewriting },
        Strategy { backtracking: Full, start: Start::Negative, ..grounding },
        Strategy { arrangement: Reversed, ..plain },
        Strategy { arrangement: Largest, relevance: sine(3.0, 2), short_first: false, by_size: true, ..grounding },
        Strategy { backtracking: Never, arrangement: Largest, seed: 1, ..plain },
        Strategy { start: Start::Negative, arrangement: Reversed, relevance: sine(1.5, 2), ..grounding },
        COMPLETE,
        Strategy { backtracking: Never, arrangement: Largest, relevance: sine(2.0, 3), seed: 1, ..grounding },
        Strategy { by_size: true, ..rewriting },
    ]
}
