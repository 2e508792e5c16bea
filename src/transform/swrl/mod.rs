//! SWRL rules in their RDF syntax (W3C Member Submission, 2004). They run beside the rules of OWL 2 RL.

mod builtins;

use super::View;
use super::draft::{Branch, Draft, Drafted, triple};
use super::stated::{Stated, is_named, local_name};
use crate::collections::{HashSet, IndexMap};
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::term::{Term, Terms, View as Kind, split_iri, vocab};

/// Protégé marks with this a rule that is switched off.
const IS_ENABLED: &str = "http://swrl.stanford.edu/ontologies/3.3/swrla.owl#isRuleEnabled";

/// The facets of a datatype restriction, by their names in `xsd:`.
const FACETS: [(&str, &str); 8] = [
    ("minInclusive", "?value >= ?limit"),
    ("minExclusive", "?value > ?limit"),
    ("maxInclusive", "?value <= ?limit"),
    ("maxExclusive", "?value < ?limit"),
    ("length", "STRLEN(STR(?value)) = ?limit"),
    ("minLength", "STRLEN(STR(?value)) >= ?limit"),
    ("maxLength", "STRLEN(STR(?value)) <= ?limit"),
    ("pattern", "REGEX(STR(?value), CONCAT('^(', ?limit, ')$'))"),
];

/// The restrictions whose members OWL 2 RL never finds.
const OUTSIDE_RL: [&str; 6] =
    ["minCardinality", "minQualifiedCardinality", "cardinality", "qualifiedCardinality", "hasSelf", "withRestrictions"];

/// An atom of a rule, with the rule's variables in place.
enum Statement {
    /// Of a class or a property.
    Triple([Term; 3]),
    /// Of a property whose values are literals.
    Valued([Term; 3]),
    /// Of `owl:Thing`.
    Individual(Term),
    Same([Term; 2]),
    Different([Term; 2]),
    DataRange {
        range: Term,
        value: Term,
    },
    Builtin {
        name: Term,
        arguments: Vec<Term>,
    },
}

/// Translates one rule.
struct Translation<'s, 't> {
    stated: &'s Stated,
    draft: Draft<'t>,
    /// By the node that names each.
    variables: IndexMap<Term, Term>,
    /// Those that the goals so far give a value.
    bound: HashSet<Term>,
    goals: Vec<Literal>,
}

impl Translation<'_, '_> {
    fn value(&self, node: Term, namespace: &str, name: &str) -> Option<Term> {
        let mut properties = self.stated.properties(node);
        properties.find(|pair| is_named(self.draft.terms, pair[0], namespace, name)).map(|pair| pair[1])
    }

    fn has_type(&self, node: Term, name: &str) -> bool {
        self.stated.objects(node, vocab::RDF_TYPE).any(|class| is_named(self.draft.terms, class, vocab::SWRL, name))
    }

    fn show(&self, term: Term) -> String {
        match self.variables.iter().find(|&(_, &variable)| variable == term) {
            Some((&node, _)) => format!("?{}", variable_name(self.draft.terms, node)),
            None => self.stated.show(self.draft.terms, term),
        }
    }

    fn list(&self, node: Term) -> Drafted<Vec<Term>> {
        self.stated.list(self.draft.terms, node)
    }

    fn term(&mut self, node: Term) -> Term {
        // Editors keep their variables in this namespace, and some do not declare them.
        if !self.has_type(node, "Variable") && local_name(self.draft.terms, node, "urn:swrl").is_none() {
            return node;
        }
        let name = variable_name(self.draft.terms, node);
        *self.variables.entry(node).or_insert_with(|| self.draft.variable(&name))
    }

    fn argument(&mut self, atom: Term, name: &str) -> Drafted<Term> {
        let node = self.value(atom, vocab::SWRL, name).ok_or_else(|| format!("an atom of it has no swrl:{name}"))?;
        Ok(self.term(node))
    }

    fn arguments(&mut self, atom: Term) -> Drafted<[Term; 2]> {
        Ok([self.argument(atom, "argument1")?, self.argument(atom, "argument2")?])
    }

