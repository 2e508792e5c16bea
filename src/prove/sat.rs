//! A conflict-driven propositional solver that remembers how it derived each clause.

use crate::budget::reserved;
use std::collections::BinaryHeap;
use std::ops::Range;

/// Twice a variable's number, and one more if it is positive.
pub(super) type Lit = u32;

const NO_REASON: u32 = u32::MAX;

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
    seen: bool,
    queued: bool,
    level: u32,
    /// On level 0, a clause of that one literal.
    reason: u32,
    activity: f64,
}

#[derive(Default)]
pub(super) struct Solver {
    literals: Vec<Lit>,
    pub clauses: Vec<Record>,
    variables: Vec<Variable>,
    /// By literal: the clauses that watch it, each with another of its literals.
    watches: Vec<Vec<(u32, Lit)>>,
    trail: Vec<Lit>,
    levels: Vec<usize>,
    propagated: usize,
    /// Activities, whose bits order as they do, with their variables. Stale entries are skipped.
    queue: BinaryHeap<(u64, u32)>,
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

    pub fn clause(&self, id: u32) -> &[Lit] {
        let range = &self.clauses[id as usize].literals;
        &self.literals[range.start as usize..range.end as usize]
    }

    #[inline]
    fn value(&self, literal: Lit) -> Option<bool> {
        let variable = &self.variables[literal as usize / 2];
        variable.assigned.then_some(variable.value == (literal & 1 == 1))
    }

    fn record(&mut self, literals: &[Lit], sources: Vec<u32>) -> u32 {
        let (id, start) = (self.clauses.len() as u32, self.literals.len() as u32);
        self.literals.extend(literals);
        self.clauses.push(Record { literals: start..self.literals.len() as u32, sources });
        id
    }

    fn watch(&mut self, id: u32) {
        if let &[a, b, ..] = self.clause(id) {
            self.watches[a as usize].push((id, b));
            self.watches[b as usize].push((id, a));
        }
    }

    /// The clause and the units that make all its literals false, but for `kept`.
    fn units_against(&self, id: u32, kept: Option<Lit>) -> Vec<u32> {
        let others = self
            .clause(id)
            .iter()
            .filter(|&&own| Some(own) != kept)
            .map(|&own| self.variables[own as usize / 2].reason);
        [id].into_iter().chain(others).collect()
    }

    fn assign(&mut self, literal: Lit, mut reason: u32) {
        if self.levels.is_empty() && self.clause(reason).len() > 1 {
            reason = self.record(&[literal], self.units_against(reason, Some(literal)));
        }
        let variable = &mut self.variables[literal as usize / 2];
        (variable.value, variable.assigned, variable.level, variable.reason) =
            (literal & 1 == 1, true, self.levels.len() as u32, reason);
        self.trail.push(literal);
    }

    fn enqueue(&mut self, number: u32) {
        let variable = &mut self.variables[number as usize];
        if !std::mem::replace(&mut variable.queued, true) {
            self.queue.push((variable.activity.to_bits(), number));
        }
    }

    fn backtrack(&mut self, level: usize) {
        while let Some(start) = (self.levels.len() > level).then(|| self.levels.pop()).flatten() {
            for position in start..self.trail.len() {
                let number = self.trail[position] / 2;
                self.variables[number as usize].assigned = false;
                self.enqueue(number);
            }
            self.trail.truncate(start);
            self.propagated = start;
        }
    }

    /// Adds a clause without repeated literals, and gives its number.
    pub fn add(&mut self, literals: &mut [Lit]) -> u32 {
        self.backtrack(0);
        while literals.iter().any(|&own| own as usize >= self.watches.len()) {
            self.variables.push(Variable::default());
            self.watches.extend([Vec::new(), Vec::new()]);
            self.enqueue(self.variables.len() as u32 - 1);
        }
        literals.sort_by_key(|&own| self.value(own).map_or(1, |value| if value { 0 } else { 2 }));
        let id = self.record(literals, Vec::new());
        match [0, 1].map(|position| literals.get(position).map_or(Some(false), |&own| self.value(own))) {
            [Some(true), _] => {}
            [Some(false), _] => self.refute(id),
            [None, Some(false)] => self.assign(literals[0], id),
            _ => self.watch(id),
        }
        id
    }

    fn refute(&mut self, conflict: u32) {
        if self.refutation.is_none() {
            self.refutation = Some(self.record(&[], self.units_against(conflict, None)));
        }
    }

