//! Vadalog's monotonic aggregates. A contribution is `ox:tuple(group, contributor, value)`.
//!
//! Sums and products are exact, taking a double as the decimal that it is written as. So they do not depend on the
//! order of the contributions.

use super::expression::{self, Fault, Value};
use super::{BOTH, Builtin, Call};
use crate::collections::{HashMap, IndexMap};
use crate::error::{Diagnostic, Result};
use crate::logic::symbol::Exact;
use crate::term::vocab::{self, OX};
use crate::term::{Number, Term, Terms};
use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};
use std::cmp::Ordering;

pub(super) const BUILTINS: &[Builtin] = &[
    Builtin { arity: 4, ..Builtin::new(OX, "groups", BOTH, groups).many() },
    Builtin { arity: 3, last: true, ..Builtin::new(OX, "running", BOTH, running) },
];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Sum,
    Product,
    Count,
    Union,
    Min,
    Max,
    Average,
    Median,
    /// The count, for those groups alone that have the highest.
    MaxCount,
}

/// By name. The plain names are those that a program uses outside recursion.
pub(crate) const NAMES: [(&str, Function); 15] = [
    ("msum", Function::Sum),
    ("sum", Function::Sum),
    ("mprod", Function::Product),
    ("prod", Function::Product),
    ("mcount", Function::Count),
    ("count", Function::Count),
    ("munion", Function::Union),
    ("mmin", Function::Min),
    ("min", Function::Min),
    ("mmax", Function::Max),
    ("max", Function::Max),
    ("mavg", Function::Average),
    ("avg", Function::Average),
    ("mmedian", Function::Median),
    ("maxcount", Function::MaxCount),
];

impl Function {
    pub fn named(name: &str) -> Option<Self> {
        NAMES.iter().find(|known| known.0 == name).map(|known| known.1)
    }
}

#[derive(Default)]
struct Group {
    values: Vec<Term>,
    total: Option<BigRational>,
    /// The widest type of number so far.
    datatype: Option<Term>,
}

/// The groups of one aggregate.
#[derive(Default)]
struct Tally {
    groups: IndexMap<Term, Group>,
    /// Where in its group's values each contributor's is.
    positions: HashMap<[Term; 2], usize>,
    /// The size of the largest group.
    most: usize,
}

/// By the aggregate's site, or by the list of contributions that was tallied.
#[derive(Default)]
pub(super) struct Totals(HashMap<[Term; 2], Tally>);

impl Totals {
    pub fn bytes(&self) -> usize {
        self.0.values().map(|tally| 200 * tally.groups.len() + 32 * tally.positions.capacity()).sum()
    }
}

fn exact(terms: &Terms, value: Term) -> Value<BigRational> {
    let number = expression::number(terms, value)?;
    // Text has its digits, as a double has.
    let written =
        || Exact::of(terms, value).map(|exact| exact.value).or_else(|| super::math::number(terms, value)?.exact());
    let exact = written().or_else(|| BigRational::from_float(number.to_f64()));
    exact.ok_or_else(|| Fault::Error(format!("{number} cannot be summed or multiplied")))
}

impl Tally {
    fn add(&mut self, terms: &Terms, function: Function, [group, contributor, value]: [Term; 3]) -> Value<()> {
        let is_numeric = matches!(function, Function::Sum | Function::Average | Function::Product | Function::Median);
        let number = is_numeric.then(|| exact(terms, value)).transpose()?;
        let entry = self.groups.entry(group).or_default();
        let position = match function {
            Function::Min | Function::Max => 0,
            Function::Union => *self.positions.entry([group, value]).or_insert(entry.values.len()),
            _ => *self.positions.entry([group, contributor]).or_insert(entry.values.len()),
        };
        let wanted =
            if matches!(function, Function::Min | Function::Product) { Ordering::Less } else { Ordering::Greater };
        // Of 1 and 1.0, the same one stays whichever came first.
        let order = |old: Term| {
            let by_number = number.as_ref().and_then(|new| Some(new.cmp(&exact(terms, old).ok()?)));
            by_number
                .unwrap_or_else(|| terms.compare(value, old))
                .then_with(|| terms.fingerprint(value).cmp(&terms.fingerprint(old)))
        };
        let old = match entry.values.get_mut(position) {
            Some(old) if order(*old) != wanted => return Ok(()),
            Some(old) => Some(std::mem::replace(old, value)),
            None => {
                entry.values.push(value);
                None
            }
        };
        self.most = self.most.max(entry.values.len());
        let Some(number) = number else { return Ok(()) };
        entry.datatype = entry.datatype.max(expression::spelled_number(terms, value).map(|number| number.datatype()));
        entry.total = Some(match (function, entry.total.take(), old) {
            (_, None, _) => number,
            (Function::Product, Some(total), None) => total * number,
            (Function::Product, ..) => entry
                .values
                .iter()
                .try_fold(BigRational::one(), |product, &value| exact(terms, value).map(|factor| product * factor))?,
            (_, Some(total), None) => total + number,
            (_, Some(total), Some(old)) => total + number - exact(terms, old)?,
        });
        Ok(())
    }

