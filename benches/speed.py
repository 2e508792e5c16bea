#!/usr/bin/env python3
"""Times oxhorn beside SWI-Prolog (Debian: swi-prolog-nox), whole process against whole process."""

import argparse
import shutil
import tempfile
from pathlib import Path
from statistics import median

from measure import Run, binary, solve, workload
from workloads import REFERENCE, VARIANTS

SWIPL = ["swipl", "-O", "--stack-limit=8g", "--table-space=8g", "swipl.pl"]


def typical(runs: list[Run]) -> tuple[float, float]:
    return median(run.seconds for run in runs), median(run.megabytes for run in runs)


def chart(ratios: dict[str, float]) -> str:
    """An SVG with one bar for each workload."""
    unit, height = 420 / max(*ratios.values(), 1), 28 * len(ratios) + 44
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="600" height="{height}" font-family="sans-serif" font-size="14">',
        '<rect width="100%" height="100%" fill="white"/>',
        '<text x="120" y="22">Times as fast as SWI-Prolog (the line is 1)</text>',
    ]
    for row, (name, ratio) in enumerate(ratios.items()):
        top = 36 + 28 * row
        parts.append(
            f'<text x="112" y="{top + 15}" text-anchor="end">{name}</text>'
            f'<rect x="120" y="{top}" width="{ratio * unit:.0f}" height="20" fill="#5b93c7"/>'
            f'<text x="{126 + ratio * unit:.0f}" y="{top + 15}">{ratio:.1f}</text>'
        )
    return "\n".join([*parts, f'<path d="M{120 + unit:.0f} 30V{height - 8}" stroke="black"/>', "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--scale", type=int, default=1, help="about this many times the work")
    parser.add_argument("--only", action="append", choices=[own.__name__ for own in (*REFERENCE, *VARIANTS)])
    parser.add_argument("--alone", action="store_true", help="leave SWI-Prolog out, and add the variants")
    parser.add_argument("--chart", type=Path, help="draw the ratios in this SVG file")
    args = parser.parse_args()
    if args.alone and args.chart:
        parser.error("a chart needs SWI-Prolog's times")
    if not args.alone and not shutil.which("swipl"):
        parser.error("swipl is not on the PATH: install SWI-Prolog, or pass --alone")
    oxhorn = binary()
    ratios: dict[str, float] = {}
    for name in args.only or [own.__name__ for own in (*REFERENCE, *(VARIANTS if args.alone else ()))]:
        with tempfile.TemporaryDirectory() as root:
            folder = workload(name, Path(root), args.seed, args.scale)
            inputs = sorted(path.name for path in folder.iterdir() if path.suffix in (".ttl", ".nt", ".n3"))
            ours = [oxhorn, "query", *inputs, "-q", "query.rq", "--format", "csv"]
            commands = [ours] if args.alone else [ours, SWIPL]
            rounds = [[solve(command, folder) for command in commands] for _ in range(args.runs)]
        costs = [typical(list(runs)) for runs in zip(*rounds)]
        line = ", SWI-Prolog ".join(f"{seconds:.2f} s and {megabytes:.0f} MB" for seconds, megabytes in costs)
        if not args.alone:
            ratios[name] = costs[1][0] / costs[0][0]
            line += f": {ratios[name]:.1f} times as fast"
        print(f"{name}: oxhorn {line}", flush=True)
    if args.chart:
        args.chart.write_text(chart(ratios))


if __name__ == "__main__":
    main()
