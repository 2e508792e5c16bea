//! When a node conforms to a shape: SHACL Core's constraints.
//!
//! Conforming is said with as little negation as it can be, since a condition may depend on what its own rule concludes.
//! So "every value conforms" walks the list of values, where "no value fails" would negate twice.

use super::Shapes;
use crate::program::Literal;
use crate::term::{Term, Terms, vocab};
use crate::transform::draft::{Branch, Draft, Drafted, Scope, triple};
use crate::transform::stated::local_name;
use spargebra::algebra::PropertyPathExpression as Path;

/// The constraints that test a value alone, by the name of their parameter.
const TESTS: [(&str, &str); 6] = [
    ("minExclusive", "?value > ?parameter"),
    ("minInclusive", "?value >= ?parameter"),
    ("maxExclusive", "?value < ?parameter"),
    ("maxInclusive", "?value <= ?parameter"),
    ("minLength", "STRLEN(STR(?value)) >= ?parameter"),
    ("maxLength", "STRLEN(STR(?value)) <= ?parameter"),
];

const NODE_KINDS: [(&str, &str); 6] = [
    ("IRI", "isIRI(?value)"),
    ("BlankNode", "isBlank(?value)"),
    ("Literal", "isLiteral(?value)"),
    ("BlankNodeOrIRI", "isBlank(?value) || isIRI(?value)"),
    ("BlankNodeOrLiteral", "isBlank(?value) || isLiteral(?value)"),
    ("IRIOrLiteral", "isIRI(?value) || isLiteral(?value)"),
];

/// The properties of a shape that are no constraint by themselves.
const NO_CONSTRAINTS: &str = "path flags ignoredProperties qualifiedValueShapesDisjoint qualifiedMinCount \
    qualifiedMaxCount name description message severity order group defaultValue deactivated rule prefixes declare \
    optional values target targetClass targetNode targetSubjectsOf targetObjectsOf";

/// Up to this count, "at least so many values" looks for that many, which needs no collection.
const SMALL_COUNT: usize = 3;

/// The value nodes of one shape, for the focus node `this`.
struct Values {
    this: Term,
    /// `None` for a node shape, whose one value is `this`.
    path: Option<Path>,
}

impl Values {
    /// A new variable for a value, and the goals that give it.
    fn each(&self, draft: &mut Draft<'_>) -> (Term, Vec<Literal>) {
        let value = draft.variable("value");
        (value, self.including(draft, value))
    }

    fn including(&self, draft: &mut Draft<'_>, value: Term) -> Vec<Literal> {
        match &self.path {
            Some(path) => draft.path(path, [self.this, value], true),
            None => vec![draft.call(vocab::EQUAL_TO, &[self.this, value])],
        }
    }
}

fn lookup<'a>(table: &[(&str, &'a str)], name: &str) -> Option<&'a str> {
    table.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

/// A helper that gives each value of `this` once, to be counted.
struct Counted {
    helper: Term,
    this: Term,
}

impl Counted {
    fn new(draft: &mut Draft<'_>, this: Term, value: Term, goals: Vec<Literal>) -> Self {
        let helper = draft.helper("value");
        draft.define(helper, &[this], Branch { goals, outputs: vec![value] });
        Self { helper, this }
    }

    /// A new variable, and the goal that gives it each value.
    fn each(&self, draft: &mut Draft<'_>) -> (Term, Literal) {
        let value = draft.variable("value");
        (value, draft.call(self.helper, &[self.this, value]))
    }

    fn compared(&self, draft: &mut Draft<'_>, comparison: &str, bound: usize) -> Vec<Literal> {
        let (value, goal) = self.each(draft);
        let mut body = Vec::new();
        let all = draft.collected(&[self.this], vec![goal], value, &mut body);
        let operands = [draft.apply("COUNT", &[all]), draft.terms.integer(bound as i64)];
        let test = draft.apply(comparison, &operands);
        body.push(draft.holds(test));
        body
    }

    fn at_least(&self, draft: &mut Draft<'_>, least: usize) -> Vec<Literal> {
        if least > SMALL_COUNT {
            return self.compared(draft, ">=", least);
        }
        let mut found = Vec::new();
        let mut goals = Vec::new();
        for _ in 0..least {
            let (value, goal) = self.each(draft);
            goals.push(goal);
            goals.extend(found.iter().map(|&other| draft.test("!sameTerm(?a, ?b)", &[("a", value), ("b", other)])));
            found.push(value);
        }
        // One choice of values is enough, so a later goal that fails must not come back for another.
        vec![draft.enclosed("enough values", &[self.this], goals, &[])]
    }

