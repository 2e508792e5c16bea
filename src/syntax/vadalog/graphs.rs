//! Graph functions, as in `far(A, B) <- #TC(road).` Each call gets its own copy of the rules in a bundled library.

use super::parameters::Parameters;
use super::parse::Shape;
use crate::collections::IndexSet;
use crate::error::Diagnostic;
use crate::program::{Atom, Origin, Rule};
use crate::term::{Term, Terms, vocab};
use std::collections::BTreeMap;

const LIBRARY: &str = include_str!("../../../programs/graph-functions.vada");

/// One call, read.
pub(super) struct GraphCall {
    /// The library's predicate that has the results, and the number of its columns.
    entry: &'static str,
    pub width: usize,
    /// The number of columns that it reads.
    pub input_width: usize,
    options: BTreeMap<String, String>,
}

fn read_options(name: &str, text: &str, known: &[&str]) -> Result<BTreeMap<String, String>, String> {
    let read =
        |option: &str| match option.split_once('=').map(|(key, value)| (key.trim(), value.trim().trim_matches('\''))) {
            Some((key, value)) if known.contains(&key) => Ok((key.to_owned(), value.to_owned())),
            _ if known.is_empty() => Err(format!("#{name} takes no options")),
            _ => Err(format!("{} is no option of #{name}, which takes {}=", option.trim(), known.join("=, "))),
        };
    text.split(',').filter(|option| !option.trim().is_empty()).map(read).collect()
}

impl GraphCall {
    pub fn new(name: &str, options: &str) -> Result<Self, String> {
        let known: &[&str] = match name {
            "TC" | "ASP" => &[],
            "PATHS" => &["source", "target", "max_depth", "visited"],
            "SSSP" => &["source"],
            "CC" | "WCC" => &["sort_component", "component_id"],
            "DC" => &["type"],
            "BC" | "PR" => return Err(format!("the graph function #{name} is not supported")),
            _ => {
                return Err(format!(
                    "#{name} is none of the graph functions #TC, #PATHS, #ASP, #SSSP, #CC, #WCC and #DC"
                ));
            }
        };
        let options = read_options(name, options, known)?;
        let is_valid = |(key, value): &(&String, &String)| match key.as_str() {
            "max_depth" => value.parse::<u32>().is_ok(),
            "type" => matches!(value.as_str(), "in" | "out" | "total"),
            "source" | "target" => !value.is_empty(),
            _ => matches!(value.as_str(), "true" | "false"),
        };
        if let Some((key, value)) = options.iter().find(|option| !is_valid(option)) {
            return Err(format!("{value:?} is no value for the option {key} of #{name}"));
        }
        let is_on = |key: &str| options.get(key).is_some_and(|value| value == "true");
        let (entry, width, input_width) = match name {
            "TC" => ("closure", 2, 2),
            "PATHS" if is_on("visited") => ("visited", 3, 2),
            "PATHS" => ("paths", 2, 2),
            "ASP" => ("shortest", 3, 3),
            "SSSP" if !options.contains_key("source") => return Err("#SSSP needs the option source=".to_owned()),
            "SSSP" => ("distance", 2, 3),
            "DC" => ("centrality", 2, 2),
            _ if is_on("component_id") => ("identified", 3, 2),
            _ => ("component", 2, 2),
        };
        Ok(Self { entry, width, input_width, options })
    }

    fn parameters(&self, terms: &mut Terms) -> Parameters<'static> {
        let option = |key: &str| self.options.get(key).map_or("", String::as_str);
        let mut values = Vec::from(["source", "target", "type"].map(|key| (key, terms.string(option(key)))));
        values.push(("max_depth", terms.integer(option("max_depth").parse().unwrap_or(-1))));
        Parameters(values.into_iter().map(|(key, value)| (key.to_owned(), Shape::Constant(value))).collect())
    }

    /// The operation that has the results for the edges of `input`, and the rules that it needs.
    pub fn rules(&self, terms: &mut Terms, input: Term, origin: Origin) -> Result<(Term, Vec<Rule>), Diagnostic> {
        let parameters = self.parameters(terms);
        let library = super::library_rules(LIBRARY, terms, parameters)?;
        let call = terms.string(&format!("{} {} {:?}", terms.text(input), self.entry, self.options));
        let namespace = format!("{}{}:", vocab::GRAPH_FUNCTION, terms.label(call));
        let entry = terms.iri(&vocab::symbol_iri(self.entry));
        let renamed = |terms: &mut Terms, operation: Term| match terms.text(operation).strip_prefix(vocab::VAL) {
            Some("edge" | "weighted") => input,
            Some(name) => terms.iri(&format!("{namespace}{name}")),
            None => operation,
        };
        let mut needed = IndexSet::from_iter([entry]);
        let mut rules = Vec::new();
        let mut visited = 0;
        while let Some(&operation) = needed.get_index(visited) {
            for rule in library.iter().filter(|rule| rule.heads[0].operation == operation) {
                needed.extend(rule.goals().iter().map(|goal| goal.operation));
                let mut copy = Rule { origin, ..Rule::clone(rule) };
                let mut rename = |atom: &mut Atom| atom.operation = renamed(terms, atom.operation);
                copy.heads.iter_mut().for_each(&mut rename);
                copy.body.iter_mut().for_each(|literal| literal.each_atom_mut(&mut rename));
                rules.push(copy);
            }
            visited += 1;
        }
        Ok((renamed(terms, entry), rules))
    }
}
