//! The few rules that the engine adds for programs that need them.

use super::view::is_about_triples;
use crate::builtin;
use crate::program::{Action, Atom, Literal, Origin, Program, Rule, Use};
use crate::term::vocab::{ALL, ARC, FIRST, FREE, LIST, RDF_NIL, REST, SHOWN, X};
use crate::term::{Term, Terms};
use std::sync::Arc;

const VARIABLES: [Term; 4] = [Term::variable(0), Term::variable(1), Term::variable(2), Term::variable(3)];

/// The first of `atoms` is the head.
fn rule(terms: &mut Terms, atoms: &[(Term, &[Term])], required: &[Term]) -> Arc<Rule> {
    let mut atoms: Vec<Atom> =
        atoms.iter().map(|&(name, arguments)| Atom::positional(terms, name, arguments)).collect();
    let head = atoms.remove(0);
    let variables = ["a", "b", "c", "d"].into_iter().map(|name| terms.string(name)).collect();
    let rule =
        Rule::new(terms, [head].into(), atoms.into_iter().map(Literal::Call).collect(), variables, Origin::NOWHERE);
    Arc::new(Rule { required: required.into(), ..rule })
}

fn add_control(program: &mut Program, control: Arc<Rule>, tabled: bool) {
    let operation = program.operations.entry(control.heads[0].operation).or_default();
    operation.tabled = tabled;
    operation.uses.push(Use { pattern: None, action: Action::Control(control) });
}

/// Whether the rule may bring up a list that is not among the facts.
pub(super) fn makes_lists(terms: &Terms, rule: &Rule) -> bool {
    let has_list = |atom: &Atom| atom.arguments.iter().any(|&term| terms.arguments_of(term, LIST).is_some());
    let computes = |atom: &Atom| builtin::find(terms, atom.operation).is_some_and(|code| code.may_give_lists());
    rule.is_prolog()
        || rule.heads.iter().any(has_list)
        || rule.goals().into_iter().any(|goal| has_list(goal) || computes(goal))
        || rule.body.iter().any(|literal| matches!(literal, Literal::Collect { .. }))
}

/// A list term has an `rdf:first` and an `rdf:rest`. SPARQL asks through `ox:shown`, which can also enumerate the cells
/// of derived lists; in a rule that would make `rdf:first` depend on everything.
fn add_list_rules(terms: &mut Terms, program: &mut Program) {
    let [a, b, c, d] = VARIABLES;
    let cell = terms.compound(LIST, &[a, b]);
    add_control(program, rule(terms, &[(SHOWN, &[a, b, c]), (ARC, &[a, b, c])], &[]), true);
    for (link, part) in [(FIRST, a), (REST, b)] {
        program.add_rule(&rule(terms, &[(ARC, &[cell, link, part])], &[X]));
        for holder in [(SHOWN, &[c, d, a][..]), (ARC, &[a, c, d])] {
            add_control(
                program,
                rule(terms, &[(SHOWN, &[a, link, b]), (FREE, &[a]), holder, (ARC, &[a, link, b])], &[]),
                true,
            );
        }
    }
}

/// `ox:all` proves each triple of a list.
fn add_conjunction(terms: &mut Terms, program: &mut Program) {
    let [a, b, c, d] = VARIABLES;
    let triple = terms.compound(ARC, &[a, b, c]);
    let cell = terms.compound(LIST, &[triple, d]);
    add_control(program, rule(terms, &[(ALL, &[RDF_NIL])], &[X]), false);
    add_control(program, rule(terms, &[(ALL, &[cell]), (ARC, &[a, b, c]), (ALL, &[d])], &[X]), false);
}

pub(crate) fn add_needed_rules(terms: &mut Terms, program: &mut Arc<Program>) {
    if program.rules().any(|rule| makes_lists(terms, rule) && is_about_triples(rule)) {
        add_list_rules(terms, Arc::make_mut(program));
    }
    if program.rules().any(|rule| rule.goals().iter().any(|goal| goal.operation == ALL)) {
        add_conjunction(terms, Arc::make_mut(program));
    }
}
