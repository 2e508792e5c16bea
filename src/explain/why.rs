//! Builds proofs from the firings that the resolver recorded, and from the prover's steps.

use super::axioms::spelled_out;
use super::firings::{Firings, Use, aggregate, seen_as};
use super::made::{Rounds, making_of};
use super::slips::Slips;
use super::{Explanation, Ground, StepKind, prolog};
use crate::builtin;
use crate::collections::HashMap;
use crate::engine::Query;
use crate::error::Result;
use crate::measure::{Measure, Spelling};
use crate::program::{Atom, Literal, Origin, Rule, Sources, is_helper};
use crate::prove::{Inferred, InferredLiteral};
use crate::solve::{Order, Session};
use crate::store::Facts;
use crate::term::{Term, Terms, vocab};
use oxigraph::model as ox;

/// The most solutions shown under one collection.
pub(super) const MAX_MEMBERS: usize = 50;

/// The most bytes of a term that a step gives as such. A term that shares its parts can be exponentially long.
const MAX_EXPORTED: u64 = 64_000;

/// A step whose premises are still to be explained. A list of these stands in for recursion, since proofs can be deep.
struct Pending {
    step: usize,
    premises: Vec<Literal>,
    /// The statement of the step's rule, if another rule made it.
    made_rule: Option<Term>,
    is_of_regime: bool,
}

impl Pending {
    fn new(step: usize, premises: Vec<Literal>) -> Self {
        Self { step, premises, made_rule: None, is_of_regime: false }
    }
}

pub(crate) struct Explainer<'a> {
    pub explanation: Explanation,
    facts: &'a Facts,

    /// The origins of other facts, by operation and slots, as far as they have been needed.
    origins: HashMap<[Term; 2], HashMap<Atom, Origin>>,
    pub(super) firings: Firings,
    pub(super) rounds: Rounds,
    pub(super) slips: Slips,
    /// The failed goals of helpers, in a tree of reasons that is under way.
    pub(super) inner_steps: Vec<usize>,
    steps: HashMap<Literal, usize>,
    pending: Vec<Pending>,
}

/// The goal without the slots that only say where an answer came from.
pub(super) fn plain(session: &mut Session<'_>, atom: &Atom) -> Atom {
    let values = session.terms.arguments(atom.slots).iter().copied().zip(atom.arguments.iter().copied());
    let mut values: Vec<_> =
        values.filter(|(slot, _)| !matches!(*slot, vocab::NODE | vocab::FACT_NODE | vocab::STATED)).collect();
    let operation = if atom.operation == vocab::SHOWN { vocab::ARC } else { atom.operation };
    Atom::new(&mut session.terms, operation, &mut values)
}

pub(crate) fn exported(terms: &Terms, values: &[Term]) -> Vec<Option<ox::Term>> {
    let mut measure = Measure::new(terms);
    let mut is_given = |value: Term| value.is_ground() && measure.bytes(&[value], Spelling::Exported) <= MAX_EXPORTED;
    values.iter().map(|&value| is_given(value).then(|| terms.export(value))).collect()
}

pub(super) fn show(session: &Session<'_>, literal: &Literal) -> String {
    show_with(session, literal, &|number| format!("_{number}"))
}

pub(super) fn show_with(session: &Session<'_>, literal: &Literal, variable: &dyn Fn(u32) -> String) -> String {
    let names = &session.database.names;
    let is_about_helpers =
        |goal: &Literal| goal.as_call().is_some_and(|goal| is_helper(&session.terms, goal.operation));
    let short = match literal {
        Literal::Call(atom) => spelled_out(session, atom, variable),
        Literal::Collect { query, result, .. } if query.body.iter().any(is_about_helpers) => {
            Some(format!("the values are {}", names.prefixes.show_with(&session.terms, *result, variable)))
        }
        _ => None,
    };
    short.unwrap_or_else(|| names.literal_with(&session.terms, literal, variable))
}

/// Where a rule was written. That of a regime is known by its name.
pub(super) fn place(session: &Session<'_>, origin: Origin) -> Option<String> {
    session.database.names.place(origin).filter(|_| !Sources::is_regime(origin.source))
}

