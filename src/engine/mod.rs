//! The one way to ask. Questions, `EXISTS`, paths, constraints, rules that make rules and `run` all come here.
//!
//! [`Prepared`] gives the [`Database`](crate::solve::Database) for a [`Viewpoint`], and keeps it until the knowledge
//! base changes. A [`Session`](crate::solve::Session) over it holds one question's budget and tables. Within that, a
//! [`Query`] asks one conjunction of goals, of the resolver or of the prover.
//!
//! An outcome is complete or says why not. A limit that ends the search is an error. One that only hides answers, such
//! as a depth limit or a rule that the prover cannot use, is noted in the session. From then on no negation or
//! collection holds, and `Session::ensure_exhaustive` fails: whoever reports "no" or "that is all" calls it first.
//!
//! A rule that cannot run for lack of an input is not noted there: `solve::omission` has the policy for that. And
//! `prove`, which decides a whole theory, goes to the prover directly, and has a status of its own for "not known".

pub(crate) mod asked;
mod assemble;
pub(crate) mod closure;
pub(crate) mod constraints;
mod goals;
mod made;
mod maker;
mod merges;
mod prepared;
mod query;

pub(crate) use goals::Asked;
pub(crate) use prepared::{Loaded, Prepared, Programs, Viewpoint};
pub(crate) use query::{Query, each_row, each_solution};
