//! An order of a graph's blank nodes that depends on its structure alone.
//!
//! The method is individualisation and refinement, as in McKay's nauty:
//!
//! 1. *Refine*: give each node a colour that sums up its surroundings, until no more nodes can be told apart.
//! 2. *Split*: nodes that still tie, but are connected only through nodes that do not, are labelled separately. This
//!    keeps many copies of one pattern cheap.
//! 3. *Individualise*: otherwise give one node of a tie a colour of its own, and start again. Each node of the tie is
//!    tried, but for those that a symmetry maps to one already tried. The labelling with the least certificate wins.
//!
//! Colours and certificates are hashes. A collision could make two equal graphs differ, but never two graphs equal.

use crate::budget::with_stack;
use crate::collections::{HashMap, HashSet, IndexMap, IndexSet};
use petgraph::unionfind::UnionFind;

type Colour = u64;

#[derive(Clone, Copy)]
pub(super) enum Token {
    /// A blank node, by its position among them.
    Node(usize),
    /// The hash of any other symbol.
    Fixed(u64),
}

/// A triple's symbols in prefix order.
pub(super) type Shape = Vec<Token>;

/// The nodes `0..node_count` in an order that does not depend on how they, or the triples, are numbered.
pub(super) fn canonical_order(shapes: Vec<Shape>, node_count: usize) -> Vec<usize> {
    let labelling = Graph { shapes }.label(vec![1; node_count], Effort::Canonical);
    let mut order = Vec::from_iter(0..node_count);
    order.sort_by_key(|&node| labelling.colours[node]);
    order
}

fn blend(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x243f_6a88_85a3_08d3) * u128::from(b.rotate_left(31) ^ 0x9e37_79b9_7f4a_7c15);
    (product >> 64) as u64 ^ product as u64
}

fn hash_shape(shape: &Shape, colours: &[Colour]) -> u64 {
    shape.iter().fold(0, |hash, token| match *token {
        Token::Node(node) => blend(hash, colours[node]),
        Token::Fixed(symbol) => blend(hash, symbol),
    })
}

/// The groups of two or more nodes that share a colour.
fn ties(colours: &[Colour]) -> Vec<Vec<usize>> {
    let mut nodes = Vec::from_iter(0..colours.len());
    nodes.sort_by_key(|&node| colours[node]);
    nodes.chunk_by(|&a, &b| colours[a] == colours[b]).filter(|group| group.len() > 1).map(<[_]>::to_vec).collect()
}

