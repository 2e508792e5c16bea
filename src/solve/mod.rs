//! The resolver. It knows rules and terms, and no surface language.
//!
//! A [`Database`] holds a program and its facts, and is shared. A [`Session`] holds all that one question adds: new
//! terms, compiled bodies, tables and the budget. A [`Search`] asks one conjunction of goals within a session and
//! gives its solutions one at a time.
//!
//! | Word | Meaning |
//! |---|---|
//! | operation | A predicate: the name that goals, facts and rules share |
//! | procedure | An operation as seen through one list of slots, which fixes the positions of its arguments |
//! | clause | One way for a procedure to answer, after its facts: a control, a rule or a function |
//! | table | The answers of one goal of a declarative operation |
//! | worker | The one machine that fills tables, while the machines of searches read them |

mod call;
mod code;
mod compile;
mod cost;
mod database;
mod deadlock;
mod fetch;
mod foreign;
mod join;
mod machine;
mod narrow;
mod observe;
mod procedure;
mod schedule;
mod search;
mod seen;
mod table;
mod tabled;

pub(crate) use compile::Order;
pub(crate) use database::Database;
pub(crate) use observe::Record;
pub(crate) use search::Search;

use crate::budget::{Budget, Charge, Cut, Limit};
use crate::builtin;
use crate::collections::IndexSet;
use crate::error::Diagnostic;
use crate::program::{Atom, Rule};
use crate::term::{Term, Terms};
use code::{Address, Code};
use machine::Machine;
use std::sync::Arc;
use table::{Source, TableId, Tables};

pub(crate) type Hook<T> = Option<Arc<dyn Fn(&T) + Send + Sync>>;

/// Who is told what happens during a question.
#[derive(Clone, Default)]
pub(crate) struct Hooks {
    pub warning: Hook<Diagnostic>,
    pub plan: Hook<str>,
    pub trace: Hook<str>,
    pub profile: Hook<str>,
}

/// Steps between two looks at the budget.
const FUEL: u32 = 2048;

pub(crate) struct Session<'p> {
    pub database: &'p Database,
    pub terms: Terms,
    pub budget: Budget,
    /// Present from the start, if proofs are wanted.
    pub record: Option<Box<Record>>,
    ports: Option<Box<observe::Ports>>,
    hooks: Hooks,
    warned: Vec<Diagnostic>,
    code: Code<'p>,
    readiness: cost::Readiness,
    tables: Tables,
    schedule: schedule::Schedule,
    /// Absent while it runs.
    worker: Option<Box<Machine<'p>>>,
    cache: builtin::Cache,
    fetched: fetch::Fetched,
    made_cells: IndexSet<Term>,
    /// The last rule planned that leaves a variable of its head without a value.
    unbound_head: Option<(&'p Rule, u32)>,
    max_depth: Option<u64>,
    /// Set once a branch has been cut. From then on, nothing is concluded from the lack of an answer.
    shortfall: Option<Cut>,
    fuel: u32,
    charge: Charge,
}

impl<'p> Session<'p> {
    pub fn new(database: &'p Database, budget: Budget, hooks: Hooks) -> Self {
        Self {
            database,
            terms: Terms::over(&database.terms),
            record: None,
            ports: (hooks.trace.is_some() || hooks.profile.is_some())
                .then(|| observe::Ports::new(hooks.profile.clone()).into()),
            hooks,
            warned: Vec::new(),
            code: Code::default(),
            readiness: cost::Readiness::default(),
            tables: Tables::default(),
            schedule: schedule::Schedule::default(),
            worker: None,
            cache: builtin::Cache::default(),
            fetched: fetch::Fetched::default(),
            made_cells: IndexSet::default(),
            unbound_head: None,
            max_depth: budget.max_depth(),
            shortfall: None,
            fuel: FUEL,
            charge: budget.charge(),
            budget,
        }
    }

    /// Counts one step, and tells whether it is time to [check](Self::check) the budget.
    #[inline]
    fn burn(&mut self) -> bool {
        self.fuel -= 1;
        if self.fuel > 0 {
            return false;
        }
        self.fuel = FUEL;
        true
    }

    pub fn check(&mut self) -> Result<(), Cut> {
        let cells = self.made_cells.capacity() * 24
            + self.cache.bytes()
            + self.fetched.bytes
            + self.record.as_ref().map_or(0, |record| record.bytes());
        self.charge.set(self.terms.bytes() + self.code.bytes() + self.tables.bytes() + self.schedule.bytes() + cells);
        if self.terms.is_nearly_full() { Err(self.budget.cut(Limit::Memory)) } else { self.budget.check() }
    }

    /// Counts one step of a loop outside the machine.
    #[inline]
    pub fn step(&mut self) -> Result<(), Cut> {
        if self.burn() { self.check() } else { Ok(()) }
    }

    pub fn mark_incomplete(&mut self, cut: Cut) {
        self.shortfall.get_or_insert(cut);
    }

    /// Fails if a cut branch may have hidden an answer.
    pub fn ensure_exhaustive(&self) -> Result<(), Cut> {
        self.shortfall.clone().map_or(Ok(()), Err)
    }

    /// Reports a warning, once.
    pub fn warn(&mut self, warning: Diagnostic) {
        if let Some(report) = self.hooks.warning.as_ref().filter(|_| !self.warned.contains(&warning)) {
            report(&warning);
            self.warned.push(warning);
        }
    }

    /// Names the rule and the variable behind a solution with a free variable, if a declarative rule is the cause.
    pub fn unbound_head(&self) -> Option<Diagnostic> {
        let ((rule, variable), names) = (self.unbound_head?, &self.database.names);
        let variable = rule.variable_name(&self.terms, variable);
        let message =
            format!("nothing can bind {variable} in {}, so it holds for every value", names.rule(&self.terms, rule));
        Some(
            names
                .about(rule.origin, message)
                .with_help(format!("add a condition that gives {variable} a value, or ask with that value")),
        )
    }

    fn unbound_input(&self, address: Address, variable: Term) -> Diagnostic {
        let name = self
            .code
            .rule_at(address)
            .zip(variable.as_variable())
            .map(|(rule, number)| rule.variable_name(&self.terms, number));
        let message = format!(
            "{} has no value where a negation or a built-in needs one",
            name.as_deref().unwrap_or("a variable")
        );
        self.in_rule_at(address, Diagnostic::new(message))
    }

    /// Adds to an error the rule that was running.
    fn in_rule_at(&self, address: Address, error: Diagnostic) -> Diagnostic {
        let Some(rule) = self.code.rule_at(address).filter(|_| error.file().is_none()) else { return error };
        let names = &self.database.names;
        let placed = names.about(rule.origin, format!("{}, in {}", error.message(), names.rule(&self.terms, rule)));
        error.help().into_iter().fold(placed, Diagnostic::with_help)
    }

    fn describe_table(&self, id: TableId) -> Option<String> {
        let Source::Procedure(link) = self.tables[id].source else { return None };
        let link = &self.code.links[link as usize];
        let goal = Atom { operation: link.operation, slots: link.slots, arguments: self.tables[id].goal.clone() };
        Some(self.database.names.operation(&self.terms, &goal))
    }
}
