//! What follows `:-` at the start of a clause.

use super::Reading;
use super::parse::DoubleQuotes;
use crate::error::Diagnostic;
use crate::program::goal::conjuncts;
use crate::program::{Atom, Fact};
use crate::term::{Operator, Term, Terms, vocab};
use oxigraph::model::NamedNodeRef;

/// The members of a list, or else the parts between commas.
fn items(terms: &Terms, term: Term) -> Vec<Term> {
    terms.members(term).unwrap_or_else(|| conjuncts(terms, term))
}

impl Reading<'_, '_> {
    pub(super) fn directives(&mut self, body: Term) -> Result<(), String> {
        conjuncts(self.parser.terms, body).into_iter().try_for_each(|directive| self.directive(directive))
    }

    fn directive(&mut self, directive: Term) -> Result<(), String> {
        let (name, arguments) = self.parser.terms.named_parts(directive).unwrap_or_default();
        let name = name.into_owned();
        match (name.as_str(), &arguments.to_vec()[..]) {
            ("table", &[predicates]) => self.declare(vocab::TABLE, predicates)?,
            ("dynamic", &[predicates]) => self.declare(vocab::DYNAMIC, predicates)?,
            ("op", &[priority, kind, names]) => self.operators(priority, kind, names)?,
            ("rdf_register_prefix" | "rdf_register_ns", &[prefix, namespace] | &[prefix, namespace, _]) => {
                self.prefix(prefix, namespace)?;
            }
            ("module", &[_, exports]) => {
                for export in items(self.parser.terms, exports) {
                    if self.parser.terms.named_parts(export).is_some_and(|(name, _)| name == "op") {
                        self.directive(export)?;
                    }
                }
            }
            ("set_prolog_flag", &[flag, value]) if self.text_of(flag) == "double_quotes" => {
                self.parser.double_quotes = match self.text_of(value).as_str() {
                    "codes" => DoubleQuotes::Codes,
                    "chars" => DoubleQuotes::Characters,
                    "atom" => DoubleQuotes::Atom,
                    "string" => DoubleQuotes::String,
                    _ => return Err("double_quotes is one of codes, chars, atom and string".to_owned()),
                };
            }
            // These change nothing here: there is one module, and clauses may stand anywhere.
            ("discontiguous" | "use_module" | "mode" | "multifile" | "public" | "meta_predicate" | "rdf_meta", _)
            | ("style_check", _) => {}
            _ => {
                let message =
                    format!("the directive {name}/{} is not run", self.parser.terms.arguments(directive).len());
                let warning = Diagnostic::new(message).in_file(self.file).on_line(self.origin.line as usize);
                let help = match name.as_str() {
                    "if" | "elif" | "else" | "endif" => "the clauses of every branch are loaded",
                    _ => "`oxhorn run` answers a goal that follows ?-",
                };
                self.document.translated.warnings.push(warning.with_help(help));
            }
        }
        Ok(())
    }

    /// The name of an atom, or the text of a string.
    fn text_of(&self, term: Term) -> String {
        let terms = &self.parser.terms;
        terms.atom_name(term).unwrap_or(terms.text(term).into()).into_owned()
    }

    fn state(&mut self, operation: Term, arguments: &[Term]) {
        let atom = Atom::positional(self.parser.terms, operation, arguments);
        self.document.translated.facts.push(Fact { origin: self.origin, atom });
    }

    fn declare(&mut self, declaration: Term, predicates: Term) -> Result<(), String> {
        let mut pending = vec![predicates];
        while let Some(item) = pending.pop() {
            let terms = &*self.parser.terms;
            let parts = items(terms, item);
            if parts != [item] {
                pending.extend(parts.into_iter().rev());
                continue;
            }
            let (functor, arguments) = terms.named_parts(item).unwrap_or_default();
            let arity = |arity: Term| arity.as_small_integer().and_then(|arity| usize::try_from(arity).ok());
            let (name, arity) = match (&*functor, arguments) {
                // The options that may follow only tune SWI-Prolog's tables.
                ("as", &[predicates, _]) => {
                    pending.push(predicates);
                    continue;
                }
                ("/", &[name, count]) => (name, arity(count)),
                ("//", &[name, count]) => (name, arity(count).map(|count| count + 2)),
                (_, [_, ..]) if declaration == vocab::TABLE => {
                    return Err("tables with modes, such as min or lattice, are not provided".to_owned());
                }
                _ => (item, None),
            };
            let arity =
                arity.filter(|_| terms.atom_name(name).is_some()).ok_or("expected predicates, such as path/2")?;
            self.state(declaration, &[name, Term::ordinal(arity)]);
        }
        Ok(())
    }

    fn operators(&mut self, priority: Term, kind: Term, names: Term) -> Result<(), String> {
        let number = priority.as_small_integer().and_then(|priority| u16::try_from(priority).ok());
        let operator = number.and_then(|number| Operator::new(number, &self.text_of(kind)));
        let operator =
            operator.ok_or("op/3 needs a priority from 0 to 1200, and one of xfx, xfy, yfx, fx, fy, xf and yf")?;
        for name in self.parser.terms.members(names).unwrap_or(vec![names]) {
            let text = self.parser.terms.atom_name(name).filter(|text| text != ",");
            let text = text.ok_or("an operator is an atom other than the comma")?;
            self.parser.dialect.prefixes.to_mut().operators.declare(&text, operator);
            self.state(vocab::OP, &[priority, kind, name]);
        }
        Ok(())
    }

    fn prefix(&mut self, prefix: Term, namespace: Term) -> Result<(), String> {
        let prefix = self.text_of(prefix);
        let namespace = self.text_of(namespace);
        NamedNodeRef::new(&namespace).map_err(|cause| format!("<{namespace}> is not a valid IRI: {cause}"))?;
        self.parser.dialect.prefixes.to_mut().redeclare(&prefix, &namespace);
        self.document.prefixes.push((prefix, namespace));
        Ok(())
    }
}
