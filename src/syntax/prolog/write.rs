//! Rules as Prolog clauses.
//!
//! Named slots become positions, `SOME` becomes `nonvar/1`, and a declarative rule gets its goals in an order in which
//! each built-in has its inputs. What Prolog cannot say is an error that names it.

use crate::builtin;
use crate::collections::{HashMap, HashSet};
use crate::program::goal::conjunction;
use crate::program::{Action, Atom, Bound, Kind, Literal, Names, Program, Rule, Timing, Use};
use crate::term::{Term, Terms, View, is_symbol_character, starts_variable, vocab};

/// A clause up to this length stays on one line.
const MAX_LINE: usize = 100;

/// The part of a rule that Prolog has no words for.
pub(crate) type Unsayable = String;

pub(crate) struct Writer<'a> {
    pub terms: &'a mut Terms,
    pub names: &'a Names,
    pub program: &'a Program,
    /// Whether a long clause has a line for each goal.
    pub breaks_lines: bool,
}

/// The names of a rule's variables, as Prolog can have them. Those that stand once get `_`.
fn variable_names(terms: &Terms, rule: &Rule, parts: &[Term]) -> HashMap<u32, String> {
    let mut counts: HashMap<u32, usize> = HashMap::default();
    let mut pending = parts.to_vec();
    while let Some(term) = pending.pop() {
        term.as_variable().into_iter().for_each(|number| *counts.entry(number).or_default() += 1);
        pending.extend(terms.arguments(term).iter().filter(|argument| !argument.is_ground()));
    }
    let mut taken = HashSet::default();
    let mut name = |number: u32| {
        let written = if (number as usize) < rule.variables.len() {
            terms.text(rule.variables.name(number as usize))
        } else {
            ""
        };
        let mut letters = written.chars();
        let mut name: String = letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
        if !name.starts_with(starts_variable) || !name.chars().all(|c| c.is_alphanumeric() || c == '_') || name == "_" {
            name = format!("_V{number}");
        }
        // Before a colon, these would be read as prefixes.
        while matches!(name.as_str(), "VAL" | "VAR" | "SOME") || !taken.insert(name.clone()) {
            name.push('_');
        }
        name
    };
    // A query shows its variables, however often they stand.
    let is_query = rule.heads.first().is_none_or(|head| head.operation == vocab::QUERY);
    let is_kept = |number: u32| counts[&number] > 1 || (is_query && rule.variables.is_shown(terms, number));
    let mut names = HashMap::default();
    for number in Bound::of(terms, parts).iter() {
        names.insert(number, if is_kept(number) { name(number) } else { "_".to_owned() });
    }
    names
}

