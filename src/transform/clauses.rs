//! Gives the Horn clauses to the resolver, and finds the goals that need the prover.

use crate::collections::HashMap;
use crate::logic::rules::horn;
use crate::logic::theory;
use crate::program::{Atom, Dependencies, Kind, Open, Program, Rule, Topic, Topics, Wildcards};
use crate::term::{Terms, vocab};
use std::sync::Arc;

fn is_interpreted(atom: &Atom) -> bool {
    theory::is_predicate(atom.operation)
}

/// An axiom such as `$less(a, 3)` makes a comparison more than a test.
fn states_comparison(clause: &Rule) -> bool {
    clause.heads.iter().all(is_interpreted) && (!clause.heads.is_empty() || clause.calls().all(is_interpreted))
}

/// Adds the clauses that the resolver can run, and notes the conclusions of the others as undecided.
pub(super) fn add_horn_clauses(terms: &mut Terms, program: &mut Arc<Program>) {
    if program.clauses.is_empty() {
        return;
    }
    let program = Arc::make_mut(program);
    let axioms: Vec<Arc<Rule>> = program.clauses.iter().filter(|clause| clause.kind == Kind::Axiom).cloned().collect();
    let comparisons_are_tests = !axioms.iter().any(|clause| states_comparison(clause));
    let mut undecided = Vec::new();
    for clause in &axioms {
        let can_run = comparisons_are_tests || !clause.heads.iter().chain(clause.calls()).any(is_interpreted);
        match horn(terms, clause).filter(|_| can_run) {
            Some(rule) => program.add_to_operations(&rule),
            None => undecided.extend(clause.heads.iter().cloned()),
        }
    }
    undecided.extend(goals_with_wider_namesakes(terms, program));
    program.findings.undecided = undecided;
}

/// To the resolver `p(X)` matches RdfProlog's `p(a, b)` as well. To logic they are two predicates, so the prover must
/// answer it.
fn goals_with_wider_namesakes(terms: &Terms, program: &Program) -> Vec<Atom> {
    let mut known = HashMap::default();
    let mut has_wider_namesake = |goal: &Atom| {
        *known.entry([goal.operation, goal.slots]).or_insert_with(|| {
            let hidden = program.namesakes(terms, goal.operation, terms.arguments(goal.slots));
            let mut heads = program.operations.get(&goal.operation).into_iter().flat_map(|operation| operation.heads());
            heads.any(|head| {
                head.arguments.len() > goal.arguments.len()
                    && head.is_positional(terms)
                    && !hidden.contains(&head.slots)
            })
        })
    };
    let goals = program.clauses.iter().flat_map(|clause| clause.calls());
    goals.filter(|goal| goal.operation != vocab::ARC && has_wider_namesake(goal)).cloned().collect()
}

/// What is undecided is open, and so is whatever a rule concludes from something open.
pub(super) fn find_open_goals(program: &mut Arc<Program>) {
    let undecided = &program.findings.undecided;
    if undecided.is_empty() {
        return;
    }
    let seeds: Topics = undecided.iter().map(Topic::of).collect();
    let reads_seed = |_, rule: &Rule| rule.goals().into_iter().any(|goal| seeds.overlaps(Topic::of(goal)));
    let mut topics = Dependencies::new(program, Wildcards::MatchAnything).consequences(reads_seed);
    undecided.iter().for_each(|atom| topics.insert(Topic::of(atom)));
    let everything = undecided.iter().any(|atom| atom.operation == vocab::EQUAL);
    Arc::make_mut(program).findings.open = Open { everything, topics };
}
