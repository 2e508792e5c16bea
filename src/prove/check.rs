//! Checks a proof, one step at a time.
//!
//! It trusts the parser, the clausifier, the unifier, and evaluation and rewriting in `logic`. It uses nothing of the
//! search.

use super::{Inference, Problem, Step};
use crate::budget::{Budget, with_stack};
use crate::collections::{HashMap, HashSet};
use crate::error::Result;
use crate::logic::simplify::Rewriter;
use crate::logic::{Clause, Signed, variable_count};
use crate::term::unify::{Bindings, Value};
use crate::term::{Term, Terms, vocab};

/// The most unifications that one step may take to check.
const MAX_EFFORT: u32 = 2_000_000;

/// Whether the sources contradict the negated conclusion by unit propagation, with variables taken as constants.
fn propagates(sources: &[&Clause], conclusion: &[Signed]) -> bool {
    let mut falsified: HashSet<Signed> = conclusion.iter().copied().collect();
    loop {
        let before = falsified.len();
        for source in sources.iter().rev() {
            let mut remaining = source.iter().filter(|literal| !falsified.contains(literal));
            match (remaining.next(), remaining.next()) {
                (None, _) => return true,
                (Some(only), None) => _ = falsified.insert(only.negated()),
                _ => {}
            }
        }
        if falsified.len() == before {
            return false;
        }
    }
}

/// A literal of one use of a source.
#[derive(Clone, Copy)]
struct OpenLiteral {
    literal: Signed,
    /// The first cell of that use's variables.
    base: u32,
}

/// Looks for instances of the sources in which each literal is in the conclusion or is resolved away.
struct Matching<'a> {
    terms: &'a Terms,
    /// With its variables turned into constants.
    conclusion: Clause,
    bindings: Bindings,
    /// Each source is used at most once.
    unused: Vec<&'a Clause>,
    /// Whether the sources must be used in the order given.
    in_order: bool,
    effort: u32,
}

impl Matching<'_> {
    /// Whether `go_on` succeeds with the two unified. Leaves no binding behind.
    fn unify_then(&mut self, a: Value, b: Value, go_on: impl FnOnce(&mut Self) -> bool) -> bool {
        self.effort += 1;
        let mark = self.bindings.mark();
        let holds = self.effort < MAX_EFFORT && self.bindings.unify(self.terms, a, b) && with_stack(|| go_on(self));
        self.bindings.undo(mark);
        holds
    }

    /// Whether each of `open` can be matched with the conclusion or resolved away, all under the same bindings.
    fn account_for(&mut self, open: &[OpenLiteral]) -> bool {
        let Some((&OpenLiteral { literal, base }, rest)) = open.split_first() else { return true };
        let atom = Value::new(literal.atom, base);
        for position in 0..self.conclusion.len() {
            let stated = self.conclusion[position];
            if stated.positive == literal.positive
                && self.unify_then(atom, Value::ground(stated.atom), |matching| matching.account_for(rest))
            {
                return true;
            }
        }
        let candidates = if self.in_order { self.unused.len().min(1) } else { self.unused.len() };
        for position in 0..candidates {
            let source = self.unused.remove(position);
            if self.resolve_with(source, literal.positive, atom, rest) {
                return true;
            }
            self.unused.insert(position, source);
        }
        false
    }

    /// Resolves a literal with `source`, whose other literals must then be accounted for along with `rest`.
    fn resolve_with(&mut self, source: &[Signed], positive: bool, atom: Value, rest: &[OpenLiteral]) -> bool {
        let base = self.bindings.allocate(variable_count(self.terms, source));
        for (pivot, partner) in source.iter().enumerate().filter(|(_, partner)| partner.positive != positive) {
            let account_for_resolvent = |matching: &mut Self| {
                let others = source[..pivot].iter().chain(&source[pivot + 1..]);
                let opened = others.map(|&literal| OpenLiteral { literal, base });
                let resolvent: Vec<_> = opened.chain(rest.iter().copied()).collect();
                matching.account_for(&resolvent)
            };
            if self.unify_then(atom, Value::new(partner.atom, base), account_for_resolvent) {
                return true;
            }
        }
        false
    }
}

/// With one source, this is subsumption.
fn resolves(terms: &mut Terms, sources: &[&Clause], conclusion: &[Signed]) -> bool {
    let Some((first, others)) = sources.split_first() else { return false };
    let conclusion: Clause =
        conclusion.iter().map(|literal| Signed { atom: terms.quote_variables(literal.atom), ..*literal }).collect();
    let open: Vec<_> = first.iter().map(|&literal| OpenLiteral { literal, base: 0 }).collect();
    let matches = |in_order| {
        let mut matching = Matching {
            terms,
            conclusion: conclusion.clone(),
            bindings: Bindings::default(),
            unused: others.to_vec(),
            in_order,
            effort: 0,
        };
        matching.bindings.allocate(variable_count(terms, first));
        matching.account_for(&open)
    };
    // The order given is cheap to try. Only two or more others can have another.
    matches(true) || (others.len() > 1 && matches(false))
}

