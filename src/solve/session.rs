//! All that one question adds to a [`Database`].

use super::Database;
use super::bottom_up::BottomUp;
use super::code::{Address, CalleeId, Code, Control};
use super::compile::Compiler;
use super::fetch::Fetched;
use super::observe::{Hooks, Record, Reporter};
use super::omission::Browsing;
use super::plan::{Planner, Readiness};
use super::shelf::Reuse;
use super::tabling::{Forest, TableId};
use super::worker::Worker;
use crate::budget::{Budget, Charge, Cut, Limit};
use crate::builtin::{self, Builtin, Call};
use crate::collections::IndexSet;
use crate::error::{Diagnostic, Result};
use crate::program::{Atom, Bound, Literal, Rule};
use crate::term::{Mask, Term, Terms, vocab};

/// Steps between two looks at the budget.
const STEPS_PER_CHECK: u32 = 2048;

pub(crate) struct Session<'p> {
    pub database: &'p Database,
    pub terms: Terms,
    pub budget: Budget,
    /// Present from the start, if proofs are wanted.
    pub record: Option<Box<Record>>,
    /// Whether a negation that depends on itself sees what holds so far, as in EYE. Otherwise it is an error.
    pub(super) decides_in_layers: bool,
    pub(super) reporter: Reporter,
    pub(super) code: Code<'p>,
    pub(super) forest: Forest,
    /// Absent while it runs.
    pub(super) worker: Option<Box<Worker<'p>>>,
    pub(super) bottom_up: BottomUp<'p>,
    pub(super) builtin_cache: builtin::Cache,
    pub(super) fetched: Fetched,
    /// The cells that `VAL:cons` has made. They outlast backtracking.
    pub(super) made_cells: IndexSet<Term>,
    /// The budget's depth limit, which every step reads.
    pub(super) max_depth: Option<u64>,
    pub(super) browsing: Browsing,
    /// Present if its tables may come from the database's shelf, and go there.
    pub(super) reuse: Option<Reuse>,
    /// Whether some answer rests on more than the database: on a caller's function, or on the order in which
    /// subqueries on a loop were met.
    pub(super) is_volatile: bool,
    readiness: Readiness,
    /// Why some answer may be missing. Once it is set, nothing is concluded from the lack of an answer.
    incomplete: Option<Cut>,
    /// Until the next look at the budget. At least 1.
    pub(super) steps_left: u32,
    /// How often those have run out.
    ticks: u64,
    charge: Charge,
}

impl<'p> Session<'p> {
    pub fn new(database: &'p Database, budget: Budget, hooks: Hooks) -> Self {
        Self {
            database,
            terms: Terms::over(&database.terms),
            record: None,
            decides_in_layers: false,
            reporter: Reporter::new(hooks),
            code: Code::default(),
            forest: Forest::default(),
            worker: None,
            bottom_up: BottomUp::default(),
            builtin_cache: builtin::Cache::default(),
            fetched: Fetched::default(),
            made_cells: IndexSet::default(),
            max_depth: budget.max_depth(),
            browsing: Browsing::default(),
            reuse: None,
            is_volatile: false,
            readiness: Readiness::default(),
            incomplete: None,
            steps_left: STEPS_PER_CHECK,
            ticks: 0,
            charge: budget.charge(),
            budget,
        }
    }

    /// Counts one step, and tells whether it is time to [check](Self::check) the budget.
    #[inline]
    pub(super) fn tick(&mut self) -> bool {
        self.steps_left -= 1;
        if self.steps_left > 0 {
            return false;
        }
        self.steps_left = STEPS_PER_CHECK;
        self.ticks += 1;
        true
    }

    #[inline]
    pub(super) fn steps_taken(&self) -> u64 {
        (self.ticks + 1) * u64::from(STEPS_PER_CHECK) - u64::from(self.steps_left)
    }

    /// Counts steps, but leaves the check to the next [`Self::tick`].
    #[inline]
    pub(super) fn spend(&mut self, steps: u32) {
        self.steps_left = self.steps_left.saturating_sub(steps).max(1);
    }

    pub fn check(&mut self) -> Result<(), Cut> {
        let held = [
            self.terms.bytes(),
            self.code.bytes(),
            self.forest.bytes(),
            self.builtin_cache.bytes(),
            self.fetched.bytes(),
            self.made_cells.capacity() * 24,
            self.record.as_ref().map_or(0, |record| record.bytes()),
        ];
        self.charge.set(held.iter().sum());
        match self.budget.check() {
            _ if self.terms.is_nearly_full() => Err(self.budget.cut(Limit::Memory)),
            // The model only saves time, so it must not cost the tables their memory.
            Err(cut) if cut.limit() == Limit::Memory && self.bottom_up.give_up() => self.budget.check(),
            outcome => outcome,
        }
    }

    /// Whether only the answers matter: the search is not to be seen or counted, and no triple is outside the database.
    pub(super) fn is_unobserved(&self) -> bool {
        self.record.is_none()
            && self.max_depth.is_none()
            && !self.reporter.is_watched()
            && self.database.dataset.external.is_none()
    }

    /// Takes on EYE's ways where its programs need them: with negations on a loop, and with numbers.
    pub fn imitate_eye(&mut self) {
        self.decides_in_layers = true;
        self.builtin_cache.computes_like_eye = true;
    }

