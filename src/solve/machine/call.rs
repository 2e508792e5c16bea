//! How the machine picks and enters clauses.

use super::Machine;
use super::choice::Alternative;
use super::select::Look;
use crate::error::Result;
use crate::program::Bound;
use crate::solve::Session;
use crate::solve::code::{Address, CalleeId, Control, PlanKey};
use crate::solve::procedure::{Body, Clause, agrees};
use crate::solve::steps::Candidate;
use crate::term::unify::Value;
use crate::term::{Term, Terms, vocab};

/// To plan and compile a clause takes about as long as this many steps.
const STEPS_PER_PLAN: u32 = 32;

/// Whether two terms, one of them open, differ in their outermost symbol.
fn clash(terms: &Terms, a: Term, b: Term) -> bool {
    let (f, left) = terms.parts(a);
    let (g, right) = terms.parts(b);
    a.as_variable().is_none() && b.as_variable().is_none() && (f != g || left.len() != right.len())
}

impl<'p> Machine<'p> {
    /// Solves the current goal from the procedure's facts, then its clauses.
    #[inline]
    pub(super) fn call(&mut self, session: &mut Session<'p>, callee: CalleeId) -> Result<bool> {
        let facts = &session.code[callee].procedure.facts;
        if facts.is_empty() || facts.matching(self.key_columns, &self.key).is_empty() {
            let first = self.next_clause(session, callee, 0, Look::AtHead);
            return first.map_or(Ok(false), |number| self.try_clause(session, callee, number));
        }
        if let Some(number) = self.next_clause(session, callee, 0, Look::WithFacts) {
            self.push_choice(Alternative::Clause { callee, number });
        }
        Ok(self.scan(session, facts))
    }

    /// The first clause from number `from` on that may match the goal.
    #[inline]
    pub(super) fn next_clause(
        &mut self,
        session: &mut Session<'p>,
        callee: CalleeId,
        mut from: u32,
        look: Look,
    ) -> Option<u32> {
        let procedure = session.code[callee].procedure;
        session.spend(procedure.shape_count() as u32);
        loop {
            let number = procedure.candidate(from, self.key_columns, &self.key)?;
            let clause = &procedure.clauses[number as usize];
            let may_match = self.admits(&session.terms, clause)
                && match (&clause.body, look) {
                    (Body::Ordered(_), Look::WithFacts) => self.may_succeed(session, callee, number),
                    (Body::Cons, Look::WithFacts) => self.may_be_made_cell(session, procedure),
                    _ => true,
                };
            if may_match {
                return Some(number);
            }
            from = number + 1;
        }
    }

    /// Whether an ordered clause passes its checks.
    fn may_succeed(&mut self, session: &mut Session<'p>, callee: CalleeId, number: u32) -> bool {
        let Control::Steps(candidate) = session.control(callee, number) else { return true };
        let arguments = self.slots_from(self.goal_start);
        arguments.passes(
            &session.code.steps,
            &session.terms,
            candidate.checks,
            Look::WithFacts,
            self.goal().len() as u32,
        )
    }

    /// What the index does not test: required arguments, the functors of open terms, and an application's pattern.
    #[inline]
    fn admits(&self, terms: &Terms, clause: &Clause) -> bool {
        let goal = self.goal();
        let fits = |(&term, given): (&Term, &Value)| {
            !(term.is_open() || given.term().is_open()) || term.is_none() || !clash(terms, term, given.term())
        };
        clause.required.iter().all(|&column| goal[column as usize].as_cell().is_none())
            && clause.head.iter().zip(goal).all(fits)
            && clause.pattern.as_ref().is_none_or(|pattern| agrees(&pattern.arguments, &self.key))
    }

