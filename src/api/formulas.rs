//! The knowledge base as first-order formulas.

use super::KnowledgeBase;
use crate::builtin;
use crate::collections::HashSet;
use crate::error::{Diagnostic, Result};
use crate::logic::rules::{to_clause, to_term, variable_name};
use crate::logic::{Clause, Connective, Formula, Signed, Statement, Variable, variable_count};
use crate::program::{Atom, Kind, Literal, Origin, Program, Rule};
use crate::syntax::Format;
use crate::syntax::logic::{write_json, write_tptp};
use crate::term::{Term, Terms, vocab};

fn variables(count: usize) -> Vec<Variable> {
    (0..count as u32).map(|number| Variable { name: variable_name(number), sort: vocab::INDIVIDUAL }).collect()
}

fn role(kind: Kind) -> &'static str {
    if kind == Kind::Axiom { "axiom" } else { "negated_conjecture" }
}

/// The universal closure of `clause`.
fn from_clause(terms: &Terms, name: String, kind: Kind, clause: Clause) -> Statement {
    let count = variable_count(terms, &clause);
    let formula = Formula::from_clause(&clause).quantified(true, (0..count as u32).collect());
    Statement { clauses: vec![clause], ..Statement::new(name, role(kind), formula, variables(count), Origin::NOWHERE) }
}

/// The head of a constraint reads as falsity.
fn conjunction(terms: &mut Terms, atoms: &[&Atom]) -> Formula {
    let formula = |atom: &&Atom| {
        if atom.operation == vocab::VIOLATION { Formula::Truth(false) } else { Formula::Atom(to_term(terms, atom)) }
    };
    Formula::joined(Connective::And, atoms.iter().map(formula).collect())
}

/// A plain rule as `∀ (goals → ∃ heads)`, with one clause for each head.
fn from_plain_rule(terms: &mut Terms, name: String, rule: &Rule) -> Statement {
    let goals = rule.goals();
    let mut clauses = Vec::new();
    for head in rule.skolemised_heads(terms).iter() {
        let mut clause = to_clause(terms, std::slice::from_ref(head), &goals);
        // A false literal adds nothing to a clause.
        clause.retain(|literal| literal.atom != vocab::VIOLATION);
        clauses.push(clause);
    }
    let conclusion = conjunction(terms, &Vec::from_iter(&rule.heads)).quantified(false, rule.existentials.to_vec());
    let premise = conjunction(terms, &goals);
    let count = rule.variables.len();
    let universals = (0..count as u32).filter(|variable| !rule.existentials.contains(variable)).collect();
    let formula = Formula::Joined(Connective::Implies, vec![premise, conclusion]).quantified(true, universals);
    Statement { clauses, ..Statement::new(name, "axiom", formula, variables(count), rule.origin) }
}

/// Adds a line for each clause of `statement`, in TPTP or else in JSON-LD-LOGIC.
fn add_clause_lines(terms: &Terms, statement: &Statement, is_tptp: bool, lines: &mut Vec<String>) {
    let role = role(statement.kind());
    for (number, clause) in (1..).zip(&statement.clauses) {
        let name = match statement.clauses.len() {
            1 => statement.name.clone(),
            _ => format!("{}_{number}", statement.name),
        };
        lines.push(if is_tptp {
            format!("cnf({}, {role}, {}).", write_tptp::name(&name), write_tptp::clause(terms, clause))
        } else {
            write_json::annotated(&name, role, &write_json::clause(terms, clause))
        });
    }
}

impl KnowledgeBase {
    /// The first part of `rule` that first-order logic has no words for.
    fn unsayable_part(&self, terms: &Terms, rule: &Rule) -> Option<String> {
        let is_logical = |literal: &Literal| {
            let Literal::Call(atom) = literal else { return false };
            // Only a plain rule calls built-ins.
            atom.is_positional(terms) && (rule.kind != Kind::Plain || builtin::find(terms, atom.operation).is_none())
        };
        if let Some(literal) = rule.body.iter().find(|literal| !is_logical(literal)) {
            return Some(self.names.literal(terms, rule, literal));
        }
        rule.heads.iter().any(|head| !head.is_positional(terms)).then(|| "named slots".to_owned())
    }

    fn rule_as_statement(&self, terms: &mut Terms, rule: &Rule, name: String) -> Result<Statement, Diagnostic> {
        if let Some(part) = self.unsayable_part(terms, rule) {
            let message = format!("first-order logic cannot say {part}, in {}", self.names.rule(terms, rule));
            return Err(self.names.about(rule.origin, message));
        }
        if rule.kind == Kind::Plain {
            return Ok(from_plain_rule(terms, name, rule));
        }
        let clause = to_clause(terms, &rule.heads, &rule.goals());
        Ok(from_clause(terms, name, rule.kind, clause))
    }

