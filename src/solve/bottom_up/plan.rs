//! Plans a body as a *generic join* (Ngo, Ré and Rudra, "Skew strikes back", 2013).
//!
//! That binds one variable at a time, at a *level* of its own. Each goal with the variable gives a set of values for it,
//! from an index on the columns that are known, and the level goes through those that are in all the sets.
//!
//! The variable whose column has the head's sets comes last if it can. Its values then go into the head as they are,
//! a word at a time.

use super::index::Layout;
use super::instance::Instance;
use super::meter::{Halt, Meter};
use super::model::{IndexId, Model, Pattern};
use crate::builtin::{self, Builtin};
use crate::program::{Atom, Literal};
use crate::solve::Session;
use crate::solve::procedure::Row;
use crate::term::{Mask, Term, Terms, bit, columns};
use smallvec::SmallVec;

/// A bit for each variable of a rule.
type Variables = Mask;

fn variables_in(terms: &Terms, arguments: &[Term]) -> Variables {
    let mut variables = 0;
    arguments.iter().for_each(|&term| terms.each_variable(term, &mut |number| variables |= bit(number as usize)));
    variables
}

fn variable_bit(term: Term) -> Variables {
    term.as_variable().map_or(0, |number| bit(number as usize))
}

/// Where a set comes from.
pub(super) enum Source {
    /// The key has constants and variables.
    Index(IndexId, Row),
    /// The set that the join is started with.
    Seed,
}

pub(super) enum Check<'p> {
    Member(Term, Source),
    Negation(Box<Body<'p>>),
    /// It gives values to the `outputs`, which only other built-ins read.
    BuiltIn {
        builtin: &'static Builtin,
        arguments: &'p [Term],
        outputs: Variables,
    },
}

pub(super) struct Level<'p> {
    pub variable: usize,
    pub sources: SmallVec<[Source; 2]>,
    /// What can be tested once the variable has its value.
    pub checks: Vec<Check<'p>>,
}

#[derive(Default)]
pub(super) struct Body<'p> {
    /// What can be tested before the first level.
    pub checks: Vec<Check<'p>>,
    pub levels: Vec<Level<'p>>,
}

pub(super) struct Plan<'p> {
    pub body: Body<'p>,
    /// What a solution adds: a member to the group of a key.
    pub key: Row,
    pub member: Term,
    /// The levels that bind those. The later ones need only have some solution.
    pub head_levels: usize,
    /// Whether the last level's sets are the members.
    pub adds_sets: bool,
}

/// The goal that new facts answer, a group at a time. The caller matches the group's key.
#[derive(Clone, Copy)]
pub(super) struct Delta {
    /// Its position among the [`Conjunction::goals`].
    pub goal: usize,
    pub layout: Layout,
}

/// A body, sorted into what binds variables and what tests them.
pub(super) struct Conjunction<'p> {
    pub goals: SmallVec<[Pattern; 2]>,
    /// Negations and built-ins. Those that must come last do.
    tests: SmallVec<[&'p Literal; 2]>,
}

fn as_builtin<'a>(terms: &Terms, literal: &'a Literal) -> Option<(&'static Builtin, &'a Atom)> {
    let atom = literal.as_call()?;
    Some((builtin::find(terms, atom.operation)?, atom))
}

fn as_goal<'a>(terms: &Terms, literal: &'a Literal) -> Option<&'a Atom> {
    literal.as_call().filter(|_| as_builtin(terms, literal).is_none())
}

fn tests<'a>(terms: &Terms, body: &'a [Literal]) -> SmallVec<[&'a Literal; 2]> {
    let mut tests: SmallVec<[&Literal; 2]> = body.iter().filter(|literal| as_goal(terms, literal).is_none()).collect();
    tests.sort_by_key(|literal| as_builtin(terms, literal).is_some_and(|(builtin, _)| builtin.last));
    tests
}

/// The variables that a test shares with the body around it.
fn variables_of_test(terms: &Terms, test: &Literal) -> Variables {
    match test.subquery() {
        Some(query) => query.inputs.iter().map(|&input| bit(input as usize)).sum(),
        None => variables_in(terms, test.outputs()),
    }
}

