//! Answers what the files themselves ask.

use super::outputs::Table;
use super::prepared::View;
use super::{Input, KnowledgeBase, Outputs, QueryOptions};
use crate::assemble::closure;
use crate::budget::Budget;
use crate::builtin;
use crate::collections::{IndexMap, IndexSet};
use crate::error::{Diagnostic, Error, Result};
use crate::logic::rules::horn;
use crate::program::{Kind, Origin, Rule, Timing};
use crate::prove::{self, Ending, Engine, Problem, Request};
use crate::solve::{Order, Session};
use crate::syntax::{self, Format, Source, n3, text};
use crate::term::{Term, Terms, Triple, vocab};
use std::sync::Arc;

/// The violations reported for one constraint.
const MAX_VIOLATIONS: usize = 20;

/// What [`KnowledgeBase::run`] gives for N3. By default, that is the triples that the rules derive.
#[derive(Clone, Default)]
#[must_use]
pub struct RunOptions {
    query: QueryOptions,
    all: bool,
    once: bool,
    strings: bool,
    filters: Vec<Input>,
}

impl RunOptions {
    /// With the limits, entailment and hooks of `query`.
    pub fn new(query: QueryOptions) -> Self {
        Self { query, ..Self::default() }
    }

    /// Adds the loaded facts and rules.
    pub fn with_input(mut self) -> Self {
        self.all = true;
        self
    }

    /// Applies each rule to the loaded facts only.
    pub fn once(mut self) -> Self {
        self.once = true;
        self
    }

    /// Gives only what the rules in `filter` conclude from all that holds.
    pub fn with_filter(mut self, filter: impl Into<Input>) -> Self {
        self.filters.push(filter.into());
        self
    }

    /// Gives the objects of `log:outputString`, in the order of their subjects.
    pub fn strings(mut self) -> Self {
        self.strings = true;
        self
    }
}

fn fire(session: &mut Session<'_>, rule: &Rule, derived: &mut IndexSet<Triple>) -> Result<()> {
    let heads = rule.skolemised_heads(&mut session.terms);
    session.each_firing(rule, |session, values| {
        for head in &heads {
            let triple = head.instance(&mut session.terms, values).as_triple().copied();
            derived.extend(triple.map(|triple| triple.map(|term| session.terms.quote_variables(term))));
        }
        Ok(())
    })
}

/// Adds what violates each constraint.
pub(super) fn violations(session: &mut Session<'_>, found: &mut Vec<Diagnostic>) -> Result<()> {
    let (program, names) = (&session.database.program, &session.database.names);
    let denials = program.clauses.iter().filter(|clause| clause.kind == Kind::Axiom && clause.heads.is_empty());
    let mut constraints: Vec<Arc<Rule>> = denials.filter_map(|clause| horn(&mut session.terms, clause)).collect();
    constraints.extend(
        program
            .operations
            .get(&vocab::VIOLATION)
            .into_iter()
            .flat_map(|own| &own.rules)
            .map(|(rule, _)| Arc::clone(rule)),
    );
    for rule in constraints {
        let (mut search, mut values) = (
            crate::solve::Search::new(session, Rule::clone(&rule), Order::Planned),
            vec![Term::NONE; rule.variables.len()],
        );
        search.open(session, [])?;
        let mut seen = IndexSet::default();
        while seen.len() <= MAX_VIOLATIONS && search.next(session, &mut values)? {
            let terms = &session.terms;
            let value = |number: u32| match values[number as usize] {
                value if value.is_ground() => names.prefixes.show(terms, value),
                _ => rule.variable_name(terms, number),
            };
            let is_shown = |literal: &&crate::program::Literal| {
                literal.subquery().is_none_or(|query| query.timing != Timing::Chase)
            };
            let mut facts: Vec<String> = rule
                .body
                .iter()
                .filter(is_shown)
                .map(|literal| format!("\n  {}", names.literal_with(terms, literal, &value)))
                .collect();
            facts.sort();
            seen.insert(facts.concat());
        }
        found.extend(seen.iter().enumerate().map(|(position, facts)| {
            names.about(
                rule.origin,
                if position < MAX_VIOLATIONS {
                    format!("a constraint is violated by{facts}")
                } else {
                    "this constraint has more violations".to_owned()
                },
            )
        }));
    }
    Ok(())
}

