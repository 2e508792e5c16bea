//! Rules in the making, for the languages that are written in RDF: SHACL and SWRL.
//!
//! A rule's body is a conjunction, so whatever else those languages can say becomes a *helper*: an operation of its
//! own, with a rule for each alternative. A helper's *inputs* are the variables that its caller binds.
//! `$this :age ?n . { ?n :in ?g } UNION { ?n :near ?g }` becomes:
//!
//! ```text
//! … :- this :age n, union(n2, g), n = n2.
//! union(n, g) :- n :in g.
//! union(n, g) :- n :near g.
//! ```
//!
//! SPARQL's variables may be unbound, and a rule's may not. An unbound one has the value `ox:unbound`.

mod expression;
mod modifiers;
mod path;
mod pattern;

pub(super) use expression::Functions;
pub(super) use modifiers::{SortKey, Window};
pub(super) use pattern::{Binding, Pattern, Scope};

use crate::collections::{HashSet, IndexSet};
use crate::program::{Atom, Literal, Origin, Rule, Subquery, Timing, Variables};
use crate::term::{Term, Terms, vocab};

/// Why a rule cannot be translated, as the end of a sentence.
pub(super) type Refusal = String;
pub(super) type Drafted<T> = Result<T, Refusal>;

/// One way for a helper to hold.
pub(super) struct Branch {
    pub goals: Vec<Literal>,
    pub outputs: Vec<Term>,
}

/// One rule of the user's, and its helpers.
pub(super) struct Draft<'t> {
    pub terms: &'t mut Terms,
    origin: Origin,
    /// Of all its rules together. Each rule takes those that it uses.
    variable_names: Vec<Term>,
    rules: Vec<Rule>,
    /// Tells its helpers from those of other drafts.
    key: Term,
    helper_count: usize,
    /// The helpers that negate or collect, or that call one that does.
    nonmonotonic: HashSet<Term>,
    /// Whether the pattern under way stands in an aggregate or a slice, so that repeated solutions count.
    counts_repeats: bool,
    /// The variables of the query under way that have their values beforehand, such as `$this`.
    given: Scope,
    /// The tests under which the expression under way is evaluated at all, as in a branch of `IF`.
    conditions: Vec<Term>,
}

pub(super) fn triple(subject: Term, predicate: Term, object: Term) -> Literal {
    Literal::Call(Atom::triple([subject, predicate, object]))
}

impl<'t> Draft<'t> {
    pub fn new(terms: &'t mut Terms, origin: Origin, key: Term) -> Self {
        Self {
            terms,
            origin,
            variable_names: Vec::new(),
            rules: Vec::new(),
            key,
            helper_count: 0,
            nonmonotonic: HashSet::default(),
            counts_repeats: false,
            given: Scope::default(),
            conditions: Vec::new(),
        }
    }

    pub fn finish(self) -> Vec<Rule> {
        self.rules
    }

    /// A new variable. The name is only for messages.
    pub fn variable(&mut self, name: &str) -> Term {
        self.variable_names.push(self.terms.string(name));
        Term::variable(self.variable_names.len() as u32 - 1)
    }

    pub fn call(&mut self, operation: Term, arguments: &[Term]) -> Literal {
        Literal::Call(Atom::positional(self.terms, operation, arguments))
    }

    /// A goal that waits for `value`, and holds if that can play the `role`: see `ox:fits`.
    pub fn fits(&mut self, value: Term, role: Term) -> Literal {
        self.call(vocab::FITS, &[value, role])
    }

    /// A new helper operation, which proofs and messages show as `role`.
    pub fn helper(&mut self, role: &str) -> Term {
        self.helper_count += 1;
        let role = self.terms.string(role);
        self.terms.compound(vocab::HELPER, &[role, self.key, Term::ordinal(self.helper_count)])
    }

