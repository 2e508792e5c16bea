//! Vadalog's grammar. Atoms, conditions and annotations are all read as expressions, and told apart later.

use crate::budget::with_stack;
use crate::syntax::scanner::{Comments, MAX_NESTING, Parsed, Scanner, is_word_part};
use crate::term::{Prefixes, Term, Terms, vocab};
use oxigraph::model::NamedNodeRef;

#[derive(Clone)]
pub(super) struct Node<'a> {
    pub offset: usize,
    pub shape: Shape<'a>,
}

#[derive(Clone)]
pub(super) enum Shape<'a> {
    Constant(Term),
    Variable(&'a str),
    /// A name without brackets.
    Word(&'a str),
    /// `${name}`.
    Parameter(&'a str),
    Call(&'a str, Vec<Node<'a>>),
    /// An operator or a pair of brackets, under the name of its function. An assignment is `=`, and contributors `<>`.
    Operator(&'static str, Vec<Node<'a>>),
}

pub(super) enum Statement<'a> {
    Annotation(&'a str, Vec<Node<'a>>),
    Rule { heads: Vec<Node<'a>>, body: Vec<Node<'a>> },
}

/// The infix operators by precedence, each with its sign and its function. A sign comes before those that start it.
///
/// The loosest level is the first. The empty level is that of `!`.
const LEVELS: [&[(&str, &str)]; 7] = [
    &[("|", "collections:union"), ("&", "collections:intersection")],
    &[("||", "or")],
    &[("&&", "and")],
    &[],
    &[
        ("==", "equal"),
        ("!=", "unequal"),
        ("<>", "unequal"),
        ("<=", "atMost"),
        (">=", "atLeast"),
        ("<", "less"),
        (">", "greater"),
        ("!in", "notIn"),
        ("in", "in"),
    ],
    &[("+", "plus"), ("-", "minus")],
    &[("*", "times"), ("/", "over")],
];

pub(super) struct Parser<'a, 't> {
    pub scanner: Scanner<'a>,
    pub terms: &'t mut Terms,
    pub prefixes: Option<&'a Prefixes>,
    /// Whether the heads are being read, where `<-` is no comparison.
    in_head: bool,
}

/// Text in the form of a date.
pub(super) struct Date {
    pub length: usize,
    /// `None` if the calendar has no such date.
    pub literal: Option<Term>,
}

/// `2020-01-31`, or with ` 08:00:00`, at the start of `text`.
pub(super) fn date(terms: &mut Terms, text: &str) -> Option<Date> {
    const DAY: &str = "0000-00-00";
    // In a form, `0` stands for any digit.
    let agrees = |(wanted, found): (u8, u8)| if wanted == b'0' { found.is_ascii_digit() } else { wanted == found };
    let fits = |form: &&str| text.len() >= form.len() && form.bytes().zip(text.bytes()).all(agrees);
    let length = ["0000-00-00 00:00:00", "0000-00-00T00:00:00", DAY].into_iter().find(fits)?.len();
    let datatype = if length == DAY.len() { vocab::DATE } else { vocab::DATE_TIME };
    let literal = terms.literal(&text[..length].replace(' ', "T"), datatype);
    Some(Date { length, literal: terms.as_instant(literal).map(|_| literal) })
}

/// The IRI that a `<` at the start of `text` opens. Its colon tells it from contributors such as `<X, Y>`.
fn iri_ahead(text: &str) -> Option<&str> {
    let inside = text.strip_prefix('<')?;
    let iri = &inside[..inside.find(['>', ' ', ','])?];
    iri.contains(':').then_some(iri)
}

impl<'a, 't> Parser<'a, 't> {
    pub fn new(text: &'a str, terms: &'t mut Terms) -> Self {
        Self { scanner: Scanner::new(text, Comments { line: "%", block: true }), terms, prefixes: None, in_head: false }
    }

    /// Expressions between commas, up to and with `close`.
    fn items(&mut self, close: &str, level: usize) -> Parsed<Vec<Node<'a>>> {
        let mut items = Vec::new();
        while !self.scanner.eat(close) {
            if !items.is_empty() && !self.scanner.eat(",") {
                return Err(self.scanner.expected(&format!("`,` or `{close}`")));
            }
            items.push(self.nested(level)?);
        }
        Ok(items)
    }

    /// An expression one level deeper, with the depth bounded and enough stack.
    fn nested(&mut self, level: usize) -> Parsed<Node<'a>> {
        self.scanner.enter()?;
        let node = with_stack(|| self.expression(level));
        self.scanner.leave();
        node
    }

    fn iri(&mut self, iri: &str, offset: usize) -> Parsed<Shape<'a>> {
        let iri = NamedNodeRef::new(iri)
            .map_err(|cause| self.scanner.error_at(offset, format!("this is not a valid IRI: {cause}")))?;
        Ok(Shape::Constant(self.terms.import(iri.into())))
    }

    /// A variable, a word, a call or a prefixed name.
    fn name(&mut self) -> Parsed<Shape<'a>> {
        let rest = self.scanner.rest();
        let word = self.scanner.peek_word();
        // The letter after the colon tells `math:sqrt` from `p:-q`.
        let local = rest[word.len()..].strip_prefix(':').filter(|local| local.starts_with(char::is_alphabetic));
        let length = match local {
            Some(local) => word.len() + 1 + local.find(|c| !is_word_part(c)).unwrap_or(local.len()),
            None => word.len(),
        };
        // Before a bracket, a prefixed name is a library's function and no IRI.
        let namespace = self.prefixes.and_then(|known| known.namespace(word));
        if let Some(namespace) = namespace.filter(|_| local.is_some() && !rest[length..].starts_with('(')) {
            let offset = self.scanner.offset();
            let name = self.scanner.advance(length);
            return self.iri(&format!("{namespace}{}", &name[word.len() + 1..]), offset);
        }
        if word.is_empty() {
            return Err(self.scanner.expected("a value, a variable or an atom"));
        }
        let name = self.scanner.advance(length);
        Ok(match self.scanner.eat("(") {
            true => Shape::Call(name, self.items(")", 0)?),
            false if name.starts_with(|c: char| c.is_uppercase() || c == '_') => Shape::Variable(name),
            false => Shape::Word(name),
        })
    }

    /// What follows the `#` at `offset`: a Boolean or a Skolem function.
    fn after_hash(&mut self, offset: usize) -> Parsed<Shape<'a>> {
        match self.name()? {
            Shape::Variable(letter @ ("T" | "F")) => Ok(Shape::Constant(Term::boolean(letter == "T"))),
            Shape::Call(name, mut arguments) => {
                arguments.insert(0, Node { offset, shape: Shape::Constant(self.terms.string(name)) });
                Ok(Shape::Operator("skolem", arguments))
            }
            _ => Err(self.scanner.error_at(offset, "expected #T, #F or a Skolem function such as #f(X)")),
        }
    }

    /// An operand, without infix operators.
    fn primary(&mut self) -> Parsed<Node<'a>> {
        let offset = self.scanner.offset();
        let rest = self.scanner.rest();
        // A date is tried first, since it would read as a subtraction.
        let shape = if let Some(Date { length, literal }) = date(self.terms, rest) {
            let literal = literal.ok_or_else(|| self.scanner.error("there is no such date"))?;
            self.scanner.advance(length);
            Shape::Constant(literal)
        } else if let Some(digits) = self.scanner.peek_number() {
            self.scanner.advance(digits.len());
            let datatype = if digits.contains(['.', 'e', 'E']) { vocab::DOUBLE } else { vocab::INTEGER };
            Shape::Constant(self.terms.literal(digits, datatype))
        } else if rest.starts_with('"') {
            Shape::Constant(self.terms.string(&self.scanner.quoted("\"")?))
        } else if rest.starts_with('\'') {
            let name = self.scanner.quoted("'")?;
            self.iri(&vocab::symbol_iri(&name), offset)?
        } else if let Some(iri) = iri_ahead(rest) {
            self.scanner.advance(iri.len() + 1);
            self.scanner.expect(">")?;
            self.iri(iri, offset)?
        } else if self.scanner.eat("(") {
            let inner = self.nested(0)?;
            return self.scanner.expect(")").map(|()| inner);
        } else if self.scanner.eat("[") {
            Shape::Operator("list", self.items("]", 0)?)
        } else if self.scanner.eat("{") {
            Shape::Operator("set", self.items("}", 0)?)
        } else if self.scanner.eat("<") {
            // No operators inside, or the closing `>` would be one.
            Shape::Operator("<>", self.items(">", LEVELS.len())?)
        } else if self.scanner.eat("-") {
            Shape::Operator("negative", vec![self.nested(LEVELS.len())?])
        } else if self.scanner.eat("${") {
            let name = self.scanner.word();
            self.scanner.expect("}")?;
            Shape::Parameter(name)
        } else if self.scanner.eat("#") {
            self.after_hash(offset)?
        } else {
            self.name()?
        };
        Ok(Node { offset, shape })
    }

    /// Takes an operator of `level`, and gives its function.
    fn operator(&mut self, level: usize) -> Option<&'static str> {
        let rest = self.scanner.rest();
        // A sign must not be the start of a longer token: `||`, `&&`, `<-`, or a word such as `index`.
        let ends_well = |sign: &str, after: &str| match sign {
            "|" | "&" => !after.starts_with(sign),
            "<" => !(self.in_head && after.starts_with('-')),
            _ => !sign.ends_with('n') || !after.starts_with(is_word_part),
        };
        let (sign, name) = LEVELS[level]
            .iter()
            .find(|(sign, _)| rest.strip_prefix(sign).is_some_and(|after| ends_well(sign, after)))?;
        self.scanner.advance(sign.len());
        Some(name)
    }

    /// An expression whose operators are of `level` or tighter. They group to the left.
    pub fn expression(&mut self, level: usize) -> Parsed<Node<'a>> {
        let offset = self.scanner.offset();
        if level == LEVELS.len() {
            return self.primary();
        }
        if LEVELS[level].is_empty() && self.scanner.eat("!") {
            return Ok(Node { offset, shape: Shape::Operator("not", vec![self.nested(level)?]) });
        }
        let mut node = self.expression(level + 1)?;
        for count in 0.. {
            let Some(name) = self.operator(level) else { break };
            // Each operator deepens the tree, on which later passes recurse.
            if count == MAX_NESTING {
                return Err(self.scanner.error(format!("this has more than {MAX_NESTING} operators in a row")));
            }
            node = Node { offset, shape: Shape::Operator(name, vec![node, self.expression(level + 1)?]) };
        }
        Ok(node)
    }

    /// The heads or the body of a rule.
    fn literals(&mut self) -> Parsed<Vec<Node<'a>>> {
        let mut literals = Vec::new();
        while literals.is_empty() || self.scanner.eat(",") {
            let offset = self.scanner.offset();
            let is_negated = self.scanner.peek_word() == "not" && self.scanner.eat("not");
            let mut node = self.expression(0)?;
            if self.scanner.eat("=") {
                node = Node { offset, shape: Shape::Operator("=", vec![node, self.expression(0)?]) };
            }
            literals.push(if is_negated { Node { offset, shape: Shape::Operator("not", vec![node]) } } else { node });
        }
        Ok(literals)
    }

    pub fn statement(&mut self) -> Parsed<Statement<'a>> {
        self.in_head = true;
        let statement = if self.scanner.eat("@") {
            let name = self.scanner.word();
            self.scanner.expect("(")?;
            Statement::Annotation(name, self.items(")", 0)?)
        } else {
            let heads = self.literals()?;
            self.in_head = false;
            let has_body = self.scanner.eat(":-") || self.scanner.eat("<-");
            let body = if has_body { self.literals()? } else { Vec::new() };
            Statement::Rule { heads, body }
        };
        if self.scanner.eat(".") { Ok(statement) } else { Err(self.scanner.expected("`,` or `.`")) }
    }
}
