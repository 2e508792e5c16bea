//! Builds proofs from the firings that the resolver recorded.

use super::{Explanation, Ground, StepKind};
use crate::builtin;
use crate::collections::{HashMap, IndexMap};
use crate::error::Result;
use crate::program::{Atom, Literal, Origin, Rule};
use crate::prove::Inferred;
use crate::solve::{Order, Record, Search, Session};
use crate::store::{Facts, Quad};
use crate::term::{Term, vocab};

/// The most solutions shown under one collection.
const MAX_MEMBERS: usize = 50;

/// The conclusions of an operation, as a goal with some slots sees them.
#[derive(Default)]
struct Conclusions {
    /// How many of the record's have been sorted into the two below.
    read: usize,
    ground: HashMap<Atom, usize>,
    general: Vec<(Atom, usize)>,
}

pub(crate) struct Explainer<'a> {
    pub explanation: Explanation,
    facts: &'a Facts,
    /// The input of each stored quad, and the origin of each other fact, as far as they have been needed.
    quad_sources: HashMap<Quad, u32>,
    origins: HashMap<[Term; 2], HashMap<Atom, Origin>>,
    conclusions: HashMap<[Term; 2], Conclusions>,
    steps: HashMap<Literal, usize>,
    /// The steps whose premises are still to be found.
    pending: Vec<(usize, Vec<Literal>)>,
    /// The steps that use a rule that a rule made, each with that rule's statement.
    made: HashMap<usize, Term>,
}

/// The goal without the slots that only say where an answer came from.
pub(super) fn plain(session: &mut Session<'_>, atom: &Atom) -> Atom {
    let values = session.terms.arguments(atom.slots).iter().copied().zip(atom.arguments.iter().copied());
    let mut values: Vec<_> =
        values.filter(|own| !matches!(own.0, vocab::NODE | vocab::FACT_NODE | vocab::STATED)).collect();
    Atom::new(&mut session.terms, if atom.operation == vocab::SHOWN { vocab::ARC } else { atom.operation }, &mut values)
}

fn seen_as(session: &Session<'_>, atom: &Atom, slots: Term) -> Option<Atom> {
    let arguments =
        session.terms.arguments(slots).iter().map(|&slot| atom.value(&session.terms, slot)).collect::<Option<_>>()?;
    Some(Atom { operation: atom.operation, slots, arguments })
}

pub(super) fn show(session: &Session<'_>, literal: &Literal) -> String {
    session.database.names.literal_with(&session.terms, literal, &|number| format!("_{number}"))
}

/// `rule`, or `control NAME`.
pub(super) fn title(session: &Session<'_>, rule: &Rule) -> String {
    let (program, terms, node) = (&session.database.program, &session.terms, rule.origin.node);
    let is_control =
        rule.heads.first().and_then(|head| program.operations.get(&head.operation)).is_some_and(|own| own.ordered);
    match Some(node).filter(|node| !node.is_none()) {
        Some(name) if terms.is_literal(name) => format!("formula {}", terms.text(name)),
        Some(name) if terms.as_iri(name).is_some() => {
            format!("{} {}", if is_control { "control" } else { "rule" }, session.database.names.node(terms, name))
        }
        _ => if is_control { "control" } else { "rule" }.to_owned(),
    }
}

impl<'a> Explainer<'a> {
    pub fn new(facts: &'a Facts) -> Self {
        let (explanation, quad_sources, origins, conclusions, steps, pending, made) = Default::default();
        Self { explanation, facts, quad_sources, origins, conclusions, steps, pending, made }
    }

    /// Where a fact is stated.
    pub(super) fn stated(&mut self, session: &Session<'_>, atom: &Atom) -> Option<Origin> {
        let database = session.database;
        if matches!(atom.operation, vocab::ARC | vocab::NARC) {
            if self.quad_sources.is_empty() {
                self.facts.iter().for_each(|(quad, source)| _ = self.quad_sources.entry(quad).or_insert(source));
            }
            let quad = [0, 1, 2, 3].map(|position| atom.arguments.get(position).copied().unwrap_or(Term::NONE));
            return Some(Origin {
                source: self
                    .quad_sources
                    .get(&quad)
                    .copied()
                    .unwrap_or(self.facts.external.as_ref().map_or(u32::MAX, |own| own.source)),
                ..Origin::NOWHERE
            });
        }
        let facts = database.program.operations.get(&atom.operation).into_iter().flat_map(|own| own.facts.iter().rev());
        let origins = self.origins.entry([atom.operation, atom.slots]);
        origins
            .or_insert_with(|| {
                facts.filter_map(|fact| Some((seen_as(session, &fact.atom, atom.slots)?, fact.origin))).collect()
            })
            .get(atom)
            .copied()
    }

