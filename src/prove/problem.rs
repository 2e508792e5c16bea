//! A database as clauses.
//!
//! `prove` takes all of it. For a question that is [delegated](super::delegate), only the rules that conclude something
//! open become clauses, and each other goal becomes an [`Oracle`]. Ground facts stay in their relations either way.
//!
//! An RdfProlog goal may leave slots out, which logic cannot say. Such a *loose* goal gets a predicate of its own, and
//! a *bridge* clause from each list of slots that may answer it.

use crate::builtin;
use crate::collections::{HashMap, HashSet, IndexSet};
use crate::logic::rules::{to_clause, to_term};
use crate::logic::{Clause, Signed, theory};
use crate::program::{Action, Atom, Bound, Kind, Literal, Rule, Topic, Topics};
use crate::solve::Database;
use crate::term::{Relation, Term, Terms, vocab};
use std::sync::Arc;

/// How many values are said to differ from each other, where an equation could make any two equal.
const MAX_DISTINCT: usize = 12;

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
    /// Values that differ, such as strings, if the clauses may leave too few individuals for them.
    pub(super) distinct: Vec<Term>,
    /// A rule that is no clause and was left out, so that a failed search shows nothing.
    pub(crate) dropped: Option<String>,
}

/// A goal's operation and slots.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Asked {
    operation: Term,
    slots: Term,
    /// Whether a clause with more slots may answer it.
    is_loose: bool,
}

struct Builder<'a> {
    database: &'a Database,
    terms: &'a mut Terms,
    /// Whether the resolver answers the goals that it can.
    delegated: bool,
    problem: Problem,
    asked: IndexSet<Asked>,
    /// The topics of the triple goals whose predicate or class is a variable.
    wide_goals: Topics,
}

impl<'a> Builder<'a> {
    fn new(database: &'a Database, terms: &'a mut Terms, delegated: bool) -> Self {
        Self {
            database,
            terms,
            delegated,
            problem: Problem::default(),
            asked: IndexSet::default(),
            wide_goals: Topics::default(),
        }
    }
    fn is_builtin(&self, atom: &Atom) -> bool {
        atom.operation != vocab::EQUAL && builtin::find(self.terms, atom.operation).is_some()
    }

    /// Hands `literal` to the resolver, and gives the atom that stands for it.
    fn oracle(&mut self, rule: &Rule, literal: &Literal) -> Term {
        let mut variables: Bound = literal.subquery().iter().flat_map(|query| query.inputs.iter().copied()).collect();
        variables.add(self.terms, literal.outputs());
        let symbol = self.terms.iri(&format!("{}oracle{}", vocab::OX, self.problem.oracles.len()));
        let waits = !matches!(literal, Literal::Call(atom) if !self.is_builtin(atom));
        let question = Rule { body: [literal.clone()].into(), ..rule.clone() };
        self.problem.oracles.insert(symbol, Oracle { question, variables: variables.iter().collect(), waits });
        self.terms.apply(symbol, &variables.iter().map(Term::variable).collect::<Vec<_>>())
    }

    /// Whether the goal may be answered by an atom with other slots.
    fn is_loose(&self, goal: &Atom) -> bool {
        self.asked.contains(&Asked { operation: goal.operation, slots: goal.slots, is_loose: true })
            || self.shapes(goal.operation).iter().any(|&slots| slots != goal.slots)
    }

