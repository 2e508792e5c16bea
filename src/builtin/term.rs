//! Built-ins about terms as such.

use super::{BOTH, Builtin, Call, EITHER, FIRST, Modes};
use crate::error::Result;
use crate::logic::simplify::Rewriter;
use crate::term::vocab::{self, LOG, OX};

pub(super) const fn log(name: &'static str, modes: Modes, run: fn(&mut Call<'_>) -> Result<()>) -> Builtin {
    Builtin { namespace: LOG, name, arity: 2, modes, many: false, run }
}

pub(super) const BUILTINS: &[Builtin] = &[
    log("equalTo", EITHER, |call| call.give(0, call.arguments[1])),
    log("notEqualTo", BOTH, |call| call.holds(call.arguments[0] != call.arguments[1])),
    log("rawType", FIRST, raw_type),
    Builtin { namespace: OX, ..log("equal", &[&[]], |call| call.give(0, call.arguments[1])) },
    Builtin { namespace: OX, ..log("evaluate", FIRST, evaluate) },
    Builtin {
        namespace: OX,
        arity: 1,
        ..log("free", &[&[]], |call| call.holds(call.arguments[0].as_variable().is_some()))
    },
];

fn raw_type(call: &mut Call<'_>) -> Result<()> {
    let subject = call.arguments[0];
    let iri = match subject {
        _ if call.terms.is_literal(subject) => format!("{LOG}Literal"),
        _ if call.terms.arguments_of(subject, vocab::GRAPH).is_some() => format!("{LOG}Formula"),
        _ if call.terms.members(subject).is_some() => format!("{}List", vocab::RDF),
        _ => format!("{LOG}Other"),
    };
    let kind = call.terms.iri(&iri);
    call.give(1, kind)
}

/// The second argument is the first with its arithmetic, list and string functions worked out.
fn evaluate(call: &mut Call<'_>) -> Result<()> {
    let value = Rewriter::default().normalise(call.terms, call.arguments[0], 0);
    value.map_or(Ok(()), |value| call.give(1, value))
}
