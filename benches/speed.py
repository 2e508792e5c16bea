#!/usr/bin/env python3
"""Times oxhorn beside SWI-Prolog and clingo (Debian: swi-prolog-nox and gringo), whole process against whole process."""

import argparse
import math
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

from measure import Cost, Run, binary, solve, typical, workload
from workloads import REFERENCE, VARIANTS


class Peer(NamedTuple):
    name: str
    command: list[str]
    success: int = 0
    sign_off: str = ""


SWIPL = Peer("SWI-Prolog", ["swipl", "-O", "--stack-limit=8g", "--table-space=8g", "swipl.pl"])
# clingo exits with 30 when it has found a model and there is no other.
CLINGO = Peer("clingo", ["clingo", "--verbose=0", "clingo.lp"], success=30, sign_off="SATISFIABLE")

GROWN_SCALE = 10


def peer_of(name: str) -> Peer:
    return CLINGO if name in ("transitive", "pointers", "negation") else SWIPL


def run_oxhorn(oxhorn: str, folder: Path) -> Run:
    patterns = ("*.ttl", "*.nt", "*.n3", "program.p", "program.pl")
    inputs = sorted(path.name for pattern in patterns for path in folder.glob(pattern))
    return solve([oxhorn, "query", *inputs, "-q", "query.rq", "--format", "csv"], folder)


def run_alone(oxhorn: str, name: str, seed: int, scale: int, runs: int) -> list[Run]:
    with tempfile.TemporaryDirectory() as root:
        folder = workload(name, Path(root), seed, scale)
        return [run_oxhorn(oxhorn, folder) for _ in range(runs)]


def compare(oxhorn: str, name: str, seed: int, scale: int, runs: int) -> float:
    """Prints what a workload costs oxhorn and its peer, and returns how many times as fast oxhorn is."""
    peer = peer_of(name)
    our_runs: list[Run] = []
    peer_runs: list[Run] = []
    with tempfile.TemporaryDirectory() as root:
        folder = workload(name, Path(root), seed, scale)
        # They take turns, so that a busy spell on the machine slows both.
        for _ in range(runs):
            our_runs.append(run_oxhorn(oxhorn, folder))
            peer_runs.append(solve(peer.command, folder, peer.success, peer.sign_off))
    ours = typical(our_runs)
    theirs = typical(peer_runs)
    ratio = theirs.seconds / ours.seconds
    print(f"{name}: oxhorn {ours}, {peer.name} {theirs}: {ratio:.1f} times as fast", flush=True)
    return ratio


def fastest(runs: list[Run]) -> Cost:
    """Noise only ever adds time, so the fastest run gives the steadiest ratio between two sizes."""
    best = min(runs, key=lambda run: run.seconds)
    return Cost(best.seconds, best.megabytes)


def report_growth(oxhorn: str, name: str, seed: int, runs: int) -> None:
    small = fastest(run_alone(oxhorn, name, seed, 1, runs))
    large = fastest(run_alone(oxhorn, name, seed, GROWN_SCALE, runs))
    print(
        f"{name}: scale 1 {small}, scale {GROWN_SCALE} {large}: "
        f"{large.seconds / small.seconds:.1f} times the time, {large.megabytes / small.megabytes:.1f} times the memory",
        flush=True,
    )


def chart(ratios: dict[str, float]) -> str:
    """An SVG with one bar for each workload. The scale is logarithmic, or the longest bars would dwarf the rest."""
    left = 120
    span = 420
    bottom = 28 * len(ratios) + 36
    least = min(*ratios.values(), 1)
    most = max(*ratios.values(), 10)

    def position(ratio: float) -> int:
        return left + round(span * math.log(ratio / least) / math.log(most / least))

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="700" height="{bottom + 28}" font-family="sans-serif" font-size="14">',
        '<rect width="100%" height="100%" fill="white"/>',
        f'<text x="{left}" y="22">Times as fast as the peer named (log scale)</text>',
    ]
    for exponent in range(math.ceil(math.log10(least)), math.floor(math.log10(most)) + 1):
        tick = 10.0**exponent
        colour = "black" if exponent == 0 else "#dddddd"
        parts.append(
            f'<path d="M{position(tick)} 30V{bottom}" stroke="{colour}"/>'
            f'<text x="{position(tick)}" y="{bottom + 18}" text-anchor="middle">{tick:g}</text>'
        )
    for row, (name, ratio) in enumerate(ratios.items()):
        top = 36 + 28 * row
        # Every bar starts at 1, so a workload that the peer wins points left.
        start, end = sorted((position(1), position(ratio)))
        parts.append(
            f'<text x="{left - 8}" y="{top + 15}" text-anchor="end">{name}</text>'
            f'<rect x="{start}" y="{top}" width="{end - start}" height="20" fill="#5b93c7"/>'
            f'<text x="{end + 6}" y="{top + 15}">{ratio:.1f} &#215; {peer_of(name).name}</text>'
        )
    return "\n".join([*parts, "</svg>\n"])


def main() -> None:
    reference = [generator.__name__ for generator in REFERENCE]
    variants = [generator.__name__ for generator in VARIANTS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--scale", type=int, default=1, help="about this many times the work")
    parser.add_argument("--only", action="append", choices=reference + variants)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--alone", action="store_true", help="leave the peers out, and add the variants")
    mode.add_argument("--growth", action="store_true", help=f"like --alone, but compare scale {GROWN_SCALE} with scale 1")
    mode.add_argument("--chart", type=Path, help="draw the ratios to the peers in this SVG file")
    args = parser.parse_args()
    if args.runs < 1:
        parser.error("--runs must be at least 1")
    if args.growth and args.scale != 1:
        parser.error("--growth chooses its own scales: leave --scale out")

    with_peers = not (args.alone or args.growth)
    names = args.only or (reference if with_peers else reference + variants)
    if with_peers:
        for peer in map(peer_of, names):
            if not shutil.which(peer.command[0]):
                parser.error(f"{peer.command[0]} is not on the PATH: install {peer.name}, or pass --alone")

    oxhorn = binary()
    ratios: dict[str, float] = {}
    for name in names:
        if args.growth:
            report_growth(oxhorn, name, args.seed, args.runs)
        elif args.alone:
            print(f"{name}: oxhorn {typical(run_alone(oxhorn, name, args.seed, args.scale, args.runs))}", flush=True)
        else:
            ratios[name] = compare(oxhorn, name, args.seed, args.scale, args.runs)
    if args.chart:
        args.chart.write_text(chart(ratios))


if __name__ == "__main__":
    main()
