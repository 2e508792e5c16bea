//! SPARQL's expressions as terms, which `builtin::sparql` evaluates.

use super::{Binding, Branch, Draft, Drafted, Pattern, Scope};
use crate::builtin::sparql;
use crate::program::Literal;
use crate::term::{Term, vocab};
use oxigraph::model::NamedNode;
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::{Query, SparqlParser};

/// The functions that the user defines.
pub(in crate::transform) trait Functions {
    /// A goal that gives `result` the function's values for these arguments, or `None` if there is no such function.
    fn call(&self, draft: &mut Draft<'_>, name: Term, arguments: &[Term], result: Term) -> Drafted<Option<Literal>>;
}

struct NoFunctions;

impl Functions for NoFunctions {
    fn call(&self, _: &mut Draft<'_>, _: Term, _: &[Term], _: Term) -> Drafted<Option<Literal>> {
        Ok(None)
    }
}

/// Reads an expression that is part of oxhorn itself.
fn read_formula(text: &str) -> Expression {
    let query = format!("PREFIX xsd: <{}> SELECT ({text} AS ?result) {{}}", vocab::XSD);
    if let Ok(Query::Select { pattern: GraphPattern::Project { inner, .. }, .. }) =
        SparqlParser::new().parse_query(&query)
        && let GraphPattern::Extend { expression, .. } = *inner
    {
        return expression;
    }
    unreachable!("{text} is an expression")
}

impl Draft<'_> {
    /// The expression that applies one of the functions of `builtin::sparql`.
    pub fn apply(&mut self, function: &str, operands: &[Term]) -> Term {
        match (function, operands) {
            ("||", []) => vocab::FALSE,
            ("||" | "&&", &[only]) => only,
            _ => {
                let function = self.terms.iri(&format!("{}{function}", vocab::SPARQL));
                self.terms.compound(function, operands)
            }
        }
    }

    /// The expression that `text` spells, with these values for its variables.
    pub fn formula(&mut self, text: &str, values: &[(&str, Term)]) -> Term {
        let mut pattern = Pattern::within(&Scope::of(values));
        self.expression(&mut pattern, &read_formula(text), &NoFunctions).expect("it has only SPARQL's own functions")
    }

    /// The expression for "`value` is one of `members`".
    pub fn is_among(&mut self, value: Term, members: &[Term]) -> Term {
        let tests: Vec<Term> = members.iter().map(|&member| self.apply("sameTerm", &[value, member])).collect();
        self.apply("||", &tests)
    }

    /// A goal that holds if the expression is true.
    pub fn holds(&mut self, expression: Term) -> Literal {
        self.call(vocab::SPARQL_TEST, &[expression, vocab::TRUE])
    }

    /// A goal that holds if the [formula](Self::formula) is true.
    pub fn test(&mut self, text: &str, values: &[(&str, Term)]) -> Literal {
        let expression = self.formula(text, values);
        self.holds(expression)
    }

    /// Adds a goal that gives a new variable the value of `expression`.
    pub fn evaluated(&mut self, name: &str, expression: Term, goals: &mut Vec<Literal>) -> Binding {
        let value = self.variable(name);
        goals.push(self.call(vocab::SPARQL_VALUE, &[expression, value]));
        Binding::uncertain(value)
    }

    /// As [`Self::evaluated`], with goals that fail where the expression has no value.
    pub fn required(&mut self, name: &str, expression: Term, goals: &mut Vec<Literal>) -> Term {
        let value = self.evaluated(name, expression, goals).term;
        goals.push(self.fits(value, vocab::VALUE));
        value
    }

    /// The value of an expression over the solutions of `pattern`.
    pub(super) fn computed(
        &mut self,
        pattern: &mut Pattern,
        name: &str,
        expression: &Expression,
        functions: &dyn Functions,
    ) -> Drafted<Binding> {
        let term = self.expression(pattern, expression, functions)?;
        Ok(match expression {
            Expression::Variable(variable) => pattern.scope.get(variable.as_str()),
            Expression::NamedNode(_) | Expression::Literal(_) => Binding::certain(term),
            _ => self.evaluated(name, term, &mut pattern.goals),
        })
    }

    /// Adds a goal that gives a new variable `true` if `goals` have a solution, and otherwise `false`.
    pub fn truth_of(&mut self, bound: &[Term], goals: Vec<Literal>, body: &mut Vec<Literal>) -> Term {
        let truth = self.variable("exists");
        let no = Branch { goals: vec![self.absent(bound, goals.clone())], outputs: vec![vocab::FALSE] };
        body.push(self.either("exists", bound, vec![Branch { goals, outputs: vec![vocab::TRUE] }, no], &[truth]));
        truth
    }

    /// A node that is new for each solution of `pattern`.
    pub fn new_node(&mut self, pattern: &Pattern, label: Term) -> Term {
        self.terms.compound(vocab::SKOLEM, &[&[self.key, label], &pattern.scope.terms()[..]].concat())
    }

