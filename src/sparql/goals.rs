//! A basic graph pattern as one conjunction of goals.

use super::evidence::{Evidence, Matched};
use super::{Context, Operator, Place, Row, Slot, TripleTerm};
use crate::engine::Query;
use crate::error::{Diagnostic, Result};
use crate::program::{Atom, Literal, Origin, Rule, Variables};
use crate::solve::{Order, Session};
use crate::term::{Term, Terms, vocab};
use smallvec::SmallVec;

/// What RDF allows where a variable stands.
#[derive(Clone, Copy, Default)]
struct Roles {
    /// Otherwise it is only the node of a goal or a slot's value, either of which may stay unbound.
    in_triple: bool,
    subject: bool,
    predicate: bool,
    graph: bool,
}

const ARGUMENT: Roles = Roles { in_triple: false, subject: false, predicate: false, graph: false };
const OBJECT: Roles = Roles { in_triple: true, ..ARGUMENT };
const SUBJECT: Roles = Roles { subject: true, ..OBJECT };
const PREDICATE: Roles = Roles { predicate: true, ..OBJECT };
const GRAPH: Roles = Roles { graph: true, ..OBJECT };

impl Roles {
    fn add(&mut self, other: Self) {
        self.in_triple |= other.in_triple;
        self.subject |= other.subject;
        self.predicate |= other.predicate;
        self.graph |= other.graph;
    }

    /// Rules may conclude things of a literal. That is no RDF, so it shows only if the question `gives` the literal.
    #[inline]
    fn admit(self, session: &Session<'_>, value: Term, gives: impl FnOnce() -> bool) -> bool {
        let terms = &session.terms;
        (!self.subject || terms.is_node(value) || gives())
            && (!self.predicate || terms.as_iri(value).is_some())
            && (!self.graph || (!terms.is_literal(value) && session.database.dataset.admits_graph(value)))
    }
}

/// A variable of the goals.
struct Variable {
    slot: Slot,
    roles: Roles,
}

/// Turns a pattern's places into terms.
#[derive(Default)]
struct Numbering {
    variables: Vec<Variable>,
    /// Whether a constant stands where the question cannot have it.
    is_impossible: bool,
}

impl Numbering {
    fn term(&mut self, session: &Session<'_>, place: Place, roles: Roles) -> Term {
        let slot = match place {
            Place::Variable(slot) => slot,
            Place::Constant(term) => {
                self.is_impossible |= !roles.admit(session, term, || true);
                return term;
            }
        };
        let number = self.variables.iter().position(|variable| variable.slot == slot).unwrap_or_else(|| {
            self.variables.push(Variable { slot, roles });
            self.variables.len() - 1
        });
        self.variables[number].roles.add(roles);
        Term::variable(number as u32)
    }

    fn triple(
        &mut self,
        session: &mut Session<'_>,
        [subject, predicate, object]: [Place; 3],
        graph: Option<Place>,
    ) -> Atom {
        let places = [(subject, SUBJECT), (predicate, PREDICATE), (object, OBJECT)];
        let triple @ [subject, predicate, object] = places.map(|(place, roles)| self.term(session, place, roles));
        let may_be_cell = matches!(predicate, vocab::FIRST | vocab::REST) || !predicate.is_ground();
        match graph {
            Some(graph) => Atom::quad([subject, predicate, object, self.term(session, graph, GRAPH)]),
            // `transform::library` defines this as the triples, together with the cells of derived lists.
            None if may_be_cell && session.database.defines(vocab::SHOWN) => {
                Atom::positional(&mut session.terms, vocab::SHOWN, &triple)
            }
            None => Atom::triple(triple),
        }
    }

