//! An operation as goals with one list of slots see it: named slots become positions, and clauses are indexed.

use super::Database;
use super::steps::{is_compilable, may_consume};
use crate::collections::IndexMap;
use crate::program::{Action, Atom, Indicator, Operation, Rule};
use crate::term::ground_columns;
use crate::term::{Mask, Relation, Term, Terms, vocab};
use smallvec::SmallVec;
use std::sync::Arc;

pub(super) type Slots = SmallVec<[Term; 4]>;
pub(super) type Row = SmallVec<[Term; 4]>;

/// Whether two rows are equal wherever both are ground.
#[inline(always)]
pub(super) fn agrees(head: &[Term], key: &[Term]) -> bool {
    head.iter().zip(key).all(|(&term, &given)| term == given || !term.is_ground() || !given.is_ground())
}

/// What an application asks of a call before it uses its controls.
pub(super) struct Pattern {
    pub arguments: Row,
    pub variables: usize,
}

pub(super) enum Body {
    /// Runs in the order given.
    Ordered(Arc<Rule>),
    /// Runs in the order that the planner gives it.
    Planned(Arc<Rule>),
    Function(Term),
    /// Makes and takes apart the cells that the program does not declare.
    Cons,
    /// Looks up the triples that are not loaded, in the named graphs or the default one.
    External {
        named: bool,
    },
}

pub(super) struct Clause {
    /// [`Term::NONE`] where the body alone deals with an argument.
    pub head: Row,
    /// The arguments that must be bound.
    pub required: Box<[u32]>,
    /// Its application's pattern, unless every call matches that.
    pub pattern: Option<Box<Pattern>>,
    pub body: Body,
}

impl Clause {
    fn prolog_rule(&self) -> Option<&Rule> {
        if let Body::Ordered(rule) = &self.body { Some(&**rule).filter(|rule| rule.is_prolog()) } else { None }
    }

    /// Whether it adds to a set of answers. In Prolog that is so for `rdf/3`, and under `:- table`.
    fn is_declarative(&self, database: &Database) -> bool {
        let is_tabled = |head: &Atom| {
            matches!(head.operation, vocab::ARC | vocab::NARC)
                || database.program.prolog.tabled.contains(&Indicator::of(head))
        };
        matches!(self.body, Body::Planned(_) | Body::External { .. })
            || self.prolog_rule().is_some_and(|rule| is_tabled(&rule.heads[0]))
    }
}

#[derive(Default)]
pub(super) struct Procedure {
    pub slots: Slots,
    pub facts: Arc<Relation>,
    /// In the order in which they are tried, after the facts.
    pub clauses: Arc<[Clause]>,
    pub ordered: bool,
    pub tabled: bool,
    /// Whether it has no facts and no table, and only controls that are steps and stand behind no pattern.
    pub is_all_steps: bool,
    /// Whether some calls may do without their table, since they take a term apart.
    pub may_consume: bool,
    /// The index of the clauses, if they are many.
    shapes: Arc<[Shape]>,
}

/// The heads that have constants in the same columns.
struct Shape {
    constants: Mask,
    /// Each head, followed by the number of its clause.
    heads: Relation,
}

impl Shape {
    /// The first clause from number `from` on whose head agrees with `key`, by binary search.
    fn first_match(&self, from: u32, given: Mask, key: &[Term]) -> Option<u32> {
        let rows = self.heads.matching(self.constants & given, key);
        let stride = self.heads.stride();
        let number = |row: usize| rows.get((row + 1) * stride - 1).map(|number| number.position());
        let mut low = 0;
        let mut high = rows.len() / stride;
        while low < high {
            let middle = usize::midpoint(low, high);
            if number(middle) < Some(from) { low = middle + 1 } else { high = middle }
        }
        number(low)
    }
}

/// With more clauses than this, an index beats looking at each.
const FEW_CLAUSES: usize = 8;

/// Lines atoms up with the slots of a goal.
struct Projection<'a> {
    terms: &'a Terms,
    slots: &'a [Term],
    /// The lists of slots that belong to other predicates of the same name.
    namesakes: Vec<Term>,
}

