//! Gives Vadalog's `arc` and `narc` back to a program that defines them.
//!
//! They read the loaded RDF otherwise. That is how a file that only uses them is lowered, since it cannot know of the
//! others.

use crate::collections::HashMap;
use crate::program::{Program, Rule};
use crate::term::{Term, Terms, vocab};
use std::sync::Arc;

/// The rule with its goals of `reader` asked of `defined`, if it has any.
fn redirected(rule: &Rule, reader: Term, defined: Term) -> Option<Rule> {
    let reads = rule.is_vadalog && rule.goals().iter().any(|goal| goal.operation == reader);
    let mut rule = reads.then(|| rule.clone())?;
    for literal in &mut rule.body {
        literal.each_atom_mut(&mut |goal| {
            if goal.operation == reader {
                goal.operation = defined;
            }
        });
    }
    Some(rule)
}

pub(super) fn prefer_defined(terms: &mut Terms, program: &mut Arc<Program>) {
    for (name, reader, slots) in [("arc", vocab::ARC, vocab::TRIPLE_SLOTS), ("narc", vocab::NARC, vocab::QUAD_SLOTS)] {
        let defined = terms.iri(&vocab::symbol_iri(name));
        if program.operations.get(&defined).is_some_and(|operation| operation.heads().any(|head| head.slots == slots)) {
            let replacements: HashMap<_, _> = program
                .rules()
                .filter_map(|rule| Some((rule.id(), Arc::new(redirected(rule, reader, defined)?))))
                .collect();
            Arc::make_mut(program).replace_rules(&replacements);
        }
    }
}
