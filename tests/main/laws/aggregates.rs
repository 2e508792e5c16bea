//! Vadalog's aggregates against plain arithmetic.

use super::case::{Case, Statement, names, number};
use oxhorn::Format;
use proptest::collection::{btree_map, btree_set, vec};
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;
use std::collections::{BTreeMap, BTreeSet};

const NODES: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Aggregate {
    Min,
    Max,
    Sum,
    Count,
    Average,
}

use Aggregate::*;

impl Aggregate {
    fn any() -> impl Strategy<Value = Self> {
        select(&[Min, Max, Sum, Count, Average][..])
    }

    /// Each match of the body counts, unless a contributor is named.
    fn text(self, value: &str, contributor: Option<&str>) -> String {
        match (self, contributor) {
            (Min, _) => format!("mmin({value})"),
            (Max, _) => format!("mmax({value})"),
            (Average, _) => format!("mavg({value})"),
            (Sum, None) => format!("msum({value})"),
            (Sum, Some(contributor)) => format!("msum({value}, <{contributor}>)"),
            (Count, None) => format!("mcount({value})"),
            (Count, Some(contributor)) => format!("mcount({value}, <{contributor}>)"),
        }
    }

    /// An empty group has no value.
    fn of(self, values: &[f64]) -> Option<f64> {
        let sum: f64 = values.iter().sum();
        let count = values.len() as f64;
        match self {
            _ if values.is_empty() => None,
            Min => values.iter().copied().reduce(f64::min),
            Max => values.iter().copied().reduce(f64::max),
            Sum => Some(sum),
            Count => Some(count),
            Average => Some(sum / count),
        }
    }
}

fn fact(text: String) -> Statement {
    Statement::fact(Format::Vadalog, text)
}

fn rule(conclusion: &str, premises: &[&str]) -> Statement {
    Statement::rule(Format::Vadalog, conclusion, premises)
}

/// A case that also holds a predicate of another language, which no rule reads. Whatever it is renamed to, it and the
/// aggregates must leave each other alone.
fn with_bystander(renamed: &str) -> Case {
    let mut case = Case { names: names(&format!("{renamed} bystander n0 n1")), ..Case::default() };
    case.statements.push(Statement::fact(Format::Tptp, "bystander(n0, -100)"));
    let question = "SELECT ?x ?y { [] VAL:operation VAL:bystander ; VAL:variable_x ?x ; VAL:variable_y ?y }";
    case.expect(question, ["n0 -100".to_owned()]);
    case
}

/// Asks `predicate(Node, Value)` for one node and for all, and through a rule that must see only final values.
fn expect_values(case: &mut Case, predicate: &str, values: &[Option<f64>]) {
    let known = || values.iter().enumerate().filter_map(|(node, value)| Some((node, (*value)?)));
    case.statements.push(rule("high(X)", &[&format!("{predicate}(X, V)"), "V > 2"]));
    case.expect(format!("{predicate}(n1, V)."), values[1].map(number));
    case.expect("high(X).", known().filter(|&(_, value)| value > 2.0).map(|(node, _)| format!("n{node}")));
    case.expect(format!("{predicate}(X, V)."), known().map(|(node, value)| format!("n{node} {}", number(value))));
}

/// Sales by group and seller. A seller's tags multiply the matches of the body, but not the contributors.
pub fn outside_recursion() -> impl Strategy<Value = Case> {
    let sales = btree_map((0..3_usize, 0..3_usize), -4..6, 1..7);
    let tags = option::of(btree_set((0..3_usize, 0..2_usize), 1..5));
    // Values that reach the predicate as a fact, by a plain rule, or by a rule with two heads.
    let extras = vec((0..3_usize, -4..6, 0..3), 0..3);
    (Aggregate::any(), any::<bool>(), sales, tags, extras).prop_map(|(aggregate, by_seller, sales, tags, extras)| {
        let mut case = with_bystander("total sale");
        let mut groups = vec![Vec::new(); 3];
        let counts_sellers_once = by_seller && matches!(aggregate, Sum | Count);
        for (&(group, seller), &amount) in &sales {
            case.statements.push(fact(format!("sale(n{group}, s{seller}, {amount})")));
            let matches = tags.as_ref().map_or(1, |tags| tags.iter().filter(|&&(tagged, _)| tagged == seller).count());
            groups[group].extend(vec![f64::from(amount); if counts_sellers_once { matches.min(1) } else { matches }]);
        }
        case.statements.extend(tags.iter().flatten().map(|(seller, tag)| fact(format!("tag(s{seller}, {tag})"))));

        let total = format!("T = {}", aggregate.text("V", by_seller.then_some("S")));
        let join = if tags.is_some() { &["sale(G, S, V)", "tag(S, K)"][..] } else { &["sale(G, S, V)"] };
        case.statements.push(rule("total(G, T)", &[join, &[&total]].concat()));

        // Only `mmin` and `mmax` take in the predicate's other facts and rules.
        for (position, &(group, amount, way)) in extras.iter().enumerate().filter(|_| matches!(aggregate, Min | Max)) {
            groups[group].push(f64::from(amount));
            let source = if way == 0 { "total".to_owned() } else { format!("extra{position}") };
            case.statements.push(fact(format!("{source}(n{group}, {amount})")));
            if way > 0 {
                let conclusion = if way == 1 { "total(G, V)" } else { "total(G, V), noted(G)" };
                case.statements.push(rule(conclusion, &[&format!("{source}(G, V)")]));
            }
        }
        expect_values(&mut case, "total", &groups.iter().map(|values| aggregate.of(values)).collect::<Vec<_>>());
        case.is_telling = groups.iter().any(|values| values.len() > 1);
        case
    })
}

