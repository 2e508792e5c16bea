//! Resumes a derivation for many answers at once, where all that is left of it is to join stored facts.
//!
//! Every value is then ground, so it takes registers and nested loops: no unification, trail or choice point. This is
//! semi-naive evaluation, restricted to the goals that were asked.

use super::Session;
use super::code::{Code, Op};
use super::schedule::Continuation;
use super::table::{Table, TableId};
use crate::budget::Cut;
use crate::term::{Mask, Relation, Term, bit};
use smallvec::SmallVec;
use std::ops::Range;

/// The most goals, arguments and registers that a join has.
const MAX_WIDTH: usize = 8;
const REGISTERS: usize = 256;
/// Rows read between two looks at the budget.
const STRIDE: usize = 1 << 12;
/// The terms that may be read as one of those.
const SHORT_RUN: usize = 1 << 9;

type Registers = SmallVec<[u8; MAX_WIDTH]>;

struct Step<'p> {
    facts: &'p Relation,
    /// The columns whose registers have values before the step.
    mask: Mask,
    registers: Registers,
}

pub(super) struct Join<'p> {
    steps: SmallVec<[Step<'p>; 2]>,
    output: Registers,
    /// The variables of the derivation, then its constants.
    values: [Term; REGISTERS],
}

impl<'p> Join<'p> {
    /// `None` unless the rest of the derivation has the right form. Its first `given` variables have values.
    pub fn new(code: &Code<'p>, continuation: &Continuation, given: u32) -> Option<Self> {
        let &[(back, size), _] = &continuation.frames[..] else { return None };
        let (own, caller) = continuation.cells.split_at(size as usize);
        let mut values = [Term::NONE; REGISTERS];
        let mut taken = continuation.variables as usize;
        let mut known: [bool; REGISTERS] =
            std::array::from_fn(|register| register < given as usize || register >= taken);
        let mut registers = |address, cells: &[Term]| -> Option<Registers> {
            let operands = code.operands(code.at(address));
            let register = |&operand: &Term| {
                let term = operand.as_variable().map_or(operand, |cell| cells[cell as usize]);
                if term.is_ground() {
                    *values.get_mut(taken)? = term;
                    taken += 1;
                    return u8::try_from(taken - 1).ok();
                }
                u8::try_from(term.as_variable()?).ok()
            };
            operands
                .iter()
                .map(register)
                .collect::<Option<Registers>>()
                .filter(|found| (1..=MAX_WIDTH).contains(&found.len()))
        };
        let mut steps = SmallVec::new();
        for address in continuation.next.. {
            match code.at(address).op {
                Op::Exit => break,
                Op::Scan(facts) if steps.len() < MAX_WIDTH => {
                    let registers = registers(address, own)?;
                    let mask = (0..registers.len()).filter(|&column| known[registers[column] as usize]).map(bit).sum();
                    for (column, &register) in registers.iter().enumerate() {
                        // A new variable that stands twice in one goal would need a test.
                        if std::mem::replace(&mut known[register as usize], true) && mask & bit(column) == 0 {
                            return None;
                        }
                    }
                    steps.push(Step { facts, mask, registers });
                }
                _ => return None,
            }
        }
        let output = registers(back, caller).filter(|_| matches!(code.at(back).op, Op::Answer))?;
        output.iter().all(|&register| known[register as usize]).then_some(Self { steps, output, values })
    }

    #[inline]
    fn gather(values: &[Term; REGISTERS], registers: &[u8], row: &mut [Term; MAX_WIDTH]) {
        row.iter_mut().zip(registers).for_each(|(term, &register)| *term = values[register as usize]);
    }

    /// Goes on from `rows`, which holds the rows left at each step, until they are used up or [`STRIDE`] were read.
    fn run(&mut self, table: &mut Table, sources: &mut std::slice::ChunksExact<'_, Term>, rows: &mut Vec<&'p [Term]>) {
        let (steps, output, values) = (&self.steps[..], &self.output[..], &mut self.values);
        let mut row = [Term::NONE; MAX_WIDTH];
        for _ in 0..STRIDE {
            match rows.len().checked_sub(1) {
                None => match sources.next() {
                    Some(source) => values.iter_mut().zip(source).for_each(|(value, &term)| *value = term),
                    None => return,
                },
                Some(depth) => {
                    let registers = &steps[depth].registers[..];
                    let Some((fact, rest)) = rows[depth].split_at_checked(registers.len()) else {
                        rows.pop();
                        continue;
                    };
                    rows[depth] = rest;
                    registers.iter().zip(fact).for_each(|(&register, &term)| values[register as usize] = term);
                }
            }
            let Some(step) = steps.get(rows.len()) else {
                Self::gather(values, output, &mut row);
                table.insert(&row[..output.len()]);
                continue;
            };
            let matching = if let [a, b, c] = step.registers[..] {
                step.facts.matching_narrow(step.mask, [values[a as usize], values[b as usize], values[c as usize]])
            } else {
                Self::gather(values, &step.registers, &mut row);
                step.facts.matching(step.mask, &row)
            };
            match *output {
                // The innermost loop of a rule for a binary relation.
                [a, b] if rows.len() + 1 == steps.len() && matching.len() <= SHORT_RUN => {
                    let column = |register| step.registers.iter().position(|&own| own == register);
                    let (first, second) = ((column(a), values[a as usize]), (column(b), values[b as usize]));
                    let pick =
                        |fact: &[Term], (column, value): (Option<usize>, Term)| column.map_or(value, |own| fact[own]);
                    let mut rest = matching;
                    while let Some((fact, later)) = rest.split_at_checked(step.registers.len()) {
                        table.insert(&[pick(fact, first), pick(fact, second)]);
                        rest = later;
                    }
                }
                _ => rows.push(matching),
            }
        }
    }
}

impl<'p> Session<'p> {
    /// Adds to `owner` what `join` derives from some answers of `source`.
    pub(super) fn join(
        &mut self,
        mut join: Join<'p>,
        source: TableId,
        answers: Range<u32>,
        owner: TableId,
    ) -> Result<(), Cut> {
        let (batch, before) = (self.tables[source].answers(answers).to_vec(), self.tables[owner].len);
        let (mut sources, mut rows) = (batch.chunks_exact(self.tables[source].width as usize), Vec::new());
        loop {
            self.tables.change(owner, |table| join.run(table, &mut sources, &mut rows));
            self.check().map_err(|cut| cut.during(self.describe_table(owner)))?;
            if sources.len() == 0 && rows.is_empty() {
                break;
            }
        }
        if self.tables[owner].len > before {
            self.wake_readers(owner);
        }
        Ok(())
    }
}
