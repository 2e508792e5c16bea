//! Expressions over term ids. Logic and numbers are done here, so that integers are unbounded; the rest is delegated.

use super::compile::Compiler;
use super::function::Delegate;
use super::{Context, Place, Plan, Row};
use crate::builtin::within_length;
use crate::error::{Diagnostic, Result};
use crate::measure::{Measure, Spelling};
use crate::term::{MAX_DIGITS, MAX_TEXT, Number, Term, Terms, View, vocab};
use oxigraph::model::Literal;
use spargebra::algebra::{Expression as Algebra, Function};
use std::cmp::Ordering;

/// `spareval`'s own bound on a compiled regular expression, in bytes.
const MAX_PATTERN: usize = 1_000_000;

type Binary = fn(Box<Algebra>, Box<Algebra>) -> Algebra;

/// What a call tries before it is delegated.
#[derive(Clone, Copy)]
pub(super) enum Shortcut {
    None,
    Equal,
    Compare(fn(Ordering) -> bool),
    Unary(fn(&Number) -> Number),
    Arithmetic(fn(&Number, &Number) -> Option<Number>),
    IsNumeric,
    Concat,
    /// `REGEX` or `REPLACE`, with the last pattern that was found to be small enough.
    Pattern {
        replaces: bool,
        checked: Term,
    },
}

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
    In(Box<Self>, Vec<Self>, Delegate),
    Exists(Plan<'p>),
    BlankNode(Option<Box<Self>>),
    Call(Shortcut, Vec<Self>, Delegate),
}

/// The effective boolean value.
fn truth(terms: &Terms, term: Term) -> Option<bool> {
    match terms.view(term) {
        _ if term == vocab::TRUE || term == vocab::FALSE => Some(term == vocab::TRUE),
        View::Literal(text, vocab::STRING) => Some(!text.is_empty()),
        _ => terms.as_number(term).map(|number| number.compare(&0.into()).is_some_and(Ordering::is_ne)),
    }
}

/// How two numbers or two strings compare.
fn order(terms: &Terms, a: Term, b: Term) -> Option<Ordering> {
    match (terms.view(a), terms.view(b)) {
        (View::SmallInteger(a), View::SmallInteger(b)) => Some(a.cmp(&b)),
        (View::Literal(a, vocab::STRING), View::Literal(b, vocab::STRING)) => Some(a.cmp(b)),
        _ => terms.as_number(a)?.compare(&terms.as_number(b)?),
    }
}

impl Shortcut {
    /// Refuses what would be too large. `spareval` would take a large pattern for a type error, and drop the row.
    fn check(&mut self, terms: &Terms, arguments: &[Term]) -> Result<(), Diagnostic> {
        let text = |position: usize| terms.text(arguments[position]);
        let (replaces, checked) = match self {
            Self::Concat => return within_length((0..arguments.len()).map(|own| text(own).len()).sum()),
            Self::Pattern { replaces, checked } if arguments.len() > 1 + usize::from(*replaces) => (*replaces, checked),
            _ => return Ok(()),
        };
        let may_grow = replaces && (text(0).len() + 1).saturating_mul(text(2).len()) > MAX_TEXT;
        if std::mem::replace(checked, arguments[1]) == arguments[1] && !may_grow {
            return Ok(());
        }
        let flags = arguments.get(2 + usize::from(replaces)).map_or("", |&own| terms.text(own));
        let pattern = if flags.contains('q') { regex::escape(text(1)) } else { text(1).to_owned() };
        match regex::RegexBuilder::new(&pattern).case_insensitive(flags.contains('i')).size_limit(MAX_PATTERN).build() {
            Err(regex::Error::CompiledTooBig(_)) => {
                Err(Diagnostic::new(format!("the regular expression {pattern:.80?} compiles to more than 1 MB")))
            }
            Ok(regex) if may_grow => within_length(regex.find_iter(text(0)).count().saturating_mul(text(2).len())),
            _ => Ok(()),
        }
    }

    fn apply(self, terms: &mut Terms, arguments: &[Term]) -> Option<Term> {
        let number = |position: usize| terms.as_number(arguments[position]);
        match (self, arguments) {
            (Self::Equal, &[a, b]) if !terms.is_literal(a) || !terms.is_literal(b) => Some(Term::boolean(a == b)),
            (Self::Equal, &[a, b]) => Some(Term::boolean(order(terms, a, b)?.is_eq())),
            (Self::Compare(test), &[a, b]) => Some(Term::boolean(test(order(terms, a, b)?))),
            (Self::Unary(operation), [_]) => Some(terms.number(&operation(&number(0)?))),
            (Self::Arithmetic(operation), [_, _]) => Some(terms.number(&operation(&number(0)?, &number(1)?)?)),
            (Self::IsNumeric, [_]) => Some(Term::boolean(number(0).is_some())),
            _ => None,
        }
    }
}

