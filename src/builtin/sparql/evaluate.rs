//! Expressions in rules. An expression is a term whose functors are in `urn:oxhorn:sparql:`, and any other term is its
//! own value. `ox:unbound` stands for a variable without a value, and is the value of an error.

use super::Accumulator;
use super::delegate::Delegate;
use super::function::{Function, connect, truth};
use super::names::call_of;
use crate::budget::with_stack;
use crate::builtin::{BOTH, Builtin, Call, FIRST};
use crate::collections::{HashMap, IndexSet};
use crate::error::{Diagnostic, Result};
use crate::term::vocab::{self, OX};
use crate::term::{Term, Terms};
use chrono::SecondsFormat;
use oxigraph::model::{Literal, NamedNode};
use smallvec::SmallVec;
use spargebra::algebra::{AggregateFunction, Expression, Function as Name};
use std::cmp::Ordering;

pub(in crate::builtin) const BUILTINS: &[Builtin] = &[
    Builtin::new(OX, "sparqlValue", FIRST, |call| {
        let value = evaluate(call, call.arguments[0])?;
        call.give(1, value.unwrap_or(vocab::UNBOUND))
    }),
    Builtin::new(OX, "sparqlTest", BOTH, |call| {
        let outcome = test(call, call.arguments[0])?;
        call.holds(outcome == Some(true))
    }),
    Builtin::new(OX, "fits", BOTH, fits),
];

/// The most functions that are kept compiled. Patterns that come from the data may be many.
const MAX_COMPILED: usize = 256;

type Values = SmallVec<[Term; 4]>;

/// By functor and operands. Only a pattern and its flags are given, and the other operands are [`Term::NONE`].
#[derive(Default)]
pub(in crate::builtin) struct Compiled(HashMap<(Term, Values), Function>);

/// Whether SPARQL has a cast to this datatype.
pub(crate) fn is_cast(datatype: &NamedNode) -> bool {
    Delegate::new(Expression::FunctionCall(Name::Custom(datatype.clone()), vec![Delegate::argument(0)]), None).is_ok()
}

/// Whether a value can be a subject (`ox:node`), a predicate (`ox:name`) or an object (`ox:value`). With `ox:anything`
/// the goal always holds, and only makes its rule wait for the value.
fn fits(call: &mut Call<'_>) -> Result<()> {
    let value = call.arguments[0];
    call.holds(match call.arguments[1] {
        vocab::ANYTHING => true,
        _ if value == vocab::UNBOUND => false,
        vocab::NODE => call.terms.is_node(value),
        vocab::NAME => call.terms.is_iri(value),
        _ => true,
    })
}

fn test(call: &mut Call<'_>, expression: Term) -> Result<Option<bool>> {
    Ok(evaluate(call, expression)?.and_then(|value| truth(call.terms, value)))
}

/// The value of the function with this name.
pub(in crate::builtin) fn value_of(call: &mut Call<'_>, name: &str, values: &[Term]) -> Result<Option<Term>> {
    let functor = call.terms.iri(&format!("{}{name}", vocab::SPARQL));
    apply(call, functor, name, values)
}

/// `None` for SPARQL's type error.
fn evaluate(call: &mut Call<'_>, expression: Term) -> Result<Option<Term>> {
    let parts = call.terms.as_compound(expression);
    let named = parts.and_then(|(functor, operands)| {
        Some((functor, call.terms.text(functor).strip_prefix(vocab::SPARQL)?, operands))
    });
    let Some((functor, name, operands)) = named else {
        return Ok(Some(expression).filter(|&value| value != vocab::UNBOUND));
    };
    let name = name.to_owned();
    let operands = Values::from_slice(operands);
    with_stack(|| {
        Ok(match (name.as_str(), &operands[..]) {
            ("BOUND", &[value]) => Some(Term::boolean(value != vocab::UNBOUND)),
            ("||" | "&&", _) => connect(operands.iter().map(|&operand| test(call, operand)), name == "||")?,
            ("!", &[operand]) => test(call, operand)?.map(|value| Term::boolean(!value)),
            ("IF", &[condition, then, otherwise]) => match test(call, condition)? {
                Some(holds) => evaluate(call, if holds { then } else { otherwise })?,
                None => None,
            },
            ("COALESCE", _) => operands.iter().find_map(|&operand| evaluate(call, operand).transpose()).transpose()?,
            ("IN", &[needle, ref candidates @ ..]) => {
                let equal = call.terms.iri(&format!("{}=", vocab::SPARQL));
                let is_equal = |&candidate: &Term| {
                    let comparison = call.terms.compound(equal, &[needle, candidate]);
                    test(call, comparison)
                };
                connect(candidates.iter().map(is_equal), true)?
            }
            _ => match operands.iter().map(|&operand| evaluate(call, operand)).collect::<Result<Option<Values>>>()? {
                Some(values) => apply(call, functor, &name, &values)?,
                None => None,
            },
        })
    })
}

