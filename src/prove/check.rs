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
    let mut false_ones: HashSet<Signed> = conclusion.iter().copied().collect();
    loop {
        let before = false_ones.len();
        for source in sources.iter().rev() {
            let mut left = source.iter().filter(|literal| !false_ones.contains(literal));
            match (left.next(), left.next()) {
                (None, _) => return true,
                (Some(only), None) => _ = false_ones.insert(only.negated()),
                _ => {}
            }
        }
        if false_ones.len() == before {
            return false;
        }
    }
}

/// Looks for instances of the sources in which each literal is in the conclusion or is resolved away.
struct Matching<'a> {
    terms: &'a Terms,
    /// With its variables turned into constants.
    conclusion: Clause,
    bindings: Bindings,
    unused: Vec<&'a Clause>,
    /// Whether the sources must be used in the order given.
    in_order: bool,
    effort: u32,
}

impl Matching<'_> {
    fn unify_then(&mut self, a: Value, b: Value, go_on: impl FnOnce(&mut Self) -> bool) -> bool {
        self.effort += 1;
        let mark = self.bindings.mark();
        let holds = self.effort < MAX_EFFORT && self.bindings.unify(self.terms, a, b) && with_stack(|| go_on(self));
        self.bindings.undo(mark);
        holds
    }

    /// Each of `open` is a literal and the base of its variables.
    fn account_for(&mut self, open: &[(Signed, u32)]) -> bool {
        let Some((&(literal, base), rest)) = open.split_first() else { return true };
        let value = Value { term: literal.atom, base };
        for position in 0..self.conclusion.len() {
            let stated = self.conclusion[position];
            if stated.positive == literal.positive
                && self.unify_then(value, Value::ground(stated.atom), |own| own.account_for(rest))
            {
                return true;
            }
        }
        for position in 0..if self.in_order { self.unused.len().min(1) } else { self.unused.len() } {
            let source = self.unused.remove(position);
            let base = self.bindings.allocate(variable_count(self.terms, source));
            for (entry, partner) in source.iter().enumerate().filter(|pair| pair.1.positive != literal.positive) {
                let others = source.iter().enumerate().filter(|pair| pair.0 != entry).map(|pair| (*pair.1, base));
                if self.unify_then(value, Value { term: partner.atom, base }, |own| {
                    own.account_for(&others.chain(rest.iter().copied()).collect::<Vec<_>>())
                }) {
                    return true;
                }
            }
            self.unused.insert(position, source);
        }
        false
    }
}

/// With one source, this is subsumption.
fn resolves(terms: &mut Terms, sources: &[&Clause], conclusion: &[Signed]) -> bool {
    let Some((first, others)) = sources.split_first() else { return false };
    let conclusion: Clause =
        conclusion.iter().map(|own| Signed { atom: terms.quote_variables(own.atom), ..*own }).collect();
    [true, false].into_iter().take(others.len().max(1)).any(|in_order| {
        let (conclusion, unused) = (conclusion.clone(), others.to_vec());
        let mut matching = Matching { terms, conclusion, bindings: Bindings::default(), unused, in_order, effort: 0 };
        matching.bindings.allocate(variable_count(terms, first));
        matching.account_for(&first.iter().map(|&literal| (literal, 0)).collect::<Vec<_>>())
    })
}

fn simplifies(terms: &mut Terms, sources: &[&Clause], conclusion: &[Signed]) -> bool {
    let follows = |terms: &mut Terms, premise: Option<usize>| {
        let mut rewriter = Rewriter::default();
        sources
            .iter()
            .enumerate()
            .filter(|pair| Some(pair.0) != premise)
            .for_each(|(id, source)| rewriter.add(terms, source, id));
        let Some(conclusion) = rewriter.simplify(terms, conclusion) else { return true };
        let premise = premise.and_then(|premise| rewriter.simplify(terms, sources[premise]));
        premise.is_some_and(|premise| resolves(terms, &[&[&premise], sources].concat(), &conclusion))
    };
    follows(terms, None) || (!sources.is_empty() && follows(terms, Some(0)))
}

/// Tries the law that equals may replace each other, at each place of each literal of the second source.
fn paramodulates(terms: &mut Terms, sources: &[&Clause], conclusion: &[Signed]) -> bool {
    let [equation, target, more @ ..] = sources else { return false };
    let [from, to] = [0, 1].map(|offset| Term::variable(variable_count(terms, target) as u32 + offset));
    for (literal, inner) in target
        .iter()
        .flat_map(|literal| terms.subterms(terms.arguments(literal.atom).to_vec()).map(move |inner| (*literal, inner)))
        .collect::<Vec<_>>()
    {
        for (everywhere, sides) in
            [true, false].into_iter().flat_map(|everywhere| [(everywhere, [from, to]), (everywhere, [to, from])])
        {
            let [before, after] = [from, to].map(|hole| {
                let mut done = false;
                terms.rewrite(literal.atom, &mut |_, term| {
                    (term == inner && (everywhere || !std::mem::replace(&mut done, true))).then_some(hole)
                })
            });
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
    false
}

pub(crate) struct Checker<'a> {
    problem: &'a Problem,
    by_name: HashMap<&'a str, Vec<&'a Clause>>,
}

impl<'a> Checker<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let mut by_name: HashMap<&str, Vec<&Clause>> = HashMap::default();
        problem.inputs.iter().for_each(|input| by_name.entry(&input.name).or_default().push(&input.clause));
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
                    let is_fact = matches!(clause, [Signed { positive: true, atom }] if self.problem.has_fact(terms, *atom) && is_named(*atom, name));
                    let mut own = self.by_name.get(&**name).into_iter().flatten();
                    (
                        is_fact || own.any(|input| resolves(terms, &[input], clause)),
                        format!("is not a clause of {name}"),
                    )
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
        Ok((!is_final)
            .then(|| (steps.len().saturating_sub(1), "is the last, but is neither false nor an answer".to_owned())))
    }
}
