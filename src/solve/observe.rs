//! Warnings, plans, traces, profiles and the record of firings.
//!
//! Tracing and recording are instructions of their own, so a question without them pays nothing.

use crate::collections::{HashMap, HashSet, IndexMap};
use crate::error::Diagnostic;
use crate::program::{Atom, Rule};
use crate::term::Term;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

type Hook<T> = Option<Arc<dyn Fn(&T) + Send + Sync>>;

/// Who is told what happens during a question.
#[derive(Clone, Default)]
pub(crate) struct Hooks {
    pub warning: Hook<Diagnostic>,
    pub plan: Hook<str>,
    pub trace: Hook<str>,
    pub profile: Hook<str>,
}

impl fmt::Debug for Hooks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hooks").finish_non_exhaustive()
    }
}

pub(super) struct Reporter {
    hooks: Hooks,
    warned: Vec<Diagnostic>,
    pub tracer: Option<Box<Tracer>>,
}

impl Reporter {
    pub fn new(hooks: Hooks) -> Self {
        let is_traced = hooks.trace.is_some() || hooks.profile.is_some();
        Self { tracer: is_traced.then(|| Box::new(Tracer::new(&hooks))), hooks, warned: Vec::new() }
    }

    /// Reports a warning, once.
    pub fn warn(&mut self, warning: Diagnostic) {
        if !self.warned.contains(&warning) {
            self.hooks.warning.iter().for_each(|report| report(&warning));
            self.warned.push(warning);
        }
    }

    pub fn has_warned(&self) -> bool {
        !self.warned.is_empty()
    }

    /// Whether someone follows the search itself.
    pub fn is_watched(&self) -> bool {
        self.tracer.is_some() || self.hooks.plan.is_some()
    }

    pub fn plan(&self, describe: impl FnOnce() -> String) {
        if let Some(report) = &self.hooks.plan {
            report(&describe());
        }
    }
}

/// One use of a rule that concluded something for the first time.
pub(crate) struct Firing {
    pub rule: Arc<Rule>,
    /// One for each variable. After those, a Prolog clause has the list of its goals that held.
    pub values: Vec<Term>,
}

pub(crate) struct Conclusion {
    pub atom: Atom,
    /// A position in [`Record::firings`].
    pub firing: usize,
}

/// A firing rests only on facts and on earlier firings, so following them always ends.
#[derive(Default)]
pub(crate) struct Record {
    pub firings: Vec<Firing>,
    /// By operation.
    pub conclusions: HashMap<Term, Vec<Conclusion>>,
    /// For a Prolog question, the list of its goals that held in the last solution.
    pub held: Option<Term>,
    seen: HashSet<Atom>,
}

impl Record {
    pub fn bytes(&self) -> usize {
        self.firings.len() * 96 + self.seen.len() * 128
    }

    /// Keeps a firing, if any of its conclusions is new.
    pub(super) fn add(&mut self, firing: Firing, conclusions: Vec<Atom>) {
        let known = self.seen.len();
        for atom in conclusions.into_iter().filter(|atom| self.seen.insert(atom.clone())) {
            self.conclusions.entry(atom.operation).or_default().push(Conclusion { atom, firing: self.firings.len() });
        }
        if self.seen.len() > known {
            self.firings.push(firing);
        }
    }
}

/// The four ports of Byrd's box model.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Port {
    Call,
    Exit,
    Redo,
    Fail,
}

impl Port {
    fn name(self) -> &'static str {
        match self {
            Self::Call => "call",
            Self::Exit => "exit",
            Self::Redo => "redo",
            Self::Fail => "fail",
        }
    }

    /// The port that backtracking passes, once this one has been passed going forward.
    pub fn opposite(self) -> Option<Self> {
        match self {
            Self::Call => Some(Self::Fail),
            Self::Exit => Some(Self::Redo),
            Self::Redo | Self::Fail => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct GoalId(u32);

struct TracedGoal {
    atom: Atom,
    /// The positions of the tallies of its operation, and of the rule that it stands in.
    callee: usize,
    caller: usize,
}

#[derive(Default)]
struct Tally {
    calls: u64,
    answers: u64,
    time: Duration,
}

/// Reports the profile when dropped.
pub(super) struct Tracer {
    goals: Vec<TracedGoal>,
    /// By operation.
    tallies: IndexMap<String, Tally>,
    /// The tally that time is counting against, and since when.
    running: usize,
    since: Instant,
    trace: Hook<str>,
    profile: Hook<str>,
}

impl Tracer {
    fn new(hooks: &Hooks) -> Self {
        Self {
            goals: Vec::new(),
            tallies: IndexMap::default(),
            running: 0,
            since: Instant::now(),
            trace: hooks.trace.clone(),
            profile: hooks.profile.clone(),
        }
    }

    pub fn add_goal(&mut self, atom: &Atom, callee: String, caller: String) -> GoalId {
        let [callee, caller] = [callee, caller].map(|name| {
            let entry = self.tallies.entry(name);
            let position = entry.index();
            entry.or_default();
            position
        });
        self.goals.push(TracedGoal { atom: atom.clone(), callee, caller });
        GoalId(self.goals.len() as u32 - 1)
    }

    /// `show` gives the goal with its present values, and how far to indent it.
    pub fn pass(&mut self, port: Port, goal: GoalId, show: impl FnOnce(&Atom) -> (String, usize)) {
        let goal = &self.goals[goal.0 as usize];
        let now = Instant::now();
        self.tallies[self.running].time += now - std::mem::replace(&mut self.since, now);
        self.running = if matches!(port, Port::Call | Port::Redo) { goal.callee } else { goal.caller };
        self.tallies[goal.callee].calls += u64::from(port == Port::Call);
        self.tallies[goal.callee].answers += u64::from(port == Port::Exit);
        if let Some(report) = &self.trace {
            let (text, indent) = show(&goal.atom);
            report(&format!("{}{}: {text}", "  ".repeat(indent), port.name()));
        }
    }
}

impl Drop for Tracer {
    fn drop(&mut self) {
        let Some(report) = self.profile.as_ref().filter(|_| !self.tallies.is_empty()) else { return };
        self.tallies.sort_by(|_, a, _, b| b.time.cmp(&a.time));
        let mut text = format!("{:>10} {:>10} {:>10}  operation", "calls", "answers", "ms");
        for (name, Tally { calls, answers, time }) in self.tallies.iter().filter(|(_, tally)| tally.calls > 0) {
            text += &format!("\n{calls:>10} {answers:>10} {:>10.3}  {name}", time.as_secs_f64() * 1e3);
        }
        report(&text);
    }
}
