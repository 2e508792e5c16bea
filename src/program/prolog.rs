//! Prolog's clauses and declarations, and their place in a program.
//!
//! A clause is a [`Rule`] with a [`PrologClause`]. A declaration is a fact: `ox:table(name, arity)`,
//! `ox:dynamic(name, arity)` or `ox:op(priority, kind, name)`. A `?-` query is a clause for `ox:query`.

use super::goal::inner_goals;
use super::{Action, Atom, Fact, Literal, Names, Origin, Program, Rule, Sources, Use, Variables};
use crate::collections::{HashMap, HashSet, IndexMap};
use crate::error::{Diagnostic, nearest};
use crate::term::{Copier, Term, Terms, vocab};
use std::sync::Arc;

/// The facts and rules of one operation that are looked at for its arities, when a name is to be suggested.
const MAX_HEADS_SUGGESTED: usize = 100;

/// What a Prolog clause has beyond other rules. Its goals run in order, and may be control constructs and built-ins.
#[derive(Clone, Debug, Default)]
pub(crate) struct PrologClause {
    /// Clauses of one input are tried in this order. It is their `VAL:priority`.
    pub position: u64,
    /// How many clauses before it in its input say the same. Those all count, while an input loaded twice counts once.
    pub repeat: u32,
    /// The goals under control constructs and built-ins, for whoever asks what the clause depends on.
    pub inner_goals: Box<[Atom]>,
}

/// A predicate as Prolog tells it from others.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Indicator {
    pub name: Term,
    pub arity: usize,
}

impl Indicator {
    pub fn of(atom: &Atom) -> Self {
        Self { name: atom.operation, arity: atom.arguments.len() }
    }
}

/// What a program knows of its Prolog part.
#[derive(Clone, Default)]
pub(crate) struct Prolog {
    /// The clauses that have been read, until they are placed.
    pub(super) unplaced: Vec<Arc<Rule>>,
    /// The predicates with a clause or a declaration.
    pub predicates: HashSet<Indicator>,
    pub tabled: HashSet<Indicator>,
    pub queries: Vec<Arc<Rule>>,
}

impl Prolog {
    pub fn is_empty(&self) -> bool {
        self.predicates.is_empty() && self.queries.is_empty()
    }
}

impl Rule {
    /// Without a `head`, it is a question.
    pub fn prolog(
        terms: &mut Terms,
        head: Option<Atom>,
        goals: Vec<Atom>,
        mut variables: Variables,
        origin: Origin,
    ) -> Self {
        let as_terms: Vec<Term> = goals.iter().map(|goal| goal.to_goal(terms)).collect();
        let inner_goals = inner_goals(terms, &as_terms, || variables.fresh()).into();
        let body = goals.into_iter().map(Literal::Call).collect();
        let prolog = Some(Box::new(PrologClause { inner_goals, ..PrologClause::default() }));
        Self { prolog, ..Self::new(terms, head.into_iter().collect(), body, variables, origin) }
    }

    pub fn is_prolog(&self) -> bool {
        self.prolog.is_some()
    }

    /// The head of a Prolog clause that has neither goals nor variables.
    pub fn as_prolog_fact(&self) -> Option<&Atom> {
        let is_fact = self.is_prolog() && self.body.is_empty() && self.variables.len() == 0;
        self.heads.first().filter(|head| is_fact && head.operation != vocab::QUERY)
    }

    /// What two Prolog clauses share if they are one statement.
    pub fn prolog_identity(&self, terms: &Terms) -> Option<(u64, u32)> {
        self.prolog.as_ref().map(|clause| (self.digest(terms), clause.repeat))
    }

    pub fn has_cut(&self, terms: &Terms) -> bool {
        let is_cut = |term| term == vocab::CUT;
        self.is_prolog()
            && self
                .calls()
                .any(|goal| is_cut(goal.operation) || terms.subterms(goal.arguments.iter().copied()).any(is_cut))
    }

    pub fn is_from_library(&self) -> bool {
        self.origin.source == Sources::built_in(Library::FILE)
    }
}

impl Program {
    /// The predicates that facts of this operation declare.
    fn declared(&self, declaration: Term) -> HashSet<Indicator> {
        let facts = self.operations.get(&declaration).into_iter().flat_map(|operation| operation.facts.iter());
        let indicator = |fact: &Fact| match fact.atom.arguments[..] {
            [name, arity] => Some(Indicator { name, arity: arity.as_small_integer()?.try_into().ok()? }),
            _ => None,
        };
        facts.filter_map(indicator).collect()
    }

    /// Gives the Prolog clauses of all inputs to their operations. All the rest of the program must be there.
    pub fn place_prolog(&mut self, terms: &Terms) {
        self.prolog.tabled = self.declared(vocab::TABLE);
        self.prolog.predicates = &self.declared(vocab::DYNAMIC) | &self.prolog.tabled;

        let mut clauses = std::mem::take(&mut self.prolog.unplaced);
        clauses.sort_by_key(|rule| (rule.origin.source, rule.prolog.as_ref().map(|clause| clause.position)));
        if clauses.first().map(|rule| rule.origin.source) != clauses.last().map(|rule| rule.origin.source) {
            let mut seen = HashSet::default();
            clauses.retain(|rule| seen.insert(rule.prolog_identity(terms)));
        }
        let mut predicates: IndexMap<Indicator, Vec<Arc<Rule>>> = IndexMap::default();
        for rule in clauses {
            predicates.entry(Indicator::of(&rule.heads[0])).or_default().push(rule);
        }
        for (indicator, clauses) in predicates {
            match indicator.name {
                vocab::QUERY => self.prolog.queries = clauses,
                // Triples are a set that all languages add to, so these stand among the declarative rules.
                vocab::ARC | vocab::NARC => clauses.iter().for_each(|rule| self.add_to_operations(rule)),
                _ => self.place_predicate(indicator, clauses),
            }
        }
    }

