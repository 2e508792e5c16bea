//! The resolver. It knows rules and terms, and no surface language.
//!
//! A [`Database`] holds a program and its facts, and is shared. A [`Session`] holds all that one question adds: new
//! terms, compiled bodies, tables and the budget. A [`Search`] asks one conjunction of goals within a session, and
//! gives its solutions one at a time.
//!
//! A goal goes this way. `plan` orders the body that it stands in, and `compile` turns that into instructions. The
//! search's own `machine` runs them by SLD resolution. At a tabled goal it asks the `worker` for the table's next
//! answer. The worker takes tasks from `tabling`, and runs each on a second machine, or as a `join` of stored facts.
//!
//! Where the worker takes long, `bottom_up` takes turns with it, and may work out whole predicates first.
//!
//! A clause that runs in its author's order needs no plan. It is compiled further, to `steps`, for the same machine.
//!
//! | Word | Meaning |
//! |---|---|
//! | operation | A predicate: the name that goals, facts and rules share |
//! | procedure | An operation as seen through one list of slots, which fixes the positions of its arguments |
//! | clause | One way for a procedure to answer, after its facts: a control, a rule or a function |
//! | control | An RdfProlog rule whose goals run in the author's order, as a Prolog clause's do |
//! | callee | A procedure that this session has reached, with its compiled controls |
//! | subquery | The goals under a negation or a collection |
//! | given | Of a variable or an argument: ground at the call |
//! | cell | The place of one variable in the machine's memory. A list's cell is always called that |
//! | freeze | To copy a term out of the cells, with its free variables numbered in order |

mod bottom_up;
mod code;
mod compile;
mod database;
mod fetch;
mod join;
mod machine;
mod negative_loop;
mod observe;
mod omission;
mod plan;
mod procedure;
mod search;
mod session;
mod shelf;
mod steps;
mod tabling;
mod worker;

pub(crate) use compile::Order;
pub(crate) use database::Database;
pub(crate) use observe::{Hooks, Record};
pub(crate) use search::Search;
pub(crate) use session::Session;
