//! What the fuzz targets share. Any error is fine; a panic, a hang or a huge allocation is a finding.

use oxhorn::{Format, Input, KnowledgeBase, Limits, QueryOptions, Question, RunOptions};
use std::time::Duration;

fn limits() -> Limits {
    Limits::new().with_timeout(Duration::from_millis(20)).with_max_memory(64 << 20)
}

pub fn ask(knowledge_base: &KnowledgeBase, question: Question) {
    if let Ok(answers) = knowledge_base.query_with(question, &QueryOptions::new().with_limits(limits())) {
        answers.into_solutions().take(100).for_each(drop);
    }
}

/// Reads `text`, and uses whatever it says: as a program, and as text again, which must read back.
pub fn exercise(format: Format, text: &[u8]) {
    let mut knowledge_base = KnowledgeBase::new();
    if knowledge_base.load(Input::text(format, text)).is_err() || knowledge_base.check().is_err() {
        return;
    }
    knowledge_base.deny_reading();
    if matches!(format, Format::N3 | Format::Vadalog) {
        ask(&knowledge_base, "SELECT * { ?s ?p ?o }".into());
    }
    if format == Format::Prolog {
        drop(knowledge_base.run(&RunOptions::new(QueryOptions::new().with_limits(limits()))));
    }
    let target = if format == Format::Vadalog { Format::TriG } else { format };
    if let Ok(written) = knowledge_base.convert(target)
        && let Err(error) = KnowledgeBase::new().load(Input::text(target, written.clone()))
    {
        panic!("{error}\n{written}");
    }
}