/// Whether the goals give a value to each variable of the head and the negations, and each built-in is a test of them.
pub(super) fn is_safe(terms: &Terms, body: &[Literal], head: &[Term]) -> bool {
    is_safe_given(terms, body, 0, variables_in(terms, head))
}

fn is_safe_given(terms: &Terms, body: &[Literal], given: Variables, wanted: Variables) -> bool {
    let goals = body.iter().filter_map(|literal| as_goal(terms, literal));
    let bound = goals.fold(given, |bound, goal| bound | variables_in(terms, &goal.arguments));
    let mut known = bound;
    let can_run = |test: &Literal| match (test, as_builtin(terms, test)) {
        (Literal::Not(query), _) => {
            let inputs = variables_of_test(terms, test);
            inputs & !bound == 0 && is_safe_given(terms, &query.body, inputs, 0)
        }
        (_, Some((builtin, atom))) => {
            let missing = |term| columns(variables_in(terms, &[term]) & !known).next().map(|number| number as u32);
            let can_run = builtin.is_mere_test()
                && builtin.arity == atom.arguments.len()
                && builtin.is_exact(terms, &atom.arguments, missing)
                && atom.arguments.iter().all(|&term| !term.is_open() || missing(term).is_none());
            known |= variables_in(terms, &atom.arguments);
            can_run
        }
        _ => false,
    };
    wanted & !bound == 0 && tests(terms, body).into_iter().all(can_run)
}

impl<'p> Conjunction<'p> {
    pub fn new(
        session: &mut Session<'p>,
        model: &mut Model<'p>,
        body: &'p [Literal],
        instance: Option<Instance>,
    ) -> Self {
        let mut goals = SmallVec::new();
        for literal in body {
            if let Some(goal) = as_goal(&session.terms, literal) {
                let callee = session.compiler().callee(goal);
                let narrowed = instance.map(|instance| instance.apply(&goal.arguments));
                goals.push(model.pattern(&session.code, callee, narrowed.as_ref().unwrap_or(&goal.arguments)));
            }
        }
        Self { goals, tests: tests(&session.terms, body) }
    }

    pub fn of_goal(goal: Pattern) -> Self {
        Self { goals: [goal].into_iter().collect(), tests: SmallVec::new() }
    }
}

/// A goal, without the columns that nothing depends on.
struct Goal<'c> {
    pattern: &'c Pattern,
    columns: Mask,
    variables: Variables,
}

impl Goal<'_> {
    fn columns_where(&self, is_wanted: impl Fn(Term) -> bool) -> Mask {
        columns(self.columns).filter(|&column| is_wanted(self.pattern.arguments[column])).map(bit).sum()
    }
}

/// How a variable hangs together with those that are bound. The first is the best to go on with.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Link {
    /// Some goal has it beside a bound one, or it has the seed's values.
    Connected = 0,
    /// Some goal has it beside constants alone.
    Selected = 1,
    Unconnected = 2,
}

/// The least is bound next.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    link: Link,
    /// With nothing to follow, the smallest predicate is the place to start.
    size: Option<usize>,
    /// With the head's key first, what follows goes to one group.
    is_outside_head: bool,
    is_not_seed: bool,
    /// Sets are mostly of a first column, so to start at another one takes no new index.
    first_columns: usize,
    variable: usize,
}

/// Picks the order of the levels.
struct LevelOrder<'a, 'c, 'p> {
    model: &'a Model<'p>,
    goals: &'a [Goal<'c>],
    seed: Variables,
    head: Variables,
}

