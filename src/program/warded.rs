//! Makes warded programs end where their chase does not.
//!
//! If nulls can lead to nulls without end, the rules that do so stop after two generations. That loses no answer
//! without nulls, because those are derived again by a Datalog rewriting that needs none: chunk-based resolution, from
//! Berger, Gottlob, Pieris and Sallinger, "The space-efficient core of Vadalog", 2019.
//!
//! A *piece* is some atoms that are connected by variables that stand for nulls. It becomes an operation over its other
//! arguments. Resolving a piece with a warded rule never makes it larger, so there are finitely many.

use super::plan::Bound;
use super::{Atom, Literal, Names, Program, Rule, Subquery};
use crate::collections::{HashSet, IndexSet, components};
use crate::error::Diagnostic;
use crate::term::unify::{Bindings, Renaming, Value};
use crate::term::{Term, Terms, vocab};
use std::sync::Arc;

/// The most rules that the rewriting may try.
const MAX_EFFORT: usize = 500_000;

/// An operation and a slot.
type Position = (Term, Term);
type IsBuiltin = fn(&Terms, Term) -> bool;

fn places<'a>(terms: &'a Terms, atom: &'a Atom) -> impl Iterator<Item = (Position, u32)> + 'a {
    let values = terms.arguments(atom.slots).iter().zip(&atom.arguments);
    values.filter_map(|(&slot, value)| Some(((atom.operation, slot), value.as_variable()?)))
}

fn variables_of(terms: &Terms, atoms: &[&Atom]) -> Bound {
    let mut variables = Bound::default();
    variables.add(terms, atoms.iter().flat_map(|atom| &atom.arguments));
    variables
}

struct Analysis<'a> {
    terms: &'a mut Terms,
    is_builtin: IsBuiltin,
    rules: Vec<Arc<Rule>>,
    /// The positions that may hold a null.
    affected: HashSet<Position>,
    /// Each with [`Term::NONE`] for its parameters, and variables for its nulls.
    pieces: IndexSet<Vec<Atom>>,
    added: Vec<Rule>,
    effort: usize,
}

