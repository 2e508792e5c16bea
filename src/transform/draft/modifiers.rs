//! What a subquery does with its solutions: it projects, groups and slices them.

use super::{Binding, Draft, Drafted, Functions, Pattern, Scope};
use crate::builtin::LIST;
use crate::program::Literal;
use crate::term::{Term, vocab};
use spargebra::algebra::{AggregateExpression, AggregateFunction, GraphPattern, OrderExpression};
use spargebra::term::Variable;

/// The part of a sorted list that `OFFSET` and `LIMIT` keep.
#[derive(Clone, Copy)]
pub(in crate::transform) struct Window {
    pub start: usize,
    pub length: Option<usize>,
}

impl Window {
    /// This part of what `inner` keeps, as a part of the whole list.
    pub fn within(self, inner: Self) -> Self {
        let room = inner.length.map(|length| length.saturating_sub(self.start));
        Self { start: self.start.saturating_add(inner.start), length: self.length.into_iter().chain(room).min() }
    }
}

/// A value to sort by.
#[derive(Clone, Copy)]
pub(in crate::transform) struct SortKey {
    pub value: Term,
    pub is_descending: bool,
}

/// Takes all but the `selected` variables out of scope.
fn project(pattern: &mut Pattern, selected: &[Variable], outer: &Scope) {
    let inner = std::mem::replace(&mut pattern.scope, outer.clone());
    for (name, binding) in inner.0 {
        if selected.iter().any(|variable| variable.as_str() == name) {
            pattern.scope.0.insert(name, binding);
        } else {
            pattern.witnesses.push(binding.term);
        }
    }
}