    fn statement(&mut self, atom: Term) -> Drafted<Statement> {
        let [class, property, range, builtin] = ["classPredicate", "propertyPredicate", "dataRange", "builtin"]
            .map(|name| self.value(atom, vocab::SWRL, name));
        Ok(if let Some(class) = class {
            let member = self.argument(atom, "argument1")?;
            if is_named(self.draft.terms, class, vocab::OWL, "Thing") {
                Statement::Individual(member)
            } else {
                Statement::Triple([member, vocab::RDF_TYPE, class])
            }
        } else if let Some(property) = property {
            let [first, second] = self.arguments(atom)?;
            match self.value(property, vocab::OWL, "inverseOf").filter(|_| !self.draft.terms.is_iri(property)) {
                Some(inverse) => Statement::Triple([second, inverse, first]),
                None if self.has_type(atom, "DatavaluedPropertyAtom") => Statement::Valued([first, property, second]),
                None => Statement::Triple([first, property, second]),
            }
        } else if let Some(range) = range {
            Statement::DataRange { range, value: self.argument(atom, "argument1")? }
        } else if let Some(name) = builtin {
            let list = self.value(atom, vocab::SWRL, "arguments").unwrap_or(vocab::RDF_NIL);
            Statement::Builtin { name, arguments: self.list(list)?.into_iter().map(|node| self.term(node)).collect() }
        } else if self.has_type(atom, "SameIndividualAtom") {
            Statement::Same(self.arguments(atom)?)
        } else if self.has_type(atom, "DifferentIndividualsAtom") {
            Statement::Different(self.arguments(atom)?)
        } else {
            return Err("it has an atom of no kind that SWRL defines".to_owned());
        })
    }

    fn statements(&mut self, rule: Term, part: &str) -> Drafted<Vec<Statement>> {
        let list = self.value(rule, vocab::SWRL, part).ok_or_else(|| format!("it has no swrl:{part}"))?;
        self.list(list)?.into_iter().map(|atom| self.statement(atom)).collect()
    }

    fn is_bound(&self, term: Term) -> bool {
        term.is_ground() || self.bound.contains(&term)
    }

    fn thing(&mut self) -> Term {
        self.draft.terms.iri(&format!("{}Thing", vocab::OWL))
    }

    /// A value that is known also matches its other spellings.
    fn add_valued(&mut self, [subject, predicate, object]: [Term; 3]) -> Drafted<()> {
        if !self.is_bound(object) {
            return self.add_triple([subject, predicate, object]);
        }
        let spelling = self.draft.variable("");
        self.goals.push(self.draft.call(vocab::SPELLING, &[object, spelling]));
        self.add_triple([subject, predicate, spelling])
    }

    /// Every node is an `owl:Thing`, but OWL 2 RL lists only those whose class is declared.
    fn add_individual(&mut self, node: Term) -> Drafted<()> {
        if self.is_bound(node) {
            self.goals.push(self.draft.fits(node, vocab::NODE));
            return Ok(());
        }
        let thing = self.thing();
        self.add_triple([node, vocab::RDF_TYPE, thing])
    }

    fn add_triple(&mut self, [subject, predicate, object]: [Term; 3]) -> Drafted<()> {
        let class = self.value(object, vocab::OWL, "someValuesFrom").unwrap_or(object);
        if let Some(name) = OUTSIDE_RL.into_iter().find(|name| self.value(class, vocab::OWL, name).is_some()) {
            return Err(format!("its body has a class with owl:{name}, whose members OWL 2 RL does not find"));
        }
        self.goals.push(triple(subject, predicate, object));
        self.bound.extend([subject, object]);
        Ok(())
    }

