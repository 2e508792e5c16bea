//! From rules to instructions.
//!
//! A body becomes one instruction for each goal, in the order of execution. Its operands are the goal's own terms, which
//! the machine reads against a frame, so there are none for building or unifying terms as there are in the WAM.
//!
//! The code of a subquery stands inside that of its rule, in one of two forms:
//!
//! ```text
//! Unless { after }             Subquery { id, after, result }
//!   the goals                    the goals, which only the generator of the subquery's table runs
//!   Refute                       Answer
//! after:                       after:
//! ```
//!
//! The first is negation as failure, for goals that only facts and built-ins answer. The second serves all else.

use super::Database;
use super::code::{Address, CalleeId, Code, CompiledSubquery, Control, Instruction, Op, PlanKey, SubqueryId};
use super::observe::{GoalId, Port, Reporter};
use super::plan::{self, Planner, Readiness, Stuck};
use super::procedure::{Body, Clause};
use super::steps::is_compilable;
use crate::budget::Budget;
use crate::builtin::{self, Builtin, OnIntegers};
use crate::error::Diagnostic;
use crate::program::{Atom, Bound, Literal, MAX_GOALS, Rule, Subquery, Timing};
use crate::term::{Term, Terms, vocab};
use std::sync::Arc;

/// How the goals of a body are ordered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    Written,
    Planned,
}

/// What a literal makes of its subquery's solutions.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Negation,
    Collection { template: Term, result: Term },
}

pub(super) struct Compiler<'s, 'p> {
    pub database: &'p Database,
    pub terms: &'s mut Terms,
    pub budget: &'s Budget,
    pub code: &'s mut Code<'p>,
    pub readiness: &'s mut Readiness,
    pub reporter: &'s mut Reporter,
    pub records_firings: bool,
}