impl LevelOrder<'_, '_, '_> {
    fn link(&self, variable: Variables, bound: Variables) -> Link {
        let link = |goal: &Goal<'_>| match goal.variables {
            variables if variables & bound != 0 => Link::Connected,
            variables if variables == variable => Link::Selected,
            _ => Link::Unconnected,
        };
        let links = self.goals.iter().filter(|goal| goal.variables & variable != 0).map(link);
        if variable == self.seed { Link::Connected } else { links.min().unwrap_or(Link::Unconnected) }
    }

    /// The best of `free` to bind next.
    fn next(&self, free: Variables, bound: Variables) -> Option<(Link, usize)> {
        let rank = |number: usize| {
            let variable = bit(number);
            let having = || self.goals.iter().filter(|goal| goal.variables & variable != 0);
            let link = self.link(variable, bound);
            let sizes = having().map(|goal| self.model.size(goal.pattern.predicate));
            Rank {
                link,
                size: sizes.min().filter(|_| link > Link::Connected),
                is_outside_head: variable & self.head == 0,
                is_not_seed: variable != self.seed,
                first_columns: having().filter(|goal| variable_bit(goal.pattern.arguments[0]) == variable).count(),
                variable: number,
            }
        };
        columns(free).map(rank).min().map(|rank| (rank.link, rank.variable))
    }

    /// All variables of the goals that are not `bound`. `last` comes last, unless the others hang together through it.
    fn order(&self, given: Variables, last: Variables) -> SmallVec<[usize; 8]> {
        let all = self.goals.iter().fold(self.seed, |all, goal| all | goal.variables);
        let mut bound = given;
        let mut order = SmallVec::new();
        while let Some((link, number)) = self.next(all & !bound & !last, bound) {
            if last != 0 && link > Link::Connected && (bound != 0 || self.seed != 0) {
                return self.order(given, 0);
            }
            bound |= bit(number);
            order.push(number);
        }
        order.extend(columns(all & !bound));
        order
    }
}

pub(super) struct Planner<'a, 'p> {
    pub session: &'a mut Session<'p>,
    pub model: &'a mut Model<'p>,
    pub meter: &'a mut Meter,
}

/// What a body is planned for.
#[derive(Clone, Copy, Default)]
struct Purpose {
    given: Variables,
    head: Variables,
    /// The variable that should come last.
    last: Variables,
    delta: Option<Delta>,
}

