//! Goals that code answers: built-ins, the caller's functions, external triples and `cons`.

use super::Machine;
use super::choice::Alternative;
use crate::builtin::{Builtin, Slots};
use crate::error::{Diagnostic, Error, Result};
use crate::program::Atom;
use crate::solve::Session;
use crate::solve::code::Address;
use crate::solve::procedure::{Procedure, Row};
use crate::term::unify::{Renaming, Value};
use crate::term::{Term, bit, ground_columns, vocab};

/// One call may double a string, so one longer than this does not wait for the next look at the budget.
const LONG_TEXT: usize = 1 << 16;
/// Likewise for the terms that one call makes.
const MANY_TERMS: usize = 1 << 10;

/// The arguments of a `cons` goal, where they are ground.
struct CellGoal {
    first: Option<Term>,
    rest: Option<Term>,
    cell: Option<Term>,
}

impl CellGoal {
    fn new(procedure: &Procedure, arguments: &[Term]) -> Self {
        let value = |wanted| {
            let column = procedure.slots.iter().position(|&slot| slot == wanted)?;
            Some(arguments[column]).filter(|value| value.is_ground())
        };
        Self { first: value(vocab::X), rest: value(vocab::Y), cell: value(vocab::Z) }
    }
}

fn is_declared(session: &Session<'_>, first: Term, rest: Term) -> bool {
    session.database.facts(vocab::CONS, &[vocab::X, vocab::Y, vocab::Z]).find(&[first, rest]).is_some()
}

impl<'p> Machine<'p> {
    /// The goal's arguments as terms, and the cells that their variables stand for.
    fn frozen_goal(&self, session: &mut Session<'p>) -> (Row, Renaming) {
        let mut renaming = Renaming::new();
        let arguments = self
            .goal()
            .iter()
            .map(|&argument| self.bindings.freeze(&mut session.terms, argument, &mut renaming))
            .collect();
        (arguments, renaming)
    }

    /// Unifies the goal with each row in turn. [`Term::NONE`] leaves an argument as it is, and a variable is one of
    /// `renaming`. Rows without columns are padded to one.
    fn offer(&mut self, session: &Session<'p>, rows: &[Term], renaming: &Renaming) -> bool {
        let width = self.goal().len();
        let variables = rows.iter().map(|&term| session.terms.variable_count(term)).max().unwrap_or(0);
        let base = self.bindings.allocate(variables as usize);
        for (cell, &original) in (base..base + variables).zip(renaming) {
            self.bindings.initialise(cell, Value::cell(original));
        }
        if rows.len() == width.max(1) {
            let mut pairs = self.stack[self.goal_start..].iter().zip(rows);
            return pairs.all(|(&argument, &term)| {
                term.is_none() || self.bindings.unify(&session.terms, argument, Value::new(term, base))
            });
        }
        if !rows.is_empty() {
            let next = self.stack.len() as u32;
            self.stack.extend(rows.iter().map(|&term| Value::new(term, base)));
            self.push_choice(Alternative::Computed { next, width: width as u32 });
        }
        false
    }

    pub(super) fn compute(&mut self, session: &mut Session<'p>, builtin: &Builtin, is_inverse: bool) -> Result<bool> {
        let (mut arguments, renaming) = self.frozen_goal(session);
        let address = self.at.next.preceding();
        // No plan protects a built-in in a control, nor from an answer with a variable in it.
        let missing = |term: Term| (!term.is_ground()).then_some(0);
        if !builtin.unifies && builtin.waits_for(&session.terms, &arguments, missing).is_some() {
            // A graph with variables is a value too: the one that quotes them.
            let subject = arguments[0];
            arguments[0] = if subject.is_open() && session.terms.is_graph(subject) {
                session.terms.quote_variables(subject)
            } else {
                subject
            };
            if builtin.waits_for(&session.terms, &arguments, missing).is_some() {
                let cause = self.missing_input(session, builtin, address);
                session.leave_out_goal(self.generator.owner, address, cause)?;
                return Ok(false);
            }
        }
        let constants = ground_columns(session.code.written_operands(address));
        let terms_before = session.terms.len();
        let written = if is_inverse && arguments[1].is_ground() { constants | bit(1) } else { constants };
        let rows = match session.call_builtin(builtin, &arguments, written) {
            Ok(rows) => rows,
            Err(Error::Input(error)) => return Err(session.in_rule_at(address, error).into()),
            Err(error) => return Err(error),
        };
        let is_long = |&term: &Term| !term.is_none() && session.terms.text(term).len() > LONG_TEXT;
        if session.terms.len() > terms_before + MANY_TERMS || rows.iter().any(is_long) {
            session.check()?;
        }
        Ok(self.offer(session, &rows, &renaming))
    }

    /// Names the variable of the rule that the built-in at `address` waits for.
    #[cold]
    fn missing_input(&self, session: &Session<'p>, builtin: &Builtin, address: Address) -> Diagnostic {
        let terms = &session.terms;
        let is_free =
            |variable| self.bindings.find_free(terms, self.in_frame(Term::variable(variable)), |_| true).is_some();
        let first_free = |term| {
            let mut free = None;
            terms.each_variable(term, &mut |variable| {
                free = free.or(Some(variable).filter(|&variable| is_free(variable)))
            });
            free
        };
        let variable = builtin.waits_for(terms, session.code.written_operands(address), first_free);
        session.unbound_input(address, variable.map_or(Term::NONE, Term::variable))
    }

