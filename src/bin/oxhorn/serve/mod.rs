//! `oxhorn serve`.
//!
//! A response is made whole before its first byte is sent, so a search that a limit cuts is an error to the client.

mod request;

use crate::arguments::Serve;
use crate::escape::Escape;
use crate::inputs::checked;
use crate::output::{self, Style};
use crate::{Usage, note};
use anyhow::{Context, Result};
use oxhorn::oxigraph::sparql::QuerySolution;
use oxhorn::oxigraph::sparql::results::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};
use oxhorn::{Answers, Error, KnowledgeBase, QueryOptions, Question};
use oxhttp::model::{Body, HeaderValue, Method, Request, Response, StatusCode, header};
use request::{Call, GraphParameters, Offer, Refusal, bad};
use std::io::{self, Write};
use std::net::TcpListener;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::time::Duration;

const MAX_CONNECTIONS: usize = 256;
const MAX_RUNNING: usize = 32;
const MAX_RULES_SHOWN: usize = 1000;
const SOCKET_TIMEOUT: Duration = Duration::from_secs(60);
const QUERY_GRAPHS: GraphParameters = GraphParameters { default: "default-graph-uri", named: "named-graph-uri" };
const UPDATE_GRAPHS: GraphParameters = GraphParameters { default: "using-graph-uri", named: "using-named-graph-uri" };
const JSON: &str = "application/json";
/// The page may load only its own files, and no other page may frame it.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; \
                      frame-ancestors 'none'";

struct Reply {
    media_type: &'static str,
    body: Vec<u8>,
}

impl Reply {
    fn new(media_type: &'static str, body: impl Into<Vec<u8>>) -> Self {
        Self { media_type, body: body.into() }
    }
}

/// The file of the query page that is served at `path`.
fn page_file(path: &str) -> Option<Reply> {
    match path {
        "/" => Some(Reply::new("text/html", include_str!("page.html"))),
        "/page.js" => Some(Reply::new("text/javascript", include_str!("page.js"))),
        "/page.css" => Some(Reply::new("text/css", include_str!("page.css"))),
        _ => None,
    }
}

/// What the page shows of the knowledge base: its prefixes and its first rules.
fn overview(knowledge_base: &KnowledgeBase) -> Result<Reply> {
    let prefixes: Vec<_> = knowledge_base.prefixes().collect();
    let mut rules: Vec<String> = knowledge_base.rules()?.take(MAX_RULES_SHOWN + 1).collect();
    let has_more = rules.len() > MAX_RULES_SHOWN;
    rules.truncate(MAX_RULES_SHOWN);
    let overview = serde_json::json!({ "prefixes": prefixes, "rules": rules, "more": has_more });
    Ok(Reply::new(JSON, overview.to_string()))
}

/// The first row of SPARQL JSON results.
fn parse_answer(text: &str) -> Result<QuerySolution, Refusal> {
    let row = match QueryResultsParser::from_format(QueryResultsFormat::Json).for_slice(text) {
        Ok(SliceQueryResultsParserOutput::Solutions(mut rows)) => rows.next().and_then(Result::ok),
        _ => None,
    };
    row.ok_or_else(|| bad("`answer` must be SPARQL JSON results with one row"))
}

struct Server {
    arguments: Serve,
    /// The snapshot that questions get.
    current: RwLock<Arc<KnowledgeBase>>,
    /// What updates change. It is held from the start of one until its snapshot is current.
    live: Mutex<KnowledgeBase>,
    /// How many requests are being read or worked on.
    running: AtomicUsize,
}

/// A result that counts against the memory budget.
struct Bounded {
    body: Vec<u8>,
    limit: usize,
}

