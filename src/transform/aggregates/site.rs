//! The rules that lead contributions to a site, and those that total them.

use super::{Aggregate, Divided, Expansion, part};
use crate::builtin::aggregate::Function;
use crate::collections::IndexSet;
use crate::program::{Atom, Bound, Literal, Origin, Rule, Subquery, Timing};
use crate::term::{Term, Terms, vocab};
use std::sync::Arc;

/// How the total of a group is found.
#[derive(Clone, Copy)]
pub(super) enum Totals {
    /// From one collection of all the site's contributions.
    AtOnce,
    /// Anew after each contribution.
    Running,
    /// From a collection for each group, and only if the operation `when`, where there is one, holds.
    ByGroup { when: Option<Term> },
}

/// Where one aggregate of a rule takes its contributions.
pub(super) struct Site {
    /// Its arguments are the group, the contributor and the value.
    operation: Term,
    aggregate: Aggregate,
    group: Vec<Term>,
    origin: Origin,
}

/// A digest of the rule, and its variables in an order, that do not depend on how its premises are ordered.
///
/// So a rule that is stated twice, in two orders, counts each match once.
fn canonical_form(terms: &mut Terms, rule: &Rule) -> (u64, IndexSet<u32>) {
    let mut order = IndexSet::default();
    let note = |terms: &Terms, atom: &Atom, order: &mut IndexSet<u32>| {
        atom.arguments.iter().for_each(|&term| terms.each_variable(term, &mut |variable| _ = order.insert(variable)));
    };
    rule.heads.iter().for_each(|head| note(terms, head, &mut order));
    let mut digest = 0_u64;
    let mut rest: Vec<Option<&Literal>> = rule.body.iter().map(Some).collect();
    // Each round takes the least premise, with the variables so far by their place and all others alike.
    loop {
        let place = |variable: u32| order.get_index_of(&variable).map_or(0, |place| place as u32 + 1);
        let values: Vec<Term> = (0..rule.variables.len() as u32).map(place).map(Term::variable).collect();
        let mut content = |heads: &[Atom], body: &[&Literal]| {
            let heads = heads.iter().map(|head| head.instance(terms, &values)).collect();
            let body = body.iter().map(|literal| literal.instance(terms, &values)).collect();
            Rule { heads, body, ..Rule::question(terms, Vec::new()) }.digest(terms)
        };
        let Some(next) =
            rest.iter_mut().filter(|literal| literal.is_some()).min_by_key(|literal| content(&[], literal.as_slice()))
        else {
            // Now that each variable has its place, the premises can be summed in any order.
            rule.body.iter().for_each(|literal| digest = digest.wrapping_add(content(&rule.heads, &[literal])));
            return (digest, order);
        };
        next.take().into_iter().for_each(|literal| literal.each_atom(&mut |atom| note(terms, atom, &mut order)));
    }
}

