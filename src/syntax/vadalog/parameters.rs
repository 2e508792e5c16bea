//! `@param("name", value).` and `${name}`.

use super::parse::{Node, Shape};
use crate::budget::with_stack;
use crate::collections::IndexMap;
use crate::error::{Diagnostic, Result};
use crate::term::{Terms, View, vocab};

#[derive(Default)]
pub(super) struct Parameters<'a>(pub IndexMap<String, Shape<'a>>);

impl<'a> Parameters<'a> {
    /// Puts the values in their places, also inside strings. `text` is the program, for messages.
    pub fn fill(&self, terms: &mut Terms, text: &str, nodes: &mut [Node<'a>]) -> Result<(), Diagnostic> {
        for node in nodes {
            match &mut node.shape {
                Shape::Parameter(name) => {
                    let unknown = || Diagnostic::new(format!("no @param gives {name} a value")).at(text, node.offset);
                    node.shape = self.0.get(*name).ok_or_else(unknown)?.clone();
                }
                Shape::Call(_, inner) | Shape::Operator(_, inner) => with_stack(|| self.fill(terms, text, inner))?,
                Shape::Constant(term) => {
                    if let View::Literal(string, vocab::STRING) = terms.view(*term)
                        && string.contains("${")
                    {
                        *term = terms.string(&self.in_string(terms, string));
                    }
                }
                Shape::Variable(_) | Shape::Word(_) => {}
            }
        }
        Ok(())
    }

    fn in_string(&self, terms: &Terms, string: &str) -> String {
        self.0.iter().fold(string.to_owned(), |string, (name, value)| match *value {
            Shape::Constant(term) => {
                string.replace(&format!("${{{name}}}"), &super::write::cell(terms, term, &mut Default::default()))
            }
            _ => string,
        })
    }
}
