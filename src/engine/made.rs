//! Rules that make rules.
//!
//! Each round asks what the makers conclude under the rules of the last round, until that stays the same. A round
//! starts from nothing, so a rule made on the strength of a negation is withdrawn if the negation fails later.

use super::assemble::Surroundings;
use super::each_solution;
use super::maker::{IMPLICATIONS, Maker};
use crate::budget::{Budget, Cut, Limit};
use crate::collections::{HashSet, IndexMap};
use crate::error::{Diagnostic, Result};
use crate::program::{Atom, Fact, Grounds, Names, Origin, Program, Rule, RuleId};
use crate::solve::{Hooks, Session};
use crate::term::{Term, Terms, Triple, vocab};
use crate::transform::{self, Regime, View};
use indexmap::map::Entry;
use smallvec::SmallVec;
use std::sync::Arc;

/// The rounds allowed without a depth limit.
const MAX_ROUNDS: u64 = 1000;

/// Tells the rules that may make rules.
pub(super) struct Makers {
    /// Whether `log:implies` stands somewhere as a value, so that any variable predicate could become it.
    is_implication_a_value: bool,
}

fn has_variable_predicate(rule: &Rule) -> bool {
    rule.heads.iter().filter_map(Atom::as_triple).any(|triple: &Triple| !triple[1].is_ground())
}

impl Makers {
    fn include(&self, rule: &Rule) -> bool {
        transform::makes_rules(rule) || (self.is_implication_a_value && has_variable_predicate(rule))
    }
}

pub(super) fn makers(view: &View<'_>) -> Makers {
    let is_among = |values: &[Term]| values.iter().any(|value| IMPLICATIONS.contains(value));
    let is_in_atom = |atom: &Atom| match atom.as_triple() {
        Some(&[subject, _, object]) => is_among(&[subject, object]),
        None => is_among(&atom.arguments),
    };
    let program = &view.program;

    let is_implication_a_value = program.rules().any(|rule| has_variable_predicate(rule))
        && (view.quads().any(|[subject, _, object, _]| is_among(&[subject, object]))
            || program.operations.values().flat_map(|operation| operation.heads()).any(is_in_atom)
            || program.rules().flat_map(|rule| rule.calls()).any(is_in_atom));
    Makers { is_implication_a_value }
}

/// What the solutions with one [key](Maker::key) make.
struct Product {
    rules: SmallVec<[Arc<Rule>; 1]>,
    grounds: Grounds,
    /// The last round in which it was made, from 1.
    round: u64,
}

/// Whether a made rule only states facts of some other operation than triples.
fn is_fact(rule: &Rule) -> bool {
    let is_triple = |head: &Atom| matches!(head.operation, vocab::ARC | vocab::NARC);
    rule.variables.len() == 0 && rule.body.is_empty() && !rule.heads.iter().any(is_triple)
}

/// The products of all rounds so far. Most are made again in each round, and are lowered only in the first.
#[derive(Default)]
struct Products(IndexMap<Term, Product>);

impl Products {
    /// Asks a maker. Tells whether that made something which the round before did not.
    fn make(&mut self, session: &mut Session<'_>, number: usize, maker: &Maker, round: u64) -> Result<bool> {
        let mut has_grown = false;
        for given in maker.requests() {
            each_solution(session, &maker.premise, &given, |session, values| {
                let key = maker.key(&mut session.terms, number, values);
                match self.0.entry(key) {
                    Entry::Vacant(new) => {
                        let rules = maker.make(&mut session.terms, key, values);
                        has_grown |= !rules.is_empty();
                        let grounds = Grounds { maker: Arc::clone(&maker.rule), values: (&*values).into(), round };
                        new.insert(Product { rules, grounds, round });
                    }
                    Entry::Occupied(known) if known.get().round < round => {
                        let product = known.into_mut();
                        has_grown |= !product.rules.is_empty() && product.round < round - 1;
                        // The grounds of an earlier round may no longer hold.
                        product.grounds.values.copy_from_slice(values);
                        product.round = round;
                    }
                    Entry::Occupied(_) => {}
                }
                Ok(())
            })?;
        }
        // A rule that is missing could make a negation hold wrongly.
        session.ensure_exhaustive()?;
        Ok(has_grown)
    }

    /// Those that were last made in this round, by key.
    fn of_round(&self, round: u64) -> impl Iterator<Item = (Term, &Product)> {
        let is_wanted = move |product: &Product| product.round == round && !product.rules.is_empty();
        self.0.iter().filter(move |(_, product)| is_wanted(product)).map(|(&key, product)| (key, product))
    }

