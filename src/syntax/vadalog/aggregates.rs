//! Turns rules with aggregates into plain ones.
//!
//! The part of a body before its aggregate concludes *contributions*. Outside recursion they are collected, and each
//! group gets its value once. Inside recursion each contribution gives a running total. If such a total can reach a
//! conclusion, the recursion runs on copies of its predicates, and the originals are derived from the final totals.

use super::is_computed;
use super::lower::{Aggregate, Draft};
use crate::builtin::aggregate::Function;
use crate::collections::{HashMap, HashSet, IndexMap, IndexSet, components};
use crate::program::plan::Bound;
use crate::program::{Atom, Fact, Literal, Origin, Rule, Subquery, Timing, Variables};
use crate::term::{Term, Terms, vocab};
use std::sync::Arc;

struct Builder<'a> {
    terms: &'a mut Terms,
    rules: Vec<Arc<Rule>>,
    component: HashMap<Term, usize>,
    /// The recursive components that run on copies.
    copied: HashSet<usize>,
    /// The arguments that hold running totals.
    running: HashSet<(Term, usize)>,
    sites: HashSet<Term>,
}

fn atoms(body: &[Literal]) -> Vec<&Atom> {
    let mut atoms = Vec::new();
    body.iter().for_each(|literal| literal.each_atom(&mut |atom| atoms.push(atom)));
    atoms
}

fn mentions(terms: &Terms, atom: &Atom, variables: &Bound) -> bool {
    terms.subterms(atom.arguments.iter().copied()).filter_map(Term::as_variable).any(|own| variables.has(own))
}

/// `variables`, and those that the body computes from them.
fn dependents(terms: &Terms, body: &[Literal], mut variables: Bound) -> Bound {
    for _ in body {
        for atom in atoms(body).into_iter().filter(|atom| is_computed(atom) && atom.arguments.len() == 2) {
            if terms.subterms([atom.arguments[0]]).filter_map(Term::as_variable).any(|own| variables.has(own)) {
                variables.add(terms, &atom.arguments[1..]);
            }
        }
    }
    variables
}

fn results(terms: &Terms, draft: &Draft) -> Bound {
    dependents(terms, &draft.body, draft.aggregates.iter().map(|own| own.result.position()).collect())
}

/// The position at which the draft's one head has its one aggregate's value, if nothing else uses that.
fn plain_position(terms: &Terms, draft: &Draft) -> Option<usize> {
    let ([head], [_], results) = (&draft.heads[..], &draft.aggregates[..], results(terms, draft)) else { return None };
    let positions: Vec<usize> = (0..head.arguments.len())
        .filter(|&own| head.arguments[own].as_variable().is_some_and(|own| results.has(own)))
        .collect();
    let is_only_named = atoms(&draft.body)
        .into_iter()
        .all(|atom| atom.operation == vocab::EQUAL_TO || !mentions(terms, atom, &results));
    (positions.len() == 1 && is_only_named && draft.existentials.is_empty()).then(|| positions[0])
}

