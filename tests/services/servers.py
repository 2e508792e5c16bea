"""Servers on loopback, for the length of a `with` block."""

import socket
import subprocess
import threading
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@contextmanager
def running(command: list[str | Path]) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def oxhorn_server(binary: str, *arguments: str | Path) -> Iterator[tuple[str, subprocess.Popen[str]]]:
    with running([binary, "serve", "--bind", "127.0.0.1:0", *arguments]) as process:
        assert process.stderr
        line = process.stderr.readline()
        assert line.startswith("listening on "), line
        yield line.split()[-1], process


@contextmanager
def oxigraph_server(store: Path | None) -> Iterator[tuple[str, subprocess.Popen[str]]]:
    """Serves a store on disk read-only, or else an empty one in memory."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    command: list[str | Path] = ["serve-read-only", "--location", store] if store else ["serve"]
    with running(["oxigraph", *command, "--bind", f"127.0.0.1:{address[1]}"]) as process:
        while True:
            assert process.poll() is None, process.communicate()[1]
            with socket.socket() as probe:
                if probe.connect_ex(address) == 0:
                    break
            time.sleep(0.05)
        yield f"http://127.0.0.1:{address[1]}/query", process


@contextmanager
def counting_proxy(url: str) -> Iterator[tuple[str, list[bytes]]]:
    """Gives its own URL, and the bodies of the requests that it has passed on."""
    bodies: list[bytes] = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            bodies.append(body := self.rfile.read(int(self.headers["Content-Length"])))
            headers = {name: self.headers[name] for name in ("Content-Type", "Accept")}
            with DIRECT.open(urllib.request.Request(url, body, headers)) as response:
                self.send_response(response.status)
                self.send_header("Content-Type", response.headers["Content-Type"])
                self.send_header("Content-Length", str(len(answer := response.read())))
            self.end_headers()
            self.wfile.write(answer)

        def log_message(self, format: str, *args: object) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/query", bodies
        finally:
            server.shutdown()
