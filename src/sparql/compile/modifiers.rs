//! Compiles grouping and the solution modifiers.

use super::{Compiler, Pattern, intersection, union};
use crate::collections::{HashMap, HashSet};
use crate::error::Result;
use crate::sparql::Slot;
use crate::sparql::aggregate::{Aggregate, Group};
use crate::sparql::operator::{Distinct, Slice};
use crate::sparql::order::{OrderBy, OrderCondition};
use oxigraph::model::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, GraphPattern, OrderExpression};

impl<'p> Compiler<'_, 'p> {
    pub(super) fn group(
        &mut self,
        inner: &GraphPattern,
        keys: &[Variable],
        aggregates: &[(Variable, AggregateExpression)],
    ) -> Result<Pattern<'p>> {
        let inner = self.hidden(|compiler| compiler.pattern(inner))?;
        let keys: Vec<Slot> = keys.iter().map(|key| self.slot(key)).collect();
        let mut compiled = Vec::new();
        for (variable, aggregate) in aggregates {
            let (function, expression, distinct) = match aggregate {
                AggregateExpression::CountSolutions { distinct } => (AggregateFunction::Count, None, *distinct),
                AggregateExpression::FunctionCall { name, expr, distinct } => {
                    (name.clone(), Some(self.expression_over(expr, &inner.possible)?), *distinct)
                }
            };
            compiled.push(Aggregate { slot: self.slot(variable), function, expression, distinct });
        }
        let certain = intersection(&keys, &inner.certain);
        let possible = union(keys.clone(), compiled.iter().map(|aggregate| aggregate.slot));
        // A pattern's blank nodes have slots, but are no part of its solutions.
        let named = inner.possible.into_iter().filter(|&slot| !self.names[slot].starts_with("_:")).collect();
        let plan = Box::new(Group::new(inner.plan, keys, named, compiled, self.charge()));
        Ok(Pattern { plan: self.cached(plan, &certain, &possible), certain, possible })
    }

    pub(super) fn order_by(&mut self, inner: &GraphPattern, keys: &[OrderExpression]) -> Result<Pattern<'p>> {
        let inner = self.pattern(inner)?;
        let mut conditions = Vec::new();
        for key in keys {
            let (OrderExpression::Asc(expression) | OrderExpression::Desc(expression)) = key;
            let expression = self.expression_over(expression, &inner.possible)?;
            conditions.push(OrderCondition { expression, descends: matches!(key, OrderExpression::Desc(_)) });
        }
        let plan = Box::new(OrderBy { inner: inner.plan, conditions, sorted: None, charge: self.charge() });
        Ok(Pattern { plan, ..inner })
    }

    /// Needs no operator: the variables that are not projected get new slots, which nothing outside reads.
    pub(super) fn project(&mut self, inner: &GraphPattern, variables: &[Variable]) -> Result<Pattern<'p>> {
        let scope: HashMap<_, _> =
            variables.iter().map(|variable| (variable.as_str().to_owned(), self.slot(variable))).collect();
        let possible = union(Vec::new(), scope.values().copied());
        let outer = std::mem::replace(&mut self.scope, scope);
        let inner = self.pattern(inner)?;
        self.scope = outer;
        Ok(Pattern { plan: inner.plan, certain: intersection(&possible, &inner.certain), possible })
    }

    pub(super) fn distinct(&mut self, inner: &GraphPattern) -> Result<Pattern<'p>> {
        let inner = self.pattern(inner)?;
        let slots = inner.possible.clone();
        let distinct = Distinct { inner: inner.plan, slots, seen: HashSet::default(), charge: self.charge() };
        Ok(Pattern { plan: self.scoped(Box::new(distinct), &inner.certain), ..inner })
    }

    pub(super) fn slice(&mut self, inner: &GraphPattern, start: usize, length: Option<usize>) -> Result<Pattern<'p>> {
        let inner = self.pattern(inner)?;
        let end = length.map_or(usize::MAX, |length| start.saturating_add(length));
        if length.is_some() {
            self.context.session.expect_to_stop_early();
        }
        let slice = Box::new(Slice { inner: inner.plan, start, end, position: 0 });
        // Any value from the input would change which rows are counted, so none is visible.
        Ok(Pattern { plan: self.cached(slice, &[], &inner.possible), ..inner })
    }
}
