//! JSON-LD objects as conjunctions of `$arc` and `$narc` atoms.

use super::json::{Json, Value};
use super::json_logic::Parser;
use crate::budget::with_stack;
use crate::collections::HashMap;
use crate::logic::{Connective, Formula};
use crate::syntax::scanner::Parsed;
use crate::term::{Term, vocab};
use oxiri::Iri;

/// JSON-LD's keywords that change what an object says, and that JSON-LD-LOGIC leaves out.
const NOT_COVERED: [&str; 5] = ["@reverse", "@nest", "@included", "@container", "@import"];

/// What the enclosing `@context`s say.
#[derive(Clone, Default)]
pub(super) struct Context {
    vocabulary: String,
    base: String,
    /// The IRIs of short names and of prefixes.
    terms: HashMap<String, String>,
}

/// An object, read.
pub(super) struct Described {
    /// `None` if it has neither an `@id` nor a property.
    node: Option<Term>,
    pub formula: Formula,
}

impl Context {
    /// Expands `prefix:name`.
    fn compact(&self, name: &str) -> String {
        // In `http://`, `http` is no prefix.
        let parts = name.split_once(':').filter(|(_, local)| !local.starts_with("//"));
        let expanded = parts.and_then(|(prefix, local)| Some(format!("{}{local}", self.terms.get(prefix)?)));
        expanded.unwrap_or_else(|| name.to_owned())
    }

    /// Expands a property or a datatype, against `@vocab`.
    fn key(&self, key: &str) -> String {
        let name = self.compact(self.terms.get(key).map_or(key, String::as_str));
        if name.starts_with('@') || name.contains(':') { name } else { format!("{}{name}", self.vocabulary) }
    }

    /// Expands the value of `@id`, against `@base`.
    fn id(&self, id: &str) -> String {
        let resolved = Iri::parse(&*self.base).ok().and_then(|base| base.resolve(id).ok());
        if id.contains(':') {
            self.compact(id)
        } else {
            resolved.map_or_else(|| format!("{}{id}", self.base), Iri::into_inner)
        }
    }
}

