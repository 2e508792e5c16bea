//! Prolog-style questions, such as `grandfather(taro, Y).`, as the SPARQL that they stand for.

use super::scanner::{Comments, Parsed, Scanner};
use crate::budget::with_stack;
use crate::program::slot_for_position;
use crate::term::{Number, Prefixes, Terms, View, vocab};
use oxigraph::model::{BlankNode, Literal, NamedNode, Variable};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

struct Parser<'a> {
    scanner: Scanner<'a>,
    prefixes: &'a Prefixes,
    terms: &'a Terms,
    shown: Vec<Variable>,
    hidden: usize,
    /// The goals that build the present goal's lists.
    before: Vec<TriplePattern>,
    /// The goals that take apart those of its lists that have variables.
    after: Vec<Vec<TriplePattern>>,
}

fn symbol(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("{}{name}", vocab::VAL))
}

fn clause(operation: TermPattern, slots: impl IntoIterator<Item = (String, TermPattern)>) -> Vec<TriplePattern> {
    let subject = TermPattern::from(BlankNode::default());
    let slots = slots.into_iter().map(|(slot, value)| (NamedNode::new_unchecked(slot), value));
    let triple = |(predicate, object): (NamedNode, _)| TriplePattern {
        subject: subject.clone(),
        predicate: predicate.into(),
        object,
    };
    [(symbol("operation"), operation)].into_iter().chain(slots).map(triple).collect()
}

impl Parser<'_> {
    fn hidden(&mut self) -> TermPattern {
        self.hidden += 1;
        Variable::new_unchecked(format!("hidden-{}", self.hidden)).into()
    }

    fn iri(&self, iri: String, start: usize) -> Parsed<NamedNode> {
        NamedNode::new(&iri)
            .map_err(|cause| self.scanner.error_at(start, format!("<{iri}> is not a valid IRI: {cause}")))
    }

    /// An IRI, a prefixed name or a plain symbol.
    fn name(&mut self) -> Parsed<Option<NamedNode>> {
        let (start, rest, word) = (self.scanner.offset(), self.scanner.rest(), self.scanner.peek_word());
        let iri = if rest.starts_with('<') {
            let end = rest.find('>').ok_or_else(|| self.scanner.error("this IRI is never closed"))?;
            self.scanner.advance(end + 1)[1..end].to_owned()
        } else if let Some(local) = rest[word.len()..].strip_prefix(':') {
            let namespace = self
                .prefixes
                .namespace(word)
                .ok_or_else(|| self.scanner.error(format!("the prefix {word}: is not declared")))?;
            let local = local
                .split(|c: char| !(c.is_alphanumeric() || matches!(c, '_' | '-' | '.')))
                .next()
                .unwrap_or("")
                .trim_end_matches('.');
            self.scanner.advance(word.len() + 1 + local.len());
            format!("{namespace}{local}")
        } else if rest.starts_with('\'') {
            return Ok(Some(NamedNode::new_unchecked(vocab::symbol_iri(&self.scanner.quoted("'")?))));
        } else if word.starts_with(|c: char| !c.is_uppercase() && c != '_') {
            format!("{}{}", vocab::VAL, self.scanner.word())
        } else {
            return Ok(None);
        };
        self.iri(iri, start).map(Some)
    }

    fn string(&mut self) -> Parsed<Literal> {
        let text = self.scanner.quoted("\"")?;
        if self.scanner.eat("^^") {
            let datatype = self.name()?.ok_or_else(|| self.scanner.expected("a datatype"))?;
            return Ok(Literal::new_typed_literal(text, datatype));
        }
        if !self.scanner.eat("@") {
            return Ok(text.into());
        }
        let (start, rest) = (self.scanner.offset(), self.scanner.rest());
        let language =
            self.scanner.advance(rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '-').unwrap_or(rest.len()));
        Literal::new_language_tagged_literal(text, language)
            .map_err(|cause| self.scanner.error_at(start, cause.to_string()))
    }

    fn list(&mut self) -> Parsed<TermPattern> {
        let (mut items, open) = (Vec::new(), self.after.len());
        while !self.scanner.rest().starts_with(']') && (items.is_empty() || self.scanner.eat(",")) {
            items.push(self.term()?);
        }
        let mut list = if self.scanner.eat("|") { self.term()? } else { symbol("nil").into() };
        self.scanner.expect("]")?;
        let is_built = |term: &TermPattern| self.before.iter().any(|triple| triple.object == *term);
        let is_open = self.after.len() > open
            || items.iter().chain([&list]).any(|item| matches!(item, TermPattern::Variable(_)) && !is_built(item));
        for item in items.into_iter().rev() {
            let cell = self.hidden();
            let goal = clause(symbol("cons").into(), (0..).map(slot_for_position).zip([item, list, cell.clone()]));
            if is_open {
                self.after.push(goal)
            } else {
                self.before.extend(goal)
            }
            list = cell;
        }
        Ok(list)
    }

    fn term(&mut self) -> Parsed<TermPattern> {
        let word = self.scanner.peek_word();
        if let Some((text, number)) = self
            .scanner
            .peek_number()
            .filter(|text| text.len() >= word.len())
            .and_then(|text| Some((text, Number::parse_plain(text)?)))
        {
            self.scanner.advance(text.len());
            // Programs that count with symbols write 3 as VAL:3.
            return Ok(match self.terms.find(View::Iri(symbol(text).as_str())) {
                Some(_) => symbol(text).into(),
                None => Literal::new_typed_literal(text, NamedNode::new_unchecked(self.terms.text(number.datatype())))
                    .into(),
            });
        }
        if self.scanner.rest().starts_with('"') {
            return Ok(self.string()?.into());
        }
        if self.scanner.eat("[") {
            self.scanner.enter()?;
            let list = with_stack(|| self.list());
            self.scanner.leave();
            return list;
        }
        if matches!(word, "true" | "false") {
            return Ok(Literal::from(self.scanner.word() == "true").into());
        }
        if let Some(name) = self.name()? {
            return Ok(name.into());
        }
        self.scanner.eat("?");
        match self.scanner.word() {
            "" => Err(self.scanner.expected("a term")),
            "_" => Ok(self.hidden()),
            name => {
                let variable = Variable::new_unchecked(name);
                if !name.starts_with('_') && !self.shown.contains(&variable) {
                    self.shown.push(variable.clone());
                }
                Ok(variable.into())
            }
        }
    }

    fn goal(&mut self) -> Parsed<Vec<TriplePattern>> {
        let start = self.scanner.offset();
        let operation = self.name()?.ok_or_else(|| self.scanner.expected("a goal, such as father(taro, Y)"))?;
        let mut slots: Vec<(String, TermPattern)> = Vec::new();
        if self.scanner.eat("(") && !self.scanner.eat(")") {
            while slots.is_empty() || self.scanner.eat(",") {
                let mut ahead = self.scanner.clone();
                let name = ahead.word();
                let slot = if ahead.eat("=") {
                    self.scanner = ahead;
                    format!("{}{name}", vocab::SLOT)
                } else {
                    slot_for_position(slots.len())
                };
                if slots.iter().any(|known| known.0 == slot) {
                    return Err(self.scanner.error(format!("the slot {} is given twice", &slot[vocab::SLOT.len()..])));
                }
                slots.push((slot, self.term()?));
            }
            self.scanner.expect(")").map_err(|_| self.scanner.expected("`,` or `)`"))?;
        }
        let goal = match &slots[..] {
            [(_, subject), (_, predicate), (_, object)] if operation == symbol("arc") => {
                let predicate: NamedNodePattern = match predicate.clone() {
                    TermPattern::NamedNode(node) => node.into(),
                    TermPattern::Variable(variable) => variable.into(),
                    _ => return Err(self.scanner.error_at(start, "a predicate is an IRI or a variable")),
                };
                vec![TriplePattern { subject: subject.clone(), predicate, object: object.clone() }]
            }
            _ => clause(operation.into(), slots),
        };
        Ok(self.before.drain(..).chain(goal).chain(self.after.drain(..).rev().flatten()).collect())
    }
}

