//! Proofs of random programs are replayed, and edits are compared with a fresh load.

use crate::declarative::{Atom, CONSTANTS, Program, Rule, VARIABLES, fact, instance, program, rule, triple};
use crate::support::{PREFIXES, for_all, load};
use oxhorn::{Explanation, Format, QueryOptions, StepKind};
use proptest::prelude::*;
use proptest::sample::Index;
use std::collections::BTreeSet;
use std::io::Write;
use std::process::{Command, Stdio};

/// Checks a step against the rule on the line that it names. `path` holds the steps that rest on it.
fn replay(program: &Program, why: &Explanation, position: usize, path: &mut Vec<usize>, done: &mut BTreeSet<usize>) {
    assert!(!path.contains(&position), "a step rests on itself\n{why}");
    if !done.insert(position) {
        return;
    }
    let step = &why.steps()[position];
    let premises = || step.premises().iter().map(|&own| &why.steps()[own]);
    match step.kind() {
        StepKind::Fact => assert!(program.facts.iter().any(|&fact| triple(fact) == step.statement()), "{why}"),
        StepKind::Rule => {
            let line: usize = step.place().unwrap().rsplit(':').next().unwrap().parse().unwrap();
            let rule = &program.rules[line - 1 - PREFIXES.lines().count()];
            let (negations, goals): (Vec<_>, Vec<_>) = premises().partition(|own| own.kind() == StepKind::Negation);
            let goals: BTreeSet<String> = goals.iter().map(|own| own.statement().to_owned()).collect();
            let model = if negations.is_empty() { BTreeSet::new() } else { program.model() };
            let fits = |choice| {
                let (negated, plain): (Vec<_>, Vec<_>) = rule.body.iter().copied().partition(|own| own.0);
                rule.heads.iter().any(|&head| triple(instance(head, choice, 0)) == step.statement())
                    && goals == plain.iter().map(|own| triple(instance(own.1, choice, 0))).collect()
                    && negated.len() == negations.len()
                    && negated
                        .iter()
                        .all(|own| (0..CONSTANTS).all(|local| !model.contains(&instance(own.1, choice, local))))
            };
            assert!((0..CONSTANTS.pow(VARIABLES as u32)).any(fits), "{} does not follow\n{why}", step.statement());
        }
        kind => assert!(matches!(kind, StepKind::Answer | StepKind::Negation), "{why}"),
    }
    path.push(position);
    step.premises().iter().for_each(|&premise| replay(program, why, premise, path, done));
    path.pop();
}

#[test]
fn every_answer_has_a_proof_that_replays() {
    for_all(150, (program(), fact()), |(program, goal)| {
        let rules = program.rules.iter().map(|rule| rule.n3(rule.backward) + "\n");
        let text = PREFIXES.to_owned()
            + &rules.chain(program.facts.iter().map(|&fact| triple(fact) + " .\n")).collect::<String>();
        let (kb, model, done) = (load(Format::N3, &text), program.model(), &mut BTreeSet::new());
        let why = kb.explain("SELECT * { ?s ?p ?o }", &QueryOptions::new()).unwrap();
        why.roots().iter().for_each(|&root| replay(&program, &why, root, &mut Vec::new(), done));
        let proved =
            why.roots().iter().map(|&root| why.steps()[why.steps()[root].premises()[0]].statement().to_owned());
        assert_eq!(proved.collect::<BTreeSet<_>>(), model.iter().map(|&atom| triple(atom)).collect(), "{text}");

        let why = kb.explain(format!("ASK {{ {} }}", triple(goal)), &QueryOptions::new()).unwrap();
        assert_eq!(why.steps()[why.roots()[0]].kind() == StepKind::Failed, !model.contains(&goal), "{why}");
    });
}

#[derive(Clone, Debug)]
enum Edit {
    AssertFact(Atom),
    AssertRule(Rule),
    RetractFact(Index),
    RetractRule(Index),
    Undo,
}

fn edit() -> impl Strategy<Value = Edit> {
    prop_oneof![
        fact().prop_map(Edit::AssertFact),
        rule().prop_map(Edit::AssertRule),
        any::<Index>().prop_map(Edit::RetractFact),
        any::<Index>().prop_map(Edit::RetractRule),
        Just(Edit::Undo),
    ]
}

#[test]
fn answers_after_asserts_retracts_and_undos_are_those_of_a_fresh_load() {
    const QUESTION: &str = "SELECT ?s ?p ?o { ?s ?p ?o } ORDER BY ?p ?s ?o\n";
    for_all(25, (program(), prop::collection::vec(edit(), 1..40)), |(program, edits)| {
        let mut states = vec![program];
        let file = tempfile::Builder::new().suffix(".n3").tempfile().unwrap();
        let lines = states[0]
            .rules
            .iter()
            .map(|rule| rule.n3(false))
            .chain(states[0].facts.iter().map(|&fact| triple(fact) + " ."));
        let text = PREFIXES.to_owned() + &lines.collect::<Vec<_>>().join("\n");
        std::fs::write(&file, &text).unwrap();
        let (mut script, mut expected) = (String::new(), String::new());
        for edit in edits {
            let mut next = states.last().unwrap().clone();
            let entry = match edit {
                Edit::AssertFact(fact) => {
                    next.facts.insert(fact);
                    format!(":assert {}", triple(fact))
                }
                Edit::AssertRule(rule) => {
                    let text = rule.n3(false);
                    next.rules.push(rule);
                    format!(":assert {text}")
                }
                Edit::RetractFact(which) if !next.facts.is_empty() => {
                    let fact = *next.facts.iter().nth(which.index(next.facts.len())).unwrap();
                    next.facts.remove(&fact);
                    format!(":retract {}", triple(fact))
                }
                Edit::RetractRule(which) if !next.rules.is_empty() => {
                    let text = which.get(&next.rules).n3(false);
                    next.rules.retain(|rule| rule.n3(false) != text);
                    format!(":retract {text}")
                }
                Edit::Undo if states.len() > 1 => ":undo".to_owned(),
                _ => continue,
            };
            if entry == ":undo" {
                _ = states.pop()
            } else {
                states.push(next)
            }
            script += &format!("{entry}\n{QUESTION}");
            expected.extend(
                states.last().unwrap().model().iter().map(|[p, s, o]| format!("s = :c{s}, p = :p{p}, o = :c{o}\n")),
            );
        }
        let mut command = Command::new(env!("CARGO_BIN_EXE_oxhorn"));
        let mut child =
            command.arg("repl").arg(file.path()).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(script.as_bytes()).unwrap();
        let found = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
        assert_eq!(found.replace("false.\n", ""), expected, "{text}\n{script}");
    });
}