impl Parser<'_> {
    fn refuse_uncovered(&self, json: &Json<'_>) -> Parsed<()> {
        let is_harmless = |key: &str, value: &Json<'_>| key == "@container" && value.as_str() == Some("@set");
        for key in NOT_COVERED {
            if let Some(value) = json.get(key).filter(|value| !is_harmless(key, value)) {
                let error = self.error(value, format!("JSON-LD-LOGIC has no {key}"));
                return Err(error.with_help("for plain JSON-LD, give --from jsonld"));
            }
        }
        Ok(())
    }

    fn add_context(&mut self, json: &Json<'_>) -> Parsed<()> {
        self.refuse_uncovered(json)?;
        match &json.value {
            Value::Null => self.state.context = Context::default(),
            Value::List(items) => items.iter().try_for_each(|item| with_stack(|| self.add_context(item)))?,
            Value::Object(members) => {
                for (key, value) in members {
                    self.refuse_uncovered(value)?;
                    let context = &mut self.state.context;
                    // A definition is a string, or an object with that string as its `@id`.
                    let text = value.get("@id").unwrap_or(value).as_str().map(str::to_owned);
                    match (&**key, text) {
                        ("@vocab", text) => context.vocabulary = text.unwrap_or_default(),
                        ("@base", text) => context.base = text.unwrap_or_default(),
                        (_, Some(text)) => _ = context.terms.insert(key.clone(), text),
                        (_, None) => _ = context.terms.remove(key),
                    }
                }
            }
            _ => return Err(self.error(json, "expected an inline context: a remote one is not fetched")),
        }
        Ok(())
    }

    /// Runs `parse` with the `@context` of `object` added.
    pub(super) fn in_context<T>(&mut self, object: &Json<'_>, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let Some(context) = object.get("@context") else { return parse(self) };
        let outer = self.state.context.clone();
        self.add_context(context)?;
        let parsed = parse(self);
        self.state.context = outer;
        parsed
    }

    /// A JSON-LD value object, as the RDF literal that it is.
    pub(super) fn literal(&mut self, object: &Json<'_>, value: &Json<'_>) -> Parsed<Term> {
        let datatype = object.get("@type").and_then(Json::as_str);
        let language = object.get("@language").and_then(Json::as_str);
        let Some(text) = value.as_str() else { return self.term(value) };
        Ok(match (datatype, language) {
            (Some(datatype), _) => {
                let datatype = self.terms.iri(&vocab::symbol_iri(&self.state.context.key(datatype)));
                self.terms.literal(text, datatype)
            }
            (_, Some(language)) => self.terms.tagged(text, language),
            _ => self.terms.string(text),
        })
    }

    /// The term for a name. A variable is never expanded.
    fn expanded(&mut self, name: &str, expand: fn(&Context, &str) -> String) -> Term {
        self.variable(name).unwrap_or_else(|| self.name(&expand(&self.state.context, name)))
    }

    /// Adds to `parts` an atom for each value in `json`, followed by what a nested object says itself.
    fn arcs(&mut self, subject: Term, predicate: Term, json: &Json<'_>, parts: &mut Vec<Formula>) -> Parsed<()> {
        let mut nested = None;
        let object = match &json.get("@set").unwrap_or(json).value {
            Value::List(items) => {
                return items.iter().try_for_each(|item| with_stack(|| self.arcs(subject, predicate, item, parts)));
            }
            Value::Object(_) if json.get("@list").is_none() && json.get("@value").is_none() => {
                let Described { node, formula } = self.object(json)?;
                nested = Some(formula).filter(|formula| !matches!(formula, Formula::Truth(true)));
                node.unwrap_or_else(|| self.new_node())
            }
            Value::String(name) if predicate == vocab::RDF_TYPE => self.expanded(name, Context::compact),
            _ => self.term(json)?,
        };
        let atom = match self.state.graph {
            Some(graph) => self.terms.compound(vocab::NARC, &[subject, predicate, object, graph]),
            None => self.terms.compound(vocab::ARC, &[subject, predicate, object]),
        };
        parts.push(self.atom(atom));
        parts.extend(nested);
        Ok(())
    }

    fn new_node(&mut self) -> Term {
        self.state.nodes += 1;
        self.terms.blank_like(&format!("crtd_{}", self.state.nodes))
    }

    fn describe(&mut self, members: &[(String, Json<'_>)]) -> Parsed<Described> {
        // The context may give a keyword another name, so keys are expanded first.
        let keys: Vec<String> = members.iter().map(|(key, _)| self.state.context.key(key)).collect();
        let id = keys.iter().zip(members).find_map(|(key, (_, value))| (key == "@id").then_some(value));
        let name = match id {
            Some(Json { value: Value::String(id), .. }) => Some(self.expanded(id, Context::id)),
            Some(id @ Json { value: Value::Null, .. }) => return Err(self.error(id, "expected a name for @id")),
            Some(id) => Some(self.term(id)?),
            None => None,
        };
        // Without a name, the first property makes a node.
        let mut node = name;
        let mut parts = Vec::new();
        for (key, (written, value)) in keys.iter().zip(members) {
            match &**key {
                "@logic" => parts.push(self.top_formula(value)?),
                "@graph" => {
                    let outer = self.state.graph;
                    self.state.graph = name.or(outer);
                    for item in value.as_list().unwrap_or(std::slice::from_ref(value)) {
                        parts.push(self.formula(item)?);
                    }
                    self.state.graph = outer;
                }
                _ if key.starts_with('@') && key != "@type" => {}
                _ => {
                    let predicate = if key == "@type" { vocab::RDF_TYPE } else { self.expanded(written, Context::key) };
                    let subject = *node.get_or_insert_with(|| self.new_node());
                    self.arcs(subject, predicate, value, &mut parts)?;
                }
            }
        }
        Ok(Described { node, formula: Formula::joined(Connective::And, parts) })
    }

    pub(super) fn object(&mut self, json: &Json<'_>) -> Parsed<Described> {
        let Value::Object(members) = &json.value else { return Err(self.error(json, "expected an object")) };
        self.refuse_uncovered(json)?;
        with_stack(|| self.in_context(json, |parser| parser.describe(members)))
    }
}