impl Write for Bounded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.body.len() + bytes.len() > self.limit {
            return Err(io::Error::new(io::ErrorKind::OutOfMemory, "the result is larger than the memory limit"));
        }
        self.body.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Server {
    fn options(&self) -> QueryOptions {
        // A client's mistakes are not the operator's concern.
        self.arguments.reasoning.options(self.arguments.inputs.limits()).on_warning(|_| {})
    }

    /// In memory a question keeps its snapshot. A store on disk has none, so there an update waits for the questions.
    fn reading(&self, work: impl FnOnce(&KnowledgeBase) -> Result<Reply>) -> Result<Reply> {
        let guard = self.current.read().unwrap_or_else(PoisonError::into_inner);
        let knowledge_base = Arc::clone(&guard);
        let _held_for_store = Some(guard).filter(|_| self.arguments.inputs.store.is_some());
        work(&knowledge_base)
    }

    /// `choose` picks the format, once it is known whether the result is a graph.
    fn answer(&self, question: Question, choose: impl Fn(bool) -> Result<Offer, Refusal>) -> Result<Reply> {
        self.reading(|knowledge_base| {
            let answers = knowledge_base.query_with(question, &self.options())?;
            let is_graph = matches!(answers, Answers::Graph(_));
            let Offer { media_type, style } = choose(is_graph)?;
            // The page shows a graph as a table too.
            let answers =
                if media_type == JSON && is_graph { Answers::Solutions(answers.into_solutions()) } else { answers };
            let mut out = Bounded { body: Vec::new(), limit: self.arguments.inputs.max_memory.unwrap_or(usize::MAX) };
            output::write(
                knowledge_base,
                answers,
                Some(style),
                &mut out,
                Escape::Verbatim,
                crate::formulas::Formulas::Keep,
            )?;
            Ok(Reply::new(media_type, out.body))
        })
    }

    /// The proof of the `answer` that is given as SPARQL JSON results, or without one of the first answer, or why not.
    fn why(&self, call: &Call) -> Result<Reply> {
        let question = call.question("query", QUERY_GRAPHS, Question::detect)?;
        let answer = call.values("answer").next().map(parse_answer).transpose()?;
        self.reading(|knowledge_base| {
            let explanation = match answer {
                Some(row) => knowledge_base.explain_answer(question, row.values(), &self.options())?,
                None => knowledge_base.explain(question, &self.options().with_max_answers(1))?,
            };
            match explanation.cut() {
                Some(cut) => Err(Error::from(cut.clone()).into()),
                None => Ok(Reply::new(JSON, explanation.to_json())),
            }
        })
    }

    /// Builds what questions share, unless that was carried over. Left to the questions, it could be outdated by the
    /// next update each time before it is done.
    fn prepare(&self, knowledge_base: &KnowledgeBase) {
        if self.arguments.inputs.store.is_none() {
            // A question that meets the same error will report it.
            _ = knowledge_base.query_with("ASK {}", &self.options());
        }
    }

    fn update(&self, call: &Call) -> Result<Reply> {
        let update = call.question("update", UPDATE_GRAPHS, Question::sparql)?;
        let mut live = self.live.lock().unwrap_or_else(PoisonError::into_inner);
        let before = live.checkpoint();
        // Questions go on while the change is worked out. They are held up only for the commit to a store on disk.
        live.update(update, &self.options())?;
        self.prepare(&live);
        let mut current = self.current.write().unwrap_or_else(PoisonError::into_inner);
        if let Err(error) = live.commit() {
            live.restore(&before)?;
            return Err(error.into());
        }
        let outdated = std::mem::replace(&mut *current, Arc::new(live.snapshot()));
        // Freeing it may take a while.
        drop(current);
        drop(outdated);
        Ok(Reply::new("text/plain", ""))
    }

    fn work(&self, call: &Call) -> Result<Reply> {
        match &*call.path {
            "/query" => {
                let question = call.question("query", QUERY_GRAPHS, Question::sparql)?;
                self.answer(question, |is_graph| call.negotiate(is_graph))
            }
            "/page/answers" => {
                let question = call.question("query", QUERY_GRAPHS, Question::detect)?;
                self.answer(question, |_| Ok(Offer { media_type: JSON, style: Style::Json }))
            }
            "/page/why" => self.why(call),
            "/update" => self.update(call),
            // `route` lets only `/page/rules` get here.
            _ => self.reading(overview),
        }
    }

    /// A panic fails only this request. The library finds itself the stack that a question needs.
    fn read_and_work(&self, request: &mut Request<Body>, is_update: bool) -> Result<Reply> {
        let call = Call::read(request, if is_update { "update" } else { "query" })?;
        catch_unwind(AssertUnwindSafe(|| self.work(&call))).ok().context("oxhorn has a fault here")?
    }

    /// Checks all that can be checked without reading the body, and then does the work.
    fn route(&self, request: &mut Request<Body>) -> Result<Reply> {
        if self.arguments.bind.ip().is_loopback() {
            request::check_host(request)?;
        }
        if let Some(file) = page_file(request.uri().path()) {
            return Ok(file);
        }
        let is_update = match request.uri().path() {
            "/query" | "/page/answers" | "/page/why" | "/page/rules" => false,
            "/update" if self.arguments.allow_update => {
                request::check_origin(request)?;
                true
            }
            _ => {
                let message = "there is /query, and with --allow-update /update";
                return Err(Refusal::new(StatusCode::NOT_FOUND, message).into());
            }
        };
        if request.method() != Method::POST && (is_update || request.method() != Method::GET) {
            // `respond` makes this message the `Allow` header.
            let allowed = if is_update { "POST" } else { "GET, POST" };
            return Err(Refusal::new(StatusCode::METHOD_NOT_ALLOWED, allowed).into());
        }
        let outcome = if self.running.fetch_add(1, Ordering::Relaxed) < MAX_RUNNING {
            self.read_and_work(request, is_update)
        } else {
            let message = format!("{MAX_RUNNING} requests are running already");
            Err(Refusal::new(StatusCode::TOO_MANY_REQUESTS, message).into())
        };
        self.running.fetch_sub(1, Ordering::Relaxed);
        outcome
    }

    fn respond(&self, request: &mut Request<Body>) -> Response<Body> {
        let mut response = Response::builder()
            .header(header::CONTENT_SECURITY_POLICY, const { HeaderValue::from_static(POLICY) })
            .header(header::X_CONTENT_TYPE_OPTIONS, const { HeaderValue::from_static("nosniff") })
            .header(header::CACHE_CONTROL, const { HeaderValue::from_static("no-store") });
        let (status, Reply { media_type, body }) = match self.route(request) {
            Ok(reply) if request.uri().path() == "/update" => (StatusCode::NO_CONTENT, reply),
            Ok(reply) => (StatusCode::OK, reply),
            Err(error) => (status(&error), Reply::new("text/plain", format!("{error}\n"))),
        };
        if status == StatusCode::METHOD_NOT_ALLOWED {
            response = response.header("Allow", body.trim_ascii());
        }
        let charset = if media_type.starts_with("text/") { "; charset=utf-8" } else { "" };
        response
            .status(status)
            .header(header::CONTENT_TYPE, [media_type, charset].concat())
            .body(body.into())
            .expect("the headers are well-formed")
    }
}