    /// A built-in's rows, as [`Call`] has them.
    #[inline]
    pub(super) fn call_builtin(&mut self, builtin: &Builtin, arguments: &[Term], written: Mask) -> Result<Vec<Term>> {
        let mut call = Call {
            terms: &mut self.terms,
            budget: &self.budget,
            world: &self.database.world,
            cache: &mut self.builtin_cache,
            arguments,
            written,
            answers: Vec::new(),
        };
        (builtin.run)(&mut call)?;
        Ok(call.answers)
    }

    /// Counts one step of a loop outside the machine.
    #[inline]
    pub fn step(&mut self) -> Result<(), Cut> {
        if self.tick() { self.check() } else { Ok(()) }
    }

    pub fn mark_incomplete(&mut self, cut: Cut) {
        self.incomplete.get_or_insert(cut);
    }

    #[inline]
    pub(super) fn is_exhaustive(&self) -> bool {
        self.incomplete.is_none()
    }

    /// Fails if some answer may be missing.
    pub fn ensure_exhaustive(&self) -> Result<(), Cut> {
        self.incomplete.clone().map_or(Ok(()), Err)
    }

    /// Reports a warning, once.
    pub fn warn(&mut self, warning: Diagnostic) {
        self.reporter.warn(warning);
    }

    pub(super) fn compiler(&mut self) -> Compiler<'_, 'p> {
        Compiler {
            database: self.database,
            terms: &mut self.terms,
            budget: &self.budget,
            code: &mut self.code,
            readiness: &mut self.readiness,
            reporter: &mut self.reporter,
            records_firings: self.record.is_some(),
        }
    }

    /// The code of an ordered clause, which is compiled when it is first needed.
    #[inline]
    pub(super) fn control(&mut self, callee: CalleeId, clause: u32) -> Control {
        self.code[callee].control(clause).unwrap_or_else(|| self.compiler().compile_control(callee, clause))
    }

    /// The body in the order that the planner gives it when nothing is bound, or as written if it finds none.
    pub fn planned(&mut self, rule: &Rule) -> Vec<Literal> {
        let mut planner = Planner::new(self.database, &self.terms, &self.budget, &mut self.readiness);
        let plan = planner.order(rule, &rule.body, &mut Bound::default());
        plan.map_or_else(|_| rule.body.to_vec(), |literals| literals.into_iter().cloned().collect())
    }

    /// Whether the atom is ground, and a fact.
    pub fn is_fact(&mut self, atom: &Atom) -> Result<bool> {
        if !atom.arguments.iter().all(|argument| argument.is_ground()) {
            return Ok(false);
        }
        let slots = self.terms.arguments(atom.slots).to_vec();
        if self.database.facts(atom.operation, &slots).find(&atom.arguments).is_some() {
            return Ok(true);
        }
        let may_be_external =
            self.database.dataset.external.is_some() && matches!(atom.operation, vocab::ARC | vocab::NARC);
        Ok(may_be_external && !self.external_rows(atom.operation == vocab::NARC, &slots, &atom.arguments)?.is_empty())
    }

    /// The triples that are not loaded and match a goal, as rows over its slots.
    pub(super) fn external_rows(&mut self, named: bool, slots: &[Term], arguments: &[Term]) -> Result<Vec<Term>> {
        let rows = self.fetched.rows(&self.database.dataset, &mut self.terms, &self.budget, named, slots, arguments)?;
        self.check()?;
        Ok(rows)
    }

    /// Names the rule and the variable behind a solution with a free variable, if a declarative rule is the cause.
    pub fn unbound_head(&self) -> Option<Diagnostic> {
        let (rule, variable) = self.code.unbound_head?;
        let names = &self.database.names;
        let variable = rule.variable_name(&self.terms, variable);
        let message =
            format!("nothing can bind {variable} in {}, so it holds for every value", names.rule(&self.terms, rule));
        let help = format!("add a condition that gives {variable} a value, or ask with that value");
        Some(names.about(rule.origin, message).with_help(help))
    }

    /// The error for an instruction that needs a value for `variable`, and has none.
    pub(super) fn unbound_input(&self, address: Address, variable: Term) -> Diagnostic {
        let named = self.code.rule_at(address).zip(variable.as_variable());
        let name = named.map_or("a variable".to_owned(), |(rule, number)| rule.variable_name(&self.terms, number));
        self.in_rule_at(
            address,
            Diagnostic::new(format!("{name} has no value where a negation or a built-in needs one")),
        )
    }

    /// Adds to an error the rule that was running.
    pub(super) fn in_rule_at(&self, address: Address, error: Diagnostic) -> Diagnostic {
        let Some(rule) = self.code.rule_at(address).filter(|_| error.file().is_none()) else { return error };
        let names = &self.database.names;
        let placed = names.about(rule.origin, format!("{}, in {}", error.message(), names.rule(&self.terms, rule)));
        error.help().into_iter().fold(placed, Diagnostic::with_help)
    }

    /// What a table's subgoal is about, for a message.
    pub(super) fn describe_table(&self, id: TableId) -> Option<String> {
        Some(self.database.names.operation(&self.terms, &self.goal_of(id)?))
    }
}
