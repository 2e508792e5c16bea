//! `@output`, `@post`, `@input`, `@bind` and `@mapping`.

use super::parse::{Node, Parser, Shape};
use super::table::{Binding, TYPES};
use crate::builtin::expression::is_null;
use crate::collections::{IndexMap, IndexSet};
use crate::error::nearest;
use crate::program::Origin;
use crate::term::{Term, Terms, View, vocab};
use std::cmp::Ordering;
use std::path::Path;

/// Positions count from 0 here.
#[derive(Clone)]
pub(crate) enum Post {
    /// Each position, and whether it descends.
    Order(Vec<(usize, bool)>),
    /// Keeps the rows that are least, or greatest, at `positions` among those that agree at `group`, or else at all others.
    Extreme {
        greatest: bool,
        positions: Vec<usize>,
        group: Option<Vec<usize>>,
    },
    Unique,
    Certain,
    Limit(usize),
}

impl Post {
    fn parse(terms: &mut Terms, text: &str) -> Option<Self> {
        let mut parser = Parser::new(text, terms);
        let node = parser.expression(0).ok().filter(|_| parser.scanner.at_end())?;
        let integer =
            |node: &Node<'_>| if let Shape::Constant(term) = node.shape { term.as_small_integer() } else { None };
        let positions = |nodes: &[Node<'_>]| {
            nodes.iter().map(|node| usize::try_from(integer(node)? - 1).ok()).collect::<Option<Vec<_>>>()
        };
        Some(match &node.shape {
            Shape::Word("unique") => Self::Unique,
            Shape::Word("certain") => Self::Certain,
            Shape::Call("limit", count) if count.len() == 1 => Self::Limit(integer(&count[0])?.try_into().ok()?),
            Shape::Call("orderby", keys) => Self::Order(
                keys.iter()
                    .map(|key| {
                        integer(key).and_then(|own| Some(((own.unsigned_abs() as usize).checked_sub(1)?, own < 0)))
                    })
                    .collect::<Option<_>>()?,
            ),
            Shape::Call(name @ ("min" | "max"), all) => {
                Self::Extreme { greatest: *name == "max", positions: positions(all)?, group: None }
            }
            Shape::Call(name @ ("argmin" | "argmax"), all) => {
                let [_, Node { shape: Shape::Operator("<>", group), .. }] = &all[..] else { return None };
                Self::Extreme {
                    greatest: *name == "argmax",
                    positions: positions(&all[..1])?,
                    group: Some(positions(group)?),
                }
            }
            _ => return None,
        })
    }

    /// Whether what it keeps of one row depends on the others.
    pub fn selects(&self) -> bool {
        matches!(self, Self::Extreme { .. } | Self::Limit(_))
    }

    /// The number of columns that it needs.
    pub fn width(&self) -> usize {
        let highest = match self {
            Self::Order(keys) => keys.iter().map(|key| key.0).max(),
            Self::Extreme { positions, group, .. } => positions.iter().chain(group.iter().flatten()).copied().max(),
            _ => None,
        };
        highest.map_or(0, |position| position + 1)
    }

    pub fn apply(&self, terms: &Terms, rows: &mut Vec<Vec<Term>>) {
        let compare = |a: &[Term], b: &[Term], keys: &mut dyn Iterator<Item = (usize, bool)>| {
            let order = |(own, descends): (usize, bool)| {
                if descends { terms.compare(b[own], a[own]) } else { terms.compare(a[own], b[own]) }
            };
            keys.map(order).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
        };
        match self {
            Self::Unique => {}
            Self::Certain => rows.retain(|row| !terms.subterms(row.iter().copied()).any(|term| is_null(terms, term))),
            Self::Limit(count) => rows.truncate(*count),
            Self::Order(keys) => rows.sort_by(|a, b| compare(a, b, &mut keys.iter().copied())),
            Self::Extreme { greatest, positions, group } => {
                let is_key = |own: &usize| group.as_ref().map_or(!positions.contains(own), |group| group.contains(own));
                let key = |row: &[Term]| (0..row.len()).filter(is_key).map(|own| row[own]).collect::<Vec<_>>();
                let rank = |a: &[Term], b: &[Term]| compare(a, b, &mut positions.iter().map(|&own| (own, *greatest)));
                let mut best: IndexMap<Vec<Term>, Vec<Term>> = IndexMap::default();
                for row in &*rows {
                    let known = best.entry(key(row)).or_insert_with(|| row.clone());
                    if rank(row, known).is_lt() {
                        known.clone_from(row);
                    }
                }
                rows.retain(|row| rank(row, &best[&key(row)]).is_eq());
            }
        }
    }
}