impl<'p> Compiler<'_, 'p> {
    /// The code of a question whose caller gives the variables in `given`. It ends in [`Op::Yield`].
    pub fn compile_question(
        &mut self,
        question: &Arc<Rule>,
        order: Order,
        given: &Bound,
    ) -> Result<Address, Diagnostic> {
        let entry = if question.is_prolog() {
            let predicate = self.question_predicate(question);
            self.code.begin(question);
            self.code.emit(Op::Enter(predicate), (0..question.variables.len() as u32).map(Term::variable))
        } else {
            self.compile_body(question, order, &mut given.clone())?
        };
        self.code.emit(Op::Yield, []);
        Ok(entry)
    }

    /// A question as a subquery, whose table has the values of all its variables.
    pub fn compile_tabled_question(&mut self, question: &Arc<Rule>, given: &Bound) -> Result<SubqueryId, Diagnostic> {
        let entry = self.compile_body(question, Order::Planned, &mut given.clone())?;
        let width = question.variables.len() as u32;
        self.code.emit(Op::Answer, (0..width).map(Term::variable));
        let rule = Arc::clone(question);
        let inputs = given.iter().collect();
        Ok(self.code.add_subquery(CompiledSubquery {
            rule,
            entry,
            inputs,
            width,
            timing: Timing::Stratified,
            is_bag: false,
        }))
    }

    #[cold]
    pub fn compile_control(&mut self, callee: CalleeId, number: u32) -> Control {
        let clause = &self.code[callee].procedure.clauses[number as usize];
        let Body::Ordered(rule) = &clause.body else { unreachable!("only an ordered clause has a control") };
        let control = if is_compilable(self.terms, rule) {
            Control::Steps(self.compile_lone_control(clause))
        } else {
            let entry = self.compile_clause(rule, Order::Written, &mut Bound::default());
            Control::Interpreted(entry.expect("only planning fails"))
        };
        let controls = &mut self.code[callee].controls;
        controls.resize(controls.len().max(number as usize + 1), None);
        controls[number as usize] = Some(control);
        control
    }

    /// The code of a declarative clause for one binding pattern, or why it cannot run with that.
    #[inline]
    pub fn compile_planned(&mut self, key: PlanKey) -> Result<Address, Diagnostic> {
        if let Some(known) = self.code.plans.get(&key) {
            return known.clone();
        }
        let procedure = self.code[key.callee].procedure;
        let Clause { head, body: Body::Planned(rule), .. } = &procedure.clauses[key.clause as usize] else {
            unreachable!("only a declarative clause is planned")
        };
        let mut bound = key.given.clone();
        let entry = self.compile_clause(rule, Order::Planned, &mut bound);
        if let Some(variable) = head.iter().find_map(|&term| bound.missing(self.terms, term)).filter(|_| entry.is_ok())
        {
            self.code.unbound_head = Some((rule, variable));
        }
        self.code.plans.insert(key, entry.clone());
        entry
    }

    fn compile_clause(&mut self, rule: &Arc<Rule>, order: Order, bound: &mut Bound) -> Result<Address, Diagnostic> {
        let entry = self.compile_body(rule, order, bound)?;
        if self.records_firings {
            self.code.emit(Op::Record, []);
        }
        self.code.emit(Op::Exit, []);
        Ok(entry)
    }

    /// Emits the body for a caller that gives the variables in `bound`, to which those that the body binds are added.
    fn compile_body(&mut self, rule: &Arc<Rule>, order: Order, bound: &mut Bound) -> Result<Address, Diagnostic> {
        let names = &self.database.names;
        if order == Order::Planned && rule.goals().len() > MAX_GOALS {
            return Err(
                names.about(rule.origin, format!("{} has more than {MAX_GOALS} goals", names.rule(self.terms, rule)))
            );
        }
        let entry = self.code.begin(rule);
        let given = bound.clone();
        let literals = self
            .emit_literals(rule, &rule.body, order, bound)
            .map_err(|stuck| stuck.describe(names, self.terms, rule))?;
        self.reporter.plan(|| plan::describe(self.database, self.terms, rule, &given, order, &literals));
        Ok(entry)
    }

    /// Gives the literals in the order in which they were emitted.
    fn emit_literals<'r>(
        &mut self,
        rule: &Arc<Rule>,
        body: &'r [Literal],
        order: Order,
        bound: &mut Bound,
    ) -> Result<Vec<&'r Literal>, Stuck<'r>> {
        let literals = match order {
            Order::Written => body.iter().collect(),
            Order::Planned => {
                Planner::new(self.database, self.terms, self.budget, self.readiness).order(rule, body, bound)?
            }
        };
        for literal in &literals {
            match literal {
                Literal::Call(atom) if self.reporter.tracer.is_some() && !literal.is_internal(self.terms) => {
                    self.emit_traced(rule, body, atom)
                }
                Literal::Call(atom) => self.emit_goal(body, atom),
                Literal::Not(query) => self.emit_subquery(rule, query, order, Purpose::Negation)?,
                Literal::Collect { query, template, result } => self.emit_subquery(
                    rule,
                    query,
                    order,
                    Purpose::Collection { template: *template, result: *result },
                )?,
            }
        }
        Ok(literals)
    }

    /// Tells the tracer of a goal of `rule`, if there is a tracer.
    pub fn traced_goal(&mut self, rule: &Rule, atom: &Atom) -> Option<GoalId> {
        let name = |atom| self.database.names.operation(self.terms, atom);
        Some(self.reporter.tracer.as_mut()?.add_goal(
            atom,
            name(atom),
            rule.heads.first().map(name).unwrap_or_default(),
        ))
    }

    fn emit_traced(&mut self, rule: &Rule, body: &[Literal], atom: &Atom) {
        let Some(goal) = self.traced_goal(rule, atom) else { return };
        self.code.emit(Op::Port(Port::Call, goal), atom.arguments.iter().copied());
        self.emit_goal(body, atom);
        self.code.emit(Op::Port(Port::Exit, goal), atom.arguments.iter().copied());
    }

    fn emit_goal(&mut self, body: &[Literal], atom: &Atom) {
        let op = match builtin::find(self.terms, atom.operation) {
            Some(builtin) if builtin.arity == atom.arguments.len() => {
                self.emit_shortcut(builtin, atom);
                Op::Compute { builtin, is_inverse: plan::is_inverse(self.terms, body, atom) }
            }
            _ => {
                let callee = self.callee(atom);
                let procedure = self.code[callee].procedure;
                match procedure.slots.split_last() {
                    _ if procedure.candidates(&atom.arguments).next().is_none() => Op::Scan(&procedure.facts),
                    _ if procedure.is_all_steps => Op::Enter(self.callee_predicate(callee)),
                    _ if !procedure.tabled => Op::Call(callee, procedure),
                    // The node stays out of the table, or an answer both stated and derived would come twice.
                    Some((&vocab::NODE, others)) => {
                        let slots = self.terms.compound(vocab::SLOTS, others);
                        self.emit_goal(
                            body,
                            &Atom {
                                operation: atom.operation,
                                slots,
                                arguments: atom.arguments[..others.len()].into(),
                            },
                        );
                        Op::Subject(&procedure.facts)
                    }
                    _ => Op::Table(callee),
                }
            }
        };
        self.code.emit(op, atom.arguments.iter().copied());
    }

    fn emit_shortcut(&mut self, builtin: &Builtin, atom: &Atom) {
        let Some(shortcut) = builtin.on_integers else { return };
        match (shortcut, self.terms.members(atom.arguments[0]).as_deref()) {
            (OnIntegers::Comparison(_), _) => self.code.emit(Op::Shortcut(shortcut), atom.arguments.iter().copied()),
            (OnIntegers::Function(_), Some(&[first, second])) => {
                self.code.emit(Op::Shortcut(shortcut), [first, second, atom.arguments[1]])
            }
            (OnIntegers::Function(_), _) => return,
        };
    }

    pub fn callee(&mut self, atom: &Atom) -> CalleeId {
        if let Some(id) = self.code.find_callee(atom.operation, atom.slots) {
            return id;
        }
        let procedure = self.database.procedure(atom.operation, self.terms.arguments(atom.slots));
        if procedure.facts.is_empty() && procedure.clauses.is_empty() {
            self.database.undefined(self.terms, atom).into_iter().for_each(|warning| self.reporter.warn(warning));
        }
        self.code.may_make_cells |= atom.operation == vocab::CONS && self.database.program.makes_cells();
        self.code.add_callee(atom.operation, atom.slots, procedure)
    }

    fn emit_subquery<'r>(
        &mut self,
        rule: &Arc<Rule>,
        query: &'r Subquery,
        order: Order,
        purpose: Purpose,
    ) -> Result<(), Stuck<'r>> {
        let result = if let Purpose::Collection { result, .. } = purpose { result } else { Term::NONE };
        // Which instruction comes first is known only once the goals have been emitted.
        let first = self.code.reserve(query.inputs.iter().map(|&input| Term::variable(input)));

        // Another plan of the rule may have compiled this very subquery. Its code and tables serve this one too.
        let identity = std::ptr::from_ref(query).addr();
        if let Some(&id) = self.code.subquery_ids.get(&identity) {
            self.code.patch(first, Op::Subquery { id, after: self.code.end(), result });
            return Ok(());
        }
        let mut bound: Bound = query.inputs.iter().copied().collect();
        self.emit_literals(rule, &query.body, order, &mut bound)?;

        // A derivation that waits for a table leaves the machine, and failure alone could not tell when it is over.
        let may_wait = |instruction: &Instruction<'p>| {
            matches!(instruction.op, Op::Call(..) | Op::Enter(_) | Op::Table(_) | Op::Subquery { .. })
        };
        if purpose == Purpose::Negation && !self.code.starting_at(first).iter().any(may_wait) {
            self.code.emit(Op::Refute, []);
            self.code.patch(first, Op::Unless { after: self.code.end() });
            return Ok(());
        }

        // The subquery's local variables keep two solutions with the same template apart.
        let locals = bound.iter().filter(|variable| !query.inputs.contains(variable)).map(Term::variable);
        let answer: Vec<Term> = match purpose {
            Purpose::Negation => Vec::new(),
            Purpose::Collection { template, .. } => [template].into_iter().chain(locals).collect(),
        };
        let id = self.code.add_subquery(CompiledSubquery {
            rule: Arc::clone(rule),
            entry: first.following(),
            inputs: query.inputs.clone(),
            width: answer.len() as u32,
            timing: query.timing,
            is_bag: order == Order::Written && purpose != Purpose::Negation,
        });
        self.code.subquery_ids.insert(identity, id);
        self.code.emit(Op::Answer, answer);
        self.code.patch(first, Op::Subquery { id, after: self.code.end(), result });
        Ok(())
    }
}