    /// The goal that the triples at `parts` spell, that of its operation first.
    fn rdfprolog_goal(
        &mut self,
        session: &mut Session<'_>,
        triples: &[[Place; 3]],
        parts: &[usize],
        taken: &[bool],
    ) -> Atom {
        let [subject, _, operation] = triples[parts[0]];
        // Only a fact has a node for other triples to be about.
        let stands_alone = triples.iter().zip(taken).all(|(triple, &is_taken)| is_taken || !triple.contains(&subject));
        let node = if stands_alone && matches!(subject, Place::Variable(_)) { vocab::NODE } else { vocab::FACT_NODE };
        let slots =
            parts[1..].iter().map(|&part| (triples[part][1].value(&[]), triples[part][2])).chain([(node, subject)]);
        let mut values: Vec<_> = slots.map(|(slot, value)| (slot, self.term(session, value, ARGUMENT))).collect();
        Atom::new(&mut session.terms, operation.value(&[]), &mut values)
    }
}

pub(super) struct Goals<'p> {
    query: Query<'p>,
    variables: Vec<Variable>,
    /// For each of those.
    values: Vec<Term>,
    input: Row,
    is_impossible: bool,
    /// Whether a value given beforehand could change its answers, and not only pick among them.
    pub reaches_prolog: bool,
    /// Whether any value that it is opened with counts as given by the question.
    starts_anywhere: bool,
    /// Its question, until [`Goals::observed`] takes it, if answers are to be explained.
    question: Option<(Rule, Order)>,
    observed: Option<usize>,
}

fn is_slot(terms: &Terms, predicate: Place) -> bool {
    matches!(predicate, Place::Constant(iri) if terms.as_iri(iri).is_some_and(|iri| iri.starts_with(vocab::SLOT)))
}

/// The positions of the triples that form a goal, that of its operation first.
fn goal_of(terms: &Terms, triples: &[[Place; 3]], subject: Place) -> Option<Vec<usize>> {
    let about = || triples.iter().enumerate().filter(|(_, triple)| triple[0] == subject);
    let (operation, _) =
        about().find(|(_, triple)| matches!(triple, [_, Place::Constant(vocab::OPERATION), Place::Constant(_)]))?;
    let is_first =
        |position: usize| !about().any(|(earlier, triple)| earlier < position && triple[1] == triples[position][1]);
    let slots = about()
        .filter(|&(position, triple)| is_slot(terms, triple[1]) && is_first(position))
        .map(|(position, _)| position);
    triples.iter().all(|triple| triple[2] != subject).then(|| [operation].into_iter().chain(slots).collect())
}

impl<'p> Goals<'p> {
    /// If it `reads_rdfprolog`, triples that share a subject with a constant `VAL:operation` form one goal. `name`
    /// gives a variable's name.
    pub fn new(
        session: &mut Session<'p>,
        triples: &[[Place; 3]],
        triple_terms: &[TripleTerm],
        graph: Option<Place>,
        reads_rdfprolog: bool,
        name: &dyn Fn(Slot) -> String,
    ) -> Self {
        let mut numbering = Numbering::default();
        let mut body = Vec::new();
        let mut taken = vec![false; triples.len()];
        let mut order = Order::Planned;
        for (position, &triple @ [subject, ..]) in triples.iter().enumerate() {
            let is_new =
                reads_rdfprolog && graph.is_none() && !triples[..position].iter().any(|earlier| earlier[0] == subject);
            if let Some(parts) = is_new.then(|| goal_of(&session.terms, triples, subject)).flatten() {
                parts.iter().for_each(|&part| taken[part] = true);
                body.push(Literal::Call(numbering.rdfprolog_goal(session, triples, &parts, &taken)));
                order = Order::Written;
            }
            if !taken[position] {
                body.push(Literal::Call(numbering.triple(session, triple, graph)));
            }
        }
        for &TripleTerm { whole, parts: [subject, predicate, object] } in triple_terms.iter().rev() {
            let places = [Place::Variable(whole), subject, predicate, object];
            let arguments = places.map(|place| numbering.term(session, place, OBJECT));
            body.push(Literal::Call(Atom::positional(&mut session.terms, vocab::TRIPLE_PARTS, &arguments)));
        }
        let Numbering { variables, is_impossible } = numbering;
        let names: Variables = variables.iter().map(|variable| session.terms.string(&name(variable.slot))).collect();
        let question = Rule::new(&session.terms, SmallVec::new(), body, names, Origin::NOWHERE);
        let precedence = &session.database.program.findings.precedence;
        let reaches_prolog = question.calls().any(|goal| precedence.reaches_prolog(goal));
        Self {
            reaches_prolog,
            question: session.record.is_some().then(|| (question.clone(), order)),
            observed: None,
            query: Query::new(session, question, order),
            values: vec![Term::NONE; variables.len()],
            variables,
            input: Row::new(),
            is_impossible,
            starts_anywhere: false,
        }
    }

