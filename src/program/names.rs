//! Terms, atoms, rules and places as messages show them.

use super::{Atom, Kind, Literal, Origin, Rule, Sources, Subquery, Timing, is_helper, slot_for_position};
use crate::error::Diagnostic;
use crate::term::{Prefixes, Style, Term, Terms, View, split_iri, vocab};

/// What messages need in order to name terms and places.
#[derive(Clone, Default)]
pub(crate) struct Names {
    pub prefixes: Prefixes,
    pub sources: Sources,
}

impl Names {
    /// A node's name as it stands in a file.
    pub fn node(&self, terms: &Terms, node: Term) -> String {
        match terms.view(node) {
            View::Iri(iri) => self.prefixes.shorten(iri),
            View::Compound(vocab::PART, &[whole, role]) => format!("{}-{}", self.node(terms, whole), terms.text(role)),
            _ => self.prefixes.show(terms, node),
        }
    }

    /// An operation as a goal spells it. One that a pass has made is named after the one that it is part of.
    fn functor(&self, terms: &Terms, operation: Term) -> String {
        match terms.view(operation) {
            View::Compound(vocab::PART, &[whole, role]) => {
                format!("{}-{}", self.functor(terms, whole), terms.text(role))
            }
            View::Compound(vocab::HELPER, &[role, ..]) if terms.is_literal(role) => terms.text(role).to_owned(),
            View::Compound(vocab::HELPER, &[original, ..]) => self.functor(terms, original),
            View::Iri(iri) if iri.starts_with(vocab::GRAPH_FUNCTION) => format!("#{}", split_iri(iri).1),
            View::Iri(iri) if iri.starts_with(vocab::CHOICE) => "choice".to_owned(),
            View::Iri(iri) if iri.starts_with(vocab::ENTAILMENT) => iri[vocab::ENTAILMENT.len()..].to_owned(),
            _ => self.prefixes.show(terms, operation),
        }
    }

    /// A diagnostic placed where `origin` was written.
    pub fn about(&self, origin: Origin, message: String) -> Diagnostic {
        let mut diagnostic = Diagnostic::new(message);
        if let Some(file) = self.sources.get(origin.source) {
            diagnostic = diagnostic.in_file(file);
        }
        if origin.line > 0 { diagnostic.on_line(origin.line as usize) } else { diagnostic }
    }

    /// `file:line`, as far as it is known.
    pub fn place(&self, origin: Origin) -> Option<String> {
        let file = self.sources.get(origin.source)?;
        Some(if origin.line > 0 { format!("{file}:{}", origin.line) } else { file.to_owned() })
    }

    /// What an atom is about: its operation, or a triple's predicate or class.
    pub fn operation(&self, terms: &Terms, atom: &Atom) -> String {
        match atom.as_triple() {
            Some(&[_, vocab::RDF_TYPE, name] | &[_, name, _]) if terms.as_iri(name).is_some() => self.node(terms, name),
            Some(&[_, predicate, _]) if predicate.is_ground() => self.node(terms, predicate),
            Some(_) => "a rule with a variable predicate".to_owned(),
            None if is_helper(terms, atom.operation) => self.functor(terms, atom.operation),
            None => self.node(terms, atom.operation),
        }
    }

    fn is_prolog_operator(&self, terms: &Terms, atom: &Atom) -> bool {
        let name = terms.atom_name(atom.operation).filter(|_| atom.is_positional(terms));
        // Without a Prolog program, `mod` and `table` are names like any other.
        let is_prolog =
            |name: &str| self.prefixes.style == Style::Prolog || name == "is" || !name.starts_with(char::is_alphabetic);
        name.is_some_and(|name| self.prefixes.operators.is_operator(&name) && is_prolog(&name))
    }

    /// `father/2`, as Prolog names a predicate.
    pub fn indicator(&self, terms: &Terms, atom: &Atom) -> String {
        let name = if matches!(atom.operation, vocab::ARC | vocab::NARC) { vocab::RDF_GOAL } else { atom.operation };
        format!("{}/{}", self.prefixes.show_in(Style::Prolog, terms, name, &|_| String::new()), atom.arguments.len())
    }

