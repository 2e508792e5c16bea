//! A conflict-driven propositional solver that remembers how it derived each clause.
//!
//! It is the usual CDCL: two watched literals, first-UIP learning, VSIDS and phase saving. Each call restarts it. No
//! clause is ever deleted, since a proof may need it.

use crate::budget::reserved;
use std::collections::BinaryHeap;
use std::ops::Range;

/// Twice a variable's number, and one more if it is positive.
pub(super) type Lit = u32;

#[inline]
pub(super) fn literal(variable: u32, positive: bool) -> Lit {
    2 * variable + u32::from(positive)
}

#[inline]
pub(super) fn variable_of(literal: Lit) -> usize {
    literal as usize / 2
}

#[inline]
pub(super) fn is_positive(literal: Lit) -> bool {
    literal & 1 == 1
}

#[inline]
pub(super) fn negated(literal: Lit) -> Lit {
    literal ^ 1
}

/// The reason of a decision.
const NO_REASON: u32 = u32::MAX;
/// Activities are scaled down once the bump passes this, long before they overflow.
const MAX_BUMP: f64 = 1e100;

/// A clause. Its first two literals are the watched ones.
pub(super) struct Record {
    literals: Range<u32>,
    /// The clauses that it follows from by unit propagation. A given clause has none.
    pub sources: Vec<u32>,
}

#[derive(Clone, Default)]
struct Variable {
    /// Its value, or the last one that it had.
    value: bool,
    assigned: bool,
    /// Whether the present conflict analysis has met it.
    seen: bool,
    /// Whether the queue has it under its present activity.
    queued: bool,
    level: u32,
    /// The clause that implied it. On level 0, a clause of that one literal.
    reason: u32,
    activity: f64,
}

struct Watch {
    clause: u32,
    /// Another of its literals. While that is true, the clause need not be read.
    blocker: Lit,
}

/// A variable waiting to be decided. The most active is the greatest.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// The bits of a float that is not negative order as it does.
    activity_bits: u64,
    variable: u32,
}

/// A clause being learnt from a conflict.
struct Analysis {
    /// The asserting literal comes first.
    learnt: Vec<Lit>,
    sources: Vec<u32>,
    /// The variables marked as seen.
    seen: Vec<u32>,
}

#[derive(Default)]
pub(super) struct Solver {
    literals: Vec<Lit>,
    pub clauses: Vec<Record>,
    variables: Vec<Variable>,
    /// By the literal that is watched.
    watches: Vec<Vec<Watch>>,
    /// The true literals, in order of assignment.
    trail: Vec<Lit>,
    /// Where on the trail each decision level starts.
    levels: Vec<usize>,
    /// How much of the trail has been propagated.
    propagated: usize,
    /// Stale entries are skipped.
    queue: BinaryHeap<Candidate>,
    /// What a conflict adds to an activity. It grows, which is the same as older activity decaying.
    bump: f64,
    /// The empty clause, once derived.
    pub refutation: Option<u32>,
}

impl Solver {
    pub fn bytes(&self) -> usize {
        3 * reserved(&self.literals)
            + reserved(&self.clauses)
            + reserved(&self.variables)
            + reserved(&self.watches)
            + 16 * self.queue.capacity()
    }

    /// The value of a variable, once [`Self::solve`] has found a model.
    pub fn is_true(&self, variable: u32) -> bool {
        self.variables.get(variable as usize).is_some_and(|variable| variable.value)
    }

    pub fn clause(&self, id: u32) -> &[Lit] {
        let range = &self.clauses[id as usize].literals;
        &self.literals[range.start as usize..range.end as usize]
    }

    #[inline]
    fn variable(&self, literal: Lit) -> &Variable {
        &self.variables[variable_of(literal)]
    }

    #[inline]
    fn value(&self, literal: Lit) -> Option<bool> {
        let variable = self.variable(literal);
        variable.assigned.then_some(variable.value == is_positive(literal))
    }

    fn record(&mut self, literals: &[Lit], sources: Vec<u32>) -> u32 {
        let id = self.clauses.len() as u32;
        let start = self.literals.len() as u32;
        self.literals.extend(literals);
        self.clauses.push(Record { literals: start..self.literals.len() as u32, sources });
        id
    }

    fn watch(&mut self, id: u32) {
        if let &[first, second, ..] = self.clause(id) {
            self.watches[first as usize].push(Watch { clause: id, blocker: second });
            self.watches[second as usize].push(Watch { clause: id, blocker: first });
        }
    }

