//! Makes warded programs end where their chase does not.
//!
//! If nulls can lead to nulls without end, the rules that do so stop after two generations. That loses no answer
//! without nulls, because `pieces` derives those again by Datalog rules that need none.
//!
//! The words are those of Bellomarini, Sallinger and Gottlob, "The Vadalog system", 2018:
//!
//! | Word | Meaning |
//! |---|---|
//! | affected | A position that may hold a null |
//! | harmful | A variable of a body that stands only at affected positions |
//! | dangerous | A harmful variable that stands in the head too |
//! | ward | The one atom of a body that has all its dangerous variables |

mod pieces;

use crate::builtin;
use crate::collections::{HashSet, components};
use crate::error::Diagnostic;
use crate::program::{Atom, Bound, Literal, Names, Position, Program, Rule};
use crate::term::{Term, Terms, vocab};
use pieces::{MAX_EFFORT, Rewriting};
use std::sync::Arc;

type Positions = HashSet<Position>;

fn variables_of<'a>(terms: &Terms, atoms: impl IntoIterator<Item = &'a Atom>) -> Bound {
    Bound::of(terms, atoms.into_iter().flat_map(|atom| &atom.arguments))
}

/// The goals that facts and rules answer, outside any subquery.
fn positive<'r>(terms: &Terms, body: &'r [Literal]) -> Vec<&'r Atom> {
    body.iter().filter_map(Literal::as_call).filter(|atom| builtin::find(terms, atom.operation).is_none()).collect()
}

/// The variables of the positive goals that stand only at `affected` positions.
fn harmful(terms: &Terms, body: &[Literal], affected: &Positions) -> Bound {
    let atoms = positive(terms, body);
    let places = || atoms.iter().flat_map(|atom| atom.places(terms));
    let is_confined =
        |variable: Term| places().all(|(position, term)| term != variable || affected.contains(&position));
    places().filter(|&(_, term)| is_confined(term)).filter_map(|(_, term)| term.as_variable()).collect()
}

fn dangerous(terms: &Terms, rule: &Rule, affected: &Positions) -> Vec<u32> {
    let concluded = variables_of(terms, &rule.heads);
    harmful(terms, &rule.body, affected).iter().filter(|&variable| concluded.has(variable)).collect()
}

/// The variables that a built-in or a subquery looks at.
fn examined(terms: &Terms, rule: &Rule) -> Bound {
    let atoms = positive(terms, &rule.body);
    let mut examined: Bound =
        rule.body.iter().filter_map(Literal::subquery).flat_map(|query| query.inputs.iter().copied()).collect();
    let others = rule.body.iter().filter(|literal| literal.as_call().is_none_or(|atom| !atoms.contains(&atom)));
    examined.add(terms, others.flat_map(Literal::outputs));
    examined
}

/// The positions of the rule's heads at which one of `variables` stands.
fn concluded_at(terms: &Terms, rule: &Rule, variables: &Bound) -> Vec<Position> {
    let places = rule.heads.iter().flat_map(|head| head.places(terms));
    places
        .filter(|(_, term)| term.as_variable().is_some_and(|variable| variables.has(variable)))
        .map(|(position, _)| position)
        .collect()
}

/// The positions that nulls can get to from `affected`.
fn spread(terms: &Terms, rules: &[Arc<Rule>], mut affected: Positions) -> Positions {
    let mut known = 0;
    while std::mem::replace(&mut known, affected.len()) != affected.len() {
        for rule in rules {
            affected.extend(concluded_at(terms, rule, &harmful(terms, &rule.body, &affected)));
        }
    }
    affected
}

/// Whether some atom is a ward that shares no harmful variable with the others, or none is needed.
fn is_warded(terms: &Terms, rule: &Rule, affected: &Positions) -> bool {
    let atoms = positive(terms, &rule.body);
    let dangerous = dangerous(terms, rule, affected);
    let harmful = harmful(terms, &rule.body, affected);
    let is_ward = |position: usize| {
        let inside = variables_of(terms, [atoms[position]]);
        let outside = variables_of(terms, atoms[..position].iter().chain(&atoms[position + 1..]).copied());
        dangerous.iter().all(|&variable| inside.has(variable))
            && !inside.iter().any(|variable| harmful.has(variable) && outside.has(variable))
    };
    dangerous.is_empty() || (0..atoms.len()).any(is_ward)
}

/// Where the nulls of a program go.
struct Flow<'r> {
    affected: Positions,
    /// The rules whose nulls can come back to them, and so make further ones.
    endless: Vec<&'r Arc<Rule>>,
    /// The positions that the nulls of those reach.
    endlessly_affected: Positions,
}

impl<'r> Flow<'r> {
    fn new(terms: &Terms, rules: &'r [Arc<Rule>]) -> Self {
        let inventive: Vec<&Arc<Rule>> = rules.iter().filter(|rule| rule.nulls).collect();
        let reach = |rule: &Rule| {
            let invented = concluded_at(terms, rule, &rule.existentials.iter().copied().collect());
            spread(terms, rules, invented.into_iter().collect())
        };
        let reached: Vec<Positions> = inventive.iter().map(|rule| reach(rule)).collect();
        // One inventive rule feeds another if its nulls can get into the other's head.
        let fed = |positions| {
            (0..inventive.len()).filter(|&other| !dangerous(terms, inventive[other], positions).is_empty()).collect()
        };
        let successors: Vec<Vec<usize>> = reached.iter().map(fed).collect();
        let component = components(&successors);
        let on_cycles = || {
            (0..inventive.len()).filter(|&node| successors[node].iter().any(|&next| component[next] == component[node]))
        };
        Self {
            affected: spread(terms, rules, reached.iter().flatten().copied().collect()),
            endless: on_cycles().map(|node| inventive[node]).collect(),
            endlessly_affected: on_cycles().flat_map(|node| &reached[node]).copied().collect(),
        }
    }

