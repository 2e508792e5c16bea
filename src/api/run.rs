//! Answers what the files themselves ask.

use super::asked::{explain_rows, output, questions};
use super::constraints::violations;
use super::outputs::{Notation, Table};
use super::prepared::View;
use super::{Input, KnowledgeBase, Outputs, QueryOptions};
use crate::assemble::closure;
use crate::budget::{ALWAYS_WRITTEN, Budget, Cut};
use crate::collections::IndexSet;
use crate::error::{Diagnostic, Error, Result};
use crate::explain::Explainer;
use crate::measure::{Measure, Spelling};
use crate::program::{Atom, Origin, Rule};
use crate::solve::Session;
use crate::syntax::{Format, n3};
use crate::term::{Term, Terms, Triple, vocab};

/// What [`KnowledgeBase::run`] gives for N3. By default, that is the triples that the rules derive.
#[derive(Clone, Default)]
#[must_use]
pub struct RunOptions {
    query: QueryOptions,
    all: bool,
    once: bool,
    strings: bool,
    explains: bool,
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

/// If the outputs are too large to write, leaves only some rows that are not, and gives the limit.
fn keep_writable(terms: &Terms, budget: &Budget, tables: &mut [Table], derived: &mut IndexSet<Triple>) -> Option<Cut> {
    let spelling = |table: &Table| if table.notation == Notation::Logic { Spelling::Whole } else { Spelling::Lists };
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

impl KnowledgeBase {
    fn filter_rules(
        &self,
        session: &mut Session<'_>,
        options: &RunOptions,
        prefixes: &mut crate::term::Prefixes,
    ) -> Result<Vec<Rule>> {
        let mut rules = Vec::new();
        for filter in &options.filters {
            filter.clone().with_format(Format::N3).each_file(|input, file| {
                let document =
                    input.parse(&file, Origin::NOWHERE.source, prefixes, &mut session.terms, &session.budget)?;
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
            for triple in std::mem::take(derived) {
                derived.extend((!session.is_stored(&Atom::triple(triple))?).then_some(triple));
            }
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
        if let Some(loaded) = if options.all || options.strings { self.in_memory(&budget)? } else { None } {
            return loaded.run(options);
        }
        let mut view = View::new(&options.query);
        view.inert = options.once;
        let database = &*self.database(view, &budget, &options.query.hooks)?;
        let mut session = Session::new(database, budget, options.query.hooks.clone());
        session.record = options.explains.then(Box::default);
        let mut why = options.explains.then(|| Explainer::new(&self.facts));
        let filters = self.filter_rules(&mut session, options, &mut prefixes)?;
        let (mut tables, mut derived, mut found) = (Vec::new(), IndexSet::default(), Vec::new());
        let mut work = || {
            self.outputs.iter().try_for_each(|own| output(&mut session, &mut why, own, &mut tables))?;
            questions(&mut session, &mut why, &mut tables)?;
            if tables.is_empty() || options.all || !filters.is_empty() {
                self.derive(&mut session, options, &filters, &mut derived)?;
                explain_rows(
                    &mut session,
                    &mut why,
                    &Atom::triple([0, 1, 2].map(Term::variable)),
                    derived.iter().map(|triple| &triple[..]),
                )?;
            }
            violations(&mut session, &mut found)?;
            Ok(session.ensure_exhaustive()?)
        };
        let cut = match work() {
            Err(Error::Limit(cut)) => Some(cut),
            outcome => outcome.map(|()| None)?,
        };
        let terms = session.terms;
        // The strings hold no compound term, so they are taken before any triple is left out.
        let strings = options.strings.then(|| {
            let stored = if filters.is_empty() { database.dataset.triples.matching(0, &[]) } else { &[] };
            Self::strings(&terms, stored, &derived)
        });
        let cut = cut.or(keep_writable(&terms, &session.budget, &mut tables, &mut derived));
        let text = if let Some(strings) = strings {
            strings
        } else if options.all {
            self.to_triples(Format::N3, terms.clone(), derived.iter().copied().collect(), &session.budget)?
        } else {
            n3::write::Writer::new(&terms, &prefixes, true).document(&[(Term::NONE, derived.iter().copied().collect())])
        };
        if tables.is_empty() {
            tables.push(Table::new(
                "arc".to_owned(),
                Notation::Triples,
                derived.iter().map(|triple| triple.to_vec()).collect(),
            ));
        }
        Ok(Outputs { terms, tables, text, violations: found, cut, explanation: why.map(|why| why.explanation) })
    }
}