/// `colours`, with a colour of its own for each of `nodes`.
fn individualised(colours: &[Colour], nodes: &[usize]) -> Vec<Colour> {
    let mut colours = colours.to_vec();
    for (rank, &node) in (1..).zip(nodes) {
        colours[node] = blend(colours[node], rank);
    }
    colours
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Effort {
    Canonical,
    /// Takes the first node of each tie. That is enough to find most symmetries.
    FirstChoice,
}

struct Labelling {
    /// A different one for each node.
    colours: Vec<Colour>,
    /// Joins the nodes that are known to be symmetric under the colours that the labelling started from.
    orbits: UnionFind<usize>,
}

/// Tied nodes that are connected to each other, as a graph of their own.
struct Component {
    /// For each of its nodes, the number in the whole graph.
    nodes: IndexSet<usize>,
    graph: Graph,
}

struct Graph {
    shapes: Vec<Shape>,
}

impl Graph {
    /// A hash of the triples with colours for nodes. Labellings with the same one differ by a symmetry.
    fn certificate(&self, colours: &[Colour]) -> u64 {
        self.shapes.iter().fold(0, |sum, shape| sum.wrapping_add(hash_shape(shape, colours)))
    }

    fn refine(&self, colours: &mut [Colour]) {
        let mut distinct_before = 0;
        loop {
            let mut surroundings = vec![0_u64; colours.len()];
            for shape in &self.shapes {
                let hash = hash_shape(shape, colours);
                for (place, token) in (0..).zip(shape) {
                    if let Token::Node(node) = *token {
                        surroundings[node] = surroundings[node].wrapping_add(blend(hash, place));
                    }
                }
            }
            colours.iter_mut().zip(surroundings).for_each(|(colour, around)| *colour = blend(*colour, around));
            let distinct = colours.iter().collect::<HashSet<_>>().len();
            if distinct <= distinct_before || distinct == colours.len() {
                return;
            }
            distinct_before = distinct;
        }
    }

    fn label(&self, mut colours: Vec<Colour>, effort: Effort) -> Labelling {
        self.refine(&mut colours);
        let ties = ties(&colours);
        let Some(smallest) = ties.iter().min_by_key(|tie| tie.len()) else {
            return Labelling { orbits: UnionFind::new(colours.len()), colours };
        };
        let components = self.components(&colours, &ties);
        with_stack(|| {
            if components[0].nodes.len() < colours.len() {
                Self::label_separately(&components, colours, effort)
            } else {
                drop(components);
                self.break_tie(&colours, smallest, effort)
            }
        })
    }

    /// A node that ties with none is as good as a constant, so it connects nothing.
    fn components(&self, colours: &[Colour], ties: &[Vec<usize>]) -> Vec<Component> {
        let mut is_tied = vec![false; colours.len()];
        ties.iter().flatten().for_each(|&node| is_tied[node] = true);
        let tied_node = |token: &Token| match *token {
            Token::Node(node) if is_tied[node] => Some(node),
            _ => None,
        };
        let mut connected = UnionFind::new(colours.len());
        for shape in &self.shapes {
            let mut nodes = shape.iter().filter_map(tied_node);
            if let Some(first) = nodes.next() {
                nodes.for_each(|node| _ = connected.union(first, node));
            }
        }
        let mut components: IndexMap<usize, Component> = IndexMap::default();
        for shape in &self.shapes {
            let Some(first) = shape.iter().find_map(tied_node) else { continue };
            let component = components
                .entry(connected.find_mut(first))
                .or_insert_with(|| Component { nodes: IndexSet::default(), graph: Self { shapes: Vec::new() } });
            let renumbered = shape.iter().map(|&token| match token {
                Token::Node(node) if is_tied[node] => Token::Node(component.nodes.insert_full(node).0),
                Token::Node(node) => Token::Fixed(colours[node]),
                Token::Fixed(_) => token,
            });
            component.graph.shapes.push(renumbered.collect());
        }
        components.into_values().collect()
    }

    fn label_separately(components: &[Component], mut colours: Vec<Colour>, effort: Effort) -> Labelling {
        let mut orbits = UnionFind::new(colours.len());
        // Components with one certificate are copies of each other, so it does not matter which is counted first.
        let mut copies: HashMap<u64, u64> = HashMap::default();
        let mut first_with_colour = HashMap::default();
        for Component { nodes, graph } in components {
            let inner = graph.label(nodes.iter().map(|&node| colours[node]).collect(), effort);
            let certificate = graph.certificate(&inner.colours);
            let copy = copies.entry(certificate).or_default();
            *copy += 1;
            for (position, &node) in nodes.iter().enumerate() {
                let colour = blend(inner.colours[position], certificate);
                orbits.union(node, nodes[inner.orbits.find(position)]);
                orbits.union(node, *first_with_colour.entry(colour).or_insert(node));
                colours[node] = blend(colour, *copy);
            }
        }
        Labelling { colours, orbits }
    }

    /// Whether every order of `tie` gives the same graph, as in a clique. One swap and one rotation generate them all.
    fn is_interchangeable(&self, colours: &[Colour], tie: &[usize]) -> bool {
        let mut colours = individualised(colours, &Vec::from_iter(0..colours.len()));
        let certificate = self.certificate(&colours);
        colours.swap(tie[0], tie[1]);
        if self.certificate(&colours) != certificate {
            return false;
        }
        tie.windows(2).for_each(|pair| colours.swap(pair[0], pair[1]));
        self.certificate(&colours) == certificate
    }

    fn break_tie(&self, colours: &[Colour], tie: &[usize], effort: Effort) -> Labelling {
        if self.is_interchangeable(colours, tie) {
            let mut labelling = self.label(individualised(colours, tie), effort);
            tie.iter().for_each(|&node| _ = labelling.orbits.union(tie[0], node));
            return labelling;
        }
        let choose = |node, effort| self.label(individualised(colours, &[node]), effort);
        // A symmetry that fixes the chosen node is a symmetry of the whole, so its orbits carry over.
        let Labelling { colours: first, mut orbits } = choose(tie[0], effort);
        if effort == Effort::FirstChoice {
            return Labelling { colours: first, orbits };
        }
        let mut best = first;
        let mut best_certificate = self.certificate(&best);
        let mut tried = vec![tie[0]];
        for &node in &tie[1..] {
            if tried.iter().any(|&earlier| orbits.equiv(earlier, node)) {
                continue;
            }
            tried.push(node);
            // If the cheap labelling already shows this choice to mirror the best, the full search is spared.
            for effort in [Effort::FirstChoice, Effort::Canonical] {
                let found = choose(node, effort);
                let certificate = self.certificate(&found.colours);
                (0..colours.len()).for_each(|node| _ = orbits.union(node, found.orbits.find(node)));
                if certificate == best_certificate {
                    join_mirrored(&mut orbits, &best, &found.colours);
                    break;
                }
                if effort == Effort::Canonical && certificate < best_certificate {
                    best = found.colours;
                    best_certificate = certificate;
                }
            }
        }
        Labelling { colours: best, orbits }
    }
}

/// Joins the nodes that have the same colour in two labellings with one certificate.
fn join_mirrored(orbits: &mut UnionFind<usize>, a: &[Colour], b: &[Colour]) {
    let node_in_a: HashMap<Colour, usize> = a.iter().copied().zip(0..).collect();
    for (node, colour) in b.iter().enumerate() {
        if let Some(&mirrored) = node_in_a.get(colour) {
            orbits.union(node, mirrored);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Edges = Vec<[usize; 2]>;

    fn canonical_edges(edges: &Edges, node_count: usize) -> Edges {
        let shapes = edges.iter().map(|edge| edge.map(Token::Node).to_vec()).collect();
        let order: IndexSet<usize> = canonical_order(shapes, node_count).into_iter().collect();
        let mut edges: Edges = edges.iter().map(|edge| edge.map(|node| order.get_index_of(&node).unwrap())).collect();
        edges.sort_unstable();
        edges
    }

    fn assert_one_form(node_count: usize, is_edge: impl Fn(usize, usize) -> bool) {
        let pairs = (0..node_count).flat_map(|a| (0..node_count).map(move |b| [a, b]));
        let edges: Edges = pairs.filter(|&[a, b]| is_edge(a, b) || is_edge(b, a)).collect();
        let expected = canonical_edges(&edges, node_count);
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..4 {
            let mut names = Vec::from_iter(0..node_count);
            random.shuffle(&mut names);
            let mut renamed: Edges = edges.iter().map(|edge| edge.map(|node| names[node])).collect();
            random.shuffle(&mut renamed);
            assert_eq!(canonical_edges(&renamed, node_count), expected);
        }
    }

    #[test]
    fn symmetric_graphs_have_one_form() {
        assert_one_form(300, |a, b| (a + 1) % 300 == b);
        assert_one_form(600, |a, b| a / 3 == b / 3 && a != b);
        assert_one_form(100, |a, b| a != b);
        assert_one_form(40, |a, b| a / 2 != b / 2);
        assert_one_form(128, |a, b| (a ^ b).is_power_of_two());
        assert_one_form(49, |a, b| (a / 7 == b / 7) != (a % 7 == b % 7));
    }

    #[test]
    fn regular_graphs_with_unlike_nodes_have_one_form() {
        let next_in_ring = |node: usize| if node < 6 { (node + 1) % 6 } else { node / 3 * 3 + (node + 1) % 3 };
        // A hexagon beside two triangles, and the complement of that, which is connected.
        assert_one_form(12, |a, b| next_in_ring(a) == b);
        assert_one_form(12, |a, b| a != b && next_in_ring(a) != b && next_in_ring(b) != a);
        // Rings with chords: every node has three neighbours, and there is hardly a symmetry.
        for seed in 0..30 {
            let mut ends = Vec::from_iter(0..16);
            fastrand::Rng::with_seed(seed).shuffle(&mut ends);
            assert_one_form(16, |a, b| (a + 1) % 16 == b || ends.chunks(2).any(|chord| chord == [a, b]));
        }
    }
}
