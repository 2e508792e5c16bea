//! Answers what the files themselves ask.

use super::outputs::{Notation, Table};
use super::{Input, KnowledgeBase, Outputs, QueryOptions};
use crate::budget::{ALWAYS_WRITTEN, Budget, Cut};
use crate::collections::{HashSet, IndexMap, IndexSet};
use crate::engine::constraints::{Denials, Violation, violations};
use crate::engine::{Asked, Viewpoint, asked, closure};
use crate::error::{Error, Result};
use crate::explain::{self, Explainer, Ground};
use crate::measure::{Measure, Spelling};
use crate::program::{Atom, Rule};
use crate::solve::{Database, Session};
use crate::syntax::prolog::write::Writer;
use crate::syntax::vadalog::Output;
use crate::syntax::{Format, n3};
use crate::term::{Term, Terms, Triple, vocab};
use std::sync::Arc;

/// What [`KnowledgeBase::run`] gives for N3. By default, that is the triples that the rules derive.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct RunOptions {
    query: QueryOptions,
    all: bool,
    once: bool,
    strings: bool,
    explains: bool,
    like_eye: bool,
    filters: Vec<Input>,
}

impl RunOptions {
    /// With the limits, entailment and hooks of `query`.
    pub fn new(query: QueryOptions) -> Self {
        Self { query, ..Self::default() }
    }

    /// Also gives [`Outputs::explanation`].
    pub fn with_explanation(mut self) -> Self {
        self.explains = true;
        self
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

    /// Gives what the EYE reasoner does: the results of the queries and filters, or if there are none, what the forward
    /// rules conclude. [`Self::with_input`] then adds the facts alone.
    ///
    /// Long decimals become doubles, and a negation that depends on itself is decided on what holds so far.
    pub fn like_eye(mut self) -> Self {
        self.like_eye = true;
        self
    }

    /// Gives the objects of `log:outputString`, in the order of their subjects.
    pub fn strings(mut self) -> Self {
        self.strings = true;
        self
    }
}

/// What a run has found so far.
struct Run<'a, 'p> {
    session: Session<'p>,
    explainer: Option<Explainer<'a>>,
    tables: Vec<Table>,
    derived: IndexSet<Triple>,
    /// What is entailed in each named graph.
    graphs: IndexMap<Term, IndexSet<Triple>>,
    violations: Vec<Violation>,
}

impl<'p> Run<'_, 'p> {
    fn output(&mut self, output: &Output) -> Result<()> {
        if !output.is_output {
            let message = format!("{} has a @post but is no @output", output.name);
            return Err(self.session.database.names.about(output.origin, message).into());
        }
        let operation = self.session.terms.iri(&vocab::symbol_iri(&output.name));
        let is_defined = self.session.database.program.operations.contains_key(&operation);
        if !is_defined && output.arity.is_none() && output.binding.path.is_file() {
            let file = output.binding.path.display();
            let message = format!("nothing defines the output {}, so to write it would empty {file}", output.name);
            let help = format!("to read that file, add @input({:?})", output.name);
            return Err(self.session.database.names.about(output.origin, message).with_help(help).into());
        }
        let goal = asked::output_goal(&mut self.session, output)?;
        let mut table =
            Table { binding: output.binding.clone(), ..Table::new(output.name.clone(), Notation::Vadalog, Vec::new()) };
        let mut outcome = asked::output_rows(&mut self.session, output, &goal, &mut table.rows);
        if let Some(explainer) =
            self.explainer.as_mut().filter(|_| outcome.is_ok() && self.session.ensure_exhaustive().is_ok())
        {
            outcome = explainer.rows(&mut self.session, &goal, table.rows.iter().map(Vec::as_slice));
        }
        self.tables.push(table);
        outcome
    }

    /// Answers one of Prolog's `?-` queries. If it has no variable to show, one answer is enough.
    fn query(&mut self, query: &Rule) -> Result<()> {
        let database = self.session.database;
        let mut writer = Writer {
            terms: &mut self.session.terms,
            names: &database.names,
            program: &database.program,
            breaks_lines: false,
        };
        let mut table = Table::new(writer.prolog_clause(query), Notation::Prolog, Vec::new());
        let question = Rule { heads: Default::default(), ..query.clone() };
        let mut goals = Asked::new(&mut self.session, question.clone());
        table.variables = goals.names(&self.session.terms);
        let mut charge = self.session.budget.charge();
        let mut answer_all = || {
            goals.open(&mut self.session)?;
            while (table.rows.is_empty() || !table.variables.is_empty())
                && let Some(row) = goals.next(&mut self.session)?
            {
                charge.add(32 + size_of_val(&row[..]));
                table.rows.push(row);
                if let Some(explainer) = &mut self.explainer {
                    let ground = Ground::of_solution(&mut self.session, &mut goals);
                    explainer.answer(&mut self.session, Some(table.name.clone()), &[ground])?;
                }
            }
            let explainer = self.explainer.as_mut().filter(|_| table.rows.is_empty());
            explainer.map_or(Ok(()), |explainer| explainer.event(&mut self.session, asked::Event::Failed(&question)))
        };
        let outcome = answer_all();
        self.tables.push(table);
        outcome
    }