    /// The first firing that concluded `goal`, and the values that its variables then have.
    fn firing(&mut self, session: &mut Session<'_>, record: &Record, goal: &Atom) -> Option<(usize, Vec<Term>)> {
        let (all, own) = (
            record.conclusions.get(&goal.operation)?,
            self.conclusions.entry([goal.operation, goal.slots]).or_default(),
        );
        for (head, number) in all[std::mem::replace(&mut own.read, all.len())..]
            .iter()
            .filter_map(|(head, number)| Some((seen_as(session, head, goal.slots)?, *number)))
        {
            if head.arguments.iter().all(|own| own.is_ground()) {
                _ = own.ground.entry(head).or_insert(number)
            } else {
                own.general.push((head, number))
            }
        }
        let exact = own.ground.get(goal).copied();
        for (head, number) in own.general.iter().take_while(|own| exact.is_none_or(|exact| own.1 < exact)) {
            let firing = &record.firings[*number];
            let mut values = vec![
                Term::NONE;
                firing.values.iter().map(|&own| session.terms.variable_count(own)).max().unwrap_or(0)
                    as usize
            ];
            if head
                .arguments
                .iter()
                .zip(&goal.arguments)
                .all(|(&pattern, &term)| session.terms.matches(pattern, term, &mut values))
            {
                let mut unused =
                    (goal.arguments.iter().map(|&own| session.terms.variable_count(own)).max().unwrap_or(0)..)
                        .map(Term::variable);
                values
                    .iter_mut()
                    .filter(|own| own.is_none())
                    .for_each(|own| *own = unused.next().unwrap_or(Term::NONE));
                return Some((
                    *number,
                    firing.values.iter().map(|&own| session.terms.instance(own, &values)).collect(),
                ));
            }
        }
        exact.map(|number| (number, record.firings[number].values.clone()))
    }

    /// For a firing that gives a Vadalog aggregate its value: a statement of that, and each contribution's goals.
    fn aggregate(
        session: &mut Session<'_>,
        record: &Record,
        number: usize,
        body: &[Literal],
    ) -> Option<(String, Vec<Literal>)> {
        let Literal::Call(last) = body.last()? else { return None };
        let (label, group, value) = match (last.operation, &last.arguments[..]) {
            (vocab::GROUPS, &[label, _, group, value]) => (label, group, value),
            (vocab::RUNNING, &[label, contribution, value]) => {
                (label, *session.terms.arguments(contribution).first()?, value)
            }
            _ => return None,
        };
        let (&[name, site], key) = (session.terms.arguments(label), session.terms.arguments(group).to_vec()) else {
            return None;
        };
        let own = record
            .conclusions
            .get(&site)
            .into_iter()
            .flatten()
            .filter(|own| own.1 < number && own.0.arguments.starts_with(&key));
        let goals =
            own.take(MAX_MEMBERS).flat_map(|own| record.firings[own.1].rule.body.iter().map(move |goal| (goal, own.1)));
        let goals =
            goals.map(|(goal, number)| goal.instance(&mut session.terms, &record.firings[number].values)).collect();
        let show = |term| session.database.names.prefixes.show(&session.terms, term);
        let so_far = if last.operation == vocab::RUNNING { " so far" } else { "" };
        Some((
            format!(
                "{} for ({}){so_far} is {}",
                session.terms.text(name),
                key.iter().map(|&own| show(own)).collect::<Vec<_>>().join(", "),
                show(value)
            ),
            goals,
        ))
    }

    fn members(session: &mut Session<'_>, body: &[Literal]) -> Result<Vec<Literal>> {
        let question = Rule::question(&session.terms, body.to_vec());
        let (mut values, mut found) = (vec![Term::NONE; question.variables.len()], Vec::new());
        let mut search = Search::new(session, question, Order::Planned);
        search.open(session, [])?;
        while found.len() < MAX_MEMBERS * body.len() && search.next(session, &mut values)? {
            found.extend(body.iter().map(|own| own.instance(&mut session.terms, &values)));
        }
        Ok(found)
    }

    fn derived(&mut self, session: &mut Session<'_>, goal: &Atom, step: usize) -> Option<Vec<Literal>> {
        let record = session.record.take()?;
        let premises = self.firing(session, &record, goal).map(|(number, values)| {
            let (rule, own) = (&record.firings[number].rule, &mut self.explanation.steps[step]);
            let body: Vec<Literal> =
                rule.body.iter().map(|literal| literal.instance(&mut session.terms, &values)).collect();
            (own.kind, own.reason, own.place) =
                (StepKind::Rule, title(session, rule), session.database.names.place(rule.origin));
            self.made.extend(
                session.database.program.grounds.contains_key(&rule.origin.node).then_some((step, rule.origin.node)),
            );
            let Some((statement, goals)) = Self::aggregate(session, &record, number, &body) else { return body };
            (own.kind, own.statement, own.reason) = (StepKind::Aggregate, statement, "aggregate".to_owned());
            goals
        });
        session.record = Some(record);
        premises
    }