impl Expansion<'_> {
    pub(super) fn goal(&mut self, operation: Term, arguments: &[Term]) -> Literal {
        Literal::Call(Atom::positional(self.terms, operation, arguments))
    }

    /// Adds a rule that has the variables and the place of `model`, and makes no null.
    pub(super) fn add_helper(&mut self, model: &Rule, operation: Term, arguments: &[Term], body: Vec<Literal>) {
        let head = Atom::positional(self.terms, operation, arguments);
        self.rules.push(Arc::new(Rule::new(self.terms, [head].into(), body, model.variables.clone(), model.origin)));
    }

    fn group(&self, divided: &Divided, matched: &Bound) -> Vec<Term> {
        let heads = &divided.rule.heads;
        if let Some(pool) = self.pools.get(&heads[0].operation) {
            return [&heads[0].arguments[..pool.column], &heads[0].arguments[pool.column + 1..]].concat();
        }
        let concluded = Bound::of(self.terms, heads.iter().flat_map(|head| &head.arguments));
        concluded.iter().filter(|&variable| matched.has(variable)).map(Term::variable).collect()
    }

    /// Adds the rules by which `body`, which stands for the goals before the aggregates, contributes to them.
    ///
    /// The sites are named after `owner`. Matches that differ only in `unsettled` variables are one contributor.
    pub(super) fn add_contributions(
        &mut self,
        divided: &Divided,
        owner: Term,
        body: &[Literal],
        unsettled: &Bound,
    ) -> Vec<Site> {
        let rule = &divided.rule;
        let matched = Bound::of(self.terms, divided.before.iter().flat_map(Literal::outputs));
        let group = self.group(divided, &matched);
        let (digest, variables) = canonical_form(self.terms, rule);
        // The digest keeps apart the matches of two rules in one pool.
        let mut whole_match = vec![self.terms.integer(digest as i64)];
        let is_settled = |&variable: &u32| matched.has(variable) && !unsettled.has(variable);
        whole_match.extend(variables.into_iter().filter(is_settled).map(Term::variable));
        let mut sites = Vec::new();
        for (number, &aggregate) in divided.aggregates.iter().enumerate() {
            let name = self.terms.text(aggregate.name);
            let is_pooled = self.pools.contains_key(&rule.heads[0].operation);
            let role = if is_pooled { name.to_owned() } else { format!("{name}-{digest:x}-{number}") };
            let operation = part(self.terms, owner, &role);
            let contributor = match (aggregate.function, aggregate.contributors) {
                (Function::Min | Function::Max, _) => self.terms.compound(vocab::TUPLE, &[]),
                (_, Some(contributors)) => contributors,
                (_, None) => self.terms.compound(vocab::TUPLE, &whole_match),
            };
            self.add_helper(rule, operation, &[&group[..], &[contributor, aggregate.value]].concat(), body.to_vec());
            sites.push(Site { operation, aggregate, group: group.clone(), origin: rule.origin });
        }
        sites
    }

    /// The goals that give the aggregates' results.
    pub(super) fn total_goals(&mut self, sites: &[Site], totals: Totals) -> Vec<Literal> {
        let goal = |site: &Site| {
            let operation =
                part(self.terms, site.operation, if let Totals::Running = totals { "running" } else { "total" });
            if self.totalled.insert(operation) {
                self.add_totals(site, operation, totals);
            }
            self.goal(operation, &[&site.group[..], &[site.aggregate.result]].concat())
        };
        sites.iter().map(goal).collect()
    }

    /// Defines `operation`, whose arguments are a group and its total.
    fn add_totals(&mut self, site: &Site, operation: Term, totals: Totals) {
        let width = site.group.len();
        let variables = (0..width + 4).map(Term::ordinal).collect();
        let model = Rule::new(self.terms, Default::default(), Vec::new(), variables, site.origin);
        let group: Vec<Term> = (0..width as u32).map(Term::variable).collect();
        let [contributor, value, list, total] = [0, 1, 2, 3].map(|offset| Term::variable(width as u32 + offset));
        let contribution = self.goal(site.operation, &[&group[..], &[contributor, value]].concat());
        let key = self.terms.compound(vocab::TUPLE, &group);
        let label = self.terms.compound(vocab::TUPLE, &[site.aggregate.name, site.operation]);
        let template = self.terms.compound(vocab::TUPLE, &[key, contributor, value]);
        let collect = |timing| Literal::Collect {
            query: Subquery::new(vec![contribution.clone()], timing),
            template,
            result: list,
        };
        let tally = self.goal(vocab::GROUPS, &[label, list, key, total]);
        let body = match totals {
            Totals::Running => vec![contribution.clone(), self.goal(vocab::RUNNING, &[label, template, total])],
            Totals::AtOnce => {
                // In a rule of its own the group is local to the collection, so that runs only once.
                let listed = part(self.terms, site.operation, "list");
                self.add_helper(&model, listed, &[list], vec![collect(Timing::Stratified)]);
                vec![self.goal(listed, &[list]), tally]
            }
            Totals::ByGroup { when } => {
                let exists = part(self.terms, site.operation, "group");
                self.add_helper(&model, exists, &group, vec![contribution.clone()]);
                let mut body = Vec::from_iter(when.map(|condition| self.goal(condition, &[])));
                body.extend([self.goal(exists, &group), collect(Timing::Acyclic), tally]);
                body
            }
        };
        self.add_helper(&model, operation, &[&group[..], &[total]].concat(), body);
    }

    /// The goals that follow the totals. Those before come again if the rest needs more of them than the group.
    pub(super) fn rest(&self, divided: &Divided) -> Vec<Literal> {
        let concluded = Bound::of(self.terms, divided.rule.heads.iter().flat_map(|head| &head.arguments));
        let matched = Bound::of(self.terms, divided.before.iter().flat_map(Literal::outputs));
        let outside_group: Bound = matched.iter().filter(|&variable| !concluded.has(variable)).collect();
        let needs_match = divided.after.iter().any(|literal| super::mentions(self.terms, literal, &outside_group));
        divided.before.iter().filter(|_| needs_match).chain(&divided.after).cloned().collect()
    }

    /// Adds the rule with `goals` in the place of its aggregates.
    pub(super) fn add_conclusion(&mut self, divided: &Divided, mut goals: Vec<Literal>) {
        goals.extend(self.rest(divided));
        self.rules.push(Arc::new(divided.rule.rebuilt(self.terms, divided.rule.heads.clone(), goals)));
    }

    /// Expands a rule that needs no copy of any predicate.
    pub(super) fn add_on_originals(&mut self, divided: &Divided, totals: Totals, unsettled: &Bound) {
        let sites = self.add_contributions(divided, divided.rule.heads[0].operation, &divided.before, unsettled);
        let goals = self.total_goals(&sites, totals);
        self.add_conclusion(divided, goals);
    }
}