    /// `father(taro, ?x)`, or `?x :knows ?y` for a triple.
    pub fn atom(&self, terms: &Terms, atom: &Atom, variable: &dyn Fn(u32) -> String) -> String {
        let show = |term| self.prefixes.show_with(terms, term, variable);
        if let Some(&[subject, predicate, object]) = atom.as_triple() {
            let verb = if predicate == vocab::RDF_TYPE { "a".to_owned() } else { show(predicate) };
            return format!("{} {verb} {}", show(subject), show(object));
        }
        if let Some(triple) = atom.unstaged(terms) {
            return self.atom(terms, &triple, variable);
        }
        if let &[subject, object] = &atom.arguments[..]
            && [vocab::SWAP, vocab::EYE, vocab::RIF]
                .iter()
                .any(|namespace| terms.text(atom.operation).starts_with(namespace))
        {
            return format!("{} {} {}", show(subject), show(atom.operation), show(object));
        }
        match (atom.operation, &atom.arguments[..]) {
            (vocab::TEST | vocab::SPARQL_TEST, &[test, _]) | (vocab::EVALUATE, &[test, vocab::TRUE]) => {
                return show(test);
            }
            (vocab::EVALUATE, &[test, vocab::FALSE]) => return format!("not {}", show(test)),
            (vocab::HAS_DATATYPE | vocab::IN_DATATYPE, &[value, datatype]) => {
                return format!("{} is a value of {}", show(value), show(datatype));
            }
            (vocab::COMPUTE | vocab::SPARQL_VALUE | vocab::EVALUATE | vocab::EQUAL, &[value, result]) => {
                return format!("{} = {}", show(value), show(result));
            }
            (vocab::NARC, &[subject, predicate, object, graph]) if self.prefixes.style != Style::Prolog => {
                let triple = self.atom(terms, &Atom::triple([subject, predicate, object]), variable);
                return format!("GRAPH {} {{ {triple} }}", show(graph));
            }
            (vocab::ANSWER, &[subject, predicate, object])
            | (vocab::HOSTED | vocab::HOSTED_TEST, &[subject, object, predicate]) => {
                return self.atom(terms, &Atom::triple([subject, predicate, object]), variable);
            }
            (vocab::EQUATE | vocab::MERGED, &[one, other]) => return format!("{} = {}", show(one), show(other)),
            (vocab::EXPLODE, &[whole, member]) => return format!("{} in {}", show(member), show(whole)),
            (vocab::DIFFERENT_VALUE, &[one, other]) => {
                return format!("{} and {} are different values", show(one), show(other));
            }
            (vocab::OUTSIDE_DATATYPE, &[value, datatype]) => {
                return format!("{} is no value of {}", show(value), show(datatype));
            }
            (vocab::TRIPLE_PARTS, &[whole, subject, predicate, object]) => {
                return format!("{} = <<( {} )>>", show(whole), [subject, predicate, object].map(show).join(" "));
            }
            (vocab::AGGREGATE, &[function, contributors, value, result]) => {
                let contributors: Vec<String> = terms.arguments(contributors).iter().map(|&term| show(term)).collect();
                let mut arguments = Vec::from_iter((value != vocab::TRUE).then(|| show(value)));
                arguments.extend((!contributors.is_empty()).then(|| format!("<{}>", contributors.join(", "))));
                return format!("{} = {}({})", show(result), terms.text(function), arguments.join(", "));
            }
            (_, []) => return self.functor(terms, atom.operation),
            _ if self.is_prolog_operator(terms, atom) => {
                return self.prefixes.show_parts(terms, atom.operation, &atom.arguments, variable);
            }
            _ => {}
        }
        let show = |term| match self.prefixes.style {
            Style::Prolog => self.prefixes.show_argument(terms, term, variable),
            _ => show(term),
        };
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
        format!("{}({})", self.functor(terms, atom.operation), arguments.join(", "))
    }

    /// A literal of `rule`, with the rule's own names for its variables.
    pub fn literal(&self, terms: &Terms, rule: &Rule, literal: &Literal) -> String {
        self.literal_with(terms, literal, &|number| rule.variable_name(terms, number))
    }

    pub fn literal_with(&self, terms: &Terms, literal: &Literal, variable: &dyn Fn(u32) -> String) -> String {
        let show = |term| self.prefixes.show_with(terms, term, variable);
        let inner = |query: &Subquery| {
            let shown =
                query.body.iter().filter(|inner| inner.as_call().is_none_or(|goal| goal.operation != vocab::FITS));
            shown.map(|inner| self.literal_with(terms, inner, variable)).collect::<Vec<_>>().join(" . ")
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
        if let Some(name) = rule.origin.name(terms) {
            return format!("the rule {name}");
        }
        match rule.heads.first() {
            _ if !rule.origin.node.is_none() && terms.as_iri(rule.origin.node).is_some() => {
                format!("the rule {}", self.node(terms, rule.origin.node))
            }
            _ if rule.kind != Kind::Plain && !rule.origin.node.is_none() => {
                format!("the formula {}", terms.text(rule.origin.node))
            }
            Some(head) if head.operation == vocab::VIOLATION => "a constraint".to_owned(),
            Some(head) if head.operation == vocab::QUERY => "a query".to_owned(),
            Some(head) if terms.arguments_of(head.operation, vocab::PART).is_some() => {
                let wholes = std::iter::successors(Some(head.operation), |&part| {
                    Some(terms.arguments_of(part, vocab::PART)?[0])
                });
                format!("the rule for {}", self.functor(terms, wholes.last().unwrap_or(head.operation)))
            }
            Some(head) if terms.text(head.operation).starts_with(vocab::CHOICE) => "a condition's branch".to_owned(),
            Some(head) if terms.text(head.operation).starts_with(vocab::GRAPH_FUNCTION) => {
                "a graph function".to_owned()
            }
            Some(head) if rule.is_prolog() => format!("a clause for {}", self.indicator(terms, head)),
            Some(head) => {
                format!("the rule for {}", self.atom(terms, head, &|number| rule.variable_name(terms, number)))
            }
            None => "the question".to_owned(),
        }
    }
}