impl Builder<'_> {
    fn is_recursive(&self, draft: &Draft) -> bool {
        let own = self.component.get(&draft.heads[0].operation);
        atoms(&draft.body).iter().any(|atom| self.component.get(&atom.operation) == own)
    }

    fn is_copied(&self, operation: Term) -> bool {
        self.component.get(&operation).is_some_and(|own| self.copied.contains(own))
    }

    /// The variables that may hold a running total.
    fn unsettled(&self, draft: &Draft) -> Bound {
        let (own, mut variables) = (self.component.get(&draft.heads[0].operation), Bound::default());
        for atom in atoms(&draft.body).into_iter().filter(|atom| self.component.get(&atom.operation) == own) {
            variables.add(
                self.terms,
                atom.arguments
                    .iter()
                    .enumerate()
                    .filter(|pair| self.running.contains(&(atom.operation, pair.0)))
                    .map(|pair| pair.1),
            );
        }
        variables.add(self.terms, draft.aggregates.iter().filter(|_| self.is_recursive(draft)).map(|own| &own.result));
        dependents(self.terms, &draft.body, variables)
    }

    /// Whether a test that holds of a running total also holds of the final one.
    fn is_monotone(&self, draft: &Draft, atom: &Atom, results: &Bound) -> bool {
        let (functor, sides) = self.terms.parts(atom.arguments[0]);
        let is_result = |side: usize| sides[side].as_variable().is_some_and(|own| results.has(own));
        let rises = match self.terms.text(functor).strip_prefix(vocab::VADALOG) {
            Some("greater" | "atLeast") if is_result(0) != is_result(1) => is_result(0),
            Some("less" | "atMost") if is_result(0) != is_result(1) => is_result(1),
            _ => {
                return atom.operation == vocab::EQUAL_TO
                    && atom.arguments.iter().all(|own| own.as_variable().is_some());
            }
        };
        atom.operation == vocab::TEST
            && draft.aggregates.iter().all(|own| match own.function {
                Function::Min => !rises,
                function => rises && matches!(function, Function::Sum | Function::Count | Function::Max),
            })
    }

    fn find_running(&mut self, drafts: &[Draft]) {
        let mut known = usize::MAX;
        while std::mem::replace(&mut known, self.running.len()) != self.running.len() {
            for draft in drafts {
                let unsettled = self.unsettled(draft);
                for (head, (position, &term)) in
                    draft.heads.iter().flat_map(|head| head.arguments.iter().enumerate().map(move |own| (head, own)))
                {
                    if self.terms.subterms([term]).filter_map(Term::as_variable).any(|own| unsettled.has(own)) {
                        self.running.insert((head.operation, position));
                    }
                }
            }
        }
        let is_unstable = |draft: &&Draft| {
            let results = results(self.terms, draft);
            let mut after = atoms(&draft.body).into_iter().filter(|atom| mentions(self.terms, atom, &results));
            self.is_recursive(draft) && after.any(|atom| !self.is_monotone(draft, atom, &results))
        };
        let operations = drafts
            .iter()
            .filter(is_unstable)
            .map(|draft| draft.heads[0].operation)
            .chain(self.running.iter().map(|own| own.0));
        self.copied = operations.map(|operation| self.component[&operation]).collect();
    }

    fn named(&mut self, operation: Term, suffix: &str) -> Term {
        self.terms.iri(&format!("{}-{suffix}", self.terms.text(operation)))
    }

    /// `atom`, on the copy of its predicate if that is in the same recursion as `head`.
    fn so_far(&mut self, atom: &Atom, head: Term) -> Atom {
        let is_inside = self.is_copied(atom.operation) && self.component[&atom.operation] == self.component[&head];
        Atom {
            operation: if is_inside { self.named(atom.operation, "so-far") } else { atom.operation },
            ..atom.clone()
        }
    }

    fn body_so_far(&mut self, body: &[Literal], head: Term) -> Vec<Literal> {
        let copy = |literal: &Literal| {
            if let Literal::Call(atom) = literal { Literal::Call(self.so_far(atom, head)) } else { literal.clone() }
        };
        body.iter().map(copy).collect()
    }

    fn call(&mut self, operation: Term, arguments: &[Term]) -> Literal {
        Literal::Call(Atom::positional(self.terms, operation, arguments))
    }

    fn add(
        &mut self,
        heads: Vec<Atom>,
        body: Vec<Literal>,
        variables: &Variables,
        existentials: &[u32],
        origin: Origin,
    ) {
        let rule = Rule::new(self.terms, heads.into(), body, variables.clone(), origin);
        self.rules.push(Arc::new(Rule { existentials: existentials.into(), nulls: !existentials.is_empty(), ..rule }));
    }

    /// The rules that give the totals of one site: `site-total` at the end, and `site-running` on the way.
    fn add_site(&mut self, site: Term, name: &str, width: usize, origin: Origin) {
        let variables: Variables = (0..width + 3).map(Term::ordinal).collect();
        let all: Vec<Term> = (0..width as u32 + 3).map(Term::variable).collect();
        let (group, &[contributor, value, other]) = all.split_at(width) else { unreachable!("there are three more") };
        let (name, packed) = (self.terms.string(name), self.terms.compound(vocab::TUPLE, group));
        let [label, template] =
            [&[name, site][..], &[packed, contributor, value]].map(|parts| self.terms.compound(vocab::TUPLE, parts));
        let contribution = self.call(site, &all[..width + 2]);
        let [list, total, running] = ["list", "total", "running"].map(|suffix| self.named(site, suffix));
        let head =
            |own: &mut Self, operation, last| vec![Atom::positional(own.terms, operation, &[group, &[last]].concat())];
        let collect = Literal::Collect {
            query: Subquery::new(vec![contribution.clone()], Timing::Stratified),
            template,
            result: other,
        };
        let rules = [
            (vec![Atom::positional(self.terms, list, &[other])], vec![collect]),
            (
                head(self, total, value),
                vec![self.call(list, &[other]), self.call(vocab::GROUPS, &[label, other, packed, value])],
            ),
            (head(self, running, other), vec![contribution, self.call(vocab::RUNNING, &[label, template, other])]),
        ];
        rules.into_iter().for_each(|(heads, body)| self.add(heads, body, &variables, &[], origin));
    }

    /// `pooled` is the head's position of the value, where all the predicate's rules share their groups.
    fn add_aggregating(&mut self, draft: &Draft, pooled: Option<usize>) {
        let (head, origin, results) =
            (&draft.heads[0], draft.origin.unwrap_or(Origin::NOWHERE), results(self.terms, draft));
        let (after, before): (Vec<Literal>, Vec<Literal>) =
            draft.body.iter().cloned().partition(|own| {
                atoms(std::slice::from_ref(own)).iter().any(|atom| mentions(self.terms, atom, &results))
            });
        let (mut concluded, mut matched, mut tested, unsettled) =
            (Bound::default(), Bound::default(), Bound::default(), self.unsettled(draft));
        concluded.add(self.terms, draft.heads.iter().flat_map(|head| &head.arguments));
        matched.add(self.terms, before.iter().flat_map(Literal::outputs));
        tested.add(self.terms, atoms(&after).into_iter().flat_map(|atom| &atom.arguments));
        let group: Vec<Term> = match pooled {
            Some(position) => [&head.arguments[..position], &head.arguments[position + 1..]].concat(),
            None => concluded.iter().filter(|&own| matched.has(own)).map(Term::variable).collect(),
        };
        let digest =
            Rule::new(self.terms, draft.heads.clone().into(), draft.body.clone(), draft.variables.clone(), origin)
                .digest(self.terms);
        let mut totals = [Vec::new(), Vec::new()];
        for (number, Aggregate { function, name, value, contributors, result }) in draft.aggregates.iter().enumerate() {
            let site = self.named(
                head.operation,
                &if pooled.is_some() { name.clone() } else { format!("{name}-{digest:x}-{number}") },
            );
            let matches = || {
                [self.terms.integer(digest as i64)]
                    .into_iter()
                    .chain(matched.iter().filter(|&own| !unsettled.has(own)).map(Term::variable))
                    .collect()
            };
            let contributor = if matches!(function, Function::Min | Function::Max) {
                Vec::new()
            } else {
                contributors.clone().unwrap_or_else(matches)
            };
            let contribution = [&group[..], &[self.terms.compound(vocab::TUPLE, &contributor), *value]].concat();
            let (heads, body) =
                (vec![Atom::positional(self.terms, site, &contribution)], self.body_so_far(&before, head.operation));
            self.add(heads, body, &draft.variables, &[], origin);
            if self.sites.insert(site) {
                self.add_site(site, name, group.len(), origin);
            }
            for (goals, suffix) in totals.iter_mut().zip(["total", "running"]) {
                let operation = self.named(site, suffix);
                goals.push(self.call(operation, &[&group[..], &[*result]].concat()));
            }
        }
        let needs_match = tested.iter().any(|own| matched.has(own) && !concluded.has(own));
        let rest = [if needs_match { before } else { Vec::new() }, after].concat();
        let [total, running] = totals.map(|goals| [goals, rest.clone()].concat());
        let is_direct = self.is_recursive(draft) && !self.is_copied(head.operation);
        self.add_with_copy(draft, if is_direct { &running } else { &total }, &running);
    }

    fn add_with_copy(&mut self, draft: &Draft, body: &[Literal], copy: &[Literal]) {
        let origin = draft.origin.unwrap_or(Origin::NOWHERE);
        self.add(draft.heads.clone(), body.to_vec(), &draft.variables, &draft.existentials, origin);
        for head in draft.heads.iter().filter(|head| self.is_copied(head.operation)).cloned().collect::<Vec<_>>() {
            let (heads, body) = (vec![self.so_far(&head, head.operation)], self.body_so_far(copy, head.operation));
            self.add(heads, body, &draft.variables, &draft.existentials, origin);
        }
    }
}

