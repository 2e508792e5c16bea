//! What a primitive works on: the machine's cells, seen as Prolog terms.

use super::arithmetic::Numeric;
use crate::budget::Budget;
use crate::builtin::World;
use crate::error::{Diagnostic, Error, Result};
use crate::term::unify::{Bindings, Descent, Renaming, Stash, Value};
use crate::term::{Prefixes, Style, Term, Terms, vocab};
use smallvec::SmallVec;

pub(crate) struct Heap<'a> {
    pub terms: &'a mut Terms,
    pub bindings: &'a mut Bindings,
    /// The solutions so far of each `findall/3` that is running, innermost last.
    pub bags: &'a mut Vec<Stash>,
    pub world: &'a World,
    pub prefixes: &'a Prefixes,
    pub budget: &'a Budget,
    /// About how many steps of the machine the primitive was worth, so that the budget is looked at in time.
    pub work: usize,
}

const STEPS_PER_CHECK: usize = 1 << 16;

pub(super) type Arguments = SmallVec<[Value; 4]>;

pub(super) const NIL: Value = Value::ground(vocab::RDF_NIL);

pub(super) fn unbound() -> Error {
    Diagnostic::new("instantiation error: a variable has no value where one is needed").into()
}

impl Heap<'_> {
    pub(super) fn unify(&mut self, a: Value, b: Value) -> Result<bool> {
        Ok(self.bindings.unify_unchecked(self.terms, a, b))
    }

    pub fn show(&mut self, value: Value) -> String {
        let term = self.bindings.freeze(self.terms, value, &mut Renaming::new());
        let text = self.prefixes.show_in(Style::Prolog, self.terms, term, &|_| "_".to_owned());
        // The caller may drop the message, and the cycle is then no fault of any answer.
        if std::mem::take(&mut self.terms.has_met_cycle) { "a cyclic term".to_owned() } else { text }
    }

    /// The error for a `culprit` that is not what was `expected`, such as "an integer".
    pub fn mismatch(&mut self, expected: &str, culprit: Value) -> Error {
        if culprit.as_cell().is_some() {
            return unbound();
        }
        Diagnostic::new(format!("type error: expected {expected}, found {}", self.show(culprit))).into()
    }

    /// Counts work that may have no end in sight, as on a term that shares its parts, and looks at the budget at times.
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        let before = self.work / STEPS_PER_CHECK;
        self.work += steps;
        if self.work / STEPS_PER_CHECK > before {
            let mut charge = self.budget.charge();
            charge.set(self.terms.bytes());
            self.budget.check()?;
        }
        Ok(())
    }

    /// Fails if so many more cells would pass the memory limit.
    pub(super) fn afford(&mut self, cells: usize) -> Result<()> {
        self.work += cells / 8;
        if cells < 1 << 16 {
            return Ok(());
        }
        let mut charge = self.budget.charge();
        // Cells are numbered in 32 bits, and variables in fewer.
        charge.set(if cells < 1 << 27 { cells * size_of::<Value>() } else { usize::MAX / 2 });
        Ok(self.budget.check()?)
    }

    /// The resolved arguments of a compound term. Other terms have none.
    pub(super) fn arguments(&self, value: Value) -> Arguments {
        let mut arguments = Arguments::new();
        self.terms
            .arguments(value.term())
            .iter()
            .for_each(|&term| arguments.push(self.bindings.resolve(value.with(term))));
        arguments
    }

    pub(super) fn compound(&mut self, functor: Term, arguments: &[Value]) -> Value {
        let base = self.bindings.len() as u32;
        arguments.iter().for_each(|&argument| self.bindings.push(argument));
        Value::new(self.terms.skeleton(functor, arguments.len()), base)
    }

    pub(super) fn list(&mut self, members: &[Value], tail: Value) -> Value {
        self.work += members.len() / 4;
        let cell = |base: usize| Value::new(vocab::LIST_CELL, base as u32);
        let start = self.bindings.len();
        for (count, &member) in (1..).zip(members) {
            self.bindings.push(member);
            self.bindings.push(if count < members.len() { cell(start + 2 * count) } else { tail });
        }
        if members.is_empty() { tail } else { cell(start) }
    }

    /// Visits the resolved members of a list, and gives what it ends in.
    pub(super) fn walk_list(&mut self, mut list: Value, mut visit: impl FnMut(Value)) -> Result<Value> {
        let mut descent = Descent::START;
        while let Some(deeper) = descent.enter(list) {
            descent = deeper;
            let [first, rest] = match list.term() {
                vocab::LIST_CELL => [Value::cell(list.base()), Value::cell(list.base() + 1)],
                term => match self.terms.arguments_of(term, vocab::LIST) {
                    Some(&[first, rest]) => [list.with(first), list.with(rest)],
                    _ => return Ok(list),
                },
            };
            visit(self.bindings.resolve(first));
            list = self.bindings.resolve(rest);
            self.work += 1;
        }
        Err(self.mismatch("a list", list))
    }

    /// The resolved members of a list that must be whole.
    pub(super) fn members(&mut self, list: Value) -> Result<Vec<Value>> {
        let mut members = Vec::new();
        match self.walk_list(list, |member| members.push(member))? {
            end if end.term() == vocab::RDF_NIL => Ok(members),
            end if end.as_cell().is_some() => Err(unbound()),
            _ => Err(self.mismatch("a list", list)),
        }
    }

    pub(super) fn integer(&mut self, value: Value) -> Result<i64> {
        match Numeric::of(self.terms, value) {
            Some(Numeric::Integer(integer)) => Ok(integer),
            // It is too large for any count or position.
            Some(big @ Numeric::Big(_)) => Ok(if big.is_negative() { i64::MIN } else { i64::MAX }),
            _ => Err(self.mismatch("an integer", value)),
        }
    }

    pub(super) fn count(&mut self, value: Value) -> Result<usize> {
        usize::try_from(self.integer(value)?).map_err(|_| self.mismatch("an integer that is not negative", value))
    }

    pub(super) fn number(&mut self, count: usize) -> Value {
        Numeric::Integer(count as i64).into_value(self.terms)
    }

    pub(super) fn atom(&mut self, name: &str) -> Value {
        Value::ground(self.terms.atom(name))
    }
}
