//! The SPARQL inside shapes: rules, functions, targets and constraints.

use super::{Conclusions, Shapes};
use crate::collections::IndexSet;
use crate::program::Literal;
use crate::syntax::sparql;
use crate::term::{Term, Terms, split_iri, vocab};
use crate::transform::draft::{Binding, Branch, Draft, Drafted, Functions, Pattern, Scope};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression as Path};
use spargebra::term::{TermPattern, TriplePattern};

/// A parameter of a function or of a target type.
pub(super) struct Parameter {
    pub path: Term,
    /// That of its variable.
    pub name: String,
    pub is_optional: bool,
}

pub(super) struct Translated {
    pub pattern: Pattern,
    query: Query,
}

impl Translated {
    /// Adds the goals, and gives the answer of an `ASK`, or the first variable of a `SELECT`.
    pub fn result(self, draft: &mut Draft<'_>, bound: &[Term], goals: &mut Vec<Literal>) -> Drafted<Term> {
        let mut first = None;
        match &self.query {
            Query::Ask { .. } => return Ok(draft.truth_of(bound, self.pattern.goals, goals)),
            Query::Select { pattern, .. } => pattern.on_in_scope_variable(|variable| first = first.or(Some(variable))),
            _ => {}
        }
        let value = self.pattern.scope.get(first.ok_or("a sh:select in it selects no variable")?.as_str()).term;
        goals.extend(self.pattern.goals);
        goals.push(draft.fits(value, vocab::VALUE));
        Ok(value)
    }
}

/// Takes out `FILTER NOT EXISTS { conclusion }`. It keeps a naive engine from repeating itself, and changes no fixpoint.
fn drop_own_guard(pattern: &mut GraphPattern, conclusion: &TriplePattern) {
    fn drop_from(condition: &mut Expression, guard: &Expression) {
        if let Expression::And(left, right) = condition {
            drop_from(left, guard);
            drop_from(right, guard);
        } else if condition == guard {
            *condition = oxigraph::model::Literal::from(true).into();
        }
    }
    match pattern {
        GraphPattern::Project { inner, .. } => drop_own_guard(inner, conclusion),
        GraphPattern::Filter { expr, .. } => {
            let stated = GraphPattern::Bgp { patterns: vec![conclusion.clone()] };
            drop_from(expr, &Expression::Not(Expression::Exists(stated.into()).into()));
        }
        _ => {}
    }
}

fn is_plain(place: &TermPattern) -> bool {
    !matches!(place, TermPattern::BlankNode(_) | TermPattern::Triple(_))
}

/// The term for one place of a `CONSTRUCT` template.
fn template_place(
    draft: &mut Draft<'_>,
    pattern: &mut Pattern,
    place: &TermPattern,
    labels: &mut IndexSet<String>,
) -> Term {
    match place {
        TermPattern::NamedNode(node) => draft.terms.import(node.into()),
        TermPattern::Literal(literal) => draft.terms.import(literal.into()),
        TermPattern::Variable(variable) => pattern.scope.get(variable.as_str()).term,
        // The parser makes up labels at random, so they are numbered.
        TermPattern::BlankNode(node) => draft.new_node(pattern, Term::ordinal(labels.insert_full(node.to_string()).0)),
        TermPattern::Triple(triple) => {
            let parts = template_triple(draft, pattern, triple, labels);
            let whole = draft.apply("TRIPLE", &parts);
            draft.evaluated("triple", whole, &mut pattern.goals).term
        }
    }
}

fn template_triple(
    draft: &mut Draft<'_>,
    pattern: &mut Pattern,
    triple: &TriplePattern,
    labels: &mut IndexSet<String>,
) -> [Term; 3] {
    [&triple.subject, &triple.predicate.clone().into(), &triple.object]
        .map(|place| template_place(draft, pattern, place, labels))
}

