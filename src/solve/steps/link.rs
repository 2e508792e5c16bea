//! Finds out what answers a goal, and compiles a predicate when it is first called.
//!
//! A Prolog goal means the program's own predicate if there is one, and otherwise a built-in or the library's.

use super::{Candidate, PredicateId, Provenance, Slot, StepId, Task};
use crate::builtin;
use crate::builtin::prolog::{Inline, Primitive, refusal};
use crate::collections::HashMap;
use crate::error::Diagnostic;
use crate::program::goal::conjuncts;
use crate::program::{Atom, Bound, Indicator, Origin, Rule};
use crate::solve::code::CalleeId;
use crate::solve::compile::{Compiler, Order};
use crate::solve::plan;
use crate::solve::procedure::{Body, Clause, Row};
use crate::term::{Mask, Relation, Term, Terms, vocab};
use std::sync::Arc;

/// A clause that is to be compiled.
pub(super) struct ClauseSource {
    pub rule: Arc<Rule>,
    /// Its arguments, in the order in which the caller has them.
    pub head: Row,
    /// The arguments that must be bound.
    pub required: Vec<Slot>,
    pub provenance: Provenance,
    /// For each goal, what it calls, if that is not what its name says.
    pub targets: Vec<PredicateId>,
}

impl ClauseSource {
    pub fn new(rule: Arc<Rule>, head: Row, provenance: Provenance) -> Self {
        Self { rule, head, required: Vec::new(), provenance, targets: Vec::new() }
    }

    /// A rule without a head, whose arguments are its first variables.
    fn of_goals(rule: Arc<Rule>, arity: usize, provenance: Provenance) -> Self {
        Self::new(rule, (0..arity as u32).map(Term::variable).collect(), provenance)
    }

    fn of_control(clause: &Clause) -> Self {
        let Body::Ordered(rule) = &clause.body else { unreachable!("only an ordered clause has steps") };
        Self {
            required: clause.required.to_vec(),
            ..Self::new(Arc::clone(rule), clause.head.clone(), Provenance::Program)
        }
    }
}

