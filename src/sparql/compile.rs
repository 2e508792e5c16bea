//! From the algebra to operators.
//!
//! An input's value may reach a pattern early only if that cannot change the result. That is so for a variable that
//! every solution of the pattern's required part binds; the others are hidden from it and joined afterwards.

mod modifiers;

use super::expression::Expression;
use super::goals::Goals;
use super::operator::{Join, Minus, Optional, Scoped, Step, Test, Union};
use super::path::{Path, Triples};
use super::stored::{Cached, Rows, Values};
use super::{Context, Place, Plan, Row, Slot, TripleTerm};
use crate::collections::HashMap;
use crate::error::{Diagnostic, Result};
use crate::program::MAX_GOALS;
use crate::term::{Term, vocab};
use oxigraph::model::{self as ox, TermRef, Variable};
use oxiri::Iri;
use oxsdatatypes::DateTime;
use spargebra::algebra::{self, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};
use std::cell::LazyCell;

pub(super) struct Compiler<'a, 'p> {
    pub context: &'a mut Context<'p>,
    /// Each slot's variable.
    pub names: Vec<String>,
    /// The variables of the innermost `SELECT`.
    scope: HashMap<String, Slot>,
    /// The slots that every pattern inside sees: the active graph, and the row that `EXISTS` substitutes.
    fixed: Vec<Slot>,
    /// What the row under an expression may bind.
    in_scope: Vec<Slot>,
    /// The active graph, inside `GRAPH`.
    graph: Option<Place>,
    /// Whether the pattern is opened more than once.
    repeated: bool,
    clauses: bool,
    /// How many of the patterns so far reach Prolog.
    prolog_patterns: usize,
    /// Those met since they were last taken. Inner ones come first.
    pub triple_terms: Vec<TripleTerm>,
    pub base_iri: Option<Iri<String>>,
    pub now: LazyCell<DateTime>,
}

/// A compiled pattern.
pub(super) struct Pattern<'p> {
    pub plan: Plan<'p>,
    /// The variables that each of its solutions binds.
    certain: Vec<Slot>,
    /// Those that some solution may bind.
    possible: Vec<Slot>,
}

fn union(mut slots: Vec<Slot>, more: impl IntoIterator<Item = Slot>) -> Vec<Slot> {
    slots.extend(more);
    slots.sort_unstable();
    slots.dedup();
    slots
}

fn intersection(slots: &[Slot], others: &[Slot]) -> Vec<Slot> {
    slots.iter().copied().filter(|slot| others.contains(slot)).collect()
}

fn variables(places: impl IntoIterator<Item = Place>) -> Vec<Slot> {
    let slots = places.into_iter().filter_map(|place| match place {
        Place::Variable(slot) => Some(slot),
        Place::Constant(_) => None,
    });
    union(Vec::new(), slots)
}

fn join<'p>(operands: Vec<Plan<'p>>) -> Plan<'p> {
    Box::new(Join { operands, current: 0 })
}

fn step(test: Test<'_>) -> Plan<'_> {
    Box::new(Step { test, input: Row::new(), done: false })
}

/// Gives `target` the value of `source`, or checks that it has it.
fn bind<'p>(target: Place, source: Place) -> Plan<'p> {
    step(Test::Bind(target, Expression::Place(source)))
}

/// The operands of a chain of joins, or of unions.
fn flatten(pattern: &GraphPattern) -> Vec<&GraphPattern> {
    let mut operands = Vec::new();
    let mut pending = vec![pattern];
    while let Some(next) = pending.pop() {
        match (pattern, next) {
            (GraphPattern::Join { .. }, GraphPattern::Join { left, right })
            | (GraphPattern::Union { .. }, GraphPattern::Union { left, right }) => {
                pending.extend([&**right, left]);
            }
            _ => operands.push(next),
        }
    }
    operands
}

/// The variables that a condition fixes to an IRI.
fn equalities<'e>(condition: &'e algebra::Expression, found: &mut Vec<(&'e Variable, &'e ox::NamedNode)>) {
    use algebra::Expression::{And, Equal, NamedNode, SameTerm, Variable};
    match condition {
        And(a, b) => {
            equalities(a, found);
            equalities(b, found);
        }
        Equal(a, b) | SameTerm(a, b) => {
            if let (Variable(variable), NamedNode(node)) | (NamedNode(node), Variable(variable)) = (&**a, &**b) {
                found.push((variable, node));
            }
        }
        _ => {}
    }
}

