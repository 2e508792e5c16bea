//! Refuses negation through recursion.
//!
//! The graph here has only the dependencies that are certain from the rules' text: a variable predicate gives none.
//! Cycles that depend on the data are caught when the tables of a question fail to complete. Those through triples are
//! all left to that, since N3's authors often negate one part of a property to conclude another.

use crate::collections::{HashMap, components, graph};
use crate::error::Diagnostic;
use crate::program::{Atom, Literal, Names, Program, Rule, Timing, Topic, is_helper};
use crate::term::Terms;
use petgraph::algo::astar;
use petgraph::graph::NodeIndex;

/// A goal under a negation or a collection. `rule` and `goal` are nodes.
struct NegativeEdge<'p> {
    rule: usize,
    goal: usize,
    literal: &'p Literal,
    /// Whether a cycle through it is left to the facts.
    is_lenient: bool,
}

/// The first nodes are the rules. A node for each distinct goal stands between them, which keeps the edges few.
struct Graph<'p> {
    rules: Vec<&'p Rule>,
    successors: Vec<Vec<usize>>,
    negative: Vec<NegativeEdge<'p>>,
}

impl<'p> Graph<'p> {
    fn new(terms: &Terms, program: &'p Program) -> Self {
        let declarative = program.rules().count();
        let rules: Vec<&Rule> = program.rules().chain(program.controls()).map(|rule| &**rule).collect();
        let mut concluding: HashMap<Topic, Vec<(usize, &Atom)>> = HashMap::default();
        for (node, rule) in rules.iter().enumerate() {
            for head in rule.heads.iter().filter(|head| !Topic::of(head).is_wide()) {
                concluding.entry(Topic::of(head)).or_default().push((node, head));
            }
        }
        let mut successors = vec![Vec::new(); rules.len()];
        let mut goal_nodes: HashMap<Atom, usize> = HashMap::default();
        let mut negative = Vec::new();
        for (node, rule) in rules.iter().enumerate() {
            // The other timings say for themselves what happens on a cycle.
            let is_strict =
                |literal: &&Literal| literal.subquery().is_none_or(|query| query.timing == Timing::Stratified);
            for literal in rule.body.iter().filter(is_strict) {
                literal.each_atom(&mut |atom| {
                    let goal = *goal_nodes.entry(atom.shape()).or_insert_with(|| {
                        let heads = concluding.get(&Topic::of(atom)).into_iter().flatten();
                        successors.push(
                            heads.filter(|(_, head)| atom.may_match(head, terms)).map(|&(node, _)| node).collect(),
                        );
                        successors.len() - 1
                    });
                    successors[node].push(goal);
                    // A control negates as Prolog does, in whatever recursion it stands.
                    if literal.subquery().is_some() && node < declarative {
                        let is_lenient = atom.as_triple().is_some() || is_helper(terms, atom.operation);
                        negative.push(NegativeEdge { rule: node, goal, literal, is_lenient });
                    }
                });
            }
        }
        Self { rules, successors, negative }
    }

    /// The rules on a shortest way from the edge's goal back to its rule.
    fn way_back(&self, edge: &NegativeEdge<'_>) -> Vec<&'p Rule> {
        let is_end = |node: NodeIndex| node.index() == edge.rule;
        let found = astar(&graph(&self.successors), NodeIndex::new(edge.goal), is_end, |_| 1, |_| 0);
        found.into_iter().flat_map(|(_, path)| path).filter_map(|node| self.rules.get(node.index()).copied()).collect()
    }
}

/// Whether a rule negates or collects something which, on some facts, would depend on it.
pub(crate) fn has_negative_cycle(terms: &Terms, program: &Program) -> bool {
    let graph = Graph::new(terms, program);
    let component = components(&graph.successors);
    graph.negative.iter().any(|edge| component[edge.rule] == component[edge.goal])
}

pub(crate) fn check_stratification(terms: &Terms, names: &Names, program: &Program) -> Result<(), Diagnostic> {
    if program.rules().flat_map(|rule| &rule.body).all(|literal| literal.subquery().is_none()) {
        return Ok(());
    }
    let graph = Graph::new(terms, program);
    let component = components(&graph.successors);
    let Some(edge) =
        graph.negative.iter().find(|edge| !edge.is_lenient && component[edge.rule] == component[edge.goal])
    else {
        return Ok(());
    };
    let rule = graph.rules[edge.rule];
    let fault = if let Literal::Not(_) = edge.literal { "negation" } else { "aggregation" };
    let mut message = format!(
        "{fault} through recursion: {} needs {}",
        names.rule(terms, rule),
        names.literal(terms, rule, edge.literal)
    );
    for step in graph.way_back(edge) {
        message += &format!(",\n  which depends on {}", names.rule(terms, step));
    }
    Err(names
        .about(rule.origin, message)
        .with_help("a rule can only negate or collect what is settled without that rule"))
}
