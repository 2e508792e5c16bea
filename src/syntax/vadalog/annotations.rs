//! `@output`, `@post`, `@input`, `@bind`, `@mapping` and `@model`.

use super::model::{self, Models};
use super::parse::{Node, Parser, Shape};
use super::table::{Binding, Column};
use crate::builtin::expression::{TYPE_NAMES, Type, is_null};
use crate::collections::{HashMap, IndexMap, IndexSet};
use crate::error::{Diagnostic, nearest};
use crate::program::Origin;
use crate::term::{Term, Terms, View, vocab};
use std::cmp::Ordering;
use std::path::Path;

/// A column by which rows are compared.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct SortKey {
    position: usize,
    descends: bool,
}

impl SortKey {
    /// Reads `2`, or `-2` for descending.
    fn parse(node: &Node<'_>) -> Option<Self> {
        let number = integer(node)?;
        let position = (number.unsigned_abs() as usize).checked_sub(1)?;
        Some(Self { position, descends: number < 0 })
    }
}

/// The first key at which two rows differ decides.
fn compare_rows(terms: &Terms, a: &[Term], b: &[Term], keys: impl Iterator<Item = SortKey>) -> Ordering {
    let order = |SortKey { position, descends }| {
        if descends { terms.compare(b[position], a[position]) } else { terms.compare(a[position], b[position]) }
    };
    keys.map(order).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

fn integer(node: &Node<'_>) -> Option<i32> {
    let Shape::Constant(term) = node.shape else { return None };
    term.as_small_integer()
}

fn positions(nodes: &[Node<'_>]) -> Option<Vec<usize>> {
    nodes.iter().map(|node| usize::try_from(integer(node)? - 1).ok()).collect()
}

/// What a `@post` does to the rows of an output. Positions count from 0 here, and from 1 in the text.
#[derive(Clone, PartialEq)]
pub(crate) enum Post {
    Order(Vec<SortKey>),
    /// Keeps the rows that are least, or greatest, at `positions` among those that agree at `group`. Without a
    /// `group`, they must agree at all other positions.
    Extreme {
        greatest: bool,
        positions: Vec<usize>,
        group: Option<Vec<usize>>,
    },
    Unique,
    /// Keeps the rows without nulls.
    Certain,
    Limit(usize),
}

impl Post {
    fn parse(terms: &mut Terms, text: &str) -> Option<Self> {
        let mut parser = Parser::new(text, terms);
        let node = parser.expression(0).ok().filter(|_| parser.scanner.at_end())?;
        Some(match &node.shape {
            Shape::Word("unique") => Self::Unique,
            Shape::Word("certain") => Self::Certain,
            Shape::Call("limit", count) if count.len() == 1 => Self::Limit(integer(&count[0])?.try_into().ok()?),
            Shape::Call("orderby", keys) => Self::Order(keys.iter().map(SortKey::parse).collect::<Option<_>>()?),
            Shape::Call(name @ ("min" | "max" | "mmin" | "mmax"), all) => {
                Self::Extreme { greatest: name.ends_with("max"), positions: positions(all)?, group: None }
            }
            Shape::Call(name @ ("argmin" | "argmax"), all) => {
                // As in `argmin(2, <1>)`.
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
            Self::Order(keys) => keys.iter().map(|key| key.position).max(),
            Self::Extreme { positions, group, .. } => positions.iter().chain(group.iter().flatten()).copied().max(),
            _ => None,
        };
        highest.map_or(0, |position| position + 1)
    }

    pub fn apply(&self, terms: &Terms, rows: &mut Vec<Vec<Term>>) {
        match self {
            // The rows are distinct already.
            Self::Unique => {}
            Self::Certain => rows.retain(|row| !terms.subterms(row.iter().copied()).any(|term| is_null(terms, term))),
            Self::Limit(count) => rows.truncate(*count),
            Self::Order(keys) => rows.sort_by(|a, b| compare_rows(terms, a, b, keys.iter().copied())),
            Self::Extreme { greatest, positions, group } => {
                let is_in_group = |position: &usize| match group {
                    Some(group) => group.contains(position),
                    None => !positions.contains(position),
                };
                let key = |row: &[Term]| -> Vec<Term> {
                    (0..row.len()).filter(is_in_group).map(|position| row[position]).collect()
                };
                let sort_keys = || positions.iter().map(|&position| SortKey { position, descends: *greatest });
                let rank = |a: &[Term], b: &[Term]| compare_rows(terms, a, b, sort_keys());
                let mut best: IndexMap<Vec<Term>, Vec<Term>> = IndexMap::default();
                for row in &*rows {
                    let known = best.entry(key(row)).or_insert_with(|| row.clone());
                    if rank(row, known).is_lt() {
                        known.clone_from(row);
                    }
                }
                // Every row that ties with its group's best stays.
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
    /// Otherwise the file only has a `@post` for it, and another must have the `@output`.
    pub is_output: bool,
    pub post: Vec<Post>,
    /// Each of those as it was written.
    pub directives: Vec<String>,
    /// The file that it is written to.
    pub binding: Binding,
    /// The columns of its `@model`, to whose types its rows are cast.
    pub model: Vec<Column>,
}

impl Output {
    /// Its `@output` and `@post`s. A `@bind` is left out, since a store is not to name files to write.
    pub fn annotations(&self) -> String {
        let quoted =
            |text: &str| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace(['\n', '\r'], " "));
        let name = quoted(&self.name);
        let posts = self.directives.iter().map(|directive| format!("@post({name}, {}).\n", quoted(directive)));
        let fields: Vec<String> =
            self.model.iter().map(|column| format!("'{}:{}'", column.name, column.kind.name())).collect();
        let model =
            (!fields.is_empty()).then(|| format!("@model({name}, {}).\n", quoted(&format!("[{}]", fields.join(", ")))));
        self.is_output.then(|| format!("@output({name}).\n")).into_iter().chain(posts).chain(model).collect()
    }

    /// Adds what another file says about the same predicate.
    pub fn merge(&mut self, other: &Self) {
        self.is_output |= other.is_output;
        self.arity = self.arity.or(other.arity);
        // The same file may have been loaded twice.
        if !self.post.ends_with(&other.post) {
            self.post.extend_from_slice(&other.post);
            self.directives.extend_from_slice(&other.directives);
        }
        if self.model.is_empty() {
            self.model.clone_from(&other.model);
        }
        if self.binding.path.as_os_str().is_empty() {
            self.binding = other.binding.clone();
        }
    }
}

#[derive(Default)]
pub(super) struct Annotations {
    pub predicates: IndexMap<String, Output>,
    pub inputs: IndexSet<String>,
    pub outputs: IndexSet<String>,
    /// By predicate. They have their columns once all annotations are read.
    pub bindings: HashMap<String, Vec<Binding>>,
    mappings: HashMap<String, HashMap<usize, Column>>,
    models: Models,
}

/// Each annotation's name, and an example for messages.
const FORMS: [(&str, &str); 7] = [
    ("param", r#"@param("name", value)"#),
    ("model", r#"@model("p", "['name:type', …]")"#),
    ("output", r#"@output("p")"#),
    ("input", r#"@input("p")"#),
    ("post", r#"@post("p", "directive")"#),
    ("bind", r#"@bind("p", "csv", "folder", "file.csv")"#),
    ("mapping", r#"@mapping("p", 0, "column", "type")"#),
];

/// The text of an argument that is a string or a small integer.
fn argument_text(terms: &Terms, node: &Node<'_>) -> Option<String> {
    let Shape::Constant(term) = node.shape else { return None };
    match terms.view(term) {
        View::Literal(text, vocab::STRING) => Some(text.to_owned()),
        View::SmallInteger(number) => Some(number.to_string()),
        _ => None,
    }
}

impl Annotations {
    /// Gives each binding and output the columns of its predicate. A `@mapping` goes before a `@model`.
    pub fn finish(&mut self) -> Result<(), Diagnostic> {
        for (name, predicate) in &mut self.predicates {
            let model = self.models.get(name).map_or(Ok(Vec::new()), |fields| model::columns(&self.models, fields));
            predicate.model =
                model.map_err(|message| Diagnostic::new(message).on_line(predicate.origin.line as usize))?;
            for binding in self.bindings.get_mut(name).into_iter().flatten() {
                binding.columns = predicate.model.iter().cloned().enumerate().collect();
                binding.columns.extend(self.mappings.get(name).cloned().unwrap_or_default());
            }
        }
        Ok(())
    }

    /// Takes in `@name(arguments)`. Relative paths start from `folder`, which is the program's.
    pub fn add(
        &mut self,
        terms: &mut Terms,
        name: &str,
        arguments: &[Node<'_>],
        folder: &Path,
        origin: Origin,
    ) -> Result<(), String> {
        let Some((_, form)) = FORMS.iter().find(|&&(known, _)| known == name) else {
            let suggestion = nearest(name, FORMS.map(|(known, _)| known)).unwrap_or_default();
            return Err(format!("@{name} is not an annotation; the nearest is @{suggestion}"));
        };
        // One argument of another kind leaves no texts at all, which is reported next.
        let texts: Option<Vec<String>> = arguments.iter().map(|node| argument_text(terms, node)).collect();
        let texts = texts.unwrap_or_default();
        let (predicate, rest) = texts.split_first().ok_or_else(|| format!("expected {form}"))?;
        let Output { post, directives, .. } = self.predicates.entry(predicate.clone()).or_insert_with(|| Output {
            name: predicate.clone(),
            origin,
            arity: None,
            is_output: false,
            post: Vec::new(),
            directives: Vec::new(),
            binding: Binding::default(),
            model: Vec::new(),
        });
        match (name, rest) {
            ("output", []) => _ = self.outputs.insert(predicate.clone()),
            ("input", []) => _ = self.inputs.insert(predicate.clone()),
            ("post", [directive]) => {
                let known = "orderby(2,-1), min(i), max(i), argmin(i,<j>), argmax(i,<j>), unique, certain or limit(n), \
                             with positions from 1";
                post.push(Post::parse(terms, directive).ok_or_else(|| format!("{directive} is not one of {known}"))?);
                directives.push(directive.clone());
            }
            ("bind", [driver, directory, file]) => {
                let (driver, options) = driver.trim().split_once(' ').unwrap_or((driver.trim(), ""));
                if driver != "csv" {
                    return Err(format!("the driver {driver} is not supported: only csv is"));
                }
                let mut binding = Binding::default();
                binding.set_options(options)?;
                // Going through the components drops `.` and doubled separators.
                binding.path = folder.join(directory).join(file).components().collect();
                self.bindings.entry(predicate.clone()).or_default().push(binding);
            }
            ("model", [fields] | [fields, _]) => _ = self.models.insert(predicate.clone(), model::fields(fields)?),
            ("mapping", [position, column, kind]) => {
                let position = position.parse().map_err(|_| format!("expected {form}"))?;
                let unknown =
                    || format!("{kind} is not one of the types {}", TYPE_NAMES.map(|known| known.0).join(", "));
                let column = Column { name: column.clone(), kind: Type::named(kind).ok_or_else(unknown)? };
                self.mappings.entry(predicate.clone()).or_default().insert(position, column);
            }
            _ => return Err(format!("expected {form}")),
        }
        Ok(())
    }
}
