//! SPARQL's operators and functions over term ids. Numbers are done here, so that integers are unbounded; the rest is
//! delegated.

use super::delegate::Delegate;
use crate::budget::Budget;
use crate::builtin::within_length;
use crate::error::{Diagnostic, Result};
use crate::measure::{Measure, Spelling};
use crate::term::{MAX_DIGITS, MAX_TEXT, Number, Term, Terms, View, vocab};
use oxiri::Iri;
use spargebra::algebra::{Expression as Algebra, Function as Name};
use std::cmp::Ordering;

/// `spareval`'s own bound on a compiled regular expression, in bytes.
const MAX_PATTERN: usize = 1_000_000;

/// What a call tries before it is delegated.
#[derive(Clone, Copy)]
enum Shortcut {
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

/// The effective boolean value.
pub(crate) fn truth(terms: &Terms, term: Term) -> Option<bool> {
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
    fn of_function(terms: &mut Terms, function: &Name) -> Self {
        match function {
            Name::Abs => Self::Unary(Number::abs),
            Name::Ceil => Self::Unary(Number::ceil),
            Name::Floor => Self::Unary(Number::floor),
            Name::Round => Self::Unary(Number::round),
            Name::IsNumeric => Self::IsNumeric,
            Name::IsIri => Self::IsIri,
            Name::IsBlank => Self::IsBlank,
            Name::IsLiteral => Self::IsLiteral,
            Name::Str => Self::Str { last: [Term::NONE; 2] },
            Name::StrStarts => Self::Search(|text, part| text.starts_with(part)),
            Name::StrEnds => Self::Search(|text, part| text.ends_with(part)),
            Name::Contains => Self::Search(|text, part| text.contains(part)),
            Name::Concat => Self::Concat,
            Name::Triple => Self::Triple,
            Name::Subject => Self::Part(0),
            Name::Predicate => Self::Part(1),
            Name::Object => Self::Part(2),
            Name::Custom(name) => Self::Cast(terms.import(name.into())),
            Name::Regex | Name::Replace => Self::Pattern { replaces: *function == Name::Replace, checked: Term::NONE },
            _ => Self::None,
        }
    }

    fn of(terms: &mut Terms, call: &Algebra) -> Self {
        match call {
            Algebra::Equal(..) => Self::Equal,
            Algebra::Greater(..) => Self::Compare(Ordering::is_gt),
            Algebra::GreaterOrEqual(..) => Self::Compare(Ordering::is_ge),
            Algebra::Less(..) => Self::Compare(Ordering::is_lt),
            Algebra::LessOrEqual(..) => Self::Compare(Ordering::is_le),
            Algebra::Add(..) => Self::Arithmetic(|a, b| Some(a.add(b))),
            Algebra::Subtract(..) => Self::Arithmetic(|a, b| Some(a.subtract(b))),
            Algebra::Multiply(..) => Self::Arithmetic(|a, b| Some(a.multiply(b))),
            Algebra::Divide(..) => Self::Arithmetic(Number::divide),
            Algebra::UnaryPlus(_) => Self::Unary(Number::clone),
            Algebra::UnaryMinus(_) => Self::Unary(Number::negate),
            Algebra::FunctionCall(function, _) => Self::of_function(terms, function),
            _ => Self::None,
        }
    }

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

/// Folds the operands of `||` or `&&`, where `None` is an error.
pub(crate) fn connect(values: impl Iterator<Item = Result<Option<bool>>>, decisive: bool) -> Result<Option<Term>> {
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

/// One call in an expression, which needs the values of all its operands.
pub(crate) struct Function {
    shortcut: Shortcut,
    delegate: Delegate,
}

impl Function {
    /// For the operator or function at the root of `call`.
    pub fn new(terms: &mut Terms, call: &Algebra, base_iri: Option<Iri<String>>) -> Result<Self, Diagnostic> {
        let (name, operands) = super::name_and_operands(call);
        // A constant stays in place, where a regular expression is compiled once.
        let stand_in = |(position, operand): (usize, &Algebra)| match operand {
            Algebra::Literal(_) => operand.clone(),
            _ => Delegate::argument(position),
        };
        let operands = operands.into_iter().enumerate().map(stand_in).collect();
        let delegated = match call {
            Algebra::FunctionCall(function, _) => Algebra::FunctionCall(function.clone(), operands),
            _ => super::names::call_of(&name, operands).expect("the name is an operator's"),
        };
        Ok(Self { shortcut: Shortcut::of(terms, call), delegate: Delegate::new(delegated, base_iri)? })
    }

    /// `=`, for operands that are not yet known.
    pub fn equal(terms: &mut Terms) -> Result<Self, Diagnostic> {
        Self::new(terms, &Algebra::Equal(Delegate::argument(0).into(), Delegate::argument(1).into()), None)
    }

    /// `None` for SPARQL's type error. Arguments and results that are too large are an error of the question.
    #[inline]
    pub fn call(&mut self, terms: &mut Terms, budget: &Budget, arguments: &[Term]) -> Result<Option<Term>> {
        self.shortcut.check(terms, arguments)?;
        // The delegate is given compound terms as the IRIs that spell them. `=` compares those by itself.
        if !matches!(self.shortcut, Shortcut::Equal) {
            Measure::new(terms).afford(budget, arguments, Spelling::Exported)?;
        }
        let result = self.shortcut.apply(terms, arguments).or_else(|| {
            let result = self.delegate.call(arguments.iter().map(|&argument| terms.export(argument)).collect())?;
            Some(terms.import(result.as_ref()))
        });
        let Some(result) = result.filter(|result| !result.is_none()) else { return Ok(None) };
        let length = terms.text(result).len();
        if length > MAX_DIGITS + 2 {
            if matches!(self.shortcut, Shortcut::Arithmetic(_)) {
                return Err(Diagnostic::new(format!("a number would have more than {MAX_DIGITS} digits")).into());
            }
            within_length(length)?;
        }
        Ok(Some(result))
    }
}