    fn questions(&mut self) -> Result<()> {
        let questions = asked::questions(&self.session.database.program);
        for clauses in &questions {
            let name =
                if questions.len() == 1 { "$ans" } else { self.session.terms.text(clauses[0].origin.node) }.to_owned();
            let mut rows = asked::Rows::default();
            let mut explain = |session: &mut Session<'p>, event: asked::Event<'_>| {
                self.explainer.as_mut().map_or(Ok(()), |explainer| explainer.event(session, event))
            };
            let outcome = asked::answer(&mut self.session, clauses, &mut rows, &mut explain);
            self.tables.push(Table::new(name, Notation::Logic, rows.into_iter().collect()));
            outcome?;
        }
        Ok(())
    }
}

/// If the outputs are too large to write, leaves only some rows that are not, and gives the limit.
fn keep_writable(terms: &Terms, budget: &Budget, tables: &mut [Table], derived: &mut IndexSet<Triple>) -> Option<Cut> {
    let spelling = |table: &Table| {
        if matches!(table.notation, Notation::Logic | Notation::Prolog) { Spelling::Whole } else { Spelling::Lists }
    };
    let mut measure = Measure::new(terms);
    let rows = tables.iter().flat_map(|table| table.rows.iter().map(move |row| (&row[..], spelling(table))));
    let rows = rows.chain(derived.iter().map(|triple| (&triple[..], Spelling::Lists)));
    let total = rows.fold(0_u64, |sum, (row, spelling)| sum.saturating_add(measure.bytes(row, spelling)));
    let cut = budget.afford_writing(total).err()?;
    let mut room = ALWAYS_WRITTEN;
    let mut fits = |row: &[Term], spelling| {
        let left = room.checked_sub(measure.bytes(row, spelling));
        room = left.unwrap_or(room);
        left.is_some()
    };
    for table in tables {
        let spelling = spelling(table);
        table.rows.retain(|row| fits(row, spelling));
    }
    derived.retain(|triple| fits(triple, Spelling::Lists));
    Some(cut)
}

/// Whether the results of N3's queries are all that is given.
fn has_only_answers(database: &Database, options: &RunOptions) -> bool {
    !options.filters.is_empty() || (options.like_eye && database.program.operations.contains_key(&vocab::ANSWER))
}

