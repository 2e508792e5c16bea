//! Controls and applications.

use super::{Controls, Reader, Result};
use crate::collections::HashSet;
use crate::error::{Diagnostic, nearest};
use crate::program::{Action, Atom, Rule, Use, Variables};
use crate::term::{Number, Term, vocab};
use smallvec::smallvec;
use std::sync::Arc;

fn sort_by_priority<T>(mut items: Vec<(Number, T)>) -> impl Iterator<Item = T> {
    items.sort_by(|a, b| a.0.sort_order(&b.0));
    items.into_iter().map(|item| item.1)
}

impl Reader<'_> {
    fn is_rule(&self, node: Term) -> bool {
        self.description.has(node, vocab::LEFT_SIDE) && !self.description.has(node, vocab::RULE)
    }

    fn undefined(&self, kind: &str, missing: Term, is_candidate: impl Fn(Term) -> bool) -> Diagnostic {
        let error = self.fault(format!("uses the {kind} {}, which no file defines", self.name(missing)));
        let candidates = self.description.nodes.keys().filter(|&&node| is_candidate(node)).map(|&node| self.name(node));
        match nearest(&self.name(missing), candidates) {
            Some(name) => error.with_help(format!("the nearest name is {name}")),
            None => error,
        }
    }

    fn control(&mut self, node: Term) -> Result<Option<Arc<Rule>>> {
        self.owner = node;
        let reference = self.at_most_one(node, vocab::RULE)?;
        if let Some(missing) = reference.filter(|&rule| !self.description.nodes.contains_key(&rule)) {
            return Err(self.undefined("rule", missing, |node| self.is_rule(node)));
        }
        let Some((mut rule, sides)) = self.rule(reference.unwrap_or(node))? else { return Ok(None) };
        let mut priorities = Vec::new();
        if let Some(reference) = reference {
            let ids = sides.iter().map(|&side| self.id(side)).collect::<Result<Vec<_>>>()?;
            self.owner = node;
            priorities.resize(sides.len(), Number::from(0));
            for side in self.description.values(node, vocab::RIGHT_SIDE).filter(|&side| !self.is_empty(side)) {
                let id = self.id(side)?.ok_or_else(|| self.fault("has a VAL:right_side with no VAL:id"))?;
                if !ids.contains(&Some(id.clone())) {
                    return Err(self.fault(format!(
                        "orders the goal with id {id:?}, which {} does not have",
                        self.name(reference)
                    )));
                }
                for (priority, _) in priorities.iter_mut().zip(&ids).filter(|(_, goal)| goal.as_ref() == Some(&id)) {
                    *priority = self.priority(side)?;
                }
            }
            rule.required = [&rule.required[..], &self.marked_some(node, &rule.heads[0])?].concat().into();
        } else {
            priorities = sides.iter().map(|&side| self.priority(side)).collect::<Result<_>>()?;
        }
        rule.body = sort_by_priority(priorities.into_iter().zip(rule.body).collect()).collect();
        rule.heads.truncate(1);
        rule.origin = self.origin(node);
        Ok(Some(Arc::new(rule)))
    }

    /// The slots that a control by reference lists with the value `"some"`.
    fn marked_some(&self, control: Term, head: &Atom) -> Result<Vec<Term>> {
        let listed = self.description.values(control, vocab::LEFT_SIDE).flat_map(|clause| self.slots(clause));
        listed
            .filter(|&(_, value)| self.terms.text(value) == "some" || self.terms.text(value).starts_with(vocab::SOME))
            .map(|(slot, _)| match head.value(self.terms, slot) {
                Some(_) => Ok(slot),
                None => Err(self.fault(format!("requires {}, which its rule's left_side lacks", self.name(slot)))),
            })
            .collect()
    }

    pub(super) fn read_controls(&mut self) -> Result<Controls> {
        let description = self.description;
        let used: HashSet<Term> =
            description.nodes.keys().flat_map(|&node| description.values(node, vocab::CONTROL)).collect();
        let is_control = |node: Term| {
            description.is_a(node, vocab::CONTROL)
                || description.has(node, vocab::RULE)
                || (used.contains(&node) && description.has(node, vocab::LEFT_SIDE))
        };
        description
            .nodes
            .keys()
            .filter(|&&node| is_control(node) && !description.is_a(node, vocab::PROLOG))
            .map(|&node| Ok((node, self.control(node)?)))
            .collect()
    }

    fn action(&mut self, usage: Term, operation: Term, controls: &Controls) -> Result<Option<Action>> {
        if let Some(function) = self.at_most_one(usage, vocab::FUNCTION)? {
            return Ok(Some(Action::Function(function)));
        }
        let node = self
            .at_most_one(usage, vocab::CONTROL)?
            .ok_or_else(|| self.fault("has a VAL:use with no VAL:control or VAL:function"))?;
        match controls.get(&node) {
            None => Err(self.undefined("control", node, |node| controls.contains_key(&node))),
            Some(Some(control)) if control.heads[0].operation != operation => {
                let other = self.name(control.heads[0].operation);
                self.warn(format!("uses {}, which concludes {other} and so never matches", self.name(node)));
                Ok(None)
            }
            Some(control) => Ok(control.clone().map(Action::Control)),
        }
    }

    pub(super) fn read_applications(&mut self, controls: &Controls) -> Result<()> {
        let description = self.description;
        let mut applications = Vec::new();
        for &node in description.nodes.keys() {
            if !(description.is_a(node, vocab::APPLICATION)
                || description.has(node, vocab::PATTERN)
                || description.has(node, vocab::USE))
            {
                continue;
            }
            self.owner = node;
            let Some((clause, copies)) = self.head_clause(node, vocab::PATTERN)? else { continue };
            let mut variables = Variables::default();
            let head = self.atom(clause, "pattern", &mut variables)?;
            let operation = head.operation;
            let mut pattern = Rule::new(self.terms, smallvec![head], Vec::new(), variables, self.origin(node));
            pattern.required = self.required(clause).into();
            let mut actions = Vec::new();
            for usage in description.merged_values(self.terms, node, vocab::USE, copies) {
                let priority = self.priority(usage)?;
                actions.extend(self.action(usage, operation, controls)?.map(|action| (priority, action)));
            }
            let tabled = match self.at_most_one(node, vocab::TABLED)? {
                Some(value) if !matches!(self.terms.text(value), "true" | "false") => {
                    return Err(
                        self.fault(format!("has {} for ox:tabled, which is not true or false", self.name(value)))
                    );
                }
                value => value.is_some_and(|value| self.terms.text(value) == "true"),
            };
            applications.push((self.priority(node)?.negate(), (Arc::new(pattern), actions, tabled)));
        }
        for (pattern, actions, tabled) in sort_by_priority(applications) {
            let operation = self.program.operations.entry(pattern.heads[0].operation).or_default();
            operation.ordered = true;
            operation.tabled |= tabled;
            operation
                .uses
                .extend(sort_by_priority(actions).map(|action| Use { pattern: Some(Arc::clone(&pattern)), action }));
        }
        Ok(())
    }

    /// An operation with no application uses all its controls.
    pub(super) fn read_lone_controls(&mut self, controls: &Controls) -> Result<()> {
        let used: HashSet<_> = self.program.controls().map(|control| control.id()).collect();
        let mut lone = Vec::new();
        for control in self.description.nodes.keys().filter_map(|node| controls.get(node)?.as_ref()) {
            if !self.program.operations.get(&control.heads[0].operation).is_some_and(|operation| operation.ordered) {
                self.owner = control.origin.node;
                lone.push((self.priority(self.owner)?, control));
            } else if !used.contains(&control.id()) {
                self.program.unused.push(Arc::clone(control));
            }
        }
        for control in sort_by_priority(lone) {
            let operation = self.program.operations.entry(control.heads[0].operation).or_default();
            operation.ordered = true;
            operation.uses.push(Use { pattern: None, action: Action::Control(Arc::clone(control)) });
        }
        Ok(())
    }
}
