//! The maps and graphs that the crate uses.

use petgraph::graph::DiGraph;
use std::sync::OnceLock;

pub(crate) use foldhash::{HashMap, HashSet};

/// For whatever is iterated: insertion order keeps results the same between runs.
pub(crate) type IndexMap<K, V> = indexmap::IndexMap<K, V, foldhash::fast::RandomState>;
pub(crate) type IndexSet<T> = indexmap::IndexSet<T, foldhash::fast::RandomState>;

/// A map whose copies share what they have in common.
pub(crate) type PersistentMap<K, V> =
    im::GenericHashMap<K, V, foldhash::fast::RandomState, im::shared_ptr::DefaultSharedPtr>;

/// The changes that may pile up beside `size` rows before all is laid out anew.
///
/// That takes time in step with `size`, so it adds a constant to each change.
pub(crate) fn pending_limit(size: usize) -> usize {
    (size / 64).max(256)
}

/// The graph in which node `n` has an edge to each of `successors[n]`.
pub(crate) fn graph(successors: &[Vec<usize>]) -> DiGraph<(), ()> {
    let edges = (0..).zip(successors).flat_map(|(from, targets)| targets.iter().map(move |&to| (from, to as u32)));
    graph_of_edges(successors.len(), edges)
}

fn graph_of_edges(nodes: usize, edges: impl IntoIterator<Item = (u32, u32)>) -> DiGraph<(), ()> {
    let mut graph = DiGraph::with_capacity(nodes, nodes);
    (0..nodes).for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(edges);
    graph
}

/// The number of each node's strongly connected component. No edge leads to a lower number.
pub(crate) fn components(successors: &[Vec<usize>]) -> Vec<usize> {
    component_numbers(&graph(successors))
}

/// As [`components`], for a graph with so many nodes.
pub(crate) fn components_by_edges(nodes: usize, edges: Vec<(u32, u32)>) -> Vec<usize> {
    component_numbers(&graph_of_edges(nodes, edges))
}

fn component_numbers(graph: &DiGraph<(), ()>) -> Vec<usize> {
    let mut numbers = vec![0; graph.node_count()];
    // Unlike petgraph's Tarjan, its Kosaraju does not recurse, so a long chain of rules cannot overflow the stack.
    for (number, component) in petgraph::algo::kosaraju_scc(graph).iter().rev().enumerate() {
        component.iter().for_each(|node| numbers[node.index()] = number);
    }
    numbers
}

/// A short list of values computed on demand. Entries never move, so readers borrow them without a lock.
pub(crate) struct Memo<K, V>(OnceLock<Box<Entry<K, V>>>);

type Entry<K, V> = (K, V, Memo<K, V>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<K: PartialEq, V> Memo<K, V> {
    #[inline]
    pub fn get(&self, key: &K) -> Option<&V> {
        let mut entry = self.0.get()?;
        while entry.0 != *key {
            entry = entry.2.0.get()?;
        }
        Some(&entry.1)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        std::iter::successors(self.0.get(), |entry| entry.2.0.get()).map(|entry| (&entry.0, &entry.1))
    }

    /// Adds `value`, unless another thread has added one for `key` first.
    pub fn insert(&self, key: K, value: V) -> &V
    where
        K: Clone,
    {
        let mut fresh = Some(Box::new((key.clone(), value, Self::default())));
        let mut link = self;
        loop {
            let entry = link.0.get_or_init(|| fresh.take().expect("the loop ends once the entry is placed"));
            if entry.0 == key {
                return &entry.1;
            }
            link = &entry.2;
        }
    }

    #[inline]
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> &V
    where
        K: Clone,
    {
        self.get(&key).unwrap_or_else(|| self.insert(key, make()))
    }
}
