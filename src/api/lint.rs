//! Likely mistakes in a program.

use crate::builtin;
use crate::collections::{HashSet, IndexMap};
use crate::error::{Diagnostic, nearest};
use crate::program::{Names, Program};
use crate::store::Quad;
use crate::term::{Terms, vocab};

/// Goals whose predicate is in a namespace of built-ins, but which no code, rule or fact answers.
pub(super) fn unknown_builtins(terms: &Terms, names: &Names, program: &Program, quads: &[Quad]) -> Vec<Diagnostic> {
    let (mut suspects, mut seen) =
        (IndexMap::default(), HashSet::from_iter([vocab::IMPLIES, vocab::IS_IMPLIED_BY, vocab::OUTPUT_STRING]));
    for rule in program.rules() {
        for &[_, predicate, _] in
            rule.goals().iter().filter_map(|goal| goal.as_triple()).filter(|triple| seen.insert(triple[1]))
        {
            suspects.extend(
                terms.as_iri(predicate).and_then(builtin::neighbours).map(|others| (predicate, (rule.origin, others))),
            );
        }
    }
    if !suspects.is_empty() {
        let concluded = program.rules().flat_map(|rule| &rule.heads).filter_map(|head| Some(head.as_triple()?[1]));
        concluded.chain(quads.iter().map(|quad| quad[1])).for_each(|predicate| _ = suspects.shift_remove(&predicate));
    }
    let warning = |(predicate, (origin, others)): (_, (_, Vec<&str>))| {
        let name = names.node(terms, predicate);
        if matches!(predicate, vocab::COLLECT_ALL_IN | vocab::FOR_ALL_IN) {
            return names.about(
                origin,
                format!("{name} needs its subject written as a list of the right length, so this rule never fires"),
            );
        }
        let warning =
            names.about(origin, format!("{name} is not a built-in that oxhorn has, and no fact or rule gives it"));
        let help = nearest(terms.text(predicate), others)
            .map(|iri: &str| format!("the nearest name is {}", names.prefixes.shorten(iri)));
        help.into_iter().fold(warning, Diagnostic::with_help)
    };
    suspects.into_iter().map(warning).collect()
}
