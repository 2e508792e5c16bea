#!/usr/bin/env python3
"""Times the programs of benches/prolog beside SWI-Prolog (Debian: swi-prolog-nox), whole process against whole process.

Both read the same files, and must give the same value for result/1.
"""

import argparse
import shutil
import sys
from statistics import geometric_mean, median

from measure import ROOT, Run, binary, measure

FOLDER = ROOT / "benches/prolog"
DRIVER = "repeated.pl"


def value(run: Run) -> str:
    return run.output.split()[-1] if run.status == 0 and run.output else f"an error: {run.errors[-400:]}"


def main() -> None:
    names = sorted(path.stem for path in FOLDER.glob("*.pl") if path.name != DRIVER)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--only", action="append", choices=names)
    args = parser.parse_args()
    if not shutil.which("swipl"):
        parser.error("swipl is not on the PATH")
    oxhorn = binary()
    ratios: list[float] = []
    for name in args.only or names:
        files = [f"{name}.pl", DRIVER]
        ours = [oxhorn, "query", *files, "-e", "once(result(Value)).", "--format", "csv"]
        theirs = ["swipl", "-O", "-g", "result(Value), print(Value)", "-t", "halt", *files]
        rounds = [(measure(ours, FOLDER), measure(theirs, FOLDER)) for _ in range(args.runs)]
        for own, other in rounds:
            if own.status or value(own) != value(other):
                sys.exit(f"{name}: oxhorn gave {value(own)}, and SWI-Prolog {value(other)}")
        own_seconds, other_seconds = (median(run.seconds for run in runs) for runs in zip(*rounds))
        ratios.append(other_seconds / own_seconds)
        print(f"{name}: oxhorn {own_seconds:.2f} s, SWI-Prolog {other_seconds:.2f} s: {ratios[-1]:.1f} times as fast", flush=True)
    print(f"geometric mean: {geometric_mean(ratios):.1f} times as fast")


if __name__ == "__main__":
    main()
