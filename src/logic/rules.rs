//! Clauses as rules of the program, and back.

use super::simplify::Rewriter;
use super::{Clause, Connective, Formula, Signed, Statement, Variable, head_symbol, theory, variable_count};
use crate::program::{Atom, Fact, Kind, Literal, Origin, Rule, Translated, Variables, starts_a_rule};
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
    let mut atoms = |positive| -> Vec<Atom> {
        let literals = clause.iter().filter(|literal| literal.positive == positive);
        literals.map(|literal| to_atom(terms, literal.atom)).collect()
    };
    let heads = atoms(true).into();
    let body = atoms(false).into_iter().map(Literal::Call).collect();
    let variables = variables(terms, clause);
    Rule { kind, ..Rule::new(terms, heads, body, variables, origin) }
}

pub(crate) fn to_clause(terms: &mut Terms, heads: &[Atom], goals: &[&Atom]) -> Clause {
    let literals = goals.iter().map(|&atom| (false, atom)).chain(heads.iter().map(|atom| (true, atom)));
    literals.map(|(positive, atom)| Signed { positive, atom: to_term(terms, atom) }).collect()
}

/// Whether the term has an interpreted symbol anywhere in it.
pub(crate) fn is_computed(terms: &Terms, term: Term) -> bool {
    terms.subterms([term]).any(|inner| theory::arity(head_symbol(terms, inner)).is_some())
}

/// What one clause becomes in the knowledge base.
pub(crate) enum Stored {
    Quad([Term; 4]),
    Fact(Fact),
    Rule(Rule),
}

/// Whether the statement has an RdfProlog clause as triples: an operation, and a slot.
fn describes_clauses(terms: &Terms, statement: &Statement) -> bool {
    let triples =
        || statement.clauses.iter().flatten().filter_map(|literal| terms.arguments_of(literal.atom, vocab::ARC));
    let predicates = || triples().filter_map(|triple| triple.get(1).copied());
    predicates().any(|predicate| predicate == vocab::OPERATION)
        && predicates().any(|predicate| terms.text(predicate).starts_with(vocab::SLOT))
}

/// A clause of `statement` that is a plain fact becomes a fact, or a triple.
///
/// A bare key such as `pattern` is a name in `VAL:`, like RdfProlog's keyword. Unless the statement `is_program`, its
/// triple is kept as a fact of `ox:arc`, where questions find it and the reader of rules does not.
fn stored(terms: &mut Terms, statement: &Statement, is_program: bool, clause: &[Signed]) -> Stored {
    if let [Signed { positive: true, atom }] = *clause
        && atom.is_ground()
        && statement.kind() == Kind::Axiom
        && !is_computed(terms, atom)
    {
        match terms.parts(atom) {
            (vocab::ARC, &[subject, predicate, object]) if is_program || !starts_a_rule(predicate, object) => {
                return Stored::Quad([subject, predicate, object, Term::NONE]);
            }
            (vocab::NARC, &[subject, predicate, object, graph]) => {
                return Stored::Quad([subject, predicate, object, graph]);
            }
            // The prover gives these a meaning, so it must see them as clauses.
            (vocab::EQUAL | vocab::ANS | vocab::SORT, _) => {}
            _ => return Stored::Fact(Fact { origin: statement.origin, atom: to_atom(terms, atom) }),
        }
    }
    let origin = Origin { node: terms.string(&statement.name), ..statement.origin };
    Stored::Rule(to_rule(terms, clause, statement.kind(), origin))
}

/// Adds a statement's clauses.
pub(crate) fn store(terms: &mut Terms, statement: &Statement, translated: &mut Translated, quads: &mut Vec<[Term; 4]>) {
    let is_program = describes_clauses(terms, statement);
    for clause in &statement.clauses {
        match stored(terms, statement, is_program, clause) {
            Stored::Quad(quad) => quads.push(quad),
            Stored::Fact(fact) => translated.facts.push(fact),
            Stored::Rule(rule) => translated.rules.push(Arc::new(rule)),
        }
    }
}

