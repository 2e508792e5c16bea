//! An explanation as text, JSON and DOT.

use super::{Explanation, Step};
use crate::json::{Json, Layout, quote};
use std::collections::VecDeque;
use std::fmt;

/// A deeper step starts a tree of its own.
const MAX_DEPTH: usize = 24;

impl Step {
    /// The reason and the place, as far as it has them.
    fn note(&self) -> String {
        let parts = [&*self.reason, self.place.as_deref().unwrap_or("")];
        parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ")
    }
}

/// A step that waits to be printed.
struct Line {
    /// Its position among the steps.
    position: usize,
    depth: usize,
    /// The branches drawn before the step itself.
    lead: String,
    /// The branches drawn before everything under it.
    indent: String,
    /// Whether it was too deep for its tree. It has a number then, though it has not been printed.
    is_deferred: bool,
}

impl Line {
    fn root(position: usize, is_deferred: bool) -> Self {
        Self { position, depth: 0, lead: String::new(), indent: String::new(), is_deferred }
    }

    fn premise(&self, position: usize, is_last: bool) -> Self {
        let branch = if is_last { "└─ " } else { "├─ " };
        let below = if is_last { "   " } else { "│  " };
        Self {
            position,
            depth: self.depth + 1,
            lead: format!("{}{branch}", self.indent),
            indent: format!("{}{below}", self.indent),
            is_deferred: false,
        }
    }
}

/// A step with premises is printed once. It gets a number, by which later uses refer to it.
impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut uses = vec![0; self.steps.len()];
        for &position in self.steps.iter().flat_map(|step| &step.premises).chain(&self.roots) {
            uses[position] += 1;
        }
        // Each step's number, or 0 while it has none.
        let mut numbers = vec![0; self.steps.len()];
        let mut count = 0;
        let mut trees: VecDeque<Line> = self.roots.iter().map(|&root| Line::root(root, false)).collect();
        while let Some(root) = trees.pop_front() {
            let mut pending = vec![root];
            while let Some(line) = pending.pop() {
                let position = line.position;
                let step = &self.steps[position];
                let is_known = numbers[position] > 0 && !line.is_deferred;
                let is_deep = line.depth == MAX_DEPTH && !step.premises.is_empty();
                let is_shared = uses[position] > 1 && !step.premises.is_empty();
                if numbers[position] == 0 && (is_deep || is_shared) {
                    count += 1;
                    numbers[position] = count;
                }
                write!(f, "{}{}", line.lead, step.statement)?;
                if is_known || is_deep {
                    writeln!(f, "  [see {}]", numbers[position])?;
                    if !is_known {
                        trees.push_front(Line::root(position, true));
                    }
                    continue;
                }
                match (step.note(), numbers[position]) {
                    (note, 0) if note.is_empty() => writeln!(f)?,
                    (note, 0) => writeln!(f, "  [{note}]")?,
                    (note, number) => writeln!(f, "  [{number}: {note}]")?,
                }
                // Backwards, so that the first premise comes off the stack first.
                for (order, &premise) in step.premises.iter().rev().enumerate() {
                    pending.push(line.premise(premise, order == 0));
                }
            }
        }
        Ok(())
    }
}

impl Explanation {
    /// `{"roots": [...], "steps": [...]}`, where a step has a `kind`, `statement`, `reason`, `place` and `premises`.
    pub fn to_json(&self) -> String {
        let positions = |steps: &[usize]| Json::list(steps.iter().map(Json::number));
        let step = |step: &Step| {
            let members = [
                ("kind", Json::string(format!("{:?}", step.kind).to_lowercase())),
                ("statement", Json::string(&step.statement)),
                ("reason", Json::string(&step.reason)),
                ("place", step.place.as_ref().map_or(Json::Null, Json::string)),
                ("premises", positions(&step.premises)),
            ];
            Json::object(members).laid_out(Layout::Spaced)
        };
        let steps = Json::list(self.steps.iter().map(step)).laid_out(Layout::Lines { indent: 2 });
        Json::object([("roots", positions(&self.roots)), ("steps", steps)]).to_text(Layout::Spaced) + "\n"
    }

    /// A Graphviz graph, with an edge from each step to its premises.
    pub fn to_dot(&self) -> String {
        let mut text = "digraph why {\n  node [shape=box];\n".to_owned();
        for (position, step) in self.steps.iter().enumerate() {
            let label = quote(format!("{}\n{}", step.statement, step.note()).trim_end());
            // Graphviz reads HTML's entities in a label.
            let label = label.replace('&', "&amp;");
            text += &format!("  s{position} [label={label}];\n");
            text.extend(step.premises.iter().map(|premise| format!("  s{position} -> s{premise};\n")));
        }
        text + "}\n"
    }
}