    /// The clause and the units that make all its literals false, but for `kept`.
    fn units_against(&self, id: u32, kept: Option<Lit>) -> Vec<u32> {
        let falsified = self.clause(id).iter().filter(|&&literal| Some(literal) != kept);
        let units = falsified.map(|&literal| self.variable(literal).reason);
        [id].into_iter().chain(units).collect()
    }

    fn assign(&mut self, literal: Lit, mut reason: u32) {
        // What holds on level 0 gets a unit clause, which later derivations can cite.
        if self.levels.is_empty() && self.clause(reason).len() > 1 {
            reason = self.record(&[literal], self.units_against(reason, Some(literal)));
        }
        let variable = &mut self.variables[variable_of(literal)];
        variable.value = is_positive(literal);
        variable.assigned = true;
        variable.level = self.levels.len() as u32;
        variable.reason = reason;
        self.trail.push(literal);
    }

    fn enqueue(&mut self, number: u32) {
        let variable = &mut self.variables[number as usize];
        if !std::mem::replace(&mut variable.queued, true) {
            self.queue.push(Candidate { activity_bits: variable.activity.to_bits(), variable: number });
        }
    }

    /// Undoes the levels above `level`.
    fn backtrack(&mut self, level: usize) {
        while self.levels.len() > level
            && let Some(start) = self.levels.pop()
        {
            for position in start..self.trail.len() {
                let number = variable_of(self.trail[position]);
                self.variables[number].assigned = false;
                self.enqueue(number as u32);
            }
            self.trail.truncate(start);
            self.propagated = start;
        }
    }

    /// Adds a clause without repeated literals, and gives its number.
    pub fn add(&mut self, literals: &mut [Lit]) -> u32 {
        self.backtrack(0);
        while literals.iter().any(|&literal| literal as usize >= self.watches.len()) {
            self.variables.push(Variable::default());
            self.watches.extend([Vec::new(), Vec::new()]);
            self.enqueue(self.variables.len() as u32 - 1);
        }
        // In this order, the first two literals tell the state of the whole clause.
        literals.sort_by_key(|&literal| match self.value(literal) {
            Some(true) => 0,
            None => 1,
            Some(false) => 2,
        });
        let id = self.record(literals, Vec::new());
        let value_at = |position: usize| literals.get(position).map_or(Some(false), |&literal| self.value(literal));
        match (value_at(0), value_at(1)) {
            (Some(true), _) => {}
            (Some(false), _) => self.refute(id),
            (None, Some(false)) => self.assign(literals[0], id),
            _ => self.watch(id),
        }
        id
    }

    /// Derives the empty clause from a conflict on level 0.
    fn refute(&mut self, conflict: u32) {
        if self.refutation.is_none() {
            self.refutation = Some(self.record(&[], self.units_against(conflict, None)));
        }
    }

    /// Unit propagation. Gives a clause that has become false.
    fn propagate(&mut self) -> Option<u32> {
        while let Some(&literal) = self.trail.get(self.propagated) {
            self.propagated += 1;
            let falsified = negated(literal);
            let mut conflict = None;
            let mut watches = std::mem::take(&mut self.watches[falsified as usize]);
            watches.retain_mut(|watch| {
                if conflict.is_some() || self.value(watch.blocker) == Some(true) {
                    return true;
                }
                let range = &self.clauses[watch.clause as usize].literals;
                let start = range.start as usize;
                let end = range.end as usize;
                // Put the false watch second, so that the first literal is the one that may be implied.
                if self.literals[start] == falsified {
                    self.literals.swap(start, start + 1);
                }
                let first = self.literals[start];
                watch.blocker = first;
                if self.value(first) == Some(true) {
                    return true;
                }
                let replacement = (start + 2..end).find(|&position| self.value(self.literals[position]) != Some(false));
                if let Some(position) = replacement {
                    self.literals.swap(start + 1, position);
                    let watched = self.literals[start + 1];
                    self.watches[watched as usize].push(Watch { clause: watch.clause, blocker: first });
                    return false;
                }
                // Every other literal is false.
                if self.value(first).is_none() {
                    self.assign(first, watch.clause);
                } else {
                    conflict = Some(watch.clause);
                }
                true
            });
            self.watches[falsified as usize] = watches;
            if conflict.is_some() {
                return conflict;
            }
        }
        None
    }