/// Weighted edges that lead from a lower node to a higher one, so there is no cycle.
fn acyclic_edges() -> impl Strategy<Value = BTreeMap<(usize, usize), i32>> {
    let edge = (0..NODES - 1, 0..NODES).prop_map(|(from, skip)| (from, from + 1 + skip % (NODES - 1 - from)));
    vec((edge, -4..6), 1..12).prop_map(BTreeMap::from_iter)
}

/// A whole's score is an aggregate of its parts' final scores. Only nodes without parts have a mark.
pub fn of_parts() -> impl Strategy<Value = Case> {
    let marks = prop::array::uniform::<_, NODES>(-4..6);
    (Aggregate::any(), acyclic_edges(), marks, any::<bool>()).prop_map(|(aggregate, parts, marks, subtracts)| {
        let mut case = with_bystander("score part mark");
        let mut scores = [None; NODES];
        for whole in (0..NODES).rev() {
            let mut values = Vec::new();
            for (&(_, part), &weight) in parts.range((whole, 0)..(whole + 1, 0)) {
                case.statements.push(fact(format!("part(n{whole}, n{part}, {weight})")));
                let score: f64 = scores[part].unwrap();
                values.push(f64::from(weight) + if subtracts { -score } else { score });
            }
            if values.is_empty() {
                case.statements.push(fact(format!("mark(n{whole}, {})", marks[whole])));
            }
            scores[whole] = aggregate.of(&values).or(Some(f64::from(marks[whole])));
        }
        let score = format!("S = {}", aggregate.text(if subtracts { "W - B" } else { "W + B" }, Some("Y")));
        case.statements.push(rule("score(X, S)", &["mark(X, S)"]));
        case.statements.push(rule("score(X, S)", &["part(X, Y, W)", "score(Y, B)", &score]));
        expect_values(&mut case, "score", &scores);
        case.is_telling = parts.keys().any(|&(_, middle)| parts.keys().any(|&(whole, _)| whole == middle));
        case
    })
}

/// A node joins if the votes of the members add up to enough. A vote against can undo a total that was enough.
pub fn votes() -> impl Strategy<Value = Case> {
    (acyclic_edges(), btree_set(0..NODES - 1, 1..4), -1..3).prop_map(|(votes, founders, needed)| {
        let mut case = with_bystander("joined vote");
        case.statements.extend(founders.iter().map(|node| fact(format!("joined(n{node})"))));
        case.statements
            .extend(votes.iter().map(|((from, to), weight)| fact(format!("vote(n{from}, n{to}, {weight})"))));
        let enough = format!("T > {needed}");
        case.statements.push(rule("joined(Y)", &["joined(X)", "vote(X, Y, W)", "T = msum(W, <X>)", &enough]));

        let mut members: BTreeSet<usize> = founders.clone();
        for node in 0..NODES {
            let cast = members.iter().filter_map(|&member| votes.get(&(member, node)));
            let weights: Vec<f64> = cast.map(|&weight| f64::from(weight)).collect();
            if Sum.of(&weights).is_some_and(|total| total > f64::from(needed)) {
                members.insert(node);
            }
        }
        case.expect(format!("joined(n{}).", NODES - 1), members.contains(&(NODES - 1)).then(String::new));
        case.expect("joined(X).", members.iter().map(|node| format!("n{node}")));
        case.is_telling = members.len() > founders.len();
        case
    })
}

/// Shortest distances from `n0` on graphs with cycles, against Bellman and Ford.
pub fn distances() -> impl Strategy<Value = Case> {
    let edges = vec((0..NODES, 0..NODES, 0..6), 1..16).prop_map(BTreeSet::from_iter);
    (edges, any::<bool>()).prop_map(|(edges, starts_by_rule)| {
        let mut case = with_bystander("distance edge");
        case.statements.extend(edges.iter().map(|(from, to, length)| fact(format!("edge(n{from}, n{to}, {length})"))));
        if starts_by_rule {
            case.statements.extend([fact("origin(n0)".to_owned()), rule("distance(X, 0)", &["origin(X)"])]);
        } else {
            case.statements.push(fact("distance(n0, 0)".to_owned()));
        }
        case.statements.push(rule("distance(Y, D)", &["distance(X, A)", "edge(X, Y, L)", "D = mmin(A + L)"]));

        let mut distances = [f64::INFINITY; NODES];
        distances[0] = 0.0;
        for &(from, to, length) in (0..NODES).flat_map(|_| &edges) {
            distances[to] = distances[to].min(distances[from] + f64::from(length));
        }
        let distances = distances.map(|distance| distance.is_finite().then_some(distance));
        expect_values(&mut case, "distance", &distances);
        case.is_telling = distances.iter().flatten().count() > 2;
        case
    })
}