    fn unwarded_warnings(&self, terms: &Terms, names: &Names, rules: &[Arc<Rule>]) -> Vec<Diagnostic> {
        let consequence = if self.endless.is_empty() { "" } else { ", so the program may not end" };
        let help = "the variables that may bring a null to the head must stand in one atom, which shares no possible \
                    null with the others";
        let warning = |rule: &Arc<Rule>| {
            names.about(rule.origin, format!("{} is not warded{consequence}", names.rule(terms, rule)))
        };
        rules
            .iter()
            .filter(|rule| !is_warded(terms, rule, &self.affected))
            .map(|rule| warning(rule).with_help(help))
            .collect()
    }

    /// Goals that stop an endless rule once the nulls that it is given are of the second generation.
    fn brakes(&self, terms: &mut Terms, rule: &Arc<Rule>) -> Vec<Literal> {
        if !self.endless.iter().any(|endless| Arc::ptr_eq(endless, rule)) {
            return Vec::new();
        }
        let carried = dangerous(terms, rule, &self.affected).into_iter().map(Term::variable);
        carried.map(|null| Literal::Call(Atom::positional(terms, vocab::SHALLOW, &[null, vocab::TRUE]))).collect()
    }
}

/// The warning for goals that no rewriting covers, if they join on nulls that are left out: those of a question, a
/// control, or a clause that is not Horn.
pub(crate) fn truncated_join(terms: &Terms, names: &Names, program: &Program, rule: &Rule) -> Option<Diagnostic> {
    if program.findings.truncated.is_empty() {
        return None;
    }
    let uses = |variable| rule.calls().filter(|goal| goal.arguments.contains(&Term::variable(variable))).count();
    let joined = harmful(terms, &rule.body, &program.findings.truncated).iter().find(|&variable| uses(variable) > 1)?;
    let message = format!(
        "{} joins on {}, which may be a null, and sees only the first two generations of those",
        names.rule(terms, rule),
        rule.variable_name(terms, joined)
    );
    Some(names.about(rule.origin, message).with_help("a Vadalog rule with these goals would see them all"))
}

/// Whether the `given` values of a question put a null of the last generation where its successors are left out.
pub(crate) fn asks_past_the_last_null(terms: &Terms, program: &Program, question: &Rule, given: &[Term]) -> bool {
    let value = |term: Term| given.get(term.as_variable()? as usize).copied().filter(|value| !value.is_none());
    let mut places = question.calls().flat_map(|goal| goal.places(terms));
    places.any(|(position, term)| {
        program.findings.truncated.contains(&position)
            && value(term).is_some_and(|value| !builtin::is_shallow(terms, value))
    })
}

/// Warns of the rules that are not warded. If all are, makes sure that the program ends.
pub(super) fn bound(terms: &mut Terms, names: &Names, program: &mut Arc<Program>) -> Result<(), Diagnostic> {
    if !program.rules().any(|rule| rule.nulls) {
        return Ok(());
    }
    let program = Arc::make_mut(program);
    let (equalities, rules): (Vec<Arc<Rule>>, Vec<Arc<Rule>>) =
        program.rules().cloned().partition(|rule| super::equalities::is_equality_rule(rule));
    let flow = Flow::new(terms, &rules);
    let unwarded = flow.unwarded_warnings(terms, names, &rules);
    if flow.endless.is_empty() || !unwarded.is_empty() {
        program.warnings.extend(unwarded);
        return Ok(());
    }
    let mut rewriting = Rewriting::new(terms, &flow.affected);
    let exact: Vec<Rule> = rules.iter().map(|rule| rewriting.with_exact_negations(rule)).collect();
    let Some(over_pieces) = rewriting.rewrite(&exact) else {
        let message = format!("the joins on nulls take more than {MAX_EFFORT} steps to rewrite");
        return Err(names.about(flow.endless[0].origin, message));
    };
    let mut bounded = Vec::new();
    for (mut rule, original) in exact.into_iter().zip(&rules) {
        let harmful = harmful(terms, &original.body, &flow.affected);
        if examined(terms, original).iter().any(|variable| harmful.has(variable)) {
            let name = names.rule(terms, original);
            let message = format!("{name} tests values that may be nulls, and sees only their first two generations");
            program.warnings.push(names.about(rule.origin, message));
        }
        rule.body = rule.body.into_iter().chain(flow.brakes(terms, original)).collect();
        bounded.push(Arc::new(rule));
    }
    bounded.extend(over_pieces.into_iter().map(Arc::new));
    if let Some(rule) = equalities.first() {
        let message = "nulls lead to nulls without end, and the equality rules see only their first two generations";
        program.warnings.push(names.about(rule.origin, message.to_owned()));
    }
    bounded.extend(equalities);
    program.set_rules(&bounded);
    program.findings.truncated = flow.endlessly_affected;
    let disjunctions = program.clauses.iter().filter(|clause| clause.heads.len() != 1);
    let unrewritten = program.controls().chain(disjunctions);
    let warnings: Vec<Diagnostic> =
        unrewritten.filter_map(|rule| truncated_join(terms, names, program, rule)).collect();
    program.warnings.extend(warnings);
    Ok(())
}
