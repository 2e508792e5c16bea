//! Reads a request as the SPARQL 1.1 Protocol has it.

use crate::output::Style;
use oxhorn::Question;
use oxhorn::oxigraph::model::NamedNode;
use oxhttp::model::{Body, Method, Request, StatusCode};
use std::io::Read;
use std::net::IpAddr;

pub const MAX_BODY: u64 = 16 << 20;

/// A format in which the server can send a result.
#[derive(Clone, Copy)]
pub struct Offer {
    pub media_type: &'static str,
    pub style: Style,
}

/// In the order of preference.
const RESULTS: &[Offer] = &[
    Offer { media_type: "application/sparql-results+json", style: Style::Json },
    Offer { media_type: "application/sparql-results+xml", style: Style::Xml },
    Offer { media_type: "text/csv", style: Style::Csv },
    Offer { media_type: "text/tab-separated-values", style: Style::Tsv },
    Offer { media_type: "application/json", style: Style::Json },
    Offer { media_type: "application/xml", style: Style::Xml },
];
const GRAPHS: &[Offer] = &[
    Offer { media_type: "text/turtle", style: Style::Ttl },
    Offer { media_type: "application/n-triples", style: Style::Nt },
    Offer { media_type: "application/rdf+xml", style: Style::Rdf },
    Offer { media_type: "application/ld+json", style: Style::Jsonld },
    Offer { media_type: "application/n-quads", style: Style::Nq },
    Offer { media_type: "application/trig", style: Style::Trig },
];

/// Why a request gets no answer.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    pub status: StatusCode,
    message: String,
}

impl Refusal {
    pub fn new(status: StatusCode, message: impl ToString) -> Self {
        Self { status, message: message.to_string() }
    }
}

pub fn bad(message: impl ToString) -> Refusal {
    Refusal::new(StatusCode::BAD_REQUEST, message)
}

/// The names of the parameters that give the graphs of a dataset.
pub struct GraphParameters {
    pub default: &'static str,
    pub named: &'static str,
}

/// A request, read whole.
pub struct Call {
    pub path: String,
    /// All its `Accept` headers as one, in lower case.
    accept: String,
    /// From the URL, and then from the body.
    parameters: Vec<Parameter>,
}

struct Parameter {
    name: String,
    value: String,
}

/// One entry of an `Accept` header, such as `text/*;q=0.5`.
struct MediaRange<'a> {
    name: &'a str,
    quality: f32,
}

impl<'a> MediaRange<'a> {
    fn parse(text: &'a str) -> Self {
        let mut parts = text.split(';').map(str::trim);
        let name = parts.next().unwrap_or("");
        let quality = parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0);
        Self { name, quality }
    }

    /// A request without the header has one empty range, which takes anything.
    fn covers(&self, media_type: &str) -> bool {
        self.name == media_type
            || matches!(self.name, "" | "*/*")
            || self.name.strip_suffix('*').is_some_and(|start| media_type.starts_with(start))
    }

    /// Greater for `text/csv` than for `text/*`, and least for `*/*`.
    fn specificity(&self) -> usize {
        self.name.trim_end_matches(['*', '/']).len()
    }
}

/// A value that is not ASCII reads as `?`, so that it matches nothing and yet is not taken as absent.
fn header<'a>(request: &'a Request<Body>, name: &str) -> Option<&'a str> {
    request.headers().get(name).map(|value| value.to_str().unwrap_or("?"))
}

/// A page elsewhere can point its own host name at a loopback server, so such a server answers only to its own names.
pub fn check_host(request: &Request<Body>) -> Result<(), Refusal> {
    let host = request.uri().host().unwrap_or("localhost").trim_matches(['[', ']']).to_lowercase();
    if host == "localhost" || host.ends_with(".localhost") || host.parse::<IpAddr>().is_ok() {
        return Ok(());
    }
    let message = "this server listens on loopback, and answers only to localhost or an IP address";
    Err(Refusal::new(StatusCode::FORBIDDEN, message))
}

/// Any page can make a browser post a form here. Browsers say where it is from, and other clients send neither header.
pub fn check_origin(request: &Request<Body>) -> Result<(), Refusal> {
    let is_this_host =
        |origin: &str| origin.split_once("://").is_some_and(|(_, host)| Some(host) == header(request, "host"));
    if header(request, "origin").is_none_or(is_this_host)
        && header(request, "sec-fetch-site").is_none_or(|site| matches!(site, "same-origin" | "none"))
    {
        return Ok(());
    }
    Err(Refusal::new(StatusCode::FORBIDDEN, "an update from another origin is refused"))
}

