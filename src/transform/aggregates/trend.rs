//! Tells whether a recursion may use totals that are still running.
//!
//! It may if whatever an earlier total gives, a later one gives too or improves on. So each variable gets the
//! direction in which it moves as the totals run, and each use of a moving variable must suit that direction.

use super::{Aggregate, Divided};
use crate::builtin::aggregate::Function;
use crate::collections::{HashMap, IndexSet};
use crate::program::{Atom, Bound, Literal, Position};
use crate::term::{Term, Terms, vocab};
use std::cmp::Ordering;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Trend {
    #[default]
    Fixed,
    /// A number grows, or a set gains members.
    Rises,
    Falls,
    Unknown,
}

impl Trend {
    /// That of a sum, or of a place that takes values of both trends.
    fn with(self, other: Self) -> Self {
        match (self, other) {
            (Self::Fixed, trend) | (trend, Self::Fixed) => trend,
            _ if self == other => self,
            _ => Self::Unknown,
        }
    }

    fn negated(self) -> Self {
        match self {
            Self::Rises => Self::Falls,
            Self::Falls => Self::Rises,
            trend => trend,
        }
    }

    fn never_falls(self) -> bool {
        matches!(self, Self::Fixed | Self::Rises)
    }

    fn of_total(function: Function) -> Self {
        match function {
            Function::Sum | Function::Count | Function::Max | Function::Union => Self::Rises,
            Function::Min | Function::Product => Self::Falls,
            Function::Average | Function::Median | Function::MaxCount => Self::Unknown,
        }
    }
}

/// What one rule does with running totals.
pub(super) struct Reading {
    /// The variables that may hold one.
    pub unsettled: Bound,
    /// Conditions on its variables. If one ever holds, running totals may mislead it.
    pub doubts: Vec<Term>,
}

pub(super) struct Monotony {
    /// For each rule, in order.
    pub readings: Vec<Reading>,
    pub concludes_running_totals: bool,
}

/// The trends in one rule.
struct Analysis<'a> {
    terms: &'a mut Terms,
    variables: Vec<Trend>,
    doubts: IndexSet<Term>,
}