/// Takes out of `statements` each clause that `is_gone`. A statement that loses only some says the others from then on.
///
/// Tells whether any statement changed.
pub(crate) fn prune(
    terms: &mut Terms,
    statements: &mut Vec<Statement>,
    is_gone: impl Fn(&Terms, &Stored) -> bool,
) -> bool {
    let mut has_restated = false;
    statements.retain_mut(|statement| {
        let is_program = describes_clauses(terms, statement);
        let mut clauses = std::mem::take(&mut statement.clauses);
        let count_before = clauses.len();
        clauses.retain(|clause| {
            let stored = stored(terms, statement, is_program, clause);
            !is_gone(terms, &stored)
        });
        statement.clauses = clauses;
        if statement.clauses.len() == count_before {
            return true;
        }
        restate(terms, statement);
        has_restated = true;
        !statement.clauses.is_empty()
    });
    has_restated
}

/// Replaces a statement's formula by the conjunction of its clauses.
fn restate(terms: &Terms, statement: &mut Statement) {
    let count = statement.clauses.iter().map(|clause| variable_count(terms, clause)).max().unwrap_or(0) as u32;
    let conjuncts = statement.clauses.iter().map(|clause| Formula::from_clause(clause)).collect();
    statement.formula = Formula::joined(Connective::And, conjuncts).quantified(true, (0..count).collect());
    statement.variables =
        (0..count).map(|number| Variable { name: variable_name(number), sort: vocab::INDIVIDUAL }).collect();
    if statement.kind() == Kind::Conjecture {
        // Its clauses are those of its negation.
        statement.role = "negated_conjecture".to_owned();
    }
}

/// Whether the literal is decided by evaluating it, and so is neither a head nor a goal.
fn is_test(terms: &Terms, literal: &Signed) -> bool {
    match terms.parts(literal.atom) {
        (vocab::SORT, &[_, vocab::INT | vocab::RAT | vocab::REAL]) => !literal.positive,
        (predicate, _) => theory::is_predicate(predicate),
    }
}

/// The clause as a rule for the resolver, if it has at most one conclusion and that is no equation.
///
/// Interpreted terms are taken out into `ox:evaluate` goals, and an interpreted literal is a test.
pub(crate) fn horn(terms: &mut Terms, rule: &Arc<Rule>) -> Option<Arc<Rule>> {
    let clause = to_clause(terms, &rule.heads, &rule.goals());
    let conclusions = clause.iter().filter(|literal| literal.positive && !is_test(terms, literal));
    let concluded: Vec<Term> = conclusions.map(|literal| literal.predicate(terms)).collect();
    if concluded.len() > 1 || concluded == [vocab::EQUAL] {
        return None;
    }
    if !clause.iter().any(|literal| is_computed(terms, literal.atom) || literal.predicate(terms) == vocab::EQUAL) {
        return Some(Arc::clone(rule));
    }
    // A clause that is true concludes nothing.
    let clause =
        Rewriter::default().simplify(terms, &clause).unwrap_or(vec![Signed { positive: false, atom: vocab::FALSE }]);
    let mut heads = Vec::new();
    let mut body = Vec::new();
    let mut variables = variables(terms, &clause);
    for literal in clause {
        let mut evaluate = |terms: &mut Terms, term, value| {
            body.push(Literal::Call(Atom::positional(terms, vocab::EVALUATE, &[term, value])))
        };
        if literal.atom == vocab::FALSE || is_test(terms, &literal) {
            // The rest of a clause matters only where this literal is false.
            evaluate(terms, literal.atom, Term::boolean(!literal.positive));
            continue;
        }
        let flat = terms.rewrite(literal.atom, &mut |terms, term| {
            if term == literal.atom || !theory::is_function(head_symbol(terms, term)) {
                return None;
            }
            let value = variables.fresh();
            evaluate(terms, term, value);
            Some(value)
        });
        let atom = to_atom(terms, flat);
        if literal.positive { heads.push(atom) } else { body.push(Literal::Call(atom)) }
    }
    Some(Arc::new(Rule { kind: rule.kind, ..Rule::new(terms, heads.into(), body, variables, rule.origin) }))
}