/// The definite answers to the clauses of one question.
fn answer(session: &mut Session<'_>, clauses: &[&Arc<Rule>], rows: &mut IndexSet<Vec<Term>>) -> Result<()> {
    let is_plain =
        |clause: &&Arc<Rule>| clause.heads.iter().all(|head| head.operation == vocab::ANS) && clause.heads.len() <= 1;
    if clauses.iter().all(is_plain) && clauses.len() == 1 {
        let clause = clauses[0];
        let is_open = clause.goals().iter().any(|goal| session.database.program.open.has(goal));
        let rule = horn(&mut session.terms, clause).filter(|_| !is_open).unwrap_or_else(|| Arc::clone(clause));
        let (mut engine, mut values) =
            (Engine::new(session, Rule::clone(&rule), Order::Planned), vec![Term::NONE; rule.variables.len()]);
        engine.open(session, [])?;
        // The prover's answer must be definite in every variable, so it is asked here only if all are shown.
        let shown = rule.heads.first().map_or(0, |head| head.arguments.len());
        if !is_open || shown == values.len() {
            while !rows.contains(&Vec::new()) && engine.next(session, &mut values)? {
                rows.insert(
                    rule.heads.iter().flat_map(|head| head.instance(&mut session.terms, &values).arguments).collect(),
                );
            }
            return Ok(());
        }
    }
    let mut terms = session.terms.clone();
    let problem =
        Problem::new(session.database, &mut terms, |own| clauses.iter().any(|&clause| std::ptr::eq(&**clause, own)));
    let report = prove::prove(
        problem,
        terms,
        &session.budget,
        &Request { answers: usize::MAX, threads: 1, only_definite: true },
    )?;
    for last in report.proofs.iter().filter_map(|proof| proof.last()) {
        let arguments = last.clause.iter().take(1).flat_map(|literal| report.terms.arguments(literal.atom));
        rows.insert(arguments.map(|&term| session.terms.import(report.terms.export_whole(term).as_ref())).collect());
    }
    match report.ending {
        Ending::Cut(cut) => Err(cut.into()),
        Ending::GaveUp(reason) => Err(crate::budget::Cut::new(crate::budget::Limit::Search, reason).into()),
        Ending::Enough | Ending::Exhausted => Ok(()),
    }
}

fn questions(session: &mut Session<'_>, tables: &mut Vec<Table>) -> Result<()> {
    let program = &session.database.program;
    let mut questions: IndexMap<(Term, u32), Vec<&Arc<Rule>>> = IndexMap::default();
    for clause in program
        .clauses
        .iter()
        .filter(|clause| clause.kind != Kind::Axiom || clause.heads.iter().any(|head| head.operation == vocab::ANS))
    {
        let asks = clause.heads.iter().any(|head| head.operation == vocab::ANS);
        let key = if asks || clause.kind == Kind::Conjecture {
            (clause.origin.node, clause.origin.source)
        } else {
            (vocab::ANS, 0)
        };
        questions.entry(key).or_default().push(clause);
    }
    for clauses in questions.values() {
        let (name, mut rows) = (
            if questions.len() == 1 { "$ans" } else { session.terms.text(clauses[0].origin.node) }.to_owned(),
            IndexSet::default(),
        );
        let outcome = answer(session, clauses, &mut rows);
        tables.push(Table::logical(name, rows.into_iter().collect()));
        outcome?;
    }
    Ok(())
}

