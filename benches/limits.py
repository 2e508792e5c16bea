#!/usr/bin/env python3
"""Shows how soon, and in how much memory, the binary refuses each input that `tests/main/limits.rs` has past a limit."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import ROOT, binary, measure

MOST_MEGABYTES = 500


def main() -> int:
    oxhorn, met = binary(), True
    with tempfile.TemporaryDirectory() as root:
        test = ["cargo", "test", "--quiet", "--test", "main", "limits::"]
        subprocess.run(test, cwd=ROOT, env={**os.environ, "OXHORN_LIMIT_INPUTS": root}, check=True)
        for data in sorted(path for path in Path(root).iterdir() if path.suffix not in (".rq", ".refusal")):
            run = measure([oxhorn, "query", data.name, "--from", data.suffix, "-q", f"{data.stem}.rq"], Path(root))
            within = run.status == 1 and data.with_suffix(".refusal").read_text() in run.errors and  run.megabytes < MOST_MEGABYTES
            print(f"{data.stem}: exit {run.status}, {run.seconds:.2f} s, {run.megabytes:.0f} MB{'' if within else '  !'}")
            met &= within
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
