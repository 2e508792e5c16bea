//! Proof recording, tracing and profiling. Each is instructions of its own, so a question without them pays nothing.

use super::code::Address;
use super::machine::{Alternative, Machine};
use super::{Hook, Session};
use crate::collections::{HashMap, HashSet, IndexMap};
use crate::program::{Atom, Rule};
use crate::term::Term;
use crate::term::unify::{Renaming, Value};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// One use of a rule that concluded something for the first time.
pub(crate) struct Firing {
    pub rule: Arc<Rule>,
    pub values: Vec<Term>,
}

/// A firing rests only on facts and on earlier firings, so following them always ends.
#[derive(Default)]
pub(crate) struct Record {
    pub firings: Vec<Firing>,
    /// By operation: each conclusion, and its firing.
    pub conclusions: HashMap<Term, Vec<(Atom, usize)>>,
    seen: HashSet<Atom>,
}

impl Record {
    pub fn bytes(&self) -> usize {
        self.firings.len() * 96 + self.seen.len() * 128
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Port {
    Call,
    Exit,
    Redo,
    Fail,
}

#[derive(Default)]
struct Tally {
    calls: u64,
    answers: u64,
    time: Duration,
}

/// Reports the profile when dropped.
pub(super) struct Ports {
    /// Each traced goal, and the tallies of its operation and of the rule that it stands in.
    goals: Vec<(Atom, usize, usize)>,
    tallies: IndexMap<String, Tally>,
    /// The tally that time is counting against, and since when.
    current: (usize, Instant),
    report: Hook<str>,
}

impl Ports {
    pub fn new(report: Hook<str>) -> Self {
        Self { goals: Vec::new(), tallies: IndexMap::default(), current: (0, Instant::now()), report }
    }

    pub fn add(&mut self, goal: &Atom, names: [String; 2]) -> u32 {
        let [own, outer] = names.map(|name| {
            let entry = self.tallies.entry(name);
            let position = entry.index();
            entry.or_default();
            position
        });
        self.goals.push((goal.clone(), own, outer));
        self.goals.len() as u32 - 1
    }
}

impl Drop for Ports {
    fn drop(&mut self) {
        let Some(report) = self.report.as_ref().filter(|_| !self.tallies.is_empty()) else { return };
        self.tallies.sort_by(|_, a, _, b| b.time.cmp(&a.time));
        let mut text = format!("{:>10} {:>10} {:>10}  operation", "calls", "answers", "ms");
        for (name, Tally { calls, answers, time }) in self.tallies.iter().filter(|own| own.1.calls > 0) {
            text += &format!("\n{calls:>10} {answers:>10} {:>10.3}  {name}", time.as_secs_f64() * 1e3);
        }
        report(&text);
    }
}

/// Deeper goals are not indented further.
const MAX_INDENT: usize = 30;

impl<'p> Machine<'p> {
    /// Notes what the body that ends at `address` has concluded.
    #[cold]
    pub(super) fn record(&mut self, session: &mut Session<'p>, address: Address) {
        let (Some(record), Some(rule)) = (&mut session.record, session.code.rule_at(address)) else { return };
        let (terms, mut renaming) = (&mut session.terms, Renaming::new());
        let cells = self.at.base..self.at.base + rule.variables.len() as u32;
        let values: Vec<Term> =
            cells.map(|cell| self.bindings.freeze(terms, Value::cell(cell), &mut renaming)).collect();
        let (number, known) = (record.firings.len(), record.seen.len());
        for head in session.database.heads(rule).iter().map(|head| head.instance(terms, &values)) {
            if record.seen.insert(head.clone()) {
                record.conclusions.entry(head.operation).or_default().push((head, number));
            }
        }
        record.firings.extend((record.seen.len() > known).then(|| Firing { rule: Arc::clone(rule), values }));
    }

    /// Passes a port of a goal. Backtracking to here passes the opposite one.
    #[cold]
    pub(super) fn pass(&mut self, session: &mut Session<'p>, port: Port, goal: u32) {
        let Some(ports) = &mut session.ports else { return };
        let (&(ref atom, own, outer), now) = (&ports.goals[goal as usize], Instant::now());
        let (last, since) = std::mem::replace(
            &mut ports.current,
            (if matches!(port, Port::Call | Port::Redo) { own } else { outer }, now),
        );
        ports.tallies[last].time += now - since;
        ports.tallies[own].calls += u64::from(port == Port::Call);
        ports.tallies[own].answers += u64::from(port == Port::Exit);
        if let Some(report) = &session.hooks.trace {
            let (mut renaming, base) = (Renaming::new(), self.at.base);
            let arguments = atom
                .arguments
                .iter()
                .map(|&term| self.bindings.freeze(&mut session.terms, Value { term, base }, &mut renaming))
                .collect();
            let shown = session
                .database
                .names
                .atom(&session.terms, &Atom { arguments, ..*atom }, &|number| format!("_{number}"));
            let callers = std::iter::successors(Some(self.at.frame), |&frame| {
                (frame > 0).then(|| self.frames[frame as usize].parent)
            });
            let name = ["call", "exit", "redo", "fail"][port as usize];
            report(&format!("{}{name}: {shown}", "  ".repeat(callers.take(MAX_INDENT).count() - 1)));
        }
        if matches!(port, Port::Call | Port::Exit) {
            self.clear_goal();
            self.push_choice(Alternative::Port(if port == Port::Call { Port::Fail } else { Port::Redo }, goal));
        }
    }
}