impl KnowledgeBase {
    fn filter_rules(
        &self,
        session: &mut Session<'_>,
        options: &RunOptions,
        prefixes: &mut crate::term::Prefixes,
    ) -> Result<Vec<Rule>> {
        let mut rules = Vec::new();
        for filter in &options.filters {
            filter.clone().each_file(|input, file| {
                let base_iri = input.base_iri.clone().or_else(|| text::file_iri(file.path.as_ref()?));
                let source = Source {
                    name: &file.name,
                    number: Origin::NOWHERE.source,
                    text: &file.text,
                    path: None,
                    base_iri: base_iri.as_deref(),
                    is_builtin: builtin::exists,
                };
                let document = syntax::parse(Format::N3, &source, &mut session.terms, &session.budget)?;
                if document.translated.rules.is_empty() {
                    return Err(Diagnostic::new("this filter has no rule").in_file(&file.name).into());
                }
                document.prefixes.iter().for_each(|(name, iri)| prefixes.declare(name, iri));
                rules.extend(document.translated.rules.iter().map(|rule| rule.oblivious()));
                Ok::<(), Error>(())
            })?;
        }
        Ok(rules)
    }

    fn derive(
        &self,
        session: &mut Session<'_>,
        options: &RunOptions,
        filters: &[Rule],
        derived: &mut IndexSet<Triple>,
    ) -> Result<()> {
        if !filters.is_empty() {
            filters.iter().try_for_each(|rule| fire(session, rule, derived))
        } else if options.once {
            for rule in self.program()?.program.rules() {
                match fire(session, rule, derived) {
                    Err(Error::Input(cause)) => session.warn(cause),
                    outcome => outcome?,
                }
            }
            let stored = &session.database.dataset.triples;
            derived.retain(|triple| stored.matching(0b111, triple).is_empty());
            Ok(())
        } else {
            closure::derive(session, derived)
        }
    }

    fn strings(terms: &Terms, stored: &[Term], derived: &IndexSet<Triple>) -> String {
        let mut triples: Vec<&Triple> =
            stored.as_chunks().0.iter().chain(derived).filter(|triple| triple[1] == vocab::OUTPUT_STRING).collect();
        triples.sort_by(|a, b| terms.compare(a[0], b[0]));
        let text = |object: Term| {
            object.as_small_integer().map_or_else(|| terms.text(object).to_owned(), |number| number.to_string())
        };
        triples.into_iter().map(|triple| text(triple[2])).collect()
    }

    /// Answers what the files themselves ask: Vadalog's `@output`s and JSON-LD-LOGIC's `@question`s, or if there are
    /// none, the triples that the rules derive. A limit is no error here: it shows in the outputs.
    pub fn run(&self, options: &RunOptions) -> Result<Outputs, Error> {
        let (budget, mut prefixes) = (Budget::new(&options.query.limits), self.names.prefixes.clone());
        let mut view = View::new(&options.query);
        view.inert = options.once;
        let database = self.database(view, &budget, &options.query.hooks)?;
        let mut session = Session::new(database, budget, options.query.hooks.clone());
        let filters = self.filter_rules(&mut session, options, &mut prefixes)?;
        let (mut tables, mut derived, mut found) = (Vec::new(), IndexSet::default(), Vec::new());
        let mut work = || {
            questions(&mut session, &mut tables)?;
            if tables.is_empty() || options.all || !filters.is_empty() {
                self.derive(&mut session, options, &filters, &mut derived)?;
            }
            violations(&mut session, &mut found)?;
            Ok(session.ensure_exhaustive()?)
        };
        let cut = match work() {
            Err(Error::Limit(cut)) => Some(cut),
            outcome => outcome.map(|()| None)?,
        };
        let terms = session.terms;
        let text = if options.strings {
            Self::strings(
                &terms,
                if filters.is_empty() { database.dataset.triples.matching(0, &[]) } else { &[] },
                &derived,
            )
        } else if options.all {
            self.to_triples(Format::N3, terms.clone(), derived.iter().copied().collect())?
        } else {
            n3::write::Writer::new(&terms, &prefixes, true).document(&[(Term::NONE, derived.iter().copied().collect())])
        };
        if tables.is_empty() {
            tables.push(Table::triples(derived.iter().map(|triple| triple.to_vec()).collect()));
        }
        Ok(Outputs { terms, prefixes, tables, text, violations: found, cut })
    }
}