    /// The parts that need goals of their own are added to `pattern`.
    pub(super) fn expression(
        &mut self,
        pattern: &mut Pattern,
        expression: &Expression,
        functions: &dyn Functions,
    ) -> Drafted<Term> {
        let (name, operands): (String, Vec<&Expression>) = match expression {
            Expression::NamedNode(node) => return Ok(self.terms.import(node.into())),
            Expression::Literal(literal) => return Ok(self.terms.import(literal.into())),
            Expression::Variable(variable) => return Ok(pattern.scope.get(variable.as_str()).term),
            Expression::Bound(variable) => return Ok(self.apply("BOUND", &[pattern.scope.get(variable.as_str()).term])),
            Expression::Exists(inner) => {
                let goals = self.pattern(inner, &pattern.scope, functions)?.goals;
                return Ok(self.truth_of(&pattern.scope.terms(), goals, &mut pattern.goals));
            }
            Expression::FunctionCall(Function::BNode, arguments) => {
                let label = match arguments.first() {
                    Some(label) => self.computed(pattern, "", label, functions)?.term,
                    None => self.helper("node"),
                };
                return Ok(self.new_node(pattern, label));
            }
            Expression::FunctionCall(Function::Custom(name), arguments) if !sparql::is_cast(name) => {
                return self.defined_function(pattern, name, arguments, functions);
            }
            Expression::FunctionCall(function @ (Function::Rand | Function::Uuid | Function::StrUuid), _) => {
                return Err(format!("{function} has another value each time, so the rule would have no fixpoint"));
            }
            Expression::In(needle, candidates) => {
                ("IN".to_owned(), [&**needle].into_iter().chain(candidates).collect())
            }
            Expression::Or(left, right) => ("||".to_owned(), vec![left, right]),
            Expression::And(left, right) => ("&&".to_owned(), vec![left, right]),
            Expression::Not(operand) => ("!".to_owned(), vec![operand]),
            Expression::If(test, then, otherwise) => ("IF".to_owned(), vec![test, then, otherwise]),
            Expression::Coalesce(operands) => ("COALESCE".to_owned(), operands.iter().collect()),
            Expression::SameTerm(left, right) => ("sameTerm".to_owned(), vec![left, right]),
            call => sparql::name_and_operands(call),
        };
        let mut terms = Vec::new();
        let outer = self.conditions.len();
        for operand in operands {
            let condition = self.condition_of_next(&name, &terms);
            if name == "IF" {
                self.conditions.truncate(outer);
            }
            self.conditions.extend(condition);
            terms.push(self.expression(pattern, operand, functions)?);
        }
        self.conditions.truncate(outer);
        Ok(self.apply(&name, &terms))
    }

    /// The test under which a function that is lazy goes on to the operand after `earlier`.
    fn condition_of_next(&mut self, function: &str, earlier: &[Term]) -> Option<Term> {
        let goes_on = match (function, earlier) {
            ("IF", &[test]) => return Some(test),
            ("IF", &[test, _]) => return Some(self.apply("!", &[test])),
            ("&&", &[left]) => self.apply("IF", &[left, vocab::TRUE, vocab::FALSE]),
            ("||", &[left]) => self.apply("!", &[left]),
            ("COALESCE", &[.., last]) => {
                let has_value = self.apply("sameTerm", &[last, last]);
                self.apply("!", &[has_value])
            }
            _ => return None,
        };
        // An operand without a value decides nothing.
        Some(self.apply("COALESCE", &[goes_on, vocab::TRUE]))
    }

    /// A function has one value at most, and where it has none the call is an error.
    fn defined_function(
        &mut self,
        pattern: &mut Pattern,
        name: &NamedNode,
        arguments: &[Expression],
        functions: &dyn Functions,
    ) -> Drafted<Term> {
        let arguments = arguments.iter().map(|argument| Ok(self.computed(pattern, "", argument, functions)?.term));
        let mut arguments = arguments.collect::<Drafted<Vec<Term>>>()?;
        // The call is a goal, and comes before the expression around it. Where that does not need it, it gets no
        // arguments, which ends a function that calls itself.
        for condition in self.conditions.clone() {
            for argument in &mut arguments {
                let needed = self.apply("IF", &[condition, *argument, vocab::UNBOUND]);
                *argument = self.evaluated("", needed, &mut pattern.goals).term;
            }
        }
        let function = self.terms.import(name.into());
        let result = self.variable("result");
        let goal = functions.call(self, function, &arguments, result)?;
        let goal = goal.ok_or_else(|| format!("{name} is no function that oxhorn knows or the inputs define"))?;
        let results = self.collected(&arguments, vec![goal], result, &mut pattern.goals);
        Ok(self.apply("MIN", &[results]))
    }
}