impl KnowledgeBase {
    fn derive<'p>(&self, run: &mut Run<'_, 'p>, options: &RunOptions) -> Result<()> {
        let Run { session, derived, graphs, explainer, .. } = run;
        session.browse();
        let derive = if options.like_eye { closure::derive_forward } else { closure::derive };
        if has_only_answers(session.database, options) {
            // Nothing is worked out that the queries do not need.
        } else if options.once {
            let rules = self.program()?.transformed.rules().filter(|rule| !(options.like_eye && rule.is_backward));
            closure::derive_once(session, rules, derived)?;
        } else if options.query.entailments.is_empty() {
            derive(session, derived)?;
        } else {
            let has_own_graphs = !options.all && !options.query.has_union_graph;
            let outcome = derive(session, derived)
                .and_then(|()| if has_own_graphs { closure::derive_in_graphs(session, graphs) } else { Ok(()) });
            for triples in graphs.values_mut().chain([&mut *derived]) {
                triples.retain(|&triple| closure::is_news(&session.terms, triple));
            }
            outcome?;
        }
        let triple = Atom::triple([0, 1, 2].map(Term::variable));
        let mut explain = |session: &mut Session<'p>, goal: &Atom, triples: &IndexSet<Triple>| {
            let Some(explainer) = explainer.as_mut().filter(|_| !triples.is_empty()) else { return Ok(()) };
            if options.like_eye || goal.operation == vocab::ANSWER {
                closure::record_proofs(session, goal.operation, triples)?;
            }
            explainer.rows(session, goal, triples.iter().map(|triple| &triple[..]))
        };
        explain(session, &triple, derived)?;
        let mut answers = IndexSet::default();
        let outcome = closure::answer_queries(session, &mut answers);
        derived.extend(&answers);
        outcome?;
        explain(session, &Atom { operation: vocab::ANSWER, ..triple }, &answers)
    }

    fn answer_all(&self, run: &mut Run<'_, '_>, options: &RunOptions) -> Result<()> {
        self.outputs.iter().try_for_each(|output| run.output(output))?;
        run.questions()?;
        run.session.database.program.prolog.queries.iter().try_for_each(|query| run.query(query))?;
        if run.tables.is_empty() || options.all || !options.filters.is_empty() {
            self.derive(run, options)?;
        }
        violations(&mut run.session, Denials::Decidable, &mut run.violations)?;
        Ok(run.session.ensure_exhaustive()?)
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

    /// Answers what the files themselves ask: Vadalog's `@output`s, JSON-LD-LOGIC's `@question`s and Prolog's `?-`
    /// queries, or if there are none, the triples that the rules derive. A limit is no error here: it shows in the outputs.
    pub fn run(&self, options: &RunOptions) -> Result<Outputs, Error> {
        let budget = Budget::new(&options.query.limits);
        if let Some(loaded) = if options.all || options.strings { self.in_memory(&budget)? } else { None } {
            return loaded.run(options);
        }
        if let Some(changed) = options.like_eye.then(|| self.with_new_nodes()).flatten() {
            return changed.run(options);
        }
        if options.filters.is_empty() {
            return self.outputs(self, options, budget);
        }
        let filtered = self.with_filters(&options.filters, options.like_eye, &budget)?;
        // The caller can get the knowledge base's own warnings from `check`, but not those of the filters.
        let warnings = filtered.check()?;
        let own: HashSet<String> = self.check()?.iter().map(ToString::to_string).collect();
        for warning in warnings.iter().filter(|warning| !own.contains(&warning.to_string())) {
            options.query.hooks.warning.iter().for_each(|report| report(warning));
        }
        filtered.outputs(self, options, budget)
    }

    /// `input` is the same without the filters.
    fn outputs(&self, input: &Self, options: &RunOptions, budget: Budget) -> Result<Outputs> {
        let prefixes = self.names.prefixes.clone();
        let viewpoint = Viewpoint { is_inert: options.once, ..options.query.viewpoint(true) };
        let database = &*self.database(viewpoint, &budget, &options.query.hooks)?;
        let mut session = Session::new(database, budget, options.query.hooks.clone());
        session.record = options.explains.then(Box::default);
        if options.like_eye {
            session.imitate_eye();
        }
        let explainer = options.explains.then(|| Explainer::new(&self.facts));
        let mut run = Run {
            session,
            explainer,
            tables: Vec::new(),
            derived: IndexSet::default(),
            graphs: IndexMap::default(),
            violations: Vec::new(),
        };
        let cut = match self.answer_all(&mut run, options) {
            Err(Error::Limit(cut)) => Some(cut),
            outcome => outcome.map(|()| None)?,
        };
        let Run { mut session, explainer, mut tables, mut derived, graphs, violations } = run;
        let violations = explain::reports(&session, &self.facts, violations)?;
        let terms = session.terms.take();
        // The strings hold no compound term, so they are taken before any triple is left out.
        let strings = options.strings.then(|| {
            let stored =
                if has_only_answers(database, options) { &[] } else { database.dataset.triples.matching(0, &[]) };
            Self::strings(&terms, stored, &derived)
        });
        let cut = cut.or(keep_writable(&terms, &session.budget, &mut tables, &mut derived));
        let text = if let Some(strings) = strings {
            strings
        } else if options.all {
            let mut input = input.copy();
            if options.like_eye {
                input.translated = Arc::default();
            }
            input.to_triples(Format::N3, terms.clone(), derived.iter().copied().collect(), &session.budget)?
        } else {
            let all = [(&Term::NONE, &derived)].into_iter().chain(&graphs);
            let all: Vec<_> = all.map(|(&name, triples)| (name, triples.iter().copied().collect())).collect();
            n3::write::Writer::new(&terms, &prefixes, true).document(&all)
        };
        if tables.is_empty() {
            let quads = graphs
                .iter()
                .flat_map(|(&name, triples)| triples.iter().map(move |triple| [&triple[..], &[name]].concat()));
            let rows = derived.iter().map(|triple| triple.to_vec()).chain(quads).collect();
            tables.push(Table::new("arc".to_owned(), Notation::Triples, rows));
        }
        Ok(Outputs {
            terms,
            prefixes,
            tables,
            text,
            violations,
            cut,
            escapes_formulas: false,
            explanation: explainer.map(Explainer::finish),
        })
    }
}