impl Projection<'_> {
    /// `None` when `atom` lacks a slot. `node` is `ox:noNode` for a rule, and for a fact its node if it has one.
    fn row(&self, atom: &Atom, node: Term) -> Option<Row> {
        if self.namesakes.contains(&atom.slots) {
            return None;
        }
        let value = |&slot: &Term| match slot {
            vocab::NODE => Some(if node.is_none() { vocab::NO_NODE } else { node }),
            vocab::FACT_NODE => (node != vocab::NO_NODE && !node.is_none()).then_some(node),
            vocab::STATED => (node != vocab::NO_NODE).then_some(vocab::TRUE),
            _ => atom.value(self.terms, slot),
        };
        self.slots.iter().map(value).collect()
    }

    /// `None` when the goal leaves out a slot that must be bound.
    fn columns(&self, required: &[Term]) -> Option<Box<[u32]>> {
        required
            .iter()
            .map(|slot| self.slots.iter().position(|asked| asked == slot).map(|column| column as u32))
            .collect()
    }

    fn clause(&self, head: &Atom, node: Term, required: &[Term], body: Body) -> Option<Clause> {
        Some(Clause { head: self.row(head, node)?, required: self.columns(required)?, pattern: None, body })
    }

    /// A clause that code answers, for goals whose slots `head` has.
    fn foreign(&self, head: &Atom, body: Body) -> Option<Clause> {
        let mut clause = self.clause(head, vocab::NO_NODE, &[], body)?;
        clause.head.iter_mut().filter(|term| **term != vocab::NO_NODE).for_each(|term| *term = Term::NONE);
        Some(clause)
    }

    /// The clause as an application with this pattern uses it.
    fn behind(&self, pattern: &Rule, mut clause: Clause) -> Option<Clause> {
        let row = self.row(&pattern.heads[0], vocab::NO_NODE)?;
        let is_free =
            |i: usize| row[i] == vocab::NO_NODE || (row[i].as_variable().is_some() && !row[..i].contains(&row[i]));
        clause.required = [clause.required, self.columns(&pattern.required)?].concat().into();
        if !(0..row.len()).all(is_free) {
            clause.pattern = Some(Box::new(Pattern { arguments: row, variables: pattern.variables.len() }));
        }
        Some(clause)
    }

    fn clauses(&self, database: &Database, name: Term, operation: &Operation) -> Vec<Clause> {
        let mut clauses = Vec::with_capacity(operation.rules.len() + operation.uses.len());
        clauses.extend(operation.general_facts.iter().filter_map(|fact| {
            self.clause(&fact.heads[0], fact.origin.node, &fact.required, Body::Ordered(Arc::clone(fact)))
        }));
        if name == vocab::CONS && database.program.makes_cells() {
            clauses.extend(self.foreign(&Atom::triple([Term::NONE; 3]), Body::Cons));
        }
        if database.dataset.external.is_some() && matches!(name, vocab::ARC | vocab::NARC) {
            let named = name == vocab::NARC;
            let head = if named { Atom::quad([Term::NONE; 4]) } else { Atom::triple([Term::NONE; 3]) };
            clauses.extend(self.foreign(&head, Body::External { named }));
        }
        let used = operation.uses.iter().filter_map(|usage| {
            let clause = match &usage.action {
                Action::Control(rule) => {
                    self.clause(&rule.heads[0], vocab::NO_NODE, &rule.required, Body::Ordered(Arc::clone(rule)))
                }
                Action::Function(name) => self.foreign(&usage.pattern.as_ref()?.heads[0], Body::Function(*name)),
            };
            if let Some(pattern) = &usage.pattern { self.behind(pattern, clause?) } else { clause }
        });
        // Prolog's come last, so that a cut drops no rule of another language.
        let (prolog, others): (Vec<Clause>, Vec<Clause>) = used.partition(|clause| clause.prolog_rule().is_some());
        clauses.extend(others);
        clauses.extend(operation.rules.iter().filter_map(|(rule, position)| {
            let head = &database.heads(rule)[*position as usize];
            let required = if *position == 0 { &*rule.required } else { &[] };
            let body = if rule.is_prolog() { Body::Ordered } else { Body::Planned };
            self.clause(head, vocab::NO_NODE, required, body(Arc::clone(rule)))
        }));
        clauses.extend(prolog);
        clauses
    }

    fn facts(&self, database: &Database, name: Term, operation: &Operation) -> Arc<Relation> {
        let stored = match name {
            vocab::ARC => Some((&database.dataset.triples, vocab::TRIPLE_SLOTS)),
            vocab::NARC => Some((&database.dataset.quads, vocab::QUAD_SLOTS)),
            _ => None,
        };
        // Where some fact has a variable, all of them are clauses, which keeps their order.
        let stated = if operation.general_facts.is_empty() { &operation.facts[..] } else { &[] };
        let mut facts = Relation::new(self.slots.len());
        if let Some((relation, slots)) = stored {
            if stated.is_empty() && self.terms.arguments(slots) == self.slots {
                return Arc::clone(relation);
            }
            for row in relation.matching(0, &[]).chunks_exact(relation.stride()) {
                let atom = Atom { operation: name, slots, arguments: row.into() };
                self.row(&atom, vocab::NO_NODE).into_iter().for_each(|row| facts.push(&row));
            }
        }
        stated.iter().filter_map(|fact| self.row(&fact.atom, fact.origin.node)).for_each(|row| facts.push(&row));
        Arc::new(facts)
    }
}

