//! Resumes a consumer for many answers at once, where all that is left of its derivation is to join stored facts.
//!
//! Every value is then ground, so it takes registers and nested loops: no unification, trail or choice point. This is
//! semi-naive evaluation, restricted to the goals that were asked. A derivation of any other form, or one too wide for
//! the registers, is resumed on the machine with the same answers.

mod build;

use super::tabling::Table;
use crate::term::{Mask, Relation, Term};
use smallvec::SmallVec;
use std::slice::ChunksExact;

/// The most goals that a join has, and the most arguments of each.
const MAX_WIDTH: usize = 8;
/// Rows read between two looks at the budget.
const ROWS_PER_RUN: usize = 1 << 12;
/// The terms that the innermost loop may read as if they were one row.
const SHORT_RUN: usize = 1 << 9;

/// One byte, so that indexing [`Values`] needs no check.
type Register = u8;
type Registers = SmallVec<[Register; MAX_WIDTH]>;
type Values = [Term; 256];

/// One goal: a loop over the facts that agree with the registers filled so far.
struct Step<'p> {
    facts: &'p Relation,
    /// The columns whose registers have values before the step.
    given: Mask,
    registers: Registers,
}

pub(super) struct Join<'p> {
    steps: SmallVec<[Step<'p>; 2]>,
    /// The registers that make up an answer.
    output: Registers,
    /// The terms in one answer of the source. They go to the first registers.
    input_width: usize,
    /// The variables of the derivation, then its constants.
    values: Values,
}

/// Where the nested loops stand.
pub(super) struct Progress<'b, 'p> {
    inputs: ChunksExact<'b, Term>,
    /// The rows left at each step that has been entered.
    loops: Vec<&'p [Term]>,
}

impl Progress<'_, '_> {
    pub fn is_done(&self) -> bool {
        self.inputs.len() == 0 && self.loops.is_empty()
    }
}

#[inline]
fn gather(values: &Values, registers: &[Register], row: &mut [Term; MAX_WIDTH]) {
    row.iter_mut().zip(registers).for_each(|(term, &register)| *term = values[register as usize]);
}

impl<'p> Step<'p> {
    #[inline(always)]
    fn matching(&self, values: &Values, key: &mut [Term; MAX_WIDTH]) -> &'p [Term] {
        if let [subject, predicate, object] = self.registers[..] {
            let triple = [values[subject as usize], values[predicate as usize], values[object as usize]];
            return self.facts.matching_narrow(self.given, triple);
        }
        gather(values, &self.registers, key);
        self.facts.matching(self.given, key)
    }

    /// The innermost loop of a rule for a binary relation, which reads its answers straight from the facts.
    #[inline(always)]
    fn insert_pairs(&self, mut rows: &[Term], output: [Register; 2], values: &Values, table: &mut Table) {
        let columns = output.map(|wanted| self.registers.iter().position(|&register| register == wanted));
        let known = output.map(|register| values[register as usize]);
        while let Some((fact, later)) = rows.split_at_checked(self.registers.len()) {
            let pick = |side: usize| columns[side].map_or(known[side], |column| fact[column]);
            table.insert(&[pick(0), pick(1)]);
            rows = later;
        }
    }
}

impl<'p> Join<'p> {
    /// `batch` holds answers of the source, end to end.
    pub fn start<'b>(&self, batch: &'b [Term]) -> Progress<'b, 'p> {
        Progress { inputs: batch.chunks_exact(self.input_width), loops: Vec::new() }
    }

    /// Adds what it derives to `table`, until it is done or has read [`ROWS_PER_RUN`] rows. Gives the number that it read.
    // On its own, the loop keeps its state in registers.
    #[inline(never)]
    pub fn run(&mut self, progress: &mut Progress<'_, 'p>, table: &mut Table) -> usize {
        let Progress { inputs, loops } = progress;
        let steps = &self.steps[..];
        let output = &self.output[..];
        let values = &mut self.values;
        let mut row = [Term::NONE; MAX_WIDTH];
        let mut read = 0;
        while read < ROWS_PER_RUN {
            read += 1;
            // Load the next row of the innermost loop. The outermost is over the inputs.
            match loops.len().checked_sub(1) {
                None => match inputs.next() {
                    Some(input) => values.iter_mut().zip(input).for_each(|(value, &term)| *value = term),
                    None => break,
                },
                Some(innermost) => {
                    let registers = &steps[innermost].registers[..];
                    let Some((fact, later)) = loops[innermost].split_at_checked(registers.len()) else {
                        loops.pop();
                        continue;
                    };
                    loops[innermost] = later;
                    registers.iter().zip(fact).for_each(|(&register, &term)| values[register as usize] = term);
                }
            }

            // Enter the next loop, or if there is none, give an answer.
            let Some(step) = steps.get(loops.len()) else {
                gather(values, output, &mut row);
                table.insert(&row[..output.len()]);
                continue;
            };
            let rows = step.matching(values, &mut row);
            match *output {
                [first, second] if loops.len() + 1 == steps.len() && rows.len() <= SHORT_RUN => {
                    step.insert_pairs(rows, [first, second], values, table);
                    read += rows.len() / step.registers.len();
                }
                _ => loops.push(rows),
            }
        }
        read
    }
}
