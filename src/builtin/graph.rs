//! Built-ins that build quoted graphs and look inside them.

use super::{Builtin, Call, EITHER, FIRST, NEITHER, SHAPE};
use crate::budget::with_stack;
use crate::collections::{HashSet, IndexSet};
use crate::error::Result;
use crate::program::Bound;
use crate::term::unify::{Bindings, Renaming, Value};
use crate::term::vocab::{self, LOG, OX};
use crate::term::{Relation, Term, Terms, Triple, bit};
use std::rc::Rc;

pub(super) const BUILTINS: &[Builtin] = &[
    Builtin::new(OX, "quote", EITHER, quote).many().unifying(NEITHER),
    Builtin::new(OX, "goals", FIRST, goals).partly(SHAPE),
    Builtin::new(LOG, "includes", FIRST, includes).many(),
    Builtin::new(LOG, "conjunction", FIRST, |call| call.function(conjunction)),
    Builtin::new(LOG, "conclusion", FIRST, conclusion),
];

pub(super) fn conjunction(terms: &mut Terms, graphs: Term) -> Option<Term> {
    let mut all = Vec::new();
    let mut taken = 0;
    for graph in terms.members(graphs)? {
        let offset = taken;
        for triple in terms.triples(graph)? {
            all.push(terms.map_locals(triple, &mut |terms, local| {
                taken = taken.max(offset + local as usize + 1);
                terms.local(offset + local as usize)
            }));
        }
    }
    Some(terms.graph(&all))
}

fn conclusion(call: &mut Call<'_>) -> Result<()> {
    let key @ [_, graph] = [vocab::CONCLUSION, call.arguments[0]];
    if call.terms.is_graph(graph) && !call.cache.objects.contains_key(&key) {
        call.cache.objects.insert(key, (call.world.conclude)(call.terms, graph, call.world, call.budget)?);
    }
    call.cache.objects.get(&key).copied().map_or(Ok(()), |closure| call.give(1, closure))
}

/// Puts first the triples that are most bound by those before them.
fn order(terms: &Terms, patterns: &mut [Triple]) {
    let mut bound = Bound::default();
    for done in 0..patterns.len() {
        let free = |triple: &Triple| triple.iter().filter(|&&term| !bound.covers(terms, term)).count();
        let best = (done..patterns.len()).take(64).min_by_key(|&next| free(&patterns[next]));
        patterns.swap(done, best.unwrap_or(done));
        bound.add(terms, &patterns[done]);
    }
}

/// Answers with each instance of the second argument whose triples are among `facts`, if `accept` says so. The
/// pattern's blank nodes match anything; `accept` gets their values, and the triples that were matched.
fn search(call: &mut Call<'_>, facts: &Relation, accept: impl Fn(&[Term], &[Triple]) -> bool) -> Result<()> {
    let template = call.arguments[1];
    let Some(mut patterns) = call.terms.triples(template) else { return Ok(()) };
    let named = call.terms.variable_count(template);
    let mut blanks = 0;
    for pattern in &mut patterns {
        *pattern = call.terms.map_locals(*pattern, &mut |_, local| {
            blanks = blanks.max(local + 1);
            Term::variable(named + local)
        });
    }
    order(call.terms, &mut patterns);
    let mut bindings = Bindings::default();
    let mut found = IndexSet::default();
    bindings.allocate((named + blanks) as usize);
    let value = |term| Value::new(term, 0);
    let (mut choices, mut matched): (Vec<(_, std::vec::IntoIter<Triple>)>, _) = (Vec::new(), Vec::new());
    loop {
        call.budget.check()?;
        let mut freeze = |term| bindings.freeze(call.terms, value(term), &mut Renaming::new());
        if let Some(pattern) = patterns.get(choices.len()) {
            let key = pattern.map(freeze);
            let mask = (0..3).filter(|&column| key[column].is_ground()).map(bit).sum();
            let rows = match (call.terms.arguments_of(key[0], vocab::LIST), key[1]) {
                (Some(&[first, _]), vocab::FIRST) if key[0].is_ground() => vec![[key[0], key[1], first]],
                (Some(&[_, rest]), vocab::REST) if key[0].is_ground() => vec![[key[0], key[1], rest]],
                _ => facts.matching(mask, &key).as_chunks().0.to_vec(),
            };
            choices.push((bindings.mark(), rows.into_iter()));
        } else {
            let values: Vec<Term> = (named..named + blanks).map(|blank| freeze(Term::variable(blank))).collect();
            let instance = freeze(template);
            if accept(&values, &matched) && found.insert(instance) && named == 0 {
                break;
            }
        }
        while let Some(depth) = choices.len().checked_sub(1) {
            bindings.undo(choices[depth].0);
            let Some(row) = choices[depth].1.next() else {
                choices.pop();
                continue;
            };
            if (0..3).all(|column| bindings.unify(call.terms, value(patterns[depth][column]), value(row[column]))) {
                matched.truncate(depth);
                matched.push(row);
                break;
            }
        }
        if choices.is_empty() {
            break;
        }
    }
    found.into_iter().try_for_each(|instance| call.give(1, instance))
}