fn index(clauses: &[Clause]) -> Vec<Shape> {
    let mut shapes: IndexMap<Mask, Relation> = IndexMap::default();
    for (number, clause) in clauses.iter().enumerate() {
        let mut row: SmallVec<[Term; 8]> = SmallVec::from_slice(&clause.head);
        let shape = ground_columns(&row);
        row.push(Term::ordinal(number));
        shapes.entry(shape).or_insert_with(|| Relation::new(row.len())).push(&row);
    }
    shapes.into_iter().map(|(constants, heads)| Shape { constants, heads }).collect()
}

impl Procedure {
    pub fn new(database: &Database, name: Term, slots: &[Term]) -> Self {
        let terms = &database.terms;
        let projection = Projection { terms, slots, namesakes: database.program.namesakes(terms, name, slots) };
        let undefined = Operation::default();
        let operation = database.program.operations.get(&name).unwrap_or(&undefined);
        let clauses = projection.clauses(database, name, operation);
        let tabled = operation.tabled || clauses.iter().any(|clause| clause.is_declarative(database));
        let facts = projection.facts(database, name, operation);
        let is_steps = |clause: &Clause| {
            clause.pattern.is_none() && matches!(&clause.body, Body::Ordered(rule) if is_compilable(terms, rule))
        };
        let procedure = Self {
            slots: slots.into(),
            is_all_steps: !tabled && facts.is_empty() && clauses.iter().all(is_steps),
            may_consume: false,
            facts,
            // A namesake in Prolog does not make declarative rules ordered.
            ordered: operation.ordered && !clauses.iter().all(|clause| matches!(clause.body, Body::Planned(_))),
            tabled,
            shapes: if clauses.len() > FEW_CLAUSES { index(&clauses).into() } else { Arc::default() },
            clauses: clauses.into(),
        };
        Self { may_consume: may_consume(&procedure), ..procedure }
    }

    /// The same clauses beside other facts.
    pub fn with_facts(&self, facts: &Arc<Relation>) -> Self {
        Self {
            slots: self.slots.clone(),
            facts: Arc::clone(facts),
            clauses: Arc::clone(&self.clauses),
            shapes: Arc::clone(&self.shapes),
            is_all_steps: false,
            ..*self
        }
    }

    /// The first clause from number `from` on whose head agrees with `key` in the columns of `mask`.
    #[inline(always)]
    pub fn candidate(&self, from: u32, mask: Mask, key: &[Term]) -> Option<u32> {
        if self.shapes.is_empty() {
            let position = self.clauses[from as usize..].iter().position(|clause| agrees(&clause.head, key));
            return position.map(|position| from + position as u32);
        }
        self.indexed_candidate(from, mask, key)
    }

    fn indexed_candidate(&self, from: u32, mask: Mask, key: &[Term]) -> Option<u32> {
        self.shapes.iter().filter_map(|shape| shape.first_match(from, mask, key)).min()
    }

    /// The look-ups that it takes to find a candidate.
    #[inline]
    pub fn shape_count(&self) -> usize {
        self.shapes.len()
    }

    /// Whether no rule can answer an atom with these arguments.
    pub fn has_only_facts(&self, arguments: &[Term]) -> bool {
        self.candidates(arguments).all(|clause| matches!(clause.body, Body::External { .. }))
    }

    /// The clauses that an atom with these arguments may reach.
    pub fn candidates(&self, arguments: &[Term]) -> impl Iterator<Item = &Clause> {
        self.candidate_numbers(arguments).map(|number| &self.clauses[number as usize])
    }

    pub fn candidate_numbers(&self, arguments: &[Term]) -> impl Iterator<Item = u32> {
        let mask = ground_columns(arguments);
        std::iter::successors(self.candidate(0, mask, arguments), move |&last| {
            self.candidate(last + 1, mask, arguments)
        })
    }
}
