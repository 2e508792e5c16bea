//! The names of SPARQL's operators and functions, to and from the algebra.

use oxigraph::model::NamedNode;
use spargebra::algebra::{Expression, Function};

type Binary = fn(Box<Expression>, Box<Expression>) -> Expression;

const OPERATORS: [(&str, Binary); 9] = [
    ("=", Expression::Equal),
    (">", Expression::Greater),
    (">=", Expression::GreaterOrEqual),
    ("<", Expression::Less),
    ("<=", Expression::LessOrEqual),
    ("+", Expression::Add),
    ("-", Expression::Subtract),
    ("*", Expression::Multiply),
    ("/", Expression::Divide),
];

/// Those whose value depends on their arguments alone.
#[rustfmt::skip]
const FUNCTIONS: &[Function] = {
    use Function::*;
    &[
        Str, Lang, LangMatches, Datatype, Iri, Abs, Ceil, Floor, Round, Concat, SubStr, StrLen, Replace, UCase, LCase,
        EncodeForUri, Contains, StrStarts, StrEnds, StrBefore, StrAfter, Year, Month, Day, Hours, Minutes, Seconds,
        Timezone, Tz, Md5, Sha1, Sha256, Sha384, Sha512, StrLang, StrDt, IsIri, IsBlank, IsLiteral, IsNumeric, Regex,
        Triple, Subject, Predicate, Object, IsTriple, LangDir, HasLang, HasLangDir, StrLangDir, Adjust,
    ]
};

/// The name of the operator or function at the root of `call`, and its operands.
pub(crate) fn name_and_operands(call: &Expression) -> (String, Vec<&Expression>) {
    let (name, operands): (&str, Vec<&Expression>) = match call {
        Expression::FunctionCall(function, operands) => return (function.to_string(), operands.iter().collect()),
        Expression::Equal(left, right) => ("=", vec![left, right]),
        Expression::Greater(left, right) => (">", vec![left, right]),
        Expression::GreaterOrEqual(left, right) => (">=", vec![left, right]),
        Expression::Less(left, right) => ("<", vec![left, right]),
        Expression::LessOrEqual(left, right) => ("<=", vec![left, right]),
        Expression::Add(left, right) => ("+", vec![left, right]),
        Expression::Subtract(left, right) => ("-", vec![left, right]),
        Expression::Multiply(left, right) => ("*", vec![left, right]),
        Expression::Divide(left, right) => ("/", vec![left, right]),
        Expression::UnaryPlus(operand) => ("+", vec![operand]),
        Expression::UnaryMinus(operand) => ("-", vec![operand]),
        _ => unreachable!("the other expressions are no calls"),
    };
    (name.to_owned(), operands)
}

/// The reverse of [`name_and_operands`].
pub(super) fn call_of(name: &str, mut operands: Vec<Expression>) -> Option<Expression> {
    let Some((_, binary)) = OPERATORS.iter().find(|(sign, _)| *sign == name) else {
        let function = match name.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')) {
            Some(iri) => Function::Custom(NamedNode::new_unchecked(iri)),
            None => FUNCTIONS.iter().find(|function| function.to_string() == name)?.clone(),
        };
        return Some(Expression::FunctionCall(function, operands));
    };
    let last = Box::new(operands.pop()?);
    Some(match operands.pop() {
        Some(first) => binary(first.into(), last),
        None if name == "-" => Expression::UnaryMinus(last),
        None => Expression::UnaryPlus(last),
    })
}
