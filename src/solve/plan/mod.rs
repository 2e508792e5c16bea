//! Orders the body of a declarative rule for one binding pattern.
//!
//! The planner is greedy: it takes the best literal that can run with the variables bound so far. Binding more never
//! stops a literal from running, so it finds an order whenever there is one.
//!
//! A plan must not change what a rule means. So the choice has two levels. Whatever could affect the answers is
//! settled from the program's text alone: a literal's [`Phase`], and the guards that a generative premise waits for.
//! The guess in `cost`, which looks at the data, only chooses among literals that give the same answers in any order.

mod cost;
mod readiness;

pub(super) use readiness::Readiness;

use super::{Database, Order};
use crate::budget::Budget;
use crate::builtin::{self, Builtin};
use crate::error::Diagnostic;
use crate::program::{Atom, Bound, Literal, Names, Rule};
use crate::term::{Mask, Term, Terms, bit, vocab};
use cost::Cost;

/// To weigh every literal at each step takes quadratic time. So a body with more literals than this stays near its
/// written order, and each step looks at the next [`WINDOW`] of them.
const LONG_BODY: usize = 200;
const WINDOW: usize = 16;

/// A literal runs only when none of a lower number can.
///
/// The phases from 1 to 5 are for a body with *looping* premises: those on a cycle through a negation or a collection.
/// Which tables such a premise calls decides which negations seem to wait for each other. So it is called with as many
/// values as it can have, and in an order that no cost can change.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Phase {
    ByCost = 0,
    /// A looping premise that has a value to follow.
    LoopingConnected = 1,
    /// Another premise of such a body, which starts from nothing.
    Unconnected = 2,
    LoopingUnconnected = 3,
    /// A looping premise whose predicate or class is still free, and so would depend on every rule.
    LoopingWide = 4,
    LoopingSubquery = 5,
    /// An ordered operation, or a goal that reaches Prolog. It may only end, or answer, when its inputs are bound.
    Ordered = 6,
    /// A built-in in a mode that may miss answers.
    Fallback = 7,
    /// A goal that would reach a rule that lacks an input, or a literal that is [loose](Planner::is_loose).
    Unready = 8,
    /// A built-in that must see only the solutions of all the rest.
    Last = 9,
}

/// A literal that can run next.
struct Candidate<'r> {
    literal: &'r Literal,
    /// Its place in the body, and in the text.
    position: usize,
    written: u32,
    phase: Phase,
}

/// A literal that no order lets run, and a variable that it waits for.
pub(super) struct Stuck<'r> {
    literal: &'r Literal,
    variable: u32,
}

impl Stuck<'_> {
    pub fn describe(&self, names: &Names, terms: &Terms, rule: &Rule) -> Diagnostic {
        let variable = rule.variable_name(terms, self.variable);
        let literal = names.literal(terms, rule, self.literal);
        let message = format!("nothing can bind {variable}, which {} needs for {literal}", names.rule(terms, rule));
        names
            .about(rule.origin, message)
            .with_help(format!("add a condition that gives {variable} a value, or ask with that value"))
    }
}

pub(super) struct Planner<'a> {
    database: &'a Database,
    terms: &'a Terms,
    budget: &'a Budget,
    readiness: &'a mut Readiness,
    /// The variables of the loose literals so far. Each may have a value, a part of one, or none.
    loose: Bound,
}

impl<'a> Planner<'a> {
    pub fn new(database: &'a Database, terms: &'a Terms, budget: &'a Budget, readiness: &'a mut Readiness) -> Self {
        Self { database, terms, budget, readiness, loose: Bound::default() }
    }

