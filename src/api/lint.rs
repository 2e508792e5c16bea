//! Likely mistakes in a program.

use super::constraints::violations;
use super::prepared::View;
use super::{KnowledgeBase, QueryOptions};
use crate::assemble::Entailment;
use crate::budget::Budget;
use crate::builtin;
use crate::collections::{HashSet, IndexMap, components};
use crate::error::{Diagnostic, Error, nearest};
use crate::program::{Action, Kind, Literal, Names, Program, Rule};
use crate::solve::Session;
use crate::store::Quad;
use crate::term::{Term, Terms, vocab};

/// Goals whose predicate is in a namespace of built-ins, but which no code, rule or fact answers.
pub(super) fn unknown_builtins(terms: &Terms, names: &Names, program: &Program, quads: &[Quad]) -> Vec<Diagnostic> {
    let (mut suspects, mut seen) =
        (IndexMap::default(), HashSet::from_iter([vocab::IMPLIES, vocab::IS_IMPLIED_BY, vocab::OUTPUT_STRING]));
    for rule in program.rules() {
        for &[_, predicate, _] in
            rule.goals().iter().filter_map(|goal| goal.as_triple()).filter(|triple| seen.insert(triple[1]))
        {
            suspects.extend(
                terms.as_iri(predicate).and_then(builtin::neighbours).map(|others| (predicate, (rule.origin, others))),
            );
        }
    }
    if !suspects.is_empty() {
        let concluded = program.rules().flat_map(|rule| &rule.heads).filter_map(|head| Some(head.as_triple()?[1]));
        concluded.chain(quads.iter().map(|quad| quad[1])).for_each(|predicate| _ = suspects.shift_remove(&predicate));
    }
    let warning = |(predicate, (origin, others)): (_, (_, Vec<&str>))| {
        let name = names.node(terms, predicate);
        if matches!(predicate, vocab::COLLECT_ALL_IN | vocab::FOR_ALL_IN) {
            return names.about(
                origin,
                format!("{name} needs its subject written as a list of the right length, so this rule never fires"),
            );
        }
        let warning =
            names.about(origin, format!("{name} is not a built-in that oxhorn has, and no fact or rule gives it"));
        let help = nearest(terms.text(predicate), others)
            .map(|iri: &str| format!("the nearest name is {}", names.prefixes.shorten(iri)));
        help.into_iter().fold(warning, Diagnostic::with_help)
    };
    suspects.into_iter().map(warning).collect()
}

fn count_variables(terms: &Terms, literals: &[Literal], counts: &mut [u32]) {
    for literal in literals {
        let template = if let Literal::Collect { template, .. } = literal { Some(template) } else { None };
        let mut pending: Vec<Term> = literal.outputs().iter().chain(template).copied().collect();
        while let Some(term) = pending.pop() {
            term.as_variable().into_iter().for_each(|own| counts[own as usize] += 1);
            pending.extend(terms.arguments(term).iter().filter(|own| !own.is_ground()));
        }
        literal.subquery().into_iter().for_each(|query| count_variables(terms, &query.body, counts));
    }
}

fn singletons(terms: &Terms, names: &Names, rule: &Rule) -> Option<Diagnostic> {
    let mut counts = vec![0; rule.variables.len()];
    count_variables(
        terms,
        &[rule.heads.iter().cloned().map(Literal::Call).collect(), rule.body.to_vec()].concat(),
        &mut counts,
    );
    let once = (0..counts.len() as u32).filter(|own| counts[*own as usize] == 1 && !rule.existentials.contains(own));
    let once: Vec<String> = once
        .map(|own| rule.variable_name(terms, own))
        .filter(|name| !name.contains("?_") && !name.starts_with('_') && !name.contains('-'))
        .collect();
    let warning = names.about(rule.origin, format!("{} has {} only once", names.rule(terms, rule), once.join(" and ")));
    (!once.is_empty()).then(|| warning.with_help("if that is meant, start the name with _"))
}

