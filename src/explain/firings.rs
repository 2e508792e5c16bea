//! Looks up, in the resolver's record, which use of a rule concluded a goal.

use super::why::MAX_MEMBERS;
use crate::collections::HashMap;
use crate::program::{Atom, Literal, Names};
use crate::solve::Record;
use crate::term::{Term, Terms, vocab};

/// The conclusions of an operation as a goal with some slots sees them, each with the number of its firing.
#[derive(Default)]
struct Conclusions {
    /// How many of the record's have been sorted into the two below.
    read: usize,
    ground: HashMap<Atom, usize>,
    general: Vec<(Atom, usize)>,
}

/// An index over a record, which follows it as it grows.
#[derive(Default)]
pub(super) struct Firings {
    /// By operation and slots.
    conclusions: HashMap<[Term; 2], Conclusions>,
}

/// A firing, and the values that make it conclude a certain goal.
pub(super) struct Use {
    pub firing: usize,
    pub values: Vec<Term>,
}

/// The atom with only these slots, if it has them all.
pub(super) fn seen_as(terms: &Terms, atom: &Atom, slots: Term) -> Option<Atom> {
    let arguments = terms.arguments(slots).iter().map(|&slot| atom.value(terms, slot)).collect::<Option<_>>()?;
    Some(Atom { operation: atom.operation, slots, arguments })
}

fn variable_count(terms: &Terms, among: &[Term]) -> u32 {
    among.iter().map(|&term| terms.variable_count(term)).max().unwrap_or(0)
}

/// The `values` of a firing that concluded `head`, narrowed so that it concludes `goal`, which must be an instance.
fn specialised(terms: &mut Terms, head: &Atom, values: &[Term], goal: &Atom) -> Option<Vec<Term>> {
    let mut matched = vec![Term::NONE; variable_count(terms, values) as usize];
    if !head.arguments.iter().zip(&goal.arguments).all(|(&pattern, &term)| terms.matches(pattern, term, &mut matched)) {
        return None;
    }
    // What stays free must differ from the goal's variables.
    let unused = (variable_count(terms, &goal.arguments)..).map(Term::variable);
    matched.iter_mut().filter(|value| value.is_none()).zip(unused).for_each(|(value, variable)| *value = variable);
    Some(values.iter().map(|&value| terms.instance(value, &matched)).collect())
}

impl Firings {
    /// The first firing that concluded `goal`. Its premises were all concluded earlier, so no proof is circular.
    pub fn first(&mut self, terms: &mut Terms, record: &Record, goal: &Atom) -> Option<Use> {
        let recorded = record.conclusions.get(&goal.operation)?;
        let index = self.conclusions.entry([goal.operation, goal.slots]).or_default();
        for conclusion in &recorded[index.read..] {
            let Some(head) = seen_as(terms, &conclusion.atom, goal.slots) else { continue };
            if head.arguments.iter().all(|argument| argument.is_ground()) {
                index.ground.entry(head).or_insert(conclusion.firing);
            } else {
                index.general.push((head, conclusion.firing));
            }
        }
        index.read = recorded.len();

        let exact = index.ground.get(goal).copied();
        let mut earlier = index.general.iter().take_while(|(_, firing)| exact.is_none_or(|exact| *firing < exact));
        let general = earlier.find_map(|&(ref head, firing)| {
            Some(Use { firing, values: specialised(terms, head, &record.firings[firing].values, goal)? })
        });
        general.or_else(|| exact.map(|firing| Use { firing, values: record.firings[firing].values.clone() }))
    }
}

/// For a firing that gives a Vadalog aggregate its value: a statement of that, and each contribution's goals.
pub(super) fn aggregate(
    terms: &mut Terms,
    names: &Names,
    record: &Record,
    firing: usize,
    body: &[Literal],
) -> Option<(String, Vec<Literal>)> {
    let last = body.last()?.as_call()?;
    let (label, group, value) = match (last.operation, &last.arguments[..]) {
        (vocab::GROUPS, &[label, _, group, value]) => (label, group, value),
        (vocab::RUNNING, &[label, contribution, value]) => (label, *terms.arguments(contribution).first()?, value),
        _ => return None,
    };
    let &[function, contributions] = terms.arguments(label) else { return None };
    let key = terms.arguments(group).to_vec();

    let mut goals = Vec::new();
    let concluded = record.conclusions.get(&contributions).into_iter().flatten();
    let in_group =
        concluded.filter(|conclusion| conclusion.firing < firing && conclusion.atom.arguments.starts_with(&key));
    for conclusion in in_group.take(MAX_MEMBERS) {
        let contribution = &record.firings[conclusion.firing];
        goals.extend(contribution.rule.body.iter().map(|goal| goal.instance(terms, &contribution.values)));
    }

    let show = |term| names.prefixes.show(terms, term);
    let key = key.into_iter().map(show).collect::<Vec<_>>().join(", ");
    let so_far = if last.operation == vocab::RUNNING { " so far" } else { "" };
    Some((format!("{} for ({key}){so_far} is {}", terms.text(function), show(value)), goals))
}
