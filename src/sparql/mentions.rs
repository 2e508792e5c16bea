//! Whether a query names an IRI where it could choose a graph.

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
        Join { left, right } | Union { left, right } | Minus { left, right } => {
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
        Or(a, b) | And(a, b) | Equal(a, b) | SameTerm(a, b) => vec![Part::Expression(a), Part::Expression(b)],
        Not(inner) => vec![Part::Expression(inner)],
        If(test, then, otherwise) => vec![Part::Expression(test), Part::Expression(then), Part::Expression(otherwise)],
        In(member, list) => list.iter().chain([&**member]).map(Part::Expression).collect(),
        Coalesce(arguments) | FunctionCall(_, arguments) => arguments.iter().map(Part::Expression).collect(),
        Exists(pattern) => vec![Part::Pattern(pattern)],
        _ => Vec::new(),
    }
}

/// Looks in `FROM`, `GRAPH`, `VALUES`, `BIND` and conditions. A string that is just the IRI counts too, for `STR(?g)`.
pub(crate) fn names_iri(query: &Query, iri: &str) -> bool {
    let (Query::Select { pattern, .. }
    | Query::Ask { pattern, .. }
    | Query::Construct { pattern, .. }
    | Query::Describe { pattern, .. }) = query;
    let mut graphs =
        query.dataset().into_iter().flat_map(|dataset| dataset.default.iter().chain(dataset.named.iter().flatten()));
    let mut is_named = graphs.any(|graph| graph == iri);
    let mut pending = vec![Part::Pattern(pattern)];
    while let Some(part) = pending.pop() {
        is_named |= match part {
            Part::Pattern(GraphPattern::Graph { name: NamedNodePattern::NamedNode(node), .. }) => node == iri,
            Part::Pattern(GraphPattern::Values { bindings, .. }) => {
                bindings.iter().flatten().any(|value| matches!(value, Some(GroundTerm::NamedNode(node)) if node == iri))
            }
            Part::Expression(Expression::NamedNode(node)) => node == iri,
            Part::Expression(Expression::Literal(literal)) => literal.value() == iri,
            _ => false,
        };
        pending.extend(match part {
            Part::Pattern(pattern) => parts_of_pattern(pattern),
            Part::Expression(expression) => parts_of_expression(expression),
        });
    }
    is_named
}