/// `rule`, or `control NAME`.
pub(super) fn title(session: &Session<'_>, rule: &Rule) -> String {
    let terms = &session.terms;
    let maker = session.database.program.grounds.get(&rule.origin.node).map(|grounds| grounds.maker.origin);
    if let Some(name) = maker.unwrap_or(rule.origin).name(terms) {
        return format!("rule {name}");
    }
    let operation = rule.heads.first().and_then(|head| session.database.program.operations.get(&head.operation));
    let kind = match operation.is_some_and(|operation| operation.ordered) {
        _ if rule.is_prolog() => "clause",
        true => "control",
        false => "rule",
    };
    match Some(rule.origin.node).filter(|node| !node.is_none()) {
        Some(name) if terms.is_literal(name) => format!("formula {}", terms.text(name)),
        Some(name) if terms.as_iri(name).is_some() => format!("{kind} {}", session.database.names.node(terms, name)),
        _ => kind.to_owned(),
    }
}

/// A clause in words: `a or b if c and d`.
fn clause_text(session: &Session<'_>, literals: &[InferredLiteral]) -> String {
    let side = |positive: bool, connective: &str| {
        let literals = literals.iter().filter(|signed| signed.positive == positive);
        literals.map(|signed| show(session, &signed.literal)).collect::<Vec<_>>().join(connective)
    };
    match (&*side(true, " or "), &*side(false, " and ")) {
        ("", "") => "false".to_owned(),
        (conclusion, "") => conclusion.to_owned(),
        ("", condition) => format!("not ({condition})"),
        (conclusion, condition) => format!("{conclusion} if {condition}"),
    }
}

/// The goals of the first solutions of a collection.
fn members(session: &mut Session<'_>, body: &[Literal]) -> Result<Vec<Literal>> {
    let question = Rule::question(&session.terms, body.to_vec());
    let mut values = vec![Term::NONE; question.variables.len()];
    let mut query = Query::new(session, question, Order::Planned);
    query.open(session, &[])?;
    let mut goals = Vec::new();
    while goals.len() < MAX_MEMBERS * body.len() && query.next(session, &mut values)? {
        goals.extend(body.iter().map(|literal| literal.instance(&mut session.terms, &values)));
    }
    Ok(goals)
}

/// The prover's proof of a goal, if it needs one.
fn first_order_proof(session: &mut Session<'_>, goal: &Atom) -> Result<Option<Vec<Inferred>>> {
    let question = Rule::question(&session.terms, vec![Literal::Call(goal.clone())]);
    let mut values = vec![Term::NONE; question.variables.len()];
    let mut query = Query::new(session, question, Order::Planned);
    query.open(session, &[])?;
    Ok(if query.next(session, &mut values)? { query.proof(session) } else { None })
}

impl<'a> Explainer<'a> {
    pub fn new(facts: &'a Facts) -> Self {
        Self {
            explanation: Explanation::default(),
            facts,

            origins: HashMap::default(),
            firings: Firings::default(),
            rounds: Rounds::default(),
            slips: Slips::default(),
            inner_steps: Vec::new(),
            steps: HashMap::default(),
            pending: Vec::new(),
        }
    }

    /// The explanation, without the steps that no tree has any more.
    pub fn finish(self) -> Explanation {
        let mut explanation = self.explanation;
        let mut is_used = vec![false; explanation.steps.len()];
        let mut pending = explanation.roots.clone();
        while let Some(step) = pending.pop() {
            if !std::mem::replace(&mut is_used[step], true) {
                pending.extend(&explanation.steps[step].premises);
            }
        }
        let kept: Vec<usize> = (0..is_used.len()).filter(|&step| is_used[step]).collect();
        let mut verdicts = is_used.into_iter();
        explanation.steps.retain(|_| verdicts.next() == Some(true));
        for step in explanation.steps.iter_mut().flat_map(|step| &mut step.premises).chain(&mut explanation.roots) {
            *step = kept.partition_point(|&old| old < *step);
        }
        explanation
    }

    /// Lets `explain` add steps from another session, whose terms and record have nothing to do with this one's.
    pub(super) fn apart<T>(&mut self, explain: impl FnOnce(&mut Self) -> T) -> T {
        let mut other = Self::new(self.facts);
        std::mem::swap(&mut other.explanation, &mut self.explanation);
        std::mem::swap(&mut other.rounds, &mut self.rounds);
        let result = explain(&mut other);
        self.explanation = other.explanation;
        self.rounds = other.rounds;
        result
    }

