//! Counts work, so that the same question takes the same turns on any machine.

use crate::budget::{Budget, Charge, Cut};

/// Roughly the nanoseconds that each kind of work takes. They only decide who gets how much time.
pub(super) mod cost {
    pub const WORD: usize = 3;
    pub const PROBE: usize = 8;
    pub const INSERTION: usize = 12;
    pub const BUILT_IN: usize = 200;
    pub const RULE_FOUND: usize = 400;
    pub const RULE_PLANNED: usize = 800;
    /// One step of the machine, with its share of the tables' bookkeeping.
    pub const TABLED_STEP: usize = 60;
}

const WORK_PER_CHECK: usize = 1 << 17;

/// Why the work stopped early. What it has derived so far holds.
pub(super) enum Halt {
    /// Its turn is over. The step that it was in can be taken again.
    OutOfCredit,
    /// A built-in failed. Only the tables can tell whether the question depends on that.
    Fault,
    Limit(Cut),
}

pub(super) struct Meter {
    budget: Budget,
    credit: usize,
    spent: usize,
    next_check: usize,
    /// The memory of the step that is running.
    pub scratch: Charge,
}

impl Meter {
    pub fn new(budget: &Budget, credit: usize) -> Self {
        Self { budget: budget.clone(), credit, spent: 0, next_check: WORK_PER_CHECK, scratch: budget.charge() }
    }

    pub fn spent(&self) -> usize {
        self.spent
    }

    /// Counts a little work, and leaves the checks to the next.
    #[inline]
    pub fn owe(&mut self, work: usize) {
        self.spent += work;
    }

    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), Halt> {
        self.overdraw(work)?;
        self.afford(0)
    }

    /// As [`Self::spend`], for work that only a limit may stop half way.
    #[inline]
    pub fn overdraw(&mut self, work: usize) -> Result<(), Halt> {
        self.owe(work);
        if self.spent < self.next_check { Ok(()) } else { self.check() }
    }

    /// Fails unless the credit covers this much more.
    #[inline]
    pub fn afford(&self, work: usize) -> Result<(), Halt> {
        if self.spent.saturating_add(work) < self.credit { Ok(()) } else { Err(Halt::OutOfCredit) }
    }

    #[cold]
    fn check(&mut self) -> Result<(), Halt> {
        self.next_check = self.spent + WORK_PER_CHECK;
        self.budget.check().map_err(Halt::Limit)
    }
}