    fn value(&self, terms: &mut Terms, function: Function, group: Term) -> Option<Term> {
        let entry = self.groups.get(&group)?;
        let total = entry.total.clone().unwrap_or_else(BigRational::zero);
        Some(match (function, entry.datatype) {
            (Function::Min | Function::Max, _) => entry.values[0],
            (Function::MaxCount, _) if entry.values.len() < self.most => return None,
            (Function::Median, _) => {
                let mut all: Vec<BigRational> =
                    entry.values.iter().filter_map(|&value| exact(terms, value).ok()).collect();
                all.sort();
                let middle = (&all[(all.len() - 1) / 2] + &all[all.len() / 2]) / BigRational::from_integer(2.into());
                terms.number(&Number::Double(middle.to_f64()?))
            }
            (Function::Count | Function::MaxCount, _) => terms.integer(entry.values.len() as i64),
            (Function::Union, _) => {
                let members = entry
                    .values
                    .iter()
                    .flat_map(|&value| expression::collection(terms, value).unwrap_or(vec![value]))
                    .collect();
                expression::set(terms, members)
            }
            (Function::Average, _) => {
                terms.number(&Number::Double((total / BigRational::from_integer(entry.values.len().into())).to_f64()?))
            }
            (_, Some(vocab::INTEGER)) => terms.number(&Number::Integer(total.to_integer())),
            (_, Some(vocab::DECIMAL)) => terms.number(&Number::Decimal(total)),
            _ => terms.number(&Number::Double(total.to_f64()?)),
        })
    }
}

/// A site is `ox:tuple(function's name, own name)`.
fn function_of(terms: &Terms, site: Term) -> Option<Function> {
    Function::named(terms.text(*terms.arguments(site).first()?))
}

/// A null contributes nothing to a sum.
fn contribute(tally: &mut Tally, terms: &Terms, function: Function, contribution: Term) -> Result<(), Diagnostic> {
    let Ok(parts) = terms.arguments(contribution).try_into() else { return Ok(()) };
    if let Err(Fault::Error(message)) = tally.add(terms, function, parts) {
        Err(Diagnostic::new(message))
    } else {
        Ok(())
    }
}

/// From a site and all its contributions, each group and its value.
fn groups(call: &mut Call<'_>) -> Result<()> {
    let &[site, contributions, wanted, _] = call.arguments else { return Ok(()) };
    let Some(function) = function_of(call.terms, site) else { return Ok(()) };
    let tally = call.cache.totals.0.entry([site, contributions]).or_default();
    if tally.groups.is_empty() {
        for contribution in call.terms.members(contributions).unwrap_or_default() {
            contribute(tally, call.terms, function, contribution)?;
            call.budget.check()?;
        }
    }
    let mut values = vec![Term::NONE; call.terms.variable_count(wanted) as usize];
    for group in if wanted.is_ground() { vec![wanted] } else { tally.groups.keys().copied().collect() } {
        values.fill(Term::NONE);
        if call.terms.matches(wanted, group, &mut values) {
            call.answers.extend(
                tally
                    .value(call.terms, function, group)
                    .into_iter()
                    .flat_map(|value| [Term::NONE, Term::NONE, group, value]),
            );
        }
    }
    Ok(())
}

/// Counts one contribution, and gives its group's value so far.
fn running(call: &mut Call<'_>) -> Result<()> {
    let &[site, contribution, _] = call.arguments else { return Ok(()) };
    let Some((function, &group)) = function_of(call.terms, site).zip(call.terms.arguments(contribution).first()) else {
        return Ok(());
    };
    let tally = call.cache.totals.0.entry([site, Term::NONE]).or_default();
    contribute(tally, call.terms, function, contribution)?;
    tally.value(call.terms, function, group).map_or(Ok(()), |value| call.give(2, value))
}
