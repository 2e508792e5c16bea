//! A database as clauses.

use crate::builtin;
use crate::collections::{HashMap, HashSet, IndexSet};
use crate::logic::rules::{to_clause, to_term};
use crate::logic::{Clause, Signed, theory};
use crate::program::plan::Bound;
use crate::program::{Action, Atom, Kind, Literal, Rule};
use crate::solve::Database;
use crate::term::{Relation, Term, Terms, vocab};
use std::sync::Arc;

/// A symbol with its number of arguments.
pub(super) type Predicate = (Term, usize);

pub(super) fn predicate(terms: &Terms, atom: Term) -> Predicate {
    let (symbol, arguments) = terms.parts(atom);
    (symbol, arguments.len())
}

pub(super) struct Input {
    pub name: String,
    pub clause: Clause,
    pub is_goal: bool,
}

/// A literal that the resolver answers, as a question, and the variables that are the arguments of its atom.
pub(super) struct Oracle {
    pub question: Rule,
    pub variables: Vec<u32>,
    /// Whether other goals must give it values first.
    pub waits: bool,
}

#[derive(Default)]
pub(crate) struct Problem {
    pub(super) inputs: Vec<Input>,
    pub(super) facts: HashMap<Predicate, Arc<Relation>>,
    /// By the symbol that stands for the literal.
    pub(super) oracles: HashMap<Term, Oracle>,
    /// A rule that is no clause and was left out, so that a failed search shows nothing.
    pub(crate) dropped: Option<String>,
}

struct Builder<'a> {
    database: &'a Database,
    terms: &'a mut Terms,
    /// Whether the resolver answers the goals that it can.
    delegated: bool,
    problem: Problem,
    /// The operations and slots of the goals so far, and whether a wider clause may answer them.
    asked: IndexSet<(Term, Term, bool)>,
}

