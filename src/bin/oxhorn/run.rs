//! `oxhorn run`.

use crate::arguments::{Run, RunStyle};
use crate::note;
use anyhow::{Result, bail};
use oxhorn::{Diagnostic, Error, RunOptions};
use std::io::{self, Write};
use std::mem::ManuallyDrop;

/// Fails if there is any.
pub fn report_violations(violations: &[Diagnostic]) -> Result<()> {
    let Some((last, others)) = violations.split_last() else { return Ok(()) };
    others.iter().for_each(|violation| note(format_args!("error: {violation}")));
    bail!("{last}")
}

pub fn run(arguments: &Run) -> Result<()> {
    let limits = arguments.inputs.limits();
    let knowledge_base = ManuallyDrop::new(arguments.reasoning.load(&arguments.inputs, &limits)?);
    let mut options =
        arguments.filter.iter().fold(RunOptions::new(arguments.reasoning.options(limits)), RunOptions::with_filter);
    let flags: [(bool, fn(_) -> _); 3] = [
        (arguments.all, RunOptions::with_input),
        (arguments.once, RunOptions::once),
        (arguments.strings, RunOptions::strings),
    ];
    for (_, set) in flags.into_iter().filter(|flag| flag.0) {
        options = set(options);
    }
    let outputs = ManuallyDrop::new(knowledge_base.run(&options)?);
    let text = match arguments.format {
        RunStyle::Text => outputs.to_text(),
        RunStyle::Json => outputs.to_json(),
        RunStyle::Csv => outputs.to_csv(),
    };
    io::stdout().write_all(text.as_bytes())?;
    report_violations(outputs.violations())?;
    outputs.cut().map_or(Ok(()), |cut| Err(Error::from(cut.clone()).into()))
}
