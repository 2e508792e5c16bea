//! Reads a request as the SPARQL 1.1 Protocol has it.

use crate::output::Style;
use oxhorn::Question;
use oxhorn::oxigraph::model::NamedNode;
use oxhttp::model::{Body, Method, Request, StatusCode};
use std::io::Read;
use std::net::IpAddr;

pub const MAX_BODY: u64 = 16 << 20;

/// In the order of preference.
const RESULTS: &[(&str, Style)] = &[
    ("application/sparql-results+json", Style::Json),
    ("application/sparql-results+xml", Style::Xml),
    ("text/csv", Style::Csv),
    ("text/tab-separated-values", Style::Tsv),
    ("application/json", Style::Json),
    ("application/xml", Style::Xml),
];
const GRAPHS: &[(&str, Style)] = &[
    ("text/turtle", Style::Ttl),
    ("application/n-triples", Style::Nt),
    ("application/rdf+xml", Style::Rdf),
    ("application/ld+json", Style::Jsonld),
    ("application/n-quads", Style::Nq),
    ("application/trig", Style::Trig),
];

/// Why a request gets no answer.
#[derive(Debug, thiserror::Error)]
#[error("{1}")]
pub struct Refusal(pub StatusCode, pub String);

pub fn bad(message: impl ToString) -> Refusal {
    Refusal(StatusCode::BAD_REQUEST, message.to_string())
}

pub struct Call {
    pub path: String,
    accept: String,
    parameters: Vec<(String, String)>,
}

fn header<'a>(request: &'a Request<Body>, name: &str) -> Option<&'a str> {
    request.headers().get(name).map(|value| value.to_str().unwrap_or("?"))
}

/// A page elsewhere can point its own host name at a loopback server, so such a server answers only to its own names.
pub fn check_host(request: &Request<Body>) -> Result<(), Refusal> {
    let host = request.uri().host().unwrap_or("localhost").trim_matches(['[', ']']).to_lowercase();
    if host == "localhost" || host.ends_with(".localhost") || host.parse::<IpAddr>().is_ok() {
        return Ok(());
    }
    Err(Refusal(
        StatusCode::FORBIDDEN,
        "this server listens on loopback, and answers only to localhost or an IP address".to_owned(),
    ))
}

pub fn check_origin(request: &Request<Body>) -> Result<(), Refusal> {
    let is_own = |origin: &str| origin.split_once("://").is_some_and(|parts| Some(parts.1) == header(request, "host"));
    if header(request, "origin").is_none_or(is_own)
        && header(request, "sec-fetch-site").is_none_or(|site| matches!(site, "same-origin" | "none"))
    {
        return Ok(());
    }
    Err(Refusal(StatusCode::FORBIDDEN, "an update from another origin is refused".to_owned()))
}

fn decode(form: &[u8]) -> Result<Vec<(String, String)>, Refusal> {
    // The form's own decoder would replace what is not UTF-8.
    percent_encoding::percent_decode(form).decode_utf8().map_err(|_| bad("the parameters are not UTF-8"))?;
    Ok(form_urlencoded::parse(form).into_owned().collect())
}

impl Call {
    /// `name` is the parameter that a body of type `application/sparql-NAME` stands for.
    pub fn read(request: &mut Request<Body>, name: &str) -> Result<Self, Refusal> {
        let mut parameters = decode(request.uri().query().unwrap_or("").as_bytes())?;
        if request.method() == Method::POST {
            let kind =
                header(request, "content-type").unwrap_or("").split(';').next().unwrap_or("").trim().to_lowercase();
            let mut body = Vec::new();
            if request.body_mut().take(MAX_BODY + 1).read_to_end(&mut body).map_err(bad)? as u64 > MAX_BODY {
                return Err(Refusal(
                    StatusCode::PAYLOAD_TOO_LARGE,
                    format!("the body is larger than {} MiB", MAX_BODY >> 20),
                ));
            }
            match kind.strip_prefix("application/") {
                Some("x-www-form-urlencoded") => parameters.extend(decode(&body)?),
                Some(own) if own.strip_prefix("sparql-") == Some(name) => {
                    parameters
                        .push((name.to_owned(), String::from_utf8(body).map_err(|_| bad("the body is not UTF-8"))?));
                }
                _ => {
                    let message = format!(
                        "the Content-Type must be application/sparql-{name} or application/x-www-form-urlencoded"
                    );
                    return Err(Refusal(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
                }
            }
        }
        let accept = request
            .headers()
            .get_all("accept")
            .iter()
            .filter_map(|own| own.to_str().ok())
            .collect::<Vec<_>>()
            .join(",")
            .to_lowercase();
        Ok(Self { path: request.uri().path().to_owned(), accept, parameters })
    }

    pub fn values(&self, name: &str) -> impl Iterator<Item = &str> {
        self.parameters.iter().filter(move |own| own.0 == name).map(|own| &*own.1)
    }

    /// The one parameter `name`, with the graphs that two others name.
    pub fn question(
        &self,
        name: &str,
        [default, named]: [&str; 2],
        read: fn(String) -> Question,
    ) -> Result<Question, Refusal> {
        let [text] = self.values(name).collect::<Vec<_>>()[..] else {
            return Err(bad(format!("give exactly one parameter `{name}`")));
        };
        let graphs = |name| {
            self.values(name)
                .filter(|own| !own.is_empty())
                .map(|iri| NamedNode::new(iri).map_err(|cause| bad(format!("{name} is no IRI: {cause}"))))
                .collect::<Result<Vec<_>, _>>()
        };
        let (question, default, named) = (read(text.to_owned()), graphs(default)?, graphs(named)?);
        Ok(if default.is_empty() && named.is_empty() { question } else { question.with_dataset(default, named) })
    }

    /// The weight of the most specific range that has `media_type`.
    fn quality(&self, media_type: &str) -> f32 {
        let range = |text: &str| {
            let mut parts = text.split(';').map(str::trim);
            let name = parts.next()?;
            let fits = name == media_type
                || name.is_empty()
                || name == "*/*"
                || name.strip_suffix('*').is_some_and(|start| media_type.starts_with(start));
            fits.then(|| {
                (
                    name.trim_end_matches(['*', '/']).len(),
                    parts.find_map(|own| own.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0),
                )
            })
        };
        self.accept.split(',').filter_map(range).max_by_key(|own| own.0).map_or(0.0, |own| own.1)
    }

    pub fn negotiate(&self, is_graph: bool) -> Result<(&'static str, Style), Refusal> {
        let offers = if is_graph { GRAPHS } else { RESULTS };
        let best = offers
            .iter()
            .rev()
            .map(|&own| (self.quality(own.0), own))
            .filter(|own| own.0 > 0.0)
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let names = || offers.iter().map(|own| own.0).collect::<Vec<_>>().join(", ");
        best.map(|own| own.1)
            .ok_or_else(|| Refusal(StatusCode::NOT_ACCEPTABLE, format!("this result comes as {}", names())))
    }
}
