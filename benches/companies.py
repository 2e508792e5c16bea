#!/usr/bin/env python3
"""Times company control over generated companies from CSV, and checks it against a direct computation."""

import argparse
import json
import random
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from measure import binary, measure

PROGRAM = """
@input("owns").
@bind("owns", "csv", ".", "owns.csv").
@mapping("owns", 0, "owner", "int").
@mapping("owns", 1, "company", "int").
@mapping("owns", 2, "percent", "int").
controls(X, X) :- owns(X, _, _).
controls(X, Z) :- controls(X, Y), owns(Y, Z, Percent), msum(Percent, <Y>) > 50.
@output("controls").
"""

Holdings = dict[int, list[tuple[int, int]]]


def generate(rng: random.Random, companies: int) -> Holdings:
    """Each company has up to four owners among its neighbours, so holdings combine and form cycles."""
    holdings: Holdings = defaultdict(list)
    for company in range(companies):
        owners = {(company + rng.randint(-12, 4)) % companies for _ in range(4)} - {company}
        cuts = [0, *sorted(rng.sample(range(1, 101), len(owners)))]
        for owner, low, high in zip(owners, cuts, cuts[1:]):
            holdings[owner].append((company, high - low))
    return holdings


def controlled(holdings: Holdings, owner: int) -> set[int]:
    found, pending = {owner}, [owner]
    held: Counter[int] = Counter()
    while pending:
        for company, percent in holdings.get(pending.pop(), ()):
            held[company] += percent
            if held[company] > 50 and company not in found:
                found.add(company)
                pending.append(company)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--companies", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    holdings = generate(random.Random(args.seed), args.companies)
    with tempfile.TemporaryDirectory() as root:
        rows = (f"{owner},{company},{percent}\n" for owner, own in holdings.items() for company, percent in own)
        Path(root, "owns.csv").write_text("".join(rows))
        Path(root, "control.vada").write_text(PROGRAM)
        run = measure([binary(), "run", "control.vada", "--format", "json"], Path(root))
    expected = sorted([owner, company] for owner in holdings for company in controlled(holdings, owner))
    if run.status or sorted(json.loads(run.output)["controls"]) != expected:
        sys.exit(f"the answers differ\n{run.errors}")
    shares = sum(map(len, holdings.values()))
    print(f"{shares} holdings, {len(expected)} pairs as expected: {run.seconds:.2f} s and {run.megabytes:.0f} MB")


if __name__ == "__main__":
    main()
