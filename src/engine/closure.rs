//! Everything that follows, for `run` and for `log:conclusion`.

use super::assemble::assemble;
use super::{Query, each_row, each_solution};
use crate::budget::{Budget, with_stack};
use crate::builtin::{self, World};
use crate::collections::{HashSet, IndexMap, IndexSet};
use crate::error::{Diagnostic, Error, Result};
use crate::program::{Atom, Literal, Names, Origin, Program, Rule};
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

/// Adds the triples that one rule concludes. One that nothing can give its inputs concludes none, with a warning.
fn fire(session: &mut Session<'_>, rule: &Rule, derived: &mut IndexSet<Triple>) -> Result<()> {
    let mut heads = rule.skolemised_heads(&mut session.terms);
    heads.retain(|head| matches!(head.operation, vocab::ARC | vocab::ANSWER) && head.slots == vocab::TRIPLE_SLOTS);
    if heads.is_empty() {
        return Ok(());
    }
    let Some(mut query) = Query::unless_stuck(session, rule)? else { return Ok(()) };
    let mut values = vec![Term::NONE; rule.variables.len()];
    let mut charge = session.budget.charge();
    while query.next(session, &mut values)? {
        for head in &heads {
            let triple = [0, 1, 2].map(|place| {
                let term = session.terms.instance(head.arguments[place], &values);
                session.terms.quote_variables(term)
            });
            charge.add(if derived.insert(triple) { 4 * size_of::<Triple>() } else { 0 });
        }
    }
    Ok(())
}

/// Adds the conclusions of N3's queries.
pub(crate) fn answer_queries(session: &mut Session<'_>, answers: &mut IndexSet<Triple>) -> Result<()> {
    let queries = session.database.program.operations.get(&vocab::ANSWER).into_iter().flat_map(|answer| &answer.rules);
    // A rule stands there once for each of its heads.
    let mut seen = HashSet::default();
    queries.filter(|(rule, _)| seen.insert(rule.id())).try_for_each(|(rule, _)| fire(session, rule, answers))
}

/// To fire a rule proves only its premise. This asks for the conclusions, so that the session has their proofs too.
pub(crate) fn record_proofs(session: &mut Session<'_>, operation: Term, triples: &IndexSet<Triple>) -> Result<()> {
    let goal = Atom { operation, ..Atom::triple([0, 1, 2].map(Term::variable)) };
    let question = Rule::question(&session.terms, vec![Literal::Call(goal)]);
    triples.iter().try_for_each(|triple| each_solution(session, &question, triple, |_, _| Ok(())))
}

/// As [`derive`], without what only backward rules conclude.
pub(crate) fn derive_forward(session: &mut Session<'_>, derived: &mut IndexSet<Triple>) -> Result<()> {
    let is_about_triples = |rule: &&Arc<Rule>| rule.heads.iter().any(|head| head.as_triple().is_some());
    let written = || session.database.program.rules().filter(is_about_triples).filter(|rule| rule.required.is_empty());
    if written().all(|rule| !rule.is_backward) {
        return derive(session, derived);
    }
    let forward: Vec<&Arc<Rule>> = written().filter(|rule| !rule.is_backward).collect();
    for rule in forward {
        let mut concluded = IndexSet::default();
        let outcome = fire_as_program_does(session, rule, &mut concluded);
        for triple in concluded {
            derived.extend((!session.is_fact(&Atom::triple(triple))?).then_some(triple));
        }
        outcome?;
    }
    Ok(())
}

/// As [`fire`], for a rule of the program. Once it has invented a node, its own test says that it need not. So it is
/// asked without that test, and those conclusions count that hold.
fn fire_as_program_does(session: &mut Session<'_>, rule: &Rule, derived: &mut IndexSet<Triple>) -> Result<()> {
    if rule.existentials.is_empty() {
        return fire(session, rule, derived);
    }
    let heads = rule.skolemised_heads(&mut session.terms);
    let is_new = |head: &&Atom| !rule.heads.contains(head);
    let mut body = rule.oblivious().body.into_vec();
    body.extend(heads.iter().find(is_new).cloned().map(Literal::Call));
    let checked = Rule { existentials: Box::default(), ..rule.rebuilt(&session.terms, heads, body) };
    fire(session, &checked, derived)
}

/// Adds the new triples that `rules` conclude from the stored ones. A rule that cannot run so gives a warning.
pub(crate) fn derive_once<'r>(
    session: &mut Session<'_>,
    rules: impl Iterator<Item = &'r Arc<Rule>>,
    derived: &mut IndexSet<Triple>,
) -> Result<()> {
    for rule in rules.filter(|rule| !rule.has_head(vocab::ANSWER)) {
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
        let rules = n3::lower(terms, statement, &[], Origin { source: 0, ..Origin::NOWHERE }, builtin::exists);
        facts.extend(rules.is_empty().then_some(statement));
        rules.into_iter().for_each(|rule| program.add_rule(&Arc::new(rule)));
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
