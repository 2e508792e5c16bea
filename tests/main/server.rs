//! `oxhorn serve`, over HTTP on loopback.

use crate::support::PREFIXES;
use oxhttp::model::Request;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

struct Server {
    child: Child,
    url: String,
    folder: tempfile::TempDir,
}

const QUERY: (&str, &str) = ("Content-Type", "application/sparql-query");
const UPDATE: (&str, &str) = ("Content-Type", "application/sparql-update");
const CSV: (&str, &str) = ("Accept", "text/csv");
const REACHED: &str = "SELECT (COUNT(*) AS ?n) { :a :reach ?y }";

impl Server {
    fn start(flags: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let rules = ":a :edge :b . :b :edge :c . :zero a :Number .
            { ?x :edge ?y } => { ?x :reach ?y } . { ?x :reach ?y . ?y :edge ?z } => { ?x :reach ?z } .
            { ?x a :Number } => { (?x) a :Number } .";
        std::fs::write(folder.path().join("rules.n3"), format!("{PREFIXES}{rules}")).unwrap();
        std::fs::write(folder.path().join("data.trig"), format!("{PREFIXES}:g {{ :a :edge :z }}")).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_oxhorn"));
        let mut child = command
            .args(["serve", "--bind", "127.0.0.1:0"])
            .arg(folder.path())
            .args(flags)
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut line = String::new();
        BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
        Self { child, url: line.trim().strip_prefix("listening on ").expect(&line).to_owned(), folder }
    }

    /// The status, the content type and the body. Without a body it is a GET.
    fn send(&self, path: &str, headers: &[(&str, &str)], body: &str) -> (u16, String, String) {
        let request =
            Request::builder().method(if body.is_empty() { "GET" } else { "POST" }).uri(format!("{}{path}", self.url));
        let request = headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
        let (head, body) = oxhttp::Client::new().request(request.body(body.to_owned()).unwrap()).unwrap().into_parts();
        (head.status.as_u16(), head.headers["content-type"].to_str().unwrap().to_owned(), body.to_string().unwrap())
    }

    /// The status of an update with the headers that a browser adds, and that the client above leaves out.
    fn update_from(&self, host: Option<&str>, header: &str, update: &str) -> u16 {
        let address = self.url.trim_start_matches("http://").trim_end_matches('/');
        let (mut stream, mut line) = (std::net::TcpStream::connect(address).unwrap(), String::new());
        let head = format!("Host: {}\r\n{header}\r\nContent-Type: {}", host.unwrap_or(address), UPDATE.1);
        let request = format!("POST /update HTTP/1.1\r\n{head}\r\nContent-Length: {}\r\n\r\n{update}", update.len());
        stream.write_all(request.as_bytes()).unwrap();
        BufReader::new(stream).read_line(&mut line).unwrap();
        line.split(' ').nth(1).unwrap().parse().unwrap()
    }

