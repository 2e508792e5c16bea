//! SPARQL's graph patterns as goals.

use super::{Branch, Draft, Drafted, Functions, Window, triple};
use crate::collections::{IndexMap, IndexSet};
use crate::program::Literal;
use crate::term::{Term, vocab};
use oxigraph::model as ox;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GroundTerm, TermPattern, TriplePattern, Variable};

/// What a SPARQL variable stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::transform) struct Binding {
    pub term: Term,
    /// Otherwise its value may be `ox:unbound`.
    pub is_certain: bool,
}

impl Binding {
    pub const UNBOUND: Self = Self::uncertain(vocab::UNBOUND);

    pub const fn certain(term: Term) -> Self {
        Self { term, is_certain: true }
    }

    pub const fn uncertain(term: Term) -> Self {
        Self { term, is_certain: false }
    }
}

/// The variables that a pattern may bind, by name.
#[derive(Clone, Default)]
pub(in crate::transform) struct Scope(pub IndexMap<String, Binding>);

impl Scope {
    pub fn of(values: &[(&str, Term)]) -> Self {
        Self(values.iter().map(|&(name, term)| (name.to_owned(), Binding::certain(term))).collect())
    }

    pub fn get(&self, name: &str) -> Binding {
        self.0.get(name).copied().unwrap_or(Binding::UNBOUND)
    }

    pub fn terms(&self) -> Vec<Term> {
        self.0.values().map(|binding| binding.term).collect()
    }
}

/// A translated pattern.
pub(in crate::transform) struct Pattern {
    pub goals: Vec<Literal>,
    pub scope: Scope,
    /// What tells apart two solutions that agree on all the variables in scope.
    pub witnesses: Vec<Term>,
}

impl Pattern {
    /// The pattern without goals. `outer` has the variables that have their values beforehand, such as `$this`.
    pub fn within(outer: &Scope) -> Self {
        Self { goals: Vec::new(), scope: outer.clone(), witnesses: Vec::new() }
    }

    /// The terms whose values make up a solution.
    pub fn columns(&self) -> Vec<Term> {
        [self.scope.terms(), self.witnesses.clone()].concat()
    }
}

