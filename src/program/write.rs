//! Writes rules from other languages as RdfProlog triples, which `read` turns into the same rules.

use super::rule::CLAUSE_KINDS;
use super::{Atom, Kind, Literal, Names, PrologClause, Rule, Timing, Translated};
use crate::collections::{HashMap, HashSet};
use crate::error::Diagnostic;
use crate::term::{Term, Terms, Triple, View, vocab};

struct Writer<'a> {
    terms: &'a mut Terms,
    names: &'a Names,
    triples: Vec<Triple>,
    /// The IRI of each variable of the present rule.
    variables: Vec<Term>,
    /// The digest of the present rule, and its nodes so far. Labels made of these make writing it twice harmless.
    digest: u64,
    nodes: u32,
}

impl<'a> Writer<'a> {
    fn new(terms: &'a mut Terms, names: &'a Names) -> Self {
        Self { terms, names, triples: Vec::new(), variables: Vec::new(), digest: 0, nodes: 0 }
    }

    fn node(&mut self) -> Term {
        self.nodes += 1;
        self.terms.blank(&format!("p{:x}n{}", self.digest, self.nodes))
    }

    fn add(&mut self, subject: Term, predicate: Term) -> Term {
        let node = self.node();
        self.triples.push([subject, predicate, node]);
        node
    }

    fn value(&mut self, node: Term, property: Term, term: Term) -> Result<(), Diagnostic> {
        let mut reserved = None;
        let value = self.terms.rewrite(term, &mut |terms, term| {
            let is_reserved = |iri: &str| iri.starts_with(vocab::VAR) || iri.starts_with(vocab::SOME);
            reserved = reserved.or(terms.as_iri(term).is_some_and(is_reserved).then_some(term));
            term.as_variable().map(|number| self.variables[number as usize])
        });
        if let Some(constant) = reserved {
            let name = self.names.node(self.terms, constant);
            return Err(Diagnostic::new(format!("RdfProlog cannot say the constant {name}: it would be a variable")));
        }
        self.triples.push([node, property, value]);
        Ok(())
    }

    fn clause(&mut self, node: Term, atom: &Atom) -> Result<(), Diagnostic> {
        self.value(node, vocab::OPERATION, atom.operation)?;
        let slots = self.terms.arguments(atom.slots).to_vec();
        slots.into_iter().zip(&atom.arguments).try_for_each(|(slot, &value)| self.value(node, slot, value))
    }

    /// `written` gives the literals their priorities, where they were written in another order.
    fn body(&mut self, owner: Term, body: &[Literal], written: &[u32]) -> Result<(), Diagnostic> {
        for (position, literal) in body.iter().enumerate() {
            let side = self.add(owner, vocab::RIGHT_SIDE);
            self.triples
                .extend(written.get(position).map(|&place| [side, vocab::PRIORITY, Term::ordinal(place as usize)]));
            let (property, query) = match literal {
                Literal::Call(atom) => {
                    let child = self.add(side, vocab::CHILD);
                    self.clause(child, atom)?;
                    continue;
                }
                Literal::Not(query) => (vocab::NOT, query),
                Literal::Collect { query, template, result } => {
                    self.value(side, vocab::TEMPLATE, *template)?;
                    self.value(side, vocab::INTO, *result)?;
                    (vocab::COLLECT, query)
                }
            };
            match query.timing {
                Timing::Stratified | Timing::Acyclic => {}
                Timing::Layered | Timing::Enclosing => self.triples.push([side, vocab::TIMING, vocab::LAYERED]),
                Timing::Chase => self.triples.push([side, vocab::TIMING, vocab::CHASE]),
            }
            let inner = self.add(side, property);
            self.body(inner, &query.body, &[])?;
        }
        Ok(())
    }

    fn translated(&mut self, digest: u64) -> Term {
        self.digest = digest;
        self.nodes = 0;
        let node = self.node();
        self.triples.push([node, vocab::TYPE, vocab::TRANSLATED]);
        node
    }

    fn all(&mut self, translated: &Translated) -> Result<(), Diagnostic> {
        let mut seen = HashSet::default();
        translated.facts.iter().filter(|fact| seen.insert(&fact.atom)).try_for_each(|fact| self.fact(&fact.atom))?;
        translated.rules.iter().try_for_each(|rule| self.rule(rule))
    }

    fn fact(&mut self, atom: &Atom) -> Result<(), Diagnostic> {
        let node = self.translated(atom.digest(self.terms));
        self.clause(node, atom)
    }

    fn rule(&mut self, rule: &Rule) -> Result<(), Diagnostic> {
        self.parts(rule).map_err(|error| self.names.about(rule.origin, error.message().to_owned()))
    }