    /// Adds a step about a literal, which reads as `statement`.
    pub(super) fn add(
        &mut self,
        session: &Session<'_>,
        kind: StepKind,
        statement: String,
        literal: &Literal,
        reason: impl Into<String>,
    ) -> usize {
        let position = self.explanation.add(kind, statement, reason);
        if let Literal::Call(atom) = literal {
            let step = &mut self.explanation.steps[position];
            let is_triple = matches!(atom.operation, vocab::ARC | vocab::NARC);
            step.operation = (!is_triple).then(|| session.terms.export(atom.operation));
            step.terms = exported(&session.terms, &atom.arguments);
        }
        position
    }

    /// Where a fact is stated.
    pub(super) fn stated(&mut self, session: &Session<'_>, atom: &Atom) -> Option<Origin> {
        if matches!(atom.operation, vocab::ARC | vocab::NARC) {
            let quad = [0, 1, 2, 3].map(|position| atom.arguments.get(position).copied().unwrap_or(Term::NONE));
            let external = self.facts.external.as_ref().map(|external| external.source);
            let in_graph = |&graph: &Term| {
                let quad = [quad[0], quad[1], quad[2], graph];
                self.facts.source_of(&quad).or(session.database.program.imported.get(&quad).copied())
            };
            let graphs = atom.as_triple().map_or(vec![quad[3]], |&triple| session.database.dataset.homes_of(triple));
            let source = graphs.iter().find_map(in_graph).or(external);
            return Some(source.map_or(Origin::NOWHERE, |source| Origin { source, ..Origin::NOWHERE }));
        }
        let origins = self.origins.entry([atom.operation, atom.slots]).or_insert_with(|| {
            let operation = session.database.program.operations.get(&atom.operation);
            // Backwards, so that the first of two equal facts stays.
            let facts = operation.into_iter().flat_map(|operation| operation.facts.iter().rev());
            facts.filter_map(|fact| Some((seen_as(&session.terms, &fact.atom, atom.slots)?, fact.origin))).collect()
        });
        origins.get(atom).copied()
    }

    fn mark(&mut self, step: usize, kind: StepKind, reason: impl Into<String>, place: Option<String>) {
        let step = &mut self.explanation.steps[step];
        step.kind = kind;
        step.reason = reason.into();
        step.place = place;
    }

    /// Explains `goal` by the first rule that concluded it. Tells whether the resolver used one.
    fn by_rule(&mut self, session: &mut Session<'_>, goal: &Atom, step: usize) -> bool {
        let Some(record) = session.record.as_deref() else { return false };
        let Some(Use { firing, values }) = self.firings.first(&mut session.terms, record, goal) else { return false };
        let names = &session.database.names;
        let rule = &record.firings[firing].rule;
        if let (true, Some(&held)) = (rule.is_prolog(), values.last()) {
            self.mark(
                step,
                StepKind::Rule,
                if rule.body.is_empty() { "fact" } else { "clause" },
                names.place(rule.origin),
            );
            self.pending.push(Pending::new(step, prolog::premises(session, held)));
            return true;
        }
        let mut premises: Vec<Literal> =
            rule.body.iter().map(|literal| literal.instance(&mut session.terms, &values)).collect();
        let place = place(session, rule.origin);
        match aggregate(&mut session.terms, names, record, firing, &premises) {
            Some((statement, contributions)) => {
                self.mark(step, StepKind::Aggregate, "aggregate", place);
                self.explanation.steps[step].statement = statement;
                premises = contributions;
            }
            None => self.mark(step, StepKind::Rule, title(session, rule), place),
        }
        let is_of_regime = Sources::is_regime(rule.origin.source);
        self.pending.push(Pending { step, premises, made_rule: making_of(session, rule), is_of_regime });
        true
    }