    fn add_same(&mut self, pair: [Term; 2]) {
        let [one, other] = ["a", "b"].map(|name| self.draft.variable(name));
        // OWL 2 RL as it runs here does not list each individual as the same as itself.
        let identical =
            pair.iter().any(|&term| self.is_bound(term)).then(|| self.draft.call(vocab::EQUAL_TO, &[one, other]));
        let ways = [triple(one, vocab::SAME_AS, other)].into_iter().chain(identical);
        let branches = ways.map(|goal| Branch { goals: vec![goal], outputs: vec![one, other] }).collect();
        let goal = self.draft.either("same", &[], branches, &pair);
        self.goals.push(goal);
        self.bound.extend(pair);
    }

    fn add_data_range(&mut self, range: Term, value: Term) -> Drafted<()> {
        // OWL 2 defines a datatype as the equivalent of a range.
        let range = self.value(range, vocab::OWL, "equivalentClass").unwrap_or(range);
        if let Some(list) = self.value(range, vocab::OWL, "oneOf") {
            let operands = [vec![value], self.list(list)?].concat();
            let is_member = self.draft.apply("IN", &operands);
            self.goals.push(self.draft.holds(is_member));
            return Ok(());
        }
        let datatype = self.value(range, vocab::OWL, "onDatatype").unwrap_or(range);
        if !self.draft.terms.is_iri(datatype) {
            return Err("a data range in it is no datatype, no owl:oneOf and no restriction of a datatype".to_owned());
        }
        self.goals.push(self.draft.call(vocab::IN_DATATYPE, &[value, datatype]));
        let restrictions = self.list(self.value(range, vocab::OWL, "withRestrictions").unwrap_or(vocab::RDF_NIL))?;
        for [facet, limit] in restrictions.into_iter().flat_map(|restriction| self.stated.properties(restriction)) {
            let known = FACETS.iter().find(|(name, _)| is_named(self.draft.terms, facet, vocab::XSD, name));
            let (_, test) = known.ok_or_else(|| format!("{} is no facet that oxhorn knows", self.show(facet)))?;
            self.goals.push(self.draft.test(test, &[("value", value), ("limit", limit)]));
        }
        Ok(())
    }

    /// A variable that must get its value before the statement can be decided.
    fn awaited(&self, statement: &Statement) -> Option<Term> {
        let inputs = match statement {
            Statement::DataRange { value, .. } => std::slice::from_ref(value),
            Statement::Builtin { name, arguments } => self.inputs(*name, arguments),
            _ => &[],
        };
        inputs.iter().copied().find(|&term| !self.is_bound(term))
    }

    /// The position of the statement to add next. The atoms of a body have no order, so those that look things up come
    /// first, and those that know more once their variables have values come last.
    fn next(&self, waiting: &[Statement]) -> Option<usize> {
        let ready = waiting.iter().enumerate().filter(|(_, statement)| self.awaited(statement).is_none());
        let rank = |statement: &Statement| match *statement {
            Statement::Triple(_) | Statement::Valued(_) | Statement::Different(_) => 0,
            Statement::Same(pair) if !pair.iter().any(|&term| self.is_bound(term)) => 3,
            Statement::Individual(_) => 2,
            _ => 1,
        };
        ready.min_by_key(|(_, statement)| rank(statement)).map(|(position, _)| position)
    }

    fn add_body(&mut self, mut waiting: Vec<Statement>) -> Drafted<()> {
        while let Some(position) = self.next(&waiting) {
            match waiting.remove(position) {
                Statement::Triple(triple) if !self.draft.terms.is_literal(triple[2]) => self.add_triple(triple)?,
                Statement::Triple(triple) | Statement::Valued(triple) => self.add_valued(triple)?,
                Statement::Individual(node) => self.add_individual(node)?,
                Statement::Same(pair) => self.add_same(pair),
                Statement::Different(pair) => {
                    let different = self.draft.terms.iri(&format!("{}different", vocab::ENTAILMENT));
                    self.goals.push(self.draft.call(different, &pair));
                    self.bound.extend(pair);
                }
                Statement::DataRange { range, value } => self.add_data_range(range, value)?,
                Statement::Builtin { name, arguments } => self.add_builtin(name, &arguments)?,
            }
        }
        match waiting.iter().find_map(|statement| self.awaited(statement)) {
            Some(variable) => Err(format!(
                "a built-in or a data range needs {}, and no other atom gives that a value",
                self.show(variable)
            )),
            None => Ok(()),
        }
    }