    /// Notes that the goal is asked, so that its facts or bridges are added, and gives the prover's atom for it.
    fn register_goal(&mut self, atom: &Atom, is_loose: bool) -> Term {
        self.asked.insert(Asked { operation: atom.operation, slots: atom.slots, is_loose });
        if Topic::of(atom).is_wide() {
            self.wide_goals.insert(Topic::of(atom));
        }
        if !is_loose {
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
        let heads = program.operations.get(&operation).into_iter().flat_map(|operation| operation.heads());
        let concluded =
            program.clauses.iter().flat_map(|clause| &clause.heads).filter(|head| head.operation == operation);
        heads.chain(concluded).map(|head| head.slots).collect()
    }

    /// The negative literals of the rule's clause. `None` if a negation, a collection or a built-in is not the resolver's.
    fn negated_body(&mut self, rule: &Rule) -> Option<Clause> {
        let open = &self.database.program.findings.open;
        // A cut, a control construct or a built-in of Prolog's has no meaning in logic.
        if rule.is_prolog() && !rule.calls().all(|goal| self.database.program.defines(self.terms, goal)) {
            return None;
        }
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
                Literal::Call(atom) if !self.is_builtin(atom) => {
                    self.register_goal(atom, rule.kind == Kind::Plain && self.is_loose(atom))
                }
                _ => return None,
            };
            clause.push(Signed { positive: false, atom });
        }
        Some(clause)
    }

    /// Adds a clause for each conclusion that the prover needs. A constraint's has no positive literal.
    fn add_rule(&mut self, rule: &Rule) {
        let database = self.database;
        let open = &database.program.findings.open;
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
        // A cut in one clause takes from what the later ones conclude.
        let is_cut_off = || {
            let uses = database
                .program
                .operations
                .get(&rule.heads[0].operation)
                .into_iter()
                .flat_map(|operation| &operation.uses);
            uses.into_iter().any(|usage| matches!(&usage.action, Action::Control(clause) if clause.has_cut(self.terms)))
        };
        let is_logical = !rule.is_prolog() || !is_cut_off();
        let Some(body) = is_logical.then(|| self.negated_body(&rule.oblivious())).flatten() else {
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

    /// A wide goal that is open also matches triples that only the resolver concludes. Each kind of those gets a clause
    /// that asks the resolver.
    fn add_closed_triples(&mut self) {
        let program = &self.database.program;
        let rules = program.operations.get(&vocab::ARC).into_iter().flat_map(|operation| operation.heads());
        let is_missing = |head: &&Atom| self.wide_goals.overlaps(Topic::of(head)) && !program.findings.open.has(head);
        let [subject, object] = [0, 1].map(Term::variable);
        let general = |head: &Atom| match *head.as_triple()? {
            [_, vocab::RDF_TYPE, class] => {
                Some(Atom::triple([subject, vocab::RDF_TYPE, if class.is_ground() { class } else { object }]))
            }
            [_, predicate, _] => Some(Atom::triple([subject, predicate, object])),
        };
        let goals: IndexSet<Atom> = rules.filter(is_missing).filter_map(general).collect();
        for goal in goals {
            let question = Rule::question(self.terms, vec![Literal::Call(goal.clone())]);
            let condition = Signed { positive: false, atom: self.oracle(&question, &question.body[0]) };
            let conclusion = Signed { positive: true, atom: to_term(self.terms, &goal) };
            self.problem.inputs.push(Input {
                name: "the rules".to_owned(),
                clause: vec![condition, conclusion],
                is_goal: false,
            });
        }
    }

    /// Adds the clause by which a conclusion with the slots `shape` answers a loose goal.
    fn add_bridge(&mut self, Asked { operation, slots, .. }: Asked, shape: Term) {
        let width = self.terms.arguments(shape).len() as u32;
        let head = Atom { operation, slots: shape, arguments: (0..width).map(Term::variable).collect() };
        let value =
            |&slot: &Term| if slot == vocab::NODE { Some(vocab::NO_NODE) } else { head.value(self.terms, slot) };
        let Some(arguments) = self.terms.arguments(slots).iter().map(value).collect::<Option<Vec<Term>>>() else {
            return;
        };
        let symbol = self.terms.compound(vocab::GOALS, &[operation, slots]);
        let clause = vec![
            Signed { positive: false, atom: self.register_goal(&head, false) },
            Signed { positive: true, atom: self.terms.apply(symbol, &arguments) },
        ];
        self.problem.inputs.push(Input { name: "slots".to_owned(), clause, is_goal: false });
    }

    fn add_facts(&mut self, Asked { operation, slots, .. }: Asked) {
        let width = self.terms.arguments(slots).len();
        let relation = match (operation, slots) {
            (vocab::ARC, vocab::TRIPLE_SLOTS) => Arc::clone(&self.database.dataset.triples),
            (vocab::NARC, vocab::QUAD_SLOTS) => Arc::clone(&self.database.dataset.quads),
            _ => {
                let mut relation = Relation::new(width);
                let mut seen = HashSet::default();
                // General facts have been added as rules.
                let ground = self
                    .database
                    .program
                    .operations
                    .get(&operation)
                    .filter(|operation| operation.general_facts.is_empty());
                let facts =
                    ground.iter().flat_map(|operation| operation.facts.iter()).filter(|fact| fact.atom.slots == slots);
                facts.filter(|fact| seen.insert(&fact.atom)).for_each(|fact| relation.push(&fact.atom.arguments));
                relation.into()
            }
        };
        let atom =
            to_term(self.terms, &Atom { operation, slots, arguments: (0..width as u32).map(Term::variable).collect() });
        self.problem.facts.extend((!relation.is_empty()).then(|| (predicate(self.terms, atom), relation)));
    }

    /// An equation with a variable for a side, as in `X = a | X = b`, bounds the number of individuals. Then even the
    /// values of a fact that no goal reads may contradict it.
    fn find_distinct_values(&mut self) {
        let terms = &*self.terms;
        let is_bound = |literal: &Signed| {
            let sides = terms.arguments_of(literal.atom, vocab::EQUAL).filter(|_| literal.positive);
            sides.is_some_and(|sides| sides.iter().any(|side| side.as_variable().is_some()))
        };
        let literals = || self.problem.inputs.iter().flat_map(|input| &input.clause);
        if !literals().any(is_bound) {
            return;
        }
        let Database { program, dataset, .. } = self.database;
        let facts = program.operations.values().flat_map(|operation| operation.facts.iter());
        let stored = facts.flat_map(|fact| &fact.atom.arguments).chain(dataset.triples.matching(0, &[]));
        let written = literals().map(|literal| literal.atom).chain(stored.copied().filter(|term| !term.is_none()));
        let values = terms.subterms(written).filter(|&term| terms.is_literal(term) && theory::is_value(terms, term));
        self.problem.distinct = values.collect::<IndexSet<Term>>().into_iter().take(MAX_DISTINCT).collect();
    }

    fn finish(mut self, wanted: impl Fn(&Rule) -> bool) -> Problem {
        self.add_rules(wanted);
        if self.delegated && !self.wide_goals.is_empty() {
            self.add_closed_triples();
        }
        self.add_facts_and_bridges();
        self.find_distinct_values();
        self.problem
    }

    fn add_rules(&mut self, wanted: impl Fn(&Rule) -> bool) {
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
            .for_each(|rule| self.add_rule(rule));
    }

    fn add_facts_and_bridges(&mut self) {
        let program = &self.database.program;
        // A bridge asks more, so the set grows as it is read.
        let mut position = 0;
        while let Some(&asked @ Asked { operation, .. }) = self.asked.get_index(position) {
            position += 1;
            if asked.is_loose {
                let namesakes = program.namesakes(self.terms, operation, self.terms.arguments(asked.slots));
                for shape in self.shapes(operation).into_iter().filter(|shape| !namesakes.contains(shape)) {
                    self.add_bridge(asked, shape);
                }
            } else {
                self.add_facts(asked);
            }
            let mut uses = program.operations.get(&operation).into_iter().flat_map(|operation| &operation.uses);
            if (operation == vocab::CONS && program.makes_cells())
                || uses.any(|usage| matches!(usage.action, Action::Function(_)))
            {
                self.problem
                    .dropped
                    .get_or_insert_with(|| format!("the code of {}", self.database.names.node(self.terms, operation)));
            }
        }
    }
}

impl Problem {
    /// The program's axioms, and those of its goal clauses that are `wanted`.
    pub fn new(database: &Database, terms: &mut Terms, wanted: impl Fn(&Rule) -> bool) -> Self {
        Builder::new(database, terms, false).finish(wanted)
    }

    /// What a question needs beyond the resolver. Its clause has `$ans` of the question's variables.
    pub(super) fn for_question(database: &Database, terms: &mut Terms, question: &Rule) -> Self {
        let mut builder = Builder::new(database, terms, true);
        let variables: Vec<Term> = (0..question.variables.len() as u32).map(Term::variable).collect();
        let answer = Signed { positive: true, atom: builder.terms.apply(vocab::ANS, &variables) };
        match builder.negated_body(question) {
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