    /// The variables in `goals` and in `others`, in order of appearance.
    fn variables_in<'a>(&self, goals: impl IntoIterator<Item = &'a Literal>, others: &[Term]) -> IndexSet<Term> {
        let mut arguments = others.to_vec();
        for goal in goals {
            goal.each_atom(&mut |atom| arguments.extend_from_slice(&atom.arguments));
            if let Literal::Collect { template, result, .. } = goal {
                arguments.extend([template, result]);
            }
        }
        self.terms.subterms(arguments).filter(|term| term.as_variable().is_some()).collect()
    }

    /// Those of `candidates` that are variables and stand in `goals` or `others`, each once.
    fn used<'a>(
        &self,
        candidates: &[Term],
        goals: impl IntoIterator<Item = &'a Literal>,
        others: &[Term],
    ) -> Vec<Term> {
        let mut present = self.variables_in(goals, others);
        candidates.iter().copied().filter(|candidate| present.swap_remove(candidate)).collect()
    }

    fn is_nonmonotonic(&self, goals: &[Literal]) -> bool {
        goals.iter().any(|goal| goal.as_call().is_none_or(|atom| self.nonmonotonic.contains(&atom.operation)))
    }

    pub fn add_rule(&mut self, head: Atom, body: &[Literal]) {
        if self.is_nonmonotonic(body) {
            self.nonmonotonic.extend(head.as_triple().is_none().then_some(head.operation));
        }
        let used = self.variables_in(body, &head.arguments);
        let mut renumbered = vec![Term::NONE; self.variable_names.len()];
        let mut names = Vec::new();
        for variable in used.iter().filter_map(|variable| variable.as_variable()) {
            renumbered[variable as usize] = Term::variable(names.len() as u32);
            names.push(self.variable_names[variable as usize]);
        }
        let heads = [head.instance(self.terms, &renumbered)].into();
        let body = body.iter().map(|literal| literal.instance(self.terms, &renumbered)).collect();
        self.rules.push(Rule::new(self.terms, heads, body, Variables::from_iter(names), self.origin));
    }

    /// Adds a rule for a helper, whose arguments are `inputs` and then the branch's outputs.
    pub fn define(&mut self, helper: Term, inputs: &[Term], branch: Branch) {
        let mut body: Vec<Literal> = inputs.iter().map(|&input| self.fits(input, vocab::ANYTHING)).collect();
        body.extend(branch.goals);
        let head = Atom::positional(self.terms, helper, &[inputs, &branch.outputs].concat());
        self.add_rule(head, &body);
    }

    /// A goal that holds where one of the branches does, and gives `outputs` the values of that branch's.
    ///
    /// `bound` has the variables that the caller binds.
    pub fn either(&mut self, role: &str, bound: &[Term], branches: Vec<Branch>, outputs: &[Term]) -> Literal {
        let branch_outputs: Vec<Term> = branches.iter().flat_map(|branch| branch.outputs.clone()).collect();
        let inputs = self.used(bound, branches.iter().flat_map(|branch| &branch.goals), &branch_outputs);
        let helper = self.helper(role);
        branches.into_iter().for_each(|branch| self.define(helper, &inputs, branch));
        self.call(helper, &[&inputs, outputs].concat())
    }

    /// `goals` as one goal, which keeps the variables `kept` and hides the others.
    pub fn enclosed(&mut self, role: &str, bound: &[Term], goals: Vec<Literal>, kept: &[Term]) -> Literal {
        let mut outputs = self.used(kept, &goals, &[]);
        outputs.retain(|output| !bound.contains(output));
        self.either(role, bound, vec![Branch { goals, outputs: outputs.clone() }], &outputs)
    }

    /// Rules run to a fixpoint, so one may well depend on its own negation. That sees what holds so far.
    fn subquery(&self, goals: Vec<Literal>) -> Box<Subquery> {
        let timing = if self.is_nonmonotonic(&goals) { Timing::Enclosing } else { Timing::Layered };
        Subquery::new(goals, timing)
    }

    /// A goal that holds if `goals` have no solution.
    ///
    /// The negation has a helper to itself, so that it is decided once, however the rule around it is asked.
    pub fn absent(&mut self, bound: &[Term], goals: Vec<Literal>) -> Literal {
        let negation = Literal::Not(self.subquery(goals));
        self.enclosed("absent", bound, vec![negation], &[])
    }

    /// Adds to `body` a goal for the list that has a `template` for each solution of `goals`, and gives that list.
    pub fn collected(&mut self, bound: &[Term], goals: Vec<Literal>, template: Term, body: &mut Vec<Literal>) -> Term {
        let result = self.variable("all");
        let collection = Literal::Collect { query: self.subquery(goals), template, result };
        body.push(self.enclosed("collected", bound, vec![collection], &[result]));
        result
    }
}