impl Builder<'_> {
    fn is_builtin(&self, atom: &Atom) -> bool {
        atom.operation != vocab::EQUAL && builtin::find(self.terms, atom.operation).is_some()
    }

    fn oracle(&mut self, rule: &Rule, literal: &Literal) -> Term {
        let mut variables: Bound = literal.subquery().iter().flat_map(|query| query.inputs.iter().copied()).collect();
        variables.add(self.terms, literal.outputs());
        let symbol = self.terms.compound(vocab::ORACLE, &[Term::ordinal(self.problem.oracles.len())]);
        let waits = !matches!(literal, Literal::Call(atom) if !self.is_builtin(atom));
        let question = Rule { body: [literal.clone()].into(), ..rule.clone() };
        self.problem.oracles.insert(symbol, Oracle { question, variables: variables.iter().collect(), waits });
        self.terms.apply(symbol, &variables.iter().map(Term::variable).collect::<Vec<_>>())
    }

    /// An RdfProlog goal may leave slots out, so it gets a predicate of its own where that can happen.
    fn goal(&mut self, atom: &Atom, exact: bool) -> Term {
        let loose = !exact
            && (self.asked.contains(&(atom.operation, atom.slots, true))
                || self.shapes(atom.operation).iter().any(|&slots| slots != atom.slots));
        self.asked.insert((atom.operation, atom.slots, loose));
        if !loose {
            return to_term(self.terms, atom);
        }
        let symbol = self.terms.compound(vocab::GOALS, &[atom.operation, atom.slots]);
        self.terms.apply(symbol, &atom.arguments)
    }

    /// The lists of slots that the operation's facts and conclusions have.
    fn shapes(&self, operation: Term) -> IndexSet<Term> {
        if operation == vocab::ARC {
            return [vocab::TRIPLE_SLOTS].into_iter().collect();
        }
        let program = &self.database.program;
        let heads = program.operations.get(&operation).into_iter().flat_map(|own| own.heads());
        let concluded =
            program.clauses.iter().flat_map(|clause| &clause.heads).filter(|head| head.operation == operation);
        heads.chain(concluded).map(|head| head.slots).collect()
    }

    fn body(&mut self, rule: &Rule) -> Option<Clause> {
        let open = &self.database.program.open;
        let mut clause = Clause::new();
        for literal in &rule.body {
            let mut is_closed = self.delegated;
            literal.each_atom(&mut |atom| {
                let is_logical = atom.operation == vocab::EQUAL
                    || theory::is_predicate(atom.operation)
                    || atom.operation == vocab::SORT;
                is_closed &= self.is_builtin(atom) || !(is_logical || open.has(atom));
            });
            let atom = match literal {
                _ if is_closed => self.oracle(rule, literal),
                Literal::Call(atom) if !self.is_builtin(atom) => self.goal(atom, rule.kind != Kind::Plain),
                _ => return None,
            };
            clause.push(Signed { positive: false, atom });
        }
        Some(clause)
    }

    fn rule(&mut self, rule: &Rule) {
        let (database, open) = (self.database, &self.database.program.open);
        let is_needed = |head: &Atom| head.operation != vocab::SHOWN && (!self.delegated || open.has(head));
        let heads: Vec<&Atom> =
            database.heads(rule).iter().filter(|head| is_needed(head) || head.operation == vocab::VIOLATION).collect();
        let is_constraint =
            rule.heads.iter().all(|head| head.operation == vocab::VIOLATION || theory::is_predicate(head.operation));
        let constrains = || is_constraint && (!self.delegated || rule.goals().iter().any(|goal| open.has(goal)));
        if !rule.heads.iter().any(is_needed) && !constrains() {
            return;
        }
        let node = Some(rule.origin.node).filter(|node| !node.is_none() && !self.terms.text(*node).is_empty());
        let name = node
            .map(|node| self.terms.text(node).to_owned())
            .or(database.names.place(rule.origin))
            .unwrap_or_else(|| "rule".to_owned());
        let Some(body) = self.body(&rule.oblivious()) else {
            self.problem.dropped.get_or_insert_with(|| database.names.rule(self.terms, rule));
            return;
        };
        let conclusions = if rule.kind == Kind::Plain {
            heads.into_iter().map(std::slice::from_ref).collect()
        } else {
            vec![&rule.heads[..]]
        };
        for heads in conclusions {
            let mut clause = [body.clone(), to_clause(self.terms, heads, &[])].concat();
            clause.retain(|literal| literal.atom != vocab::VIOLATION);
            self.problem.inputs.push(Input {
                name: name.clone(),
                clause,
                is_goal: !matches!(rule.kind, Kind::Plain | Kind::Axiom),
            });
        }
    }

    fn bridge(&mut self, operation: Term, slots: Term, shape: Term) {
        let own = self.terms.arguments(shape).len() as u32;
        let head = Atom { operation, slots: shape, arguments: (0..own).map(Term::variable).collect() };
        let value =
            |&slot: &Term| if slot == vocab::NODE { Some(vocab::NO_NODE) } else { head.value(self.terms, slot) };
        let Some(arguments) = self.terms.arguments(slots).iter().map(value).collect::<Option<Vec<Term>>>() else {
            return;
        };
        let symbol = self.terms.compound(vocab::GOALS, &[operation, slots]);
        let clause = vec![
            Signed { positive: false, atom: self.goal(&head, true) },
            Signed { positive: true, atom: self.terms.apply(symbol, &arguments) },
        ];
        self.problem.inputs.push(Input { name: "slots".to_owned(), clause, is_goal: false });
    }

    fn add_facts(&mut self, operation: Term, slots: Term) {
        let width = self.terms.arguments(slots).len();
        let relation = match (operation, slots) {
            (vocab::ARC, vocab::TRIPLE_SLOTS) => Arc::clone(&self.database.dataset.triples),
            (vocab::NARC, vocab::QUAD_SLOTS) => Arc::clone(&self.database.dataset.quads),
            _ => {
                let (mut relation, mut seen) = (Relation::new(width), HashSet::default());
                let own = self.database.program.operations.get(&operation).filter(|own| own.general_facts.is_empty());
                let facts = own.iter().flat_map(|own| own.facts.iter()).filter(|fact| fact.atom.slots == slots);
                facts.filter(|fact| seen.insert(&fact.atom)).for_each(|fact| relation.push(&fact.atom.arguments));
                relation.into()
            }
        };
        let atom =
            to_term(self.terms, &Atom { operation, slots, arguments: (0..width as u32).map(Term::variable).collect() });
        self.problem.facts.extend((!relation.is_empty()).then(|| (predicate(self.terms, atom), relation)));
    }

    fn finish(mut self, wanted: impl Fn(&Rule) -> bool) -> Problem {
        let program = &self.database.program;
        let general = program.operations.values().flat_map(|operation| &operation.general_facts);
        let mut seen = HashSet::default();
        let plain = program
            .rules()
            .chain(program.controls())
            .chain(general)
            .filter(|rule| rule.kind == Kind::Plain && seen.insert(Arc::as_ptr(rule)));
        program
            .clauses
            .iter()
            .filter(|clause| clause.kind == Kind::Axiom || wanted(clause))
            .chain(plain)
            .for_each(|rule| self.rule(rule));
        let mut position = 0;
        while let Some(&(operation, slots, loose)) = self.asked.get_index(position) {
            position += 1;
            if loose {
                self.shapes(operation).into_iter().for_each(|shape| self.bridge(operation, slots, shape));
            } else {
                self.add_facts(operation, slots);
            }
            let mut uses = program.operations.get(&operation).into_iter().flat_map(|own| &own.uses);
            if operation == vocab::CONS || uses.any(|usage| matches!(usage.action, Action::Function(_))) {
                self.problem
                    .dropped
                    .get_or_insert_with(|| format!("the code of {}", self.database.names.node(self.terms, operation)));
            }
        }
        self.problem
    }
}

impl Problem {
    /// The program's axioms, and those of its goal clauses that are `wanted`.
    pub fn new(database: &Database, terms: &mut Terms, wanted: impl Fn(&Rule) -> bool) -> Self {
        Builder { database, terms, delegated: false, problem: Self::default(), asked: IndexSet::default() }
            .finish(wanted)
    }

    /// What a question needs beyond the resolver. Its clause has `$ans` of the question's variables.
    pub(super) fn for_question(database: &Database, terms: &mut Terms, question: &Rule) -> Self {
        let mut builder =
            Builder { database, terms, delegated: true, problem: Self::default(), asked: IndexSet::default() };
        let variables: Vec<Term> = (0..question.variables.len() as u32).map(Term::variable).collect();
        let answer = Signed { positive: true, atom: builder.terms.apply(vocab::ANS, &variables) };
        match builder.body(question) {
            Some(body) => builder.problem.inputs.push(Input {
                name: String::new(),
                clause: [vec![answer], body].concat(),
                is_goal: true,
            }),
            None => builder.problem.dropped = Some("the question".to_owned()),
        }
        builder.finish(|_| false)
    }

    /// Whether `atom` is a stored fact.
    pub fn has_fact(&self, terms: &Terms, atom: Term) -> bool {
        let arguments = terms.arguments(atom);
        let facts = self.facts.get(&predicate(terms, atom)).filter(|_| atom.is_ground());
        facts.is_some_and(|facts| facts.find(arguments).is_some())
    }
}
