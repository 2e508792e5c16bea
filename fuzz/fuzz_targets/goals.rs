#![no_main]

use oxhorn::{Format, Input, KnowledgeBase, Question};
use std::sync::LazyLock;

static FAMILY: LazyLock<KnowledgeBase> = LazyLock::new(|| {
    let mut knowledge_base = KnowledgeBase::new();
    knowledge_base.load(Input::text(Format::Turtle, include_str!("../../programs/family.ttl"))).unwrap();
    knowledge_base
});

// Goals, and SPARQL as far as our screen of it goes.
libfuzzer_sys::fuzz_target!(|text: &str| oxhorn_fuzz::ask(&FAMILY, Question::detect(text)));