    /// A control that stands alone. `names` is a digest of its variables' names.
    fn prolog_clause(&mut self, rule: &Rule, clause: &PrologClause, names: u64) -> Result<(), Diagnostic> {
        // Its label must differ from that of a rule which says the same, and from those of its repeats.
        let node = self.translated((!rule.digest(self.terms) ^ names).wrapping_add(clause.repeat.into()));
        let priority = self.terms.integer(clause.position as i64);
        self.triples.extend([[node, vocab::TYPE, vocab::CONTROL], [node, vocab::TYPE, vocab::PROLOG]]);
        self.triples.push([node, vocab::PRIORITY, priority]);
        self.triples.extend((clause.repeat > 0).then(|| [node, vocab::REPEAT, Term::ordinal(clause.repeat as usize)]));
        let head = self.add(node, vocab::LEFT_SIDE);
        self.clause(head, &rule.heads[0])?;
        self.body(node, &rule.body, &Vec::from_iter(1..=rule.body.len() as u32))
    }

    fn parts(&mut self, rule: &Rule) -> Result<(), Diagnostic> {
        if rule.heads.is_empty() && rule.kind == Kind::Plain {
            return Ok(());
        }
        self.variables.clear();
        for number in 0..rule.variables.len() as u32 {
            let name = self.terms.text(rule.variables.name(number as usize));
            let is_plain = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
            let name = if is_plain { name.to_owned() } else { format!("v-{number}") };
            self.variables.push(self.terms.iri(&format!("{}{name}", vocab::VAR)));
        }
        let names = self.variables.iter().fold(0, |sum: u64, &name| sum.rotate_left(7) ^ self.terms.fingerprint(name));
        if let Some(clause) = &rule.prolog {
            return self.prolog_clause(rule, clause, names);
        }
        let node = self.translated(rule.digest(self.terms) ^ names);
        self.triples.extend(rule.is_backward.then_some([node, vocab::TYPE, vocab::BACKWARD]));
        let kind = CLAUSE_KINDS.iter().find(|pair| pair.0 == rule.kind);
        self.triples.extend(
            kind.into_iter()
                .flat_map(|pair| [[node, vocab::CLAUSE, pair.1], [node, vocab::NAME, rule.origin.node]])
                .filter(|triple| !triple[2].is_none()),
        );
        for (position, head) in rule.heads.iter().enumerate() {
            let property = if position == 0 { vocab::LEFT_SIDE } else { vocab::ALSO };
            let clause = self.add(node, if kind.is_some() { vocab::OR } else { property });
            self.clause(clause, head)?;
        }
        self.triples.extend(
            rule.existentials
                .iter()
                .map(|&new| [node, if rule.nulls { vocab::NULL } else { vocab::EXISTS }, self.variables[new as usize]]),
        );
        self.body(node, &rule.body, &rule.written)
    }
}

/// RdfProlog triples for what RDF cannot say as it stands: `translated`, and the `forbidden` quads.
pub(crate) fn program_graph(
    terms: &mut Terms,
    names: &Names,
    translated: &Translated,
    forbidden: &[[Term; 4]],
) -> Result<Vec<[Term; 4]>, Diagnostic> {
    let mut writer = Writer::new(terms, names);
    forbidden.iter().try_for_each(|&quad| writer.fact(&Atom::stating(quad)))?;
    writer.all(translated)?;
    Ok(writer
        .triples
        .into_iter()
        .map(|[subject, predicate, object]| [subject, predicate, object, vocab::PROGRAM])
        .collect())
}

/// Moves what [`Writer`] wrote to the graph `urn:oxhorn:program`, so that it does not pass for data.
pub(crate) fn set_apart(terms: &Terms, quads: &mut [[Term; 4]]) {
    let marked = quads.iter().filter(|quad| quad[1..] == [vocab::TYPE, vocab::TRANSLATED, Term::NONE]);
    let mut pending: Vec<Term> = marked.map(|quad| quad[0]).collect();
    if pending.is_empty() {
        return;
    }
    let links = [vocab::LEFT_SIDE, vocab::ALSO, vocab::OR, vocab::RIGHT_SIDE, vocab::CHILD, vocab::NOT, vocab::COLLECT];
    let mut parts: HashMap<Term, Vec<Term>> = HashMap::default();
    for quad in quads.iter().filter(|quad| links.contains(&quad[1]) && matches!(terms.view(quad[2]), View::Blank(_))) {
        parts.entry(quad[0]).or_default().push(quad[2]);
    }
    let mut nodes = HashSet::default();
    while let Some(node) = pending.pop() {
        nodes.insert(node);
        pending.extend(parts.remove(&node).unwrap_or_default());
    }
    quads
        .iter_mut()
        .filter(|quad| quad[3].is_none() && nodes.contains(&quad[0]))
        .for_each(|quad| quad[3] = vocab::PROGRAM);
}
