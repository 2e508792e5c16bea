//! Everything that follows, for `run` and for `log:conclusion`.

use super::assemble::assemble;
use super::{each_row, each_solution};
use crate::budget::{Budget, with_stack};
use crate::builtin::{self, World};
use crate::collections::{HashSet, IndexMap, IndexSet};
use crate::error::{Diagnostic, Error, Result};
use crate::program::{Atom, Names, Origin, Program, Rule};
use crate::solve::{Hooks, Session};
use crate::store::Quad;
use crate::syntax::n3;
use crate::term::{Term, Terms, Triple, vocab};
use crate::transform::{self, View};
use std::sync::Arc;

/// How deep `log:conclusion` may be used inside the graphs that it works on.
const MAX_DEPTH: u32 = 64;

/// Adds the triples that rules conclude and that are not stored.
pub(crate) fn derive(session: &mut Session<'_>, derived: &mut IndexSet<Triple>) -> Result<()> {
    each_row(session, &Atom::triple([Term::NONE; 3]), |session, row| {
        let triple = [row[0], row[1], row[2]];
        derived.extend((!session.is_fact(&Atom::triple(triple))?).then_some(triple));
        Ok(())
    })
}

/// Adds, by graph, the triples of named graphs that rules conclude and that are not stored.
pub(crate) fn derive_in_graphs(
    session: &mut Session<'_>,
    derived: &mut IndexMap<Term, IndexSet<Triple>>,
) -> Result<()> {
    each_row(session, &Atom::quad([Term::NONE; 4]), |session, row| {
        if !session.is_fact(&Atom::quad([row[0], row[1], row[2], row[3]]))? {
            derived.entry(row[3]).or_default().insert([row[0], row[1], row[2]]);
        }
        Ok(())
    })
}

/// Whether an inferred triple is worth keeping beside the stated ones: it is RDF, and says something of the user's own.
pub(crate) fn is_news(terms: &Terms, triple @ [subject, predicate, object]: Triple) -> bool {
    let is_standard = |term| {
        [vocab::RDF, vocab::RDFS, vocab::OWL, vocab::XSD]
            .iter()
            .any(|namespace| terms.as_iri(term).is_some_and(|iri| iri.starts_with(namespace)))
    };
    terms.is_rdf_triple(triple)
        && !triple.into_iter().all(is_standard)
        && (predicate, object) != (vocab::SAME_AS, subject)
}

/// Adds the triples that one rule concludes, which need not be part of the program.
pub(crate) fn fire(session: &mut Session<'_>, rule: &Rule, derived: &mut IndexSet<Triple>) -> Result<()> {
    let heads = rule.skolemised_heads(&mut session.terms);
    let rewritten = transform::counting_repeats(&mut session.terms, rule);
    each_solution(session, rewritten.as_ref().unwrap_or(rule), &[], |session, values| {
        for head in &heads {
            let triple = head.instance(&mut session.terms, values).as_triple().copied();
            derived.extend(triple.map(|triple| triple.map(|term| session.terms.quote_variables(term))));
        }
        Ok(())
    })
}

/// Adds the new triples that `rules` conclude from the stored ones. A rule that cannot run so gives a warning.
pub(crate) fn derive_once<'r>(
    session: &mut Session<'_>,
    rules: impl Iterator<Item = &'r Arc<Rule>>,
    derived: &mut IndexSet<Triple>,
) -> Result<()> {
    for rule in rules {
        match fire(session, rule, derived) {
            Err(Error::Input(cause)) => session.warn(cause),
            outcome => outcome?,
        }
    }
    for triple in std::mem::take(derived) {
        derived.extend((!session.is_fact(&Atom::triple(triple))?).then_some(triple));
    }
    Ok(())
}

/// The rules and the facts among the triples of a graph.
fn read_graph(terms: &mut Terms, triples: &[Triple]) -> (Program, Vec<Quad>) {
    let mut program = Program::default();
    let mut facts = Vec::new();
    let mut seen_cells = HashSet::default();
    for &statement in triples {
        match n3::lower(terms, statement, &[], Origin { source: 0, ..Origin::NOWHERE }, builtin::exists) {
            Some(rule) => program.add_rule(&Arc::new(rule)),
            None => facts.push(statement),
        }
        statement.iter().for_each(|&term| terms.cell_triples(term, &mut seen_cells, &mut facts));
    }
    (program, facts.into_iter().map(|[subject, predicate, object]| [subject, predicate, object, Term::NONE]).collect())
}

fn close(below: &Arc<Terms>, graph: Term, world: &World, budget: &Budget) -> Result<oxigraph::model::Term> {
    let mut terms = Terms::over(below);
    let mut triples = terms.opened(graph).unwrap_or_default();
    let (program, quads) = read_graph(&mut terms, &triples);
    let mut program = Arc::new(program);
    let mut names = Names::default();
    names.sources.add("<log:conclusion>");
    transform::whole_program(&mut terms, &names, &mut program)?;
    let world = World { depth: world.depth + 1, ..world.clone() };
    let database = assemble(View::new(terms, names.into(), program, &quads), world, false, budget, &Hooks::default())?;

    let mut session = Session::new(&database, budget.clone(), Hooks::default());
    let mut derived = IndexSet::default();
    derive(&mut session, &mut derived)?;
    session.ensure_exhaustive()?;
    triples.extend(derived);
    // The nodes that were opened or invented here become the blank nodes of the result.
    let outer: HashSet<Term> = session.terms.subterms([graph]).collect();
    let is_inner = |terms: &Terms, term| terms.arguments_of(term, vocab::SKOLEM).is_some() && !outer.contains(&term);
    let closure = session.terms.close_graph(&mut triples, is_inner);
    Ok(session.terms.export_whole(closure))
}

/// The graph, with all that its own rules conclude.
pub(super) fn conclude(terms: &mut Terms, graph: Term, world: &World, budget: &Budget) -> Result<Term> {
    if world.depth == MAX_DEPTH {
        return Err(Diagnostic::new(format!("log:conclusion is used inside itself more than {MAX_DEPTH} deep")).into());
    }
    let closure = terms.lend(|below| with_stack(|| close(below, graph, world, budget)))?;
    Ok(terms.import(closure.as_ref()))
}
