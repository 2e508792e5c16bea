//! The knowledge base as first-order formulas.

use super::KnowledgeBase;
use crate::builtin;
use crate::collections::HashSet;
use crate::error::{Diagnostic, Result};
use crate::logic::rules::{to_clause, to_term, variable_name};
use crate::logic::{Clause, Connective, Formula, Signed, Statement, Variable, variable_count};
use crate::program::{Atom, Kind, Literal, Origin, Rule};
use crate::syntax::Format;
use crate::syntax::logic::{write_json, write_tptp};
use crate::term::{Term, Terms, vocab};

fn variables(count: usize) -> Vec<Variable> {
    (0..count as u32).map(|number| Variable { name: variable_name(number), sort: vocab::INDIVIDUAL }).collect()
}

fn from_clause(terms: &Terms, name: String, kind: Kind, clause: Clause) -> Statement {
    let (role, count) =
        (if kind == Kind::Axiom { "axiom" } else { "negated_conjecture" }, variable_count(terms, &clause));
    let formula = Formula::from_clause(&clause).quantified(true, (0..count as u32).collect());
    Statement { clauses: vec![clause], ..Statement::new(name, role, formula, variables(count), Origin::NOWHERE) }
}

impl KnowledgeBase {
    fn rule_as_statement(&self, terms: &mut Terms, rule: &Rule, name: String) -> Result<Statement, Diagnostic> {
        let is_logical = |literal: &&Literal| matches!(literal, Literal::Call(atom) if atom.is_positional(terms) && (rule.kind != Kind::Plain || builtin::find(terms, atom.operation).is_none()));
        let unsayable = rule
            .body
            .iter()
            .find(|literal| !is_logical(literal))
            .map(|literal| self.names.literal(terms, rule, literal));
        if let Some(what) =
            unsayable.or(rule.heads.iter().any(|head| !head.is_positional(terms)).then(|| "named slots".to_owned()))
        {
            return Err(self.names.about(
                rule.origin,
                format!("first-order logic cannot say {what}, in {}", self.names.rule(terms, rule)),
            ));
        }
        if rule.kind != Kind::Plain {
            let clause = to_clause(terms, &rule.heads, &rule.goals());
            return Ok(from_clause(terms, name, rule.kind, clause));
        }
        let skolemised = rule.skolemised_heads(terms);
        let clause = |head| {
            to_clause(terms, std::slice::from_ref(head), &rule.goals())
                .into_iter()
                .filter(|own| own.atom != vocab::VIOLATION)
                .collect()
        };
        let clauses = skolemised.iter().map(clause).collect();
        let mut all = |atoms: &[&Atom]| {
            let formula = |atom: &&Atom| {
                if atom.operation == vocab::VIOLATION {
                    Formula::Truth(false)
                } else {
                    Formula::Atom(to_term(terms, atom))
                }
            };
            Formula::joined(Connective::And, atoms.iter().map(formula).collect())
        };
        let conclusion = all(&Vec::from_iter(&rule.heads)).quantified(false, rule.existentials.to_vec());
        let universals =
            (0..rule.variables.len() as u32).filter(|variable| !rule.existentials.contains(variable)).collect();
        let formula =
            Formula::Joined(Connective::Implies, vec![all(&rule.goals()), conclusion]).quantified(true, universals);
        Ok(Statement {
            clauses,
            ..Statement::new(name, "axiom", formula, variables(rule.variables.len()), rule.origin)
        })
    }

    /// The loaded formulas, then the facts and rules of other languages.
    fn all_statements(&self, terms: &mut Terms) -> Result<Vec<Statement>> {
        let (program, mut statements) = (&self.program()?.written, self.statements.clone());
        if let Some((&name, _)) = program.operations.iter().find(|(_, operation)| operation.ordered) {
            return Err(Diagnostic::new(format!(
                "first-order logic cannot say the order of the controls of {}",
                self.names.node(terms, name)
            ))
            .into());
        }
        let mut stated: HashSet<Clause> =
            self.statements.iter().flat_map(|statement| statement.clauses.clone()).collect();
        let is_data = |quad: &&[Term; 4]| {
            quad[3] != vocab::PROGRAM && !self.terms.text(quad[1]).starts_with(vocab::SLOT) && quad[1] > vocab::FUNCTION
        };
        let arcs =
            self.facts.quads().iter().filter(is_data).map(|&quad @ [s, p, o, graph]| {
                if graph.is_none() { Atom::triple([s, p, o]) } else { Atom::quad(quad) }
            });
        let facts = program
            .operations
            .values()
            .filter(|operation| operation.general_facts.is_empty())
            .flat_map(|operation| operation.facts.iter());
        for atom in arcs.chain(facts.map(|fact| fact.atom.clone())) {
            if !atom.is_positional(terms) {
                return Err(Diagnostic::new(format!(
                    "first-order logic cannot say the named slots of {}",
                    self.names.node(terms, atom.operation)
                ))
                .into());
            }
            let clause = vec![Signed { positive: true, atom: to_term(terms, &atom) }];
            if stated.insert(clause.clone()) {
                statements.push(from_clause(terms, format!("fact_{}", statements.len() + 1), Kind::Axiom, clause));
            }
        }
        let sources: HashSet<u32> = self.statements.iter().map(|statement| statement.origin.source).collect();
        let general = program.operations.values().flat_map(|operation| &operation.general_facts);
        for rule in program
            .clauses
            .iter()
            .chain(program.rules())
            .chain(general)
            .filter(|rule| !sources.contains(&rule.origin.source))
        {
            statements.push(self.rule_as_statement(
                terms,
                &rule.oblivious(),
                format!("rule_{}", statements.len() + 1),
            )?);
        }
        Ok(statements)
    }

    pub(super) fn to_formulas(&self, format: Format, clausify: bool) -> Result<String> {
        let mut terms = Terms::over(&self.program()?.terms);
        let (statements, tptp, mut lines) = (self.all_statements(&mut terms)?, format == Format::Tptp, Vec::new());
        for statement in &statements {
            let has_sorts = statement.typed
                && (!statement.variables.is_empty()
                    || statement.declaration.as_ref().is_some_and(|_| statement.origin.line > 0));
            if clausify {
                let role = if statement.kind() == Kind::Axiom { "axiom" } else { "negated_conjecture" };
                for (number, clause) in (1..).zip(&statement.clauses) {
                    let name = if statement.clauses.len() == 1 {
                        statement.name.clone()
                    } else {
                        format!("{}_{number}", statement.name)
                    };
                    lines.push(match tptp {
                        true => {
                            format!("cnf({}, {role}, {}).", write_tptp::name(&name), write_tptp::clause(&terms, clause))
                        }
                        false => write_json::annotated(&name, role, &write_json::clause(&terms, clause)),
                    });
                }
            } else if has_sorts && !tptp {
                let error = self
                    .names
                    .about(statement.origin, format!("JSON-LD-LOGIC cannot say the types of {}", statement.name));
                return Err(error.with_help("--clausify turns them into conditions").into());
            } else if statement.declaration.is_none() || (tptp && statement.origin.line > 0) {
                lines.push(if tptp {
                    write_tptp::statement(&mut terms, statement)
                } else {
                    write_json::statement(&terms, statement)
                });
            }
        }
        Ok(if tptp {
            lines.iter().map(|line| format!("{line}\n")).collect()
        } else {
            format!("[\n{}\n]\n", lines.join(",\n"))
        })
    }
}
