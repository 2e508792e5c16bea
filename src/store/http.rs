//! The one HTTP client.

use crate::budget::Budget;
use crate::error::Diagnostic;

#[cfg(not(feature = "http"))]
pub(crate) fn get(url: &str, _: &Budget) -> Result<Vec<u8>, Diagnostic> {
    Err(Diagnostic::new(format!("cannot read <{url}>: this build has no HTTP client"))
        .with_help("build with the cargo feature `http`"))
}

#[cfg(feature = "http")]
pub(crate) fn get(url: &str, budget: &Budget) -> Result<Vec<u8>, Diagnostic> {
    use oxhttp::model::{Body, Request};
    use std::io::Read;
    const MAX_BODY: u64 = 1 << 30;
    let failed = |cause: &dyn std::fmt::Display| Diagnostic::new(format!("cannot read <{url}>: {cause}"));
    let request = Request::get(url)
        .header("Accept", "text/n3, text/turtle, application/rdf+xml;q=0.5, */*;q=0.1")
        .body(Body::empty());
    let client = oxhttp::Client::new()
        .with_redirection_limit(5)
        .with_global_timeout(budget.time_left(std::time::Duration::from_secs(60)));
    let response = client.request(request.map_err(|cause| failed(&cause))?).map_err(|cause| failed(&cause))?;
    if !response.status().is_success() {
        return Err(failed(&response.status()));
    }
    let mut body = Vec::new();
    match response.into_body().take(MAX_BODY + 1).read_to_end(&mut body).map_err(|cause| failed(&cause))? as u64 {
        0..=MAX_BODY => Ok(body),
        _ => Err(failed(&"it is larger than 1 GiB")),
    }
}
