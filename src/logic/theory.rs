//! The interpreted symbols: arithmetic, lists, strings, and equality between values.

use super::symbol::Exact;
use crate::term::vocab::*;
use crate::term::{MAX_BITS, Term, Terms, View};
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

pub(crate) fn is_predicate(symbol: Term) -> bool {
    (LESS..=SUBSTR_AT).contains(&symbol)
}

pub(crate) fn is_function(symbol: Term) -> bool {
    (UMINUS..=STRLEN).contains(&symbol)
}

pub(crate) fn arity(symbol: Term) -> Option<usize> {
    match symbol {
        SUBSTR_AT => Some(3),
        _ if symbol == SUBSTR || (LESS..=GREATER_EQ).contains(&symbol) || (SUM..=REMAINDER_F).contains(&symbol) => {
            Some(2)
        }
        _ => (is_predicate(symbol) || is_function(symbol)).then_some(1),
    }
}

fn is_list(terms: &Terms, term: Term) -> bool {
    term == RDF_NIL || terms.arguments_of(term, LIST).is_some()
}

/// Whether the term is known to differ from every other that is one.
pub(crate) fn is_value(terms: &Terms, term: Term) -> bool {
    is_list(terms, term)
        || string(terms, term).is_some()
        || (terms.is_literal(term) && Exact::of(terms, term).is_some())
}

fn string(terms: &Terms, term: Term) -> Option<&str> {
    if let View::Literal(text, STRING) = terms.view(term) { Some(text) } else { None }
}

/// Whether two terms are known to differ: at some place, inside lists or not, they have different values.
fn differ(terms: &Terms, a: Term, b: Term) -> bool {
    let mut pending = vec![(a, b)];
    while let Some((a, b)) = pending.pop() {
        match terms.arguments_of(a, LIST).zip(terms.arguments_of(b, LIST)) {
            Some((left, right)) => pending.extend(left.iter().copied().zip(right.iter().copied())),
            None if a != b && is_value(terms, a) && is_value(terms, b) => {
                return Exact::of(terms, a).is_none_or(|number| Some(number) != Exact::of(terms, b));
            }
            None => {}
        }
    }
    false
}

/// Whether `part` is in `whole` at this position, counted in characters.
fn occurs_at(part: &str, whole: &str, position: i32) -> bool {
    let Ok(position) = usize::try_from(position) else { return false };
    // The empty string also occurs at the very end.
    let mut offsets = whole.char_indices().map(|(offset, _)| offset).chain([whole.len()]);
    offsets.nth(position).is_some_and(|offset| whole[offset..].starts_with(part))
}

/// `None` if the arguments are not enough to tell.
fn predicate(terms: &Terms, symbol: Term, arguments: &[Term]) -> Option<bool> {
    let number = |term| Exact::of(terms, term);
    Some(match (symbol, arguments) {
        (EQUAL, &[a, b]) if a == b || number(a).is_some_and(|a| Some(a) == number(b)) => true,
        (EQUAL, &[a, b]) => return differ(terms, a, b).then_some(false),
        (SORT, &[term, sort @ (INT | RAT | REAL)]) => number(term)?.sort == sort,
        (LESS, &[a, b]) | (GREATER, &[b, a]) => a != b && number(a)?.value < number(b)?.value,
        (LESS_EQ, &[a, b]) | (GREATER_EQ, &[b, a]) => number(a)?.value <= number(b)?.value,
        (SUBSTR, &[part, whole]) => string(terms, whole)?.contains(string(terms, part)?),
        (SUBSTR_AT, &[part, whole, position]) => {
            occurs_at(string(terms, part)?, string(terms, whole)?, position.as_small_integer()?)
        }
        (_, &[term]) if is_value(terms, term) => match symbol {
            IS_INT => number(term).is_some_and(|number| number.value.is_integer()),
            IS_RAT | IS_NUMBER => number(term).is_some(),
            IS_REAL => number(term).is_some_and(|number| number.sort == REAL),
            IS_LIST => is_list(terms, term),
            IS_DISTINCT => string(terms, term).is_some(),
            _ => return None,
        },
        _ => return None,
    })
}

fn unary(symbol: Term, Exact { sort, value }: Exact) -> Option<Exact> {
    let value = match symbol {
        UMINUS => -value,
        FLOOR => value.floor(),
        CEILING => value.ceil(),
        TRUNCATE => value.trunc(),
        // A half goes to the even neighbour.
        ROUND if *value.denom() == 2.into() && value.floor().numer().is_even() => value.floor(),
        ROUND if *value.denom() == 2.into() => value.ceil(),
        ROUND => value.round(),
        TO_INT => return Some(Exact { sort: INT, value: value.floor() }),
        TO_RAT => return Some(Exact { sort: RAT, value }),
        TO_REAL => return Some(Exact { sort: REAL, value }),
        _ => return None,
    };
    Some(Exact { sort, value })
}

/// Mixed sorts, which only an untyped language has, give the wider one.
fn binary(symbol: Term, a: Exact, b: Exact) -> Option<Exact> {
    let sort = a.sort.max(b.sort);
    let a = a.value;
    let b = b.value;
    let bits = |value: &BigRational| value.numer().bits() + value.denom().bits();
    let quotient = || (!b.is_zero()).then(|| &a / &b);
    // T truncates, F takes the floor, and E (Euclidean) leaves a remainder that is never negative.
    let whole_quotient = || match symbol {
        QUOTIENT_T | REMAINDER_T => Some(quotient()?.trunc()),
        QUOTIENT_E | REMAINDER_E if b.is_negative() => Some(quotient()?.ceil()),
        _ => Some(quotient()?.floor()),
    };
    let value = match symbol {
        _ if bits(&a) + bits(&b) > MAX_BITS => return None,
        SUM => &a + &b,
        DIFFERENCE => &a - &b,
        PRODUCT => &a * &b,
        QUOTIENT => return Some(Exact { sort: sort.max(RAT), value: quotient()? }),
        QUOTIENT_E | QUOTIENT_T | QUOTIENT_F => whole_quotient()?,
        REMAINDER_E | REMAINDER_T | REMAINDER_F => &a - whole_quotient()? * &b,
        _ => return None,
    };
    Some(Exact { sort, value })
}

/// The value of `symbol(arguments)`, if the arguments are enough to tell. A predicate gives `true` or `false`.
pub(crate) fn apply(terms: &mut Terms, symbol: Term, arguments: &[Term]) -> Option<Term> {
    match (symbol, arguments) {
        _ if is_predicate(symbol) || matches!(symbol, EQUAL | SORT) => {
            predicate(terms, symbol, arguments).map(Term::boolean)
        }
        _ if !is_function(symbol) => None,
        (FIRST_OF, &[list]) => terms.arguments_of(list, LIST)?.first().copied(),
        (REST_OF, &[list]) => terms.arguments_of(list, LIST)?.last().copied(),
        (STRLEN, &[text]) => Some(terms.integer(string(terms, text)?.chars().count() as i64)),
        (_, &[a]) => Some(unary(symbol, Exact::of(terms, a)?)?.term(terms)),
        (_, &[a, b]) => Some(binary(symbol, Exact::of(terms, a)?, Exact::of(terms, b)?)?.term(terms)),
        _ => None,
    }
}
