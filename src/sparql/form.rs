//! The four query forms, each as a sequence of rows.

use super::compile::Compiler;
use super::path::Triples;
use super::{Context, Place, Plan, Row, Slot, TripleTerm};
use crate::budget::Charge;
use crate::collections::HashSet;
use crate::engine::Asked;
use crate::error::Result;
use crate::explain::{self, Explainer, Ground};
use crate::program::{Atom, Literal, Rule};
use crate::solve::Session;
use crate::term::{Term, Terms, View, vocab};
use oxigraph::model::{self as ox, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{TermPattern, TriplePattern};
use std::collections::VecDeque;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    Select,
    /// One empty row for yes.
    Ask,
    /// Rows are triples.
    Graph,
}

/// What `CONSTRUCT` makes of each solution.
struct Template {
    triples: Vec<[Place; 3]>,
    blank_nodes: Vec<Slot>,
    triple_terms: Vec<TripleTerm>,
}

impl Template {
    /// Its triples for one solution, without those that are unfinished or no RDF.
    fn fill(&self, context: &mut Context<'_>, row: &mut Row, triples: &mut VecDeque<[Term; 3]>) {
        let terms = &mut context.session.terms;
        for &slot in &self.blank_nodes {
            context.blank_nodes += 1;
            let number = terms.integer(context.blank_nodes);
            row[slot] = terms.compound(vocab::SKOLEM, &[vocab::NODE, number]);
        }
        for &TripleTerm { whole, parts } in &self.triple_terms {
            row[whole] = terms.triple_term(parts.map(|place| place.value(row))).unwrap_or(Term::NONE);
        }
        let filled = self.triples.iter().map(|triple| triple.map(|place| place.value(row)));
        triples.extend(filled.filter(|&triple| terms.is_rdf_triple(triple)));
    }
}

enum Output<'p> {
    Rows(Vec<Place>),
    Construct(Template),
    /// A resource's triples, and those of the blank nodes that they lead to.
    Describe(Vec<Place>, Box<Triples<'p>>, HashSet<Term>),
}

pub(crate) struct Evaluation<'p> {
    pub form: Form,
    pub variables: Vec<Variable>,
    /// Whether a list is given as one term, as a goal's answer has it, and not as its first cell.
    pub spells_lists: bool,
    pub is_prolog: bool,
    context: Context<'p>,
    plan: Plan<'p>,
    output: Output<'p>,
    row: Row,
    opened: bool,
    pending: VecDeque<[Term; 3]>,
    seen: HashSet<[Term; 3]>,
    charge: Charge,
}

fn projection(pattern: &GraphPattern) -> Vec<Variable> {
    let mut variables = Vec::new();
    pattern
        .on_in_scope_variable(|variable| variables.extend((!variables.contains(variable)).then(|| variable.clone())));
    variables
}

/// A template's blank nodes are its own, whatever the pattern calls its own.
fn own_blank_nodes(triple: &TriplePattern) -> TriplePattern {
    let renamed = |term: &TermPattern| match term {
        TermPattern::BlankNode(node) => Variable::new_unchecked(format!("template {}", node.as_str())).into(),
        TermPattern::Triple(inner) => own_blank_nodes(inner).into(),
        term => term.clone(),
    };
    TriplePattern {
        subject: renamed(&triple.subject),
        predicate: triple.predicate.clone(),
        object: renamed(&triple.object),
    }
}

impl<'p> Evaluation<'p> {
    /// With `clauses`, patterns shaped like RdfProlog clauses are goals.
    pub fn new(mut session: Session<'p>, query: &Query, clauses: bool) -> Result<Self> {
        if matches!(query, Query::Ask { .. }) {
            session.expect_to_stop_early();
        }
        let (Query::Select { pattern, .. }
        | Query::Ask { pattern, .. }
        | Query::Construct { pattern, .. }
        | Query::Describe { pattern, .. }) = query;
        let mut context = Context::new(session);
        let triples =
            matches!(query, Query::Describe { .. }).then(|| Box::new(Triples::new(&mut context.session, false)));
        let mut compiler = Compiler::new(&mut context, clauses, query.base_iri().cloned());
        let plan = compiler.pattern(pattern)?.plan;
        let projected = projection(pattern);
        let places = projected.iter().map(|variable| Place::Variable(compiler.slot(variable))).collect();
        let graph = || ["subject", "predicate", "object"].map(Variable::new_unchecked).into();
        let (form, variables, output) = match (query, triples) {
            (_, Some(triples)) => (Form::Graph, graph(), Output::Describe(places, triples, HashSet::default())),
            (Query::Select { .. } | Query::Describe { .. }, _) => (Form::Select, projected, Output::Rows(places)),
            (Query::Ask { .. }, _) => (Form::Ask, Vec::new(), Output::Rows(Vec::new())),
            (Query::Construct { template, .. }, _) => {
                let triples = template.iter().map(|triple| compiler.triple(&own_blank_nodes(triple))).collect();
                let blank_nodes =
                    (0..compiler.names.len()).filter(|&slot| compiler.names[slot].starts_with("template ")).collect();
                let triple_terms = std::mem::take(&mut compiler.triple_terms);
                (Form::Graph, graph(), Output::Construct(Template { triples, blank_nodes, triple_terms }))
            }
        };
        let row = vec![Term::NONE; compiler.names.len()];
        Ok(Self::over(context, plan, row, form, variables, output))
    }