impl Analysis<'_> {
    fn positive<'r>(&self, body: &'r [Literal]) -> Vec<&'r Atom> {
        let atoms = body.iter().filter_map(|literal| if let Literal::Call(atom) = literal { Some(atom) } else { None });
        atoms.filter(|atom| !(self.is_builtin)(self.terms, atom.operation)).collect()
    }

    /// The variables that stand only at positions in `reached`.
    fn confined(&self, atoms: &[&Atom], reached: &HashSet<Position>) -> Bound {
        let all = || atoms.iter().flat_map(|atom| places(self.terms, atom));
        all()
            .map(|own| own.1)
            .filter(|&variable| all().all(|(position, own)| own != variable || reached.contains(&position)))
            .collect()
    }

    /// The positions that the nulls of `source` can get to.
    fn reach(&self, source: &Rule) -> HashSet<Position> {
        let at = |rule: &Rule, variables: &Bound| {
            rule.heads
                .iter()
                .flat_map(|head| places(self.terms, head))
                .filter(|own| variables.has(own.1))
                .map(|own| own.0)
                .collect::<Vec<_>>()
        };
        self.spread(at(source, &source.existentials.iter().copied().collect()).into_iter().collect())
    }

    fn spread(&self, mut reached: HashSet<Position>) -> HashSet<Position> {
        let mut known = 0;
        while std::mem::replace(&mut known, reached.len()) != reached.len() {
            for rule in &self.rules {
                let carried = self.confined(&self.positive(&rule.body), &reached);
                reached.extend(
                    rule.heads
                        .iter()
                        .flat_map(|head| places(self.terms, head))
                        .filter(|own| carried.has(own.1))
                        .map(|own| own.0),
                );
            }
        }
        reached
    }

    /// The variables that may bring a null from `reached` to the rule's head.
    fn dangerous(&self, rule: &Rule, reached: &HashSet<Position>) -> Vec<u32> {
        let concluded = variables_of(self.terms, &Vec::from_iter(&rule.heads));
        self.confined(&self.positive(&rule.body), reached).iter().filter(|&own| concluded.has(own)).collect()
    }

    /// Whether one atom has all the dangerous variables, and shares no variable that may be a null with the others.
    fn is_warded(&self, rule: &Rule) -> bool {
        let (atoms, dangerous) = (self.positive(&rule.body), self.dangerous(rule, &self.affected));
        let harmful = self.confined(&atoms, &self.affected);
        let is_ward = |position: usize| {
            let (own, others) = (
                variables_of(self.terms, &[atoms[position]]),
                variables_of(self.terms, &[&atoms[..position], &atoms[position + 1..]].concat()),
            );
            dangerous.iter().all(|&variable| own.has(variable))
                && !own.iter().any(|variable| harmful.has(variable) && others.has(variable))
        };
        dangerous.is_empty() || (0..atoms.len()).any(is_ward)
    }

    /// The variables that a built-in or a subquery looks at.
    fn examined(&self, rule: &Rule) -> Bound {
        let positive = self.positive(&rule.body);
        let mut examined: Bound =
            rule.body.iter().filter_map(Literal::subquery).flat_map(|query| query.inputs.iter().copied()).collect();
        examined.add(
            self.terms,
            rule.body
                .iter()
                .filter(|own| !matches!(own, Literal::Call(atom) if positive.contains(&atom)))
                .flat_map(Literal::outputs),
        );
        examined
    }

    /// The goal for one piece.
    fn piece(&mut self, mut atoms: Vec<&Atom>, nulls: &Bound) -> Atom {
        let null = |term: &Term| term.as_variable().filter(|&own| nulls.has(own));
        atoms.sort_by_cached_key(|atom| {
            (atom.operation, atom.arguments.iter().map(|own| null(own).is_some()).collect::<Vec<_>>())
        });
        atoms.dedup();
        let (mut numbers, mut parameters) = (IndexSet::default(), Vec::new());
        let mut abstracted = |term: &Term| {
            parameters.extend(null(term).is_none().then_some(*term));
            null(term).map_or(Term::NONE, |own| Term::variable(numbers.insert_full(own).0 as u32))
        };
        let shape = atoms
            .iter()
            .map(|atom| Atom { arguments: atom.arguments.iter().map(&mut abstracted).collect(), ..**atom })
            .collect();
        let operation = self.terms.iri(&format!("{}piece-{}", vocab::OX, self.pieces.insert_full(shape).0));
        Atom::positional(self.terms, operation, &parameters)
    }

    /// The atoms as goals, for each way to choose which of the `optional` variables are nulls besides `nulls`.
    fn alternatives(&mut self, atoms: &[&Atom], nulls: &Bound, optional: &[u32]) -> Vec<Vec<Literal>> {
        let mut found = Vec::new();
        for choice in 0..1_usize << optional.len().min(20) {
            self.effort += 1;
            let nulls: Bound = nulls
                .iter()
                .chain(optional.iter().enumerate().filter(|own| choice >> own.0 & 1 == 1).map(|own| *own.1))
                .collect();
            let (mut rest, mut goals) = (atoms.to_vec(), Vec::new());
            while let Some(first) = rest.pop().filter(|_| self.effort < MAX_EFFORT) {
                let mut piece = vec![first];
                let shares = |piece: &[&Atom], other: &Atom| {
                    variables_of(self.terms, piece)
                        .iter()
                        .any(|own| nulls.has(own) && variables_of(self.terms, &[other]).has(own))
                };
                while let Some(position) = rest.iter().position(|other| shares(&piece, other)) {
                    piece.push(rest.remove(position));
                }
                goals.push(Literal::Call(if shares(&piece, first) {
                    self.piece(piece, &nulls)
                } else {
                    first.clone()
                }));
            }
            found.push(goals);
        }
        found
    }

    /// Adds `rule`, whose `nulls` are nulls, as rules over pieces.
    fn add(&mut self, rule: &Rule, nulls: &Bound) {
        let (atoms, examined, concluded) =
            (self.positive(&rule.body), self.examined(rule), variables_of(self.terms, &Vec::from_iter(&rule.heads)));
        let harmful = self.confined(&atoms, &self.affected);
        if variables_of(self.terms, &atoms).iter().any(|own| nulls.has(own) && !harmful.has(own))
            || examined.iter().any(|own| nulls.has(own))
        {
            return;
        }
        let optional: Vec<u32> =
            harmful.iter().filter(|&own| !(nulls.has(own) || examined.has(own) || concluded.has(own))).collect();
        let others: Vec<Literal> = rule
            .body
            .iter()
            .filter(|own| !matches!(own, Literal::Call(atom) if atoms.contains(&atom)))
            .cloned()
            .collect();
        for goals in self.alternatives(&atoms, nulls, &optional) {
            let body = [goals, others.clone()].concat();
            self.added.push(Rule::new(self.terms, rule.heads.clone(), body, rule.variables.clone(), rule.origin));
        }
    }

    /// The rule, with each negation also ruling out the matches whose own variables are nulls.
    fn with_exact_negations(&mut self, rule: &Rule) -> Rule {
        let mut body = Vec::new();
        for literal in &rule.body {
            match literal {
                Literal::Not(query) if self.positive(&query.body).len() == query.body.len() => {
                    let atoms = self.positive(&query.body);
                    let optional: Vec<u32> = self
                        .confined(&atoms, &self.affected)
                        .iter()
                        .filter(|own| !query.inputs.contains(own))
                        .collect();
                    body.extend(
                        self.alternatives(&atoms, &Bound::default(), &optional)
                            .into_iter()
                            .map(|goals| Literal::Not(Subquery::new(goals, query.timing))),
                    );
                }
                _ => body.push(literal.clone()),
            }
        }
        Rule {
            body: Rule::new(self.terms, rule.heads.clone(), body, rule.variables.clone(), rule.origin).body,
            ..rule.clone()
        }
    }

    /// Resolves with `rule` the atoms of a piece for which `targets` names one of its heads.
    fn resolve(&mut self, number: usize, rule: &Rule, targets: &[Option<&Atom>]) -> Option<()> {
        let mut atoms = self.pieces[number].clone();
        let (null_count, mut parameters) =
            (atoms.iter().flat_map(|atom| &atom.arguments).filter_map(|own| own.as_variable()).max()? + 1, Vec::new());
        for term in atoms.iter_mut().flat_map(|atom| &mut atom.arguments).filter(|term| term.is_none()) {
            *term = Term::variable(null_count + parameters.len() as u32);
            parameters.push(*term);
        }
        let mut bindings = Bindings::default();
        bindings.allocate(null_count as usize + parameters.len());
        let base = bindings.allocate(rule.variables.len());
        for (atom, head) in atoms.iter().zip(targets).filter_map(|(atom, head)| Some((atom, (*head)?))) {
            for (&slot, &term) in self.terms.arguments(atom.slots).iter().zip(&atom.arguments) {
                bindings
                    .unify(self.terms, Value { term, base: 0 }, Value { term: head.value(self.terms, slot)?, base })
                    .then_some(())?;
            }
        }
        let mut renaming = Renaming::new();
        let values: Vec<Term> = (0..base + rule.variables.len() as u32)
            .map(|cell| bindings.freeze(self.terms, Value::cell(cell), &mut renaming))
            .collect();
        let (own, theirs) = values.split_at(base as usize);
        let nulls: Bound = own[..null_count as usize].iter().map(|term| term.as_variable()).collect::<Option<_>>()?;
        let operation = self.terms.iri(&format!("{}piece-{number}", vocab::OX));
        let head = Atom::positional(self.terms, operation, &own[null_count as usize..]);
        let unresolved = atoms
            .iter()
            .zip(targets)
            .filter(|pair| pair.1.is_none())
            .map(|pair| Literal::Call(pair.0.instance(self.terms, own)));
        let mut body: Vec<Literal> = unresolved.collect();
        body.extend(rule.body.iter().map(|literal| literal.instance(self.terms, theirs)));
        let resolvent =
            Rule::new(self.terms, [head].into(), body, (0..renaming.len()).map(Term::ordinal).collect(), rule.origin);
        // A null that the rule invents is no parameter, equals no other term of the rule, and stands in no older atom.
        let (concluded, used) =
            (variables_of(self.terms, &[&resolvent.heads[0]]), variables_of(self.terms, &resolvent.goals()));
        let is_new = |&existential: &u32| {
            let value = theirs[existential as usize];
            value.as_variable().is_some_and(|own| !concluded.has(own) && !used.has(own))
                && theirs.iter().filter(|&&other| other == value).count() == 1
        };
        (rule.existentials.iter().all(is_new) && !concluded.iter().any(|own| nulls.has(own)))
            .then(|| self.add(&resolvent, &nulls))
    }

    fn rewrite(&mut self) {
        for rule in self.rules.clone().iter().filter(|rule| rule.existentials.is_empty() || rule.nulls) {
            let has_no_null =
                |head: &&Atom| !rule.existentials.iter().any(|&own| variables_of(self.terms, &[head]).has(own));
            let certain = Rule { heads: rule.heads.iter().filter(has_no_null).cloned().collect(), ..Rule::clone(rule) };
            if !certain.heads.is_empty() && !self.confined(&self.positive(&rule.body), &self.affected).is_empty() {
                // One head may be free of nulls where another is not.
                certain.heads.iter().for_each(|head| {
                    self.add(&Rule { heads: [head.clone()].into(), ..certain.clone() }, &Bound::default())
                });
            }
        }
        let mut number = 0;
        while number < self.pieces.len() && self.effort < MAX_EFFORT {
            for rule in self.rules.clone().iter().filter(|rule| rule.existentials.is_empty() || rule.nulls) {
                let mut choices = vec![Vec::new()];
                for atom in &self.pieces[number] {
                    let heads = || {
                        [None]
                            .into_iter()
                            .chain(rule.heads.iter().filter(|head| head.operation == atom.operation).map(Some))
                    };
                    choices = choices
                        .iter()
                        .flat_map(|chosen: &Vec<_>| heads().map(move |head| [&chosen[..], &[head]].concat()))
                        .take(MAX_EFFORT)
                        .collect();
                }
                self.effort += choices.len() - 1;
                choices[1..].iter().for_each(|targets| _ = self.resolve(number, rule, targets));
            }
            number += 1;
        }
    }
}

