//! Datalog rules for the answers without nulls.
//!
//! This is chunk-based resolution, from Berger, Gottlob, Pieris and Sallinger, "The space-efficient core of Vadalog",
//! 2019. A *piece* is some atoms that are connected by variables that stand for nulls. It becomes an operation over
//! its other arguments, the *parameters*. Resolving a piece with a warded rule never makes it larger, so there are
//! finitely many.

use super::{Positions, examined, harmful, positive, variables_of};
use crate::collections::IndexSet;
use crate::program::{Atom, Bound, Literal, Rule, Subquery};
use crate::term::unify::{Bindings, Renaming, Value};
use crate::term::{Term, Terms, vocab};

/// The most rules that the rewriting may try.
pub(super) const MAX_EFFORT: usize = 500_000;

pub(super) struct Rewriting<'a> {
    terms: &'a mut Terms,
    affected: &'a Positions,
    /// Each with [`Term::NONE`] for its parameters, and variables for its nulls.
    pieces: IndexSet<Vec<Atom>>,
    added: Vec<Rule>,
    effort: usize,
}

impl<'a> Rewriting<'a> {
    pub fn new(terms: &'a mut Terms, affected: &'a Positions) -> Self {
        Self { terms, affected, pieces: IndexSet::default(), added: Vec::new(), effort: 0 }
    }

    fn piece_goal(&mut self, number: usize, parameters: &[Term]) -> Atom {
        let operation = self.terms.iri(&format!("{}piece-{number}", vocab::OX));
        Atom::positional(self.terms, operation, parameters)
    }

    /// The goal for the piece that has these atoms.
    fn piece(&mut self, mut atoms: Vec<&Atom>, nulls: &Bound) -> Atom {
        let as_null = |term: &Term| term.as_variable().filter(|&variable| nulls.has(variable));
        // Sorting and renumbering make most variants of a piece equal.
        atoms.sort_by_cached_key(|atom| {
            (atom.operation, Vec::from_iter(atom.arguments.iter().map(|term| as_null(term).is_some())))
        });
        atoms.dedup();
        let mut numbers = IndexSet::default();
        let mut parameters = Vec::new();
        let mut abstracted = |term: &Term| match as_null(term) {
            Some(null) => Term::variable(numbers.insert_full(null).0 as u32),
            None => {
                parameters.push(*term);
                Term::NONE
            }
        };
        let shape = atoms
            .iter()
            .map(|atom| Atom { arguments: atom.arguments.iter().map(&mut abstracted).collect(), ..**atom })
            .collect();
        let (number, _) = self.pieces.insert_full(shape);
        self.piece_goal(number, &parameters)
    }

    /// The atoms as goals: those that `nulls` connect become pieces, and the others stay as they are.
    fn split(&mut self, atoms: &[&Atom], nulls: &Bound) -> Vec<Literal> {
        let mut rest = atoms.to_vec();
        let mut goals = Vec::new();
        while let Some(first) = rest.pop() {
            let mut piece = vec![first];
            let shares_null = |piece: &[&Atom], other: &Atom| {
                let outside = variables_of(self.terms, [other]);
                variables_of(self.terms, piece.iter().copied())
                    .iter()
                    .any(|variable| nulls.has(variable) && outside.has(variable))
            };
            while let Some(position) = rest.iter().position(|other| shares_null(&piece, other)) {
                piece.push(rest.remove(position));
            }
            let has_null = nulls.meets(self.terms, &first.arguments);
            goals.push(Literal::Call(if has_null { self.piece(piece, nulls) } else { first.clone() }));
        }
        goals
    }

    /// The atoms as goals, for each way to choose which of the `optional` variables are nulls besides `nulls`.
    fn alternatives(&mut self, atoms: &[&Atom], nulls: &Bound, optional: &[u32]) -> Vec<Vec<Literal>> {
        let choices = 2_usize.saturating_pow(optional.len() as u32);
        self.effort = self.effort.saturating_add(choices);
        if self.effort >= MAX_EFFORT {
            return Vec::new();
        }
        let alternative = |choice: usize| {
            let chosen =
                (0..optional.len()).filter(|position| choice >> position & 1 == 1).map(|position| optional[position]);
            self.split(atoms, &nulls.iter().chain(chosen).collect())
        };
        (0..choices).map(alternative).collect()
    }

    /// Adds `rule`, whose `nulls` are nulls, as rules over pieces.
    fn add(&mut self, rule: &Rule, nulls: &Bound) {
        let atoms = positive(self.terms, &rule.body);
        let examined = examined(self.terms, rule);
        let concluded = variables_of(self.terms, &rule.heads);
        let harmful = harmful(self.terms, &rule.body, self.affected);
        let matched = variables_of(self.terms, atoms.iter().copied());
        // A null matches only at affected positions, and a piece cannot hand it to a built-in.
        if nulls.iter().any(|null| (matched.has(null) && !harmful.has(null)) || examined.has(null)) {
            return;
        }
        let is_settled = |variable| nulls.has(variable) || examined.has(variable) || concluded.has(variable);
        let optional: Vec<u32> = harmful.iter().filter(|&variable| !is_settled(variable)).collect();
        let others = rule.body.iter().filter(|literal| literal.as_call().is_none_or(|atom| !atoms.contains(&atom)));
        for mut body in self.alternatives(&atoms, nulls, &optional) {
            body.extend(others.clone().cloned());
            self.added.push(Rule::new(self.terms, rule.heads.clone(), body, rule.variables.clone(), rule.origin));
        }
    }

