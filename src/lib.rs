//! A Prolog-style backward-chaining query engine over RDF.
//!
//! A [`KnowledgeBase`] holds facts and rules. A SPARQL question proves only what it needs, and its answers come as
//! an iterator of [Oxigraph](oxigraph) terms.
//!
//! ```
//! use oxhorn::{Format, Input, KnowledgeBase};
//!
//! let mut kb = KnowledgeBase::new();
//! kb.load(Input::text(Format::Turtle, r#"
//!     @prefix VAL: <http://value.org/> .
//!     @prefix VAR: <http://variable.org/> .
//!     [] VAL:operation VAL:metal ; VAL:variable_x VAL:copper .
//!     [] VAL:left_side [ VAL:operation VAL:conducts ; VAL:variable_x VAR:m ] ;
//!        VAL:right_side [ VAL:child [ VAL:operation VAL:metal ; VAL:variable_x VAR:m ] ] .
//! "#))?;
//!
//! let mut solutions = kb.query("SELECT ?what { [] VAL:operation VAL:conducts ; VAL:variable_x ?what }")?.into_solutions();
//! assert_eq!(solutions.next().unwrap()?["what"].to_string(), "<http://value.org/copper>");
//! # Ok::<(), oxhorn::Error>(())
//! ```

mod api;
mod budget;
mod builtin;
mod collections;
mod engine;
mod error;
mod explain;
mod json;
mod logic;
mod measure;
mod program;
mod prove;
mod solve;
mod sparql;
mod store;
mod syntax;
mod term;
mod transform;

pub use api::{
    Answers, Checkpoint, Input, KnowledgeBase, Outputs, QueryOptions, Question, RunOptions, Solutions, Status,
    Transaction, Triples, Verdict, starts_like_formula,
};
pub use budget::{Cut, Limit, Limits};
pub use builtin::{Slots, Value};
pub use error::{Diagnostic, Error};
pub use explain::{Explanation, Step, StepKind};
pub use oxigraph;
pub use store::Endpoint;
pub use syntax::Format;
pub use transform::Entailment;
