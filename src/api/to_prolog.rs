//! The knowledge base as one Prolog file.

use super::KnowledgeBase;
use crate::budget::Budget;
use crate::builtin;
use crate::collections::IndexSet;
use crate::error::{Diagnostic, Result};
use crate::logic::rules::horn;
use crate::measure::{Measure, Spelling};
use crate::program::{Action, Atom, Kind, Operation, Origin, Program, Rule, Use, describes_programs};
use crate::syntax::prolog::write::{Unsayable, Writer};
use crate::term::{Prefixes, Style, Term, Terms, Triple, View, vocab};
use std::sync::Arc;

/// The paragraphs of the file.
struct File<'a> {
    writer: Writer<'a>,
    directives: IndexSet<String>,
    paragraphs: Vec<Vec<String>>,
}

impl File<'_> {
    fn refusal(&self, origin: Origin, part: &Unsayable) -> Diagnostic {
        self.writer.names.about(origin, format!("Prolog cannot say {part}"))
    }

    fn declare(&mut self, declaration: &str, atom: &Atom) {
        let name = self.writer.names.prefixes.spell_goal(self.writer.terms, atom.operation, &|_| String::new());
        self.directives.insert(format!(":- {declaration} {name}/{}.", atom.arguments.len()));
    }

    /// The facts of `ox:op`, `ox:table` and `ox:dynamic`.
    fn add_declarations(&mut self, name: Term, operation: &Operation) {
        for fact in operation.facts.iter() {
            match (name, &fact.atom.arguments[..]) {
                (vocab::OP, arguments) => {
                    let directive = self.writer.terms.named("op", arguments);
                    let text = self.writer.names.prefixes.spell_goal(self.writer.terms, directive, &|_| String::new());
                    self.directives.insert(format!(":- {text}."));
                }
                (_, &[predicate, arity]) => {
                    let atom = Atom {
                        operation: predicate,
                        arguments: vec![Term::NONE; arity.position() as usize].into(),
                        ..fact.atom
                    };
                    self.declare(if name == vocab::TABLE { "table" } else { "dynamic" }, &atom);
                }
                _ => {}
            }
        }
    }

    fn add_rule(&mut self, rule: &Rule, clauses: &mut Vec<String>) -> Result<(), Diagnostic> {
        clauses.extend(self.writer.rule(rule).map_err(|part| self.refusal(rule.origin, &part))?);
        rule.heads
            .iter()
            .filter(|head| !matches!(head.operation, vocab::ARC | vocab::NARC))
            .for_each(|head| self.declare("table", head));
        Ok(())
    }

    fn add_operation(&mut self, operation: &Operation) -> Result<(), Diagnostic> {
        let mut clauses = Vec::new();
        for fact in operation.facts.iter().filter(|_| operation.general_facts.is_empty()) {
            clauses.push(self.writer.fact(&fact.atom).map_err(|part| self.refusal(fact.origin, &part))?);
        }
        let general =
            operation.general_facts.iter().map(|fact| Use { pattern: None, action: Action::Control(Arc::clone(fact)) });
        for usage in general.chain(operation.uses.iter().cloned()) {
            let origin = if let Action::Control(control) = &usage.action { control.origin } else { Origin::NOWHERE };
            clauses.push(self.writer.usage(&usage).map_err(|part| self.refusal(origin, &part))?);
        }
        if operation.tabled {
            operation.heads().for_each(|head| self.declare("table", head));
        }
        for (rule, _) in operation.rules.iter().filter(|(_, position)| *position == 0) {
            self.add_rule(rule, &mut clauses)?;
        }
        self.paragraphs.push(clauses);
        Ok(())
    }

    /// In the other languages a goal that nothing defines just fails, and `cons` makes cells.
    fn add_undefined(&mut self, program: &Program) -> Result<(), Diagnostic> {
        for rule in program.rules().chain(program.controls()).chain(&program.clauses).filter(|rule| !rule.is_prolog()) {
            for goal in rule.goals() {
                let is_stated = program.operations.contains_key(&goal.operation);
                if goal.operation == vocab::CONS && program.makes_cells() {
                    if is_stated || goal.arguments.len() != 3 {
                        return Err(
                            self.refusal(rule.origin, &"the cells that a program declares for VAL:cons".to_owned())
                        );
                    }
                    self.directives.insert("cons(First, Rest, cons(First, Rest)).".to_owned());
                } else if !program.defines(self.writer.terms, goal)
                    && !is_stated
                    && builtin::find(self.writer.terms, goal.operation).is_none()
                {
                    self.declare("dynamic", goal);
                }
            }
        }
        Ok(())
    }
}

