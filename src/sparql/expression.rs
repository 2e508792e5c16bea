//! Expressions over term ids. Logic and numbers are done here, so that integers are unbounded; the rest is delegated.

use super::compile::Compiler;
use super::function::Delegate;
use super::operator::Tuple;
use super::{Context, Place, Plan, Row};
use crate::builtin::within_length;
use crate::error::{Diagnostic, Result};
use crate::measure::{Measure, Spelling};
use crate::solve::Session;
use crate::term::{MAX_DIGITS, MAX_TEXT, Number, Term, Terms, View, vocab};
use oxigraph::model::Literal;
use spargebra::algebra::{Expression as Algebra, Function};
use std::cmp::Ordering;

/// `spareval`'s own bound on a compiled regular expression, in bytes.
const MAX_PATTERN: usize = 1_000_000;

/// Builds the algebra's node for an operator, which the delegate evaluates.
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
    IsIri,
    IsBlank,
    IsLiteral,
    Triple,
    /// Of a triple term.
    Part(usize),
    /// With the last argument and its string. Rows often share a value, and a constant always does.
    Str {
        last: [Term; 2],
    },
    /// `STRSTARTS`, `STRENDS` or `CONTAINS`.
    Search(fn(&str, &str) -> bool),
    /// To this datatype.
    Cast(Term),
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
    In {
        needle: Box<Self>,
        candidates: Vec<Self>,
        equal: Delegate,
    },
    Exists(Plan<'p>),
    BlankNode(Option<Box<Self>>),
    Call {
        shortcut: Shortcut,
        operands: Vec<Self>,
        delegate: Delegate,
    },
}

/// The effective boolean value.
fn truth(terms: &Terms, term: Term) -> Option<bool> {
    match terms.view(term) {
        _ if term == vocab::TRUE || term == vocab::FALSE => Some(term == vocab::TRUE),
        View::Literal(text, vocab::STRING) => Some(!text.is_empty()),
        _ => terms.as_number(term).map(|number| number.compare(&0.into()).is_some_and(Ordering::is_ne)),
    }
}

/// A cast between exact numbers, or from one's text. `spareval` has only 64 bits, and 18 decimal places.
fn cast(terms: &mut Terms, value: Term, datatype: Term) -> Option<Term> {
    let number = match terms.view(value) {
        View::Literal(text, vocab::STRING) if matches!(datatype, vocab::INTEGER | vocab::DECIMAL) => {
            Number::parse(text, datatype)?
        }
        _ => terms.as_number(value)?,
    };
    let exact = number.exact()?;
    Some(match datatype {
        vocab::INTEGER => terms.number(&Number::Integer(exact.to_integer())),
        vocab::DECIMAL => terms.number(&Number::Decimal(exact)),
        vocab::DOUBLE => terms.number(&Number::Double(number.to_f64())),
        vocab::BOOLEAN => Term::boolean(number.compare(&0.into())?.is_ne()),
        _ => return None,
    })
}

/// How two numbers or two strings compare.
fn order(terms: &Terms, a: Term, b: Term) -> Option<Ordering> {
    match (terms.view(a), terms.view(b)) {
        (View::SmallInteger(a), View::SmallInteger(b)) => Some(a.cmp(&b)),
        (View::Literal(a, vocab::STRING), View::Literal(b, vocab::STRING)) => Some(a.cmp(b)),
        _ => terms.as_number(a)?.compare(&terms.as_number(b)?),
    }
}

