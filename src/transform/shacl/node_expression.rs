//! Node expressions: each gives a set of nodes for a focus node.

use super::Shapes;
use crate::program::Literal;
use crate::term::{Term, Terms, View, vocab};
use crate::transform::draft::{Branch, Draft, Drafted, Functions, Scope, SortKey, Window};
use crate::transform::stated::{is_named, local_name};

const AGGREGATES: [(&str, &str); 5] =
    [("count", "COUNT"), ("min", "MIN"), ("max", "MAX"), ("sum", "SUM"), ("groupConcat", "GROUP_CONCAT")];

/// A part of the values of the expression `nodes`.
struct Selection {
    nodes: Term,
    window: Window,
    /// Its value is an expression.
    sorted_by: Option<SortKey>,
}

impl Shapes<'_> {
    /// Adds the goals of an expression, and gives the term that takes each of its values.
    pub(super) fn node_expression(
        &self,
        draft: &mut Draft<'_>,
        node: Term,
        this: Term,
        goals: &mut Vec<Literal>,
    ) -> Drafted<Term> {
        if !matches!(draft.terms.view(node), View::Blank(_)) {
            return Ok(if is_named(draft.terms, node, vocab::SH, "this") { this } else { node });
        }
        self.nested(|| {
            for [predicate, operand] in self.stated.properties(node) {
                let value = match local_name(draft.terms, predicate, vocab::SH).map(str::to_owned) {
                    Some(name) => self.of_shacl(draft, node, &name, operand, this, goals)?,
                    None => self.function_call(draft, predicate, operand, this, goals)?,
                };
                if let Some(value) = value {
                    return Ok(value);
                }
            }
            let properties: Vec<String> =
                self.stated.properties(node).map(|pair| self.stated.show(draft.terms, pair[0])).collect();
            Err(format!(
                "[ {} ] is no node expression that oxhorn knows, and no call of a function that the inputs define",
                properties.join(" … ; ") + " …"
            ))
        })
    }

    /// An expression's goals, apart from all others.
    fn branch(&self, draft: &mut Draft<'_>, node: Term, this: Term) -> Drafted<Branch> {
        let mut goals = Vec::new();
        let value = self.node_expression(draft, node, this, &mut goals)?;
        Ok(Branch { goals, outputs: vec![value] })
    }

    /// The values that `node` works on: those of its `sh:nodes`, or else the focus node.
    fn input(&self, draft: &mut Draft<'_>, node: Term, this: Term, goals: &mut Vec<Literal>) -> Drafted<Term> {
        self.value(draft.terms, node, "nodes").map_or(Ok(this), |nodes| self.node_expression(draft, nodes, this, goals))
    }

    /// `None` if the property `name` does not say what kind of expression `node` is.
    fn of_shacl(
        &self,
        draft: &mut Draft<'_>,
        node: Term,
        name: &str,
        operand: Term,
        this: Term,
        goals: &mut Vec<Literal>,
    ) -> Drafted<Option<Term>> {
        let value = draft.variable("value");
        Ok(Some(match name {
            "path" => {
                let start = self.input(draft, node, this, goals)?;
                goals.extend(draft.path(&self.path(draft.terms, operand)?, [start, value], true));
                value
            }
            "filterShape" => {
                let candidate = self.input(draft, node, this, goals)?;
                goals.push(self.conforms(draft, operand, candidate)?);
                candidate
            }
            "union" => {
                let branches =
                    self.stated.list(draft.terms, operand)?.into_iter().map(|member| self.branch(draft, member, this));
                let branches = branches.collect::<Drafted<Vec<Branch>>>()?;
                goals.push(draft.either("sh:union", &[this], branches, &[value]));
                value
            }
            "intersection" => {
                let members = self.stated.list(draft.terms, operand)?;
                if members.is_empty() {
                    goals.push(draft.either("sh:intersection", &[], Vec::new(), &[value]));
                }
                for member in members {
                    let branch = self.branch(draft, member, this)?;
                    goals.push(draft.either("sh:intersection", &[this], vec![branch], &[value]));
                }
                value
            }
            "minus" => {
                let candidate = self.input(draft, node, this, goals)?;
                let branch = self.branch(draft, operand, this)?;
                let excluded = draft.either("sh:minus", &[this], vec![branch], &[candidate]);
                goals.push(draft.absent(&[this, candidate], vec![excluded]));
                candidate
            }
            "distinct" => self.node_expression(draft, operand, this, goals)?,
            "exists" => {
                let inner = self.branch(draft, operand, this)?.goals;
                draft.truth_of(&[this], inner, goals)
            }
            "if" => self.conditional(draft, node, operand, this, goals)?,
            "limit" | "offset" | "orderBy" => self.window(draft, node, this, goals)?,
            "select" | "ask" => {
                let focus = self.input(draft, node, this, goals)?;
                self.query(draft, node, name, &Scope::of(&[("this", focus)]))?.result(draft, &[focus], goals)?
            }
            _ => match AGGREGATES.into_iter().find(|&(known, _)| known == name) {
                Some((_, function)) => self.aggregate(draft, node, function, operand, this, goals)?,
                None => return Ok(None),
            },
        }))
    }

    fn function_call(
        &self,
        draft: &mut Draft<'_>,
        function: Term,
        list: Term,
        this: Term,
        goals: &mut Vec<Literal>,
    ) -> Drafted<Option<Term>> {
        let Some(members) = self.stated.members(list) else { return Ok(None) };
        let mut arguments = Vec::new();
        for (position, member) in members.into_iter().enumerate() {
            let is_optional =
                self.parameters(draft.terms, function)?.get(position).is_some_and(|parameter| parameter.is_optional);
            let given = self.branch(draft, member, this)?;
            let missing = is_optional.then(|| Branch {
                goals: vec![draft.absent(&[this], given.goals.clone())],
                outputs: vec![vocab::UNBOUND],
            });
            let argument = draft.variable("argument");
            goals.push(draft.either("argument", &[this], [given].into_iter().chain(missing).collect(), &[argument]));
            arguments.push(argument);
        }
        let result = draft.variable("result");
        let Some(call) = self.call(draft, function, &arguments, result)? else { return Ok(None) };
        let results = draft.collected(&arguments, vec![call], result, goals);
        let first = draft.apply("MIN", &[results]);
        Ok(Some(draft.required("value", first, goals)))
    }

    fn conditional(
        &self,
        draft: &mut Draft<'_>,
        node: Term,
        condition: Term,
        this: Term,
        goals: &mut Vec<Literal>,
    ) -> Drafted<Term> {
        let Branch { goals: mut is_true, outputs } = self.branch(draft, condition, this)?;
        is_true.push(draft.call(vocab::EQUAL_TO, &[outputs[0], vocab::TRUE]));
        let is_false = vec![draft.absent(&[this], is_true.clone())];
        let mut branches = Vec::new();
        for (name, guard) in [("then", is_true), ("else", is_false)] {
            if let Some(expression) = self.value(draft.terms, node, name) {
                let branch = self.branch(draft, expression, this)?;
                branches.push(Branch { goals: [guard, branch.goals].concat(), ..branch });
            }
        }
        let value = draft.variable("value");
        goals.push(draft.either("sh:if", &[this], branches, &[value]));
        Ok(value)
    }

    /// The value is the last output. A path gives it once for each input node that leads there, so that a sum over
    /// the prices of some items counts two that cost the same.
    fn with_repeats(&self, draft: &mut Draft<'_>, node: Term, this: Term) -> Drafted<Branch> {
        let [Some(path), Some(nodes)] = ["path", "nodes"].map(|name| self.value(draft.terms, node, name)) else {
            return self.branch(draft, node, this);
        };
        let mut branch = self.nested(|| self.with_repeats(draft, nodes, this))?;
        let ends = [branch.outputs[branch.outputs.len() - 1], draft.variable("value")];
        branch.goals.extend(draft.path(&self.path(draft.terms, path)?, ends, true));
        branch.outputs.push(ends[1]);
        Ok(branch)
    }

    fn aggregate(
        &self,
        draft: &mut Draft<'_>,
        node: Term,
        function: &str,
        operand: Term,
        this: Term,
        goals: &mut Vec<Literal>,
    ) -> Drafted<Term> {
        let Branch { goals: rows, outputs } = self.with_repeats(draft, operand, this)?;
        let member = outputs[outputs.len() - 1];
        let each = draft.enclosed("value", &[this], rows, &outputs);
        let mut operands = vec![draft.collected(&[this], vec![each], member, goals)];
        if function == "GROUP_CONCAT" {
            operands.push(self.value(draft.terms, node, "separator").unwrap_or_else(|| draft.terms.string(" ")));
        }
        let total = draft.apply(function, &operands);
        Ok(draft.required("total", total, goals))
    }

    /// `sh:limit`, `sh:offset` and `sh:orderBy` nest through `sh:nodes`. Sets have no order, so they are read together.
    fn selection(&self, terms: &Terms, node: Term) -> Drafted<Selection> {
        let limit = self.count(terms, node, "limit")?;
        let offset = self.count(terms, node, "offset")?;
        let key = self.value(terms, node, "orderBy");
        let window = Window { start: offset.unwrap_or(0), length: limit };
        if (limit, offset, key) == (None, None, None) {
            return Ok(Selection { nodes: node, window, sorted_by: None });
        }
        let nodes =
            self.value(terms, node, "nodes").ok_or("a sh:limit, sh:offset or sh:orderBy in it has no sh:nodes")?;
        if let Some(key) = key {
            let is_descending = self.value(terms, node, "desc") == Some(vocab::TRUE);
            return Ok(Selection { nodes, window, sorted_by: Some(SortKey { value: key, is_descending }) });
        }
        let inner = self.nested(|| self.selection(terms, nodes))?;
        Ok(Selection { window: window.within(inner.window), ..inner })
    }

    fn window(&self, draft: &mut Draft<'_>, node: Term, this: Term, goals: &mut Vec<Literal>) -> Drafted<Term> {
        let Selection { nodes, window, sorted_by } = self.selection(draft.terms, node)?;
        let value = draft.variable("value");
        let branch = self.branch(draft, nodes, this)?;
        let mut rows = vec![draft.either("value", &[this], vec![branch], &[value])];
        let mut keys = Vec::new();
        if let Some(SortKey { value: key, is_descending }) = sorted_by {
            let member = draft.variable("key");
            let branch = self.branch(draft, key, value)?;
            let each = draft.either("key", &[value], vec![branch], &[member]);
            let all = draft.collected(&[value], vec![each], member, &mut rows);
            let least = draft.apply("MIN", &[all]);
            keys.push(SortKey { value: draft.evaluated("key", least, &mut rows).term, is_descending });
        }
        goals.push(draft.sliced(&[this], rows, &[value], &keys, window));
        Ok(value)
    }
}