impl<'p> Planner<'_, 'p> {
    /// The plan that adds to an index with this `layout` what the body says of `head`.
    pub fn plan(
        &mut self,
        conjunction: &Conjunction<'p>,
        head: &[Term],
        layout: Layout,
        delta: Option<Delta>,
    ) -> Result<Plan<'p>, Halt> {
        let terms = &self.session.terms;
        let key: Row = layout.key_of(head).collect();
        let member = head[layout.set_column];
        let given = delta.map_or(0, |delta| {
            delta
                .layout
                .key_of(&conjunction.goals[delta.goal].arguments)
                .fold(0, |given, term| given | variable_bit(term))
        });
        let head = variables_in(terms, head);
        let last = variable_bit(member) & !variables_in(terms, &key) & !given;
        let body = self.body(conjunction, Purpose { given, head, last, delta })?;
        let head_levels =
            body.levels.iter().rposition(|level| bit(level.variable) & head != 0).map_or(0, |level| level + 1);
        let adds_sets = body.levels.last().is_some_and(|level| bit(level.variable) == last && level.checks.is_empty());
        Ok(Plan { body, key, member, head_levels, adds_sets })
    }

    /// The goals that indexes answer. A variable that stands only once, and in no test or head, needs no value.
    fn goals<'c>(&self, conjunction: &'c Conjunction<'p>, purpose: Purpose) -> (SmallVec<[Goal<'c>; 2]>, Variables) {
        let tested = conjunction.tests.iter().map(|test| variables_of_test(&self.session.terms, test));
        let mut needed = tested.fold(purpose.given | purpose.head, |needed, variables| needed | variables);
        let mut seen = 0;
        for variable in conjunction.goals.iter().flat_map(|goal| &goal.arguments).copied().map(variable_bit) {
            needed |= seen & variable;
            seen |= variable;
        }
        let narrowed = |pattern: &'c Pattern| {
            let is_needed = |&column: &usize| variable_bit(pattern.arguments[column]) & !needed == 0;
            let kept: Mask = (0..pattern.arguments.len()).filter(is_needed).map(bit).sum();
            // It takes one column to tell whether there is any fact.
            let kept = if kept == 0 { bit(0) } else { kept };
            let variables =
                columns(kept).fold(0, |variables, column| variables | variable_bit(pattern.arguments[column]));
            Goal { pattern, columns: kept, variables }
        };
        let is_indexed = |&(position, _): &(usize, &Pattern)| purpose.delta.is_none_or(|delta| delta.goal != position);
        (
            conjunction.goals.iter().enumerate().filter(is_indexed).map(|(_, pattern)| narrowed(pattern)).collect(),
            needed,
        )
    }

    fn body(&mut self, conjunction: &Conjunction<'p>, purpose: Purpose) -> Result<Body<'p>, Halt> {
        let (goals, needed) = self.goals(conjunction, purpose);
        let mut bound = purpose.given;
        let mut body = Body::default();

        let seed_term = purpose.delta.map(|delta| conjunction.goals[delta.goal].arguments[delta.layout.set_column]);
        let seed = seed_term.map_or(0, variable_bit) & needed & !bound;
        body.checks.extend(
            seed_term.filter(|&term| variable_bit(term) & !bound == 0).map(|term| Check::Member(term, Source::Seed)),
        );
        for goal in goals.iter().filter(|goal| goal.variables & !bound == 0) {
            body.checks.push(self.membership(goal, goal.columns)?);
        }

        let order =
            LevelOrder { model: self.model, goals: &goals, seed, head: purpose.head }.order(bound, purpose.last);
        let mut unbound: Variables = order.iter().map(|&number| bit(number)).sum();
        let mut tests = conjunction.tests.clone();
        self.add_checks(&mut tests, &mut bound, unbound, &mut body.checks)?;
        for variable in order {
            let mut level = Level { variable, sources: SmallVec::new(), checks: Vec::new() };
            level.sources.extend((bit(variable) == seed).then_some(Source::Seed));
            for goal in goals.iter().filter(|goal| goal.variables & bit(variable) != 0) {
                let key_columns = goal.columns_where(|term| variable_bit(term) & !bound == 0);
                let own_columns = goal.columns_where(|term| variable_bit(term) == bit(variable));
                let set_column = own_columns.trailing_zeros() as usize;
                level.sources.push(self.source(goal, Layout { key_columns, set_column })?);
                if own_columns != bit(set_column) {
                    level.checks.push(self.membership(goal, key_columns | own_columns)?);
                }
            }
            bound |= bit(variable);
            unbound &= !bit(variable);
            self.add_checks(&mut tests, &mut bound, unbound, &mut level.checks)?;
            body.levels.push(level);
        }
        Ok(body)
    }

    fn source(&mut self, goal: &Goal<'_>, layout: Layout) -> Result<Source, Halt> {
        let index = self.model.index(goal.pattern.predicate, layout, self.meter)?;
        Ok(Source::Index(index, layout.key_of(&goal.pattern.arguments).collect()))
    }

    /// The check that some fact has the goal's values in the `known` columns.
    fn membership(&mut self, goal: &Goal<'_>, known: Mask) -> Result<Check<'p>, Halt> {
        let primary_column =
            self.model.primary(goal.pattern.predicate).map(|primary| self.model[primary].layout.set_column);
        let set_column =
            primary_column.filter(|&column| known & bit(column) != 0).unwrap_or(known.trailing_zeros() as usize);
        let source = self.source(goal, Layout { key_columns: known & !bit(set_column), set_column })?;
        Ok(Check::Member(goal.pattern.arguments[set_column], source))
    }

    /// Moves to `checks` the tests that wait for none of the variables that the goals have left `unbound`.
    fn add_checks(
        &mut self,
        tests: &mut SmallVec<[&'p Literal; 2]>,
        bound: &mut Variables,
        mut unbound: Variables,
        checks: &mut Vec<Check<'p>>,
    ) -> Result<(), Halt> {
        let is_end = unbound == 0;
        for test in std::mem::take(tests) {
            let variables = variables_of_test(&self.session.terms, test);
            let builtin = as_builtin(&self.session.terms, test);
            if variables & unbound != 0 || (!is_end && builtin.is_some_and(|(builtin, _)| builtin.last)) {
                // What it will compute is unbound until then too.
                unbound |= variables & !*bound;
                tests.push(test);
            } else if let Some((builtin, atom)) = builtin {
                checks.push(Check::BuiltIn { builtin, arguments: &atom.arguments, outputs: variables & !*bound });
                *bound |= variables;
            } else if let Some(query) = test.subquery() {
                let negated = Conjunction::new(self.session, self.model, &query.body, None);
                checks.push(Check::Negation(
                    self.body(&negated, Purpose { given: variables, ..Purpose::default() })?.into(),
                ));
            }
        }
        Ok(())
    }
}
