//! Random ordered programs against a naive interpreter: the same answers, in the same order.

use crate::support::{PREFIXES, ask, clause, for_all, load, shuffle};
use oxhorn::Format;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use std::collections::HashMap;

type Goal = (usize, Vec<String>);
type Substitution = HashMap<String, String>;

#[derive(Debug)]
struct Control {
    head: Vec<String>,
    /// Each with its priority.
    body: Vec<(u8, Goal)>,
}

#[derive(Debug)]
struct Application {
    priority: u8,
    pattern: Vec<String>,
    uses: Vec<(u8, Control)>,
}

#[derive(Debug, Default)]
struct Operation {
    facts: Vec<Vec<String>>,
    applications: Vec<Application>,
}

const OPERATIONS: usize = 4;

fn arguments(choices: &'static [&str]) -> impl Strategy<Value = Vec<String>> {
    vec(select(choices).prop_map(str::to_owned), 2)
}

/// An operation calls lower ones, or itself after a step down the order of the constants, so every search ends.
fn control(operation: usize) -> impl Strategy<Value = Control> {
    let head = arguments(&["X", "X", "Y", "Y", "Z", "+X", "a", "b"]);
    let goal = (0..operation, arguments(&["X", "Y", "Z", "W", "a", "c"]));
    let recursion = prop::option::weighted(0.33, shuffle());
    (head, vec((8..12_u8, goal), 0..3), recursion).prop_map(move |(mut head, mut body, recursion)| {
        if let Some(order) = recursion {
            head[0] = "+X".to_owned();
            body.push((20, (0, vec!["X".to_owned(), "Less".to_owned()])));
            body.push((21, (operation, vec!["Less".to_owned(), "Y".to_owned()])));
            order.apply(0, &mut body);
        }
        Control { head, body }
    })
}

fn operation(number: usize) -> impl Strategy<Value = Operation> {
    let pattern = arguments(&["P", "P", "Q", "Q", "+R", "b"]);
    let uses = vec((9..12_u8, control(number)), 1..3);
    let application =
        (9..12_u8, pattern, uses).prop_map(|(priority, pattern, uses)| Application { priority, pattern, uses });
    (vec(arguments(&["a", "b", "c"]), 0..4), vec(application, 0..3))
        .prop_map(|(facts, applications)| Operation { facts, applications })
}

/// The first operation is the order of the constants.
fn program() -> impl Strategy<Value = Vec<Operation>> {
    (1..OPERATIONS).map(operation).collect::<Vec<_>>().prop_map(|mut program| {
        let steps = [["c", "b"], ["b", "a"], ["c", "a"]].map(|pair| pair.map(str::to_owned).to_vec());
        program.insert(0, Operation { facts: steps.to_vec(), ..Operation::default() });
        program
    })
}

fn turtle(program: &[Operation]) -> String {
    let mut text = PREFIXES.to_owned();
    for (number, operation) in program.iter().enumerate() {
        let name = format!("p{number}");
        operation.facts.iter().for_each(|fact| text += &format!("[] {} .\n", clause(&name, fact)));
        for application in &operation.applications {
            text += &format!(
                "[] VAL:priority \"{}\" ; VAL:pattern [ {} ]",
                application.priority,
                clause(&name, &application.pattern)
            );
            for (priority, control) in &application.uses {
                text += &format!(
                    ";\n VAL:use [ VAL:priority {priority} ; VAL:control [ VAL:left_side [ {} ]",
                    clause(&name, &control.head)
                );
                for (priority, (called, arguments)) in &control.body {
                    let goal = clause(&format!("p{called}"), arguments);
                    text += &format!(";\n  VAL:right_side [ VAL:priority \"{priority}\" ; VAL:child [ {goal} ] ]");
                }
                text += " ] ]";
            }
            text += " .\n";
        }
    }
    text
}

fn is_variable(term: &str) -> bool {
    !term.starts_with(char::is_lowercase)
}

fn walk(term: &str, substitution: &Substitution) -> String {
    substitution.get(term).map_or(term.to_owned(), |next| walk(next, substitution))
}

fn rename(terms: &[String], copy: usize) -> Vec<String> {
    let renamed = |term: &String| {
        if is_variable(term) { format!("{}{copy}", term.trim_start_matches('+')) } else { term.clone() }
    };
    terms.iter().map(renamed).collect()
}

/// `SOME` looks at the call as it was made, which is `at_call`.
fn unify(
    head: &[String],
    copy: usize,
    goal: &[String],
    at_call: &Substitution,
    so_far: &Substitution,
) -> Option<Substitution> {
    let mut substitution = so_far.clone();
    for ((written, own), given) in head.iter().zip(rename(head, copy)).zip(goal) {
        if written.starts_with('+') && is_variable(&walk(given, at_call)) {
            return None;
        }
        match (walk(&own, &substitution), walk(given, &substitution)) {
            (a, b) if a == b => {}
            (a, b) | (b, a) if is_variable(&a) => _ = substitution.insert(a, b),
            _ => return None,
        }
    }
    Some(substitution)
}

fn solve(program: &[Operation], (name, goal): &Goal, given: &Substitution, copies: &mut usize) -> Vec<Substitution> {
    let mut answers: Vec<_> =
        program[*name].facts.iter().filter_map(|fact| unify(fact, 0, goal, given, given)).collect();
    let mut applications: Vec<_> = program[*name].applications.iter().collect();
    applications.sort_by_key(|application| std::cmp::Reverse(application.priority));
    for application in applications {
        let mut uses: Vec<_> = application.uses.iter().collect();
        uses.sort_by_key(|usage| usage.0);
        for (_, control) in uses {
            *copies += 1;
            let copy = *copies;
            let matched = unify(&application.pattern, copy, goal, given, given);
            let mut partial =
                Vec::from_iter(matched.and_then(|matched| unify(&control.head, copy, goal, given, &matched)));
            let mut body: Vec<_> = control.body.iter().collect();
            body.sort_by_key(|goal| goal.0);
            for (_, (called, arguments)) in body {
                let goal = (*called, rename(arguments, copy));
                partial = partial.iter().flat_map(|so_far| solve(program, &goal, so_far, copies)).collect();
            }
            answers.extend(partial);
        }
    }
    answers
}

#[test]
fn answers_and_their_order_match_a_naive_interpreter() {
    let compared = for_all(400, program(), |program| {
        let mut compared = 0;
        let text = turtle(&program);
        let kb = load(Format::Turtle, &text);
        for (name, goal) in
            (1..OPERATIONS).flat_map(|name| [["A", "B"], ["c", "B"], ["A", "b"], ["A", "A"]].map(|goal| (name, goal)))
        {
            let mut shown: Vec<&str> = goal.into_iter().filter(|term| is_variable(term)).collect();
            shown.dedup();
            let row = |answer: &Substitution| {
                let values = shown.iter().map(|variable| walk(variable, answer));
                values
                    .map(|value| if is_variable(&value) { "_".to_owned() } else { value })
                    .collect::<Vec<_>>()
                    .join(" ")
            };
            let answers = solve(&program, &(name, goal.map(str::to_owned).to_vec()), &Substitution::new(), &mut 0);
            let question = format!("p{name}({}).", goal.join(", "));
            assert_eq!(ask(&kb, &question), answers.iter().map(row).collect::<Vec<_>>(), "{question}\n{text}");
            compared += answers.len();
        }
        compared
    });
    let compared: usize = compared.iter().sum();
    assert!(compared > 5000, "only {compared} answers were compared");
}
