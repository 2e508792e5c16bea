//! The one HTTP client.

use crate::budget::Budget;
use crate::error::Diagnostic;
use std::io::{self, Read};
use std::time::Duration;

pub(super) struct Response {
    pub status: u16,
    headers: Vec<(String, String)>,
    pub body: Box<dyn Read>,
}

impl Response {
    /// `name` is in lower case.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(header, _)| header == name).map(|(_, value)| &**value)
    }
}

#[cfg(not(feature = "http"))]
pub(super) fn send(_: &str, _: &[(&str, &str)], _: Option<&str>, _: Duration) -> io::Result<Response> {
    Err(io::Error::new(io::ErrorKind::InvalidInput, "this build has no HTTP client; it needs the cargo feature `http`"))
}

/// A GET follows redirections. A POST does not, since its credentials are meant for one host.
#[cfg(feature = "http")]
pub(super) fn send(url: &str, headers: &[(&str, &str)], body: Option<&str>, timeout: Duration) -> io::Result<Response> {
    use oxhttp::model::Request;
    let request = if body.is_some() { Request::post(url) } else { Request::get(url) };
    let request = headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
    let request =
        request.header("User-Agent", concat!("oxhorn/", env!("CARGO_PKG_VERSION"))).body(body.unwrap_or("").to_owned());
    let client =
        oxhttp::Client::new().with_redirection_limit(if body.is_some() { 0 } else { 5 }).with_global_timeout(timeout);
    let (head, body) =
        client.request(request.map_err(|cause| io::Error::new(io::ErrorKind::InvalidInput, cause))?)?.into_parts();
    let headers =
        head.headers.iter().filter_map(|(name, value)| Some((name.to_string(), value.to_str().ok()?.to_owned())));
    Ok(Response { status: head.status.as_u16(), headers: headers.collect(), body: Box::new(body) })
}

/// Where a page says, in a `Link` header, that its JSON-LD is. That is how schema.org serves its context.
fn json_ld_alternate(url: &str, response: &Response) -> Option<String> {
    response.header("content-type").filter(|kind| !kind.contains("json"))?;
    let mut links = response.header("link")?.split(',');
    let link = links.find(|link| link.contains("alternate") && link.contains("application/ld+json"))?;
    let target = link.split_once('<')?.1.split_once('>')?.0;
    Some(oxiri::Iri::parse(url).ok()?.resolve(target).ok()?.into_inner())
}

pub(crate) fn get(url: &str, accept: &str, budget: &Budget) -> Result<Vec<u8>, Diagnostic> {
    const MAX_BODY: u64 = 1 << 30;
    let failed = |cause: &dyn std::fmt::Display| Diagnostic::new(format!("cannot read <{url}>: {cause}"));
    let request = |url: &str| {
        send(url, &[("Accept", accept)], None, budget.time_left(Duration::from_secs(60)))
            .map_err(|cause| failed(&cause))
    };
    let mut response = request(url)?;
    if let Some(alternate) = json_ld_alternate(url, &response).filter(|_| accept.starts_with("application/ld+json")) {
        response = request(&alternate)?;
    }
    if response.status / 100 != 2 {
        return Err(failed(&format!("HTTP status {}", response.status)));
    }
    let mut body = Vec::new();
    match response.body.take(MAX_BODY + 1).read_to_end(&mut body).map_err(|cause| failed(&cause))? as u64 {
        0..=MAX_BODY => Ok(body),
        _ => Err(failed(&"it is larger than 1 GiB")),
    }
}