fn call(shortcut: Shortcut, delegate: &mut Delegate, terms: &mut Terms, arguments: &[Term]) -> Option<Term> {
    shortcut.apply(terms, arguments).or_else(|| {
        let result = delegate.call(arguments.iter().map(|&argument| terms.export(argument)).collect())?;
        Some(terms.import(result.as_ref()))
    })
}

/// Folds the operands of `||` or `&&`, where `None` is an error.
fn connect(values: impl Iterator<Item = Result<Option<bool>>>, decisive: bool) -> Result<Option<Term>> {
    let mut result = Some(Term::boolean(!decisive));
    for value in values {
        match value? {
            Some(value) if value == decisive => return Ok(Some(Term::boolean(decisive))),
            Some(_) => {}
            None => result = None,
        }
    }
    Ok(result)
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
            Self::If(parts) => match parts[0].truth(context, row)? {
                Some(condition) => parts[if condition { 1 } else { 2 }].evaluate(context, row)?,
                None => None,
            },
            Self::Coalesce(operands) => {
                operands.iter_mut().find_map(|operand| operand.evaluate(context, row).transpose()).transpose()?
            }
            Self::SameTerm(operands) => operands[0]
                .evaluate(context, row)?
                .zip(operands[1].evaluate(context, row)?)
                .map(|(a, b)| Term::boolean(a == b)),
            Self::In(needle, candidates, equal) => {
                let needle = needle.evaluate(context, row)?;
                let is_equal = |candidate: &mut Self| {
                    let pair = needle.zip(candidate.evaluate(context, row)?);
                    Ok(pair
                        .and_then(|pair| call(Shortcut::Equal, equal, &mut context.session.terms, &[pair.0, pair.1]))
                        .map(|value| value == vocab::TRUE))
                };
                connect(candidates.iter_mut().map(is_equal), true)?
            }
            Self::Exists(pattern) => {
                let solutions = context.solutions;
                pattern.open(context, row)?;
                let exists = pattern.next(context, &mut Row::new())?;
                context.solutions = solutions;
                if !exists {
                    context.session.ensure_exhaustive()?;
                }
                Some(Term::boolean(exists))
            }
            Self::BlankNode(label) => {
                context.blank_nodes += 1;
                let (label, number) = match label {
                    Some(label) => (label.evaluate(context, row)?, context.solutions),
                    None => (Some(vocab::NODE), context.blank_nodes),
                };
                let terms = &mut context.session.terms;
                let number = terms.integer(number);
                let label = label.filter(|&label| {
                    label == vocab::NODE || matches!(terms.view(label), View::Literal(_, vocab::STRING))
                });
                label.map(|label| terms.compound(vocab::SKOLEM, &[vocab::NODE, label, number]))
            }
            Self::Call(shortcut, operands, delegate) => {
                let arguments: Result<Option<super::operator::Tuple>> =
                    operands.iter_mut().map(|operand| operand.evaluate(context, row)).collect();
                let (Some(arguments), session) = (arguments?, &mut context.session) else { return Ok(None) };
                shortcut.check(&session.terms, &arguments)?;
                // The delegate is given compound terms as the IRIs that spell them. `=` compares those by itself.
                if !matches!(shortcut, Shortcut::Equal) {
                    Measure::new(&session.terms).afford(&session.budget, &arguments, Spelling::Exported)?;
                }
                let result = call(*shortcut, delegate, &mut session.terms, &arguments);
                // A few calls can double a value many times over, so a big one does not wait for the next look at the budget.
                if let Some(length) =
                    result.map(|own| session.terms.text(own).len()).filter(|&length| length > MAX_DIGITS + 2)
                {
                    if matches!(shortcut, Shortcut::Arithmetic(_)) {
                        return Err(
                            Diagnostic::new(format!("a number would have more than {MAX_DIGITS} digits")).into()
                        );
                    }
                    within_length(length)?;
                    session.check()?;
                }
                result
            }
        })
    }
}

