//! Rules that make rules.
//!
//! Each round asks what the makers conclude under the rules of the last round, until that stays the same. A round
//! starts from nothing, so a rule made on the strength of a negation is withdrawn if the negation fails later.

use super::assemble::Surroundings;
use super::each_solution;
use crate::budget::{Budget, Cut, Limit};
use crate::builtin;
use crate::collections::{HashSet, IndexMap};
use crate::error::{Diagnostic, Result};
use crate::program::{Atom, Dependencies, Fact, Literal, Names, Origin, Program, Rule, Topic, Topics, Wildcards};
use crate::solve::{Hooks, Session};
use crate::syntax::n3;
use crate::term::{Term, Terms, Triple, vocab};
use crate::transform::{self, View};
use std::sync::Arc;

/// The rounds allowed without a depth limit.
const MAX_ROUNDS: u64 = 1000;

const IMPLICATIONS: [Term; 2] = [vocab::IMPLIES, vocab::IS_IMPLIED_BY];

/// Tells the rules that may make rules.
pub(super) struct Makers {
    /// Whether `log:implies` stands somewhere as a value, so that any variable predicate could become it.
    is_implication_a_value: bool,
    /// The first of them in the program as written.
    first: Option<Origin>,
}

impl Makers {
    /// What they may read.
    fn premises(&self, program: &Program) -> Topics {
        if program.findings.undecided.is_empty() {
            return Dependencies::new(program, Wildcards::MatchAnything).premises_of_rules(|rule| self.includes(rule));
        }
        // The prover uses clauses in any direction.
        let any = Term::variable(0);
        [Atom::triple([any; 3]), Atom::quad([any; 4])].iter().map(Topic::of).collect()
    }
    fn includes(&self, rule: &Rule) -> bool {
        let has_variable_predicate = |head: &Atom| head.as_triple().is_some_and(|triple| !triple[1].is_ground());
        transform::makes_rules(rule) || (self.is_implication_a_value && rule.heads.iter().any(has_variable_predicate))
    }
}

pub(super) fn makers(view: &View<'_>) -> Makers {
    let is_among = |values: &[Term]| values.iter().any(|value| IMPLICATIONS.contains(value));
    let is_in_atom = |atom: &Atom| match atom.as_triple() {
        Some(&[subject, _, object]) => is_among(&[subject, object]),
        None => is_among(&atom.arguments),
    };
    let program = &view.program;
    let has_variable_predicate =
        program.rules().flat_map(|rule| &rule.heads).filter_map(Atom::as_triple).any(|triple| !triple[1].is_ground());
    let is_implication_a_value = has_variable_predicate
        && (view.quads().any(|[subject, _, object, _]| is_among(&[subject, object]))
            || program.operations.values().flat_map(|operation| operation.heads()).any(is_in_atom)
            || program.rules().flat_map(|rule| rule.calls()).any(is_in_atom));
    let mut makers = Makers { is_implication_a_value, first: None };
    makers.first = program.rules().find(|rule| makers.includes(rule)).map(|rule| rule.origin);
    makers
}

/// How a rule came to be made.
struct Cause {
    maker: Origin,
    /// The maker's goals, with their values.
    grounds: Vec<Literal>,
}

type Statements = IndexMap<Triple, Cause>;

/// The values to ask a maker with: none if it names the implication, and otherwise each for each variable predicate.
fn requests(maker: &Rule) -> Vec<Vec<Term>> {
    let predicates = || maker.heads.iter().filter_map(Atom::as_triple).map(|triple| triple[1]);
    if predicates().any(|predicate| IMPLICATIONS.contains(&predicate)) {
        return vec![Vec::new()];
    }
    let request = |variable: u32, implication| [vec![Term::NONE; variable as usize], vec![implication]].concat();
    predicates()
        .filter_map(Term::as_variable)
        .flat_map(|variable| IMPLICATIONS.map(|implication| request(variable, implication)))
        .collect()
}

