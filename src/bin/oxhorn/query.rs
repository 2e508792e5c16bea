//! `oxhorn query`.

use crate::arguments::Query;
use crate::formulas::Formulas;
use crate::output;
use anyhow::Result;
use oxhorn::{QueryOptions, Question};
use std::mem::ManuallyDrop;

pub fn query(arguments: &Query) -> Result<()> {
    let limits = arguments.inputs.limits();
    let question = match &arguments.file {
        Some(path) => Question::from_input(arguments.inputs.input(path)?)?,
        None => Question::detect(arguments.text.as_deref().unwrap_or_default()),
    };
    // The process is about to end, which frees memory faster than dropping would.
    let knowledge_base = ManuallyDrop::new(arguments.reasoning.load(&arguments.inputs, &limits)?);
    // No later question could use its tables.
    let options = arguments.reasoning.options(limits).with_table_allowance(0);
    let options = arguments.limit.into_iter().fold(options, QueryOptions::with_max_answers);
    if let Some(style) = arguments.why.why {
        return output::explain(&knowledge_base.explain(question, &options)?, style);
    }
    let formulas = if arguments.escape_formulas { Formulas::Escape } else { Formulas::Warn };
    output::print(&knowledge_base, knowledge_base.query_with(question, &options)?, arguments.format, formulas)
}
