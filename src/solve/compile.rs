//! From rules to instructions.

use super::Session;
use super::code::{Address, Control, Guard, Link, LinkId, Op};
use super::cost::Planner;
use super::observe::Port;
use super::procedure::{Body, Clause, Procedure};
use crate::builtin;
use crate::error::Diagnostic;
use crate::program::plan::{Bound, Stuck};
use crate::program::{Atom, Literal, MAX_GOALS, Origin, Rule, Subquery};
use crate::term::{Term, vocab};
use std::sync::Arc;

/// The leading goals of a control that are looked up before a choice point is left for it.
const GUARDS: usize = 2;

/// How the goals of a body are ordered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    Written,
    Planned,
}

impl<'p> Session<'p> {
    fn link(&mut self, atom: &Atom) -> LinkId {
        if let Some(&id) = self.code.link_ids.get(&[atom.operation, atom.slots]) {
            return id;
        }
        let procedure = self.database.procedure(atom.operation, self.terms.arguments(atom.slots));
        let id = self.code.links.len() as LinkId;
        self.code.links.push(Link { operation: atom.operation, slots: atom.slots, procedure, controls: Vec::new() });
        self.code.link_ids.insert([atom.operation, atom.slots], id);
        if procedure.facts.is_empty() && procedure.clauses.is_empty() {
            self.warn_of_undefined(atom);
        }
        id
    }

    fn warn_of_undefined(&mut self, atom: &Atom) {
        let (database, terms) = (self.database, &self.terms);
        let name = |term| database.names.node(terms, term);
        let warning = match database.program.operations.get(&atom.operation) {
            None if database.defines(atom.operation) || terms.text(atom.operation).starts_with(vocab::OX) => return,
            None => database.program.undefined(terms, &database.names, atom.operation, Origin::NOWHERE),
            Some(operation) => {
                let known =
                    |slot| slot == vocab::STATED || operation.heads().any(|head| head.value(terms, slot).is_some());
                let mut slots =
                    terms.arguments(atom.slots).iter().filter(|&&slot| terms.text(slot).starts_with(vocab::SLOT));
                let Some(&slot) = slots.find(|&&slot| !known(slot)).filter(|_| operation.heads().next().is_some())
                else {
                    return;
                };
                let own = operation.heads().take(1).flat_map(|head| terms.arguments(head.slots));
                Diagnostic::new(format!("no fact or rule of {} has the slot {}", name(atom.operation), name(slot)))
                    .with_help(format!("its slots are {}", own.map(|&slot| name(slot)).collect::<Vec<_>>().join(", ")))
            }
        };
        self.warn(warning);
    }

    fn emit_atom(&mut self, atom: &Atom) {
        let op = match builtin::find(&self.terms, atom.operation) {
            Some(builtin) if builtin.arity == atom.arguments.len() => Op::Compute(builtin),
            _ => {
                let link = self.link(atom);
                let procedure = self.code.links[link as usize].procedure;
                match procedure.candidates(&atom.arguments).next() {
                    None => Op::Scan(&procedure.facts),
                    Some(_) if !procedure.tabled => Op::Call(link, procedure),
                    Some(_) if procedure.slots.last() != Some(&vocab::NODE) => Op::Table(link),
                    // The node stays out of the table, or an answer both stated and derived would come twice.
                    Some(_) => {
                        let width = atom.arguments.len() - 1;
                        let slots = self.terms.compound(vocab::SLOTS, &procedure.slots[..width]);
                        self.emit_atom(&Atom {
                            operation: atom.operation,
                            slots,
                            arguments: atom.arguments[..width].into(),
                        });
                        Op::Subject(&procedure.facts)
                    }
                }
            }
        };
        self.code.emit(op, atom.arguments.iter().copied());
    }

