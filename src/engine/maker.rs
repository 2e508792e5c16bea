//! One rule that makes rules, and what each solution of its premise makes.
//!
//! The plain way is to build the quoted graphs of its conclusion and to lower that statement. An ontology makes tens of
//! thousands of rules that differ only in their constants, though. So a conclusion is lowered once with a stand-in for
//! each value, which gives a *template*, and a solution mostly just fills that in.

use crate::builtin;
use crate::program::{Atom, Bound, Literal, Origin, Rule};
use crate::syntax::n3;
use crate::term::{Term, Terms, Triple, vocab};
use crate::transform;
use smallvec::SmallVec;
use std::sync::Arc;

pub(super) const IMPLICATIONS: [Term; 2] = [vocab::IMPLIES, vocab::IS_IMPLIED_BY];

fn states_a_rule(predicate: Term) -> bool {
    IMPLICATIONS.contains(&predicate) || matches!(predicate, vocab::LOG_QUERY | vocab::IMPLIES_ANSWER)
}

/// A goal of `ox:quote` that gives a variable the graph of some triples.
struct Quotation {
    variable: u32,
    triples: Term,
}

/// A head that is, or may be, an implication.
struct Conclusion {
    triple: Triple,
    template: Option<Rule>,
}

pub(super) struct Maker {
    pub rule: Arc<Rule>,
    /// The rule without its quotations.
    pub premise: Rule,
    /// Inner graphs come first.
    quotations: Vec<Quotation>,
    /// The variables of the premise on which the conclusions depend, each with its stand-in.
    parameters: Vec<(u32, Term)>,
    conclusions: Vec<Conclusion>,
    /// For a maker that reads a named graph, the variable for that graph. What it makes applies there alone.
    graph: Option<u32>,
}

fn as_quotation(literal: &Literal) -> Option<Quotation> {
    let goal = literal.as_call().filter(|goal| goal.operation == vocab::QUOTE)?;
    Some(Quotation { variable: goal.arguments[0].as_variable()?, triples: goal.arguments[1] })
}

/// The rule's body in two parts, if its quotations only build graphs from what the other part binds.
fn split(terms: &Terms, rule: &Rule) -> Option<(Vec<Literal>, Vec<Quotation>)> {
    let others: Vec<Literal> = rule.body.iter().filter(|literal| as_quotation(literal).is_none()).cloned().collect();
    let mut read = Bound::default();
    others.iter().for_each(|literal| literal.each_atom(&mut |goal| read.add(terms, &goal.arguments)));
    let mut bound = Bound::of(terms, others.iter().flat_map(Literal::outputs));
    let quotations: Vec<Quotation> = rule.body.iter().rev().filter_map(as_quotation).collect();
    for quotation in &quotations {
        if read.has(quotation.variable) || bound.has(quotation.variable) || !bound.covers(terms, quotation.triples) {
            return None;
        }
        bound.add(terms, &[Term::variable(quotation.variable)]);
    }
    Some((others, quotations))
}

/// Whether lowering would do nothing with the value but put it in its place.
fn is_plain_value(terms: &Terms, value: Term) -> bool {
    let is_atomic = |term| terms.arguments(term).is_empty();
    is_atomic(value) || terms.leaves(&[value]).all(is_atomic)
}

/// The same for a value that is the predicate of a triple.
fn is_plain_predicate(terms: &Terms, predicate: Term) -> bool {
    let is_special = |iri: &str| builtin::neighbourhood(iri).is_some() || iri.starts_with(vocab::VAL);
    !matches!(predicate, vocab::HOLDS | vocab::FIRST | vocab::REST) && !terms.as_iri(predicate).is_some_and(is_special)
}

impl Maker {
    pub fn new(terms: &mut Terms, rule: &Arc<Rule>) -> Self {
        let heads = if rule.existentials.is_empty() { rule.heads.clone() } else { rule.skolemised_heads(terms) };
        let may_imply = |triple: &Triple| states_a_rule(triple[1]) || !triple[1].is_ground();
        let triples: Vec<Triple> = heads.iter().filter_map(Atom::as_triple).copied().filter(may_imply).collect();
        let (premise, quotations) = match split(terms, rule).filter(|(_, quotations)| !quotations.is_empty()) {
            Some((body, quotations)) => {
                let is_kept = |&(_, literal): &(&u32, &Literal)| as_quotation(literal).is_none();
                let written = rule.written.iter().zip(&rule.body).filter(is_kept).map(|(&place, _)| place).collect();
                (Rule { written, ..rule.rebuilt(terms, rule.heads.clone(), body) }, quotations)
            }
            None => (Rule::clone(rule), Vec::new()),
        };
        let read = Bound::of(
            terms,
            triples.as_flattened().iter().chain(quotations.iter().map(|quotation| &quotation.triples)),
        );
        let is_quoted = |variable: u32| quotations.iter().any(|quotation| quotation.variable == variable);
        let stand_in = |variable: u32| (variable, terms.iri(&format!("{}parameter:{variable}", vocab::OX)));
        let graph = transform::graph_variable(rule);
        let parameters = read.iter().filter(|&variable| !is_quoted(variable)).chain(graph).map(stand_in).collect();
        let mut maker =
            Self { rule: Arc::clone(rule), premise, quotations, parameters, conclusions: Vec::new(), graph };
        maker.conclusions =
            triples.into_iter().map(|triple| Conclusion { triple, template: maker.template(terms, triple) }).collect();
        maker
    }

