"""Stores on disk and endpoints, beside Oxigraph's own command."""

import os
import random
import shutil
import subprocess
import threading
import time
import unittest
from pathlib import Path

from servers import counting_proxy, oxhorn_server, oxigraph_server, running
from support import OXHORN, PREFIXES, REACH, ROOT, Case, chain, oxhorn, post, rows

COUNT = "SELECT (COUNT(*) AS ?n) { %s }"


class Stores(Case):
    def oxigraph_load(self, *files):
        subprocess.run(["oxigraph", "load", "--location", self.store, "--file", *files], check=True, capture_output=True)

    def contents(self):
        return {path.name: path.read_bytes() for path in self.store.iterdir()}

    def test_a_store_made_by_oxigraph_opens_and_stays_as_it_is(self):
        self.oxigraph_load(self.file("data.ttl", PREFIXES + chain(50)))
        before = self.contents()
        self.assertEqual(rows("--store", self.store, self.file("r.n3", REACH), "-e", COUNT % ":n10 :reach ?y"), ["40"])
        self.assertEqual(self.contents(), before)

    def test_stored_controls_keep_their_order(self):
        family, question = ROOT / "programs/family.ttl", ("-e", "grandparent(X, Y).")
        oxhorn("load", "--store", self.store, family)
        self.assertEqual(rows("--store", self.store, *question), rows(family, *question))
        with oxigraph_server(self.store) as (url, _):
            self.assertEqual(rows("--endpoint", url, *question), rows(family, *question))

    def test_a_load_with_a_bad_input_adds_nothing(self):
        oxhorn("load", "--store", self.store, self.file("a.n3", REACH + chain(3)))
        with self.assertRaisesRegex(AssertionError, "bad.ttl:2"):
            oxhorn("load", "--store", self.store, self.file("b.ttl", PREFIXES + chain(9)), self.file("bad.ttl", PREFIXES + ":a :b ."))
        self.assertEqual(rows("--store", self.store, "-e", COUNT % ":n0 :reach ?y"), ["3"])

    def test_a_second_writer_is_refused(self):
        data = self.file("a.ttl", PREFIXES + chain(1))
        oxhorn("load", "--store", self.store, data)
        with oxhorn_server(OXHORN, "--store", self.store, "--allow-update"):
            with self.assertRaisesRegex(AssertionError, "another process"):
                oxhorn("load", "--store", self.store, data)

    def test_a_newer_format_is_refused_by_name(self):
        self.oxigraph_load(self.file("v.nq", '<urn:oxhorn:store> <urn:oxhorn:formatVersion> "7"^^<http://www.w3.org/2001/XMLSchema#integer> <urn:oxhorn:store> .'))
        with self.assertRaisesRegex(AssertionError, "format version 7"):
            rows("--store", self.store, "-e", "ASK {}")

    def test_a_long_chain_takes_few_requests(self):
        oxhorn("load", "--store", self.store, self.file("a.n3", REACH + chain(2000)))
        with oxigraph_server(self.store) as (url, _), counting_proxy(url) as (proxy, requests):
            self.assertEqual(rows("--endpoint", proxy, "-e", COUNT % ":n0 :reach ?y"), ["2000"])
        self.assertLess(len(requests), 100)

    @unittest.skipUnless("OXHORN_SUITES" in os.environ, "needs the LUBM data")
    def test_lubm_is_the_same_from_files_disk_and_an_endpoint(self):
        suite = Path(os.environ["OXHORN_SUITES"], "lubm")
        files, questions = (suite / "univ-bench.ttl", suite / "data"), sorted(suite.glob("queries/*.rq"))
        self.assertEqual(len(questions), 14)
        oxhorn("load", "--store", self.store, *files)
        with oxigraph_server(self.store) as (url, _):
            for question in questions:
                sources = (files, ("--store", self.store), ("--endpoint", url))
                loaded, *others = (sorted(rows(*source, "--entail", "owl-rl", "-q", question)) for source in sources)
                self.assertEqual(others, [loaded, loaded], question.name)

    def killed(self, change, whole):
        """Runs `change` once to its end, then kills it at moments spread over that time."""
        oxhorn("load", "--store", self.folder / "base", self.file("base.ttl", PREFIXES + chain(20_000, "old")))
        question = "SELECT (COUNT(?y) AS ?n) (COUNT(?z) AS ?m) { { ?x :edge ?y } UNION { :n0 :next ?z } }"
        rng, duration, outcomes = random.Random(1), None, set()
        for step in range(13):
            shutil.rmtree(self.store, ignore_errors=True)
            shutil.copytree(self.folder / "base", self.store)
            taken = change(duration and duration * (step - rng.random()) / 11)
            duration = duration or taken
            outcomes.update(rows("--store", self.store, "-e", question))
            oxhorn("load", "--store", self.store, self.file("more.ttl", PREFIXES + ":a :b :c ."))
            outcomes.update(rows("--store", self.store, "-e", question))
        self.assertEqual(outcomes, {"20000\t0", whole})

    def killed_load(self, size):
        data = self.file("new.n3", PREFIXES + chain(size) + "{ ?x :edge ?y } => { ?x :next ?y } .")

        def load(delay):
            start = time.monotonic()
            with running([OXHORN, "load", "--store", self.store, data]) as process:
                time.sleep(delay) if delay else process.wait()
            return time.monotonic() - start

        self.killed(load, f"{20_000 + size}\t1")

    def test_a_killed_small_load_leaves_all_or_nothing(self):
        self.killed_load(30_000)

    def test_a_killed_bulk_load_leaves_all_or_nothing(self):
        self.killed_load(150_000)

    def test_a_killed_update_leaves_all_or_nothing(self):
        text = "DELETE { ?x :edge ?y } INSERT { :n0 :next ?y } WHERE { ?x :edge ?y }"

        def update(delay):
            with oxhorn_server(OXHORN, "--store", self.store, "--allow-update") as (url, process):
                start = time.monotonic()
                if delay:
                    threading.Timer(delay, process.kill).start()
                try:
                    self.assertEqual(post(url + "update", update=text), (204, ""))
                except OSError:
                    self.assertTrue(delay)
                return time.monotonic() - start

        self.killed(update, "0\t20000")