    fn planner(&mut self) -> Planner<'_> {
        Planner { database: self.database, terms: &self.terms, readiness: &mut self.readiness, budget: &self.budget }
    }

    /// Emits `body` and gives its literals in their order.
    fn emit_body<'r>(
        &mut self,
        rule: &Rule,
        body: &'r [Literal],
        order: Order,
        bound: &mut Bound,
    ) -> Result<Vec<&'r Literal>, Stuck<'r>> {
        let literals = match order {
            Order::Written => body.iter().collect(),
            Order::Planned => self.planner().order(rule, body, bound)?,
        };
        for literal in &literals {
            match literal {
                Literal::Call(atom) => {
                    let (names, terms) = (&self.database.names, &self.terms);
                    let outer = || rule.heads.first().map(|head| names.operation(terms, head)).unwrap_or_default();
                    let ports = self.ports.as_mut().filter(|_| !literal.is_internal());
                    let goal = ports.map(|ports| ports.add(atom, [names.operation(terms, atom), outer()]));
                    goal.into_iter().for_each(|goal| _ = self.code.emit(Op::Port(Port::Call, goal), []));
                    self.emit_atom(atom);
                    goal.into_iter().for_each(|goal| _ = self.code.emit(Op::Port(Port::Exit, goal), []));
                }
                Literal::Not(query) => self.emit_subquery(rule, query, order, None)?,
                Literal::Collect { query, template, result } => {
                    self.emit_subquery(rule, query, order, Some((*template, *result)))?;
                }
            }
        }
        Ok(literals)
    }

    fn emit_subquery<'r>(
        &mut self,
        rule: &Rule,
        query: &'r Subquery,
        order: Order,
        collect: Option<(Term, Term)>,
    ) -> Result<(), Stuck<'r>> {
        let start = self.code.emit(Op::Refute, query.inputs.iter().map(|&input| Term::variable(input)));
        let mut bound = query.inputs.iter().copied().collect();
        self.emit_body(rule, &query.body, order, &mut bound)?;
        let after = self.code.end() + 1;
        let may_wait = |address| matches!(self.code.at(address).op, Op::Call(..) | Op::Table(_));
        if collect.is_none() && !(start..self.code.end()).any(may_wait) {
            self.code.patch(start, Op::Unless { after });
            self.code.emit(Op::Refute, []);
            return Ok(());
        }
        // The subquery's own variables keep two solutions with the same template apart.
        let own = || bound.iter().filter(|variable| !query.inputs.contains(variable)).map(Term::variable);
        let row: Vec<Term> = collect.iter().flat_map(|&(template, _)| [template].into_iter().chain(own())).collect();
        let result = collect.map_or(Term::NONE, |parts| parts.1);
        let first = *self.code.subqueries.entry(std::ptr::from_ref(query).addr()).or_insert(start);
        self.code.patch(start, Op::Nested { first, after, result, width: row.len() as u16, timing: query.timing });
        self.code.emit(Op::Answer, row);
        Ok(())
    }

    /// The body in the order that the planner gives it when nothing is bound, or as written if it finds none.
    pub fn planned(&mut self, rule: &Rule) -> Vec<Literal> {
        self.planner()
            .order(rule, &rule.body, &mut Bound::default())
            .map_or_else(|_| rule.body.to_vec(), |order| order.into_iter().cloned().collect())
    }

    /// Compiles `rule` for a caller that gives the variables in `bound`, to which the body's own are added.
    ///
    /// With [`Op::Answer`] as `last`, the code fills a nested table with the values of all variables.
    pub(super) fn compile(
        &mut self,
        rule: &Arc<Rule>,
        order: Order,
        bound: &mut Bound,
        last: Op<'p>,
    ) -> Result<Address, Diagnostic> {
        if order == Order::Planned && rule.goals().len() > MAX_GOALS {
            let message = format!("{} has more than {MAX_GOALS} goals", self.database.names.rule(&self.terms, rule));
            return Err(self.database.names.about(rule.origin, message));
        }
        let (entry, given, fills) = (self.code.begin(rule), bound.clone(), matches!(last, Op::Answer));
        if fills {
            self.code.emit(Op::Refute, given.iter().map(Term::variable));
        }
        let literals = self.emit_body(rule, &rule.body, order, bound).map_err(|Stuck { literal, variable }| {
            let names = &self.database.names;
            let (variable, literal) =
                (rule.variable_name(&self.terms, variable), names.literal(&self.terms, rule, literal));
            let message =
                format!("nothing can bind {variable}, which {} needs for {literal}", names.rule(&self.terms, rule));
            names
                .about(rule.origin, message)
                .with_help(format!("add a condition that gives {variable} a value, or ask with that value"))
        })?;
        if self.record.is_some() && matches!(last, Op::Exit) {
            self.code.emit(Op::Record, []);
        }
        self.code.emit(last, (0..if fills { rule.variables.len() as u32 } else { 0 }).map(Term::variable));
        if let Some(report) = &self.hooks.plan {
            report(&self.describe_plan(rule, &given, order, &literals));
        }
        Ok(entry)
    }

    fn describe_plan(&self, rule: &Rule, given: &Bound, order: Order, literals: &[&Literal]) -> String {
        let (names, terms) = (&self.database.names, &self.terms);
        let given: Vec<String> = given.iter().map(|variable| rule.variable_name(terms, variable)).collect();
        let given = if given.is_empty() { "nothing".to_owned() } else { given.join(", ") };
        let how = if order == Order::Written { "in the order written".to_owned() } else { format!("given {given}") };
        let mut text = format!(
            "{}{}, {how}:",
            names.rule(terms, rule),
            names.place(rule.origin).map(|place| format!(" ({place})")).unwrap_or_default()
        );
        for (number, literal) in literals.iter().enumerate() {
            let kind = match literal {
                Literal::Not(_) => "negation",
                Literal::Collect { .. } => "collection",
                Literal::Call(atom) if builtin::find(terms, atom.operation).is_some() => "built-in",
                Literal::Call(atom) => match self.database.procedure(atom.operation, terms.arguments(atom.slots)) {
                    procedure if procedure.is_stored(&atom.arguments) => "stored",
                    procedure if procedure.tabled => "tabled",
                    _ => "depth first",
                },
            };
            text += &format!("\n  {}. {}  [{kind}]", number + 1, names.literal(terms, rule, literal));
        }
        text
    }

    /// The code of an ordered clause.
    #[inline]
    pub(super) fn control(&mut self, link: LinkId, number: u32, procedure: &Procedure) -> &Control<'p> {
        if !matches!(self.code.links[link as usize].controls.get(number as usize), Some(Some(_))) {
            self.compile_control(link, number as usize, procedure);
        }
        self.code.links[link as usize].controls[number as usize].as_ref().expect("it was just compiled")
    }

    #[cold]
    fn compile_control(&mut self, link: LinkId, number: usize, procedure: &Procedure) {
        let Clause { head, body: Body::Ordered(rule), .. } = &procedure.clauses[number] else {
            unreachable!("it is ordered")
        };
        let entry = self.compile(rule, Order::Written, &mut Bound::default(), Op::Exit).expect("only planning fails");

        let in_call = |&term: &Term| match head.iter().position(|&own| own == term) {
            _ if term.is_ground() => term,
            Some(column) => Term::variable(column as u32),
            None => Term::NONE,
        };
        let guard = |address| {
            let instruction = self.code.at(address);
            let Op::Scan(facts) = instruction.op else { return None };
            Some(Guard { facts, arguments: self.code.operands(instruction).iter().map(in_call).collect() })
        };
        let guards = (entry..).map_while(guard).take(GUARDS).collect();
        let controls = &mut self.code.links[link as usize].controls;
        controls.resize_with(controls.len().max(number + 1), || None);
        controls[number] = Some(Control { entry, guards });
    }

    /// The code of a declarative clause for one binding pattern.
    ///
    /// A rule that cannot run is an error, unless the goal only `browses`: asking for every triple should not fail
    /// because some rule is a function of its inputs.
    pub(super) fn plan(
        &mut self,
        link: LinkId,
        number: u32,
        mut bound: Bound,
        browses: bool,
    ) -> Result<Option<Address>, Diagnostic> {
        let key = (link, number, bound.clone());
        if let Some(&entry) = self.code.plans.get(&key).filter(|entry| entry.is_some() || browses) {
            return Ok(entry);
        }
        let clause = &self.code.links[link as usize].procedure.clauses[number as usize];
        let Body::Planned(rule) = &clause.body else { unreachable!("only declarative clauses are planned") };
        let entry = match self.compile(rule, Order::Planned, &mut bound, Op::Exit) {
            Err(error) if browses => {
                self.warn(error.with_help("the rule's conclusions are left out of this answer"));
                None
            }
            entry => Some(entry?),
        };
        if let Some(variable) =
            clause.head.iter().find_map(|&term| bound.missing(&self.terms, term)).filter(|_| entry.is_some())
        {
            self.unbound_head = Some((rule, variable));
        }
        self.code.plans.insert(key, entry);
        Ok(entry)
    }
}