impl<'p> Compiler<'_, 'p> {
    fn expressions<'e>(&mut self, expressions: impl IntoIterator<Item = &'e Algebra>) -> Result<Vec<Expression<'p>>> {
        expressions.into_iter().map(|expression| self.expression(expression)).collect()
    }

    fn binary(&mut self, shortcut: Shortcut, rebuild: Binary, a: &Algebra, b: &Algebra) -> Result<Expression<'p>> {
        let delegate = Delegate::new(rebuild(Delegate::argument(0).into(), Delegate::argument(1).into()), None)?;
        Ok(Expression::Call(shortcut, self.expressions([a, b])?, delegate))
    }

    fn unary(
        &mut self,
        operation: fn(&Number) -> Number,
        rebuild: fn(Box<Algebra>) -> Algebra,
        a: &Algebra,
    ) -> Result<Expression<'p>> {
        let delegate = Delegate::new(rebuild(Delegate::argument(0).into()), None)?;
        Ok(Expression::Call(Shortcut::Unary(operation), self.expressions([a])?, delegate))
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

    fn function(&mut self, function: &Function, arguments: &[Algebra]) -> Result<Expression<'p>> {
        let shortcut = match function {
            Function::BNode => return Ok(Expression::BlankNode(self.expressions(arguments)?.pop().map(Box::new))),
            Function::Now => return self.expression(&Literal::from(self.now).into()),
            Function::Abs => Shortcut::Unary(Number::abs),
            Function::Ceil => Shortcut::Unary(Number::ceil),
            Function::Floor => Shortcut::Unary(Number::floor),
            Function::Round => Shortcut::Unary(Number::round),
            Function::IsNumeric => Shortcut::IsNumeric,
            Function::Concat => Shortcut::Concat,
            Function::Regex | Function::Replace => {
                Shortcut::Pattern { replaces: *function == Function::Replace, checked: Term::NONE }
            }
            _ => Shortcut::None,
        };
        // A constant stays in place, where a regular expression is compiled once.
        let stand_in = |(position, argument): (usize, &Algebra)| {
            if let Algebra::Literal(_) = argument { argument.clone() } else { Delegate::argument(position) }
        };
        let delegated = Algebra::FunctionCall(function.clone(), arguments.iter().enumerate().map(stand_in).collect());
        Ok(Expression::Call(shortcut, self.expressions(arguments)?, Delegate::new(delegated, self.base_iri.clone())?))
    }

    pub(super) fn expression(&mut self, expression: &Algebra) -> Result<Expression<'p>> {
        use Shortcut::{Arithmetic, Compare};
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
                let equal =
                    Delegate::new(Algebra::Equal(Delegate::argument(0).into(), Delegate::argument(1).into()), None)?;
                Expression::In(self.expression(needle)?.into(), self.expressions(candidates)?, equal)
            }
            Algebra::Exists(pattern) => Expression::Exists(self.exists(pattern)?),
            Algebra::Equal(a, b) => self.binary(Shortcut::Equal, Algebra::Equal, a, b)?,
            Algebra::Greater(a, b) => self.binary(Compare(Ordering::is_gt), Algebra::Greater, a, b)?,
            Algebra::GreaterOrEqual(a, b) => self.binary(Compare(Ordering::is_ge), Algebra::GreaterOrEqual, a, b)?,
            Algebra::Less(a, b) => self.binary(Compare(Ordering::is_lt), Algebra::Less, a, b)?,
            Algebra::LessOrEqual(a, b) => self.binary(Compare(Ordering::is_le), Algebra::LessOrEqual, a, b)?,
            Algebra::Add(a, b) => self.binary(Arithmetic(|a, b| Some(a.add(b))), Algebra::Add, a, b)?,
            Algebra::Subtract(a, b) => self.binary(Arithmetic(|a, b| Some(a.subtract(b))), Algebra::Subtract, a, b)?,
            Algebra::Multiply(a, b) => self.binary(Arithmetic(|a, b| Some(a.multiply(b))), Algebra::Multiply, a, b)?,
            Algebra::Divide(a, b) => self.binary(Arithmetic(Number::divide), Algebra::Divide, a, b)?,
            Algebra::UnaryPlus(a) => self.unary(Number::clone, Algebra::UnaryPlus, a)?,
            Algebra::UnaryMinus(a) => self.unary(Number::negate, Algebra::UnaryMinus, a)?,
            Algebra::FunctionCall(function, arguments) => self.function(function, arguments)?,
        })
    }
}