    fn place_predicate(&mut self, indicator: Indicator, clauses: Vec<Arc<Rule>>) {
        self.prolog.predicates.insert(indicator);
        self.claim(&clauses[0].heads[0]);
        let operation = self.operations.entry(indicator.name).or_default();
        if clauses.iter().any(|rule| rule.as_prolog_fact().is_none()) {
            operation.ordered = true;
            operation.uses.extend(clauses.into_iter().map(|rule| Use { pattern: None, action: Action::Control(rule) }));
            return;
        }
        // Mere facts are indexed on any argument, and the planner can count them.
        let stated: HashSet<Atom> = operation.facts.iter().map(|fact| fact.atom.clone()).collect();
        let is_set = self.prolog.tabled.contains(&indicator);
        for rule in clauses {
            let is_repeat = rule.prolog.as_ref().is_some_and(|clause| clause.repeat > 0);
            let is_wanted = if is_repeat { !is_set } else { !stated.contains(&rule.heads[0]) };
            if is_wanted {
                self.add_fact(Fact { origin: rule.origin, atom: rule.heads[0].clone() });
            }
        }
    }

    /// The error for a Prolog goal that nothing answers. `provided` are the built-ins, each with its arity.
    pub fn unknown_predicate<'a>(
        &self,
        terms: &Terms,
        names: &Names,
        goal: &Atom,
        provided: impl Iterator<Item = (&'a str, usize)>,
    ) -> Diagnostic {
        let wanted = names.indicator(terms, goal);
        let heads = self.operations.values().flat_map(|operation| operation.heads().take(MAX_HEADS_SUGGESTED));
        let own = heads
            .filter(|head| !terms.text(head.operation).starts_with(vocab::OX))
            .map(|head| names.indicator(terms, head));
        let mut provided: Vec<String> = provided.map(|(name, arity)| format!("{name}/{arity}")).collect();
        provided.sort_unstable();
        let error = Diagnostic::new(format!("nothing defines the predicate {wanted}"));
        match nearest(&wanted, own.chain(provided).filter(|known| *known != wanted)) {
            Some(known) => error.with_help(format!("the nearest name is {known}")),
            None => error,
        }
    }

    /// Whether the program says what holds of this goal, so that Prolog's built-in of the same name is hidden.
    pub fn defines(&self, terms: &Terms, goal: &Atom) -> bool {
        let is_positional = goal.is_positional(terms);
        if matches!(goal.operation, vocab::ARC | vocab::NARC)
            || (goal.operation == vocab::CONS && self.makes_cells())
            || (is_positional && self.prolog.predicates.contains(&Indicator::of(goal)))
        {
            return true;
        }
        // Only RdfProlog lets a goal leave its last arguments out.
        let is_exact = is_positional && self.signatures.contains_key(&goal.operation);
        let fits = |head: &Atom| match is_exact {
            true => head.slots == goal.slots,
            false => terms.arguments(goal.slots).iter().all(|&slot| head.value(terms, slot).is_some()),
        };
        self.operations.get(&goal.operation).is_some_and(|operation| operation.heads().any(fits))
            || self
                .clauses
                .iter()
                .flat_map(|clause| &clause.heads)
                .any(|head| head.operation == goal.operation && fits(head))
    }
}

/// The predicates that come with oxhorn, written in Prolog. It has a dictionary of its own.
pub(crate) struct Library {
    terms: Terms,
    /// How many terms every dictionary starts with.
    shared: usize,
    predicates: HashMap<(String, usize), Vec<Arc<Rule>>>,
}

impl Library {
    pub const FILE: &str = "library.pl";

    pub fn new(terms: Terms, clauses: Vec<Arc<Rule>>) -> Self {
        let mut predicates: HashMap<_, Vec<_>> = HashMap::default();
        for rule in clauses {
            let name = terms.atom_name(rule.heads[0].operation).unwrap_or_default().into_owned();
            predicates.entry((name, rule.heads[0].arguments.len())).or_default().push(rule);
        }
        Self { terms, shared: Terms::default().len(), predicates }
    }

    pub fn has(&self, name: &str, arity: usize) -> bool {
        self.predicates.contains_key(&(name.to_owned(), arity))
    }

    /// Each name with its arity.
    pub fn predicates(&self) -> impl Iterator<Item = (&str, usize)> {
        self.predicates.keys().map(|(name, arity)| (name.as_str(), *arity))
    }

    /// The clauses of a predicate, over the caller's `terms`.
    pub fn clauses(&self, terms: &mut Terms, name: &str, arity: usize) -> Vec<Arc<Rule>> {
        let mut copier = Copier::new(&self.terms, self.shared);
        let mut copies = Vec::new();
        for rule in self.predicates.get(&(name.to_owned(), arity)).into_iter().flatten() {
            let mut copy = |atom: &Atom| Atom {
                operation: copier.copy(atom.operation, terms),
                slots: copier.copy(atom.slots, terms),
                arguments: atom.arguments.iter().map(|&term| copier.copy(term, terms)).collect(),
            };
            let heads = rule.heads.iter().map(&mut copy).collect();
            let body = rule.calls().map(|goal| Literal::Call(copy(goal))).collect();
            let variables = (0..rule.variables.len()).map(Term::ordinal).collect();
            copies.push(Arc::new(Rule {
                prolog: Some(Box::default()),
                ..Rule::new(terms, heads, body, variables, rule.origin)
            }));
        }
        copies
    }
}
