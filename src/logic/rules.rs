//! Clauses as rules of the program, and back.

use super::simplify::Rewriter;
use super::{Clause, Signed, Statement, theory, variable_count};
use crate::program::{Atom, Fact, Kind, Literal, Origin, Rule, Translated, Variables};
use crate::term::{Term, Terms, vocab};
use std::sync::Arc;

/// `X`, `Y`, `Z`, `U`, `V`, `W`, `X6`…
pub(crate) fn variable_name(number: u32) -> String {
    ["X", "Y", "Z", "U", "V", "W"].get(number as usize).map_or_else(|| format!("X{number}"), |&name| name.to_owned())
}

pub(crate) fn to_atom(terms: &mut Terms, term: Term) -> Atom {
    let (predicate, arguments) = terms.parts(term);
    let arguments = arguments.to_vec();
    Atom::positional(terms, predicate, &arguments)
}

/// An atom whose slots are not positions has them in its predicate.
pub(crate) fn to_term(terms: &mut Terms, atom: &Atom) -> Term {
    let predicate = if atom.is_positional(terms) {
        atom.operation
    } else {
        terms.compound(vocab::SLOTS, &[atom.operation, atom.slots])
    };
    terms.apply(predicate, &atom.arguments)
}

fn variables(terms: &mut Terms, clause: &[Signed]) -> Variables {
    (0..variable_count(terms, clause) as u32).map(|number| terms.string(&variable_name(number))).collect()
}

/// The positive literals are the heads, of which one holds.
fn to_rule(terms: &mut Terms, clause: &[Signed], kind: Kind, origin: Origin) -> Rule {
    let mut atoms = |positive| {
        clause.iter().filter(|own| own.positive == positive).map(|own| to_atom(terms, own.atom)).collect::<Vec<_>>()
    };
    let (heads, body) = (atoms(true).into(), atoms(false).into_iter().map(Literal::Call).collect());
    let variables = variables(terms, clause);
    Rule { kind, ..Rule::new(terms, heads, body, variables, origin) }
}

pub(crate) fn to_clause(terms: &mut Terms, heads: &[Atom], goals: &[&Atom]) -> Clause {
    let literals = goals.iter().map(|&atom| (false, atom)).chain(heads.iter().map(|atom| (true, atom)));
    literals.map(|(positive, atom)| Signed { positive, atom: to_term(terms, atom) }).collect()
}

pub(crate) fn is_computed(terms: &Terms, term: Term) -> bool {
    terms.subterms([term]).any(|inner| theory::arity(terms.parts(inner).0).is_some())
}

/// Adds a statement's clauses. Those that are plain facts become facts, or triples.
pub(crate) fn store(terms: &mut Terms, statement: &Statement, translated: &mut Translated, quads: &mut Vec<[Term; 4]>) {
    for clause in &statement.clauses {
        let fact = match clause[..] {
            [Signed { positive: true, atom }]
                if atom.is_ground() && statement.kind() == Kind::Axiom && !is_computed(terms, atom) =>
            {
                Some(atom)
            }
            _ => None,
        };
        match fact.map(|atom| (atom, terms.parts(atom))) {
            Some((_, (vocab::ARC, &[subject, predicate, object]))) => {
                quads.push([subject, predicate, object, Term::NONE])
            }
            Some((_, (vocab::NARC, &[subject, predicate, object, graph]))) => {
                quads.push([subject, predicate, object, graph])
            }
            Some((atom, (predicate, _))) if !matches!(predicate, vocab::EQUAL | vocab::ANS | vocab::SORT) => {
                translated.facts.push(Fact { origin: statement.origin, atom: to_atom(terms, atom) });
            }
            _ => {
                let origin = Origin { node: terms.string(&statement.name), ..statement.origin };
                translated.rules.push(Arc::new(to_rule(terms, clause, statement.kind(), origin)));
            }
        }
    }
}

/// The clause as a rule for the resolver, if it has at most one conclusion and that is no equation.
///
/// Interpreted terms are taken out into `ox:evaluate` goals, and an interpreted literal is a test.
pub(crate) fn horn(terms: &mut Terms, rule: &Arc<Rule>) -> Option<Arc<Rule>> {
    let clause = to_clause(terms, &rule.heads, &rule.goals());
    let is_test = |terms: &Terms, literal: &Signed| match terms.parts(literal.atom) {
        (vocab::SORT, &[_, vocab::INT | vocab::RAT | vocab::REAL]) => !literal.positive,
        (predicate, _) => theory::is_predicate(predicate),
    };
    let concluded: Vec<Term> =
        clause.iter().filter(|own| own.positive && !is_test(terms, own)).map(|own| terms.parts(own.atom).0).collect();
    if concluded.len() > 1 || concluded == [vocab::EQUAL] {
        return None;
    }
    if !clause.iter().any(|literal| is_computed(terms, literal.atom) || terms.parts(literal.atom).0 == vocab::EQUAL) {
        return Some(Arc::clone(rule));
    }
    // A clause that is true concludes nothing.
    let clause =
        Rewriter::default().simplify(terms, &clause).unwrap_or(vec![Signed { positive: false, atom: vocab::FALSE }]);
    let (mut heads, mut body, mut variables) = (Vec::new(), Vec::new(), variables(terms, &clause));
    for literal in clause {
        let mut evaluate = |terms: &mut Terms, term, value| {
            body.push(Literal::Call(Atom::positional(terms, vocab::EVALUATE, &[term, value])))
        };
        if literal.atom == vocab::FALSE || is_test(terms, &literal) {
            evaluate(terms, literal.atom, Term::boolean(!literal.positive));
            continue;
        }
        let flat = terms.rewrite(literal.atom, &mut |terms, term| {
            let value =
                (term != literal.atom && theory::is_function(terms.parts(term).0)).then(|| variables.fresh())?;
            evaluate(terms, term, value);
            Some(value)
        });
        let atom = to_atom(terms, flat);
        if literal.positive { heads.push(atom) } else { body.push(Literal::Call(atom)) }
    }
    Some(Arc::new(Rule { kind: rule.kind, ..Rule::new(terms, heads.into(), body, variables, rule.origin) }))
}
