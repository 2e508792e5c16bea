//! The functions and predicates of RIF (W3C, "RIF Datatypes and Built-Ins"), as EYE spells them: the subject is the
//! list of arguments, and the object is the value, or `true` or `false`. Most are SPARQL's under another name.

use super::list::{self, rearrange};
use super::{Builtin, Call, FIRST, list_sets, math, sparql};
use crate::collections::IndexSet;
use crate::error::Result;
use crate::term::{Term, Terms};

pub(super) const FUNC: &str = "http://www.w3.org/2007/rif-builtin-function#";
pub(super) const PRED: &str = "http://www.w3.org/2007/rif-builtin-predicate#";

/// The built-in that applies one of SPARQL's functions.
macro_rules! like {
    ($namespace:ident, $name:literal, $function:literal) => {
        Builtin::new($namespace, $name, FIRST, |call| apply(call, $function))
    };
}

pub(super) const BUILTINS: &[Builtin] = &[
    like!(FUNC, "numeric-add", "+"),
    like!(FUNC, "numeric-subtract", "-"),
    like!(FUNC, "numeric-multiply", "*"),
    like!(FUNC, "numeric-divide", "/"),
    Builtin::new(FUNC, "numeric-integer-divide", FIRST, |call| math::of_pair(call, |a, b| math::whole(&a.divide(b)?))),
    Builtin::new(FUNC, "numeric-mod", FIRST, |call| {
        math::of_pair(call, |a, b| Some(a.subtract(&b.multiply(&math::whole(&a.divide(b)?)?))))
    }),
    like!(FUNC, "concat", "CONCAT"),
    like!(FUNC, "substring", "SUBSTR"),
    like!(FUNC, "string-length", "STRLEN"),
    like!(FUNC, "upper-case", "UCASE"),
    like!(FUNC, "lower-case", "LCASE"),
    like!(FUNC, "encode-for-uri", "ENCODE_FOR_URI"),
    like!(FUNC, "substring-before", "STRBEFORE"),
    like!(FUNC, "substring-after", "STRAFTER"),
    like!(FUNC, "replace", "REPLACE"),
    like!(FUNC, "year-from-dateTime", "YEAR"),
    like!(FUNC, "month-from-dateTime", "MONTH"),
    like!(FUNC, "day-from-dateTime", "DAY"),
    like!(FUNC, "hours-from-dateTime", "HOURS"),
    like!(FUNC, "minutes-from-dateTime", "MINUTES"),
    like!(FUNC, "seconds-from-dateTime", "SECONDS"),
    like!(FUNC, "year-from-date", "YEAR"),
    like!(FUNC, "month-from-date", "MONTH"),
    like!(FUNC, "day-from-date", "DAY"),
    like!(FUNC, "subtract-dateTimes", "-"),
    like!(FUNC, "subtract-dates", "-"),
    like!(FUNC, "add-dayTimeDuration-to-dateTime", "+"),
    like!(FUNC, "add-dayTimeDuration-to-date", "+"),
    like!(FUNC, "add-yearMonthDuration-to-dateTime", "+"),
    like!(FUNC, "add-yearMonthDuration-to-date", "+"),
    like!(FUNC, "subtract-dayTimeDuration-from-dateTime", "-"),
    like!(FUNC, "subtract-dayTimeDuration-from-date", "-"),
    like!(FUNC, "subtract-yearMonthDuration-from-dateTime", "-"),
    like!(FUNC, "subtract-yearMonthDuration-from-date", "-"),
    like!(PRED, "numeric-equal", "="),
    like!(PRED, "numeric-less-than", "<"),
    like!(PRED, "numeric-less-than-or-equal", "<="),
    like!(PRED, "numeric-greater-than", ">"),
    like!(PRED, "numeric-greater-than-or-equal", ">="),
    like!(PRED, "dateTime-equal", "="),
    like!(PRED, "dateTime-less-than", "<"),
    like!(PRED, "dateTime-less-than-or-equal", "<="),
    like!(PRED, "dateTime-greater-than", ">"),
    like!(PRED, "dateTime-greater-than-or-equal", ">="),
    like!(PRED, "date-equal", "="),
    like!(PRED, "date-less-than", "<"),
    like!(PRED, "date-less-than-or-equal", "<="),
    like!(PRED, "date-greater-than", ">"),
    like!(PRED, "date-greater-than-or-equal", ">="),
    like!(PRED, "contains", "CONTAINS"),
    like!(PRED, "starts-with", "STRSTARTS"),
    like!(PRED, "ends-with", "STRENDS"),
    like!(PRED, "matches", "REGEX"),
    Builtin::new(FUNC, "count", FIRST, |call| of_list(call, |_, members, _| Some(Term::ordinal(members.len())))),
    Builtin::new(FUNC, "get", FIRST, |call| {
        of_list(call, |_, members, others| members.get(position(&members, *others.first()?)?).copied())
    }),
    Builtin::new(FUNC, "sublist", FIRST, |call| of_list(call, sublist)),
    Builtin::new(FUNC, "append", FIRST, |call| {
        of_list(call, |terms, members, others| Some(terms.list(&[&members, others].concat())))
    }),
    Builtin::new(FUNC, "reverse", FIRST, |call| {
        of_list(call, |terms, members, _| Some(terms.list(&Vec::from_iter(members.into_iter().rev()))))
    }),
    Builtin::new(FUNC, "index-of", FIRST, |call| of_list(call, positions_of)),
    Builtin::new(FUNC, "concatenate", FIRST, |call| {
        call.function(|terms, lists| list::joined(terms, &terms.members(lists)?))
    }),
    Builtin::new(FUNC, "union", FIRST, |call| rearrange(call, union)),
    Builtin::new(FUNC, "distinct-values", FIRST, |call| rearrange(call, union)),
    Builtin::new(FUNC, "intersect", FIRST, |call| rearrange(call, list_sets::intersection)),
    Builtin::new(FUNC, "except", FIRST, |call| of_list(call, except)),
    Builtin::new(PRED, "list-contains", FIRST, |call| {
        of_list(call, |_, members, others| Some(Term::boolean(members.contains(others.first()?))))
    }),
];