/// The implications that the makers conclude.
fn statements(session: &mut Session<'_>, makers: &Makers) -> Result<Statements> {
    let database = session.database;
    let mut found = Statements::default();
    for maker in database.program.rules().filter(|rule| makers.includes(rule)) {
        for given in requests(maker) {
            each_solution(session, maker, &given, |session, values| {
                let terms = &mut session.terms;
                for head in database.heads(maker) {
                    let Some(&triple @ [_, vocab::IMPLIES | vocab::IS_IMPLIED_BY, _]) =
                        head.instance(terms, values).as_triple()
                    else {
                        continue;
                    };
                    found.entry(triple.map(|term| terms.quote_variables(term))).or_insert_with(|| Cause {
                        maker: maker.origin,
                        grounds: maker.body.iter().map(|goal| goal.instance(terms, values)).collect(),
                    });
                }
                Ok(())
            })?;
        }
    }
    // A rule that is missing could make a negation hold wrongly.
    session.ensure_exhaustive()?;
    Ok(found)
}

fn add(terms: &mut Terms, program: &mut Program, statement: Triple, cause: &Cause) {
    let Some(rule) = n3::lower(terms, statement, &[], cause.maker, builtin::exists) else { return };
    let is_fact = rule.variables.len() == 0 && rule.body.is_empty();
    if is_fact && rule.heads.iter().all(|head| head.as_triple().is_none()) {
        let origin = Origin { node: Term::NONE, ..cause.maker };
        rule.heads.into_iter().for_each(|atom| program.add_fact(Fact { origin, atom }));
    } else {
        program.grounds.insert(rule.origin.node, cause.grounds.clone());
        program.add_rule(&Arc::new(transform::counting_repeats(terms, &rule).unwrap_or(rule)));
    }
}

/// The same for the same set of statements, in whatever order.
fn fingerprint(terms: &Terms, statements: &Statements) -> u64 {
    let content = |&[subject, _, object]: &Triple| {
        terms.fingerprint(subject).rotate_left(17).wrapping_mul(terms.fingerprint(object) | 1)
    };
    statements.keys().map(content).fold(0, u64::wrapping_add)
}

/// The error for rounds that go in a circle. It points at the maker of a rule that came or went.
fn oscillation(names: &Names, last: &Statements, made: &Statements) -> Diagnostic {
    let message = "negation through recursion: a rule is made only while what it concludes does not hold";
    let changed =
        last.iter().chain(made).find(|&(statement, _)| last.contains_key(statement) != made.contains_key(statement));
    names.about(changed.map_or(Origin::NOWHERE, |(_, cause)| cause.maker), message.to_owned())
}

pub(super) fn with_made_rules(
    surroundings: &mut Surroundings,
    written: Arc<Program>,
    makers: &Makers,
    budget: &Budget,
    hooks: &Hooks,
) -> Result<Arc<Program>> {
    let Some(first_maker) = makers.first else { return Ok(written) };
    let mut program = Arc::clone(&written);
    let mut last = Statements::default();
    let mut history = HashSet::default();
    let mut charge = budget.charge();
    let rounds = budget.max_depth().unwrap_or(MAX_ROUNDS);
    for _ in 0..rounds {
        let database = surroundings.database(Arc::clone(&program));
        let mut session =
            Session::new(&database, budget.clone(), Hooks { warning: hooks.warning.clone(), ..Hooks::default() });
        let made = statements(&mut session, makers)?;
        surroundings.footing.merge(makers.premises(&database.program));
        if made.len() == last.len() && made.keys().all(|statement| last.contains_key(statement)) {
            return Ok(program);
        }
        surroundings.terms = session.terms.collapse();
        let Surroundings { terms, names, .. } = surroundings;
        if !history.insert(fingerprint(terms, &made)) {
            return Err(oscillation(names, &last, &made).into());
        }
        let mut next = Program::clone(&written);
        made.iter().for_each(|(&statement, cause)| add(terms, &mut next, statement, cause));
        transform::check_stratification(terms, names, &next)?;
        charge.set(terms.bytes() + made.len() * 2 * size_of::<Rule>());
        budget.check()?;
        program = Arc::new(next);
        last = made;
    }
    let cut = Cut::new(Limit::Depth, format!("rules were still making new rules after {rounds} rounds"));
    Err(cut.during(surroundings.names.place(first_maker)).into())
}