    /// The rule, with each negation also ruling out the matches in which its local variables are nulls.
    pub fn with_exact_negations(&mut self, rule: &Rule) -> Rule {
        let mut body = Vec::new();
        for literal in &rule.body {
            match literal {
                Literal::Not(query) if positive(self.terms, &query.body).len() == query.body.len() => {
                    let harmful = harmful(self.terms, &query.body, self.affected);
                    let optional: Vec<u32> =
                        harmful.iter().filter(|variable| !query.inputs.contains(variable)).collect();
                    let alternatives =
                        self.alternatives(&positive(self.terms, &query.body), &Bound::default(), &optional);
                    body.extend(alternatives.into_iter().map(|goals| Literal::Not(Subquery::new(goals, query.timing))));
                }
                _ => body.push(literal.clone()),
            }
        }
        rule.rebuilt(self.terms, rule.heads.clone(), body)
    }

    /// Resolves with `rule` the atoms of a piece for which `targets` names one of its heads, if they unify.
    fn resolve(&mut self, number: usize, rule: &Rule, targets: &[Option<&Atom>]) -> Option<()> {
        // The first cells are the piece's nulls, then come its parameters, and from `base` on the rule's variables.
        let mut atoms = self.pieces[number].clone();
        let null_count = variables_of(self.terms, &atoms).iter().last()? + 1;
        let mut base = null_count;
        for term in atoms.iter_mut().flat_map(|atom| &mut atom.arguments).filter(|term| term.is_none()) {
            *term = Term::variable(base);
            base += 1;
        }
        let cells = base + rule.variables.len() as u32;
        let mut bindings = Bindings::default();
        bindings.allocate(cells as usize);
        for (atom, head) in atoms.iter().zip(targets).filter_map(|(atom, &head)| Some((atom, head?))) {
            for (position, term) in atom.places(self.terms) {
                let theirs = Value::new(head.value(self.terms, position.slot)?, base);
                bindings.unify(self.terms, Value::new(term, 0), theirs).then_some(())?;
            }
        }
        let mut renaming = Renaming::new();
        let values: Vec<Term> =
            (0..cells).map(|cell| bindings.freeze(self.terms, Value::cell(cell), &mut renaming)).collect();
        let (piece_values, rule_values) = values.split_at(base as usize);
        let (null_values, parameters) = piece_values.split_at(null_count as usize);
        // A null unifies with no constant.
        let nulls: Bound = null_values.iter().map(|term| term.as_variable()).collect::<Option<_>>()?;

        let head = self.piece_goal(number, parameters);
        let unresolved = atoms.iter().zip(targets).filter(|(_, head)| head.is_none());
        let mut body: Vec<Literal> =
            unresolved.map(|(atom, _)| Literal::Call(atom.instance(self.terms, piece_values))).collect();
        body.extend(rule.body.iter().map(|literal| literal.instance(self.terms, rule_values)));
        let variables = (0..renaming.len()).map(Term::ordinal).collect();
        let resolvent = Rule::new(self.terms, [head].into(), body, variables, rule.origin);

        // A null that the rule invents is no parameter, equals no other term of the rule, and stands in no older atom.
        let concluded = variables_of(self.terms, &resolvent.heads);
        let used = variables_of(self.terms, resolvent.goals());
        let is_new = |&existential: &u32| {
            let value = rule_values[existential as usize];
            value.as_variable().is_some_and(|null| !concluded.has(null) && !used.has(null))
                && rule_values.iter().filter(|&&other| other == value).count() == 1
        };
        let is_sound = rule.existentials.iter().all(is_new) && !concluded.iter().any(|variable| nulls.has(variable));
        is_sound.then(|| self.add(&resolvent, &nulls))
    }

    /// Resolves a piece with `rule` in each way to pair some of its atoms with the rule's heads.
    fn resolve_each_way(&mut self, number: usize, rule: &Rule) {
        let mut choices: Vec<Vec<Option<&Atom>>> = vec![Vec::new()];
        for atom in &self.pieces[number] {
            let heads = rule.heads.iter().filter(|head| head.operation == atom.operation).map(Some);
            let options: Vec<Option<&Atom>> = [None].into_iter().chain(heads).collect();
            let extended =
                choices.iter().flat_map(|chosen| options.iter().map(move |&head| [&chosen[..], &[head]].concat()));
            choices = extended.take(MAX_EFFORT + 1).collect();
        }
        // The first choice resolves no atom.
        self.effort = self.effort.saturating_add(choices.len() - 1);
        choices[1..].iter().for_each(|targets| _ = self.resolve(number, rule, targets));
    }

    /// The rules over pieces, or `None` if finding them takes too long.
    pub fn rewrite(mut self, rules: &[Rule]) -> Option<Vec<Rule>> {
        // A new node of N3 is no null: it comes from its rule as it stands.
        let rules: Vec<&Rule> = rules.iter().filter(|rule| rule.existentials.is_empty() || rule.nulls).collect();
        for &rule in &rules {
            if harmful(self.terms, &rule.body, self.affected).is_empty() {
                continue;
            }
            // One head may be free of nulls where another is not.
            let invented: Bound = rule.existentials.iter().copied().collect();
            for head in &rule.heads {
                if !invented.meets(self.terms, &head.arguments) {
                    self.add(&Rule { heads: [head.clone()].into(), ..rule.clone() }, &Bound::default());
                }
            }
        }
        let mut number = 0;
        while number < self.pieces.len() && self.effort < MAX_EFFORT {
            rules.iter().for_each(|rule| self.resolve_each_way(number, rule));
            number += 1;
        }
        (self.effort < MAX_EFFORT).then_some(self.added)
    }
}
