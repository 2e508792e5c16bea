//! Rules, controls and applications as plain data: the one form that every language is lowered to.

mod atom;
mod description;
mod open;
pub(crate) mod plan;
mod read;
mod rule;
pub(crate) mod stratify;
mod warded;
pub(crate) mod write;

pub(crate) use atom::{Atom, slot_for_position};
pub(crate) use open::Open;
pub(crate) use rule::{Kind, Literal, MAX_GOALS, Origin, Rule, Subquery, Timing, Variables};

use crate::collections::IndexMap;
use crate::error::{Diagnostic, nearest};
use crate::term::{Prefixes, Term, Terms, View, vocab};
use std::sync::Arc;

/// A clause that stands on its own. Its values are as stored: `VAR:x` is still an IRI.
#[derive(Clone)]
pub(crate) struct Fact {
    pub origin: Origin,
    pub atom: Atom,
}

/// What an application, or a control that stands alone, does with a call.
#[derive(Clone)]
pub(crate) enum Action {
    Control(Arc<Rule>),
    /// A closure that the library's caller registers under this node's name.
    Function(Term),
}

#[derive(Clone)]
pub(crate) struct Use {
    /// The application's pattern, as a rule without a body.
    pub pattern: Option<Arc<Rule>>,
    pub action: Action,
}

/// Everything that can answer goals of one name.
#[derive(Clone, Default)]
pub(crate) struct Operation {
    /// In document order.
    pub facts: Arc<Vec<Fact>>,
    /// Where some fact has a variable: all the facts again, as rules without bodies.
    pub general_facts: Vec<Arc<Rule>>,
    /// The controls and functions of an ordered operation, in the order in which they are tried.
    pub uses: Vec<Use>,
    /// Whether an application or a control exists, which makes the operation ordered.
    pub ordered: bool,
    /// Whether an application opts in to tabling.
    pub tabled: bool,
    /// The declarative rules, each with the position of its head that has this name.
    pub rules: Vec<(Arc<Rule>, u32)>,
}

impl Operation {
    /// What its facts, controls, patterns and rules conclude.
    pub fn heads(&self) -> impl Iterator<Item = &Atom> {
        let used = self.uses.iter().filter_map(|usage| match &usage.action {
            Action::Control(control) => Some(control),
            Action::Function(_) => usage.pattern.as_ref(),
        });
        let rules = self.rules.iter().map(|(rule, position)| &rule.heads[*position as usize]);
        self.facts.iter().map(|fact| &fact.atom).chain(used.map(|rule| &rule.heads[0])).chain(rules)
    }
}

/// What was written in another language than RDF, and is no triple.
#[derive(Clone, Default)]
pub(crate) struct Translated {
    pub rules: Vec<Arc<Rule>>,
    pub facts: Vec<Fact>,
    pub warnings: Vec<Diagnostic>,
}

impl Translated {
    pub fn append(&mut self, other: &mut Self) {
        self.rules.append(&mut other.rules);
        self.facts.append(&mut other.facts);
        self.warnings.append(&mut other.warnings);
    }
}

#[derive(Clone, Default)]
pub(crate) struct Program {
    pub operations: IndexMap<Term, Operation>,
    /// The first-order clauses. Those that are Horn also stand among the operations' rules, once assembled.
    pub clauses: Vec<Arc<Rule>>,
    /// What the resolver alone cannot answer.
    pub open: Open,
    /// The controls that no application uses, though their operation has one.
    pub unused: Vec<Arc<Rule>>,
    /// For the statement of each rule that a rule made: the goals that its maker had.
    pub grounds: IndexMap<Term, Vec<Literal>>,
    pub warnings: Vec<Diagnostic>,
}

impl Program {
    pub fn add(&mut self, translated: &Translated) {
        translated.facts.iter().for_each(|fact| self.add_fact(fact.clone()));
        translated.rules.iter().for_each(|rule| self.add_rule(rule));
        self.warnings.extend_from_slice(&translated.warnings);
    }

    pub fn add_rule(&mut self, rule: &Arc<Rule>) {
        if rule.kind == Kind::Plain { self.add_to_operations(rule) } else { self.clauses.push(Arc::clone(rule)) }
    }

    pub fn add_to_operations(&mut self, rule: &Arc<Rule>) {
        for (position, head) in rule.heads.iter().enumerate() {
            self.operations.entry(head.operation).or_default().rules.push((Arc::clone(rule), position as u32));
        }
    }

    pub fn add_fact(&mut self, fact: Fact) {
        Arc::make_mut(&mut self.operations.entry(fact.atom.operation).or_default().facts).push(fact);
    }

    pub fn undefined(&self, terms: &Terms, names: &Names, operation: Term, origin: Origin) -> Diagnostic {
        let name = names.node(terms, operation);
        let warning = names.about(origin, format!("nothing defines the operation {name}"));
        let known = nearest(
            &name,
            self.operations
                .keys()
                .filter(|&&own| !terms.text(own).starts_with(vocab::OX))
                .map(|&own| names.node(terms, own)),
        );
        known.into_iter().fold(warning, |warning, known| warning.with_help(format!("the nearest name is {known}")))
    }

    /// Each control, once for each use.
    pub fn controls(&self) -> impl Iterator<Item = &Arc<Rule>> {
        self.operations.values().flat_map(|operation| &operation.uses).filter_map(|usage| match &usage.action {
            Action::Control(control) => Some(control),
            Action::Function(_) => None,
        })
    }

    /// Each declarative rule once.
    pub fn rules(&self) -> impl Iterator<Item = &Arc<Rule>> {
        let heads = self.operations.values().flat_map(|operation| &operation.rules);
        heads.filter(|(_, position)| *position == 0).map(|(rule, _)| rule)
    }
}

