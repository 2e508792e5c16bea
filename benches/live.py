#!/usr/bin/env python3
"""Measures a knowledge base that changes: the cost of an update, reused tables, memory, and plain queries.

It reads /proc, so it needs Linux. The plain queries also need `oxigraph`, as `pip install oxigraph` gives it.
"""

import argparse
import http.client
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import mean, median
from urllib.parse import urlsplit

from measure import ROOT, binary

sys.path.append(str(ROOT / "tests/services"))
from servers import oxhorn_server, oxigraph_server

RULES = """@prefix : <urn:x:> .
{ ?x :link ?y } => { ?x :reach ?y } .
{ ?x :reach ?y . ?y :link ?z } => { ?x :reach ?z } .
"""
PREFIX = "PREFIX : <urn:x:> "
Process = subprocess.Popen[str]


class Client:
    """One connection to a SPARQL server."""

    def __init__(self, url: str) -> None:
        self.connection = http.client.HTTPConnection(urlsplit(url).netloc)

    def post(self, path: str, media_type: str, body: str) -> str:
        self.connection.request("POST", path, body.encode(), {"Content-Type": media_type, "Accept": "text/csv"})
        response = self.connection.getresponse()
        text = response.read().decode()
        if response.status >= 300:
            sys.exit(f"{response.status}: {text}")
        return text

    def update(self, text: str) -> None:
        self.post("/update", "application/sparql-update", PREFIX + text)

    def ask(self, text: str) -> list[str]:
        """The rows, without their header."""
        return self.post("/query", "application/sparql-query", PREFIX + text).split()[1:]


def links(count: int) -> str:
    """A random graph with four links for each node, on average."""
    rng = random.Random(1)
    nodes = count // 4
    return "".join(f"<urn:x:n{rng.randrange(nodes)}> <urn:x:link> <urn:x:n{rng.randrange(nodes)}> .\n" for _ in range(count))


@contextmanager
def inputs(count: int) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "data.nt").write_text(links(count))
        Path(folder, "rules.n3").write_text(RULES)
        yield Path(folder)


@contextmanager
def server(oxhorn: str, count: int) -> Iterator[tuple[Client, Process]]:
    with inputs(count) as folder, oxhorn_server(oxhorn, folder, "--allow-update") as (url, process):
        yield Client(url), process


def megabytes(process: Process) -> float:
    return int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def cpu_seconds(process: Process) -> float:
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def milliseconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - start)


def expect(found: list[str], expected: list[str]) -> None:
    if found != expected:
        sys.exit(f"the answer is {found[:5]}, not {expected}")


def update_cost(client: Client, first: int, count: int) -> list[float]:
    """The time for each of `count` new links, together with a question that follows it."""

    def step(number: int) -> None:
        client.update(f"INSERT DATA {{ :from{number} :link :to{number} }}")
        expect(client.ask(f"SELECT ?y {{ :from{number} :reach ?y }}"), [f"urn:x:to{number}"])

    return [milliseconds(lambda: step(number)) for number in range(first, first + count)]


def updates(oxhorn: str) -> None:
    means = []
    for size in (10_000, 1_000_000):
        with server(oxhorn, size) as (client, _):
            # The first builds the indexes. The others are enough to include folding the changes in.
            update_cost(client, 0, 1)
            times = update_cost(client, 1, 20_000)
            means.append(mean(times))
            print(f"an update and a question at {size:,} triples: mean {mean(times):.2f} ms, "
                  f"median {median(times):.2f} ms, slowest {max(times):.0f} ms")
    print(f"  the larger takes {means[1] / means[0]:.2f} times as long")


def tables(oxhorn: str) -> None:
    question = "SELECT (COUNT(*) AS ?n) { :start :reach ?y }"
    with server(oxhorn, 1_000_000) as (client, _):
        client.update("INSERT DATA { :start :link :n0, :n1, :n2 }")
        # This builds the indexes, so that they do not count towards the first time.
        update_cost(client, 0, 1)
        first = milliseconds(lambda: client.ask(question))
        again = milliseconds(lambda: client.ask(question))
        [count] = client.ask(question)
        client.update('INSERT DATA { :start :label "start" }')
        unrelated = milliseconds(lambda: expect(client.ask(question), [count]))
        client.update("INSERT DATA { :n0 :link :new }")
        related = milliseconds(lambda: expect(client.ask(question), [str(int(count) + 1)]))
    print(f"a recursive count at 1,000,000 triples: {first:.1f} ms, again {again:.1f} ms ({first / again:.0f} times as fast)")
    print(f"  after an unrelated change {unrelated:.1f} ms ({first / unrelated:.0f} times), after a related one {related:.1f} ms")


def report_memory(what: str, before: float, after: float) -> None:
    print(f"{what}: from {before:.1f} MB to {after:.1f} MB, {after / before:.2f} times")


def literals(oxhorn: str) -> None:
    def replace(client: Client, number: int) -> None:
        text = f"{number:0100000}"
        client.update(f'DELETE WHERE {{ :page :text ?old }}; INSERT DATA {{ :page :text "{text}" }}')
        expect(client.ask("SELECT ?text { :page :text ?text }"), [text])

    with server(oxhorn, 10_000) as (client, process):
        replace(client, 0)
        before = megabytes(process)
        for number in range(1, 201):
            replace(client, number)
        report_memory("replacing a literal of 100 kB 200 times, beside 10,000 triples", before, megabytes(process))


def asserts(oxhorn: str) -> None:
    pipe = subprocess.PIPE
    with inputs(300_000) as folder, subprocess.Popen([oxhorn, "repl", folder], stdin=pipe, stdout=pipe, text=True) as repl:

        def add(number: int) -> None:
            assert repl.stdin and repl.stdout
            # The empty line tells the REPL that no modifier follows.
            repl.stdin.write(f":assert :from{number} :link :to{number}.\nASK {{ :from{number} :reach :to{number} }}\n\n")
            repl.stdin.flush()
            expect(repl.stdout.readline().split(), ["true."])

        add(0)
        before = megabytes(repl)
        for number in range(1, 101):
            add(number)
        report_memory("100 :asserts on 300,000 triples", before, megabytes(repl))


def queries_per_cpu_second(client: Client, process: Process) -> float:
    count = 20_000
    start = cpu_seconds(process)
    for number in range(count):
        client.ask(f"SELECT ?y {{ :n{number} :link ?y }}")
    return count / (cpu_seconds(process) - start)


def queries(oxhorn: str) -> None:
    with server(oxhorn, 100_000) as (client, process):
        ours = queries_per_cpu_second(client, process)
    with oxigraph_server(None) as (url, process):
        client = Client(url)
        client.post("/store?default", "application/n-triples", links(100_000))
        theirs = queries_per_cpu_second(client, process)
    print(f"plain queries per CPU second: {ours:,.0f}, and Oxigraph's {theirs:,.0f}")


def main() -> None:
    parts = {part.__name__: part for part in (updates, tables, literals, asserts, queries)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=parts)
    chosen = parser.parse_args().only or parts
    oxhorn = binary()
    for name in chosen:
        parts[name](oxhorn)


if __name__ == "__main__":
    main()
