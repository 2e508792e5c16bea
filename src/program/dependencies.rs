//! Which rules may answer which goals, as a graph.
//!
//! An edge leads from a rule to each of its goals, and from a goal towards the rules that may conclude it. Nodes for
//! topics stand between them, so that the edges grow with the size of the program and not with its square.

use super::{Program, Rule, Topic, Topics};
use crate::collections::{IndexSet, components, graph};
use petgraph::graph::NodeIndex;
use petgraph::visit::{Dfs, Reversed};

/// What is assumed of a variable predicate or class.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wildcards {
    /// It may have any value, so no dependency is missed.
    MatchAnything,
    /// It matches only another variable, so a schema rule does not tie the whole program into one cycle.
    MatchEachOther,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    /// By its position in [`Dependencies::rules`].
    Rule(usize),
    Goal(Topic),
    /// The rules with a head about just this.
    Concluding(Topic),
    /// The rules with a head about this, or about a part of it.
    Within(Topic),
}

pub(crate) struct Dependencies<'p> {
    /// The declarative rules and the controls.
    pub rules: Vec<&'p Rule>,
    /// The rules come first, in their order.
    nodes: IndexSet<Node>,
    successors: Vec<Vec<usize>>,
}

/// A strongly connected component. A goal in that of its own rule is recursive.
///
/// It is less than those that it depends on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Component(usize);

pub(crate) struct Components<'d> {
    nodes: &'d IndexSet<Node>,
    numbers: Vec<usize>,
}

impl<'p> Dependencies<'p> {
    pub fn new(program: &'p Program, wildcards: Wildcards) -> Self {
        let rules: Vec<&Rule> = program.rules().chain(program.controls()).map(|rule| &**rule).collect();
        let nodes = (0..rules.len()).map(Node::Rule).collect();
        let mut dependencies = Self { rules: Vec::new(), nodes, successors: vec![Vec::new(); rules.len()] };
        for (position, rule) in rules.iter().enumerate() {
            for topic in rule.heads.iter().map(Topic::of) {
                dependencies.link(Node::Concluding(topic), Node::Rule(position));
                for wider in topic.widenings().into_iter().filter(|wider| wider.is_wide()) {
                    dependencies.link(Node::Within(wider), Node::Rule(position));
                }
            }
            rule.goals().into_iter().for_each(|goal| dependencies.add_goal(position, Topic::of(goal), wildcards));
        }
        Self { rules, ..dependencies }
    }

    fn add_goal(&mut self, rule: usize, topic: Topic, wildcards: Wildcards) {
        let goal = Node::Goal(topic);
        let is_new = !self.nodes.contains(&goal);
        self.link(Node::Rule(rule), goal);
        match wildcards {
            _ if !is_new => {}
            Wildcards::MatchEachOther => self.link(goal, Node::Concluding(topic)),
            Wildcards::MatchAnything => {
                self.link(goal, Node::Within(topic));
                topic.widenings().into_iter().for_each(|wider| self.link(goal, Node::Concluding(wider)));
            }
        }
    }

    fn link(&mut self, from: Node, to: Node) {
        let [from, to] = [from, to].map(|node| self.nodes.insert_full(node).0);
        self.successors.resize(self.nodes.len(), Vec::new());
        self.successors[from].push(to);
    }

    pub fn components(&self) -> Components<'_> {
        Components { nodes: &self.nodes, numbers: components(&self.successors) }
    }

    /// What the rules that may answer these goals may read. The graph must let wildcards match anything.
    pub fn premises_of_goals(&self, goals: &[Topic]) -> Topics {
        let answering =
            |&topic: &Topic| topic.widenings().map(Node::Concluding).into_iter().chain([Node::Within(topic)]);
        let starts = goals.iter().flat_map(answering).filter_map(|node| self.nodes.get_index_of(&node));
        let graph = graph(&self.successors);
        let mut walk = Dfs::empty(&graph);
        walk.stack.extend(starts.map(NodeIndex::new));
        let reached = std::iter::from_fn(|| walk.next(&graph)).map(|node| self.nodes[node.index()]);
        reached.filter_map(|node| if let Node::Goal(topic) = node { Some(topic) } else { None }).collect()
    }

    /// What is concluded by the rules that are `chosen`, and by all that depend on them.
    pub fn consequences(&self, chosen: impl Fn(usize, &Rule) -> bool) -> Topics {
        let graph = graph(&self.successors);
        let mut walk = Dfs::empty(Reversed(&graph));
        let starts = (0..self.rules.len()).filter(|&position| chosen(position, self.rules[position]));
        walk.stack.extend(starts.map(NodeIndex::new));
        let reached = std::iter::from_fn(|| walk.next(Reversed(&graph)));
        reached.filter_map(|node| self.rules.get(node.index())).flat_map(|rule| &rule.heads).map(Topic::of).collect()
    }
}

impl Components<'_> {
    pub fn of_rule(&self, position: usize) -> Component {
        Component(self.numbers[position])
    }

    pub fn of_goal(&self, topic: Topic) -> Option<Component> {
        self.nodes.get_index_of(&Node::Goal(topic)).map(|node| Component(self.numbers[node]))
    }
}