impl KnowledgeBase {
    /// The quads that spell out no program, with each RDF list as one term.
    fn data(&self, terms: &mut Terms) -> Vec<Atom> {
        let is_data =
            |&[_, predicate, _, graph]: &[Term; 4]| graph != vocab::PROGRAM && !describes_programs(terms, predicate);
        let (unnamed, named): (Vec<_>, Vec<_>) =
            self.facts.iter().map(|(quad, _)| quad).filter(is_data).partition(|quad| quad[3].is_none());
        let mut triples: Vec<Triple> =
            unnamed.into_iter().map(|[subject, predicate, object, _]| [subject, predicate, object]).collect();
        terms.absorb_lists(&mut triples, |terms, term| matches!(terms.view(term), View::Blank(_)));
        let atoms: IndexSet<Atom> =
            triples.into_iter().map(Atom::triple).chain(named.into_iter().map(Atom::quad)).collect();
        atoms.into_iter().collect()
    }

    pub(super) fn to_prolog(&self, budget: &Budget) -> Result<String> {
        let read = self.program()?;
        let program = &*read.written;
        let mut terms = Terms::over(&read.terms);
        let data = self.data(&mut terms);
        let atoms = data.iter().chain(program.operations.values().flat_map(Operation::heads));
        budget.afford_writing(
            Measure::new(&terms).bytes(&Vec::from_iter(atoms.flat_map(|atom| atom.arguments.clone())), Spelling::Whole),
        )?;

        let writer = Writer { terms: &mut terms, names: &self.names, program, breaks_lines: true };
        let mut file = File { writer, directives: IndexSet::default(), paragraphs: Vec::new() };
        let standard = Prefixes::default();
        for (name, iri) in self.names.prefixes.iter().filter(|(name, _)| standard.namespace(name).is_none()) {
            let name = file.writer.terms.atom(name);
            let text = standard.show_in(Style::Prolog, file.writer.terms, name, &|_| String::new());
            file.directives.insert(format!(":- rdf_register_prefix({text}, '{}').", iri.replace('\'', "''")));
        }
        // Operators come first, since all else is written with them.
        for name in [vocab::OP, vocab::TABLE, vocab::DYNAMIC] {
            program.operations.get(&name).into_iter().for_each(|operation| file.add_declarations(name, operation));
        }
        let facts = data.iter().map(|atom| file.writer.fact(atom)).collect::<Result<_, _>>();
        file.paragraphs
            .push(facts.map_err(|part| Diagnostic::new(format!("Prolog cannot say {part}, which a triple has")))?);
        for (_, operation) in
            program.operations.iter().filter(|(name, _)| !matches!(**name, vocab::OP | vocab::TABLE | vocab::DYNAMIC))
        {
            file.add_operation(operation)?;
        }
        let mut clauses = Vec::new();
        for clause in &program.clauses {
            let rule = horn(file.writer.terms, clause).filter(|_| clause.kind == Kind::Axiom);
            let rule = rule.ok_or_else(|| {
                file.refusal(
                    clause.origin,
                    &format!("{}, which is no Horn axiom", self.names.rule(file.writer.terms, clause)),
                )
            })?;
            file.add_rule(&rule, &mut clauses)?;
        }
        file.paragraphs.push(clauses);
        file.add_undefined(program)?;
        let queries = program.prolog.queries.iter().map(|query| file.writer.prolog_clause(query)).collect();

        let paragraphs = [file.directives.into_iter().collect()].into_iter().chain(file.paragraphs).chain([queries]);
        let texts = paragraphs.filter(|lines: &Vec<String>| !lines.is_empty()).map(|lines| lines.join("\n") + "\n");
        Ok(texts.collect::<Vec<_>>().join("\n"))
    }
}
