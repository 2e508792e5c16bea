//! N3's grammar: text to statements whose lists, graphs and variables are terms.

use super::token::{name, word};
use crate::budget::{Budget, with_stack};
use crate::collections::{HashMap, IndexMap};
use crate::error::{Diagnostic, Result};
use crate::syntax::Source;
use crate::syntax::scanner::{Comments, Parsed, Scanner};
use crate::term::{Term, Terms, Triple, split_iri, vocab};
use oxiri::Iri;
use smallvec::SmallVec;
use std::collections::BTreeMap;

/// The base of a text that has no location.
const DEFAULT_BASE: &str = "urn:oxhorn:text";

/// One level of braces, or the document.
#[derive(Default)]
struct Formula<'a> {
    /// Where its triples start.
    start: usize,
    labels: Option<HashMap<&'a str, Term>>,
    /// What each IRI under `@forAll` or `@forSome` stands for.
    quantified: BTreeMap<Term, Term>,
    /// The blank nodes that an inner formula uses too, and their new names.
    shared: Vec<(Term, Term)>,
    blanks: usize,
}

pub(super) struct Parser<'a, 't> {
    pub scanner: Scanner<'a>,
    pub terms: &'t mut Terms,
    pub base: Iri<String>,
    pub prefixes: IndexMap<String, String>,
    /// What `:` stood for when it was first used undeclared.
    pub uses_default_prefix: Option<String>,
    /// The position of the prefix used last.
    pub last_prefix: usize,
    pub variables: HashMap<&'a str, Term>,
    pub buffer: String,
    /// `None` before `@keywords`, when every bare word must be a keyword.
    keywords: Option<Vec<&'a str>>,
    formulas: Vec<Formula<'a>>,
    /// The triples of each open formula, outermost first.
    pub triples: Vec<Triple>,
    /// For each graph of the last statement that has several triples: those, in the order written.
    pub written: HashMap<Term, SmallVec<[Triple; 4]>>,
    /// The IRI under `@forAll` that has each variable name.
    universals: HashMap<String, Term>,
    /// Whether the document itself is read as a quoted graph.
    quoted: bool,
}

impl<'a, 't> Parser<'a, 't> {
    pub fn new(source: &Source<'a>, terms: &'t mut Terms, quoted: bool) -> Parsed<Self> {
        let base = source.base_iri.unwrap_or(DEFAULT_BASE);
        Ok(Self {
            scanner: Scanner::new(source.text, Comments { line: "#", block: false }),
            terms,
            base: Iri::parse(base.to_owned())
                .map_err(|cause| Diagnostic::new(format!("the base IRI <{base}> is invalid: {cause}")))?,
            prefixes: source
                .prefixes
                .iter()
                .flat_map(|known| known.iter())
                .map(|(name, iri)| (name.to_owned(), iri.to_owned()))
                .collect(),
            uses_default_prefix: None,
            last_prefix: 0,
            variables: HashMap::default(),
            buffer: String::new(),
            keywords: None,
            formulas: vec![Formula::default()],
            triples: Vec::new(),
            written: HashMap::default(),
            universals: HashMap::default(),
            quoted,
        })
    }

    /// Reads the document. After each statement, `visit` gets its line and may take the triples so far.
    pub fn document(&mut self, budget: &Budget, mut visit: impl FnMut(&mut Self, u32)) -> Result<()> {
        for count in 1_u64.. {
            if self.scanner.at_end() {
                break;
            }
            let line = self.scanner.line();
            // A last rule may go without its full stop: its brace shows that the text is not cut short.
            if self.statement()?
                && !(self.scanner.at_end() && self.triples.last().is_some_and(|last| self.terms.is_graph(last[2])))
            {
                self.end_of_statement("`.`, `;` or `,`")?;
            }
            visit(self, line);
            self.written.clear();
            if count % 4096 == 0 {
                budget.check()?;
            }
        }
        Ok(())
    }

