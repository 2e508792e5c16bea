//! Expressions over the values of a row. `builtin::sparql` has the functions that they call.

use super::compile::Compiler;
use super::operator::Tuple;
use super::{Context, Place, Plan, Row};
use crate::builtin::sparql::{Function, connect, name_and_operands, truth};
use crate::error::Result;
use crate::solve::Session;
use crate::term::{MAX_DIGITS, Term, View, vocab};
use oxigraph::model::Literal;
use spargebra::algebra::{Expression as Algebra, Function as Name};

pub(super) enum Expression<'p> {
    Place(Place),
    Bound(Place),
    /// `||` and `&&`: an operand with the value `decisive` settles it, even beside an error.
    Connective {
        operands: Vec<Self>,
        decisive: bool,
    },
    Not(Box<Self>),
    If(Box<[Self; 3]>),
    Coalesce(Vec<Self>),
    SameTerm(Box<[Self; 2]>),
    In {
        needle: Box<Self>,
        candidates: Vec<Self>,
        equal: Function,
    },
    Exists(Plan<'p>),
    BlankNode(Option<Box<Self>>),
    Call {
        function: Function,
        operands: Vec<Self>,
    },
}

#[inline]
fn call(function: &mut Function, session: &mut Session<'_>, arguments: &[Term]) -> Result<Option<Term>> {
    let result = function.call(&mut session.terms, &session.budget, arguments)?;
    // A few calls can double a value many times over, so a big one does not wait for the next look at the budget.
    if result.is_some_and(|result| session.terms.text(result).len() > MAX_DIGITS) {
        session.check()?;
    }
    Ok(result)
}

fn exists<'p>(pattern: &mut Plan<'p>, context: &mut Context<'p>, row: &Row) -> Result<bool> {
    // The pattern's solutions are not the query's, so `BNODE` must not see them counted.
    let solutions = context.solutions;
    pattern.open(context, row)?;
    let exists = pattern.next(context, &mut Row::new())?;
    context.solutions = solutions;
    if !exists {
        context.session.ensure_exhaustive()?;
    }
    Ok(exists)
}

/// `BNODE()` is a new node at each call, and `BNODE(label)` at each solution.
fn blank_node<'p>(label: Option<&mut Expression<'p>>, context: &mut Context<'p>, row: &Row) -> Result<Option<Term>> {
    context.blank_nodes += 1;
    let (label, number) = match label {
        Some(label) => (label.evaluate(context, row)?, context.solutions),
        None => (Some(vocab::NODE), context.blank_nodes),
    };
    let terms = &mut context.session.terms;
    let number = terms.integer(number);
    let label =
        label.filter(|&label| label == vocab::NODE || matches!(terms.view(label), View::Literal(_, vocab::STRING)));
    Ok(label.map(|label| terms.compound(vocab::SKOLEM, &[vocab::NODE, label, number])))
}

impl<'p> Expression<'p> {
    pub fn holds(&mut self, context: &mut Context<'p>, row: &Row) -> Result<bool> {
        Ok(self.truth(context, row)? == Some(true))
    }

    fn truth(&mut self, context: &mut Context<'p>, row: &Row) -> Result<Option<bool>> {
        Ok(self.evaluate(context, row)?.and_then(|value| truth(&context.session.terms, value)))
    }

