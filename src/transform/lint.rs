//! Likely mistakes in a program as written.

use crate::builtin;
use crate::collections::{HashSet, IndexMap, components};
use crate::error::{Diagnostic, nearest};
use crate::program::{Action, Atom, Literal, Names, Origin, Program, Rule};
use crate::store::Quad;
use crate::term::{Term, Terms, vocab};

/// Goals whose predicate is in a namespace of built-ins, but which no code, rule or fact answers.
pub(crate) fn unknown_builtins(terms: &Terms, names: &Names, program: &Program, quads: &[Quad]) -> Vec<Diagnostic> {
    let mut seen = HashSet::from_iter([vocab::IMPLIES, vocab::IS_IMPLIED_BY, vocab::OUTPUT_STRING]);
    let mut suspects: IndexMap<Term, Origin> = IndexMap::default();
    for rule in program.rules() {
        for &[_, predicate, _] in rule.goals().into_iter().filter_map(Atom::as_triple) {
            if seen.insert(predicate) && terms.as_iri(predicate).and_then(builtin::neighbours).is_some() {
                suspects.insert(predicate, rule.origin);
            }
        }
    }
    if !suspects.is_empty() {
        let concluded = program.rules().flat_map(|rule| &rule.heads).filter_map(|head| Some(head.as_triple()?[1]));
        concluded.chain(quads.iter().map(|quad| quad[1])).for_each(|predicate| _ = suspects.shift_remove(&predicate));
    }
    suspects.into_iter().map(|(predicate, origin)| unknown_builtin(terms, names, predicate, origin)).collect()
}

fn unknown_builtin(terms: &Terms, names: &Names, predicate: Term, origin: Origin) -> Diagnostic {
    let name = names.node(terms, predicate);
    if matches!(predicate, vocab::COLLECT_ALL_IN | vocab::FOR_ALL_IN) {
        return names.about(
            origin,
            format!("{name} needs its subject written as a list of the right length, so this rule never fires"),
        );
    }
    let warning =
        names.about(origin, format!("{name} is not a built-in that oxhorn has, and no fact or rule gives it"));
    let iri = terms.text(predicate);
    match nearest(iri, builtin::neighbours(iri).unwrap_or_default()) {
        Some(known) => warning.with_help(format!("the nearest name is {}", names.prefixes.shorten(known))),
        None => warning,
    }
}

fn count_variables(terms: &Terms, literals: &[Literal], counts: &mut [u32]) {
    for literal in literals {
        let template = if let Literal::Collect { template, .. } = literal { Some(template) } else { None };
        let mut pending: Vec<Term> = literal.outputs().iter().chain(template).copied().collect();
        while let Some(term) = pending.pop() {
            term.as_variable().into_iter().for_each(|variable| counts[variable as usize] += 1);
            pending.extend(terms.arguments(term).iter().filter(|argument| !argument.is_ground()));
        }
        literal.subquery().into_iter().for_each(|query| count_variables(terms, &query.body, counts));
    }
}

fn singletons(terms: &Terms, names: &Names, rule: &Rule) -> Option<Diagnostic> {
    // An aggregate counts the matches of its body, so a variable that stands once may be just what it counts.
    if rule.calls().any(|goal| goal.operation == vocab::AGGREGATE) {
        return None;
    }
    let mut counts = vec![0; rule.variables.len()];
    count_variables(terms, &Vec::from_iter(rule.heads.iter().cloned().map(Literal::Call)), &mut counts);
    count_variables(terms, &rule.body, &mut counts);
    // A variable without a name is stored as `v-1`, `v-2`…
    let is_named = |variable: u32| {
        let name = terms.text(rule.variables.name(variable as usize));
        let is_made_up = name.strip_prefix("v-").is_some_and(|number| number.parse::<u32>().is_ok());
        !name.is_empty() && !name.starts_with('_') && !is_made_up
    };
    let is_singleton = |&variable: &u32| {
        counts[variable as usize] == 1 && !rule.existentials.contains(&variable) && is_named(variable)
    };
    let once: Vec<String> =
        (0..counts.len() as u32).filter(is_singleton).map(|variable| rule.variable_name(terms, variable)).collect();
    (!once.is_empty()).then(|| {
        let warning =
            names.about(rule.origin, format!("{} has {} only once", names.rule(terms, rule), once.join(" and ")));
        warning.with_help("if that is meant, start the name with _")
    })
}

/// The controls whose first goal leads back to their own operation, which is not tabled.
fn left_recursion(terms: &Terms, names: &Names, program: &Program) -> Vec<Diagnostic> {
    let node = |atom: &Atom| {
        let (node, _, operation) = program.operations.get_full(&atom.operation)?;
        (operation.ordered && !operation.tabled).then_some(node)
    };
    let edge = |control: &Rule| Some((node(&control.heads[0])?, node(control.body.first()?.as_call()?)?));
    let mut successors = vec![Vec::new(); program.operations.len()];
    program.controls().filter_map(|control| edge(control)).for_each(|(from, to)| successors[from].push(to));
    let component = components(&successors);
    let warning = |control: &Rule| {
        let first = names.literal(terms, control, &control.body[0]);
        let message = format!("{} is left-recursive: its first goal is {first}", names.rule(terms, control));
        names
            .about(control.origin, message)
            .with_help("give that goal a later priority, or put <urn:oxhorn:tabled> true on the application")
    };
    let loops =
        program.controls().filter(|control| edge(control).is_some_and(|(from, to)| component[from] == component[to]));
    loops.map(|control| warning(control)).collect()
}

fn unreachable_controls(terms: &Terms, names: &Names, program: &Program) -> Vec<Diagnostic> {
    let warning = |control: &Rule, cause: &str| {
        names.about(control.origin, format!("{} is never tried: {cause}", names.rule(terms, control)))
    };
    let mut warnings: Vec<Diagnostic> = program
        .unused
        .iter()
        .map(|control| warning(control, "its operation has applications, and none uses it"))
        .collect();
    for usage in program.operations.values().flat_map(|operation| &operation.uses) {
        let (Some(pattern), Action::Control(control)) = (&usage.pattern, &usage.action) else { continue };
        if !pattern.heads[0].may_match(&control.heads[0], terms)
            && !control.heads[0].may_match(&pattern.heads[0], terms)
        {
            warnings.push(warning(control, "no goal matches both it and its application's pattern"));
        }
    }
    warnings
}

/// Operations that nothing defines, variables that stand once, and controls that are never tried or never end.
pub(crate) fn style(terms: &Terms, names: &Names, program: &Program) -> Vec<Diagnostic> {
    let concluded: HashSet<Term> =
        program.clauses.iter().flat_map(|clause| &clause.heads).map(|head| head.operation).collect();
    let is_known = |operation: Term| {
        program.operations.contains_key(&operation)
            || concluded.contains(&operation)
            || operation == vocab::CONS
            || terms.text(operation).starts_with(vocab::OX)
            || builtin::find(terms, operation).is_some()
    };
    let mut warnings = Vec::new();
    for rule in program.rules().chain(program.controls()) {
        let unknown = rule.goals().into_iter().filter(|goal| !is_known(goal.operation));
        warnings.extend(unknown.map(|goal| program.undefined(terms, names, goal.operation, rule.origin)));
        warnings.extend(singletons(terms, names, rule));
    }
    warnings.extend(unreachable_controls(terms, names, program));
    warnings.extend(left_recursion(terms, names, program));
    warnings
}