/// Checks the size of the pattern of `REGEX(text, pattern, flags)`, and also that of the result of
/// `REPLACE(text, pattern, replacement, flags)`. `spareval` would take a large pattern for a type error, and drop the row.
fn check_pattern(terms: &Terms, arguments: &[Term], replaces: bool, checked: &mut Term) -> Result<(), Diagnostic> {
    let text = || terms.text(arguments[0]);
    let replacement = || terms.text(arguments[2]);
    let pattern = arguments[1];
    // At worst the pattern matches at every position.
    let may_grow = replaces && (text().len() + 1).saturating_mul(replacement().len()) > MAX_TEXT;
    if std::mem::replace(checked, pattern) == pattern && !may_grow {
        return Ok(());
    }
    let flags = arguments.get(2 + usize::from(replaces)).map_or("", |&flags| terms.text(flags));
    let pattern = terms.text(pattern);
    let pattern = if flags.contains('q') { regex::escape(pattern) } else { pattern.to_owned() };
    match regex::RegexBuilder::new(&pattern).case_insensitive(flags.contains('i')).size_limit(MAX_PATTERN).build() {
        Err(regex::Error::CompiledTooBig(_)) => {
            Err(Diagnostic::new(format!("the regular expression {pattern:.80?} compiles to more than 1 MB")))
        }
        Ok(regex) if may_grow => within_length(regex.find_iter(text()).count().saturating_mul(replacement().len())),
        _ => Ok(()),
    }
}

impl Shortcut {
    /// Refuses a call that would be too large.
    fn check(&mut self, terms: &Terms, arguments: &[Term]) -> Result<(), Diagnostic> {
        match self {
            Self::Concat => within_length(arguments.iter().map(|&argument| terms.text(argument).len()).sum()),
            Self::Pattern { replaces, checked } if arguments.len() > 1 + usize::from(*replaces) => {
                check_pattern(terms, arguments, *replaces, checked)
            }
            _ => Ok(()),
        }
    }

    /// `None` leaves the call to the delegate. [`Term::NONE`] is a type error.
    fn apply(&mut self, terms: &mut Terms, arguments: &[Term]) -> Option<Term> {
        let number = |position: usize| terms.as_number(arguments[position]);
        let is_blank = |term| matches!(terms.view(term), View::Blank(_)) || terms.is_anonymous(term);
        match (*self, arguments) {
            (Self::IsIri, &[value]) => Some(Term::boolean(terms.is_node(value) && !is_blank(value))),
            (Self::IsBlank, &[value]) => Some(Term::boolean(is_blank(value))),
            (Self::IsLiteral, &[value]) => Some(Term::boolean(terms.is_literal(value))),
            (Self::Str { last: [argument, string] }, &[value]) if argument == value => Some(string),
            (Self::Str { .. }, &[value]) if is_blank(value) => Some(Term::NONE),
            (Self::Str { .. }, &[value]) => {
                let iri = terms.as_iri(value)?.to_owned();
                let string = terms.string(&iri);
                *self = Self::Str { last: [value, string] };
                Some(string)
            }
            (Self::Search(finds), &[text, part]) => match [text, part].map(|term| terms.view(term)) {
                [View::Literal(text, vocab::STRING) | View::Tagged(text, _), View::Literal(part, vocab::STRING)] => {
                    Some(Term::boolean(finds(text, part)))
                }
                _ => None,
            },
            (Self::Part(position), &[value]) => {
                Some(terms.as_triple(value).map_or(Term::NONE, |parts| parts[position]))
            }
            (Self::Triple, &[subject, predicate, object]) => {
                Some(terms.triple_term([subject, predicate, object]).unwrap_or(Term::NONE))
            }
            (Self::Equal, &[a, b]) if terms.is_node(a) || terms.is_node(b) => Some(Term::boolean(a == b)),
            (Self::Equal, &[a, b]) => Some(Term::boolean(order(terms, a, b)?.is_eq())),
            (Self::Compare(test), &[a, b]) => Some(Term::boolean(test(order(terms, a, b)?))),
            (Self::Unary(operation), [_]) => Some(terms.number(&operation(&number(0)?))),
            (Self::Arithmetic(operation), [_, _]) => Some(terms.number(&operation(&number(0)?, &number(1)?)?)),
            (Self::Cast(datatype), &[value]) => cast(terms, value, datatype),
            (Self::IsNumeric, [_]) => Some(Term::boolean(number(0).is_some())),
            _ => None,
        }
    }
}

fn call(shortcut: &mut Shortcut, delegate: &mut Delegate, terms: &mut Terms, arguments: &[Term]) -> Option<Term> {
    if let Some(result) = shortcut.apply(terms, arguments) {
        return Some(result).filter(|result| !result.is_none());
    }
    let result = delegate.call(arguments.iter().map(|&argument| terms.export(argument)).collect())?;
    Some(terms.import(result.as_ref()))
}