impl Shapes<'_> {
    /// Reads the query that `owner` has as its `property`, with the prefixes that it declares.
    fn parse(&self, terms: &Terms, owner: Term, property: &str, path: Option<&Path>) -> Drafted<Query> {
        let mut prefixes = self.prefixes.clone();
        let mut ontologies: IndexSet<Term> = self.values(terms, owner, "prefixes").into_iter().collect();
        let mut visited = 0;
        while let Some(&ontology) = ontologies.get_index(visited) {
            for declaration in self.values(terms, ontology, "declare") {
                if let [Some(name), Some(namespace)] =
                    ["prefix", "namespace"].map(|part| self.value(terms, declaration, part))
                {
                    prefixes.redeclare(terms.text(name), terms.text(namespace));
                }
            }
            ontologies.extend(self.stated.objects(ontology, vocab::IMPORTS));
            visited += 1;
        }
        let text = self.value(terms, owner, property).ok_or_else(|| format!("a sh:{property} is missing in it"))?;
        let text =
            path.into_iter().fold(terms.text(text).to_owned(), |text, path| text.replace("$PATH", &path.to_string()));
        let query = crate::budget::with_room(sparql::stack(&text), || {
            sparql::parse(&text, None, &prefixes, sparql::parse_query)
        })
        .map_err(|error| format!("its sh:{property} has an error\n{}", error.in_file(&format!("<sh:{property}>"))))?;
        match (&query, property) {
            _ if query.dataset().is_some() => Err("it uses FROM, and a rule sees only its own graph".to_owned()),
            (Query::Construct { .. }, "construct") | (Query::Select { .. }, "select") | (Query::Ask { .. }, "ask") => {
                Ok(query)
            }
            _ => Err(format!("its sh:{property} is another kind of query")),
        }
    }

    /// Translates the `sh:select` or `sh:ask` of `owner`. The variables in `given` have their values beforehand.
    pub(super) fn query(
        &self,
        draft: &mut Draft<'_>,
        owner: Term,
        property: &str,
        given: &Scope,
    ) -> Drafted<Translated> {
        self.query_along(draft, owner, property, given, None)
    }

    /// As [`Self::query`], with `path` in the place of `$PATH`.
    pub(super) fn query_along(
        &self,
        draft: &mut Draft<'_>,
        owner: Term,
        property: &str,
        given: &Scope,
        path: Option<&Path>,
    ) -> Drafted<Translated> {
        let query = self.parse(draft.terms, owner, property, path)?;
        let (Query::Select { pattern, .. } | Query::Ask { pattern, .. }) = &query else {
            unreachable!("it was asked for")
        };
        Ok(Translated { pattern: draft.query(pattern, given, self)?, query })
    }

    pub(super) fn sparql_rule(
        &self,
        draft: &mut Draft<'_>,
        shape: Term,
        rule: Term,
        this: Term,
    ) -> Drafted<Conclusions> {
        let Query::Construct { template, mut pattern, .. } = self.parse(draft.terms, rule, "construct", None)? else {
            unreachable!("it was asked for")
        };
        // In a pattern a blank node matches any node, so such a guard does more.
        if let [only] = &template[..]
            && [&only.subject, &only.object].into_iter().all(is_plain)
        {
            drop_own_guard(&mut pattern, only);
        }
        let mut pattern = draft.query(&pattern, &Scope::of(&[("this", this), ("currentShape", shape)]), self)?;
        let mut labels = IndexSet::default();
        let triples = template.iter().map(|triple| template_triple(draft, &mut pattern, triple, &mut labels)).collect();
        Ok(Conclusions { triples, goals: pattern.goals })
    }

    /// In the order of a call's arguments: by `sh:order`, and then by name.
    pub(super) fn parameters(&self, terms: &Terms, owner: Term) -> Drafted<Vec<Parameter>> {
        let mut parameters = Vec::new();
        for node in self.stated.objects(owner, vocab::SH_PARAMETER) {
            let path = self.value(terms, node, "path").ok_or("a sh:parameter in it has no sh:path")?;
            let name = split_iri(terms.text(path)).1.to_owned();
            let is_optional = self.value(terms, node, "optional") == Some(vocab::TRUE);
            parameters.push((self.order(terms, node)?, Parameter { path, name, is_optional }));
        }
        parameters.sort_by(|(one_order, one), (other_order, other)| {
            one_order.sort_order(other_order).then(one.name.cmp(&other.name))
        });
        Ok(parameters.into_iter().map(|(_, parameter)| parameter).collect())
    }

    fn define_function(&self, draft: &mut Draft<'_>, function: Term, property: &str, helper: Term) -> Drafted<()> {
        let mut given = Scope::default();
        let mut goals = Vec::new();
        for Parameter { name, is_optional, .. } in self.parameters(draft.terms, function)? {
            let term = draft.variable(&name);
            goals.extend((!is_optional).then(|| draft.fits(term, vocab::VALUE)));
            given.0.insert(name, Binding { term, is_certain: !is_optional });
        }
        let result = self.query(draft, function, property, &given)?.result(draft, &given.terms(), &mut goals)?;
        draft.define(helper, &given.terms(), Branch { goals, outputs: vec![result] });
        Ok(())
    }
}

/// The instances of `sh:SPARQLFunction`.
impl Functions for Shapes<'_> {
    fn call(
        &self,
        draft: &mut Draft<'_>,
        function: Term,
        arguments: &[Term],
        result: Term,
    ) -> Drafted<Option<Literal>> {
        let Some(property) =
            ["select", "ask"].into_iter().find(|name| self.value(draft.terms, function, name).is_some())
        else {
            return Ok(None);
        };
        let name = self.stated.show(draft.terms, function);
        let count = self.parameters(draft.terms, function)?.len();
        if arguments.len() > count {
            return Err(format!("it gives {name} {} arguments, and that takes {count}", arguments.len()));
        }
        let known = self.helpers.borrow().get(&function).copied();
        let helper = known.unwrap_or_else(|| draft.helper(&name));
        if known.is_none() {
            self.helpers.borrow_mut().insert(function, helper);
            self.nested(|| self.define_function(draft, function, property, helper))?;
        }
        let mut arguments = arguments.to_vec();
        arguments.resize(count, vocab::UNBOUND);
        arguments.push(result);
        Ok(Some(draft.call(helper, &arguments)))
    }
}