    fn at_most(&self, draft: &mut Draft<'_>, most: usize) -> Vec<Literal> {
        if most > 0 {
            return self.compared(draft, "<=", most);
        }
        let (_, goal) = self.each(draft);
        vec![draft.absent(&[self.this], vec![goal])]
    }
}

fn any_of(draft: &mut Draft<'_>, value: Term, members: Vec<Literal>) -> Literal {
    let branches = members.into_iter().map(|member| Branch { goals: vec![member], outputs: Vec::new() });
    draft.either("sh:or", &[value], branches.collect(), &[])
}

fn exactly_one_of(draft: &mut Draft<'_>, value: Term, members: Vec<Literal>) -> Literal {
    let failures: Vec<Literal> = members.iter().map(|member| draft.absent(&[value], vec![member.clone()])).collect();
    let branches = members.into_iter().enumerate().map(|(position, member)| Branch {
        goals: [&[member], &failures[..position], &failures[position + 1..]].concat(),
        outputs: Vec::new(),
    });
    draft.either("sh:xone", &[value], branches.collect(), &[])
}

/// A pattern that cannot be read would make every value fail, without a word.
fn check_pattern(pattern: &str, flags: &str) -> Drafted<()> {
    match regex::Regex::new(pattern) {
        Err(regex::Error::Syntax(cause)) if !flags.contains('q') => {
            let cause = cause.rsplit("error: ").next().unwrap_or_default();
            Err(format!("the sh:pattern {pattern:?} is no regular expression that oxhorn reads: {cause}"))
        }
        _ => Ok(()),
    }
}

/// The goals for "each of the values satisfies `tests`", which are about the variable `value`.
fn for_all(draft: &mut Draft<'_>, values: &Values, value: Term, tests: Vec<Literal>) -> Vec<Literal> {
    let this = values.this;
    let satisfies = draft.enclosed("value conforms", &[this, value], tests, &[]);
    let all = draft.helper("all conform");
    let rest = draft.variable("rest");
    let cell = draft.terms.compound(vocab::LIST, &[value, rest]);
    let goals = vec![satisfies, draft.call(all, &[this, rest])];
    draft.define(all, &[this, vocab::RDF_NIL], Branch { goals: Vec::new(), outputs: Vec::new() });
    draft.define(all, &[this, cell], Branch { goals, outputs: Vec::new() });

    let (member, goals) = values.each(draft);
    let each = draft.enclosed("value", &[this], goals, &[member]);
    let mut body = Vec::new();
    let list = draft.collected(&[this], vec![each], member, &mut body);
    body.push(draft.call(all, &[this, list]));
    body
}

