//! `oxhorn prove` and `oxhorn verify`.

use crate::arguments::{ProofStyle, Prove, Verify};
use anyhow::Result;
use oxhorn::{Error, Limit, QueryOptions};
use std::io::{self, Write};
use std::mem::ManuallyDrop;

/// The status of a problem that the prover never got to judge. Tools that run provers expect one in any case.
fn failure(error: &anyhow::Error, name: &str, style: ProofStyle) -> String {
    let (status, detail) = match error.downcast_ref() {
        Some(Error::Limit(cut)) if cut.limit() == Limit::Memory => ("ResourceOut", String::new()),
        Some(Error::Limit(_)) => ("Timeout", String::new()),
        Some(Error::Input(cause)) if cause.is_unsupported() => ("Inappropriate", format!(" : {}", cause.message())),
        _ => ("InputError", String::new()),
    };
    match style {
        ProofStyle::Json => {
            let object = serde_json::json!({ "result": "proof not found", "status": status, "answers": [] });
            format!("{object}\n")
        }
        ProofStyle::Tstp => format!("% SZS status {status} for {name}{detail}\n"),
    }
}

pub fn prove(arguments: &Prove) -> Result<()> {
    let limits = arguments.inputs.limits();
    let name = arguments.inputs.paths.last().and_then(|path| path.file_stem()).unwrap_or_default().to_string_lossy();
    let options = QueryOptions::new().with_limits(limits.clone()).with_max_answers(arguments.answers);
    // The process is about to end, which frees memory faster than dropping would.
    let verdict = arguments.inputs.load(&limits).and_then(|kb| Ok(ManuallyDrop::new(kb).prove(&options)?));
    let text = match (&verdict, arguments.format) {
        (Ok(verdict), ProofStyle::Json) => verdict.to_json(),
        (Ok(verdict), ProofStyle::Tstp) => verdict.to_tstp(&name, arguments.proof),
        (Err(error), style) => failure(error, &name, style),
    };
    crate::escape::print(&text)?;
    ManuallyDrop::new(verdict?).cut().map_or(Ok(()), |cut| Err(Error::from(cut.clone()).into()))
}

pub fn verify(Verify { mut inputs }: Verify) -> Result<()> {
    let limits = inputs.limits();
    // The last path is the proof, and the others are the problem.
    let proof = inputs.paths.pop().unwrap_or_default();
    let steps = inputs.load(&limits)?.verify(inputs.input(&proof)?, &QueryOptions::new().with_limits(limits))?;
    Ok(writeln!(io::stdout(), "verified: {steps} steps")?)
}
