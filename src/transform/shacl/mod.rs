//! SHACL rules, as SHACL Advanced Features (W3C Working Group Note, 2017) defines them.
//!
//! A rule becomes `conclusion :- target(this), conditions(this), body(this)`. The shapes are read from the stated
//! triples of the graph that they apply to, and no derived triple is part of a shape.

mod constraint;
mod node_expression;
mod order;
mod path;
mod query;
mod target;

use super::View;
use super::draft::{Draft, Drafted};
use super::stated::{Stated, local_name};
use crate::budget::{Budget, with_stack};
use crate::collections::HashMap;
use crate::error::Result;
use crate::program::{Atom, Literal, Origin, Rule, Topic};
use crate::term::{Number, Prefixes, Term, Terms, View as Kind, vocab};
use order::{Order, Ordered};
use std::cell::{Cell, RefCell};

/// How deep paths, expressions and shapes may stand inside each other. It also ends one that contains itself.
const MAX_NESTING: usize = 100;

/// Reads the shapes of one graph, for one rule.
struct Shapes<'s> {
    stated: &'s Stated,
    /// Those that the inputs declare, for a query that has no `sh:prefixes`.
    prefixes: &'s Prefixes,
    /// Whether a rule may conclude that one class is below another.
    derives_hierarchy: bool,
    /// The helper of each shape and function so far, which lets those be recursive.
    helpers: RefCell<HashMap<Term, Term>>,
    depth: Cell<usize>,
}

/// A triple to conclude, and the goals that it needs.
struct Conclusions {
    triples: Vec<[Term; 3]>,
    goals: Vec<Literal>,
}

impl Shapes<'_> {
    /// The values of a property of SHACL's.
    fn values(&self, terms: &Terms, node: Term, name: &str) -> Vec<Term> {
        let properties = self.stated.properties(node);
        properties
            .filter(|&[predicate, _]| local_name(terms, predicate, vocab::SH) == Some(name))
            .map(|pair| pair[1])
            .collect()
    }

    fn value(&self, terms: &Terms, node: Term, name: &str) -> Option<Term> {
        self.values(terms, node, name).first().copied()
    }

    fn is_deactivated(&self, terms: &Terms, node: Term) -> bool {
        self.value(terms, node, "deactivated") == Some(vocab::TRUE)
    }

    fn order(&self, terms: &Terms, node: Term) -> Drafted<Number> {
        let Some(order) = self.value(terms, node, "order") else { return Ok(0.into()) };
        terms.as_number(order).ok_or_else(|| format!("the sh:order {} is no number", self.stated.show(terms, order)))
    }

    /// Reads a part that stands inside another.
    fn nested<T>(&self, read: impl FnOnce() -> Drafted<T>) -> Drafted<T> {
        if self.depth.replace(self.depth.get() + 1) == MAX_NESTING {
            return Err(format!(
                "a path, an expression or a shape in it contains itself, or nests more than {MAX_NESTING} deep"
            ));
        }
        let result = with_stack(read);
        self.depth.set(self.depth.get() - 1);
        result
    }

    fn triple_rule(&self, draft: &mut Draft<'_>, rule: Term, this: Term) -> Drafted<Conclusions> {
        let mut goals = Vec::new();
        let mut triple = [Term::NONE; 3];
        for (place, name) in triple.iter_mut().zip(["subject", "predicate", "object"]) {
            let [expression] = self.values(draft.terms, rule, name)[..] else {
                return Err(format!("a triple rule needs exactly one sh:{name}"));
            };
            *place = self.node_expression(draft, expression, this, &mut goals)?;
        }
        Ok(Conclusions { triples: vec![triple], goals })
    }

    fn translate(&self, draft: &mut Draft<'_>, shape: Term, rule: Term) -> Drafted<()> {
        let this = draft.variable("this");
        let mut body = vec![self.targets(draft, shape, this)?];
        for condition in self.values(draft.terms, rule, "condition") {
            // pySHACL also takes a list of shapes.
            for shape in self.stated.members(condition).unwrap_or(vec![condition]) {
                body.push(self.conforms(draft, shape, this)?);
            }
        }
        let has = |name| self.value(draft.terms, rule, name).is_some();
        let Conclusions { triples, goals } = if has("construct") {
            self.sparql_rule(draft, shape, rule, this)?
        } else if has("subject") || has("predicate") || has("object") {
            self.triple_rule(draft, rule, this)?
        } else if has("jsFunctionName") {
            return Err("it is a sh:JSRule, and oxhorn runs no JavaScript".to_owned());
        } else {
            return Err("it has neither sh:construct nor sh:subject, sh:predicate and sh:object".to_owned());
        };
        body.extend(goals);
        for triple in triples {
            let guards = guards(draft, triple, &body);
            draft.add_rule(Atom::triple(triple), &[&body[..], &guards].concat());
        }
        Ok(())
    }
}