    /// Orders `body`, which is that of `rule` or of a subquery in it, and adds what it binds to `bound`.
    pub fn order<'r>(
        &mut self,
        rule: &Rule,
        body: &'r [Literal],
        bound: &mut Bound,
    ) -> Result<Vec<&'r Literal>, Stuck<'r>> {
        let mut waiting: Vec<usize> = (0..body.len()).collect();
        if body.len() > LONG_BODY {
            waiting.sort_by_key(|&position| written_place(rule, body, position));
        }
        let mut ordered = Vec::with_capacity(body.len());
        while !waiting.is_empty() {
            let next = match self.choose_nearby(rule, body, &waiting, bound) {
                Some(next) => next,
                None => self.choose(rule, body, &waiting, bound)?,
            };
            waiting.retain(|&position| position != next);
            self.note_outputs(&body[next], bound);
            ordered.push(&body[next]);
        }
        bound.add(self.terms, &Vec::from_iter(self.loose.iter().map(Term::variable)));
        Ok(ordered)
    }

    fn note_outputs(&mut self, literal: &Literal, bound: &mut Bound) {
        match literal {
            _ if !self.is_loose(literal, bound) => bound.add(self.terms, literal.outputs()),
            // To build a graph around some variables gives them nothing.
            Literal::Call(Atom { operation: vocab::QUOTE, arguments, .. })
                if !self.loose.covers(self.terms, arguments[0]) =>
            {
                self.loose.add(self.terms, &arguments[..1])
            }
            _ => self.loose.add(self.terms, literal.outputs()),
        }
    }

    /// For a long body, a literal among the first few that runs by cost, and so cannot change the answers.
    fn choose_nearby(&mut self, rule: &Rule, body: &[Literal], waiting: &[usize], bound: &Bound) -> Option<usize> {
        let nearby = waiting.get(..WINDOW).filter(|_| body.len() > LONG_BODY)?;
        let precedence = &self.database.program.findings.precedence;
        let next = self.choose(rule, body, nearby, bound).ok()?;
        let is_free = !precedence.looping_rules.contains_key(&rule.id())
            && !precedence.is_generative(&body[next])
            && self.phase(rule, &body[next], bound, false) == Phase::ByCost;
        is_free.then_some(next)
    }

    /// The position of the literal to run next, among those `waiting`.
    fn choose<'r>(
        &mut self,
        rule: &Rule,
        body: &'r [Literal],
        waiting: &[usize],
        bound: &Bound,
    ) -> Result<usize, Stuck<'r>> {
        let mut runnable: Vec<usize> =
            waiting.iter().copied().filter(|&position| self.waits_for(&body[position], bound).is_none()).collect();
        self.postpone_inverses(body, &mut runnable, bound);
        match runnable[..] {
            [] => {
                let blocked =
                    waiting.iter().filter_map(|&position| Some((self.waits_for(&body[position], bound)?, position)));
                let (variable, position) = blocked.min().expect("every literal waits");
                return Err(Stuck { literal: &body[position], variable });
            }
            [only] => return Ok(only),
            _ => {}
        }

        let precedence = &self.database.program.findings.precedence;
        let has_looping_call = precedence.looping_rules.contains_key(&rule.id())
            && body.iter().any(|literal| literal.as_call().is_some() && precedence.is_looping(rule, literal));
        let candidate = |position: usize| Candidate {
            literal: &body[position],
            position,
            written: written_place(rule, body, position),
            phase: self.phase(rule, &body[position], bound, has_looping_call),
        };
        let candidates: Vec<Candidate<'r>> = runnable.into_iter().map(candidate).collect();

        let is_collected = is_collected(&rule.body, body);
        let rank = |candidate: &&Candidate<'r>| match candidate.phase {
            Phase::ByCost if is_collected => {
                (Phase::ByCost, self.cost_by_text(candidate.literal, bound), candidate.position)
            }
            Phase::ByCost => (Phase::ByCost, self.cost(rule, candidate.literal, bound), candidate.position),
            phase => (phase, Cost::default(), candidate.written as usize),
        };
        let allowed = candidates.iter().filter(|candidate| !self.must_wait(rule, candidate, &candidates, bound));
        Ok(allowed.min_by_key(rank).expect("no guard waits for a later one").position)
    }

    /// Takes out of `runnable` each [inverse](is_inverse) that lacks its object, unless nothing else can run.
    ///
    /// A caller may give `?angle` to `?e :sine ?s . ?angle math:sin ?s`. Run forwards, the built-in would then make a
    /// rounded double of `?s`, which the stored value need not equal. So `?e :sine ?s` still goes first.
    fn postpone_inverses(&self, body: &[Literal], runnable: &mut Vec<usize>, bound: &Bound) {
        let is_early = |&position: &usize| {
            body[position]
                .as_call()
                .is_some_and(|goal| is_inverse(self.terms, body, goal) && !bound.covers(self.terms, goal.arguments[1]))
        };
        if !runnable.iter().all(is_early) {
            runnable.retain(|position| !is_early(position));
        }
    }

    /// A variable without which the literal cannot run.
    fn waits_for(&self, literal: &Literal, bound: &Bound) -> Option<u32> {
        if self.loose.is_empty() {
            return waits_for(self.terms, literal, bound);
        }
        waits_for(self.terms, literal, &bound.iter().chain(self.loose.iter()).collect())
    }

    /// Whether a literal that can run does so on terms with unknown parts, as a Prolog goal would. Its author has then
    /// thought of the order, so it runs where it is written.
    fn is_loose(&self, literal: &Literal, bound: &Bound) -> bool {
        let missing = |term| bound.missing(self.terms, term);
        match literal {
            Literal::Call(atom) => builtin::find(self.terms, atom.operation).is_some_and(|builtin| {
                !builtin.is_exact(self.terms, &atom.arguments, missing)
                    && !builtin.can_fall_back(self.terms, &atom.arguments, missing)
            }),
            _ => waits_for(self.terms, literal, bound).is_some(),
        }
    }

    fn phase(&mut self, rule: &Rule, literal: &Literal, bound: &Bound, has_looping_call: bool) -> Phase {
        if self.is_loose(literal, bound) {
            return Phase::Unready;
        }
        let is_looping = self.database.program.findings.precedence.is_looping(rule, literal);
        let Literal::Call(atom) = literal else {
            return if is_looping { Phase::LoopingSubquery } else { Phase::ByCost };
        };
        if let Some(builtin) = builtin::find(self.terms, atom.operation) {
            let missing = |term| bound.missing(self.terms, term);
            return match builtin.is_exact(self.terms, &atom.arguments, missing) {
                _ if builtin.last => Phase::Last,
                true => Phase::ByCost,
                false => Phase::Fallback,
            };
        }
        let procedure = self.database.procedure(atom.operation, self.terms.arguments(atom.slots));
        if !procedure.has_only_facts(&atom.arguments) {
            if !self.is_ready(atom, self.given_columns(atom, bound)) {
                return Phase::Unready;
            }
            if procedure.ordered || self.database.program.findings.precedence.reaches_prolog(atom) {
                return Phase::Ordered;
            }
        }
        match (is_looping, self.is_connected(atom, bound)) {
            _ if !has_looping_call => Phase::ByCost,
            (true, _) if self.is_wide(atom, bound) => Phase::LoopingWide,
            (true, true) => Phase::LoopingConnected,
            (true, false) => Phase::LoopingUnconnected,
            (false, true) => Phase::ByCost,
            (false, false) => Phase::Unconnected,
        }
    }

    /// Whether `candidate` is a generative premise that must let another go first.
    ///
    /// A recursion that builds new values may end only because of the conditions beside it. So it runs after the
    /// premises written before it, and after any built-in or test that can run already.
    fn must_wait(&self, rule: &Rule, candidate: &Candidate<'_>, all: &[Candidate<'_>], bound: &Bound) -> bool {
        let precedence = &self.database.program.findings.precedence;
        // The very call that is being planned reads its own table, and so makes no new subgoal.
        if !precedence.is_generative(candidate.literal) || is_same_call(rule, candidate.literal, bound) {
            return false;
        }
        all.iter().filter(|other| other.phase < Phase::Fallback).any(|other| {
            let is_test = || match other.literal {
                Literal::Call(atom) => {
                    builtin::find(self.terms, atom.operation).is_some() || self.is_ground(atom, bound)
                }
                _ => other.phase == Phase::ByCost,
            };
            match precedence.is_generative(other.literal) {
                true => other.written < candidate.written,
                false => other.written <= candidate.written || is_test(),
            }
        })
    }

    fn given_columns(&self, atom: &Atom, bound: &Bound) -> Mask {
        let given = (0..atom.arguments.len()).filter(|&column| bound.covers(self.terms, atom.arguments[column]));
        given.fold(0, |mask, column| mask | bit(column))
    }

    fn is_ground(&self, atom: &Atom, bound: &Bound) -> bool {
        atom.arguments.iter().all(|&term| bound.covers(self.terms, term))
    }

    /// Whether the goal follows a value that is known already, or is a mere test.
    fn is_connected(&self, atom: &Atom, bound: &Bound) -> bool {
        bound.meets(self.terms, &atom.arguments) || self.is_ground(atom, bound)
    }

    /// Whether the goal is a triple whose predicate, or class, has no value yet.
    fn is_wide(&self, atom: &Atom, bound: &Bound) -> bool {
        match atom.as_triple() {
            Some(&[_, vocab::RDF_TYPE, name] | &[_, name, _]) => !bound.covers(self.terms, name),
            None => false,
        }
    }
}