    /// The step for a literal that holds. Its premises are found by [`Self::complete`].
    pub(super) fn step(&mut self, session: &mut Session<'_>, literal: &Literal) -> Result<usize> {
        let literal =
            if let Literal::Call(atom) = literal { Literal::Call(plain(session, atom)) } else { literal.clone() };
        if let Some(&known) = self.steps.get(&literal) {
            return Ok(known);
        }
        let step = self.explanation.add(StepKind::BuiltIn, show(session, &literal), "built-in");
        let mut mark = |kind, reason: &str| {
            (self.explanation.steps[step].kind, self.explanation.steps[step].reason) = (kind, reason.to_owned())
        };
        let premises = match &literal {
            Literal::Not(_) => {
                mark(StepKind::Negation, "no solution");
                None
            }
            Literal::Collect { query, .. } => {
                mark(StepKind::Aggregate, "collection");
                Some(Self::members(session, &query.body)?)
            }
            Literal::Call(atom) if builtin::find(&session.terms, atom.operation).is_some() => None,
            Literal::Call(atom) => match session.is_stored(atom)?.then(|| self.stated(session, atom)).flatten() {
                Some(origin) => {
                    let own = &mut self.explanation.steps[step];
                    (own.kind, own.reason, own.place) =
                        (StepKind::Fact, "fact".to_owned(), session.database.names.place(origin));
                    None
                }
                None => self.derived(session, atom, step),
            },
        };
        self.pending.extend(premises.map(|premises| (step, premises)));
        self.steps.insert(literal, step);
        Ok(step)
    }

    fn all(&mut self, session: &mut Session<'_>, literals: &[Literal]) -> Result<Vec<usize>> {
        let steps = literals.iter().filter(|own| !own.is_internal()).map(|own| Ok((self.step(session, own)?, ())));
        Ok(steps.collect::<Result<IndexMap<_, _>>>()?.into_keys().collect())
    }

    /// The triples on which a rule was made. Derived ones were settled before the question, so they end the proof.
    fn grounds(&mut self, session: &mut Session<'_>, rule: Term) -> Result<Vec<usize>> {
        let mut steps = Vec::new();
        for literal in &session.database.program.grounds[&rule] {
            let Literal::Call(atom @ Atom { operation: vocab::ARC, .. }) = literal else { continue };
            steps.push(if session.is_stored(atom)? {
                self.step(session, literal)?
            } else {
                self.explanation.add(StepKind::Hint, show(session, literal), "derived when the rule was made")
            });
        }
        Ok(steps)
    }

    pub(super) fn complete(&mut self, session: &mut Session<'_>) -> Result<()> {
        while let Some((step, literals)) = self.pending.pop() {
            session.step()?;
            let mut premises = self.made.remove(&step).map_or(Ok(Vec::new()), |rule| self.grounds(session, rule))?;
            premises.extend(self.all(session, &literals)?);
            self.explanation.steps[step].premises = premises;
        }
        Ok(())
    }

    fn proof(&mut self, session: &mut Session<'_>, proof: &[Inferred]) -> Result<Vec<usize>> {
        let mut steps = Vec::new();
        for Inferred { literals, input, sources } in proof {
            let side = |positive| {
                literals.iter().filter(|own| own.0 == positive).map(|own| show(session, &own.1)).collect::<Vec<_>>()
            };
            let statement = match (side(true).join(" or "), side(false).join(" and ")) {
                (conclusion, condition) if condition.is_empty() => {
                    if conclusion.is_empty() {
                        "false".to_owned()
                    } else {
                        conclusion
                    }
                }
                (conclusion, condition) if conclusion.is_empty() => format!("not ({condition})"),
                (conclusion, condition) => format!("{conclusion} if {condition}"),
            };
            let step = match (input.as_deref(), &literals[..]) {
                (Some(""), [(true, fact)]) => self.step(session, fact)?,
                (Some(""), _) => self.explanation.add(StepKind::Clause, statement, "the question"),
                (Some(name), _) => self.explanation.add(StepKind::Clause, statement, format!("from {name}")),
                (None, _) => {
                    let step = self.explanation.add(
                        StepKind::Clause,
                        statement,
                        if sources.is_empty() { "always true" } else { "follows" },
                    );
                    self.explanation.steps[step].premises = sources.iter().map(|&source| steps[source]).collect();
                    step
                }
            };
            steps.push(step);
        }
        Ok(steps.pop().into_iter().collect())
    }

    /// Adds a tree. Without a `label`, its root is the one thing that it rests on.
    pub fn answer(&mut self, session: &mut Session<'_>, label: Option<String>, grounds: &[Ground]) -> Result<()> {
        let mut premises = Vec::new();
        for ground in grounds {
            premises.extend(match ground {
                Ground::Goals(literals) => self.all(session, literals)?,
                Ground::Proof(proof) => self.proof(session, proof)?,
                Ground::Path(ends) => {
                    let [from, to] = ends.map(|end| session.database.names.prefixes.show(&session.terms, end));
                    vec![self.explanation.add(StepKind::BuiltIn, format!("{from} leads to {to}"), "property path")]
                }
            });
        }
        self.complete(session)?;
        if let Some(label) = label {
            let root = self.explanation.add(StepKind::Answer, label, "");
            self.explanation.steps[root].premises = std::mem::replace(&mut premises, vec![root]);
        }
        self.explanation.roots.extend(premises);
        Ok(())
    }
}
