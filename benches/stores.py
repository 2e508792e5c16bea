#!/usr/bin/env python3
"""Asks the reach workload of 3 million triples on disk, and of the same store behind `oxigraph serve` (PyPI: oxigraph)."""

import argparse
import sys
import tempfile
from pathlib import Path

from measure import ROOT, binary, measure, solve, workload

sys.path.append(str(ROOT / "tests/services"))
from servers import counting_proxy, oxigraph_server


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=int, default=10, help="of 300,000 triples")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    oxhorn = binary("rocksdb")
    question = [oxhorn, "query", "rules.n3", "-q", "query.rq", "--format", "csv"]
    with tempfile.TemporaryDirectory() as root:
        folder = workload("reach", Path(root), args.seed, args.scale)
        run = measure([oxhorn, "load", "--store", "db", "data.nt"], folder)
        if run.status:
            sys.exit(run.errors)
        print(f"load: {run.seconds:.1f} s and {run.megabytes:.0f} MB")
        run = sorted(solve([*question, "--store", "db"], folder) for _ in range(3))[1]
        print(f"from disk: {run.seconds:.2f} s and {run.megabytes:.0f} MB")
        with oxigraph_server(folder / "db") as (url, _), counting_proxy(url) as (proxy, requests):
            run = solve([*question, "--endpoint", proxy], folder)
        print(f"from the endpoint: {run.seconds:.2f} s and {len(requests)} requests")


if __name__ == "__main__":
    main()