impl Analysis<'_> {
    /// Vadalog's operator or function, and its arguments.
    fn operator(&self, expression: Term) -> (String, Vec<Term>) {
        let (functor, arguments) = self.terms.parts(expression);
        (self.terms.text(functor).strip_prefix(vocab::VADALOG).unwrap_or("").to_owned(), arguments.to_vec())
    }

    fn doubt(&mut self, operator: &str, arguments: &[Term]) {
        let functor = self.terms.iri(&format!("{}{operator}", vocab::VADALOG));
        self.doubts.insert(self.terms.compound(functor, arguments));
    }

    /// The trend of something with `trend` once it is multiplied by `factor`, which is taken not to be negative.
    fn scaled(&mut self, trend: Trend, factor: Term) -> Trend {
        match self.terms.as_number(factor) {
            _ if trend == Trend::Fixed => {}
            Some(number) if number.compare(&0.into()) == Some(Ordering::Less) => return trend.negated(),
            Some(_) => {}
            None => self.doubt("less", &[factor, Term::ordinal(0)]),
        }
        trend
    }

    fn trend(&mut self, expression: Term) -> Trend {
        if !expression.is_open() {
            return expression.as_variable().map_or(Trend::Fixed, |variable| self.variables[variable as usize]);
        }
        let (operator, arguments) = self.operator(expression);
        let trends: Vec<Trend> =
            arguments.iter().map(|&argument| crate::budget::with_stack(|| self.trend(argument))).collect();
        let combined = trends.iter().copied().fold(Trend::Fixed, Trend::with);
        match (&*operator, &trends[..]) {
            _ if combined == Trend::Fixed => Trend::Fixed,
            ("minus", &[left, right]) => left.with(right.negated()),
            ("negative", _) => combined.negated(),
            ("times", &[left, right]) => self.scaled(left, arguments[1]).with(self.scaled(right, arguments[0])),
            ("over", &[left, Trend::Fixed]) => self.scaled(left, arguments[1]),
            ("collections:add" | "collections:difference", &[set, Trend::Fixed]) => set,
            (
                "plus"
                | "as_int"
                | "as_double"
                | "math:min"
                | "math:max"
                | "math:round"
                | "math:floor"
                | "math:ceil"
                | "math:sqrt"
                | "math:exp"
                | "math:log"
                | "collections:size"
                | "collections:union"
                | "collections:intersection",
                _,
            ) => combined,
            _ => Trend::Unknown,
        }
    }

    /// Whether a test that holds goes on holding.
    fn is_stable(&mut self, test: Term) -> bool {
        let (operator, arguments) = self.operator(test);
        match (&*operator, &arguments[..]) {
            ("greater" | "atLeast", &[high, low]) | ("less" | "atMost", &[low, high]) => {
                self.trend(high).with(self.trend(low).negated()).never_falls()
            }
            ("in", &[member, set]) | ("collections:contains", &[set, member]) => {
                self.trend(member) == Trend::Fixed && self.trend(set).never_falls()
            }
            ("and" | "or", &[left, right]) => {
                crate::budget::with_stack(|| self.is_stable(left) && self.is_stable(right))
            }
            _ => self.trend(test) == Trend::Fixed,
        }
    }

    fn assign(&mut self, term: Term, trend: Trend) {
        if let Some(variable) = term.as_variable() {
            self.variables[variable as usize] = self.variables[variable as usize].with(trend);
        }
    }

    /// Gives each variable its trend, from those of the recursion's `positions`.
    fn propagate(&mut self, divided: &Divided, positions: &HashMap<Position, Trend>) {
        let places: Vec<(Position, Term)> = divided.rule.calls().flat_map(|goal| goal.places(self.terms)).collect();
        for (position, term) in places {
            self.assign(term, positions.get(&position).copied().unwrap_or_default());
        }
        divided
            .aggregates
            .iter()
            .for_each(|aggregate| self.assign(aggregate.result, Trend::of_total(aggregate.function)));
        let mut known = Vec::new();
        while std::mem::replace(&mut known, self.variables.clone()) != self.variables {
            for goal in divided.rule.calls().filter(|goal| matches!(goal.operation, vocab::COMPUTE | vocab::EQUAL_TO)) {
                let [value, result] = goal.arguments[..] else { continue };
                let trend = self.trend(value).with(self.trend(result));
                self.assign(result, trend);
                self.assign(value, trend);
            }
        }
    }

    /// Whether the aggregate, which keeps each contributor's best value, would keep the last of a moving one.
    fn suits(&mut self, aggregate: &Aggregate) -> bool {
        let total = Trend::of_total(aggregate.function);
        // A negative term would lower a sum, and a factor above 1 would raise a product.
        let keeps_direction = match aggregate.function {
            Function::Sum => self.scaled(total, aggregate.value) == total,
            Function::Product => {
                self.doubt("greater", &[aggregate.value, Term::ordinal(1)]);
                self.scaled(total, aggregate.value) == total
            }
            _ => true,
        };
        let has_fixed_contributors =
            aggregate.contributors.is_none_or(|contributors| self.trend(contributors) == Trend::Fixed);
        keeps_direction && has_fixed_contributors && self.trend(aggregate.value).with(total) == total
    }

    /// `None` if the rule uses a running total in a way that no data makes safe.
    fn read(mut self, divided: &Divided, positions: &HashMap<Position, Trend>) -> Option<Reading> {
        let unsettled: Bound = (0..)
            .zip(&self.variables)
            .filter(|&(_, &trend)| trend != Trend::Fixed)
            .map(|(variable, _)| variable)
            .collect();
        // A moving variable must get its value in just one way: anything more compares it with something.
        let mut given = IndexSet::default();
        let mut is_only_source = |term: Term| term.as_variable().is_some() && given.insert(term);
        let mut is_monotone = !self.variables.contains(&Trend::Unknown);
        for literal in divided.before.iter().chain(&divided.after) {
            let Literal::Call(goal) = literal else {
                is_monotone &= !super::mentions(self.terms, literal, &unsettled);
                continue;
            };
            let moves = unsettled.meets(self.terms, &goal.arguments);
            match (goal.operation, &goal.arguments[..]) {
                (vocab::RAISE, _) => {}
                // A test that could turn false does no harm if it never fails.
                (vocab::TEST, &[test, _]) if moves && !self.is_stable(test) => self.doubt("not", &[test]),
                (vocab::TEST, _) => {}
                (vocab::COMPUTE, &[_, result]) => is_monotone &= !moves || is_only_source(result),
                (vocab::EQUAL_TO, sides) => {
                    is_monotone &= !moves || sides.iter().all(|side| side.as_variable().is_some())
                }
                _ => {
                    is_monotone &=
                        goal.places(self.terms).all(|(position, term)| match positions.contains_key(&position) {
                            true => is_only_source(term),
                            false => !unsettled.meets(self.terms, &[term]),
                        });
                }
            }
        }
        if !divided.aggregates.is_empty() {
            // The group is what the heads have of the goals before.
            let in_group: Bound = unsettled.iter().filter(|&variable| !divided.results.has(variable)).collect();
            is_monotone &= !divided.rule.heads.iter().any(|head| in_group.meets(self.terms, &head.arguments));
            is_monotone &= divided.aggregates.iter().all(|aggregate| self.suits(aggregate));
        }
        is_monotone.then(|| Reading { unsettled, doubts: self.doubts.into_iter().collect() })
    }
}

impl<'a> Analysis<'a> {
    fn new(terms: &'a mut Terms, divided: &Divided, positions: &HashMap<Position, Trend>) -> Self {
        let mut analysis =
            Self { terms, variables: vec![Trend::Fixed; divided.rule.variables.len()], doubts: IndexSet::default() };
        analysis.propagate(divided, positions);
        analysis
    }

    /// The positions of `head` that get a moving value.
    fn moving(&mut self, head: &Atom) -> Vec<(Position, Trend)> {
        let places: Vec<(Position, Term)> = head.places(self.terms).collect();
        places
            .into_iter()
            .map(|(position, term)| (position, self.trend(term)))
            .filter(|&(_, trend)| trend != Trend::Fixed)
            .collect()
    }
}

impl Monotony {
    /// `None` unless the `rules`, which conclude the recursion's `operations`, are monotone for some data.
    pub fn of(terms: &mut Terms, operations: &IndexSet<Term>, rules: &[Divided]) -> Option<Self> {
        let mut positions: HashMap<Position, Trend> = HashMap::default();
        let mut concludes_running_totals = false;
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for divided in rules {
                let mut analysis = Analysis::new(terms, divided, &positions);
                for (position, trend) in divided.rule.heads.iter().flat_map(|head| analysis.moving(head)) {
                    concludes_running_totals = true;
                    if operations.contains(&position.operation) {
                        let known = positions.entry(position).or_default();
                        has_changed |= std::mem::replace(known, known.with(trend)) != *known;
                    }
                }
            }
        }
        let readings = rules.iter().map(|divided| Analysis::new(terms, divided, &positions).read(divided, &positions));
        Some(Self { readings: readings.collect::<Option<_>>()?, concludes_running_totals })
    }

    /// Whether the rules can use running totals just as they stand.
    pub fn is_plain(&self) -> bool {
        !self.concludes_running_totals && self.readings.iter().all(|reading| reading.doubts.is_empty())
    }
}