    /// Enters a clause, leaving a choice point only if a later one may match too.
    pub(super) fn try_clause(&mut self, session: &mut Session<'p>, callee: CalleeId, number: u32) -> Result<bool> {
        let older_choices = self.choices.len();
        if let Some(number) = self.next_clause(session, callee, number + 1, Look::WithFacts) {
            self.push_choice(Alternative::Clause { callee, number });
        }
        let procedure = session.code[callee].procedure;
        let clause = &procedure.clauses[number as usize];
        if let Some(pattern) = &clause.pattern
            && self.unify_head(&session.terms, &pattern.arguments, pattern.variables).is_none()
        {
            return Ok(false);
        }
        let control = matches!(clause.body, Body::Ordered(_)).then(|| session.control(callee, number));
        if let Some(Control::Steps(candidate)) = control {
            // Triples come from all languages at once, so a cut in a clause for them drops no other clause.
            let is_triple = matches!(session.code[callee].operation, vocab::ARC | vocab::NARC);
            return Ok(self.enter_steps(candidate, if is_triple { self.choices.len() } else { older_choices }));
        }
        let cells = if let Body::Ordered(rule) | Body::Planned(rule) = &clause.body { rule.variables.len() } else { 0 };
        let Some(base) = self.unify_head(&session.terms, &clause.head, cells) else { return Ok(false) };
        session.is_volatile |= matches!(clause.body, Body::Function(_));
        let entry = match &clause.body {
            Body::Ordered(_) => {
                let Some(Control::Interpreted(entry)) = control else { unreachable!("steps were entered above") };
                entry
            }
            Body::Planned(_) => {
                let given = self.variables_with(base, cells, Term::is_ground);
                let key = PlanKey { callee, clause: number, given };
                let Some(entry) = self.clause_entry(session, key, base, cells)? else { return Ok(false) };
                entry
            }
            Body::Function(name) => return self.call_function(session, procedure, *name),
            Body::Cons => return Ok(self.cons(session, procedure)),
            &Body::External { named } => return self.look_up(session, procedure, named),
        };
        Ok(self.enter(session, entry, base, cells))
    }

    /// Starts a clause's steps with the current goal. A cut in it leaves `cut` choice points.
    fn enter_steps(&mut self, candidate: Candidate, cut: usize) -> bool {
        // The clause may overwrite its arguments, so it gets a copy of those that a choice point needs.
        let goal = self.goal_start..self.stack.len();
        let base = self.floor().max(goal.start);
        self.stack.make_room(base + goal.len());
        self.stack.values.copy_within(goal.clone(), base);
        self.push_step_frame(base, self.at.next, self.at.frame);
        self.frames[self.at.frame.0 as usize].cut = cut as u32;
        self.at.next = Address::of_step(candidate.entry);
        true
    }

    /// Those variables of the frame at `base` whose values `accepts` takes.
    #[inline]
    fn variables_with(&self, base: u32, cells: usize, accepts: impl Fn(Term) -> bool) -> Bound {
        (0..cells as u32).filter(|&cell| accepts(self.bindings.resolve(Value::cell(base + cell)).term())).collect()
    }

    /// The code of a declarative clause, or `None` if it lacks an input and may be left out.
    fn clause_entry(
        &self,
        session: &mut Session<'p>,
        key: PlanKey,
        base: u32,
        cells: usize,
    ) -> Result<Option<Address>> {
        let PlanKey { callee, clause, .. } = key;
        let plans_before = session.code.plans.len();
        let entry = session.compiler().compile_planned(key).or_else(|cause| {
            // A list with unknown members may be input enough.
            let given = self.variables_with(base, cells, |term| term.as_variable().is_none());
            session.compiler().compile_planned(PlanKey { callee, clause, given }).map_err(|_| cause)
        });
        session.spend(STEPS_PER_PLAN * (session.code.plans.len() - plans_before) as u32);
        match entry {
            Ok(entry) => Ok(Some(entry)),
            Err(cause) => {
                let has_free_predicate =
                    session.code[callee].operation == vocab::ARC && self.key.get(1) == Some(&Term::NONE);
                session.leave_out(self.generator.owner, has_free_predicate, cause)?;
                Ok(None)
            }
        }
    }

    /// Starts the body at `entry`, with that many `cells` from `base` on.
    #[inline]
    pub(super) fn enter(&mut self, session: &mut Session<'p>, entry: Address, base: u32, cells: usize) -> bool {
        self.push_frame(self.at.next, base, cells);
        // A message about the depth limit names the rule of the instruction just begun, which should be this one.
        self.at.next = entry.following();
        let is_within_depth = self.descend(session, 1);
        self.at.next = entry;
        is_within_depth
    }

    /// Gives `head` its new cells and unifies it with the goal. On success, gives their base.
    #[inline]
    fn unify_head(&mut self, terms: &Terms, head: &[Term], cells: usize) -> Option<u32> {
        let base = self.bindings.allocate(cells);
        let mut pairs = head.iter().zip(&self.stack[self.goal_start..]);
        pairs
            .all(|(&term, &argument)| {
                term.is_none() || self.bindings.unify_new(terms, Value::new(term, base), argument)
            })
            .then_some(base)
    }
}
