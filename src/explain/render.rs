//! An explanation as text, JSON and DOT.

use super::{Explanation, Step};
use crate::json::{Json, Layout, quote};
use std::collections::VecDeque;
use std::fmt;

/// A deeper step starts a tree of its own.
const MAX_DEPTH: usize = 24;

impl Step {
    fn note(&self) -> String {
        [&*self.reason, self.place.as_deref().unwrap_or("")]
            .into_iter()
            .filter(|own| !own.is_empty())
            .collect::<Vec<_>>()
            .join(", ")
    }
}

/// A step with premises is printed once. It gets a number, by which later uses refer to it.
impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut uses = vec![0; self.steps.len()];
        self.steps.iter().flat_map(|step| &step.premises).chain(&self.roots).for_each(|&step| uses[step] += 1);
        let (mut numbers, mut count) = (vec![0; self.steps.len()], 0);
        let mut trees: VecDeque<(usize, bool)> = self.roots.iter().map(|&root| (root, false)).collect();
        while let Some((root, is_deferred)) = trees.pop_front() {
            let mut pending = vec![(root, String::new(), String::new(), 0)];
            while let Some((position, lead, indent, depth)) = pending.pop() {
                let (step, is_known) = (&self.steps[position], numbers[position] > 0 && !(is_deferred && depth == 0));
                let is_deep = depth == MAX_DEPTH && !step.premises.is_empty();
                if numbers[position] == 0 && (is_deep || (uses[position] > 1 && !step.premises.is_empty())) {
                    count += 1;
                    numbers[position] = count;
                }
                write!(f, "{lead}{}", step.statement)?;
                if is_known || is_deep {
                    writeln!(f, "  [see {}]", numbers[position])?;
                    if !is_known {
                        trees.push_front((position, true));
                    }
                    continue;
                }
                match (step.note(), numbers[position]) {
                    (note, 0) if note.is_empty() => writeln!(f)?,
                    (note, 0) => writeln!(f, "  [{note}]")?,
                    (note, number) => writeln!(f, "  [{number}: {note}]")?,
                }
                for (order, &premise) in step.premises.iter().rev().enumerate() {
                    let (branch, below) = if order == 0 { ("└─ ", "   ") } else { ("├─ ", "│  ") };
                    pending.push((premise, format!("{indent}{branch}"), format!("{indent}{below}"), depth + 1));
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
            text += &format!(
                "  s{position} [label={}];\n",
                quote(format!("{}\n{}", step.statement, step.note()).trim_end())
            );
            text.extend(step.premises.iter().map(|premise| format!("  s{position} -> s{premise};\n")));
        }
        text + "}\n"
    }
}
