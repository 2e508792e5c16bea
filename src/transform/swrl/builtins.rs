//! SWRL's built-ins for comparisons, numbers, booleans and strings, in terms of SPARQL's functions.

use super::Translation;
use crate::program::Literal;
use crate::term::{Term, vocab};
use crate::transform::draft::Drafted;
use crate::transform::stated::local_name;

const SWRLB: &str = "http://www.w3.org/2003/11/swrlb#";

/// What a built-in says of its arguments. In a formula, the operands are `?a`, `?b`, `?c` and `?d`.
#[derive(Clone, Copy)]
enum Meaning {
    /// The formula is true of all the arguments.
    Test(&'static str),
    /// The first argument is the formula's value for the others.
    Function(&'static str),
    /// The same, for a formula of two operands that is applied to any number of them, from the left.
    Fold(&'static str),
    /// The first argument is what one of N3's built-ins gives for the others.
    N3(&'static str),
    /// The first argument is the value of a function of `builtin::sparql` that SPARQL cannot spell.
    Native(&'static str),
    /// The first argument is a member of the list that such a function gives.
    Member(&'static str),
}

use Meaning::{Fold, Function, Member, N3, Native, Test};

/// Each with its name, and the number of operands that its formula has.
const BUILTINS: &[(&str, usize, Meaning)] = &[
    ("equal", 1, Function("?a")),
    // Values of different kinds are an error to SPARQL, and are unequal to SWRL.
    ("notEqual", 2, Test("!COALESCE(?a = ?b, false)")),
    ("lessThan", 2, Test("?a < ?b")),
    ("lessThanOrEqual", 2, Test("?a <= ?b")),
    ("greaterThan", 2, Test("?a > ?b")),
    ("greaterThanOrEqual", 2, Test("?a >= ?b")),
    ("add", 1, Function("+?a")),
    ("add", 2, Fold("?a + ?b")),
    ("subtract", 2, Function("?a - ?b")),
    ("multiply", 1, Function("+?a")),
    ("multiply", 2, Fold("?a * ?b")),
    ("divide", 2, Function("?a / ?b")),
    ("integerDivide", 2, Function("xsd:integer(?a / ?b)")),
    ("mod", 2, Function("?a - (?b * xsd:integer(?a / ?b))")),
    ("pow", 2, N3("math#exponentiation")),
    ("unaryPlus", 1, Function("+?a")),
    ("unaryMinus", 1, Function("-?a")),
    ("abs", 1, Function("ABS(?a)")),
    ("ceiling", 1, Function("CEIL(?a)")),
    ("floor", 1, Function("FLOOR(?a)")),
    ("round", 1, Function("ROUND(?a)")),
    ("roundHalfToEven", 1, Function("IF(?a - FLOOR(?a) = 0.5, 2 * ROUND(?a / 2), ROUND(?a))")),
    ("sin", 1, N3("math#sin")),
    ("cos", 1, N3("math#cos")),
    ("tan", 1, N3("math#tan")),
    ("booleanNot", 1, Function("!?a")),
    ("stringEqualIgnoreCase", 2, Test("LCASE(STR(?a)) = LCASE(STR(?b))")),
    ("stringConcat", 1, Function("STR(?a)")),
    ("stringConcat", 2, Fold("CONCAT(STR(?a), STR(?b))")),
    ("substring", 2, Function("SUBSTR(STR(?a), xsd:integer(ROUND(?b)))")),
    ("substring", 3, Function("SUBSTR(STR(?a), xsd:integer(ROUND(?b)), xsd:integer(ROUND(?c)))")),
    ("stringLength", 1, Function("STRLEN(STR(?a))")),
    ("normalizeSpace", 1, Function(r"REPLACE(REPLACE(STR(?a), '\\s+', ' '), '^ | $', '')")),
    ("upperCase", 1, Function("UCASE(STR(?a))")),
    ("lowerCase", 1, Function("LCASE(STR(?a))")),
    ("translate", 3, Native("translate")),
    ("contains", 2, Test("CONTAINS(STR(?a), STR(?b))")),
    ("containsIgnoreCase", 2, Test("CONTAINS(LCASE(STR(?a)), LCASE(STR(?b)))")),
    ("startsWith", 2, Test("STRSTARTS(STR(?a), STR(?b))")),
    ("endsWith", 2, Test("STRENDS(STR(?a), STR(?b))")),
    ("substringBefore", 2, Function("STRBEFORE(STR(?a), STR(?b))")),
    ("substringAfter", 2, Function("STRAFTER(STR(?a), STR(?b))")),
    ("matches", 2, Test("REGEX(STR(?a), ?b)")),
    ("matches", 3, Test("REGEX(STR(?a), ?b, ?c)")),
    ("replace", 3, Function("REPLACE(STR(?a), ?b, ?c)")),
    ("replace", 4, Function("REPLACE(STR(?a), ?b, ?c, ?d)")),
    ("tokenize", 2, Member("tokenize")),
];

fn named(operands: &[Term]) -> Vec<(&'static str, Term)> {
    ["a", "b", "c", "d"].into_iter().zip(operands.iter().copied()).collect()
}

impl Translation<'_, '_> {
    fn meaning(&self, builtin: Term, arguments: &[Term]) -> Drafted<Meaning> {
        let name = local_name(self.draft.terms, builtin, SWRLB);
        let mut known = BUILTINS.iter().filter(|entry| Some(entry.0) == name).peekable();
        known.peek().ok_or_else(|| format!("{} is no built-in that oxhorn knows", self.show(builtin)))?;
        let fits = |&&(_, operands, meaning): &&(&str, usize, Meaning)| match meaning {
            Test(_) => arguments.len() == operands,
            Fold(_) => arguments.len() > operands,
            _ => arguments.len() == operands + 1,
        };
        let found = known.find(fits).map(|entry| entry.2);
        found.ok_or_else(|| format!("{} does not take {} arguments", self.show(builtin), arguments.len()))
    }

    /// `swrlb:equal` gives a value to either side.
    fn computes_second_argument(&self, builtin: Term, arguments: &[Term]) -> bool {
        local_name(self.draft.terms, builtin, SWRLB) == Some("equal")
            && matches!(arguments, &[first, _] if self.is_bound(first))
    }

    /// The arguments that must have values. One that is refused has none, so that its refusal is reached.
    pub(super) fn inputs<'a>(&self, builtin: Term, arguments: &'a [Term]) -> &'a [Term] {
        match self.meaning(builtin, arguments) {
            _ if self.computes_second_argument(builtin, arguments) => &[],
            Ok(Test(_)) => arguments,
            Ok(_) => &arguments[1..],
            Err(_) => &[],
        }
    }

    /// A goal of one of N3's built-ins. It has a helper to itself, so that the rule around it holds no list.
    fn n3_goal(&mut self, name: &str, subject: Term, inputs: &[Term], object: Term) -> Literal {
        let builtin = self.draft.terms.iri(&format!("{}{name}", vocab::SWAP));
        let goal = self.draft.call(builtin, &[subject, object]);
        self.draft.enclosed(name, inputs, vec![goal], &[object])
    }

    pub(super) fn add_builtin(&mut self, builtin: Term, arguments: &[Term]) -> Drafted<()> {
        let meaning = self.meaning(builtin, arguments)?;
        let mut arguments = arguments.to_vec();
        if self.computes_second_argument(builtin, &arguments) {
            arguments.reverse();
        }
        let (result, operands) = (arguments[0], &arguments[1..]);
        let value = self.draft.variable("value");
        let expression = match meaning {
            Test(formula) => {
                self.goals.push(self.draft.test(formula, &named(&arguments)));
                return Ok(());
            }
            Function(formula) => self.draft.formula(formula, &named(operands)),
            Fold(formula) => operands[1..]
                .iter()
                .fold(operands[0], |left, &right| self.draft.formula(formula, &named(&[left, right]))),
            Native(function) => self.draft.apply(function, operands),
            N3(name) => {
                let subject = if let [only] = operands { *only } else { self.draft.terms.list(operands) };
                let goal = self.n3_goal(name, subject, operands, value);
                self.goals.push(goal);
                value
            }
            Member(function) => {
                let list = self.draft.apply(function, operands);
                let list = self.draft.required("list", list, &mut self.goals);
                let goal = self.n3_goal("list#member", list, &[list], value);
                self.goals.push(goal);
                value
            }
        };
        // A result that is known is compared by value, so that 4 equals 4.0.
        if self.is_bound(result) {
            self.goals.push(self.draft.test("?a = ?b", &named(&[result, expression])));
        } else {
            self.goals.push(self.draft.call(vocab::SPARQL_VALUE, &[expression, result]));
            self.goals.push(self.draft.fits(result, vocab::VALUE));
            self.bound.insert(result);
        }
        Ok(())
    }
}
