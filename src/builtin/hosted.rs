//! Rust closures as N3 built-ins.

use super::{BOTH, Builtin, Call, FIRST};
use crate::budget::with_stack;
use crate::collections::IndexMap;
use crate::error::{Diagnostic, Result};
use crate::term::vocab::OX;
use crate::term::{Term, Terms};
use oxigraph::model as ox;
use std::sync::Arc;

type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;
type Function = dyn Fn(&Value) -> Outcome<Vec<Value>> + Send + Sync;
type Test = dyn Fn(&Value, &Value) -> Outcome<bool> + Send + Sync;

#[derive(Clone)]
pub(crate) enum Hosted {
    Function(Arc<Function>),
    Test(Arc<Test>),
}

/// By IRI.
pub(crate) type HostedBuiltins = IndexMap<String, Hosted>;

/// The subject or the object of an [N3 built-in](crate::KnowledgeBase::register_builtin).
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    /// Any term but a list. A quoted graph is an IRI that spells it, and may be given back as it is.
    Term(ox::Term),
    /// A list, by its members.
    List(Vec<Value>),
}

impl Value {
    /// The members, if this is a list.
    pub fn as_list(&self) -> Option<&[Self]> {
        if let Self::List(members) = self { Some(members) } else { None }
    }

    /// The literal, if this is one.
    pub fn as_literal(&self) -> Option<&ox::Literal> {
        if let Self::Term(ox::Term::Literal(literal)) = self { Some(literal) } else { None }
    }

    fn of(terms: &Terms, term: Term) -> Self {
        match terms.members(term) {
            Some(members) => {
                with_stack(|| Self::List(members.into_iter().map(|inner| Self::of(terms, inner)).collect()))
            }
            None => Self::Term(terms.export_whole(term)),
        }
    }

    fn to_term(&self, terms: &mut Terms) -> Term {
        match self {
            Self::Term(term) => terms.import(term.as_ref()),
            Self::List(members) => {
                let members: Vec<Term> = with_stack(|| members.iter().map(|member| member.to_term(terms)).collect());
                terms.list(&members)
            }
        }
    }
}

impl<T: Into<ox::Term>> From<T> for Value {
    fn from(term: T) -> Self {
        Self::Term(term.into())
    }
}

/// The third argument is the closure's IRI.
pub(super) const BUILTINS: &[Builtin] = &[
    Builtin { arity: 3, ..Builtin::new(OX, "hosted", FIRST, run).many() },
    Builtin { arity: 3, ..Builtin::new(OX, "hostedTest", BOTH, run) },
];

fn run(call: &mut Call<'_>) -> Result<()> {
    let &[subject, object, name] = call.arguments else { return Ok(()) };
    let Some((iri, hosted)) = call.world.builtins.get_key_value(call.terms.text(name)) else { return Ok(()) };
    call.cache.has_called_host = true;
    let failure = |cause| Diagnostic::new(format!("the built-in <{iri}> failed: {cause}"));
    let subject = Value::of(call.terms, subject);
    match hosted {
        Hosted::Test(test) => call.holds(test(&subject, &Value::of(call.terms, object)).map_err(failure)?),
        Hosted::Function(function) => function(&subject).map_err(failure)?.iter().try_for_each(|object| {
            let object = object.to_term(call.terms);
            call.give(1, object)
        }),
    }
}