/// Whether rewriting with the sources makes the conclusion true, or makes it follow from the first of them.
fn simplifies(terms: &mut Terms, sources: &[&Clause], conclusion: &[Signed]) -> bool {
    let follows = |terms: &mut Terms, premise: Option<usize>| {
        let mut rewriter = Rewriter::default();
        for (position, source) in sources.iter().enumerate() {
            // As a rule, the premise would rewrite itself away.
            if Some(position) != premise {
                rewriter.add(terms, source, position);
            }
        }
        let Some(conclusion) = rewriter.simplify(terms, conclusion) else { return true };
        let premise = premise.and_then(|premise| rewriter.simplify(terms, sources[premise]));
        premise.is_some_and(|premise| resolves(terms, &[&[&premise], sources].concat(), &conclusion))
    };
    follows(terms, None) || (!sources.is_empty() && follows(terms, Some(0)))
}

/// `atom` with `replacement` for the first occurrence of `subterm`, or for all.
fn replaced(terms: &mut Terms, atom: Term, subterm: Term, replacement: Term, everywhere: bool) -> Term {
    let mut done = false;
    terms.rewrite(atom, &mut |_, term| {
        let replaces = term == subterm && (everywhere || !done);
        done |= replaces;
        replaces.then_some(replacement)
    })
}

/// Tries the law that equals may replace each other, at each place of each literal of the second source.
fn paramodulates(terms: &mut Terms, sources: &[&Clause], conclusion: &[Signed]) -> bool {
    let [equation, target, more @ ..] = sources else { return false };
    let from = Term::variable(variable_count(terms, target) as u32);
    let to = Term::variable(variable_count(terms, target) as u32 + 1);
    for &literal in *target {
        let subterms: Vec<Term> = terms.subterms(terms.arguments(literal.atom).to_vec()).collect();
        for subterm in subterms {
            for everywhere in [true, false] {
                // The equation may be used in either direction.
                for sides in [[from, to], [to, from]] {
                    let before = replaced(terms, literal.atom, subterm, from, everywhere);
                    let after = replaced(terms, literal.atom, subterm, to, everywhere);
                    // `L[from] & from = to => L[to]`, with which the step is plain resolution.
                    let law = vec![
                        Signed { atom: before, ..literal.negated() },
                        Signed { positive: false, atom: terms.compound(vocab::EQUAL, &sides) },
                        Signed { atom: after, ..literal },
                    ];
                    if resolves(terms, &[&[&law, *target, *equation], more].concat(), conclusion) {
                        return true;
                    }
                }
            }
        }
    }
    false
}

pub(crate) struct Checker<'a> {
    problem: &'a Problem,
    by_name: HashMap<&'a str, Vec<&'a Clause>>,
}

impl<'a> Checker<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let mut by_name: HashMap<&str, Vec<&Clause>> = HashMap::default();
        for input in &problem.inputs {
            by_name.entry(&input.name).or_default().push(&input.clause);
        }
        Self { problem, by_name }
    }

    /// The first step that does not follow, and why. `is_named` tells whether a stored fact has a name.
    pub fn fault(
        &self,
        terms: &mut Terms,
        budget: &Budget,
        steps: &[Step],
        is_named: impl Fn(Term, &str) -> bool,
    ) -> Result<Option<(usize, String)>> {
        for (position, step) in steps.iter().enumerate() {
            budget.check()?;
            let sources: Vec<&Clause> = step.sources.iter().map(|&source| &steps[..position][source].clause).collect();
            let (holds, complaint) = match (&step.inference, &step.clause[..]) {
                (Inference::Input(name), clause) => {
                    let is_fact = match *clause {
                        [Signed { positive: true, atom }] => self.problem.has_fact(terms, atom) && is_named(atom, name),
                        _ => false,
                    };
                    let mut inputs = self.by_name.get(&**name).into_iter().flatten();
                    let holds = is_fact || inputs.any(|input| resolves(terms, &[input], clause));
                    (holds, format!("is not a clause of {name}"))
                }
                (Inference::Resolution, clause) => (
                    propagates(&sources, clause) || resolves(terms, &sources, clause),
                    "does not follow from its sources by resolution".to_owned(),
                ),
                (Inference::Paramodulation, clause) => {
                    (paramodulates(terms, &sources, clause), "does not follow by replacing equals".to_owned())
                }
                (Inference::Simplification, clause) => {
                    (simplifies(terms, &sources, clause), "does not follow by simplification".to_owned())
                }
            };
            if !holds {
                return Ok(Some((position, complaint)));
            }
        }
        let is_final = steps.last().is_some_and(|last| last.clause.iter().all(|literal| literal.is_answer(terms)));
        if is_final {
            return Ok(None);
        }
        Ok(Some((steps.len().saturating_sub(1), "is the last, but is neither false nor an answer".to_owned())))
    }
}
