//! SPARQL Update. A `WHERE` sees derived triples too, and only stored ones can be deleted.

use super::change::Edit;
use super::{KnowledgeBase, QueryOptions, Question};
use crate::budget::{Budget, with_room};
use crate::collections::{HashMap, HashSet};

use crate::error::{Diagnostic, Error, Result};

use crate::store::{Quad, is_rdf};
use crate::term::{Term, Terms, View, vocab};
use oxigraph::model as ox;
use spargebra::algebra::{GraphPattern, GraphTarget, QueryDataset};
use spargebra::term::{self as sparql, GraphNamePattern, GroundQuad, GroundQuadPattern, QuadPattern, TermPattern};
use spargebra::{GraphUpdateOperation as Operation, Query};
use std::sync::Arc;

const SOURCE: &str = "<update>";

type Solution = HashMap<ox::Variable, ox::Term>;

/// What one operation does to the stored quads. Deletions come first.
#[derive(Default)]
struct Effect {
    deleted: HashSet<Quad>,
    inserted: Vec<Quad>,
}

impl Effect {
    fn quads(&self) -> impl Iterator<Item = &Quad> {
        self.deleted.iter().chain(&self.inserted)
    }
}

/// A quad to delete or insert, which may have variables. `spargebra` has four types for it.
struct Template {
    subject: TermPattern,
    predicate: TermPattern,
    object: TermPattern,
    /// `None` for the default graph.
    graph: Option<TermPattern>,
}

impl Template {
    fn new(
        subject: impl Into<TermPattern>,
        predicate: impl Into<TermPattern>,
        object: impl Into<TermPattern>,
        graph: GraphNamePattern,
    ) -> Self {
        let graph = match graph {
            GraphNamePattern::NamedNode(node) => Some(node.into()),
            GraphNamePattern::Variable(variable) => Some(variable.into()),
            GraphNamePattern::DefaultGraph => None,
        };
        Self { subject: subject.into(), predicate: predicate.into(), object: object.into(), graph }
    }

    fn from_quad(quad: sparql::Quad) -> Self {
        Self::new(ox::Term::from(quad.subject), quad.predicate, quad.object, quad.graph_name.into())
    }

    fn from_ground_quad(quad: GroundQuad) -> Self {
        Self::new(quad.subject, quad.predicate, ox::Term::from(quad.object), quad.graph_name.into())
    }

    fn from_pattern(pattern: QuadPattern) -> Self {
        Self::new(pattern.subject, pattern.predicate, pattern.object, pattern.graph_name)
    }

    fn from_ground_pattern(pattern: GroundQuadPattern) -> Self {
        Self::new(pattern.subject, pattern.predicate, pattern.object, pattern.graph_name)
    }
}

/// The value of one place of a template. `nodes` has the new node of each blank node label.
fn instance_of(
    terms: &mut Terms,
    place: &TermPattern,
    solution: &Solution,
    nodes: &mut HashMap<ox::BlankNode, Term>,
) -> Option<Term> {
    match place {
        TermPattern::Variable(variable) => Some(terms.import(solution.get(variable)?.as_ref())),
        TermPattern::NamedNode(node) => Some(terms.import(node.into())),
        TermPattern::Literal(literal) => Some(terms.import(literal.into())),
        TermPattern::BlankNode(node) => Some(*nodes.entry(node.clone()).or_insert_with(|| terms.fresh_blank())),
        TermPattern::Triple(triple) => {
            let subject = instance_of(terms, &triple.subject, solution, nodes)?;
            let predicate = instance_of(terms, &triple.predicate.clone().into(), solution, nodes)?;
            let object = instance_of(terms, &triple.object, solution, nodes)?;
            terms.triple_term([subject, predicate, object])
        }
    }
}

/// The templates' quads for one solution, without those that are unfinished or no RDF.
fn instances(terms: &mut Terms, templates: &[Template], solution: &Solution) -> Vec<Quad> {
    let mut nodes = HashMap::default();
    let mut value = |terms: &mut Terms, place: &TermPattern| instance_of(terms, place, solution, &mut nodes);
    let instance = |template: &Template| {
        let subject = value(terms, &template.subject)?;
        let predicate = value(terms, &template.predicate)?;
        let object = value(terms, &template.object)?;
        let graph = match &template.graph {
            Some(graph) => value(terms, graph)?,
            None => Term::NONE,
        };
        let quad = [subject, predicate, object, graph];
        (is_rdf(terms, &quad) && (graph.is_none() || terms.is_node(graph))).then_some(quad)
    };
    templates.iter().filter_map(instance).collect()
}