impl Program {
    /// Warns of the rules that are not warded. If all are, makes sure that the program ends.
    pub fn bound_nulls(&mut self, terms: &mut Terms, names: &Names, is_builtin: IsBuiltin) -> Result<(), Diagnostic> {
        let rules: Vec<Arc<Rule>> = self.rules().cloned().collect();
        let inventive: Vec<&Arc<Rule>> = rules.iter().filter(|rule| rule.nulls).collect();
        let (affected, pieces, added) = Default::default();
        let mut analysis = Analysis { terms, is_builtin, rules: rules.clone(), affected, pieces, added, effort: 0 };
        let reached: Vec<HashSet<Position>> = inventive.iter().map(|rule| analysis.reach(rule)).collect();
        analysis.affected = analysis.spread(reached.iter().flatten().copied().collect());
        let feeds =
            |own| (0..inventive.len()).filter(|&other| !analysis.dangerous(inventive[other], own).is_empty()).collect();
        let successors: Vec<Vec<usize>> = reached.iter().map(feeds).collect();
        let component = components(&successors);
        let endless: Vec<&Arc<Rule>> = (0..inventive.len())
            .filter(|&own| successors[own].iter().any(|&next| component[next] == component[own]))
            .map(|own| inventive[own])
            .collect();
        let before = self.warnings.len();
        for rule in rules.iter().filter(|rule| !analysis.is_warded(rule)) {
            let consequence = if endless.is_empty() { "" } else { ", so the program may not end" };
            let warning =
                names.about(rule.origin, format!("{} is not warded{consequence}", names.rule(analysis.terms, rule)));
            self.warnings.push(warning.with_help("the variables that may bring a null to the head must stand in one atom, which shares no possible null with the others"));
        }
        if endless.is_empty() || self.warnings.len() > before {
            return Ok(());
        }
        analysis.rules = rules.iter().map(|rule| Arc::new(analysis.with_exact_negations(rule))).collect();
        analysis.rewrite();
        if analysis.effort >= MAX_EFFORT {
            return Err(names
                .about(endless[0].origin, format!("the joins on nulls take more than {MAX_EFFORT} steps to rewrite")));
        }
        self.operations.values_mut().for_each(|operation| operation.rules.clear());
        for (rule, original) in analysis.rules.clone().iter().zip(&rules) {
            let (mut rule, harmful) =
                (Rule::clone(rule), analysis.confined(&analysis.positive(&original.body), &analysis.affected));
            if analysis.examined(original).iter().any(|own| harmful.has(own)) {
                let message = format!(
                    "{} tests values that may be nulls, and sees only their first two generations",
                    names.rule(analysis.terms, original)
                );
                self.warnings.push(names.about(rule.origin, message));
            }
            let carried = if endless.iter().any(|own| Arc::ptr_eq(own, original)) {
                analysis.dangerous(original, &analysis.affected)
            } else {
                Vec::new()
            };
            let guards = carried.into_iter().map(|own| {
                Literal::Call(Atom::positional(analysis.terms, vocab::SHALLOW, &[Term::variable(own), vocab::TRUE]))
            });
            rule.body = rule.body.into_iter().chain(guards).collect();
            self.add_rule(&Arc::new(rule));
        }
        analysis.added.into_iter().for_each(|rule| self.add_rule(&Arc::new(rule)));
        Ok(())
    }
}
