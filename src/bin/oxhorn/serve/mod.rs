//! `oxhorn serve`.
//!
//! A response is made whole before its first byte is sent, so a search that a limit cuts is an error to the client.

mod request;

use crate::arguments::Serve;
use crate::escape::Escape;
use crate::inputs::checked;
use crate::output::{self, Style};
use crate::{STACK_SIZE, Usage, note};
use anyhow::{Context, Result};
use oxhorn::oxigraph::sparql::results::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};
use oxhorn::{Answers, Error, KnowledgeBase, QueryOptions, Question};
use oxhttp::model::{Body, Method, Request, Response, StatusCode};
use request::{Call, Refusal, bad};
use std::io::{self, Write};
use std::net::TcpListener;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::time::Duration;

const MAX_CONNECTIONS: usize = 256;
const MAX_RUNNING: usize = 32;
const MAX_RULES_SHOWN: usize = 1000;
const SOCKET_TIMEOUT: Duration = Duration::from_secs(60);
const GRAPH_PARAMETERS: [&str; 2] = ["default-graph-uri", "named-graph-uri"];
const FILES: [(&str, &str, &str); 3] = [
    ("/", "text/html", include_str!("page.html")),
    ("/page.js", "text/javascript", include_str!("page.js")),
    ("/page.css", "text/css", include_str!("page.css")),
];
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-ancestors 'none'";

/// A media type and a body.
type Reply = (&'static str, Vec<u8>);

struct Server {
    arguments: Serve,
    current: RwLock<Arc<KnowledgeBase>>,
    /// Held from the start of an update until it is current.
    updating: Mutex<()>,
    running: AtomicUsize,
}

/// A result that counts against the memory budget.
struct Bounded(Vec<u8>, usize);

impl Write for Bounded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > self.1 {
            return Err(io::Error::new(io::ErrorKind::OutOfMemory, "the result is larger than the memory limit"));
        }
        self.0.write(bytes)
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
        let (knowledge_base, _guard) =
            (Arc::clone(&guard), Some(guard).filter(|_| self.arguments.inputs.store.is_some()));
        work(&knowledge_base)
    }

    fn answer(
        &self,
        question: Question,
        choose: impl Fn(bool) -> Result<(&'static str, Style), Refusal>,
    ) -> Result<Reply> {
        self.reading(|knowledge_base| {
            let answers = knowledge_base.query_with(question, &self.options())?;
            let (media_type, style) = choose(matches!(answers, Answers::Graph(_)))?;
            let answers = if media_type == "application/json" && matches!(answers, Answers::Graph(_)) {
                Answers::Solutions(answers.into_solutions())
            } else {
                answers
            };
            let mut out = Bounded(Vec::new(), self.arguments.inputs.max_memory.unwrap_or(usize::MAX));
            output::write(knowledge_base, answers, Some(style), &mut out, Escape::Verbatim)?;
            Ok((media_type, out.0))
        })
    }

    /// The proof of the `answer` that is given as SPARQL JSON results, or without one of the first answer, or why not.
    fn why(&self, call: &Call) -> Result<Reply> {
        let question = call.question("query", GRAPH_PARAMETERS, Question::detect)?;
        let answer = call.values("answer").next().map(|text| {
            match QueryResultsParser::from_format(QueryResultsFormat::Json).for_slice(text) {
                Ok(SliceQueryResultsParserOutput::Solutions(mut rows)) => rows.next().and_then(Result::ok),
                _ => None,
            }
        });
        let answer = answer
            .map(|row| row.ok_or_else(|| bad("`answer` must be SPARQL JSON results with one row")))
            .transpose()?;
        self.reading(|knowledge_base| {
            let explanation = match answer {
                Some(row) => knowledge_base.explain_answer(question, row.values(), &self.options())?,
                None => knowledge_base.explain(question, &self.options().with_max_answers(1))?,
            };
            explanation.cut().map_or_else(
                || Ok(("application/json", explanation.to_json().into_bytes())),
                |cut| Err(Error::from(cut.clone()).into()),
            )
        })
    }

    fn update(&self, call: &Call) -> Result<Reply> {
        let update = call.question("update", ["using-graph-uri", "using-named-graph-uri"], Question::sparql)?;
        let _turn = self.updating.lock().unwrap_or_else(PoisonError::into_inner);
        let before = Arc::clone(&self.current.read().unwrap_or_else(PoisonError::into_inner));
        let mut next = before.updated(update, &self.options())?;
        let mut current = self.current.write().unwrap_or_else(PoisonError::into_inner);
        next.commit()?;
        *current = Arc::new(next);
        Ok(("text/plain", Vec::new()))
    }

    fn work(&self, call: &Call) -> Result<Reply> {
        match &*call.path {
            "/query" => self.answer(call.question("query", GRAPH_PARAMETERS, Question::sparql)?, |is_graph| call.negotiate(is_graph)),
            "/page/answers" => self.answer(call.question("query", GRAPH_PARAMETERS, Question::detect)?, |_| Ok(("application/json", Style::Json))),
            "/page/why" => self.why(call),
            "/update" => self.update(call),
            _ => self.reading(|knowledge_base| {
                let prefixes: Vec<_> = knowledge_base.prefixes().collect();
                let rules: Vec<String> = knowledge_base.rules()?.take(MAX_RULES_SHOWN + 1).collect();
                let about = serde_json::json!({ "prefixes": prefixes, "rules": rules[..rules.len().min(MAX_RULES_SHOWN)], "more": rules.len() > MAX_RULES_SHOWN });
                Ok(("application/json", about.to_string().into_bytes()))
            }),
        }
    }

    fn route(&self, request: &mut Request<Body>) -> Result<Reply> {
        if self.arguments.bind.ip().is_loopback() {
            request::check_host(request)?;
        }
        let is_update = match (request.uri().path(), FILES.iter().find(|own| own.0 == request.uri().path())) {
            (_, Some(&(_, media_type, text))) => return Ok((media_type, text.into())),
            ("/query" | "/page/answers" | "/page/why" | "/page/rules", _) => false,
            ("/update", _) if self.arguments.allow_update => request::check_origin(request).map(|()| true)?,
            _ => {
                return Err(Refusal(
                    StatusCode::NOT_FOUND,
                    "there is /query, and with --allow-update /update".to_owned(),
                )
                .into());
            }
        };
        if request.method() != Method::POST && (is_update || request.method() != Method::GET) {
            return Err(Refusal(
                StatusCode::METHOD_NOT_ALLOWED,
                if is_update { "POST" } else { "GET, POST" }.to_owned(),
            )
            .into());
        }
        let outcome = if self.running.fetch_add(1, Ordering::Relaxed) < MAX_RUNNING {
            Call::read(request, if is_update { "update" } else { "query" }).map_err(Into::into).and_then(|call| {
                std::thread::scope(|scope| {
                    let worker =
                        std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, || self.work(&call))?;
                    worker.join().ok().context("oxhorn has a fault here")?
                })
            })
        } else {
            Err(Refusal(StatusCode::TOO_MANY_REQUESTS, format!("{MAX_RUNNING} requests are running already")).into())
        };
        self.running.fetch_sub(1, Ordering::Relaxed);
        outcome
    }

    fn respond(&self, request: &mut Request<Body>) -> Response<Body> {
        let mut response = Response::builder()
            .header("Content-Security-Policy", POLICY)
            .header("X-Content-Type-Options", "nosniff")
            .header("Cache-Control", "no-store");
        let (status, (media_type, body)) = match self.route(request) {
            Ok(reply) => {
                (if request.uri().path() == "/update" { StatusCode::NO_CONTENT } else { StatusCode::OK }, reply)
            }
            Err(error) => (status(&error), ("text/plain", format!("{error}\n").into_bytes())),
        };
        if status == StatusCode::METHOD_NOT_ALLOWED {
            response = response.header("Allow", body.trim_ascii());
        }
        let charset = if media_type.starts_with("text/") { "; charset=utf-8" } else { "" };
        response
            .status(status)
            .header("Content-Type", format!("{media_type}{charset}"))
            .body(body.into())
            .expect("the headers are well-formed")
    }
}