    /// Gives a clause that has become false.
    fn propagate(&mut self) -> Option<u32> {
        while let Some(&literal) = self.trail.get(self.propagated) {
            self.propagated += 1;
            let (falsified, mut conflict) = (literal ^ 1, None);
            let mut watches = std::mem::take(&mut self.watches[falsified as usize]);
            watches.retain_mut(|(id, other)| {
                if conflict.is_some() || self.value(*other) == Some(true) {
                    return true;
                }
                let Range { start, end } = self.clauses[*id as usize].literals;
                let (start, end) = (start as usize, end as usize);
                if self.literals[start] == falsified {
                    self.literals.swap(start, start + 1);
                }
                *other = self.literals[start];
                if self.value(*other) == Some(true) {
                    return true;
                }
                if let Some(position) =
                    (start + 2..end).find(|&position| self.value(self.literals[position]) != Some(false))
                {
                    self.literals.swap(start + 1, position);
                    self.watches[self.literals[start + 1] as usize].push((*id, *other));
                    return false;
                }
                if self.value(*other).is_none() {
                    self.assign(*other, *id)
                } else {
                    conflict = Some(*id)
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

    /// Learns the clause at the first unique implication point, and jumps back to where it propagates.
    fn learn(&mut self, mut conflict: u32) {
        let (mut learnt, mut sources, mut met) = (vec![0], Vec::new(), Vec::new());
        let (level, mut open, mut position) = (self.levels.len() as u32, 0, self.trail.len());
        self.bump = self.bump.max(1.0) * 1.05;
        loop {
            sources.push(conflict);
            for index in self.clauses[conflict as usize].literals.clone() {
                let literal = self.literals[index as usize];
                let variable = &mut self.variables[literal as usize / 2];
                if std::mem::replace(&mut variable.seen, true) {
                    continue;
                }
                met.push(literal / 2);
                (variable.activity, variable.queued) = (variable.activity + self.bump, false);
                match variable.level {
                    0 => sources.push(variable.reason),
                    own if own == level => open += 1,
                    _ => learnt.push(literal),
                }
            }
            position = (0..position)
                .rfind(|&earlier| self.variables[self.trail[earlier] as usize / 2].seen)
                .expect("a literal is open");
            (learnt[0], conflict, open) =
                (self.trail[position] ^ 1, self.variables[self.trail[position] as usize / 2].reason, open - 1);
            if open == 0 {
                break;
            }
        }
        // A literal goes if its reason has nothing new in it.
        let mut first = true;
        learnt.retain(|&literal| {
            let reason = self.variables[literal as usize / 2].reason;
            let is_implied = !std::mem::take(&mut first)
                && reason != NO_REASON
                && self.clause(reason).iter().all(|&own| self.variables[own as usize / 2].seen);
            sources.extend(is_implied.then_some(reason));
            !is_implied
        });
        met.into_iter().for_each(|number| self.variables[number as usize].seen = false);
        learnt[1..].sort_by_key(|&own| std::cmp::Reverse(self.variables[own as usize / 2].level));
        self.backtrack(learnt.get(1).map_or(0, |&own| self.variables[own as usize / 2].level as usize));
        let id = self.record(&learnt, sources);
        self.watch(id);
        self.assign(learnt[0], id);
    }

    fn rebuild_queue(&mut self) {
        let scale = if self.bump > 1e100 { 1e-100 } else { 1.0 };
        self.bump *= scale;
        self.variables
            .iter_mut()
            .for_each(|variable| (variable.activity, variable.queued) = (variable.activity * scale, true));
        self.queue =
            (0..).zip(&self.variables).map(|(number, variable)| (variable.activity.to_bits(), number)).collect();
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
                    if self.bump > 1e100 || self.queue.len() > 8 * self.variables.len() {
                        self.rebuild_queue();
                    }
                    if count >= conflicts {
                        return None;
                    }
                }
                None => {
                    let Some((_, number)) = self.queue.pop() else { return Some(true) };
                    let variable = &mut self.variables[number as usize];
                    variable.queued = false;
                    if !variable.assigned {
                        let literal = 2 * number + u32::from(variable.value);
                        self.levels.push(self.trail.len());
                        self.assign(literal, NO_REASON);
                    }
                }
            }
        }
        Some(false)
    }
}