/// Adds `quad` to `quads`. Each list in it is spelled out, with new blank nodes for cells.
fn add_with_new_cells(terms: &mut Terms, quad: Quad, quads: &mut Vec<Quad>) {
    let [subject, predicate, object, graph] = quad;
    let mut triples = vec![[subject, predicate, object]];
    let mut seen = HashSet::default();
    terms.cell_triples(subject, &mut seen, &mut triples);
    terms.cell_triples(object, &mut seen, &mut triples);

    let mut cell_of_list = HashMap::default();
    let mut node = |term| match terms.arguments_of(term, vocab::LIST) {
        Some(_) => *cell_of_list.entry(term).or_insert_with(|| terms.fresh_blank()),
        None => term,
    };
    quads.extend(triples.into_iter().map(|[s, p, o]| [node(s), p, node(o), graph]));
}

impl KnowledgeBase {
    /// All solutions of a `WHERE`, which must be known before anything changes.
    fn solutions(
        &self,
        pattern: GraphPattern,
        dataset: Option<QueryDataset>,
        update: &spargebra::Update,
        options: &QueryOptions,
    ) -> Result<Vec<Solution>> {
        let query = Query::Select { dataset, pattern, base_iri: update.base_iri.clone() };
        let budget = Budget::new(&options.limits);
        self.start(&query, options, false)?.with_dependent_mut(|_, evaluation| {
            let mut solutions = Vec::new();
            let mut charge = budget.charge();
            while let Some(row) = evaluation.next()? {
                let bound = evaluation.variables.iter().zip(row).filter(|(_, value)| !value.is_none());
                let exported =
                    bound.map(|(variable, value)| (variable.clone(), evaluation.terms().export_whole(value)));
                solutions.push(exported.collect());
                // An estimate, in bytes, of the map and its exported terms.
                charge.add(64 + 200 * evaluation.variables.len());
                budget.check()?;
            }
            evaluation.ensure_exhaustive()?;
            Ok(solutions)
        })
    }

    /// Does `CLEAR` or `DROP`. The rules of other languages go with the default graph, as RdfProlog's own do.
    fn clear(&mut self, target: &GraphTarget, budget: &Budget) -> Result<()> {
        self.open_terms();
        let program = GraphTarget::NamedNode(ox::NamedNode::new_unchecked(self.terms.text(vocab::PROGRAM)));
        let takes_rules = matches!(target, GraphTarget::DefaultGraph | GraphTarget::AllGraphs) || *target == program;
        let mut edit = Edit { deleted: self.quads_in(target, budget)?, ..Edit::default() };
        if takes_rules {
            edit.deleted.extend(self.quads_in(&program, budget)?);
            edit.gone = Arc::unwrap_or_clone(std::mem::take(&mut self.translated));
            self.statements = Arc::default();
            self.outputs = Arc::default();
            self.ledger.pinned = 0;
        }
        edit.deleted.iter().try_for_each(|quad| self.check_writable(quad))?;
        self.apply(edit).map(drop)
    }

    fn quads_in(&mut self, target: &GraphTarget, budget: &Budget) -> Result<HashSet<Quad>> {
        let terms = Arc::make_mut(&mut self.terms);
        let graph = if let GraphTarget::NamedNode(node) = target { terms.import(node.into()) } else { Term::NONE };
        let is_target = |&[.., quad_graph]: &Quad| match target {
            GraphTarget::NamedNode(_) | GraphTarget::DefaultGraph => quad_graph == graph,
            _ if quad_graph.is_none() => *target == GraphTarget::AllGraphs,
            // The graphs that oxhorn keeps for itself are not among the named ones.
            _ => !matches!(quad_graph, vocab::PROGRAM | vocab::STORE),
        };
        let mut quads: HashSet<Quad> = self.facts.iter().map(|(quad, _)| quad).filter(is_target).collect();
        let Some(external) = &self.facts.external else { return Ok(quads) };
        // One read covers either the default graph or the named ones.
        let reads_named: &[bool] = match target {
            GraphTarget::DefaultGraph => &[false],
            GraphTarget::NamedNode(_) | GraphTarget::NamedGraphs => &[true],
            GraphTarget::AllGraphs => &[false, true],
        };
        for &named in reads_named {
            let found = external.read(terms, [[Term::NONE, Term::NONE, Term::NONE, graph]], named, budget)?;
            quads.extend(found.into_iter().filter(is_target));
        }
        Ok(quads)
    }