/// For each predicate whose aggregating rules all give one position by one function: that position, and one of them.
fn pools<'d>(terms: &Terms, drafts: &'d [Draft]) -> HashMap<Term, (usize, &'d Aggregate)> {
    let mut found: HashMap<Term, Option<(usize, &Aggregate)>> = HashMap::default();
    for draft in drafts.iter().filter(|draft| !draft.aggregates.is_empty()) {
        let own = plain_position(terms, draft).map(|position| (position, &draft.aggregates[0]));
        let key = |pool: Option<(usize, &Aggregate)>| pool.map(|(position, aggregate)| (position, aggregate.function));
        draft.heads.iter().for_each(|head| {
            _ = found
                .entry(head.operation)
                .and_modify(|known| *known = own.filter(|_| key(*known) == key(own)))
                .or_insert(own)
        });
    }
    found.into_iter().filter_map(|(operation, pool)| Some((operation, pool?))).collect()
}

pub(super) fn expand(terms: &mut Terms, mut drafts: Vec<Draft>, facts: &mut [Fact]) -> Vec<Arc<Rule>> {
    let pooled: HashMap<Term, (usize, Function, String)> = pools(terms, &drafts)
        .into_iter()
        .map(|(operation, (position, own))| (operation, (position, own.function, own.name.clone())))
        .collect();
    // A predicate's least or greatest value is taken over its plain rules and its facts too.
    let extreme = |operation| pooled.get(&operation).filter(|pool| matches!(pool.1, Function::Min | Function::Max));
    for draft in drafts
        .iter_mut()
        .filter(|draft| draft.aggregates.is_empty() && draft.heads.len() == 1 && draft.existentials.is_empty())
    {
        if let Some((position, function, name)) = extreme(draft.heads[0].operation).cloned() {
            let result = draft.variables.fresh();
            let value = std::mem::replace(&mut draft.heads[0].arguments[position], result);
            draft.aggregates.push(Aggregate { function, name, value, contributors: None, result });
        }
    }
    let (mut operations, mut edges, mut shapes) = (IndexSet::default(), Vec::new(), IndexMap::default());
    for (draft, head) in drafts.iter().flat_map(|draft| draft.heads.iter().map(move |head| (draft, head))) {
        shapes.insert(head.operation, (head.arguments.len(), draft.origin.unwrap_or(Origin::NOWHERE)));
        let from = operations.insert_full(head.operation).0;
        edges.extend(atoms(&draft.body).into_iter().map(|atom| (from, operations.insert_full(atom.operation).0)));
    }
    let mut successors = vec![Vec::new(); operations.len()];
    edges.into_iter().for_each(|(from, to)| successors[from].push(to));
    let (component, (rules, copied, running, sites)) =
        (operations.into_iter().zip(components(&successors)).collect(), Default::default());
    let mut builder = Builder { terms, rules, component, copied, running, sites };
    if drafts.iter().any(|draft| !draft.aggregates.is_empty()) {
        builder.find_running(&drafts);
    }
    for draft in &drafts {
        match draft.aggregates.is_empty() {
            true => builder.add_with_copy(draft, &draft.body, &draft.body),
            false => builder.add_aggregating(draft, pooled.get(&draft.heads[0].operation).map(|pool| pool.0)),
        }
    }
    for fact in facts {
        if let Some((position, _, name)) = extreme(fact.atom.operation) {
            let (site, mut arguments) = (builder.named(fact.atom.operation, name), fact.atom.arguments.clone());
            let value = arguments.remove(*position);
            arguments.extend([builder.terms.compound(vocab::TUPLE, &[]), value]);
            fact.atom = Atom::positional(builder.terms, site, &arguments);
        }
    }
    for (operation, (width, origin)) in shapes.into_iter().filter(|own| builder.is_copied(own.0)).collect::<Vec<_>>() {
        let atom =
            Atom::positional(builder.terms, operation, &(0..width as u32).map(Term::variable).collect::<Vec<_>>());
        let mut values: Vec<_> = builder
            .terms
            .arguments(atom.slots)
            .iter()
            .copied()
            .zip(atom.arguments.iter().copied())
            .chain([(vocab::STATED, vocab::TRUE)])
            .collect();
        let (heads, stated) =
            (vec![builder.so_far(&atom, operation)], Literal::Call(Atom::new(builder.terms, operation, &mut values)));
        builder.add(heads, vec![stated], &(0..width).map(Term::ordinal).collect(), &[], origin);
    }
    builder.rules
}