impl<'a, 'p> Compiler<'a, 'p> {
    /// With `clauses`, patterns shaped like RdfProlog clauses are goals.
    pub fn new(context: &'a mut Context<'p>, clauses: bool, base_iri: Option<Iri<String>>) -> Self {
        Self {
            context,
            names: Vec::new(),
            scope: HashMap::default(),
            fixed: Vec::new(),
            in_scope: Vec::new(),
            graph: None,
            repeated: false,
            clauses,
            prolog_patterns: 0,
            triple_terms: Vec::new(),
            base_iri,
            now: LazyCell::new(DateTime::now),
        }
    }

    fn new_slot(&mut self, name: &str) -> Slot {
        self.names.push(name.to_owned());
        self.names.len() - 1
    }

    fn named_slot(&mut self, name: &str) -> Slot {
        self.scope.get(name).copied().unwrap_or_else(|| {
            let slot = self.new_slot(name);
            self.scope.insert(name.to_owned(), slot);
            slot
        })
    }

    pub fn slot(&mut self, variable: &Variable) -> Slot {
        self.named_slot(variable.as_str())
    }

    pub fn constant(&mut self, term: TermRef<'_>) -> Place {
        Place::Constant(self.context.session.terms.import(term))
    }

    pub fn place(&mut self, pattern: &TermPattern) -> Place {
        match pattern {
            TermPattern::NamedNode(node) => self.constant(node.into()),
            TermPattern::Literal(literal) => self.constant(literal.into()),
            TermPattern::Variable(variable) => Place::Variable(self.slot(variable)),
            TermPattern::BlankNode(node) => Place::Variable(self.named_slot(&format!("_:{}", node.as_str()))),
            TermPattern::Triple(triple) => {
                let parts = self.triple(triple);
                if let [Place::Constant(subject), Place::Constant(predicate), Place::Constant(object)] = parts
                    && let Some(term) = self.context.session.terms.triple_term([subject, predicate, object])
                {
                    return Place::Constant(term);
                }
                let whole = self.new_slot("triple");
                self.triple_terms.push(TripleTerm { whole, parts });
                Place::Variable(whole)
            }
        }
    }

    pub fn triple(&mut self, triple: &TriplePattern) -> [Place; 3] {
        [self.place(&triple.subject), self.place(&triple.predicate.clone().into()), self.place(&triple.object)]
    }

    fn charge(&self) -> crate::budget::Charge {
        self.context.session.budget.charge()
    }

    fn visible(&self, slots: &[Slot]) -> Vec<Slot> {
        union(self.fixed.clone(), slots.iter().copied())
    }

    /// Lets `inner` see only the `visible` slots of its input. A pattern that is opened once has nothing to hide.
    fn scoped(&self, inner: Plan<'p>, visible: &[Slot]) -> Plan<'p> {
        if self.repeated {
            Box::new(Scoped { inner, visible: self.visible(visible), input: Row::new() })
        } else {
            inner
        }
    }

    /// As [`Self::scoped`], for a pattern that is too costly to run again for each row.
    fn cached(&self, inner: Plan<'p>, visible: &[Slot], outputs: &[Slot]) -> Plan<'p> {
        if self.repeated {
            Box::new(Cached::new(inner, self.visible(visible), outputs.to_vec(), self.charge()))
        } else {
            inner
        }
    }

    /// Compiles a pattern that is opened with the rows of another.
    fn dependent(&mut self, pattern: &GraphPattern) -> Result<Pattern<'p>> {
        let outer = std::mem::replace(&mut self.repeated, true);
        let compiled = self.pattern(pattern);
        self.repeated = outer;
        compiled
    }

    /// Compiles patterns whose variables do not all reach the answer's row.
    fn hidden<T>(&mut self, compile: impl FnOnce(&mut Self) -> T) -> T {
        let first = self.context.evidence.patterns.len();
        let compiled = compile(self);
        for pattern in &mut self.context.evidence.patterns[first..] {
            pattern.is_hidden = true;
        }
        compiled
    }

    fn expression_over(&mut self, expression: &algebra::Expression, in_scope: &[Slot]) -> Result<Expression<'p>> {
        let outer = std::mem::replace(&mut self.in_scope, in_scope.to_vec());
        let compiled = self.expression(expression);
        self.in_scope = outer;
        compiled
    }