    /// Does `operation`, a part of `update`.
    fn operate(&mut self, operation: Operation, update: &spargebra::Update, options: &QueryOptions) -> Result<()> {
        let budget = Budget::new(&options.limits);
        let mut to_delete = Vec::new();
        let mut to_insert = Vec::new();
        // `DATA` has no variables, so its templates are filled in once.
        let mut solutions = vec![Solution::default()];
        match operation {
            Operation::InsertData { data } => to_insert = data.into_iter().map(Template::from_quad).collect(),
            Operation::DeleteData { data } => to_delete = data.into_iter().map(Template::from_ground_quad).collect(),
            Operation::DeleteInsert { delete, insert, using, pattern } => {
                to_delete = delete.into_iter().map(Template::from_ground_pattern).collect();
                to_insert = insert.into_iter().map(Template::from_pattern).collect();
                solutions = self.solutions(*pattern, using, update, options)?;
            }
            Operation::Clear { graph, .. } | Operation::Drop { graph, .. } => return self.clear(&graph, &budget),
            Operation::Create { .. } | Operation::Load { silent: true, .. } => return Ok(()),
            Operation::Load { source, .. } => {
                let message = format!("LOAD {source} is refused: an update reads no file and no network");
                return Err(Diagnostic::new(message).into());
            }
        }
        self.open_terms();
        let terms = Arc::make_mut(&mut self.terms);
        let mut change = Effect::default();
        let mut charge = budget.charge();
        for solution in &solutions {
            change.deleted.extend(instances(terms, &to_delete, solution));
            change.inserted.extend(instances(terms, &to_insert, solution));
            charge.set(64 * (change.deleted.len() + change.inserted.len()));
            budget.check()?;
        }
        let change = self.with_cells(change, &budget)?;
        change.quads().try_for_each(|quad| self.check_writable(quad))?;
        let Effect { deleted, mut inserted } = change;
        inserted.retain(|quad| deleted.contains(quad) || !self.facts.contains(quad));
        let source = self.source(SOURCE);
        self.apply(Edit { deleted, inserted: vec![(source, inserted)], ..Edit::default() }).map(drop)
    }

    /// To a `WHERE` with rules a list is one term. This gives the change with the stored cells in its place.
    fn with_cells(&mut self, change: Effect, budget: &Budget) -> Result<Effect> {
        let terms = Arc::make_mut(&mut self.terms);
        let is_list = |term| terms.arguments_of(term, vocab::LIST).is_some();
        if !change.quads().any(|&[subject, _, object, _]| is_list(subject) || is_list(object)) {
            return Ok(change);
        }
        let mut stored = match &self.facts.external {
            Some(external) => external.read_lists(terms, &self.facts.quads(), budget)?,
            None => Vec::new(),
        };
        stored.extend_from_slice(&self.facts.quads());

        let triples = stored.iter().map(|&[s, p, o, _]| [s, p, o]);
        let subjects = stored.iter().map(|&[subject, ..]| subject);
        let list_of_cell =
            terms.fold_lists(triples, subjects, |terms, term| matches!(terms.view(term), View::Blank(_)));
        let mut cells_of_list: HashMap<Term, Vec<Term>> = HashMap::default();
        for (&cell, &list) in &list_of_cell {
            cells_of_list.entry(list).or_default().push(cell);
        }

        let is_ambiguous = |list: &Term| cells_of_list.get(list).is_some_and(|cells| cells.len() > 1);
        if let Some(list) = change.quads().map(|&[subject, ..]| subject).find(is_ambiguous) {
            let list = self.names.prefixes.show(terms, list);
            let message = format!("the update changes the list {list:.200}, which is stored more than once");
            let help = "rules cannot tell equal lists apart: replace the whole list, or update with --no-rules";
            return Err(Diagnostic::new(message).with_help(help).into());
        }

        // A stored quad goes if the `WHERE` saw it as one of the deleted ones.
        let folded = |term| list_of_cell.get(&term).copied().unwrap_or(term);
        stored.retain(|quad| change.deleted.contains(&quad.map(folded)));
        let mut inserted = Vec::new();
        for [subject, predicate, object, graph] in change.inserted {
            // What is said about a stored list is said about its first cell.
            let subject = cells_of_list.get(&subject).map_or(subject, |cells| cells[0]);
            add_with_new_cells(terms, [subject, predicate, object, graph], &mut inserted);
        }
        Ok(Effect { deleted: change.deleted.into_iter().chain(stored).collect(), inserted })
    }

    /// Applies all of a SPARQL update, or on an error none.
    ///
    /// `LOAD` is refused, and so is an update that leaves a rule malformed. Empty graphs are not recorded. To `CLEAR` or
    /// `DROP` the default graph takes out the rules too.
    pub fn update(&mut self, update: impl Into<Question>, options: &QueryOptions) -> Result<(), Error> {
        let mut draft = self.copy();
        draft.run_update(&update.into(), options)?;
        self.adopt(draft)
    }

    /// A [snapshot](Self::snapshot) with an [update](Self::update) applied. This knowledge base stays as it is.
    pub fn updated(&self, update: impl Into<Question>, options: &QueryOptions) -> Result<Self, Error> {
        let mut next = self.snapshot();
        next.run_update(&update.into(), options)?;
        Ok(next)
    }

    /// An error leaves it half done, so this is for a copy.
    fn run_update(&mut self, update: &Question, options: &QueryOptions) -> Result<()> {
        // This fixes the start, so that all operations share one time limit.
        let options = options.clone().with_limits(Budget::new(&options.limits).shared_by(1));
        with_room(update.stack(), || {
            let mut update = update.parse_update(&self.names.prefixes)?;
            std::mem::take(&mut update.operations)
                .into_iter()
                .try_for_each(|operation| self.operate(operation, &update, &options))
        })?;
        self.collect_garbage()?;
        self.check().map(drop)
    }
}
