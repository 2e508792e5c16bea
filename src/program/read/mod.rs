//! Reads a program from RdfProlog triples.

mod ordered;
mod prolog;

use super::Bound;
use super::description::{Description, MAX_NESTING};
use super::rule::CLAUSE_KINDS;
use super::{Atom, Fact, Literal, Names, Origin, Program, Rule, Subquery, Timing, Variables};
use crate::collections::{HashMap, HashSet};
use crate::error::Diagnostic;
use crate::term::{Number, Term, Terms, View, vocab};
use smallvec::smallvec;
use std::sync::Arc;

type Result<T> = std::result::Result<T, Diagnostic>;

/// The most facts that one node with several values in its slots may stand for.
const MAX_COMBINATIONS: usize = 1 << 16;

impl Program {
    /// `triples` are in document order, each with the number of its input.
    pub fn read(terms: &mut Terms, names: &Names, triples: impl Iterator<Item = ([Term; 3], u32)>) -> Result<Self> {
        let description = Description::new(terms, triples);
        let mut reader =
            Reader { terms, names, description: &description, program: Self::default(), owner: Term::NONE };
        reader.read_facts()?;
        let controls = reader.read_controls()?;
        reader.read_applications(&controls)?;
        reader.read_lone_controls(&controls)?;
        reader.read_plain_rules(&controls)?;
        reader.read_prolog_clauses()?;
        Ok(reader.program)
    }
}

/// Each control's rule, with its goals in order. An experiment with several heads has none.
type Controls = HashMap<Term, Option<Arc<Rule>>>;

struct Reader<'a> {
    terms: &'a mut Terms,
    names: &'a Names,
    description: &'a Description,
    program: Program,
    /// The fact, rule, control or application being read, for messages.
    owner: Term,
}