    fn reached(&self) -> String {
        self.send("query", &[QUERY, CSV], REACHED).2.lines().last().unwrap().to_owned()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[test]
fn questions_come_in_three_forms_and_results_are_negotiated() {
    let (server, form) =
        (Server::start(&[]), form_urlencoded::Serializer::new(String::new()).append_pair("query", REACHED).finish());
    assert_eq!(server.reached(), "2");
    assert_eq!(server.send(&format!("query?{form}"), &[CSV], "").2, "n\r\n2\r\n");
    assert_eq!(
        server.send("query", &[("Content-Type", "application/x-www-form-urlencoded"), CSV], &form).2,
        "n\r\n2\r\n"
    );
    assert_eq!(
        server.send(&format!("query?{form}&default-graph-uri=http://example.org/g"), &[CSV], "").2,
        "n\r\n1\r\n"
    );
    for (accept, question, expected) in [
        ("*/*", REACHED, "application/sparql-results+json"),
        ("text/csv;q=0.2, application/sparql-results+xml", REACHED, "application/sparql-results+xml"),
        ("text/*, text/csv;q=0", REACHED, "text/tab-separated-values; charset=utf-8"),
        ("*/*", "CONSTRUCT WHERE { ?s :edge ?o }", "text/turtle; charset=utf-8"),
        ("application/rdf+xml", "CONSTRUCT WHERE { ?s :edge ?o }", "application/rdf+xml"),
    ] {
        assert_eq!(server.send("query", &[QUERY, ("Accept", accept)], question).1, expected);
    }
    assert_eq!(server.send("query", &[QUERY, ("Accept", "image/png")], REACHED).0, 406);
    assert_eq!(server.send("query", &[QUERY], "SELECT").0, 400);
    assert_eq!(server.send(&format!("query?{form}&{form}"), &[], "").0, 400);
    assert_eq!(server.send("query", &[("Content-Type", "text/plain")], REACHED).0, 415);
    assert_eq!(server.send("update", &[UPDATE], "CLEAR ALL").0, 404);
    let padded = |length: usize| server.send("query", &[QUERY], &format!("ASK {{}} #{}", "x".repeat(length - 8))).0;
    assert_eq!([padded(16 << 20), padded((16 << 20) + 1)], [200, 413]);
}

#[test]
fn a_cut_result_is_an_error() {
    for flags in [["--timeout", "0.2"], ["--max-memory", "2M"]] {
        let server = Server::start(&flags);
        let (status, _, body) = server.send("query", &[QUERY, CSV], "SELECT ?x { ?x a :Number }");
        assert!(status == 503 && body.contains("limit"), "{status} {body:.200}");
    }
}

#[test]
fn updates_are_whole_fresh_and_from_the_same_origin() {
    let (server, insert) = (Server::start(&["--allow-update"]), "INSERT DATA { :c :edge :d }");
    assert_eq!(server.reached(), "2");
    assert_eq!(server.update_from(None, "Origin: http://elsewhere.example", insert), 403);
    assert_eq!(server.update_from(Some("rebound.example"), "Origin: http://rebound.example", insert), 403);
    assert_eq!(server.update_from(None, "Sec-Fetch-Site: cross-site", insert), 403);
    assert_eq!(server.send("update?update=CLEAR%20ALL", &[], "").0, 405);
    assert_eq!(server.send("update", &[UPDATE], &format!("{insert}; INSERT DATA {{ :r VAL:type VAL:rule }}")).0, 400);
    assert_eq!(server.reached(), "2");
    assert_eq!(server.update_from(None, &format!("Origin: {}", server.url.trim_end_matches('/')), insert), 204);
    assert_eq!(server.reached(), "3");
    assert_eq!(server.send("update", &[UPDATE], "DELETE WHERE { :b :edge ?y }").0, 204);
    assert_eq!(server.reached(), "1");
}

#[test]
fn a_request_reads_no_file_and_no_network() {
    let server = Server::start(&["--allow-update"]);
    for place in [format!("file://{}/rules.n3", server.folder.path().display()), server.url.clone()] {
        let read =
            format!("SELECT * {{ [] VAL:operation log:content ; VAL:variable_x <{place}> ; VAL:variable_y ?text }}");
        assert!(!server.send("query", &[QUERY], &read).2.contains("prefix"));
        let rule = format!("INSERT DATA {{ [] VAL:left_side [ VAL:operation VAL:text ; VAL:variable_x VAR:t ] ;
            VAL:right_side [ VAL:child [ VAL:operation log:content ; VAL:variable_x <{place}> ; VAL:variable_y VAR:t ] ] }}");
        assert_eq!(server.send("update", &[UPDATE], &rule).0, 204);
        let (status, _, body) =
            server.send("query", &[QUERY], "SELECT * { [] VAL:operation VAL:text ; VAL:variable_x ?t }");
        assert!(status == 400 && body.contains("not allowed"), "{body}");
        assert_eq!(server.send("update", &[UPDATE], &format!("LOAD <{place}>")).0, 400);
        assert_eq!(server.send("query", &[QUERY], &format!("ASK {{ SERVICE <{place}> {{}} }}")).0, 400);
    }
}