    /// For the steps of a path, which may go on from a literal that it has reached.
    pub fn starting_anywhere(self) -> Self {
        Self { starts_anywhere: true, ..self }
    }

    /// Keeps its solutions as evidence, if answers are to be explained.
    pub fn observed(mut self, evidence: &mut Evidence, is_hidden: bool) -> Self {
        if let Some((question, order)) = self.question.take() {
            self.observed = Some(evidence.patterns.len());
            let slots = self.variables.iter().map(|variable| variable.slot).collect();
            evidence.patterns.push(Matched { question, order, slots, is_hidden, input: None, solutions: Vec::new() });
        }
        self
    }

    /// Whether a solution with a free variable can be shown. A goal's is shown unbound, as Prolog does; a triple
    /// cannot be.
    #[cold]
    fn show_free(&mut self, session: &mut Session<'p>) -> Result<bool> {
        let in_triple = self
            .variables
            .iter()
            .zip(&self.values)
            .any(|(variable, value)| variable.roles.in_triple && !value.is_ground());
        let browses = self.variables.iter().any(|variable| variable.roles.predicate);
        match session.unbound_head() {
            cause if in_triple && !browses => {
                return Err(cause
                    .unwrap_or_else(|| Diagnostic::new("a rule concludes a triple with an unbound variable"))
                    .into());
            }
            Some(cause) if in_triple => {
                session.warn(cause.with_help("the rule's conclusions are left out of this answer"))
            }
            Some(cause) => session.warn(cause),
            None => {}
        }
        for value in &mut self.values {
            *value = if value.as_variable().is_some() { Term::NONE } else { session.terms.quote_variables(*value) };
        }
        Ok(!in_triple)
    }
}

impl<'p> Operator<'p> for Goals<'p> {
    fn open(&mut self, context: &mut Context<'p>, input: &Row) -> Result<()> {
        self.input.clone_from(input);
        for (value, variable) in self.values.iter_mut().zip(&self.variables) {
            *value = input[variable.slot];
        }
        if let Some(pattern) = self.observed {
            context.evidence.patterns[pattern].input.get_or_insert_with(|| self.values.clone());
        }
        self.query.open(&mut context.session, &self.values)
    }

    fn next(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<bool> {
        let session = &mut context.session;
        while !self.is_impossible && self.query.next(session, &mut self.values)? {
            if let Some(pattern) = self.observed {
                context.evidence.patterns[pattern].solutions.push((self.values.clone(), self.query.proof(session)));
            }
            if !self.values.iter().all(|value| value.is_ground()) && !self.show_free(session)? {
                continue;
            }
            let is_admitted = |(&Variable { slot, roles }, &value): (&Variable, &Term)| {
                let is_given =
                    || if self.starts_anywhere { !self.input[slot].is_none() } else { context.given.contains(&slot) };
                roles.admit(session, value, is_given)
            };
            if self.variables.iter().zip(&self.values).all(is_admitted) {
                row.clone_from(&self.input);
                for (variable, &value) in self.variables.iter().zip(&self.values) {
                    row[variable.slot] = if value == vocab::NO_NODE { Term::NONE } else { value };
                }
                context.solutions += 1;
                return Ok(true);
            }
        }
        Ok(false)
    }
}
