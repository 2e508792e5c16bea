//! Values to try for a variable of an arithmetic goal.

use crate::logic::simplify::Rewriter;
use crate::logic::symbol::Exact;
use crate::term::{Term, Terms, vocab};
use num_rational::BigRational;

/// Variables beyond this many would multiply the guesses too far.
const MAX_VARIABLES: u32 = 3;

fn whole(value: i32) -> BigRational {
    BigRational::from_integer(value.into())
}

/// The numeric sorts, beginning with that of the atom's first number.
fn sorts_to_try(terms: &Terms, atom: Term) -> Vec<Term> {
    let written = terms.subterms([atom]).find_map(|term| Some(Exact::of(terms, term)?.sort));
    let others = [vocab::INT, vocab::RAT, vocab::REAL].into_iter().filter(|&sort| Some(sort) != written);
    written.into_iter().chain(others).collect()
}

/// The atom's left side minus its right, with `first` for the first variable and 0 for the others.
fn difference(terms: &mut Terms, rewriter: &mut Rewriter, atom: Term, sort: Term, first: i32) -> Option<BigRational> {
    let values: Vec<Term> = (0..terms.variable_count(atom))
        .map(|variable| Exact { sort, value: whole(if variable == 0 { first } else { 0 }) }.term(terms))
        .collect();
    let &[left, right] = terms.arguments(atom) else { return None };
    let [left, right] = [left, right].map(|side| {
        let side = terms.instance(side, &values);
        rewriter.normalise(terms, side, 100).and_then(|value| Exact::of(terms, value))
    });
    Some(left?.value - right?.value)
}

/// Numbers for the atom's first variable: where its two sides would meet if they are linear, beside that, and 0 and 1.
pub(super) fn guesses(terms: &mut Terms, rewriter: &mut Rewriter, atom: Term) -> Vec<Term> {
    let (predicate, _) = terms.parts(atom);
    if !(1..=MAX_VARIABLES).contains(&terms.variable_count(atom)) || predicate == vocab::SORT {
        return Vec::new();
    }
    let mut found = Vec::new();
    for sort in sorts_to_try(terms, atom) {
        let at_zero = difference(terms, rewriter, atom, sort, 0);
        let at_one = difference(terms, rewriter, atom, sort, 1);
        // Where the line through those two points crosses zero.
        let root = match (at_zero, at_one) {
            (Some(at_zero), Some(at_one)) if at_zero != at_one => Some(&at_zero / (&at_zero - at_one)),
            _ => None,
        };
        // The root settles an equation, and one of its neighbours an inequality.
        let near_root = root.iter().flat_map(|root| [0, 1, -1].map(|offset| root + whole(offset)));
        for value in near_root.chain([0, 1].map(whole)) {
            let term = Exact { sort, value }.term(terms);
            if !found.contains(&term) {
                found.push(term);
            }
        }
    }
    found
}