    /// Resolves backwards along the trail until one literal of the present level is left: the first unique
    /// implication point.
    fn analyse(&mut self, conflict: u32) -> Analysis {
        // The first place is kept for the asserting literal.
        let mut analysis = Analysis { learnt: vec![0], sources: Vec::new(), seen: Vec::new() };
        let present_level = self.levels.len() as u32;
        let mut unresolved = 0;
        let mut position = self.trail.len();
        let mut clause = conflict;
        loop {
            analysis.sources.push(clause);
            for index in self.clauses[clause as usize].literals.clone() {
                let literal = self.literals[index as usize];
                let variable = &mut self.variables[variable_of(literal)];
                if std::mem::replace(&mut variable.seen, true) {
                    continue;
                }
                analysis.seen.push(variable_of(literal) as u32);
                variable.activity += self.bump;
                variable.queued = false;
                match variable.level {
                    0 => analysis.sources.push(variable.reason),
                    level if level == present_level => unresolved += 1,
                    _ => analysis.learnt.push(literal),
                }
            }
            position =
                (0..position).rfind(|&earlier| self.variable(self.trail[earlier]).seen).expect("a literal is open");
            let pivot = self.trail[position];
            unresolved -= 1;
            if unresolved == 0 {
                analysis.learnt[0] = negated(pivot);
                return analysis;
            }
            clause = self.variable(pivot).reason;
        }
    }

    /// Drops each literal whose reason has nothing new in it, but for the asserting one.
    fn minimise(&self, analysis: &mut Analysis) {
        let asserting = analysis.learnt[0];
        analysis.learnt.retain(|&literal| {
            let reason = self.variable(literal).reason;
            let is_implied = literal != asserting
                && reason != NO_REASON
                && self.clause(reason).iter().all(|&cause| self.variable(cause).seen);
            if is_implied {
                analysis.sources.push(reason);
            }
            !is_implied
        });
    }

    /// Learns a clause from the conflict, and jumps back to where that propagates.
    fn learn(&mut self, conflict: u32) {
        self.bump = self.bump.max(1.0) * 1.05;
        let mut analysis = self.analyse(conflict);
        self.minimise(&mut analysis);
        let Analysis { mut learnt, sources, seen } = analysis;
        for number in seen {
            self.variables[number as usize].seen = false;
        }
        // The second watch must be the first literal that backtracking would free.
        learnt[1..].sort_by_key(|&literal| std::cmp::Reverse(self.variable(literal).level));
        let asserting_level = learnt.get(1).map_or(0, |&literal| self.variable(literal).level);
        self.backtrack(asserting_level as usize);
        let id = self.record(&learnt, sources);
        self.watch(id);
        self.assign(learnt[0], id);
    }

    /// Clears out the stale entries, and scales the activities down if they need it.
    fn rebuild_queue(&mut self) {
        let scale = if self.bump > MAX_BUMP { 1e-100 } else { 1.0 };
        self.bump *= scale;
        for variable in &mut self.variables {
            variable.activity *= scale;
            variable.queued = true;
        }
        self.queue = (0..)
            .zip(&self.variables)
            .map(|(number, variable)| Candidate { activity_bits: variable.activity.to_bits(), variable: number })
            .collect();
    }

    /// Whether the clauses are satisfiable, unless that takes more than `conflicts`.
    pub fn solve(&mut self, conflicts: u32) -> Option<bool> {
        self.backtrack(0);
        let mut count = 0;
        while self.refutation.is_none() {
            match self.propagate() {
                Some(conflict) if self.levels.is_empty() => self.refute(conflict),
                Some(conflict) => {
                    self.learn(conflict);
                    count += 1;
                    if self.bump > MAX_BUMP || self.queue.len() > 8 * self.variables.len() {
                        self.rebuild_queue();
                    }
                    if count >= conflicts {
                        return None;
                    }
                }
                None => {
                    // Every free variable is queued, so an empty queue means a model.
                    let Some(Candidate { variable: number, .. }) = self.queue.pop() else { return Some(true) };
                    let variable = &mut self.variables[number as usize];
                    variable.queued = false;
                    if !variable.assigned {
                        let decision = literal(number, variable.value);
                        self.levels.push(self.trail.len());
                        self.assign(decision, NO_REASON);
                    }
                }
            }
        }
        Some(false)
    }
}
