#!/usr/bin/env python3
"""Times a small question from the command line, and with --lubm the 14 queries against one running server."""

import argparse
import sys
import time
import urllib.request
from pathlib import Path
from statistics import median

from measure import ROOT, binary, measure

sys.path.append(str(ROOT / "tests/services"))
from servers import DIRECT, oxhorn_server

HEADERS = {"Content-Type": "application/sparql-query", "Accept": "text/tab-separated-values"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lubm", type=Path, metavar="DIR", help="has univ-bench.ttl, data/ and queries/*.rq")
    args = parser.parse_args()
    oxhorn = binary()
    runs = [measure([oxhorn, "query", "programs/family.ttl", "-q", "queries/grandparents.rq"], ROOT) for _ in range(21)]
    if runs[0].status:
        sys.exit(runs[0].errors)
    print(f"a small question: {1000 * median(run.seconds for run in runs):.1f} ms")
    if not args.lubm:
        return
    with oxhorn_server(oxhorn, args.lubm / "univ-bench.ttl", args.lubm / "data", "--entail", "owl-rl") as (url, _):
        questions = [urllib.request.Request(url + "query", own.read_bytes(), HEADERS) for own in args.lubm.glob("queries/*.rq")]
        for turn in ("first", "second"):
            start = time.monotonic()
            rows = sum(DIRECT.open(question).read().count(b"\n") - 1 for question in questions)
            print(f"{len(questions)} queries, {turn} time: {rows} rows in {time.monotonic() - start:.2f} s")


if __name__ == "__main__":
    main()