impl Shapes<'_> {
    pub(super) fn count(&self, terms: &Terms, node: Term, name: &str) -> Drafted<Option<usize>> {
        let read = |count| {
            let number = terms.as_number(count).and_then(|number| usize::try_from(number.as_i64()?).ok());
            number.ok_or_else(|| format!("the sh:{name} {} is no count", self.stated.show(terms, count)))
        };
        self.value(terms, node, name).map(read).transpose()
    }

    /// A goal for "`node` conforms to `shape`".
    pub(super) fn conforms(&self, draft: &mut Draft<'_>, shape: Term, node: Term) -> Drafted<Literal> {
        if let Some(&known) = self.helpers.borrow().get(&shape) {
            return Ok(draft.call(known, &[node]));
        }
        let is_named = draft.terms.is_iri(shape);
        if is_named && self.stated.properties(shape).next().is_none() {
            return Err(format!(
                "it names the shape {}, which the inputs do not describe",
                self.stated.show(draft.terms, shape)
            ));
        }
        let role = if is_named {
            format!("conforms to {}", self.stated.show(draft.terms, shape))
        } else {
            "conforms".to_owned()
        };
        let helper = draft.helper(&role);
        self.helpers.borrow_mut().insert(shape, helper);
        let this = draft.variable("this");
        let goals = if self.is_deactivated(draft.terms, shape) {
            Vec::new()
        } else {
            self.nested(|| self.constraints(draft, shape, this))?
        };
        draft.define(helper, &[this], Branch { goals, outputs: Vec::new() });
        Ok(draft.call(helper, &[node]))
    }

    fn constraints(&self, draft: &mut Draft<'_>, shape: Term, this: Term) -> Drafted<Vec<Literal>> {
        let path = self.value(draft.terms, shape, "path").map(|path| self.path(draft.terms, path)).transpose()?;
        let value = if path.is_some() { draft.variable("value") } else { this };
        let values = Values { this, path };
        let mut goals = Vec::new();
        let mut tests = Vec::new();
        for [predicate, parameter] in self.stated.properties(shape) {
            let Some(name) = local_name(draft.terms, predicate, vocab::SH).map(str::to_owned) else {
                self.refuse_own_component(draft.terms, predicate)?;
                continue;
            };
            if let Some(test) = self.of_each_value(draft, shape, &name, parameter, value)? {
                tests.extend(test);
            } else if !NO_CONSTRAINTS.split_whitespace().any(|known| known == name) {
                goals.extend(self.of_all_values(draft, shape, &name, parameter, &values)?);
            }
        }
        goals.extend(if value == this || tests.is_empty() { tests } else { for_all(draft, &values, value, tests) });
        Ok(goals)
    }

    /// A constraint of a component that the user defines would otherwise pass as a remark.
    fn refuse_own_component(&self, terms: &Terms, predicate: Term) -> Drafted<()> {
        let validates = |component| {
            ["validator", "nodeValidator", "propertyValidator"]
                .into_iter()
                .any(|name| self.value(terms, component, name).is_some())
        };
        let mut parameters = self.stated.pairs(vocab::SH_PARAMETER);
        match parameters
            .find(|&[owner, parameter]| self.value(terms, parameter, "path") == Some(predicate) && validates(owner))
        {
            Some([component, _]) => Err(format!(
                "it uses {}, which is no constraint component of SHACL Core",
                self.stated.show(terms, component)
            )),
            None => Ok(()),
        }
    }

    fn each_conforms(&self, draft: &mut Draft<'_>, list: Term, value: Term) -> Drafted<Vec<Literal>> {
        self.stated.list(draft.terms, list)?.into_iter().map(|shape| self.conforms(draft, shape, value)).collect()
    }

    /// The goals of a constraint that each value must satisfy by itself. `None` for any other.
    fn of_each_value(
        &self,
        draft: &mut Draft<'_>,
        shape: Term,
        name: &str,
        parameter: Term,
        value: Term,
    ) -> Drafted<Option<Vec<Literal>>> {
        let operands = [("value", value), ("parameter", parameter)];
        let goal = match name {
            "class" => return Ok(Some(self.instance_of(draft, value, parameter))),
            "and" => return self.each_conforms(draft, parameter, value).map(Some),
            "node" | "property" => self.conforms(draft, parameter, value)?,
            "datatype" => draft.call(vocab::HAS_DATATYPE, &[value, parameter]),
            "nodeKind" => {
                let test = local_name(draft.terms, parameter, vocab::SH).and_then(|kind| lookup(&NODE_KINDS, kind));
                draft.test(
                    test.ok_or_else(|| format!("{} is no sh:nodeKind", self.stated.show(draft.terms, parameter)))?,
                    &operands,
                )
            }
            "pattern" => {
                let flags = self.value(draft.terms, shape, "flags").unwrap_or_else(|| draft.terms.string(""));
                check_pattern(draft.terms.text(parameter), draft.terms.text(flags))?;
                draft.test("REGEX(STR(?value), ?parameter, ?flags)", &[operands[0], operands[1], ("flags", flags)])
            }
            "in" => {
                let is_member = draft.is_among(value, &self.stated.list(draft.terms, parameter)?);
                draft.holds(is_member)
            }
            "languageIn" => {
                let ranges = self.stated.list(draft.terms, parameter)?.into_iter();
                let tests: Vec<Term> = ranges
                    .map(|range| draft.formula("langMatches(LANG(?value), ?range)", &[operands[0], ("range", range)]))
                    .collect();
                let any = draft.apply("||", &tests);
                draft.holds(any)
            }
            "not" => {
                let conforms = self.conforms(draft, parameter, value)?;
                draft.absent(&[value], vec![conforms])
            }
            "or" | "xone" => {
                let members = self.each_conforms(draft, parameter, value)?;
                if name == "or" { any_of(draft, value, members) } else { exactly_one_of(draft, value, members) }
            }
            "closed" if parameter == vocab::TRUE => self.closed(draft, shape, value)?,
            "closed" => return Ok(Some(Vec::new())),
            "expression" => {
                let mut goals = Vec::new();
                let outcome = self.node_expression(draft, parameter, value, &mut goals)?;
                goals.push(draft.test("!sameTerm(?outcome, true)", &[("outcome", outcome)]));
                draft.absent(&[value], goals)
            }
            _ => return Ok(lookup(&TESTS, name).map(|test| vec![draft.test(test, &operands)])),
        };
        Ok(Some(vec![goal]))
    }

    fn closed(&self, draft: &mut Draft<'_>, shape: Term, value: Term) -> Drafted<Literal> {
        let ignored = self.value(draft.terms, shape, "ignoredProperties").unwrap_or(vocab::RDF_NIL);
        let mut allowed = self.stated.list(draft.terms, ignored)?;
        let properties = self.values(draft.terms, shape, "property");
        allowed.extend(properties.into_iter().filter_map(|property| self.value(draft.terms, property, "path")));
        let [predicate, object] = ["property", "value"].map(|name| draft.variable(name));
        let is_allowed = draft.is_among(predicate, &allowed);
        let is_other = draft.apply("!", &[is_allowed]);
        let goals = vec![triple(value, predicate, object), draft.holds(is_other)];
        Ok(draft.absent(&[value], goals))
    }

    /// The goals of a constraint on the values as a whole.
    fn of_all_values(
        &self,
        draft: &mut Draft<'_>,
        shape: Term,
        name: &str,
        parameter: Term,
        values: &Values,
    ) -> Drafted<Vec<Literal>> {
        let this = values.this;
        let (value, mut goals) = values.each(draft);
        match name {
            "hasValue" => Ok(values.including(draft, parameter)),
            "minCount" | "maxCount" => {
                let count = self.count(draft.terms, shape, name)?.unwrap_or(0);
                let counted = Counted::new(draft, this, value, goals);
                Ok(if name == "minCount" { counted.at_least(draft, count) } else { counted.at_most(draft, count) })
            }
            "qualifiedValueShape" => {
                goals.extend(self.qualifies(draft, shape, parameter, value)?);
                let least = self.count(draft.terms, shape, "qualifiedMinCount")?;
                let most = self.count(draft.terms, shape, "qualifiedMaxCount")?;
                let counted = Counted::new(draft, this, value, goals);
                let mut bounds = least.map_or_else(Vec::new, |least| counted.at_least(draft, least));
                bounds.extend(most.into_iter().flat_map(|most| counted.at_most(draft, most)));
                Ok(bounds)
            }
            "equals" => {
                let stated = triple(this, parameter, value);
                let unreached = draft.absent(&[this, value], goals.clone());
                goals.push(draft.absent(&[this, value], vec![stated.clone()]));
                Ok(vec![draft.absent(&[this], goals), draft.absent(&[this], vec![stated, unreached])])
            }
            _ => {
                let violation = self.violation_of(draft, shape, name, parameter, values)?;
                Ok(violation.into_iter().map(|goals| draft.absent(&[this], goals)).collect())
            }
        }
    }

    /// The goals that hold if the values break the constraint. `None` if it is switched off.
    fn violation_of(
        &self,
        draft: &mut Draft<'_>,
        shape: Term,
        name: &str,
        parameter: Term,
        values: &Values,
    ) -> Drafted<Option<Vec<Literal>>> {
        let this = values.this;
        let (value, mut goals) = values.each(draft);
        match name {
            "disjoint" => goals.push(triple(this, parameter, value)),
            "lessThan" | "lessThanOrEquals" => {
                let other = draft.variable("other");
                let fails = if name == "lessThan" { "!COALESCE(?a < ?b, false)" } else { "!COALESCE(?a <= ?b, false)" };
                goals.extend([triple(this, parameter, other), draft.test(fails, &[("a", value), ("b", other)])]);
            }
            "uniqueLang" if parameter == vocab::TRUE => {
                let (other, more) = values.each(draft);
                goals.extend(more);
                goals.push(
                    draft.test(
                        "!sameTerm(?a, ?b) && LANG(?a) != '' && LANG(?a) = LANG(?b)",
                        &[("a", value), ("b", other)],
                    ),
                );
            }
            "sparql" if !self.is_deactivated(draft.terms, parameter) => {
                let scope = Scope::of(&[("this", this), ("currentShape", shape)]);
                goals = self.query_along(draft, parameter, "select", &scope, values.path.as_ref())?.pattern.goals;
            }
            "uniqueLang" | "sparql" => return Ok(None),
            _ => return Err(format!("sh:{name} is no constraint that oxhorn knows")),
        }
        Ok(Some(goals))
    }

    /// The goals for "`value` counts for the `sh:qualifiedValueShape` of `shape`".
    fn qualifies(&self, draft: &mut Draft<'_>, shape: Term, qualified: Term, value: Term) -> Drafted<Vec<Literal>> {
        let mut goals = vec![self.conforms(draft, qualified, value)?];
        if self.value(draft.terms, shape, "qualifiedValueShapesDisjoint") != Some(vocab::TRUE) {
            return Ok(goals);
        }
        let parents = self.stated.pairs(vocab::SH_PROPERTY).filter(|pair| pair[1] == shape).map(|pair| pair[0]);
        for sibling in parents.flat_map(|parent| self.stated.objects(parent, vocab::SH_PROPERTY)) {
            if let Some(rival) =
                self.value(draft.terms, sibling, "qualifiedValueShape").filter(|&rival| rival != qualified)
            {
                let conforms = self.conforms(draft, rival, value)?;
                goals.push(draft.absent(&[value], vec![conforms]));
            }
        }
        Ok(goals)
    }
}