/// As [`call`], within the limits on the size of arguments and results.
#[inline]
fn call_within_limits(
    shortcut: &mut Shortcut,
    delegate: &mut Delegate,
    session: &mut Session<'_>,
    arguments: &[Term],
) -> Result<Option<Term>> {
    shortcut.check(&session.terms, arguments)?;
    // The delegate is given compound terms as the IRIs that spell them. `=` compares those by itself.
    if !matches!(shortcut, Shortcut::Equal) {
        Measure::new(&session.terms).afford(&session.budget, arguments, Spelling::Exported)?;
    }
    let Some(result) = call(shortcut, delegate, &mut session.terms, arguments) else { return Ok(None) };
    // A few calls can double a value many times over, so a big one does not wait for the next look at the budget.
    let length = session.terms.text(result).len();
    if length > MAX_DIGITS + 2 {
        if matches!(shortcut, Shortcut::Arithmetic(_)) {
            return Err(Diagnostic::new(format!("a number would have more than {MAX_DIGITS} digits")).into());
        }
        within_length(length)?;
        session.check()?;
    }
    Ok(Some(result))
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
                    let result = call(&mut Shortcut::Equal, equal, &mut context.session.terms, &[needle, candidate]);
                    Ok(result.map(|value| value == vocab::TRUE))
                };
                connect(candidates.iter_mut().map(is_equal), true)?
            }
            Self::Exists(pattern) => Some(Term::boolean(exists(pattern, context, row)?)),
            Self::BlankNode(label) => blank_node(label.as_deref_mut(), context, row)?,
            Self::Call { shortcut, operands, delegate } => {
                let arguments: Result<Option<Tuple>> =
                    operands.iter_mut().map(|operand| operand.evaluate(context, row)).collect();
                let Some(arguments) = arguments? else { return Ok(None) };
                call_within_limits(shortcut, delegate, &mut context.session, &arguments)?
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
        Ok(Expression::Call { shortcut, operands: self.expressions([a, b])?, delegate })
    }

    fn unary(
        &mut self,
        operation: fn(&Number) -> Number,
        rebuild: fn(Box<Algebra>) -> Algebra,
        a: &Algebra,
    ) -> Result<Expression<'p>> {
        let delegate = Delegate::new(rebuild(Delegate::argument(0).into()), None)?;
        Ok(Expression::Call { shortcut: Shortcut::Unary(operation), operands: self.expressions([a])?, delegate })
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
            Function::Now => return self.expression(&Literal::from(*self.now).into()),
            Function::Abs => Shortcut::Unary(Number::abs),
            Function::Ceil => Shortcut::Unary(Number::ceil),
            Function::Floor => Shortcut::Unary(Number::floor),
            Function::Round => Shortcut::Unary(Number::round),
            Function::IsNumeric => Shortcut::IsNumeric,
            Function::IsIri => Shortcut::IsIri,
            Function::IsBlank => Shortcut::IsBlank,
            Function::IsLiteral => Shortcut::IsLiteral,
            Function::Str => Shortcut::Str { last: [Term::NONE; 2] },
            Function::StrStarts => Shortcut::Search(|text, part| text.starts_with(part)),
            Function::StrEnds => Shortcut::Search(|text, part| text.ends_with(part)),
            Function::Contains => Shortcut::Search(|text, part| text.contains(part)),
            Function::Concat => Shortcut::Concat,
            Function::Triple => Shortcut::Triple,
            Function::Subject => Shortcut::Part(0),
            Function::Predicate => Shortcut::Part(1),
            Function::Object => Shortcut::Part(2),
            Function::Custom(name) => Shortcut::Cast(self.constant(name.as_ref().into()).value(&[])),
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
        let operands = self.expressions(arguments)?;
        Ok(Expression::Call { shortcut, operands, delegate: Delegate::new(delegated, self.base_iri.clone())? })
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
                Expression::In {
                    needle: self.expression(needle)?.into(),
                    candidates: self.expressions(candidates)?,
                    equal,
                }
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