    fn end_of_statement(&mut self, expected: &str) -> Parsed<()> {
        if self.scanner.eat(".") { Ok(()) } else { Err(self.scanner.expected(expected)) }
    }

    pub fn is_keyword(&self, word: &str) -> bool {
        self.keywords.as_ref().is_none_or(|keywords| keywords.contains(&word))
    }

    /// Takes `@keyword`, or the bare word where that is allowed.
    #[inline(always)]
    fn keyword(&mut self, keyword: &str) -> bool {
        let rest = self.scanner.rest();
        let marked = usize::from(rest.starts_with('@'));
        let may_be_bare = || match &self.keywords {
            Some(keywords) => keywords.contains(&keyword) || keyword == "id",
            None => matches!(keyword, "a" | "has" | "is" | "of" | "id" | "true" | "false"),
        };
        let found = rest[marked..].starts_with(keyword)
            && word(&rest[marked..]) == keyword
            && (marked == 1 || (may_be_bare() && self.peek_prefix().is_none()));
        if found {
            self.scanner.advance(marked + keyword.len());
        }
        found
    }

    /// Takes `PREFIX` or `BASE`.
    fn sparql_keyword(&mut self, keyword: &str) -> bool {
        let ahead = word(self.scanner.rest());
        self.keywords.is_none()
            && ahead.eq_ignore_ascii_case(keyword)
            && self.peek_prefix().is_none()
            && self.scanner.eat(ahead)
    }

    fn prefix(&mut self) -> Parsed<()> {
        let prefix = self.peek_prefix().ok_or_else(|| self.scanner.expected("a prefix, such as ex:"))?;
        self.scanner.advance(prefix.len() + 1);
        let namespace = self.iri_reference()?;
        self.prefixes.insert(prefix.to_owned(), namespace);
        Ok(())
    }

    fn set_base(&mut self) -> Parsed<()> {
        self.base = Iri::parse_unchecked(self.iri_reference()?);
        Ok(())
    }

    /// The items of a directive, with commas between them.
    fn items(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        let mut more = !matches!(self.scanner.peek(), Some('.' | '}'));
        while more {
            item(self)?;
            more = self.scanner.eat(",");
        }
        Ok(())
    }

    fn quantify(&mut self, universal: bool) -> Parsed<()> {
        let iri = self.iri()?.ok_or_else(|| self.scanner.expected("a name to quantify"))?;
        let term = if universal {
            let local = word(split_iri(self.terms.text(iri)).1);
            let mut name = if local.starts_with(char::is_alphabetic) { local.to_owned() } else { format!("v{local}") };
            while *self.universals.entry(name.clone()).or_insert(iri) != iri {
                name.push('_');
            }
            let name = self.terms.string(&name);
            self.terms.compound(vocab::UNIVERSAL, &[name])
        } else {
            self.blank()
        };
        self.formula().quantified.insert(iri, term);
        Ok(())
    }

    /// Tells whether a full stop must follow.
    fn statement(&mut self) -> Parsed<bool> {
        if !self.scanner.peek().is_some_and(|c| c == '@' || c.is_ascii_alphabetic()) {
            self.triples()?;
        } else if self.sparql_keyword("prefix") {
            return self.prefix().map(|()| false);
        } else if self.sparql_keyword("base") {
            return self.set_base().map(|()| false);
        } else if self.keyword("prefix") {
            self.prefix()?;
        } else if self.keyword("base") {
            self.set_base()?;
        } else if self.keyword("forAll") {
            self.items(|parser| parser.quantify(true))?;
        } else if self.keyword("forSome") {
            self.items(|parser| parser.quantify(false))?;
        } else if self.keyword("keywords") {
            let mut keywords = Vec::new();
            self.items(|parser| match word(parser.scanner.rest()) {
                "" => Err(parser.scanner.expected("a keyword")),
                keyword => {
                    keywords.push(parser.scanner.advance(keyword.len()));
                    Ok(())
                }
            })?;
            self.keywords = Some(keywords);
        } else {
            self.triples()?;
        }
        Ok(true)
    }

