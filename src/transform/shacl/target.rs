//! The nodes that a shape applies to.

use super::Shapes;
use crate::collections::IndexSet;
use crate::program::Literal;
use crate::term::{Term, Terms, vocab};
use crate::transform::draft::{Branch, Draft, Drafted, Scope, triple};
use crate::transform::stated::{is_named, local_name};
use oxigraph::model::NamedNode;
use spargebra::algebra::PropertyPathExpression as Path;

const TARGETS: [&str; 5] = ["targetClass", "targetNode", "targetSubjectsOf", "targetObjectsOf", "target"];

impl Shapes<'_> {
    /// A shape that is also a class applies to its instances.
    fn is_class(&self, terms: &Terms, shape: Term) -> bool {
        let is_metaclass = |class| {
            [vocab::RDFS, vocab::OWL].into_iter().any(|namespace| is_named(terms, class, namespace, "Class"))
                || is_named(terms, class, vocab::SH, "ShapeClass")
        };
        let mut types: IndexSet<Term> = self.stated.objects(shape, vocab::RDF_TYPE).collect();
        let mut visited = 0;
        while let Some(&below) = types.get_index(visited) {
            types.extend(self.stated.objects(below, vocab::SUBCLASS));
            visited += 1;
        }
        types.into_iter().any(is_metaclass)
    }

    pub(super) fn has_target(&self, terms: &Terms, shape: Term) -> bool {
        let is_target = |[predicate, _]: [Term; 2]| {
            local_name(terms, predicate, vocab::SH).is_some_and(|name| TARGETS.contains(&name))
        };
        self.is_class(terms, shape) || self.stated.properties(shape).any(is_target)
    }

    /// The goals for "`node` is of this class, or of one below it".
    ///
    /// The classes are listed if they can be: a goal with a variable for its class would depend on every rule that
    /// concludes a type, and so put the negations of all those on one loop.
    pub(super) fn instance_of(&self, draft: &mut Draft<'_>, node: Term, class: Term) -> Vec<Literal> {
        if self.derives_hierarchy {
            let own = draft.variable("class");
            let step = Path::NamedNode(NamedNode::new_unchecked(draft.terms.text(vocab::SUBCLASS)));
            let upwards = draft.path(&Path::ZeroOrMore(step.into()), [own, class], true);
            return [vec![triple(node, vocab::RDF_TYPE, own)], upwards].concat();
        }
        let mut classes = IndexSet::from_iter([class]);
        let mut visited = 0;
        while let Some(&above) = classes.get_index(visited) {
            classes.extend(self.stated.subclasses(above));
            visited += 1;
        }
        if classes.len() == 1 {
            return vec![triple(node, vocab::RDF_TYPE, class)];
        }
        let member = draft.variable("node");
        let branch =
            |&class: &Term| Branch { goals: vec![triple(member, vocab::RDF_TYPE, class)], outputs: vec![member] };
        let role = format!("instance of {}", self.stated.show(draft.terms, class));
        vec![draft.either(&role, &[], classes.iter().map(branch).collect(), &[node])]
    }

    /// A `sh:SPARQLTarget`, or an instance of a `sh:SPARQLTargetType` with values for that type's parameters.
    fn sparql_target(&self, draft: &mut Draft<'_>, target: Term) -> Drafted<Branch> {
        let mut owners = [target].into_iter().chain(self.stated.objects(target, vocab::RDF_TYPE));
        let owner = owners.find(|&owner| self.value(draft.terms, owner, "select").is_some());
        let owner = owner.ok_or("a sh:target of its shape has no sh:select, and neither has that target's type")?;
        let mut given = Scope::default();
        for parameter in self.parameters(draft.terms, owner)? {
            let value = self.stated.object(target, parameter.path);
            given.0.extend(value.into_iter().flat_map(|value| Scope::of(&[(&parameter.name, value)]).0));
        }
        let mut pattern = self.query(draft, owner, "select", &given)?.pattern;
        let this = pattern.scope.get("this").term;
        pattern.goals.push(draft.fits(this, vocab::VALUE));
        Ok(Branch { goals: pattern.goals, outputs: vec![this] })
    }

    /// A goal that gives `this` each focus node of the shape.
    pub(super) fn targets(&self, draft: &mut Draft<'_>, shape: Term, this: Term) -> Drafted<Literal> {
        let [classes, nodes, subjects, objects, others] = TARGETS.map(|name| self.values(draft.terms, shape, name));
        let other = draft.variable("");
        let mut ways = Vec::new();
        for class in classes.into_iter().chain(self.is_class(draft.terms, shape).then_some(shape)) {
            ways.push(self.instance_of(draft, this, class));
        }
        ways.extend(subjects.into_iter().map(|predicate| vec![triple(this, predicate, other)]));
        ways.extend(objects.into_iter().map(|predicate| vec![triple(other, predicate, this)]));
        let mut branches: Vec<Branch> = ways.into_iter().map(|goals| Branch { goals, outputs: vec![this] }).collect();
        branches.extend(nodes.into_iter().map(|node| Branch { goals: Vec::new(), outputs: vec![node] }));
        for target in others {
            branches.push(self.sparql_target(draft, target)?);
        }
        Ok(match &branches[..] {
            [Branch { goals, outputs }] if goals.len() == 1 && outputs[..] == [this] => goals[0].clone(),
            _ => draft.either("target", &[], branches, &[this]),
        })
    }
}
