//! From the algebra to operators.
//!
//! An input's value may reach a pattern early only if that cannot change the result. That is so for a variable that
//! every solution of the pattern's required part binds; the others are hidden from it and joined afterwards.

use super::aggregate::{Aggregate, Group};
use super::expression::Expression;
use super::goals::Goals;
use super::operator::{Distinct, Join, Optional, Scoped, Slice, Step, Test, Union};
use super::order::OrderBy;
use super::path::{Path, Triples};
use super::stored::{Cached, Rows, Values};
use super::{Context, Place, Plan, Row, Slot};
use crate::collections::{HashMap, HashSet};
use crate::error::{Diagnostic, Result};
use crate::program::MAX_GOALS;
use crate::term::{Term, vocab};
use oxigraph::model::{self as ox, TermRef, Variable};
use oxiri::Iri;
use oxsdatatypes::DateTime;
use spargebra::algebra::{self, AggregateExpression, AggregateFunction, GraphPattern, OrderExpression};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

pub(super) struct Compiler<'a, 'p> {
    context: &'a mut Context<'p>,
    /// Each slot's variable.
    pub names: Vec<String>,
    /// The variables of the innermost `SELECT`.
    scope: HashMap<String, Slot>,
    /// The slots that every pattern inside sees: the active graph, and the row that `EXISTS` substitutes.
    fixed: Vec<Slot>,
    /// What the row under an expression may bind.
    in_scope: Vec<Slot>,
    graph: Option<Place>,
    /// Whether the pattern is opened more than once.
    repeated: bool,
    clauses: bool,
    pub base_iri: Option<Iri<String>>,
    pub now: DateTime,
}

/// A compiled pattern, with the variables that each of its solutions binds and those that some may.
pub(super) struct Pattern<'p> {
    pub plan: Plan<'p>,
    certain: Vec<Slot>,
    possible: Vec<Slot>,
}

fn union(mut slots: Vec<Slot>, more: impl IntoIterator<Item = Slot>) -> Vec<Slot> {
    slots.extend(more);
    slots.sort_unstable();
    slots.dedup();
    slots
}

fn common(slots: &[Slot], others: &[Slot]) -> Vec<Slot> {
    slots.iter().copied().filter(|slot| others.contains(slot)).collect()
}

fn variables(places: impl IntoIterator<Item = Place>) -> Vec<Slot> {
    union(
        Vec::new(),
        places.into_iter().filter_map(|place| if let Place::Variable(slot) = place { Some(slot) } else { None }),
    )
}

fn join<'p>(operands: Vec<Plan<'p>>) -> Plan<'p> {
    Box::new(Join { operands, current: 0 })
}

