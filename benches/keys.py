#!/usr/bin/env python3
"""Times equality rules that merge many nulls, at one size and at ten times that size."""

import argparse
import random
import sys
import tempfile
from pathlib import Path

from measure import Cost, binary, measure, typical

# Each record gets a null for its person. Those that share a key or a link are one person.
PROGRAM = """
@bind("record", "csv", ".", "records.csv").
@bind("link", "csv", ".", "links.csv").
holder(Key, Record, Person) <- record(Record, Key).
A = B <- holder(Key, _, A), holder(Key, _, B).
A = B <- link(One, Other), holder(_, One, A), holder(_, Other, B).
person(Person) <- holder(_, _, Person).
people(Count) <- person(Person), Count = mcount().
@output("people").
"""

# The records that share a key, by the name of each shape of data. Those with keys of their own are linked in a chain.
SHAPES: dict[str, int | None] = {"small keys": 4, "one key": None, "one chain": 1}


def cost(oxhorn: str, records: int, per_key: int | None, runs: int) -> Cost:
    order = random.Random(1).sample(range(records), records)
    links = zip(order, order[1:]) if per_key == 1 else [(0, 0)]
    people = 1 if per_key in (None, 1) else -(-records // (per_key or 1))
    with tempfile.TemporaryDirectory() as root:
        Path(root, "records.csv").write_text("".join(f"r{n},k{n // (per_key or records)}\n" for n in order))
        Path(root, "links.csv").write_text("".join(f"r{one},r{other}\n" for one, other in links))
        Path(root, "keys.vada").write_text(PROGRAM)
        measured = [measure([oxhorn, "run", "keys.vada"], Path(root)) for _ in range(runs)]
    if measured[0].output.strip() != f"people({people}).":
        sys.exit(f"expected {people} people: {measured[0].output[:200]}{measured[0].errors[-400:]}")
    return typical(measured)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nulls", type=int, default=100_000, help="at the larger size")
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    oxhorn = binary()
    for name, per_key in SHAPES.items():
        small, large = (cost(oxhorn, size, per_key, args.runs) for size in (args.nulls // 10, args.nulls))
        print(f"{name}: {small}, and then {large}: {large.seconds / small.seconds:.1f} times the time", flush=True)


if __name__ == "__main__":
    main()