    fn triples(&mut self) -> Parsed<()> {
        let subject = self.path()?;
        if self.at_list_end() { Ok(()) } else { self.properties(subject) }
    }

    fn at_list_end(&self) -> bool {
        matches!(self.scanner.peek(), None | Some('.' | '}' | ']')) && self.scanner.peek_number().is_none()
    }

    /// The predicate, and whether it points backwards.
    fn verb(&mut self) -> Parsed<(Term, bool)> {
        let is_arrow = self.scanner.rest().starts_with('<') && !self.at_iri();
        Ok(if self.scanner.eat("=>") {
            (vocab::IMPLIES, false)
        } else if self.scanner.eat("=^") {
            (vocab::IMPLIES_ANSWER, false)
        } else if self.scanner.eat("=") {
            (vocab::SAME_AS, false)
        } else if is_arrow && self.scanner.eat("<=") {
            (vocab::IS_IMPLIED_BY, false)
        } else if is_arrow && self.scanner.eat("<-") {
            (self.path()?, true)
        } else if self.keyword("a") {
            (vocab::RDF_TYPE, false)
        } else if self.keyword("is") {
            let predicate = self.path()?;
            if !self.keyword("of") {
                return Err(self.scanner.expected("`of`"));
            }
            (predicate, true)
        } else {
            self.keyword("has");
            match self.path()? {
                vocab::IMPLIED_BY => (vocab::IS_IMPLIED_BY, false),
                predicate => (predicate, false),
            }
        })
    }

    fn properties(&mut self, subject: Term) -> Parsed<()> {
        loop {
            let (predicate, backwards) = self.verb()?;
            loop {
                let object = self.path()?;
                self.triples.push(if backwards { [object, predicate, subject] } else { [subject, predicate, object] });
                if !self.scanner.eat(",") {
                    break;
                }
            }
            let mut goes_on = false;
            while self.scanner.eat(";") {
                goes_on = true;
            }
            if !goes_on || self.at_list_end() {
                return Ok(());
            }
        }
    }

    fn path(&mut self) -> Parsed<Term> {
        let mut node = self.item()?;
        while let Some(step @ ('!' | '^')) = self.scanner.peek() {
            self.scanner.advance(1);
            let predicate = self.item()?;
            let next = self.blank();
            self.triples.push(if step == '!' { [node, predicate, next] } else { [next, predicate, node] });
            node = next;
        }
        Ok(node)
    }