fn step(test: Test<'_>) -> Plan<'_> {
    Box::new(Step { test, input: Row::new(), done: false })
}

/// The operands of a chain of joins, or of unions.
fn flatten(pattern: &GraphPattern) -> Vec<&GraphPattern> {
    let (mut operands, mut pending) = (Vec::new(), vec![pattern]);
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
        And(a, b) => [a, b].into_iter().for_each(|part| equalities(part, found)),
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
        let (names, scope, fixed, in_scope) = Default::default();
        Self {
            context,
            names,
            scope,
            fixed,
            in_scope,
            graph: None,
            repeated: false,
            clauses,
            base_iri,
            now: DateTime::now(),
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

    fn scoped(&self, inner: Plan<'p>, visible: &[Slot]) -> Plan<'p> {
        if self.repeated {
            Box::new(Scoped { inner, visible: self.visible(visible), input: Row::new() })
        } else {
            inner
        }
    }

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
        self.context.evidence.patterns[first..].iter_mut().for_each(|pattern| pattern.is_hidden = true);
        compiled
    }

    fn expression_over(&mut self, expression: &algebra::Expression, in_scope: &[Slot]) -> Result<Expression<'p>> {
        let outer = std::mem::replace(&mut self.in_scope, in_scope.to_vec());
        let compiled = self.expression(expression);
        self.in_scope = outer;
        compiled
    }

    pub fn exists(&mut self, pattern: &GraphPattern) -> Result<Plan<'p>> {
        let substituted = self.visible(&self.in_scope);
        let outer = std::mem::replace(&mut self.fixed, substituted);
        let compiled = self.hidden(|own| own.dependent(pattern));
        self.fixed = outer;
        Ok(compiled?.plan)
    }

    fn goals(&mut self, patterns: &[TriplePattern]) -> Result<Pattern<'p>> {
        // The slots of a goal are no goals themselves.
        let is_slot = |own: &&TriplePattern| matches!(&own.predicate, NamedNodePattern::NamedNode(name) if name.as_str().starts_with(vocab::SLOT));
        if patterns.len() - patterns.iter().filter(is_slot).take(4 * MAX_GOALS).count() > MAX_GOALS {
            return Err(Diagnostic::new(format!(
                "a pattern of the question has more than {MAX_GOALS} triples, goals and list members"
            ))
            .into());
        }
        let triples: Vec<[Place; 3]> = patterns.iter().map(|triple| self.triple(triple)).collect();
        let possible = variables(triples.iter().flatten().copied());
        // The subject of a goal is unbound where a rule answered.
        let is_goal = |&slot: &Slot| {
            triples.iter().any(|triple| triple[..2] == [Place::Variable(slot), Place::Constant(vocab::OPERATION)])
        };
        let certain = possible.iter().copied().filter(|slot| !is_goal(slot)).collect();
        let goals =
            Goals::new(&mut self.context.session, &triples, self.graph, self.clauses, &|slot| self.names[slot].clone());
        Ok(Pattern { plan: Box::new(goals.observed(&mut self.context.evidence, false)), certain, possible })
    }

    fn values(&self, slots: Vec<Slot>, values: &[Vec<Term>]) -> Pattern<'p> {
        let mut rows = Rows::new(slots.len());
        values.iter().for_each(|row| rows.push(row));
        let certain = (0..slots.len())
            .filter(|&column| values.iter().all(|row| !row[column].is_none()))
            .map(|column| slots[column]);
        Pattern { certain: certain.collect(), possible: slots.clone(), plan: Box::new(Values::new(slots, rows)) }
    }

    /// `VALUES` go first, and a path waits while neither of its ends is bound. All else keeps its order.
    fn join(&mut self, mut waiting: Vec<&GraphPattern>) -> Result<Pattern<'p>> {
        let (mut plans, mut certain, mut possible) = (Vec::new(), Vec::new(), Vec::new());
        while !waiting.is_empty() {
            let mut rank = |pattern: &GraphPattern| match pattern {
                GraphPattern::Values { .. } => 0,
                GraphPattern::Path { subject, object, .. } => {
                    let ends = [self.place(subject), self.place(object)];
                    let is_free = |place| matches!(place, Place::Variable(slot) if !certain.contains(&slot) && !self.fixed.contains(&slot));
                    1 + u8::from(ends.into_iter().all(is_free))
                }
                _ => 1,
            };
            let next = waiting.remove((0..waiting.len()).min_by_key(|&position| rank(waiting[position])).unwrap_or(0));
            let operand = if plans.is_empty() { self.pattern(next)? } else { self.dependent(next)? };
            plans.push(operand.plan);
            (certain, possible) = (union(certain, operand.certain), union(possible, operand.possible));
        }
        Ok(Pattern { plan: join(plans), certain, possible })
    }

    fn graph_names(&mut self) -> Result<Vec<Vec<Term>>> {
        let database = self.context.session.database;
        let mut names = database.dataset.graph_names(&mut self.context.session.terms, &self.context.session.budget)?;
        if database.program.operations.contains_key(&vocab::NARC) {
            Triples::new(&mut self.context.session, true).each(self.context, [Term::NONE; 3], |quad| {
                names.insert(quad[3]);
                true
            })?;
        }
        Ok(names.into_iter().map(|name| vec![name]).collect())
    }

    fn graph(&mut self, name: &NamedNodePattern, inner: &GraphPattern) -> Result<Pattern<'p>> {
        let name = self.place(&name.clone().into());
        let outer = (self.graph.replace(name), self.fixed.clone());
        let compiled = match inner {
            GraphPattern::Bgp { patterns } if !patterns.is_empty() => self.goals(patterns)?,
            // The pattern must not see the graph's variable as bound, so the active graph has a slot of its own.
            _ => {
                let active = self.new_slot("graph");
                self.graph = Some(Place::Variable(active));
                self.fixed.push(active);
                let names = self.graph_names()?;
                let (names, inner) = (self.values(vec![active], &names).plan, self.dependent(inner)?);
                let bind = |place, value| step(Test::Bind(place, Expression::Place(value)));
                Pattern {
                    plan: join(vec![
                        bind(Place::Variable(active), name),
                        names,
                        inner.plan,
                        bind(name, Place::Variable(active)),
                    ]),
                    ..inner
                }
            }
        };
        (self.graph, self.fixed) = outer;
        Ok(Pattern {
            plan: compiled.plan,
            certain: union(compiled.certain, variables([name])),
            possible: union(compiled.possible, variables([name])),
        })
    }

    fn filter(&mut self, condition: &algebra::Expression, inner: &GraphPattern) -> Result<Pattern<'p>> {
        let mut fixed = Vec::new();
        equalities(condition, &mut fixed);
        let inner = if fixed.is_empty() { self.pattern(inner)? } else { self.dependent(inner)? };
        let mut plans = Vec::new();
        for (variable, node) in fixed {
            let (slot, value) = (self.slot(variable), self.constant(node.into()));
            plans.extend(
                inner
                    .certain
                    .contains(&slot)
                    .then(|| step(Test::Bind(Place::Variable(slot), Expression::Place(value)))),
            );
        }
        plans.extend([inner.plan, step(Test::Filter(self.expression_over(condition, &inner.possible)?))]);
        Ok(Pattern { plan: self.scoped(join(plans), &inner.certain), ..inner })
    }

    fn group(
        &mut self,
        inner: &GraphPattern,
        keys: &[Variable],
        aggregates: &[(Variable, AggregateExpression)],
    ) -> Result<Pattern<'p>> {
        let inner = self.hidden(|own| own.pattern(inner))?;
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
        let (certain, possible) =
            (common(&keys, &inner.certain), union(keys.clone(), compiled.iter().map(|aggregate| aggregate.slot)));
        let named = inner.possible.into_iter().filter(|&slot| !self.names[slot].starts_with("_:")).collect();
        let plan = Box::new(Group::new(inner.plan, keys, named, compiled, self.charge()));
        Ok(Pattern { plan: self.cached(plan, &certain, &possible), certain, possible })
    }

    pub fn pattern(&mut self, pattern: &GraphPattern) -> Result<Pattern<'p>> {
        Ok(match pattern {
            GraphPattern::Bgp { patterns } => self.goals(patterns)?,
            GraphPattern::Path { subject, path, object } => {
                let places = [self.place(subject), self.place(object)];
                self.context.evidence.paths.push(places);
                let plan = Box::new(Path::new(&mut self.context.session, places, path, self.graph));
                Pattern { plan, certain: variables(places), possible: variables(places) }
            }
            GraphPattern::Values { variables, bindings } => {
                let slots: Vec<Slot> = variables.iter().map(|variable| self.slot(variable)).collect();
                self.context.given.extend(&slots);
                let terms = &mut self.context.session.terms;
                let mut import = |value: &Option<_>| {
                    value.clone().map_or(Term::NONE, |value| terms.import(ox::Term::from(value).as_ref()))
                };
                let rows: Vec<Vec<Term>> = bindings.iter().map(|row| row.iter().map(&mut import).collect()).collect();
                self.values(slots, &rows)
            }
            GraphPattern::Join { .. } => self.join(flatten(pattern))?,
            GraphPattern::Union { .. } => {
                let operands =
                    flatten(pattern).into_iter().map(|operand| self.pattern(operand)).collect::<Result<Vec<_>>>()?;
                let possible = union(Vec::new(), operands.iter().flat_map(|operand| operand.possible.clone()));
                let certain =
                    operands.iter().fold(possible.clone(), |certain, operand| common(&certain, &operand.certain));
                let operands = operands.into_iter().map(|operand| operand.plan).collect();
                Pattern { plan: Box::new(Union { operands, current: 0, input: Row::new() }), certain, possible }
            }
            GraphPattern::LeftJoin { left, right, expression } => {
                let (left, right) = (self.pattern(left)?, self.dependent(right)?);
                let possible = union(left.possible, right.possible);
                let condition =
                    expression.as_ref().map(|condition| self.expression_over(condition, &possible)).transpose()?;
                let optional = Box::new(Optional { inner: right.plan, condition, input: Row::new(), matched: false });
                Pattern {
                    plan: self.scoped(join(vec![left.plan, optional]), &left.certain),
                    certain: left.certain,
                    possible,
                }
            }
            GraphPattern::Minus { left, right } => {
                let (left, right) = (self.pattern(left)?, self.dependent(right)?);
                let mut shared = common(&left.possible, &right.possible);
                shared.retain(|slot| !self.fixed.contains(slot));
                let minus = step(Test::Minus { right: right.plan, certain: common(&shared, &right.certain), shared });
                Pattern { plan: self.scoped(join(vec![left.plan, minus]), &left.certain), ..left }
            }
            GraphPattern::Filter { expr, inner } => self.filter(expr, inner)?,
            GraphPattern::Extend { inner, variable, expression } => {
                let (inner, slot) = (self.pattern(inner)?, self.slot(variable));
                self.context.given.push(slot);
                let bind = step(Test::Bind(Place::Variable(slot), self.expression_over(expression, &inner.possible)?));
                Pattern {
                    plan: self.scoped(join(vec![inner.plan, bind]), &inner.certain),
                    certain: inner.certain,
                    possible: union(inner.possible, [slot]),
                }
            }
            GraphPattern::Graph { name, inner } => self.graph(name, inner)?,
            GraphPattern::Group { inner, variables, aggregates } => self.group(inner, variables, aggregates)?,
            GraphPattern::OrderBy { inner, expression } => {
                let inner = self.pattern(inner)?;
                let key = |key: &OrderExpression| {
                    let (OrderExpression::Asc(expression) | OrderExpression::Desc(expression)) = key;
                    Ok((self.expression_over(expression, &inner.possible)?, matches!(key, OrderExpression::Desc(_))))
                };
                let keys = expression.iter().map(key).collect::<Result<_>>()?;
                Pattern {
                    plan: Box::new(OrderBy { inner: inner.plan, keys, sorted: None, charge: self.charge() }),
                    ..inner
                }
            }
            GraphPattern::Project { inner, variables } => {
                let scope: HashMap<_, _> =
                    variables.iter().map(|variable| (variable.as_str().to_owned(), self.slot(variable))).collect();
                let possible = union(Vec::new(), scope.values().copied());
                let outer = std::mem::replace(&mut self.scope, scope);
                let inner = self.pattern(inner)?;
                self.scope = outer;
                Pattern { plan: inner.plan, certain: common(&possible, &inner.certain), possible }
            }
            GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => {
                let inner = self.pattern(inner)?;
                let distinct = Distinct {
                    inner: inner.plan,
                    slots: inner.possible.clone(),
                    seen: HashSet::default(),
                    charge: self.charge(),
                };
                Pattern { plan: self.scoped(Box::new(distinct), &inner.certain), ..inner }
            }
            GraphPattern::Slice { inner, start, length } => {
                let (inner, end) =
                    (self.pattern(inner)?, length.map_or(usize::MAX, |length| start.saturating_add(length)));
                let slice = Box::new(Slice { inner: inner.plan, start: *start, end, position: 0 });
                Pattern { plan: self.cached(slice, &[], &inner.possible), ..inner }
            }
            GraphPattern::Service { silent: true, .. } => self.goals(&[])?,
            GraphPattern::Service { name, .. } => {
                return Err(Diagnostic::new(format!(
                    "SERVICE {name} cannot be called: questions read only the loaded data"
                ))
                .into());
            }
            GraphPattern::Lateral { left, right } => {
                let left = self.pattern(left)?;
                let outer = std::mem::replace(&mut self.in_scope, left.possible.clone());
                let plan = join(vec![left.plan, self.exists(right)?]);
                self.in_scope = outer;
                let mut possible = left.possible;
                right.on_in_scope_variable(|variable| possible.push(self.slot(variable)));
                Pattern { plan: self.scoped(plan, &left.certain), certain: left.certain, possible: union(possible, []) }
            }
        })
    }
}
