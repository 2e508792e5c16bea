//! A basic graph pattern as one conjunction of goals.

use super::evidence::{Evidence, Matched};
use super::{Context, Operator, Place, Row, Slot};
use crate::error::{Diagnostic, Result};
use crate::program::{Atom, Literal, Origin, Rule, Variables};
use crate::prove::Engine;
use crate::solve::{Order, Session};
use crate::term::{Term, Terms, vocab};
use smallvec::SmallVec;

/// What RDF allows where a variable stands. Each allows less than the one before.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    /// The node of a goal, or a slot's value, either of which may stay unbound.
    Argument,
    Object,
    Subject,
    Predicate,
}

impl Role {
    fn admits(self, terms: &Terms, value: Term) -> bool {
        match self {
            Self::Argument | Self::Object => true,
            Self::Subject => !terms.is_literal(value),
            Self::Predicate => terms.as_iri(value).is_some(),
        }
    }
}

pub(super) struct Goals<'p> {
    search: Engine<'p>,
    /// For each variable of the search.
    slots: Vec<(Slot, Role)>,
    values: Vec<Term>,
    input: Row,
    /// Whether some predicate is a variable.
    browses: bool,
    /// Whether a literal is written as a subject.
    impossible: bool,
    /// Its question, until [`Goals::observed`] takes it, if answers are to be explained.
    question: Option<(Rule, Order)>,
    observed: Option<usize>,
}

fn is_slot(terms: &Terms, predicate: Place) -> bool {
    matches!(predicate, Place::Constant(iri) if terms.as_iri(iri).is_some_and(|iri| iri.starts_with(vocab::SLOT)))
}

/// The positions of the triples that form a goal, that of its operation first.
fn goal_of(terms: &Terms, triples: &[[Place; 3]], subject: Place) -> Option<Vec<usize>> {
    let own = || triples.iter().enumerate().filter(|(_, triple)| triple[0] == subject);
    let (operation, _) =
        own().find(|(_, triple)| matches!(triple, [_, Place::Constant(vocab::OPERATION), Place::Constant(_)]))?;
    let is_first = |position: usize| {
        own().find(|(_, other)| other[1] == triples[position][1]).is_some_and(|first| first.0 == position)
    };
    let slots = own().filter(|&(position, triple)| is_slot(terms, triple[1]) && is_first(position)).map(|pair| pair.0);
    triples.iter().all(|triple| triple[2] != subject).then(|| [operation].into_iter().chain(slots).collect())
}

