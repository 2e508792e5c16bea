//! Rules, controls and applications as plain data: the one form that every language is lowered to.

mod atom;
mod bound;
mod dependencies;
mod description;
mod findings;
mod footing;
pub(crate) mod goal;
mod names;
mod prolog;
mod read;
mod rule;
mod sources;
mod topic;
pub(crate) mod write;

pub(crate) use atom::{Atom, is_helper, slot_for_position};
pub(crate) use bound::Bound;
pub(crate) use dependencies::{Component, Dependencies, Wildcards};
pub(crate) use description::{describes_programs, starts_a_rule};
pub(crate) use findings::{Findings, Open, Position, Precedence};
pub(crate) use footing::Footing;
pub(crate) use names::Names;
pub(crate) use prolog::{Indicator, Library, Prolog, PrologClause};
pub(crate) use rule::{Kind, Literal, MAX_GOALS, Origin, Rule, RuleId, Subquery, Timing, Variables};
pub(crate) use sources::Sources;
pub(crate) use topic::{Topic, Topics};

use crate::collections::{HashMap, HashSet, IndexMap};
use crate::error::{Diagnostic, nearest};
use crate::term::{Term, Terms, vocab};
use smallvec::SmallVec;
use std::sync::Arc;

/// A clause that stands on its own. Its values are as stored: `VAR:x` is still an IRI.
#[derive(Clone)]
pub(crate) struct Fact {
    pub origin: Origin,
    pub atom: Atom,
}

/// What an application, or a control that stands alone, does with a call.
#[derive(Clone)]
pub(crate) enum Action {
    Control(Arc<Rule>),
    /// A closure that the library's caller registers under this node's name.
    Function(Term),
}

#[derive(Clone)]
pub(crate) struct Use {
    /// The application's pattern, as a rule without a body.
    pub pattern: Option<Arc<Rule>>,
    pub action: Action,
}

/// Everything that can answer goals of one name.
#[derive(Clone, Default)]
pub(crate) struct Operation {
    /// In document order.
    pub facts: Arc<Vec<Fact>>,
    /// Where some fact has a variable: all the facts again, as rules without bodies.
    pub general_facts: Vec<Arc<Rule>>,
    /// The controls and functions of an ordered operation, in the order in which they are tried.
    pub uses: Vec<Use>,
    /// Whether an application or a control exists, which makes the operation ordered.
    pub ordered: bool,
    /// Whether an application opts in to tabling.
    pub tabled: bool,
    /// The declarative rules, each with the position of its head that has this name.
    pub rules: Vec<(Arc<Rule>, u32)>,
}

impl Operation {
    /// What its facts, controls, patterns and rules conclude.
    pub fn heads(&self) -> impl Iterator<Item = &Atom> {
        let used = self.uses.iter().filter_map(|usage| match &usage.action {
            Action::Control(control) => Some(control),
            Action::Function(_) => usage.pattern.as_ref(),
        });
        let rules = self.rules.iter().map(|(rule, position)| &rule.heads[*position as usize]);
        self.facts.iter().map(|fact| &fact.atom).chain(used.map(|rule| &rule.heads[0])).chain(rules)
    }
}

/// What was written in another language than RDF, and is no triple.
#[derive(Clone, Default)]
pub(crate) struct Translated {
    pub rules: Vec<Arc<Rule>>,
    pub facts: Vec<Fact>,
    pub warnings: Vec<Diagnostic>,
}

impl Translated {
    pub fn is_empty(&self) -> bool {
        self.rules.is_empty() && self.facts.is_empty() && self.warnings.is_empty()
    }
    pub fn append(&mut self, other: &mut Self) {
        self.rules.append(&mut other.rules);
        self.facts.append(&mut other.facts);
        self.warnings.append(&mut other.warnings);
    }
}

/// The solution on which a rule made a rule.
#[derive(Clone)]
pub(crate) struct Grounds {
    pub maker: Arc<Rule>,
    pub values: SmallVec<[Term; 8]>,
    /// The round in which it first did, from 1.
    pub round: u64,
}

#[derive(Clone, Default)]
pub(crate) struct Program {
    pub operations: IndexMap<Term, Operation>,
    /// The first-order clauses. Those that are Horn also stand among the operations' rules, once transformed.
    pub clauses: Vec<Arc<Rule>>,
    pub prolog: Prolog,
    pub findings: Findings,
    /// By operation, each list of slots with which another language than RdfProlog has it.
    signatures: HashMap<Term, Vec<Term>>,
    /// The controls that no application uses, though their operation has one.
    pub unused: Vec<Arc<Rule>>,
    /// For each rule that a rule made, by the node of its origin.
    pub grounds: HashMap<Term, Grounds>,
    /// The node among those of each fact that a rule made.
    pub made_facts: HashMap<Atom, Term>,
    /// The source of each quad that an `owl:imports` brought in. The rounds that make rules share it.
    pub imported: im::HashMap<[Term; 4], u32>,
    pub warnings: Vec<Diagnostic>,
}

impl Program {
    /// The facts of the other languages are a set, whichever inputs state them.
    pub fn add(&mut self, translated: &Translated) {
        if !translated.facts.is_empty() {
            let known: Vec<Arc<Vec<Fact>>> =
                self.operations.values().map(|operation| Arc::clone(&operation.facts)).collect();
            let mut seen: HashSet<&Atom> = known.iter().flat_map(|facts| facts.iter()).map(|fact| &fact.atom).collect();
            seen.reserve(translated.facts.len());
            for fact in translated.facts.iter().filter(|fact| seen.insert(&fact.atom)) {
                self.claim(&fact.atom);
                self.add_fact(fact.clone());
            }
        }
        self.prolog.unplaced.extend(translated.rules.iter().filter(|rule| rule.is_prolog()).cloned());
        for rule in translated.rules.iter().filter(|rule| !rule.is_prolog()) {
            // To call `cons` is not to define it.
            let goals = rule
                .is_vadalog
                .then(|| rule.goals())
                .into_iter()
                .flatten()
                .filter(|goal| goal.operation != vocab::CONS);
            rule.heads.iter().chain(goals).for_each(|atom| self.claim(atom));
            self.add_rule(rule);
        }
        self.warnings.extend_from_slice(&translated.warnings);
    }

