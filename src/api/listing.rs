//! What a knowledge base holds, as text for people.

use super::KnowledgeBase;
use crate::collections::{HashSet, IndexSet};
use crate::error::Error;
use crate::program::{Atom, Kind, Names, Rule};
use crate::syntax::prolog::write::Writer;
use crate::term::{Style, Term, Terms, vocab};
use std::sync::Arc;

/// The facts that a listing shows.
const MAX_LISTED: usize = 20;

impl KnowledgeBase {
    /// The names of the operations, predicates and classes, as a goal or a query would write them.
    pub fn vocabulary(&self) -> Result<Vec<String>, Error> {
        let read = self.program()?;
        let heads: Vec<&Atom> =
            read.written.rules().chain(&read.written.clauses).flat_map(|rule| &rule.heads).collect();
        let derived = heads.iter().filter_map(|head| head.as_triple().copied());
        let stored = self.facts.iter().map(|([s, p, o, _], _)| [s, p, o]);
        let class_or_predicate =
            |[_, predicate, object]: [Term; 3]| if predicate == vocab::RDF_TYPE { object } else { predicate };

        let mut all: IndexSet<Term> = read.written.operations.keys().copied().collect();
        all.extend(heads.iter().map(|head| head.operation));
        all.extend(derived.chain(stored).map(class_or_predicate));

        // RdfProlog's own words are the terms up to `FUNCTION`.
        let is_internal = |iri: &str| iri.starts_with(vocab::OX) || iri.starts_with(vocab::SLOT);
        let is_from_user =
            |&term: &Term| read.terms.as_iri(term).is_some_and(|iri| !is_internal(iri)) && term > vocab::FUNCTION;
        Ok(all.into_iter().filter(is_from_user).map(|term| self.names.prefixes.show(&read.terms, term)).collect())
    }

    /// The facts and rules of the operation, predicate or class `name`, as text for people. `name` may have an arity,
    /// as in `append/3`. A rule is in Prolog, unless it is about triples or Prolog cannot say it.
    pub fn listing(&self, name: &str) -> Result<String, Error> {
        let read = self.program()?;
        let indicator = name.rsplit_once('/').and_then(|(name, arity)| Some((name, arity.parse::<usize>().ok()?)));
        let (name, arity) = indicator.map_or((name, None), |(name, arity)| (name, Some(arity)));
        let is_about = |atom: &Atom| {
            let operation = self.names.operation(&read.terms, atom);
            // A plain symbol may be asked for with or without its prefix.
            let is_named = match operation.strip_prefix("VAL:") {
                Some(symbol) => symbol == name.trim_start_matches("VAL:"),
                None => operation == name,
            };
            let is_atom =
                || read.terms.atom_name(atom.operation).is_some_and(|atom| atom == name.trim_matches(['\'', '(', ')']));
            (is_named || is_atom()) && arity.is_none_or(|arity| arity == atom.arguments.len())
        };
        let triples = self.facts.iter().map(|([s, p, o, _], _)| Atom::triple([s, p, o]));
        let facts = read.written.operations.values().flat_map(|operation| operation.facts.iter());
        let atoms = facts.map(|fact| fact.atom.clone()).chain(triples).filter(is_about);
        let mut names = Names::clone(&self.names);
        names.prefixes.style = Style::Prolog;
        let line = |atom: Atom| {
            // A list is written as a goal would write it.
            let has_list = atom.arguments.iter().any(|&term| read.terms.arguments_of(term, vocab::LIST).is_some());
            format!("{}.\n", if has_list { &names } else { &self.names }.atom(&read.terms, &atom, &|_| String::new()))
        };
        let mut lines = atoms.map(line);

        let mut text: String = lines.by_ref().take(MAX_LISTED).collect();
        let more = lines.count();
        if more > 0 {
            text += &format!("% {more} more facts\n");
        }
        text.extend(self.rules_about(|rule| rule.heads.iter().any(is_about), true)?.map(|rule| rule + "\n"));
        Ok(text)
    }

    /// Each control, rule and clause on one line, with its place.
    pub fn rules(&self) -> Result<impl Iterator<Item = String>, Error> {
        self.rules_about(|_| true, false)
    }

    fn rules_about(
        &self,
        wanted: impl Fn(&Rule) -> bool,
        prefers_prolog: bool,
    ) -> Result<impl Iterator<Item = String>, Error> {
        let read = self.program()?;
        let program = &read.written;
        let rules = program.controls().chain(program.rules()).chain(&program.clauses);
        // A rule is filed under the operation of each of its heads.
        let mut seen = HashSet::default();
        let listed = rules.filter(move |rule| wanted(rule) && seen.insert(Arc::as_ptr(rule)));
        let mut terms = Terms::over(&read.terms);
        Ok(listed.map(move |rule| {
            let is_about_operations =
                rule.heads.iter().all(|head| head.as_triple().is_none() && head.is_positional(&terms));
            let is_translated = rule.is_prolog() || (prefers_prolog && is_about_operations && rule.required.is_empty());
            let mut writer = Writer { terms: &mut terms, names: &self.names, program, breaks_lines: false };
            let clauses = is_translated.then(|| writer.rule(rule).ok()).flatten();
            let text = clauses.map_or_else(|| self.rule_line(&read.terms, rule), |clauses| clauses.join(" "));
            format!("{text}  % {}", self.names.place(rule.origin).unwrap_or_default())
        }))
    }

    /// `heads :- goals.`
    fn rule_line(&self, terms: &Terms, rule: &Rule) -> String {
        let variable_name = |variable| rule.variable_name(terms, variable);
        let heads: Vec<String> = rule.heads.iter().map(|head| self.names.atom(terms, head, &variable_name)).collect();
        let written = rule.body.iter().filter(|literal| !literal.is_internal(terms));
        let goals: Vec<String> = written.map(|literal| self.names.literal(terms, rule, literal)).collect();
        // All heads of a plain rule hold, but only one of a clause's.
        let joint = if rule.kind == Kind::Plain { ", " } else { " or " };
        let neck = if goals.is_empty() { "" } else { " :- " };
        format!("{}{neck}{}.", heads.join(joint), goals.join(", "))
    }
}