impl<'p> Goals<'p> {
    /// With `clauses`, triples that share a subject with a constant `VAL:operation` form one goal. `name` gives a
    /// variable's name.
    pub fn new(
        session: &mut Session<'p>,
        triples: &[[Place; 3]],
        graph: Option<Place>,
        clauses: bool,
        name: &dyn Fn(Slot) -> String,
    ) -> Self {
        let (terms, shows_cells) = (&mut session.terms, session.database.defines(vocab::SHOWN));
        let (mut slots, mut impossible): (Vec<(Slot, Role)>, _) = (Vec::new(), false);
        let mut term = |terms: &Terms, place: Place, role: Role| match place {
            Place::Constant(term) => {
                impossible |= !role.admits(terms, term);
                term
            }
            Place::Variable(slot) => {
                let number = slots.iter().position(|known| known.0 == slot).unwrap_or(slots.len());
                slots.resize(slots.len().max(number + 1), (slot, role));
                slots[number].1 = slots[number].1.max(role);
                Term::variable(number as u32)
            }
        };
        let (mut body, mut taken, mut order) = (Vec::new(), vec![false; triples.len()], Order::Planned);
        for (position, &[subject, predicate, object]) in triples.iter().enumerate() {
            let is_new = clauses && graph.is_none() && !triples[..position].iter().any(|earlier| earlier[0] == subject);
            if let Some(goal) = is_new.then(|| goal_of(terms, triples, subject)).flatten() {
                goal.iter().for_each(|&part| taken[part] = true);
                // Only a fact has a node for other triples to be about.
                let stands_alone =
                    triples.iter().zip(&taken).all(|(triple, &taken)| taken || !triple.contains(&subject));
                let node =
                    if stands_alone && matches!(subject, Place::Variable(_)) { vocab::NODE } else { vocab::FACT_NODE };
                let parts = goal[1..]
                    .iter()
                    .map(|&part| (triples[part][1].value(&[]), triples[part][2]))
                    .chain([(node, subject)]);
                let mut values: Vec<_> =
                    parts.map(|(slot, value)| (slot, term(terms, value, Role::Argument))).collect();
                body.push(Literal::Call(Atom::new(terms, triples[goal[0]][2].value(&[]), &mut values)));
                order = Order::Written;
            }
            if !taken[position] {
                let triple = [(subject, Role::Subject), (predicate, Role::Predicate), (object, Role::Object)];
                let [subject, predicate, object] = triple.map(|(place, role)| term(terms, place, role));
                body.push(Literal::Call(match graph {
                    Some(graph) => Atom::quad([subject, predicate, object, term(terms, graph, Role::Subject)]),
                    None if shows_cells
                        && (matches!(predicate, vocab::FIRST | vocab::REST) || !predicate.is_ground()) =>
                    {
                        Atom::positional(terms, vocab::SHOWN, &[subject, predicate, object])
                    }
                    None => Atom::triple([subject, predicate, object]),
                }));
            }
        }
        let variables: Variables = slots.iter().map(|&(slot, _)| terms.string(&name(slot))).collect();
        let question = Rule::new(terms, SmallVec::new(), body, variables, Origin::NOWHERE);
        let browses = slots.iter().any(|&(_, role)| role == Role::Predicate);
        Self {
            question: session.record.is_some().then(|| (question.clone(), order)),
            observed: None,
            search: Engine::new(session, question, order),
            values: vec![Term::NONE; slots.len()],
            slots,
            input: Row::new(),
            browses,
            impossible,
        }
    }

    /// Keeps its solutions as evidence, if answers are to be explained.
    pub fn observed(mut self, evidence: &mut Evidence, is_hidden: bool) -> Self {
        if let Some((question, order)) = self.question.take() {
            self.observed = Some(evidence.patterns.len());
            let slots = self.slots.iter().map(|own| own.0).collect();
            evidence.patterns.push(Matched { question, order, slots, is_hidden, input: None, solutions: Vec::new() });
        }
        self
    }

    /// Whether a solution with a free variable can be shown. A goal's is shown unbound, as Prolog does; a triple
    /// cannot be.
    #[cold]
    fn show_free(&mut self, session: &mut Session<'p>) -> Result<bool> {
        let in_triple =
            self.slots.iter().zip(&self.values).any(|(&(_, role), value)| role != Role::Argument && !value.is_ground());
        match session.unbound_head() {
            cause if in_triple && !self.browses => {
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
        if let Some(own) = self.observed {
            context.evidence.patterns[own]
                .input
                .get_or_insert_with(|| self.slots.iter().map(|own| input[own.0]).collect());
        }
        self.search.open(&mut context.session, self.slots.iter().map(|&(slot, _)| input[slot]))
    }

    fn next(&mut self, context: &mut Context<'p>, row: &mut Row) -> Result<bool> {
        let session = &mut context.session;
        while !self.impossible && self.search.next(session, &mut self.values)? {
            if let Some(own) = self.observed {
                context.evidence.patterns[own].solutions.push((self.values.clone(), self.search.proof(session)));
            }
            if !self.values.iter().all(|value| value.is_ground()) && !self.show_free(session)? {
                continue;
            }
            if self.slots.iter().zip(&self.values).all(|(&(_, role), &value)| role.admits(&session.terms, value)) {
                row.clone_from(&self.input);
                for (&(slot, _), &value) in self.slots.iter().zip(&self.values) {
                    row[slot] = if value == vocab::NO_NODE { Term::NONE } else { value };
                }
                context.solutions += 1;
                return Ok(true);
            }
        }
        Ok(false)
    }
}
