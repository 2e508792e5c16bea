//! Refuses negation through recursion.
//!
//! The graph here has only the dependencies that are certain from the rules' text: a variable predicate gives none.
//! Cycles that depend on the data are caught when the tables of a question fail to complete.

use super::{Atom, Literal, Names, Program, Rule, Timing};
use crate::collections::{HashMap, components, graph};
use crate::error::Diagnostic;
use crate::term::{Term, Terms, vocab};
use petgraph::algo::astar;
use petgraph::graph::NodeIndex;

/// What an atom is about: an operation, a predicate, or a class.
fn topic(atom: &Atom) -> Option<[Term; 2]> {
    match atom.as_triple() {
        Some(&[_, vocab::RDF_TYPE, class]) => class.is_ground().then_some([vocab::RDF_TYPE, class]),
        Some(&[_, predicate, _]) => predicate.is_ground().then_some([vocab::ARC, predicate]),
        None => Some([atom.operation, Term::NONE]),
    }
}

fn shortest_path(successors: &[Vec<usize>], from: usize, to: usize) -> Vec<usize> {
    let found = astar(&graph(successors), NodeIndex::new(from), |node| node.index() == to, |_| 1, |_| 0);
    found.into_iter().flat_map(|(_, path)| path).map(NodeIndex::index).collect()
}

impl Program {
    pub fn check_stratification(&self, terms: &Terms, names: &Names) -> Result<(), Diagnostic> {
        let mut rules: Vec<&Rule> = self.rules().map(|rule| &**rule).collect();
        let declarative = rules.len();
        if rules.iter().flat_map(|rule| &rule.body).all(|literal| matches!(literal, Literal::Call(_))) {
            return Ok(());
        }
        rules.extend(self.controls().map(|control| &**control));
        let mut concluding: HashMap<[Term; 2], Vec<(usize, &Atom)>> = HashMap::default();
        for (number, head) in
            rules.iter().enumerate().flat_map(|(n, rule)| rule.heads.iter().map(move |head| (n, head)))
        {
            topic(head).into_iter().for_each(|topic| concluding.entry(topic).or_default().push((number, head)));
        }
        // A node per distinct goal stands between the rules, which keeps the edges few.
        let mut successors = vec![Vec::new(); rules.len()];
        let mut goals: HashMap<Atom, usize> = HashMap::default();
        let mut negative = Vec::new();
        for (number, literal) in
            rules.iter().enumerate().flat_map(|(n, rule)| rule.body.iter().map(move |literal| (n, literal)))
        {
            if literal.subquery().is_some_and(|query| query.timing != Timing::Stratified) {
                continue;
            }
            literal.each_atom(&mut |atom| {
                let mut shape = atom.clone();
                shape.arguments.iter_mut().filter(|term| !term.is_ground()).for_each(|term| *term = Term::NONE);
                let goal = *goals.entry(shape).or_insert_with(|| {
                    let heads = topic(atom).and_then(|topic| concluding.get(&topic)).into_iter().flatten();
                    successors.push(heads.filter(|(_, head)| atom.may_match(head, terms)).map(|head| head.0).collect());
                    successors.len() - 1
                });
                successors[number].push(goal);
                if literal.subquery().is_some() && number < declarative {
                    negative.push((number, goal, literal));
                }
            });
        }
        let component = components(&successors);
        let Some(&(number, goal, literal)) = negative.iter().find(|edge| component[edge.0] == component[edge.1]) else {
            return Ok(());
        };
        let rule = rules[number];
        let mut message = format!(
            "{} through recursion: {} needs {}",
            if let Literal::Not(_) = literal { "negation" } else { "aggregation" },
            names.rule(terms, rule),
            names.literal(terms, rule, literal)
        );
        for step in shortest_path(&successors, goal, number).into_iter().filter_map(|node| rules.get(node)) {
            message += &format!(",\n  which depends on {}", names.rule(terms, step));
        }
        Err(names
            .about(rule.origin, message)
            .with_help("a rule can only negate or collect what is settled without that rule"))
    }
}