/// The controls whose first goal leads back to their own operation, which is not tabled.
fn left_recursion(terms: &Terms, names: &Names, program: &Program) -> Vec<Diagnostic> {
    let position = |operation| {
        program.operations.get_full(&operation).filter(|own| own.2.ordered && !own.2.tabled).map(|own| own.0)
    };
    let edge = |control: &Rule| {
        position(control.heads[0].operation).zip(if let Some(Literal::Call(first)) = control.body.first() {
            position(first.operation)
        } else {
            None
        })
    };
    let mut successors = vec![Vec::new(); program.operations.len()];
    program.controls().filter_map(|control| edge(control)).for_each(|(from, to)| successors[from].push(to));
    let component = components(&successors);
    let loops =
        program.controls().filter(|control| edge(control).is_some_and(|(from, to)| component[from] == component[to]));
    let warning = |control: &std::sync::Arc<Rule>| {
        let message = format!(
            "{} is left-recursive: its first goal is {}",
            names.rule(terms, control),
            names.literal(terms, control, &control.body[0])
        );
        names
            .about(control.origin, message)
            .with_help("give that goal a later priority, or put <urn:oxhorn:tabled> true on the application")
    };
    loops.map(warning).collect()
}

impl KnowledgeBase {
    /// The warnings of [`Self::check`], and those about style: operations that nothing defines, variables that stand
    /// once, controls that cannot be reached, and left recursion among controls.
    pub fn lint(&self) -> Result<Vec<Diagnostic>, Error> {
        let read = self.program()?;
        let (terms, names, program, mut warnings) = (&*read.terms, &*self.names, &*read.written, self.check()?);
        let concluded: HashSet<Term> =
            program.clauses.iter().flat_map(|clause| &clause.heads).map(|head| head.operation).collect();
        for rule in program.rules().chain(program.controls()).filter(|rule| rule.kind == Kind::Plain) {
            let is_known = |operation: Term| {
                program.operations.contains_key(&operation)
                    || concluded.contains(&operation)
                    || operation == vocab::CONS
                    || terms.text(operation).starts_with(vocab::OX)
                    || builtin::find(terms, operation).is_some()
            };
            warnings.extend(
                rule.goals()
                    .iter()
                    .filter(|goal| !is_known(goal.operation))
                    .map(|goal| program.undefined(terms, names, goal.operation, rule.origin)),
            );
            // The rules that an aggregate is split into each have only part of its variables.
            let is_part = rule.heads.iter().chain(rule.goals()).any(|atom| terms.text(atom.operation).contains("-m"));
            warnings.extend(singletons(terms, names, rule).filter(|_| !is_part));
        }
        let unreachable = |control: &Rule, cause: &str| {
            names.about(control.origin, format!("{} is never tried: {cause}", names.rule(terms, control)))
        };
        warnings.extend(
            program
                .unused
                .iter()
                .map(|control| unreachable(control, "its operation has applications, and none uses it")),
        );
        for usage in program.operations.values().flat_map(|own| &own.uses) {
            if let (Some(pattern), Action::Control(control)) = (&usage.pattern, &usage.action) {
                let [a, b] = [&pattern.heads[0], &control.heads[0]];
                warnings.extend(
                    (!a.may_match(b, terms) && !b.may_match(a, terms))
                        .then(|| unreachable(control, "no goal matches both it and its application's pattern")),
                );
            }
        }
        warnings.extend(left_recursion(terms, names, program));
        let mut seen = HashSet::default();
        warnings.retain(|warning| seen.insert(warning.to_string()));
        Ok(warnings)
    }

    /// What violates the constraints. Where the data uses OWL and `options` name no entailment, that includes the
    /// inconsistencies of OWL 2 RL.
    pub fn violations(&self, options: &QueryOptions) -> Result<Vec<Diagnostic>, Error> {
        let uses_owl = || {
            self.facts.quads().iter().flat_map(|quad| &quad[1..3]).any(|&own| {
                own != vocab::SAME_AS && self.terms.as_iri(own).is_some_and(|iri| iri.starts_with(vocab::OWL))
            })
        };
        let options = if options.entailment.is_none() && (self.facts.external.is_some() || uses_owl()) {
            options.clone().with_entailment(Entailment::OwlRl)
        } else {
            options.clone()
        };
        let (budget, mut found) = (Budget::new(&options.limits), Vec::new());
        let database = self.database(View::new(&options), &budget, &options.hooks)?;
        let mut session = Session::new(&database, budget, options.hooks.clone());
        violations(&mut session, &mut found)?;
        session.ensure_exhaustive()?;
        Ok(found)
    }
}
