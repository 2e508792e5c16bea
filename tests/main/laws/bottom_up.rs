//! The meaning of stratified N3 rules, worked out in the most naive way.
//!
//! A term is its N3 text: `?x`, `:c0`, `3` or `(1 2 2)`. In a conclusion, `_:new` stands for a new node.

use super::case::Statement;
use oxhorn::Format;
use std::collections::BTreeSet;

pub type Triple = [String; 3];
pub type Model = BTreeSet<Triple>;
/// Variables and their values.
type Solution = Vec<(String, String)>;

pub const NEW_NODE: &str = "_:new";

/// Reads `subject predicate object`.
pub fn triple(text: &str) -> Triple {
    let mut terms = text.splitn(3, ' ').map(str::to_owned);
    [(); 3].map(|()| terms.next().unwrap())
}

#[derive(Clone, Copy, Debug)]
pub enum Measure {
    Count,
    Sum,
}

#[derive(Clone, Debug)]
pub enum Premise {
    Triple(Triple),
    Member {
        list: String,
        member: String,
    },
    Not(Vec<Premise>),
    /// The order of a collected list is unspecified, so only a measure of it is used.
    Collect {
        template: String,
        pattern: Vec<Premise>,
        measure: Measure,
        result: String,
    },
}

#[derive(Clone, Debug)]
pub struct Rule {
    /// What the rule negates or collects is complete before this stage. A default has a stage to itself.
    pub stage: usize,
    /// In an order in which each has the values that it needs.
    pub premises: Vec<Premise>,
    pub conclusions: Vec<Triple>,
}

impl Premise {
    fn n3(&self) -> Vec<String> {
        let graph = |premises: &[Self]| premises.iter().flat_map(Self::n3).collect::<Vec<_>>().join(" . ");
        match self {
            Self::Triple(triple) => vec![triple.join(" ")],
            Self::Member { list, member } => vec![format!("{list} list:member {member}")],
            Self::Not(premises) => vec![format!("[] log:notIncludes {{ {} }}", graph(premises))],
            Self::Collect { template, pattern, measure, result } => {
                let built_in = match measure {
                    Measure::Count => "list:length",
                    Measure::Sum => "math:sum",
                };
                vec![
                    format!("({template} {{ {} }} {template}All) log:collectAllIn []", graph(pattern)),
                    format!("{template}All {built_in} {result}"),
                ]
            }
        }
    }

    /// The ways to extend `given`. A member that a list repeats gives its solution as often.
    fn solutions(&self, model: &Model, given: &Solution) -> Vec<Solution> {
        match self {
            Self::Triple(pattern) => {
                let pattern = instance(pattern, given);
                model.iter().filter_map(|fact| unify(&pattern, fact, given)).collect()
            }
            Self::Member { list, member } => {
                let members = value(list, given).trim_matches(['(', ')']).split_whitespace();
                members.filter_map(|item| unify(&[member], &[item], given)).collect()
            }
            Self::Not(premises) => Vec::from_iter(solve(premises, model, given).is_empty().then(|| given.clone())),
            Self::Collect { template, pattern, measure, result } => {
                let matches = solve(pattern, model, given);
                let total: i64 = match measure {
                    Measure::Count => matches.len() as i64,
                    Measure::Sum => matches.iter().map(|found| value(template, found).parse::<i64>().unwrap()).sum(),
                };
                Vec::from_iter(unify(&[result], &[total.to_string()], given))
            }
        }
    }
}

impl Rule {
    /// Whether it is a rule of plain Datalog.
    pub fn is_plain(&self) -> bool {
        let is_goal = |premise: &Premise| matches!(premise, Premise::Triple([_, p, _]) if !p.starts_with('?'));
        self.premises.iter().all(is_goal) && !self.makes_node()
    }

    fn makes_node(&self) -> bool {
        self.conclusions.iter().flatten().any(|term| term == NEW_NODE)
    }

    pub fn statement(&self) -> Statement {
        let conclusions: Vec<String> = self.conclusions.iter().map(|triple| triple.join(" ")).collect();
        let premises: Vec<String> = self.premises.iter().flat_map(Premise::n3).collect();
        Statement::rule(Format::N3, conclusions.join(" . "), &premises)
    }
}

fn value<'a>(term: &'a str, solution: &'a Solution) -> &'a str {
    solution.iter().find(|(variable, _)| variable == term).map_or(term, |(_, value)| value)
}

fn instance(pattern: &Triple, solution: &Solution) -> Triple {
    pattern.each_ref().map(|term| value(term, solution).to_owned())
}

fn unify(pattern: &[impl AsRef<str>], fact: &[impl AsRef<str>], given: &Solution) -> Option<Solution> {
    let is_variable = |term: &str| term.starts_with('?') || term == NEW_NODE;
    let pairs = || pattern.iter().zip(fact).map(|(term, wanted)| (term.as_ref(), wanted.as_ref()));
    // Most facts differ in a constant, and are turned down before anything is copied.
    if pairs().any(|(term, wanted)| !is_variable(term) && term != wanted) {
        return None;
    }
    let mut solution = given.clone();
    for (term, wanted) in pairs() {
        match value(term, &solution) {
            free if is_variable(free) => solution.push((term.to_owned(), wanted.to_owned())),
            known if known != wanted => return None,
            _ => {}
        }
    }
    Some(solution)
}

fn solve(premises: &[Premise], model: &Model, given: &Solution) -> Vec<Solution> {
    let mut solutions = vec![given.clone()];
    for premise in premises {
        solutions = solutions.iter().flat_map(|so_far| premise.solutions(model, so_far)).collect();
    }
    solutions
}

/// Stage by stage, applies all rules at once until nothing changes.
pub fn model(facts: &Model, rules: &[Rule]) -> Model {
    let mut model = facts.clone();
    let stages: BTreeSet<usize> = rules.iter().map(|rule| rule.stage).collect();
    for stage in stages {
        loop {
            // All rules of a round see the same model, which is how defaults are decided together.
            let before = model.clone();
            for rule in rules.iter().filter(|rule| rule.stage <= stage) {
                for solution in solve(&rule.premises, &before, &Solution::new()) {
                    conclude(rule, solution, &mut model);
                }
            }
            if model.len() == before.len() {
                break;
            }
        }
    }
    model
}

/// A new node is made only if the conclusion holds of no node yet.
fn conclude(rule: &Rule, mut solution: Solution, model: &mut Model) {
    if rule.makes_node() {
        let wanted: Vec<Premise> = rule.conclusions.iter().cloned().map(Premise::Triple).collect();
        if !solve(&wanted, model, &solution).is_empty() {
            return;
        }
        solution.push((NEW_NODE.to_owned(), format!("_:node{}", model.len())));
    }
    model.extend(rule.conclusions.iter().map(|conclusion| instance(conclusion, &solution)));
}