    pub(super) fn call_function(
        &mut self,
        session: &mut Session<'p>,
        procedure: &Procedure,
        name: Term,
    ) -> Result<bool> {
        let database = session.database;
        let Some(function) = database.world.functions.get(session.terms.text(name)) else {
            return self.call_namesake(session, procedure, name);
        };
        let (arguments, renaming) = self.frozen_goal(session);
        let terms = &mut session.terms;
        // The engine's own slots have no name, and the function never sees them.
        let slots: Vec<Option<&str>> =
            procedure.slots.iter().map(|&slot| database.terms.text(slot).strip_prefix(vocab::SLOT)).collect();
        let mut given = Slots::new();
        for (slot, &value) in slots.iter().zip(&arguments).filter(|(_, value)| value.is_ground()) {
            if let Some(slot) = slot {
                given = given.with(*slot, terms.export_whole(value));
            }
        }
        let failure =
            |cause| Diagnostic::new(format!("the function {} failed: {cause}", database.names.node(terms, name)));
        let mut rows = Vec::new();
        for answer in function(&given).map_err(failure)? {
            let values = slots.iter().map(|slot| slot.and_then(|slot| answer.get(slot)));
            rows.extend(values.map(|value| value.map_or(Term::NONE, |value| terms.import(value.as_ref()))));
            rows.extend(slots.is_empty().then_some(Term::NONE));
        }
        Ok(self.descend(session, 1) && self.offer(session, &rows, &renaming))
    }

    /// Answers a function that has no closure by the operation of the same name. The goal's slots, which are sorted
    /// already, become its arguments.
    fn call_namesake(&mut self, session: &mut Session<'p>, procedure: &Procedure, name: Term) -> Result<bool> {
        let database = session.database;
        let is_written = |slot: &Term| database.terms.text(*slot).starts_with(vocab::SLOT) && *slot != vocab::STATED;
        let written = procedure.slots.iter().zip(self.goal()).filter(|(slot, _)| is_written(slot));
        let arguments: Vec<Value> = written.map(|(_, &value)| value).collect();
        let goal = Atom::positional(&mut session.terms, name, &vec![Term::NONE; arguments.len()]);
        if !database.program.defines(&session.terms, &goal) {
            let error = Diagnostic::new(format!(
                "the function {} is not registered",
                database.names.node(&session.terms, name)
            ));
            let help = format!(
                "define {} in any language, or give a Rust closure to KnowledgeBase::register_function",
                database.names.indicator(&session.terms, &goal)
            );
            return Err(error.with_help(help).into());
        }
        if database.program.findings.open.has(&goal) && !self.miss_prover(session) {
            return Ok(false);
        }
        let callee = session.compiler().callee(&goal);
        self.clear_goal();
        self.stack.extend(arguments);
        // As a choice point, so that a function which is answered by itself takes no stack.
        self.push_choice(Alternative::Solve(callee));
        Ok(false)
    }

    pub(super) fn look_up(&mut self, session: &mut Session<'p>, procedure: &Procedure, named: bool) -> Result<bool> {
        let rows = session.external_rows(named, &procedure.slots, &self.key)?;
        Ok(!rows.is_empty() && self.descend(session, 1) && self.offer(session, &rows, &Renaming::new()))
    }

    /// Whether a goal that a declared cell answers could have a made cell as another answer.
    pub(super) fn may_be_made_cell(&self, session: &Session<'p>, procedure: &Procedure) -> bool {
        match CellGoal::new(procedure, &self.key) {
            CellGoal { cell: Some(cell), .. } => session.terms.arguments_of(cell, vocab::CONS).is_some(),
            CellGoal { first: Some(first), rest: Some(rest), .. } => !is_declared(session, first, rest),
            _ => true,
        }
    }

    /// A made cell is the term `cons(x, y)`, so the same parts always give the same cell.
    pub(super) fn cons(&mut self, session: &mut Session<'p>, procedure: &Procedure) -> bool {
        let (arguments, renaming) = self.frozen_goal(session);
        let cells: Row = match CellGoal::new(procedure, &arguments) {
            CellGoal { cell: Some(cell), .. } => Row::from_slice(&[cell]),
            CellGoal { first: Some(first), rest: Some(rest), .. } if is_declared(session, first, rest) => Row::new(),
            CellGoal { first: Some(first), rest: Some(rest), .. } => {
                let cell = session.terms.compound(vocab::CONS, &[first, rest]);
                session.made_cells.insert(cell);
                Row::from_slice(&[cell])
            }
            _ => session.made_cells.iter().copied().collect(),
        };
        let mut rows = Row::new();
        for cell in cells {
            let Some(&[first, rest]) = session.terms.arguments_of(cell, vocab::CONS) else { continue };
            let part = |slot: &Term| match *slot {
                vocab::X => first,
                vocab::Y => rest,
                vocab::Z => cell,
                _ => Term::NONE,
            };
            rows.extend(procedure.slots.iter().map(part).chain(procedure.slots.is_empty().then_some(Term::NONE)));
        }
        !rows.is_empty() && self.descend(session, 1) && self.offer(session, &rows, &renaming)
    }
}