impl Writer<'_> {
    fn check_terms(&self, terms: &[Term]) -> Result<(), Unsayable> {
        let is_foreign = |term: Term| match self.terms.view(term) {
            View::Iri(iri) => [vocab::TPTP, vocab::VADALOG].iter().any(|namespace| iri.starts_with(namespace)),
            View::Blank(_) => true,
            View::Compound(functor, _) => {
                self.terms.atom_name(functor).is_none() || self.terms.text(functor).starts_with(vocab::OX)
            }
            _ => false,
        };
        let foreign = self.terms.subterms(terms.iter().copied()).find(|&term| is_foreign(term));
        foreign.map_or(Ok(()), |term| Err(self.names.prefixes.show(self.terms, term)))
    }

    /// The slots that become the arguments of the atom's predicate: those of all heads that answer it.
    fn signature(&self, atom: &Atom) -> Result<Term, Unsayable> {
        let terms = &*self.terms;
        let namesakes = self.program.namesakes(terms, atom.operation, terms.arguments(atom.slots));
        let answers = |head: &&Atom| {
            !namesakes.contains(&head.slots)
                && terms.arguments(atom.slots).iter().all(|&slot| head.value(terms, slot).is_some())
        };
        let heads = self.program.operations.get(&atom.operation).into_iter().flat_map(|operation| operation.heads());
        let mut signatures = heads.filter(answers).map(|head| head.slots);
        let first = signatures.next().unwrap_or(atom.slots);
        match signatures.any(|other| other != first) {
            true => Err(format!("{}, whose clauses differ in their slots", self.names.operation(terms, atom))),
            false => Ok(first),
        }
    }

    /// A head or a fact. Its slots are its arguments, in their order.
    pub fn head(&mut self, atom: &Atom) -> Result<Term, Unsayable> {
        self.check_terms(&atom.arguments)?;
        let is_rdf = matches!((atom.operation, atom.arguments.len()), (vocab::ARC, 3) | (vocab::NARC, 4));
        let is_ours =
            self.terms.text(atom.operation).starts_with(vocab::OX) || self.terms.atom_name(atom.operation).is_none();
        let is_taken = atom.operation == vocab::RDF_GOAL && matches!(atom.arguments.len(), 3 | 4);
        if (is_ours && !is_rdf) || is_taken {
            return Err(self.names.atom(self.terms, atom, &|_| "_".to_owned()));
        }
        Ok(self.terms.apply(if is_rdf { vocab::RDF_GOAL } else { atom.operation }, &atom.arguments))
    }

    /// `unused` gives a new variable for each slot that the goal leaves out.
    fn goal(&mut self, literal: &Literal, unused: &mut std::ops::RangeFrom<u32>) -> Result<Term, Unsayable> {
        match literal {
            Literal::Call(atom) if atom.operation == vocab::EQUAL_TO => {
                self.check_terms(&atom.arguments)?;
                Ok(self.terms.compound(vocab::SAME, &atom.arguments))
            }
            Literal::Call(atom) if matches!(atom.operation, vocab::ARC | vocab::NARC) => self.head(atom),
            Literal::Call(atom) => {
                let slots = self.signature(atom)?;
                let value = |&slot: &Term| atom.value(self.terms, slot).or_else(|| unused.next().map(Term::variable));
                let arguments = self.terms.arguments(slots).iter().filter_map(value).collect();
                self.head(&Atom { operation: atom.operation, slots, arguments })
            }
            Literal::Not(query) if query.timing == Timing::Stratified => {
                let literals = self.in_order(query.body.iter().collect(), query.inputs.iter().copied().collect());
                let goals: Vec<Term> =
                    literals.into_iter().map(|inner| self.goal(inner, unused)).collect::<Result<_, _>>()?;
                let negated = conjunction(self.terms, &goals);
                Ok(self.terms.named("\\+", &[negated]))
            }
            _ => Err(self.names.literal_with(self.terms, literal, &|_| "_".to_owned())),
        }
    }

    /// The literals in their order, but with each put off until it has its inputs.
    fn in_order<'r>(&self, mut waiting: Vec<&'r Literal>, mut bound: Bound) -> Vec<&'r Literal> {
        let mut ordered = Vec::new();
        while !waiting.is_empty() {
            let is_ready = |literal: &&Literal| match literal {
                Literal::Call(atom) => builtin::find(self.terms, atom.operation).is_none_or(|builtin| {
                    builtin.is_exact(self.terms, &atom.arguments, |term| bound.missing(self.terms, term))
                }),
                Literal::Not(query) | Literal::Collect { query, .. } => {
                    query.inputs.iter().all(|&input| bound.has(input))
                }
            };
            let next = waiting.remove(waiting.iter().position(is_ready).unwrap_or(0));
            bound.add(self.terms, next.outputs());
            ordered.push(next);
        }
        ordered
    }

    fn text(&self, rule: &Rule, head: Option<Term>, goals: &[Term]) -> String {
        let names = variable_names(self.terms, rule, &Vec::from_iter(head.iter().chain(goals).copied()));
        let spell = |&term: &Term| self.names.prefixes.spell_goal(self.terms, term, &|number| names[&number].clone());
        let goals: Vec<String> = goals.iter().map(spell).collect();
        let start =
            head.as_ref().map_or("?-".to_owned(), |head| spell(head) + if goals.is_empty() { "" } else { " :-" });
        let is_long =
            self.breaks_lines && start.len() + goals.iter().map(|goal| goal.len() + 2).sum::<usize>() > MAX_LINE;
        let space = if is_long { "\n    " } else { " " };
        let body = goals.join(&format!(",{space}"));
        with_full_stop(if goals.is_empty() && head.is_some() {
            start
        } else {
            format!("{start}{space}{}", if goals.is_empty() { "true" } else { &body })
        })
    }

    pub fn fact(&mut self, atom: &Atom) -> Result<String, Unsayable> {
        let head = self.head(atom)?;
        Ok(with_full_stop(self.names.prefixes.spell_goal(self.terms, head, &|_| "_".to_owned())))
    }

    /// A clause or a query that was Prolog to begin with.
    pub fn prolog_clause(&mut self, rule: &Rule) -> String {
        let head =
            rule.heads.first().filter(|head| head.operation != vocab::QUERY).map(|head| head.to_goal(self.terms));
        let goals: Vec<Term> = rule.calls().map(|goal| goal.to_goal(self.terms)).collect();
        self.text(rule, head, &goals)
    }

    /// One clause for each head of a declarative rule.
    pub fn rule(&mut self, rule: &Rule) -> Result<Vec<String>, Unsayable> {
        if rule.is_prolog() {
            return Ok(vec![self.prolog_clause(rule)]);
        }
        if !rule.existentials.is_empty() || (rule.kind != Kind::Plain && rule.heads.len() != 1) {
            return Err(
                if rule.existentials.is_empty() { "a clause that is not Horn" } else { "a new node" }.to_owned()
            );
        }
        // A variable that no goal can bind is the caller's to give.
        let mut produced = Bound::default();
        for goal in rule.calls() {
            produced.add(
                self.terms,
                goal.arguments.iter().skip(usize::from(builtin::find(self.terms, goal.operation).is_some())),
            );
        }
        let given = (0..rule.variables.len() as u32).filter(|&variable| !produced.has(variable)).collect();
        let mut positions = Vec::from_iter(0..rule.body.len());
        positions.sort_by_key(|&position| rule.written.get(position));
        let literals = self.in_order(positions.into_iter().map(|position| &rule.body[position]).collect(), given);
        let mut unused = rule.variables.len() as u32..;
        let goals: Vec<Term> =
            literals.into_iter().map(|literal| self.goal(literal, &mut unused)).collect::<Result<_, _>>()?;
        rule.heads.iter().map(|head| self.head(head).map(|head| self.text(rule, Some(head), &goals))).collect()
    }

    /// A control or a function, as its application uses it.
    pub fn usage(&mut self, usage: &Use) -> Result<String, Unsayable> {
        let (rule, function) = match (&usage.action, &usage.pattern) {
            (Action::Control(rule), _) if rule.is_prolog() => return Ok(self.prolog_clause(rule)),
            (Action::Control(rule), _) => (rule, None),
            (&Action::Function(name), Some(pattern)) => (pattern, Some(name)),
            (Action::Function(_), None) => return Err("a function without a pattern".to_owned()),
        };
        let head = &rule.heads[0];
        let mut unused = rule.variables.len() as u32..;
        let mut goals: Vec<Term> =
            rule.body.iter().map(|literal| self.goal(literal, &mut unused)).collect::<Result<_, _>>()?;
        goals.extend(function.map(|name| self.terms.apply(name, &head.arguments)));

        // An argument that is tested before the head binds it must be a variable of its own.
        let pattern = usage.pattern.as_ref().filter(|_| function.is_none());
        let required: Vec<Term> =
            rule.required.iter().chain(pattern.iter().flat_map(|pattern| &pattern.required)).copied().collect();
        let mut arguments = head.arguments.clone();
        let mut tests = Vec::new();
        let mut equations = Vec::new();
        for (position, slot) in self.terms.arguments(head.slots).to_vec().into_iter().enumerate() {
            let value = head.arguments[position];
            let is_alone = head
                .arguments
                .iter()
                .filter(|&other| Bound::of(self.terms, [other]).meets(self.terms, &[value]))
                .count()
                == 1;
            if required.contains(&slot) {
                if value.as_variable().is_none() || !is_alone {
                    arguments[position] = Term::variable(unused.next().unwrap_or_default());
                    equations.push(self.terms.compound(vocab::SAME, &[arguments[position], value]));
                }
                tests.push(self.terms.named("nonvar", &[arguments[position]]));
            }
        }
        if let Some(pattern) = pattern {
            let first = unused.next().unwrap_or_default();
            let renamed: Vec<Term> = (first..first + pattern.variables.len() as u32).map(Term::variable).collect();
            let pattern = pattern.heads[0].instance(self.terms, &renamed);
            for (slot, &argument) in self.terms.arguments(head.slots).to_vec().into_iter().zip(&arguments) {
                let says_nothing = |value: &Term| {
                    value.as_variable().is_some()
                        && pattern.arguments.iter().filter(|&other| other == value).count() == 1
                };
                let value = pattern.value(self.terms, slot).filter(|value| !says_nothing(value));
                equations.extend(value.map(|value| self.terms.compound(vocab::SAME, &[argument, value])));
            }
        }
        let head = self.head(&Atom { arguments, ..*head })?;
        Ok(self.text(rule, Some(head), &[tests, equations, goals].concat()))
    }
}

/// A full stop would run together with a symbol before it.
fn with_full_stop(text: String) -> String {
    if text.ends_with(is_symbol_character) { text + " ." } else { text + "." }
}