    /// Only for a rule whose goals and heads have nothing but variables and atomic terms.
    fn template(&self, terms: &mut Terms, conclusion: Triple) -> Option<Rule> {
        let mut values = vec![Term::NONE; self.rule.variables.len()];
        self.parameters.iter().for_each(|&(variable, stand_in)| values[variable as usize] = stand_in);
        let [rule] = self.lower(terms, conclusion, &mut values)?.into_inner().ok()?;
        let is_stand_in = |term: Term| self.parameters.iter().any(|&(_, stand_in)| stand_in == term);
        // With another value, lowering might have made something else of such a triple.
        let is_special =
            |&[_, predicate, _]: &Triple| predicate == vocab::HOLDS || terms.text(predicate).starts_with(vocab::SWAP);
        let is_flat = |atom: &Atom| {
            !atom.as_triple().is_some_and(is_special)
                && !is_stand_in(atom.operation)
                && atom.arguments.iter().all(|&term| terms.arguments(term).is_empty())
        };
        let has_only_calls = rule.calls().count() == rule.body.len();
        (has_only_calls && rule.existentials.is_empty() && rule.heads.iter().chain(rule.calls()).all(is_flat))
            .then_some(rule)
    }

    /// The rules of a conclusion, the plain way. The variables of the quotations get their values too.
    fn lower(&self, terms: &mut Terms, conclusion: Triple, values: &mut [Term]) -> Option<n3::Rules> {
        for quotation in &self.quotations {
            let instance = terms.instance(quotation.triples, values);
            values[quotation.variable as usize] = terms.graph(&terms.triples(instance)?);
        }
        let statement = conclusion.map(|term| terms.instance(term, values));
        if !states_a_rule(statement[1]) {
            return None;
        }
        let rules = n3::lower(terms, statement, &[], self.rule.origin, builtin::exists);
        Some(rules.into_iter().map(|rule| transform::counting_repeats(terms, &rule).unwrap_or(rule)).collect())
    }

    /// The values to ask the premise with: none if a head names the implication, and otherwise each implication for each
    /// variable predicate.
    pub fn requests(&self) -> Vec<Vec<Term>> {
        let predicates = || self.conclusions.iter().map(|conclusion| conclusion.triple[1]);
        if predicates().any(states_a_rule) {
            return vec![Vec::new()];
        }
        let request = |variable: u32, implication| [vec![Term::NONE; variable as usize], vec![implication]].concat();
        predicates()
            .filter_map(Term::as_variable)
            .flat_map(|variable| IMPLICATIONS.map(|implication| request(variable, implication)))
            .collect()
    }

    /// The same for all solutions that make the same rules. `number` tells the maker from the others.
    pub fn key(&self, terms: &mut Terms, number: usize, values: &mut [Term]) -> Term {
        let mut parts: SmallVec<[Term; 8]> = SmallVec::from_slice(&[Term::ordinal(number)]);
        for &(variable, _) in &self.parameters {
            let value = &mut values[variable as usize];
            *value = if value.is_ground() { *value } else { terms.quote_variables(*value) };
            parts.push(*value);
        }
        terms.compound(vocab::TEMPLATE, &parts)
    }

    /// The rules that a solution with this [key](Self::key) makes.
    pub fn make(&self, terms: &mut Terms, key: Term, values: &mut [Term]) -> SmallVec<[Arc<Rule>; 1]> {
        let is_plain = self.parameters.iter().all(|&(variable, _)| is_plain_value(terms, values[variable as usize]));
        let mut made = SmallVec::new();
        for conclusion in &self.conclusions {
            let template = conclusion.template.as_ref().filter(|_| is_plain);
            let filled = template.and_then(|template| self.filled(terms, template, key, values));
            let rules = filled.map(|rule| [rule].into()).or_else(|| self.lower(terms, conclusion.triple, values));
            made.extend(rules.into_iter().flatten().map(|rule| {
                let Some(graph) = self.graph else { return Arc::new(rule) };
                let moved = transform::in_graph(terms, &rule, values[graph as usize]);
                Arc::new(Rule { origin: Origin { node: key, ..rule.origin }, ..moved })
            }));
        }
        made
    }

    fn filled(&self, terms: &Terms, template: &Rule, key: Term, values: &[Term]) -> Option<Rule> {
        let mut rule = Rule { origin: Origin { node: key, ..template.origin }, ..template.clone() };
        let mut is_plain = true;
        let mut fill = |atom: &mut Atom| {
            for (column, term) in atom.arguments.iter_mut().enumerate() {
                let Some(&(variable, _)) = self.parameters.iter().find(|&&(_, stand_in)| stand_in == *term) else {
                    continue;
                };
                *term = values[variable as usize];
                is_plain &= atom.operation != vocab::ARC || column != 1 || is_plain_predicate(terms, *term);
            }
        };
        rule.heads.iter_mut().for_each(&mut fill);
        rule.body.iter_mut().for_each(|literal| literal.each_atom_mut(&mut fill));
        is_plain.then_some(rule)
    }
}