    /// `None` for SPARQL's type error.
    pub fn evaluate(&mut self, context: &mut Context<'p>, row: &Row) -> Result<Option<Term>> {
        Ok(match self {
            Self::Place(place) => Some(place.value(row)).filter(|value| !value.is_none()),
            Self::Bound(place) => Some(Term::boolean(!place.value(row).is_none())),
            Self::Connective { operands, decisive } => {
                connect(operands.iter_mut().map(|operand| operand.truth(context, row)), *decisive)?
            }
            Self::Not(operand) => operand.truth(context, row)?.map(|value| Term::boolean(!value)),
            Self::If(parts) => {
                let [condition, then, otherwise] = &mut **parts;
                match condition.truth(context, row)? {
                    Some(true) => then.evaluate(context, row)?,
                    Some(false) => otherwise.evaluate(context, row)?,
                    None => None,
                }
            }
            Self::Coalesce(operands) => {
                for operand in operands {
                    if let Some(value) = operand.evaluate(context, row)? {
                        return Ok(Some(value));
                    }
                }
                None
            }
            Self::SameTerm(operands) => {
                let left = operands[0].evaluate(context, row)?;
                let right = operands[1].evaluate(context, row)?;
                left.zip(right).map(|(left, right)| Term::boolean(left == right))
            }
            // It means `needle = a || needle = b || …`, type errors included.
            Self::In { needle, candidates, equal } => {
                let needle = needle.evaluate(context, row)?;
                let is_equal = |candidate: &mut Self| {
                    let candidate = candidate.evaluate(context, row)?;
                    let Some((needle, candidate)) = needle.zip(candidate) else { return Ok(None) };
                    let result = call(equal, &mut context.session, &[needle, candidate])?;
                    Ok(result.map(|value| value == vocab::TRUE))
                };
                connect(candidates.iter_mut().map(is_equal), true)?
            }
            Self::Exists(pattern) => Some(Term::boolean(exists(pattern, context, row)?)),
            Self::BlankNode(label) => blank_node(label.as_deref_mut(), context, row)?,
            Self::Call { function, operands } => {
                let arguments: Result<Option<Tuple>> =
                    operands.iter_mut().map(|operand| operand.evaluate(context, row)).collect();
                let Some(arguments) = arguments? else { return Ok(None) };
                call(function, &mut context.session, &arguments)?
            }
        })
    }
}

impl<'p> Compiler<'_, 'p> {
    fn expressions<'e>(&mut self, expressions: impl IntoIterator<Item = &'e Algebra>) -> Result<Vec<Expression<'p>>> {
        expressions.into_iter().map(|expression| self.expression(expression)).collect()
    }

    /// A long `a || b || …` leans left, and is flattened so that its length costs no stack.
    fn connective(&mut self, mut expression: &Algebra, decisive: bool) -> Result<Expression<'p>> {
        let mut operands = Vec::new();
        while let (Algebra::Or(left, right), true) | (Algebra::And(left, right), false) = (expression, decisive) {
            operands.push(&**right);
            expression = left;
        }
        operands.push(expression);
        Ok(Expression::Connective { operands: self.expressions(operands.into_iter().rev())?, decisive })
    }

    pub(super) fn expression(&mut self, expression: &Algebra) -> Result<Expression<'p>> {
        Ok(match expression {
            Algebra::NamedNode(node) => Expression::Place(self.constant(node.into())),
            Algebra::Literal(literal) => Expression::Place(self.constant(literal.into())),
            Algebra::Variable(variable) => Expression::Place(Place::Variable(self.slot(variable))),
            Algebra::Bound(variable) => Expression::Bound(Place::Variable(self.slot(variable))),
            Algebra::Or(..) => self.connective(expression, true)?,
            Algebra::And(..) => self.connective(expression, false)?,
            Algebra::Not(operand) => Expression::Not(self.expression(operand)?.into()),
            Algebra::If(a, b, c) => {
                Expression::If([self.expression(a)?, self.expression(b)?, self.expression(c)?].into())
            }
            Algebra::Coalesce(operands) => Expression::Coalesce(self.expressions(operands)?),
            Algebra::SameTerm(a, b) => Expression::SameTerm([self.expression(a)?, self.expression(b)?].into()),
            Algebra::In(needle, candidates) => {
                let equal = Function::equal(&mut self.context.session.terms)?;
                Expression::In {
                    needle: self.expression(needle)?.into(),
                    candidates: self.expressions(candidates)?,
                    equal,
                }
            }
            Algebra::Exists(pattern) => Expression::Exists(self.exists(pattern)?),
            Algebra::FunctionCall(Name::BNode, label) => {
                Expression::BlankNode(self.expressions(label)?.pop().map(Box::new))
            }
            Algebra::FunctionCall(Name::Now, _) => self.expression(&Literal::from(*self.now).into())?,
            call => Expression::Call {
                operands: self.expressions(name_and_operands(call).1)?,
                function: Function::new(&mut self.context.session.terms, call, self.base_iri.clone())?,
            },
        })
    }
}
