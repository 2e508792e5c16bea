//! SPARQL Update. A `WHERE` sees derived triples too, and only stored ones can be deleted.

use super::{KnowledgeBase, QueryOptions, Question};
use crate::budget::{Budget, with_room};
use crate::collections::{HashMap, HashSet};
use crate::engine::Prepared;
use crate::error::{Diagnostic, Error, Result};
use crate::program::Translated;
use crate::store::mirror;
use crate::store::{Quad, is_rdf};
use crate::term::{Term, Terms, View, vocab};
use oxigraph::model as ox;
use spargebra::algebra::{GraphPattern, GraphTarget, QueryDataset};
use spargebra::term::{GraphName, GraphNamePattern, QuadPattern, TermPattern};
use spargebra::{GraphUpdateOperation as Operation, Query};
use std::sync::Arc;

const SOURCE: &str = "<update>";

/// Subject, predicate, object, and the graph unless it is the default one.
type Template = [Option<TermPattern>; 4];
type Solution = HashMap<ox::Variable, ox::Term>;

fn template(
    subject: impl Into<TermPattern>,
    predicate: impl Into<TermPattern>,
    object: impl Into<TermPattern>,
    graph: GraphNamePattern,
) -> Template {
    let graph = match graph {
        GraphNamePattern::NamedNode(node) => Some(node.into()),
        GraphNamePattern::Variable(variable) => Some(variable.into()),
        GraphNamePattern::DefaultGraph => None,
    };
    [Some(subject.into()), Some(predicate.into()), Some(object.into()), graph]
}

/// The templates' quads for one solution, without those that are unfinished or no RDF.
fn instances(terms: &mut Terms, templates: &[Template], solution: &Solution) -> Vec<Quad> {
    let mut nodes = HashMap::default();
    let mut value = |terms: &mut Terms, place: &Option<TermPattern>| match place {
        None => Some(Term::NONE),
        Some(TermPattern::Variable(variable)) => Some(terms.import(solution.get(variable)?.as_ref())),
        Some(TermPattern::NamedNode(node)) => Some(terms.import(node.into())),
        Some(TermPattern::Literal(literal)) => Some(terms.import(literal.into())),
        Some(TermPattern::BlankNode(node)) => Some(*nodes.entry(node.clone()).or_insert_with(|| terms.fresh_blank())),
    };
    let quad = |[s, p, o, g]: &Template| {
        let quad = [value(terms, s)?, value(terms, p)?, value(terms, o)?, value(terms, g)?];
        (is_rdf(terms, &quad) && !terms.is_literal(quad[3])).then_some(quad)
    };
    templates.iter().filter_map(quad).collect()
}

impl KnowledgeBase {
    fn solutions(
        &self,
        pattern: GraphPattern,
        dataset: Option<QueryDataset>,
        base: &spargebra::Update,
        options: &QueryOptions,
    ) -> Result<Vec<Solution>> {
        let (query, budget) =
            (Query::Select { dataset, pattern, base_iri: base.base_iri.clone() }, Budget::new(&options.limits));
        self.start(&query, options, false)?.with_dependent_mut(|_, evaluation| {
            let (mut solutions, mut charge) = (Vec::new(), budget.charge());
            while let Some(row) = evaluation.next()? {
                let bound = evaluation.variables.iter().zip(row).filter(|own| !own.1.is_none());
                solutions.push(
                    bound.map(|(variable, value)| (variable.clone(), evaluation.terms().export_whole(value))).collect(),
                );
                charge.add(64 + 200 * evaluation.variables.len());
                budget.check()?;
            }
            evaluation.ensure_exhaustive().map(|()| solutions)
        })
    }

    fn clear(&mut self, target: &GraphTarget, budget: &Budget) -> Result<HashSet<Quad>> {
        let terms = Arc::make_mut(&mut self.terms);
        let graph = if let GraphTarget::NamedNode(node) = target { terms.import(node.into()) } else { Term::NONE };
        let has = |quad: &Quad| match target {
            GraphTarget::NamedNode(_) | GraphTarget::DefaultGraph => quad[3] == graph,
            _ if quad[3].is_none() => *target == GraphTarget::AllGraphs,
            _ => !matches!(quad[3], vocab::PROGRAM | vocab::STORE),
        };
        let mut quads: HashSet<Quad> = self.facts.quads().iter().copied().filter(has).collect();
        for (external, named) in self.facts.external.iter().cycle().zip([false, true]) {
            if has(&[Term::NONE; 4]) != named || *target == GraphTarget::AllGraphs {
                quads.extend(
                    external
                        .read(terms, [[Term::NONE, Term::NONE, Term::NONE, graph]], named, budget)?
                        .into_iter()
                        .filter(has),
                );
            }
        }
        Ok(quads)
    }

