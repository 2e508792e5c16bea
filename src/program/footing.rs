//! What the passes, and the rules that make rules, have read of the data. A change to that needs another program.

use super::{Dependencies, Program, Rule, Topic, Topics, Wildcards};
use std::sync::{Arc, OnceLock};

#[derive(Default)]
pub(crate) struct Footing {
    /// Those of the passes, and the goals of the makers.
    goals: Vec<Topic>,
    /// The programs in which those were asked.
    programs: Vec<Arc<Program>>,
    /// Worked out at the first change, which most knowledge bases never see.
    topics: OnceLock<Topics>,
}

impl Footing {
    pub fn add_topics(&mut self, topics: impl IntoIterator<Item = Topic>) {
        self.goals.extend(topics);
    }

    pub fn add_reader(&mut self, maker: &Rule) {
        self.goals.extend(maker.goals().into_iter().map(Topic::of));
    }

    pub fn add_program(&mut self, program: &Arc<Program>) {
        self.programs.push(Arc::clone(program));
    }

    /// Whether a fact about `topic` may have been read.
    pub fn overlaps(&self, topic: Topic) -> bool {
        let read = || {
            let mut topics = Topics::from_iter(self.goals.iter().copied());
            for program in &self.programs {
                topics.merge(Dependencies::new(program, Wildcards::MatchAnything).premises_of_goals(&self.goals));
            }
            topics
        };
        // The prover uses clauses in any direction.
        self.programs.iter().any(|program| !program.findings.undecided.is_empty())
            || self.topics.get_or_init(read).overlaps(topic)
    }
}
