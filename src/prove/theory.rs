//! Values to try for a variable of an arithmetic goal.

use crate::logic::simplify::Rewriter;
use crate::logic::symbol::Exact;
use crate::term::{Term, Terms, vocab};
use num_rational::BigRational;

/// Variables beyond this many would multiply the guesses too far.
const MAX_VARIABLES: u32 = 3;

/// Numbers for the atom's first variable: where its two sides would meet if they are linear, beside that, and 0 and 1.
pub(super) fn guesses(terms: &mut Terms, rewriter: &mut Rewriter, atom: Term) -> Vec<Term> {
    let variables = terms.variable_count(atom);
    if !(1..=MAX_VARIABLES).contains(&variables) || terms.parts(atom).0 == vocab::SORT {
        return Vec::new();
    }
    let whole = |value: i32| BigRational::from_integer(value.into());
    let mut sorts: Vec<Term> =
        terms.subterms([atom]).filter_map(|term| Some(Exact::of(terms, term)?.sort)).take(1).collect();
    sorts.extend(
        [vocab::INT, vocab::RAT, vocab::REAL].into_iter().filter(|sort| !sorts.contains(sort)).collect::<Vec<_>>(),
    );
    let mut found = Vec::new();
    for sort in sorts {
        let mut gap = |at: i32| {
            let values: Vec<Term> = (0..variables)
                .map(|own| Exact { sort, value: whole(if own == 0 { at } else { 0 }) }.term(terms))
                .collect();
            let &[left, right] = terms.arguments(atom) else { return None };
            let [left, right] = [left, right].map(|side| {
                let side = terms.instance(side, &values);
                rewriter.normalise(terms, side, 100).and_then(|value| Exact::of(terms, value))
            });
            Some(left?.value - right?.value)
        };
        let root = gap(0).zip(gap(1)).filter(|(a, b)| a != b).map(|(a, b)| &a / (&a - b));
        let near = root.iter().flat_map(|root| [0, 1, -1].map(|offset| root + whole(offset)));
        for value in near.chain([0, 1].map(whole)) {
            let term = Exact { sort, value }.term(terms);
            found.extend((!found.contains(&term)).then_some(term));
        }
    }
    found
}