    /// The quads that an operation deletes, and those that it inserts.
    fn effect(
        &mut self,
        operation: Operation,
        whole: &spargebra::Update,
        options: &QueryOptions,
    ) -> Result<(HashSet<Quad>, Vec<Quad>)> {
        let (budget, once, graph) =
            (Budget::new(&options.limits), vec![Solution::default()], |name: GraphName| name.into());
        let (deleted, inserted, solutions): (Vec<_>, Vec<_>, _) = match operation {
            Operation::InsertData { data } => (
                Vec::new(),
                data.into_iter()
                    .map(|own| template(ox::Term::from(own.subject), own.predicate, own.object, graph(own.graph_name)))
                    .collect(),
                once,
            ),
            Operation::DeleteData { data } => (
                data.into_iter()
                    .map(|own| template(own.subject, own.predicate, ox::Term::from(own.object), graph(own.graph_name)))
                    .collect(),
                Vec::new(),
                once,
            ),
            Operation::DeleteInsert { delete, insert, using, pattern } => (
                delete
                    .into_iter()
                    .map(|own| template(own.subject, own.predicate, own.object, own.graph_name))
                    .collect(),
                insert
                    .into_iter()
                    .map(|own: QuadPattern| template(own.subject, own.predicate, own.object, own.graph_name))
                    .collect(),
                self.solutions(*pattern, using, whole, options)?,
            ),
            Operation::Clear { graph, .. } | Operation::Drop { graph, .. } => {
                self.prepared = Prepared::default();
                return Ok((self.clear(&graph, &budget)?, Vec::new()));
            }
            Operation::Create { .. } | Operation::Load { silent: true, .. } => return Ok(Default::default()),
            Operation::Load { source, .. } => {
                return Err(Diagnostic::new(format!(
                    "LOAD {source} is refused: an update reads no file and no network"
                ))
                .into());
            }
        };
        self.prepared = Prepared::default();
        let (terms, mut gone, mut new, mut charge) =
            (Arc::make_mut(&mut self.terms), HashSet::default(), Vec::new(), budget.charge());
        for solution in &solutions {
            gone.extend(instances(terms, &deleted, solution));
            new.extend(instances(terms, &inserted, solution));
            charge.set(64 * (gone.len() + new.len()));
            budget.check()?;
        }
        self.with_cells(gone, new, &budget)
    }

    /// To a `WHERE` with rules a list is one term. This gives the quads with the stored cells in its place.
    fn with_cells(
        &mut self,
        gone: HashSet<Quad>,
        new: Vec<Quad>,
        budget: &Budget,
    ) -> Result<(HashSet<Quad>, Vec<Quad>)> {
        let terms = Arc::make_mut(&mut self.terms);
        if !gone
            .iter()
            .chain(&new)
            .any(|quad| [quad[0], quad[2]].iter().any(|&own| terms.arguments_of(own, vocab::LIST).is_some()))
        {
            return Ok((gone, new));
        }
        let mut stored = self
            .facts
            .external
            .as_ref()
            .map_or(Ok(Vec::new()), |own| own.read_lists(terms, self.facts.quads(), budget))?;
        stored.extend(self.facts.quads());
        let (triples, roots) = (stored.iter().map(|&[s, p, o, _]| [s, p, o]), stored.iter().map(|quad| quad[0]));
        let lists = terms.fold_lists(triples, roots, |terms, term| matches!(terms.view(term), View::Blank(_)));
        let mut cells: HashMap<Term, Vec<Term>> = HashMap::default();
        lists.iter().for_each(|(&cell, &list)| cells.entry(list).or_default().push(cell));
        if let Some(quad) = gone.iter().chain(&new).find(|quad| cells.get(&quad[0]).is_some_and(|own| own.len() > 1)) {
            let list = self.names.prefixes.show(terms, quad[0]);
            let error =
                Diagnostic::new(format!("the update changes the list {list:.200}, which is stored more than once"));
            return Err(error
                .with_help("rules cannot tell equal lists apart: replace the whole list, or update with --no-rules")
                .into());
        }
        stored.retain(|quad| gone.contains(&quad.map(|term| lists.get(&term).copied().unwrap_or(term))));
        let mut added = Vec::new();
        for [subject, predicate, object, graph] in new {
            let subject = cells.get(&subject).map_or(subject, |own| own[0]);
            // A list in a new triple gets cells of its own.
            let (mut triples, mut nodes) = (vec![[subject, predicate, object]], HashMap::default());
            let mut seen = HashSet::default();
            [subject, object].into_iter().for_each(|term| terms.cell_triples(term, &mut seen, &mut triples));
            let mut node = |term| match terms.arguments_of(term, vocab::LIST) {
                Some(_) => *nodes.entry(term).or_insert_with(|| terms.fresh_blank()),
                None => term,
            };
            added.extend(triples.into_iter().map(|[s, p, o]| [node(s), p, node(o), graph]));
        }
        Ok((gone.into_iter().chain(stored).collect(), added))
    }

    /// A [snapshot](Self::snapshot) with a SPARQL update applied. This knowledge base stays as it is.
    ///
    /// `LOAD` is refused, and so is an update that leaves a rule malformed. Empty graphs are not recorded.
    pub fn updated(&self, update: impl Into<Question>, options: &QueryOptions) -> Result<Self, Error> {
        let update = update.into();
        with_room(update.stack(), || self.apply(update.parse_update(&self.names.prefixes)?, options))
    }

    fn apply(&self, mut update: spargebra::Update, options: &QueryOptions) -> Result<Self> {
        let (mut next, options) =
            (self.snapshot(), options.clone().with_limits(Budget::new(&options.limits).shared_by(1)));
        let source = Arc::make_mut(&mut next.names).source(SOURCE);
        for operation in std::mem::take(&mut update.operations) {
            let (gone, mut new) = next.effect(operation, &update, &options)?;
            if gone
                .iter()
                .chain(&new)
                .any(|quad| quad[3] == vocab::STORE || (quad[3] == vocab::PROGRAM && !next.translated.rules.is_empty()))
            {
                return Err(Diagnostic::new("an update cannot change <urn:oxhorn:store>, nor <urn:oxhorn:program> while it shows the rules of files").into());
            }
            next.facts.remove(&next.terms, &gone, Vec::new())?;
            let known: HashSet<Quad> = next.facts.quads().iter().copied().collect();
            new.retain(|quad| !known.contains(quad));
            next.facts.add(&next.terms, vec![(source, new)], &|quads| {
                mirror(&next.terms, &next.names, &Translated::default(), quads)
            })?;
        }
        next.check()?;
        Ok(next)
    }
}