impl Draft<'_> {
    pub(super) fn pattern(
        &mut self,
        pattern: &GraphPattern,
        outer: &Scope,
        functions: &dyn Functions,
    ) -> Drafted<Pattern> {
        let mut result = Pattern::within(outer);
        match pattern {
            GraphPattern::Bgp { .. } | GraphPattern::Path { .. } => {
                self.join(&mut result, pattern, outer, functions)?
            }
            GraphPattern::Join { left, right } => {
                result = self.pattern(left, outer, functions)?;
                self.join(&mut result, right, outer, functions)?;
            }
            GraphPattern::LeftJoin { left, right, expression } => {
                result = self.pattern(left, outer, functions)?;
                self.left_join(&mut result, right, expression.as_ref(), outer, functions)?;
            }
            GraphPattern::Minus { left, right } => {
                result = self.pattern(left, outer, functions)?;
                self.minus(&mut result, right, outer, functions)?;
            }
            GraphPattern::Filter { inner, expr } => {
                result = self.pattern(inner, outer, functions)?;
                self.filter(&mut result, expr, functions)?;
            }
            GraphPattern::Extend { inner, variable, expression } => {
                result = self.pattern(inner, outer, functions)?;
                let value = self.computed(&mut result, variable.as_str(), expression, functions)?;
                self.bind(&mut result, variable.as_str(), value);
            }
            GraphPattern::Union { left, right } => {
                let branches = vec![self.pattern(left, outer, functions)?, self.pattern(right, outer, functions)?];
                result = self.alternatives("union", outer, branches);
            }
            GraphPattern::Values { variables, bindings } => result = self.values(variables, bindings, outer),
            GraphPattern::OrderBy { inner, .. } => result = self.pattern(inner, outer, functions)?,
            GraphPattern::Project { inner, variables } => {
                result = self.selection(inner, variables, outer, functions)?
            }
            // Rules give sets, so it is enough to forget what tells repeats apart.
            GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => {
                result = self.pattern(inner, outer, functions)?;
                result.witnesses.clear();
            }
            GraphPattern::Group { inner, variables, aggregates } => {
                result = self.group(inner, variables, aggregates, outer, functions)?;
            }
            GraphPattern::Slice { inner, start, length } => {
                result = self.slice(inner, Window { start: *start, length: *length }, outer, functions)?;
            }
            GraphPattern::Graph { .. } => return Err("it uses GRAPH, and a rule sees only its own graph".to_owned()),
            GraphPattern::Service { .. } => return Err("it uses SERVICE".to_owned()),
            GraphPattern::Lateral { .. } => return Err("it uses LATERAL".to_owned()),
        }
        Ok(result)
    }

    /// The term for one place of a triple pattern.
    pub(super) fn place(&mut self, pattern: &mut Pattern, place: &TermPattern, new: &mut Scope) -> Term {
        let name = match place {
            TermPattern::NamedNode(node) => return self.terms.import(node.into()),
            TermPattern::Literal(literal) => return self.terms.import(literal.into()),
            TermPattern::Triple(inner) => {
                let [subject, predicate, object] = self.places(pattern, inner, new);
                let whole = self.variable("triple");
                pattern.goals.push(self.call(vocab::TRIPLE_PARTS, &[whole, subject, predicate, object]));
                return whole;
            }
            TermPattern::BlankNode(node) => node.to_string(),
            TermPattern::Variable(variable) => variable.as_str().to_owned(),
        };
        match pattern.scope.get(&name) {
            Binding { term, is_certain: true } => term,
            _ => {
                let shown = if let TermPattern::Variable(variable) = place { variable.as_str() } else { "" };
                new.0.entry(name).or_insert_with(|| Binding::certain(self.variable(shown))).term
            }
        }
    }

    fn places(&mut self, pattern: &mut Pattern, triple: &TriplePattern, new: &mut Scope) -> [Term; 3] {
        [&triple.subject, &triple.predicate.clone().into(), &triple.object].map(|place| self.place(pattern, place, new))
    }

    fn join(
        &mut self,
        left: &mut Pattern,
        right: &GraphPattern,
        outer: &Scope,
        functions: &dyn Functions,
    ) -> Drafted<()> {
        // Triples and paths use the variables of `left` as they are, which needs no goal to equate them.
        let mut new = Scope::default();
        match right {
            GraphPattern::Bgp { patterns } => {
                for written in patterns {
                    let [subject, predicate, object] = self.places(left, written, &mut new);
                    left.goals.push(triple(subject, predicate, object));
                }
            }
            GraphPattern::Path { subject, path, object } => {
                let ends = [subject, object].map(|end| self.place(left, end, &mut new));
                let is_anchored = ends.iter().any(|end| !new.terms().contains(end));
                let goals = self.route(path, ends, is_anchored, &mut left.witnesses);
                left.goals.extend(goals);
            }
            _ => {
                let right = self.pattern(right, outer, functions)?;
                left.goals.extend(right.goals);
                left.witnesses.extend(right.witnesses);
                new = right.scope;
            }
        }
        new.0.into_iter().for_each(|(name, binding)| self.bind(left, &name, binding));
        Ok(())
    }

    /// Gives a variable a value, which must be compatible with the one that it has.
    fn bind(&mut self, pattern: &mut Pattern, name: &str, new: Binding) {
        let old = pattern.scope.get(name);
        let merged = match (old.is_certain, new.is_certain) {
            _ if old.term == new.term || new == Binding::UNBOUND => old,
            _ if old == Binding::UNBOUND => new,
            (true, true) => {
                pattern.goals.push(self.call(vocab::EQUAL_TO, &[old.term, new.term]));
                old
            }
            (true, false) => self.narrowed(pattern, old, new.term),
            (false, true) => self.narrowed(pattern, new, old.term),
            (false, false) => {
                let both = [("a", old.term), ("b", new.term)];
                pattern.goals.push(self.test("COALESCE(sameTerm(?a, ?b), true)", &both));
                let either = self.formula("COALESCE(?a, ?b)", &both);
                self.evaluated(name, either, &mut pattern.goals)
            }
        };
        pattern.scope.0.insert(name.to_owned(), merged);
    }

    /// Makes `certain` equal to `uncertain` where that is bound.
    fn narrowed(&mut self, pattern: &mut Pattern, certain: Binding, uncertain: Term) -> Binding {
        let has_it = |goal: &&Literal| {
            goal.as_call().and_then(|atom| atom.as_triple()).is_some_and(|triple| triple.contains(&certain.term))
        };
        let goal = match pattern.goals.iter().find(has_it).cloned() {
            // A mere test would have the triples scanned for each value. This goal can come before them.
            Some(source) => {
                let equal =
                    vec![self.fits(uncertain, vocab::VALUE), self.call(vocab::EQUAL_TO, &[uncertain, certain.term])];
                let any = vec![self.call(vocab::EQUAL_TO, &[uncertain, vocab::UNBOUND]), source];
                let branches = [equal, any].map(|goals| Branch { goals, outputs: vec![certain.term] });
                self.either("compatible", &[uncertain], branches.into(), &[certain.term])
            }
            None => self.test("COALESCE(sameTerm(?a, ?b), true)", &[("a", certain.term), ("b", uncertain)]),
        };
        pattern.goals.push(goal);
        certain
    }

    /// The solutions of all the `branches`, each of which has `outer` in its scope.
    pub(super) fn alternatives(&mut self, role: &str, outer: &Scope, branches: Vec<Pattern>) -> Pattern {
        let is_new = |&(name, binding): &(&String, &Binding)| *binding != outer.get(name);
        let bindings = branches.iter().flat_map(|branch| &branch.scope.0);
        let names: IndexSet<String> = bindings.filter(is_new).map(|(name, _)| name.clone()).collect();

        let mut result = Pattern::within(outer);
        let mut outputs = Vec::new();
        for name in &names {
            let is_certain = branches.iter().all(|branch| branch.scope.get(name).is_certain);
            let term = self.variable(name);
            result.scope.0.insert(name.clone(), Binding { term, is_certain });
            outputs.push(term);
        }
        if self.counts_repeats {
            result.witnesses.push(self.variable(""));
            outputs.extend(&result.witnesses);
        }
        let mut ways = Vec::new();
        for (number, Pattern { goals, scope, mut witnesses }) in branches.into_iter().enumerate() {
            let mut outputs: Vec<Term> = names.iter().map(|name| scope.get(name).term).collect();
            witnesses.push(Term::ordinal(number));
            outputs.extend(self.counts_repeats.then(|| self.terms.compound(vocab::TUPLE, &witnesses)));
            ways.push(Branch { goals, outputs });
        }
        result.goals.push(self.either(role, &outer.terms(), ways, &outputs));
        result
    }

    fn values(&mut self, variables: &[Variable], rows: &[Vec<Option<GroundTerm>>], outer: &Scope) -> Pattern {
        let mut branches = Vec::new();
        for row in rows {
            let mut branch = Pattern::within(outer);
            for (variable, value) in variables.iter().zip(row) {
                let value = value.clone().map(|value| self.terms.import(ox::Term::from(value).as_ref()));
                self.bind(&mut branch, variable.as_str(), value.map_or(Binding::UNBOUND, Binding::certain));
            }
            branches.push(branch);
        }
        self.alternatives("values", outer, branches)
    }

    fn left_join(
        &mut self,
        left: &mut Pattern,
        right: &GraphPattern,
        condition: Option<&Expression>,
        outer: &Scope,
        functions: &dyn Functions,
    ) -> Drafted<()> {
        let mut matched = Pattern::within(&left.scope);
        self.join(&mut matched, right, outer, functions)?;
        if let Some(condition) = condition {
            self.filter(&mut matched, condition, functions)?;
        }
        let mut unmatched = Pattern::within(&left.scope);
        unmatched.goals.push(self.absent(&left.scope.terms(), matched.goals.clone()));
        let optional = self.alternatives("optional", &left.scope, vec![matched, unmatched]);
        left.goals.extend(optional.goals);
        left.witnesses.extend(optional.witnesses);
        left.scope = optional.scope;
        Ok(())
    }

    fn minus(
        &mut self,
        left: &mut Pattern,
        right: &GraphPattern,
        outer: &Scope,
        functions: &dyn Functions,
    ) -> Drafted<()> {
        let right = self.pattern(right, outer, functions)?;
        let mut matched = Pattern { goals: right.goals, ..Pattern::within(&left.scope) };
        // A solution is taken out only by one with which it shares a bound variable.
        let mut overlaps = Vec::new();
        for (name, &binding) in right.scope.0.iter().filter(|(name, _)| left.scope.0.contains_key(*name)) {
            overlaps
                .push(self.formula("BOUND(?a) && BOUND(?b)", &[("a", left.scope.get(name).term), ("b", binding.term)]));
            self.bind(&mut matched, name, binding);
        }
        let overlap = self.apply("||", &overlaps);
        matched.goals.push(self.holds(overlap));
        left.goals.push(self.absent(&left.scope.terms(), matched.goals));
        Ok(())
    }

    pub(super) fn filter(
        &mut self,
        pattern: &mut Pattern,
        condition: &Expression,
        functions: &dyn Functions,
    ) -> Drafted<()> {
        match condition {
            Expression::And(left, right) => {
                self.filter(pattern, left, functions)?;
                self.filter(pattern, right, functions)?;
            }
            Expression::Exists(inner) => pattern.goals.extend(self.pattern(inner, &pattern.scope, functions)?.goals),
            Expression::Not(operand) if matches!(**operand, Expression::Exists(_)) => {
                let mut inner = Pattern::within(&pattern.scope);
                self.filter(&mut inner, operand, functions)?;
                pattern.goals.push(self.absent(&pattern.scope.terms(), inner.goals));
            }
            _ => {
                let test = self.expression(pattern, condition, functions)?;
                pattern.goals.push(self.holds(test));
            }
        }
        Ok(())
    }
}