    fn formula(&mut self) -> &mut Formula<'a> {
        self.formulas.last_mut().expect("the document is never closed")
    }

    fn blank(&mut self) -> Term {
        if self.formulas.len() == 1 && !self.quoted {
            return self.terms.fresh_blank();
        }
        self.formula().blanks += 1;
        let number = self.formula().blanks;
        self.terms.local(number)
    }

    /// What `iri` stands for here.
    fn resolve(&mut self, iri: Term) -> Term {
        let mut levels = self.formulas.iter().enumerate().rev();
        let Some((level, &term)) = levels.find_map(|(level, formula)| Some((level, formula.quantified.get(&iri)?)))
        else {
            return iri;
        };
        if level + 1 == self.formulas.len() || self.terms.as_local(term).is_none() {
            return term;
        }
        // A numbered blank node would belong to the inner graph, so this one takes its IRI as its name.
        let shared = self.terms.compound(vocab::LOCAL, &[iri]);
        self.formulas[level].quantified.insert(iri, shared);
        self.formulas[level].shared.push((term, shared));
        shared
    }

    fn item(&mut self) -> Parsed<Term> {
        match self.scanner.peek() {
            Some(bracket @ ('(' | '[' | '{')) => {
                self.scanner.enter()?;
                self.scanner.advance(1);
                let term = with_stack(|| match bracket {
                    '(' => self.list(),
                    '[' => self.description(),
                    _ => self.graph(),
                });
                self.scanner.leave();
                term
            }
            Some('<') if self.scanner.rest().starts_with("<<") => {
                self.scanner.enter()?;
                let term = with_stack(|| self.triple_term());
                self.scanner.leave();
                term
            }
            Some('?') => self.variable(),
            Some('"' | '\'') => self.string(),
            Some('_') if self.scanner.rest().starts_with("_:") => {
                let label = name(&self.scanner.rest()[2..]);
                if label.is_empty() {
                    return Err(self.scanner.error("a blank node needs a label after `_:`"));
                }
                self.scanner.advance(2 + label.len());
                let node = self
                    .formula()
                    .labels
                    .as_ref()
                    .and_then(|labels| labels.get(label).copied())
                    .unwrap_or_else(|| self.blank());
                self.formula().labels.get_or_insert_default().insert(label, node);
                Ok(node)
            }
            _ => match self.scanner.peek_number() {
                Some(text) => Ok(self.number(text)),
                None if self.keyword("true") => Ok(vocab::TRUE),
                None if self.keyword("false") => Ok(vocab::FALSE),
                None => self.iri()?.map(|iri| self.resolve(iri)).ok_or_else(|| self.scanner.expected("a term")),
            },
        }
    }

    fn triple_term(&mut self) -> Parsed<Term> {
        if !self.scanner.eat("<<(") {
            let error = self.scanner.error("N3 has no short form for a reified triple");
            return Err(error.with_help("write [ rdf:reifies <<( :s :p :o )>> ], or put the triple in a Turtle file"));
        }
        let subject = self.path()?;
        let predicate = if self.keyword("a") { vocab::RDF_TYPE } else { self.path()? };
        let object = self.path()?;
        self.scanner.expect(")>>")?;
        Ok(self.terms.compound(vocab::TRIPLE, &[subject, predicate, object]))
    }

    fn list(&mut self) -> Parsed<Term> {
        let mut members = Vec::new();
        while !self.scanner.eat(")") {
            members.push(self.path()?);
        }
        Ok(self.terms.list(&members))
    }

    fn description(&mut self) -> Parsed<Term> {
        let node = if self.keyword("id") {
            let iri = self.iri()?.ok_or_else(|| self.scanner.expected("an IRI after `id`"))?;
            self.resolve(iri)
        } else {
            self.blank()
        };
        if self.scanner.peek() != Some(']') {
            self.properties(node)?;
        }
        self.scanner.expect("]").map(|()| node)
    }

    fn graph(&mut self) -> Parsed<Term> {
        self.formulas.push(Formula { start: self.triples.len(), ..Formula::default() });
        while !self.scanner.eat("}") {
            if self.statement()? && self.scanner.peek() != Some('}') {
                self.end_of_statement("`.` or `}`")?;
            }
        }
        Ok(self.close())
    }

    /// Ends the innermost formula. Its lists become terms, however they were written.
    pub fn close(&mut self) -> Term {
        let formula = self.formulas.pop().expect("a formula is open");
        let mut triples = self.triples.split_off(formula.start);
        self.terms.absorb_lists(&mut triples, |terms, term| terms.as_local(term).is_some());
        for triple in triples.iter_mut().filter(|_| !formula.shared.is_empty()) {
            *triple = self.terms.map_locals(*triple, &mut |terms, number| {
                let local = terms.local(number as usize);
                formula.shared.iter().find(|pair| pair.0 == local).map_or(local, |pair| pair.1)
            });
        }
        let labelled = self.terms.with_canonical_labels(&triples);
        let graph = self.terms.sorted_graph(labelled.clone());
        if labelled.len() > 1 && self.formulas.len() == 1 {
            self.written.insert(graph, labelled);
        }
        graph
    }
}