impl Draft<'_> {
    /// The pattern of a whole query. The variables in `given` have their values at every depth.
    pub fn query(&mut self, pattern: &GraphPattern, given: &Scope, functions: &dyn Functions) -> Drafted<Pattern> {
        let outer = std::mem::replace(&mut self.given, given.clone());
        let conditions = std::mem::take(&mut self.conditions);
        let result = self.pattern(pattern, given, functions);
        self.conditions = conditions;
        self.given = outer;
        result
    }

    /// The variables of `outer` that a subquery sees.
    fn visible(&self, outer: &Scope, selected: &[Variable]) -> Scope {
        let mut visible = outer.clone();
        visible.0.retain(|name, _| {
            self.given.0.contains_key(name) || selected.iter().any(|variable| variable.as_str() == name)
        });
        visible
    }

    pub(super) fn selection(
        &mut self,
        inner: &GraphPattern,
        variables: &[Variable],
        outer: &Scope,
        functions: &dyn Functions,
    ) -> Drafted<Pattern> {
        let mut result = self.pattern(inner, &self.visible(outer, variables), functions)?;
        project(&mut result, variables, outer);
        Ok(result)
    }

    fn with_repeats(&mut self, pattern: &GraphPattern, outer: &Scope, functions: &dyn Functions) -> Drafted<Pattern> {
        let counted = std::mem::replace(&mut self.counts_repeats, true);
        let result = self.pattern(pattern, outer, functions);
        self.counts_repeats = counted;
        result
    }

    pub(super) fn group(
        &mut self,
        inner: &GraphPattern,
        keys: &[Variable],
        aggregates: &[(Variable, AggregateExpression)],
        outer: &Scope,
        functions: &dyn Functions,
    ) -> Drafted<Pattern> {
        let rows = self.with_repeats(inner, outer, functions)?;
        let row = self.enclosed("solution", &outer.terms(), rows.goals.clone(), &rows.columns());
        let mut groups = Pattern::within(outer);
        groups.scope.0.extend(keys.iter().map(|key| (key.as_str().to_owned(), rows.scope.get(key.as_str()))));
        let bound = groups.scope.terms();
        // Without keys there is one group, even of no solutions.
        if !keys.is_empty() {
            groups.goals.push(self.enclosed("group", &outer.terms(), vec![row.clone()], &bound));
        }
        for (variable, aggregate) in aggregates {
            let mut members = Pattern { goals: vec![row.clone()], ..Pattern::within(&rows.scope) };
            let (function, value, is_distinct) = match aggregate {
                AggregateExpression::CountSolutions { distinct } => {
                    // A pattern's blank nodes are in scope here, and are no part of a solution.
                    let variables = rows.scope.0.iter().filter(|(name, _)| !name.starts_with("_:"));
                    let columns: Vec<Term> = variables.map(|(_, binding)| binding.term).collect();
                    let whole = if *distinct { self.terms.apply(vocab::TUPLE, &columns) } else { vocab::TRUE };
                    (&AggregateFunction::Count, whole, *distinct)
                }
                AggregateExpression::FunctionCall { name, expr, distinct } => {
                    (name, self.computed(&mut members, "", expr, functions)?.term, *distinct)
                }
            };
            let mut list = self.collected(&bound, members.goals, value, &mut groups.goals);
            if is_distinct {
                list = self.apply("DISTINCT", &[list]);
            }
            let total = match function {
                AggregateFunction::GroupConcat { separator } => {
                    let separator = self.terms.string(separator.as_deref().unwrap_or(" "));
                    self.apply("GROUP_CONCAT", &[list, separator])
                }
                AggregateFunction::Custom(name) => return Err(format!("{name} is no aggregate that oxhorn knows")),
                function => self.apply(&function.to_string(), &[list]),
            };
            let total = self.evaluated("total", total, &mut groups.goals);
            groups.scope.0.insert(variable.as_str().to_owned(), total);
        }
        Ok(groups)
    }

    pub(super) fn slice(
        &mut self,
        inner: &GraphPattern,
        window: Window,
        outer: &Scope,
        functions: &dyn Functions,
    ) -> Drafted<Pattern> {
        let (inner, is_distinct) = match inner {
            GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => (&**inner, true),
            inner => (inner, false),
        };
        let GraphPattern::Project { inner, variables } = inner else { return Err("it slices no selection".to_owned()) };
        let mut rows = self.with_repeats(inner, &self.visible(outer, variables), functions)?;
        let mut keys = Vec::new();
        if let GraphPattern::OrderBy { expression, .. } = &**inner {
            for order @ (OrderExpression::Asc(key) | OrderExpression::Desc(key)) in expression {
                let Binding { term: value, .. } = self.computed(&mut rows, "", key, functions)?;
                keys.push(SortKey { value, is_descending: matches!(order, OrderExpression::Desc(_)) });
            }
        }
        project(&mut rows, variables, outer);
        if is_distinct {
            rows.witnesses.clear();
        }
        let columns = rows.columns();
        rows.goals = vec![self.sliced(&outer.terms(), rows.goals, &columns, &keys, window)];
        Ok(rows)
    }

    /// A goal for those values of `columns` that fall in the window, once the solutions of `goals` are sorted.
    pub fn sliced(
        &mut self,
        bound: &[Term],
        goals: Vec<Literal>,
        columns: &[Term],
        keys: &[SortKey],
        window: Window,
    ) -> Literal {
        let row = self.terms.apply(vocab::TUPLE, columns);
        let mut entry: Vec<Term> = keys.iter().map(|key| key.value).collect();
        let solution = self.enclosed("solution", bound, goals, &[columns, &entry].concat());
        entry.push(row);
        let entry = self.terms.compound(vocab::TUPLE, &entry);

        let mut body = Vec::new();
        let entries = self.collected(bound, vec![solution], entry, &mut body);
        let descending: Vec<Term> = keys.iter().map(|key| Term::boolean(key.is_descending)).collect();
        let descending = self.terms.list(&descending);
        let [start, length] = [Some(window.start), window.length]
            .map(|count| self.terms.integer(count.and_then(|count| count.try_into().ok()).unwrap_or(i64::MAX)));
        let kept = self.apply("SLICE", &[entries, descending, start, length]);
        let kept = self.evaluated("slice", kept, &mut body).term;
        let member = self.terms.iri(&format!("{LIST}member"));
        body.push(self.call(member, &[kept, row]));
        self.enclosed("slice", bound, body, columns)
    }
}