fn apply(call: &mut Call<'_>, function: &str) -> Result<()> {
    let arity = match function {
        "CONCAT" => 0..=usize::MAX,
        "SUBSTR" | "REGEX" => 2..=3,
        "REPLACE" => 3..=4,
        "STRLEN" | "UCASE" | "LCASE" | "ENCODE_FOR_URI" => 1..=1,
        "YEAR" | "MONTH" | "DAY" | "HOURS" | "MINUTES" | "SECONDS" => 1..=1,
        _ => 2..=2,
    };
    let Some(arguments) = call.members().filter(|arguments| arity.contains(&arguments.len())) else { return Ok(()) };
    let Some(value) = sparql::value_of(call, function, &arguments)? else { return Ok(()) };
    match call.terms.as_number(value) {
        Some(number) => math::give(call, 1, Some(number)),
        None => call.give(1, value),
    }
}

/// `compute` gets the members of the first argument, and the other arguments.
fn of_list(call: &mut Call<'_>, compute: fn(&mut Terms, Vec<Term>, &[Term]) -> Option<Term>) -> Result<()> {
    call.function(|terms, arguments| {
        let arguments = terms.members(arguments)?;
        let (&list, others) = arguments.split_first()?;
        compute(terms, terms.members(list)?, others)
    })
}

/// Positions count from 0, and negative ones from the end.
fn position(members: &[Term], number: Term) -> Option<usize> {
    let number = number.as_small_integer()? as isize;
    if number < 0 { members.len().checked_add_signed(number) } else { Some(number as usize) }
}

fn sublist(terms: &mut Terms, members: Vec<Term>, bounds: &[Term]) -> Option<Term> {
    let start = position(&members, *bounds.first()?)?;
    let end = bounds.get(1).map_or(Some(members.len()), |&end| position(&members, end))?;
    Some(terms.list(members.get(start..end.min(members.len()))?))
}

fn positions_of(terms: &mut Terms, members: Vec<Term>, others: &[Term]) -> Option<Term> {
    let &[wanted] = others else { return None };
    let positions = (0..members.len()).filter(|&position| members[position] == wanted);
    Some(terms.list(&Vec::from_iter(positions.map(Term::ordinal))))
}

fn union(terms: &Terms, lists: Vec<Term>) -> Option<Vec<Term>> {
    let lists = lists.into_iter().map(|list| terms.members(list)).collect::<Option<Vec<_>>>()?;
    Some(IndexSet::from_iter(lists.concat()).into_iter().collect())
}

fn except(terms: &mut Terms, mut members: Vec<Term>, others: &[Term]) -> Option<Term> {
    let unwanted = IndexSet::from_iter(terms.members(*others.first()?)?);
    members.retain(|member| !unwanted.contains(member));
    Some(terms.list(&members))
}