    /// Notes that another language than RdfProlog says what holds of the atom's operation.
    fn claim(&mut self, atom: &Atom) {
        if atom.operation != vocab::ARC {
            let known = self.signatures.entry(atom.operation).or_default();
            known.extend((!known.contains(&atom.slots)).then_some(atom.slots));
        }
    }

    /// The lists of slots whose atoms never answer a goal with these `slots`.
    ///
    /// A goal may leave slots out. But in the other languages `p(a)` and `p(a, b)` are two predicates.
    pub fn namesakes(&self, terms: &Terms, operation: Term, slots: &[Term]) -> Vec<Term> {
        let Some(signatures) = self.signatures.get(&operation) else { return Vec::new() };
        // The engine's own slots, such as that for a fact's node, are no arguments.
        let written = slots.iter().filter(|&&slot| terms.text(slot).starts_with(vocab::SLOT));
        let is_same = |&signature: &Term| terms.arguments(signature).iter().eq(written.clone());
        let (same, others): (Vec<Term>, _) = signatures.iter().copied().partition(is_same);
        if same.is_empty() { Vec::new() } else { others }
    }

    /// Whether a `VAL:cons` goal may make a cell that no fact declares. It may not if `cons` is another language's.
    pub fn makes_cells(&self) -> bool {
        !self.signatures.contains_key(&vocab::CONS)
    }

    pub fn add_rule(&mut self, rule: &Arc<Rule>) {
        if rule.is_prolog() {
            return self.prolog.unplaced.push(Arc::clone(rule));
        }
        if rule.kind == Kind::Plain {
            return self.add_to_operations(rule);
        }
        // In logic, no predicate holds of more than the clauses say.
        rule.calls().for_each(|goal| self.claim(goal));
        self.clauses.push(Arc::clone(rule));
    }

    pub fn add_to_operations(&mut self, rule: &Arc<Rule>) {
        for (position, head) in rule.heads.iter().enumerate() {
            self.operations.entry(head.operation).or_default().rules.push((Arc::clone(rule), position as u32));
        }
    }

    pub fn add_fact(&mut self, fact: Fact) {
        let operation = self.operations.entry(fact.atom.operation).or_default();
        if !operation.general_facts.is_empty() {
            operation.general_facts.push(Arc::new(Rule::fact(fact.atom.clone(), fact.origin)));
        }
        Arc::make_mut(&mut operation.facts).push(fact);
    }

    /// Without the rules and facts that rules made in `round` or later.
    pub fn before_round(&self, round: u64) -> Self {
        let is_earlier = |node: &Term| self.grounds.get(node).is_none_or(|grounds| grounds.round < round);
        let mut earlier = self.clone();
        for operation in earlier.operations.values_mut() {
            operation.rules.retain(|(rule, _)| is_earlier(&rule.origin.node));
            let is_kept = |fact: &Fact| self.made_facts.get(&fact.atom).is_none_or(is_earlier);
            if !self.made_facts.is_empty() && !operation.facts.iter().all(is_kept) {
                Arc::make_mut(&mut operation.facts).retain(is_kept);
            }
        }
        earlier
    }

    /// Replaces the declarative rules.
    pub fn set_rules<'r>(&mut self, rules: impl IntoIterator<Item = &'r Arc<Rule>>) {
        self.operations.values_mut().for_each(|operation| operation.rules.clear());
        rules.into_iter().for_each(|rule| self.add_to_operations(rule));
    }

    /// Puts each replacement in the place of its rule or control. It must conclude the same operations.
    pub fn replace_rules(&mut self, replacements: &HashMap<RuleId, Arc<Rule>>) {
        for operation in self.operations.values_mut() {
            let controls = operation.uses.iter_mut().filter_map(|usage| match &mut usage.action {
                Action::Control(control) => Some(control),
                Action::Function(_) => None,
            });
            for rule in operation.rules.iter_mut().map(|(rule, _)| rule).chain(controls) {
                if let Some(replacement) = replacements.get(&rule.id()) {
                    *rule = Arc::clone(replacement);
                }
            }
        }
    }

    pub fn undefined(&self, terms: &Terms, names: &Names, operation: Term, origin: Origin) -> Diagnostic {
        let name = names.node(terms, operation);
        let warning = names.about(origin, format!("nothing defines the operation {name}"));
        let is_written = |name: &Term| terms.as_iri(*name).is_some_and(|iri| !iri.starts_with(vocab::OX));
        let candidates = self.operations.keys().copied().filter(is_written).map(|known| names.node(terms, known));
        match nearest(&name, candidates) {
            Some(known) => warning.with_help(format!("the nearest name is {known}")),
            None => warning,
        }
    }

    /// Each control, once for each use.
    pub fn controls(&self) -> impl Iterator<Item = &Arc<Rule>> {
        self.operations.values().flat_map(|operation| &operation.uses).filter_map(|usage| match &usage.action {
            Action::Control(control) => Some(control),
            Action::Function(_) => None,
        })
    }

    /// Each declarative rule once.
    pub fn rules(&self) -> impl Iterator<Item = &Arc<Rule>> {
        let heads = self.operations.values().flat_map(|operation| &operation.rules);
        heads.filter(|(_, position)| *position == 0).map(|(rule, _)| rule)
    }
}
