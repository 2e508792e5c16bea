//! `oxhorn run` and `oxhorn check`.

use crate::arguments::{Check, Run, RunStyle, query_options};
use crate::{formulas, note, output};
use anyhow::{Result, bail};
use oxhorn::{Diagnostic, Error, RunOptions};
use std::mem::ManuallyDrop;

/// Fails if there is any. The last is printed as the error itself.
fn report_violations(violations: &[Diagnostic]) -> Result<()> {
    let Some((last, others)) = violations.split_last() else { return Ok(()) };
    others.iter().for_each(|violation| note(format_args!("error: {violation}")));
    bail!("{last}")
}

pub fn run(arguments: &Run) -> Result<()> {
    let limits = arguments.inputs.limits();
    // The process is about to end, which frees memory faster than dropping would.
    let knowledge_base = ManuallyDrop::new(arguments.reasoning.load(&arguments.inputs, &limits)?);
    let mut options =
        arguments.filter.iter().fold(RunOptions::new(arguments.reasoning.options(limits)), RunOptions::with_filter);
    if arguments.why.why.is_some() {
        options = options.with_explanation();
    }
    if arguments.all {
        options = options.with_input();
    }
    if arguments.like_eye {
        options = options.like_eye();
    }
    if arguments.once {
        options = options.once();
    }
    if arguments.strings {
        options = options.strings();
    }
    let mut outputs = ManuallyDrop::new(knowledge_base.run(&options)?);
    if arguments.escape_formulas {
        outputs.escape_formulas();
    } else if let Some(text) = outputs.formula(arguments.format != RunStyle::Csv) {
        formulas::warn(text);
    }
    outputs.write_files()?;
    match (outputs.explanation().zip(arguments.why.why), arguments.format) {
        (Some((explanation, style)), _) => output::explain(explanation, style)?,
        (_, RunStyle::Text) => crate::escape::print(&outputs.to_text())?,
        (_, RunStyle::Json) => crate::escape::print(&outputs.to_json())?,
        (_, RunStyle::Csv) => crate::escape::print(&outputs.to_csv())?,
    }
    report_violations(outputs.violations())?;
    outputs.cut().map_or(Ok(()), |cut| Err(Error::from(cut.clone()).into()))
}

pub fn check(Check { inputs, entail, union_graph }: &Check) -> Result<()> {
    let limits = inputs.limits();
    let knowledge_base = inputs.load_unchecked(&limits)?;
    knowledge_base.lint()?.iter().for_each(|warning| note(format_args!("warning: {warning}")));
    let options = query_options(limits, entail, *union_graph);
    report_violations(&knowledge_base.violations(&options)?)
}
