//! One SPARQL request to a remote server, with its retries.

use super::http;
use crate::budget::Budget;
use crate::error::{Diagnostic, Error, Result};
use base64::prelude::{BASE64_STANDARD, Engine};
use oxigraph::sparql::QuerySolution;
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsParser, ReaderQueryResultsParserOutput};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use std::io::{ErrorKind, Read};
use std::time::{Duration, Instant};

/// The waits between the tries of one request, in milliseconds.
const BACK_OFF: [u64; 3] = [200, 800, 3200];
const MAX_RETRY_AFTER: u64 = 30;
/// About what one row of a response takes in memory.
const ROW_BYTES: usize = 600;

/// A SPARQL 1.1 endpoint to [take facts from](crate::KnowledgeBase::connect). No message shows its credentials.
#[derive(Clone)]
#[must_use]
pub struct Endpoint {
    url: String,
    authorization: Option<String>,
    timeout: Duration,
}

/// Without its credentials, and the URL's parameters.
impl std::fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Endpoint").field("url", &self.name()).field("timeout", &self.timeout).finish_non_exhaustive()
    }
}

enum Failure {
    /// With the wait that the server asks for.
    Passing(String, Option<u64>),
    Lasting(Error),
}

impl Endpoint {
    /// The `http` or `https` URL that takes queries.
    pub fn new(url: impl Into<String>) -> Result<Self, Diagnostic> {
        let url = url.into();
        let parsed = oxiri::Iri::parse(&*url).ok().filter(|iri| matches!(iri.scheme(), "http" | "https"));
        match parsed.as_ref().and_then(oxiri::Iri::authority) {
            None | Some("") => Err(Diagnostic::new("the endpoint is not an http or https URL")),
            Some(host) if host.contains('@') => Err(Diagnostic::new("the endpoint's URL must not hold credentials")),
            Some(_) => Ok(Self { url, authorization: None, timeout: Duration::from_secs(60) }),
        }
    }

    /// Uses HTTP's basic authentication.
    pub fn with_password(self, user: &str, password: &str) -> Self {
        Self { authorization: Some(format!("Basic {}", BASE64_STANDARD.encode(format!("{user}:{password}")))), ..self }
    }

    /// Sends a bearer token.
    pub fn with_token(self, token: &str) -> Self {
        Self { authorization: Some(format!("Bearer {}", token.trim())), ..self }
    }

    /// Gives up a try when the server is silent for this long. The default is 60 s.
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.max(Duration::from_millis(1)), ..self }
    }

    /// The URL without its parameters, which may hold a key.
    pub(crate) fn name(&self) -> &str {
        self.url.split(['?', '#']).next().unwrap_or_default()
    }

    pub(super) fn diagnostic(&self, cause: impl std::fmt::Display) -> Diagnostic {
        Diagnostic::new(format!("the endpoint {} failed: {cause}", self.name()).replace(&self.url, self.name()))
    }

    pub(super) fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::Endpoint(self.diagnostic(cause))
    }

    fn refusal(&self, response: http::Response) -> Failure {
        let status = response.status;
        let wait = response.header("retry-after").and_then(|own| own.parse().ok());
        let mut body = Vec::new();
        _ = response.body.take(200).read_to_end(&mut body);
        // A server may quote the request, credentials included.
        let body =
            String::from_utf8_lossy(if self.authorization.is_none() && self.name() == self.url { &body } else { &[] });
        let cause = format!("HTTP status {status} {}", body.lines().next().unwrap_or("")).trim_end().to_owned();
        match status {
            408 | 429 | 500 | 502..=504 => Failure::Passing(cause, wait),
            401 | 403 => {
                Failure::Lasting(self.error(format!("HTTP status {status}: the credentials are missing or wrong")))
            }
            _ => Failure::Lasting(self.error(cause)),
        }
    }

    fn attempt(&self, form: &str, budget: &Budget) -> Result<Vec<QuerySolution>, Failure> {
        let mut headers = vec![
            ("Content-Type", "application/x-www-form-urlencoded"),
            ("Accept", "application/sparql-results+json, application/sparql-results+xml;q=0.9"),
        ];
        headers.extend(self.authorization.as_deref().map(|value| ("Authorization", value)));
        let response =
            http::send(&self.url, &headers, Some(form), budget.time_left(self.timeout)).map_err(|cause| match cause
                .kind()
            {
                ErrorKind::InvalidInput => Failure::Lasting(self.error(cause)),
                ErrorKind::WouldBlock | ErrorKind::TimedOut => {
                    Failure::Passing("it did not answer in time".to_owned(), None)
                }
                _ => Failure::Passing(cause.to_string(), None),
            })?;
        if response.status != 200 {
            return Err(self.refusal(response));
        }
        // Virtuoso's mark on a result that its own time limit cut.
        if response.header("x-sql-state") == Some("S1TAT") {
            return Err(Failure::Passing("it gave part of a result".to_owned(), None));
        }
        let kind = response.header("content-type").unwrap_or_default().to_owned();
        let format = QueryResultsFormat::from_media_type(&kind)
            .filter(|format| matches!(format, QueryResultsFormat::Json | QueryResultsFormat::Xml));
        let format = format.ok_or_else(|| {
            Failure::Lasting(self.error(format!("it answered with {kind:?}, not with SPARQL results")))
        })?;
        let damaged = |cause: &dyn std::fmt::Display| Failure::Passing(format!("its answer is damaged: {cause}"), None);
        let parsed =
            QueryResultsParser::from_format(format).for_reader(response.body).map_err(|cause| damaged(&cause))?;
        let ReaderQueryResultsParserOutput::Solutions(solutions) = parsed else {
            return Err(damaged(&"it is a boolean"));
        };
        let mut rows = Vec::new();
        let mut charge = budget.charge();
        for solution in solutions {
            rows.push(solution.map_err(|cause| damaged(&cause))?);
            charge.add(ROW_BYTES);
            budget.check().map_err(|cut| Failure::Lasting(cut.into()))?;
        }
        Ok(rows)
    }

    pub(super) fn select(&self, query: &str, budget: &Budget) -> Result<Vec<QuerySolution>> {
        let form = format!("query={}", utf8_percent_encode(query, NON_ALPHANUMERIC));
        let mut waits = BACK_OFF.iter();
        loop {
            let (cause, asked) = match self.attempt(&form, budget) {
                Ok(rows) => return Ok(rows),
                Err(Failure::Lasting(error)) => return Err(error),
                Err(Failure::Passing(cause, asked)) => (cause, asked),
            };
            budget.check()?;
            let &wait =
                waits.next().ok_or_else(|| self.error(format!("{cause}, after {} tries", BACK_OFF.len() + 1)))?;
            let until = Instant::now()
                + Duration::from_millis(asked.map_or(wait, |seconds| 1000 * seconds.min(MAX_RETRY_AFTER)));
            while Instant::now() < until {
                std::thread::sleep(Duration::from_millis(20));
                budget.check()?;
            }
        }
    }
}
