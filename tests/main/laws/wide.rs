//! Predicates with 60 to 70 arguments, on both sides of what a 64-bit mask can hold.

use super::case::{Case, Question, Statement, names};
use oxhorn::Format;
use proptest::collection::vec;
use proptest::prelude::*;
use std::collections::BTreeSet;

#[derive(Clone, Copy, PartialEq)]
pub enum Language {
    /// With a negation.
    Vadalog,
    Horn,
    /// The facts hold by cases, so only the prover finds them.
    Disjunctive,
}

type Row = Vec<String>;

/// Counts from the last argument, and is mostly near it, where a mask would run out.
fn place() -> impl Strategy<Value = usize> {
    prop_oneof![4 => 0..4_usize, 1 => 0..60_usize]
}

/// A row of `c0`, with `c1` in some places.
fn row(width: usize, places: &[usize]) -> Row {
    (0..width).rev().map(|place| if places.contains(&place) { "c1" } else { "c0" }.to_owned()).collect()
}

fn atom(predicate: &str, arguments: &[String]) -> String {
    format!("{predicate}({})", arguments.join(", "))
}

/// Asks with the arguments of `sample`, but with variables in the `free` places.
fn expect_rows(case: &mut Case, predicate: &str, rows: &BTreeSet<Row>, sample: &Row, free: &[usize]) {
    let width = sample.len();
    let is_free = |position: usize| free.contains(&(width - 1 - position));
    let argument = |position: usize| if is_free(position) { format!("V{position}") } else { sample[position].clone() };
    let goal = atom(predicate, &(0..width).map(argument).collect::<Row>());
    let fits = |row: &&Row| (0..width).all(|position| is_free(position) || row[position] == sample[position]);
    let values = |row: &Row| {
        let values: Vec<&str> =
            (0..width).filter(|&position| is_free(position)).map(|position| &*row[position]).collect();
        values.join(" ")
    };
    case.expect(goal + ".", rows.iter().filter(fits).map(values));
}

/// `turned` holds the rows of `wide`, and each of its rows with two arguments swapped.
pub fn cases(language: Language) -> impl Strategy<Value = Case> {
    let facts = vec(vec(place(), 0..3), 1..5);
    (60..=70_usize, facts, [place(), place()], vec(place(), 0..4)).prop_map(move |(width, facts, swap, free)| {
        let format = if language == Language::Vadalog { Format::Vadalog } else { Format::Tptp };
        let swapped = |row: &Row| {
            let mut row = row.clone();
            row.swap(width - 1 - swap[0], width - 1 - swap[1]);
            row
        };
        let wide: BTreeSet<Row> = facts.iter().map(|places| row(width, places)).collect();
        let turned: BTreeSet<Row> = wide.iter().flat_map(|row| [row.clone(), swapped(row)]).collect();
        let variables: Row = (0..width).map(|position| format!("V{position}")).collect();
        let general = |predicate| atom(predicate, &variables);

        let mut case = Case {
            names: names("turned wide c0 c1"),
            may_be_cut: language == Language::Disjunctive,
            is_telling: turned.len() > 1,
            ..Case::default()
        };
        for row in &wide {
            let or_else = if case.may_be_cut { format!(" | {}", atom("other", row)) } else { String::new() };
            case.statements.push(Statement::fact(format, atom("wide", row) + &or_else));
        }
        if language == Language::Disjunctive {
            case.statements.push(Statement::rule(format, general("wide"), &[general("other")]));
        }
        case.statements.push(Statement::rule(format, general("turned"), &[general("wide")]));
        case.statements.push(Statement::rule(format, atom("turned", &swapped(&variables)), &[general("turned")]));

        let sample = swapped(&row(width, &facts[0]));
        expect_rows(&mut case, "wide", &wide, &sample, &free);
        expect_rows(&mut case, "turned", &turned, &sample, &free);
        if language == Language::Vadalog {
            let premises = [general("turned"), format!("not {}", general("wide"))];
            case.statements.push(Statement::rule(format, general("fresh"), &premises));
            expect_rows(&mut case, "fresh", &(&turned - &wide), &sample, &free);
        } else {
            case.expect_yes_if(Question::Follows(atom("wide", &sample)), wide.contains(&sample));
            case.expect_yes_if(Question::Follows(atom("turned", &sample)), true);
        }
        if language != Language::Disjunctive {
            expect_rows(&mut case, "turned", &turned, &sample, &Vec::from_iter(0..width));
        }
        case
    })
}