/// The goals that keep out a conclusion that is unfinished or no RDF.
fn guards(draft: &mut Draft<'_>, triple: [Term; 3], body: &[Literal]) -> Vec<Literal> {
    let matched: Vec<&[Term; 3]> = body.iter().filter_map(|goal| goal.as_call()?.as_triple()).collect();
    let mut guards = Vec::new();
    for (place, role) in [vocab::NODE, vocab::NAME, vocab::VALUE].into_iter().enumerate() {
        let term = triple[place];
        let is_safe =
            (draft.terms.is_iri(term) && term != vocab::UNBOUND) || matched.iter().any(|goal| goal[place] == term);
        guards.extend((!is_safe).then(|| draft.fits(term, role)));
    }
    guards
}

/// What proofs and messages call a rule.
fn name(stated: &Stated, terms: &Terms, shape: Term, rule: Term) -> String {
    match [rule, shape].map(|node| matches!(terms.view(node), Kind::Blank(_))) {
        [false, _] => stated.show(terms, rule),
        [true, false] => format!("of {}", stated.show(terms, shape)),
        [true, true] => "of a shape without a name".to_owned(),
    }
}

/// Whether the triple may be part of a shape, although its subject is no blank node.
fn describes_shapes(terms: &Terms, [_, predicate, object]: [Term; 3]) -> bool {
    let is_in = |term, namespace| local_name(terms, term, namespace).is_some();
    match predicate {
        vocab::RDF_TYPE => [vocab::SH, vocab::RDFS, vocab::OWL].into_iter().any(|namespace| is_in(object, namespace)),
        _ => {
            matches!(predicate, vocab::FIRST | vocab::REST | vocab::SUBCLASS | vocab::IMPORTS)
                || is_in(predicate, vocab::SH)
        }
    }
}

fn rules_of_graph(view: &mut View<'_>, stated: &Stated, derives_hierarchy: bool) -> Result<Vec<Ordered>> {
    let mut translated = Vec::new();
    for [shape, rule] in stated.pairs(vocab::SH_RULE) {
        let terms = &mut view.terms;
        let shapes = Shapes {
            stated,
            prefixes: &view.names.prefixes,
            derives_hierarchy,
            helpers: RefCell::default(),
            depth: Cell::new(0),
        };
        if shapes.is_deactivated(terms, shape) || shapes.is_deactivated(terms, rule) {
            continue;
        }
        let name = name(stated, terms, shape, rule);
        let origin = stated.origin(terms, shape, &name);
        if !shapes.has_target(terms, shape) {
            let message = format!("the SHACL rule {name} applies to nothing, since its shape has no target");
            view.warn(view.names.about(origin, message));
            continue;
        }
        let key = terms.compound(vocab::TUPLE, &[shape, rule, stated.graph.unwrap_or(vocab::NIL)]);
        let mut draft = Draft::new(terms, origin, key);
        let order = shapes
            .translate(&mut draft, shape, rule)
            .and_then(|()| {
                Ok(Order { shape: shapes.order(draft.terms, shape)?, rule: shapes.order(draft.terms, rule)? })
            })
            .map_err(|cause| stated.refusal(draft.terms, "SHACL", origin, &cause))?;
        translated.push(Ordered { order, rules: draft.finish() });
    }
    Ok(translated)
}

fn concludes_hierarchy(rule: &Rule) -> bool {
    let mut triples = rule.heads.iter().filter_map(Atom::as_triple);
    triples.any(|&[_, predicate, _]| predicate == vocab::SUBCLASS || !predicate.is_ground())
}

/// The shapes depend on which classes there are, and on their hierarchy.
fn note_footing(view: &mut View<'_>) {
    let any = Term::variable(0);
    let metaclasses = [vocab::RDFS, vocab::OWL].map(|namespace| view.terms.iri(&format!("{namespace}Class")));
    let triples =
        metaclasses.map(|class| [any, vocab::RDF_TYPE, class]).into_iter().chain([[any, vocab::SUBCLASS, any]]);
    view.footing.add_topics(triples.map(|triple| Topic::of(&Atom::triple(triple))));
}

/// `sh:values` is from a later draft. Its values would otherwise be missing without a word.
fn warn_of_property_values(view: &mut View<'_>) {
    let values = view.terms.iri(&format!("{}values", vocab::SH));
    let Some(quad) = view.quads().find(|quad| quad[1] == values) else { return };
    let origin = Origin { source: view.source_of(&quad), ..Origin::NOWHERE };
    let warning = view.names.about(origin, "sh:values is not run".to_owned());
    view.warn(warning.with_help("a sh:TripleRule with that expression as its sh:object gives the same triples"));
}

pub(super) fn add_rules(view: &mut View<'_>, budget: &Budget) -> Result<()> {
    note_footing(view);
    warn_of_property_values(view);
    for stated in Stated::read(view, vocab::SH_RULE, describes_shapes) {
        let mut translated = rules_of_graph(view, &stated, false)?;
        let own = translated.iter().flat_map(|ordered| &ordered.rules);
        if own.chain(view.program.rules().map(|rule| &**rule)).any(concludes_hierarchy) {
            translated = rules_of_graph(view, &stated, true)?;
        }
        let early = order::early_rules(view, &stated, &translated, budget)?;
        stated.add_rules(view, translated.into_iter().flat_map(|ordered| ordered.rules).chain(early));
    }
    Ok(())
}