    /// For a `question` that has no head.
    pub fn of_goals(session: Session<'p>, question: Rule) -> Self {
        let mut context = Context::new(session);
        context.evidence.question = context.session.record.is_some().then(|| question.clone());
        let is_prolog = question.is_prolog();
        let goals = Asked::new(&mut context.session, question);
        let variables: Vec<Variable> =
            goals.names(&context.session.terms).into_iter().map(Variable::new_unchecked).collect();
        let form = if variables.is_empty() { Form::Ask } else { Form::Select };
        let output = Output::Rows((0..variables.len()).map(Place::Variable).collect());
        Self { is_prolog, ..Self::over(context, Box::new(goals), Row::new(), form, variables, output) }
    }

    fn over(
        context: Context<'p>,
        plan: Plan<'p>,
        row: Row,
        form: Form,
        variables: Vec<Variable>,
        output: Output<'p>,
    ) -> Self {
        let charge = context.session.budget.charge();
        Self {
            form,
            variables,
            spells_lists: false,
            is_prolog: false,
            context,
            plan,
            output,
            row,
            opened: false,
            pending: VecDeque::new(),
            seen: HashSet::default(),
            charge,
        }
    }

    pub fn terms(&self) -> &Terms {
        &self.context.session.terms
    }

    pub fn export(&self, row: &[Term]) -> Vec<Option<ox::Term>> {
        row.iter().map(|&term| (!term.is_none()).then(|| self.terms().export_with(term, self.spells_lists))).collect()
    }

    /// Explains up to `limit` answers, or `only` one, or their absence. The session must have been recording from the start.
    pub fn explain(
        &mut self,
        explainer: &mut Explainer<'_>,
        limit: usize,
        only: Option<&[Option<ox::Term>]>,
    ) -> Result<()> {
        let mut count = 0;
        while count < if self.form == Form::Ask { 1 } else { limit }
            && let Some(values) = self.next()?
        {
            if only.is_some_and(|wanted| wanted != self.export(&values)) {
                continue;
            }
            let Context { session, evidence, .. } = &mut self.context;
            let show = |&value: &Term| session.database.names.prefixes.show(&session.terms, value);
            let bound = self.variables.iter().zip(&values).filter(|(_, value)| !value.is_none());
            let label = match self.form {
                Form::Graph => values.iter().map(show).collect::<Vec<_>>().join(" "),
                _ => bound
                    .map(|(variable, value)| format!("{} = {}", variable.as_str(), show(value)))
                    .collect::<Vec<_>>()
                    .join(", "),
            };
            let exported = explain::exported(&session.terms, &values);
            let mut grounds = evidence.grounds(&mut session.terms, &self.row);
            if let (Output::Describe(..), Ok(triple)) = (&self.output, values.try_into()) {
                grounds = vec![Ground::Goals(vec![Literal::Call(Atom::triple(triple))])];
            }
            explainer.answer(session, Some(if label.is_empty() { "true".to_owned() } else { label }), &grounds)?;
            explainer.explanation.note_answer(exported);
            count += 1;
        }
        self.ensure_exhaustive()?;
        if count > 0 || limit == 0 || only.is_some() {
            return Ok(());
        }
        let failures = self.context.evidence.failures(&mut self.context.session.terms);
        explainer.no_answer(&mut self.context.session, &failures)
    }

    /// Fails if a limit may have hidden a row.
    pub fn ensure_exhaustive(&self) -> Result<()> {
        Ok(self.context.session.ensure_exhaustive()?)
    }

    /// A value or [`Term::NONE`] for each variable.
    pub fn next(&mut self) -> Result<Option<Vec<Term>>> {
        if !std::mem::replace(&mut self.opened, true) {
            self.plan.open(&mut self.context, &self.row)?;
        }
        loop {
            while let Some(triple) = self.pending.pop_front() {
                if self.seen.insert(triple) {
                    self.charge.add(32);
                    return Ok(Some(triple.into()));
                }
            }
            if !self.plan.next(&mut self.context, &mut self.row)? {
                return Ok(None);
            }
            let context = &mut self.context;
            let row = &mut self.row;
            match &mut self.output {
                Output::Rows(places) => return Ok(Some(places.iter().map(|place| place.value(row)).collect())),
                Output::Construct(template) => template.fill(context, row, &mut self.pending),
                Output::Describe(places, triples, described) => {
                    let mut nodes: Vec<Term> =
                        places.iter().rev().map(|place| place.value(row)).filter(|node| !node.is_none()).collect();
                    while let Some(node) = nodes.pop() {
                        let start = self.pending.len();
                        if !context.session.terms.is_literal(node) && described.insert(node) {
                            triples.each(context, [node, Term::NONE, Term::NONE], |triple| {
                                self.pending.push_back([triple[0], triple[1], triple[2]]);
                                true
                            })?;
                        }
                        let terms = &context.session.terms;
                        let is_blank =
                            |&object: &Term| matches!(terms.view(object), View::Blank(_)) || terms.is_anonymous(object);
                        nodes.extend(self.pending.range(start..).map(|triple| triple[2]).filter(is_blank));
                    }
                }
            }
        }
    }
}
