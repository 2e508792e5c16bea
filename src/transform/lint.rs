//! Likely mistakes in a program as written.

use crate::builtin::prolog::{is_provided, provided, refusal};
use crate::builtin::{self, HostedBuiltins};
use crate::collections::{HashSet, IndexMap, components};
use crate::error::{Diagnostic, nearest};
use crate::program::{Action, Atom, Indicator, Literal, Names, Origin, Program, Rule};
use crate::store::Quad;
use crate::syntax::prolog::library;
use crate::term::{Term, Terms, View, vocab};

/// Goals whose predicate is in a namespace of built-ins, but which no code, rule or fact answers.
pub(crate) fn unknown_builtins(
    terms: &Terms,
    names: &Names,
    program: &Program,
    quads: &[Quad],
    hosted: &HostedBuiltins,
) -> Vec<Diagnostic> {
    let mut seen = HashSet::from_iter([vocab::IMPLIES, vocab::IS_IMPLIED_BY, vocab::OUTPUT_STRING]);
    let mut suspects: IndexMap<Term, Origin> = IndexMap::default();
    for rule in program.rules() {
        for &[_, predicate, _] in rule.goals().into_iter().filter_map(Atom::as_triple) {
            if seen.insert(predicate) && terms.as_iri(predicate).and_then(builtin::neighbourhood).is_some() {
                suspects.insert(predicate, rule.origin);
            }
        }
    }
    suspects.retain(|&predicate, _| !hosted.contains_key(terms.text(predicate)));
    if !suspects.is_empty() {
        let concluded = program.rules().flat_map(|rule| &rule.heads).filter_map(|head| Some(head.as_triple()?[1]));
        concluded.chain(quads.iter().map(|quad| quad[1])).for_each(|predicate| _ = suspects.shift_remove(&predicate));
    }
    suspects.into_iter().map(|(predicate, origin)| unknown_builtin(terms, names, predicate, origin)).collect()
}

fn unknown_builtin(terms: &Terms, names: &Names, predicate: Term, origin: Origin) -> Diagnostic {
    let name = names.node(terms, predicate);
    if vocab::N3_FORMS.contains(&predicate) {
        return names.about(
            origin,
            format!("{name} needs its list written out, at the right length, so this rule never fires"),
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

/// `ex:name` in a Prolog clause that was read before the prefix was known, and so is a compound term.
pub(crate) fn late_prefixes(terms: &Terms, names: &Names, program: &Program) -> Vec<Diagnostic> {
    let Some(colon) = terms.find(View::Iri(&vocab::symbol_iri(":"))) else { return Vec::new() };
    let warning = |origin: Origin, atom: &Atom| {
        let prefixed = |term| terms.atom_name(*terms.arguments_of(term, colon)?.first()?);
        let mut prefixes = terms.subterms(atom.arguments.iter().copied()).filter_map(prefixed);
        let prefix = prefixes.find(|prefix| names.prefixes.namespace(prefix).is_some())?;
        let message = format!("{prefix}:… is a compound term here, and no IRI");
        Some(
            names
                .about(origin, message)
                .with_help("for an IRI, declare the prefix before this line, and put no space beside the colon"),
        )
    };
    let facts =
        program.operations.values().flat_map(|operation| operation.facts.iter()).map(|fact| (fact.origin, &fact.atom));
    let clauses = program.controls().chain(program.rules()).filter(|rule| rule.is_prolog());
    let atoms = clauses.flat_map(|rule| rule.heads.iter().chain(rule.calls()).map(|atom| (rule.origin, atom)));
    facts.chain(atoms).find_map(|(origin, atom)| warning(origin, atom)).into_iter().collect()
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
    let is_singleton = |&variable: &u32| {
        counts[variable as usize] == 1
            && !rule.existentials.contains(&variable)
            && rule.variables.is_shown(terms, variable)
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
    let controls = || program.controls().filter(|control| !control.is_prolog());
    controls().filter_map(|control| edge(control)).for_each(|(from, to)| successors[from].push(to));
    let component = components(&successors);
    let warning = |control: &Rule| {
        let first = names.literal(terms, control, &control.body[0]);
        let message = format!("{} is left-recursive: its first goal is {first}", names.rule(terms, control));
        names
            .about(control.origin, message)
            .with_help("give that goal a later priority, or put <urn:oxhorn:tabled> true on the application")
    };
    let loops = controls().filter(|control| edge(control).is_some_and(|(from, to)| component[from] == component[to]));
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

/// Goals that would be errors to reach, and a first goal that is the head again with only other variables.
fn prolog_mistakes(terms: &Terms, names: &Names, program: &Program, clause: &Rule) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for goal in clause.goals() {
        let name = terms.atom_name(goal.operation).unwrap_or_default();
        let arity = goal.arguments.len();
        if is_provided(library, &name, arity)
            || program.defines(terms, goal)
            || builtin::find(terms, goal.operation).is_some()
        {
            continue;
        }
        let cause = match refusal(&name, arity) {
            Some(reason) => {
                Diagnostic::new(format!("{} is not provided", names.indicator(terms, goal))).with_help(reason)
            }
            None => program.unknown_predicate(terms, names, goal, provided(library())),
        };
        warnings.push(
            cause
                .help()
                .into_iter()
                .fold(names.about(clause.origin, cause.message().to_owned()), Diagnostic::with_help),
        );
    }
    let head = &clause.heads[0];
    let is_general = |atom: &Atom| atom.arguments.iter().all(|argument| argument.as_variable().is_some());
    let is_again = |goal: &&Atom| Indicator::of(goal) == Indicator::of(head) && is_general(goal) && is_general(head);
    let is_tabled = head.as_triple().is_some() || program.prolog.tabled.contains(&Indicator::of(head));
    if let Some(first) = clause.calls().next().filter(|first| is_again(first) && !is_tabled) {
        let first = names.atom(terms, first, &|number| clause.variable_name(terms, number));
        let message = format!("{} is left-recursive: its first goal is {first}", names.rule(terms, clause));
        warnings.push(
            names.about(clause.origin, message).with_help(format!("add :- table {}.", names.indicator(terms, head))),
        );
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
        if rule.is_prolog() {
            warnings.extend(prolog_mistakes(terms, names, program, rule));
        }
        let unknown = rule.goals().into_iter().filter(|goal| !rule.is_prolog() && !is_known(goal.operation));
        warnings.extend(unknown.map(|goal| program.undefined(terms, names, goal.operation, rule.origin)));
        warnings.extend(singletons(terms, names, rule));
    }
    warnings.extend(program.prolog.queries.iter().flat_map(|query| prolog_mistakes(terms, names, program, query)));
    warnings.extend(unreachable_controls(terms, names, program));
    warnings.extend(left_recursion(terms, names, program));
    warnings
}