fn waits_for(terms: &Terms, literal: &Literal, bound: &Bound) -> Option<u32> {
    match literal {
        Literal::Not(query) | Literal::Collect { query, .. } => {
            query.inputs.iter().copied().find(|&input| !bound.has(input))
        }
        Literal::Call(atom) => {
            builtin::find(terms, atom.operation)?.waits_for(terms, &atom.arguments, |term| bound.missing(terms, term))
        }
    }
}

/// Whether `body` uses a built-in backwards: a goal gives it its object, and nothing else there has a value for its
/// subject, as in `?e :sine ?s . ?angle math:sin ?s`.
pub(super) fn is_inverse(terms: &Terms, body: &[Literal], goal: &Atom) -> bool {
    let (true, &[subject, object]) =
        (builtin::find(terms, goal.operation).is_some_and(Builtin::has_inverse), &goal.arguments[..])
    else {
        return false;
    };
    let mut produced = Bound::default();
    for literal in body {
        match literal.as_call().filter(|other| builtin::find(terms, other.operation).is_some()) {
            Some(other) => produced.add(terms, other.arguments.iter().skip(1)),
            None => produced.add(terms, literal.outputs()),
        }
    }
    let is_premise = |other: &&Atom| builtin::find(terms, other.operation).is_none();
    let mut premises = body.iter().filter_map(Literal::as_call).filter(is_premise);
    !produced.covers(terms, subject) && premises.any(|premise| premise.arguments.contains(&object))
}