    /// `EXISTS` substitutes the row into its pattern, so no scope inside may hide the row's variables.
    pub fn exists(&mut self, pattern: &GraphPattern) -> Result<Plan<'p>> {
        let substituted = self.visible(&self.in_scope);
        let outer = std::mem::replace(&mut self.fixed, substituted);
        let compiled = self.hidden(|compiler| compiler.dependent(pattern));
        self.fixed = outer;
        Ok(compiled?.plan)
    }

    fn goals(&mut self, patterns: &[TriplePattern]) -> Result<Pattern<'p>> {
        // The slots of a goal are no goals themselves.
        let is_slot = |triple: &&TriplePattern| match &triple.predicate {
            NamedNodePattern::NamedNode(name) => name.as_str().starts_with(vocab::SLOT),
            NamedNodePattern::Variable(_) => false,
        };
        let slot_count = patterns.iter().filter(is_slot).take(4 * MAX_GOALS).count();
        if patterns.len() - slot_count > MAX_GOALS {
            return Err(Diagnostic::new(format!(
                "a pattern of the question has more than {MAX_GOALS} triples, goals and list members"
            ))
            .into());
        }
        let triples: Vec<[Place; 3]> = patterns.iter().map(|triple| self.triple(triple)).collect();
        let triple_terms = std::mem::take(&mut self.triple_terms);
        let parts = triple_terms.iter().map(|term| &term.parts);
        let possible = variables(triples.iter().chain(parts).flatten().copied());
        // The subject of a goal is unbound where a rule answered.
        let is_goal = |&slot: &Slot| {
            triples.iter().any(|triple| triple[..2] == [Place::Variable(slot), Place::Constant(vocab::OPERATION)])
        };
        let certain = possible.iter().copied().filter(|slot| !is_goal(slot)).collect();
        let name = |slot: Slot| self.names[slot].clone();
        let goals = Goals::new(&mut self.context.session, &triples, &triple_terms, self.graph, self.clauses, &name);
        self.prolog_patterns += usize::from(goals.reaches_prolog);
        Ok(Pattern { plan: Box::new(goals.observed(&mut self.context.evidence, false)), certain, possible })
    }

    fn path(
        &mut self,
        subject: &TermPattern,
        path: &algebra::PropertyPathExpression,
        object: &TermPattern,
    ) -> Result<Pattern<'p>> {
        let ends = [self.place(subject), self.place(object)];
        self.context.evidence.paths.push(ends);
        let plan = Box::new(Path::new(&mut self.context.session, ends, path, self.graph));
        if self.triple_terms.is_empty() {
            return Ok(Pattern { plan, certain: variables(ends), possible: variables(ends) });
        }
        // A pattern without triples still takes the triple terms apart.
        let parts = self.goals(&[])?;
        let bound = union(parts.certain, variables(ends));
        Ok(Pattern { plan: join(vec![plan, parts.plan]), certain: bound.clone(), possible: bound })
    }

    fn values(&self, slots: Vec<Slot>, values: &[Vec<Term>]) -> Pattern<'p> {
        let mut rows = Rows::new(slots.len());
        for row in values {
            rows.push(row);
        }
        let certain = (0..slots.len())
            .filter(|&column| values.iter().all(|row| !row[column].is_none()))
            .map(|column| slots[column]);
        Pattern { certain: certain.collect(), possible: slots.clone(), plan: Box::new(Values::new(slots, rows)) }
    }

    fn inline_data(&mut self, variables: &[Variable], bindings: &[Vec<Option<GroundTerm>>]) -> Pattern<'p> {
        let slots: Vec<Slot> = variables.iter().map(|variable| self.slot(variable)).collect();
        self.context.given.extend(&slots);
        let terms = &mut self.context.session.terms;
        let mut import = |value: &Option<GroundTerm>| match value {
            Some(value) => terms.import(ox::Term::from(value.clone()).as_ref()),
            None => Term::NONE,
        };
        let rows: Vec<Vec<Term>> = bindings.iter().map(|row| row.iter().map(&mut import).collect()).collect();
        self.values(slots, &rows)
    }

    /// Lower ranks join first: `VALUES`, then all else, and last a path with neither of its ends bound.
    fn join_rank(&mut self, pattern: &GraphPattern, bound: &[Slot]) -> u8 {
        match pattern {
            GraphPattern::Values { .. } => 0,
            GraphPattern::Path { subject, object, .. } => {
                let ends = [self.place(subject), self.place(object)];
                // They are met again when the path is compiled.
                self.triple_terms.clear();
                let is_free = |place| match place {
                    Place::Variable(slot) => !bound.contains(&slot) && !self.fixed.contains(&slot),
                    Place::Constant(_) => false,
                };
                if ends.into_iter().all(is_free) { 2 } else { 1 }
            }
            _ => 1,
        }
    }

    /// Operands of the same rank keep their order.
    fn join(&mut self, mut waiting: Vec<&GraphPattern>) -> Result<Pattern<'p>> {
        let mut plans = Vec::new();
        let mut certain = Vec::new();
        let mut possible = Vec::new();
        while let Some(best) = (0..waiting.len()).min_by_key(|&position| self.join_rank(waiting[position], &certain)) {
            let next = waiting.remove(best);
            let operand = if plans.is_empty() { self.pattern(next)? } else { self.dependent(next)? };
            plans.push(operand.plan);
            certain = union(certain, operand.certain);
            possible = union(possible, operand.possible);
        }
        Ok(Pattern { plan: join(plans), certain, possible })
    }

    fn union(&mut self, operands: Vec<&GraphPattern>) -> Result<Pattern<'p>> {
        let operands = operands.into_iter().map(|operand| self.pattern(operand)).collect::<Result<Vec<_>>>()?;
        let possible = union(Vec::new(), operands.iter().flat_map(|operand| operand.possible.clone()));
        let certain =
            operands.iter().fold(possible.clone(), |certain, operand| intersection(&certain, &operand.certain));
        let operands = operands.into_iter().map(|operand| operand.plan).collect();
        Ok(Pattern { plan: Box::new(Union { operands, current: 0, input: Row::new() }), certain, possible })
    }

    fn left_join(
        &mut self,
        left: &GraphPattern,
        right: &GraphPattern,
        condition: Option<&algebra::Expression>,
    ) -> Result<Pattern<'p>> {
        let left = self.pattern(left)?;
        let right = self.dependent(right)?;
        let possible = union(left.possible, right.possible);
        let condition = condition.map(|condition| self.expression_over(condition, &possible)).transpose()?;
        let optional = Box::new(Optional { inner: right.plan, condition, input: Row::new(), matched: false });
        let plan = self.scoped(join(vec![left.plan, optional]), &left.certain);
        Ok(Pattern { plan, certain: left.certain, possible })
    }

    fn minus(&mut self, left: &GraphPattern, right: &GraphPattern) -> Result<Pattern<'p>> {
        let left = self.pattern(left)?;
        let right = self.dependent(right)?;
        let mut shared = intersection(&left.possible, &right.possible);
        // A substituted variable counts as a constant, so the two sides do not share it.
        shared.retain(|slot| !self.fixed.contains(slot));
        let certain = intersection(&shared, &right.certain);
        let minus = step(Test::Minus(Minus { right: right.plan, shared, certain }));
        Ok(Pattern { plan: self.scoped(join(vec![left.plan, minus]), &left.certain), ..left })
    }

    /// The right side sees the left's row, as the pattern of an `EXISTS` would.
    fn lateral(&mut self, left: &GraphPattern, right: &GraphPattern) -> Result<Pattern<'p>> {
        let left = self.pattern(left)?;
        let outer = std::mem::replace(&mut self.in_scope, left.possible.clone());
        let plan = join(vec![left.plan, self.exists(right)?]);
        self.in_scope = outer;
        let mut added = Vec::new();
        right.on_in_scope_variable(|variable| added.push(self.slot(variable)));
        let plan = self.scoped(plan, &left.certain);
        Ok(Pattern { plan, certain: left.certain, possible: union(left.possible, added) })
    }

    /// One row for each named graph, be it stored or concluded by a rule.
    fn graph_names(&mut self) -> Result<Vec<Vec<Term>>> {
        let database = self.context.session.database;
        let mut names = database.dataset.graph_names(&mut self.context.session.terms, &self.context.session.budget)?;
        let program = &database.program;
        if program.operations.contains_key(&vocab::NARC)
            || program.findings.undecided.iter().any(|atom| atom.operation == vocab::NARC)
        {
            Triples::new(&mut self.context.session, true).each(self.context, [Term::NONE; 3], |quad| {
                names.insert(quad[3]);
                true
            })?;
        }
        Ok(names.into_iter().map(|name| vec![name]).collect())
    }

    fn graph(&mut self, name: &NamedNodePattern, inner: &GraphPattern) -> Result<Pattern<'p>> {
        let name = self.place(&name.clone().into());
        let outer_graph = self.graph.replace(name);
        let outer_fixed = self.fixed.clone();
        let compiled = match inner {
            GraphPattern::Bgp { patterns } if !patterns.is_empty() => self.goals(patterns)?,
            // The pattern must not see the graph's variable as bound, so the active graph has a slot of its own.
            _ => {
                let active = self.new_slot("graph");
                self.graph = Some(Place::Variable(active));
                self.fixed.push(active);
                let names = self.graph_names()?;
                let each_graph = self.values(vec![active], &names).plan;
                let inner = self.dependent(inner)?;
                // A name that is already known picks the graph. Otherwise the graph gives the name, afterwards.
                let active = Place::Variable(active);
                let plan = join(vec![bind(active, name), each_graph, inner.plan, bind(name, active)]);
                Pattern { plan, ..inner }
            }
        };
        self.graph = outer_graph;
        self.fixed = outer_fixed;
        Ok(Pattern {
            plan: compiled.plan,
            certain: union(compiled.certain, variables([name])),
            possible: union(compiled.possible, variables([name])),
        })
    }

    fn filter(&mut self, condition: &algebra::Expression, inner: &GraphPattern) -> Result<Pattern<'p>> {
        let mut equated = Vec::new();
        equalities(condition, &mut equated);
        let prolog_patterns = self.prolog_patterns;
        let inner = if equated.is_empty() { self.pattern(inner)? } else { self.dependent(inner)? };
        // Given a value beforehand, a clause with a cut could find an answer that it does not find without.
        if self.prolog_patterns > prolog_patterns {
            equated.clear();
        }
        let mut plans = Vec::new();
        // Binding such a variable first turns a scan into a look-up. That is safe if the pattern always binds it.
        for (variable, node) in equated {
            let slot = self.slot(variable);
            let value = self.constant(node.into());
            if inner.certain.contains(&slot) {
                plans.push(bind(Place::Variable(slot), value));
            }
        }
        let condition = self.expression_over(condition, &inner.possible)?;
        plans.extend([inner.plan, step(Test::Filter(condition))]);
        Ok(Pattern { plan: self.scoped(join(plans), &inner.certain), ..inner })
    }

    fn extend(
        &mut self,
        inner: &GraphPattern,
        variable: &Variable,
        expression: &algebra::Expression,
    ) -> Result<Pattern<'p>> {
        let inner = self.pattern(inner)?;
        let slot = self.slot(variable);
        self.context.given.push(slot);
        let expression = self.expression_over(expression, &inner.possible)?;
        let assignment = step(Test::Bind(Place::Variable(slot), expression));
        let plan = self.scoped(join(vec![inner.plan, assignment]), &inner.certain);
        // The variable is not certain, since a type error leaves it unbound.
        Ok(Pattern { plan, certain: inner.certain, possible: union(inner.possible, [slot]) })
    }

    pub fn pattern(&mut self, pattern: &GraphPattern) -> Result<Pattern<'p>> {
        match pattern {
            GraphPattern::Bgp { patterns } => self.goals(patterns),
            GraphPattern::Path { subject, path, object } => self.path(subject, path, object),
            GraphPattern::Values { variables, bindings } => Ok(self.inline_data(variables, bindings)),
            GraphPattern::Join { .. } => self.join(flatten(pattern)),
            GraphPattern::Union { .. } => self.union(flatten(pattern)),
            GraphPattern::LeftJoin { left, right, expression } => self.left_join(left, right, expression.as_ref()),
            GraphPattern::Minus { left, right } => self.minus(left, right),
            GraphPattern::Lateral { left, right } => self.lateral(left, right),
            GraphPattern::Filter { expr, inner } => self.filter(expr, inner),
            GraphPattern::Extend { inner, variable, expression } => self.extend(inner, variable, expression),
            GraphPattern::Graph { name, inner } => self.graph(name, inner),
            GraphPattern::Group { inner, variables, aggregates } => self.group(inner, variables, aggregates),
            GraphPattern::OrderBy { inner, expression } => self.order_by(inner, expression),
            GraphPattern::Project { inner, variables } => self.project(inner, variables),
            GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => self.distinct(inner),
            GraphPattern::Slice { inner, start, length } => self.slice(inner, *start, *length),
            // A silent service that fails gives one empty solution.
            GraphPattern::Service { silent: true, .. } => self.goals(&[]),
            GraphPattern::Service { name, .. } => {
                let message = format!("SERVICE {name} cannot be called: questions read only the loaded data");
                Err(Diagnostic::new(message).into())
            }
        }
    }
}