fn status(error: &anyhow::Error) -> StatusCode {
    if let Some(refusal) = error.downcast_ref::<Refusal>() {
        return refusal.status;
    }
    // As `Bounded` reports it.
    let is_too_large = error.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::OutOfMemory);
    match error.downcast_ref() {
        Some(Error::Input(_)) => StatusCode::BAD_REQUEST,
        Some(Error::Limit(_)) => StatusCode::SERVICE_UNAVAILABLE,
        _ if is_too_large => StatusCode::SERVICE_UNAVAILABLE,
        Some(Error::Endpoint(_)) => StatusCode::BAD_GATEWAY,
        _ => StatusCode::INTERNAL_SERVER_ERROR,
    }
}

pub fn run(mut arguments: Serve) -> Result<()> {
    crate::allocator::give_back_soon();
    let inputs = &mut arguments.inputs;
    if inputs.allow_net || !inputs.allow_read.is_empty() {
        let message = "a server lets no rule read a file or the network, since a request could steer that";
        return Err(Usage(message.to_owned()).into());
    }
    if arguments.allow_update && inputs.store.is_some() && !inputs.paths.is_empty() {
        let message = "an update would write the inputs to the store too; add them with `oxhorn load` first";
        return Err(Usage(message.to_owned()).into());
    }
    // The limits are for each request, and not for loading.
    let mut knowledge_base = checked(inputs.read(&oxhorn::Limits::new(), arguments.allow_update)?)?;
    knowledge_base.deny_reading();
    if arguments.allow_update {
        knowledge_base.fill_store()?;
    }
    inputs.timeout.get_or_insert(Duration::from_secs(30));
    inputs.max_memory.get_or_insert(512 << 20);
    let failed = || format!("cannot listen on {}", arguments.bind);
    // This settles which port 0 stands for.
    let address = TcpListener::bind(arguments.bind).and_then(|listener| listener.local_addr()).with_context(failed)?;
    let server = Server {
        arguments,
        current: RwLock::new(knowledge_base.snapshot().into()),
        live: knowledge_base.into(),
        running: AtomicUsize::new(0),
    };
    let listener = oxhttp::Server::new(move |request| server.respond(request)).bind(address);
    let listener =
        listener.with_max_concurrent_connections(MAX_CONNECTIONS).with_global_timeout(SOCKET_TIMEOUT).spawn()?;
    note(format_args!("listening on http://{address}/"));
    Ok(listener.join()?)
}
