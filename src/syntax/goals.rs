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
    /// The variables that the answers show.
    shown: Vec<Variable>,
    /// How many variables have been made up.
    hidden: usize,
    /// The goals that build the present goal's lists.
    before: Vec<TriplePattern>,
    /// The goals that take apart those of its lists that have variables.
    after: Vec<Vec<TriplePattern>>,
}

fn symbol(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("{}{name}", vocab::VAL))
}

/// An argument of a goal.
struct Slot {
    iri: String,
    value: TermPattern,
}

/// A goal as RdfProlog writes it: a blank node with the operation and the slots.
fn clause(operation: TermPattern, slots: impl IntoIterator<Item = Slot>) -> Vec<TriplePattern> {
    let subject = TermPattern::from(BlankNode::default());
    let triple =
        |predicate: NamedNode, object| TriplePattern { subject: subject.clone(), predicate: predicate.into(), object };
    let mut triples = vec![triple(symbol("operation"), operation)];
    triples.extend(slots.into_iter().map(|slot| triple(NamedNode::new_unchecked(slot.iri), slot.value)));
    triples
}

impl Parser<'_> {
    /// A new variable. Its hyphen keeps it apart from those in the text.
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
        let start = self.scanner.offset();
        let rest = self.scanner.rest();
        let word = self.scanner.peek_word();
        let iri = if rest.starts_with('<') {
            let end = rest.find('>').ok_or_else(|| self.scanner.error("this IRI is never closed"))?;
            self.scanner.advance(end + 1)[1..end].to_owned()
        } else if let Some(local) = rest[word.len()..].strip_prefix(':') {
            let namespace = self
                .prefixes
                .namespace(word)
                .ok_or_else(|| self.scanner.error(format!("the prefix {word}: is not declared")))?;
            let is_in_name = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-' | '.');
            let end = local.find(|c| !is_in_name(c)).unwrap_or(local.len());
            // A final dot ends the question.
            let local = local[..end].trim_end_matches('.');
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
        let start = self.scanner.offset();
        let rest = self.scanner.rest();
        let length = rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '-').unwrap_or(rest.len());
        let language = self.scanner.advance(length);
        Literal::new_language_tagged_literal(text, language)
            .map_err(|cause| self.scanner.error_at(start, cause.to_string()))
    }

    /// Reads what follows `[`. SPARQL has no list terms, so each cell becomes a `cons` goal.
    fn list(&mut self) -> Parsed<TermPattern> {
        let mut items = Vec::new();
        let open_before = self.after.len();
        while !self.scanner.rest().starts_with(']') && (items.is_empty() || self.scanner.eat(",")) {
            items.push(self.term()?);
        }
        let mut list = if self.scanner.eat("|") { self.term()? } else { symbol("nil").into() };
        self.scanner.expect("]")?;
        let is_built = |term: &TermPattern| self.before.iter().any(|triple| triple.object == *term);
        let has_open_list = self.after.len() > open_before;
        let is_unknown = |item: &TermPattern| matches!(item, TermPattern::Variable(_)) && !is_built(item);
        // A list with unknown parts cannot be built first. It is matched against what the goal gives.
        let is_open = has_open_list || items.iter().chain([&list]).any(is_unknown);
        for item in items.into_iter().rev() {
            let cell = self.hidden();
            let slots = (0..).map(slot_for_position).zip([item, list, cell.clone()]);
            let goal = clause(symbol("cons").into(), slots.map(|(iri, value)| Slot { iri, value }));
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
        // Digits that only start a word, as in `3rd`, are no number.
        let digits = self.scanner.peek_number().filter(|text| text.len() >= word.len());
        if let Some((text, number)) = digits.and_then(|text| Some((text, Number::parse_plain(text)?))) {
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

    /// The arguments in brackets, if there are any. Each goes by its position, or by a name as in `who = X`.
    fn slots(&mut self) -> Parsed<Vec<Slot>> {
        let mut slots: Vec<Slot> = Vec::new();
        if !self.scanner.eat("(") || self.scanner.eat(")") {
            return Ok(slots);
        }
        while slots.is_empty() || self.scanner.eat(",") {
            let mut ahead = self.scanner.clone();
            let name = ahead.word();
            let iri = if ahead.eat("=") {
                self.scanner = ahead;
                format!("{}{name}", vocab::SLOT)
            } else {
                slot_for_position(slots.len())
            };
            if slots.iter().any(|known| known.iri == iri) {
                return Err(self.scanner.error(format!("the slot {} is given twice", &iri[vocab::SLOT.len()..])));
            }
            slots.push(Slot { iri, value: self.term()? });
        }
        self.scanner.expect(")").map_err(|_| self.scanner.expected("`,` or `)`"))?;
        Ok(slots)
    }

    /// The triple patterns of one goal, with those of its lists around them.
    fn goal(&mut self) -> Parsed<Vec<TriplePattern>> {
        let start = self.scanner.offset();
        let operation = self.name()?.ok_or_else(|| self.scanner.expected("a goal, such as father(taro, Y)"))?;
        let slots = self.slots()?;
        let goal = match &slots[..] {
            // `arc(S, P, O)` is the triple itself.
            [subject, predicate, object] if operation == symbol("arc") => {
                let predicate: NamedNodePattern = match predicate.value.clone() {
                    TermPattern::NamedNode(node) => node.into(),
                    TermPattern::Variable(variable) => variable.into(),
                    _ => return Err(self.scanner.error_at(start, "a predicate is an IRI or a variable")),
                };
                vec![TriplePattern { subject: subject.value.clone(), predicate, object: object.value.clone() }]
            }
            _ => clause(operation.into(), slots),
        };
        // Cells were made from the inside out, and are taken apart from the outside in.
        Ok(self.before.drain(..).chain(goal).chain(self.after.drain(..).rev().flatten()).collect())
    }
}

/// Gives a `SELECT` of the named variables, or an `ASK` if there is none.
pub(crate) fn parse(text: &str, prefixes: &Prefixes, terms: &Terms) -> Parsed<Query> {
    let scanner = Scanner::new(text, Comments { line: "%", block: true });
    let mut parser =
        Parser { scanner, prefixes, terms, shown: Vec::new(), hidden: 0, before: Vec::new(), after: Vec::new() };
    let mut patterns = Vec::new();
    let mut negated = Vec::new();
    parser.scanner.eat("?-");
    loop {
        if parser.scanner.eat("\\+") || parser.scanner.eat("not ") {
            let shown = parser.shown.len();
            negated.push(GraphPattern::Bgp { patterns: parser.goal()? });
            // A negated goal binds nothing that could be shown.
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