pub(super) enum Target<'p> {
    Inline(Inline),
    Predicate(PredicateId),
    Library(PredicateId),
    Scan(&'p Relation),
    Primitive(&'static Primitive),
    Task(Task),
}

/// The predicates that a question has come to know.
#[derive(Default)]
pub(in crate::solve) struct Links {
    /// The clauses of those that have not been called yet.
    uncompiled: HashMap<PredicateId, Vec<ClauseSource>>,
    callees: HashMap<CalleeId, PredicateId>,
    library: HashMap<Indicator, PredicateId>,
    /// For `call/1` and upwards: by a goal's functor, or for a control construct by its shape.
    pub called: HashMap<Indicator, PredicateId>,
    shapes: HashMap<Term, PredicateId>,
    /// By a declarative procedure and its ground arguments, what answers it without a table, if anything does.
    pub structural: HashMap<(CalleeId, Mask), Option<PredicateId>>,
    /// Whether the program defines an operation with these slots.
    defined: HashMap<[Term; 2], bool>,
}

/// Whether an ordered rule can be steps. One with a subquery or a built-in of the other languages is interpreted.
pub(in crate::solve) fn is_compilable(terms: &Terms, rule: &Rule) -> bool {
    let is_plain = |goal: &Atom| builtin::find(terms, goal.operation).is_none();
    rule.is_prolog() || rule.body.iter().all(|literal| literal.as_call().is_some_and(is_plain))
}

impl<'p> Compiler<'_, 'p> {
    /// A new predicate, whose clauses are given later.
    pub(super) fn reserve_predicate(&mut self) -> PredicateId {
        self.code.steps.entries.push(StepId::UNCOMPILED);
        PredicateId(self.code.steps.entries.len() as u32 - 1)
    }

    pub(super) fn define_predicate(&mut self, predicate: PredicateId, clauses: Vec<ClauseSource>) -> PredicateId {
        self.code.links.uncompiled.insert(predicate, clauses);
        predicate
    }

    fn add_predicate(&mut self, clauses: Vec<ClauseSource>) -> PredicateId {
        let predicate = self.reserve_predicate();
        self.define_predicate(predicate, clauses)
    }

    /// Where a call to the predicate starts.
    #[inline]
    pub fn entry(&mut self, predicate: PredicateId) -> StepId {
        if self.code.steps.entries[predicate.0 as usize] == StepId::UNCOMPILED {
            self.compile_predicate(predicate);
        }
        self.code.steps.entries[predicate.0 as usize]
    }

    #[cold]
    fn compile_predicate(&mut self, predicate: PredicateId) {
        let clauses = self.code.links.uncompiled.remove(&predicate).unwrap_or_default();
        let candidates: Vec<Candidate> = clauses.iter().map(|clause| self.compile_source(clause)).collect();
        let arity = clauses.first().map_or(0, |clause| clause.head.len() as u32);
        self.code.steps.entries[predicate.0 as usize] = self.code.steps.selection(self.terms, &candidates, 0..arity, 0);
    }

    /// One control, for a procedure that has other kinds of clause too.
    pub fn compile_lone_control(&mut self, clause: &Clause) -> Candidate {
        self.compile_source(&ClauseSource::of_control(clause))
    }

    fn compile_source(&mut self, source: &ClauseSource) -> Candidate {
        if matches!(source.provenance, Provenance::Program | Provenance::Question) {
            let literals = Vec::from_iter(&source.rule.body);
            self.reporter.plan(|| {
                plan::describe(self.database, self.terms, &source.rule, &Bound::default(), Order::Written, &literals)
            });
        }
        self.compile_steps(source)
    }

    /// The predicate for a procedure that [is all steps](crate::solve::procedure::Procedure::is_all_steps).
    pub fn callee_predicate(&mut self, callee: CalleeId) -> PredicateId {
        if let Some(&known) = self.code.links.callees.get(&callee) {
            return known;
        }
        let predicate =
            self.add_predicate(self.code[callee].procedure.clauses.iter().map(ClauseSource::of_control).collect());
        self.code.links.callees.insert(callee, predicate);
        predicate
    }

    /// The predicate whose arguments are all the variables of a Prolog question.
    pub fn question_predicate(&mut self, question: &Arc<Rule>) -> PredicateId {
        self.add_predicate(vec![ClauseSource::of_goals(
            Arc::clone(question),
            question.variables.len(),
            Provenance::Question,
        )])
    }

    /// The predicate that runs `shape`, a goal whose variables are its arguments.
    pub fn shape_predicate(&mut self, shape: Term) -> PredicateId {
        if let Some(&known) = self.code.links.shapes.get(&shape) {
            return known;
        }
        let arity = self.terms.variable_count(shape) as usize;
        let goals =
            conjuncts(self.terms, shape).into_iter().filter_map(|goal| Atom::from_goal(self.terms, goal)).collect();
        let rule = Rule::prolog(self.terms, None, goals, (0..arity).map(Term::ordinal).collect(), Origin::NOWHERE);
        let predicate = self.add_predicate(vec![ClauseSource::of_goals(rule.into(), arity, Provenance::Called)]);
        self.code.links.shapes.insert(shape, predicate);
        predicate
    }

    /// The predicate that runs a goal with this functor, which is no control construct.
    #[cold]
    pub fn called_predicate(&mut self, indicator: Indicator) -> PredicateId {
        let shape = self.terms.skeleton(indicator.name, indicator.arity);
        let goal = Atom::from_goal(self.terms, shape)
            .filter(|goal| self.reporter.tracer.is_none() && !self.needs_prover(goal));
        let predicate = match goal.map(|goal| self.prolog_target(&goal, Provenance::Called)) {
            Some(Target::Predicate(predicate)) => predicate,
            _ => self.shape_predicate(shape),
        };
        self.code.links.called.insert(indicator, predicate);
        predicate
    }

    /// Whether a clause that is not Horn may bear on a goal of the program's.
    pub(super) fn needs_prover(&self, goal: &Atom) -> bool {
        let program = &self.database.program;
        program.findings.open.has(goal) && program.defines(self.terms, goal)
    }

    /// What answers a goal of one of the program's operations.
    pub(super) fn operation_target(&mut self, goal: &Atom) -> Target<'p> {
        let callee = self.callee(goal);
        let procedure = self.code[callee].procedure;
        // A scan does not count its fact against a depth limit.
        if procedure.candidates(&goal.arguments).next().is_none() && self.budget.max_depth().is_none() {
            Target::Scan(&procedure.facts)
        } else if procedure.is_all_steps && !procedure.clauses.is_empty() {
            Target::Predicate(self.callee_predicate(callee))
        } else {
            Target::Task(Task::Solve(callee))
        }
    }

    /// Whether the goal is one of the program's, where it stands.
    fn is_own(&mut self, goal: &Atom, provenance: Provenance) -> bool {
        let defines = || self.database.program.defines(self.terms, goal);
        provenance != Provenance::Library
            && *self.code.links.defined.entry([goal.operation, goal.slots]).or_insert_with(defines)
    }

    pub(super) fn inline(&mut self, goal: &Atom, provenance: Provenance) -> Option<Inline> {
        if goal.operation == vocab::NOTE && goal.arguments.len() == 2 {
            return Some(Inline::Unify);
        }
        let inline = Inline::find(&self.terms.atom_name(goal.operation)?, goal.arguments.len())?;
        (!self.is_own(goal, provenance)).then_some(inline)
    }

    pub(super) fn prolog_target(&mut self, goal: &Atom, provenance: Provenance) -> Target<'p> {
        if let Some(inline) = self.inline(goal, provenance) {
            return Target::Inline(inline);
        }
        let arity = goal.arguments.len();
        if self.is_own(goal, provenance) {
            // A predicate that is only declared has no clause, and that is no mistake to warn of.
            let is_empty = !self.database.defines(goal.operation);
            return if is_empty {
                Target::Scan(self.database.facts(goal.operation, &[]))
            } else {
                self.operation_target(goal)
            };
        }
        if let Some(builtin) = builtin::find(self.terms, goal.operation).filter(|builtin| builtin.arity == arity) {
            return Target::Task(Task::Compute(builtin));
        }
        let name = self.terms.atom_name(goal.operation).unwrap_or_default().into_owned();
        let is_visible = provenance == Provenance::Library || !name.starts_with('$');
        if let Some(primitive) = builtin::find_primitive(&name, arity).filter(|_| is_visible) {
            return Target::Primitive(primitive);
        }
        let library = (self.database.world.library)();
        if !is_visible || !library.has(&name, arity) {
            return Target::Task(Task::Refuse(self.unknown(goal, &name)));
        }
        self.library_target(goal, &name)
    }

    pub(super) fn library_target(&mut self, goal: &Atom, name: &str) -> Target<'p> {
        let indicator = Indicator::of(goal);
        if !self.code.links.library.contains_key(&indicator) {
            let source = |rule: Arc<Rule>| {
                ClauseSource::new(Arc::clone(&rule), rule.heads[0].arguments.clone(), Provenance::Library)
            };
            let clauses = (self.database.world.library)()
                .clauses(self.terms, name, indicator.arity)
                .into_iter()
                .map(source)
                .collect();
            let predicate = self.add_predicate(clauses);
            self.code.links.library.insert(indicator, predicate);
        }
        Target::Library(self.code.links.library[&indicator])
    }

    fn unknown(&self, goal: &Atom, name: &str) -> Diagnostic {
        let database = self.database;
        match refusal(name, goal.arguments.len()) {
            Some(reason) => Diagnostic::new(format!("{} is not provided", database.names.indicator(self.terms, goal)))
                .with_help(reason),
            None => {
                let provided = builtin::prolog::provided((database.world.library)());
                database.program.unknown_predicate(self.terms, &database.names, goal, provided)
            }
        }
    }
}
