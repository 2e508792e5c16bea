//! `graph:`, for quoted graphs as sets of triples.

use super::graph::conjunction;
use super::{Builtin, Call, EITHER, FIRST, math};
use crate::collections::HashSet;
use crate::error::Result;
use crate::term::vocab::EYE;
use crate::term::{Term, Terms, Triple};

pub(super) const GRAPH: &str = "http://www.w3.org/2000/10/swap/graph#";

pub(super) const BUILTINS: &[Builtin] = &[
    Builtin::new(GRAPH, "union", FIRST, |call| call.function(conjunction)),
    Builtin::new(GRAPH, "intersection", FIRST, |call| sift(call, true)),
    Builtin::new(GRAPH, "difference", FIRST, |call| sift(call, false)),
    Builtin::new(GRAPH, "length", FIRST, length),
    Builtin::new(GRAPH, "list", EITHER, list),
    Builtin::new(GRAPH, "member", FIRST, member).many(),
    Builtin::new(EYE, "graphIntersection", FIRST, |call| sift(call, true)),
    Builtin::new(EYE, "graphDifference", FIRST, |call| sift(call, false)),
    Builtin::new(EYE, "graphList", EITHER, list),
    Builtin::new(EYE, "graphMember", FIRST, member).many(),
    Builtin::new(EYE, "tripleList", EITHER, triple_list),
];

/// Keeps those triples of the first graph that each of the others has, or that none of them has.
fn sift(call: &mut Call<'_>, keeps_shared: bool) -> Result<()> {
    call.function(|terms, graphs| {
        let graphs = terms.members(graphs)?;
        let (&first, others) = graphs.split_first()?;
        let mut kept = terms.triples(first)?;
        for &other in others {
            let other: HashSet<Triple> = terms.triples(other)?.into_iter().collect();
            kept.retain(|triple| other.contains(triple) == keeps_shared);
        }
        Some(terms.graph(&kept))
    })
}

pub(super) fn length(call: &mut Call<'_>) -> Result<()> {
    math::give(call, 1, call.terms.triples(call.arguments[0]).map(|triples| (triples.len() as i64).into()))
}

/// A graph for each triple. A graph has no order of its own, so they are sorted.
fn singletons(terms: &mut Terms, graph: Term) -> Option<Vec<Term>> {
    let mut triples = terms.triples(graph)?;
    triples.sort_by(|one, other| {
        (0..3).fold(std::cmp::Ordering::Equal, |order, place| order.then(terms.compare(one[place], other[place])))
    });
    Some(triples.into_iter().map(|triple| terms.graph(&[triple])).collect())
}

fn list(call: &mut Call<'_>) -> Result<()> {
    // A given list may have its graphs in any order.
    if call.arguments[1].is_ground() {
        return conjunction(call.terms, call.arguments[1]).map_or(Ok(()), |graph| call.give(0, graph));
    }
    call.function(|terms, graph| singletons(terms, graph).map(|graphs| terms.list(&graphs)))
}

fn member(call: &mut Call<'_>) -> Result<()> {
    singletons(call.terms, call.arguments[0]).into_iter().flatten().try_for_each(|graph| call.give(1, graph))
}

/// `{ s p o } e:tripleList (s p o)`.
fn triple_list(call: &mut Call<'_>) -> Result<()> {
    if call.arguments[0].is_ground() {
        return call.function(|terms, graph| match terms.triples(graph)?[..] {
            [triple] => Some(terms.list(&triple)),
            _ => None,
        });
    }
    let Some(&[subject, predicate, object]) = call.terms.members(call.arguments[1]).as_deref() else { return Ok(()) };
    let graph = call.terms.graph(&[[subject, predicate, object]]);
    call.give(0, graph)
}