    fn translate(&mut self, rule: Term) -> Drafted<()> {
        let body = self.statements(rule, "body")?;
        self.add_body(body)?;
        let conclusions = self.statements(rule, "head")?;
        // An empty head is false.
        if conclusions.is_empty() {
            let violation = Atom::positional(self.draft.terms, vocab::VIOLATION, &[]);
            self.draft.add_rule(violation, &self.goals);
        }
        for conclusion in conclusions {
            let triple = match conclusion {
                Statement::Triple(triple) | Statement::Valued(triple) => triple,
                Statement::Individual(node) => [node, vocab::RDF_TYPE, self.thing()],
                Statement::Same([one, other]) => [one, vocab::SAME_AS, other],
                Statement::Different([one, other]) => {
                    [one, self.draft.terms.iri(&format!("{}differentFrom", vocab::OWL)), other]
                }
                _ => return Err("its head has a built-in or a data range, which can only be tested".to_owned()),
            };
            if let Some(&free) = triple.iter().find(|&&term| !self.is_bound(term)) {
                return Err(format!("its head has {}, and its body gives that no value", self.show(free)));
            }
            self.draft.add_rule(Atom::triple(triple), &self.goals);
        }
        Ok(())
    }
}

fn variable_name(terms: &Terms, node: Term) -> String {
    split_iri(terms.text(node)).1.to_owned()
}

/// What proofs and messages call the rule that comes at `position` in its graph.
fn name(stated: &Stated, terms: &Terms, rule: Term, position: usize) -> String {
    let label = stated.properties(rule).find(|pair| is_named(terms, pair[0], vocab::RDFS, "label")).map(|pair| pair[1]);
    match (terms.view(rule), label.filter(|&label| !terms.text(label).is_empty())) {
        (_, Some(label)) => format!("\"{}\"", terms.text(label)),
        (Kind::Blank(_), None) => format!("number {}", position + 1),
        _ => stated.show(terms, rule),
    }
}

/// Whether the triple may be part of a rule, although its subject is no blank node.
fn describes_rules(terms: &Terms, [_, predicate, object]: [Term; 3]) -> bool {
    let telling = if predicate == vocab::RDF_TYPE { object } else { predicate };
    matches!(predicate, vocab::FIRST | vocab::REST)
        || local_name(terms, telling, vocab::SWRL).is_some()
        || terms.as_iri(predicate) == Some(IS_ENABLED)
        || matches!(
            local_name(terms, predicate, vocab::OWL),
            Some("oneOf" | "onDatatype" | "withRestrictions" | "equivalentClass")
        )
}

pub(super) fn add_rules(view: &mut View<'_>) -> Result<()> {
    let is_enabled = view.terms.iri(IS_ENABLED);
    let any = Term::variable(0);
    view.footing.add_topics([crate::program::Topic::of(&Atom::triple([any, is_enabled, any]))]);
    for stated in Stated::read(view, vocab::SWRL_HEAD, describes_rules) {
        for (position, [rule, _]) in stated.pairs(vocab::SWRL_HEAD).enumerate() {
            if stated.object(rule, is_enabled) == Some(vocab::FALSE) {
                continue;
            }
            let terms = &mut view.terms;
            let name = name(&stated, terms, rule, position);
            let origin = stated.origin(terms, rule, &name);
            let key = terms.compound(vocab::TUPLE, &[rule, stated.graph.unwrap_or(vocab::NIL)]);
            let draft = Draft::new(terms, origin, key);
            let mut translation = Translation {
                stated: &stated,
                draft,
                variables: IndexMap::default(),
                bound: HashSet::default(),
                goals: Vec::new(),
            };
            translation
                .translate(rule)
                .map_err(|cause| stated.refusal(translation.draft.terms, "SWRL", origin, &cause))?;
            let rules = translation.draft.finish();
            stated.add_rules(view, rules);
        }
    }
    Ok(())
}