    fn explain_call(&mut self, session: &mut Session<'_>, goal: &Atom, step: usize) -> Result<()> {
        if let Some(origin) = session.is_fact(goal)?.then(|| self.stated(session, goal)).flatten() {
            self.mark(step, StepKind::Fact, "fact", session.database.names.place(origin));
        } else if !self.by_rule(session, goal, step)
            && session.database.program.findings.open.has(goal)
            && let Some(proof) = first_order_proof(session, goal)?
        {
            self.mark(step, StepKind::Clause, "follows", None);
            let last = self.proof(session, &proof)?;
            self.explanation.steps[step].premises = last.into_iter().filter(|&last| last != step).collect();
        }
        Ok(())
    }

    /// The step for a literal that holds. Its premises are found by [`Self::complete`].
    pub(super) fn step(&mut self, session: &mut Session<'_>, literal: &Literal) -> Result<usize> {
        let literal =
            if let Literal::Call(atom) = literal { Literal::Call(plain(session, atom)) } else { literal.clone() };
        if let Some(&known) = self.steps.get(&literal) {
            return Ok(known);
        }
        let step = self.add(session, StepKind::BuiltIn, show(session, &literal), &literal, "built-in");
        self.steps.insert(literal.clone(), step);
        match &literal {
            Literal::Not(_) => self.mark(step, StepKind::Negation, "no solution", None),
            Literal::Collect { query, .. } => {
                self.mark(step, StepKind::Aggregate, "collection", None);
                self.pending.push(Pending::new(step, members(session, &query.body)?));
            }
            Literal::Call(atom) if builtin::find(&session.terms, atom.operation).is_some() => {}
            Literal::Call(atom) => match prolog::builtin_name(session, atom).as_deref() {
                Some("\\+" | "not") => self.mark(step, StepKind::Negation, "no solution", None),
                Some("findall" | "bagof" | "setof" | "aggregate_all") => {
                    self.mark(step, StepKind::Aggregate, "collection", None);
                    let premises = prolog::gathered(session, atom.arguments[1])?;
                    self.pending.push(Pending::new(step, premises));
                }
                Some(_) => {}
                None => self.explain_call(session, atom, step)?,
            },
        }
        Ok(step)
    }

    /// The steps for the literals that a reader should see, each once.
    pub(super) fn all(&mut self, session: &mut Session<'_>, literals: &[Literal]) -> Result<Vec<usize>> {
        self.premises(session, None, literals, false)
    }

    /// Finds the premises of every step so far.
    pub(super) fn complete(&mut self, session: &mut Session<'_>) -> Result<()> {
        while let Some(Pending { step, premises, made_rule, is_of_regime }) = self.pending.pop() {
            session.step()?;
            self.explanation.steps[step].premises = self.premises(session, made_rule, &premises, is_of_regime)?;
        }
        Ok(())
    }

    /// Adds the prover's steps, and gives the last.
    fn proof(&mut self, session: &mut Session<'_>, proof: &[Inferred]) -> Result<Option<usize>> {
        let mut steps: Vec<usize> = Vec::new();
        for Inferred { literals, input, sources } in proof {
            let reason = match (input.as_deref(), &literals[..]) {
                (Some(""), [InferredLiteral { positive: true, literal }]) => {
                    steps.push(self.step(session, literal)?);
                    continue;
                }
                (Some(""), _) => "the question".to_owned(),
                (Some(name), _) => format!("from {name}"),
                (None, _) if sources.is_empty() => "always true".to_owned(),
                (None, _) => "follows".to_owned(),
            };
            let step = self.explanation.add(StepKind::Clause, clause_text(session, literals), reason);
            self.explanation.steps[step].premises = sources.iter().map(|&source| steps[source]).collect();
            steps.push(step);
        }
        Ok(steps.pop())
    }

    /// Adds a tree. Without a `label`, its root is the one thing that it rests on.
    pub fn answer(&mut self, session: &mut Session<'_>, label: Option<String>, grounds: &[Ground]) -> Result<()> {
        let mut premises = Vec::new();
        for ground in grounds {
            match ground {
                Ground::Goals(literals) => premises.extend(self.all(session, literals)?),
                Ground::Proof(proof) => premises.extend(self.proof(session, proof)?),
                Ground::Path(ends) => {
                    let [from, to] = ends.map(|end| session.database.names.prefixes.show(&session.terms, end));
                    premises.push(self.explanation.add(
                        StepKind::BuiltIn,
                        format!("{from} leads to {to}"),
                        "property path",
                    ));
                }
            }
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
