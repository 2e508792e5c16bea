//! Runs a [plan](super::plan). It only reads the model, and leaves what it derives in an [`Output`].

use super::index::Index;
use super::meter::{Halt, Meter, cost};
use super::model::Model;
use super::plan::{Body, Check, Level, Plan, Source};
use super::{MAX_VARIABLES, MAX_WIDTH};
use crate::budget::reserved;
use crate::builtin::Builtin;
use crate::error::Error;
use crate::solve::Session;
use crate::solve::procedure::Row;
use crate::term::{Bitmap, Mask, Term, Word, columns, ground_columns};
use smallvec::SmallVec;

pub(super) type Values = [Term; MAX_VARIABLES];

/// Derived facts, as runs of words that belong to one key. A fact may stand several times.
#[derive(Default)]
pub(super) struct Output {
    /// End to end.
    keys: Vec<Term>,
    /// Where each run starts among the words.
    starts: Vec<usize>,
    words: Vec<Word>,
}

impl Output {
    pub fn clear(&mut self) {
        self.keys.clear();
        self.starts.clear();
        self.words.clear();
    }

    fn bytes(&self) -> usize {
        reserved(&self.keys) + reserved(&self.starts) + reserved(&self.words)
    }

    /// Makes the words from `start` on a run for `key`, or part of the last run if that has the same key.
    #[inline]
    fn end_run(&mut self, key: &[Term], start: usize) {
        let is_same_run =
            || !self.starts.is_empty() && self.keys.iter().rev().zip(key.iter().rev()).all(|(a, b)| a == b);
        if self.words.len() > start && !is_same_run() {
            key.iter().for_each(|&term| self.keys.push(term));
            self.starts.push(start);
        }
    }

    #[inline]
    fn add(&mut self, key: &[Term], member: Term) {
        let word = Word::of(member);
        let runs = self.starts.len();
        self.words.push(word);
        self.end_run(key, self.words.len() - 1);
        // Neighbours come one after the other, and share a word.
        if let [.., last, _] = &mut self.words[..]
            && last.place == word.place
            && self.starts.len() == runs
        {
            last.bits |= word.bits;
            self.words.pop();
        }
    }

    pub fn runs(&self) -> impl Iterator<Item = (&[Term], &[Word])> {
        let width = self.keys.len() / self.starts.len().max(1);
        self.starts.iter().enumerate().map(move |(run, &start)| {
            let end = self.starts.get(run + 1).copied().unwrap_or(self.words.len());
            (&self.keys[run * width..][..width], &self.words[start..end])
        })
    }
}

/// The sets of one level.
struct Intersection<'a> {
    smallest: &'a Bitmap,
    others: SmallVec<[&'a Bitmap; 4]>,
}

impl Intersection<'_> {
    #[inline(always)]
    fn common(&self, word: Word) -> Word {
        Word { bits: self.others.iter().fold(word.bits, |bits, other| bits & other.bits(word.place)), ..word }
    }
}

pub(super) struct Join<'a, 'p> {
    pub session: &'a mut Session<'p>,
    pub model: &'a Model<'p>,
    pub meter: &'a mut Meter,
    pub values: &'a mut Values,
    /// The new members of the group that a [delta](super::plan::Delta) is about.
    pub seed: &'a Bitmap,
    /// The facts that need not be derived again.
    pub known: &'a Index,
    pub output: &'a mut Output,
}

impl<'a, 'p> Join<'a, 'p> {
    /// Derives all that the plan gives, or only what it gives with these values at its first level.
    pub fn run(&mut self, plan: &Plan<'p>, first_values: Option<&'a Bitmap>) -> Result<(), Halt> {
        if self.passes(&plan.body.checks)? { self.derive(plan, 0, first_values) } else { Ok(()) }
    }

    /// The values of the first level's variable, for a caller who wants to take them a few at a time.
    pub fn first_values(&mut self, plan: &Plan<'p>) -> Result<Vec<Word>, Halt> {
        let sets = if self.passes(&plan.body.checks)? { self.sets(&plan.body.levels[0], None)? } else { None };
        let Some(sets) = sets else { return Ok(Vec::new()) };
        Ok(sets.smallest.words().map(|word| sets.common(word)).filter(|word| word.bits != 0).collect())
    }

    #[inline(always)]
    fn value(&self, term: Term) -> Term {
        // No number is that large. The remainder only spares a check.
        term.as_variable().map_or(term, |number| self.values[number as usize % MAX_VARIABLES])
    }