/// Whether `goals` are those of a collection somewhere in `body`.
fn is_collected(body: &[Literal], goals: &[Literal]) -> bool {
    body.iter().any(|literal| match literal {
        Literal::Collect { query, .. } if std::ptr::eq(&*query.body, goals) => true,
        _ => literal.subquery().is_some_and(|query| is_collected(&query.body, goals)),
    })
}

/// Where the literal at `position` of `body` stands in the rule's text.
fn written_place(rule: &Rule, body: &[Literal], position: usize) -> u32 {
    match rule.written.get(position) {
        _ if rule.written.is_empty() => position as u32,
        Some(&place) if std::ptr::eq(body, &*rule.body) => place,
        // The subqueries of a sorted body are sorted too, so their order says nothing.
        _ => 0,
    }
}

/// Whether `literal` is a variant of the call that is being planned.
fn is_same_call(rule: &Rule, literal: &Literal, bound: &Bound) -> bool {
    let is_variant = |atom: &Atom| rule.heads.iter().any(|head| head.shape() == atom.shape());
    bound.is_empty() && literal.as_call().is_some_and(is_variant)
}

/// A plan, as `--plan` prints it.
pub(super) fn describe(
    database: &Database,
    terms: &Terms,
    rule: &Rule,
    given: &Bound,
    order: Order,
    literals: &[&Literal],
) -> String {
    let names = &database.names;
    let given: Vec<String> = given.iter().map(|variable| rule.variable_name(terms, variable)).collect();
    let how = match order {
        Order::Written => "in the order written".to_owned(),
        Order::Planned if given.is_empty() => "given nothing".to_owned(),
        Order::Planned => format!("given {}", given.join(", ")),
    };
    let place = names.place(rule.origin).map(|place| format!(" ({place})")).unwrap_or_default();
    let mut text = format!("{}{place}, {how}:", names.rule(terms, rule));
    for (number, literal) in (1..).zip(literals) {
        let kind = match literal {
            Literal::Not(_) => "negation",
            Literal::Collect { .. } => "collection",
            Literal::Call(atom) if builtin::find(terms, atom.operation).is_some() => "built-in",
            Literal::Call(atom) if rule.is_prolog() && !database.program.defines(terms, atom) => "built-in",
            Literal::Call(atom) => match database.procedure(atom.operation, terms.arguments(atom.slots)) {
                procedure if procedure.has_only_facts(&atom.arguments) => "stored",
                procedure if procedure.tabled => "tabled",
                _ => "depth first",
            },
        };
        text += &format!("\n  {number}. {}  [{kind}]", names.literal(terms, rule, literal));
    }
    text
}