fn decode(form: &[u8]) -> Result<Vec<Parameter>, Refusal> {
    // The form's own decoder would replace what is not UTF-8.
    percent_encoding::percent_decode(form).decode_utf8().map_err(|_| bad("the parameters are not UTF-8"))?;
    Ok(form_urlencoded::parse(form).into_owned().map(|(name, value)| Parameter { name, value }).collect())
}

/// The parameters in the body of a POST: a form, or the one called `name`.
fn read_body(request: &mut Request<Body>, name: &str) -> Result<Vec<Parameter>, Refusal> {
    let content_type = header(request, "content-type").unwrap_or("");
    let media_type = content_type.split(';').next().unwrap_or("").trim().to_lowercase();
    let mut body = Vec::new();
    // One byte more than is allowed shows that there are too many.
    let length = request.body_mut().take(MAX_BODY + 1).read_to_end(&mut body).map_err(bad)?;
    if length as u64 > MAX_BODY {
        let message = format!("the body is larger than {} MiB", MAX_BODY >> 20);
        return Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, message));
    }
    match media_type.strip_prefix("application/") {
        Some("x-www-form-urlencoded") => decode(&body),
        Some(subtype) if subtype.strip_prefix("sparql-") == Some(name) => {
            let value = String::from_utf8(body).map_err(|_| bad("the body is not UTF-8"))?;
            Ok(vec![Parameter { name: name.to_owned(), value }])
        }
        _ => {
            let message =
                format!("the Content-Type must be application/sparql-{name} or application/x-www-form-urlencoded");
            Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message))
        }
    }
}

impl Call {
    /// `name` is the parameter that a body of type `application/sparql-NAME` stands for.
    pub fn read(request: &mut Request<Body>, name: &str) -> Result<Self, Refusal> {
        let mut parameters = decode(request.uri().query().unwrap_or("").as_bytes())?;
        if request.method() == Method::POST {
            parameters.extend(read_body(request, name)?);
        }
        let accepted = request.headers().get_all("accept").iter().filter_map(|value| value.to_str().ok());
        let accept = accepted.collect::<Vec<_>>().join(",").to_lowercase();
        Ok(Self { path: request.uri().path().to_owned(), accept, parameters })
    }

    pub fn values(&self, name: &str) -> impl Iterator<Item = &str> {
        self.parameters.iter().filter(move |parameter| parameter.name == name).map(|parameter| &*parameter.value)
    }

    /// The one parameter `name`, with the graphs that two others name.
    pub fn question(
        &self,
        name: &str,
        dataset: GraphParameters,
        read: fn(String) -> Question,
    ) -> Result<Question, Refusal> {
        let [text] = self.values(name).collect::<Vec<_>>()[..] else {
            return Err(bad(format!("give exactly one parameter `{name}`")));
        };
        let graphs = |name| {
            self.values(name)
                .filter(|iri| !iri.is_empty())
                .map(|iri| NamedNode::new(iri).map_err(|cause| bad(format!("{name} is no IRI: {cause}"))))
                .collect::<Result<Vec<_>, _>>()
        };
        let question = read(text.to_owned());
        let default = graphs(dataset.default)?;
        let named = graphs(dataset.named)?;
        Ok(if default.is_empty() && named.is_empty() { question } else { question.with_dataset(default, named) })
    }

    /// The weight of the most specific range that has `media_type`.
    fn quality(&self, media_type: &str) -> f32 {
        let covering = self.accept.split(',').map(MediaRange::parse).filter(|range| range.covers(media_type));
        covering.max_by_key(MediaRange::specificity).map_or(0.0, |range| range.quality)
    }

    /// The format that the client likes best. Among equals, the first on offer wins.
    pub fn negotiate(&self, is_graph: bool) -> Result<Offer, Refusal> {
        let offers = if is_graph { GRAPHS } else { RESULTS };
        let mut best = None;
        let mut best_quality = 0.0;
        for &offer in offers {
            let quality = self.quality(offer.media_type);
            if quality > best_quality {
                best = Some(offer);
                best_quality = quality;
            }
        }
        best.ok_or_else(|| {
            let names: Vec<&str> = offers.iter().map(|offer| offer.media_type).collect();
            Refusal::new(StatusCode::NOT_ACCEPTABLE, format!("this result comes as {}", names.join(", ")))
        })
    }
}
