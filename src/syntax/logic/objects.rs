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

#[derive(Clone, Default)]
pub(super) struct Context {
    vocabulary: String,
    base: String,
    terms: HashMap<String, String>,
}

impl Context {
    /// Expands `prefix:name`.
    fn compact(&self, name: &str) -> String {
        let parts = name.split_once(':').filter(|parts| !parts.1.starts_with("//"));
        parts
            .and_then(|(prefix, local)| Some(format!("{}{local}", self.terms.get(prefix)?)))
            .unwrap_or_else(|| name.to_owned())
    }

    fn key(&self, key: &str) -> String {
        let name = self.compact(self.terms.get(key).map_or(key, String::as_str));
        if name.starts_with('@') || name.contains(':') { name } else { format!("{}{name}", self.vocabulary) }
    }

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
        match NOT_COVERED.iter().find_map(|key| Some((key, json.get(key).filter(|value| !is_harmless(key, value))?))) {
            Some((key, value)) => Err(self
                .error(value, format!("JSON-LD-LOGIC has no {key}"))
                .with_help("for plain JSON-LD, give --from jsonld")),
            None => Ok(()),
        }
    }

    fn add_context(&mut self, json: &Json<'_>) -> Parsed<()> {
        self.refuse_uncovered(json)?;
        match &json.value {
            Value::Null => self.state.context = Context::default(),
            Value::List(items) => items.iter().try_for_each(|item| with_stack(|| self.add_context(item)))?,
            Value::Object(members) => {
                for (key, value) in members {
                    self.refuse_uncovered(value)?;
                    let (context, text) =
                        (&mut self.state.context, value.get("@id").unwrap_or(value).as_str().map(str::to_owned));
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
        let [datatype, language] = ["@type", "@language"].map(|key| object.get(key).and_then(Json::as_str));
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

    fn expanded(&mut self, name: &str, expand: fn(&Context, &str) -> String) -> Term {
        self.variable(name).unwrap_or_else(|| self.name(&expand(&self.state.context, name)))
    }

    fn arcs(&mut self, subject: Term, predicate: Term, json: &Json<'_>, parts: &mut Vec<Formula>) -> Parsed<()> {
        let (object, more) = match &json.get("@set").unwrap_or(json).value {
            Value::List(items) => {
                return items.iter().try_for_each(|item| with_stack(|| self.arcs(subject, predicate, item, parts)));
            }
            Value::Object(_) if json.get("@list").is_none() && json.get("@value").is_none() => {
                let (node, formula) = self.object(json)?;
                (
                    node.unwrap_or_else(|| self.new_node()),
                    Some(formula).filter(|formula| !matches!(formula, Formula::Truth(true))),
                )
            }
            Value::String(name) if predicate == vocab::RDF_TYPE => (self.expanded(name, Context::compact), None),
            _ => (self.term(json)?, None),
        };
        let atom = match self.state.graph {
            Some(graph) => self.terms.compound(vocab::NARC, &[subject, predicate, object, graph]),
            None => self.terms.compound(vocab::ARC, &[subject, predicate, object]),
        };
        parts.extend([self.atom(atom)].into_iter().chain(more));
        Ok(())
    }

    fn new_node(&mut self) -> Term {
        self.state.nodes += 1;
        self.terms.blank_like(&format!("crtd_{}", self.state.nodes))
    }

    fn describe(&mut self, members: &[(String, Json<'_>)]) -> Parsed<(Option<Term>, Formula)> {
        let keys: Vec<String> = members.iter().map(|member| self.state.context.key(&member.0)).collect();
        let mut node = match keys.iter().position(|key| key == "@id").map(|position| &members[position].1) {
            Some(Json { value: Value::String(id), .. }) => Some(self.expanded(id, Context::id)),
            Some(id @ Json { value: Value::Null, .. }) => return Err(self.error(id, "expected a name for @id")),
            id => id.map(|id| self.term(id)).transpose()?,
        };
        let (name, mut parts) = (node, Vec::new());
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
        Ok((node, Formula::joined(Connective::And, parts)))
    }

    /// The object's node, if it needs one, and what it says.
    pub(super) fn object(&mut self, json: &Json<'_>) -> Parsed<(Option<Term>, Formula)> {
        let Value::Object(members) = &json.value else { return Err(self.error(json, "expected an object")) };
        self.refuse_uncovered(json)?;
        with_stack(|| self.in_context(json, |parser| parser.describe(members)))
    }
}