fn includes(call: &mut Call<'_>) -> Result<()> {
    let graph = call.arguments[0];
    if !call.cache.graphs.contains_key(&graph) {
        let Some(mut triples) = call.terms.opened(graph) else { return Ok(()) };
        let mut seen = HashSet::default();
        triples.clone().as_flattened().iter().for_each(|&term| call.terms.cell_triples(term, &mut seen, &mut triples));
        call.cache.graphs.insert(graph, Rc::new(Relation::distinct(triples.into_iter())));
    }
    let facts = Rc::clone(&call.cache.graphs[&graph]);
    search(call, &facts, |_, _| true)
}

/// The first argument is the graph that the second, a template, spells.
fn quote(call: &mut Call<'_>) -> Result<()> {
    let &[graph, template] = call.arguments else { return Ok(()) };
    if template.is_ground() {
        let Some(triples) = call.terms.triples(template) else { return Ok(()) };
        let built = call.terms.graph(&triples);
        if built == graph || !graph.is_ground() {
            return call.give(0, built);
        }
    }
    if graph.as_variable().is_some() {
        return call.give(0, template);
    }
    if graph.is_open() {
        let Some((triples, patterns)) = call.terms.triples(graph).zip(call.terms.triples(template)) else {
            return Ok(());
        };
        return if triples.len() == patterns.len() {
            pair_up(call, &triples, &patterns, &mut Vec::new())
        } else {
            Ok(())
        };
    }
    let Some((written, opened)) = call.terms.triples(graph).zip(call.terms.opened(graph)) else { return Ok(()) };
    let pairs = call.terms.leaves(written.as_flattened()).zip(call.terms.leaves(opened.as_flattened()));
    let renamed: HashSet<Term> = pairs.filter(|(before, after)| before != after).map(|pair| pair.1).collect();
    let facts = Relation::distinct(opened.into_iter());
    search(call, &facts, |blanks, matched| {
        blanks.iter().filter(|blank| renamed.contains(*blank)).collect::<HashSet<_>>().len() == blanks.len()
            && matched.iter().collect::<HashSet<_>>().len() == facts.len()
    })
}

/// For a graph that has variables itself: answers with the `patterns` in each order that may unify with its `triples`.
fn pair_up(call: &mut Call<'_>, triples: &[Triple], patterns: &[Triple], chosen: &mut Vec<Triple>) -> Result<()> {
    call.budget.check()?;
    let Some(triple) = triples.get(chosen.len()) else {
        let ordered = call.terms.template(chosen);
        return call.give(0, ordered);
    };
    for (position, pattern) in patterns.iter().enumerate() {
        if triple.iter().zip(pattern).all(|(one, other)| one == other || !one.is_ground() || !other.is_ground()) {
            chosen.push(*pattern);
            with_stack(|| {
                pair_up(call, triples, &[&patterns[..position], &patterns[position + 1..]].concat(), chosen)
            })?;
            chosen.pop();
        }
    }
    Ok(())
}

/// The graph's triples as a list, with a variable for each blank node and each quoted variable.
fn goals(call: &mut Call<'_>) -> Result<()> {
    let Some(triples) = call.terms.triples(call.arguments[0]) else { return Ok(()) };
    let taken = call.new_variable(0).position();
    let mut unknowns = IndexSet::default();
    let mut variable = |unknown: Term| Term::variable(taken + unknowns.insert_full(unknown).0 as u32);
    let goal = |triple| {
        let triple = call.terms.map_locals(triple, &mut |_, local| variable(Term::ordinal(local as usize)));
        let triple = triple.map(|term| {
            call.terms.rewrite(term, &mut |terms, term| match terms.parts(term) {
                (vocab::UNIVERSAL, [_]) => Some(variable(term)),
                (vocab::LIST, [_, _]) => None,
                _ => Some(term),
            })
        });
        call.terms.compound(vocab::ARC, &triple)
    };
    let goals: Vec<Term> = triples.into_iter().map(goal).collect();
    let list = call.terms.list(&goals);
    call.give(1, list)
}