impl Reader<'_> {
    fn name(&self, node: Term) -> String {
        self.names.node(self.terms, node)
    }

    fn origin(&self, node: Term) -> Origin {
        Origin { source: self.description.nodes.get(&node).map_or(u32::MAX, |node| node.source), line: 0, node }
    }

    /// A diagnostic whose `complaint` continues a sentence about the node being read.
    fn fault(&self, complaint: impl std::fmt::Display) -> Diagnostic {
        let description = self.description;
        let mut clauses =
            [vocab::LEFT_SIDE, vocab::PATTERN].into_iter().flat_map(|part| description.values(self.owner, part));
        let operation = description.values(clauses.next().unwrap_or(self.owner), vocab::OPERATION).next();
        let subject = match (self.terms.view(self.owner), operation) {
            (View::Blank(_), Some(operation)) => format!("the blank node for {}", self.name(operation)),
            _ => self.name(self.owner),
        };
        self.names.about(self.origin(self.owner), format!("{subject} {complaint}"))
    }

    fn warn(&mut self, complaint: impl std::fmt::Display) {
        let warning = self.fault(complaint);
        if !self.program.warnings.contains(&warning) {
            self.program.warnings.push(warning);
        }
    }

    fn at_most_one(&self, node: Term, property: Term) -> Result<Option<Term>> {
        let mut values = self.description.values(node, property);
        match (values.next(), values.next()) {
            (Some(a), Some(b)) => Err(self.fault(format!(
                "has two values for {}: {} and {}",
                self.name(property),
                self.name(a),
                self.name(b)
            ))),
            (value, _) => Ok(value),
        }
    }

    /// The text of a string or a number.
    fn spelling(&self, value: Term) -> String {
        value.as_small_integer().map_or_else(|| self.terms.text(value).trim().to_owned(), |number| number.to_string())
    }

    fn priority(&self, node: Term) -> Result<Number> {
        let Some(value) = self.at_most_one(node, vocab::PRIORITY)? else { return Ok(0.into()) };
        Number::parse_plain(&self.spelling(value))
            .filter(|number| self.terms.is_literal(value) && !number.to_f64().is_nan())
            .ok_or_else(|| self.fault(format!("has the priority {}, which is no number", self.name(value))))
    }

    fn id(&self, side: Term) -> Result<Option<String>> {
        Ok(self.at_most_one(side, vocab::ID)?.map(|id| self.spelling(id)))
    }

    fn slots(&self, clause: Term) -> Vec<(Term, Term)> {
        let is_slot = |pair: &&(Term, Term)| self.terms.text(pair.0).starts_with(vocab::SLOT);
        self.description.properties(clause).iter().filter(is_slot).copied().collect()
    }

    /// `value` with its `VAR:` and `SOME:` IRIs as variables.
    fn with_variables(&mut self, value: Term, variables: &mut Variables) -> Term {
        self.terms.rewrite(value, &mut |terms, term| {
            let iri = terms.as_iri(term)?;
            let name = iri.strip_prefix(vocab::VAR).or_else(|| iri.strip_prefix(vocab::SOME))?.to_owned();
            Some(variables.named(terms.string(&name)))
        })
    }

    fn atom(&mut self, clause: Term, part: &str, variables: &mut Variables) -> Result<Atom> {
        let operation = self
            .at_most_one(clause, vocab::OPERATION)?
            .ok_or_else(|| self.fault(format!("has a {part} with no VAL:operation")))?;
        let mut values = self.slots(clause);
        for &(slot, _) in &values {
            self.at_most_one(clause, slot)?;
        }
        let mut atom = Atom::new(self.terms, operation, &mut values);
        if !self.with_variables(operation, &mut Variables::default()).is_ground() {
            return Err(self.fault(format!("has a {part} whose operation is the variable {}", self.name(operation))));
        }
        for argument in &mut atom.arguments {
            *argument = self.with_variables(*argument, variables);
        }
        Ok(atom)
    }

    /// The slots of a head or pattern that hold a `SOME` variable.
    fn required(&self, clause: Term) -> Vec<Term> {
        let is_some = |value| self.terms.as_iri(value).is_some_and(|iri| iri.starts_with(vocab::SOME));
        self.slots(clause).into_iter().filter(|pair| is_some(pair.1)).map(|pair| pair.0).collect()
    }

    fn read_facts(&mut self) -> Result<()> {
        let description = self.description;
        let mut general = HashSet::default();
        for &node in description.nodes.keys().filter(|node| !description.parts.contains(node)) {
            self.owner = node;
            if description.is_a(node, vocab::FACT) && !description.has(node, vocab::OPERATION) {
                return Err(self.fault("is a fact with no VAL:operation"));
            }
            for operation in description.values(node, vocab::OPERATION) {
                for mut values in self.combinations(node)? {
                    if values.iter().any(|pair| !self.with_variables(pair.1, &mut Variables::default()).is_ground()) {
                        general.insert(operation);
                    }
                    let atom = Atom::new(self.terms, operation, &mut values);
                    if description.is_a(node, vocab::TRANSLATED) {
                        self.program.claim(&atom);
                    }
                    self.program.add_fact(Fact { origin: self.origin(node), atom });
                }
            }
        }
        for operation in general {
            for fact in Arc::clone(&self.program.operations[&operation].facts).iter() {
                let mut head = fact.atom.clone();
                let mut variables = Variables::default();
                head.arguments.iter_mut().for_each(|value| *value = self.with_variables(*value, &mut variables));
                let mut rule = Rule::new(self.terms, smallvec![head], Vec::new(), variables, fact.origin);
                rule.required = self.required(fact.origin.node).into();
                self.program.operations[&operation].general_facts.push(Arc::new(rule));
            }
        }
        Ok(())
    }

    /// One value for each slot, in every way: what a triple pattern over the node would match.
    fn combinations(&mut self, fact: Term) -> Result<Vec<Vec<(Term, Term)>>> {
        let slots = self.slots(fact);
        let Some(repeated) = (1..slots.len()).find(|&i| slots[..i].iter().any(|pair| pair.0 == slots[i].0)) else {
            return Ok(vec![slots]);
        };
        self.warn(format!("has several values for {}, so it stands for several facts", self.name(slots[repeated].0)));
        let mut combinations = vec![Vec::new()];
        let mut seen = HashSet::default();
        for slot in slots.iter().map(|pair| pair.0).filter(|&slot| seen.insert(slot)) {
            let choices: Vec<_> = slots.iter().filter(|pair| pair.0 == slot).collect();
            if combinations.len() * choices.len() > MAX_COMBINATIONS {
                return Err(self.fault(format!(
                    "stands for more than {MAX_COMBINATIONS} facts; give each fact a node of its own"
                )));
            }
            combinations = combinations
                .iter()
                .flat_map(|chosen: &Vec<_>| choices.iter().map(move |&&pair| [&chosen[..], &[pair]].concat()))
                .collect();
        }
        Ok(combinations)
    }

    /// The node's one `left_side` or `pattern`, and in how many copies the node was loaded.
    fn head_clause(&mut self, node: Term, property: Term) -> Result<Option<(Term, usize)>> {
        let copies = self.description.values(node, property).count();
        match self.description.merged_values(self.terms, node, property, copies)[..] {
            [] => Err(self.fault(format!("has no {}", self.name(property)))),
            [clause] => Ok(Some((clause, copies))),
            _ => {
                self.warn(format!("has more than one {}, so it is left out of resolution", self.name(property)));
                Ok(None)
            }
        }
    }

    /// `VAL:right_side [ ]` is how the original RdfProlog says that there is no goal.
    fn is_empty(&self, side: Term) -> bool {
        matches!(self.terms.view(side), View::Blank(_)) && self.description.properties(side).is_empty()
    }

    fn literal(&mut self, side: Term, variables: &mut Variables, depth: usize) -> Result<Literal> {
        if let Some(child) = self.at_most_one(side, vocab::CHILD)? {
            return Ok(Literal::Call(self.atom(child, "goal", variables)?));
        }
        let collected = self.at_most_one(side, vocab::COLLECT)?;
        let Some(negated) = self.at_most_one(side, vocab::NOT)?.or(collected) else {
            return Err(self.fault("has a VAL:right_side with no VAL:child"));
        };
        if depth > MAX_NESTING {
            return Err(self.fault(format!("nests negations more than {MAX_NESTING} deep")));
        }
        let description = self.description;
        let mut sides: Vec<Term> = description.values(negated, vocab::RIGHT_SIDE).collect();
        if description.has(negated, vocab::CHILD) || description.has(negated, vocab::NOT) {
            sides.push(negated);
        } else if description.has(negated, vocab::OPERATION) {
            return Err(self
                .fault("negates a clause directly")
                .with_help("write ox:not [ VAL:child [ VAL:operation ... ] ]"));
        }
        let body = sides.into_iter().map(|side| self.literal(side, variables, depth + 1)).collect::<Result<_>>()?;
        let query = Subquery::new(
            body,
            match self.at_most_one(side, vocab::TIMING)? {
                None => Timing::Stratified,
                Some(vocab::LAYERED) => Timing::Layered,
                Some(vocab::CHASE) => Timing::Chase,
                Some(other) => return Err(self.fault(format!("has the unknown ox:timing {}", self.name(other)))),
            },
        );
        if collected.is_none() {
            return Ok(Literal::Not(query));
        }
        let parts = self.at_most_one(side, vocab::TEMPLATE)?.zip(self.at_most_one(side, vocab::INTO)?);
        let (template, result) =
            parts.ok_or_else(|| self.fault("has an ox:collect without ox:template and ox:into"))?;
        let [template, result] = [template, result].map(|value| self.with_variables(value, variables));
        Ok(Literal::Collect { query, template, result })
    }

    /// The rule at `node` with its goals in document order, and the `right_side` that each came from.
    fn rule(&mut self, node: Term) -> Result<Option<(Rule, Vec<Term>)>> {
        self.owner = node;
        let description = self.description;
        let Some((clause, copies)) = self.head_clause(node, vocab::LEFT_SIDE)? else { return Ok(None) };
        let mut variables = Variables::default();
        let mut heads = smallvec![self.atom(clause, "left_side", &mut variables)?];
        for also in description.merged_values(self.terms, node, vocab::ALSO, copies) {
            heads.push(self.atom(also, "conclusion", &mut variables)?);
        }
        let mut sides = description.merged_values(self.terms, node, vocab::RIGHT_SIDE, copies);
        sides.retain(|&side| !self.is_empty(side));
        let body = sides.iter().map(|&side| self.literal(side, &mut variables, 0)).collect::<Result<Vec<_>>>()?;
        let existentials = description
            .values(node, vocab::EXISTS)
            .chain(description.values(node, vocab::NULL))
            .map(|value| {
                let variable = self.with_variables(value, &mut variables).as_variable();
                variable.ok_or_else(|| {
                    self.fault(format!("has {} under ox:exists, which is no variable", self.name(value)))
                })
            })
            .collect::<Result<Box<[u32]>>>()?;
        let mut rule = Rule::new(self.terms, heads, body, variables, self.origin(node));
        let mut in_body = Bound::default();
        in_body.add(self.terms, rule.body.iter().flat_map(Literal::outputs));
        if let Some(&number) = existentials.iter().find(|&&number| in_body.has(number)) {
            return Err(self.fault(format!("uses its new node {} in a goal", rule.variable_name(self.terms, number))));
        }
        rule.existentials = existentials;
        rule.nulls = description.has(node, vocab::NULL);
        rule.is_backward = description.is_a(node, vocab::BACKWARD);
        if description.is_a(node, vocab::TRANSLATED) {
            rule.heads.iter().for_each(|head| self.program.claim(head));
        }
        rule.required = self.required(clause).into();
        Ok(Some((rule, sides)))
    }

    fn first_order_clause(&mut self, node: Term, kind: Term) -> Result<Rule> {
        let description = self.description;
        let mut variables = Variables::default();
        let kind = CLAUSE_KINDS
            .iter()
            .find(|pair| pair.1 == kind)
            .ok_or_else(|| self.fault(format!("is a clause of the unknown kind {}", self.name(kind))))?
            .0;
        let heads = description
            .values(node, vocab::OR)
            .map(|head| self.atom(head, "conclusion", &mut variables))
            .collect::<Result<_>>()?;
        let body: Vec<Literal> = description
            .values(node, vocab::RIGHT_SIDE)
            .filter(|side| description.nodes.contains_key(side))
            .map(|side| self.literal(side, &mut variables, 0))
            .collect::<Result<_>>()?;
        if body.iter().any(|literal| literal.subquery().is_some()) {
            return Err(self.fault("is a first-order clause, which has no ox:not or ox:collect"));
        }
        let origin = Origin { node: self.at_most_one(node, vocab::NAME)?.unwrap_or(node), ..self.origin(node) };
        let clause = Rule { kind, ..Rule::new(self.terms, heads, body, variables, origin) };
        clause.heads.iter().for_each(|head| self.program.claim(head));
        Ok(clause)
    }

    /// The priorities of a plain rule's goals only say in which order they were written.
    ///
    /// They change no answer, so one that is no number is passed over. A goal has several if its rule was stored in
    /// several orders.
    fn written_order(&self, sides: &[Term]) -> Box<[u32]> {
        let first = |&side: &Term| {
            let priorities = self.description.values(side, vocab::PRIORITY);
            priorities.filter_map(|value| Number::parse_plain(&self.spelling(value))).min_by(Number::sort_order)
        };
        let priorities: Vec<Number> = sides.iter().map(first).collect::<Option<_>>().unwrap_or_default();
        let place =
            |priority: &Number| priorities.iter().filter(|other| other.sort_order(priority).is_lt()).count() as u32;
        priorities.iter().map(place).collect()
    }

    fn read_plain_rules(&mut self, controls: &Controls) -> Result<()> {
        let description = self.description;
        let controlled: HashSet<Term> =
            controls.keys().flat_map(|&node| description.values(node, vocab::RULE)).collect();
        let negated: HashSet<Term> = description
            .nodes
            .keys()
            .flat_map(|&node| description.values(node, vocab::NOT).chain(description.values(node, vocab::COLLECT)))
            .collect();
        for &node in description.nodes.keys() {
            self.owner = node;
            if let Some(kind) = self.at_most_one(node, vocab::CLAUSE)? {
                let clause = self.first_order_clause(node, kind)?;
                self.program.add_rule(&Arc::new(clause));
                continue;
            }
            let looks_like_one = description.is_a(node, vocab::RULE)
                || description.has(node, vocab::LEFT_SIDE)
                || description.has(node, vocab::RIGHT_SIDE);
            let is_control = controls.contains_key(&node) || controlled.contains(&node) || self.is_prolog(node);
            if !looks_like_one || is_control || negated.contains(&node) {
                continue;
            }
            let Some((mut rule, sides)) = self.rule(node)? else { continue };
            rule.written = self.written_order(&sides);
            let operation = rule.heads[0].operation;
            if self.program.operations.get(&operation).is_some_and(|operation| operation.ordered) {
                self.warn(format!(
                    "is never used: {} is ordered, and no control names this rule",
                    self.name(operation)
                ));
            } else {
                self.program.add_rule(&Arc::new(rule));
            }
        }
        Ok(())
    }
}