/// What the annotations say about one predicate.
#[derive(Clone)]
pub(crate) struct Output {
    pub name: String,
    pub origin: Origin,
    /// As the file's own rules and facts have it.
    pub arity: Option<usize>,
    pub post: Vec<Post>,
    pub binding: Binding,
}

#[derive(Default)]
pub(super) struct Annotations {
    pub predicates: IndexMap<String, Output>,
    pub inputs: IndexSet<String>,
    pub outputs: IndexSet<String>,
}

const FORMS: [(&str, &str); 5] = [
    ("output", r#"@output("p")"#),
    ("input", r#"@input("p")"#),
    ("post", r#"@post("p", "directive")"#),
    ("bind", r#"@bind("p", "csv", "folder", "file.csv")"#),
    ("mapping", r#"@mapping("p", 0, "column", "type")"#),
];

impl Annotations {
    /// `folder` is the program's own.
    pub fn add(
        &mut self,
        terms: &mut Terms,
        name: &str,
        arguments: &[Node<'_>],
        folder: &Path,
        origin: Origin,
    ) -> Result<(), String> {
        let Some((_, form)) = FORMS.iter().find(|own| own.0 == name) else {
            return Err(format!(
                "@{name} is not an annotation; the nearest is @{}",
                nearest(name, FORMS.map(|own| own.0)).unwrap_or_default()
            ));
        };
        let text =
            |node: &Node<'_>| match if let Shape::Constant(term) = node.shape { Some(terms.view(term)) } else { None }?
            {
                View::Literal(text, vocab::STRING) => Some(text.to_owned()),
                View::SmallInteger(number) => Some(number.to_string()),
                _ => None,
            };
        let texts: Vec<String> = arguments.iter().map(text).collect::<Option<_>>().unwrap_or_default();
        let (predicate, rest) = texts.split_first().ok_or_else(|| format!("expected {form}"))?;
        let own = self.predicates.entry(predicate.clone());
        let own = own.or_insert_with(|| Output {
            name: predicate.clone(),
            origin,
            arity: None,
            post: Vec::new(),
            binding: Binding::default(),
        });
        match (name, rest) {
            ("output", []) => _ = self.outputs.insert(predicate.clone()),
            ("input", []) => _ = self.inputs.insert(predicate.clone()),
            ("post", [directive]) => {
                let known = "orderby(2,-1), min(i), max(i), argmin(i,<j>), argmax(i,<j>), unique, certain or limit(n), with positions from 1";
                own.post
                    .push(Post::parse(terms, directive).ok_or_else(|| format!("{directive} is not one of {known}"))?);
            }
            ("bind", [driver, directory, file]) => {
                let (driver, options) = driver.trim().split_once(' ').unwrap_or((driver.trim(), ""));
                if driver != "csv" || !own.binding.path.as_os_str().is_empty() {
                    return Err(if driver == "csv" {
                        format!("{predicate} is already bound")
                    } else {
                        format!("the driver {driver} is not supported: only csv is")
                    });
                }
                own.binding.set_options(options)?;
                own.binding.path = folder.join(directory).join(file).components().collect();
            }
            ("mapping", [position, column, kind]) => {
                let position = position.parse().map_err(|_| format!("expected {form}"))?;
                if !TYPES.contains(&&**kind) {
                    return Err(format!("{kind} is not one of the types {}", TYPES.join(", ")));
                }
                own.binding.columns.insert(position, (column.clone(), kind.clone()));
            }
            _ => return Err(format!("expected {form}")),
        }
        Ok(())
    }
}
