//! JSON with comments, where each value keeps its place and each number its digits.

use crate::budget::with_stack;
use crate::syntax::scanner::{Comments, Parsed, Scanner};

pub(crate) struct Json<'a> {
    pub offset: usize,
    pub value: Value<'a>,
}

pub(crate) enum Value<'a> {
    Null,
    Boolean(bool),
    Number(&'a str),
    String(String),
    List(Vec<Json<'a>>),
    Object(Vec<(String, Json<'a>)>),
}

impl<'a> Json<'a> {
    pub fn parse(text: &'a str) -> Parsed<Self> {
        let mut scanner = Scanner::new(text, Comments { line: "//", block: true });
        let json = value(&mut scanner)?;
        if scanner.at_end() { Ok(json) } else { Err(scanner.expected("the end of the text")) }
    }

    pub fn as_str(&self) -> Option<&str> {
        if let Value::String(text) = &self.value { Some(text) } else { None }
    }

    pub fn as_list(&self) -> Option<&[Self]> {
        if let Value::List(items) = &self.value { Some(items) } else { None }
    }

    /// The first member called `key`, if this is an object.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Value::Object(members) = &self.value else { return None };
        members.iter().find(|(name, _)| name == key).map(|(_, value)| value)
    }
}

/// The items from the opening bracket ahead, up to and with `close`.
fn items<'a, T>(
    scanner: &mut Scanner<'a>,
    close: &str,
    item: impl Fn(&mut Scanner<'a>) -> Parsed<T>,
) -> Parsed<Vec<T>> {
    scanner.enter()?;
    scanner.advance(1);
    let mut items = Vec::new();
    while !scanner.eat(close) {
        if !items.is_empty() && !scanner.eat(",") {
            return Err(scanner.expected(&format!("`,` or `{close}`")));
        }
        items.push(with_stack(|| item(scanner))?);
    }
    scanner.leave();
    Ok(items)
}

fn member<'a>(scanner: &mut Scanner<'a>) -> Parsed<(String, Json<'a>)> {
    if scanner.peek() != Some('"') {
        return Err(scanner.expected("a key in double quotes"));
    }
    let key = scanner.quoted("\"")?;
    scanner.expect(":")?;
    Ok((key, value(scanner)?))
}

fn value<'a>(scanner: &mut Scanner<'a>) -> Parsed<Json<'a>> {
    let offset = scanner.offset();
    let value = match (scanner.peek(), scanner.peek_number(), scanner.peek_word()) {
        (Some('['), ..) => Value::List(items(scanner, "]", value)?),
        (Some('{'), ..) => Value::Object(items(scanner, "}", member)?),
        (Some('"'), ..) => Value::String(scanner.quoted("\"")?),
        (_, Some(digits), _) => Value::Number(scanner.advance(digits.len())),
        (_, _, "true" | "false") => Value::Boolean(scanner.word() == "true"),
        _ if scanner.eat("null") => Value::Null,
        _ => return Err(scanner.expected("a JSON value")),
    };
    Ok(Json { offset, value })
}