/// What messages need in order to name terms and places.
#[derive(Clone, Default)]
pub(crate) struct Names {
    pub prefixes: Prefixes,
    /// The inputs, by the number that an [`Origin`] gives.
    pub sources: Vec<String>,
}

impl Names {
    /// The number of the input with this name, which is added if it is new.
    pub fn source(&mut self, name: &str) -> u32 {
        let number = self.sources.iter().position(|own| own == name).unwrap_or_else(|| {
            self.sources.push(name.to_owned());
            self.sources.len() - 1
        });
        number as u32
    }

    /// A node's name as it stands in a file.
    pub fn node(&self, terms: &Terms, node: Term) -> String {
        match terms.view(node) {
            View::Iri(iri) => self.prefixes.shorten(iri),
            _ => self.prefixes.show(terms, node),
        }
    }

    /// A diagnostic placed where `origin` was written.
    pub fn about(&self, origin: Origin, message: String) -> Diagnostic {
        let mut diagnostic = Diagnostic::new(message);
        if let Some(file) = self.sources.get(origin.source as usize) {
            diagnostic = diagnostic.in_file(file);
        }
        if origin.line > 0 { diagnostic.on_line(origin.line as usize) } else { diagnostic }
    }

    /// `file:line`, as far as it is known.
    pub fn place(&self, origin: Origin) -> Option<String> {
        let file = self.sources.get(origin.source as usize)?;
        Some(if origin.line > 0 { format!("{file}:{}", origin.line) } else { file.clone() })
    }

    /// What an atom is about: its operation, or a triple's predicate or class.
    pub fn operation(&self, terms: &Terms, atom: &Atom) -> String {
        match atom.as_triple() {
            Some(&[_, vocab::RDF_TYPE, name] | &[_, name, _]) if terms.as_iri(name).is_some() => self.node(terms, name),
            Some(&[_, predicate, _]) if predicate.is_ground() => self.node(terms, predicate),
            Some(_) => "a rule with a variable predicate".to_owned(),
            None => self.node(terms, atom.operation),
        }
    }

    /// `father(taro, ?x)`, or `?x :knows ?y` for a triple.
    pub fn atom(&self, terms: &Terms, atom: &Atom, variable: &dyn Fn(u32) -> String) -> String {
        let show = |term| self.prefixes.show_with(terms, term, variable);
        if let Some(&[subject, predicate, object]) = atom.as_triple() {
            let verb = if predicate == vocab::RDF_TYPE { "a".to_owned() } else { show(predicate) };
            return format!("{} {verb} {}", show(subject), show(object));
        }
        if let &[subject, object] = &atom.arguments[..]
            && terms.text(atom.operation).starts_with(vocab::SWAP)
        {
            return format!("{} {} {}", show(subject), show(atom.operation), show(object));
        }
        match (atom.operation, &atom.arguments[..]) {
            (vocab::TEST, &[test, _]) | (vocab::EVALUATE, &[test, vocab::TRUE]) => return show(test),
            (vocab::EVALUATE, &[test, vocab::FALSE]) => return format!("not {}", show(test)),
            (vocab::COMPUTE | vocab::EVALUATE | vocab::EQUAL, &[value, result]) => {
                return format!("{} = {}", show(value), show(result));
            }
            (_, []) => return show(atom.operation),
            _ => {}
        }
        let slots = terms.arguments(atom.slots).iter().zip(&atom.arguments).enumerate();
        let arguments: Vec<String> = slots
            .filter_map(|(position, (&slot, &value))| {
                let slot = terms.text(slot);
                let name = slot.strip_prefix(vocab::SLOT).filter(|name| !name.starts_with('-'))?;
                Some(if slot == slot_for_position(position) {
                    show(value)
                } else {
                    format!("{name} = {}", show(value))
                })
            })
            .collect();
        format!("{}({})", show(atom.operation), arguments.join(", "))
    }

    /// A literal of `rule`, with the rule's own names for its variables.
    pub fn literal(&self, terms: &Terms, rule: &Rule, literal: &Literal) -> String {
        self.literal_with(terms, literal, &|number| rule.variable_name(terms, number))
    }

    pub fn literal_with(&self, terms: &Terms, literal: &Literal, variable: &dyn Fn(u32) -> String) -> String {
        let show = |term| self.prefixes.show_with(terms, term, variable);
        let inner = |query: &Subquery| {
            query.body.iter().map(|inner| self.literal_with(terms, inner, variable)).collect::<Vec<_>>().join(" . ")
        };
        match literal {
            Literal::Call(atom) => self.atom(terms, atom, variable),
            Literal::Not(query) if query.timing == Timing::Chase => format!("not yet {{ {} }}", inner(query)),
            Literal::Not(query) => format!("not {{ {} }}", inner(query)),
            Literal::Collect { query, template, result } => {
                format!("{} = all {} in {{ {} }}", show(*result), show(*template), inner(query))
            }
        }
    }

    /// `the rule VAL:r`, or for a rule without a name what it concludes.
    pub fn rule(&self, terms: &Terms, rule: &Rule) -> String {
        match rule.heads.first() {
            _ if !rule.origin.node.is_none() && terms.as_iri(rule.origin.node).is_some() => {
                format!("the rule {}", self.node(terms, rule.origin.node))
            }
            _ if rule.kind != Kind::Plain && !rule.origin.node.is_none() => {
                format!("the formula {}", terms.text(rule.origin.node))
            }
            Some(head) if head.operation == vocab::VIOLATION => "a constraint".to_owned(),
            Some(head) => {
                format!("the rule for {}", self.atom(terms, head, &|number| rule.variable_name(terms, number)))
            }
            None => "the question".to_owned(),
        }
    }
}