    #[inline(always)]
    fn key<'k>(&self, terms: &[Term], key: &'k mut [Term; MAX_WIDTH]) -> &'k [Term] {
        key.iter_mut().zip(terms).for_each(|(value, &term)| *value = self.value(term));
        &key[..terms.len()]
    }

    #[inline(always)]
    fn set(&self, source: &Source) -> Option<&'a Bitmap> {
        match source {
            Source::Seed => Some(self.seed),
            Source::Index(index, key) => match key[..] {
                [only] => self.model[*index].get(&[self.value(only)]),
                _ => self.model[*index].get(self.key(key, &mut [Term::NONE; MAX_WIDTH])),
            },
        }
    }

    /// `None` if some goal has no value for the level's variable.
    #[inline(always)]
    fn sets(&mut self, level: &Level<'p>, extra: Option<&'a Bitmap>) -> Result<Option<Intersection<'a>>, Halt> {
        self.meter.owe(level.sources.len() * cost::PROBE);
        let Some(first) = self.set(&level.sources[0]) else { return Ok(None) };
        let mut sets = Intersection { smallest: first, others: SmallVec::new() };
        for set in level.sources[1..].iter().map(|source| self.set(source)).chain(extra.map(Some)) {
            let Some(mut set) = set else { return Ok(None) };
            if set.word_count() < sets.smallest.word_count() {
                std::mem::swap(&mut set, &mut sets.smallest);
            }
            sets.others.push(set);
        }
        self.meter.spend(sets.smallest.word_count() * (1 + level.sources.len()) * cost::WORD)?;
        Ok(Some(sets))
    }

    fn derive(&mut self, plan: &Plan<'p>, depth: usize, extra: Option<&'a Bitmap>) -> Result<(), Halt> {
        if depth == plan.head_levels {
            return self.add_member(plan);
        }
        let level = &plan.body.levels[depth];
        let Some(sets) = self.sets(level, extra)? else { return Ok(()) };
        if plan.adds_sets && depth + 1 == plan.head_levels {
            self.add_members(plan, &sets);
            return Ok(());
        }
        for word in sets.smallest.words() {
            for value in sets.common(word).terms() {
                self.values[level.variable] = value;
                if level.checks.is_empty() || self.passes(&level.checks)? {
                    self.derive(plan, depth + 1, None)?;
                }
            }
            self.meter.scratch.set(self.output.bytes());
        }
        Ok(())
    }

    /// Adds the head, whose variables have their values, if the levels that are left have a solution.
    fn add_member(&mut self, plan: &Plan<'p>) -> Result<(), Halt> {
        self.meter.spend(cost::PROBE)?;
        let key = &mut [Term::NONE; MAX_WIDTH];
        let key = self.key(&plan.key, key);
        let member = self.value(plan.member);
        let is_known = self.known.get(key).is_some_and(|known| known.contains(member));
        if !is_known && self.has_solution(&plan.body.levels[plan.head_levels..])? {
            self.output.add(key, member);
        }
        Ok(())
    }

    #[inline(always)]
    fn add_members(&mut self, plan: &Plan<'p>, sets: &Intersection<'a>) {
        self.meter.owe(cost::PROBE);
        let key = &mut [Term::NONE; MAX_WIDTH];
        let key = self.key(&plan.key, key);
        let known = self.known.get(key);
        let start = self.output.words.len();
        for word in sets.smallest.words() {
            let bits = sets.common(word).bits & !known.map_or(0, |known| known.bits(word.place));
            if bits != 0 {
                self.output.words.push(Word { bits, ..word });
            }
        }
        self.output.end_run(key, start);
    }

    fn has_solution(&mut self, levels: &[Level<'p>]) -> Result<bool, Halt> {
        let Some((level, later)) = levels.split_first() else { return Ok(true) };
        let Some(sets) = self.sets(level, None)? else { return Ok(false) };
        for value in sets.smallest.words().flat_map(|word| sets.common(word).terms()) {
            self.values[level.variable] = value;
            if self.passes(&level.checks)? && self.has_solution(later)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn holds(&mut self, body: &Body<'p>) -> Result<bool, Halt> {
        Ok(self.passes(&body.checks)? && self.has_solution(&body.levels)?)
    }

    fn passes(&mut self, checks: &[Check<'p>]) -> Result<bool, Halt> {
        for check in checks {
            self.meter.spend(cost::PROBE)?;
            let holds = match check {
                Check::Member(member, source) => self.set(source).is_some_and(|set| set.contains(self.value(*member))),
                Check::Negation(body) => !self.holds(body)?,
                &Check::BuiltIn { builtin, arguments, outputs } => self.test(builtin, arguments, outputs)?,
            };
            if !holds {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn test(&mut self, builtin: &Builtin, written: &[Term], outputs: Mask) -> Result<bool, Halt> {
        self.meter.owe(cost::BUILT_IN);
        columns(outputs).for_each(|number| self.values[number] = Term::variable(number as u32));
        let arguments: Row = written.iter().map(|&term| self.session.terms.instance(term, self.values)).collect();
        let answer =
            self.session.call_builtin(builtin, &arguments, ground_columns(written)).map_err(|error| match error {
                Error::Limit(cut) => Halt::Limit(cut),
                _ => Halt::Fault,
            })?;
        let mut holds = !answer.is_empty();
        for (&argument, &value) in arguments.iter().zip(&answer).filter(|(_, value)| !value.is_none()) {
            match argument.as_variable() {
                _ if !value.is_ground() => return Err(Halt::Fault),
                Some(number) => self.values[number as usize] = value,
                None => holds &= argument == value,
            }
        }
        let is_unbound = |number: usize| !self.values[number].is_ground();
        if holds && columns(outputs).any(is_unbound) { Err(Halt::Fault) } else { Ok(holds) }
    }
}