/// A function that needs the values of all its operands.
fn apply(call: &mut Call<'_>, functor: Term, name: &str, values: &[Term]) -> Result<Option<Term>> {
    let terms = &mut *call.terms;
    Ok(match (name, values) {
        ("sameTerm", &[one, other]) => Some(Term::boolean(one == other)),
        ("NOW", _) => {
            let now = call.cache.now.get_or_insert_with(chrono::Local::now).to_utc();
            Some(terms.literal(&now.to_rfc3339_opts(SecondsFormat::Millis, true), vocab::DATE_TIME))
        }
        ("COUNT", &[list]) => aggregate(terms, &AggregateFunction::Count, list),
        ("SUM", &[list]) => aggregate(terms, &AggregateFunction::Sum, list),
        ("AVG", &[list]) => aggregate(terms, &AggregateFunction::Avg, list),
        // The least is as good a sample as any, and does not depend on the order of the search.
        ("MIN" | "SAMPLE", &[list]) => aggregate(terms, &AggregateFunction::Min, list),
        ("MAX", &[list]) => aggregate(terms, &AggregateFunction::Max, list),
        ("GROUP_CONCAT", &[list, separator]) => {
            let separator = Some(terms.text(separator).to_owned());
            aggregate(terms, &AggregateFunction::GroupConcat { separator }, list)
        }
        ("DISTINCT", &[list]) => {
            terms.members(list).map(|members| terms.list(&Vec::from_iter(IndexSet::from_iter(members))))
        }
        ("SLICE", &[entries, descending, start, length]) => slice(terms, entries, descending, [start, length]),
        ("translate", &[text, from, to]) => translate(terms, [text, from, to]),
        ("tokenize", &[text, pattern]) => tokenize(terms, text, pattern),
        _ => return delegated(call, functor, name, values),
    })
}

fn delegated(call: &mut Call<'_>, functor: Term, name: &str, values: &[Term]) -> Result<Option<Term>> {
    let is_pattern = |position: usize| matches!((name, position), ("REGEX", 1 | 2) | ("REPLACE", 1 | 3));
    let fixed =
        values.iter().enumerate().map(|(position, &value)| if is_pattern(position) { value } else { Term::NONE });
    let key = (functor, fixed.collect::<Values>());
    let compiled = &mut call.cache.functions.0;
    if !compiled.contains_key(&key) {
        let operand = |(position, &value): (usize, &Term)| {
            let constant = (!value.is_none()).then(|| Literal::try_from(call.terms.export(value)).ok()).flatten();
            constant.map_or_else(|| Delegate::argument(position), Expression::Literal)
        };
        let algebra = call_of(name, key.1.iter().enumerate().map(operand).collect());
        let algebra = algebra.ok_or_else(|| Diagnostic::new(format!("{name} is no function of SPARQL")))?;
        if compiled.len() == MAX_COMPILED {
            compiled.clear();
        }
        compiled.insert(key.clone(), Function::new(call.terms, &algebra, None)?);
    }
    compiled.get_mut(&key).expect("it has been compiled").call(call.terms, call.budget, values)
}

fn aggregate(terms: &mut Terms, function: &AggregateFunction, list: Term) -> Option<Term> {
    let mut accumulator = Accumulator::default();
    for member in crate::builtin::list::sorted(terms, terms.members(list)?) {
        accumulator.add(function, Some(member).filter(|&member| member != vocab::UNBOUND), terms);
    }
    Some(accumulator.finish(function, terms)).filter(|total| !total.is_none())
}

/// Sorts tuples by all but their last part, which is a row. Gives the distinct rows that fall in the window.
fn slice(terms: &mut Terms, entries: Term, descending: Term, window: [Term; 2]) -> Option<Term> {
    let descending = terms.members(descending)?;
    let key = |value| terms.sort_key(if value == vocab::UNBOUND { Term::NONE } else { value });
    let mut entries: Vec<&[Term]> = terms.members(entries)?.into_iter().map(|entry| terms.arguments(entry)).collect();
    // Rows that tie are sorted by their values, so that the same ones are kept on every run.
    entries.sort_by(|one, other| {
        let compare = |position: usize| {
            let order = key(one[position]).compare(&key(other[position]), terms);
            if descending.get(position) == Some(&vocab::TRUE) { order.reverse() } else { order }
        };
        (0..one.len()).map(compare).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    });
    let rows: IndexSet<Term> = entries.into_iter().filter_map(|entry| entry.last().copied()).collect();
    let [start, length] = window.map(|count| usize::try_from(terms.as_number(count)?.as_i64()?).ok());
    let kept: Vec<Term> = rows.into_iter().skip(start?).take(length.unwrap_or(usize::MAX)).collect();
    Some(terms.list(&kept))
}

/// XPath's `translate`: each character of `from` becomes the one at its place in `to`, or goes if there is none.
fn translate(terms: &mut Terms, operands: [Term; 3]) -> Option<Term> {
    let [text, from, to] = operands.map(|operand| crate::builtin::text(terms, operand));
    let (from, to) = from.zip(to)?;
    let replace = |c: char| from.chars().position(|known| known == c).map_or(Some(c), |place| to.chars().nth(place));
    let translated: String = text?.chars().filter_map(replace).collect();
    Some(terms.string(&translated))
}

/// XPath's `tokenize`: the list of the parts between the matches of a pattern.
fn tokenize(terms: &mut Terms, text: Term, pattern: Term) -> Option<Term> {
    let text = crate::builtin::text(terms, text)?.into_owned();
    let separator = regex::Regex::new(terms.text(pattern)).ok()?;
    let parts: Vec<Term> = separator.split(&text).filter(|_| !text.is_empty()).map(|part| terms.string(part)).collect();
    Some(terms.list(&parts))
}