/// Gives a `SELECT` of the named variables, or an `ASK` if there is none.
pub(crate) fn parse(text: &str, prefixes: &Prefixes, terms: &Terms) -> Parsed<Query> {
    let scanner = Scanner::new(text, Comments { line: "%", block: true });
    let mut parser =
        Parser { scanner, prefixes, terms, shown: Vec::new(), hidden: 0, before: Vec::new(), after: Vec::new() };
    let (mut patterns, mut negated) = (Vec::new(), Vec::new());
    parser.scanner.eat("?-");
    loop {
        if parser.scanner.eat("\\+") || parser.scanner.eat("not ") {
            let shown = parser.shown.len();
            negated.push(GraphPattern::Bgp { patterns: parser.goal()? });
            parser.shown.truncate(shown);
        } else {
            patterns.extend(parser.goal()?);
        }
        if !parser.scanner.eat(",") {
            break;
        }
    }
    parser.scanner.eat(".");
    if !parser.scanner.at_end() {
        return Err(parser.scanner.expected("`,` or a final `.`"));
    }
    let unless = |inner, negated| GraphPattern::Filter {
        expr: Expression::Not(Expression::Exists(Box::new(negated)).into()),
        inner: Box::new(inner),
    };
    let pattern = negated.into_iter().fold(GraphPattern::Bgp { patterns }, unless);
    Ok(if parser.shown.is_empty() {
        Query::Ask { dataset: None, pattern, base_iri: None }
    } else {
        Query::Select {
            dataset: None,
            pattern: GraphPattern::Project { inner: pattern.into(), variables: parser.shown },
            base_iri: None,
        }
    })
}