    /// Adds a unit clause for each triple and fact that no loaded formula states.
    fn add_facts(&self, terms: &mut Terms, program: &Program, statements: &mut Vec<Statement>) -> Result<()> {
        let mut stated: HashSet<Clause> =
            self.statements.iter().flat_map(|statement| statement.clauses.clone()).collect();
        // The triples that spell out a program are no data. RdfProlog's own words are the terms up to `FUNCTION`.
        let is_data = |&[_, predicate, _, graph]: &[Term; 4]| {
            graph != vocab::PROGRAM
                && !self.terms.text(predicate).starts_with(vocab::SLOT)
                && predicate > vocab::FUNCTION
        };
        let as_atom = |quad @ [s, p, o, graph]: [Term; 4]| {
            if graph.is_none() { Atom::triple([s, p, o]) } else { Atom::quad(quad) }
        };
        let arcs = self.facts.iter().map(|(quad, _)| quad).filter(is_data).map(as_atom);
        let operations = program.operations.values().filter(|operation| operation.general_facts.is_empty());
        let facts = operations.flat_map(|operation| operation.facts.iter()).map(|fact| fact.atom.clone());
        for atom in arcs.chain(facts) {
            if !atom.is_positional(terms) {
                let name = self.names.node(terms, atom.operation);
                return Err(Diagnostic::new(format!("first-order logic cannot say the named slots of {name}")).into());
            }
            let clause = vec![Signed { positive: true, atom: to_term(terms, &atom) }];
            if stated.insert(clause.clone()) {
                statements.push(from_clause(terms, format!("fact_{}", statements.len() + 1), Kind::Axiom, clause));
            }
        }
        Ok(())
    }

    /// The loaded formulas, then the facts and rules of other languages.
    fn all_statements(&self, terms: &mut Terms) -> Result<Vec<Statement>> {
        let program = &self.program()?.written;
        if let Some((&operation, _)) = program.operations.iter().find(|(_, operation)| operation.ordered) {
            let name = self.names.node(terms, operation);
            let message = format!("first-order logic cannot say the order of the controls of {name}");
            return Err(Diagnostic::new(message).into());
        }
        let mut statements = self.statements.to_vec();
        self.add_facts(terms, program, &mut statements)?;

        // The rules from a file of formulas would only repeat those formulas.
        let formula_files: HashSet<u32> = self.statements.iter().map(|statement| statement.origin.source).collect();
        let general_facts = program.operations.values().flat_map(|operation| &operation.general_facts);
        let rules = program.clauses.iter().chain(program.rules()).chain(general_facts);
        for rule in rules.filter(|rule| !formula_files.contains(&rule.origin.source)) {
            let name = format!("rule_{}", statements.len() + 1);
            statements.push(self.rule_as_statement(terms, &rule.oblivious(), name)?);
        }
        Ok(statements)
    }

    /// Everything as TPTP or as JSON-LD-LOGIC; with `clausify`, in clause normal form.
    pub(super) fn to_formulas(&self, format: Format, clausify: bool) -> Result<String> {
        let mut terms = Terms::over(&self.program()?.terms);
        let is_tptp = format == Format::Tptp;
        let mut lines = Vec::new();
        for statement in &self.all_statements(&mut terms)? {
            // A declaration without a line is one that the reader added.
            let is_written_declaration = statement.declaration.is_some() && statement.origin.line > 0;
            let has_sorts = statement.typed && (!statement.variables.is_empty() || is_written_declaration);
            if clausify {
                add_clause_lines(&terms, statement, is_tptp, &mut lines);
            } else if is_tptp {
                if statement.declaration.is_none() || is_written_declaration {
                    lines.push(write_tptp::statement(&mut terms, statement));
                }
            } else if has_sorts {
                let message = format!("JSON-LD-LOGIC cannot say the types of {}", statement.name);
                let error = self.names.about(statement.origin, message);
                return Err(error.with_help("--clausify turns them into conditions").into());
            } else if statement.declaration.is_none() {
                lines.push(write_json::statement(&terms, statement));
            }
        }
        Ok(if is_tptp {
            lines.iter().map(|line| format!("{line}\n")).collect()
        } else {
            format!("[\n{}\n]\n", lines.join(",\n"))
        })
    }
}