    fn add_to(&self, program: &mut Program, round: u64) {
        let mut facts = HashSet::default();
        for rule in self.of_round(round).flat_map(|(_, product)| &product.rules) {
            if is_fact(rule) {
                let origin = Origin { node: Term::NONE, ..rule.origin };
                let new = rule.heads.iter().filter(|&atom| facts.insert(atom));
                new.for_each(|atom| program.add_fact(Fact { origin, atom: atom.clone() }));
            } else {
                program.add_rule(rule);
            }
        }
    }

    /// The same for two rounds that made the same, in whatever order.
    fn fingerprint(&self, terms: &Terms, round: u64) -> u64 {
        self.of_round(round).map(|(key, _)| terms.fingerprint(key)).fold(0, u64::wrapping_add)
    }

    /// The error for rounds that go in a circle. It points at the maker of a rule that went, or else of the last that came.
    fn oscillation(&self, names: &Names, round: u64) -> Diagnostic {
        let message = "negation through recursion: a rule is made only while what it concludes does not hold";
        let changed = self.of_round(round - 1).next().or_else(|| self.of_round(round).last());
        names.about(changed.map_or(Origin::NOWHERE, |(_, product)| product.grounds.maker.origin), message.to_owned())
    }

    fn note_grounds(self, program: &mut Program, round: u64) {
        for product in self.0.into_values().filter(|product| product.round == round) {
            for rule in &product.rules {
                // Where two makers make the same, the earlier is the one that a proof can always rest on.
                program.grounds.entry(rule.origin.node).or_insert_with(|| product.grounds.clone());
                for fact in rule.heads.iter().filter(|_| is_fact(rule)) {
                    program.made_facts.entry(fact.clone()).or_insert(rule.origin.node);
                }
            }
        }
    }
}

pub(super) fn with_made_rules(
    surroundings: &mut Surroundings,
    mut written: Arc<Program>,
    makers: &Makers,
    budget: &Budget,
    hooks: &Hooks,
) -> Result<Arc<Program>> {
    let written_makers: Vec<Arc<Rule>> = written.rules().filter(|rule| makers.include(rule)).cloned().collect();
    let Some(first_maker) = written_makers.first() else { return Ok(written) };
    Regime::take_out_makers(&mut written);
    // Each keeps its number, also through the rounds in which it is not made.
    let mut all_makers: IndexMap<RuleId, Maker> = IndexMap::default();
    let mut program = Arc::clone(&written);
    let mut products = Products::default();
    let mut history = HashSet::default();
    let mut charge = budget.charge();
    let rounds = budget.max_depth().unwrap_or(MAX_ROUNDS);
    for round in 1..=rounds {
        let made = products.of_round(round - 1).flat_map(|(_, product)| &product.rules);
        let mut numbers = Vec::new();
        for rule in written_makers.iter().chain(made.filter(|rule| makers.include(rule))) {
            let entry = all_makers.entry(rule.id());
            numbers.push(entry.index());
            entry.or_insert_with(|| {
                surroundings.footing.add_reader(rule);
                Maker::new(&mut surroundings.terms, rule)
            });
        }
        let database = surroundings.database(Arc::clone(&program));
        let mut session =
            Session::new(&database, budget.clone(), Hooks { warning: hooks.warning.clone(), ..Hooks::default() });
        let mut has_grown = false;
        for number in numbers {
            has_grown |= products.make(&mut session, number, &all_makers[number], round)?;
        }
        let has_shrunk = products.of_round(round - 1).next().is_some();
        // A round whose rules all stay reads nothing that the next does not.
        if has_shrunk || !has_grown {
            surroundings.footing.add_program(&database.program);
        }
        surroundings.terms = session.terms.collapse();
        if !has_grown && !has_shrunk {
            products.note_grounds(Arc::make_mut(&mut program), round);
            return Ok(program);
        }
        let Surroundings { terms, names, .. } = surroundings;
        if !history.insert(products.fingerprint(terms, round)) {
            return Err(products.oscillation(names, round).into());
        }
        let mut next = Program::clone(&written);
        products.add_to(&mut next, round);
        transform::check_stratification(terms, names, &next)?;
        charge.set(terms.bytes() + products.0.len() * 2 * size_of::<Rule>());
        budget.check()?;
        program = Arc::new(next);
    }
    let cut = Cut::new(Limit::Depth, format!("rules were still making new rules after {rounds} rounds"));
    Err(cut.during(surroundings.names.place(first_maker.origin)).into())
}