fn status(error: &anyhow::Error) -> StatusCode {
    match (error.downcast_ref(), error.downcast_ref(), error.downcast_ref().map(io::Error::kind)) {
        (Some(Refusal(status, _)), ..) => *status,
        (_, Some(Error::Input(_)), _) => StatusCode::BAD_REQUEST,
        (_, Some(Error::Limit(_)), _) | (.., Some(io::ErrorKind::OutOfMemory)) => StatusCode::SERVICE_UNAVAILABLE,
        (_, Some(Error::Endpoint(_)), _) => StatusCode::BAD_GATEWAY,
        _ => StatusCode::INTERNAL_SERVER_ERROR,
    }
}

pub fn run(mut arguments: Serve) -> Result<()> {
    let inputs = &mut arguments.inputs;
    if inputs.allow_net || !inputs.allow_read.is_empty() {
        return Err(Usage(
            "a server lets no rule read a file or the network, since a request could steer that".to_owned(),
        )
        .into());
    }
    if arguments.allow_update && inputs.store.is_some() && !inputs.paths.is_empty() {
        return Err(Usage(
            "an update would write the inputs to the store too; add them with `oxhorn load` first".to_owned(),
        )
        .into());
    }
    let mut knowledge_base = checked(inputs.read(&oxhorn::Limits::new(), arguments.allow_update)?)?;
    knowledge_base.deny_reading();
    inputs.timeout.get_or_insert(Duration::from_secs(30));
    inputs.max_memory.get_or_insert(512 << 20);
    let failed = || format!("cannot listen on {}", arguments.bind);
    // This settles which port 0 stands for.
    let address = TcpListener::bind(arguments.bind).and_then(|own| own.local_addr()).with_context(failed)?;
    let server = Server {
        arguments,
        current: RwLock::new(knowledge_base.into()),
        updating: Mutex::default(),
        running: AtomicUsize::new(0),
    };
    let listener = oxhttp::Server::new(move |request| server.respond(request)).bind(address);
    let listener =
        listener.with_max_concurrent_connections(MAX_CONNECTIONS).with_global_timeout(SOCKET_TIMEOUT).spawn()?;
    note(format_args!("listening on http://{address}/"));
    Ok(listener.join()?)
}
