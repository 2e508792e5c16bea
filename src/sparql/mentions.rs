//! What a query says about graphs, which decides what is prepared for it.

use spargebra::Query;
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern, OrderExpression};
use spargebra::term::{GroundTerm, NamedNodePattern};

enum Part<'q> {
    Pattern(&'q GraphPattern),
    Expression(&'q Expression),
}

fn parts_of_pattern(pattern: &GraphPattern) -> Vec<Part<'_>> {
    use GraphPattern::*;
    match pattern {
        Join { left, right } | Lateral { left, right } | Union { left, right } | Minus { left, right } => {
            vec![Part::Pattern(left), Part::Pattern(right)]
        }
        LeftJoin { left, right, expression } => [Part::Pattern(left), Part::Pattern(right)]
            .into_iter()
            .chain(expression.iter().map(Part::Expression))
            .collect(),
        Filter { expr: expression, inner } | Extend { inner, expression, .. } => {
            vec![Part::Pattern(inner), Part::Expression(expression)]
        }
        OrderBy { inner, expression } => {
            let keys =
                expression.iter().map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| Part::Expression(key));
            keys.chain([Part::Pattern(inner)]).collect()
        }
        Group { inner, aggregates, .. } => {
            let arguments = aggregates.iter().filter_map(|(_, aggregate)| match aggregate {
                AggregateExpression::FunctionCall { expr, .. } => Some(Part::Expression(expr)),
                AggregateExpression::CountSolutions { .. } => None,
            });
            arguments.chain([Part::Pattern(inner)]).collect()
        }
        Graph { inner, .. } | Project { inner, .. } | Distinct { inner } | Reduced { inner } | Slice { inner, .. } => {
            vec![Part::Pattern(inner)]
        }
        _ => Vec::new(),
    }
}

fn parts_of_expression(expression: &Expression) -> Vec<Part<'_>> {
    use Expression::*;
    match expression {
        Or(a, b)
        | And(a, b)
        | Equal(a, b)
        | SameTerm(a, b)
        | Greater(a, b)
        | GreaterOrEqual(a, b)
        | Less(a, b)
        | LessOrEqual(a, b)
        | Add(a, b)
        | Subtract(a, b)
        | Multiply(a, b)
        | Divide(a, b) => {
            vec![Part::Expression(a), Part::Expression(b)]
        }
        Not(inner) | UnaryPlus(inner) | UnaryMinus(inner) => vec![Part::Expression(inner)],
        If(test, then, otherwise) => vec![Part::Expression(test), Part::Expression(then), Part::Expression(otherwise)],
        In(member, list) => list.iter().chain([&**member]).map(Part::Expression).collect(),
        Coalesce(arguments) | FunctionCall(_, arguments) => arguments.iter().map(Part::Expression).collect(),
        Exists(pattern) => vec![Part::Pattern(pattern)],
        _ => Vec::new(),
    }
}

/// Every pattern and expression of the query, at any depth.
fn parts(query: &Query) -> impl Iterator<Item = Part<'_>> {
    let (Query::Select { pattern, .. }
    | Query::Ask { pattern, .. }
    | Query::Construct { pattern, .. }
    | Query::Describe { pattern, .. }) = query;
    let mut pending = vec![Part::Pattern(pattern)];
    std::iter::from_fn(move || {
        let part = pending.pop()?;
        pending.extend(match part {
            Part::Pattern(pattern) => parts_of_pattern(pattern),
            Part::Expression(expression) => parts_of_expression(expression),
        });
        Some(part)
    })
}

pub(crate) fn has_graph_pattern(query: &Query) -> bool {
    parts(query).any(|part| matches!(part, Part::Pattern(GraphPattern::Graph { .. })))
}

/// Looks in `FROM`, `GRAPH`, `VALUES`, `BIND` and conditions. A string that is just the IRI counts too, for `STR(?g)`.
pub(crate) fn names_iri(query: &Query, iri: &str) -> bool {
    let mut graphs =
        query.dataset().into_iter().flat_map(|dataset| dataset.default.iter().chain(dataset.named.iter().flatten()));
    let names_it = |part| match part {
        Part::Pattern(GraphPattern::Graph { name: NamedNodePattern::NamedNode(node), .. }) => node == iri,
        Part::Pattern(GraphPattern::Values { bindings, .. }) => {
            bindings.iter().flatten().any(|value| matches!(value, Some(GroundTerm::NamedNode(node)) if node == iri))
        }
        Part::Expression(Expression::NamedNode(node)) => node == iri,
        Part::Expression(Expression::Literal(literal)) => literal.value() == iri,
        _ => false,
    };
    graphs.any(|graph| graph == iri) || parts(query).any(names_it)
}
