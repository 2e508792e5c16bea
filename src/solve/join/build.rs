//! Tells whether a continuation is a join, and gives its terms their registers.

use super::{Join, MAX_WIDTH, Register, Registers, Step, Values};
use crate::solve::code::{Code, Op};
use crate::solve::tabling::Continuation;
use crate::term::{Term, bit};
use smallvec::SmallVec;

/// Variable `n` of the continuation has register `n`. Constants get those that follow.
struct Allocation {
    values: Values,
    next_free: usize,
    /// The registers that hold a value at this point of the join.
    is_filled: [bool; 256],
}

impl Allocation {
    fn register(&mut self, term: Term) -> Option<Register> {
        if !term.is_ground() {
            return Register::try_from(term.as_variable()?).ok();
        }
        let register = Register::try_from(self.next_free).ok()?;
        self.values[self.next_free] = term;
        self.next_free += 1;
        Some(register)
    }

    /// `cells` are the values of the variables in `operands`.
    fn registers(&mut self, operands: &[Term], cells: &[Term]) -> Option<Registers> {
        let values = operands.iter().map(|&operand| operand.as_variable().map_or(operand, |cell| cells[cell as usize]));
        let registers: Registers = values.map(|term| self.register(term)).collect::<Option<_>>()?;
        (1..=MAX_WIDTH).contains(&registers.len()).then_some(registers)
    }
}

impl<'p> Join<'p> {
    /// `None` unless the continuation is the rest of one rule's body, has only stored goals, and then gives an answer.
    /// Its first `input_width` variables get their values from the source.
    pub fn new(code: &Code<'p>, continuation: &Continuation, input_width: u32) -> Option<Self> {
        // The outer frame is the generator's, which holds the variables of the owner's subgoal.
        let (&[rule_frame, _], None) = (&continuation.frames[..], continuation.next.as_step()) else { return None };
        let (rule_cells, subgoal_cells) = continuation.cells.split_at(rule_frame.cells as usize);
        let input_width = input_width as usize;
        let variables = continuation.variables as usize;
        let mut allocation = Allocation {
            values: [Term::NONE; 256],
            next_free: variables,
            is_filled: std::array::from_fn(|register| register < input_width || register >= variables),
        };

        let mut steps = SmallVec::new();
        for &instruction in code.starting_at(continuation.next) {
            let facts = match instruction.op {
                Op::Exit => break,
                Op::Scan(facts) if steps.len() < MAX_WIDTH => facts,
                _ => return None,
            };
            let registers = allocation.registers(code.operands(instruction), rule_cells)?;
            let given =
                (0..registers.len()).filter(|&column| allocation.is_filled[registers[column] as usize]).map(bit).sum();
            for (column, &register) in registers.iter().enumerate() {
                // A new variable that stands twice in one goal would need a test.
                if std::mem::replace(&mut allocation.is_filled[register as usize], true) && given & bit(column) == 0 {
                    return None;
                }
            }
            steps.push(Step { facts, given, registers });
        }

        let last = Some(code.at(rule_frame.return_to)).filter(|last| matches!(last.op, Op::Answer))?;
        let output = allocation.registers(code.operands(last), subgoal_cells)?;
        let is_ground = output.iter().all(|&register| allocation.is_filled[register as usize]);
        is_ground.then_some(Self { steps, output, input_width, values: allocation.values })
    }
}
