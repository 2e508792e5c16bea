//! Everything that follows, for `run` and for `log:conclusion`.

use super::Assembly;
use crate::budget::{Budget, with_stack};
use crate::builtin::{self, World};
use crate::collections::{HashSet, IndexSet};
use crate::error::{Diagnostic, Result};
use crate::program::{Atom, Literal, Origin, Program, Rule};
use crate::prove::Engine;
use crate::solve::{Hooks, Order, Session};
use crate::store::Graphs;
use crate::syntax::n3;
use crate::term::{Term, Terms, Triple, vocab};
use std::sync::Arc;

/// How deep `log:conclusion` may be used inside the graphs that it works on.
const MAX_DEPTH: u32 = 64;

/// Visits the arguments of each answer to `goal`, whose own are the variables from 0 on. Those that stay free are quoted.
pub(crate) fn each_answer(
    session: &mut Session<'_>,
    goal: Atom,
    mut visit: impl FnMut(&mut Session<'_>, &[Term]) -> Result<()>,
) -> Result<()> {
    let (mut values, mut charge) = (vec![Term::NONE; goal.arguments.len()], session.budget.charge());
    let question = Rule::question(&session.terms, vec![Literal::Call(goal)]);
    let mut engine = Engine::new(session, question, Order::Planned);
    engine.open(session, [])?;
    while engine.next(session, &mut values)? {
        values.iter_mut().for_each(|value| *value = session.terms.quote_variables(*value));
        charge.add(16 * values.len());
        visit(session, &values)?;
    }
    Ok(())
}

/// Adds the triples that rules conclude and that are not stored.
pub(crate) fn derive(session: &mut Session<'_>, derived: &mut IndexSet<Triple>) -> Result<()> {
    each_answer(session, Atom::triple([0, 1, 2].map(Term::variable)), |session, row| {
        let triple = [row[0], row[1], row[2]];
        derived.extend((!session.is_stored(&Atom::triple(triple))?).then_some(triple));
        Ok(())
    })
}

fn close(below: &Arc<Terms>, graph: Term, world: &World, budget: &Budget) -> Result<oxigraph::model::Term> {
    let (mut terms, mut program) = (Terms::over(below), Program::default());
    let (mut triples, mut facts, mut seen) = (terms.opened(graph).unwrap_or_default(), Vec::new(), HashSet::default());
    for &statement in &triples {
        match n3::lower(&mut terms, statement, Origin { source: 0, ..Origin::NOWHERE }, builtin::exists) {
            Some(rule) => program.add_rule(&Arc::new(rule)),
            None => facts.push(statement),
        }
        statement.iter().for_each(|&term| terms.cell_triples(term, &mut seen, &mut facts));
    }
    let quads: Vec<_> = facts.iter().map(|&[s, p, o]| [s, p, o, Term::NONE]).collect();
    let (mut names, world) = (crate::program::Names::default(), World { depth: world.depth + 1, ..world.clone() });
    names.sources.push("<log:conclusion>".to_owned());
    let (graphs, hooks) = (&Graphs::default(), Hooks::default());
    let assembly = Assembly {
        terms,
        names: names.into(),
        program: program.into(),
        world,
        quads: &quads,
        more_quads: Vec::new(),
        external: None,
        graphs,
        entailment: None,
        inert: false,
    };
    let database = assembly.finish(budget, &hooks)?;
    let (mut session, mut derived) = (Session::new(&database, budget.clone(), hooks), IndexSet::default());
    derive(&mut session, &mut derived)?;
    session.ensure_exhaustive()?;
    triples.extend(derived);
    let outer: HashSet<Term> = session.terms.subterms([graph]).collect();
    let closure = session.terms.close_graph(&mut triples, |terms, term| {
        terms.arguments_of(term, vocab::SKOLEM).is_some() && !outer.contains(&term)
    });
    Ok(session.terms.export_whole(closure))
}

pub(crate) fn conclude(terms: &mut Terms, graph: Term, world: &World, budget: &Budget) -> Result<Term> {
    if world.depth == MAX_DEPTH {
        return Err(Diagnostic::new(format!("log:conclusion is used inside itself more than {MAX_DEPTH} deep")).into());
    }
    let closure = terms.lend(|below| with_stack(|| close(below, graph, world, budget)))?;
    Ok(terms.import(closure.as_ref()))
}
